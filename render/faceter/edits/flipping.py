"""Flip edges within a face: to Delaunay's choice on a plane, and to the shorter by curvature on a curved one.

The edge to be flipped runs from a to b, and the apexes of its two triangles are c and d.
"""

from typing import TypeAlias

from ....csg.facets.halfedges import after, apex_of, around, can_flip, head_of, tail_of, twin_of
from ....csg.tokens import primitive_of
from ....intervals.vectors import Vector, cross, dot, length, minus
from ....runtime.arrays import stack_ints
from ....runtime.kernels import inlined, inner
from ..settings import Degree, Mark
from .elementary import Mesh, degree_of, flip_edge, is_feature, is_planar, label_at, links_of, marks_of, owns, point_of
from .fitting import (
    GOOD_FIT,
    bulge,
    is_measurable,
    measure,
    overturned_area,
    spacing,
    surface_normal,
)

_Quad: TypeAlias = tuple[int, int, int, int]

_STACK = 256  # edges that wait to be tried; any more are dropped, and stay unflipped
_MOST_FLIPS = 2000  # after one edit; on a curved face the criterion could cycle
_MARGIN = 1e-6  # so that rounding does not flip a square back and forth
_LENGTH_WEIGHT = 0.05  # beside sag and turn: enough to break their ties along a cylinder


@inlined
def _quad_of(mesh: Mesh, edge: int) -> _Quad:
    return tail_of(mesh, edge), head_of(mesh, edge), apex_of(mesh, edge), apex_of(mesh, twin_of(mesh, edge))


@inlined
def _cotangent(apex: Vector, a: Vector, b: Vector) -> float:
    u, v = minus(a, apex), minus(b, apex)
    return dot(u, v) / length(cross(u, v))


@inlined
def _relative_fall(old: float, new: float, floor: float) -> float:
    return (old - new) / (old + new + floor)


@inlined
def _is_preferred(mesh: Mesh, quad: _Quad, label: int, limit: float) -> bool:
    """Whether joining c and d is better than joining a and b."""
    (a, b, c, d), primitive = quad, primitive_of(label)
    p, q, r, s = point_of(mesh, a), point_of(mesh, b), point_of(mesh, c), point_of(mesh, d)
    if is_planar(mesh, label):
        return not _cotangent(r, p, q) + _cotangent(s, p, q) > -_MARGIN
    old, new = minus(q, p), minus(s, r)
    at_a, at_b = surface_normal(mesh, a, primitive), surface_normal(mesh, b, primitive)
    at_c, at_d = surface_normal(mesh, c, primitive), surface_normal(mesh, d, primitive)
    old_sag, new_sag = bulge(old, at_a, at_b)[1], bulge(new, at_c, at_d)[1]
    if new_sag > max(old_sag, limit):
        return False
    if degree_of(mesh, label) == Degree.GENERAL and dot(new, new) > max(
        2 * dot(old, old), 4 * spacing(mesh, c, d) ** 2
    ):
        return False  # its normals say nothing of what lies between them, over more than two cells
    # Sag alone would favour a saddle's straight lines, so the turn of the normal counts too, and a little the length.
    old_turn, new_turn = minus(at_b, at_a), minus(at_d, at_c)
    gain = _relative_fall(old_sag, new_sag, mesh.noise)
    gain += _relative_fall(dot(old_turn, old_turn), dot(new_turn, new_turn), 1e-20)
    return gain + _LENGTH_WEIGHT * _relative_fall(dot(old, old), dot(new, new), 0.0) > _MARGIN


@inlined
def _can_measure(mesh: Mesh, quad: _Quad, label: int) -> bool:
    a, b, c, d = quad
    return is_measurable(mesh, a, b, c, label) and is_measurable(mesh, a, b, d, label)


@inner
def _fits_better(mesh: Mesh, quad: _Quad, label: int, first: float, second: float) -> bool:
    """Whether the two new triangles, which have these fits, are better than the old."""
    a, b, c, d = quad
    one, other = measure(mesh, a, b, c, label)[0], measure(mesh, b, a, d, label)[0]
    if not min(first, second) < 0.0:
        return min(first, second) > min(one, other) + _MARGIN
    # A fold must shrink. On a curved face, a wider one would seem to fit better.
    folded = overturned_area(mesh, a, d, c, first) + overturned_area(mesh, b, c, d, second)
    return folded < (1 - _MARGIN) * (overturned_area(mesh, a, b, c, one) + overturned_area(mesh, b, a, d, other))


@inner
def _try_flip(mesh: Mesh, edge: int, limit: float) -> bool:
    """Flip an edge if the other diagonal is preferred. It may not sag more than both `limit` and the old one."""
    if not (owns(mesh, tail_of(mesh, edge)) and owns(mesh, head_of(mesh, edge))) or is_feature(mesh, edge):
        return False
    quad, label = _quad_of(mesh, edge), label_at(mesh, edge)
    a, b, c, d = quad
    if c == d or not (owns(mesh, c) and owns(mesh, d)):
        return False
    diagonals = marks_of(mesh, a) & marks_of(mesh, b) | marks_of(mesh, c) & marks_of(mesh, d)
    if diagonals & Mark.GUARDED and not is_planar(mesh, label):  # flips are not checked for collisions
        return False
    if not (_can_measure(mesh, quad, label) and _is_preferred(mesh, quad, label, limit)):
        return False
    (first, first_error), (second, second_error) = measure(mesh, a, d, c, label), measure(mesh, b, c, d, label)
    if min(first, second) < GOOD_FIT and not _fits_better(mesh, quad, label, first, second):
        return False
    has_fixed = (marks_of(mesh, a) | marks_of(mesh, b) | marks_of(mesh, c) | marks_of(mesh, d)) & Mark.FIXED
    if (has_fixed and max(first_error, second_error) > mesh.tolerance) or not can_flip(mesh, edge):
        return False
    flip_edge(mesh, edge)
    return True


@inner
def try_unfolding_flip(mesh: Mesh, edge: int) -> bool:
    """Flip an edge if its triangles then fit better, however long or far from the surface it gets."""
    quad, label = _quad_of(mesh, edge), label_at(mesh, edge)
    a, b, c, d = quad
    if is_feature(mesh, edge) or c == d or not _can_measure(mesh, quad, label):
        return False
    first, second = measure(mesh, a, d, c, label)[0], measure(mesh, b, c, d, label)[0]
    if not (_fits_better(mesh, quad, label, first, second) and can_flip(mesh, edge)):
        return False
    flip_edge(mesh, edge)
    return True


@inner
def flip_outward(mesh: Mesh, vertex: int, limit: float, with_spokes: bool) -> None:
    """Make Lawson's flips, starting from the edges opposite a vertex, and if asked from its own too."""
    pending, top = stack_ints(_STACK), 0
    first = edge = links_of(mesh, vertex).leaving
    while top < _STACK // 2:
        pending[top], pending[top + 1] = after(edge), edge
        top += 2 if with_spokes else 1
        edge = around(mesh, edge)
        if edge == first:
            break
    flips = 0
    while top and flips < _MOST_FLIPS:
        top -= 1
        edge = pending[top]
        twin = twin_of(mesh, edge)
        if _try_flip(mesh, edge, limit):
            flips += 1
            for side in (after(twin), after(edge), twin, edge):
                pending[top] = side
                top = min(top + 1, _STACK - 1)
