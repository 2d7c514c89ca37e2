"""A profile's offset whose corners are mitred, bevelled, or rounded in a few steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.derived.joins import Join, with_joins
from ...facets.rings import Rings
from ...facets.vector_arrays import box_of
from ...implicit.offsets import widened
from ...implicit.polygons import flat_extent
from ...sets import Set
from ..base import Body, FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded_profile, size_of

_ROUGH = 1e-3  # of its size: the chord at which its mitres are measured
_MARGIN = 0.01  # of its size, for the mitres that finer facets lengthen


@dataclass(frozen=True, eq=False)
class SharpOffset(MeshedBody):
    source: Set
    distance: float
    miter_limit: float  # as in `Join`
    sides: int

    kind = "sharp offset"
    is_flat = True

    def __post_init__(self) -> None:
        self._require(is_bounded_profile(self.source) and self.distance != 0, "a bounded profile, and a distance")
        self._require(
            (self.miter_limit == 0 or self.miter_limit >= 1)
            and 0 <= self.sides * (self.miter_limit == 0) == self.sides,
            "a join",
        )

    @cached_property
    def extent(self) -> Extent:
        """A mitre's length is known only from the corners, so they are found."""
        if self.distance < 0 or self.miter_limit <= 1:
            return widened(self.source._extent, max(self.distance, 0) * math.hypot(1, self.miter_limit))
        size = size_of(self.source, True)
        rings = with_joins(
            Body.rings_of(self.source, _ROUGH * size), self.distance, Join(self.miter_limit), _ROUGH * size
        )
        if len(rings.points) == 0:
            return widened(self.source._extent, self.distance)
        margin = _MARGIN * size * bool(rings.curves["error"].any())
        return flat_extent(*box_of(rings.points) + np.array([[-margin], [margin]]))

    @property
    def leaves(self) -> int:
        return self.source._leaves

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, chord / 2, is_flat=True, is_in_place=True)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Rings:
        return with_joins(parts[0], self.distance, Join(self.miter_limit, self.sides), fineness.chord / 2)
