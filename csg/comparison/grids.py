"""Classify a grid from coarse to fine: each level halves the cells of the one before, and bounds those left unknown."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...intervals.lattice import Axis, Bounder, Lattice
from ...intervals.states import AIR, SOLID, UNKNOWN, state_of
from ...runtime.arrays import Floats, Ints, at
from ...runtime.kernels import kernel
from ...runtime.pool import run_tasks
from .methods import Method, Problem

_FIRST_BLOCKS = 16  # screening starts with at most so many blocks along an axis
_SLAB_CELLS = 2**19  # of a grid, in one task
_MAX_BATCH = 2**16  # cells bounded at once, so that their ranges stay in the cache


class Classified(NamedTuple):
    states: Any  # on the finest grid, with three axes
    counts: tuple[int, int, int]  # of cells, or of a division's leaves


def lattice_of(problem: Problem, shape: Sequence[int], step: int = 1) -> Lattice:
    sizes = (1, *shape)[-3:]
    return [Axis.of(lo, hi, size, step) for (lo, hi), size in zip(problem.lattice_spans, sizes, strict=True)]


def classified(problem: Problem, method: Method, shape: Sequence[int], depth: int | None) -> Classified:
    """`shape` is that of the finest grid. With a `depth`, the method itself bounds each of that many coarser levels."""
    screening = math.ceil(math.log2(max(max(shape) / _FIRST_BLOCKS, 1))) if method.screen else 0
    states, leaves = None, np.zeros(3, np.int64)
    for level in range(screening if depth is None else depth, -1, -1):
        form = method.screen if method.screen and level and depth is None else method.form
        lattice = lattice_of(problem, shape, 2**level)
        states, inherited, found = _refined(states, lattice, form(lattice), method.task_cells)
        leaves = found + (inherited if depth is None else leaves) * (1, 1, 0)
    return Classified(states, (int(leaves[0]), int(leaves[1]), int(leaves[2])))


def _refined(coarse: Any, lattice: Lattice, bound: Bounder, task_cells: int) -> tuple[Any, Ints, Ints]:
    """The states; the counts of those handed down from the coarse level; and the counts of those bounded here."""
    states = np.empty([len(axis.starts) for axis in lattice], np.uint8)
    if coarse is None:
        coarse = np.full([(size + 1) // 2 for size in states.shape], UNKNOWN, np.uint8)
    rows, length = states.shape[0] * states.shape[1], states.shape[2]
    slab_rows, batch = max(_SLAB_CELLS // length, 1), min(max(task_cells, 1), _MAX_BATCH)

    def inherit(first: int) -> tuple[Ints, list[Ints]]:
        last, counts = min(first + slab_rows, rows), np.zeros(3, np.int64)
        runs = np.empty(((last - first) * (length // 4 + length // batch + 2), 4), np.int64)
        runs = runs[: _inherit(coarse, states, first, last, batch, runs, counts)].copy()
        ends = np.cumsum(runs[:, 3] - runs[:, 2])
        return counts, np.split(runs, np.flatnonzero(np.diff((ends - 1) // batch)) + 1) if len(runs) else []

    def settle(runs: Ints) -> Ints:
        counts = np.zeros(3, np.int64)
        _settle(runs, np.ascontiguousarray(bound(runs)), states, counts)
        return counts

    slabs = run_tasks(inherit, range(0, rows, slab_rows), "Comparing")
    found = run_tasks(settle, [runs for _, batches in slabs for runs in batches], "Comparing")
    return states, np.sum([counts for counts, _ in slabs], axis=0), sum(found, np.zeros(3, np.int64))


@kernel
def _inherit(coarse: Any, states: Any, first: int, last: int, longest: int, runs: Ints, counts: Ints) -> int:
    """Copy the coarse states to some rows, count them, and list the unknown cells as runs. Returns how many runs."""
    length, total = states.shape[2], 0
    for row in range(first, last):
        i, j = divmod(row, states.shape[1])
        parents, cells = at(coarse, (i // 2 * coarse.shape[1] + j // 2) * coarse.shape[2]), at(states, row * length)
        air = unknown = 0
        for k in range(length // 2):
            cells[2 * k] = cells[2 * k + 1] = state = parents[k]
            air += 2 * (state == AIR)
            unknown += 2 * (state == UNKNOWN)
        if length % 2:
            cells[length - 1] = state = parents[length // 2]
            air, unknown = air + (state == AIR), unknown + (state == UNKNOWN)
        counts[SOLID], counts[AIR] = counts[SOLID] + length - air - unknown, counts[AIR] + air
        k = 0
        while unknown:
            while parents[k] != UNKNOWN:
                k += 1
            start = 2 * k
            while 2 * k < min(length, start + longest) and parents[k] == UNKNOWN:
                k += 1
            stop = min(2 * k, length)
            runs[total, 0], runs[total, 1], runs[total, 2], runs[total, 3] = i, j, start, stop
            total, unknown = total + 1, unknown - (stop - start)
    return total


@kernel
def _settle(runs: Ints, ranges: Floats, states: Any, counts: Ints) -> None:
    done = air = unknown = 0
    for run in range(len(runs)):
        cells = at(states, (runs[run, 0] * states.shape[1] + runs[run, 1]) * states.shape[2] + runs[run, 2])
        lower, upper, length = at(ranges, done), at(ranges, ranges.shape[1] + done), runs[run, 3] - runs[run, 2]
        for k in range(length):
            cells[k] = state = state_of(lower[k], upper[k])
            air += state == AIR
            unknown += state == UNKNOWN
        done += length
    counts[SOLID], counts[AIR], counts[UNKNOWN] = done - air - unknown, air, unknown
