"""The grid of voxels that covers some bounds, given a user's pitch or shape."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.checks import lengths, shown, whole_number
from ...runtime.errors import Error

MAX_VOXELS = 2**33
MAX_VOXELS_A_SIDE = 2**24
_ROUNDING = 1e-9  # of a voxel: bounds that rounding made a little too large do not add a layer


class Grid(NamedTuple):
    """A grid whose voxel `i` runs from `origin + i * pitch` to `origin + (i + 1) * pitch`."""

    origin: Floats
    pitch: Floats
    shape: tuple[int, int, int]

    @property
    def bounds(self) -> Floats:
        return np.array([self.origin, self.origin + self.pitch * self.shape])


def grid_over(bounds: Floats, pitch: Any, shape: Any, max_voxels: float = MAX_VOXELS) -> Grid:
    """The grid from `bounds[0]` that covers the bounds."""
    if (pitch is None) == (shape is None):
        raise Error("Give the voxels' pitch= or their shape=, but not both.")
    sides = bounds[1] - bounds[0]
    if shape is None:
        steps = lengths(pitch, "pitch")
        counts = [
            max(1, math.ceil(min(side / step, 1e30) - _ROUNDING))  # capped, since infinity has no ceiling
            for side, step in zip(sides.tolist(), steps.tolist(), strict=True)
        ]
    else:
        wanted = list(shape) if np.iterable(shape) else [shape] * 3
        if len(wanted) != 3:
            raise Error(f"shape must be a count of voxels, or three; not {shown(shape)}.")
        counts = [whole_number(count, "Each count of voxels in shape", 1, MAX_VOXELS_A_SIDE) for count in wanted]
        steps = sides / counts
    if math.prod(counts) > max_voxels or max(counts) > MAX_VOXELS_A_SIDE:
        raise Error(
            f"The grid would have {math.prod(counts):.3g} voxels; the limit is {max_voxels:.3g}, and "
            f"{MAX_VOXELS_A_SIDE:,} a side. Use a larger pitch or a smaller shape."
        )
    return Grid(bounds[0].copy(), steps, (counts[0], counts[1], counts[2]))
