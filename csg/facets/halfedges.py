"""The neighbours of a closed mesh's triangles. Half-edge 3 t + k runs from corner k of triangle t to the next."""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.vectors import Vector, cross, dot, length, load, minus
from ...runtime.arrays import Floats, Ints, at
from ...runtime.kernels import inlined, inner, kernel

GONE = -1


class Halfedges(NamedTuple):
    vertices: Floats
    starts: Ints  # each half-edge's vertex, or GONE for a triangle that was removed
    twins: Ints


@inlined
def after(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


@inlined
def before(edge: int) -> int:
    return edge + 2 if edge % 3 == 0 else edge - 1


@inlined
def around(mesh: Halfedges, edge: int) -> int:
    """The next half-edge that leaves the same vertex, anticlockwise."""
    return int(at(mesh.twins, 0)[before(edge)])


@inlined
def start_of(mesh: Halfedges, edge: int) -> Vector:
    return load(at(mesh.vertices, 0), 3 * at(mesh.starts, 0)[edge])


@inlined
def normal_of(mesh: Halfedges, edge: int) -> Vector:
    """Of the half-edge's triangle, and twice as long as its area."""
    start = start_of(mesh, edge)
    return cross(minus(start_of(mesh, after(edge)), start), minus(start_of(mesh, before(edge)), start))


@inlined
def join(mesh: Halfedges, one: int, other: int) -> None:
    mesh.twins[one], mesh.twins[other] = other, one


@inner
def height_of(a: Vector, b: Vector, c: Vector) -> float:
    """Of a triangle, over its longest side."""
    u, v, w = minus(b, a), minus(c, a), minus(c, b)
    normal = cross(u, v)
    return math.sqrt(dot(normal, normal) / max(dot(u, u), max(dot(v, v), max(dot(w, w), 1e-300))))


@inner
def keeps_topology(mesh: Halfedges, stamps: Ints, first: int) -> bool:
    """Whether the edge's ends share no neighbours but its triangles' two tips, and it is not on a tetrahedron.

    `stamps` is scratch space: a number for each vertex, and one more.
    """
    twin, edge, stamp, valences = mesh.twins[first], first, stamps[-1] + 1, 0
    stamps[-1] = stamp
    while True:
        stamps[mesh.starts[after(edge)]], edge, valences = stamp, around(mesh, edge), valences + 1
        if edge == first:
            break
    shared, edge = 0, twin
    while True:
        shared, edge, valences = (
            shared + (stamps[mesh.starts[after(edge)]] == stamp),
            around(mesh, edge),
            valences + 1,
        )
        if edge == twin:
            return shared == 2 and valences > 6


@inner
def collapse(mesh: Halfedges, first: int) -> None:
    """Merge the edge's start into its end."""
    twin, kept, edge = mesh.twins[first], mesh.starts[after(first)], first
    while True:
        mesh.starts[edge], edge = kept, around(mesh, edge)
        if edge == first:
            break
    for side in (first, twin):
        join(mesh, mesh.twins[after(side)], mesh.twins[before(side)])
        mesh.starts[side] = mesh.starts[after(side)] = mesh.starts[before(side)] = GONE


@inlined
def thickness(mesh: Halfedges, edge: int) -> float:
    return height_of(start_of(mesh, edge), start_of(mesh, after(edge)), start_of(mesh, before(edge)))


@inner
def is_neighbour(mesh: Halfedges, first: int, vertex: int) -> bool:
    edge = first
    while mesh.starts[after(edge)] != vertex:
        edge = around(mesh, edge)
        if edge == first:
            return False
    return True


@inner
def _matches_a_face(mesh: Halfedges, first: int, corners: tuple[Vector, Vector, Vector], least_height: float) -> bool:
    """Whether a triangle faces as one of those round the edge's start does, of all that are high enough to tell."""
    new, edge = cross(minus(corners[1], corners[0]), minus(corners[2], corners[0])), first
    while True:
        normal = normal_of(mesh, edge)
        if thickness(mesh, edge) > least_height and dot(normal, new) > 0.99 * length(normal) * length(new):
            return True
        edge = around(mesh, edge)
        if edge == first:
            return False


@inner
def cost_of_collapse(mesh: Halfedges, first: int, least_height: float, ignored_height: float) -> float:
    """How far moving the edge's start onto its end takes it off its triangles' planes; infinite if one turns over.

    Triangles flatter than `ignored_height` have no plane to keep, but may not grow into a fold.
    The others must stay higher than `least_height`,
    or than half of what they are.
    """
    source, target, cost = start_of(mesh, first), start_of(mesh, after(first)), 0.0
    edge, last = around(mesh, first), after(mesh.twins[first])
    while edge != last:
        b, c = start_of(mesh, after(edge)), start_of(mesh, before(edge))
        if height_of(source, b, c) > ignored_height:
            old, new = normal_of(mesh, edge), cross(minus(b, target), minus(c, target))
            if dot(old, new) <= 0.0 or height_of(target, b, c) < min(least_height, 0.5 * height_of(source, b, c)):
                return math.inf
            cost = max(cost, abs(dot(old, minus(target, source))) / length(old))
        elif height_of(target, b, c) > 3 * ignored_height and not _matches_a_face(
            mesh, first, (target, b, c), ignored_height
        ):
            return math.inf
        edge = around(mesh, edge)
    return cost


@inner
def flip(mesh: Halfedges, edge: int) -> None:
    """Make the edge join the tips of its two triangles. It and its twin then start at those."""
    twin = mesh.twins[edge]
    outer, other_outer = mesh.twins[before(edge)], mesh.twins[before(twin)]
    mesh.starts[edge], mesh.starts[twin] = mesh.starts[before(twin)], mesh.starts[before(edge)]
    join(mesh, edge, other_outer)
    join(mesh, twin, outer)
    join(mesh, before(edge), before(twin))


@kernel
def _pair(starts: Ints, heads: Ints, links: Ints, twins: Ints) -> int:
    """Each half-edge waits in a hash table's chain until its twin takes it out. Returns how many are left."""
    waiting, mask = 0, len(heads) - 1
    for edge in range(len(starts)):
        first, last = starts[edge], starts[after(edge)]
        # Neighbouring vertices keep neighbouring slots, which the cache rewards.
        slot = (4 * min(first, last) + abs(first - last) % 251) & mask
        previous, other = -1, heads[slot]
        while other >= 0 and not (starts[other] == last and starts[after(other)] == first):
            previous, other = other, links[other]
        if other < 0:
            links[edge], heads[slot], waiting = heads[slot], edge, waiting + 1
            continue
        twins[edge], twins[other], waiting = other, edge, waiting - 1
        if previous < 0:
            heads[slot] = links[other]
        else:
            links[previous] = links[other]
    return waiting


def halfedges_of(vertices: Floats, faces: Ints) -> Halfedges:
    """The twin of a half-edge that has none is GONE."""
    starts = faces.flatten()
    heads, twins = np.full(1 << len(starts).bit_length(), -1), np.full(len(starts), GONE)
    _pair(starts, heads, np.empty(len(starts), np.int64), twins)
    return Halfedges(np.ascontiguousarray(vertices), starts, twins)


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
