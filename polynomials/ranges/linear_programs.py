"""A small simplex method for kernels, whose answers are never trusted: `proved_minimum` turns them into bounds.

A program is `lower <= rows @ point <= upper`. Its first rows are the identity, so every column is bounded. A vertex
is as many active rows as there are columns; it keeps the inverse of their matrix, so that a new objective starts warm.
A library's solver costs more for each call than these programs take to solve, and cannot be called from a kernel.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...runtime.arrays import Floats, Ints
from ...runtime.kernels import inlined, inner

# The tolerances are for rows that are scaled to about 1. A poor choice loosens a bound, but cannot make it false.
_FEASIBLE = 1e-10  # how far a row may be past its bound: well above rounding, and well below the perturbations
_LEAST_PIVOT = 1e-9  # dividing by less would drown the inverse in rounding
_NEGLIGIBLE = 1e-14  # an edge's entry this small is rounding, and skipping it keeps the update sparse
_PERTURBATION = 1e-7  # the polytope's vertices are degenerate, and pivots would stall on them


class Program(NamedTuple):
    """Rows in compressed sparse form, and the bounds of each."""

    starts: Ints
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats
    perturbations: Floats  # how far the search, but not the proof, relaxes each row; uneven amounts break ties


class Vertex(NamedTuple):
    """Working memory, with one entry for each active row unless it says otherwise."""

    active: Ints
    sides: Floats  # +1 on the lower bound, -1 on the upper
    edges: Floats  # column k is the direction that raises active row k alone, by one
    lengths: Floats  # of the edges, squared
    weights: Floats  # the objective as a combination of the active rows
    entering: Floats  # the same, of the row that is becoming active
    vector: Floats  # for each column: scratch
    levels: Floats  # for every row: its value here. The first are the point itself
    rates: Floats  # for every row: its change along an edge


def perturbations_for(rows: int) -> Floats:
    """A small random amount for each row, the same on every run."""
    return _PERTURBATION * np.random.default_rng(0).uniform(0.5, 1.0, rows)


@inlined
def pivot_allowance(columns: int) -> int:
    """How many pivots to make before finding a vertex afresh, since its inverse drifts with every update."""
    return 20 * columns + 100


def new_vertex(columns: int, rows: int) -> Vertex:
    sides, lengths, weights, entering, vector = np.zeros((5, columns))
    levels, rates = np.zeros((2, rows))
    edges = np.zeros((columns, columns))
    return Vertex(np.zeros(columns, np.int64), sides, edges, lengths, weights, entering, vector, levels, rates)


@inner
def _multiply(program: Program, vector: Floats, products: Floats) -> None:
    starts, columns, values = program.starts, program.columns, program.values
    entry = np.uint64(0)  # unsigned, so that no test for a negative index is made
    for row in range(len(products)):
        total = 0.0
        end = np.uint64(starts[row + 1])
        while entry < end:
            total += values[entry] * vector[columns[entry]]
            entry += np.uint64(1)
        products[row] = total


@inner
def _follow(program: Program, vertex: Vertex, leaving: int) -> None:
    """Copy one edge to `vector`, and find every row's rate along it."""
    for i in range(len(vertex.vector)):
        vertex.vector[i] = vertex.edges[i, leaving]
    _multiply(program, vertex.vector, vertex.rates)


@inlined
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for k in range(len(target)):
        target[k] += factor * source[k]


@inner
def _express(program: Program, vertex: Vertex, row: int) -> None:
    """Write a row as a combination of the active ones, in `vertex.entering`."""
    for k in range(len(vertex.entering)):
        vertex.entering[k] = 0.0
    for entry in range(program.starts[row], program.starts[row + 1]):
        _add_multiple(vertex.entering, program.values[entry], vertex.edges[program.columns[entry]])


@inner
def _pivot(vertex: Vertex, leaving: int, row: int, side: float, distance: float) -> None:
    """Move along the edge just followed to `row`, which takes the place of the active row that the edge leaves."""
    _add_multiple(vertex.levels, distance, vertex.rates)
    entering, lengths = vertex.entering, vertex.lengths
    inverse = 1.0 / vertex.entering[leaving]
    entering[leaving] -= 1.0  # so that the same update scales the leaving edge
    _add_multiple(vertex.weights, -vertex.weights[leaving] * inverse, entering)
    for i in range(len(entering)):
        factor, parts = vertex.vector[i] * inverse, vertex.edges[i]
        if abs(factor) > _NEGLIGIBLE:
            for k in range(len(entering)):
                before = parts[k]
                after = parts[k] = before - factor * entering[k]
                lengths[k] += after * after - before * before
    vertex.active[leaving], vertex.sides[leaving] = row, side


@inlined
def _limit(program: Program, row: int, side: float) -> float:
    """A row's perturbed bound: the lower if `side` is positive, else the upper."""
    return float((program.lower[row] if side > 0.0 else program.upper[row]) - side * program.perturbations[row])


@inlined
def _is_equation(program: Program, row: int) -> bool:
    return bool(program.upper[row] - program.lower[row] < _FEASIBLE)


@inner
def minimize_afresh(program: Program, vertex: Vertex, cost: Floats, pivots: int) -> bool:
    """Run the dual simplex method from the best corner of the columns' bounds. False only if no point is feasible."""
    size = len(cost)
    for k in range(size):
        vertex.active[k] = k
        vertex.weights[k] = cost[k]
        vertex.sides[k] = 1.0 if cost[k] >= 0.0 else -1.0
        vertex.vector[k] = _limit(program, k, vertex.sides[k])
        vertex.lengths[k] = 1.0
        for i in range(size):
            vertex.edges[k, i] = 1.0 if i == k else 0.0
    _multiply(program, vertex.vector, vertex.levels)
    for _ in range(pivots):
        row, side, excess = _most_violated(program, vertex)
        if row < 0:
            break
        _express(program, vertex, row)
        leaving = _first_to_leave(program, vertex, side)
        if leaving < 0:
            return not _proves_infeasible(program, vertex, row, side)
        _follow(program, vertex, leaving)
        _pivot(vertex, leaving, row, side, side * excess / vertex.entering[leaving])
    return True


@inlined
def _most_violated(program: Program, vertex: Vertex) -> tuple[int, float, float]:
    """The row that is furthest past a bound, that bound's side, and the excess. The row is -1 if all are feasible."""
    row, side, excess = -1, 0.0, 10 * _FEASIBLE  # above what the ratio tests let a row pass by
    for i in range(len(vertex.levels)):
        below = _limit(program, i, 1.0) - vertex.levels[i]
        above = vertex.levels[i] - _limit(program, i, -1.0)
        if max(below, above) > excess:
            row, excess = i, max(below, above)
            side = 1.0 if below > above else -1.0
    return row, side, excess


@inlined
def _first_to_leave(program: Program, vertex: Vertex, side: float) -> int:
    """Harris's ratio test: of the active rows whose weights would about vanish first, the one with the best pivot."""
    ratio = math.inf
    for k in range(len(vertex.active)):
        pivot = side * vertex.sides[k] * vertex.entering[k]
        if pivot > _LEAST_PIVOT and not _is_equation(program, vertex.active[k]):
            ratio = min(ratio, (max(vertex.sides[k] * vertex.weights[k], 0.0) + _FEASIBLE) / pivot)
    leaving, best = -1, _LEAST_PIVOT
    for k in range(len(vertex.active)):
        pivot = side * vertex.sides[k] * vertex.entering[k]
        if pivot > best and vertex.sides[k] * vertex.weights[k] <= ratio * pivot:
            if not _is_equation(program, vertex.active[k]):
                leaving, best = k, pivot
    return leaving


@inner
def minimize_from_here(program: Program, vertex: Vertex, cost: Floats, enough: float, pivots: int) -> int:
    """Run the primal simplex method, by steepest edges, until the cost is least or below `enough`. Counts pivots."""
    size = len(cost)
    total = 0.0
    for k in range(size):
        vertex.weights[k] = 0.0
    for i in range(size):
        if cost[i] != 0.0:
            _add_multiple(vertex.weights, cost[i], vertex.edges[i])
            total += cost[i] * vertex.levels[i]
    for made in range(pivots):
        leaving = _steepest_edge(program, vertex)
        if leaving < 0 or total < enough:
            return made
        _follow(program, vertex, leaving)
        direction = vertex.sides[leaving]
        row, distance = _first_to_block(program, vertex, direction)
        if row < 0:
            return made
        total += direction * distance * vertex.weights[leaving]
        _express(program, vertex, row)
        _pivot(vertex, leaving, row, 1.0 if direction * vertex.rates[row] < 0.0 else -1.0, direction * distance)
    return pivots


@inlined
def _steepest_edge(program: Program, vertex: Vertex) -> int:
    """The active row whose edge lowers the cost most for its length, or -1 if none lowers it."""
    leaving, steepest = -1, 0.0
    for k in range(len(vertex.active)):
        slope = vertex.sides[k] * vertex.weights[k]
        length = abs(vertex.lengths[k]) + _LEAST_PIVOT
        if slope < -_LEAST_PIVOT and slope * slope > steepest * length and not _is_equation(program, vertex.active[k]):
            leaving, steepest = k, slope * slope / length
    return leaving


@inlined
def _first_to_block(program: Program, vertex: Vertex, direction: float) -> tuple[int, float]:
    """The row that an edge meets first, and how far away. A row that it barely meets may be passed by a little."""
    row, distance, limit = -1, 0.0, math.inf
    for i in range(len(vertex.rates)):
        rate = direction * vertex.rates[i]
        speed = abs(rate)
        room = vertex.levels[i] - _limit(program, i, 1.0) if rate < 0.0 else _limit(program, i, -1.0) - vertex.levels[i]
        room = max(room, 0.0)
        if room + _FEASIBLE < limit * speed and speed > _LEAST_PIVOT:
            row, distance, limit = i, room / speed, (room + _FEASIBLE) / speed
    return row, distance


@inner
def proved_minimum(program: Program, vertex: Vertex, cost: Floats) -> float:
    """A true lower bound on the cost, from any weights at all (Neumaier and Shcherbina, 2004)."""
    for i in range(len(cost)):
        vertex.vector[i] = cost[i]
    return _lagrangian_bound(program, vertex, vertex.weights, 0.0)


@inner
def _proves_infeasible(program: Program, vertex: Vertex, row: int, side: float) -> bool:
    """Whether the active rows keep `row` from reaching its bound on that side."""
    for k in range(len(vertex.active)):
        vertex.vector[k] = 0.0
        vertex.entering[k] *= -side
    for entry in range(program.starts[row], program.starts[row + 1]):
        vertex.vector[program.columns[entry]] = -side * program.values[entry]
    needed = program.lower[row] if side > 0.0 else -program.upper[row]
    return _lagrangian_bound(program, vertex, vertex.entering, needed) > 0.0


@inner
def _lagrangian_bound(program: Program, vertex: Vertex, weights: Floats, constant: float) -> float:
    """A lower bound on `constant + vertex.vector @ point`. Columns must lie within [-1, 1]."""
    residual = vertex.vector
    total, magnitude = constant, abs(constant)
    for i in range(len(residual)):
        magnitude += abs(residual[i])
    for k in range(len(weights)):
        row, weight = vertex.active[k], weights[k]
        bound = program.lower[row] if weight > 0.0 else program.upper[row]
        if weight != 0.0 and abs(bound) < math.inf:
            total += weight * bound
            magnitude += abs(weight * bound)
            for entry in range(program.starts[row], program.starts[row + 1]):
                residual[program.columns[entry]] -= weight * program.values[entry]
                magnitude += abs(weight * program.values[entry])
    for i in range(len(residual)):
        total += min(residual[i] * program.lower[i], residual[i] * program.upper[i])
    # `magnitude` bounds every term. One rounds as a product, in up to n sums of a residual, and in 2 n of the total:
    # 3 n + 2 times, where 4 n + 8 are allowed. An overflow leaves minus infinity or NaN.
    proved: float = total - (2 * len(residual) + 4) * EPSILON * magnitude - TINY
    return proved if proved == proved else -math.inf
