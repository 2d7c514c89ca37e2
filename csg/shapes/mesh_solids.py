"""A closed mesh as a set: a body for each of its shells, less those that are cavities."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...intervals.boxes import Extent
from ...primitives.mesh.kind import MAX_TRIANGLES, open_edges
from ...primitives.mesh.tree import area_vectors
from ...runtime.arrays import Floats, Ints
from ...runtime.checks import point_array
from ...runtime.errors import Error
from ...runtime.graphs import groups_of
from ..bodies.polyhedron import Polyhedron, edge_keys
from ..facets.triangles import polyhedron
from ..rewriting import all_of, any_of
from ..sets import Set

MAX_SHELLS = 10_000
_FLAT = {np.float32: 2e-7, np.float64: 1e-12}  # how far from a plane its triangles may lie, over their coordinates
_WELD = 1e-6  # vertices this close, over the mesh's size, are one if the mesh is open without that


def from_mesh(mesh: Any) -> Set:
    return from_triangles(mesh.vertices, mesh.faces)


def from_triangles(vertices: Any, faces: Any, rounding: float = 0.0) -> Set:
    """`rounding` is the relative error of the coordinates, if it is known to be more than that of their type."""
    points, faces = _welded(*_checked(vertices, faces))
    is_single = np.abs(points).max() < 1e38 and (points.astype(np.float32) == points).all()
    flatness = max(rounding, _FLAT[np.float32 if is_single else np.float64])
    shells = sorted(_shells(points, faces), key=lambda shell: -abs(shell[0]))
    # Files are often wound inside out as a whole. A shell wound against the largest is a cavity, if it lies in one.
    parts: list[tuple[Extent, list[Set]]] = []
    for volume, triangles in shells:
        shell = polyhedron(points, triangles if volume > 0 else triangles[:, ::-1]).only(slice(None))
        shape = Polyhedron(shell.vertices, shell.faces, flatness).as_set()
        extent, is_reversed = shape._extent, (volume > 0) != (shells[0][0] > 0)
        hosts = [sets for held, sets in parts if is_reversed and held.overlap(extent) == extent]
        hosts = [sets for sets in hosts if sets[0].contains(shell.vertices[:: len(shell.vertices) // 16 + 1]).all()]
        for sets in hosts:
            sets.append(~shape)
        parts += [] if hosts else [(extent, [shape])]
    if not parts:
        raise Error("The mesh encloses no volume, so it is not a solid.")
    return any_of(*(all_of(*sets) for _, sets in parts))


def _checked(vertices: Any, faces: Any) -> tuple[Floats, Ints]:
    points, faces = point_array(vertices, "The mesh's vertices"), np.asarray(faces)
    if faces.size == 0:
        raise Error("The mesh has no faces, so it is not a solid.")
    if faces.shape[1:] != (3,) or faces.dtype.kind not in "iu" or faces.min() < 0 or faces.max() >= len(points):
        raise Error("The mesh's faces must be an (n, 3) array of its vertices' indices. Triangulate it first.")
    if len(faces) > MAX_TRIANGLES:
        raise Error(f"The mesh has {len(faces):,} triangles; the limit is {MAX_TRIANGLES:,}.")
    return points, faces.astype(np.int64)


def _renamed(faces: Ints, names: Ints) -> Ints:
    faces = names[faces]
    kept: Ints = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    return kept


def _welded(points: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """Vertices are joined only as far as closing the mesh needs: not at all, if equal, or if nearly equal."""
    faces = _renamed(faces, np.arange(len(points)))
    if len(faces) and len(open_edges(faces)):
        order = np.lexsort(points.T)
        is_new = np.r_[True, (np.diff(points[order], axis=0) != 0).any(axis=1)]
        names = np.empty(len(points), np.int64)
        names[order] = order[is_new][np.cumsum(is_new) - 1]
        faces = _renamed(faces, names)
    if len(faces) and len(gaps := open_edges(faces)):
        from scipy.spatial import KDTree

        loose, names = np.unique(gaps), np.arange(len(points))
        pairs = KDTree(points[loose]).query_pairs(_WELD * np.ptp(points, axis=0).max(), output_type="ndarray")
        _, firsts, groups = np.unique(groups_of(len(loose), pairs), return_index=True, return_inverse=True)
        names[loose] = loose[firsts[groups]]
        faces = _renamed(faces, names)
    if len(faces) == 0:
        raise Error("The mesh encloses no volume, so it is not a solid.")
    if len(gaps := open_edges(faces)):
        place = ", ".join(f"{coordinate:g}" for coordinate in points[gaps[0]].mean(axis=0))
        raise Error(
            f"The mesh is open, so it has no inside: {len(gaps):,} of its edges border a hole, the first at ({place}). "
            "Make it closed (watertight) first, as with trimesh.repair.fill_holes."
        )
    return points, faces


def _shells(points: Floats, faces: Ints) -> list[tuple[float, Ints]]:
    """Each connected surface's signed volume, and its triangles wound one way: that of most of them."""
    starts, keys = faces.ravel(), edge_keys(faces)
    order = np.argsort(keys, kind="stable")
    _, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    first, second, count = order[firsts[counts == 2]], order[firsts[counts == 2] + 1], len(faces)
    # Each triangle is two nodes, one for each winding; an edge joins the windings that agree across it.
    clash = (starts[first] == starts[second]) * count
    joins = np.r_[np.c_[first // 3, second // 3 + clash], np.c_[first // 3 + count, second // 3 + count - clash]]
    own, opposite = groups_of(2 * count, joins).reshape(2, -1)
    votes = np.bincount(own, minlength=2 * count)
    is_flipped = (votes[opposite] > votes[own]) | ((votes[opposite] == votes[own]) & (opposite < own))
    faces, patches = np.where(is_flipped[:, None], faces[:, ::-1], faces), np.minimum(own, opposite)
    # Where more than two triangles share an edge, patches that are not closed by themselves belong together.
    crowded = order[np.repeat(counts > 2, counts)]
    places, uses = np.unique(np.c_[keys[crowded], patches[crowded // 3]], axis=0, return_counts=True)
    loose = places[uses % 2 == 1]
    is_shared = loose[1:, 0] == loose[:-1, 0]
    labels = groups_of(2 * count, np.c_[loose[1:, 1], loose[:-1, 1]][is_shared])[patches]
    order = np.argsort(labels, kind="stable")
    breaks = np.flatnonzero(np.diff(labels[order])) + 1
    if len(breaks) >= MAX_SHELLS:
        raise Error(f"The mesh has {len(breaks) + 1:,} separate shells; the limit is {MAX_SHELLS:,}.")
    shells = []
    for group in np.split(faces[order], breaks):
        corners = points[group] - points[group[0, 0]]
        volume = float((corners[:, 0] * np.cross(corners[:, 1], corners[:, 2])).sum()) / 6
        shells += [(volume, group)] * bool(abs(volume) > 1e-14 * np.abs(corners).max() ** 3)
    return shells


def triangulated(points: Floats, polygons: Iterable[Sequence[int]]) -> Ints:
    """Triangles for faces of any number of corners, wound as they are."""
    by_size: dict[int, list[Sequence[int]]] = {}
    for polygon in polygons:
        by_size.setdefault(len(polygon), []).append(polygon)
    triangles: list[Ints] = [np.empty((0, 3), np.int64)]
    for size, group in by_size.items():
        rings = np.array(group, np.int64).reshape(len(group), size)
        fans = np.stack([rings[:, [0] * (size - 2)], rings[:, 1:-1], rings[:, 2:]], axis=-1)
        normals = area_vectors(points[fans])
        totals = normals.sum(axis=1)
        is_folded = ((normals * totals[:, None]).sum(axis=2) < 0).any(axis=1)
        triangles.append(fans[~is_folded].reshape(-1, 3))
        for ring, fan, normal in zip(rings[is_folded], fans[is_folded], totals[is_folded], strict=True):
            triangles.append(_concave_face(points, ring, normal, fan))
    return np.concatenate(triangles)


def _concave_face(points: Floats, ring: Ints, normal: Floats, fan: Ints) -> Ints:
    """A face that touches itself keeps its fan, whose folds cancel."""
    import shapely

    flat = np.delete(points[ring], np.abs(normal).argmax(), axis=1)
    if not (face := shapely.Polygon(flat)).is_valid or len(np.unique(flat, axis=0)) < len(flat):
        return fan
    index = dict(zip(map(tuple, flat.tolist()), ring.tolist(), strict=True))
    parts = shapely.constrained_delaunay_triangles(face).geoms
    faces = np.array([[index[corner] for corner in part.exterior.coords[:3]] for part in parts])
    is_reversed = area_vectors(points[faces]) @ normal < 0
    return np.where(is_reversed[:, None], faces[:, ::-1], faces)
