"""Run a tape on a box in Taylor models of the second degree.

A crease or a jump in the box is a choice between smooth branches. The first run bounds each open choice loosely. If
one reaches the result, the tape is run again on each of its branches, and one model is made to hold them all. That is
tight wherever the branches agree, as along the seam of a smooth minimum, on the face of a box's distance function, or
across the cut of an `atan2` under a sine.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals import quadratic_forms as forms
from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.quadratic_forms import ERROR, LINEAR, MARGIN, MAX_ERROR, SIZE, set_range, span, spread
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import DIAGONAL, QUADRATICS, SIGN, VALUE, ask, linked, range_on, scratch_of
from . import tape as op
from .boxes import rare_range
from .series import series_of
from .tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH

# A register is a model, then a name that only equal values share (0 for zero, negated for the negative), then the
# number of the first open choice that it depends on.
_NAME, _DEPENDS, _REGISTER = SIZE, SIZE + 1, SIZE + 2
_THREE_FORMS = 3 * SIZE

_MAX_ASSUMED = 3  # the edge of a box's distance function needs three
_MAX_OPEN = 16
_NO_CHOICE = float(_MAX_OPEN)
_OPEN = -1
_CHOICE = 4  # floats: two that say what is chosen, the count of branches, and the branch that is assumed
_ASSUMED_FLOATS, _OPEN_FLOATS = _CHOICE * _MAX_ASSUMED, _CHOICE * _MAX_OPEN


class _Run(NamedTuple):
    record: Pointer
    work: Pointer
    query: Pointer  # the centre, the half sides, and what is wanted
    assumed: Pointer
    assumptions: int
    opened: Pointer
    open_count: Pointer  # one number
    may_be_undefined: Pointer  # one flag


@inner
def _branch(run: _Run, subject: Pair, branches: int, out: Pointer) -> int:
    """The branch that is assumed; or `_OPEN`, after noting that `out` depends on the choice."""
    for place in range(run.assumptions):
        choice = at(run.assumed, _CHOICE * place)
        if (choice[0], choice[1]) == subject:
            return int(choice[3])
    if run.open_count[0] < _MAX_OPEN:
        choice = at(run.opened, _CHOICE * int(run.open_count[0]))
        choice[0], choice[1], choice[2], choice[3] = subject[0], subject[1], branches, 0.0
        out[_DEPENDS] = min(out[_DEPENDS], run.open_count[0])
        run.open_count[0] += 1
    return _OPEN


@inner
def _is_defined(record: Pointer, work: Pointer, query: Pointer) -> bool:
    """By interval arithmetic, which knows that a square is not negative and that a cosine is at most 1."""
    box = stack_floats(6)
    for axis in range(3):
        center, half = query[axis], abs(query[3 + axis])
        reach = half + 2 * EPSILON * (abs(center) + half)
        box[axis], box[3 + axis] = center - reach, center + reach
    return range_on(record, work, box)[1] < math.inf


@inlined
def _bounds(a: Pointer) -> Pair:
    return (a[0], a[0]) if spread(a) == 0.0 else span(a)


@inner
def _by_range(run: _Run, opcode: int, a: Pointer, b: Pointer, number: float, out: Pointer) -> None:
    """Replace `out` by the operation's plain range, if that says more."""
    bounds, may_be_undefined = rare_range(opcode, _bounds(a), _bounds(b), number)
    if 0.5 * (bounds[1] - bounds[0]) >= out[ERROR]:
        return
    set_range(bounds, out)
    if may_be_undefined:
        run.may_be_undefined[0] = 1.0


@inner
def _apply(opcode: int, a: Pointer, number: float, out: Pointer) -> None:
    """A smooth function of one operand. DIV stands for the reciprocal."""
    reach = max(spread(a), TINY)
    forms.sum_series(a, reach, series_of(opcode, a[0], reach, number), out)


@inner
def _divide(a: Pointer, b: Pointer, out: Pointer) -> None:
    reciprocal = stack_floats(SIZE)
    _apply(op.DIV, b, 0.0, reciprocal)
    forms.multiply(a, reciprocal, out)


@inlined
def _take(a: Pointer, sign: float, out: Pointer) -> None:
    forms.copy(a, sign, out)
    out[_NAME], out[_DEPENDS] = sign * a[_NAME], a[_DEPENDS]


@inner
def _hinge(run: _Run, opcode: int, a: Pointer, b: Pointer, out: Pointer) -> None:
    """MIN, MAX or ABS."""
    difference, sign, other_name = stack_floats(SIZE), 1.0, b[_NAME]
    if opcode == op.ABS:
        b, sign, other_name = a, -1.0, 0.0
    forms.combine(a, 1.0, b, -sign, 0.0, difference)
    lo, hi = span(difference)
    leads = 1 if lo >= 0.0 else 0 if hi <= 0.0 else _OPEN
    if leads == _OPEN and spread(a) == 0.0 and spread(b) == 0.0:
        leads = int(a[0] >= sign * b[0])
    if leads == _OPEN and hi - lo > 4 * difference[ERROR]:
        # Every way of writing one comparison gets the same subject.
        first, second = a[_NAME], other_name
        subject = (abs(first + second), 0.0) if first * second == 0.0 else (min(first, second), max(first, second))
        branch = _branch(run, subject, 2, out)
        leads = _OPEN if branch == _OPEN else branch ^ int(first < second)
    if leads == _OPEN:
        # The positive part of a difference in [lo, hi] lies under its chord, by at most this gap.
        share = hi / (hi - lo)
        gap, toward = -lo * share, -1.0 if opcode == op.MIN else 1.0
        by_a = 1 - share if opcode == op.MIN else share
        forms.combine(a, by_a, b, sign * (1 - by_a), 0.5 * toward * gap, out)
        out[ERROR] += 0.5 * gap + MARGIN * (hi - lo)
    elif (leads == 1) == (opcode == op.MIN):
        _take(b, sign, out)
    else:
        _take(a, 1.0, out)


@inner
def _angle(run: _Run, y: Pointer, x: Pointer, out: Pointer) -> None:
    """The centre's angle, plus the arctangent of the slope about that direction."""
    along, across, slope = stack_floats(SIZE), stack_floats(SIZE), stack_floats(SIZE)
    out[ERROR] = math.inf
    if not forms.turn(x, y, along, across):
        return
    _divide(across, along, slope)
    if not slope[ERROR] < MAX_ERROR:
        return
    _apply(op.ATAN, slope, 0.0, across)
    angle = math.atan2(y[0], x[0])
    forms.scale(across, 1.0, angle, out)
    out[ERROR] += MARGIN  # the turn was by a rounded sine and cosine
    lo, hi = span(out)
    if max(-lo, hi) >= math.pi:
        is_positive = _branch(run, (out[_NAME] + 0.5, 0.0), 2, out) if hi - lo < 0.5 * math.pi else _OPEN
        if is_positive == _OPEN:
            out[ERROR] = math.inf
        elif (is_positive == 1) != (angle > 0.0):
            forms.scale(across, 1.0, angle - math.copysign(math.tau, angle), out)
            out[ERROR] += MARGIN


@inner
def _floor(run: _Run, bounds: Pair, out: Pointer) -> float:
    """The whole number below every value on the assumed branch, or NaN."""
    lo, hi = float(np.floor(bounds[0])), float(np.floor(bounds[1]))
    if lo == hi:
        return lo
    branch = _branch(run, (out[_NAME] + 0.5, hi), 2, out) if hi - lo == 1.0 else _OPEN
    return math.nan if branch == _OPEN else lo + branch


@inner
def _stepped(run: _Run, opcode: int, a: Pointer, b: Pointer, out: Pointer) -> None:
    """The error is infinite if the branch is not known."""
    other, whole, out[ERROR] = stack_floats(SIZE), math.nan, math.inf
    lo, hi = _bounds(a)
    if opcode == op.FLOOR:
        whole = _floor(run, (lo, hi), out)
    elif opcode == op.CEIL:
        whole = -_floor(run, (-hi, -lo), out)
    elif opcode == op.ROUND and lo != hi:  # at a half, it is one of the two branches
        forms.scale(a, 1.0, 0.5, other)
        whole = _floor(run, span(other), out)
    elif opcode == op.COMPARE:
        forms.combine(a, 1.0, b, -1.0, 0.0, other)
        lo, hi = span(other)
        branch = 2 if lo > 0.0 else 0 if hi < 0.0 else _branch(run, (out[_NAME] + 0.5, 0.0), 3, out)
        whole = math.nan if branch == _OPEN else branch - 1.0
    elif opcode == op.MOD:
        _divide(a, b, other)
        if other[ERROR] < MAX_ERROR:
            sign = math.copysign(1.0, b[0])
            lo, hi = span(other)
            turns = _floor(run, (lo, hi) if sign > 0.0 else (-hi, -lo), out)
            forms.combine(a, 1.0, b, -sign * turns, 0.0, out)
    elif (opcode == op.AND or opcode == op.OR) and (lo > 0.0 or hi < 0.0 or lo == hi):
        _take(a if (lo == 0.0) == (opcode == op.AND) else b, 1.0, out)
    if whole == whole:
        set_range((whole, whole), out)


@inner
def _call(run: _Run, callee: Pointer, operands: tuple[Pointer, Pointer, Pointer], wanted: int, out: Pointer) -> None:
    query, outer, units = stack_floats(7), stack_floats(SIZE), stack_floats(_THREE_FORMS)
    for axis in range(3):
        operand = operands[axis]
        query[axis], query[3 + axis] = operand[0], max(spread(operand), TINY)
        forms.normalize(operand, query[3 + axis], at(units, SIZE * axis))
    query[6] = wanted
    ask(QUADRATICS, callee, run.work, query, outer, 1)
    forms.substitute(outer, units, out)


@inner
def _rare(run: _Run, opcode: int, a: Pointer, b: Pointer, number: float, out: Pointer) -> None:
    if opcode == op.HYPOT:
        forms.hypot(a, b, out)
    elif opcode == op.DIV:
        _divide(a, b, out)
    elif opcode == op.TAN:
        sine, cosine = stack_floats(SIZE), stack_floats(SIZE)
        _apply(op.SIN, a, 0.0, sine)
        _apply(op.COS, a, 0.0, cosine)
        _divide(sine, cosine, out)
    elif opcode == op.ATAN2:
        _angle(run, a, b, out)
    elif opcode >= op.FLOOR:
        _stepped(run, opcode, a, b, out)
    else:
        _apply(opcode, a, number, out)
    if not out[ERROR] < MAX_ERROR:
        out[ERROR] = math.inf
    if out[ERROR] == math.inf or 2 * out[ERROR] > spread(out) > 4 * MARGIN * abs(out[0]):
        _by_range(run, opcode, a, b, number, out)


@inlined
def _start(run: _Run, registers: Pointer) -> None:
    run.open_count[0] = 0.0
    for axis in range(3):
        register = at(registers, _REGISTER * axis)
        set_range((run.query[axis], run.query[axis]), register)
        register[LINEAR if run.query[6] == DIAGONAL else LINEAR + axis] = run.query[3 + axis]
        register[_NAME], register[_DEPENDS] = axis + 1, _NO_CHOICE


@inner
def _run_once(run: _Run, code: Pointer, steps: int) -> Pointer:
    """Returns the result's register."""
    registers, last, is_sign_enough = (
        scratch_of(run.record, run.work),
        at(code, (steps - 1) * WIDTH),
        run.query[6] != VALUE,
    )
    out, first, second = registers, stack_floats(SIZE), stack_floats(SIZE)
    _start(run, registers)
    for step in range(steps):
        instruction = at(code, step * WIDTH)
        opcode, number = int(instruction[OPCODE]), instruction[NEAREST]
        out = at(registers, _REGISTER * int(instruction[RESULT]))
        a, b = at(registers, _REGISTER * int(instruction[FIRST])), at(registers, _REGISTER * int(instruction[SECOND]))
        out[_NAME], out[_DEPENDS] = step + 4, min(a[_DEPENDS], b[_DEPENDS])
        if opcode == op.MUL or opcode == op.SQUARE:
            forms.multiply(a, b if opcode == op.MUL else a, out)
        elif opcode == op.ADD or opcode == op.SUB:
            forms.combine(a, 1.0, b, 1.0 if opcode == op.ADD else -1.0, 0.0, out)
        elif opcode == op.ADD_CONST:
            forms.scale(a, 1.0, number, out)
        elif opcode == op.MUL_CONST:
            forms.scale(a, number, 0.0, out)
            if abs(number) < TINY:  # it was rounded by more than its share
                out[ERROR] += TINY * (abs(a[0]) + spread(a))
        elif opcode == op.NEG or opcode == op.COPY:
            _take(a, -1.0 if opcode == op.NEG else 1.0, out)
        elif opcode == op.CONST:
            set_range((instruction[LOW], instruction[HIGH]), out)
            out[_NAME] *= instruction[LOW] != 0.0 or instruction[HIGH] != 0.0
        elif opcode == op.ABS or opcode == op.MIN or opcode == op.MAX:
            _hinge(run, opcode, a, b, out)
        elif opcode == op.HYPOT and (a[_NAME] == 0.0 or b[_NAME] == 0.0):
            leg = b if a[_NAME] == 0.0 else a
            _hinge(run, op.ABS, leg, leg, out)
            out[_DEPENDS] = min(out[_DEPENDS], min(a[_DEPENDS], b[_DEPENDS]))
        elif opcode == op.HYPOT and is_sign_enough and step == steps - 2 and _is_less_radius(last, instruction):
            # A distance less a radius, as for a torus or a fillet, has the same sign squared, which is far tighter.
            forms.multiply(a, a, first)
            forms.multiply(b, b, second)
            forms.combine(first, 1.0, second, 1.0, -last[NEAREST] * last[NEAREST], out)
            out[ERROR] = out[ERROR] if out[ERROR] < MAX_ERROR else math.inf
            break
        elif opcode == op.CALL:
            c, wanted = at(registers, _REGISTER * int(instruction[LOW])), is_sign_enough and step == steps - 1
            _call(run, linked(run.record, number), (a, b, c), SIGN if wanted else VALUE, out)
        else:
            _rare(run, opcode, a, b, number, out)
        if not out[ERROR] < MAX_ERROR:
            out[ERROR] = math.inf
            break
    return out


@inlined
def _is_less_radius(instruction: Pointer, before: Pointer) -> bool:
    return bool(
        instruction[OPCODE] == op.ADD_CONST and instruction[NEAREST] < 0.0 and instruction[FIRST] == before[RESULT]
    )


@inner
def run_quadratic(record: Pointer, work: Pointer, code: Pointer, steps: int, query: Pointer, result: Pointer) -> None:
    """The answer to one `quadratics` query. The error is infinite if the value may be undefined, or overflows."""
    assumed, opened, count = stack_floats(_ASSUMED_FLOATS), stack_floats(_OPEN_FLOATS), stack_floats(1)
    together, may_be_undefined, depth, leaves = stack_floats(SIZE), stack_floats(1), 0, 0
    may_be_undefined[0] = 0.0
    while True:
        out = _run_once(_Run(record, work, query, assumed, depth, opened, count, may_be_undefined), code, steps)
        if depth == 0:
            forms.copy(out, 1.0, result)
            if out[_DEPENDS] == _NO_CHOICE or (query[6] != VALUE and abs(out[0]) > spread(out)):
                break
        if out[_DEPENDS] < _NO_CHOICE and depth < _MAX_ASSUMED:
            for k in range(_CHOICE):
                assumed[_CHOICE * depth + k] = opened[_CHOICE * int(out[_DEPENDS]) + k]
            depth += 1
            continue
        if leaves == 0:
            forms.copy(out, 1.0, together)
        else:
            forms.widen_to(out, together)
        if not together[ERROR] < result[ERROR]:
            break
        while depth and assumed[_CHOICE * depth - 1] + 1 == assumed[_CHOICE * depth - 2]:
            depth -= 1
        if depth == 0:
            forms.copy(together, 1.0, result)
            break
        assumed[_CHOICE * depth - 1] += 1
        leaves += 1
    if may_be_undefined[0] and result[ERROR] < math.inf and not _is_defined(record, work, query):
        result[ERROR] = math.inf
