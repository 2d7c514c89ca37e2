"""Cut the triangles of a doubly curved face in four, all at once.

That quarters their error and keeps their shapes, so it needs no flips and costs a tenth of splitting edge by edge.
Triangles along the rim of such a region are cut in two or three, and left for ordinary refinement to tidy.
"""

from ....csg.tokens import primitive_of
from ....runtime.arrays import Pointer, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ...mesh.halfedges import (
    CHANGED,
    CLOCK,
    DRIFT,
    ERROR,
    LEAVING,
    STALE,
    TRIANGLES,
    VERTICES,
    Mesh,
    add_vertex,
    ahead,
    apex_of,
    behind,
    end_of,
    is_feature,
    links_of,
    marks_of,
    pair,
    start_of,
    twin_of,
    widened,
)
from ..settings import FIXED, SMOOTH
from .fitting import is_round
from .refining import middle_on_surface, remember_normals

_WORTH = 2.3  # times the error wanted: a triangle nearer than this needs only one or two cuts


@inner
def place_middles(mesh: Mesh, scale: float, middles: Pointer) -> int:
    """Add a vertex for each edge to be cut, noted for both its halves in `middles`, which starts as zeros."""
    primitives, normals, before = stack_ints(1), stack_floats(3), mesh.counts[VERTICES]
    for triangle in range(mesh.counts[TRIANGLES]):
        if not (mesh.errors[2 * triangle + ERROR] > _WORTH * scale and is_round(mesh, triangle)):
            continue
        primitives[0] = primitive_of(mesh.labels[triangle])
        for edge in range(4 * triangle, 4 * triangle + 3):
            a, b, twin = start_of(mesh, edge), end_of(mesh, edge), twin_of(mesh, edge)
            if middles[edge] or is_feature(mesh, edge):
                continue
            if (
                marks_of(mesh, a)
                | marks_of(mesh, b)
                | marks_of(mesh, apex_of(mesh, edge))
                | marks_of(mesh, apex_of(mesh, twin))
            ) & FIXED:
                continue
            point, arrived = middle_on_surface(mesh, a, b, primitives, 1, normals)
            if arrived:
                middles[edge] = middles[twin] = vertex = add_vertex(mesh, a, b, point, SMOOTH)
                remember_normals(mesh, vertex, primitives, 1, normals)
                links_of(mesh, vertex)[CHANGED] = links_of(mesh, a)[CHANGED] = links_of(mesh, b)[CHANGED] = 0  # needed
    return int(mesh.counts[VERTICES] - before)


@inlined
def _add_triangle(out: Mesh, label: int, ratio: float, a: int, b: int, c: int) -> int:
    """Returns its first half-edge."""
    triangle = out.counts[TRIANGLES]
    out.corners[4 * triangle], out.corners[4 * triangle + 1], out.corners[4 * triangle + 2] = a, b, c
    out.labels[triangle], out.counts[TRIANGLES] = label, triangle + 1
    out.errors[2 * triangle + ERROR], out.errors[2 * triangle + DRIFT] = ratio, 0.0
    return int(4 * triangle)


@inlined
def _cut(mesh: Mesh, first: int, middles: Pointer, halves: Pointer, out: Mesh) -> None:
    """One triangle with a cut edge, from a half-edge that is cut and does not follow the only other that is."""
    second, third, label = ahead(first), behind(first), mesh.labels[first >> 2]
    a, b, c = start_of(mesh, first), start_of(mesh, second), start_of(mesh, third)
    p, q, r = widened(middles[first]), widened(middles[second]), widened(middles[third])
    at_a = _add_triangle(out, label, STALE, a, p, r if r else c)
    at_b = _add_triangle(out, label, STALE, p, b, q if q else c)
    halves[2 * first], halves[2 * first + 1], halves[2 * second] = at_a, at_b, at_b + 1
    halves[2 * third + (r != 0)] = at_a + 2
    if not q:
        pair(out, at_a + 1, at_b + 2)
        return
    center = _add_triangle(out, label, STALE, p, q, r if r else c)
    pair(out, center, at_b + 2)
    pair(out, center + 2, at_a + 1)
    halves[2 * second + 1] = center + 1
    if r:
        at_c = _add_triangle(out, label, STALE, r, q, c)
        pair(out, at_c, center + 1)
        halves[2 * second + 1], halves[2 * third] = at_c + 1, at_c + 2


@inner
def cut_all(mesh: Mesh, middles: Pointer, halves: Pointer, out: Mesh) -> None:
    """Write the cut triangles to an empty part that shares the mesh's vertices.

    `halves` has room for two numbers an old half-edge: the new ones that take the place of its two halves.
    """
    for triangle in range(mesh.counts[TRIANGLES]):
        first, cuts = 4 * triangle, 0
        for edge in range(4 * triangle, 4 * triangle + 3):
            cuts += middles[edge] != 0
            first = edge if middles[edge] and not middles[behind(edge)] else first
        if cuts:
            start = out.counts[TRIANGLES]
            _cut(mesh, first, middles, halves, out)
            for edge in range(4 * start, 4 * out.counts[TRIANGLES] if cuts < 3 else 0):
                links_of(mesh, start_of(out, edge - (edge & 3 == 3)))[CHANGED] = mesh.counts[CLOCK]
            continue
        a, b, c = start_of(mesh, first), end_of(mesh, first), apex_of(mesh, first)
        new = _add_triangle(out, mesh.labels[triangle], mesh.errors[2 * triangle + ERROR], a, b, c)
        out.errors[2 * (new >> 2) + DRIFT] = mesh.errors[2 * triangle + DRIFT]
        halves[2 * first], halves[2 * first + 2], halves[2 * first + 4] = new, new + 1, new + 2
    for edge in range(4 * mesh.counts[TRIANGLES]):
        if edge & 3 < 3:
            is_cut = middles[edge] != 0
            pair(out, halves[2 * edge], halves[2 * twin_of(mesh, edge) + is_cut])
            links_of(mesh, start_of(mesh, edge))[LEAVING] = halves[2 * edge]
            if is_cut:
                links_of(mesh, middles[edge])[LEAVING] = halves[2 * edge + 1]
