"""Collapse the edges of a contour by the quadric error of its tangent planes (Garland and Heckbert 1997).

The planes are the true surface's, not the triangles', so an edge across a crease collapses onto the crease.
The contours of `csg/contouring/` have their creases already, so they have a decimation that moves no vertex.
"""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, along, cross, dot, length, middle, minus, store
from ....primitives.packing import Packed
from ....primitives.queries import value_at
from ....runtime.arrays import Bools, Floats, Ints, at, stack_floats
from ....runtime.kernels import inlined, inner, kernel
from ....runtime.records import Record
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
from ..vector_arrays import box_of, dots, longest_side, vector_of

_STIFFNESS = 1e-5  # of a quadric's trace: holds a vertex near its edge where the planes leave it free
_SOLVER_STEPS = 3  # each takes off nearly all that the stiffness held back
_LEAST_COSINE = 0.25  # between a triangle's normals before and after; cutting across a crease turns one a long way
_LEAST_FACING = -0.2  # the cosine between its normal and the surface's, which beside a crease may be the other side's
_LEAST_SHAPE = 1e-3  # a triangle's height over its longest side, below which it has no normal to trust
_LENIENCE = 2.0  # a quadric sums many planes' squared errors, so it may exceed the square of the one that is allowed
_FARTHEST_MOVE = 4  # times its edge's length: planes that meet further off are all but parallel
_SHORT = 2.0  # errors: collapsing a shorter edge is not worth measuring
_PLANAR = 0.01  # of the error: nor is moving so little off the triangles' planes
# Short edges go first, which keeps the triangles even. The limit on their length grows after every few sweeps, and once
# it is past the mesh's size, decimation ends when they remove less than one face in so many.
_SWEEPS, _GROWTH, _FEW_REMOVED = 3, 2.5, 500


class _Quadric(Record):
    """The sum of a point's squared distances from some planes: p . A p + 2 linear . p + constant."""

    x: tuple[float, float, float]  # the rows of A, which is symmetric
    y: tuple[float, float, float]
    z: tuple[float, float, float]
    linear: tuple[float, float, float]
    constant: float


_QUADRIC_WIDTH = _Quadric.width


class _Surface(NamedTuple):
    """One level of a packed distance."""

    records: Floats
    work: Floats
    distance: float


class _State(NamedTuple):
    quadrics: Floats  # for each vertex
    facing: Floats  # for each triangle, about the true normal
    is_held: Bools  # a vertex that must stay
    is_stale: Bools  # a vertex whose edges have not all been refused since its neighbours last changed
    stamps: Ints  # for `keeps_topology`


@inlined
def _times(quadric: _Quadric, point: Vector) -> Vector:
    return dot(quadric.x, point), dot(quadric.y, point), dot(quadric.z, point)


@inner
def _best_point(quadric: _Quadric, start: Vector) -> tuple[Vector, float]:
    """The point near `start` at which a quadric is least, and its value there."""
    pull = _STIFFNESS * (quadric.x[0] + quadric.y[1] + quadric.z[2])
    u = along(quadric.x, (1.0, 0.0, 0.0), pull)
    v = along(quadric.y, (0.0, 1.0, 0.0), pull)
    w = along(quadric.z, (0.0, 0.0, 1.0), pull)
    point = start
    determinant = dot(u, cross(v, w))
    for _ in range(_SOLVER_STEPS):
        gradient = along(_times(quadric, point), quadric.linear, 1.0)
        step = dot(cross(v, w), gradient), dot(cross(w, u), gradient), dot(cross(u, v), gradient)
        point = along(point, step, -1.0 / determinant)
    return point, dot(point, along(_times(quadric, point), quadric.linear, 2.0)) + quadric.constant


@inner
def _stays_sound(mesh: Halfedges, first: int, target: Vector, facing: Floats) -> bool:
    """Whether the triangles round an edge's start, but for the edge's two, would be well shaped and still face out."""
    source = start_of(mesh, first)
    edge = around(mesh, first)
    last = after(mesh.twins[first])
    while edge != last:
        b, c = start_of(mesh, after(edge)), start_of(mesh, before(edge))
        old, new = cross(minus(b, source), minus(c, source)), cross(minus(b, target), minus(c, target))
        if dot(old, new) <= _LEAST_COSINE * length(old) * length(new):
            return False
        longest = max(length(minus(b, c)), max(length(minus(b, target)), length(minus(c, target))))
        if height_of(target, b, c) < min(_LEAST_SHAPE * longest, height_of(source, b, c)):
            return False
        if dot(new, vector_of(facing, edge // 3)) < _LEAST_FACING * length(new):
            return False
        edge = around(mesh, edge)
    return True


@inlined
def _deviation(surface: _Surface, point: Vector) -> float:
    return abs(value_at(at(surface.records, 0), at(surface.work, 0), point) - surface.distance)


@inner
def _fan_deviation(mesh: Halfedges, surface: _Surface, first: int, apex: Vector, enough: float) -> float:
    """The largest deviation among samples of the triangles that would join `apex` to the ring round an edge's start."""
    farthest = 0.0
    edge = around(mesh, first)
    last = after(mesh.twins[first])
    while edge != last and farthest <= enough:
        b, c = start_of(mesh, after(edge)), start_of(mesh, before(edge))
        on_side, on_base = middle(apex, b), middle(b, c)
        near_center = middle(middle(apex, on_base), middle(on_side, on_base))
        for point in (on_side, near_center):
            farthest = max(farthest, _deviation(surface, point))
        edge = around(mesh, edge)
    return farthest


@inner
def _stays_close(mesh: Halfedges, surface: _Surface, edge: int, point: Vector, error: float) -> bool:
    """Whether collapsing an edge to a point leaves its triangles within the error, or at least brings them closer."""
    if _deviation(surface, point) > error:
        return False
    twin = mesh.twins[edge]
    new = max(
        _fan_deviation(mesh, surface, edge, point, math.inf), _fan_deviation(mesh, surface, twin, point, math.inf)
    )
    return (
        new <= error
        or _fan_deviation(mesh, surface, edge, start_of(mesh, edge), new) > new
        or _fan_deviation(mesh, surface, twin, start_of(mesh, twin), new) > new
    )


@inner
def _is_planar(mesh: Halfedges, first: int, point: Vector, error: float) -> bool:
    """Whether a point lies in the planes of all the triangles round an edge's start."""
    edge = first
    while True:
        normal = normal_of(mesh, edge)
        if abs(dot(normal, minus(point, start_of(mesh, edge)))) > _PLANAR * error * length(normal):
            return False
        edge = around(mesh, edge)
        if edge == first:
            return True


@inner
def _may_collapse(mesh: Halfedges, state: _State, surface: _Surface, edge: int, point: Vector, error: float) -> bool:
    twin = mesh.twins[edge]
    if not (_stays_sound(mesh, edge, point, state.facing) and _stays_sound(mesh, twin, point, state.facing)):
        return False
    if not keeps_topology(mesh, state.stamps, edge):
        return False
    if length(minus(start_of(mesh, twin), start_of(mesh, edge))) < _SHORT * error:
        return True
    is_planar = _is_planar(mesh, edge, point, error) and _is_planar(mesh, twin, point, error)
    return is_planar or _stays_close(mesh, surface, edge, point, error)


@kernel
def _sweep(mesh: Halfedges, state: _State, surface: _Surface, error: float, longest: float) -> int:
    """Collapse what edges it can, but no vertex twice, and give their count."""
    merged = stack_floats(_QUADRIC_WIDTH)
    count = 0
    is_taken = state.is_held.copy()
    was_stale = state.is_stale.copy()
    state.is_stale[:] = False
    for edge in range(len(mesh.starts)):
        twin, lost = mesh.twins[edge], mesh.starts[edge]
        if twin < edge or lost == GONE or not (was_stale[lost] or was_stale[mesh.starts[twin]]):
            continue
        kept = mesh.starts[twin]
        start, end = start_of(mesh, edge), start_of(mesh, twin)
        size = length(minus(end, start))
        center = middle(start, end)
        if size > longest or is_taken[lost] or is_taken[kept]:
            state.is_stale[lost] = True
            continue
        for k in range(_QUADRIC_WIDTH):
            merged[k] = state.quadrics[lost, k] + state.quadrics[kept, k]
        point, cost = _best_point(_Quadric.at(merged), center)
        is_cheap = cost <= _LENIENCE * error * error and length(minus(point, center)) <= _FARTHEST_MOVE * size
        if is_cheap and _may_collapse(mesh, state, surface, edge, point, error):
            collapse(mesh, edge)
            store(at(mesh.vertices, 0), 3 * kept, point)
            for k in range(_QUADRIC_WIDTH):
                state.quadrics[kept, k] = merged[k]
            is_taken[kept] = True
            state.is_stale[kept] = True
            count += 1
    return count


def decimated(
    mesh: Facets, normals: Floats, heights: Floats, is_held: Bools, error: float, packed: Packed, distance: float
) -> Facets:
    """A leaner mesh of one level of a packed distance. Each vertex has a height over that, and a normal there."""
    vertices = mesh.vertices.copy()
    faces = mesh.faces
    count = len(mesh.vertices)
    offsets = heights - dots(normals, vertices)  # of the tangent planes
    x, y, z = normals.T[..., None] * normals
    quadrics = _Quadric.packed(count, x=x, y=y, z=z, linear=normals * offsets[:, None], constant=offsets**2)
    state = _State(quadrics, normals[faces].mean(axis=1), is_held, np.ones(count, bool), np.zeros(count + 1, np.int64))
    surface = _Surface(packed.records, np.zeros(packed.work_size), distance)
    size = longest_side(box_of(vertices))
    longest = error
    while True:
        edges = halfedges_of(vertices, faces)
        removed = sum(_sweep(edges, state, surface, error, longest) for _ in range(_SWEEPS))
        is_left = edges.starts[::3] != GONE
        faces = edges.starts.reshape(-1, 3)[is_left]
        state = state._replace(facing=state.facing[is_left])
        if longest > size and removed <= len(faces) // _FEW_REMOVED:
            return polyhedron(vertices, faces).compacted()
        longest *= _GROWTH
