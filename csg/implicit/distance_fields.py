"""Fields that measure distance near a primitive's surface, with their unit normals."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...polynomials.formulas.expression import Field, call, constant
from ...polynomials.formulas.gradients import gradient
from ...primitives.base import Primitive
from ...runtime.arrays import Floats
from .analytic import distance_field, surface_of

_ZERO = constant(0)


class Distance(NamedTuple):
    field: Field
    normal: list[Field] | None  # a unit vector, if it can be written down

    def flipped(self) -> "Distance":
        return Distance(-self.field, self.normal and [-each for each in self.normal])


def distance_near(primitive: Primitive, points: Floats, slopes: Floats) -> Distance:
    """The distance to a primitive: true for the standard surfaces, and to first order for other smooth formulas.

    Anything else is scaled by its usual slope, of which `slopes` are samples at `points`.
    """
    if surface := surface_of(primitive):
        field = distance_field(surface.near(points[0]))
        return Distance(field, gradient(field))
    field = primitive.as_field()
    if (slope := gradient(field)) is None:
        return Distance(field / float(np.median(np.linalg.norm(slopes, axis=1))), None)
    length = call("sqrt", reduce(Field.__add__, (each**2 for each in slope if each != _ZERO)))
    return Distance(field / length, [each if each == _ZERO else each / length for each in slope])
