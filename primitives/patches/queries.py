"""The five queries on patches. The value is the distance to them, less a radius; or signed, if they are closed.

The memo keeps the last point's and the last box's findings, which the next query often wants.
"""

import math

import numpy as np

from ...intervals.arithmetic import EPSILON, negate, overlap
from ...intervals.vectors import Vector, along, dot, length, load, middle, minus, store, times
from ...runtime.arrays import Floats, Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from .. import generic
from ..base import Kernels, Payload
from ..packing import address_of
from ..queries import Query, ask, column, gradient_at, memo_of, payload_of, set_column, value_at
from .boxes import GREATEST, LEAST, SIGNED_SLOPES, SLOPES, SURVEY_SIZE, Box, survey
from .nearest import Foot, find_nearest, nearest
from .rays import find_hit, first_hit, is_enclosed, rounding_along
from .subpatches import absolute, fill, tree_size
from .table import FILL, FIRST_HIT, KINKS, LOWER, NEAREST, PAD, SIZE, SURVEY, normal_at, row_at, unit

_OFFSET, _IS_SIGNED, _GAP, _TABLE = range(4)  # the payload
# The memo: a point, with its value, gradient, foot and proved least distance; then a box, with its survey.
_HAS_POINT, _POINT, _VALUE, _GRADIENT, _FOOT, _PROVED = 0, 1, 4, 5, 8, 11
_HAS_BOX, _BOX, _SURVEY = 12, 13, 19
_TREE = _SURVEY + SURVEY_SIZE


def payload_for(table: Floats, radius: float = 0.0, gap: float | None = None) -> Payload:
    """Closed patches give the widest gap in their seams, and must face outward."""
    numbers = np.concatenate([[radius, gap is not None, gap or 0.0], table])
    searches = {FILL: fill, NEAREST: find_nearest, SURVEY: survey} | ({} if radius else {FIRST_HIT: find_hit})
    for place, search in searches.items():
        numbers[_TABLE + place] = address_of(search)
    return Payload(numbers, memo=_TREE + tree_size(table))


@inlined
def _table_and_tree(record: Pointer, work: Pointer) -> tuple[Pointer, Pointer]:
    return at(payload_of(record), _TABLE), at(memo_of(record, work), _TREE)


@inlined
def _is_sharp(table: Pointer, foot: Foot) -> bool:
    i, j = (foot.u > 1e-7) + (foot.u > 1 - 1e-7), (foot.v > 1e-7) + (foot.v > 1 - 1e-7)
    return bool(row_at(table, foot.patch)[KINKS + 3 * i + j] == math.inf)


@inner
def _measure(record: Pointer, work: Pointer, point: Vector) -> None:
    (table, tree), memo, is_signed = (
        _table_and_tree(record, work),
        memo_of(record, work),
        payload_of(record)[_IS_SIGNED],
    )
    foot = nearest(table, tree, point)
    distance, gradient = foot.distance if foot.distance > table[PAD] else 0.0, unit(minus(point, foot.point))
    is_close, sign = distance < 1e7 * table[PAD], 1.0
    if is_signed or is_close:
        normal = normal_at(table, foot.patch, foot.u, foot.v)
        facing, is_sharp = dot(normal, gradient), _is_sharp(table, foot)
        if is_signed and distance > 0.0 and (is_sharp or abs(facing) < 0.5):
            sign = -1.0 if is_enclosed(table, tree, point) else 1.0
        elif is_signed and distance > 0.0:
            sign = math.copysign(1.0, facing)
        if distance == 0.0 or (is_close and not is_sharp):  # the direction from the foot is mostly rounding
            gradient = times(normal, math.copysign(1.0, facing) if distance else 1.0)
    memo[_HAS_POINT], memo[_VALUE] = 1.0, sign * distance - payload_of(record)[_OFFSET]
    memo[_PROVED] = foot.lower
    store(memo, _POINT, point)
    store(memo, _GRADIENT, times(gradient, sign))
    store(memo, _FOOT, foot.point)


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    memo = memo_of(record, work)
    for i in range(count):
        point = column(points, 0, i, count)
        if not (memo[_HAS_POINT] and point == load(memo, _POINT)):
            _measure(record, work, point)
        out[i] = memo[_VALUE]
        set_column(out, 1, i, count, load(memo, _GRADIENT))


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = gradient_at(record, work, column(points, 0, i, count))[0]


@inlined
def _box_between(lower: Vector, upper: Vector) -> Box:
    sizes = along(absolute(lower), absolute(upper), 1.0)
    return Box(middle(lower, upper), along(times(minus(upper, lower), 0.5), sizes, 16 * EPSILON))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    memo, is_signed = memo_of(record, work), payload_of(record)[_IS_SIGNED]
    (table, tree), inputs, found = _table_and_tree(record, work), stack_floats(9), at(memo, _SURVEY)
    for i in range(count):
        lower, upper = column(boxes, 0, i, count), column(boxes, 3, i, count)
        box = _box_between(lower, upper)
        if not length(box.halves) < 1e100:
            for row in range(6):
                out[row * count + i] = 2.0 * (row % 2) - 1.0
            continue
        value, _ = gradient_at(record, work, box.center)
        if not (memo[_HAS_BOX] and lower == load(memo, _BOX) and upper == load(memo, _BOX + 3)):
            store(inputs, 0, box.center)
            store(inputs, 3, box.halves)
            store(inputs, 6, load(memo, _FOOT))
            ask(SURVEY, table, tree, inputs, found, int(not (is_signed or payload_of(record)[_OFFSET])))
            memo[_HAS_BOX] = 1.0
            store(memo, _BOX, lower)
            store(memo, _BOX + 3, upper)
        for k in range(0, 6, 2):
            slope = found[SLOPES + k], found[SLOPES + k + 1]
            if is_signed:
                signed, is_clear = (found[SIGNED_SLOPES + k], found[SIGNED_SLOPES + k + 1]), found[LEAST] > 0.0
                slope = overlap(signed, slope if value > 0.0 else negate(slope)) if is_clear else signed
            out[k * count + i], out[(k + 1) * count + i] = slope[0] - 1e-12, slope[1] + 1e-12


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    payload, memo, corners = payload_of(record), memo_of(record, work), stack_floats(12)
    offset, error = payload[_OFFSET], payload[_GAP] + 2.0 * payload[_TABLE + PAD]
    for i in range(count):
        for k in range(6):
            corners[k] = boxes[k * count + i]
        box = _box_between(load(corners, 0), load(corners, 3))
        if not length(box.halves) < 1e100:
            out[i], out[count + i] = -math.inf if payload[_IS_SIGNED] else -offset, math.inf
            continue
        value, gradient = gradient_at(record, work, box.center)
        away = absolute(minus(box.center, load(memo, _FOOT)))
        least, greatest = memo[_PROVED] - length(box.halves), length(along(away, box.halves, 1.0))
        # The survey costs more, so it is skipped where the surface is in the box, or very likely so.
        is_met = (
            abs(value) < 0.7 * dot(absolute(gradient), box.halves) if offset else max(minus(away, box.halves)) <= 0.0
        )
        if least <= offset + error <= greatest and not is_met:
            ask(Query.GRADIENT_RANGES, record, work, corners, at(corners, 6), 1)
            least = max(least, memo[_SURVEY + LEAST]) if memo[_SURVEY + LEAST] > error else least
            greatest = min(greatest, memo[_SURVEY + GREATEST])
        lo, hi = least * (1 - 1e-14) - error, greatest * (1 + 1e-14) + error
        if payload[_IS_SIGNED]:
            ends = max(lo, -hi), hi  # as if the centre were outside
            out[i], out[count + i] = ends if value > 0.0 else negate(ends)
        else:
            out[i], out[count + i] = max(lo, 0.0) - offset, hi - offset


@inner
def _closed_crossing(
    record: Pointer, work: Pointer, origin: Vector, direction: Vector, near: float, far: float
) -> float:
    """The first hit past which the side has changed. A ray may also touch the patches, or run along them."""
    starts_inside = value_at(record, work, along(origin, direction, near)) <= 0.0
    least = step = 16 * rounding_along(at(payload_of(record), _TABLE), origin) + 2.0 * payload_of(record)[_GAP]
    while near < far:
        table, tree = _table_and_tree(record, work)
        hit = first_hit(table, tree, origin, direction, (near - step, far)).distance
        if hit == math.inf:
            break
        step = 2.0 * step if hit < near + 1e3 * step else least
        end = min(max(hit, near) + 2.0 * step, far)
        if (value_at(record, work, along(origin, direction, end)) <= 0.0) != starts_inside:
            return end if step == least else generic.sign_change(record, work, (origin, direction), (near, end), least)
        near = end
    return math.inf


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    payload = payload_of(record)
    for i in range(count):
        ray, span = generic.segment_of(segments, i, count)
        (table, tree), origin, direction, speed = _table_and_tree(record, work), ray[0], unit(ray[1]), length(ray[1])
        beyond = length(minus(origin, load(row_at(table, 0), LOWER))) + 2.0 * (payload[_OFFSET] + table[SIZE])
        near, far = span[0] * speed, min(span[1] * speed, beyond)
        if speed == 0.0:
            out[i] = math.inf
        elif payload[_OFFSET]:
            out[i] = generic.thick_crossing(
                record, work, ray, (span[0], min(span[1], beyond / speed)), payload[_OFFSET], table[PAD]
            )
        elif payload[_IS_SIGNED]:
            out[i] = _closed_crossing(record, work, origin, direction, near, far) / speed
        else:  # so that a ray which goes on from a hit does not find it again, in the next cell
            near += 1e4 * rounding_along(table, origin)
            out[i] = first_hit(table, tree, origin, direction, (near, far)).distance / speed


KERNELS = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings)
