"""Run a tape on a box in interval arithmetic, with or without its gradient."""

import math
from typing import Annotated

from ...intervals.arithmetic import ENTIRE, Pair, add, hull, multiply, negate, subtract
from ...intervals.vectors import Vector
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..queries import Query, ask, linked, scratch_of
from .step_ranges import ONE, ZERO, call_range, pair_at, partials, set_pair, step_range
from .tape import Call, Code, Instruction, Op


class IntervalDual(Record):
    """A register that holds the ranges of a value and of its gradient."""

    value: tuple[float, float]
    slopes: Annotated[Pointer, 6]  # a pair for each axis


@inlined
def _chained(slope: Pair, inner_slope: Pair) -> Pair:
    """The product of two slopes. An exact zero stays exact, even beside an infinite one."""
    return ZERO if inner_slope == ZERO or slope == ZERO else multiply(slope, inner_slope)


@inlined
def _differentiate_choice(opcode: int, a: IntervalDual, b: IntervalDual, out: IntervalDual) -> None:
    """Give MIN or MAX the slopes of the operand that it surely takes, or else the hull of both."""
    a_is_below, b_is_below = a.value[1] < b.value[0], b.value[1] < a.value[0]
    if a_is_below or b_is_below:
        a = b = a if a_is_below == (opcode == Op.MIN) else b
    for axis in range(3):
        set_pair(out.slopes, axis, hull(pair_at(a.slopes, axis), pair_at(b.slopes, axis)))


@inner
def _differentiate(opcode: int, a: IntervalDual, b: IntervalDual, number: Pair, out: IntervalDual) -> bool:
    """Fill in the slopes of a result whose value is known. Returns whether it may jump."""
    if opcode == Op.MIN or opcode == Op.MAX:
        _differentiate_choice(opcode, a, b, out)
    elif opcode == Op.ADD or opcode == Op.SUB:
        for axis in range(3):
            first, second = pair_at(a.slopes, axis), pair_at(b.slopes, axis)
            set_pair(out.slopes, axis, add(first, second) if opcode == Op.ADD else subtract(first, second))
    elif opcode == Op.ADD_CONST or opcode == Op.COPY or opcode == Op.NEG:
        for axis in range(3):
            slope = pair_at(a.slopes, axis)
            set_pair(out.slopes, axis, negate(slope) if opcode == Op.NEG else slope)
    else:
        by_a, by_b, may_jump = partials(opcode, a.value, b.value, out.value, number)
        for axis in range(3):
            slope = add(_chained(by_a, pair_at(a.slopes, axis)), _chained(by_b, pair_at(b.slopes, axis)))
            set_pair(out.slopes, axis, slope)
        return may_jump
    return False


@inner
def _call(record: Pointer, work: Pointer, call: Call, with_slopes: bool) -> bool:
    """Do a call. Returns whether it may be undefined."""
    callee, registers = linked(record, call.link), scratch_of(record, work)
    a, b = IntervalDual.row(registers, call.first), IntervalDual.row(registers, call.second)
    c, out = IntervalDual.row(registers, call.third), IntervalDual.row(registers, call.result)
    box, by = stack_floats(6), stack_floats(6)
    out.value, is_partial = call_range(callee, work, a.value, b.value, c.value, box)
    if with_slopes and not is_partial:
        ask(Query.GRADIENT_RANGES, callee, work, box, by, 1)
        for axis in range(3):
            from_a = _chained(pair_at(by, 0), pair_at(a.slopes, axis))
            from_b = _chained(pair_at(by, 1), pair_at(b.slopes, axis))
            from_c = _chained(pair_at(by, 2), pair_at(c.slopes, axis))
            set_pair(out.slopes, axis, add(add(from_a, from_b), from_c))
    return is_partial


@inlined
def _start(registers: Pointer, lower: Vector, upper: Vector) -> None:
    for axis in range(3):
        register = IntervalDual.row(registers, axis)
        register.value = lower[axis], upper[axis]
        for by in range(3):
            set_pair(register.slopes, by, ONE if by == axis else ZERO)


@inner
def run_box(
    record: Pointer, work: Pointer, code: Code, lower: Vector, upper: Vector, with_slopes: bool
) -> IntervalDual:
    """Return the result's register, as the queries `ranges` and, given `with_slopes`, `gradient_ranges` define it."""
    registers = scratch_of(record, work)
    _start(registers, lower, upper)
    out = IntervalDual.at(registers)
    is_partial = may_jump = False
    for step in range(code.steps):
        instruction = Instruction.row(code.instructions, step)
        opcode, out = instruction.opcode, IntervalDual.row(registers, instruction.result)
        if opcode == Op.CALL:
            is_partial |= _call(record, work, Call.row(code.instructions, step), with_slopes)
            continue
        a, b = IntervalDual.row(registers, instruction.first), IntervalDual.row(registers, instruction.second)
        value, may_be_undefined = step_range(opcode, a.value, b.value, instruction.enclosure)
        is_partial |= may_be_undefined
        if math.isnan(value[0]):  # it is undefined all over the box, which counts as outside
            out.value, is_partial = (math.inf, math.inf), True
            break
        out.value = value
        if with_slopes:
            may_jump |= _differentiate(opcode, a, b, instruction.enclosure, out)
    if is_partial:
        out.value = out.value[0], math.inf
    if is_partial or may_jump:
        for axis in range(3):
            set_pair(out.slopes, axis, ENTIRE)
    return out
