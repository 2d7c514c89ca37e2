"""Taylor models of the operations with creases and jumps, each of which is a choice between smooth branches.

A run of the tape assumes the branches of some choices. Any other that the box does not decide is *open*: it is bounded
loosely and noted, so that `models.py` can run the tape again on each of its branches.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals import taylor_models
from ...intervals.arithmetic import ENTIRE, TINY, Pair, negate
from ...intervals.taylor_models import MARGIN, MAX_ERROR, TaylorModel, set_range, span, spread, spreads
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from .points import takes_first
from .series import apply, divide
from .tape import Op

MAX_OPEN = 16  # choices that are noted in one run
# A register's `depends`, past the indices of the open choices: it has a crease or a jump that is not followed, or it is
# one analytic function on the box. The least of its operands' is its own.
ROUGH, SMOOTH = float(MAX_OPEN), MAX_OPEN + 1.0
OPEN = -1  # in place of a branch
_WORTH_BRANCHING = 4  # a difference whose range is under so many times its error would gain nothing from its branches


class Register(Record):
    model: TaylorModel
    name: float  # a whole number that only equal values share: 0 for zero, and negated for the negative
    depends: float  # the index of the first open choice that it rests on; else ROUGH or SMOOTH
    bounds: tuple[float, float]  # its range, in a careful run or if it is exact
    terms: tuple[float, float]  # the names of two values, if it is known to be their difference; else NaN


class Choice(Record):
    subject: tuple[float, float]  # what is chosen; equal choices have equal subjects
    branches: int
    branch: int  # the one that is assumed


class OpenChoices(Record):
    count: int
    choices: Rest


class Choices(NamedTuple):
    """What one run of the tape assumes, and what it finds open."""

    assumed: Pointer  # to each `Choice`
    assumptions: int
    opened: OpenChoices
    is_careful: bool  # whether every register has its `bounds`


@inlined
def is_exact(a: Register) -> bool:
    """Whether it is one known number all over the box."""
    return a.model.error == 0.0 and spread(a.model) == 0.0


@inlined
def has_thin_zeros(a: Register) -> bool:
    """Whether it is zero only on a set of no volume, as an analytic function is that is not zero everywhere."""
    linear, higher = spreads(a.model)
    return a.depends == SMOOTH and linear > higher


@inlined
def mark_rough(out: Register) -> None:
    out.depends = min(out.depends, ROUGH)


@inner
def take(a: Register, sign: float, out: Register) -> None:
    """Copy a register (+1) or negate it (-1), with all that is known of it."""
    taylor_models.copy(a.model, sign, out.model)
    out.name, out.depends = sign * a.name, a.depends
    if sign > 0.0:
        out.bounds, out.terms = a.bounds, a.terms
    else:
        out.bounds, out.terms = negate(a.bounds), (a.terms[1], a.terms[0])


@inner
def set_exactly(number: float, out: Register) -> None:
    set_range((number, number), out.model)
    out.depends, out.bounds = SMOOTH, (number, number)
    if number == 0.0:
        out.name = 0.0


@inner
def _branch_of(choices: Choices, subject: Pair, branches: int, out: Register) -> int:
    """The branch that is assumed; or `OPEN`, after noting that `out` depends on the choice."""
    for place in range(choices.assumptions):
        choice = Choice.row(choices.assumed, place)
        if choice.subject == subject:
            return choice.branch
    opened = choices.opened
    out.depends = min(out.depends, float(opened.count))
    if opened.count < MAX_OPEN:
        choice = Choice.row(opened.choices, opened.count)
        choice.subject, choice.branches, choice.branch = subject, branches, 0
        opened.count += 1
    return OPEN


@inlined
def _own_subject(out: Register, detail: float) -> Pair:
    """The subject of a choice that only this instruction makes. It is not whole, so no comparison has it."""
    return out.name + 0.5, detail


@inner
def is_greater(choices: Choices, first: float, second: float, out: Register) -> int:
    """Compare two values by their names: 1, 0 or `OPEN`. Every way of writing one comparison gets the same answer."""
    if first == 0.0 or second == 0.0:
        subject = abs(first + second), 0.0
    else:
        subject = min(first, second), max(first, second)
    branch = _branch_of(choices, subject, 2, out)
    if branch == OPEN:
        return OPEN
    return 1 - branch if first < second else branch


@inlined
def _compared_names(a: Register, other: float) -> Pair:
    """The names that are compared when `a` is compared with the value named `other`.

    A difference against zero counts as its two terms. In a smooth minimum, min(a, b) and abs(a - b) are then one
    choice, whose two branches are one polynomial.
    """
    return a.terms if other == 0.0 and not math.isnan(a.terms[0]) else (a.name, other)


@inlined
def _difference(choices: Choices, a: Register, b: Register, sign: float, out: Register) -> Pair:
    """Write the model of `a - sign b`, and return bounds on it whose signs at least are right."""
    taylor_models.combine(a.model, 1.0, b.model, -sign, 0.0, out.model)
    out.depends = min(a.depends, b.depends)
    if choices.is_careful or (is_exact(a) and is_exact(b)):
        least, most = b.bounds if sign > 0.0 else negate(b.bounds)
        if a.bounds[0] >= most or a.bounds[1] <= least:
            return a.bounds[0] - most, a.bounds[1] - least
    lo, hi = span(out.model)
    return (lo, hi) if hi - lo < math.inf else ENTIRE


@inlined
def _bound_crease(is_minimum: bool, a: Register, b: Register, sign: float, difference: Pair, out: Register) -> None:
    """Write one model for both branches of a choice between `a` and `sign b`, given their difference's range."""
    lo, hi = difference
    # The positive part of the difference lies under its chord, which has this slope, by at most this gap.
    slope = hi / (hi - lo)
    gap = -lo * slope
    by_a, shift = (1 - slope, -0.5 * gap) if is_minimum else (slope, 0.5 * gap)
    taylor_models.combine(a.model, by_a, b.model, sign * (1 - by_a), shift, out.model)
    out.model.error = out.model.error + 0.5 * gap + MARGIN * (hi - lo)
    mark_rough(out)


@inner
def creased(choices: Choices, opcode: int, a: Register, b: Register, out: Register) -> bool:
    """Write the model of MIN, MAX or ABS, which is the greater of a and -a. Returns whether it took one branch."""
    sign, other_name = 1.0, b.name
    if opcode == Op.ABS:
        b, sign, other_name = a, -1.0, 0.0
    difference = Register.at(stack_floats(Register.width))
    lo, hi = _difference(choices, a, b, sign, difference)
    if lo >= 0.0 or a.name == other_name:
        a_leads = 1
    elif hi <= 0.0:
        a_leads = 0
    elif hi - lo > _WORTH_BRANCHING * difference.model.error:
        if a.name == 0.0:
            second, first = _compared_names(b, 0.0)
        else:
            first, second = _compared_names(a, other_name)
        a_leads = is_greater(choices, first, second, out)
    else:
        a_leads = OPEN
    if a_leads == OPEN:
        _bound_crease(opcode == Op.MIN, a, b, sign, (lo, hi), out)
    elif (a_leads == 1) == (opcode == Op.MIN):
        take(b, sign, out)
    else:
        take(a, 1.0, out)
    return a_leads != OPEN


@inlined
def _set_angle(relative: TaylorModel, middle: float, out: TaylorModel) -> None:
    taylor_models.scale(relative, 1.0, middle, out)
    out.error += MARGIN  # the plane was turned by a rounded sine and cosine


@inner
def angle(choices: Choices, y: Register, x: Register, out: Register) -> None:
    """Write the model of ATAN2: the centre's angle, plus the arctangent of the slope about that direction."""
    along, across = TaylorModel.at(stack_floats(TaylorModel.width)), TaylorModel.at(stack_floats(TaylorModel.width))
    slope, relative = TaylorModel.at(stack_floats(TaylorModel.width)), TaylorModel.at(stack_floats(TaylorModel.width))
    out.model.error = math.inf
    if not taylor_models.turn(x.model, y.model, along, across):
        return
    divide(across, along, slope)
    if not slope.error < MAX_ERROR:
        return
    apply(Op.ATAN, slope, 0.0, relative)
    middle = math.atan2(y.model.constant, x.model.constant)
    _set_angle(relative, middle, out.model)
    lo, hi = span(out.model)
    if not max(-lo, hi) >= math.pi:
        return
    # It may cross the cut. A narrow angle is then near pi on one branch, and near -pi on the other.
    is_positive = _branch_of(choices, _own_subject(out, 0.0), 2, out) if hi - lo < 0.5 * math.pi else OPEN
    if is_positive == OPEN:
        set_range((-math.pi, math.pi), out.model)
        mark_rough(out)
    elif (is_positive == 1) != (middle > 0.0):
        _set_angle(relative, middle - math.copysign(math.tau, middle), out.model)


@inner
def _floor(choices: Choices, bounds: Pair, out: Register) -> float:
    """The whole number below every value on the assumed branch, or NaN."""
    lo, hi = float(np.floor(bounds[0])), float(np.floor(bounds[1]))
    if lo == hi:
        return lo
    branch = _branch_of(choices, _own_subject(out, hi), 2, out) if hi - lo == 1.0 else OPEN
    return math.nan if branch == OPEN else lo + branch


@inner
def _compared(choices: Choices, a: Register, b: Register, out: Register) -> float:
    """The sign of `a - b` on the assumed branch, or NaN. A tie on a set of no volume is left out."""
    difference = Register.at(stack_floats(Register.width))
    lo, hi = _difference(choices, a, b, 1.0, difference)
    if lo > 0.0:
        return 1.0
    if hi < 0.0:
        return -1.0
    if lo == hi or a.name == b.name:
        return 0.0
    if has_thin_zeros(difference):
        first, second = _compared_names(a, b.name)
        branch = is_greater(choices, first, second, out)
        return math.nan if branch == OPEN else 2.0 * branch - 1
    branch = _branch_of(choices, _own_subject(out, 0.0), 3, out)
    return math.nan if branch == OPEN else branch - 1.0


@inlined
def _remainder(choices: Choices, a: Register, b: Register, out: Register) -> None:
    """Write the model of MOD, if the count of whole periods is known."""
    if is_exact(a) and is_exact(b) and np.fmod(a.model.constant, b.model.constant) == 0.0:
        set_exactly(0.0, out)
        return
    quotient = TaylorModel.at(stack_floats(TaylorModel.width))
    divide(a.model, b.model, quotient)
    if quotient.error < MAX_ERROR:
        sign = math.copysign(1.0, b.model.constant)
        periods = _floor(choices, span(quotient) if sign > 0.0 else negate(span(quotient)), out)
        taylor_models.combine(a.model, 1.0, b.model, -sign * periods, 0.0, out.model)


@inlined
def _set_if_known(whole: float, out: Register) -> None:
    if abs(whole) < 1 / TINY:
        set_exactly(whole, out)


@inner
def stepped(choices: Choices, opcode: int, a: Register, b: Register, out: Register) -> None:
    """Write the model of an operation that has jumps. The error is infinite if the branch is not known."""
    out.model.error = math.inf
    lo, hi = a.bounds if choices.is_careful or is_exact(a) else span(a.model)
    if opcode == Op.FLOOR:
        _set_if_known(_floor(choices, (lo, hi), out), out)
    elif opcode == Op.CEIL:
        _set_if_known(-_floor(choices, (-hi, -lo), out), out)
    elif opcode == Op.ROUND:
        if lo != hi:  # a constant might be exactly a half, where this would round the wrong way
            raised = TaylorModel.at(stack_floats(TaylorModel.width))
            taylor_models.scale(a.model, 1.0, 0.5, raised)
            _set_if_known(_floor(choices, span(raised), out), out)
    elif opcode == Op.COMPARE:
        _set_if_known(_compared(choices, a, b, out), out)
    elif opcode == Op.MOD:
        _remainder(choices, a, b, out)
    elif lo > 0.0 or hi < 0.0 or lo == hi:  # it is known whether `a` is zero
        if opcode == Op.NOT:
            set_exactly(1.0 if lo == 0.0 else 0.0, out)
        else:
            take(a if takes_first(opcode, lo == 0.0) else b, 1.0, out)
