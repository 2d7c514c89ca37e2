"""Every point within half a wall's thickness of a triply periodic surface."""

from dataclasses import dataclass
from functools import cached_property

from ....polynomials.formulas.expression import Field
from ....primitives.base import Primitive
from ....primitives.formula.kind import Formula
from ....primitives.periodic.spline import PeriodicSpline
from ...implicit.periodic import distance_spline
from ...sets import Set, inside
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class SheetLattice(Lattice):
    kind = "sheet lattice"
    size_name = "wall"
    # A wall folds at twice the least radius of curvature, which is 0.37, 0.32 and 0.31 of the cell.
    limits = {"gyroid": 0.3, "schwarz_p": 0.25, "diamond": 0.25}

    @property
    def leaves(self) -> int:
        return 2

    def _level(self, distance: float) -> PeriodicSpline:
        return PeriodicSpline(distance / self.cell, self.placement, distance_spline(self.pattern))

    @cached_property
    def middle(self) -> PeriodicSpline:
        """The signed distance, in cells."""
        return self._level(0.0)

    @cached_property
    def sides(self) -> list[Primitive]:
        """Zero on the face that is up the gradient, and on the other."""
        if self.even_size:
            return [self._level(sign * self.even_size / 2) for sign in (1, -1)]
        return [Formula(self.cell * self.middle.as_field() - sign * self.held_size / 2) for sign in (1, -1)]

    @property
    def distance(self) -> Field:
        return self.cell * abs(self.middle.as_field()) - self.held_size / 2

    def _implicit(self) -> Set:
        return inside(self.sides[0]) - inside(self.sides[1])
