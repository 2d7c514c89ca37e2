"""The rules of the kernels' language, against Python itself and against Numba, an independent compiler."""

import itertools
import math
import re
from typing import NamedTuple

import numba
import numpy as np
import psutil
import pytest

from berncsg.runtime.arrays import (
    LANES,
    at,
    bits_of_lanes,
    fused_multiply_add,
    lanes_at,
    lanes_of,
    set_lanes,
    stack_floats,
    swapped_lanes,
)
from berncsg.runtime.compiler.types import Unsupported
from berncsg.runtime.kernels import inner, kernel

INTEGERS = [0, 1, -1, 2, -2, 3, 7, -7, 8, -9, 255, 2**31 - 1, -(2**31)]
FLOATS = [0.0, -0.0, 1.0, -1.0, 0.1, 2.5, -2.5, 3.5, -7.25, 1e-310, 1e300, -1e300, math.inf, -math.inf, math.nan]
PRIMES = (2, 3, 5, 7, 11, 13)
TABLE = np.array([[1, 2, 3], [4, 5, 6]], np.int16)
ITEM = np.dtype([("count", np.int32), ("place", float, 2), ("is_set", bool)], align=True)


def spelled(numbers):
    """The numbers as text, so that NaN equals itself and zero differs from minus zero."""
    return [repr(float(each)) for each in numbers]


def on_integers(a, b):
    c = b if b else 5
    return (
        a + b, a - b, a * b, a / c, a // c, a % c, a // 4, a % 4, a // 3, a % 3, a // -3, a % -3, divmod(a, c)[1],
        a & b, a | b, a ^ b, ~a, -a, abs(a), a << (b & 15), a >> (b & 63), (a % 9 - 4) ** (b & 7), a**2,
        min(a, b), max(a, b, 2), a < b, a <= b, a == b, a != b, -3 < a <= b, a and b, a or b, not a,
        (a > 0) + (b > 0), (a > 0) & (b > 0), (a > 0) - (b > 0), a in (1, 7), a not in (1, 7), (a, b) == (b, a),
        PRIMES[a % 12 - 6], (a, b, 9)[b % 6 - 3], TABLE[a % 2, b % 3], sum((a, b, 1)), a if a > b else 0.5,
    )  # fmt: skip


def on_floats(a, b):
    return (
        a + b, a - b, a * b, a * b + 0.1, -a, abs(a), min(a, b), max(a, b), min(b, a, 1), max((a, b, -1.0)),
        a < b, a <= b, a > b, a >= b, a == b, a != b, not a, bool(a), a and b, a or b, a < 1 < b, (-a, 1) != (b, 1),
    )  # fmt: skip


def float_functions(a, b):
    return (
        math.copysign(a, b), math.isfinite(a), math.isinf(a), math.isnan(a), math.atan2(a, b),
        math.frexp(a)[0], math.ldexp(a, -3), np.floor(a), np.ceil(a), math.sqrt(abs(a)),
    )  # fmt: skip


def on_finite_floats(a, b):
    z = complex(a, b) * complex(b, 0.5).conjugate() - 2 * complex(a, 1.0)
    return (
        a / b, a // b, a % b, int(a), round(a), math.floor(a), math.ceil(a), math.frexp(a)[1], a**2, abs(a) ** 0.5,
        math.exp(a), math.log(abs(b)), math.sin(a), math.cos(a), math.tan(a), math.atan(a), math.log1p(abs(a)),
        z.real, z.imag, (z / b).imag,
    )  # fmt: skip


def past_python(a, b, whole):
    """Operations at which Python would raise, or would not wrap its integers round."""
    bits = np.uint64(whole) * np.uint64(0x9E3779B97F4A7C15)
    return (
        a / b, a**3, (1.1 + (a > b)) ** (whole % 9 - 4), math.sqrt(a), math.log(a), math.hypot(a, b), np.fmod(a, b),
        whole // (whole & 1), whole % (whole & 1), whole / 0, np.int64(bits >> np.uint64(40)), np.int64(bits) >> 40,
        bits > np.uint64(2**62), np.int32(whole * 3), np.uint8(whole), ~(whole > 0),
        (whole % 3 + 1) ** (whole % 7 - 3),
    )  # fmt: skip


def on_loops(a, b):
    total, last, pair = 0, -1, (0, 1)
    for last in range(a, b):
        if last == 2:
            continue
        total += 0.5 * last  # so an integer becomes a float
        if last > 5:
            break
    else:
        total -= 100
    for k in range(b, a, -2):
        for step in (1, -1):
            pair = pair[1], (pair[0] + k * step) % 1000
    for k in range(0, a, b if b else 1):
        total += k
    while True:
        found = a = a // 2
        if -2 < a < 2:
            break
    for place, (x, y) in enumerate(((a, 1.5), (2, b))):
        total, a, b = total + place * x - y, b, a
    return total, last, pair[0], pair[1], found, a


def pairs(values):
    return list(itertools.product(values, repeat=2))


CASES = {
    on_integers: pairs(INTEGERS),
    on_floats: pairs(FLOATS),
    float_functions: pairs(FLOATS),
    on_finite_floats: pairs([1.0, -1.0, 0.1, 2.5, -2.5, 3.5, -7.25, 30.0]),
    on_loops: pairs(range(-9, 10)),
}


@pytest.mark.parametrize("function", CASES)
def test_a_kernel_gives_what_python_does(function):
    compiled = kernel(function)
    for arguments in CASES[function]:
        assert spelled(compiled(*arguments)) == spelled(function(*arguments)), arguments


@pytest.mark.parametrize("function", [on_floats, past_python])
def test_a_kernel_gives_what_numba_does(function):
    compiled, peer = kernel(function), numba.njit(error_model="numpy")(function)
    for arguments in CASES.get(function) or itertools.product(FLOATS, FLOATS, INTEGERS):
        assert spelled(compiled(*arguments)) == spelled(peer(*arguments)), arguments


def test_the_one_quotient_that_overflows_does_not_trap():
    assert kernel(quotient)(-(2**63), -1) == 0
    assert kernel(quotient)(-(2**63), 2**62) == -2


def on_unsigned(bits, other):
    return bits > other, other < bits, bits <= other, bits == other, other != bits, bits // 3, bits % 10, bits >> 60


def test_an_unsigned_integer_keeps_its_value_beside_a_signed_one():
    compiled = kernel(on_unsigned)
    for bits, other in itertools.product([0, 7, 2**63, 2**64 - 1], [-(2**63), -1, 0, 7, 2**63 - 1]):
        assert compiled(np.uint64(bits), other) == on_unsigned(bits, other)


def quotient(a, b):
    return a // b


class Grids(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    shift: int = 1


@inner
def row_total(row, scale=1):
    total = 0
    for entry in row:
        total += scale * int(entry)
    return total


def on_arrays(grids, start, stop):
    source, target, shift = grids
    for i in range(len(source)):
        for j in range(source.shape[1]):
            target[-1 - i, j - shift] = source[i, j]
    target[0, 0] += source[0][1]
    target[1:, 1] = 1
    own = Grids(target=np.zeros((2, 3), source.dtype), source=source)
    own.target[1][:] = own.shift
    first, second = source[0, :2]
    copy = target[2].copy()
    target[2, 0] = 0
    return (
        row_total(source[start:stop, 1]), row_total(source[1, start:], scale=3), len(source[:stop]), source.size,
        row_total(own.target[-1]), first, second, copy[0], np.searchsorted(TABLE[1], stop),
    )  # fmt: skip


@pytest.mark.parametrize(
    "dtype, order", [(float, "C"), (np.float32, "F"), (np.int8, "C"), (np.uint8, "F"), (bool, "C")]
)
def test_arrays_are_indexed_as_numpy_does(dtype, order):
    compiled, source = kernel(on_arrays), (np.arange(20).reshape(4, 5) * 37 % 256 // 2).astype(dtype, order=order)
    source[0, 0] = np.array(-3).astype(dtype)
    for start, stop in pairs(range(-6, 7)):
        ours, theirs = np.zeros((2, 4, 5), dtype)
        assert compiled(Grids(source, ours), start, stop) == on_arrays(Grids(source, theirs), start, stop)
        assert np.array_equal(ours, theirs)


@kernel
def on_structured_items(items):
    for item in items:
        item.count += 1
        item.place[-1], item.is_set = item.count / 2, not item.is_set


def test_structured_arrays_are_changed_in_place():
    items = np.array([(3, (1, 2), True), (-8, (3, 4), False)], ITEM)
    on_structured_items(items)
    assert np.array_equal(items, np.array([(4, (1, 2), False), (-7, (3, -3.5), True)], ITEM))


@kernel
def on_lanes(row, out):
    total = lanes_of(0.0)
    for start in range(0, len(row), LANES):
        entries = lanes_at(at(row, 0), start)
        total += np.where((entries < 0) | (entries > 1), -entries, min(abs(entries) / 3, 0.2)) * 2
    set_lanes(at(out, 0), 0, total - swapped_lanes(total, 4))
    return (bits_of_lanes(total) & lanes_of((0, 1, 2, 3, 4, 5, 6, 255)))[7]


def test_lanes_work_as_numpy_rows_do():
    rows, out = np.random.default_rng(1).normal(size=(5, LANES)), np.empty(LANES)
    total = sum(np.where((rows < 0) | (rows > 1), -rows, np.minimum(abs(rows) / 3, 0.2)) * 2)
    assert on_lanes(rows.ravel(), out) == total.view(np.int64)[7] & 255
    assert np.array_equal(out, total - np.roll(total, 4))


@kernel
def rounding_errors(a, b):
    product = stack_floats(1)
    product[0] = a * b
    return a * b - product[0], fused_multiply_add(a, b, -product[0]), (a + 1e20) - 1e20


def test_nothing_is_fused_or_reordered_unless_asked():
    assert rounding_errors(1 + 2.0**-30, 1 - 2.0**-30) == (0, -(2.0**-60), 0)


@kernel
def allocates(rows, columns, out):
    first = at(np.zeros(50), 0)
    for _ in range(3):
        first[0] += np.ones(50)[-1]  # would take the first array's memory, had that been freed
    table = np.zeros((rows, columns), np.uint8)
    table[0, out[0]] = 1
    out[0] = table[0, out[1]]
    return first[0] + first[49]


def test_an_array_lasts_until_its_kernel_returns():
    assert allocates(2, 2, np.zeros(2, int)) == 3


@pytest.mark.parametrize("shape", [(-1, 2), (-2, -2), (2**32, 2**32), (2**30, 2**30)])
def test_an_array_that_cannot_be_had_is_a_memory_error(shape):
    with pytest.raises(MemoryError):
        allocates(*shape, np.zeros(2, int))


@kernel
def fills(size, out):
    filled = np.ones(size)
    filled[int(out[1])] = 2
    out[0] = filled[int(out[0])]


def test_arrays_are_freed():
    fills(2**22, np.zeros(2))
    before = psutil.Process().memory_info().rss
    for _ in range(8):
        fills(2**22, np.zeros(2))
    assert psutil.Process().memory_info().rss - before < 2**26


def unassigned(a):
    if a:
        b = 1
    return b  # refused: gives b a value


def carried_over(a):
    for k in range(a):
        if k:
            a += last  # noqa: F821  # refused: gives last a value
        last = k  # noqa: F841


def mixed(a):
    return (a, a) if a else a  # refused: no type in common


def listed(a):
    return [a][0]  # refused: no expression like


def raising(a):
    raise ValueError(a)  # refused: no Raise statement


def unmarked(a):
    return quotient(a, a)  # refused: cannot call quotient


def whole_array(a):
    return (TABLE + a)[0, 0]  # refused: A number is needed


def float_index(a):
    return PRIMES[a / 2]  # refused: integer is needed


@inner
def recursive(a):
    return a and recursive(a - 1)  # refused: calls itself


@inner
def scratch(a):
    return len(np.empty(a))  # refused: Only a kernel itself


def allocating_within(a):
    return scratch(a)


def too_large(a):
    return a + 2**64  # refused: does not fit


def negative_power(a):
    return a**-1  # refused: negative power


@pytest.mark.parametrize(
    "function",
    [unassigned, carried_over, mixed, listed, raising, unmarked, whole_array, float_index, recursive]
    + [allocating_within, negative_power, too_large],
)
def test_what_is_outside_the_language_is_refused_with_its_line(function):
    with pytest.raises(Unsupported) as caught:
        kernel(function)(3)
    line = int(re.search(rf"in {re.escape(__file__)}, line (\d+)", str(caught.value))[1])
    with open(__file__) as source:
        _, reason = source.readlines()[line - 1].split("# refused: ")
    assert reason.strip() in str(caught.value)
