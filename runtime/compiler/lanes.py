"""SIMD vectors of `LANES` numbers. A plain number beside one stands for itself in every lane."""

import ast

import numpy as np

from ..arrays import LANES
from .code import Code
from .conversions import converted
from .types import BOOL, FLOAT, INT, NONE, Lanes, Number, Pointer, Unsupported
from .values import Value

_MASK, _FLOATS, _INTS = (Lanes(number, LANES) for number in (BOOL, FLOAT, INT))
_BITWISE: dict[type, str] = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_INSTRUCTIONS: dict[Number, dict[type, str]] = {
    FLOAT: {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"},
    INT: {ast.Add: "add", ast.Sub: "sub", **_BITWISE},
    BOOL: {**_BITWISE},
}


def _type_of(*values: Value) -> Lanes:
    found = {value.type for value in values if isinstance(value.type, Lanes)}
    if len(found) != 1 or (_FLOATS not in found and FLOAT in (value.type for value in values)):
        raise Unsupported(f"Lanes of one type are needed here, not {', '.join(str(value.type) for value in values)}.")
    return found.pop()


def _shuffled(code: Code, value: Value, sources: list[int]) -> Value:
    order = f"<{LANES} x i32> <{', '.join(f'i32 {source}' for source in sources)}>"
    return code.make(value.type, f"shufflevector {value.typed[0]}, {value.typed[0]}, {order}")


def _broadcast(code: Code, value: Value, wanted: Lanes) -> Value:
    if value.type == wanted:
        return value
    number = converted(code, value, wanted.number).typed[0]
    return _shuffled(code, code.make(wanted, f"insertelement {wanted.parts[0]} poison, {number}, i32 0"), [0] * LANES)


def alike(code: Code, *values: Value) -> list[Value]:
    return [_broadcast(code, value, _type_of(*values)) for value in values]


def binary(code: Code, kind: type, a: Value, b: Value) -> Value:
    a, b = alike(code, a, b)
    if kind not in (instructions := _INSTRUCTIONS[_type_of(a).number]):
        raise Unsupported(f"{a.type} does not have this operator.")
    return code.make(a.type, f"{instructions[kind]} {a.typed[0]}, {b.text}")


def where(code: Code, mask: Value, yes: Value, no: Value) -> Value:
    if mask.type != _MASK:
        raise Unsupported(f"A comparison of lanes is needed here, not {mask.type}.")
    yes, no = alike(code, yes, no)
    return code.make(yes.type, f"select {mask.typed[0]}, {yes.typed[0]}, {no.typed[0]}")


def absolute(code: Code, value: Value) -> Value:
    floats = _broadcast(code, value, _FLOATS)
    return Value(_FLOATS, (code.external(_FLOATS.parts[0], f"llvm.fabs.v{LANES}f64", *floats.typed),))


def lane_of(code: Code, value: Value, index: Value) -> Value:
    if index.constant not in range(LANES):
        raise Unsupported(f"A lane is chosen by a constant from 0 to {LANES - 1}.")
    return code.make(_type_of(value).number, f"extractelement {value.typed[0]}, i32 {index.constant}")


def gathered(code: Code, numbers: Value) -> Value:
    """Lanes from one number for all, or from a tuple with one for each."""
    items = numbers.items if not isinstance(numbers.type, Number) else [numbers] * LANES
    if len(items) != LANES:
        raise Unsupported(f"Lanes are made of one number or of {LANES}.")
    kind = _FLOATS if FLOAT in (item.type for item in items) else _INTS
    whole = "poison"
    for lane, item in enumerate(items):
        number = converted(code, item, kind.number).typed[0]
        whole = code.get(f"insertelement {kind.parts[0]} {whole}, {number}, i32 {lane}")
    return Value(kind, (whole,))


def swapped(code: Code, value: Value, step: Value) -> Value:
    if step.constant not in range(LANES):
        raise Unsupported(f"Lanes are swapped by a constant from 0 to {LANES - 1}.")
    return _shuffled(code, Value(_type_of(value), value.parts), [lane ^ int(step.text) for lane in range(LANES)])


def bits_of(code: Code, value: Value) -> Value:
    return code.make(_INTS, f"bitcast {_broadcast(code, value, _FLOATS).typed[0]} to {_INTS.parts[0]}")


def _address(code: Code, row: Value, start: Value) -> str:
    if row.type != Pointer(np.dtype(float)) or start.type != INT:
        raise Unsupported("Lanes are read and written through a pointer to floats, at an integer.")
    code.has_lanes = True
    return code.get(f"getelementptr double, ptr {row.text}, i64 {start.text}")


def load(code: Code, row: Value, start: Value) -> Value:
    return code.make(_FLOATS, f"load {_FLOATS.parts[0]}, ptr {_address(code, row, start)}, align 8")


def store(code: Code, row: Value, start: Value, value: Value) -> Value:
    code.do(f"store {_broadcast(code, value, _FLOATS).typed[0]}, ptr {_address(code, row, start)}, align 8")
    return Value(NONE)
