"""Every point within a distance of a solid or a profile; or, for a negative distance, every point so deep in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import NOWHERE, Extent
from ....primitives.mesh.kind import MeshSolid
from ....runtime.errors import Error
from ...facets.derived.joins import offset_rings
from ...facets.offsets.bands import banded
from ...facets.offsets.strategy import offset_facets
from ...facets.plane.rings import Rings
from ...facets.surfaces import Surfaces
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of, largest_coordinate, longest_side
from ...implicit.offsets import offset_form, widened
from ...implicit.polygons import offset_polygon
from ...rewriting import held_by, unwrapped
from ...sets import Set, inside, to_rows
from ..base import Body, FacetOptions, Part
from ..profiles.polygon import Polygon
from ..profiles.properties import is_bounded, size_of

# The tolerance of the mesh in an implicit form, where facets are cheap: the lesser of these fractions.
_OF_SIZE, _OF_DISTANCE = 1e-4, 0.1
# A set is faceted as it stands only between these sizes, and within so many sizes of the origin. Any other would need
# the change of scale and place that meshing a model begins with.
_SMALLEST, _LARGEST, _FARTHEST = 1e-4, 1e8, 1e3
_THIN_WALL = 4  # chords: an offset by less is so near its source that their facets would cross, unless they matched
_THIN_ROUNDING = 1 / 16  # of the chord: what such an offset may add, since its source has taken the whole chord


@dataclass(frozen=True, eq=False)
class _Offset(Body):
    source: Set
    distance: float
    tolerance: float | None  # of the implicit form, where that has to be the distance to a mesh

    is_standard = False

    def __post_init__(self) -> None:
        self._require(is_bounded(self.source, self.is_flat) and self.distance != 0, "a bounded set, and a distance")
        self._require(self.tolerance is None or self.tolerance > 0, "a positive tolerance")

    @property
    def extent(self) -> Extent:
        extent = widened(self.source._extent, self.distance)
        return NOWHERE if extent.is_empty else extent

    @property
    def leaves(self) -> int:
        return self.source._leaves

    def _implicit(self) -> Set:
        node, place = unwrapped(self.source)
        if isinstance(node._detail, Polygon) and not node._detail.is_standard:
            corners = place(np.pad(node._detail.corners, ((0, 0), (0, 1))))[:, :2]
            return held_by(offset_polygon(corners, self.distance), self.extent)
        tolerance = self.tolerance
        is_cheap = _is_cheap_to_facet(self.source)
        if tolerance is None and is_cheap:
            tolerance = min(_OF_SIZE * size_of(self.source, self.is_flat), _OF_DISTANCE * abs(self.distance))
        as_mesh = self._as_mesh if is_cheap and not self.is_flat else None
        return offset_form(self.source, self.distance, tolerance, self.is_flat, as_mesh)

    def _as_mesh(self, tolerance: float) -> Set | None:
        """The inside of its own facets, if no edge opens. Every query is far faster on those than on a distance."""
        from ...assembly.standalone import facets_of_bodies

        box = np.array(self.source._extent)
        size = longest_side(box)
        if size <= _SMALLEST or 2 * largest_coordinate(box) >= min(_LARGEST, _FARTHEST * size):
            return None
        try:
            source, primitives = facets_of_bodies(self.source, tolerance * 0.75)
        except Error:
            return None
        if len(source.faces) == 0:
            return None
        band = banded(source, self.distance, tolerance / 4, primitives, most_capsules=0)
        if band is None or len(band.faces) == 0:
            return None
        return inside(MeshSolid(band.vertices, band.faces), Extent.of(box_of(band.vertices)).padded())

    def _is_thin(self, chord: float) -> bool:
        return abs(self.distance) < _THIN_WALL * chord

    def parts(self, chord: float) -> list[Part]:
        """For a thin wall the source has the facets that it has beside this offset, so that the two stay parallel."""
        return [Part(self.source, chord if self._is_thin(chord) else chord / 2, self.is_flat, is_in_place=True)]

    def _own_chord(self, chord: float, source: Surfaces) -> float:
        """The error that offsetting may add to that of the source's facets."""
        if not source["error"].any():
            return chord
        return chord * _THIN_ROUNDING if self._is_thin(chord) else chord / 2


@dataclass(frozen=True, eq=False)
class Offset(_Offset):
    kind = "offset"
    has_seams = True

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        chord = self._own_chord(options.chord, parts[0].surfaces)
        return offset_facets(parts[0], self.distance, chord, options.snap_distance, options.primitives)


@dataclass(frozen=True, eq=False)
class FlatOffset(_Offset):
    kind = "flat offset"
    is_flat = True

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        return offset_rings(parts[0], self.distance, self._own_chord(options.chord, parts[0].curves))


def _is_cheap_to_facet(shape: Set) -> bool:
    """Whether a set holds no curved primitive, and no other solid's offset."""
    pending = [shape]
    while pending:
        for op, _, leaf, _ in to_rows(pending.pop()):
            if isinstance(leaf, Offset) or (op == "solid" and leaf.degree_bound != 1):
                return False
            if op == "body":
                pending += leaf.sets
    return True
