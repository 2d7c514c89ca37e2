"""Whether two triangles pass through or lie over each other, by more than the noise."""

import math
from typing import TypeAlias

from ...intervals.vectors import Vector, cross, dot, length, middle, minus, times
from ...runtime.kernels import inlined, inner

Triangle: TypeAlias = tuple[Vector, Vector, Vector]
LYING = 8.0  # times the noise: an edge this near a face lies on it, though rounding may have put one end clear


@inlined
def _heights(triangle: Triangle, base: Triangle, near: float, noise: float) -> tuple[Vector, Vector]:
    """Of the triangle's corners over the base's plane, with those in doubt set to zero; and that plane's normal."""
    u, v = minus(base[1], base[0]), minus(base[2], base[0])
    normal = cross(u, v)
    a, b, c = minus(triangle[0], base[0]), minus(triangle[1], base[0]), minus(triangle[2], base[0])
    p, q, r = dot(normal, a), dot(normal, b), dot(normal, c)
    # A sliver's normal is uncertain, which matters more the further away a corner is.
    reach = max(dot(a, a), max(dot(b, b), dot(c, c))) * max(dot(u, u), dot(v, v))
    doubt = near * near * dot(normal, normal) + (noise / 256) ** 2 * reach
    return (p if p * p > doubt else 0.0, q if q * q > doubt else 0.0, r if r * r > doubt else 0.0), normal


@inlined
def _straddles(heights: Vector) -> bool:
    return min(heights[0], min(heights[1], heights[2])) < 0.0 < max(heights[0], max(heights[1], heights[2]))


@inlined
def _zeros(heights: Vector) -> int:
    return (heights[0] == 0.0) + (heights[1] == 0.0) + (heights[2] == 0.0)


@inner
def _span(triangle: Triangle, heights: Vector, origin: Vector, direction: Vector) -> tuple[float, float]:
    """Where the triangle meets the other's plane, along their common line."""
    lo, hi = math.inf, -math.inf
    for k in range(3):
        here, there = heights[k], heights[(k + 1) % 3]
        if here == 0.0 or here * there < 0.0:
            start, end = (
                dot(minus(triangle[k], origin), direction),
                dot(minus(triangle[(k + 1) % 3], origin), direction),
            )
            place = start if here == 0.0 else start + (end - start) * here / (here - there)
            lo, hi = min(lo, place), max(hi, place)
    return lo, hi


@inner
def _lies_across(triangle: Triangle, heights: Vector, base: Triangle, normal: Vector, noise: float) -> bool:
    """Whether an edge of the triangle that is in the base's plane, or a median, passes over its inside."""
    for k in range(4 if _zeros(heights) == 3 else 3):
        if heights[k % 3] != 0.0 or heights[(k + 1) % 3] != 0.0:
            continue
        lo, hi = 0.0, 1.0
        first, last = triangle[k % 3], triangle[(k + 1) % 3] if k < 3 else middle(triangle[1], triangle[2])
        for side in range(3):
            inward = cross(normal, minus(base[(side + 1) % 3], base[side]))
            margin = LYING * noise * length(inward)
            start = dot(minus(first, base[side]), inward) - margin
            end = dot(minus(last, base[side]), inward) - margin
            if start <= 0.0:
                lo = max(lo, start / (start - end) if end > 0.0 else 1.0)
            elif end <= 0.0:
                hi = min(hi, start / (start - end))
        if lo < hi:
            return True
    return False


@inner
def crossing_length(first: Triangle, second: Triangle, noise: float, may_touch: bool) -> float:
    """0 if they do not cross. Unless they may touch, an edge of one that lies across the other counts, as the noise."""
    near = noise / 4 if may_touch else LYING * noise
    over_second, normal = _heights(first, second, near, noise)
    if not (_straddles(over_second) or (not may_touch and _zeros(over_second) > 1)):
        return 0.0
    over_first, other_normal = _heights(second, first, near, noise)
    if not (_straddles(over_first) and _straddles(over_second)):
        if may_touch:
            return 0.0
        lies_across = _lies_across(first, over_second, second, normal, noise)
        return noise if lies_across or _lies_across(second, over_first, first, other_normal, noise) else 0.0
    direction = cross(times(normal, 1.0 / length(normal)), times(other_normal, 1.0 / length(other_normal)))
    one, other = _span(first, over_second, first[0], direction), _span(second, over_first, first[0], direction)
    shared = (min(one[1], other[1]) - max(one[0], other[0])) / length(direction)
    return shared if shared > noise / 4 else 0.0


@inner
def runs_through_corner(triangle: Triangle, other: Triangle, noise: float) -> bool:
    """Whether an edge has one of the other's corners between its ends."""
    for k in range(3):
        for corner in other:
            before, after = minus(corner, triangle[k]), minus(triangle[(k + 1) % 3], corner)
            if dot(before, after) > 0.0:
                aside, step = cross(before, after), minus(triangle[(k + 1) % 3], triangle[k])
                if dot(aside, aside) < (LYING * noise) ** 2 * dot(step, step):
                    if min(length(before), length(after)) > 4 * LYING * noise:
                        return True
    return False
