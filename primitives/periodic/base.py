"""`Periodic`: a function of its own coordinates, less a level, that an affine map places."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.boxes import Affine
from ...intervals.vectors import Vector, dot, load, middle, minus, times
from ...runtime.arrays import Floats, Pointer
from ...runtime.kernels import inlined
from ..base import Primitive
from ..queries import column

# A payload starts with the rows of the map to its own coordinates, the origin of those, and the level.
_ORIGIN, LEVEL, OWN = 9, 12, 13


@inlined
def own_step(numbers: Pointer, step: Vector) -> Vector:
    return dot(load(numbers, 0), step), dot(load(numbers, 3), step), dot(load(numbers, 6), step)


@inlined
def own_point(numbers: Pointer, point: Vector) -> Vector:
    return own_step(numbers, minus(point, load(numbers, _ORIGIN)))


@inlined
def own_axis(numbers: Pointer, axis: int) -> Vector:
    """A unit step along one of the model's axes."""
    return numbers[axis], numbers[3 + axis], numbers[6 + axis]


@inlined
def model_gradient(numbers: Pointer, slope: Vector) -> Vector:
    return dot(own_axis(numbers, 0), slope), dot(own_axis(numbers, 1), slope), dot(own_axis(numbers, 2), slope)


@inlined
def own_reach(numbers: Pointer, half: Vector) -> Vector:
    """The half sides of a box that holds the image of one with these."""
    return _absolute_dot(numbers, 0, half), _absolute_dot(numbers, 3, half), _absolute_dot(numbers, 6, half)


@inlined
def _absolute_dot(numbers: Pointer, row: int, sizes: Vector) -> float:
    total: float = abs(numbers[row] * sizes[0]) + abs(numbers[row + 1] * sizes[1]) + abs(numbers[row + 2] * sizes[2])
    return total


@inlined
def own_rounding(numbers: Pointer, center: Vector, half: Vector) -> float:
    """How far rounding may move a point of a box, with its centre and sides: each takes under 8, of 32 allowed."""
    total = 0.0
    for row in range(0, 9, 3):
        total += _absolute_dot(numbers, row, center) + _absolute_dot(numbers, row, half)
        total += _absolute_dot(numbers, row, load(numbers, _ORIGIN))
    return 16 * EPSILON * (total + 1.0)


@inlined
def center_and_half(boxes: Pointer, index: int, count: int) -> tuple[Vector, Vector]:
    lower, upper = column(boxes, 0, index, count), column(boxes, 3, index, count)
    return middle(lower, upper), times(minus(upper, lower), 0.5)


@dataclass(frozen=True, eq=False)
class Periodic(Primitive):
    """It repeats in the cube of side 1 that `placement` puts in the model."""

    level: float
    placement: Affine

    def transformed(self, affine: Affine) -> Self:
        return replace(self, placement=affine.after(self.placement))

    @property
    def rounding_reach(self) -> float:
        return self.placement.reach

    def period_along(self, axis: int) -> Fraction | None:
        """If one of its cube's edges lies along this axis."""
        slopes = self.placement.inverse[:, axis]
        return 1 / abs(Fraction(slopes.sum())) if np.count_nonzero(slopes) == 1 else None

    def _header(self, own_axes: Floats) -> Floats:
        """`own_axes` takes a point of the cube to the coordinates that its kernels use."""
        return np.concatenate([(own_axes @ self.placement.inverse).ravel(), self.placement.offset, [self.level]])
