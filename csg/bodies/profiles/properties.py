"""What the bodies that are built on a profile need to know about it."""

import math

import numpy as np

from ....primitives.plane import Plane
from ...sets import Set, to_rows
from .polygon import Polygon
from .rectangle import Rectangle


def size_of(shape: Set, is_flat: bool) -> float:
    """The longest side of its extent."""
    return float(np.ptp(np.array(shape._extent)[:, : 2 if is_flat else 3], axis=0).max())


def is_bounded_profile(profile: Set) -> bool:
    """And not known to be empty."""
    return all(map(math.isfinite, profile._extent.lower[:2] + profile._extent.upper[:2]))


def is_polygonal(profile: Set) -> bool:
    return all(
        isinstance(leaf, Plane | Polygon) or (isinstance(leaf, Rectangle) and leaf.radius == 0)
        for op, _, leaf, _ in to_rows(profile)
        if op in ("body", "solid")
    )
