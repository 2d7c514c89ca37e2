"""Bounds from a polynomial's coefficients on each cell of a lattice: Bernstein's, Taubin's and Moore's centred form.

The coefficients follow from one linear map for each axis. The first two maps serve a whole run of cells. Bernstein's
bound is only exact here; `cropping.py` has it in floats.
"""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.lattice import Axis, Bounder, Lattice, Run, cell_count, cells_of, first_new_axis
from ...runtime.arrays import Floats, Ints, Objects, Pointer, at
from ...runtime.kernels import inlined, kernel
from ...runtime.records import Record
from ..bernstein.conversion import ExactTensor, along_axis, basis_change
from ..formulas.named_boxes import Span

# Covers the underflow of every term, relative to 1 or to a coefficient: 2^174 losses of 2^-1074 each.
_UNDERFLOW = 2.0**-900


class _Step(Record):
    """Adds an old coefficient, times an entry of a cell's matrix, to a new one."""

    target: int
    source: int
    entry: int


class Expansion:
    """A power tensor moved to the cube [-1, 1]^3, and the sparse `_Step`s that re-expand it one axis after another.

    The maps are triangular for Taylor coefficients, and full for Bernstein's.
    """

    def __init__(self, power: ExactTensor, spans: list[Span], is_triangular: bool) -> None:
        power = _on_unit_cube(power, spans)
        self.shape: tuple[int, ...] = power.numerators.shape
        is_constant = np.indices(self.shape).sum(axis=0) == 0
        exponents = np.argwhere((power.numerators != 0) | is_constant)
        self.terms = ExactTensor(power.numerators[tuple(exponents.T)], power.denominator)
        self.steps: list[Ints] = []
        self.counts: list[int] = []  # of the coefficients after each axis
        for axis, length in enumerate(self.shape):
            last_rows = exponents[:, axis] if is_triangular else np.full(len(exponents), length - 1)
            sources, rows = np.nonzero(np.arange(length) <= last_rows[:, None])
            entries = rows * length + exponents[sources, axis]
            images = exponents[sources]
            images[:, axis] = rows
            exponents, targets = np.unique(images, axis=0, return_inverse=True)
            steps = _Step.packed(len(sources), np.uint32, target=targets.ravel(), source=sources, entry=entries)
            self.steps.append(steps)
            self.counts.append(len(exponents))
        self.is_even = (exponents % 2 == 0).all(axis=1)


def _on_unit_cube(power: ExactTensor, spans: list[Span]) -> ExactTensor:
    for axis, (lo, hi) in enumerate(spans):
        degree = power.numerators.shape[axis] - 1
        unit = 2 * math.lcm(lo.denominator, hi.denominator)
        centre, radius = (np.array([int(twice * unit / 2)], dtype=object) for twice in (lo + hi, hi - lo))
        power = along_axis(ExactTensor(_shifts(degree, centre, radius, unit)[0], unit**degree), power, axis)
    return power


def _shifts(degree: int, centres: Objects, radii: Objects, unit: int) -> Objects:
    """Matrices whose column k holds `(centre + radius t)^k`, as integers over `unit^degree`."""
    matrices = np.zeros((len(centres), degree + 1, degree + 1), dtype=object)
    for k in range(degree + 1):
        for j in range(k + 1):
            matrices[:, j, k] = math.comb(k, j) * unit ** (degree - k) * centres ** (k - j) * radii**j
    return matrices


def _taylor_matrices(axis: Axis, degree: int) -> Objects:
    """For each cell of an axis, the flat matrix that expands about its centre, over `axis.marks**degree`."""
    starts, ends = axis.starts.astype(object), axis.ends.astype(object)
    return _shifts(degree, starts + ends - axis.marks, ends - starts, axis.marks).reshape(len(starts), -1)


def _bernstein_matrices(axis: Axis, degree: int) -> Objects:
    """For each cell of an axis, the flat matrix to its Bernstein coefficients, up to a positive factor."""
    cells = 2 * np.column_stack([axis.starts, axis.ends]) - axis.marks
    changes = (basis_change(degree, Fraction(lo, axis.marks), Fraction(hi, axis.marks)) for lo, hi in cells.tolist())
    return np.array([change.numerators.ravel() for change in changes], dtype=object)


def _exact_coefficients(expansion: Expansion, matrices: list[Objects], runs: Ints) -> Objects:
    """The coefficients on each cell of some runs, as a column that is right up to a positive factor."""
    run = Run.columns(runs)
    firsts, slabs = np.unique(run.i, return_inverse=True)
    owners, last = cells_of(runs)
    # For each axis: the column that each new one comes from, and its cell along that axis.
    stages = (np.zeros_like(firsts), firsts), (slabs, run.j), (owners, last)
    coefficients = expansion.terms.numerators[:, None]
    for steps, count, matrix, (parents, cells) in zip(expansion.steps, expansion.counts, matrices, stages, strict=True):
        old, entries = coefficients[:, parents], matrix[cells].T
        coefficients = np.zeros((count, len(cells)), dtype=object)
        for target, source, entry in steps.tolist():
            coefficients[target] += old[source] * entries[entry]
    return coefficients


def exact_bernstein_bounder(expansion: Expansion, lattice: Lattice) -> Bounder:
    """A bounder that gives the signs of the least and greatest exact Bernstein coefficients."""
    matrices = [_bernstein_matrices(axis, length - 1) for axis, length in zip(lattice, expansion.shape, strict=True)]

    def bound(runs: Ints) -> Floats:
        coefficients = _exact_coefficients(expansion, matrices, runs)
        return np.sign([coefficients.min(axis=0), coefficients.max(axis=0)]).astype(float)

    return bound


def taylor_bounder(expansion: Expansion, uses_parity: bool, is_exact: bool, lattice: Lattice) -> Bounder:
    """A bounder by the expansion about each cell's centre: Taubin's, or with `uses_parity` the centred form.

    Each term lies in [-1, 1] times its factor; or, by parity, in [0, 1] times it if its powers are all even.
    """
    matrices = [_taylor_matrices(axis, length - 1) for axis, length in zip(lattice, expansion.shape, strict=True)]
    floors = np.where(expansion.is_even & uses_parity, 0, -1)
    if is_exact:
        return partial(_exact_taylor_signs, expansion, matrices, floors)
    terms, _ = expansion.terms.rounded()
    first, second, third = (
        _Stage(steps, (matrix / axis.marks ** (length - 1)).astype(float), count)
        for axis, length, matrix, steps, count in zip(
            lattice, expansion.shape, matrices, expansion.steps, expansion.counts, strict=True
        )
    )
    # A term is rounded when stored, twice by each matrix, and once by each sum that it enters. `EPSILON` is two
    # roundings, and the second pays for computing the bound.
    rounding = (8 + sum(expansion.shape) + len(floors)) * EPSILON
    underflow = _UNDERFLOW * (1 + len(terms) * float(np.abs(terms).max()))
    plan = _TaylorPlan(terms, first, second, third, floors.astype(float), rounding, underflow)

    def bound(runs: Ints) -> Floats:
        ranges = np.empty((2, cell_count(runs)))
        _taylor_ranges(plan, runs, ranges)
        return ranges

    return bound


def _exact_taylor_signs(expansion: Expansion, matrices: list[Objects], floors: Ints, runs: Ints) -> Floats:
    coefficients = _exact_coefficients(expansion, matrices, runs)
    ends = coefficients[1:], coefficients[1:] * floors[1:, None].astype(object)
    sums = [coefficients[0] + pick(*ends).sum(axis=0) for pick in (np.minimum, np.maximum)]
    return np.sign(sums).astype(float)


class _Stage(NamedTuple):
    """The rounded map along one axis."""

    steps: Ints
    matrices: Floats  # a flat one for each cell
    made: int  # the count of coefficients


class _TaylorPlan(NamedTuple):
    terms: Floats
    first: _Stage
    second: _Stage
    third: _Stage
    floors: Floats  # the least value of each monomial on the unit box
    rounding: float  # relative to the sum of the sizes
    underflow: float


class _Coefficient(Record):
    value: float
    size: float  # what the value would be if nothing cancelled


@inlined
def _apply(stage: _Stage, cell: int, old: Pointer, new: Pointer, with_sizes: bool) -> None:
    """Map one row of `_Coefficient`s to another, by the matrix of one cell."""
    matrix = at(stage.matrices, cell * stage.matrices.shape[1])
    for i in range(_Coefficient.width * stage.made):
        new[i] = 0.0
    for index in range(len(stage.steps)):
        step = _Step.row(stage.steps, index)
        target, source = _Coefficient.row(new, step.target), _Coefficient.row(old, step.source)
        entry = matrix[step.entry]
        target.value += entry * source.value
        if with_sizes:
            target.size += abs(entry) * source.size


@kernel
def _taylor_ranges(plan: _TaylorPlan, runs: Ints, ranges: Floats) -> None:
    memory = np.empty((4, _Coefficient.width * plan.third.made))
    whole, slab, row, cell = at(memory[0], 0), at(memory[1], 0), at(memory[2], 0), at(memory[3], 0)
    for i, term in enumerate(plan.terms):
        coefficient = _Coefficient.row(whole, i)
        coefficient.value, coefficient.size = term, abs(term)
    done = 0
    error = 0.0
    for index in range(len(runs)):
        run, new_axis = Run.row(runs, index), first_new_axis(runs, index)
        if new_axis == 0:
            _apply(plan.first, run.i, whole, slab, True)
        if new_axis <= 1:
            _apply(plan.second, run.j, slab, row, True)
            error = plan.underflow  # the last matrix cannot add to the sizes' total, since its cell lies in [-1, 1]
            for i in range(plan.second.made):
                error += plan.rounding * _Coefficient.row(row, i).size
        for k in range(run.start, run.stop):
            _apply(plan.third, k, row, cell, False)
            constant = _Coefficient.at(cell).value
            lo, hi = constant - error, constant + error
            for i in range(1, plan.third.made):
                value = _Coefficient.row(cell, i).value
                lo += min(value * plan.floors[i], value)
                hi += max(value * plan.floors[i], value)
            ranges[0, done], ranges[1, done] = lo, hi
            done += 1
