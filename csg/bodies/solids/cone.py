"""Cones and cylinders, upright about the origin."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Ints
from ...facets.plane.circles import sag, sides_for, unit_circle
from ...facets.surfaces import SurfaceKind, Surfaces, flat_surface, new_surfaces, stacked
from ...facets.triangles import Facets, grid_of, skin, stacked_levels, without_collapsed
from ...facets.vector_arrays import next_in_loop
from ...implicit import standard
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, Prism, RoundFaces, Symmetry, centered
from ..profiles.disc import Disc
from ..profiles.polygon import Polygon
from ..profiles.rectangle import Rectangle
from ..sweeps.revolution import Revolution

_FARTHEST_APEX = 100  # in heights; a form that measured from a further one would lose digits
# A cone with one end this many times as wide as the other is written as a pointed one. Near its apex, a quadric's
# second nappe would make every box there singular.
_NEARLY_POINTED = 8


@dataclass(frozen=True, eq=False)
class Cone(Body):
    base: float  # the radius at its lower end
    top: float  # the radius at its upper end
    height: float

    kind = "cone"

    def __post_init__(self) -> None:
        self._require(min(self.base, self.top) >= 0 and min(self.base + self.top, self.height) > 0, "positive sizes")

    @property
    def _widest(self) -> float:
        return max(self.base, self.top)

    @property
    def extent(self) -> Extent:
        return centered(self._widest, self._widest, self.height / 2)

    @property
    def leaves(self) -> int:
        return 3 if self.base and self.top else 2

    @property
    def cache_key(self) -> Hashable:
        return self.kind, self.base, self.top, self.height

    def _implicit(self) -> Set:
        is_pointed = _NEARLY_POINTED * min(self.base, self.top) <= self._widest
        return standard.cone(self.base, self.top, self.height, is_pointed)

    @property
    def has_pointed_form(self) -> bool:
        return _FARTHEST_APEX * abs(self.top - self.base) > self._widest

    @cached_property
    def pointed_form(self) -> Set:
        return standard.cone(self.base, self.top, self.height, True) if self.has_pointed_form else self.implicit

    @property
    def prism(self) -> Prism | None:
        return Prism(_disc_of(self.base), -self.height / 2, self.height / 2) if self.base == self.top else None

    def round_faces(self, chord: float) -> RoundFaces:
        return RoundFaces(Z_AXIS, self._widest, sides_for(self._widest, chord), Symmetry.ABOUT_Z)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        sides = options.sides
        radii = np.array([self.base, self.top])
        vertices = stacked_levels(radii[:, None, None] * unit_circle(sides), np.array([-0.5, 0.5]) * self.height)
        grid = grid_of(vertices)
        grid[radii == 0] = grid[radii == 0, :1]  # a tip is one vertex
        cap = _regular_cap(sides)
        faces = np.concatenate([skin(grid, next_in_loop(sides)).reshape(-1, 3), grid[0][cap[:, ::-1]], grid[1][cap]])
        labels = np.repeat([0, 1], [2 * sides, 2 * len(cap)])
        side = cone_surfaces(1, self.base, self.top, self.height, options)
        whole = Facets(vertices.reshape(-1, 3), faces, labels, stacked([side, flat_surface()]))
        return whole if radii.all() else without_collapsed(whole)


def cone_surfaces(count: int, base: float, top: float, height: float, options: FacetOptions) -> Surfaces:
    """A table of `count` equal rows for the side of a cone about the origin, with these radii at its ends."""
    return new_surfaces(
        count,
        SurfaceKind.REVOLVED,
        linear=(1, (base - top) / height),
        constant=-(base + top) / 2,
        error=sag(max(base, top), options.sides),
        sides=options.aligned_sides,
    )


@lru_cache(maxsize=256)
def _disc_of(radius: float) -> Set:
    """A disc that the many equal holes of a plate can share."""
    return Disc(radius).as_set()


def _regular_cap(sides: int) -> Ints:
    """Triangles that fill a regular polygon by cutting off every other corner, so that no vertex has many."""
    ring = np.arange(sides)
    triangles = []
    while len(ring) > 2:
        ears = np.column_stack([ring[:-1:2], ring[1::2], np.r_[ring[2::2], ring[0]][: len(ring) // 2]])
        triangles.append(ears)
        ring = ring[::2]
    return np.concatenate(triangles)


@dataclass(frozen=True, eq=False)
class RoundedCylinder(Body):
    radius: float
    height: float
    rim: float  # the radius of its two rounded edges

    kind = "rounded cylinder"
    leaves = 13

    def __post_init__(self) -> None:
        self._require(0 < self.rim <= min(self.radius, self.height / 2), "a rim that fits")

    @property
    def extent(self) -> Extent:
        return centered(self.radius, self.radius, self.height / 2)

    def _implicit(self) -> Set:
        return standard.rounded_cylinder(self.radius, self.height, self.rim)

    @cached_property
    def stand_in(self) -> Set:
        return Revolution(Rectangle(np.array([self.radius, self.height / 2]), self.rim).as_set(), 360.0).as_set()


def chamfered_cylinder(radius: float, height: float, chamfer: float) -> Set:
    """A cylinder with both edges cut back. Its section spans the axis, so that the axis is no part of its surface."""
    lower_right = np.array([(radius - chamfer, -height / 2), (radius, chamfer - height / 2)])
    right = np.r_[lower_right, lower_right[::-1] * (1, -1)]
    return Revolution(Polygon.within(np.r_[right, -right]), 360.0).as_set()
