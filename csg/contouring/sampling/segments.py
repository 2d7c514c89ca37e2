"""How the surface runs across a face, between two crossings of its edges.

A crease is where the two tangent planes meet (Kobbelt et al. 2001). They are taken again ever nearer to that point: at
a crease their angle persists, and on a rounded edge it fades. A *turn* is the distance between two unit normals.
"""

from typing import NamedTuple

from ....intervals.vectors import Vector, along, cross, dot, length, middle, minus, times, unit
from ....runtime.kernels import inlined, inner, kernel
from ...facets.vector_arrays import vector_of
from ..cube_tests import turn_between
from ..instructions import Tapes
from ..points import deciding_primitive, evaluate, is_outside
from .edges import LEAST_DIP
from .storage import Mark, Marks, Nodes, is_outside_node, set_side, set_vector, side_of, step_between

# Heights of a chord's end over the tangent plane at its other end, in tolerances. An arc deviates by a quarter of that,
# a crease by up to half, and a triangle by a third more than its sides.
_SAFE_HEIGHT, ARC_HEIGHT = 1.4, 2.5
_LEAST_TURN = 0.12  # about 7°: a shallower crease is followed only to the tolerance
_SHARP_TURN = 1.2  # about 74°: past this, a chord may be low and yet far from the tip of a thin wedge
# A step or a corner that is lower than so many tolerances, and turns by under 106°, is not worth a cut.
_SLIGHT, _SLIGHT_TURN = 1 / 16, 1.6
# A film that is this thin, in tolerances, between sides with this cosine, ends where the cuts in its dips end.
_FILM, _FILM_SIDES = 0.25, -0.995
_SAME_SIDE = 0.3  # of the turn, within which a normal belongs to one side; halfway along an arc it is 0.5
_APPROACH = 0.15  # of a side's distance from the crease, at which it is probed again
_PROBES = 14  # seven of each side, which bring it about half a million times nearer
_NUDGE = 0.5  # of a probe's depth under the other side's plane
_CLOSE = 0.25  # tolerances from a crease, at which its two sides are taken to be right
_JUMP_PROBE = 0.05  # of the distance from a crease: how far to either side a jump is looked for
# The least barycentric coordinate of a crease on its face: once it is close, and while its estimate may still move.
_WITHIN, _NEARLY_WITHIN = 1e-9, -0.2
_OFF_END = 0.02  # of an edge; a cut nearer than this to its end would make slivers


class _Side(NamedTuple):
    """A point of the surface, with its tangent plane."""

    point: Vector
    normal: Vector
    primitive: int
    is_jump: bool


class _Face(NamedTuple):
    nodes: tuple[int, int, int]
    a: Vector
    b: Vector
    c: Vector


@inlined
def _side_at(marks: Marks, crossing: int) -> _Side:
    point, normal = vector_of(marks.points, crossing), side_of(marks.normals, crossing, 0)
    return _Side(point, normal, marks.primitives[crossing, 0], marks.kinds[crossing] == Mark.JUMP)


@inner
def _side_near(tapes: Tapes, tape: int, point: Vector) -> _Side:
    """The surface near a point, by one step of Newton's method."""
    value, gradient = evaluate(tapes, tape, point)
    normal = unit(gradient)
    return _Side(along(point, normal, -value / dot(gradient, normal)), normal, deciding_primitive(tapes, tape), False)


@inlined
def _face_of(nodes: Nodes, marks: Marks, segment: int) -> _Face:
    """The face that a segment lies on. The edges of its two crossings share one node."""
    first, second = marks.ends[segment, 0], marks.ends[segment, 1]
    inside, outside = marks.ends[first, 0], marks.ends[first, 1]
    third = marks.ends[second, 1] if marks.ends[second, 0] == inside else marks.ends[second, 0]
    a, b, c = vector_of(nodes.points, inside), vector_of(nodes.points, outside), vector_of(nodes.points, third)
    return _Face((inside, outside, third), a, b, c)


@inlined
def height_between(one: Vector, normal: Vector, other: Vector, other_normal: Vector) -> float:
    """The greater height of two points of the surface over each other's tangent planes."""
    return max(abs(dot(normal, minus(other, one))), abs(dot(other_normal, minus(other, one))))


@inner
def _meeting(one: _Side, other: _Side, origin: Vector, upright: Vector) -> Vector:
    """Where two tangent planes meet the plane through `origin` whose normal is `upright`."""
    first, second = dot(one.normal, minus(one.point, origin)), dot(other.normal, minus(other.point, origin))
    step = along(times(cross(other.normal, upright), first), cross(upright, one.normal), second)
    return along(origin, step, 1.0 / dot(upright, cross(one.normal, other.normal)))


@inner
def _barycentric(face: _Face, point: Vector) -> Vector:
    to_b, to_c, to_point = minus(face.b, face.a), minus(face.c, face.a), minus(point, face.a)
    normal = cross(to_b, to_c)
    normal = times(normal, 1.0 / dot(normal, normal))
    second, third = dot(normal, cross(to_point, to_c)), dot(normal, cross(to_b, to_point))
    return 1.0 - second - third, second, third


@inlined
def _exit(face: _Face, inner_point: Vector, outer_point: Vector) -> tuple[int, int, float]:
    """The nodes of the edge by which a line leaves a face, and the fraction along it, which is -1 if it stays in."""
    start, end = _barycentric(face, inner_point), _barycentric(face, outer_point)
    travelled, opposite = 2.0, 0
    for corner in range(3):
        if end[corner] <= 0.0 and start[corner] / (start[corner] - end[corner]) < travelled:
            travelled, opposite = start[corner] / (start[corner] - end[corner]), corner
    first, second = (opposite + 1) % 3, (opposite + 2) % 3
    place = start[second] + travelled * (end[second] - start[second])
    return face.nodes[first], face.nodes[second], place if travelled <= 1.0 else -1.0


@inner
def _escape(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, way: tuple[int, int, float], tolerance: float) -> Mark:
    """If the surface dips across an edge at the place that `_exit` gave, have that edge cut there."""
    first, second, place = way
    if not _OFF_END < place < 1 - _OFF_END or is_outside_node(nodes, first) != is_outside_node(nodes, second):
        return Mark.ELUSIVE
    point = along(vector_of(nodes.points, first), step_between(nodes.points, first, second), place)
    value, gradient = evaluate(tapes, marks.tapes[mark], point)
    if (value > 0.0) == is_outside_node(nodes, first) or abs(value) < LEAST_DIP * tolerance * length(gradient):
        return Mark.ELUSIVE
    marks.primitives[mark, 0], marks.primitives[mark, 1] = first, second
    set_vector(marks.points, mark, point)
    return Mark.ESCAPING


@inner
def _is_on_jump(tapes: Tapes, tape: int, point: Vector, normal: Vector, distance: float) -> bool:
    below, above = along(point, normal, -distance), along(point, normal, distance)
    return not is_outside(tapes, tape, below) and is_outside(tapes, tape, above)


@inner
def _probe(tapes: Tapes, tape: int, point: Vector, tip: Vector, own: _Side, opposite: _Side) -> _Side:
    """Find one side of a crease again, near a point on its tangent plane.

    Just off the surface the other side's branch may rule, above all if it is less steep. The side's own then rules a
    little further out from a convex crease, and further in from a concave one.
    """
    found = _side_near(tapes, tape, point)
    if dot(found.normal, own.normal) > dot(found.normal, opposite.normal):
        return found
    return _side_near(tapes, tape, along(point, own.normal, -_NUDGE * dot(opposite.normal, minus(point, tip))))


@inlined
def _set_crease(marks: Marks, mark: int, tip: Vector, one: _Side, other: _Side) -> None:
    set_vector(marks.points, mark, tip)
    set_side(marks.normals, mark, 0, one.normal)
    set_side(marks.normals, mark, 1, other.normal)
    marks.primitives[mark, 0], marks.primitives[mark, 1] = one.primitive, other.primitive


@inner
def _seek_crease(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> Mark:
    """Close in on a segment's crease, from whichever side is further. Returns STRAIGHT if it is really rounded."""
    tape, face = marks.tapes[mark], _face_of(nodes, marks, mark)
    one = start = _side_at(marks, marks.ends[mark, 0])
    other = end = _side_at(marks, marks.ends[mark, 1])
    halfway, upright = middle(start.point, end.point), cross(minus(face.b, face.a), minus(face.c, face.a))
    for _ in range(_PROBES):
        tip = _meeting(one, other, halfway, upright)
        gaps = length(minus(one.point, tip)), length(minus(other.point, tip))
        is_close = max(gaps) < _CLOSE * tolerance
        if not min(_barycentric(face, tip)) > (_WITHIN if is_close else _NEARLY_WITHIN):
            return _escape(tapes, nodes, marks, mark, _exit(face, halfway, tip), tolerance)
        if is_close:
            before = height_between(start.point, start.normal, tip, one.normal)
            after = height_between(end.point, end.normal, tip, other.normal)
            if max(before, after) > ARC_HEIGHT * tolerance:
                return Mark.BENT
            _set_crease(marks, mark, tip, one, other)
            return Mark.CREASE

        further, opposite = (one, other) if gaps[0] > gaps[1] else (other, one)
        point = along(tip, minus(further.point, tip), _APPROACH)
        if not further.is_jump:
            nearer = _probe(tapes, tape, point, tip, further, opposite)
        elif _is_on_jump(tapes, tape, point, further.normal, min(_CLOSE * tolerance, _JUMP_PROBE * max(gaps))):
            nearer = _Side(point, further.normal, further.primitive, True)
        else:
            break
        turns = turn_between(nearer.normal, one.normal), turn_between(nearer.normal, other.normal)
        if not min(turns) < _SAME_SIDE * turn_between(one.normal, other.normal):
            break
        one, other = (nearer, other) if turns[0] < turns[1] else (one, nearer)
    return Mark.STRAIGHT


@inlined
def _is_arc(tapes: Tapes, tape: int, one: _Side, other: _Side) -> bool:
    """Whether the surface turns smoothly between two sides: halfway, it faces like neither."""
    turn = turn_between(one.normal, other.normal)
    if one.is_jump or other.is_jump or not (one.primitive == other.primitive or turn <= _LEAST_TURN):
        return False
    between = _side_near(tapes, tape, middle(one.point, other.point)).normal
    return min(turn_between(between, one.normal), turn_between(between, other.normal)) > _SAME_SIDE * turn


@inner
def _kind_of_segment(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> Mark:
    one, other = _side_at(marks, marks.ends[mark, 0]), _side_at(marks, marks.ends[mark, 1])
    turn = turn_between(one.normal, other.normal)
    height = height_between(one.point, one.normal, other.point, other.normal) / tolerance
    if turn <= _LEAST_TURN and height <= _SAFE_HEIGHT:
        return Mark.STRAIGHT
    if turn <= _LEAST_TURN and height > ARC_HEIGHT:
        return Mark.BENT
    is_arc = _is_arc(tapes, marks.tapes[mark], one, other)
    kind = _seek_crease(tapes, nodes, marks, mark, tolerance) if turn > _LEAST_TURN and not is_arc else Mark.STRAIGHT
    if kind != Mark.CREASE and dot(one.normal, other.normal) < _FILM_SIDES and height < _FILM:
        return Mark.STRAIGHT
    if (kind == Mark.ELUSIVE or kind == Mark.ESCAPING) and height < _SLIGHT and turn < _SLIGHT_TURN:
        return Mark.STRAIGHT
    if kind != Mark.STRAIGHT:
        return kind
    return Mark.STRAIGHT if height <= (ARC_HEIGHT if is_arc else _SAFE_HEIGHT) and turn <= _SHARP_TURN else Mark.BENT


@kernel
def examine_segments(tapes: Tapes, nodes: Nodes, marks: Marks, first: int, end: int, tolerance: float) -> None:
    """Fill in a range of new marks on segments."""
    for mark in range(first, end):
        marks.kinds[mark] = _kind_of_segment(tapes, nodes, marks, mark, tolerance)
