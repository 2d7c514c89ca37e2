"""The convex hull of points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.booleans import hull_of
from ...facets.triangles import Facets, polyhedron
from ...facets.vector_arrays import box_of
from ...implicit.hulls import around_points
from ...rewriting import held_by
from ...sets import Set
from ..base import Body, FacetOptions

_FEW_CORNERS = 16


@dataclass(frozen=True, eq=False)
class ConvexPolyhedron(Body):
    corners: Floats

    kind = "convex polyhedron"

    def __post_init__(self) -> None:
        self._require(self.corners.shape[1:] == (3,) and len(self.corners) > 3, "four or more points")

    @staticmethod
    def of(points: Floats) -> "ConvexPolyhedron":
        return ConvexPolyhedron(hull_of(points)[0])

    @property
    def extent(self) -> Extent:
        return Extent.of(box_of(self.corners)).padded()

    @property
    def leaves(self) -> int:
        return 2 * len(self.corners) - 4

    @property
    def is_standard(self) -> bool:
        return len(self.corners) <= _FEW_CORNERS

    def _implicit(self) -> Set:
        return held_by(around_points(hull_of(self.corners)[0]), self.extent)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return polyhedron(*hull_of(self.corners))
