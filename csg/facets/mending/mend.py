"""The mender: check a mesh, apply the mildest remedy that is left, and repeat.

The remedies are, in turn: to take back the moves that put vertices on their seams, to draw the sides of a contact
apart, and the local search of `untangling`.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..vector_arrays import HASH_WEIGHTS, units
from .faults import Fault, faults_of
from .untangling import LabelledMesh, Limits, untangled

_FLOAT32_STEP = 2.0**-21  # of the largest coordinate: four steps of float32
_READERS_DECIMALS = 8  # readers such as trimesh merge vertices that agree to so many
_READERS_STEP = 4e-8  # four steps of the last of those decimals
_LONGEST_WELD = 1 / 64  # of the tolerance; where float32 is coarser than that, the shape matters more than the file
_ROUNDS, _ROUNDS_WITHOUT_SEARCH = 8, 5
_RETREATS = 2  # rounds in which the vertices at a fault go back to their origins
_PROGRESS = 0.9  # of the crossings: a search that leaves more has met a solid that truly passes through itself


class Mended(NamedTuple):
    mesh: LabelledMesh  # it keeps the numbers of the vertices, some of which may now be unused
    faults: Ints  # a `Fault` for each face
    is_clean: bool  # it has no fault, and no contact that had to be drawn apart


class _Round(NamedTuple):
    crossings: int
    suspects: int  # vertices of faulty triangles, and those that float32 would merge
    mesh: LabelledMesh
    faults: Ints


def shortest_edge(largest_coordinate: float, tolerance: float) -> float:
    """The length of the shortest edge that survives being saved as float32 and read again."""
    return min(max(_FLOAT32_STEP * largest_coordinate, _READERS_STEP), _LONGEST_WELD * tolerance)


def mended(
    mesh: LabelledMesh,
    limits: Limits,
    *,
    origins: Floats | None = None,
    centers: Floats | None = None,
    is_suspect: Bools | None = None,
    parts_flat_contacts: bool = False,
    may_search: bool = True,
) -> Mended:
    """The best mesh of a few rounds, with the faults that it still has.

    `origins` are places to which the vertices may go back. `centers` are those that they must keep near, and at which
    the limits' errors hold, if not where they are. If `is_suspect` is given, the mesh is known to be sound away from
    those vertices. Flat faces that touch are left so unless asked, since there the solid touches itself.
    """
    rounds: list[_Round] = []
    has_drawn_apart = has_just_searched = False
    for number in range(_ROUNDS if may_search else _ROUNDS_WITHOUT_SEARCH):
        faults = faults_of(mesh.vertices, mesh.faces, is_suspect)
        is_at_fault = _corners_of(mesh, faults != Fault.SOUND)
        is_suspect = is_at_fault | _merged_vertices(mesh, limits.shortest)
        if not is_suspect.any():
            return Mended(mesh, faults, not has_drawn_apart)
        crossings = int(np.count_nonzero(faults == Fault.CROSSING))
        rounds.append(_Round(crossings, int(np.count_nonzero(is_suspect)), mesh, faults))

        if origins is not None and number < _RETREATS and not has_drawn_apart:
            is_moved = is_suspect & (mesh.vertices != origins).any(axis=1)
            if is_moved.any():
                mesh = mesh._replace(vertices=np.where(is_moved[:, None], origins, mesh.vertices))
                continue

        is_curved = limits.errors[mesh.labels] > 0
        may_move = _corners_of(mesh, is_curved | (faults == Fault.CROSSING)) | parts_flat_contacts
        is_chosen = is_suspect & (may_move | ~is_at_fault)
        if not is_chosen.any() or (has_just_searched and crossings > _PROGRESS * rounds[-2].crossings):
            break
        is_stubborn = has_drawn_apart and (not has_just_searched or bool((is_chosen & is_at_fault).any()))
        has_just_searched = may_search and (crossings > 0 or is_stubborn)
        if not has_drawn_apart:
            starts = mesh.vertices if centers is None else centers
        if has_just_searched:
            mesh, is_edited = untangled(mesh, starts, is_chosen, limits, bool(may_move[is_at_fault].all()))
            if not is_edited.any() and (is_chosen & is_at_fault).any():
                break
            is_suspect = is_suspect | is_edited
        else:
            mesh = mesh._replace(vertices=_drawn_inward(mesh, is_chosen, 2 * limits.shortest))
        has_drawn_apart = True
    best = min(rounds, key=lambda each: (each.crossings, each.suspects))
    return Mended(best.mesh, best.faults, False)


def merged_when_saved(points: Floats, shortest: float) -> Bools:
    """For each point, whether it would merge with another in a file of float32.

    If `shortest` says that no file could keep the model's detail, only points that are equal already count.
    """
    if shortest >= _READERS_STEP:
        points = points.astype(np.float32).astype(float).round(_READERS_DECIMALS)
    keys = points @ (HASH_WEIGHTS * (1, 1e3, 1e-3))  # sorting one number is far faster than sorting three
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.isin(keys, repeated) if len(repeated) else np.zeros(len(points), bool)


def _corners_of(mesh: LabelledMesh, chosen_faces: Bools | slice) -> Bools:
    is_corner = np.zeros(len(mesh.vertices), bool)
    is_corner[mesh.faces[chosen_faces]] = True
    return is_corner


def _merged_vertices(mesh: LabelledMesh, shortest: float) -> Bools:
    is_used, is_merged = _corners_of(mesh, slice(None)), np.zeros(len(mesh.vertices), bool)
    is_merged[is_used] = merged_when_saved(mesh.vertices[is_used], shortest)
    return is_merged


def _drawn_inward(mesh: LabelledMesh, is_chosen: Bools, distance: float) -> Floats:
    """The vertices, with some drawn toward their neighbours, which takes the two sides of a contact apart."""
    vertices, pulls = mesh.vertices, np.zeros_like(mesh.vertices)
    starts, ends = mesh.faces.ravel(), mesh.faces[:, [1, 2, 0]].ravel()
    starts, ends = starts[is_chosen[starts]], ends[is_chosen[starts]]
    np.add.at(pulls, starts, units(vertices[ends] - vertices[starts]))
    return vertices + distance * units(pulls)
