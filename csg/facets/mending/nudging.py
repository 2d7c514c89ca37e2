"""The edits of `untangling` that move vertices: a nudge of one, or a lift of a whole triangle."""

import math
from typing import NamedTuple

from ....intervals.vectors import Vector, along, dot, length, load, minus, store, times
from ....runtime.arrays import Pointer, at, stack_floats
from ....runtime.kernels import inlined, inner
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    apex_of,
    around,
    face_of,
    head_of,
    normal_of,
    start_of,
    vertices_of,
)
from .faults import Fault, fault_of
from .sites import LEAST_GAIN, MOST_EDGES, Search, Site, cost_of, note_edit, site_of

_MOST_DIRECTIONS = 40  # for one vertex; each is a pass over its site for every length of nudge
_RANDOM_DIRECTIONS = 8  # that each sweep adds, in case none along a normal or an edge helps
_SEQUENCE = (0.8192, 0.6710, 0.5497)  # the steps of the R3 low-discrepancy sequence, which gives those directions
_DIRECTION_FLOATS = 3 * _MOST_DIRECTIONS
_SAME_DIRECTION = 0.98  # the cosine of 11 degrees
_STRIDE = 4.0  # between the lengths of the nudges that are tried
_LONGEST_NUDGE = 0.999  # of the room, so that rounding does not take a vertex out of it


class _Moves(NamedTuple):
    """Some directions in which to move one vertex, or three together."""

    vertices: tuple[int, int, int]
    movers: int  # how many of those are used
    directions: Pointer
    direction_count: int


@inner
def _add_direction(directions: Pointer, count: int, step: Vector) -> int:
    """Add a step's direction, unless it is like one that is there. Returns the new count."""
    size = length(step)
    if count == _MOST_DIRECTIONS or not size > 0.0:
        return count
    for i in range(count):
        if dot(load(directions, 3 * i), step) > _SAME_DIRECTION * size:
            return count
    store(directions, 3 * count, times(step, 1.0 / size))
    return count + 1


@inner
def _list_directions(mesh: Halfedges, search: Search, site: Site, spokes: Pointer, sweep: int, out: Pointer) -> int:
    """List the directions in which to nudge a vertex, the likeliest first. Returns how many."""
    center, inward = start_of(mesh, spokes[0]), (0.0, 0.0, 0.0)
    for i in range(site.changed):
        step = minus(start_of(mesh, after(spokes[i])), center)
        inward = along(inward, step, 1.0 / (length(step) + 1e-300))
    count = _add_direction(out, 0, inward)  # which parts the sides of a contact
    for i in range(site.changed):
        for j in range(i + 1, site.total):
            if fault_of(mesh, site.faces[i], site.faces[j], search.noise) > Fault.SOUND:
                for face in (site.faces[j], site.faces[i]):
                    normal = normal_of(mesh, 3 * face)
                    count = _add_direction(out, count, times(normal, -1.0))
                    count = _add_direction(out, count, normal)
    for i in range(site.changed):
        count = _add_direction(out, count, minus(start_of(mesh, after(spokes[i])), center))
    for i in range(_RANDOM_DIRECTIONS * sweep, _RANDOM_DIRECTIONS * (sweep + 1)):
        x, y, z = times(_SEQUENCE, float(i))
        count = _add_direction(out, count, (x % 1.0 - 0.5, y % 1.0 - 0.5, z % 1.0 - 0.5))
    return count


@inlined
def _place(mesh: Halfedges, search: Search, moves: _Moves, starts: Pointer, step: Vector) -> bool:
    """Put the vertices a step from their starts. Says whether all are within their rooms."""
    is_allowed = True
    for k in range(moves.movers):
        vertex, point = moves.vertices[k], along(load(starts, 3 * k), step, 1.0)
        store(at(mesh.vertices, 0), 3 * vertex, point)
        is_allowed &= length(minus(point, load(at(search.origins, 0), 3 * vertex))) <= search.rooms[vertex]
    return is_allowed


@inner
def _try_moves(mesh: Halfedges, search: Search, site: Site, moves: _Moves, cost: float) -> bool:
    """Make the shortest move that leaves no fault; or else the best of all, if it lowers the cost."""
    points, starts, room = at(mesh.vertices, 0), stack_floats(9), math.inf
    for k in range(moves.movers):
        store(starts, 3 * k, load(points, 3 * moves.vertices[k]))
        room = min(room, search.rooms[moves.vertices[k]])
    best, least, distance = (0.0, 0.0, 0.0), cost - LEAST_GAIN, min(2 * search.shortest, room)
    while least >= Fault.TOUCHING - LEAST_GAIN and distance < _STRIDE * room:
        for i in range(moves.direction_count):
            step = times(load(moves.directions, 3 * i), min(distance, _LONGEST_NUDGE * room))
            if least >= Fault.TOUCHING - LEAST_GAIN and _place(mesh, search, moves, starts, step):
                trial = cost_of(mesh, search, site, least, True)
                if trial < least:
                    best, least = step, trial - LEAST_GAIN
        distance *= _STRIDE
    _place(mesh, search, moves, starts, best)
    return best != (0.0, 0.0, 0.0)


@inner
def try_nudge(mesh: Halfedges, search: Search, site: Site, spokes: Pointer, cost: float, sweep: int) -> bool:
    """Move the vertex that the spokes leave, if that lowers the cost."""
    vertex, directions = mesh.starts[spokes[0]], stack_floats(_DIRECTION_FLOATS)
    count = _list_directions(mesh, search, site, spokes, sweep, directions)
    return _try_moves(mesh, search, site, _Moves((vertex, GONE, GONE), 1, directions, count), cost)


@inner
def try_lift(mesh: Halfedges, search: Search, face: int, faces: Pointer) -> bool:
    """Move a whole triangle along its normal. One that sags through a curved wall is clear once it lies outside it."""
    changed, room = 0, 0.0
    for first in range(3 * face, 3 * face + 3):
        edge, valence = first, 0
        while valence == 0 or edge != first:
            if valence == MOST_EDGES:
                return False
            if head_of(mesh, edge) != apex_of(mesh, first) and edge != first:  # the others are a later corner's too
                faces[changed] = face_of(edge)
                changed += 1
            valence += 1
            edge = around(mesh, edge)
        room = max(room, search.rooms[mesh.starts[first]])
    faces[changed] = face
    site, directions = site_of(mesh, search, faces, changed + 1, 2 * room), stack_floats(6)
    count = _add_direction(directions, 0, normal_of(mesh, 3 * face))
    count = _add_direction(directions, count, times(normal_of(mesh, 3 * face), -1.0))
    moves = _Moves(vertices_of(mesh, face), 3, directions, count)
    if not _try_moves(mesh, search, site, moves, cost_of(mesh, search, site, math.inf, True)):
        return False
    note_edit(mesh, search, site)
    return True
