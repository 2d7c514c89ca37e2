"""Where the surface crosses an edge, and whether it dips across one whose ends are on the same side of it.

Such an edge is cut in the dip. That puts nodes inside thin walls and sharp wedges, however large the cells are.
"""

import math

from ...intervals.vectors import Vector, along, cross, dot, length, minus, times
from ...runtime.kernels import inlined, inner, kernel
from .instructions import Tapes
from .points import deciding_primitive, evaluate, unit
from .storage import CLEAR, CROSSING, FILM, JUMP, RIDGE, UNSEEN_EDGE, Marks, Nodes, set_vector, vector_of

_NEAR_ROOT = 1e-3  # tolerances; one more step of Newton's method then leaves about the square of this
_JUMP_WIDTH = 1e-7  # tolerances
_JUMP_PROBE = 1e-2  # tolerances, within which a jump is taken to be flat
THINNEST = 1 / 24  # tolerances: a thinner wall would need cells smaller than the tolerance wherever it curves
_OPPOSED = -0.9995  # the cosine between the two sides of a wall, within 2°
LEAST_DIP = 1 / 1024  # tolerances
_GRAZE, _UNCREASED = 0.25, 0.99  # tolerances that an edge may dip into a surface that turns only by this cosine
_NOISE = 1e-7  # tolerances: so shallow a dip is the seam of two parts that abut
_OFF_NODE = 1e-4  # tolerances that a crossing keeps from the ends of its edge, so that no triangle is degenerate
_SHORTEST = 1 / 16  # tolerances: a shorter edge is not searched for a dip, so that contacts end
_OVERSHOOT = 1.2  # of an edge's length, that the distances of its ends from a wall may seem to add up to
_DIP_STEPS = 16
_DIP_MARGIN = 0.3  # of the lesser end's value; the tangents would meet at 0 if the function were convex


@inlined
def _descent(nodes: Nodes, node: int, step: Vector) -> tuple[float, Vector]:
    """The steeper slope of the node's size along a step, and the gradient that gives it."""
    sign, one, other = (
        1.0 if nodes.values[node] > 0.0 else -1.0,
        vector_of(nodes.gradients, 2 * node),
        vector_of(nodes.gradients, 2 * node + 1),
    )
    return (
        (sign * dot(one, step), one)
        if sign * dot(one, step) <= sign * dot(other, step)
        else (sign * dot(other, step), other)
    )


@inlined
def _is_in_wall(nodes: Nodes, node: int) -> bool:
    return dot(vector_of(nodes.gradients, 2 * node), vector_of(nodes.gradients, 2 * node + 1)) < 0.0


@inlined
def _meeting(first: float, fall: float, second: float, rise: float) -> float:
    """Where the tangents at the two ends of a unit span meet."""
    return (second - rise - first) / (fall - rise)


@inlined
def _may_span_wall(here: float, gradient: Vector, there: float, other_gradient: Vector, span: float) -> bool:
    """Tangents along an edge can miss a curved wall, since the edge may first lead away from it."""
    return (
        dot(gradient, other_gradient) < 0.0
        and here / length(gradient) + there / length(other_gradient) < _OVERSHOOT * span
    )


@inner
def may_dip(nodes: Nodes, first: int, second: int) -> bool:
    step = minus(vector_of(nodes.points, second), vector_of(nodes.points, first))
    fall, rise = _descent(nodes, first, step)[0], -_descent(nodes, second, times(step, -1.0))[0]
    here, there = abs(nodes.values[first]), abs(nodes.values[second])
    if _may_span_wall(
        here, vector_of(nodes.gradients, 2 * first), there, vector_of(nodes.gradients, 2 * second), length(step)
    ):
        return True
    if not fall < 0.0 < rise:
        return False
    share = _meeting(here, fall, there, rise)
    return bool(min(here + fall * share, there + rise * (share - 1.0)) < _DIP_MARGIN * min(here, there))


@inner
def _seek_dip(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> None:
    first, second, marks.kinds[mark] = marks.ends[mark, 0], marks.ends[mark, 1], CLEAR
    start, sign = vector_of(nodes.points, first), 1.0 if nodes.values[first] > 0.0 else -1.0
    step = minus(vector_of(nodes.points, second), start)
    before, after = _descent(nodes, first, step)[1], _descent(nodes, second, times(step, -1.0))[1]
    lo, hi, here, there, deepest = 0.0, 1.0, abs(nodes.values[first]), abs(nodes.values[second]), 0.0
    if length(step) < _SHORTEST * tolerance:
        return
    depth, enough = 0.0, THINNEST / 2 * tolerance
    streak = 0  # how often in a row the lower end has moved; negative for the upper
    for _ in range(_DIP_STEPS):
        fall, rise = sign * dot(before, step) * (hi - lo), sign * dot(after, step) * (hi - lo)
        is_valley, is_wall = fall < 0.0 < rise, dot(before, after) < 0.0
        share = _meeting(here, fall, there, rise) if is_valley else 0.5
        floor = here + fall * share if is_valley and 0.0 < share < 1.0 else -math.inf
        is_clear = floor > _DIP_MARGIN * min(here, there) or not is_valley
        is_clear &= not _may_span_wall(here, before, there, after, length(step) * (hi - lo))
        if (is_clear and deepest == 0.0) or (deepest < 0.7 * floor < 0.0 and (depth > enough or not is_wall)):
            break
        share = lo + (hi - lo) * (share if 0.0 < share < 1.0 and abs(streak) < 2 else 0.5)
        value, gradient = evaluate(tapes, marks.tapes[mark], along(start, step, share))
        is_before = sign * dot(gradient, step) < 0.0
        if is_wall and not is_valley:
            is_before = dot(gradient, before) > dot(gradient, after)
        if is_before:
            lo, here, before, streak = share, sign * value, gradient, max(streak, 0) + 1
        else:
            hi, there, after, streak = share, sign * value, gradient, min(streak, 0) - 1
        if sign * value < deepest:
            deepest, depth = sign * value, abs(value) / length(gradient)
            set_vector(marks.points, mark, along(start, step, share))
        if sign * value < 0.7 * floor < 0.0 and (depth > enough or not is_wall):
            break
    is_in_wall = _is_in_wall(nodes, first) or _is_in_wall(nodes, second)
    is_graze = dot(unit(before), unit(after)) > _UNCREASED and not is_in_wall
    if dot(unit(before), unit(after)) < _OPPOSED and depth <= enough:
        marks.kinds[mark] = FILM if depth > _NOISE * tolerance else CLEAR
    elif depth > (_GRAZE if is_graze else LEAST_DIP) * tolerance:
        marks.kinds[mark] = RIDGE
    set_vector(marks.normals, 2 * mark, before)
    set_vector(marks.normals, 2 * mark + 1, after)


@inner
def _tangent_of_jump(tapes: Tapes, tape: int, point: Vector, outward: Vector, aside: Vector) -> Vector:
    """By bisection along a half circle, from `outward` through `aside`."""
    lo, hi, tangent = 0.0, math.pi, aside
    for _ in range(14):
        tangent = along(times(outward, math.cos((lo + hi) / 2)), aside, math.sin((lo + hi) / 2))
        lo, hi = (
            ((lo + hi) / 2, hi) if evaluate(tapes, tape, along(point, tangent, 1.0))[0] > 0.0 else (lo, (lo + hi) / 2)
        )
    return tangent


@inner
def _normal_of_jump(tapes: Tapes, tape: int, point: Vector, step: Vector, radius: float) -> Vector:
    outward = unit(step)
    aside = unit(cross(outward, (1.0, 0.0, 0.0) if abs(outward[0]) < 0.7 else (0.0, 1.0, 0.0)))
    one = _tangent_of_jump(tapes, tape, point, times(outward, radius), times(aside, radius))
    other = _tangent_of_jump(tapes, tape, point, times(outward, radius), times(cross(outward, aside), radius))
    return unit(cross(one, other))


@inner
def _seek_crossing(tapes: Tapes, nodes: Nodes, marks: Marks, mark: int, tolerance: float) -> None:
    """By Newton's method within a bracket, which closes on a jump too."""
    inside, outside, tape = marks.ends[mark, 0], marks.ends[mark, 1], marks.tapes[mark]
    start = vector_of(nodes.points, inside)
    step = minus(vector_of(nodes.points, outside), start)
    below, above, size = nodes.values[inside], nodes.values[outside], length(step) / tolerance
    lo, hi, share, stride, gradient, kind = 0.0, 1.0, below / (below - above), 1.0, step, JUMP
    while (hi - lo) * size > _JUMP_WIDTH and hi - lo > 1e-14:
        share = share if lo < share < hi else (lo + hi) / 2
        value, gradient = evaluate(tapes, tape, along(start, step, share))
        lo, hi, slope = lo if value > 0.0 else share, share if value > 0.0 else hi, dot(gradient, step)
        change = value / slope if 0.0 < slope < math.inf else math.inf
        if abs(change) * size < _NEAR_ROOT and lo <= share - change <= hi:
            share, kind = share - change, CROSSING
            break
        share, stride = (share - change, abs(change)) if abs(change) < 0.7 * stride else ((lo + hi) / 2, hi - lo)
    if kind == JUMP:
        share = (lo + hi) / 2
        evaluate(tapes, tape, along(start, step, hi))
    margin = min(_OFF_NODE / size, 0.25)
    point = along(start, step, min(max(share, margin), 1.0 - margin))
    marks.kinds[mark], marks.primitives[mark, 0] = kind, deciding_primitive(tapes, tape)
    if kind == JUMP:
        gradient = _normal_of_jump(tapes, tape, point, step, _JUMP_PROBE * tolerance * min(size, 1.0))
    set_vector(marks.points, mark, point)
    set_vector(marks.normals, 2 * mark, unit(gradient))


@kernel
def examine_edges(tapes: Tapes, nodes: Nodes, marks: Marks, first: int, last: int, tolerance: float) -> None:
    for mark in range(first, last):
        if marks.kinds[mark] != UNSEEN_EDGE:
            continue
        if (nodes.values[marks.ends[mark, 0]] > 0.0) == (nodes.values[marks.ends[mark, 1]] > 0.0):
            _seek_dip(tapes, nodes, marks, mark, tolerance)
        else:
            _seek_crossing(tapes, nodes, marks, mark, tolerance)


@kernel
def evaluate_nodes(tapes: Tapes, nodes: Nodes, first: int, last: int) -> None:
    for node in range(first, last):
        nodes.values[node], gradient = evaluate(tapes, nodes.tapes[node], vector_of(nodes.points, node))
        set_vector(nodes.gradients, 2 * node, gradient)
        set_vector(nodes.gradients, 2 * node + 1, gradient)
