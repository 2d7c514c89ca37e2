"""The kernels that prune a set's program on a box, or evaluate it. `tokens.py` says what a program is."""

from typing import NamedTuple

import numpy as np

from ..intervals.states import AIR, SOLID, UNKNOWN, state_of
from ..primitives.packing import Packed
from ..primitives.queries import range_on
from ..runtime.arrays import Floats, Ints, Pointer, at, stack_ints
from ..runtime.kernels import inlined, inner
from ..runtime.records import Record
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
ALL_CASES, NO_CASES = -1, 0  # the truth tables that are true throughout, and false


class Workspace(NamedTuple):
    """The arrays behind an `Evaluator`, which Python allocates and passes to a kernel."""

    records: Floats
    starts: Ints
    work: Floats
    marks: Ints  # the count of visits, then a stamp for each primitive, then a state for each
    stack: Ints


class Evaluator(NamedTuple):
    """One task's access to the packed primitives, with its working memory."""

    records: Pointer
    starts: Pointer
    work: Pointer
    states: Pointer  # for each primitive: the state of its inside, or its column of a truth table
    stamps: Pointer  # for each primitive, the last visit that met it; `stamps[-1]` is the current visit
    stack: Pointer


class _Operand(Record):
    """A subexpression on the stack of `reduce`."""

    state: int
    start: int  # of its tokens in the output
    style: int


def workspace(packed: Packed, program_length: int) -> Workspace:
    """Allocate the memory that one task needs, for programs up to this long."""
    marks = np.zeros(2 * len(packed.starts) + 1, np.int64)
    stack = np.empty(_Operand.width * (program_length + 1), np.int64)
    return Workspace(packed.records, packed.starts, np.zeros(packed.work_size), marks, stack)


@inlined
def evaluator_of(space: Workspace) -> Evaluator:
    return Evaluator(
        records=at(space.records, 0),
        starts=at(space.starts, 0),
        work=at(space.work, 0),
        states=at(space.marks, 1 + len(space.starts)),
        stamps=at(space.marks, 1),
        stack=at(space.stack, 0),
    )


@inlined
def record_of(evaluator: Evaluator, primitive: int) -> Pointer:
    return at(evaluator.records, evaluator.starts[primitive])


@inlined
def begin_visit(evaluator: Evaluator) -> None:
    """Start a pass over a program in which each primitive is to be handled once, however often it appears."""
    evaluator.stamps[-1] += 1


@inlined
def is_first_visit(evaluator: Evaluator, token: int) -> bool:
    """Whether the token is a literal whose primitive has not been met since `begin_visit`. It then counts as met."""
    if not is_literal(token) or evaluator.stamps[primitive_of(token)] == evaluator.stamps[-1]:
        return False
    evaluator.stamps[primitive_of(token)] = evaluator.stamps[-1]
    return True


@inlined
def _literal_state(literal: int, state: int) -> int:
    """The state of a literal, given that of its primitive's inside. A sheet is absent where that is decided."""
    if state == UNKNOWN:
        return UNKNOWN
    is_present = state == SOLID and not is_sheet(literal)
    return SOLID if is_present != is_negated(literal) else AIR


@inlined
def _operator_state(kind: int, operands: int, solids: int, unknowns: int) -> int:
    """The state of an operator, given how many of its operands are solid and how many are unknown."""
    if kind == Operator.AND and solids + unknowns < operands:
        return AIR
    if kind == Operator.OR and solids:
        return SOLID
    if unknowns:
        return UNKNOWN
    if kind == Operator.AND or kind == Operator.OR:
        return SOLID if kind == Operator.AND else AIR
    return SOLID if (solids & 1 == 1) == (kind == Operator.XOR) else AIR


@inlined
def _close_operator(kind: int, solids: int, unknowns: int, out: Pointer, size: int) -> int:
    """Write the operator over its unknown operands alone, if one is needed. Returns the new length of `out`."""
    if solids & 1 and (kind == Operator.XOR or kind == Operator.XNOR):
        kind = Operator.XNOR if kind == Operator.XOR else Operator.XOR
    if unknowns == 1 and kind != Operator.XNOR:
        return size
    out[size] = operator_token(kind, unknowns)
    return size + 1


@inner
def reduce(evaluator: Evaluator, program: Pointer, length: int, out: Pointer) -> tuple[int, int, int]:
    """Simplify a program, given `evaluator.states` for its primitives. `out` may not overlap it.

    Returns the state; the length written to `out`, which is 0 unless it is UNKNOWN; and a solid's style. A cut face
    with no style of its own takes that of the solid which it is cut into.
    """
    stack, height, size = evaluator.stack, 0, 0
    for position in range(length):
        token = program[position]
        if is_literal(token):
            state = _literal_state(token, evaluator.states[primitive_of(token)])
            start, style = size, style_of(token)
            # It is written in any case and kept by counting, which spares the innermost loop a branch.
            out[size] = token
            size += state == UNKNOWN
        else:
            kind, operands = kind_and_count(token)
            height -= operands
            start = _Operand.row(stack, height).start if operands else size
            solids = unknowns = style = 0
            for index in range(height, height + operands):
                operand = _Operand.row(stack, index)
                unknowns += operand.state == UNKNOWN
                if operand.state == SOLID:
                    solids += 1
                    style = inherited_style(style, operand.style)
            state = _operator_state(kind, operands, solids, unknowns)
            if state == UNKNOWN:
                if style:
                    _pass_on_style(out, start, size, style)
                size = _close_operator(kind, solids, unknowns, out, size)
            else:
                size = start
        result = _Operand.row(stack, height)
        result.state, result.start, result.style = state, start, style
        height += 1
    root = _Operand.at(stack)
    return root.state, size, root.style


@inlined
def _pass_on_style(tokens: Pointer, start: int, end: int, style: int) -> None:
    for position in range(start, end):
        if is_literal(tokens[position]):
            tokens[position] = inherited_style(tokens[position], style)


@inner
def distinct_primitives(program: Pointer, length: int, out: Pointer, most: int) -> int:
    """List a program's primitives in `out`, in order of appearance. Returns their count, or `most + 1` if more."""
    count = 0
    for position in range(length):
        if is_literal(program[position]):
            primitive, place = primitive_of(program[position]), 0
            while place < count and out[place] != primitive:
                place += 1
            if place == most:
                return most + 1
            out[place] = primitive
            count = max(count, place + 1)
    return count


@inner
def count_primitives(evaluator: Evaluator, program: Pointer, length: int) -> int:
    begin_visit(evaluator)
    count = 0
    for position in range(length):
        count += is_first_visit(evaluator, program[position])
    return count


@inlined
def table_column(place: int) -> int:
    """The rows of a truth table in which the primitive at this place is inside: those with that bit set."""
    columns = (0x5555555555555555, 0x3333333333333333, 0x0F0F0F0F0F0F0F0F, 0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF,
               0x00000000FFFFFFFF)  # fmt: skip
    return ~columns[place]


@inlined
def combined_bits(kind: int, first: int, second: int) -> int:
    """Apply an operator to two words, bit by bit. XNOR is taken as XOR, for the caller to complement once."""
    if kind == Operator.AND:
        return first & second
    return first | second if kind == Operator.OR else first ^ second


@inner
def truth_table(evaluator: Evaluator, program: Pointer, length: int) -> int:
    """Evaluate 64 cases at once, given each primitive's bits in `evaluator.states`. Sheets count as empty."""
    stack, height = evaluator.stack, 0
    for position in range(length):
        token = program[position]
        if is_literal(token):
            bits = NO_CASES if is_sheet(token) else evaluator.states[primitive_of(token)]
            bits ^= ALL_CASES if is_negated(token) else NO_CASES
        else:
            kind, operands = kind_and_count(token)
            height -= operands
            bits = ALL_CASES if kind == Operator.AND or kind == Operator.XNOR else NO_CASES
            for entry in range(height, height + operands):
                bits = combined_bits(kind, bits, stack[entry])
        stack[height] = bits
        height += 1
    table: int = stack[0]
    return table


@inner
def _constant_state(evaluator: Evaluator, program: Pointer, length: int) -> int:
    """The state of a small program that is the same on all sides of its primitives, as at a flush face; or UNKNOWN."""
    primitives = stack_ints(TABLE_PRIMITIVES)
    count = distinct_primitives(program, length, primitives, TABLE_PRIMITIVES)
    if count > TABLE_PRIMITIVES:
        return UNKNOWN
    literals = 0
    for position in range(length):
        if is_sheet(program[position]):
            return UNKNOWN
        literals += is_literal(program[position])
    if literals == count:  # only a primitive that appears twice can cancel
        return UNKNOWN
    for place in range(count):
        evaluator.states[primitives[place]] = table_column(place)
    table = truth_table(evaluator, program, length)
    if table == ALL_CASES:
        return SOLID
    return AIR if table == NO_CASES else UNKNOWN


@inner
def prune(evaluator: Evaluator, program: Pointer, length: int, box: Pointer, out: Pointer) -> tuple[int, int]:
    """The set's state on a closed box (lower corner, then upper), and the length of what is left of it in `out`."""
    begin_visit(evaluator)
    for position in range(length):
        if is_first_visit(evaluator, program[position]):
            primitive = primitive_of(program[position])
            lo, hi = range_on(record_of(evaluator, primitive), evaluator.work, box)
            evaluator.states[primitive] = state_of(lo, hi)
    state, size, _ = reduce(evaluator, program, length, out)
    if size > 2:
        state = _constant_state(evaluator, out, size)
    return state, size if state == UNKNOWN else 0


class Descent(NamedTuple):
    """The programs along one path down a tree of boxes. Row 0 is the whole; row `depth + 1` is a box's own."""

    programs: Ints
    lengths: Ints


def descent_of(program: Ints, max_depth: int) -> Descent:
    """Allocate the programs for a depth-first search whose boxes are at depths 0 to `max_depth`."""
    descent = Descent(np.empty((max_depth + 2, len(program)), np.int64), np.empty(max_depth + 2, np.int64))
    descent.programs[0], descent.lengths[0] = program, len(program)
    return descent


@inlined
def program_at(descent: Descent, depth: int) -> tuple[Pointer, int]:
    """The program that was left on the last box at this depth, and its length."""
    return at(descent.programs, (depth + 1) * descent.programs.shape[1]), descent.lengths[depth + 1]


@inlined
def prune_at(evaluator: Evaluator, descent: Descent, depth: int, box: Pointer) -> int:
    """Prune the program of a box's parent on the box, and return the box's state."""
    parent, length = program_at(descent, depth - 1)
    own, _ = program_at(descent, depth)
    state, descent.lengths[depth + 1] = prune(evaluator, parent, length, box, own)
    return state
