"""The faceter's grid: an octree, grown a few levels at a time until `cells.judge` accepts every undecided leaf."""

from typing import NamedTuple

import numpy as np

from ....csg.program import Workspace, evaluator_of, prune, workspace
from ....intervals.states import UNKNOWN
from ....primitives.packing import Packed
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_floats
from ....runtime.errors import Error
from ....runtime.kernels import inlined, kernel
from ....runtime.pool import run_tasks
from ..settings import CAREFUL, FIXED, GENERAL, ROOT_BITS, ROUGH, SMOOTH, SPLIT, THIN, UNRESOLVED, WELD, Settings
from .cell_tests import judge

MAX_CELLS = 8_000_000
ROUGH_SIDE = 0.8  # tolerances: rough cells are split down to this
_MAX_ROUGH_CELLS = 1_500_000  # past this they are left larger, and reported
_MANY_UNRESOLVED = 150_000  # the singular equator of a heart has 50,000 at a thousandth of its size
# Rough cells are split further still while they are this few, or are not multiplying. That finds specks and tips.
_FEW_ROUGH_CELLS = 1500
_SEARCH_LEVELS = 12
# And so are many, if they seem to hold something thin, such as a wire.
_MAX_THIN_CELLS = 600_000
_THIN_LEVELS = 8
_LEVELS_A_ROUND = 2
_FIRST_LEVELS = 3
_CELLS_A_TASK = 1024

# A cell's row: its lower corner, then these. Its program lies in the tree's `programs`.
LEVEL, NODE, MARKS, START, LENGTH, CELL = range(3, 9)


class TooRough(Exception):
    """A formula is singular, jumps or is loosely bounded over so much of the solid that contouring suits it better."""


class Octree(NamedTuple):
    children: Ints  # for each node, the first of its eight children, or 0 for a leaf
    cells: Ints  # the undecided leaves
    slack: Floats
    programs: Ints


@inlined
def box_of(settings: Settings, cell: Pointer, margin: float, box: Pointer) -> None:
    side = 1 << (ROOT_BITS - cell[LEVEL])
    for axis in range(3):
        box[axis] = settings.origin[axis] + cell[axis] * settings.unit - margin
        box[3 + axis] = settings.origin[axis] + (cell[axis] + side) * settings.unit + margin


@kernel
def _grow(
    space: Workspace, settings: Settings, tree: Octree, levels: int, rough_level: int, out: Octree
) -> tuple[int, int, int]:
    """Split each of the tree's cells by up to `levels`. Gives how many nodes, cells and tokens went into `out`.

    The first nodes of `out` are the given cells' children, eight for each.
    """
    evaluator, box, longest = evaluator_of(space), stack_floats(6), len(space.stack) // 3
    programs, stack = np.empty((levels + 1, longest), np.int64), np.empty((7 * levels + 2, CELL), np.int64)
    nodes, count, tokens = 8 * len(tree.cells), 0, 0
    for index in range(len(tree.cells)):
        for k in range(CELL):
            stack[0, k] = tree.cells[index, k]
        for k in range(stack[0, LENGTH]):
            programs[0, k] = tree.programs[stack[0, START] + k]
        top, first_level = 0, stack[0, LEVEL]
        box_of(settings, at(stack, 0), 2 * settings.noise, box)
        prune(evaluator, at(programs, 0), stack[0, LENGTH], box, at(programs, longest))  # primes the primitives' memos
        while top >= 0:
            cell, top = at(stack, CELL * top), top - 1
            depth, children = cell[LEVEL] - first_level, 8 * index
            if depth:
                own = at(programs, depth * longest)
                box_of(settings, cell, 2 * settings.noise, box)
                state, cell[LENGTH] = prune(evaluator, at(own, -longest), cell[LENGTH], box, own)
                if state != UNKNOWN:
                    continue
                cell[MARKS], slack = judge(evaluator, own, cell[LENGTH], box, settings)
                if depth == levels or not (cell[MARKS] & SPLIT or (cell[MARKS] & ROUGH and cell[LEVEL] < rough_level)):
                    # Neighbours often have the same program.
                    is_repeat = count > 0 and out.cells[count - 1, LENGTH] == cell[LENGTH]
                    for k in range(cell[LENGTH]):
                        is_repeat = is_repeat and out.programs[tokens - cell[LENGTH] + k] == own[k]
                        out.programs[tokens + k] = own[k]
                    tokens += 0 if is_repeat else cell[LENGTH]
                    cell[START], out.slack[count] = tokens - cell[LENGTH], slack
                    for k in range(CELL):
                        out.cells[count, k] = cell[k]
                    count += 1
                    continue
                children = out.children[cell[NODE]] = nodes
                nodes += 8
            x, y, z, level, length = cell[0], cell[1], cell[2], cell[LEVEL] + 1, cell[LENGTH]
            half = 1 << (ROOT_BITS - level)
            for child in range(7, -1, -1):
                top += 1
                cell, out.children[children + child] = at(stack, CELL * top), 0
                cell[0], cell[1], cell[2] = x + half * (child & 1), y + half * (child >> 1 & 1), z + half * (child >> 2)
                cell[LEVEL], cell[NODE], cell[LENGTH] = level, children + child, length
    return nodes, count, tokens


def level_for(settings: Settings, side: float) -> int:
    """The first level whose cells are no larger than this."""
    return ROOT_BITS - int(np.floor(np.log2(side / settings.unit) + 1e-6))


def build(packed: Packed, program: Ints, settings: Settings, seeks_thin: bool) -> Octree:
    root = np.zeros((1, CELL), np.int64)
    root[0, MARKS], root[0, LENGTH] = SPLIT, len(program)
    tree = Octree(np.zeros(1, np.int64), root, np.zeros(1), program)
    finest = level_for(settings, 16 * WELD * settings.noise)
    rough_level = min(level_for(settings, ROUGH_SIDE * settings.tolerance), finest)
    deepest, thinnest = min(rough_level + _SEARCH_LEVELS, finest), rough_level + _THIN_LEVELS
    earlier_rough, was_unresolved, was_thin, is_general = 0, False, False, GENERAL in settings.degrees
    while True:
        marks, levels = tree.cells[:, MARKS], tree.cells[:, LEVEL]
        is_rough = marks & ROUGH != 0
        rough, is_unresolved = int(is_rough.sum()), bool((marks[is_rough] & UNRESOLVED).any())
        is_thin = seeks_thin and int(np.count_nonzero(marks & THIN)) > rough / 8
        expected = rough * min(rough / max(earlier_rough, 1), 4**_LEVELS_A_ROUND)  # after another round
        unresolved = np.count_nonzero(marks[is_rough] & UNRESOLVED)
        if (
            unresolved > (_MAX_THIN_CELLS if is_thin and expected < _MAX_ROUGH_CELLS else _MANY_UNRESOLVED)
            and is_general
        ):
            raise TooRough
        if expected > _MAX_ROUGH_CELLS:
            rough_level = deepest = min(rough_level, int(levels[is_rough].max()) + (rough * 4 < _MAX_ROUGH_CELLS))
        if rough and levels[is_rough].min() >= rough_level:
            is_cheap = rough <= max(_FEW_ROUGH_CELLS, 1.5 * earlier_rough)
            is_cheap |= (is_thin or was_thin) and expected <= _MAX_THIN_CELLS and rough_level < thinnest
            deepest = deepest if is_cheap and (is_unresolved or was_unresolved) else rough_level
            rough_level = min(rough_level + _LEVELS_A_ROUND, deepest)
        earlier_rough, was_unresolved, was_thin = rough, is_unresolved, is_thin
        chosen = ((marks & SPLIT != 0) & (levels < finest)) | (is_rough & (levels < rough_level))
        if not chosen.any():
            break
        if len(marks) + 4 * int(chosen.sum()) > MAX_CELLS:
            raise Error(f"The mesh would need more than the limit of {MAX_CELLS:,} cells. Use a larger tolerance.")
        tree = _grown(packed, settings, tree, chosen, rough_level)
    # What is still crowded at float64's limit, or rough above the size that the tolerance needs, is reported.
    too_large = is_rough & (levels < level_for(settings, ROUGH_SIDE * settings.tolerance))
    tree.cells[(marks & SPLIT != 0) | too_large, MARKS] = ROUGH | UNRESOLVED | FIXED
    # Far below the tolerance a surface's shape does not matter, and float32 could not keep its vertices apart.
    is_tiny = (levels > level_for(settings, 4 * settings.shortest)) & (marks & CAREFUL == 0)
    tree.cells[is_tiny, MARKS] = tree.cells[is_tiny, MARKS] & ~SMOOTH | ROUGH | FIXED
    return tree


def _grown(packed: Packed, settings: Settings, tree: Octree, chosen: Bools, rough_level: int) -> Octree:
    def grow(cells: Ints) -> Octree:
        most, lengths = len(cells) * 8**levels, cells[:, LENGTH]
        rooms = (2 * most, (most, CELL), int(lengths.sum()) * 8**levels)
        children, rows, programs = (np.empty(room, np.int64) for room in rooms)
        out, space = Octree(children, rows, np.empty(most), programs), workspace(packed, int(lengths.max()))
        nodes, count, tokens = _grow(space, settings, tree._replace(cells=cells), levels, rough_level, out)
        return Octree(children[:nodes].copy(), rows[:count].copy(), out.slack[:count].copy(), programs[:tokens].copy())

    opened = tree.cells[chosen]
    levels = _FIRST_LEVELS if len(opened) < 16 else _LEVELS_A_ROUND
    batches = np.array_split(opened, max(min(len(opened) // 16, 8), len(opened) // _CELLS_A_TASK, 1))
    parts = [tree._replace(cells=tree.cells[~chosen], slack=tree.slack[~chosen])]
    nodes, tokens = len(tree.children), len(tree.programs)
    for batch, part in zip(batches, run_tasks(grow, batches, "dividing"), strict=True):
        tree.children[batch[:, NODE]] = nodes + 8 * np.arange(len(batch))
        part.children[part.children > 0] += nodes
        part.cells[:, NODE] += nodes
        part.cells[:, START] += tokens
        nodes, tokens = nodes + len(part.children), tokens + len(part.programs)
        parts.append(part)
    return Octree(*map(np.concatenate, zip(*parts, strict=True)))
