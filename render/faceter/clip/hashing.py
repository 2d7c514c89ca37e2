"""64-bit names, and open-addressed hash tables of them. Zero marks an empty slot."""

import numpy as np

from ....runtime.arrays import Pointer
from ....runtime.kernels import inlined


@inlined
def mixed(key: int) -> int:
    """SplitMix64's finalizer: every bit of the key changes about half of the result's."""
    bits = np.uint64(key) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@inlined
def summed(a: int, b: int) -> int:
    """The name of a set, from those of its members, in any order."""
    return int(np.int64(np.uint64(a) + np.uint64(b)))


@inlined
def table_size(count: int) -> int:
    """A power of two, which so many keys fill no more than half of."""
    size = 16
    while size < 2 * count:
        size *= 2
    return size


@inlined
def slot_of(keys: Pointer, size: int, key: int) -> int:
    """Where the key is, or the empty slot where it belongs. Its lowest bits are not used, since one may be a flag."""
    slot = (key >> 8) & (size - 1)
    while keys[slot] != 0 and keys[slot] != key:
        slot = (slot + 1) & (size - 1)
    return slot
