"""A packed polynomial along rays, where it has one variable and its roots are isolated in Bernstein form.

Where rounding hides the sign, as in a very thin wall or at a node, that span is expanded again in double-double
arithmetic.
"""

import math

from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.extended import EXTENDED_EPSILON, exact_sum, multiply_add
from ...intervals.vectors import Vector, along, minus, times
from ...runtime.arrays import Pointer, stack_floats
from ...runtime.kernels import inlined, inner
from ...solvers.isolation import ESTIMATE, HI, KIND, LO, SPAN, UNDECIDED, isolate, value_and_slope, work_size
from ..generic import Ray, past_root, segment_of, sign_change
from ..queries import value_at
from .points import MAX_DEGREE, Layout, layout_of, size_of_terms

_TERMS = MAX_DEGREE + 1
_PAIRED_TERMS = 2 * _TERMS
_WORK = work_size(MAX_DEGREE)
_NARROW = 2.0**-28  # the share of its span within which a proved bracket's estimate is taken for the root


@inlined
def _horner_step(total: Pointer, count: int, start: float, step: float, term: Pointer, term_count: int) -> int:
    """`total = total (start + step s) + term`, for polynomials in s with this many coefficients. Returns the count."""
    lower = 0.0
    for i in range(count):
        lower, total[i] = total[i], total[i] * start + lower * step
    if count:
        total[count], count = lower * step, count + 1
    for i in range(term_count):
        total[i] = total[i] + term[i] if i < count else term[i]
    return max(count, term_count)


@inlined
def _radius(form: Layout, point: Vector, step: Vector) -> float:
    u = minus(point, form.center)
    return max(abs(u[0]) + abs(step[0]), max(abs(u[1]) + abs(step[1]), abs(u[2]) + abs(step[2])))


@inlined
def _restrict(form: Layout, point: Vector, step: Vector, out: Pointer) -> float:
    """The power coefficients in s at `point + s step`. Returns a bound on the sum of their errors.

    For each degree, a term rounds in u, in a product and in two sums: four times, of eight allowed.
    """
    (nx, ny, nz), u = form.shape, minus(point, form.center)
    line, plane, term, in_total = stack_floats(_TERMS), stack_floats(_TERMS), stack_floats(1), 0
    for i in range(form.degree + 1):
        out[i] = 0.0
    for i in range(nx - 1, -1, -1):
        in_plane = 0
        for row in range(i * ny + int(form.widths[i]) - 1, i * ny - 1, -1):
            in_line = 0
            for k in range(row * nz + int(form.lengths[row]) - 1, row * nz - 1, -1):
                term[0] = form.leading[k]
                in_line = _horner_step(line, in_line, u[2], step[2], term, 1)
            in_plane = _horner_step(plane, in_plane, u[1], step[1], line, in_line)
        in_total = _horner_step(out, in_total, u[0], step[0], plane, in_plane)
    return 4 * (form.degree + 1) * EPSILON * size_of_terms(form, _radius(form, point, step)) + TINY


@inner
def _precise_step(total: Pointer, degree: int, start: float, center: float, step: float, term: Pointer) -> None:
    """`_horner_step` on pairs of floats. It clears `term`."""
    shift, lower = exact_sum(start, -center), (0.0, 0.0)
    for i in range(0, 2 * degree + 2, 2):
        own, rest = (total[i], total[i + 1]), multiply_add(lower, (step, 0.0), (term[i], term[i + 1]))
        total[i], total[i + 1] = multiply_add(own, shift, rest)
        lower, term[i], term[i + 1] = own, 0.0, 0.0


@inner
def _restrict_precisely(form: Layout, point: Vector, step: Vector, out: Pointer) -> float:
    """`_restrict` in double-double: two steps for each degree, of four allowed, and then one plain rounding."""
    (nx, ny, nz), degree = form.shape, form.degree
    term, line = stack_floats(_PAIRED_TERMS), stack_floats(_PAIRED_TERMS)
    plane, total = stack_floats(_PAIRED_TERMS), stack_floats(_PAIRED_TERMS)
    for i in range(2 * degree + 2):
        term[i] = line[i] = plane[i] = total[i] = 0.0
    for i in range(nx - 1, -1, -1):
        for row in range(i * ny + int(form.widths[i]) - 1, i * ny - 1, -1):
            for k in range(row * nz + int(form.lengths[row]) - 1, row * nz - 1, -1):
                term[0], term[1] = form.leading[k], form.trailing[k]
                _precise_step(line, degree, point[2], form.center[2], step[2], term)
            _precise_step(plane, degree, point[1], form.center[1], step[1], line)
        _precise_step(total, degree, point[0], form.center[0], step[0], plane)
    size = 0.0
    for i in range(degree + 1):
        out[i], size = total[2 * i], size + abs(total[2 * i])
    lost = EXTENDED_EPSILON * size_of_terms(form, _radius(form, point, step))
    return 4 * (degree + 1) * (EPSILON * size + lost) + TINY


@inlined
def _departure(powers: Pointer, degree: int, error: float, is_inside: bool) -> float:
    """For a span that starts on the surface: a share of it in which the value surely moves away from zero."""
    if degree == 0 or abs(powers[0]) > 4 * error or (powers[1] < 0.0) != is_inside:
        return 0.0
    steepest = 0.0
    for i in range(1, degree + 1):
        steepest += i * abs(powers[i])
    share = 0.25 * abs(powers[1]) / steepest
    return share if share * abs(powers[1]) > 16 * degree * error else 0.0


@inlined
def _to_bernstein(coefficients: Pointer, degree: int) -> None:
    share = 1.0  # one over the binomial coefficient
    for i in range(1, degree + 1):
        share *= i / (degree - i + 1)
        coefficients[i] *= share
    for level in range(1, degree + 1):
        for i in range(degree, level - 1, -1):
            coefficients[i] += coefficients[i - 1]


@inner
def _first_crossing(record: Pointer, work: Pointer, ray: Ray, start: float, end: float) -> float:
    form, coefficients, span, room = layout_of(record), stack_floats(_TERMS), stack_floats(SPAN), stack_floats(_WORK)
    near, far, is_precise, is_inside = start, end, False, False
    while near < end:
        point, width = along(*ray, near), far - near
        step = times(ray[1], width)
        if is_precise:
            error = _restrict_precisely(form, point, step, coefficients)
        else:
            error = _restrict(form, point, step, coefficients)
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
        lo = hi = far
        if isolate(coefficients, form.degree, 2 * error, room, span, 1):
            precision = 4 * EPSILON * max(abs(near), abs(far))
            lo, hi = near + width * span[LO], min(near + width * span[HI] + precision, far)
            if span[KIND] == UNDECIDED and hi - lo > 2 * precision and (not is_precise or hi - lo < 0.5 * width):
                near, far, is_precise = lo, hi, True
                continue
            if span[KIND] != UNDECIDED and span[HI] - span[LO] < _NARROW:
                estimate = min(near + width * span[ESTIMATE], hi)
                slope = value_and_slope(coefficients, form.degree, span[ESTIMATE], room)[1] / width
                # Newton's step on the precise value; a little more makes it land on the far side.
                root: float = estimate - value_at(record, work, along(*ray, estimate)) / slope + 0.25 * precision
                root = past_root(record, work, ray, (root if lo < root < hi else estimate, hi), is_inside)
                if root < math.inf:
                    return root
            elif (value_at(record, work, along(*ray, hi)) <= 0.0) != is_inside:
                if (value_at(record, work, along(*ray, lo)) <= 0.0) != is_inside:
                    return float(lo)
                return sign_change(record, work, ray, (lo, hi), 4 * EPSILON * abs(hi))
        is_precise &= hi < far
        near, far = hi, far if is_precise else end
    return math.inf


def crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        out[i] = _first_crossing(record, work, ray, start, end)
