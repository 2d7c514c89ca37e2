"""Taylor models of the second degree in three variables, for kernels.

A model is a quadratic polynomial on the cube [-1, 1]^3, and a bound on how far the function that it stands for may be
from that. No result may share memory with an operand. A model that overflows has an error that is infinite or NaN,
since every error holds a multiple of the size of all the terms.

Rounding. With u = EPSILON / 2, a coefficient below takes at most 8 roundings of terms whose magnitudes add up to no
more than `size`, and an error bound at most 24 of positive terms that add up to no more than that. The C library adds
8u. That is 40u in all, and `MARGIN` is 64u.

Underflow. A product that underflows is wrong by at most 2^-1075, so `TINY` covers 2^53 of them, provided that none is
then multiplied by anything large. That is why series are summed in a variable that runs over [-1, 1].
"""

import math
from typing import Annotated, TypeAlias

from ..runtime.arrays import Pointer, stack_floats
from ..runtime.kernels import inlined, inner
from ..runtime.records import Record, Rest
from .arithmetic import EPSILON, TINY, Pair

MARGIN = 32 * EPSILON
MAX_ERROR = 2.0**970  # below this a model's terms are below 2^1017, so their reciprocals keep all their digits
_SQUARABLE = 2.0**480  # a square that underflows, over a length above 1 / this, is within that length's margin
_COEFFICIENTS = 10  # they come first in a model's numbers

# A function's first four Taylor terms at the edge of its operand's range, and a bound on the rest.
Series: TypeAlias = tuple[float, float, float, float, float]


class TaylorModel(Record):
    numbers: Rest  # all the fields below, in order
    constant: float
    linear: Annotated[Pointer, 3]  # the coefficients of x, y and z
    squares: Annotated[Pointer, 3]  # of xx, yy and zz
    mixed: Annotated[Pointer, 3]  # of xy, xz and yz, so that axes i and j have the index i + j - 1
    error: float


@inlined
def _sum_of_sizes(terms: Pointer) -> float:
    size: float = abs(terms[0]) + abs(terms[1]) + abs(terms[2])
    return size


@inlined
def spreads(a: TaylorModel) -> Pair:
    """Bounds on the linear terms, and on the higher terms with the error."""
    xx, yy, zz = abs(a.squares[0]), abs(a.squares[1]), abs(a.squares[2])
    xy, xz, yz = abs(a.mixed[0]), abs(a.mixed[1]), abs(a.mixed[2])
    return _sum_of_sizes(a.linear), (xx + yy) + (zz + xy) + (xz + yz) + a.error


@inlined
def spread(a: TaylorModel) -> float:
    """A bound on the function's distance from the constant term."""
    linear, higher = spreads(a)
    return (linear + higher) * (1 + MARGIN)


@inlined
def _centered(a: TaylorModel, higher: float) -> Pair:
    """The middle of the range of the higher terms, and its radius. A square runs only from 0 to 1."""
    return 0.5 * (a.squares[0] + a.squares[1] + a.squares[2]), higher - 0.5 * _sum_of_sizes(a.squares)


@inlined
def flattened(a: TaylorModel) -> Pair:
    """The constant that brings the linear terms nearest to the function, and how far from it they may then be."""
    linear, higher = spreads(a)
    middle, radius = _centered(a, higher)
    return a.constant + middle, radius + 2 * MARGIN * (abs(a.constant) + linear + higher)


@inlined
def span(a: TaylorModel) -> Pair:
    """Bounds on the function over the whole cube."""
    middle, error = flattened(a)
    radius = spreads(a)[0] + error
    return middle - radius, middle + radius


@inlined
def _clear_variable_terms(out: TaylorModel) -> None:
    for k in range(1, _COEFFICIENTS):
        out.numbers[k] = 0.0


@inlined
def set_range(bounds: Pair, out: TaylorModel) -> None:
    """Write the model of a function of which only a range is known. A single number stays exact."""
    _clear_variable_terms(out)
    lo, hi = bounds
    if lo == hi and abs(lo) < MAX_ERROR:
        out.constant, out.error = lo, 0.0
    else:
        out.constant = 0.5 * lo + 0.5 * hi
        out.error = 0.5 * (hi - lo) + MARGIN * (abs(lo) + abs(hi)) + TINY


@inlined
def flag_overflow(a: TaylorModel) -> None:
    """Make an error infinite if it is NaN, or too large to work with."""
    if not a.error < MAX_ERROR:
        a.error = math.inf


@inlined
def copy(a: TaylorModel, sign: float, out: TaylorModel) -> None:
    for k in range(_COEFFICIENTS):
        out.numbers[k] = sign * a.numbers[k]
    out.error = a.error


@inlined
def combine(a: TaylorModel, by_a: float, b: TaylorModel, by_b: float, constant: float, out: TaylorModel) -> None:
    """Write `by_a a + by_b b + constant`. Each of the three numbers may have been rounded once."""
    size = abs(by_a) * (abs(a.constant) + spread(a)) + abs(by_b) * (abs(b.constant) + spread(b)) + abs(constant)
    for k in range(_COEFFICIENTS):
        out.numbers[k] = by_a * a.numbers[k] + by_b * b.numbers[k]
    out.constant += constant
    out.error = abs(by_a) * a.error + abs(by_b) * b.error + MARGIN * size + TINY


@inlined
def scale(a: TaylorModel, factor: float, constant: float, out: TaylorModel) -> None:
    """Write `factor a + constant`. Each of the two numbers may have been rounded once, but not to a subnormal."""
    error = abs(factor) * a.error + MARGIN * (abs(factor) * (abs(a.constant) + spread(a)) + abs(constant)) + TINY
    for k in range(_COEFFICIENTS):
        out.numbers[k] = factor * a.numbers[k]
    out.constant += constant
    out.error = error


@inlined
def _add_linear_product(a: TaylorModel, b: TaylorModel, factor: float, out: TaylorModel) -> None:
    """Add `factor` times the product of two models' linear terms."""
    ax, ay, az = factor * a.linear[0], factor * a.linear[1], factor * a.linear[2]
    bx, by, bz = b.linear[0], b.linear[1], b.linear[2]
    out.squares[0] += ax * bx
    out.squares[1] += ay * by
    out.squares[2] += az * bz
    out.mixed[0] += ax * by + ay * bx
    out.mixed[1] += ax * bz + az * bx
    out.mixed[2] += ay * bz + az * by


@inner
def multiply(a: TaylorModel, b: TaylorModel, out: TaylorModel) -> None:
    """Write the product. In each cubic term, the higher factor is replaced by the middle of its range."""
    a0, b0 = a.constant, b.constant
    (linear_a, higher_a), (linear_b, higher_b) = spreads(a), spreads(b)
    (middle_a, radius_a), (middle_b, radius_b) = _centered(a, higher_a), _centered(b, higher_b)
    dropped = linear_a * radius_b + linear_b * radius_a + higher_a * higher_b
    size = (abs(a0) + linear_a + higher_a) * (abs(b0) + linear_b + higher_b)
    out.constant = a0 * b0
    out.error = abs(b0) * a.error + abs(a0) * b.error + dropped + MARGIN * size + TINY
    for k in range(3):
        out.linear[k] = (b0 + middle_b) * a.linear[k] + (a0 + middle_a) * b.linear[k]
        out.squares[k] = b0 * a.squares[k] + a0 * b.squares[k]
        out.mixed[k] = b0 * a.mixed[k] + a0 * b.mixed[k]
    _add_linear_product(a, b, 1.0, out)


@inlined
def normalize(a: TaylorModel, radius: float, out: TaylorModel) -> None:
    """Write `(a - a.constant) / radius`, which runs within [-1, 1]. Its rounding is left to its user's margin.

    The radius is at least `spread(a)` and `TINY`.
    """
    factor = 1 / radius
    out.constant = 0.0
    for k in range(1, TaylorModel.width):
        out.numbers[k] = factor * a.numbers[k]


@inner
def sum_series(a: TaylorModel, radius: float, terms: Series, out: TaylorModel) -> None:
    """Sum a series in d = (a - a.constant) / radius. Its cube is taken as 3 d / 4, to within 1 / 4 (Chebyshev)."""
    value, first, second, third, rest = terms
    d = TaylorModel.at(stack_floats(TaylorModel.width))
    normalize(a, radius, d)
    linear, higher = spreads(d)
    middle, higher_radius = _centered(d, higher)
    slope = first + 0.75 * third
    for k in range(3):
        out.linear[k] = (slope + 2 * second * middle) * d.linear[k]
        out.squares[k] = slope * d.squares[k]
        out.mixed[k] = slope * d.mixed[k]
    _add_linear_product(d, d, second, out)
    dropped = abs(second) * (2 * linear * higher_radius + higher * higher) + 0.25 * abs(third) + rest
    size = abs(value) + abs(first) + abs(second) + abs(third) + dropped
    out.constant = value
    out.error = abs(slope) * d.error + dropped + MARGIN * size + TINY


@inner
def substitute(outer: TaylorModel, inner_models: Pointer, out: TaylorModel) -> None:
    """Put three models from `normalize`, which lie end to end, in place of the outer model's variables."""
    _clear_variable_terms(out)
    error = outer.error
    for i in range(3):
        a = TaylorModel.row(inner_models, i)
        for k in range(1, _COEFFICIENTS):
            out.numbers[k] += outer.linear[i] * a.numbers[k]
        error += abs(outer.linear[i]) * a.error
        for j in range(i + 1):
            factor = outer.squares[i] if i == j else outer.mixed[i + j - 1]
            if factor != 0.0:
                b = TaylorModel.row(inner_models, j)
                (linear_a, higher_a), (linear_b, higher_b) = spreads(a), spreads(b)
                _add_linear_product(a, b, factor, out)
                error += abs(factor) * (linear_a * higher_b + higher_a * (linear_b + higher_b))
    out.constant = outer.constant
    out.error = error + MARGIN * (abs(outer.constant) + spread(outer) + error) + TINY


@inlined
def turn(a: TaylorModel, b: TaylorModel, along: TaylorModel, across: TaylorModel) -> float:
    """Turn the plane of (a, b) so that the centre lies on the first axis. Returns its distance, or 0 if it cannot."""
    radius = math.sqrt(a.constant * a.constant + b.constant * b.constant)
    if not 1 / _SQUARABLE < radius < _SQUARABLE:
        return 0.0
    # A ratio that underflows is wrong by far less than the margin on the other, which is near 1.
    cosine, sine = a.constant / radius, b.constant / radius
    combine(a, cosine, b, sine, 0.0, along)
    combine(a, -sine, b, cosine, 0.0, across)
    return radius


@inner
def hypot(a: TaylorModel, b: TaylorModel, out: TaylorModel) -> None:
    """Write sqrt(a^2 + b^2). The error is infinite near the origin.

    After `turn`, with s = r + d and |t| <= T, it is s + t^2 / 2s, less at most t^4 / 8s^3. And t^2 / 2s is
    t^2 / 2r - t^2 d / 2r^2 + t^2 d^2 / 2r^2 s, in whose middle term t^2 is taken as T^2 / 2.
    """
    across = TaylorModel.at(stack_floats(TaylorModel.width))
    radius = turn(a, b, out, across)
    change = spread(out) + MARGIN * radius if radius else math.inf
    if not change < radius:
        out.error = math.inf
        return
    linear, higher = spreads(across)
    higher += abs(across.constant)
    least = radius - change
    squared = (linear + higher) * (linear + higher)
    bend = 0.25 * (squared / radius) / radius
    for k in range(1, _COEFFICIENTS):
        out.numbers[k] *= 1 - bend
    _add_linear_product(across, across, 0.5 / radius, out)
    dropped = 0.5 * higher * (2 * linear + higher) / radius + bend * change * (1 + 2 * change / least)
    dropped += 0.125 * (squared / least) * (squared / least) / least
    out.error = ((1 + bend) * out.error + dropped) * (1 + MARGIN) + MARGIN * (radius + 8 * bend * radius)


@inner
def widen_to(other: TaylorModel, a: TaylorModel) -> None:
    """Change `a` in place, so that it also stands for what `other` does."""
    difference = TaylorModel.at(stack_floats(TaylorModel.width))
    own_error = a.error
    a.error = 0.0
    combine(other, 1.0, a, -1.0, 0.0, difference)
    lo, hi = span(difference)
    if not hi - lo < math.inf:
        a.error = math.inf
        return
    lo, hi = min(lo, -own_error), max(hi, own_error)
    a.constant += 0.5 * (lo + hi)
    a.error = 0.5 * (hi - lo) + MARGIN * (abs(a.constant) + hi - lo)
