"""The tree of cells that every search on patches walks: groups of patches, then halves of a patch, to any depth.

Two things are proved of a cell, both because a Bézier patch lies in the convex hull of its control points. The cell
lies in a box, which is turned to fit it. And its normals lie in a cone, since they have the direction of a polynomial
patch too; the cone is widened by any kink that the cell touches, and creases and free edges are noted as sharp.

Cells are made when first needed and kept in the task's memo. A cell's numbers never depend on what was kept.
"""

import math
from typing import Annotated

from ...intervals.arithmetic import ENTIRE, Pair, magnitude, multiply
from ...intervals.vectors import (
    Vector,
    absolute,
    along,
    cross,
    dot,
    length,
    load,
    middle,
    minus,
    perpendicular,
    plus,
    store,
    unit_or_zero,
)
from ...polynomials.bernstein.casteljau import crop
from ...runtime.arrays import Floats, Pointer, at
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from ..box_trees import lower_corner, upper_corner
from .evaluation import Control, control_point
from .table import Patch, Table, net_of, patch_of, run_search

MAX_DEPTH = 126  # 22 levels of groups, and then 52 halvings of each parameter, which reach its last digit
STACK = MAX_DEPTH + 2

# Cells that are kept: so many, and so many more for each patch, within 4 MB. A tree that fills up is started afresh.
_KEPT_CELLS, _KEPT_A_PATCH, _KEPT_FLOATS, _FEWEST_KEPT = 2048, 256, 2**19, 16
_SCRATCH_NETS = 10  # room for a net and for its normals, which have three times its degrees if it is rational

# Radians, for the rounding of a net of normals. Its coefficients are right to about 1e-15 of the largest, so this holds
# wherever the normal is at least 1e-4 of that. Nearer to a pole it is an allowance, and not a proved bound.
_NORMAL_ERROR = 1e-11
_CONE_ROUNDING = 1e-14  # 90 roundings, of which a coordinate of a unit vector in a cone takes under 20
# Turning a normal by an angle changes a tilt by that angle times 1 + x^2 + y^2, at first. This covers the growth of
# that rate: up to the largest kink of a curved patch, 0.05, and of a flat triangle, whose tan(0.6) / 0.6 is 1.14.
_TILT_GROWTH = 1.2
_NO_NORMAL = 1e-100  # where the normals cancel to this, any frame will do
_LEAST_SINE = 0.25  # between a cell's long direction and its normal; below this, their product would be poorly square
# Newton's method seldom settles on a cell with a wider range of tilts, unless it is this small a part of its patch.
_GENTLE_TILT, _GENTLE_AREA = 0.7, 0.01


class Directions(Record):
    """A range for each coordinate of some unit vectors."""

    lo: Annotated[Pointer, 3]
    hi: Annotated[Pointer, 3]


class Cell(Record):
    """A run of patches, or a rectangle in the parameters of one."""

    first: int  # patch
    last: int
    u: Pair
    v: Pair
    depth: int
    children: int  # the first of two; 0 if they are not kept
    is_longer_in_v: bool

    # A box that holds it, along two tangents and a normal.
    center: Vector
    half: Vector
    x_axis: Vector
    y_axis: Vector
    z_axis: Vector
    aligned_half: Vector  # the half sides of a box along the model's axes, about the same centre
    radius: float  # of a ball about it

    # Its normals are positive multiples of z_axis + x x_axis + y y_axis, for x and y in these ranges, or infinite.
    x_tilt: Pair
    y_tilt: Pair
    normals: Directions
    sharp: int  # a bit for each place in the table of kinks where it touches a crease or a free edge

    net: Rest


class Tree(Record):
    """The scratch is followed by the kept cells, and then by two for each depth, which serve when those run out."""

    used: int  # cells; 0 in a new memo
    capacity: int
    scratch: Rest  # making a cell overwrites it


@inlined
def _capacity(count: int, net_size: int) -> int:
    most = _KEPT_FLOATS // (Cell.width + net_size)
    return max(min(_KEPT_CELLS + _KEPT_A_PATCH * count, most), _FEWEST_KEPT)


def tree_size(table: Floats) -> int:
    """How many floats follow the `Tree` of a table."""
    count, net_size = int(Table.columns(table).count), int(Table.columns(table).net_size)
    return _SCRATCH_NETS * net_size + (_capacity(count, net_size) + 2 * STACK) * (Cell.width + net_size)


@inlined
def cell_at(table: Table, tree: Tree, index: int) -> Cell:
    return Cell.at(tree.scratch, _SCRATCH_NETS * table.net_size + index * (Cell.width + table.net_size))


@inlined
def in_frame(cell: Cell, a: Vector) -> Vector:
    return dot(cell.x_axis, a), dot(cell.y_axis, a), dot(cell.z_axis, a)


@inlined
def on_patch(cell: Cell, u: float, v: float) -> Pair:
    """The patch's parameters, from the cell's own."""
    return cell.u[0] + u * (cell.u[1] - cell.u[0]), cell.v[0] + v * (cell.v[1] - cell.v[0])


@inlined
def squared_gap(offset: Vector, half: Vector) -> float:
    """The squared distance from a point to a box about the origin."""
    x, y, z = minus(absolute(offset), half)
    return max(x, 0.0) ** 2 + max(y, 0.0) ** 2 + max(z, 0.0) ** 2


@inlined
def is_gentle(cell: Cell) -> bool:
    """Whether Newton's method is worth trying on a cell. This affects only speed."""
    is_flat = max(cell.x_tilt[1] - cell.x_tilt[0], cell.y_tilt[1] - cell.y_tilt[0]) < _GENTLE_TILT
    return is_flat or (cell.u[1] - cell.u[0]) * (cell.v[1] - cell.v[0]) < _GENTLE_AREA


@inlined
def _passes_beside(tilts: Pair, offset: Vector, half: Vector, axis: int) -> bool:
    tilt, spread = 0.5 * (tilts[0] + tilts[1]), 0.5 * (tilts[1] - tilts[0])
    return abs(offset[axis] - tilt * offset[2]) > half[axis] + abs(tilt) * half[2] + spread * (abs(offset[2]) + half[2])


@inlined
def meets_normals(cell: Cell, offset: Vector, half: Vector) -> bool:
    """Whether one of a cell's normal lines may meet a box, which is in its frame and grown by its own half sides."""
    if cell.x_tilt[1] == math.inf:
        return True
    return not (_passes_beside(cell.x_tilt, offset, half, 0) or _passes_beside(cell.y_tilt, offset, half, 1))


@inlined
def set_directions(out: Directions, lo: float, hi: float) -> None:
    for k in range(3):
        out.lo[k], out.hi[k] = lo, hi


@inner
def bound_cone(frame: tuple[Vector, Vector, Vector], x: Pair, y: Pair, out: Directions) -> float:
    """Bound the unit vectors along `z_axis + x x_axis + y y_axis`, and return the greatest length of that sum."""
    x_axis, y_axis, z_axis = frame
    longest = math.sqrt(1.0 + magnitude(x) ** 2 + magnitude(y) ** 2)
    shortest = math.sqrt(1.0 + max(x[0], -x[1], 0.0) ** 2 + max(y[0], -y[1], 0.0) ** 2)
    for k in range(3):
        center = z_axis[k] + 0.5 * (x_axis[k] * (x[0] + x[1]) + y_axis[k] * (y[0] + y[1]))
        half = 0.5 * (abs(x_axis[k]) * (x[1] - x[0]) + abs(y_axis[k]) * (y[1] - y[0])) + _CONE_ROUNDING * longest
        lo, hi = multiply((center - half, center + half), (1.0 / longest, 1.0 / shortest))
        out.lo[k], out.hi[k] = max(lo, -1.0), min(hi, 1.0)
    return longest


@inner
def _crop_to(cell: Cell, source: Pointer, m: int, n: int, width: int, out: Pointer) -> None:
    """Write a cell's part of a whole patch's net. Not starting from its parent's keeps rounding from growing."""
    for i in range((m + 1) * (n + 1) * width):
        out[i] = source[i]
    crop(out, 1, m, (n + 1) * width, (0.0, 1.0), cell.u, 0.0)
    crop(out, m + 1, n, width, (0.0, 1.0), cell.v, 0.0)


@inlined
def _set_box(cell: Cell, origin: Vector, lower: Vector, upper: Vector, rounding: float) -> None:
    """Set a cell's boxes and ball, from corners that are in its frame and about an origin."""
    center, half = middle(lower, upper), along((rounding, rounding, rounding), minus(upper, lower), 0.5)
    x = cell.x_axis[0], cell.y_axis[0], cell.z_axis[0]  # the model's axes in the frame
    y = cell.x_axis[1], cell.y_axis[1], cell.z_axis[1]
    z = cell.x_axis[2], cell.y_axis[2], cell.z_axis[2]
    cell.center = plus(origin, (dot(x, center), dot(y, center), dot(z, center)))
    cell.aligned_half = dot(absolute(x), half), dot(absolute(y), half), dot(absolute(z), half)
    cell.half, cell.radius = half, length(half)


@inlined
def _allow_any_normal(cell: Cell) -> None:
    set_directions(cell.normals, -1.0, 1.0)
    cell.x_tilt = cell.y_tilt = ENTIRE


@inlined
def _fill_group(table: Table, cell: Cell) -> None:
    lower, upper = patch_of(table, cell.first).lower, patch_of(table, cell.first).upper
    for index in range(cell.first + 1, cell.last + 1):
        patch = patch_of(table, index)
        lower, upper = lower_corner(lower, patch.lower), upper_corner(upper, patch.upper)
    cell.x_axis, cell.y_axis, cell.z_axis = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    _set_box(cell, (0.0, 0.0, 0.0), lower, upper, table.rounding)
    _allow_any_normal(cell)


@inlined
def _touches(span: Pair, place: int) -> bool:
    """Whether a span of a parameter touches a row or column of the table of kinks: at 0, between, or at 1."""
    return (place != 0 or span[0] == 0.0) and (place != 2 or span[1] == 1.0)


@inlined
def _note_kinks(patch: Patch, cell: Cell) -> float:
    """Mark the sharp places that a cell touches, and return the greatest of the other kinks."""
    kink = 0.0
    for place in range(9):
        if _touches(cell.u, place // 3) and _touches(cell.v, place % 3):
            if patch.kinks[place] == math.inf:
                cell.sharp |= 1 << place
            else:
                kink = max(kink, patch.kinks[place])
    return kink


@inlined
def _set_cone(cell: Cell, normals: Pointer, count: int, kink: float) -> None:
    """Set a cell's tilts and unit normals from the control points of its net of normals, widened by a kink."""
    x = y = (math.inf, -math.inf)
    for i in range(count):
        a, b, c = in_frame(cell, load(normals, 3 * i))
        if max(abs(a), abs(b)) > c:  # past 45 degrees, the cone would rule out little
            _allow_any_normal(cell)
            return
        if c > 0.0:
            x, y = (min(x[0], a / c), max(x[1], a / c)), (min(y[0], b / c), max(y[1], b / c))
    if x[0] > x[1]:
        _allow_any_normal(cell)
        return
    directions = cell.normals
    bound_cone((cell.x_axis, cell.y_axis, cell.z_axis), x, y, directions)
    # At a kink the gradient is a blend of several cells' normals, stretched back to unit length.
    stretch = 1.0, 1.0 / math.cos(kink)
    for k in range(3):
        widened = directions.lo[k] - 4 * _NORMAL_ERROR, directions.hi[k] + 4 * _NORMAL_ERROR
        directions.lo[k], directions.hi[k] = multiply(widened, stretch)
    margin = _TILT_GROWTH * (kink + _NORMAL_ERROR) * (1.0 + magnitude(x) ** 2 + magnitude(y) ** 2)
    cell.x_tilt, cell.y_tilt = (x[0] - margin, x[1] + margin), (y[0] - margin, y[1] + margin)


@inlined
def _is_longer_in_v(points: Pointer, m: int, n: int) -> bool:
    """Compare the lengths of a net's outer and middle control polygons, in each direction."""
    row, in_u, in_v = 3 * (n + 1), 0.0, 0.0
    for j in (0, n // 2, n):
        for i in range(m):
            in_u += length(minus(load(points, (i + 1) * row + 3 * j), load(points, i * row + 3 * j)))
    for i in (0, m // 2, m):
        for j in range(n):
            in_v += length(minus(load(points, i * row + 3 * (j + 1)), load(points, i * row + 3 * j)))
    return in_v > in_u


@inlined
def _set_frame(cell: Cell, points: Pointer, m: int, n: int, normals: Pointer, count: int) -> None:
    """Put z along the mean normal, and y along the cell's longer direction."""
    normal = (0.0, 0.0, 0.0)
    for i in range(count):
        normal = plus(normal, load(normals, 3 * i))
    normal = unit_or_zero(normal) if length(normal) > _NO_NORMAL else (0.0, 0.0, 1.0)
    diagonal = minus(load(points, 3 * (m * (n + 1) + n)), load(points, 0))
    antidiagonal = minus(load(points, 3 * m * (n + 1)), load(points, 3 * n))
    longer = minus(diagonal, antidiagonal) if cell.is_longer_in_v else plus(diagonal, antidiagonal)
    across = cross(unit_or_zero(longer), normal)
    across = unit_or_zero(across) if length(across) > _LEAST_SINE else perpendicular(normal)
    cell.x_axis, cell.y_axis, cell.z_axis = across, cross(normal, across), normal


@inlined
def _fill_part(table: Table, tree: Tree, cell: Cell) -> None:
    patch = patch_of(table, cell.first)
    m, n = patch.m, patch.n
    points, normals = tree.scratch, at(tree.scratch, table.net_size)
    point_count, normal_count = (m + 1) * (n + 1), (patch.normal_m + 1) * (patch.normal_n + 1)
    _crop_to(cell, net_of(table, patch), m, n, Control.width, cell.net)
    _crop_to(cell, at(table.patches, patch.normals_start), patch.normal_m, patch.normal_n, 3, normals)
    origin = control_point(cell.net, 0)
    for i in range(point_count):
        store(points, 3 * i, minus(control_point(cell.net, i), origin))
    cell.is_longer_in_v = _is_longer_in_v(points, m, n)
    _set_frame(cell, points, m, n, normals, normal_count)
    lower = upper = (0.0, 0.0, 0.0)
    for i in range(point_count):
        point = in_frame(cell, load(points, 3 * i))
        lower, upper = lower_corner(lower, point), upper_corner(upper, point)
    _set_box(cell, origin, lower, upper, table.rounding)
    _set_cone(cell, normals, normal_count, _note_kinks(patch, cell))


def fill_cell(table_numbers: Pointer, tree_numbers: Pointer, job: Pointer, _out: Pointer, _count: int) -> None:
    """Work out the rest of a cell from its patches and parameters."""
    table, cell = Table.at(table_numbers), Cell.at(job)
    cell.children = cell.sharp = 0
    if cell.first < cell.last:
        _fill_group(table, cell)
    else:
        _fill_part(table, Tree.at(tree_numbers), cell)


@inner
def start_walk(table: Table, tree: Tree) -> None:
    """Make sure that cell 0 is the root. A full tree is forgotten."""
    if tree.used == 0 or tree.used + 2 > tree.capacity:
        tree.used, tree.capacity = 1, _capacity(table.count, table.net_size)
        root = cell_at(table, tree, 0)
        root.first, root.last = 0, table.count - 1
        root.u = root.v = 0.0, 1.0
        run_search(table.searches.fill_cell, table, tree, root)


@inlined
def _half_of(span: Pair, is_upper: bool) -> Pair:
    cut = 0.5 * (span[0] + span[1])
    return (cut, span[1]) if is_upper else (span[0], cut)


@inner
def _divide(table: Table, tree: Tree, cell: Cell) -> int:
    if tree.used + 2 <= tree.capacity:
        first = cell.children = tree.used
        tree.used += 2
    else:
        first = tree.capacity + 2 * cell.depth
    for side in range(2):
        child, is_upper = cell_at(table, tree, first + side), side == 1
        child.first, child.last, child.u, child.v = cell.first, cell.last, cell.u, cell.v
        child.depth = cell.depth + 1
        if cell.first < cell.last:
            split = (cell.first + cell.last + 1) // 2
            child.first, child.last = (split, cell.last) if is_upper else (cell.first, split - 1)
        elif cell.is_longer_in_v:
            child.v = _half_of(cell.v, is_upper)
        else:
            child.u = _half_of(cell.u, is_upper)
        run_search(table.searches.fill_cell, table, tree, child)
    return first


@inlined
def children(table: Table, tree: Tree, cell: Cell) -> int:
    """The index of the first of a cell's two halves. Walks must be depth first, and stop at `MAX_DEPTH`."""
    return cell.children or _divide(table, tree, cell)


@inlined
def push_nearer_last(pending: Pointer, keys: Pointer, height: int, first: int, distances: Pair) -> int:
    """Push a cell's two children on a stack, each with its distance as a key. Returns the stack's height."""
    own, other = distances
    pending[height], pending[height + 1] = (first + 1, first) if own < other else (first, first + 1)
    keys[height], keys[height + 1] = max(own, other), min(own, other)
    return height + 2
