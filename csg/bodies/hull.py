"""The convex hull of points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...intervals.boxes import Extent
from ...primitives.plane import Plane
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..facets.triangles import Facets, area_normals, box_of, dots, polyhedron
from ..sets import Set, inside
from .base import Body, Fineness

_FEW_CORNERS = 16


def _qhull(points: Floats) -> Any:
    """Of the points less their mean."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return ConvexHull(points - (points.mean(axis=0) if len(points) else 0))
    except (QhullError, ValueError):
        raise Error("The points of a hull must span a volume: at least four, and not all in one plane.") from None


@dataclass(frozen=True, eq=False)
class Hull(Body):
    corners: Floats

    kind = "hull"

    def __post_init__(self) -> None:
        self._require(self.corners.shape[1:] == (3,) and len(self.corners) > 3, "four or more points")

    @staticmethod
    def of(points: Floats) -> "Hull":
        return Hull(points[_qhull(points).vertices])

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
        hull, reach = _qhull(self.corners), float(np.abs(self.corners).max())
        normals, first = np.unique(hull.equations[:, :3], axis=0, return_index=True)
        anchors = self.corners[hull.simplices[first, 0]]
        sides = tuple(inside(Plane.through(*each, reach)) for each in zip(anchors, normals, strict=True))
        return Set("intersection", sides, extent=self.extent)

    def facets(self, fineness: Fineness, parts: Sequence[Any]) -> Facets:
        hull = _qhull(self.corners)
        faces = hull.simplices.astype(np.int64)
        is_inward = dots(area_normals(self.corners, faces), hull.equations[:, :3]) < 0
        faces[is_inward] = faces[is_inward, ::-1]
        return polyhedron(self.corners, faces).only(slice(None))
