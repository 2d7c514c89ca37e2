"""Run a set's tape on a point."""

import math

from ...intervals.arithmetic import TINY
from ...intervals.vectors import Vector, along, times
from ...primitives.formula.points import Dual, apply_to_duals, call_on_duals, start_duals
from ...primitives.formula.tape import Op
from ...runtime.arrays import at
from ...runtime.kernels import inlined, inner
from .instructions import FIRST_SLOT, SIDE, Tapes, callee_of, constant_of, instruction_of, slots_of


@inlined
def below_zero_if_zero(value: float) -> float:
    """What SIDE gives for a value that is defined."""
    return -TINY if value == 0.0 else value


@inlined
def _log_add(a: Dual, b: Dual, out: Dual) -> None:
    greater, lesser = (b, a) if a.value < b.value or math.isnan(b.value) else (a, b)
    ratio = math.exp(lesser.value - greater.value)
    out.value = greater.value + math.log1p(ratio)
    out.gradient = times(along(greater.gradient, lesser.gradient, ratio), 1.0 / (1.0 + ratio))


@inner
def evaluate(tapes: Tapes, tape: int, point: Vector) -> tuple[float, Vector]:
    """The value and the gradient at a point."""
    registers, slots = at(tapes.registers, 0), slots_of(tapes, tape)
    start_duals(registers, point)
    for slot in range(FIRST_SLOT, slots):
        instruction, out = instruction_of(tapes, tape, slot), Dual.row(registers, slot)
        opcode = instruction.opcode
        a, b = Dual.row(registers, instruction.first), Dual.row(registers, instruction.second)
        if opcode == SIDE:
            if math.isnan(a.value):
                out.value, out.gradient = 1.0, (0.0, 0.0, 0.0)
            else:
                out.value, out.gradient = below_zero_if_zero(a.value), a.gradient
        elif opcode == Op.MIN or opcode == Op.MAX:  # a copy, so that an infinite slope of the other branch does no harm
            a_wins = a.value <= b.value if opcode == Op.MIN else a.value >= b.value
            taken = a if a_wins or math.isnan(a.value) else b
            out.value, out.gradient = taken.value, taken.gradient
        elif opcode == Op.LOG_ADD:
            _log_add(a, b, out)
        elif opcode == Op.CALL:
            c = Dual.row(registers, instruction.third)
            call_on_duals(callee_of(tapes, instruction), at(tapes.work, 0), a, b, c, out)
        else:
            apply_to_duals(opcode, a, b, constant_of(tapes, instruction).number, out)
    result = Dual.row(registers, slots - 1)
    return result.value, result.gradient


@inlined
def is_outside(tapes: Tapes, tape: int, point: Vector) -> bool:
    return evaluate(tapes, tape, point)[0] > 0.0


@inner
def deciding_primitive(tapes: Tapes, tape: int) -> int:
    """The index of the primitive that gave its value to the point that was last evaluated."""
    slot = slots_of(tapes, tape) - 1
    while True:
        instruction = instruction_of(tapes, tape, slot)
        if instruction.opcode == SIDE or instruction.opcode == Op.CONST:
            return instruction.third
        is_choice = instruction.opcode == Op.MIN or instruction.opcode == Op.MAX
        own, first = Dual.row(tapes.registers, slot), Dual.row(tapes.registers, instruction.first)
        slot = instruction.second if is_choice and first.value != own.value else instruction.first
