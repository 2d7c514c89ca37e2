"""The quadratic smooth minimum of primitives, taken in order.

Written as a formula it has three choices in each step, which multiply where many operands blend. It is in truth smooth,
and rises with each operand, so here its range comes from theirs end by end, and its gradient is a mean of theirs.
"""

import math
from dataclasses import dataclass

from ..intervals.arithmetic import ENTIRE, EPSILON, Pair
from ..intervals.vectors import along, store, times
from ..runtime.arrays import Pointer, stack_floats
from ..runtime.errors import Error
from ..runtime.kernels import inlined, inner
from ..runtime.records import Record, Rest
from .base import Kernels, Payload, Primitive
from .packing import Packer
from .queries import (
    Query,
    ask,
    box_of,
    column,
    gradient_at,
    linked,
    payload_of,
    range_on,
    scratch_of,
    set_column,
    set_slope_range,
    set_value_range,
    slope_range,
    value_at,
)


class _PackedBlend(Record):
    size: float
    count: int
    links: Rest  # to each operand


class _WeightRange(Record):
    """Bounds on an operand's `_weight` over a box."""

    least: float
    most: float


@inlined
def _blend(a: float, b: float, size: float) -> float:
    overlap = size - abs(a - b)
    return min(a, b) - overlap * overlap / (4 * size) if overlap > 0.0 else min(a, b)


@inlined
def _weight(lead: float, size: float) -> float:
    """The weight of the next operand in the gradient, where the blend so far exceeds it by `lead`."""
    return min(max(0.5 + 0.5 * lead / size, 0.0), 1.0)


@inlined
def _operand(record: Pointer, index: int) -> Pointer:
    return linked(record, _PackedBlend.at(payload_of(record)).links[index])


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    blend = _PackedBlend.at(payload_of(record))
    for i in range(count):
        point = column(points, 0, i, count)
        value = math.inf
        for index in range(blend.count):
            value = _blend(value, value_at(_operand(record, index), work, point), blend.size)
        out[i] = value


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    blend = _PackedBlend.at(payload_of(record))
    for i in range(count):
        point = column(points, 0, i, count)
        value, gradient = math.inf, (0.0, 0.0, 0.0)
        for index in range(blend.count):
            own = value_at(_operand(record, index), work, point)
            if own < value + blend.size:
                weight = _weight(value - own, blend.size)
                _, own_gradient = gradient_at(_operand(record, index), work, point)
                gradient = along(times(gradient, 1.0 - weight), own_gradient, weight)
                value = _blend(value, own, blend.size)
        out[i] = value
        set_column(out, 1, i, count, gradient)


@inner
def _range(record: Pointer, work: Pointer, box: Pointer) -> Pair:
    """The range on a box. It leaves each operand's `_WeightRange` in the scratch.

    A step takes under 8 roundings of its terms, which is the margin.
    """
    blend = _PackedBlend.at(payload_of(record))
    size = blend.size
    lo = hi = math.inf
    for index in range(blend.count):
        own_lo, own_hi = range_on(_operand(record, index), work, box)
        weights = _WeightRange.row(scratch_of(record, work), index)
        weights.least = _weight(lo - own_hi, size) if own_hi < math.inf else 0.0
        weights.most = _weight(hi - own_lo, size) if own_lo < math.inf else 0.0
        lo, hi = _blend(lo, own_lo, size), _blend(hi, own_hi, size)
        if lo < math.inf:
            lo -= 4 * EPSILON * (abs(lo) + size)
        hi += 4 * EPSILON * (abs(hi) + size)
    return lo, hi


@inlined
def _copy_box(boxes: Pointer, index: int, count: int, box: Pointer) -> None:
    lower, upper = box_of(boxes, index, count)
    store(box, 0, lower)
    store(box, 3, upper)


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    box = stack_floats(6)
    for i in range(count):
        _copy_box(boxes, i, count, box)
        set_value_range(out, i, count, _range(record, work, box))


@inlined
def _extreme_mean(old: float, new: float, weights: _WeightRange, direction: float) -> float:
    """The least (-1) or greatest (+1) weighted mean of two slopes. With its weight, it rounds under 16 times."""
    change = new - old
    weight = weights.most if direction * change > 0.0 else weights.least
    mean = old + (weight * change + direction * (8 * EPSILON * (abs(new) + abs(old))))
    return mean if abs(mean) < math.inf else direction * math.inf


@inlined
def _write_slopes(record: Pointer, work: Pointer, box: Pointer, slopes: Pointer) -> None:
    """Write the gradient's range on the box that `_range` was last given."""
    operands, all_weights = _PackedBlend.at(payload_of(record)).count, scratch_of(record, work)
    first = operands - 1  # an operand whose weight is surely 1 hides all those before it
    while first > 0 and _WeightRange.row(all_weights, first).least < 1.0:
        first -= 1
    ask(Query.GRADIENT_RANGES, _operand(record, first), work, box, slopes, 1)
    own = stack_floats(6)
    for index in range(first + 1, operands):
        weights = _WeightRange.row(all_weights, index)
        if weights.most > 0.0:
            ask(Query.GRADIENT_RANGES, _operand(record, index), work, box, own, 1)
            for axis in range(3):
                old, new = slope_range(slopes, axis), slope_range(own, axis)
                mean = _extreme_mean(old[0], new[0], weights, -1.0), _extreme_mean(old[1], new[1], weights, 1.0)
                set_slope_range(slopes, axis, 0, 1, mean)


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    box, slopes = stack_floats(6), stack_floats(6)
    for i in range(count):
        _copy_box(boxes, i, count, box)
        is_defined = _range(record, work, box)[1] < math.inf
        _write_slopes(record, work, box, slopes)
        for axis in range(3):
            set_slope_range(out, axis, i, count, slope_range(slopes, axis) if is_defined else ENTIRE)


@dataclass(frozen=True, eq=False)
class SmoothMinimum(Primitive):
    """A blend of continuous operands. Each step is `min(a, b) - max(size - |a - b|, 0)² / 4 size`."""

    operands: tuple[Primitive, ...]
    size: float

    kind = "smooth minimum"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges)

    def __post_init__(self) -> None:
        if not (self.operands and self.size > 0):
            raise Error("A smooth minimum needs operands, and a positive size.")

    def payload(self, packer: Packer) -> Payload:
        links = [packer.link(operand) for operand in self.operands]
        header = _PackedBlend.packed(size=self.size, count=len(links))
        return Payload([*header, *links], scratch=_WeightRange.width * len(links))
