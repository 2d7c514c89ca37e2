"""Quadrics, held about a centre of their own so that they stay accurate far from the origin."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..intervals.arithmetic import ENTIRE, EPSILON, TINY, Pair
from ..intervals.boxes import ROUNDING, SCALE_ERROR, Affine
from ..intervals.taylor_models import TaylorModel
from ..intervals.vectors import Vector, along, dot, load, minus, times
from ..polynomials.formulas.expression import Field, constant, substitute, variable
from ..polynomials.formulas.power import Polynomial, from_terms, to_field
from ..runtime.arrays import Floats, Pointer, at, stack_floats
from ..runtime.errors import Error
from ..runtime.kernels import inlined, inner
from ..runtime.records import Record
from .base import Kernels, Payload, Primitive
from .generic import Ray, past_root, segment_of
from .packing import Packer
from .quadric_likeness import Coefficients, can_stand_for
from .queries import LATTICE, LATTICE_PLANE, box_of, column, payload_of, set_column, set_slope_range, set_value_range

_UNDERFLOW = TINY / EPSILON  # one rounding of this covers a product that underflows
_LEAST, _GREATEST = 2.0**-1000, 2.0**1000  # a coefficient between these is one rounding from its true value
# A direction with less than this fraction of the greatest curvature has no say in the centre, which it would put so far
# off that it would cost accuracy.
_LEAST_CURVATURE = 1e-6
# Weights that mix a quadric's numbers into one sorting key. Any will do under which unequal quadrics seldom agree.
_MATRIX_WEIGHTS = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23]) % 1
_GRADIENT_WEIGHTS = np.sqrt([29, 31, 37]) % 1


class _PackedQuadric(Record):
    matrix: Annotated[Pointer, 9]  # row by row
    center: tuple[float, float, float]
    linear: tuple[float, float, float]
    constant: float


class _LocalBox(NamedTuple):
    """A box relative to a quadric's centre, with the sizes that set the rounding errors on it."""

    middle: Vector
    half: Vector
    slope_sizes: Vector  # the total size of each derivative's terms
    size: float  # the total size of the value's terms


@inlined
def _entry(quadric: _PackedQuadric, i: int, j: int) -> float:
    entry: float = quadric.matrix[3 * i + j]
    return entry


@inlined
def _row_sizes(quadric: _PackedQuadric, i: int) -> Vector:
    return abs(_entry(quadric, i, 0)), abs(_entry(quadric, i, 1)), abs(_entry(quadric, i, 2))


@inlined
def _matrix_times(quadric: _PackedQuadric, u: Vector) -> Vector:
    return dot(load(quadric.matrix, 0), u), dot(load(quadric.matrix, 3), u), dot(load(quadric.matrix, 6), u)


@inlined
def _local_value_and_gradient(quadric: _PackedQuadric, u: Vector) -> tuple[float, Vector]:
    """The value and the gradient at a point that is given relative to the centre."""
    image = _matrix_times(quadric, u)
    return dot(along(quadric.linear, image, 1.0), u) + quadric.constant, along(quadric.linear, image, 2.0)


@inlined
def _value_and_gradient(quadric: _PackedQuadric, point: Vector) -> tuple[float, Vector]:
    return _local_value_and_gradient(quadric, minus(point, quadric.center))


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    quadric = _PackedQuadric.at(payload_of(record))
    for i in range(count):
        out[i], _ = _value_and_gradient(quadric, column(points, 0, i, count))


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    quadric = _PackedQuadric.at(payload_of(record))
    for i in range(count):
        out[i], gradient = _value_and_gradient(quadric, column(points, 0, i, count))
        set_column(out, 1, i, count, gradient)


@inlined
def _slope_size(quadric: _PackedQuadric, axis: int, furthest: Vector) -> float:
    row = _row_sizes(quadric, axis)
    size = 2 * dot(row, furthest) + abs(quadric.linear[axis])
    return size + _UNDERFLOW if sum(row) > 0.0 else size


@inlined
def _local_box(quadric: _PackedQuadric, lower: Vector, upper: Vector) -> _LocalBox:
    """Move a box to the quadric's centre.

    Each end rounds once, and the middle twice more, so the half sides grow by four roundings of the furthest end.
    """
    low, high = minus(lower, quadric.center), minus(upper, quadric.center)
    furthest = max(-low[0], high[0]), max(-low[1], high[1]), max(-low[2], high[2])
    sides = minus(high, low)
    slope_sizes = (
        _slope_size(quadric, 0, furthest),
        _slope_size(quadric, 1, furthest),
        _slope_size(quadric, 2, furthest),
    )
    size = abs(quadric.constant)
    for axis in range(3):
        size += slope_sizes[axis] * furthest[axis]
    return _LocalBox(along(low, sides, 0.5), times(along(sides, furthest, 4 * EPSILON), 0.5), slope_sizes, size)


@inlined
def _parabola_range(curvature: float, slope: float, half: float) -> Pair:
    """The range of `curvature t^2 + slope t` for t within `half` of 0."""
    bend, tilt = curvature * half * half, abs(slope) * half
    if tilt >= 2 * abs(bend):
        return bend - tilt, bend + tilt
    vertex = -0.25 * tilt * (tilt / bend)
    return min(vertex, bend - tilt), max(vertex, bend + tilt)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """Bound Taylor's form about each box's middle. Without mixed terms that is exact.

    No term is larger than `size`. A term rounds twice in u, once in its coefficient, eight times in the value, and at
    most ten times in a parabola's range and the last sums: 21 half-units in the last place, of the 32 allowed. The rest
    covers what turning a matrix rounds. If anything overflows, so does `size`, and the range is everything.
    """
    quadric = _PackedQuadric.at(payload_of(record))
    for i in range(count):
        middle, half, _, size = _local_box(quadric, *box_of(boxes, i, count))
        value, gradient = _local_value_and_gradient(quadric, middle)
        xy, xz, yz = abs(_entry(quadric, 0, 1)), abs(_entry(quadric, 0, 2)), abs(_entry(quadric, 1, 2))
        mixed = 2 * (half[0] * (xy * half[1] + xz * half[2])) + 2 * yz * half[1] * half[2]
        error = mixed + 16 * EPSILON * size + TINY
        lo, hi = value - error, value + error
        for axis in range(3):
            least, greatest = _parabola_range(_entry(quadric, axis, axis), gradient[axis], half[axis])
            lo, hi = lo + least, hi + greatest
        set_value_range(out, i, count, (lo, hi) if lo <= hi else ENTIRE)


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """Bound the gradient, which is linear. Its terms round ten times at most, of the sixteen allowed."""
    quadric = _PackedQuadric.at(payload_of(record))
    for i in range(count):
        box = _local_box(quadric, *box_of(boxes, i, count))
        _, gradient = _local_value_and_gradient(quadric, box.middle)
        for axis in range(3):
            radius = 2 * dot(_row_sizes(quadric, axis), box.half) + 8 * EPSILON * box.slope_sizes[axis]
            bounds = gradient[axis] - radius, gradient[axis] + radius
            set_slope_range(out, axis, i, count, bounds if radius < math.inf else ENTIRE)


@inner
def quadric_model(record: Pointer, center: Vector, half: Vector, out: TaylorModel) -> None:
    """Write a packed quadric's Taylor model on a box, whose only error is rounding.

    Each coefficient rounds less than the ranges do, and together their terms are within twice `size`.
    """
    quadric = _PackedQuadric.at(payload_of(record))
    size = _local_box(quadric, along(center, half, -1.0), along(center, half, 1.0)).size
    out.constant, gradient = _value_and_gradient(quadric, center)
    for i in range(3):
        out.linear[i] = gradient[i] * half[i]
        out.squares[i] = _entry(quadric, i, i) * half[i] * half[i]
        for j in range(i):
            out.mixed[i + j - 1] = 2 * _entry(quadric, i, j) * half[i] * half[j]
    out.error = 32 * EPSILON * size + TINY


@inlined
def _first_crossing(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> float:
    """Solve the value's parabola along a ray. Its vertex is evaluated, since a discriminant would cancel."""
    quadric = _PackedQuadric.at(payload_of(record))
    start, end = span
    direction = ray[1]
    value, gradient = _value_and_gradient(quadric, along(*ray, start))
    is_inside = value <= 0.0
    bend, slope = dot(_matrix_times(quadric, direction), direction), dot(gradient, direction)
    vertex = start - 0.5 * slope / bend
    has_vertex = start < vertex < end
    turns_back = has_vertex and (bend < 0.0) == is_inside  # it heads for zero, and away again after the vertex
    last = vertex if turns_back else end
    at_last, _ = _value_and_gradient(quadric, along(*ray, last))
    if (at_last <= 0.0) == is_inside:
        return math.inf
    if turns_back:
        root = vertex - math.sqrt(abs(at_last / bend))
    elif has_vertex:
        at_vertex, _ = _value_and_gradient(quadric, along(*ray, vertex))
        root = vertex + math.sqrt(abs(at_vertex / bend))
    else:
        root = start + 2 * abs(value) / (abs(slope) + math.sqrt(abs(slope * slope - 4 * bend * value)))
    return past_root(record, work, ray, (min(root, last) if root > start else start, last), is_inside)


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = _first_crossing(record, work, *segment_of(segments, i, count))


def _lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    """Find the parabola in x for each y and z, so that a point costs only two products."""
    quadric = _PackedQuadric.at(payload_of(record))
    xs, ys, zs = axes, at(axes, LATTICE), at(axes, 2 * LATTICE)
    center = quadric.center
    bases, slopes = stack_floats(LATTICE_PLANE), stack_floats(LATTICE_PLANE)
    for j in range(LATTICE):
        for k in range(LATTICE):
            value, gradient = _local_value_and_gradient(quadric, (0.0, ys[j] - center[1], zs[k] - center[2]))
            bases[j * LATTICE + k], slopes[j * LATTICE + k] = value, gradient[0]
    for i in range(LATTICE):
        x = xs[i] - center[0]
        bend = _entry(quadric, 0, 0) * x
        plane = at(out, i * LATTICE_PLANE)
        for j in range(LATTICE_PLANE):
            plane[j] = (bend + slopes[j]) * x + bases[j]


@dataclass(frozen=True, eq=False)
class Quadric(Primitive):
    """The function `u . matrix u + linear . u + constant`, where `u = p - center` and the matrix is symmetric.

    Its ranges allow for one rounding of each coefficient.
    """

    matrix: Floats
    center: Floats
    linear: Floats
    constant: float
    reach: float  # its `coordinate_magnitude`

    kind = "quadric"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, _lattice_values)
    degree_bound = 2

    def __post_init__(self) -> None:
        if (self.matrix.shape, self.center.shape, self.linear.shape) != ((3, 3), (3,), (3,)):
            raise Error("A quadric's matrix must have shape (3, 3), and its center and linear part shape (3,).")

    @staticmethod
    def about(center: Floats, matrix: ArrayLike, constant: float, magnitude: float) -> "Quadric":
        """A quadric with no linear part. `magnitude` is that of any larger coordinates that its centre came from."""
        magnitude = max(magnitude, *map(abs, center.tolist()))
        return Quadric(np.array(matrix, float), center, np.zeros(3), constant, magnitude)

    @staticmethod
    def of(polynomial: Polynomial) -> "Quadric | None":
        """The quadric of a polynomial of the second degree, or None if floats cannot hold its coefficients."""
        if not fits_floats(polynomial):
            return None
        matrix, linear, _ = _coefficients(polynomial)
        center = np.linalg.lstsq(2 * matrix, -linear, rcond=_LEAST_CURVATURE)[0].astype(float)
        if not np.isfinite(center).all():
            return None
        shift = {name: variable(name) + Fraction(c) for name, c in zip("xyz", center.tolist(), strict=True)}
        centered = polynomial.substitute(**{name: Polynomial(shift[name]) for name in shift})
        if not fits_floats(centered):
            return None
        _, linear, value = _coefficients(centered)
        return Quadric(matrix, center, linear, value, float(np.abs(center).max()))

    def payload(self, packer: Packer) -> Payload:
        return Payload(
            _PackedQuadric.packed(
                matrix=self.matrix.ravel(), center=self.center, linear=self.linear, constant=self.constant
            )
        )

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
    def coordinate_magnitude(self) -> float:
        return self.reach

    def _normalized(self, sign: int = 1) -> Coefficients:
        norm = sign * math.hypot(*self.matrix.ravel().tolist())
        return Coefficients(self.matrix / norm, self.linear / norm, self.constant / norm)

    def likeness(self, magnitude: float) -> tuple[Hashable, float]:
        """All quadrics are one family. The key mixes the matrix with the value and gradient at the origin."""
        matrix, linear, value = self._normalized()
        with np.errstate(over="ignore", invalid="ignore"):
            origin, linear = -self.center / magnitude, linear / magnitude
            image = matrix @ origin
            at_origin = math.atan((linear + image) @ origin + value / magnitude / magnitude)
            at_origin += math.atan((linear + 2 * image) @ _GRADIENT_WEIGHTS)
        return self.kind, abs(float(matrix.ravel() @ _MATRIX_WEIGHTS) + (0.0 if math.isnan(at_origin) else at_origin))

    def compare(self, other: "Quadric") -> int:
        own = self._normalized()
        sign = 1 if (own.matrix * other.matrix).sum() > 0 else -1
        step, rounding = other.center - self.center, ROUNDING * (self.reach + other.reach)
        with np.errstate(over="ignore", invalid="ignore"):
            return sign if can_stand_for(own, other._normalized(sign), step, rounding) else 0


def fits_floats(polynomial: Polynomial) -> bool:
    """Whether no coefficient would overflow or underflow."""
    return all(_LEAST < abs(factor) < _GREATEST for factor in polynomial.terms().values())


def _coefficients(polynomial: Polynomial) -> tuple[Floats, Floats, float]:
    """The symmetric matrix, the linear part and the constant of a polynomial of the second degree."""
    matrix, linear, value = np.zeros((3, 3)), np.zeros(3), 0.0
    for exponents, factor in polynomial.terms("xyz").items():
        match np.repeat(range(3), exponents).tolist():  # the axis of each of the term's factors
            case [i, j]:
                matrix[i, j] = matrix[j, i] = float(factor if i == j else factor / 2)
            case [i]:
                linear[i] = float(factor)
            case _:
                value = float(factor)
    return matrix, linear, value
