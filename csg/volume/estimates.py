"""What share of one box a set fills, from quadratic enclosures of its primitives there."""

import math
from typing import NamedTuple

from ...intervals.quadratic_forms import ERROR, LINEAR, MIXED, SIZE, SQUARES, flattened, spreads
from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.vectors import Vector
from ...primitives.quadratics import FLAT, enclose
from ...primitives.queries import Wanted
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ..program import TABLE_PRIMITIVES, Evaluator, distinct_primitives, record_of, reduce, table_column, truth_table
from ..tokens import is_literal, primitive_of
from .cylinders import is_cylinder, share_in_cylinder
from .shares import MOMENTS, STRIDE, among_planes, between_graphs, lesser_side, share_of

ALL_AXES = 7
MAX_ENCLOSED = 10  # primitives in a box; enclosures clear some that their ranges could not
MODEL_FLOATS = (TABLE_PRIMITIVES + 1) * STRIDE

_SLIVER = 2.0**-6  # planes need no halving, unless they keep so little of a box that its rounding would matter
_TOUCHING = 2.0**-24  # a primitive that cuts off less than this share only adds it to the doubt
_CLEARLY = 1 + 2.0**-10  # so that a box is not cut again at the plane which is its face
_REGULAR = 0.5  # with less than this share of a box in doubt, an enclosure prunes as well as a range does


class Integrand(NamedTuple):
    methods: Ints  # for each primitive: how it is enclosed
    curved_axes: Ints  # a bit for each axis that halving may flatten it along
    used_axes: Ints  # and for each that it depends on
    stretches: Floats  # how many times a length counts along each axis, as along a thread's
    cylinders: Floats  # its row from `cylinders_among`
    units: Vector  # powers of two; sides are measured in these, so that volumes neither overflow nor underflow
    origin: Vector  # of the moments
    wants_moments: bool


class Estimate(NamedTuple):
    share: float
    error: float
    axes: int  # a bit for each that is worth halving
    cut: float  # where, from -1 to 1: the middle, or a plane across the axis, which leaves the rest simpler
    enclosures: int  # how many are left in `models`
    table: int
    length: int  # of a program for the box that is as simple as ranges would make its halves'; or 0


@inlined
def _unknown(axes: int, cut: float) -> Estimate:
    return Estimate(0.5, 0.5, axes, cut, 0, 0, 0)


@inlined
def most_curved(model: Pointer, axes: int, most: float) -> int:
    """The axis with most of the quadratic terms, if it has more than `most`; or else these axes."""
    mixed = abs(model[MIXED]) + abs(model[MIXED + 1]) + abs(model[MIXED + 2])
    for axis in range(3):
        weight = 2 * abs(model[SQUARES + axis]) + mixed - abs(model[MIXED + 2 - axis])
        if weight > most:
            most, axes = weight, 1 << axis
    return axes


@inlined
def level_axes(models: Pointer, count: int) -> int:
    """A bit for each axis that no enclosure has a term in, as along a column. Only their errors may vary with it."""
    axes = ALL_AXES if count else 0
    for place in range(count):
        model = at(models, STRIDE * place)
        for axis in range(3):
            if model[LINEAR + axis] != 0.0 or model[SQUARES + axis] != 0.0:
                axes &= ~(1 << axis)
    return axes


@inlined
def _is_idle(table: int, place: int) -> bool:
    """Whether the set is the same on both sides of a primitive, as where two rods meet end to end."""
    return (table ^ (table >> (1 << place))) & ~table_column(place) == 0


@inlined
def _add_cylinder_share(integrand: Integrand, primitive: int, box: tuple[Vector, Vector], model: Pointer) -> None:
    cylinder = at(integrand.cylinders, primitive * integrand.cylinders.shape[1])
    if is_cylinder(cylinder):
        model[SIZE], model[SIZE + 1] = share_in_cylinder(cylinder, *box)


@inner
def estimate(
    evaluator: Evaluator, integrand: Integrand, program: Pointer, length: int, box: tuple[Vector, Vector], limit: float,
    models: Pointer,
) -> Estimate:  # fmt: skip
    """For a box by its centre and half sides. An error above `limit` is of no use, since the box will be halved.

    The simpler program is written after the given one.
    """
    primitives, states, live = stack_ints(MAX_ENCLOSED), stack_ints(MAX_ENCLOSED), stack_ints(MAX_ENCLOSED)
    distinct, axes = distinct_primitives(program, length, primitives, MAX_ENCLOSED), 0
    if distinct > MAX_ENCLOSED:
        for position in range(length):
            axes |= integrand.used_axes[primitive_of(program[position])] if is_literal(program[position]) else 0
        return _unknown(axes, 0.0)
    used = 0
    for place in range(distinct):
        axes, used = axes | integrand.curved_axes[primitives[place]], used | integrand.used_axes[primitives[place]]
    count, ignored, is_regular, is_simpler = 0, 0.0, True, False
    for place in range(distinct):
        primitive, model, states[place] = primitives[place], at(models, STRIDE * count), UNKNOWN
        method, model[SIZE + 1] = integrand.methods[primitive], math.inf
        if not enclose(
            method,
            record_of(evaluator, primitive),
            evaluator.work,
            box,
            Wanted.SHARE if distinct < 4 else Wanted.SIGN,
            model,
        ):
            return _unknown(axes, 0.0)
        constant, minority = lesser_side(model)
        if minority < _TOUCHING and axes:
            evaluator.states[primitive], ignored = -1 if constant < 0.0 else 0, ignored + minority
            states[place], is_simpler = (
                UNKNOWN if minority else SOLID if constant < 0.0 else AIR,
                is_simpler or not minority,
            )
            continue
        if count == TABLE_PRIMITIVES:
            return _unknown(used, 0.0)
        evaluator.states[primitive], live[count], count = table_column(count), place, count + 1
        is_regular &= flattened(model)[1] < _REGULAR * spreads(model)[0]
        for axis in range(3):
            is_across = abs(model[LINEAR + axis]) == spreads(model)[0] > abs(constant) * _CLEARLY
            if is_across and method == FLAT and axes and limit < 1.0:
                return _unknown(1 << axis, -constant / model[LINEAR + axis])
    table = truth_table(evaluator, program, length)
    if table == 0 or table == -1:
        return Estimate(float(-table), ignored, 0, 0.0, 0, table, 0)
    if count > 1:
        kept = 0
        for index in range(count):
            place = live[index]
            if _is_idle(table, index):
                evaluator.states[primitives[place]] = 0
                states[place], is_simpler = UNKNOWN if ignored else AIR, is_simpler or not ignored
                continue
            for k in range(STRIDE):
                models[STRIDE * kept + k] = models[STRIDE * index + k]
            evaluator.states[primitives[place]], live[kept], kept = table_column(kept), place, kept + 1
        table, count = truth_table(evaluator, program, length) if kept < count else table, kept
    if is_simpler:
        for place in range(distinct):
            evaluator.states[primitives[place]] = states[place]
        length = reduce(evaluator, program, length, at(program, length))[1]
    else:
        for position in range(length):
            program[length + position] = program[position]
    length, share, error, first = length if is_regular else 0, 0.5, math.inf, primitives[live[0]]
    if count == 1 and integrand.methods[first] != FLAT:
        _add_cylinder_share(integrand, first, box, models)
        inside, error = share_of(models, limit)
        return Estimate(
            1 - inside if table & 1 else inside,
            error + ignored,
            most_curved(models, axes, 4 * models[ERROR]),
            0.0,
            1,
            table,
            length,
        )
    if count == 2 and axes:
        share, error = between_graphs(models, table)
    if error > limit:
        moments = stack_floats(MOMENTS)
        flat_share, flat_error = among_planes(models, count, table, limit if axes else 1.0, moments, False)
        share, error = (flat_share, flat_error) if flat_error < error else (share, error)
    return Estimate(share, error + ignored, axes if axes or share > _SLIVER else ALL_AXES, 0.0, count, table, length)
