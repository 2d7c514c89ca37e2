"""The last stage: check the remeshed parts together, and mend what can be mended without a new grid."""

from typing import NamedTuple

import numpy as np

from ...csg.facets.halfedges import GONE, Halfedges, halfedges_of
from ...csg.facets.mending.faults import NO_SHEET, Fault, faults_in
from ...csg.facets.mending.mend import mended, merged_when_saved, shortest_edge
from ...csg.facets.mending.untangling import LabelledMesh, Limits
from ...csg.facets.vector_arrays import dots, norms, sums_by, units
from ...csg.tokens import primitive_of, without_style
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.pool import run_tasks
from .edits.remeshing import Remesher
from .part import NO_PRIMITIVE, STALE, Counts, Deviation, Links, Part, Vertex, compacted, concatenated
from .settings import Degree, Mark, Settings, Spot

_TIGHTENINGS = 5  # at most; each refines and checks again, and what still crosses goes to the mender
_FEW_CROSSINGS = 200  # more are a tangle at a contact, which finer triangles do not undo
_MULTIPLYING = 1.5  # and so are those that grow by this factor
_MOST_SUSPECTS = 5000  # vertices; each can cost the mender milliseconds, so past this a finer grid is cheaper
_RINGS = 6  # of triangles round a fault, which the mender's edits seldom spread beyond
_FINE_CELL = 1024  # shortest edges: where the grid is coarser, nothing thins to the width of one
_LARGEST_SPOT = 4  # cells, round the middle of a long triangle


class Checked(NamedTuple):
    mesh: LabelledMesh
    spots: Floats  # a `Spot` for each fault that remains


class _Whole(NamedTuple):
    """All the parts as one mesh, with just what the check needs."""

    halfedges: Halfedges
    labels: Ints
    marks: Ints


class _State(NamedTuple):
    remeshers: list[Remesher]
    whole: _Whole
    faults: Ints

    @property
    def crossings(self) -> int:
        return int(np.count_nonzero(self.faults == Fault.CROSSING))


def checked(remeshers: list[Remesher], settings: Settings) -> Checked:
    """One mesh of all the parts, and the places where it crosses itself or is too far from the surface."""
    if not remeshers:
        nothing = LabelledMesh(np.empty((0, 3)), np.empty((0, 3), np.int64), np.empty(0, np.int64))
        return Checked(nothing, Spot.packed(0))
    stranded = np.concatenate([each.stranded for each in remeshers])
    remeshers, whole, faults = _tightened(_state_of(remeshers))
    is_suspect = _suspects(remeshers, whole, faults, settings)
    if 0 < np.count_nonzero(is_suspect) <= _MOST_SUSPECTS:
        part, faults = _mended(remeshers, is_suspect, settings)
        remeshers, whole = [Remesher(part, remeshers[0].packed, settings, 1.0)], _joined([part])

    spots = [_spots_round(stranded[:, None])]
    outliers = run_tasks(Remesher.outliers, remeshers, "checking")
    for remesher, is_outlier, own in zip(remeshers, outliers, _by_part(remeshers, faults), strict=True):
        corners = remesher.part.faces[is_outlier | (own == Fault.CROSSING)]
        spots.append(_spots_round(remesher.part.vertices[corners]))
    mesh = LabelledMesh(whole.halfedges.vertices, whole.halfedges.starts.reshape(-1, 3), whole.labels)
    return Checked(mesh, np.concatenate(spots))


def _state_of(remeshers: list[Remesher], is_suspect: Bools | None = None) -> _State:
    whole = _joined([each.part for each in remeshers])
    return _State(remeshers, whole, _faults(whole, is_suspect))


def _by_part(remeshers: list[Remesher], faults: Ints) -> list[Ints]:
    return np.split(faults, np.cumsum([each.part.face_count for each in remeshers[:-1]]))


def _tightened(state: _State) -> _State:
    """Refine the triangles that cross, if that leaves fewer of them.

    In a union of 1,000 spheres, five triangles sag through each other. Refining them is far quicker than taking a
    million through the mender. At a true contact crossings multiply instead, and the trial is dropped.
    """
    best = state
    for _ in range(_TIGHTENINGS):
        if not 0 < state.crossings <= _FEW_CROSSINGS:
            break
        jobs = list(zip(state.remeshers, _by_part(state.remeshers, state.faults), strict=True))
        remeshers, changes = zip(*run_tasks(_tightened_part, jobs, "mending"), strict=True)
        before, state = state.crossings, _state_of(list(remeshers), np.concatenate(changes))
        if state.crossings < best.crossings:
            best = state
        if state.crossings >= _MULTIPLYING * before:
            break
    return best


def _tightened_part(job: tuple[Remesher, Ints]) -> tuple[Remesher, Bools]:
    remesher, faults = job
    return remesher.tightened(faults) if faults.any() else (remesher, np.zeros(remesher.part.vertex_count, bool))


def _joined(parts: list[Part]) -> _Whole:
    first_faces = np.cumsum([0, *(part.face_count for part in parts)])
    first_vertices = np.cumsum([0, *(part.vertex_count for part in parts)])
    starts, twins = np.empty((first_faces[-1], 3), np.int64), np.empty((first_faces[-1], 3), np.int64)
    for part, first_face, first_vertex in zip(parts, first_faces, first_vertices, strict=False):
        rows = slice(first_face, first_face + part.face_count)
        np.add(part.faces, first_vertex, out=starts[rows])
        np.add(part.twins[: part.face_count], 3 * first_face, out=twins[rows])
    return _Whole(
        Halfedges(np.concatenate([part.points for part in parts]), starts.ravel(), twins.ravel()),
        np.concatenate([part.labels[: part.face_count] for part in parts]),
        np.concatenate([part.marks for part in parts]),
    )


def _faults(whole: _Whole, is_suspect: Bools | None) -> Ints:
    sheets, is_rough = without_style(whole.labels), whole.marks & Mark.SMOOTH == 0
    if is_rough.any():
        sheets[np.flatnonzero(is_rough[whole.halfedges.starts]) // 3] = NO_SHEET
    return faults_in(whole.halfedges, is_suspect, sheets)


def _suspects(remeshers: list[Remesher], whole: _Whole, faults: Ints, settings: Settings) -> Bools:
    """The vertices for the mender: those at faults, and those that float32 would merge.

    Flat faces may touch. Where most vertices would merge, the solid is a film that no file can hold.
    """
    points, faces = whole.halfedges.vertices, whole.halfedges.starts.reshape(-1, 3)
    at_fault = np.flatnonzero(faults)
    is_curved = settings.degrees[primitive_of(whole.labels[at_fault])] != Degree.PLANAR
    sides = np.concatenate(
        [Vertex.columns(each.part.vertices).cell_side[: each.part.vertex_count] for each in remeshers]
    )
    near_walls = np.flatnonzero((whole.marks & Mark.FIXED != 0) | (sides < _FINE_CELL * settings.shortest))
    merged = near_walls[merged_when_saved(points[near_walls], settings.shortest)]
    is_suspect = np.zeros(len(points), bool)
    if 2 * len(merged) < len(points):
        is_suspect[merged] = True
    is_suspect[faces[at_fault]] = False
    is_suspect[faces[at_fault[is_curved | (faults[at_fault] == Fault.CROSSING)]]] = True
    return is_suspect


def _mended(remeshers: list[Remesher], is_suspect: Bools, settings: Settings) -> tuple[Part, Ints]:
    """All the parts as one after the mender's edits, and its faults. Moved vertices are fixed, so heights count."""
    part, errors = (
        concatenated([each.part for each in remeshers]),
        np.concatenate([each.errors() for each in remeshers]),
    )
    points, faces = np.ascontiguousarray(part.points), part.faces.astype(np.int64)
    near, sags = _faces_round(faces, is_suspect), np.concatenate([each.sags() for each in remeshers])
    shifts, errors[near] = _balanced(faces[near], sags[near], errors[near], len(points))
    is_flat = settings.degrees[primitive_of(part.labels)] == Degree.PLANAR
    errors = np.where(is_flat, 0.0, np.fmax(errors, settings.noise))
    shortest = shortest_edge(float(np.abs(points).max()), settings.tolerance)
    limits = Limits(settings.tolerance, shortest, errors, part.labels)
    given = LabelledMesh(points, faces, np.arange(len(faces)))
    mesh, faults, _ = mended(given, limits, centers=points + shifts, is_suspect=is_suspect)

    links, is_moved, sources = Links.columns(part.links), (mesh.vertices != points).any(axis=1), mesh.labels
    part.points[:] = mesh.vertices
    links.marks[is_moved] |= int(Mark.FIXED)
    links.framed[is_moved] = links.older_framed[is_moved] = NO_PRIMITIVE
    links.leaving = GONE
    links.leaving[mesh.faces.ravel()] = np.arange(mesh.faces.size)
    is_edited = (is_moved[mesh.faces] | (mesh.faces != faces[sources])).any(axis=1)
    Deviation.columns(part.deviations).ratio[sources[is_edited]] = STALE
    edited = part._replace(
        starts=mesh.faces.astype(np.int32),
        twins=halfedges_of(mesh.vertices, mesh.faces).twins.astype(np.int32).reshape(-1, 3),
        labels=part.labels[sources],
        deviations=part.deviations[sources],
        counts=Counts.packed((), np.int64, faces=len(sources), vertices=part.vertex_count),
    )
    return compacted(edited), faults


def _faces_round(faces: Ints, is_chosen: Bools) -> Ints:
    """The faces within a few rings of some vertices."""
    is_reached = is_chosen.copy()
    for _ in range(_RINGS):
        near = np.flatnonzero(is_reached[faces.ravel()]) // 3
        is_reached[faces[near]] = True
    return np.unique(near)


def _balanced(faces: Ints, sags: Floats, errors: Floats, count: int) -> tuple[Floats, Floats]:
    """Shifts of the vertices by half their triangles' sags, and an estimate of the errors that they would leave.

    A triangle that sags has far more room toward its surface than away from it. A rod's side that cuts into a ball of
    the same radius needs that room.
    """
    corners, sizes = faces.ravel(), norms(sags)
    weights = np.maximum(np.bincount(corners, sizes.repeat(3), count), 1e-300)
    shifts = sums_by(corners, (sizes[:, None] * sags).repeat(3, axis=0), count) / (2 * weights[:, None])
    gains = dots(shifts[faces], units(sags)[:, None]).min(axis=1)
    return shifts, np.maximum(errors - gains, norms(shifts)[faces].max(axis=1))


def _spots_round(groups: Floats) -> Floats:
    """A `Spot` round each of `(n, k)` groups of `Vertex` rows."""
    vertices = Vertex.columns(groups)
    lower, upper, sides = vertices.point.min(axis=1), vertices.point.max(axis=1), vertices.cell_side.min(axis=1)
    radii = np.minimum((upper - lower).max(axis=1) / 2, _LARGEST_SPOT * sides) + sides / 2
    return Spot.packed(len(groups), center=(lower + upper) / 2, radius=radii)
