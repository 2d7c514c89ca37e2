"""Clear up after Booleans, moving the surface by no more than float32 can tell.

Edges that are too short are collapsed, triangles that are too flat are flipped away, vertices that shape nothing are
removed, and flat faces get Delaunay triangles. The topology never changes, and a thin wall keeps its rim.
"""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import dot, length, minus
from ....runtime.arrays import Bools, Ints
from ....runtime.kernels import inlined, inner, kernel
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    around,
    before,
    can_flip,
    collapse,
    cost_of_collapse,
    face_of,
    flip,
    halfedges_of,
    head_of,
    height_of,
    keeps_topology,
    length_of,
    normal_of,
    plane_normal,
    quad_of,
    start_of,
    thickness,
    vertices_of,
)
from ..surfaces import SurfaceKind
from ..triangles import Facets

_SWEEPS = 200  # a fan of n triangles takes about log n sweeps to become Delaunay's; n long slivers may take n
_OPPOSED = -0.9999  # the cosine between the two sides of a wall
_DELAUNAY_MARGIN = 1e-6  # it stops the edges between a circle's points from being flipped for ever
_STALE_SWEEPS = 2  # an edited vertex is looked at again in this sweep and in the next


class _Work(NamedTuple):
    labels: Ints
    groups: Ints  # by label: equal if a flip or a collapse may move the border between two triangles
    is_flat: Bools  # by label
    stamps: Ints  # scratch space for `keeps_topology`
    staleness: Ints  # by vertex: for how many more sweeps it must be looked at
    shortest: float  # no edge should be shorter, and no triangle flatter
    snap_distance: float  # what is this close is meant to coincide


@inlined
def _is_border(mesh: Halfedges, work: _Work, edge: int) -> bool:
    return bool(work.groups[work.labels[face_of(edge)]] != work.groups[work.labels[face_of(mesh.twins[edge])]])


@inner
def _is_crease(mesh: Halfedges, work: _Work, edge: int) -> bool:
    if _is_border(mesh, work, edge):
        return True
    twin = mesh.twins[edge]
    normal, other, apex = normal_of(mesh, edge), normal_of(mesh, twin), before(twin)
    if dot(normal, other) <= 0.0:
        return True
    if dot(normal, normal) < dot(other, other):  # the larger triangle knows its plane better
        normal, apex = other, before(edge)
    rise = dot(normal, minus(start_of(mesh, apex), start_of(mesh, edge)))
    return rise * rise > work.snap_distance * work.snap_distance * dot(normal, normal)


@inner
def _collapse(mesh: Halfedges, work: _Work, first: int) -> None:
    edge = first
    while True:
        work.staleness[head_of(mesh, edge)] = _STALE_SWEEPS
        edge = around(mesh, edge)
        if edge == first:
            break
    collapse(mesh, first)


@inner
def _are_opposed(mesh: Halfedges, work: _Work, one: int, other: int) -> bool:
    normal, facing = normal_of(mesh, one), normal_of(mesh, other)
    is_opposed = dot(normal, facing) < _OPPOSED * length(normal) * length(facing)
    return is_opposed and min(thickness(mesh, one), thickness(mesh, other)) > work.shortest


@inner
def _spans_a_wall(mesh: Halfedges, work: _Work, first: int, second: int) -> bool:
    """Whether these two half-edges start on opposite sides of a wall or of a crack."""
    one = first
    while True:
        other = second
        while True:
            if _are_opposed(mesh, work, one, other):
                return True
            other = around(mesh, other)
            if other == second:
                break
        one = around(mesh, one)
        if one == first:
            return False


@inner
def _try_weld(mesh: Halfedges, work: _Work, edge: int) -> bool:
    """Collapse a short edge, toward whichever end moves its triangles less."""
    twin = mesh.twins[edge]
    if not keeps_topology(mesh, work.stamps, edge):
        return False
    if length_of(mesh, edge) > work.snap_distance and _spans_a_wall(mesh, work, edge, twin):
        return False
    cost = cost_of_collapse(mesh, edge, 0.0, work.shortest)
    twins_cost = cost_of_collapse(mesh, twin, 0.0, work.shortest)
    if not min(cost, twins_cost) < math.inf:
        return False
    _collapse(mesh, work, edge if cost <= twins_cost else twin)
    return True


@inner
def _try_flip(mesh: Halfedges, work: _Work, edge: int, least_height: float) -> bool:
    """Flip an edge if both new triangles are higher than this, and upright. They take the twin's label."""
    twin, (a, b, c, d) = mesh.twins[edge], quad_of(mesh, edge)
    if min(height_of(a, d, c), height_of(b, c, d)) <= least_height:
        return False
    if thickness(mesh, twin) > work.snap_distance:
        normal = normal_of(mesh, twin)
        if min(dot(normal, plane_normal((a, d, c))), dot(normal, plane_normal((b, c, d)))) <= 0.0:
            return False
    if not can_flip(mesh, edge):
        return False
    flip(mesh, edge)
    work.labels[face_of(edge)] = work.labels[face_of(twin)]
    for corner in (edge, twin, after(edge), after(twin)):
        work.staleness[mesh.starts[corner]] = _STALE_SWEEPS
    return True


@inner
def _remove_if_sliver(mesh: Halfedges, work: _Work, face: int) -> bool:
    """Be rid of a triangle that is too low: weld a short side, flip the longest, or collapse the apex along another."""
    height, longest, most = thickness(mesh, 3 * face), 3 * face, -1.0
    if height >= work.shortest:
        return False
    for edge in range(3 * face, 3 * face + 3):
        size = length_of(mesh, edge)
        if size < work.shortest and _try_weld(mesh, work, edge):
            return True
        if size > most:
            longest, most = edge, size
    twin, (_, _, apex, other_apex) = mesh.twins[longest], quad_of(mesh, longest)
    if height > work.snap_distance and _spans_a_wall(mesh, work, before(longest), before(twin)):
        return False
    # Among slivers that all lie along one line, no flip adds height, so the long edges are shortened instead.
    if max(height, thickness(mesh, twin)) <= work.snap_distance and length(minus(apex, other_apex)) < most:
        return _try_flip(mesh, work, longest, -1.0)
    if _try_flip(mesh, work, longest, height):
        return True
    for edge in (before(longest), mesh.twins[after(longest)]):
        is_slight = cost_of_collapse(mesh, edge, 0.0, work.snap_distance) < work.shortest
        may_move = height <= work.snap_distance or not _is_border(mesh, work, edge)
        if is_slight and may_move and keeps_topology(mesh, work.stamps, edge):
            _collapse(mesh, work, edge)
            return True
    return False


@inner
def _remove_if_redundant(mesh: Halfedges, work: _Work, first: int) -> bool:
    """Collapse a half-edge's tail if it lies inside one plane, or along one straight crease."""
    creases, one, other, edge = 0, first, first, first
    while True:
        if _is_crease(mesh, work, edge):
            creases += 1
            one, other = edge, one
        edge = around(mesh, edge)
        if creases > 2 or edge == first:
            break
    if creases not in (0, 2):
        return False
    if creases == 2:
        bend = height_of(start_of(mesh, first), start_of(mesh, after(one)), start_of(mesh, after(other)))
        if bend > work.snap_distance:
            return False
    while True:
        if creases == 0 or edge in (one, other):
            cost = cost_of_collapse(mesh, edge, work.shortest, work.snap_distance)
            if cost <= work.snap_distance and keeps_topology(mesh, work.stamps, edge):
                _collapse(mesh, work, edge)
                return True
        edge = around(mesh, edge)
        if edge == first:
            return False


@inner
def _flip_if_not_delaunay(mesh: Halfedges, work: _Work, edge: int) -> bool:
    twin = mesh.twins[edge]
    if twin < edge or not work.is_flat[work.labels[face_of(edge)]]:
        return False
    a, b, c, d = quad_of(mesh, edge)
    own, theirs = dot(minus(a, c), minus(b, c)), dot(minus(a, d), minus(b, d))
    if min(own, theirs) >= 0.0:
        return False
    # The two opposite angles exceed 180 degrees if their cotangents sum to less than 0.
    own, theirs = own / length(normal_of(mesh, edge)), theirs / length(normal_of(mesh, twin))
    if not own + theirs < -_DELAUNAY_MARGIN * (1.0 + abs(own)) or _is_crease(mesh, work, edge):
        return False
    return _try_flip(mesh, work, edge, min(work.shortest, thickness(mesh, edge)))


@inlined
def _tidy_face(mesh: Halfedges, work: _Work, face: int, sweep: int, last_visits: Ints) -> bool:
    """Make the first edit that applies at a triangle. Says whether there was one."""
    if _remove_if_sliver(mesh, work, face):
        return True
    for edge in range(3 * face, 3 * face + 3):
        vertex = mesh.starts[edge]
        if work.staleness[vertex] and last_visits[vertex] != sweep:
            last_visits[vertex] = sweep
            if _remove_if_redundant(mesh, work, edge):
                return True
        if _flip_if_not_delaunay(mesh, work, edge):
            return True
    return False


@kernel
def _tidy(mesh: Halfedges, work: _Work) -> None:
    last_visits = np.full(len(work.staleness), -1, np.int16)
    for sweep in range(_SWEEPS):
        edits = 0
        for face in range(len(work.labels)):
            a, b, c = vertices_of(mesh, face)
            if a != GONE and (work.staleness[a] or work.staleness[b] or work.staleness[c]):
                edits += _tidy_face(mesh, work, face, sweep, last_visits)
        if edits == 0:
            break
        for vertex in range(len(work.staleness)):
            work.staleness[vertex] = max(work.staleness[vertex] - 1, 0)


def tidied(facets: Facets, shortest: float, snap_distance: float) -> Facets:
    """The facets with no edge or height under `shortest`. Points within the snap distance are taken to coincide."""
    mesh, table, count = halfedges_of(facets.vertices, facets.faces), facets.surfaces, len(facets.vertices)
    styles = np.unique(table["color"].astype(np.int64) << 32 | table["name"], return_inverse=True)[1]
    is_flat = table["kind"] == SurfaceKind.FLAT
    work = _Work(
        labels=facets.labels.copy(),
        groups=np.where(is_flat, ~styles, table["sheet"]),  # flat faces of one style are told apart by their planes
        is_flat=is_flat,
        stamps=np.zeros(count + 1, np.int64),
        staleness=np.ones(count, np.int8),
        shortest=max(shortest, snap_distance),
        snap_distance=snap_distance,
    )
    _tidy(mesh, work)
    faces = mesh.starts.reshape(-1, 3)
    return facets._replace(faces=faces, labels=work.labels).only(faces[:, 0] != GONE)
