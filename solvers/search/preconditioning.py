"""Gauss-Jordan elimination with a bound on its rounding, for any shape and rank."""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...polynomials.ranges.taylor import TaylorForm, unit_for
from ...runtime.arrays import Floats, Ints
from ...runtime.kernels import inner


class Expansion(NamedTuple):
    """Room for a Taylor form's rows on one box, and for preconditioning them."""

    rows: Floats
    errors: Floats
    scratch: Floats
    pivots: Ints
    sizes: Floats


def new_expansion(form: TaylorForm) -> Expansion:
    rows, columns = form.coefficients.shape
    errors, sizes = np.zeros((2, rows))
    return Expansion(np.zeros((rows, columns)), errors, np.zeros((4, columns)), np.zeros(rows, np.int64), sizes)


@inner
def precondition(local: Expansion, equations: int, unknowns: int) -> None:
    """Combine the first rows so that each is as near a function of one unknown as it can be."""
    rescale(local.rows[:equations], local.errors)
    eliminate(local.rows[:equations], local.errors, 1, unknowns, local.pivots, local.sizes)


@inner
def rescale(rows: Floats, errors: Floats) -> None:
    """Bring the sum of each row's magnitudes below 1, by a power of two."""
    for index in range(len(rows)):
        row, size = rows[index], 0.0
        for column in range(len(row)):
            size += abs(row[column])
        factor = 0.25 / unit_for(size) if size < math.inf else 0.0
        for column in range(len(row)):
            row[column] = row[column] * factor if factor > 0.0 else 0.0
        # A power of two rounds nothing. `TINY` covers underflow in 2^52 entries.
        errors[index] = errors[index] * factor + TINY if factor > 0.0 else math.inf


@inner
def eliminate(rows: Floats, errors: Floats, first: int, count: int, pivots: Ints, sizes: Floats) -> None:
    """Combine rescaled rows so that `count` columns from `first` are as near a permuted diagonal as they can be.

    `errors` bound the sum of each row's errors. `pivots` gets each row's column from `first`, or -1.
    """
    for index in range(len(rows)):
        pivots[index], sizes[index] = -1, 1.0
    for _ in range(min(len(rows), count)):
        chosen, column, best = -1, -1, 0.0
        for index in range(len(rows)):
            if pivots[index] < 0:
                for k in range(first, first + count):
                    if abs(rows[index, k]) > max(best, 4.0 * errors[index]):
                        chosen, column, best = index, k, abs(rows[index, k])
        if chosen < 0:
            return
        pivots[chosen], source = column - first, rows[chosen]
        for index in range(len(rows)):
            row = rows[index]
            if index != chosen and row[column] != 0.0:
                factor = row[column] / source[column]
                for k in range(len(row)):
                    row[k] -= factor * source[k]
                row[column] = 0.0  # it was no more than rounding
                sizes[index] += abs(factor) * sizes[chosen]
                carried = errors[index] + abs(factor) * errors[chosen]
                # An entry rounds in a product and a difference, both within the row's size, which is at least 1
                # and so covers underflow. `carried` and this line round four times more.
                errors[index] = carried * (1.0 + 2 * EPSILON) + 2 * EPSILON * sizes[index]
