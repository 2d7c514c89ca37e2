"""Points and directions as triples, which kernels keep in registers. Each operation rounds to nearest, not outward."""

import math
from typing import TypeAlias

from ..runtime.arrays import Pointer
from ..runtime.kernels import inlined

Vector: TypeAlias = tuple[float, float, float]


@inlined
def load(source: Pointer, start: int) -> Vector:
    return source[start], source[start + 1], source[start + 2]


@inlined
def store(target: Pointer, start: int, a: Vector) -> None:
    target[start], target[start + 1], target[start + 2] = a


@inlined
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def scaled(a: Vector, factors: Vector) -> Vector:
    """The vector with each component multiplied by its own factor."""
    return a[0] * factors[0], a[1] * factors[1], a[2] * factors[2]


@inlined
def along(start: Vector, direction: Vector, distance: float) -> Vector:
    """The point `start + distance * direction`."""
    return start[0] + direction[0] * distance, start[1] + direction[1] * distance, start[2] + direction[2] * distance


@inlined
def middle(a: Vector, b: Vector) -> Vector:
    return 0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1]), 0.5 * (a[2] + b[2])


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def absolute(a: Vector) -> Vector:
    return abs(a[0]), abs(a[1]), abs(a[2])


@inlined
def max_norm(a: Vector) -> float:
    """The largest absolute value of a component."""
    return max(abs(a[0]), max(abs(a[1]), abs(a[2])))


@inlined
def unit(a: Vector) -> Vector:
    """The direction of a vector, even one that is too large or too small to square. It is NaN for zero."""
    moderate = times(a, 1.0 / max_norm(a))
    return times(moderate, 1.0 / length(moderate))


@inlined
def unit_or_zero(a: Vector) -> Vector:
    """The direction of a vector whose square fits a float, or zero for zero."""
    return times(a, 1.0 / max(length(a), 1e-300))


@inlined
def perpendicular(direction: Vector) -> Vector:
    """A unit vector at right angles to a unit vector, from its product with an axis that is at least 44° from it."""
    return unit(cross(direction, (1.0, 0.0, 0.0) if abs(direction[0]) < 0.7 else (0.0, 1.0, 0.0)))


@inlined
def greatest_axis(a: Vector) -> int:
    """The index of the greatest component; of equal ones, the first."""
    if a[0] >= a[1] and a[0] >= a[2]:
        return 0
    return 1 if a[1] >= a[2] else 2


@inlined
def axis_vector(axis: int) -> Vector:
    return float(axis == 0), float(axis == 1), float(axis == 2)
