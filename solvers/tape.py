"""A system's formulas as written, flattened for kernels: interval values, gradients, and constraint propagation."""

import math
from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from ..intervals import elementary
from ..intervals.arithmetic import (
    EMPTY,
    ENTIRE,
    EPSILON,
    TINY,
    Pair,
    absolute,
    add,
    enclose,
    hull,
    magnitude,
    maximum,
    minimum,
    multiply,
    negate,
    overlap,
    power,
    reciprocal,
    scale,
    square,
    subtract,
)
from ..polynomials.formulas.expression import Field
from ..runtime.arrays import Floats, Ints
from ..runtime.kernels import inlined, inner
from .system import System

OPERATIONS = (
    *("var", "const", "add", "sub", "mul", "pow", "neg", "reciprocal", "sqrt", "exp", "log", "sin", "cos", "tan"),
    *("asin", "acos", "atan", "abs", "atan2", "min", "max"),
)
VAR, CONST, ADD, SUB, MUL, POW, NEG, RECIPROCAL, SQRT, EXP, LOG, SIN, COS, TAN = range(14)
ASIN, ACOS, ATAN, ABS, ATAN2, MIN, MAX = range(14, 21)
_CODES = {name: code for code, name in enumerate(OPERATIONS)}
_ONE = (1.0, 1.0)


class Tape(NamedTuple):
    """The first nodes are the unknowns. Values of nodes are `(nodes, 2)` arrays."""

    steps: Ints  # (operation, first operand, second operand, exponent)
    constants: Floats
    outputs: Ints  # the equations' nodes, then the inequalities'
    equations: int
    starts: Ints  # where each output's nodes begin in `members`
    members: Ints
    watched: Ints  # nodes whose ranges a method needs


def record(system: System, watched: Sequence[Field] = ()) -> Tape:
    graph, rows, constants = system.graph, [], np.zeros((len(system.graph.steps), 2))
    for place, (node, first, second) in enumerate(graph.steps):
        if node._op in ("const", "pi"):
            constants[place] = elementary.PI if node._op == "pi" else enclose(node._detail)
        rows.append((_CODES.get(node._op, CONST), first, second, node._detail if node._op == "pow" else 0))
    index = {node: place for place, (node, _, _) in enumerate(graph.steps)} if watched else {}
    outputs, places = np.array(graph.outputs, np.int64), np.array([index[each] for each in watched], np.int64)
    starts = np.fromiter(accumulate(map(len, graph.members), initial=0), np.int64)
    members = np.fromiter(chain.from_iterable(graph.members), np.int64)
    steps = np.array(rows, np.int64).reshape(-1, 4)
    return Tape(steps, constants, outputs, len(system.equations), starts, members, places)


def enclosures(system: System, box: Floats) -> Floats:
    """`(constraints, 2)` bounds on one box, without compiling. All are NaN if any is undefined."""
    tape = record(system)
    values = np.zeros((len(tape.steps), 2))
    with np.errstate(all="ignore"):
        return values[tape.outputs] if evaluate(tape, box, values) else np.full((len(tape.outputs), 2), np.nan)


@inlined
def get(values: Floats, node: int) -> Pair:
    return values[node, 0], values[node, 1]


@inlined
def put(values: Floats, node: int, value: Pair) -> None:
    values[node, 0], values[node, 1] = value


@inner
def value_of(op: int, a: Pair, b: Pair, exponent: int) -> Pair:
    """For the operations from `POW` on."""
    if op == POW:
        return square(a) if exponent == 2 else power(a, exponent)
    if op == NEG:
        return negate(a)
    if op == RECIPROCAL:
        return reciprocal(a)
    if op == SQRT:
        return elementary.sqrt(a)
    if op == EXP:
        return elementary.exp(a)
    if op == LOG:
        return elementary.log(a)
    if op == SIN:
        return elementary.sin(a)
    if op == COS:
        return elementary.cos(a)
    if op == TAN:
        return elementary.tan(a)
    if op == ASIN:
        return elementary.asin(a)
    if op == ACOS:
        return elementary.acos(a)
    if op == ATAN:
        return elementary.atan(a)
    if op == ABS:
        return absolute(a)
    if op == ATAN2:
        return elementary.atan2(a, b)
    return minimum(a, b) if op == MIN else maximum(a, b)


@inner
def _inverse(a: Pair) -> Pair:
    return reciprocal(a) if a[0] > 0.0 or a[1] < 0.0 else ENTIRE


@inner
def _times(a: Pair, b: Pair) -> Pair:
    """Not inlined, to keep the rarer operations quick to compile."""
    return multiply(a, b)


@inner
def slopes_of(op: int, a: Pair, b: Pair, exponent: int, value: Pair) -> tuple[Pair, Pair]:
    """Bounds on the slopes in each operand. They are infinite where the operation may jump or be undefined."""
    first = second = (0.0, 0.0)
    if op == POW:
        first = scale(a if exponent == 2 else power(a, exponent - 1), float(exponent))
    elif op == NEG:
        first = (-1.0, -1.0)
    elif op == RECIPROCAL:
        first = negate(square(value))
    elif op == SQRT:
        first = scale(_inverse(value), 0.5)
    elif op == EXP:
        first = value
    elif op == LOG:
        first = _inverse(a)
    elif op == SIN:
        first = elementary.cos(a)
    elif op == COS:
        first = negate(elementary.sin(a))
    elif op == TAN:
        first = add(_ONE, square(value))
    elif op == ASIN or op == ACOS:
        first = _inverse(elementary.sqrt(subtract(_ONE, square(a))))
        first = first if op == ASIN else negate(first)
    elif op == ATAN:
        first = _inverse(add(_ONE, square(a)))
    elif op == ABS:
        first = (1.0 if a[0] >= 0.0 else -1.0, 1.0 if a[1] > 0.0 or a[0] >= 0.0 else -1.0)
    elif op == ATAN2:
        spread = _inverse(add(square(a), square(b)))
        first, second = _times(b, spread), negate(_times(a, spread))
        first = ENTIRE if elementary.meets_branch_cut(a, b) else first
    elif a[1] < b[0] or b[1] < a[0]:
        first, second = (_ONE, second) if (a[1] < b[0]) == (op == MIN) else (first, _ONE)
    else:
        first = second = (0.0, 1.0)
    return first, second


@inner
def evaluate(tape: Tape, box: Floats, values: Floats) -> bool:
    """False if some formula is undefined all over the box."""
    steps = tape.steps
    for node in range(len(steps)):
        op = steps[node, 0]
        if op == VAR:
            value = box[0, node], box[1, node]
        elif op == CONST:
            value = get(tape.constants, node)
        else:
            a, b = get(values, steps[node, 1]), get(values, steps[node, 2])
            if op == MUL:
                value = multiply(a, b)
            elif op <= SUB:
                value = add(a, b if op == ADD else negate(b))
            else:
                value = value_of(op, a, b, steps[node, 3])
                if not value[0] <= value[1]:
                    return False
        put(values, node, value)
    return True


@inner
def differentiate(tape: Tape, output: int, values: Floats, adjoints: Floats, unknowns: int) -> bool:
    """Leave one output's gradient in the first `adjoints`. False unless it is defined and Lipschitz on the box."""
    steps, is_smooth = tape.steps, True
    for node in range(unknowns):
        put(adjoints, node, (0.0, 0.0))
    for place in range(tape.starts[output], tape.starts[output + 1]):
        put(adjoints, tape.members[place], (0.0, 0.0))
    put(adjoints, tape.outputs[output], _ONE)
    for place in range(tape.starts[output + 1] - 1, tape.starts[output] - 1, -1):
        node = tape.members[place]
        op, left, right, adjoint = steps[node, 0], steps[node, 1], steps[node, 2], get(adjoints, node)
        if op <= CONST:
            continue
        if op <= SUB:
            first, second = adjoint, adjoint if op == ADD else negate(adjoint)
        else:
            first, second = get(values, right), get(values, left)
            if op != MUL:
                first, second = slopes_of(op, second, first, steps[node, 3], get(values, node))
                is_smooth = is_smooth and magnitude(first) + magnitude(second) < math.inf
            first, second = multiply(adjoint, first), multiply(adjoint, second)
        put(adjoints, left, add(get(adjoints, left), first))
        put(adjoints, right, add(get(adjoints, right), second))
    return is_smooth


@inlined
def _restrict(values: Floats, node: int, allowed: Pair) -> bool:
    if not allowed[0] <= allowed[1]:
        return False
    put(values, node, overlap(get(values, node), allowed))
    return bool(values[node, 0] <= values[node, 1])


@inner
def _factor(product: Pair, other: Pair, own: Pair) -> Pair:
    """The part of `own` that `other` can multiply into `product`."""
    if other[0] > 0.0 or other[1] < 0.0:
        return multiply(product, reciprocal(other))
    if product[0] <= 0.0 <= product[1]:
        return own
    below = _times(product, reciprocal((other[0], 0.0))) if other[0] < 0.0 else EMPTY
    above = _times(product, reciprocal((0.0, other[1]))) if other[1] > 0.0 else EMPTY
    return _within_either(own, below, above)


@inner
def _within_either(own: Pair, first: Pair, second: Pair) -> Pair:
    meets_first, meets_second = first[0] <= own[1] and own[0] <= first[1], second[0] <= own[1] and own[0] <= second[1]
    if meets_first and meets_second:
        return hull(first, second)
    return first if meets_first else second if meets_second else EMPTY


@inner
def _root(value: float, exponent: int, outward: float) -> float:
    """A real root, moved down (-1) or up (+1) by more than its error.

    Rounding 1 / exponent changes it by its logarithm, at most 373 half-units in the last place; the library adds eight.
    """
    size = abs(value) ** (1.0 / exponent)
    return float(math.copysign(size, value) + outward * (min(size, 1e308) * 1000 * EPSILON + TINY))


@inner
def _operand(op: int, a: Pair, exponent: int, value: Pair) -> Pair:
    """Where the first operand must lie for this value."""
    if op == ABS or (op == POW and exponent % 2 == 0):
        if op == POW and exponent == 2:
            value = elementary.sqrt(value)
        elif op == POW:
            value = _root(value[0], exponent, -1.0), _root(value[1], exponent, 1.0)
        return _within_either(a, negate(value), value)
    if op == POW:
        return _root(value[0], exponent, -1.0), _root(value[1], exponent, 1.0)
    if op == NEG:
        return negate(value)
    if op == RECIPROCAL:
        return _factor(_ONE, value, a)
    if op == SQRT:
        return square(value)
    if op == EXP:
        return elementary.log(value)
    if op == LOG:
        return elementary.exp(value)
    if op == ASIN:
        return elementary.sin(value)
    if op == ACOS:
        return elementary.cos(value)
    if op == TAN:  # this form has no pole, so it rules out the poles
        balance = subtract(elementary.sin(a), _times(value, elementary.cos(a)))
        return a if balance[0] <= 0.0 <= balance[1] else EMPTY
    return (value[0], math.inf) if op == MIN else (-math.inf, value[1]) if op == MAX else a


@inner
def propagate(tape: Tape, box: Floats, values: Floats) -> bool:
    """Narrow every node, and then the box, to what the constraints allow. False if they allow nothing."""
    if not evaluate(tape, box, values):
        return False
    for output in range(len(tape.outputs)):
        if not _restrict(values, tape.outputs[output], (0.0 if output < tape.equations else -math.inf, 0.0)):
            return False
    steps = tape.steps
    for node in range(len(steps) - 1, -1, -1):
        op, left, right, value = steps[node, 0], steps[node, 1], steps[node, 2], get(values, node)
        if op == VAR:
            box[0, node], box[1, node] = value
        if op <= CONST:
            continue
        a, b = get(values, left), get(values, right)
        if op == ADD:
            a, b = subtract(value, b), subtract(value, a)
        elif op == SUB:
            a, b = add(value, b), subtract(a, value)
        elif op == MUL:
            if steps[left, 0] == CONST:
                b = _factor(value, a, b)
            else:
                a, b = _factor(value, b, a), _factor(value, a, b)
        else:
            a = _operand(op, a, steps[node, 3], value)
            b = _operand(op, b, 0, value) if op >= MIN else b
        if not (_restrict(values, left, a) and _restrict(values, right, b)):
            return False
    return True
