"""A mesh of a parametric sheet, trimmed to a solid region.

Triangles are made in the patches' own parameters, within a proved distance of them. They are split until each of the
region's primitives is nearly linear on them, then cut where the true surface crosses each primitive in turn.
"""

import math
from enum import IntEnum
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from ...csg.program import (
    ALL_CASES,
    NO_CASES,
    TABLE_PRIMITIVES,
    Evaluator,
    Workspace,
    distinct_primitives,
    evaluator_of,
    prune,
    record_of,
    table_column,
    truth_table,
    workspace,
)
from ...csg.scene import Scene
from ...intervals.arithmetic import Pair
from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.vectors import Vector, cross, length, load, minus, store, unit_or_zero
from ...primitives.base import Primitive
from ...primitives.packing import Packed, pack
from ...primitives.patches.evaluation import patch_jet
from ...primitives.patches.kinds import PatchSheet
from ...primitives.patches.table import Table
from ...primitives.queries import Query, ask, gradient_at, slope_range, value_at
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats
from ...runtime.errors import warn_unresolved
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks
from ...runtime.records import Record
from .triangulation import SheetMesh

_FINEST = 1 / 16  # of the tolerance: no smaller triangle is split in search of detail
_SHALLOWEST = 1 / 16  # the sine of a meeting's angle, below which the edge is placed no more carefully
_EDGE_ERROR = 0.7  # of the tolerance, along the sheet; with as much across it, the two come to the tolerance
_CROWD, _CROWD_SIDE = 6, 16  # more primitives than this are not cut in one triangle over so many tolerances long
_SNAP = 2e-7  # of the sheet's size: a vertex this near a surface is on it, since float32 could not tell a cut from it
_MAX_SNAP = 1 / 100  # of the tolerance
_BISECTIONS = 44  # along an edge, which place a cut to 3e-14 of it
_MAX_CUTS = 1000  # rounds, each of which cuts a triangle by one more primitive
_TRIANGLES_A_TASK = 8192  # enough that starting a task costs little beside them
_RUN = 64  # consecutive triangles lie together, so the program is first pruned for so many at once
_NO_PRIMITIVE = -1


class _State(IntEnum):
    KEPT = 0
    DROPPED = 1
    COARSE = 2  # it must be split before it is cut
    READY = 3  # a primitive may cross it, and is nearly linear on it


class _Cut(Record):
    fractions: Annotated[Pointer, 3]  # along each edge; NaN for one that is not crossed
    primitive: int


class _Job(NamedTuple):
    """The arrays of a `SheetMesh`, for kernels."""

    table: Floats
    bending: Floats
    vertices: Floats
    marks: Ints
    corners: Ints
    places: Floats
    patches: Ints
    tolerance: float
    snap: float


@inlined
def _corner(job: _Job, triangle: int, k: int) -> Vector:
    return load(at(job.vertices, 0), 3 * job.corners[triangle, k])


@inlined
def _on_sheet(job: _Job, triangle: int, u: float, v: float) -> Vector:
    return patch_jet(Table.at(job.table), job.patches[triangle], u, v).point


@inlined
def _along_edge(job: _Job, triangle: int, edge: int, axis: int) -> Pair:
    """One parameter at an edge's start and end. From a pole, the edge runs straight out."""
    start, end = job.places[triangle, edge, axis], job.places[triangle, (edge + 1) % 3, axis]
    return end if math.isnan(start) else start, start if math.isnan(end) else end


@inlined
def _width(job: _Job, triangle: int, axis: int) -> float:
    """How much one parameter varies over a triangle."""
    lo, hi = 1.0, 0.0
    for k in range(3):
        lo, hi = min(lo, job.places[triangle, k, axis]), max(hi, job.places[triangle, k, axis])  # NaN never wins
    return hi - lo


@inlined
def _clear(box: Pointer) -> None:
    store(box, 0, (math.inf, math.inf, math.inf))
    store(box, 3, (-math.inf, -math.inf, -math.inf))


@inner
def _enclose(job: _Job, triangle: int, box: Pointer) -> float:
    """Widen a box to hold the triangle's part of the surface. Returns how far that may be from the triangle."""
    du, dv = _width(job, triangle, 0), _width(job, triangle, 1)
    uu, uv, vv = load(at(job.bending, 0), 3 * job.patches[triangle])
    error = (uu * du * du + 2.0 * uv * du * dv + vv * dv * dv) / 8.0  # of linear interpolation
    for k in range(3):
        corner = _corner(job, triangle, k)
        for axis in range(3):
            box[axis] = min(box[axis], corner[axis] - error - job.snap)
            box[3 + axis] = max(box[3 + axis], corner[axis] + error + job.snap)
    return error


@inner
def _middle(job: _Job, triangle: int) -> Vector:
    """A point of the surface, within the triangle's part of it."""
    u = v = 0.0
    for edge in range(3):
        u += sum(_along_edge(job, triangle, edge, 0)) / 6.0
        v += sum(_along_edge(job, triangle, edge, 1)) / 6.0
    return _on_sheet(job, triangle, u, v)


@inlined
def _is_rough(job: _Job, triangle: int, record: Pointer, work: Pointer, box: Pointer, error: float) -> bool:
    """Whether the primitive's values at the corners may place its edge too far off, or miss it."""
    a, b, c = _corner(job, triangle, 0), _corner(job, triangle, 1), _corner(job, triangle, 2)
    slopes, deviation, may_turn = stack_floats(6), 0.0, True
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
    for axis in range(3):
        lo, hi = slope_range(slopes, axis)
        deviation += (hi - lo) * (box[3 + axis] - box[axis]) / 4.0
        may_turn &= lo <= 0.0 <= hi
    gradient = gradient_at(record, work, _middle(job, triangle))[1]
    deviation += length(gradient) * error
    values = value_at(record, work, a), value_at(record, work, b), value_at(record, work, c)
    if min(values) > deviation or max(values) < -deviation:
        return False
    normal = unit_or_zero(cross(minus(b, a), minus(c, a)))
    slope = max(length(cross(normal, gradient)), _SHALLOWEST * length(gradient))  # along the sheet
    return may_turn or not deviation <= _EDGE_ERROR * job.tolerance * slope


@inlined
def _is_coarse(
    job: _Job, triangle: int, evaluator: Evaluator, primitives: Pointer, count: int, box: Pointer, error: float
) -> bool:
    size = (length(minus(load(box, 3), load(box, 0))) - 4.0 * job.snap) / job.tolerance
    if not size > _FINEST:
        return False
    if count > _CROWD and size > _CROWD_SIDE:
        return True
    for k in range(count):
        if _is_rough(job, triangle, record_of(evaluator, primitives[k]), evaluator.work, box, error):
            return True
    return False


@inner
def _side(job: _Job, point: Vector, record: Pointer, work: Pointer) -> int:
    """The sign of a primitive at a point: 0 within the snap distance of its surface."""
    value, gradient = gradient_at(record, work, point)
    if abs(value) <= job.snap * length(gradient) < math.inf:
        return 0
    return -1 if value <= 0.0 else 1


@inlined
def _corner_side(job: _Job, triangle: int, k: int, primitive: int, evaluator: Evaluator) -> int:
    vertex = job.corners[triangle, k]
    if primitive in (job.marks[vertex, 0], job.marks[vertex, 1]):
        return 0
    return _side(job, _corner(job, triangle, k), record_of(evaluator, primitive), evaluator.work)


@inner
def _root(job: _Job, triangle: int, edge: int, record: Pointer, work: Pointer, starts_inside: bool) -> float:
    """How far along the edge the true surface changes side."""
    (u0, u1), (v0, v1) = _along_edge(job, triangle, edge, 0), _along_edge(job, triangle, edge, 1)
    t = step = 0.5
    for _ in range(_BISECTIONS):
        point = _on_sheet(job, triangle, u0 + t * (u1 - u0), v0 + t * (v1 - v0))
        step *= 0.5
        t += step if (value_at(record, work, point) <= 0.0) == starts_inside else -step
    return t


@inlined
def _find_cut(job: _Job, triangle: int, evaluator: Evaluator, primitives: Pointer, count: int, cut: _Cut) -> None:
    """Find the first primitive that crosses a triangle, and where. If none does, each gets its truth table."""
    cut.primitive, columns = _NO_PRIMITIVE, 0
    for place in range(count):
        primitive = primitives[place]
        record, work = record_of(evaluator, primitive), evaluator.work
        sides = (
            _corner_side(job, triangle, 0, primitive, evaluator),
            _corner_side(job, triangle, 1, primitive, evaluator),
            _corner_side(job, triangle, 2, primitive, evaluator),
        )
        if min(sides) < 0 < max(sides):
            if cut.primitive == _NO_PRIMITIVE or primitive < cut.primitive:
                cut.primitive = primitive
                for k in range(3):
                    is_crossed = sides[k] * sides[(k + 1) % 3] < 0
                    cut.fractions[k] = _root(job, triangle, k, record, work, sides[k] < 0) if is_crossed else math.nan
            continue
        side = sum(sides) or _side(job, _middle(job, triangle), record, work)
        if side == 0 and columns < TABLE_PRIMITIVES:  # the sheet lies in its surface, and stays if either side does
            evaluator.states[primitive] = table_column(columns)
            columns += 1
        else:
            evaluator.states[primitive] = ALL_CASES if side <= 0 else NO_CASES


@kernel
def _judge(
    space: Workspace, program: Ints, job: _Job, triangles: Ints, is_cutting: bool, states: Ints, cuts: Floats
) -> None:
    """Find each triangle's `_State`. When cutting, one that is crossed stays ready, and gets its `_Cut`."""
    evaluator, box, lists = evaluator_of(space), stack_floats(6), np.empty((3, len(program)), np.int64)
    shared, own, primitives = at(lists, 0), at(lists, len(program)), at(lists, 2 * len(program))
    for start in range(0, len(triangles), _RUN):
        end = min(start + _RUN, len(triangles))
        _clear(box)
        for i in range(start, end):
            _enclose(job, triangles[i], box)
        common, shared_size = prune(evaluator, at(program, 0), len(program), box, shared)
        for i in range(start, end):
            _clear(box)
            triangle = triangles[i]
            error = _enclose(job, triangle, box)
            region, size = prune(evaluator, shared, shared_size, box, own) if common == UNKNOWN else (common, 0)
            count = distinct_primitives(own, size, primitives, size)
            if region == AIR:
                states[i] = _State.DROPPED
            elif error > job.tolerance and not is_cutting:
                states[i] = _State.COARSE
            elif region == SOLID:
                states[i] = _State.KEPT
            elif is_cutting:
                cut = _Cut.row(cuts, i)
                _find_cut(job, triangle, evaluator, primitives, count, cut)
                states[i] = _State.READY
                if cut.primitive == _NO_PRIMITIVE:
                    states[i] = _State.KEPT if truth_table(evaluator, own, size) else _State.DROPPED
            else:
                is_coarse = _is_coarse(job, triangle, evaluator, primitives, count, box, error)
                states[i] = _State.COARSE if is_coarse else _State.READY


def _judged(mesh: SheetMesh, packed: Packed, program: Ints, tolerance: float, state: _State) -> Floats:
    """Judge the triangles in one state, and drop those in air. For those that were ready, gives the cuts to make."""
    table = Table.columns(mesh.table)
    snap = float(min(_SNAP * table.size, _MAX_SNAP * tolerance) + 4 * table.rounding)
    job = _Job(
        mesh.table, mesh.bending, mesh.vertices, mesh.marks, mesh.corners, mesh.places, mesh.patches, tolerance, snap
    )
    triangles, is_cutting = np.flatnonzero(mesh.states == state), state == _State.READY
    states, cuts = np.empty(len(triangles), np.int64), _Cut.packed(len(triangles))

    def run(start: int) -> None:
        part = slice(start, start + _TRIANGLES_A_TASK)
        _judge(workspace(packed, len(program)), program, job, triangles[part], is_cutting, states[part], cuts[part])

    run_tasks(run, range(0, len(triangles), _TRIANGLES_A_TASK), "trimming")
    mesh.states[triangles] = states
    if (states == _State.DROPPED).any():
        mesh.keep(mesh.states != _State.DROPPED)
    return cuts.compress(states == _State.READY, axis=0)


def _make_cuts(mesh: SheetMesh, rows: Floats) -> None:
    """Split the ready triangles by their cuts. On an edge with two, the earlier primitive goes first."""
    cuts = _Cut.columns(rows)
    which, edges = np.nonzero(~np.isnan(cuts.fractions))
    order = np.argsort(cuts.primitive[which], kind="stable")
    which, edges = which[order], edges[order]
    triangles = np.flatnonzero(mesh.states == _State.READY)[which]
    mesh.split(triangles, edges, cuts.fractions[which, edges], cuts.primitive[which].astype(np.int64))


def facet_sheet(sheet: Primitive, region: Scene, tolerance: float) -> tuple[Floats, Ints]:
    """The vertices and triangles of the part of a sheet that is in a region."""
    assert isinstance(sheet, PatchSheet)
    mesh = SheetMesh(sheet.quilt, tolerance)
    packed = pack(region.primitives, np.array(sheet.extent) + [[-tolerance], [tolerance]])
    judge = partial(_judged, mesh, packed, region.program, tolerance)
    mesh.states[:] = _State.COARSE
    judge(_State.COARSE)
    while len(coarse := np.flatnonzero(mesh.states == _State.COARSE)):
        mesh.bisect(coarse)
        judge(_State.COARSE)
    for _ in range(_MAX_CUTS):
        if not len(cuts := judge(_State.READY)):
            break
        _make_cuts(mesh, cuts)
    else:
        point = mesh.vertices[mesh.corners[(mesh.states == _State.READY).argmax(), 0]]
        warn_unresolved(
            f"Too many surfaces meet the sheet near {point.round(9).tolist()}, so a few triangles there are not "
            "trimmed. Trim it by fewer solids, or use a smaller tolerance."
        )
    used, faces = np.unique(mesh.corners, return_inverse=True)
    return mesh.vertices[used], faces.reshape(-1, 3)
