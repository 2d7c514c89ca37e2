"""A set within one box, held in a few convex wedges; and a point that can be proved to belong to it.

Where few primitives are left, up to `MAX_PLANES` each lie between two parallel planes. A wedge takes a side of each.
The wedges fit to second order, and exactly for flat faces, so large faces need not be cut into small boxes.

A piece is a row of `PIECE` floats, named below. Its planes are in coordinates that take the box to [-1, 1]^3.
"""

import math

from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.states import AIR, SOLID, UNKNOWN, state_of
from ...intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ...polynomials.ranges.taylor import centre_and_radius
from ...primitives.queries import Query, ask, gradient_at, range_on
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ..program import Evaluator, distinct_primitives, prune, record_of, reduce
from ..tokens import as_solid, is_literal, is_negated, is_sheet, primitive_of

MAX_PLANES = 3
_NEGATIVE, _POSITIVE, _ZERO = range(3)  # a wedge is a number with two bits for its side of each primitive

BOX, CENTRE, RADII, WITNESS = 0, 6, 9, 12
BLURS = 15  # the wedges' error as a distance: the share that is due to each axis
LENGTH, PLANES, WEDGES, MARGIN = range(18, 22)  # of the program; two counts; how far inside the witness is put
_FIRST_PLANE = 22
# A plane: f <= 0 implies slope . t <= ABOVE, and f >= 0 implies slope . t >= BELOW. UNIT is the change in
# slope . t for each unit of distance.
SLOPE, NORMAL = 0, 3
_BELOW, _ABOVE, _UNIT, _PRIMITIVE, _PLANE = range(6, 11)
_FIRST_WEDGE = _FIRST_PLANE + MAX_PLANES * _PLANE
PIECE = _FIRST_WEDGE + 3**MAX_PLANES

_FEW_TOKENS, _MOST_REFLECTED = 24, 200
_SWEEPS = 12
_PROJECTIONS = 5


@inlined
def plane_of(piece: Pointer, index: int) -> Pointer:
    return at(piece, _FIRST_PLANE + index * _PLANE)


@inlined
def _side(wedge: int, index: int) -> int:
    return wedge >> 2 * index & 3


@inner
def _range_near(evaluator: Evaluator, primitive: int, point: Vector, reach: float) -> tuple[float, float]:
    box = stack_floats(6)
    store(box, 0, along(point, (1.0, 1.0, 1.0), -reach))
    store(box, 3, along(point, (1.0, 1.0, 1.0), reach))
    return range_on(record_of(evaluator, primitive), evaluator.work, box)


@inner
def describe(evaluator: Evaluator, parent: Pointer, size: int, piece: Pointer, own: Pointer, spare: Pointer) -> bool:
    """Fill a piece whose box is set, from a program that holds there (none, if solid). False if it is all air."""
    state = SOLID
    if size:
        state, size = prune(evaluator, parent, size, at(piece, BOX), own)
    if state == AIR:
        return False
    largest = 0.0
    for axis in range(3):
        piece[CENTRE + axis], piece[RADII + axis] = centre_and_radius((piece[BOX + axis], piece[BOX + 3 + axis]))
        largest = max(largest, abs(piece[CENTRE + axis]) + piece[RADII + axis])
    primitives = stack_ints(MAX_PLANES)
    count = distinct_primitives(own, size, primitives, MAX_PLANES)
    is_crowded = count > MAX_PLANES
    store(piece, BLURS, times(load(piece, RADII), 1.0 * is_crowded))
    # Where a few more meet, as at a pyramid's apex, the first three still bound the set, with the others unknown.
    count = min(count, MAX_PLANES) if size <= _FEW_TOKENS or not is_crowded else 0
    for position in range(size if count else 0):
        if is_literal(own[position]):
            evaluator.states[primitive_of(own[position])] = UNKNOWN
    piece[LENGTH], piece[PLANES], piece[MARGIN] = size, count, 32 * EPSILON * largest
    piece[WEDGES], piece[_FIRST_WEDGE] = 0 if count else 1, 0
    for index in range(count):
        _flatten(evaluator, primitives[index], piece, plane_of(piece, index))
    sheets = 0
    for position in range(size if count else 0):
        for index in range(count):
            if is_sheet(own[position]) and primitive_of(own[position]) == primitives[index]:
                sheets |= 1 << index
    for wedge in range(1 << 2 * count if count else 0):
        is_possible = True
        for index in range(count):
            side = _side(wedge, index)
            is_possible = is_possible and side <= (_ZERO if sheets >> index & 1 else _POSITIVE)
            evaluator.states[primitives[index]] = SOLID if side == _NEGATIVE else AIR if side == _POSITIVE else UNKNOWN
        if is_possible and reduce(evaluator, own, size, spare)[0] != AIR and not _is_empty(piece, wedge, 0.0):
            piece[_FIRST_WEDGE + int(piece[WEDGES])] = wedge
            piece[WEDGES] += 1
    if piece[WEDGES]:
        _place_witness(evaluator, piece)
        if is_crowded and size <= _MOST_REFLECTED:
            _reflect_witness(evaluator, piece, own, spare)
    return bool(piece[WEDGES])


@inner
def _flatten(evaluator: Evaluator, primitive: int, piece: Pointer, plane: Pointer) -> None:
    """The mean value theorem. A primitive that may jump or be undefined in the box bounds nothing."""
    record, slopes = record_of(evaluator, primitive), stack_floats(6)
    is_defined = range_on(record, evaluator.work, at(piece, BOX))[1] < math.inf
    ask(Query.GRADIENT_RANGES, record, evaluator.work, at(piece, BOX), slopes, 1)
    lo, hi = _range_near(evaluator, primitive, load(piece, CENTRE), 0.0)
    error, size = 0.0, max(abs(lo), abs(hi)) + TINY
    for axis in range(3):
        plane[NORMAL + axis], spread = centre_and_radius((slopes[2 * axis], slopes[2 * axis + 1]))
        error += spread * piece[RADII + axis]
        size += abs(plane[NORMAL + axis]) * piece[RADII + axis]
    error += 8 * EPSILON * (size + error)
    steepness = length(load(plane, NORMAL))
    is_usable = is_defined and error < math.inf
    for axis in range(3):
        plane[SLOPE + axis] = plane[NORMAL + axis] * piece[RADII + axis] / size if is_usable else 0.0
        tilt = 0.5 * (slopes[2 * axis + 1] - slopes[2 * axis]) / steepness
        blur = piece[RADII + axis] * (tilt if is_usable and tilt < 1.0 else 1.0)
        piece[BLURS + axis] = max(piece[BLURS + axis], blur)
    plane[_BELOW], plane[_ABOVE] = ((-hi - error) / size, (error - lo) / size) if is_usable else (-math.inf, math.inf)
    plane[_UNIT], plane[_PRIMITIVE] = steepness / size, primitive
    if is_usable and steepness > 0.0:
        piece[MARGIN] = max(piece[MARGIN], min(4.0 * (hi - lo) / steepness, 0.1 * max(load(piece, RADII))))


@inlined
def _basis(piece: Pointer, index: int) -> Vector:
    """The three axes, then the planes' slopes."""
    if index < 3:
        return 1.0 * (index == 0), 1.0 * (index == 1), 1.0 * (index == 2)
    return load(plane_of(piece, index - 3), SLOPE)


@inlined
def _limit(piece: Pointer, wedge: int, index: int, weight: float, inset: float) -> float:
    """The most that `weight * slope . t` can be in a wedge whose faces are moved in by the distance `inset`."""
    plane, side = plane_of(piece, index), _side(wedge, index)
    if side == (_POSITIVE if weight > 0.0 else _NEGATIVE):
        return math.inf
    shift = abs(weight) * inset * plane[_UNIT] if inset and side != _ZERO else 0.0
    return float(weight * (plane[_ABOVE] if weight > 0.0 else plane[_BELOW]) - shift)


@inner
def _reach(piece: Pointer, wedge: int, heading: Vector, inset: float) -> float:
    """An upper bound on `heading . t` in a wedge. Any weights on the planes give one, and the best are at a vertex."""
    vectors = 3 + int(piece[PLANES])
    best = (abs(heading[0]) + abs(heading[1]) + abs(heading[2])) * (1.0 + 4 * EPSILON)
    size = best
    for k in range(3, vectors):
        for j in range(k):
            for i in range(j):
                first, second, third = _basis(piece, i), _basis(piece, j), _basis(piece, k)
                volume = dot(first, cross(second, third))
                total, magnitude, rest = 0.0, size, heading
                for index, vector, dual in (
                    (i, first, cross(second, third)),
                    (j, second, cross(third, first)),
                    (k, third, cross(first, second)),
                ):
                    weight = dot(heading, dual) / volume
                    if index >= 3 and weight != 0.0:
                        limit = _limit(piece, wedge, index - 3, weight, inset)
                        total, magnitude = total + limit, magnitude + abs(limit) + abs(weight)
                        rest = along(rest, vector, -weight)
                total += abs(rest[0]) + abs(rest[1]) + abs(rest[2]) + 16 * EPSILON * magnitude
                best = total if total < best else best  # which NaN never is
    return best + TINY


@inner
def _is_empty(piece: Pointer, wedge: int, inset: float) -> bool:
    for index in range(int(piece[PLANES])):
        for sign in (1.0, -1.0):
            limit = _limit(piece, wedge, index, sign, inset)
            away = times(load(plane_of(piece, index), SLOPE), -sign)
            if limit < math.inf and _reach(piece, wedge, away, inset) < -limit:
                return True
    return False


@inner
def support(piece: Pointer, direction: Vector) -> float:
    """An upper bound on `direction . (p - centre)` over the set in the box, but for one rounding of each term."""
    radii, furthest = load(piece, RADII), -math.inf
    heading = direction[0] * radii[0], direction[1] * radii[1], direction[2] * radii[2]
    for index in range(int(piece[WEDGES])):
        furthest = max(furthest, _reach(piece, int(piece[_FIRST_WEDGE + index]), heading, 0.0))
    return furthest


@inlined
def _clamped(offset: Vector, radii: Vector) -> Vector:
    x, y, z = radii
    return min(max(offset[0], -x), x), min(max(offset[1], -y), y), min(max(offset[2], -z), z)


@inner
def nearest_point(piece: Pointer, target: Vector) -> Vector:
    """About the nearest point of the wedges, by ascent on each plane's weight in turn. It proves nothing."""
    radii, start = load(piece, RADII), minus(target, load(piece, CENTRE))
    pushes, best, least = stack_floats(MAX_PLANES), _clamped(start, radii), math.inf
    for place in range(int(piece[WEDGES]) if piece[PLANES] else 0):
        wedge, free = int(piece[_FIRST_WEDGE + place]), start
        for sweep in range(_PROJECTIONS):
            for index in range(int(piece[PLANES])):
                plane = plane_of(piece, index)
                if plane[_UNIT] > 0.0 and plane[_ABOVE] < math.inf:
                    normal = times(load(plane, NORMAL), 1.0 / length(load(plane, NORMAL)))
                    # The first push is exact if the box is not in the way, however far off the target is.
                    pushed, point = (pushes[index], _clamped(free, radii)) if sweep else (0.0, free)
                    height = dot(normal, point) + pushed
                    lo, hi = -_limit(piece, wedge, index, -1.0, 0.0), _limit(piece, wedge, index, 1.0, 0.0)
                    pushes[index] = height - min(max(height, lo / plane[_UNIT]), hi / plane[_UNIT])
                    free = along(free, normal, pushed - pushes[index])
        point = _clamped(free, radii)
        if length(minus(point, start)) < least:
            best, least = point, length(minus(point, start))
    return along(load(piece, CENTRE), best, 1.0)


@inner
def is_sliver(piece: Pointer, thickness: float) -> bool:
    """Whether the planes are accurate to well within `thickness`, and leave no wedge thicker than it."""
    if sum(load(piece, BLURS)) > 0.125 * thickness:
        return False
    for index in range(int(piece[WEDGES])):
        if not _is_empty(piece, int(piece[_FIRST_WEDGE + index]), 0.5 * thickness):
            return False
    return True


@inner
def _place_witness(evaluator: Evaluator, piece: Pointer) -> None:
    """Project the centre onto each surface, and then past those that it is on the wrong side of."""
    point, wedge, margin = load(piece, CENTRE), int(piece[_FIRST_WEDGE]), piece[MARGIN]
    for sweep in range(_SWEEPS):
        has_moved = False
        for index in range(int(piece[PLANES])):
            record = record_of(evaluator, int(plane_of(piece, index)[_PRIMITIVE]))
            value, gradient = gradient_at(record, evaluator.work, point)
            steepness, side = length(gradient), _side(wedge, index)
            height = value / steepness
            outward = abs(height) - 0.25 * margin if side == _ZERO else (1 - 2 * side) * height + 0.5 * margin
            if abs(height) < math.inf and (outward > 0.0 or sweep == 0):
                # Overshooting ends the zigzag in a sharp wedge.
                step = height if side == _ZERO else (height + (1 - 2 * side) * margin) * (1.0 if sweep < 6 else 2.0)
                point, has_moved = along(point, gradient, -step / steepness), True
        if not has_moved:
            break
    store(piece, WITNESS, point if _is_within(piece, point, 0.0) else load(piece, CENTRE))


@inner
def _reflect_witness(evaluator: Evaluator, piece: Pointer, own: Pointer, spare: Pointer) -> None:
    """Reflect it in the false literal that is furthest off, until it is in the set, as at a convex corner."""
    point, size = load(piece, WITNESS), int(piece[LENGTH])
    for _ in range(_SWEEPS):
        if not _is_within(piece, point, 0.0):
            return
        if holds_inside(evaluator, own, size, point, spare):
            store(piece, WITNESS, point)
            return
        furthest, step = -math.inf, (0.0, 0.0, 0.0)
        for position in range(size):
            if is_literal(own[position]) and not is_sheet(own[position]):
                value, gradient = gradient_at(record_of(evaluator, primitive_of(own[position])), evaluator.work, point)
                sign, steepness = 1 - 2 * is_negated(own[position]), length(gradient)
                if furthest < sign * value / steepness < math.inf:
                    furthest, step = sign * value / steepness, times(gradient, -sign / steepness)
        if not furthest >= 0.0:
            return
        point = along(point, step, 1.5 * furthest + max(piece[MARGIN], 1e-3 * min(load(piece, RADII))))


@inlined
def _is_within(piece: Pointer, point: Vector, reach: float) -> bool:
    offsets = minus(point, load(piece, BOX)) + minus(load(piece, BOX + 3), point)
    return min(offsets) >= reach and sum(offsets) < math.inf


@inner
def holds_inside(evaluator: Evaluator, program: Pointer, size: int, point: Vector, spare: Pointer) -> bool:
    """Whether the point is proved to be in the set's interior."""
    box = stack_floats(6)
    store(box, 0, point)
    store(box, 3, point)
    return size == 0 or prune(evaluator, program, size, box, spare)[0] == SOLID


@inner
def witness_error(evaluator: Evaluator, piece: Pointer, own: Pointer, spare: Pointer, has_inside: Pointer) -> float:
    """A distance from the witness within which the set is proved to have a point; infinite if none is.

    `spare` has room for the program twice.
    """
    point, size, margin = load(piece, WITNESS), int(piece[LENGTH]), piece[MARGIN]
    if holds_inside(evaluator, own, size, point, spare):
        return 0.0
    for index in range(int(piece[PLANES]) if _is_within(piece, point, 4.0 * margin) else 0):
        plane = plane_of(piece, index)
        if _side(int(piece[_FIRST_WEDGE]), index) == _ZERO and plane[_ABOVE] < math.inf:
            sheet, reach = int(plane[_PRIMITIVE]), float(2.0 * margin)
            if not has_inside[sheet]:  # its value is the distance to it
                reach = _range_near(evaluator, sheet, point, 0.0)[1]
            is_near = (
                _changes_sign(evaluator, sheet, point, margin)
                if has_inside[sheet]
                else _is_within(piece, point, 2 * reach)
            )
            if is_near and _keeps_sheet(evaluator, piece, sheet, reach, own, spare):
                return reach
    return math.inf


@inner
def _changes_sign(evaluator: Evaluator, sheet: int, point: Vector, margin: float) -> bool:
    gradient = gradient_at(record_of(evaluator, sheet), evaluator.work, point)[1]
    step = margin / length(gradient)
    return (
        step < math.inf
        and _range_near(evaluator, sheet, along(point, gradient, -step), 0.0)[1] < 0.0
        and _range_near(evaluator, sheet, along(point, gradient, step), 0.0)[0] > 0.0
    )


@inner
def _keeps_sheet(evaluator: Evaluator, piece: Pointer, sheet: int, reach: float, own: Pointer, spare: Pointer) -> bool:
    """Whether the rest of the program keeps whatever of a sheet lies within reach of the witness."""
    point, size = load(piece, WITNESS), int(piece[LENGTH])
    for position in range(size):
        token = spare[position] = own[position]
        if is_literal(token) and primitive_of(token) == sheet:
            spare[position], evaluator.states[sheet] = as_solid(token), SOLID
        elif is_literal(token):
            lo, hi = _range_near(evaluator, primitive_of(token), point, reach + piece[MARGIN])
            evaluator.states[primitive_of(token)] = state_of(lo, hi)
    return reduce(evaluator, spare, size, at(spare, size))[0] == SOLID
