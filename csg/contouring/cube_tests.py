"""Judge a cube: whether the surface may be in it, and if so whether sampling its corners and edges will find it.

The angle between two unit normals is measured by their distance apart, which is called their *turn*.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...intervals.vectors import (
    Vector,
    absolute,
    along,
    cross,
    dot,
    length,
    load,
    minus,
    perpendicular,
    plus,
    times,
    unit,
)
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.records import Record
from .instructions import Instruction, Tapes, length_of
from .pieces import MAX_PIECES, Frame, Pieces, bound_center, enclose_pieces
from .points import evaluate
from .ranges import bound, shorten
from .slopes import Piece, greatest_change, middles_of, radii_of

_MAX_LEAN = 2.0  # the tangent of 63°: with the 26° by which merged cubes may differ, a sheet stays a graph
_FLAT = 4.0  # tolerances from a tangent plane, as bounded; the true distance from a chord is about a quarter of that
_SAME_SHEET = 0.3  # the turn, about 17°, within which pieces count as one sheet
_WALL = -0.8  # the cosine between the two sides of a wall
_WORTH_KEEPING = 0.9  # of a tape's length; a shortening that saves less only costs memory
_PADDING = 2.0**-46  # of a coordinate: 64 units in its last place, for the few roundings of points on a cube's faces
_UNPADDED = 1 - 1e-6  # of a side, so that the padding does not tip its comparisons with `Scale`
_PIECE_FLOATS = MAX_PIECES * Piece.width


class Verdict(IntEnum):
    EMPTY = 0  # of surface
    SHEETS = 1  # the surface is one or two sheets, gently curved
    INTRICATE = 2  # it is several that all face one way, or it may be a jump
    UNDECIDED = 3  # nothing is proved


class Scale(NamedTuple):
    tolerance: float
    coarsest: float  # the side of the largest cube that is sampled without being proved flat
    plain: float  # the side of the largest in which the set is known to have no small parts


class Normals(Record):
    """The unit normals of a cube's two sheets; or twice that of its one sheet, or of the function at its centre."""

    first: tuple[float, float, float]
    second: tuple[float, float, float]


class Judgements(NamedTuple):
    """What `judge_cubes` writes."""

    verdicts: Ints
    normals: Floats  # a row of `Normals` for each cube
    lengths: Ints  # of each one's own tape, or 0 if it keeps its parent's
    code: Ints  # those tapes, one after another


class _Sheets(NamedTuple):
    """The pieces that may be zero in a cube, grouped by their normals, which are in the pieces' frame."""

    pieces: int
    total: int  # of groups
    first: Vector
    second: Vector
    last: Vector
    mean: Vector  # the sum of all the groups' normals
    lean: float  # about the greatest tangent between a gradient and its group's normal


@inlined
def turn_between(normal: Vector, other: Vector) -> float:
    return length(minus(normal, other))


@inner
def _frame_for(gradient: Vector) -> Frame:
    """A frame along a gradient and across it. A positive factor on the function then widens only one slope."""
    normal = unit(gradient)
    if not dot(normal, normal) > 0.5:
        normal = (0.0, 0.0, 1.0)
    across = perpendicular(normal)
    return Frame(normal, across, cross(normal, across))


@inlined
def _out_of_frame(frame: Frame, vector: Vector) -> Vector:
    return along(along(times(frame.normal, vector[0]), frame.across, vector[1]), frame.beyond, vector[2])


@inlined
def _is_crossed(piece: Piece) -> bool:
    return piece.value[0] <= 0.0 < piece.value[1]


@inlined
def _least_rise(piece: Piece, direction: Vector) -> float:
    return dot(middles_of(piece), direction) - dot(radii_of(piece), absolute(direction))


@inner
def _lean(piece: Piece, normal: Vector) -> float:
    """A bound on the tangent of the angle between a piece's gradient and `normal`, which is its middle's direction."""
    rise, across = _least_rise(piece, normal), 0.0
    for k in range(3):
        across += (piece.radii[k] / rise) ** 2 * (1.0 - normal[k] * normal[k])
    return math.sqrt(across) if rise > 0.0 and across < math.inf else math.inf


@inlined
def _extent(direction: Vector, side: float) -> float:
    """How far a cube goes from its centre. The margin covers rounding, and a frame orthonormal only to 1e-15."""
    return sum(absolute(direction)) * side * (0.5 + 1e-9)


@inlined
def _sheets_of(found: Pointer, pieces: Pieces) -> _Sheets:
    """Group the pieces. If one of them has no direction, there are no groups, and the lean is infinite."""
    first = second = last = mean = (0.0, 0.0, 0.0)
    crossed = total = 0
    lean = 0.0
    for index in range(pieces.total):
        piece = Piece.row(found, index)
        if not _is_crossed(piece):
            continue
        normal = unit(middles_of(piece))
        if not dot(normal, normal) > 0.5:
            return _Sheets(crossed, 0, first, second, last, mean, math.inf)
        turn = min(turn_between(normal, first), turn_between(normal, second), turn_between(normal, last))
        if turn > _SAME_SHEET:
            if total == 0:
                first = normal
            elif total == 1:
                second = normal
            last, mean, turn = normal, plus(mean, normal), 0.0
            total += 1
        crossed += 1
        lean = max(lean, _lean(piece, normal) + turn)
    return _Sheets(crossed, total, first, second, last, mean, lean)


@inlined
def _is_rim_of_wall(sheets: _Sheets) -> bool:
    cosine = min(dot(sheets.first, sheets.second), dot(sheets.first, sheets.last), dot(sheets.second, sheets.last))
    return sheets.total == 3 and sheets.lean <= _MAX_LEAN and cosine < _WALL


@inlined
def _all_rise(found: Pointer, pieces: Pieces, direction: Vector) -> bool:
    """Whether every piece that may be zero rises along one direction, so that the surface is a graph."""
    for index in range(pieces.total):
        piece = Piece.row(found, index)
        if _is_crossed(piece) and not _least_rise(piece, direction) > 0.0:
            return False
    return True


@inner
def _verdict_on_surface(found: Pointer, pieces: Pieces, sheets: _Sheets, side: float, scale: Scale) -> Verdict:
    """The verdict on a cube whose pieces are not all of one sign."""
    is_flat = sheets.lean * side <= 2 * _FLAT * scale.tolerance and not pieces.has_jump
    if sheets.total <= 2 and sheets.lean <= _MAX_LEAN and (is_flat or side <= scale.coarsest):
        return Verdict.INTRICATE if pieces.has_jump and sheets.pieces < pieces.total else Verdict.SHEETS
    if side <= scale.coarsest and _is_rim_of_wall(sheets):
        return Verdict.INTRICATE
    if side <= scale.coarsest / 2 and sheets.total >= 2 and _all_rise(found, pieces, sheets.mean):
        return Verdict.INTRICATE
    return Verdict.UNDECIDED


@inner
def _is_empty(
    tapes: Tapes, tape: int, center: Vector, value: float, found: Pointer, pieces: Pieces, extents: Vector
) -> bool:
    """Whether the pieces all have one sign, or are too level to reach zero. `value` is that at the centre, rounded."""
    lowest, highest = math.inf, -math.inf
    change = math.inf if pieces.has_jump else 0.0
    for index in range(pieces.total):
        piece = Piece.row(found, index)
        lowest, highest = min(lowest, piece.value[0]), max(highest, piece.value[1])
        own = greatest_change(piece, extents)
        change = math.inf if math.isnan(own) else max(change, own)
    if lowest > 0.0 or highest <= 0.0:
        return True
    if not abs(value) > change:
        return False
    lo, hi = bound_center(tapes, tape, center)
    return lo > change or hi < -change


@inner
def _judge(tapes: Tapes, tape: int, center: Vector, box: Pointer, scale: Scale, normals: Normals) -> Verdict:
    """Judge a cube whose plain range holds zero, and write its normals."""
    found, side = stack_floats(_PIECE_FLOATS), box[3] - box[0]
    value, gradient = evaluate(tapes, tape, center)
    if side <= scale.plain:
        normals.first = normals.second = unit(gradient)
        return Verdict.INTRICATE if math.isnan(normals.first[0]) else Verdict.SHEETS
    frame = _frame_for(gradient)
    normals.first = normals.second = frame.normal
    extents = _extent(frame.normal, side), _extent(frame.across, side), _extent(frame.beyond, side)
    for is_tightened in (False, True):  # the second way costs half as much again, and few cubes need it
        tightening = math.inf, math.inf, math.inf
        if is_tightened:
            bound_center(tapes, tape, center)
            tightening = extents
        pieces = enclose_pieces(tapes, tape, box, frame, tightening, found)
        if pieces.total == 0:
            continue
        if _is_empty(tapes, tape, center, value, found, pieces, extents):
            return Verdict.EMPTY
        sheets = _sheets_of(found, pieces)
        verdict = _verdict_on_surface(found, pieces, sheets, side * _UNPADDED, scale)
        if verdict == Verdict.SHEETS:
            normals.first = _out_of_frame(frame, sheets.first)
            normals.second = _out_of_frame(frame, sheets.second if sheets.total == 2 else sheets.first)
        if verdict != Verdict.UNDECIDED:
            return verdict
    return Verdict.UNDECIDED


@kernel
def judge_cubes(tapes: Tapes, centers: Floats, inherited: Ints, side: float, scale: Scale, out: Judgements) -> int:
    """Judge some cubes, each from the tape that it inherited. Returns the count of instructions written."""
    box, written = stack_floats(6), 0
    # Its one tape is that of the cube in hand.
    own = Tapes(
        out.code, np.zeros(2, np.int64), tapes.constants, tapes.records, tapes.work, tapes.registers, tapes.notes
    )
    for cube in range(len(inherited)):
        out.verdicts[cube], out.lengths[cube] = Verdict.EMPTY, 0
        center = load(at(centers, 0), 3 * cube)
        for axis in range(3):
            half = side / 2 + _PADDING * (abs(center[axis]) + side)
            box[axis], box[axis + 3] = center[axis] - half, center[axis] + half
        lo, hi = bound(tapes, inherited[cube], box)
        if lo > 0.0 or hi <= 0.0:
            continue
        count = shorten(tapes, inherited[cube], at(out.code, Instruction.width * written))
        own.starts[0], own.starts[1] = written, written + count
        out.verdicts[cube] = _judge(own, 0, center, box, scale, Normals.row(out.normals, cube))
        if out.verdicts[cube] != Verdict.EMPTY and count <= _WORTH_KEEPING * length_of(tapes, inherited[cube]):
            out.lengths[cube] = count
            written += count
    return written
