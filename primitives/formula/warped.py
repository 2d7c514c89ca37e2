"""A primitive seen through a curved map, as in a twist or a solid of revolution."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...intervals.boxes import IDENTITY, Affine
from ...polynomials.formulas.expression import Field, substitute
from ..base import Payload, Primitive
from ..packing import Packer
from ..placements import same_placement
from .kind import Formula, placement_number


@dataclass(frozen=True, eq=False)
class Warped(Primitive):
    """The value of `original` at the point that `mapping` gives, all moved by `placement`.

    It differs from a formula in remembering the original, so that faces which were flush stay flush.
    """

    original: Primitive
    mapping: tuple[Field, Field, Field]
    placement: Affine = IDENTITY
    is_axial: bool = False  # the mapping is symmetric about the z axis

    kind = "warped"
    kernels = Formula.kernels

    @cached_property
    def _formula(self) -> Formula:
        field = substitute(self.original.as_field(), dict(zip("xyz", self.mapping, strict=True)))
        return Formula(field, placement=self.placement)

    def payload(self, packer: Packer) -> Payload:
        return self._formula.payload(packer)

    def transformed(self, affine: Affine) -> "Warped":
        return replace(self, placement=affine.after(self.placement))

    def as_field(self) -> Field:
        return self._formula.as_field()

    @property
    def rounding_reach(self) -> float:
        return max(self.placement.reach, self.original.rounding_reach)

    def likeness(self, reach: float) -> tuple[Any, float]:
        family, number = self.original.likeness(reach)
        return (self.mapping, self.is_axial, family), number + placement_number(self.placement, reach)

    def compare(self, other: "Warped") -> int:
        is_in_place = same_placement(self.placement, other.placement, self.is_axial)
        return self.original.compare(other.original) if is_in_place else 0
