"""Classify a grid from coarse to fine: each level halves the cells of the one before, and bounds those left unknown."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...intervals.lattice import Axis, Bounder, Lattice, Run, run_lengths
from ...intervals.states import AIR, SOLID, UNKNOWN, state_of
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, kernel
from ...runtime.pool import run_tasks
from .methods import Method, Problem

_FIRST_BLOCKS = 16  # screening starts with at most so many blocks along an axis
_SLAB_CELLS = 2**19  # of a grid, in one task
_MAX_BATCH = 2**16  # cells bounded at once, so that their ranges stay in the cache

States: TypeAlias = NDArray[np.uint8]  # SOLID, AIR or UNKNOWN for each cell, with three axes


class Classified(NamedTuple):
    states: States  # on the finest grid
    counts: tuple[int, int, int]  # of cells, or of a division's leaves


def lattice_of(problem: Problem, shape: Sequence[int], step: int = 1) -> Lattice:
    """The lattice of a grid of this shape, or of its blocks of `step` cells along each axis."""
    sizes = (1, *shape)[-3:]
    return [Axis.of(lo, hi, size, step) for (lo, hi), size in zip(problem.lattice_spans, sizes, strict=True)]


def classified(problem: Problem, method: Method, shape: Sequence[int], depth: int | None) -> Classified:
    """Classify the grid of this shape. With a `depth`, do it as a division that starts so many levels above."""
    if depth is not None:
        forms = [method.form] * (depth + 1)
    elif method.screen:
        levels = math.ceil(math.log2(max(max(shape) / _FIRST_BLOCKS, 1)))
        forms = [method.form] + [method.screen] * levels
    else:
        forms = [method.form]
    states = None
    counts = np.zeros(3, np.int64)
    for level, form in reversed(list(enumerate(forms))):
        lattice = lattice_of(problem, shape, 2**level)
        states, inherited, found = _refined(states, lattice, form(lattice), method.task_cells)
        # A grid counts each cell of a block that was decided earlier; a division counts the block once.
        earlier = inherited if depth is None else counts
        earlier[UNKNOWN] = 0
        counts = earlier + found
    assert states is not None
    return Classified(states, (int(counts[SOLID]), int(counts[AIR]), int(counts[UNKNOWN])))


def _refined(coarse: States | None, lattice: Lattice, bound: Bounder, task_cells: int) -> tuple[States, Ints, Ints]:
    """Classify a lattice, given the states of the one twice as coarse, if there is one.

    Returns the states, the counts of those handed down from the coarse level, and the counts of those bounded here.
    """
    states = np.empty([len(axis.starts) for axis in lattice], np.uint8)
    parents = np.full([(size + 1) // 2 for size in states.shape], UNKNOWN, np.uint8) if coarse is None else coarse
    rows, length = states.shape[0] * states.shape[1], states.shape[2]
    slab_rows = max(_SLAB_CELLS // length, 1)
    batch = min(max(task_cells, 1), _MAX_BATCH)

    def inherit(first: int) -> tuple[Ints, list[Ints]]:
        last = min(first + slab_rows, rows)
        counts = np.zeros(3, np.int64)
        # A run and the gap after it take four cells or more, unless it was cut short at the length of a batch.
        room = np.empty(((last - first) * (length // 4 + length // batch + 2), Run.width), np.int64)
        runs = room[: _inherit(parents, states, first, last, batch, room, counts)].copy()
        return counts, _in_batches(runs, batch)

    def settle(runs: Ints) -> Ints:
        counts = np.zeros(3, np.int64)
        _settle(runs, np.ascontiguousarray(bound(runs)), states, counts)
        return counts

    slabs = run_tasks(inherit, range(0, rows, slab_rows), "Comparing")
    found = run_tasks(settle, [runs for _, batches in slabs for runs in batches], "Comparing")
    return states, np.sum([counts for counts, _ in slabs], axis=0), sum(found, np.zeros(3, np.int64))


def _in_batches(runs: Ints, cells: int) -> list[Ints]:
    """The runs in groups of about so many cells."""
    if not len(runs):
        return []
    batch_of_run = (np.cumsum(run_lengths(runs)) - 1) // cells
    return np.split(runs, np.flatnonzero(np.diff(batch_of_run)) + 1)


@kernel
def _inherit(coarse: States, states: States, first: int, last: int, longest: int, runs: Ints, counts: Ints) -> int:
    """Copy the coarse states to some rows, count them, and list the unknown cells as runs. Returns how many runs."""
    length = states.shape[2]
    total = 0
    for row in range(first, last):
        i, j = divmod(row, states.shape[1])
        parents = at(coarse[i // 2, j // 2], 0)
        air, unknown = _copy_doubled(parents, at(states, row * length), length)
        counts[SOLID] += length - air - unknown
        counts[AIR] += air
        k = 0
        while unknown:
            while parents[k] != UNKNOWN:
                k += 1
            start = 2 * k
            while 2 * k < min(length, start + longest) and parents[k] == UNKNOWN:
                k += 1
            stop = min(2 * k, length)
            run = Run.row(runs, total)
            run.i, run.j, run.start, run.stop = i, j, start, stop
            total += 1
            unknown -= stop - start
    return total


@inlined
def _copy_doubled(parents: Pointer, cells: Pointer, length: int) -> tuple[int, int]:
    """Give each parent's state to its two cells. Returns the counts of cells that are air, and that are unknown."""
    air = unknown = 0
    for k in range(length // 2):
        cells[2 * k] = cells[2 * k + 1] = state = parents[k]
        air += 2 * (state == AIR)
        unknown += 2 * (state == UNKNOWN)
    if length % 2:
        cells[length - 1] = state = parents[length // 2]
        air += state == AIR
        unknown += state == UNKNOWN
    return air, unknown


@kernel
def _settle(runs: Ints, ranges: Floats, states: States, counts: Ints) -> None:
    """Set the states of the runs' cells from their ranges, and count them."""
    done = air = unknown = 0
    for index in range(len(runs)):
        run = Run.row(runs, index)
        length = run.stop - run.start
        cells = at(states[run.i, run.j], run.start)
        lower, upper = at(ranges[0], done), at(ranges[1], done)
        for k in range(length):
            cells[k] = state = state_of(lower[k], upper[k])
            air += state == AIR
            unknown += state == UNKNOWN
        done += length
    counts[SOLID], counts[AIR], counts[UNKNOWN] = done - air - unknown, air, unknown
