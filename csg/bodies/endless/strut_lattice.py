"""A lattice of round struts, with a node at the origin."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ....polynomials.formulas.expression import COORDINATES, PI, Field, call, exact
from ....primitives.formula.kind import Formula
from ....primitives.periodic.rods import Rods
from ....runtime.arrays import Floats
from ...facets.lattices.struts import PATTERNS, Pattern
from ...facets.vector_arrays import cross, dots, norms
from ...rewriting import any_of
from ...sets import Set, inside
from .lattice import Lattice


def _steps_between_lines(pattern: Pattern, axis: Floats) -> Floats:
    """The two shortest, in cells, among the lines of struts that run along a unit vector."""
    nodes = (np.indices((3, 3, 3)).reshape(3, -1, 1).T - 1 + pattern.nodes[:, None] / 2).reshape(-1, 3)
    steps = nodes - axis * dots(nodes, axis)[:, None]
    steps = steps[np.argsort(norms(steps), kind="stable")]
    first = steps[norms(steps) > 0.01][0]
    return np.array([first, steps[norms(cross(steps, first)) > 0.01][0]])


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
        """To each strut of an eighth of a cell. The rest is that one's mirror images, so space is folded into it."""
        half, root = exact(self.cell) / 2, math.sqrt(0.5)
        x, y, z = (call("acos", call("cos", axis * (PI / half))) * (half / PI) for axis in COORDINATES)
        turns = (x, y, z), (y, z, x), (z, x, y)
        if self.pattern == "cubic":
            legs = [(u, v) for u, v, _ in turns]
        elif self.pattern == "bcc":
            legs = [((x - y) * root, (x + y - 2 * z) * math.sqrt(1 / 6))]
        else:
            legs = [pair for u, v, w in turns for pair in (((u - v) * root, w), ((u + v - half) * root, w - half))]
        return [call("sqrt", u**2 + v**2) - self.held_size for u, v in legs]

    @property
    def distance(self) -> Field:
        return reduce(lambda one, other: call("min", one, other), self._distances)

    def _implicit(self) -> Set:
        if self.even_size is None:
            return any_of(*(inside(Formula(each)) for each in self._distances))
        pattern = PATTERNS[self.pattern]
        families = (_steps_between_lines(pattern, axis) for axis in pattern.axes)
        return any_of(*(inside(Rods(self.even_size / self.cell, self.placement, steps)) for steps in families))
