"""A profile turned about z from the x axis. Its x is the radius, and its y becomes z."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ....intervals.boxes import Extent
from ...facets.circles import sides_for
from ...facets.sweeps.extruding import revolved
from ...facets.triangles import Facets
from ...implicit import warps
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, Part, RoundFaces, Symmetry
from ..profiles.properties import is_bounded_profile, is_polygonal


@dataclass(frozen=True, eq=False)
class Revolution(Body):
    profile: Set
    degrees: float  # anticlockwise

    kind = "revolution"

    def __post_init__(self) -> None:
        self._require(0 < self.degrees <= 360, "an angle from 0 to 360")
        self._require(is_bounded_profile(self.profile) and self._radius > 0, "a bounded profile at a positive radius")

    @property
    def _radius(self) -> float:
        return self.profile._extent.upper[0]

    @property
    def extent(self) -> Extent:
        (_, bottom, _), (radius, top, _) = self.profile._extent
        left, front = (-radius if self.degrees > limit else 0.0 for limit in (90, 180))
        return Extent((left, front, bottom), (radius, radius, top)).padded()

    @property
    def leaves(self) -> int:
        return self.profile._leaves + 2 * (self.degrees < 360)

    @property
    def is_standard(self) -> bool:
        return self._share == 1

    def _implicit(self) -> Set:
        return warps.turned(self.profile, self.degrees)

    @cached_property
    def _share(self) -> float:
        """Of the chord, that the turn may use. A curved profile has the rest."""
        return 1.0 if is_polygonal(self.profile) else 0.5

    def rounds(self, chord: float) -> RoundFaces:
        symmetry = Symmetry.ABOUT_Z if self.degrees == 360 else Symmetry.NONE
        return RoundFaces(Z_AXIS, self._radius, sides_for(self._radius, chord * self._share), symmetry)

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord / 2, is_flat=True)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return revolved(parts[0], self.degrees, fineness.sides, fineness.is_aligned)
