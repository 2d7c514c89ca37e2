"""Judge a cube: whether the surface may be in it, and if so whether sampling its corners and edges will find it."""

import math
from typing import NamedTuple

from ...intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner, kernel
from .instructions import REGISTER, WIDTH, Tapes, length_of
from .pieces import PIECE_FLOATS, Pieces, bound_center, enclose_pieces, greatest_change, middles_of, radii_of
from .points import evaluate, unit
from .ranges import bound, shorten

EMPTY = 0  # of surface
SHEETS = 1  # it is one or two sheets, gently curved
INTRICATE = 2  # it is several that all face one way, or it may be a jump
OPEN = 3  # nothing is proved

_MOST_LEAN = 2.0  # the tangent of 63°: with the 26° by which merged cubes may differ, a sheet stays a graph
_FLAT = 4.0  # tolerances from a tangent plane, as bounded; the true distance from a chord is about a quarter of that
_ALIKE = 0.3  # between the unit normals of pieces that count as one sheet
_WALL = -0.8  # the cosine between the two sides of a wall
_WORTH_KEEPING = 0.9  # of a tape's length; a shortening that saves less only costs memory
_PADDING = 2.0**-46  # of a coordinate, for the rounding of points on a cube's faces


class Scale(NamedTuple):
    tolerance: float
    coarsest: float  # the side of the largest cube that is sampled without being proved flat
    plain: float  # and of the largest in which the set is known to have no small parts


class Verdicts(NamedTuple):
    kinds: Ints
    normals: Floats  # (n, 2, 3): of each cube's two sheets, or twice of its one or at its centre
    lengths: Ints  # of its own tape, or 0 if it keeps its parent's
    code: Ints  # those tapes, one after another


@inner
def _fill_frame(gradient: Vector, frame: Pointer) -> None:
    """Slopes are tightest along the normal and across it: a positive factor on the whole then widens only the first."""
    normal = unit(gradient)
    if not dot(normal, normal) > 0.5:
        normal = (0.0, 0.0, 1.0)
    across = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0)))
    store(frame, 0, normal)
    store(frame, 3, across)
    store(frame, 6, cross(normal, across))


@inlined
def _is_crossed(piece: Pointer) -> bool:
    return bool(piece[0] <= 0.0 < piece[1])


@inlined
def _least_rise(piece: Pointer, direction: Vector) -> float:
    return dot(middles_of(piece), direction) - dot(
        radii_of(piece), (abs(direction[0]), abs(direction[1]), abs(direction[2]))
    )


@inner
def _lean(piece: Pointer, normal: Vector) -> float:
    """At least the tangent of the angle between the piece's gradient and `normal`, which is its middle's direction."""
    rise, across = _least_rise(piece, normal), 0.0
    for k in range(3):
        across += (radii_of(piece)[k] / rise) ** 2 * (1.0 - normal[k] * normal[k])
    return math.sqrt(across) if rise > 0.0 and across < math.inf else math.inf


@inlined
def _reach(direction: Vector, side: float) -> float:
    """Of a cube from its centre. The margin covers rounding, and a frame that is orthonormal only to 1e-15."""
    return (abs(direction[0]) + abs(direction[1]) + abs(direction[2])) * side * (0.5 + 1e-9)


@inner
def _kind_of_surface(found: Pointer, pieces: Pieces, side: float, scale: Scale, normals: Pointer) -> int:
    """For pieces that are not all of one sign. The sheets' normals are written out, in the pieces' frame."""
    first = second = last = mean = (0.0, 0.0, 0.0)
    sheets, crossed, worst = 0, 0, 0.0
    for index in range(pieces.total):
        piece = at(found, REGISTER * index)
        if not _is_crossed(piece):
            continue
        normal = unit(middles_of(piece))
        if not dot(normal, normal) > 0.5:
            return OPEN
        turn = min(length(minus(normal, first)), min(length(minus(normal, second)), length(minus(normal, last))))
        if turn > _ALIKE:
            first, second = first if sheets else normal, normal if sheets == 1 else second
            sheets, last, mean, turn = sheets + 1, normal, along(mean, normal, 1.0), 0.0
        crossed, worst = crossed + 1, max(worst, _lean(piece, normal) + turn)
    is_flat = worst * side <= 2 * _FLAT * scale.tolerance and not pieces.has_jump
    if sheets <= 2 and worst <= _MOST_LEAN and (is_flat or side <= scale.coarsest):
        store(normals, 0, first)
        store(normals, 3, second if sheets == 2 else first)
        return INTRICATE if pieces.has_jump and crossed < pieces.total else SHEETS
    if side > scale.coarsest:
        return OPEN
    if (
        sheets == 3
        and worst <= _MOST_LEAN
        and min(dot(first, second), min(dot(first, last), dot(second, last))) < _WALL
    ):
        return INTRICATE  # the rim of a wall
    if side > scale.coarsest / 2 or sheets < 2:
        return OPEN
    for index in range(pieces.total):
        piece = at(found, REGISTER * index)
        if _is_crossed(piece) and not _least_rise(piece, mean) > 0.0:
            return OPEN
    return INTRICATE


@inner
def _is_empty(
    tapes: Tapes, tape: int, center: Vector, value: float, found: Pointer, pieces: Pieces, reaches: Vector
) -> bool:
    """`value` is that at the centre, rounded."""
    lowest, highest, change = math.inf, -math.inf, math.inf if pieces.has_jump else 0.0
    for index in range(pieces.total):
        piece = at(found, REGISTER * index)
        lowest, highest, own = min(lowest, piece[0]), max(highest, piece[1]), greatest_change(piece, reaches)
        change = max(change, own if own == own else math.inf)
    if lowest > 0.0 or highest <= 0.0 or not abs(value) > change:
        return lowest > 0.0 or highest <= 0.0
    lo, hi = bound_center(tapes, tape, center)
    return lo > change or hi < -change


@inner
def _judge(tapes: Tapes, tape: int, center: Vector, box: Pointer, scale: Scale, normals: Pointer) -> int:
    found, frame, side = stack_floats(PIECE_FLOATS), stack_floats(9), box[3] - box[0]
    value, gradient = evaluate(tapes, tape, center)
    _fill_frame(gradient, frame)
    store(normals, 0, unit(gradient))
    store(normals, 3, unit(gradient))
    if side <= scale.plain:
        return SHEETS if normals[0] == normals[0] else INTRICATE
    reaches = _reach(load(frame, 0), side), _reach(load(frame, 3), side), _reach(load(frame, 6), side)
    kind, unknown = OPEN, (math.inf, math.inf, math.inf)
    for is_tightened in (False, True):  # the second way costs half as much again, and few cubes need it
        if is_tightened:
            bound_center(tapes, tape, center)
        pieces = enclose_pieces(tapes, tape, box, frame, reaches if is_tightened else unknown, found)
        if pieces.total and _is_empty(tapes, tape, center, value, found, pieces, reaches):
            return EMPTY
        kind = _kind_of_surface(found, pieces, side * (1 - 1e-6), scale, normals) if pieces.total else OPEN
        if kind != OPEN:
            break
    if kind != SHEETS:
        store(normals, 0, (1.0, 0.0, 0.0))
        store(normals, 3, (1.0, 0.0, 0.0))
    for k in (0, 3):
        along_normal = times(load(frame, 0), normals[k])
        store(normals, k, along(along(along_normal, load(frame, 3), normals[k + 1]), load(frame, 6), normals[k + 2]))
    return kind


@kernel
def judge_cubes(tapes: Tapes, centers: Floats, inherited: Ints, side: float, scale: Scale, out: Verdicts) -> int:
    """Each cube starts from the tape that it inherited. Gives the count of instructions written."""
    box, written = stack_floats(6), 0
    own = Tapes(
        out.code, tapes.starts[:2].copy(), tapes.numbers, tapes.records, tapes.work, tapes.registers, tapes.marks
    )
    for cube in range(len(inherited)):
        center, out.kinds[cube], out.lengths[cube] = load(at(centers, 0), 3 * cube), EMPTY, 0
        for axis in range(3):
            half = side / 2 + _PADDING * (abs(center[axis]) + side)
            box[axis], box[axis + 3] = center[axis] - half, center[axis] + half
        lo, hi = bound(tapes, inherited[cube], box)
        if lo > 0.0 or hi <= 0.0:
            continue
        count = shorten(tapes, inherited[cube], at(out.code, WIDTH * written))
        own.starts[0], own.starts[1] = written, written + count
        out.kinds[cube] = _judge(own, 0, center, box, scale, at(out.normals, 6 * cube))
        if out.kinds[cube] != EMPTY and count <= _WORTH_KEEPING * length_of(tapes, inherited[cube]):
            out.lengths[cube], written = count, written + count
    return written


@inner
def _most_unlike(kinds: Pointer, normals: Pointer, normal: Vector) -> Vector:
    found = normal
    for k in range(16):
        if kinds[k // 2] != EMPTY and dot(load(normals, 3 * k), normal) < dot(found, normal):
            found = load(normals, 3 * k)
    return found


@kernel
def merge_sheets(kinds: Ints, normals: Floats, spreads: Floats, merged_normals: Floats, merged_spreads: Floats) -> None:
    """For each eight cubes: two normals, and how far from the nearer of those any sheet in them faces."""
    for parent in range(len(merged_spreads)):
        own, some = at(normals, 48 * parent), 0
        while kinds[8 * parent + some] == EMPTY:
            some += 1
        first = _most_unlike(at(kinds, 8 * parent), own, load(own, 6 * some))
        second = _most_unlike(at(kinds, 8 * parent), own, first)
        one = other = (0.0, 0.0, 0.0)
        for k in range(16):
            normal = load(own, 3 * k)
            if kinds[8 * parent + k // 2] != EMPTY:
                is_first, is_second = (
                    dot(normal, first) >= dot(normal, second),
                    dot(normal, second) >= dot(normal, first),
                )
                one, other = along(one, normal, 1.0 * is_first), along(other, normal, 1.0 * is_second)
        one, other, merged_spreads[parent] = unit(one), unit(other), 0.0
        for k in range(16):
            if kinds[8 * parent + k // 2] != EMPTY:
                turn = min(length(minus(load(own, 3 * k), one)), length(minus(load(own, 3 * k), other)))
                merged_spreads[parent] = max(merged_spreads[parent], turn + spreads[8 * parent + k // 2])
        store(at(merged_normals, 0), 6 * parent, one)
        store(at(merged_normals, 0), 6 * parent + 3, other)
