"""Queries that any kind gets from its other ones, unless it has a faster way."""

import math
from typing import TypeAlias

from ..intervals import arithmetic
from ..intervals.arithmetic import EPSILON, TINY, Pair
from ..intervals.quadratic_forms import ERROR, LINEAR, MIXED, SQUARES
from ..intervals.vectors import Vector, along, dot, length
from ..runtime.arrays import Pointer, at, stack_floats
from ..runtime.kernels import inlined, inner
from .queries import LATTICE, Query, ask, column, gradient_at, range_on, value_at

Ray: TypeAlias = tuple[Vector, Vector]  # origin and direction

_PLANE = LATTICE * LATTICE
_POINTS = 3 * _PLANE
_MAX_PIECES = 100_000  # a segment that runs along the surface would otherwise be cut into 2^50
_PATIENCE = 2000  # steps; a ray that runs along a wall's face would need millions


def lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    points = stack_floats(_POINTS)
    for j in range(_PLANE):
        points[_PLANE + j], points[2 * _PLANE + j] = axes[LATTICE + j // LATTICE], axes[2 * LATTICE + j % LATTICE]
    for i in range(LATTICE):
        for j in range(_PLANE):
            points[j] = axes[i]
        ask(Query.VALUES, record, work, points, at(out, i * _PLANE), _PLANE)


@inner
def by_mean_value(record: Pointer, work: Pointer, query: Pointer, out: Pointer) -> None:
    """A linear form from the range of the gradient. Its error is of the second order."""
    box, slopes = stack_floats(6), stack_floats(6)
    for axis in range(3):
        reach = query[3 + axis] + 2 * EPSILON * (abs(query[axis]) + query[3 + axis])  # two roundings follow
        box[axis], box[3 + axis] = query[axis] - reach, query[axis] + reach
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
    for axis in range(3):
        box[axis] = box[3 + axis] = query[axis]
    lo, hi = range_on(record, work, box)
    out[0], error, size = 0.5 * (lo + hi), 0.5 * (hi - lo), abs(lo) + abs(hi)
    for axis in range(3):
        lo, hi = slopes[2 * axis] * query[3 + axis], slopes[2 * axis + 1] * query[3 + axis]
        out[LINEAR + axis], out[SQUARES + axis], out[MIXED + axis] = 0.5 * (lo + hi), 0.0, 0.0
        error, size = error + 0.5 * (hi - lo), size + abs(lo) + abs(hi)
    # Each term takes at most 7 roundings of half an EPSILON, and none that underflows is multiplied again.
    error += 4 * EPSILON * size + TINY
    out[ERROR] = error if error < math.inf else math.inf


def quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    by_mean_value(record, work, query, out)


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

    The secant method, with a bisection whenever its steps fail to shrink, so it converges at jumps too.
    """
    near, far = span
    at_near, at_far = value_at(record, work, along(*ray, near)), value_at(record, work, along(*ray, far))
    starts_inside, last, at_last, before, at_before = at_near <= 0.0, far, at_far, near, at_near
    step = earlier = 2 * (far - near)
    while far - near > precision:
        t = last - (last - before) * (at_last / (at_last - at_before))
        # A step of at least half the precision closes the bracket once the root has been reached from one side.
        is_trusted = near <= t <= far and max(abs(t - last), 0.5 * precision) < 0.5 * earlier
        t = min(max(t, near + 0.5 * precision), far - 0.5 * precision) if is_trusted else 0.5 * (near + far)
        if not near < t < far:
            break
        step, earlier, before, at_before = abs(t - last), step, last, at_last
        last, at_last = t, value_at(record, work, along(*ray, t))
        near, far = (t, far) if (at_last <= 0.0) == starts_inside else (near, t)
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
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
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


@inner
def thick_crossing(record: Pointer, work: Pointer, ray: Ray, span: Pair, radius: float, rounding: float) -> float:
    """For the distance to anything, less a radius. March in steps that hold at most one crossing.

    From inside, the ray stays in for as long as it is in the ball about the foot. From outside, it cannot pass through
    any such ball within the length of a tangent to the nearest one, since that is the shortest tangent.
    """
    (near, end), speed, steps = span, length(ray[1]), 0
    value, gradient = gradient_at(record, work, along(*ray, near))
    starts_inside, least = value <= 0.0, math.sqrt(radius * rounding)
    while near < end:
        excess, rise = value * (value + 2.0 * radius), (value + radius) * dot(gradient, ray[1]) / speed
        step, steps = math.sqrt(rise * rise - excess) - rise if starts_inside else math.sqrt(excess), steps + 1
        step = max(step, least * max(steps / _PATIENCE, 1.0) ** 4) / speed
        far = min(near + max(step, 4 * EPSILON * abs(near)), end)
        value, gradient = gradient_at(record, work, along(*ray, far))
        if (value <= 0.0) != starts_inside:
            return sign_change(record, work, ray, (near, far), 16 * EPSILON * abs(far))
        near = far
    return math.inf


def crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = first_crossing(record, work, *segment_of(segments, i, count))
