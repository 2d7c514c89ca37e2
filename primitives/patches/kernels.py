"""The five queries on patches. The value is the distance to them, less a radius; or signed, if they are closed.

A range comes first from the distance at the box's centre, which changes no faster than the point moves. Only if that
leaves the sign open is the box surveyed. The memo keeps the last point's and the last box's findings, which the next
query often wants.
"""

import math

import numpy as np

from ...intervals.arithmetic import EPSILON, Pair, negate, overlap
from ...intervals.vectors import Vector, absolute, along, dot, length, middle, minus, plus, times, unit_or_zero
from ...runtime.arrays import Floats, Pointer
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from .. import generic
from ..base import Kernels, Payload
from ..generic import Ray
from ..packing import address_of
from ..queries import box_of, column, gradient_at, memo_of, payload_of, set_column, set_slope_range, set_value_range
from .cell_tree import Tree, fill_cell, tree_size
from .evaluation import normal_at
from .nearest import Foot, find_nearest, nearest
from .rays import ON_EDGE, find_hit, first_hit, is_enclosed, rounding_from
from .surveys import Survey, fill_survey
from .table import Searches, Table, patch_of, run_search

_CLOSE = 1e7  # roundings; any nearer, the direction from the foot has under seven digits, and the normal is better
_LEAST_FACING = 0.5  # a normal at a smaller cosine with the step from the foot is not trusted to tell the side
_HUGE = 1e100  # half of a box's diagonal, past which a survey's products of lengths might overflow
_LIKELY = 0.7  # a wall whose tangent plane is within this fraction of a box's corner very likely crosses the box
_RANGE_ROUNDING = 1e-14  # 90 roundings, for a length that takes under 10
_SLOPE_ROUNDING = 1e-12  # a survey rounds outward, so this is only for the gradient that is computed at a point

# In roundings: how far past a hit the side is tested, and how far a ray from a sheet goes before it can hit it again.
_PAST_HIT, _CLEAR_OF_SHEET = 16, 1e4
_SAME_TOUCH = 1e3  # steps; hits this near each other are a ray running along the surface, and the step doubles


class _Payload(Record):
    radius: float
    is_closed: bool
    gap: float  # how far closed patches may be from a surface that is exactly closed
    table: Table


class _Memo(Record):
    has_point: bool
    point: Vector
    value: float
    gradient: Vector
    foot: Vector
    least: float  # the proved distance

    has_box: bool
    lower: Vector
    upper: Vector
    survey: Survey

    tree: Tree


def payload_for(table: Floats, radius: float = 0.0, gap: float | None = None) -> Payload:
    """The payload for a table of patches. Only closed ones, which must face outward, give the `gap` at their edges."""
    numbers = np.concatenate([np.zeros(_Payload.width - Table.width), table])
    payload = _Payload.columns(numbers)
    payload.radius, payload.is_closed, payload.gap = radius, gap is not None, gap or 0.0
    Table.columns(payload.table).searches = Searches.packed(
        fill_cell=address_of(fill_cell),
        nearest=address_of(find_nearest),
        first_hit=0 if radius else address_of(find_hit),  # a wall's rays march by its distance
        survey=address_of(fill_survey),
    )
    return Payload(numbers, memo=_Memo.width + tree_size(table))


@inlined
def _payload_and_memo(record: Pointer, work: Pointer) -> tuple[_Payload, _Memo]:
    return _Payload.at(payload_of(record)), _Memo.at(memo_of(record, work))


@inlined
def _kink_place(t: float) -> int:
    """A parameter's row or column in the table of kinks."""
    if t <= ON_EDGE:
        return 0
    return 2 if t > 1 - ON_EDGE else 1


@inlined
def _is_sharp(table: Table, foot: Foot) -> bool:
    return bool(patch_of(table, foot.patch).kinks[3 * _kink_place(foot.u) + _kink_place(foot.v)] == math.inf)


@inner
def _measure(payload: _Payload, memo: _Memo, point: Vector) -> None:
    """Put a point's value, gradient and foot in the memo."""
    table = payload.table
    foot = nearest(table, memo.tree, point)
    distance = foot.distance if foot.distance > table.rounding else 0.0
    away, sign = unit_or_zero(minus(point, foot.point)), 1.0
    is_close = distance < _CLOSE * table.rounding
    if payload.is_closed or is_close:
        normal = normal_at(table, foot.patch, foot.u, foot.v)
        facing, is_sharp = dot(normal, away), _is_sharp(table, foot)
        if payload.is_closed and distance > 0.0:
            if is_sharp or abs(facing) < _LEAST_FACING:
                sign = -1.0 if is_enclosed(table, memo.tree, point) else 1.0
            else:
                sign = math.copysign(1.0, facing)
        if distance == 0.0:
            away = normal
        elif is_close and not is_sharp:
            away = times(normal, math.copysign(1.0, facing))
    memo.has_point, memo.point = True, point
    memo.value, memo.gradient = sign * distance - payload.radius, times(away, sign)
    memo.foot, memo.least = foot.point, foot.lower


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    payload, memo = _payload_and_memo(record, work)
    for i in range(count):
        point = column(points, 0, i, count)
        if not (memo.has_point and point == memo.point):
            _measure(payload, memo, point)
        out[i] = memo.value
        set_column(out, 1, i, count, memo.gradient)


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = gradient_at(record, work, column(points, 0, i, count))[0]


@inlined
def _center_and_half(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The half sides are grown by 32 roundings of the coordinates, for their own and for a turn to a cell's frame."""
    sizes = plus(absolute(lower), absolute(upper))
    return middle(lower, upper), along(times(minus(upper, lower), 0.5), sizes, 16 * EPSILON)


@inlined
def _surveyed(payload: _Payload, memo: _Memo, lower: Vector, upper: Vector) -> Survey:
    """The survey of a box whose centre is the memo's point."""
    survey = memo.survey
    if not (memo.has_box and lower == memo.lower and upper == memo.upper):
        survey.center, survey.half = _center_and_half(lower, upper)
        survey.known = memo.foot
        survey.is_probing = not (payload.is_closed or payload.radius)  # a bare sheet has no sign to clear a box by
        run_search(payload.table.searches.survey, payload.table, memo.tree, survey)
        memo.has_box, memo.lower, memo.upper = True, lower, upper
    return survey


@inlined
def _signed_slope(survey: Survey, axis: int, value: float) -> Pair:
    """A range for one component of the signed distance's gradient, given its value at the box's centre."""
    signed = survey.signed_gradients.lo[axis], survey.signed_gradients.hi[axis]
    if not survey.least > 0.0:
        return signed
    unsigned = survey.gradients.lo[axis], survey.gradients.hi[axis]
    return overlap(signed, unsigned if value > 0.0 else negate(unsigned))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    payload, memo = _payload_and_memo(record, work)
    for i in range(count):
        lower, upper = box_of(boxes, i, count)
        center, half = _center_and_half(lower, upper)
        if not length(half) < _HUGE:
            for axis in range(3):
                set_slope_range(out, axis, i, count, (-1.0, 1.0))
            continue
        value, _ = gradient_at(record, work, center)
        survey = _surveyed(payload, memo, lower, upper)
        for axis in range(3):
            lo, hi = survey.gradients.lo[axis], survey.gradients.hi[axis]
            if payload.is_closed:
                lo, hi = _signed_slope(survey, axis, value)
            set_slope_range(out, axis, i, count, (lo - _SLOPE_ROUNDING, hi + _SLOPE_ROUNDING))


@inlined
def _range(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> Pair:
    payload, memo = _payload_and_memo(record, work)
    center, half = _center_and_half(lower, upper)
    radius, error = payload.radius, payload.gap + 2.0 * payload.table.rounding
    if not length(half) < _HUGE:
        return -math.inf if payload.is_closed else -radius, math.inf
    value, gradient = gradient_at(record, work, center)
    to_foot = absolute(minus(center, memo.foot))
    least, greatest = memo.least - length(half), length(plus(to_foot, half))
    # The survey costs more, so it is skipped where the surface is in the box, or very likely so.
    is_met = abs(value) < _LIKELY * dot(absolute(gradient), half) if radius else max(minus(to_foot, half)) <= 0.0
    if least <= radius + error <= greatest and not is_met:
        survey = _surveyed(payload, memo, lower, upper)
        if survey.least > error:
            least = max(least, survey.least)
        greatest = min(greatest, survey.greatest)
    lo, hi = least * (1 - _RANGE_ROUNDING) - error, greatest * (1 + _RANGE_ROUNDING) + error
    if not payload.is_closed:
        return max(lo, 0.0) - radius, hi - radius
    outside = max(lo, -hi), hi
    return outside if value > 0.0 else negate(outside)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        set_value_range(out, i, count, _range(record, work, *box_of(boxes, i, count)))


@inner
def _closed_crossing(record: Pointer, work: Pointer, ray: Ray, near: float, far: float) -> float:
    """The first hit past which the side has changed. A ray may also touch the patches, or run along them."""
    payload, memo = _payload_and_memo(record, work)
    starts_inside = generic.is_inside_at(record, work, ray, near)
    least = step = _PAST_HIT * rounding_from(payload.table, ray[0]) + 2.0 * payload.gap
    while near < far:
        hit = first_hit(payload.table, memo.tree, *ray, (near - step, far)).distance
        if hit == math.inf:
            break
        step = 2.0 * step if hit < near + _SAME_TOUCH * step else least
        end = min(max(hit, near) + 2.0 * step, far)
        if generic.is_inside_at(record, work, ray, end) != starts_inside:
            return end if step == least else generic.sign_change(record, work, ray, (near, end), least)
        near = end
    return math.inf


@inlined
def _crossing(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> float:
    payload, memo = _payload_and_memo(record, work)
    table, radius = payload.table, payload.radius
    origin, direction, speed = ray[0], unit_or_zero(ray[1]), length(ray[1])
    if speed == 0.0:
        return math.inf
    beyond = length(minus(origin, patch_of(table, 0).lower)) + 2.0 * (radius + table.size)  # nothing is further
    if radius:
        span = span[0], min(span[1], beyond / speed)
        return generic.thick_crossing(record, work, ray, span, radius, table.rounding)
    near, far = span[0] * speed, min(span[1] * speed, beyond)
    if payload.is_closed:
        return _closed_crossing(record, work, (origin, direction), near, far) / speed
    near += _CLEAR_OF_SHEET * rounding_from(table, origin)  # or a ray from a hit would find it again, in the next cell
    return first_hit(table, memo.tree, origin, direction, (near, far)).distance / speed


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = _crossing(record, work, *generic.segment_of(segments, i, count))


KERNELS = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings)
