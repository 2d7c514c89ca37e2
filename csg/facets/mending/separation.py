"""How far apart two triangles are, by separating axes. An edge or a point is a triangle with repeated corners."""

import math

from ....intervals.vectors import Vector, cross, dot, minus
from ....runtime.kernels import inlined, inner
from ..halfedges import Triangle, plane_normal


@inlined
def side_of(triangle: Triangle, corner: int) -> Vector:
    """The step from a corner to the next."""
    return minus(triangle[(corner + 1) % 3], triangle[corner])


@inner
def gap_along(one: Triangle, other: Triangle, axis: Vector) -> float:
    """The gap between two triangles' projections on an axis; negative by as much as they overlap."""
    size = dot(axis, axis)
    if not size > 0.0:
        return -math.inf
    origin = one[0]
    b, c = dot(axis, minus(one[1], origin)), dot(axis, minus(one[2], origin))
    p, q, r = dot(axis, minus(other[0], origin)), dot(axis, minus(other[1], origin)), dot(axis, minus(other[2], origin))
    return max(min(p, q, r) - max(0.0, b, c), min(0.0, b, c) - max(p, q, r)) / math.sqrt(size)


@inner
def gap_in_plane(one: Triangle, other: Triangle, enough: float) -> float:
    """The widest gap across any side, in its triangle's plane or else the other's. One over `enough` will do."""
    gap, normal = -math.inf, plane_normal(other)
    for triangle in (other, one):
        if triangle[1] != triangle[2]:
            normal = plane_normal(triangle)
        for corner in range(3):
            gap = max(gap, gap_along(one, other, cross(normal, side_of(triangle, corner))))
            if gap > enough:
                return gap
    return gap


@inner
def gap_between(one: Triangle, other: Triangle, enough: float) -> float:
    """A lower bound on two triangles' distance; or, if they cross, minus the least move that parts them.

    The search stops at the first gap that is over `enough`.
    """
    gap = gap_along(one, other, plane_normal(other))
    if gap <= enough:
        gap = max(gap, gap_along(one, other, plane_normal(one)))
    if gap <= enough:
        gap = max(gap, gap_in_plane(one, other, enough))
    for i in range(3):
        for j in range(3):
            if gap > enough:
                return gap
            gap = max(gap, gap_along(one, other, cross(side_of(one, i), side_of(other, j))))
    return gap
