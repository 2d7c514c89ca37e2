"""Proved ranges of the distance to a set of patches on a box, and of its gradient.

A survey keeps every cell that may hold the nearest point for some point of the box. It drops one only if a known point
of the patches is nearer to the whole box, or if the cell is not sharp and none of its normals meets the box.

The gradient points away from the nearest point: along a normal of a kept cell, or square to a sharp edge, or away from
a sharp corner. So the ranges are the hull of those directions, and of the distances along them. Cells are halved to the
box's size, so the ranges shrink with the box wherever the distance is smooth.
"""

import math
from typing import Annotated, NamedTuple

from ...intervals.arithmetic import Pair, divide, magnitude, multiply, overlap
from ...intervals.vectors import (
    Vector,
    absolute,
    cross,
    dot,
    length,
    load,
    middle,
    minus,
    perpendicular,
    plus,
    unit_or_zero,
)
from ...runtime.arrays import Pointer, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from .cell_tree import (
    MAX_DEPTH,
    STACK,
    Cell,
    Directions,
    Tree,
    bound_cone,
    cell_at,
    children,
    in_frame,
    meets_normals,
    set_directions,
    squared_gap,
    start_walk,
)
from .evaluation import control_point
from .table import Table, patch_of

# These trade the time of a survey against the width of its ranges, which are proved whatever they are.
_FINENESS = 0.6  # the radius of the cells, over the box's
_FINEST = 1e4  # times the table's rounding, for a box that is a point
_PROBING = 1 / 16  # how much smaller the cells get that may touch the box, in search of a gap
_FREE_SPLITS = 100  # past these the box is near a focus, its gradient is wide anyway, and larger cells will do
_MAX_SPLITS = 1024  # it bounds the count of cells that are kept, and so the size of a `Survey`

# An edge counts as straight while its unit tangents stay within this of its chord. They then lean from the chord by a
# tangent of at most 0.553, which is that distance times less than the second number.
_STRAIGHT, _LEAN = 0.5, 1.2
_LEAST_SINE = 0.1  # between an edge and the way to the box; below this, their product would be poorly square
_ROUNDING = 1e-14  # 90 roundings, for a squared length or a product of unit vectors, each of which takes under 10


class Survey(Record):
    """A box, with what its survey finds."""

    center: Vector
    half: Vector
    known: Vector  # any point of the patches; the nearer it is, the less the work
    is_probing: bool  # whether cells that may touch the box are halved until they are clear, or one has a point in it

    least: float  # distance
    greatest: float
    gradients: Directions
    signed_gradients: Directions  # of the distance that is signed by the patches' normals
    kept: Annotated[Pointer, Directions.width * (_MAX_SPLITS + 1)]  # the normals of each cell that was kept


class _Edge(NamedTuple):
    """A run of a net's control points. A corner has just one."""

    net: Pointer
    start: int
    step: int
    size: int


@inlined
def _include(out: Directions, directions: Directions) -> None:
    for k in range(3):
        out.lo[k], out.hi[k] = min(out.lo[k], directions.lo[k]), max(out.hi[k], directions.hi[k])


@inlined
def _include_reversed(out: Directions, directions: Directions) -> None:
    for k in range(3):
        out.lo[k], out.hi[k] = min(out.lo[k], -directions.hi[k]), max(out.hi[k], -directions.lo[k])


@inlined
def _point_of(edge: _Edge, index: int) -> Vector:
    return control_point(edge.net, edge.start + index * edge.step)


@inlined
def _offsets(survey: Survey, edge: _Edge, axis: Vector, rounding: float) -> Pair:
    """The range of `axis . (p - q)`, for p in the box and q on an edge."""
    lo, hi = math.inf, -math.inf
    for i in range(edge.size):
        offset = dot(axis, minus(survey.center, _point_of(edge, i)))
        lo, hi = min(lo, offset), max(hi, offset)
    radius = dot(absolute(axis), survey.half) + rounding
    return lo - radius, hi + radius


@inlined
def _tangent_spread(edge: _Edge, chord: Vector, rounding: float) -> float:
    """How far an edge's unit tangents may be from its unit chord. Each end of a leg may be off by the rounding."""
    spread = 0.0 if edge.size > 1 else math.inf
    for i in range(edge.size - 1):
        leg = minus(_point_of(edge, i + 1), _point_of(edge, i))
        spread = max(spread, length(minus(unit_or_zero(leg), chord)) + 4.0 * rounding / length(leg))
    return spread


@inner
def _add_edge(survey: Survey, edge: _Edge, rounding: float) -> None:
    """Allow for nearest points on a sharp edge, or at a sharp corner."""
    first, last = _point_of(edge, 0), _point_of(edge, edge.size - 1)
    tangent = unit_or_zero(minus(last, first))
    outward = unit_or_zero(minus(survey.center, middle(first, last)))
    across, spread = cross(tangent, outward), _tangent_spread(edge, tangent, rounding)
    is_straight = spread < _STRAIGHT and length(across) > _LEAST_SINE
    if is_straight:
        across = unit_or_zero(across)
        outward = cross(across, tangent)
    else:
        across = perpendicular(outward)
        tangent = cross(outward, across)
    heights = _offsets(survey, edge, outward, rounding)
    if not heights[0] > 0.0:
        set_directions(survey.gradients, -1.0, 1.0)
        survey.greatest = math.inf
        return
    x = divide(_offsets(survey, edge, across, rounding), heights)
    y = divide(_offsets(survey, edge, tangent, rounding), heights)
    if is_straight:  # the gradient is square to the edge
        most = _LEAN * spread * math.sqrt(1.0 + magnitude(x) ** 2)
        y = overlap(y, (-most, most))
    if y[0] <= y[1]:
        directions = Directions.at(stack_floats(Directions.width))
        longest = bound_cone((across, tangent, outward), x, y, directions)
        survey.greatest = max(survey.greatest, heights[1] * longest)
        _include(survey.gradients, directions)


@inlined
def _add_sharp_places(survey: Survey, table: Table, cell: Cell) -> None:
    patch = patch_of(table, cell.first)
    m, n = patch.m, patch.n
    for place in range(9):
        if cell.sharp >> place & 1:
            in_u, in_v = divmod(place, 3)  # each is 0 at the start, 1 all along, or 2 at the end
            start = (m * (n + 1) if in_u == 2 else 0) + (n if in_v == 2 else 0)
            if in_u == 1:
                edge = _Edge(cell.net, start, n + 1, m + 1)
            else:
                edge = _Edge(cell.net, start, 1, n + 1 if in_v == 1 else 1)
            _add_edge(survey, edge, table.rounding)


@inlined
def _add_face(survey: Survey, cell: Cell, height: float, radius: float) -> None:
    """Allow for nearest points within a cell, when the box is at this height above it, give or take a radius."""
    if height + radius >= 0.0:
        _include(survey.gradients, cell.normals)
    if height - radius <= 0.0:
        _include_reversed(survey.gradients, cell.normals)
    x, y = magnitude(cell.x_tilt), magnitude(cell.y_tilt)
    survey.greatest = max(survey.greatest, (abs(height) + radius) * math.sqrt(1.0 + x * x + y * y))


@inlined
def _keep_normals(survey: Survey, cell: Cell, place: int) -> None:
    _include(survey.signed_gradients, cell.normals)
    kept = Directions.row(survey.kept, place)
    for k in range(3):
        kept.lo[k], kept.hi[k] = cell.normals.lo[k], cell.normals.hi[k]


@inlined
def _allow_for_creases(survey: Survey, count: int) -> None:
    """At a crease, the signed gradient is a blend of the normals there, stretched back to unit length."""
    gradients, shortest = survey.signed_gradients, math.inf
    axis = unit_or_zero(plus(load(gradients.lo, 0), load(gradients.hi, 0)))
    for place in range(count):  # no blend is shorter than the least of the normals' heights along one axis
        normals, height = Directions.row(survey.kept, place), 0.0
        for k in range(3):
            height += min(axis[k] * normals.lo[k], axis[k] * normals.hi[k])
        shortest = min(shortest, height - _ROUNDING)
    if shortest <= 0.0:
        set_directions(gradients, -1.0, 1.0)
        return
    for k in range(3):
        stretched = multiply((gradients.lo[k], gradients.hi[k]), (1.0, 1.0 / shortest))
        gradients.lo[k], gradients.hi[k] = overlap(stretched, (-1.0, 1.0))


@inlined
def _is_beaten(survey: Survey, cell: Cell, offset: Vector, squared_distance: float) -> bool:
    """Whether the whole box is nearer to the known point than to any of the cell.

    The difference of two squared distances is linear, so the box changes it from that at its centre by only so much.
    """
    between = plus(absolute(minus(cell.center, survey.known)), cell.aligned_half)
    return squared_gap(offset, cell.half) > squared_distance + 2.0 * dot(survey.half, between)


@inlined
def _half_in_frame(cell: Cell, half: Vector) -> Vector:
    return dot(absolute(cell.x_axis), half), dot(absolute(cell.y_axis), half), dot(absolute(cell.z_axis), half)


def fill_survey(table_numbers: Pointer, tree_numbers: Pointer, job: Pointer, _out: Pointer, _count: int) -> None:
    """Fill in a `Survey` whose first four fields are set. It is called by its address, with `run_search`."""
    table, tree, survey = Table.at(table_numbers), Tree.at(tree_numbers), Survey.at(job)
    start_walk(table, tree)
    survey.least, survey.greatest = math.inf, 0.0
    set_directions(survey.gradients, 1.0, -1.0)
    set_directions(survey.signed_gradients, 1.0, -1.0)
    center, half, rounding, is_probing = survey.center, survey.half, table.rounding, survey.is_probing
    finest = max(_FINENESS * length(half), _FINEST * rounding)
    known = length(minus(center, survey.known))  # the point may be two roundings off the patches
    squared_known = known * known * (1.0 + _ROUNDING) + 4.0 * rounding * (known + length(half) + rounding)

    pending, height = stack_ints(STACK), 1
    pending[0] = splits = kept = 0
    has_crease = False
    while height > 0:
        height -= 1
        cell = cell_at(table, tree, pending[height])
        offset = in_frame(cell, minus(center, cell.center))
        if _is_beaten(survey, cell, offset, squared_known):
            continue
        both_halves = plus(cell.half, _half_in_frame(cell, half))
        is_facing = meets_normals(cell, offset, both_halves)
        if not (is_facing or cell.sharp):
            continue
        aligned_gap = squared_gap(minus(center, cell.center), plus(half, cell.aligned_half))
        gap = max(squared_gap(offset, both_halves), aligned_gap)
        is_coarse = cell.first < cell.last or cell.radius > finest * max(splits / _FREE_SPLITS, 1.0) ** 4
        if is_probing and gap == 0.0 and not is_coarse:
            is_probing = squared_gap(minus(center, control_point(cell.net, 0)), half) > 0.0
            is_coarse = cell.radius > _PROBING * finest
        if is_coarse and splits < _MAX_SPLITS and cell.depth < MAX_DEPTH:
            first = children(table, tree, cell)
            pending[height], pending[height + 1] = first, first + 1
            height += 2
            splits += 1
            continue
        survey.least = min(survey.least, math.sqrt(gap))
        if is_facing:
            _add_face(survey, cell, offset[2], both_halves[2])
        if cell.sharp:
            _add_sharp_places(survey, table, cell)
            has_crease = True
        _keep_normals(survey, cell, kept)
        kept += 1
    if has_crease:
        _allow_for_creases(survey, kept)
