"""How far apart two triangles are, by separating axes. An edge or a point is a triangle with repeated corners."""

import math
from typing import TypeAlias

from ....intervals.vectors import Vector, cross, dot, minus
from ....runtime.kernels import inlined, inner
from ..halfedges import Halfedges, after, before, start_of

Triangle: TypeAlias = tuple[Vector, Vector, Vector]


@inlined
def triangle_of(mesh: Halfedges, edge: int) -> Triangle:
    return start_of(mesh, edge), start_of(mesh, after(edge)), start_of(mesh, before(edge))


@inlined
def plane_normal(triangle: Triangle) -> Vector:
    return cross(minus(triangle[1], triangle[0]), minus(triangle[2], triangle[0]))


@inner
def gap_along(one: Triangle, other: Triangle, axis: Vector) -> float:
    """The gap between their shadows on a line; negative by as much as they overlap."""
    size = dot(axis, axis)
    if not size > 0.0:
        return -math.inf
    b, c = dot(axis, minus(one[1], one[0])), dot(axis, minus(one[2], one[0]))
    p, q, r = dot(axis, minus(other[0], one[0])), dot(axis, minus(other[1], one[0])), dot(axis, minus(other[2], one[0]))
    return max(min(p, min(q, r)) - max(0.0, max(b, c)), min(0.0, min(b, c)) - max(p, max(q, r))) / math.sqrt(size)


@inner
def gap_in_plane(one: Triangle, other: Triangle, enough: float) -> float:
    """The widest gap across any side, in its triangle's plane or else the other's. One over `enough` will do."""
    gap, normal = -math.inf, plane_normal(other)
    for triangle in (other, one):
        normal = normal if triangle[1] == triangle[2] else plane_normal(triangle)
        for k in range(3):
            gap = max(gap, gap_along(one, other, cross(normal, minus(triangle[(k + 1) % 3], triangle[k]))))
            if gap > enough:
                return gap
    return gap


@inner
def gap_between(one: Triangle, other: Triangle, enough: float) -> float:
    """At most their distance; or, if they cross, minus the least move that parts them. It stops past `enough`."""
    gap = gap_along(one, other, plane_normal(other))
    if gap <= enough:
        gap = max(gap, gap_along(one, other, plane_normal(one)))
    if gap <= enough:
        gap = max(gap, gap_in_plane(one, other, enough))
    for i in range(3):
        for j in range(3):
            if gap > enough:
                return gap
            axis = cross(minus(one[(i + 1) % 3], one[i]), minus(other[(j + 1) % 3], other[j]))
            gap = max(gap, gap_along(one, other, axis))
    return gap
