"""Sets whose x axis is bent round a circle."""

import math
from fractions import Fraction

import numpy as np

from ....intervals.boxes import Extent
from ....polynomials.formulas.expression import X, Y, Z, call
from ....primitives.base import Primitive
from ....primitives.formula.warped import Warped
from ....primitives.quadric import Quadric
from ....runtime.errors import Error
from ...rewriting import all_of, held_by, mapped
from ...scene import flatten
from ...sets import Set, inside
from ..analytic import UP, is_parallel, surface_of
from ..known_extents import extent_of
from ..lines_and_circles import Curve, sector

_SAFE_ANGLE = 3  # a bend that stays within this of its start is clear of where atan2 jumps
_SPARE_ANGLE = 0.5  # half of this, at most, is left past each end of a bend, so that its sector cuts nothing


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
