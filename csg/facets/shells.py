"""The connected surfaces of a mesh."""

import numpy as np

from ...runtime.arrays import Ints
from ...runtime.kernels import inner, kernel
from .triangles import Facets, area_normals, dots, norms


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


def without_crumbs(facets: Facets, thickness: float) -> Facets:
    """Less the shells whose mean thickness is under this."""
    shells, normals = (
        connected(len(facets.vertices), facets.faces)[facets.faces[:, 0]],
        area_normals(facets.vertices, facets.faces),
    )
    volumes = np.bincount(shells, dots(normals, facets.vertices[facets.faces[:, 0]] - facets.vertices[shells])) / 6
    is_kept = np.abs(volumes) > thickness * np.bincount(shells, norms(normals)) / 4
    return facets if is_kept[shells].all() else facets.only(is_kept[shells])
