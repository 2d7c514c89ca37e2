"""Exclude a cell by a combination of the constraints whose Bernstein coefficients are all positive.

Coefficients are `(count, constraints + 1)` arrays, in the tensor or the barycentric form. The last column is -1, for
the margin by which the combination is positive.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...polynomials.ranges.linear_programs import Program, Vertex, minimize_afresh, new_vertex, perturbations_for
from ...runtime.arrays import Floats
from ...runtime.kernels import inner


class Exclusion(NamedTuple):
    """The search for a combination of the constraints whose coefficients are all positive."""

    program: Program
    coefficients: Floats  # a view of the program's values
    vertex: Vertex
    cost: Floats


def new_exclusion(count: int, equations: int, constraints: int) -> Exclusion:
    """A program over a weight for each constraint and a margin, which it maximizes below `count` combined coefficients.

    An inequality's weight may not be negative.
    """
    size = constraints + 1
    starts = np.concatenate([np.arange(size), size + size * np.arange(count + 1)]).astype(np.uint32)
    values = np.concatenate([np.ones(size), np.full(count * size, -1.0)])
    lower, upper = np.zeros(size + count), np.full(size + count, np.inf)
    lower[:equations] = lower[constraints] = -1.0
    upper[:size] = 1.0
    columns = np.tile(np.arange(size, dtype=np.uint32), count + 1)
    perturbations = 1e-3 * perturbations_for(size + count)  # smaller than usual, or it would hide thin margins
    program = Program(starts, columns, values, lower, upper, perturbations)
    cost = np.append(perturbations[:constraints], -1.0)  # the small costs break ties
    return Exclusion(program, values[size:].reshape(count, size), new_vertex(size, size + count), cost)


@inner
def is_excluded(exclusion: Exclusion, errors: Floats, equations: int) -> bool:
    """Whether a combination of the constraints is positive all over the cell (Foufou and Michelucci's test).

    The coefficients must be no larger than 1. A linear program proposes the weights, and they are checked here.
    """
    constraints, weights = len(errors), exclusion.vertex.levels
    pivots = 6 * constraints + 10  # to give up early only leaves the box to be split
    minimize_afresh(exclusion.program, exclusion.vertex, exclusion.cost, pivots)
    margin = TINY
    for row in range(constraints):
        if errors[row] == math.inf or (row >= equations and weights[row] < 0.0):
            weights[row] = 0.0
        elif weights[row] != 0.0:
            # Below, a term of at most its weight rounds once as a product, and once in each later sum.
            margin += abs(weights[row]) * (errors[row] + (constraints + 2) * EPSILON * (1.0 + errors[row]))
    for index in range(len(exclusion.coefficients)):
        total = 0.0
        for row in range(constraints):
            total += weights[row] * exclusion.coefficients[index, row]
        if not total > margin:
            return False
    return True
