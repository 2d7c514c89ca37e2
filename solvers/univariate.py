"""The real roots of a function of one variable.

A polynomial's are isolated on rounded Bernstein coefficients, which are made again from the exact form wherever
rounding hides a sign. So every root is found and proved, whatever its multiplicity or conditioning.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from ..intervals.arithmetic import EPSILON, TINY, enclose
from ..polynomials.formulas.expression import variables_of
from ..polynomials.formulas.power import NotPolynomial, Polynomial, to_fraction, to_rational
from ..runtime.arrays import Floats, at
from ..runtime.checks import positive, shown
from ..runtime.errors import Error
from ..runtime.kernels import kernel
from .isolation import SPAN, UNDECIDED, isolate, work_size
from .problem import Ends, Formula, Range, checked_range, relation
from .results import Solutions
from .solve import solve

_FULL_PRECISION = flint.fmpq(1, 2**56)


def real_roots(function: Formula, bounds: Ends | None = None, tolerance: float = 1e-10) -> Solutions:
    """Every distinct real root, in order, in the closed range `bounds=(lo, hi)`.

    A rational polynomial needs no bounds, and its roots are right to the last digit. For any other function, roots
    that cannot be proved come back in boxes of about `tolerance`.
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
    simple = exact // exact.gcd(exact.derivative())
    reach = _root_bound(simple)
    lo, hi = (-reach, reach) if bounds is None else map(to_rational, bounds)
    brackets, iterations = _brackets(simple, max(lo, -reach), min(hi, reach))
    rows: list[list[float]] = []
    for first, last in sorted(brackets):
        below, above = enclose(to_fraction(first))[0], enclose(to_fraction(last))[1]
        if math.isinf(below) or math.isinf(above):
            raise Error("A root is too large for floats. Scale the variable, or give bounds.")
        if rows and below <= rows[-1][2]:  # floats cannot tell these roots apart
            rows[-1][2:] = above, False
        else:
            rows.append([below, float(to_fraction((first + last) / 2)), above, True])
    found = np.array(rows).reshape(-1, 4)
    unique, nothing = found[:, 3] == 1, np.empty((0, 2, 1))
    tests = tuple("descartes" if is_unique else None for is_unique in unique)
    return Solutions(variables, found[:, 1:2], found[:, 0:3:2, None], unique, nothing, iterations, "tensor", tests)


def _root_bound(polynomial: Any) -> Any:
    """A power of two above every root's magnitude, from Fujiwara's bound."""
    *others, leading = (abs(factor).bit_length() for factor in polynomial.numer().coeffs())
    exponents = [-((leading - 1 - bits) // (len(others) - k)) for k, bits in enumerate(others) if bits]
    return flint.fmpq(2) ** (max(exponents, default=0) + 1)


def _brackets(polynomial: Any, lo: Any, hi: Any) -> tuple[list[tuple[Any, Any]], int]:
    """A narrow bracket for each root of a square-free polynomial, and the count of expansions that it took."""
    pending = [(lo, flint.fmpq(0)), (flint.fmpq(0), hi)] if lo < 0 < hi else [(lo, hi)] * (lo <= hi)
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


def _spans_between(polynomial: Any, lo: Any, hi: Any) -> Iterator[tuple[Any, Any, bool]]:
    degree = polynomial.degree()
    if degree < 1 or lo == hi:
        return
    # Reversing and shifting by one gives the Bernstein coefficients, reversed and times their binomials.
    on_unit = polynomial(flint.fmpq_poly([lo, hi - lo])).numer()
    shifted = flint.fmpz_poly(on_unit.coeffs()[::-1])(flint.fmpz_poly([1, 1]))
    scaled = [(int(shifted[degree - k]), math.comb(degree, k)) for k in range(degree + 1)]
    excess = max(0, *(top.bit_length() - bottom.bit_length() for top, bottom in scaled))
    coefficients = np.array([top / (bottom << excess) for top, bottom in scaled])
    room = np.empty((degree + 1, SPAN))
    # Each coefficient has rounded once, or has underflowed.
    count = _isolate(coefficients, np.abs(coefficients).max() * EPSILON + TINY, np.empty(work_size(degree)), room)
    spans = room[:count].tolist()
    if count == len(room):
        spans[-1][2:] = 1.0, UNDECIDED
    for first, _, last, kind in spans:
        start, stop = (lo + (hi - lo) * to_rational(Fraction(t)) for t in (first, last))
        yield start, stop, kind != UNDECIDED


@kernel
def _isolate(coefficients: Floats, error: float, work: Floats, spans: Floats) -> int:
    return isolate(at(coefficients, 0), len(coefficients) - 1, error, at(work, 0), at(spans, 0), len(spans))


def _narrowed(polynomial: Any, lo: Any, hi: Any) -> tuple[Any, Any]:
    """Bisect a change of sign, exactly, to the precision of floats."""
    is_rising = polynomial(lo) < 0
    while hi - lo > abs(lo) * _FULL_PRECISION:
        middle = (lo + hi) / 2
        lo, hi = (middle, hi) if (polynomial(middle) < 0) == is_rising else (lo, middle)
    return lo, hi
