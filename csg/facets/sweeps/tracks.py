"""A path as lines and circular arcs, and the frame that a profile keeps along it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....runtime.arrays import Floats, Ints
from ..triangles import check_count
from ..vector_arrays import cross, dots, norms, units

STRAIGHT = 1e-6  # radians. An arc that turns less counts as a line, since its centre is too far off to compute with
_MOST_TURN = math.pi / 6  # of a bend or a twist between two stations, so that the sides of a small profile do not cross


class Track(NamedTuple):
    """A row for each piece. In its own frame a piece leaves the origin along z; x and y are one complex number."""

    origins: Floats
    frames: Floats  # (n, 3, 3), with the axes as columns
    lengths: Floats
    bends: Floats  # radians; 0 for a line
    inward: Any  # the unit vector toward an arc's centre
    spins: Floats  # radians that the profile turns along the piece
    mitres: Any  # (n, 2): the gradients of z on the planes that a line starts and ends in

    @property
    def radii(self) -> Floats:
        """Of the arcs; 0 for a line."""
        return np.divide(self.lengths, self.bends, out=np.zeros_like(self.bends), where=self.bends > 0)

    def pieces_at(self, stations: Floats) -> Ints:
        """A station is a piece's number, plus the share of it that has been passed."""
        pieces: Ints = np.minimum(stations.astype(np.int64), len(self.lengths) - 1)
        return pieces

    def places(self, points: Floats, stations: Floats, stops_at_axis: bool = True) -> Floats:
        """Of a profile's points at each station: `(stations, points, 3)`. One past a bend's axis may be held still."""
        at = self.pieces_at(stations)
        shares, bends = (stations - at)[:, None], self.bends[at, None]
        turned = np.exp(1j * self.spins[at, None] * shares) * (points[:, 0] + 1j * points[:, 1])
        arms = self.radii[at, None] - (turned * self.inward[at, None].conj()).real
        arms = np.maximum(arms, 0) if stops_at_axis else arms
        slopes = (1 - shares) * self.mitres[at, :1] + shares * self.mitres[at, 1:]
        along = shares * self.lengths[at, None] + (turned * slopes.conj()).real
        along = np.where(bends > 0, arms * np.sin(bends * shares), along)
        across = turned + self.inward[at, None] * arms * 2 * np.sin(bends * shares / 2) ** 2
        local = np.stack([across.real, across.imag, along], axis=-1)
        placed: Floats = local @ self.frames[at].swapaxes(1, 2) + self.origins[at, None]
        return placed

    def stations(self, reach: float, error: float) -> Floats:
        """Between which no point within `reach` of the path strays from its chord by more than `error`."""
        spins, slants = np.abs(self.spins), np.abs(self.mitres).sum(axis=1)
        swerves = self.bends * self.lengths + reach * ((self.bends + spins) ** 2 + slants * spins * (2 + spins))
        counts = np.ceil(np.maximum(np.sqrt(swerves / (8 * error)), np.maximum(self.bends, spins) / _MOST_TURN)).clip(1)
        check_count(6 * counts.sum())
        counts = counts.astype(np.int64)
        pieces = np.arange(len(counts)).repeat(counts)
        shares = (np.arange(len(pieces)) - (np.cumsum(counts) - counts)[pieces]) / counts[pieces]
        return np.append(pieces + shares, len(counts))

    def rooms(self, points: Floats, stations: Floats) -> Floats:
        """At each station, the least share of the path's own speed that any of the points has. Below 0 it folds."""
        at = self.pieces_at(stations)
        turned = np.exp(1j * self.spins[at] * (stations - at))[:, None] * (points[:, 0] + 1j * points[:, 1])
        slopes = np.where(self.bends > 0, -self.bends * self.inward, self.mitres[:, 1] - self.mitres[:, 0])
        rooms: Floats = 1 + (turned * slopes[at, None].conj()).real.min(axis=1) / self.lengths[at]
        return rooms


def reflected(vectors: Floats, normals: Floats) -> Floats:
    """In the planes that have these unit normals."""
    return vectors - 2 * dots(vectors, normals)[..., None] * normals


def _first_side(heading: Floats) -> Floats:
    """The profile's x, such that its y points as nearly up as it can; or along +y, if the path starts upright."""
    is_upright = math.hypot(*heading[:2]) < STRAIGHT
    return units(cross(np.eye(3)[1 if is_upright else 2], heading))


def track_of(joints: Floats, headings: Floats, twist: float, is_closed: bool) -> Track:
    """Each piece leaves its joint along its heading, and curves evenly to the next. `twist` is in radians.

    A frame that does not roll comes round a loop turned. That turn is spread along the loop and taken back.
    """
    spans, chords = norms(np.diff(joints, axis=0)), units(np.diff(joints, axis=0))
    bends = 2 * np.arctan2(norms(cross(headings, chords)), dots(headings, chords))
    bends[bends < STRAIGHT] = 0
    headings = np.where(bends[:, None] > 0, headings, chords)
    arrivals, lengths = -reflected(headings, chords), spans / np.sinc(bends / math.tau)
    walls = units(arrivals + np.roll(headings, -1, axis=0))  # the normal of the plane at each piece's end
    walls[-1] = walls[-1] if is_closed else arrivals[-1]
    # Two reflections carry a frame along a piece and round the corner after it, without rolling.
    sides = [_first_side(headings[0])]
    for chord, wall in zip(chords, walls, strict=True):
        side = sides[-1] - 2 * (sides[-1] @ chord) * chord
        sides.append(side - 2 * (side @ wall) * wall)
    if is_closed:
        twist += math.atan2(cross(sides[-1], sides[0]) @ headings[0], sides[-1] @ sides[0])
    spins = lengths / lengths.sum() * (twist if abs(twist) > 1e-11 else 0.0)
    across, angles = np.array(sides[:-1]), (np.cumsum(spins) - spins)[:, None]
    across = units(across - dots(across, headings)[:, None] * headings)
    across = across * np.cos(angles) + cross(headings, across) * np.sin(angles)
    plane = across + 1j * cross(headings, across)
    starts = np.r_[walls[-1:] if is_closed else headings[:1], walls[:-1]]
    mitres = np.column_stack([-(plane * each).sum(axis=1) / dots(each, headings) for each in (starts, walls)])
    inward = np.exp(1j * np.angle((plane * chords).sum(axis=1)))
    frames = np.stack([plane.real, plane.imag, headings], axis=2)
    return Track(joints[:-1], frames, lengths, bends, inward, spins, mitres * (bends == 0)[:, None])
