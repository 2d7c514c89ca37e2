"""The public coordinates and elementary functions, such as `berncsg.sin`, which take fields, intervals or numbers."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias, overload

from ..intervals import arithmetic, elementary
from ..intervals.arithmetic import Pair
from ..intervals.interval import Interval, apply
from ..polynomials.formulas import functions
from ..polynomials.formulas.expression import COORDINATES, Field, Number, call
from ..polynomials.formulas.power import Polynomial, to_field
from ..runtime.errors import Error

Operand: TypeAlias = Field | Polynomial | Interval | Number
Result: TypeAlias = Field | Interval | float

x, y, z = COORDINATES


def _apply(name: str, on_pairs: Callable[..., Pair], *operands: Any) -> Result:
    """Apply a function. It gives a field if any operand is a formula, else an interval if any is, else a number."""
    if any(isinstance(operand, Field | Polynomial) for operand in operands):
        return call(name, *(to_field(each) if isinstance(each, Polynomial) else each for each in operands))
    enclosure = apply(on_pairs, *operands)  # for numbers too, since it refuses bad operands
    if any(isinstance(operand, Interval) for operand in operands):
        return enclosure
    on_numbers: Callable[..., float] = {"min": min, "max": max}.get(name) or getattr(math, name)
    try:
        return on_numbers(*operands)
    except (ValueError, OverflowError):
        raise Error(f"{name} has no finite value at {operands[0]}.") from None


@overload
def sqrt(a: Field | Polynomial) -> Field: ...
@overload
def sqrt(a: Interval) -> Interval: ...
@overload
def sqrt(a: Number) -> float: ...
def sqrt(a: Operand) -> Result:
    """The square root of a field, an interval or a number. A solid leaves out the points where it is undefined."""
    return _apply("sqrt", elementary.sqrt, a)


@overload
def exp(a: Field | Polynomial) -> Field: ...
@overload
def exp(a: Interval) -> Interval: ...
@overload
def exp(a: Number) -> float: ...
def exp(a: Operand) -> Result:
    """The exponential of a field, an interval or a number."""
    return _apply("exp", elementary.exp, a)


@overload
def log(a: Field | Polynomial) -> Field: ...
@overload
def log(a: Interval) -> Interval: ...
@overload
def log(a: Number) -> float: ...
def log(a: Operand) -> Result:
    """The natural logarithm of a field, an interval or a number. A solid leaves out where it is undefined."""
    return _apply("log", elementary.log, a)


@overload
def sin(a: Field | Polynomial) -> Field: ...
@overload
def sin(a: Interval) -> Interval: ...
@overload
def sin(a: Number) -> float: ...
def sin(a: Operand) -> Result:
    """The sine of a field, an interval or a number, which is in radians."""
    return _apply("sin", elementary.sin, a)


@overload
def cos(a: Field | Polynomial) -> Field: ...
@overload
def cos(a: Interval) -> Interval: ...
@overload
def cos(a: Number) -> float: ...
def cos(a: Operand) -> Result:
    """The cosine of a field, an interval or a number, which is in radians."""
    return _apply("cos", elementary.cos, a)


@overload
def tan(a: Field | Polynomial) -> Field: ...
@overload
def tan(a: Interval) -> Interval: ...
@overload
def tan(a: Number) -> float: ...
def tan(a: Operand) -> Result:
    """The tangent of a field, an interval or a number, which is in radians."""
    return _apply("tan", elementary.tan, a)


@overload
def tanh(a: Field | Polynomial) -> Field: ...
@overload
def tanh(a: Interval) -> Interval: ...
@overload
def tanh(a: Number) -> float: ...
def tanh(a: Operand) -> Result:
    """The hyperbolic tangent of a field, an interval or a number."""
    if isinstance(a, Field | Polynomial):
        return functions.tanh(to_field(a) if isinstance(a, Polynomial) else a)
    return _apply("tanh", _tanh_of_pair, a)


def _tanh_of_pair(a: Pair) -> Pair:
    enclosure = 1 - 2 / (exp(2 * Interval(*a)) + 1)
    return max(enclosure.lo, -1.0), min(enclosure.hi, 1.0)


@overload
def asin(a: Field | Polynomial) -> Field: ...
@overload
def asin(a: Interval) -> Interval: ...
@overload
def asin(a: Number) -> float: ...
def asin(a: Operand) -> Result:
    """The inverse sine of a field, an interval or a number, in radians. A solid leaves out where it is undefined."""
    return _apply("asin", elementary.asin, a)


@overload
def acos(a: Field | Polynomial) -> Field: ...
@overload
def acos(a: Interval) -> Interval: ...
@overload
def acos(a: Number) -> float: ...
def acos(a: Operand) -> Result:
    """The inverse cosine of a field, an interval or a number, in radians. A solid leaves out where it is undefined."""
    return _apply("acos", elementary.acos, a)


@overload
def atan(a: Field | Polynomial) -> Field: ...
@overload
def atan(a: Interval) -> Interval: ...
@overload
def atan(a: Number) -> float: ...
def atan(a: Operand) -> Result:
    """The inverse tangent of a field, an interval or a number, in radians."""
    return _apply("atan", elementary.atan, a)


@overload
def atan2(y: Number, x: Number) -> float: ...  # type: ignore[overload-overlap]
@overload
def atan2(y: Interval | Number, x: Interval | Number) -> Interval: ...  # type: ignore[overload-overlap]
@overload
def atan2(y: Field | Polynomial | Number, x: Field | Polynomial | Number) -> Field: ...
def atan2(y: Operand, x: Operand) -> Result:
    """The angle of the point (x, y), in radians from -pi to pi. Each is a field, an interval or a number."""
    return _apply("atan2", elementary.atan2, y, x)


@overload
def minimum(first: Number, *others: Number) -> float: ...  # type: ignore[overload-overlap]
@overload
def minimum(first: Interval | Number, *others: Interval | Number) -> Interval: ...  # type: ignore[overload-overlap]
@overload
def minimum(first: Field | Polynomial | Number, *others: Field | Polynomial | Number) -> Field: ...
def minimum(first: Operand, *others: Operand) -> Operand:
    """The least of some fields, intervals or numbers. Python's `min` cannot compare fields."""
    return reduce(lambda a, b: _apply("min", arithmetic.minimum, a, b), others, first)


@overload
def maximum(first: Number, *others: Number) -> float: ...  # type: ignore[overload-overlap]
@overload
def maximum(first: Interval | Number, *others: Interval | Number) -> Interval: ...  # type: ignore[overload-overlap]
@overload
def maximum(first: Field | Polynomial | Number, *others: Field | Polynomial | Number) -> Field: ...
def maximum(first: Operand, *others: Operand) -> Operand:
    """The greatest of some fields, intervals or numbers. Python's `max` cannot compare fields."""
    return reduce(lambda a, b: _apply("max", arithmetic.maximum, a, b), others, first)
