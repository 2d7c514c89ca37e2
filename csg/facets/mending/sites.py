"""The state of the search in `untangling`, and the cost by which it judges an edit: the faults at the edit's site."""

from typing import NamedTuple

from ....intervals.vectors import along, load
from ....primitives.box_trees import Box
from ....runtime.arrays import Bools, Floats, Ints, Pointer, at
from ....runtime.kernels import inlined, inner
from ..box_pairs import boxes_overlap, widen
from ..halfedges import (
    GONE,
    Halfedges,
    length_of,
    thickness,
    triangle_of,
    vertices_of,
)
from .faults import Fault, fault_of
from .separation import gap_between

MOST_EDGES = 96  # at a vertex that is edited; the middle of a larger fan stays, and its rim moves
MOST_NEAR = 1024  # triangles that are compared with an edit's; with more near it, a vertex is left alone
LEAST_GAIN = 0.005  # the least that counts as an improvement: a crossing that is a sixth shallower
_ALLOWED_CONTACT = 0.01  # the cost of a contact that may stay. It only breaks ties
_BOXES_A_COMPARISON = 32  # tests of boxes that take about as long as one of triangles


class Search(NamedTuple):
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


class Site(NamedTuple):
    """The triangles that an edit would change, and after them those that are near enough to be met."""

    faces: Pointer
    changed: int
    total: int  # 0 if there are too many


@inlined
def _is_alive(mesh: Halfedges, face: int) -> bool:
    """Whether a face has three different vertices, which one that is collapsed, even on trial, has not."""
    a, b, c = vertices_of(mesh, face)
    return a != b and b != c and c != a


@inlined
def _boxes_meet(search: Search, first: int, second: int) -> bool:
    return boxes_overlap(Box.row(search.boxes, first), Box.row(search.boxes, second))


@inlined
def _own_cost(mesh: Halfedges, search: Search, face: int) -> float:
    """The faults that a triangle has by itself: no area, or an edge that is too short."""
    cost = float(Fault.CROSSING if thickness(mesh, 3 * face) <= search.noise else Fault.SOUND)
    for edge in range(3 * face, 3 * face + 3):
        if length_of(mesh, edge) < 0.5 * search.shortest:  # float32 may close it: a contact, for two triangles
            cost += 0.5 * Fault.TOUCHING
    return cost


@inner
def _cost_with(mesh: Halfedges, search: Search, site: Site, index: int, trusts_boxes: bool) -> float:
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
def cost_of(mesh: Halfedges, search: Search, site: Site, enough: float, trusts_boxes: bool) -> float:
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
def site_of(mesh: Halfedges, search: Search, faces: Pointer, changed: int, distance: float) -> Site:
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
        if count == MOST_NEAR:
            return Site(faces, 0, 0)
        faces[count] = other
        if _cost_with(mesh, search, Site(faces, changed, count + 1), count, True) > 0.0:
            faces[at_fault], faces[count] = other, faces[at_fault]
            at_fault += 1
        count += 1
    search.work[0] -= len(search.local) * changed // _BOXES_A_COMPARISON
    return Site(faces, changed, count)


@inner
def note_edit(mesh: Halfedges, search: Search, site: Site) -> None:
    """Make the changed triangles' vertices suspect, and grow their boxes to hold any new corners."""
    for i in range(site.changed):
        box = Box.row(search.boxes, site.faces[i])
        for vertex in vertices_of(mesh, site.faces[i]):
            if vertex != GONE:
                search.is_suspect[vertex] = search.is_edited[vertex] = True
                origin, room = load(at(search.origins, 0), 3 * vertex), search.rooms[vertex]
                widen(box, along(origin, (1.0, 1.0, 1.0), -room))
                widen(box, along(origin, (1.0, 1.0, 1.0), room))
