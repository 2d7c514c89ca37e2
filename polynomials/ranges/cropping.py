"""Bounds on each cell of a lattice from rounded Bernstein coefficients, cropped to it by de Casteljau's algorithm.

The axes are cropped in turn, so that the first two crops serve a whole run of cells.
"""

from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import Pair, add, magnitude
from ...intervals.lattice import Run, cell_count, first_new_axis
from ...runtime.arrays import Floats, Ints, at
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.records import Record, Rest
from ..bernstein.casteljau import crop, extremes
from ..bernstein.conversion import ExactTensor, bernstein_tensor


class Cropper(NamedTuple):
    """Rounded Bernstein coefficients on a box, to be cropped to cells within it."""

    coefficients: Floats
    error: float
    box: Floats

    def ranges(self, ends: list[Floats], runs: Ints) -> Floats:
        """The cells' lower bounds, their upper bounds, and how much of each is for rounding, as `(3, cells)`."""
        ranges = np.empty((3, cell_count(runs)))
        xs, ys, zs = ends
        _cropped_ranges(self, xs, ys, zs, runs, ranges)
        return ranges


def bernstein_cropper(power: ExactTensor, box: Floats) -> Cropper:
    coefficients, error = bernstein_tensor(power, *box.tolist()).rounded()
    return Cropper(coefficients, error, box)


class _Cropped(Record):
    """Bernstein coefficients on a part of the box, with the next axis to crop as their first."""

    error: float
    largest: float  # of their magnitudes, with the error
    coefficients: Rest


@inner
def _crop_axis(root: Cropper, axis: int, span: Pair, source: _Cropped, result: _Cropped) -> Pair:
    """Crop the coefficients' first axis, which is `axis` of the box, to a span. Returns their range."""
    count, degree = root.coefficients.size, root.coefficients.shape[axis] - 1
    for i in range(count):
        result.coefficients[i] = source.coefficients[i]
    whole = root.box[0, axis], root.box[1, axis]
    # `split_error` has two roundings to spare, which pay for this sum.
    error = source.error + crop(result.coefficients, 1, degree, count // (degree + 1), whole, span, source.largest)
    bound = add(extremes(result.coefficients, count), (-error, error))
    result.error, result.largest = error, magnitude(bound)
    return bound


@inlined
def _lead_with_next_axis(root: Cropper, axis: int, source: _Cropped, target: _Cropped) -> None:
    """Move the first axis to the end. Cropping is fastest along the first, whose rows are longest."""
    length = root.coefficients.shape[axis]
    stride = root.coefficients.size // length
    for k in range(length):
        for i in range(stride):
            target.coefficients[i * length + k] = source.coefficients[k * stride + i]
    target.error, target.largest = source.error, source.largest


@kernel
def _cropped_ranges(root: Cropper, xs: Floats, ys: Floats, zs: Floats, runs: Ints, ranges: Floats) -> None:
    count, given = root.coefficients.size, at(root.coefficients, 0)
    memory = np.empty((4, _Cropped.width + count))
    whole, slab = _Cropped.at(memory[0]), _Cropped.at(memory[1])
    row, latest = _Cropped.at(memory[2]), _Cropped.at(memory[3])
    whole.error = root.error
    whole.largest = magnitude(extremes(given, count)) + root.error
    for i in range(count):
        whole.coefficients[i] = given[i]
    done = 0
    for index in range(len(runs)):
        run, new_axis = Run.row(runs, index), first_new_axis(runs, index)
        if new_axis == 0:
            _crop_axis(root, 0, (xs[0, run.i], xs[1, run.i]), whole, latest)
            _lead_with_next_axis(root, 0, latest, slab)
        if new_axis <= 1:
            _crop_axis(root, 1, (ys[0, run.j], ys[1, run.j]), slab, latest)
            _lead_with_next_axis(root, 1, latest, row)
        for k in range(run.start, run.stop):
            ranges[0, done], ranges[1, done] = _crop_axis(root, 2, (zs[0, k], zs[1, k]), row, latest)
            ranges[2, done] = latest.error
            done += 1
