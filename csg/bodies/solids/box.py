"""Boxes: sharp, chamfered and rounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....primitives.plane import Plane
from ....runtime.arrays import Floats
from ...facets.booleans import hull_of
from ...facets.circles import sag, sides_for
from ...facets.surfaces import SurfaceKind, circle_conic, new_surfaces
from ...facets.triangles import Facets, area_normals, cuboid, polyhedron, skin, without_collapsed
from ...facets.vector_arrays import corners_of, dots, units
from ...implicit import standard
from ...implicit.lines_and_circles import NEGLIGIBLE
from ...rewriting import all_of, held_by
from ...sets import Set, inside
from ...slabs import block
from ..base import Body, FacetOptions, RoundFaces, centered
from ..profiles.polygon import Polygon
from .ball import OCTANT_SAG, SIGNS, octants

# Each of the twelve edges, as its axis and the octant at its upper end.
_EDGES = [(axis, octant) for axis in range(3) for octant in range(8) if SIGNS[octant, axis] > 0]


@dataclass(frozen=True, eq=False)
class Box(Body):
    corners: Floats

    kind = "box"

    def __post_init__(self) -> None:
        self._require(self.corners.shape == (2, 3) and (self.corners[0] < self.corners[1]).all(), "two corners")

    @property
    def extent(self) -> Extent:
        return Extent.of(self.corners)

    @property
    def leaves(self) -> int:
        return 6

    def _implicit(self) -> Set:
        return block(self.corners)

    @cached_property
    def prism(self) -> tuple[Set, float, float]:
        bottom, top = self.corners[:, 2].tolist()
        return Polygon(corners_of(self.corners)[[0, 4, 6, 2], :2]).as_set(), bottom, top

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return cuboid(self.corners)


@dataclass(frozen=True, eq=False)
class ChamferedBox(Body):
    """About the origin. Its edges are cut back by `chamfer` along each face, and the cuts meet in mitres."""

    half: Floats
    chamfer: float

    kind = "chamfered box"

    def __post_init__(self) -> None:
        is_fitting = self.half.shape == (3,) and 0 < self.chamfer <= self.half.min() * (1 + 1e-6)
        self._require(is_fitting, "three sizes, and a chamfer that fits them")

    @property
    def extent(self) -> Extent:
        return centered(*self.half.tolist())

    @property
    def leaves(self) -> int:
        return 18

    def _implicit(self) -> Set:
        normals = [SIGNS[octant] * (1.0 - np.eye(3)[axis]) for axis, octant in _EDGES]
        cuts = (Plane.through(each * (self.half - self.chamfer / 2), units(each), self.half.max()) for each in normals)
        return held_by(all_of(block(np.array([-self.half, self.half])), *map(inside, cuts)), self.extent)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        corners = np.maximum(self.half - self.chamfer * np.r_[1 - np.eye(3), np.full((1, 3), 0.5)], 0)
        return polyhedron(*hull_of((SIGNS[:, None] * corners).reshape(-1, 3)))


@dataclass(frozen=True, eq=False)
class RoundedBox(Body):
    """About the origin."""

    half: Floats
    radius: float

    kind = "rounded box"

    def __post_init__(self) -> None:
        is_fitting = self.half.shape == (3,) and 0 < self.radius <= self.half.min() * (1 + 1e-6)
        self._require(is_fitting, "three sizes, and a radius that fits them")

    @property
    def extent(self) -> Extent:
        return centered(*self.half.tolist())

    @property
    def leaves(self) -> int:
        return 52

    def _implicit(self) -> Set:
        return standard.rounded_box(self.half, self.radius)

    @cached_property
    def _centers(self) -> Floats:
        """Of the balls at its corners."""
        core = self.half - self.radius
        centers: Floats = np.where(core > NEGLIGIBLE * self.half, SIGNS * core, 0.0)
        return centers

    def rounds(self, chord: float) -> RoundFaces:
        axes = [(self._centers[octant], np.eye(3)[axis], np.eye(3)[axis - 1]) for axis, octant in _EDGES]
        return RoundFaces(np.array(axes), self.radius, sides_for(self.radius, chord / OCTANT_SAG))

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        points, numbers, corners, lattice = octants(fineness.sides, self._centers[0] == 0)
        vertices = (self._centers[:, None] + self.radius * points).reshape(-1, 3)
        table = new_surfaces(
            21, SurfaceKind.EXTRUDED, conic=circle_conic(self.radius), error=sag(self.radius, fineness.sides)
        )
        table["sides"] = fineness.sides * fineness.is_aligned
        table["kind"][:8], table["frame"][:8, :, 3] = SurfaceKind.REVOLVED, -self._centers
        table["error"][:8] *= OCTANT_SAG
        table["sides"][:8] *= -1
        table[20:] = new_surfaces(1, SurfaceKind.FLAT, sheet=20)
        groups = list(corners)
        for row, (axis, octant) in enumerate(_EDGES, 8):
            arcs = numbers[[octant, octant | 4 >> axis]][:, lattice[:, axis] == 0]
            groups.append(skin(arcs, np.roll(np.arange(arcs.shape[1]), -1))[0, :-1].reshape(-1, 3))
            table["frame"][row] = np.roll(np.column_stack([np.eye(3), -self._centers[octant]]), -1 - axis, axis=0)
        poles = [numbers[SIGNS[:, axis] == sign, lattice[:, axis].argmax()] for axis in range(3) for sign in (1, -1)]
        groups.append(np.array(poles)[:, [0, 1, 3, 0, 3, 2]].reshape(-1, 3))
        faces, labels = np.concatenate(groups), np.arange(21).repeat([len(group) for group in groups])
        is_inward = dots(area_normals(vertices, faces), vertices[faces[:, 0]]) < 0
        faces[is_inward] = faces[is_inward, ::-1]
        return without_collapsed(Facets(vertices, faces, labels, table))
