"""Run a set's tape on a box in interval arithmetic, and shorten it for that box (after Keeter 2020)."""

import math
from enum import IntEnum

from ...intervals.arithmetic import ENTIRE, Pair, hull
from ...primitives.formula.step_ranges import (
    ONE,
    ZERO,
    Outcome,
    call_range,
    gives_whole_numbers,
    is_negated_operand,
    is_operand,
    outcome_of,
    pair_at,
    set_pair,
    step_range,
)
from ...primitives.formula.tape import Op
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from .instructions import (
    FIRST_SLOT,
    SIDE,
    ZERO_CONSTANT,
    Instruction,
    Tapes,
    callee_of,
    constant_of,
    instruction_of,
    notes_of,
    slots_of,
)
from .points import below_zero_if_zero

_UNKNOWN = -1  # in place of a row of the constants


class _Domain(IntEnum):
    """Where in a box a slot is defined. The greatest of its operands' is its own."""

    EVERYWHERE = 0
    PARTLY = 1
    NOWHERE = 2


@inlined
def range_of(tapes: Tapes, instruction: Instruction, a: Pair, b: Pair) -> tuple[Pair, bool]:
    """The range of any instruction but a call, and whether it may be undefined."""
    if instruction.opcode == SIDE:
        return (below_zero_if_zero(a[0]), below_zero_if_zero(a[1])), False
    return step_range(instruction.opcode, a, b, constant_of(tapes, instruction).enclosure)


@inner
def bound(tapes: Tapes, tape: int, box: Pointer) -> Pair:
    """The range on a box, given as its lower corner and then its upper. It leaves what `shorten` needs."""
    ranges, slots, callee_box = at(tapes.registers, 0), slots_of(tapes, tape), stack_floats(6)
    for axis in range(FIRST_SLOT):
        set_pair(ranges, axis, (box[axis], box[axis + 3]))
        notes_of(tapes, axis).domain = _Domain.EVERYWHERE
    for slot in range(FIRST_SLOT, slots):
        instruction = instruction_of(tapes, tape, slot)
        opcode, first, second = instruction.opcode, instruction.first, instruction.second
        a, b = pair_at(ranges, first), pair_at(ranges, second)
        domain = max(notes_of(tapes, first).domain, notes_of(tapes, second).domain)
        outcome = outcome_of(opcode, a, b, first == second) if domain == _Domain.EVERYWHERE else Outcome.AS_WRITTEN
        if opcode == Op.CALL:
            c = pair_at(ranges, instruction.third)
            value, is_partial = call_range(callee_of(tapes, instruction), at(tapes.work, 0), a, b, c, callee_box)
            domain = max(domain, notes_of(tapes, instruction.third).domain)
        elif is_operand(outcome):
            value, is_partial = a if outcome == Outcome.FIRST else b, False
        elif outcome == Outcome.ZERO:
            value, is_partial = ZERO, False
        else:
            value, is_partial = range_of(tapes, instruction, a, b)
        if math.isnan(value[0]):
            value, domain = ENTIRE, _Domain.NOWHERE
        elif is_partial:
            domain = max(domain, _Domain.PARTLY)
        if opcode == SIDE and domain != _Domain.EVERYWHERE:
            value = ONE if domain == _Domain.NOWHERE else hull(value, ONE)
            domain = _Domain.EVERYWHERE
        set_pair(ranges, slot, value)
        notes = notes_of(tapes, slot)
        notes.outcome, notes.domain = outcome, domain
    return pair_at(ranges, slots - 1)


@inlined
def _known_constant(tapes: Tapes, instruction: Instruction, slot: int) -> int:
    """The row of the constants that an instruction gives all over the box, if that is -1, 0 or 1; else `_UNKNOWN`."""
    notes, (lo, hi) = notes_of(tapes, slot), pair_at(at(tapes.registers, 0), slot)
    if notes.outcome == Outcome.ZERO:
        return ZERO_CONSTANT
    if gives_whole_numbers(instruction.opcode) and notes.domain == _Domain.EVERYWHERE and lo == hi and abs(lo) <= 1.0:
        return ZERO_CONSTANT + int(lo)
    return _UNKNOWN


@inlined
def _mark_used(tapes: Tapes, tape: int) -> None:
    """Note which slots the result needs, in the box that was last bounded."""
    last = slots_of(tapes, tape) - 1
    for slot in range(last + 1):
        notes_of(tapes, slot).is_used = slot == last
    for slot in range(last, FIRST_SLOT - 1, -1):
        instruction, notes = instruction_of(tapes, tape, slot), notes_of(tapes, slot)
        if notes.is_used and _known_constant(tapes, instruction, slot) == _UNKNOWN:
            if notes.outcome != Outcome.SECOND:
                notes_of(tapes, instruction.first).is_used = True
            if notes.outcome != Outcome.FIRST:
                notes_of(tapes, instruction.second).is_used = True
            if instruction.opcode == Op.CALL:
                notes_of(tapes, instruction.third).is_used = True


@inner
def shorten(tapes: Tapes, tape: int, out: Pointer) -> int:
    """Write the instructions that matter in the box that was last bounded, and return their count."""
    _mark_used(tapes, tape)
    for axis in range(FIRST_SLOT):
        notes_of(tapes, axis).new_slot = axis
    count = 0
    for slot in range(FIRST_SLOT, slots_of(tapes, tape)):
        old, notes = instruction_of(tapes, tape, slot), notes_of(tapes, slot)
        if not notes.is_used:
            continue
        first, second = notes_of(tapes, old.first).new_slot, notes_of(tapes, old.second).new_slot
        if is_operand(notes.outcome):
            notes.new_slot = first if notes.outcome == Outcome.FIRST else second
            continue
        new, known = Instruction.row(out, count), _known_constant(tapes, old, slot)
        new.third = notes_of(tapes, old.third).new_slot if old.opcode == Op.CALL else old.third
        new.constant = old.constant if known == _UNKNOWN else known
        if known != _UNKNOWN:
            new.opcode, new.first, new.second = Op.CONST, 0, 0
        elif is_negated_operand(notes.outcome):
            new.opcode, new.first, new.second = Op.NEG, first if notes.outcome == Outcome.MINUS_FIRST else second, 0
        else:
            new.opcode, new.first, new.second = old.opcode, first, second
        notes.new_slot = FIRST_SLOT + count
        count += 1
    return count
