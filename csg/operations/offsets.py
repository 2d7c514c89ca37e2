"""Offsets by true distance. A union grows part by part, and an intersection shrinks so.

A part whose offset is a simpler body becomes that body.
"""

from typing import Any

import numpy as np

from ...intervals.boxes import IDENTITY
from ...intervals.transforms import even_along_z, uniform_scale
from ...primitives.bezier.tube import Tube
from ...runtime.arrays import Floats
from ...runtime.checks import finite, positive
from ...runtime.memory import within_memory
from ..assembly.survey import Holds, Survey
from ..bodies.base import Body
from ..bodies.derived.offset import FlatOffset, Offset
from ..bodies.profiles.disc import Disc
from ..bodies.profiles.polygon import Polygon
from ..bodies.profiles.properties import is_bounded_profile
from ..bodies.profiles.rectangle import Rectangle
from ..bodies.solids.ball import Ball
from ..bodies.solids.box import Box, RoundedBox
from ..bodies.solids.cone import Cone, RoundedCylinder
from ..bodies.solids.torus import Torus
from ..bodies.sweeps.extrusion import Extrusion
from ..bodies.sweeps.pipe import Pipe
from ..bodies.sweeps.revolution import Revolution
from ..implicit.known_extents import with_known_extent
from ..implicit.lines_and_circles import NEGLIGIBLE
from ..implicit.offsets import offset_form
from ..rewriting import all_of, any_of, held_by, negated, united_parts, unwrapped
from ..sets import EMPTY, Set, moved
from ..shapes.sizes import checked_size
from ..styles import first_style, with_style


@within_memory("The offset", "Use a larger tolerance.")
def offset(shape: Set, distance: Any, tolerance: Any, is_flat: bool = False) -> Set:
    """A set, or the prism of a profile, grown by a distance; or shrunk, if that is negative."""
    distance = finite(distance, "distance")
    tolerance = None if tolerance is None else positive(tolerance, "tolerance")
    if distance == 0 or shape._extent.is_empty:
        return shape
    checked_size(abs(distance), "distance")
    survey = Survey()
    if survey.holds(shape) & Holds.SHEETS:
        return offset_form(shape, distance, tolerance, is_flat)
    done, unbounded = [], []
    for part in united_parts(shape if distance > 0 else ~shape):
        # Growing a complement is shrinking what it leaves out.
        is_negated, part = _without_complement(part)
        own = -abs(distance) if is_negated else abs(distance)
        if (result := _offset_part(part, own, tolerance, is_flat, survey)) is None:
            unbounded.append(~part if is_negated else part)
        else:
            done.append(negated(result) if is_negated else result)
    if unbounded and distance < 0 and any(survey.holds(each) & Holds.FORMULAS for each in unbounded):
        # An unbounded formula has facets only together with whatever bounds it.
        whole = with_known_extent(shape, is_flat)
        if _is_bounded(whole, is_flat):
            return with_style(_offset_body(whole, distance, tolerance, is_flat), first_style(shape))
    if unbounded:
        done.append(offset_form(any_of(*unbounded), abs(distance), tolerance, is_flat))
    return any_of(*done) if distance > 0 else held_by(all_of(*map(negated, done)), shape._extent)


def _without_complement(part: Set) -> tuple[bool, Set]:
    return (True, ~part) if part._op == "complement" else (False, part)


def _is_bounded(shape: Set, is_flat: bool) -> bool:
    return is_bounded_profile(shape) if is_flat else shape._extent.is_bounded and not shape._extent.is_empty


def _offset_part(part: Set, distance: float, tolerance: float | None, is_flat: bool, survey: Survey) -> Set | None:
    """The offset of a part that is no union, as a body. None if it is unbounded."""
    if part._extent.is_empty:
        return EMPTY
    (node, place), style = unwrapped(part), first_style(part)
    scale = uniform_scale(even_along_z(place) if is_flat else place)
    if node._op == "body" and scale:
        own_tolerance = tolerance and tolerance / scale
        if (simpler := _simpler(node._detail, distance / scale, own_tolerance)) is not None:
            if simpler is EMPTY:
                return EMPTY
            return with_style(simpler if place is IDENTITY else moved(simpler, place), style)
    is_half_space = survey.holds(part) == Holds.PLANES and part._leaves <= 1
    if not (_is_bounded(part, is_flat) or is_half_space):
        part = with_known_extent(part, is_flat)
    return with_style(_offset_body(part, distance, tolerance, is_flat), style) if _is_bounded(part, is_flat) else None


def _offset_body(part: Set, distance: float, tolerance: float | None, is_flat: bool) -> Set:
    return (FlatOffset if is_flat else Offset)(part, distance, tolerance).as_set()


def _grown_radius(radius: float, distance: float) -> float:
    """The sum, or 0 if no more than rounding is left of it."""
    return radius + distance if radius + distance > NEGLIGIBLE * radius else 0.0


def _simpler(body: Body, distance: float, tolerance: float | None) -> Set | None:
    """The offset of a body as another body, or None if there is none such."""
    match body:
        case Ball(radius) | Disc(radius):
            return type(body)(radius).as_set() if (radius := _grown_radius(radius, distance)) else EMPTY
        case Torus(major, minor) if distance > 0 or minor <= major:
            return Torus(major, minor).as_set() if (minor := _grown_radius(minor, distance)) else EMPTY
        case Pipe(tube) if distance > 0:
            return Pipe(Tube(tube.curves, tube.radius + distance)).as_set()
        case Box(corners):
            grown = _box(np.ptp(corners, axis=0) / 2, 0.0, distance)
            return grown if grown is EMPTY else grown.translate(corners.mean(axis=0))
        case RoundedBox(half, radius) | Rectangle(half, radius):
            return _box(half, radius, distance)
        case Cone(radius, top, height) if radius == top:
            return _cylinder(radius, height, 0.0, distance)
        case RoundedCylinder(radius, height, rim):
            return _cylinder(radius, height, rim, distance)
        case Cone(base, top, height):
            corners = np.array([(-base, -height / 2), (base, -height / 2), (top, height / 2), (-top, height / 2)])
            return Revolution(FlatOffset(Polygon.within(corners), distance, tolerance).as_set(), 360.0).as_set()
        case Revolution(profile, 360):
            width, height = np.abs(np.array(profile._extent)[:, :2]).max(axis=0).tolist()
            if profile._extent.lower[0] <= -NEGLIGIBLE * profile._extent.upper[0]:
                profile &= Rectangle(np.array([width, 2 * height]), 0.0).as_set().translate((width, 0, 0))
            whole = profile | profile.mirror((1, 0, 0))
            return Revolution(FlatOffset(whole, distance, tolerance).as_set(), 360.0).as_set()
        case Extrusion(profile, height) if body.is_straight and distance < 0:
            inner = offset(profile, distance, tolerance, is_flat=True)
            is_left = height + 2 * distance > NEGLIGIBLE * height and is_bounded_profile(inner)
            return Extrusion(inner, height + 2 * distance, 0.0, (1.0, 1.0)).as_set() if is_left else EMPTY
        case Offset(source, earlier) | FlatOffset(source, earlier) if earlier * distance > 0:
            return type(body)(source, earlier + distance, tolerance).as_set()
    return None


def _box(half: Floats, radius: float, distance: float) -> Set:
    """The offset of a rounded box with these half sides, or of a rectangle if there are two."""
    half, radius = half + distance, _grown_radius(radius, distance)
    if half.min() <= NEGLIGIBLE * abs(distance):
        return EMPTY
    if len(half) == 2:
        return Rectangle(half, min(radius, float(half.min()))).as_set()
    return (RoundedBox(half, radius) if radius else Box(np.array([-half, half]))).as_set()


def _cylinder(radius: float, height: float, rim: float, distance: float) -> Set:
    if (section := _box(np.array([radius, height / 2]), rim, distance)) is EMPTY:
        return EMPTY
    (radius, half), rim = section._detail.half.tolist(), section._detail.radius
    return (RoundedCylinder(radius, 2 * half, rim) if rim else Cone(radius, radius, 2 * half)).as_set()
