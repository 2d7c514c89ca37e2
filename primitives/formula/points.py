"""Run a tape on points. NaN marks an undefined value, and passes through every operation."""

import math

import numpy as np

from ...intervals.vectors import along, load, store, times
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from ..queries import LATTICE, Query, ask, gradient_at, linked
from .tape import FIRST, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH, Op

_PLANE = LATTICE * LATTICE


@inlined
def _least(a: float, b: float) -> float:
    return a if a < b or a != a else b


@inlined
def _greatest(a: float, b: float) -> float:
    return a if a > b or a != a else b


@inner
def stepped(opcode: int, a: float, b: float) -> float:
    """The operations with jumps. Those with one operand ignore `b`."""
    if a != a or (b != b and opcode > Op.NOT):
        return math.nan
    if opcode == Op.FLOOR:
        return float(np.floor(a))
    if opcode == Op.CEIL:
        return float(np.ceil(a))
    if opcode == Op.ROUND:
        whole = np.floor(abs(a))
        return math.copysign(whole + (abs(a) - whole >= 0.5), a)
    if opcode == Op.NOT:
        return 1.0 if a == 0.0 else 0.0
    if opcode == Op.MOD:
        return a % abs(b)
    if opcode == Op.COMPARE:
        return 1.0 if a > b else -1.0 if a < b else 0.0
    return a if (a == 0.0) == (opcode == Op.AND) else b


@inner
def _scalar(opcode: int, a: float, b: float, number: float) -> float:
    """The operations that are too slow or too rare for a loop of their own."""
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
    return math.atan2(a + 0.0, b + 0.0) if opcode == Op.ATAN2 else stepped(opcode, a, b)


@inner
def _spread(source: Pointer, axis: int, out: Pointer) -> None:
    for j in range(_PLANE):
        out[j] = source[j % LATTICE if axis == 2 else j // LATTICE]
    for i in range(LATTICE - 1, -1, -1):
        plane, value = at(out, i * _PLANE), source[i]
        for j in range(_PLANE):
            plane[j] = value if axis == 0 else out[j]


@inner
def run_values(
    record: Pointer, work: Pointer, code: Pointer, steps: int, rows: Pointer, stride: int, n: int
) -> Pointer:
    """Registers are rows `stride` apart, of which `n` entries are used; three more rows must precede them.

    The loop over points is inside the choice of operation, so that it vectorizes. Returns the last result's row.
    """
    out = rows
    for step in range(steps):
        instruction = at(code, step * WIDTH)
        opcode, number = int(instruction[OPCODE]), instruction[NEAREST]
        out = at(rows, int(instruction[RESULT]) * stride)
        a, b = at(rows, int(instruction[FIRST]) * stride), at(rows, int(instruction[SECOND]) * stride)
        if opcode == Op.ADD or opcode == Op.SUB:
            sign = 1.0 if opcode == Op.ADD else -1.0
            for i in range(n):
                out[i] = a[i] + sign * b[i]
        elif opcode == Op.MUL or opcode == Op.SQUARE:
            b = b if opcode == Op.MUL else a
            for i in range(n):
                out[i] = a[i] * b[i]
        elif opcode == Op.ADD_CONST or opcode == Op.MUL_CONST or opcode == Op.NEG or opcode == Op.COPY:
            factor = number if opcode == Op.MUL_CONST else -1.0 if opcode == Op.NEG else 1.0
            term = number if opcode == Op.ADD_CONST else 0.0
            for i in range(n):
                out[i] = a[i] * factor + term
        elif opcode == Op.MIN:
            for i in range(n):
                out[i] = _least(a[i], b[i])
        elif opcode == Op.MAX:
            for i in range(n):
                out[i] = _greatest(a[i], b[i])
        elif opcode == Op.HYPOT:
            for i in range(n):
                out[i] = math.sqrt(a[i] * a[i] + b[i] * b[i])
        elif opcode == Op.SQRT:
            for i in range(n):
                out[i] = math.sqrt(a[i])
        elif opcode == Op.DIV:
            for i in range(n):
                out[i] = a[i] / b[i] if b[i] != 0.0 else math.nan
        elif opcode == Op.ABS:
            for i in range(n):
                out[i] = abs(a[i])
        elif opcode == Op.CONST:
            for i in range(n):
                out[i] = number
        elif opcode == Op.SPREAD:
            _spread(a, int(number), out)
        elif opcode == Op.CALL:
            c, points = at(rows, int(instruction[LOW]) * stride), at(rows, -3 * stride)
            for i in range(n):
                is_defined = math.isfinite(a[i] + b[i] + c[i])
                points[i], points[n + i], points[2 * n + i] = (a[i], b[i], c[i]) if is_defined else (0.0, 0.0, 0.0)
            ask(Query.VALUES, linked(record, number), work, points, out, n)
            for i in range(n):
                out[i] = out[i] if math.isfinite(a[i] + b[i] + c[i] + out[i]) else math.nan
        else:
            for i in range(n):
                out[i] = _scalar(opcode, a[i], b[i], number)
    return out


@inlined
def with_partials(opcode: int, a: float, b: float, number: float) -> tuple[float, float, float]:
    """The value, and its derivatives by each operand."""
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
        return (value, 1.0, 0.0) if value == a else (value, 0.0, 1.0)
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
    value = _scalar(opcode, a, b, number)
    if opcode == Op.POW:
        return value, number * a ** int(number - 1), 0.0
    if opcode == Op.EXP or opcode == Op.LOG:
        return value, value if opcode == Op.EXP else 1.0 / a, 0.0
    if opcode == Op.TAN or opcode == Op.ATAN:
        return value, 1.0 + value * value if opcode == Op.TAN else 1.0 / (1.0 + a * a), 0.0
    if opcode == Op.ASIN or opcode == Op.ACOS:
        return value, (1.0 if opcode == Op.ASIN else -1.0) / math.sqrt(1.0 - a * a), 0.0
    if opcode == Op.ATAN2:
        return value, b / (a * a + b * b), -a / (a * a + b * b)
    if opcode == Op.MOD:
        return value, 1.0, (value - a) / b
    if opcode == Op.AND or opcode == Op.OR:
        return (value, 1.0, 0.0) if (a == 0.0) == (opcode == Op.AND) else (value, 0.0, 1.0)
    return value, 0.0, 0.0


@inner
def run_gradient(record: Pointer, work: Pointer, code: Pointer, steps: int, registers: Pointer) -> Pointer:
    """At one point. A register is a value and its gradient. Returns the last result's register."""
    out = registers
    for step in range(steps):
        instruction = at(code, step * WIDTH)
        opcode, number = int(instruction[OPCODE]), instruction[NEAREST]
        out = at(registers, 4 * int(instruction[RESULT]))
        a, b = at(registers, 4 * int(instruction[FIRST])), at(registers, 4 * int(instruction[SECOND]))
        if opcode != Op.CALL:
            out[0], by_a, by_b = with_partials(opcode, a[0], b[0], number)
            store(out, 1, along(times(load(a, 1), by_a), load(b, 1), by_b))
            continue
        c, out[0] = at(registers, 4 * int(instruction[LOW])), math.nan
        if math.isfinite(a[0] + b[0] + c[0]):
            value, slope = gradient_at(linked(record, number), work, (a[0], b[0], c[0]))
            out[0] = value if math.isfinite(value) else math.nan
            store(out, 1, along(along(times(load(a, 1), slope[0]), load(b, 1), slope[1]), load(c, 1), slope[2]))
    return out
