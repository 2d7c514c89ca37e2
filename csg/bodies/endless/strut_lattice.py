"""A lattice of round struts, with a node at the origin."""

import math
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from ....polynomials.formulas.expression import COORDINATES, PI, Field, call, exact
from ....primitives.formula.kind import Formula
from ....primitives.periodic.rods import Rods
from ....runtime.arrays import Floats
from ...facets.lattices.struts import PATTERNS, Pattern, strut_facets
from ...facets.triangles import Facets
from ...facets.vector_arrays import cross, dots, norms
from ...rewriting import any_of
from ...sets import Set, inside
from ..base import Distance
from .lattice import Lattice, evaluator_of

_NOT_ZERO = 0.01  # in cells: any step or area between a pattern's lines is either far larger, or is rounding


def _steps_between_lines(pattern: Pattern, axis: Floats) -> Floats:
    """The two shortest independent steps, in cells, between the lines of struts that run along a unit vector."""
    nodes = (np.indices((3, 3, 3)).reshape(3, -1, 1).T - 1 + pattern.nodes[:, None] / 2).reshape(-1, 3)
    steps = nodes - axis * dots(nodes, axis)[:, None]
    steps = steps[np.argsort(norms(steps), kind="stable")]
    first = steps[norms(steps) > _NOT_ZERO][0]
    return np.array([first, steps[norms(cross(steps, first)) > _NOT_ZERO][0]])


@dataclass(frozen=True, eq=False)
class StrutLattice(Lattice):
    kind = "strut lattice"
    size_name = "radius"
    limits = {name: pattern.thickest / 2 for name, pattern in PATTERNS.items()}

    @property
    def leaves(self) -> int:
        return len(PATTERNS[self.pattern].steps)

    @cached_property
    def _distances(self) -> list[Field]:
        """The distance to each strut of an eighth of a cell. The rest is its mirror images, so space is folded up."""
        half = exact(self.cell) / 2
        root = math.sqrt(0.5)
        x, y, z = (call("acos", call("cos", axis * (PI / half))) * (half / PI) for axis in COORDINATES)
        cycles = (x, y, z), (y, z, x), (z, x, y)
        # Two coordinates that are square to each strut and to each other.
        if self.pattern == "cubic":
            legs = [(u, v) for u, v, _ in cycles]
        elif self.pattern == "bcc":
            legs = [((x - y) * root, (x + y - 2 * z) * math.sqrt(1 / 6))]
        else:
            legs = [pair for u, v, w in cycles for pair in (((u - v) * root, w), ((u + v - half) * root, w - half))]
        return [call("sqrt", u**2 + v**2) - self.clamped_size for u, v in legs]

    @property
    def signed_distance(self) -> Distance:
        return Distance(reduce(partial(call, "min"), self._distances), is_closed_form=True)

    def _implicit(self) -> Set:
        if self.even_size is None:
            return any_of(*(inside(Formula(each)) for each in self._distances))
        pattern = PATTERNS[self.pattern]
        families = (_steps_between_lines(pattern, axis) for axis in pattern.axes)
        return any_of(*(inside(Rods(self.even_size / self.cell, self.placement, steps)) for steps in families))

    def _clamped_facets(self, window: Floats, chord: float) -> Facets:
        radius = self.even_size or evaluator_of(self.clamped_size, window)
        return strut_facets(PATTERNS[self.pattern], self.cell, radius, window, chord)
