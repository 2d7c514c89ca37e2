"""The serial steps that change the tetrahedra: giving them their marks, and cutting them.

Every tetrahedron round a cut edge is cut, and each takes its cuts longest first, so neighbours always agree. A kernel
that adds rows to a table counts them in `used[0]`. It stops when out of room, and returns how many items it has done.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import dot
from ....runtime.arrays import Ints, Pointer, at, stack_ints
from ....runtime.kernels import inlined, inner, kernel
from .edges import may_dip
from .fans import longest_edge
from .storage import (
    NONE,
    Marks,
    Nodes,
    Ring,
    State,
    Tetrahedra,
    is_outside_node,
    mark_between,
    size_of,
    step_between,
)

MAX_PARTS = 8  # of a tetrahedron that has all six edges cut
_PENDING_CORNERS = 4 * MAX_PARTS
_ALL_INSIDE = 0b1111


class CutList(NamedTuple):
    """The cuts that are about to be made, chained to the lesser node of each one's edge by `Nodes.cuts`."""

    ends: Ints
    siblings: Ints  # the next cut at the same node
    first_node: int  # the new node of the first cut; the others follow


def _crossed_edges(pattern: int) -> list[tuple[int, int]]:
    """The edges from inside to outside, anticlockwise seen from outside, and padded to four.

    `pattern` has a bit for each corner that is inside.
    """
    count = pattern.bit_count()
    a, b, c, d = next(  # the corners in a right-handed order, with those inside first
        order
        for order in permutations(range(4))
        if sum(1 << k for k in order[:count]) == pattern and np.linalg.det(np.eye(4)[list(order)]) > 0
    )
    by_count = {1: [(a, b), (a, c), (a, d)], 2: [(a, c), (a, d), (b, d), (b, c)], 3: [(a, d), (b, d), (c, d)]}
    edges = by_count.get(count, [])
    return edges + [(NONE, NONE)] * (4 - len(edges))


_CROSSED_EDGES = np.array([_crossed_edges(pattern) for pattern in range(_ALL_INSIDE + 1)])


@inlined
def _mark_dips(nodes: Nodes, marks: Marks, corners: Pointer, tape: int, used: Ints) -> None:
    for j in range(1, 4):
        for i in range(j):
            first, second = min(corners[i], corners[j]), max(corners[i], corners[j])
            if is_outside_node(nodes, first) == is_outside_node(nodes, second) and may_dip(nodes, first, second):
                mark_between(marks, nodes.marks, first, second, tape, used)


@kernel
def mark_edges(nodes: Nodes, marks: Marks, cells: Tetrahedra, chosen: Ints, used: Ints) -> int:
    """Mark the edges of fresh tetrahedra that the surface crosses or may dip across."""
    for done, cell in enumerate(chosen):
        if used[0] + 6 > len(marks.kinds):
            return done
        corners, tape = at(cells.corners, 4 * cell), cells.tapes[cell]
        _mark_dips(nodes, marks, corners, tape, used)
        pattern = 0
        for k in range(4):
            pattern |= (not is_outside_node(nodes, corners[k])) << k
        if pattern == 0 or pattern == _ALL_INSIDE:
            cells.states[cell] = State.BLANK
            continue
        cells.states[cell] = State.CROSSED
        ring = Ring.row(cells.rings, cell)
        for k in range(4):
            i, j = _CROSSED_EDGES[pattern, k, 0], _CROSSED_EDGES[pattern, k, 1]
            if i == NONE:
                ring.crossings[k] = NONE
            else:
                ring.crossings[k] = mark_between(marks, nodes.marks, corners[i], corners[j], tape, used)
    return len(chosen)


@kernel
def mark_segments(marks: Marks, cells: Tetrahedra, chosen: Ints, used: Ints) -> int:
    """Mark the segments round the rings of crossed tetrahedra."""
    for done, cell in enumerate(chosen):
        if used[0] + 4 > len(marks.kinds):
            return done
        ring = Ring.row(cells.rings, cell)
        size = size_of(ring)
        for k in range(size):
            ends = ring.crossings[k], ring.crossings[(k + 1) % size]
            ring.segments[k] = mark_between(marks, marks.segments, min(ends), max(ends), cells.tapes[cell], used)
    return len(chosen)


@inlined
def _cut_between(nodes: Nodes, cuts: CutList, one: int, other: int) -> int:
    cut = nodes.cuts[min(one, other)]
    while cut != NONE and max(cuts.ends[cut, 0], cuts.ends[cut, 1]) != max(one, other):
        cut = cuts.siblings[cut]
    return int(cut)


@inner
def _first_cut(nodes: Nodes, cuts: CutList, corners: Pointer) -> tuple[int, int, int]:
    """The cut on a tetrahedron's longest edge that has one, or NONE; and the two corners that it lies between."""
    best, first, second, longest = NONE, 0, 0, -1.0
    for j in range(1, 4):
        for i in range(j):
            cut = _cut_between(nodes, cuts, corners[i], corners[j])
            if cut != NONE:
                step = step_between(nodes.points, corners[j], corners[i])
                if dot(step, step) > longest or (dot(step, step) == longest and cut > best):
                    best, first, second, longest = cut, i, j, dot(step, step)
    return best, first, second


@kernel
def list_cuts(nodes: Nodes, cuts: CutList, kept: Ints) -> int:
    """Keep the first cut of each edge, move those to the front, and chain them to their nodes.

    Writes where each came from in `kept`, and returns their count.
    """
    count = 0
    for cut in range(len(kept)):
        one, other = cuts.ends[cut, 0], cuts.ends[cut, 1]
        if _cut_between(nodes, cuts, one, other) == NONE:
            cuts.ends[count, 0], cuts.ends[count, 1] = one, other
            cuts.siblings[count] = nodes.cuts[min(one, other)]
            nodes.cuts[min(one, other)] = count
            kept[count] = cut
            count += 1
    return count


@inner
def _link(nodes: Nodes, cells: Tetrahedra, cell: int) -> None:
    cells.states[cell] = State.FRESH
    for k in range(4):
        node = cells.corners[cell, k]
        cells.siblings[cell, k] = nodes.corners[node]
        nodes.corners[node] = 4 * cell + k


@kernel
def link_cells(nodes: Nodes, cells: Tetrahedra, count: int) -> None:
    """Chain the first tetrahedra to their nodes."""
    for cell in range(count):
        _link(nodes, cells, cell)


@inner
def _replace(nodes: Nodes, cuts: CutList, cells: Tetrahedra, cell: int, used: Ints) -> None:
    """Replace a tetrahedron by the parts that all its cuts make."""
    cells.states[cell] = State.REPLACED
    pending, height = stack_ints(_PENDING_CORNERS), 1  # a stack of tetrahedra
    for k in range(4):
        pending[k] = cells.corners[cell, k]
    while height:
        top = at(pending, 4 * (height - 1))
        cut, i, j = _first_cut(nodes, cuts, top)
        if cut == NONE:
            part = used[0]
            for k in range(4):
                cells.corners[part, k] = top[k]
            cells.tapes[part] = cells.tapes[cell]
            _link(nodes, cells, part)
            used[0] += 1
            height -= 1
        else:
            other_half = at(top, 4)
            for k in range(4):
                other_half[k] = top[k]
            top[i] = other_half[j] = cuts.first_node + cut
            height += 1


@inlined
def _follow(cells: Tetrahedra, corner: int) -> tuple[int, int]:
    """The tetrahedron of a corner, and the next corner at the same node."""
    return corner // 4, int(at(cells.siblings, 0)[corner])


@inlined
def _has_node(cells: Tetrahedra, cell: int, node: int) -> bool:
    own = at(cells.corners, 4 * cell)
    return bool(cells.states[cell] != State.REPLACED) and node in (own[0], own[1], own[2], own[3])


@kernel
def make_cuts(nodes: Nodes, cuts: CutList, cells: Tetrahedra, chosen: Ints, used: Ints) -> int:
    """Replace every tetrahedron round the edges of the chosen cuts."""
    for done, cut in enumerate(chosen):
        ends = cuts.ends[cut, 0], cuts.ends[cut, 1]
        corner = nodes.corners[max(ends)]
        while corner != NONE:
            cell, corner = _follow(cells, corner)
            if _has_node(cells, cell, min(ends)):
                if used[0] + MAX_PARTS > len(cells.states):
                    return done
                _replace(nodes, cuts, cells, cell, used)
    return len(chosen)


@kernel
def list_longest_edges(nodes: Nodes, cells: Tetrahedra, edges: Ints, found: Ints) -> None:
    """For each edge, write the longest edge of the tetrahedra round it."""
    for index in range(len(edges)):
        start, end = edges[index, 0], edges[index, 1]
        found[index, 0], found[index, 1] = start, end
        corner, longest = nodes.corners[start], -1.0
        while corner != NONE:
            cell, corner = _follow(cells, corner)
            if _has_node(cells, cell, end):
                first, second, size = longest_edge(nodes, cells.corners[cell])
                if size > longest:
                    found[index, 0], found[index, 1] = first, second
                    longest = size
