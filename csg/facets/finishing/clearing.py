"""Make room for vertices that are about to move, by removing the triangles that are too thin to follow them."""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, dot, length, minus
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.kernels import inlined, inner, kernel
from ..halfedges import (
    GONE,
    Halfedges,
    apex_of,
    around,
    can_flip,
    collapse,
    cost_of_collapse,
    face_of,
    flip,
    head_of,
    height_of,
    keeps_topology,
    length_of,
    normal_of,
    plane_normal,
    quad_of,
    thickness,
    vertices_of,
)

_PASSES = 6  # at most; one removal can allow another, but each pass goes over every triangle
_ROOM = 4.0  # moves: a triangle this high tilts by 14 degrees at most
_LONGEST_COLLAPSE = 4.0  # times that room
_PARALLEL = 1 - 1e-12  # the cosine between triangles of one flat face, allowing for their normals' rounding
_LEAST_GAIN = 1.5  # in height, for a flip
_LEAST_COSINE = 0.9  # between the normals before and after a flip: 26 degrees
_SHARPEST_WEDGE = 1e-6  # 1 + the cosine between two faces; it keeps an allowance from vanishing


class Clearing(NamedTuple):
    sheets: Ints  # of each triangle
    is_flat: Bools  # of each triangle
    allowances: Floats  # how far an edit may take each triangle off its plane
    moves: Floats  # how far each vertex will go
    first_held: int  # the vertices from this one on must stay


@inlined
def _is_within(one: Vector, other: Vector, cosine: float) -> bool:
    return dot(one, other) > cosine * length(one) * length(other)


@inner
def _is_crease(mesh: Halfedges, work: Clearing, edge: int) -> bool:
    twin = mesh.twins[edge]
    if work.sheets[face_of(edge)] != work.sheets[face_of(twin)]:
        return True
    normal, other = normal_of(mesh, edge), normal_of(mesh, twin)
    return bool(work.is_flat[face_of(edge)]) and dot(normal, other) < _PARALLEL * length(normal) * length(other)


@inner
def _cost(mesh: Halfedges, work: Clearing, first: int) -> float:
    """The cost of a collapse, as a fraction of what is allowed. It must run along any crease at its tail."""
    creases, allowed, edge = 0, math.inf, first
    while True:
        creases += _is_crease(mesh, work, edge)
        allowed = min(allowed, work.allowances[face_of(edge)])
        edge = around(mesh, edge)
        if edge == first:
            break
    if creases and not (creases == 2 and _is_crease(mesh, work, first)):
        return math.inf
    if creases:  # in a sharp wedge, the crease moves much further than either face does
        normal, other = normal_of(mesh, first), normal_of(mesh, mesh.twins[first])
        allowed *= math.sqrt(
            min(max(1.0 + dot(normal, other) / (length(normal) * length(other)), _SHARPEST_WEDGE), 1.0)
        )
    return cost_of_collapse(mesh, first, math.inf, -1.0) / allowed


@inner
def _is_worth_flipping(mesh: Halfedges, work: Clearing, edge: int) -> bool:
    a, b, c, d = quad_of(mesh, edge)
    new_height = min(height_of(a, d, c), height_of(b, c, d))
    if _is_crease(mesh, work, edge) or new_height <= _LEAST_GAIN * thickness(mesh, edge):
        return False
    normal = normal_of(mesh, mesh.twins[edge])
    for new in ((a, d, c), (b, c, d)):
        if not _is_within(normal, plane_normal(new), _LEAST_COSINE):
            return False
    return abs(dot(normal, minus(c, a))) <= work.allowances[face_of(edge)] * length(normal) and can_flip(mesh, edge)


@inner
def _try_removal(mesh: Halfedges, work: Clearing, stamps: Ints, face: int, room: float) -> int:
    """Make a triangle's cheapest collapse, or else flip its longest side. Returns a vertex there, or GONE."""
    best, least, longest, most = GONE, 1.0, 3 * face, 0.0
    for edge in range(3 * face, 3 * face + 3):
        size = length_of(mesh, edge)
        if size > most:
            longest, most = edge, size
        for side in (edge, mesh.twins[edge]):
            if size < _LONGEST_COLLAPSE * room and mesh.starts[side] < work.first_held:
                cost = _cost(mesh, work, side)
                if cost < least and keeps_topology(mesh, stamps, side):
                    best, least = side, cost
    if best != GONE:
        kept = head_of(mesh, best)
        collapse(mesh, best)
        return kept
    if not _is_worth_flipping(mesh, work, longest):
        return GONE
    apex = apex_of(mesh, longest)
    flip(mesh, longest)
    return apex


@kernel
def _clear(mesh: Halfedges, work: Clearing, is_touched: Bools) -> None:
    stamps = np.zeros(len(work.moves) + 1, np.int64)
    for _ in range(_PASSES):
        edits = 0
        for face in range(len(work.sheets)):
            a, b, c = vertices_of(mesh, face)
            if a == GONE:
                continue
            room = _ROOM * max(work.moves[a], work.moves[b], work.moves[c])
            if room > 0.0 and thickness(mesh, 3 * face) < room:
                vertex = _try_removal(mesh, work, stamps, face, room)
                if vertex != GONE:
                    is_touched[vertex] = True
                    edits += 1
        if edits == 0:
            break


def clear(mesh: Halfedges, work: Clearing) -> Bools:
    """Edit the mesh in place. Gives a vertex of each triangle that has changed."""
    is_touched = np.zeros(len(work.moves), bool)
    _clear(mesh, work, is_touched)
    return is_touched
