"""Triangles for a run of cells: cut each into tetrahedra, sample the primitives at their corners, and clip."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....csg.program import (
    Evaluator,
    Workspace,
    begin_visit,
    evaluator_of,
    is_first_visit,
    record_of,
    reduce,
    workspace,
)
from ....csg.tokens import primitive_of
from ....intervals.states import AIR, SOLID, UNKNOWN
from ....intervals.vectors import Vector, along, load, store
from ....primitives.packing import Packed
from ....primitives.queries import Query, ask, set_column
from ....runtime.arrays import Floats, Ints, Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner, kernel
from ..grid.cells import Cell, side_at
from ..grid.octree import Octree
from ..settings import Degree, Mark, Settings
from .clipping import (
    ALL_CORNERS,
    FACES,
    NOT_BOUNDARY,
    Clipper,
    Piece,
    PolygonVertex,
    negative_corners,
    polygon_at,
    settle_top,
    start_polygon,
    values_of,
)
from .hashing import mixed, table_size
from .soup import Filled, Output, Rank, Soup, Tetrahedron, add_polygon, empty_soup, trimmed
from .tetrahedra import GridPoint, Tetrahedra, Used, fill_cell

_HUGE = 1e250  # values are kept within this and its inverse, so that none is zero and no difference overflows
_CACHE = 4096  # values of general primitives, which neighbouring cells ask for again
_SHIFT_BITS = 21  # of a primitive's name, for its shift along each axis
_FACES_A_CELL, _TETRAHEDRA_A_CELL = 28, 256  # the room that is tried first
_USED_INTS = Used.width


class _Outcome(IntEnum):
    DONE = 0
    NEEDS_FACES = 1
    NEEDS_TETRAHEDRA = 2


class _Sampler(NamedTuple):
    cached_keys: Pointer
    cached_values: Pointer
    missing: Pointer  # the points that are not in the cache
    query: Pointer  # their coordinates, and then their values


class _Scratch(NamedTuple):
    """The space that is used again for each cell."""

    tetrahedra: Tetrahedra
    sampler: _Sampler
    clipper: Clipper
    samples: Floats  # by constraint, its values at the cell's points
    names: Pointer  # by constraint: a primitive's name, or for a face that of the opposite corner
    primitives: Pointer  # by constraint
    program: Pointer  # the cell's, reduced for one tetrahedron


@inlined
def _position(settings: Settings, tetrahedra: Tetrahedra, point: int) -> Vector:
    return along(load(settings.origin, 0), GridPoint.row(tetrahedra.points, point).coordinates, settings.unit)


@inlined
def _shift_along(name: int, axis: int) -> float:
    """A number from -1 to 1, from a primitive's name."""
    half = 1 << (_SHIFT_BITS - 1)
    return (((name >> axis * _SHIFT_BITS) & (2 * half - 1)) - half) / half


@inner
def _sample(
    evaluator: Evaluator, settings: Settings, tetrahedra: Tetrahedra, primitive: int, sampler: _Sampler, out: Pointer
) -> int:
    """Write a primitive's values at a cell's points, after shifting it within the noise. Returns its name."""
    name, count = mixed(~mixed(settings.seed) ^ primitive), 0
    shift = _shift_along(name, 0), _shift_along(name, 1), _shift_along(name, 2)
    is_costly = settings.degrees[primitive] == Degree.GENERAL
    for point in range(tetrahedra.used.points):
        key = GridPoint.row(tetrahedra.points, point).name ^ name
        if is_costly and sampler.cached_keys[key % _CACHE] == key:
            out[point] = sampler.cached_values[key % _CACHE]
        else:
            sampler.missing[count] = point
            count += 1
    if count == 0:
        return name
    for k in range(count):
        position = _position(settings, tetrahedra, sampler.missing[k])
        set_column(sampler.query, 0, k, count, along(position, shift, settings.noise))
    values = at(sampler.query, 3 * count)
    ask(Query.VALUES, record_of(evaluator, primitive), evaluator.work, sampler.query, values, count)
    for k in range(count):
        point, size = sampler.missing[k], min(max(abs(values[k]), 1.0 / _HUGE), _HUGE)
        out[point] = -size if values[k] < 0.0 else size
        if is_costly:
            key = GridPoint.row(tetrahedra.points, point).name ^ name
            sampler.cached_keys[key % _CACHE], sampler.cached_values[key % _CACHE] = key, out[point]
    return name


@inlined
def _normalize(values: Pointer) -> None:
    """Scale a constraint by a power of two, so that determinants stay in range."""
    exponent = math.frexp(abs(values[0]) + abs(values[1]) + abs(values[2]) + abs(values[3]))[1]
    for corner in range(4):
        values[corner] = math.ldexp(values[corner], -exponent)


@inner
def _facet_tetrahedron(
    evaluator: Evaluator,
    clipper: Clipper,
    out: Output,
    tetrahedron: Tetrahedron,
    constraints: int,
    cell_program: tuple[Pointer, int],
    program: Pointer,
) -> None:
    """Add the set's boundary in a tetrahedron whose constraints are in the clipper. `program` is scratch space."""
    for constraint in range(FACES, constraints):
        negatives, primitive = negative_corners(values_of(clipper, constraint)), tetrahedron.primitives[constraint]
        evaluator.states[primitive] = UNKNOWN
        if negatives in (0, ALL_CORNERS):
            evaluator.states[primitive] = SOLID if negatives else AIR
    length = reduce(evaluator, cell_program[0], cell_program[1], program)[1]
    if length == 1:
        own = clipper.constraint_of[primitive_of(program[0])]
        start_polygon(clipper, own, program, 0)
        rank = Rank.ON_SURFACE if tetrahedron.marks & Mark.ROUGH else Rank.INTERPOLATED
        polygon = clipper.polygons, Piece.at(clipper.pieces).vertices
        add_polygon(evaluator, out, tetrahedron, polygon, own, program[0], rank)
    if length <= 1:
        return
    for constraint in range(FACES, constraints):
        _normalize(values_of(clipper, constraint))
    begin_visit(evaluator)
    for position in range(length):
        if not is_first_visit(evaluator, program[position]):
            continue
        primitive = primitive_of(program[position])
        own, top = clipper.constraint_of[primitive], 0
        start_polygon(clipper, own, program, length)
        while top >= 0:
            polygon = polygon_at(clipper, top), Piece.row(clipper.pieces, top).vertices
            top, label = settle_top(evaluator, clipper, primitive, top)
            if label != NOT_BOUNDARY:
                add_polygon(evaluator, out, tetrahedron, polygon, own, label, Rank.CLIPPED)


@inlined
def _load_constraints(clipper: Clipper, samples: Floats, corners: Pointer, constraints: int) -> bool:
    """Give the clipper the primitives' values at a tetrahedron's corners. Says whether any changes its sign."""
    is_crossed = False
    for constraint in range(FACES, constraints):
        values, row = values_of(clipper, constraint), at(samples, constraint * samples.shape[1])
        for corner in range(4):
            values[corner] = row[corners[corner]]
        is_crossed |= 0 < negative_corners(values) < ALL_CORNERS
    return is_crossed


@inlined
def _sample_all(evaluator: Evaluator, settings: Settings, program: Pointer, length: int, scratch: _Scratch) -> int:
    """Make each of a program's primitives a constraint, and sample it. Returns their count, with the four faces."""
    count = FACES
    begin_visit(evaluator)
    for position in range(length):
        if is_first_visit(evaluator, program[position]):
            primitive = scratch.primitives[count] = primitive_of(program[position])
            scratch.clipper.constraint_of[primitive] = count
            row = at(scratch.samples, count * scratch.samples.shape[1])
            scratch.names[count] = _sample(evaluator, settings, scratch.tetrahedra, primitive, scratch.sampler, row)
            count += 1
    return count


@inlined
def _facet_cell(
    evaluator: Evaluator, settings: Settings, tree: Octree, index: int, scratch: _Scratch, out: Output
) -> None:
    """Add the set's boundary in one of the tree's cells, whose tetrahedra are in the scratch space."""
    cell, tetrahedra, clipper = Cell.row(tree.cells, index), scratch.tetrahedra, scratch.clipper
    program, points, side = at(tree.programs, cell.start), stack_floats(12), settings.unit * side_at(cell.level)
    count = _sample_all(evaluator, settings, program, cell.length, scratch)
    tetrahedron = Tetrahedron(points, scratch.names, scratch.primitives, cell.marks, tree.allowances[index], side)
    for number in range(tetrahedra.used.tetrahedra):
        corners = at(tetrahedra.corners, 4 * number)
        if _load_constraints(clipper, scratch.samples, corners, count):
            for corner in range(4):
                store(points, 3 * corner, _position(settings, tetrahedra, corners[corner]))
                scratch.names[corner] = GridPoint.row(tetrahedra.points, corners[corner]).name
            _facet_tetrahedron(evaluator, clipper, out, tetrahedron, count, (program, cell.length), scratch.program)


@kernel
def _facet(
    space: Workspace, settings: Settings, tree: Octree, longest: int, room: int, soup: Soup, filled: Ints
) -> int:
    """Fill a soup. No program is longer than `longest`, and `room` is for one cell's tetrahedra."""
    evaluator, most, slots = evaluator_of(space), min(longest, len(space.starts)) + FACES, table_size(len(soup.labels))
    out = Output(soup, Filled.at(filled), at(np.zeros(slots, np.int64), 0), at(np.empty(slots, np.int64), 0), slots)
    tetrahedra = Tetrahedra(
        points=at(np.empty((room, GridPoint.width), np.int64), 0),
        corners=at(np.empty((room, 4), np.int64), 0),
        keys=at(np.zeros(2 * room, np.int64), 0),
        numbers=at(np.empty(2 * room, np.int64), 0),
        used=Used.at(stack_ints(_USED_INTS)),
        room=room,
    )
    tetrahedra.used.points = 0
    sampler = _Sampler(
        cached_keys=at(np.zeros(_CACHE, np.int64), 0),
        cached_values=at(np.empty(_CACHE), 0),
        missing=at(np.empty(room, np.int64), 0),
        query=at(np.empty(4 * room), 0),
    )
    clipper = Clipper(
        constraints=at(np.zeros((most, 4)), 0),
        constraint_of=at(np.empty(len(space.starts), np.int64), 0),
        pieces=at(np.empty((most, Piece.width), np.int64), 0),
        polygons=at(np.empty((most, most, PolygonVertex.width)), 0),
        polygon_room=most * PolygonVertex.width,
        programs=at(np.empty((most, longest), np.int64), 0),
        program_room=longest,
        is_positive=at(np.empty(most, np.bool_), 0),
    )
    for face in range(FACES):
        values_of(clipper, face)[face] = 1.0
    names, primitives = at(np.empty(most, np.int64), 0), at(np.empty(most, np.int64), 0)
    program = at(np.empty(longest, np.int64), 0)
    scratch = _Scratch(tetrahedra, sampler, clipper, np.empty((most, room)), names, primitives, program)

    for index in range(len(tree.cells)):
        if not fill_cell(tetrahedra, at(tree.children, 0), Cell.row(tree.cells, index), settings.seed):
            return _Outcome.NEEDS_TETRAHEDRA
        _facet_cell(evaluator, settings, tree, index, scratch, out)
        if out.filled.is_full:
            return _Outcome.NEEDS_FACES
    return _Outcome.DONE


def facet_cells(packed: Packed, settings: Settings, tree: Octree) -> Soup:
    """The triangles of the tree's cells, which may be any run of a whole tree's."""
    capacity, room = _FACES_A_CELL * len(tree.cells) + 256, _TETRAHEDRA_A_CELL
    longest = int(Cell.columns(tree.cells).length.max(initial=1))
    while True:
        soup, filled = empty_soup(capacity, capacity), Filled.packed((), np.int64)
        outcome = _facet(workspace(packed, longest), settings, tree, longest, room, soup, filled)
        if outcome == _Outcome.DONE:
            return trimmed(soup, int(Filled.columns(filled).vertices), int(Filled.columns(filled).faces))
        if outcome == _Outcome.NEEDS_FACES:
            capacity *= 3
        else:
            room *= 16
