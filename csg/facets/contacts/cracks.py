"""Close the cracks, and take off the skins, that rounded numbers leave between faces that were meant to be flush.

Those faces are pushed through one another before the Boolean. The steps that this makes are welded afterwards.
"""

import math

import numpy as np

from ....intervals.vectors import dot, length, load, minus
from ....runtime.arrays import Bools, Floats, Ints, at
from ....runtime.kernels import inner, kernel
from ..booleans import Operands
from ..box_pairs import on_pairs, triangle_boxes
from ..halfedges import Halfedges, Triangle, plane_normal, triangle_of
from ..mending.faults import noise_of
from ..mending.separation import gap_between
from ..triangles import area_normals, moves_for
from ..vector_arrays import units

_OPPOSED = 1e-7  # 1 + the cosine between two faces: they are within a thirtieth of a degree of parallel


@inner
def _widest_gap(one: Triangle, other: Triangle) -> float:
    """The furthest that a corner of the smaller triangle is from the larger one's plane."""
    normal, other_normal = plane_normal(one), plane_normal(other)
    if dot(normal, normal) > dot(other_normal, other_normal):
        one, other, other_normal = other, one, normal
    widest = 0.0
    for corner in one:
        widest = max(widest, abs(dot(other_normal, minus(corner, other[0]))))
    return widest / length(other_normal)


@kernel
def _measure_gaps(mesh: Halfedges, normals: Floats, pairs: Ints, snap_distance: float, gaps: Floats) -> None:
    """Fill in the widest gap of each pair that face each other from within the snap distance."""
    for index in range(len(pairs)):
        first, second = pairs[index, 0], pairs[index, 1]
        if dot(load(at(normals, 0), 3 * first), load(at(normals, 0), 3 * second)) < _OPPOSED - 1:
            one, other = triangle_of(mesh, 3 * first), triangle_of(mesh, 3 * second)
            if gap_between(one, other, snap_distance) <= snap_distance:
                gaps[index] = _widest_gap(one, other)


def overlapped(operands: Operands, is_cut: Bools, is_union: bool, snap_distance: float) -> Operands:
    """The operands, grown where they face one another if they are a union's or are cuts, and else shrunk there."""
    vertices, faces, owners = np.ascontiguousarray(operands.facets.vertices), operands.facets.faces, operands.owners
    mesh = Halfedges(vertices, faces.flatten(), np.empty(0, np.int64))  # no twins are needed
    normals, noise = units(area_normals(vertices, faces)), noise_of(vertices)
    outward = np.where(is_cut[owners, None], -normals, normals)

    def examine(pairs: Ints) -> tuple[Ints, bool]:
        gaps = np.full(len(pairs), math.inf)
        _measure_gaps(mesh, outward, pairs, snap_distance, gaps)
        is_flush = gaps <= 2 * snap_distance
        return pairs[is_flush], bool((gaps[is_flush] > noise).any())

    boxes = triangle_boxes(vertices, mesh.starts.reshape(-1, 3), np.full(len(faces), snap_distance))
    batches = on_pairs(boxes, owners, examine)
    if not any(is_inexact for _, is_inexact in batches):
        return operands
    # Faces that are exactly flush move too, since their corners may be those of faces that are not.
    pairs, rises = np.concatenate([pairs for pairs, _ in batches]), np.zeros(len(faces))
    is_growing = is_cut[owners[pairs]] | is_union
    rises[pairs[is_growing]] = snap_distance
    rises[pairs[~is_growing.any(axis=1)]] = -snap_distance
    return operands._replace(
        facets=operands.facets._replace(vertices=vertices + moves_for(faces, normals, rises, len(vertices))),
        boxes=operands.boxes + np.repeat([-2 * snap_distance, 2 * snap_distance], 3),
    )
