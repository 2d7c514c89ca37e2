"""The queries that every primitive answers inside kernels.

A packed primitive is a record of floats: a header with the addresses of its kind's compiled queries, then its own
payload. Calling through those addresses means that no kernel knows the kinds, and a kind is compiled only when used.

Every query is `query(record, work, inputs, outputs, count)`. `work` is the calling task's own memory, zero at first.
Inputs and outputs are rows of `count` numbers, with a column for each item, which the helpers below read and write:

    values           x, y, z                         -> value (negative inside; +inf where undefined)
    ranges           lower x, y, z, upper x, y, z    -> lo, hi (proved; hi is +inf if the value may be undefined)
    gradients        x, y, z                         -> value, d/dx, d/dy, d/dz
    gradient_ranges  lower x, y, z, upper x, y, z    -> lo and hi of d/dx, of d/dy, of d/dz (proved; they bound every
                                                        slope in the box, so they are infinite if it may jump there)
    crossings        origin, direction, start, end   -> the least t in (start, end] where the point origin + t direction
                                                        changes side, or +inf

Two more are fast paths, which take one item each:

    lattice_values   LATTICE x, y and z coordinates  -> LATTICE^3 values, z fastest
    quadratics       a `ModelQuery`                  -> a `TaylorModel` (proved; its error is +inf if there is none)
"""

from enum import IntEnum
from typing import Annotated

import numpy as np

from ..intervals.arithmetic import Pair
from ..intervals.taylor_models import TaylorModel
from ..intervals.vectors import Vector, load, middle, minus, store, times
from ..runtime.arrays import Pointer, at, call_address, stack_floats
from ..runtime.compiler import types
from ..runtime.kernels import inlined
from ..runtime.records import Record, Rest

LATTICE = 8  # points along each axis of a `lattice_values` query: one row fills the widest vector registers
LATTICE_PLANE = LATTICE * LATTICE

_FLOATS = types.Pointer(np.dtype(float))
SIGNATURE = (_FLOATS, _FLOATS, _FLOATS, _FLOATS, types.INT)  # of every query


class Query(IntEnum):
    """The queries, in the order of their addresses in a record's header."""

    VALUES = 0
    RANGES = 1
    GRADIENTS = 2
    GRADIENT_RANGES = 3
    CROSSINGS = 4
    LATTICE_VALUES = 5
    QUADRATICS = 6


class Header(Record):
    """The start of a packed primitive's record."""

    addresses: Annotated[Pointer, len(Query)]  # 0 for a query that it was not packed for
    start: int  # of this record, among those that were packed together
    scratch: int  # where its scratch starts in `work`
    memo: int  # where its memo starts in `work`
    payload: Rest


class Wanted(IntEnum):
    """What the `quadratics` query is asked to enclose."""

    VALUE = 0
    SIGN = 1  # any function that has the value's sign
    FRACTION = 2  # as SIGN, in a `box_fractions.ModelWithFraction`
    DIAGONAL = 3  # for formulas only: as SIGN, on the segment from center - half to center + half, in the variable x


class ModelQuery(Record):
    """The input of a `quadratics` query: a box, which the model's cube [-1, 1]^3 is mapped to."""

    center: tuple[float, float, float]
    half: tuple[float, float, float]
    wanted: Wanted


# For the kinds: a record's parts, and one item of a query's inputs and outputs.


@inlined
def payload_of(record: Pointer) -> Pointer:
    return Header.at(record).payload


@inlined
def scratch_of(record: Pointer, work: Pointer) -> Pointer:
    """Memory for the length of one query. It does not overlap that of the primitives that this one links to."""
    return at(work, Header.at(record).scratch)


@inlined
def memo_of(record: Pointer, work: Pointer) -> Pointer:
    """Memory that this primitive keeps between the queries of one task."""
    return at(work, Header.at(record).memo)


@inlined
def linked(record: Pointer, link: float) -> Pointer:
    """The record of another primitive, from what `Packer.link` gave."""
    return at(record, int(link) - Header.at(record).start)


@inlined
def is_packed_for(query: Query, record: Pointer) -> bool:
    return bool(Header.at(record).addresses[query] != 0.0)


@inlined
def column(rows: Pointer, first_row: int, index: int, count: int) -> Vector:
    """One item's entries in three consecutive rows."""
    start = first_row * count + index
    return rows[start], rows[start + count], rows[start + 2 * count]


@inlined
def set_column(rows: Pointer, first_row: int, index: int, count: int, entries: Vector) -> None:
    start = first_row * count + index
    rows[start], rows[start + count], rows[start + 2 * count] = entries


@inlined
def box_of(boxes: Pointer, index: int, count: int) -> tuple[Vector, Vector]:
    """The lower and upper corners of one item of a `ranges` or `gradient_ranges` query."""
    return column(boxes, 0, index, count), column(boxes, 3, index, count)


@inlined
def center_and_half(boxes: Pointer, index: int, count: int) -> tuple[Vector, Vector]:
    """The centre and half sides of one item of a `ranges` or `gradient_ranges` query, rounded to nearest."""
    lower, upper = box_of(boxes, index, count)
    return middle(lower, upper), times(minus(upper, lower), 0.5)


@inlined
def set_value_range(out: Pointer, index: int, count: int, bounds: Pair) -> None:
    """Write one item's answer to a `ranges` query."""
    out[index], out[count + index] = bounds


@inlined
def set_slope_range(out: Pointer, axis: int, index: int, count: int, bounds: Pair) -> None:
    """Write one axis of one item's answer to a `gradient_ranges` query."""
    set_value_range(at(out, 2 * axis * count), index, count, bounds)


@inlined
def slope_range(slopes: Pointer, axis: int) -> Pair:
    """Read one axis of the answer to a `gradient_ranges` query of one item."""
    return slopes[2 * axis], slopes[2 * axis + 1]


# For callers: any query, and the usual ones for a single item.


@inlined
def ask(query: Query, record: Pointer, work: Pointer, inputs: Pointer, outputs: Pointer, count: int) -> None:
    call_address(int(Header.at(record).addresses[query]), record, work, inputs, outputs, count)


@inlined
def value_at(record: Pointer, work: Pointer, point: Vector) -> float:
    inputs, outputs = stack_floats(3), stack_floats(1)
    store(inputs, 0, point)
    ask(Query.VALUES, record, work, inputs, outputs, 1)
    value: float = outputs[0]
    return value


@inlined
def gradient_at(record: Pointer, work: Pointer, point: Vector) -> tuple[float, Vector]:
    """The value and the gradient at a point."""
    inputs, outputs = stack_floats(3), stack_floats(4)
    store(inputs, 0, point)
    ask(Query.GRADIENTS, record, work, inputs, outputs, 1)
    return outputs[0], load(outputs, 1)


@inlined
def range_on(record: Pointer, work: Pointer, box: Pointer) -> Pair:
    """The range on a box, which is given as its lower corner and then its upper."""
    ends = stack_floats(2)
    ask(Query.RANGES, record, work, box, ends, 1)
    return ends[0], ends[1]


@inlined
def model_on(record: Pointer, work: Pointer, center: Vector, half: Vector, wanted: Wanted, out: TaylorModel) -> None:
    """Write the answer to a `quadratics` query."""
    inputs = stack_floats(ModelQuery.width)
    query = ModelQuery.at(inputs)
    query.center, query.half, query.wanted = center, half, wanted
    ask(Query.QUADRATICS, record, work, inputs, out.numbers, 1)
