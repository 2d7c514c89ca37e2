"""`MeshedBody`: a body whose implicit form is its own fine facets, unless it knows an exact one."""

from dataclasses import dataclass

import numpy as np
from manifold3d import CrossSection

from ...primitives.mesh.kind import MeshSolid
from ..facets.derived.hulls import error_of, volume_and_area
from ..facets.rings import Rings
from ..facets.triangles import Facets
from ..facets.vector_arrays import norms
from ..rewriting import all_of, any_of, held_by, negated
from ..sets import EMPTY, Set, inside
from .base import Body
from .polyhedra.polyhedron import Polyhedron
from .profiles.polygon import Polygon
from .profiles.properties import size_of

_ROUGH = 2e-3  # of its size: the chord at which its mean thickness is measured
_OF_THICKNESS = 4e-4  # the chord that keeps its volume within about a two-thousandth
_LEAST, _MOST = 1e-5, 1e-4  # of its size
_FLAT_GAIN = 8  # a profile's chord is this much finer, since edges cost so much less than triangles


@dataclass(frozen=True, eq=False)
class MeshedBody(Body):
    @property
    def is_standard(self) -> bool:
        return False

    def _implicit(self) -> Set:
        shape, make = self.as_set(), Body.rings_of if self.is_flat else Body.facets_of
        size = size_of(shape, self.is_flat)
        made = make(shape, _ROUGH * size)
        if len(made.labels) and error_of(made):
            chord = min(max(_OF_THICKNESS * _mean_thickness(made), _LEAST * size), _MOST * size)
            made = make(shape, chord / _FLAT_GAIN if self.is_flat else chord)
        if len(made.labels) == 0:
            return EMPTY
        return held_by(within_rings(made) if isinstance(made, Rings) else _within_facets(made), self.extent)


def _mean_thickness(made: Facets | Rings) -> float:
    if isinstance(made, Rings):
        return float(2 * CrossSection(made.loops()).area() / norms(made.steps).sum())
    volume, area = volume_and_area(made)
    return 2 * volume / area


def within_rings(rings: Rings) -> Set:
    pieces = (piece.to_polygons() for piece in CrossSection(rings.loops()).decompose())
    ordered = (sorted(loops, key=lambda loop: -np.ptp(loop, axis=0).sum()) for loops in pieces)
    return any_of(
        *(
            all_of(Polygon.within(outer), *(negated(Polygon.within(hole)) for hole in holes))
            for outer, *holes in ordered
        )
    )


def _within_facets(facets: Facets) -> Set:
    vertices, faces = facets[:2]
    return inside(MeshSolid(vertices, faces)) if error_of(facets) else Polyhedron(vertices, faces, 0.0).as_set()
