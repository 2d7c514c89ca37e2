"""A piece's witness is a point that is likely to be in the set. This module guesses one, and then tries to prove it.

It is proved to be in a solid if the program, pruned on that one point, is true. No float lies exactly on a sheet, so
there the proof is that the sheet passes within a small distance, and that the rest of the program keeps all of it that
is so near. The guesses prove nothing, so their numbers affect only how soon a search ends.
"""

import math

from ...intervals.states import SOLID, state_of
from ...intervals.vectors import Vector, along, length, load, minus, store, times
from ...primitives.queries import gradient_at
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..program import Evaluator, prune, record_of, reduce
from ..tokens import as_solid, is_literal, is_negated, is_sheet, primitive_of
from .wedges import Piece, Side, range_near, side_of, slab_of, wedge_of

_SWEEPS = 12  # where more are needed, halving the box is quicker
_PLAIN_SWEEPS = 6  # after these, each step is doubled, which ends the zigzag in a sharp wedge
_MOST_REFLECTED = 200  # tokens; each reflection evaluates every literal
_OVERSHOOT = 1.5  # of the distance to a surface, which is short of a full reflection so that the steps shrink
_LEAST_STEP = 1e-3  # of the box's shortest radius


@inlined
def _is_within(piece: Piece, point: Vector, inset: float) -> bool:
    """Whether a point is at least so far inside a piece's box."""
    offsets = (*minus(point, load(piece.box, 0)), *minus(load(piece.box, 3), point))
    return min(offsets) >= inset and sum(offsets) < math.inf


@inner
def place_witness(evaluator: Evaluator, piece: Piece) -> None:
    """Project the centre onto each surface of the first wedge, and then past those that it is on the wrong side of."""
    point, wedge, margin = piece.center, wedge_of(piece, 0), piece.margin
    for sweep in range(_SWEEPS):
        has_moved = False
        for index in range(piece.slab_count):
            value, gradient = gradient_at(record_of(evaluator, slab_of(piece, index).primitive), evaluator.work, point)
            steepness, side = length(gradient), side_of(wedge, index)
            height = value / steepness
            if side == Side.ZERO:
                must_move, step = abs(height) > 0.25 * margin, height
            else:
                sign = 1.0 if side == Side.NEGATIVE else -1.0
                must_move, step = sign * height > -0.5 * margin, height + sign * margin
                if sweep >= _PLAIN_SWEEPS:
                    step *= 2.0
            if abs(height) < math.inf and (must_move or sweep == 0):
                point, has_moved = along(point, gradient, -step / steepness), True
        if not has_moved:
            break
    piece.witness = point if _is_within(piece, point, 0.0) else piece.center


@inlined
def _furthest_literal(evaluator: Evaluator, program: Pointer, size: int, point: Vector) -> tuple[float, Vector]:
    """About how far a point is outside the solid literal that is furthest off, and the direction to that."""
    furthest, direction = -math.inf, (0.0, 0.0, 0.0)
    for position in range(size):
        token = program[position]
        if is_literal(token) and not is_sheet(token):
            value, gradient = gradient_at(record_of(evaluator, primitive_of(token)), evaluator.work, point)
            sign, steepness = -1.0 if is_negated(token) else 1.0, length(gradient)
            if furthest < sign * value / steepness < math.inf:
                furthest, direction = sign * value / steepness, times(gradient, -sign / steepness)
    return furthest, direction


@inner
def reflect_witness(evaluator: Evaluator, piece: Piece, program: Pointer, spare: Pointer) -> None:
    """Reflect the witness in the false literal that is furthest off until it is in the set, as at a convex corner."""
    point, size = piece.witness, piece.program_length
    if size > _MOST_REFLECTED:
        return
    for _ in range(_SWEEPS):
        if not _is_within(piece, point, 0.0):
            return
        if is_in_interior(evaluator, program, size, point, spare):
            piece.witness = point
            return
        distance, direction = _furthest_literal(evaluator, program, size, point)
        if not distance >= 0.0:
            return
        point = along(point, direction, _OVERSHOOT * distance + max(piece.margin, _LEAST_STEP * min(piece.radii)))


@inner
def is_in_interior(evaluator: Evaluator, program: Pointer, size: int, point: Vector, spare: Pointer) -> bool:
    """Whether a point is proved to be in a set's interior. An empty program is solid."""
    box = stack_floats(6)
    store(box, 0, point)
    store(box, 3, point)
    return size == 0 or prune(evaluator, program, size, box, spare)[0] == SOLID


@inner
def witness_error(evaluator: Evaluator, piece: Piece, program: Pointer, spare: Pointer, has_inside: Pointer) -> float:
    """A distance from the witness within which the set is proved to have a point; infinite if none is.

    `spare` has room for the program twice.
    """
    point, margin = piece.witness, piece.margin
    if is_in_interior(evaluator, program, piece.program_length, point, spare):
        return 0.0
    if not _is_within(piece, point, 4.0 * margin):  # the program holds only in the box, and the tests go 3 margins out
        return math.inf
    for index in range(piece.slab_count):
        slab = slab_of(piece, index)
        if side_of(wedge_of(piece, 0), index) != Side.ZERO or not slab.above < math.inf:
            continue
        sheet = slab.primitive
        if has_inside[sheet]:
            radius, is_near = 2.0 * margin, _changes_sign(evaluator, sheet, point, margin)
        else:  # its value is the distance to it
            radius = range_near(evaluator, sheet, point, 0.0)[1]
            is_near = _is_within(piece, point, 2 * radius)
        if is_near and _keeps_sheet(evaluator, piece, sheet, radius, program, spare):
            return radius
    return math.inf


@inner
def _changes_sign(evaluator: Evaluator, sheet: int, point: Vector, margin: float) -> bool:
    """Whether a primitive is proved negative a margin to one side of a point, and positive to the other."""
    gradient = gradient_at(record_of(evaluator, sheet), evaluator.work, point)[1]
    step = margin / length(gradient)
    return (
        step < math.inf
        and range_near(evaluator, sheet, along(point, gradient, -step), 0.0)[1] < 0.0
        and range_near(evaluator, sheet, along(point, gradient, step), 0.0)[0] > 0.0
    )


@inner
def _keeps_sheet(
    evaluator: Evaluator, piece: Piece, sheet: int, radius: float, program: Pointer, spare: Pointer
) -> bool:
    """Whether the rest of the program keeps whatever of a sheet lies within a radius of the witness."""
    size = piece.program_length
    for position in range(size):
        token = spare[position] = program[position]
        if is_literal(token) and primitive_of(token) == sheet:
            spare[position], evaluator.states[sheet] = as_solid(token), SOLID
        elif is_literal(token):
            lo, hi = range_near(evaluator, primitive_of(token), piece.witness, radius + piece.margin)
            evaluator.states[primitive_of(token)] = state_of(lo, hi)
    return reduce(evaluator, spare, size, at(spare, size))[0] == SOLID
