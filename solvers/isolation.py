"""Every root on [0, 1] of a polynomial given by rounded Bernstein coefficients, in order, without allocating.

The range is bisected until the coefficients of each piece have one sign, or change sign once (Descartes' rule).
No root of any polynomial within the stated error is missed. Where rounding hides the sign, as at a double root or a
root at an end, the span is reported as undecided.
"""

from enum import IntEnum

from ..intervals.arithmetic import EPSILON, Pair
from ..polynomials.bernstein.casteljau import extremes, keep_lower, keep_upper, split_error
from ..runtime.arrays import Pointer
from ..runtime.kernels import inlined, inner
from ..runtime.records import Record, Rest

_MAX_DEPTH = 48  # of bisection; a narrower piece near 1 would be only a few floats wide
_NARROWEST = 2.0**-_MAX_DEPTH
_STACK_PIECES = _MAX_DEPTH + 3  # the whole range, a lower part (at most half) for each level, and two to spare
_CUTS = (0.5, 0.4296875)  # the second is tried if the first falls on a root; both are exact in a few bits
_NEWTON_STEPS = 60  # enough to reach the precision of floats by the bisection that Newton's method falls back on


class SpanKind(IntEnum):
    """A falling or rising span holds exactly one root, which is simple. The value is the sign of the slope there."""

    FALLING = -1
    UNDECIDED = 0
    RISING = 1


class RootSpan(Record):
    """A part of [0, 1] that may hold roots, and the best estimate of one."""

    lo: float
    estimate: float
    hi: float
    kind: SpanKind


class _Piece(Record):
    """A part of [0, 1] on the stack, and the polynomial's Bernstein coefficients there."""

    lo: float
    hi: float
    error: float  # of each coefficient
    coefficients: Rest


@inlined
def work_size(degree: int) -> int:
    """How many floats `isolate` needs to work in."""
    return _STACK_PIECES * (_Piece.width + degree + 1)


@inner
def value_and_slope(coefficients: Pointer, degree: int, t: float, scratch: Pointer) -> Pair:
    """The value at t, to within `split_error`, and the slope there. `scratch` holds `degree + 1` floats."""
    rest = 1.0 - t
    slope = 0.0
    for i in range(degree + 1):
        scratch[i] = coefficients[i]
    for count in range(degree, 0, -1):
        slope = scratch[1] - scratch[0]
        for i in range(count):
            scratch[i] = rest * scratch[i] + t * scratch[i + 1]
    return scratch[0], degree * slope


@inner
def isolate(coefficients: Pointer, degree: int, error: float, work: Pointer, spans: Pointer, limit: int) -> int:
    """Write the first `limit` spans to `spans`, each a `RootSpan`, and return their count.

    Each coefficient is within `error` of the truth. `work` holds `work_size(degree)` floats. If the count is `limit`,
    nothing is known past the last span. Undecided spans that touch are joined.
    """
    size = _Piece.width + degree + 1
    whole = _Piece.at(work)
    whole.lo, whole.hi = 0.0, 1.0
    whole.error = error
    for i in range(degree + 1):
        whole.coefficients[i] = coefficients[i]
    top = count = 0
    while top >= 0:
        piece, spare = _Piece.at(work, top * size), _Piece.at(work, (top + 1) * size)
        least, greatest = extremes(piece.coefficients, degree + 1)
        if least > piece.error or greatest < -piece.error:
            top -= 1
            continue
        last = RootSpan.row(spans, max(count - 1, 0))
        touches_undecided = count > 0 and last.kind == SpanKind.UNDECIDED and last.hi == piece.lo
        if count == limit and not touches_undecided:
            break
        largest = max(-least, greatest)
        value_error = piece.error + split_error(degree, largest + piece.error)
        crossing = _only_crossing(piece.coefficients, degree, piece.error)
        # Splitting is of no use once the coefficients are hardly larger than their error.
        if crossing < 0 and largest > 2.0 * value_error and piece.hi - piece.lo > _NARROWEST:
            _split(piece, spare, degree, value_error)
            top += 1
            continue
        top -= 1
        if crossing < 0 and touches_undecided:
            _set_undecided(last, last.lo, piece.hi)
            continue
        if count == limit:
            break
        span = RootSpan.row(spans, count)
        count += 1
        if crossing >= 0:
            _refine(piece, degree, crossing, value_error, spare.coefficients, span)
        else:
            _set_undecided(span, piece.lo, piece.hi)
    return count


@inlined
def _set_undecided(span: RootSpan, lo: float, hi: float) -> None:
    span.lo, span.estimate, span.hi = lo, 0.5 * (lo + hi), hi
    span.kind = SpanKind.UNDECIDED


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


@inlined
def _split(piece: _Piece, lower: _Piece, degree: int, value_error: float) -> None:
    """Cut a piece in two, and leave the upper part in its place. The cut avoids a root, which neither could prove."""
    lo, hi = piece.lo, piece.hi
    cut = t = 0.0
    for fraction in _CUTS:
        cut = lo + fraction * (hi - lo)
        t = (cut - lo) / (hi - lo)
        for i in range(degree + 1):
            lower.coefficients[i] = piece.coefficients[i]
        keep_lower(lower.coefficients, 1, degree, 1, t)
        if abs(lower.coefficients[degree]) > 4.0 * value_error:  # so that its sign survives the next few splits
            break
    keep_upper(piece.coefficients, 1, degree, 1, t)
    lower.lo, lower.hi = lo, cut
    piece.lo = cut
    piece.error = lower.error = value_error


@inner
def _refine(piece: _Piece, degree: int, crossing: int, value_error: float, scratch: Pointer, span: RootSpan) -> None:
    """Close in on the one root of a piece by Newton's method, then prove a bracket around it."""
    coefficients = piece.coefficients
    kind = SpanKind.FALLING if coefficients[0] > 0.0 else SpanKind.RISING
    lo, hi = 0.0, 1.0
    radius = 1.0  # of the first bracket to try
    t = (crossing + coefficients[crossing] / (coefficients[crossing] - coefficients[crossing + 1])) / degree
    for _ in range(_NEWTON_STEPS):
        if not lo < t < hi:
            t = 0.5 * (lo + hi)
        value, slope = value_and_slope(coefficients, degree, t, scratch)
        step = value / slope
        if abs(value) <= value_error:
            # This far off, a straight line would clear the errors at both points. It is only a guess.
            radius = 3.0 * value_error / abs(slope) + EPSILON
            if lo < t - step < hi:
                t -= step
            break
        if kind * value < 0.0:
            lo = t
        else:
            hi = t
        t -= step
    while t - radius > lo or t + radius < hi:
        if t - radius > lo and kind * value_and_slope(coefficients, degree, t - radius, scratch)[0] < -value_error:
            lo = t - radius
        if t + radius < hi and kind * value_and_slope(coefficients, degree, t + radius, scratch)[0] > value_error:
            hi = t + radius
        radius *= 4.0
    width = piece.hi - piece.lo
    # The width, the product, the sum and the widening each round once, of eight times allowed. Nothing cancels.
    span.lo = max((piece.lo + lo * width) * (1.0 - 4 * EPSILON), piece.lo)
    span.hi = min((piece.lo + hi * width) * (1.0 + 4 * EPSILON), piece.hi)
    span.estimate = min(max(piece.lo + t * width, span.lo), span.hi)
    span.kind = kind
