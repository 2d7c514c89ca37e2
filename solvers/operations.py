"""The operations of a system's formulas, on intervals: their values, their slopes, and their inverses."""

import math
from enum import IntEnum

from ..intervals import derivatives, elementary
from ..intervals.arithmetic import (
    EMPTY,
    ENTIRE,
    EPSILON,
    TINY,
    Pair,
    absolute,
    hull,
    maximum,
    minimum,
    multiply,
    negate,
    power,
    reciprocal,
    square,
    subtract,
)
from ..polynomials.formulas.expression import Field
from ..runtime.kernels import inlined, inner

_ZERO, _ONE, _MINUS_ONE = (0.0, 0.0), (1.0, 1.0), (-1.0, -1.0)


class Operation(IntEnum):
    """What a node of a tape does. Those from `POW` on are called functions here."""

    VAR = 0
    CONST = 1
    ADD = 2
    SUB = 3
    MUL = 4
    POW = 5
    NEG = 6
    RECIPROCAL = 7
    SQRT = 8
    EXP = 9
    LOG = 10
    SIN = 11
    COS = 12
    TAN = 13
    ASIN = 14
    ACOS = 15
    ATAN = 16
    ABS = 17
    ATAN2 = 18
    MIN = 19
    MAX = 20


_BY_NAME = {operation.name.lower(): operation.value for operation in Operation} | {"pi": Operation.CONST.value}


def operation_of(field: Field) -> int:
    """The `Operation` at the top of a field that has been through `system.simplified`."""
    return _BY_NAME[field._op]


@inner
def value_of(op: int, a: Pair, b: Pair, exponent: int) -> Pair:
    """The range of a function where it is defined, or `EMPTY` if that is nowhere."""
    if op == Operation.POW:
        return square(a) if exponent == 2 else power(a, exponent)
    if op == Operation.NEG:
        return negate(a)
    if op == Operation.RECIPROCAL:
        return reciprocal(a)
    if op == Operation.SQRT:
        return elementary.sqrt(a)
    if op == Operation.EXP:
        return elementary.exp(a)
    if op == Operation.LOG:
        return elementary.log(a)
    if op == Operation.SIN:
        return elementary.sin(a)
    if op == Operation.COS:
        return elementary.cos(a)
    if op == Operation.TAN:
        return elementary.tan(a)
    if op == Operation.ASIN:
        return elementary.asin(a)
    if op == Operation.ACOS:
        return elementary.acos(a)
    if op == Operation.ATAN:
        return elementary.atan(a)
    if op == Operation.ABS:
        return absolute(a)
    if op == Operation.ATAN2:
        return elementary.atan2(a, b)
    return minimum(a, b) if op == Operation.MIN else maximum(a, b)


@inlined
def _slope_of_unary(op: int, a: Pair, exponent: int, value: Pair) -> Pair:
    if op == Operation.POW:
        return derivatives.power(a, exponent)
    if op == Operation.NEG:
        return _MINUS_ONE
    if op == Operation.RECIPROCAL:
        return derivatives.reciprocal(value)
    if op == Operation.SQRT:
        return derivatives.sqrt(value)
    if op == Operation.EXP:
        return derivatives.exp(value)
    if op == Operation.LOG:
        return derivatives.log(a)
    if op == Operation.SIN:
        return derivatives.sin(a)
    if op == Operation.COS:
        return derivatives.cos(a)
    if op == Operation.TAN:
        return derivatives.tan(value)
    if op == Operation.ASIN:
        return derivatives.asin(a)
    if op == Operation.ACOS:
        return derivatives.acos(a)
    if op == Operation.ATAN:
        return derivatives.atan(a)
    # Only difference quotients matter to a solver, so a range that ends at zero is on one branch of ABS.
    return _MINUS_ONE if a[0] < 0.0 == a[1] else derivatives.absolute(a)


@inner
def slopes_of(op: int, a: Pair, b: Pair, exponent: int, value: Pair) -> tuple[Pair, Pair]:
    """Bounds on a function's slopes by each operand. One is infinite where it may jump or be undefined."""
    if op == Operation.ATAN2:
        return (ENTIRE, ENTIRE) if elementary.meets_branch_cut(a, b) else derivatives.atan2(a, b)
    if op == Operation.MIN:
        return derivatives.minimum(a, b)
    if op == Operation.MAX:
        return derivatives.maximum(a, b)
    return _slope_of_unary(op, a, exponent, value), _ZERO


@inner
def _hull_of_those_meeting(own: Pair, first: Pair, second: Pair) -> Pair:
    """The hull of whichever of two ranges overlap `own`, or `EMPTY`."""
    meets_first = first[0] <= own[1] and own[0] <= first[1]
    meets_second = second[0] <= own[1] and own[0] <= second[1]
    if meets_first and meets_second:
        return hull(first, second)
    if meets_first:
        return first
    return second if meets_second else EMPTY


@inner
def factor_for(product: Pair, other: Pair, own: Pair) -> Pair:
    """A range that holds the part of `own` which `other` can multiply into `product`."""
    if other[0] > 0.0 or other[1] < 0.0:
        return multiply(product, reciprocal(other))
    if product[0] <= 0.0 <= product[1]:
        return own
    below = multiply(product, reciprocal((other[0], 0.0))) if other[0] < 0.0 else EMPTY
    above = multiply(product, reciprocal((0.0, other[1]))) if other[1] > 0.0 else EMPTY
    return _hull_of_those_meeting(own, below, above)


@inner
def _root(value: float, exponent: int, outward: float) -> float:
    """A real root, moved down (-1) or up (+1) by more than its error. An infinite root stays infinite.

    Rounding 1 / exponent changes it by its logarithm, at most 373 half-units in the last place; the library adds eight.
    """
    size = abs(value) ** (1.0 / exponent)
    return float(math.copysign(size, value) + outward * (min(size, 1e308) * 1000 * EPSILON + TINY))


@inlined
def _base_for(value: Pair, own: Pair, exponent: int) -> Pair:
    """A range that holds the part of `own` whose power can be `value`."""
    if exponent == 2:
        roots = elementary.sqrt(value)
    else:
        roots = _root(value[0], exponent, -1.0), _root(value[1], exponent, 1.0)
    return roots if exponent % 2 else _hull_of_those_meeting(own, negate(roots), roots)


@inner
def operand_for(op: int, own: Pair, exponent: int, value: Pair) -> Pair:
    """Where a function's first operand must lie to give `value`, or either operand of MIN and MAX.

    `own` is the operand's range so far, and is returned for the functions that are not inverted.
    """
    if op == Operation.POW:
        return _base_for(value, own, exponent)
    if op == Operation.ABS:
        return _hull_of_those_meeting(own, negate(value), value)
    if op == Operation.NEG:
        return negate(value)
    if op == Operation.RECIPROCAL:
        return factor_for(_ONE, value, own)
    if op == Operation.SQRT:
        return square(value)
    if op == Operation.EXP:
        return elementary.log(value)
    if op == Operation.LOG:
        return elementary.exp(value)
    if op == Operation.ASIN:
        return elementary.sin(value)
    if op == Operation.ACOS:
        return elementary.cos(value)
    if op == Operation.TAN:  # sin(a) - value cos(a) has no pole, so it rules out the poles
        balance = subtract(elementary.sin(own), multiply(value, elementary.cos(own)))
        return own if balance[0] <= 0.0 <= balance[1] else EMPTY
    if op == Operation.MIN:
        return value[0], math.inf
    if op == Operation.MAX:
        return -math.inf, value[1]
    return own
