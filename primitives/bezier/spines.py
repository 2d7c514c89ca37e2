"""Searches along the curves of a tube: for the nearest point, and for those that may be nearest within a ball.

Each curve is cut into eight pieces, under a tree of boxes. A piece is searched by branch and bound on its parameter,
from bounds on its derivatives.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.vectors import Vector, along, cross, dot, length, load, minus, times
from ...runtime.arrays import Floats, Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ..box_trees import DEPTH, median_order, node_boxes, squared_gap
from .nets import binomials, halves

# The packed curves are four numbers, the tree's boxes, then the pieces.
_COUNT, _DEGREE, ROUNDING, _LEAVES, _NODES = range(5)
# A piece is its start, and bounds on its first three derivatives. For each end there follows the heading of the curve
# that goes on from there: zeros at a free end, and NaN within a curve. Then come its terms in the Bernstein basis:
# the weighted point about its start, with its first two derivatives; and the weight with its own.
SPEED, BEND, JERK, _ONWARD, _TERMS = 3, 4, 5, 6, 12
_TERM = 12
_HALVINGS = 3
PIECES_A_CURVE = 2**_HALVINGS
_STACK = 128
_MAX_SPANS = 400  # in one piece; only near a centre of curvature are so many alike


class Foot(NamedTuple):
    """The nearest point that was found."""

    piece: int
    t: float
    step: Vector  # to it
    least: float  # a lower bound on the distance


def _derivative(nets: Floats) -> Floats:
    """With as many control points as before, along the second axis."""
    degree, steps = nets.shape[1] - 1, np.pad(np.diff(nets, axis=1), ((0, 0), (1, 1), (0, 0)))
    counts = np.arange(degree + 1)[:, None]
    slopes: Floats = counts * steps[:, :-1] + (degree - counts) * steps[:, 1:]
    return slopes


def _onward(points: Floats) -> Floats:
    """For each end of each curve, the heading of another that ends at exactly that point, or zeros."""
    ends, headings = points[:, [0, -1]].reshape(-1, 3), (points[:, [1, -2]] - points[:, [0, -1]]).reshape(-1, 3)
    order = np.lexsort(ends.T)
    pairs = np.flatnonzero((ends[order[1:]] == ends[order[:-1]]).all(axis=1))
    # Of three ends at a point, the last has no partner, so no chain of them can pass the point on for ever.
    pairs = pairs[~np.isin(pairs - 1, pairs)]
    onward = np.zeros_like(ends)
    onward[order[pairs]], onward[order[pairs + 1]] = headings[order[pairs + 1]], headings[order[pairs]]
    return onward.reshape(-1, 2, 3)


def packed_curves(curves: Floats, rounding: float) -> Floats:
    """Each curve is rows of (x w, y w, z w, w)."""
    controls = curves[..., :3] / curves[..., 3:]
    order = median_order(controls.mean(axis=1), len(curves).bit_length() - 1)
    nets, onward = curves[order], np.full((len(curves), PIECES_A_CURVE, 2, 3), math.nan)
    onward[:, 0, 0], onward[:, -1, 1] = _onward(controls[order]).transpose(1, 0, 2)
    for _ in range(_HALVINGS):
        nets = np.stack(halves(nets, 0.5, axis=1), axis=1).reshape(-1, *curves.shape[1:])
    points, weights = nets[..., :3] / nets[..., 3:], nets[..., 3:] / nets[..., 3:].min(axis=1, keepdims=True)
    jets = [np.concatenate([(points - points[:, :1]) * weights, weights], axis=2)]
    for _ in range(3):
        jets.append(_derivative(jets[-1]))
    p = [np.linalg.norm(each[..., :3], axis=2).max(axis=1) for each in jets]
    w = [np.abs(each[..., 3]).max(axis=1) for each in jets]
    # Leibniz's rule on the point times its weight, which is at least 1.
    speed = p[1] + p[0] * w[1]
    bend = p[2] + 2 * speed * w[1] + p[0] * w[2]
    jerk = p[3] + 3 * bend * w[1] + 3 * speed * w[2] + p[0] * w[3]
    terms = np.concatenate([each[..., :3] for each in jets[:3]] + [each[..., 3:] for each in jets[:3]], axis=2)
    terms *= binomials(curves.shape[1] - 1)[:, None]
    bounds = np.column_stack([speed, bend, jerk]) * (1 + 1e-9)
    pieces = np.column_stack([points[:, 0], bounds, onward.reshape(-1, 6), terms.reshape(len(nets), -1)])
    levels = len(nets).bit_length() - 1
    boxes = np.hstack(node_boxes(points.min(axis=1), points.max(axis=1), levels))
    header = [len(nets), curves.shape[1] - 1, rounding, 2**levels]
    return np.concatenate([header, np.zeros(6), boxes.ravel(), pieces.ravel()])


@inlined
def piece_of(spine: Pointer, index: int) -> Pointer:
    return at(spine, _NODES + 12 * int(spine[_LEAVES]) + index * (_TERMS + _TERM * (int(spine[_DEGREE]) + 1)))


@inlined
def box_of(spine: Pointer) -> Pointer:
    return at(spine, _NODES + 6)


@inlined
def _start_search(stack: Pointer) -> None:
    """The stack's first entry is its height. The others are nodes, and pieces with their bits inverted."""
    stack[0] = stack[1] = 1


@inner
def _next_piece(spine: Pointer, stack: Pointer, point: Vector, limit: float) -> int:
    """One that may come within `limit` of the point, the nearer ones first; or -1."""
    leaves, count, boxes, top, found = int(spine[_LEAVES]), int(spine[_COUNT]), at(spine, _NODES), stack[0], -1
    while top > 0 and found < 0:
        node, top = stack[top], top - 1
        if node < 0:
            found = ~node
        elif squared_gap(at(boxes, 6 * node), point) > limit * limit:
            continue
        elif node < leaves:
            is_right = squared_gap(at(boxes, 12 * node + 6), point) < squared_gap(at(boxes, 12 * node), point)
            stack[top + 1], stack[top + 2], top = 2 * node + 1 - is_right, 2 * node + is_right, top + 2
        else:
            for index in range((node - leaves) * count // leaves, (node - leaves + 1) * count // leaves):
                stack[top + 1], top = ~index, top + 1
    stack[0] = top
    return found


@inner
def jet(spine: Pointer, piece: Pointer, t: float, point: Vector) -> tuple[Vector, Vector, Vector]:
    """The step from a point to the curve, and the curve's first two derivatives."""
    term, power, rest = at(piece, _TERMS), 1.0, 1.0 - t
    place, first, second, weights = load(term, 0), load(term, 3), load(term, 6), load(term, 9)
    for _ in range(int(spine[_DEGREE])):
        term, power = at(term, _TERM), power * t
        place, first = along(times(place, rest), load(term, 0), power), along(times(first, rest), load(term, 3), power)
        second = along(times(second, rest), load(term, 6), power)
        weights = along(times(weights, rest), load(term, 9), power)
    factor, rate, bend = 1.0 / weights[0], weights[1], weights[2]
    place = times(place, factor)
    first = times(along(first, place, -rate), factor)
    second = along(along(second, first, -2.0 * rate), place, -bend)
    return minus(place, minus(point, load(piece, 0))), first, times(second, factor)


@inlined
def _convexity(piece: Pointer, step: Vector, first: Vector, second: Vector, half: float) -> tuple[float, float]:
    """Bounds on the second derivative of half the squared distance, within `half` of a parameter."""
    value = dot(first, first) + dot(step, second)
    change = half * (3 * piece[SPEED] * piece[BEND] + (length(step) + half * piece[SPEED]) * piece[JERK])
    return value - change, value + change


@inner
def _settled(spine: Pointer, piece: Pointer, lo: float, hi: float, t: float, point: Vector) -> tuple[float, Vector]:
    """The nearest point of a span on which the squared distance is convex, by Newton's method from t."""
    step, left, right = point, lo, hi
    for _ in range(60):
        step, first, second = jet(spine, piece, t, point)
        slope = dot(step, first)
        left, right = (left, t) if slope > 0.0 else (t, right)
        target = min(max(t - slope / (dot(first, first) + dot(step, second)), lo), hi)
        if abs(target - t) <= 1e-9:  # the next step would be below rounding
            return target, along(step, first, target - t)
        t = target if left <= target <= right else 0.5 * (left + right)
    return t, step


@inlined
def _push_halves(spans: Pointer, top: int, t: float, toward: float) -> int:
    """The half that lies `toward` the middle t goes on top."""
    spans[top + 2], spans[top + 4] = t - toward, t + toward
    spans[top + 3] = spans[top + 5] = abs(toward)
    return top + 4


@inner
def nearest(spine: Pointer, point: Vector) -> Foot:
    stack, spans = stack_ints(DEPTH), stack_floats(_STACK)
    found, where, found_step, best, least = 0, 0.0, point, math.inf, math.inf
    _start_search(stack)
    while True:
        index = _next_piece(spine, stack, point, best)
        if index < 0:
            break
        piece, spans[0], spans[1], top, count = piece_of(spine, index), 0.5, 0.5, 0, 0
        while top >= 0:
            t, half, top, count = spans[top], spans[top + 1], top - 2, count + 1
            step, first, second = jet(spine, piece, t, point)
            (lowest, highest), slope = _convexity(piece, step, first, second, half), dot(step, first)
            fall = min(half, abs(slope) / lowest) if lowest > 0.0 else half
            floor = dot(step, step) - fall * (2 * abs(slope) - lowest * fall)
            if floor >= best * best:
                continue
            if lowest > 0.0:
                guess = t - min(max(2 * slope / (lowest + highest), -half), half)
                t, step = _settled(spine, piece, t - half, t + half, guess, point)
            elif half < 1e-9 or count > _MAX_SPANS:
                least = min(least, math.sqrt(max(floor, 0.0)))
            else:
                top = _push_halves(spans, top, t, math.copysign(0.5 * half, -slope))
            if length(step) < best:
                found, where, found_step, best = index, t, step, length(step)
    return Foot(found, where, found_step, min(least, best))


@inlined
def _end_may_be_nearest(spine: Pointer, piece: Pointer, end: int, center: Vector, reach: float) -> tuple[bool, Vector]:
    """Only to points beyond it, which are also behind any curve that goes on from it. Gives the step to it too."""
    onward = load(piece, _ONWARD + 3 * end)
    if onward[0] != onward[0]:
        return False, onward
    step, first, _ = jet(spine, piece, float(end), center)
    is_beyond = (1 - 2 * end) * dot(step, first) >= -reach * length(first)
    return is_beyond and dot(step, onward) >= -reach * length(onward), step


@inlined
def _is_passed(piece: Pointer, jets: tuple[Vector, Vector, Vector], half: float, reach: float, limit: float) -> bool:
    """Whether a span is too far off, or too oblique, to hold the nearest point for any point within `reach`."""
    step, first, second = jets
    lowest, highest = _convexity(piece, step, first, second, half)
    speed = min(length(first) + half * piece[BEND], piece[SPEED])
    is_oblique = abs(dot(step, first)) - half * max(highest, -lowest) > reach * speed
    return bool(is_oblique or length(step) - half * speed > limit)


@inner
def wander(spine: Pointer, center: Vector, reach: float, found: Vector) -> float:
    """Within `reach` of `center`, the step to the nearest point differs from `found` by at most `reach` plus this."""
    stack, spans, limit, most = stack_ints(DEPTH), stack_floats(_STACK), length(found) + 2 * reach, 0.0
    _start_search(stack)
    while True:
        index = _next_piece(spine, stack, center, limit)
        if index < 0:
            break
        piece, spans[0], spans[1], top, count = piece_of(spine, index), 0.5, 0.5, 0, 0
        for end in range(2):
            is_possible, step = _end_may_be_nearest(spine, piece, end, center, reach)
            if is_possible and length(step) <= limit:
                most = max(most, length(minus(step, found)))
        while top >= 0:
            t, half, top, count = spans[top], spans[top + 1], top - 2, count + 1
            step, first, second = jet(spine, piece, t, center)
            travel = half * min(length(first) + half * piece[BEND], piece[SPEED])
            furthest = length(minus(step, found)) + travel
            # The step is square to the curve, so moving along the curve changes it only as the tangent turns.
            across = length(minus(along(step, first, -dot(step, first) / dot(first, first)), found))
            across += half * piece[BEND] * (0.5 * half + limit / length(first))
            furthest = across if across < furthest else furthest
            if furthest <= most or _is_passed(piece, (step, first, second), half, reach, limit):
                continue
            if travel <= 0.25 * reach or half < 1e-9 or count > _MAX_SPANS:
                most = furthest
            else:
                top = _push_halves(spans, top, t, 0.5 * half)
    return most


@inner
def is_alone(spine: Pointer, center: Vector, reach: float, foot: Foot, window: float) -> bool:
    """Whether every point within `reach` of `center` is nearest to the foot's curve, within `window` of its t."""
    stack, spans, limit = stack_ints(DEPTH), stack_floats(_STACK), length(foot.step) + 2 * reach
    _start_search(stack)
    while True:
        index = _next_piece(spine, stack, center, limit)
        if index < 0:
            break
        piece, spans[0], spans[1], top, count = piece_of(spine, index), 0.5, 0.5, 0, 0
        is_same_curve = index // PIECES_A_CURVE == foot.piece // PIECES_A_CURVE
        own = foot.t + (foot.piece - index) if is_same_curve else math.inf
        for end in range(2):
            is_possible, step = _end_may_be_nearest(spine, piece, end, center, reach)
            if is_possible and length(step) <= limit and abs(end - own) > window:
                return False
        while top >= 0:
            t, half, top, count = spans[top], spans[top + 1], top - 2, count + 1
            if abs(t - own) + half <= window or _is_passed(piece, jet(spine, piece, t, center), half, reach, limit):
                continue
            if half * piece[SPEED] <= 0.125 * reach or half < 1e-9 or count > _MAX_SPANS:
                return False
            top = _push_halves(spans, top, t, 0.5 * half)
    return True


@inlined
def _off_line(a: Vector, heading: Vector) -> float:
    return length(cross(a, heading))


@inner
def straightness(spine: Pointer, center: Vector, reach: float, found: Vector, heading: Vector) -> tuple[float, float]:
    """Of the points that may be nearest within `reach` of `center`: how far they lie from the line through the foot
    with this unit heading, and a bound on the cosine between that line and the step to them. It is 1 at a free end."""
    stack, spans, limit, stray, lean = stack_ints(DEPTH), stack_floats(_STACK), length(found) + 2 * reach, 0.0, 0.0
    _start_search(stack)
    while lean < 0.5:
        index = _next_piece(spine, stack, center, limit)
        if index < 0:
            return stray, lean
        piece, spans[0], spans[1], top, count = piece_of(spine, index), 0.5, 0.5, 0, 0
        for end in range(2):
            is_possible, step = _end_may_be_nearest(spine, piece, end, center, reach)
            if is_possible and length(step) <= limit:  # the step is then between the planes square to both curves
                back, onward = (
                    times(jet(spine, piece, float(end), center)[1], 1.0 - 2 * end),
                    load(piece, _ONWARD + 3 * end),
                )
                if not dot(back, heading) * dot(onward, heading) < 0.0:
                    return math.inf, 1.0
                stray = max(stray, _off_line(minus(step, found), heading))
                for way in (back, onward):
                    lean = max(lean, _off_line(way, heading) / abs(dot(way, heading)))
        while top >= 0 and lean < 0.5:
            t, half, top, count = spans[top], spans[top + 1], top - 2, count + 1
            step, first, second = jet(spine, piece, t, center)
            if _is_passed(piece, (step, first, second), half, reach, limit):
                continue
            turn = _off_line(first, heading) + half * (_off_line(second, heading) + 0.5 * half * piece[JERK])
            own, slowest = _off_line(minus(step, found), heading) + half * turn, length(first) - half * piece[BEND]
            if (
                half * piece[SPEED] > 0.5 * reach
                and (own > stray or turn > lean * slowest)
                and count < _MAX_SPANS
                and half > 1e-9
            ):
                top = _push_halves(spans, top, t, 0.5 * half)
            else:
                stray, lean = max(stray, own), max(lean, turn / slowest) if slowest > 0.0 else 1.0
    return math.inf, 1.0
