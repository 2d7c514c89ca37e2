"""Run a tape on a point."""

import math

from ...intervals.arithmetic import TINY
from ...intervals.vectors import Vector, along, length, load, store, times
from ...primitives.formula.points import with_partials
from ...primitives.formula.tape import Op
from ...primitives.queries import gradient_at
from ...runtime.arrays import at
from ...runtime.kernels import inlined, inner
from .instructions import COORDINATES, SIDE, Tapes, instruction_of, length_of


@inlined
def unit(vector: Vector) -> Vector:
    """NaN for zero. A formula's gradient may be too large or too small to square."""
    scaled = times(vector, 1.0 / max(abs(vector[0]), max(abs(vector[1]), abs(vector[2]))))
    return times(scaled, 1.0 / length(scaled))


@inner
def evaluate(tapes: Tapes, tape: int, point: Vector) -> tuple[float, Vector]:
    """The value and the gradient."""
    registers = out = at(tapes.registers, 0)
    for axis in range(COORDINATES):
        store(registers, 4 * axis + 1, (0.0, 0.0, 0.0))
        registers[4 * axis], registers[5 * axis + 1] = point[axis], 1.0
    for position in range(length_of(tapes, tape)):
        step, out = instruction_of(tapes, tape, position), at(registers, 4 * (COORDINATES + position))
        a, b = at(registers, 4 * step.first), at(registers, 4 * step.second)
        if step.opcode == SIDE:
            out[0] = 1.0 if a[0] != a[0] else -TINY if a[0] == 0.0 else a[0]
            store(out, 1, load(a, 1) if a[0] == a[0] else (0.0, 0.0, 0.0))
        elif step.opcode == Op.MIN or step.opcode == Op.MAX:
            taken = a if a[0] != a[0] or (a[0] <= b[0] if step.opcode == Op.MIN else a[0] >= b[0]) else b
            out[0] = taken[0]
            store(out, 1, load(taken, 1))
        elif step.opcode == Op.LOG_ADD:
            greater, lesser = (b, a) if a[0] < b[0] or b[0] != b[0] else (a, b)
            ratio = math.exp(lesser[0] - greater[0])
            out[0] = greater[0] + math.log1p(ratio)
            store(out, 1, times(along(load(greater, 1), load(lesser, 1), ratio), 1.0 / (1.0 + ratio)))
        elif step.opcode == Op.CALL:
            c, out[0] = at(registers, 4 * step.third), math.nan
            if math.isfinite(a[0] + b[0] + c[0]):
                callee = at(tapes.records, int(step.number[0]))
                value, slope = gradient_at(callee, at(tapes.work, 0), (a[0], b[0], c[0]))
                out[0] = value if math.isfinite(value) else math.nan
                store(out, 1, along(along(times(load(a, 1), slope[0]), load(b, 1), slope[1]), load(c, 1), slope[2]))
        else:
            out[0], by_a, by_b = with_partials(step.opcode, a[0], b[0], step.number[0])
            store(out, 1, along(times(load(a, 1), by_a), load(b, 1), by_b))
    return out[0], load(out, 1)


@inner
def deciding_primitive(tapes: Tapes, tape: int) -> int:
    """The one that gave its value to the point that was last evaluated."""
    registers, slot = at(tapes.registers, 0), COORDINATES + length_of(tapes, tape) - 1
    while True:
        step = instruction_of(tapes, tape, slot - COORDINATES)
        if step.opcode == SIDE or step.opcode == Op.CONST:
            return step.third
        is_choice = step.opcode == Op.MIN or step.opcode == Op.MAX
        slot = step.second if is_choice and registers[4 * step.first] != registers[4 * slot] else step.first
