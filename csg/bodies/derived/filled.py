"""A profile without its holes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....intervals.boxes import Extent
from ...facets.plane.ring_booleans import combined
from ...facets.plane.rings import Rings
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded_profile


@dataclass(frozen=True, eq=False)
class Filled(MeshedBody):
    source: Set

    kind = "filled"
    is_flat = True
    is_shaped_by_parts = True

    def __post_init__(self) -> None:
        self._require(is_bounded_profile(self.source), "a bounded profile")

    @property
    def extent(self) -> Extent:
        return self.source._extent

    @property
    def leaves(self) -> int:
        return self.source._leaves

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, chord, is_flat=True, is_in_place=True)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        """The union of the rings that run anticlockwise, which swallows any island in a hole."""
        rings: Rings = parts[0]
        if len(rings.sizes) < 2:
            return rings
        (x, y), (dx, dy) = (rings.points - rings.points[0]).T, rings.steps.T
        is_outer = rings.sums_by_ring(x * dy - y * dx) > 0
        return combined("union", [rings.only(is_outer.repeat(rings.sizes))], [], 0.0)
