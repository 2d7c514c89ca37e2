"""What a body needs to know about the profile, or the solid, that it is built on."""

import math

import numpy as np

from ....primitives.plane import Plane
from ...facets.plane.rings import Rings
from ...facets.vector_arrays import longest_side
from ...sets import Set, to_rows
from ..base import Body
from .polygon import Polygon
from .rectangle import Rectangle

ROUGH_CHORD = 1e-3  # of a profile's size: the chord of its `rough_rings`


def size_of(shape: Set, is_flat: bool) -> float:
    """The longest side of a set's extent, ignoring z if it is a profile."""
    box = np.array(shape._extent)
    return longest_side(box[:, :2] if is_flat else box)


def rough_rings(profile: Set) -> Rings:
    """Rings that tell a profile's shape before any mesh is asked for."""
    return Body.rings_of(profile, ROUGH_CHORD * size_of(profile, is_flat=True))


def is_bounded_profile(profile: Set) -> bool:
    """Whether a set is known to be bounded in x and y, and is not known to be empty."""
    return all(map(math.isfinite, profile._extent.lower[:2] + profile._extent.upper[:2]))


def is_bounded(shape: Set, is_flat: bool) -> bool:
    """Whether a profile or a solid is known to be bounded, and is not known to be empty."""
    return is_bounded_profile(shape) and (is_flat or shape._extent.is_bounded)


def is_polygonal(profile: Set) -> bool:
    """Whether every side of a profile is known to be straight."""
    return all(
        isinstance(leaf, Plane | Polygon) or (isinstance(leaf, Rectangle) and leaf.radius == 0)
        for op, _, leaf, _ in to_rows(profile)
        if op in ("body", "solid")
    )


def largest_radius(profile: Set) -> float:
    """How far from the axis a profile may extend when it is turned, with its x for the radius."""
    return profile._extent.upper[0]


def chord_for_motion(profile: Set, chord: float) -> float:
    """The part of a chord that a profile's curved motion may use: all of it, unless the profile is curved too."""
    return chord if is_polygonal(profile) else chord / 2
