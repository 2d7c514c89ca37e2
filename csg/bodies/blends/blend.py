"""The union or intersection of sets by the quadratic smooth minimum of their distances, taken in order."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ....intervals.boxes import EVERYWHERE, NOWHERE, Extent
from ....polynomials.formulas.expression import Field, call, constant
from ....primitives.formula.kind import Formula
from ....primitives.smooth_minimum import SmoothMinimum
from ...contouring.instructions import has_creases
from ...implicit.offsets import widened
from ...rewriting import all_of, any_of, held_by, negated
from ...sets import Set, inside
from ...styles import first_style, with_style
from ..base import Body
from .distances import Distance, distance_to

# A floor that the blend never reaches changes no value, but intervals would lose a quarter of the size at every step.
_STEPS_TO_A_FLOOR = 4
_CROWD = 10  # neighbours of an operand. A heap of 30 balls has 12, and takes four times as long as a formula


def surface_extent(shape: Set) -> Extent:
    return (~shape if shape._op == "complement" else shape)._extent


@dataclass(frozen=True, eq=False)
class Blend(Body):
    operands: tuple[Set, ...]
    size: float
    is_union: bool
    is_profile: bool

    kind = "blend"

    def __post_init__(self) -> None:
        self._require(len(self.operands) > 1 and self.size > 0, "two or more sets, and a positive size")

    @cached_property
    def extent(self) -> Extent:
        extents = [each._extent for each in self.operands]
        if not self.is_union:
            return reduce(Extent.overlap, extents, EVERYWHERE)
        # Each step lowers the least distance by at most a quarter of the size, and all of them by less than the size.
        plain = reduce(Extent.hull, extents)
        return plain.hull(widened(plain, self.size * min((len(extents) - 1) / 4, 1)).overlap(self._near_two))

    @property
    def leaves(self) -> int:
        return 2 + sum(each._leaves for each in self.operands)

    @property
    def is_standard(self) -> bool:
        return False

    @cached_property
    def _united(self) -> list[Set]:
        """An intersection is the complement of the union of these."""
        return [each if self.is_union else ~each for each in self.operands]

    @cached_property
    def _distances(self) -> list[Distance]:
        return [found for each in self._united if (found := distance_to(each, self.is_profile))]

    def _smooth_minimum(self, a: Field, b: Field) -> Field:
        return call("min", a, b) - call("max", self.size - abs(a - b), 0) ** 2 / (4 * self.size)

    @cached_property
    def distance(self) -> Distance:
        """For a later blend, which then goes on as one of more operands would."""
        first, *others = [each.field for each in self._distances] or [constant(1e100)]
        field = nearest = first
        for count, own in enumerate(others, 1):
            field, nearest = self._smooth_minimum(field, own), call("min", nearest, own)
            if count % _STEPS_TO_A_FLOOR == 0:
                field = call("max", field, nearest - self.size)
        return Distance(field if self.is_union else -field, all(each.is_written for each in self._distances))

    @property
    def _reach(self) -> float:
        """How far off an operand may matter. Others that are blended before it bring it nearer."""
        return self.size * min(len(self.operands) / 2, 3)

    @cached_property
    def _near_two(self) -> Extent:
        """A box round all that the blend changes, which is near the surfaces of two operands."""
        before, shared = NOWHERE, NOWHERE
        for each in self.operands:
            own = widened(surface_extent(each), self._reach)
            before, shared = before.hull(own), shared.hull(before.overlap(own))
        return shared

    @property
    def _beyond_reach(self) -> Field:
        """Positive where the second nearest operand is too far off to matter."""
        first, second, *others = (each.field for each in self._distances)
        first, second = call("min", first, second), call("max", first, second)
        for own in others:
            first, second = call("min", first, own), call("min", second, call("max", first, own))
        return second - self._reach

    @property
    def _is_crowded(self) -> bool:
        """Whether it has smooth operands, so many of which blend at one place that its formula is slow to mesh."""
        if len(self.operands) < 2 * _CROWD or any(has_creases(Formula(each.field)) for each in self._distances):
            return False
        lower, upper = np.array([surface_extent(each) for each in self.operands]).transpose(1, 0, 2)
        is_before = (lower[:, None] < upper + 2 * self.size).all(axis=2)
        return bool((is_before & is_before.T).sum(axis=1).mean() > _CROWD + 1)

    @cached_property
    def stand_in(self) -> Set:
        if not self._is_crowded:
            return self.implicit
        field = SmoothMinimum(tuple(Formula(each.field) for each in self._distances), self.size).as_field()
        return self._inside(field if self.is_union else -field)

    def _implicit(self) -> Set:
        return self._inside(self.distance.field)

    def _inside(self, field: Field) -> Set:
        """One formula, if that gives the operands' own surfaces. Otherwise they are kept, and the blend is added."""
        plain = (any_of if self.is_union else all_of)(*self.operands)
        if len(self._distances) < 2 or self._near_two.is_empty:
            return plain
        styles = set(map(first_style, self.operands if self.is_union else self.operands[:1]))
        if self.distance.is_written and len(styles) == 1:
            return with_style(held_by(inside(Formula(field)), self.extent), styles.pop())
        bead = all_of(inside(Formula(field if self.is_union else -field)), inside(Formula(self._beyond_reach)))
        bead = held_by(bead, self._near_two.overlap(self.extent))
        if self.is_union:
            return any_of(plain, with_style(bead, first_style(self.operands[0])))
        return all_of(plain, negated(bead))
