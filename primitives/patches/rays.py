"""Where a ray first meets a set of patches.

What is proved is that the ray meets nothing earlier. Seen along the ray, a cell is a map from its parameters to a
plane, in which the ray is the origin. The cell is missed if its control points lie to one side. It is hit at most once
if the differences of its control points show that map's Jacobian to be diagonally dominant, and Newton's method then
finds the hit. Otherwise it is halved, and one that is still in the way when it is tiny counts as touched.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ...intervals.arithmetic import EPSILON, Pair, hull, magnitude
from ...intervals.vectors import Vector, along, cross, dot, length, minus, perpendicular, plus, times, unit_or_zero
from ...runtime.arrays import Pointer, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..box_trees import rates_of
from .cell_tree import (
    MAX_DEPTH,
    STACK,
    Cell,
    Tree,
    cell_at,
    children,
    in_frame,
    is_gentle,
    on_patch,
    push_nearer_last,
    start_walk,
)
from .evaluation import Control, control_point, jet_at, weighted_offset
from .table import Table, patch_of, run_search

ON_EDGE = 1e-7  # a parameter this near 0 or 1 is on the patch's edge: about the square root of a rounding
_MAX_STEPS = 8  # of Newton's method; where it needs more, halving the cell is quicker
_TINY = 64  # times the rounding: the radius of a cell whose control points no longer tell which side they are on
_FREE_SPLITS = 4096  # past these, larger cells count as tiny; a ray that skims the surface would need millions

# To tell inside from outside, rays are tried in directions that no model is likely to line up with.
_FIRST_DIRECTION, _NEXT_DIRECTION, _DIRECTIONS = (0.5772156649, 0.3183098862, 0.7548776662), -0.6180339887, 16
_LEAST_FACING = 1e-4  # a hit at a smaller cosine may be a touch, whose sign means nothing


class Hit(NamedTuple):
    distance: float  # infinite for a miss
    facing: float  # the cosine between the ray and the normal; 0 at a touch, or on the edge of a patch


class _Job(Record):
    """A ray, and then the fields of its `Hit`."""

    origin: Vector
    direction: Vector
    span: Pair
    distance: float
    facing: float


class _Ray(NamedTuple):
    origin: Vector
    direction: Vector  # of unit length
    rounding: float  # of a point of a patch, measured from the origin


class _Hits(IntEnum):
    """How often a ray is proved to meet a cell."""

    NEVER = 0
    AT_MOST_ONCE = 1
    UNDECIDED = 2


@inlined
def rounding_from(table: Table, origin: Vector) -> float:
    """The error of a point of a patch, seen from an origin: its own, as much for the projection, and the origin's."""
    return 2.0 * table.rounding + 16 * EPSILON * length(origin)


@inlined
def _entry(cell: Cell, ray: _Ray, span: Pair) -> float:
    """Where the ray enters the cell's box, or infinity."""
    start, rates = in_frame(cell, minus(ray.origin, cell.center)), rates_of(in_frame(cell, ray.direction))
    near, far = span
    for k in range(3):
        middle, half = -start[k] * rates[k], (cell.half[k] + ray.rounding) * abs(rates[k])
        near, far = max(near, middle - half), min(far, middle + half)
    return near if near <= far else math.inf


@inlined
def _heights_along(net: Pointer, m: int, n: int, ray: _Ray, axis: Vector, heights: Pointer) -> tuple[bool, Pair, Pair]:
    """Whether a net's weighted heights along an axis have one sign; and the ranges of their differences by u and v."""
    values = by_u = by_v = (math.inf, -math.inf)
    for i in range(m + 1):
        for j in range(n + 1):
            k = i * (n + 1) + j
            control = Control.row(net, k)
            height = heights[k] = dot(axis, weighted_offset(control, ray.origin))
            values = hull(values, (height - ray.rounding * control.weight, height + ray.rounding * control.weight))
            if i:
                by_u = hull(by_u, (height - heights[k - n - 1], height - heights[k - n - 1]))
            if j:
                by_v = hull(by_v, (height - heights[k - 1], height - heights[k - 1]))
    return values[0] > 0.0 or values[1] < 0.0, by_u, by_v


@inlined
def _count_hits(net: Pointer, m: int, n: int, ray: _Ray, scratch: Pointer) -> _Hits:
    diagonal = minus(control_point(net, m * (n + 1) + n), control_point(net, 0))
    antidiagonal = minus(control_point(net, m * (n + 1)), control_point(net, n))
    along_u, along_v = unit_or_zero(plus(diagonal, antidiagonal)), unit_or_zero(minus(diagonal, antidiagonal))
    # Across the ray, x should rise with u alone, and y with v alone.
    sign = 1.0 if dot(cross(along_u, along_v), ray.direction) > 0.0 else -1.0
    x_axis, y_axis = times(cross(along_v, ray.direction), sign), times(cross(ray.direction, along_u), sign)
    is_clear, x_by_u, x_by_v = _heights_along(net, m, n, ray, x_axis, scratch)
    if is_clear:
        return _Hits.NEVER
    is_clear, y_by_u, y_by_v = _heights_along(net, m, n, ray, y_axis, scratch)
    if is_clear:
        return _Hits.NEVER
    on_diagonal = max(x_by_u[0] - ray.rounding, 0.0) * max(y_by_v[0] - ray.rounding, 0.0)
    off_diagonal = (magnitude(x_by_v) + ray.rounding) * (magnitude(y_by_u) + ray.rounding)
    return _Hits.AT_MOST_ONCE if on_diagonal > off_diagonal else _Hits.UNDECIDED


@inlined
def _solve(cell: Cell, m: int, n: int, ray: _Ray) -> Hit:
    """The hit, by Newton's method. Its distance is NaN if that does not settle within the cell."""
    u = v = 0.5
    for _ in range(_MAX_STEPS):
        jet = jet_at(cell.net, m, n, u, v)
        offset, normal = minus(jet.point, ray.origin), cross(jet.u, jet.v)
        miss = cross(offset, ray.direction)
        if length(miss) <= 2.0 * ray.rounding:
            u, v = on_patch(cell, u, v)
            is_inner = max(abs(u - 0.5), abs(v - 0.5)) < 0.5 - ON_EDGE
            return Hit(dot(offset, ray.direction), dot(unit_or_zero(normal), ray.direction) if is_inner else 0.0)
        determinant = dot(normal, ray.direction)
        u = min(max(u + dot(miss, jet.v) / determinant, 0.0), 1.0)
        v = min(max(v - dot(miss, jet.u) / determinant, 0.0), 1.0)
    return Hit(math.nan, 0.0)


def find_hit(table_numbers: Pointer, tree_numbers: Pointer, numbers: Pointer, _out: Pointer, _count: int) -> None:
    """Fill in a `_Job`. This is the search that `first_hit` calls by its address."""
    table, tree, job = Table.at(table_numbers), Tree.at(tree_numbers), _Job.at(numbers)
    start_walk(table, tree)
    ray, span = _Ray(job.origin, job.direction, rounding_from(table, job.origin)), job.span
    pending, entries, height = stack_ints(STACK), stack_floats(STACK), 1
    pending[0], entries[0] = 0, _entry(cell_at(table, tree, 0), ray, span)
    best, splits = Hit(math.inf, 0.0), 0
    while height > 0:
        height -= 1
        if not entries[height] < best.distance:
            continue
        cell = cell_at(table, tree, pending[height])
        if is_gentle(cell):
            patch = patch_of(table, cell.first)
            hits = _count_hits(cell.net, patch.m, patch.n, ray, tree.scratch)
            if hits == _Hits.NEVER:
                continue
            splits += 1
            hit = _solve(cell, patch.m, patch.n, ray) if hits == _Hits.AT_MOST_ONCE else Hit(math.nan, 0.0)
            is_tiny = cell.radius <= _TINY * ray.rounding * max(splits / _FREE_SPLITS, 1.0) ** 8
            if math.isnan(hit.distance) and (is_tiny or cell.depth == MAX_DEPTH):
                hit = Hit(entries[height], 0.0)
            if not math.isnan(hit.distance):
                if span[0] < hit.distance <= min(span[1], best.distance):
                    best = hit
                continue
        first = children(table, tree, cell)
        own, other = _entry(cell_at(table, tree, first), ray, span), _entry(cell_at(table, tree, first + 1), ray, span)
        height = push_nearer_last(pending, entries, height, first, (own, other))
    job.distance, job.facing = best


@inlined
def first_hit(table: Table, tree: Tree, origin: Vector, direction: Vector, span: Pair) -> Hit:
    """The hit at the least distance in `(span[0], span[1]]` along a unit direction."""
    job = _Job.at(stack_floats(_Job.width))
    job.origin, job.direction, job.span = origin, direction, span
    run_search(table.searches.first_hit, table, tree, job)
    return Hit(job.distance, job.facing)


@inner
def is_enclosed(table: Table, tree: Tree, point: Vector) -> bool:
    """Whether a point is inside closed patches that face outward, so that a ray from it first hits their back."""
    direction = unit_or_zero(_FIRST_DIRECTION)
    for _ in range(_DIRECTIONS):
        hit = first_hit(table, tree, point, direction, (0.0, math.inf))
        if hit.distance == math.inf or abs(hit.facing) > _LEAST_FACING:
            return hit.facing > 0.0
        direction = unit_or_zero(along(perpendicular(direction), direction, _NEXT_DIRECTION))
    return True  # every ray met an edge at once, so the point is on one
