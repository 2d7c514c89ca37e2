"""A closed mesh's shells, which are its separate closed surfaces, and their volumes."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....intervals.arithmetic import EPSILON
from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Floats, Ints
from ....runtime.errors import Error
from ....runtime.graphs import groups_of
from ...facets.vector_arrays import grouped
from .topology import edges_of, wound_alike

MAX_SHELLS = 10_000


class Shell(NamedTuple):
    faces: Ints  # wound one way: that of most of them
    volume: float  # negative if that is inward
    area: float


def check_shell_count(shells: int) -> None:
    if shells > MAX_SHELLS:
        raise Error(f"The mesh has {shells:,} separate shells; the limit is {MAX_SHELLS:,}. Load it in parts.")


def shells_of(points: Floats, faces: Ints) -> list[Shell]:
    """The shells that enclose more volume than the rounding of their coordinates could account for."""
    edges = edges_of(faces)
    faces, patches = wound_alike(faces, edges)
    # Where more than two triangles share an edge, patches that are not closed by themselves belong together.
    crowded = np.flatnonzero(edges.uses > 2)
    places, uses = np.unique(np.c_[edges.keys[crowded], patches[crowded // 3]], axis=0, return_counts=True)
    loose = places[uses % 2 == 1]
    is_shared = loose[1:, 0] == loose[:-1, 0]
    groups = grouped(groups_of(2 * len(faces), np.c_[loose[1:, 1], loose[:-1, 1]][is_shared])[patches])
    check_shell_count(len(groups))
    shells = []
    for group in groups:
        corners = points[faces[group]]
        normals = area_vectors(corners) / 2
        # Rounding moves a triangle, along each axis, by half a unit in the last place of its coordinates there.
        if abs(volume := signed_volume(corners)) > EPSILON * (np.abs(normals) * np.abs(corners).max(axis=1)).sum():
            shells.append(Shell(faces[group], volume, float(np.linalg.norm(normals, axis=1).sum())))
    return shells


def signed_volume(corners: Floats) -> float:
    """The volume within closed `(n, 3, 3)` triangles. Its sign is right even for a long thin shell."""
    offsets = corners - corners[0, 0]
    volume = float((offsets[:, 0] * np.cross(offsets[:, 1], offsets[:, 2])).sum()) / 6
    # A triangle adds a sixth of six products, each at most the product of the largest offsets along the three axes.
    # Each is rounded 6 times, and under 50 times more in NumPy's pairwise sum, by EPSILON / 2. So 28 would do here.
    if abs(volume) > 64 * EPSILON * len(corners) * np.abs(offsets).max(axis=(0, 1)).prod():
        return volume
    # The terms cancel, so they are summed exactly.
    a, b, c = np.vectorize(Fraction, otypes=[object])(corners).transpose(1, 2, 0)
    return float(sum((a[k - 2] * (b[k - 1] * c[k] - b[k] * c[k - 1])).sum() for k in range(3)) / 6)
