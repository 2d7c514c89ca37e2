"""A profile's offset whose corners are mitred, bevelled, or rounded in a few steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ....intervals.boxes import Extent
from ...facets.derived.joins import Join, with_joins
from ...facets.plane.rings import Rings
from ...facets.vector_arrays import box_of, grown_box
from ...implicit.offsets import widened
from ...implicit.polygons import flat_extent
from ...sets import Set
from ..base import Body, FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded_profile, size_of

_ROUGH_CHORD = 1e-3  # of its size: the chord at which its mitres are measured
_MARGIN = 0.01  # of its size, for the mitres that finer facets lengthen


@dataclass(frozen=True, eq=False)
class SharpOffset(MeshedBody):
    source: Set
    distance: float
    miter_limit: float  # these two are the fields of a `Join`
    sides: int

    kind = "sharp offset"
    is_flat = True

    def __post_init__(self) -> None:
        self._require(is_bounded_profile(self.source) and self.distance != 0, "a bounded profile, and a distance")
        is_mitred = self.miter_limit >= 1 and self.sides == 0
        self._require(is_mitred or (self.miter_limit == 0 and self.sides >= 0), "a join")

    @property
    def _join(self) -> Join:
        return Join(self.miter_limit, self.sides)

    @cached_property
    def extent(self) -> Extent:
        if self.distance < 0 or self.miter_limit <= 1:
            return widened(self.source._extent, max(self.distance, 0) * math.hypot(1, self.miter_limit))
        # A mitre's length is known only from its corner, so the corners are found.
        size = size_of(self.source, is_flat=True)
        chord = _ROUGH_CHORD * size
        rings = with_joins(Body.rings_of(self.source, chord), self.distance, self._join, chord)
        if len(rings.points) == 0:
            return widened(self.source._extent, self.distance)
        margin = _MARGIN * size if rings.curves["error"].any() else 0.0
        return flat_extent(*grown_box(box_of(rings.points), margin))

    @property
    def leaves(self) -> int:
        return self.source._leaves

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, chord / 2, is_flat=True, is_in_place=True)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        return with_joins(parts[0], self.distance, self._join, options.chord / 2)
