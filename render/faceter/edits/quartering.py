"""Cut the triangles of a doubly curved face in four, all at once.

That quarters their error and keeps their shapes, so it needs no flips and costs a tenth of splitting edge by edge.
Triangles along the rim of such a region are cut in two or three, and left for ordinary refinement to tidy.
"""

import numpy as np

from ....csg.facets.halfedges import after, apex_of, before, face_of, head_of, join, tail_of, twin_of, vertices_of
from ....csg.tokens import primitive_of
from ....runtime.arrays import Ints, Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, kernel
from ....runtime.records import Record
from ..settings import Mark
from .elementary import (
    Mesh,
    Task,
    add_face,
    add_vertex,
    deviation_of,
    is_feature,
    label_at,
    links_of,
    marks_of,
    mesh_of,
)
from .fitting import is_round
from .snapping import middle_on_surface, remember_normals

_WORTH = 2.3  # times the error wanted: a triangle nearer than this needs only one or two cuts
UNCUT = 0  # no new vertex has this number


class _Halves(Record):
    """The new half-edges that take the place of an old one. If it is not cut, there is only the first."""

    first: int
    second: int


@inlined
def _has_fixed_vertex(mesh: Mesh, edge: int) -> bool:
    ends = marks_of(mesh, tail_of(mesh, edge)) | marks_of(mesh, head_of(mesh, edge))
    apexes = marks_of(mesh, apex_of(mesh, edge)) | marks_of(mesh, apex_of(mesh, twin_of(mesh, edge)))
    return (ends | apexes) & Mark.FIXED != 0


@kernel
def place_middles(task: Task, scale: float, middles: Ints) -> int:
    """Add a vertex amid each edge that is to be cut, to bring errors to `scale` times the allowance. Returns how many.

    Each is noted in `middles` for both its half-edges; the rest must be UNCUT.
    """
    mesh, primitives, normals = mesh_of(task), stack_ints(1), stack_floats(3)
    old_count = mesh.counts.vertices
    for face in range(mesh.counts.faces):
        if not (deviation_of(mesh, face).ratio > _WORTH * scale and is_round(mesh, face)):
            continue
        primitives[0] = primitive_of(mesh.labels[face])
        for edge in range(3 * face, 3 * face + 3):
            if middles[edge] != UNCUT or is_feature(mesh, edge) or _has_fixed_vertex(mesh, edge):
                continue
            a, b = tail_of(mesh, edge), head_of(mesh, edge)
            point, has_arrived = middle_on_surface(mesh, a, b, primitives, 1, normals)
            if has_arrived:
                vertex = middles[edge] = middles[twin_of(mesh, edge)] = add_vertex(mesh, a, b, point, Mark.SMOOTH)
                remember_normals(mesh, vertex, primitives, 1, normals)
                for needed in (vertex, a, b):  # so the last collapses need not try it
                    links_of(mesh, needed).changed = 0
    return mesh.counts.vertices - old_count


@inlined
def _cut(mesh: Mesh, ab: int, middles: Pointer, halves: Ints, out: Mesh) -> None:
    """Cut the triangle abc, whose side ab is cut, and whose side ca is cut only if all three are."""
    bc, ca, label = after(ab), before(ab), label_at(mesh, ab)
    a, b, c = tail_of(mesh, ab), tail_of(mesh, bc), tail_of(mesh, ca)
    p, q, r = middles[ab], middles[bc], middles[ca]
    of_ab, of_bc, of_ca = _Halves.row(halves, ab), _Halves.row(halves, bc), _Halves.row(halves, ca)
    at_a = add_face(out, (a, p, c if r == UNCUT else r), label, 0.0)
    at_b = add_face(out, (p, b, c if q == UNCUT else q), label, 0.0)
    of_ab.first, of_ab.second, of_bc.first = at_a, at_b, after(at_b)
    if q == UNCUT:
        join(out, after(at_a), before(at_b))
        of_ca.first = before(at_a)
        return
    center = add_face(out, (p, q, c if r == UNCUT else r), label, 0.0)
    join(out, center, before(at_b))
    join(out, before(center), after(at_a))
    if r == UNCUT:
        of_bc.second, of_ca.first = after(center), before(at_a)
        return
    at_c = add_face(out, (r, q, c), label, 0.0)
    join(out, at_c, after(center))
    of_bc.second, of_ca.first, of_ca.second = after(at_c), before(at_c), before(at_a)


@inlined
def _copy(mesh: Mesh, face: int, halves: Ints, out: Mesh) -> None:
    new = add_face(out, vertices_of(mesh, face), mesh.labels[face], deviation_of(mesh, face).drift)
    deviation_of(out, face_of(new)).ratio = deviation_of(mesh, face).ratio
    for corner in range(3):
        _Halves.row(halves, 3 * face + corner).first = new + corner


@kernel
def cut_at_middles(task: Task, middles: Ints, target: Task) -> None:
    """Write the cut triangles to a part that has none yet, and that shares this one's vertices."""
    mesh, out, halves = mesh_of(task), mesh_of(target), np.empty((len(middles), _Halves.width), np.int32)
    for face in range(mesh.counts.faces):
        first, cuts, first_new = 3 * face, 0, 3 * out.counts.faces
        for edge in range(3 * face, 3 * face + 3):
            cuts += middles[edge] != UNCUT
            if middles[edge] != UNCUT and middles[before(edge)] == UNCUT:
                first = edge
        if cuts == 0:
            _copy(mesh, face, halves, out)
            continue
        _cut(mesh, first, at(middles, 0), halves, out)
        if cuts < 3:
            for edge in range(first_new, 3 * out.counts.faces):
                links_of(mesh, tail_of(out, edge)).changed = mesh.counts.clock
    for edge in range(3 * mesh.counts.faces):
        own, twins = _Halves.row(halves, edge), _Halves.row(halves, twin_of(mesh, edge))
        links_of(mesh, tail_of(mesh, edge)).leaving = own.first
        if middles[edge] == UNCUT:
            join(out, own.first, twins.first)
        else:
            join(out, own.first, twins.second)
            links_of(mesh, middles[edge]).leaving = own.second
