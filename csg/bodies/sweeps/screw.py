"""A profile that turns about z from the x axis, and rises as it turns. Its x is the radius, and its y becomes z."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import ROUNDING, Extent
from ...facets.plane.circles import sides_for
from ...facets.sweeps.screws import screwed
from ...facets.triangles import Facets
from ...implicit import sweeps
from ...implicit.warps.twists import check_twist
from ...rewriting import held_by
from ...sets import Set
from ..base import Z_AXIS, FacetOptions, Part, RoundFaces
from ..meshed import MOST_PRIMITIVES, MeshedBody
from ..profiles.properties import chord_for_motion, is_bounded_profile, largest_radius
from .revolution import Revolution


@dataclass(frozen=True, eq=False)
class Screw(MeshedBody):
    profile: Set
    degrees: float  # anticlockwise
    pitch: float  # the rise in a full turn

    kind = "screw"
    has_seams = True

    def __post_init__(self) -> None:
        self._require(self.degrees > 0 and self.pitch != 0, "a positive angle, and a pitch")
        is_fitting = is_bounded_profile(self.profile) and largest_radius(self.profile) > 0
        self._require(is_fitting, "a bounded profile at a positive radius")
        check_twist(self.degrees)

    @cached_property
    def extent(self) -> Extent:
        box = np.array(Revolution(self.profile, min(self.degrees, 360)).extent)
        rise = self.pitch * self.degrees / 360
        box[:, 2] += min(rise, 0), max(rise, 0)
        return Extent.of(box).padded()

    @property
    def _exact_leaves(self) -> int:
        """The size of its exact form, which has a piece for each half turn."""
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
        """Each turn has the volume of the profile's revolution, unless it overlaps the next."""
        (_, bottom, _), (radius, top, _) = self.profile._extent
        # A profile that is one pitch tall has an extent that was padded at both ends, and perhaps again by a move.
        padding = 4 * ROUNDING * max(-bottom, top, radius)
        overlaps = self.degrees > 360 and top - bottom > abs(self.pitch) + padding
        if overlaps or self._exact_leaves > MOST_PRIMITIVES:
            return None
        return Revolution(self.profile, 360.0).as_set(), Fraction(self.degrees) / 360

    def round_faces(self, chord: float) -> RoundFaces:
        radius = largest_radius(self.profile)
        return RoundFaces(Z_AXIS, radius, sides_for(radius, chord_for_motion(self.profile, chord)))

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord / 2, is_flat=True)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return screwed(parts[0], self.degrees, self.pitch, options.chord, options.sides, options.is_aligned)
