"""Where a ray first meets a set of patches.

Seen along the ray, a cell is left when its control points lie to one side, or when it is proved not to fold over and
Newton's method has found its one hit. A cell that is still in the way when it is tiny counts as touched.
"""

import math
from typing import NamedTuple

from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ..queries import ask
from .subpatches import (
    CENTER,
    DEPTH,
    FIRST,
    HALVES,
    MAX_DEPTH,
    POINTS,
    RADIUS,
    STACK,
    cell_at,
    children,
    in_frame,
    is_gentle,
    on_patch,
    scratch_in,
    start_walk,
)
from .table import FIRST_HIT, PAD, M, N, Point4, control_point, jet_at, perpendicular, row_at, unit

_MISSED, _SINGLE, _UNCLEAR = range(3)
_MAX_STEPS = 8
_TOUCH = 64  # times the rounding
_PATIENCE = 4096  # splits; a ray that runs along a curve of the surface, just clear of it, would need millions
_DIRECTIONS = 16


class Hit(NamedTuple):
    distance: float  # infinite for a miss
    facing: float  # the cosine between the ray and the normal; 0 at a touch, or on the edge of a patch


@inlined
def rounding_along(table: Pointer, origin: Vector) -> float:
    error: float = 2.0 * table[PAD] + 16 * EPSILON * length(origin)
    return error


@inlined
def _entry(cell: Pointer, origin: Vector, direction: Vector, span: Pair, error: float) -> float:
    """Where the ray enters the cell's box, or infinity."""
    start, heading = in_frame(cell, minus(origin, load(cell, CENTER))), in_frame(cell, direction)
    near, far = span
    for k in range(3):
        half, inverse = cell[HALVES + k] + error, 1.0 / (heading[k] if heading[k] != 0.0 else 1e-200)
        near, far = (
            max(near, -start[k] * inverse - half * abs(inverse)),
            min(far, half * abs(inverse) - start[k] * inverse),
        )
    return near if near <= far else math.inf


@inlined
def _along_axis(
    net: Pointer, m: int, n: int, origin: Vector, axis: Vector, error: float, out: Pointer
) -> tuple[bool, Pair, Pair]:
    """Of the weighted heights along an axis: whether they have one sign, and their differences' ranges by u and v."""
    lowest, highest, down, across = math.inf, -math.inf, (math.inf, -math.inf), (math.inf, -math.inf)
    for i in range(m + 1):
        for j in range(n + 1):
            k = i * (n + 1) + j
            out[k] = dot(axis, along(load(net, 4 * k), origin, -net[4 * k + 3]))
            lowest, highest = (
                min(lowest, out[k] - error * net[4 * k + 3]),
                max(highest, out[k] + error * net[4 * k + 3]),
            )
            if i:
                down = min(down[0], out[k] - out[k - n - 1]), max(down[1], out[k] - out[k - n - 1])
            if j:
                across = min(across[0], out[k] - out[k - 1]), max(across[1], out[k] - out[k - 1])
    return lowest > 0.0 or highest < 0.0, down, across


@inlined
def _view(net: Pointer, m: int, n: int, origin: Vector, direction: Vector, error: float, scratch: Pointer) -> int:
    diagonal = minus(control_point(net, m * (n + 1) + n), control_point(net, 0))
    other = minus(control_point(net, m * (n + 1)), control_point(net, n))
    by_u, by_v = unit(along(diagonal, other, 1.0)), unit(minus(diagonal, other))
    # Across the ray, the first axis should rise with u alone, and the second with v alone.
    sign = 1.0 if dot(cross(by_u, by_v), direction) > 0.0 else -1.0
    first, second = times(cross(by_v, direction), sign), times(cross(direction, by_u), sign)
    is_clear, first_u, first_v = _along_axis(net, m, n, origin, first, error, scratch)
    if is_clear:
        return _MISSED
    is_clear, second_u, second_v = _along_axis(net, m, n, origin, second, error, scratch)
    if is_clear:
        return _MISSED
    mixing = (max(-first_v[0], first_v[1]) + error) * (max(-second_u[0], second_u[1]) + error)
    return _SINGLE if max(first_u[0] - error, 0.0) * max(second_v[0] - error, 0.0) > mixing else _UNCLEAR


@inlined
def _solve(net: Pointer, m: int, n: int, origin: Vector, direction: Vector, error: float) -> Point4:
    """The distance, the facing, u and v; or not-a-number if Newton's method does not settle within the cell."""
    u = v = 0.5
    for _ in range(_MAX_STEPS):
        jet = jet_at(net, m, n, u, v)
        offset = cross(minus(jet.point, origin), direction)
        if length(offset) <= 2.0 * error:
            return dot(minus(jet.point, origin), direction), dot(unit(cross(jet.u, jet.v)), direction), u, v
        determinant = dot(cross(jet.u, jet.v), direction)
        u = min(max(u + dot(offset, jet.v) / determinant, 0.0), 1.0)
        v = min(max(v - dot(offset, jet.u) / determinant, 0.0), 1.0)
    return math.nan, 0.0, u, v


def find_hit(table: Pointer, tree: Pointer, ray: Pointer, out: Pointer, count: int) -> None:
    start_walk(table, tree)
    origin, direction, span, scratch = load(ray, 0), load(ray, 3), (ray[6], ray[7]), scratch_in(tree)
    pending, entries, height, splits = stack_ints(STACK), stack_floats(STACK), 1, 0
    hit, error = Hit(math.inf, 0.0), rounding_along(table, origin)
    pending[0], entries[0] = 0, _entry(cell_at(table, tree, 0), origin, direction, span, error)
    while height > 0:
        height -= 1
        if not entries[height] < hit.distance:
            continue
        cell = cell_at(table, tree, pending[height])
        if is_gentle(cell):
            row, net = row_at(table, int(cell[FIRST])), at(cell, POINTS)
            view = _view(net, int(row[M]), int(row[N]), origin, direction, error, scratch)
            distance, facing, u, v = math.nan, 0.0, 0.5, 0.5
            if view == _MISSED:
                continue
            if view == _SINGLE:
                distance, facing, u, v = _solve(net, int(row[M]), int(row[N]), origin, direction, error)
            is_clean, splits = distance == distance, splits + 1
            is_tiny = cell[RADIUS] <= _TOUCH * error * max(splits / _PATIENCE, 1.0) ** 8 or cell[DEPTH] == MAX_DEPTH
            if is_clean or is_tiny:
                distance = distance if is_clean else entries[height]
                if span[0] < distance <= min(span[1], hit.distance):
                    u, v = on_patch(cell, u, v)
                    hit = Hit(distance, facing if is_clean and max(abs(u - 0.5), abs(v - 0.5)) < 0.5 - 1e-7 else 0.0)
                continue
        first = children(table, tree, cell)
        own = _entry(cell_at(table, tree, first), origin, direction, span, error)
        other = _entry(cell_at(table, tree, first + 1), origin, direction, span, error)
        pending[height], pending[height + 1] = first + (own < other), first + (own >= other)
        entries[height], entries[height + 1] = max(own, other), min(own, other)
        height += 2
    out[0], out[1] = hit


@inlined
def first_hit(table: Pointer, tree: Pointer, origin: Vector, direction: Vector, span: Pair) -> Hit:
    """The least distance in `(span[0], span[1]]` along a unit direction."""
    numbers = stack_floats(8)
    store(numbers, 0, origin)
    store(numbers, 3, direction)
    numbers[6], numbers[7] = span
    ask(FIRST_HIT, table, tree, numbers, numbers, 1)
    return Hit(numbers[0], numbers[1])


@inner
def is_enclosed(table: Pointer, tree: Pointer, point: Vector) -> bool:
    """For closed patches that face outward: whether a ray from the point first meets them from behind."""
    direction = unit((0.5772156649, 0.3183098862, 0.7548776662))
    for _ in range(_DIRECTIONS):
        hit = first_hit(table, tree, point, direction, (0.0, math.inf))
        if hit.distance == math.inf or abs(hit.facing) > 1e-4:
            return hit.facing > 0.0
        direction = unit(along(perpendicular(direction), direction, -0.6180339887))
    return True  # every ray met an edge at once, so the point is on one
