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
from ...implicit import warps
from ...sets import Set
from ..base import Body, FacetOptions, Part
from ..profiles.properties import is_bounded_profile, is_polygonal


@dataclass(frozen=True, eq=False)
class Extrusion(Body):
    profile: Set
    height: float
    twist: float  # degrees
    taper: tuple[float, float]

    kind = "extrusion"

    def __post_init__(self) -> None:
        self._require(self.height > 0 and min(self.taper) >= 0, "a positive height and taper")
        self._require(is_bounded_profile(self.profile), "a bounded profile")
        warps.check_twist(self.twist)

    @property
    def is_straight(self) -> bool:
        return self.twist == 0 and self.taper == (1, 1)

    @cached_property
    def extent(self) -> Extent:
        corners = np.array(self.profile._extent)[:, :2]
        if self.twist:
            corners = np.outer((-1, 1), np.full(2, math.hypot(*np.abs(corners).max(axis=0))))
        reached = np.r_[corners, corners * self.taper]
        return Extent.of([[*reached.min(axis=0), -self.height / 2], [*reached.max(axis=0), self.height / 2]]).padded()

    @property
    def leaves(self) -> int:
        return self.profile._leaves + 2

    @property
    def is_standard(self) -> bool:
        return self.twist == 0 and self.taper[0] == self.taper[1]

    def _implicit(self) -> Set:
        return warps.extruded(self.profile, self.height, self.twist, np.array(self.taper))

    @property
    def prism(self) -> tuple[Set, float, float] | None:
        return (self.profile, -self.height / 2, self.height / 2) if self.is_straight else None

    @cached_property
    def unwarped(self) -> tuple[Set, Fraction] | None:
        if self.is_straight:
            return None
        a, b = (Fraction(factor) - 1 for factor in self.taper)
        return Extrusion(self.profile, self.height, 0.0, (1.0, 1.0)).as_set(), 1 + (a + b) / 2 + a * b / 3

    @property
    def is_shaped_by_parts(self) -> bool:
        return self.is_straight

    def parts(self, chord: float) -> list[Part]:
        is_doubly_curved = not self.is_standard and not is_polygonal(self.profile)
        share = (0.5 if is_doubly_curved else 1) / max(1, *self.taper)
        return [Part(self.profile, chord * share, is_flat=True, is_in_place=self.is_straight)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        if self.is_straight:
            return prism(parts[0], -self.height / 2, self.height / 2)
        return extruded(
            parts[0], TwistAndTaper(self.height, math.radians(self.twist), np.array(self.taper)), fineness.chord
        )
