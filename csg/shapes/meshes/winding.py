"""The winding number of a closed mesh about points, by manifold3d."""

from collections.abc import Callable

import numpy as np

from ....runtime.arrays import Floats, Ints
from ...facets.booleans import manifold_of
from ...facets.triangles import polyhedron


def winding_counter(points: Floats, faces: Ints) -> Callable[[Floats], Ints]:
    """A function that gives the winding number at `(n, 3)` places. It gives zeros for a mesh that is not manifold."""
    solid = manifold_of(polyhedron(points, faces))

    def winding_numbers(places: Floats) -> Ints:
        if solid.is_empty():
            return np.zeros(len(places), int)
        return np.array(solid.winding_number(np.ascontiguousarray(places, float)), int)

    return winding_numbers
