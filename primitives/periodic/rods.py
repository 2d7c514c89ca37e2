"""The distance to the nearest of an endless array of parallel lines, less a radius."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals.quadratic_forms import ERROR, LINEAR, MARGIN, MIXED, SQUARES, spread
from ...intervals.vectors import Vector, along, dot, length, load, times
from ...runtime.arrays import Floats, Pointer
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload
from ..directions import turned_component
from ..generic import Ray, by_mean_value, past_root, segment_of
from ..packing import Packer
from ..queries import Wanted, column, payload_of, set_column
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

# In its own plane the lines cross at whole multiples of (SPACING, 0) and (SHEAR, RISE).
_SPACING, _SHEAR, _RISE, _CLOSEST = range(OWN, OWN + 4)


@inner
def _offset(numbers: Pointer, point: Vector) -> tuple[Vector, float]:
    """From the nearest line to a point of the model, in its own plane; and a bound below the distance to any other."""
    x, y, _ = own_point(numbers, point)
    nearest, first = (math.inf, 0.0, 0.0), float(math.floor(y / numbers[_RISE])) if abs(y) < 1e15 else 0.0
    for row in range(2):
        across = x - (first + row) * numbers[_SHEAR]
        across -= numbers[_SPACING] * math.floor(across / numbers[_SPACING] + 0.5) if abs(across) < 1e15 else 0.0
        offset = (across, y - (first + row) * numbers[_RISE], 0.0)
        nearest = offset if dot(offset, offset) < dot(nearest, nearest) else nearest
    return nearest, max(numbers[_CLOSEST] - length(nearest), length(nearest))


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = length(_offset(payload_of(record), column(points, 0, i, count))[0]) - payload_of(record)[LEVEL]


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    numbers = payload_of(record)
    for i in range(count):
        offset = _offset(numbers, column(points, 0, i, count))[0]
        out[i], scale = length(offset) - numbers[LEVEL], 1.0 / length(offset) if length(offset) > 0.0 else 0.0
        set_column(out, 1, i, count, model_gradient(numbers, times(offset, scale)))


@inlined
def _radius(numbers: Pointer, center: Vector, half: Vector) -> float:
    """Of a disc that holds the image of a box. Finding the nearest line rounds as often again as the map does."""
    return length(own_reach(numbers, half)) + 4 * own_rounding(numbers, center, half)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    numbers = payload_of(record)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        distance, radius = length(_offset(numbers, center)[0]), _radius(numbers, center, half)
        lo, hi = (max(distance - radius, 0.0), distance + radius) if radius < 1.0 else (0.0, math.inf)
        out[i], out[count + i] = lo - numbers[LEVEL], min(hi, numbers[_SPACING] + numbers[_RISE]) - numbers[LEVEL]


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    numbers = payload_of(record)
    for i in range(count):
        center, half = center_and_half(boxes, i, count)
        (offset, other), radius = _offset(numbers, center), _radius(numbers, center, half)
        distance = length(offset)
        is_plain = radius < distance and distance + 2 * radius < other
        for axis in range(3):
            step = own_axis(numbers, axis)
            lo, hi = -1.0, 1.0
            if is_plain and length(step) > 0.0:
                lo, hi = turned_component(dot(offset, step) / (distance * length(step)), math.asin(radius / distance))
            out[2 * axis * count + i] = (lo - MARGIN) * length(step)
            out[(2 * axis + 1) * count + i] = (hi + MARGIN) * length(step)


def _quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    """Where no other rod reaches the box, the nearest one's own quadric has the same sign."""
    numbers, center, half = payload_of(record), load(query, 0), load(query, 3)
    (offset, other), radius, level = _offset(numbers, center), _radius(numbers, center, half), numbers[LEVEL]
    if query[6] == Wanted.VALUE or not other - radius > level > 0.0:
        by_mean_value(record, work, query, out)
        return
    out[0], out[ERROR] = dot(offset, offset) - level * level, 0.0
    for i in range(3):
        step = times(own_axis(numbers, i), half[i])
        out[LINEAR + i], out[SQUARES + i] = 2 * dot(offset, step), dot(step, step)
        for j in range(i):
            out[MIXED + i + j - 1] = 2 * half[j] * dot(step, own_axis(numbers, j))
    rounding = 4 * own_rounding(numbers, center, half)
    out[ERROR] = 2 * rounding * (length(offset) + radius) + MARGIN * (dot(offset, offset) + level * level + spread(out))


@inner
def _march(record: Pointer, work: Pointer, ray: Ray, start: float, end: float) -> float:
    """Meet the nearest rod in closed form, or go on as far as no other can be met."""
    numbers = payload_of(record)
    t, heading, level = start, own_step(numbers, ray[1]), numbers[LEVEL]
    speed = length(heading)
    starts_inside = length(_offset(numbers, along(*ray, start))[0]) <= level
    while t < end and speed > 0.0 and level > 0.0:
        offset, other = _offset(numbers, along(*ray, t))
        if (length(offset) <= level) != starts_inside:
            return t
        toward, excess = -dot(offset, heading) / speed, dot(offset, offset) - level * level
        room, squared = (other - level) / speed, toward * toward - excess
        if starts_inside:
            root = t + max(toward + math.sqrt(max(squared, 0.0)), 0.0) / speed
            return past_root(record, work, ray, (root, end), True) if root <= end else math.inf
        if toward > 0.0 and squared >= 0.0 and excess <= room * speed * (toward + math.sqrt(squared)):
            root = t + max(excess, 0.0) / (toward + math.sqrt(squared)) / speed
            hit = past_root(record, work, ray, (root, min(t + toward / speed, end)), False) if root <= end else math.inf
            if hit < math.inf:
                return hit
        t += max(room, 1e-15 * abs(t))
    return math.inf


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        out[i] = _march(record, work, ray, start, end)


@dataclass(frozen=True, eq=False)
class Rods(Periodic):
    """The lines pass through the sums of whole multiples of two steps, and run square to both. `level` is their radius.

    The first step is the shortest, and the two are 60 to 120 degrees apart. The lines must repeat in the unit cube.
    """

    steps: Floats  # (2, 3)

    kind = "rods"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, quadratics=_quadratics)

    def __post_init__(self) -> None:
        squares = self.steps @ self.steps.T if self.steps.shape == (2, 3) else np.zeros((2, 2))
        if not (0.01 < squares[0, 0] <= 1.001 * squares[1, 1] < 2 and abs(squares[0, 1]) < 0.501 * squares[0, 0]):
            raise Error("Rods need two steps within a cell, which are their shortest.")
        counts = np.linalg.solve(squares, self.steps)  # of each step, in each edge of the cube
        if np.abs(counts - counts.round()).max() > 1e-14:
            raise Error("Rods need steps that repeat in a cube of side 1.")
        if not 0 <= self.level < 0.499 * math.sqrt(squares[0, 0]):
            raise Error("Rods need a radius at which they do not touch.")

    @cached_property
    def _numbers(self) -> Floats:
        spacing = float(np.linalg.norm(self.steps[0]))
        first = self.steps[0] / spacing
        shear = float(self.steps[1] @ first)
        rise = float(np.linalg.norm(second := self.steps[1] - shear * first))
        header = self._header(np.array([first, second / rise, np.zeros(3)]))
        return np.concatenate([header, [spacing, shear, rise, 0.999 * spacing]])

    def payload(self, packer: Packer) -> Payload:
        return Payload(self._numbers)
