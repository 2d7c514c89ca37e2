"""The distance to a set of patches on a box, and its gradient, from the cells that may hold a nearest point.

The gradient points away from the nearest point: along a normal of a cell, or square to a sharp edge, or away from a
sharp corner. Cells are halved to the box's size, so the ranges shrink with the box wherever the distance is smooth.
"""

import math
from typing import NamedTuple

from ...intervals.arithmetic import Pair, divide, hull, magnitude, multiply, negate, overlap
from ...intervals.vectors import Vector, along, cross, dot, length, load, middle, minus
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from .subpatches import (
    CENTER,
    DEPTH,
    FIRST,
    FRAME,
    HALVES,
    LAST,
    MAX_DEPTH,
    NORMAL_BOX,
    POINTS,
    RADIUS,
    SHARP,
    SPAN,
    STACK,
    TILT,
    absolute,
    cell_at,
    children,
    cone_box,
    in_frame,
    meets_normals,
    squared_gap,
    start_walk,
)
from .table import PAD, M, N, control_point, perpendicular, row_at, unit

# What a survey finds: the distance's range, its gradient's, and that of the gradient of the distance signed by the
# patches' normals. It then lists the normal boxes of the cells that it kept.
LEAST, GREATEST, SLOPES, SIGNED_SLOPES, _KEPT = 0, 1, 2, 8, 14
_MAX_SPLITS = 1024
SURVEY_SIZE = _KEPT + 6 * (_MAX_SPLITS + 1)
_FINENESS = 0.6  # the radius of the cells, over the box's
_PATIENCE = 100  # splits; past this the box is near a focus, its gradient is wide anyway, and larger cells will do
_PROBE = 1 / 16  # of that


class Box(NamedTuple):
    center: Vector
    halves: Vector


@inlined
def _include(slopes: Pointer, box: Pointer, sign: float) -> None:
    for k in range(0, 6, 2):
        ends = (box[k], box[k + 1]) if sign > 0.0 else negate((box[k], box[k + 1]))
        slopes[k], slopes[k + 1] = hull((slopes[k], slopes[k + 1]), ends)


@inlined
def _set_all(slopes: Pointer, lo: float, hi: float) -> None:
    for k in range(0, 6, 2):
        slopes[k], slopes[k + 1] = lo, hi


@inlined
def _offsets(box: Box, net: Pointer, start: int, step: int, count: int, axis: Vector, pad: float) -> Pair:
    """The range of `axis . (p - q)`, for p in the box and q on the curve of these control points."""
    lo, hi, reach = math.inf, -math.inf, dot(absolute(axis), box.halves) + pad
    for i in range(count):
        offset = dot(axis, minus(box.center, control_point(net, start + i * step)))
        lo, hi = min(lo, offset), max(hi, offset)
    return lo - reach, hi + reach


@inner
def _sharp_place(box: Box, net: Pointer, start: int, step: int, count: int, pad: float, out: Pointer) -> None:
    """Allow for nearest points on an edge, or at a corner if there is one control point."""
    first, last = control_point(net, start), control_point(net, start + (count - 1) * step)
    tangent, swing = unit(minus(last, first)), 0.0 if count > 1 else math.inf
    for i in range(count - 1):
        leg = minus(control_point(net, start + (i + 1) * step), control_point(net, start + i * step))
        swing = max(swing, length(minus(unit(leg), tangent)) + 4.0 * pad / length(leg))
    outward = unit(minus(box.center, middle(first, last)))
    across = cross(tangent, outward)
    if swing < 0.5 and length(across) > 0.1:
        across = unit(across)
        outward = cross(across, tangent)
    else:
        across, swing = perpendicular(outward), math.inf
        tangent = cross(outward, across)
    reach = _offsets(box, net, start, step, count, outward, pad)
    if reach[0] <= 0.0:
        _set_all(at(out, SLOPES), -1.0, 1.0)
        out[GREATEST] = math.inf
        return
    x = divide(_offsets(box, net, start, step, count, across, pad), reach)
    y = divide(_offsets(box, net, start, step, count, tangent, pad), reach)
    if swing < math.inf:  # the gradient is square to the edge
        most = 1.2 * swing * math.sqrt(1.0 + magnitude(x) ** 2)
        y = overlap(y, (-most, most))
    if y[0] <= y[1]:
        slopes = stack_floats(6)
        out[GREATEST] = max(out[GREATEST], reach[1] * cone_box(across, tangent, outward, x, y, slopes))
        _include(at(out, SLOPES), slopes, 1.0)


@inlined
def _sharp_places(table: Pointer, cell: Pointer, box: Box, out: Pointer) -> None:
    row = row_at(table, int(cell[FIRST]))
    m, n = int(row[M]), int(row[N])
    for place in range(9):
        if int(cell[SHARP]) >> place & 1:
            i, j = place // 3, place % 3
            step, count = (n + 1, m + 1) if i == 1 else (1, n + 1) if j == 1 else (1, 1)
            _sharp_place(box, at(cell, POINTS), i // 2 * m * (n + 1) + j // 2 * n, step, count, table[PAD], out)


@inlined
def _face(cell: Pointer, height: float, reach: float, out: Pointer) -> None:
    """Allow for nearest points within a cell, given the range of heights above it."""
    if height + reach >= 0.0:
        _include(at(out, SLOPES), at(cell, NORMAL_BOX), 1.0)
    if height - reach <= 0.0:
        _include(at(out, SLOPES), at(cell, NORMAL_BOX), -1.0)
    x, y = magnitude((cell[TILT], cell[TILT + 1])), magnitude((cell[TILT + 2], cell[TILT + 3]))
    out[GREATEST] = max(out[GREATEST], (abs(height) + reach) * math.sqrt(1.0 + x * x + y * y))


@inlined
def _widen_to_cone(out: Pointer, kept: int) -> None:
    """At a crease, the signed gradient is a blend of the normals there, scaled back to unit length."""
    slopes, shortest = at(out, SIGNED_SLOPES), math.inf
    axis = unit((slopes[0] + slopes[1], slopes[2] + slopes[3], slopes[4] + slopes[5]))
    for i in range(kept):
        normals, least = at(out, _KEPT + 6 * i), 0.0
        for k in range(3):
            least += min(axis[k] * normals[2 * k], axis[k] * normals[2 * k + 1])
        shortest = min(shortest, least - 1e-14)
    if shortest <= 0.0:
        _set_all(slopes, -1.0, 1.0)
        return
    for k in range(0, 6, 2):
        slopes[k], slopes[k + 1] = overlap(multiply((slopes[k], slopes[k + 1]), (1.0, 1.0 / shortest)), (-1.0, 1.0))


def survey(table: Pointer, tree: Pointer, inputs: Pointer, out: Pointer, is_probing: int) -> None:
    """The inputs are a box's centre and half sides, then a point of the patches: the nearer, the less the work.

    When probing, cells that may touch the box are halved further, until they are clear of it or a point is found in it.
    """
    start_walk(table, tree)
    box, foot = Box(load(inputs, 0), load(inputs, 3)), load(inputs, 6)
    pending, height, splits, kept, has_crease = stack_ints(STACK), 1, 0, 0, False
    pending[0], out[LEAST], out[GREATEST] = 0, math.inf, 0.0
    _set_all(at(out, SLOPES), 1.0, -1.0)
    _set_all(at(out, SIGNED_SLOPES), 1.0, -1.0)
    radius, finest = length(box.halves), max(_FINENESS * length(box.halves), 1e4 * table[PAD])
    known = length(minus(box.center, foot))
    allowance = known * known * (1.0 + 1e-14) + 4.0 * table[PAD] * (known + radius + table[PAD])
    while height > 0:
        height -= 1
        cell = cell_at(table, tree, pending[height])
        center, halves = load(cell, CENTER), load(cell, HALVES)
        offset = in_frame(cell, minus(box.center, center))
        # Some of the box must be nearer to a point of the cell than to the foot, which is a linear condition.
        if squared_gap(offset, halves) > allowance + 2.0 * dot(
            box.halves, along(absolute(minus(center, foot)), load(cell, SPAN), 1.0)
        ):
            continue
        reach = (
            halves[0] + dot(absolute(load(cell, FRAME)), box.halves),
            halves[1] + dot(absolute(load(cell, FRAME + 3)), box.halves),
            halves[2] + dot(absolute(load(cell, FRAME + 6)), box.halves),
        )
        is_facing = meets_normals(cell, offset, reach)
        if not (is_facing or cell[SHARP]):
            continue
        aligned = squared_gap(minus(box.center, center), along(box.halves, load(cell, SPAN), 1.0))
        gap = max(squared_gap(offset, reach), aligned)
        is_coarse = cell[RADIUS] > finest * max(splits / _PATIENCE, 1.0) ** 4 or cell[FIRST] < cell[LAST]
        if is_probing and gap == 0.0 and not is_coarse:
            is_probing = squared_gap(minus(box.center, control_point(at(cell, POINTS), 0)), box.halves) > 0.0
            is_coarse = cell[RADIUS] > _PROBE * finest
        if is_coarse and splits < _MAX_SPLITS and cell[DEPTH] < MAX_DEPTH:
            first = children(table, tree, cell)
            pending[height], pending[height + 1], height, splits = first, first + 1, height + 2, splits + 1
            continue
        out[LEAST] = min(out[LEAST], math.sqrt(gap))
        if is_facing:
            _face(cell, offset[2], reach[2], out)
        if cell[SHARP]:
            _sharp_places(table, cell, box, out)
        _include(at(out, SIGNED_SLOPES), at(cell, NORMAL_BOX), 1.0)
        for k in range(6):
            out[_KEPT + 6 * kept + k] = cell[NORMAL_BOX + k]
        kept, has_crease = kept + 1, has_crease or cell[SHARP] > 0.0
    if has_crease:
        _widen_to_cone(out, kept)
