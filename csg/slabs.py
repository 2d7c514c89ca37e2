"""Half-spaces, slabs and boxes that are square to the axes."""

import numpy as np

from ..intervals.boxes import EVERYWHERE, Extent
from ..primitives.plane import Plane
from ..runtime.arrays import Floats
from .sets import Set, inside

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def block(corners: Floats) -> Set:
    """A box as six half-spaces."""
    return Set("intersection", tuple(slab(lo, hi, axis) for axis, (lo, hi) in enumerate(corners.T.tolist())))


def below(level: float, axis: int, magnitude: float) -> Set:
    """The half-space below a level, which was computed from numbers of up to `magnitude`."""
    return inside(Plane(_AXES[axis], level, magnitude))


def slab(lo: float, hi: float, axis: int = 2) -> Set:
    """The space between two planes across an axis."""
    corners = np.array(EVERYWHERE)
    corners[:, axis] = lo, hi
    magnitude = max(-lo, hi)
    return Set("intersection", (below(hi, axis, magnitude), ~below(lo, axis, magnitude)), extent=Extent.of(corners))
