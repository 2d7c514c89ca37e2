"""Move vertices onto the true surface, and split edges until the mesh is within a distance of it."""

import math

from ....csg.tokens import primitive_of
from ....intervals.vectors import Vector, along, cross, dot, length, load, middle, minus, store, times
from ....runtime.arrays import Pointer, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ...mesh.halfedges import (
    ERROR,
    FRAMED,
    FRAMES,
    LEAVING,
    STALE,
    Mesh,
    apex_of,
    end_of,
    is_feature,
    links_of,
    marks_of,
    move,
    place_of,
    point_of,
    split,
    start_of,
    touch,
    turned,
    twin_of,
    widened,
)
from ..grid.meetings import closest_gap, height_and_normal, project
from ..settings import CAREFUL, FIXED, PINCH, PLANAR, ROUGH, SIZE, SLACK, SMOOTH
from .collapsing import AIM
from .fitting import BAD, GOOD, bulge, curve_sag, distance_to_segment, edge_sag, frame_at, measure
from .flipping import settle, try_flip

_MAX_SURFACES = 16
_NORMAL_FLOATS = 3 * _MAX_SURFACES
_LEAST_ANGLE = 0.03
_PRECISION = 0.05  # of the distance allowed: Newton's method takes one more step after reaching it


@inlined
def _insert(mesh: Mesh, primitives: Pointer, count: int, primitive: int) -> int:
    """Planes go first, so that vertices lie on them exactly."""
    for k in range(count):
        if primitives[k] == primitive:
            return count
    place = 0 if mesh.degrees[primitive] == PLANAR else count
    primitives[count] = primitives[place] if place < count else primitive
    primitives[place] = primitive
    return count + 1


@inlined
def _crossing_surfaces(mesh: Mesh, vertex: int, primitives: Pointer, count: int) -> int:
    """Drop each curved surface that is nearly tangent to one before it."""
    kept = 0
    for k in range(count):
        normal, is_tangent = frame_at(mesh, vertex, primitives[k])[0], False
        for j in range(kept if mesh.degrees[primitives[k]] != PLANAR else 0):
            is_tangent |= abs(dot(normal, frame_at(mesh, vertex, primitives[j])[0])) > GOOD
        primitives[kept], kept = primitives[k], kept + (not is_tangent)
    return kept


@inner
def _point_of_contact(mesh: Mesh, vertex: int, primitives: Pointer, count: int) -> Vector:
    """Of the two surfaces that are tangent at a welded vertex, if both are there."""
    pair, start = stack_ints(2), point_of(mesh, vertex)
    for j in range(count):
        for i in range(j):
            pair[0], pair[1] = primitives[i], primitives[j]
            if abs(dot(frame_at(mesh, vertex, pair[0])[0], frame_at(mesh, vertex, pair[1])[0])) > GOOD:
                reach = max(mesh.tolerance, 12 * place_of(mesh, vertex)[SIZE])
                point = closest_gap(mesh.evaluator, pair, start, reach, mesh.noise)[1]
                return point if length(minus(point, start)) < reach else start
    return start


@inner
def _worst_fit(mesh: Mesh, vertex: int) -> float:
    first = edge = widened(links_of(mesh, vertex)[LEAVING])
    worst = 1.0
    while True:
        worst = min(worst, measure(mesh, vertex, end_of(mesh, edge), apex_of(mesh, edge), mesh.labels[edge >> 2])[0])
        edge = turned(mesh, edge)
        if edge == first:
            return worst


@inner
def land(mesh: Mesh, vertex: int) -> bool:
    """Move a vertex onto its surfaces. False if it must move and cannot.

    A fixed one moves only if that does no harm; and on a thin wall or rough ground, only off the noise onto its planes.
    """
    primitives, count, marks = stack_ints(_MAX_SURFACES), 0, marks_of(mesh, vertex)
    first = edge = widened(links_of(mesh, vertex)[LEAVING])
    while count < _MAX_SURFACES:
        primitive = primitive_of(mesh.labels[edge >> 2])
        if marks & PINCH or not marks & (CAREFUL | ROUGH) or mesh.degrees[primitive] == PLANAR:
            count = _insert(mesh, primitives, count, primitive)
        touch(mesh, edge)
        edge = turned(mesh, edge)
        if edge == first:
            break
    if marks & PINCH:
        move(mesh, vertex, _point_of_contact(mesh, vertex, primitives, count))
    if marks & FIXED:
        count = _crossing_surfaces(mesh, vertex, primitives, count)
    place, start = place_of(mesh, vertex), point_of(mesh, vertex)
    precision = max(_PRECISION * min(mesh.tolerance, min(place[SLACK], place[SIZE] / 16)), 64 * mesh.noise)
    normals = stack_floats(_NORMAL_FLOATS)
    point, arrived = project(mesh.evaluator, primitives, count, start, precision, normals)
    while marks & PINCH and count > 1 and not (arrived and length(minus(point, start)) <= mesh.tolerance):
        count -= 1  # its planes, which come first, matter most
        point, arrived = project(mesh.evaluator, primitives, count, start, precision, normals)
    step = length(minus(point, start))
    if not (arrived and step <= (mesh.tolerance if marks & FIXED else 3 * place[SIZE])):
        return marks & FIXED != 0
    is_optional = marks & (FIXED | PINCH) == FIXED and step > 256 * mesh.noise
    before = _worst_fit(mesh, vertex) if is_optional else 0.0
    move(mesh, vertex, point)
    if is_optional and (marks & (CAREFUL | ROUGH) or _worst_fit(mesh, vertex) < min(before, GOOD)):
        move(mesh, vertex, start)
    return True


@inlined
def _are_tangent(mesh: Mesh, edge: int) -> bool:
    """Whether the faces beside an edge nearly are, at either end. Their common curve is then hard to find."""
    first, second = primitive_of(mesh.labels[edge >> 2]), primitive_of(mesh.labels[twin_of(mesh, edge) >> 2])
    a, b = start_of(mesh, edge), end_of(mesh, edge)
    at_a = abs(dot(frame_at(mesh, a, first)[0], frame_at(mesh, a, second)[0]))
    return max(at_a, abs(dot(frame_at(mesh, b, first)[0], frame_at(mesh, b, second)[0]))) > GOOD


@inlined
def _sag_between_contacts(mesh: Mesh, edge: int) -> float:
    """For a long edge with fixed ends: its curve's sag, if the faces cross at its middle, where it can be split."""
    first, second = primitive_of(mesh.labels[edge >> 2]), primitive_of(mesh.labels[twin_of(mesh, edge) >> 2])
    a, b = start_of(mesh, edge), end_of(mesh, edge)
    center = middle(point_of(mesh, a), point_of(mesh, b))
    one, other = (
        height_and_normal(mesh.evaluator, first, center)[1],
        height_and_normal(mesh.evaluator, second, center)[1],
    )
    return curve_sag(mesh, a, b, first, second) if length(cross(one, other)) > _LEAST_ANGLE else 0.0


@inner
def gain_of(mesh: Mesh, edge: int) -> float:
    """How far splitting the edge would move it; 0 if it may not be split."""
    twin, a, b = twin_of(mesh, edge), start_of(mesh, edge), end_of(mesh, edge)
    label, other = mesh.labels[edge >> 2], mesh.labels[twin >> 2]
    if not marks_of(mesh, a) & marks_of(mesh, b) & SMOOTH:
        return 0.0
    size = length(minus(point_of(mesh, a), point_of(mesh, b)))
    if marks_of(mesh, a) & marks_of(mesh, b) & FIXED:
        if label != other and size > 4 * max(place_of(mesh, a)[SIZE], place_of(mesh, b)[SIZE]):
            sag = _sag_between_contacts(mesh, edge)
            if sag > AIM * mesh.tolerance:
                return sag
        if label != other and (marks_of(mesh, a) | marks_of(mesh, b)) & (CAREFUL | ROUGH):
            return 0.0
        if label != other and _are_tangent(mesh, edge):
            return 0.0
        if not marks_of(mesh, apex_of(mesh, edge)) & marks_of(mesh, apex_of(mesh, twin)) & SMOOTH:
            return 0.0
    if size < 2 * mesh.shortest:
        return 0.0
    for end in (a, b):  # a fixed vertex is a little off the surface, and no nearer neighbour would fit it better
        if marks_of(mesh, end) & FIXED and size < 1.5 * place_of(mesh, end)[SIZE]:
            return 0.0
    if primitive_of(label) == primitive_of(other):
        sag = edge_sag(mesh, a, b, primitive_of(label))
        # A split on a thin wall is not checked for collisions, so it is a last resort.
        is_on_wall = marks_of(mesh, a) & marks_of(mesh, b) & CAREFUL != 0
        return 0.0 if is_on_wall and sag < mesh.tolerance / 2 else sag
    return curve_sag(mesh, a, b, primitive_of(label), primitive_of(other))


@inlined
def middle_on_surface(
    mesh: Mesh, a: int, b: int, primitives: Pointer, count: int, normals: Pointer
) -> tuple[Vector, bool]:
    """The point of one or two surfaces over the middle of a chord, and whether it was found."""
    step, center = minus(point_of(mesh, b), point_of(mesh, a)), middle(point_of(mesh, a), point_of(mesh, b))
    first, second = frame_at(mesh, a, primitives[0])[0], frame_at(mesh, b, primitives[0])[0]
    guess = along(center, middle(first, second), bulge(step, first, second)[0])
    if count == 2:  # from the curve's tangents, or Newton's method might go to the far side of a narrow loop
        start, end = (
            cross(first, frame_at(mesh, a, primitives[1])[0]),
            cross(second, frame_at(mesh, b, primitives[1])[0]),
        )
        turn = along(times(start, 1.0 / dot(start, step)), end, -1.0 / dot(end, step))
        guess = along(center, turn, dot(step, step) / 8) if length(turn) * length(step) < 2.0 else center
    finest = min(min(place_of(mesh, a)[SLACK], place_of(mesh, b)[SLACK]), min(mesh.tolerance, length(step) / 16))
    point, arrived = project(
        mesh.evaluator, primitives, count, guess, max(_PRECISION * finest, 64 * mesh.noise), normals
    )
    return point, arrived and dot(minus(point, center), minus(point, center)) < dot(step, step) / 4


@inlined
def remember_normals(mesh: Mesh, vertex: int, primitives: Pointer, count: int, normals: Pointer) -> None:
    for k in range(count):
        links_of(mesh, vertex)[FRAMED + k], place_of(mesh, vertex)[FRAMES + 4 * k + 3] = primitives[k], 0.0
        store(place_of(mesh, vertex), FRAMES + 4 * k, load(normals, 3 * k))


@inner
def try_split(mesh: Mesh, edge: int, limit: float) -> bool:
    """Split at a point of the true surface, then flip the edges round it."""
    a, b, primitives, normals = start_of(mesh, edge), end_of(mesh, edge), stack_ints(2), stack_floats(6)
    count = _insert(mesh, primitives, 0, primitive_of(mesh.labels[edge >> 2]))
    count = _insert(mesh, primitives, count, primitive_of(mesh.labels[twin_of(mesh, edge) >> 2]))
    point, arrived = middle_on_surface(mesh, a, b, primitives, count, normals)
    if not arrived:
        return False
    sag = distance_to_segment(point, point_of(mesh, a), point_of(mesh, b))
    for side in (edge, twin_of(mesh, edge)):
        apex, label = apex_of(mesh, side), mesh.labels[side >> 2]
        # The apex of a flat triangle may be there already; nor would halving a tangle undo it.
        gap = length(minus(point_of(mesh, apex), point))
        is_futile = 50 * gap < length(minus(point_of(mesh, a), point)) and (count == 1 or gap < sag)
        if count == 1 and mesh.errors[2 * (side >> 2) + ERROR] == STALE:
            is_futile |= measure(mesh, start_of(mesh, side), end_of(mesh, side), apex, label)[0] < BAD / 2
        if is_futile:
            return try_flip(mesh, edge, limit, True)
    vertex = split(mesh, edge, point, SMOOTH)
    remember_normals(mesh, vertex, primitives, count, normals)
    settle(mesh, vertex, 0.7 * limit, False)
    return True


@inner
def split_worst(mesh: Mesh, triangle: int, limit: float) -> bool:
    """Split the triangle's edge that gains most. The solid's own edges go first."""
    best, most, least, primitive = -1, 0.0, limit / 8, primitive_of(mesh.labels[triangle])
    for edge in range(4 * triangle, 4 * triangle + 3):
        gain = gain_of(mesh, edge)
        if gain == 0.0:  # cutting the others ever shorter would not make up for an edge that may not be split
            least = max(least, edge_sag(mesh, start_of(mesh, edge), end_of(mesh, edge), primitive) / 2)
        gain = 2 * gain if gain > limit and is_feature(mesh, edge) else gain
        best, most = (edge, gain) if gain > most else (best, most)
    return most > least and try_split(mesh, best, limit)


@inlined
def allowance(mesh: Mesh, triangle: int) -> float:
    """How far the triangle may be from its surface. It cannot come much nearer than its corners are."""
    allowed, least = math.inf, 0.0
    for edge in range(4 * triangle, 4 * triangle + 3):
        vertex = start_of(mesh, edge)
        allowed = min(allowed, place_of(mesh, vertex)[SLACK])
        if marks_of(mesh, vertex) & FIXED:
            least = max(least, 3 * abs(frame_at(mesh, vertex, primitive_of(mesh.labels[triangle]))[1]))
    return min(max(allowed, least), AIM * mesh.tolerance)
