"""How triangles are joined.

A side is one triangle's use of an edge: side 3 t + k runs from corner k of triangle t to the next. A component is a
group of triangles that are linked by edges. A patch is a group that is linked by edges with exactly two triangles.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.graphs import groups_of
from ...facets.triangles import edge_keys


class Edges(NamedTuple):
    keys: Ints  # for each side, a number that only the sides on its edge share
    uses: Ints  # for each side, how many are on its edge
    pairs: Ints  # the two sides of each edge that has just two


def edges_of(faces: Ints) -> Edges:
    keys = edge_keys(faces)
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts = np.diff(firsts, append=len(keys))
    uses = np.empty(len(keys), np.int64)
    uses[order] = np.repeat(counts, counts)
    return Edges(keys, uses, order[firsts[counts == 2, None] + (0, 1)])


def ends_of(faces: Ints, sides: Ints) -> Ints:
    """The two vertices of each of these sides, as an `(n, 2)` array."""
    return np.column_stack([faces[sides // 3, sides % 3], faces[sides // 3, (sides + 1) % 3]])


def patches_of(faces: Ints, edges: Edges) -> Ints:
    """A label for each triangle, which those in its patch share."""
    return groups_of(len(faces), edges.pairs // 3)


def components_of(faces: Ints) -> Ints:
    """A label for each triangle, which those in its component share."""
    keys = edge_keys(faces)
    order = np.argsort(keys)
    return groups_of(len(faces), np.column_stack([order[1:], order[:-1]])[np.diff(keys[order]) == 0] // 3)


def are_open(labels: Ints, edges: Edges) -> Bools:
    """For each triangle, whether one with its label has an edge that an odd number of triangles share."""
    return np.isin(labels, labels[np.flatnonzero(edges.uses % 2) // 3])


def wound_alike(faces: Ints, edges: Edges) -> tuple[Ints, Ints]:
    """The triangles, each wound as most of its patch is; and each one's patch."""
    count = len(faces)
    # Triangle t is the node t as it is wound, and the node t + count if flipped. An edge joins the nodes that agree.
    first, second = (edges.pairs // 3).T
    first_start, second_start = faces.ravel()[edges.pairs].T
    shift = np.where(first_start == second_start, count, 0)  # triangles that agree run along an edge in opposite ways
    joins = np.r_[np.c_[first, second + shift], np.c_[first + count, second + count - shift]]
    own, opposite = groups_of(2 * count, joins).reshape(2, -1)
    votes = np.bincount(own, minlength=2 * count)
    is_flipped = (votes[opposite] > votes[own]) | ((votes[opposite] == votes[own]) & (opposite < own))
    return np.where(is_flipped[:, None], faces[:, ::-1], faces), np.minimum(own, opposite)


def renumbered(faces: Ints, numbers: Ints) -> Ints:
    """The triangles with these new numbers for their vertices, less any that then use one vertex twice."""
    faces = numbers[faces]
    kept: Ints = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    return kept


def separated(points: Floats, faces: Ints, labels: Ints | int = 0) -> tuple[Floats, Ints]:
    """The mesh without its unused vertices, and with a copy of each other for every label that its triangles have."""
    used, numbers = np.unique(faces + np.reshape(labels, (-1, 1)).astype(np.int64) * len(points), return_inverse=True)
    return points[used % len(points)], numbers.reshape(-1, 3)


def is_flat(points: Floats, tolerance: float) -> bool:
    """Whether the points lie in one plane, to within a fraction `tolerance` of their size."""
    offsets = points - points.mean(axis=0)
    offsets /= np.abs(offsets).max() or 1.0
    return bool(np.abs(offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, 0]).max() <= tolerance)
