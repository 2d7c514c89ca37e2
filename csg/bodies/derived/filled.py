"""A profile without its holes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.planar import combined
from ...facets.rings import Rings
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded_profile


@dataclass(frozen=True, eq=False)
class Filled(MeshedBody):
    source: Set

    kind = "filled"
    is_flat = True

    def __post_init__(self) -> None:
        self._require(is_bounded_profile(self.source), "a bounded profile")

    @property
    def extent(self) -> Extent:
        return self.source._extent

    @property
    def leaves(self) -> int:
        return self.source._leaves

    @property
    def is_shaped_by_parts(self) -> bool:
        return True

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.source, chord, is_flat=True, is_in_place=True)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Rings:
        rings: Rings = parts[0]
        if len(rings.sizes) < 2:
            return rings
        (x, y), (dx, dy) = (rings.points - rings.points[0]).T, rings.steps.T
        areas = np.add.reduceat(x * dy - y * dx, np.cumsum(rings.sizes) - rings.sizes)
        return combined("union", [rings.only((areas > 0).repeat(rings.sizes))], [], 0.0)
