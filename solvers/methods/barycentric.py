"""The barycentric Bernstein method (Reuter et al.): shrink a simplex by projected hulls, and split its longest edge.

A cell is the part of its box within its simplex. The simplices are exact and never stored: their vertices are known
to within a drift. A cell's data is that drift, the vertices, the constraints' errors, and their coefficients.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, add
from ...polynomials.bernstein.barycentric import Net, barycentric_coefficients, control_net, move_vertex
from ...polynomials.bernstein.casteljau import split_error
from ...polynomials.formulas.sparse import Sparse
from ...polynomials.ranges.taylor import unit_for
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.kernels import inlined, inner, kernel
from ..search.box_steps import LEAST_RADIUS
from ..search.method import Cells, Method
from ..system import System, sizes
from .exclusion import Exclusion, is_excluded, new_exclusion
from .projected_hulls import hull_span
from .rational_rows import check_form, rational_rows

MAX_COEFFICIENTS = 100_000  # of all the constraints together; each is converted exactly
_WORTH_SHRINKING = 0.02  # of an edge; a shorter move costs as much, and adds as much rounding, as a long one
_MAX_SHRINKING = 0.999  # in one step, so that the coefficients that remain are not all rounding
_NOISY = 1e-4  # of the largest coefficient; past this error, the search is asked to expand again
_LEAST_EDGE = 1000  # drifts; a smaller simplex is too uncertain to split, so its box is split instead


class _Parts(NamedTuple):
    """The data of some cells, divided into its parts."""

    drifts: Floats  # (cells, 1)
    vertices: Floats  # (cells, unknowns + 1, unknowns)
    errors: Floats  # (cells, constraints)
    coefficients: Floats  # (cells, coefficients, constraints)


class _Projection(NamedTuple):
    """Room for the coefficients' bounds along one barycentric coordinate."""

    extremes: Floats  # (2, degree + 1, constraints)
    line: Floats
    by_curves: bool


class Barycentric(Method):
    """Shrinks and splits simplices. The first is `simplex`, or else one around the box."""

    name = "barycentric"

    def __init__(
        self,
        system: System,
        box: Floats,
        contraction: str = "hull",
        simplex: Sequence[Sequence[Fraction]] | None = None,
    ) -> None:
        n, row_sizes = len(system.variables), sizes(system)
        degree = max([1, *(size.total_degree for size in row_sizes)])
        check_form("barycentric", row_sizes, math.comb(n + degree, n), MAX_COEFFICIENTS)
        self._net = control_net(n, degree)
        self._equations = len(system.equations)
        self._by_curves = contraction == "mourrain"
        self._scales = 1 / np.maximum(box[1] - box[0], LEAST_RADIUS)
        simplex = simplex or _around(box)
        rows, constant_errors = rational_rows(system, box)
        self._shape = len(self._net.indices), len(rows)
        coefficients, errors = _rounded_coefficients(rows, constant_errors, simplex, self._net)
        vertices = np.array(simplex, float)
        drift = np.abs(vertices).max() * EPSILON + TINY  # each has rounded once
        self._first = np.concatenate([[drift], vertices.ravel(), errors, coefficients.ravel()])
        # Shrinking moves up to n vertices toward each of n others, and a move has `degree` levels.
        self.work = coefficients.size * (degree * n * n + 40)

    def _parts(self, data: Floats) -> _Parts:
        count, n = len(data), len(self._scales)
        drifts, vertices, errors, coefficients = np.split(data, np.cumsum([1, n * (n + 1), self._shape[1]]), axis=1)
        return _Parts(drifts, vertices.reshape(count, n + 1, n), errors, coefficients.reshape(count, *self._shape))

    def start(self, boxes: Floats) -> Cells:
        return Cells(boxes, np.tile(self._first, (len(boxes), 1)))

    def reduce(self, cells: Cells, ranges: Floats, alive: Bools, halted: Bools) -> None:
        count, rows = self._shape
        order = self._net.degree + 1
        exclusion = new_exclusion(count, self._equations, rows)
        projection = _Projection(np.zeros((2, order, rows)), np.zeros(order), self._by_curves)
        parts = _Parts(*map(np.copy, self._parts(cells.data)))
        floors = np.zeros(len(self._scales) + 1)
        _reduce(self._net, self._equations, parts, cells.boxes, alive, exclusion, projection, floors)
        cells.data[:] = _packed(parts)

    def is_noisy(self, cells: Cells) -> Bools:
        return np.asarray((self._parts(cells.data).errors > _NOISY).any(axis=1))

    def split(self, cells: Cells, axes: Ints) -> Cells:
        """Halve each simplex's longest edge, as measured in the first box's proportions."""
        drifts, vertices, _, _ = self._parts(cells.data)
        corners = vertices.shape[1]
        lengths = np.square((vertices[:, :, None] - vertices[:, None]) * self._scales).sum(axis=3)
        edges = np.column_stack(np.divmod(lengths.reshape(len(axes), corners**2).argmax(axis=1), corners))
        is_splittable = np.repeat(np.ptp(vertices, axis=1).max(axis=1) > _LEAST_EDGE * drifts[:, 0], 2)
        halves = super().split(cells, axes)  # a cell whose simplex is halved gets its whole box back
        halves.boxes[is_splittable] = np.repeat(cells.boxes, 2, axis=0)[is_splittable]
        parts = _Parts(*map(np.copy, self._parts(halves.data)))
        _halve(self._net, parts, np.hstack([edges, edges[:, ::-1]]).reshape(-1, 2), is_splittable)
        return Cells(halves.boxes, _packed(parts))


def _rounded_coefficients(
    rows: list[Sparse], constant_errors: Floats, simplex: Sequence[Sequence[Fraction]], net: Net
) -> tuple[Floats, Floats]:
    """The `(coefficients, constraints)` on a simplex, each constraint scaled to at most 1, and the error of each."""
    coefficients, errors = np.empty((len(net.indices), len(rows))), np.empty(len(rows))
    for row, (terms, constant_error) in enumerate(zip(rows, constant_errors.tolist(), strict=True)):
        exact = barycentric_coefficients(terms, simplex, net)
        unit = max(map(abs, exact)) or Fraction(1)
        coefficients[:, row] = [float(each / unit) for each in exact]
        # An error above every coefficient already makes the row useless, so it can be capped there.
        relative_error = float(Fraction(constant_error) / unit) if constant_error < unit else 1.0
        # A coefficient of at most 1 has rounded once. The constants' error is doubled for its own two roundings.
        errors[row] = 2 * EPSILON + 2 * relative_error
    return coefficients, errors


def _packed(parts: _Parts) -> Floats:
    return np.hstack([part.reshape(len(part), math.prod(part.shape[1:])) for part in parts])


def _around(box: Floats) -> list[list[Fraction]]:
    """The least simplex at the box's lower corner that holds it."""
    lower, upper = ([Fraction(value) for value in corner] for corner in box)
    vertices = [list(lower) for _ in range(len(lower) + 1)]
    for axis, vertex in enumerate(vertices[1:]):
        vertex[axis] += len(lower) * (upper[axis] - lower[axis])
    return vertices


@kernel
def _halve(net: Net, parts: _Parts, edges: Ints, chosen: Bools) -> None:
    for cell in range(len(edges)):
        if chosen[cell]:
            _move(net, parts, cell, edges[cell, 0], edges[cell, 1], 0.5)


@inner
def _move(net: Net, parts: _Parts, cell: int, moved: int, toward: int, t: float) -> None:
    """Move one vertex of a cell's simplex the fraction t of the way to another."""
    move_vertex(net, parts.coefficients[cell], moved, toward, t)
    for row in range(parts.errors.shape[1]):
        parts.errors[cell, row] += split_error(net.degree, 1.0 + parts.errors[cell, row])
    vertices = parts.vertices[cell]
    largest = 0.0
    for axis in range(vertices.shape[1]):
        largest = max(largest, abs(vertices[moved, axis]), abs(vertices[toward, axis]))
        vertices[moved, axis] = (1.0 - t) * vertices[moved, axis] + t * vertices[toward, axis]
    # A coordinate rounds in 1 - t, in two products and in their sum: four times, of six allowed.
    parts.drifts[cell, 0] += 3 * EPSILON * largest + TINY


@kernel
def _reduce(
    net: Net,
    equations: int,
    parts: _Parts,
    boxes: Floats,
    alive: Bools,
    exclusion: Exclusion,
    projection: _Projection,
    floors: Floats,
) -> None:
    for cell in range(len(boxes)):
        if alive[cell]:
            alive[cell] = _reduce_cell(net, equations, parts, cell, boxes[cell], exclusion, projection, floors)


@inlined
def _reduce_cell(
    net: Net,
    equations: int,
    parts: _Parts,
    cell: int,
    box: Floats,
    exclusion: Exclusion,
    projection: _Projection,
    floors: Floats,
) -> bool:
    """Shrink one cell's simplex and its box. False if it is proved to hold no root."""
    coefficients, errors = parts.coefficients[cell], parts.errors[cell]
    if not _clip_box(parts, cell, box):
        return False
    _rescale(coefficients, errors, exclusion.coefficients)
    if not _find_floors(net, equations, coefficients, errors, projection, floors):
        return False
    if is_excluded(exclusion, errors, equations):
        return False
    _shrink(net, parts, cell, floors)
    return _clip_box(parts, cell, box)


@inner
def _clip_box(parts: _Parts, cell: int, box: Floats) -> bool:
    """Intersect a cell's box with the box around its simplex. Returns whether anything is left."""
    vertices, drift = parts.vertices[cell], parts.drifts[cell, 0]
    for axis in range(box.shape[1]):
        lo = hi = vertices[0, axis]
        for vertex in range(1, len(vertices)):
            lo, hi = min(lo, vertices[vertex, axis]), max(hi, vertices[vertex, axis])
        lo, hi = add((lo, hi), (-drift, drift))
        box[0, axis], box[1, axis] = max(box[0, axis], lo), min(box[1, axis], hi)
        if box[0, axis] > box[1, axis]:
            return False
    return True


@inlined
def _rescale(coefficients: Floats, errors: Floats, copy: Floats) -> None:
    """Scale each constraint's coefficients to below 1, so that rounding stays in proportion to them, and copy them."""
    for row in range(len(errors)):
        largest = errors[row]
        for index in range(len(coefficients)):
            largest = max(largest, abs(coefficients[index, row]))
        factor = 0.25 / unit_for(largest)
        errors[row] = errors[row] * factor + TINY
        for index in range(len(coefficients)):
            copy[index, row] = coefficients[index, row] = coefficients[index, row] * factor


@inlined
def _find_floors(
    net: Net, equations: int, coefficients: Floats, errors: Floats, projection: _Projection, floors: Floats
) -> bool:
    """Set `floors` to a lower bound on each barycentric coordinate of any root. False if there can be none."""
    least, greatest = projection.extremes
    total = 0.0
    for vertex in range(len(floors)):
        for i in range(net.degree + 1):
            for row in range(len(errors)):
                least[i, row], greatest[i, row] = math.inf, -math.inf
        for index in range(len(coefficients)):
            i = net.indices[index, vertex]
            for row in range(len(errors)):
                least[i, row] = min(least[i, row], coefficients[index, row])
                greatest[i, row] = max(greatest[i, row], coefficients[index, row])
        floors[vertex], ceiling = hull_span(
            projection.extremes, net.degree, errors, equations, projection.by_curves, projection.line
        )
        if floors[vertex] > ceiling:
            return False
        total += floors[vertex]
    # Each addition rounds once, on a total near 1.
    return total <= 1.0 + 2 * len(floors) * EPSILON


@inlined
def _shrink(net: Net, parts: _Parts, cell: int, floors: Floats) -> None:
    """Raise each coordinate's floor in turn, by moving all the other vertices toward its own."""
    remaining = 1.0  # at least the fraction of the simplex's size that remains
    for vertex in range(len(floors)):
        # `t` rounds twice and must not be too large; `remaining` rounds three times and must not be too small.
        t = min(floors[vertex] / remaining * (1.0 - 2 * EPSILON), _MAX_SHRINKING)
        if t > _WORTH_SHRINKING:
            for other in range(len(floors)):
                if other != vertex:
                    _move(net, parts, cell, other, vertex, t)
            remaining *= (1.0 - t) * (1.0 + 4 * EPSILON)
