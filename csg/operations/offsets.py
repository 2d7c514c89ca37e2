"""Offsets by true distance. A union grows part by part, and an intersection shrinks so.

A part whose offset is a simpler body becomes that body.
"""

from typing import Any

import numpy as np

from ...intervals.boxes import IDENTITY
from ...intervals.transforms import even_along_z, uniform_scale
from ...primitives.bezier.tube import Tube
from ...runtime.checks import finite, positive
from ...runtime.memory import within_memory
from ..assembly.survey import Holds, Survey
from ..bodies.base import Body
from ..bodies.profiles.disc import Disc
from ..bodies.profiles.polygon import Polygon
from ..bodies.profiles.properties import is_bounded_profile
from ..bodies.profiles.rectangle import Rectangle
from ..bodies.solids.ball import Ball
from ..bodies.solids.box import Box, RoundedBox
from ..bodies.solids.cone import Cone, RoundedCylinder
from ..bodies.sweeps.extrusion import Extrusion
from ..bodies.derived.offset import FlatOffset
from ..bodies.derived.offset import Offset
from ..bodies.sweeps.pipe import Pipe
from ..bodies.sweeps.revolution import Revolution
from ..bodies.solids.torus import Torus
from ..implicit.lines_and_circles import NEGLIGIBLE
from ..implicit.offsets import offset_form, united_parts
from ..implicit.warps import with_known_extent
from ..rewriting import all_of, any_of, held_by, negated, unwrapped
from ..sets import EMPTY, Set, moved
from ..shapes.standard import checked_size
from ..styles import first_style, with_style


@within_memory("The offset", "Use a larger tolerance.")
def offset(shape: Set, distance: Any, tolerance: Any, is_flat: bool = False) -> Set:
    distance = finite(distance, "distance")
    tolerance = None if tolerance is None else positive(tolerance, "tolerance")
    if distance == 0 or shape._extent.is_empty:
        return shape
    checked_size(abs(distance), "distance")
    survey = Survey()
    if survey.holds(shape) & Holds.SHEETS:
        return offset_form(shape, distance, tolerance, is_flat)
    done, loose = [], []
    for part in united_parts(shape if distance > 0 else ~shape):
        # Growing a complement is shrinking what it leaves out.
        is_negated, part = _without_complement(part)
        own = -abs(distance) if is_negated else abs(distance)
        if (result := _offset_part(part, own, tolerance, is_flat, survey)) is None:
            loose.append(~part if is_negated else part)
        else:
            done.append(negated(result) if is_negated else result)
    if loose and distance < 0 and any(survey.holds(each) & Holds.FORMULAS for each in loose):
        # An unbounded formula has facets only together with whatever bounds it.
        whole = with_known_extent(shape, is_flat)
        if _is_bounded(whole, is_flat):
            return with_style(
                (FlatOffset if is_flat else Offset)(whole, distance, tolerance).as_set(), first_style(shape)
            )
    done += [offset_form(any_of(*loose), abs(distance), tolerance, is_flat)] if loose else []
    return any_of(*done) if distance > 0 else held_by(all_of(*map(negated, done)), shape._extent)


def _without_complement(part: Set) -> tuple[bool, Set]:
    return (True, ~part) if part._op == "complement" else (False, part)


def _is_bounded(shape: Set, is_flat: bool) -> bool:
    return is_bounded_profile(shape) if is_flat else shape._extent.is_bounded and not shape._extent.is_empty


def _offset_part(part: Set, distance: float, tolerance: float | None, is_flat: bool, survey: Survey) -> Set | None:
    """None if it is unbounded, or is a plain primitive, whose offset is another."""
    if part._extent.is_empty:
        return EMPTY
    (node, place), style = unwrapped(part), first_style(part)
    scale = uniform_scale(even_along_z(place) if is_flat else place)
    if node._op == "body" and scale:
        own_tolerance = tolerance and tolerance / scale
        if (simpler := _simpler(node._detail, distance / scale, own_tolerance)) is not None:
            return (
                simpler
                if simpler is EMPTY
                else with_style(simpler if place is IDENTITY else moved(simpler, place), style)
            )
    if not _is_bounded(part, is_flat) and survey.holds(part) != Holds.PLANES or part._leaves > 1:
        part = part if _is_bounded(part, is_flat) else with_known_extent(part, is_flat)
    if not _is_bounded(part, is_flat):
        return None
    return with_style((FlatOffset if is_flat else Offset)(part, distance, tolerance).as_set(), style)


def _simpler(body: Body, distance: float, tolerance: float | None) -> Set | None:
    def radius_from(radius: float) -> float:
        return radius + distance if radius + distance > NEGLIGIBLE * radius else 0.0

    match body:
        case Ball(radius) | Disc(radius):
            return type(body)(radius_from(radius)).as_set() if radius_from(radius) else EMPTY
        case Torus(major, minor) if distance > 0 or minor <= major:
            return Torus(major, radius_from(minor)).as_set() if radius_from(minor) else EMPTY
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


def _box(half: Any, radius: float, distance: float) -> Set:
    """A rectangle, if it has two sizes."""
    half, radius = half + distance, radius + distance if radius + distance > NEGLIGIBLE * radius else 0.0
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
