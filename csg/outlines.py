"""The region inside a closed chain of Bézier curves.

The curves are cut into gentle pieces, each in a thin cell of its own. Within a cell the region is one side of its
piece, exactly; outside every cell it is the polygon of the pieces' chords.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..intervals.boxes import Affine
from ..primitives.graph import BezierGraph, halves, is_graph, velocity
from ..runtime.arrays import Floats
from ..runtime.errors import Error
from .curves import half_plane
from .polygons import check_simple, flat_extent, signed_area, within_ring
from .rewriting import all_of, any_of, held_by, negated
from .sets import Set, inside

MAX_PIECES = 20_000
STRAIGHT = 1e-8  # a piece this near its chord, over the outline's size, is taken as the chord
_MAX_TURN = 0.5  # the slope of a piece against its chord


class _Piece(NamedTuple):
    """Rows of (x w, y w, w)."""

    points: Floats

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
        """Mirrored, so that the left side, which is the inside, is below."""
        weights = self.points[:, 2]
        return np.column_stack([self.local.real * weights, -self.local.imag * weights, weights])

    def is_straight(self, size: float) -> bool:
        if abs(self.corners - self.corners[0]).max() <= STRAIGHT * size:
            return True
        return bool(
            self.chord and abs(self.local - self.local.real.clip(0, 1)).max() * abs(self.chord) <= STRAIGHT * size
        )

    def is_gentle(self) -> bool:
        if not self.chord or abs(self.local).max() > 1.5:
            return False
        run, rise = velocity(self.graph_points())
        return (
            is_graph(self.graph_points()) and run.max() < 3 * run.min() and bool((abs(rise) <= _MAX_TURN * run).all())
        )

    def halves(self) -> list["_Piece"]:
        return list(map(_Piece, halves(self.points)))

    def solid(self, reach: float) -> Set:
        start, chord = complex(self.corners[0]), self.chord
        if len(self.points) == 2:
            return half_plane(start, -1j * chord, reach)
        linear = [[chord.real, chord.imag, 0], [chord.imag, -chord.real, 0], [0, 0, abs(chord)]]
        return inside(BezierGraph(self.graph_points()).transformed(Affine.of(linear, (start.real, start.imag, 0))))


def _gentle(pieces: Sequence[_Piece], size: float) -> list[_Piece]:
    done, pending = [], list(reversed(pieces))
    while pending:
        piece = pending.pop()
        if piece.is_straight(size):
            done += [_Piece(piece.points[[0, -1]])] if abs(piece.chord) > STRAIGHT * size * 1e-4 else []
        elif piece.is_gentle():
            done.append(piece)
        else:
            pending += reversed(piece.halves())
        if len(done) + len(pending) > MAX_PIECES:
            raise Error(f"The outline needs more than the limit of {MAX_PIECES:,} pieces.")
    return done


def _cells(pieces: Sequence[_Piece]) -> tuple[Any, Any, Any]:
    """Each cell's four corners; the normal of the wall at its start; and whether its piece may leave it."""
    starts = np.array([piece.corners[0] for piece in pieces])
    ends, chords = np.roll(starts, -1), np.array([piece.chord for piece in pieces])
    leaving = np.array([piece.corners[1] - piece.corners[0] for piece in pieces])
    arriving = np.roll([piece.corners[-1] - piece.corners[-2] for piece in pieces], 1)
    walls = leaving / abs(leaving) + arriving / abs(arriving)
    if (cusps := abs(walls) < 1e-6).any():
        place = starts[cusps.argmax()]
        raise Error(
            f"The outline doubles back on itself at ({place.real:g}, {place.imag:g}). Open that corner a little."
        )
    heights = np.array([abs(piece.local.imag).max() for piece in pieces]) * 1.25
    first, last = walls / chords, np.roll(walls, -1) / chords
    # A straight piece needs a cell only to hide its neighbours' chords where they meet its walls.
    steepness = np.maximum(abs(first.imag / first.real), abs(last.imag / last.real))
    is_curved = heights > 0
    beside = np.maximum(np.roll(heights * abs(chords), 1), np.roll(heights * abs(chords), -1)) / abs(chords)
    heights = np.where(is_curved, heights, np.minimum(beside, 0.25 / (1 + steepness)))
    up_first, up_last = 1j * walls * heights / first.real, 1j * np.roll(walls, -1) * heights / last.real
    is_bad = (first.real <= 0) | (last.real <= 0) | (heights * steepness > 0.45)
    for index in np.flatnonzero(is_curved):
        local = pieces[index].local
        is_bad[index] |= (local[1:] / first[index]).real.min() <= 0 or ((local[:-1] - 1) / last[index]).real.max() >= 0
    return np.column_stack([starts - up_first, ends - up_last, ends + up_last, starts + up_first]), walls, is_bad


def _crowded(cells: Any, is_bad: Any) -> Any:
    """Those that meet a cell which is not next to them."""
    import shapely

    shapes = shapely.convex_hull(shapely.multipoints(np.stack([cells.real, cells.imag], axis=-1)))
    first, second = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    apart = (first - second) % len(cells)
    crowded = is_bad.copy()
    crowded[first[(apart > 1) & (apart < len(cells) - 1) & ~is_bad[second]]] = True
    return crowded


def within_curves(curves: Sequence[Floats], name: str) -> Set:
    """Each curve is rows of (x w, y w, w), and starts where the one before it ends."""
    corners = np.concatenate([curve[:, :2] / curve[:, 2:] for curve in curves])
    size, reach = float(np.ptp(corners, axis=0).max()), float(np.abs(corners).max())
    pieces = _gentle([_Piece(curve) for curve in curves], size)
    samples = np.array([part.corners[0] for piece in pieces for half in piece.halves() for part in half.halves()])
    if len(pieces) and signed_area(samples) < 0:
        pieces = [_Piece(piece.points[::-1]) for piece in reversed(pieces)]
    while any(len(piece.points) > 2 for piece in pieces):
        cells, walls, is_bad = _cells(pieces)
        crowded = _crowded(cells, is_bad) | (len(pieces) < 4)
        if not crowded.any():
            break
        # A long straight piece's cell thins when the curves beside it are halved.
        crowded |= np.roll(crowded, 1) | np.roll(crowded, -1)
        crowded &= np.array([len(piece.points) > 2 for piece in pieces])
        if not crowded.any():
            check_simple(_ring(pieces), name)
            break
        pieces = _gentle(
            [p for piece, cut in zip(pieces, crowded, strict=True) for p in (piece.halves() if cut else [piece])], size
        )
    check_simple(_ring(pieces), name)
    core = within_ring(_ring(pieces))
    if all(len(piece.points) == 2 for piece in pieces):
        return core
    fences = [half_plane(piece.corners[0], wall, reach) for piece, wall in zip(pieces, walls, strict=True)]
    rooms, sides = [], []
    for index, (piece, cell) in enumerate(zip(pieces, cells, strict=True)):
        if cell[0] != cell[3]:
            outward = -1j * piece.chord
            floors = half_plane(cell[0], outward, reach), half_plane(cell[2], -outward, reach)
            rooms.append(all_of(negated(fences[index]), fences[(index + 1) % len(pieces)], *floors))
            sides.append(all_of(rooms[-1], piece.solid(reach)))
    held = np.concatenate([piece.corners for piece in pieces])
    extent = flat_extent((held.real.min(), held.imag.min()), (held.real.max(), held.imag.max()))
    return held_by(any_of(all_of(core, negated(any_of(*rooms))), *sides), extent)


def _ring(pieces: Sequence[_Piece]) -> Floats:
    return np.array([piece.points[0, :2] / piece.points[0, 2] for piece in pieces]).reshape(-1, 2)
