"""How triangles are joined. Side 3 t + k runs from corner k of triangle t to the next."""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.graphs import groups_of
from ...bodies.solids.polyhedron import edge_keys


class Edges(NamedTuple):
    keys: Ints  # for each side, a number that only the sides on its edge share
    uses: Ints  # for each side, how many are on its edge
    pairs: Ints  # the two sides of each edge that has just two


def edges_of(faces: Ints) -> Edges:
    keys = edge_keys(faces)
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts, uses = np.diff(firsts, append=len(keys)), np.empty(len(keys), np.int64)
    uses[order] = np.repeat(counts, counts)
    return Edges(keys, uses, order[firsts[counts == 2, None] + (0, 1)])


def ends_of(faces: Ints, sides: Ints) -> Ints:
    """Each side's two vertices."""
    return np.column_stack([faces[sides // 3, sides % 3], faces[sides // 3, (sides + 1) % 3]])


def patches_of(faces: Ints, edges: Edges) -> Ints:
    """For each triangle its patch: those that it reaches over edges of just two triangles."""
    return groups_of(len(faces), edges.pairs // 3)


def components_of(faces: Ints) -> Ints:
    """For each triangle its component: those that it reaches over any edges."""
    keys = edge_keys(faces)
    order = np.argsort(keys)
    return groups_of(len(faces), np.column_stack([order[1:], order[:-1]])[np.diff(keys[order]) == 0] // 3)


def are_open(labels: Ints, edges: Edges) -> Bools:
    """For each triangle, whether one with its label has an edge that an odd number of triangles share."""
    return np.isin(labels, labels[np.flatnonzero(edges.uses % 2) // 3])


def grouped(labels: Ints) -> list[Ints]:
    """The positions of each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def wound_alike(faces: Ints, edges: Edges) -> tuple[Ints, Ints]:
    """The triangles, each wound as most of its patch is; and each one's patch."""
    (first, second), starts, count = edges.pairs.T, faces.ravel(), len(faces)
    # Each triangle is two nodes, one for each winding; an edge joins the windings that agree across it.
    clash = (starts[first] == starts[second]) * count
    joins = np.r_[np.c_[first // 3, second // 3 + clash], np.c_[first // 3 + count, second // 3 + count - clash]]
    own, opposite = groups_of(2 * count, joins).reshape(2, -1)
    votes = np.bincount(own, minlength=2 * count)
    is_flipped = (votes[opposite] > votes[own]) | ((votes[opposite] == votes[own]) & (opposite < own))
    return np.where(is_flipped[:, None], faces[:, ::-1], faces), np.minimum(own, opposite)


def renamed(faces: Ints, names: Ints) -> Ints:
    """With these numbers for the vertices, and without the triangles that then have two corners in one."""
    faces = names[faces]
    kept: Ints = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    return kept


def separated(points: Floats, faces: Ints, labels: Ints | int = 0) -> tuple[Floats, Ints]:
    """Only the vertices that are used, and a copy of each for every label that its triangles have."""
    used, numbers = np.unique(faces + np.reshape(labels, (-1, 1)).astype(np.int64) * len(points), return_inverse=True)
    return points[used % len(points)], numbers.reshape(-1, 3)


def is_flat(points: Floats, share: float) -> bool:
    """Whether they lie in one plane, to within this share of their size."""
    offsets = points - points.mean(axis=0)
    offsets /= np.abs(offsets).max() or 1.0
    return bool(np.abs(offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, 0]).max() <= share)
