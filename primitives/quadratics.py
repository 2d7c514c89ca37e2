"""A Taylor model of any primitive on a box, which is mapped to the cube [-1, 1]^3.

What is enclosed may be another function with the same sign everywhere. The error is proved. It shrinks as the cube of
the box for quadrics, polynomials, tubes and smooth formulas, and as its square for everything else.
The primitives must have been packed with `quadratics=True`.
"""

import math
from enum import IntEnum

from ..intervals.taylor_models import TaylorModel
from ..intervals.vectors import Vector
from ..runtime.arrays import Pointer
from ..runtime.kernels import inlined
from .base import Primitive
from .formula.kind import Formula
from .plane import Plane
from .polynomial.kind import BernsteinForm
from .polynomial.models import polynomial_model
from .quadric import Quadric, quadric_model
from .queries import Wanted, model_on


class Method(IntEnum):
    """How a primitive is enclosed, from the cheapest way up."""

    PLANE = 0
    QUADRIC = 1
    POLYNOMIAL = 2
    FORMULA = 3
    OTHER = 4


_METHODS = {
    Plane.kernels: Method.PLANE,
    Quadric.kernels: Method.QUADRIC,
    BernsteinForm.kernels: Method.POLYNOMIAL,
    Formula.kernels: Method.FORMULA,
}


def method_for(primitive: Primitive) -> Method:
    """The method for a primitive. It goes by the kernels, since kinds that share those are packed alike."""
    return _METHODS.get(primitive.kernels, Method.OTHER)


@inlined
def enclose(
    method: int, record: Pointer, work: Pointer, box: tuple[Vector, Vector], wanted: Wanted, out: Pointer
) -> bool:
    """Write a `TaylorModel` for a box that is given by its centre and half sides. Returns whether it is finite."""
    center, half = box
    model = TaylorModel.at(out)
    if method == Method.QUADRIC:
        quadric_model(record, center, half, model)
    elif method == Method.POLYNOMIAL:
        polynomial_model(record, work, center, half, model)
    else:
        model_on(record, work, center, half, wanted, model)
    size = 0.0
    for k in range(TaylorModel.width):
        size += abs(model.numbers[k])
    return math.isfinite(size)
