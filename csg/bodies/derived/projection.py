"""The shadow of a solid on the xy plane, or its section by that plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....intervals.boxes import Extent
from ...facets.derived.projections import projection_of
from ...facets.plane.rings import Rings
from ...implicit.polygons import flat_extent
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded

_SECTION_GAIN = 4  # a plane that meets a face at a shallow angle magnifies its error; this allows for 15 degrees


@dataclass(frozen=True, eq=False)
class Projection(MeshedBody):
    source: Set
    is_section: bool

    kind = "projection"
    is_flat = True

    def __post_init__(self) -> None:
        self._require(is_bounded(self.source, is_flat=False), "a bounded set")

    @property
    def extent(self) -> Extent:
        return flat_extent(self.source._extent.lower[:2], self.source._extent.upper[:2])

    @property
    def leaves(self) -> int:
        return self.source._leaves

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, chord / _SECTION_GAIN if self.is_section else chord, is_flat=False)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        return projection_of(parts[0], self.is_section, options.snap_distance)
