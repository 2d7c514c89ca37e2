"""A profile carried along lines and circular arcs, square to them, without rolling, and mitred at corners."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.sweeps.along import swept
from ...facets.sweeps.tracks import Track, track_of
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of, dots, norms, units
from ...implicit import sweeps
from ...implicit.warps import check_twist
from ...rewriting import held_by
from ...sets import Set
from ..base import FacetOptions, Part
from ..profiles.properties import is_bounded_profile, is_polygonal
from .base import MOST_PRIMITIVES, Swept, corners_round, rough_rings

_LOOSENESS = 0.02  # of the profile's reach, in the extent
_SPUN_ARCS = 24  # in an exact form. A twisted ribbon on a spline has 150, and its volume took two minutes
_TOUCHING = 1e-9  # of its speed: a profile may just reach the axis of a bend


@dataclass(frozen=True, eq=False)
class Sweep(Swept):
    profile: Set
    joints: Floats  # (n + 1, 3); the last is the first if the path is closed
    headings: Floats  # (n, 3): the unit vector along which each piece leaves its joint
    twist: float  # degrees

    kind = "sweep"

    def __post_init__(self) -> None:
        count = len(self.headings)
        self._require(count and self.headings.shape == (count, 3) and self.joints.shape == (count + 1, 3), "a path")
        leans = dots(units(np.diff(self.joints, axis=0)), self.headings)
        self._require(np.allclose(norms(self.headings), 1) and leans.min() > 0.7, "arcs of at most a quarter turn")
        self._require(is_bounded_profile(self.profile), "a bounded profile")
        check_twist(self.twist)

    @property
    def _is_closed(self) -> bool:
        return bool((self.joints[0] == self.joints[-1]).all())

    @cached_property
    def track(self) -> Track:
        return track_of(self.joints, self.headings, math.radians(self.twist), self._is_closed)

    @cached_property
    def _rough_stations(self) -> tuple[Floats, float]:
        """With the error that they leave."""
        reach = float(norms(corners_round(self.profile._extent)).max())
        error = _LOOSENESS * max(reach, 1e-3 * float(np.ptp(self.joints, axis=0).max()))
        return self.track.stations(reach, error), error

    @cached_property
    def extent(self) -> Extent:
        stations, error = self._rough_stations
        box = box_of(self.track.places(corners_round(self.profile._extent), stations, False).reshape(-1, 3))
        return Extent.of(
            box + np.array([[-error], [error]]) * (self.track.bends.any() or self.track.spins.any())
        ).padded()

    def fold(self) -> Floats | None:
        """A point of the path at which it turns too tightly for the profile, if there is any."""
        stations = self._rough_stations[0]
        stations = np.r_[stations, (stations[1:] + stations[:-1]) / 2]
        if self.track.rooms(corners_round(self.profile._extent), stations).min() > 0.05:
            return None
        if len(points := rough_rings(self.profile).points) == 0:
            return None
        rooms = np.concatenate(
            [self.track.rooms(points, each) for each in np.array_split(stations, len(stations) // 256 + 1)]
        )
        piece = self.track.pieces_at(stations)[rooms.argmin()]
        place: Floats = self.track.places(np.zeros((1, 2)), np.array([piece + 0.5]))[0, 0]
        return None if rooms.min() >= -_TOUCHING else place

    @property
    def _exact_leaves(self) -> int:
        return (self.profile._leaves + 2) * len(self.headings)

    @property
    def leaves(self) -> int:
        return min(self._exact_leaves, MOST_PRIMITIVES)

    def _implicit(self) -> Set:
        if self._exact_leaves > MOST_PRIMITIVES or np.count_nonzero(self.track.bends * self.track.spins) > _SPUN_ARCS:
            return super()._implicit()
        return held_by(sweeps.along(self.profile, self.track, self._is_closed), self.extent)

    def parts(self, chord: float) -> list[Part]:
        is_straight = not (self.track.bends.any() or self.track.spins.any())
        # A mitre stretches the profile, and its error with it.
        stretch = math.hypot(1, float(np.abs(self.track.mitres).max()))
        return [
            Part(self.profile, chord / stretch / (1 if is_straight or is_polygonal(self.profile) else 2), is_flat=True)
        ]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets:
        return swept(parts[0], self.track, self._is_closed, fineness.chord)
