"""Bounds from a polynomial's coefficients on each cell of a lattice: Bernstein's, Taubin's and Moore's centred form.

The coefficients follow from one linear map for each axis. The first two maps serve a whole run of cells.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, add, magnitude
from ...intervals.lattice import Axis, Bounder, Lattice, cell_count, cells_of
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, kernel
from ..bernstein.casteljau import crop, extremes
from ..bernstein.conversion import ExactTensor, along_axis, basis_change, bernstein_tensor
from ..formulas.named_boxes import Span

_UNDERFLOW = 2.0**-900  # covers the underflow of every term, relative to 1 or to a coefficient


class Expansion:
    """A power tensor moved to the cube [-1, 1]^3, and the sparse steps that re-expand it one axis after another.

    A step `(target, source, entry)` adds an old coefficient, times an entry of the cell's matrix, to a new one.
    """

    def __init__(self, power: ExactTensor, spans: list[Span], is_triangular: bool) -> None:
        for axis, (lo, hi) in enumerate(spans):
            unit, degree = 2 * math.lcm(lo.denominator, hi.denominator), power.numerators.shape[axis] - 1
            centre, radius = (np.array([int(twice * unit / 2)], dtype=object) for twice in (lo + hi, hi - lo))
            power = along_axis(ExactTensor(_shifts(degree, centre, radius, unit)[0], unit**degree), power, axis)
        self.shape: tuple[int, ...] = power.numerators.shape
        self.exponents = exponents = np.argwhere((power.numerators != 0) | (np.indices(self.shape).sum(axis=0) == 0))
        self.terms = ExactTensor(power.numerators[tuple(exponents.T)], power.denominator)
        self.steps: list[Ints] = []
        for axis, length in enumerate(self.shape):
            reach = exponents[:, axis] if is_triangular else np.full(len(exponents), length - 1)
            sources, rows = np.nonzero(np.arange(length) <= reach[:, None])
            images, entries = exponents[sources], rows * length + exponents[sources, axis]
            images[:, axis] = rows
            exponents, targets = np.unique(images, axis=0, return_inverse=True)
            self.steps.append(np.column_stack([targets.ravel(), sources, entries]))
        self.is_even = (exponents % 2 == 0).all(axis=1)


def _shifts(degree: int, centres: Any, radii: Any, unit: int) -> Any:
    """Matrices whose column k holds `(centre + radius t)^k`, as integers over `unit^degree`."""
    matrices = np.zeros((len(centres), degree + 1, degree + 1), dtype=object)
    for k in range(degree + 1):
        for j in range(k + 1):
            matrices[:, j, k] = math.comb(k, j) * unit ** (degree - k) * centres ** (k - j) * radii**j
    return matrices


def _taylor_matrices(axis: Axis, degree: int) -> Any:
    starts, ends = axis.starts.astype(object), axis.ends.astype(object)
    return _shifts(degree, starts + ends - axis.marks, ends - starts, axis.marks).reshape(len(starts), -1)


def _bernstein_matrices(axis: Axis, degree: int) -> Any:
    """Each up to a positive factor of its own."""
    cells = 2 * np.column_stack([axis.starts, axis.ends]) - axis.marks
    changes = (basis_change(degree, Fraction(lo, axis.marks), Fraction(hi, axis.marks)) for lo, hi in cells.tolist())
    return np.array([change.numerators.ravel() for change in changes], dtype=object)


def _exact_coefficients(expansion: Expansion, matrices: list[Any], runs: Ints) -> Any:
    """A column for each cell, up to a positive factor."""
    firsts, slabs = np.unique(runs[:, 0], return_inverse=True)
    owners, last = cells_of(runs)
    stages = (np.zeros_like(firsts), firsts), (slabs, runs[:, 1]), (owners, last)
    coefficients = expansion.terms.numerators[:, None]
    for steps, matrix, (parents, cells) in zip(expansion.steps, matrices, stages, strict=True):
        old, entries = coefficients[:, parents], matrix[cells].T
        coefficients = np.zeros((steps[:, 0].max() + 1, len(cells)), dtype=object)
        for target, source, entry in steps.tolist():
            coefficients[target] += old[source] * entries[entry]
    return coefficients


def exact_bernstein_bounder(expansion: Expansion, lattice: Lattice) -> Bounder:
    matrices = [_bernstein_matrices(axis, length - 1) for axis, length in zip(lattice, expansion.shape, strict=True)]

    def bound(runs: Ints) -> Floats:
        coefficients = _exact_coefficients(expansion, matrices, runs)
        return np.sign([coefficients.min(axis=0), coefficients.max(axis=0)]).astype(float)

    return bound


def taylor_bounder(expansion: Expansion, uses_parity: bool, is_exact: bool, lattice: Lattice) -> Bounder:
    """Each term about the centre lies in [-1, 1] times its factor; or, by parity, in [0, 1] if its powers are even."""
    matrices = [_taylor_matrices(axis, length - 1) for axis, length in zip(lattice, expansion.shape, strict=True)]
    floors = np.where(expansion.is_even & uses_parity, 0, -1)

    def exact_bound(runs: Ints) -> Floats:
        coefficients = _exact_coefficients(expansion, matrices, runs)
        ends = coefficients[1:], coefficients[1:] * floors[1:, None].astype(object)
        sums = [coefficients[0] + pick(*ends).sum(axis=0) for pick in (np.minimum, np.maximum)]
        return np.sign(sums).astype(float)

    if is_exact:
        return exact_bound
    terms, _ = expansion.terms.rounded()
    stages = []
    for axis, length, matrix, steps in zip(lattice, expansion.shape, matrices, expansion.steps, strict=True):
        entries = (matrix / axis.marks ** (length - 1)).astype(float)
        stages.append(_Stage(steps.astype(np.uint32), entries, int(steps[:, 0].max()) + 1))
    # A term is rounded when stored, twice by each matrix, and once by each sum that it enters.
    rounding = (8 + sum(expansion.shape) + len(floors)) * EPSILON
    underflow = _UNDERFLOW * (1 + len(terms) * float(np.abs(terms).max()))

    def bound(runs: Ints) -> Floats:
        ranges = np.empty((2, cell_count(runs)))
        _taylor_ranges(terms, stages[0], stages[1], stages[2], floors.astype(float), rounding, underflow, runs, ranges)
        return ranges

    return bound


class _Stage(NamedTuple):
    steps: Ints
    matrices: Floats
    made: int  # the count of coefficients


@inlined
def _apply(stage: _Stage, cell: int, old: Pointer, new: Pointer, with_sizes: bool) -> None:
    """Coefficients alternate with their sizes: what they would be if nothing cancelled."""
    matrix = at(stage.matrices, cell * stage.matrices.shape[1])
    for i in range(2 * stage.made):
        new[i] = 0.0
    for step in range(len(stage.steps)):
        target, source, entry = stage.steps[step, 0], stage.steps[step, 1], matrix[stage.steps[step, 2]]
        new[2 * target] += entry * old[2 * source]
        if with_sizes:
            new[2 * target + 1] += abs(entry) * old[2 * source + 1]


@kernel
def _taylor_ranges(
    terms: Floats,
    first: _Stage,
    second: _Stage,
    third: _Stage,
    floors: Floats,
    rounding: float,
    underflow: float,
    runs: Ints,
    ranges: Floats,
) -> None:
    memory = np.empty((4, 2 * third.made))
    whole, slab, row, cell = at(memory[0], 0), at(memory[1], 0), at(memory[2], 0), at(memory[3], 0)
    for i in range(len(terms)):
        whole[2 * i], whole[2 * i + 1] = terms[i], abs(terms[i])
    done, error = 0, 0.0
    for run in range(len(runs)):
        is_new_slab = run == 0 or runs[run, 0] != runs[run - 1, 0]
        if is_new_slab:
            _apply(first, runs[run, 0], whole, slab, True)
        if is_new_slab or runs[run, 1] != runs[run - 1, 1]:
            _apply(second, runs[run, 1], slab, row, True)
            error = underflow  # the last matrix cannot add to the sizes' total, since its cell lies in [-1, 1]
            for i in range(second.made):
                error += rounding * row[2 * i + 1]
        for k in range(runs[run, 2], runs[run, 3]):
            _apply(third, k, row, cell, False)
            lo, hi = cell[0] - error, cell[0] + error
            for i in range(1, third.made):
                value, other = cell[2 * i], cell[2 * i] * floors[i]
                lo += value if value < other else other
                hi += value if value > other else other
            ranges[0, done], ranges[1, done] = lo, hi
            done += 1


def bernstein_cropper(power: ExactTensor, box: Floats) -> "Cropper":
    coefficients, error = bernstein_tensor(power, *box.tolist()).rounded()
    return Cropper(coefficients, error, box)


class Cropper(NamedTuple):
    """Rounded Bernstein coefficients on a box, to be cropped to cells within it."""

    coefficients: Floats
    error: float
    box: Floats

    def ranges(self, ends: list[Floats], runs: Ints) -> Floats:
        """`(3, cells)`: the lower bounds, the upper bounds, and how much of each is allowance for rounding."""
        ranges = np.empty((3, cell_count(runs)))
        _cropped_ranges(self, ends[0], ends[1], ends[2], runs, ranges)
        return ranges


@inlined
def _lead_with_next_axis(source: Pointer, degree: int, count: int, target: Pointer) -> None:
    """Move the first axis to the end. Cropping is fastest along the first, whose rows are longest."""
    stride = count // (degree + 1)
    for k in range(degree + 1):
        for i in range(stride):
            target[i * (degree + 1) + k] = source[k * stride + i]


@kernel
def _cropped_ranges(root: Cropper, xs: Floats, ys: Floats, zs: Floats, runs: Ints, ranges: Floats) -> None:
    count, done = root.coefficients.size, 0
    memory = np.empty((4, count))  # the whole box, a slab, a row, and the one being cropped
    errors, largest, work = np.empty(3), np.empty(3), at(memory, 3 * count)
    errors[0] = root.error
    largest[0] = magnitude(extremes(at(root.coefficients, 0), count)) + root.error
    for i in range(count):
        memory[0, i] = at(root.coefficients, 0)[i]
    for run in range(len(runs)):
        first = 0 if run == 0 or runs[run, 0] != runs[run - 1, 0] else 1 if runs[run, 1] != runs[run - 1, 1] else 2
        for step in range(first, 2 + runs[run, 3] - runs[run, 2]):
            axis = min(step, 2)
            ends, cell = xs if axis == 0 else ys if axis == 1 else zs, runs[run, axis] + step - axis
            degree, source = root.coefficients.shape[axis] - 1, at(memory, axis * count)
            for i in range(count):
                work[i] = source[i]
            old, new = (root.box[0, axis], root.box[1, axis]), (ends[0, cell], ends[1, cell])
            error = errors[axis] + crop(work, 1, degree, count // (degree + 1), old, new, largest[axis])
            bound = add(extremes(work, count), (-error, error))
            if axis < 2:
                _lead_with_next_axis(work, degree, count, at(source, count))
                errors[axis + 1], largest[axis + 1] = error, magnitude(bound)
            else:
                ranges[0, done], ranges[1, done], ranges[2, done] = bound[0], bound[1], error
                done += 1
