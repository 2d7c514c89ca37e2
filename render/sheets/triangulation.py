"""Triangles on a set of patches that share their vertices across seams, and that stay so as edges are split."""

import math
from typing import Any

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


@kernel
def _evaluate(table: Floats, patches: Ints, places: Floats, out: Floats) -> None:
    for i in range(len(patches)):
        store(at(out, 0), 3 * i, patch_jet(Table.at(table), patches[i], places[i, 0], places[i, 1]).point)


def _check_count(triangles: float) -> None:
    if triangles > MAX_TRIANGLES:
        raise Error(f"The sheet would need more than the limit of {MAX_TRIANGLES:,} triangles. Use a larger tolerance.")
    check_triangles(triangles)


def _steps(quilt: adjacency.Quilt, bending: Floats, tolerance: float) -> Ints:
    """For each patch, how many cells along u and v. Counts are equal across seams, so that the grids meet."""
    needed = np.sqrt((bending[:, ::2] + bending[:, 1:2]) / (4 * tolerance)).ravel()
    directions = ([2 * side.patch + (side.number < 2) for side in seam.sides] for seam in quilt.edges)
    groups = groups_of(len(needed), [(first, other) for first, *others in directions for other in others])
    most = np.full(len(needed), float(_LEAST_STEPS))
    np.maximum.at(most, groups, np.floor(needed) + 1)
    counts = most[groups].reshape(-1, 2)
    _check_count(2 * counts.prod(axis=1).sum())
    steps: Ints = counts.astype(np.int64)
    return steps


class SheetMesh:
    """Edge k of a triangle runs from its corner k to the next. On a collapsed edge, the idle parameter is NaN."""

    def __init__(self, quilt: adjacency.Quilt, tolerance: float) -> None:
        count = len(quilt.patches)
        self.table = table_of([(net[None], np.zeros((1, 1, 1, 3))) for net in quilt.patches], np.zeros((count, 3, 3)))
        self.bending = np.array([nets.bending(nets.homogeneous(net)) for net in quilt.patches])
        self._keeps_pace = all(seam.shares_parameter for seam in quilt.edges)
        steps = _steps(quilt, self.bending, tolerance)
        sizes = (steps + 1).prod(axis=1)
        grids = [
            np.arange(end - size, end).reshape(n + 1) for n, size, end in zip(steps, sizes, sizes.cumsum(), strict=True)
        ]
        places = np.concatenate([np.indices(n + 1).reshape(2, -1).T / n for n in steps])
        owners = np.repeat(np.arange(count), sizes)
        names = _sewn(quilt, grids, places)
        firsts = np.unique(names, return_index=True)[1]
        self.vertices = self.points_at(owners[firsts], places[firsts])
        self.marks = np.full((len(firsts), 2), -1, np.int64)  # the primitives whose surfaces each vertex was put on
        for side in quilt.poles:
            places[adjacency.row_of(grids[side.patch], side.number), int(side.number < 2)] = math.nan
        quads = np.concatenate(
            [np.stack([g[:-1, :-1], g[1:, :-1], g[1:, 1:], g[:-1, 1:]], -1).reshape(-1, 4) for g in grids]
        )
        ends = self.vertices[names[quads]]
        is_turned = _lengths(ends[:, 0] - ends[:, 2]) > 1.001 * _lengths(ends[:, 1] - ends[:, 3])
        nodes = np.where(is_turned[:, None], np.roll(quads, 1, axis=1), quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        nodes = nodes[(names[nodes] != names[nodes[:, _NEXT]]).all(axis=1)]
        self.corners, self.places, self.patches = names[nodes].astype(np.int64), places[nodes], owners[nodes[:, 0]]
        self.states = np.zeros(len(nodes), np.int64)  # for the caller; a triangle's parts inherit it

    def points_at(self, patches: Ints, places: Floats) -> Floats:
        points = np.empty((len(patches), 3))
        _evaluate(self.table, np.ascontiguousarray(patches, np.int64), np.ascontiguousarray(places), points)
        return points

    def keep(self, is_kept: Bools) -> None:
        self._set_rows(*(rows[is_kept] for rows in self._rows()))

    def bisect(self, triangles: Ints) -> None:
        """Split these at their longest edges, and others too where that keeps them well shaped."""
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
        self.split(triangles, edges, np.full(len(edges), 0.5), np.full(len(edges), -1))

    def split(self, triangles: Ints, edges: Ints, shares: Floats, marks: Ints) -> None:
        """Put a vertex this far along each edge, in every triangle that has it. Of two for one edge, the first wins."""
        keys, firsts = np.unique(self._keys(triangles)[np.arange(len(edges)), edges], return_index=True)
        triangles, edges, shares, marks = triangles[firsts], edges[firsts], shares[firsts], marks[firsts]
        starts, ends = self.corners[triangles, edges], self.corners[triangles, _NEXT[edges]]
        points = self.points_at(self.patches[triangles], self._along(triangles, edges, shares))
        is_common = (self.marks[starts][:, :, None] == self.marks[ends][:, None]).any(axis=2)
        base, shares = len(self.vertices), np.where(starts < ends, shares, 1 - shares)
        self.vertices = np.r_[self.vertices, points]
        self.marks = np.r_[self.marks, np.c_[marks, np.where(is_common, self.marks[starts], -1).max(axis=1)]]
        triangles = np.arange(len(self.corners))
        while True:
            triangles, slots = self._holding(keys, triangles)
            if not len(triangles):
                return
            edges = np.where(slots >= 0, self._edge_lengths(triangles), -1).argmax(axis=1)
            slots = slots[np.arange(len(edges)), edges]
            is_forward = self.corners[triangles, edges] < self.corners[triangles, _NEXT[edges]]
            triangles = self._halve(
                triangles, edges, np.where(is_forward, shares[slots], 1 - shares[slots]), base + slots
            )

    def _halve(self, triangles: Ints, edges: Ints, shares: Floats, vertices: Ints) -> Ints:
        """Returns the parts."""
        count = len(self.corners)
        _check_count(count + len(triangles))
        places = self._along(
            triangles, edges, shares if self._keeps_pace else self._shares_at(triangles, edges, vertices)
        )
        self._set_rows(*(np.concatenate([rows, rows[triangles]]) for rows in self._rows()))
        parts: Ints = np.r_[triangles, count + np.arange(len(triangles))]
        moved = np.r_[edges, _NEXT[edges]]
        self.corners[parts, moved], self.places[parts, moved] = np.tile(vertices, 2), np.tile(places, (2, 1))
        return parts

    def _shares_at(self, triangles: Ints, edges: Ints, vertices: Ints) -> Floats:
        """Where the edges pass vertices, when the two sides of a seam may disagree about it."""
        chords = self.vertices[self.corners[triangles, _NEXT[edges]]] - self.vertices[self.corners[triangles, edges]]
        shares = np.full(len(edges), 0.5)
        for level in range(2, 40):
            points = self.points_at(self.patches[triangles], self._along(triangles, edges, shares))
            shares += np.sign(((self.vertices[vertices] - points) * chords).sum(axis=1)) * 2.0**-level
        return shares

    def _along(self, triangles: Ints, edges: Ints, shares: Floats) -> Floats:
        start, end = self.places[triangles, edges], self.places[triangles, _NEXT[edges]]
        start, end = np.where(np.isnan(start), end, start), np.where(np.isnan(end), start, end)
        places: Floats = start + shares[:, None] * (end - start)
        return places

    def _keys(self, triangles: Ints) -> Ints:
        starts = self.corners[triangles]
        keys: Ints = np.minimum(starts, starts[:, _NEXT]) << 32 | np.maximum(starts, starts[:, _NEXT])
        return keys

    def _holding(self, keys: Ints, triangles: Ints) -> tuple[Ints, Ints]:
        """Those of the triangles that have one of these sorted edges; and for each of their edges, its place or -1."""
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

    def _rows(self) -> tuple[Any, ...]:
        return self.corners, self.places, self.patches, self.states

    def _set_rows(self, *rows: Any) -> None:
        self.corners, self.places, self.patches, self.states = rows


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...k,...k", vectors, vectors))
    return lengths


def _sewn(quilt: adjacency.Quilt, grids: list[Ints], places: Floats) -> Ints:
    """Each grid point's vertex. Where a seam's sides keep no pace, parameters are moved to meet the first side's."""

    def nodes(side: adjacency.Side) -> Any:
        return adjacency.row_of(grids[side.patch], side.number)[:: -1 if side.is_reversed else 1]

    pairs = [np.c_[nodes(side)[:-1], nodes(side)[1:]] for side in quilt.poles]
    for seam in quilt.edges:
        first, *others = seam.sides
        pairs += [np.c_[nodes(first), nodes(side)] for side in others]
        for side in () if seam.shares_parameter else others:
            points = adjacency.on_curve(quilt.curve(first), np.linspace(0, 1, len(nodes(first)))[1:-1])
            own = quilt.curve(side._replace(is_reversed=False))
            places[nodes(side)[1:-1], int(side.number < 2)] = adjacency.nearest_on_curve(own, points)[0]
    return groups_of(len(places), np.concatenate([np.empty((0, 2), int), *pairs]))
