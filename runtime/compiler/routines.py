"""The operations that take more than a few instructions, written as kernels are."""

import math
from typing import Any, NamedTuple

import numpy as np

from .marks import inlined, inner

MAX_SQUARED_EXPONENT = 2**16  # past this exponent, repeated squaring loses more than `pow` does


class Complex(NamedTuple):
    real: float
    imag: float


@inlined
def complex_sum(a: Complex, b: Complex) -> Complex:
    return Complex(a.real + b.real, a.imag + b.imag)


@inlined
def complex_difference(a: Complex, b: Complex) -> Complex:
    return Complex(a.real - b.real, a.imag - b.imag)


@inlined
def complex_product(a: Complex, b: Complex) -> Complex:
    return Complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


@inlined
def complex_over_real(a: Complex, b: float) -> Complex:
    return Complex(a.real / b, a.imag / b)


@inlined
def conjugate(a: Complex) -> Complex:
    return Complex(a.real, -a.imag)


@inlined
def modulus(a: Complex) -> float:
    return math.hypot(a.real, a.imag)


@inlined
def whole_power(base: Any, exponent: int) -> Any:
    """The power by repeated squaring, for an exponent that is not negative."""
    result = 1
    while exponent > 0:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@inlined
def integer_power(base: int, exponent: int) -> int:
    """An integer's power. A negative one is rounded toward zero."""
    result: int = whole_power(base, abs(exponent)) if exponent >= 0 or abs(base) == 1 else 0
    return result


@inner
def float_power(base: float, exponent: int) -> float:
    if abs(exponent) > MAX_SQUARED_EXPONENT:
        return math.pow(base, exponent)
    result: float = whole_power(base, abs(exponent))
    return 1.0 / result if exponent < 0 else result


@inner
def float_divmod(a: float, b: float) -> tuple[float, float]:
    """Python's `divmod` of floats, whose remainder has the divisor's sign."""
    rest = np.fmod(a, b)
    quotient = (a - rest) / b
    if rest != 0.0 and (rest < 0.0) != (b < 0.0):
        quotient, rest = quotient - 1.0, rest + b
    whole = math.copysign(np.rint(quotient), a / b) if b != 0.0 else a / b
    return whole, math.copysign(rest, b)


@inlined
def slice_end(index: int, size: int) -> int:
    """An end of a slice, counted from the start and clamped to the array as in Python."""
    return max(index + size, 0) if index < 0 else min(index, size)


@inner
def fill(array: Any, value: Any) -> None:
    for index in range(len(array)):
        array[index] = value


@inner
def search_sorted(array: Any, value: Any) -> int:
    """The first place whose entry is not less than the value."""
    low, high = 0, len(array)
    while low < high:
        middle = (low + high) >> 1
        if array[middle] >= value:
            high = middle
        else:
            low = middle + 1
    return low
