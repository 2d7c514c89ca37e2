"""A profile turned about z in a few straight steps, so that each level of it is part of a regular polygon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....intervals.transforms import cos_sin
from ...facets.surfaces import SurfaceKind, copied
from ...facets.sweeps.extruding import capped
from ...facets.triangles import NOTHING, Facets, check_count, skin, without_collapsed
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.properties import is_bounded_profile
from .revolution import Revolution

_ON_AXIS = 1e-11  # of the largest radius


@dataclass(frozen=True, eq=False)
class SteppedRevolution(MeshedBody):
    profile: Set  # with no point at a negative x
    degrees: float  # anticlockwise from the x axis
    steps: int

    kind = "stepped revolution"

    def __post_init__(self) -> None:
        self._require(0 < self.degrees <= 360 and self.degrees < 180 * self.steps, "steps of under 180 degrees")
        self._require(is_bounded_profile(self.profile) and self.profile._extent.upper[0] > 0, "a bounded profile")

    @property
    def extent(self) -> Extent:
        return Revolution(self.profile, self.degrees).extent

    @property
    def leaves(self) -> int:
        return self.profile._leaves * self.steps

    def parts(self, chord: float) -> list[Part]:
        return [Part(self.profile, chord, is_flat=True)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        rings = parts[0]
        if len(rings.points) == 0:
            return NOTHING
        check_count(2 * self.steps * len(rings.points))
        (radii, heights), table = rings.points.T, copied(rings.curves)
        radii = np.where(radii > _ON_AXIS * radii.max(), radii, 0)
        table["kind"][table["kind"] != SurfaceKind.FLAT], table["sides"] = SurfaceKind.UNKNOWN, 0
        directions = np.array([cos_sin(self.degrees * step / self.steps) for step in range(self.steps + 1)])
        vertices = np.empty((len(directions), len(radii), 3))
        vertices[..., :2], vertices[..., 2] = directions[:, None] * radii[:, None], heights
        grid = np.arange(vertices.size // 3).reshape(len(vertices), -1)
        grid[:, radii == 0] = grid[0, radii == 0]
        grid[-1] = grid[0] if self.degrees == 360 else grid[-1]
        sides = skin(grid, rings.following)
        whole = capped(rings, vertices.reshape(-1, 3), grid, sides, rings.labels, table, rings)
        kept = slice(sides.size // 3 if self.degrees == 360 else None)
        # The section's x and y are radius and height, so the turn runs against its normal.
        return without_collapsed(whole._replace(faces=whole.faces[kept, ::-1], labels=whole.labels[kept]))
