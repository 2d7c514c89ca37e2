"""The nearest point on a set of patches, by branch and bound.

What is proved is a lower bound on the distance; Newton's method only proposes points. A cell is left in three cases.

- Its box is no nearer than the best point so far.
- It is not sharp, and none of its normals passes through the target, so the distance has no minimum in it.
- The polynomial `weight^2 (distance^2 - level^2)` is not negative on it, for a level just under the best distance.
  Either all of that polynomial's Bernstein coefficients say so, or their second differences show it to be convex, and
  it then stays above a parabola through Newton's point. The cell that holds the minimum needs the second test.
"""

import math
from typing import NamedTuple

from ...intervals.arithmetic import EPSILON, LARGEST, Pair
from ...intervals.vectors import Vector, along, dot, length, minus, times
from ...polynomials.bernstein.casteljau import extremes
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined
from ...runtime.records import Record
from .cell_tree import (
    MAX_DEPTH,
    STACK,
    Cell,
    Tree,
    cell_at,
    children,
    in_frame,
    is_gentle,
    meets_normals,
    on_patch,
    push_nearer_last,
    squared_gap,
    start_walk,
)
from .evaluation import CUBIC, Control, Jet, jet_at, weighted_offset
from .table import Table, patch_of, run_search

# Newton's method proves nothing, so these numbers affect only speed.
_MAX_STEPS = 12  # where it needs more, halving the cell is quicker
_MAX_BACKTRACKS = 4  # each to a quarter of the step
_DEFINITE = 1.000001  # a Hessian counts as singular unless uu vv is above this times the square of uv
_DAMPING = 1e-9  # of the metric's trace, which keeps it invertible on a collapsed edge
_SETTLED = 1e-9  # of the distance; a step this short along the surface changes the distance by less than rounding

# The level of the proof is below the best distance by this many of the table's roundings, and EPSILONs of the target.
# With less, the rounding of Newton's point and of the polynomial could hide the proof at every depth.
_PRECISION, _TARGET_PRECISION = 8, 256
# Where a whole curve of points is nearest, as on the axis of a cylinder, a proof to the last digit would need millions
# of cells. After this many splits the margin grows, and the lower bound that is returned says by how much.
_FREE_SPLITS = 64


class Foot(NamedTuple):
    """The nearest point that was found."""

    distance: float
    lower: float  # proved: no point of the patches is nearer
    point: Vector
    patch: int
    u: float
    v: float


class _Job(Record):
    """The target, and then the fields of its `Foot`."""

    target: Vector
    distance: float
    lower: float
    point: Vector
    patch: int
    place: Pair


class _Hessian(NamedTuple):
    uu: float
    uv: float
    vv: float


@inlined
def _clamped(step: float, start: float) -> float:
    """A step from `start`, shortened so that it stays between 0 and 1."""
    return min(max(step, -start), 1.0 - start)


@inlined
def _is_at_bound(place: float, slope: float) -> bool:
    """Whether a parameter is at an end of its range, with the way down leading out of it."""
    return (place == 0.0 and slope > 0.0) or (place == 1.0 and slope < 0.0)


@inlined
def _change(slope: Pair, hessian: _Hessian, step: Pair) -> float:
    du, dv = step
    return du * (slope[0] + 0.5 * hessian.uu * du + hessian.uv * dv) + dv * (slope[1] + 0.5 * hessian.vv * dv)


@inlined
def _newton_step(slope: Pair, hessian: _Hessian, u: float, v: float) -> Pair:
    """The step to the least point in the unit square of a convex quadratic, with this slope and Hessian at (u, v)."""
    a, b, c = hessian
    determinant = a * c - b * b
    du, dv = (b * slope[1] - c * slope[0]) / determinant, (b * slope[0] - a * slope[1]) / determinant
    short_u, short_v = _clamped(du, u), _clamped(dv, v)
    if du == short_u and dv == short_v:
        return du, dv
    on_u_side = short_u, _clamped(-(slope[1] + b * short_u) / c, v)
    on_v_side = _clamped(-(slope[0] + b * short_v) / a, u), short_v
    is_u_side_lower = _change(slope, hessian, on_u_side) <= _change(slope, hessian, on_v_side)
    return on_u_side if dv == short_v or (du != short_u and is_u_side_lower) else on_v_side


@inlined
def _descend(
    net: Pointer, m: int, n: int, target: Vector, start: Pair, rival: float, rounding: float
) -> tuple[float, float, Jet]:
    """Newton's method within a cell. It soon gives up on a saddle that is further than the rival distance."""
    u, v = start
    jet = jet_at(net, m, n, u, v)
    for step in range(_MAX_STEPS):
        offset = minus(jet.point, target)
        distance, slope = length(offset), (dot(offset, jet.u), dot(offset, jet.v))
        e, f, g = dot(jet.u, jet.u), dot(jet.u, jet.v), dot(jet.v, jet.v)  # the first fundamental form
        a, b, c = e + dot(offset, jet.uu), f + dot(offset, jet.uv), g + dot(offset, jet.vv)
        if _is_at_bound(u, slope[0]):
            a, b = e + g, 0.0
        if _is_at_bound(v, slope[1]):
            b, c = 0.0, e + g
        if not (a > 0.0 and a * c > _DEFINITE * b * b):
            if distance > rival and step > 1:
                break
            a, b, c = e + _DAMPING * (e + g), f, g + _DAMPING * (e + g)  # the method of Gauss and Newton
        du, dv = _newton_step(slope, _Hessian(a, b, c), u, v)
        if not length(along(times(jet.u, du), jet.v, dv)) > _SETTLED * distance + 0.1 * rounding:
            break
        jet = jet_at(net, m, n, u + du, v + dv)
        for _ in range(_MAX_BACKTRACKS):
            if length(minus(jet.point, target)) <= distance + rounding:
                break
            du, dv = 0.25 * du, 0.25 * dv
            jet = jet_at(net, m, n, u + du, v + dv)
        u, v = u + du, v + dv
    return u, v, jet


@inlined
def _excess(net: Pointer, m: int, n: int, binomials: Pointer, target: Vector, level: float, out: Pointer) -> float:
    """Write the Bernstein coefficients of `weight^2 (distance^2 - level^2)`, and return a bound on their rounding.

    Each is a mean of at most as many products as there are control points, and a product takes under 16 roundings.
    """
    count, width, largest = (m + 1) * (n + 1), 2 * n + 1, 0.0
    size = (2 * m + 1) * width
    terms = at(out, size)  # a net about the target, times the binomials, with its weights times the level
    for i in range(count):
        control, term = Control.row(net, i), Control.row(terms, i)
        offset, radius = weighted_offset(control, target), level * control.weight
        term.weighted, term.weight = times(offset, binomials[i]), radius * binomials[i]
        largest = max(largest, dot(offset, offset) + radius * radius)
    for i in range(size):
        out[i] = 0.0
    for i in range(m + 1):
        for j in range(n + 1):
            term = Control.row(terms, i * (n + 1) + j)
            for k in range(i, m + 1):
                factor = 1.0 if k == i else 2.0  # rows i and k also meet the other way round
                offset, radius = times(term.weighted, factor), term.weight * factor
                sums = at(out, (i + k) * width + j)
                for place in range(n + 1):
                    other = Control.row(terms, k * (n + 1) + place)
                    sums[place] += dot(offset, other.weighted) - radius * other.weight
    for i in range(size):
        out[i] *= binomials[count + i]
    return (count + 8) * EPSILON * largest


@inlined
def _hessian_bounds(coefficients: Pointer, m: int, n: int, error: float) -> _Hessian:
    """A polynomial's least second derivative by u, the greatest size of the mixed one, and the least by v."""
    width = n + 1
    uu, uv, vv = math.inf, 0.0, math.inf
    for i in range((m - 1) * width):
        uu = min(uu, coefficients[i] - 2.0 * coefficients[i + width] + coefficients[i + 2 * width])
    for i in range(m + 1):
        row = at(coefficients, i * width)
        for j in range(n - 1):
            vv = min(vv, row[j] - 2.0 * row[j + 1] + row[j + 2])
        if i < m:
            for j in range(n):
                uv = max(uv, abs(row[j] - row[j + 1] - row[width + j] + row[width + j + 1]))
    error *= 4.0  # a second difference is of four coefficients
    return _Hessian(m * (m - 1) * (uu - error), m * n * (uv + error), n * (n - 1) * (vv - error))


@inlined
def _least_change(slope: float, bend: float, start: float) -> float:
    """The most that a parabola falls between 0 and 1, from its value at `start`."""
    step = _clamped(-slope / bend, start)
    return step * (slope + 0.5 * bend * step)


@inlined
def _is_above_parabola(hessian: _Hessian, target: Vector, level: float, place: Pair, jet: Jet) -> bool:
    """Whether the excess is proved not to be negative by its value and slope at one place, and its convexity."""
    a, b, c = hessian
    offset, weight = minus(jet.point, target), jet.weight
    excess = (length(offset) - level) * (length(offset) + level)
    by_u = 2.0 * weight * (weight * dot(offset, jet.u) + jet.weight_u * excess)
    by_v = 2.0 * weight * (weight * dot(offset, jet.v) + jet.weight_v * excess)
    # Inward from an end, t is at least t^2, so the slope can stand in for missing curvature.
    if _is_at_bound(place[0], by_u):
        a, by_u = a + 2.0 * abs(by_u), 0.0
    if _is_at_bound(place[1], by_v):
        c, by_v = c + 2.0 * abs(by_v), 0.0
    if not (a > 0.0 and a * c > b * b):
        return False
    fraction = 1.0 - b / math.sqrt(a * c)  # of its diagonal, that the Hessian always exceeds
    change = _least_change(by_u, fraction * a, place[0]) + _least_change(by_v, fraction * c, place[1])
    return weight * weight * excess + change >= 0.0


@inlined
def _stays_beyond(
    table: Table, cell: Cell, target: Vector, level: float, place: Pair, jet: Jet, scratch: Pointer
) -> bool:
    """Whether the cell is proved no nearer than `level`. The jet is at a place that should be its nearest."""
    patch = patch_of(table, cell.first)
    m, n, binomials = patch.m, patch.n, at(table.patches, patch.binomials_start)
    if m == CUBIC and n == CUBIC:
        error = _excess(cell.net, CUBIC, CUBIC, binomials, target, level, scratch)
        hessian = _hessian_bounds(scratch, 2 * CUBIC, 2 * CUBIC, error)
    else:
        error = _excess(cell.net, m, n, binomials, target, level, scratch)
        hessian = _hessian_bounds(scratch, 2 * m, 2 * n, error)
    if _is_above_parabola(hessian, target, level, place, jet):
        return True
    return extremes(scratch, (2 * m + 1) * (2 * n + 1))[0] >= error


@inlined
def _squared_bound(cell: Cell, target: Vector) -> float:
    """A bound below the squared distance to a cell's box. One that can hold no minimum counts as far away."""
    offset = in_frame(cell, minus(target, cell.center))
    return squared_gap(offset, cell.half) if cell.sharp or meets_normals(cell, offset, cell.half) else LARGEST


@inlined
def _first_guess(cell: Cell, best: Foot) -> Pair:
    """The best point so far, in the cell's own parameters, if it is in the cell; or else the middle."""
    if best.patch != cell.first:
        return 0.5, 0.5
    u, v = (best.u - cell.u[0]) / (cell.u[1] - cell.u[0]), (best.v - cell.v[0]) / (cell.v[1] - cell.v[0])
    return (u, v) if 0.0 <= u <= 1.0 and 0.0 <= v <= 1.0 else (0.5, 0.5)


def find_nearest(table_numbers: Pointer, tree_numbers: Pointer, numbers: Pointer, _out: Pointer, _count: int) -> None:
    """Fill in a `_Job`. This is the search that `nearest` calls by its address."""
    table, tree, job = Table.at(table_numbers), Tree.at(tree_numbers), _Job.at(numbers)
    start_walk(table, tree)
    pending, bounds, height = stack_ints(STACK), stack_floats(STACK), 1
    pending[0], bounds[0] = 0, 0.0
    target, splits = job.target, 0
    best = Foot(math.inf, 0.0, target, -1, 0.0, 0.0)
    precision = margin = _PRECISION * table.rounding + _TARGET_PRECISION * EPSILON * length(target)
    while height > 0 and best.distance > precision:
        height -= 1
        if not bounds[height] < (best.distance - precision) ** 2:
            continue
        cell = cell_at(table, tree, pending[height])
        if is_gentle(cell):
            patch, start = patch_of(table, cell.first), _first_guess(cell, best)
            u, v, jet = _descend(cell.net, patch.m, patch.n, target, start, best.distance, table.rounding)
            distance = length(minus(jet.point, target))
            if distance < best.distance:
                best = Foot(distance, 0.0, jet.point, cell.first, *on_patch(cell, u, v))
            if cell.depth == MAX_DEPTH:
                margin = max(margin, 2.0 * cell.radius)
            level = best.distance - margin
            if level <= 0.0 or 2.0 * cell.radius <= margin:
                continue
            if _stays_beyond(table, cell, target, level, (u, v), jet, tree.scratch):
                continue
            splits += 1
            margin = max(margin, precision * (splits / _FREE_SPLITS) ** 8)
        first = children(table, tree, cell)
        own = _squared_bound(cell_at(table, tree, first), target)
        other = _squared_bound(cell_at(table, tree, first + 1), target)
        height = push_nearer_last(pending, bounds, height, first, (own, other))
    job.distance, job.lower = best.distance, max(best.distance - margin - precision, 0.0)
    job.point, job.patch, job.place = best.point, best.patch, (best.u, best.v)


@inlined
def nearest(table: Table, tree: Tree, target: Vector) -> Foot:
    job = _Job.at(stack_floats(_Job.width))
    job.target = target
    run_search(table.searches.nearest, table, tree, job)
    return Foot(job.distance, job.lower, job.point, job.patch, *job.place)
