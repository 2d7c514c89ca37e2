"""Passes over a whole part, each of which tries one kind of edit everywhere.

Those that split edges return NO_ROOM when the part is full, and go on when they are called again with a larger one.
"""

import math

import numpy as np

from ....csg.facets.halfedges import GONE, around, face_of, head_of, tail_of, twin_of, vertices_of
from ....csg.tokens import primitive_of
from ....intervals.vectors import length, middle, store, times
from ....runtime.arrays import Bools, Floats, Ints, at
from ....runtime.kernels import inlined, inner, kernel
from ..part import STALE
from ..projection import height_and_normal, height_at
from ..settings import Degree, Mark
from .collapsing import Stage, try_removal
from .collisions import Obstacles, are_known
from .elementary import (
    Mesh,
    Task,
    common_marks,
    degree_of,
    deviation_of,
    is_alive,
    is_feature,
    links_of,
    marks_of,
    mesh_of,
    point_of,
    split_edge,
    step_between,
)
from .fitting import BAD_FIT, centroid_of, is_measurable, measure, sampled_center, sampled_edge, spacing
from .flipping import flip_outward
from .snapping import snap
from .splitting import allowance_of, gain_of, split_worst, try_split
from .unfolding import try_unfold, try_unfold_beside

NO_ROOM = -1
_MOST_SWEEPS = 40  # so that a pass which does not converge still ends; the check reports what it leaves
_UNFOLDING_SWEEPS = 12  # what is still folded then is left to the mender, or to a finer grid
_WALL_FIT = 0.01  # on a thin wall, whose edits may collide, any triangle that is not turned over is left as it is
_TRUSTED_RATIO = 0.85  # of its allowance: a triangle within one cell that measures less is not sampled
_SAMPLED_LIMIT = 0.98  # of the tolerance; the rest is for what lies between the samples
_FIRST_LEVEL = 2.5  # times its aim: the least error that the first level of refinement starts from
_LONG_ROUGH_EDGE = 4  # tolerances: a shorter edge keeps within a few rough cells, which are within tolerance


@inlined
def _has_room(mesh: Mesh, task: Task) -> bool:
    """Whether there is room to split one more edge."""
    return mesh.counts.faces + 2 <= len(task.part.labels) and mesh.counts.vertices < len(task.part.links)


@inlined
def _double_edge(mesh: Mesh, vertex: int, last_visits: Ints, visit: int) -> int:
    """The last half-edge from a vertex that has the same head as an earlier one, or GONE."""
    first = edge = links_of(mesh, vertex).leaving
    double = GONE
    while True:
        if last_visits[head_of(mesh, edge)] == visit:
            double = edge
        last_visits[head_of(mesh, edge)] = visit
        edge = around(mesh, edge)
        if edge == first:
            return double


@kernel
def split_double_edges(task: Task) -> int:
    """Where the solid touches itself, two edges may have the same two ends. Split one of them."""
    mesh, last_visits, visit = mesh_of(task), np.zeros(len(task.part.links), np.int32), 0
    for vertex in range(mesh.counts.vertices):
        while True:
            visit += 1
            edge = _double_edge(mesh, vertex, last_visits, visit)
            if edge == GONE:
                break
            if not _has_room(mesh, task):
                return NO_ROOM
            other = head_of(mesh, edge)
            point = middle(point_of(mesh, vertex), point_of(mesh, other))
            split_edge(mesh, edge, point, marks_of(mesh, vertex) | marks_of(mesh, other))
    return 0


@kernel
def collapse_edges(task: Task, obstacles: Obstacles, most_cells: float, stage: int, since: int) -> int:
    """Try to remove each vertex whose triangles changed at the clock `since` or later. Returns how many went."""
    mesh, removed, is_unlimited = mesh_of(task), 0, most_cells == math.inf
    for vertex in range(mesh.first, min(mesh.end, mesh.counts.vertices)):
        links = links_of(mesh, vertex)
        if links.leaving == GONE or links.changed < since:
            continue
        if is_unlimited and links.changed == mesh.counts.clock:  # it waits, or one vertex would swallow a whole face
            continue
        kept = try_removal(mesh, obstacles, vertex, most_cells, stage)
        if kept != GONE:
            removed += 1
            if is_unlimited and not are_known(obstacles):
                flip_outward(mesh, kept, 0.0 if stage == Stage.FINISHING else math.inf, True)
    return removed


@kernel
def snap_vertices(task: Task, is_stranded: Bools) -> None:
    """Move every vertex onto its surfaces, and mark those that must move and cannot."""
    mesh = mesh_of(task)
    for vertex in range(mesh.counts.vertices):
        is_stranded[vertex] = not snap(mesh, vertex)


@kernel
def count_levels(task: Task) -> int:
    """How many times the error must be quartered, after a first level that has real work to do."""
    mesh, greatest = mesh_of(task), 1.0
    for face in range(mesh.counts.faces):
        (a, b, c), label = vertices_of(mesh, face), mesh.labels[face]
        if is_measurable(mesh, a, b, c, label):
            greatest = max(greatest, measure(mesh, a, b, c, label)[1] / allowance_of(mesh, face) / _FIRST_LEVEL)
    return int(math.log2(greatest) / 2)


@kernel
def refine_features(task: Task, obstacles: Obstacles, scale: float) -> int:
    """Bring the solid's edges within `scale` times their allowance."""
    mesh = mesh_of(task)
    for sweep in range(_MOST_SWEEPS):
        changes = 0
        for edge in range(3 * mesh.counts.faces):
            face = face_of(edge)
            if not is_alive(mesh, face) or (sweep > 0 and deviation_of(mesh, face).ratio != STALE):
                continue
            if not (edge < twin_of(mesh, edge) and is_feature(mesh, edge)):
                continue
            if not _has_room(mesh, task):
                return NO_ROOM
            limit = allowance_of(mesh, face) * scale
            if gain_of(mesh, edge) > limit:
                is_unfolded = sweep < _UNFOLDING_SWEEPS and try_unfold_beside(mesh, obstacles, edge, limit)
                changes += is_unfolded or try_split(mesh, edge, limit)
        if changes == 0:
            break
    return 0


@inlined
def _refine_face(mesh: Mesh, obstacles: Obstacles, face: int, scale: float, may_unfold: bool) -> bool:
    """Measure a triangle if it has changed, and unfold or split it if need be. Says whether it was edited."""
    deviation, allowed = deviation_of(mesh, face), allowance_of(mesh, face)
    ratio = deviation.ratio
    if ratio == STALE:
        (a, b, c), label = vertices_of(mesh, face), mesh.labels[face]
        fit, error = measure(mesh, a, b, c, label) if is_measurable(mesh, a, b, c, label) else (1.0, 0.0)
        least_fit = _WALL_FIT if common_marks(mesh, a, b, c) & Mark.GUARDED else BAD_FIT
        if fit < least_fit and may_unfold and try_unfold(mesh, obstacles, face, allowed * scale):
            return True
        ratio = error / allowed
        deviation.ratio = ratio if fit >= BAD_FIT else STALE
    return ratio > scale and split_worst(mesh, face, allowed * scale)


@kernel
def refine_faces(task: Task, obstacles: Obstacles, scale: float) -> int:
    """Unfold the triangles that need it, and bring every one within `scale` times its allowance."""
    mesh = mesh_of(task)
    for sweep in range(_MOST_SWEEPS):
        changes = 0
        for face in range(mesh.counts.faces):
            if 0.0 <= deviation_of(mesh, face).ratio <= scale or not is_alive(mesh, face):
                continue
            if not _has_room(mesh, task):
                return NO_ROOM
            changes += _refine_face(mesh, obstacles, face, scale, sweep < _UNFOLDING_SWEEPS)
        if changes == 0:
            break
    return 0


@inlined
def _needs_samples(mesh: Mesh, face: int, since: int) -> bool:
    (a, b, c), label = vertices_of(mesh, face), mesh.labels[face]
    if degree_of(mesh, label) != Degree.GENERAL or not is_measurable(mesh, a, b, c, label):
        return False
    if min(links_of(mesh, a).changed, links_of(mesh, b).changed, links_of(mesh, c).changed) < since:
        return False
    size = max(length(step_between(mesh, a, b)), length(step_between(mesh, a, c)))
    return not (deviation_of(mesh, face).ratio < _TRUSTED_RATIO and size < spacing(mesh, a, b))


@inlined
def _edge_to_split(mesh: Mesh, face: int) -> int:
    """An edge whose samples are too far from the surface; or the longest, if the triangle's centre is; or GONE."""
    (a, b, c), primitive = vertices_of(mesh, face), primitive_of(mesh.labels[face])
    limit, worst, longest = _SAMPLED_LIMIT * mesh.tolerance, GONE, 0.0
    is_too_far = sampled_center(mesh, a, b, c, primitive) > limit
    for edge in range(3 * face, 3 * face + 3):
        tail, head = tail_of(mesh, edge), head_of(mesh, edge)
        size = length(step_between(mesh, tail, head))
        if (tail < head or is_feature(mesh, edge)) and sampled_edge(mesh, tail, head, primitive, True) > limit:
            is_too_far, size = True, math.inf
        if size > longest and not marks_of(mesh, tail) & marks_of(mesh, head) & Mark.FIXED:
            worst, longest = edge, size
    return worst if is_too_far else GONE


@kernel
def refine_by_samples(task: Task, since: int) -> int:
    """Split where samples of a general primitive disagree with its normals. Returns how many edges were split.

    Only triangles that changed at the clock `since` or later are sampled.
    """
    mesh, changes = mesh_of(task), 0
    mesh.counts.clock += 1
    for face in range(mesh.counts.faces):
        if is_alive(mesh, face) and _needs_samples(mesh, face, since):
            if not _has_room(mesh, task):
                return NO_ROOM
            edge = _edge_to_split(mesh, face)
            changes += edge != GONE and try_split(mesh, edge, 0.0)
    return changes


@inner
def _has_long_edge_off_surface(mesh: Mesh, face: int) -> bool:
    for edge in range(3 * face, 3 * face + 3):
        tail, head = tail_of(mesh, edge), head_of(mesh, edge)
        if length(step_between(mesh, tail, head)) > _LONG_ROUGH_EDGE * mesh.tolerance:
            center = middle(point_of(mesh, tail), point_of(mesh, head))
            if abs(height_at(mesh.evaluator, primitive_of(mesh.labels[face]), center)) > mesh.tolerance:
                return True
    return False


@kernel
def measure_sags(task: Task, sags: Floats) -> None:
    """Fill in the step from each smooth triangle's centroid to its surface."""
    mesh = mesh_of(task)
    for face in range(mesh.counts.faces):
        (a, b, c), label = vertices_of(mesh, face), mesh.labels[face]
        if is_measurable(mesh, a, b, c, label):
            height, normal = height_and_normal(mesh.evaluator, primitive_of(label), centroid_of(mesh, a, b, c))
            store(at(sags, 0), 3 * face, times(normal, -height))


@kernel
def measure_errors(task: Task, errors: Floats, is_thorough: bool) -> None:
    """Fill in each triangle's distance from its surface, in a compacted part.

    Unless it `is_thorough`, those that are known to be within their allowance just get the tolerance.
    """
    mesh = mesh_of(task)
    for face in range(mesh.counts.faces):
        (a, b, c), label = vertices_of(mesh, face), mesh.labels[face]
        errors[face] = mesh.tolerance
        if not is_measurable(mesh, a, b, c, label):  # a quadric may be smooth where another primitive makes cells rough
            if degree_of(mesh, label) == Degree.QUADRIC and _has_long_edge_off_surface(mesh, face):
                errors[face] = math.inf
        elif is_thorough or not 0.0 <= deviation_of(mesh, face).ratio <= 1.0:
            errors[face] = measure(mesh, a, b, c, label)[1]
