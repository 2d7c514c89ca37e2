"""Undo small crossings by a local search: each collapse, flip or nudge must leave its triangles with less fault.

Rounding, welding and moved seams leave faults that are far shallower than the tolerance, so there is room for this.
"""

import math
from typing import NamedTuple

import numpy as np

from ....intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inner, kernel
from ..box_pairs import boxes_overlap, on_pairs, triangle_boxes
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
    is_neighbour,
    keeps_topology,
    normal_of,
    start_of,
    thickness,
)
from ..triangles import Facets
from .faults import NOISE, Fault, fault_of
from .separation import gap_between, triangle_of

_SWEEPS = 12
_MOST_EDGES = 96  # at a vertex that is edited; the middle of a larger fan stays, and its rim moves
_MOST_NEAR = 1024
_MOST_WAYS = 40
_WAY_FLOATS = 3 * _MOST_WAYS
_STRIDE = 4.0  # between the lengths of the nudges that are tried
_GAIN = 0.005  # the least that counts as an improvement: a crossing that is a sixth shallower
_LEAST_WORK, _WORK_A_FACE = 4_000_000, 100  # comparisons of triangles: under a second, or a few checks of the mesh


class _Search(NamedTuple):
    local: Ints  # the triangles that may be edited or met
    boxes: Floats  # of every triangle, grown by how far it may yet move
    origins: Floats
    rooms: Floats  # how far each vertex may go from its origin
    labels: Ints
    is_suspect: Ints  # by vertex
    is_edited: Ints
    is_plain: Ints  # all zeros: no fan is known to be plain while it is edited
    stamps: Ints
    work: Ints  # the one number of comparisons that are left
    noise: float
    shortest: float
    least_fault: float  # a contact is left alone if this is above it


class _Site(NamedTuple):
    """The half-edges that leave one vertex, and the triangles near theirs, which come first."""

    edges: Pointer
    size: int
    near: Pointer
    total: int


@inner
def _is_alive(mesh: Halfedges, triangle: int) -> bool:
    a, b, c = mesh.starts[3 * triangle], mesh.starts[3 * triangle + 1], mesh.starts[3 * triangle + 2]
    return bool(a != b and b != c and c != a)


@inner
def _cost(
    mesh: Halfedges, search: _Search, near: Pointer, changed: int, count: int, enough: float, uses_boxes: bool
) -> float:
    """The faults of the first few triangles, with all the others and in themselves. It stops at `enough`.

    The boxes hold the triangles through any nudge, but not through a collapse or a flip.
    """
    cost = 0.0
    for i in range(changed):
        if not _is_alive(mesh, near[i]):
            continue
        cost += Fault.CROSSING * (thickness(mesh, 3 * near[i]) <= 2 * search.noise)
        for edge in range(3 * near[i], 3 * near[i] + 3):
            # An edge that float32 may close counts as a contact, shared between its two triangles.
            cost += 0.5 * (length(minus(start_of(mesh, after(edge)), start_of(mesh, edge))) < 0.5 * search.shortest)
        for j in range(i + 1, count):
            if not uses_boxes or boxes_overlap(at(search.boxes, 6 * near[i]), at(search.boxes, 6 * near[j])):
                if _is_alive(mesh, near[j]):
                    fault = fault_of(mesh, search.is_plain, near[i], near[j], 2 * search.noise)
                    cost += fault if fault >= search.least_fault else 0.01 * fault
            search.work[0] -= 1
            if cost >= enough:
                return cost
    return cost


@inner
def _gather(mesh: Halfedges, search: _Search, near: Pointer, changed: int, reach: float) -> int:
    """Add the triangles that are within reach of the first few. Gives the count of all, or 0 if they are too many."""
    count = changed
    for other in search.local:
        is_near, is_own = False, False
        for i in range(changed):
            is_own = is_own or other == near[i]
            if not is_near and boxes_overlap(at(search.boxes, 6 * other), at(search.boxes, 6 * near[i])):
                is_near = mesh.starts[3 * other] != GONE and (
                    gap_between(triangle_of(mesh, 3 * near[i]), triangle_of(mesh, 3 * other), reach) <= reach
                )
        if is_near and not is_own:
            if count == _MOST_NEAR:
                return 0
            near[count], count = other, count + 1
    search.work[0] -= len(search.local) * changed // 32
    return count


@inner
def _note(mesh: Halfedges, search: _Search, near: Pointer, changed: int) -> None:
    """That the first few triangles have been edited."""
    for i in range(changed):
        for edge in range(3 * near[i], 3 * near[i] + 3):
            vertex = mesh.starts[edge]
            if vertex != GONE:
                search.is_suspect[vertex], search.is_edited[vertex] = 1, 1
                for k in range(3):
                    place, room = search.origins[vertex, k], search.rooms[vertex]
                    search.boxes[near[i], k] = min(search.boxes[near[i], k], place - room)
                    search.boxes[near[i], k + 3] = max(search.boxes[near[i], k + 3], place + room)


@inner
def _try_collapses(mesh: Halfedges, search: _Search, site: _Site, cost: float) -> bool:
    vertex, best, least = mesh.starts[site.edges[0]], GONE, cost - _GAIN
    room = search.rooms[vertex] - length(minus(start_of(mesh, site.edges[0]), load(at(search.origins, 0), 3 * vertex)))
    for i in range(site.size):
        edge = site.edges[i]
        size, target = length(minus(start_of(mesh, after(edge)), start_of(mesh, edge))), mesh.starts[after(edge)]
        if min(size, cost_of_collapse(mesh, edge, 0.0, room)) > room or not keeps_topology(mesh, search.stamps, edge):
            continue
        for j in range(site.size):
            mesh.starts[site.edges[j]] = target
        trial = _cost(mesh, search, site.near, site.size, site.total, least, False)
        for j in range(site.size):
            mesh.starts[site.edges[j]] = vertex
        if trial < least:
            best, least = edge, trial
    if best != GONE:
        collapse(mesh, best)
    return best != GONE


@inner
def _try_flip(mesh: Halfedges, search: _Search, edge: int, near: Pointer) -> bool:
    twin, room = mesh.twins[edge], search.rooms[mesh.starts[edge]]
    first, last, tip, other_tip = mesh.starts[edge], mesh.starts[twin], before(edge), before(twin)
    heading, side = minus(start_of(mesh, twin), start_of(mesh, edge)), minus(start_of(mesh, tip), start_of(mesh, edge))
    normal = normal_of(mesh, edge) if thickness(mesh, edge) > thickness(mesh, twin) else normal_of(mesh, twin)
    rise = abs(dot(cross(heading, side), minus(start_of(mesh, other_tip), start_of(mesh, edge))))
    if rise > room * length(normal) or is_neighbour(mesh, tip, mesh.starts[other_tip]):
        return False
    near[0], near[1], is_thin = edge // 3, twin // 3, thickness(mesh, edge) < thickness(mesh, twin)
    count = _gather(mesh, search, near, 2, 2 * room)
    cost = _cost(mesh, search, near, 2, count, math.inf, True) if count else 0.0
    if cost < Fault.TOUCHING:
        return False
    mesh.starts[edge], mesh.starts[twin] = mesh.starts[other_tip], mesh.starts[tip]
    # A new triangle that is turned over would cover ground that the old ones did not.
    is_better = dot(normal, normal_of(mesh, edge)) > 0.0 or thickness(mesh, edge) < room
    is_better = is_better and (dot(normal, normal_of(mesh, twin)) > 0.0 or thickness(mesh, twin) < room)
    is_better = is_better and _cost(mesh, search, near, 2, count, cost, False) < cost - _GAIN
    mesh.starts[edge], mesh.starts[twin] = first, last
    if is_better:
        flip(mesh, edge)
        search.labels[near[0]] = search.labels[near[1]] = search.labels[near[1] if is_thin else near[0]]
        _note(mesh, search, near, 2)
    return is_better


@inner
def _with_way(ways: Pointer, count: int, way: Vector) -> int:
    """Add a direction, unless it is like one that is there."""
    size = length(way)
    if count == _MOST_WAYS or not size > 0.0:
        return count
    for i in range(count):
        if dot(load(ways, 3 * i), way) > 0.98 * size:
            return count
    store(ways, 3 * count, times(way, 1.0 / size))
    return count + 1


@inner
def _list_ways(mesh: Halfedges, search: _Search, site: _Site, sweep: int, ways: Pointer) -> int:
    """Toward the neighbours, which parts the sides of a contact; across the triangles at fault; and a few by chance."""
    center, pull = start_of(mesh, site.edges[0]), (0.0, 0.0, 0.0)
    for i in range(site.size):
        step = minus(start_of(mesh, after(site.edges[i])), center)
        pull = along(pull, step, 1.0 / (length(step) + 1e-300))
    count = _with_way(ways, 0, pull)
    for i in range(site.size):
        for j in range(i + 1, site.total):
            if fault_of(mesh, search.is_plain, site.near[i], site.near[j], 2 * search.noise) > 0.0:
                for triangle in (site.near[j], site.near[i]):
                    normal = normal_of(mesh, 3 * triangle)
                    count = _with_way(ways, _with_way(ways, count, times(normal, -1.0)), normal)
    for i in range(site.size):
        count = _with_way(ways, count, minus(start_of(mesh, after(site.edges[i])), center))
    for i in range(8 * sweep, 8 * sweep + 8):
        count = _with_way(ways, count, (i * 0.8192 % 1.0 - 0.5, i * 0.6710 % 1.0 - 0.5, i * 0.5497 % 1.0 - 0.5))
    return count


@inner
def _try_nudges(mesh: Halfedges, search: _Search, site: _Site, cost: float, sweep: int) -> bool:
    """The shortest nudge that leaves no fault; or else the best of all."""
    vertex, ways, places = mesh.starts[site.edges[0]], stack_floats(_WAY_FLOATS), at(mesh.vertices, 0)
    count, start, origin = (
        _list_ways(mesh, search, site, sweep, ways),
        load(places, 3 * vertex),
        load(at(search.origins, 0), 3 * vertex),
    )
    best, least, room = start, cost - _GAIN, search.rooms[vertex]
    distance = min(2 * search.shortest, room)
    while least >= Fault.TOUCHING - _GAIN and distance < _STRIDE * room:
        for i in range(count):
            place = along(start, load(ways, 3 * i), min(distance, 0.999 * room))
            if least >= Fault.TOUCHING - _GAIN and length(minus(place, origin)) <= room:
                store(places, 3 * vertex, place)
                trial = _cost(mesh, search, site.near, site.size, site.total, least, True)
                if trial < least:
                    best, least = place, trial - _GAIN
        distance *= _STRIDE
    store(places, 3 * vertex, best)
    return bool(best != start)


@inner
def _visit(mesh: Halfedges, search: _Search, first: int, sweep: int) -> bool:
    """Try to better the triangles at one vertex. Says whether any was edited."""
    edges, near, vertex = stack_ints(_MOST_EDGES), stack_ints(_MOST_NEAR), mesh.starts[first]
    size, edge = 0, first
    while size == 0 or edge != first:
        if size == _MOST_EDGES:
            return False
        edges[size], near[size], size, edge = edge, edge // 3, size + 1, around(mesh, edge)
    site = _Site(edges, size, near, _gather(mesh, search, near, size, 2 * search.rooms[vertex]))
    cost = _cost(mesh, search, near, size, site.total, math.inf, True) if site.total else 0.0
    if cost < Fault.TOUCHING:
        search.is_suspect[vertex] = 0
        return False
    if _try_collapses(mesh, search, site, cost) or _try_nudges(mesh, search, site, cost, sweep):
        _note(mesh, search, near, size)
        return True
    for i in range(size):
        if _try_flip(mesh, search, edges[i], near):
            return True
    return False


@kernel
def _untangle(mesh: Halfedges, search: _Search, editable: Ints, last_seen: Ints) -> None:
    stalls = 0
    for sweep in range(_SWEEPS):
        edits = 0
        for triangle in editable:
            for edge in range(3 * triangle, 3 * triangle + 3):
                vertex = mesh.starts[edge]
                if vertex != GONE and search.is_suspect[vertex] and -1 <= last_seen[vertex] < sweep:
                    last_seen[vertex] = sweep
                    edits += search.work[0] > 0 and _visit(mesh, search, edge, sweep)
        stalls = 0 if edits else stalls + 1
        if stalls == 2:
            break


def untangled(
    facets: Facets, is_suspect: Bools, tolerance: float, shortest: float, parts_contacts: bool
) -> tuple[Facets, Bools]:
    """Only the suspect vertices and their neighbours are edited. Also gives the vertices whose triangles changed.

    A vertex moves by no more than its faces' errors leave of the tolerance. Vertices that were collapsed stay, unused.
    """
    vertices, faces, labels, table = facets
    errors, is_free = np.zeros(len(vertices)), is_suspect.copy()
    np.maximum.at(errors, faces, table["error"][labels][:, None])
    is_free[faces[is_suspect[faces].any(axis=1)]] = True
    rooms = np.where(is_free, (tolerance - errors).clip(tolerance / 16, tolerance / 4), 0.0)
    boxes, is_editable = triangle_boxes(vertices, faces, rooms[faces].max(axis=1)), is_free[faces].max(axis=1)
    is_local = is_editable.copy()
    for met in on_pairs(boxes, is_editable.astype(np.int64), np.unique):
        is_local[met] = True
    mesh, (is_edited, is_plain) = halfedges_of(vertices.copy(), faces), np.zeros((2, len(vertices)), np.int8)
    search = _Search(
        np.flatnonzero(is_local),
        boxes,
        np.ascontiguousarray(vertices),
        rooms,
        labels.copy(),
        is_suspect.astype(np.int8),
        is_edited,
        is_plain,
        np.zeros(len(vertices) + 1, np.int64),
        np.array([_LEAST_WORK + _WORK_A_FACE * len(faces)]),
        NOISE * float(np.abs(vertices).max()),
        shortest,
        float(Fault.TOUCHING if parts_contacts else Fault.CROSSING),
    )
    _untangle(mesh, search, np.flatnonzero(is_editable), np.where(is_free, -1, -2))
    is_left = mesh.starts[::3] != GONE
    return Facets(mesh.vertices, mesh.starts.reshape(-1, 3)[is_left], search.labels[is_left], table), is_edited > 0
