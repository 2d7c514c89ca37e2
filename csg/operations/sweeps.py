"""Solids between two profiles, and round a curve."""

from typing import Any

import numpy as np

from ...primitives.bezier.tube import Tube
from ...runtime.errors import Error
from ..bodies.loft import Loft
from ..bodies.pipe import Pipe
from ..bodies.profiles import is_bounded_profile
from ..facets.bezier import raised
from ..implicit.lofts import lofted
from ..implicit.warps import with_known_extent
from ..sets import Set
from ..shapes.standard import checked_size
from .profiles import Profile, prism_of, weighted_points

MAX_TUBE_CURVES = 1000


def loft(bottom: Profile, top: Profile, height: float) -> Set:
    """A solid centred on z = 0 that changes evenly from one profile to the other.

    Profiles that are built alike are joined side by side. For others, the distances to their edges are mixed.
    """
    height, prisms = checked_size(height, "height"), [prism_of(bottom), prism_of(top)]
    prisms = [each if is_bounded_profile(each) else with_known_extent(each, is_flat=True) for each in prisms]
    if all(map(is_bounded_profile, prisms)):
        return Loft(prisms[0], prisms[1], height).as_set()
    return lofted(prisms[0], prisms[1], height)


def tube(curve: Any, radius: float) -> Set:
    """All points within `radius` of a curve, so its ends are round.

    `curve` is a `BezierCurve`, its `(n, 3)` control points, or a list of such curves.
    """
    radius = checked_size(radius, "radius")
    is_chain = isinstance(curve, list | tuple | np.ndarray) and any(map(_is_curve, curve))
    named = {f"curve[{k}]": each for k, each in enumerate(curve)} if is_chain else {"curve": curve}
    if len(named) > MAX_TUBE_CURVES:
        raise Error(f"The tube has {len(named):,} curves; the limit is {MAX_TUBE_CURVES:,}.")
    return Pipe(Tube(raised([weighted_points(each, name, 3) for name, each in named.items()]), radius)).as_set()


def _is_curve(value: Any) -> bool:
    """Rather than a point."""
    if isinstance(value, list | tuple | np.ndarray):
        return any(isinstance(each, list | tuple | np.ndarray) for each in value)
    return hasattr(value, "control_points")
