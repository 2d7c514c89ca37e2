"""The convex hull of points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.derived.hulls import convex_hull
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of
from ...implicit.hulls import around_points
from ...rewriting import held_by
from ...sets import Set
from ..base import Body, FacetOptions

_FEW_VERTICES = 16  # each face is a plane that box division must clip by, so with more its own facets are quicker


@dataclass(frozen=True, eq=False)
class ConvexPolyhedron(Body):
    corners: Floats  # (n, 3); some may be inside it

    kind = "convex polyhedron"

    def __post_init__(self) -> None:
        self._require(self.corners.shape[1:] == (3,) and len(self.corners) > 3, "four or more points")

    @staticmethod
    def of(points: Floats) -> "ConvexPolyhedron":
        """The hull of points, which must span a volume."""
        hull = convex_hull(points)
        if 2 * len(hull.vertices) < len(points):
            return ConvexPolyhedron(hull.vertices)  # so that the inner points are not carried about, or saved
        # A saved copy finds the very same triangles only from the very same points, so those are all kept.
        body = ConvexPolyhedron(np.array(points, float))
        vars(body)["_hull"] = hull
        return body

    @cached_property
    def _hull(self) -> Facets:
        return convex_hull(self.corners)

    @property
    def extent(self) -> Extent:
        return Extent.of(box_of(self.corners)).padded()

    @property
    def leaves(self) -> int:
        return len(self._hull.faces)

    @property
    def is_standard(self) -> bool:
        return len(self._hull.vertices) <= _FEW_VERTICES

    def _implicit(self) -> Set:
        return held_by(around_points(self._hull.vertices), self.extent)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return self._hull._replace(vertices=self._hull.vertices.copy(), faces=self._hull.faces.copy())
