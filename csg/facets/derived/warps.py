"""Facets under a curved map that keeps z."""

from collections.abc import Callable

import numpy as np

from ....runtime.arrays import Floats
from ..halfedges import halfedges_of
from ..surfaces import SurfaceKind, copied, stacked
from ..triangles import NEXT_CORNER, Facets, check_count, with_sides_halved
from ..vector_arrays import norms

_AT_MIDDLES = 0.75  # of the chord: a triangle's inside deviates at most 4/3 as far as the middles of its sides


def warped(facets: Facets, image: Callable[[Floats], Floats], chord: float, stretch: float, weights: Floats) -> Facets:
    """The facets' image, with edges halved until the map adds at most `chord`. It lengthens by at most `stretch`.

    A triangle's longest side is halved first, with lengths along each axis weighted by how much the map bends those.
    """
    while True:
        vertices, faces, labels, table = facets
        mapped = image(vertices)
        ends = faces[:, NEXT_CORNER]
        middles = image((vertices[faces] + vertices[ends]).reshape(-1, 3) / 2).reshape(-1, 3, 3)
        deviations = norms(middles - (mapped[faces] + mapped[ends]) / 2)
        far = np.flatnonzero((deviations > _AT_MIDDLES * chord).any(axis=1))
        if len(far) == 0:
            break
        check_count(2 * len(faces))
        lengths = norms((vertices[faces[far]] - vertices[ends[far]]) * weights)
        edges = (3 * far + lengths.argmax(axis=1))[np.argsort(lengths.max(axis=1), kind="stable")]
        facets = with_sides_halved(facets, halfedges_of(vertices, faces).twins, edges)

    curved = copied(table)
    curved["kind"] = SurfaceKind.UNKNOWN
    curved["sides"] = 0
    curved["error"] = table["error"] * stretch + chord
    # Only a level face stays flat, and keeps its row.
    stays_flat = (np.ptp(mapped[faces, 2], axis=1) == 0) & (table["kind"][labels] == SurfaceKind.FLAT)
    return Facets(mapped, faces, np.where(stays_flat, labels + len(table), labels), stacked([curved, table]))
