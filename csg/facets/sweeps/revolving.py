"""Facets of rings that are turned about z, anticlockwise from the x axis. Their x is the radius, and their y is z."""

import math

import numpy as np

from ....intervals.transforms import cos_sin
from ....runtime.arrays import Floats
from ..plane.circles import sag, unit_circle
from ..plane.rings import Rings
from ..surfaces import SurfaceKind, Surfaces, copied, with_curved_unknown
from ..triangles import NOTHING, Facets, check_count, grid_of, skin, without_collapsed
from .extruding import capped
from .sections import in_own_plane, right_of

_ON_AXIS = 1e-11  # of the largest radius: the precision of the Booleans, within which a point is on the axis
AXIAL = 1e-13  # a unit normal's component that is smaller is rounding, so its edge is level or upright
_WHOLE_STEPS = 1e-6  # an angle that is a whole number of sides, but for rounding, gets no sliver of another


def whole_steps(sides: int, degrees: float) -> int:
    """How many of a full turn's meridians come before the end of an angle."""
    return max(1, math.ceil(sides * degrees / 360 - _WHOLE_STEPS))


def revolved(section: Rings, degrees: float, sides: int, is_aligned: bool) -> Facets:
    """The part at x > 0, turned by a positive angle. `sides` is for a full turn."""
    if len(section.points) and section.points[:, 0].min() < -_ON_AXIS * section.points[:, 0].max():
        section = right_of(section, 0.0)
    if len(section.points) == 0:
        return NOTHING
    rings = in_own_plane(_snapped_to_axis(section))
    check_count(2 * sides * len(rings.points))
    # A part turn keeps the full turn's meridians, so that its facets are the same where the two are flush.
    directions = np.r_[unit_circle(sides)[: whole_steps(sides, degrees)], [cos_sin(degrees)]]
    return _turned(rings._replace(curves=_surfaces(rings, sides, is_aligned)), directions, is_full=degrees == 360)


def revolved_in_steps(section: Rings, degrees: float, steps: int) -> Facets:
    """Rings with no point at x < 0, turned in equal steps that are meant to be straight."""
    if len(section.points) == 0:
        return NOTHING
    check_count(2 * steps * len(section.points))
    rings = _snapped_to_axis(section)._replace(curves=with_curved_unknown(section.curves))
    directions = np.array([cos_sin(degrees * step / steps) for step in range(steps + 1)])
    return _turned(rings, directions, is_full=degrees == 360)


def _snapped_to_axis(rings: Rings) -> Rings:
    radii, heights = rings.points.T
    return rings._replace(points=np.column_stack([np.where(radii > _ON_AXIS * radii.max(), radii, 0), heights]))


def _surfaces(rings: Rings, sides: int, is_aligned: bool) -> Surfaces:
    """The rows that the curves of rings from `in_own_plane` sweep."""
    table = copied(rings.curves)
    radii = rings.points[:, 0]
    widest = np.zeros(len(table))
    np.maximum.at(widest, rings.labels, np.maximum(radii, radii[rings.following]))
    is_straight = table["error"] == 0
    is_level = is_straight & (np.abs(table["linear"][:, 0]) < AXIAL)
    table["kind"][table["kind"] != SurfaceKind.UNKNOWN] = SurfaceKind.REVOLVED
    table["kind"][is_level] = SurfaceKind.FLAT
    table["error"] += np.where(is_level, 0, sag(widest, sides))
    table["sides"] = np.where(is_straight & ~is_level & is_aligned, sides, 0)
    return table


def _turned(rings: Rings, directions: Floats, is_full: bool) -> Facets:
    """The solid through a copy of the rings in each direction. In a full turn, the last copy is the first."""
    radii, heights = rings.points.T
    vertices = np.empty((len(directions), len(radii), 3))
    vertices[..., :2] = directions[:, None] * radii[:, None]
    vertices[..., 2] = heights
    points = vertices.reshape(-1, 3)
    grid = grid_of(vertices)
    grid[:, radii == 0] = grid[0, radii == 0]
    if is_full:
        grid[-1] = grid[0]
        labels = np.tile(rings.labels.repeat(2), len(grid) - 1)
        whole = Facets(points, skin(grid, rings.following).reshape(-1, 3), labels, rings.curves)
    else:
        whole = capped(rings, points, grid, skin(grid, rings.following), rings.labels, rings.curves, rings)
    # The section's x and y are radius and height, so the turn runs against its normal.
    return without_collapsed(whole.inside_out())
