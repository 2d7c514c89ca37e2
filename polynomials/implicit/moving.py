"""Implicitization by moving curves and surfaces (Sederberg and Chen).

A moving equation has coefficients that are polynomials in the parameters, and holds at the shape's point for every
value of them. A square matrix of such equations loses rank on the shape.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, TypeAlias

import flint

from .determinants import MAX_DEGREE, PRIME, Pencil, check_size, interpolated, pivots
from .parametrization import IntegerPolynomial, Parametrization, generic_integers, integer_ring
from .resultants import Powers, box_of_powers, shifted_terms

Row: TypeAlias = list[IntegerPolynomial]  # for each power of the parameters, a polynomial in the coordinates


def following(shape: Parametrization, degree: int, shifts: Sequence[Powers]) -> list[Row]:
    """A basis of the moving equations that have this degree in the coordinates, and these powers of the parameters."""
    *numerators, weight = shape.polynomials
    monomials = [powers for powers in box_of_powers([degree] * len(numerators)) if sum(powers) <= degree]
    images = [math.prod(map(pow, numerators, powers), start=weight ** (degree - sum(powers))) for powers in monomials]
    columns = [dict(shifted_terms(image, shift)) for shift, image in product(shifts, images)]
    rows = sorted(set().union(*columns))
    kernel, count = flint.fmpz_mat([[column.get(row, 0) for column in columns] for row in rows]).nullspace()
    ring = integer_ring(len(numerators))
    size = len(monomials)
    # The kernel's entries share large factors, which a determinant would multiply.
    return [
        [ring.from_dict(dict(zip(monomials, entries[k : k + size], strict=True))) for k in range(0, len(entries), size)]
        for entries in map(_without_common_factor, kernel.transpose().tolist()[:count])
    ]


def planes(shape: Parametrization) -> Iterator[Pencil]:
    """The matrices of moving lines or planes, by rising degree."""
    first, last = shape.degrees[0], shape.degrees[-1]
    choices = [[2 * first - 1, last - 1], [2 * first - 1, 2 * last - 1]] if shape.parameters == 2 else [[first - 1]]
    axes = range(shape.parameters + 1)
    monomials = [tuple(int(k == axis) for k in axes) for axis in (*axes, None)]
    for degrees in choices:
        shifts = box_of_powers(degrees)
        check_size(len(shifts))
        rows = following(shape, 1, shifts)
        yield [flint.fmpz_mat([[entry[powers] for entry in row] for row in rows]) for powers in monomials]


def quadrics(shape: Parametrization) -> Iterator[IntegerPolynomial]:
    """Determinants of moving conics or quadrics, with lines or planes in as many rows as they can fill.

    The matrix has half the order of a resultant's, and each base point lowers its degree instead of making it vanish.
    """
    variables = shape.parameters + 1
    point = generic_integers(variables)
    for shifts in _blendings(shape):
        check_size(2 * len(shifts))
        rows = following(shape, 1, shifts) + following(shape, 2, shifts)
        sample = [[row[column](*point) for row in rows] for column in range(len(shifts))]
        square = [rows[index] for index in pivots(flint.nmod_mat(sample, PRIME))] if rows else []
        degree = sum(max(int(entry.total_degree()) for entry in row) for row in square)
        if len(square) == len(shifts) and degree <= MAX_DEGREE[variables]:
            yield interpolated(partial(_determinant_at, square), [degree + 1] * variables, degree)


def _determinant_at(square: list[Row], point: list[int]) -> Any:
    return flint.fmpz_mat([[entry(*point) for entry in row] for row in square]).det()


def _blendings(shape: Parametrization) -> list[list[Powers]]:
    """The powers of the parameters that suffice where there are no base points, and then larger sets."""
    if shape.parameters == 1:
        return [box_of_powers([(shape.total_degree - 1) // 2]), box_of_powers([shape.total_degree - 1])]
    first, last = shape.degrees
    top = shape.total_degree - 1
    triangle = [powers for powers in box_of_powers([top, top]) if sum(powers) <= top]
    boxes = [first - 1, last - 1], [first, last - 1], [first, last]
    return sorted([triangle, *map(box_of_powers, boxes)], key=len)


def _without_common_factor(entries: list[Any]) -> list[Any]:
    """Integers divided by their greatest common divisor."""
    content = flint.fmpz_poly(entries).content()
    return [entry // content for entry in entries]
