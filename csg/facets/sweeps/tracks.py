"""A path as lines and circular arcs, and the frame that a profile keeps along it."""

import math
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Floats, Ints
from ..triangles import check_count
from ..vector_arrays import Complexes, cross, dots, even_cuts, norms, units
from .extruding import MOST_TURN

STRAIGHT = 1e-6  # radians. An arc that turns less counts as a line, since its centre is too far off to compute with
_UNTWISTED = 1e-11  # radians: a plane loop comes back turned by its rounding, which must not count as a twist


class Track(NamedTuple):
    """A row for each piece. In its own frame a piece leaves the origin along z; x and y are one complex number.

    A station is a place along the track: a piece's number, plus the fraction of it that has been passed.
    """

    origins: Floats
    frames: Floats  # (n, 3, 3), with the axes as columns
    lengths: Floats
    bends: Floats  # radians; 0 for a line
    inward: Complexes  # the unit vector toward an arc's centre
    spins: Floats  # radians that the profile turns along the piece
    mitres: Complexes  # (n, 2): the gradients of z on the planes that a line starts and ends in

    @property
    def radii(self) -> Floats:
        """The radius of each arc, and 0 for each line."""
        return np.divide(self.lengths, self.bends, out=np.zeros_like(self.bends), where=self.bends > 0)

    @property
    def is_curved(self) -> bool:
        """Whether any point of a profile would move along a curve."""
        return bool(self.bends.any() or self.spins.any())

    def pieces_at(self, stations: Floats) -> Ints:
        pieces: Ints = np.minimum(stations.astype(np.int64), len(self.lengths) - 1)
        return pieces

    def _spun(self, points: Floats, stations: Floats) -> Complexes:
        """A profile's points at each station, turned as far as they have spun within its piece."""
        at = self.pieces_at(stations)
        spun: Complexes = np.exp(1j * self.spins[at] * (stations - at))[:, None] * (points[:, 0] + 1j * points[:, 1])
        return spun

    def places(self, points: Floats, stations: Floats, stops_at_axis: bool = True) -> Floats:
        """Where a profile's points are at each station: `(stations, points, 3)`.

        A point that is past the axis of a bend would move backward, unless `stops_at_axis` holds it still.
        """
        at = self.pieces_at(stations)
        spun = self._spun(points, stations)
        t, bends, inward = (stations - at)[:, None], self.bends[at, None], self.inward[at, None]
        arms = self.radii[at, None] - (spun * inward.conj()).real  # from the axis of the bend
        if stops_at_axis:
            arms = np.maximum(arms, 0)
        slopes = (1 - t) * self.mitres[at, :1] + t * self.mitres[at, 1:]
        along_line = t * self.lengths[at, None] + (spun * slopes.conj()).real
        along = np.where(bends > 0, arms * np.sin(bends * t), along_line)
        across = spun + inward * arms * 2 * np.sin(bends * t / 2) ** 2
        local = np.stack([across.real, across.imag, along], axis=-1)
        placed: Floats = local @ self.frames[at].swapaxes(1, 2) + self.origins[at, None]
        return placed

    def stations(self, radius: float, error: float) -> Floats:
        """Stations between which no point within a radius of the path deviates from its chord by more than an error."""
        spins = np.abs(self.spins)
        slants = np.abs(self.mitres).sum(axis=1)
        accelerations = self.bends * self.lengths + radius * ((self.bends + spins) ** 2 + slants * spins * (2 + spins))
        counts = np.maximum(np.sqrt(accelerations / (8 * error)), np.maximum(self.bends, spins) / MOST_TURN)
        counts = np.ceil(counts).clip(1)
        check_count(6 * counts.sum())  # the sides of a triangle, which is the least profile
        pieces, fractions = even_cuts(counts.astype(np.int64))
        return np.append(pieces + fractions, len(counts))

    def least_speeds(self, points: Floats, stations: Floats) -> Floats:
        """At each station, the speed of a profile's slowest point over the path's own. Below 0 the sweep folds."""
        at = self.pieces_at(stations)
        slopes = np.where(self.bends > 0, -self.bends * self.inward, self.mitres[:, 1] - self.mitres[:, 0])
        gains = (self._spun(points, stations) * slopes[at, None].conj()).real
        speeds: Floats = 1 + gains.min(axis=1) / self.lengths[at]
        return speeds


def reflected(vectors: Floats, normals: Floats) -> Floats:
    """The vectors' mirror images in the planes that have these unit normals."""
    return vectors - 2 * dots(vectors, normals)[..., None] * normals


def _carried_x_axes(heading: Floats, chords: Floats, end_normals: Floats) -> Floats:
    """The profile's x axis at the start of each piece and after the last, if it is carried along without rolling.

    At first its y axis points as nearly up as it can; or along +y, if the path starts upright.
    """
    up = np.array([0.0, 1.0, 0.0] if math.hypot(*heading[:2]) < STRAIGHT else [0.0, 0.0, 1.0])
    axes = [units(cross(up, heading))]
    # Two reflections carry a frame along a piece and round the corner after it.
    for chord, normal in zip(chords, end_normals, strict=True):
        axis = axes[-1] - 2 * (axes[-1] @ chord) * chord
        axes.append(axis - 2 * (axis @ normal) * normal)
    return np.array(axes)


def track_of(joints: Floats, headings: Floats, twist: float, is_closed: bool) -> Track:
    """The track whose pieces each leave a joint along a heading, and curve evenly to the next. `twist` is in radians.

    A frame that does not roll comes round a loop turned. That turn is spread along the loop and taken back.
    """
    steps = np.diff(joints, axis=0)
    chords = units(steps)
    bends = 2 * np.arctan2(norms(cross(headings, chords)), dots(headings, chords))
    bends[bends < STRAIGHT] = 0
    headings = np.where(bends[:, None] > 0, headings, chords)
    arrivals = -reflected(headings, chords)
    lengths = norms(steps) / np.sinc(bends / math.tau)
    # Two pieces meet in the plane that halves their corner.
    end_normals = units(arrivals + np.roll(headings, -1, axis=0))
    start_normals = np.roll(end_normals, 1, axis=0)
    if not is_closed:
        start_normals[0] = headings[0]
        end_normals[-1] = arrivals[-1]

    carried = _carried_x_axes(headings[0], chords, end_normals)
    if is_closed:
        twist += math.atan2(cross(carried[-1], carried[0]) @ headings[0], carried[-1] @ carried[0])
    spins = lengths / lengths.sum() * (twist if abs(twist) > _UNTWISTED else 0.0)
    angles = (np.cumsum(spins) - spins)[:, None]
    x_axes = units(carried[:-1] - dots(carried[:-1], headings)[:, None] * headings)
    x_axes = x_axes * np.cos(angles) + cross(headings, x_axes) * np.sin(angles)
    y_axes = cross(headings, x_axes)

    def in_plane(vectors: Floats) -> Complexes:
        parts: Complexes = ((x_axes + 1j * y_axes) * vectors).sum(axis=1)
        return parts

    mitres = np.column_stack([-in_plane(each) / dots(each, headings) for each in (start_normals, end_normals)])
    mitres[bends > 0] = 0
    frames = np.stack([x_axes, y_axes, headings], axis=2)
    inward = np.exp(1j * np.angle(in_plane(chords)))
    return Track(joints[:-1], frames, lengths, bends, inward, spins, mitres)
