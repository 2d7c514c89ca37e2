"""Discs about the origin."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.circles import sag, sides_for, unit_circle
from ...facets.rings import Rings
from ...facets.surfaces import SurfaceKind, circle_conic, new_surfaces
from ...implicit.lines_and_circles import Curve
from ...implicit.polygons import flat_extent
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, Symmetry


@dataclass(frozen=True, eq=False)
class Disc(Body):
    radius: float

    kind = "disc"
    is_flat = True

    def __post_init__(self) -> None:
        self._require(self.radius > 0, "a positive radius")

    @property
    def extent(self) -> Extent:
        return flat_extent((-self.radius, -self.radius), (self.radius, self.radius))

    @property
    def leaves(self) -> int:
        return 1

    @property
    def likeness(self) -> Hashable:
        return self.kind, self.radius

    def _implicit(self) -> Set:
        return Curve(0j, 0j, self.radius).solid()

    def rounds(self, chord: float) -> RoundFaces:
        return RoundFaces(Z_AXIS, self.radius, sides_for(self.radius, chord), Symmetry.ABOUT_Z)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Rings:
        sides, conic = fineness.sides, circle_conic(self.radius)
        curve = new_surfaces(
            1, SurfaceKind.EXTRUDED, conic=conic, error=sag(self.radius, sides), sides=sides * fineness.is_aligned
        )
        return Rings(self.radius * unit_circle(sides), np.array([sides]), np.zeros(sides, np.int64), curve)
