"""Elementary functions of `(lo, hi)` pairs. Outside a function's domain, the part inside counts.

The one assumption is that the C library's functions are right to within `LIBRARY_ULPS` units in the last place.
"""

import math

from ..runtime.kernels import inlined, inner
from .arithmetic import EMPTY, ENTIRE, EPSILON, LARGEST, TINY, Pair, down, up

LIBRARY_ULPS = 4
PI = (math.pi, math.nextafter(math.pi, 4.0))
_MAX_EXPONENT = 709.0  # exp overflows a little above this
_OVER_A_TURN, _OVER_HALF_A_TURN = 7.0, 4.0  # radians; a wider interval, or an infinite one, holds a whole period


@inlined
def _widened(lo: float, hi: float) -> Pair:
    """Widen two of the library's results by its error, by one unit for this rounding, and by `TINY` for underflow."""
    margin = (LIBRARY_ULPS + 1) * EPSILON
    return lo - (abs(lo) * margin + TINY), hi + (abs(hi) * margin + TINY)


@inner
def sqrt(a: Pair) -> Pair:
    if a[1] < 0.0:
        return EMPTY
    return max(down(math.sqrt(max(a[0], 0.0))), 0.0), up(math.sqrt(a[1]))


@inner
def exp(a: Pair) -> Pair:
    lo, hi = _widened(math.exp(min(a[0], _MAX_EXPONENT)), math.exp(a[1]) if a[1] <= _MAX_EXPONENT else math.inf)
    return max(lo, 0.0), hi


@inner
def log(a: Pair) -> Pair:
    """The natural logarithm. That of 0 is minus infinity, as at points, so that `exp(log(x) / 3)` is 0 there."""
    if a[1] < 0.0:
        return EMPTY
    return _widened(math.log(a[0]) if a[0] > 0.0 else -math.inf, math.log(a[1]) if a[1] > 0.0 else -LARGEST)


@inlined
def _may_hold(a: Pair, phase: float, period: float) -> bool:
    """Whether `phase` plus some multiple of `period` may lie in a finite interval.

    A count of periods rounds three times, pi included, and the phase adds less than one rounding of 1. The margin
    is eight roundings.
    """
    first, last = (a[0] - phase) / period, (a[1] - phase) / period
    margin = 4 * EPSILON * (max(abs(first), abs(last)) + 1.0)
    if margin > 0.25:  # floats can hardly tell the periods apart, and `ceil` might overflow an integer
        return True
    return math.ceil(first - margin) <= last + margin


@inlined
def _wave(a: Pair, at_lo: float, at_hi: float, crest: float) -> Pair:
    """The range of a sine wave, from its values at the interval's ends and the place of one crest."""
    lo, hi = _widened(min(at_lo, at_hi), max(at_lo, at_hi))
    return (
        -1.0 if _may_hold(a, crest - math.pi, 2 * math.pi) else max(lo, -1.0),
        1.0 if _may_hold(a, crest, 2 * math.pi) else min(hi, 1.0),
    )


@inner
def sin(a: Pair) -> Pair:
    return _wave(a, math.sin(a[0]), math.sin(a[1]), math.pi / 2) if a[1] - a[0] < _OVER_A_TURN else (-1.0, 1.0)


@inner
def cos(a: Pair) -> Pair:
    return _wave(a, math.cos(a[0]), math.cos(a[1]), 0.0) if a[1] - a[0] < _OVER_A_TURN else (-1.0, 1.0)


@inner
def tan(a: Pair) -> Pair:
    if not a[1] - a[0] < _OVER_HALF_A_TURN or _may_hold(a, math.pi / 2, math.pi):
        return ENTIRE
    return _widened(math.tan(a[0]), math.tan(a[1]))


@inner
def asin(a: Pair) -> Pair:
    if a[0] > 1.0 or a[1] < -1.0:
        return EMPTY
    return _widened(math.asin(max(a[0], -1.0)), math.asin(min(a[1], 1.0)))


@inner
def acos(a: Pair) -> Pair:
    if a[0] > 1.0 or a[1] < -1.0:
        return EMPTY
    lo, hi = _widened(math.acos(min(a[1], 1.0)), math.acos(max(a[0], -1.0)))
    return max(lo, 0.0), hi


@inner
def atan(a: Pair) -> Pair:
    return _widened(math.atan(a[0]), math.atan(a[1]))


@inlined
def meets_branch_cut(y: Pair, x: Pair) -> bool:
    """Whether the box touches the origin or the negative x axis, where `atan2` jumps."""
    return x[0] <= 0.0 and y[0] <= 0.0 <= y[1]


@inner
def atan2(y: Pair, x: Pair) -> Pair:
    if meets_branch_cut(y, x):
        return -PI[1], PI[1]
    corners = math.atan2(y[0], x[0]), math.atan2(y[0], x[1]), math.atan2(y[1], x[0]), math.atan2(y[1], x[1])
    return _widened(min(corners), max(corners))


@inlined
def _log_add(a: float, b: float, direction: float) -> float:
    """The value of `log_add` at a point, rounded down (-1) or up (+1).

    The logarithm is under 1, and off by under 3 of the library's errors. Each sum adds half an epsilon.
    """
    greater = max(a, b)
    if not math.isfinite(greater):
        return greater
    margin = EPSILON * (4 * LIBRARY_ULPS + 2 * abs(greater))
    return greater + math.log1p(math.exp(min(a, b) - greater)) + direction * margin


@inner
def log_add(a: Pair, b: Pair) -> Pair:
    """The range of log(exp(a) + exp(b)), without overflow."""
    return _log_add(a[0], b[0], -1.0), _log_add(a[1], b[1], 1.0)
