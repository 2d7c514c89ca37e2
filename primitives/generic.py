"""Queries that any kind gets from its other ones, unless it has a faster way."""

import math
from typing import TypeAlias

from ..intervals import arithmetic
from ..intervals.arithmetic import EPSILON, TINY, Pair
from ..intervals.vectors import Vector, along
from ..runtime.arrays import Pointer, at, stack_floats
from ..runtime.kernels import inlined, inner
from .queries import GRADIENT_RANGES, LATTICE, VALUES, ask, column, range_on, value_at

Ray: TypeAlias = tuple[Vector, Vector]  # origin and direction

_PLANE = LATTICE * LATTICE
_POINTS = 3 * _PLANE
_MAX_PIECES = 100_000  # a segment that runs along the surface would otherwise be cut into 2^50


def lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    points = stack_floats(_POINTS)
    for j in range(_PLANE):
        points[_PLANE + j], points[2 * _PLANE + j] = axes[LATTICE + j // LATTICE], axes[2 * LATTICE + j % LATTICE]
    for i in range(LATTICE):
        for j in range(_PLANE):
            points[j] = axes[i]
        ask(VALUES, record, work, points, at(out, i * _PLANE), _PLANE)


@inlined
def segment_of(segments: Pointer, index: int, count: int) -> tuple[Ray, Pair]:
    """One item of a `crossings` query."""
    ray = column(segments, 0, index, count), column(segments, 3, index, count)
    return ray, (segments[6 * count + index], segments[7 * count + index])


@inlined
def past_root(record: Pointer, work: Pointer, ray: Ray, span: Pair, starts_inside: bool) -> float:
    """The span starts at a root, to within rounding. Go on to where the computed value has changed side, if it does."""
    t, end = span
    step = EPSILON * abs(t) + EPSILON * EPSILON * abs(end) + TINY
    while (value_at(record, work, along(*ray, t)) <= 0.0) == starts_inside:
        if not t < end:
            return math.inf
        t, step = min(t + step, end), 2 * step
    return t


@inner
def sign_change(record: Pointer, work: Pointer, ray: Ray, span: Pair, precision: float) -> float:
    """A place where the side changes, given that it differs at the span's two ends. The result is on the far side.

    False position, with a bisection whenever that fails to halve the bracket, so it converges at jumps too.
    """
    near, far = span
    at_near, at_far = value_at(record, work, along(*ray, near)), value_at(record, work, along(*ray, far))
    is_slow = False
    while far - near > precision:
        width = far - near
        t = near + width * at_near / (at_near - at_far)
        t = near + 0.5 * width if is_slow or t != t else min(max(t, near + 0.5 * precision), far - 0.5 * precision)
        if not near < t < far:
            break
        value = value_at(record, work, along(*ray, t))
        if (value <= 0.0) == (at_near <= 0.0):
            near, at_near = t, value
        else:
            far, at_far = t, value
        is_slow = not is_slow and far - near > 0.5 * width
    return far


@inner
def _most_crossings(record: Pointer, work: Pointer, origin: Vector, direction: Vector, span: Pair) -> int:
    """0 or 1 if the piece is proved to change side no more often, and otherwise 2."""
    box, slopes = stack_floats(6), stack_floats(6)
    for axis in range(3):
        start = (origin[axis], origin[axis])
        box[axis], box[3 + axis] = arithmetic.add(start, arithmetic.scale(span, direction[axis]))
    lo, hi = range_on(record, work, box)
    if lo > 0.0 or hi <= 0.0:
        return 0
    ask(GRADIENT_RANGES, record, work, box, slopes, 1)
    slope = (0.0, 0.0)
    for axis in range(3):
        slope = arithmetic.add(slope, arithmetic.scale((slopes[2 * axis], slopes[2 * axis + 1]), direction[axis]))
    return 1 if slope[0] > 0.0 or slope[1] < 0.0 or slope[0] == slope[1] else 2


@inner
def first_crossing(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> float:
    """March in pieces that are proved to hold at most one crossing. The ends must be finite."""
    near, end = span
    precision = 4 * EPSILON * max(abs(near), abs(end))
    step, pieces, first = end - near, 0, math.nan  # the first value may never be needed
    while near < end:
        far = min(near + step, end)
        pieces += 1
        if pieces % _MAX_PIECES == 0:
            precision *= 1024
        most = _most_crossings(record, work, *ray, (near, far)) if step > precision else 1
        if most > 1:
            step = 0.5 * (far - near)
            continue
        if most:
            first = first if first == first else value_at(record, work, along(*ray, near))
            if (value_at(record, work, along(*ray, far)) <= 0.0) != (first <= 0.0):
                return sign_change(record, work, ray, (near, far), 4 * EPSILON * abs(far))
        near, step = far, max(2 * step, precision)
    return math.inf


def crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = first_crossing(record, work, *segment_of(segments, i, count))
