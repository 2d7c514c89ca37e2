"""Cones and cylinders, upright about the origin."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.circles import sag, sides_for, unit_circle
from ...facets.surfaces import SurfaceKind, new_surfaces
from ...facets.triangles import Facets, skin, without_collapsed
from ...implicit import standard
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, Symmetry, centered
from ..profiles.disc import Disc
from ..profiles.polygon import Polygon
from ..profiles.rectangle import Rectangle
from ..sweeps.revolution import Revolution

_FARTHEST_APEX = 100  # heights; measuring from a further one would lose digits


@dataclass(frozen=True, eq=False)
class Cone(Body):
    """With these radii at its two ends."""

    base: float
    top: float
    height: float

    kind = "cone"

    def __post_init__(self) -> None:
        self._require(min(self.base, self.top) >= 0 and min(self.base + self.top, self.height) > 0, "positive sizes")

    @property
    def extent(self) -> Extent:
        return centered(max(self.base, self.top), max(self.base, self.top), self.height / 2)

    @property
    def leaves(self) -> int:
        return 1 + (self.base > 0) + (self.top > 0)

    @property
    def likeness(self) -> Hashable:
        return self.kind, self.base, self.top, self.height

    def _implicit(self) -> Set:
        # Near its apex, a quadric's second nappe would make every box there singular.
        return standard.cone(self.base, self.top, self.height, 8 * min(self.base, self.top) <= max(self.base, self.top))

    @property
    def has_pointed_form(self) -> bool:
        return _FARTHEST_APEX * abs(self.top - self.base) > max(self.base, self.top)

    @cached_property
    def pointed_form(self) -> Set:
        return standard.cone(self.base, self.top, self.height, True)

    @property
    def prism(self) -> tuple[Set, float, float] | None:
        return (_disc_of(self.base), -self.height / 2, self.height / 2) if self.base == self.top else None

    def rounds(self, chord: float) -> RoundFaces:
        widest = max(self.base, self.top)
        return RoundFaces(Z_AXIS, widest, sides_for(widest, chord), Symmetry.ABOUT_Z)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        sides, radii = fineness.sides, np.array([self.base, self.top])
        vertices, grid = np.empty((2, sides, 3)), np.arange(2 * sides).reshape(2, -1)
        vertices[..., :2], vertices[0, :, 2], vertices[1, :, 2] = (
            radii[:, None, None] * unit_circle(sides),
            -self.height / 2,
            self.height / 2,
        )
        grid[radii == 0] = grid[radii == 0, :1]
        disc = _cover(sides)
        faces = np.concatenate(
            [skin(grid, np.roll(np.arange(sides), -1)).reshape(-1, 3), grid[0][disc[:, ::-1]], grid[1][disc]]
        )
        table = new_surfaces(2, SurfaceKind.FLAT)
        table["kind"][0], table["error"][0], table["sides"][0] = (
            SurfaceKind.REVOLVED,
            sag(radii.max(), sides),
            sides * fineness.is_aligned,
        )
        table["conic"][0, 3:] = 1, (self.base - self.top) / self.height, -radii.mean()
        whole = Facets(vertices.reshape(-1, 3), faces, np.repeat([0, 1], [2 * sides, 2 * len(disc)]), table)
        return whole if radii.all() else without_collapsed(whole)


@lru_cache(maxsize=256)
def _disc_of(radius: float) -> Set:
    return Disc(radius).as_set()


def _cover(sides: int) -> Any:
    """Triangles that fill a regular polygon by cutting off every other corner, so that no vertex has many."""
    ring, triangles = np.arange(sides), []
    while len(ring) > 2:
        ears = np.column_stack([ring[:-1:2], ring[1::2], np.r_[ring[2::2], ring[0]][: len(ring) // 2]])
        triangles.append(ears)
        ring = ring[::2]
    return np.concatenate(triangles)


@dataclass(frozen=True, eq=False)
class RoundedCylinder(Body):
    radius: float
    height: float
    rim: float

    kind = "rounded cylinder"

    def __post_init__(self) -> None:
        self._require(0 < self.rim <= min(self.radius, self.height / 2), "a rim that fits")

    @property
    def extent(self) -> Extent:
        return centered(self.radius, self.radius, self.height / 2)

    @property
    def leaves(self) -> int:
        return 13

    def _implicit(self) -> Set:
        return standard.rounded_cylinder(self.radius, self.height, self.rim)

    @cached_property
    def stand_in(self) -> Set:
        return Revolution(Rectangle(np.array([self.radius, self.height / 2]), self.rim).as_set(), 360.0).as_set()


def chamfered_cylinder(radius: float, height: float, chamfer: float) -> Set:
    """Its section reaches across the axis, so that the axis is no part of its surface."""
    right = np.array([(radius - chamfer, -height / 2), (radius, chamfer - height / 2)])
    right = np.r_[right, right[::-1] * (1, -1)]
    return Revolution(Polygon.within(np.r_[right, -right]), 360.0).as_set()
