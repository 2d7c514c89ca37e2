"""Copies of a set along a line or round an axis."""

from ...runtime.arguments import Direction, Vector
from ...runtime.checks import finite, vector, whole_number
from ..sets import Set, combine

MAX_COPIES = 100_000


def linear(shape: Set, count: int, step: Vector) -> Set:
    count, offset = whole_number(count, "count", 1, MAX_COPIES), vector(step, "step")
    return combine("union", [shape, *(shape.translate(k * offset) for k in range(1, count))])


def polar(shape: Set, count: int, degrees: float, axis: Direction) -> Set:
    count, sweep = whole_number(count, "count", 1, MAX_COPIES), finite(degrees, "degrees")
    gaps = count if abs(sweep) == 360 else max(count - 1, 1)
    return combine("union", [shape.rotate(k * sweep / gaps, axis) for k in range(count)])
