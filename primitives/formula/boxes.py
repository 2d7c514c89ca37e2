"""Run a tape on a box, in interval arithmetic. A register is four pairs: the value, and its three derivatives."""

import math

from ...intervals import arithmetic, elementary
from ...intervals.arithmetic import EMPTY, ENTIRE, LARGEST, Pair, add, divide, multiply, negate, square, subtract
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import Query, ask, linked, range_on
from .points import stepped
from .tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH, Op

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
    return stepped(Op.FLOOR, quotient[0], 0.0), stepped(Op.FLOOR, quotient[1], 0.0)


@inner
def _stepped_range(opcode: int, a: Pair, b: Pair) -> Pair:
    if opcode <= Op.ROUND:
        return stepped(opcode, a[0], 0.0), stepped(opcode, a[1], 0.0)
    if opcode == Op.NOT:
        return 1.0 if a == _ZERO else 0.0, 1.0 if _holds_zero(a) else 0.0
    if opcode == Op.COMPARE:
        return stepped(opcode, a[0], b[1]), stepped(opcode, a[1], b[0])
    if opcode == Op.MOD:
        whole, period = whole_quotient(a, b), arithmetic.absolute(b)
        if whole[0] != whole[1]:
            return (0.0, period[1]) if period[1] > 0.0 else EMPTY
        return arithmetic.overlap(subtract(a, multiply(whole, period)), (0.0, period[1]))
    if opcode == Op.AND:
        return a if a == _ZERO else arithmetic.hull(b, _ZERO) if _holds_zero(a) else b
    return b if a == _ZERO else arithmetic.hull(a, b) if _holds_zero(a) else a


@inner
def rare_range(opcode: int, a: Pair, b: Pair, number: float) -> tuple[Pair, bool]:
    """The range, and whether the operation may be undefined somewhere."""
    if opcode == Op.SIN:
        return elementary.sin(a), False
    if opcode == Op.COS:
        return elementary.cos(a), False
    if opcode == Op.POW:
        return arithmetic.power(a, int(number)), False
    if opcode == Op.HYPOT:
        return elementary.sqrt(add(square(a), square(b))), False
    if opcode == Op.SQRT:
        return elementary.sqrt(a), a[0] < 0.0
    if opcode == Op.DIV:
        return divide(a, b), _holds_zero(b)
    if opcode == Op.EXP:
        return elementary.exp(a), False
    if opcode == Op.LOG:
        return elementary.log(a), a[0] < 0.0
    if opcode == Op.TAN:
        return elementary.tan(a), False
    if opcode == Op.ASIN or opcode == Op.ACOS:
        return elementary.asin(a) if opcode == Op.ASIN else elementary.acos(a), arithmetic.magnitude(a) > 1.0
    if opcode == Op.ATAN:
        return elementary.atan(a), False
    if opcode == Op.ATAN2:
        return elementary.atan2(a, b), False
    return _stepped_range(opcode, a, b), opcode == Op.MOD and _holds_zero(b)


@inlined
def step_range(opcode: int, a: Pair, b: Pair, numbers: Pointer) -> tuple[Pair, bool]:
    """As `rare_range`, for any instruction but a call. `numbers` is its constant, and that one's enclosure."""
    number = numbers[1], numbers[2]
    if opcode == Op.ADD or opcode == Op.SUB or opcode == Op.ADD_CONST:
        return add(a, b if opcode == Op.ADD else negate(b) if opcode == Op.SUB else number), False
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
    if opcode == Op.MUL:
        return b, a, False
    if opcode == Op.MUL_CONST:
        return number, _ZERO, False
    if opcode == Op.SQUARE:
        return add(a, a), _ZERO, False
    if opcode == Op.SIN or opcode == Op.COS:
        return elementary.cos(a) if opcode == Op.SIN else negate(elementary.sin(a)), _ZERO, False
    if opcode == Op.HYPOT:
        return _cosine(a, b), _cosine(b, a), False
    if opcode == Op.POW:
        return arithmetic.scale(arithmetic.power(a, int(number[0]) - 1), number[0]), _ZERO, False
    if opcode == Op.ABS:
        return (1.0 if a[0] >= 0.0 else -1.0, -1.0 if a[1] < 0.0 else 1.0), _ZERO, False
    if opcode == Op.DIV:
        return _over(_ONE, b), _over(negate(value), b), False
    if opcode == Op.SQRT or opcode == Op.LOG:
        return _over(_ONE, add(value, value) if opcode == Op.SQRT else a), _ZERO, False
    if opcode == Op.EXP:
        return value, _ZERO, False
    if opcode == Op.TAN:
        return add(_ONE, square(value)), _ZERO, value == ENTIRE
    if opcode == Op.ASIN or opcode == Op.ACOS:
        root = elementary.sqrt(arithmetic.maximum(subtract(_ONE, square(a)), _ZERO))
        return _over(_ONE if opcode == Op.ASIN else _MINUS_ONE, root), _ZERO, False
    if opcode == Op.ATAN:
        return _over(_ONE, add(_ONE, square(a))), _ZERO, False
    if opcode == Op.ATAN2:
        squared = add(square(a), square(b))
        return _over(b, squared), _over(negate(a), squared), elementary.meets_branch_cut(a, b)
    if opcode == Op.MOD:
        whole = whole_quotient(a, b)
        return _ONE, negate(whole) if b[0] > 0.0 else whole, whole[0] != whole[1]
    if opcode == Op.AND or opcode == Op.OR:
        takes_first = (a == _ZERO) == (opcode == Op.AND)
        return _ONE if takes_first else _ZERO, _ZERO if takes_first else _ONE, _holds_zero(a) and a != _ZERO
    return _ZERO, _ZERO, opcode != Op.CONST and value[0] != value[1]


@inlined
def _chained(slope: Pair, inner_slope: Pair) -> Pair:
    return _ZERO if inner_slope == _ZERO or slope == _ZERO else multiply(slope, inner_slope)


@inner
def _differentiate(opcode: int, a: Pointer, b: Pointer, number: Pair, out: Pointer) -> bool:
    """Fill in the result's derivatives. Returns whether it may jump."""
    if opcode == Op.MIN or opcode == Op.MAX:
        a_is_below, b_is_below = a[1] < b[0], b[1] < a[0]
        if a_is_below or b_is_below:
            a = b = a if a_is_below == (opcode == Op.MIN) else b
        for axis in range(1, 4):
            out[2 * axis], out[2 * axis + 1] = arithmetic.hull(pair(a, axis), pair(b, axis))
        return False
    if opcode == Op.ADD or opcode == Op.SUB or opcode == Op.ADD_CONST or opcode == Op.COPY or opcode == Op.NEG:
        for axis in range(1, 4):
            slope = negate(pair(a, axis)) if opcode == Op.NEG else pair(a, axis)
            if opcode == Op.ADD or opcode == Op.SUB:
                slope = add(slope, pair(b, axis) if opcode == Op.ADD else negate(pair(b, axis)))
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
        ask(Query.GRADIENT_RANGES, callee, work, box, slopes, 1)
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
        if opcode == Op.CALL:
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
