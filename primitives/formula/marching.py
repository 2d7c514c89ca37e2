"""March along a ray by Taylor models of its segments, which serve for every operation and close in cubically."""

import math

from ...intervals.arithmetic import Pair
from ...intervals.quadratic_forms import ERROR, LINEAR, SIZE, SQUARES
from ...intervals.vectors import along, store, times
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ..generic import Ray, first_crossing, sign_change
from ..queries import Query, Wanted, ask, value_at

# Shares of the span. A model's own rounding keeps it from closing a bracket much narrower than the first.
_CLOSED = 2.0**-30
_STALLED = 2.0**-12  # at a jump or a tangent, where interval arithmetic does as well
_UNDEFINED = 2.0**-3


@inlined
def _first_zero(height: float, slope: float, bend: float) -> float:
    """The least t >= 0 at which `height + slope t + bend t^2` is not positive, or +inf."""
    if height <= 0.0:
        return 0.0
    slope, bend = slope / height, bend / height
    discriminant = slope * slope - 4 * bend
    if not abs(discriminant) < math.inf:
        return 0.0
    if discriminant < 0.0 or (slope >= 0.0 and bend >= 0.0):
        return math.inf
    root = math.sqrt(discriminant)
    return 2 / (root - slope) if slope < 0.0 else (slope + root) / (-2 * bend)


@inlined
def _survey(record: Pointer, work: Pointer, ray: Ray, piece: Pair, sign: float) -> tuple[float, float, float]:
    """The shares of a piece up to which the side surely holds, and at which it has surely changed; and the error
    as a share of the value at its end."""
    query, model, half = stack_floats(7), stack_floats(SIZE), 0.5 * (piece[1] - piece[0])
    store(query, 0, along(*ray, piece[0] + half))
    store(query, 3, times(ray[1], half))
    query[6] = Wanted.DIAGONAL
    ask(Query.QUADRATICS, record, work, query, model, 1)
    error, middle, slope, bend = model[ERROR], sign * model[0], sign * model[LINEAR], sign * model[SQUARES]
    if not error < math.inf:
        return 0.0, math.inf, math.inf
    start, rate = middle - slope + bend, 2 * slope - 4 * bend
    clear, crossed = _first_zero(start - error, rate, 4 * bend), _first_zero(start + error, rate, 4 * bend)
    return clear, crossed, error / abs(middle + slope + bend)


@inner
def crossing_by_models(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> float:
    """The answer to one `crossings` query."""
    (near, end), is_inside = span, value_at(record, work, along(*ray, span[0])) <= 0.0
    step = whole = end - near
    closed = _CLOSED * whole + 2.0**-44 * max(abs(near), abs(end))
    stalled = max(_STALLED * whole, closed)
    while near < end:
        far = min(near + step, end)
        step = far - near
        clear, crossed, doubt = _survey(record, work, ray, (near, far), -1.0 if is_inside else 1.0)
        if clear > 1.0:
            near, step = far, max(step * (3.0 if doubt < 0.02 else 1.5 if doubt < 0.3 else 1.0), stalled)
            continue
        width = (min(crossed, 1.0) - clear) * step
        if crossed <= 1.0 and width <= closed:
            far = min(near + crossed * step + closed, end)
            near += max(clear * step - closed, 0.0)
            if (value_at(record, work, along(*ray, far)) <= 0.0) != is_inside:
                return sign_change(record, work, ray, (near, far), 2.0**-50 * abs(far))
        elif crossed <= 1.0 and width < 0.25 * step:
            near, step = near + clear * step, 1.25 * width
            continue
        elif step > (_UNDEFINED * whole + stalled if doubt == math.inf else stalled):
            near, step = near + clear * step, step * (0.6 if clear > 0.5 else 0.35)
            continue
        crossing = first_crossing(record, work, ray, (near, far))
        if crossing < math.inf:
            return crossing
        near, stalled = far, 2 * stalled
        step = max(step, 2 * stalled)
    return math.inf
