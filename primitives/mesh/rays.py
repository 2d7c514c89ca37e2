"""Rays against a mesh: the first triangle that one hits, and whether a point is inside."""

import math

from ...intervals.arithmetic import Pair
from ...intervals.vectors import Vector, absolute, along, cross, dot, greatest_axis, length, minus
from ...runtime.arrays import stack_ints
from ...runtime.kernels import inlined, inner
from ..box_trees import Search, new_search, pop, push, rates_of, span_in
from .tree import QUERY_ROUNDING, Tree, Triangle, node_of, triangle_of


@inlined
def _with_axis_last(a: Vector, axis: int) -> Vector:
    x, y, z = a
    if axis == 0:
        return y, z, x
    return (z, x, y) if axis == 1 else a


@inlined
def _is_above(triangle: Triangle, point: Vector, axis: int) -> bool:
    """Whether the ray from a point along an axis passes through a triangle. The point has that axis last, as z.

    Each edge is cut by the plane of the point's y in the same way for both of its triangles, so no ray slips between
    two of them or hits both.
    """
    a, b, c = _with_axis_last(triangle.a, axis), _with_axis_last(triangle.b, axis), _with_axis_last(triangle.c, axis)
    left_x = right_x = math.nan
    left_z = right_z = 0.0
    for _ in range(3):
        if (a[1] > point[1]) != (b[1] > point[1]):
            low, high = (b, a) if a[1] > point[1] else (a, b)
            x, _y, z = along(low, minus(high, low), (point[1] - low[1]) / (high[1] - low[1]))
            if x > point[0]:
                right_x, right_z = x, z
            else:
                left_x, left_z = x, z
        a, b, c = b, c, a
    return left_z + (right_z - left_z) * ((point[0] - left_x) / (right_x - left_x)) > point[2]


@inner
def encloses(tree: Tree, point: Vector, normal: Vector) -> bool:
    """Whether a point is inside the mesh, by the parity of a ray's crossings.

    The ray takes the axis nearest to the normal of the surface close by, since one along a wall meets many nodes.
    """
    search, axis, is_inside = new_search(stack_ints(Search.width)), greatest_axis(absolute(normal)), False
    x, y, z = _with_axis_last(point, axis)
    while search.height:
        node = node_of(tree, pop(search))
        lower, upper = _with_axis_last(node.lower, axis), _with_axis_last(node.upper, axis)
        # Only x needs a margin, since `_is_above` compares y exactly.
        is_over_x = lower[0] - tree.rounding <= x <= upper[0] + tree.rounding
        if not (is_over_x and lower[1] <= y <= upper[1] and z <= upper[2]):
            continue
        if not node.count:
            push(search, node.first)
            push(search, node.first + 1)
            continue
        for index in range(node.first, node.first + node.count):
            is_inside ^= _is_above(triangle_of(tree, index), (x, y, z), axis)
    return is_inside


@inlined
def _hit(triangle: Triangle, origin: Vector, direction: Vector, span: Pair, margin: float) -> float:
    """Where a ray passes through a triangle or within a margin of an edge's line, or +inf."""
    a, b, c = minus(triangle.a, origin), minus(triangle.b, origin), minus(triangle.c, origin)
    rate = dot(direction, triangle.normal)
    t = dot(a, triangle.normal) / rate
    if not span[0] < t <= span[1]:
        return math.inf
    for _ in range(3):
        side = cross(minus(b, a), direction)
        if math.copysign(1.0, rate) * dot(side, a) < -margin * sum(absolute(side)):
            return math.inf
        a, b, c = b, c, a
    return t


@inner
def first_hit(tree: Tree, origin: Vector, direction: Vector, span: Pair) -> tuple[float, int]:
    """The least t in a span where a ray meets a triangle, and that triangle; or +inf and -1. None slips between two."""
    search, found = new_search(stack_ints(Search.width)), -1
    near, far = span
    margin = tree.rounding + QUERY_ROUNDING * length(origin)
    rates = rates_of(direction)
    while search.height:
        node = node_of(tree, pop(search))
        enters, leaves = span_in(node, origin, rates, (near, far), margin)
        if not enters <= leaves:
            continue
        if not node.count:
            left, right = node.first, node.first + 1
            is_right_nearer = dot(minus(node_of(tree, right).lower, node_of(tree, left).lower), direction) < 0.0
            push(search, left if is_right_nearer else right)
            push(search, right if is_right_nearer else left)
            continue
        for index in range(node.first, node.first + node.count):
            t = _hit(triangle_of(tree, index), origin, direction, (near, far), margin)
            if t < math.inf:
                far, found = t, index
    return far if found >= 0 else math.inf, found
