"""Enclose the value and the gradient of each smooth piece of a tape on a box.

Bounding the slopes of an undecided `min` by both branches at once loses too much: the usual distance to a box would
seem level all over its own faces. So each open choice is a fork, and the tape is followed both ways with the operands
narrowed to suit. A jump is a fork too, which is how the branch of `atan2` under a periodic function drops out.
"""

import math
from typing import NamedTuple

from ...intervals import arithmetic, elementary
from ...intervals.arithmetic import Pair, negate
from ...intervals.vectors import Vector, store
from ...primitives.formula.step_ranges import (
    MINUS_ONE,
    ONE,
    ZERO,
    Outcome,
    holds_zero,
    is_negated_operand,
    is_operand,
    outcome_of,
    pair_at,
    partials,
    set_pair,
    whole_quotient,
)
from ...primitives.formula.tape import Op, has_crease, has_jumps
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from .instructions import (
    FIRST_SLOT,
    SIDE,
    Instruction,
    Tapes,
    callee_of,
    constant_of,
    instruction_of,
    notes_of,
    slots_of,
)
from .ranges import bound, range_of
from .slopes import Piece, chain, copy_piece, differentiate, differentiate_call, greatest_change, is_sloped

MAX_PIECES = 48  # a corner of a box's distance has 23
_MAX_FORKS = 12  # on the way to one piece; a box with more would have too many pieces anyway
_LOST = -1  # in place of an `Outcome`: the instruction may be undefined, or jump in a way that is not followed
_ROOT_HALF = (0.7071067811865475, 0.7071067811865477)  # an enclosure of the square root of a half


class Frame(NamedTuple):
    """The three orthonormal directions along which slopes are taken."""

    normal: Vector
    across: Vector
    beyond: Vector


class Pieces(NamedTuple):
    total: int  # or 0, if they are too many or cannot be told apart
    has_jump: bool


class _Fork(Record):
    slot: int
    is_first_way: bool
    first: tuple[float, float]  # the operands' ranges before they were narrowed
    second: tuple[float, float]


_FORK_FLOATS = _MAX_FORKS * _Fork.width


@inlined
def _is_fork(opcode: int, a: Pair, b: Pair, value: Pair) -> bool:
    """Whether an instruction that its operands' ranges do not simplify has a crease or a jump in the box."""
    if opcode == Op.HYPOT:  # near its tip, where neither leg is known to be even twice the other
        (least_a, most_a), (least_b, most_b) = arithmetic.absolute(a), arithmetic.absolute(b)
        return (2 * least_a < most_b and 2 * least_b < most_a) or a == ZERO or b == ZERO
    if opcode == Op.DIV:
        return holds_zero(b)
    if opcode == Op.ATAN2:
        return elementary.meets_branch_cut(a, b)
    if opcode == Op.MOD:
        whole = whole_quotient(a, b)
        return whole[0] != whole[1]
    return has_crease(opcode) or opcode == Op.AND or opcode == Op.OR or (has_jumps(opcode) and value[0] != value[1])


@inlined
def _narrow_to_order(a: Piece, b: Piece, is_a_lower: bool) -> None:
    lower, upper = (a, b) if is_a_lower else (b, a)
    lower.value = lower.value[0], min(lower.value[1], upper.value[1])
    upper.value = max(lower.value[0], upper.value[0]), upper.value[1]


@inlined
def _narrow_to_sign(piece: Piece, is_positive: bool) -> None:
    piece.value = (0.0, piece.value[1]) if is_positive else (piece.value[0], 0.0)


@inner
def _take_longer_leg(longer: Piece, shorter: Piece, value: Pair, out: Piece) -> None:
    """Write a hypotenuse where one leg is the longer. Only its slope by that leg can exceed sqrt(1/2)."""
    by_longer, by_shorter, _ = partials(Op.HYPOT, longer.value, shorter.value, value, ZERO)
    if longer.value[0] >= 0.0:
        by_longer = min(max(by_longer[0], _ROOT_HALF[0]), by_longer[1]), by_longer[1]
    lo, hi = by_shorter
    by_shorter = max(lo, min(-_ROOT_HALF[1], hi)), min(hi, max(_ROOT_HALF[1], lo))
    chain(value, by_longer, longer, by_shorter, shorter, out)


@inlined
def _take_side_of_pole(opcode: int, is_positive: bool, a: Piece, b: Piece, out: Piece) -> bool:
    """Write DIV on one side of its pole, or ATAN2 on one side of its cut. Returns whether that can be done."""
    if opcode == Op.DIV:
        _narrow_to_sign(b, is_positive)
        value = arithmetic.divide(a.value, b.value)
    elif b.value[1] >= 0.0:  # the box may hold the axis that the cut ends on
        return False
    else:
        _narrow_to_sign(a, is_positive)
        half_turn = elementary.PI if is_positive else negate(elementary.PI)
        value = arithmetic.add(elementary.atan(arithmetic.divide(a.value, b.value)), half_turn)
    by_a, by_b, _ = partials(opcode, a.value, b.value, value, ZERO)
    chain(value, by_a, a, by_b, b, out)
    return not math.isnan(value[0])


@inlined
def _take_period(is_lower: bool, a: Piece, b: Piece, out: Piece) -> bool:
    """Write MOD on one side of its jump. Returns whether it has only one, and a positive period."""
    least, most = whole_quotient(a.value, b.value)
    count = (least, least) if is_lower else (most, most)
    lo, hi = arithmetic.subtract(a.value, arithmetic.multiply(count, b.value))
    period = b.value[1]
    chain((min(max(lo, 0.0), period), max(min(hi, period), 0.0)), ONE, a, negate(count), b, out)
    return most - least == 1.0 and b.value[0] > 0.0


@inner
def _take_side_of_jump(opcode: int, is_first: bool, a: Piece, b: Piece, value: Pair, out: Piece) -> bool:
    """Write an instruction on one side of its jump. Returns false unless it has just one, on a sheet with no volume."""
    if opcode == Op.NOT or opcode == Op.AND or opcode == Op.OR:
        return False
    # First write the function on one of whose levels it jumps.
    by_a = ZERO if opcode == Op.DIV else ONE
    by_b = MINUS_ONE if opcode == Op.COMPARE or opcode == Op.DIV else ZERO
    chain(ZERO, by_a, a, by_b, b, out)
    if not is_sloped(out):
        return False
    if opcode == Op.DIV or opcode == Op.ATAN2:
        return _take_side_of_pole(opcode, is_first, a, b, out)
    if opcode == Op.MOD:
        return _take_period(is_first, a, b, out)
    if opcode == Op.COMPARE:
        _narrow_to_order(a, b, is_first)
    whole = value[0] if is_first else value[1]
    chain((whole, whole), ZERO, a, ZERO, b, out)
    return opcode == Op.COMPARE or value[1] - value[0] == 1.0


@inner
def _take_way(opcode: int, is_first: bool, a: Piece, b: Piece, value: Pair, out: Piece) -> int:
    """Narrow a fork's operands to one of its two ways. Returns the `Outcome` of the instruction there, or `_LOST`."""
    if opcode == Op.MIN or opcode == Op.MAX:
        _narrow_to_order(a, b, is_first)
        return Outcome.FIRST if is_first == (opcode == Op.MIN) else Outcome.SECOND
    if opcode == Op.ABS or (opcode == Op.HYPOT and (a.value == ZERO or b.value == ZERO)):
        _narrow_to_sign(b if a.value == ZERO else a, is_first)
        return outcome_of(opcode, a.value, b.value, False)
    if opcode == Op.HYPOT:
        longer, shorter = (a, b) if is_first else (b, a)
        _take_longer_leg(longer, shorter, value, out)
        return Outcome.AS_WRITTEN
    return Outcome.AS_WRITTEN if _take_side_of_jump(opcode, is_first, a, b, value, out) else _LOST


@inlined
def _piece_in(tapes: Tapes, slot: int) -> Piece:
    """The register that holds a slot's value. A chosen branch keeps its own, so narrowing it holds for later uses."""
    return Piece.row(tapes.registers, notes_of(tapes, slot).source)


@inlined
def _center_ranges(tapes: Tapes, tape: int) -> Pointer:
    """Where `bound_center` keeps each slot's range, which is past all the registers."""
    return at(tapes.registers, Piece.width * slots_of(tapes, tape))


@inner
def bound_center(tapes: Tapes, tape: int, center: Vector) -> Pair:
    """The range at a box's centre. It leaves that of every slot for `enclose_pieces`."""
    point = stack_floats(6)
    store(point, 0, center)
    store(point, 3, center)
    value = bound(tapes, tape, point)
    kept = _center_ranges(tapes, tape)
    for slot in range(slots_of(tapes, tape)):
        set_pair(kept, slot, pair_at(at(tapes.registers, 0), slot))
    return value


@inlined
def _tighten(piece: Piece, at_center: Pair, extents: Vector) -> None:
    change = greatest_change(piece, extents)
    if change < math.inf:
        piece.value = arithmetic.overlap(piece.value, arithmetic.add(at_center, (-change, change)))


@inlined
def _start(tapes: Tapes, box: Pointer, frame: Frame, may_tighten: bool) -> None:
    for axis in range(FIRST_SLOT):
        notes, piece = notes_of(tapes, axis), Piece.row(tapes.registers, axis)
        notes.source, notes.is_unforked = axis, may_tighten
        piece.value = box[axis], box[axis + 3]
        store(piece.middles, 0, (frame.normal[axis], frame.across[axis], frame.beyond[axis]))
        store(piece.radii, 0, (0.0, 0.0, 0.0))


@inlined
def _is_unforked(tapes: Tapes, slot: int) -> bool:
    """Whether no fork bears on a slot, nor has narrowed the register that it shares."""
    notes = notes_of(tapes, slot)
    return notes.is_unforked & notes_of(tapes, notes.source).is_unforked


@inlined
def _enter(tapes: Tapes, instruction: Instruction, value: Pair, fork: _Fork) -> int:
    """Take one way of a fork, after keeping its operands' ranges. Returns the instruction's `Outcome`, or `_LOST`."""
    a, b = _piece_in(tapes, instruction.first), _piece_in(tapes, instruction.second)
    fork.first, fork.second = a.value, b.value
    outcome = _take_way(instruction.opcode, fork.is_first_way, a, b, value, Piece.row(tapes.registers, fork.slot))
    notes_of(tapes, fork.slot).is_unforked = False
    if a.value != fork.first:
        notes_of(tapes, notes_of(tapes, instruction.first).source).is_unforked = False
    if b.value != fork.second:
        notes_of(tapes, notes_of(tapes, instruction.second).source).is_unforked = False
    return outcome


@inlined
def _back_up(tapes: Tapes, tape: int, forks: Pointer, depth: int) -> int:
    """Undo forks up to the last that has another way. Returns its index, or -1 if none has."""
    for index in range(depth - 1, -1, -1):
        fork = _Fork.row(forks, index)
        instruction = instruction_of(tapes, tape, fork.slot)
        _piece_in(tapes, instruction.first).value = fork.first
        _piece_in(tapes, instruction.second).value = fork.second
        if fork.is_first_way:
            return index
    return -1


@inlined
def _apply_outcome(tapes: Tapes, instruction: Instruction, slot: int, outcome: int) -> None:
    """Give a slot the value of an instruction that has been simplified."""
    out = Piece.row(tapes.registers, slot)
    if is_operand(outcome):
        operand = instruction.first if outcome == Outcome.FIRST else instruction.second
        notes_of(tapes, slot).source = notes_of(tapes, operand).source
    elif is_negated_operand(outcome):
        own = _piece_in(tapes, instruction.first if outcome == Outcome.MINUS_FIRST else instruction.second)
        chain(negate(own.value), MINUS_ONE, own, ZERO, own, out)
    elif outcome == Outcome.ZERO:
        chain(ZERO, ZERO, out, ZERO, out, out)


@inner
def enclose_pieces(tapes: Tapes, tape: int, box: Pointer, frame: Frame, extents: Vector, found: Pointer) -> Pieces:
    """Write a `Piece` in `found` for each way through the tape's forks, depth first.

    The box goes `extents` from its centre along the frame's directions. If those are finite, values are tightened by
    the mean value theorem, which needs `bound_center` to have been run.
    """
    slots, forks = slots_of(tapes, tape), stack_floats(_FORK_FLOATS)
    _start(tapes, box, frame, extents[0] < math.inf)
    start, depth, has_jump = FIRST_SLOT, 0, False
    for count in range(MAX_PIECES):
        for slot in range(start, slots):
            instruction, notes = instruction_of(tapes, tape, slot), notes_of(tapes, slot)
            opcode, first, second = instruction.opcode, instruction.first, instruction.second
            a, b, out = _piece_in(tapes, first), _piece_in(tapes, second), Piece.row(tapes.registers, slot)
            is_same = notes_of(tapes, first).source == notes_of(tapes, second).source
            outcome = int(outcome_of(opcode, a.value, b.value, is_same))
            notes.source = slot
            notes.is_unforked = _is_unforked(tapes, first) & _is_unforked(tapes, second)
            if opcode == Op.CALL:
                notes.is_unforked = False
                c = _piece_in(tapes, instruction.third)
                if not differentiate_call(callee_of(tapes, instruction), at(tapes.work, 0), a, b, c, out):
                    outcome = _LOST
            elif outcome == Outcome.AS_WRITTEN:
                value, is_partial = range_of(tapes, instruction, a.value, b.value)
                if not _is_fork(opcode, a.value, b.value, value):
                    number = constant_of(tapes, instruction).enclosure
                    if is_partial or not differentiate(opcode, a, b, number, value, out):
                        outcome = _LOST
                    elif notes.is_unforked and opcode != SIDE and opcode != Op.CONST:
                        _tighten(out, pair_at(_center_ranges(tapes, tape), slot), extents)
                elif depth == _MAX_FORKS:
                    outcome = _LOST
                else:
                    fork = _Fork.row(forks, depth)
                    fork.slot, fork.is_first_way = slot, count == 0 or slot != start
                    depth += 1
                    outcome = _enter(tapes, instruction, value, fork)
                    has_jump |= opcode == Op.DIV or opcode == Op.ATAN2 or has_jumps(opcode)
            if outcome == _LOST:
                return Pieces(0, has_jump)
            _apply_outcome(tapes, instruction, slot, outcome)
        result = _piece_in(tapes, slots - 1)
        copy_piece(result, result.value, 1.0, Piece.row(found, count))
        depth = _back_up(tapes, tape, forks, depth)
        if depth < 0:
            return Pieces(count + 1, has_jump)
        start = _Fork.row(forks, depth).slot
    return Pieces(0, has_jump)
