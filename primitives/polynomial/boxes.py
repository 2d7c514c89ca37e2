"""A packed polynomial on boxes, by its Bernstein coefficients there.

The memo is a stack of nested boxes with their coefficients. A query crops the smallest that holds it, so a
depth-first division pays one de Casteljau split for each box. When the rounding bound comes near the coefficients'
size, they are expanded afresh from the power form, in double-double arithmetic.
"""

import math

from ...intervals.arithmetic import ENTIRE, EPSILON, TINY, Pair, add, divide, magnitude, scale, subtract
from ...intervals.extended import EXTENDED_EPSILON, exact_sum, multiply_add
from ...intervals.vectors import Vector, max_norm, minus
from ...polynomials.bernstein.casteljau import crop, extremes
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from ..queries import box_of, memo_of, scratch_of, set_slope_range, set_value_range
from .layout import Layout, layout_of, size_of_terms

_STACK_DEPTH = 48  # past this many nested boxes, the last entry is cropped in place
_MAX_ERROR = 2.0**-24  # of the coefficients' size; cropping only adds to the error, while they shrink with the box
# Differences across a flat box would be all rounding, so for slopes each side is at least the sum of three lengths: a
# fraction of the longest side, a fraction of the largest coordinate, and one for a point at the origin.
_OF_LONGEST_SIDE, _OF_COORDINATES, _AT_ORIGIN = 2.0**-10, 2.0**-30, 2.0**-200


class Expansion(Record):
    """A polynomial's Bernstein coefficients on a box."""

    lower: tuple[float, float, float]
    upper: tuple[float, float, float]
    error: float  # of any one coefficient
    extremes: tuple[float, float]  # the least and the greatest of them
    coefficients: Rest


class _Stack(Record):
    height: int
    expansions: Rest


def memo_size(coefficients: int) -> int:
    return _Stack.width + _STACK_DEPTH * (Expansion.width + coefficients)


@inlined
def _count_of(form: Layout) -> int:
    return form.shape[0] * form.shape[1] * form.shape[2]


@inlined
def _rows_along(shape: tuple[int, int, int], axis: int) -> tuple[int, int, int]:
    """Cut a tensor into blocks with a row for each power along an axis. Gives their count, degree and row length."""
    nx, ny, nz = shape
    if axis == 0:
        return 1, nx - 1, ny * nz
    if axis == 1:
        return nx, ny - 1, nz
    return nx * ny, nz - 1, 1


@inlined
def _map_to_unit(form: Layout, axis: int, shift: Pair, width: Pair, leading: Pointer, trailing: Pointer) -> None:
    """Put `shift + width t` in place of one variable of some power coefficients, in double-double."""
    blocks, degree, stride = _rows_along(form.shape, axis)
    for block in range(blocks):
        start = block * (degree + 1) * stride
        for level in range(degree):
            for i in range(start + degree * stride - 1, start + level * stride - 1, -1):
                higher = (leading[i + stride], trailing[i + stride])
                leading[i], trailing[i] = multiply_add(higher, shift, (leading[i], trailing[i]))
        for level in range(1, degree + 1):
            for i in range(start + level * stride, start + (degree + 1) * stride):
                leading[i], trailing[i] = multiply_add((leading[i], trailing[i]), width, (0.0, 0.0))


@inlined
def _to_bernstein(form: Layout, axis: int, coefficients: Pointer) -> None:
    """Change from the power basis to Bernstein's along one axis."""
    blocks, degree, stride = _rows_along(form.shape, axis)
    for block in range(blocks):
        start = block * (degree + 1) * stride
        end = start + (degree + 1) * stride
        for level in range(1, degree + 1):
            ratio = level / (degree - level + 1)  # these multiply to one over the binomial coefficient
            for i in range(start + level * stride, end):
                coefficients[i] *= ratio
        for level in range(1, degree + 1):
            for i in range(end - 1, start + level * stride - 1, -1):
                coefficients[i] += coefficients[i - stride]


@inner
def _expand(form: Layout, entry: Expansion, trailing: Pointer) -> None:
    """Fill in an entry from the power form: shift it to the box's corner, scale it to the box, and change its basis.

    The shift and the scaling take up to three double-double steps for each degree, on terms within `size_of_terms`,
    which also covers underflow. Dropping the trailing parts, and the change of basis, round up to four times for each
    degree, on sums within `size`. If anything overflows, so does one of those two, and there is no bound.
    """
    count, leading = _count_of(form), entry.coefficients
    for i in range(count):
        leading[i], trailing[i] = form.leading[i], form.trailing[i]
    radius = 0.0
    for axis in range(3):
        shift = exact_sum(entry.lower[axis], -form.center[axis])
        width = exact_sum(entry.upper[axis], -entry.lower[axis])
        radius = max(radius, abs(shift[0]) + width[0])
        _map_to_unit(form, axis, shift, width, leading, trailing)
    size = 0.0
    for i in range(count):
        size += abs(leading[i])
    for axis in range(3):
        _to_bernstein(form, axis, leading)
    entry.error = 4 * sum(form.shape) * (EPSILON * size + EXTENDED_EPSILON * size_of_terms(form, radius) + count * TINY)
    entry.extremes = extremes(leading, count)


@inlined
def _holds(entry: Expansion, lower: Vector, upper: Vector) -> bool:
    for axis in range(3):
        if not (entry.lower[axis] <= lower[axis] and upper[axis] <= entry.upper[axis]):
            return False
    return True


@inlined
def _transpose(source: Pointer, rows: int, columns: int, target: Pointer) -> None:
    for i in range(rows):
        for j in range(columns):
            target[j * rows + i] = source[i * columns + j]


@inlined
def _crop(form: Layout, parent: Expansion, lower: Vector, upper: Vector, spare: Pointer, entry: Expansion) -> None:
    """Fill in an entry's coefficients from those of a box that holds its own. The two entries may be one."""
    count, error = _count_of(form), parent.error
    largest = magnitude(parent.extremes) + error
    for i in range(count):
        spare[i] = parent.coefficients[i]
    source, target = spare, entry.coefficients
    for axis in range(3):  # each takes its turn as the first, where the rows are long enough to vectorize
        rows = form.shape[axis]
        old, new = (parent.lower[axis], parent.upper[axis]), (lower[axis], upper[axis])
        error += crop(source, 1, rows - 1, count // rows, old, new, largest)
        _transpose(source, rows, count // rows, target)
        source, target = target, source
    entry.error, entry.extremes = error, extremes(entry.coefficients, count)


@inlined
def _stacked(form: Layout, stack: _Stack, index: int) -> Expansion:
    return Expansion.at(stack.expansions, index * (Expansion.width + _count_of(form)))


@inner
def _expansion_on(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> Expansion:
    """The coefficients on a box. They are left on top of the stack, above the boxes that hold it."""
    form, stack = layout_of(record), _Stack.at(memo_of(record, work))
    while stack.height > 0 and not _holds(_stacked(form, stack, stack.height - 1), lower, upper):
        stack.height -= 1
    parent = _stacked(form, stack, stack.height - 1) if stack.height else Expansion.at(form.root)
    if parent.lower == lower and parent.upper == upper:
        return parent
    stack.height = min(stack.height + 1, _STACK_DEPTH)
    entry, is_accurate = _stacked(form, stack, stack.height - 1), False
    if _holds(parent, lower, upper):
        _crop(form, parent, lower, upper, scratch_of(record, work), entry)
        is_accurate = entry.error <= _MAX_ERROR * magnitude(entry.extremes)
    entry.lower, entry.upper = lower, upper
    if not is_accurate:
        _expand(form, entry, scratch_of(record, work))
    return entry


def ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        entry = _expansion_on(record, work, *box_of(boxes, i, count))
        bounds = add(entry.extremes, (-entry.error, entry.error))
        set_value_range(out, i, count, bounds if math.isfinite(entry.error) else ENTIRE)


@inlined
def _thickened(lower: Vector, upper: Vector) -> Vector:
    """The upper corner of a box that holds this one, and is not flat."""
    least = max(minus(upper, lower)) * _OF_LONGEST_SIDE + (max_norm(lower) * _OF_COORDINATES + _AT_ORIGIN)
    return max(upper[0], lower[0] + least), max(upper[1], lower[1] + least), max(upper[2], lower[2] + least)


@inlined
def _slope_range(form: Layout, entry: Expansion, axis: int, differences: Pointer) -> Pair:
    """Bound a derivative by its coefficients: the differences of neighbours, times the degree, over the width."""
    blocks, degree, stride = _rows_along(form.shape, axis)
    if degree == 0:
        return 0.0, 0.0
    for block in range(blocks):
        rows, own = at(entry.coefficients, block * (degree + 1) * stride), at(differences, block * degree * stride)
        for j in range(degree * stride):
            own[j] = rows[j + stride] - rows[j]
    bounds = extremes(differences, blocks * degree * stride)
    error = 2 * entry.error + EPSILON * magnitude(bounds)  # those of two coefficients, and one rounding
    if not math.isfinite(error):
        return ENTIRE
    lo, hi = entry.lower[axis], entry.upper[axis]
    return divide(scale(add(bounds, (-error, error)), float(degree)), subtract((hi, hi), (lo, lo)))


def gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    form = layout_of(record)
    for i in range(count):
        lower, upper = box_of(boxes, i, count)
        entry = _expansion_on(record, work, lower, _thickened(lower, upper))
        for axis in range(3):
            set_slope_range(out, axis, i, count, _slope_range(form, entry, axis, scratch_of(record, work)))
