"""Exact conversion from the power form to tensor Bernstein coefficients, in whole numbers over one denominator."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...runtime.arrays import Floats, Objects
from ...runtime.errors import Error
from ..formulas.power import Polynomial

MAX_COEFFICIENTS = 2_000_000  # in a tensor; each exact one is a Python integer


class ExactTensor(NamedTuple):
    """The array `numerators / denominator`: Python integers, over a positive one."""

    numerators: Objects
    denominator: int

    def fractions(self) -> Objects:
        return np.array([Fraction(n, self.denominator) for n in self.numerators.flat]).reshape(self.numerators.shape)

    def rounded(self) -> tuple[Floats, float]:
        """The nearest floats, and a bound on the error of any of them."""
        try:
            floats = np.array([n / self.denominator for n in self.numerators.flat]).reshape(self.numerators.shape)
        except OverflowError:
            raise Error("The polynomial's coefficients are too large for floats. Scale it, or its bounds.") from None
        # Python divides whole numbers with one rounding, or one underflow.
        return floats, float(np.abs(floats).max()) * EPSILON + TINY


def power_tensor(polynomial: Polynomial, variables: Sequence[str]) -> ExactTensor:
    """The dense power coefficients, indexed by exponent, with one axis for each variable."""
    shape = [polynomial.degree(name) + 1 for name in variables]
    if math.prod(shape) > MAX_COEFFICIENTS:
        raise Error(
            f"At these degrees the tensor form has {math.prod(shape):,} coefficients; "
            f"the limit is {MAX_COEFFICIENTS:,}."
        )
    terms = polynomial.terms(variables)
    denominator = math.lcm(*(factor.denominator for factor in terms.values()))
    numerators = np.zeros(shape, dtype=object)
    for exponents, factor in terms.items():
        numerators[exponents] = factor.numerator * (denominator // factor.denominator)
    return ExactTensor(numerators, denominator)


def basis_change(degree: int, lo: Fraction, hi: Fraction) -> ExactTensor:
    """The matrix whose column k holds the Bernstein coefficients of t^k on [lo, hi]."""
    unit = math.lcm(lo.denominator, hi.denominator)
    start, width = int(lo * unit), int((hi - lo) * unit)
    common = math.lcm(*(math.comb(degree, j) for j in range(degree + 1)))
    # `shift` takes powers of t to powers of the position in [lo, hi], and `blend` takes those to Bernstein's basis.
    shift, blend = np.zeros((2, degree + 1, degree + 1), dtype=object)
    for k in range(degree + 1):
        for j in range(k + 1):
            shift[j, k] = math.comb(k, j) * start ** (k - j) * width**j * unit ** (degree - k)
            blend[k, j] = math.comb(k, j) * (common // math.comb(degree, j))
    return ExactTensor(blend.dot(shift), common * unit**degree)


def along_axis(matrix: ExactTensor, tensor: ExactTensor, axis: int) -> ExactTensor:
    """Multiply every row of the tensor along one axis by the matrix."""
    product = np.moveaxis(np.tensordot(matrix.numerators, tensor.numerators, (1, axis)), 0, axis)
    return ExactTensor(product, matrix.denominator * tensor.denominator)


def bernstein_tensor(
    power: ExactTensor, lower: Sequence[Fraction | float], upper: Sequence[Fraction | float]
) -> ExactTensor:
    """The Bernstein coefficients on a box. A corner given in floats counts as their exact binary values."""
    for axis, (lo, hi) in enumerate(zip(lower, upper, strict=True)):
        power = along_axis(basis_change(power.numerators.shape[axis] - 1, Fraction(lo), Fraction(hi)), power, axis)
    return power
