"""The nearest point on a set of patches, by branch and bound.

Newton's method only proposes points. A cell is left when its box, or the Bernstein coefficients of the squared
distance on it, prove that it holds nothing nearer.
"""

import math
from typing import NamedTuple

from ...intervals.arithmetic import EPSILON, LARGEST, Pair
from ...intervals.vectors import Vector, along, dot, length, load, minus, store, times
from ...polynomials.bernstein.casteljau import extremes
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined
from ..queries import ask
from .subpatches import (
    CENTER,
    DEPTH,
    FIRST,
    HALVES,
    MAX_DEPTH,
    POINTS,
    RADIUS,
    SHARP,
    STACK,
    U0,
    U1,
    V0,
    V1,
    cell_at,
    children,
    in_frame,
    is_gentle,
    meets_normals,
    on_patch,
    scratch_in,
    squared_gap,
    start_walk,
)
from .table import BINOMIALS, CUBIC, NEAREST, PAD, Jet, M, N, jet_at, row_at

_MAX_STEPS = 12
_PRECISION = 8  # times the table's pad
# Where a whole curve of points is nearest, as on the axis of a cylinder, a proof to the last digit would need millions
# of cells. After this many splits the margin grows, and the lower bound that is returned says by how much.
_PATIENCE = 64


class Foot(NamedTuple):
    distance: float
    lower: float  # proved: no point of the patches is nearer
    point: Vector
    patch: int
    u: float
    v: float


@inlined
def _clamped(t: float, start: float) -> float:
    """A step from `start` that stays between 0 and 1."""
    return min(max(t, -start), 1.0 - start)


@inlined
def _is_pressed(place: float, slope: float) -> bool:
    """Whether a parameter is at an end of its range, with the way down leading out of it."""
    return (place == 0.0 and slope > 0.0) or (place == 1.0 and slope < 0.0)


@inlined
def _step(slope: Pair, a: float, b: float, c: float, u: float, v: float) -> Pair:
    """To the least point in the unit square of a convex quadratic, with this slope and Hessian at (u, v)."""
    determinant = a * c - b * b
    du, dv = (b * slope[1] - c * slope[0]) / determinant, (b * slope[0] - a * slope[1]) / determinant
    if du == _clamped(du, u) and dv == _clamped(dv, v):
        return du, dv
    first_u, second_v = _clamped(du, u), _clamped(dv, v)
    first_v, second_u = _clamped(-(slope[1] + b * first_u) / c, v), _clamped(-(slope[0] + b * second_v) / a, u)
    first = first_u * (slope[0] + 0.5 * a * first_u + b * first_v) + first_v * (slope[1] + 0.5 * c * first_v)
    second = second_u * (slope[0] + 0.5 * a * second_u + b * second_v) + second_v * (slope[1] + 0.5 * c * second_v)
    return (first_u, first_v) if dv == second_v or (du != first_u and first <= second) else (second_u, second_v)


@inlined
def _descend(
    net: Pointer, m: int, n: int, target: Vector, start: Pair, rival: float, pad: float
) -> tuple[float, float, Jet]:
    """Newton's method within a cell. It soon gives up on a saddle that is further than the rival distance."""
    u, v = start
    jet = jet_at(net, m, n, u, v)
    for step in range(_MAX_STEPS):
        offset = minus(jet.point, target)
        distance, slope = length(offset), (dot(offset, jet.u), dot(offset, jet.v))
        e, f, g = dot(jet.u, jet.u), dot(jet.u, jet.v), dot(jet.v, jet.v)
        a, b, c = e + dot(offset, jet.uu), f + dot(offset, jet.uv), g + dot(offset, jet.vv)
        if _is_pressed(u, slope[0]):
            a, b = e + g, 0.0
        if _is_pressed(v, slope[1]):
            b, c = 0.0, e + g
        if not (a > 0.0 and a * c > 1.000001 * b * b):
            if distance > rival and step > 1:
                break
            a, b, c = e + 1e-9 * (e + g), f, g + 1e-9 * (e + g)
        du, dv = _step(slope, a, b, c, u, v)
        if not length(along(times(jet.u, du), jet.v, dv)) > 1e-9 * distance + 0.1 * pad:
            break
        trial = jet_at(net, m, n, u + du, v + dv)
        for _ in range(4):
            if length(minus(trial.point, target)) <= distance + pad:
                break
            du, dv = 0.25 * du, 0.25 * dv
            trial = jet_at(net, m, n, u + du, v + dv)
        u, v, jet = u + du, v + dv, trial
    return u, v, jet


@inlined
def _excess(net: Pointer, m: int, n: int, binomials: Pointer, target: Vector, level: float, out: Pointer) -> float:
    """The Bernstein coefficients of `weight^2 (distance^2 - level^2)`. Returns a bound on their rounding."""
    count, width, largest = (m + 1) * (n + 1), 2 * n + 1, 0.0
    terms = at(out, (2 * m + 1) * width)
    for i in range(count):
        offset, radius = along(load(net, 4 * i), target, -net[4 * i + 3]), level * net[4 * i + 3]
        store(terms, 4 * i, times(offset, binomials[i]))
        terms[4 * i + 3], largest = radius * binomials[i], max(largest, dot(offset, offset) + radius * radius)
    for i in range((2 * m + 1) * width):
        out[i] = 0.0
    for i in range(m + 1):
        for j in range(n + 1):
            own = at(terms, 4 * (i * (n + 1) + j))
            for k in range(i, m + 1):
                factor = 1.0 if k == i else 2.0
                offset, radius = times(load(own, 0), factor), own[3] * factor
                others, sums = at(terms, 4 * k * (n + 1)), at(out, (i + k) * width + j)
                for place in range(n + 1):
                    sums[place] += dot(offset, load(others, 4 * place)) - radius * others[4 * place + 3]
    for i in range((2 * m + 1) * width):
        out[i] *= binomials[count + i]
    return (count + 8) * EPSILON * largest


@inlined
def _bending(coefficients: Pointer, m: int, n: int, error: float) -> Vector:
    """The least second derivative by u, the greatest size of the mixed one, and the least by v."""
    width, a, b, c = n + 1, math.inf, 0.0, math.inf
    for i in range((m - 1) * width):
        a = min(a, coefficients[i] - 2.0 * coefficients[i + width] + coefficients[i + 2 * width])
    for i in range(m + 1):
        row = at(coefficients, i * width)
        for j in range(n - 1):
            c = min(c, row[j] - 2.0 * row[j + 1] + row[j + 2])
        for j in range(n if i < m else 0):
            b = max(b, abs(row[j] - row[j + 1] - row[width + j] + row[width + j + 1]))
    return m * (m - 1) * (a - 4.0 * error), m * n * (b + 4.0 * error), n * (n - 1) * (c - 4.0 * error)


@inlined
def _least_change(slope: float, bend: float, start: float) -> float:
    step = _clamped(-slope / bend, start)
    return step * (slope + 0.5 * bend * step)


@inlined
def _stays_beyond(
    table: Pointer, cell: Pointer, target: Vector, level: float, place: Pair, jet: Jet, scratch: Pointer
) -> bool:
    """Whether the cell is proved no nearer than `level`. The jet is at a place that should be its nearest."""
    row = row_at(table, int(cell[FIRST]))
    m, n = int(row[M]), int(row[N])
    net, binomials = at(cell, POINTS), at(table, int(row[BINOMIALS]))
    if m == CUBIC and n == CUBIC:
        error = _excess(net, CUBIC, CUBIC, binomials, target, level, scratch)
        a, b, c = _bending(scratch, 2 * CUBIC, 2 * CUBIC, error)
    else:
        error = _excess(net, m, n, binomials, target, level, scratch)
        a, b, c = _bending(scratch, 2 * m, 2 * n, error)
    offset, weight = minus(jet.point, target), jet.weight[0]
    excess = (length(offset) - level) * (length(offset) + level)
    by_u = 2.0 * weight * (weight * dot(offset, jet.u) + jet.weight[1] * excess)
    by_v = 2.0 * weight * (weight * dot(offset, jet.v) + jet.weight[2] * excess)
    # Inward from an end, t is at least t^2, so the slope can stand in for missing curvature.
    if _is_pressed(place[0], by_u):
        a, by_u = a + 2.0 * abs(by_u), 0.0
    if _is_pressed(place[1], by_v):
        c, by_v = c + 2.0 * abs(by_v), 0.0
    if a > 0.0 and a * c > b * b:
        share = 1.0 - b / math.sqrt(a * c)  # of its diagonal, that the Hessian always exceeds
        change = _least_change(by_u, share * a, place[0]) + _least_change(by_v, share * c, place[1])
        if weight * weight * excess + change >= 0.0:
            return True
    return extremes(scratch, (2 * m + 1) * (2 * n + 1))[0] >= error


@inlined
def _squared_gap(cell: Pointer, target: Vector) -> float:
    """The nearest point is sharp, or has a normal through the target; a cell with neither counts as far away."""
    offset, halves = in_frame(cell, minus(target, load(cell, CENTER))), load(cell, HALVES)
    return squared_gap(offset, halves) if cell[SHARP] or meets_normals(cell, offset, halves) else LARGEST


@inlined
def _first_guess(cell: Pointer, best: Foot) -> Pair:
    if best.patch != cell[FIRST]:
        return 0.5, 0.5
    u, v = (best.u - cell[U0]) / (cell[U1] - cell[U0]), (best.v - cell[V0]) / (cell[V1] - cell[V0])
    return (u, v) if 0.0 <= u <= 1.0 and 0.0 <= v <= 1.0 else (0.5, 0.5)


def find_nearest(table: Pointer, tree: Pointer, point: Pointer, out: Pointer, count: int) -> None:
    start_walk(table, tree)
    target, scratch = load(point, 0), scratch_in(tree)
    pending, gaps, height = stack_ints(STACK), stack_floats(STACK), 1
    pending[0], gaps[0] = 0, 0.0
    best, splits = Foot(math.inf, 0.0, target, -1, 0.0, 0.0), 0
    precision = margin = _PRECISION * table[PAD] + 256 * EPSILON * length(target)
    while height > 0 and best.distance > precision:
        height -= 1
        if not gaps[height] < (best.distance - precision) ** 2:
            continue
        cell = cell_at(table, tree, pending[height])
        if is_gentle(cell):
            row = row_at(table, int(cell[FIRST]))
            u, v, jet = _descend(
                at(cell, POINTS), int(row[M]), int(row[N]), target, _first_guess(cell, best), best.distance, table[PAD]
            )
            distance = length(minus(jet.point, target))
            if distance < best.distance:
                best = Foot(distance, 0.0, jet.point, int(cell[FIRST]), *on_patch(cell, u, v))
            if cell[DEPTH] == MAX_DEPTH:
                margin = max(margin, 2.0 * cell[RADIUS])
            level = best.distance - margin
            if (
                level <= 0.0
                or 2.0 * cell[RADIUS] <= margin
                or _stays_beyond(table, cell, target, level, (u, v), jet, scratch)
            ):
                continue
            splits += 1
            margin = max(margin, precision * (splits / _PATIENCE) ** 8)
        first = children(table, tree, cell)
        own, other = (
            _squared_gap(cell_at(table, tree, first), target),
            _squared_gap(cell_at(table, tree, first + 1), target),
        )
        pending[height], pending[height + 1] = first + (own < other), first + (own >= other)
        gaps[height], gaps[height + 1] = max(own, other), min(own, other)
        height += 2
    out[0], out[1] = best.distance, max(best.distance - margin - precision, 0.0)
    store(out, 2, best.point)
    out[5], out[6], out[7] = best.patch, best.u, best.v


@inlined
def nearest(table: Pointer, tree: Pointer, target: Vector) -> Foot:
    numbers = stack_floats(8)
    store(numbers, 0, target)
    ask(NEAREST, table, tree, numbers, numbers, 1)
    return Foot(numbers[0], numbers[1], load(numbers, 2), int(numbers[5]), numbers[6], numbers[7])
