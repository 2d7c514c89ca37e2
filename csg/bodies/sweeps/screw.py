"""A profile that turns about z from the x axis, and rises as it turns. Its x is the radius, and its y becomes z."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from ....intervals.boxes import ROUNDING, Extent
from ...facets.circles import sides_for
from ...facets.sweeps.screws import screwed
from ...facets.triangles import Facets
from ...implicit import sweeps
from ...implicit.warps import check_twist
from ...rewriting import held_by
from ...sets import Set
from ..base import Z_AXIS, FacetOptions, Part, RoundFaces
from ..profiles.properties import is_bounded_profile, is_polygonal
from .base import MOST_PRIMITIVES, Swept
from .revolution import Revolution


@dataclass(frozen=True, eq=False)
class Screw(Swept):
    profile: Set
    degrees: float  # anticlockwise
    pitch: float  # the rise in a full turn

    kind = "screw"

    def __post_init__(self) -> None:
        self._require(self.degrees > 0 and self.pitch != 0, "a positive angle, and a pitch")
        self._require(is_bounded_profile(self.profile) and self._radius > 0, "a bounded profile at a positive radius")
        check_twist(self.degrees)

    @property
    def _radius(self) -> float:
        return self.profile._extent.upper[0]

    @cached_property
    def extent(self) -> Extent:
        corners, rise = (
            [*map(list, Revolution(self.profile, min(self.degrees, 360)).extent)],
            self.pitch * self.degrees / 360,
        )
        corners[rise > 0][2] += rise
        return Extent.of(corners).padded()

    @property
    def _exact_leaves(self) -> int:
        return (self.profile._leaves + 2) * math.ceil(self.degrees / 180)

    @property
    def leaves(self) -> int:
        return min(self._exact_leaves, MOST_PRIMITIVES)

    def _implicit(self) -> Set:
        if self._exact_leaves > MOST_PRIMITIVES:
            return super()._implicit()
        return held_by(sweeps.screwed(self.profile, self.degrees, self.pitch), self.extent)

    @cached_property
    def unwarped(self) -> tuple[Set, Fraction] | None:
        (_, bottom, _), (_, top, _) = self.profile._extent
        is_apart = self.degrees <= 360 or top - bottom <= abs(self.pitch) + 4 * ROUNDING * max(
            -bottom, top, self._radius
        )
        is_exact = self._exact_leaves <= MOST_PRIMITIVES
        return (
            (Revolution(self.profile, 360.0).as_set(), Fraction(self.degrees) / 360) if is_apart and is_exact else None
        )

    def rounds(self, chord: float) -> RoundFaces:
        return RoundFaces(
            Z_AXIS, self._radius, sides_for(self._radius, chord * (1 if is_polygonal(self.profile) else 0.5))
        )

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord / 2, is_flat=True)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return screwed(parts[0], self.degrees, self.pitch, fineness.chord, fineness.sides, fineness.is_aligned)
