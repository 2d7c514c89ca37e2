"""Tori about the z axis. This is the example to copy for a new body; `Body` says what each member is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.plane.circles import sag, sides_for, unit_circle
from ...facets.surfaces import SurfaceKind, circle, new_surfaces
from ...facets.triangles import Facets, check_count, grid_of, on_one_surface, skin, stacked_levels
from ...facets.vector_arrays import next_in_loop
from ...implicit import standard
from ...sets import Set
from ..base import Z_AXIS, Body, FacetOptions, RoundFaces, Symmetry, centered
from ..profiles.disc import Disc
from ..sweeps.revolution import Revolution

# A chord's sag is its distance from its arc. An isosceles triangle whose base and height each sag by 1 lies this deep.
_STAGGERED_SAG = 25 / 16


@dataclass(frozen=True, eq=False)
class Torus(Body):
    major: float  # the radius of the circle along the middle of the tube
    minor: float  # the radius of the tube

    kind = "torus"
    leaves = 1
    is_standard = False  # its surface is a quartic

    def __post_init__(self) -> None:
        self._require(min(self.major, self.minor) > 0, "positive radii")

    @property
    def _outer_radius(self) -> float:
        return self.major + self.minor

    @property
    def extent(self) -> Extent:
        return centered(self._outer_radius, self._outer_radius, self.minor)

    def _implicit(self) -> Set:
        return standard.torus(self.major, self.minor, (0, 0, 0))

    @cached_property
    def stand_in(self) -> Set | None:
        """A torus with no hole passes through itself, so it is faceted as a revolution, which stops at the axis."""
        if self.minor < self.major:
            return None
        return Revolution(Disc(self.minor).as_set().translate((self.major, 0, 0)), 360.0).as_set()

    def round_faces(self, chord: float) -> RoundFaces:
        sides = sides_for(self._outer_radius, chord / _STAGGERED_SAG)
        return RoundFaces(Z_AXIS, self._outer_radius, sides, Symmetry.ABOUT_Z)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        """Circles about z, joined by triangles.

        Every other circle is turned by half a side, which takes a fifth fewer triangles than a square grid.
        """
        sides = options.sides  # of each circle
        circles = sides_for(self.minor, options.chord / _STAGGERED_SAG)
        circles += -circles % 8  # so that the four extreme ones are not turned, and match other bodies' meridians
        check_count(2 * sides * circles)  # of triangles, before the memory for them is taken

        radii, heights = (self.minor * unit_circle(circles) + (self.major, 0)).T
        is_turned = np.arange(circles)[:, None, None] % 2 == 1
        half_steps = unit_circle(2 * sides)
        directions = np.where(is_turned, half_steps[1::2], half_steps[::2])
        vertices = stacked_levels(radii[:, None, None] * directions, heights)  # (circles, sides, 3)

        grid = grid_of(vertices)  # the vertices' numbers, in a row for each circle
        grid = np.concatenate([grid, grid[:1]])  # the last circle joins the first
        faces = skin(grid, next_in_loop(sides), is_reversed=~is_turned[..., 0])

        # The true surface lets a seam be moved onto it, and the error tells when a thin wall needs finer facets. Here
        # it is a circle about (radius, z) = (major, 0), revolved. One that is no conic would be `SurfaceKind.UNKNOWN`.
        error = _STAGGERED_SAG * max(sag(self._outer_radius, sides), sag(self.minor, circles))
        surface = new_surfaces(1, SurfaceKind.REVOLVED, origin=(self.major, 0), error=error, **circle(self.minor))
        return on_one_surface(vertices.reshape(-1, 3), faces.reshape(-1, 3), surface)
