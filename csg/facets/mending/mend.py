"""The mender: check a mesh, apply the mildest remedy that is left, and repeat.

The remedies are, in turn: to take back the moves that put vertices on their seams, to draw the sides of a contact
apart, and the local search of `untangling`.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..vector_arrays import HASH_WEIGHTS, units
from .faults import Fault, faults_of
from .untangling import LabelledMesh, Limits, untangled

_FLOAT32_MARGIN = 2.0**-21  # of the largest coordinate: four steps of float32
_READERS_DECIMALS = 8  # readers such as trimesh merge vertices that agree to so many
_READERS_MARGIN = 4e-8  # four steps of the last of those decimals
_LONGEST_WELD = 1 / 64  # of the tolerance; where float32 is coarser than that, the shape matters more than the file
# Checks of the mesh, with a remedy between each two. They bound the time spent on faults that will not go.
_ROUNDS, _ROUNDS_WITHOUT_SEARCH = 8, 5
_RETREATS = 2  # rounds in which the vertices at a fault go back to their origins
_PROGRESS = 0.9  # of the crossings: a search that leaves more has met a solid that truly passes through itself


class Mended(NamedTuple):
    mesh: LabelledMesh  # it keeps the numbers of the vertices, some of which may now be unused
    faults: Ints  # a `Fault` for each face
    is_clean: bool  # it has no fault, and no contact that had to be drawn apart


class _Round(NamedTuple):
    """A mesh, and what the check found in it."""

    mesh: LabelledMesh
    faults: Ints
    is_at_fault: Bools  # the vertices of faulty triangles
    is_suspect: Bools  # those, and the ones that float32 would merge

    @property
    def crossings(self) -> int:
        return int(np.count_nonzero(self.faults == Fault.CROSSING))


def shortest_edge(largest_coordinate: float, tolerance: float) -> float:
    """The length of the shortest edge that survives being saved as float32 and read again."""
    return min(max(_FLOAT32_MARGIN * largest_coordinate, _READERS_MARGIN), _LONGEST_WELD * tolerance)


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
    rounds = [_checked(mesh, limits, is_suspect)]
    if origins is not None:
        rounds += islice(_retreats(rounds[0], limits, origins), _RETREATS)
    is_clean = not rounds[-1].is_suspect.any()
    if not is_clean:
        most_rounds = _ROUNDS if may_search else _ROUNDS_WITHOUT_SEARCH
        edits = _edits(rounds[-1], limits, centers, parts_flat_contacts, may_search)
        rounds += islice(edits, most_rounds - len(rounds))
    best = min(rounds, key=lambda each: (each.crossings, np.count_nonzero(each.is_suspect)))
    return Mended(best.mesh, best.faults, is_clean)


def _checked(mesh: LabelledMesh, limits: Limits, is_suspect: Bools | None) -> _Round:
    faults = faults_of(mesh.vertices, mesh.faces, is_suspect)
    is_at_fault = _corners_of(mesh, faults != Fault.SOUND)
    return _Round(mesh, faults, is_at_fault, is_at_fault | _merged_vertices(mesh, limits.shortest))


def _retreats(latest: _Round, limits: Limits, origins: Floats) -> Iterator[_Round]:
    """Rounds in which the suspects go back to their origins, for as long as any is elsewhere."""
    while latest.is_suspect.any():
        mesh = latest.mesh
        is_moved = latest.is_suspect & (mesh.vertices != origins).any(axis=1)
        if not is_moved.any():
            return
        mesh = mesh._replace(vertices=np.where(is_moved[:, None], origins, mesh.vertices))
        latest = _checked(mesh, limits, latest.is_suspect)
        yield latest


def _edits(
    latest: _Round, limits: Limits, centers: Floats | None, parts_flat_contacts: bool, may_search: bool
) -> Iterator[_Round]:
    """Rounds that draw contacts apart, or search where triangles cross or that has failed, while a remedy is left."""
    if centers is None:
        centers = latest.mesh.vertices
    has_just_drawn = has_just_searched = False
    while latest.is_suspect.any():
        mesh, faults, is_at_fault, is_suspect = latest
        is_curved = limits.errors[mesh.labels] > 0
        may_move = _corners_of(mesh, is_curved | (faults == Fault.CROSSING)) | parts_flat_contacts
        is_chosen = is_suspect & (may_move | ~is_at_fault)
        if not is_chosen.any():
            return
        has_faults = bool((is_chosen & is_at_fault).any())  # or else its vertices only merge in float32
        is_stubborn = has_just_drawn or (has_just_searched and has_faults)
        has_just_searched = may_search and (latest.crossings > 0 or is_stubborn)
        has_just_drawn = not has_just_searched
        if has_just_searched:
            mesh, is_edited = untangled(mesh, centers, is_chosen, limits, bool(may_move[is_at_fault].all()))
            if has_faults and not is_edited.any():
                return
            is_suspect = is_suspect | is_edited
        else:
            mesh = mesh._replace(vertices=_drawn_inward(mesh, is_chosen, 2 * limits.shortest))
        earlier, latest = latest, _checked(mesh, limits, is_suspect)
        yield latest
        if has_just_searched and latest.crossings > _PROGRESS * earlier.crossings:
            return


def merged_when_saved(points: Floats, shortest: float) -> Bools:
    """For each point, whether it would merge with another in a file of float32.

    If `shortest` says that no file could keep the model's detail, only points that are equal already count.
    """
    if shortest >= _READERS_MARGIN:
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
