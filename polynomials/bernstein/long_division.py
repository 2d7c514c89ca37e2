"""Long division of Bernstein tensors along one axis.

Each step removes the highest power of the position t along that axis. Its factor is the highest difference of the
coefficients, and t^n is the last basis function of degree n, so nothing leaves the Bernstein basis.
"""

from fractions import Fraction

import numpy as np

from ...intervals.interval import Interval
from ...runtime.errors import Error
from . import matrices
from .conversion import ExactTensor
from .tensors import (
    RoundedTensor,
    Tensor,
    added,
    as_rounded,
    at_degrees,
    constant_tensor,
    degrees_of,
    mapped,
    may_be_zero,
    multiplied,
    negated,
    raised,
    reduced,
)


def pseudo_divided(dividend: Tensor, divisor: Tensor, axis: int, width: Fraction) -> tuple[Tensor, Tensor, Tensor]:
    """The multiplier, quotient and remainder of a division. The multiplier is 1 if a polynomial quotient exists."""
    if isinstance(divisor, RoundedTensor):
        dividend = as_rounded(dividend)
    dividend, divisor = reduced(dividend), reduced(divisor)
    if may_be_zero(divisor):
        raise Error("The divisor is zero, or cannot be told from zero within its rounding bound.")
    multiplier: Tensor = constant_tensor(1, len(degrees_of(dividend)))
    result = _divided(dividend, divisor, axis)
    if result is None:
        degree = degrees_of(divisor)[axis]
        leading = multiplied(_leading(divisor, axis), constant_tensor(width**-degree, len(degrees_of(dividend))))
        multiplier = raised(leading, degrees_of(dividend)[axis] - degree + 1)
        result = _divided(multiplied(multiplier, dividend), divisor, axis)
    if result is None:
        raise Error("Rounding hides the degrees that this division depends on. Divide the exact forms.")
    quotient, remainder = result
    return multiplier, as_rounded(quotient) if isinstance(dividend, RoundedTensor) else quotient, remainder


def _leading(tensor: Tensor, axis: int) -> Tensor:
    """The factor of the highest power of t along an axis."""
    return reduced(mapped(matrices.highest_difference(degrees_of(tensor)[axis]), tensor, axis))


def _divided(remainder: Tensor, divisor: Tensor, axis: int) -> tuple[Tensor, Tensor] | None:
    """The quotient and remainder, or None if some step would need a fraction of polynomials."""
    leading, least = _leading(divisor, axis), degrees_of(divisor)[axis]
    quotient: Tensor = constant_tensor(0, len(degrees_of(remainder)))
    for degree in range(degrees_of(remainder)[axis], least - 1, -1):
        factor = _whole_quotient(_leading(remainder, axis), leading)
        if factor is None:
            return None
        # Multiply by t^k, whose coefficients are k zeros and a one.
        term = mapped(matrices.exact_tensor([[0]] * (degree - least) + [[1]]), factor, axis)
        quotient = added(quotient, term)
        remainder = added(remainder, negated(multiplied(term, divisor)))
        degrees = list(degrees_of(remainder))
        degrees[axis] = max(degree - 1, 0)
        remainder = at_degrees(remainder, degrees)
    return reduced(quotient), reduced(remainder)


def _whole_quotient(dividend: Tensor, divisor: Tensor) -> Tensor | None:
    """The quotient if there is no remainder, else None.

    The divisor must be at its least degrees. Each call takes one of its variables away, which bounds the recursion.
    """
    if may_be_zero(divisor):
        return None
    varying = np.flatnonzero(degrees_of(divisor)).tolist()
    if not varying:
        return multiplied(dividend, _reciprocal(divisor))
    result = _divided(dividend, divisor, varying[0])
    return result[0] if result is not None and may_be_zero(result[1]) else None


def _reciprocal(constant: Tensor) -> Tensor:
    if isinstance(constant, ExactTensor):
        return constant_tensor(Fraction(constant.denominator, constant.numerators.item()), constant.numerators.ndim)
    value, error = constant.values.item(), constant.errors.item()
    # Interval arithmetic bounds how far the true reciprocal is from the rounded one.
    gap = abs(1 / (value + Interval(-error, error)) - 1 / value)
    return RoundedTensor(1 / constant.values, np.full_like(constant.values, gap.hi))
