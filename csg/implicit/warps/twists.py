"""Sets that are twisted about z, or tapered along it."""

import math
from fractions import Fraction

import numpy as np

from ....intervals.boxes import IDENTITY, Affine, Extent
from ....polynomials.formulas.expression import PI, X, Y, Z, call, exact
from ....primitives.base import Primitive
from ....primitives.formula.kind import CONE, Formula
from ....primitives.formula.warped import Warped
from ....primitives.plane import Plane
from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ...rewriting import all_of, held_by, mapped
from ...scene import flatten
from ...sets import Set, inside
from ...slabs import slab
from ..analytic import UP, curve_of, is_parallel, meridians, surface_of
from ..lines_and_circles import Curve

MAX_TURNS = 10_000
USE_AN_ARRAY = "Repeat a shorter one with .linear_array."


def extent_about_z(radius: float, bottom: float, top: float) -> Extent:
    return Extent((-radius, -radius, bottom), (radius, radius, top)).padded()


def _radius_of(extent: Extent) -> float:
    return math.hypot(*(max(-extent.lower[axis], extent.upper[axis]) for axis in (0, 1)))


def twisted_extent(extent: Extent) -> Extent:
    return extent_about_z(_radius_of(extent), extent.lower[2], extent.upper[2])


def check_twist(degrees: float) -> None:
    if abs(degrees) > 360 * MAX_TURNS:
        raise Error(f"A twist of {degrees:g} degrees is past the limit of {MAX_TURNS:,} turns. {USE_AN_ARRAY}")


def extruded(section: Set, height: float, degrees: float, factors: Floats) -> Set:
    """A profile extruded about z = 0, with a twist and a taper."""
    return tapered(twisted(section, degrees, height, -height / 2), factors, height)


def twisted(shape: Set, degrees: float, height: float, level: float = 0.0) -> Set:
    """The set turned about z by `degrees` over each `height`, and not at all at z = `level`."""
    if degrees == 0 or (extent := shape._extent).is_empty:
        return shape
    check_twist(degrees)
    angle = (Z - level if level else Z) * (exact(degrees) / exact(height) / 180 * PI)
    cosine, sine = call("cos", angle), call("sin", angle)
    mapping = cosine * X + sine * Y, cosine * Y - sine * X, Z

    def image(primitive: Primitive) -> Primitive:
        surface = surface_of(primitive)
        if surface and meridians(surface, IDENTITY):
            return primitive
        if surface and (surface.kind == "sphere" or is_parallel(surface.axis, UP)):
            # Only its centre turns, as in a screw thread. Intervals bound that far better than turning every point.
            a, b = map(Fraction, surface.origin[:2].tolist())
            return Warped(primitive, (X + a - (a * cosine - b * sine), Y + b - (a * sine + b * cosine), Z))
        return Warped(primitive, mapping)

    return held_by(mapped(flatten(shape), image), twisted_extent(extent))


def tapered(shape: Set, factors: Floats, height: float) -> Set:
    """The part within `height / 2` of z = 0, with x and y scaled by 1 at its bottom and by `factors` at its top."""
    ends = slab(-height / 2, height / 2)
    if (factors == 1).all() or (extent := shape._extent).is_empty:
        return shape & ends
    middles, rates = ((1 + factors) / 2).tolist(), ((factors - 1) / height).tolist()
    scales = [(1 + exact(k)) / 2 + (exact(k) - 1) / exact(height) * Z for k in factors.tolist()]

    def image(primitive: Primitive) -> Set | Primitive:
        curve, is_even = curve_of(primitive), factors[0] == factors[1]
        if curve and curve.normal and (is_even or curve.normal.real * curve.normal.imag == 0):
            axis = 1 if curve.normal.real == 0 else 0
            offset = -curve.distance(0j)
            normal = curve.normal.real, curve.normal.imag, -offset * rates[axis]
            return Plane(
                normal, offset * middles[axis], primitive.coordinate_magnitude * max(1, *factors.tolist()) + height
            )
        if curve and is_even:
            size, center = abs(curve.radius), curve.anchor
            linear = [[size, 0, -center.real], [0, size, -center.imag], [0, 0, -1 / rates[0]]]
            cone = inside(Formula(CONE, placement=Affine.of(linear, (0, 0, -middles[0] / rates[0])), is_axial=True))
            return cone if curve.radius > 0 else ~cone
        return Warped(primitive, (X / scales[0], Y / scales[1], Z))

    body = mapped(flatten(shape), image)
    corners = np.array(extent)[:, :2]
    if not np.isfinite(corners).all():
        return body & ends
    if factors.min() == 0:  # the map is undefined on the top plane, which these sides cut away
        wide = 2 * _radius_of(extent)
        sides = all_of(*(Curve(wide * normal, normal).solid() for normal in (1 + 0j, 1j, -1 + 0j, -1j)))
        body &= mapped(flatten(sides), image)
    extremes = np.r_[corners, corners * factors]
    return held_by(body & ends, Extent.of([[*extremes.min(0), -math.inf], [*extremes.max(0), math.inf]]).padded())
