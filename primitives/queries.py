"""The queries that every primitive answers inside kernels.

A packed primitive is a record of floats: a header with the addresses of its kind's compiled queries, then its own
payload. Calling through those addresses means that no kernel knows the kinds, and a kind is compiled only when used.

Every query is `query(record, work, inputs, outputs, count)`. `work` is the calling task's own memory, zero at first.
Inputs and outputs are rows of `count` numbers:

    values           x, y, z                         -> value (negative inside; +inf where undefined)
    ranges           lower x, y, z, upper x, y, z    -> lo, hi (proved; hi is +inf if the value may be undefined)
    gradients        x, y, z                         -> value, d/dx, d/dy, d/dz
    gradient_ranges  lower x, y, z, upper x, y, z    -> lo and hi of d/dx, of d/dy, of d/dz (proved; they bound every
                                                        slope in the box, so they are infinite if it may jump there)
    crossings        origin, direction, start, end   -> the least t in (start, end] where the point origin + t direction
                                                        changes side, or +inf

`lattice` is a fast path for `values` on a grid: LATTICE x, y and z coordinates in, LATTICE^3 values out, z fastest.

`quadratics` takes one box, as its centre, its half sides and what is wanted, and gives a proved form of
`intervals/quadratic_forms.py`, whose error is infinite if there is none. It holds the VALUE; or, for SIGN, any function
that has the value's sign. SHARE is SIGN, after which a kind may also write the share of the box that is inside, and its
error. DIAGONAL is for formulas only: the sign on the segment from centre - half to centre + half.
"""

from enum import IntEnum

import numpy as np

from ..intervals.vectors import Vector, load, store
from ..runtime.arrays import Pointer, at, call_address, stack_floats
from ..runtime.compiler import types
from ..runtime.kernels import inlined


class Query(IntEnum):
    """The queries, in the order of their addresses in a record's header."""

    VALUES = 0
    RANGES = 1
    GRADIENTS = 2
    GRADIENT_RANGES = 3
    CROSSINGS = 4
    LATTICE_VALUES = 5
    QUADRATICS = 6


_SELF, _SCRATCH, _MEMO, HEADER = range(7, 11)


class Wanted(IntEnum):
    """What the `quadratics` query is asked to enclose."""

    VALUE = 0
    SIGN = 1
    SHARE = 2
    DIAGONAL = 3


LATTICE = 8

_FLOATS = types.Pointer(np.dtype(float))
SIGNATURE = (_FLOATS, _FLOATS, _FLOATS, _FLOATS, types.INT)


@inlined
def ask(query: int, record: Pointer, work: Pointer, inputs: Pointer, outputs: Pointer, count: int) -> None:
    call_address(int(record[query]), record, work, inputs, outputs, count)


@inlined
def payload_of(record: Pointer) -> Pointer:
    return at(record, HEADER)


@inlined
def scratch_of(record: Pointer, work: Pointer) -> Pointer:
    """Memory for the length of one query. It does not overlap that of the primitives that this one links to."""
    return at(work, int(record[_SCRATCH]))


@inlined
def memo_of(record: Pointer, work: Pointer) -> Pointer:
    """Memory that this primitive keeps between the queries of one task."""
    return at(work, int(record[_MEMO]))


@inlined
def linked(record: Pointer, link: float) -> Pointer:
    """The record of another primitive, from what `Packer.link` gave."""
    return at(record, int(link - record[_SELF]))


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
def value_at(record: Pointer, work: Pointer, point: Vector) -> float:
    buffer = stack_floats(4)
    store(buffer, 0, point)
    ask(Query.VALUES, record, work, buffer, at(buffer, 3), 1)
    value: float = buffer[3]
    return value


@inlined
def gradient_at(record: Pointer, work: Pointer, point: Vector) -> tuple[float, Vector]:
    """The value and the gradient."""
    buffer = stack_floats(7)
    store(buffer, 0, point)
    ask(Query.GRADIENTS, record, work, buffer, at(buffer, 3), 1)
    return buffer[3], load(buffer, 4)


@inlined
def range_on(record: Pointer, work: Pointer, box: Pointer) -> tuple[float, float]:
    """`box` is the lower corner, then the upper."""
    ends = stack_floats(2)
    ask(Query.RANGES, record, work, box, ends, 1)
    return ends[0], ends[1]
