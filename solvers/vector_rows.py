"""Loops over rows of floats for kernels, written as vector instructions. Every count is a positive multiple of `LANES`.

LLVM will not reorder a sum, and the loops that it does vectorize are slow to compile and slow to start on rows this
short. Sums here are taken in one fixed order, whatever the processor, and each operation rounds as IEEE 754 says.
"""

import math

import numpy as np

from ..runtime.arrays import LANES, Floats, Lanes, Pointer, bits_of_lanes, lanes_at, lanes_of, set_lanes, swapped_lanes
from ..runtime.kernels import inlined

_INDEX_LIMIT = 2**16  # on a row's length, in `greatest_product`
_EACH_LANE = tuple(range(LANES))


def padded(count: int) -> int:
    """The count, rounded up to a multiple of `LANES`."""
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> Floats:
    """An array that begins on a cache line, so that no vector of a padded row straddles two."""
    count = math.prod(shape)
    room = np.zeros(count + LANES)
    start = -(room.__array_interface__["data"][0] // 8) % LANES
    return room[start : start + count].reshape(shape)


@inlined
def fill(target: Pointer, value: float, count: int) -> None:
    for k in range(0, count, LANES):
        set_lanes(target, k, value)


@inlined
def set_multiple(target: Pointer, factor: float, source: Pointer, count: int) -> None:
    """Set the target to a multiple of the source, which may be the same row."""
    for k in range(0, count, LANES):
        set_lanes(target, k, factor * lanes_at(source, k))


@inlined
def add_multiple(target: Pointer, factor: float, source: Pointer, count: int) -> None:
    for k in range(0, count, LANES):
        set_lanes(target, k, lanes_at(target, k) + factor * lanes_at(source, k))


@inlined
def add_magnitudes(target: Pointer, factor: float, source: Pointer, count: int) -> None:
    """Add a multiple of the source's absolute values to the target."""
    for k in range(0, count, LANES):
        set_lanes(target, k, lanes_at(target, k) + factor * abs(lanes_at(source, k)))


@inlined
def _total(sums: Lanes) -> float:
    """The sum of the eight lanes, folded in half three times."""
    sums += swapped_lanes(sums, 4)
    sums += swapped_lanes(sums, 2)
    return float(sums[0] + sums[1])


@inlined
def dot(first: Pointer, second: Pointer, count: int) -> float:
    sums = lanes_of(0.0)
    for k in range(0, count, LANES):
        sums += lanes_at(first, k) * lanes_at(second, k)
    return _total(sums)


@inlined
def dot_of_magnitudes(row: Pointer, weights: Pointer, count: int) -> float:
    """The dot product of the row's absolute values with the weights."""
    sums = lanes_of(0.0)
    for k in range(0, count, LANES):
        sums += abs(lanes_at(row, k)) * lanes_at(weights, k)
    return _total(sums)


@inlined
def least(row: Pointer, count: int) -> float:
    """The least entry of a row that has no NaN."""
    best = lanes_of(math.inf)
    for k in range(0, count, LANES):
        best = min(best, lanes_at(row, k))
    best = min(best, swapped_lanes(best, 4))
    best = min(best, swapped_lanes(best, 2))
    return float(min(best[0], best[1]))


@inlined
def greatest_product(first: Pointer, second: Pointer, count: int) -> int:
    """The place of about the greatest product, if any is positive.

    Positive floats are ordered as their bits are, and each product's last 16 bits are replaced by its place.
    """
    best = lanes_of(0)
    for k in range(0, count, LANES):
        bits = bits_of_lanes(lanes_at(first, k) * lanes_at(second, k))
        best = max(best, (bits & -_INDEX_LIMIT) | (lanes_of(_EACH_LANE) | k))
    best = max(best, swapped_lanes(best, 4))
    best = max(best, swapped_lanes(best, 2))
    return int(max(best[0], best[1]) & (_INDEX_LIMIT - 1))
