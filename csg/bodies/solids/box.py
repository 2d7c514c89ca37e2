"""Boxes: sharp, chamfered and rounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....primitives.plane import Plane
from ....runtime.arrays import Floats
from ...facets.derived.hulls import convex_hull
from ...facets.plane.circles import sag, sides_for
from ...facets.surfaces import SurfaceKind, Surfaces, circle, flat_surface, new_surfaces, stacked
from ...facets.triangles import Facets, area_normals, cuboid, halved_quads, skin, without_collapsed
from ...facets.vector_arrays import dots, footprint_of, next_in_loop, units
from ...implicit import standard
from ...implicit.lines_and_circles import NEGLIGIBLE
from ...rewriting import all_of, held_by
from ...sets import Set, inside
from ...slabs import block
from ..base import Body, FacetOptions, Prism, RoundFaces, centered
from ..profiles.polygon import Polygon
from .ball import OCTANT_BITS, OCTANT_SAG, OCTANT_SIGNS, ball_surfaces, octants

# Each of the twelve edges, as its axis and the octant at its upper end.
_EDGES = [(axis, octant) for axis in range(3) for octant in range(8) if OCTANT_SIGNS[octant, axis] > 0]
_OVERSIZE = 1 + 1e-6  # a chamfer or a radius that was meant to be half of a side may have been rounded up


@dataclass(frozen=True, eq=False)
class Box(Body):
    corners: Floats  # (2, 3): the lower one and the upper one

    kind = "box"
    leaves = 6

    def __post_init__(self) -> None:
        self._require(self.corners.shape == (2, 3) and (self.corners[0] < self.corners[1]).all(), "two corners")

    @property
    def extent(self) -> Extent:
        return Extent.of(self.corners)

    def _implicit(self) -> Set:
        return block(self.corners)

    @cached_property
    def prism(self) -> Prism:
        bottom, top = self.corners[:, 2].tolist()
        return Prism(Polygon(footprint_of(self.corners)).as_set(), bottom, top)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return cuboid(self.corners)


@dataclass(frozen=True, eq=False)
class ChamferedBox(Body):
    """A box about the origin whose edges are cut back by `chamfer` along each face. The cuts meet in mitres."""

    half: Floats  # of its size along each axis
    chamfer: float

    kind = "chamfered box"
    leaves = 18

    def __post_init__(self) -> None:
        is_fitting = self.half.shape == (3,) and 0 < self.chamfer <= self.half.min() * _OVERSIZE
        self._require(is_fitting, "three sizes, and a chamfer that fits them")

    @property
    def extent(self) -> Extent:
        return centered(*self.half.tolist())

    def _implicit(self) -> Set:
        normals = [OCTANT_SIGNS[octant] * (1.0 - np.eye(3)[axis]) for axis, octant in _EDGES]
        cuts = (Plane.through(each * (self.half - self.chamfer / 2), units(each), self.half.max()) for each in normals)
        return held_by(all_of(block(np.array([-self.half, self.half])), *map(inside, cuts)), self.extent)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        # Each octant has a vertex on each of its three faces, and one where its three cuts meet.
        setbacks = np.r_[1 - np.eye(3), np.full((1, 3), 0.5)]
        corners = np.maximum(self.half - self.chamfer * setbacks, 0)
        return convex_hull((OCTANT_SIGNS[:, None] * corners).reshape(-1, 3))


@dataclass(frozen=True, eq=False)
class RoundedBox(Body):
    """A box about the origin whose edges and corners are rounded."""

    half: Floats  # of its size along each axis
    radius: float

    kind = "rounded box"
    leaves = 52

    def __post_init__(self) -> None:
        is_fitting = self.half.shape == (3,) and 0 < self.radius <= self.half.min() * _OVERSIZE
        self._require(is_fitting, "three sizes, and a radius that fits them")

    @property
    def extent(self) -> Extent:
        return centered(*self.half.tolist())

    def _implicit(self) -> Set:
        return standard.rounded_box(self.half, self.radius)

    @cached_property
    def _centers(self) -> Floats:
        """The centre of the ball at each corner."""
        core = self.half - self.radius
        centers: Floats = np.where(core > NEGLIGIBLE * self.half, OCTANT_SIGNS * core, 0.0)
        return centers

    def round_faces(self, chord: float) -> RoundFaces:
        axes = [(self._centers[octant], np.eye(3)[axis], np.eye(3)[axis - 1]) for axis, octant in _EDGES]
        return RoundFaces(np.array(axes), self.radius, sides_for(self.radius, chord / OCTANT_SAG))

    def _edge_surfaces(self, options: FacetOptions) -> Surfaces:
        """A cylinder for each edge, whose frame has the edge's axis for its z."""
        frames = [np.roll(np.c_[np.eye(3), -self._centers[octant]], -1 - axis, axis=0) for axis, octant in _EDGES]
        table = new_surfaces(len(_EDGES), SurfaceKind.EXTRUDED, frame=frames, **circle(self.radius))
        table["error"] = sag(self.radius, options.sides)
        table["sides"] = options.aligned_sides
        return table

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        """A ball's octants, moved apart and joined by strips along the edges and by a rectangle on each side."""
        unit = octants(options.sides, is_joined=self._centers[0] == 0)
        vertices = (self._centers[:, None] + self.radius * unit.points).reshape(-1, 3)
        groups = list(unit.faces)  # the faces of each surface
        for axis, octant in _EDGES:
            arcs = unit.numbers[[octant, octant | OCTANT_BITS[axis]]][:, unit.steps[:, axis] == 0]
            groups.append(skin(arcs, next_in_loop(arcs.shape[1]))[0, :-1].reshape(-1, 3))
        poles = [
            unit.numbers[OCTANT_SIGNS[:, axis] == sign, unit.steps[:, axis].argmax()]
            for axis in range(3)
            for sign in (1, -1)
        ]
        groups.append(halved_quads(np.array(poles)[:, [0, 1, 3, 2]]))
        faces = np.concatenate(groups)
        labels = np.arange(len(groups)).repeat([len(group) for group in groups])
        is_inward = dots(area_normals(vertices, faces), vertices[faces[:, 0]]) < 0
        faces[is_inward] = faces[is_inward, ::-1]
        corners = ball_surfaces(self._centers, self.radius, options)
        table = stacked([corners, self._edge_surfaces(options), flat_surface()])
        return without_collapsed(Facets(vertices, faces, labels, table))
