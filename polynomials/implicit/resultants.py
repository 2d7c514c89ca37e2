"""Matrices, linear in the coordinates, that lose rank on a parametric curve or surface.

Each is a pencil: integer matrices that multiply x, y (and z), and then a constant one.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import Any, TypeAlias

import flint

from .determinants import Pencil, check_size
from .parametrization import IntegerPolynomial, Parametrization, integer_ring

Powers: TypeAlias = tuple[int, ...]
_Entries: TypeAlias = dict[tuple[Any, Any], Any]  # by the labels of a row and a column


def _pencil(parts: Sequence[_Entries]) -> Pencil:
    rows, columns = (sorted({labels[k] for part in parts for labels in part}) for k in (0, 1))
    return [flint.fmpz_mat([[part.get((row, column), 0) for column in columns] for row in rows]) for part in parts]


def shifted_terms(polynomial: IntegerPolynomial, shift: Powers) -> Iterator[tuple[Powers, Any]]:
    """The terms of a polynomial multiplied by the monomial with the exponents `shift`."""
    for powers, factor in polynomial.terms():
        yield tuple(int(a) + b for a, b in zip(powers, shift, strict=True)), factor


def box_of_powers(degrees: Sequence[int]) -> list[Powers]:
    """Every tuple of exponents up to these degrees."""
    return list(product(*(range(degree + 1) for degree in degrees)))


def macaulay(shape: Parametrization) -> Iterator[Pencil]:
    """The multiples of each equation `X - x W` up to Macaulay's degree. For a curve, this is Sylvester's matrix."""
    *numerators, weight = shape.polynomials
    degrees = [max(int(each.total_degree()), int(weight.total_degree()), 1) for each in numerators]
    top = sum(degrees) - shape.parameters
    check_size(int(flint.fmpz.bin_uiui(top + shape.parameters, top)))
    parts: list[_Entries] = [{} for _ in shape.polynomials]
    for axis, (numerator, degree) in enumerate(zip(numerators, degrees, strict=True)):
        for shift in box_of_powers([top - degree] * shape.parameters):
            if sum(shift) <= top - degree:
                parts[axis] |= {((axis, shift), powers): -factor for powers, factor in shifted_terms(weight, shift)}
                parts[-1] |= {((axis, shift), powers): factor for powers, factor in shifted_terms(numerator, shift)}
    yield _pencil(parts)


def cayley(shape: Parametrization) -> Iterator[Pencil]:
    """Bézout's matrix for a curve and Dixon's for a surface, both from Cayley's quotient.

    That is the determinant of the equations at (s, t), (a, t) and (a, b), divided by (s - a)(t - b). Its linearity in
    the coordinates comes from expanding it with the denominator in place of each numerator in turn.
    """
    n = shape.parameters
    check_size(n * shape.degrees[0] * (shape.degrees[1] if n == 2 else 1))
    ring = integer_ring(2 * n)
    old, new = ring.gens()[:n], ring.gens()[n:]
    rows = [[each.compose(*new[:k], *old[k:], ctx=ring) for each in shape.polynomials] for k in range(n + 1)]
    rows[1:] = [[(a - b) / (old[k] - new[k]) for a, b in zip(rows[k], rows[k + 1], strict=True)] for k in range(n)]
    parts = []
    for replaced in range(n + 2):
        is_constant_part = replaced == n + 1  # no numerator is replaced
        quotient = ring.constant(0)
        for order in permutations(range(n + 1)):
            swaps = sum(a > b for place, a in enumerate(order) for b in order[place:])
            term = ring.constant((-1) ** swaps if is_constant_part else -((-1) ** swaps))
            for row, column in zip(rows, order, strict=True):
                term *= row[-1 if column == replaced else column]
            quotient += term
        parts.append({(powers[n:], powers[:n]): factor for powers, factor in quotient.terms()})
    yield _pencil(parts)
