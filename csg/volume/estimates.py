"""What fraction of one box a set fills, with a proved error, from Taylor models of its primitives there.

Primitives whose models have one sign, or that make no difference to the set, are dropped. What is left is measured by
the best method that applies, and the estimate also says how the box is best halved if that is not good enough.
"""

import math
from typing import Annotated, NamedTuple, TypeAlias

from ...intervals.arithmetic import Pair
from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.taylor_models import TaylorModel, flattened, spreads
from ...intervals.vectors import Vector
from ...primitives.box_fractions import ModelWithFraction
from ...primitives.quadratics import Method, enclose
from ...primitives.queries import Wanted
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..program import (
    ALL_CASES,
    NO_CASES,
    TABLE_PRIMITIVES,
    Evaluator,
    distinct_primitives,
    record_of,
    reduce,
    table_column,
    truth_table,
)
from ..tokens import is_literal, primitive_of
from .cylinders import Cylinder, fraction_in_cylinder
from .graphs import between_graphs, fraction_inside, lesser_side
from .planes import Moments, among_planes

ALL_AXES = 0b111  # a set of axes has a bit for each
MODEL_FLOATS = (TABLE_PRIMITIVES + 1) * ModelWithFraction.width
CURVED = 4  # times its error: a model whose quadratic terms are larger gains most from a cut across them

_MAX_ENCLOSED = 10  # primitives in a box; models clear some that their ranges could not
_MAX_WITH_FRACTIONS = 3  # with more primitives, it is unlikely that so few are left as could use a mesh's own fraction
_SLIVER = 2.0**-6  # planes need no halving, unless they keep so little of a box that its rounding would matter
_TOUCHING = 2.0**-24  # a primitive that cuts off less than this fraction only adds it to the error
_CLEARLY = 1 + 2.0**-10  # so that a box is not cut again at the plane which is its face
_REGULAR = 0.5  # with higher terms below this fraction of its slope, a model prunes as well as a range does

CenterAndHalf: TypeAlias = tuple[Vector, Vector]


class Integrand(NamedTuple):
    methods: Ints  # for each primitive: how it is enclosed,
    curved_axes: Ints  # the axes that halving may flatten it along,
    used_axes: Ints  # those that it depends on,
    stretches: Floats  # how many times a length counts along each axis, as along a thread's,
    cylinders: Floats  # and its `Cylinder`
    units: Vector  # powers of two; sides are measured in these, so that volumes neither overflow nor underflow
    origin: Vector  # of the moments
    wants_moments: bool


class Estimate(NamedTuple):
    fraction: float
    error: float
    axes: int = 0  # those that are worth halving
    cut: float = 0.0  # where, from -1 to 1: the middle, or a plane across the axis, which leaves the rest simpler
    models: int = 0  # how many were left
    table: int = 0  # the set's truth table, over those models
    length: int = 0  # of a program for the box that is as simple as ranges would make its halves'; or 0


class _Primitives(Record):
    """The distinct primitives of a box, and what their models have shown."""

    count: int
    curved_axes: int
    used_axes: int
    live: int  # how many have models that are kept
    is_regular: bool  # whether all of those are nearly linear
    is_simpler: bool  # whether any state is decided
    numbers: Annotated[Pointer, _MAX_ENCLOSED]
    states: Annotated[Pointer, _MAX_ENCLOSED]
    places: Annotated[Pointer, _MAX_ENCLOSED]  # for each model that is kept, its place among the primitives


@inlined
def undecided(axes: int, cut: float = 0.0) -> Estimate:
    return Estimate(0.5, 0.5, axes, cut)


@inlined
def most_curved(model: TaylorModel, axes: int, most: float) -> int:
    """The one axis with most of the quadratic terms, if it has more than `most`; or else these axes."""
    mixed = abs(model.mixed[0]) + abs(model.mixed[1]) + abs(model.mixed[2])
    for axis in range(3):
        weight = 2 * abs(model.squares[axis]) + mixed - abs(model.mixed[2 - axis])
        if weight > most:
            most, axes = weight, 1 << axis
    return axes


@inlined
def level_axes(models: Pointer, count: int) -> int:
    """The axes that no model has a term in, as along a column. Only their errors may vary with those."""
    axes = ALL_AXES if count else 0
    for place in range(count):
        model = ModelWithFraction.row(models, place)
        for axis in range(3):
            if model.linear[axis] != 0.0 or model.squares[axis] != 0.0:
                axes &= ~(1 << axis)
    return axes


@inlined
def _axes_used_by(integrand: Integrand, program: Pointer, length: int) -> int:
    axes = 0
    for position in range(length):
        if is_literal(program[position]):
            axes |= integrand.used_axes[primitive_of(program[position])]
    return axes


@inlined
def _enclose_all(
    evaluator: Evaluator, integrand: Integrand, found: _Primitives, box: CenterAndHalf, may_cut: bool, models: Pointer
) -> tuple[bool, Estimate]:
    """Keep a model for each primitive that crosses the box, and give each its column of the truth table.

    Returns false, with how to halve the box, if it cannot be measured. Otherwise the estimate has only an error, which
    is the fraction that was ignored.
    """
    wanted = Wanted.FRACTION if found.count <= _MAX_WITH_FRACTIONS else Wanted.SIGN
    ignored = 0.0
    for place in range(found.count):
        primitive, model = found.numbers[place], ModelWithFraction.row(models, found.live)
        method = integrand.methods[primitive]
        found.states[place], model.fraction_error = UNKNOWN, math.inf
        if not enclose(method, record_of(evaluator, primitive), evaluator.work, box, wanted, model.numbers):
            return False, undecided(found.curved_axes)
        constant, minority = lesser_side(model)
        if minority < _TOUCHING and found.curved_axes:
            evaluator.states[primitive] = ALL_CASES if constant < 0.0 else NO_CASES
            ignored += minority
            if not minority:
                found.states[place], found.is_simpler = SOLID if constant < 0.0 else AIR, True
            continue
        if found.live == TABLE_PRIMITIVES:
            return False, undecided(found.used_axes)
        evaluator.states[primitive], found.places[found.live] = table_column(found.live), place
        found.live += 1
        slope = spreads(model)[0]
        found.is_regular &= flattened(model)[1] < _REGULAR * slope
        if method == Method.PLANE and found.curved_axes and may_cut:
            for axis in range(3):
                if abs(model.linear[axis]) == slope > abs(constant) * _CLEARLY:
                    return False, undecided(1 << axis, -constant / model.linear[axis])
    return True, Estimate(0.0, ignored)


@inlined
def _is_idle(table: int, column: int) -> bool:
    """Whether the set is the same on both sides of a primitive, as where two rods meet end to end."""
    return (table ^ (table >> (1 << column))) & ~table_column(column) == 0


@inlined
def _drop_idle(evaluator: Evaluator, found: _Primitives, table: int, is_exact: bool, models: Pointer) -> bool:
    """Drop the models that a table does not depend on, and say if there were any.

    They leave the program too if the table is exact: one that ignores a sliver does not hold in every part of the box.
    """
    count, kept = found.live, 0
    for column in range(count):
        place = found.places[column]
        if _is_idle(table, column):
            evaluator.states[found.numbers[place]] = NO_CASES
            if is_exact:
                found.states[place], found.is_simpler = AIR, True
            continue
        source, target = ModelWithFraction.row(models, column), ModelWithFraction.row(models, kept)
        for k in range(ModelWithFraction.width):
            target.numbers[k] = source.numbers[k]
        evaluator.states[found.numbers[place]], found.places[kept] = table_column(kept), place
        kept += 1
    found.live = kept
    return kept < count


@inlined
def _write_simpler(evaluator: Evaluator, found: _Primitives, program: Pointer, length: int) -> int:
    """Write the program without its decided primitives, after itself. Returns the new length."""
    if not found.is_simpler:
        for position in range(length):
            program[length + position] = program[position]
        return length
    for place in range(found.count):
        evaluator.states[found.numbers[place]] = found.states[place]
    return reduce(evaluator, program, length, at(program, length))[1]


@inlined
def _of_one_surface(
    integrand: Integrand, primitive: int, box: CenterAndHalf, model: ModelWithFraction, limit: float
) -> Pair:
    cylinder = Cylinder.row(integrand.cylinders, primitive)
    if cylinder.sign:
        model.fraction, model.fraction_error = fraction_in_cylinder(cylinder, *box)
    return fraction_inside(model, limit)


@inlined
def _of_several(models: Pointer, count: int, table: int, is_curved: bool, limit: float) -> Pair:
    fraction, error = 0.5, math.inf
    if count == 2 and is_curved:
        fraction, error = between_graphs(ModelWithFraction.row(models, 0), ModelWithFraction.row(models, 1), table)
    if error > limit:
        moments = Moments.at(stack_floats(Moments.width))
        flat_fraction, flat_error = among_planes(models, count, table, limit if is_curved else 1.0, moments, False)
        if flat_error < error:
            return flat_fraction, flat_error
    return fraction, error


@inner
def estimate(
    evaluator: Evaluator,
    integrand: Integrand,
    program: Pointer,
    length: int,
    box: CenterAndHalf,
    limit: float,
    models: Pointer,
) -> Estimate:
    """Estimate one box. An error above `limit` is of no use, since the box will be halved; a limit of 1 says it cannot.

    The models that were used are left in `models`, and a simpler program is written after the given one.
    """
    found = _Primitives.at(stack_ints(_Primitives.width))
    found.count = distinct_primitives(program, length, found.numbers, _MAX_ENCLOSED)
    if found.count > _MAX_ENCLOSED:
        return undecided(_axes_used_by(integrand, program, length))
    found.curved_axes = found.used_axes = found.live = 0
    found.is_regular, found.is_simpler = True, False
    for place in range(found.count):
        found.curved_axes |= integrand.curved_axes[found.numbers[place]]
        found.used_axes |= integrand.used_axes[found.numbers[place]]
    is_enclosed, so_far = _enclose_all(evaluator, integrand, found, box, limit < 1.0, models)
    if not is_enclosed:
        return so_far

    ignored, table = so_far.error, truth_table(evaluator, program, length)
    if table in (NO_CASES, ALL_CASES):
        return Estimate(1.0 if table == ALL_CASES else 0.0, ignored)
    if found.live > 1 and _drop_idle(evaluator, found, table, ignored == 0.0, models):
        table = truth_table(evaluator, program, length)
    length = _write_simpler(evaluator, found, program, length) if found.is_regular else 0

    axes, first = found.curved_axes, found.numbers[found.places[0]]
    if found.live == 1 and integrand.methods[first] != Method.PLANE:
        model = ModelWithFraction.at(models)
        inside, error = _of_one_surface(integrand, first, box, model, limit)
        fraction = 1 - inside if table & 1 else inside  # the table's first row is the primitive's outside
        axes = most_curved(model, axes, CURVED * model.error)
    else:
        fraction, error = _of_several(models, found.live, table, axes != 0, limit)
        if not (axes or fraction > _SLIVER):
            axes = ALL_AXES
    return Estimate(fraction, error + ignored, axes, 0.0, found.live, table, length)
