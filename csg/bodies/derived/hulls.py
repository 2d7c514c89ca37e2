"""The convex hull of sets, and of points beside them. That of plain polyhedra alone is a `ConvexPolyhedron`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ....intervals.boxes import NOWHERE, Extent
from ....intervals.transforms import even_along_z, uniform_scale
from ....runtime.arrays import Floats
from ...facets.derived.hulls import hull_of_facets, hull_of_rings
from ...facets.plane.rings import Rings
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of
from ...implicit.hulls import around_balls, around_discs
from ...implicit.polygons import flat_extent
from ...rewriting import held_by, unwrapped
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MeshedBody
from ..profiles.disc import Disc
from ..profiles.properties import is_bounded
from ..solids.ball import Ball


@dataclass(frozen=True, eq=False)
class _Hull(MeshedBody):
    pieces: tuple[Set, ...]
    corners: Floats  # (n, 3), for a profile too

    def __post_init__(self) -> None:
        are_bounded = all(is_bounded(each, self.is_flat) for each in self.pieces)
        self._require(self.pieces and are_bounded and self.corners.shape[1:] == (3,), "bounded sets, and points")

    @cached_property
    def extent(self) -> Extent:
        own = Extent.of(box_of(self.corners)).padded() if len(self.corners) else NOWHERE
        whole = reduce(Extent.hull, (each._extent for each in self.pieces), own)
        return flat_extent(whole.lower[:2], whole.upper[:2]) if self.is_flat else whole

    @property
    def leaves(self) -> int:
        return sum(each._leaves for each in self.pieces) + 1

    def parts(self, chord: float) -> list[Part]:
        return [Part(each, chord, self.is_flat, is_in_place=True) for each in self.pieces]

    def _implicit(self) -> Set:
        exact = self._exact_form()
        return super()._implicit() if exact is None else held_by(exact, self.extent)

    def _exact_form(self) -> Set | None:
        """A form that is known only for a hull of points with balls, or with discs."""
        round_kind, around = (Disc, around_discs) if self.is_flat else (Ball, around_balls)
        centers = list(self.corners)
        radii = [0.0] * len(self.corners)
        for node, place in map(unwrapped, self.pieces):
            scale = uniform_scale(even_along_z(place) if self.is_flat else place)
            if not scale or type(node._detail) is not round_kind:
                return None
            centers.append(place.offset)
            radii.append(scale * node._detail.radius)
        return around(np.array(centers), np.array(radii))


@dataclass(frozen=True, eq=False)
class Hull(_Hull):
    kind = "hull"

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return hull_of_facets(parts, self.corners)


@dataclass(frozen=True, eq=False)
class FlatHull(_Hull):
    kind = "flat hull"
    is_flat = True

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Rings:
        return hull_of_rings(parts, self.corners[:, :2])
