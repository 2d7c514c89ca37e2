"""The tree of cells that every query on patches walks: groups of patches, then halves of a patch, to any depth.

Cells are made when first needed and kept in the task's memo. A cell's numbers never depend on what was kept.
"""

import math

from ...intervals.arithmetic import Pair, multiply
from ...intervals.vectors import Vector, along, cross, dot, length, load, middle, minus, store
from ...polynomials.bernstein.casteljau import crop
from ...runtime.arrays import Floats, Pointer, at
from ...runtime.kernels import inlined, inner
from ..queries import ask
from .table import (
    CAPACITY,
    COUNT,
    FILL,
    KINKS,
    LOWER,
    NET,
    NET_ROOM,
    NORMAL_M,
    NORMAL_N,
    NORMALS,
    PAD,
    UPPER,
    M,
    N,
    control_point,
    perpendicular,
    row_at,
    unit,
)

# A cell holds patches FIRST to LAST; or of one patch, the parameters U0 to U1 and V0 to V1.
_CHILDREN, DEPTH, FIRST, LAST, U0, U1, V0, V1, _AXIS = range(9)
RADIUS = 9  # of a ball about the centre that holds it
SHARP = 10  # a bit for each place in the table of kinks where it touches a crease or a free edge
CENTER, HALVES, FRAME = 11, 14, 17  # a box that holds it, along two tangents and then a normal
SPAN = 26  # the half sides of an axis-aligned box about the same centre
TILT = 29  # its normals are positive multiples of normal + x tangent + y tangent: the ranges of x and y, or infinite
NORMAL_BOX = 33  # the range of each coordinate of its unit normals
POINTS = 39  # its homogeneous net

MAX_DEPTH = 126
STACK = MAX_DEPTH + 2
_USED = 0  # a tree is this count of cells, then scratch, then the cells
_SCRATCH = 10  # nets
_NORMAL_ERROR = 1e-11


def tree_size(table: Floats) -> int:
    """After the kept cells come two for each depth, which serve when those run out."""
    return int(1 + _SCRATCH * table[NET_ROOM] + (table[CAPACITY] + 2 * STACK) * (POINTS + table[NET_ROOM]))


@inlined
def scratch_in(tree: Pointer) -> Pointer:
    """Making a cell overwrites it."""
    return at(tree, 1)


@inlined
def cell_at(table: Pointer, tree: Pointer, index: int) -> Pointer:
    return at(tree, 1 + _SCRATCH * int(table[NET_ROOM]) + index * (POINTS + int(table[NET_ROOM])))


@inlined
def in_frame(cell: Pointer, a: Vector) -> Vector:
    return dot(load(cell, FRAME), a), dot(load(cell, FRAME + 3), a), dot(load(cell, FRAME + 6), a)


@inlined
def absolute(a: Vector) -> Vector:
    return abs(a[0]), abs(a[1]), abs(a[2])


@inlined
def squared_gap(offset: Vector, halves: Vector) -> float:
    """From a point to a box about the origin."""
    x, y, z = minus(absolute(offset), halves)
    return max(x, 0.0) ** 2 + max(y, 0.0) ** 2 + max(z, 0.0) ** 2


@inlined
def meets_normals(cell: Pointer, offset: Vector, reach: Vector) -> bool:
    """Whether one of its normals may reach a box, given in its frame and grown by its own half sides."""
    if cell[TILT + 1] == math.inf:
        return True
    for k in range(2):
        tilt, swing = (
            0.5 * (cell[TILT + 2 * k] + cell[TILT + 2 * k + 1]),
            0.5 * (cell[TILT + 2 * k + 1] - cell[TILT + 2 * k]),
        )
        if abs(offset[k] - tilt * offset[2]) > reach[k] + abs(tilt) * reach[2] + swing * (abs(offset[2]) + reach[2]):
            return False
    return True


@inner
def cone_box(first: Vector, second: Vector, axis: Vector, x: Pair, y: Pair, out: Pointer) -> float:
    """The coordinates' ranges for unit vectors along `axis + x first + y second`. Returns its greatest length."""
    longest = math.sqrt(1.0 + max(-x[0], x[1]) ** 2 + max(-y[0], y[1]) ** 2)
    shortest = math.sqrt(1.0 + max(x[0], -x[1], 0.0) ** 2 + max(y[0], -y[1], 0.0) ** 2)
    for k in range(3):
        center = axis[k] + 0.5 * (first[k] * (x[0] + x[1]) + second[k] * (y[0] + y[1]))
        half = 0.5 * (abs(first[k]) * (x[1] - x[0]) + abs(second[k]) * (y[1] - y[0])) + 1e-14 * longest
        lo, hi = multiply((center - half, center + half), (1.0 / longest, 1.0 / shortest))
        out[2 * k], out[2 * k + 1] = max(lo, -1.0), min(hi, 1.0)
    return longest


@inner
def _cropped(source: Pointer, m: int, n: int, width: int, cell: Pointer, out: Pointer) -> None:
    """Always from the whole patch, so that rounding does not grow with depth."""
    for i in range((m + 1) * (n + 1) * width):
        out[i] = source[i]
    crop(out, 1, m, (n + 1) * width, (0.0, 1.0), (cell[U0], cell[U1]), 0.0)
    crop(out, m + 1, n, width, (0.0, 1.0), (cell[V0], cell[V1]), 0.0)


@inlined
def _widened(ends: Pair, value: float) -> Pair:
    return min(ends[0], value), max(ends[1], value)


@inlined
def _set_box(cell: Pointer, origin: Vector, x: Pair, y: Pair, z: Pair, pad: float) -> None:
    """From the ranges of coordinates in the cell's frame, about an origin."""
    lower, upper = (x[0], y[0], z[0]), (x[1], y[1], z[1])
    center, halves = middle(lower, upper), along((pad, pad, pad), minus(upper, lower), 0.5)
    for k in range(3):
        column = cell[FRAME + k], cell[FRAME + 3 + k], cell[FRAME + 6 + k]
        cell[CENTER + k], cell[SPAN + k] = origin[k] + dot(column, center), dot(absolute(column), halves)
    store(cell, HALVES, halves)
    cell[RADIUS] = length(halves)


@inlined
def _set_any_normal(cell: Pointer) -> None:
    for k in range(6):
        cell[NORMAL_BOX + k] = 2.0 * (k % 2) - 1.0
    cell[TILT], cell[TILT + 1], cell[TILT + 2], cell[TILT + 3] = -math.inf, math.inf, -math.inf, math.inf


@inlined
def _fill_group(table: Pointer, cell: Pointer) -> None:
    x = y = z = (math.inf, -math.inf)
    for patch in range(int(cell[FIRST]), int(cell[LAST]) + 1):
        for corner in (LOWER, UPPER):
            point = load(row_at(table, patch), corner)
            x, y, z = _widened(x, point[0]), _widened(y, point[1]), _widened(z, point[2])
    for k in range(9):
        cell[FRAME + k] = 1.0 if k % 4 == 0 else 0.0
    _set_box(cell, (0.0, 0.0, 0.0), x, y, z, table[PAD])
    _set_any_normal(cell)


@inlined
def _kink_of(row: Pointer, cell: Pointer) -> float:
    """The greatest kink that the cell touches, apart from the sharp places, which it notes."""
    kink, sharp = 0.0, 0
    for i in range(0 if cell[U0] == 0.0 else 1, 3 if cell[U1] == 1.0 else 2):
        for j in range(0 if cell[V0] == 0.0 else 1, 3 if cell[V1] == 1.0 else 2):
            if row[KINKS + 3 * i + j] == math.inf:
                sharp |= 1 << (3 * i + j)
            else:
                kink = max(kink, row[KINKS + 3 * i + j])
    cell[SHARP] = sharp
    return kink


@inlined
def _fill_normals(row: Pointer, cell: Pointer, normals: Pointer, count: int) -> None:
    kink, x, y = _kink_of(row, cell), (math.inf, -math.inf), (math.inf, -math.inf)
    for i in range(count):
        a, b, c = in_frame(cell, load(normals, 3 * i))
        if max(abs(a), abs(b)) > c:
            _set_any_normal(cell)
            return
        if c > 0.0:
            x, y = _widened(x, a / c), _widened(y, b / c)
    if x[0] > x[1]:
        _set_any_normal(cell)
        return
    box, stretch = at(cell, NORMAL_BOX), (1.0, 1.0 / math.cos(kink))
    cone_box(load(cell, FRAME), load(cell, FRAME + 3), load(cell, FRAME + 6), x, y, box)
    # At a kink the gradient is a blend of several cells' normals, stretched back to unit length.
    for k in range(0, 6, 2):
        box[k], box[k + 1] = multiply((box[k] - 4 * _NORMAL_ERROR, box[k + 1] + 4 * _NORMAL_ERROR), stretch)
    slack = 1.2 * (kink + _NORMAL_ERROR) * (1.0 + max(-x[0], x[1]) ** 2 + max(-y[0], y[1]) ** 2)
    cell[TILT], cell[TILT + 1], cell[TILT + 2], cell[TILT + 3] = x[0] - slack, x[1] + slack, y[0] - slack, y[1] + slack


@inlined
def _choose_frame(cell: Pointer, points: Pointer, m: int, n: int, normals: Pointer, count: int) -> None:
    """The frame, and which parameter to halve: the one along which the cell is longer."""
    down = across = 0.0
    for j in (0, n // 2, n):
        for i in range(m):
            down += length(minus(load(points, 3 * ((i + 1) * (n + 1) + j)), load(points, 3 * (i * (n + 1) + j))))
    for i in (0, m // 2, m):
        for j in range(n):
            across += length(minus(load(points, 3 * (i * (n + 1) + j + 1)), load(points, 3 * (i * (n + 1) + j))))
    cell[_AXIS] = across > down
    normal = (0.0, 0.0, 0.0)
    for i in range(count):
        normal = along(normal, load(normals, 3 * i), 1.0)
    normal = unit(normal) if length(normal) > 1e-100 else (0.0, 0.0, 1.0)
    diagonal = minus(load(points, 3 * (m * (n + 1) + n)), load(points, 0))
    other = minus(load(points, 3 * m * (n + 1)), load(points, 3 * n))
    first = cross(unit(along(diagonal, other, -1.0 if across > down else 1.0)), normal)
    first = unit(first) if length(first) > 0.25 else perpendicular(normal)
    store(cell, FRAME, first)
    store(cell, FRAME + 3, cross(normal, first))
    store(cell, FRAME + 6, normal)


def fill(table: Pointer, tree: Pointer, _: Pointer, cell: Pointer, count: int) -> None:
    """Everything else, from the cell's patches and parameters."""
    cell[_CHILDREN] = cell[SHARP] = 0.0
    if cell[FIRST] < cell[LAST]:
        _fill_group(table, cell)
        return
    row, net = row_at(table, int(cell[FIRST])), at(cell, POINTS)
    m, n, normal_m, normal_n = int(row[M]), int(row[N]), int(row[NORMAL_M]), int(row[NORMAL_N])
    count, scratch = (m + 1) * (n + 1), scratch_in(tree)
    normals = at(scratch, int(table[NET_ROOM]))
    _cropped(at(table, int(row[NET])), m, n, 4, cell, net)
    _cropped(at(table, int(row[NORMALS])), normal_m, normal_n, 3, cell, normals)
    origin = control_point(net, 0)
    for i in range(count):
        store(scratch, 3 * i, minus(control_point(net, i), origin))
    _choose_frame(cell, scratch, m, n, normals, (normal_m + 1) * (normal_n + 1))
    x = y = z = (0.0, 0.0)
    for i in range(count):
        a, b, c = in_frame(cell, load(scratch, 3 * i))
        x, y, z = _widened(x, a), _widened(y, b), _widened(z, c)
    _set_box(cell, origin, x, y, z, table[PAD])
    _fill_normals(row, cell, normals, (normal_m + 1) * (normal_n + 1))


@inner
def start_walk(table: Pointer, tree: Pointer) -> None:
    """Make cell 0 the root. A full tree is forgotten."""
    if tree[_USED] == 0.0 or tree[_USED] + 2 > table[CAPACITY]:
        root, tree[_USED] = cell_at(table, tree, 0), 1.0
        root[FIRST], root[LAST], root[U0], root[U1], root[V0], root[V1] = 0.0, table[COUNT] - 1, 0.0, 1.0, 0.0, 1.0
        ask(FILL, table, tree, root, root, 1)


@inner
def _divide(table: Pointer, tree: Pointer, cell: Pointer) -> int:
    if tree[_USED] + 2 <= table[CAPACITY]:
        first = cell[_CHILDREN] = int(tree[_USED])
        tree[_USED] += 2
    else:
        first = int(table[CAPACITY] + 2 * cell[DEPTH])
    for side in range(2):
        child = cell_at(table, tree, first + side)
        for k in range(FIRST, V1 + 1):
            child[k] = cell[k]
        child[DEPTH] = cell[DEPTH] + 1
        if cell[FIRST] < cell[LAST]:
            child[LAST - side] = (cell[FIRST] + cell[LAST] + 1) // 2 - 1 + side
        else:
            start = V0 if cell[_AXIS] else U0
            child[start + 1 - side] = 0.5 * (cell[start] + cell[start + 1])
        ask(FILL, table, tree, child, child, 1)
    return first


@inlined
def children(table: Pointer, tree: Pointer, cell: Pointer) -> int:
    """The index of the first of its two halves. Walks must be depth first, and stop at MAX_DEPTH."""
    return int(cell[_CHILDREN]) or _divide(table, tree, cell)


@inlined
def is_gentle(cell: Pointer) -> bool:
    """Whether Newton's method is worth trying on it. This affects only speed."""
    is_flat = max(cell[TILT + 1] - cell[TILT], cell[TILT + 3] - cell[TILT + 2]) < 0.7
    return bool(is_flat or (cell[U1] - cell[U0]) * (cell[V1] - cell[V0]) < 0.01)


@inlined
def on_patch(cell: Pointer, u: float, v: float) -> Pair:
    """The patch's parameters, from the cell's own."""
    return cell[U0] + u * (cell[U1] - cell[U0]), cell[V0] + v * (cell[V1] - cell[V0])
