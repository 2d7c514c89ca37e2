"""Run a tape on a box in interval arithmetic, and shorten it for that box (after Keeter 2020)."""

import math

from ...intervals import arithmetic
from ...intervals.arithmetic import ENTIRE, EPSILON, LARGEST, TINY, Pair
from ...intervals.elementary import LIBRARY_ULPS
from ...primitives.formula.boxes import pair, rare_range
from ...primitives.formula.tape import Op
from ...primitives.queries import range_on
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from .instructions import COORDINATES, SIDE, WIDTH, ZERO_ROW, Instruction, Tapes, instruction_of, length_of

ZERO, ONE = (0.0, 0.0), (1.0, 1.0)
# What an instruction comes to, given its operands' ranges.
AS_WRITTEN, NOUGHT, FIRST, SECOND, MINUS_FIRST, MINUS_SECOND = range(6)
_DEFINED, _PARTLY_DEFINED, _UNDEFINED = range(3)
_SWAMPED = 40.0  # a sum of floats drops a term whose logarithm is this much less than the other's


@inlined
def simplest(opcode: int, a: Pair, b: Pair, is_same: bool) -> int:
    """`is_same` says that the two operands are one."""
    if opcode == Op.MIN or opcode == Op.MAX:
        if a[1] <= b[0] or b[1] <= a[0] or is_same:
            return FIRST if (a[1] <= b[0]) == (opcode == Op.MIN) else SECOND
    elif opcode == Op.ABS or (opcode == Op.HYPOT and b == ZERO):
        return FIRST if a[0] >= 0.0 else MINUS_FIRST if a[1] <= 0.0 else AS_WRITTEN
    elif opcode == Op.SUB and is_same:
        return NOUGHT
    elif opcode == Op.COPY or (b == ZERO and (opcode == Op.ADD or opcode == Op.SUB)):
        return FIRST
    elif opcode == Op.ADD:
        return SECOND if a == ZERO else AS_WRITTEN
    elif opcode == Op.HYPOT and a == ZERO:
        return SECOND if b[0] >= 0.0 else MINUS_SECOND if b[1] <= 0.0 else AS_WRITTEN
    elif opcode == Op.LOG_ADD:
        return FIRST if a[0] - b[1] > _SWAMPED else SECOND if b[0] - a[1] > _SWAMPED else AS_WRITTEN
    elif opcode == Op.MUL:
        return NOUGHT if a == ZERO or b == ZERO else FIRST if b == ONE else SECOND if a == ONE else AS_WRITTEN
    elif opcode == Op.SQUARE or opcode == Op.MUL_CONST or opcode == Op.POW or opcode == Op.SQRT:
        return NOUGHT if a == ZERO else AS_WRITTEN
    elif (opcode == Op.AND or opcode == Op.OR) and (a == ZERO or a[0] > 0.0 or a[1] < 0.0):
        return FIRST if (a == ZERO) == (opcode == Op.AND) else SECOND
    return AS_WRITTEN


@inner
def _log_add(a: float, b: float, direction: float) -> float:
    """Rounded down or up. The logarithm is under 1, and off by under 3 library errors; the sum adds half an epsilon."""
    greater = max(a, b)
    if not math.isfinite(greater):
        return greater
    return (
        greater
        + math.log1p(math.exp(min(a, b) - greater))
        + direction * EPSILON * (4 * LIBRARY_ULPS + 2 * abs(greater))
    )


@inlined
def range_of(step: Instruction, a: Pair, b: Pair) -> tuple[Pair, bool]:
    """For any instruction but a call. Also says whether it may be undefined."""
    opcode, number = step.opcode, (step.number[1], step.number[2])
    if opcode == Op.ADD or opcode == Op.SUB or opcode == Op.ADD_CONST:
        return arithmetic.add(a, b if opcode == Op.ADD else arithmetic.negate(b) if opcode == Op.SUB else number), False
    if opcode == Op.MUL or opcode == Op.MUL_CONST:
        return arithmetic.multiply(a, b if opcode == Op.MUL else number), False
    if opcode == Op.SQUARE:
        return arithmetic.square(a), False
    if opcode == Op.MIN or opcode == Op.MAX:
        return arithmetic.minimum(a, b) if opcode == Op.MIN else arithmetic.maximum(a, b), False
    if opcode == Op.NEG or opcode == Op.ABS:
        return arithmetic.negate(a) if opcode == Op.NEG else arithmetic.absolute(a), False
    if opcode == Op.CONST or opcode == Op.COPY:
        return number if opcode == Op.CONST else a, False
    if opcode == Op.LOG_ADD:
        return (_log_add(a[0], b[0], -1.0), _log_add(a[1], b[1], 1.0)), False
    if opcode == SIDE:
        return (-TINY if a[0] == 0.0 else a[0], -TINY if a[1] == 0.0 else a[1]), False
    return rare_range(opcode, a, b, step.number[0])


@inner
def range_of_call(tapes: Tapes, step: Instruction, a: Pair, b: Pair, c: Pair, box: Pointer) -> tuple[Pair, bool]:
    """Fills in the box that the callee is asked about."""
    box[0], box[1], box[2], box[3], box[4], box[5] = a[0], b[0], c[0], a[1], b[1], c[1]
    if not math.isfinite((a[1] - a[0]) + (b[1] - b[0]) + (c[1] - c[0])):
        return ENTIRE, True
    lo, hi = range_on(at(tapes.records, int(step.number[0])), at(tapes.work, 0), box)
    return (min(lo, LARGEST), hi), hi == math.inf


@inner
def bound(tapes: Tapes, tape: int, box: Pointer) -> Pair:
    """The range on a box, given as its lower corner and then its upper. It leaves what `shorten` needs."""
    ranges, slots = at(tapes.registers, 0), COORDINATES + length_of(tapes, tape)
    outcomes, domains, callee_box = at(tapes.marks, 0), at(tapes.marks, slots), stack_floats(6)
    for axis in range(COORDINATES):
        ranges[2 * axis], ranges[2 * axis + 1], domains[axis] = box[axis], box[axis + 3], _DEFINED
    for slot in range(COORDINATES, slots):
        step = instruction_of(tapes, tape, slot - COORDINATES)
        a, b, domain = (
            pair(ranges, step.first),
            pair(ranges, step.second),
            max(domains[step.first], domains[step.second]),
        )
        outcome = simplest(step.opcode, a, b, step.first == step.second) if domain == _DEFINED else AS_WRITTEN
        if step.opcode == Op.CALL:
            value, is_partial = range_of_call(tapes, step, a, b, pair(ranges, step.third), callee_box)
            domain = max(domain, domains[step.third])
        elif outcome == AS_WRITTEN or outcome >= MINUS_FIRST:
            value, is_partial = range_of(step, a, b)
        else:
            value, is_partial = a if outcome == FIRST else b if outcome == SECOND else ZERO, False
        if value[0] != value[0]:
            value, domain = ENTIRE, _UNDEFINED
        if step.opcode == SIDE and domain != _DEFINED:
            value, domain = (1.0, 1.0) if domain == _UNDEFINED else arithmetic.hull(value, (1.0, 1.0)), _DEFINED
        ranges[2 * slot], ranges[2 * slot + 1] = value
        outcomes[slot], domains[slot] = outcome, max(domain, _PARTLY_DEFINED if is_partial else _DEFINED)
    return pair(ranges, slots - 1)


@inlined
def _known_row(tapes: Tapes, step: Instruction, slot: int, slots: int) -> int:
    """The row of the numbers that an instruction is known to give, or -1."""
    value = pair(at(tapes.registers, 0), slot)
    is_whole = Op.FLOOR <= step.opcode <= Op.COMPARE and step.opcode != Op.MOD and tapes.marks[slots + slot] == _DEFINED
    is_known = tapes.marks[slot] == NOUGHT or (is_whole and value[0] == value[1] and abs(value[0]) <= 1.0)
    return ZERO_ROW + int(value[0]) if is_known else -1


@inner
def shorten(tapes: Tapes, tape: int, out: Pointer) -> int:
    """Write the instructions that matter in the box that was last bounded, and give their count."""
    slots = COORDINATES + length_of(tapes, tape)
    outcomes, places = at(tapes.marks, 0), at(tapes.marks, 2 * slots)  # whether a slot is used, and then where it goes
    for slot in range(slots):
        places[slot] = slot == slots - 1
    for slot in range(slots - 1, COORDINATES - 1, -1):
        step = instruction_of(tapes, tape, slot - COORDINATES)
        if places[slot] and _known_row(tapes, step, slot, slots) < 0:
            places[step.first] |= outcomes[slot] != SECOND
            places[step.second] |= outcomes[slot] != FIRST
            if step.opcode == Op.CALL:
                places[step.third] = 1
    places[0], places[1], places[2], count = 0, 1, 2, 0
    for slot in range(COORDINATES, slots):
        if not places[slot]:
            continue
        step, row = instruction_of(tapes, tape, slot - COORDINATES), at(out, WIDTH * count)
        if outcomes[slot] == FIRST or outcomes[slot] == SECOND:
            places[slot] = places[step.first if outcomes[slot] == FIRST else step.second]
            continue
        row[0], row[1], row[2] = step.opcode, places[step.first], places[step.second]
        if outcomes[slot] >= MINUS_FIRST:
            row[0], row[1], row[2] = Op.NEG, row[1 if outcomes[slot] == MINUS_FIRST else 2], 0
        row[3] = places[step.third] if step.opcode == Op.CALL else step.third
        row[4] = tapes.code[tapes.starts[tape] + slot - COORDINATES, 4]
        known = _known_row(tapes, step, slot, slots)
        if known >= 0:
            row[0], row[1], row[2], row[4] = Op.CONST, 0, 0, known
        places[slot], count = COORDINATES + count, count + 1
    return count
