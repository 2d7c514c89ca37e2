"""A closed, oriented triangle mesh that kernels edit in place.

Half-edge `4 t + k` runs from corner k of triangle t to the next. Dead triangles have a negative label, and dead
vertices a negative half-edge.
"""

from typing import Any, NamedTuple

import numpy as np

from ...csg.program import Evaluator, Workspace, evaluator_of
from ...intervals.vectors import Vector, dot, load, minus, store
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner, kernel
from ..faceter.settings import PLACE, SIZE, SLACK, Settings

# A vertex's floats go on from the soup's: how far it has let an edge of the solid wander, and a normal and height
# for each of the last two primitives that it was asked about.
WANDER, FRAMES, VERTEX_FLOATS = PLACE, PLACE + 2, PLACE + 10
# A vertex's integers: a half-edge that leaves it; its marks; those two primitives; when it was last seen, and changed.
LEAVING, MARKS, FRAMED, _, SEEN, CHANGED, VERTEX_INTS = range(7)
# A triangle's floats: its distance from the surface over its allowance, or STALE; and, on rough ground, a distance.
ERROR, DRIFT = range(2)
STALE = -1.0
TRIANGLES, VERTICES, CLOCK = range(3)


class Part(NamedTuple):
    """Some whole shells of a mesh. The arrays may have room beyond `counts`."""

    corners: Ints
    twins: Ints
    labels: Ints
    errors: Floats
    places: Floats
    links: Ints
    counts: Ints


def empty_part(triangles: int, vertices: int) -> Part:
    corners, twins = np.empty((2, triangles, 4), np.int32)
    return Part(
        corners,
        twins,
        np.empty(triangles, np.int64),
        np.empty((triangles, 2)),
        np.empty((vertices, VERTEX_FLOATS)),
        np.empty((vertices, VERTEX_INTS), np.int32),
        np.zeros(3, np.int64),
    )


class Mesh(NamedTuple):
    """A part, as kernels see it."""

    corners: Pointer
    twins: Pointer
    labels: Pointer
    errors: Pointer
    places: Pointer
    links: Pointer
    counts: Pointer
    degrees: Pointer
    tolerance: float
    noise: float
    shortest: float
    evaluator: Evaluator
    # The vertices that this task owns. Tasks share a part by editing only triangles whose corners are all their own.
    first: int
    end: int


@inlined
def mesh_of(part: Part, space: Workspace, settings: Settings, owned: Ints) -> Mesh:
    return Mesh(
        at(part.corners, 0),
        at(part.twins, 0),
        at(part.labels, 0),
        at(part.errors, 0),
        at(part.places, 0),
        at(part.links, 0),
        at(part.counts, 0),
        at(settings.degrees, 0),
        settings.tolerance,
        settings.noise,
        settings.shortest,
        evaluator_of(space),
        owned[0],
        owned[1],
    )


@inlined
def widened(index: Any) -> int:
    """To 64 bits, so that each function is compiled for one type."""
    return int(np.int64(index))


@inlined
def ahead(edge: int) -> int:
    return edge - 2 if edge & 3 == 2 else edge + 1


@inlined
def behind(edge: int) -> int:
    return edge + 2 if edge & 3 == 0 else edge - 1


@inlined
def turned(mesh: Mesh, edge: int) -> int:
    """The next half-edge that leaves the same vertex, anticlockwise."""
    return twin_of(mesh, behind(edge))


@inlined
def start_of(mesh: Mesh, edge: int) -> int:
    return widened(mesh.corners[edge])


@inlined
def end_of(mesh: Mesh, edge: int) -> int:
    return start_of(mesh, ahead(edge))


@inlined
def apex_of(mesh: Mesh, edge: int) -> int:
    return start_of(mesh, behind(edge))


@inlined
def twin_of(mesh: Mesh, edge: int) -> int:
    return widened(mesh.twins[edge])


@inlined
def place_of(mesh: Mesh, vertex: int) -> Pointer:
    return at(mesh.places, VERTEX_FLOATS * vertex)


@inlined
def links_of(mesh: Mesh, vertex: int) -> Pointer:
    return at(mesh.links, VERTEX_INTS * vertex)


@inlined
def point_of(mesh: Mesh, vertex: int) -> Vector:
    return load(mesh.places, VERTEX_FLOATS * vertex)


@inlined
def marks_of(mesh: Mesh, vertex: int) -> int:
    return widened(mesh.links[VERTEX_INTS * vertex + MARKS])


@inlined
def owns(mesh: Mesh, vertex: int) -> bool:
    return mesh.first <= vertex < mesh.end


@inlined
def is_feature(mesh: Mesh, edge: int) -> bool:
    """Whether the edge lies between two faces of the solid."""
    return bool(mesh.labels[edge >> 2] != mesh.labels[mesh.twins[edge] >> 2])


@inner
def longest_edge(mesh: Mesh, triangle: int) -> int:
    longest, most = 4 * triangle, 0.0
    for edge in range(4 * triangle, 4 * triangle + 3):
        step = minus(point_of(mesh, end_of(mesh, edge)), point_of(mesh, start_of(mesh, edge)))
        longest, most = (edge, dot(step, step)) if dot(step, step) > most else (longest, most)
    return longest


@inlined
def pair(mesh: Mesh, first: int, second: int) -> None:
    mesh.twins[first], mesh.twins[second] = second, first


@inlined
def touch(mesh: Mesh, edge: int) -> None:
    """Note that this half-edge's triangle has changed."""
    mesh.errors[2 * (edge >> 2) + ERROR] = STALE
    for k in range(3):
        links_of(mesh, mesh.corners[edge & ~3 | k])[CHANGED] = mesh.counts[CLOCK]


@inlined
def move(mesh: Mesh, vertex: int, point: Vector) -> None:
    store(place_of(mesh, vertex), 0, point)
    links_of(mesh, vertex)[FRAMED] = links_of(mesh, vertex)[FRAMED + 1] = -1


@inner
def are_joined(mesh: Mesh, first: int, second: int) -> bool:
    """Both fans are walked together, since one may be huge."""
    one, other = links_of(mesh, first)[LEAVING], links_of(mesh, second)[LEAVING]
    edge, other_edge = widened(one), widened(other)
    while end_of(mesh, edge) != second and end_of(mesh, other_edge) != first:
        edge, other_edge = turned(mesh, edge), turned(mesh, other_edge)
        if edge == one or other_edge == other:
            return False
    return True


@inner
def collapse(mesh: Mesh, edge: int) -> None:
    """Move the half-edge's start onto its end. The two triangles beside it vanish."""
    gone, kept, twin = start_of(mesh, edge), end_of(mesh, edge), twin_of(mesh, edge)
    around = turned(mesh, edge)
    while around != edge:
        mesh.corners[around] = kept
        touch(mesh, around)
        around = turned(mesh, around)
    for side in (edge, twin):
        outward, inward = twin_of(mesh, ahead(side)), twin_of(mesh, behind(side))
        pair(mesh, outward, inward)
        links_of(mesh, apex_of(mesh, side))[LEAVING], links_of(mesh, kept)[LEAVING] = outward, inward
        mesh.labels[side >> 2] = -1
    links_of(mesh, gone)[LEAVING] = -1


@inner
def flip(mesh: Mesh, edge: int) -> None:
    """Join the two apexes instead. The new edge is `ahead(edge)`."""
    twin = twin_of(mesh, edge)
    first, second = twin_of(mesh, ahead(edge)), twin_of(mesh, ahead(twin))
    mesh.corners[ahead(edge)], mesh.corners[ahead(twin)] = apex_of(mesh, twin), apex_of(mesh, edge)
    pair(mesh, edge, second)
    pair(mesh, twin, first)
    pair(mesh, ahead(edge), ahead(twin))
    for side in (edge, twin):
        links_of(mesh, start_of(mesh, side))[LEAVING] = side
        touch(mesh, side)
    drift = max(mesh.errors[2 * (edge >> 2) + DRIFT], mesh.errors[2 * (twin >> 2) + DRIFT])
    mesh.errors[2 * (edge >> 2) + DRIFT] = mesh.errors[2 * (twin >> 2) + DRIFT] = drift


@inlined
def add_vertex(mesh: Mesh, a: int, b: int, point: Vector, marks: int) -> int:
    """One that lies between two others, and is not yet in any triangle."""
    vertex, first, second = mesh.counts[VERTICES], place_of(mesh, a), place_of(mesh, b)
    place, links = place_of(mesh, vertex), links_of(mesh, vertex)
    place[0], place[1], place[2] = point
    place[SLACK] = (min(first[SLACK], mesh.tolerance) + min(second[SLACK], mesh.tolerance)) / 2
    place[SIZE], place[WANDER] = (first[SIZE] + second[SIZE]) / 2, 0.0
    links[MARKS], links[FRAMED], links[FRAMED + 1], links[SEEN], mesh.counts[VERTICES] = marks, -1, -1, 0, vertex + 1
    return int(vertex)


@inner
def split(mesh: Mesh, edge: int, point: Vector, marks: int) -> int:
    """Put a new vertex on the edge, and return it."""
    twin, first_new = twin_of(mesh, edge), 4 * mesh.counts[TRIANGLES]
    vertex = add_vertex(mesh, start_of(mesh, edge), end_of(mesh, edge), point, marks)
    links_of(mesh, vertex)[LEAVING] = first_new
    for side, new in ((edge, first_new), (twin, first_new + 4)):
        end = end_of(mesh, side)
        mesh.corners[new], mesh.corners[new + 1], mesh.corners[new + 2] = vertex, end, apex_of(mesh, side)
        mesh.corners[ahead(side)], links_of(mesh, end)[LEAVING] = vertex, new + 1
        mesh.labels[new >> 2], mesh.errors[2 * (new >> 2) + DRIFT] = (
            mesh.labels[side >> 2],
            mesh.errors[2 * (side >> 2) + DRIFT],
        )
        pair(mesh, new + 1, twin_of(mesh, ahead(side)))
        pair(mesh, new + 2, ahead(side))
        touch(mesh, side)
        touch(mesh, new)
    pair(mesh, edge, first_new + 4)
    pair(mesh, twin, first_new)
    mesh.counts[TRIANGLES] += 2
    return vertex


@kernel
def _copy_living(part: Part, out: Part) -> None:
    renamed, moved = np.empty(part.counts[VERTICES], np.int32), np.empty(part.counts[TRIANGLES], np.int32)
    triangles = vertices = 0
    for triangle in range(part.counts[TRIANGLES]):
        moved[triangle] = triangles
        triangles += part.labels[triangle] >= 0
    for vertex in range(part.counts[VERTICES]):
        edge, renamed[vertex] = part.links[vertex, LEAVING], vertices
        if edge >= 0:
            for k in range(VERTEX_FLOATS):
                out.places[vertices, k] = part.places[vertex, k]
            for k in range(VERTEX_INTS):
                out.links[vertices, k] = part.links[vertex, k]
            out.links[vertices, LEAVING], vertices = 4 * moved[edge >> 2] + (edge & 3), vertices + 1
    for triangle in range(part.counts[TRIANGLES]):
        if part.labels[triangle] >= 0:
            new = moved[triangle]
            out.labels[new] = part.labels[triangle]
            out.errors[new, ERROR], out.errors[new, DRIFT] = part.errors[triangle, ERROR], part.errors[triangle, DRIFT]
            for k in range(3):
                twin = part.twins[triangle, k]
                out.corners[new, k], out.twins[new, k] = (
                    renamed[part.corners[triangle, k]],
                    4 * moved[twin >> 2] + (twin & 3),
                )
    out.counts[TRIANGLES], out.counts[VERTICES], out.counts[CLOCK] = triangles, vertices, part.counts[CLOCK]


def living_triangles(part: Part) -> int:
    return int(np.count_nonzero(part.labels[: part.counts[TRIANGLES]] >= 0))


def compacted(part: Part, spare: int, spare_vertices: int = 0) -> Part:
    """Without its dead, and with room for this many more splits."""
    triangles = living_triangles(part)
    out = empty_part(triangles + 2 * spare, min(int(part.counts[VERTICES]), triangles) + spare + spare_vertices)
    _copy_living(part, out)
    return out


def concatenated(first: Part, second: Part) -> Part:
    """Neither may have any dead."""
    (triangles, vertices, _), (more_triangles, more_vertices, _) = first.counts.tolist(), second.counts.tolist()
    by_triangle = [np.r_[a[:triangles], b[:more_triangles]] for a, b in zip(first[:4], second[:4], strict=True)]
    by_vertex = [np.r_[a[:vertices], b[:more_vertices]] for a, b in zip(first[4:6], second[4:6], strict=True)]
    clock = max(first.counts[CLOCK], second.counts[CLOCK])
    counts = np.array([triangles + more_triangles, vertices + more_vertices, clock])
    both = Part._make([*by_triangle, *by_vertex, counts])
    both.corners[triangles:] += vertices
    both.twins[triangles:] += 4 * triangles
    both.links[vertices:, LEAVING] += 4 * triangles
    return both
