"""A fast path for the planes, balls and round cylinders that make up most of a large formula.

Shared parts are expanded once, and a radius such as `sqrt(x^2 + y^2) - 1` is seen to have a quadric's inside.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from ...polynomials.formulas.expression import Field
from ...polynomials.formulas.power import ring, to_rational
from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ..sets import Set, inside

# The exponents of the terms that these shapes have.
_AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_SQUARES = ((2, 0, 0), (0, 2, 0), (0, 0, 2))
_CONSTANT = (0, 0, 0)
_MAX_BITS = 300  # in a numerator or a denominator, which keeps every float well within range


class Quadratics:
    """Expands the parts of one formula into exact polynomials of degree 2 or less, and remembers them."""

    def __init__(self) -> None:
        self._ring = ring("xyz")
        self._variables = dict(zip("xyz", self._ring.gens(), strict=True))
        self._known: dict[bytes, Any] = {}  # each field's exact polynomial, or None if it is not of degree 2 or less

    def solid(self, field: Field) -> Set | None:
        """The set where the field is not positive, if it is linear, `sqrt(q) - r` or `r - sqrt(q)`."""
        if (polynomial := self._expanded(field)) is not None:
            return _plane(polynomial) if polynomial.total_degree() == 1 else None
        if field._op != "sub":
            return None
        is_hollow = field._operands[0]._op == "const"
        root, radius = field._operands[::-1] if is_hollow else field._operands
        if root._op != "sqrt" or radius._op != "const":
            return None
        if radius._detail <= 0 or not _is_sum_of_squares(root._operands[0]):
            return None
        squared = self._expanded(root._operands[0])
        ball = None if squared is None else _quadric(squared - to_rational(radius._detail**2))
        return ~ball if is_hollow and ball is not None else ball

    def _expanded(self, root: Field) -> Any:
        known = self._known
        pending = [root]
        while pending:
            field = pending[-1]
            if field._op not in ("add", "sub", "mul", "neg", "pow", "const", "var"):
                known[pending.pop()._digest] = None
            elif missing := [each for each in field._operands if each._digest not in known]:
                pending += missing
            else:
                known[pending.pop()._digest] = self._combined(field, [known[each._digest] for each in field._operands])
        return known[root._digest]

    def _combined(self, field: Field, operands: list[Any]) -> Any:
        """The polynomial of a field, from those of its operands. None stands for anything that is not quadratic."""
        op, detail = field._op, field._detail
        if op == "const":
            return self._ring.constant(to_rational(detail))
        if op == "var":
            return self._variables[detail]
        a, b = operands[0], operands[-1]
        if a is None or b is None or (op == "pow" and detail != 2):
            return None
        if op in ("mul", "pow"):
            product = a * b
            return product if product.total_degree() <= 2 and _are_short(product.coeffs()) else None
        if op == "neg":
            return -a
        return a + b if op == "add" else a - b


def _are_short(numbers: Any) -> bool:
    return all(number.height_bits() < _MAX_BITS for number in numbers)


def _is_sum_of_squares(field: Field) -> bool:
    terms = [part for term in _terms(field) for part in _terms(term)]
    return all(term._op == "pow" and term._detail == 2 for term in terms)


def _terms(field: Field) -> tuple[Field, ...]:
    return field._operands if field._op == "add" else (field,)


def _to_float(rational: Any) -> float:
    return int(rational.p) / int(rational.q)


def _plane(polynomial: Any) -> Set | None:
    terms = polynomial.to_dict()
    if not _are_short(terms.values()):
        return None
    a, b, c, constant = (_to_float(terms.get(key, to_rational(0))) for key in (*_AXES, _CONSTANT))
    return inside(Plane((a, b, c), -constant, abs(constant) / max(abs(a), abs(b), abs(c))))


def _quadric(polynomial: Any) -> Set | None:
    """The set of a quadratic with no mixed terms. It is expanded exactly about its centre, and only then rounded."""
    terms = polynomial.to_dict()
    zero = to_rational(0)
    has_mixed_terms = not set(terms) <= {*_AXES, *_SQUARES, _CONSTANT}
    if polynomial.total_degree() != 2 or has_mixed_terms or not _are_short(terms.values()):
        return None
    value = terms.get(_CONSTANT, zero)
    curvatures, center, slopes = np.zeros(3), np.zeros(3), np.zeros(3)
    for axis in range(3):
        slope, curvature = terms.get(_AXES[axis], zero), terms.get(_SQUARES[axis], zero)
        if curvature:
            center[axis] = _to_float(-slope / (2 * curvature))
        shift = to_rational(Fraction(center[axis]))
        value += (curvature * shift + slope) * shift
        curvatures[axis] = _to_float(curvature)
        slopes[axis] = _to_float(slope + 2 * curvature * shift)
    return inside(Quadric(np.diag(curvatures), center, slopes, _to_float(value), float(np.abs(center).max())))
