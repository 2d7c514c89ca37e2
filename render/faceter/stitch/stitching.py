"""From a soup of triangles to closed, manifold shells.

Where two solid wedges share an edge, each keeps its own pair of faces, and every fan of triangles gets its own vertex.
"""

from typing import NamedTuple

import numpy as np

from ....intervals.vectors import cross, dot, length, load, minus
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at
from ....runtime.kernels import inlined, inner, kernel
from ...mesh.halfedges import (
    CHANGED,
    CLOCK,
    DRIFT,
    ERROR,
    FRAMED,
    LEAVING,
    MARKS,
    SEEN,
    STALE,
    TRIANGLES,
    VERTICES,
    WANDER,
    Part,
    ahead,
    behind,
    empty_part,
    widened,
)
from ..clip.soup import RANK_SHIFT, Soup
from ..settings import CAREFUL, FIXED, PINCH, PLACE, ROUGH, TOUCHING, WELD, Settings

_ROUGH_DRIFT = 0.45  # of the tolerance: how far a rough cell's triangles are taken to be from the surface
_PART_TRIANGLES = 1000  # shells are gathered into parts at least this large
_MAX_PARTS = 24
_CRUMB_TRIANGLES = 48  # a curved speck that the grid has resolved has more
_AREA, _VOLUME, _LOWER, _UPPER, _SHELL_FLOATS = 0, 1, 2, 5, 8


class _Shells(NamedTuple):
    order: Ints  # the living triangles, shell by shell
    ends: Ints  # of each shell in that order
    any_marks: Ints  # that some vertex has
    all_marks: Ints  # that every vertex has
    measures: Floats


@inlined
def _corner(soup: Soup, edge: int) -> int:
    return widened(at(soup.corners, 0)[edge - (edge >> 2)])


@inner
def _pair_edges(soup: Soup, twins: Pointer, heads: Pointer, following: Pointer) -> bool:
    """Each vertex keeps a list of the unpaired half-edges between it and higher ones."""
    lines, unpaired = at(soup.lines, 0), 0
    for must_match_wedge in (True, False):
        for edge in range(4 * len(soup.labels)):
            if edge & 3 == 3 or (not must_match_wedge and twins[edge] >= 0):
                continue
            start, end = _corner(soup, edge), _corner(soup, ahead(edge))
            link = at(heads, min(start, end))
            while link[0] > 0:
                other = widened(link[0] - 1)
                if _corner(soup, other) == end and _corner(soup, ahead(other)) == start:
                    if not (must_match_wedge and (lines[edge - (edge >> 2)] ^ lines[other - (other >> 2)]) & 1):
                        break
                link = at(following, other)
            if link[0] > 0:
                other = widened(link[0] - 1)
                twins[edge], twins[other], link[0], unpaired = other, edge, following[other], unpaired - 1
            else:
                twins[edge], following[edge], link[0], unpaired = -1, 0, edge + 1, unpaired + 1
        if unpaired == 0:
            return True
        for vertex in range(len(soup.marks)):
            heads[vertex] = 0
        unpaired = 0
    return False


@inlined
def _root(parents: Pointer, vertex: int) -> int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = widened(parents[vertex])
    return vertex


@inner
def _weld_short_edges(soup: Soup, twins: Pointer, parents: Pointer, shortest: float) -> None:
    """Slivers that the noise opened up, or that lie in a pinch, vanish, and their neighbours are glued together."""
    places, corners, welds = at(soup.places, 0), at(soup.corners, 0), 0
    for vertex in range(len(soup.marks)):
        parents[vertex] = vertex
    for edge in range(4 * len(soup.labels)):
        if edge & 3 < 3 and edge < twins[edge]:
            start, end = _corner(soup, edge), _corner(soup, ahead(edge))
            step = minus(load(places, PLACE * start), load(places, PLACE * end))
            if dot(step, step) < shortest * shortest or soup.marks[start] & soup.marks[end] & PINCH:
                start, end, welds = _root(parents, start), _root(parents, end), welds + 1
                parents[max(start, end)] = min(start, end)
                soup.marks[min(start, end)] |= soup.marks[max(start, end)]
    for triangle in range(len(soup.labels) if welds else 0):
        row = at(corners, 3 * triangle)
        for k in range(3):
            row[k] = _root(parents, widened(row[k]))
        if row[0] == row[1] or row[1] == row[2] or row[2] == row[0]:
            soup.labels[triangle] = -1
    for edge in range(4 * len(soup.labels) if welds else 0):
        if edge & 3 < 3 and soup.labels[edge >> 2] >= 0:
            twin = widened(twins[edge])
            while soup.labels[twin >> 2] < 0:
                twin = widened(
                    twins[ahead(twin) if _corner(soup, behind(twin)) == _corner(soup, twin) else behind(twin)]
                )
            twins[edge] = twin


@kernel
def _connect(soup: Soup, shortest: float, twins: Ints, shells: _Shells) -> int:
    """Returns the count of shells, or -1 if the soup is not closed."""
    heads, following = np.zeros(len(soup.marks), np.int32), np.empty(4 * len(soup.labels), np.int32)
    if not _pair_edges(soup, at(twins, 0), at(heads, 0), at(following, 0)):
        return -1
    _weld_short_edges(soup, at(twins, 0), at(heads, 0), shortest)
    shell_of, places, count, placed = np.zeros(len(soup.labels), np.int32), at(soup.places, 0), 0, 0
    for seed in range(len(soup.labels)):
        if soup.labels[seed] < 0 or shell_of[seed]:
            continue
        measures, origin = at(shells.measures, _SHELL_FLOATS * count), load(places, PLACE * soup.corners[seed, 0])
        measures[_AREA] = measures[_VOLUME] = 0.0
        for k in range(3):
            measures[_LOWER + k] = measures[_UPPER + k] = origin[k]
        following[0], top, shell_of[seed], any_marks, all_marks = seed, 1, count + 1, 0, -1
        while top:
            triangle, top, placed = following[top - 1], top - 1, placed + 1
            a = minus(load(places, PLACE * soup.corners[triangle, 0]), origin)
            b = minus(load(places, PLACE * soup.corners[triangle, 1]), origin)
            normal = cross(minus(b, a), minus(minus(load(places, PLACE * soup.corners[triangle, 2]), origin), a))
            measures[_AREA], measures[_VOLUME] = (
                measures[_AREA] + length(normal) / 2,
                measures[_VOLUME] + dot(normal, a) / 6,
            )
            for k in range(3):
                marks, neighbour = soup.marks[soup.corners[triangle, k]], twins[triangle, k] >> 2
                any_marks, all_marks = any_marks | marks, all_marks & marks
                measures[_LOWER + k] = min(measures[_LOWER + k], a[k] + origin[k])
                measures[_UPPER + k] = max(measures[_UPPER + k], a[k] + origin[k])
                if not shell_of[neighbour]:
                    following[top], top, shell_of[neighbour] = neighbour, top + 1, count + 1
        shells.ends[count], shells.any_marks[count], shells.all_marks[count], count = (
            placed,
            any_marks,
            all_marks,
            count + 1,
        )
    # Within a shell, triangles keep the grid's order, which keeps neighbours near each other in memory.
    for shell in range(count):
        following[shell] = shells.ends[shell - 1] if shell else 0
    for triangle in range(len(soup.labels)):
        if shell_of[triangle]:
            shells.order[following[shell_of[triangle] - 1]] = triangle
            following[shell_of[triangle] - 1] += 1
    return count


@kernel
def _gather(soup: Soup, twins: Ints, chosen: Ints, moved: Ints, drift: float, part: Part) -> None:
    """Copy whole shells into a part. `moved` is shared by all parts, which write different entries."""
    corners, own_twins, vertices = at(part.corners, 0), at(part.twins, 0), 0
    for index in range(len(chosen)):
        moved[chosen[index]] = index
    for index in range(len(chosen)):
        marks = -1
        for k in range(3):
            twin, marks = twins[chosen[index], k], marks & soup.marks[soup.corners[chosen[index], k]]
            part.corners[index, k], part.twins[index, k] = -1, 4 * moved[twin >> 2] + (twin & 3)
        part.labels[index], part.errors[index, ERROR] = soup.labels[chosen[index]], STALE
        part.errors[index, DRIFT] = drift if marks & ROUGH else 0.0
    for first in range(4 * len(chosen)):
        if first & 3 < 3 and corners[first] < 0:
            source, edge = soup.corners[chosen[first >> 2], first & 3], first
            while corners[edge] < 0:
                corners[edge], edge = vertices, widened(own_twins[behind(edge)])
            for k in range(PLACE):
                part.places[vertices, k] = soup.places[source, k]
            links, part.places[vertices, WANDER] = at(part.links, vertices * part.links.shape[1]), 0.0
            links[LEAVING], links[MARKS] = first, soup.marks[source] & ((1 << RANK_SHIFT) - 1)
            links[FRAMED], links[FRAMED + 1], links[SEEN], links[CHANGED] = -1, -1, 0, 1
            vertices += 1
    part.counts[TRIANGLES], part.counts[VERTICES], part.counts[CLOCK] = len(chosen), vertices, 1


class Stitched:
    """A soup's shells, gathered into groups that can be remeshed separately."""

    def __init__(self, soup: Soup, settings: Settings) -> None:
        size = len(soup.labels)
        self._soup, self._settings = soup, settings
        self._twins, self._moved = np.empty((size, 4), np.int32), np.empty(size, np.int32)
        order, ends, any_marks, all_marks = np.empty((4, size), np.int64)
        shells = _Shells(order, ends, any_marks, all_marks, np.empty((size, _SHELL_FLOATS)))
        count = _connect(soup, WELD * settings.noise, self._twins, shells)
        self.is_closed = count >= 0
        self.groups = _grouped(_Shells._make([order, *(array[: max(count, 0)] for array in shells[1:])]), settings)

    def guard(self, spots: Floats) -> bool:
        """Have edits checked for collisions in these spots. False if they all were already."""
        from scipy.spatial import KDTree

        marks, points = self._soup.marks, self._soup.places[:, :3]
        found = KDTree(points, balanced_tree=False).query_ball_point(spots[:, :3], 2 * spots[:, 3], p=np.inf)
        near = np.concatenate([np.array(each, np.int64) for each in found])
        is_new = bool((marks[near] & (FIXED | CAREFUL) == FIXED).any())
        marks[near[marks[near] & FIXED != 0]] |= CAREFUL
        return is_new

    def part(self, group: Ints) -> Part:
        part = empty_part(len(group), len(group) + 2)
        _gather(self._soup, self._twins, group, self._moved, _ROUGH_DRIFT * self._settings.tolerance, part)
        return part


def _grouped(shells: _Shells, settings: Settings) -> list[Ints]:
    """Shells with thin walls go together, since each must see the others."""
    starts, is_real = np.r_[0, shells.ends[:-1]], ~_are_crumbs(shells, settings)
    is_careful = shells.any_marks & CAREFUL != 0
    others = np.flatnonzero(is_real & ~is_careful)
    totals = np.cumsum(shells.ends[others] - starts[others])
    numbers = (totals - 1) // max(_PART_TRIANGLES, int(totals.max(initial=0)) // _MAX_PARTS)
    groups = [np.flatnonzero(is_real & is_careful), *np.split(others, np.flatnonzero(np.diff(numbers)) + 1)]
    return [np.concatenate([shells.order[starts[k] : shells.ends[k]] for k in group]) for group in groups if len(group)]


def _are_crumbs(shells: _Shells, settings: Settings) -> Bools:
    """Shells that the grid made and the solid does not have.

    They have no thickness; or they lie where surfaces only touch; or they are sampling's leavings from a tip, a
    crease or a weld, smaller than the tolerance and beside a larger shell.
    """
    measures, tolerance = shells.measures, settings.tolerance
    thickness = 2 * np.abs(measures[:, _VOLUME]) / measures[:, _AREA]
    is_contact = (shells.all_marks & TOUCHING != 0) & (thickness < tolerance / 2)
    are_crumbs: Bools = ~(thickness > WELD * settings.noise / 4) | is_contact
    lower, upper = measures[:, _LOWER:_UPPER], measures[:, _UPPER:]
    sizes = (upper - lower).max(axis=1)
    large = np.flatnonzero(sizes > 2 * tolerance)
    is_unsure = (shells.all_marks & FIXED != 0) | (np.diff(shells.ends, prepend=0) <= _CRUMB_TRIANGLES)
    is_leaving = (shells.all_marks & ROUGH != 0) | ((shells.any_marks & PINCH != 0) & is_unsure)
    for shell in np.flatnonzero(is_leaving & (sizes <= 2 * tolerance)):
        gaps = np.maximum(lower[large] - upper[shell], lower[shell] - upper[large]).max(axis=1)
        are_crumbs[shell] |= (gaps < 2 * tolerance).any()
    return are_crumbs
