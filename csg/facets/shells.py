"""The shells of a mesh, which are its connected surfaces."""

import numpy as np

from ...intervals.vectors import dot, length, load, minus
from ...runtime.arrays import Bools, Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, kernel
from .halfedges import plane_normal
from .triangles import Facets


@inlined
def root_of(parents: Pointer, member: int) -> int:
    """The root of a member's tree in a union-find forest. The path to it is halved on the way."""
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def _unite(parents: Ints, rows: Ints) -> None:
    for row in range(len(rows)):
        for column in range(1, rows.shape[1]):
            one, other = root_of(parents, rows[row, 0]), root_of(parents, rows[row, column])
            parents[max(one, other)] = min(one, other)
    for member in range(len(parents)):
        parents[member] = parents[parents[member]]


def connected(count: int, rows: Ints) -> Ints:
    """For each of so many things, the least that it is joined to, given rows of those that belong together."""
    parents = np.arange(count)
    _unite(parents, np.ascontiguousarray(rows, np.int64))
    return parents


@kernel
def _measure(vertices: Floats, faces: Ints, shells: Ints, volumes: Floats, areas: Floats) -> None:
    """Sum each shell's volume and area, under the number of its first vertex."""
    points = at(vertices, 0)
    for face in range(len(faces)):
        shell = shells[faces[face, 0]]
        a, b, c = load(points, 3 * faces[face, 0]), load(points, 3 * faces[face, 1]), load(points, 3 * faces[face, 2])
        normal = plane_normal((a, b, c))
        volumes[shell] += dot(normal, minus(a, load(points, 3 * shell))) / 6
        areas[shell] += length(normal) / 2


def in_thick_shells(vertices: Floats, faces: Ints, thickness: float) -> Bools:
    """For each face, whether its shell's mean thickness, twice its volume over its area, is more than this."""
    shells = connected(len(vertices), faces)
    volumes, areas = np.zeros((2, len(vertices)))
    _measure(np.ascontiguousarray(vertices), np.ascontiguousarray(faces, np.int64), shells, volumes, areas)
    is_thick: Bools = (np.abs(volumes) > thickness * areas / 2)[shells[faces[:, 0]]]
    return is_thick


def without_debris(facets: Facets, thickness: float) -> Facets:
    """The facets without the shells whose mean thickness is under this."""
    is_kept = in_thick_shells(facets.vertices, facets.faces, thickness)
    return facets if is_kept.all() else facets.only(is_kept)
