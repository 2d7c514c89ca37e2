"""Undo small crossings by a local search: each collapse, flip or nudge must leave its triangles with less fault.

Near a contact, a wall or a crack is far thinner than the tolerance, and finer triangles do not keep its sides apart,
since it thins as fast as their error falls. But the faults there are shallow, so there is room to edit them away.
"""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, along, dot, length, load, minus, store, times
from ....primitives.box_trees import Box
from ....primitives.mesh.distances import distance_to_segment
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner, kernel
from ..box_pairs import boxes_overlap, meets_any, triangle_boxes, widen
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    apex_of,
    around,
    can_flip,
    collapse,
    cost_of_collapse,
    face_of,
    flip,
    halfedges_of,
    head_of,
    keeps_topology,
    length_of,
    normal_of,
    plane_normal,
    quad_of,
    remaining_faces,
    start_of,
    thickness,
    triangle_of,
    vertices_of,
)
from ..vector_arrays import norms
from .faults import Fault, fault_of, noise_of
from .separation import gap_between

_SWEEPS = 14
_CHEAP_SWEEPS = 2  # which move no vertex; a large tangle would spend all the work on its first few otherwise
_MOST_STALLS = 2  # sweeps without an edit. A second is worth it, since each tries other random directions
_MOST_EDGES = 96  # at a vertex that is edited; the middle of a larger fan stays, and its rim moves
_MOST_NEAR = 1024  # triangles that are compared with an edit's; with more near it, a vertex is left alone
_MOST_DIRECTIONS, _RANDOM_DIRECTIONS = 40, 8
_DIRECTION_FLOATS = 3 * _MOST_DIRECTIONS
_SAME_DIRECTION = 0.98  # the cosine of 11 degrees
_STRIDE = 4.0  # between the lengths of the nudges that are tried
_GAIN = 0.005  # the least that counts as an improvement: a crossing that is a sixth shallower
_ALLOWED_CONTACT = 0.01  # the cost of a contact that may stay. It only breaks ties
_LEAST_WORK, _WORK_A_FACE = 4_000_000, 100  # comparisons of triangles: under a second, or a few checks of the mesh
_BOXES_A_COMPARISON = 32  # tests of boxes that take about as long as one of triangles
# Of the tolerance, that a vertex may move. Chords are 0.92 of it, so every vertex can spare the least.
# With a quarter as the most, crossings were left round a ball in a cylinder of its own radius.
_LEAST_ROOM, _MOST_ROOM = 1 / 16, 1 / 2


class LabelledMesh(NamedTuple):
    vertices: Floats
    faces: Ints
    labels: Ints  # of each face. A flip gives both its triangles the label of the thicker one


class Limits(NamedTuple):
    tolerance: float
    shortest: float  # edge that float32 keeps open
    errors: Floats  # by label: how far a face may be from its true surface already. 0 for a flat one
    sheets: Ints  # by label: equal on one smooth surface. The borders between those move no further than vertices may


class _Search(NamedTuple):
    local: Ints  # the triangles that may be edited or met
    boxes: Floats  # of every triangle, grown by how far it may yet move
    origins: Floats  # where each vertex started
    rooms: Floats  # how far each vertex may go from its origin; 0 if it must stay
    labels: Ints
    sheets: Ints
    is_suspect: Bools  # by vertex
    is_edited: Bools
    stamps: Ints  # scratch space for `keeps_topology`
    work: Ints  # one number: the comparisons that are left
    noise: float  # twice the check's, so that what passes here passes there
    shortest: float
    least_fault: float  # a contact is left alone if this is above it


class _Site(NamedTuple):
    """The triangles that an edit would change, and after them those that are near enough to be met."""

    faces: Pointer
    changed: int
    total: int  # 0 if there are too many


class _Moves(NamedTuple):
    """Some directions in which to move one vertex, or three together."""

    vertices: tuple[int, int, int]
    movers: int
    directions: Pointer
    direction_count: int


@inlined
def _is_alive(mesh: Halfedges, face: int) -> bool:
    """Whether a face has three different vertices, which one that is collapsed, even on trial, has not."""
    a, b, c = vertices_of(mesh, face)
    return a != b and b != c and c != a


@inlined
def _boxes_meet(search: _Search, first: int, second: int) -> bool:
    return boxes_overlap(Box.row(search.boxes, first), Box.row(search.boxes, second))


@inlined
def _own_cost(mesh: Halfedges, search: _Search, face: int) -> float:
    cost = float(Fault.CROSSING if thickness(mesh, 3 * face) <= search.noise else Fault.SOUND)
    for edge in range(3 * face, 3 * face + 3):
        if length_of(mesh, edge) < 0.5 * search.shortest:  # float32 may close it: a contact, for two triangles
            cost += 0.5 * Fault.TOUCHING
    return cost


@inner
def _cost_with(mesh: Halfedges, search: _Search, site: _Site, index: int, trusts_boxes: bool) -> float:
    """The faults between one of a site's triangles and the changed ones before it."""
    cost, other = 0.0, site.faces[index]
    for i in range(min(index, site.changed)):
        face = site.faces[i]
        if (not trusts_boxes or _boxes_meet(search, face, other)) and _is_alive(mesh, face):
            fault = fault_of(mesh, face, other, search.noise)
            cost += fault if fault >= search.least_fault else _ALLOWED_CONTACT * fault
            search.work[0] -= 1
    return cost


@inner
def _cost(mesh: Halfedges, search: _Search, site: _Site, enough: float, trusts_boxes: bool) -> float:
    """The sum of the changed triangles' faults. Counting stops at `enough`.

    The boxes hold the triangles through any nudge, but not through a collapse or a flip.
    """
    cost = 0.0
    for index in range(site.total):
        if _is_alive(mesh, site.faces[index]):
            if index < site.changed:
                cost += _own_cost(mesh, search, site.faces[index])
            cost += _cost_with(mesh, search, site, index, trusts_boxes)
            if cost >= enough:
                break
    return cost


@inner
def _site_of(mesh: Halfedges, search: _Search, faces: Pointer, changed: int, distance: float) -> _Site:
    """Add to the changed triangles those that are within a distance of them.

    Those that are at fault go first, so that counting soon stops for an edit that does not help.
    """
    count = at_fault = changed
    for other in search.local:
        is_near, is_own = False, False
        for i in range(changed):
            is_own = is_own or other == faces[i]
            if not is_near and _boxes_meet(search, other, faces[i]) and mesh.starts[3 * other] != GONE:
                gap = gap_between(triangle_of(mesh, 3 * faces[i]), triangle_of(mesh, 3 * other), distance)
                is_near = gap <= distance
        if is_own or not is_near:
            continue
        if count == _MOST_NEAR:
            return _Site(faces, 0, 0)
        faces[count] = other
        if _cost_with(mesh, search, _Site(faces, changed, count + 1), count, True) > 0.0:
            faces[at_fault], faces[count] = other, faces[at_fault]
            at_fault += 1
        count += 1
    search.work[0] -= len(search.local) * changed // _BOXES_A_COMPARISON
    return _Site(faces, changed, count)


@inner
def _note_edit(mesh: Halfedges, search: _Search, site: _Site) -> None:
    """Make the changed triangles' vertices suspect, and grow their boxes to hold any new corners."""
    for i in range(site.changed):
        box = Box.row(search.boxes, site.faces[i])
        for vertex in vertices_of(mesh, site.faces[i]):
            if vertex != GONE:
                search.is_suspect[vertex] = search.is_edited[vertex] = True
                origin, room = load(at(search.origins, 0), 3 * vertex), search.rooms[vertex]
                widen(box, along(origin, (1.0, 1.0, 1.0), -room))
                widen(box, along(origin, (1.0, 1.0, 1.0), room))


@inlined
def _is_border(mesh: Halfedges, search: _Search, edge: int) -> bool:
    """Whether an edge lies between two surfaces."""
    return bool(search.sheets[search.labels[face_of(edge)]] != search.sheets[search.labels[face_of(mesh.twins[edge])]])


@inlined
def _move_of_collapse(mesh: Halfedges, search: _Search, spokes: Pointer, valence: int, edge: int, room: float) -> float:
    """How far a collapse moves the triangles at a vertex off their planes, or the borders there aside."""
    move, (removed, kept, _) = cost_of_collapse(mesh, edge, 0.0, room), triangle_of(mesh, edge)
    for i in range(valence):
        if spokes[i] != edge and _is_border(mesh, search, spokes[i]):
            move = max(move, distance_to_segment(removed, kept, start_of(mesh, after(spokes[i]))))
    return min(move, length_of(mesh, edge))


@inner
def _try_collapses(mesh: Halfedges, search: _Search, site: _Site, spokes: Pointer, least: float) -> bool:
    """Collapse a vertex along the best of its half-edges, if any brings the cost under `least`."""
    vertex, best = mesh.starts[spokes[0]], GONE
    room = search.rooms[vertex] - length(minus(start_of(mesh, spokes[0]), load(at(search.origins, 0), 3 * vertex)))
    for i in range(site.changed):
        edge, target = spokes[i], head_of(mesh, spokes[i])
        move = _move_of_collapse(mesh, search, spokes, site.changed, edge, room)
        if move > room or not keeps_topology(mesh, search.stamps, edge):
            continue
        for j in range(site.changed):
            mesh.starts[spokes[j]] = target
        trial = _cost(mesh, search, site, least, False)
        for j in range(site.changed):
            mesh.starts[spokes[j]] = vertex
        if trial < least:
            best, least = edge, trial
    if best != GONE:
        collapse(mesh, best)
    return best != GONE


@inner
def _try_flip(mesh: Halfedges, search: _Search, edge: int, faces: Pointer) -> bool:
    """Flip an edge, if that lowers the cost. `faces` is scratch space."""
    twin, room = mesh.twins[edge], search.rooms[mesh.starts[edge]]
    a, b, c, d = quad_of(mesh, edge)
    normal = normal_of(mesh, edge) if thickness(mesh, edge) > thickness(mesh, twin) else normal_of(mesh, twin)
    if abs(dot(plane_normal((a, b, c)), minus(d, a))) > room * length(normal) or not can_flip(mesh, edge):
        return False
    if _is_border(mesh, search, edge) and min(thickness(mesh, edge), thickness(mesh, twin)) > room:
        return False
    label = search.labels[face_of(twin if thickness(mesh, edge) < thickness(mesh, twin) else edge)]
    faces[0], faces[1] = face_of(edge), face_of(twin)
    site = _site_of(mesh, search, faces, 2, 2 * room)
    cost = _cost(mesh, search, site, math.inf, True)
    if cost < Fault.TOUCHING:
        return False
    tail, head = mesh.starts[edge], mesh.starts[twin]
    mesh.starts[edge], mesh.starts[twin] = apex_of(mesh, twin), apex_of(mesh, edge)
    is_better = True
    for side in (edge, twin):  # a new triangle that is turned over would cover ground that the old ones did not
        is_better = is_better and (dot(normal, normal_of(mesh, side)) > 0.0 or thickness(mesh, side) < room)
    is_better = is_better and _cost(mesh, search, site, cost, False) < cost - _GAIN
    mesh.starts[edge], mesh.starts[twin] = tail, head
    if is_better:
        flip(mesh, edge)
        search.labels[faces[0]] = search.labels[faces[1]] = label
        _note_edit(mesh, search, site)
    return is_better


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
def _list_directions(mesh: Halfedges, search: _Search, site: _Site, spokes: Pointer, sweep: int, out: Pointer) -> int:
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
    for i in range(_RANDOM_DIRECTIONS * sweep, _RANDOM_DIRECTIONS * (sweep + 1)):  # a low-discrepancy sequence
        count = _add_direction(out, count, (i * 0.8192 % 1.0 - 0.5, i * 0.6710 % 1.0 - 0.5, i * 0.5497 % 1.0 - 0.5))
    return count


@inner
def _try_moves(mesh: Halfedges, search: _Search, site: _Site, moves: _Moves, cost: float) -> bool:
    """Make the shortest move that leaves no fault; or else the best of all, if it lowers the cost."""
    points, starts, room = at(mesh.vertices, 0), stack_floats(9), math.inf
    for k in range(moves.movers):
        store(starts, 3 * k, load(points, 3 * moves.vertices[k]))
        room = min(room, search.rooms[moves.vertices[k]])
    best, least, distance = (0.0, 0.0, 0.0), cost - _GAIN, min(2 * search.shortest, room)
    while least >= Fault.TOUCHING - _GAIN and distance < _STRIDE * room:
        for i in range(moves.direction_count):
            step = times(load(moves.directions, 3 * i), min(distance, 0.999 * room))
            if least >= Fault.TOUCHING - _GAIN and _shift(mesh, search, moves, starts, step):
                trial = _cost(mesh, search, site, least, True)
                if trial < least:
                    best, least = step, trial - _GAIN
        distance *= _STRIDE
    _shift(mesh, search, moves, starts, best)
    return best != (0.0, 0.0, 0.0)


@inlined
def _shift(mesh: Halfedges, search: _Search, moves: _Moves, starts: Pointer, step: Vector) -> bool:
    """Put the vertices a step from their starts. Says whether all are within their rooms."""
    is_allowed = True
    for k in range(moves.movers):
        vertex, point = moves.vertices[k], along(load(starts, 3 * k), step, 1.0)
        store(at(mesh.vertices, 0), 3 * vertex, point)
        is_allowed &= length(minus(point, load(at(search.origins, 0), 3 * vertex))) <= search.rooms[vertex]
    return is_allowed


@inner
def _try_nudge(mesh: Halfedges, search: _Search, site: _Site, spokes: Pointer, cost: float, sweep: int) -> bool:
    """Move one vertex."""
    vertex, directions = mesh.starts[spokes[0]], stack_floats(_DIRECTION_FLOATS)
    count = _list_directions(mesh, search, site, spokes, sweep, directions)
    return _try_moves(mesh, search, site, _Moves((vertex, GONE, GONE), 1, directions, count), cost)


@inner
def _try_lift(mesh: Halfedges, search: _Search, face: int, faces: Pointer) -> bool:
    """Move a whole triangle along its normal. One that sags through a curved wall is clear once it lies outside it."""
    changed, room = 0, 0.0
    for first in range(3 * face, 3 * face + 3):
        edge, valence = first, 0
        while valence == 0 or edge != first:
            if valence == _MOST_EDGES:
                return False
            if head_of(mesh, edge) != apex_of(mesh, first) and edge != first:  # the others are a later corner's too
                faces[changed] = face_of(edge)
                changed += 1
            valence += 1
            edge = around(mesh, edge)
        room = max(room, search.rooms[mesh.starts[first]])
    faces[changed] = face
    site, directions = _site_of(mesh, search, faces, changed + 1, 2 * room), stack_floats(6)
    count = _add_direction(directions, 0, normal_of(mesh, 3 * face))
    count = _add_direction(directions, count, times(normal_of(mesh, 3 * face), -1.0))
    moves = _Moves(vertices_of(mesh, face), 3, directions, count)
    if not _try_moves(mesh, search, site, moves, _cost(mesh, search, site, math.inf, True)):
        return False
    _note_edit(mesh, search, site)
    return True


@inner
def _visit(mesh: Halfedges, search: _Search, first: int, sweep: int) -> bool:
    """Try to improve the triangles round a half-edge's tail. Says whether any was edited."""
    spokes, faces, vertex = stack_ints(_MOST_EDGES), stack_ints(_MOST_NEAR), mesh.starts[first]
    valence, edge = 0, first
    while valence == 0 or edge != first:
        if valence == _MOST_EDGES:
            return False
        spokes[valence], faces[valence] = edge, face_of(edge)
        valence += 1
        edge = around(mesh, edge)
    site = _site_of(mesh, search, faces, valence, 2 * search.rooms[vertex])
    cost = _cost(mesh, search, site, math.inf, True)
    if cost < Fault.TOUCHING:
        search.is_suspect[vertex] = False
        return False
    if _try_collapses(mesh, search, site, spokes, cost - _GAIN):
        _note_edit(mesh, search, site)
        return True
    others = stack_ints(_MOST_NEAR)
    for i in range(valence):
        if _try_flip(mesh, search, spokes[i], others):
            return True
    if sweep < _CHEAP_SWEEPS:
        return False
    if _try_nudge(mesh, search, site, spokes, cost, sweep):
        _note_edit(mesh, search, site)
        return True
    if cost < Fault.CROSSING:
        return False
    for i in range(valence):
        if _try_lift(mesh, search, faces[i], others):
            return True
    if _try_collapses(mesh, search, site, spokes, cost + 0.5):  # it does no harm, and leaves a smaller tangle
        _note_edit(mesh, search, site)
        return True
    return False


@kernel
def _untangle(mesh: Halfedges, search: _Search, editable: Ints) -> None:
    last_visits, stalls = np.full(len(search.rooms), -1), 0
    for sweep in range(_SWEEPS):
        edits = 0
        for face in editable:
            for edge in range(3 * face, 3 * face + 3):
                vertex = mesh.starts[edge]
                if vertex == GONE or not search.is_suspect[vertex] or search.rooms[vertex] == 0.0:
                    continue
                if last_visits[vertex] < sweep and search.work[0] > 0:
                    last_visits[vertex] = sweep
                    edits += _visit(mesh, search, edge, sweep)
        stalls = 0 if edits or sweep < _CHEAP_SWEEPS else stalls + 1
        if stalls == _MOST_STALLS:
            break


def untangled(
    given: LabelledMesh, origins: Floats, is_suspect: Bools, limits: Limits, parts_contacts: bool
) -> tuple[LabelledMesh, Bools]:
    """The mesh after a search round its suspect vertices, and the vertices whose triangles have changed.

    Only the suspects and their neighbours are edited. They keep near their `origins`, through any number of searches.
    Vertices that were collapsed stay, unused.
    """
    vertices, faces, labels = given
    is_free = is_suspect.copy()
    is_free[faces[is_suspect[faces].any(axis=1)]] = True
    is_editable = is_free[faces].any(axis=1)
    errors = np.zeros(len(vertices))
    np.maximum.at(errors, faces[is_editable], limits.errors[labels[is_editable], None])
    rooms = (limits.tolerance - errors).clip(_LEAST_ROOM * limits.tolerance, _MOST_ROOM * limits.tolerance)
    rooms[~is_free] = 0.0
    origins = np.where((norms(vertices - origins) < rooms)[:, None], origins, vertices)
    boxes = triangle_boxes(origins, faces, rooms[faces].max(axis=1))
    search = _Search(
        local=np.flatnonzero(meets_any(boxes, boxes[is_editable])),
        boxes=boxes,
        origins=origins,
        rooms=rooms,
        labels=labels.copy(),
        sheets=np.ascontiguousarray(limits.sheets, np.int64),
        is_suspect=is_suspect.copy(),
        is_edited=np.zeros(len(vertices), bool),
        stamps=np.zeros(len(vertices) + 1, np.int64),
        work=np.array([_LEAST_WORK + _WORK_A_FACE * len(faces)]),
        noise=2 * noise_of(vertices),
        shortest=limits.shortest,
        least_fault=float(Fault.TOUCHING if parts_contacts else Fault.CROSSING),
    )
    mesh = halfedges_of(vertices.copy(), faces)
    _untangle(mesh, search, np.flatnonzero(is_editable))
    faces, is_left = remaining_faces(mesh)
    return LabelledMesh(mesh.vertices, faces, search.labels[is_left]), search.is_edited
