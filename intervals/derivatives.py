"""Bounds on the slopes of the elementary functions, over `(lo, hi)` pairs of their operands.

Each function here is named for the one that it differentiates. It takes that one's operands, or its `value` where the
slope is cheaper or tighter from that. A bound holds every difference quotient on the operands' ranges, unless the
function jumps there, which its caller must rule out. It is never `EMPTY`: at a pole it has an infinite end.
"""

import math

from ..runtime.kernels import inlined, inner
from . import arithmetic, elementary
from .arithmetic import ENTIRE, EPSILON, Pair, add, multiply, negate, scale, square, subtract

_ZERO, _ONE = (0.0, 0.0), (1.0, 1.0)


@inner
def _inverse(a: Pair) -> Pair:
    """The reciprocal, which for exactly zero is unbounded rather than empty."""
    return ENTIRE if a == _ZERO else arithmetic.reciprocal(a)


@inlined
def power(a: Pair, exponent: int) -> Pair:
    """The slope of `a ** exponent`, for a positive exponent."""
    return scale(a if exponent == 2 else arithmetic.power(a, exponent - 1), float(exponent))


@inlined
def reciprocal(value: Pair) -> Pair:
    return negate(square(value))


@inner
def divide(divisor: Pair, value: Pair) -> tuple[Pair, Pair]:
    """The slopes of a quotient by its dividend and by its divisor."""
    inverse = _inverse(divisor)
    return inverse, multiply(negate(value), inverse)


@inlined
def sqrt(value: Pair) -> Pair:
    return _inverse(add(value, value))


@inlined
def exp(value: Pair) -> Pair:
    return value


@inlined
def log(a: Pair) -> Pair:
    return _inverse(a)


@inlined
def sin(a: Pair) -> Pair:
    return elementary.cos(a)


@inlined
def cos(a: Pair) -> Pair:
    return negate(elementary.sin(a))


@inlined
def tan(value: Pair) -> Pair:
    return add(_ONE, square(value))


@inner
def asin(a: Pair) -> Pair:
    return _inverse(elementary.sqrt(arithmetic.maximum(subtract(_ONE, square(a)), _ZERO)))


@inlined
def acos(a: Pair) -> Pair:
    return negate(asin(a))


@inlined
def atan(a: Pair) -> Pair:
    return _inverse(add(_ONE, square(a)))


@inner
def atan2(y: Pair, x: Pair) -> tuple[Pair, Pair]:
    """The slopes of the angle by y and by x. It jumps where `elementary.meets_branch_cut`."""
    inverse = _inverse(add(square(y), square(x)))
    return multiply(x, inverse), multiply(negate(y), inverse)


@inlined
def absolute(a: Pair) -> Pair:
    """The slope of `abs(a)`. It counts as 1 at zero, so that it holds the gradient that a point there is given."""
    return 1.0 if a[0] >= 0.0 else -1.0, -1.0 if a[1] < 0.0 else 1.0


@inner
def _cosine(a: Pair, b: Pair) -> Pair:
    """Bounds on `a / hypot(a, b)`, which rises with `a` and shrinks with `|b|`.

    It is at most 1, and is off by the library's error and half a unit each for the quotient and the widening.
    """
    near, far = arithmetic.absolute(b)
    lo = a[0] / math.hypot(a[0], near if a[0] < 0.0 else far)
    hi = a[1] / math.hypot(a[1], near if a[1] > 0.0 else far)
    margin = (elementary.LIBRARY_ULPS + 2) * EPSILON
    return lo - margin if lo > -1.0 else -1.0, hi + margin if hi < 1.0 else 1.0


@inlined
def hypot(a: Pair, b: Pair) -> tuple[Pair, Pair]:
    """The slopes of sqrt(a^2 + b^2) by each leg. They stay within 1 even at the origin."""
    return _cosine(a, b), _cosine(b, a)


@inlined
def minimum(a: Pair, b: Pair) -> tuple[Pair, Pair]:
    """The slopes of the lesser of two operands by each."""
    if a[1] < b[0]:
        return _ONE, _ZERO
    if b[1] < a[0]:
        return _ZERO, _ONE
    return (0.0, 1.0), (0.0, 1.0)


@inlined
def maximum(a: Pair, b: Pair) -> tuple[Pair, Pair]:
    """The slopes of the greater of two operands by each."""
    return minimum(b, a)
