"""Collapse the edges of a contour by the quadric error of its tangent planes (Garland and Heckbert 1997).

The planes are the true surface's, not the triangles', so an edge across a crease collapses onto the crease.
"""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, along, cross, dot, length, load, middle, minus, store
from ....primitives.packing import Packed
from ....primitives.queries import value_at
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_floats
from ....runtime.kernels import inlined, inner, kernel
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    around,
    before,
    collapse,
    halfedges_of,
    height_of,
    keeps_topology,
    normal_of,
    start_of,
)
from ..triangles import Facets, polyhedron
from ..vector_arrays import dots

# A quadric is the three rows of a symmetric matrix, then a vector and a constant.
_VECTOR, _CONSTANT, _QUADRIC = 9, 12, 13
_STIFFNESS = 1e-5  # of a quadric's trace: holds a vertex near its edge where the planes leave it free
_LEAST_COSINE = 0.25  # between a triangle's normals before and after
_LENIENCE = 2.0  # a quadric sums many planes' squared errors, so it may exceed the square of the one that is allowed
_SHORT = 2.0  # errors: collapsing a shorter edge is not worth measuring
_PLANAR = 0.01  # of the error: nor is moving so little off the triangles' planes
_LEAST_SHAPE = 1e-3  # a triangle's height over its longest side


@inlined
def _times(quadric: Pointer, point: Vector) -> Vector:
    return dot(load(quadric, 0), point), dot(load(quadric, 3), point), dot(load(quadric, 6), point)


@inner
def _best_point(quadric: Pointer, start: Vector) -> tuple[Vector, float]:
    """Near `start`, and the sum of squared distances there."""
    pull = _STIFFNESS * (quadric[0] + quadric[4] + quadric[8])
    u, v, w = (
        along(load(quadric, 0), (1.0, 0.0, 0.0), pull),
        along(load(quadric, 3), (0.0, 1.0, 0.0), pull),
        along(load(quadric, 6), (0.0, 0.0, 1.0), pull),
    )
    point, volume = start, dot(u, cross(v, w))
    for _ in range(3):  # each step takes off nearly all that the stiffness held back
        slope = along(_times(quadric, point), load(quadric, _VECTOR), 1.0)
        step = dot(cross(v, w), slope), dot(cross(w, u), slope), dot(cross(u, v), slope)
        point = along(point, step, -1.0 / volume)
    return point, dot(point, along(_times(quadric, point), load(quadric, _VECTOR), 2.0)) + quadric[_CONSTANT]


@inner
def _stays_sound(mesh: Halfedges, first: int, target: Vector, facing: Floats) -> bool:
    """Whether the triangles round the edge's start, but for the edge's two, would be well shaped and still face out."""
    source, edge, last = start_of(mesh, first), around(mesh, first), after(mesh.twins[first])
    while edge != last:
        b, c = start_of(mesh, after(edge)), start_of(mesh, before(edge))
        old, new = cross(minus(b, source), minus(c, source)), cross(minus(b, target), minus(c, target))
        if dot(old, new) <= _LEAST_COSINE * length(old) * length(new):
            return False
        longest = max(length(minus(b, c)), max(length(minus(b, target)), length(minus(c, target))))
        if height_of(target, b, c) < min(_LEAST_SHAPE * longest, height_of(source, b, c)):
            return False
        if dot(new, load(at(facing, 0), 3 * (edge // 3))) < -0.2 * length(new):
            return False
        edge = around(mesh, edge)
    return True


class _Contour(NamedTuple):
    quadrics: Floats
    facing: Floats  # for each triangle, about the true normal
    is_held: Bools
    is_stale: Bools  # a vertex whose edges have not all been refused since its neighbours last changed
    stamps: Ints
    error: float
    records: Floats  # the packed distance, whose level `distance` is the surface
    work: Floats
    distance: float


@inner
def _farthest(mesh: Halfedges, contour: _Contour, first: int, apex: Vector, enough: float) -> float:
    """From the surface, among samples of the triangles that would join `apex` to the ring round the edge's start."""
    farthest, edge, last = 0.0, around(mesh, first), after(mesh.twins[first])
    while edge != last and farthest <= enough:
        b, c = start_of(mesh, after(edge)), start_of(mesh, before(edge))
        for point in (middle(apex, b), middle(middle(apex, middle(b, c)), middle(middle(apex, b), middle(b, c)))):
            height = value_at(at(contour.records, 0), at(contour.work, 0), point) - contour.distance
            farthest = max(farthest, abs(height))
        edge = around(mesh, edge)
    return farthest


@inner
def _stays_close(mesh: Halfedges, contour: _Contour, edge: int, point: Vector) -> bool:
    """Or, at least, comes closer."""
    twin, error = mesh.twins[edge], contour.error
    own = abs(value_at(at(contour.records, 0), at(contour.work, 0), point) - contour.distance)
    if own > error:
        return False
    now = max(_farthest(mesh, contour, edge, point, math.inf), _farthest(mesh, contour, twin, point, math.inf))
    if now <= error or _farthest(mesh, contour, edge, start_of(mesh, edge), now) > now:
        return True
    return _farthest(mesh, contour, twin, start_of(mesh, twin), now) > now


@inner
def _is_planar(mesh: Halfedges, first: int, point: Vector, error: float) -> bool:
    """Whether the point lies in the planes of all the triangles round the edge's start."""
    edge = first
    while True:
        normal = normal_of(mesh, edge)
        if abs(dot(normal, minus(point, start_of(mesh, edge)))) > _PLANAR * error * length(normal):
            return False
        edge = around(mesh, edge)
        if edge == first:
            return True


@kernel
def _sweep(mesh: Halfedges, contour: _Contour, longest: float) -> int:
    """No vertex is collapsed twice in one sweep, which keeps the triangles even."""
    merged, count, is_taken, error = stack_floats(_QUADRIC), 0, contour.is_held.copy(), contour.error
    was_stale = contour.is_stale.copy()
    contour.is_stale[:] = False
    for edge in range(len(mesh.starts)):
        twin, lost = mesh.twins[edge], mesh.starts[edge]
        if twin < edge or lost == GONE or not (was_stale[lost] or was_stale[mesh.starts[twin]]):
            continue
        kept, start, end = mesh.starts[twin], start_of(mesh, edge), start_of(mesh, twin)
        size = length(minus(end, start))
        if size > longest or is_taken[lost] or is_taken[kept]:
            contour.is_stale[lost] = True
            continue
        for k in range(_QUADRIC):
            merged[k] = contour.quadrics[lost, k] + contour.quadrics[kept, k]
        point, cost = _best_point(merged, middle(start, end))
        if not (cost <= _LENIENCE * error * error and length(minus(point, middle(start, end))) <= 4 * size):
            continue
        if not (_stays_sound(mesh, edge, point, contour.facing) and _stays_sound(mesh, twin, point, contour.facing)):
            continue
        if not keeps_topology(mesh, contour.stamps, edge):
            continue
        is_slight = size < _SHORT * error or (
            _is_planar(mesh, edge, point, error) and _is_planar(mesh, twin, point, error)
        )
        if is_slight or _stays_close(mesh, contour, edge, point):
            collapse(mesh, edge)
            store(at(mesh.vertices, 0), 3 * kept, point)
            for k in range(_QUADRIC):
                contour.quadrics[kept, k] = merged[k]
            is_taken[kept], contour.is_stale[kept], count = True, True, count + 1
    return count


def decimated(
    mesh: Facets, normals: Floats, heights: Floats, is_held: Bools, error: float, packed: Packed, distance: float
) -> Facets:
    """The surface is a level of a packed distance. Each vertex is at its height over it, where it has this normal."""
    vertices, faces, count = mesh.vertices.copy(), mesh.faces, len(mesh.vertices)
    levels = heights - dots(normals, vertices)
    quadrics = np.column_stack(
        [(normals[:, :, None] * normals[:, None]).reshape(-1, 9), normals * levels[:, None], levels**2]
    )
    facing, stamps = normals[faces].mean(axis=1), np.zeros(count + 1, np.int64)
    contour = _Contour(
        quadrics,
        facing,
        is_held,
        np.ones(count, bool),
        stamps,
        error,
        packed.records,
        np.zeros(packed.work_size),
        distance,
    )
    size, longest = float(np.ptp(vertices, axis=0).max()), error
    while True:
        edges = halfedges_of(vertices, faces)
        removed = sum(_sweep(edges, contour, longest) for _ in range(3))
        is_left = edges.starts[::3] != GONE
        faces, contour = edges.starts.reshape(-1, 3)[is_left], contour._replace(facing=contour.facing[is_left])
        if longest > size and removed <= len(faces) // 500:
            return polyhedron(vertices, faces).only(slice(None))
        longest *= 2.5
