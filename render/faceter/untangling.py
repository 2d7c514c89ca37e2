"""Undo crossings with local edits, each of which leaves fewer defects than it found.

Near a contact, a wall or a crack is far thinner than the tolerance. Finer triangles do not keep its sides apart there,
since it thins as fast as their error falls. But the tolerance leaves ample room to flip, collapse or nudge them.
"""

import math
from typing import NamedTuple

from ...csg.program import Workspace, primitive_of
from ...intervals.vectors import Vector, along, cross, dot, length, minus, times
from ...runtime.arrays import Ints, Pointer, at, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from .collisions import Tree, clear_box, extend, meets_box, near, triangle_at, widen_box
from .fitting import distance_to_segment, frame_at, is_measurable, measure, sampled_center, sampled_edge
from .halfedges import (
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
from .intersections import Triangle, crossing_length
from .settings import GENERAL, PLANAR, WELD, Settings
from .stars import MAX_RING, Star, is_planar, keeps_topology, outline_step, star_of, survivor

CROWDED = 1 / 16  # of the shortest edge that is wanted: float32 might merge two vertices this near
_MAX_SWEEPS = 24
_MAX_NEAR = 4096
_PATCH_INTS = 4 * MAX_RING
# What a triangle that is flat or turned over counts for, in crossings. Within a plane, it shows as none.
_TURNED, _TURNED_IN_PLANE = 50.0, 1e6
_NUDGES = (2.0**-16, 2.0**-12, 2.0**-8, 2.0**-6, 2.0**-4, 2.0**-3, 2.0**-2, 2.0**-1)  # of the tolerance


class _Patch(NamedTuple):
    """Some triangles as they are, or as an edit would leave them."""

    rows: Pointer  # three corners and a label each
    size: int
    old: Pointer  # a half-edge of each triangle that they stand for
    old_size: int


@inlined
def _put(rows: Pointer, index: int, a: int, b: int, c: int, label: int) -> None:
    rows[4 * index], rows[4 * index + 1], rows[4 * index + 2], rows[4 * index + 3] = a, b, c, label


@inner
def _patch_of(mesh: Mesh, edges: Pointer, size: int, rows: Pointer) -> _Patch:
    for k in range(size):
        edge = edges[k]
        _put(rows, k, start_of(mesh, edge), end_of(mesh, edge), apex_of(mesh, edge), mesh.labels[edge >> 2])
    return _Patch(rows, size, edges, size)


@inlined
def _shape(mesh: Mesh, row: Pointer) -> Triangle:
    return point_of(mesh, row[0]), point_of(mesh, row[1]), point_of(mesh, row[2])


@inlined
def _is_turned(mesh: Mesh, row: Pointer) -> bool:
    a, b, c = _shape(mesh, row)
    longest = max(length(minus(b, a)), max(length(minus(c, b)), length(minus(a, c))))
    if not length(cross(minus(b, a), minus(c, a))) > WELD * mesh.noise * longest:
        return True
    return (
        is_measurable(mesh, row[0], row[1], row[2], row[3])
        and not measure(mesh, row[0], row[1], row[2], row[3])[0] > 1e-3
    )


@inlined
def _crowding(mesh: Mesh, first: Triangle, second: Triangle) -> int:
    """How many pairs of corners float32 might merge, that are not at one point already."""
    count, least, most = 0, (WELD * mesh.noise) ** 2, (CROWDED * mesh.shortest) ** 2
    for one in first:
        for other in second:
            count += least < dot(minus(one, other), minus(one, other)) < most
    return count


@inner
def _conflict(mesh: Mesh, first: Triangle, second: Triangle, may_touch: bool) -> float:
    """A crossing's length counts too, so that a large one can be worn down in steps (Volino and Magnenat-Thalmann)."""
    shared = crossing_length(first, second, mesh.noise / 8, may_touch)
    return (shared > 0.0) + shared / mesh.tolerance + _crowding(mesh, first, second)


@inner
def _defects(mesh: Mesh, tree: Tree, patch: _Patch, most: float) -> float:
    """Counting stops once there are more than `most`."""
    box, found, total = stack_floats(6), stack_ints(_MAX_NEAR), 0.0
    for k in range(patch.size):
        row = at(patch.rows, 4 * k)
        own, on_plane = _shape(mesh, row), mesh.degrees[primitive_of(row[3])] == PLANAR
        total += (_TURNED_IN_PLANE if on_plane else _TURNED) * _is_turned(mesh, row) + _crowding(mesh, own, own)
        for j in range(k):
            may_touch = on_plane and mesh.degrees[primitive_of(patch.rows[4 * j + 3])] == PLANAR
            total += _conflict(mesh, own, _shape(mesh, at(patch.rows, 4 * j)), may_touch)
        if total > most:
            break
        clear_box(box)
        for point in own:
            widen_box(box, along(point, (1.0, 1.0, 1.0), CROWDED * mesh.shortest))
            widen_box(box, along(point, (1.0, 1.0, 1.0), -CROWDED * mesh.shortest))
        count = near(tree, box, found, _MAX_NEAR)
        if count < 0:
            return math.inf
        for index in range(count):
            triangle = found[index]
            other = triangle_at(mesh.places, mesh.corners, triangle)
            is_other = mesh.labels[triangle] >= 0 and meets_box(other, box)
            for j in range(patch.old_size if is_other else 0):
                is_other &= patch.old[j] >> 2 != triangle
            if is_other:
                total += _conflict(mesh, own, other, on_plane and is_planar(mesh, triangle))
    return total


@inner
def _fits(mesh: Mesh, patch: _Patch, drift: float) -> bool:
    """Whether planes stay exact and the rest within tolerance. Only first corners are new to their faces."""
    for k in range(patch.size):
        a, b, c, label = patch.rows[4 * k], patch.rows[4 * k + 1], patch.rows[4 * k + 2], patch.rows[4 * k + 3]
        primitive, error = primitive_of(label), drift
        if mesh.degrees[primitive] == PLANAR:
            error = 0.0 if abs(frame_at(mesh, a, primitive)[1]) <= WELD * mesh.noise else math.inf
        elif is_measurable(mesh, a, b, c, label):
            error = measure(mesh, a, b, c, label)[1]
            if mesh.degrees[primitive] == GENERAL and error <= mesh.tolerance:
                error = max(sampled_center(mesh, a, b, c, primitive), sampled_edge(mesh, a, c, primitive, True))
        if not error <= mesh.tolerance:
            return False
    return True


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
    patch = _patch_of(mesh, old, 2, rows)
    before = _defects(mesh, tree, patch, math.inf)
    _put(rows, 0, c, a, d, label)
    _put(rows, 1, d, b, c, label)
    drift = max(mesh.errors[2 * (edge >> 2) + DRIFT], mesh.errors[2 * (twin >> 2) + DRIFT])
    drift += _distance_between(point_of(mesh, a), point_of(mesh, b), point_of(mesh, c), point_of(mesh, d))
    if not (_fits(mesh, patch, drift) and _defects(mesh, tree, patch, before) <= before - 1.0):
        return False
    flip(mesh, edge)
    for side in (edge, twin):
        _note(mesh, tree, side, drift, suspects)
    return True


@inner
def _try_collapse(mesh: Mesh, tree: Tree, star: Star, most: float, suspects: Pointer) -> bool:
    """Along the edge that leaves the fewest defects, if they are no more than `most`."""
    rows, best, best_wander, best_drift = stack_ints(_PATCH_INTS), -1, 0.0, 0.0
    patch = _Patch(rows, star.size - 2, star.edges, star.size)
    for chosen in range(star.size):
        kept = end_of(mesh, star.edges[chosen])
        for k in range(1, star.size - 1):
            edge = survivor(star, chosen, k)
            _put(rows, k - 1, kept, end_of(mesh, edge), apex_of(mesh, edge), mesh.labels[edge >> 2])
        drift = star.drift + length(minus(point_of(mesh, kept), point_of(mesh, star.vertex)))
        if not (keeps_topology(mesh, star, star.edges[chosen]) and _fits(mesh, patch, drift)):
            continue
        wander = place_of(mesh, star.vertex)[WANDER] + outline_step(mesh, star, chosen, mesh.tolerance)
        defects = _defects(mesh, tree, patch, most) if wander <= mesh.tolerance / 2 else math.inf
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


@inlined
def _direction(mesh: Mesh, star: Star, number: int) -> Vector:
    """Three for each edge: along it, and out of and into its triangle's surface, within any plane at the vertex."""
    edge = star.edges[number // 3]
    step = minus(point_of(mesh, end_of(mesh, edge)), point_of(mesh, star.vertex))
    if number % 3:
        step = times(frame_at(mesh, star.vertex, primitive_of(mesh.labels[edge >> 2]))[0], 3.0 - 2 * (number % 3))
        for k in range(star.size):
            if is_planar(mesh, star.edges[k] >> 2):
                normal = frame_at(mesh, star.vertex, primitive_of(mesh.labels[star.edges[k] >> 2]))[0]
                step = along(step, normal, -dot(step, normal))
    return times(step, 1.0 / length(step))


@inner
def _try_nudge(mesh: Mesh, tree: Tree, star: Star, most: float, suspects: Pointer) -> bool:
    """By the least of the steps that leave the fewest defects, if they are no more than `most`."""
    patch, place = _patch_of(mesh, star.edges, star.size, stack_ints(_PATCH_INTS)), place_of(mesh, star.vertex)
    start = best = point_of(mesh, star.vertex)
    for share in _NUDGES:
        for number in range(3 * star.size if place[WANDER] + share * mesh.tolerance <= mesh.tolerance / 2 else 0):
            if most < 0.0 or (number > 2 and not is_feature(mesh, star.edges[number // 3])):
                continue
            point = along(start, _direction(mesh, star, number), share * mesh.tolerance)
            move(mesh, star.vertex, point)
            defects = (
                _defects(mesh, tree, patch, most)
                if _fits(mesh, patch, star.drift + share * mesh.tolerance)
                else math.inf
            )
            move(mesh, star.vertex, start)
            if defects <= most:
                best, most = point, defects - 1.0
    step = length(minus(best, start))
    if step == 0.0:
        return False
    move(mesh, star.vertex, best)
    place[WANDER] += step if star.features else 0.0
    for k in range(star.size):
        _note(mesh, tree, star.edges[k], star.drift + step, suspects)
    return True


@inner
def _try_corner(mesh: Mesh, tree: Tree, vertex: int, remedy: int, suspects: Pointer) -> bool:
    star = star_of(mesh, vertex, stack_ints(MAX_RING))
    if star.size < 3:
        return False
    before = _defects(mesh, tree, _patch_of(mesh, star.edges, star.size, stack_ints(_PATCH_INTS)), math.inf)
    if before == math.inf:
        return False
    if remedy == 1:
        return _try_nudge(mesh, tree, star, before - 1.0, suspects)
    return _try_collapse(mesh, tree, star, before - (remedy == 0), suspects)


@inner
def _improve(mesh: Mesh, tree: Tree, triangle: int, suspects: Pointer) -> bool:
    """The last remedy is a collapse that does no harm: it leaves a smaller tangle."""
    for edge in range(4 * triangle, 4 * triangle + 3):
        if _try_flip(mesh, tree, edge, suspects):
            return True
    for remedy in range(3):
        for edge in range(4 * triangle, 4 * triangle + 3):
            if _try_corner(mesh, tree, start_of(mesh, edge), remedy, suspects):
                return True
    return False


@kernel
def untangle(part: Part, space: Workspace, settings: Settings, tree: Tree, suspects: Ints, owned: Ints) -> None:
    """Work on the triangles marked in `suspects`. Every vertex must be marked FIXED, so that its height counts."""
    mesh, edges, rows = mesh_of(part, space, settings, owned), stack_ints(1), stack_ints(4)
    for _ in range(_MAX_SWEEPS):
        changes = 0
        for triangle in range(mesh.counts[TRIANGLES]):
            if suspects[triangle] and mesh.labels[triangle] >= 0:
                edges[0] = 4 * triangle
                suspects[triangle] = _defects(mesh, tree, _patch_of(mesh, edges, 1, rows), 0.0) > 0.0
                changes += suspects[triangle] and _improve(mesh, tree, triangle, at(suspects, 0))
        if changes == 0:
            break
