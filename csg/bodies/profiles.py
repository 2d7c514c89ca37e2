"""What the bodies that sweep a profile need to know about it."""

import math

from ...primitives.plane import Plane
from ..sets import Set, to_rows
from .polygon import Polygon
from .rectangle import Rectangle


def is_bounded_profile(profile: Set) -> bool:
    """And not known to be empty."""
    return all(map(math.isfinite, profile._extent.lower[:2] + profile._extent.upper[:2]))


def is_polygonal(profile: Set) -> bool:
    return all(
        isinstance(leaf, Plane | Polygon) or (isinstance(leaf, Rectangle) and leaf.radius == 0)
        for op, _, leaf, _ in to_rows(profile)
        if op in ("body", "solid")
    )
