"""A primitive seen through a curved map, as in a twist or a solid of revolution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from ...intervals.boxes import IDENTITY, Affine
from ...polynomials.formulas.expression import COORDINATES, Field, substitute
from ...runtime.arrays import Floats
from ..base import Payload, Primitive
from ..packing import Packer, answer
from ..placements import same_placement
from ..plane import Plane
from ..queries import Query
from .kind import WARP, Formula, placement_number, pulled_back

_MAX_STRETCH = 16  # an M8 thread's is 20, and its boxes are best about this flat


@lru_cache(256)
def _coordinates(inner: tuple[Field, ...], mapping: tuple[Field, ...], place: tuple[float, ...]) -> tuple[Formula, ...]:
    affine = Affine.of(np.reshape(place[:9], (3, 3)), place[9:])
    moved = {name: substitute(field, pulled_back(affine)) for name, field in zip("xyz", mapping, strict=True)}
    return tuple(Formula(substitute(field, moved)) for field in inner)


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
    def unwound(self) -> tuple[Primitive, tuple[Formula, ...]]:
        """The innermost original, and its coordinates. The sides of one body share those, so they are bounded once."""
        original, inner = self.original.unwound if isinstance(self.original, Warped) else (self.original, ())
        place = tuple(np.append(self.placement.linear, self.placement.offset).tolist())
        return original, _coordinates(tuple(each.field for each in inner) or COORDINATES, self.mapping, place)

    @cached_property
    def _formula(self) -> Formula:
        original, coordinates = self.unwound
        return Formula(substitute(original.as_field(), {"xyz"[k]: each.field for k, each in enumerate(coordinates)}))

    def payload(self, packer: Packer) -> Payload:
        original, coordinates = self.unwound
        is_plane, formula = isinstance(original, Plane), None
        is_shared = packer.wants_quadratics and (is_plane or not original.is_algebraic)
        if is_shared and not packer.wants_crossings:  # its own tape is then hardly run, and is slow to write out
            formula = Formula(Field("call", tuple(Field("call", COORDINATES, each) for each in coordinates), original))
        payload: Any = (formula or self._formula).payload(packer)
        if is_shared:
            payload.numbers[WARP : WARP + 5] = *map(packer.link, (original, *coordinates)), is_plane
        return Payload(*payload)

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


def stretches_of(primitives: Sequence[Primitive], bounds: Floats) -> Floats:
    """For each, how many times a length along each axis counts in its own frame, halfway to the bounds' corners."""
    points = bounds.mean(axis=0) + np.ptp(bounds, axis=0) * (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) / 2

    @cache
    def stretch(coordinates: tuple[Formula, ...]) -> Floats:
        with np.errstate(all="ignore"):
            slopes = [answer(Query.GRADIENTS, each, points)[:, 1:] for each in coordinates]
            lengths = np.median(np.linalg.norm(slopes, axis=0), axis=0)
            ratios: Floats = np.nan_to_num(lengths / np.median(lengths), nan=1).clip(1, _MAX_STRETCH)
        return ratios

    rows = [stretch(each.unwound[1]) if isinstance(each, Warped) else np.ones(3) for each in primitives]
    return np.array(rows).reshape(-1, 3)
