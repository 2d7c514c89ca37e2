"""A profile carried along lines and circular arcs, square to them, without rolling, and mitred at corners."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....runtime.arrays import Floats
from ...facets.sweeps.along_tracks import swept
from ...facets.sweeps.tracks import Track, track_of
from ...facets.triangles import Facets
from ...facets.vector_arrays import box_of, dots, footprint_of, grown_box, longest_side, norms, units
from ...implicit import sweeps
from ...implicit.warps.twists import check_twist
from ...rewriting import held_by
from ...sets import Set
from ..base import FacetOptions, Part
from ..meshed import MOST_PRIMITIVES, MeshedBody
from ..profiles.properties import is_bounded_profile, is_polygonal, rough_rings

_LOOSENESS = 0.02  # of the profile's radius: how far the extent may exceed the sweep. Less takes more stations
_LEAST_RADIUS = 1e-3  # of the path's size: a thinner profile counts as so wide, so that its stations stay few
_MOST_SPUN_ARCS = 24  # in an exact form. A twisted ribbon on a spline has 150, and its volume took two minutes
_QUARTER_TURN = 0.7  # just under the cosine of 45 degrees, which is how far such an arc's tangent is from its chord
# Fractions of the path's own speed. A profile may just touch the axis of a bend, where its speed is zero; and one whose
# box is well clear of that at every station needs no closer look.
_TOUCHING, _WELL_CLEAR = -1e-9, 0.05
_STATIONS_AT_ONCE = 256  # each is compared with every point of the profile, so this bounds the memory


@dataclass(frozen=True, eq=False)
class Sweep(MeshedBody):
    profile: Set
    joints: Floats  # (n + 1, 3); the last is the first if the path is closed
    headings: Floats  # (n, 3): the unit vector along which each piece leaves its joint
    twist: float  # degrees

    kind = "sweep"
    has_seams = True

    def __post_init__(self) -> None:
        count = len(self.headings)
        self._require(count and self.headings.shape == (count, 3) and self.joints.shape == (count + 1, 3), "a path")
        cosines = dots(units(np.diff(self.joints, axis=0)), self.headings)
        are_gentle = np.allclose(norms(self.headings), 1) and cosines.min() > _QUARTER_TURN
        self._require(are_gentle, "arcs of at most a quarter turn")
        self._require(is_bounded_profile(self.profile), "a bounded profile")
        check_twist(self.twist)

    @property
    def _is_closed(self) -> bool:
        return bool((self.joints[0] == self.joints[-1]).all())

    @cached_property
    def track(self) -> Track:
        return track_of(self.joints, self.headings, math.radians(self.twist), self._is_closed)

    @property
    def _profile_corners(self) -> Floats:
        return footprint_of(np.array(self.profile._extent))

    @cached_property
    def _rough_stations(self) -> tuple[Floats, float]:
        """A few stations, and how far the profile's box may deviate from its chords between them."""
        radius = float(norms(self._profile_corners).max())
        error = _LOOSENESS * max(radius, _LEAST_RADIUS * longest_side(box_of(self.joints)))
        return self.track.stations(radius, error), error

    @cached_property
    def extent(self) -> Extent:
        stations, error = self._rough_stations
        box = box_of(self.track.places(self._profile_corners, stations, stops_at_axis=False).reshape(-1, 3))
        return Extent.of(grown_box(box, error) if self.track.is_curved else box).padded()

    def fold(self) -> Floats | None:
        """A point of the path at which it turns too tightly for the profile, if there is any."""
        stations, _ = self._rough_stations
        stations = np.r_[stations, (stations[1:] + stations[:-1]) / 2]
        if self.track.least_speeds(self._profile_corners, stations).min() > _WELL_CLEAR:
            return None
        points = rough_rings(self.profile).points
        if len(points) == 0:
            return None
        chunks = np.array_split(stations, len(stations) // _STATIONS_AT_ONCE + 1)
        speeds = np.concatenate([self.track.least_speeds(points, each) for each in chunks])
        if speeds.min() >= _TOUCHING:
            return None
        piece = self.track.pieces_at(stations)[speeds.argmin()]
        middle: Floats = self.track.places(np.zeros((1, 2)), np.array([piece + 0.5]))[0, 0]
        return middle

    @property
    def _exact_leaves(self) -> int:
        return (self.profile._leaves + 2) * len(self.headings)

    @property
    def leaves(self) -> int:
        return min(self._exact_leaves, MOST_PRIMITIVES)

    def _implicit(self) -> Set:
        spun_arcs = np.count_nonzero(self.track.bends * self.track.spins)
        if self._exact_leaves > MOST_PRIMITIVES or spun_arcs > _MOST_SPUN_ARCS:
            return super()._implicit()
        return held_by(sweeps.along(self.profile, self.track, self._is_closed), self.extent)

    def parts(self, chord: float) -> list[Part]:
        chord /= math.hypot(1, float(np.abs(self.track.mitres).max()))  # a mitre stretches the profile and its error
        is_doubly_curved = self.track.is_curved and not is_polygonal(self.profile)
        return [Part(self.profile, chord / 2 if is_doubly_curved else chord, is_flat=True)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets:
        return swept(parts[0], self.track, self._is_closed, options.chord)
