"""A profile turned about z in a few straight steps, so that each level of it is part of a regular polygon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....intervals.boxes import Extent
from ...facets.sweeps.revolving import revolved_in_steps
from ...facets.triangles import Facets
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded_profile, largest_radius
from .revolution import Revolution


@dataclass(frozen=True, eq=False)
class SteppedRevolution(MeshedBody):
    profile: Set  # with no point at a negative x
    degrees: float  # anticlockwise from the x axis
    steps: int

    kind = "stepped revolution"

    def __post_init__(self) -> None:
        self._require(0 < self.degrees <= 360 and self.degrees < 180 * self.steps, "steps of under 180 degrees")
        self._require(is_bounded_profile(self.profile) and largest_radius(self.profile) > 0, "a bounded profile")

    @property
    def extent(self) -> Extent:
        return Revolution(self.profile, self.degrees).extent

    @property
    def leaves(self) -> int:
        return self.profile._leaves * self.steps

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord, is_flat=True)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return revolved_in_steps(parts[0], self.degrees, self.steps)
