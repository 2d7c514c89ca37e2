"""A soup: unconnected triangles whose vertices and edges have names, and how polygons are added to one.

A vertex is named by the grid points of the simplex that carries it and the primitives that meet there, so soups are
joined with no tolerance. An edge is named likewise, by the line that it lies on.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....csg.program import Evaluator, record_of
from ....csg.tokens import is_negated, primitive_of
from ....intervals.vectors import Vector, along, load, minus
from ....primitives.generic import sign_change
from ....runtime.arrays import Floats, Ints, Pointer, at
from ....runtime.kernels import inlined, inner
from ....runtime.records import Record
from ..settings import Mark, Place
from .clipping import FACES, PolygonVertex
from .hashing import slot_of, summed

NO_LINE = 0
WEDGE_BIT = 1  # of a line's name: it tells apart two solid wedges that share an edge
_RANK_SHIFT = max(Mark).bit_length()  # a vertex's rank is kept in its marks, above the others
MARK_MASK = (1 << _RANK_SHIFT) - 1
_ROOT_PRECISION = 2.0**-9  # of an edge of a rough cell, which is itself within tolerance


class Rank(IntEnum):
    """How a vertex was placed. Where tetrahedra disagree on its point, the highest rank wins."""

    UNPLACED = 0
    INTERPOLATED = 1
    ON_SURFACE = 2  # by finding a root, in a rough cell
    CLIPPED = 3  # on the interpolants of several primitives, which must stay consistent


class Soup(NamedTuple):
    names: Ints  # of the vertices
    places: Floats  # a `Place` for each
    marks: Ints
    corners: Ints  # (n, 3)
    lines: Ints  # (n, 3): the name of each edge's line, or NO_LINE within a polygon
    labels: Ints


class Filled(Record):
    vertices: int
    faces: int
    is_full: bool


class Output(NamedTuple):
    """A soup that is being filled, with a hash table from its vertices' names to their numbers."""

    soup: Soup
    filled: Filled
    keys: Pointer
    numbers: Pointer
    table_size: int


class Tetrahedron(NamedTuple):
    points: Pointer
    names: Pointer  # by constraint; a face has the name of the corner opposite it
    primitives: Pointer  # by constraint
    marks: int  # these three are its cell's
    allowance: float
    cell_side: float


def empty_soup(vertices: int, faces: int) -> Soup:
    return Soup(
        names=np.empty(vertices, np.int64),
        places=np.empty((vertices, Place.width)),
        marks=np.empty(vertices, np.int32),
        corners=np.empty((faces, 3), np.int32),
        lines=np.empty((faces, 3), np.int64),
        labels=np.empty(faces, np.int64),
    )


def trimmed(soup: Soup, vertices: int, faces: int) -> Soup:
    """A soup's first vertices and faces."""
    by_vertex = soup.names[:vertices], soup.places[:vertices], soup.marks[:vertices]
    return Soup(*by_vertex, soup.corners[:faces], soup.lines[:faces], soup.labels[:faces])


@inlined
def start_vertex(soup: Soup, vertex: int) -> None:
    """Make a vertex ready to be merged with."""
    place = Place.row(soup.places, vertex)
    place.allowance = place.cell_side = math.inf
    soup.marks[vertex] = 0


@inlined
def _merge_cell(soup: Soup, vertex: int, allowance: float, cell_side: float, marks: int) -> None:
    place, rank = Place.row(soup.places, vertex), max(soup.marks[vertex], marks) >> _RANK_SHIFT
    place.allowance, place.cell_side = min(place.allowance, allowance), min(place.cell_side, cell_side)
    soup.marks[vertex] = (soup.marks[vertex] | marks) & MARK_MASK | rank << _RANK_SHIFT


@inlined
def merge_vertex(soup: Soup, vertex: int, other: Place, marks: int) -> None:
    """Add to a vertex what another cell knows of it."""
    if marks >> _RANK_SHIFT > soup.marks[vertex] >> _RANK_SHIFT:
        Place.row(soup.places, vertex).point = other.point
    _merge_cell(soup, vertex, other.allowance, other.cell_side, marks)


@inlined
def _name(tetrahedron: Tetrahedron, own: int, first: int, second: int) -> int:
    """The name of the point where a primitive meets two other constraints; or of the line, if those are the same."""
    name: int = tetrahedron.names[own]
    for corner in range(FACES):
        if corner != first and corner != second:
            name = summed(name, tetrahedron.names[corner])
    if first >= FACES:
        name = summed(name, tetrahedron.names[first])
    if second >= FACES and second != first:
        name = summed(name, tetrahedron.names[second])
    return name


@inner
def _point_of(evaluator: Evaluator, tetrahedron: Tetrahedron, weights: Pointer, primitive: int, rank: int) -> Vector:
    nearest = 0
    for corner in range(FACES):
        if weights[corner] > weights[nearest]:
            nearest = corner
    start = point = load(tetrahedron.points, 3 * nearest)
    for corner in range(FACES):
        step = minus(load(tetrahedron.points, 3 * corner), start)
        point = along(point, step, weights[corner])
        if rank == Rank.ON_SURFACE and corner != nearest and weights[corner] > 0.0:
            t = sign_change(record_of(evaluator, primitive), evaluator.work, (start, step), (0.0, 1.0), _ROOT_PRECISION)
            return along(start, step, t - _ROOT_PRECISION / 2)
    return point


@inlined
def _vertex_named(out: Output, name: int) -> int:
    """The number of the vertex with this name, which is added if it is new."""
    slot = slot_of(out.keys, out.table_size, name)
    if out.keys[slot] == 0:
        vertex = out.numbers[slot] = out.filled.vertices
        out.filled.vertices += 1
        out.keys[slot] = out.soup.names[vertex] = name
        start_vertex(out.soup, vertex)
    return int(out.numbers[slot])


@inlined
def _line_from(tetrahedron: Tetrahedron, own: int, vertex: PolygonVertex, label: int) -> int:
    """The name of the edge that leaves a vertex. A wedge is told by its side of the lower of its two primitives."""
    other = vertex.constraint
    is_own_lower = other < FACES or tetrahedron.primitives[own] < tetrahedron.primitives[other]
    is_positive = is_negated(label) if is_own_lower else vertex.is_positive
    return _name(tetrahedron, own, other, other) & ~WEDGE_BIT | (WEDGE_BIT if is_positive else 0)


@inlined
def _add_triangle(out: Output, corners: tuple[int, int, int], lines: tuple[int, int, int], label: int) -> None:
    """Add a triangle that faces its primitive's positive side, turned to face out of the solid."""
    if is_negated(label):
        corners, lines = (corners[0], corners[2], corners[1]), (lines[2], lines[1], lines[0])
    face = out.filled.faces
    out.filled.faces += 1
    own_corners, own_lines = at(out.soup.corners, 3 * face), at(out.soup.lines, 3 * face)
    own_corners[0], own_corners[1], own_corners[2] = corners
    own_lines[0], own_lines[1], own_lines[2] = lines
    out.soup.labels[face] = label


@inner
def add_polygon(
    evaluator: Evaluator,
    out: Output,
    tetrahedron: Tetrahedron,
    polygon: tuple[Pointer, int],
    own: int,
    label: int,
    rank: int,
) -> None:
    """Add a polygon of a primitive's constraint, given by its vertices and their count, as a fan of triangles."""
    vertices, count = polygon
    if max(out.filled.vertices, out.filled.faces) + count >= len(out.soup.labels):
        out.filled.is_full = True
        return
    before = PolygonVertex.row(vertices, count - 1).constraint
    hub = previous = line_from_hub = previous_line = 0
    for position in range(count):
        vertex = PolygonVertex.row(vertices, position)
        number = _vertex_named(out, _name(tetrahedron, own, before, vertex.constraint))
        if rank > out.soup.marks[number] >> _RANK_SHIFT:
            point = _point_of(evaluator, tetrahedron, vertex.weights, primitive_of(label), rank)
            Place.row(out.soup.places, number).point = point
        marks = tetrahedron.marks | (Mark.JUNCTION if max(before, vertex.constraint) >= FACES else 0)
        _merge_cell(out.soup, number, tetrahedron.allowance, tetrahedron.cell_side, marks | rank << _RANK_SHIFT)
        line = _line_from(tetrahedron, own, vertex, label)
        if position == 0:
            hub, line_from_hub = number, line
        elif position > 1:
            line_to_hub = line if position == count - 1 else NO_LINE
            _add_triangle(out, (hub, previous, number), (line_from_hub, previous_line, line_to_hub), label)
            line_from_hub = NO_LINE
        before, previous, previous_line = vertex.constraint, number, line
