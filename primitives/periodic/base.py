"""`Periodic`: a function of its own coordinates, less a level, that an affine map places."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Self

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.boxes import Affine
from ...intervals.vectors import Vector, absolute, dot, load, minus, scaled
from ...runtime.arrays import Floats, Pointer
from ...runtime.kernels import inlined
from ...runtime.records import Record
from ..base import Primitive

FURTHEST = 1e15  # in own coordinates; past this a float tells nothing of the place within a period


class Frame(Record):
    """The start of a periodic primitive's payload: the map from the model to its own coordinates, and its level."""

    matrix: Annotated[Pointer, 9]  # row by row
    origin: Vector
    level: float


@inlined
def _row(frame: Frame, index: int) -> Vector:
    return load(frame.matrix, 3 * index)


@inlined
def own_step(frame: Frame, step: Vector) -> Vector:
    return dot(_row(frame, 0), step), dot(_row(frame, 1), step), dot(_row(frame, 2), step)


@inlined
def own_point(frame: Frame, point: Vector) -> Vector:
    return own_step(frame, minus(point, frame.origin))


@inlined
def own_axis(frame: Frame, axis: int) -> Vector:
    """The image of a unit step along one of the model's axes."""
    return frame.matrix[axis], frame.matrix[3 + axis], frame.matrix[6 + axis]


@inlined
def model_gradient(frame: Frame, slope: Vector) -> Vector:
    """A gradient in the model's coordinates, from one in the primitive's own."""
    return dot(own_axis(frame, 0), slope), dot(own_axis(frame, 1), slope), dot(own_axis(frame, 2), slope)


@inlined
def _size_of_terms(frame: Frame, row: int, a: Vector) -> float:
    return sum(absolute(scaled(_row(frame, row), a)))


@inlined
def own_half(frame: Frame, half: Vector) -> Vector:
    """The half sides of a box that holds the image of one with these."""
    return _size_of_terms(frame, 0, half), _size_of_terms(frame, 1, half), _size_of_terms(frame, 2, half)


@inlined
def own_rounding(frame: Frame, center: Vector, half: Vector) -> float:
    """How far rounding may move the image of a point of a box. Each term takes under 8 roundings, of 32 allowed."""
    total = 0.0
    for row in range(3):
        total += _size_of_terms(frame, row, center) + _size_of_terms(frame, row, half)
        total += _size_of_terms(frame, row, frame.origin)
    return 16 * EPSILON * (total + 1.0)


@dataclass(frozen=True, eq=False)
class Periodic(Primitive):
    """A primitive that repeats in the cube of side 1 that `placement` puts in the model."""

    level: float
    placement: Affine

    def transformed(self, affine: Affine) -> Self:
        return replace(self, placement=affine.after(self.placement))

    @property
    def coordinate_magnitude(self) -> float:
        return self.placement.reach

    def period_along(self, axis: int) -> Fraction | None:
        """The period along one of the model's axes, if one of the cube's edges lies along it."""
        slopes = self.placement.inverse[:, axis]
        return 1 / abs(Fraction(slopes.sum())) if np.count_nonzero(slopes) == 1 else None

    def _frame(self, own_axes: Floats) -> Floats:
        """The `Frame`, given the matrix that takes a point of the cube to the coordinates that the kernels use."""
        matrix = own_axes @ self.placement.inverse
        return Frame.packed(matrix=matrix.ravel(), origin=self.placement.offset, level=self.level)
