"""`MeshedBody`: a body whose implicit form is its own fine facets, unless it knows an exact one."""

from dataclasses import dataclass

import numpy as np
from manifold3d import CrossSection

from ...primitives.mesh.kind import MeshSolid
from ...runtime.arrays import Floats, Ints
from ..facets.plane.rings import Rings
from ..facets.triangles import Facets, border_of, volume_and_area
from ..rewriting import all_of, any_of, held_by, negated
from ..sets import EMPTY, Set, inside
from ..slabs import slab
from .base import Body
from .polyhedra.polyhedron import Polyhedron
from .profiles.polygon import Polygon
from .profiles.properties import size_of

MOST_PRIMITIVES = 1500  # in an exact form. Each is a formula to write out, which takes about a millisecond
_ROUGH_CHORD = 2e-3  # of its size: the chord at which its mean thickness is measured
_OF_THICKNESS = 4e-4  # the chord that keeps its volume within about a two-thousandth
# Of its size. The first keeps a very thin body's mesh from growing without end; the second keeps a stout one's close.
_FINEST_CHORD, _COARSEST_CHORD = 1e-5, 1e-4
_FLAT_GAIN = 8  # a profile's chord is this much finer, since edges cost so much less than triangles
_LEVEL = 1e-9  # of the height: a face that is this close to an end lies in it, but for the rounding of its Booleans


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
