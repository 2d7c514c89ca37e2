"""Remove a vertex by moving it onto a neighbour, where the mesh still fits the solid afterwards.

A free vertex goes only along the face or the edge of the solid that it lies on, and a corner stays. A fixed one may
go anywhere that keeps planes flat and the rest within tolerance, which clears away ledges where surfaces touch.
"""

import math

from ....csg.tokens import is_negated, primitive_of
from ....intervals.vectors import cross, dot, length, minus, times
from ....runtime.arrays import stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ...mesh.collisions import Tree, clear_box, extend, meets_box, near, triangle_at, widen_box
from ...mesh.halfedges import (
    CHANGED,
    CLOCK,
    DRIFT,
    ERROR,
    MARKS,
    WANDER,
    Mesh,
    apex_of,
    collapse,
    end_of,
    is_feature,
    links_of,
    marks_of,
    place_of,
    point_of,
    twin_of,
)
from ...mesh.intersections import crossing_length
from ..grid.meetings import height_and_normal
from ..settings import CAREFUL, FIXED, GENERAL, PLANAR, ROUGH, SIZE, SLACK, THIN_WALL, TOUCHING, WELD
from .fitting import (
    BAD,
    GOOD,
    frame_at,
    is_measurable,
    is_round,
    measure,
    overturned,
    sampled_center,
    sampled_edge,
    spacing,
)
from .stars import MAX_RING, Star, distance_to_fan, is_planar, keeps_topology, outline_step, star_of, survivor

AIM = 0.92  # of the tolerance; the rest covers what the estimates of distance leave out
_MAX_NEAR = 4096
_BUSY = 0.25  # of their allowance; removing a vertex roughly doubles the error round it
_SLIVER = 0.08  # twice the area over the longest side squared; on rough ground a thinner triangle's normal means little
# How far the mesh has come: it is still coarse; a tangle is being undone; it is within tolerance.
UNSETTLED, MENDING, SETTLED = range(3)


@inner
def _collides(mesh: Mesh, tree: Tree, star: Star, chosen: int) -> bool:
    box, found, target = stack_floats(6), stack_ints(_MAX_NEAR), point_of(mesh, end_of(mesh, star.edges[chosen]))
    clear_box(box)
    for k in range(star.size):
        widen_box(box, point_of(mesh, end_of(mesh, star.edges[k])))
    count = near(tree, box, found, _MAX_NEAR)
    for index in range(count):
        triangle = found[index]
        other, is_own = triangle_at(mesh.places, mesh.corners, triangle), False
        for k in range(3):
            is_own |= mesh.corners[4 * triangle + k] == star.vertex
        if is_own or mesh.labels[triangle] < 0 or not meets_box(other, box):
            continue
        for k in range(1, star.size - 1):
            edge = survivor(star, chosen, k)
            new = (target, point_of(mesh, end_of(mesh, edge)), point_of(mesh, apex_of(mesh, edge)))
            may_touch = is_planar(mesh, triangle) and is_planar(mesh, edge >> 2)
            if crossing_length(other, new, mesh.noise, may_touch) > 0.0:
                return True
    return count < 0


@inner
def _shortfall(mesh: Mesh, star: Star) -> tuple[float, float, float, float]:
    """Of the triangles as they are: the worst fit, the sum of what the fits lack, the folded area, the worst error."""
    worst, lack, folded, greatest = 1.0, 0.0, 0.0, star.drift
    for k in range(star.size):
        edge = star.edges[k]
        a, b, label = end_of(mesh, edge), apex_of(mesh, edge), mesh.labels[edge >> 2]
        if is_measurable(mesh, star.vertex, a, b, label):
            fit, error = measure(mesh, star.vertex, a, b, label)
            worst, lack, greatest = min(worst, fit), lack + max(GOOD - fit, 0.0), max(greatest, error)
            folded += overturned(mesh, star.vertex, a, b, fit)
    return worst, lack, folded, greatest


@inner
def _rough_step(mesh: Mesh, gone: int, kept: int, a: int, b: int) -> float:
    """How far a triangle on rough ground moves when a corner does; infinite if it turns too far or grows too thin."""
    old, new, p, q = point_of(mesh, gone), point_of(mesh, kept), point_of(mesh, a), point_of(mesh, b)
    before, after, base = (
        cross(minus(p, old), minus(q, old)),
        cross(minus(p, new), minus(q, new)),
        dot(minus(p, q), minus(p, q)),
    )
    old_shape = length(before) / max(base, max(dot(minus(p, old), minus(p, old)), dot(minus(q, old), minus(q, old))))
    new_shape = length(after) / max(base, max(dot(minus(p, new), minus(p, new)), dot(minus(q, new), minus(q, new))))
    if not (dot(before, after) > 0.6 * length(before) * length(after) and new_shape >= min(_SLIVER, old_shape)):
        return math.inf
    return abs(dot(minus(old, new), times(after, 1.0 / length(after))))


@inner
def _passes_samples(mesh: Mesh, star: Star, chosen: int, stage: int, is_long: bool) -> bool:
    """A general primitive may have a bump between its normals.

    So triangles stay narrow, long edges are sampled, and the vertex must lie where the remaining normals predict.
    """
    if stage == MENDING:
        return True
    kept, predicted = end_of(mesh, star.edges[chosen]), -1.0
    is_settled = stage == SETTLED or marks_of(mesh, star.vertex) & FIXED != 0
    for k in range(1, star.size - 1):
        edge = survivor(star, chosen, k)
        a, b, label = end_of(mesh, edge), apex_of(mesh, edge), mesh.labels[edge >> 2]
        if mesh.degrees[primitive_of(label)] != GENERAL or not is_measurable(mesh, kept, a, b, label):
            continue
        u, v = minus(point_of(mesh, a), point_of(mesh, kept)), minus(point_of(mesh, b), point_of(mesh, kept))
        scale = 2.5 * max(spacing(mesh, a, b), place_of(mesh, kept)[SIZE])
        if length(cross(u, v)) > scale * max(length(u), max(length(v), length(minus(u, v)))):
            return False
        if not (is_long or stage == SETTLED):
            continue
        limit = AIM * mesh.tolerance
        if not is_settled:
            limit = max(limit / 2, 2 * measure(mesh, kept, a, b, label)[1])
        predicted = max(predicted, limit)
        if k < star.size - 2 and (stage == SETTLED or length(v) > scale):
            if not sampled_edge(mesh, kept, b, primitive_of(label), is_settled) <= limit:
                return False
        if stage == SETTLED and not sampled_center(mesh, kept, a, b, primitive_of(label)) <= limit:
            return False
    return predicted < 0.0 or distance_to_fan(mesh, star, chosen) <= predicted


@inner
def _moves_wall(mesh: Mesh, star: Star, chosen: int) -> bool:
    """The sides of a very thin wall stray together, so neither may move alone by much of its thickness."""
    gone, kept = point_of(mesh, star.vertex), point_of(mesh, end_of(mesh, star.edges[chosen]))
    for k in range(1, star.size - 1):
        edge = survivor(star, chosen, k)
        normal = cross(
            minus(point_of(mesh, end_of(mesh, edge)), kept), minus(point_of(mesh, apex_of(mesh, edge)), kept)
        )
        if abs(dot(minus(gone, kept), normal)) > place_of(mesh, star.vertex)[SLACK] * length(normal):
            return True
    return False


@inner
def _try_collapse(mesh: Mesh, tree: Tree, star: Star, chosen: int, limit: float, stage: int) -> bool:
    edge, gone = star.edges[chosen], star.vertex
    kept, marks = end_of(mesh, edge), marks_of(mesh, gone)
    worst, lack, folded, step = 1.0, 0.0, 0.0, 0.0
    is_flat, is_rough, common = True, marks & ROUGH != 0, marks & marks_of(mesh, kept)
    if stage == UNSETTLED and marks & FIXED and not common & FIXED:
        return False
    is_long = length(minus(point_of(mesh, kept), point_of(mesh, gone))) > place_of(mesh, gone)[SIZE]
    is_thin = marks & CAREFUL != 0 and place_of(mesh, gone)[SLACK] < THIN_WALL * mesh.tolerance
    if is_thin and _moves_wall(mesh, star, chosen):
        return False
    if stage != MENDING and not marks & FIXED and (stage == SETTLED or star.features or is_long):
        limit = min(limit, min(place_of(mesh, gone)[SLACK], place_of(mesh, kept)[SLACK]))
    for k in range(1, star.size - 1):
        around = survivor(star, chosen, k)
        a, b, label = end_of(mesh, around), apex_of(mesh, around), mesh.labels[around >> 2]
        on_plane, common = mesh.degrees[primitive_of(label)] == PLANAR, common & marks_of(mesh, a) & marks_of(mesh, b)
        is_flat &= on_plane
        if star.features and label != mesh.labels[edge >> 2] and label != mesh.labels[twin_of(mesh, edge) >> 2]:
            height = abs(frame_at(mesh, kept, primitive_of(label))[1])
            if not (marks_of(mesh, kept) & FIXED and height <= (WELD * mesh.noise if on_plane else mesh.tolerance / 2)):
                return False
        if is_measurable(mesh, kept, a, b, label):
            fit, error = measure(mesh, kept, a, b, label)
            if not (error <= limit and fit > (-2.0 if stage == MENDING else 0.0)):
                return False
            worst, lack = min(worst, fit), lack + max(GOOD - fit, 0.0)
            folded += overturned(mesh, kept, a, b, fit)
        else:
            is_rough = True
        if (marks & ROUGH or not is_measurable(mesh, kept, a, b, label)) and not on_plane:
            step = max(step, _rough_step(mesh, gone, kept, a, b))
            if step + star.drift > mesh.tolerance:
                return False
    drift, is_rough = 0.0, is_rough and not (is_flat and star.features == 0)
    if worst < GOOD or is_rough or stage == MENDING:
        old_worst, old_lack, old_folded, drift = _shortfall(mesh, star)
        if folded > old_folded:
            return False
        if lack > old_lack - (1e-3 if stage == MENDING else 0.0) or worst < min(old_worst, 2 * BAD):
            return False
    if is_rough:
        nearest = distance_to_fan(mesh, star, chosen)
        drift += max(step, nearest)
        if not (drift <= mesh.tolerance and nearest <= 4 * max(place_of(mesh, gone)[SIZE], mesh.shortest)) or (
            stage != SETTLED and not common & FIXED
        ):
            return False
    wander = place_of(mesh, gone)[WANDER] + outline_step(mesh, star, chosen, limit)
    if not (
        wander <= mesh.tolerance / 2
        and keeps_topology(mesh, star, edge)
        and _passes_samples(mesh, star, chosen, stage, is_long)
    ):
        return False
    if marks & CAREFUL and not (is_flat and star.features == 0):
        if len(tree.nodes) == 0 or _collides(mesh, tree, star, chosen):
            return False
    for k in range(1, star.size - 1):
        triangle = survivor(star, chosen, k) >> 2
        mesh.errors[2 * triangle + DRIFT] = drift if is_rough else 0.0
        if len(tree.nodes):
            extend(tree, triangle, point_of(mesh, kept))
    place_of(mesh, kept)[WANDER] = max(place_of(mesh, kept)[WANDER], wander)
    links_of(mesh, kept)[MARKS] |= marks & CAREFUL
    collapse(mesh, edge)
    return True


@inlined
def _try_plainly(mesh: Mesh, star: Star, chosen: int) -> bool:
    """The commonest case, quickly: a short edge inside a face, where every triangle keeps facing the same way."""
    edge = star.edges[chosen]
    kept, label = end_of(mesh, edge), mesh.labels[edge >> 2]
    apex, facing = point_of(mesh, kept), frame_at(mesh, kept, primitive_of(label))[0]
    for k in range(1, star.size - 1):
        around = survivor(star, chosen, k)
        u, v = minus(point_of(mesh, end_of(mesh, around)), apex), minus(point_of(mesh, apex_of(mesh, around)), apex)
        normal = cross(u, v)
        upright = dot(normal, facing) * (1 - 2 * is_negated(label))
        if not upright * abs(upright) > max(GOOD * GOOD * dot(normal, normal), 1e-8 * dot(u, u) * dot(v, v)):
            return False
    if not keeps_topology(mesh, star, edge):
        return False
    collapse(mesh, edge)
    return True


@inner
def _try_merge(mesh: Mesh, star: Star, chosen: int) -> bool:
    """Where many planes meet at shallow angles, the noise spreads their common corner into a cluster. Gather it."""
    edge = star.edges[chosen]
    for k in range(star.size):
        primitive = primitive_of(mesh.labels[star.edges[k] >> 2])
        if abs(height_and_normal(mesh.evaluator, primitive, point_of(mesh, end_of(mesh, edge)))[0]) > WELD * mesh.noise:
            return False
    if not keeps_topology(mesh, star, edge):
        return False
    collapse(mesh, edge)
    return True


@inner
def _try_weld(mesh: Mesh, tree: Tree, star: Star, chosen: int) -> bool:
    """Collapse an edge that is too short for float32, however it looks, unless it may be a thin wall's thickness."""
    edge = star.edges[chosen]
    marks = marks_of(mesh, star.vertex)
    if len(tree.nodes) == 0 or not marks & (ROUGH | TOUCHING) or not keeps_topology(mesh, star, edge):
        return False
    if _collides(mesh, tree, star, chosen):
        return False
    for k in range(1, star.size - 1):
        extend(tree, survivor(star, chosen, k) >> 2, point_of(mesh, end_of(mesh, edge)))
    collapse(mesh, edge)
    return True


@inlined
def _is_needed(mesh: Mesh, star: Star) -> bool:
    """A quick guess, inside a curved face: it is round, and its triangles use much of their allowance."""
    total = 0.0
    for k in range(star.size):
        total += abs(mesh.errors[2 * (star.edges[k] >> 2) + ERROR])
    return total > _BUSY * star.size and is_round(mesh, star.edges[0] >> 2)


@inner
def try_removal(mesh: Mesh, tree: Tree, vertex: int, reach: float, stage: int) -> int:
    """Try the edges up to `reach` cells long, shortest first. Returns the vertex that it went to, or -1."""
    star, lengths = star_of(mesh, vertex, stack_ints(MAX_RING)), stack_floats(MAX_RING)
    edges, size, features, is_flat = star.edges, star.size, star.features, star.is_flat
    if size < 0:
        links_of(mesh, vertex)[CHANGED] = mesh.counts[CLOCK]  # so that a later sweep comes back to it
    is_free = marks_of(mesh, vertex) & FIXED == 0
    is_corner = is_free and features > 2
    if size < 3 or (is_corner and not is_flat):
        return -1
    # Vertices inside flat faces stay until last: they keep the triangles small while the faces' outlines move.
    longest = (min(reach, 1.0) if is_flat and stage == UNSETTLED else reach) * place_of(mesh, vertex)[SIZE]
    limit = AIM * mesh.tolerance
    if stage != SETTLED:  # a fixed vertex leaves room for the free ones beside it, which have yet to move
        limit = math.inf if is_free else 0.7 * limit
    nearby = mesh.shortest if is_free else mesh.tolerance  # so short an edge need not be one of the solid's
    if stage == SETTLED and is_free and features == 0 and not is_flat and _is_needed(mesh, star):
        return -1
    for k in range(size):
        step = minus(point_of(mesh, end_of(mesh, edges[k])), point_of(mesh, vertex))
        lengths[k] = dot(step, step)
    while True:
        chosen, shortest = -1, longest * longest
        for k in range(size):
            if lengths[k] < shortest and (features == 0 or is_feature(mesh, edges[k]) or lengths[k] < nearby * nearby):
                chosen, shortest = k, lengths[k]
        if chosen < 0:
            return -1
        kept, lengths[chosen] = end_of(mesh, edges[chosen]), math.inf
        if is_free and features == 0 and reach <= 1.0 and _try_plainly(mesh, star, chosen):
            return kept
        if is_flat and shortest < mesh.shortest**2 and _try_merge(mesh, star, chosen):
            return kept
        if not is_corner and _try_collapse(mesh, tree, star, chosen, limit, stage):
            return kept
        if stage == SETTLED and shortest < mesh.shortest**2 and _try_weld(mesh, tree, star, chosen):
            return kept
