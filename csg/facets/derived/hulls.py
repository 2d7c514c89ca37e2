"""Convex hulls of facets and of rings."""

from collections.abc import Sequence

import numpy as np
from manifold3d import CrossSection, Manifold

from ....runtime.arrays import Floats, Ints
from ..rings import NO_RINGS, Rings, joined_rings
from ..surfaces import SurfaceKind, Surfaces, new_surfaces
from ..triangles import NOTHING, Facets, area_normals
from ..vector_arrays import HASH_WEIGHTS, dots, units

EXACT, ROUNDED = range(2)  # the rows of `exact_or_rounded`
_PARALLEL = 1e-9


def exact_or_rounded(error: float) -> Surfaces:
    """Two surfaces: any flat face that is exact, and any other face."""
    table = new_surfaces(2, SurfaceKind.UNKNOWN if error else SurfaceKind.FLAT, error=(0, error))
    table["kind"][EXACT] = SurfaceKind.FLAT
    return table


def error_of(part: Facets | Rings) -> float:
    return float(part[-1]["error"][part.labels].max(initial=0))


def flat_normals(facets: Facets) -> Floats:
    """The unit normals of the faces that are exact."""
    return units(area_normals(facets.vertices, facets.faces[facets.surfaces["error"][facets.labels] == 0]))


def labelled_by_normals(vertices: Floats, faces: Ints, exact_normals: Floats, error: float) -> Facets:
    """The faces that have one of these normals count as exact."""
    is_exact = np.full(len(faces), not error)
    if error and len(exact_normals):
        known, keys = np.sort(exact_normals @ HASH_WEIGHTS), units(area_normals(vertices, faces)) @ HASH_WEIGHTS
        is_exact = np.searchsorted(known, keys - _PARALLEL) < np.searchsorted(known, keys + _PARALLEL)
    return Facets(vertices, faces, np.where(is_exact, EXACT, ROUNDED), exact_or_rounded(error))


def hull_around(points: Floats, exact_normals: Floats, error: float) -> Facets:
    """Nothing, if the points lie in one plane."""
    mesh = Manifold.hull_points(points).to_mesh64()
    if len(mesh.tri_verts) == 0:
        return NOTHING
    vertices, faces = np.array(mesh.vert_properties), np.array(mesh.tri_verts).view(np.int64)
    return labelled_by_normals(vertices, faces, exact_normals, error)


def hull_of_facets(parts: Sequence[Facets], corners: Floats) -> Facets:
    points = np.concatenate([corners, *(part.vertices for part in parts)])
    normals = np.concatenate([corners[:0], *map(flat_normals, parts)])
    return hull_around(points, normals, max(map(error_of, parts), default=0.0))


def volume_and_area(facets: Facets) -> tuple[float, float]:
    normals, offsets = area_normals(*facets[:2]), facets.vertices[facets.faces[:, 0]] - facets.vertices[:1]
    return float(dots(normals, offsets).sum()) / 6, float(np.sqrt(dots(normals, normals)).sum()) / 2


def is_convex(facets: Facets) -> bool:
    if 2 * len(facets.vertices) - len(facets.faces) != 4:
        return False
    hull = Manifold.hull_points(facets.vertices)
    return bool(volume_and_area(facets)[0] >= (1 - 1e-11) * hull.volume())


def convex_ring(points: Floats) -> Floats:
    """Anticlockwise. It has no points if they lie on one line."""
    return next(iter(CrossSection.hull_points(np.ascontiguousarray(points)).to_polygons()), points[:0])


def hull_of_rings(parts: Sequence[Rings], corners: Floats) -> Rings:
    """An edge that is one of the parts' own keeps its curve. The others are straight."""
    source = joined_rings([NO_RINGS, *parts])
    if len(points := convex_ring(np.r_[source.points, corners])) == 0:
        return NO_RINGS
    ring = Rings(points, np.array([len(points)]), np.zeros(len(points), np.int64), source.curves)
    if len(source.points):
        # A hull keeps its points' bits, and no two of its edges have the same middle.
        known, wanted = ((each.points + each.points[each.following]) @ (1, 1j) for each in (source, ring))
        order = np.argsort(known)
        edges = order[np.searchsorted(known[order], wanted).clip(max=len(order) - 1)]
        is_own = (known[edges] == wanted) & (source.points[edges] == points).all(axis=1)
        ring.labels[is_own] = source.labels[edges[is_own]]
    return ring
