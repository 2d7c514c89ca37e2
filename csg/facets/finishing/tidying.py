"""Clear up after Booleans, moving the surface by no more than float32 can tell.

Edges that are too short are collapsed, triangles that are too flat are flipped away, vertices that shape nothing are
removed, and flat faces get Delaunay triangles. The topology never changes, and a thin wall keeps its rim.
"""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import cross, dot, length, minus
from ....runtime.arrays import Ints
from ....runtime.kernels import inlined, inner, kernel
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    around,
    before,
    collapse,
    cost_of_collapse,
    flip,
    halfedges_of,
    height_of,
    is_neighbour,
    keeps_topology,
    normal_of,
    start_of,
    thickness,
)
from ..surfaces import FLAT
from ..triangles import Facets

_PASSES = 200  # a fan of n triangles takes about log n passes to become Delaunay's; n long slivers may take n
_OPPOSED = -0.9999  # the cosine between the two sides of a wall


class _Work(NamedTuple):
    labels: Ints
    paints: Ints  # by label: equal if two triangles may trade ground. Odd for a flat face
    stamps: Ints  # scratch space for `keeps_topology`
    is_stale: Ints  # by vertex: it has been edited since it was last looked at
    shortest: float  # no edge should be shorter, and no triangle flatter
    slack: float  # what is this close is meant to coincide


@inlined
def _paint(work: _Work, edge: int) -> int:
    return int(work.paints[work.labels[edge // 3]])


@inner
def _is_crease(mesh: Halfedges, work: _Work, edge: int) -> bool:
    twin = mesh.twins[edge]
    if _paint(work, edge) != _paint(work, twin):
        return True
    normal, other, tip = normal_of(mesh, edge), normal_of(mesh, twin), before(twin)
    if dot(normal, other) <= 0.0:
        return True
    if dot(normal, normal) < dot(other, other):  # the larger triangle knows its plane better
        normal, tip = other, before(edge)
    rise = dot(normal, minus(start_of(mesh, tip), start_of(mesh, edge)))
    return rise * rise > work.slack * work.slack * dot(normal, normal)


@inner
def _collapse(mesh: Halfedges, work: _Work, first: int) -> None:
    edge = first
    while True:
        work.is_stale[mesh.starts[after(edge)]], edge = 2, around(mesh, edge)
        if edge == first:
            break
    collapse(mesh, first)


@inner
def _flip(mesh: Halfedges, work: _Work, edge: int) -> None:
    """Both new triangles take the twin's label."""
    twin = mesh.twins[edge]
    flip(mesh, edge)
    work.labels[edge // 3] = work.labels[twin // 3]
    for corner in (edge, twin, after(edge), after(twin)):
        work.is_stale[mesh.starts[corner]] = 2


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
def _weld(mesh: Halfedges, work: _Work, edge: int, size: float) -> bool:
    twin = mesh.twins[edge]
    if not keeps_topology(mesh, work.stamps, edge) or (size > work.slack and _spans_a_wall(mesh, work, edge, twin)):
        return False
    cost, other_cost = (
        cost_of_collapse(mesh, edge, 0.0, work.shortest),
        cost_of_collapse(mesh, twin, 0.0, work.shortest),
    )
    if min(cost, other_cost) < math.inf:
        _collapse(mesh, work, edge if cost <= other_cost else twin)
    return min(cost, other_cost) < math.inf


@inner
def _flip_if_better(mesh: Halfedges, work: _Work, edge: int, least_height: float) -> bool:
    twin = mesh.twins[edge]
    a, b, c, d = start_of(mesh, edge), start_of(mesh, twin), start_of(mesh, before(edge)), start_of(mesh, before(twin))
    if min(height_of(a, d, c), height_of(b, c, d)) <= least_height:
        return False
    if thickness(mesh, twin) > work.slack:
        normal = normal_of(mesh, twin)
        if min(dot(normal, cross(minus(d, a), minus(c, a))), dot(normal, cross(minus(c, b), minus(d, b)))) <= 0.0:
            return False
    if is_neighbour(mesh, before(edge), mesh.starts[before(twin)]):
        return False
    _flip(mesh, work, edge)
    return True


@inner
def _remove_sliver(mesh: Halfedges, work: _Work, triangle: int) -> bool:
    height, longest, most = thickness(mesh, 3 * triangle), 0, -1.0
    if height >= work.shortest:
        return False
    for edge in range(3 * triangle, 3 * triangle + 3):
        size = length(minus(start_of(mesh, after(edge)), start_of(mesh, edge)))
        if size < work.shortest and _weld(mesh, work, edge, size):
            return True
        if size > most:
            longest, most = edge, size
    twin = mesh.twins[longest]
    if height > work.slack and _spans_a_wall(mesh, work, before(longest), before(twin)):
        return False
    # Among slivers that all lie along one line, no flip adds height, so the long edges are shortened instead.
    across = length(minus(start_of(mesh, before(longest)), start_of(mesh, before(twin))))
    if max(height, thickness(mesh, twin)) <= work.slack and across < most:
        return _flip_if_better(mesh, work, longest, -1.0)
    if _flip_if_better(mesh, work, longest, height):
        return True
    for edge in (before(longest), mesh.twins[after(longest)]):
        if cost_of_collapse(mesh, edge, 0.0, work.slack) < work.shortest and keeps_topology(mesh, work.stamps, edge):
            if _paint(work, edge) == _paint(work, mesh.twins[edge]) or height <= work.slack:
                _collapse(mesh, work, edge)
                return True
    return False


@inner
def _remove_if_idle(mesh: Halfedges, work: _Work, first: int) -> bool:
    """Collapse a vertex that lies inside one plane, or along one straight crease."""
    creases, one, other, edge = 0, first, first, first
    while True:
        if _is_crease(mesh, work, edge):
            creases, one, other = creases + 1, edge, one
        edge = around(mesh, edge)
        if creases > 2 or edge == first:
            break
    if creases == 2:
        ends = start_of(mesh, after(one)), start_of(mesh, after(other))
        if height_of(start_of(mesh, first), ends[0], ends[1]) > work.slack:
            return False
    elif creases:
        return False
    while True:
        if creases == 0 or edge == one or edge == other:
            if cost_of_collapse(mesh, edge, work.shortest, work.slack) <= work.slack and keeps_topology(
                mesh, work.stamps, edge
            ):
                _collapse(mesh, work, edge)
                return True
        edge = around(mesh, edge)
        if edge == first:
            return False


@inner
def _make_delaunay(mesh: Halfedges, work: _Work, edge: int) -> bool:
    twin = mesh.twins[edge]
    if twin < edge or _paint(work, edge) % 2 == 0:
        return False
    a, b, c, d = start_of(mesh, edge), start_of(mesh, twin), start_of(mesh, before(edge)), start_of(mesh, before(twin))
    own, theirs = dot(minus(a, c), minus(b, c)), dot(minus(a, d), minus(b, d))
    if min(own, theirs) >= 0.0:
        return False
    # The two opposite angles exceed 180 degrees if their cotangents sum to less than 0. The margin stops a circle's
    # points from being flipped for ever.
    own, theirs = own / length(normal_of(mesh, edge)), theirs / length(normal_of(mesh, twin))
    if not own + theirs < -1e-6 * (1.0 + abs(own)) or _is_crease(mesh, work, edge):
        return False
    return _flip_if_better(mesh, work, edge, min(work.shortest, thickness(mesh, edge)))


@kernel
def _tidy(mesh: Halfedges, work: _Work, last_seen: Ints) -> None:
    for sweep in range(_PASSES):
        edits = 0
        for triangle in range(len(work.labels)):
            a, b, c = mesh.starts[3 * triangle], mesh.starts[3 * triangle + 1], mesh.starts[3 * triangle + 2]
            if a == GONE or not (work.is_stale[a] or work.is_stale[b] or work.is_stale[c]):
                continue
            is_edited = _remove_sliver(mesh, work, triangle)
            for edge in range(3 * triangle, 3 * triangle + 3):
                if not is_edited and work.is_stale[mesh.starts[edge]] and last_seen[mesh.starts[edge]] != sweep:
                    last_seen[mesh.starts[edge]] = sweep
                    is_edited = _remove_if_idle(mesh, work, edge)
                is_edited = is_edited or _make_delaunay(mesh, work, edge)
            edits += is_edited
        if edits == 0:
            break
        for vertex in range(len(work.is_stale)):
            work.is_stale[vertex] >>= 1


def tidied(facets: Facets, shortest: float, slack: float) -> Facets:
    """`shortest` is the least edge or height to keep, and `slack` the distance within which things coincide."""
    mesh, table, count = halfedges_of(facets.vertices, facets.faces), facets.surfaces, len(facets.vertices)
    styles = np.unique(table["color"].astype(np.int64) << 32 | table["name"], return_inverse=True)[1]
    paints = np.where(table["kind"] == FLAT, 2 * styles + 1, 2 * table["sheet"].astype(np.int64))
    stamps = np.zeros(count + 1, np.int64)
    work = _Work(facets.labels.copy(), paints, stamps, np.ones(count, np.int8), max(shortest, slack), slack)
    _tidy(mesh, work, np.full(count, -1, np.int16))
    faces = mesh.starts.reshape(-1, 3)
    return facets._replace(faces=faces, labels=work.labels).only(faces[:, 0] != GONE)
