"""Arithmetic on tensors of Bernstein coefficients over one box, exact or rounded. One rounded operand rounds all."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import flint
import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..formulas.power import MAX_DEGREE
from . import matrices
from .conversion import MAX_COEFFICIENTS, ExactTensor, along_axis


class RoundedTensor(NamedTuple):
    """Coefficients in floats. Each true coefficient lies within its error of its value."""

    values: Floats
    errors: Floats


Tensor: TypeAlias = ExactTensor | RoundedTensor


def degrees_of(tensor: Tensor) -> tuple[int, ...]:
    array = tensor.numerators if isinstance(tensor, ExactTensor) else tensor.values
    return tuple(length - 1 for length in array.shape)


def check_degrees(degrees: Sequence[int]) -> None:
    if max(degrees) > MAX_DEGREE or math.prod(degree + 1 for degree in degrees) > MAX_COEFFICIENTS:
        raise Error(
            f"The degrees would be {tuple(degrees)}; the limits are {MAX_DEGREE} in each variable "
            f"and {MAX_COEFFICIENTS:,} coefficients."
        )


def constant_tensor(number: Fraction | int, dimensions: int) -> ExactTensor:
    return ExactTensor(np.full((1,) * dimensions, number.numerator, dtype=object), number.denominator)


def rearranged(tensor: Tensor, move: Callable[[Any], Any]) -> Tensor:
    """Apply a function that only moves or drops entries to each of a tensor's arrays."""
    if isinstance(tensor, ExactTensor):
        return ExactTensor(move(tensor.numerators), tensor.denominator)
    return RoundedTensor(move(tensor.values), move(tensor.errors))


def as_rounded(tensor: Tensor) -> RoundedTensor:
    if isinstance(tensor, RoundedTensor):
        return tensor
    values, _ = tensor.rounded()
    # Each value has rounded once, or has underflowed; a zero is exact.
    return RoundedTensor(values, np.abs(values) * EPSILON + TINY * (tensor.numerators != 0))


def as_exact(tensor: Tensor) -> ExactTensor:
    """The tensor in exact form. Rounded values count as the binary fractions that they are, and errors are dropped."""
    if isinstance(tensor, ExactTensor):
        return tensor
    return matrices.exact_tensor(np.frompyfunc(Fraction, 1, 1)(tensor.values))


def _in_lowest_terms(numerators: Any, denominator: int) -> ExactTensor:
    common = math.gcd(denominator, *numerators.flat)
    return ExactTensor(numerators // common, denominator // common)


def _with_rounding(values: Floats, errors: Floats, sizes: Floats, terms: int) -> RoundedTensor:
    """Add rounding to the errors of values that are sums of so many products, whose magnitudes add up to `sizes`."""
    # A product rounds once, and once in each sum. `margin` is more than twice that, which pays for the bounds' own
    # sums. Each term has four products that may underflow: one in the value, one in the size and two in the error.
    margin = (terms + 4) * EPSILON
    total = (errors + margin * sizes) * (1 + margin) + 4 * terms * TINY
    if not (np.isfinite(values).all() and np.isfinite(total).all()):
        raise Error("The coefficients are too large for floats. Scale the polynomial, or keep it exact.")
    return RoundedTensor(values, total)


@np.errstate(all="ignore")
def mapped(matrix: ExactTensor, tensor: Tensor, axis: int) -> Tensor:
    """Multiply every row of a tensor along one axis by a matrix."""
    if isinstance(tensor, ExactTensor):
        return _in_lowest_terms(*along_axis(matrix, tensor, axis))

    def applied(factors: Floats, array: Floats) -> Floats:
        return np.moveaxis(np.tensordot(factors, array, (1, axis)), 0, axis)

    factors, factor_errors = as_rounded(matrix)
    sizes = np.abs(tensor.values)
    errors = applied(np.abs(factors) + factor_errors, tensor.errors) + applied(factor_errors, sizes)
    return _with_rounding(applied(factors, tensor.values), errors, applied(np.abs(factors), sizes), factors.shape[1])


def at_degrees(tensor: Tensor, degrees: Sequence[int]) -> Tensor:
    """The tensor elevated, or fitted at a lower degree. The errors say nothing of what a fit leaves out."""
    check_degrees(degrees)
    for axis, (old, new) in enumerate(zip(degrees_of(tensor), degrees, strict=True)):
        if new != old:
            tensor = mapped((matrices.elevation if new > old else matrices.reduction)(old, new), tensor, axis)
    return tensor


def negated(tensor: Tensor) -> Tensor:
    if isinstance(tensor, ExactTensor):
        return ExactTensor(-tensor.numerators, tensor.denominator)
    return RoundedTensor(-tensor.values, tensor.errors)


@np.errstate(all="ignore")
def added(first: Tensor, second: Tensor) -> Tensor:
    degrees = list(map(max, degrees_of(first), degrees_of(second)))
    a, b = at_degrees(first, degrees), at_degrees(second, degrees)
    if isinstance(a, ExactTensor) and isinstance(b, ExactTensor):
        numerators = a.numerators * b.denominator + b.numerators * a.denominator
        return _in_lowest_terms(numerators, a.denominator * b.denominator)
    a, b = as_rounded(a), as_rounded(b)
    values = a.values + b.values
    return _with_rounding(values, a.errors + b.errors, np.abs(values), 1)


def multiplied(first: Tensor, second: Tensor) -> Tensor:
    """The product of two polynomials. With the binomials taken into their coefficients, it is a convolution."""
    degrees = [m + n for m, n in zip(degrees_of(first), degrees_of(second), strict=True)]
    check_degrees(degrees)
    a, b = _with_binomials(first, 1), _with_binomials(second, 1)
    shape = [degree + 1 for degree in degrees]
    if isinstance(a, ExactTensor) and isinstance(b, ExactTensor):
        product = _convolved_exactly(a.numerators, b.numerators, shape)
        return _with_binomials(_in_lowest_terms(product, a.denominator * b.denominator), -1)
    return _with_binomials(_convolved(as_rounded(a), as_rounded(b), shape), -1)


def _with_binomials(tensor: Tensor, exponent: int) -> Tensor:
    """The tensor with each coefficient multiplied by its binomials, or divided by them if `exponent` is -1."""
    for axis, degree in enumerate(degrees_of(tensor)):
        if degree > 1:
            factors = [Fraction(math.comb(degree, k)) ** exponent for k in range(degree + 1)]
            tensor = mapped(matrices.diagonal(factors), tensor, axis)
    return tensor


def _convolved_exactly(first: Any, second: Any, shape: list[int]) -> Any:
    """Convolve integer tensors. Padded to the result's shape and flattened, they convolve as sequences do."""

    def flattened(array: Any) -> Any:
        padded = np.zeros(shape, dtype=object)
        padded[tuple(map(slice, array.shape))] = array
        return flint.fmpz_poly(padded.ravel().tolist())

    product = flattened(first) * flattened(second)
    return np.array([int(product[k]) for k in range(math.prod(shape))], dtype=object).reshape(shape)


@np.errstate(all="ignore")
def _convolved(first: RoundedTensor, second: RoundedTensor, shape: list[int]) -> RoundedTensor:
    small, large = sorted((first, second), key=lambda tensor: tensor.values.size)
    values, errors, sizes = np.zeros((3, *shape))
    magnitudes = np.abs(large.values)
    for index, value in np.ndenumerate(small.values):
        window = tuple(slice(start, start + length) for start, length in zip(index, magnitudes.shape, strict=True))
        values[window] += value * large.values
        sizes[window] += abs(value) * magnitudes
        errors[window] += (abs(value) + small.errors[index]) * large.errors + small.errors[index] * magnitudes
    return _with_rounding(values, errors, sizes, small.values.size)


def raised(tensor: Tensor, exponent: int) -> Tensor:
    """A whole power of a polynomial, by repeated squaring."""
    check_degrees([degree * exponent for degree in degrees_of(tensor)])
    result: Tensor = constant_tensor(1, len(degrees_of(tensor)))
    for bit in f"{exponent:b}":
        result = multiplied(result, result)
        if bit == "1":
            result = multiplied(result, tensor)
    return result if isinstance(tensor, ExactTensor) else as_rounded(result)


def may_be_zero(tensor: Tensor) -> bool:
    if isinstance(tensor, ExactTensor):
        return not tensor.numerators.any()
    return bool((np.abs(tensor.values) <= tensor.errors).all())


def least_degrees(tensor: Tensor) -> list[int]:
    """On each axis, the least degree whose next differences vanish, exactly or to within their errors."""
    degrees = []
    for axis, degree in enumerate(degrees_of(tensor)):
        steps = tensor
        order = 0
        while order < degree and not may_be_zero(steps := _differenced(steps, axis)):
            order += 1
        degrees.append(order)
    return degrees


def _differenced(tensor: Tensor, axis: int) -> Tensor:
    later = rearranged(tensor, lambda array: np.delete(array, 0, axis))
    return added(later, negated(rearranged(tensor, lambda array: np.delete(array, -1, axis))))


def reduced(tensor: Tensor, degrees: Sequence[int] | None = None) -> Tensor:
    """The tensor at lower degrees, or at its least. Whatever that leaves out on the box is added to the errors."""
    fit = at_degrees(tensor, least_degrees(tensor) if degrees is None else degrees)
    if fit is tensor:
        return fit
    rest = added(tensor, negated(fit))
    if isinstance(rest, ExactTensor) and may_be_zero(rest):
        return fit
    rest, fit = as_rounded(rest), as_rounded(fit)
    return _with_rounding(fit.values, fit.errors + (np.abs(rest.values) + rest.errors).max(), np.zeros(()), 1)
