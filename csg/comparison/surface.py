"""Prove that cells hold surface, so that no method could ever decide them.

The function must be continuous on the cell, at most zero at one of its points, and at least zero at another.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...intervals.lattice import Bounder, Lattice, Run, boxes_of
from ...primitives.formula.kind import Formula
from ...primitives.packing import answer
from ...primitives.queries import Query
from ...runtime.arrays import Bools, Ints
from ...runtime.pool import run_tasks
from .grids import lattice_of
from .methods import Problem, prepared

_SAMPLINGS = {2: (1, 4, 16), 3: (1, 4)}  # steps along a cell's side; each is tried where the last found nothing
_TASK_POINTS = 2**15  # evaluated in one task


def surface_cells(problem: Problem, shape: tuple[int, ...], candidates: Bools) -> Ints:
    """The `(n, 3)` indices of those of the candidate cells that are proved to hold surface."""
    cells = np.argwhere(candidates)
    lattice = lattice_of(problem, shape)
    if not problem.is_polynomial:
        cells = cells[_are_continuous(problem, lattice, cells)]
    is_proved = np.zeros(len(cells), bool)
    rounded = prepared(problem, "planar", False).form
    for steps in _SAMPLINGS[len(shape)]:
        points = [axis.points(steps) for axis in lattice]
        # A surface through a corner of a cell shows only in exact arithmetic.
        exact = prepared(problem, "planar", True).form(points) if problem.is_polynomial and steps == 1 else None
        test = partial(_changes_sign, rounded(points), exact, steps, len(shape))
        is_proved[~is_proved] = _in_tasks(test, cells[~is_proved], _TASK_POINTS // (steps + 1) ** len(shape))
    return cells[is_proved]


def _are_continuous(problem: Problem, lattice: Lattice, cells: Ints) -> Bools:
    """Whether the function's gradient is bounded on each cell, which it is not at a pole or a jump."""
    ends = [axis.enclosed() for axis in lattice]
    formula = Formula(problem.written, is_sharpened=False)

    def test(some: Ints) -> Bools:
        return np.asarray(np.isfinite(answer(Query.GRADIENT_RANGES, formula, boxes_of(ends, some))).all(axis=1))

    return _in_tasks(test, cells, _TASK_POINTS)


def _in_tasks(test: Callable[[Ints], Bools], cells: Ints, size: int) -> Bools:
    answers = run_tasks(lambda start: test(cells[start : start + size]), range(0, len(cells), size), "Finding surface")
    return np.concatenate([np.empty(0, bool), *answers])


def _changes_sign(rounded: Bounder, exact: Bounder | None, steps: int, dimensions: int, cells: Ints) -> Bools:
    """Whether the function is proved to take both signs, or zero, on a grid of points in each cell."""
    across, along = np.indices((steps + 1 if dimensions == 3 else 1, steps + 1)).reshape(2, -1)
    i, j, k = (steps * cells).T[..., None]
    runs = Run.packed((len(cells), len(along)), np.int64, i=i + across, j=j + along, start=k, stop=k + steps + 1)
    surely, perhaps = _has_both_signs(rounded, runs)
    if exact and (is_undecided := perhaps & ~surely).any():
        surely[is_undecided], _ = _has_both_signs(exact, runs[is_undecided])
    return surely


def _has_both_signs(bound: Bounder, runs: Ints) -> tuple[Bools, Bools]:
    """For each cell's runs of points, whether the values surely have both signs, and whether they may."""
    lo, hi = bound(runs.reshape(-1, Run.width)).reshape(2, len(runs), -1)
    surely = (hi <= 0).any(axis=1) & (lo >= 0).any(axis=1)
    perhaps = (lo <= 0).any(axis=1) & (hi >= 0).any(axis=1)
    return np.asarray(surely), np.asarray(perhaps)
