"""The queries that any kind gets from its other ones, unless it has a faster way, and the steps that kinds reuse."""

import math
from enum import IntEnum
from typing import TypeAlias

from ..intervals import arithmetic
from ..intervals.arithmetic import EPSILON, TINY, Pair
from ..intervals.taylor_models import TaylorModel
from ..intervals.vectors import Vector, along, dot, length, store
from ..runtime.arrays import Pointer, at, stack_floats
from ..runtime.kernels import inlined, inner
from .queries import (
    LATTICE,
    LATTICE_PLANE,
    ModelQuery,
    Query,
    ask,
    column,
    gradient_at,
    range_on,
    set_column,
    slope_range,
    value_at,
)

Ray: TypeAlias = tuple[Vector, Vector]  # origin and direction

_PLANE_FLOATS = 3 * LATTICE_PLANE
# A segment that runs along the surface would be cut into 2^50 pieces. After each so many, the shortest piece that is
# worth a proof grows by this factor.
_MAX_PIECES, _COARSENING = 100_000, 1024
_MAX_SHORT_STEPS = 2000  # after these the least step grows; a ray that runs along a wall's face would need millions


class _Crossings(IntEnum):
    """How often a piece of a ray is proved to change side."""

    NONE = 0
    AT_MOST_ONE = 1
    UNKNOWN = 2


def lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    """Answer with one `values` query for each plane of the lattice."""
    xs, ys, zs = axes, at(axes, LATTICE), at(axes, 2 * LATTICE)
    points = stack_floats(_PLANE_FLOATS)
    for j in range(LATTICE_PLANE):
        set_column(points, 0, j, LATTICE_PLANE, (0.0, ys[j // LATTICE], zs[j % LATTICE]))
    for i in range(LATTICE):
        for j in range(LATTICE_PLANE):
            points[j] = xs[i]
        ask(Query.VALUES, record, work, points, at(out, i * LATTICE_PLANE), LATTICE_PLANE)


@inner
def by_mean_value(record: Pointer, work: Pointer, query: Pointer, out: Pointer) -> None:
    """Answer a `quadratics` query with a linear model, from the gradient's range. Its error is of the second order."""
    center, half = ModelQuery.at(query).center, ModelQuery.at(query).half
    box, slopes, model = stack_floats(6), stack_floats(6), TaylorModel.at(out)
    for axis in range(3):
        radius = half[axis] + 2 * EPSILON * (abs(center[axis]) + half[axis])  # this sum and each end round once
        box[axis], box[3 + axis] = center[axis] - radius, center[axis] + radius
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
    store(box, 0, center)
    store(box, 3, center)
    lo, hi = range_on(record, work, box)
    model.constant = 0.5 * (lo + hi)
    error, size = 0.5 * (hi - lo), abs(lo) + abs(hi)
    for axis in range(3):
        least, greatest = slope_range(slopes, axis)
        lo, hi = least * half[axis], greatest * half[axis]
        model.linear[axis] = 0.5 * (lo + hi)
        model.squares[axis] = model.mixed[axis] = 0.0
        error += 0.5 * (hi - lo)
        size = size + abs(lo) + abs(hi)
    # Each term takes at most 7 roundings of half an EPSILON, and none that underflows is multiplied again.
    error += 4 * EPSILON * size + TINY
    model.error = error if error < math.inf else math.inf


def quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    by_mean_value(record, work, query, out)


@inlined
def segment_of(segments: Pointer, index: int, count: int) -> tuple[Ray, Pair]:
    """One item of a `crossings` query: its ray, and the parameters at which it starts and ends."""
    ray = column(segments, 0, index, count), column(segments, 3, index, count)
    spans = at(segments, 6 * count)
    return ray, (spans[index], spans[count + index])


@inlined
def is_inside_at(record: Pointer, work: Pointer, ray: Ray, t: float) -> bool:
    return value_at(record, work, along(*ray, t)) <= 0.0


@inlined
def past_root(record: Pointer, work: Pointer, ray: Ray, span: Pair, starts_inside: bool) -> float:
    """Step from a rounded root at the span's start to where the computed value has changed side; else +inf."""
    t, end = span
    step = EPSILON * abs(t) + EPSILON * EPSILON * abs(end) + TINY  # it doubles, so even from 0 it soon reaches the end
    while is_inside_at(record, work, ray, t) == starts_inside:
        if not t < end:
            return math.inf
        t = min(t + step, end)
        step *= 2
    return t


@inner
def sign_change(record: Pointer, work: Pointer, ray: Ray, span: Pair, precision: float) -> float:
    """A place where the side changes, given that it differs at the span's two ends. The result is on the far side.

    It uses the secant method, with a bisection whenever the steps fail to shrink, so it converges at jumps too.
    """
    near, far = span
    before, at_before = near, value_at(record, work, along(*ray, near))
    last, at_last = far, value_at(record, work, along(*ray, far))
    starts_inside = at_before <= 0.0
    step = earlier_step = 2 * (far - near)
    while far - near > precision:
        t = last - (last - before) * (at_last / (at_last - at_before))
        if near <= t <= far and max(abs(t - last), 0.5 * precision) < 0.5 * earlier_step:
            # A step of at least half the precision closes the bracket once the root has been reached from one side.
            t = min(max(t, near + 0.5 * precision), far - 0.5 * precision)
        else:
            t = 0.5 * (near + far)
        if not near < t < far:
            break
        earlier_step, step = step, abs(t - last)
        before, at_before = last, at_last
        last, at_last = t, value_at(record, work, along(*ray, t))
        if (at_last <= 0.0) == starts_inside:
            near = t
        else:
            far = t
    return far


@inner
def _crossings_in(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> _Crossings:
    """What the ranges of the value and of its slope prove about a piece of a ray."""
    origin, direction = ray
    box, slopes = stack_floats(6), stack_floats(6)
    for axis in range(3):
        box[axis], box[3 + axis] = arithmetic.add((origin[axis], origin[axis]), arithmetic.scale(span, direction[axis]))
    lo, hi = range_on(record, work, box)
    if lo > 0.0 or hi <= 0.0:
        return _Crossings.NONE
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
    slope = (0.0, 0.0)
    for axis in range(3):
        slope = arithmetic.add(slope, arithmetic.scale(slope_range(slopes, axis), direction[axis]))
    is_monotonic = slope[0] > 0.0 or slope[1] < 0.0 or slope[0] == slope[1]
    return _Crossings.AT_MOST_ONE if is_monotonic else _Crossings.UNKNOWN


@inner
def first_crossing(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> float:
    """Find where a finite span first changes side, or +inf, in pieces that are proved to hold at most one crossing."""
    near, end = span
    precision = 4 * EPSILON * max(abs(near), abs(end))
    step, pieces = end - near, 0
    first_value = math.nan  # until it is needed
    while near < end:
        far = min(near + step, end)
        pieces += 1
        if pieces % _MAX_PIECES == 0:
            precision *= _COARSENING
        found = _crossings_in(record, work, ray, (near, far)) if step > precision else _Crossings.AT_MOST_ONE
        if found == _Crossings.UNKNOWN:
            step = 0.5 * (far - near)
            continue
        if found == _Crossings.AT_MOST_ONE:
            if math.isnan(first_value):
                first_value = value_at(record, work, along(*ray, near))
            if is_inside_at(record, work, ray, far) != (first_value <= 0.0):
                return sign_change(record, work, ray, (near, far), 4 * EPSILON * abs(far))
        near, step = far, max(2 * step, precision)
    return math.inf


@inner
def thick_crossing(record: Pointer, work: Pointer, ray: Ray, span: Pair, radius: float, rounding: float) -> float:
    """Find the first crossing of a primitive that is a distance less a radius, and is good to `rounding`.

    Each step holds at most one crossing. From inside, the ray stays in for as long as it is in the ball about the
    nearest point. From outside, it cannot pass through any such ball within the length of a tangent to the nearest one,
    since that is the shortest tangent.
    """
    near, end = span
    direction = ray[1]
    speed = length(direction)
    value, gradient = gradient_at(record, work, along(*ray, near))
    starts_inside = value <= 0.0
    least = math.sqrt(radius * rounding)  # so short a chord of a ball lies within rounding of its surface
    steps = 0
    while near < end:
        steps += 1
        squared_tangent = value * (value + 2.0 * radius)
        if starts_inside:
            rise = (value + radius) * dot(gradient, direction) / speed
            distance = math.sqrt(rise * rise - squared_tangent) - rise
        else:
            distance = math.sqrt(squared_tangent)
        step = max(distance, least * max(steps / _MAX_SHORT_STEPS, 1.0) ** 4) / speed
        far = min(near + max(step, 4 * EPSILON * abs(near)), end)
        value, gradient = gradient_at(record, work, along(*ray, far))
        if (value <= 0.0) != starts_inside:
            return sign_change(record, work, ray, (near, far), 16 * EPSILON * abs(far))
        near = far
    return math.inf


def crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = first_crossing(record, work, *segment_of(segments, i, count))
