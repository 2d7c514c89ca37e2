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

from ...intervals import arithmetic, taylor_models
from ...intervals.arithmetic import ENTIRE, TINY, Pair
from ...intervals.taylor_models import MARGIN, MAX_ERROR, TaylorModel, flag_overflow, set_range, span, spread
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ..queries import ModelQuery, Wanted, linked, model_on, scratch_of
from . import branches
from .branches import (
    OPEN,
    ROUGH,
    SMOOTH,
    Choice,
    Choices,
    OpenChoices,
    Register,
    is_exact,
    mark_rough,
    set_exactly,
    take,
)
from .series import apply, divide, log_add
from .step_ranges import holds_zero, step_range
from .tape import COORDINATE_REGISTERS, Call, Code, Instruction, Op, has_crease, has_jumps, is_arithmetic

_MAX_ASSUMED = 3  # choices at once; the edge of a box's distance function needs three
_MAX_TRIED = 9  # open choices; a box with more is too large for its branches to agree
_SHORT = 2.0**12  # sums and products of multiples of 1 / this, below this, are exact
_OVER_LOG_TWO = 0.7  # LOG_ADD exceeds its greater operand by at most log 2
_NO_TERMS = (math.nan, math.nan)

_THREE_MODELS = 3 * TaylorModel.width
_ASSUMED_FLOATS = _MAX_ASSUMED * Choice.width
_OPEN_FLOATS = OpenChoices.width + branches.MAX_OPEN * Choice.width


class _Run(NamedTuple):
    record: Pointer
    work: Pointer
    code: Code
    query: ModelQuery


@inlined
def _is_short(number: float) -> bool:
    return abs(number) < _SHORT and number * _SHORT == int(number * _SHORT)


@inlined
def _exact_value(a: Register) -> float:
    """The one number that a register is all over the box, or NaN."""
    return a.model.constant if is_exact(a) else math.nan


@inner
def _apply_exactly(instruction: Instruction, a: Register, b: Register, out: Register) -> bool:
    """Do a sum or a product if it needs no rounding, as in a mask or a clamp. Returns whether it did."""
    opcode = instruction.opcode
    is_product = opcode == Op.MUL or opcode == Op.SQUARE or opcode == Op.MUL_CONST
    first = _exact_value(a)
    if opcode == Op.ADD_CONST or opcode == Op.MUL_CONST:
        lo, hi = instruction.enclosure
        second = lo if lo == hi else math.nan
    elif opcode == Op.SQUARE:
        second = first
    else:
        sign = -1.0 if opcode == Op.SUB else 1.0
        second = sign * _exact_value(b)
        if is_product and abs(first) == 1.0 and math.isnan(second):
            take(b, first, out)
            return True
        if not is_product and first == 0.0:
            take(b, sign, out)
            return True
    if is_product and (first == 0.0 or second == 0.0):
        set_exactly(0.0, out)
    elif _is_short(first) and _is_short(second):
        set_exactly(first * second if is_product else first + second, out)
    elif is_product and abs(second) == 1.0:
        take(a, second, out)
    elif not is_product and second == 0.0:
        take(a, 1.0, out)
    else:
        return False
    return True


@inlined
def _apply_arithmetic(instruction: Instruction, a: Register, b: Register, out: Register) -> bool:
    """Write the model of a sum or a product. Returns whether it was done exactly."""
    opcode, number = instruction.opcode, instruction.number
    has_second = opcode == Op.ADD or opcode == Op.SUB or opcode == Op.MUL
    may_be_exact = (a.model.error == 0.0 and a.model.linear[0] == 0.0) or (has_second and b.model.error == 0.0)
    if may_be_exact and _apply_exactly(instruction, a, b, out):
        return True
    if opcode == Op.MUL or opcode == Op.SQUARE:
        taylor_models.multiply(a.model, b.model if opcode == Op.MUL else a.model, out.model)
    elif opcode == Op.ADD_CONST:
        taylor_models.scale(a.model, 1.0, number, out.model)
    elif opcode == Op.MUL_CONST:
        taylor_models.scale(a.model, number, 0.0, out.model)
        if abs(number) < TINY:  # a subnormal is rounded by more than `scale` allows for
            out.model.error += TINY * (abs(a.model.constant) + spread(a.model))
    elif opcode == Op.SUB and a.name == b.name:
        set_exactly(0.0, out)
        return True
    else:
        taylor_models.combine(a.model, 1.0, b.model, 1.0 if opcode == Op.ADD else -1.0, 0.0, out.model)
        if opcode == Op.SUB:
            out.terms = a.name, b.name
    return False


@inner
def call_on(
    callee: Pointer,
    work: Pointer,
    operands: tuple[TaylorModel, TaylorModel, TaylorModel],
    wanted: Wanted,
    out: TaylorModel,
) -> None:
    """Write the model of a primitive at the point that three models give."""
    x, y, z = operands
    if not (x.error < MAX_ERROR and y.error < MAX_ERROR and z.error < MAX_ERROR):
        out.error = math.inf
        return
    half = max(spread(x), TINY), max(spread(y), TINY), max(spread(z), TINY)
    outer, units = TaylorModel.at(stack_floats(TaylorModel.width)), stack_floats(_THREE_MODELS)
    for axis in range(3):
        taylor_models.normalize(operands[axis], half[axis], TaylorModel.row(units, axis))
    model_on(callee, work, (x.constant, y.constant, z.constant), half, wanted, outer)
    taylor_models.substitute(outer, units, out)


@inner
def _apply_function(choices: Choices, opcode: int, a: Register, b: Register, number: float, out: Register) -> None:
    """Write the model of a smooth function, or of an operation that has jumps."""
    if opcode == Op.HYPOT:
        taylor_models.hypot(a.model, b.model, out.model)
    elif opcode == Op.DIV:
        divide(a.model, b.model, out.model)
        if a.name == 0.0 and out.model.error < MAX_ERROR:
            set_exactly(0.0, out)
    elif opcode == Op.LOG_ADD:
        log_add(a.model, b.model, out.model)
    elif opcode == Op.TAN:
        sine, cosine = TaylorModel.at(stack_floats(TaylorModel.width)), TaylorModel.at(stack_floats(TaylorModel.width))
        apply(Op.SIN, a.model, 0.0, sine)
        apply(Op.COS, a.model, 0.0, cosine)
        divide(sine, cosine, out.model)
    elif opcode == Op.ATAN2:
        branches.angle(choices, a, b, out)
    elif has_jumps(opcode):
        branches.stepped(choices, opcode, a, b, out)
    else:
        apply(opcode, a.model, number, out.model)


@inlined
def _apply_call(run: _Run, step: int, a: Register, b: Register, out: Register) -> None:
    call = Call.row(run.code.instructions, step)
    c = Register.row(scratch_of(run.record, run.work), call.third)
    is_sign_enough = run.query.wanted != Wanted.VALUE and step == run.code.steps - 1
    wanted = Wanted.SIGN if is_sign_enough else Wanted.VALUE
    call_on(linked(run.record, call.link), run.work, (a.model, b.model, c.model), wanted, out.model)
    mark_rough(out)


@inlined
def _apply(run: _Run, choices: Choices, step: int, opcode: int, a: Register, b: Register, out: Register) -> bool:
    """Write the model of one step. Returns whether it is a copy or exact, so that its bounds are written too."""
    instruction = Instruction.row(run.code.instructions, step)
    if opcode == Op.NEG or opcode == Op.COPY:
        take(a, -1.0 if opcode == Op.NEG else 1.0, out)
        return True
    if is_arithmetic(opcode):
        return _apply_arithmetic(instruction, a, b, out)
    if has_crease(opcode):
        return branches.creased(choices, opcode, a, b, out)
    if opcode == Op.CONST:
        lo, hi = instruction.enclosure
        if lo == hi:
            set_exactly(lo, out)
        else:
            set_range((lo, hi), out.model)
    elif opcode == Op.CALL:
        _apply_call(run, step, a, b, out)
    else:
        _apply_function(choices, opcode, a, b, instruction.number, out)
    return False


@inner
def _log_add_range(a: Register, b: Register, out: Register) -> Pair:
    """The range of LOG_ADD. Where one operand lies far below the other, the other's model replaces the result's."""
    greater, lesser = (a, b) if a.bounds[0] >= b.bounds[0] else (b, a)
    ratio = min(math.exp(arithmetic.up(lesser.bounds[1] - greater.bounds[0])), 1e300)  # so that it cannot overflow
    rise = ratio * (1 + MARGIN) + TINY  # log(1 + t) is at most t
    if greater.model.error + rise < out.model.error:
        taylor_models.scale(greater.model, 1.0, 0.5 * rise, out.model)
        out.model.error += 0.5 * rise * (1 + MARGIN)
    return arithmetic.add(arithmetic.maximum(greater.bounds, lesser.bounds), (0.0, min(rise, _OVER_LOG_TWO)))


@inlined
def _careful_range(
    choices: Choices, opcode: int, a: Register, b: Register, number: Pair, out: Register
) -> tuple[Pair, bool]:
    """A step's range, and whether it may be undefined on more than a set of no volume."""
    if opcode == Op.CALL:
        return ENTIRE, True
    if opcode == Op.LOG_ADD:
        return _log_add_range(a, b, out), False
    if opcode == Op.DIV and holds_zero(b.bounds) and branches.has_thin_zeros(b):  # each side of a pole is a branch
        lo, hi = b.bounds
        is_positive = branches.is_greater(choices, b.name, 0.0, out)
        if is_positive == OPEN or not lo < 0.0 < hi:
            return ENTIRE, False
        return arithmetic.divide(a.bounds, (0.0, hi) if is_positive else (lo, 0.0)), False
    return step_range(opcode, a.bounds, b.bounds, number)


@inner
def _add_bounds(choices: Choices, opcode: int, a: Register, b: Register, number: Pair, out: Register) -> bool:
    """Give a step its range, which replaces its model if it is narrower. Returns whether the step is defined."""
    model = out.model
    flag_overflow(model)
    bounds, may_be_undefined = _careful_range(choices, opcode, a, b, number, out)
    if model.error < math.inf:
        bounds = span(model) if math.isnan(bounds[0]) else arithmetic.overlap(bounds, span(model))
    elif may_be_undefined:
        return False
    if bounds[0] > bounds[1]:  # no point takes all the branches that are assumed, so anything holds
        bounds = bounds[1], bounds[0]
    out.bounds = bounds
    if not model.error < 0.5 * (bounds[1] - bounds[0]):
        set_range(bounds, model)
        flag_overflow(model)
        mark_rough(out)
    return True


@inlined
def _start(query: ModelQuery, registers: Pointer) -> None:
    """Put the models of x, y and z in the first registers, with the names 1, 2 and 3."""
    for axis in range(COORDINATE_REGISTERS):
        register = Register.row(registers, axis)
        center, half = query.center[axis], query.half[axis]
        set_range((center, center), register.model)
        register.model.linear[0 if query.wanted == Wanted.DIAGONAL else axis] = half
        register.name, register.depends, register.terms = axis + 1, SMOOTH, _NO_TERMS
        register.bounds = arithmetic.add((center, center), (-abs(half), abs(half))) if half else (center, center)


@inlined
def _radius_taken_last(run: _Run, step: int) -> float:
    """If only the sign is wanted, and all that follows this step is to take a radius from it: that radius. Else 0."""
    if run.query.wanted == Wanted.VALUE or step != run.code.steps - 2:
        return 0.0
    own, last = Instruction.row(run.code.instructions, step), Instruction.row(run.code.instructions, step + 1)
    return -last.number if last.opcode == Op.ADD_CONST and last.first == own.result and last.number < 0.0 else 0.0


@inner
def _set_squared_distance(a: Register, b: Register, radius: float, out: Register) -> None:
    """Write a^2 + b^2 - radius^2. For a torus or a fillet it is far tighter than the distance, and has its sign."""
    first, second = TaylorModel.at(stack_floats(TaylorModel.width)), TaylorModel.at(stack_floats(TaylorModel.width))
    taylor_models.multiply(a.model, a.model, first)
    taylor_models.multiply(b.model, b.model, second)
    taylor_models.combine(first, 1.0, second, 1.0, -radius * radius, out.model)
    out.bounds = ENTIRE


@inner
def _run_once(run: _Run, choices: Choices) -> Register:
    """Run the tape on the branches that are assumed, and return the result's register."""
    registers = scratch_of(run.record, run.work)
    _start(run.query, registers)
    choices.opened.count = 0
    out = Register.at(registers)
    for step in range(run.code.steps):
        instruction = Instruction.row(run.code.instructions, step)
        opcode, out = instruction.opcode, Register.row(registers, instruction.result)
        a, b = Register.row(registers, instruction.first), Register.row(registers, instruction.second)
        out.name, out.depends, out.terms = COORDINATE_REGISTERS + step + 1, min(a.depends, b.depends), _NO_TERMS
        if opcode == Op.HYPOT:
            radius = _radius_taken_last(run, step)
            if a.name == 0.0 or b.name == 0.0:
                opcode, a = Op.ABS, b if a.name == 0.0 else a
            elif radius:
                _set_squared_distance(a, b, radius, out)
                break
        if _apply(run, choices, step, opcode, a, b, out):
            continue
        if choices.is_careful:
            is_defined = is_exact(out) or _add_bounds(choices, opcode, a, b, instruction.enclosure, out)
        else:
            is_defined = out.model.error < MAX_ERROR
        if not is_defined:
            out.model.error, out.bounds = math.inf, ENTIRE
            break
    if choices.is_careful and run.query.wanted != Wanted.VALUE and (out.bounds[0] > 0.0 or out.bounds[1] < 0.0):
        set_exactly(math.copysign(1.0, out.bounds[0]), out)
    flag_overflow(out.model)
    return out


@inlined
def _settled_sign(model: TaylorModel, wanted: Wanted) -> float:
    """The model's sign, if it has one all over the box and that is all that is wanted. Else 0."""
    is_settled = wanted != Wanted.VALUE and abs(model.constant) > spread(model)
    return math.copysign(1.0, model.constant) if is_settled else 0.0


@inlined
def _next_branch(assumed: Pointer, depth: int) -> int:
    """Move on the last assumption that has another branch, and return how many are then assumed: 0 if none has."""
    while depth:
        choice = Choice.row(assumed, depth - 1)
        if choice.branch + 1 < choice.branches:
            choice.branch += 1
            break
        depth -= 1
    return depth


@inner
def _over_branches(run: _Run, is_careful: bool, result: TaylorModel) -> None:
    """Write the first run's model; or, if that is tighter, one that holds the models of all its branches."""
    assumed, opened = stack_floats(_ASSUMED_FLOATS), OpenChoices.at(stack_floats(_OPEN_FLOATS))
    together = TaylorModel.at(stack_floats(TaylorModel.width))
    depth, is_first_leaf = 0, True
    common_sign = 0.0  # that of every branch so far, if they have one
    while True:
        out = _run_once(run, Choices(assumed, depth, opened, is_careful))
        sign = _settled_sign(out.model, run.query.wanted)
        is_open = out.depends < ROUGH and not sign
        if depth == 0:
            taylor_models.copy(out.model, 1.0, result)
            if not is_open or opened.count > _MAX_TRIED:
                return
        if is_open and depth < _MAX_ASSUMED:
            found, choice = Choice.row(opened.choices, int(out.depends)), Choice.row(assumed, depth)
            choice.subject, choice.branches, choice.branch = found.subject, found.branches, 0
            depth += 1
            continue
        if is_first_leaf:
            taylor_models.copy(out.model, 1.0, together)
            common_sign, is_first_leaf = sign, False
        else:
            taylor_models.widen_to(out.model, together)
            common_sign = sign if sign == common_sign else 0.0
        if not (common_sign or together.error < result.error):
            return
        depth = _next_branch(assumed, depth)
        if depth == 0:
            break
    if common_sign:
        set_range((common_sign, common_sign), result)
    else:
        taylor_models.copy(together, 1.0, result)


@inner
def run_model(record: Pointer, work: Pointer, code: Code, query: ModelQuery, result: TaylorModel) -> None:
    """Answer one `quadratics` query. The error is infinite if the value may be undefined, or overflows."""
    run = _Run(record, work, code, query)
    _over_branches(run, False, result)
    if not result.error < math.inf:
        _over_branches(run, True, result)
