"""An endless implicit sheet with a thickness."""

from dataclasses import dataclass
from functools import cached_property

from ....intervals.boxes import EVERYWHERE, Extent
from ....polynomials.formulas.expression import COORDINATES, Field, call, constant, substitute
from ....primitives.base import Primitive
from ....primitives.formula.kind import Formula
from ....runtime.errors import Error
from ...implicit.normalization import dot, gradient
from ...sets import Set, inside
from ..base import Body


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
        field, slopes = self.middle.as_field(), self._slopes or []
        # The last term keeps the step defined where the gradient vanishes, and shortens it by 0.05% on the faces.
        length = call("sqrt", dot(slopes, slopes) + (field / (32 * self.radius)) ** 2)
        steps = [each if each == constant(0) else self.radius * each / length for each in slopes]

        def stepped(sign: int) -> Formula:
            moved = (axis + sign * step for axis, step in zip(COORDINATES, steps, strict=True))
            return Formula(substitute(field, dict(zip("xyz", moved, strict=True))))

        return stepped(-1), stepped(1)

    def _implicit(self) -> Set:
        return inside(self.sides[0]) - inside(self.sides[1])
