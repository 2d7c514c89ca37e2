"""Close the cracks between patches that were faceted apart: join their vertices, and split their edges."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from ....runtime.arrays import Floats, Ints
from ...facets.vector_arrays import pair_keys
from .topology import edges_of, ends_of, renumbered
from .welding import first_joined

# From the points, the faces, their open sides and a crack's width, to new faces; or to the same array if none changed.
_Step: TypeAlias = Callable[[Floats, Ints, Ints, float], Ints]

_WIDTHS = (1e-6, 1e-5, 1e-4, 1e-3, 4e-3)  # of the mesh's size; the narrowest cracks are closed first
_FRACTION_OF_EDGE = 0.1  # a gap that is wider than this, beside its edges, is a hole
_LEAST_SLANT, _SLANT = 1e-3, 0.5  # how far a vertex may be off an edge, over its distance from the edge's nearer end
_ROUNDS = 4  # a triangle may have three edges to split, one in each round


def zipped(points: Floats, faces: Ints) -> Ints:
    """The faces with their cracks closed. No vertex is moved or added."""
    size = float(np.ptp(points[faces.ravel()], axis=0).max())
    join = _with_vertices_joined
    split = partial(_with_edges_split, _SLANT)
    # Vertices that lie right on edges go first. Others are joined before edges are split, which would crowd them.
    stages: list[tuple[float, list[_Step]]] = [(_WIDTHS[0], [join, partial(_with_edges_split, _LEAST_SLANT)])]
    stages += [(width, [join]) for width in _WIDTHS]
    stages += [(width, [join, split]) for width in _WIDTHS]
    for width, steps in stages:
        for _ in range(_ROUNDS):
            before = faces
            for step in steps:
                if not len(faces) or not len(sides := np.flatnonzero(edges_of(faces).uses == 1)):
                    return faces
                faces = step(points, faces, sides, width * size)
            if faces is before:
                break
    return faces


def _with_vertices_joined(points: Floats, faces: Ints, sides: Ints, width: float) -> Ints:
    """Join each vertex of an open side to the nearest other, if that is across a narrow crack."""
    ends = ends_of(faces, sides)
    longest = np.zeros(len(points))
    np.maximum.at(longest, ends, np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)[:, None])
    loose = np.unique(ends)
    distances, nearest = KDTree(points[loose]).query(points[loose], 2)
    is_own_first = nearest[:, 0] == np.arange(len(loose))
    pairs = np.column_stack([loose, loose[np.where(is_own_first, nearest[:, 1], nearest[:, 0])]])
    is_near = distances[:, 1] <= np.minimum(width, _FRACTION_OF_EDGE * longest[pairs].min(axis=1))
    # The two ends of an edge are on one side of a crack.
    is_near &= ~np.isin(
        pair_keys(pairs[:, 0], pairs[:, 1], len(points)), pair_keys(ends[:, 0], ends[:, 1], len(points))
    )
    return renumbered(faces, first_joined(len(points), pairs[is_near])) if is_near.any() else faces


def _with_edges_split(slant: float, points: Floats, faces: Ints, sides: Ints, width: float) -> Ints:
    """Insert each vertex of an open side into the nearest other open side that runs close past it."""
    ends = ends_of(faces, sides)
    loose = np.unique(ends)
    starts = points[ends[:, 0]]
    steps = points[ends[:, 1]] - starts
    lengths = np.linalg.norm(steps, axis=1)
    # Pair each side with the loose vertices in the ball that it is a diameter of.
    found = KDTree(points[loose]).query_ball_point(starts + steps / 2, lengths / 2)
    edge = np.repeat(np.arange(len(sides)), [len(each) for each in found])
    vertex = loose[np.fromiter(itertools.chain.from_iterable(found), np.int64)]
    offsets = points[vertex] - starts[edge]
    with np.errstate(invalid="ignore", divide="ignore"):
        fractions = (offsets * steps[edge]).sum(axis=1) / lengths[edge] ** 2
    gaps = np.linalg.norm(offsets - fractions[:, None] * steps[edge], axis=1)
    from_end = np.minimum(fractions, 1 - fractions) * lengths[edge]
    is_near = (gaps <= np.minimum(width, _FRACTION_OF_EDGE * lengths[edge])) & (gaps < slant * from_end)
    near = np.flatnonzero(is_near & (faces[sides[edge] // 3] != vertex[:, None]).all(axis=1))
    if not len(near):
        return faces
    near = near[np.argsort(gaps[near], kind="stable")]
    near = near[np.unique(vertex[near], return_index=True)[1]]  # each vertex's nearest side
    near = near[np.argsort(fractions[near], kind="stable")]
    return _with_insertions(faces, sides[edge[near]], vertex[near])


def _with_insertions(faces: Ints, sides: Ints, vertices: Ints) -> Ints:
    """Put each vertex into its side, in order, making a fan of the triangle. Only one side of a triangle is split."""
    inserted: dict[int, tuple[int, list[int]]] = {}  # for a triangle: the corner that starts its side, and the vertices
    for side, vertex in zip(sides.tolist(), vertices.tolist(), strict=True):
        triangle, corner = divmod(side, 3)
        chosen_corner, between = inserted.setdefault(triangle, (corner, []))
        if corner == chosen_corner:
            between.append(vertex)
    fans = []
    for triangle, (corner, between) in inserted.items():
        first, last, tip = np.roll(faces[triangle], -corner).tolist()
        fans += [(a, b, tip) for a, b in itertools.pairwise([first, *between, last])]
    return np.concatenate([np.delete(faces, list(inserted), axis=0), fans])
