"""Searches along a tube's spine: for its nearest point, and over all the points that may be nearest within a ball.

Each goes through the pieces that are near enough, and halves spans of their parameter. A span is passed over once the
bounds on its piece's derivatives prove that it is too far off, or that the step to it cannot be square to the curve.
The point of the spine that is nearest to another point is that point's foot.
"""

import math
from typing import Annotated, NamedTuple

from ...intervals.arithmetic import Pair
from ...intervals.vectors import Vector, along, cross, dot, length, minus, times
from ...runtime.arrays import Pointer, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..box_trees import Search, new_search
from .spines import PIECES_A_CURVE, Jet, Piece, Spine, jet_at, next_piece, piece_of

_MAX_SPANS = 400  # in one piece; only near a centre of curvature are so many alike
_SHORTEST = 1e-9  # half of a span, or a step of Newton's method, after which the next would be below rounding
_STACK = 64  # spans; one waits at each of the 30 halvings down to the shortest
_MAX_NEWTON_STEPS = 60  # enough for bisection alone to reach the last digit
_MAX_TILT = 0.5  # the sine of the angle at which a stretch of the spine no longer counts as straight


class Foot(NamedTuple):
    """The nearest point that was found."""

    piece: int
    t: float
    step: Vector  # to it
    least: float  # a proved lower bound on the distance


class _Spans(Record):
    """The spans of one piece that wait to be examined, each by its middle and half its length."""

    middles: Annotated[Pointer, _STACK]
    halves: Annotated[Pointer, _STACK]


@inlined
def _start(spans: _Spans) -> int:
    """Put the whole piece on the stack, and return the stack's height."""
    spans.middles[0] = spans.halves[0] = 0.5
    return 1


@inlined
def _push_halves(spans: _Spans, height: int, t: float, shift: float) -> int:
    """Push the halves of the span about t, with the one about `t + shift` on top. Returns the stack's height."""
    spans.middles[height], spans.middles[height + 1] = t - shift, t + shift
    spans.halves[height] = spans.halves[height + 1] = abs(shift)
    return height + 2


@inlined
def _is_exhausted(half: float, count: int) -> bool:
    return half < _SHORTEST or count > _MAX_SPANS


@inlined
def _convexity(piece: Piece, jet: Jet, half: float) -> Pair:
    """Bounds on the second derivative of half the squared distance, within `half` of a parameter."""
    value = dot(jet.first, jet.first) + dot(jet.step, jet.second)
    change = half * (3 * piece.speed * piece.bend + (length(jet.step) + half * piece.speed) * piece.jerk)
    return value - change, value + change


@inlined
def _greatest_speed(piece: Piece, jet: Jet, half: float) -> float:
    return min(length(jet.first) + half * piece.bend, piece.speed)


@inner
def _newton(spine: Spine, piece: Piece, span: Pair, t: float, point: Vector) -> tuple[float, Vector]:
    """The nearest point of a span on which the squared distance is convex, and the step to it, starting from t."""
    left, right = span
    step = point
    for _ in range(_MAX_NEWTON_STEPS):
        step, first, second = jet_at(spine, piece, t, point)
        slope = dot(step, first)
        left, right = (left, t) if slope > 0.0 else (t, right)
        target = min(max(t - slope / (dot(first, first) + dot(step, second)), span[0]), span[1])
        if abs(target - t) <= _SHORTEST:
            return target, along(step, first, target - t)
        t = target if left <= target <= right else 0.5 * (left + right)
    return t, step


@inner
def nearest(spine: Spine, point: Vector) -> Foot:
    """A point's foot, by branch and bound, and by Newton's method on each span where the distance is convex."""
    search, spans = new_search(stack_ints(Search.width)), _Spans.at(stack_floats(_Spans.width))
    best = Foot(0, 0.0, point, math.inf)
    unresolved = math.inf  # the least bound of a span that was given up
    while True:
        index = next_piece(spine, search, point, best.least)
        if index < 0:
            return Foot(best.piece, best.t, best.step, min(unresolved, best.least))
        piece, height, count = piece_of(spine, index), _start(spans), 0
        while height:
            height -= 1
            count += 1
            t, half = spans.middles[height], spans.halves[height]
            jet = jet_at(spine, piece, t, point)
            step, slope = jet.step, dot(jet.step, jet.first)
            lowest, highest = _convexity(piece, jet, half)
            # The squared distance stays above a parabola, which is least this far from the middle.
            downhill = min(half, abs(slope) / lowest) if lowest > 0.0 else half
            floor = dot(step, step) - downhill * (2 * abs(slope) - lowest * downhill)
            if floor >= best.least * best.least:
                continue
            if lowest > 0.0:
                guess = t - min(max(2 * slope / (lowest + highest), -half), half)
                t, step = _newton(spine, piece, (t - half, t + half), guess, point)
            elif _is_exhausted(half, count):
                unresolved = min(unresolved, math.sqrt(max(floor, 0.0)))
            else:
                height = _push_halves(spans, height, t, math.copysign(0.5 * half, -slope))
            if length(step) < best.least:
                best = Foot(index, t, step, length(step))


class _Ball(NamedTuple):
    center: Vector
    radius: float
    limit: float  # the foot of any point in the ball is within this of its centre


@inlined
def _ball_about(center: Vector, radius: float, foot: Foot) -> _Ball:
    return _Ball(center, radius, length(foot.step) + 2 * radius)


class _End(NamedTuple):
    may_be_foot: bool
    step: Vector  # to it, from a ball's centre
    inward: Vector  # the heading of its own curve from there
    onward: Vector  # that of the curve which goes on


@inlined
def _end_of(spine: Spine, piece: Piece, t: float, ball: _Ball) -> _End:
    """A curve's end, at t = 0 or 1, is the foot only of points beyond it that are also behind any onward curve."""
    onward = piece.after if t else piece.before
    if math.isnan(onward[0]):
        return _End(False, onward, onward, onward)
    step, first, _ = jet_at(spine, piece, t, ball.center)
    inward = times(first, -1.0) if t else first
    is_beyond = dot(step, inward) >= -ball.radius * length(inward)
    is_behind = dot(step, onward) >= -ball.radius * length(onward)
    return _End(is_beyond and is_behind and length(step) <= ball.limit, step, inward, onward)


@inlined
def _holds_no_foot(piece: Piece, jet: Jet, half: float, ball: _Ball) -> bool:
    """Whether a span is too far off, or too oblique, to hold the foot of any point in a ball."""
    lowest, highest = _convexity(piece, jet, half)
    speed = _greatest_speed(piece, jet, half)
    is_oblique = abs(dot(jet.step, jet.first)) - half * max(highest, -lowest) > ball.radius * speed
    return is_oblique or length(jet.step) - half * speed > ball.limit


@inner
def step_variation(spine: Spine, center: Vector, radius: float, foot: Foot) -> float:
    """In a ball, the step to the spine differs from that at the centre by at most the radius plus this."""
    search, spans = new_search(stack_ints(Search.width)), _Spans.at(stack_floats(_Spans.width))
    ball, most = _ball_about(center, radius, foot), 0.0
    while True:
        index = next_piece(spine, search, center, ball.limit)
        if index < 0:
            return most
        piece, height, count = piece_of(spine, index), _start(spans), 0
        for t in (0.0, 1.0):
            end = _end_of(spine, piece, t, ball)
            if end.may_be_foot:
                most = max(most, length(minus(end.step, foot.step)))
        while height:
            height -= 1
            count += 1
            t, half = spans.middles[height], spans.halves[height]
            jet = jet_at(spine, piece, t, center)
            travel = half * _greatest_speed(piece, jet, half)
            # The step is square to the curve, so moving along the curve changes it only as the tangent turns.
            square_step = along(jet.step, jet.first, -dot(jet.step, jet.first) / dot(jet.first, jet.first))
            by_turning = half * piece.bend * (0.5 * half + ball.limit / length(jet.first))
            variation = min(
                length(minus(jet.step, foot.step)) + travel, length(minus(square_step, foot.step)) + by_turning
            )
            if variation <= most or _holds_no_foot(piece, jet, half, ball):
                continue
            if travel <= radius / 4 or _is_exhausted(half, count):  # a shorter span would gain little on the radius
                most = variation
            else:
                height = _push_halves(spans, height, t, 0.5 * half)


@inner
def are_feet_together(spine: Spine, center: Vector, radius: float, foot: Foot, window: float) -> bool:
    """Whether the foot of every point in a ball is on the same curve as the centre's, within `window` of its t."""
    search, spans = new_search(stack_ints(Search.width)), _Spans.at(stack_floats(_Spans.width))
    ball = _ball_about(center, radius, foot)
    while True:
        index = next_piece(spine, search, center, ball.limit)
        if index < 0:
            return True
        piece, height, count = piece_of(spine, index), _start(spans), 0
        is_same_curve = index // PIECES_A_CURVE == foot.piece // PIECES_A_CURVE
        foot_t = foot.t + (foot.piece - index) if is_same_curve else math.inf  # in this piece's parameter
        for t in (0.0, 1.0):
            if abs(t - foot_t) > window and _end_of(spine, piece, t, ball).may_be_foot:
                return False
        while height:
            height -= 1
            count += 1
            t, half = spans.middles[height], spans.halves[height]
            if abs(t - foot_t) + half <= window or _holds_no_foot(piece, jet_at(spine, piece, t, center), half, ball):
                continue
            if half * piece.speed <= radius / 8 or _is_exhausted(half, count):  # it most likely holds a foot
                return False
            height = _push_halves(spans, height, t, 0.5 * half)


@inlined
def _across(a: Vector, heading: Vector) -> float:
    """The length of a vector's part that is square to a unit heading."""
    return length(cross(a, heading))


@inner
def straightness(spine: Spine, center: Vector, radius: float, foot: Foot, heading: Vector) -> Pair:
    """How far the feet of a ball's points may lie from a line, and a bound on the cosine between it and their steps.

    The line runs through the centre's foot, with this unit heading. The distance is infinite near a free end or a bend.
    """
    search, spans = new_search(stack_ints(Search.width)), _Spans.at(stack_floats(_Spans.width))
    ball, deviation, tilt = _ball_about(center, radius, foot), 0.0, 0.0
    while tilt < _MAX_TILT:
        index = next_piece(spine, search, center, ball.limit)
        if index < 0:
            return deviation, tilt
        piece, height, count = piece_of(spine, index), _start(spans), 0
        for t in (0.0, 1.0):
            end = _end_of(spine, piece, t, ball)
            if end.may_be_foot:  # the step is then between the planes that are square to the two curves
                if not dot(end.inward, heading) * dot(end.onward, heading) < 0.0:
                    return math.inf, 1.0
                deviation = max(deviation, _across(minus(end.step, foot.step), heading))
                for way in (end.inward, end.onward):
                    tilt = max(tilt, _across(way, heading) / abs(dot(way, heading)))
        while height and tilt < _MAX_TILT:
            height -= 1
            count += 1
            t, half = spans.middles[height], spans.halves[height]
            jet = jet_at(spine, piece, t, center)
            if _holds_no_foot(piece, jet, half, ball):
                continue
            drift = _across(jet.first, heading) + half * (_across(jet.second, heading) + 0.5 * half * piece.jerk)
            own_deviation = _across(minus(jet.step, foot.step), heading) + half * drift
            least_speed = length(jet.first) - half * piece.bend
            is_worse = own_deviation > deviation or drift > tilt * least_speed
            if is_worse and half * piece.speed > radius / 2 and not _is_exhausted(half, count):
                height = _push_halves(spans, height, t, 0.5 * half)
            else:
                deviation = max(deviation, own_deviation)
                tilt = max(tilt, drift / least_speed) if least_speed > 0.0 else 1.0
    return math.inf, 1.0
