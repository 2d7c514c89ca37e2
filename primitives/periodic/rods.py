"""The distance to the nearest of an endless array of parallel lines, less a radius."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals.taylor_models import MARGIN, TaylorModel, spread
from ...intervals.vectors import Vector, along, dot, length, times
from ...runtime.arrays import Floats, Pointer
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload
from ..directions import turned_component
from ..generic import Ray, by_mean_value, past_root, segment_of
from ..packing import Packer
from ..queries import (
    ModelQuery,
    Wanted,
    center_and_half,
    column,
    payload_of,
    set_column,
    set_slope_range,
    set_value_range,
)
from .base import FURTHEST, Frame, Periodic, model_gradient, own_axis, own_half, own_point, own_rounding, own_step

_LEEWAY = 1e-3  # by which the steps may miss being the shortest, so that rounded ones pass
_LEAST_STEP = 1e-15  # of the distance along a ray: a few roundings, so that a march always moves


class _Grid(Frame):
    """In its own plane, the lines cross at the sums of whole multiples of (spacing, 0) and (shear, rise)."""

    spacing: float
    shear: float
    rise: float
    closest: float  # a bound below the distance between any two lines


@inlined
def _grid_of(record: Pointer) -> _Grid:
    return _Grid.at(payload_of(record))


@inner
def _offset(grid: _Grid, point: Vector) -> tuple[Vector, float]:
    """The step from the nearest line to a point of the model, in own coordinates; and the least distance to another."""
    x, y, _ = own_point(grid, point)
    below = float(math.floor(y / grid.rise)) if abs(y) < FURTHEST else 0.0
    nearest = math.inf, 0.0, 0.0
    for row in (below, below + 1):
        across = x - row * grid.shear
        if abs(across) < FURTHEST:
            across -= grid.spacing * math.floor(across / grid.spacing + 0.5)
        offset = across, y - row * grid.rise, 0.0
        if dot(offset, offset) < dot(nearest, nearest):
            nearest = offset
    return nearest, max(grid.closest - length(nearest), length(nearest))


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    grid = _grid_of(record)
    for i in range(count):
        out[i] = length(_offset(grid, column(points, 0, i, count))[0]) - grid.level


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    grid = _grid_of(record)
    for i in range(count):
        offset = _offset(grid, column(points, 0, i, count))[0]
        distance = length(offset)
        out[i] = distance - grid.level
        set_column(out, 1, i, count, model_gradient(grid, times(offset, 1.0 / distance if distance > 0.0 else 0.0)))


@inlined
def _rounding(grid: _Grid, center: Vector, half: Vector) -> float:
    """The error of an offset. Finding the nearest line rounds as often again as the map does, in each coordinate."""
    return 4 * own_rounding(grid, center, half)


@inlined
def _radius(grid: _Grid, center: Vector, half: Vector) -> float:
    """The radius of a disc that holds the image of a box."""
    return length(own_half(grid, half)) + _rounding(grid, center, half)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    grid = _grid_of(record)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        distance, radius = length(_offset(grid, center)[0]), _radius(grid, center, half)
        lo, hi = 0.0, grid.spacing + grid.rise  # no point is further from a line
        if radius < 1.0:
            lo, hi = max(distance - radius, lo), min(distance + radius, hi)
        set_value_range(out, i, count, (lo - grid.level, hi - grid.level))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    grid = _grid_of(record)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        offset, other = _offset(grid, center)
        distance, radius = length(offset), _radius(grid, center, half)
        is_smooth = radius < distance and distance + 2 * radius < other  # one line is nearest throughout, and is missed
        for axis in range(3):
            step = own_axis(grid, axis)
            lo, hi = -1.0, 1.0
            if is_smooth and length(step) > 0.0:
                lo, hi = turned_component(dot(offset, step) / (distance * length(step)), math.asin(radius / distance))
            set_slope_range(out, axis, i, count, ((lo - MARGIN) * length(step), (hi + MARGIN) * length(step)))


def _quadratics(record: Pointer, work: Pointer, inputs: Pointer, outputs: Pointer, count: int) -> None:
    """Where no other rod meets the box, the nearest one's own quadric has the same sign."""
    grid, query, out = _grid_of(record), ModelQuery.at(inputs), TaylorModel.at(outputs)
    center, half, level = query.center, query.half, grid.level
    offset, other = _offset(grid, center)
    radius = _radius(grid, center, half)
    if query.wanted == Wanted.VALUE or not other - radius > level > 0.0:
        by_mean_value(record, work, inputs, outputs)
        return
    out.constant, out.error = dot(offset, offset) - level * level, 0.0
    for i in range(3):
        step = times(own_axis(grid, i), half[i])
        out.linear[i], out.squares[i] = 2 * dot(offset, step), dot(step, step)
        for j in range(i):
            out.mixed[i + j - 1] = 2 * half[j] * dot(step, own_axis(grid, j))
    by_offset = 2 * _rounding(grid, center, half) * (length(offset) + radius)
    out.error = by_offset + MARGIN * (dot(offset, offset) + level * level + spread(out))


@inner
def _march(record: Pointer, work: Pointer, ray: Ray, start: float, end: float) -> float:
    """Meet the nearest rod in closed form, or go on as far as no other can be met."""
    grid = _grid_of(record)
    heading, level = own_step(grid, ray[1]), grid.level
    t, speed = start, length(heading)
    starts_inside = length(_offset(grid, along(*ray, start))[0]) <= level
    while t < end and speed > 0.0 and level > 0.0:
        offset, other = _offset(grid, along(*ray, t))
        if (length(offset) <= level) != starts_inside:
            return t
        toward, excess = -dot(offset, heading) / speed, dot(offset, offset) - level * level
        discriminant, room = toward * toward - excess, (other - level) / speed
        if starts_inside:
            root = t + max(toward + math.sqrt(max(discriminant, 0.0)), 0.0) / speed
            return past_root(record, work, ray, (root, end), True) if root <= end else math.inf
        if toward > 0.0 and discriminant >= 0.0 and excess <= room * speed * (toward + math.sqrt(discriminant)):
            root = t + max(excess, 0.0) / (toward + math.sqrt(discriminant)) / speed
            hit = past_root(record, work, ray, (root, min(t + toward / speed, end)), False) if root <= end else math.inf
            if hit < math.inf:
                return hit
        t += max(room, _LEAST_STEP * abs(t))
    return math.inf


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        out[i] = _march(record, work, ray, start, end)


@dataclass(frozen=True, eq=False)
class Rods(Periodic):
    """Rods of radius `level`, whose axes run square to two steps and pass through the sums of their whole multiples.

    The first step is the shortest, and the two are 60 to 120 degrees apart. The lines must repeat in the unit cube.
    """

    steps: Floats  # (2, 3)

    kind = "rods"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, quadratics=_quadratics)

    def __post_init__(self) -> None:
        squares = self.steps @ self.steps.T if self.steps.shape == (2, 3) else np.zeros((2, 2))
        (first, product), (_, second) = squares
        if not (0.01 < first <= (1 + _LEEWAY) * second < 2 and abs(product) < (0.5 + _LEEWAY) * first):
            raise Error("Rods need two steps within a cell, which are their shortest.")
        counts = np.linalg.solve(squares, self.steps)  # of each step, in each edge of the cube
        if np.abs(counts - counts.round()).max() > 1e-14:
            raise Error("Rods need steps that repeat in a cube of side 1.")
        if not 0 <= self.level < (0.5 - _LEEWAY) * math.sqrt(first):
            raise Error("Rods need a radius at which they do not touch.")

    @cached_property
    def _numbers(self) -> Floats:
        spacing = float(np.linalg.norm(self.steps[0]))
        first = self.steps[0] / spacing
        shear = float(self.steps[1] @ first)
        rise = float(np.linalg.norm(second := self.steps[1] - shear * first))
        frame = self._frame(np.array([first, second / rise, np.zeros(3)]))
        numbers = _Grid.packed(spacing=spacing, shear=shear, rise=rise, closest=(1 - _LEEWAY) * spacing)
        numbers[: Frame.width] = frame
        return numbers

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)
