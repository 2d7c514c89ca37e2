"""How the surface runs across a face, between two crossings of its edges.

A crease is where the two tangent planes meet (Kobbelt et al. 2001). They are taken again ever nearer to that point: at
a crease their angle persists, and on a rounded edge it fades.
"""

from typing import NamedTuple

from ...intervals.vectors import Vector, along, cross, dot, length, middle, minus, times
from ...runtime.kernels import inlined, inner, kernel
from .edges import LEAST_DIP
from .instructions import Tapes
from .points import deciding_primitive, evaluate, unit
from .storage import BENT, CREASE, ELUSIVE, ESCAPING, JUMP, STRAIGHT, Marks, Nodes, set_vector, vector_of

# Heights of a chord's end over the tangent plane at its other end, in tolerances. An arc strays by a quarter of that, a
# crease by up to half, and a triangle by a third more than its sides.
SAFE_HEIGHT, ARC_HEIGHT = 1.4, 2.5
_LEAST_TURN = 0.12  # between unit normals, about 7°: a shallower crease is followed only to the tolerance
_SHARP_TURN = 1.2  # past this, a chord may be low and yet far from the tip of a thin wedge
_SQUARE_TURN = 1.6
_SLIGHT = 1 / 16  # tolerances: a lower step or corner is not worth cutting for
# A film that is this thin, in tolerances, between sides with this cosine, ends where the cuts in its dips end.
_FILM, _FILM_SIDES = 0.25, -0.995
_SAME_SIDE = 0.3  # of the turn, within which a normal belongs to one side
_APPROACH = 0.15  # of a side's distance from the crease, at which it is probed again
_NUDGE = 0.5  # of a probe's depth under the other side's plane
_CLOSE = 0.25  # tolerances


class _Side(NamedTuple):
    point: Vector
    normal: Vector
    primitive: int
    is_jump: bool


@inlined
def _side_of(marks: Marks, crossing: int) -> _Side:
    point, normal = vector_of(marks.points, crossing), vector_of(marks.normals, 2 * crossing)
    return _Side(point, normal, marks.primitives[crossing, 0], marks.kinds[crossing] == JUMP)


@inner
def _side_near(tapes: Tapes, tape: int, point: Vector) -> _Side:
    value, gradient = evaluate(tapes, tape, point)
    normal = unit(gradient)
    return _Side(along(point, normal, -value / dot(gradient, normal)), normal, deciding_primitive(tapes, tape), False)


@inlined
def height_between(one: Vector, normal: Vector, other: Vector, other_normal: Vector) -> float:
    return max(abs(dot(normal, minus(other, one))), abs(dot(other_normal, minus(other, one))))


@inner
def _meeting(one: _Side, other: _Side, origin: Vector, upright: Vector) -> Vector:
    """Of the two tangent planes and a third."""
    first, second = dot(one.normal, minus(one.point, origin)), dot(other.normal, minus(other.point, origin))
    step = along(times(cross(other.normal, upright), first), cross(upright, one.normal), second)
    return along(origin, step, 1.0 / dot(upright, cross(one.normal, other.normal)))


@inner
def _weights(a: Vector, b: Vector, c: Vector, point: Vector) -> Vector:
    """Barycentric."""
    normal = cross(minus(b, a), minus(c, a))
    normal = times(normal, 1.0 / dot(normal, normal))
    second, third = dot(normal, cross(minus(point, a), minus(c, a))), dot(normal, cross(minus(b, a), minus(point, a)))
    return 1.0 - second - third, second, third


@inner
def _is_on_jump(tapes: Tapes, tape: int, point: Vector, normal: Vector, reach: float) -> bool:
    return (
        evaluate(tapes, tape, along(point, normal, -reach))[0]
        <= 0.0
        < evaluate(tapes, tape, along(point, normal, reach))[0]
    )


@inner
def _escape(
    tapes: Tapes,
    nodes: Nodes,
    marks: Marks,
    mark: int,
    face: tuple[int, int, int],
    inner_point: Vector,
    tip: Vector,
    least_dip: float,
) -> int:
    """If the wedge from a point of the face to its tip outside holds part of an edge, have that edge cut there."""
    a, b, c = vector_of(nodes.points, face[0]), vector_of(nodes.points, face[1]), vector_of(nodes.points, face[2])
    start, end, share, corner = _weights(a, b, c, inner_point), _weights(a, b, c, tip), 2.0, 0
    for k in range(3):
        if end[k] <= 0.0 and start[k] / (start[k] - end[k]) < share:
            share, corner = start[k] / (start[k] - end[k]), k
    first, second = face[(corner + 1) % 3], face[(corner + 2) % 3]
    k = (corner + 2) % 3
    place = start[k] + share * (end[k] - start[k])
    if not (share <= 1.0 and 0.02 < place < 0.98) or (nodes.values[first] > 0.0) != (nodes.values[second] > 0.0):
        return ELUSIVE
    point = along(
        vector_of(nodes.points, first), minus(vector_of(nodes.points, second), vector_of(nodes.points, first)), place
    )
    value, gradient = evaluate(tapes, marks.tapes[mark], point)
    if (value > 0.0) == (nodes.values[first] > 0.0) or abs(value) < least_dip * length(gradient):
        return ELUSIVE
    marks.primitives[mark, 0], marks.primitives[mark, 1] = first, second
    set_vector(marks.points, mark, point)
    return ESCAPING


@inner
def _probe(tapes: Tapes, tape: int, point: Vector, tip: Vector, own: _Side, opposite: _Side) -> _Side:
    """One side of a crease, near a point on its tangent plane.

    Just off the surface the other side's branch may rule, above all if it is less steep. The side's own then rules a
    little further out from a convex crease, and further in from a concave one.
    """
    found = _side_near(tapes, tape, point)
    if dot(found.normal, own.normal) > dot(found.normal, opposite.normal):
        return found
    return _side_near(tapes, tape, along(point, own.normal, -_NUDGE * dot(opposite.normal, minus(point, tip))))


@inner
def _seek_crease(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> int:
    """Gives STRAIGHT where it turns out to be rounded."""
    first, second, tape = marks.ends[mark, 0], marks.ends[mark, 1], marks.tapes[mark]
    is_inside_shared = marks.ends[first, 0] == marks.ends[second, 0]
    face = marks.ends[first, 0], marks.ends[first, 1], marks.ends[second, 1 if is_inside_shared else 0]
    a, b, c = vector_of(nodes.points, face[0]), vector_of(nodes.points, face[1]), vector_of(nodes.points, face[2])
    start, end = _side_of(marks, first), _side_of(marks, second)
    one, other, halfway, upright = start, end, middle(start.point, end.point), cross(minus(b, a), minus(c, a))
    for _ in range(14):
        tip = _meeting(one, other, halfway, upright)
        u, v, w = _weights(a, b, c, tip)
        gaps = length(minus(one.point, tip)), length(minus(other.point, tip))
        is_close = max(gaps[0], gaps[1]) < _CLOSE * tolerance
        if not min(u, min(v, w)) > (1e-9 if is_close else -0.2):
            return _escape(tapes, nodes, marks, mark, face, halfway, tip, LEAST_DIP * tolerance)
        if is_close:
            lower = height_between(start.point, start.normal, tip, one.normal)
            if max(lower, height_between(end.point, end.normal, tip, other.normal)) > ARC_HEIGHT * tolerance:
                return BENT
            set_vector(marks.points, mark, tip)
            set_vector(marks.normals, 2 * mark, one.normal)
            set_vector(marks.normals, 2 * mark + 1, other.normal)
            marks.primitives[mark, 0], marks.primitives[mark, 1] = one.primitive, other.primitive
            return CREASE
        further, opposite = (one, other) if gaps[0] > gaps[1] else (other, one)
        point = along(tip, minus(further.point, tip), _APPROACH)
        if not further.is_jump:
            nearer = _probe(tapes, tape, point, tip, further, opposite)
        elif _is_on_jump(tapes, tape, point, further.normal, min(_CLOSE * tolerance, 0.05 * max(gaps[0], gaps[1]))):
            nearer = _Side(point, further.normal, further.primitive, True)
        else:
            break
        turns = length(minus(nearer.normal, one.normal)), length(minus(nearer.normal, other.normal))
        if not min(turns[0], turns[1]) < _SAME_SIDE * length(minus(one.normal, other.normal)):
            break
        one, other = (nearer, other) if turns[0] < turns[1] else (one, nearer)
    return STRAIGHT


@inner
def _course(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> int:
    one, other = _side_of(marks, marks.ends[mark, 0]), _side_of(marks, marks.ends[mark, 1])
    turn, halfway = length(minus(one.normal, other.normal)), middle(one.point, other.point)
    height, is_arc = height_between(one.point, one.normal, other.point, other.normal) / tolerance, False
    if turn <= _LEAST_TURN and (height <= SAFE_HEIGHT or height > ARC_HEIGHT):
        return STRAIGHT if height <= SAFE_HEIGHT else BENT
    if not (one.is_jump or other.is_jump):
        between = _side_near(tapes, marks.tapes[mark], halfway)
        is_arc = (
            min(length(minus(between.normal, one.normal)), length(minus(between.normal, other.normal)))
            > _SAME_SIDE * turn
        )
        is_arc &= one.primitive == other.primitive or turn <= _LEAST_TURN
    kind = _seek_crease(tapes, nodes, marks, mark, tolerance) if turn > _LEAST_TURN and not is_arc else STRAIGHT
    if kind != CREASE and dot(one.normal, other.normal) < _FILM_SIDES and height < _FILM:
        return STRAIGHT
    if kind >= ELUSIVE and height < _SLIGHT and turn < _SQUARE_TURN:
        return STRAIGHT
    if kind != STRAIGHT:
        return kind
    return STRAIGHT if height <= (ARC_HEIGHT if is_arc else SAFE_HEIGHT) and turn <= _SHARP_TURN else BENT


@kernel
def examine_segments(tapes: Tapes, nodes: Nodes, marks: Marks, first: int, last: int, tolerance: float) -> None:
    for mark in range(first, last):
        marks.kinds[mark] = _course(tapes, nodes, marks, mark, tolerance)
