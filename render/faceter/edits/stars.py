"""A vertex's star, which is the triangles round it, and how far a collapse of one of its edges moves the solid's shape.

Such a collapse is named by `chosen`, the place of its half-edge among the star's.
"""

import math
from typing import NamedTuple

from ....csg.facets.halfedges import after, apex_of, around, before, face_of, head_of, twin_of
from ....csg.tokens import primitive_of, without_style
from ....intervals.vectors import dot, length, minus
from ....primitives.mesh.distances import distance_to_segment, distance_to_triangle
from ....runtime.arrays import Pointer
from ....runtime.kernels import inlined, inner
from ..settings import Mark
from .elementary import (
    Mesh,
    deviation_of,
    is_feature,
    is_planar,
    label_at,
    links_of,
    marks_of,
    owns,
    point_of,
    primitives_beside,
)
from .fitting import curve_sag, follows_curve, outward_sign, surface_normal

MAX_VALENCE = 128  # a vertex with more edges stays, and its neighbours go instead
TOO_LARGE, NOT_OWNED = 0, -1  # the sizes of stars that may not be edited
_CORNER_SHIFT = 0.6  # of the tolerance: how far the mesh may end up from a corner that is removed
_SHARP = -0.2  # the cosine between two faces that meet at 78 degrees


class Star(NamedTuple):
    vertex: int
    edges: Pointer  # the half-edges that leave it, anticlockwise
    size: int
    features: int  # how many of those are edges of the solid
    first_feature: int  # their places in `edges`
    last_feature: int
    is_flat: bool  # all its triangles lie on planes
    drift: float  # the greatest of its triangles'


@inlined
def star_of(mesh: Mesh, vertex: int, edges: Pointer) -> Star:
    """A vertex's star. `edges` has room for `MAX_VALENCE` numbers."""
    edge, size = links_of(mesh, vertex).leaving, 0
    features = first_feature = last_feature = 0
    is_flat, drift = True, 0.0
    while size == 0 or edge != edges[0]:
        if size == MAX_VALENCE or not owns(mesh, head_of(mesh, edge)):
            size = TOO_LARGE if size == MAX_VALENCE else NOT_OWNED
            break
        edges[size] = edge
        if is_feature(mesh, edge):
            first_feature = first_feature if features else size
            last_feature = size
            features += 1
        is_flat &= is_planar(mesh, label_at(mesh, edge))
        drift = max(drift, deviation_of(mesh, face_of(edge)).drift)
        edge = around(mesh, edge)
        size += 1
    return Star(vertex, edges, size, features, first_feature, last_feature, is_flat, drift)


@inlined
def survivor(star: Star, chosen: int, k: int) -> int:
    """The half-edge of the k-th triangle that outlives a collapse, for k from 1 to `star.size - 2`."""
    return int(star.edges[chosen + k - star.size if chosen + k >= star.size else chosen + k])


@inner
def distance_to_fan(mesh: Mesh, star: Star, chosen: int) -> float:
    """The distance from the vertex to the triangles that would be left without it."""
    removed, kept, nearest = point_of(mesh, star.vertex), point_of(mesh, head_of(mesh, star.edges[chosen])), math.inf
    for k in range(1, star.size - 1):
        edge = survivor(star, chosen, k)
        head, apex = point_of(mesh, head_of(mesh, edge)), point_of(mesh, apex_of(mesh, edge))
        nearest = min(nearest, distance_to_triangle(removed, kept, head, apex))
    return nearest


@inner
def feature_shift(mesh: Mesh, star: Star, chosen: int, limit: float) -> float:
    """How far a collapse moves the solid's edges, beyond what their surfaces account for; infinite if it may not.

    `limit` is the most that a new chord of such an edge may sag.
    """
    if star.features == 0:
        return 0.0
    if star.features > 2 or chosen not in (star.first_feature, star.last_feature):
        return _corner_shift(mesh, star, chosen)
    edge, marks = star.edges[chosen], marks_of(mesh, star.vertex)
    kept, other = head_of(mesh, edge), head_of(mesh, star.edges[star.first_feature + star.last_feature - chosen])
    first, second = primitives_beside(mesh, edge)
    for side in (edge, twin_of(mesh, edge)):  # a face that is one triangle must not vanish
        if not marks & Mark.FIXED and is_feature(mesh, after(side)) and is_feature(mesh, before(side)):
            return math.inf
    if first == second:
        return distance_to_segment(point_of(mesh, star.vertex), point_of(mesh, kept), point_of(mesh, other))
    if not marks & Mark.ROUGH and curve_sag(mesh, kept, other, first, second) > limit:
        return math.inf
    if marks & Mark.FIXED:
        return _corner_shift(mesh, star, chosen)
    return 0.0 if follows_curve(mesh, kept, other, first, second) else math.inf


@inner
def _corner_shift(mesh: Mesh, star: Star, chosen: int) -> float:
    """The `feature_shift` of a collapse that does not simply slide along one smooth curve."""
    removed, kept = point_of(mesh, star.vertex), point_of(mesh, head_of(mesh, star.edges[chosen]))
    for k in range(star.size):  # nothing but its own vertices marks a change of colour within a face
        label, other = label_at(mesh, star.edges[k]), label_at(mesh, twin_of(mesh, star.edges[k]))
        if label != other and without_style(label) == without_style(other):
            return length(minus(removed, kept))
    shift = distance_to_fan(mesh, star, chosen)
    if shift > _CORNER_SHIFT * mesh.tolerance:
        return math.inf
    if not _is_sharp(mesh, star):
        return 0.0
    for k in range(star.size):  # a crack, as under a rod on a slab, can grow and yet stay on both its surfaces
        if k != chosen and is_feature(mesh, star.edges[k]):
            shift = max(shift, distance_to_segment(removed, kept, point_of(mesh, head_of(mesh, star.edges[k]))))
    return shift


@inner
def _is_sharp(mesh: Mesh, star: Star) -> bool:
    """Whether two faces at the vertex make a blade or a crack."""
    for j in range(star.size):
        if not is_feature(mesh, star.edges[j]):
            continue
        for i in range(j):
            if is_feature(mesh, star.edges[i]):
                first, second = label_at(mesh, star.edges[i]), label_at(mesh, star.edges[j])
                one = surface_normal(mesh, star.vertex, primitive_of(first))
                other = surface_normal(mesh, star.vertex, primitive_of(second))
                if dot(one, other) * outward_sign(first) * outward_sign(second) < _SHARP:
                    return True
    return False
