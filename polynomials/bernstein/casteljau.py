"""De Casteljau's algorithm on rounded tensor Bernstein coefficients, in place, with a bound on what rounding adds.

Coefficients are flat, in C order. For one axis they form `blocks` blocks of `degree + 1` rows of `stride` numbers.
"""

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner


@inner
def keep_lower(coefficients: Pointer, blocks: int, degree: int, stride: int, t: float) -> None:
    """Restrict one axis to the part [0, t] of its range."""
    rest = 1.0 - t
    for block in range(blocks):
        rows = at(coefficients, block * (degree + 1) * stride)
        for level in range(1, degree + 1):
            for row in range(degree, level - 1, -1):
                above, own = at(rows, (row - 1) * stride), at(rows, row * stride)
                for i in range(stride):
                    own[i] = rest * above[i] + t * own[i]


@inner
def keep_upper(coefficients: Pointer, blocks: int, degree: int, stride: int, t: float) -> None:
    """Restrict one axis to the part [t, 1] of its range."""
    rest = 1.0 - t
    for block in range(blocks):
        rows = at(coefficients, block * (degree + 1) * stride)
        for level in range(degree):
            for i in range((degree - level) * stride):
                rows[i] = rest * rows[i] + t * rows[i + stride]


@inlined
def split_error(degree: int, largest: float) -> float:
    """What one split adds to the error of coefficients no larger than this, error included.

    Each level rounds four times, and moves by at most `2 * largest` times the error in t. This allows t to be three
    roundings from its true value, as `(cut - lo) / (hi - lo)` is. That makes ten roundings, of twelve allowed.
    """
    return degree * (6 * EPSILON * largest + TINY)


@inner
def crop(coefficients: Pointer, blocks: int, degree: int, stride: int, old: Pair, new: Pair, largest: float) -> float:
    """Restrict one axis from the range `old` to the range `new` within it. Returns the error added."""
    error = 0.0
    if new[1] < old[1]:
        keep_lower(coefficients, blocks, degree, stride, (new[1] - old[0]) / (old[1] - old[0]))
        error += split_error(degree, largest)
    if new[0] > old[0]:
        keep_upper(coefficients, blocks, degree, stride, (new[0] - old[0]) / (new[1] - old[0]))
        error += split_error(degree, largest)
    return error


@inner
def extremes(coefficients: Pointer, count: int) -> Pair:
    """The least and greatest coefficient, which bound the polynomial on its box."""
    lo = hi = coefficients[0]
    for i in range(0, count - 3, 4):  # four at a time, so that the comparisons need not wait for each other
        a, b, c, d = coefficients[i], coefficients[i + 1], coefficients[i + 2], coefficients[i + 3]
        lo = min(lo, min(min(a, b), min(c, d)))
        hi = max(hi, max(max(a, b), max(c, d)))
    for i in range(count - count % 4, count):
        lo, hi = min(lo, coefficients[i]), max(hi, coefficients[i])
    return lo, hi
