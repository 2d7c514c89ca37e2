"""`Interval`: the arithmetic of this folder, as a Python value."""

import math
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from ..runtime.checks import shown
from ..runtime.errors import Error
from . import arithmetic, elementary
from .arithmetic import Pair


def _around(number: object, name: str) -> Pair:
    """The tightest pair of floats around a user's number."""
    if isinstance(number, numbers.Rational):
        return arithmetic.enclose(Fraction(int(number.numerator), int(number.denominator)))
    if not isinstance(number, numbers.Real) or math.isnan(number):
        raise Error(f"An interval's {name} must be a number, not {shown(number)}.")
    return float(number), float(number)


@dataclass(frozen=True, init=False)
class Interval:
    """The real numbers from `lo` to `hi`. Arithmetic rounds outward, so the true result is always inside."""

    lo: float
    hi: float

    __array_ufunc__ = None

    def __init__(self, lo: float | Fraction, hi: float | Fraction | None = None) -> None:
        low, high = _around(lo, "lo")[0], _around(lo if hi is None else hi, "hi")[1]
        if low > high or low == math.inf or high == -math.inf:
            raise Error(f"An interval needs lo <= hi with a real number between them, not {low} and {high}.")
        object.__setattr__(self, "lo", low + 0.0)  # adding turns -0.0 into 0.0
        object.__setattr__(self, "hi", high + 0.0)

    @property
    def width(self) -> float:
        """The length of the interval, `hi - lo`."""
        return self.hi - self.lo

    @property
    def midpoint(self) -> float:
        """The number half way between the ends, which `float(interval)` gives too."""
        return 0.0 if self.lo == -self.hi else self.lo / 2 + self.hi / 2

    def __repr__(self) -> str:
        return f"Interval({self.lo!r}, {self.hi!r})"

    def __float__(self) -> float:
        return self.midpoint

    def __format__(self, spec: str) -> str:
        """Format the midpoint, given a format for a number; with none, show both ends."""
        return format(self.midpoint, spec) if spec else repr(self)

    def __iter__(self) -> Iterator[float]:
        return iter((self.lo, self.hi))

    def __contains__(self, other: "Interval | float | Fraction") -> bool:
        if isinstance(other, Interval):
            return self.lo <= other.lo and other.hi <= self.hi
        return self.lo <= other <= self.hi

    def __neg__(self) -> "Interval":
        return apply(arithmetic.negate, self)

    def __pos__(self) -> "Interval":
        return self

    def __abs__(self) -> "Interval":
        return apply(arithmetic.absolute, self)

    def __add__(self, other: "Interval | float") -> "Interval":
        return _operator(arithmetic.add, self, other)

    def __sub__(self, other: "Interval | float") -> "Interval":
        return _operator(arithmetic.subtract, self, other)

    def __rsub__(self, other: float) -> "Interval":
        return _operator(arithmetic.subtract, other, self)

    def __mul__(self, other: "Interval | float") -> "Interval":
        return _operator(arithmetic.multiply, self, other)

    def __truediv__(self, other: "Interval | float") -> "Interval":
        return _operator(arithmetic.divide, self, other)

    def __rtruediv__(self, other: float) -> "Interval":
        return _operator(arithmetic.divide, other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: "Interval | float") -> "Interval":
        if isinstance(exponent, Interval) or exponent % 1 != 0:
            return apply(elementary.exp, apply(elementary.log, self) * exponent)
        result = Interval(*arithmetic.power((self.lo, self.hi), abs(int(exponent))))
        return result if exponent >= 0 else 1 / result

    def __rpow__(self, base: float) -> "Interval":
        return Interval(base) ** self


def apply(function: Callable[..., Pair], *operands: Interval | float) -> Interval:
    """Apply a function of `(lo, hi)` pairs to intervals or numbers."""
    intervals = [operand if isinstance(operand, Interval) else Interval(operand) for operand in operands]
    lo, hi = function(*((interval.lo, interval.hi) for interval in intervals))
    if math.isnan(lo):
        raise Error(f"{function.__name__} is undefined everywhere on {', '.join(map(repr, intervals))}.")
    return Interval(lo, hi)


def _operator(function: Callable[..., Pair], *operands: Interval | float) -> Interval:
    known = all(isinstance(operand, Interval | numbers.Real) for operand in operands)
    result: Interval = apply(function, *operands) if known else NotImplemented
    return result
