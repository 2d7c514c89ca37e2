"""Tori about the z axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.circles import sag, sides_for, unit_circle
from ...facets.surfaces import SurfaceKind, circle_conic, new_surfaces
from ...facets.triangles import Facets, check_count, skin
from ...implicit import standard
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, Symmetry, centered
from ..profiles.disc import Disc
from ..sweeps.revolution import Revolution

_STAGGERED_SAG = 25 / 16  # how deep an isosceles triangle lies, if its base and its height each sag by 1


@dataclass(frozen=True, eq=False)
class Torus(Body):
    major: float
    minor: float

    kind = "torus"

    def __post_init__(self) -> None:
        self._require(min(self.major, self.minor) > 0, "positive radii")

    @property
    def extent(self) -> Extent:
        return centered(self.major + self.minor, self.major + self.minor, self.minor)

    @property
    def leaves(self) -> int:
        return 1

    def _implicit(self) -> Set:
        return standard.torus(self.major, self.minor, (0, 0, 0))

    @property
    def is_standard(self) -> bool:
        return False

    @cached_property
    def stand_in(self) -> Set | None:
        """One with no hole is only the outer part of its circle's sweep."""
        section = Disc(self.minor).as_set().translate((self.major, 0, 0))
        return None if self.minor < self.major else Revolution(section, 360.0).as_set()

    def rounds(self, chord: float) -> RoundFaces:
        widest = self.major + self.minor
        return RoundFaces(Z_AXIS, widest, sides_for(widest, chord / _STAGGERED_SAG), Symmetry.ABOUT_Z)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        """Every other parallel is turned by half a step, which takes a fifth fewer triangles than a square grid."""
        sides, steps = fineness.sides, sides_for(self.minor, fineness.chord / _STAGGERED_SAG)
        steps += steps % 8  # so that the four extreme parallels keep the meridians that they share with other bodies
        check_count(2 * sides * steps)
        section, is_turned = self.minor * unit_circle(steps) + (self.major, 0), np.arange(steps) % 2
        vertices = np.empty((steps, sides, 3))
        directions = unit_circle(2 * sides)[2 * np.arange(sides) + is_turned[:, None]]
        vertices[..., :2], vertices[..., 2] = section[:, :1, None] * directions, section[:, 1:]
        grid = np.arange(steps + 1)[:, None] % steps * sides + np.arange(sides)
        faces = skin(grid, np.roll(np.arange(sides), -1), is_turned[:, None] == 0).reshape(-1, 3)
        error = _STAGGERED_SAG * max(sag(self.major + self.minor, sides), sag(self.minor, steps))
        surface = new_surfaces(
            1, SurfaceKind.REVOLVED, origin=(self.major, 0), conic=circle_conic(self.minor), error=error
        )
        return Facets(vertices.reshape(-1, 3), faces, np.zeros(len(faces), np.int64), surface)
