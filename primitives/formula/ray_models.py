"""Find a ray's crossing by Taylor models of its segments, which serve for every operation and close in cubically.

`rays.py` is quicker, and hands over to this where it has no bound or makes no progress. The factors by which a step
grows or shrinks affect only the speed: no piece is passed until it is proved to hold no crossing.
"""

import math
from typing import NamedTuple

from ...intervals.arithmetic import EPSILON, Pair
from ...intervals.taylor_models import TaylorModel
from ...intervals.vectors import along, times
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ..generic import Ray, first_crossing, is_inside_at, sign_change
from ..queries import Wanted, model_on

# Fractions of the span. A model's own rounding keeps it from closing a bracket much narrower than the first.
_CLOSED = 2.0**-30
_STALLED = 2.0**-12  # a shorter piece is at a jump or a tangent, where interval arithmetic does as well
_UNDEFINED = 2.0**-3  # a shorter piece that has no model is left to interval arithmetic too
_PARAMETER_ROUNDING = 256 * EPSILON  # of the parameter, for a span that is short beside its distance along the ray
# A bracket under this fraction of its piece becomes the next piece, a little widened so that it surely holds the root.
_NARROW, _WIDENING = 0.25, 1.25


class _Survey(NamedTuple):
    """What a model says of a piece of a ray."""

    clear: float  # the fraction of it up to which the side surely holds
    crossed: float  # the fraction at which it has surely changed, or +inf
    error: float  # relative to the value at its end; +inf if there is no model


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
def _survey(record: Pointer, work: Pointer, ray: Ray, piece: Pair, starts_inside: bool) -> _Survey:
    half = 0.5 * (piece[1] - piece[0])
    model = TaylorModel.at(stack_floats(TaylorModel.width))
    model_on(record, work, along(*ray, piece[0] + half), times(ray[1], half), Wanted.DIAGONAL, model)
    if not model.error < math.inf:
        return _Survey(0.0, math.inf, math.inf)
    sign = -1.0 if starts_inside else 1.0
    middle, slope, bend = sign * model.constant, sign * model.linear[0], sign * model.squares[0]
    start, rate = middle - slope + bend, 2 * slope - 4 * bend  # for a parameter from 0 to 1, not -1 to 1
    clear = _first_zero(start - model.error, rate, 4 * bend)
    crossed = _first_zero(start + model.error, rate, 4 * bend)
    return _Survey(clear, crossed, model.error / abs(middle + slope + bend))


@inlined
def _growth(error: float) -> float:
    """The factor on the step after a clear piece. The error grows as its cube, and should stay about under 1."""
    if error < 0.02:
        return 3.0
    return 1.5 if error < 0.3 else 1.0


@inlined
def _shrinkage(clear: float) -> float:
    """The factor on the step after a piece that was not decided."""
    return 0.6 if clear > 0.5 else 0.35


@inner
def crossing_by_models(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> float:
    """The answer to one `crossings` query."""
    near, end = span
    is_inside = is_inside_at(record, work, ray, near)
    step = whole = end - near
    closed = _CLOSED * whole + _PARAMETER_ROUNDING * max(abs(near), abs(end))
    stalled = max(_STALLED * whole, closed)
    while near < end:
        far = min(near + step, end)
        step = far - near
        clear, crossed, error = _survey(record, work, ray, (near, far), is_inside)
        if clear > 1.0:
            near, step = far, max(step * _growth(error), stalled)
            continue
        width = (min(crossed, 1.0) - clear) * step
        if crossed <= 1.0 and width <= closed:
            far = min(near + crossed * step + closed, end)
            near += max(clear * step - closed, 0.0)
            if is_inside_at(record, work, ray, far) != is_inside:
                return sign_change(record, work, ray, (near, far), 4 * EPSILON * abs(far))
        elif crossed <= 1.0 and width < _NARROW * step:
            near, step = near + clear * step, _WIDENING * width
            continue
        elif step > (_UNDEFINED * whole + stalled if error == math.inf else stalled):
            near, step = near + clear * step, step * _shrinkage(clear)
            continue
        crossing = first_crossing(record, work, ray, (near, far))
        if crossing < math.inf:
            return crossing
        near, stalled = far, 2 * stalled
        step = max(step, 2 * stalled)
    return math.inf
