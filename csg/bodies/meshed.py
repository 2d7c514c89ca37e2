"""`MeshedBody`: a body whose implicit form is its own fine facets, unless it knows an exact one."""

from dataclasses import dataclass

import numpy as np
from manifold3d import CrossSection

from ...primitives.mesh.kind import MeshSolid
from ..facets.plane.rings import Rings
from ..facets.triangles import Facets, volume_and_area
from ..rewriting import all_of, any_of, held_by, negated
from ..sets import EMPTY, Set, inside
from .base import Body
from .polyhedra.polyhedron import Polyhedron
from .profiles.polygon import Polygon
from .profiles.properties import size_of

_ROUGH_CHORD = 2e-3  # of its size: the chord at which its mean thickness is measured
_OF_THICKNESS = 4e-4  # the chord that keeps its volume within about a two-thousandth
# Of its size. The first keeps a very thin body's mesh from growing without end; the second keeps a stout one's close.
_FINEST_CHORD, _COARSEST_CHORD = 1e-5, 1e-4
_FLAT_GAIN = 8  # a profile's chord is this much finer, since edges cost so much less than triangles


@dataclass(frozen=True, eq=False)
class MeshedBody(Body):
    is_standard = False

    def _implicit(self) -> Set:
        made = self._fine_facets()
        if len(made.labels) == 0:
            return EMPTY
        return held_by(_within_rings(made) if isinstance(made, Rings) else _within_facets(made), self.extent)

    def _fine_facets(self) -> Facets | Rings:
        shape = self.as_set()
        make = Body.rings_of if self.is_flat else Body.facets_of
        size = size_of(shape, self.is_flat)
        rough = make(shape, _ROUGH_CHORD * size)
        if not rough.error:
            return rough
        chord = min(max(_OF_THICKNESS * _mean_thickness(rough), _FINEST_CHORD * size), _COARSEST_CHORD * size)
        return make(shape, chord / _FLAT_GAIN if self.is_flat else chord)


def _mean_thickness(made: Facets | Rings) -> float:
    if isinstance(made, Rings):
        return made.mean_thickness
    volume, area = volume_and_area(made)
    return 2 * volume / area


def _within_rings(rings: Rings) -> Set:
    pieces = []
    for piece in CrossSection(rings.loops()).decompose():
        outer, *holes = sorted(piece.to_polygons(), key=lambda loop: -np.ptp(loop, axis=0).sum())
        pieces.append(all_of(Polygon.within(outer), *(negated(Polygon.within(hole)) for hole in holes)))
    return any_of(*pieces)


def _within_facets(facets: Facets) -> Set:
    if facets.error:
        return inside(MeshSolid(facets.vertices, facets.faces))
    return Polyhedron(facets.vertices, facets.faces, 0.0).as_set()
