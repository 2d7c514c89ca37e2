"""Bounds on the gradient of a distance, which is a unit vector."""

import math

from ..intervals.arithmetic import Pair
from ..runtime.kernels import inlined

# Added under a root, which would magnify the rounding of a component near 1. It covers an error of 5e-13 in that.
_ROUNDING = 1e-12


@inlined
def turned_component(component: float, step: float) -> Pair:
    """Bounds on one component of any unit vector within `step` of a unit vector that has this component.

    A chord of length s on the unit sphere goes at most s across the vector and s^2 / 2 along it. The part across has
    at most sqrt(1 - component^2) of its length on this axis.
    """
    change = min(step, step * math.sqrt(max(1.0 - component * component, 0.0) + _ROUNDING) + 0.5 * step * step)
    return max(component - change, -1.0), min(component + change, 1.0)
