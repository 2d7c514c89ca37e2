"""Where the surface crosses an edge, and whether it dips across one whose ends are on the same side of it.

Such an edge is cut in the dip. That puts nodes inside thin walls and sharp wedges, however large the cells are.
"""

import math
from typing import NamedTuple

from ....intervals.vectors import Vector, along, cross, dot, length, perpendicular, times, unit
from ....runtime.kernels import inlined, inner, kernel
from ...facets.vector_arrays import vector_of
from ..instructions import Tapes
from ..points import deciding_primitive, evaluate, is_outside
from .storage import Mark, Marks, Nodes, is_outside_node, set_side, set_vector, side_of, step_between

# Lengths, in tolerances.
THINNEST = 1 / 24  # a thinner wall would need cells smaller than the tolerance wherever it curves
LEAST_DIP = 1 / 1024  # a shallower dip is not cut, or the cuts along a sharp edge would never end
_SMOOTH_DIP = 0.25  # an edge may dip so far into a smooth surface, since the mesh is still within the tolerance
_NOISE = 1e-7  # so shallow a dip is the seam of two parts that abut
_SHORTEST = 1 / 16  # a shorter edge is not searched for a dip, so that contacts end
_NEAR_ROOT = 1e-3  # one more step of Newton's method then leaves about the square of this
_JUMP_WIDTH = 1e-7  # a bracket that closes to this without Newton's method settling is on a jump
_JUMP_PROBE = 1e-2  # within this, a jump is taken to be flat
_OFF_NODE = 1e-4  # a crossing keeps this far from the ends of its edge, so that no triangle is degenerate

_OPPOSED = -0.9995  # the cosine between the two sides of a wall, within 2°
_SMOOTH = 0.99  # the cosine between the two sides of a dip into a smooth surface, within 8°
_OVERSHOOT = 1.2  # of an edge's length, that the distances of its ends from a wall may seem to add up to
_DIP_STEPS = 16  # bisection alone would then have found a wall 1 / 65,000 of its edge thick
_DIP_MARGIN = 0.3  # of the lesser end's height; the tangents would meet at 0 if the function were convex
_NEAR_BOTTOM = 0.7  # of the depth at which the tangents meet; a point as deep as that is a good place to cut
_CONVERGING = 0.7  # of Newton's last step; a longer one is replaced by bisection
_NARROWEST = 1e-14  # of an edge; floats cannot bisect a much narrower bracket
_TANGENT_STEPS = 14  # of bisection on a half circle, which give a jump's tangent to 0.01°


class _End(NamedTuple):
    """One end of the part of an edge that may hold a dip."""

    place: float  # from 0 to 1 along the edge
    height: float  # the value, negated if the edge's nodes are inside; so it is negative in a dip
    gradient: Vector


@inlined
def _sign_of(nodes: Nodes, node: int) -> float:
    return 1.0 if is_outside_node(nodes, node) else -1.0


@inlined
def _steepest_descent(nodes: Nodes, node: int, step: Vector) -> Vector:
    """Whichever of a node's two gradients leads more quickly toward zero along a step."""
    sign, one, other = _sign_of(nodes, node), side_of(nodes.gradients, node, 0), side_of(nodes.gradients, node, 1)
    return one if sign * dot(one, step) <= sign * dot(other, step) else other


@inlined
def _ends_of(nodes: Nodes, first: int, second: int, step: Vector) -> tuple[_End, _End]:
    near = _End(0.0, abs(nodes.values[first]), _steepest_descent(nodes, first, step))
    far = _End(1.0, abs(nodes.values[second]), _steepest_descent(nodes, second, times(step, -1.0)))
    return near, far


@inlined
def _is_in_wall(nodes: Nodes, node: int) -> bool:
    return dot(side_of(nodes.gradients, node, 0), side_of(nodes.gradients, node, 1)) < 0.0


@inlined
def _meeting(first: float, fall: float, second: float, rise: float) -> float:
    """Where the tangents at the two ends of a unit span meet, given the heights and slopes there."""
    return (second - rise - first) / (fall - rise)


@inlined
def _may_span_wall(near: _End, far: _End, span: float) -> bool:
    """Whether two ends may be on either side of a curved wall. Tangents can miss one, if the edge first leads away."""
    if not dot(near.gradient, far.gradient) < 0.0:
        return False
    return near.height / length(near.gradient) + far.height / length(far.gradient) < _OVERSHOOT * span


@inner
def may_dip(nodes: Nodes, first: int, second: int) -> bool:
    """Whether an edge whose ends are on one side is worth searching for a dip, by what its nodes say."""
    step = step_between(nodes.points, first, second)
    near = _End(0.0, abs(nodes.values[first]), side_of(nodes.gradients, first, 0))
    far = _End(1.0, abs(nodes.values[second]), side_of(nodes.gradients, second, 0))
    if _may_span_wall(near, far, length(step)):
        return True
    near, far = _ends_of(nodes, first, second, step)
    sign = _sign_of(nodes, first)
    fall, rise = sign * dot(near.gradient, step), sign * dot(far.gradient, step)
    if not fall < 0.0 < rise:
        return False
    meeting = _meeting(near.height, fall, far.height, rise)
    bottom = min(near.height + fall * meeting, far.height + rise * (meeting - 1.0))
    return bottom < _DIP_MARGIN * min(near.height, far.height)


@inlined
def _kind_of_dip(near: _End, far: _End, depth: float, is_in_wall: bool, tolerance: float) -> Mark:
    """What to make of a dip, given its depth under the surface and whether a node of its edge is inside a wall."""
    cosine = dot(unit(near.gradient), unit(far.gradient))
    if cosine < _OPPOSED and depth <= THINNEST / 2 * tolerance:
        return Mark.FILM if depth > _NOISE * tolerance else Mark.CLEAR
    allowed = _SMOOTH_DIP if cosine > _SMOOTH and not is_in_wall else LEAST_DIP
    return Mark.DIP if depth > allowed * tolerance else Mark.CLEAR


@inner
def _seek_dip(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> Mark:
    """Close in on an edge's lowest point, where the tangents at two ends meet. Writes that and the ends' gradients."""
    first, second = marks.ends[mark, 0], marks.ends[mark, 1]
    start, step = vector_of(nodes.points, first), step_between(nodes.points, first, second)
    sign = _sign_of(nodes, first)
    if length(step) < _SHORTEST * tolerance:
        return Mark.CLEAR
    near, far = _ends_of(nodes, first, second, step)
    lowest = depth = 0.0  # the least height so far, and about how far its point is from the surface
    in_a_wall = THINNEST / 2 * tolerance  # the depth in the middle of the thinnest wall that is followed
    streak = 0  # how often in a row the near end has moved; negative for the far one
    for _ in range(_DIP_STEPS):
        width = far.place - near.place
        fall, rise = sign * dot(near.gradient, step) * width, sign * dot(far.gradient, step) * width
        is_valley, is_wall = fall < 0.0 < rise, dot(near.gradient, far.gradient) < 0.0
        meeting = _meeting(near.height, fall, far.height, rise)
        tangents_meet = is_valley and 0.0 < meeting < 1.0
        bottom = near.height + fall * meeting if tangents_meet else -math.inf
        seems_clear = not is_valley or bottom > _DIP_MARGIN * min(near.height, far.height)
        if seems_clear and lowest == 0.0 and not _may_span_wall(near, far, length(step) * width):
            break
        if lowest < _NEAR_BOTTOM * bottom < 0.0 and (depth > in_a_wall or not is_wall):
            break

        place = near.place + width * (meeting if tangents_meet and abs(streak) < 2 else 0.5)
        value, gradient = evaluate(tapes, marks.tapes[mark], along(start, step, place))
        probe = _End(place, sign * value, gradient)
        if is_wall and not is_valley:
            is_near = dot(gradient, near.gradient) > dot(gradient, far.gradient)
        else:
            is_near = sign * dot(gradient, step) < 0.0
        if is_near:
            near, streak = probe, max(streak, 0) + 1
        else:
            far, streak = probe, min(streak, 0) - 1
        if probe.height < lowest:
            lowest, depth = probe.height, abs(value) / length(gradient)
            set_vector(marks.points, mark, along(start, step, place))
        if probe.height < _NEAR_BOTTOM * bottom < 0.0 and (depth > in_a_wall or not is_wall):
            break
    set_side(marks.normals, mark, 0, near.gradient)
    set_side(marks.normals, mark, 1, far.gradient)
    return _kind_of_dip(near, far, depth, _is_in_wall(nodes, first) or _is_in_wall(nodes, second), tolerance)


@inner
def _tangent_of_jump(tapes: Tapes, tape: int, point: Vector, outward: Vector, aside: Vector) -> Vector:
    """A step along a jump from a point on it, found by bisection on a half circle from `outward` through `aside`."""
    lo, hi = 0.0, math.pi
    tangent = aside
    for _ in range(_TANGENT_STEPS):
        angle = (lo + hi) / 2
        tangent = along(times(outward, math.cos(angle)), aside, math.sin(angle))
        if is_outside(tapes, tape, along(point, tangent, 1.0)):
            lo = angle
        else:
            hi = angle
    return tangent


@inner
def _normal_of_jump(tapes: Tapes, tape: int, point: Vector, step: Vector, radius: float) -> Vector:
    """The outward normal of a jump, where gradients say nothing, from two tangents. `step` leads out through it."""
    outward = unit(step)
    aside = perpendicular(outward)
    one = _tangent_of_jump(tapes, tape, point, times(outward, radius), times(aside, radius))
    other = _tangent_of_jump(tapes, tape, point, times(outward, radius), times(cross(outward, aside), radius))
    return unit(cross(one, other))


@inner
def _seek_crossing(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> Mark:
    """Write where an edge crosses the surface, by Newton's method within a bracket, which closes on a jump too."""
    inside, outside, tape = marks.ends[mark, 0], marks.ends[mark, 1], marks.tapes[mark]
    start, step = vector_of(nodes.points, inside), step_between(nodes.points, inside, outside)
    size = length(step) / tolerance
    lo, hi = 0.0, 1.0
    place = nodes.values[inside] / (nodes.values[inside] - nodes.values[outside])
    kind, gradient, last_change = Mark.JUMP, step, 1.0
    while (hi - lo) * size > _JUMP_WIDTH and hi - lo > _NARROWEST:
        if not lo < place < hi:
            place = (lo + hi) / 2
        value, gradient = evaluate(tapes, tape, along(start, step, place))
        lo, hi = (lo, place) if value > 0.0 else (place, hi)
        slope = dot(gradient, step)
        change = value / slope if 0.0 < slope < math.inf else math.inf
        if abs(change) * size < _NEAR_ROOT and lo <= place - change <= hi:
            place, kind = place - change, Mark.CROSSING
            break
        if abs(change) < _CONVERGING * last_change:
            place, last_change = place - change, abs(change)
        else:
            place, last_change = (lo + hi) / 2, hi - lo
    if kind == Mark.JUMP:
        place = (lo + hi) / 2
        evaluate(tapes, tape, along(start, step, hi))  # a jump belongs to the primitive that rules outside it
    marks.primitives[mark, 0] = deciding_primitive(tapes, tape)
    margin = min(_OFF_NODE / size, 0.25)
    point = along(start, step, min(max(place, margin), 1.0 - margin))
    if kind == Mark.JUMP:
        gradient = _normal_of_jump(tapes, tape, point, step, _JUMP_PROBE * tolerance * min(size, 1.0))
    set_vector(marks.points, mark, point)
    set_side(marks.normals, mark, 0, unit(gradient))
    return kind


@kernel
def examine_edges(tapes: Tapes, nodes: Nodes, marks: Marks, first: int, end: int, tolerance: float) -> None:
    """Fill in a range of new marks on edges."""
    for mark in range(first, end):
        if is_outside_node(nodes, marks.ends[mark, 0]) == is_outside_node(nodes, marks.ends[mark, 1]):
            marks.kinds[mark] = _seek_dip(tapes, nodes, marks, mark, tolerance)
        else:
            marks.kinds[mark] = _seek_crossing(tapes, nodes, marks, mark, tolerance)


@kernel
def evaluate_nodes(tapes: Tapes, nodes: Nodes, first: int, end: int) -> None:
    for node in range(first, end):
        nodes.values[node], gradient = evaluate(tapes, nodes.tapes[node], vector_of(nodes.points, node))
        set_side(nodes.gradients, node, 0, gradient)
        set_side(nodes.gradients, node, 1, gradient)
