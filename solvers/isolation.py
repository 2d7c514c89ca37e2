"""Every root on [0, 1] of a polynomial given by rounded Bernstein coefficients, in order, without allocating.

No root of any polynomial within the stated error is missed. Where rounding hides the sign, as at a double root or a
root at an end, the span is reported as undecided.
"""

from ..intervals.arithmetic import EPSILON, Pair
from ..polynomials.bernstein.casteljau import extremes, keep_lower, keep_upper, split_error
from ..runtime.arrays import Pointer, at
from ..runtime.kernels import inlined, inner

# A span is four numbers: the ends that hold its roots, the best estimate between them, and its kind.
SPAN = 4
LO, ESTIMATE, HI, KIND = range(SPAN)
RISING, FALLING, UNDECIDED = 1.0, -1.0, 0.0  # the first two hold exactly one root, which is simple

_LEVELS = 48
_NARROWEST = 2.0**-_LEVELS
_HEADER = 3  # a piece on the stack is its two ends and its error, then its coefficients
_NEWTON_STEPS = 60


@inlined
def work_size(degree: int) -> int:
    """How many floats `isolate` needs to work in."""
    return (_LEVELS + 3) * (degree + 1 + _HEADER)


@inner
def value_and_slope(coefficients: Pointer, degree: int, t: float, scratch: Pointer) -> Pair:
    """The value is right to within `split_error`. `scratch` holds `degree + 1` floats."""
    rest = 1.0 - t
    slope = 0.0
    for i in range(degree + 1):
        scratch[i] = coefficients[i]
    for count in range(degree, 0, -1):
        slope = scratch[1] - scratch[0]
        for i in range(count):
            scratch[i] = rest * scratch[i] + t * scratch[i + 1]
    return scratch[0], degree * slope


@inlined
def _only_crossing(coefficients: Pointer, degree: int, error: float) -> int:
    """The index after which the signs change, if they surely change exactly once; else -1."""
    sign = 1.0 if coefficients[0] > 0.0 else -1.0
    first, last = 0, degree
    while first <= degree and sign * coefficients[first] > error:
        first += 1
    while last >= 0 and sign * coefficients[last] < -error:
        last -= 1
    return first - 1 if first > 0 and last < degree and last <= first else -1


@inner
def _refine(piece: Pointer, degree: int, crossing: int, noise: float, scratch: Pointer, span: Pointer) -> None:
    """Close in on the one root of a piece by Newton's method, then prove a bracket around it."""
    coefficients = at(piece, _HEADER)
    kind = FALLING if coefficients[0] > 0.0 else RISING
    lo, hi, reach = 0.0, 1.0, 1.0
    t = (crossing + coefficients[crossing] / (coefficients[crossing] - coefficients[crossing + 1])) / degree
    for _ in range(_NEWTON_STEPS):
        if not lo < t < hi:
            t = 0.5 * (lo + hi)
        value, slope = value_and_slope(coefficients, degree, t, scratch)
        step = value / slope
        if abs(value) <= noise:
            reach = 3.0 * noise / abs(slope) + EPSILON
            if lo < t - step < hi:
                t -= step
            break
        if kind * value < 0.0:
            lo = t
        else:
            hi = t
        t -= step
    while t - reach > lo or t + reach < hi:
        if t - reach > lo and kind * value_and_slope(coefficients, degree, t - reach, scratch)[0] < -noise:
            lo = t - reach
        if t + reach < hi and kind * value_and_slope(coefficients, degree, t + reach, scratch)[0] > noise:
            hi = t + reach
        reach *= 4.0
    width = piece[1] - piece[0]
    # The width, the product, the sum and the widening each round once, of eight times allowed. Nothing cancels.
    span[LO] = max((piece[0] + lo * width) * (1.0 - 4 * EPSILON), piece[0])
    span[HI] = min((piece[0] + hi * width) * (1.0 + 4 * EPSILON), piece[1])
    span[ESTIMATE] = min(max(piece[0] + t * width, span[LO]), span[HI])
    span[KIND] = kind


@inlined
def _split(piece: Pointer, lower: Pointer, degree: int, noise: float) -> None:
    """Leave the upper part in `piece`. The cut avoids a root, which neither side could then prove."""
    lo, hi = piece[0], piece[1]
    cut = t = 0.0
    for attempt in range(2):
        cut = lo + (0.5 - 0.0703125 * attempt) * (hi - lo)
        t = (cut - lo) / (hi - lo)
        for i in range(_HEADER, _HEADER + degree + 1):
            lower[i] = piece[i]
        keep_lower(at(lower, _HEADER), 1, degree, 1, t)
        if abs(lower[_HEADER + degree]) > 4.0 * noise:
            break
    keep_upper(at(piece, _HEADER), 1, degree, 1, t)
    lower[0], lower[1], lower[2] = lo, cut, noise
    piece[0], piece[2] = cut, noise


@inner
def isolate(coefficients: Pointer, degree: int, error: float, work: Pointer, spans: Pointer, limit: int) -> int:
    """Write the first `limit` spans, `SPAN` floats each, and return their count.

    Each coefficient is within `error` of the truth. `work` holds `work_size(degree)` floats. If the count is `limit`,
    nothing is known past the last span. Undecided spans that touch are joined.
    """
    size = degree + 1 + _HEADER
    work[0], work[1], work[2] = 0.0, 1.0, error
    for i in range(degree + 1):
        work[_HEADER + i] = coefficients[i]
    top = count = 0
    while top >= 0:
        piece, free = at(work, top * size), at(work, (top + 1) * size)
        least, greatest = extremes(at(piece, _HEADER), degree + 1)
        error = piece[2]
        if least > error or greatest < -error:
            top -= 1
            continue
        last = at(spans, max(count - 1, 0) * SPAN)
        touches_undecided = count > 0 and last[KIND] == UNDECIDED and last[HI] == piece[0]
        if count == limit and not touches_undecided:
            break
        largest = max(-least, greatest)
        noise = error + split_error(degree, largest + error)
        crossing = _only_crossing(at(piece, _HEADER), degree, error)
        if crossing < 0 and largest > 2.0 * noise and piece[1] - piece[0] > _NARROWEST:
            _split(piece, free, degree, noise)
            top += 1
            continue
        top -= 1
        if crossing < 0 and touches_undecided:
            last[ESTIMATE], last[HI] = 0.5 * (last[LO] + piece[1]), piece[1]
            continue
        if count == limit:
            break
        span = at(spans, count * SPAN)
        count += 1
        if crossing >= 0:
            _refine(piece, degree, crossing, noise, free, span)
        else:
            span[LO], span[ESTIMATE], span[HI], span[KIND] = piece[0], 0.5 * (piece[0] + piece[1]), piece[1], UNDECIDED
    return count
