"""Make room for vertices that are about to move, by removing the triangles that are too thin to follow them."""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import cross, dot, length, minus
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.kernels import inner, kernel
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    around,
    before,
    collapse,
    cost_of_collapse,
    flip,
    height_of,
    is_neighbour,
    keeps_topology,
    normal_of,
    start_of,
    thickness,
)

_PASSES = 6
_ROOM = 4.0  # moves: a triangle this high tilts by 14 degrees at most
_PARALLEL = 1 - 1e-12


class Clearing(NamedTuple):
    sheets: Ints  # of each triangle
    is_flat: Bools
    allowances: Floats  # how far an edit may take each triangle off its plane
    moves: Floats  # how far each vertex will go
    first_held: int  # the vertices from this one on must stay
    is_touched: Bools  # set for the vertices whose triangles change
    stamps: Ints


@inner
def _is_crease(mesh: Halfedges, work: Clearing, edge: int) -> bool:
    twin = mesh.twins[edge]
    if work.sheets[edge // 3] != work.sheets[twin // 3]:
        return True
    normal, other = normal_of(mesh, edge), normal_of(mesh, twin)
    return bool(work.is_flat[edge // 3]) and dot(normal, other) < _PARALLEL * length(normal) * length(other)


@inner
def _cost(mesh: Halfedges, work: Clearing, first: int) -> float:
    """Of collapsing an edge, which must run along its start's crease if that has one; as a share of what is allowed."""
    creases, allowed, edge = 0, math.inf, first
    while True:
        creases, allowed = creases + _is_crease(mesh, work, edge), min(allowed, work.allowances[edge // 3])
        edge = around(mesh, edge)
        if edge == first:
            break
    if creases and not (creases == 2 and _is_crease(mesh, work, first)):
        return math.inf
    if creases:  # in a sharp wedge, the crease moves much further than either face does
        normal, other = normal_of(mesh, first), normal_of(mesh, mesh.twins[first])
        allowed *= math.sqrt(min(max(1.0 + dot(normal, other) / (length(normal) * length(other)), 1e-6), 1.0))
    return cost_of_collapse(mesh, first, math.inf, -1.0) / allowed


@inner
def _flip_if_better(mesh: Halfedges, work: Clearing, edge: int) -> bool:
    twin = mesh.twins[edge]
    a, b, c, d = start_of(mesh, edge), start_of(mesh, twin), start_of(mesh, before(edge)), start_of(mesh, before(twin))
    if _is_crease(mesh, work, edge) or min(height_of(a, d, c), height_of(b, c, d)) <= 1.5 * thickness(mesh, edge):
        return False
    normal, one, other = normal_of(mesh, twin), cross(minus(d, a), minus(c, a)), cross(minus(c, b), minus(d, b))
    if dot(normal, one) <= 0.9 * length(normal) * length(one) or dot(normal, other) <= 0.9 * length(normal) * length(
        other
    ):
        return False
    if abs(dot(normal, minus(c, a))) > work.allowances[edge // 3] * length(normal) or is_neighbour(
        mesh, before(edge), mesh.starts[before(twin)]
    ):
        return False
    work.is_touched[mesh.starts[before(edge)]] = True
    flip(mesh, edge)
    return True


@inner
def _remove(mesh: Halfedges, work: Clearing, triangle: int, room: float) -> bool:
    best, least, longest, most = 0, 1.0, 0, 0.0
    for edge in range(3 * triangle, 3 * triangle + 3):
        size = length(minus(start_of(mesh, after(edge)), start_of(mesh, edge)))
        longest, most = (edge, size) if size > most else (longest, most)
        for way in (edge, mesh.twins[edge]):
            cost = _cost(mesh, work, way) if size < 4 * room and mesh.starts[way] < work.first_held else math.inf
            if cost < least and keeps_topology(mesh, work.stamps, way):
                best, least = way, cost
    if least == 1.0:
        return _flip_if_better(mesh, work, longest)
    work.is_touched[mesh.starts[after(best)]] = True
    collapse(mesh, best)
    return True


@kernel
def _clear(mesh: Halfedges, work: Clearing) -> None:
    for _ in range(_PASSES):
        edits = 0
        for triangle in range(len(work.sheets)):
            a, b, c = mesh.starts[3 * triangle], mesh.starts[3 * triangle + 1], mesh.starts[3 * triangle + 2]
            room = 0.0 if a == GONE else _ROOM * max(work.moves[a], max(work.moves[b], work.moves[c]))
            if room > 0.0 and thickness(mesh, 3 * triangle) < room:
                edits += _remove(mesh, work, triangle, room)
        if edits == 0:
            break


def clear(mesh: Halfedges, sheets: Ints, is_flat: Bools, allowances: Floats, moves: Floats, first_held: int) -> Bools:
    """In place. Gives the vertices whose triangles have changed."""
    is_touched = np.zeros(len(moves), bool)
    _clear(
        mesh, Clearing(sheets, is_flat, allowances, moves, first_held, is_touched, np.zeros(len(moves) + 1, np.int64))
    )
    return is_touched
