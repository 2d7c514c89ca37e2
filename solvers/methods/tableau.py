"""The simplex method on a dense tableau, over control points. Its answers are proved by `_proved_minimum`.

The unknowns are a weight for each point, which add up to 1 in each block, a value for each loose product, and a slack
for each constraint. There is a row for each constraint and each block, and few of them, so a pivot is a short pass.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...runtime.arrays import LANES, Bools, Floats, Ints, Pointer, at, lanes_at, lanes_of, set_lanes
from ...runtime.kernels import inlined, inner
from ..search.chebyshev import ChebyshevForm, LocalForm
from ..vector_rows import (
    add_multiple,
    aligned_zeros,
    dot,
    dot_of_magnitudes,
    fill,
    greatest_product,
    least,
    set_multiple,
)
from .control_points import ControlPoints, Pattern

_NEAR_FACE = 0.85  # an unknown that can come this near a face is not worth a program
# The tolerances are for rows that are scaled to about 1. A poor choice loosens a bound, but cannot make it false.
_LEAST_PIVOT = 1e-9  # dividing by less would drown the tableau in rounding
_LEAST_STEP = 1e-13  # added in the ratio test, so that of rows that tie at zero, the one with the largest pivot leaves
_FIXED = 1e-7  # a slack with less room than this never enters
_PIVOTS_FOR_A_ROW = 30  # a limit, in case the pivots cycle
_FAR = 1e9  # stands for no bound, and keeps steps finite
_MAX_MAGNITUDE = 1e100  # of the weights in a proof, so that nothing in it overflows
_MAX_SLACK = 3.0  # bounds a slack's middle plus its radius, since a row's error is at most about 1


class Tableau(NamedTuple):
    """Working memory, with one entry for each column unless it says otherwise."""

    first_rows: Floats  # the constraints, before any pivot
    sizes: Floats  # for each constraint: the most that its terms' magnitudes add up to
    rows: Floats  # the constraints, the blocks, and last what a unit of each column gains
    basis: Ints  # for each row
    values: Floats
    directions: Floats  # +1 at the lower bound, -1 at the upper, and 0 for a column that may not enter
    lower: Floats
    upper: Floats
    middles: Floats  # of the true ranges of the columns after the blocks
    radii: Floats
    costs: Floats  # the sign of a slack that is still beyond its true range
    combined: Floats  # scratch
    is_settled: Bools  # (2, unknowns): whether each face has been tried, or is not worth it


def new_tableau(points: ControlPoints, constraints: int, unknowns: int) -> Tableau:
    count = constraints + len(points.blocks) - 1
    values, directions, lower, upper, middles, radii, costs, combined = aligned_zeros(8, points.columns)
    constant = points.blocks[-1]
    loose = slice(constant + 1, points.first_slack)
    upper[:constant] = _FAR  # a block's own row holds its weights to 1
    middles[constant] = 1.0
    lower[loose] = -1.0
    upper[loose] = radii[loose] = 1.0
    return Tableau(
        first_rows=aligned_zeros(constraints, points.columns),
        sizes=np.zeros(constraints),
        rows=aligned_zeros(count + 1, points.columns),
        basis=np.zeros(count, np.int64),
        values=values,
        directions=directions,
        lower=lower,
        upper=upper,
        middles=middles,
        radii=radii,
        costs=costs,
        combined=combined,
        is_settled=np.zeros((2, unknowns), bool),
    )


@inner
def contract(
    form: ChebyshevForm, local: LocalForm, points: ControlPoints, tableau: Tableau, limits: Floats, halted: Bools
) -> bool:
    """Narrow `limits`, the least and greatest t on each axis. False if the box is proved to hold no solution."""
    _write_rows(form, local, points, tableau)
    _choose_start(points, tableau)
    beyond = _penalize_slacks(points, tableau)
    if not _improve(points, tableau, enough=math.inf, beyond=beyond):  # phase one found no feasible point
        return not _proved_minimum(points, tableau, axis=0, sign=0.0) > 0.0
    tableau.is_settled[:] = False
    while not halted[0]:
        side, axis, t = _nearest_face(points, tableau, limits)
        if axis < 0:
            break
        sign = -1.0 if side else 1.0
        _set_objective(points, tableau, axis, sign)
        # Once t can come this near the face, there is too little left to gain.
        enough = sign * (t - limits[side, axis]) - (1.0 - _NEAR_FACE) * 0.5 * (limits[1, axis] - limits[0, axis])
        if not _improve(points, tableau, enough, beyond=-1):
            limits[side, axis] = sign * max(_proved_minimum(points, tableau, axis, sign), sign * limits[side, axis])
            if limits[0, axis] > limits[1, axis]:
                return False
    return True


@inlined
def _gains(tableau: Tableau) -> Pointer:
    """The last row: how much a unit of each column gains."""
    return at(tableau.rows, len(tableau.basis) * tableau.rows.shape[1])


@inlined
def _block_columns(points: ControlPoints, block: int) -> tuple[int, int]:
    """A block's first column, and its count of columns."""
    return points.blocks[block], points.blocks[block + 1] - points.blocks[block]


@inner
def _write_rows(form: ChebyshevForm, local: LocalForm, points: ControlPoints, tableau: Tableau) -> None:
    """Write the tableau's first rows, which say that each constraint plus its slack is zero."""
    count, columns = tableau.first_rows.shape
    first_rows = at(tableau.first_rows, 0)
    width = len(points.peaks)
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
        first_rows[row * columns + slack] = 1.0
        tableau.basis[row] = slack
        # An inequality's row is above -1, so its slack is from minus its error to 1. `EPSILON` pays for the sum.
        tableau.middles[slack] = 0.0 if row < form.equations else 0.5
        tableau.radii[slack] = tableau.middles[slack] + local.errors[row] + EPSILON
        tableau.sizes[row] = dot_of_magnitudes(at(local.rows, row * width), at(points.peaks, 0), width) + _MAX_SLACK
    set_multiple(at(tableau.rows, 0), 1.0, first_rows, count * columns)


@inner
def _write_block(points: ControlPoints, block: int, rows: Floats, first: int, values: Floats) -> None:
    """Write four rows' values at a block's points. Taking them together reads the patterns a quarter as often."""
    start, length = _block_columns(points, block)
    last = len(rows) - 1  # which is repeated if there are fewer than four
    second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    a, b, c, d = at(rows[first], 0), at(rows[second], 0), at(rows[third], 0), at(rows[fourth], 0)
    products = at(points.products, points.firsts[block])
    count = points.firsts[block + 1] - points.firsts[block]
    patterns = at(points.patterns, Pattern.row(points.places, products[0]).start)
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
    values, directions = at(tableau.values, 0), at(tableau.directions, 0)
    slacks = at(values, points.first_slack)
    constant = points.blocks[-1]
    fill(values, 0.0, columns)
    fill(directions, 0.0, columns)
    values[constant] = 1.0
    for row in range(count):
        slacks[row] = -tableau.rows[row, constant]
    for block in range(len(points.blocks) - 1):
        _start_block(points, tableau, block)
    for column in range(constant + 1, points.first_slack):
        entries = at(tableau.rows, column)
        correlation = 0.0
        for row in range(count):
            correlation += slacks[row] * entries[row * columns]
        value = 1.0 if correlation > 0.0 else -1.0
        values[column], directions[column] = value, -value
        for row in range(count):
            slacks[row] -= value * entries[row * columns]


@inlined
def _start_block(points: ControlPoints, tableau: Tableau, block: int) -> None:
    """Write the row that adds a block's weights to 1, and pivot its best point into the basis there."""
    count, columns = tableau.first_rows.shape
    rows, scores = at(tableau.rows, 0), at(tableau.combined, 0)
    slacks = at(tableau.values, points.first_slack)
    start, length = _block_columns(points, block)
    own_row = at(rows, (count + block) * columns)
    ones = at(own_row, start)
    fill(own_row, 0.0, columns)
    fill(ones, 1.0, length)
    fill(at(tableau.directions, start), 1.0, length)
    fill(scores, 0.0, length)
    for row in range(count):
        add_multiple(scores, slacks[row], at(rows, row * columns + start), length)
    chosen = start + greatest_product(scores, ones, length)
    tableau.values[chosen] = 1.0
    tableau.directions[chosen] = 0.0
    tableau.basis[count + block] = chosen
    for row in range(count):
        entry = rows[row * columns + chosen]
        slacks[row] -= entry
        add_multiple(at(rows, row * columns + start), -entry, ones, length)


@inner
def _penalize_slacks(points: ControlPoints, tableau: Tableau) -> int:
    """Make it a gain to bring the slacks that are beyond their ranges back to them. Returns their count."""
    count, columns = tableau.first_rows.shape
    gains = _gains(tableau)
    beyond = 0
    fill(gains, 0.0, columns)
    for row in range(count):
        slack = points.first_slack + row
        lo, hi = tableau.middles[slack] - tableau.radii[slack], tableau.middles[slack] + tableau.radii[slack]
        cost = 0.0
        if tableau.values[slack] > hi:
            cost = 1.0
            lo, hi = hi, _FAR
        elif tableau.values[slack] < lo:
            cost = -1.0
            lo, hi = -_FAR, lo
        if cost != 0.0:
            add_multiple(gains, cost, at(tableau.rows, row * columns), columns)
            gains[slack] = 0.0
            beyond += 1
        tableau.costs[slack] = cost
        tableau.lower[slack], tableau.upper[slack] = lo, hi
    return beyond


@inner
def _nearest_face(points: ControlPoints, tableau: Tableau, limits: Floats) -> tuple[int, int, float]:
    """The face still to try that the present solution is nearest, as that takes the fewest pivots; and t there."""
    best_side, best_axis, best_t = 0, -1, 0.0
    nearest = -math.inf
    for axis in range(limits.shape[1]):
        if tableau.is_settled[0, axis] and tableau.is_settled[1, axis]:
            continue
        pattern = Pattern.row(points.places, axis + 1)
        t = dot(at(points.patterns, pattern.start), at(tableau.values, pattern.first_column), pattern.length)
        place = (2.0 * t - limits[0, axis] - limits[1, axis]) / (limits[1, axis] - limits[0, axis])
        for side in range(2):
            closeness = place if side else -place
            if not closeness < _NEAR_FACE:
                tableau.is_settled[side, axis] = True
            elif closeness > nearest and not tableau.is_settled[side, axis]:
                best_side, best_axis, best_t = side, axis, t
                nearest = closeness
    if best_axis >= 0:
        tableau.is_settled[best_side, best_axis] = True
    return best_side, best_axis, best_t


@inner
def _set_objective(points: ControlPoints, tableau: Tableau, axis: int, sign: float) -> None:
    """Make it a gain to lessen `sign * t` on one axis."""
    count, columns = len(tableau.basis), points.columns
    pattern = Pattern.row(points.places, axis + 1)
    gains = _gains(tableau)
    fill(gains, 0.0, columns)
    set_multiple(at(gains, pattern.first_column), -sign, at(points.patterns, pattern.start), pattern.length)
    for row in range(count):
        place = tableau.basis[row] - pattern.first_column
        if 0 <= place < pattern.length:
            add_multiple(gains, sign * points.patterns[pattern.start + place], at(tableau.rows, row * columns), columns)


@inner
def _improve(points: ControlPoints, tableau: Tableau, enough: float, beyond: int) -> bool:
    """Pivot until the gain is `enough`, or no slack is beyond its range. False if the pivots reach neither goal.

    `beyond` counts those slacks in phase one, where `enough` is infinite. It is -1 afterwards.
    """
    count, columns = len(tableau.basis), points.columns
    values, directions, basis = at(tableau.values, 0), at(tableau.directions, 0), at(tableau.basis, 0)
    gains = _gains(tableau)
    for _ in range(_PIVOTS_FOR_A_ROW * count + points.first_slack):
        if enough <= 0.0 or beyond == 0:
            return True
        column = greatest_product(gains, directions, columns)
        direction = directions[column]
        if not direction * gains[column] > _LEAST_PIVOT:
            break
        leaving, step = _ratio_test(tableau, column, direction)
        entries = at(tableau.rows, column)
        for row in range(count):
            values[basis[row]] -= direction * step * entries[row * columns]
        values[column] += direction * step
        enough -= direction * step * gains[column]
        if leaving < 0:
            directions[column] = -direction
            continue
        left = basis[leaving]
        _pivot(tableau, leaving, column, direction)
        if left >= points.first_slack and _release_slack(tableau, left):
            beyond -= 1
    return False


@inlined
def _ratio_test(tableau: Tableau, column: int, direction: float) -> tuple[int, float]:
    """The row that first stops a column from moving, and after how far. It is -1 if the column's own bound does."""
    values, lower, upper = at(tableau.values, 0), at(tableau.lower, 0), at(tableau.upper, 0)
    entries, columns = at(tableau.rows, column), tableau.rows.shape[1]
    leaving, step = -1, upper[column] - lower[column]
    for row, basic in enumerate(tableau.basis):
        rate = direction * entries[row * columns]
        below, above = values[basic] - lower[basic], upper[basic] - values[basic]
        room = (max(below if rate > 0.0 else above, 0.0) + _LEAST_STEP) / abs(rate)
        if room < step and abs(rate) > _LEAST_PIVOT:
            leaving, step = row, room
    return leaving, step


@inlined
def _pivot(tableau: Tableau, leaving: int, column: int, direction: float) -> None:
    """Bring a column into the basis, in place of the one in the row `leaving`."""
    count, columns = tableau.rows.shape
    rows, factors = at(tableau.rows, 0), at(tableau.combined, 0)
    directions, basis = at(tableau.directions, 0), at(tableau.basis, 0)
    source = at(rows, leaving * columns)
    directions[basis[leaving]] = 1.0 if direction * source[column] > 0.0 else -1.0
    directions[column] = 0.0
    basis[leaving] = column
    inverse = 1.0 / source[column]
    for row in range(count):
        factors[row] = rows[row * columns + column] * inverse
    factors[leaving] = 1.0 - inverse  # so that the same update scales the pivot row
    _subtract_multiples(rows, count, columns, factors, source)


@inlined
def _release_slack(tableau: Tableau, slack: int) -> bool:
    """Give a slack that has left the basis its true range. Returns whether it had been beyond that range."""
    cost, middle, radius = tableau.costs[slack], tableau.middles[slack], tableau.radii[slack]
    if cost != 0.0:
        _gains(tableau)[slack] += cost
        tableau.directions[slack] = -cost
        tableau.costs[slack] = 0.0
        tableau.lower[slack], tableau.upper[slack] = middle - radius, middle + radius
    if radius < _FIXED:
        tableau.directions[slack] = 0.0
    return bool(cost != 0.0)


@inlined
def _subtract_multiples(rows: Pointer, count: int, columns: int, factors: Pointer, source: Pointer) -> None:
    """Subtract a multiple of the source, which may be one of them, from each row, four vectors at a time."""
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
def _proved_minimum(points: ControlPoints, tableau: Tableau, axis: int, sign: float) -> float:
    """A true lower bound on `sign * t` at every solution, from any weights at all on the constraints.

    With `sign` zero, a positive bound proves that there is no solution.
    """
    count, columns = tableau.first_rows.shape
    combined, gains = at(tableau.combined, 0), _gains(tableau)
    pattern = Pattern.row(points.places, axis + 1)
    magnitude = 1.0  # that of t
    fill(combined, 0.0, columns)
    set_multiple(at(combined, pattern.first_column), sign, at(points.patterns, pattern.start), pattern.length)
    for row in range(count):
        weight = -gains[points.first_slack + row] - tableau.costs[points.first_slack + row]
        add_multiple(combined, weight, at(tableau.first_rows, row * columns), columns)
        magnitude += abs(weight) * tableau.sizes[row]
    if not magnitude < _MAX_MAGNITUDE:
        return -math.inf
    bound = dot(combined, at(tableau.middles, 0), columns) - dot_of_magnitudes(combined, at(tableau.radii, 0), columns)
    for block in range(len(points.blocks) - 1):
        start, length = _block_columns(points, block)
        bound += least(at(combined, start), length)
    # `magnitude` bounds the terms at any choice of points. One rounds twice on each axis in its pattern, and once for
    # each product, each constraint and each column in the sums, with a few products between. Twice that is allowed.
    roundings = 2 * tableau.is_settled.shape[1] + len(points.places) + count + columns + 8
    return float(bound - roundings * EPSILON * magnitude - TINY)
