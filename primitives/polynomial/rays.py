"""A packed polynomial along rays, where it has one variable and its roots are isolated in Bernstein form.

Where rounding hides the sign, as in a very thin wall or at a node, that span is expanded again in double-double
arithmetic.
"""

import math

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...intervals.extended import EXTENDED_EPSILON, exact_sum, multiply_add
from ...intervals.vectors import Vector, along, minus, times
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ...solvers.isolation import RootSpan, SpanKind, isolate, value_and_slope, work_size
from ..generic import Ray, is_inside_at, past_root, segment_of, sign_change
from ..queries import value_at
from .layout import MAX_DEGREE, MAX_TERMS, Layout, layout_of, radius_of, rows_of, size_of_terms, terms_of

_PAIRED_TERMS = 2 * MAX_TERMS
_WORK = work_size(MAX_DEGREE)
# The fraction of its span within which a proved bracket's estimate is taken for the root. One step of Newton's method
# squares it, which reaches the precision of floats.
_NARROW = 2.0**-28


@inlined
def _horner_step(total: Pointer, count: int, start: float, step: float, term: Pointer, term_count: int) -> int:
    """Set `total = total (start + step s) + term`, which are polynomials in s. Returns its count of coefficients."""
    lower = 0.0
    for i in range(count):
        lower, total[i] = total[i], total[i] * start + lower * step
    if count:
        total[count] = lower * step
        count += 1
    for i in range(term_count):
        total[i] = total[i] + term[i] if i < count else term[i]
    return max(count, term_count)


@inlined
def _restrict(form: Layout, point: Vector, step: Vector, out: Pointer) -> float:
    """Write the power coefficients in s at `point + s step`. Returns a bound on the sum of their errors.

    For each degree, a term rounds in u, in a product and in two sums: four times, of eight allowed.
    """
    u = minus(point, form.center)
    line, plane, term = stack_floats(MAX_TERMS), stack_floats(MAX_TERMS), stack_floats(1)
    in_total = 0
    for i in range(form.degree + 1):
        out[i] = 0.0
    for i in range(form.shape[0] - 1, -1, -1):
        in_plane = 0
        top_row, bottom_row = rows_of(form, i)
        for row in range(top_row, bottom_row - 1, -1):
            in_line = 0
            top, bottom = terms_of(form, row)
            for k in range(top, bottom - 1, -1):
                term[0] = form.leading[k]
                in_line = _horner_step(line, in_line, u[2], step[2], term, 1)
            in_plane = _horner_step(plane, in_plane, u[1], step[1], line, in_line)
        in_total = _horner_step(out, in_total, u[0], step[0], plane, in_plane)
    return 4 * (form.degree + 1) * EPSILON * size_of_terms(form, radius_of(form, point, step)) + TINY


@inner
def _precise_step(total: Pointer, degree: int, start: float, center: float, step: float, term: Pointer) -> None:
    """Take one step of Horner's rule on polynomials whose coefficients are double-double pairs, and clear `term`."""
    shift, lower = exact_sum(start, -center), (0.0, 0.0)
    for i in range(0, 2 * degree + 2, 2):
        own = total[i], total[i + 1]
        rest = multiply_add(lower, (step, 0.0), (term[i], term[i + 1]))
        total[i], total[i + 1] = multiply_add(own, shift, rest)
        term[i] = term[i + 1] = 0.0
        lower = own


@inner
def _restrict_precisely(form: Layout, point: Vector, step: Vector, out: Pointer) -> float:
    """Write the power coefficients along a ray, working in double-double. Returns a bound on the sum of their errors.

    A term takes two steps for each degree, of four allowed, and then one plain rounding.
    """
    degree = form.degree
    term, line = stack_floats(_PAIRED_TERMS), stack_floats(_PAIRED_TERMS)
    plane, total = stack_floats(_PAIRED_TERMS), stack_floats(_PAIRED_TERMS)
    for i in range(2 * degree + 2):
        term[i] = line[i] = plane[i] = total[i] = 0.0
    for i in range(form.shape[0] - 1, -1, -1):
        top_row, bottom_row = rows_of(form, i)
        for row in range(top_row, bottom_row - 1, -1):
            top, bottom = terms_of(form, row)
            for k in range(top, bottom - 1, -1):
                term[0], term[1] = form.leading[k], form.trailing[k]
                _precise_step(line, degree, point[2], form.center[2], step[2], term)
            _precise_step(plane, degree, point[1], form.center[1], step[1], line)
        _precise_step(total, degree, point[0], form.center[0], step[0], plane)
    size = 0.0
    for i in range(degree + 1):
        out[i] = total[2 * i]
        size += abs(out[i])
    lost = EXTENDED_EPSILON * size_of_terms(form, radius_of(form, point, step))
    return 4 * (degree + 1) * (EPSILON * size + lost) + TINY


@inlined
def _departure(powers: Pointer, degree: int, error: float, is_inside: bool) -> float:
    """The fraction of a span that starts on the surface in which the value surely moves away from zero, or 0.

    Within it the slope keeps three quarters of its first value, and at its end the value is well clear of the error.
    """
    value, slope = powers[0], powers[1]
    if degree == 0 or abs(value) > 4 * error or (slope < 0.0) != is_inside:
        return 0.0
    steepest = 0.0
    for i in range(1, degree + 1):
        steepest += i * abs(powers[i])
    fraction = 0.25 * abs(slope) / steepest
    return fraction if fraction * abs(slope) > 16 * degree * error else 0.0


@inlined
def _to_bernstein(coefficients: Pointer, degree: int) -> None:
    weight = 1.0  # one over the binomial coefficient
    for i in range(1, degree + 1):
        weight *= i / (degree - i + 1)
        coefficients[i] *= weight
    for level in range(1, degree + 1):
        for i in range(degree, level - 1, -1):
            coefficients[i] += coefficients[i - 1]


@inlined
def _crossing_in(record: Pointer, work: Pointer, ray: Ray, bracket: Pair, starts_inside: bool) -> float:
    """Where the computed value changes side in a bracket, if it has done so by its end; else +inf."""
    lo, hi = bracket
    if is_inside_at(record, work, ray, hi) == starts_inside:
        return math.inf
    if is_inside_at(record, work, ray, lo) != starts_inside:
        return lo
    return sign_change(record, work, ray, bracket, 4 * EPSILON * abs(hi))


@inner
def _first_crossing(record: Pointer, work: Pointer, ray: Ray, whole: Pair) -> float:
    """Isolate the first root on what is left of the span. Where rounding hides it, narrow the span to that part."""
    form = layout_of(record)
    coefficients, found, room = stack_floats(MAX_TERMS), stack_floats(RootSpan.width), stack_floats(_WORK)
    near, far = start, end = whole
    is_precise = is_inside = False
    while near < end:
        point, width = along(*ray, near), far - near
        if is_precise:
            error = _restrict_precisely(form, point, times(ray[1], width), coefficients)
        else:
            error = _restrict(form, point, times(ray[1], width), coefficients)
        if not error < math.inf:
            break
        value = coefficients[0] if abs(coefficients[0]) > error else value_at(record, work, point)
        if near == start:
            is_inside = value <= 0.0
        elif (value <= 0.0) != is_inside:
            return near
        past = near + width * _departure(coefficients, form.degree, error, is_inside)
        if past > near:
            near = past
            continue
        _to_bernstein(coefficients, form.degree)
        hi = far
        if isolate(coefficients, form.degree, 2 * error, room, found, 1):
            span, precision = RootSpan.at(found), 4 * EPSILON * max(abs(near), abs(far))
            lo, hi = near + width * span.lo, min(near + width * span.hi + precision, far)
            is_decided = span.kind != SpanKind.UNDECIDED
            if not is_decided and hi - lo > 2 * precision and (not is_precise or hi - lo < 0.5 * width):
                near, far, is_precise = lo, hi, True
                continue
            if is_decided and span.hi - span.lo < _NARROW:
                estimate = min(near + width * span.estimate, hi)
                slope = value_and_slope(coefficients, form.degree, span.estimate, room)[1] / width
                # Newton's step on the precise value; a little more makes it land on the far side.
                root = estimate - value_at(record, work, along(*ray, estimate)) / slope + 0.25 * precision
                crossing = past_root(record, work, ray, (root if lo < root < hi else estimate, hi), is_inside)
            else:
                crossing = _crossing_in(record, work, ray, (lo, hi), is_inside)
            if crossing < math.inf:
                return crossing
        is_precise = is_precise and hi < far
        near, far = hi, far if is_precise else end
    return math.inf


def crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = _first_crossing(record, work, *segment_of(segments, i, count))
