"""Join vertices that are in one place, or nearly."""

import numpy as np

from ....primitives.mesh.kind import open_edges
from ....runtime.arrays import Floats, Ints
from ....runtime.graphs import groups_of
from .topology import renumbered

_NEAR = 1e-6  # of the mesh's size: several times what float32 rounds a coordinate of that size by
_FRACTION_OF_EDGE = 0.1  # of a vertex's shortest open edge, so that a long thin rod keeps its ends


def first_equal(points: Floats) -> Ints:
    """For each point, the first that is equal to it."""
    order = np.lexsort(points.T)
    is_new = np.r_[True, (np.diff(points[order], axis=0) != 0).any(axis=1)]
    firsts = np.empty(len(points), np.int64)
    firsts[order] = order[is_new][np.cumsum(is_new) - 1]
    return firsts


def first_joined(count: int, pairs: Ints) -> Ints:
    """For each of so many vertices, the first that these pairs join it to."""
    _, firsts, groups = np.unique(groups_of(count, pairs), return_index=True, return_inverse=True)
    return firsts[groups]


def nearly_welded(points: Floats, faces: Ints) -> Ints:
    """Join the vertices of open edges where they nearly agree. Short edges collapse only if that is needed."""
    from scipy.spatial import KDTree

    if not len(faces) or not len(gaps := open_edges(faces)):
        return faces
    loose = np.unique(gaps)
    shortest = np.full(len(points), np.inf)
    np.minimum.at(shortest, gaps, np.linalg.norm(points[gaps[:, 0]] - points[gaps[:, 1]], axis=1)[:, None])
    radius = _NEAR * np.ptp(points[faces.ravel()], axis=0).max()
    pairs = loose[KDTree(points[loose]).query_pairs(radius, output_type="ndarray")]
    distances = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    is_gentle = distances <= _FRACTION_OF_EDGE * shortest[pairs].min(axis=1)
    welded = renumbered(faces, first_joined(len(points), pairs[is_gentle]))
    if len(welded) and not len(open_edges(welded)):
        return welded
    return renumbered(faces, first_joined(len(points), pairs))
