"""Run a tape on a box in Taylor models of the second degree. They hold except on a set of no volume.

A crease or a jump in the box is a choice between smooth branches. The first run bounds each open choice loosely. If
one reaches the result, the tape is run again on each of its branches, and one model is made to hold them all. That is
tight wherever the branches agree, as on the face of a box's distance function, or across the cut of an `atan2` under a
sine.

Where a series fails, as at a pole, the runs are made again with care: each step also gets its range in
interval arithmetic, which may be infinite, and stands in for its model if it says more.
"""

import math
from typing import NamedTuple

from ...intervals import arithmetic
from ...intervals import quadratic_forms as forms
from ...intervals.arithmetic import ENTIRE, TINY, Pair
from ...intervals.quadratic_forms import ERROR, LINEAR, MARGIN, MAX_ERROR, SIZE, set_range, span, spread
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import Query, Wanted, ask, linked, scratch_of
from . import branches
from .boxes import step_range
from .branches import (
    BOUNDS,
    CHOICE,
    DEPENDS,
    NAME,
    OPEN,
    REGISTER,
    ROUGH,
    SMOOTH,
    TERMS,
    Choices,
    bounds_of,
    is_exact,
    take,
)
from .series import apply, divide, log_add
from .tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH, Op

_THREE_FORMS = 3 * SIZE
_MAX_ASSUMED = 3  # the edge of a box's distance function needs three
_MAX_TRIED = 9  # open choices; a box with more is too large for its branches to agree
_ASSUMED_FLOATS, _OPEN_FLOATS = CHOICE * _MAX_ASSUMED, 1 + CHOICE * branches.MAX_OPEN
_SHORT = 2.0**12  # sums and products of multiples of 1 / this, below this, are exact


class _Run(NamedTuple):
    record: Pointer
    work: Pointer
    code: Pointer
    steps: int
    query: Pointer  # the centre, the half sides, and what is wanted


@inlined
def _is_short(number: float) -> bool:
    return abs(number) < _SHORT and number * _SHORT == int(number * _SHORT)


@inner
def _exactly(opcode: int, a: Pointer, b: Pointer, instruction: Pointer, out: Pointer) -> bool:
    """Do a sum or a product that needs no rounding, if this is one. Masks and clamps are made of these."""
    is_product = opcode == Op.MUL or opcode == Op.SQUARE or opcode == Op.MUL_CONST
    b, sign = a if opcode == Op.SQUARE else b, -1.0 if opcode == Op.SUB else 1.0
    first, second = a[0] if is_exact(a) else math.nan, sign * b[0] if is_exact(b) else math.nan
    if opcode == Op.ADD_CONST or opcode == Op.MUL_CONST:
        b, second = a, instruction[LOW] if instruction[LOW] == instruction[HIGH] else math.nan
    elif first == 0.0 and not is_product or abs(first) == 1.0 and is_product and second != second:
        take(b, first if is_product else sign, out)
        return True
    if is_product and (first == 0.0 or second == 0.0):
        branches.set_exactly(0.0, out)
    elif _is_short(first) and _is_short(second):
        branches.set_exactly(first * second if is_product else first + second, out)
    elif abs(second) == is_product:
        take(a, second if is_product else 1.0, out)
    else:
        return False
    return True


@inner
def call_on(
    callee: Pointer, work: Pointer, operands: tuple[Pointer, Pointer, Pointer], wanted: int, out: Pointer
) -> None:
    """The model of a primitive at the point that three models give."""
    query, outer, units = stack_floats(7), stack_floats(SIZE), stack_floats(_THREE_FORMS)
    out[ERROR] = math.inf
    for axis in range(3):
        operand = operands[axis]
        if not operand[ERROR] < MAX_ERROR:
            return
        query[axis], query[3 + axis] = operand[0], max(spread(operand), TINY)
        forms.normalize(operand, query[3 + axis], at(units, SIZE * axis))
    query[6] = wanted
    ask(Query.QUADRATICS, callee, work, query, outer, 1)
    forms.substitute(outer, units, out)


@inner
def _rare(choices: Choices, opcode: int, a: Pointer, b: Pointer, number: float, out: Pointer) -> None:
    if opcode == Op.HYPOT:
        forms.hypot(a, b, out)
    elif opcode == Op.DIV:
        divide(a, b, out)
        if a[NAME] == 0.0 and out[ERROR] < MAX_ERROR:
            branches.set_exactly(0.0, out)
    elif opcode == Op.LOG_ADD:
        log_add(a, b, out)
    elif opcode == Op.TAN:
        sine, cosine = stack_floats(SIZE), stack_floats(SIZE)
        apply(Op.SIN, a, 0.0, sine)
        apply(Op.COS, a, 0.0, cosine)
        divide(sine, cosine, out)
    elif opcode == Op.ATAN2:
        branches.angle(choices, a, b, out)
    elif opcode >= Op.FLOOR:
        branches.stepped(choices, opcode, a, b, out)
    else:
        apply(opcode, a, number, out)


@inner
def _log_add_range(a: Pointer, b: Pointer, out: Pointer) -> Pair:
    """Where one operand lies far below the other, the result is the other's model, whatever its own is."""
    a, b = (a, b) if a[BOUNDS] >= b[BOUNDS] else (b, a)
    rise = min(math.exp(arithmetic.up(b[BOUNDS + 1] - a[BOUNDS])), 1e300) * (1 + MARGIN) + TINY
    if a[ERROR] + rise < out[ERROR]:
        forms.scale(a, 1.0, 0.5 * rise, out)
        out[ERROR] += 0.5 * rise * (1 + MARGIN)
    return arithmetic.add(arithmetic.maximum(bounds_of(a), bounds_of(b)), (0.0, min(rise, 0.7)))


@inner
def _add_range(choices: Choices, opcode: int, a: Pointer, b: Pointer, numbers: Pointer, out: Pointer) -> bool:
    """The careful part of a step. Returns whether it is defined."""
    out[ERROR] = out[ERROR] if out[ERROR] < MAX_ERROR else math.inf
    bounds, may_be_undefined, (lo, hi) = ENTIRE, opcode == Op.CALL, bounds_of(b)
    if opcode == Op.LOG_ADD:
        bounds = _log_add_range(a, b, out)
    elif opcode == Op.DIV and lo <= 0.0 <= hi and branches.has_thin_zeros(b):
        side = branches.is_greater(choices, b[NAME], 0.0, out)
        if side != OPEN and lo < 0.0 < hi:
            bounds = arithmetic.divide(bounds_of(a), (0.0, hi) if side else (lo, 0.0))
    elif opcode != Op.CALL:
        bounds, may_be_undefined = step_range(opcode, bounds_of(a), (lo, hi), numbers)
    if out[ERROR] < math.inf:
        bounds = arithmetic.overlap(bounds, span(out)) if bounds[0] == bounds[0] else span(out)
    elif may_be_undefined:
        return False
    if bounds[0] > bounds[1]:  # no point takes all the branches that are assumed, so anything holds
        bounds = bounds[1], bounds[0]
    out[BOUNDS], out[BOUNDS + 1] = bounds
    if not out[ERROR] < 0.5 * (bounds[1] - bounds[0]):
        set_range(bounds, out)
        out[ERROR], out[DEPENDS] = out[ERROR] if out[ERROR] < MAX_ERROR else math.inf, min(out[DEPENDS], ROUGH)
    return True


@inlined
def _start(query: Pointer, registers: Pointer) -> None:
    for axis in range(3):
        register, center, half = at(registers, REGISTER * axis), query[axis], query[3 + axis]
        set_range((center, center), register)
        register[LINEAR if query[6] == Wanted.DIAGONAL else LINEAR + axis], register[NAME], register[DEPENDS] = (
            half,
            axis + 1,
            SMOOTH,
        )
        bounds = arithmetic.add((center, center), (-abs(half), abs(half))) if half else (center, center)
        register[BOUNDS], register[BOUNDS + 1], register[TERMS] = bounds[0], bounds[1], math.nan


@inlined
def _is_less_radius(instruction: Pointer, before: Pointer) -> bool:
    is_shift = instruction[OPCODE] == Op.ADD_CONST and instruction[FIRST] == before[RESULT]
    return bool(is_shift and instruction[NEAREST] < 0.0)


@inner
def _run_once(run: _Run, choices: Choices) -> Pointer:
    """Returns the result's register."""
    registers, last = scratch_of(run.record, run.work), at(run.code, (run.steps - 1) * WIDTH)
    out, first, second, is_sign_enough = registers, stack_floats(SIZE), stack_floats(SIZE), run.query[6] != Wanted.VALUE
    _start(run.query, registers)
    choices.opened[0] = 0.0
    for step in range(run.steps):
        instruction = at(run.code, step * WIDTH)
        opcode, number = int(instruction[OPCODE]), instruction[NEAREST]
        out = at(registers, REGISTER * int(instruction[RESULT]))
        a, b = at(registers, REGISTER * int(instruction[FIRST])), at(registers, REGISTER * int(instruction[SECOND]))
        out[NAME], out[DEPENDS], out[TERMS] = step + 4, min(a[DEPENDS], b[DEPENDS]), math.nan
        if Op.ADD <= opcode <= Op.SQUARE and opcode != Op.NEG:
            may_be_exact = (a[ERROR] == 0.0 and a[LINEAR] == 0.0) or (opcode <= Op.MUL and b[ERROR] == 0.0)
            if may_be_exact and _exactly(opcode, a, b, instruction, out):
                continue
            if opcode == Op.MUL or opcode == Op.SQUARE:
                forms.multiply(a, b if opcode == Op.MUL else a, out)
            elif opcode == Op.ADD_CONST:
                forms.scale(a, 1.0, number, out)
            elif opcode == Op.MUL_CONST:
                forms.scale(a, number, 0.0, out)
                if abs(number) < TINY:  # it was rounded by more than its share
                    out[ERROR] += TINY * (abs(a[0]) + spread(a))
            elif opcode == Op.SUB and a[NAME] == b[NAME]:
                branches.set_exactly(0.0, out)
                continue
            else:
                forms.combine(a, 1.0, b, 1.0 if opcode == Op.ADD else -1.0, 0.0, out)
                out[TERMS], out[TERMS + 1] = a[NAME] if opcode == Op.SUB else math.nan, b[NAME]
        elif opcode == Op.NEG or opcode == Op.COPY:
            take(a, -1.0 if opcode == Op.NEG else 1.0, out)
            continue
        elif opcode == Op.CONST and instruction[LOW] == instruction[HIGH]:
            branches.set_exactly(number, out)
        elif opcode == Op.CONST:
            set_range((instruction[LOW], instruction[HIGH]), out)
        elif Op.ABS <= opcode <= Op.MAX or (opcode == Op.HYPOT and a[NAME] * b[NAME] == 0.0):
            if opcode == Op.HYPOT:
                opcode, a = Op.ABS, b if a[NAME] == 0.0 else a
            if branches.hinge(choices, opcode, a, b, out):
                continue
        elif opcode == Op.HYPOT and is_sign_enough and step == run.steps - 2 and _is_less_radius(last, instruction):
            # A distance less a radius, as for a torus or a fillet, has the same sign squared, which is far tighter.
            forms.multiply(a, a, first)
            forms.multiply(b, b, second)
            forms.combine(first, 1.0, second, 1.0, -last[NEAREST] * last[NEAREST], out)
            out[BOUNDS], out[BOUNDS + 1] = ENTIRE
            break
        elif opcode == Op.CALL:
            c, wanted = at(registers, REGISTER * int(instruction[LOW])), is_sign_enough and step == run.steps - 1
            call_on(linked(run.record, number), run.work, (a, b, c), Wanted.SIGN if wanted else Wanted.VALUE, out)
            out[DEPENDS] = min(out[DEPENDS], ROUGH)
        else:
            _rare(choices, opcode, a, b, number, out)
        if choices.is_careful and is_exact(out):
            continue
        if not (
            _add_range(choices, opcode, a, b, at(instruction, NEAREST), out)
            if choices.is_careful
            else out[ERROR] < MAX_ERROR
        ):
            out[ERROR], out[BOUNDS], out[BOUNDS + 1] = math.inf, -math.inf, math.inf
            break
    if choices.is_careful and is_sign_enough and (out[BOUNDS] > 0.0 or out[BOUNDS + 1] < 0.0):
        branches.set_exactly(math.copysign(1.0, out[BOUNDS]), out)
    out[ERROR] = out[ERROR] if out[ERROR] < MAX_ERROR else math.inf
    return out


@inlined
def _is_settled(model: Pointer, wanted: float) -> bool:
    return bool(wanted != Wanted.VALUE and abs(model[0]) > spread(model))


@inner
def _over_branches(run: _Run, is_careful: bool, result: Pointer) -> None:
    assumed, opened, together = stack_floats(_ASSUMED_FLOATS), stack_floats(_OPEN_FLOATS), stack_floats(SIZE)
    depth, leaves, sign = 0, 0, 0.0  # that of every branch so far, if they have one
    while True:
        out = _run_once(run, Choices(assumed, depth, opened, is_careful))
        is_settled = _is_settled(out, run.query[6])
        is_open = out[DEPENDS] < ROUGH and not is_settled
        if depth == 0:
            forms.copy(out, 1.0, result)
            if not is_open or opened[0] > _MAX_TRIED:
                return
        if is_open and depth < _MAX_ASSUMED:
            for k in range(CHOICE):
                assumed[CHOICE * depth + k] = opened[1 + CHOICE * int(out[DEPENDS]) + k]
            depth += 1
            continue
        own = math.copysign(1.0, out[0]) * is_settled
        sign, leaves = own if leaves == 0 or own == sign else 0.0, leaves + 1
        if leaves == 1:
            forms.copy(out, 1.0, together)
        else:
            forms.widen_to(out, together)
        if not (sign or together[ERROR] < result[ERROR]):
            return
        while depth and assumed[CHOICE * depth - 1] + 1 == assumed[CHOICE * depth - 2]:
            depth -= 1
        if depth == 0:
            break
        assumed[CHOICE * depth - 1] += 1
    if sign:
        set_range((sign, sign), together)
    forms.copy(together, 1.0, result)


@inner
def run_quadratic(record: Pointer, work: Pointer, code: Pointer, steps: int, query: Pointer, result: Pointer) -> None:
    """The answer to one `quadratics` query. The error is infinite if the value may be undefined, or overflows."""
    for attempt in range(2):
        _over_branches(_Run(record, work, code, steps, query), attempt == 1, result)
        if result[ERROR] < math.inf:
            return
