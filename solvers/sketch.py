"""`Sketch`: geometric constraints in the plane or in space, written out as equations for `solve`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..polynomials.formulas.expression import (
    PI,
    Field,
    Number,
    as_field,
    call,
    constant,
    exact,
    sum_of_nonzero,
    variable,
    variables_of,
)
from ..runtime.arguments import Bounds, Numbers
from ..runtime.arrays import Floats
from ..runtime.checks import finite_array, positive, shown, whole_number
from ..runtime.errors import Error
from .frameworks import Framework, formulate
from .problem import Ends, Formula, Range, checked_range, relation
from .results import Root, Solutions
from .solve import solve
from .system import System, simplified
from .tape import enclosures

Vector: TypeAlias = tuple[Field, ...]
Quantity: TypeAlias = Field | Number
Point: TypeAlias = Sequence[Quantity] | Numbers

_ZERO, _ONE = constant(0), constant(1)
_SQUARED_COSINES = {30: Fraction(3, 4), 45: Fraction(1, 2), 60: Fraction(1, 4)}  # exact, so the system stays rational
_UNIT_BOUND = 1.01  # on a unit vector's parts; a root on a bound, as along an axis, might not be proved
_GENERIC_NORMAL = (0.1234, 0.2719, 1)  # of a plane that few lines lie in


class Line(NamedTuple):
    point: Vector
    direction: Vector
    is_normalized: bool = False  # the direction is a unit, and the point is the nearest to the origin


class Plane(NamedTuple):
    point: Vector
    normal: Vector


class Sphere(NamedTuple):
    center: Vector
    radius: Field


class Sketch:
    """Unknowns with their bounds, and geometric constraints between them, which `solve` finds every way to meet.

        sketch = bc.Sketch()
        p = sketch.point("p", [(-9, -9), (9, 9)])
        sketch.distance(p, (0, 0), 5)
        sketch.distance(p, (6, 0), 5)
        print(sketch.solve())

    A point is two or three coordinates. A coordinate or a length is a number, or arithmetic on unknowns.
    """

    def __init__(self) -> None:
        self._bounds: dict[str, Range] = {}
        self._equations: list[Field] = []
        self._inequalities: list[Field] = []

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The range `(lo, hi)` of each unknown, by its name."""
        return {name: (float(lo), float(hi)) for name, (lo, hi) in self._bounds.items()}

    @property
    def equations(self) -> tuple[Field, ...]:
        """The equations so far, as fields that are zero at a solution."""
        return tuple(self._equations)

    @property
    def inequalities(self) -> tuple[Field, ...]:
        """The inequalities so far, as fields that are at most zero at a solution."""
        return tuple(self._inequalities)

    def unknown(self, name: str, bounds: Ends) -> Field:
        """Declare an unknown number within `(lo, hi)`."""
        return self._declared({_checked_name(name): bounds})[0]

    def point(self, name: str, bounds: Bounds) -> Vector:
        """Declare a point within `[lower corner, upper corner]`. Its unknowns are `name_x`, `name_y` and `name_z`."""
        if finite_array(bounds, f"The bounds of {_checked_name(name)}").shape not in ((2, 2), (2, 3)):
            raise Error(f"The bounds of {name} must be [lower corner, upper corner] in 2D or 3D, not {shown(bounds)}.")
        return self._declared({f"{name}_{axis}": ends for axis, *ends in zip("xyz", *bounds, strict=False)})

    def free_line(self, name: str, reach: float) -> Line:
        """Declare a line in space that passes within `reach` of the origin. It has a `.point` and a `.direction`."""
        reach = positive(reach, "reach")
        point = self.point(name, [[-reach] * 3, [reach] * 3])
        direction = self.point(f"{name}_direction", [[-_UNIT_BOUND] * 3, [_UNIT_BOUND] * 3])
        self._equations += [_dot(direction, direction) - 1, _dot(point, direction)]
        # Of a line's two directions, keep one.
        self._inequalities.append(-_dot(direction, _vector(_GENERIC_NORMAL)))
        return Line(point, direction, is_normalized=True)

    def line(self, first: Point, second: Point) -> Line:
        """The whole line through two points, directed from the first."""
        return Line(_vector(first), _minus(_vector(second), _vector(first)))

    def plane(self, first: Point, second: Point, third: Point) -> Plane:
        """The plane through three points in space. Its normal follows them by the right-hand rule."""
        if len(_vector(first)) != 3:
            raise Error("A plane needs points with three coordinates. In 2D, use a line.")
        return Plane(_vector(first), _cross(self.line(first, second).direction, self.line(first, third).direction))

    def sphere(self, center: Point, radius: Quantity) -> Sphere:
        """A sphere, or a circle if the centre has two coordinates. `sphere` and `circle` are the same method."""
        return Sphere(_vector(center), _length(radius, "radius"))

    circle = sphere

    def distance(self, first: Point | Line | Plane, second: Point | Line | Plane, length: Quantity) -> None:
        """Require a point to be `length` from another point, a line or a plane."""
        point, other = (second, first) if isinstance(first, Line | Plane) else (first, second)
        point = _vector(point)
        length = _length(length, "A distance")
        if length == _ZERO:
            self.incident(point, other)
        elif isinstance(other, Line) and other.is_normalized:
            offset = _minus(point, other.point)
            self._equations.append(_dot(offset, offset) - _dot(point, other.direction) ** 2 - length**2)
        elif isinstance(other, Line):
            area = _cross(_minus(point, other.point), other.direction)
            self._equations.append(_dot(area, area) - length**2 * _dot(other.direction, other.direction))
        elif isinstance(other, Plane):
            height = _dot(_minus(point, other.point), other.normal)
            self._equations.append(height**2 - length**2 * _dot(other.normal, other.normal))
        else:
            offset = _minus(point, _vector(other))
            self._equations.append(_dot(offset, offset) - length**2)

    def incident(self, point: Point, other: Point | Line | Plane | Sphere) -> None:
        """Require a point to lie on a line, a plane, a circle or a sphere, or at another point."""
        point = _vector(point)
        if isinstance(other, Sphere):
            self.distance(point, other.center, other.radius)
        elif isinstance(other, Line):
            self._align(other.direction, _minus(point, other.point))
        elif isinstance(other, Plane):
            self._equations.append(_dot(_minus(point, other.point), other.normal))
        else:
            self._equations += [each for each in _minus(point, _vector(other)) if each != _ZERO]

    def tangent(self, first: Sphere | Line | Plane, second: Sphere | Line | Plane, inside: bool = False) -> None:
        """Require a circle or sphere to touch a line, a plane, or another. With `inside`, one holds the other."""
        ball, other = (first, second) if isinstance(first, Sphere) else (second, first)
        if not isinstance(ball, Sphere) or not isinstance(other, Sphere | Line | Plane):
            raise Error("tangent takes a circle or sphere, and a line, a plane, a circle or a sphere.")
        if isinstance(other, Sphere):
            offset = _minus(ball.center, other.center)
            gap = ball.radius + (-other.radius if inside else other.radius)
            self._equations.append(_dot(offset, offset) - gap**2)
        else:
            self.distance(ball.center, other, ball.radius)

    def angle(self, first: Line | Plane, second: Line | Plane, degrees: float) -> None:
        """Require an angle, from 0 to 180 degrees, between the directions of lines or the normals of planes."""
        if not isinstance(first, Line | Plane) or not isinstance(second, Line | Plane):
            raise Error("angle takes lines or planes. Make them with line(a, b) or plane(a, b, c).")
        turn = exact(degrees, "degrees")
        if not 0 <= turn <= 180:
            raise Error(f"degrees must be from 0 to 180, not {degrees}.")
        u, v = (each.direction if isinstance(each, Line) else each.normal for each in (first, second))
        acute, along = min(turn, 180 - turn), _dot(u, v)
        if acute == 90:
            self._equations.append(along)
            return
        if acute == 0:
            self._align(u, v)
        else:
            known = _SQUARED_COSINES.get(int(acute)) if acute.denominator == 1 else None
            squared_cosine = known or call("cos", PI * acute / 180) ** 2
            self._equations.append(along**2 - squared_cosine * _dot(u, u) * _dot(v, v))
        self._inequalities.append(-along if turn < 90 else along)

    def coplanar(self, first: Point, second: Point, third: Point, *others: Point) -> None:
        """Require each further point to lie in the plane of the first three."""
        for point in others:
            self.incident(point, self.plane(first, second, third))

    def framework(self, lengths: Mapping[tuple[str, str], Quantity], dimensions: int = 3) -> Framework:
        """Declare named points by lengths between pairs of them, using Cayley-Menger determinants for coordinates.

        The unknowns are the squares of a few missing lengths, with names such as `a_b_squared`.
        """
        dimensions = whole_number(dimensions, "dimensions", 2, 3)
        given: dict[frozenset[str], Field] = {}
        if not isinstance(lengths, Mapping):
            raise Error(f'lengths must map pairs of names to lengths, as in {{("a", "b"): 2}}; not {shown(lengths)}.')
        for names, length in lengths.items():
            if not isinstance(names, tuple) or len(names) != 2 or names[0] == names[1]:
                raise Error(f'A length is between two different points, as in ("a", "b"); not {shown(names)}.')
            if (pair := frozenset(map(_checked_name, names))) in given:
                raise Error(f"The length between {names[0]} and {names[1]} is given twice. Keep one.")
            given[pair] = _length(length, f"The length between {names[0]} and {names[1]}")
        if missing := [name for each in given.values() for name in variables_of(each) if name not in self._bounds]:
            raise Error(f"A length uses {missing[0]}, which is not an unknown of this sketch. Declare it first.")
        longest = np.nan_to_num(np.abs(self._ranges(given.values())).max(axis=1), nan=np.inf, posinf=np.inf)
        points = tuple(dict.fromkeys(name for names in lengths for name in names))
        framework, bounds, equations, inequalities = formulate(points, given, longest.tolist(), dimensions)
        self._declared(bounds)
        self._equations += equations
        self._inequalities += inequalities
        return framework

    def require(self, formula: Formula) -> None:
        """Add any other equation or inequality. A formula with no relation must be zero."""
        field, symbol = relation(formula, tuple(self._bounds))
        (self._inequalities if symbol == "<=" else self._equations).append(field)

    def solve(
        self,
        method: str = "auto",
        tolerance: float = 1e-8,
        *,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        test: str = "auto",
        contraction: str = "auto",
    ) -> Solutions:
        """Find every solution within the bounds. The options are those of `berncsg.solve`."""
        return solve(
            self._equations,
            self._bounds,
            method,
            tolerance,
            self._inequalities,
            time_limit=time_limit,
            max_iterations=max_iterations,
            test=test,
            contraction=contraction,
        )

    def locate(self, point: Point, root: Root) -> Floats:
        """A point's coordinates in one solution."""
        system = System(root.variables, tuple(map(simplified, _vector(point))), ())
        return np.asarray(enclosures(system, np.array([root.point, root.point])).mean(axis=1))

    def _declared(self, bounds: Mapping[str, Ends]) -> Vector:
        """Add unknowns, and give their fields. A range that is a single number gives a constant instead."""
        for name in bounds:
            if name in self._bounds:
                raise Error(f"An unknown needs a new name, and there is one called {name} already.")
        ranges = {name: checked_range(ends, name) for name, ends in bounds.items()}
        self._bounds.update({name: (lo, hi) for name, (lo, hi) in ranges.items() if lo < hi})
        return tuple(variable(name) if lo < hi else constant(lo) for name, (lo, hi) in ranges.items())

    def _ranges(self, fields: Iterable[Field]) -> Floats:
        """Enclose fields over the unknowns' bounds, as `(count, 2)`."""
        box = np.array(list(self.bounds.values())).reshape(-1, 2).T
        return enclosures(System(tuple(self._bounds), tuple(map(simplified, fields)), ()), box)

    def _align(self, u: Vector, v: Vector) -> None:
        """Make two vectors parallel. Where one has a part that is never zero, one equation is redundant."""
        parts = list(_cross(u, v))
        if len(parts) == 3 and all(name in self._bounds for each in u + v for name in variables_of(each)):
            ranges = self._ranges(u + v)
            margins = np.maximum(ranges[:, 0], -ranges[:, 1])
            if margins.max() > 0:
                del parts[margins.argmax() % 3]
        self._equations += [each for each in parts if each != _ZERO]


def _vector(point: Any) -> Vector:
    is_point = isinstance(point, Sequence | np.ndarray) and not isinstance(point, str | Line | Plane | Sphere)
    if not is_point or len(point) not in (2, 3):
        raise Error(f"A point must be two or three coordinates, not {shown(point)}.")
    return tuple(map(as_field, point))


def _length(value: Quantity, name: str) -> Field:
    length = value if isinstance(value, Field) else constant(exact(value, name))
    if length._op == "const" and length._detail < 0:
        raise Error(f"{name} must not be negative, as {length} is.")
    return length


def _paired(a: Vector, b: Vector) -> Iterable[tuple[Field, Field]]:
    if len(a) != len(b):
        raise Error("A constraint mixes points of two and of three coordinates. Give them all the same number.")
    return zip(a, b, strict=True)


# These leave out zeros and ones, so that equations stay as short as they would be by hand.


def _difference(p: Field, q: Field) -> Field:
    if p == q:
        return _ZERO
    return p if q == _ZERO else p - q


def _times(p: Field, q: Field) -> Field:
    if _ZERO in (p, q):
        return _ZERO
    if p == _ONE:
        return q
    return p if q == _ONE else p * q


def _minus(a: Vector, b: Vector) -> Vector:
    return tuple(_difference(p, q) for p, q in _paired(a, b))


def _dot(a: Vector, b: Vector) -> Field:
    return sum_of_nonzero(_times(p, q) for p, q in _paired(a, b))


def _cross(a: Vector, b: Vector) -> Vector:
    """The cross product. In the plane it has only its part along z."""
    _paired(a, b)  # raises unless they match
    pairs = [(1, 2), (2, 0), (0, 1)] if len(a) == 3 else [(0, 1)]
    return _minus(tuple(_times(a[i], b[j]) for i, j in pairs), tuple(_times(a[j], b[i]) for i, j in pairs))


def _checked_name(name: object) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[^\W\d]\w*", name)):
        raise Error(f"An unknown needs a new name of letters, digits and underscores, not {shown(name)}.")
    return name
