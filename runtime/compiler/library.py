"""The functions of Python, `math`, NumPy and `runtime/arrays.py` that kernels may call."""

import ast
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import arrays
from . import lanes, memory, routines
from .arithmetic import COMPLEX, Operator, binary, compared, folded
from .code import Code
from .conversions import converted, selected
from .types import BOOL, FLOAT, INT, NONE, UINT, Known, Lanes, Pointer, Tuple, Type, Unsupported
from .values import Value, literal, tuple_of

_IN_LLVM = ("sqrt", "exp", "log", "log2", "log10", "sin", "cos", "pow", "copysign", "fabs")
_IN_C = ("tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "expm1", "log1p", "hypot", "cbrt", "nextafter")
_OPERAND_COUNTS = {"fma": 3, **dict.fromkeys(("pow", "copysign", "atan2", "hypot", "nextafter", "fmod"), 2)}  # else 1
_MAX_EXPONENT = 2**30  # fits the C library's `int`, and takes any float to zero or infinity
_FLOAT64 = Value(Known(float))


def _floats(name: str, code: Code, values: tuple[Value, ...]) -> list[str]:
    """The operands of a mathematical function, as floats."""
    if len(values) != _OPERAND_COUNTS.get(name, 1):
        raise Unsupported(f"In a kernel, {name} cannot take {len(values)} arguments.")
    return [converted(code, value, FLOAT).typed[0] for value in values]


def _in_llvm(name: str, code: Code, *values: Value) -> Value:
    return Value(FLOAT, (code.external("double", f"llvm.{name}.f64", *_floats(name, code, values)),))


def _in_c(name: str, code: Code, *values: Value) -> Value:
    pure = "nounwind willreturn memory(none)"  # nothing reads errno
    return Value(FLOAT, (code.external("double", name, *_floats(name, code, values), attributes=pure),))


def _rounded(name: str, code: Code, value: Value) -> Value:
    return converted(code, _in_llvm(name, code, value) if value.type == FLOAT else value, INT)


def _to(wanted: Type, code: Code, value: Value) -> Value:
    return converted(code, value, wanted)


def _as_stored(number: type, code: Code, value: Value) -> Value:
    return memory.as_stored(code, np.dtype(number), value)


def _absolute(code: Code, value: Value) -> Value:
    if isinstance(value.type, Lanes):
        return lanes.absolute(code, value)
    if value.type == COMPLEX:
        return code.call(routines.modulus, value)
    if value.number == FLOAT:
        return _in_llvm("fabs", code, value)
    return Value(INT, (code.external("i64", "llvm.abs.i64", *value.typed, "i1 false"),)) if value.type == INT else value


def _extreme(order: Operator, code: Code, *values: Value) -> Value:
    """`min` or `max`. As in Python, a later value wins only if it compares so, which NaN never does."""
    best, *others = values if len(values) > 1 else values[0].items
    for other in others:
        wins = compared(code, order, other, best)
        best = selected(code, wins.text, other, best) if wins.type == BOOL else lanes.where(code, wins, other, best)
    return best


def _against_infinity(order: Operator, code: Code, value: Value) -> Value:
    return compared(code, order, _in_llvm("fabs", code, value), literal(math.inf))


def _frexp(code: Code, value: Value) -> Value:
    exponent = Value(Pointer(np.dtype(np.int32)), (code.on_stack("i32", 1),))
    fraction = code.external("double", "frexp", *_floats("frexp", code, (value,)), *exponent.typed)
    return tuple_of([Value(FLOAT, (fraction,)), memory.subscript(code, exponent, [literal(0)])])


def _ldexp(code: Code, value: Value, exponent: Value) -> Value:
    exponent = _extreme(ast.Lt, code, converted(code, exponent, INT), literal(_MAX_EXPONENT))
    exponent = _extreme(ast.Gt, code, exponent, literal(-_MAX_EXPONENT))
    narrow = code.get(f"trunc i64 {exponent.text} to i32")
    operands = *_floats("ldexp", code, (value,)), f"i32 {narrow}"
    return Value(FLOAT, (code.external("double", "llvm.ldexp.f64.i32", *operands),))


def length_of(code: Code, value: Value) -> Value:
    return literal(len(value.items)) if isinstance(value.type, Tuple) else memory.shape_of(value)[0]


def _new(code: Code, shape: Value, dtype: Value = _FLOAT64, *, is_zeroed: bool = False) -> Value:
    if not isinstance(dtype.type, Known):
        raise Unsupported("An array's dtype must be known while compiling.")
    sizes = shape.items if isinstance(shape.type, Tuple) else [shape]
    return memory.allocated(code, sizes, np.dtype(dtype.type.thing), is_zeroed)


def _full(code: Code, shape: Value, fill_value: Value, dtype: Value | None = None) -> Value:
    array = _new(code, shape, dtype or Value(Known(fill_value.number.name)))
    memory.write(code, array, fill_value)
    return array


def _copy(code: Code, array: Value) -> Value:
    copy = memory.allocated(code, memory.shape_of(array), memory.array_type(array).dtype)
    memory.write(code, copy, array)
    return copy


def _on_stack(number: type, code: Code, count: Value) -> Value:
    if not isinstance(count.constant, int):
        raise Unsupported("The size of memory on the stack must be a constant.")
    return Value(Pointer(np.dtype(number)), (code.on_stack("double" if number is float else "i64", count.constant),))


def _copy_word(code: Code, source: Value, target: Value) -> Value:
    code.do(f"store i64 {code.get(f'load i64, {source.typed[0]}, align 1')}, {target.typed[0]}, align 1")
    return Value(NONE)


def _call_address(code: Code, address: Value, *arguments: Value) -> Value:
    function = code.get(f"inttoptr {address.typed[0]} to ptr")
    widened = [converted(code, each, INT) if each.type in (BOOL, UINT) else each for each in arguments]
    code.do(f"call void {function}({', '.join(tuple_of(widened).typed)})")
    return Value(NONE)


# Each takes the code, and then the function's own arguments.
FUNCTIONS: dict[Any, Callable[..., Value]] = {
    **{getattr(math, name): partial(_in_llvm, name) for name in _IN_LLVM},
    **{getattr(math, name): partial(_in_c, name) for name in _IN_C},
    **{getattr(np, name): partial(_in_llvm, name) for name in ("floor", "ceil", "trunc", "rint", "sqrt")},
    **{getattr(math, name): partial(_rounded, name) for name in ("floor", "ceil", "trunc")},
    **{kind: partial(_as_stored, kind) for kind in (np.int8, np.int16, np.int32, np.uint8, np.uint32, np.float32)},
    **{kind: partial(_to, FLOAT) for kind in (float, np.float64)},
    **{kind: partial(_to, INT) for kind in (int, np.int64)},
    np.uint64: partial(_to, UINT),
    bool: partial(_to, BOOL),
    complex: lambda code, real, imag: converted(code, tuple_of([real, imag]), COMPLEX),
    abs: _absolute,
    round: partial(_rounded, "rint"),
    min: partial(_extreme, ast.Lt),
    max: partial(_extreme, ast.Gt),
    sum: lambda code, values: folded(code, ast.Add, [literal(0), *values.items]),
    divmod: lambda code, a, b: tuple_of([binary(code, ast.FloorDiv, a, b), binary(code, ast.Mod, a, b)]),
    len: length_of,
    math.isfinite: partial(_against_infinity, ast.Lt),
    math.isinf: partial(_against_infinity, ast.Eq),
    math.isnan: lambda code, value: compared(code, ast.NotEq, value, value),
    math.frexp: _frexp,
    math.ldexp: _ldexp,
    np.fmod: partial(_in_c, "fmod"),
    np.empty: _new,
    np.zeros: partial(_new, is_zeroed=True),
    np.ones: lambda code, shape, dtype=_FLOAT64: _full(code, shape, literal(1), dtype),
    np.full: _full,
    np.searchsorted: lambda code, array, value: code.call(routines.search_sorted, array, value),
    arrays.at: memory.offset,
    arrays.stack_floats: partial(_on_stack, float),
    arrays.stack_ints: partial(_on_stack, np.int64),
    arrays.copy_word: _copy_word,
    arrays.call_address: _call_address,
    arrays.fused_multiply_add: partial(_in_llvm, "fma"),
    arrays.lanes_at: lanes.load,
    arrays.set_lanes: lanes.store,
    arrays.lanes_of: lanes.gathered,
    arrays.swapped_lanes: lanes.swapped,
    arrays.bits_of_lanes: lanes.bits_of,
    np.where: lanes.where,
}
METHODS: dict[str, Callable[..., Value]] = {
    "copy": _copy,
    "conjugate": lambda code, value: code.call(routines.conjugate, value),
}
