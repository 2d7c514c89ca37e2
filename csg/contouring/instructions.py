"""A set as one tape: a list of instructions whose last result is negative inside it.

Slots 0 to 2 hold x, y and z, and each instruction writes the next slot. A region gets a shorter tape of its own,
without the branches that are never taken there. The operations are those of `primitives/formula/`, and `SIDE`.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...polynomials.formulas.expression import PI, Field, call, fold, nodes
from ...primitives.base import Primitive
from ...primitives.formula.kind import Formula
from ...primitives.formula.smoothing import smoothed
from ...primitives.formula.tape import COORDINATE_REGISTERS, OPCODES, STEPPED, Op, lowered, numbers_for
from ...primitives.packing import Packer
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined
from ...runtime.records import Record
from ..scene import Scene
from ..tokens import Operator, is_literal, is_negated, kind_and_count, primitive_of

# The opcode that ends a primitive. Where that is undefined it gives 1, and it turns 0 negative, so that a complement
# may simply be negated.
SIDE = -1
FIRST_SLOT = COORDINATE_REGISTERS  # the one that the first instruction writes
ZERO_CONSTANT = 1  # the constants start with -1, 0 and 1, for the instructions that shortening finds to give those
_FLOATS_A_SLOT = 10  # of working memory: `pieces.py` needs the most, with a `slopes.Piece` and a range
_CREASED = {"min", "max", "abs", "atan2", "asin", "acos", "tan", "log", "call", *STEPPED}


class Instruction(Record):
    opcode: int
    first: int  # the slots of its operands; one that it does not have is slot 0
    second: int
    third: int  # only a call has one. For SIDE, this is the primitive's index in the scene
    constant: int  # its row of the tapes' constants


class Constant(Record):
    number: float  # the nearest float; for a call, where the callee's record starts
    enclosure: tuple[float, float]


class Notes(Record):
    """What a run has found out about one slot."""

    outcome: int  # `ranges.bound` writes this and the next
    domain: int
    is_used: bool  # `ranges.shorten` writes this and the next
    new_slot: int
    source: int  # the slot whose register holds its value; `pieces.enclose_pieces` writes this and the next
    is_unforked: bool  # whether it is the same function on every piece


class Tapes(NamedTuple):
    """Every tape of one set, and the memory to run them in."""

    code: Ints  # a row for each `Instruction`
    starts: Ints  # the first row of each tape, and the end of the last
    constants: Floats  # a row for each `Constant`
    records: Floats  # of the primitives that are called
    work: Floats  # theirs
    registers: Floats
    notes: Ints  # a row of `Notes` for each slot

    def for_task(self) -> "Tapes":
        """The same tapes, with working memory of their own."""
        work, registers = np.zeros_like(self.work), np.zeros_like(self.registers)
        return self._replace(work=work, registers=registers, notes=np.zeros_like(self.notes))


@inlined
def length_of(tapes: Tapes, tape: int) -> int:
    return int(tapes.starts[tape + 1] - tapes.starts[tape])


@inlined
def slots_of(tapes: Tapes, tape: int) -> int:
    return FIRST_SLOT + length_of(tapes, tape)


@inlined
def instruction_of(tapes: Tapes, tape: int, slot: int) -> Instruction:
    """The instruction that writes a slot."""
    return Instruction.row(tapes.code, at(tapes.starts, 0)[tape] + slot - FIRST_SLOT)


@inlined
def constant_of(tapes: Tapes, instruction: Instruction) -> Constant:
    return Constant.row(tapes.constants, instruction.constant)


@inlined
def callee_of(tapes: Tapes, instruction: Instruction) -> Pointer:
    """The record of the primitive that a call evaluates."""
    return at(tapes.records, int(constant_of(tapes, instruction).number))


@inlined
def notes_of(tapes: Tapes, slot: int) -> Notes:
    return Notes.row(tapes.notes, slot)


def _as_mix(start: Field, change: Field) -> Field | None:
    """Rewrite `a + (b - a) t` as `a (1 - t) + b t`, so that one operand drops out where `t` is clamped; else None."""
    if change._op != "mul":
        return None
    for gap, weight in (change._operands, change._operands[::-1]):
        if gap._op == "sub" and gap._operands[1] == start and weight._op in ("min", "max"):
            return start * (1 - weight) + gap._operands[0] * weight
    return None


def _rewritten(name: str, operands: list[Field], detail: Any) -> Field:
    """One operation of a field, in a form that intervals can follow."""
    if name == "add" and (mix := _as_mix(*operands) or _as_mix(*operands[::-1])):
        return mix
    if name == "atan" and operands[0]._op == "tan":  # a sawtooth, which as written passes through a pole at each jump
        return call("mod", operands[0]._operands[0] + PI / 2, PI) - PI / 2
    return Field(name, tuple(operands), detail)


class _Writer:
    """Writes the tape of a scene. Equal instructions are written once, so primitives share their common parts.

    Each method returns the slot of its result.
    """

    def __init__(self, bounds: Floats) -> None:
        self.packer = Packer(bounds, ())
        self.slots: dict[tuple[int, ...], int] = {}  # by the fields of an `Instruction`
        self.constants = {numbers_for("const", each): ZERO_CONSTANT + each for each in (-1, 0, 1)}

    def write(self, opcode: int, *operands: int, numbers: tuple[float, float, float] = (0.0, 0.0, 0.0)) -> int:
        constant = self.constants.setdefault(numbers, len(self.constants))
        first, second, third = (*operands, 0, 0, 0)[:3]
        return self.slots.setdefault((opcode, first, second, third, constant), FIRST_SLOT + len(self.slots))

    def primitive(self, primitive: Primitive, index: int) -> int:
        if isinstance(primitive, Formula) or primitive.degree_bound:
            value = self._field(fold(smoothed(primitive.as_field()), _rewritten))
        else:
            value = self._call(primitive, 0, 1, 2)
        return self.write(SIDE, value, 0, index)

    def _field(self, field: Field) -> int:
        slots: list[int] = []
        for name, operands, detail in lowered(field):
            inputs = [slots[each] for each in operands]
            if name == "var":
                slots.append("xyz".index(detail))
            elif name == "call":
                slots.append(self._call(detail, *inputs))
            else:
                slots.append(self.write(OPCODES[name], *inputs, numbers=numbers_for(name, detail)))
        return slots[-1]

    def _call(self, callee: Primitive, *operands: int) -> int:
        return self.write(Op.CALL, *operands, numbers=(self.packer.link(callee), 0.0, 0.0))

    def boolean(self, kind: int, operands: list[int]) -> int:
        if not operands:
            is_everything = kind in (Operator.AND, Operator.XNOR)
            return self.write(Op.CONST, numbers=numbers_for("const", -1 if is_everything else 1))
        if kind in (Operator.AND, Operator.OR):
            opcode = Op.MAX if kind == Operator.AND else Op.MIN
            return reduce(lambda one, other: self.write(opcode, one, other), operands)
        odd = reduce(self._just_one, operands)
        return odd if kind == Operator.XOR else self.write(Op.NEG, odd)

    def _just_one(self, one: int, other: int) -> int:
        both = self.write(Op.MAX, one, other)
        return self.write(Op.MAX, self.write(Op.MIN, one, other), self.write(Op.NEG, both))


def has_creases(primitive: Primitive) -> bool:
    """Whether a primitive may have creases or jumps, or is a soft minimum, which is nearly a crease."""
    if not isinstance(primitive, Formula):
        return primitive.sheet_thickness > 0
    return any(part._op in _CREASED for part in nodes(primitive.field))


def tapes_of(scene: Scene, bounds: Floats) -> Tapes:
    """The first tape of a scene that has no sheets, which serves everywhere."""
    writer = _Writer(bounds)
    stack: list[int] = []
    sides: dict[int, int] = {}  # each primitive's slot
    for token in scene.program.tolist():
        if not is_literal(token):
            kind, operands = kind_and_count(token)
            first = len(stack) - operands
            stack[first:] = [writer.boolean(kind, stack[first:])]
            continue
        if (index := primitive_of(token)) not in sides:
            sides[index] = writer.primitive(scene.primitives[index], index)
        stack.append(writer.write(Op.NEG, sides[index]) if is_negated(token) else sides[index])
    code = np.array([*writer.slots, (Op.COPY, stack[0], 0, 0, ZERO_CONSTANT)], np.int32)
    packed, slots = writer.packer.finish([]), FIRST_SLOT + len(code)
    return Tapes(
        code=code,
        starts=np.array([0, len(code)]),
        constants=np.array(list(writer.constants), float),
        records=packed.records,
        work=np.zeros(packed.work_size),
        registers=np.zeros(_FLOATS_A_SLOT * slots),
        notes=Notes.packed(slots, np.int32),
    )
