"""The real roots of a function of one variable.

A polynomial's are isolated on rounded Bernstein coefficients, which are made again from the exact form wherever
rounding hides a sign. So every root is found and proved, whatever its multiplicity or conditioning.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import flint
import numpy as np

from ..intervals.arithmetic import EPSILON, TINY, enclose
from ..polynomials.formulas.expression import variables_of
from ..polynomials.formulas.power import NotPolynomial, Polynomial, to_fraction, to_rational
from ..runtime.arrays import Floats, at
from ..runtime.checks import positive, shown
from ..runtime.errors import Error
from ..runtime.kernels import kernel
from .isolation import RootSpan, SpanKind, isolate, work_size
from .problem import Ends, Formula, Range, checked_range, relation
from .results import Solutions
from .solve import solve

Rational: TypeAlias = Any  # a `flint.fmpq`
RationalPolynomial: TypeAlias = Any  # a `flint.fmpq_poly`
Bracket: TypeAlias = tuple[Rational, Rational]

_FULL_PRECISION = flint.fmpq(1, 2**56)  # a bracket's relative width: an eighth of the spacing of floats, at most


class _RoundedRoot(NamedTuple):
    lo: float
    point: float
    hi: float
    is_unique: bool


def real_roots(function: Formula, bounds: Ends | None = None, tolerance: float = 1e-10) -> Solutions:
    """Find every distinct real root of a function of one variable, in the closed range `bounds=(lo, hi)`.

    The result is a `Solutions` with the roots in rising order. A rational polynomial needs no bounds, and its roots are
    right to the last digit. For other functions, roots that cannot be proved come back in boxes of about `tolerance`.
    """
    field, symbol = relation(function, ())
    if symbol == "<=":
        raise Error(f"real_roots takes an equation, not {shown(function)}. Use solve for inequalities.")
    names = variables_of(field) or ("x",)
    if len(names) > 1:
        raise Error(f"real_roots takes one variable, not {', '.join(names)}. Use solve for a system.")
    positive(tolerance, "tolerance")
    ends = None if bounds is None else checked_range(bounds, names[0])
    try:
        return _polynomial_roots(Polynomial(field), ends)
    except NotPolynomial as cause:
        if ends is None:
            raise Error(f"{cause} Give bounds=(lo, hi) to search in.") from None
    return solve(field, {names[0]: ends}, tolerance=tolerance)


def _polynomial_roots(polynomial: Polynomial, bounds: Range | None) -> Solutions:
    if polynomial == 0:
        raise Error("The function is zero everywhere, so every number is a root.")
    variables = polynomial.variables or ("x",)
    terms = polynomial.terms(variables)
    exact = flint.fmpq_poly([to_rational(terms.get((k,), 0)) for k in range(polynomial.degree() + 1)])
    square_free = exact // exact.gcd(exact.derivative())
    radius = _root_bound(square_free)
    lo, hi = (-radius, radius) if bounds is None else map(to_rational, bounds)
    brackets, iterations = _brackets(square_free, max(lo, -radius), min(hi, radius))
    roots = _rounded(brackets)
    return Solutions(
        variables,
        points=np.array([root.point for root in roots]).reshape(-1, 1),
        bounds=np.array([(root.lo, root.hi) for root in roots]).reshape(-1, 2, 1),
        unique=np.array([root.is_unique for root in roots], bool),
        undecided=np.empty((0, 2, 1)),
        iterations=iterations,
        method="tensor",
        proved_by=tuple("descartes" if root.is_unique else None for root in roots),
    )


def _rounded(brackets: list[Bracket]) -> list[_RoundedRoot]:
    """The brackets in order, rounded outward. Those that floats cannot tell apart are joined, and are not unique."""
    roots: list[_RoundedRoot] = []
    for first, last in sorted(brackets):
        lo, hi = enclose(to_fraction(first))[0], enclose(to_fraction(last))[1]
        if math.isinf(lo) or math.isinf(hi):
            raise Error("A root is too large for floats. Scale the variable, or give bounds.")
        if roots and lo <= roots[-1].hi:
            roots[-1] = roots[-1]._replace(hi=hi, is_unique=False)
        else:
            roots.append(_RoundedRoot(lo, float(to_fraction((first + last) / 2)), hi, is_unique=True))
    return roots


def _root_bound(polynomial: RationalPolynomial) -> Rational:
    """A power of two above every root's magnitude, from Fujiwara's bound."""
    *others, leading = (abs(factor).bit_length() for factor in polynomial.numer().coeffs())
    exponents = [-((leading - 1 - bits) // (len(others) - k)) for k, bits in enumerate(others) if bits]
    return flint.fmpq(2) ** (max(exponents, default=0) + 1)


def _brackets(polynomial: RationalPolynomial, lo: Rational, hi: Rational) -> tuple[list[Bracket], int]:
    """A narrow bracket for each root of a square-free polynomial, and the count of expansions that it took."""
    if lo > hi:
        return [], 0
    # A bracket about 0 could never be narrowed relative to its ends, so 0 is made an end.
    pending = [(lo, flint.fmpq(0)), (flint.fmpq(0), hi)] if lo < 0 < hi else [(lo, hi)]
    brackets, expansions = [], 0
    while pending:
        lo, hi = pending.pop()
        expansions += 1
        for end in (lo, hi):
            if polynomial(end) == 0:
                brackets.append((end, end))
                polynomial //= flint.fmpq_poly([-end, 1])
        for first, last, is_isolated in _spans_between(polynomial, lo, hi):
            if is_isolated:
                brackets.append(_narrowed(polynomial, first, last))
            else:
                middle = (first + last) / 2
                pending += [(first, middle), (middle, last)]
    return brackets, expansions


def _spans_between(
    polynomial: RationalPolynomial, lo: Rational, hi: Rational
) -> Iterator[tuple[Rational, Rational, bool]]:
    """The ends of spans that hold every root from lo to hi, and whether each holds exactly one."""
    degree = polynomial.degree()
    if degree < 1 or lo == hi:
        return
    coefficients = _bernstein_coefficients(polynomial, lo, hi)
    error = np.abs(coefficients).max() * EPSILON + TINY  # each has rounded once, or has underflowed
    room = RootSpan.packed(degree + 1)
    count = _isolate(coefficients, error, np.empty(work_size(degree)), room)
    spans = RootSpan.columns(room[:count])
    if count == len(room):  # nothing is known past the last span
        spans.hi[-1], spans.kind[-1] = 1.0, SpanKind.UNDECIDED
    for first, last, kind in zip(spans.lo.tolist(), spans.hi.tolist(), spans.kind.tolist(), strict=True):
        start, stop = (lo + (hi - lo) * to_rational(Fraction(t)) for t in (first, last))
        yield start, stop, kind != SpanKind.UNDECIDED


def _bernstein_coefficients(polynomial: RationalPolynomial, lo: Rational, hi: Rational) -> Floats:
    """The coefficients on [lo, hi], scaled together so that none overflows, and each rounded once."""
    degree = polynomial.degree()
    # Reversing and shifting by one gives the Bernstein coefficients, reversed and times their binomials.
    on_unit = polynomial(flint.fmpq_poly([lo, hi - lo])).numer()
    shifted = flint.fmpz_poly(on_unit.coeffs()[::-1])(flint.fmpz_poly([1, 1]))
    scaled = [(int(shifted[degree - k]), math.comb(degree, k)) for k in range(degree + 1)]
    excess = max(0, *(top.bit_length() - bottom.bit_length() for top, bottom in scaled))
    return np.array([top / (bottom << excess) for top, bottom in scaled])


@kernel
def _isolate(coefficients: Floats, error: float, work: Floats, spans: Floats) -> int:
    return isolate(at(coefficients, 0), len(coefficients) - 1, error, at(work, 0), at(spans, 0), len(spans))


def _narrowed(polynomial: RationalPolynomial, lo: Rational, hi: Rational) -> Bracket:
    """Bisect a change of sign, exactly, to the precision of floats."""
    is_rising = polynomial(lo) < 0
    while hi - lo > abs(lo) * _FULL_PRECISION:
        middle = (lo + hi) / 2
        lo, hi = (middle, hi) if (polynomial(middle) < 0) == is_rising else (lo, middle)
    return lo, hi
