"""Names for the array types, and the operations that only a kernel can do.

The functions here are stubs, which `compiler/library.py` replaces with instructions. A pointer indexes like an array,
but has no length and no negative indices.
"""

from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[Any]  # of Python's own integers or fractions, for exact arithmetic
Pointer: TypeAlias = Any
Lanes: TypeAlias = Any  # `LANES` numbers. Arithmetic, comparisons, `abs`, `min`, `max` and `np.where` act on each

LANES = 8  # floats in a cache line, and in the widest vector register


def _refuse() -> NoReturn:
    raise NotImplementedError("This works only within a kernel.")


def at(source: Any, offset: Any) -> Pointer:
    """A pointer to that element of a contiguous array or of another pointer."""
    _refuse()


def stack_floats(count: int) -> Pointer:
    """A pointer to a constant count of uninitialized floats, which last until the calling function returns."""
    _refuse()


def stack_ints(count: int) -> Pointer:
    """A pointer to a constant count of uninitialized 64-bit integers, which last as `stack_floats` do."""
    _refuse()


def copy_word(source: Pointer, target: Pointer) -> None:
    """Copy eight bytes at once, however they are aligned."""
    _refuse()


def fused_multiply_add(a: float, b: float, c: float) -> float:
    """`a * b + c`, rounded once."""
    _refuse()


def call_address(address: int, *arguments: Any) -> None:
    """Call a function at an address that `kernels.callback_addresses` gave, with the types it was compiled for."""
    _refuse()


def lanes_at(row: Pointer, start: int) -> Lanes:
    """Load `LANES` floats, from `row[start]` on."""
    _refuse()


def set_lanes(row: Pointer, start: int, floats: Lanes) -> None:
    """Store `LANES` floats, from `row[start]` on."""
    _refuse()


def lanes_of(numbers: float | tuple[float, ...]) -> Lanes:
    """Lanes made from one number for all, or from a tuple with one for each."""
    _refuse()


def swapped_lanes(lanes: Lanes, step: int) -> Lanes:
    """The lanes with each lane `k` in the place of lane `k ^ step`, for a constant step."""
    _refuse()


def bits_of_lanes(floats: Lanes) -> Lanes:
    """The integers that have the same bits as these floats."""
    _refuse()
