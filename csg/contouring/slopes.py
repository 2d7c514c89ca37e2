"""The range of a smooth function on a box, with bounds on its slopes along three directions, and the chain rule."""

import math
from typing import Annotated

from ...intervals import arithmetic, elementary
from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.vectors import Vector, absolute, dot, load, plus
from ...primitives.formula.step_ranges import MINUS_ONE, ONE, ZERO, call_range, pair_at, partials
from ...primitives.formula.tape import Op
from ...primitives.queries import Query, ask
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from .instructions import SIDE


class Piece(Record):
    """A function that is smooth on some part of a box. Each slope is within its radius of its middle."""

    value: tuple[float, float]
    middles: Annotated[Pointer, 3]
    radii: Annotated[Pointer, 3]


@inlined
def middles_of(piece: Piece) -> Vector:
    return load(piece.middles, 0)


@inlined
def radii_of(piece: Piece) -> Vector:
    return load(piece.radii, 0)


@inlined
def is_sloped(piece: Piece) -> bool:
    """Whether it has no level spot, so that each of its levels is a sheet with no volume."""
    middles, radii = absolute(middles_of(piece)), radii_of(piece)
    return middles[0] > radii[0] or middles[1] > radii[1] or middles[2] > radii[2]


@inlined
def greatest_change(piece: Piece, extents: Vector) -> float:
    """A bound on its change from the box's centre, by the mean value theorem, within `extents` along each slope."""
    return dot(plus(absolute(middles_of(piece)), radii_of(piece)), extents)


@inlined
def copy_piece(source: Piece, value: Pair, sign: float, out: Piece) -> None:
    """Write a piece with this value, and the slopes of another (+1) or their negatives (-1)."""
    out.value = value
    for k in range(3):
        out.middles[k], out.radii[k] = sign * source.middles[k], source.radii[k]


@inlined
def _add_product(factor: Pair, source: Piece, out: Piece) -> None:
    """Add a multiple of one piece's slopes to another's, by the exact product of midpoints and radii (Rump 1999).

    Each result takes under eight roundings of numbers no larger than `size`, each off by half an epsilon of it.
    """
    middle, radius = 0.5 * factor[0] + 0.5 * factor[1], 0.5 * factor[1] - 0.5 * factor[0]
    for k in range(3):
        own, own_radius = source.middles[k], source.radii[k]
        if own != 0.0 or own_radius != 0.0:
            first, second, third = abs(middle) * own_radius, radius * abs(own), radius * own_radius
            shift = min(first, second, third)
            size = abs(out.middles[k]) + out.radii[k] + abs(middle * own) + (first + second + third)
            out.middles[k] += middle * own + math.copysign(shift, middle * own)
            out.radii[k] += first + second + third - shift + (8 * EPSILON * size + TINY)


@inner
def chain(value: Pair, by_a: Pair, a: Piece, by_b: Pair, b: Piece, out: Piece) -> None:
    """Write a function of two pieces, given its range and its slopes by each."""
    out.value = value
    for k in range(3):
        out.middles[k] = out.radii[k] = 0.0
    if by_a != ZERO:
        _add_product(by_a, a, out)
    if by_b != ZERO:
        _add_product(by_b, b, out)


@inner
def _log_add(a: Piece, b: Piece, value: Pair, out: Piece) -> None:
    """Write LOG_ADD. Its slopes are a weighted mean of its operands', and so are extreme at the extreme weights."""
    weights = arithmetic.reciprocal(arithmetic.add(ONE, elementary.exp(arithmetic.subtract(b.value, a.value))))
    least, most = (weights[0], weights[0]), (weights[1], weights[1])
    other = Piece.at(stack_floats(Piece.width))
    chain(value, least, a, arithmetic.subtract(ONE, least), b, out)
    chain(value, most, a, arithmetic.subtract(ONE, most), b, other)
    for k in range(3):
        lo = min(out.middles[k] - out.radii[k], other.middles[k] - other.radii[k])
        hi = max(out.middles[k] + out.radii[k], other.middles[k] + other.radii[k])
        out.middles[k] = (lo + hi) / 2
        out.radii[k] = (hi - lo) / 2 + 2 * EPSILON * (abs(lo) + abs(hi))  # an end, the middle and this round once each


@inlined
def differentiate(opcode: int, a: Piece, b: Piece, number: Pair, value: Pair, out: Piece) -> bool:
    """Write the result of an instruction that is no fork and no call, given its range. Returns false if it may jump."""
    if opcode == Op.ADD_CONST or opcode == Op.NEG or opcode == SIDE:
        copy_piece(a, value, -1.0 if opcode == Op.NEG else 1.0, out)
    elif opcode == Op.ADD or opcode == Op.SUB:
        chain(value, ONE, a, ONE if opcode == Op.ADD else MINUS_ONE, b, out)
    elif opcode == Op.LOG_ADD:
        _log_add(a, b, value, out)
    else:
        by_a, by_b, may_jump = partials(opcode, a.value, b.value, value, number)
        chain(value, by_a, a, by_b, b, out)
        return not may_jump
    return True


@inner
def differentiate_call(callee: Pointer, work: Pointer, a: Piece, b: Piece, c: Piece, out: Piece) -> bool:
    """Write the result of a call. Returns false if it may be undefined."""
    box, by = stack_floats(6), stack_floats(6)
    value, is_partial = call_range(callee, work, a.value, b.value, c.value, box)
    if is_partial:
        return False
    ask(Query.GRADIENT_RANGES, callee, work, box, by, 1)
    chain(value, pair_at(by, 0), a, pair_at(by, 1), b, out)
    _add_product(pair_at(by, 2), c, out)
    return True
