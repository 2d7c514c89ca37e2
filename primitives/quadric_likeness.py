"""Whether two quadrics are one surface, to within the rounding of their coordinates.

A quadric's value is a squared length, so an allowance on it says little about distance: a million radii along a rod,
one rounding of the value is a ten-thousandth of the radius. Each coefficient is therefore allowed only what moving or
turning the surface by `ROUNDING` would do to it. This is worked in the principal axes, where a cylinder does not change
along its axis at all.
"""

import math
from typing import NamedTuple

import numpy as np

from ..intervals.arithmetic import EPSILON
from ..intervals.boxes import ROUNDING
from ..runtime.arrays import Floats

# Turning a matrix into the principal axes leaves this much of the size of its terms. A quadric's ranges allow for it.
_NOISE = 4 * EPSILON
# The fraction of a quadric's constant that the one which stands for it may lose to rounding, being measured from afar.
_MAX_LOSS = 2.0**-24


class Coefficients(NamedTuple):
    """The coefficients of `u . matrix u + linear . u + constant`, where the matrix has unit norm."""

    matrix: Floats
    linear: Floats
    constant: float


def can_stand_for(own: Coefficients, other: Coefficients, step: Floats, rounding: float) -> bool:
    """Whether one quadric may replace another.

    `step` leads from the first one's centre to the other's, and `rounding` is the error in their positions.
    """
    has_same_terms = (own.matrix == other.matrix).all() and (own.linear == other.linear).all()
    if has_same_terms and own.constant == other.constant and not step.any():
        return True
    if not np.abs(own.matrix - other.matrix).max() <= 4 * ROUNDING:  # a quick form of the test that follows
        return False
    axes = np.linalg.eigh(own.matrix)[1]
    curvatures = (axes.T @ own.matrix @ axes).diagonal()
    noise = _NOISE * (np.abs(axes).T @ np.abs(own.matrix) @ np.abs(axes))
    # Turning by an angle t changes entry (i, j) by t times the two curvatures, and a zero entry by t squared.
    turning = ROUNDING * (np.abs(curvatures) + np.abs(curvatures)[:, None] + ROUNDING)
    if not (np.abs(axes.T @ (own.matrix - other.matrix) @ axes) <= turning + noise).all():
        return False

    # Expand the first quadric about the other's centre, and compare the lower terms there.
    is_curved = np.abs(curvatures) > noise.diagonal() + ROUNDING**2
    curvatures = np.where(is_curved, curvatures, 0.0)
    curvature_errors = np.where(is_curved, noise.diagonal(), 0.0)
    shift, own_linear, linear = step @ axes, own.linear @ axes, other.linear @ axes
    moved_linear = own_linear + 2 * curvatures * shift
    moved_constant = own.constant + float((own_linear + curvatures * shift) @ shift)
    # A change in value moves the surface furthest where its slope is least.
    gentlest = float(np.abs(curvatures[is_curved]).min())
    slope = float(np.abs(linear).max()) + 2 * math.sqrt(abs(other.constant)) * math.sqrt(gentlest)
    linear_allowance = ROUNDING * slope + 2 * (np.abs(curvatures) * rounding + curvature_errors * np.abs(shift))
    allowance = ROUNDING * abs(other.constant) + rounding * (slope + rounding * gentlest)
    return bool(
        (np.abs(moved_linear - linear) <= linear_allowance).all()
        and abs(moved_constant - other.constant) <= allowance + curvature_errors @ shift**2
        and noise.diagonal() @ shift**2 <= allowance + _MAX_LOSS * abs(other.constant)
    )
