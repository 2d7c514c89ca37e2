"""What the ranges of one instruction's operands say of it: its range, its slopes, and whether it can be simplified.

The tapes of formulas and those of `csg/contouring/` are laid out differently, and share these rules.
"""

import math
from enum import IntEnum

from ...intervals import arithmetic, derivatives, elementary
from ...intervals.arithmetic import EMPTY, ENTIRE, LARGEST, Pair, add, divide, multiply, negate, square, subtract
from ...runtime.arrays import Pointer
from ...runtime.kernels import inlined, inner
from ..queries import range_on
from .points import stepped, takes_first
from .tape import Op, is_rounding

ZERO, ONE, MINUS_ONE = (0.0, 0.0), (1.0, 1.0), (-1.0, -1.0)
_NEGLIGIBLE = 40.0  # a sum of floats drops a term whose logarithm is this much less than the other's: e^-40 < 2^-57


class Outcome(IntEnum):
    """What an instruction comes to, given its operands' ranges."""

    AS_WRITTEN = 0
    ZERO = 1
    FIRST = 2  # its first operand
    SECOND = 3
    MINUS_FIRST = 4
    MINUS_SECOND = 5


@inlined
def pair_at(pairs: Pointer, index: int) -> Pair:
    return pairs[2 * index], pairs[2 * index + 1]


@inlined
def set_pair(pairs: Pointer, index: int, value: Pair) -> None:
    pairs[2 * index], pairs[2 * index + 1] = value


@inlined
def holds_zero(a: Pair) -> bool:
    return a[0] <= 0.0 <= a[1]


@inner
def whole_quotient(a: Pair, b: Pair) -> Pair:
    """The range of floor(a / |b|), which is how many periods MOD takes away."""
    quotient = divide(a, arithmetic.absolute(b))
    return stepped(Op.FLOOR, quotient[0], 0.0), stepped(Op.FLOOR, quotient[1], 0.0)


@inner
def _stepped_range(opcode: int, a: Pair, b: Pair) -> Pair:
    if is_rounding(opcode):
        return stepped(opcode, a[0], 0.0), stepped(opcode, a[1], 0.0)
    if opcode == Op.NOT:
        return 1.0 if a == ZERO else 0.0, 1.0 if holds_zero(a) else 0.0
    if opcode == Op.COMPARE:
        return stepped(opcode, a[0], b[1]), stepped(opcode, a[1], b[0])
    if opcode == Op.MOD:
        whole, period = whole_quotient(a, b), arithmetic.absolute(b)
        if whole[0] != whole[1]:
            return (0.0, period[1]) if period[1] > 0.0 else EMPTY
        return arithmetic.overlap(subtract(a, multiply(whole, period)), (0.0, period[1]))
    if a == ZERO or not holds_zero(a):
        return a if takes_first(opcode, a == ZERO) else b
    return arithmetic.hull(b, ZERO) if opcode == Op.AND else arithmetic.hull(a, b)


@inner
def _rare_range(opcode: int, a: Pair, b: Pair, number: Pair) -> tuple[Pair, bool]:
    if opcode == Op.SIN:
        return elementary.sin(a), False
    if opcode == Op.COS:
        return elementary.cos(a), False
    if opcode == Op.POW:
        return arithmetic.power(a, int(number[0])), False
    if opcode == Op.HYPOT:
        return elementary.sqrt(add(square(a), square(b))), False
    if opcode == Op.SQRT:
        return elementary.sqrt(a), a[0] < 0.0
    if opcode == Op.DIV:
        return divide(a, b), holds_zero(b)
    if opcode == Op.EXP:
        return elementary.exp(a), False
    if opcode == Op.LOG:
        return elementary.log(a), a[0] < 0.0
    if opcode == Op.LOG_ADD:
        return elementary.log_add(a, b), False
    if opcode == Op.TAN:
        return elementary.tan(a), False
    if opcode == Op.ASIN or opcode == Op.ACOS:
        return elementary.asin(a) if opcode == Op.ASIN else elementary.acos(a), arithmetic.magnitude(a) > 1.0
    if opcode == Op.ATAN:
        return elementary.atan(a), False
    if opcode == Op.ATAN2:
        return elementary.atan2(a, b), False
    return _stepped_range(opcode, a, b), opcode == Op.MOD and holds_zero(b)


@inlined
def step_range(opcode: int, a: Pair, b: Pair, number: Pair) -> tuple[Pair, bool]:
    """The range of any instruction but a call, and whether it may be undefined. `number` encloses its constant.

    The range is `EMPTY` if it is undefined everywhere.
    """
    if opcode == Op.ADD or opcode == Op.SUB:
        return add(a, b if opcode == Op.ADD else negate(b)), False
    if opcode == Op.ADD_CONST:
        return add(a, number), False
    if opcode == Op.MUL or opcode == Op.MUL_CONST:
        return multiply(a, b if opcode == Op.MUL else number), False
    if opcode == Op.SQUARE:
        return square(a), False
    if opcode == Op.MIN or opcode == Op.MAX:
        return arithmetic.minimum(a, b) if opcode == Op.MIN else arithmetic.maximum(a, b), False
    if opcode == Op.NEG or opcode == Op.ABS:
        return negate(a) if opcode == Op.NEG else arithmetic.absolute(a), False
    if opcode == Op.CONST or opcode == Op.COPY:
        return number if opcode == Op.CONST else a, False
    return _rare_range(opcode, a, b, number)


@inner
def call_range(callee: Pointer, work: Pointer, a: Pair, b: Pair, c: Pair, box: Pointer) -> tuple[Pair, bool]:
    """The range of a call, and whether it may be undefined. It leaves the callee's box in `box`."""
    box[0], box[1], box[2], box[3], box[4], box[5] = a[0], b[0], c[0], a[1], b[1], c[1]
    if not math.isfinite((a[1] - a[0]) + (b[1] - b[0]) + (c[1] - c[0])):
        return ENTIRE, True
    lo, hi = range_on(callee, work, box)
    return (min(lo, LARGEST), hi), hi == math.inf


@inner
def partials(opcode: int, a: Pair, b: Pair, value: Pair, number: Pair) -> tuple[Pair, Pair, bool]:
    """Bounds on an instruction's slopes by each operand, and whether it may jump.

    Callers have tighter or quicker ways for sums, copies, negations, MIN, MAX, LOG_ADD and calls, which are not here.
    """
    if opcode == Op.MUL:
        return b, a, False
    if opcode == Op.MUL_CONST:
        return number, ZERO, False
    if opcode == Op.SQUARE:
        return add(a, a), ZERO, False
    if opcode == Op.SIN or opcode == Op.COS:
        return derivatives.sin(a) if opcode == Op.SIN else derivatives.cos(a), ZERO, False
    if opcode == Op.HYPOT:
        by_a, by_b = derivatives.hypot(a, b)
        return by_a, by_b, False
    if opcode == Op.POW:
        return derivatives.power(a, int(number[0])), ZERO, False
    if opcode == Op.ABS:
        return derivatives.absolute(a), ZERO, False
    if opcode == Op.DIV:
        by_a, by_b = derivatives.divide(b, value)
        return by_a, by_b, False
    if opcode == Op.SQRT:
        return derivatives.sqrt(value), ZERO, False
    if opcode == Op.LOG:
        return derivatives.log(a), ZERO, False
    if opcode == Op.EXP:
        return derivatives.exp(value), ZERO, False
    if opcode == Op.TAN:
        return derivatives.tan(value), ZERO, value == ENTIRE
    if opcode == Op.ASIN or opcode == Op.ACOS:
        return derivatives.asin(a) if opcode == Op.ASIN else derivatives.acos(a), ZERO, False
    if opcode == Op.ATAN:
        return derivatives.atan(a), ZERO, False
    if opcode == Op.ATAN2:
        by_a, by_b = derivatives.atan2(a, b)
        return by_a, by_b, elementary.meets_branch_cut(a, b)
    if opcode == Op.MOD:
        whole = whole_quotient(a, b)
        return ONE, negate(whole) if b[0] > 0.0 else whole, whole[0] != whole[1]
    if opcode == Op.AND or opcode == Op.OR:
        may_jump = holds_zero(a) and a != ZERO
        return (ONE, ZERO, may_jump) if takes_first(opcode, a == ZERO) else (ZERO, ONE, may_jump)
    return ZERO, ZERO, opcode != Op.CONST and value[0] != value[1]


@inlined
def _outcome_of_absolute(a: Pair, if_positive: Outcome, if_negative: Outcome) -> Outcome:
    if a[0] >= 0.0:
        return if_positive
    return if_negative if a[1] <= 0.0 else Outcome.AS_WRITTEN


@inlined
def outcome_of(opcode: int, a: Pair, b: Pair, is_same: bool) -> Outcome:
    """The simplest form of an instruction whose operands are defined. `is_same` says that the two are one register."""
    if opcode == Op.MIN or opcode == Op.MAX:
        if a[1] <= b[0] or b[1] <= a[0] or is_same:
            return Outcome.FIRST if (a[1] <= b[0]) == (opcode == Op.MIN) else Outcome.SECOND
    elif opcode == Op.ABS or (opcode == Op.HYPOT and b == ZERO):
        return _outcome_of_absolute(a, Outcome.FIRST, Outcome.MINUS_FIRST)
    elif opcode == Op.SUB and is_same:
        return Outcome.ZERO
    elif opcode == Op.COPY or (b == ZERO and (opcode == Op.ADD or opcode == Op.SUB)):
        return Outcome.FIRST
    elif opcode == Op.ADD:
        if a == ZERO:
            return Outcome.SECOND
    elif opcode == Op.HYPOT and a == ZERO:
        return _outcome_of_absolute(b, Outcome.SECOND, Outcome.MINUS_SECOND)
    elif opcode == Op.LOG_ADD:
        if a[0] - b[1] > _NEGLIGIBLE:
            return Outcome.FIRST
        if b[0] - a[1] > _NEGLIGIBLE:
            return Outcome.SECOND
    elif opcode == Op.MUL:
        if a == ZERO or b == ZERO:
            return Outcome.ZERO
        if b == ONE:
            return Outcome.FIRST
        if a == ONE:
            return Outcome.SECOND
    elif opcode == Op.SQUARE or opcode == Op.MUL_CONST or opcode == Op.POW or opcode == Op.SQRT:
        if a == ZERO:
            return Outcome.ZERO
    elif (opcode == Op.AND or opcode == Op.OR) and (a == ZERO or a[0] > 0.0 or a[1] < 0.0):
        return Outcome.FIRST if takes_first(opcode, a == ZERO) else Outcome.SECOND
    return Outcome.AS_WRITTEN


@inlined
def is_operand(outcome: int) -> bool:
    """Whether an outcome is one of the operands unchanged, so that the instruction can be dropped."""
    return outcome == Outcome.FIRST or outcome == Outcome.SECOND


@inlined
def is_negated_operand(outcome: int) -> bool:
    return outcome == Outcome.MINUS_FIRST or outcome == Outcome.MINUS_SECOND


@inlined
def gives_whole_numbers(opcode: int) -> bool:
    """Whether an operation is constant between its jumps, so that it is a constant wherever its range is one number."""
    return is_rounding(opcode) or opcode == Op.NOT or opcode == Op.COMPARE
