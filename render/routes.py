"""What the routes to a mesh share: their result, the least tolerance, and the frame that they work in."""

import math
from typing import NamedTuple

import numpy as np

from ..csg.colors import Color
from ..csg.facets.vector_arrays import largest_coordinate, longest_side
from ..intervals.boxes import Affine
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Error

_LEAST_OF_SIZE = 2.0**-34  # of the model's size: 256 times the faceter's noise
_LEAST_OF_COORDINATE = 2.0**-50  # of its largest coordinate: four steps of float64
_FAR = 64  # sizes from the origin: a model that is further off would lose over six bits of precision
_EXTREME_EXPONENT = 30  # of a model's size; beyond it, high powers of its coordinates come near float64's limits


class StyledMesh(NamedTuple):
    vertices: Floats
    faces: Ints
    style: Ints  # of each face, as an index into `styles`
    styles: list[tuple[Color | None, str | None]]  # a colour and a name each
    unresolved: Floats  # (n, 2, 3) boxes that may hide a part of the solid
    faulty: Floats  # (n, 2, 3) boxes in which the mesh failed its check
    tolerance: float
    route: str


class Frame(NamedTuple):
    """A shift and a power of two that bring a distant, huge or tiny model to where float64 serves it best."""

    shift: Floats
    scale: float

    @classmethod
    def around(cls, bounds: Floats) -> "Frame":
        exponent = round(math.log2(longest_side(bounds)))
        unit = 2.0**exponent
        shift = np.round(bounds.mean(axis=0) / unit) * unit
        return cls(
            np.where(np.abs(shift) > _FAR * unit, shift, 0.0), 1 / unit if abs(exponent) > _EXTREME_EXPONENT else 1.0
        )

    @property
    def placement(self) -> Affine | None:
        """The map into the frame, or None if it changes nothing."""
        if self.scale == 1 and not self.shift.any():
            return None
        return Affine.of(np.eye(3) * self.scale, -self.shift * self.scale)

    def entered(self, points: Floats) -> Floats:
        return (points - self.shift) * self.scale

    def restored(self, points: Floats) -> Floats:
        return points if self.placement is None else points / self.scale + self.shift


def check_tolerance(tolerance: float, bounds: Floats) -> None:
    least = max(_LEAST_OF_SIZE * longest_side(bounds), _LEAST_OF_COORDINATE * largest_coordinate(bounds))
    if tolerance < least:
        raise Error(
            f"The tolerance {tolerance:g} is below what float64 resolves in this model; the least is {least:.2g}."
        )
