"""The boundary of a set in one tetrahedron, where every primitive is a plane.

Each primitive's polygon is cut by the others until the set is decided on both sides of each piece. All of it happens
in barycentric coordinates, with exact signs, so tetrahedra agree on the faces that they share.

A *constraint* is a linear function, given by its values at the four corners. Constraints 0 to 3 are the tetrahedron's
faces, and the rest are primitives.
"""

import itertools
from typing import Annotated, NamedTuple

import numpy as np

from ....csg.program import Evaluator, reduce
from ....csg.tokens import is_literal, literal_token, primitive_of
from ....intervals.arithmetic import EPSILON
from ....intervals.states import AIR, SOLID, UNKNOWN
from ....runtime.arrays import Pointer, at, stack_floats
from ....runtime.kernels import inlined, inner
from ....runtime.records import Record
from ..part import copy_row
from .determinant import determinant

FACES = 4
ALL_CORNERS = 0b1111
NOT_BOUNDARY = -1
_ACCURACY = 2.0**-45  # of the weights, so that a vertex is placed well within the noise, which is 2^-42 of the model
# A weight has had at most 5 roundings as a cofactor and 1 as a quotient, and a sum of four products adds 4. Each is
# half an EPSILON of the terms' size, which makes 5. The divisor's own error scales all weights alike, so keeps signs.
_SIGN_MARGIN = 8 * EPSILON


class PolygonVertex(Record):
    weights: Annotated[Pointer, 4]  # its barycentric coordinates
    sizes: Annotated[Pointer, 4]  # for each weight, the sum of its terms' sizes, which bounds its rounding error
    constraint: int  # on which the edge that leaves it lies
    is_positive: bool  # the polygon lies on that constraint's positive side


class Piece(Record):
    """A polygon on the stack."""

    vertices: int
    program_length: int


class Clipper(NamedTuple):
    """Working memory for up to n primitives: a stack of n + 2 polygons, each with its own program."""

    constraints: Pointer
    constraint_of: Pointer  # by primitive
    pieces: Pointer
    polygons: Pointer
    polygon_room: int
    programs: Pointer
    program_room: int
    is_positive: Pointer  # for each vertex of the polygon that was last classified


def _crossed_faces(negatives: int) -> tuple[int, ...]:
    """The faces that a plane crosses, anticlockwise from its positive side, given a bit for each negative corner."""
    count = negatives.bit_count()
    few = {corner for corner in range(4) if bool(negatives >> corner & 1) == (count < 3)}
    for order in itertools.permutations(range(4)):
        is_even = sum(p > q for p, q in itertools.combinations(order, 2)) % 2 == 0
        if few and set(order[: len(few)]) == few and is_even:
            a, b, c, d = order
            return {1: (d, b, c), 2: (b, c, a, d), 3: (c, b, d)}[count]
    return ()


_SECTION_SIZES = np.array([len(_crossed_faces(negatives)) for negatives in range(16)])
_SECTION_FACES = np.array([(*_crossed_faces(negatives), 0, 0, 0, 0)[:4] for negatives in range(16)])


@inlined
def values_of(clipper: Clipper, constraint: int) -> Pointer:
    return at(clipper.constraints, 4 * constraint)


@inlined
def negative_corners(values: Pointer) -> int:
    """A bit for each corner at which a constraint is negative."""
    return int((values[0] < 0.0) + 2 * (values[1] < 0.0) + 4 * (values[2] < 0.0) + 8 * (values[3] < 0.0))


@inlined
def polygon_at(clipper: Clipper, depth: int) -> Pointer:
    return at(clipper.polygons, depth * clipper.polygon_room)


@inlined
def _program_at(clipper: Clipper, depth: int) -> Pointer:
    return at(clipper.programs, depth * clipper.program_room)


@inner
def _locate(clipper: Clipper, own: int, before: int, after: int, vertex: PolygonVertex) -> None:
    """Fill in the weights of the point where three constraints meet: their cofactors, scaled to sum to 1."""
    a, b, c = values_of(clipper, own), values_of(clipper, before), values_of(clipper, after)
    total = size = 0.0
    for corner in range(4):
        i, j, k = (corner + 1) % 4, (corner + 2) % 4, (corner + 3) % 4
        minor = a[i] * (b[j] * c[k] - b[k] * c[j]) + a[j] * (b[k] * c[i] - b[i] * c[k])
        minor += a[k] * (b[i] * c[j] - b[j] * c[i])
        terms = abs(a[i]) * (abs(b[j] * c[k]) + abs(b[k] * c[j])) + abs(a[j]) * (abs(b[k] * c[i]) + abs(b[i] * c[k]))
        vertex.weights[corner] = -minor if corner % 2 else minor
        vertex.sizes[corner] = terms + abs(a[k]) * (abs(b[i] * c[j]) + abs(b[j] * c[i]))
        total += vertex.weights[corner]
        size += vertex.sizes[corner]
    if EPSILON * size >= _ACCURACY * abs(total):
        total = 0.0
        for corner in range(4):
            vertex.weights[corner] = vertex.sizes[corner] = determinant(a, b, c, values_of(clipper, corner))
            total += vertex.weights[corner]
    for corner in range(4):
        vertex.weights[corner] /= total
        vertex.sizes[corner] = abs(vertex.sizes[corner] / total)


@inner
def _classify(clipper: Clipper, polygon: Pointer, count: int, own: int, other: int) -> int:
    """Note at which of a polygon's vertices another constraint is positive. Returns how many."""
    values, positives = values_of(clipper, other), 0
    before = PolygonVertex.row(polygon, count - 1).constraint
    for index in range(count):
        vertex, value, size = PolygonVertex.row(polygon, index), 0.0, 0.0
        if vertex.constraint == other:  # it has been cut by that already
            return count if vertex.is_positive else 0
        for corner in range(4):
            value += values[corner] * vertex.weights[corner]
            size += abs(values[corner]) * vertex.sizes[corner]
        if abs(value) <= _SIGN_MARGIN * size and before != other:
            ones = stack_floats(4)
            ones[0] = ones[1] = ones[2] = ones[3] = 1.0
            a, b, c = values_of(clipper, own), values_of(clipper, before), values_of(clipper, vertex.constraint)
            value = determinant(a, b, c, values) / determinant(a, b, c, ones)
        clipper.is_positive[index] = value >= 0.0
        positives += value >= 0.0
        before = vertex.constraint
    return positives


@inner
def _keep_side(
    clipper: Clipper, polygon: Pointer, count: int, own: int, other: int, is_positive: bool, out: Pointer
) -> int:
    """Write the part of a classified polygon on one side of the other constraint. Returns its count of vertices."""
    kept = 0
    for index in range(count):
        vertex, is_kept = PolygonVertex.row(polygon, index), clipper.is_positive[index] == is_positive
        if is_kept:
            copy_row(polygon, index, out, kept, PolygonVertex.width)
            kept += 1
        if is_kept != (clipper.is_positive[(index + 1) % count] == is_positive):
            new = PolygonVertex.row(out, kept)
            _locate(clipper, own, vertex.constraint, other, new)
            new.constraint, new.is_positive = (
                (other, is_positive) if is_kept else (vertex.constraint, vertex.is_positive)
            )
            kept += 1
    return kept


@inner
def start_polygon(clipper: Clipper, own: int, program: Pointer, length: int) -> None:
    """Put a primitive's whole polygon at the bottom of the stack."""
    values = values_of(clipper, own)
    negatives = negative_corners(values)
    count = _SECTION_SIZES[negatives]
    before = _SECTION_FACES[negatives, count - 1]
    for index in range(count):
        vertex, face = PolygonVertex.row(clipper.polygons, index), _SECTION_FACES[negatives, index]
        i = 0  # the vertex lies on the edge that two faces share, between the corners i and j
        while i in (before, face):
            i += 1
        j = 6 - before - face - i
        for corner in range(4):
            vertex.weights[corner] = vertex.sizes[corner] = 0.0
        vertex.weights[i] = vertex.sizes[i] = values[j] / (values[j] - values[i])
        vertex.weights[j] = vertex.sizes[j] = values[i] / (values[i] - values[j])
        vertex.constraint, vertex.is_positive = face, False
        before = face
    copy_row(program, 0, clipper.programs, 0, length)
    piece = Piece.at(clipper.pieces)
    piece.vertices, piece.program_length = count, length


@inlined
def _prune_on_piece(evaluator: Evaluator, clipper: Clipper, primitive: int, top: int) -> None:
    """Drop from a polygon's program the other primitives that have one sign all over it."""
    piece, polygon, own = Piece.row(clipper.pieces, top), polygon_at(clipper, top), clipper.constraint_of[primitive]
    program, spare = _program_at(clipper, top), _program_at(clipper, top + 1)
    for position in range(piece.program_length):
        other = primitive_of(program[position])
        if is_literal(program[position]) and other != primitive:
            positives = _classify(clipper, polygon, piece.vertices, own, clipper.constraint_of[other])
            evaluator.states[other] = UNKNOWN
            if positives in (0, piece.vertices):
                evaluator.states[other] = AIR if positives else SOLID
    evaluator.states[primitive] = UNKNOWN
    piece.program_length = reduce(evaluator, program, piece.program_length, spare)[1]
    copy_row(spare, 0, program, 0, piece.program_length)


@inlined
def _label_of(evaluator: Evaluator, primitive: int, program: Pointer, length: int, spare: Pointer) -> int:
    """The label of a polygon whose program has only its own primitive left, or NOT_BOUNDARY."""
    evaluator.states[primitive] = SOLID
    inside, _, inner_style = reduce(evaluator, program, length, spare)
    evaluator.states[primitive] = AIR
    outside, _, outer_style = reduce(evaluator, program, length, spare)
    if inside == outside:
        return NOT_BOUNDARY
    return literal_token(primitive, False, inside != SOLID) | (inner_style if inside == SOLID else outer_style)


@inlined
def _cut_in_two(clipper: Clipper, top: int, own: int, other: int) -> None:
    """Replace the top polygon by its negative side, and push its positive side, whose program is there already."""
    negative, positive = Piece.row(clipper.pieces, top), Piece.row(clipper.pieces, top + 1)
    polygon, count, aside = polygon_at(clipper, top), negative.vertices, polygon_at(clipper, top + 2)
    _classify(clipper, polygon, count, own, other)
    positive.vertices = _keep_side(clipper, polygon, count, own, other, True, polygon_at(clipper, top + 1))
    negative.vertices = _keep_side(clipper, polygon, count, own, other, False, aside)
    copy_row(aside, 0, polygon, 0, PolygonVertex.width * negative.vertices)
    positive.program_length = negative.program_length


@inner
def settle_top(evaluator: Evaluator, clipper: Clipper, primitive: int, top: int) -> tuple[int, int]:
    """Decide or cut the polygon on top of the stack. Gives the new top, and the polygon's label or NOT_BOUNDARY."""
    _prune_on_piece(evaluator, clipper, primitive, top)
    program, length = _program_at(clipper, top), Piece.row(clipper.pieces, top).program_length
    has_own, cutter = False, primitive
    for position in range(length):
        if is_literal(program[position]):
            has_own |= primitive_of(program[position]) == primitive
            if cutter == primitive:
                cutter = primitive_of(program[position])
    if not has_own:
        return top - 1, NOT_BOUNDARY
    if cutter == primitive:
        return top - 1, _label_of(evaluator, primitive, program, length, _program_at(clipper, top + 1))
    _cut_in_two(clipper, top, clipper.constraint_of[primitive], clipper.constraint_of[cutter])
    return top + 1, NOT_BOUNDARY
