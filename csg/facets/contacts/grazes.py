"""Where a Boolean's operands graze one another, so that their facets may be joined otherwise than the true solids.

Moving a surface by its chord changes a Boolean's topology only if it passes through a critical position: one where
the operands come that near, and some mean of their normals there is zero. Cuts count as turned inside out.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ....primitives.base import Primitive
from ....primitives.box_trees import Box
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner, kernel
from ..booleans import Operands
from ..box_pairs import on_pairs, triangle_boxes
from ..halfedges import (
    GONE,
    Halfedges,
    Triangle,
    around,
    face_of,
    halfedges_of,
    normal_of,
    plane_normal,
    start_of,
    triangle_of,
)
from ..mending.separation import gap_along, gap_between, side_of
from ..surfaces import SurfaceKind, Surfaces, measure, taken
from ..vector_arrays import HASH_WEIGHTS, clusters, dots, largest_coordinate, norms, units

_MOST_FACES = 48  # that are gathered round one triangle; a cone's tip has more, and an arc of them tells enough
_ROOM = 2 * _MOST_FACES
_NORMALS_ROOM = 3 * _ROOM
_UNALIGNED = -1
_PARALLEL = 1 - 1e-12  # the cosine between flat faces that are meant to be parallel, allowing for rounding
_TURN = 0.6  # of the change of normal between two facets: the true normal is within half of it, and a little is added
_MEETING_GAP = 1 / 1024  # of their errors: facets that are nearer than this may be on either side of each other
_GILBERT_STEPS = 24  # at most; the bound holds after any number, and with fewer it is looser
_NEWTON_STEPS = 5  # at most, toward where two surfaces are parallel; each measures them at all the points
_SETTLED, _PARALLEL_ENOUGH = 1e-7, 1e-4  # the sine between two surfaces at which a search stops, and at which it counts
_LEAST_CURVATURE = 1e-4  # of the gap's greatest: along a line of contact it has none, and no step is taken


class _Verdict(IntEnum):
    """How two faces lie. From BESIDE on, they face each other."""

    CLEAR = 0
    AT_CREASES = 1  # their edges or corners graze
    BESIDE = 2  # they do not overlap, seen along the first one's normal
    MEETING = 3
    IN_FRONT = 4  # the second, of the first
    BEHIND = 5


class Grazes(NamedTuple):
    """Pairs of faces that run close and face each other, with a point near each pair."""

    first: Surfaces
    second: Surfaces
    points: Floats
    normals: Floats  # of the first face
    sides: Ints  # 1 or -1 if the second surface's facets keep wholly in front of the first's or behind them; else 0
    at_creases: int  # how many more places involve an edge or a corner


class _Faces(NamedTuple):
    normals: Floats
    errors: Floats  # how far the true surface may be from the triangle
    turns: Floats  # how far the true normal may be from the triangle's, as a chord of the unit sphere
    alignments: Ints  # see `_alignments`


@inlined
def _normal_at(faces: _Faces, face: int) -> Vector:
    return load(at(faces.normals, 0), 3 * face)


@inlined
def _unit(vector: Vector) -> Vector:
    return times(vector, 1.0 / (length(vector) + 1e-300))


@kernel
def _survey(mesh: Halfedges, labels: Ints, sheets: Ints, normals: Floats, turns: Floats) -> None:
    """Fill in each face's unit normal, and for each label how far the true normal may be from that."""
    for face in range(len(labels)):
        store(at(normals, 0), 3 * face, _unit(normal_of(mesh, 3 * face)))
    for edge in range(len(mesh.starts)):
        own, other = face_of(edge), face_of(mesh.twins[edge])
        if mesh.twins[edge] != GONE and sheets[labels[own]] == sheets[labels[other]]:
            step = minus(load(at(normals, 0), 3 * own), load(at(normals, 0), 3 * other))
            turns[labels[own]] = max(turns[labels[own]], _TURN * length(step))


@inner
def _gather(mesh: Halfedges, own: int, other: int, distance: float, found: Pointer) -> int:
    """List a face, and its neighbours across each edge and corner that is near another face. Returns how many."""
    corners, target = triangle_of(mesh, 3 * own), triangle_of(mesh, 3 * other)
    found[0], count = own, 1
    for k in range(3):
        start, end, first = corners[k], corners[(k + 1) % 3], 3 * own + k
        if count == _MOST_FACES or gap_between((start, end, end), target, distance) > distance:
            continue
        found[count] = face_of(mesh.twins[first])
        count += 1
        if gap_between((start, start, start), target, distance) <= distance:
            edge = around(mesh, first)
            while edge != first and count < _MOST_FACES:
                found[count] = face_of(edge)
                count += 1
                edge = around(mesh, edge)
    return count


@inner
def _hull_distance(points: Pointer, count: int) -> float:
    """A lower bound on the distance from the origin to the points' convex hull, by Gilbert's algorithm."""
    nearest, least = load(points, 0), 0.0
    for _ in range(_GILBERT_STEPS):
        support = nearest
        for index in range(count):
            if dot(load(points, 3 * index), nearest) < dot(support, nearest):
                support = load(points, 3 * index)
        step = minus(support, nearest)
        least = max(least, dot(support, nearest) / (length(nearest) + 1e-300))
        if dot(step, step) < 1e-20:
            break
        nearest = along(nearest, step, min(-dot(nearest, step) / dot(step, step), 1.0))
    return least


@inlined
def _are_flush(mesh: Halfedges, faces: _Faces, first: int, second: int, snap_distance: float) -> bool:
    """Whether two faces are opposed, and are both flat or else lie in one plane."""
    normal = _normal_at(faces, first)
    if not dot(normal, _normal_at(faces, second)) < -_PARALLEL:
        return False
    gap = abs(dot(normal, minus(start_of(mesh, 3 * first), start_of(mesh, 3 * second))))
    return bool(faces.errors[first] + faces.errors[second] == 0.0 or gap <= snap_distance)


@inner
def _creases_graze(mesh: Halfedges, faces: _Faces, first: int, second: int, snap_distance: float) -> bool:
    """Whether some mean of the normals round two near faces could be zero."""
    near, normals = stack_ints(_ROOM), stack_floats(_NORMALS_ROOM)
    distance = faces.errors[first] + faces.errors[second]
    split = _gather(mesh, first, second, distance, near)
    total = split + _gather(mesh, second, first, distance, at(near, split))
    flush: Vector = (0.0, 0.0, 0.0)
    for i in range(split):
        for j in range(split, total):
            if faces.alignments[near[i]] == faces.alignments[near[j]] != _UNALIGNED:
                return False
            if _are_flush(mesh, faces, near[i], near[j], snap_distance):
                flush = _normal_at(faces, near[i])
    # Parallel flat faces are placed exactly, so only what happens within their plane is uncertain.
    count, of_first, turn = 0, 0, 0.0
    for index in range(total):
        normal = _normal_at(faces, near[index])
        if abs(dot(normal, flush)) < _PARALLEL:
            store(normals, 3 * count, _unit(along(normal, flush, -dot(normal, flush))))
            count += 1
            of_first += index < split
            turn = max(turn, faces.turns[near[index]])
    return 0 < of_first < count and _hull_distance(normals, count) < turn


@inlined
def _wider(one: Triangle, other: Triangle, widest: tuple[float, Vector], axis: Vector) -> tuple[float, Vector]:
    gap = gap_along(one, other, axis)
    return (gap, axis) if gap > widest[0] else widest


@inner
def _order_of(one: Triangle, other: Triangle, normal: Vector, margin: float) -> int:
    """The `_Verdict` on two triangles that face each other, seen along the first one's normal."""
    if gap_between(one, other, margin) <= margin:
        return _Verdict.MEETING
    for corner in range(3):
        for side in (side_of(one, corner), side_of(other, corner)):
            if gap_along(one, other, cross(normal, side)) > 0.0:
                return _Verdict.BESIDE
    # Two triangles that overlap in a view and do not meet are in one order all over, which a plane between them shows.
    widest = 0.0, normal
    for j in range(3):
        for i in range(3):
            widest = _wider(one, other, widest, cross(side_of(one, i), side_of(other, j)))
    for triangle in (one, other):
        widest = _wider(one, other, widest, plane_normal(triangle))
    axis = widest[1]
    return _Verdict.IN_FRONT if dot(axis, minus(other[0], one[0])) * dot(axis, normal) > 0.0 else _Verdict.BEHIND


@kernel
def _judge(mesh: Halfedges, faces: _Faces, pairs: Ints, wants_creases: bool, snap_distance: float, found: Ints) -> None:
    """Fill in the `_Verdict` on each pair that is not clear."""
    for index in range(len(pairs)):
        first, second = pairs[index, 0], pairs[index, 1]
        distance = faces.errors[first] + faces.errors[second]
        if distance == 0.0 or faces.alignments[first] == faces.alignments[second] != _UNALIGNED:
            continue
        total = along(_normal_at(faces, first), _normal_at(faces, second), 1.0)
        are_opposed = dot(total, total) < (faces.turns[first] + faces.turns[second]) ** 2
        if not (are_opposed or wants_creases):
            continue
        one, other = triangle_of(mesh, 3 * first), triangle_of(mesh, 3 * second)
        if gap_between(one, other, distance) <= distance:
            if are_opposed:
                margin = max(snap_distance, _MEETING_GAP * distance)
                found[index] = _order_of(one, other, _normal_at(faces, first), margin)
            elif _creases_graze(mesh, faces, first, second, snap_distance):
                found[index] = _Verdict.AT_CREASES


def _alignments(table: Surfaces, vertices: Floats, snap_distance: float) -> Ints:
    """A number for each surface, which is equal for coaxial cones or concentric balls whose facets match.

    A Boolean gets those right at any distance. Each axis and count of sides is hashed to one number, to sort them by.
    """
    alignments, chosen = np.full(len(table), _UNALIGNED), np.flatnonzero(table["sides"])
    table, size = taken(table, chosen), largest_coordinate(vertices)
    linear, offsets, is_ball = table["frame"][..., :3], -table["frame"][..., 3], table["sides"] < 0
    is_extruded = table["kind"] == SurfaceKind.EXTRUDED
    offsets[is_extruded, :2] += table["origin"][is_extruded]
    points, axes = np.linalg.solve(linear, offsets[..., None])[..., 0], units(np.cross(linear[:, 0], linear[:, 1]))
    points -= axes * np.where(is_ball, 0, dots(points, axes))[:, None]
    bearings = np.where(is_ball, ((units(linear) @ HASH_WEIGHTS) ** 4).sum(axis=1), np.abs(axes @ HASH_WEIGHTS))
    keys = points @ HASH_WEIGHTS[::-1] / size + bearings + 8.0 * table["sides"]  # the other terms span less than 8
    alignments[chosen] = clusters(keys, 1e-10 + 4 * snap_distance / size)
    return alignments


def grazes_of(operands: Operands, is_cut: Bools, wants_creases: bool, snap_distance: float) -> Grazes | None:
    """One graze for each pair of surfaces that has any. Edges and corners cost far more, so are optional."""
    (vertices, triangles, labels, table), owners = operands.facets, operands.owners
    if not table["error"].any():
        return None
    mesh, normals, turns = halfedges_of(vertices, triangles), np.empty((len(labels), 3)), np.zeros(len(table))
    _survey(mesh, labels, table["sheet"].copy(), normals, turns)
    normals[is_cut[owners]] *= -1
    turns[table["error"] == 0] = 0
    faces = _Faces(normals, table["error"][labels], turns[labels], _alignments(table, vertices, snap_distance)[labels])
    boxes = triangle_boxes(mesh.vertices, mesh.starts.reshape(-1, 3), faces.errors)

    def examine(pairs: Ints) -> tuple[Ints, Ints]:
        pairs, found = np.sort(pairs, axis=1), np.zeros(len(pairs), np.int8)
        _judge(mesh, faces, pairs, wants_creases, snap_distance, found)
        kept = np.flatnonzero(found)
        return pairs[kept], found[kept]

    batches = on_pairs(boxes, owners, examine)
    if not any(len(found) for _, found in batches):
        return None
    pairs, verdicts = map(np.concatenate, zip(*batches, strict=True))
    are_facing = verdicts != _Verdict.AT_CREASES
    pairs, verdicts, at_creases = pairs[are_facing], verdicts[are_facing], int(np.count_nonzero(~are_facing))
    chosen = np.unique(labels[pairs] @ (len(table), 1), return_index=True)[1]
    sides = _common_sides(table["sheet"][labels[pairs]].astype(np.int64) @ (len(table), 1), verdicts)[chosen]
    (first, second), corners = pairs[chosen].T, Box.columns(boxes[pairs[chosen]])
    points = (corners.lower.max(axis=1) + corners.upper.min(axis=1)) / 2
    one, other = (
        _with_planes(taken(table, labels[each]), normals[each], vertices[triangles[each, 0]])
        for each in (first, second)
    )
    return Grazes(one, other, points, normals[first], sides, at_creases)


def _common_sides(keys: Ints, verdicts: Ints) -> Ints:
    """For each pair of faces, the side on which all the pairs with its key agree; or 0."""
    groups = np.unique(keys, return_inverse=True)[1]
    meets, in_front, behind = (
        np.bincount(groups, verdicts == each) > 0 for each in (_Verdict.MEETING, _Verdict.IN_FRONT, _Verdict.BEHIND)
    )
    sides: Ints = np.where(meets, 0, in_front.astype(np.int64) - behind)[groups]
    return sides


def _with_planes(table: Surfaces, normals: Floats, points: Floats) -> Surfaces:
    """The rows, with an equation for each flat one: the plane through a point, as an extruded line."""
    is_flat = table["kind"] == SurfaceKind.FLAT
    table["frame"][is_flat, 0] = np.column_stack([normals, -dots(normals, points)])[is_flat]
    table["kind"][is_flat] = SurfaceKind.EXTRUDED
    table["quadratic"][is_flat], table["linear"][is_flat], table["constant"][is_flat] = 0, (1, 0), 0
    return table


def true_gaps(grazes: Grazes, primitives: Sequence[Primitive]) -> Floats:
    """For each pair, how far the second true surface lies in front of the first, where they are parallel.

    It is found by Newton's method on the first surface, and is NaN where there is none or a surface is unknown.
    """
    first, second, points = grazes.first, grazes.second, grazes.points
    step = first["error"] + second["error"]

    def tilt_at(places: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Points of the first surface and its normals there; the gap to the second, and that gap's slope."""
        heights, normals = measure(first, places, primitives)
        places = places - heights[:, None] * normals
        gaps, others = measure(second, places, primitives)
        return places, normals, gaps, others - dots(others, normals)[:, None] * normals

    for _ in range(_NEWTON_STEPS):
        points, normals, gaps, tilts = tilt_at(points)
        is_settled = norms(tilts) < _SETTLED
        if (is_settled | np.isnan(gaps)).all():
            break
        across = units(np.cross(normals, np.eye(3)[np.abs(np.nan_to_num(normals)).argmin(axis=1)]))
        tangents = np.stack([across, np.cross(normals, across)], axis=1)
        changes = np.stack([tilt_at(points + step[:, None] * tangents[:, k])[3] - tilts for k in (0, 1)], axis=2)
        inverses = np.linalg.pinv(np.nan_to_num(tangents @ changes), _LEAST_CURVATURE) * step[:, None, None]
        points = points - (tangents.swapaxes(1, 2) @ inverses @ tangents @ tilts[..., None])[..., 0]
    toward = -gaps * dots(measure(second, points, primitives)[1], grazes.normals)
    return np.where(norms(tilts) < _PARALLEL_ENOUGH, np.abs(gaps) * np.sign(toward), math.nan)
