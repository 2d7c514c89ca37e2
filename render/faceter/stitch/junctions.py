"""Join soups by their vertices' names, and close the T-junctions that pruning leaves.

A cell cuts its polygons by primitives that its neighbour has dropped, so one side of a line can have vertices that
the other lacks. Each triangle with such a vertex on an edge becomes a fan about its centroid.
"""

import numpy as np

from ....csg.facets.halfedges import GONE, after
from ....intervals.vectors import along, minus
from ....runtime.arrays import Ints, Pointer, at
from ....runtime.kernels import inlined, inner, kernel
from ....runtime.records import Record
from ..clip.hashing import slot_of, table_size
from ..clip.soup import MARK_MASK, NO_LINE, WEDGE_BIT, Soup, empty_soup, merge_vertex, start_vertex, trimmed
from ..part import copy_row
from ..settings import Mark, Place


class _Span(Record):
    """The places of an edge's two ends in the chains of vertices, if it passes over any; and else zeros."""

    first: int
    last: int


@kernel
def _merge_namesakes(soup: Soup) -> int:
    """Keep one vertex for each name, at the front of the arrays. Returns how many."""
    size, count, corners = table_size(len(soup.names)), 0, at(soup.corners, 0)
    keys, numbers, renamed = np.zeros(size, np.int64), np.empty(size, np.int32), np.empty(len(soup.names), np.int32)
    for vertex in range(len(soup.names)):
        slot = slot_of(at(keys, 0), size, soup.names[vertex])
        if keys[slot] == 0:
            keys[slot], numbers[slot] = soup.names[vertex], count
            soup.names[count], soup.marks[count] = soup.names[vertex], soup.marks[vertex]
            copy_row(soup.places, vertex, soup.places, count, Place.width)
            count += 1
        else:
            merge_vertex(soup, numbers[slot], Place.row(soup.places, vertex), soup.marks[vertex])
        renamed[vertex] = numbers[slot]
    for corner in range(3 * len(soup.labels)):
        corners[corner] = renamed[corners[corner]]
    return count


@inlined
def _index_in(chain: Pointer, count: int, vertex: int) -> int:
    """A vertex's place in a chain, or `count` if it is not there."""
    index = 0
    while index < count and chain[index] != vertex:
        index += 1
    return index


@inner
def _order_line(soup: Soup, edge: int, next_edges: Ints, chain: Pointer) -> int:
    """List the ends of a line's edges, in order along it. Returns how many."""
    corners, count, axis, longest = at(soup.corners, 0), 0, 0, -1.0
    while edge != GONE:
        tail, head = corners[edge], corners[after(edge)]
        for vertex in (tail, head):
            if _index_in(chain, count, vertex) == count:
                chain[count] = vertex
                count += 1
        for k, step in enumerate(minus(Place.row(soup.places, tail).point, Place.row(soup.places, head).point)):
            if abs(step) > longest:
                axis, longest = k, abs(step)
        edge = next_edges[edge]
    for i in range(1, count):  # an insertion sort
        while i > 0 and Place.row(soup.places, chain[i]).point[axis] < Place.row(soup.places, chain[i - 1]).point[axis]:
            chain[i], chain[i - 1] = chain[i - 1], chain[i]
            i -= 1
    return count


@kernel
def _find_gaps(soup: Soup, spans: Ints, chains: Ints) -> None:
    """Write a chain of the vertices on each line that has a junction, and a `_Span` for each edge that skips some."""
    corners, lines, edges, at_junctions = at(soup.corners, 0), at(soup.lines, 0), 3 * len(soup.labels), 0
    for edge in range(edges):
        at_junctions += soup.marks[corners[edge]] & Mark.JUNCTION != 0 and lines[edge] != NO_LINE
    if at_junctions == 0:
        return
    size = table_size(2 * at_junctions)
    keys, first_edges, next_edges = np.zeros(size, np.int64), np.full(size, GONE, np.int32), np.empty(edges, np.int32)
    for edge in range(edges):
        if lines[edge] != NO_LINE and (soup.marks[corners[edge]] | soup.marks[corners[after(edge)]]) & Mark.JUNCTION:
            keys[slot_of(at(keys, 0), size, lines[edge] | WEDGE_BIT)] = lines[edge] | WEDGE_BIT
    for edge in range(edges):
        slot = slot_of(at(keys, 0), size, lines[edge] | WEDGE_BIT)
        if lines[edge] != NO_LINE and keys[slot] != 0:
            next_edges[edge] = first_edges[slot]
            first_edges[slot] = edge
    used = 1  # so that no span is zeros
    for slot in range(size):
        edge, chain = first_edges[slot], at(chains, used)
        count = _order_line(soup, edge, next_edges, chain)
        while edge != GONE and count > 2:
            first, last = _index_in(chain, count, corners[edge]), _index_in(chain, count, corners[after(edge)])
            if abs(first - last) > 1:
                span = _Span.row(spans, edge)
                span.first, span.last = used + first, used + last
            edge = next_edges[edge]
        used += count


@inlined
def _add_centroid(soup: Soup, face: int, added: Soup, vertex: int) -> None:
    start_vertex(added, vertex)
    centroid = (0.0, 0.0, 0.0)
    for corner in range(3):
        place = Place.row(soup.places, soup.corners[face, corner])
        centroid = along(centroid, place.point, 1 / 3)
        merge_vertex(added, vertex, place, soup.marks[soup.corners[face, corner]] & MARK_MASK)
    Place.row(added.places, vertex).point = centroid


@kernel
def _make_fans(soup: Soup, faces: Ints, spans: Ints, chains: Ints, added: Soup) -> None:
    """Cut faces into fans. Each fan's last triangle takes the old one's place, and the rest go to `added`."""
    count = 0
    for number, face in enumerate(faces):
        _add_centroid(soup, face, added, number)
        for corner in range(3):
            tail, span = soup.corners[face, corner], _Span.row(spans, 3 * face + corner)
            direction, steps = 1 if span.last > span.first else -1, max(abs(span.last - span.first), 1)
            for step in range(1, steps + 1):
                head = chains[span.first + direction * step] if span.first else soup.corners[face, (corner + 1) % 3]
                corners, lines = at(added.corners, 3 * count), at(added.lines, 3 * count)
                corners[0], corners[1], corners[2] = tail, head, len(soup.marks) + number
                lines[0], lines[1], lines[2] = soup.lines[face, corner], NO_LINE, NO_LINE
                added.labels[count] = soup.labels[face]
                tail = head
                count += 1
        count -= 1
        copy_row(added.corners, count, soup.corners, face, 3)
        copy_row(added.lines, count, soup.lines, face, 3)


def joined(soups: list[Soup]) -> Soup:
    """One soup with no T-junctions. The list is emptied, to free its memory."""
    offset = 0
    for part in soups:
        part.corners[:] += offset
        offset += len(part.names)
    soup = Soup._make(map(np.concatenate, zip(*soups, strict=True)))
    soups.clear()
    soup = trimmed(soup, _merge_namesakes(soup), len(soup.labels))

    spans = _Span.packed(3 * len(soup.labels), np.int32)
    chains = np.empty(spans.size + 1, np.int32)
    _find_gaps(soup, spans, chains)
    edges = np.flatnonzero(_Span.columns(spans).first)
    if len(edges) == 0:
        return soup
    faces, gaps = np.unique(edges // 3), _Span.columns(spans[edges])
    extra = 2 * len(faces) + int((np.abs(gaps.last - gaps.first) - 1).sum())
    added = empty_soup(len(faces), extra + 1)
    _make_fans(soup, faces, spans, chains, added)
    return Soup._make(map(np.concatenate, zip(soup, trimmed(added, len(faces), extra), strict=True)))
