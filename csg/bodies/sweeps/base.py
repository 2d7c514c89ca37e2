"""What the sweeps and lofts that may have no exact implicit form share."""

import numpy as np

from ....primitives.mesh.kind import MeshSolid
from ....runtime.arrays import Floats, Ints
from ...facets.plane.rings import Rings
from ...facets.triangles import border_of
from ...rewriting import all_of
from ...sets import Set, inside
from ...slabs import slab
from ..base import Body
from ..profiles.properties import size_of

ROUGH_CHORD = 1e-3  # of a profile's size: the chord of the rings that tell its shape before any mesh is asked for
MOST_PRIMITIVES = 1500  # in an exact form. Each is a formula to write out, which takes about a millisecond
_LEVEL = 1e-9  # of the height: a face that is this close to an end lies in it, but for the rounding of its Booleans


def rough_rings(profile: Set) -> Rings:
    return Body.rings_of(profile, ROUGH_CHORD * size_of(profile, is_flat=True))


def with_true_ends(meshed: Set, bottom: float, top: float) -> Set:
    """The implicit form of a `MeshedBody` with two planes for its ends, so that those can be flush with other faces."""
    if not isinstance(mesh := meshed._detail, MeshSolid):
        return meshed
    vertices, faces = _drawn_out(mesh.vertices, mesh.faces, bottom, bottom - top)
    vertices, faces = _drawn_out(vertices, faces, top, top - bottom)
    return all_of(inside(MeshSolid(vertices, faces)), slab(bottom, top))


def _drawn_out(vertices: Floats, faces: Ints, level: float, step: float) -> tuple[Floats, Ints]:
    """A mesh with its faces at one level moved by a step along z, and upright sides that follow them."""
    is_end = (np.abs(vertices[faces, 2] - level) <= _LEVEL * abs(step)).all(axis=1)
    if not is_end.any():
        return vertices, faces
    count = len(vertices)
    first, second = border_of(vertices, faces[is_end])
    sides = np.r_[np.c_[first, second, second + count], np.c_[first, second + count, first + count]]
    moved_faces = np.where(is_end[:, None], faces + count, faces)
    used, numbers = np.unique(np.r_[moved_faces, sides], return_inverse=True)
    return np.r_[vertices, vertices + (0, 0, step)][used], numbers.reshape(-1, 3)
