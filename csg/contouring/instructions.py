"""A set as one list of instructions, whose last result is negative inside it.

Slots 0 to 2 hold x, y and z, and each instruction writes the next slot. A region gets a shorter tape of its own,
without the branches that are never taken there.
"""

from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...polynomials.formulas.expression import PI, Field, call, fold, nodes
from ...primitives.base import Primitive
from ...primitives.formula.kind import Formula
from ...primitives.formula.smoothing import smoothed
from ...primitives.formula.tape import OPCODES, STEPPED, Op, lowered, numbers_for
from ...primitives.packing import Packer
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined
from ..scene import Scene
from ..tokens import Operator, is_literal, is_negated, kind_and_count, primitive_of

# Ends a primitive, whose index is the third operand. Where that is undefined it gives 1, and it turns 0 negative, so
# that a complement may simply be negated.
SIDE = -1
COORDINATES = 3  # slots
WIDTH = 5  # of an instruction: opcode, three operands, and a row of the numbers
ZERO_ROW = 1  # the numbers start with -1, 0 and 1
REGISTER = 8  # floats of working memory for each slot, and two more keep its value at a box's centre
_CREASED = {"min", "max", "abs", "atan2", "asin", "acos", "tan", "log", "call", *STEPPED}


class Tapes(NamedTuple):
    code: Ints
    starts: Ints  # of each tape, and the end of the last
    numbers: Floats  # rows of the nearest float and an enclosure; for a call, where the callee's record starts
    records: Floats
    work: Floats  # the callees'
    registers: Floats
    marks: Ints  # three for each slot

    def for_task(self) -> "Tapes":
        """With working memory of its own."""
        work, registers = np.zeros_like(self.work), np.zeros_like(self.registers)
        return self._replace(work=work, registers=registers, marks=np.zeros_like(self.marks))


class Instruction(NamedTuple):
    opcode: int
    first: int
    second: int
    third: int
    number: Pointer


@inlined
def length_of(tapes: Tapes, tape: int) -> int:
    return int(tapes.starts[tape + 1] - tapes.starts[tape])


@inlined
def instruction_of(tapes: Tapes, tape: int, position: int) -> Instruction:
    row = at(tapes.code, WIDTH * (at(tapes.starts, 0)[tape] + position))
    return Instruction(row[0], row[1], row[2], row[3], at(tapes.numbers, 3 * row[4]))


def _as_mix(start: Field, change: Field) -> Field | None:
    """`a + (b - a) t` as `a (1 - t) + b t`, so that one operand drops out where `t` is clamped."""
    for gap, share in (change._operands, change._operands[::-1]) if change._op == "mul" else ():
        if gap._op == "sub" and gap._operands[1] == start and share._op in ("min", "max"):
            return start * (1 - share) + gap._operands[0] * share
    return None


def _rewritten(name: str, operands: list[Field], detail: Any) -> Field:
    """The same function, in a form that intervals can follow."""
    if name == "add" and (mix := _as_mix(*operands) or _as_mix(*operands[::-1])):
        return mix
    if name == "atan" and operands[0]._op == "tan":
        return call("mod", operands[0]._operands[0] + PI / 2, PI) - PI / 2
    return Field(name, tuple(operands), detail)


class _Writer:
    """Equal instructions are written once, so primitives share their common parts."""

    def __init__(self, bounds: Floats) -> None:
        self.packer = Packer(bounds, ())
        self.slots: dict[tuple[int, ...], int] = {}
        self.numbers = {numbers_for("const", each): each + ZERO_ROW for each in (-1, 0, 1)}

    def write(self, opcode: int, *operands: int, numbers: tuple[float, float, float] = (0.0, 0.0, 0.0)) -> int:
        row = self.numbers.setdefault(numbers, len(self.numbers))
        return self.slots.setdefault((opcode, *operands, 0, 0, 0)[:4] + (row,), COORDINATES + len(self.slots))

    def primitive(self, primitive: Primitive, index: int) -> int:
        if not (isinstance(primitive, Formula) or primitive.degree_bound):
            return self.write(SIDE, self._call(primitive, 0, 1, 2), 0, index)
        slots: list[int] = []
        for name, operands, detail in lowered(fold(smoothed(primitive.as_field()), _rewritten)):
            inputs = [slots[each] for each in operands]
            if name == "var":
                slots.append("xyz".index(detail))
            elif name == "call":
                slots.append(self._call(detail, *inputs))
            else:
                numbers = numbers_for(name, detail)
                slots.append(self.write(OPCODES[name], *inputs, numbers=numbers))
        return self.write(SIDE, slots[-1], 0, index)

    def _call(self, callee: Primitive, *operands: int) -> int:
        return self.write(Op.CALL, *operands, numbers=(self.packer.link(callee), 0.0, 0.0))

    def boolean(self, kind: int, operands: list[int]) -> int:
        def either(one: int, other: int) -> int:
            both = self.write(Op.MAX, one, other)
            return self.write(Op.MAX, self.write(Op.MIN, one, other), self.write(Op.NEG, both))

        if not operands:
            return self.write(
                Op.CONST, numbers=numbers_for("const", Fraction(-1 if kind in (Operator.AND, Operator.XNOR) else 1))
            )
        if kind in (Operator.AND, Operator.OR):
            return reduce(
                lambda one, other: self.write(Op.MAX if kind == Operator.AND else Op.MIN, one, other), operands
            )
        return self.write(Op.NEG, reduce(either, operands)) if kind == Operator.XNOR else reduce(either, operands)


def has_creases(primitive: Primitive) -> bool:
    """Whether it may have creases or jumps, or is a soft minimum, which is nearly a crease."""
    if not isinstance(primitive, Formula):
        return primitive.sheet_thickness > 0
    return any(part._op in _CREASED for part in nodes(primitive.field))


def tapes_of(scene: Scene, bounds: Floats) -> Tapes:
    """With one tape, for the whole of a scene that has no sheets."""
    writer, stack = _Writer(bounds), list[int]()
    sides: dict[int, int] = {}
    for token in scene.program.tolist():
        if not is_literal(token):
            kind, operands = kind_and_count(token)
            first = len(stack) - operands
            stack[first:] = [writer.boolean(kind, stack[first:])]
            continue
        if (index := primitive_of(token)) not in sides:
            sides[index] = writer.primitive(scene.primitives[index], index)
        stack.append(writer.write(Op.NEG, sides[index]) if is_negated(token) else sides[index])
    code = np.array([*writer.slots, (Op.COPY, stack[0], 0, 0, ZERO_ROW)], np.int32)
    packed, slots = writer.packer.finish([]), COORDINATES + len(code)
    memory = np.zeros(packed.work_size), np.zeros((REGISTER + 2) * slots), np.zeros(3 * slots, np.int64)
    return Tapes(code, np.array([0, len(code)]), np.array(list(writer.numbers), float), packed.records, *memory)
