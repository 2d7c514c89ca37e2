"""Taylor models of the smooth operations, from their series.

Each term is the one before it times a modest factor, so one that underflows is never magnified; and a ratio that
underflows is wrong by less than the margin on the value. A distance to a singular point is made smaller by `MARGIN`,
which is more than the rounding of its two operands.
"""

import math

from ...intervals import taylor_models
from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.taylor_models import MARGIN, Series, TaylorModel, spread
from ...runtime.arrays import stack_floats
from ...runtime.kernels import inlined, inner
from .tape import Op

_NO_SERIES = (0.0, 0.0, 0.0, 0.0, math.inf)
_MAX_RADIUS = 2.0  # of a wave or an exponential; over more, its plain range is the better bound
_MAX_LOG_ADD_RADIUS = 8.0  # the same for LOG_ADD, whose bend is confined to a few units round a tie
_SQUARABLE = 1e150  # the square of a much larger number overflows


@inlined
def _of_power(x: float, radius: float, n: float) -> Series:
    """The series of a power, as m^n (a + s d)^n for the largest base m. The rounding of a is magnified n times."""
    largest = (abs(x) + radius) * (1 + EPSILON)
    a, s, top = x / largest, radius / largest, math.pow(largest, n)
    lower = math.pow(a, n - 3)
    pairs = 0.5 * n * (n - 1)
    triples = pairs * (n - 2) / 3
    terms = lower * a * a * a, n * lower * a * a * s, pairs * lower * a * s * s, triples * lower * s * s * s
    rounding = n * EPSILON * (abs(terms[0]) + abs(terms[1]) + abs(terms[2]) + abs(terms[3]))
    rest = 0.25 * triples * (n - 3) * (s * s) * (s * s) + rounding
    return top * terms[0], top * terms[1], top * terms[2], top * terms[3], top * rest


@inlined
def _of_arcsine(x: float, radius: float, is_cosine: bool) -> Series:
    """The series of asin or acos.

    With g = 1 - x^2, the terms are g^(1/2) r (1, x r / 2, (1 + 2x^2) r^2 / 6), where r = radius / g. The fourth
    derivative is at most 15 / g^(7/2), which over 4! gives the 0.625 of the remainder.
    """
    room = (1 - abs(x)) * (1 - MARGIN) - radius
    if not room > 0.0:
        return _NO_SERIES
    g, least = (1 - x) * (1 + x), room * (1 + abs(x))
    r, most = radius / g, radius / least
    first = (-r if is_cosine else r) * math.sqrt(g)
    rest = 0.625 * math.sqrt(least) * (most * most) * (most * most)
    value = math.acos(x) if is_cosine else math.asin(x)
    return value, first, 0.5 * first * x * r, first * (1 + 2 * x * x) * r * r / 6, rest


@inlined
def _of_arctangent(x: float, radius: float) -> Series:
    """The series of atan. Its kth coefficient is -sin(k p) / (k (-h)^k), where h = hypot(1, x) and sin p = 1 / h."""
    h = math.hypot(1.0, x)
    sine, cosine, r = 1 / h, x / h, radius / h
    nearest = max(abs(x) * (1 - MARGIN) - radius, 0.0)
    most = radius / max(math.sqrt(1 + min(nearest, _SQUARABLE) ** 2), nearest)
    third = r * r * r * sine * (cosine * cosine - sine * sine / 3)
    return math.atan(x), r * sine, -r * r * sine * cosine, third, 0.25 * (most * most) * (most * most)


@inlined
def _series_of(opcode: int, x: float, radius: float, number: float) -> Series:
    """A function's series within `radius` of x. The last term is infinite if there is none."""
    if (opcode == Op.SIN or opcode == Op.COS or opcode == Op.EXP) and radius < _MAX_RADIUS:
        second = 0.5 * radius * radius
        third, fourth = second * radius / 3, second * second / 6
        if opcode == Op.EXP:
            value = math.exp(x)
            growth = 1 + radius * (1 + 2 * radius)  # above exp(radius), up to `_MAX_RADIUS`
            return value, value * radius, value * second, value * third, value * fourth * growth
        sine, cosine = math.sin(x), math.cos(x)
        value, slope = (sine, cosine) if opcode == Op.SIN else (cosine, -sine)
        return value, slope * radius, -value * second, -slope * third, min(abs(value) + radius, 1.0) * fourth
    if opcode == Op.POW and number >= 3:
        return _of_power(x, radius, number)
    if opcode == Op.ATAN:
        return _of_arctangent(x, radius)
    if opcode == Op.ASIN or opcode == Op.ACOS:
        return _of_arcsine(x, radius, opcode == Op.ACOS)
    least = abs(x) * (1 - MARGIN) - radius
    if not least > 0.0:
        return _NO_SERIES
    r, most = radius / x, radius / least
    fourth = (most * most) * (most * most)
    if opcode == Op.DIV:  # what a geometric series leaves out is known exactly
        value = 1 / x
        return value, -value * r, value * r * r, -value * r * r * r, (r * r) * (r * r) / least
    if opcode == Op.SQRT and x > 0.0:
        value = math.sqrt(x)
        return value, 0.5 * value * r, -0.125 * value * r * r, value * r * r * r / 16, 5 / 128 * value * fourth
    if opcode == Op.LOG and x > 0.0:
        return math.log(x), r, -0.5 * r * r, r * r * r / 3, 0.25 * fourth
    return _NO_SERIES


@inner
def apply(opcode: int, a: TaylorModel, number: float, out: TaylorModel) -> None:
    """Write the model of a smooth function of one operand. DIV stands for the reciprocal."""
    radius = max(spread(a), TINY)
    taylor_models.sum_series(a, radius, _series_of(opcode, a.constant, radius, number), out)


@inner
def divide(a: TaylorModel, b: TaylorModel, out: TaylorModel) -> None:
    reciprocal = TaylorModel.at(stack_floats(TaylorModel.width))
    apply(Op.DIV, b, 0.0, reciprocal)
    taylor_models.multiply(a, reciprocal, out)


@inlined
def _soft_ramp(gap: TaylorModel, highest: float, out: TaylorModel) -> None:
    """Write the model of log(1 + exp(gap)), for a gap that is never above `highest`.

    Its fourth derivative is below 1 / 8 and below exp(gap). So is any term that underflows.
    """
    radius, power, most = spread(gap), math.exp(gap.constant), math.exp(min(highest, 0.0))
    ceiling = math.log1p(most) + max(highest, 0.0)
    rest = min(most, 0.125) * (radius * radius) * (radius * radius) / 24
    if 2 * rest < ceiling and radius < _MAX_LOG_ADD_RADIUS:
        weight = power / (1 + power)
        bend = 0.5 * weight * (1 - weight) * radius * radius
        series = math.log1p(power), weight * radius, bend, bend * (1 - 2 * weight) * radius / 3, rest
        taylor_models.sum_series(gap, radius, series, out)
    else:
        taylor_models.set_range((0.0, ceiling + TINY), out)


@inner
def log_add(a: TaylorModel, b: TaylorModel, out: TaylorModel) -> None:
    """Write the model of LOG_ADD, which with `a` the greater is a + log(1 + exp(b - a)).

    It is worked on the two polynomials alone. Its two slopes add up to 1, and weigh their errors.
    """
    a, b = (a, b) if a.constant >= b.constant else (b, a)
    first, second = TaylorModel.at(stack_floats(TaylorModel.width)), TaylorModel.at(stack_floats(TaylorModel.width))
    gap, rise = TaylorModel.at(stack_floats(TaylorModel.width)), TaylorModel.at(stack_floats(TaylorModel.width))
    taylor_models.copy(a, 1.0, first)
    taylor_models.copy(b, 1.0, second)
    first.error = second.error = 0.0
    taylor_models.combine(second, 1.0, first, -1.0, 0.0, gap)
    highest = gap.constant * (1 - MARGIN) + (spread(gap) + a.error + b.error) * (1 + MARGIN)
    _soft_ramp(gap, highest, rise)
    taylor_models.combine(first, 1.0, rise, 1.0, 0.0, out)
    most_weight = math.exp(min(highest, 0.0))  # of `b`
    out.error += (a.error + most_weight * max(b.error - a.error, 0.0)) * (1 + MARGIN) + TINY * b.error
