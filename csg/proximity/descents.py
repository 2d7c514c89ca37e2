"""Depth-first searches over a set's pieces: for the nearest pair of two sets, and for any point of one.

`approach` is a branch and bound on pairs of pieces. Its upper bound is the distance between two proved witnesses. A
pair's lower bound is the gap between its wedges along some direction, which holds whatever the direction is. A pair is
halved until that bound is within the tolerance of the upper one. Every pair of points of the two sets lies in a pair of
pieces that was left, so the least of those pairs' bounds is a lower bound on the distance.

`probe` halves one set's pieces until each is proved empty, has a proved witness, or is a sliver.

Each keeps its whole state in arrays and returns after a number of steps, so that it can be interrupted and resumed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.vectors import Vector, absolute, along, dot, greatest_axis, length, load, minus, scaled, times
from ...primitives.packing import pack
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.records import Record
from ..division import halve
from ..program import Evaluator, Workspace, evaluator_of, workspace
from ..scene import Scene
from .wedges import Piece, fit_wedges, is_sliver, nearest_point, slab_of, support
from .witnesses import is_in_interior, place_witness, reflect_witness, witness_error

NOT_STARTED = -1  # the height of a search's stack

_LEVELS = 500  # enough to halve each axis of both boxes down to its last digit, which takes 318
_SLOTS = 2 * _LEVELS + 4  # the whole program, the whole box, then two halves for each level
_WHOLE, _ROOT = 0, 1  # the first two of those slots

# Of the tolerance: the radius at which a piece with no provable point is given up, for a distance and for an overlap.
_FINEST, _FINEST_PROBE = 2.0**-12, 1 / 8
# An axis is cut for the sake of a looseness above these fractions of the tolerance, and of what the bound still lacks.
_OF_TOLERANCE, _OF_SHORTFALL = 1 / 32, 1 / 8
_TIE_BREAK = 1e-3  # the weight of the witnesses' distance, in choosing which of two pairs to search first
_IMPROVEMENT = 1e-12  # of the upper bound; witnesses that would gain less are not worth proving
_LENGTH_ROUNDING = 8 * EPSILON  # 16 roundings; a length takes 4, and what is added to it or divided by it under 4 more


class Progress(Record):
    height: int  # of the stack; the search has ended when this is 0
    steps: int
    lower: float
    upper: float
    abandoned: float  # the least bound of a pair that was too fine to cut
    first_point: Vector
    second_point: Vector
    first_error: float  # each set has a point within its error of its own
    second_error: float


class _Pair(Record):
    """Two pieces that wait on the stack of `approach`, by their slots, and where to cut them."""

    level: int
    first: int
    second: int
    bound: float
    cuts_first: bool
    axis: int


class _Visit(Record):
    """A piece that waits on the stack of `probe`."""

    level: int
    parent: int
    slot: int


class _Gap(NamedTuple):
    bound: float
    cuts_first: bool
    axis: int


class Memory(NamedTuple):
    """One set's working memory, with a piece and a program in each slot."""

    space: Workspace
    pieces: Floats
    programs: Ints
    spare: Ints
    has_inside: Ints


class _Set(NamedTuple):
    """A `Memory` as a kernel uses it."""

    evaluator: Evaluator
    pieces: Pointer
    programs: Pointer
    program_length: int
    spare: Pointer
    has_inside: Pointer


def new_memory(scene: Scene, bounds: Floats) -> Memory:
    size = len(scene.program)
    pieces = Piece.packed(_SLOTS, box=bounds.ravel(), program_length=size)
    programs = np.empty((_SLOTS, size), np.int64)
    programs[_WHOLE] = scene.program
    has_inside = np.array([each.has_inside for each in scene.primitives], np.int64)
    space = workspace(pack(scene.primitives, bounds), size)
    return Memory(space, pieces, programs, np.empty(2 * size, np.int64), has_inside)


def new_stack() -> Floats:
    return np.zeros((_LEVELS + 2) * max(_Pair.width, _Visit.width))


def new_progress() -> Floats:
    nan = math.nan  # no witness is near this, or has a smaller error
    return Progress.packed(upper=math.inf, first_point=nan, second_point=nan, first_error=nan, second_error=nan)


@inlined
def _set_in(memory: Memory) -> _Set:
    return _Set(
        evaluator=evaluator_of(memory.space),
        pieces=at(memory.pieces, 0),
        programs=at(memory.programs, 0),
        program_length=memory.programs.shape[1],
        spare=at(memory.spare, 0),
        has_inside=at(memory.has_inside, 0),
    )


@inlined
def _piece(shape: _Set, slot: int) -> Piece:
    return Piece.row(shape.pieces, slot)


@inlined
def _program(shape: _Set, slot: int) -> Pointer:
    return at(shape.programs, slot * shape.program_length)


@inner
def _describe(shape: _Set, parent: int, slot: int) -> bool:
    """Give a piece its wedges and its witness. Returns whether it may hold any of the set."""
    piece, program, size = _piece(shape, slot), _program(shape, slot), _piece(shape, parent).program_length
    is_occupied, is_crowded = fit_wedges(shape.evaluator, _program(shape, parent), size, piece, program, shape.spare)
    if is_occupied:
        place_witness(shape.evaluator, piece)
        if is_crowded:
            reflect_witness(shape.evaluator, piece, program, shape.spare)
    return is_occupied


@inner
def _error(shape: _Set, slot: int) -> float:
    return witness_error(shape.evaluator, _piece(shape, slot), _program(shape, slot), shape.spare, shape.has_inside)


@inlined
def _contains(shape: _Set, point: Vector) -> bool:
    return is_in_interior(shape.evaluator, _program(shape, _WHOLE), shape.program_length, point, shape.spare)


@inner
def _split(shape: _Set, slot: int, level: int, axis: int) -> int:
    """Set the boxes of a piece's halves, and return the first's slot."""
    first = 2 * level + 2
    halve(_piece(shape, slot).box, axis, _piece(shape, first).box, _piece(shape, first + 1).box)
    return first


@inlined
def _is_finest(piece: Piece, level: int, radius: float) -> bool:
    """Whether a piece is smaller than this radius, or too small to hold a witness."""
    return max(piece.radii) < max(radius, piece.margin / 4) or level >= _LEVELS


@inner
def _gap_along(first: Piece, second: Piece, direction: Vector) -> tuple[float, float, float]:
    """A proved gap between two pieces along a direction of about unit length, and how far each extends that way."""
    between = minus(second.center, first.center)
    # 32 roundings of each length: the sum below takes 8, and `support` leaves one for each term.
    rounding = 16 * EPSILON * (length(between) + length(first.radii) + length(second.radii))
    forward, backward = support(first, direction), support(second, times(direction, -1.0))
    gap = (dot(direction, between) - forward - backward - rounding) / length(direction) * (1.0 - _LENGTH_ROUNDING)
    return max(0.0, gap), forward, backward


@inner
def _losses(piece: Piece, direction: Vector, overhang: float) -> Vector:
    """What each axis's width may be costing a gap: the wedges' looseness, and their overhang past the nearest point."""
    across = direction
    if piece.slab_count == 1:
        normal = slab_of(piece, 0).normal
        across = along(direction, normal, -dot(direction, normal) / dot(normal, normal))
    parts = scaled(absolute(across), piece.radii)
    factor = min(abs(overhang) / sum(parts), 1.0)
    return along(piece.looseness, parts, factor) if factor > 0.0 else piece.looseness


@inlined
def _box_gap(first: Piece, second: Piece) -> float:
    ahead, behind = minus(load(second.box, 0), load(first.box, 3)), minus(load(first.box, 0), load(second.box, 3))
    apart = max(ahead[0], behind[0], 0.0), max(ahead[1], behind[1], 0.0), max(ahead[2], behind[2], 0.0)
    return length(apart) * (1.0 - _LENGTH_ROUNDING)


@inlined
def _gap_along_slabs(first: Piece, second: Piece, between: Vector, best: float, enough: float) -> float:
    """Improve a bound by trying the normal of each slab, which is exact for a flat face."""
    for piece in (first, second):
        for index in range(piece.slab_count):
            normal = slab_of(piece, index).normal
            normal = times(normal, math.copysign(1.0 / length(normal), dot(normal, between)))
            if best < enough and 0.5 < length(normal) < 2.0:  # it has neither overflowed nor vanished
                best = max(best, _gap_along(first, second, normal)[0])
    return best


@inner
def _gap(first: Piece, second: Piece, known: float, enough: float, tolerance: float) -> _Gap:
    """A lower bound on the distance between two pieces, and the cut that is likely to raise it most.

    A flat face is left whole while the other piece is loose, and so is a cylinder along its axis.
    """
    best = max(known, _box_gap(first, second))
    if best >= enough:
        return _Gap(best, True, 0)
    p, q = first.witness, second.witness
    if max(first.radii) > max(second.radii):
        p = nearest_point(first, q)
    else:
        q = nearest_point(second, p)
    between = minus(q, p)
    direction = times(between, 1.0 / length(between))
    first_losses, second_losses = first.looseness, second.looseness
    if length(direction) < 2.0:  # it is NaN if the points are one
        gap, forward, backward = _gap_along(first, second, direction)
        best = max(best, gap)
        first_losses = _losses(first, direction, forward - dot(direction, minus(p, first.center)))
        second_losses = _losses(second, direction, backward + dot(direction, minus(q, second.center)))
    best = _gap_along_slabs(first, second, between, best, enough)
    least = max(_OF_TOLERANCE * tolerance, _OF_SHORTFALL * (enough - best), first.margin, second.margin)
    if not max(max(first_losses), max(second_losses)) > least:  # no such cut could settle the pair
        first_losses, second_losses = first.radii, second.radii
    cuts_first = max(first_losses) >= max(second_losses)
    return _Gap(best, cuts_first, greatest_axis(first_losses if cuts_first else second_losses))


@inner
def _offer(a: _Set, b: _Set, p: Vector, q: Vector, errors: tuple[float, float], progress: Progress) -> None:
    """Keep two proved points, if they are the nearest yet. The distance is 0 if either is inside the other's set."""
    upper = (length(minus(p, q)) + errors[0] + errors[1]) * (1.0 + _LENGTH_ROUNDING)
    if upper < progress.upper:
        if errors[0] == 0.0 and _contains(b, p):
            upper, q = 0.0, p
        elif errors[1] == 0.0 and _contains(a, q):
            upper, p = 0.0, q
        progress.upper, progress.first_point, progress.second_point = upper, p, q
        progress.first_error, progress.second_error = errors


@inner
def _try_witnesses(a: _Set, first: int, b: _Set, second: int, progress: Progress) -> float:
    """Offer two pieces' witnesses, and return the distance between them.

    Each is also tried with the other set's best point, since the piece at a sharp corner may never have a witness.
    """
    p, q = _piece(a, first).witness, _piece(b, second).witness
    best_p, best_q = progress.first_point, progress.second_point
    best_p_error, best_q_error = progress.first_error, progress.second_error
    apart, limit = length(minus(p, q)), progress.upper * (1.0 - _IMPROVEMENT)
    p_error = _error(a, first) if apart < limit or length(minus(p, best_q)) < limit else math.inf
    q_error = _error(b, second) if apart < limit or length(minus(best_p, q)) < limit else math.inf
    _offer(a, b, p, q, (p_error, q_error), progress)
    _offer(a, b, p, best_q, (p_error, best_q_error), progress)
    _offer(a, b, best_p, q, (best_p_error, q_error), progress)
    return apart


@inlined
def _push_pair(stack: Floats, progress: Progress, level: int, first: int, second: int, gap: _Gap) -> None:
    pair = _Pair.row(stack, progress.height)
    pair.level, pair.first, pair.second = level, first, second
    pair.bound, pair.cuts_first, pair.axis = gap
    progress.height += 1


@inlined
def _swap_top_pairs(stack: Floats, progress: Progress) -> None:
    start = (progress.height - 2) * _Pair.width
    for k in range(start, start + _Pair.width):
        stack[k], stack[k + _Pair.width] = stack[k + _Pair.width], stack[k]


@inlined
def _pop(progress: Progress) -> int:
    progress.height -= 1
    progress.steps += 1
    return progress.height


@kernel
def approach(memory: Memory, other: Memory, stack: Floats, state: Floats, tolerance: float, steps: int) -> None:
    """Bring `upper` to within `tolerance` of the least distance. When the search has ended, `lower` is proved."""
    a, b, progress = _set_in(memory), _set_in(other), Progress.at(state)
    if progress.height == NOT_STARTED:
        progress.height = 0
        progress.lower = progress.abandoned = math.inf
        if _describe(a, _WHOLE, _ROOT) and _describe(b, _WHOLE, _ROOT):
            gap = _gap(_piece(a, _ROOT), _piece(b, _ROOT), 0.0, math.inf, tolerance)
            _try_witnesses(a, _ROOT, b, _ROOT, progress)
            _push_pair(stack, progress, 0, _ROOT, _ROOT, gap)
    for _ in range(steps):
        if progress.height == 0:
            return
        pair = _Pair.row(stack, _pop(progress))  # it is read now, since the next push overwrites it
        level, first, second, bound, cuts_first = pair.level, pair.first, pair.second, pair.bound, pair.cuts_first
        shape, slot = (a, first) if cuts_first else (b, second)
        enough = min(progress.upper, progress.abandoned) - tolerance
        if bound >= enough or _is_finest(_piece(shape, slot), level, _FINEST * tolerance):
            progress.lower = min(progress.lower, bound)
            if bound < enough:
                progress.abandoned = bound
            continue
        lower_half, earlier_rank = _split(shape, slot, level, pair.axis), math.inf
        for half in range(lower_half, lower_half + 2):
            if _describe(shape, slot, half):
                first, second = (half, second) if cuts_first else (first, half)
                gap = _gap(_piece(a, first), _piece(b, second), bound, enough, tolerance)
                rank = gap.bound + _TIE_BREAK * _try_witnesses(a, first, b, second, progress)
                _push_pair(stack, progress, level + 1, first, second, gap)
                if rank > earlier_rank:  # the nearer pair goes on top
                    _swap_top_pairs(stack, progress)
                earlier_rank = rank


@inlined
def _push_visit(stack: Floats, progress: Progress, level: int, parent: int, slot: int) -> None:
    visit = _Visit.row(stack, progress.height)
    visit.level, visit.parent, visit.slot = level, parent, slot
    progress.height += 1


@kernel
def probe(memory: Memory, stack: Floats, state: Floats, tolerance: float, steps: int) -> None:
    """Look for a point of the set. `upper` becomes 0 if one is proved, and `lower` if a sliver is left undecided."""
    shape, progress = _set_in(memory), Progress.at(state)
    if progress.height == NOT_STARTED:
        progress.height, progress.lower = 0, math.inf
        _push_visit(stack, progress, 0, _WHOLE, _ROOT)
    for _ in range(steps):
        if progress.height == 0:
            return
        visit = _Visit.row(stack, _pop(progress))
        level, slot = visit.level, visit.slot
        if not _describe(shape, visit.parent, slot):
            continue
        piece = _piece(shape, slot)
        if _error(shape, slot) < math.inf:
            progress.height = 0
            progress.lower = progress.upper = 0.0
            progress.first_point = piece.witness
        elif _is_finest(piece, level, _FINEST_PROBE * tolerance) or is_sliver(piece, tolerance):
            progress.lower, progress.first_point = 0.0, piece.witness
        else:
            lower_half = _split(shape, slot, level, greatest_axis(piece.radii))
            _push_visit(stack, progress, level + 1, slot, lower_half)
            _push_visit(stack, progress, level + 1, slot, lower_half + 1)
