"""Where a Boolean's operands graze one another, so that their facets may be joined otherwise than the true solids.

Moving a surface by its chord changes a Boolean's topology only if it passes through a critical position: one where
the operands come that near, and some mean of their normals there is zero. Cuts count as turned inside out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ....primitives.base import Primitive
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inner, kernel
from ..booleans import Pile
from ..box_pairs import on_pairs, triangle_boxes
from ..halfedges import Halfedges, around, halfedges_of, normal_of, start_of
from ..mending.separation import Triangle, gap_along, gap_between, plane_normal, triangle_of
from ..surfaces import EXTRUDED, FLAT, Surfaces, measure, taken
from ..triangles import WEIGHTS, clusters, dots, norms, units

_CLEAR, _CREASES, _BESIDE, _MEETING, _IN_FRONT, _BEHIND = range(6)  # the last four are for faces that face each other
_MOST_FACES = 48  # that are gathered round one triangle; a cone's tip has more, and an arc of them tells enough
_ROOM = 2 * _MOST_FACES
_NORMALS_ROOM = 3 * _ROOM
_UNALIGNED = -1
_PARALLEL = 1 - 1e-12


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
    errors: Floats
    turns: Floats  # how far the true normal may be from the triangle's, as a chord of the unit sphere
    alignments: Ints


@kernel
def _survey(mesh: Halfedges, labels: Ints, sheets: Ints, normals: Floats, turns: Floats) -> None:
    for face in range(len(labels)):
        normal = normal_of(mesh, 3 * face)
        store(at(normals, 0), 3 * face, times(normal, 1.0 / (length(normal) + 1e-300)))
    for edge in range(len(mesh.starts)):
        own, other = edge // 3, mesh.twins[edge] // 3
        if other >= 0 and sheets[labels[own]] == sheets[labels[other]]:
            step = minus(load(at(normals, 0), 3 * own), load(at(normals, 0), 3 * other))
            turns[labels[own]] = max(turns[labels[own]], 0.6 * length(step))


@inner
def _gather(mesh: Halfedges, own: int, other: int, reach: float, found: Pointer) -> int:
    """List a triangle, and its neighbours across each edge and corner that is within reach of the other."""
    corners, target, count, found[0] = triangle_of(mesh, 3 * own), triangle_of(mesh, 3 * other), 1, own
    for k in range(3):
        start, end, first = corners[k], corners[(k + 1) % 3], 3 * own + k
        if count < _MOST_FACES and gap_between((start, end, end), target, reach) <= reach:
            found[count], count, edge = mesh.twins[first] // 3, count + 1, around(mesh, first)
            if gap_between((start, start, start), target, reach) <= reach:
                while edge != first and count < _MOST_FACES:
                    found[count], count, edge = edge // 3, count + 1, around(mesh, edge)
    return count


@inner
def _hull_distance(points: Pointer, count: int) -> float:
    """From the origin to the points' convex hull, by Gilbert's algorithm. It errs on the small side."""
    nearest, least = load(points, 0), 0.0
    for _ in range(24):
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


@inner
def _creases_graze(mesh: Halfedges, faces: _Faces, first: int, second: int, reach: float, slack: float) -> bool:
    near, normals, all_normals = stack_ints(_ROOM), stack_floats(_NORMALS_ROOM), at(faces.normals, 0)
    split = _gather(mesh, first, second, reach, near)
    total = split + _gather(mesh, second, first, reach, at(near, split))
    flush: Vector = (0.0, 0.0, 0.0)
    for i in range(split):
        for j in range(split, total):
            if faces.alignments[near[i]] == faces.alignments[near[j]] != _UNALIGNED:
                return False
            normal = load(all_normals, 3 * near[i])
            if dot(normal, load(all_normals, 3 * near[j])) < -_PARALLEL:
                is_exact = faces.errors[near[i]] + faces.errors[near[j]] == 0.0
                if (
                    is_exact
                    or abs(dot(normal, minus(start_of(mesh, 3 * near[i]), start_of(mesh, 3 * near[j])))) <= slack
                ):
                    flush = normal
    # Parallel flat faces are placed exactly, so only what happens within their plane is in doubt.
    count, own, turn = 0, 0, 0.0
    for index in range(total):
        normal = load(all_normals, 3 * near[index])
        if abs(dot(normal, flush)) < _PARALLEL:
            normal = along(normal, flush, -dot(normal, flush))
            store(normals, 3 * count, times(normal, 1.0 / (length(normal) + 1e-300)))
            count, own, turn = count + 1, own + (index < split), max(turn, faces.turns[near[index]])
    return 0 < own < count and _hull_distance(normals, count) < turn


@inner
def _side_of(one: Triangle, other: Triangle, normal: Vector, reach: float, slack: float) -> int:
    """Where the other lies, seen along the first one's normal."""
    margin = max(slack, reach / 1024)
    if gap_between(one, other, margin) <= margin:
        return _MEETING
    # Two triangles that overlap in a view and do not meet are in one order all over, which a plane between them shows.
    widest, way = 0.0, normal
    for k in range(11):
        edges = minus(one[(k + 1) % 3], one[k % 3]), minus(other[(k // 3 + 1) % 3], other[k // 3 % 3])
        axis = cross(edges[0], edges[1]) if k < 9 else plane_normal(one if k == 9 else other)
        if k < 3 and gap_along(one, other, cross(normal, edges[0])) > 0.0:
            return _BESIDE
        if k % 3 == 0 and gap_along(one, other, cross(normal, edges[1])) > 0.0:
            return _BESIDE
        if gap_along(one, other, axis) > widest:
            widest, way = gap_along(one, other, axis), axis
    return _IN_FRONT if dot(way, minus(other[0], one[0])) * dot(way, normal) > 0.0 else _BEHIND


@kernel
def _judge(mesh: Halfedges, faces: _Faces, pairs: Ints, wants_creases: bool, slack: float, found: Ints) -> None:
    for index in range(len(pairs)):
        first, second, found[index] = pairs[index, 0], pairs[index, 1], _CLEAR
        reach = faces.errors[first] + faces.errors[second]
        if reach == 0.0 or faces.alignments[first] == faces.alignments[second] != _UNALIGNED:
            continue
        total = along(load(at(faces.normals, 0), 3 * first), load(at(faces.normals, 0), 3 * second), 1.0)
        are_opposed = dot(total, total) < (faces.turns[first] + faces.turns[second]) ** 2
        if not (are_opposed or wants_creases):
            continue
        one, other = triangle_of(mesh, 3 * first), triangle_of(mesh, 3 * second)
        if gap_between(one, other, reach) <= reach:
            if are_opposed:
                found[index] = _side_of(one, other, load(at(faces.normals, 0), 3 * first), reach, slack)
            elif _creases_graze(mesh, faces, first, second, reach, slack):
                found[index] = _CREASES


def _alignments(table: Surfaces, vertices: Floats, slack: float) -> Ints:
    """Equal for coaxial cones, or concentric balls, whose facets match. A Boolean gets those right at any distance."""
    alignments, chosen = np.full(len(table), _UNALIGNED), np.flatnonzero(table["sides"])
    table, reach = taken(table, chosen), float(np.abs(vertices).max())
    linear, offsets, is_ball = table["frame"][..., :3], -table["frame"][..., 3], table["sides"] < 0
    offsets[:, :2] += table["origin"] * (table["kind"] == EXTRUDED)[:, None]
    points, axes = np.linalg.solve(linear, offsets[..., None])[..., 0], units(np.cross(linear[:, 0], linear[:, 1]))
    points -= axes * (dots(points, axes) * ~is_ball)[:, None]
    bearings = np.where(is_ball, ((units(linear) @ WEIGHTS) ** 4).sum(axis=1), np.abs(axes @ WEIGHTS))
    alignments[chosen] = clusters(
        points @ WEIGHTS[::-1] / reach + bearings + 8.0 * table["sides"], 1e-10 + 4 * slack / reach
    )
    return alignments


def grazes_of(pile: Pile, is_cut: Bools, wants_creases: bool, slack: float) -> Grazes | None:
    """Edges and corners are looked at only on request, since they cost several times as much."""
    (vertices, triangles, labels, table), owners = pile.facets, pile.owners
    if not table["error"].any():
        return None
    mesh, normals, turns = halfedges_of(vertices, triangles), np.empty((len(labels), 3)), np.zeros(len(table))
    _survey(mesh, labels, table["sheet"].copy(), normals, turns)
    normals[is_cut[owners]] *= -1
    turns[table["error"] == 0] = 0
    faces = _Faces(normals, table["error"][labels], turns[labels], _alignments(table, vertices, slack)[labels])
    boxes = triangle_boxes(mesh.vertices, mesh.starts.reshape(-1, 3), faces.errors)

    def examine(pairs: Ints) -> tuple[Ints, int]:
        pairs, found = np.sort(pairs, axis=1), np.empty(len(pairs), np.int8)
        _judge(mesh, faces, pairs, wants_creases, slack, found)
        return np.column_stack([pairs, found])[found >= _BESIDE], int(np.count_nonzero(found == _CREASES))

    batches = on_pairs(boxes, owners, examine)
    at_creases = sum(count for _, count in batches)
    judged = np.concatenate([np.empty((0, 3), np.int64), *(rows for rows, _ in batches)])
    if not (len(judged) or at_creases):
        return None
    chosen = np.unique(labels[judged[:, :2]] @ (len(table), 1), return_index=True)[1]
    first, second = judged[chosen, :2].T
    sides = _common_sides(table["sheet"][labels[judged[:, :2]]].astype(np.int64) @ (len(table), 1), judged[:, 2])[
        chosen
    ]
    points = (np.maximum(boxes[first, :3], boxes[second, :3]) + np.minimum(boxes[first, 3:], boxes[second, 3:])) / 2
    one, other = (
        _as_measurable(taken(table, labels[each]), normals[each], vertices[triangles[each, 0]])
        for each in (first, second)
    )
    return Grazes(one, other, points, normals[first], sides, at_creases)


def _common_sides(keys: Ints, verdicts: Ints) -> Ints:
    """For each pair of faces, the side on which all the pairs with its key agree; or 0."""
    groups = np.unique(keys, return_inverse=True)[1]
    meets, in_front, behind = (np.bincount(groups, verdicts == each) > 0 for each in (_MEETING, _IN_FRONT, _BEHIND))
    sides: Ints = ((in_front.astype(np.int64) - behind) * ~meets)[groups]
    return sides


def _as_measurable(table: Surfaces, normals: Floats, points: Floats) -> Surfaces:
    """A flat face's row does not hold its plane, so that is put in."""
    is_flat = table["kind"] == FLAT
    table["frame"][is_flat, 0] = np.column_stack([normals, -dots(normals, points)])[is_flat]
    table["conic"][is_flat], table["kind"][is_flat] = (0, 0, 0, 1, 0, 0), EXTRUDED
    return table


def true_gaps(grazes: Grazes, primitives: Sequence[Primitive]) -> Floats:
    """For each pair, how far the second true surface lies in front of the first, where they are parallel.

    It is found by Newton's method on the first surface, and is NaN where there is none or a surface is unknown.
    """
    first, second, points = grazes[:3]
    step = first["error"] + second["error"]

    def tilt_at(places: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        heights, normals = measure(first, places, primitives)
        places = places - heights[:, None] * normals
        gaps, others = measure(second, places, primitives)
        return places, normals, gaps, others - dots(others, normals)[:, None] * normals

    for _ in range(5):
        points, normals, gaps, tilts = tilt_at(points)
        is_settled = norms(tilts) < 1e-7
        if (is_settled | np.isnan(gaps)).all():
            break
        across = units(np.cross(normals, np.eye(3)[np.abs(np.nan_to_num(normals)).argmin(axis=1)]))
        tangents = np.stack([across, np.cross(normals, across)], axis=1)
        changes = np.stack([tilt_at(points + step[:, None] * tangents[:, k])[3] - tilts for k in (0, 1)], axis=2)
        inverses = np.linalg.pinv(np.nan_to_num(tangents @ changes), 1e-4) * step[:, None, None]
        points = points - (tangents.swapaxes(1, 2) @ inverses @ tangents @ tilts[..., None])[..., 0]
    toward = -gaps * dots(measure(second, points, primitives)[1], grazes.normals)
    return np.where(norms(tilts) < 1e-4, np.abs(gaps) * np.sign(toward), math.nan)
