"""Minkowski sums: every point of one set plus every point of another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.derived.sums import sum_of_facets, sum_of_rings
from ...facets.plane.rings import Rings
from ...facets.triangles import Facets
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded


@dataclass(frozen=True, eq=False)
class _Sum(MeshedBody):
    first: Set
    second: Set

    def __post_init__(self) -> None:
        self._require(all(is_bounded(each, self.is_flat) for each in self.sets), "two bounded sets")

    @property
    def extent(self) -> Extent:
        return Extent.of(np.add(self.first._extent, self.second._extent)).padded()

    @property
    def leaves(self) -> int:
        return self.first._leaves + self.second._leaves

    def parts(self, chord: float) -> list[Part]:
        return [Part(each, chord / 2, self.is_flat) for each in self.sets]


@dataclass(frozen=True, eq=False)
class MinkowskiSum(_Sum):
    kind = "minkowski sum"

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return sum_of_facets(*parts)


@dataclass(frozen=True, eq=False)
class FlatMinkowskiSum(_Sum):
    kind = "flat minkowski sum"
    is_flat = True

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        return sum_of_rings(*parts)
