"""Python's operators. Division by zero gives 0 for integers, and what IEEE 754 says for floats."""

import ast
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import Any

from . import lanes, routines
from .code import Code
from .conversions import alike, converted, selected, truth
from .types import BOOL, FLOAT, INT, UINT, Lanes, Number, Tuple, Unsupported
from .values import Value, literal, tuple_of

Operator = type[ast.AST]

COMPLEX = Tuple((FLOAT, FLOAT), routines.Complex._fields)
_IN_PYTHON: dict[Operator, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
_RING: dict[Operator, str] = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_BITWISE: dict[Operator, str] = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_ORDERS: dict[Operator, str] = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"}
_ON_COMPLEX: dict[Operator, Callable[..., Any]] = {
    ast.Add: routines.complex_sum,
    ast.Sub: routines.complex_difference,
    ast.Mult: routines.complex_product,
}


def unary(code: Code, kind: Operator, value: Value) -> Value:
    if value.type == COMPLEX and kind is ast.USub:
        return tuple_of([unary(code, kind, item) for item in value.items], COMPLEX.fields)
    if kind is ast.USub and isinstance(value.type, Lanes) and value.type.number == FLOAT:
        return code.make(value.type, f"fneg {value.typed[0]}")
    if kind is ast.Not or (kind is ast.Invert and value.type == BOOL):  # as NumPy inverts its own
        return code.make(BOOL, f"xor i1 {truth(code, value)}, true")
    if kind is ast.Invert:
        return binary(code, ast.BitXor, value, converted(code, literal(-1), UINT if value.type == UINT else INT))
    if kind is ast.UAdd:
        return value
    # An unsigned integer wraps round. But 2**63 is unsigned only for its size, and its negative is the least integer.
    if value.constant is not None and (value.type != UINT or value.constant == 2**63):
        return literal(-value.constant)
    if value.number == FLOAT:
        return code.make(FLOAT, f"fneg double {value.text}")
    return code.make(UINT if value.type == UINT else INT, f"sub i64 0, {converted(code, value, INT).text}")


def binary(code: Code, kind: Operator, a: Value, b: Value) -> Value:
    if Lanes in (type(a.type), type(b.type)):
        return lanes.binary(code, kind, a, b)
    if COMPLEX in (a.type, b.type):
        return _complex(code, kind, a, b)
    if kind is ast.Add and isinstance(a.type, Tuple):
        return tuple_of(a.items + b.items)
    if kind not in _IN_PYTHON:
        raise Unsupported("Kernels do not have this operator.")
    if UINT not in (a.number, b.number) and (known := _in_python(kind, a.constant, b.constant)) is not None:
        return literal(known)
    if kind is ast.Pow:
        return _power(code, a, b)
    if kind is ast.Div or FLOAT in (a.type, b.type):
        return _on_floats(code, kind, converted(code, a, FLOAT), converted(code, b, FLOAT))
    if kind in _BITWISE:
        a, b = alike(code, [a, b])
        return code.make(a.type, f"{_BITWISE[kind]} {a.typed[0]}, {b.text}")
    if kind in (ast.LShift, ast.RShift):
        return _shifted(code, kind, a, b)
    if kind in _RING:
        return _on_integers(code, kind, a, b)
    is_unsigned = a.type == UINT and (b.type != INT or (b.constant or 0) > 0)
    number = UINT if is_unsigned else INT
    quotient, remainder = _divmod(code, converted(code, a, number), converted(code, b, number))
    return remainder if kind is ast.Mod else quotient


def _shifted(code: Code, kind: Operator, value: Value, count: Value) -> Value:
    number, to_right = (UINT, "lshr") if value.type == UINT else (INT, "ashr")
    instruction = "shl" if kind is ast.LShift else to_right
    value, count = converted(code, value, number), converted(code, count, number)
    return code.make(number, f"{instruction} i64 {value.text}, {count.text}")


def _on_integers(code: Code, kind: Operator, a: Value, b: Value) -> Value:
    """A sum, difference or product. It may wrap round if an operand is unsigned; else LLVM is told that it will not."""
    may_wrap = UINT in (a.type, b.type)
    number = UINT if may_wrap and INT not in (a.type, b.type) else INT
    instruction = _RING[kind] if may_wrap else f"{_RING[kind]} nsw"
    a, b = converted(code, a, number), converted(code, b, number)
    return code.make(number, f"{instruction} i64 {a.text}, {b.text}")


def _in_python(kind: Operator, a: float | None, b: float | None) -> float | None:
    """The result as Python works it out, or None unless both operands are constants and it is a real number."""
    if a is not None and b is not None:
        with suppress(ArithmeticError, TypeError, ValueError):
            result = _IN_PYTHON[kind](a, b)
            return result if isinstance(result, int | float) else None
    return None


def _on_floats(code: Code, kind: Operator, a: Value, b: Value) -> Value:
    if kind in (ast.FloorDiv, ast.Mod):
        quotient, remainder = code.call(routines.float_divmod, a, b).items
        return remainder if kind is ast.Mod else quotient
    if kind is not ast.Div and kind not in _RING:
        raise Unsupported("This operator is for integers, not floats.")
    return code.make(FLOAT, f"f{_RING.get(kind, 'div')} double {a.text}, {b.text}")


def _divmod(code: Code, a: Value, b: Value) -> tuple[Value, Value]:
    """Quotient and remainder, rounding down. The processor rounds toward zero, and traps if the quotient won't fit."""
    number, zero = a.type, Value(a.type, ("0",))
    divisor = int(b.constant or 0)
    is_known_positive = divisor > 0
    if is_known_positive and divisor.bit_count() == 1:
        shift, mask = literal(divisor.bit_length() - 1), Value(number, (str(divisor - 1),))
        return binary(code, ast.RShift, a, shift), binary(code, ast.BitAnd, a, mask)
    if not is_known_positive:
        would_trap = code.get(f"icmp eq i64 {b.text}, 0")
        if number == INT:
            overflows = compared(code, ast.Eq, tuple_of([a, b]), tuple_of([literal(-(2**63)), literal(-1)]))
            would_trap = code.get(f"or i1 {would_trap}, {overflows.text}")
        a, b = selected(code, would_trap, zero, a), selected(code, would_trap, Value(number, ("1",)), b)
    sign = "s" if number == INT else "u"
    quotient, rest = (code.make(number, f"{sign}{name} i64 {a.text}, {b.text}") for name in ("div", "rem"))
    if number == UINT:
        return quotient, rest
    # The quotient was rounded up if the remainder's sign is opposite to the divisor's.
    went_up = compared(code, ast.Lt, rest, zero)
    if not is_known_positive:
        went_up = selected(code, compared(code, ast.Lt, b, zero).text, compared(code, ast.Gt, rest, zero), went_up)
    correction = selected(code, went_up.text, b, zero)
    return binary(code, ast.Sub, quotient, went_up), binary(code, ast.Add, rest, correction)


def _power(code: Code, base: Value, exponent: Value) -> Value:
    if exponent.type == FLOAT:
        arguments = converted(code, base, FLOAT).typed + exponent.typed
        return Value(FLOAT, (code.external("double", "llvm.pow.f64", *arguments),))
    if base.type != FLOAT and (exponent.constant or 0) < 0:
        raise Unsupported("An integer has no negative power here. Make it a float.")
    if exponent.constant == 2:
        return binary(code, ast.Mult, base, base)
    if exponent.constant is not None and 0 <= exponent.constant <= routines.MAX_SQUARED_EXPONENT:
        power = code.call(routines.whole_power, base, exponent)
    else:
        power = code.call(routines.float_power if base.type == FLOAT else routines.integer_power, base, exponent)
    return converted(code, power, UINT) if base.type == UINT else power


def _complex(code: Code, kind: Operator, a: Value, b: Value) -> Value:
    if kind is ast.Div and b.type != COMPLEX:
        return code.call(routines.complex_over_real, a, b)
    if kind not in _ON_COMPLEX:
        raise Unsupported("Complex numbers can only be added, subtracted, multiplied, and divided by real ones.")
    a, b = (z if z.type == COMPLEX else converted(code, tuple_of([z, literal(0)]), COMPLEX) for z in (a, b))
    return code.call(_ON_COMPLEX[kind], a, b)


def compared(code: Code, kind: Operator, a: Value, b: Value) -> Value:
    if kind is ast.NotIn or (kind is ast.NotEq and isinstance(a.type, Tuple)):
        return unary(code, ast.Not, compared(code, ast.In if kind is ast.NotIn else ast.Eq, a, b))
    if kind is ast.In:
        return folded(code, ast.BitOr, [literal(False), *(compared(code, ast.Eq, a, item) for item in b.items)])
    if kind is ast.Eq and isinstance(a.type, Tuple):
        same = [compared(code, kind, *pair) for pair in zip(a.items, b.items, strict=False)]
        return folded(code, ast.BitAnd, [literal(len(a.items) == len(b.items)), *same])
    if kind not in _ORDERS:
        raise Unsupported("Kernels do not have this comparison.")
    if (a.type, b.type) in ((INT, UINT), (UINT, INT)):
        # A negative integer is less than any unsigned one, whatever its bits are.
        is_negative = compared(code, ast.Lt, a if a.type == INT else b, literal(0)).text
        by_sign = compared(code, kind, literal(a.type == UINT), literal(b.type == UINT))
        return selected(code, is_negative, by_sign, compared(code, kind, Value(UINT, a.parts), Value(UINT, b.parts)))
    a, b = lanes.alike(code, a, b) if Lanes in (type(a.type), type(b.type)) else alike(code, [a, b])
    if isinstance(a.type, Lanes):
        return code.make(Lanes(BOOL, a.type.count), f"{_test(kind, a.type.number)} {a.typed[0]}, {b.text}")
    return code.make(BOOL, f"{_test(kind, a.number)} {a.typed[0]}, {b.text}")


def _test(kind: Operator, number: Number) -> str:
    """LLVM's instruction for a comparison of numbers of one type."""
    if number == FLOAT:
        return "fcmp une" if kind is ast.NotEq else f"fcmp o{_ORDERS[kind]}"  # only != holds of NaN
    if kind in (ast.Eq, ast.NotEq):
        return f"icmp {_ORDERS[kind]}"
    return f"icmp {'s' if number == INT else 'u'}{_ORDERS[kind]}"


def folded(code: Code, kind: Operator, values: list[Value]) -> Value:
    """Put the operator between all of the values, and work from the left."""
    return reduce(lambda a, b: binary(code, kind, a, b), values)
