"""A piece is the part of a set that lies in one box. This module proves that it is held in a few convex wedges.

1. The set's program is pruned on the box, which usually leaves few primitives.
2. By the mean value theorem, each of those can be zero only in a slab between two parallel planes. So it is negative
   only behind one plane, and positive only beyond the other.
3. A wedge takes one side of each primitive. Those are kept on which the program may be true, and which are not empty.
4. How far a wedge extends in a direction is a linear program. Any feasible solution of its dual is an upper bound, so
   only the rounding of that one sum needs allowing for.

The wedges fit to second order, and exactly for flat faces, so large faces need not be cut into small boxes. Slabs are
in coordinates t that take the box to [-1, 1]^3.
"""

import math
from enum import IntEnum
from typing import Annotated

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.vectors import (
    Vector,
    absolute,
    along,
    axis_vector,
    cross,
    dot,
    length,
    load,
    minus,
    plus,
    scaled,
    store,
    times,
)
from ...polynomials.ranges.taylor import centre_and_radius
from ...primitives.queries import Query, ask, range_on, slope_range
from ...runtime.arrays import Pointer, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..program import Evaluator, distinct_primitives, prune, record_of, reduce
from ..tokens import is_literal, is_sheet, primitive_of

MAX_SLABS = 3  # as many surfaces as meet at an ordinary corner
# Where a few more meet, as at a pyramid's apex, the first three still bound the set, with the others unknown. In a
# longer program than this they would rule out little.
_FEW_TOKENS = 24
_PROJECTIONS = 5  # sweeps toward the nearest point of a wedge; a poor one only weakens a bound


class Side(IntEnum):
    """A side of a primitive. A wedge is a number that has two bits for each slab, which hold its side of that one."""

    NEGATIVE = 0
    POSITIVE = 1
    ZERO = 2  # only for a sheet


class Slab(Record):
    """Where a primitive is at most 0, `slope . t <= above`; and where it is at least 0, `slope . t >= below`."""

    slope: Vector
    below: float
    above: float
    rate: float  # the change in `slope . t` for each unit of distance
    normal: Vector  # the middle of the range of the primitive's gradient
    primitive: int


class Piece(Record):
    box: Annotated[Pointer, 6]  # the lower corner, then the upper
    center: Vector
    radii: Vector
    program_length: int
    looseness: Vector  # how far the wedges may be from the set, as the part that is due to each axis's width
    witness: Vector  # a point that is likely to be in the set
    margin: float  # how far inside the set the witness is put, so that rounding cannot hide it
    slab_count: int
    wedge_count: int
    slabs: Annotated[Pointer, MAX_SLABS * Slab.width]
    wedges: Annotated[Pointer, len(Side) ** MAX_SLABS]


@inlined
def slab_of(piece: Piece, index: int) -> Slab:
    return Slab.row(piece.slabs, index)


@inlined
def wedge_of(piece: Piece, index: int) -> int:
    return int(piece.wedges[index])


@inlined
def side_of(wedge: int, slab: int) -> int:
    return wedge >> 2 * slab & 3


@inner
def range_near(evaluator: Evaluator, primitive: int, point: Vector, radius: float) -> Pair:
    """A primitive's range on a cube about a point."""
    box = stack_floats(6)
    store(box, 0, minus(point, (radius, radius, radius)))
    store(box, 3, plus(point, (radius, radius, radius)))
    return range_on(record_of(evaluator, primitive), evaluator.work, box)


@inner
def fit_wedges(
    evaluator: Evaluator, parent: Pointer, size: int, piece: Piece, program: Pointer, spare: Pointer
) -> tuple[bool, bool]:
    """Fill a piece whose box is set, and write its program. The parent's program is empty if that was solid.

    Returns whether the piece may hold any of the set, and whether it has more primitives than slabs.
    """
    if size:
        state, size = prune(evaluator, parent, size, piece.box, program)
        if state == AIR:
            return False, False
    primitives = stack_ints(MAX_SLABS)
    count = distinct_primitives(program, size, primitives, MAX_SLABS)
    is_crowded = count > MAX_SLABS
    if is_crowded:
        count = MAX_SLABS if size <= _FEW_TOKENS else 0
    _measure_box(piece)
    piece.program_length, piece.slab_count = size, count
    piece.looseness = piece.radii if is_crowded else (0.0, 0.0, 0.0)
    for index in range(count):
        _fit_slab(evaluator, primitives[index], piece, slab_of(piece, index))
    if count:
        _list_wedges(evaluator, piece, program, spare)
    else:  # the one wedge is the whole box
        piece.wedge_count, piece.wedges[0] = 1, 0
    return piece.wedge_count > 0, is_crowded


@inlined
def _measure_box(piece: Piece) -> None:
    center, radii = stack_floats(3), stack_floats(3)
    for axis in range(3):
        center[axis], radii[axis] = centre_and_radius((piece.box[axis], piece.box[3 + axis]))
    piece.center, piece.radii = load(center, 0), load(radii, 0)
    piece.margin = 32 * EPSILON * max(plus(absolute(piece.center), piece.radii))  # well over a projection's rounding


@inner
def _fit_slab(evaluator: Evaluator, primitive: int, piece: Piece, slab: Slab) -> None:
    """A primitive that may jump or be undefined in the box gets a slab that bounds nothing."""
    record, radii = record_of(evaluator, primitive), piece.radii
    slopes, middles, looseness = stack_floats(6), stack_floats(3), stack_floats(3)
    is_defined = range_on(record, evaluator.work, piece.box)[1] < math.inf
    ask(Query.GRADIENT_RANGES, record, evaluator.work, piece.box, slopes, 1)
    lo, hi = range_near(evaluator, primitive, piece.center, 0.0)
    error, size = 0.0, max(abs(lo), abs(hi)) + TINY
    for axis in range(3):
        middles[axis], spread = centre_and_radius(slope_range(slopes, axis))
        error += spread * radii[axis]
        size += abs(middles[axis]) * radii[axis]
    error += 8 * EPSILON * (size + error)  # 16 roundings; a term takes under 8 on its way into the slab
    normal = load(middles, 0)
    steepness, is_usable = length(normal), is_defined and error < math.inf
    slab.normal, slab.rate, slab.primitive = normal, steepness / size, primitive
    if not is_usable:
        slab.slope, slab.below, slab.above = (0.0, 0.0, 0.0), -math.inf, math.inf
        piece.looseness = radii
        return
    x, y, z = scaled(normal, radii)
    slab.slope, slab.below, slab.above = (x / size, y / size, z / size), (-hi - error) / size, (error - lo) / size
    for axis in range(3):
        least, greatest = slope_range(slopes, axis)
        tilt = 0.5 * (greatest - least) / steepness
        looseness[axis] = max(piece.looseness[axis], radii[axis] * min(1.0, tilt))
    piece.looseness = load(looseness, 0)
    if steepness > 0.0:  # the witness must clear the width of the value's range at a point, yet stay in the box
        piece.margin = max(piece.margin, min(4.0 * (hi - lo) / steepness, 0.1 * max(radii)))


@inlined
def _list_wedges(evaluator: Evaluator, piece: Piece, program: Pointer, spare: Pointer) -> None:
    count, size = piece.slab_count, piece.program_length
    sheets = 0  # a bit for each slab whose primitive's surface is in the program
    for position in range(size):
        token = program[position]
        if is_literal(token):
            evaluator.states[primitive_of(token)] = UNKNOWN
        for index in range(count):
            if is_sheet(token) and primitive_of(token) == slab_of(piece, index).primitive:
                sheets |= 1 << index
    piece.wedge_count = 0
    for wedge in range(1 << 2 * count):
        is_possible = True
        for index in range(count):
            side, primitive = side_of(wedge, index), slab_of(piece, index).primitive
            if side == Side.NEGATIVE:
                evaluator.states[primitive] = SOLID
            elif side == Side.POSITIVE:
                evaluator.states[primitive] = AIR
            elif side == Side.ZERO and sheets >> index & 1:
                evaluator.states[primitive] = UNKNOWN
            else:
                is_possible = False
        if is_possible and reduce(evaluator, program, size, spare)[0] != AIR and not _is_empty(piece, wedge, 0.0):
            piece.wedges[piece.wedge_count] = wedge
            piece.wedge_count += 1


@inlined
def _constraint(piece: Piece, index: int) -> Vector:
    """The directions of a wedge's constraints: the three axes, and then the slabs' slopes."""
    return axis_vector(index) if index < 3 else slab_of(piece, index - 3).slope


@inlined
def _limit(piece: Piece, wedge: int, index: int, weight: float, inset: float) -> float:
    """The most that `weight * slope . t` can be in a wedge whose faces are moved in by the distance `inset`."""
    slab, side = slab_of(piece, index), side_of(wedge, index)
    if side == (Side.POSITIVE if weight > 0.0 else Side.NEGATIVE):
        return math.inf
    shift = abs(weight) * inset * slab.rate if inset and side != Side.ZERO else 0.0
    return weight * (slab.above if weight > 0.0 else slab.below) - shift


@inlined
def _dual_bound(piece: Piece, wedge: int, heading: Vector, inset: float, basis: tuple[int, int, int]) -> float:
    """Split a heading along three constraints. The slabs bound their parts of it, and the box bounds the rest."""
    first, second, third = _constraint(piece, basis[0]), _constraint(piece, basis[1]), _constraint(piece, basis[2])
    volume = dot(first, cross(second, third))
    total, rest = 0.0, heading
    magnitude = _over_cube(heading)
    for index, vector, dual in (
        (basis[0], first, cross(second, third)),
        (basis[1], second, cross(third, first)),
        (basis[2], third, cross(first, second)),
    ):
        weight = dot(heading, dual) / volume
        if index >= 3 and weight != 0.0:
            limit = _limit(piece, wedge, index - 3, weight, inset)
            total += limit
            magnitude = magnitude + abs(limit) + abs(weight)  # a slope's components add up to at most 1
            rest = along(rest, vector, -weight)
    return total + (sum(absolute(rest)) + 16 * EPSILON * magnitude)  # 32 roundings; no term takes more than 12


@inlined
def _over_cube(heading: Vector) -> float:
    """An upper bound on `heading . t` in the whole box."""
    return sum(absolute(heading)) * (1.0 + 4 * EPSILON)


@inner
def _upper_bound(piece: Piece, wedge: int, heading: Vector, inset: float) -> float:
    """An upper bound on `heading . t` in a wedge. Any weights on the slabs give one, and the best are at a vertex."""
    best = _over_cube(heading)
    for k in range(3, 3 + piece.slab_count):
        for j in range(k):
            for i in range(j):
                best = min(best, _dual_bound(piece, wedge, heading, inset, (i, j, k)))  # NaN is never the less
    return best + TINY


@inner
def _is_empty(piece: Piece, wedge: int, inset: float) -> bool:
    """Whether a wedge is proved to lie wholly beyond one of its own faces."""
    for index in range(piece.slab_count):
        for sign in (1.0, -1.0):
            limit = _limit(piece, wedge, index, sign, inset)
            inward = times(slab_of(piece, index).slope, -sign)
            if limit < math.inf and _upper_bound(piece, wedge, inward, inset) < -limit:
                return True
    return False


@inner
def support(piece: Piece, direction: Vector) -> float:
    """An upper bound on `direction . (p - centre)` over the set in the box, but for one rounding of each term."""
    heading, furthest = scaled(direction, piece.radii), -math.inf
    for index in range(piece.wedge_count):
        furthest = max(furthest, _upper_bound(piece, wedge_of(piece, index), heading, 0.0))
    return furthest


@inner
def is_sliver(piece: Piece, thickness: float) -> bool:
    """Whether the slabs are accurate to well within `thickness`, and leave no wedge thicker than it."""
    if sum(piece.looseness) > thickness / 8:
        return False
    for index in range(piece.wedge_count):
        if not _is_empty(piece, wedge_of(piece, index), 0.5 * thickness):
            return False
    return True


@inlined
def _clamped(offset: Vector, radii: Vector) -> Vector:
    x, y, z = radii
    return min(max(offset[0], -x), x), min(max(offset[1], -y), y), min(max(offset[2], -z), z)


@inlined
def _projected(piece: Piece, wedge: int, start: Vector) -> Vector:
    """Project an offset from the centre into a wedge, by ascent on each slab's multiplier in turn (Hildreth)."""
    pushes, free = stack_floats(MAX_SLABS), start
    for sweep in range(_PROJECTIONS):
        for index in range(piece.slab_count):
            slab = slab_of(piece, index)
            if slab.rate > 0.0 and slab.above < math.inf:
                normal = times(slab.normal, 1.0 / length(slab.normal))
                # The first push is exact if the box is not in the way, however far off the target is.
                pushed, point = (pushes[index], _clamped(free, piece.radii)) if sweep else (0.0, free)
                height = dot(normal, point) + pushed
                lo, hi = -_limit(piece, wedge, index, -1.0, 0.0), _limit(piece, wedge, index, 1.0, 0.0)
                pushes[index] = height - min(max(height, lo / slab.rate), hi / slab.rate)
                free = along(free, normal, pushed - pushes[index])
    return _clamped(free, piece.radii)


@inner
def nearest_point(piece: Piece, target: Vector) -> Vector:
    """About the point of the wedges that is nearest to a target. It proves nothing."""
    start = minus(target, piece.center)
    best, least = _clamped(start, piece.radii), math.inf
    for index in range(piece.wedge_count):
        point = _projected(piece, wedge_of(piece, index), start)
        if length(minus(point, start)) < least:
            best, least = point, length(minus(point, start))
    return plus(piece.center, best)
