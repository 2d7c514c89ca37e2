"""Match the rings of two sections of a loft, and the points on them that should be joined."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ....runtime.arrays import Bools, Floats
from ..plane.rings import Rings
from ..vector_arrays import Complexes, as_complex

Anchors: TypeAlias = Complexes  # (n, 2): points of a lower ring, and of the upper ring that it is joined to

_CORNER = math.radians(31)  # the chords of a curve turn by less
_SAMPLES = 1024  # at which two rings without corners are compared, which aligns them to a third of a degree
_CENTER_SAMPLES = 64  # whose mean is a ring's centre
_TIE = 1e-6  # the weight that makes the anticlockwise turn win between two that match equally well
_HOLE_TO_PIECE = 100  # the cost of joining those; any other pair's is under 5


class Loop(NamedTuple):
    """One ring. A place on it is the fraction of its length from its first point."""

    points: Complexes  # with the first repeated at the end
    places: Floats
    length: float
    is_straight: Bools  # for each edge

    def at(self, places: Floats) -> Complexes:
        points: Complexes = np.interp(places % 1, self.places, self.points)
        return points

    def nearest(self, point: complex) -> tuple[float, float]:
        """The place that is nearest to a point, and the distance to it."""
        starts = self.points[:-1]
        steps = np.diff(self.points)
        along = ((point - starts) / steps).real.clip(0, 1)
        distances = np.abs(starts + along * steps - point)
        edge = int(distances.argmin())
        return self.places[edge] + along[edge] * (self.places[edge + 1] - self.places[edge]), distances[edge]

    @property
    def is_hole(self) -> bool:
        offsets = self.points - self.points[0]
        return bool((offsets[:-1].conj() * offsets[1:]).imag.sum() < 0)

    @property
    def corners(self) -> Complexes:
        steps = np.diff(self.points)
        corners: Complexes = self.points[:-1][np.abs(np.angle(steps / np.roll(steps, 1))) > _CORNER]
        return corners


def loops_of(rings: Rings) -> list[Loop]:
    loops = []
    ends = np.cumsum(rings.sizes)[:-1]
    for ring, errors in zip(rings.loops(), np.split(rings.of_edges("error"), ends), strict=False):
        points = as_complex(np.r_[ring, ring[:1]])
        lengths = np.r_[0, np.cumsum(np.abs(np.diff(points)))]
        loops.append(Loop(points, lengths / lengths[-1], float(lengths[-1]), errors == 0))
    return loops


def matched(lower: Sequence[Loop], upper: Sequence[Loop]) -> list[Anchors] | None:
    """The anchors of each pair of rings. None unless the sections have as many pieces as each other, and holes."""
    if not lower or sorted(loop.is_hole for loop in lower) != sorted(loop.is_hole for loop in upper):
        return None
    partners = _partners(lower, upper) if len(lower) > 1 else [0]
    return [_anchors(loop, upper[k]) for loop, k in zip(lower, partners, strict=True)]


def _partners(lower: Sequence[Loop], upper: Sequence[Loop]) -> list[int]:
    """The upper ring for each lower one, such that the pairs are most alike in their relative places and sizes."""
    from scipy.optimize import linear_sum_assignment

    def described(loops: Sequence[Loop]) -> tuple[Complexes, Floats, Bools]:
        samples = np.array([each.at(np.arange(_CENTER_SAMPLES) / _CENTER_SAMPLES) for each in loops])
        lengths = np.array([each.length for each in loops])
        return _normalized(samples).mean(axis=1), lengths / lengths.max(), np.array([each.is_hole for each in loops])

    (centers, sizes, is_hole), (other_centers, other_sizes, is_other_hole) = described(lower), described(upper)
    costs = np.abs(centers[:, None] - other_centers) ** 2 + (sizes[:, None] - other_sizes) ** 2
    costs[is_hole[:, None] != is_other_hole] += _HOLE_TO_PIECE
    partners: list[int] = linear_sum_assignment(costs)[1].tolist()
    return partners


def _anchors(lower: Loop, upper: Loop) -> Anchors:
    """The rings' corners in pairs, if they have equally many; otherwise one pair of points."""
    if lower.is_straight.all() and upper.is_straight.all() and len(lower.points) == len(upper.points):
        low = lower.points[:-1]
        high = upper.points[:-1]
    else:
        low, high = lower.corners, upper.corners
    if len(low) == len(high) > 0:
        return np.column_stack([low, np.roll(high, -_best_shift(low, high))])
    places = np.arange(_SAMPLES) / _SAMPLES
    samples = upper.at(places)
    return np.array([[lower.points[0], samples[_best_shift(lower.at(places), samples)]]])


def _normalized(points: Complexes) -> Complexes:
    """The points about their mean, at unit size."""
    offsets = points - points.mean()
    normalized: Complexes = offsets / (np.abs(offsets).max() or 1.0)
    return normalized


def _best_shift(lower: Complexes, upper: Complexes) -> int:
    """How far to roll the upper points back, so that they are nearest to the lower ones."""
    correlations = np.fft.ifft(np.fft.fft(_normalized(lower)).conj() * np.fft.fft(_normalized(upper)))
    return int((correlations.real + _TIE * correlations.imag).argmax())
