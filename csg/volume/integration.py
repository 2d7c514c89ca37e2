"""The kernel that bounds a set's volume in boxes, halving each until its volume is known well enough.

Where the one primitive of a box is costly to enclose, and the box will plainly be halved several times more, its model
is kept as a guide. The next few levels are pruned by that model alone, and only their last is enclosed afresh.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.states import AIR, SOLID, UNKNOWN, state_of
from ...intervals.taylor_models import MARGIN, TaylorModel, copy, flattened, span, spread, spreads
from ...intervals.vectors import Vector, load, middle, minus
from ...primitives.box_fractions import ModelWithFraction
from ...primitives.quadratics import Method
from ...runtime.arrays import Floats, Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.records import Record
from ..cells import Cells
from ..division import halve
from ..program import Evaluator, Workspace, evaluator_of, prune
from ..tokens import is_literal, is_negated, primitive_of
from .estimates import (
    CURVED,
    MODEL_FLOATS,
    CenterAndHalf,
    Estimate,
    Integrand,
    estimate,
    level_axes,
    most_curved,
    undecided,
)
from .planes import Moments, among_planes, clear_moments, second_moment

NO_AXIS = -1

_MAX_LEVELS = 128  # a little over 40 halvings of each axis
_THINNEST = 2.0**-40  # a side that may be halved, as a fraction of its coordinates; it still has 12 bits
_LEVEL = 1 / 32  # how much a side counts if the surface seems level along it
_FALL = 2.5  # of a smooth surface's error in a box, at each halving: the cube root of 16
_MAX_GUIDED = 4  # levels; further down, the guide's own error is too wide to prune by
_ROUND_UP = 0.8  # a level that is this nearly sure to be needed is guided too


class Totals(Moments):
    """The results for one cell."""

    low: float  # proved bounds on the volume
    high: float
    next_axis: int  # to halve, or NO_AXIS if that cannot help
    visits: int  # how many boxes were examined


class _Waiting(Record):
    """A box on the stack. It has its parent's program, which may already be as simple as pruning would make it."""

    box: Annotated[Pointer, 6]
    depth: int
    start: int
    length: int
    is_pruned: bool
    guide: int  # the depth of the ancestor whose model guides it,
    guided_until: int  # down to this depth


class _Guide(TaylorModel):
    center: Vector
    half: Vector


class _Memory(NamedTuple):
    evaluator: Evaluator
    programs: Pointer
    waiting: Pointer
    guides: Pointer  # one for each depth
    models: Pointer


@inner
def _axis_to_halve(integrand: Integrand, program: Pointer, length: int, box: Pointer, axes: int, level: int) -> int:
    """Which of `axes` has the longest side, or `NO_AXIS`. A side counts times its stretch, and less if in `level`."""
    chosen, longest = NO_AXIS, 0.0
    for axis in range(3):
        side, stretch = box[3 + axis] - box[axis], 1.0
        if axes >> axis & 1 and side > _THINNEST * abs(box[axis]):
            for position in range(length):
                if is_literal(program[position]):
                    stretch = max(stretch, at(integrand.stretches, 3 * primitive_of(program[position]))[axis])
            if level >> axis & 1:
                stretch *= _LEVEL
            if side * stretch > longest:
                chosen, longest = axis, side * stretch
    return chosen


@inner
def _add_moments(found: Estimate, models: Pointer, center: Vector, half: Vector, volume: float, out: Moments) -> None:
    """Add the moments of the set with its primitives taken for planes, and spread what volume that lacks evenly."""
    unit = Moments.at(stack_floats(Moments.width))  # on the cube
    clear_moments(unit)
    if found.models:
        among_planes(models, found.models, found.table, 1.0, unit, True)
    fraction = 0.5 if math.isnan(found.fraction) else min(max(found.fraction, 0.0), 1.0)
    out.volume += volume * fraction
    for i in range(3):
        unit.squares[i] += (fraction - unit.volume) / 3
        first = center[i] * fraction + half[i] * unit.first[i]
        out.first[i] += volume * first
        for j in range(i + 1):
            about_center = center[i] * unit.first[j] + half[i] * second_moment(unit, i, j)[0]
            second_moment(out, i, j)[0] += volume * (center[j] * first + half[j] * about_center)


@inner
def _narrow(guide: _Guide, center: Vector, half: Vector, out: TaylorModel) -> None:
    """Write a guide's model on a part of its box. A variable takes under 8 roundings of a coordinate over its side."""
    shifts, scales, margin = stack_floats(3), stack_floats(3), MARGIN
    for i in range(3):
        shifts[i], scales[i] = (center[i] - guide.center[i]) / guide.half[i], half[i] / guide.half[i]
        margin += 4 * EPSILON * abs(center[i]) / guide.half[i]
    out.constant, out.error = guide.constant, guide.error + margin * (abs(guide.constant) + 2 * spread(guide))
    for i in range(3):
        out.constant += shifts[i] * (guide.linear[i] + shifts[i] * guide.squares[i])
        out.linear[i] = scales[i] * (guide.linear[i] + 2 * shifts[i] * guide.squares[i])
        out.squares[i] = scales[i] * scales[i] * guide.squares[i]
        for j in range(i):
            term = guide.mixed[i + j - 1]
            out.constant += term * shifts[i] * shifts[j]
            out.mixed[i + j - 1] = term * scales[i] * scales[j]
            out.linear[i] += term * scales[i] * shifts[j]
            out.linear[j] += term * scales[j] * shifts[i]


@inlined
def _half(center: float, side: float) -> float:
    """Half a side, grown to reach both ends although the centre and the side are each rounded once."""
    return 0.5 * side + EPSILON * (abs(center) + side) + TINY


@inlined
def _in_units(sides: Vector, units: Vector) -> Vector:
    return sides[0] / units[0], sides[1] / units[1], sides[2] / units[2]


@inlined
def _volume(sides: Vector, units: Vector) -> float:
    x, y, z = _in_units(sides, units)
    return x * y * z


@inlined
def _volume_bounds(fraction: float, error: float, volume: float, measured: float) -> Pair:
    """Bounds on the volume in a box, from the fraction of a slightly larger one, whose excess may be full or empty.

    Each volume takes five roundings, and its product with the fraction three more. A NaN gives the widest bounds.
    """
    low = measured * (fraction - error) - (measured - volume) - 8 * EPSILON * measured - TINY
    high = measured * (fraction + error)
    if fraction + error > 0.0:
        high += TINY
    return max(0.0, low), min(volume + TINY, high)


@inlined
def _by_guide(memory: _Memory, integrand: Integrand, item: _Waiting, box: CenterAndHalf) -> tuple[int, int]:
    """A box's state by its guide; and the axes to halve, or none if it cannot be halved and needs its own model."""
    program, model = at(memory.programs, item.start), TaylorModel.at(memory.models)
    _narrow(_Guide.row(memory.guides, item.guide), *box, model)
    state = state_of(*span(model))
    if state != UNKNOWN:
        return SOLID if (state == SOLID) != is_negated(program[0]) else AIR, 0
    axes = most_curved(model, integrand.curved_axes[primitive_of(program[0])], 0.0)
    return UNKNOWN, axes if _axis_to_halve(integrand, program, item.length, item.box, axes, 0) != NO_AXIS else 0


@inlined
def _offer_guide(memory: _Memory, integrand: Integrand, item: _Waiting, box: CenterAndHalf, excess: float) -> None:
    """Keep the model of a box's one literal as a guide, if it is costly and good. `excess` is the error to be lost."""
    model = ModelWithFraction.at(memory.models)
    is_costly = integrand.methods[primitive_of(memory.programs[item.start])] > Method.QUADRIC
    if is_costly and model.fraction_error == math.inf and CURVED * model.error < flattened(model)[1]:
        levels = min(math.log(excess) / math.log(_FALL), _MAX_GUIDED)
        item.guide, item.guided_until = item.depth, item.depth + int(levels + _ROUND_UP)
        guide = _Guide.row(memory.guides, item.guide)
        copy(model, 1.0, guide)
        guide.center, guide.half = box


@inlined
def _cut(item: _Waiting, lower: _Waiting, axis: int, place: float, is_pruned: bool) -> None:
    """Leave the upper part of a box in its own place on the stack, and put the lower part in the next."""
    place = min(max(place, item.box[axis]), item.box[3 + axis])
    halve(item.box, axis, lower.box, item.box)
    item.box[axis] = lower.box[3 + axis] = place
    item.depth = lower.depth = item.depth + 1
    item.is_pruned = lower.is_pruned = is_pruned
    lower.start, lower.length = item.start, item.length
    lower.guide, lower.guided_until = item.guide, item.guided_until


@inlined
def _visit(
    memory: _Memory, integrand: Integrand, top: int, state: int, allowed: float, budget: int, out: Totals
) -> bool:
    """Add the box on top of the stack to the totals; or halve it there, and return true."""
    item = _Waiting.row(memory.waiting, top)
    if not item.is_pruned:
        parent = at(memory.programs, item.start)
        item.start += item.length
        state, item.length = prune(memory.evaluator, parent, item.length, item.box, at(memory.programs, item.start))
    center, sides = middle(load(item.box, 0), load(item.box, 3)), minus(load(item.box, 3), load(item.box, 0))
    half = _half(center[0], sides[0]), _half(center[1], sides[1]), _half(center[2], sides[2])
    may_halve, guided_axes = out.visits < budget and item.depth + 2 < _MAX_LEVELS, 0
    if item.depth < item.guided_until and may_halve and state == UNKNOWN:
        state, guided_axes = _by_guide(memory, integrand, item, (center, half))
    if state == AIR:
        return False

    program, models = at(memory.programs, item.start), memory.models
    volume, measured = _volume(sides, integrand.units), 8 * _volume(half, integrand.units)
    if state == SOLID:
        found = Estimate(1.0, 0.0)
    elif guided_axes:
        found = undecided(guided_axes)
    else:
        limit = min(allowed / volume, 1.0) if may_halve else 1.0
        found = estimate(memory.evaluator, integrand, program, item.length, (center, half), limit, models)
    error = found.error
    if integrand.wants_moments and found.models == 1:  # its volume may be exact, and its moments not
        model = TaylorModel.at(models)
        error = max(error, max(_in_units(half, integrand.units)) * min(flattened(model)[1] / spreads(model)[0], 1.0))
    low, high = _volume_bounds(found.fraction, error, volume, measured)
    axis = NO_AXIS
    if state == UNKNOWN and error > 0.0:
        axis = _axis_to_halve(integrand, program, item.length, item.box, found.axes, level_axes(models, found.models))

    if axis != NO_AXIS and may_halve and (high - low > allowed or guided_axes):
        if found.length:
            item.start, item.length = item.start + item.length, found.length
        if found.length == 1:
            _offer_guide(memory, integrand, item, (center, half), 2 * error * measured / allowed)
        is_pruned = found.length > 0 or guided_axes != 0
        _cut(item, _Waiting.row(memory.waiting, top + 1), axis, center[axis] + found.cut * half[axis], is_pruned)
        return True
    out.low += low
    out.high += high
    out.next_axis = axis if item.depth == 0 else 0
    if integrand.wants_moments and high > 0.0:
        _add_moments(found, models, minus(center, integrand.origin), half, measured, out)
    return False


@kernel
def integrate(
    space: Workspace, integrand: Integrand, cells: Cells, weights: Floats, allowed: float, budget: int, out: Floats
) -> None:
    """Fill zeroed `Totals` for each cell, whose bounds are multiplied by its weight.

    A box is halved while its weighted bounds are wider than is allowed, for up to `budget` visits in each cell.
    """
    longest = 0
    for length in cells.lengths:
        longest = max(longest, length)
    memory = _Memory(
        evaluator=evaluator_of(space),
        programs=at(np.empty((2 * _MAX_LEVELS + 2) * longest + 1, np.int64), 0),  # a level may write two
        waiting=at(np.empty(_MAX_LEVELS * _Waiting.width), 0),
        guides=at(np.empty(_MAX_LEVELS * _Guide.width), 0),
        models=stack_floats(MODEL_FLOATS),
    )
    for index in range(len(out)):
        totals, root = Totals.row(out, index), _Waiting.at(memory.waiting)
        for k in range(6):
            root.box[k] = cells.boxes[index, k]
        for k in range(cells.lengths[index]):
            memory.programs[k] = cells.tokens[cells.starts[index] + k]
        root.depth = root.start = root.guide = root.guided_until = 0
        root.length, root.is_pruned = cells.lengths[index], True
        top = 0
        while top >= 0:
            totals.visits += 1
            is_halved = _visit(memory, integrand, top, cells.states[index], allowed / weights[index], budget, totals)
            top += 1 if is_halved else -1
        rounding = (totals.visits + 8) * EPSILON  # one for each term of a sum, and those of a volume
        totals.low = totals.low * (1 - rounding) * weights[index]
        totals.high = totals.high * (1 + rounding) * weights[index]
