"""A profile extruded from z = 0, with every wall leaning by one angle. Corners stay sharp."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.sweeps.drafts import MITRE_LIMIT, drafted, longest_mitre
from ...facets.triangles import Facets
from ...implicit.drafts import leaning
from ...rewriting import held_by
from ...sets import Set
from ..base import FacetOptions, Part
from ..profiles.properties import is_bounded_profile
from .base import Swept, rough_rings


@dataclass(frozen=True, eq=False)
class Draft(Swept):
    profile: Set
    height: float
    inset: float  # how far each wall has moved in at the top

    kind = "draft"

    def __post_init__(self) -> None:
        self._require(self.height > 0 and self.inset != 0, "a positive height, and an inset")
        self._require(is_bounded_profile(self.profile), "a bounded profile")

    @cached_property
    def extent(self) -> Extent:
        corners = np.array(self.profile._extent)
        if self.inset < 0:
            # Rough rings know a corner between curves only to a few degrees.
            corners += np.array([[1], [-1]]) * self.inset * longest_mitre(rough_rings(self.profile).reversed(), 0.1)
        corners[:, 2] = 0, self.height
        return Extent.of(corners).padded()

    @property
    def leaves(self) -> int:
        return self.profile._leaves + 2

    def _implicit(self) -> Set:
        exact = leaning(self.profile, self.height, self.inset, MITRE_LIMIT)
        return self._meshed_between(0.0, self.height) if exact is None else held_by(exact, self.extent)

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord / 2, is_flat=True)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return drafted(parts[0], self.height, self.inset, fineness.chord / 2)
