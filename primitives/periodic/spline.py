"""A tricubic B-spline on a periodic grid.

In a cell of the grid, each derivative is a mean of the coefficients' differences there. Tables of the largest of those
bound what a Taylor polynomial leaves out. The kernels count lengths in steps of the grid.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.quadratic_forms import ERROR, LINEAR, MIXED, SIZE, SQUARES, set_range, span
from ...intervals.vectors import Vector, along, dot, length, load, times
from ...runtime.arrays import Bools, Floats, Pointer, stack_floats
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload
from ..generic import Ray, segment_of
from ..packing import Packer
from ..queries import column, payload_of, set_column
from .base import (
    LEVEL,
    OWN,
    Periodic,
    center_and_half,
    model_gradient,
    own_axis,
    own_point,
    own_reach,
    own_rounding,
    own_step,
)

STEPS = 32  # along each edge; a power of two, so that taking off whole periods does not round
_WIDTH = STEPS + 3  # of the coefficients, which wrap round
_STEEPEST, _LARGEST, _COEFFICIENTS = range(OWN, OWN + 3)
_BENDS = _COEFFICIENTS + _WIDTH**3
_JERKS = _BENDS + STEPS**3
_BEND_REACH = 2  # cells on each side, for which a bound on the second derivatives holds
_JERK_REACH = 1  # and over which those on the third, each for one cell, are looked through
_ROUNDING = 1e-12  # of the largest coefficient and the level: a derivative takes under 200 roundings of 16 times that
_ITERATIONS = 12  # each of which leaves a few hundredths of a smooth function's error
_PATIENCE = 2000  # steps, after which a ray that runs along the surface takes longer ones


@inlined
def _place(coordinate: float) -> tuple[int, float]:
    """Its cell, and the share of that."""
    wrapped = coordinate - STEPS * math.floor(coordinate / STEPS) if abs(coordinate) < 1e15 else 0.0
    cell = min(int(wrapped), STEPS - 1)
    return cell, wrapped - cell


@inlined
def _blend(a: float, b: float, c: float, d: float, t: float) -> Vector:
    """The value and two derivatives of one cubic piece."""
    slope, bend, jerk = 0.5 * (c - a), a - 2.0 * b + c, d - a + 3.0 * (b - c)
    value = b + bend * (1 / 6) + t * (slope + t * (0.5 * bend + t * jerk * (1 / 6)))
    return value, slope + t * (bend + 0.5 * t * jerk), bend + t * jerk


@inlined
def _row(numbers: Pointer, start: int, t: float) -> Vector:
    return _blend(numbers[start], numbers[start + 1], numbers[start + 2], numbers[start + 3], t)


@inlined
def _layer(numbers: Pointer, start: int, v: float, w: float) -> tuple[Vector, Vector, Vector]:
    """The derivatives by y of the value, of that by z, and of the second by z."""
    a, b = _row(numbers, start, w), _row(numbers, start + _WIDTH, w)
    c, d = _row(numbers, start + 2 * _WIDTH, w), _row(numbers, start + 3 * _WIDTH, w)
    return _blend(a[0], b[0], c[0], d[0], v), _blend(a[1], b[1], c[1], d[1], v), _blend(a[2], b[2], c[2], d[2], v)


@inlined
def _jet(numbers: Pointer, point: Vector) -> tuple[float, Vector, Vector, Vector, int]:
    """The value; the gradient; the second derivatives xx, yy, zz; then xy, xz, yz; and the cell."""
    (i, u), (j, v), (k, w) = _place(point[0]), _place(point[1]), _place(point[2])
    start, layer = _COEFFICIENTS + (i * _WIDTH + j) * _WIDTH + k, _WIDTH * _WIDTH
    a, b = _layer(numbers, start, v, w), _layer(numbers, start + layer, v, w)
    c, d = _layer(numbers, start + 2 * layer, v, w), _layer(numbers, start + 3 * layer, v, w)
    value, x, xx = _blend(a[0][0], b[0][0], c[0][0], d[0][0], u)
    y, xy, _ = _blend(a[0][1], b[0][1], c[0][1], d[0][1], u)
    z, xz, _ = _blend(a[1][0], b[1][0], c[1][0], d[1][0], u)
    yy, yz = _blend(a[0][2], b[0][2], c[0][2], d[0][2], u)[0], _blend(a[1][1], b[1][1], c[1][1], d[1][1], u)[0]
    zz = _blend(a[2][0], b[2][0], c[2][0], d[2][0], u)[0]
    return value - numbers[LEVEL], (x, y, z), (xx, yy, zz), (xy, xz, yz), (i * STEPS + j) * STEPS + k


@inner
def _tangent(numbers: Pointer, point: Vector) -> tuple[float, Vector, float]:
    """At a point of the model: the value, the gradient in steps, and a bound on the second derivatives nearby."""
    value, slope, _, _, cell = _jet(numbers, own_point(numbers, point))
    return value, slope, numbers[_BENDS + cell]


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = _tangent(payload_of(record), column(points, 0, i, count))[0]


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i], slope, _ = _tangent(payload_of(record), column(points, 0, i, count))
        set_column(out, 1, i, count, model_gradient(payload_of(record), slope))


@inlined
def _between(squares: Vector, mixed: Vector, a: Vector, b: Vector) -> float:
    """The second derivative along two steps."""
    across = (a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[2] * b[0], a[1] * b[2] + a[2] * b[1])
    return dot(squares, (a[0] * b[0], a[1] * b[1], a[2] * b[2])) + dot(mixed, across)


@inner
def _jerk(numbers: Pointer, point: Vector, reach: float) -> float:
    """The largest bound on the cubic terms, among the cells that are within a reach of under two steps of a point."""
    (i, u), (j, v), (k, w) = _place(point[0] - reach), _place(point[1] - reach), _place(point[2] - reach)
    largest = 0.0
    for a in range(i, i + int(u + 2 * reach) + 1):
        for b in range(j, j + int(v + 2 * reach) + 1):
            for c in range(k, k + int(w + 2 * reach) + 1):
                largest = max(largest, numbers[_JERKS + (a % STEPS * STEPS + b % STEPS) * STEPS + c % STEPS])
    return largest


@inner
def _enclose(numbers: Pointer, center: Vector, half: Vector, out: Pointer) -> None:
    """By a Taylor polynomial of the degree that leaves least out."""
    reach, largest = own_reach(numbers, half), numbers[_LARGEST] + abs(numbers[LEVEL])
    rounding = numbers[_STEEPEST] * own_rounding(numbers, center, half) + _ROUNDING * largest
    value, slope, squares, mixed, cell = _jet(numbers, own_point(numbers, center))
    widest, radius = max(reach[0], max(reach[1], reach[2])), length(reach)
    change = numbers[_STEEPEST] * radius + rounding
    if not change < largest:
        set_range((-numbers[_LARGEST] - numbers[LEVEL], numbers[_LARGEST] - numbers[LEVEL]), out)
        return
    set_range((value - change, value + change), out)
    linear = 0.5 * numbers[_BENDS + cell] * radius * radius if widest < _BEND_REACH else math.inf
    quadratic, span_of_cells = math.inf, widest + 2 * own_rounding(numbers, center, half) + _ROUNDING
    if span_of_cells < _JERK_REACH:
        quadratic = _jerk(numbers, own_point(numbers, center), span_of_cells) * widest * widest * widest
    if min(linear, quadratic) < 0.5 * change:
        out[0], out[ERROR], share = value, min(linear, quadratic) + 4 * rounding, 1.0 if quadratic < linear else 0.0
        for i in range(3):
            step = times(own_axis(numbers, i), half[i])
            out[LINEAR + i], out[SQUARES + i] = dot(slope, step), 0.5 * share * _between(squares, mixed, step, step)
            for j in range(i):
                out[MIXED + i + j - 1] = share * _between(squares, mixed, step, times(own_axis(numbers, j), half[j]))


def _quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    _enclose(payload_of(record), load(query, 0), load(query, 3), out)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    form = stack_floats(SIZE)
    for i in range(count):
        _enclose(payload_of(record), *center_and_half(boxes, i, count), form)
        out[i], out[count + i] = span(form)


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    numbers = payload_of(record)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        reach, rounding = own_reach(numbers, half), own_rounding(numbers, center, half)
        widest, margin = max(reach[0], max(reach[1], reach[2])) + rounding, _ROUNDING * numbers[_LARGEST]
        _, slope, squares, mixed, cell = _jet(numbers, own_point(numbers, center))
        bend = numbers[_BENDS + cell]
        change = bend * (length(reach) + rounding) + margin if widest < _BEND_REACH else math.inf
        # A derivative of the cubic remainder is at most three times its bound, over the box's half side.
        jerk = (
            _jerk(numbers, own_point(numbers, center), widest + rounding + _ROUNDING) if widest < _JERK_REACH else 0.0
        )
        rest = 3 * jerk * widest * widest + bend * rounding + margin
        for axis in range(3):
            step = own_axis(numbers, axis)
            own, most = dot(slope, step), change * length(step)
            if widest < _JERK_REACH:
                closer = rest * (abs(step[0]) + abs(step[1]) + abs(step[2]))
                for other in range(3):
                    closer += abs(half[other] * _between(squares, mixed, step, own_axis(numbers, other)))
                most = min(most, closer)
            steepest = numbers[_STEEPEST] * length(step)
            lo, hi = (
                (max(own - most, -steepest), min(own + most, steepest)) if most < math.inf else (-steepest, steepest)
            )
            out[2 * axis * count + i], out[(2 * axis + 1) * count + i] = lo, hi


@inner
def _march(numbers: Pointer, ray: Ray, start: float, end: float) -> float:
    """In steps that hold no root, by the bounds on the slope and the bend. They close in on one quadratically."""
    heading = own_step(numbers, ray[1])
    t, speed, starts_inside, steps = start, length(heading), False, 0
    while True:
        value, slope, bend = _tangent(numbers, along(*ray, t))
        if steps and (value <= 0.0) != starts_inside:
            return t
        if not t < end:
            return math.inf
        starts_inside, steps, height = value <= 0.0, steps + 1, abs(value)
        rise = dot(slope, heading) / speed * (-1.0 if starts_inside else 1.0)
        root = math.sqrt(rise * rise + 2.0 * bend * height)
        near = 2.0 * height / (root - rise) if rise < 0.0 else (rise + root) / bend
        step = max(height / numbers[_STEEPEST], min(near, float(_BEND_REACH)), 1e-9 * (steps // _PATIENCE) ** 4)
        t = min(t + step / speed + 4 * EPSILON * (abs(t) + end - start), end)


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        out[i] = _march(payload_of(record), ray, start, end)


def _largest_differences(coefficients: Floats, orders: tuple[int, ...], reach: int) -> Floats:
    """For each cell, a bound on one derivative there and within `reach` cells of it."""
    for axis, order in enumerate(orders):
        for _ in range(order):
            coefficients = np.roll(coefficients, -1, axis) - coefficients
    sizes = np.abs(coefficients)
    for axis, order in enumerate(orders):
        sizes = np.max([np.roll(sizes, -step, axis) for step in range(-1 - reach, 3 - order + reach)], axis=0)
    return sizes


@lru_cache(8)
def _tables(data: bytes) -> Floats:
    coefficients = np.frombuffer(data).reshape((STEPS,) * 3)

    def terms(degree: int, reach: int) -> list[tuple[int, Floats]]:
        """Each derivative's bound, with the product of the factorials of its orders."""
        chosen = (orders for orders in product(range(4), repeat=3) if sum(orders) == degree)
        return [
            (math.prod(map(math.factorial, each)), _largest_differences(coefficients, each, reach)) for each in chosen
        ]

    largest = np.abs(coefficients).max()
    steepest = np.sqrt(np.sum([sizes**2 for _, sizes in terms(1, 0)], axis=0).max())
    bends = np.sqrt(np.sum([2 / weight * sizes**2 for weight, sizes in terms(2, _BEND_REACH)], axis=0))
    jerks = np.sum([sizes / weight for weight, sizes in terms(3, 0)], axis=0)
    margin, wrapped = _ROUNDING * largest + 1e-300, np.pad(coefficients, (1, 2), "wrap")
    return np.concatenate([[steepest + margin, largest + margin], wrapped, bends + margin, jerks + margin], axis=None)


def interpolating(values: Floats, is_met: Bools) -> Floats:
    """The coefficients of a spline with these values at some nodes. Elsewhere it smooths them, and does not ring."""
    coefficients = values.copy()
    for _ in range(_ITERATIONS):
        reached = coefficients
        for axis in range(3):
            reached = (np.roll(reached, 1, axis) + 4 * reached + np.roll(reached, -1, axis)) / 6
        coefficients += is_met * (values - reached)
    return coefficients


@dataclass(frozen=True, eq=False)
class PeriodicSpline(Periodic):
    coefficients: Floats  # one for each node of the grid

    kind = "periodic spline"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, quadratics=_quadratics)

    def __post_init__(self) -> None:
        if self.coefficients.shape != (STEPS,) * 3 or not np.abs(self.coefficients).max() < 1e100:
            raise Error(f"A periodic spline needs {STEPS} coefficients along each axis, each below 1e100.")

    @cached_property
    def _numbers(self) -> Floats:
        return np.concatenate([self._header(STEPS * np.eye(3)), _tables(self.coefficients.tobytes())])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)
