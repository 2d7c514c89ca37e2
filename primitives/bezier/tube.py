"""All points within a radius of Bézier curves.

The nearest point is found by branch and bound on the curve's parameter, from bounds on its derivatives.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.vectors import Vector, along, dot, length, load, middle, minus, times
from ...runtime.arrays import Floats, Pointer, at, stack_floats
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload, Primitive
from ..directions import turned_component
from ..packing import Packer
from ..patches.kinds import uniform_scale
from ..queries import column, payload_of, set_column
from .graph import MAX_DEGREE, halves, on_curve

_COUNT, _DEGREE, _RADIUS, _ERROR, _PIECES = range(5)
# A piece is its start, a ball round it, bounds on its first three derivatives, and which of its ends are the curve's.
# Four nets follow: its weighted points about its start, their two derivatives, and the weight with its derivatives.
_CENTER, _SPREAD, _SPEED, _BEND, _JERK, _IS_END, _NETS = 3, 6, 7, 8, 9, 10, 12
_HALVINGS = 3
_STACK = 128
_MAX_SPANS = 400  # in one piece; only near a centre of curvature are so many alike


@inlined
def _piece_of(tube: Pointer, index: int) -> Pointer:
    return at(tube, _PIECES + index * (_NETS + 12 * (int(tube[_DEGREE]) + 1)))


@inner
def _jet(tube: Pointer, piece: Pointer, t: float, point: Vector) -> tuple[Vector, Vector, Vector]:
    """The step from a point to the curve, and the curve's first two derivatives."""
    degree = int(tube[_DEGREE])
    size = 3 * (degree + 1)
    nets = at(piece, _NETS)
    weight, rate, bend = on_curve(at(nets, 3 * size), degree, t)
    place = times(on_curve(nets, degree, t), 1.0 / weight)
    first = times(along(on_curve(at(nets, size), degree, t), place, -rate), 1.0 / weight)
    second = along(along(on_curve(at(nets, 2 * size), degree, t), first, -2.0 * rate), place, -bend)
    return minus(place, minus(point, load(piece, 0))), first, times(second, 1.0 / weight)


@inlined
def _convexity(piece: Pointer, step: Vector, first: Vector, second: Vector, half: float) -> tuple[float, float]:
    """Bounds on the second derivative of half the squared distance, within `half` of a parameter."""
    value = dot(first, first) + dot(step, second)
    change = half * (3 * piece[_SPEED] * piece[_BEND] + (length(step) + half * piece[_SPEED]) * piece[_JERK])
    return value - change, value + change


@inner
def _settled(tube: Pointer, piece: Pointer, lo: float, hi: float, point: Vector) -> Vector:
    """The step to the nearest point of a span on which the squared distance is convex."""
    t, step, left, right = 0.5 * (lo + hi), point, lo, hi
    for _ in range(60):
        step, first, second = _jet(tube, piece, t, point)
        slope = dot(step, first)
        left, right = (left, t) if slope > 0.0 else (t, right)
        target = min(max(t - slope / (dot(first, first) + dot(step, second)), lo), hi)
        if abs(target - t) <= 1e-14:
            break
        t = target if left <= target <= right else 0.5 * (left + right)
    return step


@inner
def _nearest(tube: Pointer, point: Vector) -> tuple[Vector, float]:
    """The step to the nearest point that was found, and a lower bound on the distance."""
    closest, best, count, stack = 0, math.inf, int(tube[_COUNT]), stack_floats(_STACK)
    for index in range(count):
        gap = length(minus(load(_piece_of(tube, index), _CENTER), point))
        closest, best = (index, gap) if gap < best else (closest, best)
    found = minus(load(_piece_of(tube, closest), 0), point)
    best, least = length(found), math.inf
    for turn in range(count):
        piece = _piece_of(tube, (closest + turn) % count)
        if length(minus(load(piece, _CENTER), point)) - piece[_SPREAD] >= best:
            continue
        stack[0], stack[1], top, spans = 0.5, 0.5, 0, 0
        while top >= 0:
            t, half, top, spans = stack[top], stack[top + 1], top - 2, spans + 1
            step, first, second = _jet(tube, piece, t, point)
            lowest, _ = _convexity(piece, step, first, second, half)
            floor = dot(step, step) - half * (2 * abs(dot(step, first)) - min(lowest, 0.0) * half)
            if floor >= best * best:
                continue
            if lowest > 0.0:
                step = _settled(tube, piece, t - half, t + half, point)
            elif half < 1e-9 or spans > _MAX_SPANS:
                least = min(least, math.sqrt(max(floor, 0.0)))
            else:
                toward = math.copysign(0.5 * half, -dot(step, first))
                stack[top + 2], stack[top + 4] = t - toward, t + toward
                stack[top + 3] = stack[top + 5] = 0.5 * half
                top += 4
            if length(step) < best:
                found, best = step, length(step)
    return found, min(least, best)


@inner
def _wander(tube: Pointer, center: Vector, reach: float, found: Vector) -> float:
    """Within `reach` of `center`, the step to the nearest point differs from `found` by at most `reach` plus this."""
    stack, limit, most = stack_floats(_STACK), length(found) + 2 * reach, 0.0
    for index in range(int(tube[_COUNT])):
        piece = _piece_of(tube, index)
        if length(minus(load(piece, _CENTER), center)) - piece[_SPREAD] > limit:
            continue
        for end in range(2):  # an end is nearest only to points beyond it
            step, first, _ = _jet(tube, piece, float(end), center)
            is_free = piece[_IS_END + end] > 0.0
            if is_free and length(step) <= limit and (1 - 2 * end) * dot(step, first) >= -reach * length(first):
                most = max(most, length(minus(step, found)))
        stack[0], stack[1], top, spans = 0.5, 0.5, 0, 0
        while top >= 0:
            t, half, top, spans = stack[top], stack[top + 1], top - 2, spans + 1
            step, first, second = _jet(tube, piece, t, center)
            lowest, highest = _convexity(piece, step, first, second, half)
            speed = min(length(first) + half * piece[_BEND], piece[_SPEED])
            furthest = length(minus(step, found)) + half * speed
            # The step is square to the curve, so moving along the curve changes it only as the tangent turns.
            across = length(minus(along(step, first, -dot(step, first) / dot(first, first)), found))
            across += half * piece[_BEND] * (0.5 * half + limit / length(first))
            furthest = across if across < furthest else furthest
            is_oblique = abs(dot(step, first)) - half * max(highest, -lowest) > reach * speed
            if is_oblique or length(step) - half * speed > limit or furthest <= most:
                continue
            if half * speed <= 0.25 * reach or half < 1e-9 or spans > _MAX_SPANS:
                most = furthest
                continue
            stack[top + 2], stack[top + 4] = t - 0.5 * half, t + 0.5 * half
            stack[top + 3] = stack[top + 5] = 0.5 * half
            top += 4
    return most


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    tube = payload_of(record)
    for i in range(count):
        out[i] = length(_nearest(tube, column(points, 0, i, count))[0]) - tube[_RADIUS]


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    tube = payload_of(record)
    for i in range(count):
        step, _ = _nearest(tube, column(points, 0, i, count))
        out[i] = length(step) - tube[_RADIUS]
        set_column(out, 1, i, count, times(step, -1.0 / length(step) if length(step) > 0.0 else 0.0))


@inlined
def _ball(tube: Pointer, boxes: Pointer, index: int, count: int) -> tuple[Vector, float]:
    """Round a box, with room for rounding."""
    lower, upper = column(boxes, 0, index, count), column(boxes, 3, index, count)
    center, radius = middle(lower, upper), 0.5 * length(minus(upper, lower))
    return center, radius + tube[_ERROR] + 1e-13 * (radius + length(center))


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    tube = payload_of(record)
    for i in range(count):
        center, reach = _ball(tube, boxes, i, count)
        step, least = _nearest(tube, center)
        out[i], out[count + i] = max(least - reach, 0.0) - tube[_RADIUS], length(step) + reach - tube[_RADIUS]


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    tube = payload_of(record)
    for i in range(count):
        center, reach = _ball(tube, boxes, i, count)
        step, _ = _nearest(tube, center)
        distance, turn = length(step), 2.0
        if distance > 2 * reach:
            # The step to the curve changes by no more than this, so its direction turns by at most the arcsine.
            sine = (reach + _wander(tube, center, reach, step)) / distance
            turn = math.asin(sine) + 1e-12 if sine < 1.0 else 2.0
        for axis in range(3):
            slope = -step[axis] / distance if distance > 0.0 else 0.0
            out[2 * axis * count + i], out[(2 * axis + 1) * count + i] = turned_component(slope, turn)


def elevated(net: Floats, degree: int) -> Floats:
    """The same curve, with the control points of a higher degree."""
    while len(net) <= degree:
        shares = np.linspace(0, 1, len(net) + 1)[:, None]
        net = shares * np.r_[net[:1], net] + (1 - shares) * np.r_[net, net[-1:]]
    return net


def _derivative(net: Floats) -> Floats:
    return elevated((len(net) - 1) * np.diff(net, axis=0), len(net) - 1)


def _packed(net: Floats, free_ends: tuple[bool, bool]) -> Floats:
    points = net[:, :3] / net[:, 3:]
    nets = [np.c_[points - points[0], np.ones(len(net))] * net[:, 3:] / net[:, 3].min()]
    for _ in range(3):
        nets.append(_derivative(nets[-1]))
    p, w = [np.linalg.norm(each[:, :3], axis=1).max() for each in nets], [np.abs(each[:, 3]).max() for each in nets]
    speed = p[1] + p[0] * w[1]
    bend = p[2] + 2 * speed * w[1] + p[0] * w[2]
    jerk = p[3] + 3 * bend * w[1] + 3 * speed * w[2] + p[0] * w[3]
    center = (points.min(axis=0) + points.max(axis=0)) / 2
    bounds = np.array([np.linalg.norm(points - center, axis=1).max(), speed, bend, jerk]) * (1 + 1e-9)
    weights = np.column_stack([each[:, 3] for each in nets[:3]])
    return np.concatenate(
        [points[0], center, bounds, free_ends, *(each[:, :3].ravel() for each in nets[:3]), weights.ravel()]
    )


@dataclass(frozen=True, eq=False)
class Tube(Primitive):
    """The distance to the nearest of the curves, less `radius`. Each curve is rows of (x w, y w, z w, w)."""

    curves: Floats
    radius: float

    kind = "tube"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges)

    def __post_init__(self) -> None:
        curves = self.curves
        if curves.ndim != 3 or not (len(curves) and 2 <= curves.shape[1] <= MAX_DEGREE + 1 and curves.shape[2] == 4):
            raise Error(f"A tube needs curves of 2 to {MAX_DEGREE + 1} weighted control points.")
        if not (curves[..., 3].min() > 0 and self.radius > 0):
            raise Error("A tube needs positive weights and a positive radius.")

    @cached_property
    def _numbers(self) -> Floats:
        pieces = []
        for curve in self.curves:
            nets = [curve]
            for _ in range(_HALVINGS):
                nets = [half for net in nets for half in halves(net)]
            pieces += [_packed(net, (k == 0, k == len(nets) - 1)) for k, net in enumerate(nets)]
        size = np.abs(self.curves[..., :3] / self.curves[..., 3:]).max() + self.radius
        return np.concatenate([[len(pieces), self.curves.shape[1] - 1, self.radius, 1e-12 * size], *pieces])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)

    def transformed(self, affine: Affine) -> Primitive:
        if scale := uniform_scale(affine):
            weights = self.curves[..., 3:]
            return Tube(np.dstack([affine(self.curves[..., :3] / weights) * weights, weights]), self.radius * scale)
        return super().transformed(affine)
