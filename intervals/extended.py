"""Error-free sums and products, and the double-double arithmetic (about 104 bits) built on them. For kernels."""

from ..runtime.arrays import fused_multiply_add
from ..runtime.kernels import inlined
from .arithmetic import Pair

# Bounds the error of one `multiply_add`, relative to its terms' sizes, unless it underflows. It drops one product of
# 2^-106, and rounds six numbers that are each at most 2^-51, by 2^-53 of that: 25 of the 64 parts allowed.
EXTENDED_EPSILON = 2.0**-100


@inlined
def exact_sum(a: float, b: float) -> Pair:
    """The rounded sum, and exactly what rounding lost (Knuth's TwoSum)."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


@inlined
def exact_product(a: float, b: float) -> Pair:
    """The rounded product, and what rounding lost; that is exact unless it underflows."""
    product = a * b
    return product, fused_multiply_add(a, b, -product)


@inlined
def multiply_add(a: Pair, b: Pair, c: Pair) -> Pair:
    """`a * b + c`, where each number is the sum of its pair."""
    product, lost = exact_product(a[0], b[0])
    total, rest = exact_sum(product, c[0])
    return exact_sum(total, rest + ((lost + (a[0] * b[1] + a[1] * b[0])) + c[1]))
