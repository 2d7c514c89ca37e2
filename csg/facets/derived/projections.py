"""The shadow of facets on the xy plane, and their section by it."""

import numpy as np

from ..booleans import manifold_of
from ..plane.ring_booleans import closed_and_opened, rings_of
from ..plane.rings import NO_RINGS, Rings
from ..triangles import Facets
from ..vector_arrays import largest_coordinate
from .labels import with_error

_PINHOLE = 1e-10  # of the largest coordinate: what rounding leaves open between the shadows of two faces


def projection_of(facets: Facets, is_section: bool, snap_distance: float) -> Rings:
    """A shadow, or a section. A section includes the faces that lie in the plane, whichever way they face."""
    if len(facets.faces) == 0:
        return NO_RINGS
    solid = manifold_of(facets)
    gap = max(snap_distance, _PINHOLE * largest_coordinate(facets.vertices))
    if not is_section:
        region = solid.project()
    elif (np.abs(facets.vertices[:, 2]) <= gap).any():
        region = solid.slice(gap) + solid.slice(-gap)
    else:
        region = solid.slice(0)
    return with_error(rings_of(closed_and_opened(region, gap)), facets.error)
