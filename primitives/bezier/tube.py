"""All points within a radius of Bézier curves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals.arithmetic import TINY
from ...intervals.boxes import Affine
from ...intervals.taylor_models import MARGIN, TaylorModel, spread
from ...intervals.transforms import uniform_scale
from ...intervals.vectors import Vector, absolute, dot, length, times
from ...runtime.arrays import Floats, Pointer
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..base import Kernels, Payload, Primitive
from ..box_trees import distances_between
from ..directions import turned_component
from ..generic import by_mean_value, segment_of, thick_crossing
from ..packing import Packer
from ..queries import (
    ModelQuery,
    Wanted,
    box_of,
    center_and_half,
    column,
    payload_of,
    set_column,
    set_slope_range,
    set_value_range,
)
from . import nets
from .graph import MAX_DEGREE
from .spine_searches import Foot, are_feet_together, nearest, step_variation, straightness
from .spines import PIECES_A_CURVE, Spine, jet_at, packed_spine, piece_of, root_of

# At the highest degree a point of a curve takes under 450 roundings. The first of these fractions covers them for the
# tube's own coordinates, twenty times over, and the second for a query's.
_ROUNDING, _QUERY_ROUNDING = 1e-12, 1e-13
_ARCSINE_ROUNDING = 1e-12  # radians; the sine already holds the rounding of the lengths


class _Payload(Record):
    radius: float
    spine: Spine


@inlined
def _radius_and_spine(record: Pointer) -> tuple[float, Spine]:
    payload = _Payload.at(payload_of(record))
    return payload.radius, payload.spine


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        out[i] = length(nearest(spine, column(points, 0, i, count)).step) - radius


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        step = nearest(spine, column(points, 0, i, count)).step
        out[i] = length(step) - radius
        set_column(out, 1, i, count, times(step, -1.0 / length(step) if length(step) > 0.0 else 0.0))


@inlined
def _ball_radius(spine: Spine, center: Vector, half: Vector) -> float:
    """The radius of a ball round a box, with room for rounding."""
    return length(half) + spine.rounding + _QUERY_ROUNDING * (length(half) + length(center))


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        least, most = distances_between(root_of(spine), *box_of(boxes, i, count))
        if least - spine.rounding > radius:
            set_value_range(out, i, count, (least - spine.rounding - radius, most))
            continue
        center, half = center_and_half(boxes, i, count)
        foot, ball = nearest(spine, center), _ball_radius(spine, center, half)
        least = foot.least - ball if ball < math.inf else 0.0  # so far off, its square has overflowed
        set_value_range(out, i, count, (max(least, 0.0) - radius, length(foot.step) + ball - radius))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    _, spine = _radius_and_spine(record)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        foot, ball = nearest(spine, center), _ball_radius(spine, center, half)
        distance, turn = length(foot.step), 2.0  # no two unit vectors are further apart
        if distance > 2 * ball:
            # The step to the curve changes by no more than this, so its direction turns by at most the arcsine.
            sine = (ball + step_variation(spine, center, ball, foot)) / distance
            if sine < 1.0:
                turn = math.asin(sine) + _ARCSINE_ROUNDING
        for axis in range(3):
            slope = -foot.step[axis] / distance if 0.0 < distance < math.inf else 0.0
            set_slope_range(out, axis, i, count, turned_component(slope, turn))


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        out[i] = thick_crossing(record, work, *segment_of(segments, i, count), radius, spine.rounding)


@inlined
def _set_about_line(e: Vector, v: Vector, slope: float, half: Vector, out: TaylorModel) -> None:
    """Write the terms of (|e - u|^2 - (slope - u.v)^2) / 2, for u in the box."""
    out.constant = 0.5 * (dot(e, e) - slope * slope)
    for i in range(3):
        out.linear[i] = (slope * v[i] - e[i]) * half[i]
        out.squares[i] = 0.5 * (1 - v[i] * v[i]) * half[i] * half[i]
        for j in range(i):
            out.mixed[i + j - 1] = -v[i] * v[j] * half[i] * half[j]


@inlined
def _bounds_around(spine: Spine, index: int) -> Vector:
    """The greatest speed, bend and jerk of a piece and of its neighbours on the same curve."""
    first = index - index % PIECES_A_CURVE
    speed = bend = jerk = 0.0
    for other in range(max(index - 1, first), min(index + 2, first + PIECES_A_CURVE)):
        piece = piece_of(spine, other)
        speed, bend, jerk = max(speed, piece.speed), max(bend, piece.bend), max(jerk, piece.jerk)
    return speed, bend, jerk


@inner
def _enclose_about_curve(spine: Spine, center: Vector, half: Vector, foot: Foot, out: TaylorModel) -> bool:
    """Enclose half the squared distance, if one stretch of one curve is nearest to the whole box. Says whether it is.

    Let e, v and w be the step to the foot and the curve's derivatives there, and u the point's place in the box. At s
    past the foot, half the squared distance is |e - u|^2 / 2 + (e - u).v s + A s^2 / 2, where A = v.v + e.w, to within
    K |s|^3 / 6 + |u.w| s^2 / 2. Where that is convex, it and the truth are both least within a known travel of s = 0.
    """
    ball = _ball_radius(spine, center, half)
    rounding = ball - length(half)
    speed, bend, jerk = _bounds_around(spine, foot.piece)
    e, v, w = jet_at(spine, piece_of(spine, foot.piece), foot.t, center)
    slope, convexity = dot(e, v), dot(v, v) + dot(e, w)
    third = 3 * speed * bend + (length(e) + speed) * jerk  # K
    window = 1.0 if 4 * third <= convexity else 0.25 * convexity / third  # of s, in which K takes at most A / 4
    least_convexity = convexity - third * window - ball * bend
    pull = dot(absolute(v), half) + rounding * speed  # the most that u.v can be

    place = foot.piece % PIECES_A_CURVE
    from_start, to_end = place + foot.t, PIECES_A_CURVE - place - foot.t
    is_at_cap = (from_start == 0.0 and slope > pull) or (from_start == PIECES_A_CURVE and -slope > pull)
    travel = 0.0 if is_at_cap else (abs(slope) + pull) / least_convexity
    if not (window > 0.0 and least_convexity > 0.0 and travel <= min(window, from_start, to_end)):
        return False
    if not are_feet_together(spine, center, ball, foot, window):
        return False

    # Within that travel K is smaller, which shortens the travel in turn.
    third = 3 * (abs(dot(v, w)) + travel * (bend * bend + speed * jerk)) + (length(e) + travel * speed) * jerk
    travel *= least_convexity / max(convexity - third * travel - ball * bend, least_convexity)
    factor = 0.0 if is_at_cap else 1 / math.sqrt(convexity)
    v = times(v, factor)
    _set_about_line(e, v, slope * factor, half, out)
    out.error = travel * travel * (third * travel / 6 + 0.5 * (dot(absolute(w), half) + ball * jerk * travel))
    out.error += 4 * rounding * (length(e) + ball) * (1 + dot(v, v))  # each square is off by twice its root's error
    return True


@inner
def _enclose_about_tangent(
    spine: Spine, center: Vector, half: Vector, foot: Foot, radius: float, out: TaylorModel
) -> bool:
    """Write half the squared distance L to the tangent, which serves across joints. Says whether it is of any use.

    The true distance is from L - deviation to (L + deviation) / sqrt(1 - tilt^2), so the surface is where L is near
    the radius.
    """
    ball = _ball_radius(spine, center, half)
    rounding = ball - length(half)
    tangent = jet_at(spine, piece_of(spine, foot.piece), foot.t, center).first
    tangent = times(tangent, 1 / length(tangent))
    if not length(tangent) > 0.5:  # at a cusp
        return False
    deviation, tilt = straightness(spine, center, ball, foot, tangent)
    error = deviation + radius * tilt * tilt
    _set_about_line(foot.step, tangent, dot(foot.step, tangent), half, out)
    out.error = (error + 4 * rounding) * (radius + error) + 4 * rounding * (length(foot.step) + ball)
    return error < ball / 4


def _quadratics(record: Pointer, work: Pointer, inputs: Pointer, outputs: Pointer, count: int) -> None:
    """Half the squared distance, less half the squared radius, has the value's sign and is nearly a quadratic."""
    radius, spine = _radius_and_spine(record)
    query, out = ModelQuery.at(inputs), TaylorModel.at(outputs)
    center, half = query.center, query.half
    if query.wanted != Wanted.VALUE:
        foot = nearest(spine, center)
        is_enclosed = _enclose_about_curve(spine, center, half, foot, out)
        if is_enclosed or _enclose_about_tangent(spine, center, half, foot, radius, out):
            out.constant -= 0.5 * radius * radius
            out.error += MARGIN * (radius * radius + spread(out)) + TINY
            return
    by_mean_value(record, work, inputs, outputs)


@dataclass(frozen=True, eq=False)
class Tube(Primitive):
    """The distance to the nearest of the curves, less `radius`. Each curve is rows of (x w, y w, z w, w)."""

    curves: Floats
    radius: float

    kind = "tube"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, quadratics=_quadratics)

    def __post_init__(self) -> None:
        curves = self.curves
        if curves.ndim != 3 or not (len(curves) and 2 <= curves.shape[1] <= MAX_DEGREE + 1 and curves.shape[2] == 4):
            raise Error(f"A tube needs curves of 2 to {MAX_DEGREE + 1} weighted control points.")
        if not (curves[..., 3].min() > 0 and self.radius > 0):
            raise Error("A tube needs positive weights and a positive radius.")

    @cached_property
    def _numbers(self) -> Floats:
        size = np.abs(nets.projected(self.curves)).max() + self.radius
        return np.concatenate([[self.radius], packed_spine(self.curves, _ROUNDING * size)])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)

    def transformed(self, affine: Affine) -> Primitive:
        if scale := uniform_scale(affine):
            weights = self.curves[..., 3:]
            return Tube(np.dstack([affine(nets.projected(self.curves)) * weights, weights]), self.radius * scale)
        return super().transformed(affine)
