"""Triangles for faces of any number of corners."""

from collections.abc import Iterable, Sequence

import numpy as np

from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Floats, Ints

_FLAT = 1 - 1e-6  # the least cosine between a flat face and each triangle of its fan: about a twelfth of a degree
_TIED_ANGLES = 1e-9  # radians. A rectangle's diagonals tie but for rounding, and it keeps the first.


def triangulated(points: Floats, polygons: Iterable[Sequence[int]], is_delaunay: bool = False) -> Ints:
    """Triangles that cover the polygons and are wound as they are. A polygon of fewer than three corners has none.

    A convex polygon is a fan from its first corner. With `is_delaunay`, which follows OpenSCAD, one that is not flat
    has the Delaunay triangles of its projection.
    """
    by_size: dict[int, list[Sequence[int]]] = {}
    for polygon in polygons:
        if len(polygon) > 2:
            by_size.setdefault(len(polygon), []).append(polygon)
    triangles: list[Ints] = [np.empty((0, 3), np.int64)]
    for size, group in by_size.items():
        rings: Ints = np.array(group, np.int64).reshape(len(group), size)
        if is_delaunay and size == 4:
            rings = _from_delaunay_diagonal(points, rings)
        fans = np.stack([rings[:, [0] * (size - 2)], rings[:, 1:-1], rings[:, 2:]], axis=-1)
        normals = area_vectors(points[fans])
        totals = normals.sum(axis=1)
        least_cosine = _FLAT if is_delaunay and size > 4 else 0.0
        least = least_cosine * np.linalg.norm(normals, axis=2) * np.linalg.norm(totals, axis=1)[:, None]
        is_folded = ((normals * totals[:, None]).sum(axis=2) < least).any(axis=1)
        triangles.append(fans[~is_folded].reshape(-1, 3))
        for ring, fan, normal in zip(rings[is_folded], fans[is_folded], totals[is_folded], strict=True):
            triangles.append(_delaunay_triangles(points, ring, normal, fan))
    return np.concatenate(triangles)


def _from_delaunay_diagonal(points: Floats, quads: Ints) -> Ints:
    """Renumber each quadrilateral to start on its Delaunay diagonal, whose two opposite angles have the lesser sum."""
    corners = points[quads]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    corners[np.arange(len(quads)), :, np.abs(normals).argmax(axis=1)] = 0  # project along the nearest axis
    ahead, behind = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    angles = np.arctan2(np.linalg.norm(np.cross(ahead, behind), axis=2), (ahead * behind).sum(axis=2))
    return np.where((angles @ (-1, 1, -1, 1) > _TIED_ANGLES)[:, None], np.roll(quads, 1, axis=1), quads)


def _delaunay_triangles(points: Floats, ring: Ints, normal: Floats, fan: Ints) -> Ints:
    """The constrained Delaunay triangles of a face. One that touches itself keeps its fan, whose folds cancel."""
    import shapely

    flat = np.delete(points[ring], np.abs(normal).argmax(), axis=1)
    if not (face := shapely.Polygon(flat)).is_valid or len(np.unique(flat, axis=0)) < len(flat):
        return fan
    index = dict(zip(map(tuple, flat.tolist()), ring.tolist(), strict=True))
    parts = shapely.constrained_delaunay_triangles(face).geoms
    faces = np.array([[index[corner] for corner in part.exterior.coords[:3]] for part in parts])
    is_reversed = area_vectors(points[faces]) @ normal < 0
    return np.where(is_reversed[:, None], faces[:, ::-1], faces)
