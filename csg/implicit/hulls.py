"""The exact implicit forms of hulls of discs, and of some hulls of balls. A point is a disc or a ball of no radius."""

import cmath
import math

import numpy as np

from ...intervals.transforms import frame
from ...primitives.plane import Plane
from ...runtime.arrays import Floats
from ..rewriting import all_of, any_of
from ..sets import Set, inside, moved
from .lines_and_circles import NEGLIGIBLE, Curve, half_plane, inner_product
from .offsets import grown_polygon_in_space, offset_form
from .warps import revolved

_MOST_BALLS = 50  # whose hull has up to 96 faces, near the limit of an exact offset


def around_discs(centers: Floats, radii: Floats) -> Set:
    """A tangent rolls once round them. Each straight side is a half-plane, and each arc cuts off a corner."""
    points, reach = centers[:, :2] @ (1, 1j), float(np.abs(centers[:, :2]).max() + radii.max())
    start = 0.318  # no side of a part with round measures faces this way
    angle, current, sides = start, int((inner_product(points, cmath.exp(1j * start)) + radii).argmax()), []
    arcs: list[tuple[int, float, float]] = []
    while True:
        steps, shrinks = points - points[current], radii[current] - radii
        is_outside = np.abs(steps) > np.abs(shrinks) + NEGLIGIBLE * reach
        tangents = np.angle(steps) - np.arccos((shrinks / np.where(is_outside, np.abs(steps), 1)).clip(-1, 1))
        turns = np.where(is_outside, (tangents - angle + 1e-9) % math.tau - 1e-9, math.inf)
        following = int(np.where(turns <= turns.min() + 1e-9, np.abs(steps), -1).argmax())
        arcs.append((current, angle, min(angle + turns[following], start + math.tau)))
        if (angle := angle + turns[following]) >= start + math.tau:
            break
        sides.append(half_plane(points[current] + radii[current] * cmath.exp(1j * angle), cmath.exp(1j * angle), reach))
        current = following
    if not sides:
        return Curve(points[current], 0j, radii[current]).solid(reach)
    arcs[0] = current, arcs.pop()[1] - math.tau, arcs[0][2]
    for index, first, last in arcs:
        if radii[index] > 0 and last - first > NEGLIGIBLE:
            outward = cmath.exp(0.5j * (first + last))
            chord = half_plane(points[index] + radii[index] * math.cos((last - first) / 2) * outward, outward, reach)
            sides.append(any_of(chord, Curve(points[index], 0j, radii[index]).solid(reach)))
    return all_of(*sides)


def around_balls(centers: Floats, radii: Floats) -> Set | None:
    """None unless their centres are on one line, or they are equal and few."""
    origin, reach = centers.mean(axis=0), float(np.abs(centers).max() + radii.max())
    _, spreads, axes = np.linalg.svd(np.r_[centers - origin, np.zeros((2, 3))], full_matrices=False)
    dimensions = np.count_nonzero(spreads > NEGLIGIBLE * reach)
    if dimensions <= 1:
        section = around_discs(np.outer((centers - origin) @ axes[0], (0, 1)), radii)
        return moved(revolved(section), frame(axes[0], origin))
    if len(radii) > _MOST_BALLS or np.ptp(radii) > NEGLIGIBLE * reach:
        return None
    if dimensions == 2:
        place = frame(axes[2], origin)
        face = around_discs((centers - origin) @ place.linear, 0 * radii)
        return grown_polygon_in_space(face, place, float(radii[0]), reach)
    return offset_form(around_points(centers), float(radii[0]), None, False)


def around_points(points: Floats) -> Set:
    """They must span a volume."""
    from scipy.spatial import ConvexHull

    hull, reach = ConvexHull(points - points.mean(axis=0)), float(np.abs(points).max())
    normals, first = np.unique(hull.equations[:, :3], axis=0, return_index=True)
    anchors = points[hull.simplices[first, 0]]
    return all_of(*(inside(Plane.through(*each, reach)) for each in zip(anchors, normals, strict=True)))
