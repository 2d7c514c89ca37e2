"""A mesh of a parametric sheet, trimmed to a solid region.

Triangles are made in the patches' own parameters, within a proved distance of them. They are split until each of the
region's primitives is nearly linear on them, then cut where the true surface crosses each primitive in turn.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...csg.program import (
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
from ...intervals.vectors import Vector, cross, length, load, minus
from ...intervals.vectors import unit_or_zero as unit
from ...primitives.base import Primitive
from ...primitives.packing import Packed, pack
from ...primitives.patches.evaluation import patch_jet
from ...primitives.patches.kinds import PatchSheet
from ...primitives.patches.table import Table
from ...primitives.queries import Query, ask, gradient_at, value_at
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats
from ...runtime.errors import warn_unresolved
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks
from .triangulation import SheetMesh

_COARSE, _READY = 3, 4  # states of a triangle, after those of a box
_FINEST = 1 / 16  # of the tolerance: no smaller triangle is split in search of detail
_SHALLOWEST = 1 / 16  # the sine of a meeting's angle, below which the edge is placed no more carefully
_CROWD, _CROWD_SIDE = 6, 16  # more primitives than this are not cut in one triangle over so many tolerances long
_SNAP = 2e-7  # of the sheet's size: a vertex this near a surface is on it, since float32 could not tell a cut from it
_MAX_CUTS = 1000
_TRIANGLES_A_TASK, _RUN = 8192, 64


class _Job(NamedTuple):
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
def _ends(job: _Job, triangle: int, edge: int) -> tuple[Pair, Pair]:
    """An edge's parameters. From a collapsed edge, it runs straight out."""
    start, end = at(job.places, 6 * triangle + 2 * edge), at(job.places, 6 * triangle + 2 * ((edge + 1) % 3))
    u, v = start[0] if start[0] == start[0] else end[0], start[1] if start[1] == start[1] else end[1]
    return (u, v), (end[0] if end[0] == end[0] else u, end[1] if end[1] == end[1] else v)


@inlined
def _span(job: _Job, triangle: int, axis: int) -> Pair:
    lo, hi = 1.0, 0.0
    for k in range(3):
        t = job.places[triangle, k, axis]
        lo, hi = t if t < lo else lo, t if t > hi else hi
    return lo, hi


@inner
def _enclose(job: _Job, triangle: int, box: Pointer) -> float:
    """Widen a box to hold the triangle's part of the surface. Returns how far that may be from the triangle."""
    u, v, bending = (
        _span(job, triangle, 0),
        _span(job, triangle, 1),
        load(at(job.bending, 0), 3 * job.patches[triangle]),
    )
    du, dv = u[1] - u[0], v[1] - v[0]
    error = (bending[0] * du * du + 2.0 * bending[1] * du * dv + bending[2] * dv * dv) / 8.0
    for k in range(9):
        coordinate = _corner(job, triangle, k // 3)[k % 3]
        box[k % 3] = min(box[k % 3], coordinate - error - job.snap)
        box[3 + k % 3] = max(box[3 + k % 3], coordinate + error + job.snap)
    return error


@inlined
def _empty(box: Pointer) -> None:
    for k in range(3):
        box[k], box[3 + k] = math.inf, -math.inf


@inlined
def _is_rough(job: _Job, triangle: int, record: Pointer, work: Pointer, box: Pointer, error: float) -> bool:
    """Whether the primitive's values at the corners may place its edge too far off, or miss it."""
    a, b, c = _corner(job, triangle, 0), _corner(job, triangle, 1), _corner(job, triangle, 2)
    slopes, deviation, may_turn = stack_floats(6), 0.0, True
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
    for k in range(3):
        deviation += (slopes[2 * k + 1] - slopes[2 * k]) * (box[3 + k] - box[k]) / 4.0
        may_turn &= slopes[2 * k] <= 0.0 <= slopes[2 * k + 1]
    gradient = gradient_at(record, work, _middle(job, triangle))[1]
    deviation += length(gradient) * error
    values = value_at(record, work, a), value_at(record, work, b), value_at(record, work, c)
    if min(values) > deviation or max(values) < -deviation:
        return False
    slope = max(length(cross(unit(cross(minus(b, a), minus(c, a))), gradient)), _SHALLOWEST * length(gradient))
    return may_turn or not deviation <= 0.7 * job.tolerance * slope


@inner
def _side(job: _Job, point: Vector, record: Pointer, work: Pointer) -> int:
    value, gradient = gradient_at(record, work, point)
    return 0 if abs(value) <= job.snap * length(gradient) < math.inf else -1 if value <= 0.0 else 1


@inlined
def _corner_side(job: _Job, triangle: int, k: int, primitive: int, evaluator: Evaluator) -> int:
    marks = at(job.marks, 2 * job.corners[triangle, k])
    if marks[0] == primitive or marks[1] == primitive:
        return 0
    return _side(job, _corner(job, triangle, k), record_of(evaluator, primitive), evaluator.work)


@inner
def _middle(job: _Job, triangle: int) -> Vector:
    """A point of the surface, within the triangle's part of it."""
    u = v = 0.0
    for k in range(3):
        start, end = _ends(job, triangle, k)
        u, v = u + (start[0] + end[0]) / 6.0, v + (start[1] + end[1]) / 6.0
    return patch_jet(Table.at(job.table), job.patches[triangle], u, v).point


@inner
def _root(job: _Job, triangle: int, edge: int, record: Pointer, work: Pointer, starts_inside: bool) -> float:
    """How far along the edge the true surface changes side."""
    (u0, v0), (u1, v1) = _ends(job, triangle, edge)
    share = step = 0.5
    for _ in range(44):
        point = patch_jet(
            Table.at(job.table), job.patches[triangle], u0 + share * (u1 - u0), v0 + share * (v1 - v0)
        ).point
        step *= 0.5
        share += step if (value_at(record, work, point) <= 0.0) == starts_inside else -step
    return share


@inlined
def _cut(job: _Job, triangle: int, evaluator: Evaluator, primitives: Pointer, count: int, shares: Pointer) -> int:
    """The first primitive that crosses the triangle, and where on each edge; or -1, and each primitive's side."""
    first, free = -1, 0
    for place in range(count):
        primitive, record, work = primitives[place], record_of(evaluator, primitives[place]), evaluator.work
        sides = (
            _corner_side(job, triangle, 0, primitive, evaluator),
            _corner_side(job, triangle, 1, primitive, evaluator),
            _corner_side(job, triangle, 2, primitive, evaluator),
        )
        side = sum(sides)
        if min(sides) < 0 < max(sides):
            if first < 0 or primitive < first:
                first = primitive
                for k in range(3):
                    is_crossed = sides[k] * sides[(k + 1) % 3] < 0
                    shares[k] = _root(job, triangle, k, record, work, sides[k] < 0) if is_crossed else math.nan
        elif side == 0:
            side = _side(job, _middle(job, triangle), record, work)
        is_free = side == 0 and free < TABLE_PRIMITIVES  # the sheet lies in its surface, and stays if either side does
        evaluator.states[primitive] = table_column(free) if is_free else -1 if side <= 0 else 0
        free += is_free
    return first


@kernel
def _judge(
    space: Workspace, program: Ints, job: _Job, triangles: Ints, is_cutting: bool, states: Ints, cuts: Floats
) -> None:
    """Each triangle's state. One that must be cut stays READY, with a share for each edge and then the primitive."""
    evaluator, box, lists = evaluator_of(space), stack_floats(6), np.empty((3, len(program)), np.int64)
    shared, own, primitives = at(lists, 0), at(lists, len(program)), at(lists, 2 * len(program))
    for start in range(0, len(triangles), _RUN):
        end = min(start + _RUN, len(triangles))
        _empty(box)
        for i in range(start, end):
            _enclose(job, triangles[i], box)
        common, shared_size = prune(evaluator, at(program, 0), len(program), box, shared)
        for i in range(start, end):
            _empty(box)
            triangle, error = triangles[i], _enclose(job, triangles[i], box)
            state, size = prune(evaluator, shared, shared_size, box, own) if common == UNKNOWN else (common, 0)
            count = distinct_primitives(own, size, primitives, size)
            if state == UNKNOWN and is_cutting:
                cuts[i, 3] = _cut(job, triangle, evaluator, primitives, count, at(cuts, 4 * i))
                state = _READY if cuts[i, 3] >= 0 else SOLID if truth_table(evaluator, own, size) else AIR
            elif state == UNKNOWN:
                side = (length(minus(load(box, 3), load(box, 0))) - 4.0 * job.snap) / job.tolerance
                is_coarse = count > _CROWD and side > _CROWD_SIDE
                for k in range(count if side > _FINEST else 0):
                    is_coarse = is_coarse or _is_rough(
                        job, triangle, record_of(evaluator, primitives[k]), evaluator.work, box, error
                    )
                state = _COARSE if is_coarse else _READY
            states[i] = _COARSE if error > job.tolerance and state != AIR and not is_cutting else state


def _judged(mesh: SheetMesh, packed: Packed, program: Ints, tolerance: float, state: int) -> Floats:
    """Judge the triangles in a state, and drop those in air. Gives the cuts of those that are READY."""
    snap = min(_SNAP * Table.columns(mesh.table).size, tolerance / 100) + 4 * Table.columns(mesh.table).rounding
    job = _Job(
        mesh.table, mesh.bending, mesh.vertices, mesh.marks, mesh.corners, mesh.places, mesh.patches, tolerance, snap
    )
    triangles = np.flatnonzero(mesh.states == state)
    states, cuts = np.empty(len(triangles), np.int64), np.empty((len(triangles), 4))

    def run(start: int) -> None:
        part = slice(start, start + _TRIANGLES_A_TASK)
        _judge(
            workspace(packed, len(program)), program, job, triangles[part], state == _READY, states[part], cuts[part]
        )

    run_tasks(run, range(0, len(triangles), _TRIANGLES_A_TASK), "trimming")
    mesh.states[triangles] = states
    if (states == AIR).any():
        mesh.keep(mesh.states != AIR)
    return cuts.compress(states == _READY, axis=0)


def facet_sheet(sheet: Primitive, region: Scene, tolerance: float) -> tuple[Floats, Ints]:
    """Vertices, which lie on the patches, and triangles."""
    assert isinstance(sheet, PatchSheet)
    mesh = SheetMesh(sheet.quilt, tolerance)
    judge = partial(
        _judged,
        mesh,
        pack(region.primitives, np.array(sheet.extent) + [[-tolerance], [tolerance]]),
        region.program,
        tolerance,
    )
    mesh.states[:] = _COARSE
    judge(_COARSE)
    while len(coarse := np.flatnonzero(mesh.states == _COARSE)):
        mesh.bisect(coarse)
        judge(_COARSE)
    for _ in range(_MAX_CUTS):
        if not len(cuts := judge(_READY)):
            break
        rows, edges = np.nonzero(~np.isnan(cuts[:, :3]))
        order = np.argsort(cuts[rows, 3], kind="stable")
        rows, edges = rows[order], edges[order]
        mesh.split(
            np.flatnonzero(mesh.states == _READY)[rows], edges, cuts[rows, edges], cuts[rows, 3].astype(np.int64)
        )
    else:
        warn_unresolved("Too many surfaces meet at one place on the sheet, so a few triangles there are not trimmed.")
    used, faces = np.unique(mesh.corners, return_inverse=True)
    return mesh.vertices[used], faces.reshape(-1, 3)
