"""Rectangles about the origin, sharp or rounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats, Ints
from ...facets.plane.circles import sides_for, unit_circle
from ...facets.plane.rings import Rings, ring_of
from ...facets.surfaces import flat_surface, stacked
from ...implicit.lines_and_circles import NEGLIGIBLE
from ...implicit.polygons import flat_extent
from ...implicit.standard import rounded_corners
from ...rewriting import all_of
from ...sets import Set
from ...slabs import slab
from ..base import Body, FacetOptions, RoundFaces, upright_axes
from .disc import circle_curves

_QUADRANTS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])


@dataclass(frozen=True, eq=False)
class Rectangle(Body):
    half: Floats  # of its size along each axis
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
        """The centre of the arc at each corner."""
        core = self.half - self.radius
        centers: Floats = _QUADRANTS * np.where(core > NEGLIGIBLE * self.half, core, 0)
        return centers

    def round_faces(self, chord: float) -> RoundFaces | None:
        if not self.radius:
            return None
        return RoundFaces(upright_axes(self.centers), self.radius, sides_for(self.radius, chord))

    def outline(self, sides: int) -> tuple[Floats, Ints]:
        """The points round it, and a label for each edge: 0 to 3 on the arcs, and 4 on a side, even of no length."""
        quarter = sides // 4
        corners = np.arange(len(_QUADRANTS))
        arcs = unit_circle(sides)[np.add.outer(corners * quarter, np.arange(quarter + 1)) % sides]
        labels = corners.repeat(quarter + 1)
        labels[quarter :: quarter + 1] = len(corners)
        return (self.centers[:, None] + self.radius * arcs).reshape(-1, 2), labels

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        if not self.radius:
            return ring_of(_QUADRANTS * self.half)
        points, labels = self.outline(options.sides)
        curves = stacked([circle_curves(self.centers, self.radius, options), flat_surface()])
        ring = Rings(points, np.array([len(points)]), labels, curves)
        return ring.only(np.asarray(ring.steps.any(axis=1)))
