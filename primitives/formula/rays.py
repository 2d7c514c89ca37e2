"""Run a tape along a ray, between two parabolas, and step as far as they allow.

Such steps pass no root, and close in on a simple one quadratically. Where an operation has no such bound, Taylor
models take over.
"""

import math
from typing import NamedTuple

from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.vectors import along
from ...runtime.arrays import Pointer
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..generic import Ray
from ..queries import gradient_at, linked, scratch_of
from .points import stepped, takes_first
from .ray_models import crossing_by_models
from .tape import Call, Code, Instruction, Op, has_jumps, is_rounding

# In each so many steps the march must cover this fraction of its span. One that does not is creeping along the surface,
# or up to a jump, and Taylor models take over.
_CHECKED_STEPS, _LEAST_PROGRESS = 32, 1 / 64
_ATAN_BEND = 0.33  # above 3 sqrt(3) / 16, which is half the greatest second derivative of atan


class Arc(NamedTuple):
    """At a distance t up to the horizon, a function is within `value + slope t + [least, most] t^2`."""

    value: float  # NaN if nothing is known
    slope: float
    least: float  # at most 0
    most: float  # at least 0


class _Register(Record):
    arc: tuple[float, float, float, float]


@inlined
def _arc_in(registers: Pointer, index: int) -> Arc:
    value, slope, least, most = _Register.row(registers, index).arc
    return Arc(value, slope, least, most)


@inlined
def _constant(value: float) -> Arc:
    return Arc(value, 0.0, 0.0, 0.0)


@inlined
def _with_value(a: Arc, value: float) -> Arc:
    return Arc(value, a.slope, a.least, a.most)


@inlined
def _is_constant(a: Arc) -> bool:
    return a.slope == 0.0 and a.least == a.most


@inlined
def _speed(a: Arc, horizon: float) -> float:
    """A bound on the change in value, over the distance."""
    return abs(a.slope) + horizon * max(-a.least, a.most)


@inlined
def _composed(a: Arc, value: float, slope: float, least: float, most: float) -> Arc:
    """A function of `a`, given its value and slope there, and what its own bending adds to the terms in t^2."""
    first, second = slope * a.least, slope * a.most
    return Arc(value, slope * a.slope, min(first, second) + min(least, 0.0), max(first, second) + max(most, 0.0))


@inlined
def _change_times(a: Arc, factor: float) -> Arc:
    """A multiple of how `a` differs from its first value."""
    return _composed(a, 0.0, factor, 0.0, 0.0)


@inlined
def _negated(a: Arc) -> Arc:
    return Arc(-a.value, -a.slope, -a.most, -a.least)


@inlined
def _sum(a: Arc, b: Arc) -> Arc:
    return Arc(a.value + b.value, a.slope + b.slope, a.least + b.least, a.most + b.most)


@inlined
def _product(a: Arc, b: Arc, horizon: float) -> Arc:
    cross = a.slope * b.slope
    error = _speed(a, horizon) * _speed(b, horizon) - abs(cross)
    change = _sum(_composed(a, 0.0, b.value, cross - error, cross + error), _change_times(b, a.value))
    return _with_value(change, a.value * b.value)


@inlined
def _greater(a: Arc, b: Arc, horizon: float) -> Arc:
    """The greater of two arcs. If `a` leads, it is `a + max(0, b - a)`, and a parabola lies above that hinge."""
    if b.value > a.value or (b.value == a.value and b.slope > a.slope):
        a, b = b, a
    lead, closing, bend = a.value - b.value, b.slope - a.slope, b.most - a.least
    if (closing + bend * horizon) * horizon <= lead:
        return a
    hinge = 0.25 * closing * closing / lead if closing > 0.0 else 0.0
    return Arc(a.value, a.slope, a.least, a.most + bend + hinge)


@inlined
def _hypot(a: Arc, b: Arc) -> Arc:
    value = math.sqrt(a.value * a.value + b.value * b.value)
    bend = max(-a.least, a.most) + max(-b.least, b.most)
    squared_speed = a.slope * a.slope + b.slope * b.slope
    if value == 0.0:
        return Arc(value, math.sqrt(squared_speed), -bend, bend)
    by_a, by_b = a.value / value, b.value / value
    least = min(by_a * a.least, by_a * a.most) + min(by_b * b.least, by_b * b.most)  # it is convex
    return Arc(value, by_a * a.slope + by_b * b.slope, least, bend + 0.5 * squared_speed / value)


@inlined
def _wave(a: Arc, value: float, slope: float, horizon: float) -> Arc:
    """A sine or cosine of `a`, given its value and slope. It bends by minus its value, to within the drift."""
    speed = _speed(a, horizon)
    drift, half = speed * horizon / 3, 0.5 * speed * speed
    return _composed(a, value, slope, half * max(-value - drift, -1.0), half * min(drift - value, 1.0))


@inlined
def _log_add(a: Arc, b: Arc, horizon: float) -> Arc:
    """LOG_ADD, where `a` leads. As a function of b - a, its second derivative is below 1 / 4 and below exp(b - a)."""
    gap = _sum(b, _negated(a))
    power, speed = math.exp(gap.value), _speed(gap, horizon)
    weight = power / (1 + power)
    bend = 0.5 * min(math.exp(gap.value + speed * horizon), 0.25) * speed * speed
    return _sum(_composed(a, a.value, 1 - weight, 0.0, bend), _composed(b, math.log1p(power), weight, 0.0, 0.0))


@inlined
def _angle(y: Arc, x: Arc, horizon: float) -> Arc:
    """ATAN2, away from its cut. It changes by Im log(1 + w), which is within |w|^2 / 2(1 - |w|) of Im w."""
    squared = x.value * x.value + y.value * y.value
    rate = math.sqrt((_speed(x, horizon) ** 2 + _speed(y, horizon) ** 2) / squared)
    bend = 0.5 * rate * rate / (1 - rate * horizon) if rate * horizon < 1.0 else math.inf
    value = math.atan2(y.value + 0.0, x.value + 0.0)
    return _sum(_composed(y, value, x.value / squared, -bend, bend), _change_times(x, -y.value / squared))


@inlined
def _quotient(a: Arc, b: Arc, horizon: float) -> Arc:
    speed = _speed(b, horizon)
    change, squared = speed * horizon, b.value * b.value
    bend = speed * speed / (squared * (abs(b.value) - change)) if change < abs(b.value) else math.inf
    reciprocal = _composed(b, 1 / b.value, -1 / squared, -bend, bend)
    return _with_value(_product(a, reciprocal, horizon), a.value / b.value)


@inner
def _rare_arc(opcode: int, a: Arc, b: Arc, number: float, horizon: float) -> Arc:
    """The arc of a smooth function that `_run` does not do itself. It bends infinitely if the horizon is too far."""
    if opcode == Op.LOG_ADD:
        return _log_add(a, b, horizon) if a.value >= b.value else _log_add(b, a, horizon)
    if opcode == Op.ATAN2:
        return _angle(a, b, horizon)
    if opcode == Op.DIV and b.value != 0.0:
        return _quotient(a, b, horizon)
    x, speed = a.value, _speed(a, horizon)
    change, squared = speed * horizon, speed * speed
    if opcode == Op.POW:
        exponent = int(number)
        bend = 0.5 * number * (number - 1) * (abs(x) + change) ** max(exponent - 2, 0) * squared
        return _composed(a, x**exponent, number * x ** max(exponent - 1, 0), -bend if exponent % 2 else 0.0, bend)
    if opcode == Op.EXP:
        value = math.exp(x)
        return _composed(a, value, value, 0.0, 0.5 * math.exp(x + change) * squared)
    if opcode == Op.ATAN:
        return _composed(a, math.atan(x), 1 / (1 + x * x), -_ATAN_BEND * squared, _ATAN_BEND * squared)
    if opcode == Op.SQRT and x > 0.0:
        value = math.sqrt(x)
        return _composed(a, value, 0.5 / value, -0.5 * squared / (x * value) if change < x else -math.inf, 0.0)
    if opcode == Op.SQRT and x == 0.0 and speed == 0.0:
        return a
    if opcode == Op.LOG and x > 0.0:
        bend = 0.5 * squared / ((x - change) * (x - change)) if change < x else math.inf
        return _composed(a, math.log(x), 1 / x, -bend, 0.0)
    return _constant(math.nan)


@inlined
def _safe_step(height: float, slope: float, fall: float) -> float:
    """How far `height + slope t - fall t^2` keeps from going negative."""
    if fall == 0.0 and slope >= 0.0:
        return math.inf
    root = math.sqrt(slope * slope + 4 * fall * height)
    if fall == math.inf or root == math.inf:
        return 0.0
    return 2 * height / (root - slope) if slope < 0.0 else (slope + root) / (2 * fall)


@inlined
def _until(a: Arc, level: float) -> float:
    """How far an arc surely stays on its side of a level, or exactly on it."""
    if a.value == level:
        return math.inf if _is_constant(a) else 0.0
    if a.value > level:
        return _safe_step(a.value - level, a.slope, -a.least)
    return _safe_step(level - a.value, -a.slope, a.most)


@inner
def _until_jump(opcode: int, a: Arc, b: Arc) -> tuple[Arc, float]:
    """The arc of an operation that has jumps, and how far it goes without one."""
    value = stepped(opcode, a.value, b.value)
    if opcode == Op.COMPARE:
        return _constant(value), _until(_sum(a, _negated(b)), 0.0)
    if opcode == Op.MOD:
        if not _is_constant(b):
            return _constant(math.nan), 0.0
        result = _with_value(a, value)
        return result, min(_until(result, 0.0), _until(result, abs(b.value)))
    if is_rounding(opcode):
        jump_below = value
        if opcode != Op.FLOOR:
            jump_below -= 1.0 if opcode == Op.CEIL else 0.5
        return _constant(value), min(_until(a, jump_below), _until(a, jump_below + 1))
    if opcode == Op.NOT:
        return _constant(value), _until(a, 0.0)
    return a if takes_first(opcode, a.value == 0.0) else b, _until(a, 0.0)


@inlined
def _call_arc(record: Pointer, work: Pointer, call: Call, a: Arc, b: Arc, horizon: float) -> Arc:
    """The arc of a call, if the callee bends only along x."""
    if not call.bend_along_x < math.inf:
        return _constant(math.nan)
    c = _arc_in(scratch_of(record, work), call.third)
    bend = 0.5 * call.bend_along_x * _speed(a, horizon) ** 2
    value, (by_a, by_b, by_c) = gradient_at(linked(record, call.link), work, (a.value, b.value, c.value))
    return _sum(_sum(_composed(a, value, by_a, -bend, bend), _change_times(b, by_b)), _change_times(c, by_c))


@inlined
def _run(record: Pointer, work: Pointer, code: Code, horizon: float) -> tuple[Arc, float]:
    """The result's arc, and how far it holds without a jump. Values round as at points, so the sides agree."""
    registers = scratch_of(record, work)
    result, is_bounded, until_jump = _constant(math.nan), True, math.inf
    angle, sine, cosine = 0.0, 0.0, 1.0  # the last angle, since a twist takes both of its waves
    for step in range(code.steps):
        instruction = Instruction.row(code.instructions, step)
        opcode, number = instruction.opcode, instruction.number
        a, b = _arc_in(registers, instruction.first), _arc_in(registers, instruction.second)
        if opcode == Op.ADD or opcode == Op.SUB:
            result = _sum(a, b if opcode == Op.ADD else _negated(b))
        elif opcode == Op.ADD_CONST or opcode == Op.COPY:
            result = _with_value(a, a.value + number)
        elif opcode == Op.MUL_CONST or opcode == Op.NEG:
            factor = number if opcode == Op.MUL_CONST else -1.0
            result = _composed(a, a.value * factor, factor, 0.0, 0.0)
        elif opcode == Op.MUL:
            result = _product(a, b, horizon)
        elif opcode == Op.SQUARE:
            result = _composed(a, a.value * a.value, 2 * a.value, 0.0, _speed(a, horizon) ** 2)
        elif opcode == Op.SIN or opcode == Op.COS:
            if a.value != angle:
                angle, sine, cosine = a.value, math.sin(a.value), math.cos(a.value)
            value, slope = (sine, cosine) if opcode == Op.SIN else (cosine, -sine)
            result = _wave(a, value, slope, horizon)
        elif opcode == Op.HYPOT:
            result = _hypot(a, b)
        elif opcode == Op.MAX or opcode == Op.ABS:
            result = _greater(a, b if opcode == Op.MAX else _negated(a), horizon)
        elif opcode == Op.MIN:
            result = _negated(_greater(_negated(a), _negated(b), horizon))
        elif opcode == Op.CONST:
            result = _constant(number)
        elif opcode == Op.CALL:
            result = _call_arc(record, work, Call.row(code.instructions, step), a, b, horizon)
        elif has_jumps(opcode):
            result, distance = _until_jump(opcode, a, b)
            until_jump = min(until_jump, distance)
        else:
            result = _rare_arc(opcode, a, b, number, horizon)
            if opcode == Op.ATAN2 and b.value < 0.0:
                until_jump = min(until_jump, _until(a, 0.0))
        if not abs(result.value) + abs(result.slope) < math.inf:
            return _constant(math.nan), 0.0
        is_bounded &= result.most - result.least < math.inf
        _Register.row(registers, instruction.result).arc = result
    return result if is_bounded else Arc(result.value, result.slope, -math.inf, math.inf), until_jump


@inner
def march(record: Pointer, work: Pointer, code: Code, ray: Ray, span: Pair) -> float:
    """The answer to one `crossings` query."""
    start, end = span
    registers, direction = scratch_of(record, work), ray[1]
    least_step = 4 * EPSILON * (end - start)
    t = checkpoint = start
    horizon = end - start
    steps, is_inside = 0, False
    while True:
        horizon = min(horizon, end - t)
        point = along(*ray, t)
        for axis in range(3):
            _Register.row(registers, axis).arc = point[axis], direction[axis], 0.0, 0.0
        arc, until_jump = _run(record, work, code, horizon)
        if math.isnan(arc.value):
            return crossing_by_models(record, work, ray, (checkpoint, end))
        if steps > 0 and (arc.value <= 0.0) != is_inside:
            return t
        is_inside = arc.value <= 0.0
        steps += 1
        height = _negated(arc) if is_inside else arc
        step = min(_safe_step(height.value, height.slope, -height.least), min(horizon, until_jump))
        if step >= end - t:
            return math.inf
        if steps % _CHECKED_STEPS == 0:
            if t - checkpoint < _LEAST_PROGRESS * (end - start):
                return crossing_by_models(record, work, ray, (t, end))
            checkpoint = t
        t = min(t + step + 4 * EPSILON * abs(t) + least_step, end)  # a few roundings more, to get past the root
        horizon = max(2 * step, 0.5 * horizon)
