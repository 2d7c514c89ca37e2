"""Axis-aligned boxes that may be infinite or empty, and the affine maps that move them. For Python callers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats
from ..runtime.errors import Error
from .arithmetic import EPSILON

# Building and moving a shape rounds its numbers. This much, times their size, counts as no difference.
# It is 128 roundings; one affine map takes 12, as `Extent.transformed` shows.
ROUNDING = 64 * EPSILON
MAX_SCALE = 1e150  # of several transforms together: its square is still a float
SCALE_ERROR = "The set is scaled so far that floats cannot hold it. Keep its sizes between 1e-100 and 1e100."


@dataclass(frozen=True, eq=False)
class Affine:
    """The map `p -> linear @ p + offset`.

    `reach` bounds the magnitude of the translations that were composed into it. They may have cancelled in `offset`,
    but their rounding errors have not.
    """

    linear: Floats
    offset: Floats
    reach: float = 0.0

    @staticmethod
    def of(linear: ArrayLike = ((1, 0, 0), (0, 1, 0), (0, 0, 1)), offset: ArrayLike = (0, 0, 0)) -> "Affine":
        shift = np.array(offset, float)
        return Affine(np.array(linear, float), shift, max(map(abs, shift.tolist())))

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the linear part."""
        return np.linalg.inv(self.linear).astype(float)

    @cached_property
    def stretch(self) -> float:
        """The most by which the largest coordinate of a vector can grow."""
        return float(np.abs(self.linear).sum(axis=1).max())

    def after(self, first: "Affine") -> "Affine":
        """The map that applies `first`, and then this one."""
        linear = self.linear @ first.linear
        magnitude = self.carried(first.reach)
        scales = [abs(a) + abs(b) + abs(c) for a, b, c in linear.T.tolist()]
        if not (1 / MAX_SCALE < min(scales) and max(scales) < MAX_SCALE and magnitude < math.inf):
            raise Error(SCALE_ERROR)
        return Affine(linear, self(first.offset), magnitude)

    def carried(self, magnitude: float) -> float:
        """A bound on every term in the image of a point whose coordinates are at most this large."""
        return magnitude * self.stretch + self.reach

    def __call__(self, points: ArrayLike) -> Floats:
        moved: Floats = np.asarray(points) @ self.linear.T + self.offset
        return moved


IDENTITY = Affine.of()


class Extent(NamedTuple):
    """An axis-aligned box that is known to hold something. It may be infinite, and is empty if `lower > upper`."""

    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @staticmethod
    def of(corners: ArrayLike) -> "Extent":
        lower, upper = np.asarray(corners, float).tolist()
        return Extent(tuple(lower), tuple(upper))

    @property
    def is_empty(self) -> bool:
        return any(lo > hi for lo, hi in zip(*self, strict=True))

    @property
    def is_bounded(self) -> bool:
        return -math.inf not in self.lower and math.inf not in self.upper

    def hull(self, other: "Extent") -> "Extent":
        """The least box that holds both."""
        return Extent(tuple(map(min, self.lower, other.lower)), tuple(map(max, self.upper, other.upper)))

    def overlap(self, other: "Extent") -> "Extent":
        """The intersection of two boxes, which is `NOWHERE` if it is empty."""
        common = Extent(tuple(map(max, self.lower, other.lower)), tuple(map(min, self.upper, other.upper)))
        return NOWHERE if common.is_empty else common

    def padded(self, magnitude: float = 0.0) -> "Extent":
        """The box grown by `ROUNDING` times its largest finite coordinate, or times `magnitude` if that is larger."""
        pad = ROUNDING * max([magnitude, *(abs(end) for end in self.lower + self.upper if math.isfinite(end))])
        return Extent(tuple(lo - pad for lo in self.lower), tuple(hi + pad for hi in self.upper))

    def transformed(self, affine: Affine) -> "Extent":
        """A box that holds the image of this one."""
        if self.is_empty:
            return self
        lower, upper = [], []
        largest = affine.reach  # of any term
        for row, shift in zip(affine.linear.tolist(), affine.offset.tolist(), strict=True):
            ends = [sorted((k * lo, k * hi)) for k, lo, hi in zip(row, *self, strict=True) if k]
            lower.append(shift + sum(lo for lo, _ in ends))
            upper.append(shift + sum(hi for _, hi in ends))
            largest = max([largest, *(abs(end) for pair in ends for end in pair if math.isfinite(end))])
        # Three products round, and then sums of two, three and four terms: 12 roundings of the largest term.
        return Extent(tuple(lower), tuple(upper)).padded(largest)


EVERYWHERE = Extent((-math.inf,) * 3, (math.inf,) * 3)
NOWHERE = Extent(EVERYWHERE.upper, EVERYWHERE.lower)
