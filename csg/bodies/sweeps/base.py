"""`Swept`: what the bodies of this folder share."""

from dataclasses import dataclass

import numpy as np

from ....intervals.boxes import Extent
from ....primitives.mesh.kind import MeshSolid
from ....runtime.arrays import Floats, Ints
from ...facets.halfedges import GONE, halfedges_of
from ...facets.rings import Rings
from ...rewriting import all_of, held_by
from ...sets import Set, inside
from ...slabs import slab
from ..base import Body
from ..meshed import MeshedBody
from ..profiles.properties import size_of

ROUGH = 1e-3  # of a profile's size: the chord of the rings that tell its shape before any mesh is asked for
MOST_PRIMITIVES = 1500  # in an exact form. Each is a formula to write out, which takes about a millisecond


@dataclass(frozen=True, eq=False)
class Swept(MeshedBody):
    has_seams = True

    def _meshed_between(self, bottom: float, top: float) -> Set:
        """Its own facets, but with two true planes for ends, so that those can be flush with other faces."""
        meshed = super()._implicit()
        if not isinstance(mesh := meshed._detail, MeshSolid):
            return meshed
        vertices, faces = mesh.vertices, mesh.faces
        for level, step in ((bottom, bottom - top), (top, top - bottom)):
            vertices, faces = _drawn_out(vertices, faces, level, step)
        return held_by(all_of(inside(MeshSolid(vertices, faces)), slab(bottom, top)), self.extent)


def _drawn_out(vertices: Floats, faces: Ints, level: float, step: float) -> tuple[Floats, Ints]:
    """With its faces at one level moved by a step along z, and upright sides that follow them."""
    is_end, count = (np.abs(vertices[faces, 2] - level) <= 1e-9 * abs(step)).all(axis=1), len(vertices)
    if not is_end.any():
        return vertices, faces
    _, starts, twins = halfedges_of(vertices, faces[is_end])
    first, second = starts[twins == GONE], faces[is_end][:, [1, 2, 0]].ravel()[twins == GONE]
    sides = np.r_[np.c_[first, second, second + count], np.c_[first, second + count, first + count]]
    used, numbers = np.unique(np.r_[faces + count * is_end[:, None], sides], return_inverse=True)
    return np.r_[vertices, vertices + (0, 0, step)][used], numbers.reshape(-1, 3)


def rough_rings(profile: Set) -> Rings:
    return Body.rings_of(profile, ROUGH * size_of(profile, True))


def corners_round(extent: Extent) -> Floats:
    """The four corners of a profile's box."""
    (left, bottom, _), (right, top, _) = extent
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
