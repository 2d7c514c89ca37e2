"""From a soup of triangles to closed, manifold shells, gathered into parts that can be remeshed separately.

Where two solid wedges share an edge, each keeps its own pair of faces, and every fan of triangles gets its own vertex.
"""

from typing import NamedTuple

import numpy as np

from ....csg.facets.box_pairs import widen
from ....csg.facets.halfedges import (
    GONE,
    after,
    apex_of,
    around,
    before,
    face_of,
    head_of,
    join,
    tail_of,
    twin_of,
    vertices_of,
)
from ....csg.facets.shells import root_of
from ....intervals.vectors import Vector, cross, dot, length, minus
from ....primitives.box_trees import Box
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at
from ....runtime.kernels import inlined, inner, kernel
from ....runtime.records import Record
from ..clip.soup import MARK_MASK, WEDGE_BIT, Soup
from ..part import NO_PRIMITIVE, STALE, Counts, Deviation, Links, Part, Vertex, empty_part, renumbered
from ..settings import WELD, Mark, Place, Settings

_ROUGH_DRIFT = 0.45  # of the tolerance: how far a rough cell's triangles are taken to be from the surface
_PART_FACES = 1000  # shells are gathered into parts at least this large
_MOST_PARTS = 24  # roughly; more would share threads more evenly, but each runs every pass from Python
_DEBRIS_FACES = 48  # a curved speck that the grid has resolved has more
_DEBRIS_SIZE = 2  # tolerances
_WELDED = -1  # the label of a triangle that welding has closed up


class _Connections(NamedTuple):
    starts: Pointer
    twins: Pointer


class _Shell(Record):
    faces: int
    any_marks: int  # that some vertex has
    all_marks: int  # that every vertex has
    area: float
    volume: float
    box: Box


@inlined
def _point_of(soup: Soup, vertex: int) -> Vector:
    return Place.row(soup.places, vertex).point


@inner
def _pair_edges(mesh: _Connections, lines: Ints, matches_wedges: bool, waiting: Ints, next_edges: Ints) -> int:
    """Find twins for the half-edges that have none, and return how many are left.

    Each vertex has a linked list in `waiting`, of the unpaired half-edges between it and higher vertices.
    """
    names, unpaired = at(lines, 0), 0
    for vertex in range(len(waiting)):
        waiting[vertex] = GONE
    for edge in range(lines.size):
        if twin_of(mesh, edge) != GONE:
            continue
        tail, head = tail_of(mesh, edge), head_of(mesh, edge)
        link = at(waiting, min(tail, head))
        while link[0] != GONE:
            is_reverse = tail_of(mesh, link[0]) == head and head_of(mesh, link[0]) == tail
            if is_reverse and not (matches_wedges and (names[edge] ^ names[link[0]]) & WEDGE_BIT):
                break
            link = at(next_edges, link[0])
        if link[0] == GONE:
            link[0], next_edges[edge] = edge, GONE
            unpaired += 1
        else:
            join(mesh, edge, link[0])
            link[0] = next_edges[link[0]]
            unpaired -= 1
    return unpaired


@inner
def _weld(soup: Soup, mesh: _Connections, parents: Pointer, shortest: float) -> None:
    """Collapse the edges that the noise opened up, or that lie in a pinch, and glue their triangles' neighbours."""
    has_welds = False
    for vertex in range(len(soup.marks)):
        parents[vertex] = vertex
    for edge in range(soup.corners.size):
        if edge < twin_of(mesh, edge):
            tail, head = tail_of(mesh, edge), head_of(mesh, edge)
            step = minus(_point_of(soup, tail), _point_of(soup, head))
            if dot(step, step) < shortest * shortest or soup.marks[tail] & soup.marks[head] & Mark.PINCH:
                one, other, has_welds = root_of(parents, tail), root_of(parents, head), True
                parents[max(one, other)] = min(one, other)
                soup.marks[min(one, other)] |= soup.marks[max(one, other)]
    if not has_welds:
        return
    for face in range(len(soup.labels)):
        for edge in range(3 * face, 3 * face + 3):
            mesh.starts[edge] = root_of(parents, tail_of(mesh, edge))
        a, b, c = vertices_of(mesh, face)
        if a == b or b == c or c == a:
            soup.labels[face] = _WELDED
    for edge in range(soup.corners.size):
        if soup.labels[face_of(edge)] != _WELDED:
            twin = twin_of(mesh, edge)
            while soup.labels[face_of(twin)] == _WELDED:  # cross it by its other side that has any length
                twin = twin_of(mesh, after(twin) if apex_of(mesh, twin) == tail_of(mesh, twin) else before(twin))
            mesh.twins[edge] = twin


@kernel
def _connect(soup: Soup, shortest: float, twins: Ints) -> bool:
    """Fill in `twins`, which start as GONE, and weld. False if the soup is not closed."""
    mesh = _Connections(at(soup.corners, 0), at(twins, 0))
    by_vertex, next_edges = np.empty(len(soup.marks), np.int32), np.empty(soup.corners.size, np.int32)
    for matches_wedges in (True, False):
        if _pair_edges(mesh, soup.lines, matches_wedges, by_vertex, next_edges) == 0:
            _weld(soup, mesh, at(by_vertex, 0), shortest)
            return True
    return False


@inlined
def _add_to_shell(soup: Soup, corners: tuple[int, int, int], origin: Vector, shell: _Shell) -> None:
    a, b, c = _point_of(soup, corners[0]), _point_of(soup, corners[1]), _point_of(soup, corners[2])
    normal = cross(minus(b, a), minus(c, a))
    shell.faces += 1
    shell.area += length(normal) / 2
    shell.volume += dot(normal, minus(a, origin)) / 6
    for point in (a, b, c):
        widen(shell.box, point)
    marks = soup.marks[corners[0]], soup.marks[corners[1]], soup.marks[corners[2]]
    shell.any_marks |= marks[0] | marks[1] | marks[2]
    shell.all_marks &= marks[0] & marks[1] & marks[2]


@kernel
def _find_shells(soup: Soup, twins: Ints, shells: Floats, order: Ints) -> int:
    """Write a `_Shell` for each, and list the faces shell by shell in `order`. Returns the count of shells."""
    mesh, count = _Connections(at(soup.corners, 0), at(twins, 0)), 0
    shell_of, pending = np.full(len(soup.labels), GONE, np.int32), np.empty(len(soup.labels), np.int32)
    for seed in range(len(soup.labels)):
        if soup.labels[seed] == _WELDED or shell_of[seed] != GONE:
            continue
        shell, origin = _Shell.row(shells, count), _point_of(soup, soup.corners[seed, 0])
        shell.faces, shell.any_marks, shell.all_marks = 0, 0, MARK_MASK
        shell.area = shell.volume = 0.0
        shell.box.lower = shell.box.upper = origin
        pending[0], shell_of[seed], top = seed, count, 1
        while top:
            top -= 1
            face = pending[top]
            _add_to_shell(soup, vertices_of(mesh, face), origin, shell)
            for edge in range(3 * face, 3 * face + 3):
                neighbour = face_of(twin_of(mesh, edge))
                if shell_of[neighbour] == GONE:
                    pending[top], shell_of[neighbour] = neighbour, count
                    top += 1
        count += 1
    # Within a shell, faces keep the grid's order, which keeps neighbours near each other in memory.
    places, total = pending, 0
    for number in range(count):
        places[number] = total
        total += _Shell.row(shells, number).faces
    for face in range(len(shell_of)):
        if shell_of[face] != GONE:
            order[places[shell_of[face]]] = face
            places[shell_of[face]] += 1
    return count


@kernel
def _gather(soup: Soup, twins: Ints, chosen: Ints, new_faces: Ints, rough_drift: float, part: Part) -> None:
    """Copy whole shells into a part. `new_faces` is shared by all parts, which write different entries."""
    mesh, counts = _Connections(at(part.starts, 0), at(part.twins, 0)), Counts.at(part.counts)
    counts.faces, counts.clock = len(chosen), 1
    for new, face in enumerate(chosen):
        new_faces[face] = new
    for new, face in enumerate(chosen):
        marks = MARK_MASK
        for corner in range(3):
            marks &= soup.marks[soup.corners[face, corner]]
            part.starts[new, corner], part.twins[new, corner] = GONE, renumbered(twins[face, corner], new_faces)
        part.labels[new] = soup.labels[face]
        deviation = Deviation.row(part.deviations, new)
        deviation.ratio, deviation.drift = STALE, rough_drift if marks & Mark.ROUGH else 0.0
    for first in range(3 * len(chosen)):
        if tail_of(mesh, first) != GONE:
            continue
        source, edge = soup.corners[chosen[face_of(first)], first % 3], first
        while tail_of(mesh, edge) == GONE:
            mesh.starts[edge] = counts.vertices
            edge = around(mesh, edge)
        place, vertex = Place.row(soup.places, source), Vertex.row(part.vertices, counts.vertices)
        vertex.point, vertex.allowance, vertex.cell_side = place.point, place.allowance, place.cell_side
        vertex.feature_shift = 0.0
        links = Links.row(part.links, counts.vertices)
        links.leaving, links.marks, links.changed = first, soup.marks[source] & MARK_MASK, counts.clock
        links.framed = links.older_framed = NO_PRIMITIVE
        counts.vertices += 1


class Stitched:
    """A soup's shells. `groups` lists the faces of each part, and is empty unless the soup `is_closed`."""

    def __init__(self, soup: Soup, settings: Settings) -> None:
        size = len(soup.labels)
        self._soup, self._settings = soup, settings
        self._twins, self._new_faces = np.full((size, 3), GONE, np.int32), np.empty(size, np.int32)
        self.is_closed = _connect(soup, WELD * settings.noise, self._twins)
        self.groups: list[Ints] = []
        if self.is_closed:
            shells, order = np.empty((size, _Shell.width)), np.empty(size, np.int64)
            self.groups = _grouped(shells[: _find_shells(soup, self._twins, shells, order)], order, settings)

    def part(self, group: Ints) -> Part:
        part = empty_part(len(group), len(group) + 2)
        _gather(self._soup, self._twins, group, self._new_faces, _ROUGH_DRIFT * self._settings.tolerance, part)
        return part


def _grouped(shells: Floats, order: Ints, settings: Settings) -> list[Ints]:
    """The faces of each part. Shells with thin walls go together, since each must see the others."""
    sizes, is_real = _Shell.columns(shells).faces.astype(np.int64), ~_are_debris(shells, settings)
    ends, is_guarded = np.cumsum(sizes), _has(_Shell.columns(shells).any_marks, Mark.GUARDED)
    others = np.flatnonzero(is_real & ~is_guarded)
    totals = np.cumsum(sizes[others])
    numbers = (totals - 1) // max(_PART_FACES, int(totals.max(initial=0)) // _MOST_PARTS)
    groups = [np.flatnonzero(is_real & is_guarded), *np.split(others, np.flatnonzero(np.diff(numbers)) + 1)]
    return [np.concatenate([order[ends[k] - sizes[k] : ends[k]] for k in group]) for group in groups if len(group)]


def _has(marks: Floats, mark: Mark) -> Bools:
    has: Bools = marks.astype(np.int64) & mark != 0
    return has


def _are_debris(rows: Floats, settings: Settings) -> Bools:
    """Which shells the grid made and the solid does not have.

    They have no thickness; or they lie where surfaces only touch; or sampling cut them off a tip, a crease or a weld,
    and they are about as small as the tolerance and beside a larger shell.
    """
    shells, small = _Shell.columns(rows), _DEBRIS_SIZE * settings.tolerance
    thickness = 2 * np.abs(shells.volume) / shells.area
    is_contact = _has(shells.all_marks, Mark.TOUCHING) & (thickness < settings.tolerance / 2)
    are_debris: Bools = ~(thickness > WELD * settings.noise / 4) | is_contact

    lower, upper = Box.columns(shells.box).lower, Box.columns(shells.box).upper
    is_small = (upper - lower).max(axis=1) <= small
    is_unresolved = _has(shells.all_marks, Mark.FIXED) | (shells.faces <= _DEBRIS_FACES)
    may_be_cut_off = _has(shells.all_marks, Mark.ROUGH) | (_has(shells.any_marks, Mark.PINCH) & is_unresolved)
    large_lower, large_upper = lower[~is_small], upper[~is_small]
    for shell in np.flatnonzero(may_be_cut_off & is_small):
        gaps = np.maximum(large_lower - upper[shell], lower[shell] - large_upper).max(axis=1)
        are_debris[shell] |= (gaps < small).any()
    return are_debris
