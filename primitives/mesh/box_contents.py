"""What a closed mesh leaves inside a box, from its triangles clipped to that box.

Only parity is relied on, so a mesh may cross itself. A clipped corner takes a few dozen roundings of the mesh's
coordinates, and the tree's `ERROR` is 4,500 of them. Boxes are grown by four times that, and mapped to [-1, 1]^3.
"""

import math

from ...intervals import quadratic_forms as forms
from ...intervals.arithmetic import Pair
from ...intervals.vectors import Vector, along, cross, dot, load, minus, store, times
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ..box_trees import DEPTH
from .tree import ERROR, encloses, next_touching, start_search, triangle_of

_MAX_CORNERS = 20  # of a clipped triangle: 10, unless rounding makes it a little concave
_POLYGON = 3 * _MAX_CORNERS
_MAX_POINTS = 512  # in one box; with more triangles than give these, it is better halved
_POINT_FLOATS = 3 * _MAX_POINTS + _POLYGON
_MAX_COLUMN = 8.0  # half heights


@inlined
def _scaled(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inlined
def _inverse(a: Vector) -> Vector:
    return 1 / a[0], 1 / a[1], 1 / a[2]


@inlined
def _grown(tree: Pointer, half: Vector) -> Vector:
    return along(half, (1.0, 1.0, 1.0), 4 * tree[ERROR])


@inner
def _cut(polygon: Pointer, count: int, axis: int, sign: float, level: float, out: Pointer) -> int:
    """Keep where `sign * coordinate <= level`. Returns the count of corners."""
    size, before = 0, 3 * (count - 1)
    for corner in range(0, 3 * count, 3):
        a, b = sign * polygon[before + axis] - level, sign * polygon[corner + axis] - level
        if (a > 0.0) != (b > 0.0) and size < _POLYGON:
            start = load(polygon, before)
            store(out, size, along(start, minus(load(polygon, corner), start), a / (a - b)))
            out[size + axis], size = sign * level, size + 3
        if b <= 0.0 and size < _POLYGON:
            store(out, size, load(polygon, corner))
            size += 3
        before = corner
    return size // 3


@inner
def _clipped(triangle: Pointer, center: Vector, scales: Vector, out: Pointer) -> int:
    spare, count = stack_floats(_POLYGON), 3
    for corner in range(0, 9, 3):
        store(out, corner, _scaled(minus(load(triangle, corner), center), scales))
    for axis in range(3):
        is_within = True
        for corner in range(count):
            is_within &= abs(out[3 * corner + axis]) <= 1.0
        if not is_within:
            count = _cut(spare, _cut(out, count, axis, 1.0, 1.0, spare), axis, -1.0, 1.0, out)
    return count


@inlined
def _fan_normal(polygon: Pointer, corner: int) -> Vector:
    first = load(polygon, 0)
    return cross(minus(load(polygon, 3 * corner - 3), first), minus(load(polygon, 3 * corner), first))


@inner
def slab_form(tree: Pointer, center: Vector, half: Vector, out: Pointer) -> None:
    """A linear form with the sign of the mesh's distance, whose error is a slab that holds all of its triangles."""
    stack, points, count, normal = stack_ints(DEPTH), stack_floats(_POINT_FLOATS), 0, (0.0, 0.0, 0.0)
    grown = _grown(tree, half)
    scales = _inverse(grown)
    forms.set_range((-math.inf, math.inf), out)
    out[forms.ERROR] = math.inf
    start_search(stack)
    while True:
        index = next_touching(tree, stack, center, grown)
        if index < 0:
            break
        polygon = at(points, 3 * count)
        corners = _clipped(triangle_of(tree, index), center, scales, polygon)
        for corner in range(2, corners):
            normal = along(normal, _fan_normal(polygon, corner), 1.0)
        count += corners
        if count > _MAX_POINTS:
            return
    if count == 0:
        side = -1.0 if encloses(tree, center, half) else 1.0
        forms.set_range((side, side), out)
        return
    lo, hi, reach = math.inf, -math.inf, abs(normal[0]) + abs(normal[1]) + abs(normal[2])
    normal = times(normal, 1 / reach) if reach > 1e-100 else load(points, 0)
    for point in range(count):
        lo, hi = min(lo, dot(normal, load(points, 3 * point))), max(hi, dot(normal, load(points, 3 * point)))
    blur = tree[ERROR] * dot((abs(normal[0]), abs(normal[1]), abs(normal[2])), scales) + forms.MARGIN
    lo, hi, slopes = lo - blur, hi + blur, _scaled(_scaled(normal, half), scales)
    # On each side of the slab the box is convex and holds no surface, so its furthest corner speaks for it.
    toward = math.copysign(half[0], normal[0]), math.copysign(half[1], normal[1]), math.copysign(half[2], normal[2])
    reach, above, below = abs(slopes[0]) + abs(slopes[1]) + abs(slopes[2]), 0.0, 0.0
    if reach > hi - 0.5 * blur:
        above = -1.0 if encloses(tree, along(center, toward, 1.0), normal) else 1.0
    if -reach < lo + 0.5 * blur:
        below = -1.0 if encloses(tree, along(center, toward, -1.0), normal) else 1.0
    if above != below:
        sign = math.copysign(1.0, above - below)
        store(out, forms.LINEAR, times(slopes, sign))
        out[0], out[forms.ERROR] = -0.5 * sign * (lo + hi), 0.5 * (hi - lo)


@inner
def _under(polygon: Pointer, count: int, axis: int, sign: float, level: float) -> Pair:
    """The area of a polygon seen along an axis, and the integral of `sign * coordinate - level` over it."""
    area = volume = 0.0
    for corner in range(2, count):
        part = 0.5 * abs(_fan_normal(polygon, corner)[axis])
        mean = sign * (polygon[axis] + polygon[3 * corner - 3 + axis] + polygon[3 * corner + axis]) / 3
        area, volume = area + part, volume + part * (mean - level)
    return area, volume


@inner
def share_inside(tree: Pointer, center: Vector, half: Vector, slab: Pointer) -> Pair:
    """The share of a box that the mesh fills, and its error, given the box's `slab_form`. It is exact for a graph.

    The box is drawn out into a column along the steepest axis. If no triangle meets its two ends, and those are on
    opposite sides, each line along it crosses an odd number of triangles. So their shadows cover its section, and
    what they add up to beyond that bounds the part where they do not form a graph.
    """
    slopes = abs(slab[forms.LINEAR]), abs(slab[forms.LINEAR + 1]), abs(slab[forms.LINEAR + 2])
    axis = 0 if slopes[0] >= max(slopes[1], slopes[2]) else 1 if slopes[1] >= slopes[2] else 2
    height = max((abs(slab[0]) + sum(slopes) + 3 * slab[forms.ERROR]) / slopes[axis] - 0.875, 1.125)
    if not height < _MAX_COLUMN:
        return 0.5, math.inf
    stack, polygon, spare, grown = stack_ints(DEPTH), stack_floats(_POLYGON), stack_floats(_POLYGON), _grown(tree, half)
    rise = times((1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)), grown[axis])
    column = along(grown, rise, height - 1)
    scales, level, area, volume, count = _inverse(column), 1 / height, 0.0, 0.0, 0
    start_search(stack)
    while True:
        index = next_touching(tree, stack, center, column)
        if index < 0:
            break
        corners, furthest = _clipped(triangle_of(tree, index), center, scales, polygon), 0.0
        for corner in range(corners):
            furthest = max(furthest, abs(polygon[3 * corner + axis]))
        if furthest > 0.99 or count > _MAX_POINTS:
            return 0.5, math.inf
        own_area, own_volume = _under(polygon, corners, axis, 1.0, 0.0)
        area, volume, count = area + own_area, volume + own_volume, count + 1
        if furthest > level:
            for sign in (1.0, -1.0):
                volume -= sign * _under(spare, _cut(polygon, corners, axis, -sign, -level, spare), axis, sign, level)[1]
    is_solid_below = encloses(tree, along(center, rise, -height), rise)
    if is_solid_below == encloses(tree, along(center, rise, height), rise):
        return 0.5, math.inf
    # Where k triangles overlap, k >= 3, the sum is off by at most (k + 1) / 2 heights of the box, which is under k - 1.
    blur = tree[ERROR] * sum(_inverse(half))
    error = abs(area - 4) / 4 + (count + 8) * height * blur if blur < 1e-3 else math.inf
    return 0.5 + (volume if is_solid_below else -volume) * height / 8, error
