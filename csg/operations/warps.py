"""Twisting and bending whole sets. A set of formulas stays one, which box division facets with sharp edges."""

from ..assembly.survey import Holds, Survey
from ..bodies.derived.warp import Bend, Twist
from ..implicit import known_extents
from ..implicit.warps import bends, twists
from ..sets import Set
from ..shapes.sizes import checked_size


def _is_of_bodies(shape: Set) -> bool:
    holds = Survey().holds(shape)
    is_bounded = shape._extent.is_bounded and not shape._extent.is_empty
    return is_bounded and bool(holds & Holds.BODIES) and not holds & Holds.SHEETS


def twisted(shape: Set, degrees: float, height: float) -> Set:
    checked_size(height, "height")
    shape = shape if shape._extent.is_bounded else known_extents.with_known_extent(shape)
    if degrees and _is_of_bodies(shape):
        return Twist(shape, degrees, height).as_set()
    return twists.twisted(shape, degrees, height)


def bent(shape: Set, radius: float) -> Set:
    """The set bent by a positive radius."""
    checked_size(radius, "radius")
    shape = shape if shape._extent.is_bounded else known_extents.with_known_extent(shape)
    return Bend(shape, radius).as_set() if _is_of_bodies(shape) else bends.bent(shape, radius)
