"""Points and directions as triples, which kernels keep in registers. Rounded to nearest."""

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
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def along(start: Vector, direction: Vector, distance: float) -> Vector:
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
