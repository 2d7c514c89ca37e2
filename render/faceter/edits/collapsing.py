"""Remove a vertex by merging it into a neighbour, where the mesh still fits the solid afterwards.

A free vertex goes only along the face or the edge of the solid that it lies on, and a corner stays. A fixed one may
go anywhere that keeps planes flat and the rest within tolerance, which clears away ledges where surfaces touch.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ....csg.facets.halfedges import GONE, apex_of, face_of, head_of, keeps_topology, plane_normal, twin_of
from ....csg.tokens import primitive_of
from ....intervals.vectors import Vector, cross, dot, length, minus, times
from ....runtime.arrays import stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..projection import height_at
from ..settings import AIM, THIN_WALL, WELD, Degree, Mark
from .collisions import Obstacles, are_known, collides, note_collapse
from .elementary import (
    Mesh,
    collapse_edge,
    collapse_if_topology_allows,
    degree_of,
    deviation_of,
    is_feature,
    is_planar,
    label_at,
    links_of,
    marks_of,
    point_of,
    points_of,
    step_between,
    vertex_at,
)
from .fitting import (
    BAD_FIT,
    GOOD_FIT,
    frame_at,
    is_measurable,
    is_round,
    measure,
    outward_sign,
    overturned_area,
    sampled_center,
    sampled_edge,
    spacing,
    surface_normal,
)
from .stars import MAX_VALENCE, NOT_OWNED, Star, distance_to_fan, feature_shift, star_of, survivor

_BUSY = 0.25  # of their allowance; removing a vertex roughly doubles the error round it
_SLIVER = 0.08  # twice the area over the longest side squared; in rough cells a thinner triangle's normal means little
_ROUGH_TURN = 0.6  # the cosine of 53 degrees: in rough cells, a triangle that turns further is taken to fold
_ROUGH_CELLS = 4  # how many of its own cells a rough vertex may be left from the mesh, so that specks keep their shape
_WIDEST = 2.5  # cells: a wider triangle on a general primitive could hide a bump between its samples
_FIXED_LIMIT = 0.7  # of the aim: a fixed vertex leaves room for the free ones beside it, which have yet to move
_LEAST_UNFOLDING = 1e-3  # the gain in fit that counts as progress, so that edits of a fold cannot cycle
_LEAST_SINE_SQUARED = 1e-8  # of a triangle's angle, in the quick test; a thinner one gets the full test


class Stage(IntEnum):
    """What a collapse is for."""

    COARSENING = 0  # to be rid of the grid's slivers, before the mesh is within tolerance
    UNFOLDING = 1  # to be rid of a triangle that is turned over
    FINISHING = 2  # to be rid of what the tolerance does not need


class _Quality(NamedTuple):
    """How well some triangles fit their surfaces."""

    worst_fit: float
    shortfall: float  # the sum of what their fits lack of GOOD_FIT
    overturned: float  # twice the area of those that are turned over


class _Outcome(NamedTuple):
    """The triangles that a collapse would leave."""

    is_allowed: bool
    quality: _Quality
    is_flat: bool  # all lie on planes
    is_rough: bool  # some cannot be measured
    rough_step: float  # how far those would move
    marks: int  # that all their vertices have


@inlined
def _with_triangle(mesh: Mesh, quality: _Quality, a: int, b: int, c: int, fit: float) -> _Quality:
    return _Quality(
        worst_fit=min(quality.worst_fit, fit),
        shortfall=quality.shortfall + max(GOOD_FIT - fit, 0.0),
        overturned=quality.overturned + overturned_area(mesh, a, b, c, fit),
    )


@inner
def _present_quality(mesh: Mesh, star: Star) -> tuple[_Quality, float]:
    """The quality of a star's triangles as they are, and their greatest distance from the surface."""
    quality, greatest = _Quality(1.0, 0.0, 0.0), star.drift
    for k in range(star.size):
        edge = star.edges[k]
        a, b, label = head_of(mesh, edge), apex_of(mesh, edge), label_at(mesh, edge)
        if is_measurable(mesh, star.vertex, a, b, label):
            fit, error = measure(mesh, star.vertex, a, b, label)
            quality = _with_triangle(mesh, quality, star.vertex, a, b, fit)
            greatest = max(greatest, error)
    return quality, greatest


@inlined
def _aspect(apex: Vector, p: Vector, q: Vector) -> float:
    """Twice a triangle's area over its longest side squared."""
    u, v, w = minus(p, apex), minus(q, apex), minus(p, q)
    return length(cross(u, v)) / max(dot(w, w), dot(u, u), dot(v, v))


@inner
def _rough_step(mesh: Mesh, removed: int, kept: int, a: int, b: int) -> float:
    """How far a triangle in rough cells moves when a corner does; infinite if it turns too far or grows too thin."""
    old, new, p, q = point_of(mesh, removed), point_of(mesh, kept), point_of(mesh, a), point_of(mesh, b)
    old_normal, new_normal = plane_normal((old, p, q)), plane_normal((new, p, q))
    is_upright = dot(old_normal, new_normal) > _ROUGH_TURN * length(old_normal) * length(new_normal)
    if not (is_upright and _aspect(new, p, q) >= min(_SLIVER, _aspect(old, p, q))):
        return math.inf
    return abs(dot(minus(old, new), times(new_normal, 1.0 / length(new_normal))))


@inlined
def _may_join_face(mesh: Mesh, vertex: int, label: int) -> bool:
    """Whether a vertex may become a corner of a face that it was not on: it is fixed, and near enough."""
    most = WELD * mesh.noise if is_planar(mesh, label) else mesh.tolerance / 2
    height = abs(frame_at(mesh, vertex, primitive_of(label))[1])
    return marks_of(mesh, vertex) & Mark.FIXED != 0 and height <= most


@inlined
def _outcome_of(mesh: Mesh, star: Star, chosen: int, limit: float, stage: int) -> _Outcome:
    """Measure the triangles that a collapse would leave. None may be further than `limit` from its surface."""
    edge, removed = star.edges[chosen], star.vertex
    kept, own_labels = head_of(mesh, edge), (label_at(mesh, edge), label_at(mesh, twin_of(mesh, edge)))
    quality, marks = _Quality(1.0, 0.0, 0.0), marks_of(mesh, removed) & marks_of(mesh, kept)
    is_flat, rough_step = True, 0.0
    is_rough = was_rough = marks_of(mesh, removed) & Mark.ROUGH != 0
    least_fit = -math.inf if stage == Stage.UNFOLDING else 0.0
    refusal = _Outcome(False, quality, False, False, 0.0, 0)
    for k in range(1, star.size - 1):
        spoke = survivor(star, chosen, k)
        a, b, label = head_of(mesh, spoke), apex_of(mesh, spoke), label_at(mesh, spoke)
        marks &= marks_of(mesh, a) & marks_of(mesh, b)
        is_flat &= is_planar(mesh, label)
        if label not in own_labels and not _may_join_face(mesh, kept, label):
            return refusal
        can_measure = is_measurable(mesh, kept, a, b, label)
        if can_measure:
            fit, error = measure(mesh, kept, a, b, label)
            if not (error <= limit and fit > least_fit):
                return refusal
            quality = _with_triangle(mesh, quality, kept, a, b, fit)
        else:
            is_rough = True
        if (was_rough or not can_measure) and not is_planar(mesh, label):
            rough_step = max(rough_step, _rough_step(mesh, removed, kept, a, b))
            if rough_step + star.drift > mesh.tolerance:
                return refusal
    return _Outcome(True, quality, is_flat, is_rough, rough_step, marks)


@inlined
def _is_no_worse(new: _Quality, old: _Quality, stage: int) -> bool:
    least_gain = _LEAST_UNFOLDING if stage == Stage.UNFOLDING else 0.0
    if new.overturned > old.overturned or new.shortfall > old.shortfall - least_gain:
        return False
    return not new.worst_fit < min(old.worst_fit, 2 * BAD_FIT)


@inner
def _passes_samples(mesh: Mesh, star: Star, chosen: int, stage: int, is_long: bool) -> bool:
    """Whether a collapse hides no bump of a general primitive, which could lie between its normals.

    Triangles must stay narrow, long edges are sampled, and the vertex must lie where the remaining normals predict.
    """
    kept, predicted = head_of(mesh, star.edges[chosen]), -1.0
    is_finishing = stage == Stage.FINISHING
    is_placed = is_finishing or marks_of(mesh, star.vertex) & Mark.FIXED != 0
    for k in range(1, star.size - 1):
        edge = survivor(star, chosen, k)
        a, b, label = head_of(mesh, edge), apex_of(mesh, edge), label_at(mesh, edge)
        if degree_of(mesh, label) != Degree.GENERAL or not is_measurable(mesh, kept, a, b, label):
            continue
        u, v = step_between(mesh, kept, a), step_between(mesh, kept, b)
        widest = _WIDEST * max(spacing(mesh, a, b), vertex_at(mesh, kept).cell_side)
        if length(cross(u, v)) > widest * max(length(u), length(v), length(minus(u, v))):
            return False
        if not (is_long or is_finishing):
            continue
        limit = AIM * mesh.tolerance
        if not is_placed:
            limit = max(limit / 2, 2 * measure(mesh, kept, a, b, label)[1])
        predicted = max(predicted, limit)
        if k < star.size - 2 and (is_finishing or length(v) > widest):
            if not sampled_edge(mesh, kept, b, primitive_of(label), is_placed) <= limit:
                return False
        if is_finishing and not sampled_center(mesh, kept, a, b, primitive_of(label)) <= limit:
            return False
    return predicted < 0.0 or distance_to_fan(mesh, star, chosen) <= predicted


@inner
def _moves_wall(mesh: Mesh, star: Star, chosen: int) -> bool:
    """Whether a collapse moves one side of a very thin wall, whose sides sag together, by much of its thickness."""
    kept, allowance = head_of(mesh, star.edges[chosen]), vertex_at(mesh, star.vertex).allowance
    for k in range(1, star.size - 1):
        edge = survivor(star, chosen, k)
        normal = plane_normal(points_of(mesh, (kept, head_of(mesh, edge), apex_of(mesh, edge))))
        if abs(dot(step_between(mesh, kept, star.vertex), normal)) > allowance * length(normal):
            return True
    return False


@inner
def _try_collapse(mesh: Mesh, obstacles: Obstacles, star: Star, chosen: int, limit: float, stage: int) -> bool:
    """Make a collapse if it passes every test. No triangle may end up further than `limit` from its surface."""
    edge, marks = star.edges[chosen], marks_of(mesh, star.vertex)
    removed, kept = vertex_at(mesh, star.vertex), vertex_at(mesh, head_of(mesh, edge))
    if stage == Stage.COARSENING and marks & Mark.FIXED and not marks_of(mesh, head_of(mesh, edge)) & Mark.FIXED:
        return False
    if marks & Mark.GUARDED and removed.allowance < THIN_WALL * mesh.tolerance and _moves_wall(mesh, star, chosen):
        return False
    is_long = length(minus(kept.point, removed.point)) > removed.cell_side
    if stage != Stage.UNFOLDING and not marks & Mark.FIXED and (stage == Stage.FINISHING or star.features or is_long):
        limit = min(limit, removed.allowance, kept.allowance)
    outcome = _outcome_of(mesh, star, chosen, limit, stage)
    if not outcome.is_allowed:
        return False

    is_in_plane = outcome.is_flat and star.features == 0
    is_rough, drift = outcome.is_rough and not is_in_plane, 0.0
    if outcome.quality.worst_fit < GOOD_FIT or is_rough or stage == Stage.UNFOLDING:
        present, present_error = _present_quality(mesh, star)
        if not _is_no_worse(outcome.quality, present, stage):
            return False
        if is_rough:
            gap = distance_to_fan(mesh, star, chosen)
            drift = present_error + max(outcome.rough_step, gap)
            is_close = drift <= mesh.tolerance and gap <= _ROUGH_CELLS * max(removed.cell_side, mesh.shortest)
            if not (is_close and (stage == Stage.FINISHING or outcome.marks & Mark.FIXED)):
                return False

    shift = removed.feature_shift + feature_shift(mesh, star, chosen, limit)
    if not (shift <= mesh.tolerance / 2 and keeps_topology(mesh, mesh.stamps, edge)):
        return False
    if stage != Stage.UNFOLDING and not _passes_samples(mesh, star, chosen, stage, is_long):
        return False
    if marks & Mark.GUARDED and not is_in_plane:  # as between a ball and an equal rod, where the mender would fail
        if not are_known(obstacles) or collides(mesh, obstacles, star, chosen):
            return False

    for k in range(1, star.size - 1):
        deviation_of(mesh, face_of(survivor(star, chosen, k))).drift = drift
    kept.feature_shift = max(kept.feature_shift, shift)
    links_of(mesh, head_of(mesh, edge)).marks |= marks & Mark.GUARDED
    note_collapse(mesh, obstacles, star, chosen)
    collapse_edge(mesh, edge)
    return True


@inlined
def _try_quickly(mesh: Mesh, star: Star, chosen: int) -> bool:
    """Make the commonest collapse cheaply: a short edge inside a face, where every triangle still fits well."""
    edge = star.edges[chosen]
    kept, label = head_of(mesh, edge), label_at(mesh, edge)
    outward = times(surface_normal(mesh, kept, primitive_of(label)), outward_sign(label))
    for k in range(1, star.size - 1):
        spoke = survivor(star, chosen, k)
        u, v = step_between(mesh, kept, head_of(mesh, spoke)), step_between(mesh, kept, apex_of(mesh, spoke))
        normal = cross(u, v)
        upright = dot(normal, outward)
        least = max(GOOD_FIT * GOOD_FIT * dot(normal, normal), _LEAST_SINE_SQUARED * dot(u, u) * dot(v, v))
        if not upright * abs(upright) > least:
            return False
    return collapse_if_topology_allows(mesh, edge)


@inner
def _try_gather(mesh: Mesh, star: Star, chosen: int) -> bool:
    """Collapse onto a vertex that lies on all the star's planes.

    Where many planes meet at shallow angles, as at a pyramid's tip, the noise spreads their corner into a cluster.
    """
    edge = star.edges[chosen]
    for k in range(star.size):
        primitive = primitive_of(label_at(mesh, star.edges[k]))
        if abs(height_at(mesh.evaluator, primitive, point_of(mesh, head_of(mesh, edge)))) > WELD * mesh.noise:
            return False
    return collapse_if_topology_allows(mesh, edge)


@inner
def _try_weld(mesh: Mesh, obstacles: Obstacles, star: Star, chosen: int) -> bool:
    """Collapse an edge that is too short for float32, however it looks, unless it may be a thin wall's thickness.

    Without this, a cone whose tip lies on another surface keeps a fifth more triangles.
    """
    edge = star.edges[chosen]
    if not (are_known(obstacles) and marks_of(mesh, star.vertex) & (Mark.ROUGH | Mark.TOUCHING)):
        return False
    if not keeps_topology(mesh, mesh.stamps, edge) or collides(mesh, obstacles, star, chosen):
        return False
    note_collapse(mesh, obstacles, star, chosen)
    collapse_edge(mesh, edge)
    return True


@inlined
def _looks_needed(mesh: Mesh, star: Star) -> bool:
    """A quick guess that a vertex must stay: its face is round, and its triangles use much of their allowance."""
    total = 0.0
    for k in range(star.size):
        total += abs(deviation_of(mesh, face_of(star.edges[k])).ratio)
    return total > _BUSY * star.size and is_round(mesh, face_of(star.edges[0]))


@inner
def try_removal(mesh: Mesh, obstacles: Obstacles, vertex: int, most_cells: float, stage: int) -> int:
    """Try a vertex's edges up to so many cells long, shortest first. Returns the vertex that it went to, or GONE."""
    star = star_of(mesh, vertex, stack_ints(MAX_VALENCE))
    if star.size == NOT_OWNED:
        links_of(mesh, vertex).changed = mesh.counts.clock  # so that a later sweep comes back to it
    is_free = marks_of(mesh, vertex) & Mark.FIXED == 0
    is_corner, is_inside_face = is_free and star.features > 2, is_free and star.features == 0
    if star.size < 3 or (is_corner and not star.is_flat):
        return GONE
    if stage == Stage.FINISHING and is_inside_face and not star.is_flat and _looks_needed(mesh, star):
        return GONE

    # Vertices inside flat faces stay until last: they keep the triangles small while the faces' outlines move.
    cells = min(most_cells, 1.0) if star.is_flat and stage == Stage.COARSENING else most_cells
    longest, limit = cells * vertex_at(mesh, vertex).cell_side, AIM * mesh.tolerance
    if stage != Stage.FINISHING:
        limit = math.inf if is_free else _FIXED_LIMIT * limit
    nearby = mesh.shortest if is_free else mesh.tolerance  # along so short an edge, it may leave the solid's edge
    squares = stack_floats(MAX_VALENCE)  # of the lengths of the edges that are yet to be tried
    for k in range(star.size):
        step = step_between(mesh, vertex, head_of(mesh, star.edges[k]))
        may_try = star.features == 0 or dot(step, step) < nearby * nearby or is_feature(mesh, star.edges[k])
        squares[k] = dot(step, step) if may_try else math.inf

    while True:
        chosen, least = -1, longest * longest
        for k in range(star.size):
            if squares[k] < least:
                chosen, least = k, squares[k]
        if chosen < 0:
            return GONE
        squares[chosen] = math.inf
        kept, is_tiny = head_of(mesh, star.edges[chosen]), least < mesh.shortest**2
        if is_inside_face and most_cells <= 1.0 and _try_quickly(mesh, star, chosen):
            return kept
        if star.is_flat and is_tiny and _try_gather(mesh, star, chosen):
            return kept
        if not is_corner and _try_collapse(mesh, obstacles, star, chosen, limit, stage):
            return kept
        if stage == Stage.FINISHING and is_tiny and _try_weld(mesh, obstacles, star, chosen):
            return kept
