"""The simplex method on a dense tableau, over control points. Its answers are never trusted: `_proved` checks them.

The unknowns are a weight for each point, which add up to 1 in each block, a value for each loose product, and a slack
for each constraint. There is a row for each constraint and each block, and few of them, so a pivot is a short pass.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...runtime.arrays import LANES, Bools, Floats, Ints, Pointer, at, lanes_at, lanes_of, set_lanes
from ...runtime.kernels import inlined, inner
from ..rows import add_multiple, aligned_zeros, dot, fill, greatest_product, least, set_multiple, weighed
from ..search.chebyshev import ChebyshevForm, LocalForm
from .control_points import ControlPoints

_NEAR_FACE = 0.85  # an unknown that can come this near a face is not worth a program
_LEAST_PIVOT = 1e-9
_FIXED = 1e-7  # a slack with less room than this never enters
_PIVOTS_FOR_A_ROW = 30
_FAR = 1e9


class Tableau(NamedTuple):
    """Working memory, with one entry for each column unless it says otherwise."""

    first_rows: Floats  # the constraints, before any pivot
    sizes: Floats  # for each constraint: the most that its terms' magnitudes add up to
    rows: Floats  # the constraints, the blocks, and last what a unit of each column gains
    basis: Ints  # for each row
    values: Floats
    headings: Floats  # +1 at the lower bound, -1 at the upper, and 0 for a column that may not enter
    lower: Floats
    upper: Floats
    middles: Floats  # of the true ranges of the columns after the blocks
    radii: Floats
    costs: Floats  # the sign of a slack that is still beyond its true range
    combined: Floats
    is_settled: Bools  # (2, unknowns): whether each face has been tried, or is not worth it


def new_tableau(points: ControlPoints, constraints: int, unknowns: int) -> Tableau:
    count = constraints + len(points.blocks) - 1
    room = aligned_zeros(constraints + count + 9, points.columns)
    values, headings, lower, upper, middles, radii, costs, combined = room[:8]
    constant, loose = points.blocks[-1], slice(points.blocks[-1] + 1, points.first_slack)
    upper[:constant], middles[constant] = _FAR, 1.0
    lower[loose], upper[loose], radii[loose] = -1.0, 1.0, 1.0
    return Tableau(
        room[8 : 8 + constraints],
        np.zeros(constraints),
        room[8 + constraints :],
        np.zeros(count, np.int64),
        *(values, headings, lower, upper, middles, radii, costs, combined),
        np.zeros((2, unknowns), bool),
    )


@inner
def contract(
    form: ChebyshevForm, local: LocalForm, points: ControlPoints, tableau: Tableau, limits: Floats, halted: Bools
) -> bool:
    """Narrow `limits`, the least and greatest t on each axis. False if the box is proved to hold no solution."""
    n = limits.shape[1]
    _write_rows(form, local, points, tableau)
    _choose_start(points, tableau)
    if not _improve(points, tableau, math.inf, _penalize_slacks(points, tableau)):
        return not _proved(points, tableau, 0, 0.0) > 0.0
    for axis in range(n):
        tableau.is_settled[0, axis] = tableau.is_settled[1, axis] = False
    while not halted[0]:
        side, axis, t = _nearest_face(points, tableau, limits)
        if axis < 0:
            break
        sign = 1.0 - 2.0 * side
        _aim(points, tableau, axis, sign)
        enough = sign * (t - limits[side, axis]) - (1.0 - _NEAR_FACE) * 0.5 * (limits[1, axis] - limits[0, axis])
        if not _improve(points, tableau, enough, -1):
            limits[side, axis] = sign * max(_proved(points, tableau, axis, sign), sign * limits[side, axis])
            if limits[0, axis] > limits[1, axis]:
                return False
    return True


@inner
def _write_rows(form: ChebyshevForm, local: LocalForm, points: ControlPoints, tableau: Tableau) -> None:
    """Each constraint plus its slack is zero."""
    count, columns = tableau.first_rows.shape
    first_rows, width = at(tableau.first_rows, 0), len(points.peaks)
    fill(first_rows, 0.0, count * columns)
    for block in range(len(points.blocks) - 1):
        for row in range(0, count, 4):
            _write_block(points, block, local.rows, row, tableau.first_rows)
    for place in range(points.firsts[-1], len(points.products)):
        product, column = points.products[place], points.blocks[-1] + place - points.firsts[-1]
        for row in range(count):
            first_rows[row * columns + column] = local.rows[row, product]
    for row in range(count):
        slack = points.first_slack + row
        first_rows[row * columns + slack], tableau.basis[row] = 1.0, slack
        # An inequality's row is above -1, so its slack is from minus its error to 1.
        tableau.middles[slack] = 0.0 if row < form.equations else 0.5
        tableau.radii[slack] = tableau.middles[slack] + local.errors[row] + EPSILON
        tableau.sizes[row] = weighed(at(local.rows, row * width), at(points.peaks, 0), width) + 3.0
    set_multiple(at(tableau.rows, 0), 1.0, first_rows, count * columns)


@inner
def _write_block(points: ControlPoints, block: int, rows: Floats, first: int, values: Floats) -> None:
    """Four rows' values at a block's points. Taking them together reads the patterns a quarter as often."""
    last, start, length = len(rows) - 1, points.blocks[block], points.blocks[block + 1] - points.blocks[block]
    second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    a, b, c, d = at(rows[first], 0), at(rows[second], 0), at(rows[third], 0), at(rows[fourth], 0)
    products, count = at(points.products, points.firsts[block]), points.firsts[block + 1] - points.firsts[block]
    patterns = at(points.patterns, points.spans[products[0], 2])
    for column in range(0, length, LANES):
        sum_a = sum_b = sum_c = sum_d = lanes_of(0.0)
        for k in range(count):
            product, pattern = products[k], lanes_at(patterns, k * length + column)
            sum_a, sum_b = sum_a + a[product] * pattern, sum_b + b[product] * pattern
            sum_c, sum_d = sum_c + c[product] * pattern, sum_d + d[product] * pattern
        set_lanes(at(values[first], start), column, sum_a)
        set_lanes(at(values[second], start), column, sum_b)
        set_lanes(at(values[third], start), column, sum_c)
        set_lanes(at(values[fourth], start), column, sum_d)


@inner
def _choose_start(points: ControlPoints, tableau: Tableau) -> None:
    """Take a point of each block and an end of each loose range, each as it best lessens the slacks so far."""
    count, columns = tableau.first_rows.shape
    rows, values, headings = at(tableau.rows, 0), at(tableau.values, 0), at(tableau.headings, 0)
    slacks, constant, scores = at(values, points.first_slack), points.blocks[-1], at(tableau.combined, 0)
    fill(values, 0.0, columns)
    fill(headings, 0.0, columns)
    values[constant] = 1.0
    for row in range(count):
        slacks[row] = -rows[row * columns + constant]
    for block in range(len(points.blocks) - 1):
        start, length = points.blocks[block], points.blocks[block + 1] - points.blocks[block]
        own = at(rows, (count + block) * columns)
        fill(own, 0.0, columns)
        fill(at(own, start), 1.0, length)
        fill(at(headings, start), 1.0, length)
        fill(scores, 0.0, length)
        for row in range(count):
            add_multiple(scores, slacks[row], at(rows, row * columns + start), length)
        chosen = start + greatest_product(scores, at(own, start), length)
        values[chosen], headings[chosen], tableau.basis[count + block] = 1.0, 0.0, chosen
        for row in range(count):
            entry = rows[row * columns + chosen]
            slacks[row] -= entry
            add_multiple(at(rows, row * columns + start), -entry, at(own, start), length)
    for column in range(constant + 1, points.first_slack):
        lean = 0.0
        for row in range(count):
            lean += slacks[row] * rows[row * columns + column]
        value = 1.0 if lean > 0.0 else -1.0
        values[column], headings[column] = value, -value
        for row in range(count):
            slacks[row] -= value * rows[row * columns + column]


@inner
def _penalize_slacks(points: ControlPoints, tableau: Tableau) -> int:
    """Make it a gain to bring the slacks that are beyond their ranges back to them. Returns their count."""
    count, columns = tableau.first_rows.shape
    gains, beyond = at(tableau.rows, len(tableau.basis) * columns), 0
    fill(gains, 0.0, columns)
    for row in range(count):
        slack = points.first_slack + row
        lo, hi = tableau.middles[slack] - tableau.radii[slack], tableau.middles[slack] + tableau.radii[slack]
        cost = 1.0 if tableau.values[slack] > hi else -1.0 if tableau.values[slack] < lo else 0.0
        if cost != 0.0:
            lo, hi = (hi, _FAR) if cost > 0.0 else (-_FAR, lo)
            add_multiple(gains, cost, at(tableau.rows, row * columns), columns)
            gains[slack] = 0.0
            beyond += 1
        tableau.costs[slack], tableau.lower[slack], tableau.upper[slack] = cost, lo, hi
    return beyond


@inner
def _nearest_face(points: ControlPoints, tableau: Tableau, limits: Floats) -> tuple[int, int, float]:
    """The face still to try that the present solution is nearest, as that takes the fewest pivots; and t there."""
    best_side, best_axis, best_t, nearest = 0, -1, 0.0, -math.inf
    for axis in range(limits.shape[1]):
        if tableau.is_settled[0, axis] and tableau.is_settled[1, axis]:
            continue
        span = points.spans[axis + 1]
        t = dot(at(points.patterns, span[2]), at(tableau.values, span[0]), span[1])
        place = (2.0 * t - limits[0, axis] - limits[1, axis]) / (limits[1, axis] - limits[0, axis])
        for side in range(2):
            closeness = place if side else -place
            if not closeness < _NEAR_FACE:
                tableau.is_settled[side, axis] = True
            elif closeness > nearest and not tableau.is_settled[side, axis]:
                best_side, best_axis, best_t, nearest = side, axis, t, closeness
    if best_axis >= 0:
        tableau.is_settled[best_side, best_axis] = True
    return best_side, best_axis, best_t


@inner
def _aim(points: ControlPoints, tableau: Tableau, axis: int, sign: float) -> None:
    """Make it a gain to lessen `sign * t` on one axis."""
    count, columns, span = len(tableau.basis), points.columns, points.spans[axis + 1]
    gains = at(tableau.rows, count * columns)
    fill(gains, 0.0, columns)
    set_multiple(at(gains, span[0]), -sign, at(points.patterns, span[2]), span[1])
    for row in range(count):
        place = tableau.basis[row] - span[0]
        if 0 <= place < span[1]:
            add_multiple(gains, sign * points.patterns[span[2] + place], at(tableau.rows, row * columns), columns)


@inner
def _improve(points: ControlPoints, tableau: Tableau, enough: float, beyond: int) -> bool:
    """Pivot until it has gained `enough`, or the count of slacks `beyond` their ranges is zero. False if it cannot."""
    count, columns = len(tableau.basis), points.columns
    rows, values, headings = at(tableau.rows, 0), at(tableau.values, 0), at(tableau.headings, 0)
    lower, upper, basis = at(tableau.lower, 0), at(tableau.upper, 0), at(tableau.basis, 0)
    gains, factors = at(rows, count * columns), at(tableau.combined, 0)
    for _ in range(_PIVOTS_FOR_A_ROW * count + points.first_slack):
        if enough <= 0.0 or beyond == 0:
            return True
        column = greatest_product(gains, headings, columns)
        heading, entries = headings[column], at(rows, column)
        if not heading * gains[column] > _LEAST_PIVOT:
            break
        step, leaving = upper[column] - lower[column], -1
        for row in range(count):
            rate, basic = heading * entries[row * columns], basis[row]
            below, above = values[basic] - lower[basic], upper[basic] - values[basic]
            reach = (max(below if rate > 0.0 else above, 0.0) + 1e-13) / abs(rate)
            is_first = (reach < step) & (abs(rate) > _LEAST_PIVOT)
            step, leaving = reach if is_first else step, row if is_first else leaving
        for row in range(count):
            values[basis[row]] -= heading * step * entries[row * columns]
        values[column] += heading * step
        enough -= heading * step * gains[column]
        if leaving < 0:
            headings[column] = -heading
            continue
        source, left = at(rows, leaving * columns), basis[leaving]
        headings[left] = 1.0 if heading * source[column] > 0.0 else -1.0
        headings[column], basis[leaving] = 0.0, column
        inverse = 1.0 / source[column]
        for row in range(count + 1):
            factors[row] = entries[row * columns] * inverse
        factors[leaving] = 1.0 - inverse
        _subtract_multiples(rows, count + 1, columns, factors, source)
        if left >= points.first_slack:
            cost, middle, radius = tableau.costs[left], tableau.middles[left], tableau.radii[left]
            if cost != 0.0:
                gains[left] += cost
                headings[left], tableau.costs[left] = -cost, 0.0
                lower[left], upper[left] = middle - radius, middle + radius
                beyond -= 1
            headings[left] = 0.0 if radius < _FIXED else headings[left]
    return False


@inlined
def _subtract_multiples(rows: Pointer, count: int, columns: int, factors: Pointer, source: Pointer) -> None:
    """The source may be one of the rows. Four vectors of it are held while the rows go by."""
    start = 0
    while start + 4 * LANES <= columns:
        a, b = lanes_at(source, start), lanes_at(source, start + LANES)
        c, d = lanes_at(source, start + 2 * LANES), lanes_at(source, start + 3 * LANES)
        for row in range(count):
            target, factor = at(rows, row * columns + start), factors[row]
            set_lanes(target, 0, lanes_at(target, 0) - factor * a)
            set_lanes(target, LANES, lanes_at(target, LANES) - factor * b)
            set_lanes(target, 2 * LANES, lanes_at(target, 2 * LANES) - factor * c)
            set_lanes(target, 3 * LANES, lanes_at(target, 3 * LANES) - factor * d)
        start += 4 * LANES
    for column in range(start, columns, LANES):
        a = lanes_at(source, column)
        for row in range(count):
            set_lanes(rows, row * columns + column, lanes_at(rows, row * columns + column) - factors[row] * a)


@inner
def _proved(points: ControlPoints, tableau: Tableau, axis: int, sign: float) -> float:
    """A true lower bound on `sign * t` at every solution, from any weights at all on the constraints.

    With `sign` zero, a positive bound proves that there is no solution.
    """
    count, columns = tableau.first_rows.shape
    combined, gains = at(tableau.combined, 0), at(tableau.rows, len(tableau.basis) * columns)
    span, magnitude = points.spans[axis + 1], 1.0
    fill(combined, 0.0, columns)
    set_multiple(at(combined, span[0]), sign, at(points.patterns, span[2]), span[1])
    for row in range(count):
        weight = -gains[points.first_slack + row] - tableau.costs[points.first_slack + row]
        add_multiple(combined, weight, at(tableau.first_rows, row * columns), columns)
        magnitude += abs(weight) * tableau.sizes[row]
    if not magnitude < 1e100:
        return -math.inf
    bound = dot(combined, at(tableau.middles, 0), columns) - weighed(combined, at(tableau.radii, 0), columns)
    for block in range(len(points.blocks) - 1):
        bound += least(at(combined, points.blocks[block]), points.blocks[block + 1] - points.blocks[block])
    # `magnitude` bounds the terms at any choice of points. One rounds twice on each axis in its pattern, and once for
    # each product, each constraint and each column in the sums, with a few products between. Twice that is allowed.
    roundings = 2 * tableau.is_settled.shape[1] + len(points.spans) + count + columns + 8
    return float(bound - roundings * EPSILON * magnitude - TINY)
