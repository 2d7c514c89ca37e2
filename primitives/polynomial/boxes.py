"""A packed polynomial on boxes, by its Bernstein coefficients there.

The memo is a stack of nested boxes with their coefficients. A query crops the smallest that holds it, so a
depth-first division pays one de Casteljau split for each box. When the rounding bound comes near the coefficients'
size, they are expanded afresh from the power form, in double-double arithmetic.
"""

import math

from ...intervals.arithmetic import ENTIRE, EPSILON, TINY, add, divide, magnitude, scale, subtract
from ...intervals.extended import EXTENDED_EPSILON, exact_sum, multiply_add
from ...intervals.vectors import Vector, load, store
from ...polynomials.bernstein.casteljau import crop, extremes
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from ..queries import column, memo_of, scratch_of
from .points import Layout, layout_of, size_of_terms

# An entry of the stack: lower corner, upper corner, then these.
ERROR, LEAST, GREATEST, COEFFICIENTS = range(6, 10)
STACK_DEPTH = 48
_STALE = 2.0**-24  # the share of the coefficients' size that their error may reach


@inlined
def _rows_along(shape: tuple[int, int, int], axis: int) -> tuple[int, int, int]:
    """Blocks, degree and stride."""
    nx, ny, nz = shape
    return (1, nx - 1, ny * nz) if axis == 0 else (nx, ny - 1, nz) if axis == 1 else (nx * ny, nz - 1, 1)


@inner
def _expand(form: Layout, entry: Pointer, trailing: Pointer) -> None:
    """Shift the power form to the box's corner, scale it to the unit box, and change its basis.

    The shift and the scaling take up to three double-double steps for each degree, on terms within `size_of_terms`,
    which also covers underflow. Dropping the trailing parts, and the change of basis, round up to four times for each
    degree, on sums within `size`. If anything overflows, so does one of those two, and there is no bound.
    """
    count, leading, radius = form.shape[0] * form.shape[1] * form.shape[2], at(entry, COEFFICIENTS), 0.0
    for i in range(count):
        leading[i], trailing[i] = form.leading[i], form.trailing[i]
    for axis in range(3):
        blocks, degree, stride = _rows_along(form.shape, axis)
        shift, width = exact_sum(entry[axis], -form.center[axis]), exact_sum(entry[3 + axis], -entry[axis])
        radius = max(radius, abs(shift[0]) + width[0])
        for start in range(0, count, count // blocks):
            for level in range(degree):
                for i in range(start + degree * stride - 1, start + level * stride - 1, -1):
                    higher = (leading[i + stride], trailing[i + stride])
                    leading[i], trailing[i] = multiply_add(higher, shift, (leading[i], trailing[i]))
            for level in range(1, degree + 1):
                for i in range(start + level * stride, start + (degree + 1) * stride):
                    leading[i], trailing[i] = multiply_add((leading[i], trailing[i]), width, (0.0, 0.0))
    size = 0.0
    for i in range(count):
        size += abs(leading[i])
    for axis in range(3):
        blocks, degree, stride = _rows_along(form.shape, axis)
        for start in range(0, count, count // blocks):
            for level in range(1, degree + 1):
                ratio = level / (degree - level + 1)  # these multiply to one over the binomial coefficient
                for i in range(start + level * stride, start + (degree + 1) * stride):
                    leading[i] *= ratio
            for level in range(1, degree + 1):
                for i in range(start + (degree + 1) * stride - 1, start + level * stride - 1, -1):
                    leading[i] += leading[i - stride]
    steps = form.shape[0] + form.shape[1] + form.shape[2]
    entry[ERROR] = 4 * steps * (EPSILON * size + EXTENDED_EPSILON * size_of_terms(form, radius) + count * TINY)
    entry[LEAST], entry[GREATEST] = extremes(leading, count)


@inlined
def _holds(entry: Pointer, lower: Vector, upper: Vector) -> bool:
    for axis in range(3):
        if not (entry[axis] <= lower[axis] and upper[axis] <= entry[3 + axis]):
            return False
    return True


@inlined
def _transpose(source: Pointer, rows: int, columns: int, target: Pointer) -> None:
    for i in range(rows):
        for j in range(columns):
            target[j * rows + i] = source[i * columns + j]


@inner
def _entry_for(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> Pointer:
    form, memo = layout_of(record), memo_of(record, work)
    count, height = form.shape[0] * form.shape[1] * form.shape[2], int(memo[0])
    size = COEFFICIENTS + count
    while height > 0 and not _holds(at(memo, 1 + (height - 1) * size), lower, upper):
        height -= 1
    parent = at(memo, 1 + (height - 1) * size) if height else form.root
    if load(parent, 0) == lower and load(parent, 3) == upper:
        memo[0] = height
        return parent
    height = min(height + 1, STACK_DEPTH)
    memo[0], entry = height, at(memo, 1 + (height - 1) * size)
    is_fresh = False
    if _holds(parent, lower, upper):
        spare = scratch_of(record, work)
        for i in range(count):
            spare[i] = parent[COEFFICIENTS + i]
        for i in range(COEFFICIENTS):
            entry[i] = parent[i]
        largest, coefficients = magnitude((entry[LEAST], entry[GREATEST])) + entry[ERROR], at(entry, COEFFICIENTS)
        for axis in range(3):  # each takes its turn as the first, where the rows are long enough to vectorize
            rows, old, new = form.shape[axis], (entry[axis], entry[3 + axis]), (lower[axis], upper[axis])
            source, target = (spare, coefficients) if axis != 1 else (coefficients, spare)
            entry[ERROR] += crop(source, 1, rows - 1, count // rows, old, new, largest)
            _transpose(source, rows, count // rows, target)
        entry[LEAST], entry[GREATEST] = extremes(coefficients, count)
        is_fresh = entry[ERROR] <= _STALE * magnitude((entry[LEAST], entry[GREATEST]))
    store(entry, 0, lower)
    store(entry, 3, upper)
    if not is_fresh:
        _expand(form, entry, scratch_of(record, work))
    return entry


def ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        entry = _entry_for(record, work, column(boxes, 0, i, count), column(boxes, 3, i, count))
        bound = add((entry[LEAST], entry[GREATEST]), (-entry[ERROR], entry[ERROR]))
        out[i], out[count + i] = bound if math.isfinite(entry[ERROR]) else ENTIRE


def gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """A derivative's coefficients are the differences of neighbours, times the degree, over the width."""
    shape = layout_of(record).shape
    for i in range(count):
        lower, upper = column(boxes, 0, i, count), column(boxes, 3, i, count)
        # Differences across a flat box would be all rounding, so it is given some thickness.
        least = max(upper[0] - lower[0], max(upper[1] - lower[1], upper[2] - lower[2])) * 2.0**-10
        least += max(abs(lower[0]), max(abs(lower[1]), abs(lower[2]))) * 2.0**-30 + 2.0**-200
        upper = (max(upper[0], lower[0] + least), max(upper[1], lower[1] + least), max(upper[2], lower[2] + least))
        entry = _entry_for(record, work, lower, upper)
        for axis in range(3):
            blocks, degree, stride = _rows_along(shape, axis)
            steps = scratch_of(record, work)
            for block in range(blocks):
                rows, own = at(entry, COEFFICIENTS + block * (degree + 1) * stride), at(steps, block * degree * stride)
                for j in range(degree * stride):
                    own[j] = rows[j + stride] - rows[j]
            lo, hi = extremes(steps, blocks * degree * stride)
            # A difference carries the errors of two coefficients, and rounds once.
            error = 2 * entry[ERROR] + EPSILON * magnitude((lo, hi))
            width = subtract((upper[axis], upper[axis]), (lower[axis], lower[axis]))
            slope = divide(scale(add((lo, hi), (-error, error)), float(degree)), width)
            slope = (0.0, 0.0) if degree == 0 else slope if math.isfinite(error) else ENTIRE
            out[2 * axis * count + i], out[(2 * axis + 1) * count + i] = slope
