"""Recognize planes, spheres, cylinders, cones and tori among primitives, to get their distances and their sections."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...intervals.boxes import IDENTITY, Affine
from ...intervals.transforms import frame
from ...polynomials.formulas.expression import COORDINATES, Field, Z, call, constant, nodes
from ...primitives.base import Primitive
from ...primitives.formula.kind import CONE, OFF_AXIS, Formula
from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ...runtime.arrays import Floats
from .lines_and_circles import NEGLIGIBLE, Curve

UP = np.array([0.0, 0.0, 1.0])


def torus_field(major: float | Fraction, minor: float | Fraction) -> Field:
    return call("sqrt", (OFF_AXIS - major) ** 2 + Z**2) - minor


class Surface(NamedTuple):
    """A line or a circle, turned about an axis. The curve's x is the distance from the axis, and y runs along it."""

    kind: str  # "plane", "sphere", "cylinder", "cone" or "torus"
    origin: Floats
    axis: Floats
    meridian: Curve
    is_doubled: bool = False  # a cone with both nappes

    @property
    def size(self) -> float:
        return float(np.abs(self.origin).max()) + self.meridian.size

    def flipped(self) -> "Surface":
        return self._replace(meridian=self.meridian.flipped())

    def near(self, point: Floats) -> "Surface":
        """The surface; or, of a double cone, only the nappe on this point's side."""
        is_behind = self.is_doubled and (point - self.origin) @ self.axis < 0
        return self._replace(axis=-self.axis if is_behind else self.axis, is_doubled=False)


def surface_of(primitive: Primitive) -> Surface | None:
    """The standard surface that a primitive's zeros are, with the same inside; or None."""
    if isinstance(primitive, Plane):
        size = math.hypot(*primitive.normal)
        normal = np.array(primitive.normal) / size
        return Surface("plane", normal * (primitive.offset / size), normal, Curve(0j, 1j))
    if isinstance(primitive, Quadric):
        return _quadric_surface(primitive)
    return _formula_surface(primitive) if isinstance(primitive, Formula) else None


def _quadric_surface(quadric: Quadric) -> Surface | None:
    curvatures, directions = np.linalg.eigh(quadric.matrix)
    # A surface of revolution has two equal eigenvalues, so the middle one is among them. It is scaled to 1.
    across = float(curvatures[1])
    if across == 0 or (np.abs(curvatures / across - 1) > NEGLIGIBLE).sum() > 1:
        return None
    odd = int(np.abs(curvatures - across).argmax())
    axis, along = directions[:, odd], float(curvatures[odd]) / across
    linear, slope = quadric.linear / across, float(quadric.linear @ axis) / across
    # Completing the squares leaves r² + along z² + value about the centre; or r² + slope z + value, if straight.
    is_straight = abs(along) <= NEGLIGIBLE
    shift = -(linear - axis * slope) / 2 - (0 if is_straight else axis * slope / (2 * along))
    value, center = quadric.constant / across + float(linear @ shift) / 2, quadric.center + shift
    if along < -NEGLIGIBLE and abs(value) <= NEGLIGIBLE * abs(quadric.constant / across):
        normal = complex(1, -math.sqrt(-along)) / math.sqrt(1 - along)
        surface = Surface("cone", center, axis, Curve(0j, normal), is_doubled=True)
    elif value < 0 and abs(along - 1) <= NEGLIGIBLE:
        surface = Surface("sphere", center, UP, Curve(0j, 0j, math.sqrt(-value)))
    elif value < 0 and is_straight and abs(slope) <= NEGLIGIBLE * math.sqrt(-value):
        surface = Surface("cylinder", center, axis, Curve(complex(math.sqrt(-value)), 1 + 0j))
    else:
        return None
    return surface if across > 0 else surface.flipped()


def _formula_surface(formula: Formula) -> Surface | None:
    if not formula.is_axial:
        return None
    linear, origin = formula.placement.linear, formula.placement.offset
    across, _, along = np.linalg.norm(linear, axis=0).tolist()
    unit = linear / (across, across, along)
    if np.abs(unit.T @ unit - np.eye(3)).max() > NEGLIGIBLE:
        return None
    if formula.field == CONE:
        return Surface("cone", origin, unit[:, 2], Curve(0j, complex(along, across) / math.hypot(along, across)))
    radii = [node._detail for node in nodes(formula.field) if node._op == "const"]
    if radii and abs(along / across - 1) <= NEGLIGIBLE and formula.field == torus_field(radii[0], radii[-1]):
        return Surface("torus", origin, unit[:, 2], Curve(complex(across * radii[0]), 0j, across * radii[-1]))
    return None


def is_parallel(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second * np.sign(first @ second)).max() <= NEGLIGIBLE)


def cross_section(surface: Surface, place: Affine) -> Curve | None:
    """The surface's curve in a rigid frame's xy plane, if it is the same at every z."""
    axis, origin = surface.axis @ place.linear, (surface.origin - place.offset) @ place.linear
    if surface.kind == "plane" and abs(axis[2]) <= NEGLIGIBLE:
        return Curve(complex(*origin[:2]), complex(*axis[:2]) * surface.meridian.normal.imag)
    if surface.kind == "cylinder" and is_parallel(axis, UP):
        return Curve(complex(*origin[:2]), 0j, surface.meridian.anchor.real * surface.meridian.normal.real)
    return None


def meridians(surface: Surface, place: Affine) -> list[Curve]:
    """The curves that give the surface when they are turned about a rigid frame's z axis, if there are any."""
    axis, origin = surface.axis @ place.linear, (surface.origin - place.offset) @ place.linear
    is_centered = math.hypot(*origin[:2]) <= NEGLIGIBLE * (surface.size + place.reach)
    is_upright = surface.kind == "sphere" or is_parallel(axis, UP)
    if not (is_upright and (is_centered or surface.kind == "plane")):
        return []
    anchor, normal, radius = surface.meridian
    if surface.is_doubled:
        normals = [normal, normal.conjugate()]
    else:
        normals = [normal if axis[2] > 0 else normal.conjugate()]
    return [Curve(anchor + 1j * float(origin[2]), each, radius) for each in normals]


def prism_frames(surfaces: Sequence[Surface]) -> list[Affine]:
    """The frames along whose z axis the surfaces could be the sides, tops and bottoms of prisms."""
    axes = [surface.axis for surface in surfaces if surface.kind == "cylinder"][:1]
    if not axes:
        first = surfaces[0].axis
        others = [surface.axis for surface in surfaces if not is_parallel(surface.axis, first)]
        lines = [np.cross(first, other) for other in others[:1] + others[-1:]]
        axes = [first, *others[:1], *(line / np.linalg.norm(line) for line in lines)]
    return [frame(axis, np.zeros(3)) for axis in axes]


def common_axis(surfaces: Sequence[Surface]) -> Affine | None:
    """A frame about whose z axis all of the surfaces are symmetric, or None."""
    centers = [surface.origin for surface in surfaces if surface.kind != "plane"] or [np.zeros(3)]
    axes = [surface.axis for surface in surfaces if surface.kind != "sphere"]
    if not axes:
        furthest = max((center - centers[0] for center in centers), key=np.linalg.norm)
        axes = [furthest / np.linalg.norm(furthest) if furthest.any() else UP]
    place = frame(axes[0], centers[0])
    return place if all(meridians(surface, place) for surface in surfaces) else None


def linear_field(vector: Floats, fields: Sequence[Field]) -> Field:
    """The sum of the fields, each times its entry of the vector."""
    terms = [constant(Fraction(k)) * field for k, field in zip(vector.tolist(), fields, strict=True) if k]
    return reduce(Field.__add__, terms) if terms else constant(0)


def distance_field(surface: Surface) -> Field:
    """The signed distance to a surface. For a cone it is that to the whole lines of its nappe, past the apex too."""
    steps = [axis - Fraction(c) if c else axis for axis, c in zip(COORDINATES, surface.origin.tolist(), strict=True)]
    u, v, height = (linear_field(column, steps) for column in frame(surface.axis, surface.origin).linear.T)
    anchor, normal, radius = surface.meridian
    outward = call("sqrt", u**2 + v**2) - Fraction(anchor.real)
    if normal:
        return linear_field(np.array([normal.real, normal.imag]), [outward, height])
    to_center = call("sqrt", outward**2 + height**2 if anchor else u**2 + v**2 + height**2)
    return to_center - Fraction(radius) if radius > 0 else -Fraction(radius) - to_center


def curve_of(primitive: Primitive) -> Curve | None:
    """The line or circle of a primitive that is the same at every z."""
    surface = surface_of(primitive)
    return surface and cross_section(surface, IDENTITY)
