"""Cut tetrahedra, a round at a time, until the surface in each is a fan of triangles within the tolerance."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ....runtime.arrays import Floats, Ints
from ....runtime.errors import Error
from ....runtime.memory import check_memory
from ....runtime.pool import run_tasks
from ...facets import tetrahedra
from ..octree import TOO_FINE, Octree
from .edges import evaluate_nodes, examine_edges
from .fans import MAX_VERTICES, fill_fans, judge_fans
from .linking import MAX_PARTS, CutList, link_cells, list_cuts, list_longest_edges, make_cuts, mark_edges, mark_segments
from .segments import examine_segments
from .storage import NO_MARKS, NO_NODES, NO_TETRAHEDRA, NONE, Cuts, Mark, State, with_room

Result = TypeVar("Result")

_FEW_ITEMS, _ITEMS_A_TASK = 512, 8192  # fewer than the first are not worth handing to other threads
_MAX_ROUNDS = 60  # a corner takes about 30; what is left then is a saddle-shaped one, which is blunted a little
# Beside a saddle-shaped corner each cut in a dip can make another. After these rounds the longest edge beside a dip is
# halved too, so that the tetrahedra there shrink.
_EARLY_ROUNDS = 8
_MANY_UNDECIDED = 20_000  # cubes; with more, the surface counts as unproved, and less work goes into it
# Past both a growth and a count, tetrahedra are no longer cut, and those that should be are reported. A lattice ends at
# twice its start.
_MAX_GROWTH, _MAX_UNPROVED_GROWTH, _FREE_TETRAHEDRA = 4, 2, 1_500_000
# A surface crosses about half of the tetrahedra round it, and noise seven eighths. A little noise is still meshed.
_NOISY, _MANY_TETRAHEDRA = 0.75, 100_000
_PARTS_A_CUT = 6  # about
_BYTES_A_TETRAHEDRON = 350  # with its marks and triangles


class Contour(NamedTuple):
    """A closed mesh whose vertices lie on the surface."""

    vertices: Floats
    faces: Ints
    sides: Ints  # for each vertex: 1 on a face, 2 on a crease, 3 at a corner
    normals: Floats  # (n, 3, 3): of each side
    primitives: Ints  # (n, 3): of each side
    rough: Floats  # (n, 2, 3) boxes in which it may be further from the surface than the tolerance
    films: Floats  # points in walls or gaps that were too thin to follow


def contour_of(tree: Octree) -> Contour:
    """The mesh of the surface in an octree's leaves."""
    refinement = _Refinement(tree)
    refinement.run()
    return refinement.contour()


def _first_tetrahedra(tree: Octree) -> tuple[Floats, Ints, Ints]:
    """The leaves cut into tetrahedra: the points of the nodes, and the nodes and tape of each tetrahedron."""
    leaves = {level.side: level.names[level.is_leaf] for level in tree.levels}
    split = {level.side: level.names[level.is_split] for level in tree.levels}
    named_corners, owners = tetrahedra.tetrahedra(leaves, split, tree.levels[0].side)
    names, corners = tetrahedra.numbered(named_corners)
    leaf_tapes = np.concatenate([level.tapes[level.is_leaf] for level in tree.levels])
    return tree.place(names), corners, leaf_tapes[owners]


class _Refinement:
    """The tables of `storage.py` as they grow."""

    def __init__(self, tree: Octree) -> None:
        self.tapes, self.tolerance = tree.tapes, tree.scale.tolerance
        self.is_unproved = len(tree.undecided.centers) > _MANY_UNDECIDED
        self.rough = [np.empty((0, 2, 3))]
        points, corners, tapes = _first_tetrahedra(tree)
        count = len(corners)
        self.max_cells = max((_MAX_UNPROVED_GROWTH if self.is_unproved else _MAX_GROWTH) * count, _FREE_TETRAHEDRA)

        self.marks, self.marks_used = NO_MARKS, np.zeros(1, np.int64)
        self.nodes, self.node_count = NO_NODES, 0
        node_tapes = np.empty(len(points), np.int32)
        node_tapes[corners] = tapes[:, None]
        self._add_nodes(points, node_tapes)
        self.cells, self.cells_used = with_room(NO_TETRAHEDRA, 0, 2 * count), np.array([count])
        self.cells.corners[:count], self.cells.tapes[:count] = corners, tapes
        link_cells(self.nodes, self.cells, count)

    @property
    def _mark_count(self) -> int:
        return int(self.marks_used[0])

    @property
    def _cell_count(self) -> int:
        return int(self.cells_used[0])

    def run(self) -> None:
        """Examine the new tetrahedra of each round: their edges, then their faces, and then their fans."""
        seen = 0
        for number in range(_MAX_ROUNDS + 1):
            fresh = seen + np.flatnonzero(self.cells.states[seen : self._cell_count] == State.FRESH)
            seen = self._cell_count
            if len(fresh) == 0:
                return
            check_memory(_BYTES_A_TETRAHEDRON * len(fresh), "Refining the mesh", "Use a larger tolerance.")
            may_cut = number < _MAX_ROUNDS

            first = self._mark(
                lambda rest: mark_edges(self.nodes, self.marks, self.cells, rest, self.marks_used), fresh
            )
            if number == 0:
                self._check_for_noise()
            self._examine(examine_edges, first)
            dips = first + np.flatnonzero(self.marks.kinds[first : self._mark_count] == Mark.DIP)
            self._cut_dips(dips, may_cut, is_late=number >= _EARLY_ROUNDS)

            crossed = fresh[self.cells.states[fresh] == State.CROSSED]
            first = self._mark(lambda rest: mark_segments(self.marks, self.cells, rest, self.marks_used), crossed)
            self._examine(examine_segments, first)
            self._cut(_joined(_in_parts(partial(self._judge, crossed), 0, len(crossed))), may_cut)

    def _check_for_noise(self) -> None:
        count = self._cell_count
        if self.is_unproved and count > _MANY_TETRAHEDRA and len(self._cells_in(State.CROSSED)) > _NOISY * count:
            raise Error(TOO_FINE)

    def _cells_in(self, state: State) -> Ints:
        return np.flatnonzero(self.cells.states[: self._cell_count] == state)

    def _add_nodes(self, points: Floats, tapes: Ints) -> None:
        first = self.node_count
        self.node_count += len(points)
        nodes = self.nodes = with_room(self.nodes, first, len(points))
        added = slice(first, self.node_count)
        nodes.points[added], nodes.tapes[added] = points, tapes
        nodes.marks[added] = nodes.cuts[added] = nodes.corners[added] = NONE
        _in_parts(lambda start, end: evaluate_nodes(self.tapes.for_task(), nodes, start, end), first, self.node_count)

    def _mark(self, mark: Callable[[Ints], int], cells: Ints) -> int:
        """Run a kernel that marks tetrahedra, making room until it has done them all. Returns the first new mark."""
        first = self._mark_count
        while len(cells):
            self.marks = with_room(self.marks, self._mark_count, 2 * len(cells) + 8)
            cells = cells[mark(cells) :]
        return first

    def _examine(self, examine: Callable[..., None], first: int) -> None:
        """Run a kernel on the marks from `first` on."""

        def work(start: int, end: int) -> None:
            examine(self.tapes.for_task(), self.nodes, self.marks, start, end, self.tolerance)

        _in_parts(work, first, self._mark_count)

    def _cut_dips(self, dips: Ints, may_cut: bool, is_late: bool) -> None:
        """Put a node in each dip, which gets the gradients of both its sides."""
        marks, first_node = self.marks, self.node_count
        cuts = Cuts(marks.ends[dips], marks.points[dips], marks.tapes[dips])
        if is_late:
            longest = np.empty_like(cuts.ends)
            list_longest_edges(self.nodes, self.cells, cuts.ends, longest)
            cuts = _joined([Cuts(longest, self.nodes.points[longest].mean(axis=1), cuts.tapes), cuts])
        first_dip = len(cuts.tapes) - len(dips)
        made = self._cut(cuts, may_cut)
        is_dip = made >= first_dip
        self.nodes.gradients[first_node + np.flatnonzero(is_dip)] = marks.normals[dips[made[is_dip] - first_dip]]

    def _judge(self, crossed: Ints, start: int, end: int) -> Cuts:
        cells = crossed[start:end]
        cuts = Cuts(np.empty((len(cells), 2), np.int32), np.empty((len(cells), 3)), np.empty(len(cells), np.int32))
        count = judge_fans(self.tapes.for_task(), self.nodes, self.marks, self.cells, cells, self.tolerance, cuts)
        return Cuts._make(column[:count] for column in cuts)

    def _cut(self, cuts: Cuts, may_cut: bool) -> Ints:
        """Make one cut on each edge, if there is room. Returns those made, in the order of their new nodes."""
        count = len(cuts.tapes)
        is_full = _PARTS_A_CUT * count > self.max_cells - self._cell_count
        if is_full:
            self.rough.append(np.sort(self.nodes.points[cuts.ends], axis=1))
        if is_full or not may_cut or count == 0:
            return np.empty(0, np.int64)
        listed, kept = CutList(cuts.ends, np.empty(count, np.int64), self.node_count), np.empty(count, np.int64)
        made = kept[: list_cuts(self.nodes, listed, kept)]
        self._add_nodes(cuts.points[made], cuts.tapes[made])
        rest = np.arange(len(made))
        while len(rest):
            self.cells = with_room(self.cells, self._cell_count, MAX_PARTS * (len(rest) + 1))
            rest = rest[make_cuts(self.nodes, listed, self.cells, rest, self.cells_used) :]
        self.nodes.cuts[cuts.ends] = NONE
        return made

    def contour(self) -> Contour:
        """Fill every ring with its fan."""
        marks, count, cornered = self.marks, self._mark_count, self._cells_in(State.CORNERED)
        cells = np.r_[self._cells_in(State.FINE), cornered]
        faces = np.empty((MAX_VERTICES * len(cells), 3), np.int32)
        corners, corner_sides = np.empty((len(cornered), 3)), np.empty((len(cornered), 3), np.int64)
        faces = faces[: fill_fans(marks, self.cells, cells, count, faces, corners, corner_sides)]

        is_used = np.zeros(count + len(corners), bool)
        is_used[faces] = True
        used = np.flatnonzero(is_used[:count])
        is_crease = marks.kinds[used] == Mark.CREASE
        # Three sides for each vertex, with its last repeated, each as twice a mark plus one of its sides.
        sides = np.concatenate([2 * used[:, None] + np.where(is_crease[:, None], (0, 1, 1), 0), corner_sides])
        return Contour(
            vertices=np.r_[marks.points[used], corners],
            faces=(np.cumsum(is_used) - 1)[faces],
            sides=np.r_[np.where(is_crease, 2, 1), np.full(len(corners), 3)].astype(np.int8),
            normals=np.take(marks.normals.reshape(-1, 3), sides, axis=0),
            primitives=marks.primitives.ravel()[sides],
            rough=np.concatenate(self.rough),
            films=marks.points[:count][marks.kinds[:count] == Mark.FILM],
        )


def _joined(parts: Iterable[Cuts]) -> Cuts:
    return Cuts._make(map(np.concatenate, zip(*parts, strict=True)))


def _in_parts(work: Callable[[int, int], Result], first: int, end: int) -> list[Result]:
    """Call `work(start, end)` on the parts of a range, in parallel."""
    if end - first <= _FEW_ITEMS:
        return [work(first, end)]
    parts = 2 + (end - first) // _ITEMS_A_TASK
    ends = np.linspace(first, end, parts + 1).astype(int).tolist()
    return run_tasks(lambda span: work(*span), pairwise(ends), "contouring")
