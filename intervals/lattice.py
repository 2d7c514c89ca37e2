"""The cells of a grid with exact corners, and runs of them.

A lattice always has three axes; a plane one leads with an axis of one cell. A run `(i, j, start, stop)` is the cells
from `(i, j, start)` up to `(i, j, stop)`, which share whatever depends on the first two axes alone.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..runtime.arrays import Floats, Ints

# From `(n, 4)` runs to the lower and upper bounds on their cells, `(2, cells)`. An exact one gives only their signs.
Bounder: TypeAlias = Callable[[Ints], Floats]


class Axis(NamedTuple):
    """Cell k reaches from mark `starts[k]` to mark `ends[k]`, of `marks` equal steps from lo to hi."""

    lo: Fraction
    hi: Fraction
    marks: int
    starts: Ints
    ends: Ints

    @staticmethod
    def of(lo: Fraction, hi: Fraction, marks: int, step: int = 1) -> "Axis":
        starts = np.arange(0, marks, step)
        return Axis(lo, hi, marks, starts, np.minimum(starts + step, marks))

    def points(self, per_mark: int) -> "Axis":
        """Cells of no width, so many to a step."""
        marks = np.arange(self.marks * per_mark + 1)
        return Axis(self.lo, self.hi, self.marks * per_mark, marks, marks)

    def exact(self) -> tuple[Any, Any, int]:
        """The cells' lower and upper ends, as Python integers over one denominator."""
        step = (self.hi - self.lo) / self.marks
        denominator = math.lcm(self.lo.denominator, step.denominator)
        lower, upper = int(self.lo * denominator) + int(step * denominator) * np.array(self[3:], dtype=object)
        return lower, upper, denominator

    def enclosed(self) -> Floats:
        """The cells' lower and upper ends, rounded outward."""
        below, above = _enclosed_marks(self.lo, self.hi, self.marks)
        return np.array([below[self.starts], above[self.ends]])


Lattice: TypeAlias = Sequence[Axis]


@lru_cache(maxsize=6)
def _enclosed_marks(lo: Fraction, hi: Fraction, marks: int) -> tuple[Floats, Floats]:
    """Every level of a grid, and every method, asks for the same ones."""
    numerators, _, denominator = Axis.of(lo, hi, marks).points(1).exact()
    return _floors(numerators, denominator), 0.0 - _floors(-numerators, denominator)


def _floors(numerators: Any, denominator: int) -> Any:
    nearest = (numerators / denominator).astype(float)
    ratios = np.array([number.as_integer_ratio() for number in nearest.tolist()], dtype=object)
    return np.where(ratios[:, 0] * denominator > numerators * ratios[:, 1], np.nextafter(nearest, -math.inf), nearest)


def cell_count(runs: Ints) -> int:
    return int((runs[:, 3] - runs[:, 2]).sum())


def cells_of(runs: Ints) -> tuple[Ints, Ints]:
    """For each cell, its run and its index along the last axis."""
    lengths = runs[:, 3] - runs[:, 2]
    owners = np.repeat(np.arange(len(runs)), lengths)
    return owners, np.arange(len(owners)) + (runs[:, 3] - np.cumsum(lengths))[owners]


def single_runs(cells: Ints) -> Ints:
    """A run for each of `(n, 3)` cells."""
    return np.column_stack([cells, cells[:, 2] + 1])


def boxes_of(ends: Sequence[Floats], runs: Ints) -> Floats:
    """`(cells, 2, 3)`, given each axis's `enclosed()`."""
    owners, last = cells_of(runs)
    return np.stack([ends[0].T[runs[owners, 0]], ends[1].T[runs[owners, 1]], ends[2].T[last]], axis=2)
