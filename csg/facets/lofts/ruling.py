"""Facets of a solid whose sides are straight lines from each section's rings to the next one's.

Two rings are joined at their anchors, and evenly by length between those.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..plane.rings import Rings, straight_rings
from ..plane.triangulation import triangulated
from ..surfaces import SurfaceKind, flat_surface, new_surfaces, stacked
from ..triangles import Facets, check_count
from ..vector_arrays import at_height, cross, dots, even_cuts, units
from .matching import Anchors, Loop, loops_of

_MERGED = 1 / 16  # of the error: two points of a ring that are closer become one, so as not to make slivers
_PLANE = 1e-9  # of the error: a quadrilateral that is warped by less is flat but for rounding
_TIE = 1e-12  # of a position: where both rows step together, the lower goes first whatever the rounding


class _Band(NamedTuple):
    """The side between two rings, which are its ends 0 and 1. A position along it runs from 0 to 1."""

    numbers: tuple[int, int]  # of the rings, in their sections
    loops: tuple[Loop, Loop]
    heights: tuple[float, float]
    knots: Floats  # the anchors' positions, from 0
    anchors: Floats  # (2, n): their places on the two rings, rising

    def places(self, end: int, positions: Floats) -> Floats:
        places: Floats = np.interp(positions, self.knots, self.anchors[end]) % 1
        return places

    def positions(self, end: int, places: Floats) -> Floats:
        first = self.anchors[end, 0]
        positions: Floats = np.interp((places - first) % 1 + first, self.anchors[end], self.knots)
        return positions

    def points(self, end: int, positions: Floats) -> Floats:
        return at_height(self.loops[end].at(self.places(end, positions)), self.heights[end])


class _Columns(NamedTuple):
    """The straight lines that divide a band."""

    positions: Floats
    is_flat: Bools  # the strip after each
    slices: int  # into which each is cut


class _Span(NamedTuple):
    """A band in its place between two sections."""

    level: int  # the number of the lower one
    band: _Band
    columns: _Columns


class _Row(NamedTuple):
    """A closed row of vertices round a band."""

    vertices: Ints
    positions: Floats

    def in_order(self) -> "_Row":
        order = np.argsort(self.positions)
        return _Row(self.vertices[order], self.positions[order])


class _Builder:
    """Gathers the vertices and faces of the bands and the two caps."""

    def __init__(self) -> None:
        self.vertices: list[Floats] = []
        self.faces: list[Ints] = []
        self.is_flat: list[Bools] = []

    def add_vertices(self, points: Floats) -> Ints:
        first = sum(map(len, self.vertices))
        self.vertices.append(points)
        return np.arange(first, first + len(points))

    def add_band(self, band: _Band, columns: _Columns, first: _Row, last: _Row) -> None:
        positions, slices = columns.positions, columns.slices
        lower, upper = band.points(0, positions), band.points(1, positions)
        between = [_Row(self.add_vertices(lower + (upper - lower) * k / slices), positions) for k in range(1, slices)]
        for below, above in pairwise([first, *between, last]):
            faces, middles = _zipped(below.in_order(), above.in_order())
            self.faces.append(faces)
            self.is_flat.append(columns.is_flat[np.searchsorted(positions, middles) - 1])

    def add_cap(self, rims: list[Ints], faces_up: bool) -> None:
        points = np.concatenate(self.vertices)
        cap = np.concatenate(rims)[triangulated(straight_rings([points[rim, :2] for rim in rims]))]
        self.faces.append(cap if faces_up else cap[:, ::-1])
        self.is_flat.append(np.ones(len(cap), bool))

    def facets(self, error: float) -> Facets:
        labels = np.where(np.concatenate(self.is_flat), 0, 1)
        table = stacked([flat_surface(), new_surfaces(1, SurfaceKind.UNKNOWN, error=error)])
        return Facets(np.concatenate(self.vertices), np.concatenate(self.faces), labels, table)


def ruled(
    sections: Sequence[Rings], levels: Sequence[float], anchors: Sequence[list[Anchors]], chord: float
) -> Facets | None:
    """The solid, whose sides add `chord` to the rings' own error. None if the anchors do not pair up the rings."""
    loops = list(map(loops_of, sections))
    spans: list[_Span] = []
    for level, (pair, heights) in enumerate(zip(pairwise(loops), pairwise(levels), strict=True)):
        own = [_band(pair, heights, each) for each in anchors[level]]
        if any(sorted(band.numbers[end] for band in own) != list(range(len(pair[end]))) for end in (0, 1)):
            return None
        spans += [_Span(level, band, _columns(band, chord)) for band in own]

    places = _vertex_places(loops, spans, chord)
    builder = _Builder()
    rims = [
        [builder.add_vertices(at_height(loop.at(at), z)) for loop, at in zip(section, own_places, strict=True)]
        for section, own_places, z in zip(loops, places, levels, strict=True)
    ]
    for level, band, columns in spans:
        first, last = (
            _Row(rims[level + end][ring], band.positions(end, places[level + end][ring]))
            for end, ring in enumerate(band.numbers)
        )
        builder.add_band(band, columns, first, last)
    builder.add_cap(rims[0], faces_up=False)
    builder.add_cap(rims[-1], faces_up=True)
    return builder.facets(chord + max(each.error for each in sections))


def _vertex_places(loops: list[list[Loop]], spans: list[_Span], chord: float) -> list[list[Floats]]:
    """For each ring of each section, a place at each of its own points, and at each column of the bands beside it."""
    places = [[loop.places[:-1] for loop in section] for section in loops]
    for level, band, columns in spans:
        for end, ring in enumerate(band.numbers):
            offered = band.places(end, columns.positions)
            gap = _MERGED * chord / band.loops[end].length
            places[level + end][ring] = _with_those_apart(places[level + end][ring], offered, gap)
    return places


def _band(sections: tuple[list[Loop], list[Loop]], heights: tuple[float, float], anchors: Anchors) -> _Band:
    """The band between the rings that are nearest to the anchors, which were found on rougher ones."""
    numbers, places = [], []
    for loops, points in zip(sections, anchors.T, strict=True):
        numbers.append(int(np.argmin([loop.nearest(points[0])[1] for loop in loops])))
        own = np.array([loops[numbers[-1]].nearest(point)[0] for point in points])
        places.append(np.r_[own[0] + (own - own[0]) % 1, own[0] + 1])
    low, high = numbers
    knots = np.mean(places, axis=0)
    return _Band((low, high), (sections[0][low], sections[1][high]), heights, knots - knots[0], np.array(places))


def _with_those_apart(kept: Floats, offered: Floats, gap: float) -> Floats:
    """Sorted fractions of a loop: all that are kept, and those on offer that are no nearer than `gap` to another."""
    kept, offered = np.unique(kept % 1), np.unique(offered % 1)
    around = np.r_[kept[-1] - 1, kept, kept[0] + 1]
    slots = np.searchsorted(around, offered).clip(1)
    offered = offered[np.minimum(offered - around[slots - 1], around[slots] - offered) > gap]
    return np.sort(np.r_[kept, offered[np.diff(offered, prepend=-1) > gap]])


def _columns(band: _Band, error: float) -> _Columns:
    """A line from every point of both rings; and more lines, and slices, where the side twists."""
    lower, upper = (band.positions(end, band.loops[end].places[:-1]) for end in (0, 1))
    positions = _with_those_apart(lower, upper, _MERGED * error / max(each.length for each in band.loops))
    widths = np.diff(positions, append=positions[0] + 1)
    a, d = band.points(0, positions), band.points(1, positions)
    b, c = np.roll(a, -1, axis=0), np.roll(d, -1, axis=0)
    warps = np.abs(dots(a + c - b - d, units(cross(c - a, d - b)))) / (4 * error)
    is_flat = warps < _PLANE
    for end, loop in enumerate(band.loops):
        is_flat &= loop.is_straight[np.searchsorted(loop.places, band.places(end, (positions + widths / 2) % 1)) - 1]
    # A warp falls as the product of the cuts each way.
    slices = max(1, math.ceil(math.sqrt(warps.max())))
    counts = np.ceil(warps / slices).clip(1)
    check_count(2 * slices * counts.sum())
    owners, fractions = even_cuts(counts.astype(np.int64))
    positions = (positions[owners] + fractions * widths[owners]) % 1
    order = np.argsort(positions)
    return _Columns(positions[order], is_flat[owners[order]], slices)


def _zipped(lower: _Row, upper: _Row) -> tuple[Ints, Floats]:
    """Triangles between two rows that are in order; and a position within each."""
    # Each triangle takes one step along one row. Taking them in order of their middles joins equal positions.
    low_middles, high_middles = ((at + np.r_[at[-1] - 1, at[:-1]]) / 2 for at in (lower.positions, upper.positions))
    order = np.argsort(np.r_[low_middles, high_middles + _TIE], kind="stable")
    is_low = order < len(low_middles)
    low, high = lower.vertices, upper.vertices
    i, j = np.cumsum(is_low) - 1, np.cumsum(~is_low) - 1
    on_low, on_high = np.column_stack([low[i - 1], low[i], high[j]]), np.column_stack([low[i], high[j], high[j - 1]])
    faces = np.where(is_low[:, None], on_low, on_high)
    return faces, np.r_[low_middles, high_middles][order] % 1
