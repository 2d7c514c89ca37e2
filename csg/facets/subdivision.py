"""Refine the triangles of implicit surfaces that were left coarse.

A lattice has millions of triangles, of which few come near anything else. Only those need be fine for its Booleans and
checks, and the rest are divided afterwards.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...intervals.vectors import Vector, along, cross, dot, length, load, minus
from ...primitives.base import Primitive
from ...primitives.packing import Packed, answers_by, pack
from ...primitives.queries import Query
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.memory import check_triangles
from ...runtime.pool import run_tasks
from .booleans import Operands
from .box_pairs import on_pairs, triangle_boxes
from .halfedges import GONE, Halfedges, after, around, before, flip, halfedges_of, start_of
from .triangles import Facets, check_count
from .vector_arrays import box_of, dots, norms

_ROUNDS = 8
_ROLL = 0.02  # what a gyroid's longest chords need
_THIN = 1.3  # a side that is this much longer than one to split is split too, or slivers would form
_POINTS_A_TASK = 16_384
_NEXT = np.array([1, 2, 0])


class Level:
    """The zeros of a primitive, seen through a frame that takes the mesh's coordinates to its own."""

    def __init__(self, primitive: Primitive, frame: Floats, bounds: Floats) -> None:
        self._linear, self._offset = frame[:, :3], frame[:, 3]
        self._packed: Packed = pack([primitive], box_of(bounds @ self._linear.T + self._offset))

    def nearer(self, points: Floats) -> tuple[Floats, Floats]:
        """One step of Newton's method toward it, and the unit normals."""
        moved, normals = np.empty_like(points), np.empty_like(points)

        def step(span: slice) -> None:
            found = answers_by(
                Query.GRADIENTS, self._packed, np.einsum("ij,nj->ni", self._linear, points[span]) + self._offset
            )
            slopes = np.einsum("ni,ij->nj", found[:, 1:], self._linear)
            with np.errstate(all="ignore"):
                normals[span] = slopes / norms(slopes)[:, None]
                moved[span] = points[span] - np.nan_to_num(found[:, :1] / norms(slopes)[:, None] * normals[span])

        run_tasks(step, [slice(k, k + _POINTS_A_TASK) for k in range(0, len(points), _POINTS_A_TASK)], "refining")
        return moved, normals


@inlined
def sag_of(step: Vector, normal: Vector, other_normal: Vector) -> tuple[float, float]:
    """Of the cubic that has these normals at a chord's ends: at its middle, and at most how much more elsewhere."""
    first, second = dot(normal, step), -dot(other_normal, step)
    return (first + second) / 8, abs(first - second) / 20


@kernel
def _even_out(mesh: Halfedges, normals: Floats) -> None:
    for _ in range(_ROUNDS):
        for edge in range(len(mesh.starts)):
            twin = mesh.twins[edge]
            if (
                twin < edge
                or min(
                    min(mesh.twins[after(edge)], mesh.twins[before(edge)]),
                    min(mesh.twins[after(twin)], mesh.twins[before(twin)]),
                )
                == GONE
            ):
                continue
            a, b, c, d = (
                start_of(mesh, edge),
                start_of(mesh, twin),
                start_of(mesh, before(edge)),
                start_of(mesh, before(twin)),
            )
            up = along(load(at(normals, 0), 3 * mesh.starts[edge]), load(at(normals, 0), 3 * mesh.starts[twin]), 1.0)
            old = min(_shape(a, b, c, up), _shape(b, a, d, up))
            if min(_shape(a, d, c, up), _shape(b, c, d, up)) > max(1.1 * old, 0.0) and not _are_joined(
                mesh, before(edge), mesh.starts[before(twin)]
            ):
                flip(mesh, edge)


@inner
def _shape(a: Vector, b: Vector, c: Vector, up: Vector) -> float:
    """A triangle's area as seen from above, over its squared sides."""
    u, v, w = minus(b, a), minus(c, b), minus(a, c)
    return dot(cross(u, v), up) / (dot(u, u) + dot(v, v) + dot(w, w))


@inner
def _are_joined(mesh: Halfedges, first: int, vertex: int) -> bool:
    """Whether a half-edge's start has this neighbour, or is on the border."""
    edge = first
    while edge != GONE and mesh.starts[after(edge)] != vertex:
        edge = around(mesh, edge)
        if edge == first:
            return False
    return True


def evened(vertices: Floats, normals: Floats, faces: Ints) -> Ints:
    """A smooth sheet's faces, with edges flipped to widen the thin ones. Those at its border stay."""
    mesh = halfedges_of(vertices, faces)
    _even_out(mesh, normals)
    return mesh.starts.reshape(-1, 3)


@kernel
def _mark(vertices: Floats, normals: Floats, faces: Ints, chosen: Ints, allowed: float, is_marked: Bools) -> None:
    """The sides that stray or turn far; the worst of a triangle that strays in its middle; and a thin one's longest."""
    points, own = at(vertices, 0), at(normals, 0)
    for face in chosen:
        total, worst, largest, longest, most, least = 0.0, 0, -1.0, 0, 0.0, math.inf
        for k in range(3):
            start, end = 3 * faces[face, k], 3 * faces[face, (k + 1) % 3]
            step, turn = minus(load(points, end), load(points, start)), minus(load(own, end), load(own, start))
            sag, wave = sag_of(step, load(own, start), load(own, end))
            # Along a saddle's straight lines the normal rolls, and the surface leaves the chord by the square of that.
            stray = math.hypot(sag, wave) + 0.2 * wave + _ROLL * length(step) * dot(turn, turn)
            is_marked[face, k], total = stray > allowed, total + sag
            worst, largest = (k, abs(sag)) if abs(sag) > largest else (worst, largest)
            longest, most = (k, length(step)) if length(step) > most else (longest, most)
            least = min(least, length(step)) if stray > allowed else least
        is_marked[face, worst] |= abs(total) * 4 / 9 > 0.97 * allowed
        is_marked[face, longest] |= most > _THIN * least


@kernel
def _split(vertices: Floats, faces: Ints, chosen: Ints, middles: Ints, first_new: int, parents: Ints) -> None:
    """`middles` is the new vertex on each side of each chosen face, or GONE. A face's first part takes its place."""
    added = first_new
    for index in range(len(chosen)):
        face, own = chosen[index], at(middles, 3 * index)
        count, k = (own[0] != GONE) + (own[1] != GONE) + (own[2] != GONE), 0
        while count < 3 and not (own[k] != GONE and own[(k + 2) % 3] == GONE):
            k += 1
        a, b, c, p, q, r = (
            faces[face, k],
            faces[face, (k + 1) % 3],
            faces[face, (k + 2) % 3],
            own[k],
            own[(k + 1) % 3],
            own[(k + 2) % 3],
        )
        if count == 3:
            parts = (p, q, r), (a, p, r), (p, b, q), (r, q, c)
        elif count == 1:
            parts = (a, p, c), (p, b, c), (a, a, a), (a, a, a)
        else:
            one = minus(load(at(vertices, 0), 3 * a), load(at(vertices, 0), 3 * q))
            other = minus(load(at(vertices, 0), 3 * p), load(at(vertices, 0), 3 * c))
            is_shorter = dot(one, one) < dot(other, other)
            parts = (p, b, q), (a, p, q if is_shorter else c), (a if is_shorter else p, q, c), (a, a, a)
        faces[face, 0], faces[face, 1], faces[face, 2] = parts[0]
        for part in range(1, count + 1):
            faces[added, 0], faces[added, 1], faces[added, 2] = parts[part]
            parents[added - first_new], added = face, added + 1


def _refined(
    vertices: Floats, faces: Ints, is_wanted: Bools, level: Level, allowed: float, rounds: int
) -> tuple[Floats, Ints, Ints]:
    """For one surface, whose border stays as it is. Also gives the face that each face is a part of."""
    normals, origins = np.full_like(vertices, np.nan), np.arange(len(faces))
    chosen = np.flatnonzero(is_wanted)
    for _ in range(rounds):
        is_used, is_marked = np.zeros(len(vertices), bool), np.zeros(faces.shape, bool)
        is_used[faces[chosen]] = True
        unknown = np.flatnonzero(is_used & np.isnan(normals[:, 0]))
        normals[unknown] = level.nearer(vertices[unknown])[1]
        _mark(vertices, normals, faces, chosen, allowed, is_marked)
        is_end = np.zeros(len(vertices), np.int8)
        is_end[faces[is_marked]] = is_end[faces[is_marked[:, [2, 0, 1]]]] = 1
        near = np.flatnonzero(is_end[faces[:, 0]] + is_end[faces[:, 1]] + is_end[faces[:, 2]] > 1)
        _, starts, twins = halfedges_of(vertices, faces[near])
        is_cut = is_marked[near].ravel()
        edges = np.flatnonzero((is_cut | is_cut[twins]) & (np.arange(len(twins)) < twins))
        if len(edges) == 0:
            break
        check_count(len(faces) + 2 * len(edges))
        check_triangles(len(edges))
        first, second, middles = starts[edges], starts[twins[edges]], np.full(len(twins), GONE)
        middles[edges] = middles[twins[edges]] = len(vertices) + np.arange(len(edges))
        steps, means = vertices[second] - vertices[first], normals[first] + normals[second]
        rises = np.nan_to_num(dots(steps, normals[second] - normals[first])[:, None] / 16 * means)
        added = level.nearer(vertices[first] + steps / 2 + rises)
        vertices, normals, count = np.r_[vertices, added[0]], np.r_[normals, added[1]], len(faces)
        is_split = (middles.reshape(-1, 3) != GONE).any(axis=1)
        faces, parents = np.r_[faces, np.empty((2 * len(edges), 3), np.int64)], np.empty(2 * len(edges), np.int64)
        _split(vertices, faces, near[is_split], middles.reshape(-1, 3)[is_split], count, parents)
        origins = np.r_[origins, origins[parents]]
        chosen = np.r_[near[is_split], count : len(faces)]
        chosen = chosen[is_wanted[origins[chosen]]]
    return vertices, faces, origins


def _subdivided(facets: Facets, is_wanted: Bools, primitives: Sequence[Primitive], rounds: int) -> tuple[Facets, Ints]:
    vertices, table, is_kept = facets.vertices, facets.surfaces, np.ones(len(facets.faces), bool)
    faces, origins = [], []
    for label in np.flatnonzero(np.bincount(facets.labels[is_wanted], minlength=len(table))).tolist():
        own, row = np.flatnonzero(facets.labels == label), table[label]
        level = Level(primitives[row["primitive"]], row["frame"], box_of(facets.vertices))
        vertices, made, parents = _refined(
            vertices, facets.faces[own], is_wanted[own], level, float(row["error"]), rounds
        )
        faces.append(made)
        origins.append(own[parents])
        is_kept[own] = False
    whole = np.concatenate([np.flatnonzero(is_kept), *origins])
    return Facets(vertices, np.concatenate([facets.faces[is_kept], *faces]), facets.labels[whole], table), whole


def fine_count(facets: Facets) -> float:
    """About how many triangles there will be."""
    return float(np.maximum(facets.surfaces["coarseness"] / 3, 1)[facets.labels].sum())


def all_fine(facets: Facets, primitives: Sequence[Primitive]) -> Facets:
    if not facets.surfaces["coarseness"].any():
        return facets
    fine = _subdivided(facets, (facets.surfaces["coarseness"] > 0)[facets.labels], primitives, _ROUNDS)[0]
    table = fine.surfaces.copy()
    table["coarseness"] = 0
    return fine._replace(surfaces=table)


def fine_where_they_meet(pile: Operands, primitives: Sequence[Primitive]) -> Operands:
    """The zone that is near another operand narrows as its triangles shrink, so it is found again after each round."""
    facets, owners, boxes = pile
    coarseness, errors = facets.surfaces["coarseness"], facets.surfaces["error"]
    if not coarseness.any():
        return pile
    is_wanted = np.ones(len(owners), bool)
    for share, rounds in (1, 1), (1 / 3, 1), (1 / 9, _ROUNDS):
        is_coarse, is_near = (coarseness > 0)[facets.labels], np.zeros(len(facets.vertices), bool)
        chosen = np.flatnonzero(is_wanted | ~is_coarse)
        faces, margins = facets.faces[chosen], (errors * (1 + share * coarseness))[facets.labels[chosen]]
        for near in on_pairs(triangle_boxes(facets.vertices, faces, margins), owners[chosen], np.ndarray.flatten):
            is_near[faces[near]] = True
        is_wanted = is_near[facets.faces].any(axis=1) & is_coarse
        facets, origins = _subdivided(facets, is_wanted, primitives, rounds)
        owners, is_wanted = owners[origins], is_wanted[origins]
    return Operands(facets, owners, boxes + np.repeat([-1, 1], 3) * (errors * coarseness).max())
