"""Enclose the value and the gradient of each smooth piece of a tape on a box.

Bounding the slopes of an undecided `min` by both branches at once loses too much: the usual distance to a box would
seem level all over its own faces. So each open choice is a fork, and the tape is followed both ways with the operands
narrowed to suit. A jump is a fork too, which is how the branch of `atan2` under a periodic function drops out.

A register is the value's two ends, then the middles of three slopes, then their radii.
"""

import math
from typing import NamedTuple

from ...intervals import arithmetic, elementary
from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.vectors import Vector, along, dot, load, store
from ...primitives.formula.boxes import pair, partials, whole_quotient
from ...primitives.formula.tape import Op
from ...primitives.queries import Query, ask
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from .instructions import COORDINATES, REGISTER, SIDE, Instruction, Tapes, instruction_of, length_of
from .ranges import (
    AS_WRITTEN,
    FIRST,
    MINUS_FIRST,
    MINUS_SECOND,
    NOUGHT,
    ONE,
    SECOND,
    ZERO,
    bound,
    range_of,
    range_of_call,
    simplest,
)

MOST_PIECES = 48  # a corner of a box's distance has 23
PIECE_FLOATS = REGISTER * MOST_PIECES
_MOST_FORKS = 12
_SAVED_FLOATS = 4 * _MOST_FORKS
_LOST = -1  # an outcome: the instruction may be undefined, or jump in a way that is not followed
_MINUS_ONE = (-1.0, -1.0)
_DIAGONAL = (0.7071067811865475, 0.7071067811865477)  # the root of a half


class Pieces(NamedTuple):
    total: int  # or 0, if they are too many or cannot be told apart
    has_jump: bool


@inlined
def middles_of(register: Pointer) -> Vector:
    return load(register, 2)


@inlined
def radii_of(register: Pointer) -> Vector:
    return load(register, 5)


@inlined
def _add_product(factor: Pair, source: Pointer, out: Pointer) -> None:
    """Add a multiple of one register's slopes to another's, by the exact product of midpoints and radii (Rump 1999).

    Each result takes under eight roundings of numbers no larger than `size`, each off by half an epsilon of it.
    """
    middle, radius = 0.5 * factor[0] + 0.5 * factor[1], 0.5 * factor[1] - 0.5 * factor[0]
    for k in range(2, 5):
        own, spread = source[k], source[k + 3]
        if own != 0.0 or spread != 0.0:
            first, second, third = abs(middle) * spread, radius * abs(own), radius * spread
            shift, size = min(min(first, second), third), abs(out[k]) + out[k + 3] + abs(middle * own)
            out[k] += middle * own + math.copysign(shift, middle * own)
            size += first + second + third
            out[k + 3] += first + second + third - shift + (8 * EPSILON * size + TINY)


@inner
def _set(out: Pointer, value: Pair, by_a: Pair, a: Pointer, by_b: Pair, b: Pointer) -> None:
    out[0], out[1] = value
    for k in range(2, REGISTER):
        out[k] = 0.0
    if by_a != ZERO:
        _add_product(by_a, a, out)
    if by_b != ZERO:
        _add_product(by_b, b, out)


@inlined
def _is_fork(opcode: int, a: Pair, b: Pair, value: Pair) -> bool:
    """For an instruction that its operands' ranges do not decide."""
    if opcode == Op.HYPOT:  # near its tip, where neither leg is known to lead
        near_a, near_b = arithmetic.absolute(a), arithmetic.absolute(b)
        return (2 * near_a[0] < near_b[1] and 2 * near_b[0] < near_a[1]) or a == ZERO or b == ZERO
    if opcode == Op.DIV:
        return b[0] <= 0.0 <= b[1]
    if opcode == Op.ATAN2:
        return elementary.meets_branch_cut(a, b)
    if opcode == Op.MOD:
        whole = whole_quotient(a, b)
        return whole[0] != whole[1]
    return Op.ABS <= opcode <= Op.MAX or (Op.FLOOR <= opcode <= Op.OR and (value[0] != value[1] or opcode >= Op.AND))


@inlined
def _narrow(lower: Pointer, upper: Pointer) -> None:
    lower[1], upper[0] = min(lower[1], upper[1]), max(lower[0], upper[0])


@inlined
def _narrow_to_sign(register: Pointer, is_positive: bool) -> None:
    register[0 if is_positive else 1] = 0.0


@inlined
def _is_sloped(register: Pointer) -> bool:
    """Whether it has no level spot, so that each of its levels is a sheet with no volume."""
    return bool(abs(register[2]) > register[5] or abs(register[3]) > register[6] or abs(register[4]) > register[7])


@inner
def _take_leg(a: Pointer, b: Pointer, value: Pair, out: Pointer) -> None:
    """A hypotenuse, where `a` is the longer leg."""
    by_a, by_b, _ = partials(Op.HYPOT, pair(a, 0), pair(b, 0), value, ZERO)
    if a[0] >= 0.0:
        by_a = (min(max(by_a[0], _DIAGONAL[0]), by_a[1]), by_a[1])
    by_b = (max(by_b[0], min(-_DIAGONAL[1], by_b[1])), min(by_b[1], max(_DIAGONAL[1], by_b[0])))
    _set(out, value, by_a, a, by_b, b)


@inner
def _take_side_of_jump(opcode: int, is_first: bool, a: Pointer, b: Pointer, value: Pair, out: Pointer) -> bool:
    """False unless there is just one jump, on a sheet with no volume."""
    _set(out, ZERO, ONE if opcode != Op.DIV else ZERO, a, _MINUS_ONE if opcode in (Op.COMPARE, Op.DIV) else ZERO, b)
    if not _is_sloped(out) or opcode == Op.NOT or opcode >= Op.AND:
        return False
    if opcode == Op.DIV or opcode == Op.ATAN2:
        if opcode == Op.ATAN2 and b[1] >= 0.0:
            return False
        _narrow_to_sign(b if opcode == Op.DIV else a, is_first)
        value = arithmetic.divide(pair(a, 0), pair(b, 0))
        if opcode == Op.ATAN2:
            value = arithmetic.add(
                elementary.atan(value), elementary.PI if is_first else arithmetic.negate(elementary.PI)
            )
        by_a, by_b, _ = partials(opcode, pair(a, 0), pair(b, 0), value, ZERO)
        _set(out, value, by_a, a, by_b, b)
        return value[0] == value[0]
    if opcode == Op.MOD:
        whole = whole_quotient(pair(a, 0), pair(b, 0))
        count = (whole[0], whole[0]) if is_first else (whole[1], whole[1])
        rest = arithmetic.subtract(pair(a, 0), arithmetic.multiply(count, pair(b, 0)))
        _set(out, (min(max(rest[0], 0.0), b[1]), max(min(rest[1], b[1]), 0.0)), ONE, a, arithmetic.negate(count), b)
        return bool(whole[1] - whole[0] == 1.0 and b[0] > 0.0)
    if opcode == Op.COMPARE:
        _narrow(a if is_first else b, b if is_first else a)
    _set(out, (value[0], value[0]) if is_first else (value[1], value[1]), ZERO, a, ZERO, b)
    return opcode == Op.COMPARE or value[1] - value[0] == 1.0


@inner
def _call(tapes: Tapes, step: Instruction, a: Pointer, b: Pointer, c: Pointer, out: Pointer) -> bool:
    box, slopes = stack_floats(6), stack_floats(6)
    value, is_partial = range_of_call(tapes, step, pair(a, 0), pair(b, 0), pair(c, 0), box)
    if not is_partial:
        ask(Query.GRADIENT_RANGES, at(tapes.records, int(step.number[0])), at(tapes.work, 0), box, slopes, 1)
        _set(out, value, pair(slopes, 0), a, pair(slopes, 1), b)
        _add_product(pair(slopes, 2), c, out)
    return not is_partial


@inner
def _mix(a: Pointer, b: Pointer, value: Pair, out: Pointer) -> None:
    """The slopes of log(exp(a) + exp(b)) are a weighted mean of its operands', and extreme at the extreme weights."""
    weights = arithmetic.reciprocal(arithmetic.add(ONE, elementary.exp(arithmetic.subtract(pair(b, 0), pair(a, 0)))))
    least, most, other = (weights[0], weights[0]), (weights[1], weights[1]), stack_floats(REGISTER)
    _set(out, value, least, a, arithmetic.subtract(ONE, least), b)
    _set(other, value, most, a, arithmetic.subtract(ONE, most), b)
    for k in range(2, 5):
        lo, hi = min(out[k] - out[k + 3], other[k] - other[k + 3]), max(out[k] + out[k + 3], other[k] + other[k + 3])
        out[k], out[k + 3] = (lo + hi) / 2, (hi - lo) / 2 + 2 * EPSILON * (abs(lo) + abs(hi))


@inlined
def _differentiate(step: Instruction, a: Pointer, b: Pointer, value: Pair, out: Pointer) -> bool:
    """False if it may jump."""
    if step.opcode == Op.ADD_CONST or step.opcode == Op.NEG or step.opcode == SIDE:
        out[0], out[1] = value
        for k in range(2, 5):
            out[k], out[k + 3] = -a[k] if step.opcode == Op.NEG else a[k], a[k + 3]
        return True
    if step.opcode == Op.LOG_ADD:
        _mix(a, b, value, out)
        return True
    by_a, by_b, jumps = ONE, ONE if step.opcode == Op.ADD else _MINUS_ONE, False
    if step.opcode != Op.ADD and step.opcode != Op.SUB:
        by_a, by_b, jumps = partials(step.opcode, pair(a, 0), pair(b, 0), value, (step.number[1], step.number[2]))
    _set(out, value, by_a, a, by_b, b)
    return not jumps


@inner
def _take_way(step: Instruction, is_first: bool, a: Pointer, b: Pointer, value: Pair, out: Pointer) -> int:
    """One way of a fork: what the instruction then comes to, or _LOST."""
    if step.opcode == Op.MIN or step.opcode == Op.MAX:
        _narrow(a if is_first else b, b if is_first else a)
        return FIRST if is_first == (step.opcode == Op.MIN) else SECOND
    if step.opcode == Op.ABS or (step.opcode == Op.HYPOT and (pair(a, 0) == ZERO or pair(b, 0) == ZERO)):
        _narrow_to_sign(b if pair(a, 0) == ZERO else a, is_first)
        return simplest(step.opcode, pair(a, 0), pair(b, 0), False)
    if step.opcode == Op.HYPOT:
        _take_leg(a if is_first else b, b if is_first else a, value, out)
        return AS_WRITTEN
    return AS_WRITTEN if _take_side_of_jump(step.opcode, is_first, a, b, value, out) else _LOST


@inlined
def greatest_change(register: Pointer, reaches: Vector) -> float:
    """From the box's centre to anywhere in it, by the mean value theorem."""
    middles = middles_of(register)
    return dot(along((abs(middles[0]), abs(middles[1]), abs(middles[2])), radii_of(register), 1.0), reaches)


@inlined
def _tighten(register: Pointer, at_center: Pair, reaches: Vector) -> None:
    change = greatest_change(register, reaches)
    if change < math.inf:
        register[0], register[1] = arithmetic.overlap(pair(register, 0), arithmetic.add(at_center, (-change, change)))


@inner
def bound_center(tapes: Tapes, tape: int, center: Vector) -> Pair:
    """The value there. It leaves every slot's for `enclose_pieces`."""
    point, slots = stack_floats(6), COORDINATES + length_of(tapes, tape)
    store(point, 0, center)
    store(point, 3, center)
    value = bound(tapes, tape, point)
    for k in range(2 * slots):
        tapes.registers[REGISTER * slots + k] = tapes.registers[k]
    return value


@inner
def enclose_pieces(tapes: Tapes, tape: int, box: Pointer, frame: Pointer, reaches: Vector, found: Pointer) -> Pieces:
    """Write a register for each piece.

    Slopes are along the three directions that `frame` holds, and the box goes `reaches` from its centre along those.
    If those are finite, values are tightened by the mean value theorem, which needs `bound_center` to have been run.
    """
    registers, sources, slots = at(tapes.registers, 0), at(tapes.marks, 0), COORDINATES + length_of(tapes, tape)
    centers, is_whole = at(registers, REGISTER * slots), at(tapes.marks, slots)  # whole: no fork bears on it
    forks, ways, saved = stack_ints(_MOST_FORKS), stack_ints(_MOST_FORKS), stack_floats(_SAVED_FLOATS)
    for axis in range(COORDINATES):
        own, sources[axis], is_whole[axis] = at(registers, REGISTER * axis), axis, reaches[0] < math.inf
        own[0], own[1] = box[axis], box[axis + 3]
        store(own, 2, (frame[axis], frame[axis + 3], frame[axis + 6]))
        store(own, 5, (0.0, 0.0, 0.0))
    start, depth, count, has_jump = COORDINATES, 0, 0, False
    while count < MOST_PIECES:
        for slot in range(start, slots):
            step, out = instruction_of(tapes, tape, slot - COORDINATES), at(registers, REGISTER * slot)
            # A chosen branch keeps its own register, so that narrowing it holds for every later use.
            first, second, sources[slot] = sources[step.first], sources[step.second], slot
            a, b = at(registers, REGISTER * first), at(registers, REGISTER * second)
            is_whole[slot] = is_whole[step.first] & is_whole[step.second] & is_whole[first] & is_whole[second]
            outcome = simplest(step.opcode, pair(a, 0), pair(b, 0), first == second)
            if step.opcode == Op.CALL:
                is_whole[slot] = False
                outcome = (
                    outcome if _call(tapes, step, a, b, at(registers, REGISTER * sources[step.third]), out) else _LOST
                )
            elif outcome == AS_WRITTEN:
                value, is_partial = range_of(step, pair(a, 0), pair(b, 0))
                if not _is_fork(step.opcode, pair(a, 0), pair(b, 0), value):
                    outcome = _LOST if is_partial or not _differentiate(step, a, b, value, out) else outcome
                    if is_whole[slot] and step.opcode != SIDE and step.opcode != Op.CONST:
                        _tighten(out, pair(centers, slot), reaches)
                elif depth == _MOST_FORKS:
                    outcome = _LOST
                else:
                    is_first = count == 0 or slot != start
                    forks[depth], ways[depth], kept, depth = slot, is_first, at(saved, 4 * depth), depth + 1
                    kept[0], kept[1], kept[2], kept[3] = a[0], a[1], b[0], b[1]
                    outcome, is_whole[slot] = _take_way(step, is_first, a, b, value, out), False
                    is_whole[first] &= pair(a, 0) == (kept[0], kept[1])
                    is_whole[second] &= pair(b, 0) == (kept[2], kept[3])
                    has_jump |= step.opcode == Op.DIV or step.opcode >= Op.ATAN2
            if outcome == _LOST:
                return Pieces(0, has_jump)
            if outcome == FIRST or outcome == SECOND:
                sources[slot] = first if outcome == FIRST else second
            elif outcome == MINUS_FIRST or outcome == MINUS_SECOND:
                own = a if outcome == MINUS_FIRST else b
                _set(out, arithmetic.negate(pair(own, 0)), _MINUS_ONE, own, ZERO, own)
            elif outcome == NOUGHT:
                _set(out, ZERO, ZERO, a, ZERO, b)
        for k in range(REGISTER):
            found[REGISTER * count + k] = registers[REGISTER * sources[slots - 1] + k]
        count += 1
        while True:  # back to the last fork that has another way, undoing what was narrowed since
            if depth == 0:
                return Pieces(count, has_jump)
            depth -= 1
            start, kept = forks[depth], at(saved, 4 * depth)
            step = instruction_of(tapes, tape, start - COORDINATES)
            a, b = at(registers, REGISTER * sources[step.first]), at(registers, REGISTER * sources[step.second])
            a[0], a[1], b[0], b[1] = kept[0], kept[1], kept[2], kept[3]
            if ways[depth]:
                break
    return Pieces(0, has_jump)
