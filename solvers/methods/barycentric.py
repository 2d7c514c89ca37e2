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
from ...polynomials.ranges.taylor import unit_for
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.kernels import inlined, inner, kernel
from ..search.method import Cells, Method
from ..system import System, sizes
from .projected_hulls import Exclusion, check_form, hull_span, is_excluded, new_exclusion, rational_rows

MAX_COEFFICIENTS = 100_000  # of all the constraints together; each is converted exactly
_WORTH_SHRINKING = 0.02
_BLURRED = 1e-4  # of the largest coefficient
_LEAST_EDGE = 1000  # drifts; a smaller simplex is too blurred to split, so its box is split instead


class _Parts(NamedTuple):
    """Views of cells' data."""

    drifts: Floats
    vertices: Floats
    errors: Floats
    coefficients: Floats


class _Projection(NamedTuple):
    """Room for the coefficients' bounds along one barycentric coordinate."""

    extremes: Floats  # (2, degree + 1, constraints)
    line: Floats
    by_curves: bool


class Barycentric(Method):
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
        self._net, self._equations = control_net(n, degree), len(system.equations)
        self._by_curves = contraction == "mourrain"
        self._scales = 1 / np.maximum(box[1] - box[0], 1e-100)
        simplex = simplex or _around(box)
        rows, slack = rational_rows(system, box)
        self._shape = len(self._net.indices), len(rows)
        coefficients, errors = np.empty(self._shape), np.empty(len(rows))
        for row, terms in enumerate(rows):
            exact = barycentric_coefficients(terms, simplex, self._net)
            unit = max(map(abs, exact)) or Fraction(1)
            coefficients[:, row] = [float(each / unit) for each in exact]
            # A coefficient of at most 1 has rounded once. The slack is doubled for its own two roundings.
            # An error above every coefficient already makes the row useless, so it can be capped there.
            errors[row] = 2 * EPSILON + 2 * (float(Fraction(slack[row]) / unit) if float(slack[row]) < unit else 1.0)
        vertices = np.array(simplex, float)
        drift = np.abs(vertices).max() * EPSILON + TINY
        self._first = np.concatenate([[drift], vertices.ravel(), errors, coefficients.ravel()])
        self.work = coefficients.size * (degree * n * n + 40)

    def _parts(self, data: Floats) -> _Parts:
        count, n = len(data), len(self._scales)
        drifts, vertices, errors, coefficients = np.split(data, np.cumsum([1, n * (n + 1), self._shape[1]]), axis=1)
        return _Parts(drifts, vertices.reshape(count, n + 1, n), errors, coefficients.reshape(count, *self._shape))

    def start(self, boxes: Floats) -> Cells:
        return Cells(boxes, np.tile(self._first, (len(boxes), 1)))

    def reduce(self, cells: Cells, ranges: Floats, alive: Bools, halted: Bools) -> None:
        count, rows = self._shape
        exclusion, order = new_exclusion(count, self._equations, rows), self._net.degree + 1
        projection = _Projection(np.zeros((2, order, rows)), np.zeros(order), self._by_curves)
        parts, floors = _Parts(*map(np.copy, self._parts(cells.data))), np.zeros(len(self._scales) + 1)
        _reduce(self._net, self._equations, parts, cells.boxes, alive, exclusion, projection, floors)
        cells.data[:] = _packed(parts)

    def is_blurred(self, cells: Cells) -> Bools:
        return np.asarray((self._parts(cells.data).errors > _BLURRED).any(axis=1))

    def split(self, cells: Cells, axes: Ints) -> Cells:
        drifts, vertices, _, _ = self._parts(cells.data)
        corners = vertices.shape[1]
        lengths = np.square((vertices[:, :, None] - vertices[:, None]) * self._scales).sum(axis=3)
        edges = np.column_stack(np.divmod(lengths.reshape(len(axes), corners**2).argmax(axis=1), corners))
        is_sharp = np.repeat(np.ptp(vertices, axis=1).max(axis=1) > _LEAST_EDGE * drifts[:, 0], 2)
        halves = super().split(cells, axes)
        halves.boxes[is_sharp] = np.repeat(cells.boxes, 2, axis=0)[is_sharp]
        parts = _Parts(*map(np.copy, self._parts(halves.data)))
        _halve(self._net, parts, np.hstack([edges, edges[:, ::-1]]).reshape(-1, 2), is_sharp)
        return Cells(halves.boxes, _packed(parts))


def _packed(parts: _Parts) -> Floats:
    return np.hstack([part.reshape(len(part), math.prod(part.shape[1:])) for part in parts])


def _around(box: Floats) -> list[list[Fraction]]:
    """The least simplex at the box's lower corner that holds it."""
    lower, upper = ([Fraction(value) for value in corner] for corner in box)
    n = len(lower)
    return [[lo + n * (upper[k] - lo) * (k == axis) for k, lo in enumerate(lower)] for axis in range(-1, n)]


@kernel
def _halve(net: Net, parts: _Parts, edges: Ints, chosen: Bools) -> None:
    for cell in range(len(edges)):
        if chosen[cell]:
            _move(net, parts, cell, edges[cell, 0], edges[cell, 1], 0.5)


@inner
def _move(net: Net, parts: _Parts, cell: int, moved: int, toward: int, t: float) -> None:
    move_vertex(net, parts.coefficients[cell], moved, toward, t)
    for row in range(parts.errors.shape[1]):
        parts.errors[cell, row] += split_error(net.degree, 1.0 + parts.errors[cell, row])
    vertices, largest = parts.vertices[cell], 0.0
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
        coefficients, errors = parts.coefficients[cell], parts.errors[cell]
        alive[cell] = alive[cell] and _clip_box(parts, cell, boxes[cell])
        if alive[cell]:
            _rescale(coefficients, errors, exclusion.coefficients)
            alive[cell] = _find_floors(net, equations, coefficients, errors, projection, floors)
        alive[cell] = alive[cell] and not is_excluded(exclusion, errors, equations)
        if alive[cell]:
            _shrink(net, parts, cell, floors)
            alive[cell] = _clip_box(parts, cell, boxes[cell])


@inner
def _clip_box(parts: _Parts, cell: int, box: Floats) -> bool:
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
    """Keep each constraint's coefficients just below 1, so that rounding stays in proportion to them."""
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
    """A lower bound on each barycentric coordinate of any root. False if there can be none."""
    least, greatest, total = projection.extremes[0], projection.extremes[1], 0.0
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
    left = 1.0  # at least the share of the simplex's size that remains
    for vertex in range(len(floors)):
        # `t` rounds twice and must not be too large; `left` rounds three times and must not be too small.
        t = min(floors[vertex] / left * (1.0 - 2 * EPSILON), 0.999)
        if t > _WORTH_SHRINKING:
            for other in range(len(floors)):
                if other != vertex:
                    _move(net, parts, cell, other, vertex, t)
            left *= (1.0 - t) * (1.0 + 4 * EPSILON)
