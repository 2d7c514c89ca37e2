"""Regular polygons that stand for circles."""

import math
from typing import Any

import numpy as np

from ....runtime.arrays import Floats
from ..triangles import check_count

_FEWEST_SIDES = 12  # keeps 95% of the area of a circle that is smaller than the tolerance


def sides_for(radius: float, chord: float) -> int:
    """The count of sides of a polygon that is within `chord` of its circle.

    It is a multiple of 4, so that quarter turns and mirrors keep the polygon's corners.
    """
    half_angle = 2 * math.asin(math.sqrt(min(chord / radius, 1) / 2))
    check_count(4 * math.pi / half_angle)
    return max(_FEWEST_SIDES, 4 * math.ceil(math.pi / half_angle / 4))


def sag(radius: Any, sides: float) -> Any:
    """How far a regular polygon lies inside its circle, for one radius or an array of them."""
    return radius * 2 * math.sin(math.pi / sides / 2) ** 2


def unit_circle(sides: int) -> Floats:
    """`(sides, 2)` points from +x, anticlockwise, that are exactly symmetric under quarter turns and mirrors."""
    sines = np.sin(np.arange(sides // 4 + 1) * (math.tau / sides))
    quarter = sines[:0:-1] + 1j * sines[:-1]
    whole = np.multiply.outer([1, 1j, -1, -1j], quarter) + 0.0  # adding zero turns -0.0 into 0.0
    points: Floats = whole.reshape(-1, 1).view(float)
    return points
