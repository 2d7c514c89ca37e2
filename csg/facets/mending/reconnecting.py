"""The edits of `untangling` that move no vertex: collapses and flips. Each is tried in place, and then kept or not."""

import math

from ....intervals.vectors import dot, length, load, minus
from ....primitives.mesh.distances import distance_to_segment
from ....runtime.arrays import Pointer, at
from ....runtime.kernels import inlined, inner
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    apex_of,
    can_flip,
    collapse,
    cost_of_collapse,
    face_of,
    flip,
    head_of,
    keeps_topology,
    length_of,
    normal_of,
    plane_normal,
    quad_of,
    start_of,
    thickness,
    triangle_of,
)
from .faults import Fault
from .sites import LEAST_GAIN, Search, Site, cost_of, note_edit, site_of


@inlined
def _is_border(mesh: Halfedges, search: Search, edge: int) -> bool:
    """Whether an edge lies between two surfaces."""
    return bool(search.sheets[search.labels[face_of(edge)]] != search.sheets[search.labels[face_of(mesh.twins[edge])]])


@inlined
def _move_of_collapse(mesh: Halfedges, search: Search, spokes: Pointer, valence: int, edge: int, room: float) -> float:
    """How far a collapse moves the triangles at a vertex off their planes, or the borders there aside."""
    move, (removed, kept, _) = cost_of_collapse(mesh, edge, 0.0, room), triangle_of(mesh, edge)
    for i in range(valence):
        if spokes[i] != edge and _is_border(mesh, search, spokes[i]):
            move = max(move, distance_to_segment(removed, kept, start_of(mesh, after(spokes[i]))))
    return min(move, length_of(mesh, edge))


@inner
def try_collapses(mesh: Halfedges, search: Search, site: Site, spokes: Pointer, least: float) -> bool:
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
        trial = cost_of(mesh, search, site, least, False)
        for j in range(site.changed):
            mesh.starts[spokes[j]] = vertex
        if trial < least:
            best, least = edge, trial
    if best != GONE:
        collapse(mesh, best)
    return best != GONE


@inner
def try_flip(mesh: Halfedges, search: Search, edge: int, faces: Pointer) -> bool:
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
    site = site_of(mesh, search, faces, 2, 2 * room)
    cost = cost_of(mesh, search, site, math.inf, True)
    if cost < Fault.TOUCHING:
        return False
    tail, head = mesh.starts[edge], mesh.starts[twin]
    mesh.starts[edge], mesh.starts[twin] = apex_of(mesh, twin), apex_of(mesh, edge)
    is_better = True
    for side in (edge, twin):  # a new triangle that is turned over would cover ground that the old ones did not
        is_better = is_better and (dot(normal, normal_of(mesh, side)) > 0.0 or thickness(mesh, side) < room)
    is_better = is_better and cost_of(mesh, search, site, cost, False) < cost - LEAST_GAIN
    mesh.starts[edge], mesh.starts[twin] = tail, head
    if is_better:
        flip(mesh, edge)
        search.labels[faces[0]] = search.labels[faces[1]] = label
        note_edit(mesh, search, site)
    return is_better
