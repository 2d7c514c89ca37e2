"""Gauss-Jordan elimination with a bound on its rounding, for any shape and rank."""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...polynomials.ranges.taylor import SCRATCH_ROWS, TaylorForm, unit_for
from ...runtime.arrays import Floats, Ints
from ...runtime.kernels import inlined, inner

_LEAST_PIVOT = 4.0  # times its row's error; dividing by a smaller entry would spread that error over every other row


class LocalRows(NamedTuple):
    """Room for a Taylor form's rows on one box, and for preconditioning them."""

    rows: Floats
    errors: Floats
    scratch: Floats  # for `taylor.expand`
    pivots: Ints
    sizes: Floats  # for `eliminate`


class Inversion(NamedTuple):
    """Room for inverting a Jacobian with `eliminate`."""

    matrix: Floats  # (equations, unknowns + equations): the Jacobian beside the identity
    errors: Floats
    pivots: Ints  # the unknown that each row is solved for, or -1
    sizes: Floats


def new_inversion(equations: int, unknowns: int) -> Inversion:
    errors, sizes = np.zeros((2, equations))
    return Inversion(np.zeros((equations, unknowns + equations)), errors, np.zeros(equations, np.int64), sizes)


def new_local_rows(form: TaylorForm) -> LocalRows:
    rows, columns = form.coefficients.shape
    errors, sizes = np.zeros((2, rows))
    return LocalRows(
        np.zeros((rows, columns)), errors, np.zeros((SCRATCH_ROWS, columns)), np.zeros(rows, np.int64), sizes
    )


@inner
def precondition(local: LocalRows, equations: int, unknowns: int) -> None:
    """Combine the first rows so that each is as near a function of one unknown as it can be."""
    rescale(local.rows[:equations], local.errors)
    eliminate(local.rows[:equations], local.errors, 1, unknowns, local.pivots, local.sizes)


@inner
def rescale(rows: Floats, errors: Floats) -> None:
    """Bring the sum of each row's magnitudes below 1, by a power of two."""
    for index in range(len(rows)):
        row = rows[index]
        size = 0.0
        for entry in row:
            size += abs(entry)
        if size < math.inf:
            factor = 0.25 / unit_for(size)
            for column in range(len(row)):
                row[column] *= factor
            # A power of two rounds nothing. `TINY` covers underflow in 2^52 entries.
            errors[index] = errors[index] * factor + TINY
        else:
            row[:] = 0.0
            errors[index] = math.inf


@inlined
def _best_pivot(rows: Floats, errors: Floats, first: int, count: int, pivots: Ints) -> tuple[int, int]:
    """The row and column of the largest usable entry in the rows that have no pivot yet, or -1 for both."""
    best_row = best_column = -1
    best = 0.0
    for index in range(len(rows)):
        if pivots[index] < 0:
            for column in range(first, first + count):
                if abs(rows[index, column]) > max(best, _LEAST_PIVOT * errors[index]):
                    best_row, best_column = index, column
                    best = abs(rows[index, column])
    return best_row, best_column


@inner
def eliminate(rows: Floats, errors: Floats, first: int, count: int, pivots: Ints, sizes: Floats) -> None:
    """Combine rescaled rows so that `count` columns from `first` are as near a permuted diagonal as they can be.

    `errors` bound the sum of each row's errors. `pivots` gets each row's column, counted from `first`, or -1.
    `sizes` is scratch, for a bound on the sum of each row's magnitudes.
    """
    for index in range(len(rows)):
        pivots[index] = -1
        sizes[index] = 1.0
    for _ in range(min(len(rows), count)):
        chosen, column = _best_pivot(rows, errors, first, count, pivots)
        if chosen < 0:
            return
        pivots[chosen] = column - first
        source = rows[chosen]
        for index in range(len(rows)):
            row = rows[index]
            if index != chosen and row[column] != 0.0:
                factor = row[column] / source[column]
                for k in range(len(row)):
                    row[k] -= factor * source[k]
                row[column] = 0.0  # what was left there was the rounding of `factor`
                sizes[index] += abs(factor) * sizes[chosen]
                carried = errors[index] + abs(factor) * errors[chosen]
                # An entry rounds in a product and a difference, both within the row's size, which is at least 1
                # and so covers underflow. `carried` and this line round four times more.
                errors[index] = carried * (1.0 + 2 * EPSILON) + 2 * EPSILON * sizes[index]
