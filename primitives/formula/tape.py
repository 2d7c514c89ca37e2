"""A field as a list of instructions over registers, with equal parts computed once.

An instruction is `WIDTH` floats: opcode, result register, two operand registers, and a constant as the nearest float
and its enclosure. Registers 0 to 2 start as x, y and z. The last instruction gives the result.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

from ...intervals.arithmetic import LARGEST, enclose
from ...intervals.elementary import PI
from ...polynomials.formulas.expression import Field, Step, constant, fold, to_steps

OPCODE, RESULT, FIRST, SECOND, NEAREST, LOW, HIGH, WIDTH = range(8)


class Op(IntEnum):
    """Those from FLOOR to OR have jumps; they come from Fidget's files.

    CALL keeps its third operand in LOW, and its primitive's `bend_along_x` in HIGH. LOG_ADD is only in the tapes of
    `smoothing.smoothed`.
    """

    CONST = 0
    COPY = 1
    ADD = 2
    SUB = 3
    MUL = 4
    ADD_CONST = 5
    MUL_CONST = 6
    NEG = 7
    SQUARE = 8
    POW = 9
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
    FLOOR = 25
    CEIL = 26
    ROUND = 27
    NOT = 28
    MOD = 29
    COMPARE = 30
    AND = 31
    OR = 32
    CALL = 33
    SPREAD = 34
    LOG_ADD = 35


OPCODES = {op.name.lower(): op for op in Op} | {"pi": Op.CONST}
STEPPED = {"floor": 1, "ceil": 1, "round": 1, "not": 1, "mod": 2, "compare": 2, "and": 2, "or": 2}  # their operands
PI_NUMBERS = (math.pi, *PI)
_MAX_HYPOT_TERMS = 8


class Tape(NamedTuple):
    code: list[float]
    registers: int


def lowered(field: Field) -> list[Step]:
    """The steps, with constants folded into their operations and roots of sums of squares as `hypot`."""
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
            if number._detail == (op == "mul"):  # Python's `sum` starts with 0, which would hide a sum of squares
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
    """Spelled in hexadecimal for a digest, which has no limit on digits."""

    def __str__(self) -> str:
        return constant(self)._digest.hex()


def _roots_of_squares(total: Field) -> list[Field]:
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
    """Reordered for a lattice: first what depends on one axis at most, then the rest; and where the rest starts.

    The first part is computed once for each coordinate, and "spread" copies its results over the lattice.
    """
    axes: list[frozenset[str]] = []
    for op, operands, detail in steps:
        axes.append(frozenset([detail]) if op == "var" else frozenset().union(*(axes[index] for index in operands)))
    ordered: list[Step] = []
    short: dict[int, int] = {}
    full: dict[int, int] = {}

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
    registers = 3
    for index, (op, operands, detail) in enumerate(steps):
        if op == "var":
            places.append("xyz".index(detail))
            continue
        places.append(free.pop() if free else registers)
        registers = max(registers, places[-1] + 1)
        first, second, third = [*(places[operand] for operand in operands), 0, 0, 0][:3]
        numbers = (
            (link(detail), third, detail.bend_along_x)
            if op == "call"
            else PI_NUMBERS
            if op == "pi"
            else numbers_for(detail)
        )
        code += [OPCODES[op], places[-1], first, second, *numbers]
        free += [places[operand] for operand in set(operands) if last_use[operand] == index and places[operand] > 2]
    return Tape(code, registers)


def numbers_for(value: Fraction | int | None) -> tuple[float, float, float]:
    """The nearest float, and an enclosure."""
    if value is None:
        return 0.0, 0.0, 0.0
    above, below = value.numerator, value.denominator
    if above.bit_length() < below.bit_length() + 1000:  # comparing a fraction with a float is far slower than this
        nearest = above / below
        top, bottom = nearest.as_integer_ratio()
        excess = top * below - above * bottom
        lo, hi = (math.nextafter(nearest, sign * math.inf) if sign * excess < 0 else nearest for sign in (-1, 1))
        return nearest, lo, hi
    lo, hi = enclose(value)
    return float(value) if -LARGEST <= lo and hi <= LARGEST else lo + hi, lo, hi
