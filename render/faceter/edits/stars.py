"""A vertex's star, the triangles round it, and what collapsing one of its edges would do to the mesh's shape."""

import math
from typing import NamedTuple

from ....csg.tokens import primitive_of, without_style
from ....intervals.vectors import dot, length, minus
from ....runtime.arrays import Pointer
from ....runtime.kernels import inlined, inner
from ...mesh.halfedges import (
    DRIFT,
    LEAVING,
    SEEN,
    Mesh,
    ahead,
    apex_of,
    behind,
    end_of,
    is_feature,
    links_of,
    marks_of,
    owns,
    point_of,
    turned,
    twin_of,
    widened,
)
from ..settings import FIXED, PLANAR, ROUGH
from .fitting import curve_sag, distance_to_segment, distance_to_triangle, follows_curve, frame_at

MAX_RING = 128


class Star(NamedTuple):
    vertex: int
    edges: Pointer  # leaving it, anticlockwise
    size: int
    features: int
    first_feature: int
    last_feature: int
    is_flat: bool
    drift: float  # the greatest of its triangles'


@inlined
def survivor(star: Star, chosen: int, k: int) -> int:
    """The half-edge of the k-th triangle that outlives a collapse along the chosen one, from k = 1 to size - 2."""
    return widened(star.edges[chosen + k - star.size if chosen + k >= star.size else chosen + k])


@inlined
def is_planar(mesh: Mesh, triangle: int) -> bool:
    return bool(mesh.degrees[primitive_of(mesh.labels[triangle])] == PLANAR)


@inlined
def star_of(mesh: Mesh, vertex: int, edges: Pointer) -> Star:
    """Its size is 0 if it has more than `MAX_RING` edges, and -1 if another task owns part of it."""
    edge, size, features, first_feature, last_feature = widened(links_of(mesh, vertex)[LEAVING]), 0, 0, 0, 0
    is_flat, drift = True, 0.0
    while size == 0 or edge != edges[0]:
        if size == MAX_RING or not owns(mesh, end_of(mesh, edge)):
            size = 0 if size == MAX_RING else -1
            break
        edges[size] = edge
        if is_feature(mesh, edge):
            first_feature, last_feature, features = first_feature if features else size, size, features + 1
        is_flat &= is_planar(mesh, edge >> 2)
        drift = max(drift, mesh.errors[2 * (edge >> 2) + DRIFT])
        edge, size = turned(mesh, edge), size + 1
    return Star(vertex, edges, size, features, first_feature, last_feature, is_flat, drift)


@inner
def keeps_topology(mesh: Mesh, star: Star, edge: int) -> bool:
    """The two ends must share only the two neighbours beside the edge, and not be a tetrahedron's."""
    shared, around = 0, twin_of(mesh, edge)
    for k in range(star.size):
        links_of(mesh, end_of(mesh, star.edges[k]))[SEEN] = star.vertex + 1
    valence = 0
    while True:
        shared += links_of(mesh, end_of(mesh, around))[SEEN] == star.vertex + 1
        around, valence = turned(mesh, around), valence + 1
        if around == twin_of(mesh, edge):
            break
    for k in range(star.size):
        links_of(mesh, end_of(mesh, star.edges[k]))[SEEN] = 0
    return shared == 2 and star.size + valence > 6


@inner
def outline_step(mesh: Mesh, star: Star, chosen: int, limit: float) -> float:
    """How far the solid's edge through the vertex wanders, beyond what surfaces account for; infinite if too far."""
    edge, gone = star.edges[chosen], point_of(mesh, star.vertex)
    kept, is_free = end_of(mesh, edge), marks_of(mesh, star.vertex) & FIXED == 0
    if star.features == 2 and (chosen == star.first_feature or chosen == star.last_feature):
        other = end_of(mesh, star.edges[star.first_feature + star.last_feature - chosen])
        first, second = primitive_of(mesh.labels[edge >> 2]), primitive_of(mesh.labels[twin_of(mesh, edge) >> 2])
        step = distance_to_segment(gone, point_of(mesh, kept), point_of(mesh, other))
        for side in (edge, twin_of(mesh, edge)):  # a face that is one triangle must not vanish
            if is_free and is_feature(mesh, ahead(side)) and is_feature(mesh, behind(side)):
                return math.inf
        if first == second:
            return step
        if not marks_of(mesh, star.vertex) & ROUGH and curve_sag(mesh, kept, other, first, second) > limit:
            return math.inf
        if is_free:
            return 0.0 if follows_curve(mesh, kept, other, first, second) else math.inf
    elif star.features == 0:
        return 0.0
    for k in range(star.size):  # nothing but its own vertices marks a change of colour within a face
        label, other = mesh.labels[star.edges[k] >> 2], mesh.labels[twin_of(mesh, star.edges[k]) >> 2]
        if label != other and without_style(label) == without_style(other):
            return length(minus(gone, point_of(mesh, kept)))
    nearest = distance_to_fan(mesh, star, chosen)
    if nearest > 0.6 * mesh.tolerance or not _is_sharp(mesh, star):
        return math.inf if nearest > 0.6 * mesh.tolerance else 0.0
    for k in range(star.size):  # a blade can grow as well as shrink, and stay on both its surfaces
        if k != chosen and is_feature(mesh, star.edges[k]):
            far_end = point_of(mesh, end_of(mesh, star.edges[k]))
            nearest = max(nearest, distance_to_segment(gone, point_of(mesh, kept), far_end))
    return nearest


@inner
def _is_sharp(mesh: Mesh, star: Star) -> bool:
    """Whether two faces at the vertex make a blade or a crack."""
    for j in range(star.size):
        for i in range(j if is_feature(mesh, star.edges[j]) else 0):
            first, second = mesh.labels[star.edges[i] >> 2], mesh.labels[star.edges[j] >> 2]
            if is_feature(mesh, star.edges[i]):
                normal = frame_at(mesh, star.vertex, primitive_of(first))[0]
                cosine = dot(normal, frame_at(mesh, star.vertex, primitive_of(second))[0])
                if cosine * (1 - 2 * ((first ^ second) & 1)) < -0.2:
                    return True
    return False


@inner
def distance_to_fan(mesh: Mesh, star: Star, chosen: int) -> float:
    """From the vertex, to the triangles that would be left without it."""
    gone, kept, nearest = point_of(mesh, star.vertex), point_of(mesh, end_of(mesh, star.edges[chosen])), math.inf
    for k in range(1, star.size - 1):
        edge = survivor(star, chosen, k)
        nearest = min(
            nearest,
            distance_to_triangle(gone, kept, point_of(mesh, end_of(mesh, edge)), point_of(mesh, apex_of(mesh, edge))),
        )
    return nearest
