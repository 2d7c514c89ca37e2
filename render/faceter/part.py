"""A part of the faceter's mesh: the arrays of some whole shells, with room to grow, which `edits` changes in place.

Its connections are those of `csg.facets.halfedges`. Beside them is what the faceter knows of each vertex and triangle.
"""

from typing import NamedTuple

import numpy as np

from ...csg.facets.halfedges import (
    GONE,
    face_of,
)
from ...runtime.arrays import Bools, Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, kernel
from ...runtime.records import Record
from .settings import Place

STALE = -1.0  # the error of a triangle that has changed since it was measured
NO_PRIMITIVE = -1


class Frame(Record):
    """A primitive's unit normal at a vertex, and the vertex's height over it."""

    normal: tuple[float, float, float]
    height: float


class Vertex(Place):
    feature_shift: float  # how far collapses have moved the edge of the solid that it lies on
    frame: Frame  # a cache, for the last primitive that it was asked about
    older_frame: Frame  # and for the one before


class Links(Record):
    """A vertex's integers."""

    leaving: int  # a half-edge that leaves it, or GONE if it has been removed
    marks: int
    framed: int  # the primitive of its `frame`
    older_framed: int
    changed: int  # the clock when one of its triangles last changed


class Deviation(Record):
    """How far a triangle is from its surface."""

    ratio: float  # to its allowance; or STALE
    drift: float  # in rough cells, where that cannot be measured: the sum of how far edits have moved it


class Counts(Record):
    faces: int  # with those that have been removed
    vertices: int
    clock: int  # it ticks with each sweep


class Part(NamedTuple):
    """The arrays of a part, which may have room beyond its counts."""

    starts: Ints  # (faces, 3)
    twins: Ints  # (faces, 3)
    labels: Ints  # for each face, a literal: its primitive, which side is solid, and its style
    deviations: Floats
    vertices: Floats
    links: Ints
    counts: Ints

    @property
    def face_count(self) -> int:
        return int(Counts.columns(self.counts).faces)

    @property
    def vertex_count(self) -> int:
        return int(Counts.columns(self.counts).vertices)

    @property
    def clock(self) -> int:
        return int(Counts.columns(self.counts).clock)

    @property
    def faces(self) -> Ints:
        return self.starts[: self.face_count]

    @property
    def is_alive(self) -> Bools:
        is_alive: Bools = self.faces[:, 0] != GONE
        return is_alive

    @property
    def points(self) -> Floats:
        points: Floats = Vertex.columns(self.vertices[: self.vertex_count]).point
        return points

    @property
    def marks(self) -> Ints:
        marks: Ints = Links.columns(self.links[: self.vertex_count]).marks
        return marks


def empty_part(faces: int, vertices: int) -> Part:
    """A part with room for so many faces and vertices."""
    return Part(
        starts=np.empty((faces, 3), np.int32),
        twins=np.empty((faces, 3), np.int32),
        labels=np.empty(faces, np.int64),
        deviations=np.empty((faces, Deviation.width)),
        vertices=np.empty((vertices, Vertex.width)),
        links=np.empty((vertices, Links.width), np.int32),
        counts=np.zeros(Counts.width, np.int64),
    )


@inlined
def copy_row(source: Pointer, row: int, target: Pointer, target_row: int, width: int) -> None:
    for column in range(width):
        at(target, width * target_row)[column] = at(source, width * row)[column]


@inlined
def renumbered(edge: int, new_faces: Ints) -> int:
    """A half-edge's number, after each face has been given a new one."""
    return int(3 * new_faces[face_of(edge)] + edge % 3)


@kernel
def _append_living(part: Part, out: Part) -> None:
    counts, totals = Counts.at(part.counts), Counts.at(out.counts)
    new_vertices, new_faces = np.empty(counts.vertices, np.int32), np.empty(counts.faces, np.int32)
    for face in range(counts.faces):
        new_faces[face] = totals.faces
        totals.faces += part.starts[face, 0] != GONE
    for vertex in range(counts.vertices):
        leaving = Links.row(part.links, vertex).leaving
        if leaving != GONE:
            new = new_vertices[vertex] = totals.vertices
            totals.vertices += 1
            copy_row(part.vertices, vertex, out.vertices, new, Vertex.width)
            copy_row(part.links, vertex, out.links, new, Links.width)
            Links.row(out.links, new).leaving = renumbered(leaving, new_faces)
    for face in range(counts.faces):
        if part.starts[face, 0] != GONE:
            new = new_faces[face]
            out.labels[new] = part.labels[face]
            copy_row(part.deviations, face, out.deviations, new, Deviation.width)
            for corner in range(3):
                out.starts[new, corner] = new_vertices[part.starts[face, corner]]
                out.twins[new, corner] = renumbered(part.twins[face, corner], new_faces)
    totals.clock = max(totals.clock, counts.clock)


def living_faces(part: Part) -> int:
    return int(np.count_nonzero(part.is_alive))


def compacted(part: Part, splits: int = 0, vertices: int = 0) -> Part:
    """The part without what has been removed, and with room for so many more splits and vertices."""
    faces = living_faces(part)
    out = empty_part(faces + 2 * splits, min(part.vertex_count, faces) + splits + vertices)
    _append_living(part, out)
    return out


def concatenated(parts: list[Part]) -> Part:
    """The living triangles and vertices of all the parts, in order."""
    out = empty_part(sum(part.face_count for part in parts), sum(part.vertex_count for part in parts))
    for part in parts:
        _append_living(part, out)
    return out
