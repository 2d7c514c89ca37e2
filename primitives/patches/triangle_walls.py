"""A wall around triangles, which need not be closed. Each is searched as a patch with one edge collapsed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...intervals.boxes import Affine, Extent
from ...intervals.transforms import uniform_scale
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.checks import point_array, positive
from ...runtime.errors import Error
from ..base import Payload, Primitive
from ..packing import Packer
from .kernels import KERNELS, payload_for
from .kinds import extent_around
from .table import sorted_by_place, table_of

MAX_TRIANGLES = 3_000_000
_SMOOTH = 0.6  # radians; a flat cell's tilt can allow for a kink up to this


def _are_joined(faces: Ints) -> Bools:
    """Whether exactly one triangle runs each way along the edge from each corner to the next."""
    ends = np.roll(faces, -1, axis=1)
    forward, backward = faces << 32 | ends, ends << 32 | faces
    keys, counts = np.unique(forward, return_counts=True)
    return np.isin(forward, keys[counts == 1]) & np.isin(backward, keys[counts == 1])


@dataclass(frozen=True, eq=False)
class ThickTriangles(Primitive):
    """The distance to the triangles, less a radius."""

    vertices: Floats
    faces: Ints
    radius: float

    kind = "thick triangles"
    kernels = KERNELS

    def __post_init__(self) -> None:
        positive(self.radius, "radius")
        count, faces = len(point_array(self.vertices, "vertices")), self.faces
        if self.vertices.ndim != 2 or faces.shape[1:] != (3,) or faces.dtype.kind != "i":
            raise Error("A wall needs an (n, 3) array of vertices and an (m, 3) array of their indices.")
        if not (0 < len(faces) <= MAX_TRIANGLES and 0 <= faces.min() and faces.max() < count):
            raise Error(f"A wall needs 1 to {MAX_TRIANGLES:,} triangles, each of three vertices that it has.")

    @property
    def sheet_thickness(self) -> float:
        return 2 * self.radius

    @property
    def extent(self) -> Extent:
        return extent_around(self.vertices, self.radius)

    @cached_property
    def _table(self) -> Floats:
        corners = self.vertices[self.faces]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        nets = np.concatenate([corners[:, [[0, 0], [1, 2]]], np.ones((len(corners), 2, 2, 1))], axis=3)
        return sorted_by_place(table_of([(nets, normals[:, None, None])], self._kinks(normals)))

    def _kinks(self, normals: Floats) -> Floats:
        """The tables that `kinks.py` describes. At a corner, any two normals are compared by way of the mean there."""
        faces = self.faces.astype(np.int64)
        means, spreads = np.zeros((len(self.vertices), 3)), np.zeros(len(self.vertices))
        np.add.at(means, faces, normals[:, None])
        dots = (means[faces] * normals[:, None]).sum(axis=2)
        angles = np.arctan2(np.linalg.norm(np.cross(means[faces], normals[:, None]), axis=2), dots)
        is_joined = _are_joined(faces)
        is_smooth = is_joined & np.roll(is_joined, 1, axis=1) & (dots > 0)
        np.maximum.at(spreads, faces, np.where(is_smooth, angles, math.inf))
        a, b, c = (angles + spreads[faces]).T
        table = np.array([[a, a, a], [np.minimum(a, b), np.zeros_like(a), np.minimum(a, c)], [b, np.minimum(b, c), c]])
        return np.where(table <= _SMOOTH, table, math.inf).transpose(2, 0, 1)

    def payload(self, packer: Packer) -> Payload:
        return payload_for(self._table, self.radius)

    def transformed(self, affine: Affine) -> Primitive:
        if scale := uniform_scale(affine):
            return ThickTriangles(affine(self.vertices), self.faces, self.radius * scale)
        return super().transformed(affine)
