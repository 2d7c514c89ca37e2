"""Corners of the kernels' language: unsigned integers beside signed ones, and the less usual calls and loops."""

import math

import numpy as np
import pytest

from berncsg.runtime.compiler.types import Unsupported
from berncsg.runtime.kernels import inner, kernel
from berncsg.runtime.records import Record


@kernel
def near_the_largest_integer(a):
    return min(a, 2**63 - 1), a < (1 << 63) - 1, min(a, 2**63), -(2**63)


def test_constants_at_the_ends_of_the_integers():
    assert near_the_largest_integer(7) == (7, True, 7, -(2**63))


@kernel
def on_unsigned(bits, exponent):
    return bits**3, bits**exponent, -np.uint64(1), -bits, (bits > 0) + bits, bits + 1 > np.int64(bits)


@pytest.mark.parametrize("bits", [3, 2**22 + 1, 2**63 - 1, 2**64 - 3])
def test_unsigned_integers_wrap_round(bits):
    wrapped = [each % 2**64 for each in (bits**3, bits**5, -1, -bits, 1 + bits)]
    assert on_unsigned(np.uint64(bits), 5) == (*wrapped, bits != 2**63 - 1)


@kernel
def scaled(number, exponent):
    return math.ldexp(number, exponent)


def test_a_huge_exponent_does_not_wrap_round():
    assert [scaled(1.5, exponent) for exponent in (3, 2**32, -(2**32))] == [12, math.inf, 0]


def counted(start, stop, step):
    total = 0
    for count, item in enumerate(range(start, stop, step)):
        total = 3 * total + count * item
    return total


def test_a_range_can_be_enumerated():
    compiled = kernel(counted)
    for arguments in [(2, 9, 1), (-3, 11, 4), (9, -5, -3), (4, 4, 1)]:
        assert compiled(*arguments) == counted(*arguments)


@inner
def plus(a, *, b=10):
    return a + b


@kernel
def fill_middle_columns(rows):
    rows[:, 1:3] = plus(1) + plus(0, b=100)


def test_a_strided_block_is_filled_and_a_keyword_has_its_default():
    rows = np.zeros((2, 4))
    fill_middle_columns(rows)
    assert rows.tolist() == [[0, 111, 111, 0]] * 2


@kernel
def negative_size():
    return len(np.empty(-1))


def test_a_negative_size_is_not_allocated():
    with pytest.raises(MemoryError):
        negative_size()


class Pair(Record):
    first: float
    second: float


def last_record(rows):
    return Pair.row(rows, -1).first


def logarithm_to_a_base(rows):
    return math.log(rows[0], 2)


def long_range(rows):
    for index in range(0, 2, 1, 1):
        rows[index] = 0


@pytest.mark.parametrize(
    ("function", "reason"),
    [(last_record, "from the end"), (logarithm_to_a_base, "cannot take 2"), (long_range, "one to three")],
)
def test_what_would_be_misread_is_refused(function, reason):
    with pytest.raises(Unsupported, match=reason):
        kernel(function)(np.ones(4))
