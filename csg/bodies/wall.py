"""An endless implicit sheet with a thickness."""

from dataclasses import dataclass
from functools import cached_property

from ...intervals.boxes import EVERYWHERE, Extent
from ...polynomials.formulas.expression import COORDINATES, Field, call, constant, substitute
from ...primitives.base import Primitive
from ...primitives.formula.kind import Formula
from ...runtime.errors import Error
from ..implicit.normalization import dot, gradient
from ..sets import Set, inside
from .base import Body


def stepped(field: Field, slopes: list[Field], distance: Field, rounds: int = 1) -> Field:
    """The field's value a distance up its gradient. Each further round takes its direction where the last ended."""
    # This term keeps the step defined where the gradient vanishes, and shortens it by 0.05% on the faces.
    damping, moved = (field / (32 * distance)) ** 2, dict(zip("xyz", COORDINATES, strict=True))
    for _ in range(rounds):
        there = [substitute(each, moved) for each in slopes]
        share = distance / call("sqrt", dot(there, there) + damping)
        steps = zip("xyz", COORDINATES, there, strict=True)
        moved = {name: axis if slope == constant(0) else axis + share * slope for name, axis, slope in steps}
    return substitute(field, moved)


@dataclass(frozen=True, eq=False)
class Endless(Body):
    """A body that has facets only within a window, so that the assembly makes them."""

    @property
    def extent(self) -> Extent:
        return EVERYWHERE

    @property
    def is_standard(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class Wall(Endless):
    """The points from which a step of `radius`, up or down the middle's gradient, reaches its zero."""

    middle: Primitive
    radius: float

    kind = "wall"

    def __post_init__(self) -> None:
        self._require(self.radius > 0, "a positive radius")
        if self._slopes is None:
            raise Error("This sheet is unbounded and has no plain gradient. Intersect it with a box, then thicken it.")

    @property
    def leaves(self) -> int:
        return 2

    @cached_property
    def _slopes(self) -> list[Field] | None:
        return gradient(self.middle.as_field())

    @cached_property
    def sides(self) -> tuple[Primitive, Primitive]:
        """Zero on the face that is up the gradient, and on the other."""
        upper, lower = (
            stepped(self.middle.as_field(), self._slopes or [], constant(sign * self.radius)) for sign in (-1, 1)
        )
        return Formula(upper), Formula(lower)

    def _implicit(self) -> Set:
        return inside(self.sides[0]) - inside(self.sides[1])
