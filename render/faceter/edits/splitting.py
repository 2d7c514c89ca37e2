"""Split edges at points of the true surface, where that brings the mesh nearer to it."""

import math

from ....csg.facets.halfedges import GONE, apex_of, face_of, head_of, tail_of, twin_of, vertices_of
from ....csg.tokens import primitive_of
from ....intervals.vectors import cross, length, middle, minus
from ....primitives.mesh.distances import distance_to_segment
from ....runtime.arrays import stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..part import STALE
from ..projection import normal_at
from ..settings import AIM, Mark
from .elementary import (
    Mesh,
    deviation_of,
    is_feature,
    label_at,
    marks_of,
    point_of,
    primitives_beside,
    split_edge,
    step_between,
    vertex_at,
)
from .fitting import BAD_FIT, curve_sag, edge_sag, frame_at, measure
from .flipping import flip_outward, try_unfolding_flip
from .snapping import add_surface, middle_on_surface, remember_normals

_LEAST_SINE = 0.03  # between two faces amid an edge with fixed ends; their curve cannot be found at a shallower angle
_LONG_EDGE = 4  # cells: an edge with fixed ends that is longer has left the contacts that fixed them
_SHORT_EDGE = 1.5  # cells: a fixed vertex is a little off the surface, and no nearer neighbour would fit it better
_NEAR_APEX = 1 / 50  # of half the edge: a new vertex so near an apex would make a sliver
_FLIP_LIMIT = 0.7  # of the allowance: a flip that used all of it would soon be split again
_LEAST_GAIN = 1 / 8  # of the allowance: a split that moves its edge by less is not worth a vertex


@inlined
def allowance_of(mesh: Mesh, face: int) -> float:
    """How far a triangle may be from its surface. It cannot come much nearer than its corners are."""
    allowed, least = math.inf, 0.0
    for vertex in vertices_of(mesh, face):
        allowed = min(allowed, vertex_at(mesh, vertex).allowance)
        if marks_of(mesh, vertex) & Mark.FIXED:
            least = max(least, 3 * abs(frame_at(mesh, vertex, primitive_of(mesh.labels[face]))[1]))
    return min(max(allowed, least), AIM * mesh.tolerance)


@inlined
def _sag_between_contacts(mesh: Mesh, edge: int, size: float) -> float:
    """The sag of a long feature edge with fixed ends, if its faces cross at its middle; and else 0."""
    a, b, (first, second) = tail_of(mesh, edge), head_of(mesh, edge), primitives_beside(mesh, edge)
    if not size > _LONG_EDGE * max(vertex_at(mesh, a).cell_side, vertex_at(mesh, b).cell_side):
        return 0.0
    center = middle(point_of(mesh, a), point_of(mesh, b))
    sine = length(cross(normal_at(mesh.evaluator, first, center), normal_at(mesh.evaluator, second, center)))
    return curve_sag(mesh, a, b, first, second) if sine > _LEAST_SINE else 0.0


@inner
def gain_of(mesh: Mesh, edge: int) -> float:
    """How far splitting an edge would move it; 0 if it may not be split."""
    a, b, (first, second) = tail_of(mesh, edge), head_of(mesh, edge), primitives_beside(mesh, edge)
    both, either = marks_of(mesh, a) & marks_of(mesh, b), marks_of(mesh, a) | marks_of(mesh, b)
    if not both & Mark.SMOOTH:
        return 0.0
    size = length(step_between(mesh, a, b))
    if both & Mark.FIXED:
        if is_feature(mesh, edge):
            sag = _sag_between_contacts(mesh, edge, size)
            if sag > AIM * mesh.tolerance:
                return sag
            if either & (Mark.GUARDED | Mark.ROUGH):
                return 0.0
        if not marks_of(mesh, apex_of(mesh, edge)) & marks_of(mesh, apex_of(mesh, twin_of(mesh, edge))) & Mark.SMOOTH:
            return 0.0
    if size < 2 * mesh.shortest:
        return 0.0
    for end in (a, b):
        if marks_of(mesh, end) & Mark.FIXED and size < _SHORT_EDGE * vertex_at(mesh, end).cell_side:
            return 0.0
    if first != second:
        return curve_sag(mesh, a, b, first, second)
    sag = edge_sag(mesh, a, b, first)
    # A split on a thin wall is not checked for collisions, so it is a last resort. A ball in an equal rod needs that.
    return 0.0 if both & Mark.GUARDED and sag < mesh.tolerance / 2 else sag


@inner
def try_split(mesh: Mesh, edge: int, limit: float) -> bool:
    """Split an edge at a point of the true surface, then flip those round it. `limit` is the allowance there."""
    a, b, (first, second) = tail_of(mesh, edge), head_of(mesh, edge), primitives_beside(mesh, edge)
    primitives, normals = stack_ints(2), stack_floats(6)
    primitives[0] = first
    count = add_surface(mesh, primitives, 1, second)
    point, has_arrived = middle_on_surface(mesh, a, b, primitives, count, normals)
    if not has_arrived:
        return False
    sag = distance_to_segment(point, point_of(mesh, a), point_of(mesh, b))
    for side in (edge, twin_of(mesh, edge)):
        # The apex of a flat triangle may be there already. Nor would halving a fold undo it: it only spreads.
        apex = apex_of(mesh, side)
        gap = length(minus(point_of(mesh, apex), point))
        is_futile = gap < _NEAR_APEX * length(minus(point_of(mesh, a), point)) and (count == 1 or gap < sag)
        if count == 1 and deviation_of(mesh, face_of(side)).ratio == STALE:
            fit = measure(mesh, tail_of(mesh, side), head_of(mesh, side), apex, label_at(mesh, side))[0]
            is_futile |= fit < BAD_FIT / 2
        if is_futile:
            return try_unfolding_flip(mesh, edge)
    vertex = split_edge(mesh, edge, point, int(Mark.SMOOTH))
    remember_normals(mesh, vertex, primitives, count, normals)
    flip_outward(mesh, vertex, _FLIP_LIMIT * limit, False)
    return True


@inner
def split_worst(mesh: Mesh, face: int, limit: float) -> bool:
    """Split the triangle's edge that gains most. The solid's own edges go first."""
    best, most, least = GONE, 0.0, _LEAST_GAIN * limit
    for edge in range(3 * face, 3 * face + 3):
        gain = gain_of(mesh, edge)
        if gain == 0.0:  # cutting the others ever shorter would not make up for an edge that may not be split
            sag = edge_sag(mesh, tail_of(mesh, edge), head_of(mesh, edge), primitive_of(mesh.labels[face]))
            least = max(least, sag / 2)
        if gain > limit and is_feature(mesh, edge):
            gain *= 2
        if gain > most:
            best, most = edge, gain
    return most > least and try_split(mesh, best, limit)
