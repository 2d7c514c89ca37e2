"""A fast path for the planes, balls and round cylinders that make up most of a large formula.

Shared parts are expanded once, and a radius such as `sqrt(x^2 + y^2) - 1` is seen to have a quadric's inside.
"""

from typing import Any

import numpy as np

from ...polynomials.formulas.expression import Field
from ...polynomials.formulas.power import ring, to_rational
from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ..sets import Set, inside

_AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_SQUARES = ((2, 0, 0), (0, 2, 0), (0, 0, 2))
_CONSTANT = (0, 0, 0)
_MAX_BITS = 300  # in a numerator or a denominator, which keeps every float well within range


class Quadratics:
    def __init__(self) -> None:
        self._ring = ring("xyz")
        self._variables = dict(zip("xyz", self._ring.gens(), strict=True))
        self._known: dict[bytes, Any] = {}  # each field's exact polynomial, or None if it is not of degree 2 or less

    def solid(self, field: Field) -> Set | None:
        """Where the field is not positive, if it is one of the simple cases."""
        if (polynomial := self._expanded(field)) is not None:
            return _solid(polynomial) if polynomial.total_degree() == 1 else None
        if field._op != "sub":
            return None
        is_hollow = field._operands[0]._op == "const"
        root, radius = field._operands[::-1] if is_hollow else field._operands
        if (
            root._op != "sqrt"
            or radius._op != "const"
            or radius._detail <= 0
            or not _is_sum_of_squares(root._operands[0])
        ):
            return None
        squared = self._expanded(root._operands[0])
        ball = None if squared is None else _solid(squared - to_rational(radius._detail**2))
        return ~ball if is_hollow and ball is not None else ball

    def _expanded(self, root: Field) -> Any:
        known, pending = self._known, [root]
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
        op, detail = field._op, field._detail
        if op in ("const", "var"):
            return self._ring.constant(to_rational(detail)) if op == "const" else self._variables[detail]
        a, b = operands[0], operands[-1]
        if a is None or b is None or (op == "pow" and detail != 2):
            return None
        if op in ("mul", "pow"):
            product = a * b
            return product if product.total_degree() <= 2 and _is_modest(product.coeffs()) else None
        return a + b if op == "add" else a - b if op == "sub" else -a


def _is_modest(numbers: Any) -> bool:
    return all(number.height_bits() < _MAX_BITS for number in numbers)


def _is_sum_of_squares(field: Field) -> bool:
    terms = [part for term in _terms(field) for part in _terms(term)]
    return all(term._op == "pow" and term._detail == 2 for term in terms)


def _terms(field: Field) -> tuple[Field, ...]:
    return field._operands if field._op == "add" else (field,)


def _nearest(rational: Any) -> float:
    return int(rational.p) / int(rational.q)


def _solid(polynomial: Any) -> Set | None:
    terms, zero = polynomial.to_dict(), to_rational(0)
    if (
        polynomial.total_degree() < 1
        or not set(terms) <= {*_AXES, *_SQUARES, _CONSTANT}
        or not _is_modest(terms.values())
    ):
        return None
    if polynomial.total_degree() == 1:
        a, b, c, constant = (_nearest(terms.get(key, zero)) for key in (*_AXES, _CONSTANT))
        return inside(Plane((a, b, c), -constant, abs(constant) / max(abs(a), abs(b), abs(c))))
    value, rows = terms.get(_CONSTANT, zero), []
    for axis, square in zip(_AXES, _SQUARES, strict=True):
        slope, curvature = terms.get(axis, zero), terms.get(square, zero)
        center = _nearest(-slope / (2 * curvature)) if curvature else 0.0
        shift = type(zero)(*center.as_integer_ratio())
        value += (curvature * shift + slope) * shift
        rows.append((_nearest(curvature), center, _nearest(slope + 2 * curvature * shift)))
    curvatures, middle, linear = np.array(rows).T.copy()
    return inside(Quadric(np.diag(curvatures), middle, linear, _nearest(value), max(abs(row[1]) for row in rows)))
