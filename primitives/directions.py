"""Bounds on the gradient of a distance, which is a unit vector."""

import math

from ..intervals.arithmetic import Pair
from ..runtime.kernels import inlined


@inlined
def turned_component(component: float, step: float) -> Pair:
    """Bounds on one component of any unit vector within `step` of a unit vector that has this component.

    The constant under the root covers the rounding of a component near 1, where the root magnifies it.
    """
    change = min(step, step * math.sqrt(max(1.0 - component * component, 0.0) + 1e-12) + 0.5 * step * step)
    return max(component - change, -1.0), min(component + change, 1.0)
