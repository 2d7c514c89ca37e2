"""The union or intersection of sets by the quadratic smooth minimum of their distances, taken in order."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ....intervals.boxes import EVERYWHERE, NOWHERE, Extent
from ....polynomials.formulas.expression import Field, call
from ....primitives.formula.kind import Formula
from ....primitives.smooth_minimum import SmoothMinimum
from ...contouring.instructions import has_creases
from ...implicit.offsets import widened
from ...rewriting import all_of, any_of, held_by, negated
from ...sets import Set, inside
from ...styles import first_style, with_style
from ..base import Body, Distance
from .distances import FAR_OUTSIDE, distance_to

# A floor that the blend never reaches changes no value, but intervals would lose a quarter of the size at every step.
_STEPS_TO_A_FLOOR = 4
_CROWD = 10  # neighbours of an operand. A heap of 30 balls has 12, and takes four times as long as a formula
_MOST_RANGE = 3  # sizes: one for how far earlier steps can lower a distance, one for the blend itself, and one to spare


def surface_extent(shape: Set) -> Extent:
    """A box that holds a set's surface, even if the set is the complement of a bounded one."""
    return (~shape if shape._op == "complement" else shape)._extent


@dataclass(frozen=True, eq=False)
class Blend(Body):
    operands: tuple[Set, ...]
    size: float  # distances that differ by less are blended
    is_union: bool
    is_profile: bool

    kind = "blend"
    is_standard = False

    def __post_init__(self) -> None:
        self._require(len(self.operands) > 1 and self.size > 0, "two or more sets, and a positive size")

    @cached_property
    def extent(self) -> Extent:
        extents = [each._extent for each in self.operands]
        if not self.is_union:
            return reduce(Extent.overlap, extents, EVERYWHERE)
        # Each step lowers the least distance by at most a quarter of the size, and all of them by less than the size.
        plain = reduce(Extent.hull, extents)
        growth = self.size * min((len(extents) - 1) / 4, 1)
        return plain.hull(widened(plain, growth).overlap(self._blended_region))

    @property
    def leaves(self) -> int:
        return 2 + sum(each._leaves for each in self.operands)

    @cached_property
    def _distances(self) -> list[Distance]:
        """The distances to the sets that are united. An intersection is the complement of a union of complements."""
        united = (each if self.is_union else ~each for each in self.operands)
        return [found for each in united if (found := distance_to(each, self.is_profile))]

    def _smooth_minimum(self, a: Field, b: Field) -> Field:
        return call("min", a, b) - call("max", self.size - abs(a - b), 0) ** 2 / (4 * self.size)

    @cached_property
    def signed_distance(self) -> Distance:
        """The smooth minimum itself, so that a later blend goes on as one of more operands would."""
        first, *others = [each.field for each in self._distances] or [FAR_OUTSIDE.field]
        field = nearest = first
        for count, own in enumerate(others, 1):
            field = self._smooth_minimum(field, own)
            nearest = call("min", nearest, own)
            if count % _STEPS_TO_A_FLOOR == 0:
                field = call("max", field, nearest - self.size)
        return Distance(field if self.is_union else -field, all(each.is_closed_form for each in self._distances))

    @property
    def _range(self) -> float:
        """How far off an operand may matter. Others that are blended before it bring it nearer."""
        return self.size * min(len(self.operands) / 2, _MOST_RANGE)

    @cached_property
    def _blended_region(self) -> Extent:
        """A box round all that the blend changes, which is near the surfaces of two operands."""
        near_one, near_two = NOWHERE, NOWHERE
        for each in self.operands:
            own = widened(surface_extent(each), self._range)
            near_two = near_two.hull(near_one.overlap(own))
            near_one = near_one.hull(own)
        return near_two

    @property
    def _second_distance(self) -> Field:
        """The distance to the second nearest operand."""
        a, b, *others = (each.field for each in self._distances)
        first, second = call("min", a, b), call("max", a, b)
        for own in others:
            second = call("min", second, call("max", first, own))
            first = call("min", first, own)
        return second

    @property
    def _is_crowded(self) -> bool:
        """Whether it has smooth operands, so many of which blend at one place that its formula is slow to mesh."""
        if len(self.operands) < 2 * _CROWD or any(has_creases(Formula(each.field)) for each in self._distances):
            return False
        lower, upper = np.array([surface_extent(each) for each in self.operands]).transpose(1, 0, 2)
        is_before = (lower[:, None] < upper + 2 * self.size).all(axis=2)
        neighbours = (is_before & is_before.T).sum(axis=1) - 1
        return bool(neighbours.mean() > _CROWD)

    @cached_property
    def stand_in(self) -> Set:
        if not self._is_crowded:
            return self.implicit
        field = SmoothMinimum(tuple(Formula(each.field) for each in self._distances), self.size).as_field()
        return self._inside(field if self.is_union else -field)

    def _implicit(self) -> Set:
        return self._inside(self.signed_distance.field)

    def _inside(self, field: Field) -> Set:
        """Where a field is negative, if that gives the operands' own surfaces. Otherwise, the operands and a bead."""
        plain = any_of(*self.operands) if self.is_union else all_of(*self.operands)
        if len(self._distances) < 2 or self._blended_region.is_empty:
            return plain
        styles = set(map(first_style, self.operands if self.is_union else self.operands[:1]))
        if self.signed_distance.is_closed_form and len(styles) == 1:
            return with_style(held_by(inside(Formula(field)), self.extent), styles.pop())
        near_two = inside(Formula(self._second_distance - self._range))
        bead = all_of(inside(Formula(field if self.is_union else -field)), near_two)
        bead = held_by(bead, self._blended_region.overlap(self.extent))
        if self.is_union:
            return any_of(plain, with_style(bead, first_style(self.operands[0])))
        return all_of(plain, negated(bead))
