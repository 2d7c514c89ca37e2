"""Rectangles about the origin, sharp or rounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats, Ints
from ...facets.circles import sag, sides_for, unit_circle
from ...facets.rings import Rings, ring_of
from ...facets.surfaces import SurfaceKind, circle_conic, new_surfaces
from ...implicit.lines_and_circles import NEGLIGIBLE
from ...implicit.polygons import flat_extent
from ...implicit.standard import rounded_corners
from ...rewriting import all_of
from ...sets import Set
from ...slabs import slab
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces

_QUADRANTS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
STRAIGHT = 4  # the label of the sides; those before it are the corners'


@dataclass(frozen=True, eq=False)
class Rectangle(Body):
    half: Floats
    radius: float  # of its corners

    kind = "rectangle"
    is_flat = True

    def __post_init__(self) -> None:
        is_fitting = self.half.shape == (2,) and self.half.min() > 0 and 0 <= self.radius <= self.half.min()
        self._require(is_fitting, "two sizes, and a radius that fits them")

    @property
    def extent(self) -> Extent:
        return flat_extent(-self.half, self.half)

    @property
    def leaves(self) -> int:
        return 20 if self.radius else 4

    def _implicit(self) -> Set:
        if self.radius:
            return rounded_corners(self.half, self.radius)
        return all_of(*(slab(-end, end, axis) for axis, end in enumerate(self.half.tolist())))

    @property
    def centers(self) -> Floats:
        """Of its corners' arcs."""
        core = self.half - self.radius
        centers: Floats = _QUADRANTS * np.where(core > NEGLIGIBLE * self.half, core, 0)
        return centers

    def rounds(self, chord: float) -> RoundFaces | None:
        if not self.radius:
            return None
        axes = Z_AXIS.repeat(4, axis=0)
        axes[:, 0, :2] = self.centers
        return RoundFaces(axes, self.radius, sides_for(self.radius, chord))

    def outline(self, sides: int) -> tuple[Floats, Ints]:
        """Its points and their edges' labels, with all four sides even if they have no length."""
        quarter = sides // 4
        arcs = unit_circle(sides)[np.add.outer(np.arange(4) * quarter, np.arange(quarter + 1)) % sides]
        labels = np.arange(4).repeat(quarter + 1)
        labels[quarter :: quarter + 1] = STRAIGHT
        return (self.centers[:, None] + self.radius * arcs).reshape(-1, 2), labels

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Rings:
        if not self.radius:
            return ring_of(_QUADRANTS * self.half)
        (points, labels), sides = self.outline(fineness.sides), fineness.sides
        curves = new_surfaces(5, SurfaceKind.EXTRUDED, conic=circle_conic(self.radius), error=sag(self.radius, sides))
        curves["origin"][:STRAIGHT], curves["sides"] = self.centers, sides * fineness.is_aligned
        curves[STRAIGHT:] = new_surfaces(1, SurfaceKind.FLAT, sheet=STRAIGHT)
        ring = Rings(points, np.array([len(points)]), labels, curves)
        return ring.only(np.asarray(ring.steps.any(axis=1)))
