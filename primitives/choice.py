"""Which kind of primitive stands for a field, in each form."""

import math
from fractions import Fraction

from ..polynomials.formulas.expression import Field, nodes
from ..polynomials.formulas.power import Polynomial, to_field, written_degree
from .base import Primitive
from .formula.kind import Formula
from .plane import Plane
from .polynomial.kind import BernsteinForm, check_degree
from .quadric import Quadric, fits_floats

FORMS = ("auto", "power", "planar", "bernstein")
_LARGE_TENSOR = 1500
_MAX_AUTO_DEGREE = 24  # past this, a formula as written is so much cheaper that its looser bound wins


def primitive_for(function: Field | Polynomial, form: str) -> Primitive:
    """`function` is of x, y and z."""
    written = function if isinstance(function, Field) else None
    degree = function.degree() if isinstance(function, Polynomial) else written_degree(function)
    if form == "planar" or (form == "auto" and (degree is None or degree > _MAX_AUTO_DEGREE)):
        return Formula(to_field(function) if isinstance(function, Polynomial) else function, form == "auto")
    if form == "bernstein" and degree is not None:
        check_degree(degree)
    polynomial = Polynomial(function)
    if form == "power":
        return Formula(to_field(polynomial), is_sharpened=False)
    if form == "auto" and written and polynomial.degree() > 2 and _is_best_as_written(written, polynomial):
        return Formula(written)
    if form == "bernstein" or polynomial.degree() > 2:
        return BernsteinForm(polynomial, written)
    scaled = _in_range(polynomial) if polynomial.degree() > 0 else None
    if scaled is None or not fits_floats(scaled):
        return Formula(to_field(polynomial))
    if scaled.degree() == 2:
        return Quadric.of(scaled) or Formula(to_field(polynomial))
    return _plane(scaled)


def _plane(polynomial: Polynomial) -> Plane:
    a, b, c = (float(polynomial.derivative(name).evaluate()) for name in "xyz")
    offset = -float(polynomial.evaluate(x=0, y=0, z=0))
    return Plane((a, b, c), offset, abs(offset) / max(abs(a), abs(b), abs(c)))


def _is_best_as_written(field: Field, polynomial: Polynomial) -> bool:
    """Whether a short formula stands for a large Bernstein form, as x^20 + y^20 + z^20 does."""
    size = math.prod(polynomial.degree(name) + 1 for name in "xyz")
    return size > max(_LARGE_TENSOR, 40 * len(nodes(field)))


def _in_range(polynomial: Polynomial) -> Polynomial:
    """Scaled by a power of two, if its leading coefficients are far from 1."""
    largest = max(abs(factor) for powers, factor in polynomial.terms().items() if sum(powers) == polynomial.degree())
    exponent = largest.numerator.bit_length() - largest.denominator.bit_length()
    return polynomial if abs(exponent) < 100 else polynomial / Fraction(2) ** exponent
