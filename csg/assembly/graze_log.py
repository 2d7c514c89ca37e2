"""`GrazeLog`: where the operands of an assembly's Booleans graze, and how much finer their facets should be."""

from collections.abc import Sequence

import numpy as np

from ...primitives.base import Primitive
from ...runtime.arrays import Bools
from ..facets.booleans import Operands
from ..facets.contacts.grazes import Grazes, grazes_of, true_gaps
from ..facets.plane.rings import Rings, joined_rings
from ..facets.surfaces import has_equation
from ..facets.triangles import Facets, grid_of, skin, stacked_levels

# The errors of a gap's two sides are refined to this fraction of it; at 1 their facets could touch. A hollow ball whose
# wall thins to a third of the tolerance gets holes at 3, and at 0.15 has over four times the triangles.
_ERROR_TO_GAP = 0.7
# Of two surfaces' errors: a smaller gap counts as a contact. An eccentric bush at a tolerance of 0.02 keeps a wall of
# 0.0005, which it loses at 1/16. Keeping one of 0.000001 would take over ten times the triangles.
_CONTACT = 1 / 512
_CONTACT_IN_SNAPS = 4  # so does a gap of this many snap distances, which the rounding of a file's numbers may have made
_WALL_HEIGHT = 0.01  # of a profile's size; any height would do, but low walls have small boxes


class GrazeLog:
    """Two surfaces graze where they are closer than their facets' errors, so that the facets may meet wrongly."""

    def __init__(self, primitives: Sequence[Primitive], is_wary: bool) -> None:
        """`is_wary` is for a caller that takes another route at any graze.

        The log then stops at the first, and counts those at edges and corners too.
        """
        self._primitives = primitives
        self._is_wary = is_wary
        self.has_any = False
        self.wanted_refinements: dict[int, float] = {}  # by a surface's `body`: a factor for its chord

    def look_among_facets(self, operands: Operands, is_cut: Bools, snap_distance: float) -> None:
        self._look(operands, is_cut, snap_distance, self._is_wary)

    def look_among_rings(self, groups: Sequence[tuple[Rings, int]], is_cut: Bools, snap_distance: float) -> None:
        """Look at profiles, each given as the rings of so many operands of equal size."""
        if any(rings.curves["error"].any() for rings, _ in groups):
            self._look(_upright_walls(groups), is_cut, snap_distance, False)

    def _look(self, operands: Operands, is_cut: Bools, snap_distance: float, wants_creases: bool) -> None:
        if self._is_wary and self.has_any:
            return
        grazes = grazes_of(operands, is_cut, wants_creases, snap_distance)
        if grazes is None:
            return
        self.has_any = True
        if len(grazes.points):
            self._ask_to_refine(grazes, snap_distance)

    def _ask_to_refine(self, grazes: Grazes, snap_distance: float) -> None:
        """Note the curved surfaces beside each wall or gap that is thinner than their errors."""
        signed_gaps = true_gaps(grazes, self._primitives)
        gaps = np.abs(signed_gaps)
        errors = grazes.first["error"] + grazes.second["error"]
        is_kept = signed_gaps * grazes.sides > 0  # the facets nowhere meet, and are in the true order
        contact = np.maximum(_CONTACT * errors, _CONTACT_IN_SNAPS * snap_distance)
        is_thin = ~is_kept & (gaps < errors) & (gaps > contact)
        for table in (grazes.first, grazes.second):
            chosen = is_thin & (table["error"] > 0) & has_equation(table)
            factors = _ERROR_TO_GAP * gaps[chosen] / errors[chosen]
            for body, factor in zip(table["body"][chosen].tolist(), factors.tolist(), strict=True):
                self.wanted_refinements[body] = min(self.wanted_refinements.get(body, 1.0), factor)


def _upright_walls(groups: Sequence[tuple[Rings, int]]) -> Operands:
    """The edges of profiles as upright triangles, so that the search for solids serves for them too."""
    rings = joined_rings([rings for rings, _ in groups])
    sizes = np.repeat([len(each.points) // count for each, count in groups], [count for _, count in groups])
    vertices = stacked_levels(rings.points, np.array([0, np.ptp(rings.points) * _WALL_HEIGHT]))
    faces = skin(grid_of(vertices), rings.following).reshape(-1, 3)
    walls = Facets(vertices.reshape(-1, 3), faces, rings.labels.repeat(2), rings.curves)
    return Operands(walls, np.arange(len(sizes)).repeat(2 * sizes), np.empty((0, 6)))
