"""Run a tape on points. NaN marks an undefined value, and passes through every operation."""

import math

import numpy as np

from ...intervals.vectors import along, load, store, times
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from ..queries import LATTICE, VALUES, ask, gradient_at, linked
from . import tape as op
from .tape import FIRST, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH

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
    if a != a or (b != b and opcode > op.NOT):
        return math.nan
    if opcode == op.FLOOR:
        return float(np.floor(a))
    if opcode == op.CEIL:
        return float(np.ceil(a))
    if opcode == op.ROUND:
        whole = np.floor(abs(a))
        return math.copysign(whole + (abs(a) - whole >= 0.5), a)
    if opcode == op.NOT:
        return 1.0 if a == 0.0 else 0.0
    if opcode == op.MOD:
        return a % abs(b)
    if opcode == op.COMPARE:
        return 1.0 if a > b else -1.0 if a < b else 0.0
    return a if (a == 0.0) == (opcode == op.AND) else b


@inner
def _scalar(opcode: int, a: float, b: float, number: float) -> float:
    """The operations that are too slow or too rare for a loop of their own."""
    if opcode == op.SIN:
        return math.sin(a)
    if opcode == op.COS:
        return math.cos(a)
    if opcode == op.POW:
        return float(a ** int(number))
    if opcode == op.EXP:
        return math.exp(a)
    if opcode == op.LOG:
        return math.log(a)
    if opcode == op.TAN:
        return math.tan(a)
    if opcode == op.ASIN:
        return math.asin(a)
    if opcode == op.ACOS:
        return math.acos(a)
    if opcode == op.ATAN:
        return math.atan(a)
    return math.atan2(a + 0.0, b + 0.0) if opcode == op.ATAN2 else stepped(opcode, a, b)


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
        if opcode == op.ADD or opcode == op.SUB:
            sign = 1.0 if opcode == op.ADD else -1.0
            for i in range(n):
                out[i] = a[i] + sign * b[i]
        elif opcode == op.MUL or opcode == op.SQUARE:
            b = b if opcode == op.MUL else a
            for i in range(n):
                out[i] = a[i] * b[i]
        elif opcode == op.ADD_CONST or opcode == op.MUL_CONST or opcode == op.NEG or opcode == op.COPY:
            factor = number if opcode == op.MUL_CONST else -1.0 if opcode == op.NEG else 1.0
            term = number if opcode == op.ADD_CONST else 0.0
            for i in range(n):
                out[i] = a[i] * factor + term
        elif opcode == op.MIN:
            for i in range(n):
                out[i] = _least(a[i], b[i])
        elif opcode == op.MAX:
            for i in range(n):
                out[i] = _greatest(a[i], b[i])
        elif opcode == op.HYPOT:
            for i in range(n):
                out[i] = math.sqrt(a[i] * a[i] + b[i] * b[i])
        elif opcode == op.SQRT:
            for i in range(n):
                out[i] = math.sqrt(a[i])
        elif opcode == op.DIV:
            for i in range(n):
                out[i] = a[i] / b[i] if b[i] != 0.0 else math.nan
        elif opcode == op.ABS:
            for i in range(n):
                out[i] = abs(a[i])
        elif opcode == op.CONST:
            for i in range(n):
                out[i] = number
        elif opcode == op.SPREAD:
            _spread(a, int(number), out)
        elif opcode == op.CALL:
            c, points = at(rows, int(instruction[LOW]) * stride), at(rows, -3 * stride)
            for i in range(n):
                is_defined = math.isfinite(a[i] + b[i] + c[i])
                points[i], points[n + i], points[2 * n + i] = (a[i], b[i], c[i]) if is_defined else (0.0, 0.0, 0.0)
            ask(VALUES, linked(record, number), work, points, out, n)
            for i in range(n):
                out[i] = out[i] if math.isfinite(a[i] + b[i] + c[i] + out[i]) else math.nan
        else:
            for i in range(n):
                out[i] = _scalar(opcode, a[i], b[i], number)
    return out


@inlined
def with_partials(opcode: int, a: float, b: float, number: float) -> tuple[float, float, float]:
    """The value, and its derivatives by each operand."""
    if opcode == op.ADD:
        return a + b, 1.0, 1.0
    if opcode == op.SUB:
        return a - b, 1.0, -1.0
    if opcode == op.MUL:
        return a * b, b, a
    if opcode == op.ADD_CONST or opcode == op.COPY:
        return a + number, 1.0, 0.0
    if opcode == op.MUL_CONST:
        return a * number, number, 0.0
    if opcode == op.SQUARE:
        return a * a, 2 * a, 0.0
    if opcode == op.CONST:
        return number, 0.0, 0.0
    if opcode == op.NEG or opcode == op.ABS:
        return (-a, -1.0, 0.0) if opcode == op.NEG or a < 0.0 else (a, 1.0, 0.0)
    if opcode == op.MIN or opcode == op.MAX:
        value = _least(a, b) if opcode == op.MIN else _greatest(a, b)
        return (value, 1.0, 0.0) if value == a else (value, 0.0, 1.0)
    if opcode == op.HYPOT:
        value = math.sqrt(a * a + b * b)
        return (value, a / value, b / value) if value > 0.0 else (value, 0.0, 0.0)
    if opcode == op.SQRT:
        return math.sqrt(a), 0.5 / math.sqrt(a) if a > 0.0 else 0.0, 0.0
    if opcode == op.DIV:
        return a / b if b != 0.0 else math.nan, 1.0 / b, -a / (b * b)
    if opcode == op.SIN or opcode == op.COS:
        sine, cosine = math.sin(a), math.cos(a)
        return (sine, cosine, 0.0) if opcode == op.SIN else (cosine, -sine, 0.0)
    value = _scalar(opcode, a, b, number)
    if opcode == op.POW:
        return value, number * a ** int(number - 1), 0.0
    if opcode == op.EXP or opcode == op.LOG:
        return value, value if opcode == op.EXP else 1.0 / a, 0.0
    if opcode == op.TAN or opcode == op.ATAN:
        return value, 1.0 + value * value if opcode == op.TAN else 1.0 / (1.0 + a * a), 0.0
    if opcode == op.ASIN or opcode == op.ACOS:
        return value, (1.0 if opcode == op.ASIN else -1.0) / math.sqrt(1.0 - a * a), 0.0
    if opcode == op.ATAN2:
        return value, b / (a * a + b * b), -a / (a * a + b * b)
    if opcode == op.MOD:
        return value, 1.0, (value - a) / b
    if opcode == op.AND or opcode == op.OR:
        return (value, 1.0, 0.0) if (a == 0.0) == (opcode == op.AND) else (value, 0.0, 1.0)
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
        if opcode != op.CALL:
            out[0], by_a, by_b = with_partials(opcode, a[0], b[0], number)
            store(out, 1, along(times(load(a, 1), by_a), load(b, 1), by_b))
            continue
        c, out[0] = at(registers, 4 * int(instruction[LOW])), math.nan
        if math.isfinite(a[0] + b[0] + c[0]):
            value, slope = gradient_at(linked(record, number), work, (a[0], b[0], c[0]))
            out[0] = value if math.isfinite(value) else math.nan
            store(out, 1, along(along(times(load(a, 1), slope[0]), load(b, 1), slope[1]), load(c, 1), slope[2]))
    return out
