"""The kernel that bounds a set's volume in boxes, halving each until its share is known well enough."""

import math

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.quadratic_forms import (
    ERROR,
    LINEAR,
    MARGIN,
    MIXED,
    SIZE,
    SQUARES,
    copy,
    flattened,
    span,
    spread,
    spreads,
)
from ...intervals.states import AIR, SOLID, UNKNOWN, state_of
from ...intervals.vectors import Vector, load, middle, minus, store
from ...primitives.quadratics import QUADRIC
from ...runtime.arrays import Floats, Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner, kernel
from ..cells import Cells
from ..division import halve
from ..program import Workspace, evaluator_of, prune
from ..tokens import is_literal, primitive_of
from .estimates import MODEL_FLOATS, Estimate, Integrand, estimate, level_axes, most_curved
from .shares import MOMENTS, among_planes

# A box's results follow its moments: bounds on its volume, the axis to halve next or -1, and the boxes visited.
LOW, HIGH, NEXT_AXIS, VISITS, COLUMNS = range(MOMENTS, MOMENTS + 5)

_MAX_LEVELS = 128
_THINNEST = 2.0**-40  # a side that may be halved, as a share of its coordinates
_FALL = 2.5  # of a smooth surface's doubt in a box, at each halving: the cube root of 16
_LEVEL = 1 / 32  # how much a side counts if the surface seems level along it
_MAX_SKIPS = 4

# A box that waits has its parent's program, which may be pruned as far as it needs to be. Until the depth at which it
# is worth enclosing again, it is guided by the enclosure of an ancestor.
_WAITING = np.dtype([(name, np.int64) for name in ("depth", "start", "length", "is_pruned", "guide", "guided_until")])
_GUIDE = SIZE + 6  # an enclosure, with its centre and half sides


@inner
def _axis_to_halve(integrand: Integrand, program: Pointer, length: int, box: Pointer, axes: int, level: int) -> int:
    chosen, longest = -1, 0.0
    for axis in range(3):
        side, stretch = box[3 + axis] - box[axis], 1.0
        if axes >> axis & 1 and side > _THINNEST * abs(box[axis]):
            for position in range(length):
                if is_literal(program[position]):
                    stretch = max(stretch, at(integrand.stretches, 3 * primitive_of(program[position]))[axis])
            stretch *= _LEVEL if level >> axis & 1 else 1.0
            if side * stretch > longest:
                chosen, longest = axis, side * stretch
    return chosen


@inner
def _add_moments(found: Estimate, models: Pointer, center: Vector, half: Vector, volume: float, out: Pointer) -> None:
    """Those of the flattened set, with what its volume lacks spread over the box."""
    unit = stack_floats(MOMENTS)
    for k in range(MOMENTS):
        unit[k] = 0.0
    if found.enclosures:
        among_planes(models, found.enclosures, found.table, 1.0, unit, True)
    share = min(max(found.share, 0.0), 1.0) if found.share == found.share else 0.5
    out[0] += volume * share
    for i in range(3):
        unit[SQUARES + i] += (share - unit[0]) / 3
        first = center[i] * share + half[i] * unit[LINEAR + i]
        out[LINEAR + i] += volume * first
        for j in range(i + 1):
            k = SQUARES + i if i == j else MIXED + i + j - 1
            out[k] += volume * (center[j] * first + half[j] * (center[i] * unit[LINEAR + j] + half[i] * unit[k]))


@inner
def _narrowed(guide: Pointer, center: Vector, half: Vector, out: Pointer) -> None:
    """An enclosure on a part of its box. A variable is off by under 8 roundings of a coordinate over its side."""
    shifts, scales, blur = stack_floats(3), stack_floats(3), MARGIN
    for i in range(3):
        shifts[i], scales[i] = (center[i] - guide[SIZE + i]) / guide[SIZE + 3 + i], half[i] / guide[SIZE + 3 + i]
        blur += 4 * EPSILON * abs(center[i]) / guide[SIZE + 3 + i]
    out[0], out[ERROR] = guide[0], guide[ERROR] + blur * (abs(guide[0]) + 2 * spread(guide))
    for i in range(3):
        out[0] += shifts[i] * (guide[LINEAR + i] + shifts[i] * guide[SQUARES + i])
        out[LINEAR + i] = scales[i] * (guide[LINEAR + i] + 2 * shifts[i] * guide[SQUARES + i])
        out[SQUARES + i] = scales[i] * scales[i] * guide[SQUARES + i]
        for j in range(i):
            term = guide[MIXED + i + j - 1]
            out[0], out[MIXED + i + j - 1] = out[0] + term * shifts[i] * shifts[j], term * scales[i] * scales[j]
            out[LINEAR + i] += term * scales[i] * shifts[j]
            out[LINEAR + j] += term * scales[j] * shifts[i]


@inlined
def _half(center: float, side: float) -> float:
    """The centre and the side are each rounded once, so this reaches both ends."""
    return 0.5 * side + EPSILON * (abs(center) + side) + TINY


@inlined
def _volume(sides: Vector, units: Vector) -> float:
    return (sides[0] / units[0]) * (sides[1] / units[1]) * (sides[2] / units[2])


@kernel
def integrate(
    space: Workspace, integrand: Integrand, cells: Cells, allowances: Floats, budget: int, out: Floats
) -> None:
    """Fill a zeroed row for each cell, halving boxes with too much in doubt for up to `budget` visits."""
    evaluator, models, longest = evaluator_of(space), stack_floats(MODEL_FLOATS), 0
    for length in cells.lengths:
        longest = max(longest, length)
    programs, boxes = np.empty((2 * _MAX_LEVELS + 2) * longest + 1, np.int64), np.empty((_MAX_LEVELS, 6))
    waiting, guides = np.empty(_MAX_LEVELS, _WAITING), np.empty((_MAX_LEVELS, _GUIDE))
    for index in range(len(out)):
        row, top, allowed, item = at(out, index * COLUMNS), 0, allowances[index], waiting[0]
        for k in range(6):
            boxes[0, k] = cells.boxes[index, k]
        for k in range(cells.lengths[index]):
            programs[k] = cells.tokens[cells.starts[index] + k]
        item.depth, item.start, item.length, item.is_pruned, item.guided_until = 0, 0, cells.lengths[index], 1, 0
        while top >= 0:
            box, item, state, top = at(boxes, 6 * top), waiting[top], cells.states[index], top - 1
            depth, start, length, guide, guided_until = (
                item.depth,
                item.start,
                item.length,
                item.guide,
                item.guided_until,
            )
            row[VISITS] += 1
            if not item.is_pruned:
                parent, start = at(programs, start), start + length
                state, length = prune(evaluator, parent, length, box, at(programs, start))
            # The box that is measured is slightly larger, and the excess is in doubt.
            center, sides = middle(load(box, 0), load(box, 3)), minus(load(box, 3), load(box, 0))
            half = (_half(center[0], sides[0]), _half(center[1], sides[1]), _half(center[2], sides[2]))
            volume, measured = _volume(sides, integrand.units), 8 * _volume(half, integrand.units)
            may_halve, is_guided = row[VISITS] < budget and depth + 2 < _MAX_LEVELS, False
            found = Estimate(1.0, 0.0, 0, 0.0, 0, 0, 0)
            if depth < guided_until and may_halve and state == UNKNOWN:
                _narrowed(at(guides, _GUIDE * guide), center, half, models)
                state, axes = state_of(*span(models)), integrand.curved_axes[primitive_of(programs[start])]
                if state == UNKNOWN:
                    found, is_guided = Estimate(0.5, 0.5, most_curved(models, axes, 0.0), 0.0, 0, 0, 0), True
                    is_guided = _axis_to_halve(integrand, at(programs, start), length, box, found.axes, 0) >= 0
                else:
                    state ^= programs[start] & 1
            if state == AIR:
                continue
            if state != SOLID and not is_guided:
                limit = min(allowed / volume, 1.0) if may_halve else 1.0
                found = estimate(evaluator, integrand, at(programs, start), length, (center, half), limit, models)
            error = found.error
            if integrand.wants_moments and found.enclosures == 1:  # its volume may be exact, and its moments not
                extent = max(
                    max(half[0] / integrand.units[0], half[1] / integrand.units[1]), half[2] / integrand.units[2]
                )
                error = max(error, extent * min(flattened(models)[1] / spreads(models)[0], 1.0))
            # Each volume takes five roundings, and its product with the share three more.
            low = measured * (found.share - error) - (measured - volume) - 8 * EPSILON * measured - TINY
            high = measured * (found.share + error) + TINY * (found.share + error > 0.0)
            low, high = low if low > 0.0 else 0.0, high if high < volume + TINY else volume + TINY  # NaN says nothing
            axis = (
                _axis_to_halve(
                    integrand, at(programs, start), length, box, found.axes, level_axes(models, found.enclosures)
                )
                if state == UNKNOWN and error > 0.0
                else -1
            )
            if axis >= 0 and (high - low > allowed or is_guided) and may_halve:
                if found.length:
                    start, length = start + length, found.length
                is_costly = found.length == 1 and integrand.methods[primitive_of(programs[start])] > QUADRIC
                if is_costly and models[SIZE + 1] == math.inf and 4 * models[ERROR] < flattened(models)[1]:
                    skips = min(math.log(2 * error * measured / allowed) / math.log(_FALL), _MAX_SKIPS)
                    guide, guided_until = depth, depth + int(skips + 0.8)
                    copy(models, 1.0, at(guides, _GUIDE * guide))
                    store(at(guides, _GUIDE * guide), SIZE, center)
                    store(at(guides, _GUIDE * guide), SIZE + 3, half)
                cut = min(max(center[axis] + found.cut * half[axis], box[axis]), box[3 + axis])
                halve(box, axis, at(box, 6), box)
                box[axis] = box[9 + axis] = cut
                for place in range(top + 1, top + 3):
                    item = waiting[place]
                    item.depth, item.start, item.length = depth + 1, start, length
                    item.is_pruned, item.guide, item.guided_until = found.length > 0 or is_guided, guide, guided_until
                top += 2
                continue
            row[LOW], row[HIGH], row[NEXT_AXIS] = row[LOW] + low, row[HIGH] + high, axis if depth == 0 else 0
            if integrand.wants_moments and high > 0.0:
                _add_moments(found, models, minus(center, integrand.origin), half, measured, row)
        rounding = (row[VISITS] + 8) * EPSILON  # one for each term of a sum, and those of a volume
        row[LOW], row[HIGH] = row[LOW] * (1 - rounding), row[HIGH] * (1 + rounding)
