"""Triangles on a set of patches that share their vertices where patches join, and that stay so as edges are split."""

import math

import numpy as np

from ...intervals.vectors import store
from ...primitives.bezier import nets
from ...primitives.patches import adjacency
from ...primitives.patches.evaluation import patch_jet
from ...primitives.patches.table import Table, table_of
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.errors import Error
from ...runtime.graphs import groups_of
from ...runtime.kernels import kernel
from ...runtime.memory import check_triangles

MAX_TRIANGLES = 10_000_000
_LEAST_STEPS = 3  # along a side, so that two vertices name one edge even on a patch that closes on itself
_NEXT = np.array([1, 2, 0])
_SHORTER = 1.001  # a cell's other diagonal is taken only if it is clearly shorter, so that rounding does not choose
_BISECTIONS = 38  # along an edge, which place a vertex to 2e-12 of it
NO_MARK = -1


@kernel
def _evaluate(table: Floats, patches: Ints, places: Floats, out: Floats) -> None:
    for i in range(len(patches)):
        store(at(out, 0), 3 * i, patch_jet(Table.at(table), patches[i], places[i, 0], places[i, 1]).point)


def _check_count(triangles: float) -> None:
    if triangles > MAX_TRIANGLES:
        raise Error(f"The sheet would need more than the limit of {MAX_TRIANGLES:,} triangles. Use a larger tolerance.")
    check_triangles(triangles)


def _steps(quilt: adjacency.Quilt, bending: Floats, tolerance: float) -> Ints:
    """For each patch, how many cells along u and v. Counts are equal across edges, so that the grids meet."""
    needed = np.sqrt((bending[:, ::2] + bending[:, 1:2]) / (4 * tolerance)).ravel()
    directions = ([2 * side.patch + side.axis for side in edge.sides] for edge in quilt.edges)
    groups = groups_of(len(needed), [(first, other) for first, *others in directions for other in others])
    most = np.full(len(needed), float(_LEAST_STEPS))
    np.maximum.at(most, groups, np.floor(needed) + 1)
    counts = most[groups].reshape(-1, 2)
    _check_count(2 * counts.prod(axis=1).sum())
    steps: Ints = counts.astype(np.int64)
    return steps


class SheetMesh:
    """A mesh that starts as a grid on each patch, fine enough for the tolerance.

    A triangle has a patch, three `corners` that are vertices, and their `places` in the patch's parameters. Its edge k
    runs from its corner k to the next. On a collapsed side of a patch, the parameter that does not matter is NaN.
    """

    def __init__(self, quilt: adjacency.Quilt, tolerance: float) -> None:
        count = len(quilt.patches)
        self.table = table_of([(net[None], np.zeros((1, 1, 1, 3))) for net in quilt.patches], np.zeros((count, 3, 3)))
        self.bending = np.array([nets.bending(nets.homogeneous(net)) for net in quilt.patches])
        self._shares_parameters = all(edge.shares_parameter for edge in quilt.edges)

        grids, places, patches = _grids(_steps(quilt, self.bending, tolerance))
        vertex_of = _sewn(quilt, grids, places)
        firsts = np.unique(vertex_of, return_index=True)[1]
        self.vertices = self.points_at(patches[firsts], places[firsts])
        self.marks = np.full((len(firsts), 2), NO_MARK, np.int64)  # the primitives that each vertex was put on
        for side in quilt.poles:
            places[adjacency.row_of(grids[side.patch], side.number), side.axis] = math.nan

        nodes = _triangles(grids, self.vertices[vertex_of])
        nodes = nodes[(vertex_of[nodes] != vertex_of[nodes[:, _NEXT]]).all(axis=1)]  # none that a pole collapses
        self.corners = vertex_of[nodes].astype(np.int64)
        self.places = places[nodes]
        self.patches = patches[nodes[:, 0]]
        self.states = np.zeros(len(nodes), np.int64)  # for the caller; a triangle's parts inherit it

    def points_at(self, patches: Ints, places: Floats) -> Floats:
        points = np.empty((len(patches), 3))
        _evaluate(self.table, np.ascontiguousarray(patches, np.int64), np.ascontiguousarray(places), points)
        return points

    def keep(self, which: Bools) -> None:
        self.corners, self.places = self.corners[which], self.places[which]
        self.patches, self.states = self.patches[which], self.states[which]

    def bisect(self, triangles: Ints) -> None:
        """Split some triangles at their longest edges, and others too where that keeps them well shaped."""
        keys = np.empty(0, np.int64)
        chosen: list[tuple[Ints, Ints]] = []
        while len(triangles):
            edges = self._edge_lengths(triangles).argmax(axis=1)
            fresh, firsts = np.unique(self._keys(triangles)[np.arange(len(edges)), edges], return_index=True)
            is_new = ~np.isin(fresh, keys)
            chosen.append((triangles[firsts[is_new]], edges[firsts[is_new]]))
            keys = np.r_[keys, fresh[is_new]]
            triangles = self._holding(fresh[is_new], np.arange(len(self.corners)))[0]
        triangles, edges = (np.concatenate(column) for column in zip(*chosen, strict=True))
        self.split(triangles, edges, np.full(len(edges), 0.5), np.full(len(edges), NO_MARK))

    def split(self, triangles: Ints, edges: Ints, fractions: Floats, marks: Ints) -> None:
        """Put a vertex this far along each edge, in every triangle that has it. Of two for one edge, the first wins."""
        keys, firsts = np.unique(self._keys(triangles)[np.arange(len(edges)), edges], return_index=True)
        triangles, edges, fractions, marks = triangles[firsts], edges[firsts], fractions[firsts], marks[firsts]
        starts, ends = self.corners[triangles, edges], self.corners[triangles, _NEXT[edges]]
        points = self.points_at(self.patches[triangles], self._along(triangles, edges, fractions))
        is_common = (self.marks[starts][:, :, None] == self.marks[ends][:, None]).any(axis=2)
        base, fractions = len(self.vertices), np.where(starts < ends, fractions, 1 - fractions)
        self.vertices = np.r_[self.vertices, points]
        self.marks = np.r_[self.marks, np.c_[marks, np.where(is_common, self.marks[starts], NO_MARK).max(axis=1)]]
        triangles = np.arange(len(self.corners))
        while True:
            triangles, slots = self._holding(keys, triangles)
            if not len(triangles):
                return
            edges = np.where(slots >= 0, self._edge_lengths(triangles), -1).argmax(axis=1)
            slots = slots[np.arange(len(edges)), edges]
            is_forward = self.corners[triangles, edges] < self.corners[triangles, _NEXT[edges]]
            triangles = self._halve(
                triangles, edges, np.where(is_forward, fractions[slots], 1 - fractions[slots]), base + slots
            )

    def _halve(self, triangles: Ints, edges: Ints, fractions: Floats, vertices: Ints) -> Ints:
        """Cut each triangle at a vertex on one of its edges, and return all the parts."""
        count = len(self.corners)
        _check_count(count + len(triangles))
        if not self._shares_parameters:
            fractions = self._fractions_at(triangles, edges, vertices)
        places = self._along(triangles, edges, fractions)
        self.corners, self.places, self.patches, self.states = (
            np.concatenate([rows, rows[triangles]]) for rows in (self.corners, self.places, self.patches, self.states)
        )
        parts: Ints = np.r_[triangles, count + np.arange(len(triangles))]
        moved = np.r_[edges, _NEXT[edges]]
        self.corners[parts, moved], self.places[parts, moved] = np.tile(vertices, 2), np.tile(places, (2, 1))
        return parts

    def _fractions_at(self, triangles: Ints, edges: Ints, vertices: Ints) -> Floats:
        """How far along the edges they pass these vertices, by bisection, where two patches may disagree about it."""
        chords = self.vertices[self.corners[triangles, _NEXT[edges]]] - self.vertices[self.corners[triangles, edges]]
        fractions = np.full(len(edges), 0.5)
        for level in range(2, 2 + _BISECTIONS):
            points = self.points_at(self.patches[triangles], self._along(triangles, edges, fractions))
            fractions += np.sign(((self.vertices[vertices] - points) * chords).sum(axis=1)) * 2.0**-level
        return fractions

    def _along(self, triangles: Ints, edges: Ints, fractions: Floats) -> Floats:
        """The parameters so far along each edge. From a pole, an edge runs straight out."""
        start, end = self.places[triangles, edges], self.places[triangles, _NEXT[edges]]
        start, end = np.where(np.isnan(start), end, start), np.where(np.isnan(end), start, end)
        places: Floats = start + fractions[:, None] * (end - start)
        return places

    def _keys(self, triangles: Ints) -> Ints:
        """A number for each edge of these triangles, made of its two vertices."""
        starts = self.corners[triangles]
        keys: Ints = np.minimum(starts, starts[:, _NEXT]) << 32 | np.maximum(starts, starts[:, _NEXT])
        return keys

    def _holding(self, keys: Ints, triangles: Ints) -> tuple[Ints, Ints]:
        """The triangles that have an edge among the sorted `keys`; and each of their edges' place in those, or -1."""
        is_end = np.zeros(len(self.vertices), bool)
        is_end[keys >> 32] = is_end[keys & 0xFFFFFFFF] = True
        first, second, third = is_end[self.corners[triangles]].T
        triangles = triangles[first & (second | third) | second & third]
        own = self._keys(triangles)
        slots = np.minimum(np.searchsorted(keys, own), len(keys) - 1)
        slots[keys[slots] != own] = -1
        has_one = (slots >= 0).any(axis=1)
        return triangles[has_one], slots[has_one]

    def _edge_lengths(self, triangles: Ints) -> Floats:
        points = self.vertices[self.corners[triangles]]
        return _lengths(points - points[:, _NEXT])


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...k,...k", vectors, vectors))
    return lengths


def _grids(steps: Ints) -> tuple[list[Ints], Floats, Ints]:
    """A grid of numbered nodes for each patch; and each node's parameters and patch."""
    sizes = (steps + 1).prod(axis=1)
    starts = sizes.cumsum() - sizes
    grids = [start + np.arange((n + 1).prod()).reshape(n + 1) for n, start in zip(steps, starts, strict=True)]
    places = np.concatenate([np.indices(n + 1).reshape(2, -1).T / n for n in steps])
    return grids, places, np.repeat(np.arange(len(steps)), sizes)


def _triangles(grids: list[Ints], points: Floats) -> Ints:
    """The nodes of two triangles for each cell of the grids, which is cut along its shorter diagonal."""
    quads = np.concatenate(
        [np.stack([g[:-1, :-1], g[1:, :-1], g[1:, 1:], g[:-1, 1:]], -1).reshape(-1, 4) for g in grids]
    )
    a, b, c, d = points[quads.T]
    is_turned = _lengths(a - c) > _SHORTER * _lengths(b - d)
    return np.where(is_turned[:, None], np.roll(quads, 1, axis=1), quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _sewn(quilt: adjacency.Quilt, grids: list[Ints], places: Floats) -> Ints:
    """Each node's vertex. Where an edge's sides differ in parameter, places are moved to meet the first side's."""

    def nodes(side: adjacency.Side) -> Ints:
        return adjacency.row_of(grids[side.patch], side.number)[:: side.step]

    pairs = [np.c_[nodes(side)[:-1], nodes(side)[1:]] for side in quilt.poles]
    for edge in quilt.edges:
        first, *others = edge.sides
        pairs += [np.c_[nodes(first), nodes(side)] for side in others]
        if edge.shares_parameter:
            continue
        points = adjacency.on_curve(quilt.curve(first), np.linspace(0, 1, len(nodes(first)))[1:-1])
        for side in others:
            own = quilt.curve(side._replace(is_reversed=False))
            places[nodes(side)[1:-1], side.axis] = adjacency.nearest_on_curve(own, points)[0]
    return groups_of(len(places), np.concatenate([np.empty((0, 2), int), *pairs]))
