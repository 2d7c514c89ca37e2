"""A polynomial as each of the expressions that interval arithmetic is applied to. The first variable is innermost."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from ..bernstein.conversion import bernstein_tensor, power_tensor
from ..formulas.expression import Field, constant, variable
from ..formulas.named_boxes import Span
from ..formulas.power import Polynomial, from_terms, to_field

_ZERO = constant(0)


def monomial_field(polynomial: Polynomial, names: Sequence[str], spans: Sequence[Span]) -> Field:
    """It has the interval bound of the sum of the monomials, on any part of the box, and is cheaper.

    A power of the last variable is taken out of terms that keep one sign, over which interval products distribute.
    """
    groups: dict[tuple[int, int], list[Field]] = {}
    for index, (powers, factor) in enumerate(polynomial.terms(names).items()):
        odd = [span for span, k in zip(spans[:-1], powers[:-1], strict=True) if k % 2]
        sign = (1 if factor > 0 else -1) * math.prod((lo >= 0) - (hi <= 0) for lo, hi in odd)
        term = to_field(from_terms({powers[:-1]: factor}, names[:-1]))
        groups.setdefault((powers[-1], (sign or index + 2) if powers[-1] else 0), []).append(term)
    last = variable(names[-1])
    return _sum([_sum(terms) * last**k if k else _sum(terms) for (k, _), terms in sorted(groups.items())])


def horner_field(polynomial: Polynomial, names: Sequence[str]) -> Field:
    def nested(axis: int, factors: list[Field]) -> Field:
        total = _ZERO
        for factor in reversed(factors):
            total = _sum([_ZERO if total == _ZERO else total * variable(names[axis]), factor])
        return total

    return _by_axes(power_tensor(polynomial, names).fractions(), nested)


def bernstein_field(polynomial: Polynomial, names: Sequence[str], spans: Sequence[Span]) -> Field:
    """The sum of coefficients times basis functions, on the box of these spans."""
    coefficients = bernstein_tensor(power_tensor(polynomial, names), *zip(*spans, strict=True)).fractions()
    bases = []
    for name, (lo, hi), length in zip(names, spans, coefficients.shape, strict=True):
        rising, falling, n = (variable(name) - lo) / (hi - lo), (hi - variable(name)) / (hi - lo), length - 1
        bases.append([math.comb(n, k) * rising**k * falling ** (n - k) for k in range(length)])

    def blended(axis: int, factors: list[Field]) -> Field:
        return _sum([factor * basis for factor, basis in zip(factors, bases[axis], strict=True) if factor != _ZERO])

    return _by_axes(coefficients, blended)


def _by_axes(coefficients: Any, combine: Callable[[int, list[Field]], Field]) -> Field:
    if not coefficients.any():
        return _ZERO
    if coefficients.ndim == 0:
        return constant(coefficients.item())
    factors = [_by_axes(coefficients[..., k], combine) for k in range(coefficients.shape[-1])]
    return combine(coefficients.ndim - 1, factors)


def _sum(terms: list[Field]) -> Field:
    return reduce(Field.__add__, [term for term in terms if term != _ZERO] or [_ZERO])
