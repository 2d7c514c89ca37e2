"""One ray's way through the tree of boxes, to its first hit.

Each primitive of a leaf says where the ray next crosses it, and a hit is a crossing at which the set changes. Crossings
that rounding cannot tell apart count as one, so flush faces leave no slivers.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ...intervals.arithmetic import Pair
from ...intervals.vectors import Vector, store
from ...primitives.generic import Ray, is_inside_at
from ...primitives.queries import Query, ask
from ...runtime.arrays import Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..program import ALL_CASES, NO_CASES, Evaluator, begin_visit, is_first_visit, record_of, truth_table
from ..tokens import ALWAYS, NEVER, is_literal, is_negated, is_sheet, primitive_of
from .tree import LEAF, MAX_LEVELS, Link, Nodes

_MAX_GROUP = 63  # crossings at one place, each with a bit of a truth table
NO_PRIMITIVE = -1


class Crossing(IntEnum):
    """What a ray does where it crosses a primitive."""

    ENTERS = 0
    LEAVES = 1
    MEETS_SHEET = 2
    MISSES = 3  # the set does not change there


class Note(Record):
    """What is known of one primitive along a ray."""

    ray: int  # the number of the ray that this is for
    is_inside: bool  # the side that the ray is on,
    until: float  # up to this distance,
    crosses: bool  # and whether it changes side there


class Tracer(NamedTuple):
    """One task's working memory."""

    evaluator: Evaluator
    notes: Pointer
    spare: Pointer  # room for a program
    lookaheads: Pointer
    has_inside: Pointer
    resolution: float


class _Segment(Record):
    """One item of a `crossings` query."""

    origin: Vector
    direction: Vector
    span: Pair


@inlined
def note_of(tracer: Tracer, primitive: int) -> Note:
    return Note.row(tracer.notes, primitive)


@inlined
def _ask_crossing(record: Pointer, work: Pointer, ray: Ray, span: Pair) -> float:
    inputs, answer = stack_floats(_Segment.width), stack_floats(1)
    segment = _Segment.at(inputs)
    segment.origin, segment.direction = ray
    segment.span = span
    ask(Query.CROSSINGS, record, work, inputs, answer, 1)
    crossing: float = answer[0]
    return crossing


@inlined
def _next_crossing(tracer: Tracer, primitive: int, ray: Ray, number: int, leaf: Pair, end: float) -> float:
    """Bring a primitive's note up to date for a leaf's span. Returns its next crossing, or +inf if none is known."""
    note, record, work = note_of(tracer, primitive), record_of(tracer.evaluator, primitive), tracer.evaluator.work
    stop = leaf[1] + tracer.resolution
    is_fresh = note.ray != number or note.until < leaf[0]
    if is_fresh:
        note.ray, note.until, note.crosses = number, leaf[0], False
    if not note.crosses and note.until < stop:
        start = note.until
        stop = max(min(start + tracer.lookaheads[primitive], end + tracer.resolution), stop)
        is_inside = tracer.has_inside[primitive] != 0 and is_inside_at(record, work, ray, start)
        if is_fresh or is_inside == note.is_inside:
            crossing = _ask_crossing(record, work, ray, (start, stop))
            note.is_inside, note.crosses = is_inside, crossing <= stop
            note.until = min(crossing if crossing > start else start + tracer.resolution, stop)
        else:  # it crossed within rounding of where the last query ended
            note.crosses = True
    return note.until if note.crosses else math.inf


@inner
def _sheet_at(tracer: Tracer, program: Pointer, size: int, last: float) -> int:
    """A primitive that is crossed by the distance `last`, and is there a sheet of the set; or none."""
    found = NO_PRIMITIVE
    for position in range(size):
        token = tracer.spare[position] = program[position]
        if is_sheet(token):
            note = note_of(tracer, primitive_of(token))
            if note.crosses and note.until <= last:
                found, tracer.spare[position] = primitive_of(token), NEVER if is_negated(token) else ALWAYS
    return found if found != NO_PRIMITIVE and truth_table(tracer.evaluator, tracer.spare, size) else NO_PRIMITIVE


@inlined
def _bit(table: int, place: int) -> bool:
    return table >> place & 1 == 1


@inlined
def _pass_crossings(tracer: Tracer, program: Pointer, size: int, last: float) -> tuple[int, Crossing]:
    """Pass every crossing up to the distance `last`. Returns the primitive that is hit, if any, and how.

    One truth table follows the set through them all: its bit k is for when the first k have been crossed.
    """
    evaluator, group = tracer.evaluator, stack_ints(_MAX_GROUP)
    count, has_sheet = 0, False
    begin_visit(evaluator)
    for position in range(size):
        token = program[position]
        has_sheet |= is_sheet(token)
        if is_first_visit(evaluator, token):
            primitive = primitive_of(token)
            note = note_of(tracer, primitive)
            evaluator.states[primitive] = ALL_CASES if note.is_inside else NO_CASES
            if note.crosses and note.until <= last and count < _MAX_GROUP:
                group[count] = primitive
                count += 1
                evaluator.states[primitive] ^= ALL_CASES << count
    table = truth_table(evaluator, program, size)
    ends_inside = _bit(table, _MAX_GROUP)
    if ends_inside != _bit(table, 0):
        while _bit(table, count - 1) == ends_inside:  # the hit is the last crossing that changes the set
            count -= 1
        return group[count - 1], Crossing.ENTERS if ends_inside else Crossing.LEAVES
    if has_sheet and not ends_inside:
        sheet = _sheet_at(tracer, program, size, last)
        if sheet != NO_PRIMITIVE:
            return sheet, Crossing.MEETS_SHEET
    for place in range(count):
        note = note_of(tracer, group[place])
        note.is_inside = tracer.has_inside[group[place]] != 0 and not note.is_inside
        note.crosses = False
    return NO_PRIMITIVE, Crossing.MISSES


@inlined
def _hit_in_leaf(
    tracer: Tracer, program: Pointer, size: int, ray: Ray, number: int, leaf: Pair, end: float
) -> tuple[int, Crossing]:
    while True:
        event = math.inf
        for position in range(size):
            if is_literal(program[position]):
                event = min(event, _next_crossing(tracer, primitive_of(program[position]), ray, number, leaf, end))
        if event > leaf[1]:
            return NO_PRIMITIVE, Crossing.MISSES
        primitive, how = _pass_crossings(tracer, program, size, event + tracer.resolution)
        if primitive != NO_PRIMITIVE:
            return primitive, how


@inlined
def first_hit(tracer: Tracer, nodes: Nodes, ray: Ray, number: int, span: Pair) -> tuple[int, Crossing, Link]:
    """The primitive that a ray first hits, if any; how; and in which leaf. Its note has the distance."""
    waiting, ends, height = stack_ints(MAX_LEVELS), stack_floats(MAX_LEVELS), 0
    origin, rates = stack_floats(3), stack_floats(3)  # in memory, since they are indexed by each node's axis
    store(origin, 0, ray[0])
    store(rates, 0, (1 / ray[1][0], 1 / ray[1][1], 1 / ray[1][2]))
    node, (near, far) = 0, span
    while True:
        link = Link.row(nodes.links, node)
        if link.axis != LEAF:
            # The child is chosen without a branch, which could not be predicted.
            rate = rates[link.axis]
            t, nearer = (at(nodes.cuts, node)[0] - origin[link.axis]) * rate, int(rate < 0.0)
            node = link.first + (nearer ^ (t <= near))
            if near < t < far:
                waiting[height], ends[height] = link.first + 1 - nearer, far
                height += 1
                far = t
            continue
        if link.length:
            program = at(nodes.tokens, link.first)
            primitive, how = _hit_in_leaf(tracer, program, link.length, ray, number, (near, far), span[1])
            if primitive != NO_PRIMITIVE:
                return primitive, how, link
        if height == 0:
            return NO_PRIMITIVE, Crossing.MISSES, link
        height -= 1
        node, near, far = waiting[height], far, ends[height]
