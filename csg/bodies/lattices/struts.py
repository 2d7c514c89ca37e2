"""A lattice of round struts, with a node at the origin."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

from ....polynomials.formulas.expression import PI, Field, call, exact
from ....primitives.formula.kind import Formula
from ...facets.lattices.struts import PATTERNS
from ...rewriting import any_of
from ...sets import Set, inside
from .base import Lattice


@dataclass(frozen=True, eq=False)
class StrutLattice(Lattice):
    kind = "strut lattice"
    size_name = "radius"
    limits = {name: pattern.thickest / 2 for name, pattern in PATTERNS.items()}

    @property
    def leaves(self) -> int:
        return len(self._distances)

    @cached_property
    def _distances(self) -> list[Field]:
        """To each strut of an eighth of a cell. The rest is that one's mirror images, so space is folded into it."""
        half, root = exact(self.cell) / 2, math.sqrt(0.5)
        x, y, z = (call("acos", call("cos", angle)) * (half / PI) for angle in self.angles)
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
        return any_of(*(inside(Formula(each)) for each in self._distances))
