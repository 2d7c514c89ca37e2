"""Run a tape on points. NaN marks an undefined value, and passes through every operation."""

import math

import numpy as np

from ...intervals.vectors import Vector, along, times
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..queries import LATTICE, LATTICE_PLANE, Query, ask, gradient_at, linked, set_column
from .tape import Call, Code, Instruction, Op

CALL_ROWS = 3  # `run_values` needs so many rows before its registers, for the points that it hands to a callee


class Dual(Record):
    """A register that holds a value and its gradient."""

    value: float
    gradient: tuple[float, float, float]


@inlined
def _least(a: float, b: float) -> float:
    return a if a < b or math.isnan(a) else b


@inlined
def _greatest(a: float, b: float) -> float:
    return a if a > b or math.isnan(a) else b


@inlined
def takes_first(opcode: int, is_zero: bool) -> bool:
    """Whether AND or OR gives its first operand, from whether that is zero."""
    return is_zero == (opcode == Op.AND)


@inner
def stepped(opcode: int, a: float, b: float) -> float:
    """The value of an operation that has jumps. Those with one operand ignore `b`."""
    if math.isnan(a):
        return math.nan
    if opcode == Op.FLOOR:
        return float(np.floor(a))
    if opcode == Op.CEIL:
        return float(np.ceil(a))
    if opcode == Op.ROUND:
        whole = np.floor(abs(a))
        return math.copysign(whole + 1.0 if abs(a) - whole >= 0.5 else whole, a)
    if opcode == Op.NOT:
        return 1.0 if a == 0.0 else 0.0
    if math.isnan(b):
        return math.nan
    if opcode == Op.MOD:
        return a % abs(b)
    if opcode == Op.COMPARE:
        return 0.0 if a == b else math.copysign(1.0, a - b)
    return a if takes_first(opcode, a == 0.0) else b


@inner
def _rare_value(opcode: int, a: float, b: float, number: float) -> float:
    """The value of an operation that is too slow or too rare for a loop of its own."""
    if opcode == Op.SIN:
        return math.sin(a)
    if opcode == Op.COS:
        return math.cos(a)
    if opcode == Op.POW:
        return float(a ** int(number))
    if opcode == Op.EXP:
        return math.exp(a)
    if opcode == Op.LOG:
        return math.log(a)
    if opcode == Op.TAN:
        return math.tan(a)
    if opcode == Op.ASIN:
        return math.asin(a)
    if opcode == Op.ACOS:
        return math.acos(a)
    if opcode == Op.ATAN:
        return math.atan(a)
    if opcode == Op.ATAN2:
        return math.atan2(a + 0.0, b + 0.0)  # the sums turn -0 into 0, which is on the cut's upper side
    return stepped(opcode, a, b)


@inner
def _spread(source: Pointer, axis: int, out: Pointer) -> None:
    """Fill a lattice from its `LATTICE` values along one axis."""
    for j in range(LATTICE_PLANE):
        out[j] = source[j % LATTICE if axis == 2 else j // LATTICE]
    for i in range(LATTICE - 1, -1, -1):
        plane, value = at(out, i * LATTICE_PLANE), source[i]
        for j in range(LATTICE_PLANE):
            plane[j] = value if axis == 0 else out[j]


@inlined
def _multiply_add(a: Pointer, factor: float, term: float, out: Pointer, count: int) -> None:
    for i in range(count):
        out[i] = a[i] * factor + term


@inlined
def _apply_to_rows(opcode: int, a: Pointer, b: Pointer, number: float, out: Pointer, count: int) -> None:
    """Do any instruction but a call. The loop over points is inside the choice of operation, so that it vectorizes."""
    if opcode == Op.ADD or opcode == Op.SUB:
        sign = 1.0 if opcode == Op.ADD else -1.0
        for i in range(count):
            out[i] = a[i] + sign * b[i]
    elif opcode == Op.MUL or opcode == Op.SQUARE:
        other = b if opcode == Op.MUL else a
        for i in range(count):
            out[i] = a[i] * other[i]
    elif opcode == Op.ADD_CONST or opcode == Op.COPY:  # a copy's number is 0
        _multiply_add(a, 1.0, number, out, count)
    elif opcode == Op.MUL_CONST or opcode == Op.NEG:
        _multiply_add(a, number if opcode == Op.MUL_CONST else -1.0, 0.0, out, count)
    elif opcode == Op.MIN:
        for i in range(count):
            out[i] = _least(a[i], b[i])
    elif opcode == Op.MAX:
        for i in range(count):
            out[i] = _greatest(a[i], b[i])
    elif opcode == Op.HYPOT:
        for i in range(count):
            out[i] = math.sqrt(a[i] * a[i] + b[i] * b[i])
    elif opcode == Op.SQRT:
        for i in range(count):
            out[i] = math.sqrt(a[i])
    elif opcode == Op.DIV:
        for i in range(count):
            out[i] = a[i] / b[i] if b[i] != 0.0 else math.nan
    elif opcode == Op.ABS:
        for i in range(count):
            out[i] = abs(a[i])
    elif opcode == Op.CONST:
        for i in range(count):
            out[i] = number
    elif opcode == Op.SPREAD:
        _spread(a, int(number), out)
    else:
        for i in range(count):
            out[i] = _rare_value(opcode, a[i], b[i], number)


@inlined
def _call_on_rows(
    callee: Pointer,
    work: Pointer,
    operands: tuple[Pointer, Pointer, Pointer],
    points: Pointer,
    out: Pointer,
    count: int,
) -> None:
    """Ask a primitive for its values. It is given only finite points, which are gathered in `points`."""
    x, y, z = operands
    for i in range(count):
        is_defined = math.isfinite(x[i] + y[i] + z[i])
        set_column(points, 0, i, count, (x[i], y[i], z[i]) if is_defined else (0.0, 0.0, 0.0))
    ask(Query.VALUES, callee, work, points, out, count)
    for i in range(count):
        out[i] = out[i] if math.isfinite(x[i] + y[i] + z[i] + out[i]) else math.nan


@inner
def run_values(record: Pointer, work: Pointer, code: Code, rows: Pointer, stride: int, count: int) -> Pointer:
    """Run a tape on `count` points, and return the result's row. The registers are rows, `stride` apart."""
    out = rows
    for step in range(code.steps):
        instruction = Instruction.row(code.instructions, step)
        a, b = at(rows, instruction.first * stride), at(rows, instruction.second * stride)
        out = at(rows, instruction.result * stride)
        if instruction.opcode == Op.CALL:
            call = Call.row(code.instructions, step)
            operands = a, b, at(rows, call.third * stride)
            _call_on_rows(linked(record, call.link), work, operands, at(rows, -CALL_ROWS * stride), out, count)
        else:
            _apply_to_rows(instruction.opcode, a, b, instruction.number, out, count)
    return out


@inlined
def _chosen(value: float, is_first: bool) -> tuple[float, float, float]:
    """The value and derivatives of an operation that gives one of its operands."""
    return (value, 1.0, 0.0) if is_first else (value, 0.0, 1.0)


@inlined
def _rare_partials(opcode: int, a: float, b: float, number: float) -> tuple[float, float, float]:
    value = _rare_value(opcode, a, b, number)
    if opcode == Op.POW:
        return value, number * a ** int(number - 1), 0.0
    if opcode == Op.EXP:
        return value, value, 0.0
    if opcode == Op.LOG:
        return value, 1.0 / a, 0.0
    if opcode == Op.TAN:
        return value, 1.0 + value * value, 0.0
    if opcode == Op.ATAN:
        return value, 1.0 / (1.0 + a * a), 0.0
    if opcode == Op.ASIN or opcode == Op.ACOS:
        return value, (1.0 if opcode == Op.ASIN else -1.0) / math.sqrt(1.0 - a * a), 0.0
    if opcode == Op.ATAN2:
        return value, b / (a * a + b * b), -a / (a * a + b * b)
    if opcode == Op.MOD:
        return value, 1.0, (value - a) / b
    if opcode == Op.AND or opcode == Op.OR:
        return _chosen(value, takes_first(opcode, a == 0.0))
    return value, 0.0, 0.0


@inlined
def _with_partials(opcode: int, a: float, b: float, number: float) -> tuple[float, float, float]:
    """An operation's value, and its derivatives by each operand."""
    if opcode == Op.ADD:
        return a + b, 1.0, 1.0
    if opcode == Op.SUB:
        return a - b, 1.0, -1.0
    if opcode == Op.MUL:
        return a * b, b, a
    if opcode == Op.ADD_CONST or opcode == Op.COPY:
        return a + number, 1.0, 0.0
    if opcode == Op.MUL_CONST:
        return a * number, number, 0.0
    if opcode == Op.SQUARE:
        return a * a, 2 * a, 0.0
    if opcode == Op.CONST:
        return number, 0.0, 0.0
    if opcode == Op.NEG or opcode == Op.ABS:
        return (-a, -1.0, 0.0) if opcode == Op.NEG or a < 0.0 else (a, 1.0, 0.0)
    if opcode == Op.MIN or opcode == Op.MAX:
        value = _least(a, b) if opcode == Op.MIN else _greatest(a, b)
        return _chosen(value, value == a)
    if opcode == Op.HYPOT:
        value = math.sqrt(a * a + b * b)
        return (value, a / value, b / value) if value > 0.0 else (value, 0.0, 0.0)
    if opcode == Op.SQRT:
        return math.sqrt(a), 0.5 / math.sqrt(a) if a > 0.0 else 0.0, 0.0
    if opcode == Op.DIV:
        return a / b if b != 0.0 else math.nan, 1.0 / b, -a / (b * b)
    if opcode == Op.SIN or opcode == Op.COS:
        sine, cosine = math.sin(a), math.cos(a)
        return (sine, cosine, 0.0) if opcode == Op.SIN else (cosine, -sine, 0.0)
    return _rare_partials(opcode, a, b, number)


@inlined
def start_duals(registers: Pointer, point: Vector) -> None:
    """Put a point's coordinates in the first three registers."""
    x, y, z = Dual.row(registers, 0), Dual.row(registers, 1), Dual.row(registers, 2)
    x.value, y.value, z.value = point
    x.gradient, y.gradient, z.gradient = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


@inlined
def apply_to_duals(opcode: int, a: Dual, b: Dual, number: float, out: Dual) -> None:
    """Do any instruction but a call, and apply the chain rule."""
    out.value, by_a, by_b = _with_partials(opcode, a.value, b.value, number)
    out.gradient = along(times(a.gradient, by_a), b.gradient, by_b)


@inlined
def call_on_duals(callee: Pointer, work: Pointer, a: Dual, b: Dual, c: Dual, out: Dual) -> None:
    """Evaluate a primitive at the point that three registers give, and apply the chain rule."""
    out.value = math.nan
    if math.isfinite(a.value + b.value + c.value):
        value, (by_a, by_b, by_c) = gradient_at(callee, work, (a.value, b.value, c.value))
        out.value = value if math.isfinite(value) else math.nan
        out.gradient = along(along(times(a.gradient, by_a), b.gradient, by_b), c.gradient, by_c)


@inner
def run_gradient(record: Pointer, work: Pointer, code: Code, registers: Pointer, point: Vector) -> Dual:
    """Run a tape on one point, and return the result's register."""
    start_duals(registers, point)
    out = Dual.at(registers)
    for step in range(code.steps):
        instruction = Instruction.row(code.instructions, step)
        a, b = Dual.row(registers, instruction.first), Dual.row(registers, instruction.second)
        out = Dual.row(registers, instruction.result)
        if instruction.opcode == Op.CALL:
            call = Call.row(code.instructions, step)
            call_on_duals(linked(record, call.link), work, a, b, Dual.row(registers, call.third), out)
        else:
            apply_to_duals(instruction.opcode, a, b, instruction.number, out)
    return out
