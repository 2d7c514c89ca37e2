"""The linear maps of univariate Bernstein coefficients, as exact matrices. Positions run from 0 to 1 across the box."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import flint
import numpy as np

from .conversion import ExactTensor


def exact_tensor(numbers: Any) -> ExactTensor:
    """Put nested integers and fractions over one denominator."""
    array = np.array(numbers, dtype=object)
    denominator = math.lcm(*(number.denominator for number in array.flat))
    numerators = [number.numerator * (denominator // number.denominator) for number in array.flat]
    return ExactTensor(np.array(numerators, dtype=object).reshape(array.shape), denominator)


def _coefficient_rows(polynomials: Iterable[Any], degree: int) -> Any:
    return np.array([[int(polynomial[k]) for k in range(degree + 1)] for polynomial in polynomials], dtype=object)


def _blend(t: Fraction, unit: int) -> Any:
    """The polynomial `unit * (1 - t + t s)` in s. Its powers' coefficients are the basis functions' values at t."""
    return flint.fmpz_poly([int((1 - t) * unit), int(t * unit)])


def evaluation(degree: int, t: Fraction) -> ExactTensor:
    """The one row that gives the value at t: the basis functions' values there."""
    return ExactTensor(_coefficient_rows([_blend(t, t.denominator) ** degree], degree), t.denominator**degree)


def cropping(degree: int, start: Fraction, end: Fraction) -> ExactTensor:
    """The map to the coefficients on [start, end], which may reach outside [0, 1]. They are the blossom's values."""
    unit = math.lcm(start.denominator, end.denominator)
    first, last = _blend(start, unit), _blend(end, unit)
    rows = (first ** (degree - k) * last**k for k in range(degree + 1))
    return ExactTensor(_coefficient_rows(rows, degree), unit**degree)


def elevation(degree: int, higher: int) -> ExactTensor:
    """The map to the same polynomial's coefficients at a higher degree."""
    rows: Any = np.zeros((higher + 1, degree + 1), dtype=object)
    for k in range(degree + 1):
        for gain in range(higher - degree + 1):
            weight = math.comb(degree, k) * math.comb(higher - degree, gain)
            rows[k + gain, k] = Fraction(weight, math.comb(higher, k + gain))
    return exact_tensor(rows)


@lru_cache(maxsize=64)
def reduction(degree: int, lower: int) -> ExactTensor:
    """The map to a lower degree by least squares, which also fits the function best. It undoes `elevation`."""
    raising = elevation(lower, degree)
    matrix = flint.fmpz_mat(raising.numerators.tolist())
    numerators, denominator = (matrix.transpose() * matrix).solve(matrix.transpose()).numer_denom()
    rows = [[int(entry) * raising.denominator for entry in row] for row in numerators.tolist()]
    return ExactTensor(np.array(rows, dtype=object), int(denominator))


def diagonal(factors: Sequence[int | Fraction]) -> ExactTensor:
    numerators, denominator = exact_tensor(factors)
    return ExactTensor(np.diag(numerators), denominator)


def differences(degree: int, factor: Fraction) -> ExactTensor:
    """The map to each coefficient less the one before, times a factor. It differentiates."""
    identity = np.identity(degree + 1, dtype=object)
    return ExactTensor((identity[1:] - identity[:-1]) * factor.numerator, factor.denominator)


def partial_sums(degree: int, factor: Fraction) -> ExactTensor:
    """The map to zero and then the running total, times a factor. It integrates."""
    return ExactTensor(np.tri(degree + 2, degree + 1, -1, int).astype(object) * factor.numerator, factor.denominator)


def highest_difference(degree: int) -> ExactTensor:
    """The one row that gives the factor of t^degree."""
    return exact_tensor([[(-1) ** (degree - k) * math.comb(degree, k) for k in range(degree + 1)]])


def to_monomials(degree: int, lo: Fraction, hi: Fraction) -> ExactTensor:
    """The map to the power coefficients in a variable that runs from lo to hi."""
    unit = math.lcm(lo.denominator, hi.denominator)
    rising, falling = flint.fmpz_poly([-int(lo * unit), unit]), flint.fmpz_poly([int(hi * unit), -unit])
    columns = (math.comb(degree, k) * rising**k * falling ** (degree - k) for k in range(degree + 1))
    return ExactTensor(_coefficient_rows(columns, degree).T, int((hi - lo) * unit) ** degree)
