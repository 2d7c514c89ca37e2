"""Quadrics, held about a centre of their own so that they stay accurate far from the origin."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..intervals.arithmetic import ENTIRE, EPSILON, TINY, Pair
from ..intervals.boxes import ROUNDING, SCALE_ERROR, Affine
from ..intervals.vectors import Vector, along, dot, load, minus, store
from ..polynomials.formulas.expression import Field, constant, substitute, variable
from ..polynomials.formulas.power import Polynomial, from_terms, to_field
from ..runtime.arrays import Floats, Pointer, at, stack_floats
from ..runtime.errors import Error
from ..runtime.kernels import inlined
from .base import Kernels, Payload, Primitive
from .generic import past_root, segment_of
from .packing import Packer
from .quadric_likeness import Coefficients, can_stand_for
from .queries import LATTICE, column, payload_of, set_column

_CENTER, _LINEAR, _CONSTANT = 9, 12, 15  # after the matrix
_PLANE = LATTICE * LATTICE
_UNDERFLOW = TINY / EPSILON  # one rounding of this covers a product that underflows
_LEAST, _GREATEST = 2.0**-1000, 2.0**1000  # a coefficient between these is one rounding from its true value
_WEIGHTS = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]) % 1  # so that unequal quadrics seldom agree


@inlined
def _value_and_gradient(quadric: Pointer, u: Vector) -> tuple[float, Vector]:
    """At a point relative to the centre."""
    image = (dot(load(quadric, 0), u), dot(load(quadric, 3), u), dot(load(quadric, 6), u))
    linear = load(quadric, _LINEAR)
    return dot(along(linear, image, 1.0), u) + quadric[_CONSTANT], along(linear, image, 2.0)


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    quadric = payload_of(record)
    for i in range(count):
        out[i] = _value_and_gradient(quadric, minus(column(points, 0, i, count), load(quadric, _CENTER)))[0]


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    quadric = payload_of(record)
    for i in range(count):
        out[i], gradient = _value_and_gradient(quadric, minus(column(points, 0, i, count), load(quadric, _CENTER)))
        set_column(out, 1, i, count, gradient)


@inlined
def _place(quadric: Pointer, lower: Vector, upper: Vector, half: Pointer, slope_size: Pointer) -> tuple[Vector, float]:
    """A box's middle, relative to the centre, and the total size of the value's terms on it.

    Fills in its half sides and the size of each derivative's terms. Each end rounds once, and the middle twice more, so
    the half sides grow by four roundings of the furthest coordinate.
    """
    low, high = minus(lower, load(quadric, _CENTER)), minus(upper, load(quadric, _CENTER))
    far = (max(-low[0], high[0]), max(-low[1], high[1]), max(-low[2], high[2]))
    store(half, 0, along((0.0, 0.0, 0.0), along(minus(high, low), far, 4 * EPSILON), 0.5))
    size = abs(quadric[_CONSTANT])
    for axis in range(3):
        row = (abs(quadric[3 * axis]), abs(quadric[3 * axis + 1]), abs(quadric[3 * axis + 2]))
        slope_size[axis] = 2 * dot(row, far) + abs(quadric[_LINEAR + axis])
        slope_size[axis] += _UNDERFLOW if row[0] + row[1] + row[2] > 0.0 else 0.0
        size += slope_size[axis] * far[axis]
    return along(low, minus(high, low), 0.5), size


@inlined
def taylor_terms(record: Pointer, lower: Vector, point: Vector, upper: Vector) -> tuple[float, Vector, Pointer, float]:
    """The value, gradient and matrix at a point, and the total size of the terms on a box around it."""
    quadric = payload_of(record)
    value, gradient = _value_and_gradient(quadric, minus(point, load(quadric, _CENTER)))
    return value, gradient, quadric, _place(quadric, lower, upper, stack_floats(3), stack_floats(3))[1]


@inlined
def _parabola_range(curvature: float, slope: float, half: float) -> Pair:
    """Of `curvature t^2 + slope t` for t within `half` of 0."""
    bend, tilt = curvature * half * half, abs(slope) * half
    if tilt >= 2 * abs(bend):
        return bend - tilt, bend + tilt
    vertex = -0.25 * tilt * (tilt / bend)
    return min(vertex, bend - tilt), max(vertex, bend + tilt)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """Taylor's form about the box's middle. Without mixed terms it is exact.

    No term is larger than `size`. A term rounds twice in u, once in its coefficient, eight times in the value, and at
    most ten times in a parabola's range and the last sums: 21 half-units in the last place, of the 32 allowed. The rest
    covers what turning a matrix rounds. If anything overflows, so does `size`, and the range is everything.
    """
    quadric, half, slope_size = payload_of(record), stack_floats(3), stack_floats(3)
    for i in range(count):
        u, size = _place(quadric, column(boxes, 0, i, count), column(boxes, 3, i, count), half, slope_size)
        value, gradient = _value_and_gradient(quadric, u)
        mixed = 2 * (half[0] * (abs(quadric[1]) * half[1] + abs(quadric[2]) * half[2]))
        mixed += 2 * abs(quadric[5]) * half[1] * half[2]
        error = mixed + 16 * EPSILON * size + TINY
        lo, hi = value - error, value + error
        for axis in range(3):
            least, greatest = _parabola_range(quadric[4 * axis], gradient[axis], half[axis])
            lo, hi = lo + least, hi + greatest
        out[i], out[count + i] = (lo, hi) if lo <= hi else ENTIRE


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """The gradient is linear. Its terms round ten times at most, coefficient and ends included; sixteen are allowed."""
    quadric, half, slope_size = payload_of(record), stack_floats(3), stack_floats(3)
    for i in range(count):
        u, _ = _place(quadric, column(boxes, 0, i, count), column(boxes, 3, i, count), half, slope_size)
        gradient = _value_and_gradient(quadric, u)[1]
        for axis in range(3):
            row = (abs(quadric[3 * axis]), abs(quadric[3 * axis + 1]), abs(quadric[3 * axis + 2]))
            spread = 2 * dot(row, load(half, 0)) + 8 * EPSILON * slope_size[axis]
            lo, hi = gradient[axis] - spread, gradient[axis] + spread
            out[2 * axis * count + i], out[(2 * axis + 1) * count + i] = (lo, hi) if spread < math.inf else ENTIRE


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    """Along a ray the value is a parabola. Its vertex is evaluated directly, since a discriminant would cancel."""
    quadric = payload_of(record)
    center = load(quadric, _CENTER)
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        value, gradient = _value_and_gradient(quadric, minus(along(*ray, start), center))
        direction, is_inside = ray[1], value <= 0.0
        image = (dot(load(quadric, 0), direction), dot(load(quadric, 3), direction), dot(load(quadric, 6), direction))
        bend, slope = dot(image, direction), dot(gradient, direction)
        vertex = start - 0.5 * slope / bend
        has_vertex, turns_back = start < vertex < end, (bend < 0.0) == is_inside
        last = vertex if has_vertex and turns_back else end
        at_last = _value_and_gradient(quadric, minus(along(*ray, last), center))[0]
        if (at_last <= 0.0) == is_inside:
            out[i] = math.inf
            continue
        if has_vertex:
            at_vertex = at_last if turns_back else _value_and_gradient(quadric, minus(along(*ray, vertex), center))[0]
            half_chord = math.sqrt(abs(at_vertex / bend))
            root = vertex - half_chord if turns_back else vertex + half_chord
        else:
            root = start + 2 * abs(value) / (abs(slope) + math.sqrt(abs(slope * slope - 4 * bend * value)))
        out[i] = past_root(record, work, ray, (min(root, last) if root > start else start, last), is_inside)


def _lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    quadric, base, slope = payload_of(record), stack_floats(_PLANE), stack_floats(_PLANE)
    for j in range(LATTICE):
        for k in range(LATTICE):
            u = (0.0, axes[LATTICE + j] - quadric[_CENTER + 1], axes[2 * LATTICE + k] - quadric[_CENTER + 2])
            base[j * LATTICE + k], gradient = _value_and_gradient(quadric, u)
            slope[j * LATTICE + k] = gradient[0]
    for i in range(LATTICE):
        x, plane = axes[i] - quadric[_CENTER], at(out, i * _PLANE)
        bend = quadric[0] * x
        for j in range(_PLANE):
            plane[j] = (bend + slope[j]) * x + base[j]


@dataclass(frozen=True, eq=False)
class Quadric(Primitive):
    """`u . matrix u + linear . u + constant`, where `u = p - center` and the matrix is symmetric.

    Its ranges allow for one rounding of each coefficient.
    """

    matrix: Floats
    center: Floats
    linear: Floats
    constant: float
    reach: float

    kind = "quadric"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, _lattice_values)
    degree_bound = 2

    def __post_init__(self) -> None:
        if (self.matrix.shape, self.center.shape, self.linear.shape) != ((3, 3), (3,), (3,)):
            raise Error("A quadric's matrix must have shape (3, 3), and its center and linear part shape (3,).")

    @staticmethod
    def about(center: Floats, matrix: Any, constant: float, reach: float) -> "Quadric":
        return Quadric(np.array(matrix, float), center, np.zeros(3), constant, max(reach, *map(abs, center.tolist())))

    @staticmethod
    def of(polynomial: Polynomial) -> "Quadric | None":
        """None if floats cannot hold its coefficients."""
        if not fits_floats(polynomial):
            return None
        matrix, linear, _ = _coefficients(polynomial)
        # Directions of very little curvature would put the centre so far off that it would cost accuracy.
        center = np.linalg.lstsq(2 * matrix, -linear, rcond=1e-6)[0].astype(float)
        if not np.isfinite(center).all():
            return None
        shift = {name: variable(name) + Fraction(c) for name, c in zip("xyz", center.tolist(), strict=True)}
        centered = polynomial.substitute(**{name: Polynomial(shift[name]) for name in shift})
        if not fits_floats(centered):
            return None
        _, linear, value = _coefficients(centered)
        return Quadric(matrix, center, linear, value, float(np.abs(center).max()))

    def payload(self, packer: Packer) -> Payload:
        return Payload([*self.matrix.ravel().tolist(), *self.center.tolist(), *self.linear.tolist(), self.constant])

    def transformed(self, affine: Affine) -> "Quadric":
        # A power of two keeps the coefficients in range at any scale, and rounds nothing.
        unit = 2.0 ** round(math.log2(affine.stretch))
        inverse = affine.inverse * unit
        with np.errstate(over="ignore", invalid="ignore"):
            matrix, linear = inverse.T @ self.matrix @ inverse, self.linear @ inverse * unit
        value = self.constant * unit * unit
        if not np.abs(matrix).max() + abs(value) < _GREATEST or (self.constant and abs(value) < _LEAST):
            raise Error(SCALE_ERROR)
        return Quadric((matrix + matrix.T) / 2, affine(self.center), linear, value, affine.carried(self.reach))

    def as_field(self) -> Field:
        terms: dict[tuple[int, ...], Fraction] = {(0, 0, 0): Fraction(self.constant)}
        for i, row in enumerate(np.eye(3, dtype=int)):
            terms[tuple(row.tolist())] = Fraction(self.linear[i])
            for j, other in enumerate(np.eye(3, dtype=int)[: i + 1]):
                terms[tuple((row + other).tolist())] = Fraction(self.matrix[i, j]) * (1 if i == j else 2)
        shift = {name: variable(name) - constant(Fraction(c)) for name, c in zip("xyz", self.center, strict=True) if c}
        return substitute(to_field(from_terms(terms, "xyz")), shift)

    def as_polynomial(self) -> Polynomial:
        return Polynomial(self.as_field())

    @property
    def rounding_reach(self) -> float:
        return self.reach

    def _normalized(self, sign: int = 1) -> Coefficients:
        norm = sign * math.hypot(*self.matrix.ravel().tolist())
        return Coefficients(self.matrix / norm, self.linear / norm, self.constant / norm)

    def likeness(self, reach: float) -> tuple[Any, float]:
        """From its coefficients about the origin, in units of `reach`."""
        matrix, linear, value = self._normalized()
        with np.errstate(over="ignore", invalid="ignore"):
            step, linear = -self.center / reach, linear / reach
            image = matrix @ step
            far = math.atan((linear + image) @ step + value / reach / reach)
            far += math.atan((linear + 2 * image) @ _WEIGHTS[9:])
        return self.kind, abs(float(matrix.ravel() @ _WEIGHTS[:9]) + (far if far == far else 0.0))

    def compare(self, other: "Quadric") -> int:
        own, step, slack = self._normalized(), other.center - self.center, ROUNDING * (self.reach + other.reach)
        sign = 1 if (own.matrix * other.matrix).sum() > 0 else -1
        with np.errstate(over="ignore", invalid="ignore"):
            return sign if can_stand_for(own, other._normalized(sign), step, slack) else 0


def fits_floats(polynomial: Polynomial) -> bool:
    """Whether no coefficient would overflow or underflow."""
    return all(_LEAST < abs(factor) < _GREATEST for factor in polynomial.terms().values())


def _coefficients(polynomial: Polynomial) -> tuple[Floats, Floats, float]:
    homogeneous = np.zeros((4, 4))
    for exponents, factor in polynomial.terms("xyz").items():
        i, j = [*np.repeat(range(3), exponents), 3, 3][:2]
        homogeneous[i, j] = homogeneous[j, i] = float(factor / (1 if j in (i, 3) else 2))
    return homogeneous[:3, :3].copy(), homogeneous[3, :3].copy(), float(homogeneous[3, 3])
