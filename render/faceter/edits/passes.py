"""Passes over a whole part, each of which tries one kind of edit everywhere."""

import math

from ....csg.program import Workspace
from ....csg.tokens import primitive_of
from ....intervals.vectors import length, middle, minus
from ....runtime.arrays import Ints, at
from ....runtime.kernels import inlined, inner, kernel
from ...mesh.collisions import Tree
from ...mesh.halfedges import (
    CHANGED,
    CLOCK,
    ERROR,
    LEAVING,
    SEEN,
    STALE,
    TRIANGLES,
    VERTICES,
    Mesh,
    Part,
    ahead,
    apex_of,
    behind,
    end_of,
    is_feature,
    links_of,
    longest_edge,
    marks_of,
    mesh_of,
    point_of,
    split,
    start_of,
    turned,
    twin_of,
    widened,
)
from ..grid.meetings import height_and_normal
from ..settings import CAREFUL, FIXED, GENERAL, QUADRIC, Settings
from .collapsing import MENDING, SETTLED, UNSETTLED, try_removal
from .fitting import BAD, distance_to_segment, is_flat, is_measurable, measure, sampled_center, sampled_edge, spacing
from .flipping import settle, try_absorb, try_flip
from .quartering import cut_all, place_middles
from .refining import allowance, gain_of, land, split_worst, try_split

_MAX_SWEEPS = 40
_MAX_WALK = 6
_MAX_MENDS = 12  # sweeps; what is still tangled then is left to a finer grid
SEPARATE, COLLAPSE, LAND, REFINE, AUDIT, FAULTS, MIDDLES, CUT, LEVELS, FEATURES = range(10)
NO_ROOM = -1


@inlined
def _has_room(mesh: Mesh, part: Part) -> bool:
    return bool(mesh.counts[TRIANGLES] + 2 <= len(part.labels) and mesh.counts[VERTICES] < len(part.links))


@inner
def _separate(mesh: Mesh, part: Part) -> int:
    """Where the solid touches itself, two edges may have the same two ends. Split one."""
    for vertex in range(mesh.counts[VERTICES]):
        double = 0
        while double >= 0:
            double, first = -1, widened(links_of(mesh, vertex)[LEAVING])
            for is_marking in (1, 0):
                edge = first
                while True:
                    links = links_of(mesh, end_of(mesh, edge))
                    double = edge if is_marking and links[SEEN] else double
                    links[SEEN], edge = is_marking, turned(mesh, edge)
                    if edge == first:
                        break
            if double >= 0:
                if not _has_room(mesh, part):
                    return NO_ROOM
                other = end_of(mesh, double)
                split(
                    mesh,
                    double,
                    middle(point_of(mesh, vertex), point_of(mesh, other)),
                    marks_of(mesh, vertex) | marks_of(mesh, other),
                )
    return 0


@inner
def _collapse_sweep(mesh: Mesh, tree: Tree, reach: float, stage: int, since: int) -> int:
    """Try each vertex whose surroundings changed at the time `since` or later. Returns how many went."""
    removed = 0
    for vertex in range(mesh.first, min(mesh.end, mesh.counts[VERTICES])):
        links = links_of(mesh, vertex)
        # With no limit on length, a neighbour of a collapse waits a sweep, or one vertex would swallow a whole face.
        if links[LEAVING] < 0 or links[CHANGED] < since or (reach == math.inf and links[CHANGED] == mesh.counts[CLOCK]):
            continue
        kept = try_removal(mesh, tree, vertex, reach, stage)
        removed += kept >= 0
        if kept >= 0 and reach == math.inf and len(tree.nodes) == 0:
            settle(mesh, kept, 0.0 if stage == SETTLED else math.inf, True)
    return removed


@inner
def _mend(mesh: Mesh, tree: Tree, triangle: int, limit: float) -> bool:
    """Try to be rid of a triangle that is flat or turned over."""
    for edge in range(4 * triangle, 4 * triangle + 3):
        if try_flip(mesh, edge, limit, True):
            return True
    if try_absorb(mesh, triangle, limit):
        return True
    for edge in range(4 * triangle, 4 * triangle + 3):
        if try_removal(mesh, tree, start_of(mesh, edge), math.inf, MENDING) >= 0:
            return True
    # In a narrow face, a chord of one side may be cutting off the other. It lies beyond the longest edges.
    for _ in range(_MAX_WALK):
        edge = longest_edge(mesh, triangle)
        if is_feature(mesh, edge):
            return gain_of(mesh, edge) > mesh.tolerance / 256 and try_split(mesh, edge, limit)
        beyond = twin_of(mesh, edge)
        for side in (ahead(beyond), behind(beyond)):
            if is_feature(mesh, side) and gain_of(mesh, side) > gain_of(mesh, edge) / 4:
                if gain_of(mesh, side) > mesh.tolerance / 64 and try_split(mesh, side, limit):
                    return True
        if beyond == longest_edge(mesh, beyond >> 2):
            break
        triangle = twin_of(mesh, edge) >> 2
    return False


@inlined
def _corners(mesh: Mesh, triangle: int) -> tuple[int, int, int, int]:
    """And the label."""
    return start_of(mesh, 4 * triangle), end_of(mesh, 4 * triangle), apex_of(mesh, 4 * triangle), mesh.labels[triangle]


@inner
def _mend_beside(mesh: Mesh, tree: Tree, edge: int, limit: float) -> bool:
    """A fold that one split has made is easy to undo. After more splits it is a tangle."""
    for triangle in (edge >> 2, twin_of(mesh, edge) >> 2):
        a, b, c, label = _corners(mesh, triangle)
        if is_measurable(mesh, a, b, c, label) and measure(mesh, a, b, c, label)[0] < 0.0:
            if _mend(mesh, tree, triangle, limit):
                return True
    return False


@inner
def _clear_way(mesh: Mesh, tree: Tree, edge: int, sag: float) -> bool:
    """Remove a face's inner vertex that may lie between a chord and its curve, and so be left outside the face."""
    for side in (edge, twin_of(mesh, edge)):
        ends, apex = (point_of(mesh, start_of(mesh, side)), point_of(mesh, end_of(mesh, side))), apex_of(mesh, side)
        if distance_to_segment(point_of(mesh, apex), ends[0], ends[1]) < 2 * sag and _is_inner(mesh, behind(side)):
            if try_removal(mesh, tree, apex, math.inf, UNSETTLED) >= 0:
                return True
    return False


@inlined
def _is_inner(mesh: Mesh, first: int) -> bool:
    """Whether the half-edge's start is inside a face."""
    edge = turned(mesh, first)
    while edge != first and not is_feature(mesh, edge):
        edge = turned(mesh, edge)
    return not is_feature(mesh, edge)


@inner
def _refine_features(mesh: Mesh, part: Part, tree: Tree, scale: float) -> int:
    """Bring the solid's edges within `scale` times their allowance."""
    for sweep in range(_MAX_SWEEPS):
        changes = 0
        for edge in range(4 * mesh.counts[TRIANGLES]):
            triangle = edge >> 2
            if edge & 3 == 3 or mesh.labels[triangle] < 0 or (sweep and mesh.errors[2 * triangle + ERROR] != STALE):
                continue
            if edge < twin_of(mesh, edge) and is_feature(mesh, edge):
                limit = allowance(mesh, triangle) * scale
                if not _has_room(mesh, part):
                    return NO_ROOM
                gain = gain_of(mesh, edge)
                if gain > limit:
                    is_mended = sweep < _MAX_MENDS and _mend_beside(mesh, tree, edge, limit)
                    changes += is_mended or _clear_way(mesh, tree, edge, gain) or try_split(mesh, edge, limit)
        if changes == 0:
            break
    return 0


@inner
def _refine(mesh: Mesh, part: Part, tree: Tree, scale: float) -> int:
    """Bring every triangle within `scale` times its allowance."""
    for sweep in range(_MAX_SWEEPS):
        changes = 0
        for triangle in range(mesh.counts[TRIANGLES]):
            ratio = mesh.errors[2 * triangle + ERROR]
            if 0.0 <= ratio <= scale or mesh.labels[triangle] < 0:
                continue
            if not _has_room(mesh, part):
                return NO_ROOM
            allowed = allowance(mesh, triangle)
            if ratio == STALE:
                a, b, c, label = _corners(mesh, triangle)
                fit, error = measure(mesh, a, b, c, label) if is_measurable(mesh, a, b, c, label) else (1.0, 0.0)
                is_as_made = marks_of(mesh, a) & marks_of(mesh, b) & marks_of(mesh, c) & CAREFUL != 0 and fit > 0.01
                if fit < BAD and not is_as_made and sweep < _MAX_MENDS and _mend(mesh, tree, triangle, allowed * scale):
                    changes += 1
                    continue
                ratio = error / allowed
                mesh.errors[2 * triangle + ERROR] = ratio if fit >= BAD else STALE
            if ratio > scale:
                changes += split_worst(mesh, triangle, allowed * scale)
        if changes == 0:
            break
    return 0


@inner
def _audit(mesh: Mesh, part: Part, since: int) -> int:
    """Split where samples of a general primitive disagree with its normals. Returns how many splits."""
    mesh.counts[CLOCK] += 1
    changes = 0
    for triangle in range(mesh.counts[TRIANGLES]):
        a, b, c, label = _corners(mesh, triangle)
        if label < 0 or mesh.degrees[primitive_of(label)] != GENERAL or not is_measurable(mesh, a, b, c, label):
            continue
        if min(links_of(mesh, a)[CHANGED], min(links_of(mesh, b)[CHANGED], links_of(mesh, c)[CHANGED])) < since:
            continue
        ab, ac = minus(point_of(mesh, b), point_of(mesh, a)), minus(point_of(mesh, c), point_of(mesh, a))
        if mesh.errors[2 * triangle + ERROR] < 0.85 and max(length(ab), length(ac)) < spacing(mesh, a, b):
            continue  # the normals are to be trusted within a cell
        limit, worst, longest = 0.98 * mesh.tolerance, -1, 0.0
        is_off = sampled_center(mesh, a, b, c, primitive_of(label)) > limit
        for edge in range(4 * triangle, 4 * triangle + 3):
            start, end = start_of(mesh, edge), end_of(mesh, edge)
            size = length(minus(point_of(mesh, start), point_of(mesh, end)))
            if (start < end or is_feature(mesh, edge)) and sampled_edge(
                mesh, start, end, primitive_of(label), True
            ) > limit:
                is_off, size = True, math.inf
            if size > longest and not marks_of(mesh, start) & marks_of(mesh, end) & FIXED:
                worst, longest = edge, size
        if not _has_room(mesh, part):
            return NO_ROOM
        changes += is_off and worst >= 0 and try_split(mesh, worst, 0.0)
    return changes


@inner
def _strays(mesh: Mesh, triangle: int) -> bool:
    """Whether a long edge leaves its surface, which may be smooth at a corner that another primitive makes rough."""
    for edge in range(4 * triangle, 4 * triangle + 3):
        start, end = point_of(mesh, start_of(mesh, edge)), point_of(mesh, end_of(mesh, edge))
        if length(minus(start, end)) > 4 * mesh.tolerance:
            height = height_and_normal(mesh.evaluator, primitive_of(mesh.labels[triangle]), middle(start, end))[0]
            if abs(height) > mesh.tolerance:
                return True
    return False


@inner
def _mark_faults(mesh: Mesh, out: Ints) -> int:
    """Triangles that are still turned over, flat or too far out."""
    faults = 0
    for triangle in range(mesh.counts[TRIANGLES]):
        a, b, c, label = _corners(mesh, triangle)
        if label < 0:
            continue
        if is_flat(mesh, a, b, c):
            out[triangle] = 1
        elif not is_measurable(mesh, a, b, c, label):
            out[triangle] = mesh.degrees[primitive_of(label)] == QUADRIC and _strays(mesh, triangle)
        elif not 0.0 <= mesh.errors[2 * triangle + ERROR] <= 1.0:
            fit, error = measure(mesh, a, b, c, label)
            is_as_made = marks_of(mesh, a) & marks_of(mesh, b) & marks_of(mesh, c) & FIXED != 0
            out[triangle] = not ((is_as_made or fit > 1e-3) and error <= mesh.tolerance)
        faults += out[triangle]
    return faults


@inner
def _levels_needed(mesh: Mesh) -> int:
    """How many times the error must be quartered, after a first level that has real work to do."""
    greatest = 1.0
    for triangle in range(mesh.counts[TRIANGLES]):
        a, b, c, label = _corners(mesh, triangle)
        if is_measurable(mesh, a, b, c, label):
            greatest = max(greatest, measure(mesh, a, b, c, label)[1] / allowance(mesh, triangle) / 2.5)
    return int(math.log2(greatest) / 2)


@kernel
def run(
    part: Part,
    cut: Part,
    space: Workspace,
    settings: Settings,
    tree: Tree,
    job: int,
    size: float,
    stage: int,
    since: int,
    out: Ints,
    owned: Ints,
) -> int:
    """One kernel for every job, so that what they share is compiled once."""
    mesh = mesh_of(part, space, settings, owned)
    if job == SEPARATE:
        return _separate(mesh, part)
    if job == COLLAPSE:
        return _collapse_sweep(mesh, tree, size, stage, since)
    if job == FEATURES:
        return _refine_features(mesh, part, tree, size)
    if job == REFINE:
        return _refine(mesh, part, tree, size)
    if job == AUDIT:
        return _audit(mesh, part, since)
    if job == MIDDLES:
        return place_middles(mesh, size, at(out, 0))
    if job == CUT:
        cut_all(mesh, at(out, 0), at(out, len(out) // 3), mesh_of(cut, space, settings, owned))
        return 0
    if job == FAULTS:
        return _mark_faults(mesh, out)
    if job == LEVELS:
        return _levels_needed(mesh)
    for vertex in range(mesh.counts[VERTICES]):
        out[vertex] = not land(mesh, vertex)
    return 0
