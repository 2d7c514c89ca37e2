"""Join runs of triangles by their vertices' names, and close the T-junctions that pruning leaves.

A cell cuts its polygons by primitives that its neighbour has dropped, so one side of a line can have vertices that
the other lacks. Each triangle with such a vertex on an edge becomes a fan about its centroid.
"""

import math

import numpy as np

from ....intervals.vectors import along, load, store
from ....runtime.arrays import Ints, Pointer, at
from ....runtime.kernels import inlined, inner, kernel
from ..clip.hashing import slot_of, table_size
from ..clip.soup import RANK_SHIFT, Soup, merge_vertex
from ..settings import JUNCTION, PLACE


@inlined
def _ahead(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


@kernel
def _weld(soup: Soup) -> int:
    """Keep one vertex for each name, at the front of the arrays. Returns how many."""
    size, count = table_size(len(soup.names)), 0
    keys, indices, renamed = np.zeros(size, np.int64), np.empty(size, np.int32), np.empty(len(soup.names), np.int32)
    places, corners = at(soup.places, 0), at(soup.corners, 0)
    for vertex in range(len(soup.names)):
        slot = slot_of(at(keys, 0), size, soup.names[vertex])
        if keys[slot] == 0:
            keys[slot], indices[slot], soup.marks[count] = soup.names[vertex], count, soup.marks[vertex]
            for k in range(PLACE):
                places[PLACE * count + k] = places[PLACE * vertex + k]
            count += 1
        else:
            merge_vertex(places, at(soup.marks, 0), indices[slot], at(places, PLACE * vertex), soup.marks[vertex])
        renamed[vertex] = indices[slot]
    for corner in range(3 * len(soup.labels)):
        corners[corner] = renamed[corners[corner]]
    return count


@inlined
def _rank(chain: Pointer, count: int, vertex: int) -> int:
    rank = 0
    while rank < count and chain[rank] != vertex:
        rank += 1
    return rank


@inner
def _order_line(places: Pointer, corners: Pointer, edge: int, following: Pointer, chain: Pointer) -> int:
    """List the ends of a line's edges in order along it. Returns how many."""
    count, axis, longest = 0, 0, -1.0
    while edge >= 0:
        start, end = corners[edge], corners[_ahead(edge)]
        for vertex in (start, end):
            if _rank(chain, count, vertex) == count:
                chain[count], count = vertex, count + 1
        for k in range(3):
            if abs(places[PLACE * start + k] - places[PLACE * end + k]) > longest:
                axis, longest = k, abs(places[PLACE * start + k] - places[PLACE * end + k])
        edge = following[edge]
    for i in range(1, count):
        while i > 0 and places[PLACE * chain[i] + axis] < places[PLACE * chain[i - 1] + axis]:
            chain[i], chain[i - 1], i = chain[i - 1], chain[i], i - 1
    return count


@kernel
def _find_gaps(soup: Soup, spans: Ints, chains: Ints) -> None:
    """Fill in chains of vertices. For an edge that passes over some, `spans` gets its ends' places in them."""
    corners, lines, edges, junction_edges = at(soup.corners, 0), at(soup.lines, 0), 3 * len(soup.labels), 0
    for edge in range(edges):
        junction_edges += soup.marks[corners[edge]] & JUNCTION != 0 and lines[edge] != 0
    size, used = table_size(2 * junction_edges), 1
    keys, heads, following = np.zeros(size, np.int64), np.zeros(size, np.int32), np.empty(edges, np.int32)
    for edge in range(edges if junction_edges else 0):
        if lines[edge] != 0 and (soup.marks[corners[edge]] | soup.marks[corners[_ahead(edge)]]) & JUNCTION:
            keys[slot_of(at(keys, 0), size, lines[edge] | 1)] = lines[edge] | 1
    for edge in range(edges if junction_edges else 0):
        slot = slot_of(at(keys, 0), size, lines[edge] | 1)
        if lines[edge] != 0 and keys[slot] != 0:
            following[edge], heads[slot] = heads[slot] - 1, edge + 1
    for slot in range(size):
        edge, chain = heads[slot] - 1, at(chains, used)
        count = _order_line(at(soup.places, 0), corners, edge, at(following, 0), chain)
        while edge >= 0 and count > 2:
            first, last = _rank(chain, count, corners[edge]), _rank(chain, count, corners[_ahead(edge)])
            if abs(first - last) > 1:
                spans[edge, 0], spans[edge, 1] = used + first, used + last
            edge = following[edge]
        used += count


@kernel
def _fan(soup: Soup, gapped: Ints, spans: Ints, chains: Ints, added: Soup) -> None:
    """Each fan's last triangle takes the old one's place, and the rest go to `added`."""
    count = 0
    for number in range(len(gapped)):
        triangle, center, point = gapped[number], len(soup.marks) + number, (0.0, 0.0, 0.0)
        added.marks[number] = 0
        for k in range(PLACE):
            added.places[number, k] = math.inf
        for k in range(3):
            vertex = soup.corners[triangle, k]
            place = at(soup.places, PLACE * vertex)
            point = along(point, load(place, 0), 1 / 3)
            merge_vertex(at(added.places, 0), at(added.marks, 0), number, place, soup.marks[vertex] % (1 << RANK_SHIFT))
            first, last = spans[3 * triangle + k, 0], spans[3 * triangle + k, 1]
            step, steps = 1 if last > first else -1, max(abs(last - first), 1)
            for part in range(steps):
                end = chains[first + step * (part + 1)] if first else soup.corners[triangle, (k + 1) % 3]
                added.corners[count, 0], added.corners[count, 1], added.corners[count, 2] = vertex, end, center
                added.lines[count, 0], added.labels[count] = soup.lines[triangle, k], soup.labels[triangle]
                vertex, count = end, count + 1
        store(at(added.places, 0), PLACE * number, point)
        count -= 1
        for k in range(3):
            soup.corners[triangle, k], soup.lines[triangle, k] = added.corners[count, k], added.lines[count, k]


def joined(soups: list[Soup]) -> Soup:
    """One soup with no T-junctions. The list is emptied, to free its memory."""
    offset = 0
    for part in soups:
        part.corners[:] += offset
        offset += len(part.names)
    soup = Soup._make(map(np.concatenate, zip(*soups, strict=True)))
    soups.clear()
    count = _weld(soup)
    soup = soup._replace(names=soup.names[:0], places=soup.places[:count], marks=soup.marks[:count])
    spans = np.zeros((3 * len(soup.labels), 2), np.int32)
    chains = np.empty(spans.size + 1, np.int32)
    _find_gaps(soup, spans, chains)
    edges = np.flatnonzero(spans[:, 0])
    gapped = np.unique(edges // 3)
    if len(gapped) == 0:
        return soup
    extra = 2 * len(gapped) + int((np.abs(spans[edges, 0] - spans[edges, 1]) - 1).sum())
    rows = (0, len(gapped), len(gapped), extra + 1, extra + 1, extra + 1)
    added = Soup(*(np.zeros((n, *array.shape[1:]), array.dtype) for n, array in zip(rows, soup, strict=True)))
    _fan(soup, gapped, spans, chains, added)
    tails = (*added[:3], *(array[:extra] for array in added[3:]))
    return Soup._make(map(np.concatenate, zip(soup, tails, strict=True)))
