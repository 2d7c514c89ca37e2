"""Implicitization by Gröbner bases and by Wu and Ritt's characteristic sets: slow, but independent of resultants."""

from collections.abc import Iterator
from typing import Any

import flint

from ...runtime.errors import Error
from .parametrization import IntegerPolynomial, Parametrization, factor_through, integer_ring, value_at

_GROEBNER_LIMITS = (150, 1000, 4000)  # polynomials in the basis, terms in one, and bits in a coefficient
_MAX_PRODUCTS = 20_000_000  # of terms, in one step of a pseudo-division


def _equations(shape: Parametrization, spare: int = 0) -> tuple[list[IntegerPolynomial], IntegerPolynomial]:
    """The equation `X - x W` of each coordinate x, and the denominator `W`.

    Their ring has so many spare variables, then the parameters, then the coordinates.
    """
    ring = integer_ring(spare + 2 * shape.parameters + 1)
    parameters, coordinates = ring.gens()[spare : spare + shape.parameters], ring.gens()[spare + shape.parameters :]
    *numerators, weight = (each.compose(*parameters, ctx=ring) for each in shape.polynomials)
    return [each - axis * weight for each, axis in zip(numerators, coordinates, strict=True)], weight


def _in_coordinates(polynomial: IntegerPolynomial, count: int) -> IntegerPolynomial:
    """A polynomial that has only its ring's last `count` variables, in a ring of those alone."""
    return integer_ring(count).from_dict({powers[-count:]: factor for powers, factor in polynomial.terms()})


def _too_large(method: str) -> Error:
    return Error(f'The method "{method}" passed its limit on the size of its polynomials. Use method="auto".')


def groebner(shape: Parametrization) -> Iterator[IntegerPolynomial]:
    """The members of a lexicographic basis that are free of the parameters."""
    equations, weight = _equations(shape, spare=1)
    ring, count = weight.context(), len(equations)
    equations = [each / each.gcd(weight) for each in equations]
    if not weight.is_constant():
        equations.append(ring.gen(0) * weight - 1)  # leaves out the base points
    basis, is_complete = flint.fmpz_mpoly_vec(equations, ring).buchberger_naive(limits=_GROEBNER_LIMITS)
    members = [each for each in basis if not any(each.degrees()[:-count])]
    if not (members or is_complete):
        raise _too_large("groebner")
    yield from (_in_coordinates(each, count) for each in sorted(members, key=len))


def wu(shape: Parametrization) -> Iterator[IntegerPolynomial]:
    """The lowest member of a characteristic set. Of each remainder, only the factor that holds on the shape is kept."""
    point = shape.generic_place + shape.generic_point
    system = [factor_through(each, point) for each in _equations(shape)[0]]
    for variable in range(shape.parameters):
        while True:
            system.sort(key=lambda each: (each.degrees()[variable] == 0, each.degrees()[variable], len(each)))
            if system[1].degrees()[variable] == 0:
                break
            initial, rest = _leading(system[0], variable)
            if value_at(initial, point) == 0:  # dividing by it would lose an equation, so one of the parts stands in
                system[0] = factor_through(initial if _is_independent([initial, *system[1:]], point) else rest, point)
            else:
                system[1] = factor_through(_pseudo_remainder(system[1], system[0], variable), point)
        del system[0]
    yield _in_coordinates(system[0], shape.parameters + 1)


def _leading(polynomial: IntegerPolynomial, variable: int) -> tuple[IntegerPolynomial, IntegerPolynomial]:
    """The coefficient of the variable's highest power, and the other terms."""
    leading, rest = divmod(polynomial, polynomial.context().gen(variable) ** polynomial.degrees()[variable])
    return leading, rest


def _is_independent(system: list[IntegerPolynomial], point: list[Any]) -> bool:
    """Whether the polynomials' gradients at a point are linearly independent."""
    slopes = [[value_at(each.derivative(k), point) for k in range(len(point))] for each in system]
    return bool(flint.fmpq_mat(slopes).rank() == len(system))


def _pseudo_remainder(dividend: IntegerPolynomial, divisor: IntegerPolynomial, variable: int) -> IntegerPolynomial:
    initial, tail = _leading(divisor, variable)
    while (excess := dividend.degrees()[variable] - divisor.degrees()[variable]) >= 0:
        if len(dividend) * len(divisor) > _MAX_PRODUCTS:
            raise _too_large("wu")
        leading, rest = _leading(dividend, variable)
        dividend = initial * rest - leading * tail * divisor.context().gen(variable) ** excess
    return dividend
