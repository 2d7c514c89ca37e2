"""The quadratic smooth minimum of primitives, taken in order.

Written as a formula it has three choices in each step, which multiply where many operands blend. It is in truth smooth,
and rises with each operand, so here its range comes from theirs end by end, and its gradient is a mean of theirs.
"""

import math
from dataclasses import dataclass

from ..intervals.arithmetic import EPSILON, Pair
from ..intervals.vectors import along, times
from ..runtime.arrays import Pointer, at, stack_floats
from ..runtime.errors import Error
from ..runtime.kernels import inlined, inner
from .base import Kernels, Payload, Primitive
from .packing import Packer
from .queries import (
    Query,
    ask,
    column,
    gradient_at,
    linked,
    payload_of,
    range_on,
    scratch_of,
    set_column,
    value_at,
)

_SIZE, _COUNT, _LINKS = range(3)


@inlined
def _blend(a: float, b: float, size: float) -> float:
    overlap = size - abs(a - b)
    return min(a, b) - overlap * overlap / (4 * size) if overlap > 0.0 else min(a, b)


@inlined
def _share(lead: float, size: float) -> float:
    """Of the later operand in the gradient, where the blend so far exceeds it by `lead`."""
    return min(max(0.5 + 0.5 * lead / size, 0.0), 1.0)


@inlined
def _operand(record: Pointer, index: int) -> Pointer:
    return linked(record, payload_of(record)[_LINKS + index])


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i], point = math.inf, column(points, 0, i, count)
        for index in range(int(payload_of(record)[_COUNT])):
            out[i] = _blend(out[i], value_at(_operand(record, index), work, point), payload_of(record)[_SIZE])


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    size = payload_of(record)[_SIZE]
    for i in range(count):
        value, slope, point = math.inf, (0.0, 0.0, 0.0), column(points, 0, i, count)
        for index in range(int(payload_of(record)[_COUNT])):
            own = value_at(_operand(record, index), work, point)
            if own < value + size:
                share = _share(value - own, size)
                slope = along(times(slope, 1.0 - share), gradient_at(_operand(record, index), work, point)[1], share)
                value = _blend(value, own, size)
        out[i] = value
        set_column(out, 1, i, count, slope)


@inner
def _range(record: Pointer, work: Pointer, box: Pointer, shares: Pointer) -> Pair:
    """Also writes the least and greatest share of each operand. A step takes under 8 roundings of its terms."""
    size, lo, hi = payload_of(record)[_SIZE], math.inf, math.inf
    for index in range(int(payload_of(record)[_COUNT])):
        least, most = range_on(_operand(record, index), work, box)
        shares[2 * index] = _share(lo - most, size) if most < math.inf else 0.0
        shares[2 * index + 1] = _share(hi - least, size) if least < math.inf else 0.0
        lo, hi = _blend(lo, least, size), _blend(hi, most, size)
        lo = lo - 4 * EPSILON * (abs(lo) + size) if lo < math.inf else lo
        hi += 4 * EPSILON * (abs(hi) + size)
    return lo, hi


@inlined
def _fill_box(boxes: Pointer, index: int, count: int, box: Pointer) -> None:
    for row in range(6):
        box[row] = boxes[row * count + index]


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    box = stack_floats(6)
    for i in range(count):
        _fill_box(boxes, i, count, box)
        out[i], out[count + i] = _range(record, work, box, scratch_of(record, work))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    """A mean is extreme at the extreme shares. It and its share take under 16 roundings of the two slopes."""
    box, slopes, own, shares = stack_floats(6), stack_floats(6), stack_floats(6), scratch_of(record, work)
    for i in range(count):
        _fill_box(boxes, i, count, box)
        is_bounded, first = _range(record, work, box, shares)[1] < math.inf, int(payload_of(record)[_COUNT]) - 1
        while first > 0 and shares[2 * first] < 1.0:
            first -= 1
        ask(Query.GRADIENT_RANGES, _operand(record, first), work, box, slopes, 1)
        for index in range(first + 1, int(payload_of(record)[_COUNT])):
            least, most = at(shares, 2 * index)[0], at(shares, 2 * index)[1]
            if most > 0.0:
                ask(Query.GRADIENT_RANGES, _operand(record, index), work, box, own, 1)
                for row in range(6):
                    change, sign = own[row] - slopes[row], 2.0 * (row % 2) - 1.0
                    rounding = 8 * EPSILON * (abs(own[row]) + abs(slopes[row]))
                    slopes[row] += (most if sign * change > 0.0 else least) * change + sign * rounding
        for row in range(6):
            is_known = is_bounded and abs(slopes[row]) < math.inf
            out[row * count + i] = slopes[row] if is_known else math.inf * (2.0 * (row % 2) - 1.0)


@dataclass(frozen=True, eq=False)
class SmoothMinimum(Primitive):
    """Each step is `min(a, b) - max(size - |a - b|, 0)² / 4 size`. The operands are continuous."""

    operands: tuple[Primitive, ...]
    size: float

    kind = "smooth minimum"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges)

    def __post_init__(self) -> None:
        if not (self.operands and self.size > 0):
            raise Error("A smooth minimum needs operands, and a positive size.")

    def payload(self, packer: Packer) -> Payload:
        return Payload([self.size, len(self.operands), *map(packer.link, self.operands)], 2 * len(self.operands))
