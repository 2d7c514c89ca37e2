"""The region inside a closed chain of Bézier curves.

The curves are cut into gentle pieces, each in a cell of its own. Within a cell the region is one side of its
piece, exactly; outside every cell it is a polygon whose edges run through the cells.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...intervals.boxes import Affine
from ...primitives.bezier.graph import BezierGraph, is_graph, velocity
from ...primitives.bezier.nets import halves
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..rewriting import all_of, any_of, held_by, negated
from ..sets import Set, inside
from .lines_and_circles import half_plane
from .polygons import check_simple, flat_extent, signed_area, within_ring

MAX_PIECES = 20_000
STRAIGHT = 1e-7  # a piece this near its chord, over the outline's size, is taken as the chord
_SHORTEST = 1e-4 * STRAIGHT  # a shorter piece has no direction, and is left out
# A gentle piece is a graph over its chord, on which Newton's method needs few steps.
_MAX_SLOPE = 0.5  # against the chord
_MAX_SPEED_RATIO = 3  # between its fastest and its slowest progress along the chord
_MAX_CONTROL_DISTANCE = 1.5  # in chords, from its start
_CUSP = 1e-6  # the sum of two unit headings that are opposite
_FEWEST_PIECES = 4  # in a shorter ring every cell is next to every other, so overlaps would go unseen
# A cell's height, in chords.
_CLEARANCE = 1.25  # times its piece's, at least
_TALLEST = 0.45  # at most, where its walls are upright: just short of where two that lean at 45 degrees meet
_FIRST_TRY = 0.8  # of that
_CORE_DEPTH = 0.6  # of the cells' depth: where the inner polygon runs through them


class _Piece(NamedTuple):
    """A part of one curve, whose control points are rows of (x w, y w, w)."""

    points: Floats

    @property
    def is_line(self) -> bool:
        return len(self.points) == 2

    @property
    def corners(self) -> Any:
        return self.points[:, :2] @ (1, 1j) / self.points[:, 2]

    @property
    def chord(self) -> complex:
        return complex(self.corners[-1] - self.corners[0])

    @property
    def local(self) -> Any:
        """The control points, in the frame in which the chord runs from 0 to 1."""
        return (self.corners - self.corners[0]) / self.chord

    def graph_points(self) -> Floats:
        """The control points over the chord, mirrored so that the inside, which is on the left, is below."""
        weights = self.points[:, 2]
        return np.column_stack([self.local.real * weights, -self.local.imag * weights, weights])

    def is_straight(self, size: float) -> bool:
        if abs(self.corners - self.corners[0]).max() <= STRAIGHT * size:
            return True
        if not self.chord:
            return False
        return bool(abs(self.local - self.local.real.clip(0, 1)).max() * abs(self.chord) <= STRAIGHT * size)

    def is_gentle(self) -> bool:
        if not self.chord or abs(self.local).max() > _MAX_CONTROL_DISTANCE:
            return False
        run, rise = velocity(self.graph_points())
        is_steady = run.max() < _MAX_SPEED_RATIO * run.min() and (abs(rise) <= _MAX_SLOPE * run).all()
        return is_graph(self.graph_points()) and bool(is_steady)

    def halves(self) -> list["_Piece"]:
        return list(map(_Piece, halves(self.points)))

    def solid(self, magnitude: float) -> Set:
        start, chord = complex(self.corners[0]), self.chord
        if self.is_line:
            return half_plane(start, -1j * chord, magnitude)
        linear = [[chord.real, chord.imag, 0], [chord.imag, -chord.real, 0], [0, 0, abs(chord)]]
        return inside(BezierGraph(self.graph_points()).transformed(Affine.of(linear, (start.real, start.imag, 0))))


def _gentle(pieces: Sequence[_Piece], size: float) -> list[_Piece]:
    """Halve pieces until each is straight or gentle."""
    done, pending = [], list(reversed(pieces))
    while pending:
        piece = pending.pop()
        if piece.is_straight(size):
            if abs(piece.chord) > _SHORTEST * size:
                done.append(_Piece(piece.points[[0, -1]]))
        elif piece.is_gentle():
            done.append(piece)
        else:
            pending += reversed(piece.halves())
        if len(done) + len(pending) > MAX_PIECES:
            raise Error(f"The outline needs more than the limit of {MAX_PIECES:,} pieces.")
    return done


class _Cells(NamedTuple):
    corners: Any  # four for each: outside at the start and at the end, then inside at the end and at the start
    walls: Any  # the normal of the wall at each one's start
    is_bad: Any  # its piece may leave it, or it meets a cell that is not next to it


def _cells(pieces: Sequence[_Piece]) -> _Cells:
    """A cell for each piece, as thick as there is room for, so that its sides stay clear of the curve."""
    starts, chords = np.array([(piece.corners[0], piece.chord) for piece in pieces]).T
    leaving = np.array([piece.corners[1] - piece.corners[0] for piece in pieces])
    arriving = np.roll([piece.corners[-1] - piece.corners[-2] for piece in pieces], 1)
    walls = leaving / abs(leaving) + arriving / abs(arriving)
    if (cusps := abs(walls) < _CUSP).any():
        place = starts[cusps.argmax()]
        raise Error(f"The outline doubles back at ({place.real:g}, {place.imag:g}). Open that corner a little.")
    least = np.array([0.0 if piece.is_line else abs(piece.local.imag).max() for piece in pieces]) * _CLEARANCE
    first, last = walls / chords, np.roll(walls, -1) / chords
    most = _TALLEST / np.maximum(abs(first.imag / first.real), abs(last.imag / last.real)).clip(min=1)
    is_bad = (first.real <= 0) | (last.real <= 0) | (least > most) | (len(pieces) < _FEWEST_PIECES)
    for index in np.flatnonzero(least).tolist():
        local = pieces[index].local
        is_bad[index] |= (local[1:] / first[index]).real.min() <= 0 or ((local[:-1] - 1) / last[index]).real.max() >= 0
    heights, ends = np.maximum(least, most * _FIRST_TRY), np.roll(starts, -1)
    while True:
        up_first, up_last = 1j * walls * heights / first.real, 1j * np.roll(walls, -1) * heights / last.real
        corners = np.column_stack([starts - up_first, ends - up_last, ends + up_last, starts + up_first])
        crowded = _crowded(corners, is_bad)
        if not (crowded & (heights > np.maximum(least, STRAIGHT))).any():
            return _Cells(corners, walls, is_bad | crowded)
        heights = np.where(crowded, np.maximum(heights / 2, least), heights)


def _crowded(corners: Any, is_ignored: Any) -> Any:
    """For each cell, whether it meets one that is not next to it."""
    import shapely

    shapes = shapely.convex_hull(shapely.multipoints(np.stack([corners.real, corners.imag], axis=-1)))
    first, second = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    apart, count = (first - second) % len(corners), len(corners)
    return np.isin(range(count), first[(apart > 1) & (apart < count - 1) & ~is_ignored[first] & ~is_ignored[second]])


def _in_cells(pieces: list[_Piece], size: float, name: str) -> tuple[list[_Piece], _Cells]:
    """Halve pieces until each has a cell of its own. Where the outline crosses itself, they end up straight."""
    while True:
        cells = _cells(pieces)
        is_cut = cells.is_bad & [not piece.is_line or len(pieces) < _FEWEST_PIECES for piece in pieces]
        if not is_cut.any():
            check_simple(_ring([piece.corners[0] for piece in pieces]), name)
            return pieces, cells
        parts = (piece.halves() if cut else [piece] for piece, cut in zip(pieces, is_cut, strict=True))
        pieces = _gentle([piece for each in parts for piece in each], size)


def within_curves(curves: Sequence[Floats], name: str) -> Set:
    """The inside of a closed chain of curves, each of which is rows of (x w, y w, w). `name` is for errors."""
    controls = np.concatenate([curve[:, :2] / curve[:, 2:] for curve in curves])
    size, magnitude = float(np.ptp(controls, axis=0).max()), float(np.abs(controls).max())
    pieces = _gentle([_Piece(curve) for curve in curves], size)
    if all(piece.is_line for piece in pieces):
        check_simple(ring := _ring([piece.corners[0] for piece in pieces]), name)
        return within_ring(ring)
    pieces, cells = _in_cells(pieces, size, name)
    if signed_area(np.array([piece.corners[0] for piece in pieces])) < 0:
        pieces, cells = _in_cells([_Piece(piece.points[::-1]) for piece in reversed(pieces)], size, name)
    starts = np.array([piece.corners[0] for piece in pieces])
    fences = [half_plane(start, wall, magnitude) for start, wall in zip(starts, cells.walls, strict=True)]
    rooms = [
        all_of(negated(before), after, half_plane(cell[0], -1j * piece.chord), half_plane(cell[2], 1j * piece.chord))
        for piece, cell, before, after in zip(pieces, cells.corners, fences, fences[1:] + fences[:1], strict=True)
    ]
    depths = cells.corners[:, 3] - starts, np.roll(cells.corners[:, 2], 1) - starts
    core = within_ring(_ring(starts + _CORE_DEPTH * np.where(abs(depths[0]) < abs(depths[1]), *depths)))
    sides = [all_of(room, piece.solid(magnitude)) for room, piece in zip(rooms, pieces, strict=True)]
    held = _ring(np.concatenate([piece.corners for piece in pieces]))
    return held_by(any_of(all_of(core, negated(any_of(*rooms))), *sides), flat_extent(held.min(0), held.max(0)))


def _ring(points: Any) -> Floats:
    return np.column_stack([np.real(points), np.imag(points)])
