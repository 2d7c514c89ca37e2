"""The serial steps that change the tetrahedra: giving them their marks, and cutting them.

Every tetrahedron round a cut edge is cut, and each takes its cuts longest first, so neighbours always agree.
"""

from itertools import permutations

import numpy as np

from ...intervals.vectors import dot, minus
from ...runtime.arrays import Ints, Pointer, at, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from .edges import may_dip
from .fans import longest_edge
from .storage import (
    BLANK,
    CROSSED,
    FRESH,
    NONE,
    REPLACED,
    UNSEEN_EDGE,
    UNSEEN_SEGMENT,
    Cuts,
    Marks,
    Nodes,
    Tetrahedra,
    mark_between,
    vector_of,
)


def _crossed_edges(pattern: int) -> list[tuple[int, int]]:
    """Given a bit for each corner that is inside: the edges from inside to outside, anticlockwise seen from outside."""
    count = pattern.bit_count()
    for a, b, c, d in permutations(range(4)):
        if sum(1 << k for k in (a, b, c, d)[:count]) == pattern and np.linalg.det(np.eye(4)[[a, b, c, d]]) > 0:
            edges = {1: [(a, b), (a, c), (a, d)], 2: [(a, c), (a, d), (b, d), (b, c)], 3: [(a, d), (b, d), (c, d)]}
            return [*edges.get(count, []), *[(NONE, NONE)] * 4][:4]
    raise AssertionError


_CROSSED_EDGES = np.array([_crossed_edges(pattern) for pattern in range(16)])


@kernel
def mark_edges(nodes: Nodes, marks: Marks, cells: Tetrahedra, chosen: Ints, used: Ints) -> int:
    """Mark those that the surface crosses or may dip across. It stops when out of room, and says how far it got."""
    for done in range(len(chosen)):
        if used[0] + 6 > len(marks.kinds):
            return done
        cell, pattern = chosen[done], 0
        corners, tape = at(cells.corners, 4 * cell), cells.tapes[cell]
        for j in range(4):
            pattern |= (not nodes.values[corners[j]] > 0.0) << j
            for i in range(j):
                first, second = min(corners[i], corners[j]), max(corners[i], corners[j])
                if (pattern >> i ^ pattern >> j) & 1 == 0 and may_dip(nodes, first, second):
                    mark_between(marks, nodes.marks, first, second, UNSEEN_EDGE, tape, used)
        cells.states[cell] = BLANK if pattern == 0 or pattern == 15 else CROSSED
        if cells.states[cell] == BLANK:
            continue
        for k in range(4):
            i, j, cells.rings[cell, 2 * k] = _CROSSED_EDGES[pattern, k, 0], _CROSSED_EDGES[pattern, k, 1], NONE
            if i != NONE:
                cells.rings[cell, 2 * k] = mark_between(
                    marks, nodes.marks, corners[i], corners[j], UNSEEN_EDGE, tape, used
                )
    return len(chosen)


@kernel
def mark_segments(marks: Marks, cells: Tetrahedra, chosen: Ints, used: Ints) -> int:
    """Like `mark_edges`, for tetrahedra that are crossed."""
    for done in range(len(chosen)):
        if used[0] + 4 > len(marks.kinds):
            return done
        ring, tape = at(cells.rings, 8 * chosen[done]), cells.tapes[chosen[done]]
        size = 6 if ring[6] == NONE else 8
        for k in range(0, size, 2):
            first, second = min(ring[k], ring[(k + 2) % size]), max(ring[k], ring[(k + 2) % size])
            ring[k + 1] = mark_between(marks, marks.segments, first, second, UNSEEN_SEGMENT, tape, used)
    return len(chosen)


@inlined
def _cut_between(nodes: Nodes, ends: Ints, siblings: Ints, one: int, other: int) -> int:
    cut = nodes.cuts[min(one, other)]
    while cut != NONE and max(ends[cut, 0], ends[cut, 1]) != max(one, other):
        cut = siblings[cut]
    return int(cut)


@inner
def _first_cut(nodes: Nodes, ends: Ints, siblings: Ints, corners: Pointer) -> tuple[int, int, int]:
    """The one on the longest edge, or NONE; and the two corners that it lies between."""
    best, first, second, longest = NONE, 0, 0, -1.0
    for j in range(1, 4):
        for i in range(j):
            cut = _cut_between(nodes, ends, siblings, corners[i], corners[j])
            if cut != NONE:
                step = minus(vector_of(nodes.points, corners[i]), vector_of(nodes.points, corners[j]))
                if dot(step, step) > longest or (dot(step, step) == longest and cut > best):
                    best, first, second, longest = cut, i, j, dot(step, step)
    return best, first, second


@kernel
def list_cuts(nodes: Nodes, cuts: Cuts, siblings: Ints, kept: Ints) -> int:
    """Keep the first cut of each edge, move those to the front and chain them to their nodes. Gives their count."""
    count = 0
    for cut in range(len(cuts.tapes)):
        one, other = cuts.ends[cut, 0], cuts.ends[cut, 1]
        if _cut_between(nodes, cuts.ends, siblings, one, other) == NONE:
            cuts.ends[count, 0], cuts.ends[count, 1], kept[count] = one, other, cut
            siblings[count], nodes.cuts[min(one, other)], count = nodes.cuts[min(one, other)], count, count + 1
    return count


@inner
def _link(nodes: Nodes, cells: Tetrahedra, cell: int) -> None:
    cells.states[cell] = FRESH
    for k in range(4):
        cells.siblings[cell, k], nodes.corners[cells.corners[cell, k]] = (
            nodes.corners[cells.corners[cell, k]],
            4 * cell + k,
        )


@kernel
def link_cells(nodes: Nodes, cells: Tetrahedra, count: int) -> None:
    for cell in range(count):
        _link(nodes, cells, cell)


@inner
def _replace(
    nodes: Nodes, ends: Ints, siblings: Ints, first_node: int, cells: Tetrahedra, cell: int, used: Ints
) -> None:
    """By up to eight, with all its cuts made."""
    pending, top, cells.states[cell] = stack_ints(32), 1, REPLACED
    for k in range(4):
        pending[k] = cells.corners[cell, k]
    while top:
        own = at(pending, 4 * (top - 1))
        cut, i, j = _first_cut(nodes, ends, siblings, own)
        if cut == NONE:
            for k in range(4):
                cells.corners[used[0], k] = own[k]
            cells.tapes[used[0]] = cells.tapes[cell]
            _link(nodes, cells, used[0])
            used[0], top = used[0] + 1, top - 1
            continue
        for k in range(4):
            own[4 + k] = own[k]
        own[i], own[4 + j], top = first_node + cut, first_node + cut, top + 1


@inlined
def _has_node(cells: Tetrahedra, cell: int, node: int) -> bool:
    own = at(cells.corners, 4 * cell)
    return bool(
        cells.states[cell] != REPLACED and (own[0] == node or own[1] == node or own[2] == node or own[3] == node)
    )


@kernel
def make_cuts(
    nodes: Nodes, ends: Ints, siblings: Ints, first_node: int, cells: Tetrahedra, chosen: Ints, used: Ints
) -> int:
    """Like `mark_edges`, it says how far it got."""
    for done in range(len(chosen)):
        one, other = ends[chosen[done], 0], ends[chosen[done], 1]
        corner = nodes.corners[max(one, other)]
        while corner != NONE:
            cell, corner = corner // 4, cells.siblings[corner // 4, corner % 4]
            if _has_node(cells, cell, min(one, other)):
                if used[0] + 8 > len(cells.states):
                    return done
                _replace(nodes, ends, siblings, first_node, cells, cell, used)
    return len(chosen)


@kernel
def list_longest_edges(nodes: Nodes, cells: Tetrahedra, edges: Ints, found: Ints) -> None:
    """For each edge, the longest edge of the tetrahedra round it."""
    for index in range(len(edges)):
        corner, other, most = nodes.corners[edges[index, 0]], edges[index, 1], -1.0
        found[index, 0], found[index, 1] = edges[index, 0], other
        while corner != NONE:
            cell, corner = corner // 4, cells.siblings[corner // 4, corner % 4]
            if _has_node(cells, cell, other):
                first, second, size = longest_edge(nodes, cells.corners[cell])
                if size > most:
                    found[index, 0], found[index, 1], most = first, second, size
