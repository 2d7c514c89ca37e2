"""The cells of a grid with exact corners, and runs of them, for the comparison of polynomial forms.

A lattice always has three axes; a plane one leads with an axis of one cell.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ..runtime.arrays import Floats, Ints, Objects
from ..runtime.kernels import inlined
from ..runtime.records import Record

# From rows of `Run` to the lower and upper bounds on their cells, `(2, cells)`. An exact one gives only their signs.
Bounder: TypeAlias = Callable[[Ints], Floats]


class Run(Record):
    """The cells from `(i, j, start)` up to `(i, j, stop)`, which share whatever depends on the first two axes alone."""

    i: int
    j: int
    start: int
    stop: int


class Axis(NamedTuple):
    """The cells along one axis. Of its `marks` equal steps, cell k has those from `starts[k]` to `ends[k]`."""

    lo: Fraction
    hi: Fraction
    marks: int
    starts: Ints
    ends: Ints

    @staticmethod
    def of(lo: Fraction, hi: Fraction, marks: int, step: int = 1) -> "Axis":
        """An axis of `marks` steps, with `step` of them in each cell but perhaps the last."""
        starts = np.arange(0, marks, step)
        return Axis(lo, hi, marks, starts, np.minimum(starts + step, marks))

    def points(self, per_mark: int) -> "Axis":
        """An axis whose cells are points, with so many to each step of this one."""
        marks = np.arange(self.marks * per_mark + 1)
        return Axis(self.lo, self.hi, self.marks * per_mark, marks, marks)

    def exact(self) -> tuple[Objects, Objects, int]:
        """The cells' lower and upper ends, as Python integers over one denominator."""
        step = (self.hi - self.lo) / self.marks
        denominator = math.lcm(self.lo.denominator, step.denominator)
        marks = np.array([self.starts, self.ends], dtype=object)
        lower, upper = int(self.lo * denominator) + int(step * denominator) * marks
        return lower, upper, denominator

    def enclosed(self) -> Floats:
        """The cells' lower and upper ends, rounded outward, as `(2, cells)`."""
        below, above = _enclosed_marks(self.lo, self.hi, self.marks)
        return np.array([below[self.starts], above[self.ends]])


Lattice: TypeAlias = Sequence[Axis]


@lru_cache(maxsize=6)
def _enclosed_marks(lo: Fraction, hi: Fraction, marks: int) -> tuple[Floats, Floats]:
    """The floats below and above each mark. Every level of a grid, and every method, asks for the same ones."""
    numerators, _, denominator = Axis.of(lo, hi, marks).points(1).exact()
    return _floors(numerators, denominator), 0.0 - _floors(-numerators, denominator)


def _floors(numerators: Objects, denominator: int) -> Floats:
    """The greatest float that is at most each fraction."""
    nearest = (numerators / denominator).astype(float)
    ratios = np.array([number.as_integer_ratio() for number in nearest.tolist()], dtype=object)
    return np.where(ratios[:, 0] * denominator > numerators * ratios[:, 1], np.nextafter(nearest, -math.inf), nearest)


@inlined
def first_new_axis(runs: Ints, index: int) -> int:
    """The first axis on which a run's cells differ from those of the run before."""
    if index == 0:
        return 0
    run, previous = Run.row(runs, index), Run.row(runs, index - 1)
    if run.i != previous.i:
        return 0
    return 1 if run.j != previous.j else 2


def run_lengths(runs: Ints) -> Ints:
    run = Run.columns(runs)
    lengths: Ints = run.stop - run.start
    return lengths


def cell_count(runs: Ints) -> int:
    return int(run_lengths(runs).sum())


def cells_of(runs: Ints) -> tuple[Ints, Ints]:
    """For each cell of some runs, the index of its run and its index along the last axis."""
    lengths = run_lengths(runs)
    owners = np.repeat(np.arange(len(runs)), lengths)
    return owners, np.arange(len(owners)) + (Run.columns(runs).stop - np.cumsum(lengths))[owners]


def cell_indices(runs: Ints) -> Ints:
    """The `(cells, 3)` indices of the cells of some runs."""
    run = Run.columns(runs)
    owners, last = cells_of(runs)
    return np.column_stack([run.i[owners], run.j[owners], last])


def boxes_of(ends: Sequence[Floats], cells: Ints) -> Floats:
    """The `(n, 2, 3)` boxes of `(n, 3)` cells, given each axis's `enclosed()`."""
    return np.stack([ends[axis].T[cells[:, axis]] for axis in range(3)], axis=2)
