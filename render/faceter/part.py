"""A part of the faceter's mesh: some whole shells, which kernels edit in place.

Its connections are those of `csg.facets.halfedges`. The edits here also keep up what the faceter knows of each vertex
and triangle, and a part has room to grow.
"""

from typing import NamedTuple

import numpy as np

from ...csg.facets.halfedges import (
    GONE,
    Triangle,
    after,
    apex_of,
    around,
    before,
    collapse,
    face_of,
    flip,
    head_of,
    join,
    tail_of,
    twin_of,
    vertices_of,
)
from ...csg.program import Evaluator, Workspace, evaluator_of
from ...csg.tokens import primitive_of
from ...intervals.vectors import Vector, dot, minus
from ...runtime.arrays import Bools, Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.records import Record
from .settings import Degree, Place, Settings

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


class Task(NamedTuple):
    """What Python hands to each kernel that works on a part."""

    part: Part
    space: Workspace
    settings: Settings
    stamps: Ints  # scratch space for `keeps_topology`
    # The vertices that this task owns. Tasks share a part by editing only triangles whose corners are all their own.
    first: int
    end: int


class Mesh(NamedTuple):
    """A task, as kernels see it."""

    starts: Pointer
    twins: Pointer
    labels: Pointer
    deviations: Pointer
    vertices: Pointer
    links: Pointer
    counts: Counts
    degrees: Pointer
    tolerance: float
    noise: float
    shortest: float
    evaluator: Evaluator
    stamps: Ints
    first: int
    end: int


@inlined
def mesh_of(task: Task) -> Mesh:
    part, settings = task.part, task.settings
    return Mesh(
        starts=at(part.starts, 0),
        twins=at(part.twins, 0),
        labels=at(part.labels, 0),
        deviations=at(part.deviations, 0),
        vertices=at(part.vertices, 0),
        links=at(part.links, 0),
        counts=Counts.at(part.counts),
        degrees=at(settings.degrees, 0),
        tolerance=settings.tolerance,
        noise=settings.noise,
        shortest=settings.shortest,
        evaluator=evaluator_of(task.space),
        stamps=task.stamps,
        first=task.first,
        end=task.end,
    )


@inlined
def vertex_at(mesh: Mesh, vertex: int) -> Vertex:
    return Vertex.row(mesh.vertices, vertex)


@inlined
def links_of(mesh: Mesh, vertex: int) -> Links:
    return Links.row(mesh.links, vertex)


@inlined
def deviation_of(mesh: Mesh, face: int) -> Deviation:
    return Deviation.row(mesh.deviations, face)


@inlined
def point_of(mesh: Mesh, vertex: int) -> Vector:
    return vertex_at(mesh, vertex).point


@inlined
def points_of(mesh: Mesh, corners: tuple[int, int, int]) -> Triangle:
    return point_of(mesh, corners[0]), point_of(mesh, corners[1]), point_of(mesh, corners[2])


@inlined
def step_between(mesh: Mesh, start: int, end: int) -> Vector:
    return minus(point_of(mesh, end), point_of(mesh, start))


@inlined
def marks_of(mesh: Mesh, vertex: int) -> int:
    return links_of(mesh, vertex).marks


@inlined
def common_marks(mesh: Mesh, a: int, b: int, c: int) -> int:
    return marks_of(mesh, a) & marks_of(mesh, b) & marks_of(mesh, c)


@inlined
def label_at(mesh: Mesh, edge: int) -> int:
    """The label of a half-edge's triangle."""
    return int(mesh.labels[face_of(edge)])


@inlined
def primitives_beside(mesh: Mesh, edge: int) -> tuple[int, int]:
    return primitive_of(label_at(mesh, edge)), primitive_of(label_at(mesh, twin_of(mesh, edge)))


@inlined
def degree_of(mesh: Mesh, label: int) -> int:
    return int(mesh.degrees[primitive_of(label)])


@inlined
def is_planar(mesh: Mesh, label: int) -> bool:
    return degree_of(mesh, label) == Degree.PLANAR


@inlined
def is_alive(mesh: Mesh, face: int) -> bool:
    return tail_of(mesh, 3 * face) != GONE


@inlined
def owns(mesh: Mesh, vertex: int) -> bool:
    return mesh.first <= vertex < mesh.end


@inlined
def is_feature(mesh: Mesh, edge: int) -> bool:
    """Whether the edge lies between two faces of the solid."""
    return label_at(mesh, edge) != label_at(mesh, twin_of(mesh, edge))


@inner
def longest_edge(mesh: Mesh, face: int) -> int:
    longest, most = 3 * face, 0.0
    for edge in range(3 * face, 3 * face + 3):
        step = step_between(mesh, tail_of(mesh, edge), head_of(mesh, edge))
        if dot(step, step) > most:
            longest, most = edge, dot(step, step)
    return longest


@inlined
def mark_changed(mesh: Mesh, face: int) -> None:
    deviation_of(mesh, face).ratio = STALE
    for vertex in vertices_of(mesh, face):
        links_of(mesh, vertex).changed = mesh.counts.clock


@inlined
def move(mesh: Mesh, vertex: int, point: Vector) -> None:
    vertex_at(mesh, vertex).point = point
    links_of(mesh, vertex).framed = links_of(mesh, vertex).older_framed = NO_PRIMITIVE


@inner
def collapse_edge(mesh: Mesh, edge: int) -> None:
    """Merge the half-edge's tail into its head."""
    removed, kept, twin = tail_of(mesh, edge), head_of(mesh, edge), twin_of(mesh, edge)
    spoke = around(mesh, edge)
    while spoke != edge:
        mark_changed(mesh, face_of(spoke))
        spoke = around(mesh, spoke)
    links_of(mesh, apex_of(mesh, edge)).leaving = twin_of(mesh, after(edge))
    links_of(mesh, apex_of(mesh, twin)).leaving = twin_of(mesh, after(twin))
    links_of(mesh, kept).leaving = twin_of(mesh, before(twin))
    links_of(mesh, removed).leaving = GONE
    collapse(mesh, edge)


@inner
def flip_edge(mesh: Mesh, edge: int) -> None:
    """Join the apexes of the edge's two triangles instead of its ends."""
    twin = twin_of(mesh, edge)
    one, other = deviation_of(mesh, face_of(edge)), deviation_of(mesh, face_of(twin))
    one.drift = other.drift = max(one.drift, other.drift)
    flip(mesh, edge)
    for side in (edge, twin):
        links_of(mesh, head_of(mesh, side)).leaving = after(side)
        mark_changed(mesh, face_of(side))


@inlined
def add_vertex(mesh: Mesh, a: int, b: int, point: Vector, marks: int) -> int:
    """Add a vertex that lies between two others, and is not yet in any triangle. Returns its number."""
    vertex, first, second = mesh.counts.vertices, vertex_at(mesh, a), vertex_at(mesh, b)
    mesh.counts.vertices += 1
    new = vertex_at(mesh, vertex)
    new.allowance = (min(first.allowance, mesh.tolerance) + min(second.allowance, mesh.tolerance)) / 2
    new.cell_side = (first.cell_side + second.cell_side) / 2
    new.feature_shift = 0.0
    links_of(mesh, vertex).marks = marks
    move(mesh, vertex, point)
    return vertex


@inlined
def add_face(mesh: Mesh, corners: tuple[int, int, int], label: int, drift: float) -> int:
    """Add a triangle that has no twins yet. Returns its first half-edge."""
    face = mesh.counts.faces
    mesh.counts.faces += 1
    mesh.starts[3 * face], mesh.starts[3 * face + 1], mesh.starts[3 * face + 2] = corners
    mesh.labels[face] = label
    deviation_of(mesh, face).ratio, deviation_of(mesh, face).drift = STALE, drift
    return 3 * face


@inner
def split_edge(mesh: Mesh, edge: int, point: Vector, marks: int) -> int:
    """Put a new vertex on the edge, which adds two triangles. Returns its number."""
    twin, first_new = twin_of(mesh, edge), 3 * mesh.counts.faces
    vertex = add_vertex(mesh, tail_of(mesh, edge), head_of(mesh, edge), point, marks)
    links_of(mesh, vertex).leaving = first_new
    for side in (edge, twin):
        head, drift = head_of(mesh, side), deviation_of(mesh, face_of(side)).drift
        new = add_face(mesh, (vertex, head, apex_of(mesh, side)), label_at(mesh, side), drift)
        mesh.starts[after(side)] = vertex
        links_of(mesh, head).leaving = new + 1
        join(mesh, new + 1, twin_of(mesh, after(side)))
        join(mesh, new + 2, after(side))
        mark_changed(mesh, face_of(side))
        mark_changed(mesh, face_of(new))
    join(mesh, edge, first_new + 3)
    join(mesh, twin, first_new)
    return vertex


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
