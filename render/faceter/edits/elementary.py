"""A part as the edits see it, and the elementary edits that the others are made of: move, collapse, flip and split.

They change the connections of `csg.facets.halfedges`, and keep up what the faceter knows of each vertex and triangle.
"""

from typing import NamedTuple

from ....csg.facets.halfedges import (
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
    keeps_topology,
    tail_of,
    twin_of,
    vertices_of,
)
from ....csg.program import Evaluator, Workspace, evaluator_of
from ....csg.tokens import primitive_of
from ....intervals.vectors import Vector, dot, minus
from ....runtime.arrays import Ints, Pointer, at
from ....runtime.kernels import inlined, inner
from ..part import NO_PRIMITIVE, STALE, Counts, Deviation, Links, Part, Vertex
from ..settings import Degree, Settings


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


@inlined
def collapse_if_topology_allows(mesh: Mesh, edge: int) -> bool:
    if not keeps_topology(mesh, mesh.stamps, edge):
        return False
    collapse_edge(mesh, edge)
    return True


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
