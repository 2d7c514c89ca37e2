"""Depth-first searches over a set's pieces: for the nearest pair of two sets, and for any point of one.

Each keeps its whole state in arrays and returns after a number of steps, so that it can be interrupted and resumed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.vectors import Vector, along, dot, length, load, minus, store, times
from ...primitives.packing import pack
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner, kernel
from ..division import halve
from ..program import Evaluator, Workspace, evaluator_of, workspace
from ..scene import Scene
from .wedges import (
    BLURS,
    BOX,
    CENTRE,
    LENGTH,
    MARGIN,
    NORMAL,
    PIECE,
    PLANES,
    RADII,
    WITNESS,
    describe,
    holds_inside,
    is_sliver,
    nearest_point,
    plane_of,
    support,
    witness_error,
)

_LEVELS = 500
_SLOTS = 2 * _LEVELS + 4  # the whole program, the whole box, then two halves for each level
_WHOLE, _ROOT = 0, 1
_FINEST = 2.0**-12  # of the tolerance: where a piece with no provable point is given up

# A search's progress is one row of floats. TOP is the height of its stack, and is -1 before it starts.
TOP, STEPS, LOWER, UPPER, _GIVEN_UP = range(5)  # the last is the least bound of a pair too fine to cut
FIRST_POINT, SECOND_POINT, _ERRORS, PROGRESS = 5, 8, 11, 13  # each set has a point within its error of its own


class Side(NamedTuple):
    """One set's working memory."""

    space: Workspace
    pieces: Floats
    programs: Ints
    spare: Ints
    has_inside: Ints


class _View(NamedTuple):
    evaluator: Evaluator
    pieces: Pointer
    programs: Pointer
    width: int
    spare: Pointer
    has_inside: Pointer


def new_side(scene: Scene, bounds: Floats) -> Side:
    size = len(scene.program)
    pieces, programs = np.zeros((_SLOTS, PIECE)), np.empty((_SLOTS, size), np.int64)
    pieces[:, BOX : BOX + 6], pieces[_WHOLE, LENGTH], programs[_WHOLE] = bounds.ravel(), size, scene.program
    spare, has_inside = np.empty(2 * size, np.int64), np.array([each.has_inside for each in scene.primitives], np.int64)
    return Side(workspace(pack(scene.primitives, bounds), size), pieces, programs, spare, has_inside)


def new_stack() -> Floats:
    """Rows of a level, the slots of one piece or two, a lower bound, and the axis to cut."""
    return np.zeros((_LEVELS + 2, 5))


@inlined
def _view(side: Side) -> _View:
    programs = side.programs
    return _View(
        evaluator_of(side.space),
        at(side.pieces, 0),
        at(programs, 0),
        programs.shape[1],
        at(side.spare, 0),
        at(side.has_inside, 0),
    )


@inlined
def _piece(view: _View, slot: int) -> Pointer:
    return at(view.pieces, slot * PIECE)


@inlined
def _program(view: _View, slot: int) -> Pointer:
    return at(view.programs, slot * view.width)


@inner
def _describe(view: _View, parent: int, slot: int) -> bool:
    size = int(_piece(view, parent)[LENGTH])
    return describe(view.evaluator, _program(view, parent), size, _piece(view, slot), _program(view, slot), view.spare)


@inner
def _error(view: _View, slot: int) -> float:
    return witness_error(view.evaluator, _piece(view, slot), _program(view, slot), view.spare, view.has_inside)


@inlined
def _size(piece: Pointer) -> float:
    return max(load(piece, RADII))


@inlined
def _greatest(scores: Vector) -> int:
    return 0 if scores[0] >= max(scores[1], scores[2]) else 1 if scores[1] >= scores[2] else 2


@inner
def _split(view: _View, slot: int, level: int, axis: int) -> int:
    """Set the boxes of a piece's halves, and return the first's slot."""
    first = 2 * level + 2
    halve(at(_piece(view, slot), BOX), axis, at(_piece(view, first), BOX), at(_piece(view, first + 1), BOX))
    return first


@inlined
def _is_finest(piece: Pointer, level: int, tolerance: float) -> bool:
    return _size(piece) < max(_FINEST * tolerance, 0.25 * piece[MARGIN]) or level >= _LEVELS


@inlined
def _push(stack: Floats, progress: Floats, level: int, first: int, second: int, bound: float, cut: int) -> None:
    top = int(progress[TOP])
    stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3], stack[top, 4] = level, first, second, bound, cut
    progress[TOP] += 1


@inlined
def _pop(progress: Floats) -> int:
    progress[TOP] -= 1
    progress[STEPS] += 1
    return int(progress[TOP])


@inner
def _gap_along(first: Pointer, second: Pointer, direction: Vector) -> tuple[float, float, float]:
    """A proved gap between two pieces along a direction of about unit length, and how far each reaches along it."""
    between = minus(load(second, CENTRE), load(first, CENTRE))
    rounding = 16 * EPSILON * (length(between) + length(load(first, RADII)) + length(load(second, RADII)))
    forward, backward = support(first, direction), support(second, times(direction, -1.0))
    gap = (dot(direction, between) - forward - backward - rounding) / length(direction) * (1.0 - 8 * EPSILON)
    return gap if gap > 0.0 else 0.0, forward, backward


@inner
def _doubts(piece: Pointer, direction: Vector, overhang: float) -> Vector:
    """What each axis's width may be costing a gap: the wedges' blur, and their overhang past the nearest point."""
    across, radii = direction, load(piece, RADII)
    if piece[PLANES] == 1:
        normal = load(plane_of(piece, 0), NORMAL)
        across = along(direction, normal, -dot(direction, normal) / dot(normal, normal))
    shares = abs(across[0]) * radii[0], abs(across[1]) * radii[1], abs(across[2]) * radii[2]
    factor = min(abs(overhang) / sum(shares), 1.0)
    return along(load(piece, BLURS), shares, factor) if factor > 0.0 else load(piece, BLURS)


@inner
def _gap(first: Pointer, second: Pointer, known: float, enough: float, tolerance: float) -> tuple[float, int]:
    """A lower bound on the distance between two pieces; and the axis to cut next, from 3 if it is the second's.

    A flat face is left whole while the other piece is in doubt, and so is a cylinder along its axis.
    """
    ahead, behind = minus(load(second, BOX), load(first, BOX + 3)), minus(load(first, BOX), load(second, BOX + 3))
    apart = max(ahead[0], behind[0], 0.0), max(ahead[1], behind[1], 0.0), max(ahead[2], behind[2], 0.0)
    best = max(known, length(apart) * (1.0 - 8 * EPSILON))
    if best >= enough:
        return best, 0
    p, q = load(first, WITNESS), load(second, WITNESS)
    p, q = (nearest_point(first, q), q) if _size(first) > _size(second) else (p, nearest_point(second, p))
    direction = times(minus(q, p), 1.0 / length(minus(q, p)))
    first_doubts, second_doubts = load(first, BLURS), load(second, BLURS)
    if length(direction) < 2.0:
        gap, forward, backward = _gap_along(first, second, direction)
        best = max(best, gap)
        first_doubts = _doubts(first, direction, forward - dot(direction, minus(p, load(first, CENTRE))))
        second_doubts = _doubts(second, direction, backward + dot(direction, minus(q, load(second, CENTRE))))
    for piece in (first, second):
        for index in range(int(piece[PLANES])):
            normal = load(plane_of(piece, index), NORMAL)
            normal = times(normal, math.copysign(1.0 / length(normal), dot(normal, minus(q, p))))
            if best < enough and 0.5 < length(normal) < 2.0:
                best = max(best, _gap_along(first, second, normal)[0])
    least = max(tolerance / 32, (enough - best) / 8, first[MARGIN], second[MARGIN])
    if not max(max(first_doubts), max(second_doubts)) > least:  # no such cut could settle the pair
        first_doubts, second_doubts = load(first, RADII), load(second, RADII)
    return best, _greatest(first_doubts) if max(first_doubts) >= max(second_doubts) else 3 + _greatest(second_doubts)


@inner
def _record(a: _View, b: _View, points: tuple[Vector, Vector], errors: tuple[float, float], progress: Floats) -> None:
    p, q = points
    upper = (length(minus(p, q)) + errors[0] + errors[1]) * (1.0 + 8 * EPSILON)
    if upper < progress[UPPER]:
        if errors[0] == 0.0 and holds_inside(b.evaluator, _program(b, _WHOLE), b.width, p, b.spare):
            upper, q = 0.0, p
        elif errors[1] == 0.0 and holds_inside(a.evaluator, _program(a, _WHOLE), a.width, q, a.spare):
            upper, p = 0.0, q
        progress[UPPER], progress[_ERRORS], progress[_ERRORS + 1] = upper, errors[0], errors[1]
        store(at(progress, 0), FIRST_POINT, p)
        store(at(progress, 0), SECOND_POINT, q)


@inner
def _witness_distance(a: _View, first: int, b: _View, second: int, progress: Floats) -> float:
    """The distance between two pieces' witnesses. If they are the nearest yet, and proved, they are recorded.

    Each is also tried with the other set's best point, since the piece at a sharp corner may never have a witness.
    """
    p, q = load(_piece(a, first), WITNESS), load(_piece(b, second), WITNESS)
    best_p, best_q = load(at(progress, 0), FIRST_POINT), load(at(progress, 0), SECOND_POINT)
    apart, limit, kept = (
        length(minus(p, q)),
        progress[UPPER] * (1.0 - 1e-12),
        (progress[_ERRORS], progress[_ERRORS + 1]),
    )
    first_error = _error(a, first) if apart < limit or length(minus(p, best_q)) < limit else math.inf
    second_error = _error(b, second) if apart < limit or length(minus(best_p, q)) < limit else math.inf
    for points, errors in (
        ((p, q), (first_error, second_error)),
        ((p, best_q), (first_error, kept[1])),
        ((best_p, q), (kept[0], second_error)),
    ):
        _record(a, b, points, errors, progress)
    return apart


@kernel
def approach(
    first_side: Side, second_side: Side, stack: Floats, progress: Floats, tolerance: float, steps: int
) -> None:
    """Lower UPPER to within `tolerance` of the least distance. When the stack is empty, LOWER is a proved bound."""
    a, b = _view(first_side), _view(second_side)
    if progress[TOP] < 0:
        progress[TOP], progress[LOWER], progress[_GIVEN_UP] = 0, math.inf, math.inf
        if _describe(a, _WHOLE, _ROOT) and _describe(b, _WHOLE, _ROOT):
            gap, cut = _gap(_piece(a, _ROOT), _piece(b, _ROOT), 0.0, math.inf, tolerance)
            _witness_distance(a, _ROOT, b, _ROOT, progress)
            _push(stack, progress, 0, _ROOT, _ROOT, gap, cut)
    for _ in range(steps):
        if progress[TOP] == 0:
            return
        top = _pop(progress)
        level, first, second, bound = int(stack[top, 0]), int(stack[top, 1]), int(stack[top, 2]), stack[top, 3]
        cuts_first, axis = stack[top, 4] < 3, int(stack[top, 4]) % 3
        view, slot = (a, first) if cuts_first else (b, second)
        enough = min(progress[UPPER], progress[_GIVEN_UP]) - tolerance
        if bound >= enough or _is_finest(_piece(view, slot), level, tolerance):
            progress[LOWER] = min(progress[LOWER], bound)
            progress[_GIVEN_UP] = bound if bound < enough else progress[_GIVEN_UP]
            continue
        lower_half, earlier_rank = _split(view, slot, level, axis), math.inf
        for half in range(lower_half, lower_half + 2):
            if _describe(view, slot, half):
                first, second = (half, second) if cuts_first else (first, half)
                gap, cut = _gap(_piece(a, first), _piece(b, second), bound, enough, tolerance)
                rank = gap + 1e-3 * _witness_distance(a, first, b, second, progress)
                _push(stack, progress, level + 1, first, second, gap, cut)
                if rank > earlier_rank:  # the nearer pair goes on top
                    for column in range(5):
                        stack[top, column], stack[top + 1, column] = stack[top + 1, column], stack[top, column]
                earlier_rank = rank


@kernel
def probe(side: Side, stack: Floats, progress: Floats, tolerance: float, steps: int) -> None:
    """Look for a point of the set. UPPER becomes 0 if one is proved, and LOWER if a sliver is left undecided."""
    view = _view(side)
    if progress[TOP] < 0:
        progress[TOP], progress[LOWER] = 0, math.inf
        _push(stack, progress, 0, _WHOLE, _ROOT, 0.0, 0)
    for _ in range(steps):
        if progress[TOP] == 0:
            return
        top = _pop(progress)
        level, parent, slot = int(stack[top, 0]), int(stack[top, 1]), int(stack[top, 2])
        piece = _piece(view, slot)
        if not _describe(view, parent, slot):
            continue
        if _error(view, slot) < math.inf:
            progress[TOP] = progress[LOWER] = progress[UPPER] = 0.0
            store(at(progress, 0), FIRST_POINT, load(piece, WITNESS))
        elif _is_finest(piece, level, tolerance / (8 * _FINEST)) or is_sliver(piece, tolerance):
            progress[LOWER] = 0.0
            store(at(progress, 0), FIRST_POINT, load(piece, WITNESS))
        else:
            lower_half = _split(view, slot, level, _greatest(load(piece, RADII)))
            for half in range(lower_half, lower_half + 2):
                _push(stack, progress, level + 1, slot, half, 0.0, 0)
