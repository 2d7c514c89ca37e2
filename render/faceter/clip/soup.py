"""Triangles for a run of cells, with named vertices.

A vertex is named by the grid points of the simplex that carries it and the primitives that meet there, so runs are
joined with no tolerance. An edge is named likewise, by the line that it lies on.
"""

import math
from typing import NamedTuple

import numpy as np

from ....csg.program import Evaluator, Workspace, evaluator_of, record_of, reduce, workspace
from ....csg.tokens import is_literal, is_negated, primitive_of
from ....intervals.states import AIR, SOLID, UNKNOWN
from ....intervals.vectors import Vector, along, load, minus, store
from ....primitives.generic import sign_change
from ....primitives.packing import Packed
from ....primitives.queries import Query, ask, set_column
from ....runtime.arrays import Floats, Ints, Pointer, at, stack_floats
from ....runtime.kernels import inlined, inner, kernel
from ..grid.octree import CELL, LENGTH, LEVEL, MARKS, START, Octree
from ..settings import GENERAL, JUNCTION, MARK_BITS, PLACE, ROOT_BITS, ROUGH, SIZE, SLACK, Settings
from .clipping import (
    EDGE,
    FACES,
    VERTEX,
    Clipper,
    constraint_of,
    negative_corners,
    polygon_at,
    settle_top,
    start_polygon,
)
from .hashing import mixed, slot_of, summed, table_size
from .tetrahedra import Tetrahedra, fill_cell

# Where tetrahedra disagree on a position, the highest rank wins. It is kept in the marks, above the others.
_INTERPOLATED, _ON_SURFACE, _CLIPPED = range(3)
RANK_SHIFT = MARK_BITS
_HUGE = 1e250
_RECENT = 4096
_ROOT_PRECISION = 2.0**-9  # of an edge
_DONE, _NEEDS_TRIANGLES, _NEEDS_TETRAHEDRA = range(3)


class Soup(NamedTuple):
    names: Ints
    places: Floats
    marks: Ints
    corners: Ints  # (n, 3)
    lines: Ints  # (n, 3): the name of each edge's line, or 0; bit 0 tells apart two solid wedges that share an edge
    labels: Ints


class _Output(NamedTuple):
    names: Pointer
    places: Pointer
    marks: Pointer
    corners: Pointer
    lines: Pointer
    labels: Pointer
    keys: Pointer
    indices: Pointer
    table_size: int
    capacity: int
    counts: Pointer  # vertices, triangles


class _Recent(NamedTuple):
    """Values that neighbouring cells will ask for again, and room to work out the rest."""

    keys: Pointer
    values: Pointer
    missing: Pointer
    spare: Pointer


class _Tetrahedron(NamedTuple):
    points: Pointer  # four positions, then the cell's slack and side
    names: Pointer  # of each constraint: a face has the name of the corner opposite it
    primitives: Pointer  # by row
    marks: int


@inlined
def merge_vertex(places: Pointer, marks: Pointer, index: int, place: Pointer, own_marks: int) -> None:
    known, rank = at(places, PLACE * index), max(marks[index], own_marks) >> RANK_SHIFT
    if rank > marks[index] >> RANK_SHIFT:
        store(known, 0, load(place, 0))
    known[SLACK], known[SIZE] = min(known[SLACK], place[SLACK]), min(known[SIZE], place[SIZE])
    marks[index] = (marks[index] | own_marks) & ((1 << RANK_SHIFT) - 1) | rank << RANK_SHIFT


@inlined
def _name(tetrahedron: _Tetrahedron, own: int, first: int, second: int) -> int:
    """Of where a primitive meets two other constraints, or one if they are the same."""
    name: int = tetrahedron.names[own]
    for corner in range(FACES):
        name = name if corner == first or corner == second else summed(name, tetrahedron.names[corner])
    name = summed(name, tetrahedron.names[first]) if first >= FACES else name
    return summed(name, tetrahedron.names[second]) if second >= FACES and second != first else name


@inner
def _position(evaluator: Evaluator, tetrahedron: _Tetrahedron, vertex: Pointer, primitive: int, rank: int) -> Vector:
    first = 0
    for corner in range(FACES):
        first = corner if vertex[corner] > vertex[first] else first
    start = point = load(tetrahedron.points, 3 * first)
    for corner in range(FACES):
        step = minus(load(tetrahedron.points, 3 * corner), start)
        point = along(point, step, vertex[corner])
        if rank == _ON_SURFACE and corner != first and vertex[corner] > 0.0:
            t = sign_change(record_of(evaluator, primitive), evaluator.work, (start, step), (0.0, 1.0), _ROOT_PRECISION)
            return along(start, step, t - _ROOT_PRECISION / 2)
    return point


@inner
def _emit(
    evaluator: Evaluator,
    out: _Output,
    tetrahedron: _Tetrahedron,
    polygon: Pointer,
    count: int,
    own: int,
    label: int,
    rank: int,
) -> None:
    """A fan of triangles, turned to face out of the solid."""
    if max(out.counts[0], out.counts[1]) + count >= out.capacity:
        out.counts[1] = out.capacity
        return
    place, is_flipped = stack_floats(PLACE), is_negated(label)
    place[SLACK], place[SIZE] = tetrahedron.points[12], tetrahedron.points[13]
    before, hub, previous, line = constraint_of(at(polygon, VERTEX * (count - 1))), 0, 0, 0
    first_line = 0
    for position in range(count):
        vertex = at(polygon, VERTEX * position)
        after = constraint_of(vertex)
        name = _name(tetrahedron, own, before, after)
        slot = slot_of(out.keys, out.table_size, name)
        if out.keys[slot] == 0:
            index = out.indices[slot] = out.counts[0]
            out.keys[slot], out.names[index], out.marks[index], out.counts[0] = name, name, -1 << RANK_SHIFT, index + 1
            out.places[PLACE * index + SLACK] = out.places[PLACE * index + SIZE] = math.inf
        index = out.indices[slot]
        if rank > out.marks[index] >> RANK_SHIFT:
            store(place, 0, _position(evaluator, tetrahedron, vertex, primitive_of(label), rank))
        marks = tetrahedron.marks | JUNCTION * (max(before, after) >= FACES) | rank << RANK_SHIFT
        merge_vertex(out.places, out.marks, index, place, marks)
        # A wedge is told by its side of the lower-numbered of its two primitives.
        is_own_lower = after < FACES or tetrahedron.primitives[own] < tetrahedron.primitives[after]
        next_line = _name(tetrahedron, own, after, after) & ~1 | (is_flipped if is_own_lower else int(vertex[EDGE]) & 1)
        if position == 0:
            hub, first_line = index, next_line
        elif position > 1:
            triangle = out.counts[1]
            corners, lines = at(out.corners, 3 * triangle), at(out.lines, 3 * triangle)
            corners[0], corners[1 + is_flipped], corners[2 - is_flipped] = hub, previous, index
            lines[2 * is_flipped], lines[1] = first_line if position == 2 else 0, line
            lines[2 - 2 * is_flipped] = next_line if position == count - 1 else 0
            out.labels[triangle], out.counts[1] = label, triangle + 1
        before, previous, line = after, index, next_line


@inner
def _facet_tetrahedron(
    evaluator: Evaluator,
    clipper: Clipper,
    out: _Output,
    tetrahedron: _Tetrahedron,
    rows: int,
    program: Pointer,
    length: int,
    own: Pointer,
) -> None:
    for row in range(FACES, rows):
        negatives = negative_corners(at(clipper.rows, 4 * row))
        evaluator.states[tetrahedron.primitives[row]] = SOLID if negatives == 15 else AIR if negatives == 0 else UNKNOWN
    length = reduce(evaluator, program, length, own)[1]
    if length == 1:
        row = clipper.row_of[primitive_of(own[0])]
        start_polygon(clipper, row, own, 0)
        rank = _ON_SURFACE if tetrahedron.marks & ROUGH else _INTERPOLATED
        _emit(evaluator, out, tetrahedron, clipper.polygons, clipper.pieces[0], row, own[0], rank)
        return
    for row in range(FACES, rows if length else 0):  # so that determinants stay in range
        values = at(clipper.rows, 4 * row)
        exponent = math.frexp(abs(values[0]) + abs(values[1]) + abs(values[2]) + abs(values[3]))[1]
        for k in range(4):
            values[k] = math.ldexp(values[k], -exponent)
    stamps = evaluator.stamps
    stamps[-1] += 1
    for position in range(length):
        primitive = primitive_of(own[position])
        if own[position] < 0 or stamps[primitive] == stamps[-1]:
            continue
        stamps[primitive], row, top = stamps[-1], clipper.row_of[primitive], 0
        start_polygon(clipper, row, own, length)
        while top >= 0:
            polygon, count = polygon_at(clipper, top), clipper.pieces[2 * top]
            top, label = settle_top(evaluator, clipper, primitive, top)
            if label >= 0:
                _emit(evaluator, out, tetrahedron, polygon, count, row, label, _CLIPPED)


@inner
def _sample(
    evaluator: Evaluator,
    settings: Settings,
    tetrahedra: Tetrahedra,
    primitive: int,
    name: int,
    recent: _Recent,
    out: Pointer,
) -> None:
    """A primitive's values at a cell's points. It is shifted by its own share of the noise."""
    step, count, is_costly = settings.noise / 2**20, 0, settings.degrees[primitive] == GENERAL
    shift = ((name & 0x1FFFFF) - 2**20, (name >> 21 & 0x1FFFFF) - 2**20, (name >> 42 & 0x1FFFFF) - 2**20)
    for index in range(tetrahedra.counts[0]):
        key = tetrahedra.points[4 * index + 3] ^ name
        if is_costly and recent.keys[key & (_RECENT - 1)] == key:
            out[index] = recent.values[key & (_RECENT - 1)]
        else:
            recent.missing[count], count = index, count + 1
    for k in range(count):
        point = along(load(settings.origin, 0), load(tetrahedra.points, 4 * recent.missing[k]), settings.unit)
        set_column(recent.spare, 0, k, count, along(point, shift, step))
    values = at(recent.spare, 3 * count)
    if count:
        ask(Query.VALUES, record_of(evaluator, primitive), evaluator.work, recent.spare, values, count)
    for k in range(count):
        size, index = min(max(abs(values[k]), 1.0 / _HUGE), _HUGE), recent.missing[k]
        out[index], key = -size if values[k] < 0.0 else size, tetrahedra.points[4 * index + 3] ^ name
        if is_costly:
            recent.keys[key & (_RECENT - 1)], recent.values[key & (_RECENT - 1)] = key, out[index]


@kernel
def _facet(space: Workspace, settings: Settings, tree: Octree, room: int, soup: Soup, counts: Ints) -> int:
    """`room` is for one cell's tetrahedra. Leaves the counts of vertices and triangles in `counts`."""
    evaluator, longest, capacity = evaluator_of(space), len(space.stack) // 3, len(soup.labels)
    most = min(longest, len(space.starts)) + FACES
    keys, indices = np.zeros(table_size(capacity), np.int64), np.empty(table_size(capacity), np.int64)
    grid, sizes = np.empty((13, room), np.int64), np.zeros(2, np.int64)
    for slot in range(2 * room):
        at(grid, 8 * room)[slot] = 0
    rows, polygons = np.zeros((most, 4)), np.empty((most, VERTEX * most))
    row_of, programs = np.empty(len(space.starts), np.int64), np.empty((most, longest), np.int64)
    lists, values, points = np.empty((5, most), np.int64), np.empty((most, room)), stack_floats(14)
    names, primitives = at(lists, 0), at(lists, most)
    recent_keys, recent_values = np.zeros(_RECENT + room, np.int64), np.empty(_RECENT)
    recent = _Recent(at(recent_keys, 0), at(recent_values, 0), at(recent_keys, _RECENT), at(values, 0))
    for face in range(FACES):
        rows[face, face] = 1.0
    tetrahedra = Tetrahedra(
        at(grid, 0),
        at(grid, 4 * room),
        at(grid, 8 * room),
        at(grid, 10 * room),
        at(grid, 12 * room),
        at(sizes, 0),
        room,
    )
    clipper = Clipper(
        at(rows, 0),
        at(row_of, 0),
        at(polygons, 0),
        VERTEX * most,
        at(programs, longest),
        longest,
        at(lists, 2 * most),
        at(lists, 4 * most),
    )
    out = _Output(
        at(soup.names, 0),
        at(soup.places, 0),
        at(soup.marks, 0),
        at(soup.corners, 0),
        at(soup.lines, 0),
        at(soup.labels, 0),
        at(keys, 0),
        at(indices, 0),
        len(keys),
        capacity,
        at(counts, 0),
    )
    for index in range(len(tree.cells)):
        cell = at(tree.cells, CELL * index)
        if not fill_cell(tetrahedra, at(tree.children, 0), cell, settings.seed):
            return _NEEDS_TETRAHEDRA
        program, used, stamps = at(tree.programs, cell[START]), FACES, evaluator.stamps
        stamps[-1] += 1
        for position in range(cell[LENGTH]):
            primitive = primitive_of(program[position])
            if is_literal(program[position]) and stamps[primitive] != stamps[-1]:
                stamps[primitive], row_of[primitive], primitives[used] = stamps[-1], used, primitive
                names[used] = mixed(~mixed(settings.seed) ^ primitive)
                _sample(evaluator, settings, tetrahedra, primitive, names[used], recent, at(values, used * room))
                used += 1
        points[12], points[13] = tree.slack[index], settings.unit * (1 << (ROOT_BITS - cell[LEVEL]))
        tetrahedron = _Tetrahedron(points, names, primitives, cell[MARKS])
        for number in range(sizes[1]):
            corners, is_crossed = at(tetrahedra.corners, 4 * number), False
            for row in range(FACES, used):
                for k in range(4):
                    at(rows, 4 * row)[k] = at(values, row * room)[corners[k]]
                is_crossed |= 0 < negative_corners(at(rows, 4 * row)) < 15
            for k in range(4 if is_crossed else 0):
                point = at(tetrahedra.points, 4 * corners[k])
                store(points, 3 * k, along(load(settings.origin, 0), load(point, 0), settings.unit))
                names[k] = point[3]
            if is_crossed:
                _facet_tetrahedron(evaluator, clipper, out, tetrahedron, used, program, cell[LENGTH], at(programs, 0))
        if counts[1] >= capacity:
            return _NEEDS_TRIANGLES
    return _DONE


def facet_cells(packed: Packed, settings: Settings, tree: Octree) -> Soup:
    capacity, room = 28 * len(tree.cells) + 256, 256
    while True:
        names, lines, labels = (np.empty(shape, np.int64) for shape in (capacity, (capacity, 3), capacity))
        marks, corners = (np.empty(shape, np.int32) for shape in (capacity, (capacity, 3)))
        soup, counts = Soup(names, np.empty((capacity, PLACE)), marks, corners, lines, labels), np.zeros(2, np.int64)
        space = workspace(packed, int(tree.cells[:, LENGTH].max(initial=1)))
        outcome = _facet(space, settings, tree, room, soup, counts)
        if outcome == _DONE:
            return Soup._make(array[: counts[index // 3]] for index, array in enumerate(soup))
        capacity, room = (capacity * 3, room) if outcome == _NEEDS_TRIANGLES else (capacity, room * 16)
