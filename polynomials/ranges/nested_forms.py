"""A polynomial as each of the expressions that interval arithmetic is applied to. The first variable is innermost."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ..bernstein.conversion import bernstein_tensor, power_tensor
from ..formulas.expression import Field, constant, sum_of_nonzero, variable
from ..formulas.named_boxes import Span
from ..formulas.power import Polynomial, from_terms, to_field

_ZERO = constant(0)


def monomial_field(polynomial: Polynomial, names: Sequence[str], spans: Sequence[Span]) -> Field:
    """An expression with the same interval bound as the sum of the monomials, on any part of the box, but cheaper.

    A power of the last variable is taken out of terms that keep one sign, over which interval products distribute.
    """
    groups: dict[tuple[int, int], list[Field]] = {}  # by that power, and a label
    for index, ((*powers, last_power), factor) in enumerate(polynomial.terms(names).items()):
        sign = 1 if factor > 0 else -1
        sign *= math.prod(_sign_on(span) for span, k in zip(spans[:-1], powers, strict=True) if k % 2)
        if last_power == 0:
            label = 0
        else:
            label = sign or index + 2  # a term that may change sign is in a group of its own
        term = to_field(from_terms({tuple(powers): factor}, names[:-1]))
        groups.setdefault((last_power, label), []).append(term)
    last = variable(names[-1])
    sums = [(k, sum_of_nonzero(terms)) for (k, _), terms in sorted(groups.items())]
    return sum_of_nonzero(total * last**k if k else total for k, total in sums)


def _sign_on(span: Span) -> int:
    """The sign that a variable keeps on its range, or 0 if it changes."""
    lo, hi = span
    if lo >= 0:
        return 1
    return -1 if hi <= 0 else 0


def horner_field(polynomial: Polynomial, names: Sequence[str]) -> Field:
    """The polynomial in Horner's form, in each variable in turn."""

    def nested(axis: int, factors: list[Field]) -> Field:
        total = _ZERO
        for factor in reversed(factors):
            total = sum_of_nonzero([_ZERO if total == _ZERO else total * variable(names[axis]), factor])
        return total

    return _by_axes(power_tensor(polynomial, names).fractions(), nested)


def bernstein_field(polynomial: Polynomial, names: Sequence[str], spans: Sequence[Span]) -> Field:
    """The sum of coefficients times basis functions, on the box of these spans."""
    coefficients = bernstein_tensor(power_tensor(polynomial, names), *zip(*spans, strict=True)).fractions()
    bases = []
    for name, (lo, hi), length in zip(names, spans, coefficients.shape, strict=True):
        rising, falling = (variable(name) - lo) / (hi - lo), (hi - variable(name)) / (hi - lo)
        n = length - 1
        bases.append([math.comb(n, k) * rising**k * falling ** (n - k) for k in range(length)])

    def blended(axis: int, factors: list[Field]) -> Field:
        return sum_of_nonzero(
            [factor * basis for factor, basis in zip(factors, bases[axis], strict=True) if factor != _ZERO]
        )

    return _by_axes(coefficients, blended)


def _by_axes(coefficients: Any, combine: Callable[[int, list[Field]], Field]) -> Field:
    """Reduce a tensor to a field, where `combine(axis, fields)` joins the fields along one axis."""
    if not coefficients.any():
        return _ZERO
    if coefficients.ndim == 0:
        return constant(coefficients.item())
    factors = [_by_axes(coefficients[..., k], combine) for k in range(coefficients.shape[-1])]
    return combine(coefficients.ndim - 1, factors)
