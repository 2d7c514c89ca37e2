"""Be rid of a triangle that has no area or is turned over, as moving vertices onto the surface leaves some."""

import math

from ....csg.facets.halfedges import GONE, after, apex_of, around, before, face_of, head_of, tail_of, twin_of, vertices_of
from ....primitives.mesh.distances import distance_to_segment
from ....runtime.kernels import inlined, inner
from ..part import Mesh, is_feature, longest_edge, point_of
from .collapsing import Stage, try_removal
from .collisions import Obstacles
from .fitting import is_measurable, measure
from .flipping import try_absorb, try_unfolding_flip
from .splitting import gain_of, try_split

_LONGEST_WALK = 6  # triangles, from a fold to the edge of the solid that causes it
# Of the tolerance: the least sag of a feature edge that is split to undo a fold, on the walk's path or beside it.
_LEAST_SAG, _LEAST_SAG_BESIDE = 1 / 256, 1 / 64


@inner
def try_unfold(mesh: Mesh, obstacles: Obstacles, face: int, limit: float) -> bool:
    """Try flips, then collapses, then a split. `limit` is the allowance there."""
    for edge in range(3 * face, 3 * face + 3):
        if try_unfolding_flip(mesh, edge):
            return True
    if try_absorb(mesh, face):
        return True
    for vertex in vertices_of(mesh, face):
        if try_removal(mesh, obstacles, vertex, math.inf, Stage.UNFOLDING) != GONE:
            return True
    return _try_far_side(mesh, face, limit)


@inlined
def _try_far_side(mesh: Mesh, face: int, limit: float) -> bool:
    """In a narrow face, a chord of one side may cut off the other. Look for it beyond the longest edges, and split it."""
    for _ in range(_LONGEST_WALK):
        edge = longest_edge(mesh, face)
        if is_feature(mesh, edge):
            return gain_of(mesh, edge) > _LEAST_SAG * mesh.tolerance and try_split(mesh, edge, limit)
        beyond = twin_of(mesh, edge)
        for side in (after(beyond), before(beyond)):
            if is_feature(mesh, side) and gain_of(mesh, side) > gain_of(mesh, edge) / 4:
                if gain_of(mesh, side) > _LEAST_SAG_BESIDE * mesh.tolerance and try_split(mesh, side, limit):
                    return True
        face = face_of(beyond)
        if beyond == longest_edge(mesh, face):
            break
    return False


@inner
def try_unfold_beside(mesh: Mesh, obstacles: Obstacles, edge: int, limit: float) -> bool:
    """Undo a fold beside an edge that is about to be split. After more splits it would be a tangle."""
    for face in (face_of(edge), face_of(twin_of(mesh, edge))):
        (a, b, c), label = vertices_of(mesh, face), mesh.labels[face]
        if is_measurable(mesh, a, b, c, label) and measure(mesh, a, b, c, label)[0] < 0.0:
            if try_unfold(mesh, obstacles, face, limit):
                return True
    return False


@inlined
def _is_inside_face(mesh: Mesh, first: int) -> bool:
    """Whether no edge of the solid meets the half-edge's tail."""
    edge = around(mesh, first)
    while edge != first and not is_feature(mesh, edge):
        edge = around(mesh, edge)
    return not is_feature(mesh, edge)


@inner
def try_clear_way(mesh: Mesh, obstacles: Obstacles, edge: int, sag: float) -> bool:
    """Remove a face's inner vertex that may lie between a chord and its curve, where a split would leave it outside."""
    for side in (edge, twin_of(mesh, edge)):
        tail, head, apex = point_of(mesh, tail_of(mesh, side)), point_of(mesh, head_of(mesh, side)), apex_of(mesh, side)
        if distance_to_segment(point_of(mesh, apex), tail, head) < 2 * sag and _is_inside_face(mesh, before(side)):
            if try_removal(mesh, obstacles, apex, math.inf, Stage.COARSENING) != GONE:
                return True
    return False
