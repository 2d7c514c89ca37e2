"""Every point within a distance of a solid or a profile; or, for a negative distance, every point so deep in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import NOWHERE, Extent
from ....primitives.mesh.kind import MeshSolid
from ....runtime.errors import Error
from ...facets.offsets.bands import banded
from ...facets.offsets.strategy import offset_facets
from ...facets.planar import grown
from ...facets.rings import Rings
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of
from ...implicit.offsets import offset_form, widened
from ...implicit.polygons import offset_polygon
from ...rewriting import held_by, unwrapped
from ...sets import Set, inside, to_rows
from ..base import Body, FacetOptions, Part
from ..profiles.polygon import Polygon
from ..profiles.properties import is_bounded_profile

_PLAIN_SIZES = (1e-4, 1e8)  # at which facets need no change of scale
_FINE = 1e-4  # of its size: the tolerance of the mesh in an implicit form, where facets are cheap


def _is_cheap_to_facet(shape: Set) -> bool:
    """Not if it holds a formula, or another solid's offset."""
    pending = [shape]
    while pending:
        for op, _, leaf, _ in to_rows(pending.pop()):
            if isinstance(leaf, Offset) or (op == "solid" and leaf.degree_bound != 1):
                return False
            if op == "body":
                pending += leaf.sets
    return True


@dataclass(frozen=True, eq=False)
class _Offset(Body):
    source: Set
    distance: float
    tolerance: float | None  # of the implicit form, where that has to be the distance to a mesh

    def __post_init__(self) -> None:
        is_bounded = is_bounded_profile(self.source) and (self.is_flat or self.source._extent.is_bounded)
        self._require(is_bounded and self.distance != 0, "a bounded set, and a distance")
        self._require(self.tolerance is None or self.tolerance > 0, "a positive tolerance")

    @property
    def extent(self) -> Extent:
        extent = widened(self.source._extent, self.distance)
        return NOWHERE if extent.is_empty else extent

    @property
    def leaves(self) -> int:
        return self.source._leaves

    @property
    def is_standard(self) -> bool:
        return False

    def _implicit(self) -> Set:
        tolerance = self.tolerance
        if tolerance is None and _is_cheap_to_facet(self.source):
            size = float(np.ptp(np.array(self.source._extent)[:, : 2 if self.is_flat else 3], axis=0).max())
            tolerance = min(_FINE * size, abs(self.distance) / 10)
        node, place = unwrapped(self.source)
        if isinstance(node._detail, Polygon) and not node._detail.is_standard:
            corners = place(np.pad(node._detail.corners, ((0, 0), (0, 1))))[:, :2]
            return held_by(offset_polygon(corners, self.distance), self.extent)
        is_banded = tolerance is not None and not self.is_flat and _is_cheap_to_facet(self.source)
        return offset_form(self.source, self.distance, tolerance, self.is_flat, self._banded if is_banded else None)

    def _banded(self, tolerance: float) -> Set | None:
        """Its own facets, if no edge opens. Every query is far faster on those than on a distance to a mesh."""
        from ...assembly.evaluation import Assembly
        from ...assembly.survey import Survey

        def refuse(*_: Any) -> Any:
            raise Error("It has no facets of its own.")

        corners = np.array(self.source._extent)
        size, assembly = float(np.ptp(corners, axis=0).max()), Assembly(Survey(), refuse, {}, False)
        if not _PLAIN_SIZES[0] < size <= np.abs(corners).max() * 2 < min(_PLAIN_SIZES[1], 1e3 * size):
            return None
        try:
            source = assembly.facets(self.source, corners + [[-size], [size]], tolerance * 0.75)
        except Error:
            return None
        band = banded(source, self.distance, tolerance / 4, assembly.primitives, 0) if len(source.faces) else None
        if band is None or len(band.faces) == 0:
            return None
        return inside(MeshSolid(band.vertices, band.faces), Extent.of(box_of(band.vertices)).padded())

    def _shares(self, chord: float) -> tuple[float, float]:
        """Of the chord: the source's, and that of the rounding.

        For a thin wall the source keeps the facets that it has beside this offset, so that the two stay parallel.
        """
        return (chord, chord / 16) if abs(self.distance) < 4 * chord else (chord / 2, chord / 2)

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, self._shares(chord)[0], self.is_flat, is_in_place=True)]


@dataclass(frozen=True, eq=False)
class Offset(_Offset):
    kind = "offset"
    has_seams = True

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        is_exact = not parts[0].surfaces["error"].any()
        chord = fineness.chord if is_exact else self._shares(fineness.chord)[1]
        return offset_facets(parts[0], self.distance, chord, fineness.slack, fineness.primitives)


@dataclass(frozen=True, eq=False)
class FlatOffset(_Offset):
    kind = "flat offset"
    is_flat = True

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Rings:
        is_exact = not parts[0].curves["error"].any()
        return grown(parts[0], self.distance, fineness.chord if is_exact else self._shares(fineness.chord)[1])
