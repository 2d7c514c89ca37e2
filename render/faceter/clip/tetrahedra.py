"""Conforming tetrahedra for one cell of an octree, which need not be balanced.

How a square between two cells is triangulated depends only on the tree, so both sides agree. A cell with no finer
neighbour is cut into Kuhn's six tetrahedra; any other is a cone from its centre over its faces' triangles.

On a square, w is the coordinate across it, and u and v are those on the next two axes.
"""

from typing import NamedTuple, TypeAlias

from ....runtime.arrays import Pointer, at, stack_ints
from ....runtime.kernels import inlined, inner
from ....runtime.records import Record
from ..grid.cells import Cell, side_at
from ..settings import ROOT_BITS
from .hashing import mixed, slot_of

Point: TypeAlias = tuple[int, int, int]

_KUHN = ((1, 3), (5, 1), (3, 2), (2, 6), (4, 5), (6, 4))  # between corners 0 and 7, each positively oriented
_CENTER = 0  # the number of the cell's centre among its points, if it is a cone
_SQUARE_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))  # anticlockwise; side k runs from corner k to the next
_LOWER_ENDS = (0, 1, 3, 0)  # of each side, the corner with the lower u and v


class GridPoint(Record):
    coordinates: tuple[int, int, int]
    name: int
    slot: int  # in the hash table


class Used(Record):
    points: int
    tetrahedra: int


class Tetrahedra(NamedTuple):
    """One cell's points and tetrahedra, with room for as many of each."""

    points: Pointer
    corners: Pointer  # four points for each tetrahedron
    keys: Pointer  # a hash table of twice the room, from the points' names to their numbers
    numbers: Pointer
    used: Used
    room: int


class _Square(Record):
    level: int
    u: int
    v: int


class _Face(NamedTuple):
    """The plane of one of a cell's faces."""

    axis: int
    w: int
    is_upper: bool


_SQUARE_INTS = _Square.width * (3 * ROOT_BITS + 1)  # a stack, for a walk down a quadtree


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
def _point_at(axis: int, w: int, u: int, v: int) -> Point:
    if axis == 0:
        return w, u, v
    return (v, w, u) if axis == 1 else (u, v, w)


@inner
def _number_of(tetrahedra: Tetrahedra, coordinates: Point, seed: int) -> int:
    """The number of a point, which is added if it is new and there is room."""
    name = mixed(mixed(mixed(seed ^ coordinates[0]) ^ coordinates[1]) ^ coordinates[2])
    slot, count = slot_of(tetrahedra.keys, 2 * tetrahedra.room, name), tetrahedra.used.points
    if tetrahedra.keys[slot] == 0 and count < tetrahedra.room:
        tetrahedra.keys[slot], tetrahedra.numbers[slot] = name, count
        point = GridPoint.row(tetrahedra.points, count)
        point.coordinates, point.name, point.slot = coordinates, name, slot
        tetrahedra.used.points += 1
    return int(tetrahedra.numbers[slot])


@inlined
def _add(tetrahedra: Tetrahedra, a: int, b: int, c: int, d: int) -> None:
    if tetrahedra.used.tetrahedra < tetrahedra.room:
        corners = at(tetrahedra.corners, 4 * tetrahedra.used.tetrahedra)
        corners[0], corners[1], corners[2], corners[3] = a, b, c, d
        tetrahedra.used.tetrahedra += 1


@inlined
def _add_cone(tetrahedra: Tetrahedra, a: int, b: int, c: int, faces_outward: bool) -> None:
    """Join a triangle to the cell's centre."""
    if faces_outward:
        _add(tetrahedra, _CENTER, a, b, c)
    else:
        _add(tetrahedra, _CENTER, a, c, b)


@inner
def _is_edge_split(children: Pointer, level: int, face: _Face, u: int, v: int, runs_along_u: bool) -> bool:
    """Whether any of the four cells of a level round an edge is split. The edge starts at (u, v) on a face."""
    for beside in (0, 1):
        for across in (0, 1):
            own_u, own_v = (u, v - beside) if runs_along_u else (u - beside, v)
            if _is_split(children, level, _point_at(face.axis, face.w - across, own_u, own_v)):
                return True
    return False


@inlined
def _corner(square: _Square, corner: int) -> tuple[int, int]:
    side, (right, up) = side_at(square.level), _SQUARE_CORNERS[corner]
    return square.u + side * right, square.v + side * up


@inner
def _cone_square(tetrahedra: Tetrahedra, children: Pointer, face: _Face, square: _Square, seed: int) -> None:
    """Triangulate a square that no finer cell lies against, and join its triangles to the cell's centre."""
    corners, is_whole, side = stack_ints(4), True, side_at(square.level)
    for k in range(4):
        u, v = _corner(square, k)
        corners[k] = _number_of(tetrahedra, _point_at(face.axis, face.w, u, v), seed)
        u, v = _corner(square, _LOWER_ENDS[k])
        is_whole = is_whole and not _is_edge_split(children, square.level, face, u, v, k % 2 == 0)
    if is_whole:
        _add_cone(tetrahedra, corners[0], corners[1], corners[2], face.is_upper)
        _add_cone(tetrahedra, corners[0], corners[2], corners[3], face.is_upper)
        return
    middle = _number_of(tetrahedra, _point_at(face.axis, face.w, square.u + side // 2, square.v + side // 2), seed)
    for k in range(4):
        runs_along_u, is_anticlockwise = k % 2 == 0, k < 2
        (u, v), previous, done = _corner(square, _LOWER_ENDS[k]), corners[_LOWER_ENDS[k]], 0
        while done < side:
            level = square.level
            while done & (side_at(level) - 1):  # find the largest edge that starts here
                level += 1
            while _is_edge_split(children, level, face, u, v, runs_along_u):
                level += 1
            done += side_at(level)
            u, v = (u + side_at(level), v) if runs_along_u else (u, v + side_at(level))
            current = _number_of(tetrahedra, _point_at(face.axis, face.w, u, v), seed)
            _add_cone(tetrahedra, middle, previous, current, is_anticlockwise == face.is_upper)
            previous = current


@inlined
def _cone_face(tetrahedra: Tetrahedra, children: Pointer, cell: Cell, axis: int, is_upper: bool, seed: int) -> None:
    """Cut a face into the squares of the cells beyond it, and join those to the centre."""
    corner, squares, top = cell.corner, stack_ints(_SQUARE_INTS), 0
    face = _Face(axis, corner[axis] + (side_at(cell.level) if is_upper else 0), is_upper)
    beyond, whole = face.w if is_upper else face.w - 1, _Square.at(squares)
    whole.level, whole.u, whole.v = cell.level, corner[(axis + 1) % 3], corner[(axis + 2) % 3]
    while top >= 0:
        square = _Square.row(squares, top)
        level, u, v = square.level, square.u, square.v
        if not _is_split(children, level, _point_at(axis, beyond, u, v)):
            _cone_square(tetrahedra, children, face, square, seed)
            top -= 1
            continue
        for k in range(4):
            quarter, half = _Square.row(squares, top + k), side_at(level + 1)
            quarter.level, quarter.u, quarter.v = level + 1, u + half * (k & 1), v + half * (k >> 1)
        top += 3


@inlined
def _has_finer_neighbour(children: Pointer, cell: Cell) -> bool:
    """Whether a cell that shares a face or an edge with this one is split."""
    (x, y, z), side = cell.corner, side_at(cell.level)
    for k in range(-1, 2):
        for j in range(-1, 2):
            for i in range(-1, 2):
                neighbour = x + i * side, y + j * side, z + k * side
                if 0 < abs(i) + abs(j) + abs(k) < 3 and _is_split(children, cell.level, neighbour):
                    return True
    return False


@inner
def fill_cell(tetrahedra: Tetrahedra, children: Pointer, cell: Cell, seed: int) -> bool:
    """List a cell's points and its positively oriented tetrahedra, in place of the last. False if there is no room."""
    for point in range(tetrahedra.used.points):
        tetrahedra.keys[GridPoint.row(tetrahedra.points, point).slot] = 0
    tetrahedra.used.points = tetrahedra.used.tetrahedra = 0
    (x, y, z), side = cell.corner, side_at(cell.level)
    if not _has_finer_neighbour(children, cell):
        for k in range(8):
            _number_of(tetrahedra, (x + side * (k & 1), y + side * (k >> 1 & 1), z + side * (k >> 2)), seed)
        for second, third in _KUHN:
            _add(tetrahedra, 0, second, third, 7)
        return True
    _number_of(tetrahedra, (x + side // 2, y + side // 2, z + side // 2), seed)
    for axis in range(3):
        for is_upper in (False, True):
            _cone_face(tetrahedra, children, cell, axis, is_upper, seed)
    return max(tetrahedra.used.points, tetrahedra.used.tetrahedra) < tetrahedra.room
