"""The neighbours of a closed mesh's triangles. Half-edge 3 t + k runs from corner k of triangle t to the next."""

from typing import NamedTuple

import numpy as np

from ...intervals.vectors import Vector, cross, load, minus
from ...runtime.arrays import Floats, Ints, at
from ...runtime.kernels import inlined, kernel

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
