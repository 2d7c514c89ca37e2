"""Taylor models of the second degree in three variables, for kernels.

A form is `SIZE` floats: a quadratic polynomial on the cube [-1, 1]^3, and a bound on how far the function that it
stands for may be from that. No result may share memory with an operand. A form that overflows has an error that is
infinite or NaN, since every error holds a multiple of the size of all the terms.

Rounding. With u = EPSILON / 2, a coefficient below takes at most 8 roundings of terms whose magnitudes add up to no
more than `size`, and an error bound at most 24 of positive terms that add up to no more than that. The C library adds
8u. That is 40u in all, and `MARGIN` is 64u.

Underflow. A product that underflows is wrong by at most 2^-1075, so `TINY` covers 2^53 of them, provided that none is
then multiplied by anything large. That is why series are summed in a variable that runs over [-1, 1].
"""

import math
from typing import TypeAlias

from ..runtime.arrays import Pointer, at, stack_floats
from ..runtime.kernels import inlined, inner
from .arithmetic import EPSILON, TINY, Pair

# After the constant: the terms in x, y, z; in xx, yy, zz; in xy, xz, yz; and a bound on what they leave out.
LINEAR, SQUARES, MIXED, ERROR, SIZE = 1, 4, 7, 10, 11

MARGIN = 32 * EPSILON
MAX_ERROR = 2.0**970  # below this a form's terms are below 2^1017, so their reciprocals keep all their digits
_SQUARABLE = 2.0**480  # a square that underflows, over a length above 1 / this, is within that length's margin

# A function's first four Taylor terms at the edge of its operand's range, and a bound on the rest.
Series: TypeAlias = tuple[float, float, float, float, float]


@inlined
def spreads(a: Pointer) -> Pair:
    """Bounds on the linear terms, and on all that is higher."""
    higher = (abs(a[4]) + abs(a[5])) + (abs(a[6]) + abs(a[7])) + (abs(a[8]) + abs(a[9])) + a[ERROR]
    return abs(a[1]) + abs(a[2]) + abs(a[3]), higher


@inlined
def spread(a: Pointer) -> float:
    """A bound on the distance from the constant term."""
    linear, higher = spreads(a)
    return (linear + higher) * (1 + MARGIN)


@inlined
def _centered(a: Pointer, higher: float) -> Pair:
    """The middle of the range of the higher terms, and its radius. A square runs only from 0 to 1."""
    return 0.5 * (a[4] + a[5] + a[6]), higher - 0.5 * (abs(a[4]) + abs(a[5]) + abs(a[6]))


@inlined
def flattened(a: Pointer) -> Pair:
    """The constant that brings the linear terms nearest to the function, and how far from it they may then be."""
    linear, higher = spreads(a)
    middle, radius = _centered(a, higher)
    return a[0] + middle, radius + 2 * MARGIN * (abs(a[0]) + linear + higher)


@inlined
def span(a: Pointer) -> Pair:
    """Bounds on the function."""
    middle, doubt = flattened(a)
    reach = spreads(a)[0] + doubt
    return middle - reach, middle + reach


@inlined
def set_range(bounds: Pair, out: Pointer) -> None:
    """All that is known is a range. A single number stays exact."""
    for k in range(LINEAR, ERROR):
        out[k] = 0.0
    lo, hi = bounds
    out[0], out[ERROR] = lo, 0.0
    if lo != hi or not abs(lo) < MAX_ERROR:
        out[0], out[ERROR] = 0.5 * lo + 0.5 * hi, 0.5 * (hi - lo) + MARGIN * (abs(lo) + abs(hi)) + TINY


@inlined
def copy(a: Pointer, sign: float, out: Pointer) -> None:
    for k in range(ERROR):
        out[k] = sign * a[k]
    out[ERROR] = a[ERROR]


@inlined
def combine(a: Pointer, by_a: float, b: Pointer, by_b: float, constant: float, out: Pointer) -> None:
    """`by_a a + by_b b + constant`. Each of the three numbers may have been rounded once."""
    size = abs(by_a) * (abs(a[0]) + spread(a)) + abs(by_b) * (abs(b[0]) + spread(b)) + abs(constant)
    for k in range(ERROR):
        out[k] = by_a * a[k] + by_b * b[k]
    out[0] += constant
    out[ERROR] = abs(by_a) * a[ERROR] + abs(by_b) * b[ERROR] + MARGIN * size + TINY


@inlined
def scale(a: Pointer, factor: float, constant: float, out: Pointer) -> None:
    """`factor a + constant`. Each of the two numbers may have been rounded once, but not to a subnormal."""
    error = abs(factor) * a[ERROR] + MARGIN * (abs(factor) * (abs(a[0]) + spread(a)) + abs(constant)) + TINY
    for k in range(ERROR):
        out[k] = factor * a[k]
    out[0] += constant
    out[ERROR] = error


@inlined
def _add_linear_product(a: Pointer, b: Pointer, factor: float, out: Pointer) -> None:
    ax, ay, az, bx, by, bz = factor * a[1], factor * a[2], factor * a[3], b[1], b[2], b[3]
    out[4], out[5], out[6] = out[4] + ax * bx, out[5] + ay * by, out[6] + az * bz
    out[7], out[8], out[9] = out[7] + (ax * by + ay * bx), out[8] + (ax * bz + az * bx), out[9] + (ay * bz + az * by)


@inner
def multiply(a: Pointer, b: Pointer, out: Pointer) -> None:
    """In a cubic term, the higher factor is replaced by the middle of its range."""
    (linear_a, higher_a), (linear_b, higher_b), a0, b0 = spreads(a), spreads(b), a[0], b[0]
    (middle_a, radius_a), (middle_b, radius_b) = _centered(a, higher_a), _centered(b, higher_b)
    dropped = linear_a * radius_b + linear_b * radius_a + higher_a * higher_b
    size = (abs(a0) + linear_a + higher_a) * (abs(b0) + linear_b + higher_b)
    out[0], out[ERROR] = a0 * b0, abs(b0) * a[ERROR] + abs(a0) * b[ERROR] + dropped + MARGIN * size + TINY
    for k in range(LINEAR, SQUARES):
        out[k] = (b0 + middle_b) * a[k] + (a0 + middle_a) * b[k]
    for k in range(SQUARES, ERROR):
        out[k] = b0 * a[k] + a0 * b[k]
    _add_linear_product(a, b, 1.0, out)


@inlined
def normalize(a: Pointer, reach: float, out: Pointer) -> None:
    """`(a - a[0]) / reach`, for a reach from `spread(a)` and `TINY` up. Its rounding is left to its user's margin."""
    factor = 1 / reach
    out[0] = 0.0
    for k in range(LINEAR, SIZE):
        out[k] = factor * a[k]


@inner
def sum_series(a: Pointer, reach: float, terms: Series, out: Pointer) -> None:
    """For a series in d = (a - a[0]) / reach. Its cube is taken as 3 d / 4, which is within 1 / 4 (Chebyshev)."""
    d, (value, first, second, third, rest) = stack_floats(SIZE), terms
    normalize(a, reach, d)
    (linear, higher), slope = spreads(d), first + 0.75 * third
    middle, radius = _centered(d, higher)
    for k in range(LINEAR, SQUARES):
        out[k] = (slope + 2 * second * middle) * d[k]
    for k in range(SQUARES, ERROR):
        out[k] = slope * d[k]
    _add_linear_product(d, d, second, out)
    dropped = abs(second) * (2 * linear * radius + higher * higher) + 0.25 * abs(third) + rest
    size = abs(value) + abs(first) + abs(second) + abs(third) + dropped
    out[0], out[ERROR] = value, abs(slope) * d[ERROR] + dropped + MARGIN * size + TINY


@inner
def substitute(outer: Pointer, inner_forms: Pointer, out: Pointer) -> None:
    """Put three forms from `normalize`, one after another, in place of the outer form's variables."""
    for k in range(LINEAR, ERROR):
        out[k] = 0.0
    error = outer[ERROR]
    for i in range(3):
        a = at(inner_forms, SIZE * i)
        for k in range(LINEAR, ERROR):
            out[k] += outer[LINEAR + i] * a[k]
        error += abs(outer[LINEAR + i]) * a[ERROR]
        for j in range(i + 1):
            factor, b = outer[SQUARES + i if i == j else MIXED + i + j - 1], at(inner_forms, SIZE * j)
            if factor != 0.0:
                (linear_a, higher_a), (linear_b, higher_b) = spreads(a), spreads(b)
                _add_linear_product(a, b, factor, out)
                error += abs(factor) * (linear_a * higher_b + higher_a * (linear_b + higher_b))
    out[0], out[ERROR] = outer[0], error + MARGIN * (abs(outer[0]) + spread(outer) + error) + TINY


@inlined
def turn(a: Pointer, b: Pointer, along: Pointer, across: Pointer) -> float:
    """Turn the plane of (a, b) so that the centre lies on the first axis. Returns its distance, or 0 if it cannot."""
    radius = math.sqrt(a[0] * a[0] + b[0] * b[0])
    if not 1 / _SQUARABLE < radius < _SQUARABLE:
        return 0.0
    # A ratio that underflows is wrong by far less than the margin on the other, which is near 1.
    combine(a, a[0] / radius, b, b[0] / radius, 0.0, along)
    combine(a, -b[0] / radius, b, a[0] / radius, 0.0, across)
    return radius


@inner
def hypot(a: Pointer, b: Pointer, out: Pointer) -> None:
    """The error is infinite near the origin.

    After `turn`, with s = r + d and |t| <= T, it is s + t^2 / 2s, less at most t^4 / 8s^3. And t^2 / 2s is
    t^2 / 2r - t^2 d / 2r^2 + t^2 d^2 / 2r^2 s, in whose middle term t^2 is taken as T^2 / 2.
    """
    across = stack_floats(SIZE)
    radius = turn(a, b, out, across)
    change = spread(out) + MARGIN * radius if radius else math.inf
    if not change < radius:
        out[ERROR] = math.inf
        return
    linear, higher = spreads(across)
    higher, least = higher + abs(across[0]), radius - change
    squared = (linear + higher) * (linear + higher)
    bend = 0.25 * (squared / radius) / radius
    for k in range(LINEAR, ERROR):
        out[k] *= 1 - bend
    _add_linear_product(across, across, 0.5 / radius, out)
    dropped = 0.5 * higher * (2 * linear + higher) / radius + bend * change * (1 + 2 * change / least)
    dropped += 0.125 * (squared / least) * (squared / least) / least
    out[ERROR] = ((1 + bend) * out[ERROR] + dropped) * (1 + MARGIN) + MARGIN * (radius + 8 * bend * radius)


@inner
def widen_to(other: Pointer, a: Pointer) -> None:
    """Change `a` in place, so that it also stands for what `other` does."""
    difference, own = stack_floats(SIZE), a[ERROR]
    a[ERROR] = 0.0
    combine(other, 1.0, a, -1.0, 0.0, difference)
    lo, hi = span(difference)
    if not hi - lo < math.inf:
        a[ERROR] = math.inf
        return
    lo, hi = min(lo, -own), max(hi, own)
    a[0] += 0.5 * (lo + hi)
    a[ERROR] = 0.5 * (hi - lo) + MARGIN * (abs(a[0]) + hi - lo)
