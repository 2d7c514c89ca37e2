"""Planes."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..intervals.arithmetic import ENTIRE, EPSILON, TINY
from ..intervals.boxes import ROUNDING, Affine
from ..intervals.vectors import Vector, along, dot, load
from ..polynomials.formulas.expression import Field
from ..polynomials.formulas.power import Polynomial, from_terms, to_field
from ..runtime.arrays import Pointer
from .base import Kernels, Payload, Primitive
from .generic import past_root, segment_of
from .packing import Packer
from .queries import column, payload_of, set_column

_OFFSET = 3
_WEIGHTS = (0.5772156649, 0.3183098862, 0.1428571429)  # any numbers that unequal planes seldom agree under


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    normal, offset = load(payload_of(record), 0), payload_of(record)[_OFFSET]
    for i in range(count):
        out[i] = dot(normal, column(points, 0, i, count)) - offset


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """A term rounds in its coefficient, its product and four sums: six half-units in the last place, of eight allowed.

    `TINY` covers products that underflow. If anything overflows, so does `size`.
    """
    plane = payload_of(record)
    for i in range(count):
        lo = hi = -plane[_OFFSET]
        size = abs(lo)
        for axis in range(3):
            first, second = plane[axis] * boxes[axis * count + i], plane[axis] * boxes[(3 + axis) * count + i]
            lo, hi, size = lo + min(first, second), hi + max(first, second), size + max(abs(first), abs(second))
        error = 4 * EPSILON * size + TINY
        out[i], out[count + i] = (lo - error, hi + error) if error < math.inf else ENTIRE


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    normal, offset = load(payload_of(record), 0), payload_of(record)[_OFFSET]
    for i in range(count):
        out[i] = dot(normal, column(points, 0, i, count)) - offset
        set_column(out, 1, i, count, normal)


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """The coefficient and the widening round once each, of four times allowed."""
    for row in range(6):
        slope = payload_of(record)[row // 2]
        for i in range(count):
            out[row * count + i] = slope + (2 * (row % 2) - 1) * 2 * EPSILON * abs(slope)


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    normal, offset = load(payload_of(record), 0), payload_of(record)[_OFFSET]
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        first, last = dot(normal, along(*ray, start)) - offset, dot(normal, along(*ray, end)) - offset
        out[i] = math.inf
        if (first <= 0.0) != (last <= 0.0):
            root = min(start + (end - start) * (first / (first - last)), end)
            out[i] = past_root(record, work, ray, (root, end), first <= 0.0)


@dataclass(frozen=True, eq=False)
class Plane(Primitive):
    """`normal . p - offset`. Its ranges allow for one rounding of each of these numbers."""

    normal: Vector
    offset: float
    reach: float

    kind = "plane"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings)
    degree_bound = 1

    @staticmethod
    def through(point: Any, normal: Any, reach: float = 0.0) -> "Plane":
        a, b, c = map(float, normal)
        size, (x, y, z) = math.hypot(a, b, c), map(float, point)
        unit = (a / size, b / size, c / size)
        return Plane(unit, dot(unit, (x, y, z)), max(reach, abs(x), abs(y), abs(z)))

    def payload(self, packer: Packer) -> Payload:
        return Payload([*self.normal, self.offset])

    def transformed(self, affine: Affine) -> "Plane":
        a, b, c = (np.array(self.normal) @ affine.inverse).tolist()
        size = math.hypot(a, b, c)
        unit = (a / size, b / size, c / size)
        return Plane(unit, self.offset / size + dot(unit, affine.offset.tolist()), affine.carried(self.reach))

    def as_polynomial(self) -> Polynomial:
        exponents = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0)]
        return from_terms(dict(zip(exponents, map(Fraction, (*self.normal, -self.offset)), strict=True)), "xyz")

    def as_field(self) -> Field:
        return to_field(self.as_polynomial())

    @property
    def rounding_reach(self) -> float:
        return self.reach

    def likeness(self, reach: float) -> tuple[Any, float]:
        return self.kind, abs(dot(self.normal, _WEIGHTS) + self.offset / reach) / math.hypot(*self.normal)

    def compare(self, other: "Plane") -> int:
        sign = 1 if dot(self.normal, other.normal) > 0 else -1
        own, others = math.hypot(*self.normal), sign * math.hypot(*other.normal)
        is_parallel = all(abs(a / own - b / others) <= ROUNDING for a, b in zip(self.normal, other.normal, strict=True))
        gap = abs(self.offset / own - other.offset / others)
        return sign if is_parallel and gap <= ROUNDING / 4 * (self.reach + other.reach) else 0
