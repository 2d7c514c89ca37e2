"""Records and enumerations in kernels, against offsets that are counted by hand."""

from enum import IntEnum
from typing import Annotated

import numpy as np
import pytest

from berncsg.runtime.arrays import Pointer
from berncsg.runtime.compiler.types import Unsupported
from berncsg.runtime.kernels import inner, kernel
from berncsg.runtime.native.fingerprints import _spelled
from berncsg.runtime.records import Record, Rest


class Side(IntEnum):
    LEFT = 0
    RIGHT = 5


class Span(Record):
    start: float
    end: float


class Item(Record):
    count: int
    place: tuple[float, float, float]
    is_set: bool
    side: Side
    span: Span
    extras: Annotated[Pointer, 2]


class Header(Span):
    length: int
    numbers: Rest


@inner
def advance(item):
    x, y, z = item.place
    item.count += 1
    item.place, item.is_set = (y, z, x), not item.is_set
    item.side = Side.RIGHT if item.side == Side.LEFT else Side.LEFT
    item.span.end += item.span.start
    item.extras[item.count % 2] = Item.width


@kernel
def advance_all(rows):
    for index in range(len(rows)):
        advance(Item.row(rows, index))


@pytest.mark.parametrize("dtype", [float, np.int32])
def test_fields_are_read_and_written_in_place(dtype):
    rows = np.array([[4, 1, 2, 3, 0, 0, 7, 8, 0, 0], [9, 4, 5, 6, 1, 5, -1, 3, 0, 0]], dtype)
    advance_all(rows)
    assert rows.tolist() == [[5, 2, 3, 1, 1, 5, 7, 15, 0, 10], [10, 5, 6, 4, 0, 0, -1, 2, 10, 0]]


@kernel
def last_number(numbers, offset):
    header = Header.at(numbers, offset)
    return header.length, header.numbers[header.length - 1] + header.end


def test_a_subclass_goes_on_from_its_base_and_a_whole_field_is_an_index():
    length, number = last_number(np.array([99, 0.5, 0.25, 3, 10, 20, 30]), 1)
    assert (type(length), length, number) == (int, 3, 30.25)


def test_python_sees_the_same_columns():
    rows = Item.packed(2, count=[4, 9], place=(1, 2, 3), span=[[7, 8], [-1, 3]])
    columns = Item.columns(rows)
    columns.side = Side.RIGHT
    assert rows.tolist() == [[4, 1, 2, 3, 0, 5, 7, 8, 0, 0], [9, 1, 2, 3, 0, 5, -1, 3, 0, 0]]
    assert Span.columns(columns.span).end.tolist() == [8, 3]
    assert Header.columns(np.arange(5)).numbers.tolist() == [3, 4]
    with pytest.raises(AttributeError, match="no field cont"):
        columns.cont = 1


def unknown_field(rows):
    return Item.at(rows).cont


def too_few_numbers(rows):
    Item.at(rows).place = 1.0, 2.0


def whole_pointer(rows):
    Item.at(rows).extras = 0


@pytest.mark.parametrize(
    ("function", "reason"),
    [(unknown_field, "no field cont"), (too_few_numbers, "3 numbers, not 2"), (whole_pointer, "assigned whole")],
)
def test_a_misused_field_is_refused(function, reason):
    with pytest.raises(Unsupported, match=reason):
        kernel(function)(np.zeros(Item.width))


def test_a_change_of_layout_or_of_a_member_changes_a_kernel_s_fingerprint():
    def record(**fields):
        return type("Changed", (Record,), {"__annotations__": fields})

    versions = [
        record(a=int, b=float),
        record(b=float, a=int),
        record(a=float, b=float),
        record(a=record(a=int)),
        record(a=record(b=int)),
        IntEnum("Changed", {"A": 0}),
        IntEnum("Changed", {"A": 1}),
    ]
    assert len({repr(_spelled(version, [])) for version in versions}) == len(versions)
