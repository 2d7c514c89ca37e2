"""Run a tape along a ray, between two parabolas, and step as far as they allow.

A register is (value, slope, least, most): at a distance t up to the horizon, the result lies between
`value + slope t + least t^2` and `value + slope t + most t^2`, with `least <= 0 <= most`. Such steps pass no root, and
close in on a simple one quadratically. Where an operation has no such bound, Taylor models take over.
"""

import math
from typing import TypeAlias

from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.vectors import along
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from ..generic import Ray
from ..queries import gradient_at, linked, scratch_of
from .marching import crossing_by_models
from .points import stepped
from .tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH, Op

Arc: TypeAlias = tuple[float, float, float, float]

_UNKNOWN = (math.nan, 0.0, 0.0, 0.0)
_PATIENCE = 32  # steps in which the march must cover its share of the span
_SHARE = 1 / 64
_ATAN_BEND = 0.33  # above half the greatest second derivative of atan


@inlined
def _arc(registers: Pointer, index: float) -> Arc:
    register = at(registers, 4 * int(index))
    return register[0], register[1], register[2], register[3]


@inlined
def _speed(a: Arc, horizon: float) -> float:
    """A bound on the change over the distance."""
    return abs(a[1]) + horizon * max(-a[2], a[3])


@inlined
def _composed(a: Arc, value: float, slope: float, least: float, most: float) -> Arc:
    """A function of `a`, by its value and slope there, and what its own bending adds."""
    first, second = slope * a[2], slope * a[3]
    return value, slope * a[1], min(first, second) + min(least, 0.0), max(first, second) + max(most, 0.0)


@inlined
def _negated(a: Arc) -> Arc:
    return -a[0], -a[1], -a[3], -a[2]


@inlined
def _product(a: Arc, b: Arc, horizon: float) -> Arc:
    cross = a[1] * b[1]
    doubt = _speed(a, horizon) * _speed(b, horizon) - abs(cross)
    first, second = _composed(a, 0.0, b[0], cross - doubt, cross + doubt), _composed(b, 0.0, a[0], 0.0, 0.0)
    return a[0] * b[0], first[1] + second[1], first[2] + second[2], first[3] + second[3]


@inlined
def _greater(a: Arc, b: Arc, horizon: float) -> Arc:
    """It is `a + max(0, b - a)`, and a parabola lies above that hinge."""
    if b[0] > a[0] or (b[0] == a[0] and b[1] > a[1]):
        a, b = b, a
    lead, closing, bend = a[0] - b[0], b[1] - a[1], b[3] - a[2]
    if (closing + bend * horizon) * horizon <= lead:
        return a
    return a[0], a[1], a[2], a[3] + bend + (0.25 * closing * closing / lead if closing > 0.0 else 0.0)


@inlined
def _hypot(a: Arc, b: Arc) -> Arc:
    value, doubt = math.sqrt(a[0] * a[0] + b[0] * b[0]), max(-a[2], a[3]) + max(-b[2], b[3])
    squared_speed = a[1] * a[1] + b[1] * b[1]
    if value == 0.0:
        return value, math.sqrt(squared_speed), -doubt, doubt
    by_a, by_b = a[0] / value, b[0] / value
    least = min(by_a * a[2], by_a * a[3]) + min(by_b * b[2], by_b * b[3])  # it is convex
    return value, by_a * a[1] + by_b * b[1], least, doubt + 0.5 * squared_speed / value


@inlined
def _sum(a: Arc, b: Arc) -> Arc:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inlined
def _log_add(a: Arc, b: Arc, horizon: float) -> Arc:
    """For a >= b. As a function of b - a, its second derivative is below 1 / 4 and below exp(b - a)."""
    gap = _sum(b, _negated(a))
    power, speed = math.exp(gap[0]), _speed(gap, horizon)
    weight, bend = power / (1 + power), 0.5 * min(math.exp(gap[0] + speed * horizon), 0.25) * speed * speed
    return _sum(_composed(a, a[0], 1 - weight, 0.0, bend), _composed(b, math.log1p(power), weight, 0.0, 0.0))


@inlined
def _angle(y: Arc, x: Arc, horizon: float) -> Arc:
    """Away from its cut. It is the imaginary part of log(1 + w), which is within |w|^2 / 2(1 - |w|) of that of w."""
    squared = x[0] * x[0] + y[0] * y[0]
    rate = math.sqrt((_speed(x, horizon) ** 2 + _speed(y, horizon) ** 2) / squared)
    bend = 0.5 * rate * rate / (1 - rate * horizon) if rate * horizon < 1.0 else math.inf
    value = math.atan2(y[0] + 0.0, x[0] + 0.0)
    return _sum(_composed(y, value, x[0] / squared, -bend, bend), _composed(x, 0.0, -y[0] / squared, 0.0, 0.0))


@inlined
def _until(a: Arc, level: float) -> float:
    """How far it surely stays on its side of a level, or exactly on it."""
    if a[0] == level:
        return math.inf if a[1] == 0.0 and a[2] == a[3] else 0.0
    return _safe_step(a[0] - level, a[1], -a[2]) if a[0] > level else _safe_step(level - a[0], -a[1], a[3])


@inner
def _until_jump(opcode: int, a: Arc, b: Arc) -> tuple[Arc, float]:
    """An operation with jumps, and how far it goes without one."""
    value = stepped(opcode, a[0], b[0])
    if opcode == Op.COMPARE:
        return (value, 0.0, 0.0, 0.0), _until(_sum(a, _negated(b)), 0.0)
    if opcode == Op.MOD and b[1] == 0.0 and b[2] == b[3]:
        result = value, a[1], a[2], a[3]
        return result, min(_until(result, 0.0), _until(result, abs(b[0])))
    if opcode <= Op.ROUND:
        below = value - (0.0 if opcode == Op.FLOOR else 1.0 if opcode == Op.CEIL else 0.5)
        return (value, 0.0, 0.0, 0.0), min(_until(a, below), _until(a, below + 1))
    if opcode == Op.AND or opcode == Op.OR:
        return a if (a[0] == 0.0) == (opcode == Op.AND) else b, _until(a, 0.0)
    return (value, 0.0, 0.0, 0.0) if opcode == Op.NOT else _UNKNOWN, _until(a, 0.0)


@inner
def _rare(opcode: int, a: Arc, b: Arc, number: float, horizon: float) -> Arc:
    """The bend is infinite if the horizon is too far for a bound."""
    speed = _speed(b if opcode == Op.DIV else a, horizon)
    change, squared = speed * horizon, speed * speed
    if opcode == Op.POW:
        exponent = int(number)
        bend = 0.5 * number * (number - 1) * (abs(a[0]) + change) ** max(exponent - 2, 0) * squared
        return _composed(a, a[0] ** exponent, number * a[0] ** max(exponent - 1, 0), -bend * (exponent & 1), bend)
    if opcode == Op.EXP:
        value = math.exp(a[0])
        return _composed(a, value, value, 0.0, 0.5 * math.exp(a[0] + change) * squared)
    if opcode == Op.ATAN:
        return _composed(a, math.atan(a[0]), 1 / (1 + a[0] * a[0]), -_ATAN_BEND * squared, _ATAN_BEND * squared)
    if opcode == Op.LOG_ADD:
        return _log_add(a, b, horizon) if a[0] >= b[0] else _log_add(b, a, horizon)
    if opcode == Op.ATAN2:
        return _angle(a, b, horizon)
    if opcode == Op.DIV and b[0] != 0.0:
        bend = squared / (b[0] * b[0] * (abs(b[0]) - change)) if change < abs(b[0]) else math.inf
        quotient = _product(a, _composed(b, 1 / b[0], -1 / (b[0] * b[0]), -bend, bend), horizon)
        return a[0] / b[0], quotient[1], quotient[2], quotient[3]
    if opcode == Op.SQRT and a[0] > 0.0:
        value = math.sqrt(a[0])
        return _composed(a, value, 0.5 / value, -0.5 * squared / (a[0] * value) if change < a[0] else -math.inf, 0.0)
    if opcode == Op.SQRT and a[0] == 0.0 and speed == 0.0:
        return a
    if opcode == Op.LOG and a[0] > 0.0:
        bend = 0.5 * squared / ((a[0] - change) * (a[0] - change)) if change < a[0] else math.inf
        return _composed(a, math.log(a[0]), 1 / a[0], -bend, 0.0)
    return _UNKNOWN


@inlined
def _run(
    record: Pointer, work: Pointer, code: Pointer, steps: int, registers: Pointer, horizon: float
) -> tuple[Arc, float]:
    """The result, whose value is NaN if there is no bound; and how far it holds without a jump.

    Values are rounded as at points, so that both agree on the side.
    """
    result, is_bounded, angle, sine, cosine, smooth = _UNKNOWN, True, 0.0, 0.0, 1.0, math.inf
    for step in range(steps):
        instruction = at(code, step * WIDTH)
        opcode, number = int(instruction[OPCODE]), instruction[NEAREST]
        a, b = _arc(registers, instruction[FIRST]), _arc(registers, instruction[SECOND])
        if opcode == Op.ADD or opcode == Op.SUB:
            result = _sum(a, b if opcode == Op.ADD else _negated(b))
        elif opcode == Op.ADD_CONST or opcode == Op.COPY:
            result = a[0] + number, a[1], a[2], a[3]
        elif opcode == Op.MUL_CONST or opcode == Op.NEG:
            factor = number if opcode == Op.MUL_CONST else -1.0
            result = _composed(a, a[0] * factor, factor, 0.0, 0.0)
        elif opcode == Op.MUL:
            result = _product(a, b, horizon)
        elif opcode == Op.SQUARE:
            result = _composed(a, a[0] * a[0], 2 * a[0], 0.0, _speed(a, horizon) ** 2)
        elif opcode == Op.SIN or opcode == Op.COS:
            if a[0] != angle:
                angle, sine, cosine = a[0], math.sin(a[0]), math.cos(a[0])
            speed = _speed(a, horizon)
            value, slope = (sine, cosine) if opcode == Op.SIN else (cosine, -sine)
            drift, half = speed * horizon / 3, 0.5 * speed * speed
            result = _composed(a, value, slope, half * max(-value - drift, -1.0), half * min(drift - value, 1.0))
        elif opcode == Op.HYPOT:
            result = _hypot(a, b)
        elif opcode == Op.MAX or opcode == Op.ABS:
            result = _greater(a, b if opcode == Op.MAX else _negated(a), horizon)
        elif opcode == Op.MIN:
            result = _negated(_greater(_negated(a), _negated(b), horizon))
        elif opcode == Op.CONST:
            result = number, 0.0, 0.0, 0.0
        elif opcode == Op.CALL and instruction[HIGH] < math.inf:
            c, bend = _arc(registers, instruction[LOW]), 0.5 * instruction[HIGH] * _speed(a, horizon) ** 2
            value, (by_a, by_b, by_c) = gradient_at(linked(record, number), work, (a[0], b[0], c[0]))
            result = _sum(_composed(a, value, by_a, -bend, bend), _composed(b, 0.0, by_b, 0.0, 0.0))
            result = _sum(result, _composed(c, 0.0, by_c, 0.0, 0.0))
        elif Op.FLOOR <= opcode <= Op.OR:
            result, until = _until_jump(opcode, a, b)
            smooth = min(smooth, until)
        else:
            result = _rare(opcode, a, b, number, horizon)
            if opcode == Op.ATAN2 and b[0] < 0.0:
                smooth = min(smooth, _until(a, 0.0))
        if not abs(result[0]) + abs(result[1]) < math.inf:
            return _UNKNOWN, 0.0
        is_bounded &= result[3] - result[2] < math.inf
        out = at(registers, 4 * int(instruction[RESULT]))
        out[0], out[1], out[2], out[3] = result
    return result if is_bounded else (result[0], result[1], -math.inf, math.inf), smooth


@inlined
def _safe_step(height: float, slope: float, fall: float) -> float:
    """How far `height + slope t - fall t^2` keeps from going negative."""
    if fall == math.inf or (fall == 0.0 and slope >= 0.0):
        return 0.0 if fall else math.inf
    root = math.sqrt(slope * slope + 4 * fall * height)
    return 0.0 if root == math.inf else 2 * height / (root - slope) if slope < 0.0 else (slope + root) / (2 * fall)


@inner
def march(record: Pointer, work: Pointer, code: Pointer, steps: int, ray: Ray, span: Pair) -> float:
    """The answer to one `crossings` query."""
    (start, end), registers = span, scratch_of(record, work)
    t, horizon, checkpoint, count, is_inside = start, end - start, start, 0, False
    share, least = _SHARE * (end - start), 4 * EPSILON * (end - start)
    while True:
        point, horizon = along(*ray, t), min(horizon, end - t)
        for axis in range(3):
            register = at(registers, 4 * axis)
            register[0], register[1], register[2], register[3] = point[axis], ray[1][axis], 0.0, 0.0
        arc, smooth = _run(record, work, code, steps, registers, horizon)
        if arc[0] != arc[0]:
            return crossing_by_models(record, work, ray, (checkpoint, end))
        if count and (arc[0] <= 0.0) != is_inside:
            return t
        is_inside, count = arc[0] <= 0.0, count + 1
        height, slope, fall, _ = _negated(arc) if is_inside else arc
        step = min(_safe_step(height, slope, -fall), min(horizon, smooth))
        if step >= end - t:
            return math.inf
        if count % _PATIENCE == 0:
            if t - checkpoint < share:
                return crossing_by_models(record, work, ray, (t, end))
            checkpoint = t
        t, horizon = min(t + step + 4 * EPSILON * abs(t) + least, end), max(2 * step, 0.5 * horizon)
