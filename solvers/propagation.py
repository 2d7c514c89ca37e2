"""Constraint propagation: ranges go forward through a tape, and what the constraints allow comes back to the box."""

import math

from ..intervals.arithmetic import Pair, add, overlap, subtract
from ..runtime.arrays import Floats
from ..runtime.kernels import inlined, inner
from .operations import Operation, factor_for, operand_for
from .tape import Step, Tape, evaluate, get, put, step_of


@inlined
def _restrict(values: Floats, node: int, allowed: Pair) -> bool:
    """Cut a node's range down to `allowed`. Returns whether anything is left."""
    if not allowed[0] <= allowed[1]:
        return False
    lo, hi = overlap(get(values, node), allowed)
    put(values, node, (lo, hi))
    return lo <= hi


@inlined
def _allowed_operands(tape: Tape, step: Step, a: Pair, b: Pair, value: Pair) -> tuple[Pair, Pair]:
    """Where a step's two operands, now within `a` and `b`, must lie to give `value`."""
    op = step.operation
    if op == Operation.ADD:
        return subtract(value, b), subtract(value, a)
    if op == Operation.SUB:
        return add(value, b), subtract(a, value)
    if op == Operation.MUL:
        is_coefficient = step_of(tape, step.left).operation == Operation.CONST
        return a if is_coefficient else factor_for(value, b, a), factor_for(value, a, b)
    if op == Operation.MIN or op == Operation.MAX:
        b = operand_for(op, b, 0, value)
    return operand_for(op, a, step.exponent, value), b


@inner
def propagate(tape: Tape, box: Floats, values: Floats) -> bool:
    """Narrow every node, and then the box, to what the constraints allow. Returns false if they allow nothing."""
    if not evaluate(tape, box, values):
        return False
    for output in range(len(tape.outputs)):
        least = 0.0 if output < tape.equations else -math.inf
        if not _restrict(values, tape.outputs[output], (least, 0.0)):
            return False
    for node in range(len(tape.steps) - 1, -1, -1):
        step, value = step_of(tape, node), get(values, node)
        if step.operation == Operation.VAR:
            box[0, node], box[1, node] = value
        elif step.operation != Operation.CONST:
            a, b = _allowed_operands(tape, step, get(values, step.left), get(values, step.right), value)
            if not (_restrict(values, step.left, a) and _restrict(values, step.right, b)):
                return False
    return True
