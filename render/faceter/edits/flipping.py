"""Flip edges within a face: to Delaunay's choice on a plane, and to the shorter by curvature on a curved one."""

from ....csg.tokens import primitive_of
from ....intervals.vectors import Vector, cross, dot, length, minus
from ....runtime.arrays import stack_ints
from ....runtime.kernels import inlined, inner
from ...mesh.halfedges import (
    LEAVING,
    Mesh,
    ahead,
    apex_of,
    are_joined,
    behind,
    end_of,
    flip,
    links_of,
    longest_edge,
    marks_of,
    owns,
    point_of,
    start_of,
    turned,
    twin_of,
    widened,
)
from ..settings import CAREFUL, FIXED, GENERAL, PLANAR, ROUGH, WELD
from .fitting import BAD, GOOD, bulge, frame_at, is_measurable, measure, overturned, spacing

_STACK = 256
_MAX_FLIPS = 2000  # after one edit; on a curved face the criterion could cycle
_MARGIN = 1e-6  # so that rounding does not flip a square back and forth


@inlined
def _cotangent(apex: Vector, a: Vector, b: Vector) -> float:
    u, v = minus(a, apex), minus(b, apex)
    return dot(u, v) / length(cross(u, v))


@inlined
def _is_preferred(mesh: Mesh, a: int, b: int, c: int, d: int, primitive: int, limit: float) -> bool:
    """Whether to join c and d instead of a and b."""
    p, q, r, s = point_of(mesh, a), point_of(mesh, b), point_of(mesh, c), point_of(mesh, d)
    if mesh.degrees[primitive] == PLANAR:
        return not _cotangent(r, p, q) + _cotangent(s, p, q) > -_MARGIN
    old, new = minus(q, p), minus(s, r)
    at_a, at_b = frame_at(mesh, a, primitive)[0], frame_at(mesh, b, primitive)[0]
    at_c, at_d = frame_at(mesh, c, primitive)[0], frame_at(mesh, d, primitive)[0]
    old_sag, new_sag = bulge(old, at_a, at_b)[1], bulge(new, at_c, at_d)[1]
    if new_sag > max(old_sag, limit):
        return False
    if mesh.degrees[primitive] == GENERAL and dot(new, new) > max(2 * dot(old, old), 4 * spacing(mesh, c, d) ** 2):
        return False
    # Sag alone would favour a saddle's straight lines, so the turn of the normal counts too, and a little the length.
    old_turn, new_turn = minus(at_b, at_a), minus(at_d, at_c)
    gain = (old_sag - new_sag) / (old_sag + new_sag + mesh.noise)
    gain += (dot(old_turn, old_turn) - dot(new_turn, new_turn)) / (
        dot(old_turn, old_turn) + dot(new_turn, new_turn) + 1e-20
    )
    return gain + 0.05 * (dot(old, old) - dot(new, new)) / (dot(old, old) + dot(new, new)) > _MARGIN


@inner
def try_flip(mesh: Mesh, edge: int, limit: float, is_mending: bool) -> bool:
    """No new edge sags more than `limit`, unless the old did. When mending, any better fit is taken."""
    if not (owns(mesh, start_of(mesh, edge)) and owns(mesh, end_of(mesh, edge))):
        return False
    twin, label = twin_of(mesh, edge), mesh.labels[edge >> 2]
    if label != mesh.labels[twin >> 2] or not (owns(mesh, apex_of(mesh, edge)) and owns(mesh, apex_of(mesh, twin))):
        return False
    a, b, c, d = start_of(mesh, edge), end_of(mesh, edge), apex_of(mesh, edge), apex_of(mesh, twin)
    marks, primitive = (
        marks_of(mesh, a) | marks_of(mesh, b) | marks_of(mesh, c) | marks_of(mesh, d),
        primitive_of(label),
    )
    on_wall = marks_of(mesh, a) & marks_of(mesh, b) | marks_of(mesh, c) & marks_of(mesh, d)
    if c == d or (on_wall & CAREFUL and not is_mending and mesh.degrees[primitive] != PLANAR):
        return False
    if marks & ROUGH and not (is_measurable(mesh, a, b, c, label) and is_measurable(mesh, a, b, d, label)):
        return False
    if not (is_mending or _is_preferred(mesh, a, b, c, d, primitive, limit)):
        return False
    if is_mending and mesh.degrees[primitive] != PLANAR:  # a tangle must not be traded for a chord across the solid
        if length(minus(point_of(mesh, c), point_of(mesh, d))) > 3 * length(
            minus(point_of(mesh, a), point_of(mesh, b))
        ):
            if not dot(frame_at(mesh, c, primitive)[0], frame_at(mesh, d, primitive)[0]) > 2 * BAD:
                return False
    (first, first_error), (second, second_error) = measure(mesh, a, d, c, label), measure(mesh, b, c, d, label)
    if is_mending or min(first, second) < GOOD:
        one, other = measure(mesh, a, b, c, label)[0], measure(mesh, b, a, d, label)[0]
        if min(first, second) < 0.0:  # a fold must shrink; on a curved face, a wider one would seem to fit better
            folded = overturned(mesh, a, d, c, first) + overturned(mesh, b, c, d, second)
            if not folded < (1 - _MARGIN) * (overturned(mesh, a, b, c, one) + overturned(mesh, b, a, d, other)):
                return False
        elif not min(first, second) > min(one, other) + _MARGIN:
            return False
    if (marks & FIXED and not is_mending and max(first_error, second_error) > mesh.tolerance) or are_joined(mesh, c, d):
        return False
    flip(mesh, edge)
    return True


@inner
def try_absorb(mesh: Mesh, triangle: int, limit: float) -> bool:
    """A triangle with no area belongs to no face, so its longest edge may be flipped into the face beyond."""
    longest, label = longest_edge(mesh, triangle), mesh.labels[triangle]
    base = minus(point_of(mesh, end_of(mesh, longest)), point_of(mesh, start_of(mesh, longest)))
    side = minus(point_of(mesh, apex_of(mesh, longest)), point_of(mesh, start_of(mesh, longest)))
    if length(cross(base, side)) > 8 * WELD * mesh.noise * length(base):
        return False
    mesh.labels[triangle] = mesh.labels[twin_of(mesh, longest) >> 2]
    if try_flip(mesh, longest, limit, True):
        return True
    mesh.labels[triangle] = label
    return False


@inner
def settle(mesh: Mesh, vertex: int, limit: float, with_spokes: bool) -> None:
    """Lawson's flips, outward from the edges round a vertex."""
    pending, top = stack_ints(_STACK), 0
    first = edge = widened(links_of(mesh, vertex)[LEAVING])
    while top < _STACK // 2:
        pending[top], pending[top + 1], top = ahead(edge), edge, top + 1 + with_spokes
        edge = turned(mesh, edge)
        if edge == first:
            break
    flips = 0
    while top and flips < _MAX_FLIPS:
        edge, top = pending[top - 1], top - 1
        twin = twin_of(mesh, edge)
        if try_flip(mesh, edge, limit, False):
            flips += 1
            for side in (edge, twin, behind(edge), behind(twin)):
                pending[top], top = side, min(top + 1, _STACK - 1)
