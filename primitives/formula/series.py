"""Taylor models of the smooth operations, from their series.

Each term is the one before it times a modest factor, so one that underflows is never magnified; and a ratio that
underflows is wrong by less than the margin on the value. A distance to a singular point is made smaller by `MARGIN`,
which is more than the rounding of its two operands.
"""

import math

from ...intervals import quadratic_forms as forms
from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.quadratic_forms import ERROR, MARGIN, SIZE, Series, spread
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from .tape import Op

_NONE = (0.0, 0.0, 0.0, 0.0, math.inf)
_MAX_REACH = 2.0  # of a wave or an exponential; over more, its plain range is the better bound


@inlined
def _of_power(x: float, reach: float, n: float) -> Series:
    """About the largest base m: m^n (a + s d)^n. The rounding of a is magnified n times."""
    largest = (abs(x) + reach) * (1 + EPSILON)
    a, s, top = x / largest, reach / largest, math.pow(largest, n)
    lower, pairs = math.pow(a, n - 3), 0.5 * n * (n - 1)
    triples = pairs * (n - 2) / 3
    terms = lower * a * a * a, n * lower * a * a * s, pairs * lower * a * s * s, triples * lower * s * s * s
    rounding = n * EPSILON * (abs(terms[0]) + abs(terms[1]) + abs(terms[2]) + abs(terms[3]))
    rest = 0.25 * triples * (n - 3) * (s * s) * (s * s) + rounding
    return top * terms[0], top * terms[1], top * terms[2], top * terms[3], top * rest


@inlined
def _of_arcsine(x: float, reach: float, is_cosine: bool) -> Series:
    """With g = 1 - x^2, the terms are g^(1/2) r (1, x r / 2, (1 + 2x^2) r^2 / 6), where r = reach / g."""
    room = (1 - abs(x)) * (1 - MARGIN) - reach
    if not room > 0.0:
        return _NONE
    g, least = (1 - x) * (1 + x), room * (1 + abs(x))
    r, most = reach / g, reach / least
    first = (-r if is_cosine else r) * math.sqrt(g)
    rest = 0.625 * math.sqrt(least) * (most * most) * (most * most)
    return (
        math.acos(x) if is_cosine else math.asin(x),
        first,
        0.5 * first * x * r,
        first * (1 + 2 * x * x) * r * r / 6,
        rest,
    )


@inlined
def _of_arctangent(x: float, reach: float) -> Series:
    """The kth coefficient is -sin(k p) / (k (-h)^k), where h = hypot(1, x) and sin p = 1 / h."""
    h, nearest = math.hypot(1.0, x), max(abs(x) * (1 - MARGIN) - reach, 0.0)
    sine, cosine, r, most = 1 / h, x / h, reach / h, reach / max(math.sqrt(1 + min(nearest, 1e150) ** 2), nearest)
    third = r * r * r * sine * (cosine * cosine - sine * sine / 3)
    return math.atan(x), r * sine, -r * r * sine * cosine, third, 0.25 * (most * most) * (most * most)


@inlined
def _series_of(opcode: int, x: float, reach: float, number: float) -> Series:
    """Within `reach` of x. DIV stands for the reciprocal. The last term is infinite if there is no series."""
    if (opcode == Op.SIN or opcode == Op.COS or opcode == Op.EXP) and reach < _MAX_REACH:
        second = 0.5 * reach * reach
        third, fourth = second * reach / 3, second * second / 6
        if opcode == Op.EXP:
            value = math.exp(x)
            return value, value * reach, value * second, value * third, value * fourth * (1 + reach * (1 + 2 * reach))
        sine, cosine = math.sin(x), math.cos(x)
        value, slope = (sine, cosine) if opcode == Op.SIN else (cosine, -sine)
        return value, slope * reach, -value * second, -slope * third, min(abs(value) + reach, 1.0) * fourth
    if opcode == Op.POW and number >= 3:
        return _of_power(x, reach, number)
    if opcode == Op.ATAN:
        return _of_arctangent(x, reach)
    if opcode == Op.ASIN or opcode == Op.ACOS:
        return _of_arcsine(x, reach, opcode == Op.ACOS)
    least = abs(x) * (1 - MARGIN) - reach
    if not least > 0.0:
        return _NONE
    r, most = reach / x, reach / least
    fourth = (most * most) * (most * most)
    if opcode == Op.DIV:  # what a geometric series leaves out is known exactly
        value = 1 / x
        return value, -value * r, value * r * r, -value * r * r * r, (r * r) * (r * r) / least
    if opcode == Op.SQRT and x > 0.0:
        value = math.sqrt(x)
        return value, 0.5 * value * r, -0.125 * value * r * r, value * r * r * r / 16, 5 / 128 * value * fourth
    if opcode == Op.LOG and x > 0.0:
        return math.log(x), r, -0.5 * r * r, r * r * r / 3, 0.25 * fourth
    return _NONE


@inner
def apply(opcode: int, a: Pointer, number: float, out: Pointer) -> None:
    """A smooth function of one operand. DIV stands for the reciprocal."""
    reach = max(spread(a), TINY)
    forms.sum_series(a, reach, _series_of(opcode, a[0], reach, number), out)


@inner
def divide(a: Pointer, b: Pointer, out: Pointer) -> None:
    reciprocal = stack_floats(SIZE)
    apply(Op.DIV, b, 0.0, reciprocal)
    forms.multiply(a, reciprocal, out)


@inner
def log_add(a: Pointer, b: Pointer, out: Pointer) -> None:
    """With a the greater, it is a + log(1 + exp(b - a)). Its two slopes add up to 1, and weigh the errors.

    The fourth derivative of that logarithm is below 1 / 8 and below exp(b - a). So is any term that underflows.
    """
    a, b = (a, b) if a[0] >= b[0] else (b, a)
    first, second, gap, rise = stack_floats(SIZE), stack_floats(SIZE), stack_floats(SIZE), stack_floats(SIZE)
    forms.copy(a, 1.0, first)
    forms.copy(b, 1.0, second)
    first[ERROR] = second[ERROR] = 0.0
    forms.combine(second, 1.0, first, -1.0, 0.0, gap)
    reach, power = spread(gap), math.exp(gap[0])
    highest = gap[0] * (1 - MARGIN) + (reach + a[ERROR] + b[ERROR]) * (1 + MARGIN)
    most, weight = math.exp(min(highest, 0.0)), power / (1 + power)
    bend, ceiling = 0.5 * weight * (1 - weight) * reach * reach, math.log1p(most) + max(highest, 0.0)
    rest = min(most, 0.125) * (reach * reach) * (reach * reach) / 24
    if 2 * rest < ceiling and reach < 8.0:
        forms.sum_series(
            gap, reach, (math.log1p(power), weight * reach, bend, bend * (1 - 2 * weight) * reach / 3, rest), rise
        )
    else:
        forms.set_range((0.0, ceiling + TINY), rise)
    forms.combine(first, 1.0, rise, 1.0, 0.0, out)
    out[ERROR] += (a[ERROR] + most * max(b[ERROR] - a[ERROR], 0.0)) * (1 + MARGIN) + TINY * b[ERROR]
