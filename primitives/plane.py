"""Planes: the shortest kind of primitive, and the one to copy for a new kind.

A kind has three parts: a `Record` that names the numbers which its kernels read; its queries, which `queries.py`
specifies; and a `Primitive` that packs the one and lists the others.

The queries are compiled, so they keep to the language of `docs/kernels.md`, and any function that they call needs
`@inlined` or `@inner`. A plane is simple enough to count its roundings by hand. Most kinds should build their ranges
from `intervals/arithmetic.py`, `elementary.py` and `derivatives.py` instead, which round outward.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..intervals.arithmetic import ENTIRE, EPSILON, TINY
from ..intervals.boxes import ROUNDING, Affine
from ..intervals.vectors import Vector, along, dot
from ..polynomials.formulas.expression import Field
from ..polynomials.formulas.power import Polynomial, from_terms, to_field
from ..runtime.arrays import Pointer
from ..runtime.records import Record
from .base import Kernels, Payload, Primitive
from .generic import past_root, segment_of
from .packing import Packer
from .placements import GENERIC_DIRECTION
from .queries import box_of, column, payload_of, set_column, set_slope_range, set_value_range


class PackedPlane(Record):
    normal: tuple[float, float, float]
    offset: float


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    plane = PackedPlane.at(payload_of(record))
    normal, offset = plane.normal, plane.offset  # read once, so that the loop vectorizes
    for i in range(count):
        out[i] = dot(normal, column(points, 0, i, count)) - offset


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """Sum each term's least and greatest value, and widen the sums by their rounding error.

    A term rounds in its coefficient, its product and four sums. That is six half-units in the last place of `size`, and
    the margin is eight. `TINY` covers products that underflow. If anything overflows, so does `size`.
    """
    plane = PackedPlane.at(payload_of(record))
    for i in range(count):
        lower, upper = box_of(boxes, i, count)
        lo = hi = -plane.offset
        size = abs(plane.offset)
        for axis in range(3):
            first, second = plane.normal[axis] * lower[axis], plane.normal[axis] * upper[axis]
            lo += min(first, second)
            hi += max(first, second)
            size += max(abs(first), abs(second))
        margin = 4 * EPSILON * size + TINY
        set_value_range(out, i, count, (lo - margin, hi + margin) if margin < math.inf else ENTIRE)


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    plane = PackedPlane.at(payload_of(record))
    normal, offset = plane.normal, plane.offset
    for i in range(count):
        out[i] = dot(normal, column(points, 0, i, count)) - offset
        set_column(out, 1, i, count, normal)


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """Give the normal, widened by four half-units in the last place: one for its own rounding, and one for this."""
    normal = PackedPlane.at(payload_of(record)).normal
    for axis in range(3):
        margin = 2 * EPSILON * abs(normal[axis])
        for i in range(count):
            set_slope_range(out, axis, i, count, (normal[axis] - margin, normal[axis] + margin))


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    """Interpolate between the values at each segment's ends. A kind may omit this, and get a slower, generic one."""
    plane = PackedPlane.at(payload_of(record))
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        at_start = dot(plane.normal, along(*ray, start)) - plane.offset
        at_end = dot(plane.normal, along(*ray, end)) - plane.offset
        starts_inside = at_start <= 0.0
        if (at_end <= 0.0) == starts_inside:
            out[i] = math.inf
        else:
            root = min(start + (end - start) * (at_start / (at_start - at_end)), end)
            out[i] = past_root(record, work, ray, (root, end), starts_inside)


@dataclass(frozen=True, eq=False)
class Plane(Primitive):
    """The function `normal . p - offset`. Its ranges allow for one rounding of each of these numbers."""

    normal: Vector  # it points outward, and need not be a unit vector
    offset: float
    reach: float  # its `coordinate_magnitude`, which only the optional part below uses

    kind = "plane"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings)
    degree_bound = 1  # leave this out of a copy: other code takes any kind that has it for a plane or a quadric

    @staticmethod
    def through(point: Iterable[float], normal: Iterable[float], magnitude: float = 0.0) -> "Plane":
        """The plane through a point. `magnitude` is the size of any larger coordinates that the point came from."""
        x, y, z = map(float, point)
        direction, _ = _direction_and_length(normal)
        return Plane(direction, dot(direction, (x, y, z)), max(magnitude, abs(x), abs(y), abs(z)))

    def payload(self, packer: Packer) -> Payload:
        return Payload(PackedPlane.packed(normal=self.normal, offset=self.offset))

    # The rest is optional. It keeps a moved plane a plane, and lets a scene find that two planes are one.

    def transformed(self, affine: Affine) -> "Plane":
        direction, length = _direction_and_length((np.array(self.normal) @ affine.inverse).tolist())
        offset = self.offset / length + dot(direction, affine.offset.tolist())
        return Plane(direction, offset, affine.carried(self.reach))

    def as_polynomial(self) -> Polynomial:
        exponents = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0)]
        coefficients = map(Fraction, (*self.normal, -self.offset))
        return from_terms(dict(zip(exponents, coefficients, strict=True)), "xyz")

    def as_field(self) -> Field:
        return to_field(self.as_polynomial())

    @property
    def coordinate_magnitude(self) -> float:
        return self.reach

    def likeness(self, magnitude: float) -> tuple[Hashable, float]:
        """All planes are one family. The key does not change when a plane is scaled or negated."""
        mixture = dot(self.normal, GENERIC_DIRECTION) + self.offset / magnitude
        return self.kind, abs(mixture) / math.hypot(*self.normal)

    def compare(self, other: "Plane") -> int:
        sign = 1 if dot(self.normal, other.normal) > 0 else -1
        own, others = math.hypot(*self.normal), sign * math.hypot(*other.normal)
        is_parallel = all(abs(a / own - b / others) <= ROUNDING for a, b in zip(self.normal, other.normal, strict=True))
        gap = abs(self.offset / own - other.offset / others)
        return sign if is_parallel and gap <= ROUNDING / 4 * (self.reach + other.reach) else 0


def _direction_and_length(vector: Iterable[float]) -> tuple[Vector, float]:
    a, b, c = map(float, vector)
    length = math.hypot(a, b, c)
    return (a / length, b / length, c / length), length
