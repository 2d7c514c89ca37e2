"""Undo the tangles, smaller than the tolerance, that are left where surfaces touch or a formula has a tiny step."""

import math

import numpy as np

from ....intervals.vectors import length, minus
from ....runtime.arrays import Floats, Ints
from ....runtime.kernels import kernel
from ..halfedges import (
    GONE,
    Halfedges,
    after,
    before,
    can_flip,
    collapse,
    flip,
    halfedges_of,
    keeps_topology,
    start_of,
    thickness,
)
from ..mending.faults import Fault, faults_of
from ..triangles import Facets

_REACHES = np.repeat([1 / 16, 1 / 8, 1 / 4, 1 / 2], 3)  # tolerances, in each round
_FLAT_SHARE = 0.25  # of the reach: the height of a triangle whose longest side may be flipped


@kernel
def _draw_together(mesh: Halfedges, triangles: Ints, reach: float, stamps: Ints, is_edited: Ints) -> None:
    """Collapse each triangle's shortest side, or else flip its longest if it is flat. No vertex is edited twice."""
    for triangle in triangles:
        shortest, longest, least, most, is_free = GONE, GONE, math.inf, 0.0, mesh.starts[3 * triangle] != GONE
        for edge in range(3 * triangle, 3 * triangle + 3):
            is_free = is_free and not is_edited[mesh.starts[edge]]
            size = length(minus(start_of(mesh, after(edge)), start_of(mesh, edge))) if is_free else math.nan
            if size < least and size < reach and keeps_topology(mesh, stamps, edge):
                shortest, least = edge, size
            if size > most:
                longest, most = edge, size
        if is_free and shortest != GONE:
            is_edited[mesh.starts[after(shortest)]] = 1
            collapse(mesh, shortest)
        elif is_free and longest != GONE and thickness(mesh, longest) < _FLAT_SHARE * reach:
            if not not can_flip(mesh, longest):
                is_edited[mesh.starts[before(longest)]] = 1
                flip(mesh, longest)


def _crossing(vertices: Floats, faces: Ints) -> Ints:
    return np.flatnonzero(faults_of(vertices, faces) == Fault.CROSSING)


def untangled(facets: Facets, tolerance: float) -> Facets:
    """The best of some rounds of edits. No vertex moves, so all stay on the surface."""
    crossing, count = _crossing(facets.vertices, facets.faces), len(facets.vertices)
    best = len(crossing), facets
    for reach in (_REACHES * tolerance).tolist():
        if len(crossing) == 0:
            break
        mesh = halfedges_of(facets.vertices, facets.faces)
        _draw_together(mesh, crossing, reach, np.zeros(count + 1, np.int64), np.zeros(count, np.int8))
        is_left = mesh.starts[::3] != GONE
        facets = facets._replace(faces=mesh.starts.reshape(-1, 3)[is_left], labels=facets.labels[is_left])
        crossing = _crossing(facets.vertices, facets.faces)
        best = min(best, (len(crossing), facets), key=lambda each: each[0])
    return best[1].only(slice(None))
