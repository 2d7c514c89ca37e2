"""Triangles that fill rings."""

import numpy as np
from manifold3d import triangulate

from ....runtime.arrays import Ints
from ..shells import connected
from .rings import Rings

_MANY_HOLES = 8_000_000  # rings times points, which is what clipping ears costs; past this, Delaunay's is quicker


def triangulated(rings: Rings) -> Ints:
    """Anticlockwise triangles that fill a region, as `(n, 3)` indices of its points."""
    if len(rings.sizes) * len(rings.points) > _MANY_HOLES and (triangles := _by_delaunay(rings)) is not None:
        return triangles
    return np.asarray(triangulate(rings.loops(), allow_convex=False), np.int64).reshape(-1, 3)


def _by_delaunay(rings: Rings) -> Ints | None:
    """The Delaunay triangles in a region. None unless they have all its edges, as with many small holes they do."""
    from scipy.spatial import Delaunay

    mesh = Delaunay(rings.points - rings.points.mean(axis=0))
    following = rings.following
    triangles = mesh.simplices.astype(np.int64)
    starts, ends = triangles[:, [1, 2, 0]], triangles[:, [2, 0, 1]]  # of the side across from each corner
    is_edge = following[starts] == ends  # of the rings, with the region on this triangle's side
    if np.count_nonzero(is_edge) != len(following):
        return None
    own, sides = np.nonzero(~is_edge & (following[ends] != starts) & (mesh.neighbors >= 0))
    regions = connected(len(triangles), np.column_stack([own, mesh.neighbors[own, sides]]))
    within: Ints = triangles[np.isin(regions, regions[is_edge.any(axis=1)])]
    return within
