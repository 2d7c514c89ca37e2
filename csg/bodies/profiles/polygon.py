"""The inside of one ring of points, which does not touch itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.plane.rings import Rings, ring_of
from ...facets.vector_arrays import box_of
from ...implicit.polygons import flat_extent, true_corners, within_ring
from ...sets import EMPTY, Set
from ..base import Body, FacetOptions

_FEW_CORNERS = 16  # each is a plane that box division must clip by, so with more the body's own facets are quicker


@dataclass(frozen=True, eq=False)
class Polygon(Body):
    corners: Floats  # (n, 2), either way round

    kind = "polygon"
    is_flat = True

    def __post_init__(self) -> None:
        self._require(self.corners.shape[1:] == (2,) and len(self.corners) > 2, "three or more points")

    @staticmethod
    def within(ring: Floats) -> Set:
        """The inside of a ring, without its repeated points or those along a straight side. It may be empty."""
        corners = true_corners(ring)
        return Polygon(corners.view(float).reshape(-1, 2)).as_set() if len(corners) > 2 else EMPTY

    @property
    def extent(self) -> Extent:
        return flat_extent(*box_of(self.corners))

    @property
    def leaves(self) -> int:
        return len(self.corners)

    @property
    def is_standard(self) -> bool:
        return len(self.corners) <= _FEW_CORNERS

    def _implicit(self) -> Set:
        return within_ring(self.corners)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        return ring_of(self.corners)
