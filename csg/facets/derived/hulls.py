"""Convex hulls of points, of facets and of rings."""

from collections.abc import Sequence

import numpy as np
from manifold3d import CrossSection, Manifold

from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ..booleans import polyhedron_of
from ..plane.ring_booleans import same_edges
from ..plane.rings import NO_RINGS, Rings, joined_rings, on_one_curve
from ..triangles import Facets, volume_and_area
from .labels import exact_normals, labelled_by_normals

_CONVEX = 1e-11  # of its hull's volume: all that a convex mesh may lack, which is the precision of the Booleans


def hull_around(points: Floats, normals: Floats, error: float) -> Facets:
    """The hull of points that have an error, but whose faces with these normals are exact. It is empty if flat."""
    return labelled_by_normals(polyhedron_of(Manifold.hull_points(points)), normals, error)


def convex_hull(points: Floats) -> Facets:
    """The hull of exact points, which must span a volume."""
    hull = polyhedron_of(Manifold.hull_points(points))
    if len(hull.faces) == 0:
        raise Error("The points of a hull must span a volume: at least four, and not all in one plane.")
    return hull


def hull_of_facets(parts: Sequence[Facets], corners: Floats) -> Facets:
    """The hull of meshes and of exact points."""
    points = np.concatenate([corners, *(part.vertices for part in parts)])
    normals = np.concatenate([np.empty((0, 3)), *map(exact_normals, parts)])
    return hull_around(points, normals, max((part.error for part in parts), default=0.0))


def is_convex(facets: Facets) -> bool:
    if 2 * len(facets.vertices) - len(facets.faces) != 4:  # Euler's formula, for one shell with no holes
        return False
    volume, _ = volume_and_area(facets)
    return bool(volume >= (1 - _CONVEX) * Manifold.hull_points(facets.vertices).volume())


def convex_ring(points: Floats) -> Floats:
    """The corners of the hull of points in the plane, anticlockwise. There are none if they lie on one line."""
    return next(iter(CrossSection.hull_points(np.ascontiguousarray(points)).to_polygons()), points[:0])


def hull_of_rings(parts: Sequence[Rings], corners: Floats) -> Rings:
    """The hull of regions and of points. An edge that is one of the parts' own keeps its curve."""
    source = joined_rings([NO_RINGS, *parts])  # so that the first curve is straight
    points = convex_ring(np.r_[source.points, corners])
    if len(points) == 0:
        return NO_RINGS
    ring = on_one_curve([points], source.curves)
    if len(source.points):
        edges, is_own = same_edges(ring, source)  # a hull keeps its points' bits
        is_own &= (source.points[edges] == points).all(axis=1)
        ring.labels[is_own] = source.labels[edges[is_own]]
    return ring
