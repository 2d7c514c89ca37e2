"""Windows: the boxes within which an unbounded set must be right, and the bounded sets that stand for it there."""

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.transforms import frame
from ...primitives.base import Primitive
from ...primitives.plane import Plane
from ...runtime.arrays import Floats
from ..bodies.base import Body
from ..bodies.profiles.disc import Disc
from ..bodies.profiles.polygon import Polygon
from ..bodies.solids.box import Box
from ..bodies.sweeps.extrusion import Extrusion
from ..facets.vector_arrays import box_of, corners_of, footprint_of, grown_box, longest_side, transformed
from ..implicit.analytic import curve_of
from ..sets import EMPTY, Set, moved
from .placed_sets import PlacedSet

# Of a region's longest side: how far a window exceeds it. It is no round number, so that its walls meet no face.
_MARGIN = 0.0137


def window_round(region: Floats) -> Floats:
    return grown_box(region, _MARGIN * longest_side(region))


def region_of(shape: Set, is_flat: bool) -> Floats:
    """A set's extent as a box. A profile's is made as tall as it is wide."""
    box = np.array(shape._extent)
    if is_flat:
        box[:, 2] = np.array([-0.5, 0.5]) * (box[1, 0] - box[0, 0])
    return box


def visible_region(placed: PlacedSet, region: Floats, window: Floats) -> Floats:
    """The part of a placed set's region that can fall within its parent's window, in the set's own coordinates."""
    seen = box_of(transformed(corners_of(window), np.asarray(np.linalg.inv(placed.matrix), float)))
    if placed.is_negated:
        return seen
    return np.array([np.maximum(seen[0], region[0]), np.minimum(seen[1], region[1])])


def window_body(window: Floats, is_flat: bool) -> Body:
    return Polygon(footprint_of(window)) if is_flat else Box(window)


def prism_through(profile: Set, window: Floats) -> Set:
    """A bounded set that is the same within a window as a profile, which goes on for ever along z."""
    bottom, top = window[:, 2].tolist()
    return Extrusion.straight(profile, top - bottom).as_set().translate((0, 0, (bottom + top) / 2))


def body_for(primitive: Primitive, window: Floats, is_flat: bool) -> Set:
    """A body, or its complement, that is the same within a window as a half-space or one side of a circle."""
    if isinstance(primitive, Plane):
        return _half_space(primitive, window, is_flat)
    curve = curve_of(primitive)
    assert curve is not None
    disc = Disc(abs(curve.radius)).as_set().translate((curve.anchor.real, curve.anchor.imag, 0))
    return disc if curve.radius > 0 else ~disc


def _half_space(plane: Plane, window: Floats, is_flat: bool) -> Set:
    """A box round the window, or a rectangle, with one side on the plane."""
    size = float(np.linalg.norm(plane.normal))
    normal, level = np.array(plane.normal) / size, plane.offset / size
    up = (0, 0, 1)
    axes = np.column_stack([up, np.cross(normal, up), normal]) if is_flat else frame(normal, normal).linear
    box = window_round(box_of(corners_of(window) @ axes))  # along those axes, of which the last is the normal
    box[1, 2] = min(box[1, 2], level)
    if box[0, 2] >= box[1, 2]:
        return EMPTY
    if is_flat:
        lowest_face = corners_of(box)[[0, 1, 3, 2]]
        return Polygon((lowest_face @ axes.T)[:, :2]).as_set()
    return moved(Box(box).as_set(), Affine.of(axes))
