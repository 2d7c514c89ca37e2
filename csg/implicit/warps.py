"""Curved maps of sets. Each primitive is mapped on its own, so edges stay sharp, and stays simple where it can."""

import math
from fractions import Fraction

import numpy as np

from ...intervals.boxes import IDENTITY, Affine, Extent
from ...intervals.transforms import cos_sin
from ...polynomials.formulas.expression import PI, X, Y, Z, call, exact
from ...primitives.base import Primitive
from ...primitives.formula.kind import CONE, OFF_AXIS, Formula
from ...primitives.formula.warped import Warped
from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..bounds import automatic_bounds
from ..rewriting import all_of, held_by, mapped, negated
from ..scene import flatten
from ..sets import EMPTY, Set, inside
from ..slabs import slab
from .analytic import UP, cross_section, is_parallel, meridians, surface_of, torus_field
from .lines_and_circles import NEGLIGIBLE, Curve, sector
from .polygons import flat_extent
from .standard import ball

MAX_TURNS = 10_000
USE_AN_ARRAY = "Repeat a shorter one with .linear_array."
_SAFE_ANGLE = 3  # a bend that stays within this of its start is clear of where atan2 jumps
_SPARE_ANGLE = 0.5  # at most, past each end of a bend, so that the sector which holds it cuts nothing


def curve_of(primitive: Primitive) -> Curve | None:
    """The line or circle of a primitive that is the same at every z."""
    surface = surface_of(primitive)
    return surface and cross_section(surface, IDENTITY)


def extent_of(shape: Set) -> Extent:
    """A finite box that holds the set."""
    return shape._extent if shape._extent.is_bounded else Extent.of(automatic_bounds(shape, flatten(shape)))


def with_known_extent(shape: Set, is_flat: bool = False) -> Set:
    """The set with its bounds proved now if they can be, since that is harder once a formula is warped."""
    try:
        extent = extent_of(shape & slab(-1, 1) if is_flat else shape)
    except Error:
        return shape
    return held_by(shape, flat_extent(extent.lower[:2], extent.upper[:2]) if is_flat else extent)


def _about_z(radius: float, bottom: float, top: float) -> Extent:
    return Extent((-radius, -radius, bottom), (radius, radius, top)).padded()


def _radius_of(extent: Extent) -> float:
    return math.hypot(*(max(-extent.lower[axis], extent.upper[axis]) for axis in (0, 1)))


def twisted_extent(extent: Extent) -> Extent:
    return _about_z(_radius_of(extent), extent.lower[2], extent.upper[2])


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


def turned_primitive(primitive: Primitive) -> Set | Primitive:
    """What a primitive of a profile sweeps about z. A line or a circle gives a standard surface."""
    curve, magnitude = curve_of(primitive), primitive.coordinate_magnitude
    if curve is None:
        return Warped(primitive, (OFF_AXIS, Z, Z), is_axial=True)
    if curve.radius < 0 or curve.normal.real < -NEGLIGIBLE:
        return negated(turned_curve(curve.flipped(), magnitude))
    return turned_curve(curve, magnitude)


def turned_curve(curve: Curve, magnitude: float) -> Set:
    """What a disc, or a half-plane that faces away from the axis, sweeps about z."""
    anchor, normal, radius = curve
    if not normal:
        if abs(anchor.real) <= NEGLIGIBLE * max(magnitude, radius):
            return ball(radius, (0, 0, anchor.imag))
        place = Affine(np.eye(3), UP * anchor.imag, magnitude)
        ring = Formula(torus_field(anchor.real, radius), placement=place, is_axial=True)
        return inside(ring) if anchor.real + radius > NEGLIGIBLE * radius else EMPTY
    offset = -float(curve.distance(0j))
    if abs(normal.real) <= NEGLIGIBLE:
        return inside(Plane((0.0, 0.0, math.copysign(1, normal.imag)), offset, magnitude))
    if abs(normal.imag) <= NEGLIGIBLE:
        return Curve(0j, 0j, offset).solid(magnitude) if offset > NEGLIGIBLE * magnitude else EMPTY
    slope = abs(normal.imag / normal.real)
    apex = Affine(np.diag([slope, slope, math.copysign(1, normal.imag)]), UP * (offset / normal.imag), magnitude)
    return inside(Formula(CONE, placement=apex, is_axial=True))


def revolved(section: Set) -> Set:
    """The solid that a flat set's part with x >= 0 sweeps about z, its y becoming z."""
    extent = section._extent
    if extent.is_empty:
        return EMPTY
    return held_by(
        mapped(flatten(section), turned_primitive), _about_z(extent.upper[0], extent.lower[1], extent.upper[1])
    )


def turned(section: Set, degrees: float) -> Set:
    """The part of `revolved` that a turn from the x axis sweeps."""
    ring, last = revolved(section), complex(*cos_sin(degrees))
    return ring if abs(degrees) == 360 else ring & (sector(0j, 1, last) if degrees > 0 else sector(0j, last, 1))


def bent_extent(extent: Extent, radius: float) -> Extent:
    """The extent of a box once it is bent. A bend that would make it overlap itself is refused."""
    (left, front, bottom), (right, back, top) = extent
    first, last = left / radius, right / radius
    if back >= radius or last - first >= math.tau:
        least = max(back, (right - left) / math.tau)
        raise Error(f"The set would overlap itself. Bend it by a radius larger than {least:g} in size.")
    turns = [first, last, *(k * math.pi / 2 for k in _quarters_between(first, last))]
    extremes = np.array(
        [(r * math.sin(a), radius - r * math.cos(a)) for a in turns for r in (radius - front, radius - back)]
    )
    return Extent.of([[*extremes.min(0), bottom], [*extremes.max(0), top]]).padded(radius * (1 + max(-first, last)))


def bent(shape: Set, radius: float) -> Set:
    """The set with its x axis wrapped, without stretching, round the circle of a positive radius about (0, radius)."""
    extent = extent_of(shape)
    if extent.is_empty:
        return shape
    (left, _, _), (right, back, _) = extent
    first, last = left / radius, right / radius
    held = bent_extent(extent, radius)
    # The angle is measured from the middle of the set, so that it jumps only on the far side.
    middle = (first + last) / 2 if max(-first, last) > _SAFE_ANGLE else 0.0
    cosine, sine, toward = Fraction(math.cos(middle)), Fraction(math.sin(middle)), radius - Y
    angle = call("atan2", cosine * X - sine * toward, cosine * toward + sine * X) + middle
    mapping = radius * angle, radius - call("sqrt", X**2 + toward**2), Z

    def image(primitive: Primitive) -> Set | Primitive:
        surface = surface_of(primitive)
        if surface and surface.kind == "plane":
            if is_parallel(surface.axis, UP):
                return primitive
            if is_parallel(surface.axis, np.array([0.0, 1.0, 0.0])) and surface.origin[1] < radius:
                ring = radius - float(surface.origin[1])
                return Curve(1j * radius, 0j, -ring * round(surface.axis[1])).solid(radius)
        return Warped(primitive, mapping)

    spare = min(math.pi - (last - middle), math.pi + (first - middle), _SPARE_ANGLE) / 2
    rays = [-1j * complex(math.cos(turn), math.sin(turn)) for turn in (first - spare, last + spare)]
    # The map is undefined on the bend's own axis, so a rod round that is cut away.
    hub = Quadric.about(np.array([0.0, radius, 0.0]), np.diag([1.0, 1.0, 0.0]), -(((radius - back) / 2) ** 2), radius)
    body = all_of(mapped(flatten(shape), image), sector(1j * radius, rays[0], rays[1]), ~inside(hub))
    return held_by(body, held)


def _quarters_between(first: float, last: float) -> range:
    return range(math.ceil(2 * first / math.pi), math.floor(2 * last / math.pi) + 1)
