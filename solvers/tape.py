"""A system's formulas as written, flattened for kernels, with their ranges and gradients on a box."""

import math
from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from ..intervals import elementary
from ..intervals.arithmetic import Pair, add, enclose, magnitude, multiply, negate, subtract
from ..polynomials.formulas.expression import Field
from ..runtime.arrays import Floats, Ints
from ..runtime.kernels import inlined, inner
from .operations import Operation, operation_of, slopes_of, value_of
from .system import System


class Step(NamedTuple):
    """One node of a tape. A function of one operand has it on both sides."""

    operation: int
    left: int
    right: int
    exponent: int


class Tape(NamedTuple):
    """The nodes of a system: the unknowns, then each part after its operands. Ranges are `(nodes, 2)` arrays."""

    steps: Ints  # (nodes, 4): each one's `Step`
    constants: Floats  # (nodes, 2): the enclosure of each that is a constant
    outputs: Ints  # the equations' nodes, then the inequalities'
    equations: int
    starts: Ints  # where each output's nodes begin in `members`
    members: Ints
    watched: Ints  # nodes whose ranges a method needs


def record(system: System, watched: Sequence[Field] = ()) -> Tape:
    """The tape of a system. `watched` are parts of its formulas."""
    graph = system.graph
    steps, constants = [], np.zeros((len(graph.steps), 2))
    for place, (node, left, right) in enumerate(graph.steps):
        if node._op in ("const", "pi"):
            constants[place] = elementary.PI if node._op == "pi" else enclose(node._detail)
        steps.append((operation_of(node), left, right, node._detail if node._op == "pow" else 0))
    places = {node: place for place, (node, _, _) in enumerate(graph.steps)} if watched else {}
    return Tape(
        steps=np.array(steps, np.int64).reshape(-1, len(Step._fields)),
        constants=constants,
        outputs=np.array(graph.outputs, np.int64),
        equations=len(system.equations),
        starts=np.fromiter(accumulate(map(len, graph.members), initial=0), np.int64),
        members=np.fromiter(chain.from_iterable(graph.members), np.int64),
        watched=np.array([places[each] for each in watched], np.int64),
    )


def enclosures(system: System, box: Floats) -> Floats:
    """The `(constraints, 2)` bounds on one box, without compiling. All are NaN if any is undefined."""
    tape = record(system)
    values = np.zeros((len(tape.steps), 2))
    with np.errstate(all="ignore"):
        return values[tape.outputs] if evaluate(tape, box, values) else np.full((len(tape.outputs), 2), np.nan)


@inlined
def step_of(tape: Tape, node: int) -> Step:
    """Read a node's row. It is not a `Record`, because `enclosures` runs this as plain Python."""
    steps = tape.steps
    return Step(steps[node, 0], steps[node, 1], steps[node, 2], steps[node, 3])


@inlined
def get(values: Floats, node: int) -> Pair:
    return values[node, 0], values[node, 1]


@inlined
def put(values: Floats, node: int, value: Pair) -> None:
    values[node, 0], values[node, 1] = value


@inner
def evaluate(tape: Tape, box: Floats, values: Floats) -> bool:
    """Write every node's range on a `(2, unknowns)` box. Returns false if some formula is undefined all over it."""
    for node in range(len(tape.steps)):
        op, left, right, exponent = step_of(tape, node)
        if op == Operation.VAR:
            value = box[0, node], box[1, node]
        elif op == Operation.CONST:
            value = get(tape.constants, node)
        elif op == Operation.MUL:
            value = multiply(get(values, left), get(values, right))
        elif op == Operation.ADD:
            value = add(get(values, left), get(values, right))
        elif op == Operation.SUB:
            value = subtract(get(values, left), get(values, right))
        else:
            value = value_of(op, get(values, left), get(values, right), exponent)
            if not value[0] <= value[1]:
                return False
        put(values, node, value)
    return True


@inner
def differentiate(tape: Tape, output: int, values: Floats, adjoints: Floats, unknowns: int) -> bool:
    """Leave one output's gradient in the first rows of `adjoints`, by reverse accumulation over `evaluate`'s values.

    Returns false unless the output is defined and Lipschitz on the box.
    """
    first, end = tape.starts[output], tape.starts[output + 1]
    for node in range(unknowns):
        put(adjoints, node, (0.0, 0.0))
    for place in range(first, end):
        put(adjoints, tape.members[place], (0.0, 0.0))
    put(adjoints, tape.outputs[output], (1.0, 1.0))
    is_smooth = True
    for place in range(end - 1, first - 1, -1):
        node = tape.members[place]
        op, left, right, exponent = step_of(tape, node)
        if op == Operation.VAR or op == Operation.CONST:
            continue
        adjoint = get(adjoints, node)
        if op == Operation.ADD:
            to_left, to_right = adjoint, adjoint
        elif op == Operation.SUB:
            to_left, to_right = adjoint, negate(adjoint)
        else:
            if op == Operation.MUL:
                by_left, by_right = get(values, right), get(values, left)
            else:
                by_left, by_right = slopes_of(op, get(values, left), get(values, right), exponent, get(values, node))
                is_smooth = is_smooth and magnitude(by_left) + magnitude(by_right) < math.inf
            to_left, to_right = multiply(adjoint, by_left), multiply(adjoint, by_right)
        put(adjoints, left, add(get(adjoints, left), to_left))
        put(adjoints, right, add(get(adjoints, right), to_right))
    return is_smooth
