"""The half-edges of a closed triangle mesh, and the edits that change its connections.

Half-edge `3 t + k` runs from corner k of triangle t to the next corner. The functions that only follow or change
connections need nothing but `starts` and `twins`, so they also serve the faceter's mesh, whose vertices hold more.
"""

import math
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ...intervals.vectors import Vector, cross, dot, length, load, minus
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.kernels import inlined, inner, kernel

Triangle: TypeAlias = tuple[Vector, Vector, Vector]

GONE = -1
_SAME_FACING = 0.99  # the cosine of 8 degrees


class Halfedges(NamedTuple):
    vertices: Floats
    starts: Ints  # each half-edge's vertex, or GONE for a triangle that was removed
    twins: Ints


class Connections(Protocol):
    @property
    def starts(self) -> Any: ...

    @property
    def twins(self) -> Any: ...


@inlined
def face_of(edge: int) -> int:
    return edge // 3


@inlined
def after(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


@inlined
def before(edge: int) -> int:
    return edge + 2 if edge % 3 == 0 else edge - 1


@inlined
def twin_of(mesh: Connections, edge: int) -> int:
    return int(at(mesh.twins, 0)[edge])


@inlined
def around(mesh: Connections, edge: int) -> int:
    """The next half-edge that leaves the same vertex, anticlockwise."""
    return twin_of(mesh, before(edge))


@inlined
def tail_of(mesh: Connections, edge: int) -> int:
    """The vertex that the half-edge leaves."""
    return int(at(mesh.starts, 0)[edge])


@inlined
def head_of(mesh: Connections, edge: int) -> int:
    """The vertex that the half-edge reaches."""
    return tail_of(mesh, after(edge))


@inlined
def apex_of(mesh: Connections, edge: int) -> int:
    """The third vertex of the half-edge's triangle."""
    return tail_of(mesh, before(edge))


@inlined
def vertices_of(mesh: Connections, face: int) -> tuple[int, int, int]:
    return tail_of(mesh, 3 * face), tail_of(mesh, 3 * face + 1), tail_of(mesh, 3 * face + 2)


@inner
def are_joined(mesh: Connections, one: int, other: int) -> bool:
    """Whether an edge joins the tails of two half-edges. Both fans are walked together, since one may be huge."""
    edge, other_edge = one, other
    while head_of(mesh, edge) != tail_of(mesh, other) and head_of(mesh, other_edge) != tail_of(mesh, one):
        edge, other_edge = around(mesh, edge), around(mesh, other_edge)
        if edge == one or other_edge == other:
            return False
    return True


@inlined
def can_flip(mesh: Connections, edge: int) -> bool:
    """Whether the apexes on the two sides of the edge are different vertices that no edge joins yet."""
    twin = twin_of(mesh, edge)
    return apex_of(mesh, edge) != apex_of(mesh, twin) and not are_joined(mesh, before(edge), before(twin))


@inner
def keeps_topology(mesh: Connections, stamps: Ints, edge: int) -> bool:
    """The link condition for a collapse: the ends share no neighbours but two apexes, and are not a tetrahedron's.

    `stamps` is scratch space that starts as zeros: a number for each vertex, and one more that counts the calls.
    """
    stamps[-1] += 1
    stamp, spoke, valences = stamps[-1], edge, 0
    while True:
        at(stamps, 0)[head_of(mesh, spoke)] = stamp
        valences += 1
        spoke = around(mesh, spoke)
        if spoke == edge:
            break
    twin = spoke = twin_of(mesh, edge)
    shared = 0
    while True:
        shared += at(stamps, 0)[head_of(mesh, spoke)] == stamp
        valences += 1
        spoke = around(mesh, spoke)
        if spoke == twin:
            return shared == 2 and valences > 6


@inlined
def join(mesh: Connections, one: int, other: int) -> None:
    mesh.twins[one], mesh.twins[other] = other, one


@inner
def collapse(mesh: Connections, first: int) -> None:
    """Merge the half-edge's tail into its head. The two triangles beside it are removed."""
    twin, kept, edge = twin_of(mesh, first), head_of(mesh, first), first
    while True:
        mesh.starts[edge] = kept
        edge = around(mesh, edge)
        if edge == first:
            break
    for side in (first, twin):
        join(mesh, twin_of(mesh, after(side)), twin_of(mesh, before(side)))
        mesh.starts[side] = mesh.starts[after(side)] = mesh.starts[before(side)] = GONE


@inner
def flip(mesh: Connections, edge: int) -> None:
    """Join the apexes of the edge's two triangles instead of its ends. The new edge is `before(edge)`."""
    twin = twin_of(mesh, edge)
    outer, other_outer = twin_of(mesh, before(edge)), twin_of(mesh, before(twin))
    mesh.starts[edge], mesh.starts[twin] = apex_of(mesh, twin), apex_of(mesh, edge)
    join(mesh, edge, other_outer)
    join(mesh, twin, outer)
    join(mesh, before(edge), before(twin))


@inlined
def start_of(mesh: Halfedges, edge: int) -> Vector:
    """The point at which the half-edge starts."""
    return load(at(mesh.vertices, 0), 3 * tail_of(mesh, edge))


@inlined
def triangle_of(mesh: Halfedges, edge: int) -> Triangle:
    """The corners of the half-edge's triangle, from its tail on."""
    return start_of(mesh, edge), start_of(mesh, after(edge)), start_of(mesh, before(edge))


@inlined
def quad_of(mesh: Halfedges, edge: int) -> tuple[Vector, Vector, Vector, Vector]:
    """The half-edge's tail and head, its own apex, and its twin's apex."""
    tail, head, apex = triangle_of(mesh, edge)
    return tail, head, apex, start_of(mesh, before(twin_of(mesh, edge)))


@inlined
def length_of(mesh: Halfedges, edge: int) -> float:
    return length(minus(start_of(mesh, after(edge)), start_of(mesh, edge)))


@inlined
def plane_normal(triangle: Triangle) -> Vector:
    """A triangle's normal, twice as long as its area."""
    return cross(minus(triangle[1], triangle[0]), minus(triangle[2], triangle[0]))


@inlined
def normal_of(mesh: Halfedges, edge: int) -> Vector:
    """The normal of the half-edge's triangle, twice as long as its area."""
    return plane_normal(triangle_of(mesh, edge))


@inner
def height_of(a: Vector, b: Vector, c: Vector) -> float:
    """A triangle's height over its longest side."""
    u, v, w = minus(b, a), minus(c, a), minus(c, b)
    normal = cross(u, v)
    return math.sqrt(dot(normal, normal) / max(dot(u, u), dot(v, v), dot(w, w), 1e-300))


@inlined
def thickness(mesh: Halfedges, edge: int) -> float:
    """The height of the half-edge's triangle over its longest side."""
    a, b, c = triangle_of(mesh, edge)
    return height_of(a, b, c)


@inner
def _faces_like_any(mesh: Halfedges, first: int, triangle: Triangle, least_height: float) -> bool:
    """Whether a triangle faces as one of those round the half-edge's tail does, of all that are high enough to tell."""
    new, edge = plane_normal(triangle), first
    while True:
        normal = normal_of(mesh, edge)
        if thickness(mesh, edge) > least_height and dot(normal, new) > _SAME_FACING * length(normal) * length(new):
            return True
        edge = around(mesh, edge)
        if edge == first:
            return False


@inner
def cost_of_collapse(mesh: Halfedges, first: int, least_height: float, ignored_height: float) -> float:
    """How far a collapse takes the half-edge's tail off its triangles' planes; infinite if it spoils a triangle.

    A triangle must not turn over, nor get lower than both `least_height` and half of its height. One that is lower
    than `ignored_height` has no plane to keep, but may grow only if it then faces as a neighbour does.
    """
    source, target, cost = start_of(mesh, first), start_of(mesh, after(first)), 0.0
    edge, last = around(mesh, first), after(twin_of(mesh, first))
    while edge != last:
        b, c = start_of(mesh, after(edge)), start_of(mesh, before(edge))
        old_height, new_height = height_of(source, b, c), height_of(target, b, c)
        if old_height > ignored_height:
            old, new = normal_of(mesh, edge), plane_normal((target, b, c))
            if dot(old, new) <= 0.0 or new_height < min(least_height, 0.5 * old_height):
                return math.inf
            cost = max(cost, abs(dot(old, minus(target, source))) / length(old))
        elif new_height > 3 * ignored_height and not _faces_like_any(mesh, first, (target, b, c), ignored_height):
            return math.inf
        edge = around(mesh, edge)
    return cost


@kernel
def _find_twins(starts: Ints, heads: Ints, links: Ints, twins: Ints) -> None:
    """Each half-edge waits in a chain of a hash table until its twin takes it out."""
    mask = len(heads) - 1
    for edge in range(len(starts)):
        first, last = starts[edge], starts[after(edge)]
        # Neighbouring vertices keep neighbouring slots, which the cache rewards.
        slot = (4 * min(first, last) + abs(first - last) % 251) & mask
        previous, other = GONE, heads[slot]
        while other != GONE and not (starts[other] == last and starts[after(other)] == first):
            previous, other = other, links[other]
        if other == GONE:
            links[edge] = heads[slot]
            heads[slot] = edge
            continue
        twins[edge], twins[other] = other, edge
        if previous == GONE:
            heads[slot] = links[other]
        else:
            links[previous] = links[other]


def halfedges_of(vertices: Floats, faces: Ints) -> Halfedges:
    """The half-edges of `(n, 3)` faces. On the rim of an open mesh, a half-edge's twin is GONE."""
    starts = faces.flatten()
    heads, twins = np.full(1 << len(starts).bit_length(), GONE), np.full(len(starts), GONE)
    _find_twins(starts, heads, np.empty(len(starts), np.int64), twins)
    return Halfedges(np.ascontiguousarray(vertices), starts, twins)


def remaining_faces(mesh: Halfedges) -> tuple[Ints, Bools]:
    """The faces that no collapse has removed, and which of the original ones they are."""
    is_left: Bools = mesh.starts[::3] != GONE
    return mesh.starts.reshape(-1, 3)[is_left], is_left


def with_halved(faces: Ints, twins: Ints, edges: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Halve as many of these half-edges as share no triangle, at new vertices that are numbered from `count`.

    Later ones go first. Gives the faces; the two ends of each new vertex's edge, as two rows; and the face that each
    new one is a part of.
    """
    ranks, claims = np.arange(len(edges)), np.full(len(faces), -1)
    for side in (edges, twins[edges]):
        np.maximum.at(claims, side // 3, ranks)
    edges = edges[(claims[edges // 3] == ranks) & (claims[twins[edges] // 3] == ranks)]
    sides, added = np.r_[edges, twins[edges]], np.tile(count + np.arange(len(edges)), 2)
    first_halves, second_halves = faces.copy(), faces[sides // 3]
    first_halves[sides // 3, (sides + 1) % 3] = second_halves[np.arange(len(sides)), sides % 3] = added
    return np.r_[first_halves, second_halves], faces.ravel()[sides].reshape(2, -1), sides // 3
