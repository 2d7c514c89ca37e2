"""The faceter's grid: an octree, grown a few levels at a time until `judge` accepts every undecided leaf."""

from typing import NamedTuple

import numpy as np

from ....csg.program import Workspace, evaluator_of, prune, workspace
from ....intervals.states import UNKNOWN
from ....intervals.vectors import along, load
from ....primitives.box_trees import Box
from ....primitives.packing import Packed
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_floats
from ....runtime.errors import Error
from ....runtime.kernels import inlined, kernel
from ....runtime.pool import run_tasks
from ....runtime.records import Record
from ..part import copy_row
from ..settings import ROOT_BITS, WELD, Degree, Mark, Settings
from .cell_tests import judge
from .cells import Cell, side_at

MAX_CELLS = 8_000_000
ROUGH_SIDE = 0.8  # tolerances: rough cells are split down to this
_MAX_ROUGH_CELLS = 1_500_000  # past this they are left larger, and reported
_MANY_UNRESOLVED = 150_000  # the singular equator of a heart has 50,000 at a thousandth of its size
# Rough cells are split further still while they are this few, or are not multiplying. That finds specks and tips.
_FEW_ROUGH_CELLS, _NOT_MULTIPLYING, _SEARCH_LEVELS = 1500, 1.5, 12
# And so are many, if this fraction of them seem to hold something thin, such as a wire.
_THIN_FRACTION, _MAX_THIN_CELLS, _THIN_LEVELS = 1 / 8, 600_000, 8
_SMALLEST_SIDE = 16 * WELD  # times the noise; most edges in a smaller cell would be welded
_TINY_SIDE = 4  # shortest edges: in a smaller cell shape does not matter, and float32 could not keep vertices apart
# More levels make fewer rounds, but each needs eight times the room, and rough cells are counted only between rounds.
_LEVELS_A_ROUND, _FIRST_LEVELS = 2, 3
_FEW_CELLS = 16  # the least that a task is given; a round that opens fewer splits them by `_FIRST_LEVELS`
_CELLS_A_TASK = 1024  # in a large round; it bounds the room that a task sets aside
_BOX_FLOATS = Box.width


class TooRough(Exception):
    """A formula is singular, jumps or is loosely bounded over so much of the solid that contouring suits it better."""


class Octree(NamedTuple):
    children: Ints  # for each node, the first of its eight children, or 0 for a leaf
    cells: Ints  # a `Cell` for each undecided leaf
    allowances: Floats  # for each of those
    programs: Ints


class _Sizes(Record):
    """How much of an `Octree` has been filled."""

    nodes: int
    cells: int
    tokens: int


@inlined
def _fill_box(settings: Settings, cell: Cell, box: Pointer) -> Pointer:
    """A cell's box, grown so that what is proved there holds for the primitives after their shifts."""
    origin, (x, y, z), side = load(settings.origin, 0), cell.corner, side_at(cell.level)
    Box.at(box).lower = along(along(origin, (x, y, z), settings.unit), (2.0, 2.0, 2.0), -settings.noise)
    far_corner = along(origin, (x + side, y + side, z + side), settings.unit)
    Box.at(box).upper = along(far_corner, (2.0, 2.0, 2.0), settings.noise)
    return box


@inlined
def _add_leaf(out: Octree, sizes: _Sizes, stack: Ints, top: int, program: Pointer, allowance: float) -> None:
    """Copy a cell from the stack to the tree. Neighbours often have the same program, which they then share."""
    cell = Cell.row(stack, top)
    is_repeat = sizes.cells > 0 and Cell.row(out.cells, sizes.cells - 1).length == cell.length
    for k in range(cell.length):
        is_repeat = is_repeat and out.programs[sizes.tokens - cell.length + k] == program[k]
        out.programs[sizes.tokens + k] = program[k]
    if not is_repeat:
        sizes.tokens += cell.length
    cell.start = sizes.tokens - cell.length
    copy_row(stack, top, out.cells, sizes.cells, Cell.width)
    out.allowances[sizes.cells] = allowance
    sizes.cells += 1


@inlined
def _push_children(out: Octree, stack: Ints, top: int, first_node: int) -> int:
    """Replace the cell on top of the stack by its children, with the first on top. Returns the new top."""
    parent = Cell.row(stack, top)
    (x, y, z), level, length = parent.corner, parent.level + 1, parent.length
    half = side_at(level)
    for child in range(8):
        cell = Cell.row(stack, top + 7 - child)
        cell.corner = x + half * (child & 1), y + half * (child >> 1 & 1), z + half * (child >> 2)
        cell.level, cell.node, cell.length = level, first_node + child, length
        out.children[cell.node] = 0
    return top + 7


@kernel
def _grow(
    space: Workspace, settings: Settings, tree: Octree, levels: int, rough_level: int, out: Octree, filled: Ints
) -> None:
    """Split each of the tree's cells by up to `levels`, into `out`. Its `_Sizes` go to `filled`.

    The first nodes of `out` are the given cells' children, eight for each.
    """
    evaluator, box, sizes, longest = evaluator_of(space), stack_floats(_BOX_FLOATS), _Sizes.at(filled), 1
    for index in range(len(tree.cells)):
        longest = max(longest, Cell.row(tree.cells, index).length)
    programs, stack = np.empty((levels + 1, longest), np.int64), np.empty((7 * levels + 2, Cell.width), np.int64)
    sizes.nodes = 8 * len(tree.cells)
    for index in range(len(tree.cells)):
        root = Cell.row(tree.cells, index)
        for k in range(root.length):
            programs[0, k] = tree.programs[root.start + k]
        # This primes the primitives' memos for the smaller boxes. Its result is not needed.
        prune(evaluator, at(programs, 0), root.length, _fill_box(settings, root, box), at(programs, longest))
        copy_row(tree.cells, index, stack, 0, Cell.width)
        top = _push_children(out, stack, 0, 8 * index)
        while top >= 0:
            cell = Cell.row(stack, top)
            depth = cell.level - root.level
            parent, own = at(programs, (depth - 1) * longest), at(programs, depth * longest)
            state, cell.length = prune(evaluator, parent, cell.length, _fill_box(settings, cell, box), own)
            if state == UNKNOWN:
                cell.marks, allowance = judge(evaluator, own, cell.length, box, settings)
                wants_split = cell.marks & Mark.SPLIT or (cell.marks & Mark.ROUGH and cell.level < rough_level)
                if wants_split and depth < levels:
                    out.children[cell.node] = sizes.nodes
                    top = _push_children(out, stack, top, sizes.nodes)
                    sizes.nodes += 8
                    continue
                _add_leaf(out, sizes, stack, top, own, allowance)
            top -= 1


def _level_for(settings: Settings, side: float) -> int:
    """The first level whose cells are no larger than this, give or take rounding."""
    return ROOT_BITS - int(np.floor(np.log2(side / settings.unit) + 1e-6))


class _RoughCells:
    """Decides, round by round, to which level the rough cells are split."""

    def __init__(self, settings: Settings, finest: int, seeks_thin: bool) -> None:
        self.level = min(_level_for(settings, ROUGH_SIDE * settings.tolerance), finest)
        self._deepest, self._deepest_if_thin = min(self.level + _SEARCH_LEVELS, finest), self.level + _THIN_LEVELS
        self._seeks_thin, self._may_give_up = seeks_thin, Degree.GENERAL in settings.degrees
        self._earlier_count, self._was_unresolved, self._was_thin = 0, False, False

    def update(self, marks: Ints, levels: Ints) -> None:
        """Take account of the marks and levels of the rough cells that there are now."""
        count, unresolved = len(marks), np.count_nonzero(marks & Mark.UNRESOLVED)
        is_thin = self._seeks_thin and bool(np.count_nonzero(marks & Mark.THIN) > _THIN_FRACTION * count)
        expected = count * min(count / max(self._earlier_count, 1), 4**_LEVELS_A_ROUND)  # after another round
        most_unresolved = _MAX_THIN_CELLS if is_thin and expected < _MAX_ROUGH_CELLS else _MANY_UNRESOLVED
        if self._may_give_up and unresolved > most_unresolved:
            raise TooRough
        if expected > _MAX_ROUGH_CELLS:
            last_level = int(levels.max()) + (1 if 4 * count < _MAX_ROUGH_CELLS else 0)
            self.level = self._deepest = min(self.level, last_level)
        if count and levels.min() >= self.level:
            is_cheap = count <= max(_FEW_ROUGH_CELLS, _NOT_MULTIPLYING * self._earlier_count)
            if (is_thin or self._was_thin) and expected <= _MAX_THIN_CELLS and self.level < self._deepest_if_thin:
                is_cheap = True
            if not (is_cheap and (unresolved or self._was_unresolved)):
                self._deepest = self.level
            self.level = min(self.level + _LEVELS_A_ROUND, self._deepest)
        self._earlier_count, self._was_unresolved, self._was_thin = count, bool(unresolved), is_thin


def octree_of(packed: Packed, program: Ints, settings: Settings, seeks_thin: bool) -> Octree:
    """The grid for a program. `seeks_thin` has it look hard for wires and walls within one primitive."""
    root = Cell.packed(1, np.int64, marks=Mark.SPLIT, length=len(program))
    tree = Octree(np.zeros(1, np.int64), root, np.zeros(1), program)
    finest = _level_for(settings, _SMALLEST_SIDE * settings.noise)
    rough = _RoughCells(settings, finest, seeks_thin)
    while True:
        marks, levels = Cell.columns(tree.cells).marks, Cell.columns(tree.cells).level
        is_rough, is_unsettled = marks & Mark.ROUGH != 0, marks & Mark.SPLIT != 0
        rough.update(marks[is_rough], levels[is_rough])
        chosen = (is_unsettled & (levels < finest)) | (is_rough & (levels < rough.level))
        if not chosen.any():
            break
        if len(marks) + 4 * int(chosen.sum()) > MAX_CELLS:
            raise Error(f"The mesh would need more than the limit of {MAX_CELLS:,} cells. Use a larger tolerance.")
        tree = _grown(packed, settings, tree, chosen, rough.level)

    # What is still crowded at float64's limit, or rough above the size that the tolerance needs, is reported.
    is_too_large = is_rough & (levels < _level_for(settings, ROUGH_SIDE * settings.tolerance))
    is_tiny = (levels > _level_for(settings, _TINY_SIDE * settings.shortest)) & (marks & Mark.GUARDED == 0)
    marks[is_unsettled | is_too_large] = Mark.ROUGH | Mark.UNRESOLVED | Mark.FIXED
    marks[is_tiny] = marks[is_tiny] & ~Mark.SMOOTH | Mark.ROUGH | Mark.FIXED
    return tree


def unresolved_boxes(tree: Octree, settings: Settings) -> Floats:
    """The `(n, 2, 3)` boxes of the cells that may hide a part of the solid."""
    cells = Cell.columns(tree.cells[Cell.columns(tree.cells).marks & Mark.UNRESOLVED != 0])
    corners = np.stack([cells.corner, cells.corner + 2 ** (ROOT_BITS - cells.level[:, None])], axis=1)
    boxes: Floats = settings.origin + corners * settings.unit
    return boxes


def _grown(packed: Packed, settings: Settings, tree: Octree, chosen: Bools, rough_level: int) -> Octree:
    """The tree after one round, in which the chosen cells are split by a few levels."""
    opened = tree.cells[chosen]
    levels = _FIRST_LEVELS if len(opened) < _FEW_CELLS else _LEVELS_A_ROUND

    def grow(cells: Ints) -> Octree:
        most, lengths = len(cells) * 8**levels, Cell.columns(cells).length
        out = Octree(
            children=np.empty(2 * most, np.int64),
            cells=np.empty((most, Cell.width), np.int64),
            allowances=np.empty(most),
            programs=np.empty(int(lengths.sum()) * 8**levels, np.int64),
        )
        space, filled = workspace(packed, int(lengths.max())), _Sizes.packed((), np.int64)
        _grow(space, settings, tree._replace(cells=cells), levels, rough_level, out, filled)
        sizes = _Sizes.columns(filled)
        counts = sizes.nodes, sizes.cells, sizes.cells, sizes.tokens
        return Octree._make(array[:count].copy() for array, count in zip(out, counts, strict=True))

    batches = np.array_split(opened, max(min(len(opened) // _FEW_CELLS, 8), len(opened) // _CELLS_A_TASK, 1))
    parts = [tree._replace(cells=tree.cells[~chosen], allowances=tree.allowances[~chosen])]
    nodes, tokens = len(tree.children), len(tree.programs)
    for batch, part in zip(batches, run_tasks(grow, batches, "dividing"), strict=True):
        tree.children[Cell.columns(batch).node] = nodes + 8 * np.arange(len(batch))
        part.children[part.children > 0] += nodes
        Cell.columns(part.cells).node += nodes
        Cell.columns(part.cells).start += tokens
        nodes += len(part.children)
        tokens += len(part.programs)
        parts.append(part)
    return Octree(*map(np.concatenate, zip(*parts, strict=True)))
