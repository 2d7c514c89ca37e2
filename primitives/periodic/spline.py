"""A tricubic B-spline on a periodic grid.

In a cell of the grid, each derivative is a mean of the coefficients' differences there. Tables of the largest of those
bound what a Taylor polynomial leaves out. The kernels count lengths in steps of the grid.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.taylor_models import TaylorModel, set_range, span
from ...intervals.vectors import Vector, absolute, along, dot, length, scaled, times
from ...runtime.arrays import Bools, Floats, Pointer, stack_floats
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..base import Kernels, Payload
from ..generic import Ray, segment_of
from ..packing import Packer
from ..queries import ModelQuery, center_and_half, column, payload_of, set_column, set_slope_range, set_value_range
from .base import FURTHEST, Frame, Periodic, model_gradient, own_axis, own_half, own_point, own_rounding, own_step

STEPS = 32  # along each edge; a power of two, so that taking off whole periods does not round
_WIDTH = STEPS + 3  # of the coefficients, which wrap round
_BEND_RADIUS = 2  # cells on each side, for which a bound on the second derivatives holds
_JERK_RADIUS = 1  # and over which those on the third, each for one cell, are looked through
_ROUNDING = 1e-12  # of the largest coefficient and the level: a derivative takes under 200 roundings of 16 times that
_ITERATIONS = 12  # each of which leaves a few hundredths of a smooth function's error
_FREE_STEPS, _LEAST_STEP = 2000, 1e-9  # after so many, a ray that runs along the surface takes ever longer steps


class _Tables(Record):
    steepest: float  # bounds on the gradient's length and on the value, everywhere
    largest: float
    coefficients: Annotated[Pointer, _WIDTH**3]
    bends: Annotated[Pointer, STEPS**3]  # for each cell, a bound on the norm of the second derivatives
    jerks: Annotated[Pointer, STEPS**3]  # and on the sum of the cubic terms' coefficients


class _Spline(Frame):
    tables: _Tables


class _Jet(NamedTuple):
    value: float
    slope: Vector
    squares: Vector  # the second derivatives xx, yy and zz
    mixed: Vector  # and xy, xz and yz
    bend: float  # a bound on them nearby


@inlined
def _spline_of(record: Pointer) -> _Spline:
    return _Spline.at(payload_of(record))


@inlined
def _place(coordinate: float) -> tuple[int, float]:
    """The cell that a coordinate falls in, and how far along it."""
    wrapped = coordinate - STEPS * math.floor(coordinate / STEPS) if abs(coordinate) < FURTHEST else 0.0
    cell = min(int(wrapped), STEPS - 1)
    return cell, wrapped - cell


@inlined
def _blend(a: float, b: float, c: float, d: float, t: float) -> Vector:
    """The value and two derivatives of one cubic piece."""
    slope, bend, jerk = 0.5 * (c - a), a - 2.0 * b + c, d - a + 3.0 * (b - c)
    value = b + bend * (1 / 6) + t * (slope + t * (0.5 * bend + t * jerk * (1 / 6)))
    return value, slope + t * (bend + 0.5 * t * jerk), bend + t * jerk


@inlined
def _row(coefficients: Pointer, start: int, t: float) -> Vector:
    return _blend(coefficients[start], coefficients[start + 1], coefficients[start + 2], coefficients[start + 3], t)


@inlined
def _layer(coefficients: Pointer, start: int, v: float, w: float) -> tuple[Vector, Vector, Vector]:
    """One layer of constant x. Entry [j][k] of the result is its j-th derivative by z and k-th by y."""
    a, b = _row(coefficients, start, w), _row(coefficients, start + _WIDTH, w)
    c, d = _row(coefficients, start + 2 * _WIDTH, w), _row(coefficients, start + 3 * _WIDTH, w)
    return _blend(a[0], b[0], c[0], d[0], v), _blend(a[1], b[1], c[1], d[1], v), _blend(a[2], b[2], c[2], d[2], v)


@inlined
def _jet(spline: _Spline, point: Vector) -> _Jet:
    """The value and derivatives at a point of the model, by steps of the grid."""
    own = own_point(spline, point)
    (i, u), (j, v), (k, w) = _place(own[0]), _place(own[1]), _place(own[2])
    coefficients, start, layer = spline.tables.coefficients, (i * _WIDTH + j) * _WIDTH + k, _WIDTH * _WIDTH
    a, b = _layer(coefficients, start, v, w), _layer(coefficients, start + layer, v, w)
    c, d = _layer(coefficients, start + 2 * layer, v, w), _layer(coefficients, start + 3 * layer, v, w)
    value, x, xx = _blend(a[0][0], b[0][0], c[0][0], d[0][0], u)
    y, xy, _ = _blend(a[0][1], b[0][1], c[0][1], d[0][1], u)
    z, xz, _ = _blend(a[1][0], b[1][0], c[1][0], d[1][0], u)
    yy = _blend(a[0][2], b[0][2], c[0][2], d[0][2], u)[0]
    yz = _blend(a[1][1], b[1][1], c[1][1], d[1][1], u)[0]
    zz = _blend(a[2][0], b[2][0], c[2][0], d[2][0], u)[0]
    bend = spline.tables.bends[(i * STEPS + j) * STEPS + k]
    return _Jet(value - spline.level, (x, y, z), (xx, yy, zz), (xy, xz, yz), bend)


@inner
def _tangent(spline: _Spline, point: Vector) -> tuple[float, Vector, float]:
    """The value, slope and bend of a jet. Its second derivatives are never computed."""
    jet = _jet(spline, point)
    return jet.value, jet.slope, jet.bend


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = _tangent(_spline_of(record), column(points, 0, i, count))[0]


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i], slope, _ = _tangent(_spline_of(record), column(points, 0, i, count))
        set_column(out, 1, i, count, model_gradient(_spline_of(record), slope))


@inlined
def _second_derivative(jet: _Jet, a: Vector, b: Vector) -> float:
    across = (a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[2] * b[0], a[1] * b[2] + a[2] * b[1])
    return dot(jet.squares, scaled(a, b)) + dot(jet.mixed, across)


@inner
def _jerk(spline: _Spline, point: Vector, radius: float) -> float:
    """The largest bound on the cubic terms, among the cells that are within a radius of a point of the model."""
    x, y, z = own_point(spline, point)
    (i, u), (j, v), (k, w) = _place(x - radius), _place(y - radius), _place(z - radius)
    largest = 0.0
    for a in range(i, i + int(u + 2 * radius) + 1):
        for b in range(j, j + int(v + 2 * radius) + 1):
            for c in range(k, k + int(w + 2 * radius) + 1):
                largest = max(largest, spline.tables.jerks[(a % STEPS * STEPS + b % STEPS) * STEPS + c % STEPS])
    return largest


@inner
def _enclose(spline: _Spline, center: Vector, half: Vector, out: TaylorModel) -> None:
    """Write the Taylor polynomial of the degree that leaves least out."""
    tables, level = spline.tables, spline.level
    steps, shift = own_half(spline, half), own_rounding(spline, center, half)
    widest, radius, largest = max(steps), length(steps), tables.largest + abs(level)
    rounding = tables.steepest * shift + _ROUNDING * largest
    constant_error = tables.steepest * radius + rounding
    if not constant_error < largest:
        set_range((-tables.largest - level, tables.largest - level), out)
        return
    jet = _jet(spline, center)
    set_range((jet.value - constant_error, jet.value + constant_error), out)
    linear_error = 0.5 * jet.bend * radius * radius if widest < _BEND_RADIUS else math.inf
    quadratic_error, cells = math.inf, widest + 2 * shift + _ROUNDING
    if cells < _JERK_RADIUS:
        quadratic_error = _jerk(spline, center, cells) * widest * widest * widest
    if not min(linear_error, quadratic_error) < 0.5 * constant_error:
        return
    # The value is off by one such rounding, and its derivatives, over a box of under two steps, by the other three.
    out.constant, out.error = jet.value, min(linear_error, quadratic_error) + 4 * rounding
    for i in range(3):
        step = times(own_axis(spline, i), half[i])
        out.linear[i] = dot(jet.slope, step)
        if quadratic_error < linear_error:
            out.squares[i] = 0.5 * _second_derivative(jet, step, step)
            for j in range(i):
                out.mixed[i + j - 1] = _second_derivative(jet, step, times(own_axis(spline, j), half[j]))


def _quadratics(record: Pointer, work: Pointer, inputs: Pointer, outputs: Pointer, count: int) -> None:
    query = ModelQuery.at(inputs)
    _enclose(_spline_of(record), query.center, query.half, TaylorModel.at(outputs))


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    model = TaylorModel.at(stack_floats(TaylorModel.width))
    for i in range(count):
        _enclose(_spline_of(record), *center_and_half(boxes, i, count), model)
        set_value_range(out, i, count, span(model))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """Each slope's range is the best of three: by the steepest slope, by the bend, and by the cubic terms."""
    spline = _spline_of(record)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        steps, shift = own_half(spline, half), own_rounding(spline, center, half)
        widest, margin = max(steps) + shift, _ROUNDING * spline.tables.largest
        jet = _jet(spline, center)
        by_bend = jet.bend * (length(steps) + shift) + margin if widest < _BEND_RADIUS else math.inf
        jerk = _jerk(spline, center, widest + shift + _ROUNDING) if widest < _JERK_RADIUS else 0.0
        # A derivative of the cubic remainder is at most three times its bound, over the box's half side.
        remainder = 3 * jerk * widest * widest + jet.bend * shift + margin
        for axis in range(3):
            step = own_axis(spline, axis)
            change = by_bend * length(step)
            if widest < _JERK_RADIUS:
                by_jerk = remainder * sum(absolute(step))
                for other in range(3):
                    by_jerk += abs(half[other] * _second_derivative(jet, step, own_axis(spline, other)))
                change = min(change, by_jerk)
            slope, steepest = dot(jet.slope, step), spline.tables.steepest * length(step)
            lo, hi = -steepest, steepest
            if change < math.inf:
                lo, hi = max(slope - change, lo), min(slope + change, hi)
            set_slope_range(out, axis, i, count, (lo, hi))


@inner
def _march(spline: _Spline, ray: Ray, start: float, end: float) -> float:
    """March in steps that hold no root, by the bounds on the slope and the bend. They close in on one quadratically."""
    heading = own_step(spline, ray[1])
    t, speed = start, length(heading)
    starts_inside, steps = False, 0
    while True:
        value, slope, bend = _tangent(spline, along(*ray, t))
        if steps and (value <= 0.0) != starts_inside:
            return t
        if not t < end:
            return math.inf
        starts_inside, height = value <= 0.0, abs(value)
        steps += 1
        rise = dot(slope, heading) / speed * (-1.0 if starts_inside else 1.0)
        root = math.sqrt(rise * rise + 2.0 * bend * height)
        by_bend = 2.0 * height / (root - rise) if rise < 0.0 else (rise + root) / bend  # whichever does not cancel
        least = _LEAST_STEP * (steps // _FREE_STEPS) ** 4
        step = max(height / spline.tables.steepest, min(by_bend, float(_BEND_RADIUS)), least)
        t = min(t + step / speed + 4 * EPSILON * (abs(t) + end - start), end)


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        out[i] = _march(_spline_of(record), ray, start, end)


def _largest_differences(coefficients: Floats, orders: tuple[int, ...], radius: int) -> Floats:
    """For each cell, a bound on one derivative there and within `radius` cells of it."""
    for axis, order in enumerate(orders):
        for _ in range(order):
            coefficients = np.roll(coefficients, -1, axis) - coefficients
    sizes = np.abs(coefficients)
    for axis, order in enumerate(orders):
        sizes = np.max([np.roll(sizes, -step, axis) for step in range(-1 - radius, 3 - order + radius)], axis=0)
    return sizes


@lru_cache(8)
def _tables(data: bytes) -> Floats:
    """The `_Tables` of some coefficients, which come as bytes so that each placement of a lattice shares them."""
    coefficients = np.frombuffer(data).reshape((STEPS,) * 3)

    def terms(degree: int, radius: int) -> list[tuple[int, Floats]]:
        """Each derivative's bound, with the product of the factorials of its orders."""
        chosen = (orders for orders in product(range(4), repeat=3) if sum(orders) == degree)
        return [
            (math.prod(map(math.factorial, each)), _largest_differences(coefficients, each, radius)) for each in chosen
        ]

    largest = np.abs(coefficients).max()
    steepest = np.sqrt(np.sum([sizes**2 for _, sizes in terms(1, 0)], axis=0).max())
    bends = np.sqrt(np.sum([2 / weight * sizes**2 for weight, sizes in terms(2, _BEND_RADIUS)], axis=0))
    jerks = np.sum([sizes / weight for weight, sizes in terms(3, 0)], axis=0)
    margin = _ROUNDING * largest + 1e-300  # never zero, since a march divides by these
    return _Tables.packed(
        steepest=steepest + margin,
        largest=largest + margin,
        coefficients=np.pad(coefficients, (1, 2), "wrap").ravel(),
        bends=(bends + margin).ravel(),
        jerks=(jerks + margin).ravel(),
    )


def interpolating(values: Floats, is_met: Bools) -> Floats:
    """The coefficients of a spline with these values at some nodes. Elsewhere it smooths them, and does not ring."""
    coefficients = values.copy()
    for _ in range(_ITERATIONS):
        reached = coefficients
        for axis in range(3):
            reached = (np.roll(reached, 1, axis) + 4 * reached + np.roll(reached, -1, axis)) / 6
        coefficients += np.where(is_met, values - reached, 0.0)
    return coefficients


@dataclass(frozen=True, eq=False)
class PeriodicSpline(Periodic):
    """The spline, less `level`."""

    coefficients: Floats  # one for each node of the grid

    kind = "periodic spline"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, quadratics=_quadratics)

    def __post_init__(self) -> None:
        if self.coefficients.shape != (STEPS,) * 3 or not np.abs(self.coefficients).max() < 1e100:
            raise Error(f"A periodic spline needs {STEPS} coefficients along each axis, each below 1e100.")

    @cached_property
    def _numbers(self) -> Floats:
        return np.concatenate([self._frame(STEPS * np.eye(3)), _tables(self.coefficients.tobytes())])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)
