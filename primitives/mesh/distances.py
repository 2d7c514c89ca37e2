"""The distance from a point to a segment or a triangle, for kernels."""

import math

from ...intervals.vectors import Vector, along, cross, dot, length, minus, times, unit_or_zero
from ...runtime.kernels import inlined, inner


@inlined
def step_from_segment(start: Vector, end: Vector) -> Vector:
    """The step from a segment's nearest point to the origin. The segment may be a single point."""
    side = minus(end, start)
    t = -dot(start, side) / dot(side, side)
    return times(along(start, side, min(t, 1.0) if t > 0.0 else 0.0), -1.0)


@inlined
def step_from_triangle(a: Vector, b: Vector, c: Vector, normal: Vector) -> tuple[float, Vector]:
    """The squared distance from a triangle to the origin, and the step from its nearest point.

    `normal` is of unit length, or zero for a triangle with no area.
    """
    height = -dot(a, normal)
    best, step, is_over_face = math.inf, normal, True
    for _ in range(3):
        if dot(cross(a, minus(b, a)), normal) <= 0.0:  # the origin is outside the edge from a to b
            is_over_face = False
            from_edge = step_from_segment(a, b)
            if dot(from_edge, from_edge) < best:
                best, step = dot(from_edge, from_edge), from_edge
        a, b, c = b, c, a
    if is_over_face:
        return height * height, times(normal, height)
    return best, step


@inlined
def distance_to_segment(point: Vector, start: Vector, end: Vector) -> float:
    return length(step_from_segment(minus(start, point), minus(end, point)))


@inner
def distance_to_triangle(point: Vector, a: Vector, b: Vector, c: Vector) -> float:
    normal = unit_or_zero(cross(minus(b, a), minus(c, a)))
    return math.sqrt(step_from_triangle(minus(a, point), minus(b, point), minus(c, point), normal)[0])
