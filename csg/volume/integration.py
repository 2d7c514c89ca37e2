"""The kernel that bounds a set's volume in boxes, halving each until its share is known well enough."""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.vectors import Vector, load, middle, minus
from ...primitives.formula.taylor_models import ERROR, LINEAR, MIXED, SIZE, SQUARES, spreads
from ...primitives.quadratics import FLAT, enclose
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from ..cells import Cells
from ..division import halve
from ..program import (
    TABLE_PRIMITIVES,
    Evaluator,
    Workspace,
    distinct_primitives,
    evaluator_of,
    prune,
    record_of,
    table_column,
    truth_table,
)
from .shares import MOMENTS, among_planes, between_graphs, lesser_side, under_graph

# A box's results follow its moments: bounds on its volume, the axis to halve next or -1, and the boxes visited.
LOW, HIGH, NEXT_AXIS, VISITS, COLUMNS = range(MOMENTS, MOMENTS + 5)

_MAX_LEVELS = 128
_MODELS = TABLE_PRIMITIVES * SIZE
_THINNEST = 2.0**-40  # a side that may be halved, as a share of its coordinates
_ALL_AXES = 7
_SLIVER = 2.0**-6  # planes need no halving, unless they keep so little of a box that its rounding would matter
_TOUCHING = 2.0**-24  # a primitive that cuts off less than this share only adds it to the doubt
_CLEARLY = 1 + 2.0**-10  # so that a box is not cut again at the plane which is its face
_REGULAR = 0.25  # with one primitive and less than this share in doubt, its enclosure prunes as well as its range


class Integrand(NamedTuple):
    methods: Ints  # for each primitive: how it is enclosed
    curved_axes: Ints  # and a bit for each axis that halving may flatten it along
    origin: Vector  # of the moments
    wants_moments: bool


class _Estimate(NamedTuple):
    share: float
    error: float
    axes: int  # a bit for each that is worth halving
    cut: float  # where, from -1 to 1: the middle, or a plane across the axis, which leaves the rest simpler
    enclosures: int  # how many were made
    table: int


@inlined
def _most_curved(model: Pointer, axes: int) -> int:
    """The axis with most of the quadratic terms, if they outweigh what is left out."""
    mixed = abs(model[MIXED]) + abs(model[MIXED + 1]) + abs(model[MIXED + 2])
    most = 4 * model[ERROR]
    for axis in range(3):
        weight = 2 * abs(model[SQUARES + axis]) + mixed - abs(model[MIXED + 2 - axis])
        if weight > most:
            most, axes = weight, 1 << axis
    return axes


@inner
def _estimate(
    evaluator: Evaluator,
    integrand: Integrand,
    program: Pointer,
    length: int,
    box: tuple[Vector, Vector],
    limit: float,
    models: Pointer,
) -> _Estimate:
    """For a box by its centre and half sides. An error above `limit` is of no use, since the box will be halved."""
    primitives, moments, axes = stack_ints(TABLE_PRIMITIVES), stack_floats(MOMENTS), 0
    distinct = distinct_primitives(program, length, primitives, TABLE_PRIMITIVES)
    if distinct > TABLE_PRIMITIVES:
        return _Estimate(0.5, 0.5, _ALL_AXES, 0.0, 0, 0)
    for place in range(distinct):
        axes |= integrand.curved_axes[primitives[place]]
    count, ignored, is_flat = 0, 0.0, False
    for place in range(distinct):
        primitive, model = primitives[place], at(models, SIZE * count)
        if not enclose(integrand.methods[primitive], record_of(evaluator, primitive), evaluator.work, *box, model):
            return _Estimate(0.5, 0.5, axes, 0.0, 0, 0)
        constant, minority = lesser_side(model)
        if minority < _TOUCHING and axes:
            evaluator.states[primitive], ignored = -1 if constant < 0.0 else 0, ignored + minority
            continue
        evaluator.states[primitive], count, is_flat = (
            table_column(count),
            count + 1,
            integrand.methods[primitive] == FLAT,
        )
        for axis in range(3 if is_flat and axes and limit < 1.0 else 0):
            if abs(model[LINEAR + axis]) == spreads(model)[0] > abs(constant) * _CLEARLY:
                return _Estimate(0.5, 0.5, 1 << axis, -constant / model[LINEAR + axis], 0, 0)
    table, share, error = truth_table(evaluator, program, length), 0.5, math.inf
    if table == 0 or table == -1:
        return _Estimate(float(-table), ignored, 0, 0.0, 0, table)
    if count == 1 and not is_flat:
        inside, error = under_graph(models, limit)
        return _Estimate(
            1 - inside if table & 1 else inside, error + ignored, _most_curved(models, axes), 0.0, 1, table
        )
    if count == 2 and axes:
        share, error = between_graphs(models, table)
    if error == math.inf:
        share, error = among_planes(models, count, table, limit if axes else 1.0, moments, False)
    return _Estimate(share, error + ignored, axes if axes or share > _SLIVER else _ALL_AXES, 0.0, count, table)


@inlined
def _axis_to_halve(box: Pointer, axes: int) -> int:
    chosen, longest = -1, 0.0
    for axis in range(3):
        side = box[3 + axis] - box[axis]
        if axes >> axis & 1 and side > max(longest, _THINNEST * abs(box[axis])):
            chosen, longest = axis, side
    return chosen


@inner
def _add_moments(estimate: _Estimate, models: Pointer, center: Vector, half: Vector, out: Pointer) -> None:
    """Those of the flattened set, with what its volume lacks spread over the box."""
    unit, volume = stack_floats(MOMENTS), 8 * half[0] * half[1] * half[2]
    for k in range(MOMENTS):
        unit[k] = 0.0
    if estimate.enclosures:
        among_planes(models, estimate.enclosures, estimate.table, 1.0, unit, True)
    share = min(max(estimate.share, 0.0), 1.0) if estimate.share == estimate.share else 0.5
    out[0] += volume * share
    for i in range(3):
        unit[SQUARES + i] += (share - unit[0]) / 3
        first = center[i] * share + half[i] * unit[LINEAR + i]
        out[LINEAR + i] += volume * first
        for j in range(i + 1):
            k = SQUARES + i if i == j else MIXED + i + j - 1
            out[k] += volume * (center[j] * first + half[j] * (center[i] * unit[LINEAR + j] + half[i] * unit[k]))


@kernel
def integrate(space: Workspace, integrand: Integrand, cells: Cells, allowed: float, budget: int, out: Floats) -> None:
    """Fill a zeroed row for each cell, halving boxes with more than `allowed` in doubt for up to `budget` visits."""
    evaluator, models, longest = evaluator_of(space), stack_floats(_MODELS), 0
    for length in cells.lengths:
        longest = max(longest, length)
    programs, boxes = np.empty((_MAX_LEVELS + 1) * longest + 1, np.int64), np.empty((_MAX_LEVELS, 6))
    # For each box that waits: its depth, its parent's program, and whether that is pruned as far as it needs to be.
    waiting = np.empty((_MAX_LEVELS, 4), np.int64)
    for index in range(len(out)):
        row, top = at(out, index * COLUMNS), 0
        for k in range(6):
            boxes[0, k] = cells.boxes[index, k]
        for k in range(cells.lengths[index]):
            programs[k] = cells.tokens[cells.starts[index] + k]
        waiting[0, 0], waiting[0, 1], waiting[0, 2], waiting[0, 3] = 0, 0, cells.lengths[index], True
        while top >= 0:
            box, depth, start, length = at(boxes, 6 * top), waiting[top, 0], waiting[top, 1], waiting[top, 2]
            state, row[VISITS], top = cells.states[index], row[VISITS] + 1, top - 1
            if not waiting[top + 1, 3]:
                parent, start = at(programs, start), start + length
                state, length = prune(evaluator, parent, length, box, at(programs, start))
            if state == AIR:
                continue
            # The centre is rounded, so the box measured is slightly larger, and the excess is in doubt.
            center, sides = middle(load(box, 0), load(box, 3)), minus(load(box, 3), load(box, 0))
            half = (_half(center[0], sides[0]), _half(center[1], sides[1]), _half(center[2], sides[2]))
            volume, measured = sides[0] * sides[1] * sides[2], 8 * half[0] * half[1] * half[2]
            may_halve = row[VISITS] < budget and depth + 2 < _MAX_LEVELS
            estimate, limit = _Estimate(1.0, 0.0, 0, 0.0, 0, 0), min(allowed / volume, 1.0) if may_halve else 1.0
            if state != SOLID:
                estimate = _estimate(evaluator, integrand, at(programs, start), length, (center, half), limit, models)
            low = measured * (estimate.share - estimate.error) - (measured - volume) - 8 * EPSILON * measured
            high = measured * (estimate.share + estimate.error)
            low, high = low if low > 0.0 else 0.0, high if high < volume else volume  # NaN says nothing
            axis = _axis_to_halve(box, estimate.axes) if state == UNKNOWN and estimate.error > 0.0 else -1
            if axis >= 0 and high - low > allowed and may_halve:
                cut = min(max(center[axis] + estimate.cut * half[axis], box[axis]), box[3 + axis])
                halve(box, axis, at(box, 6), box)
                box[axis] = box[9 + axis] = cut
                for place in (top + 1, top + 2):
                    waiting[place, 0], waiting[place, 1], waiting[place, 2] = depth + 1, start, length
                    waiting[place, 3] = estimate.enclosures == 1 and estimate.error < _REGULAR
                top += 2
                continue
            row[LOW], row[HIGH], row[NEXT_AXIS] = row[LOW] + low, row[HIGH] + high, axis if depth == 0 else 0
            if integrand.wants_moments and high > 0.0:
                _add_moments(estimate, models, minus(center, integrand.origin), half, row)
        rounding = (row[VISITS] + 8) * EPSILON
        row[LOW], row[HIGH] = row[LOW] * (1 - rounding), row[HIGH] * (1 + rounding)


@inlined
def _half(center: float, side: float) -> float:
    return 0.5 * side + EPSILON * (abs(center) + side)
