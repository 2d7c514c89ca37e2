"""Rational curves and surfaces in whole numbers, and the tests of whether a polynomial is zero on one."""

import math
import random
from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from typing import Any, TypeAlias

import flint

from ...runtime.errors import Error

IntegerPolynomial: TypeAlias = Any  # a `flint.fmpz_mpoly`


def integer_ring(variables: int) -> Any:
    return flint.fmpz_mpoly_ctx.get(("v", variables), "lex")


def generic_integers(count: int, bits: int = 60) -> list[int]:
    """Numbers that are no special point of a user's problem, and the same each time."""
    generator = random.Random(count)
    return [generator.getrandbits(bits) + 1 for _ in range(count)]


class Parametrization:
    """A rational curve or surface, made from FLINT's rational polynomials: its numerators, then their denominator.

    `polynomials` has them in integers, with no common factor. `generic_point` is the point of the shape whose
    parameters are `generic_place`.
    """

    def __init__(self, rationals: Sequence[Any]) -> None:
        self.parameters = int(rationals[0].context().nvars())
        self.ring = integer_ring(self.parameters)
        scale = math.lcm(*(int(factor.q) for each in rationals for factor in each.coeffs()))
        whole = [self.ring.from_dict({powers: (k * scale).p for powers, k in each.terms()}) for each in rationals]
        common = reduce(lambda a, b: a.gcd(b), whole)
        self.polynomials = [each / common for each in whole]
        self.degrees = [max(int(each.degrees()[k]) for each in self.polynomials) for k in range(self.parameters)]
        self.total_degree = max(int(each.total_degree()) for each in self.polynomials)
        place = generic_integers(self.parameters)
        *numerators, denominator = (each(*place) for each in self.polynomials)
        self.generic_place = [flint.fmpq(t) for t in place]
        self.generic_point = [flint.fmpq(numerator, denominator) for numerator in numerators]

    def check_dimension(self) -> None:
        """Raise an error if a curve collapses to a point, or a surface to a curve or a point."""
        *numerators, weight = self.polynomials
        slopes = [
            [each.derivative(k) * weight - each * weight.derivative(k) for k in range(self.parameters)]
            for each in numerators
        ]
        if not any(any(row) for row in slopes):
            raise Error("The parametrization is degenerate: it collapses to a point, which has no one equation.")
        if self.parameters == 2 and all(a[0] * b[1] == a[1] * b[0] for a, b in combinations(slopes, 2)):
            raise Error("The surface is degenerate: it collapses to a curve, which has no one equation.")

    def satisfies(self, equation: IntegerPolynomial) -> bool:
        """Whether a polynomial in the coordinates is zero after substitution, exactly."""
        degree = equation.total_degree()
        terms = {(*powers, degree - sum(powers)): factor for powers, factor in equation.terms()}
        form = integer_ring(len(self.polynomials)).from_dict(terms)
        return bool(form.compose(*self.polynomials, ctx=self.ring).is_zero())


def value_at(polynomial: IntegerPolynomial, point: Sequence[Any]) -> Any:
    """The value of an integer polynomial at a rational point."""
    return flint.fmpq_mpoly_ctx.from_context(polynomial.context()).from_dict(polynomial.to_dict())(*point)


def factor_through(polynomial: IntegerPolynomial, point: Sequence[Any]) -> Any:
    """An irreducible factor of a polynomial that is zero at the point, or None."""
    return next((factor for factor, _ in polynomial.factor()[1] if value_at(factor, point) == 0), None)
