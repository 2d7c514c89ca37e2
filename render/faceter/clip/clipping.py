"""The boundary of a set in one tetrahedron, where every primitive is a plane.

Each primitive's polygon is cut by the others until the set is decided on both sides of each piece. All of it happens
in barycentric coordinates, with exact signs, so tetrahedra agree on the faces that they share.

A constraint is a row of four numbers. Rows 0 to 3 are the tetrahedron's faces, and the rest are primitives' values.
"""

import itertools
from typing import NamedTuple

from ....csg.program import Evaluator, reduce
from ....csg.tokens import is_literal, primitive_of
from ....intervals.arithmetic import EPSILON
from ....intervals.states import AIR, SOLID, UNKNOWN
from ....runtime.arrays import Pointer, at, stack_floats
from ....runtime.kernels import inlined, inner
from .predicates import determinant

FACES = 4
# A polygon's vertex: four barycentric weights, the size of the terms behind each, and the edge that leaves it, as
# twice its constraint plus 1 if the polygon lies on the constraint's positive side.
_SIZES, EDGE, VERTEX = 4, 8, 9
_ACCURACY = 2.0**-45  # of the weights


def _section(negatives: int) -> int:
    """The faces that a plane's polygon crosses, anticlockwise from its positive side: a count, then two bits each."""
    few = {k for k in range(4) if (negatives >> k & 1) == (negatives.bit_count() < 3)}
    for order in itertools.permutations(range(4)):
        if few and set(order[: len(few)]) == few and sum(p > q for p, q in itertools.combinations(order, 2)) % 2 == 0:
            a, b, c, d = order
            faces = (b, c, a, d) if len(few) == 2 else (d, b, c) if negatives.bit_count() == 1 else (c, b, d)
            return len(faces) + sum(face << 3 + 2 * k for k, face in enumerate(faces))
    return 0


_SECTIONS = tuple(map(_section, range(16)))


class Clipper(NamedTuple):
    """Working memory for up to n primitives: a stack of n + 2 polygons, each with its own program."""

    rows: Pointer
    row_of: Pointer  # by primitive
    polygons: Pointer
    polygon_room: int
    programs: Pointer
    program_room: int
    pieces: Pointer  # for each polygon on the stack: its count of vertices, and its program's length
    sides: Pointer


@inlined
def negative_corners(row: Pointer) -> int:
    return int((row[0] < 0.0) + 2 * (row[1] < 0.0) + 4 * (row[2] < 0.0) + 8 * (row[3] < 0.0))


@inlined
def polygon_at(clipper: Clipper, depth: int) -> Pointer:
    return at(clipper.polygons, depth * clipper.polygon_room)


@inlined
def constraint_of(vertex: Pointer) -> int:
    return int(vertex[EDGE]) >> 1


@inner
def _locate(rows: Pointer, own: int, before: int, after: int, vertex: Pointer) -> None:
    """The weights of the point where three constraints meet: their cofactors, scaled to sum to 1."""
    a, b, c, total, size = at(rows, 4 * own), at(rows, 4 * before), at(rows, 4 * after), 0.0, 0.0
    for column in range(4):
        i, j, k = (column + 1) & 3, (column + 2) & 3, (column + 3) & 3
        weight = a[i] * (b[j] * c[k] - b[k] * c[j]) + a[j] * (b[k] * c[i] - b[i] * c[k])
        vertex[column] = (weight + a[k] * (b[i] * c[j] - b[j] * c[i])) * (1 - 2 * (column & 1))
        terms = abs(a[i]) * (abs(b[j] * c[k]) + abs(b[k] * c[j])) + abs(a[j]) * (abs(b[k] * c[i]) + abs(b[i] * c[k]))
        vertex[_SIZES + column] = terms + abs(a[k]) * (abs(b[i] * c[j]) + abs(b[j] * c[i]))
        total, size = total + vertex[column], size + vertex[_SIZES + column]
    if EPSILON * size >= _ACCURACY * abs(total):
        total = 0.0
        for column in range(4):
            vertex[column] = vertex[_SIZES + column] = determinant(a, b, c, at(rows, 4 * column))
            total += vertex[column]
    for column in range(4):
        vertex[column], vertex[_SIZES + column] = vertex[column] / total, abs(vertex[_SIZES + column] / total)


@inner
def _classify(clipper: Clipper, polygon: Pointer, count: int, own: int, other: int) -> int:
    """Fill in `sides` with 1 where the other constraint is positive at a vertex. Returns how many."""
    rows, row, positives = clipper.rows, at(clipper.rows, 4 * other), 0
    for index in range(count):
        vertex, value, size = at(polygon, VERTEX * index), 0.0, 0.0
        if constraint_of(vertex) == other:  # already cut by it
            return count * (int(vertex[EDGE]) & 1)
        for k in range(4):
            value, size = value + row[k] * vertex[k], size + abs(row[k]) * vertex[_SIZES + k]
        before = constraint_of(at(polygon, VERTEX * (index - 1 if index else count - 1)))
        if abs(value) <= 8 * EPSILON * size and before != other:
            ones = stack_floats(4)
            ones[0] = ones[1] = ones[2] = ones[3] = 1.0
            a, b, c = at(rows, 4 * own), at(rows, 4 * before), at(rows, 4 * constraint_of(vertex))
            value = determinant(a, b, c, row) / determinant(a, b, c, ones)
        clipper.sides[index] = value >= 0.0
        positives += value >= 0.0
    return positives


@inner
def _keep_side(clipper: Clipper, polygon: Pointer, count: int, own: int, other: int, side: int, out: Pointer) -> int:
    """The part of a classified polygon on one side of the other constraint. Returns its count of vertices."""
    kept = 0
    for index in range(count):
        vertex, is_kept = at(polygon, VERTEX * index), clipper.sides[index] == side
        for k in range(VERTEX if is_kept else 0):
            out[VERTEX * kept + k] = vertex[k]
        kept += is_kept
        if is_kept != (clipper.sides[(index + 1) % count] == side):
            _locate(clipper.rows, own, constraint_of(vertex), other, at(out, VERTEX * kept))
            out[VERTEX * kept + EDGE] = 2 * other + side if is_kept else vertex[EDGE]
            kept += 1
    return kept


@inner
def start_polygon(clipper: Clipper, own: int, program: Pointer, length: int) -> None:
    """Put a primitive's whole polygon at the bottom of the stack."""
    row, polygon = at(clipper.rows, 4 * own), clipper.polygons
    section = _SECTIONS[negative_corners(row)]
    count = section & 7
    before = section >> 1 + 2 * count & 3
    for index in range(count):
        vertex, face = at(polygon, VERTEX * index), section >> 3 + 2 * index & 3
        ends = 15 ^ (1 << before) ^ (1 << face)
        i = 0 if ends & 1 else 1 if ends & 2 else 2
        j = 6 - before - face - i
        for k in range(EDGE):
            vertex[k] = 0.0
        vertex[i] = vertex[_SIZES + i] = row[j] / (row[j] - row[i])
        vertex[j] = vertex[_SIZES + j] = row[i] / (row[i] - row[j])
        vertex[EDGE], before = 2 * face, face
    for k in range(length):
        clipper.programs[k] = program[k]
    clipper.pieces[0], clipper.pieces[1] = count, length


@inner
def settle_top(evaluator: Evaluator, clipper: Clipper, primitive: int, top: int) -> tuple[int, int]:
    """Decide or cut the polygon on top of the stack. Gives the new top, and a label if it is boundary, else -1.

    The label is a literal: the primitive, its side that is solid, and that solid's style.
    """
    polygon, count, own = polygon_at(clipper, top), clipper.pieces[2 * top], clipper.row_of[primitive]
    program, spare = (
        at(clipper.programs, top * clipper.program_room),
        at(clipper.programs, (top + 1) * clipper.program_room),
    )
    length = clipper.pieces[2 * top + 1]
    for position in range(length):
        other = primitive_of(program[position])
        if is_literal(program[position]) and other != primitive:
            positives = _classify(clipper, polygon, count, own, clipper.row_of[other])
            evaluator.states[other] = SOLID if positives == 0 else AIR if positives == count else UNKNOWN
    evaluator.states[primitive] = UNKNOWN
    length, cutter, has_own = reduce(evaluator, program, length, spare)[1], -1, False
    for position in range(length):
        program[position], other = spare[position], primitive_of(spare[position])
        if spare[position] >= 0:
            has_own, cutter = has_own or other == primitive, other if cutter < 0 and other != primitive else cutter
    if not has_own:
        return top - 1, -1
    if cutter < 0:
        evaluator.states[primitive] = SOLID
        inside, _, inner_style = reduce(evaluator, program, length, spare)
        evaluator.states[primitive] = AIR
        outside, _, outer_style = reduce(evaluator, program, length, spare)
        label = inner_style | primitive << 2 if inside == SOLID else outer_style | primitive << 2 | 1
        return top - 1, -1 if inside == outside else label
    other, aside = clipper.row_of[cutter], polygon_at(clipper, top + 2)
    _classify(clipper, polygon, count, own, other)
    clipper.pieces[2 * top + 2] = _keep_side(clipper, polygon, count, own, other, 1, polygon_at(clipper, top + 1))
    clipper.pieces[2 * top] = _keep_side(clipper, polygon, count, own, other, 0, aside)
    for k in range(VERTEX * clipper.pieces[2 * top]):
        polygon[k] = aside[k]
    clipper.pieces[2 * top + 1] = clipper.pieces[2 * top + 3] = length
    return top + 1, -1
