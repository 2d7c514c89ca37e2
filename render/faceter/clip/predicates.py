"""The 4 x 4 determinant, summed exactly as a floating-point expansion (Shewchuk 1997) and rounded once."""

from ....intervals.extended import exact_product, exact_sum
from ....runtime.arrays import Pointer, stack_floats
from ....runtime.kernels import inner

_MAX_PARTS = 24 * 8 + 1


@inner
def determinant(a: Pointer, b: Pointer, c: Pointer, d: Pointer) -> float:
    """Of four rows. Its sign is exact, unless a product underflows."""
    total, product, parts = stack_floats(_MAX_PARTS), stack_floats(8), 0
    for choice in range(64):
        i, j, k = choice & 3, choice >> 2 & 3, choice >> 4
        m = 6 - i - j - k
        if i == j or i == k or j == k or a[i] == 0.0 or b[j] == 0.0 or c[k] == 0.0 or d[m] == 0.0:
            continue
        inversions = (i > j) + (i > k) + (i > m) + (j > k) + (j > m) + (k > m)
        product[0], terms = -a[i] if inversions & 1 else a[i], 1
        for factor in (b[j], c[k], d[m]):
            for term in range(terms):
                product[term], product[terms + term] = exact_product(product[term], factor)
            terms *= 2
        for term in range(terms):
            carry, kept = product[term], 0
            if carry == 0.0:
                continue
            for part in range(parts):
                carry, total[kept] = exact_sum(carry, total[part])
                kept += total[kept] != 0.0
            total[kept], parts = carry, kept + 1
    result = 0.0
    for part in range(parts):
        result += total[part]
    return result
