"""Affine arithmetic (Comba and Stolfi) in three variables, for kernels.

A form `(c, a, b, d, e)` stands for the values within `e` of `c + a s + b t + d u`, where s, t and u each run over
[-1, 1]. Every product's quadratic part, and all rounding, is gathered in `e`. A form that overflows has a range that
is infinite or NaN.
"""

from typing import TypeAlias

from ..runtime.kernels import inlined
from .arithmetic import EPSILON, TINY, Pair

AffineForm: TypeAlias = tuple[float, float, float, float, float]

_SLACK = 8 * EPSILON  # sixteen roundings: more than any one number below goes through


@inlined
def constant(number: Pair) -> AffineForm:
    return number[0], 0.0, 0.0, 0.0, (number[1] - number[0]) * (1 + _SLACK)


@inlined
def radius(a: AffineForm) -> float:
    return (abs(a[1]) + abs(a[2])) + (abs(a[3]) + a[4])


@inlined
def span(a: AffineForm) -> Pair:
    reach = radius(a) * (1 + _SLACK) + _SLACK * abs(a[0])
    return a[0] - reach, a[0] + reach


@inlined
def negate(a: AffineForm) -> AffineForm:
    return -a[0], -a[1], -a[2], -a[3], a[4]


@inlined
def add(a: AffineForm, b: AffineForm) -> AffineForm:
    total = a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4]
    return total[0], total[1], total[2], total[3], total[4] + _SLACK * (abs(total[0]) + radius(total))


@inlined
def multiply(a: AffineForm, b: AffineForm) -> AffineForm:
    first, second = radius(a), radius(b)
    rounding = _SLACK * ((abs(a[0]) + first) * (abs(b[0]) + second)) + TINY
    error = abs(a[0]) * b[4] + abs(b[0]) * a[4] + first * second + rounding
    return a[0] * b[0], a[0] * b[1] + b[0] * a[1], a[0] * b[2] + b[0] * a[2], a[0] * b[3] + b[0] * a[3], error
