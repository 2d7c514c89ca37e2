"""A wall on a triply periodic surface, in the usual trigonometric form that is close to the minimal surface."""

from dataclasses import dataclass
from functools import cached_property

from ....polynomials.formulas.expression import PI, Field, call, exact
from ....primitives.formula.kind import Formula
from ...implicit.normalization import gradient
from ...sets import Set, inside
from ..wall import stepped
from .base import Lattice

_THIN = 0.05  # of the cell. For a wall up to this, one step along the gradient is right to 0.2%
_THICK = 0.15  # of the cell; a diamond lattice's faces go wrong on their far sides at 0.2
_USUAL_SLOPES = {"gyroid": 1.53, "schwarz_p": 1.33, "diamond": 1.49}  # on the surface, in each radian


@dataclass(frozen=True, eq=False)
class SheetLattice(Lattice):
    kind = "sheet lattice"
    size_name = "wall"
    # A wall folds at twice the least radius of curvature, which is 0.37, 0.32 and 0.31 of the cell.
    limits = {"gyroid": 0.3, "schwarz_p": 0.25, "diamond": 0.25}

    @property
    def leaves(self) -> int:
        return 2

    @cached_property
    def middle(self) -> Formula:
        (sx, sy, sz), (cx, cy, cz) = ([call(name, angle) for angle in self.angles] for name in ("sin", "cos"))
        if self.pattern == "gyroid":
            return Formula(sx * cy + sy * cz + sz * cx)
        return Formula(
            cx + cy + cz if self.pattern == "schwarz_p" else sx * (sy * sz + cy * cz) + cx * (sy * cz + cy * sz)
        )

    @cached_property
    def sides(self) -> tuple[Formula, Formula]:
        """Zero on the face that is up the gradient, and on the other."""
        field, rounds = self.middle.field, 1 if (self.even_size or self.cell) <= _THIN * self.cell else 2
        upper, lower = (stepped(field, gradient(field) or [], sign * self.held_size / 2, rounds) for sign in (-1, 1))
        return Formula(upper), Formula(lower)

    @property
    def distance(self) -> Field:
        scale = exact(self.cell) / (2 * exact(_USUAL_SLOPES[self.pattern]) * PI)
        (upper, lower), middle = (each.field for each in self.sides), self.middle.field
        if self._is_thick:
            upper, lower = call("min", upper, middle), call("max", lower, middle)
        return call("max", upper, -lower) * scale

    def _implicit(self) -> Set:
        upper, lower, middle = map(inside, (*self.sides, self.middle))
        return (upper | middle) - (lower & middle) if self._is_thick else upper - lower

    @property
    def _is_thick(self) -> bool:
        """Whether a step from one face, away from the other, may pass the middle of a channel and turn back."""
        return (self.even_size or self.cell) > _THICK * self.cell
