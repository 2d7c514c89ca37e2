"""Cut tetrahedra, a round at a time, until the surface in each is a fan of triangles within the tolerance."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.memory import check_memory
from ...runtime.pool import run_tasks
from ..facets import tetrahedra as grid
from .cube_tests import EMPTY
from .edges import evaluate_nodes, examine_edges
from .fans import fill_polygons, judge_polygons
from .linking import link_cells, list_cuts, list_longest_edges, make_cuts, mark_edges, mark_segments
from .octree import TOO_FINE, Octree
from .segments import examine_segments
from .storage import (
    CORNERED,
    CREASE,
    CROSSED,
    FILM,
    FINE,
    FRESH,
    NO_MARKS,
    NO_NODES,
    NO_TETRAHEDRA,
    NONE,
    RIDGE,
    Cuts,
    with_room,
)

Result = TypeVar("Result")

_ITEMS_A_TASK = 2048
_MOST_ROUNDS = 60  # a corner takes about 30; what is left then is a saddle-shaped one, which is blunted a little
# Beside a saddle-shaped corner each cut in a dip can make another. After these rounds the longest edge beside a dip is
# halved too, so that the tetrahedra there shrink.
_PATIENT_ROUNDS = 8
# Past both, tetrahedra are no longer cut, and those that should be are reported. A lattice ends at twice its start.
_MOST_GROWTH, _UNPROVED_GROWTH, _FREE_TETRAHEDRA = 4, 2, 1_500_000
# A surface crosses about half of the tetrahedra round it, and noise seven eighths. Few of those are still meshed.
_NOISY, _MANY = 0.75, 100_000
_PARTS_A_CUT = 6  # about
_BYTES_A_TETRAHEDRON = 350  # with its marks and triangles


class Contour(NamedTuple):
    """A closed mesh whose vertices lie on the surface."""

    vertices: Floats
    faces: Ints
    sides: Ints  # for each vertex: 1 on a face, 2 on a crease, 3 at a corner
    normals: Floats  # (n, 3, 3): of each side
    primitives: Ints  # (n, 3): likewise
    rough: Floats  # (n, 2, 3) boxes in which it may stray
    films: Floats  # points in walls or gaps that were too thin to follow


class _Refinement:
    def __init__(self, tree: Octree, tolerance: float, is_unproved: bool) -> None:
        self.tapes, self.marks, self.marks_used = tree.tapes, NO_MARKS, np.zeros(1, np.int64)
        self.tolerance, self.is_unproved = tolerance, is_unproved
        leaves = [~level.is_split & (level.kinds != EMPTY) for level in tree.levels]
        corners, owners = grid.tetrahedra(
            {level.side: level.names[is_leaf] for level, is_leaf in zip(tree.levels, leaves, strict=True)},
            {level.side: level.names[level.is_split] for level in tree.levels},
            tree.levels[0].side,
        )
        tapes = np.concatenate([level.tapes[is_leaf] for level, is_leaf in zip(tree.levels, leaves, strict=True)])[
            owners
        ]
        names, corners = grid.numbered(corners)
        count, node_tapes = len(corners), np.empty(len(names), np.int32)
        node_tapes[corners] = tapes[:, None]
        self.nodes, self.node_count = NO_NODES, 0
        self._add_nodes(tree.place(names), node_tapes)
        self.cells, self.cells_used = with_room(NO_TETRAHEDRA, 0, 2 * count), np.array([count])
        self.cells.corners[:count], self.cells.tapes[:count] = corners, tapes
        link_cells(self.nodes, self.cells, count)
        self.most, self.rough = (
            max((_UNPROVED_GROWTH if is_unproved else _MOST_GROWTH) * count, _FREE_TETRAHEDRA),
            [np.empty((0, 2, 3))],
        )

    def run(self) -> None:
        seen = 0
        for number in range(_MOST_ROUNDS + 1):
            fresh, seen = (
                seen + np.flatnonzero(self.cells.states[seen : self.cells_used[0]] == FRESH),
                int(self.cells_used[0]),
            )
            if len(fresh) == 0:
                return
            check_memory(_BYTES_A_TETRAHEDRON * len(fresh), "Refining the mesh", "Use a larger tolerance.")
            may_cut = number < _MOST_ROUNDS
            first = self._mark(
                lambda rest: mark_edges(self.nodes, self.marks, self.cells, rest, self.marks_used), fresh
            )
            if number == 0:
                self._check_for_noise(fresh)
            self._examine(examine_edges, first)
            ridges = first + np.flatnonzero(self.marks.kinds[first : self.marks_used[0]] == RIDGE)
            self._cut_dips(ridges, may_cut, is_late=number >= _PATIENT_ROUNDS)
            crossed = fresh[self.cells.states[fresh] == CROSSED]
            first = self._mark(lambda rest: mark_segments(self.marks, self.cells, rest, self.marks_used), crossed)
            self._examine(examine_segments, first)
            parts = _in_parts(partial(self._judge, crossed), 0, len(crossed))
            self._cut(Cuts._make(map(np.concatenate, zip(*parts, strict=True))), may_cut)

    def _check_for_noise(self, cells: Ints) -> None:
        if self.is_unproved and len(cells) > _MANY and len(self._cells_in(CROSSED)) > _NOISY * len(cells):
            raise Error(TOO_FINE)

    def _cells_in(self, state: int) -> Ints:
        return np.flatnonzero(self.cells.states[: self.cells_used[0]] == state)

    def _add_nodes(self, points: Floats, tapes: Ints) -> None:
        first, self.node_count = self.node_count, self.node_count + len(points)
        nodes = self.nodes = with_room(self.nodes, first, len(points))
        added = slice(first, self.node_count)
        nodes.points[added], nodes.tapes[added] = points, tapes
        nodes.marks[added] = nodes.cuts[added] = nodes.corners[added] = NONE
        _in_parts(lambda start, stop: evaluate_nodes(self.tapes.for_task(), nodes, start, stop), first, self.node_count)

    def _mark(self, mark: Callable[[Ints], int], cells: Ints) -> int:
        """Gives the first new mark."""
        first = int(self.marks_used[0])
        while len(cells):
            self.marks = with_room(self.marks, int(self.marks_used[0]), 2 * len(cells) + 8)
            cells = cells[mark(cells) :]
        return first

    def _examine(self, examine: Callable[..., None], first: int) -> None:
        def work(start: int, stop: int) -> None:
            examine(self.tapes.for_task(), self.nodes, self.marks, start, stop, self.tolerance)

        _in_parts(work, first, int(self.marks_used[0]))

    def _cut_dips(self, ridges: Ints, may_cut: bool, is_late: bool) -> None:
        marks, first_node = self.marks, self.node_count
        cuts = Cuts(marks.ends[ridges], marks.points[ridges], marks.tapes[ridges])
        if is_late:
            longest = np.empty_like(cuts.ends)
            list_longest_edges(self.nodes, self.cells, cuts.ends, longest)
            halves = Cuts(longest, self.nodes.points[longest].mean(axis=1), cuts.tapes)
            cuts = Cuts._make(map(np.concatenate, zip(halves, cuts, strict=True)))
        kept = self._cut(cuts, may_cut) - is_late * len(ridges)
        self.nodes.gradients[first_node + np.flatnonzero(kept >= 0)] = marks.normals[ridges[kept[kept >= 0]]]

    def _judge(self, crossed: Ints, start: int, stop: int) -> Cuts:
        cells = crossed[start:stop]
        cuts = Cuts(np.empty((len(cells), 2), np.int32), np.empty((len(cells), 3)), np.empty(len(cells), np.int32))
        count = judge_polygons(self.tapes.for_task(), self.nodes, self.marks, self.cells, cells, self.tolerance, cuts)
        return Cuts._make(column[:count] for column in cuts)

    def _cut(self, cuts: Cuts, may_cut: bool) -> Ints:
        """Gives the cuts that were made, in the order of their new nodes."""
        siblings, kept = np.empty((2, len(cuts.tapes)), np.int64)
        is_full = _PARTS_A_CUT * len(kept) > self.most - self.cells_used[0]
        if is_full:
            self.rough.append(np.sort(self.nodes.points[cuts.ends], axis=1))
        if is_full or not (may_cut and len(kept)):
            return kept[:0]
        first_node, kept = self.node_count, kept[: list_cuts(self.nodes, cuts, siblings, kept)]
        self._add_nodes(cuts.points[kept], cuts.tapes[kept])
        rest = np.arange(len(kept))
        while len(rest):
            self.cells = with_room(self.cells, int(self.cells_used[0]), 8 * len(rest) + 8)
            rest = rest[make_cuts(self.nodes, cuts.ends, siblings, first_node, self.cells, rest, self.cells_used) :]
        self.nodes.cuts[cuts.ends] = NONE
        return kept

    def contour(self) -> Contour:
        marks, count, cornered = self.marks, int(self.marks_used[0]), self._cells_in(CORNERED)
        cells = np.r_[self._cells_in(FINE), cornered]
        faces, corners, rows = (
            np.empty((8 * len(cells), 3), np.int32),
            np.empty((len(cornered), 3)),
            np.empty((len(cornered), 3), np.int64),
        )
        faces = faces[: fill_polygons(marks, self.cells, cells, count, faces, corners, rows)]
        is_used = np.zeros(count + len(corners), bool)
        is_used[faces] = True
        used = np.flatnonzero(is_used[:count])
        is_crease = marks.kinds[used] == CREASE
        rows = np.r_[2 * used[:, None] + is_crease[:, None] * (0, 1, 1), rows]
        sides = np.r_[1 + is_crease, np.full(len(corners), 3)].astype(np.int8)
        normals, primitives = (
            np.take(marks.normals.reshape(-1, 3), np.asarray(rows), axis=0),
            marks.primitives.ravel()[rows],
        )
        vertices, faces = np.r_[marks.points[used], corners], (np.cumsum(is_used) - 1)[faces]
        return Contour(
            vertices,
            faces,
            sides,
            normals,
            primitives,
            np.concatenate(self.rough),
            marks.points[:count][marks.kinds[:count] == FILM],
        )


def _in_parts(work: Callable[[int, int], Result], first: int, last: int) -> list[Result]:
    if last - first <= _ITEMS_A_TASK // 4:
        return [work(first, last)]
    ends = np.linspace(first, last, 3 + (last - first) // _ITEMS_A_TASK // 4).astype(int).tolist()
    return run_tasks(lambda span: work(*span), zip(ends, ends[1:], strict=False), "contouring")


def contour_of(tree: Octree, tolerance: float, is_unproved: bool) -> Contour:
    """Less work goes into a surface that is unproved in many places."""
    refinement = _Refinement(tree, tolerance, is_unproved)
    refinement.run()
    return refinement.contour()
