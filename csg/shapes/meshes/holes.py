"""Cover the holes of a surface that is wound one way, with triangles between the vertices round them."""

from collections.abc import Iterator

import numpy as np
import shapely

from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Bools, Floats, Ints
from ...facets.vector_arrays import pair_keys
from .topology import edges_of, ends_of

_MAX_CORNERS = 120  # of a cover of least area, whose cost is the cube of this
_PLANAR = 1e-3  # of a hole's size: one that is this near a plane is covered in that plane, round any islands
_ROUNDNESS = 0.02  # the weight of its sides' squares in a triangle's cost, which keeps slivers out of flat covers
# Twice a triangle's area, over its longest side squared. Below the first, a planar cover is given up for one of least
# area; that avoids triangles below the second.
_PLANAR_SLIVER, _AVOIDED_SLIVER = 1e-9, 1e-6


class _Surface:
    """The vertices of a surface with holes, and the inner edges that a cover must not use again."""

    def __init__(self, points: Floats, inner_edges: Ints) -> None:
        self.points = points
        self._keys = np.unique(pair_keys(inner_edges[:, 0], inner_edges[:, 1], len(points)))

    def has_edges(self, first: Ints, second: Ints) -> Bools:
        keys = pair_keys(first, second, len(self.points))
        return np.searchsorted(self._keys, keys, "right") > np.searchsorted(self._keys, keys)


def covers(points: Floats, faces: Ints) -> Ints:
    """The triangles that close all the holes."""
    uses = edges_of(faces).uses
    surface = _Surface(points, ends_of(faces, np.flatnonzero(uses > 1)))
    loops = sorted(_loops(ends_of(faces, np.flatnonzero(uses == 1))), key=lambda loop: -_size(points[loop]))
    starts = points[[loop[0] for loop in loops]]
    pieces: list[Ints] = [np.empty((0, 3), np.int64)]
    is_waiting = np.ones(len(loops), bool)
    for index, loop in enumerate(loops):
        if not is_waiting[index]:
            continue
        is_waiting[index] = False
        ring = points[loop]
        is_near = is_waiting & (np.abs(starts - ring.mean(axis=0)).max(axis=1) <= _size(ring))
        if planar := _planar_cover(surface, loop, {int(other): loops[other] for other in np.flatnonzero(is_near)}):
            triangles, islands = planar
            pieces.append(triangles)
            is_waiting[islands] = False
        else:
            pieces += _curved_cover(surface, loop)
    return np.concatenate(pieces)


def _size(ring: Floats) -> float:
    return float(np.ptp(ring, axis=0).max())


def _loops(sides: Ints) -> Iterator[Ints]:
    """The loops of vertices round the holes. Each runs against the open sides, and passes no vertex twice."""
    onward: dict[int, list[int]] = {}
    for start, end in sides.tolist():
        onward.setdefault(end, []).append(start)
    for first in onward:
        path = [first]
        places = {first: 0}  # each vertex's index in the path
        while onward.get(path[-1]):
            vertex = onward[path[-1]].pop()
            if vertex in places:
                loop = path[places[vertex] :]
                del path[places[vertex] + 1 :]
                for passed in loop[1:]:
                    del places[passed]
                yield np.array(loop)
            else:
                places[vertex] = len(path)
                path.append(vertex)


def _planar_cover(surface: _Surface, loop: Ints, others: dict[int, Ints]) -> tuple[Ints, list[int]] | None:
    """The triangles for a flat hole, and which of the other loops are islands in it. None if there is no good cover."""
    points = surface.points
    center = points[loop].mean(axis=0)
    thickness = _PLANAR * _size(points[loop])
    axes = np.linalg.eigh((points[loop] - center).T @ (points[loop] - center))[1]  # the first is the normal

    def outline(ring: Ints) -> Floats | None:
        """A loop in the hole's plane, unless it leaves that plane or crosses itself."""
        local = (points[ring] - center) @ axes
        heights, flat = local[:, 0], local[:, 1:]
        return flat if np.abs(heights).max() <= thickness and shapely.Polygon(flat).is_valid else None

    if (outer := outline(loop)) is None:
        return None
    region = shapely.Polygon(outer)
    islands = []
    vertex_at = dict(zip(map(tuple, outer.tolist()), loop, strict=True))
    is_anticlockwise = region.exterior.is_ccw
    for index, other in others.items():
        inner = outline(other)
        if inner is None or shapely.LinearRing(inner).is_ccw == is_anticlockwise:  # an island runs the other way
            continue
        if shapely.contains_properly(region, shapely.Polygon(inner)):
            region = shapely.Polygon(outer, [*region.interiors, inner])
            vertex_at |= dict(zip(map(tuple, inner.tolist()), other, strict=True))
            islands.append(index)
    try:
        parts = shapely.constrained_delaunay_triangles(region).geoms
    except shapely.errors.GEOSException:
        return None
    faces = np.array([[vertex_at[corner] for corner in part.exterior.coords[:3]] for part in parts]).reshape(-1, 3)
    is_reversed = np.array([part.exterior.is_ccw != is_anticlockwise for part in parts], bool)
    is_whole = len(faces) == len(loop) - 2 + sum(len(others[index]) + 2 for index in islands)  # by Euler's formula
    if not is_whole or surface.has_edges(faces, np.roll(faces, 1, axis=1)).any():
        return None
    if not islands and len(loop) <= _MAX_CORNERS and _has_sliver(points[faces]):
        return None
    return np.where(is_reversed[:, None], faces[:, ::-1], faces), islands


def _has_sliver(corners: Floats) -> bool:
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return bool((np.linalg.norm(area_vectors(corners), axis=1) <= _PLANAR_SLIVER * longest**2).any())


def _curved_cover(surface: _Surface, loop: Ints) -> Iterator[Ints]:
    """Cover a loop that is not flat. A long one is cut in two where it is narrowest, until its parts are short."""
    points = surface.points
    pending = [loop]
    while pending:
        if len(loop := pending.pop()) <= _MAX_CORNERS:
            yield _least_cover(surface, loop)
            continue
        marks = np.arange(0, len(loop), len(loop) // _MAX_CORNERS)
        first, second = marks[np.array(np.triu_indices(len(marks), 1))]
        apart = np.minimum(second - first, len(loop) - (second - first))
        widths = np.linalg.norm(points[loop[first]] - points[loop[second]], axis=1) / apart
        is_lopsided = 4 * apart < len(loop)
        widths[is_lopsided | surface.has_edges(loop[first], loop[second])] = np.inf
        start, end = first[widths.argmin()], second[widths.argmin()]
        pending += [loop[start : end + 1], np.r_[loop[end:], loop[: start + 1]]]


def _least_cover(surface: _Surface, loop: Ints) -> Ints:
    """The triangulation of least area, by dynamic programming over its arcs (Barequet and Sharir 1995)."""
    points = surface.points
    count = len(loop)
    ring = (points[loop] - points[loop[0]]) / (_size(points[loop]) or 1.0)
    squares = ((ring[:, None] - ring) ** 2).sum(axis=2)
    # An edge that the surface has already, or a triangle with no area, costs more than any whole cover.
    forbidden = 10.0 * count
    chords = _ROUNDNESS * squares + np.where(surface.has_edges(loop[:, None], loop), forbidden, 0)
    # For the arc from i to j: the least cost of covering it, and the third corner of the triangle on its chord.
    costs, tips = np.zeros((count, count)), np.zeros((count, count), np.int64)
    for span in range(2, count):
        first = np.arange(count - span)[:, None]
        last, tip = first + span, first + np.arange(1, span)
        areas = np.linalg.norm(np.cross(ring[tip] - ring[first], ring[last] - ring[first]), axis=2)
        longest = np.maximum(np.maximum(squares[first, tip], squares[tip, last]), squares[first, last])
        penalties = np.where(areas <= _AVOIDED_SLIVER * longest, forbidden, 0)
        options = costs[first, tip] + costs[tip, last] + areas + penalties
        best = options.argmin(axis=1)[:, None]
        costs[first, last] = np.take_along_axis(options, best, 1) + chords[first, last]
        tips[first, last] = first + 1 + best
    triangles = []
    arcs = [(0, count - 1)]
    while arcs:
        start, end = arcs.pop()
        if end - start > 1:
            middle = int(tips[start, end])
            triangles.append((start, middle, end))
            arcs += [(start, middle), (middle, end)]
    return loop[np.array(triangles, np.int64).reshape(-1, 3)]
