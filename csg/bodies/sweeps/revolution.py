"""A profile turned about z from the x axis. Its x is the radius, and its y becomes z."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ....intervals.boxes import Extent
from ...facets.plane.circles import sides_for
from ...facets.sweeps.revolving import revolved
from ...facets.triangles import Facets
from ...implicit.warps import revolutions
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, Part, RoundFaces, Symmetry
from ..profiles.properties import chord_for_motion, is_bounded_profile, is_polygonal, largest_radius


@dataclass(frozen=True, eq=False)
class Revolution(Body):
    profile: Set
    degrees: float  # anticlockwise

    kind = "revolution"

    def __post_init__(self) -> None:
        self._require(0 < self.degrees <= 360, "an angle from 0 to 360")
        is_fitting = is_bounded_profile(self.profile) and largest_radius(self.profile) > 0
        self._require(is_fitting, "a bounded profile at a positive radius")

    @property
    def extent(self) -> Extent:
        (_, bottom, _), (radius, top, _) = self.profile._extent
        left = -radius if self.degrees > 90 else 0.0
        front = -radius if self.degrees > 180 else 0.0
        return Extent((left, front, bottom), (radius, radius, top)).padded()

    @property
    def leaves(self) -> int:
        return self.profile._leaves + (2 if self.degrees < 360 else 0)

    @cached_property
    def is_standard(self) -> bool:
        return is_polygonal(self.profile)

    def _implicit(self) -> Set:
        return revolutions.turned(self.profile, self.degrees)

    def round_faces(self, chord: float) -> RoundFaces:
        radius = largest_radius(self.profile)
        symmetry = Symmetry.ABOUT_Z if self.degrees == 360 else Symmetry.NONE
        return RoundFaces(Z_AXIS, radius, sides_for(radius, chord_for_motion(self.profile, chord)), symmetry)

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord / 2, is_flat=True)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return revolved(parts[0], self.degrees, options.sides, options.is_aligned)
