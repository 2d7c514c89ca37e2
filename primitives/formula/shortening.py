"""A long tape's shorter forms for the cells of an octree, without the branches that are never taken there.

The tree is kept in the formula's memo, and grows as queries reach its cells. A cell's tape gives the same values as the
whole one, within half a cell's radius round the cell. Each of its instructions has a register of its own.
"""

import math
from typing import Annotated

from ...intervals.vectors import Vector, along, max_norm, minus
from ...runtime.arrays import Pointer, at
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from .step_ranges import (
    ZERO,
    Outcome,
    gives_whole_numbers,
    is_negated_operand,
    is_operand,
    outcome_of,
    pair_at,
    set_pair,
    step_range,
)
from .tape import COORDINATE_REGISTERS, Code, Instruction, Op

_MAX_DEPTH = 7  # deeper cells would each serve too few queries to pay for their tapes
_SHORT = 24  # steps; a tape this short is left as it is
_MIN_ROOM, _WHOLE_TAPES = 2**18, 12  # the tree has this many floats, or room for so many tapes if that is more
_SERVED = 1.5  # of a cell's half side: how far from its centre its tape holds
# Of a cell's half side: the largest query that its children serve. It is under a quarter, to allow for their rounding.
_MAX_QUERY = 0.24


class _Tree(Record):
    """The start of the memo. When the nodes fill their room, the tree starts again."""

    used: int  # floats, or 0 before the first query
    root: Rest


class _Node(Record):
    children: Annotated[Pointer, 8]  # where each is in the memo, or 0
    steps: int  # or 0, if its parent's tape serves
    instructions: Rest


@inlined
def most_registers(steps: int) -> int:
    """How many registers a shortened tape may need. It may end with one more instruction, which is a copy."""
    return COORDINATE_REGISTERS + steps + 1


@inlined
def _room(steps: int) -> int:
    return max(_MIN_ROOM, _WHOLE_TAPES * Instruction.width * (steps + 1))


def memo_size(steps: int) -> int:
    """The floats for the tree, followed by a place and a range for each register, which `_shorten` works in."""
    return _room(steps) + 3 * most_registers(steps)


@inlined
def _write(row: Instruction, opcode: Op, first: int, number: float) -> None:
    """Make a row an instruction with one operand at most, and an exact constant."""
    row.opcode, row.first, row.second = opcode, first, 0
    row.number, row.enclosure = number, (number, number)


@inlined
def _copy(source: Instruction, first: int, second: int, row: Instruction) -> None:
    """Copy an instruction, with other operands."""
    row.opcode, row.first, row.second = source.opcode, first, second
    row.number, row.enclosure = source.number, source.enclosure


@inner
def _drop_unused(code: Code, places: Pointer) -> int:
    """Keep only what the last instruction needs, where each wrote the next register. Returns how many are left."""
    is_used = places  # each entry is read as a flag before it is written as a place
    last = COORDINATE_REGISTERS + code.steps - 1
    for register in range(last + 1):
        is_used[register] = register == last
    for step in range(code.steps - 1, -1, -1):
        if is_used[COORDINATE_REGISTERS + step]:
            instruction = Instruction.row(code.instructions, step)
            is_used[instruction.first] = is_used[instruction.second] = True
    for axis in range(COORDINATE_REGISTERS):
        places[axis] = axis
    count = 0
    for step in range(code.steps):
        if is_used[COORDINATE_REGISTERS + step]:
            instruction, row = Instruction.row(code.instructions, step), Instruction.row(code.instructions, count)
            _copy(instruction, int(places[instruction.first]), int(places[instruction.second]), row)
            row.result = places[COORDINATE_REGISTERS + step] = COORDINATE_REGISTERS + count
            count += 1
    return count


@inner
def _shorten(code: Code, center: Vector, half: float, out: Pointer, places: Pointer, ranges: Pointer) -> int:
    """Write the tape for a cube. Returns its count of steps, or 0 if one may be undefined or infinite there.

    `places` gets the new register that holds each old one's value, and `ranges` the range of each new one.
    """
    for axis in range(COORDINATE_REGISTERS):
        places[axis] = axis
        set_pair(ranges, axis, (center[axis] - half, center[axis] + half))
    count = result = 0
    for step in range(code.steps):
        instruction = Instruction.row(code.instructions, step)
        opcode, first, second = instruction.opcode, int(places[instruction.first]), int(places[instruction.second])
        a, b = pair_at(ranges, first), pair_at(ranges, second)
        outcome = outcome_of(opcode, a, b, first == second)
        if is_operand(outcome):
            places[instruction.result] = result = first if outcome == Outcome.FIRST else second
            continue
        value, may_be_undefined = step_range(opcode, a, b, instruction.enclosure)
        if may_be_undefined or not value[1] - value[0] < math.inf:
            return 0
        row = Instruction.row(out, count)
        if outcome == Outcome.ZERO:
            value = ZERO
            _write(row, Op.CONST, 0, 0.0)
        elif gives_whole_numbers(opcode) and value[0] == value[1]:
            _write(row, Op.CONST, 0, value[0])
        elif is_negated_operand(outcome):
            _write(row, Op.NEG, first if outcome == Outcome.MINUS_FIRST else second, 0.0)
        else:
            _copy(instruction, first, second, row)
        places[instruction.result] = result = COORDINATE_REGISTERS + count
        set_pair(ranges, result, value)
        count += 1
    if count == 0 or result != COORDINATE_REGISTERS + count - 1:  # the last instruction must give the result
        _write(Instruction.row(out, count), Op.COPY, result, 0.0)
        count += 1
    return _drop_unused(Code(out, count), places)


@inlined
def _add_node(memo: Pointer) -> _Node:
    """Append a node that has no children and no tape."""
    tree = _Tree.at(memo)
    node = _Node.at(memo, tree.used)
    for child in range(8):
        node.children[child] = 0.0
    node.steps = 0
    tree.used += _Node.width
    return node


@inner
def tape_near(whole: Code, center: Vector, half: float, memo: Pointer, point: Vector, radius: float) -> Code:
    """A tape that serves within `radius` of a point along each axis. `center` and `half` give the tree's root cube."""
    if not max_norm(minus(point, center)) <= half or math.isnan(sum(point)):
        return whole
    tree, room = _Tree.at(memo), _room(whole.steps)
    if tree.used == 0 or tree.used + _MAX_DEPTH * (_Node.width + Instruction.width * (whole.steps + 1)) > room:
        tree.used = _Tree.width
        _add_node(memo)
    places = at(memo, room)
    ranges = at(places, most_registers(whole.steps))
    node, code = _Node.at(tree.root), whole
    for _ in range(_MAX_DEPTH):
        if not radius < _MAX_QUERY * half or code.steps <= _SHORT:
            break
        x, y, z = point[0] > center[0], point[1] > center[1], point[2] > center[2]
        octant = x + 2 * y + 4 * z
        half *= 0.5
        center = along(center, (1.0 if x else -1.0, 1.0 if y else -1.0, 1.0 if z else -1.0), half)
        if not node.children[octant]:
            node.children[octant] = tree.used
            child = _add_node(memo)
            steps = _shorten(code, center, _SERVED * half, child.instructions, places, ranges)
            if steps < code.steps:
                child.steps = steps
                tree.used += Instruction.width * steps
        node = _Node.at(memo, int(node.children[octant]))
        if node.steps:
            code = Code(node.instructions, node.steps)
    return code
