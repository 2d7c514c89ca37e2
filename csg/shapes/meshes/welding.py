"""Join vertices that are in one place, or nearly."""

import numpy as np

from ....primitives.mesh.kind import open_edges
from ....runtime.arrays import Floats, Ints
from ....runtime.graphs import groups_of
from .topology import renamed

_NEAR = 1e-6  # of the mesh's size
_SHARE_OF_EDGE = 0.1  # of a vertex's shortest open edge, so that a long thin rod keeps its ends


def equal_names(points: Floats) -> Ints:
    """For each point, the first that is equal to it."""
    order = np.lexsort(points.T)
    is_new = np.r_[True, (np.diff(points[order], axis=0) != 0).any(axis=1)]
    names = np.empty(len(points), np.int64)
    names[order] = order[is_new][np.cumsum(is_new) - 1]
    return names


def joined_names(count: int, pairs: Ints) -> Ints:
    """For each of so many vertices, the first that these pairs join it to."""
    _, firsts, groups = np.unique(groups_of(count, pairs), return_index=True, return_inverse=True)
    return firsts[groups]


def nearly_welded(points: Floats, faces: Ints) -> Ints:
    """With the vertices of open edges joined where they nearly agree. Short edges are kept if that closes the mesh."""
    from scipy.spatial import KDTree

    if not len(faces) or not len(gaps := open_edges(faces)):
        return faces
    loose, shortest = np.unique(gaps), np.full(len(points), np.inf)
    np.minimum.at(shortest, gaps, np.linalg.norm(points[gaps[:, 0]] - points[gaps[:, 1]], axis=1)[:, None])
    reach = _NEAR * np.ptp(points[faces.ravel()], axis=0).max()
    pairs = loose[KDTree(points[loose]).query_pairs(reach, output_type="ndarray")]
    distances = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    for chosen in (pairs[distances <= _SHARE_OF_EDGE * shortest[pairs].min(axis=1)], pairs):
        welded = renamed(faces, joined_names(len(points), chosen))
        if len(welded) and not len(open_edges(welded)):
            break
    return welded
