"""Taylor models of the operations with creases and jumps, each of which is a choice between smooth branches.

A register is a model, and then:

    NAME     a number that only equal values share: 0 for zero, and negated for the negative
    DEPENDS  the first open choice that it rests on; else ROUGH, or SMOOTH if it is one analytic function on the box
    BOUNDS   its range, in a careful run
    TERMS    two names, if it is known to be their difference; else the first is NaN
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals import quadratic_forms as forms
from ...intervals.arithmetic import TINY, Pair
from ...intervals.quadratic_forms import ERROR, MARGIN, MAX_ERROR, SIZE, set_range, span, spread, spreads
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from .series import apply, divide
from .tape import Op

NAME, DEPENDS, BOUNDS, TERMS, REGISTER = SIZE, SIZE + 1, SIZE + 2, SIZE + 4, SIZE + 6
MAX_OPEN = 16
ROUGH, SMOOTH = float(MAX_OPEN), MAX_OPEN + 1.0
OPEN = -1
CHOICE = 4  # floats: two that say what is chosen, the count of branches, and the branch that is assumed


class Choices(NamedTuple):
    assumed: Pointer
    assumptions: int
    opened: Pointer  # a count, then the choices
    is_careful: bool


@inlined
def bounds_of(a: Pointer) -> Pair:
    return a[BOUNDS], a[BOUNDS + 1]


@inlined
def is_exact(a: Pointer) -> bool:
    return bool(a[ERROR] == 0.0 and spread(a) == 0.0)


@inlined
def has_thin_zeros(a: Pointer) -> bool:
    """An analytic function that is not zero everywhere is zero on a set of no volume."""
    return bool(a[DEPENDS] == SMOOTH and spreads(a)[0] > spreads(a)[1])


@inner
def take(a: Pointer, sign: float, out: Pointer) -> None:
    forms.copy(a, sign, out)
    out[NAME], out[DEPENDS] = sign * a[NAME], a[DEPENDS]
    out[BOUNDS], out[BOUNDS + 1] = bounds_of(a) if sign > 0.0 else (-a[BOUNDS + 1], -a[BOUNDS])
    out[TERMS], out[TERMS + 1] = (
        (a[TERMS], a[TERMS + 1]) if sign > 0.0 or a[TERMS] != a[TERMS] else (a[TERMS + 1], a[TERMS])
    )


@inner
def set_exactly(number: float, out: Pointer) -> None:
    set_range((number, number), out)
    out[NAME], out[DEPENDS], out[BOUNDS], out[BOUNDS + 1] = out[NAME] * (number != 0.0), SMOOTH, number, number


@inner
def branch_of(choices: Choices, subject: Pair, branches: int, out: Pointer) -> int:
    """The branch that is assumed; or `OPEN`, after noting that `out` depends on the choice."""
    for place in range(choices.assumptions):
        choice = at(choices.assumed, CHOICE * place)
        if (choice[0], choice[1]) == subject:
            return int(choice[3])
    count = choices.opened[0]
    out[DEPENDS] = min(out[DEPENDS], count)
    if count < MAX_OPEN:
        choice, choices.opened[0] = at(choices.opened, 1 + CHOICE * int(count)), count + 1
        choice[0], choice[1], choice[2], choice[3] = subject[0], subject[1], branches, 0.0
    return OPEN


@inner
def is_greater(choices: Choices, first: float, second: float, out: Pointer) -> int:
    """For two values by their names: 1, 0 or `OPEN`. Every way of writing one comparison gets the same answer."""
    subject = (abs(first + second), 0.0) if first * second == 0.0 else (min(first, second), max(first, second))
    branch = branch_of(choices, subject, 2, out)
    return OPEN if branch == OPEN else branch ^ int(first < second)


@inlined
def _compared_names(a: Pointer, other: float) -> Pair:
    """In a smooth minimum, min(a, b) and abs(a - b) are one choice, whose two branches are one polynomial."""
    return (a[TERMS], a[TERMS + 1]) if other == 0.0 and a[TERMS] == a[TERMS] else (a[NAME], other)


@inlined
def _difference(choices: Choices, a: Pointer, b: Pointer, sign: float, out: Pointer) -> Pair:
    """Of `a - sign b`: its model, and bounds on it, whose signs at least are right."""
    forms.combine(a, 1.0, b, -sign, 0.0, out)
    out[DEPENDS], (lo, hi) = min(a[DEPENDS], b[DEPENDS]), span(out)
    if not hi - lo < math.inf:
        lo, hi = -math.inf, math.inf
    if choices.is_careful or (is_exact(a) and is_exact(b)):
        least, most = bounds_of(b) if sign > 0.0 else (-b[BOUNDS + 1], -b[BOUNDS])
        if a[BOUNDS] >= most or a[BOUNDS + 1] <= least:
            return a[BOUNDS] - most, a[BOUNDS + 1] - least
    return lo, hi


@inner
def hinge(choices: Choices, opcode: int, a: Pointer, b: Pointer, out: Pointer) -> bool:
    """MIN, MAX or ABS. Returns whether it took a branch."""
    difference, sign, other_name = stack_floats(REGISTER), 1.0, b[NAME]
    if opcode == Op.ABS:
        b, sign, other_name = a, -1.0, 0.0
    lo, hi = _difference(choices, a, b, sign, difference)
    leads = 1 if lo >= 0.0 or a[NAME] == other_name else 0 if hi <= 0.0 else OPEN
    if leads == OPEN and hi - lo > 4 * difference[ERROR]:
        first, second = _compared_names(a, other_name)
        if a[NAME] == 0.0:
            second, first = _compared_names(b, 0.0)
        leads = is_greater(choices, first, second, out)
    if leads != OPEN:
        takes_second = (leads == 1) == (opcode == Op.MIN)
        take(b if takes_second else a, sign if takes_second else 1.0, out)
        return True
    # The positive part of a difference in [lo, hi] lies under its chord, by at most this gap.
    share = hi / (hi - lo)
    gap, toward = -lo * share, -1.0 if opcode == Op.MIN else 1.0
    by_a = 1 - share if opcode == Op.MIN else share
    forms.combine(a, by_a, b, sign * (1 - by_a), 0.5 * toward * gap, out)
    out[ERROR], out[DEPENDS] = out[ERROR] + 0.5 * gap + MARGIN * (hi - lo), min(out[DEPENDS], ROUGH)
    return False


@inner
def angle(choices: Choices, y: Pointer, x: Pointer, out: Pointer) -> None:
    """The centre's angle, plus the arctangent of the slope about that direction."""
    along, across, slope = stack_floats(SIZE), stack_floats(SIZE), stack_floats(SIZE)
    out[ERROR] = math.inf
    if not forms.turn(x, y, along, across):
        return
    divide(across, along, slope)
    if not slope[ERROR] < MAX_ERROR:
        return
    apply(Op.ATAN, slope, 0.0, across)
    middle = math.atan2(y[0], x[0])
    forms.scale(across, 1.0, middle, out)
    out[ERROR] += MARGIN  # the turn was by a rounded sine and cosine
    lo, hi = span(out)
    if max(-lo, hi) >= math.pi:
        is_positive = branch_of(choices, (out[NAME] + 0.5, 0.0), 2, out) if hi - lo < 0.5 * math.pi else OPEN
        if is_positive == OPEN:
            set_range((-math.pi, math.pi), out)
            out[DEPENDS] = min(out[DEPENDS], ROUGH)
        elif (is_positive == 1) != (middle > 0.0):
            forms.scale(across, 1.0, middle - math.copysign(math.tau, middle), out)
            out[ERROR] += MARGIN


@inner
def _floor(choices: Choices, bounds: Pair, out: Pointer) -> float:
    """The whole number below every value on the assumed branch, or NaN."""
    lo, hi = float(np.floor(bounds[0])), float(np.floor(bounds[1]))
    if lo == hi:
        return lo
    branch = branch_of(choices, (out[NAME] + 0.5, hi), 2, out) if hi - lo == 1.0 else OPEN
    return math.nan if branch == OPEN else lo + branch


@inner
def _compared(choices: Choices, a: Pointer, b: Pointer, out: Pointer) -> float:
    """-1, 0, 1, or NaN. A tie on a set of no volume is left out."""
    difference = stack_floats(REGISTER)
    lo, hi = _difference(choices, a, b, 1.0, difference)
    if lo > 0.0 or hi < 0.0 or lo == hi or a[NAME] == b[NAME]:
        return 1.0 if lo > 0.0 else -1.0 if hi < 0.0 else 0.0
    if has_thin_zeros(difference):
        first, second = _compared_names(a, b[NAME])
        branch = is_greater(choices, first, second, out)
        return math.nan if branch == OPEN else 2.0 * branch - 1
    branch = branch_of(choices, (out[NAME] + 0.5, 0.0), 3, out)
    return math.nan if branch == OPEN else branch - 1.0


@inner
def stepped(choices: Choices, opcode: int, a: Pointer, b: Pointer, out: Pointer) -> None:
    """The operations with jumps. The error is infinite if the branch is not known."""
    other, whole, out[ERROR] = stack_floats(SIZE), math.nan, math.inf
    lo, hi = bounds_of(a) if choices.is_careful or is_exact(a) else span(a)
    if opcode == Op.FLOOR:
        whole = _floor(choices, (lo, hi), out)
    elif opcode == Op.CEIL:
        whole = -_floor(choices, (-hi, -lo), out)
    elif opcode == Op.ROUND and lo != hi:  # at a half, it is one of the two branches
        forms.scale(a, 1.0, 0.5, other)
        whole = _floor(choices, span(other), out)
    elif opcode == Op.COMPARE:
        whole = _compared(choices, a, b, out)
    elif opcode == Op.MOD and is_exact(a) and is_exact(b) and np.fmod(a[0], b[0]) == 0.0:
        whole = 0.0
    elif opcode == Op.MOD:
        divide(a, b, other)
        if other[ERROR] < MAX_ERROR:
            sign, (lo, hi) = math.copysign(1.0, b[0]), span(other)
            turns = _floor(choices, (lo, hi) if sign > 0.0 else (-hi, -lo), out)
            forms.combine(a, 1.0, b, -sign * turns, 0.0, out)
    elif lo > 0.0 or hi < 0.0 or lo == hi:
        if opcode == Op.NOT:
            whole = 1.0 * (lo == 0.0)
        elif opcode != Op.ROUND:
            take(a if (lo == 0.0) == (opcode == Op.AND) else b, 1.0, out)
    if abs(whole) < 1 / TINY:
        set_exactly(whole, out)
