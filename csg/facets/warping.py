"""Facets under a curved map."""

from collections.abc import Callable

import numpy as np

from ...runtime.arrays import Floats
from .halfedges import halfedges_of, with_halved
from .surfaces import SurfaceKind, copied, stacked
from .triangles import Facets, check_count
from .vector_arrays import norms

_NEXT = [1, 2, 0]
_WITHIN = 0.75  # a triangle's inside strays at most 4/3 as far as the middles of its sides


def warped(facets: Facets, image: Callable[[Floats], Floats], chord: float, stretch: float, weights: Floats) -> Facets:
    """Edges are halved until the map adds no more than `chord`. It lengthens nothing by more than `stretch`.

    A triangle's longest side is halved first, with lengths along each axis weighted by how much the map bends those.
    """
    vertices, faces, labels, table = facets
    while True:
        mapped, ends = image(vertices), faces[:, _NEXT]
        middles = image((vertices[faces] + vertices[ends]).reshape(-1, 3) / 2).reshape(-1, 3, 3)
        far = np.flatnonzero((norms(middles - (mapped[faces] + mapped[ends]) / 2) > _WITHIN * chord).any(axis=1))
        if len(far) == 0:
            vertices = mapped
            break
        check_count(2 * len(faces))
        lengths = norms((vertices[faces[far]] - vertices[ends[far]]) * weights)
        edges = (3 * far + lengths.argmax(axis=1))[np.argsort(lengths.max(axis=1), kind="stable")]
        faces, ends, parents = with_halved(faces, halfedges_of(vertices, faces).twins, edges, len(vertices))
        vertices, labels = np.r_[vertices, vertices[ends].mean(axis=0)], np.r_[labels, labels[parents]]
    # Both maps keep z, so level faces stay flat.
    is_level = (np.ptp(vertices[faces, 2], axis=1) == 0) & (table["kind"][labels] == SurfaceKind.FLAT)
    curved = copied(table)
    curved["kind"], curved["sides"], curved["error"] = SurfaceKind.UNKNOWN, 0, table["error"] * stretch + chord
    return Facets(vertices, faces, labels + len(table) * is_level, stacked([curved, table]))
