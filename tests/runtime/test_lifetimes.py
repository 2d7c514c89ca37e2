import numpy as np
from numba.core.runtime import _nrt_python, rtsys

from berncsg.runtime.arrays import at
from berncsg.runtime.kernels import kernel


@kernel
def overwrite_after_last_mention(size, leaves_early):
    if leaves_early:
        return 0.0
    first = np.zeros(size)
    pointer = at(first, 0)
    total = 0.0
    for _ in range(3):
        second = np.ones(size)  # would take the first array's memory, had that been freed
        total += second[size - 1] + pointer[size - 1]
    return total


def test_a_pointer_outlives_the_last_mention_of_its_array():
    assert overwrite_after_last_mention(50, False) == 3
    assert overwrite_after_last_mention(50, True) == 0


def test_the_arrays_are_still_freed():
    overwrite_after_last_mention(50, False)
    _nrt_python.memsys_enable_stats()
    before = rtsys.get_allocation_stats()
    overwrite_after_last_mention(50, False)
    after = rtsys.get_allocation_stats()
    _nrt_python.memsys_disable_stats()
    assert after.free - before.free == after.alloc - before.alloc == 4
