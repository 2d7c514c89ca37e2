"""Profiles that are revolved about z. Lines and circles give planes, cylinders, cones, spheres and tori."""

import math

import numpy as np

from ....intervals.boxes import Affine
from ....intervals.transforms import cos_sin
from ....polynomials.formulas.expression import Z
from ....primitives.base import Primitive
from ....primitives.formula.kind import CONE, OFF_AXIS, Formula
from ....primitives.formula.warped import Warped
from ....primitives.plane import Plane
from ...rewriting import held_by, mapped, negated
from ...scene import flatten
from ...sets import EMPTY, Set, inside
from ..analytic import UP, curve_of, torus_field
from ..lines_and_circles import NEGLIGIBLE, Curve, sector
from ..standard import ball
from .twists import extent_about_z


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
        mapped(flatten(section), turned_primitive), extent_about_z(extent.upper[0], extent.lower[1], extent.upper[1])
    )


def turned(section: Set, degrees: float) -> Set:
    """The part of `revolved` that a turn from the x axis sweeps."""
    ring, last = revolved(section), complex(*cos_sin(degrees))
    return ring if abs(degrees) == 360 else ring & (sector(0j, 1, last) if degrees > 0 else sector(0j, last, 1))
