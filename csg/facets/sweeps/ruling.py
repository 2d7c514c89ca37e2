"""Facets of a solid whose sides are straight lines from each section's rings to the next one's.

A place on a ring is the share of its length from its first point. Two rings are matched at anchors, which are their
corners if they have equally many, and evenly by length between those.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ....runtime.arrays import Floats, Ints
from ..rings import Rings
from ..surfaces import SurfaceKind, new_surfaces
from ..triangles import Facets, check_count
from ..triangulation import triangulated
from ..vector_arrays import cross, dots, units

Anchors: TypeAlias = Any  # (n, 2) complex: points of a lower ring, and of the upper ring that it is joined to

_CORNER = math.radians(31)  # the chords of a curve turn by less
_SAMPLES = 1024  # at which two rings without corners are compared
_PLANE, _CURVED = range(2)


class Loop(NamedTuple):
    points: Any  # complex, with the first repeated at the end
    places: Floats
    length: float
    is_straight: Any  # for each edge

    def at(self, places: Floats) -> Any:
        return np.interp(places % 1, self.places, self.points)

    def nearest(self, points: Any) -> tuple[Floats, Floats]:
        """For each point, a place and the distance to it."""
        places, distances, steps = [], [], np.diff(self.points)
        for point in points:
            shares = ((point - self.points[:-1]) / steps).real.clip(0, 1)
            gaps = np.abs(self.points[:-1] + shares * steps - point)
            edge = int(gaps.argmin())
            places.append(self.places[edge] + shares[edge] * (self.places[edge + 1] - self.places[edge]))
            distances.append(gaps[edge])
        return np.array(places), np.array(distances)

    @property
    def area(self) -> float:
        offsets = self.points - self.points[0]
        return float((offsets[:-1].conj() * offsets[1:]).imag.sum()) / 2

    @property
    def corners(self) -> Any:
        steps = np.diff(self.points)
        return self.points[:-1][np.abs(np.angle(steps / np.roll(steps, 1))) > _CORNER]


def loops_of(rings: Rings) -> list[Loop]:
    loops, ends = [], np.cumsum(rings.sizes)[:-1]
    for ring, errors in zip(rings.loops(), np.split(rings.curves["error"][rings.labels], ends), strict=True):
        points = np.r_[ring, ring[:1]] @ (1, 1j)
        lengths = np.r_[0, np.cumsum(np.abs(np.diff(points)))]
        loops.append(Loop(points, lengths / lengths[-1], float(lengths[-1]), errors == 0))
    return loops


def _evened(points: Any) -> Any:
    """About their mean, and of unit size."""
    offsets = points - points.mean()
    return offsets / (np.abs(offsets).max() or 1.0)


def _best_shift(lower: Any, upper: Any) -> int:
    """By which to roll the upper points back, so that they are nearest to the lower. A tie goes anticlockwise."""
    matches = np.fft.ifft(np.fft.fft(_evened(lower)).conj() * np.fft.fft(_evened(upper)))
    return int((matches.real + 1e-6 * matches.imag).argmax())


def _anchors(lower: Loop, upper: Loop) -> Anchors:
    is_polygons = lower.is_straight.all() and upper.is_straight.all() and len(lower.points) == len(upper.points)
    ends = (lower.points[:-1], upper.points[:-1]) if is_polygons else (lower.corners, upper.corners)
    if len(ends[0]) == len(ends[1]) > 0:
        return np.column_stack([ends[0], np.roll(ends[1], -_best_shift(*ends))])
    places = np.arange(_SAMPLES) / _SAMPLES
    return np.array([[lower.points[0], upper.at(places[_best_shift(lower.at(places), upper.at(places))])]])


def matched(lower: Sequence[Loop], upper: Sequence[Loop]) -> list[Anchors] | None:
    """For each pair of rings. None unless the two sections have as many pieces as each other, and as many holes."""
    from scipy.optimize import linear_sum_assignment

    is_hole, is_upper_hole = (np.array([loop.area < 0 for loop in loops], bool) for loops in (lower, upper))
    if not len(lower) or sorted(is_hole) != sorted(is_upper_hole):
        return None
    order = np.zeros(1, np.int64)
    if len(lower) > 1:
        places = np.arange(64) / 64
        centers, others = (
            _evened(np.array([each.at(places) for each in loops])).mean(axis=1) for loops in (lower, upper)
        )
        sizes, other_sizes = (np.array([each.length for each in loops]) for loops in (lower, upper))
        costs = (
            np.abs(centers[:, None] - others) ** 2
            + (sizes[:, None] / sizes.max() - other_sizes / other_sizes.max()) ** 2
        )
        order = linear_sum_assignment(costs + 100 * (is_hole[:, None] != is_upper_hole))[1]
    return [_anchors(loop, upper[k]) for loop, k in zip(lower, order.tolist(), strict=True)]


class _Band(NamedTuple):
    """The side between two rings. A position along it runs from 0 to 1, from the first anchor."""

    numbers: tuple[int, int]  # of the rings, in their sections
    loops: tuple[Loop, Loop]
    knots: Floats  # the anchors' positions
    anchors: Floats  # (2, n): their places on the two rings, rising

    def places(self, end: int, positions: Floats) -> Floats:
        places: Floats = np.interp(positions, self.knots, self.anchors[end]) % 1
        return places

    def positions(self, end: int, places: Floats) -> Floats:
        first = self.anchors[end, 0]
        positions: Floats = np.interp((places - first) % 1 + first, self.anchors[end], self.knots)
        return positions

    def lines(self, positions: Floats, heights: Sequence[float]) -> Floats:
        """Their lower ends, then their upper ends."""
        ends = np.array([self.loops[end].at(self.places(end, positions)) for end in (0, 1)])
        return np.stack([ends.real, ends.imag, np.outer(heights, np.ones(len(positions)))], axis=-1)


def _band(sections: tuple[list[Loop], list[Loop]], anchors: Anchors) -> _Band:
    numbers, places = [], []
    for loops, points in zip(sections, anchors.T, strict=True):
        numbers.append(int(np.argmin([loop.nearest(points[:1])[1][0] for loop in loops])))
        own = loops[numbers[-1]].nearest(points)[0]
        places.append(np.r_[own[0] + (own - own[0]) % 1, own[0] + 1])
    knots = np.mean(places, axis=0)
    pair = sections[0][numbers[0]], sections[1][numbers[1]]
    return _Band((numbers[0], numbers[1]), pair, knots - knots[0], np.array(places))


def _with_those_apart(kept: Floats, offered: Floats, gap: float) -> Floats:
    """Sorted shares of a loop: all that are kept, and those on offer that are no nearer than `gap` to another."""
    kept, offered = np.unique(kept % 1), np.unique(offered % 1)
    around = np.r_[kept[-1] - 1, kept, kept[0] + 1]
    slots = np.searchsorted(around, offered).clip(1)
    offered = offered[np.minimum(offered - around[slots - 1], around[slots] - offered) > gap]
    return np.sort(np.r_[kept, offered[np.diff(offered, prepend=-1) > gap]])


class _Columns(NamedTuple):
    positions: Floats
    labels: Ints  # of the strip after each
    slices: int


def _columns(band: _Band, heights: Sequence[float], error: float) -> _Columns:
    """A line from every point of both rings; and more lines, and slices, where the side twists."""
    lower, upper = (band.positions(end, band.loops[end].places[:-1]) for end in (0, 1))
    positions = _with_those_apart(lower, upper, error / 16 / max(each.length for each in band.loops))
    (a, d), widths = band.lines(positions, heights), np.diff(positions, append=positions[0] + 1)
    b, c = np.roll(a, -1, axis=0), np.roll(d, -1, axis=0)
    warps = np.abs(dots(a + c - b - d, units(cross(c - a, d - b)))) / (4 * error)
    is_plane = warps < 1e-9
    for end, loop in enumerate(band.loops):
        is_plane &= loop.is_straight[np.searchsorted(loop.places, band.places(end, (positions + widths / 2) % 1)) - 1]
    slices = max(1, math.ceil(math.sqrt(warps.max())))
    counts = np.ceil(warps / slices).clip(1)
    check_count(2 * slices * counts.sum())
    owners = np.arange(len(counts)).repeat(counts.astype(np.int64))
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) / counts[owners]
    positions = (positions[owners] + shares * widths[owners]) % 1
    order = np.argsort(positions)
    return _Columns(positions[order], np.where(is_plane, _PLANE, _CURVED)[owners][order], slices)


def _zipped(lower: tuple[Ints, Floats], upper: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
    """Triangles between two closed rows of vertices with positions; and a position within each."""
    (low, low_at), (high, high_at) = ((ids[np.argsort(at)], np.sort(at)) for ids, at in (lower, upper))
    # Each triangle takes one step along one row. Taking them in order of their middles joins equal positions.
    middles = [(at + np.r_[at[-1] - 1, at[:-1]]) / 2 for at in (low_at, high_at)]
    order = np.argsort(np.r_[middles[0], middles[1] + 1e-12], kind="stable")
    is_low = order < len(low)
    i, j = np.cumsum(is_low) - 1, np.cumsum(~is_low) - 1
    faces = np.column_stack(
        [np.where(is_low, *pair) for pair in ((low[i - 1], low[i]), (low[i], high[j]), (high[j], high[j - 1]))]
    )
    return faces, np.concatenate(middles)[order] % 1


def ruled(
    sections: Sequence[Rings], levels: Sequence[float], anchors: Sequence[list[Anchors]], chord: float
) -> Facets | None:
    """The sides add `chord` to the rings' own error. None if the anchors do not pair up the rings."""
    loops = list(map(loops_of, sections))
    spans = [[_band(pair, each) for each in own] for pair, own in zip(pairwise(loops), anchors, strict=True)]
    for level, bands in enumerate(spans):
        if any(sorted(band.numbers[end] for band in bands) != list(range(len(loops[level + end]))) for end in (0, 1)):
            return None
    columns = [
        [_columns(band, heights, chord) for band in bands]
        for bands, heights in zip(spans, pairwise(levels), strict=True)
    ]
    places = [[loop.places[:-1] for loop in own] for own in loops]
    for level, bands in enumerate(spans):
        for band, own in zip(bands, columns[level], strict=True):
            for end, (number, loop) in enumerate(zip(band.numbers, band.loops, strict=True)):
                known = places[level + end]
                known[number] = _with_those_apart(
                    known[number], band.places(end, own.positions), chord / 16 / loop.length
                )
    vertices: list[Floats] = []

    def added(points: Floats) -> Ints:
        count = sum(map(len, vertices))
        vertices.append(points)
        return np.arange(count, count + len(points))

    outlines = [[loop.at(at) for loop, at in zip(*own, strict=True)] for own in zip(loops, places, strict=True)]
    numbers = [
        [added(np.column_stack([each.real, each.imag, np.full(len(each), z)])) for each in own]
        for own, z in zip(outlines, levels, strict=True)
    ]
    faces, labels = [], []
    for level, bands in enumerate(spans):
        for band, (positions, kinds, slices) in zip(bands, columns[level], strict=True):
            first, last = (
                (numbers[level + end][k], band.positions(end, places[level + end][k]))
                for end, k in enumerate(band.numbers)
            )
            lower, upper = band.lines(positions, levels[level : level + 2])
            between = [(added(lower + (upper - lower) * k / slices), positions) for k in range(1, slices)]
            for made, middles in (_zipped(*pair) for pair in pairwise([first, *between, last])):
                faces.append(made)
                labels.append(kinds[np.searchsorted(positions, middles) - 1])
    points = np.concatenate(vertices)
    for end in (0, -1):
        rim, sizes = np.concatenate(numbers[end]), np.array([len(each) for each in numbers[end]])
        cap = rim[triangulated(sections[end]._replace(points=points[rim, :2], sizes=sizes))]
        faces.append(cap if end else cap[:, ::-1])
        labels.append(np.full(len(cap), _PLANE))
    table = new_surfaces(
        2, SurfaceKind.UNKNOWN, error=chord + max(float(each.curves["error"][each.labels].max()) for each in sections)
    )
    table[_PLANE] = new_surfaces(1, SurfaceKind.FLAT)[0]
    return Facets(points, np.concatenate(faces), np.concatenate(labels), table)
