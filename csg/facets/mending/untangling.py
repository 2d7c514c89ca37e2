"""Undo small crossings by a local search: each collapse, flip or nudge must leave its triangles with less fault.

Near a contact, a wall or a crack is far thinner than the tolerance, and finer triangles do not keep its sides apart,
since it thins as fast as their error falls. But the faults there are shallow, so there is room to edit them away.

`sites` measures the faults round an edit, `reconnecting` and `nudging` make the edits, and this module orders them.
"""

import math
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints, stack_ints
from ....runtime.kernels import inner, kernel
from ..box_pairs import meets_any, triangle_boxes
from ..halfedges import (
    GONE,
    Halfedges,
    around,
    face_of,
    halfedges_of,
    remaining_faces,
)
from ..vector_arrays import norms
from .faults import Fault, noise_of
from .nudging import try_lift, try_nudge
from .reconnecting import try_collapses, try_flip
from .sites import LEAST_GAIN, MOST_EDGES, MOST_NEAR, Search, cost_of, note_edit, site_of

_SWEEPS = 14  # at most, over the suspects; the mender may search again from what they leave
_CHEAP_SWEEPS = 2  # which move no vertex; a large tangle would spend all the work on its first few otherwise
_MOST_STALLS = 2  # sweeps without an edit. A second is worth it, since each tries other random directions
_LEAST_WORK, _WORK_A_FACE = 4_000_000, 100  # comparisons of triangles: under a second, or a few checks of the mesh
_HARMLESS_LOSS = 0.5  # in cost: less than one new contact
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


@inner
def _visit(mesh: Halfedges, search: Search, first: int, sweep: int) -> bool:
    """Try to improve the triangles round a half-edge's tail. Says whether any was edited."""
    spokes, faces, vertex = stack_ints(MOST_EDGES), stack_ints(MOST_NEAR), mesh.starts[first]
    valence, edge = 0, first
    while valence == 0 or edge != first:
        if valence == MOST_EDGES:
            return False
        spokes[valence], faces[valence] = edge, face_of(edge)
        valence += 1
        edge = around(mesh, edge)
    site = site_of(mesh, search, faces, valence, 2 * search.rooms[vertex])
    cost = cost_of(mesh, search, site, math.inf, True)
    if cost < Fault.TOUCHING:
        search.is_suspect[vertex] = False
        return False
    if try_collapses(mesh, search, site, spokes, cost - LEAST_GAIN):
        note_edit(mesh, search, site)
        return True
    others = stack_ints(MOST_NEAR)
    for i in range(valence):
        if try_flip(mesh, search, spokes[i], others):
            return True
    if sweep < _CHEAP_SWEEPS:
        return False
    if try_nudge(mesh, search, site, spokes, cost, sweep):
        note_edit(mesh, search, site)
        return True
    if cost < Fault.CROSSING:
        return False
    for i in range(valence):
        if try_lift(mesh, search, faces[i], others):
            return True
    if try_collapses(mesh, search, site, spokes, cost + _HARMLESS_LOSS):  # it leaves a smaller tangle
        note_edit(mesh, search, site)
        return True
    return False


@kernel
def _untangle(mesh: Halfedges, search: Search, editable: Ints) -> None:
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
    search = Search(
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
