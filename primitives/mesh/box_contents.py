"""What a closed mesh leaves inside a box, from its triangles clipped to that box.

Only parity is relied on, so a mesh may cross itself. Boxes are grown by four times the tree's rounding, which covers
that of a clipped corner, and are then mapped to [-1, 1]^3. A polygon is its corners' coordinates, three at a time.
"""

import math

from ...intervals.arithmetic import Pair
from ...intervals.taylor_models import MARGIN, TaylorModel, set_range
from ...intervals.vectors import (
    Vector,
    absolute,
    along,
    axis_vector,
    cross,
    dot,
    greatest_axis,
    load,
    minus,
    plus,
    scaled,
    store,
    times,
)
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ..box_trees import Search, new_search
from .rays import encloses
from .touching import grown, next_touching
from .tree import Tree, Triangle, triangle_of

_MAX_CORNERS = 20  # of a clipped triangle: 10, unless rounding makes it a little concave
_POLYGON = 3 * _MAX_CORNERS
_MAX_POINTS = 512  # in one box; with more triangles than give these, it is better halved
_POINT_FLOATS = 3 * _MAX_POINTS + _POLYGON
_NO_AREA = 1e-100  # below this the clipped triangles have no mean normal, and any direction will do

_MAX_COLUMN = 8.0  # half heights; a taller column is likely to meet other parts of the mesh
_HEADROOM = 0.125  # half heights, between the ends of a column and where the surface is expected to stop
_NEAR_END = 0.99  # a triangle this far up a column counts as meeting its end
_MAX_ROUNDING = 1e-3  # of a box's sides; past this, terms of the second order in the rounding would count
_UNKNOWN = (0.5, math.inf)  # a fraction and its error


@inlined
def _reciprocals(a: Vector) -> Vector:
    return 1 / a[0], 1 / a[1], 1 / a[2]


@inlined
def _corner(polygon: Pointer, index: int) -> Vector:
    return load(polygon, 3 * index)


@inner
def _cut(polygon: Pointer, count: int, axis: int, sign: float, level: float, out: Pointer) -> int:
    """Keep the part of a polygon where `sign * coordinate <= level`. Returns its count of corners."""
    size, previous = 0, count - 1
    for index in range(count):
        before, here = sign * polygon[3 * previous + axis] - level, sign * polygon[3 * index + axis] - level
        if (before > 0.0) != (here > 0.0) and size < _MAX_CORNERS:
            start = _corner(polygon, previous)
            store(out, 3 * size, along(start, minus(_corner(polygon, index), start), before / (before - here)))
            out[3 * size + axis] = sign * level
            size += 1
        if here <= 0.0 and size < _MAX_CORNERS:
            store(out, 3 * size, _corner(polygon, index))
            size += 1
        previous = index
    return size


@inlined
def _furthest_along(polygon: Pointer, count: int, axis: int) -> float:
    furthest = 0.0
    for index in range(count):
        furthest = max(furthest, abs(polygon[3 * index + axis]))
    return furthest


@inner
def _clip(triangle: Triangle, center: Vector, scales: Vector, out: Pointer) -> int:
    """Write the part of a triangle that is in a box, in that box's coordinates. Returns its count of corners."""
    spare, count = stack_floats(_POLYGON), 3
    store(out, 0, scaled(minus(triangle.a, center), scales))
    store(out, 3, scaled(minus(triangle.b, center), scales))
    store(out, 6, scaled(minus(triangle.c, center), scales))
    for axis in range(3):
        if _furthest_along(out, count, axis) > 1.0:
            count = _cut(out, count, axis, 1.0, 1.0, spare)
            count = _cut(spare, count, axis, -1.0, 1.0, out)
    return count


@inlined
def _fan_normal(polygon: Pointer, index: int) -> Vector:
    """The area vector of the triangle from a polygon's first corner to the side that ends at this one."""
    first = _corner(polygon, 0)
    return cross(minus(_corner(polygon, index - 1), first), minus(_corner(polygon, index), first))


@inlined
def _clip_all(tree: Tree, center: Vector, half: Vector, points: Pointer) -> tuple[int, Vector]:
    """Write the corners of all that is in a box, or stop past `_MAX_POINTS`. Returns their count and area vector."""
    search, scales = new_search(stack_ints(Search.width)), _reciprocals(half)
    count, normal = 0, (0.0, 0.0, 0.0)
    while count <= _MAX_POINTS:
        index = next_touching(tree, search, center, half)
        if index < 0:
            break
        polygon = at(points, 3 * count)
        corners = _clip(triangle_of(tree, index), center, scales, polygon)
        for corner in range(2, corners):
            normal = plus(normal, _fan_normal(polygon, corner))
        count += corners
    return count, normal


@inlined
def _side_of(tree: Tree, point: Vector, normal: Vector) -> float:
    return -1.0 if encloses(tree, point, normal) else 1.0


@inner
def enclose_by_slab(tree: Tree, center: Vector, half: Vector, out: TaylorModel) -> None:
    """Write a linear model with the sign of the mesh's distance, whose error is a slab that holds all its triangles."""
    points, grown_half = stack_floats(_POINT_FLOATS), grown(half, 4 * tree.rounding)
    count, normal = _clip_all(tree, center, grown_half, points)
    if count == 0:
        side = _side_of(tree, center, half)
        set_range((side, side), out)
        return
    set_range((-math.inf, math.inf), out)
    out.error = math.inf
    if count > _MAX_POINTS:
        return

    area, scales = sum(absolute(normal)), _reciprocals(grown_half)
    normal = times(normal, 1 / area) if area > _NO_AREA else _corner(points, 0)
    lo, hi = math.inf, -math.inf
    for index in range(count):
        height = dot(normal, _corner(points, index))
        lo, hi = min(lo, height), max(hi, height)
    margin = tree.rounding * dot(absolute(normal), scales) + MARGIN
    lo, hi = lo - margin, hi + margin

    # On each side of the slab the box is convex and holds no surface, so its furthest corner speaks for it.
    slopes = scaled(scaled(normal, half), scales)
    to_corner = math.copysign(half[0], normal[0]), math.copysign(half[1], normal[1]), math.copysign(half[2], normal[2])
    corner_height = sum(absolute(slopes))
    above = _side_of(tree, plus(center, to_corner), normal) if corner_height > hi - 0.5 * margin else 0.0
    below = _side_of(tree, minus(center, to_corner), normal) if -corner_height < lo + 0.5 * margin else 0.0
    if above != below:
        sign = math.copysign(1.0, above - below)
        store(out.linear, 0, times(slopes, sign))
        out.constant, out.error = -0.5 * sign * (lo + hi), 0.5 * (hi - lo)


@inner
def _prism_under(polygon: Pointer, count: int, axis: int, sign: float, level: float) -> Pair:
    """The area of a polygon seen along an axis, and the integral of `sign * coordinate - level` over it."""
    area = volume = 0.0
    for index in range(2, count):
        part = 0.5 * abs(_fan_normal(polygon, index)[axis])
        mean = sign * (polygon[axis] + polygon[3 * (index - 1) + axis] + polygon[3 * index + axis]) / 3
        area += part
        volume += part * (mean - level)
    return area, volume


@inlined
def _column_sums(tree: Tree, center: Vector, column: Vector, axis: int, level: float) -> tuple[float, float, int]:
    """The area of the triangles' shadows in a column, the integral of their heights up to `level`, and their count.

    The count is -1 if there are too many, or if one meets an end of the column.
    """
    search, scales = new_search(stack_ints(Search.width)), _reciprocals(column)
    polygon, spare = stack_floats(_POLYGON), stack_floats(_POLYGON)
    area, volume, count = 0.0, 0.0, 0
    while True:
        index = next_touching(tree, search, center, column)
        if index < 0:
            return area, volume, count
        corners = _clip(triangle_of(tree, index), center, scales, polygon)
        furthest = _furthest_along(polygon, corners, axis)
        if furthest > _NEAR_END or count > _MAX_POINTS:
            return area, volume, -1
        own_area, own_volume = _prism_under(polygon, corners, axis, 1.0, 0.0)
        area += own_area
        volume += own_volume
        count += 1
        if furthest > level:
            for sign in (1.0, -1.0):
                beyond = _cut(polygon, corners, axis, -sign, -level, spare)
                volume -= sign * _prism_under(spare, beyond, axis, sign, level)[1]


@inner
def fraction_inside(tree: Tree, center: Vector, half: Vector, slab: TaylorModel) -> Pair:
    """The fraction of a box that the mesh fills, and its error, given its slab. It is exact for a graph.

    The box is drawn out into a column along the steepest axis. If no triangle meets its two ends, and those are on
    opposite sides, each line along it crosses an odd number of triangles. So their shadows cover its section, and
    what they add up to beyond that bounds the part where they do not form a graph.
    """
    slopes = absolute(load(slab.linear, 0))
    axis = greatest_axis(slopes)
    surface_height = (abs(slab.constant) + sum(slopes) + 3 * slab.error) / slopes[axis] - 1.0
    height = max(surface_height, 1.0) + _HEADROOM
    if not height < _MAX_COLUMN:
        return _UNKNOWN
    grown_half = grown(half, 4 * tree.rounding)
    up = times(axis_vector(axis), grown_half[axis])
    area, volume, count = _column_sums(tree, center, along(grown_half, up, height - 1), axis, 1 / height)
    if count < 0:
        return _UNKNOWN
    is_solid_below = encloses(tree, along(center, up, -height), up)
    rounding = tree.rounding * sum(_reciprocals(half))
    if is_solid_below == encloses(tree, along(center, up, height), up) or not rounding < _MAX_ROUNDING:
        return _UNKNOWN
    # Where k triangles overlap, k >= 3, the sum is off by at most (k + 1) / 2 heights of the box, which is under k - 1.
    # Each triangle's corners may move by the rounding, and growing the box moved its sides by 8 times that.
    error = abs(area - 4) / 4 + (count + 8) * height * rounding
    return 0.5 + (volume if is_solid_below else -volume) * height / 8, error
