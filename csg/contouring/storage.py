"""The tetrahedra round the surface, their nodes, and the marks that the surface leaves on their edges and faces."""

from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...intervals.vectors import Vector, load, store
from ...runtime.arrays import Floats, Ints, at
from ...runtime.kernels import inlined, inner

Table = TypeVar("Table", "Nodes", "Marks", "Tetrahedra")

NONE = -1
# A mark on an edge: not yet examined; nothing there; the surface crosses; it crosses by a jump; it crosses twice; it
# does so round a film that is too thin to follow.
UNSEEN_EDGE, CLEAR, CROSSING, JUMP, RIDGE, FILM = range(6)
# A mark between two crossings on one face: the surface runs straight; turns at a crease; is too curved; has a crease
# that is not on this face; or leaves the face through an edge.
UNSEEN_SEGMENT, STRAIGHT, CREASE, BENT, ELUSIVE, ESCAPING = range(6, 12)
# A tetrahedron: new; with its crossings found; without surface; done; done, with a corner of the solid in it; cut up.
FRESH, CROSSED, BLANK, FINE, CORNERED, REPLACED = range(6)


class Nodes(NamedTuple):
    points: Floats
    values: Floats
    gradients: Floats  # (n, 2, 3): they differ on a ridge of the function, which has one on each side
    tapes: Ints
    marks: Ints  # the first of those on the edges that start here
    cuts: Ints  # likewise, of the cuts that are about to be made
    corners: Ints  # and of the tetrahedra's corners that are here, as four times the tetrahedron plus the corner


class Marks(NamedTuple):
    ends: Ints  # an edge's nodes, the inside one first; or a segment's two crossings
    kinds: Ints
    tapes: Ints
    siblings: Ints  # the next mark with the same first end
    segments: Ints  # for a crossing, the first of the segments that start at it
    points: Floats  # on the surface; or where an edge should be cut
    normals: Floats  # (n, 2, 3): of each side of a crease. A ridge keeps its gradients here
    primitives: Ints  # (n, 2): whose surface each side is. An escaping segment keeps the edge to cut here


class Tetrahedra(NamedTuple):
    corners: Ints  # in right-handed order
    siblings: Ints  # for each corner, the next at the same node
    tapes: Ints
    states: Ints
    rings: Ints  # (n, 8): crossings and the segments between them in turn, anticlockwise from outside; then NONE


class Cuts(NamedTuple):
    """Edges to divide, each at a new node."""

    ends: Ints
    points: Floats
    tapes: Ints


def _columns(*layouts: tuple[Any, ...]) -> list[Any]:
    return [np.empty((0, *shape), kind) for kind, *shape in layouts]


NO_NODES = Nodes(*_columns((float, 3), (float,), (float, 2, 3), *[(np.int32,)] * 4))
NO_MARKS = Marks(*_columns((np.int32, 2), (np.int8,), *[(np.int32,)] * 3, (float, 3), (float, 2, 3), (np.int32, 2)))
NO_TETRAHEDRA = Tetrahedra(*_columns((np.int32, 4), (np.int32, 4), (np.int32,), (np.int8,), (np.int32, 8)))


def with_room(table: Table, used: int, more: int) -> Table:
    if used + more <= len(table[0]):
        return table
    return type(table)(*map(partial(_lengthened, used, used + more + used // 2), table))


def _lengthened(used: int, length: int, column: Any) -> Any:
    longer = np.empty((length, *column.shape[1:]), column.dtype)
    longer[:used] = column[:used]
    return longer


@inlined
def vector_of(rows: Floats, index: int) -> Vector:
    """Of an array whose last axis has three entries, counted through its other axes."""
    return load(at(rows, 0), 3 * index)


@inlined
def set_vector(rows: Floats, index: int, vector: Vector) -> None:
    store(at(rows, 0), 3 * index, vector)


@inner
def mark_between(marks: Marks, heads: Ints, first: int, second: int, kind: int, tape: int, used: Ints) -> int:
    """The mark with these ends. If there is none it is added, and counted in `used[0]`."""
    mark = heads[first]
    while mark != NONE and marks.ends[mark, 1] != second:
        mark = marks.siblings[mark]
    if mark == NONE:
        mark, used[0] = used[0], used[0] + 1
        marks.ends[mark, 0], marks.ends[mark, 1], marks.kinds[mark], marks.tapes[mark] = first, second, kind, tape
        marks.siblings[mark], marks.segments[mark], heads[first] = heads[first], NONE, mark
    return int(mark)
