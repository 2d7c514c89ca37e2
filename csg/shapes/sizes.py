"""The checks on a user's lengths that all the constructors share."""

from typing import Any

import numpy as np

from ...intervals.boxes import ROUNDING
from ...intervals.transforms import MAX_COORDINATE
from ...runtime.arrays import Floats
from ...runtime.checks import finite, positive
from ...runtime.errors import Error


def checked_size(value: Any, name: str) -> float:
    """A user's length, as a float that is neither too small nor too large to compute with."""
    size = positive(value, name)
    if not 1 / MAX_COORDINATE <= size <= MAX_COORDINATE:
        raise Error(f"{name} must be between 1e-100 and 1e100, not {size:g}.")
    return size


def checked_sizes(sizes: Floats, name: str) -> Floats:
    for size in (sizes.min(), sizes.max()):
        checked_size(size, name)
    return sizes


def checked_span(points: Floats, name: str) -> Floats:
    """Check the size of the box round some points, and give them back. A size of zero is left to the caller."""
    if len(points) and (half := np.ptp(points / 2, axis=0).max()):  # halved, so that it cannot overflow
        checked_size(min(half, MAX_COORDINATE) * 2, f"The size of {name}")
    return points


def rounding_radius(fillet: Any, most: float, limit: str, name: str = "fillet") -> float:
    """A user's fillet or chamfer, from 0 to `most`. `limit` says in words what that is, for the error."""
    radius = finite(fillet, name)
    if not 0 <= radius <= most * (1 + ROUNDING):
        raise Error(f"{name} must be from 0 to {most:g}, which is {limit}; not {radius:g}.")
    return min(radius, most)
