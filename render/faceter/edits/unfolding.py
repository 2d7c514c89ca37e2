"""Be rid of a triangle that has no area or is turned over, as moving vertices onto the surface leaves some."""

import math

from ....csg.facets.halfedges import (
    GONE,
    after,
    before,
    face_of,
    twin_of,
    vertices_of,
)
from ....runtime.arrays import stack_ints
from ....runtime.kernels import inlined, inner
from ..settings import Mark
from .collapsing import Stage, try_removal
from .collisions import Obstacles
from .elementary import Mesh, collapse_if_topology_allows, is_feature, longest_edge, marks_of
from .fitting import is_measurable, measure
from .flipping import try_unfolding_flip
from .splitting import gain_of, try_split
from .stars import MAX_VALENCE, star_of

_LONGEST_WALK = 6  # triangles, from a fold to the edge of the solid that causes it
# Of the tolerance: the least sag of a feature edge that is split to undo a fold, on the walk's path or beside it.
_LEAST_SAG, _LEAST_SAG_BESIDE = 1 / 256, 1 / 64


@inner
def try_unfold(mesh: Mesh, obstacles: Obstacles, face: int, limit: float) -> bool:
    """Try flips, then collapses, then a split. `limit` is the allowance there."""
    for edge in range(3 * face, 3 * face + 3):
        if try_unfolding_flip(mesh, edge):
            return True
    for vertex in vertices_of(mesh, face):
        if try_removal(mesh, obstacles, vertex, math.inf, Stage.UNFOLDING) != GONE:
            return True
    for vertex in vertices_of(mesh, face):
        if _try_fin(mesh, vertex):
            return True
    return _try_far_side(mesh, face, limit)


@inlined
def _try_fin(mesh: Mesh, vertex: int) -> bool:
    """Remove a free vertex that has only three triangles, all on one face.

    Beside a fold it is the tip of a fin. The triangle that is left may fit no better, but the fin is shorter. Such fins
    grow from the long slivers at the heart surface's cusp.
    """
    star = star_of(mesh, vertex, stack_ints(MAX_VALENCE))
    if star.size != 3 or star.features or marks_of(mesh, vertex) & (Mark.FIXED | Mark.GUARDED):
        return False
    return collapse_if_topology_allows(mesh, star.edges[0])


@inlined
def _try_far_side(mesh: Mesh, face: int, limit: float) -> bool:
    """In a narrow face, a chord of one side may cut off the other. Find it beyond the longest edges, and split it."""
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
