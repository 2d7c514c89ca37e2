"""The connected surfaces of a mesh."""

import numpy as np

from ...intervals.vectors import cross, dot, length, load, minus
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.kernels import inner, kernel
from .triangles import Facets


@inner
def _root(parents: Ints, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def _unite(parents: Ints, rows: Ints) -> None:
    for row in range(len(rows)):
        for column in range(1, rows.shape[1]):
            one, other = _root(parents, rows[row, 0]), _root(parents, rows[row, column])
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
    for face in range(len(faces)):
        shell, points = shells[faces[face, 0]], at(vertices, 0)
        a, b, c = load(points, 3 * faces[face, 0]), load(points, 3 * faces[face, 1]), load(points, 3 * faces[face, 2])
        normal = cross(minus(b, a), minus(c, a))
        volumes[shell] += dot(normal, minus(a, load(points, 3 * shell))) / 6
        areas[shell] += length(normal) / 2


def in_thick_shells(vertices: Floats, faces: Ints, thickness: float) -> Bools:
    """For each face, whether its shell's mean thickness is over this."""
    shells, (volumes, areas) = connected(len(vertices), faces), np.zeros((2, len(vertices)))
    _measure(np.ascontiguousarray(vertices), np.ascontiguousarray(faces, np.int64), shells, volumes, areas)
    is_thick: Bools = (np.abs(volumes) > thickness * areas / 2)[shells[faces[:, 0]]]
    return is_thick


def without_debris(facets: Facets, thickness: float) -> Facets:
    """Less the shells whose mean thickness is under this."""
    is_kept = in_thick_shells(facets.vertices, facets.faces, thickness)
    return facets if is_kept.all() else facets.only(is_kept)


without_crumbs = without_debris
