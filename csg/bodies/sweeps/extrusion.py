"""A profile extruded along z, centred on z = 0, with a twist and a taper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ...facets.sweeps.extruding import TwistAndTaper, extruded, prism
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of, grown_box
from ...implicit.warps import twists
from ...sets import Set
from ..base import Body, FacetOptions, Part, Prism
from ..profiles.properties import is_bounded_profile, is_polygonal


@dataclass(frozen=True, eq=False)
class Extrusion(Body):
    profile: Set
    height: float
    twist: float  # degrees, from the bottom to the top
    taper: tuple[float, float]  # the top's scale along x and along y

    kind = "extrusion"

    def __post_init__(self) -> None:
        self._require(self.height > 0 and min(self.taper) >= 0, "a positive height and taper")
        self._require(is_bounded_profile(self.profile), "a bounded profile")
        twists.check_twist(self.twist)

    @staticmethod
    def straight(profile: Set, height: float) -> "Extrusion":
        return Extrusion(profile, height, 0.0, (1.0, 1.0))

    @property
    def is_straight(self) -> bool:
        return self.twist == 0 and self.taper == (1, 1)

    @cached_property
    def extent(self) -> Extent:
        base = np.array(self.profile._extent)[:, :2]
        if self.twist:
            base = grown_box(np.zeros((2, 2)), math.hypot(*np.abs(base).max(axis=0)))
        lower, upper = box_of(np.r_[base, base * self.taper])
        return Extent.of([[*lower, -self.height / 2], [*upper, self.height / 2]]).padded()

    @property
    def leaves(self) -> int:
        return self.profile._leaves + 2

    @property
    def is_standard(self) -> bool:
        return self.twist == 0 and self.taper[0] == self.taper[1]

    def _implicit(self) -> Set:
        return twists.extruded(self.profile, self.height, self.twist, np.array(self.taper))

    @property
    def prism(self) -> Prism | None:
        return Prism(self.profile, -self.height / 2, self.height / 2) if self.is_straight else None

    @cached_property
    def unwarped(self) -> tuple[Set, Fraction] | None:
        if self.is_straight:
            return None
        a, b = (Fraction(factor) - 1 for factor in self.taper)
        mean_area = 1 + (a + b) / 2 + a * b / 3  # the integral of (1 + a t)(1 + b t) from 0 to 1
        return Extrusion.straight(self.profile, self.height).as_set(), mean_area

    @property
    def is_shaped_by_parts(self) -> bool:
        return self.is_straight

    def parts(self, chord: float) -> list[Part]:
        is_doubly_curved = not self.is_standard and not is_polygonal(self.profile)
        fraction = (0.5 if is_doubly_curved else 1) / max(1, *self.taper)
        return [Part(self.profile, chord * fraction, is_flat=True, is_in_place=self.is_straight)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        if self.is_straight:
            return prism(parts[0], -self.height / 2, self.height / 2)
        motion = TwistAndTaper(self.height, math.radians(self.twist), np.array(self.taper))
        return extruded(parts[0], motion, options.chord)
