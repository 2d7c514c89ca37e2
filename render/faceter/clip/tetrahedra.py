"""Conforming tetrahedra for one cell of an octree, which need not be balanced.

How a square between two cells is triangulated depends only on the tree, so both sides agree. A cell with no finer
neighbour is cut into Kuhn's six tetrahedra; any other is a cone from its centre over its faces' triangles.
"""

from typing import NamedTuple

from ....runtime.arrays import Pointer, at, stack_ints
from ....runtime.kernels import inlined, inner
from ..grid.octree import LEVEL
from ..settings import ROOT_BITS
from .hashing import mixed, slot_of

Point = tuple[int, int, int]
_SQUARES = 3 * (3 * ROOT_BITS + 1)
_KUHN = ((1, 3), (5, 1), (3, 2), (2, 6), (4, 5), (6, 4))  # between corners 0 and 7, each positively oriented


class Tetrahedra(NamedTuple):
    """Room for `capacity` points, and as many tetrahedra. `counts` says how many there are of each."""

    points: Pointer  # three whole coordinates and a name
    corners: Pointer
    names: Pointer  # a table of twice the capacity, empty between cells
    indices: Pointer
    slots: Pointer
    counts: Pointer
    capacity: int


@inlined
def _is_split(children: Pointer, level: int, point: Point) -> bool:
    """Whether the cell of this level that holds the point exists, and has children."""
    if (point[0] | point[1] | point[2]) >> ROOT_BITS:
        return False
    first = children[0]
    for bit in range(ROOT_BITS - 1, ROOT_BITS - 1 - level, -1):
        if first == 0:
            return False
        first = children[first + (point[0] >> bit & 1) + 2 * (point[1] >> bit & 1) + 4 * (point[2] >> bit & 1)]
    return bool(first != 0)


@inlined
def _turned(axis: int, w: int, u: int, v: int) -> Point:
    """The point with `w` on this axis, and `u` and `v` on the next two."""
    return (w, u, v) if axis == 0 else (v, w, u) if axis == 1 else (u, v, w)


@inner
def _index_of(tetrahedra: Tetrahedra, point: Point, seed: int) -> int:
    name, count = mixed(mixed(mixed(seed ^ point[0]) ^ point[1]) ^ point[2]), tetrahedra.counts[0]
    slot = slot_of(tetrahedra.names, 2 * tetrahedra.capacity, name)
    if tetrahedra.names[slot] == 0 and count < tetrahedra.capacity:
        tetrahedra.names[slot], tetrahedra.indices[slot], tetrahedra.slots[count] = name, count, slot
        row = at(tetrahedra.points, 4 * count)
        row[0], row[1], row[2], row[3] = point[0], point[1], point[2], name
        tetrahedra.counts[0] += 1
    index: int = tetrahedra.indices[slot]
    return index


@inlined
def _add(tetrahedra: Tetrahedra, a: int, b: int, c: int, d: int) -> None:
    if tetrahedra.counts[1] < tetrahedra.capacity:
        row = at(tetrahedra.corners, 4 * tetrahedra.counts[1])
        row[0], row[1], row[2], row[3] = a, b, c, d
        tetrahedra.counts[1] += 1


@inner
def _edge_is_split(children: Pointer, level: int, axis: int, w: int, u: int, v: int, runs_along_u: bool) -> bool:
    """For the edge from (w, u, v) in a square across `axis`: whether any of the four cells round it is split."""
    for k in range(4):
        back = k >> 1
        if _is_split(
            children, level, _turned(axis, w - (k & 1), u - back * (not runs_along_u), v - back * runs_along_u)
        ):
            return True
    return False


@inner
def _cone_square(
    tetrahedra: Tetrahedra, children: Pointer, axis: int, level: int, corner: Point, flip: bool, seed: int
) -> None:
    """Join a square, whose lower corner is (w, u, v), to point 0."""
    (w, u, v), side, ends = corner, 1 << (ROOT_BITS - level), stack_ints(4)
    whole = 0
    for edge in range(4):  # anticlockwise
        ends[edge] = _index_of(tetrahedra, _turned(axis, w, u + side * (0 < edge < 3), v + side * (edge > 1)), seed)
        start_u, start_v = u + side * (edge == 1), v + side * (edge == 2)
        whole |= (not _edge_is_split(children, level, axis, w, start_u, start_v, edge & 1 == 0)) << edge
    if whole == 15:
        for k in range(1, 3):
            _add(tetrahedra, 0, ends[0], ends[k + flip], ends[k + 1 - flip])
        return
    center = _index_of(tetrahedra, _turned(axis, w, u + side // 2, v + side // 2), seed)
    for edge in range(4):
        runs_along_u, previous, done = edge & 1 == 0, ends[0 if edge in (0, 3) else 1 if edge == 1 else 3], 0
        start_u, start_v = u + side * (edge == 1), v + side * (edge == 2)
        while done < side:
            step_level = level
            while done & ((1 << (ROOT_BITS - step_level)) - 1):
                step_level += 1
            while not whole >> edge & 1 and _edge_is_split(
                children, step_level, axis, w, start_u, start_v, runs_along_u
            ):
                step_level += 1
            step = 1 << (ROOT_BITS - step_level)
            done, start_u, start_v = done + step, start_u + step * runs_along_u, start_v + step * (not runs_along_u)
            current = _index_of(tetrahedra, _turned(axis, w, start_u, start_v), seed)
            first, second = (current, previous) if (edge > 1) != flip else (previous, current)
            _add(tetrahedra, 0, center, first, second)
            previous = current


@inner
def fill_cell(tetrahedra: Tetrahedra, children: Pointer, cell: Pointer, seed: int) -> bool:
    """List the cell's points and its positively oriented tetrahedra. False if there is no room."""
    for index in range(tetrahedra.counts[0]):
        tetrahedra.names[tetrahedra.slots[index]] = 0
    tetrahedra.counts[0] = tetrahedra.counts[1] = 0
    x, y, z, level = cell[0], cell[1], cell[2], cell[LEVEL]
    side, has_finer_neighbour = 1 << (ROOT_BITS - level), False
    for k in range(27):
        i, j, m = k % 3 - 1, k // 3 % 3 - 1, k // 9 - 1
        if 0 < abs(i) + abs(j) + abs(m) < 3 and _is_split(children, level, (x + i * side, y + j * side, z + m * side)):
            has_finer_neighbour = True
            break
    if not has_finer_neighbour:
        for k in range(8):
            _index_of(tetrahedra, (x + side * (k & 1), y + side * (k >> 1 & 1), z + side * (k >> 2)), seed)
        for second, third in _KUHN:
            _add(tetrahedra, 0, second, third, 7)
        return True
    _index_of(tetrahedra, (x + side // 2, y + side // 2, z + side // 2), seed)
    squares = stack_ints(_SQUARES)
    for face in range(6):
        axis, is_upper = face >> 1, face & 1
        w, top = cell[axis] + side * is_upper, 0
        squares[0], squares[1], squares[2] = level, cell[(axis + 1) % 3], cell[(axis + 2) % 3]
        while top >= 0:
            square_level, u, v, top = squares[top], squares[top + 1], squares[top + 2], top - 3
            if not _is_split(children, square_level, _turned(axis, w - 1 + is_upper, u, v)):
                _cone_square(tetrahedra, children, axis, square_level, (w, u, v), not is_upper, seed)
                continue
            half = 1 << (ROOT_BITS - square_level - 1)
            for k in range(4):
                top += 3
                squares[top], squares[top + 1], squares[top + 2] = (
                    square_level + 1,
                    u + half * (k & 1),
                    v + half * (k >> 1),
                )
    return bool(max(tetrahedra.counts[0], tetrahedra.counts[1]) < tetrahedra.capacity)
