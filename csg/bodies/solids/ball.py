"""Balls about the origin, faceted as eight equal octants."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Bools, Floats, Ints
from ...facets.plane.circles import sag, sides_for
from ...facets.surfaces import SurfaceKind, Surfaces, circle, new_surfaces
from ...facets.triangles import Facets, check_count, on_one_surface
from ...facets.vector_arrays import units
from ...implicit import standard
from ...sets import Set
from ..base import Body, FacetOptions, RoundFaces, Symmetry, centered

# The triangles amid an octant are equilateral, with sides of √2 times the equator's, so they lie 8/3 times as deep.
OCTANT_SAG = 8 / 3
OCTANT_SIGNS = 1 - 2 * np.indices((2, 2, 2)).reshape(3, -1).T  # of x, y and z in each octant
OCTANT_BITS = (4, 2, 1)  # the bit of an octant's number that is set where x, y or z is negative
# As `RoundFaces.axes`: x, y and z, since the facets have a regular polygon round each.
_THREE_AXES = np.stack([np.zeros((3, 3)), np.eye(3), np.roll(np.eye(3), 1, axis=1)], axis=1)
_FEWEST_SIDES = 16  # a ball loses more of its volume to each side than a circle does of its area


class Octants(NamedTuple):
    """A unit ball in eight parts, each with n points and m triangles."""

    points: Floats  # (8, n, 3)
    numbers: Ints  # (8, n): each point's vertex, as an index into `points.reshape(-1, 3)`
    faces: Ints  # (8, m, 3)
    steps: Ints  # (n, 3): how many edges each point is from each coordinate plane


def octants(sides: int, is_joined: Bools | bool) -> Octants:
    """A ball with so many sides round its equator. `is_joined` says across which axes octants share their vertices."""
    edges = sides // 4
    check_count(8 * edges * edges)
    i, j = np.nonzero(np.add.outer(np.arange(edges + 1), np.arange(edges + 1)) <= edges)
    steps = np.column_stack([i, j, edges - i - j])
    own = np.arange(len(i))
    above = own + edges + 1 - i  # the point with the same j in the next row
    ups, downs = np.column_stack([own, above, own + 1]), np.column_stack([above, above + 1, own + 1])
    triangles = np.concatenate([ups[i + j < edges], downs[i + j < edges - 1]])
    # A point on a plane of joining takes its number from the octant on that plane's positive side.
    joined_bits = ((steps == 0) & is_joined) @ OCTANT_BITS
    numbers = (np.arange(8)[:, None] & ~joined_bits) * len(own) + own
    faces = numbers[:, triangles]
    is_mirrored = OCTANT_SIGNS.prod(axis=1) < 0
    faces[is_mirrored] = faces[is_mirrored, :, ::-1]
    # The sines space the points evenly along the three great circles. Adding zero turns -0.0 into 0.0.
    points = OCTANT_SIGNS[:, None] * units(np.sin(steps * (np.pi / 2 / edges))) + 0.0
    return Octants(points, numbers, faces, steps)


def ball_surfaces(centers: Floats, radius: float, options: FacetOptions) -> Surfaces:
    """The rows for balls about these centres that are faceted as octants."""
    error = OCTANT_SAG * sag(radius, options.sides)
    sides = -options.aligned_sides
    table = new_surfaces(len(centers), SurfaceKind.REVOLVED, error=error, sides=sides, **circle(radius))
    table["frame"][..., 3] -= centers
    return table


@dataclass(frozen=True, eq=False)
class Ball(Body):
    radius: float

    kind = "ball"
    leaves = 1

    def __post_init__(self) -> None:
        self._require(self.radius > 0, "a positive radius")

    @property
    def extent(self) -> Extent:
        return centered(self.radius, self.radius, self.radius)

    @property
    def cache_key(self) -> Hashable:
        return self.kind, self.radius

    def _implicit(self) -> Set:
        return standard.ball(self.radius, (0, 0, 0))

    def round_faces(self, chord: float) -> RoundFaces:
        sides = max(_FEWEST_SIDES, sides_for(self.radius, chord / OCTANT_SAG))
        return RoundFaces(_THREE_AXES, self.radius, sides, Symmetry.ALL)

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        unit = octants(options.sides, is_joined=True)
        surface = ball_surfaces(np.zeros((1, 3)), self.radius, options)
        return on_one_surface(self.radius * unit.points.reshape(-1, 3), unit.faces.reshape(-1, 3), surface).compacted()
