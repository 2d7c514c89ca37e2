"""Replace a closed surface that passes through itself by one that cannot, traced by marching tetrahedra."""

import itertools
import math

import numpy as np

from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Bools, Floats, Ints
from .winding import winding_counter

_SURFACE_CELLS = 12_000  # each gives about a dozen triangles
_MAX_CELLS = 2_000_000  # in the whole grid, each of whose points needs a winding number
_MARGIN = 0.618  # pitches before the mesh's box: no simple fraction, so that no grid point lies on a flat side
_BISECTIONS = 5  # so that a vertex is at least 1/64 of the way along its edge, and no triangle is flat
# Kuhn's six tetrahedra in a cube: each is a path from one corner to the opposite one.
_TETRAHEDRA = np.array(
    [np.cumsum([(0, 0, 0), *steps], axis=0) for steps in itertools.permutations(np.eye(3, dtype=int))]
)
# With the corners that are inside first: by how many those are, the edges that each triangle's corners lie on.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


def resampled(points: Floats, faces: Ints) -> tuple[Floats, Ints, float]:
    """A mesh round the points that an outward surface winds about once or more; and the grid's pitch."""
    lower = points.min(axis=0)
    sides = np.ptp(points, axis=0)
    normals = area_vectors(points[faces])
    pitch = math.sqrt(np.linalg.norm(normals, axis=1).sum() / 2 / _SURFACE_CELLS)
    while (sides / pitch + 3).prod() > _MAX_CELLS:
        pitch *= 1.1
    origin = lower - _MARGIN * pitch
    shape = tuple((sides / pitch + 3).astype(int))
    count_windings = winding_counter((points - origin) / pitch, faces)
    nodes = np.indices(shape, float).reshape(3, -1).T
    is_inside = count_windings(nodes) > 0
    edges, triangles = _cut_edges(is_inside.reshape(shape), nodes)
    inner, outer = nodes[edges[:, 0]], nodes[edges[:, 1]]
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        is_held = count_windings(middle)[:, None] > 0
        inner, outer = np.where(is_held, middle, inner), np.where(is_held, outer, middle)
    return origin + pitch * (inner + outer) / 2, triangles, pitch


def _cut_edges(is_inside: Bools, nodes: Floats) -> tuple[Ints, Ints]:
    """The grid's edges from inside to outside, and the triangles between them, facing out."""
    counts = np.lib.stride_tricks.sliding_window_view(is_inside, (2, 2, 2)).sum(axis=(3, 4, 5))
    cubes = np.argwhere((counts > 0) & (counts < 8))
    strides = np.array([is_inside.shape[1] * is_inside.shape[2], is_inside.shape[2], 1])
    corners = ((cubes @ strides)[:, None, None] + _TETRAHEDRA @ strides).reshape(-1, 4)
    corners = np.take_along_axis(corners, np.argsort(~is_inside.ravel()[corners], axis=1, kind="stable"), 1)
    held = is_inside.ravel()[corners].sum(axis=1)
    ends = np.concatenate([corners[held == count][:, cuts].reshape(-1, 3, 2) for count, cuts in _CUTS.items()])
    outward = nodes[ends[:, 0, 1]] - nodes[ends[:, 0, 0]]
    is_reversed = (area_vectors(nodes[ends].mean(axis=2)) * outward).sum(axis=1) < 0
    keys, triangles = np.unique(ends @ (len(nodes), 1), return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    return np.column_stack(np.divmod(keys, len(nodes))), np.where(is_reversed[:, None], triangles[:, ::-1], triangles)
