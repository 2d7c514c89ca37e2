"""Labels for derived facets, which know of each face only whether it is exact."""

from enum import IntEnum

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ..plane.rings import Rings
from ..surfaces import SurfaceKind, Surfaces, new_surfaces
from ..triangles import Facets, area_normals
from ..vector_arrays import HASH_WEIGHTS, units

_PARALLEL = 1e-9  # between two normals' keys: over the rounding of a thin triangle's, and under any facet's turn


class Exactness(IntEnum):
    """The rows of `exactness_table`."""

    EXACT = 0  # a flat face that is its own true surface
    APPROXIMATE = 1


def exactness_table(error: float) -> Surfaces:
    table = new_surfaces(len(Exactness), SurfaceKind.FLAT)
    if error:
        table["kind"][Exactness.APPROXIMATE] = SurfaceKind.UNKNOWN
        table["error"][Exactness.APPROXIMATE] = error
    return table


def exactness_labels(is_exact: Bools) -> Ints:
    return np.where(is_exact, Exactness.EXACT, Exactness.APPROXIMATE)


def with_error(rings: Rings, error: float) -> Rings:
    """The rings with every edge within an error of an unknown curve, or exact if that is zero."""
    return rings._replace(labels=exactness_labels(np.full(len(rings.points), not error)), curves=exactness_table(error))


def exact_faces(facets: Facets) -> Ints:
    faces: Ints = facets.faces[facets.surfaces["error"][facets.labels] == 0]
    return faces


def exact_normals(facets: Facets) -> Floats:
    """The unit normals of the faces that are exact."""
    return units(area_normals(facets.vertices, exact_faces(facets)))


def labelled_by_normals(mesh: Facets, normals: Floats, error: float) -> Facets:
    """A mesh whose faces have an error, except for those that have one of these unit normals."""
    is_exact = np.full(len(mesh.faces), not error)
    if error and len(normals):
        known = np.sort(normals @ HASH_WEIGHTS)
        keys = units(area_normals(mesh.vertices, mesh.faces)) @ HASH_WEIGHTS
        is_exact = np.searchsorted(known, keys - _PARALLEL) < np.searchsorted(known, keys + _PARALLEL)
    return mesh._replace(labels=exactness_labels(is_exact), surfaces=exactness_table(error))
