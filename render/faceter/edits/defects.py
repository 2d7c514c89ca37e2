"""How bad a few triangles are, as they stand or as an edit would leave them: what `untangling` tries to lessen."""

import math
from typing import NamedTuple

from ....csg.tokens import primitive_of
from ....intervals.vectors import along, dot, minus
from ....runtime.arrays import Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ...mesh.collisions import Tree, clear_box, meets_box, near, triangle_at, widen_box
from ...mesh.halfedges import Mesh, apex_of, end_of, point_of, start_of
from ...mesh.intersections import Triangle, crossing_length
from ..settings import GENERAL, PLANAR, WELD
from .fitting import frame_at, is_flat, is_measurable, measure, sampled_center, sampled_edge
from .stars import is_planar

CROWDED = 1 / 16  # of the shortest edge that is wanted: float32 might merge two vertices this near
_MAX_NEAR = 4096
# What a triangle that is flat or turned over counts for, in crossings. Within a plane, it shows as none.
_TURNED, _TURNED_IN_PLANE = 50.0, 1e6


class Patch(NamedTuple):
    """Some triangles as they are, or as an edit would leave them."""

    rows: Pointer  # three corners and a label each
    size: int
    old: Pointer  # a half-edge of each triangle that they stand for
    old_size: int


@inlined
def put_row(rows: Pointer, index: int, a: int, b: int, c: int, label: int) -> None:
    rows[4 * index], rows[4 * index + 1], rows[4 * index + 2], rows[4 * index + 3] = a, b, c, label


@inner
def patch_of(mesh: Mesh, edges: Pointer, size: int, rows: Pointer) -> Patch:
    for k in range(size):
        edge = edges[k]
        put_row(rows, k, start_of(mesh, edge), end_of(mesh, edge), apex_of(mesh, edge), mesh.labels[edge >> 2])
    return Patch(rows, size, edges, size)


@inlined
def _shape(mesh: Mesh, row: Pointer) -> Triangle:
    return point_of(mesh, row[0]), point_of(mesh, row[1]), point_of(mesh, row[2])


@inlined
def _is_turned(mesh: Mesh, row: Pointer) -> bool:
    a, b, c, label = row[0], row[1], row[2], row[3]
    return is_flat(mesh, a, b, c) or (
        is_measurable(mesh, a, b, c, label) and not measure(mesh, a, b, c, label)[0] > 1e-3
    )


@inlined
def _crowding(mesh: Mesh, first: Triangle, second: Triangle) -> int:
    """How many pairs of corners float32 might merge, that are not at one point already."""
    count, least, most = 0, (WELD / 4 * mesh.noise) ** 2, (CROWDED * mesh.shortest) ** 2
    for one in first:
        for other in second:
            count += least < dot(minus(one, other), minus(one, other)) < most
    return count


@inner
def _conflict(mesh: Mesh, first: Triangle, second: Triangle, may_touch: bool) -> float:
    """A crossing's length counts too, so that a large one can be worn down in steps."""
    shared = crossing_length(first, second, mesh.noise, may_touch)
    return (shared > 0.0) + shared / mesh.tolerance + _crowding(mesh, first, second)


@inner
def defects_of(mesh: Mesh, tree: Tree, patch: Patch, most: float) -> float:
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
def fits(mesh: Mesh, patch: Patch, drift: float) -> bool:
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
