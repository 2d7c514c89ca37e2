"""A field as a tape: a list of instructions over registers, with equal parts computed once.

Registers 0 to 2 start as x, y and z, and the last instruction gives the result.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

from ...intervals.arithmetic import LARGEST, enclose
from ...intervals.elementary import PI
from ...polynomials.formulas.expression import Field, Step, constant, fold, to_steps
from ...runtime.arrays import Pointer
from ...runtime.kernels import inlined
from ...runtime.records import Record

COORDINATE_REGISTERS = 3
# A root of more squares than this stays a plain root. The limit keeps the search through a long, shared sum short.
_MAX_HYPOT_TERMS = 8


class Op(IntEnum):
    """What an instruction does. `a` and `b` are its operands. The tests below rely on this order."""

    CONST = 0
    COPY = 1
    ADD = 2
    SUB = 3
    MUL = 4
    ADD_CONST = 5
    MUL_CONST = 6
    NEG = 7
    SQUARE = 8
    POW = 9  # to the instruction's number, which is whole
    DIV = 10
    ABS = 11
    MIN = 12
    MAX = 13
    HYPOT = 14
    SQRT = 15
    EXP = 16
    LOG = 17
    SIN = 18
    COS = 19
    TAN = 20
    ASIN = 21
    ACOS = 22
    ATAN = 23
    ATAN2 = 24
    # Those from FLOOR to OR have jumps. They come from Fidget's files.
    FLOOR = 25
    CEIL = 26
    ROUND = 27  # halves go away from zero
    NOT = 28  # 1 if a is 0, else 0
    MOD = 29  # from 0 up to |b|
    COMPARE = 30  # the sign of a - b
    AND = 31  # a if a is 0, else b
    OR = 32  # b if a is 0, else a
    CALL = 33  # another primitive, at the point that three operands give
    SPREAD = 34  # copies values that vary along one axis over a lattice; only in the steps of `by_axis`
    LOG_ADD = 35  # log(exp(a) + exp(b)); only in the fields of `smoothing.smoothed`


OPCODES = {op.name.lower(): op for op in Op} | {"pi": Op.CONST}  # by the name of a field's operation
# The operations that have jumps, and how many operands each takes.
STEPPED = {"floor": 1, "ceil": 1, "round": 1, "not": 1, "mod": 2, "compare": 2, "and": 2, "or": 2}


@inlined
def is_arithmetic(opcode: int) -> bool:
    """Whether an operation is a sum, a product or a negation."""
    return Op.ADD <= opcode <= Op.SQUARE


@inlined
def has_jumps(opcode: int) -> bool:
    return Op.FLOOR <= opcode <= Op.OR


@inlined
def is_rounding(opcode: int) -> bool:
    return Op.FLOOR <= opcode <= Op.ROUND


@inlined
def has_crease(opcode: int) -> bool:
    return Op.ABS <= opcode <= Op.MAX


class _Operation(Record):
    opcode: Op
    result: int
    first: int  # an operand that it does not have is register 0
    second: int


class Instruction(_Operation):
    number: float  # its constant, to the nearest float
    enclosure: tuple[float, float]  # of its constant


class Call(_Operation):
    """An instruction whose opcode is CALL."""

    link: float  # to the primitive
    third: int
    bend_along_x: float  # the primitive's


class Code(NamedTuple):
    """A tape inside a kernel."""

    instructions: Pointer
    steps: int


class Tape(NamedTuple):
    """A tape in Python."""

    code: list[float]  # the instructions, end to end
    registers: int

    @property
    def steps(self) -> int:
        return len(self.code) // Instruction.width


def lowered(field: Field) -> list[Step]:
    """A field's steps, with constants folded into their operations and roots of sums of squares as `hypot`."""
    result = fold(field, _lower)
    return to_steps(Field("copy", (result,)) if result._op == "var" else result)


def _lower(op: str, operands: list[Field], detail: Any) -> Field:
    match op, operands:
        case "pow", [a] if detail == 2:
            return Field("square", (a,))
        case "mul", [a, b] if a == b:
            return Field("square", (a,))
        case "add" | "mul", [a, b] if "const" in (a._op, b._op):
            number, other = (a, b) if a._op == "const" else (b, a)
            identity = 1 if op == "mul" else 0
            if number._detail == identity:  # Python's `sum` starts with 0, which would hide a sum of squares
                return other
            return Field(f"{op}_const", (other,), _Number(number._detail))
        case "sub", [a, b] if b._op == "const":
            return Field("add_const", (a,), _Number(-b._detail)) if b._detail else a
        case "div", [a, b] if b._op == "const" and b._detail:
            return Field("mul_const", (a,), _Number(1 / b._detail))
        case "sqrt", [a] if legs := _roots_of_squares(a):
            # Written so, its slope is seen to be bounded where it is zero, as on a cone's axis.
            total = legs[0] if len(legs) > 1 else abs(legs[0])
            for leg in legs[1:]:
                total = Field("hypot", (total, leg))
            return total
    return Field(op, tuple(operands), detail)


class _Number(Fraction):
    """A step's constant. Its text goes into a digest, so it avoids Python's limit on the digits of an integer."""

    def __str__(self) -> str:
        return constant(self)._digest.hex()


def _roots_of_squares(total: Field) -> list[Field]:
    """What is squared in each term of a sum of squares, or nothing for any other field."""
    legs: list[Field] = []
    pending = [total]
    while pending:
        term = pending.pop()
        if term._op == "square":
            legs.append(term._operands[0])
        elif term._op == "add" and len(legs) + len(pending) < _MAX_HYPOT_TERMS:
            pending += term._operands
        else:
            return []
    return legs


def by_axis(steps: list[Step]) -> tuple[list[Step], int]:
    """Reorder steps for a lattice, so that those which depend on one axis at most come first. Also counts those.

    They are computed once for each coordinate, and "spread" copies their results over the lattice.
    """
    axes: list[frozenset[str]] = []
    for op, operands, detail in steps:
        axes.append(frozenset([detail]) if op == "var" else frozenset().union(*(axes[index] for index in operands)))
    ordered: list[Step] = []
    short: dict[int, int] = {}  # a step's new place, with one value for each coordinate
    full: dict[int, int] = {}  # and with one for each point

    def over_lattice(index: int) -> int:
        if index not in full:
            full[index] = len(ordered)
            ordered.append(("spread", (short[index],), "xyz".index(min(axes[index], default="x"))))
        return full[index]

    for index, (op, operands, detail) in enumerate(steps):
        if len(axes[index]) <= 1:
            short[index] = len(ordered)
            ordered.append((op, tuple(short[each] for each in operands), detail))
    prefix = sum(op != "var" for op, _, _ in ordered)
    for index, (op, operands, detail) in enumerate(steps):
        if index not in short:
            ordered.append((op, tuple(map(over_lattice, operands)), detail))
            full[index] = len(ordered) - 1
    over_lattice(len(steps) - 1)
    return ordered, prefix


def assemble(steps: list[Step], link: Callable[[Any], int]) -> Tape:
    """Give each step a register, and reuse it after the step's last use. No result shares one with its operands."""
    last_use = {operand: index for index, (_, operands, _) in enumerate(steps) for operand in operands}
    places: list[int] = []
    free: list[int] = []
    code: list[float] = []
    registers = COORDINATE_REGISTERS
    for index, (op, operands, detail) in enumerate(steps):
        if op == "var":
            places.append("xyz".index(detail))
            continue
        result = free.pop() if free else registers
        places.append(result)
        registers = max(registers, result + 1)
        first, second, third = [*(places[operand] for operand in operands), 0, 0, 0][:3]
        rest = (link(detail), third, detail.bend_along_x) if op == "call" else numbers_for(op, detail)
        code += [OPCODES[op], result, first, second, *rest]  # the fields of a `Call` or an `Instruction`
        for operand in set(operands):
            if last_use[operand] == index and places[operand] >= COORDINATE_REGISTERS:
                free.append(places[operand])
    return Tape(code, registers)


def numbers_for(op: str, detail: Fraction | int | None) -> tuple[float, float, float]:
    """A step's constant as the nearest float, and the two ends of its enclosure. A step without one gets zeros."""
    if op == "pi":
        return math.pi, *PI
    if detail is None:
        return 0.0, 0.0, 0.0
    lo, hi = enclose(detail)
    if lo < -LARGEST or hi > LARGEST:
        return lo + hi, lo, hi
    return (lo if lo == hi else detail.numerator / detail.denominator), lo, hi
