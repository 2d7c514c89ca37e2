"""What a range of values says about a box. Counts and tables list the states in this order.

They are plain integers because users see them, as `berncsg.SOLID` and in arrays.
"""

from ..runtime.kernels import inlined

SOLID = 0
AIR = 1
UNKNOWN = 2
STATE_NAMES = ("solid", "air", "unknown")


@inlined
def state_of(lo: float, hi: float) -> int:
    if hi < 0.0:
        return SOLID
    return AIR if lo > 0.0 else UNKNOWN
