"""Discs about the origin."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.plane.circles import sag, sides_for, unit_circle
from ...facets.plane.rings import Rings, on_one_curve
from ...facets.surfaces import SurfaceKind, Surfaces, circle, new_surfaces
from ...implicit.lines_and_circles import Curve
from ...implicit.polygons import flat_extent
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, Symmetry


@dataclass(frozen=True, eq=False)
class Disc(Body):
    radius: float

    kind = "disc"
    is_flat = True
    leaves = 1

    def __post_init__(self) -> None:
        self._require(self.radius > 0, "a positive radius")

    @property
    def extent(self) -> Extent:
        return flat_extent((-self.radius, -self.radius), (self.radius, self.radius))

    @property
    def cache_key(self) -> Hashable:
        return self.kind, self.radius

    def _implicit(self) -> Set:
        return Curve(0j, 0j, self.radius).solid()

    def round_faces(self, chord: float) -> RoundFaces:
        return RoundFaces(Z_AXIS, self.radius, sides_for(self.radius, chord), Symmetry.ABOUT_Z)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        curve = circle_curves(np.zeros((1, 2)), self.radius, options)
        return on_one_curve([self.radius * unit_circle(options.sides)], curve)


def circle_curves(centers: Floats, radius: float, options: FacetOptions) -> Surfaces:
    """The rows for circles about these centres that are faceted as regular polygons."""
    table = new_surfaces(len(centers), SurfaceKind.EXTRUDED, origin=centers, **circle(radius))
    table["error"] = sag(radius, options.sides)
    table["sides"] = options.aligned_sides
    return table
