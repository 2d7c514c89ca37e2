"""The 4 x 4 determinant, summed exactly as a floating-point expansion (Shewchuk 1997) and rounded once."""

from ....intervals.extended import exact_product, exact_sum
from ....runtime.arrays import Pointer, stack_floats
from ....runtime.kernels import inlined, inner

_PRODUCT_PARTS = 8  # a product of four floats is exactly the sum of so many
_MOST_PARTS = 24 * _PRODUCT_PARTS + 1


@inlined
def _add_exactly(expansion: Pointer, parts: int, number: float) -> int:
    """Add a number to an expansion of so many parts, dropping zeros. Returns the new count."""
    kept = 0
    for part in range(parts):
        number, expansion[kept] = exact_sum(number, expansion[part])
        kept += expansion[kept] != 0.0
    expansion[kept] = number
    return kept + 1


@inner
def determinant(a: Pointer, b: Pointer, c: Pointer, d: Pointer) -> float:
    """The determinant of four rows. Its sign is exact, unless a product underflows."""
    total, product, parts = stack_floats(_MOST_PARTS), stack_floats(_PRODUCT_PARTS), 0
    for k in range(4):
        for j in range(4):
            for i in range(4):
                m = 6 - i - j - k
                if i == j or i == k or j == k or a[i] == 0.0 or b[j] == 0.0 or c[k] == 0.0 or d[m] == 0.0:
                    continue
                inversions = (i > j) + (i > k) + (i > m) + (j > k) + (j > m) + (k > m)
                product[0], terms = -a[i] if inversions % 2 else a[i], 1
                for factor in (b[j], c[k], d[m]):
                    for term in range(terms):
                        product[term], product[terms + term] = exact_product(product[term], factor)
                    terms *= 2
                for term in range(terms):
                    if product[term] != 0.0:
                        parts = _add_exactly(total, parts, product[term])
    result = 0.0
    for part in range(parts):
        result += total[part]
    return result
