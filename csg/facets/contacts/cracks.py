"""Close the cracks, and take off the skins, that rounded numbers leave between faces that were meant to be flush.

Those faces are pushed through one another before the Boolean. The steps that this makes are welded afterwards.
"""

import numpy as np

from ....intervals.vectors import dot, length, minus
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.kernels import inner, kernel
from ..booleans import Pile
from ..box_pairs import on_pairs, triangle_boxes
from ..halfedges import Halfedges
from ..mending.faults import NOISE
from ..mending.separation import Triangle, gap_between, plane_normal, triangle_of
from ..triangles import area_normals, moves_for, units

_OPPOSED = 1e-7  # 1 + the cosine between two faces: they are within a thirtieth of a degree of parallel


@inner
def _farthest(one: Triangle, other: Triangle) -> float:
    """Of the smaller one's corners, from the other's plane."""
    normal, other_normal = plane_normal(one), plane_normal(other)
    if dot(normal, normal) > dot(other_normal, other_normal):
        one, other, other_normal = other, one, normal
    farthest = 0.0
    for corner in one:
        farthest = max(farthest, abs(dot(other_normal, minus(corner, other[0]))))
    return farthest / length(other_normal)


@kernel
def _measure(mesh: Halfedges, normals: Floats, pairs: Ints, slack: float, gaps: Floats) -> None:
    """-1 unless the two face each other, from within the slack."""
    for index in range(len(pairs)):
        first, second, gaps[index], cosine = pairs[index, 0], pairs[index, 1], -1.0, 0.0
        for k in range(3):
            cosine += normals[first, k] * normals[second, k]
        if cosine < _OPPOSED - 1:
            one, other = triangle_of(mesh, 3 * first), triangle_of(mesh, 3 * second)
            if gap_between(one, other, slack) <= slack:
                gaps[index] = _farthest(one, other)


def overlapped(pile: Pile, is_cut: Bools, is_union: bool, slack: float) -> Pile:
    """A union's operands and the cuts grow where they face one another, and an intersection's shrink."""
    (vertices, faces, *_), owners = pile.facets, pile.owners
    mesh, normals = (
        Halfedges(np.ascontiguousarray(vertices), faces.flatten(), owners),
        units(area_normals(vertices, faces)),
    )
    facing, noise = normals * (1 - 2 * is_cut[owners, None]), NOISE * float(np.abs(vertices).max())

    def examine(pairs: Ints) -> tuple[Ints, bool]:
        gaps = np.empty(len(pairs))
        _measure(mesh, facing, pairs, slack, gaps)
        is_flush = (gaps >= 0) & (gaps <= 2 * slack)
        return pairs[is_flush], bool((gaps[is_flush] > noise).any())

    batches = on_pairs(
        triangle_boxes(mesh.vertices, mesh.starts.reshape(-1, 3), np.full(len(faces), slack)), owners, examine
    )
    if not any(is_inexact for _, is_inexact in batches):
        return pile
    # Faces that are exactly flush move too, since their corners may be those of faces that are not.
    pairs, rises = np.concatenate([pairs for pairs, _ in batches]), np.zeros(len(faces))
    is_growing = is_cut[owners[pairs]] | is_union
    rises[pairs[is_growing]] = slack
    rises[pairs[~is_growing.any(axis=1)]] = -slack
    moved = vertices + moves_for(faces, normals, rises, len(vertices))
    return pile._replace(
        facets=pile.facets._replace(vertices=moved), boxes=pile.boxes + np.repeat([-2 * slack, 2 * slack], 3)
    )
