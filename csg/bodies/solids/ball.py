"""Balls, faceted as eight equal octants."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats, Ints
from ...facets.circles import sag, sides_for
from ...facets.surfaces import SurfaceKind, circle_conic, new_surfaces
from ...facets.triangles import Facets, check_count
from ...facets.vector_arrays import units
from ...implicit import standard
from ...sets import Set
from ..base import Body, FacetOptions, RoundFaces, Symmetry, centered

# The triangles amid an octant are equilateral, with sides of √2 times the equator's, so they lie 8/3 times as deep.
OCTANT_SAG = 8 / 3
SIGNS = 1 - 2 * np.indices((2, 2, 2)).reshape(3, -1).T
_THREE_AXES = np.stack([np.zeros((3, 3)), np.eye(3), np.roll(np.eye(3), 1, axis=1)], axis=1)


def octants(sides: int, is_joined: Any) -> tuple[Floats, Ints, Ints, Ints]:
    """A unit ball: each octant's points, their numbers, and its triangles; and how many steps each is from each plane.

    Octants share the numbers of their common points across the axes on which they are joined.
    """
    steps = sides // 4
    check_count(8 * steps * steps)
    i, j = np.nonzero(np.add.outer(np.arange(steps + 1), np.arange(steps + 1)) <= steps)
    lattice, own = np.column_stack([i, j, steps - i - j]), np.arange(len(i))
    above = own + steps + 1 - i
    ups, downs = np.column_stack([own, above, own + 1]), np.column_stack([above, above + 1, own + 1])
    triangles = np.concatenate([ups[i + j < steps], downs[i + j < steps - 1]])
    mirrors = ((lattice == 0) & is_joined) @ (4, 2, 1)
    numbers = (np.arange(8)[:, None] & ~mirrors) * len(own) + own
    faces = numbers[:, triangles]
    faces[SIGNS.prod(axis=1) < 0] = faces[SIGNS.prod(axis=1) < 0, :, ::-1]
    return SIGNS[:, None] * units(np.sin(lattice * (np.pi / 2 / steps))) + 0.0, numbers, faces, lattice


@dataclass(frozen=True, eq=False)
class Ball(Body):
    """About the origin."""

    radius: float

    kind = "ball"

    def __post_init__(self) -> None:
        self._require(self.radius > 0, "a positive radius")

    @property
    def extent(self) -> Extent:
        return centered(self.radius, self.radius, self.radius)

    @property
    def leaves(self) -> int:
        return 1

    @property
    def likeness(self) -> Hashable:
        return self.kind, self.radius

    def _implicit(self) -> Set:
        return standard.ball(self.radius, (0, 0, 0))

    def rounds(self, chord: float) -> RoundFaces:
        return RoundFaces(_THREE_AXES, self.radius, max(16, sides_for(self.radius, chord / OCTANT_SAG)), Symmetry.ALL)

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        points, _, faces, _ = octants(fineness.sides, True)
        error, sides = OCTANT_SAG * sag(self.radius, fineness.sides), -fineness.sides * fineness.is_aligned
        surface = new_surfaces(1, SurfaceKind.REVOLVED, conic=circle_conic(self.radius), error=error, sides=sides)
        whole = Facets(
            self.radius * points.reshape(-1, 3), faces.reshape(-1, 3), np.zeros(faces.size // 3, np.int64), surface
        )
        return whole.only(slice(None))
