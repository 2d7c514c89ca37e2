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
_MAX_AUTO_DEGREE = 24  # past this, a formula as written is so much cheaper that its looser bound wins
# A short formula also stays as written if its Bernstein form would have more than so many coefficients, both in all
# and for each of its operations. x^20 + y^20 + z^20 has 9261, and every box would pay for each.
_MANY_COEFFICIENTS, _COEFFICIENTS_AN_OPERATION = 1500, 40
_MAX_EXPONENT = 100  # leading coefficients beyond 2 to this power, or its inverse, are scaled to keep products in range


def primitive_for(function: Field | Polynomial, form: str) -> Primitive:
    """The primitive for a function of x, y and z, in one of `FORMS`."""
    written: Field | None
    degree: int | None
    if isinstance(function, Polynomial):
        written, degree = None, function.degree()
    else:
        written, degree = function, written_degree(function)
    if form == "planar" or (form == "auto" and (degree is None or degree > _MAX_AUTO_DEGREE)):
        field = to_field(function) if isinstance(function, Polynomial) else function
        return Formula(field, is_sharpened=form == "auto")
    if form == "bernstein" and degree is not None:
        check_degree(degree)  # before multiplying it out, which could take very long
    polynomial = Polynomial(function)
    if form == "power":
        return Formula(to_field(polynomial), is_sharpened=False)
    if form == "auto" and polynomial.degree() <= 2:
        return _plane_or_quadric(polynomial) or Formula(to_field(polynomial))
    if form == "auto" and written and _is_best_as_written(written, polynomial):
        return Formula(written)
    return BernsteinForm(polynomial, written)


def _plane_or_quadric(polynomial: Polynomial) -> Plane | Quadric | None:
    """The primitive for a polynomial of degree 1 or 2; or None if it is constant, or floats cannot hold it."""
    if polynomial.degree() <= 0:
        return None
    scaled = _in_range(polynomial)
    if not fits_floats(scaled):
        return None
    return Quadric.of(scaled) if scaled.degree() == 2 else _plane(scaled)


def _plane(polynomial: Polynomial) -> Plane:
    a, b, c = (float(polynomial.derivative(name).evaluate()) for name in "xyz")
    offset = -float(polynomial.evaluate(x=0, y=0, z=0))
    return Plane((a, b, c), offset, abs(offset) / max(abs(a), abs(b), abs(c)))


def _is_best_as_written(field: Field, polynomial: Polynomial) -> bool:
    size = math.prod(polynomial.degree(name) + 1 for name in "xyz")
    return size > max(_MANY_COEFFICIENTS, _COEFFICIENTS_AN_OPERATION * len(nodes(field)))


def _in_range(polynomial: Polynomial) -> Polynomial:
    """The polynomial, scaled by a power of two if its leading coefficients are far from 1."""
    largest = max(abs(factor) for powers, factor in polynomial.terms().items() if sum(powers) == polynomial.degree())
    exponent = largest.numerator.bit_length() - largest.denominator.bit_length()
    return polynomial if abs(exponent) < _MAX_EXPONENT else polynomial / Fraction(2) ** exponent
