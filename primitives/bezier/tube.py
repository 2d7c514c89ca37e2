"""All points within a radius of Bézier curves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals.arithmetic import TINY
from ...intervals.boxes import Affine
from ...intervals.quadratic_forms import ERROR, LINEAR, MARGIN, MIXED, SQUARES, spread
from ...intervals.transforms import uniform_scale
from ...intervals.vectors import Vector, dot, length, load, middle, minus, times
from ...runtime.arrays import Floats, Pointer, at
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload, Primitive
from ..box_trees import distances_between
from ..directions import turned_component
from ..generic import by_mean_value, segment_of, thick_crossing
from ..packing import Packer
from ..queries import Wanted, column, payload_of, set_column
from .graph import MAX_DEGREE
from .spines import (
    BEND,
    JERK,
    PIECES_A_CURVE,
    ROUNDING,
    SPEED,
    Foot,
    box_of,
    is_alone,
    jet,
    nearest,
    packed_curves,
    piece_of,
    straightness,
    wander,
)


@inlined
def _radius_and_spine(record: Pointer) -> tuple[float, Pointer]:
    return payload_of(record)[0], at(payload_of(record), 1)


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        step = nearest(spine, column(points, 0, i, count)).step
        out[i] = length(step) - radius
        set_column(out, 1, i, count, times(step, -1.0 / length(step) if length(step) > 0.0 else 0.0))


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        out[i] = length(nearest(spine, column(points, 0, i, count)).step) - radius


@inlined
def _reach(spine: Pointer, center: Vector, half: Vector) -> float:
    """The radius of a ball round a box. A point of a curve takes under 450 roundings, which 1e-13 covers."""
    reach: float = length(half) + spine[ROUNDING] + 1e-13 * (length(half) + length(center))
    return reach


@inlined
def _ball(spine: Pointer, boxes: Pointer, index: int, count: int) -> tuple[Vector, float]:
    lower, upper = column(boxes, 0, index, count), column(boxes, 3, index, count)
    return middle(lower, upper), _reach(spine, middle(lower, upper), times(minus(upper, lower), 0.5))


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        least, most = distances_between(box_of(spine), column(boxes, 0, i, count), column(boxes, 3, i, count))
        if least - spine[ROUNDING] > radius:
            out[i], out[count + i] = least - spine[ROUNDING] - radius, most
            continue
        center, reach = _ball(spine, boxes, i, count)
        foot = nearest(spine, center)
        least = foot.least - reach if reach < math.inf else 0.0  # so far off, its square has overflowed
        out[i], out[count + i] = max(least, 0.0) - radius, length(foot.step) + reach - radius


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    _, spine = _radius_and_spine(record)
    for i in range(count):
        center, reach = _ball(spine, boxes, i, count)
        step = nearest(spine, center).step
        distance, turn = length(step), 2.0
        if distance > 2 * reach:
            # The step to the curve changes by no more than this, so its direction turns by at most the arcsine.
            sine = (reach + wander(spine, center, reach, step)) / distance
            turn = math.asin(sine) + 1e-12 if sine < 1.0 else 2.0
        for axis in range(3):
            slope = -step[axis] / distance if 0.0 < distance < math.inf else 0.0
            out[2 * axis * count + i], out[(2 * axis + 1) * count + i] = turned_component(slope, turn)


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    radius, spine = _radius_and_spine(record)
    for i in range(count):
        out[i] = thick_crossing(record, work, *segment_of(segments, i, count), radius, spine[ROUNDING])


@inlined
def _over_box(a: Vector, half: Vector) -> float:
    return dot((abs(a[0]), abs(a[1]), abs(a[2])), half)


@inlined
def _set_about_line(e: Vector, v: Vector, slope: float, half: Vector, out: Pointer) -> None:
    """The terms of (|e - u|^2 - (slope - u.v)^2) / 2, for u in the box."""
    out[0] = 0.5 * (dot(e, e) - slope * slope)
    for i in range(3):
        out[LINEAR + i], out[SQUARES + i] = (slope * v[i] - e[i]) * half[i], 0.5 * (1 - v[i] * v[i]) * half[i] * half[i]
        for j in range(i):
            out[MIXED + i + j - 1] = -v[i] * v[j] * half[i] * half[j]


@inner
def _squared_form(spine: Pointer, center: Vector, half: Vector, foot: Foot, out: Pointer) -> bool:
    """Half the squared distance, where one stretch of one curve is nearest to the whole box.

    Let e, v and w be the step to the foot and the curve's derivatives there, and u the point's place in the box. At s
    past the foot, half the squared distance is |e - u|^2 / 2 + (e - u).v s + A s^2 / 2, where A = v.v + e.w, to within
    K |s|^3 / 6 + |u.w| s^2 / 2. Where that is convex, it and the truth are both least within a known travel of s = 0.
    """
    place, reach = foot.piece % PIECES_A_CURVE, _reach(spine, center, half)
    speed = bend = jerk = 0.0
    for index in range(foot.piece - (place > 0), foot.piece + 1 + (place < PIECES_A_CURVE - 1)):
        piece = piece_of(spine, index)
        speed, bend, jerk = max(speed, piece[SPEED]), max(bend, piece[BEND]), max(jerk, piece[JERK])
    e, v, w = jet(spine, piece_of(spine, foot.piece), foot.t, center)
    rounding, convexity, slope = reach - length(half), dot(v, v) + dot(e, w), dot(e, v)
    third = 3 * speed * bend + (length(e) + speed) * jerk
    window, pull = 1.0 if 4 * third <= convexity else 0.25 * convexity / third, _over_box(v, half) + rounding * speed
    least = convexity - third * window - reach * bend
    is_capped = (place + foot.t == 0.0 and slope > pull) or (place + foot.t == PIECES_A_CURVE and -slope > pull)
    travel = 0.0 if is_capped else (abs(slope) + pull) / least
    is_within = (
        window > 0.0 and least > 0.0 and travel <= min(window, min(place + foot.t, PIECES_A_CURVE - place - foot.t))
    )
    if not (is_within and is_alone(spine, center, reach, foot, window)):
        return False
    third = 3 * (abs(dot(v, w)) + travel * (bend * bend + speed * jerk)) + (length(e) + travel * speed) * jerk
    travel *= least / max(convexity - third * travel - reach * bend, least)
    factor = 0.0 if is_capped else 1 / math.sqrt(convexity)
    v, slope = times(v, factor), slope * factor
    _set_about_line(e, v, slope, half, out)
    out[ERROR] = travel * travel * (third * travel / 6 + 0.5 * (_over_box(w, half) + reach * jerk * travel))
    out[ERROR] += 4 * rounding * (length(e) + reach) * (1 + dot(v, v))
    return True


@inner
def _cylinder_form(spine: Pointer, center: Vector, half: Vector, foot: Foot, radius: float, out: Pointer) -> bool:
    """Half the squared distance L to the tangent, which serves across the joints of curves.

    The true distance is from L - stray to (L + stray) / sqrt(1 - lean^2), so the surface is where L is near the radius.
    """
    reach, v = _reach(spine, center, half), jet(spine, piece_of(spine, foot.piece), foot.t, center)[1]
    v = times(v, 1 / length(v))
    stray, lean = straightness(spine, center, reach, foot.step, v) if length(v) > 0.5 else (math.inf, 1.0)
    blur, rounding = stray + radius * lean * lean, reach - length(half)
    _set_about_line(foot.step, v, dot(foot.step, v), half, out)
    out[ERROR] = (blur + 4 * rounding) * (radius + blur) + 4 * rounding * (length(foot.step) + reach)
    return blur < 0.25 * reach


def _quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    (radius, spine), center, half = _radius_and_spine(record), load(query, 0), load(query, 3)
    if query[6] != Wanted.VALUE:
        foot = nearest(spine, center)
        if _squared_form(spine, center, half, foot, out) or _cylinder_form(spine, center, half, foot, radius, out):
            out[0] -= 0.5 * radius * radius
            out[ERROR] += MARGIN * (radius * radius + spread(out)) + TINY
            return
    by_mean_value(record, work, query, out)


def elevated(net: Floats, degree: int) -> Floats:
    """The same curve, with the control points of a higher degree."""
    while len(net) <= degree:
        shares = np.linspace(0, 1, len(net) + 1)[:, None]
        net = shares * np.r_[net[:1], net] + (1 - shares) * np.r_[net, net[-1:]]
    return net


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
        size = np.abs(self.curves[..., :3] / self.curves[..., 3:]).max() + self.radius
        return np.concatenate([[self.radius], packed_curves(self.curves, 1e-12 * size)])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)

    def transformed(self, affine: Affine) -> Primitive:
        if scale := uniform_scale(affine):
            weights = self.curves[..., 3:]
            return Tube(np.dstack([affine(self.curves[..., :3] / weights) * weights, weights]), self.radius * scale)
        return super().transformed(affine)
