"""The exact implicit forms of hulls of discs, and of some hulls of balls. A point is a disc or a ball of no radius."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ...intervals.transforms import frame
from ...primitives.plane import Plane
from ...runtime.arrays import Floats
from ..rewriting import all_of, any_of
from ..sets import Set, inside, moved
from .exact_offsets import grown_polygon_in_space
from .lines_and_circles import NEGLIGIBLE, OFF_ROUND, Curve, half_plane, inner_product
from .offsets import offset_form
from .warps.revolutions import revolved

_SAME_ANGLE = 1e-9  # discs in a row share a tangent to within this, and it goes on to the furthest
_MOST_BALLS = 50  # whose hull has up to 96 faces, near the limit of an exact offset


class _Arc(NamedTuple):
    """The angles of the outward normal over which a tangent touches one disc."""

    disc: int
    first: float
    last: float


def _rolled(centers: Any, radii: Floats, magnitude: float) -> list[_Arc]:
    """Roll a tangent once round some discs, whose centres are complex. It starts and ends on the same one."""
    angle, end, arcs = OFF_ROUND, OFF_ROUND + math.tau, []
    current = int((inner_product(centers, cmath.exp(1j * angle)) + radii).argmax())
    while angle < end:
        steps, shrinks = centers - centers[current], radii[current] - radii
        is_outside = np.abs(steps) > np.abs(shrinks) + NEGLIGIBLE * magnitude
        tangents = np.angle(steps) - np.arccos((shrinks / np.where(is_outside, np.abs(steps), 1)).clip(-1, 1))
        turns = np.where(is_outside, (tangents - angle + _SAME_ANGLE) % math.tau - _SAME_ANGLE, math.inf)
        following = int(np.where(turns <= turns.min() + _SAME_ANGLE, np.abs(steps), -1).argmax())
        arcs.append(_Arc(current, angle, min(angle + turns[following], end)))
        current, angle = following, angle + turns[following]
    return arcs


def around_discs(centers: Floats, radii: Floats) -> Set:
    """The hull of some discs. Each straight side is a half-plane, and each arc cuts off a corner."""
    points, magnitude = centers[:, :2] @ (1, 1j), float(np.abs(centers[:, :2]).max() + radii.max())
    *arcs, closing = _rolled(points, radii, magnitude)
    if not arcs:
        return Curve(points[closing.disc], 0j, radii[closing.disc]).solid(magnitude)
    normals = [(disc, cmath.exp(1j * last)) for disc, _, last in arcs]
    sides = [half_plane(points[disc] + radii[disc] * normal, normal, magnitude) for disc, normal in normals]
    arcs[0] = _Arc(closing.disc, closing.first - math.tau, arcs[0].last)
    for disc, first, last in arcs:
        if radii[disc] > 0 and last - first > NEGLIGIBLE:
            outward = cmath.exp(0.5j * (first + last))
            chord = half_plane(points[disc] + radii[disc] * math.cos((last - first) / 2) * outward, outward, magnitude)
            sides.append(any_of(chord, Curve(points[disc], 0j, radii[disc]).solid(magnitude)))
    return all_of(*sides)


def around_balls(centers: Floats, radii: Floats) -> Set | None:
    """The hull of some balls, if their centres are on one line, or they are equal and few; otherwise None."""
    origin, magnitude = centers.mean(axis=0), float(np.abs(centers).max() + radii.max())
    _, spreads, axes = np.linalg.svd(np.r_[centers - origin, np.zeros((2, 3))], full_matrices=False)
    dimensions = np.count_nonzero(spreads > NEGLIGIBLE * magnitude)
    if dimensions <= 1:
        section = around_discs(np.outer((centers - origin) @ axes[0], (0, 1)), radii)
        return moved(revolved(section), frame(axes[0], origin))
    if len(radii) > _MOST_BALLS or np.ptp(radii) > NEGLIGIBLE * magnitude:
        return None
    if dimensions == 2:
        place = frame(axes[2], origin)
        face = around_discs((centers - origin) @ place.linear, 0 * radii)
        return grown_polygon_in_space(face, place, float(radii[0]), magnitude)
    return offset_form(around_points(centers), float(radii[0]), None, False)


def around_points(points: Floats) -> Set:
    """The hull of some points that span a volume."""
    from scipy.spatial import ConvexHull

    hull, magnitude = ConvexHull(points - points.mean(axis=0)), float(np.abs(points).max())
    normals, first = np.unique(hull.equations[:, :3], axis=0, return_index=True)
    anchors = points[hull.simplices[first, 0]]
    return all_of(*(inside(Plane.through(*each, magnitude)) for each in zip(anchors, normals, strict=True)))
