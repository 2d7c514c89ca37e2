"""Prove that cells hold surface, so that no method could ever decide them.

The function must be continuous on the cell, at most zero at one of its points, and at least zero at another.
"""

from functools import partial
from typing import Any

import numpy as np

from ...intervals.lattice import Bounder, boxes_of, single_runs
from ...primitives.formula.kind import Formula
from ...primitives.packing import answer
from ...primitives.queries import Query
from ...runtime.arrays import Bools, Ints
from ...runtime.pool import run_tasks
from .grids import lattice_of
from .methods import Problem, prepared

_SAMPLINGS = {2: (1, 4, 16), 3: (1, 4)}  # steps along a cell's side; each is tried where the last found nothing
_TASK_POINTS = 2**15


def surface_cells(problem: Problem, shape: tuple[int, ...], candidates: Bools) -> Ints:
    """`(n, 3)` indices: those of the candidates that are proved to hold surface."""
    cells, lattice = np.argwhere(candidates), lattice_of(problem, shape)
    if not problem.is_polynomial:
        ends, formula = [axis.enclosed() for axis in lattice], Formula(problem.written, is_sharpened=False)

        def is_continuous(some: Ints) -> Any:
            return np.isfinite(answer(Query.GRADIENT_RANGES, formula, boxes_of(ends, single_runs(some)))).all(axis=1)

        cells = cells[_in_tasks(is_continuous, cells, _TASK_POINTS)]
    is_proved, rounded = np.zeros(len(cells), bool), prepared(problem, "planar", False).form
    for steps in _SAMPLINGS[len(shape)]:
        points = [axis.points(steps) for axis in lattice]
        # A surface through a corner of a cell shows only in exact arithmetic.
        exact = prepared(problem, "planar", True).form(points) if problem.is_polynomial and steps == 1 else None
        test = partial(_changes_sign, rounded(points), exact, steps, len(shape))
        is_proved[~is_proved] = _in_tasks(test, cells[~is_proved], _TASK_POINTS // (steps + 1) ** len(shape))
    return cells[is_proved]


def _in_tasks(test: Any, cells: Ints, size: int) -> Bools:
    answers = run_tasks(lambda start: test(cells[start : start + size]), range(0, len(cells), size), "Finding surface")
    return np.concatenate([np.empty(0, bool), *answers])


def _changes_sign(rounded: Bounder, exact: Bounder | None, steps: int, dimensions: int, cells: Ints) -> Any:
    offsets = np.array([(i, j, 0, steps + 1) for i, j in np.ndindex(steps + 1 if dimensions == 3 else 1, steps + 1)])
    runs = cells[:, None, [0, 1, 2, 2]] * steps + offsets

    def has_both_signs(bound: Bounder, some: Ints) -> Any:
        lo, hi = bound(np.ascontiguousarray(some.reshape(-1, 4))).reshape(2, len(some), -1)
        return (hi <= 0).any(axis=1) & (lo >= 0).any(axis=1), (lo <= 0).any(axis=1) & (hi >= 0).any(axis=1)

    surely, perhaps = has_both_signs(rounded, runs)
    if exact and (in_doubt := perhaps & ~surely).any():
        surely[in_doubt] = has_both_signs(exact, runs[in_doubt])[0]
    return surely
