"""Undo crossings with local edits, each of which leaves fewer defects than it found.

Near a contact, a wall or a crack is far thinner than the tolerance. Finer triangles do not keep its sides apart there,
since it thins as fast as their error falls. But the tolerance leaves ample room to flip, collapse or nudge them.
"""

import math
from typing import NamedTuple

from ....csg.program import Workspace
from ....csg.tokens import primitive_of
from ....intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ....runtime.arrays import Ints, Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner, kernel
from ...mesh.collisions import Tree, extend
from ...mesh.halfedges import (
    DRIFT,
    TRIANGLES,
    WANDER,
    Mesh,
    Part,
    apex_of,
    are_joined,
    collapse,
    end_of,
    flip,
    is_feature,
    mesh_of,
    move,
    place_of,
    point_of,
    start_of,
    touch,
    twin_of,
)
from ..settings import Settings
from .defects import Patch, defects_of, fits, patch_of, put_row
from .fitting import distance_to_segment, frame_at
from .stars import MAX_RING, Star, is_planar, keeps_topology, outline_step, star_of, survivor

_MAX_SWEEPS = 24
_FEW = 40  # triangles; a larger tangle that is not shrinking is left to a finer grid
_MAX_STALLS = 1  # sweeps
_PATCH = 3 * MAX_RING
_PATCH_INTS = 4 * _PATCH
_DIRECTION_FLOATS = 9 * MAX_RING
_NUDGES = (2.0**-16, 2.0**-12, 2.0**-8, 2.0**-6, 2.0**-4, 2.0**-3, 2.0**-2, 2.0**-1)  # of the tolerance
# What is tried, after flips. The last is a collapse that merely does no harm: it leaves a smaller tangle.
_COLLAPSE, _LIFT, _NUDGE, _SHRINK, _REMEDIES = range(5)


class _Moves(NamedTuple):
    """Some ways to move up to three vertices together."""

    vertices: Pointer
    movers: int
    directions: Pointer  # for each way, one for each vertex
    ways: int
    edges: Pointer  # all that leave the vertices
    size: int


@inner
def _note(mesh: Mesh, tree: Tree, edge: int, drift: float, suspects: Pointer) -> None:
    """That this half-edge's triangle has changed."""
    for side in (start_of(mesh, edge), end_of(mesh, edge), apex_of(mesh, edge)):
        extend(tree, edge >> 2, point_of(mesh, side))
    touch(mesh, edge)
    mesh.errors[2 * (edge >> 2) + DRIFT], suspects[edge >> 2] = drift, 1


@inlined
def _distance_between(a: Vector, b: Vector, c: Vector, d: Vector) -> float:
    """At least that between the segments ab and cd."""
    across = cross(minus(d, c), cross(minus(b, a), minus(d, c)))
    share = dot(minus(c, a), across) / dot(minus(b, a), across)
    return distance_to_segment(along(a, minus(b, a), min(share, 1.0) if share > 0.0 else 0.0), c, d)


@inner
def _try_flip(mesh: Mesh, tree: Tree, edge: int, suspects: Pointer) -> bool:
    twin, label, old, rows = twin_of(mesh, edge), mesh.labels[edge >> 2], stack_ints(2), stack_ints(8)
    a, b, c, d = start_of(mesh, edge), end_of(mesh, edge), apex_of(mesh, edge), apex_of(mesh, twin)
    if is_feature(mesh, edge) or c == d or are_joined(mesh, c, d):
        return False
    old[0], old[1] = edge, twin
    patch = patch_of(mesh, old, 2, rows)
    before = defects_of(mesh, tree, patch, math.inf)
    put_row(rows, 0, c, a, d, label)
    put_row(rows, 1, d, b, c, label)
    drift = max(mesh.errors[2 * (edge >> 2) + DRIFT], mesh.errors[2 * (twin >> 2) + DRIFT])
    drift += _distance_between(point_of(mesh, a), point_of(mesh, b), point_of(mesh, c), point_of(mesh, d))
    if not (before < math.inf and fits(mesh, patch, drift) and defects_of(mesh, tree, patch, before) <= before - 1.0):
        return False
    flip(mesh, edge)
    for side in (edge, twin):
        _note(mesh, tree, side, drift, suspects)
    return True


@inner
def _try_collapse(mesh: Mesh, tree: Tree, star: Star, most: float, suspects: Pointer) -> bool:
    """Along the edge that leaves the fewest defects, if they are no more than `most`."""
    rows, best, best_wander, best_drift = stack_ints(_PATCH_INTS), -1, 0.0, 0.0
    patch = Patch(rows, star.size - 2, star.edges, star.size)
    for chosen in range(star.size):
        kept = end_of(mesh, star.edges[chosen])
        for k in range(1, star.size - 1):
            edge = survivor(star, chosen, k)
            put_row(rows, k - 1, kept, end_of(mesh, edge), apex_of(mesh, edge), mesh.labels[edge >> 2])
        drift = star.drift + length(minus(point_of(mesh, kept), point_of(mesh, star.vertex)))
        if not (keeps_topology(mesh, star, star.edges[chosen]) and fits(mesh, patch, drift)):
            continue
        wander = place_of(mesh, star.vertex)[WANDER] + outline_step(mesh, star, chosen, mesh.tolerance)
        defects = defects_of(mesh, tree, patch, most) if wander <= mesh.tolerance / 2 else math.inf
        if defects <= most:
            best, best_wander, best_drift, most = chosen, wander, drift, defects - 1.0
    if best < 0:
        return False
    place = place_of(mesh, end_of(mesh, star.edges[best]))
    place[WANDER] = max(place[WANDER], best_wander)
    collapse(mesh, star.edges[best])
    for k in range(1, star.size - 1):
        _note(mesh, tree, survivor(star, best, k), best_drift, suspects)
    return True


@inner
def _off_surface(mesh: Mesh, star: Star, label: int) -> Vector:
    """The direction of a face's normal, within any plane at the vertex; or nothing."""
    step = frame_at(mesh, star.vertex, primitive_of(label))[0]
    for k in range(2 * star.size):  # twice, since the planes need not be square to each other
        triangle = star.edges[k % star.size] >> 2
        if is_planar(mesh, triangle):
            normal = frame_at(mesh, star.vertex, primitive_of(mesh.labels[triangle]))[0]
            step = along(step, normal, -dot(step, normal))
    return times(step, 1.0 / length(step) if length(step) > 0.1 else 0.0)


@inlined
def _shift(mesh: Mesh, moves: _Moves, starts: Pointer, way: int, step: float) -> None:
    for k in range(moves.movers):
        direction = load(moves.directions, 3 * (way * moves.movers + k))
        move(mesh, moves.vertices[k], along(load(starts, 3 * k), direction, step))


@inner
def _slide(mesh: Mesh, moves: _Moves, way: int, mover: int) -> float:
    """The share of a move that slides an edge of the solid along a face. The rest shows in the faces' errors."""
    vertex, direction, share = moves.vertices[mover], load(moves.directions, 3 * (way * moves.movers + mover)), 0.0
    for k in range(moves.size):
        edge = moves.edges[k]
        if start_of(mesh, edge) == vertex and is_feature(mesh, edge):
            share = max(
                share, length(cross(direction, frame_at(mesh, vertex, primitive_of(mesh.labels[edge >> 2]))[0]))
            )
    return share


@inner
def _try_moves(mesh: Mesh, tree: Tree, moves: _Moves, suspects: Pointer) -> bool:
    """Make the least of the moves that leave the fewest defects."""
    patch, starts = patch_of(mesh, moves.edges, moves.size, stack_ints(_PATCH_INTS)), stack_floats(9)
    most, best, best_step, drift = defects_of(mesh, tree, patch, math.inf) - 1.0, -1, 0.0, 0.0
    for k in range(moves.size):
        drift = max(drift, mesh.errors[2 * (moves.edges[k] >> 2) + DRIFT])
    for k in range(moves.movers):
        store(starts, 3 * k, point_of(mesh, moves.vertices[k]))
    for share in _NUDGES:
        for way in range(moves.ways):
            step, is_allowed = share * mesh.tolerance, 0.0 <= most < math.inf
            for k in range(moves.movers if is_allowed else 0):
                slide = step * _slide(mesh, moves, way, k)
                is_allowed &= slide <= (0.6 * mesh.tolerance - place_of(mesh, moves.vertices[k])[WANDER]) / 2
            if is_allowed:
                _shift(mesh, moves, starts, way, step)
                defects = defects_of(mesh, tree, patch, most) if fits(mesh, patch, drift + step) else math.inf
                if defects <= most:
                    best, best_step, most = way, step, defects - 1.0
    _shift(mesh, moves, starts, max(best, 0), best_step)
    if best < 0:
        return False
    for k in range(moves.movers):
        place_of(mesh, moves.vertices[k])[WANDER] += best_step * _slide(mesh, moves, best, k)
    for k in range(moves.size):
        _note(mesh, tree, moves.edges[k], drift + best_step, suspects)
    return True


@inner
def _try_nudge(mesh: Mesh, tree: Tree, star: Star, suspects: Pointer) -> bool:
    """Move one vertex off one of its faces, or along one of the solid's edges."""
    vertices, directions, ways = stack_ints(1), stack_floats(_DIRECTION_FLOATS), 0
    vertices[0] = star.vertex
    for k in range(star.size):
        edge = star.edges[k]
        if k == 0 or is_feature(mesh, edge):
            normal = _off_surface(mesh, star, mesh.labels[edge >> 2])
            step = minus(point_of(mesh, end_of(mesh, edge)), point_of(mesh, star.vertex))
            for direction in (normal, times(normal, -1.0), times(step, 1.0 / length(step))):
                store(directions, 3 * ways, direction)
                ways += length(direction) > 0.0
    return _try_moves(mesh, tree, _Moves(vertices, 1, directions, ways, star.edges, star.size), suspects)


@inner
def _try_lift(mesh: Mesh, tree: Tree, triangle: int, suspects: Pointer) -> bool:
    """Move a whole triangle off its surface. One that sags through a curved wall is clear once it lies outside it."""
    vertices, directions, edges, size = stack_ints(3), stack_floats(18), stack_ints(_PATCH), 0
    for k in range(3):
        star = star_of(mesh, start_of(mesh, 4 * triangle + k), at(edges, size))
        if star.size < 3:
            return False
        normal, vertices[k], size = _off_surface(mesh, star, mesh.labels[triangle]), star.vertex, size + star.size
        store(directions, 3 * k, normal)
        store(directions, 9 + 3 * k, times(normal, -1.0))
    return _try_moves(mesh, tree, _Moves(vertices, 3, directions, 2, edges, size), suspects)


@inner
def _try_corners(mesh: Mesh, tree: Tree, triangle: int, remedy: int, suspects: Pointer) -> bool:
    edges, rows = stack_ints(MAX_RING), stack_ints(_PATCH_INTS)
    for edge in range(4 * triangle, 4 * triangle + 3):
        star = star_of(mesh, start_of(mesh, edge), edges)
        if star.size >= 3 and remedy == _NUDGE:
            if _try_nudge(mesh, tree, star, suspects):
                return True
        elif star.size >= 3:
            before = defects_of(mesh, tree, patch_of(mesh, edges, star.size, rows), math.inf)
            if before < math.inf and _try_collapse(mesh, tree, star, before - (remedy == _COLLAPSE), suspects):
                return True
    return False


@inner
def _improve(mesh: Mesh, tree: Tree, triangle: int, suspects: Pointer) -> bool:
    for edge in range(4 * triangle, 4 * triangle + 3):
        if _try_flip(mesh, tree, edge, suspects):
            return True
    for remedy in range(_REMEDIES):
        if remedy == _LIFT:
            if not is_planar(mesh, triangle) and _try_lift(mesh, tree, triangle, suspects):
                return True
        elif _try_corners(mesh, tree, triangle, remedy, suspects):
            return True
    return False


@kernel
def untangle(part: Part, space: Workspace, settings: Settings, tree: Tree, suspects: Ints, owned: Ints) -> None:
    """Work on the triangles marked in `suspects`. Every vertex must be marked FIXED, so that its height counts."""
    mesh, edges, rows = mesh_of(part, space, settings, owned), stack_ints(1), stack_ints(4)
    fewest, stalls = math.inf, 0
    for _ in range(_MAX_SWEEPS):
        changes = tangled = 0
        for triangle in range(mesh.counts[TRIANGLES]):
            if suspects[triangle] and mesh.labels[triangle] >= 0:
                edges[0] = 4 * triangle
                suspects[triangle] = defects_of(mesh, tree, patch_of(mesh, edges, 1, rows), 0.0) > 0.0
                tangled += suspects[triangle]
                changes += suspects[triangle] and _improve(mesh, tree, triangle, at(suspects, 0))
        fewest, stalls = min(fewest, tangled), stalls + (tangled > max(0.8 * fewest, _FEW))
        if changes == 0 or stalls > _MAX_STALLS:
            break
