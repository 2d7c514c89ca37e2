"""The determinant of a matrix that is linear in a few variables, exactly, by evaluation and interpolation."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import flint
import numpy as np

from ...runtime.errors import Error
from .parametrization import IntegerPolynomial, generic_integers, integer_ring

Pencil: TypeAlias = list[Any]  # integer matrices: one for each variable, then the constant one

# The work is a determinant of long integers at each of about degree^variables / variables! points.
MAX_ROWS = 128
MAX_DEGREE = {2: 64, 3: 40}  # of the determinant, by its count of variables
PRIME = 2**61 - 1  # fits a machine word, and is so large that a rank modulo it is almost surely the true one


def check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise Error(f"At this degree the method's matrix has {rows:,} rows; the limit is {MAX_ROWS}.")


def _at(pencil: Pencil, point: Sequence[int]) -> Any:
    """The pencil's matrix at a point."""
    return sum((part * k for part, k in zip(pencil, point, strict=False) if k), pencil[-1])


def pivots(matrix: Any) -> list[int]:
    """The indices of a maximal set of independent columns, each the earliest possible."""
    echelon, rank = matrix.rref()
    return [next(k for k, entry in enumerate(row) if entry) for row in echelon.tolist()[:rank]]


def _degree_along(pencil: Pencil, direction: Sequence[int]) -> int:
    """The determinant's degree on a generic line with this direction."""
    residues = [flint.nmod_mat(part, PRIME) for part in pencil]
    start = _at(residues, generic_integers(len(direction)))
    slope = _at([*residues[:-1], start * 0], direction)
    # det(start + t slope) is det(start) times the reversed characteristic polynomial of -slope / start.
    return int(start.nrows()) - next(k for k, factor in enumerate(start.solve(slope).charpoly().coeffs()) if factor)


def largest_minor(pencil: Pencil) -> IntegerPolynomial:
    """The determinant; or where that is zero, as Kapur, Saxena and Yang proposed, that of a submatrix of full rank.

    The rank and the degrees are read at a generic point, so callers must verify what they make of the result.
    """
    variables = len(pencil) - 1
    sample = flint.nmod_mat(_at(pencil, generic_integers(variables)), PRIME)
    rows, columns = pivots(sample.transpose()), pivots(sample)
    square = [flint.fmpz_mat([[part[i, j] for j in columns] for i in rows]) for part in pencil]
    degree = _degree_along(square, generic_integers(variables + 1)[1:])
    if degree > MAX_DEGREE[variables]:
        raise Error(f"The method's determinant has degree {degree}; the limit is {MAX_DEGREE[variables]}.")
    shape = [_degree_along(square, axis) + 1 for axis in np.eye(variables, dtype=int).tolist()]
    return interpolated(lambda point: _at(square, point).det(), shape, degree)


def interpolated(value_at: Callable[[list[int]], Any], shape: Sequence[int], degree: int) -> IntegerPolynomial:
    """The integer polynomial with these values, given a bound on its total degree and on its powers of each variable.

    Each exponent is less than that variable's entry of `shape`.
    """
    is_term = np.indices(shape).sum(axis=0) <= degree
    table = np.zeros(shape, object)
    for point in np.argwhere(is_term).tolist():
        table[tuple(point)] = int(value_at(point))
    _interpolate(table, is_term)
    return integer_ring(len(shape)).from_dict(
        {tuple(powers): table[tuple(powers)] for powers in np.argwhere(table).tolist()}
    )


def _interpolate(table: Any, is_term: Any) -> None:
    """Turn values at whole points into coefficients, in place, through Newton's form. Only terms' places are read."""
    views = [np.moveaxis(table, axis, 0) for axis in range(table.ndim)]
    for rows in views:  # divided differences
        for level in range(1, len(rows)):
            rows[level:] = rows[level:] - rows[level - 1 : -1]
        table[~is_term] = 0
        for level in range(2, len(rows)):
            rows[level] //= math.factorial(level)
    for rows in views:  # from falling factorials to powers
        for level in range(len(rows) - 2, 0, -1):
            rows[level:-1] -= level * rows[level + 1 :]
