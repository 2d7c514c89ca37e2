"""The kernels that prune a set's program on a box, or evaluate it. `tokens.py` says what a program is."""

from typing import NamedTuple

import numpy as np

from ..intervals.states import AIR, SOLID, UNKNOWN, state_of
from ..primitives.packing import Packed
from ..primitives.queries import range_on
from ..runtime.arrays import Floats, Ints, Pointer, at, stack_ints
from ..runtime.kernels import inlined, inner
from .tokens import (
    Operator,
    inherited_style,
    is_literal,
    is_negated,
    is_sheet,
    kind_and_count,
    operator_token,
    primitive_of,
    style_of,
)

TABLE_PRIMITIVES = 6  # a truth table of this many fits one word
_ALL = -1


class Evaluator(NamedTuple):
    """One task's access to the primitives, with its working memory. Kernels take it as a `Workspace`."""

    records: Pointer
    starts: Pointer
    work: Pointer
    states: Pointer  # one for each primitive, of its inside
    stamps: Pointer  # which box each state is for; the entry before the first counts boxes
    stack: Pointer


class Workspace(NamedTuple):
    records: Floats
    starts: Ints
    work: Floats
    marks: Ints
    stack: Ints


def workspace(packed: Packed, program_length: int) -> Workspace:
    """Each task needs its own, for programs up to this long."""
    marks, stack = np.zeros(2 * len(packed.starts) + 1, np.int64), np.empty(3 * program_length + 3, np.int64)
    return Workspace(packed.records, packed.starts, np.zeros(packed.work_size), marks, stack)


@inlined
def evaluator_of(space: Workspace) -> Evaluator:
    states = at(space.marks, 1 + len(space.starts))
    return Evaluator(
        at(space.records, 0), at(space.starts, 0), at(space.work, 0), states, at(space.marks, 1), at(space.stack, 0)
    )


@inlined
def record_of(evaluator: Evaluator, primitive: int) -> Pointer:
    return at(evaluator.records, evaluator.starts[primitive])


@inlined
def _literal_state(literal: int, state: int) -> int:
    if state == UNKNOWN:
        return UNKNOWN
    return (AIR if is_sheet(literal) else state) ^ int(is_negated(literal))


@inner
def reduce(evaluator: Evaluator, program: Pointer, length: int, out: Pointer) -> tuple[int, int, int]:
    """Simplify a program, given `evaluator.states` for its primitives. `out` may not overlap it.

    Returns the state; the length written to `out`, which is 0 unless it is UNKNOWN; and a solid's style. A cut face
    with no style of its own takes that of the solid which it is cut into.
    """
    stack, height, size = evaluator.stack, 0, 0  # an entry is a state, where its tokens start, and a style
    for position in range(length):
        token = program[position]
        if is_literal(token):
            state, start, style = _literal_state(token, evaluator.states[primitive_of(token)]), size, style_of(token)
            out[size] = token
            size += state == UNKNOWN
        else:
            kind, operands = kind_and_count(token)
            height -= 3 * operands
            start, solids, unknowns, style = stack[height + 1] if operands else size, 0, 0, 0
            for entry in range(height, height + 3 * operands, 3):
                unknowns += stack[entry] == UNKNOWN
                if stack[entry] == SOLID:
                    solids, style = solids + 1, inherited_style(style, stack[entry + 2])
            if kind == Operator.AND and solids + unknowns < operands:
                state, size = AIR, start
            elif kind == Operator.OR and solids:
                state, size = SOLID, start
            elif unknowns == 0:
                state = SOLID if kind == Operator.AND or (kind >= Operator.XOR and (kind + solids) & 1) else AIR
            else:
                state, kind = UNKNOWN, kind ^ (solids & 1) if kind >= Operator.XOR else kind
                if style:
                    for i in range(start, size):
                        out[i] = inherited_style(out[i], style) if is_literal(out[i]) else out[i]
                if unknowns > 1 or kind == Operator.XNOR:
                    out[size] = operator_token(kind, unknowns)
                    size += 1
        stack[height], stack[height + 1], stack[height + 2] = state, start, style
        height += 3
    return stack[0], size, stack[2]


@inner
def distinct_primitives(program: Pointer, length: int, out: Pointer, most: int) -> int:
    """List them in order of appearance. Stops at `most + 1`, without storing that one."""
    count = 0
    for position in range(length):
        if is_literal(program[position]):
            primitive, place = primitive_of(program[position]), 0
            while place < count and out[place] != primitive:
                place += 1
            if place == most:
                return most + 1
            out[place], count = primitive, max(count, place + 1)
    return count


@inlined
def table_column(place: int) -> int:
    """The rows of a truth table in which the primitive at this place is inside: those with that bit set."""
    columns = (0x5555555555555555, 0x3333333333333333, 0x0F0F0F0F0F0F0F0F, 0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF,
               0x00000000FFFFFFFF)  # fmt: skip
    return ~columns[place]


@inner
def truth_table(evaluator: Evaluator, program: Pointer, length: int) -> int:
    """Evaluate 64 cases at once, given each primitive's bits in `evaluator.states`. Sheets count as empty."""
    stack, height = evaluator.stack, 0
    for position in range(length):
        token = program[position]
        if is_literal(token):
            bits = (0 if is_sheet(token) else evaluator.states[primitive_of(token)]) ^ -int(is_negated(token))
        else:
            kind, operands = kind_and_count(token)
            height -= operands
            bits = _ALL if kind == Operator.AND or kind == Operator.XNOR else 0
            for entry in range(height, height + operands):
                bits = (
                    bits & stack[entry]
                    if kind == Operator.AND
                    else bits | stack[entry]
                    if kind == Operator.OR
                    else bits ^ stack[entry]
                )
        stack[height] = bits
        height += 1
    table: int = stack[0]
    return table


@inner
def _constant_state(evaluator: Evaluator, program: Pointer, length: int) -> int:
    """The state of a small program that is the same on all sides of its primitives, as at a flush face."""
    literals, primitives = 0, stack_ints(TABLE_PRIMITIVES)
    count = distinct_primitives(program, length, primitives, TABLE_PRIMITIVES)
    if count > TABLE_PRIMITIVES:
        return UNKNOWN
    for position in range(length):
        if is_sheet(program[position]):
            return UNKNOWN
        literals += is_literal(program[position])
    if literals == count:
        return UNKNOWN
    for place in range(count):
        evaluator.states[primitives[place]] = table_column(place)
    table = truth_table(evaluator, program, length)
    return SOLID if table == _ALL else AIR if table == 0 else UNKNOWN


@inner
def prune(evaluator: Evaluator, program: Pointer, length: int, box: Pointer, out: Pointer) -> tuple[int, int]:
    """The set's state on a closed box (lower corner, then upper), and the length of what is left of it in `out`."""
    stamps = evaluator.stamps
    stamps[-1] += 1
    for position in range(length):
        primitive = primitive_of(program[position])
        if is_literal(program[position]) and stamps[primitive] != stamps[-1]:
            stamps[primitive] = stamps[-1]
            lo, hi = range_on(record_of(evaluator, primitive), evaluator.work, box)
            evaluator.states[primitive] = state_of(lo, hi)
    state, size, _ = reduce(evaluator, program, length, out)
    if size > 2:
        state = _constant_state(evaluator, out, size)
    return state, size if state == UNKNOWN else 0


@inner
def count_primitives(evaluator: Evaluator, program: Pointer, length: int) -> int:
    stamps, count = evaluator.stamps, 0
    stamps[-1] += 1
    for position in range(length):
        if is_literal(program[position]):
            count += stamps[primitive_of(program[position])] != stamps[-1]
            stamps[primitive_of(program[position])] = stamps[-1]
    return count
