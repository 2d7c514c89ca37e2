"""A profile extruded from z = 0, with every wall leaning by one angle. Corners stay sharp."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.sweeps.drafts import MITRE_LIMIT, drafted, longest_mitre
from ...facets.triangles import Facets
from ...facets.vector_arrays import grown_box
from ...implicit.drafts import leaning
from ...rewriting import held_by
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody, with_true_ends
from ..profiles.properties import is_bounded_profile, rough_rings

_CORNER_UNCERTAINTY = 0.1  # radians: rough rings know a corner between curves only to a few degrees


@dataclass(frozen=True, eq=False)
class Draft(MeshedBody):
    profile: Set
    height: float
    inset: float  # how far each wall has moved in at the top

    kind = "draft"
    has_seams = True

    def __post_init__(self) -> None:
        self._require(self.height > 0 and self.inset != 0, "a positive height, and an inset")
        self._require(is_bounded_profile(self.profile), "a bounded profile")

    @cached_property
    def extent(self) -> Extent:
        box = np.array(self.profile._extent)
        if self.inset < 0:
            mitre = longest_mitre(rough_rings(self.profile).reversed(), _CORNER_UNCERTAINTY)
            box = grown_box(box, -self.inset * mitre)
        box[:, 2] = 0, self.height
        return Extent.of(box).padded()

    @property
    def leaves(self) -> int:
        return self.profile._leaves + 2

    def _implicit(self) -> Set:
        form = leaning(self.profile, self.height, self.inset, MITRE_LIMIT)
        if form is None:
            form = with_true_ends(super()._implicit(), 0.0, self.height)
        return held_by(form, self.extent)

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord / 2, is_flat=True)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return drafted(parts[0], self.height, self.inset, options.chord / 2)
