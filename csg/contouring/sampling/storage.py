"""The tetrahedra round the surface, their nodes, and the marks that the surface leaves on their edges and faces.

Each is a table: a named tuple of columns that have room to spare. A mark lies on an edge between two nodes; or on a
*segment*, which is the surface's path across a face between two marks where it crosses edges.
"""

from enum import IntEnum
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ....intervals.vectors import Vector, minus, store
from ....runtime.arrays import Floats, Ints, Pointer, at
from ....runtime.kernels import inlined, inner
from ....runtime.records import Record
from ...facets.vector_arrays import vector_of

Table = TypeVar("Table", "Nodes", "Marks", "Tetrahedra")

NONE = -1  # in place of an index


class Mark(IntEnum):
    UNSEEN = 0  # not yet examined
    # On an edge:
    CLEAR = 1  # the surface does not meet it
    CROSSING = 2
    JUMP = 3  # the surface crosses it, by a jump in the function
    DIP = 4  # its ends are on one side of the surface, and some point between them is on the other
    FILM = 5  # it dips through a film that is too thin to follow
    # On a segment:
    STRAIGHT = 6  # the chord is close enough to the surface
    CREASE = 7  # the surface turns at a crease, which has been found
    BENT = 8  # it is too curved
    ELUSIVE = 9  # it has a crease that is not on this face
    ESCAPING = 10  # it leaves the face through an edge, and comes back


class State(IntEnum):
    """How far a tetrahedron has got."""

    FRESH = 0
    CROSSED = 1  # the surface is in it, and its ring has crossings
    BLANK = 2  # the surface is not in it
    FINE = 3  # one fan of triangles follows the surface in it
    CORNERED = 4  # so does one from a corner of the solid, which is inside it
    REPLACED = 5  # it has been cut up


class Nodes(NamedTuple):
    points: Floats
    values: Floats
    gradients: Floats  # (n, 2, 3): a node that was put in a dip has the gradient of each side; others have one twice
    tapes: Ints
    marks: Ints  # the first of the marks on the edges that start here
    cuts: Ints  # the first of the cuts that are about to be made on those edges
    corners: Ints  # the first of the tetrahedra's corners that are here, as four times the tetrahedron plus the corner


class Marks(NamedTuple):
    ends: Ints  # (n, 2): an edge's nodes, the inside one first; or a segment's two crossings
    kinds: Ints  # each is a `Mark`
    tapes: Ints
    siblings: Ints  # the next mark with the same first end
    segments: Ints  # for a crossing, the first of the segments that start at it
    points: Floats  # on the surface; or where an edge should be cut
    normals: Floats  # (n, 2, 3): a crossing's is the first, and a crease has one for each side. A dip keeps gradients
    primitives: Ints  # (n, 2): whose surface each side is. An escaping segment keeps the nodes of the edge to cut


class Ring(Record):
    """The surface's outline in a tetrahedron, anticlockwise from outside. Segment k follows crossing k."""

    crossings: Annotated[Pointer, 4]  # the last is NONE if there are only three
    segments: Annotated[Pointer, 4]


class Tetrahedra(NamedTuple):
    corners: Ints  # (n, 4) nodes, in right-handed order
    siblings: Ints  # for each corner, the next at the same node
    tapes: Ints
    states: Ints  # each is a `State`
    rings: Ints  # a row for each `Ring`


class Cuts(NamedTuple):
    """Edges to divide, each at a new node."""

    ends: Ints
    points: Floats
    tapes: Ints


def _column(dtype: DTypeLike, *shape: int) -> NDArray[Any]:
    return np.empty((0, *shape), dtype)


NO_NODES = Nodes(
    points=_column(float, 3),
    values=_column(float),
    gradients=_column(float, 2, 3),
    tapes=_column(np.int32),
    marks=_column(np.int32),
    cuts=_column(np.int32),
    corners=_column(np.int32),
)
NO_MARKS = Marks(
    ends=_column(np.int32, 2),
    kinds=_column(np.int8),
    tapes=_column(np.int32),
    siblings=_column(np.int32),
    segments=_column(np.int32),
    points=_column(float, 3),
    normals=_column(float, 2, 3),
    primitives=_column(np.int32, 2),
)
NO_TETRAHEDRA = Tetrahedra(
    corners=_column(np.int32, 4),
    siblings=_column(np.int32, 4),
    tapes=_column(np.int32),
    states=_column(np.int8),
    rings=_column(np.int32, Ring.width),
)


def with_room(table: Table, used: int, more: int) -> Table:
    """The table itself if it has room for so many more rows, or else a longer copy."""
    if used + more <= len(table[0]):
        return table
    return type(table)(*(_lengthened(column, used, used + more + used // 2) for column in table))


def _lengthened(column: NDArray[Any], used: int, length: int) -> NDArray[Any]:
    longer = np.empty((length, *column.shape[1:]), column.dtype)
    longer[:used] = column[:used]
    return longer


@inlined
def set_vector(rows: Floats, index: int, vector: Vector) -> None:
    store(at(rows, 0), 3 * index, vector)


@inlined
def side_of(rows: Floats, index: int, side: int) -> Vector:
    """One vector of an `(n, 2, 3)` array."""
    return vector_of(rows, 2 * index + side)


@inlined
def set_side(rows: Floats, index: int, side: int, vector: Vector) -> None:
    set_vector(rows, 2 * index + side, vector)


@inlined
def step_between(points: Floats, start: int, end: int) -> Vector:
    return minus(vector_of(points, end), vector_of(points, start))


@inlined
def is_outside_node(nodes: Nodes, node: int) -> bool:
    return bool(nodes.values[node] > 0.0)


@inlined
def size_of(ring: Ring) -> int:
    return 3 if ring.crossings[3] == NONE else 4


@inner
def mark_between(marks: Marks, heads: Ints, first: int, second: int, tape: int, used: Ints) -> int:
    """The mark with these ends, in the list from `heads[first]`. A new one is added, and counted in `used[0]`."""
    mark = heads[first]
    while mark != NONE and marks.ends[mark, 1] != second:
        mark = marks.siblings[mark]
    if mark == NONE:
        mark = used[0]
        used[0] += 1
        marks.ends[mark, 0], marks.ends[mark, 1] = first, second
        marks.kinds[mark], marks.tapes[mark], marks.segments[mark] = Mark.UNSEEN, tape, NONE
        marks.siblings[mark] = heads[first]
        heads[first] = mark
    return int(mark)
