"""The region under a plane Bézier curve that runs one way along x. Outlines are pieced together from these."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...intervals import arithmetic
from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.taylor_models import MARGIN, TaylorModel, set_range
from ...intervals.vectors import Vector, along, load, minus, times
from ...runtime.arrays import Floats, Pointer, at
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from ..base import Kernels, Payload, Primitive
from ..packing import Packer
from ..queries import ModelQuery, box_of, column, payload_of, set_column, set_slope_range, set_value_range
from . import nets

MAX_DEGREE = 40
_MAX_STEPS = 60  # of Newton's method; enough for bisection alone to reach the last digit
_SETTLED = 8 * EPSILON  # a step of the parameter that is no more than its rounding
_MAX_UNEVENNESS = 1000  # of the curve's speed along x; rounding errors grow with it


class _Graph(Record):
    degree: int
    start: float  # of x
    end: float
    bend: float  # bounds on the sizes of the height's second and third derivatives
    jerk: float
    error: float  # a bound on the rounding of a slope, and of a height for each unit of its coordinates
    # The control points. Then come those of (numerator, run, 0), where the second derivative is numerator / run^3.
    points: Rest


@inlined
def _graph_of(record: Pointer) -> _Graph:
    return _Graph.at(payload_of(record))


@inlined
def _on_curve(points: Pointer, degree: int, t: float) -> Vector:
    """A point of a curve, by Horner's rule in the Bernstein basis."""
    total, factor = load(points, 0), 1.0
    for k in range(1, degree + 1):
        factor *= t * (degree - k + 1) / k
        total = along(times(total, 1.0 - t), load(points, 3 * k), factor)
    return total


@inner
def _height(graph: _Graph, x: float) -> Vector:
    """The height, the slope, and the curve's parameter. Past its ends, the curve goes on along its tangents."""
    degree, target = graph.degree, min(max(x, graph.start), graph.end)
    lo, t, hi = 0.0, (target - graph.start) / (graph.end - graph.start), 1.0
    reached = height = slope = 0.0
    for _ in range(_MAX_STEPS):
        first, second = _on_curve(graph.points, degree - 1, t), _on_curve(at(graph.points, 3), degree - 1, t)
        weighted_x, weighted_y, weight = along(times(first, 1.0 - t), second, t)
        x_rate, y_rate, weight_rate = minus(second, first)
        reached, height = weighted_x / weight, weighted_y / weight
        run = x_rate - reached * weight_rate
        slope = (y_rate - height * weight_rate) / run
        lo, hi = (t, hi) if reached < target else (lo, t)
        step = (target - reached) * weight / (degree * run)
        if abs(step) <= _SETTLED or hi - lo <= _SETTLED:
            break
        t = t + step if lo < t + step < hi else 0.5 * (lo + hi)
    return height + slope * (x - reached), slope, t


@inlined
def _bounds(graph: _Graph, lo: float, hi: float) -> tuple[Pair, Pair]:
    """Bounds on the height and on the slope between two values of x, by Taylor's theorem."""
    middle = 0.5 * (lo + hi)
    half = max(hi - middle, middle - lo)
    height, slope, _ = _height(graph, middle)
    is_straight = hi < graph.start or lo > graph.end
    turn = (0.0 if is_straight else graph.bend * min(half, graph.end - graph.start)) + graph.error
    spread = (abs(slope) + turn) * half + graph.error * (1.0 + abs(middle) + abs(height))
    return (height - spread, height + spread), (slope - turn, slope + turn)


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        x, y, _ = column(points, 0, i, count)
        out[i] = y - _height(_graph_of(record), x)[0]


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        lower, upper = box_of(boxes, i, count)
        heights, _ = _bounds(_graph_of(record), lower[0], upper[0])
        set_value_range(out, i, count, arithmetic.subtract((lower[1], upper[1]), heights))


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        x, y, _z = column(points, 0, i, count)
        height, slope, _ = _height(_graph_of(record), x)
        out[i] = y - height
        set_column(out, 1, i, count, (-slope, 1.0, 0.0))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        lower, upper = box_of(boxes, i, count)
        _, slopes = _bounds(_graph_of(record), lower[0], upper[0])
        set_slope_range(out, 0, i, count, arithmetic.negate(slopes))
        set_slope_range(out, 1, i, count, (1.0, 1.0))
        set_slope_range(out, 2, i, count, (0.0, 0.0))


@inlined
def _bend_at(graph: _Graph, t: float) -> float:
    """The height's second derivative."""
    numerator, run, _ = _on_curve(at(graph.points, 3 * (graph.degree + 1)), 6 * graph.degree - 3, t)
    return numerator / (run * run * run)


def _quadratics(record: Pointer, work: Pointer, inputs: Pointer, outputs: Pointer, count: int) -> None:
    graph, query, out = _graph_of(record), ModelQuery.at(inputs), TaylorModel.at(outputs)
    x, y, half = query.center[0], query.center[1], query.half[0]
    height, slope, t = _height(graph, x)
    rounding = graph.error * (1.0 + abs(x) + abs(height) + half) + MARGIN * (abs(y) + half)
    room = min(x - graph.start, graph.end - x)
    bend = error = 0.0
    if room >= 0.0:
        bend = _bend_at(graph, t)
        error = (graph.jerk * (half / 6 + graph.error) + graph.error) * half * half
    # The height starts or stops bending at an end, which the polynomial about x cannot know.
    error += 0.5 * graph.bend * max(half - abs(room) + rounding, 0.0) ** 2
    if not error < 0.5 * graph.bend * half * half:  # the tangent alone does better
        bend, error = 0.0, 0.5 * graph.bend * half * half
    set_range((0.0, 0.0), out)
    out.constant = y - height
    out.linear[0], out.linear[1] = -slope * half, query.half[1]
    out.squares[0] = -0.5 * bend * half * half
    out.error = error * (1 + MARGIN) + rounding


def _product(first: Floats, second: Floats) -> Floats:
    """The product of two polynomials, as one convolution. `nets.product` would loop in Python for every graph."""
    scaled = np.convolve(first * nets.binomials(len(first) - 1), second * nets.binomials(len(second) - 1))
    product: Floats = scaled / nets.binomials(len(scaled) - 1)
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
        parts = [half for part in parts for half in nets.halves(part)]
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
    def _numbers(self) -> Floats:
        points = self.points / self.points[:, 2].max()
        weights = points[:, 2]
        run, rise = velocity(points)
        turning = _wronskian(rise, run)
        bend = _greatest_ratio(turning, run, 3)
        # A point takes a few roundings for each degree, and a rate that many times the degree. A slope divides them by
        # the run and the weight, and an error in the parameter changes it by the bend.
        error = 64 * len(points) ** 2 * EPSILON * (1 + bend) / run.min() / weights.min()
        # The height's second derivative is numerator / run^3, and x moves at run / w^2.
        numerator = _product(turning, _product(weights, weights))
        by_numerator = (len(numerator) - 1) * _product(np.diff(numerator), run)
        by_run = 3 * (len(run) - 1) * _product(numerator, np.diff(run))
        jerk = _greatest_ratio(by_numerator - by_run, run, 5) + error
        elevated_run = _product(run, np.ones(len(numerator) - len(run) + 1))
        start, end = points[[0, -1], 0] / weights[[0, -1]]
        header = _Graph.packed(degree=len(points) - 1, start=start, end=end, bend=bend, jerk=jerk, error=error)
        return np.concatenate(
            [header, points, np.column_stack([numerator, elevated_run, np.zeros_like(numerator)])], axis=None
        )

    @property
    def bend_along_x(self) -> float:
        return float(_Graph.columns(self._numbers).bend)

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)
