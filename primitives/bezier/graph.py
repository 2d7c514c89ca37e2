"""The region under a plane Bézier curve that runs one way along x. Outlines are pieced together from these."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import comb

import numpy as np

from ...intervals import arithmetic
from ...intervals import quadratic_forms as forms
from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.vectors import Vector, along, load, times
from ...runtime.arrays import Floats, Pointer, at
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload, Primitive
from ..packing import Packer
from ..queries import payload_of, set_column

MAX_DEGREE = 40
_DEGREE, _START, _END, _BEND, _JERK, _ERROR, _POINTS = range(7)
_MAX_STEPS = 60
_MAX_UNEVENNESS = 1000  # of the curve's speed along x; rounding errors grow with it


@inlined
def on_curve(points: Pointer, degree: int, t: float) -> Vector:
    """Horner's rule in the Bernstein basis."""
    total, factor = load(points, 0), 1.0
    for k in range(1, degree + 1):
        factor *= t * (degree - k + 1) / k
        total = along(times(total, 1.0 - t), load(points, 3 * k), factor)
    return total


@inner
def _height(graph: Pointer, x: float) -> Vector:
    """The height, the slope, and the curve's parameter. Past its ends, the curve goes on along its tangents."""
    degree, points = int(graph[_DEGREE]), at(graph, _POINTS)
    target, lo, hi = min(max(x, graph[_START]), graph[_END]), 0.0, 1.0
    t = (target - graph[_START]) / (graph[_END] - graph[_START])
    reached = height = slope = 0.0
    for _ in range(_MAX_STEPS):
        first, second = on_curve(points, degree - 1, t), on_curve(at(points, 3), degree - 1, t)
        point, speed = along(times(first, 1.0 - t), second, t), along(second, first, -1.0)
        reached, height = point[0] / point[2], point[1] / point[2]
        run = speed[0] - reached * speed[2]
        slope = (speed[1] - height * speed[2]) / run
        lo, hi = (t, hi) if reached < target else (lo, t)
        step = (target - reached) * point[2] / (degree * run)
        if abs(step) <= 8 * EPSILON or hi - lo <= 8 * EPSILON:
            break
        t = t + step if lo < t + step < hi else 0.5 * (lo + hi)
    return height + slope * (x - reached), slope, t


@inlined
def _bounds(graph: Pointer, lo: float, hi: float) -> tuple[Pair, Pair]:
    """Of the height and of the slope, by Taylor's theorem."""
    middle = 0.5 * (lo + hi)
    half, (height, slope, _) = max(hi - middle, middle - lo), _height(graph, middle)
    is_straight = hi < graph[_START] or lo > graph[_END]
    turn = (0.0 if is_straight else graph[_BEND] * min(half, graph[_END] - graph[_START])) + graph[_ERROR]
    spread = (abs(slope) + turn) * half + graph[_ERROR] * (1.0 + abs(middle) + abs(height))
    return (height - spread, height + spread), (slope - turn, slope + turn)


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = points[count + i] - _height(payload_of(record), points[i])[0]


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        heights, _ = _bounds(payload_of(record), boxes[i], boxes[3 * count + i])
        out[i], out[count + i] = arithmetic.subtract((boxes[count + i], boxes[4 * count + i]), heights)


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        height, slope, _ = _height(payload_of(record), points[i])
        out[i] = points[count + i] - height
        set_column(out, 1, i, count, (-slope, 1.0, 0.0))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        _, slopes = _bounds(payload_of(record), boxes[i], boxes[3 * count + i])
        set_column(out, 0, i, count, (-slopes[1], -slopes[0], 1.0))
        set_column(out, 3, i, count, (1.0, 0.0, 0.0))


@inlined
def _bend_at(graph: Pointer, t: float) -> float:
    """The height's second derivative. After the control points come those of its numerator, and of the run."""
    degree = int(graph[_DEGREE])
    numerator, run, _ = on_curve(at(graph, _POINTS + 3 * degree + 3), 6 * degree - 3, t)
    return numerator / (run * run * run)


def _quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    graph, x, half = payload_of(record), query[0], query[3]
    height, slope, t = _height(graph, x)
    rounding = graph[_ERROR] * (1.0 + abs(x) + abs(height) + half) + forms.MARGIN * (abs(query[1]) + half)
    bend, error, room = 0.0, 0.0, min(x - graph[_START], graph[_END] - x)
    if room >= 0.0:
        bend, error = _bend_at(graph, t), (graph[_JERK] * (half / 6 + graph[_ERROR]) + graph[_ERROR]) * half * half
    # The height starts or stops bending at an end, which the polynomial about x cannot know.
    error += 0.5 * graph[_BEND] * max(half - abs(room) + rounding, 0.0) ** 2
    if not error < 0.5 * graph[_BEND] * half * half:
        bend, error = 0.0, 0.5 * graph[_BEND] * half * half
    forms.set_range((0.0, 0.0), out)
    out[0], out[forms.LINEAR], out[forms.LINEAR + 1] = query[1] - height, -slope * half, query[4]
    out[forms.SQUARES], out[forms.ERROR] = -0.5 * bend * half * half, error * (1 + forms.MARGIN) + rounding


def halves(net: Floats) -> tuple[Floats, Floats]:
    """The control points of a curve's two halves, by de Casteljau's algorithm."""
    left, right = [], []
    while len(net):
        left.append(net[0])
        right.append(net[-1])
        net = (net[:-1] + net[1:]) / 2
    return np.array(left), np.array(right[::-1])


def _product(first: Floats, second: Floats) -> Floats:
    def binomials(count: int) -> Floats:
        return np.array([comb(count - 1, k) for k in range(count)], float)

    scaled = np.convolve(first * binomials(len(first)), second * binomials(len(second)))
    product: Floats = scaled / binomials(len(scaled))
    return product


def _wronskian(first: Floats, second: Floats) -> Floats:
    """`first' second - first second'`, for Bernstein coefficients of one degree."""
    wronskian: Floats = (len(first) - 1) * (_product(np.diff(first), second) - _product(first, np.diff(second)))
    return wronskian


@cache
def _eighths(count: int) -> Floats:
    """The matrices that give the Bernstein coefficients of each eighth of a polynomial."""
    parts = [np.eye(count)]
    for _ in range(3):
        parts = [half for part in parts for half in halves(part)]
    return np.array(parts)


def _greatest_ratio(above: Floats, below: Floats, power: int) -> float:
    """A bound on `|above| / below ** power`. With `below` even to 1 in 1,000, the last factor covers its rounding."""
    ratios = np.abs(_eighths(len(above)) @ above).max(axis=1) / (_eighths(len(below)) @ below).min(axis=1) ** power
    return float(ratios.max()) * (1 + 1e-6)


def velocity(points: Floats) -> tuple[Floats, Floats]:
    """Bernstein coefficients of a positive multiple of the tangent, for rows of (x w, y w, w)."""
    return _wronskian(points[:, 0], points[:, 2]), _wronskian(points[:, 1], points[:, 2])


def is_graph(points: Floats) -> bool:
    """Whether the curve is seen to keep moving along x, and to rise and fall no faster than that."""
    run, rise = velocity(points)
    return bool(run.min() * _MAX_UNEVENNESS > run.max() > 0 and (np.abs(rise) <= run).all())


@dataclass(frozen=True, eq=False)
class BezierGraph(Primitive):
    """`y - height(x)`. `points` are control points (x w, y w, w) of a curve that lies in [-2, 2] x [-2, 2]."""

    points: Floats

    kind = "bezier_graph"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, quadratics=_quadratics)

    def __post_init__(self) -> None:
        points = self.points
        if points.ndim != 2 or points.shape[1] != 3 or not 2 <= len(points) <= MAX_DEGREE + 1:
            raise Error(f"A Bézier graph needs 2 to {MAX_DEGREE + 1} rows of three numbers.")
        if not (points[:, 2].min() > 0 and (np.abs(points) <= 2 * points[:, 2:]).all() and is_graph(points)):
            raise Error("A Bézier graph must run steadily along x, within 2 of the origin, with positive weights.")

    @cached_property
    def _numbers(self) -> list[float]:
        points = self.points / self.points[:, 2].max()
        run, rise = velocity(points)
        bend = _greatest_ratio(_wronskian(rise, run), run, 3)
        error = 64 * len(points) ** 2 * EPSILON * (1 + bend) / run.min() / points[:, 2].min()
        ends = points[[0, -1], 0] / points[[0, -1], 2]
        # The height's second derivative is numerator / run^3, and x moves at run / w^2.
        squared = _product(points[:, 2], points[:, 2])
        numerator = _product(_wronskian(rise, run), squared)
        rate = (len(numerator) - 1) * _product(np.diff(numerator), run) - 3 * (len(run) - 1) * _product(
            numerator, np.diff(run)
        )
        jerk = _greatest_ratio(rate, run, 5) + error
        bending = np.column_stack([numerator, _product(run, np.ones(len(numerator) - len(run) + 1)), 0 * numerator])
        return [len(points) - 1, *ends.tolist(), bend, jerk, error, *points.ravel().tolist(), *bending.ravel().tolist()]

    @property
    def bend_along_x(self) -> float:
        return self._numbers[_BEND]

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)
