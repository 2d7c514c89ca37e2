"""Interval arithmetic on `(lo, hi)` pairs, for kernels and for Python.

Results are widened by a unit or two in the last place instead of switching the rounding mode. Ends may be infinite.
Operands are never empty; a result with no values is `EMPTY`.

The project's margins are derived by counting roundings. One rounding changes a number by at most half of `EPSILON`
times its magnitude, so a margin of k times `EPSILON` allows 2 k roundings. Underflow is covered by adding `TINY`.
"""

import math
import sys
from fractions import Fraction
from typing import TypeAlias

from ..runtime.kernels import inlined, inner

Pair: TypeAlias = tuple[float, float]

EPSILON = 2.0**-52  # the spacing of floats just above 1
TINY = 2.0**-1022  # covers underflow, and is not itself a slow subnormal
LARGEST = sys.float_info.max
ENTIRE = (-math.inf, math.inf)
EMPTY = (math.nan, math.nan)


def enclose(number: Fraction | int) -> Pair:
    """The tightest pair of floats around an exact number. For Python only."""
    try:
        nearest = float(number)
    except OverflowError:
        return (LARGEST, math.inf) if number > 0 else (-math.inf, -LARGEST)
    top, bottom = nearest.as_integer_ratio()  # comparing a float with a Fraction takes ten times as long
    excess = top * int(number.denominator) - int(number.numerator) * bottom
    return (
        nearest if excess <= 0 else math.nextafter(nearest, -math.inf),
        nearest if excess >= 0 else math.nextafter(nearest, math.inf),
    )


@inlined
def _sum_down(value: float) -> float:
    """A float at or below the true value of a rounded sum.

    Rounding is off by half a unit in the last place, and `EPSILON` times a number is one whole unit or more. Sums do
    not underflow, so a zero is exact. One that overflowed is at least `LARGEST`.
    """
    capped = LARGEST if value > LARGEST else value
    return capped - abs(capped) * EPSILON


@inlined
def down(value: float) -> float:
    """A float at or below the true result of one correctly rounded operation."""
    return _sum_down(value) - TINY


@inlined
def up(value: float) -> float:
    """A float at or above the true result of one correctly rounded operation."""
    return -down(-value)


@inlined
def negate(a: Pair) -> Pair:
    return -a[1], -a[0]


@inlined
def add(a: Pair, b: Pair) -> Pair:
    return _sum_down(a[0] + b[0]), -_sum_down(-a[1] - b[1])


@inlined
def subtract(a: Pair, b: Pair) -> Pair:
    return add(a, negate(b))


@inlined
def _product(a: float, b: float) -> float:
    product = a * b
    return product if product == product else 0.0  # zero times an infinite end


@inlined
def multiply(a: Pair, b: Pair) -> Pair:
    p, q, r, s = _product(a[0], b[0]), _product(a[0], b[1]), _product(a[1], b[0]), _product(a[1], b[1])
    lo, hi = down(min(min(p, q), min(r, s))), up(max(max(p, q), max(r, s)))
    # A known sign must survive the allowance for underflow, or sqrt(x*y) would be undefined at x = 0.
    if (a[0] >= 0.0 and b[0] >= 0.0) or (a[1] <= 0.0 and b[1] <= 0.0):
        lo = max(lo, 0.0)
    if (a[0] >= 0.0 and b[1] <= 0.0) or (a[1] <= 0.0 and b[0] >= 0.0):
        hi = min(hi, 0.0)
    return lo, hi


@inlined
def scale(a: Pair, factor: float) -> Pair:
    """The product of an interval and a number."""
    p, q = _product(a[0], factor), _product(a[1], factor)
    return down(min(p, q)), up(max(p, q))


@inner
def reciprocal(a: Pair) -> Pair:
    if a[0] == 0.0 and a[1] == 0.0:
        return EMPTY
    if a[0] >= 0.0:
        return max(down(1.0 / a[1]), 0.0), math.inf if a[0] == 0.0 else up(1.0 / a[0])
    if a[1] <= 0.0:
        return -math.inf if a[1] == 0.0 else down(1.0 / a[1]), min(up(1.0 / a[0]), 0.0)
    return ENTIRE


@inner
def divide(a: Pair, b: Pair) -> Pair:
    inverse = reciprocal(b)
    return EMPTY if inverse[0] != inverse[0] else multiply(a, inverse)


@inlined
def magnitude(a: Pair) -> float:
    """The greatest absolute value in an interval."""
    return max(-a[0], a[1])


@inlined
def absolute(a: Pair) -> Pair:
    return max(max(a[0], -a[1]), 0.0), magnitude(a)


@inlined
def square(a: Pair) -> Pair:
    least, greatest = absolute(a)
    return max(down(least * least), 0.0), up(greatest * greatest)


@inner
def _point_power(base: float, exponent: int) -> Pair:
    """Enclose a power of a number that is not negative, by repeated squaring."""
    lo = hi = 1.0
    factor = base, base
    while exponent:
        if exponent & 1:
            lo, hi = max(down(lo * factor[0]), 0.0), up(hi * factor[1])
        factor = square(factor)
        exponent >>= 1
    return (0.0, 0.0) if base == 0.0 else (lo, hi)


@inner
def power(a: Pair, exponent: int) -> Pair:
    """Enclose a power whose exponent is not negative. An even power is never negative."""
    if exponent == 0:
        return 1.0, 1.0
    lo, hi = a if exponent & 1 else absolute(a)
    of_lo, of_hi = _point_power(abs(lo), exponent), _point_power(abs(hi), exponent)
    least = of_lo[0] if lo >= 0.0 else -of_lo[1]
    greatest = of_hi[1] if hi >= 0.0 else -of_hi[0]
    return least, greatest


@inlined
def minimum(a: Pair, b: Pair) -> Pair:
    return min(a[0], b[0]), min(a[1], b[1])


@inlined
def maximum(a: Pair, b: Pair) -> Pair:
    return max(a[0], b[0]), max(a[1], b[1])


@inlined
def hull(a: Pair, b: Pair) -> Pair:
    return min(a[0], b[0]), max(a[1], b[1])


@inlined
def overlap(a: Pair, b: Pair) -> Pair:
    """The intersection of two intervals, with `lo > hi` if it is empty."""
    return max(a[0], b[0]), min(a[1], b[1])
