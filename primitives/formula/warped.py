"""A primitive seen through a curved map, as in a twist or a solid of revolution."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from ...intervals.boxes import IDENTITY, Affine
from ...polynomials.formulas.expression import COORDINATES, Field, substitute
from ...runtime.arrays import Floats
from ..base import Payload, Primitive
from ..packing import Packer, answer
from ..placements import placement_number, pulled_back, same_placement
from ..plane import Plane
from ..queries import Query
from .kernels import PackedFormula
from .kind import Formula

_MAX_STRETCH = 16  # an M8 thread's stretch is 20, and its boxes are best about this flat


@lru_cache(256)
def _coordinates(inner: tuple[Field, ...], mapping: tuple[Field, ...], place: tuple[float, ...]) -> tuple[Formula, ...]:
    """The formulas of `inner`, after a mapping that is moved by `place`, which is a placement's twelve numbers.

    The cache gives every side of one body the same objects, so that they are packed and bounded once.
    """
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
        """The innermost original, and the formulas of the point at which it is taken."""
        original, inner = self.original.unwound if isinstance(self.original, Warped) else (self.original, ())
        place = tuple(np.append(self.placement.linear, self.placement.offset).tolist())
        return original, _coordinates(tuple(each.field for each in inner) or COORDINATES, self.mapping, place)

    @cached_property
    def _formula(self) -> Formula:
        original, coordinates = self.unwound
        return Formula(substitute(original.as_field(), {"xyz"[k]: each.field for k, each in enumerate(coordinates)}))

    def payload(self, packer: Packer) -> Payload:
        original, coordinates = self.unwound
        is_plane = isinstance(original, Plane)
        # Other originals are bounded more tightly as part of one formula than through shared coordinates.
        if not (packer.wants_quadratics and (is_plane or not original.is_algebraic)):
            return self._formula.payload(packer)
        if packer.wants_crossings:
            payload = self._formula.payload(packer)
        else:  # its own tape is then hardly run, and is slow to write out, so it only calls its parts
            point = tuple(Field("call", COORDINATES, each) for each in coordinates)
            payload = Formula(Field("call", point, original)).payload(packer)
        numbers = np.asarray(payload.numbers)
        header = PackedFormula.columns(numbers)
        header.is_warped, header.is_plane = True, is_plane
        header.original = packer.link(original)
        header.coordinates = [packer.link(each) for each in coordinates]
        return payload._replace(numbers=numbers)

    def transformed(self, affine: Affine) -> "Warped":
        return replace(self, placement=affine.after(self.placement))

    def as_field(self) -> Field:
        return self._formula.as_field()

    @property
    def coordinate_magnitude(self) -> float:
        return max(self.placement.reach, self.original.coordinate_magnitude)

    def likeness(self, magnitude: float) -> tuple[Hashable, float]:
        family, number = self.original.likeness(magnitude)
        return (self.mapping, self.is_axial, family), number + placement_number(self.placement, magnitude)

    def compare(self, other: "Warped") -> int:
        is_in_place = same_placement(self.placement, other.placement, self.is_axial)
        return self.original.compare(other.original) if is_in_place else 0


def stretches_of(primitives: Sequence[Primitive], bounds: Floats) -> Floats:
    """How much each primitive's own frame stretches a length along each axis, as `(n, 3)`; 1 unless it is warped.

    It is sampled halfway to the bounds' corners, and is relative to the middling axis.
    """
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
