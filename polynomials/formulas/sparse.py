"""Polynomials as tables of their terms, with the variables numbered, for systems of many unknowns."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

from ...runtime.errors import Error
from .power import Polynomial

Monomial: TypeAlias = tuple[tuple[int, int], ...]  # (axis, exponent) pairs, by axis
Sparse: TypeAlias = dict[Monomial, Fraction]


def sparse_terms(polynomial: Polynomial, axes: Mapping[str, int]) -> Sparse:
    """A polynomial's terms, given the axis of each of its variables."""
    own = [axes[name] for name in polynomial.variables]
    return {
        tuple(sorted((axis, k) for axis, k in zip(own, exponents, strict=True) if k)): factor
        for exponents, factor in polynomial.terms().items()
    }


def lowered(monomial: Monomial, axis: int) -> Monomial:
    """The monomial divided by one of its variables."""
    return tuple((each, k - 1 if each == axis else k) for each, k in monomial if (each, k) != (axis, 1))


def total_degree(monomial: Monomial) -> int:
    return sum(k for _, k in monomial)


def with_divisors(rows: Iterable[Sparse], dimensions: int, limit: int, remedy: str) -> list[Monomial]:
    """The rows' monomials, every variable, and all that divide them, by rising degree."""
    found: set[Monomial] = {(), *(((axis, 1),) for axis in range(dimensions))}.union(*rows)
    pending = list(found)
    while pending:
        if len(found) > limit:
            raise Error(f"There are more than {limit:,} monomials to hold, with their divisors. {remedy}")
        monomial = pending.pop()
        fresh = {lowered(monomial, axis) for axis, _ in monomial} - found
        found |= fresh
        pending += fresh
    return sorted(found, key=lambda monomial: (total_degree(monomial), monomial))
