"""The public coordinates and elementary functions, such as `berncsg.sin`, which take fields, intervals or numbers."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

from ..intervals import arithmetic, elementary
from ..intervals.arithmetic import Pair
from ..intervals.interval import Interval, apply
from ..polynomials.formulas import functions
from ..polynomials.formulas.expression import COORDINATES, Field, Number, call
from ..polynomials.formulas.power import Polynomial, to_field
from ..runtime.errors import Error

Operand: TypeAlias = Field | Polynomial | Interval | Number

x, y, z = COORDINATES


def _apply(name: str, on_pairs: Callable[..., Pair], *operands: Any) -> Any:
    """Apply a function. It gives a field if any operand is a formula, else an interval if any is, else a number."""
    if any(isinstance(operand, Field | Polynomial) for operand in operands):
        return call(name, *(to_field(each) if isinstance(each, Polynomial) else each for each in operands))
    enclosure = apply(on_pairs, *operands)  # for numbers too, since it refuses bad operands
    if any(isinstance(operand, Interval) for operand in operands):
        return enclosure
    try:
        return ({"min": min, "max": max}.get(name) or getattr(math, name))(*operands)
    except (ValueError, OverflowError):
        raise Error(f"{name} has no finite value at {operands[0]}.") from None


def sqrt(a: Operand) -> Any:
    """The square root of a field, an interval or a number. A solid leaves out the points where it is undefined."""
    return _apply("sqrt", elementary.sqrt, a)


def exp(a: Operand) -> Any:
    """The exponential of a field, an interval or a number."""
    return _apply("exp", elementary.exp, a)


def log(a: Operand) -> Any:
    """The natural logarithm of a field, an interval or a number. A solid leaves out where it is undefined."""
    return _apply("log", elementary.log, a)


def sin(a: Operand) -> Any:
    """The sine of a field, an interval or a number, which is in radians."""
    return _apply("sin", elementary.sin, a)


def cos(a: Operand) -> Any:
    """The cosine of a field, an interval or a number, which is in radians."""
    return _apply("cos", elementary.cos, a)


def tan(a: Operand) -> Any:
    """The tangent of a field, an interval or a number, which is in radians."""
    return _apply("tan", elementary.tan, a)


def tanh(a: Operand) -> Any:
    """The hyperbolic tangent of a field, an interval or a number."""
    if isinstance(a, Field | Polynomial):
        return functions.tanh(to_field(a) if isinstance(a, Polynomial) else a)
    return _apply("tanh", _tanh_of_pair, a)


def _tanh_of_pair(a: Pair) -> Pair:
    enclosure = 1 - 2 / (exp(2 * Interval(*a)) + 1)
    return max(enclosure.lo, -1.0), min(enclosure.hi, 1.0)


def asin(a: Operand) -> Any:
    """The inverse sine of a field, an interval or a number, in radians. A solid leaves out where it is undefined."""
    return _apply("asin", elementary.asin, a)


def acos(a: Operand) -> Any:
    """The inverse cosine of a field, an interval or a number, in radians. A solid leaves out where it is undefined."""
    return _apply("acos", elementary.acos, a)


def atan(a: Operand) -> Any:
    """The inverse tangent of a field, an interval or a number, in radians."""
    return _apply("atan", elementary.atan, a)


def atan2(y: Operand, x: Operand) -> Any:
    """The angle of the point (x, y), in radians from -pi to pi. Each is a field, an interval or a number."""
    return _apply("atan2", elementary.atan2, y, x)


def minimum(first: Operand, *others: Operand) -> Any:
    """The least of some fields, intervals or numbers. Python's `min` cannot compare fields."""
    return reduce(lambda a, b: _apply("min", arithmetic.minimum, a, b), others, first)


def maximum(first: Operand, *others: Operand) -> Any:
    """The greatest of some fields, intervals or numbers. Python's `max` cannot compare fields."""
    return reduce(lambda a, b: _apply("max", arithmetic.maximum, a, b), others, first)
