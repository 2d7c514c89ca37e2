"""Cover the holes of a surface that is wound one way, with triangles between the vertices round them."""

from collections.abc import Iterator

import numpy as np
import shapely

from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Floats, Ints
from .topology import edges_of, ends_of

_MAX_CORNERS = 120  # of a cover of least area, whose cost is the cube of this
_LEVEL = 1e-3  # of a hole's size: one that is this near a plane is covered in that plane, round any islands
_ROUNDNESS = 0.02  # the weight of its sides' squares in a triangle's cost, which keeps slivers out of flat covers


def covers(points: Floats, faces: Ints) -> Ints:
    edges = edges_of(faces)
    loops = sorted(_loops(ends_of(faces, np.flatnonzero(edges.uses == 1))), key=lambda loop: -_size(points[loop]))
    joined = np.unique(np.sort(ends_of(faces, np.flatnonzero(edges.uses > 1))) @ (len(points), 1))
    starts = points[[loop[0] for loop in loops]]
    pieces: list[Ints] = [np.empty((0, 3), np.int64)]
    is_waiting = np.ones(len(loops), bool)
    for index, loop in enumerate(loops):
        if is_waiting[index]:
            is_waiting[index], ring = False, points[loop]
            is_near = is_waiting & (np.abs(starts - ring.mean(axis=0)).max(axis=1) <= _size(ring))
            others = {int(other): loops[other] for other in np.flatnonzero(is_near)}
            if level := _level_cover(points, loop, others, joined):
                is_waiting[level[1]] = False
            pieces += [level[0]] if level else _curved_cover(points, loop, joined)
    return np.concatenate(pieces)


def _size(ring: Floats) -> float:
    return float(np.ptp(ring, axis=0).max())


def _loops(sides: Ints) -> Iterator[Ints]:
    """Against the open sides, as a cover runs. None passes a vertex twice."""
    onward: dict[int, list[int]] = {}
    for start, end in sides.tolist():
        onward.setdefault(end, []).append(start)
    for first in onward:
        path, places = [first], {first: 0}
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


def _are_joined(first: Ints, second: Ints, count: int, joined: Ints) -> Ints:
    """Whether two triangles have an edge between these vertices already."""
    keys = np.minimum(first, second) * count + np.maximum(first, second)
    found: Ints = np.searchsorted(joined, keys, "right") - np.searchsorted(joined, keys)
    return found


def _level_cover(points: Floats, loop: Ints, others: dict[int, Ints], joined: Ints) -> tuple[Ints, list[int]] | None:
    """The triangles, and which of the other loops are islands in the hole; None if it is not in one plane."""
    center, slack = points[loop].mean(axis=0), _LEVEL * _size(points[loop])
    axes = np.linalg.eigh((points[loop] - center).T @ (points[loop] - center))[1]

    def outline(ring: Ints) -> Floats | None:
        local = (points[ring] - center) @ axes
        return local[:, 1:] if np.abs(local[:, 0]).max() <= slack and shapely.Polygon(local[:, 1:]).is_valid else None

    if (outer := outline(loop)) is None:
        return None
    region, islands = shapely.Polygon(outer), []
    vertex_at, is_anticlockwise = dict(zip(map(tuple, outer.tolist()), loop, strict=True)), region.exterior.is_ccw
    for index, other in others.items():
        if (inner := outline(other)) is not None and shapely.LinearRing(inner).is_ccw != is_anticlockwise:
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
    is_whole = len(faces) == len(loop) - 2 + sum(len(others[index]) + 2 for index in islands)
    if not is_whole or _are_joined(faces, np.roll(faces, 1, axis=1), len(points), joined).any():
        return None
    if not islands and len(loop) <= _MAX_CORNERS and _has_sliver(points[faces]):
        return None
    return np.where(is_reversed[:, None], faces[:, ::-1], faces), islands


def _has_sliver(corners: Floats) -> bool:
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return bool((np.linalg.norm(area_vectors(corners), axis=1) <= 1e-9 * longest**2).any())


def _curved_cover(points: Floats, loop: Ints, joined: Ints) -> Iterator[Ints]:
    """A long loop is cut in two where it is narrowest, until its parts are short."""
    pending = [loop]
    while pending:
        if len(loop := pending.pop()) <= _MAX_CORNERS:
            yield _least_cover(points, loop, joined)
            continue
        marks = np.arange(0, len(loop), len(loop) // _MAX_CORNERS)
        first, second = marks[np.array(np.triu_indices(len(marks), 1))]
        apart = np.minimum(second - first, len(loop) - (second - first))
        widths = np.linalg.norm(points[loop[first]] - points[loop[second]], axis=1) / apart
        widths[(4 * apart < len(loop)) | (_are_joined(loop[first], loop[second], len(points), joined) > 0)] = np.inf
        start, end = first[widths.argmin()], second[widths.argmin()]
        pending += [loop[start : end + 1], np.r_[loop[end:], loop[: start + 1]]]


def _least_cover(points: Floats, loop: Ints, joined: Ints) -> Ints:
    """The triangulation of least area, by dynamic programming over its arcs (Barequet and Sharir 1995)."""
    count = len(loop)
    ring = (points[loop] - points[loop[0]]) / (_size(points[loop]) or 1.0)
    squares = ((ring[:, None] - ring) ** 2).sum(axis=2)
    # An edge that the surface has already, or a triangle with no area, costs more than any whole cover.
    forbidden = 10.0 * count
    chords = _ROUNDNESS * squares + forbidden * _are_joined(loop[:, None], loop, len(points), joined)
    costs, tips = np.zeros((count, count)), np.zeros((count, count), np.int64)
    for span in range(2, count):
        first = np.arange(count - span)[:, None]
        last, tip = first + span, first + np.arange(1, span)
        areas = np.linalg.norm(np.cross(ring[tip] - ring[first], ring[last] - ring[first]), axis=2)
        longest = np.maximum(np.maximum(squares[first, tip], squares[tip, last]), squares[first, last])
        options = costs[first, tip] + costs[tip, last] + areas + forbidden * (areas <= 1e-6 * longest)
        best = options.argmin(axis=1)[:, None]
        costs[first, last] = np.take_along_axis(options, best, 1) + chords[first, last]
        tips[first, last] = first + 1 + best
    triangles, arcs = [], [(0, count - 1)]
    while arcs:
        start, end = arcs.pop()
        if end - start > 1:
            triangles.append((start, middle := int(tips[start, end]), end))
            arcs += [(start, middle), (middle, end)]
    return loop[np.array(triangles, np.int64).reshape(-1, 3)]
