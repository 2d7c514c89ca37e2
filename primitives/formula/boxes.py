"""Run a tape on a box, in interval arithmetic. A register is four pairs: the value, and its three derivatives."""

import math

from ...intervals import arithmetic, elementary
from ...intervals.arithmetic import EMPTY, ENTIRE, LARGEST, Pair, add, divide, multiply, negate, square, subtract
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import GRADIENT_RANGES, ask, linked, range_on
from . import tape as op
from .points import stepped
from .tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH

REGISTER = 8
_ZERO, _ONE, _MINUS_ONE = (0.0, 0.0), (1.0, 1.0), (-1.0, -1.0)


@inlined
def pair(source: Pointer, index: int) -> Pair:
    return source[2 * index], source[2 * index + 1]


@inlined
def _holds_zero(a: Pair) -> bool:
    return a[0] <= 0.0 <= a[1]


@inner
def whole_quotient(a: Pair, b: Pair) -> Pair:
    quotient = divide(a, arithmetic.absolute(b))
    return stepped(op.FLOOR, quotient[0], 0.0), stepped(op.FLOOR, quotient[1], 0.0)


@inner
def _stepped_range(opcode: int, a: Pair, b: Pair) -> Pair:
    if opcode <= op.ROUND:
        return stepped(opcode, a[0], 0.0), stepped(opcode, a[1], 0.0)
    if opcode == op.NOT:
        return 1.0 if a == _ZERO else 0.0, 1.0 if _holds_zero(a) else 0.0
    if opcode == op.COMPARE:
        return stepped(opcode, a[0], b[1]), stepped(opcode, a[1], b[0])
    if opcode == op.MOD:
        whole, period = whole_quotient(a, b), arithmetic.absolute(b)
        if whole[0] != whole[1]:
            return (0.0, period[1]) if period[1] > 0.0 else EMPTY
        return arithmetic.overlap(subtract(a, multiply(whole, period)), (0.0, period[1]))
    if opcode == op.AND:
        return a if a == _ZERO else arithmetic.hull(b, _ZERO) if _holds_zero(a) else b
    return b if a == _ZERO else arithmetic.hull(a, b) if _holds_zero(a) else a


@inner
def rare_range(opcode: int, a: Pair, b: Pair, number: float) -> tuple[Pair, bool]:
    """The range, and whether the operation may be undefined somewhere."""
    if opcode == op.SIN:
        return elementary.sin(a), False
    if opcode == op.COS:
        return elementary.cos(a), False
    if opcode == op.POW:
        return arithmetic.power(a, int(number)), False
    if opcode == op.HYPOT:
        return elementary.sqrt(add(square(a), square(b))), False
    if opcode == op.SQRT:
        return elementary.sqrt(a), a[0] < 0.0
    if opcode == op.DIV:
        return divide(a, b), _holds_zero(b)
    if opcode == op.EXP:
        return elementary.exp(a), False
    if opcode == op.LOG:
        return elementary.log(a), a[0] < 0.0
    if opcode == op.TAN:
        return elementary.tan(a), False
    if opcode == op.ASIN or opcode == op.ACOS:
        return elementary.asin(a) if opcode == op.ASIN else elementary.acos(a), arithmetic.magnitude(a) > 1.0
    if opcode == op.ATAN:
        return elementary.atan(a), False
    if opcode == op.ATAN2:
        return elementary.atan2(a, b), False
    return _stepped_range(opcode, a, b), opcode == op.MOD and _holds_zero(b)


@inlined
def step_range(opcode: int, a: Pair, b: Pair, numbers: Pointer) -> tuple[Pair, bool]:
    """As `rare_range`, for any instruction but a call. `numbers` is its constant, and that one's enclosure."""
    number = numbers[1], numbers[2]
    if opcode == op.ADD or opcode == op.SUB or opcode == op.ADD_CONST:
        return add(a, b if opcode == op.ADD else negate(b) if opcode == op.SUB else number), False
    if opcode == op.MUL or opcode == op.MUL_CONST:
        return multiply(a, b if opcode == op.MUL else number), False
    if opcode == op.SQUARE:
        return square(a), False
    if opcode == op.MIN or opcode == op.MAX:
        return arithmetic.minimum(a, b) if opcode == op.MIN else arithmetic.maximum(a, b), False
    if opcode == op.NEG or opcode == op.ABS:
        return negate(a) if opcode == op.NEG else arithmetic.absolute(a), False
    if opcode == op.CONST or opcode == op.COPY:
        return number if opcode == op.CONST else a, False
    return rare_range(opcode, a, b, numbers[0])


@inner
def _over(a: Pair, b: Pair) -> Pair:
    """A quotient for a slope, which is unbounded rather than undefined."""
    quotient = divide(a, b)
    return quotient if quotient[0] == quotient[0] else ENTIRE


@inner
def _cosine(a: Pair, b: Pair) -> Pair:
    """Of `a / hypot(a, b)`, which rises with `a` and shrinks with `|b|`."""
    near, far = arithmetic.absolute(b)
    low_leg, high_leg = near if a[0] < 0.0 else far, near if a[1] > 0.0 else far
    lo, hi = a[0] / math.hypot(a[0], low_leg), a[1] / math.hypot(a[1], high_leg)
    slack = (elementary.LIBRARY_ULPS + 2) * arithmetic.EPSILON
    return lo - slack if lo > -1.0 else -1.0, hi + slack if hi < 1.0 else 1.0


@inner
def partials(opcode: int, a: Pair, b: Pair, value: Pair, number: Pair) -> tuple[Pair, Pair, bool]:
    """The slopes by each operand, and whether the operation may jump."""
    if opcode == op.MUL:
        return b, a, False
    if opcode == op.MUL_CONST:
        return number, _ZERO, False
    if opcode == op.SQUARE:
        return add(a, a), _ZERO, False
    if opcode == op.SIN or opcode == op.COS:
        return elementary.cos(a) if opcode == op.SIN else negate(elementary.sin(a)), _ZERO, False
    if opcode == op.HYPOT:
        return _cosine(a, b), _cosine(b, a), False
    if opcode == op.POW:
        return arithmetic.scale(arithmetic.power(a, int(number[0]) - 1), number[0]), _ZERO, False
    if opcode == op.ABS:
        return (1.0 if a[0] >= 0.0 else -1.0, -1.0 if a[1] < 0.0 else 1.0), _ZERO, False
    if opcode == op.DIV:
        return _over(_ONE, b), _over(negate(value), b), False
    if opcode == op.SQRT or opcode == op.LOG:
        return _over(_ONE, add(value, value) if opcode == op.SQRT else a), _ZERO, False
    if opcode == op.EXP:
        return value, _ZERO, False
    if opcode == op.TAN:
        return add(_ONE, square(value)), _ZERO, value == ENTIRE
    if opcode == op.ASIN or opcode == op.ACOS:
        root = elementary.sqrt(arithmetic.maximum(subtract(_ONE, square(a)), _ZERO))
        return _over(_ONE if opcode == op.ASIN else _MINUS_ONE, root), _ZERO, False
    if opcode == op.ATAN:
        return _over(_ONE, add(_ONE, square(a))), _ZERO, False
    if opcode == op.ATAN2:
        squared = add(square(a), square(b))
        return _over(b, squared), _over(negate(a), squared), elementary.meets_branch_cut(a, b)
    if opcode == op.MOD:
        whole = whole_quotient(a, b)
        return _ONE, negate(whole) if b[0] > 0.0 else whole, whole[0] != whole[1]
    if opcode == op.AND or opcode == op.OR:
        takes_first = (a == _ZERO) == (opcode == op.AND)
        return _ONE if takes_first else _ZERO, _ZERO if takes_first else _ONE, _holds_zero(a) and a != _ZERO
    return _ZERO, _ZERO, opcode != op.CONST and value[0] != value[1]


@inlined
def _chained(slope: Pair, inner_slope: Pair) -> Pair:
    return _ZERO if inner_slope == _ZERO or slope == _ZERO else multiply(slope, inner_slope)


@inner
def _differentiate(opcode: int, a: Pointer, b: Pointer, number: Pair, out: Pointer) -> bool:
    """Fill in the result's derivatives. Returns whether it may jump."""
    if opcode == op.MIN or opcode == op.MAX:
        a_is_below, b_is_below = a[1] < b[0], b[1] < a[0]
        if a_is_below or b_is_below:
            a = b = a if a_is_below == (opcode == op.MIN) else b
        for axis in range(1, 4):
            out[2 * axis], out[2 * axis + 1] = arithmetic.hull(pair(a, axis), pair(b, axis))
        return False
    if opcode == op.ADD or opcode == op.SUB or opcode == op.ADD_CONST or opcode == op.COPY or opcode == op.NEG:
        for axis in range(1, 4):
            slope = negate(pair(a, axis)) if opcode == op.NEG else pair(a, axis)
            if opcode == op.ADD or opcode == op.SUB:
                slope = add(slope, pair(b, axis) if opcode == op.ADD else negate(pair(b, axis)))
            out[2 * axis], out[2 * axis + 1] = slope
        return False
    by_a, by_b, jumps = partials(opcode, pair(a, 0), pair(b, 0), pair(out, 0), number)
    for axis in range(1, 4):
        out[2 * axis], out[2 * axis + 1] = add(_chained(by_a, pair(a, axis)), _chained(by_b, pair(b, axis)))
    return jumps


@inner
def _call(callee: Pointer, work: Pointer, a: Pointer, b: Pointer, c: Pointer, out: Pointer, with_slopes: bool) -> None:
    box, slopes = stack_floats(6), stack_floats(6)
    box[0], box[1], box[2], box[3], box[4], box[5] = a[0], b[0], c[0], a[1], b[1], c[1]
    is_finite = math.isfinite((a[1] - a[0]) + (b[1] - b[0]) + (c[1] - c[0]))
    lo, hi = range_on(callee, work, box) if is_finite else ENTIRE
    out[0], out[1] = min(lo, LARGEST), hi
    if with_slopes and is_finite:
        ask(GRADIENT_RANGES, callee, work, box, slopes, 1)
        for axis in range(1, 4):
            slope = add(_chained(pair(slopes, 0), pair(a, axis)), _chained(pair(slopes, 1), pair(b, axis)))
            out[2 * axis], out[2 * axis + 1] = add(slope, _chained(pair(slopes, 2), pair(c, axis)))


@inner
def run_box(record: Pointer, work: Pointer, code: Pointer, steps: int, registers: Pointer, slopes: bool) -> Pointer:
    """Returns the last result's register, as the queries `ranges` and (given `slopes`) `gradient_ranges` define it."""
    out, is_partial, may_jump = registers, False, False
    for step in range(steps):
        instruction = at(code, step * WIDTH)
        opcode, number = int(instruction[OPCODE]), (instruction[LOW], instruction[HIGH])
        out = at(registers, REGISTER * int(instruction[RESULT]))
        first = at(registers, REGISTER * int(instruction[FIRST]))
        second = at(registers, REGISTER * int(instruction[SECOND]))
        a, b = pair(first, 0), pair(second, 0)
        if opcode == op.CALL:
            third = at(registers, REGISTER * int(instruction[LOW]))
            _call(linked(record, instruction[NEAREST]), work, first, second, third, out, slopes)
            is_partial |= out[1] == math.inf
            continue
        value, may_be_undefined = step_range(opcode, a, b, at(instruction, NEAREST))
        is_partial |= may_be_undefined
        if value[0] != value[0]:
            out[0], is_partial = math.inf, True
            break
        out[0], out[1] = value
        if slopes:
            may_jump |= _differentiate(opcode, first, second, number, out)
    if is_partial:
        out[1] = math.inf
    if is_partial or may_jump:
        for axis in range(1, 4):
            out[2 * axis], out[2 * axis + 1] = ENTIRE
    return out
