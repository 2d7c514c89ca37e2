"""How well a triangle or an edge fits the surface that its label names.

Distances come from the surface's normals at the corners, which is exact to leading order. For a primitive that is
neither a plane nor a quadric, the `sampled` functions also look between them.
"""

import math

from ....csg.tokens import is_negated, primitive_of
from ....intervals.vectors import Vector, along, cross, dot, length, load, middle, minus, store, times
from ....runtime.arrays import at
from ....runtime.kernels import inlined, inner
from ...mesh.halfedges import FRAMED, FRAMES, Mesh, apex_of, end_of, links_of, marks_of, place_of, point_of, start_of
from ..grid.meetings import height_and_normal
from ..settings import FIXED, PLANAR, SIZE, SMOOTH, WELD

GOOD = 0.9  # a fit is the cosine of the worst angle between a triangle's normal and the surface's
BAD = 0.35
_LEAST_ROUNDNESS = 0.02  # the area that a triangle's normals cover, over their spread squared
_MAX_SAMPLES = 16  # along one edge


@inlined
def frame_at(mesh: Mesh, vertex: int, primitive: int) -> tuple[Vector, float]:
    """The primitive's normal at the vertex; and the vertex's height above it, if it is to stay there."""
    links, frame = links_of(mesh, vertex), at(place_of(mesh, vertex), FRAMES)
    if links[FRAMED] != primitive:
        if links[FRAMED + 1] == primitive:
            return load(frame, 4), frame[7]
        _reframe(mesh, vertex, primitive)
    return load(frame, 0), frame[3]


@inner
def _reframe(mesh: Mesh, vertex: int, primitive: int) -> None:
    links, frame = links_of(mesh, vertex), at(place_of(mesh, vertex), FRAMES)
    for k in range(4):
        frame[4 + k] = frame[k]
    height, normal = height_and_normal(mesh.evaluator, primitive, point_of(mesh, vertex))
    store(frame, 0, normal)
    frame[3] = height if marks_of(mesh, vertex) & FIXED else 0.0
    links[FRAMED + 1], links[FRAMED] = links[FRAMED], primitive


@inlined
def is_measurable(mesh: Mesh, a: int, b: int, c: int, label: int) -> bool:
    """Whether the surface's normals can be trusted at these corners."""
    is_smooth = marks_of(mesh, a) & marks_of(mesh, b) & marks_of(mesh, c) & SMOOTH != 0
    return is_smooth or bool(mesh.degrees[primitive_of(label)] == PLANAR)


@inlined
def is_flat(mesh: Mesh, a: int, b: int, c: int) -> bool:
    """Whether a triangle has no area, but for the noise."""
    u, v = minus(point_of(mesh, b), point_of(mesh, a)), minus(point_of(mesh, c), point_of(mesh, a))
    normal, longest = cross(u, v), max(dot(minus(u, v), minus(u, v)), max(dot(u, u), dot(v, v)))
    return not dot(normal, normal) > longest * (WELD / 4 * mesh.noise) ** 2


@inlined
def overturned(mesh: Mesh, a: int, b: int, c: int, fit: float) -> float:
    """Twice the area of a triangle with this fit, if it is turned over."""
    if fit >= 0.0:
        return 0.0
    return length(cross(minus(point_of(mesh, b), point_of(mesh, a)), minus(point_of(mesh, c), point_of(mesh, a))))


@inlined
def bulge(step: Vector, first: Vector, second: Vector) -> tuple[float, float]:
    """The surface's height over a chord's middle, and a bound on its size anywhere, from the normals at the ends."""
    leaving, arriving = -dot(step, first), dot(step, second)
    even, odd = (leaving + arriving) / 8, abs(leaving - arriving) * 0.0482  # the cubic's greatest share is sqrt(3) / 36
    return even, abs(even) + odd * odd / (odd + abs(even) / 2 + 1e-300)


@inlined
def edge_sag(mesh: Mesh, a: int, b: int, primitive: int) -> float:
    step = minus(point_of(mesh, b), point_of(mesh, a))
    return bulge(step, frame_at(mesh, a, primitive)[0], frame_at(mesh, b, primitive)[0])[1]


@inner
def measure(mesh: Mesh, a: int, b: int, c: int, label: int) -> tuple[float, float]:
    """A triangle's fit, which is near 0 if it has no area; and its greatest distance from the surface."""
    primitive, p, q, r = primitive_of(label), point_of(mesh, a), point_of(mesh, b), point_of(mesh, c)
    ab, bc, ca = minus(q, p), minus(r, q), minus(p, r)
    normal, longest = cross(ab, bc), max(dot(ab, ab), max(dot(bc, bc), dot(ca, ca)))
    area = math.sqrt(max(dot(normal, normal), longest * (8 * WELD * mesh.noise) ** 2))
    normal = times(normal, (1 - 2 * is_negated(label)) / area)
    at_a, height_a = frame_at(mesh, a, primitive)
    if mesh.degrees[primitive] == PLANAR:
        return dot(normal, at_a), 0.0
    (at_b, height_b), (at_c, height_c) = frame_at(mesh, b, primitive), frame_at(mesh, c, primitive)
    fit = min(dot(normal, at_a), min(dot(normal, at_b), dot(normal, at_c)))
    (u, sag_u), (v, sag_v), (w, sag_w) = bulge(ab, at_a, at_b), bulge(bc, at_b, at_c), bulge(ca, at_c, at_a)
    error = max(sag_u, max(sag_v, sag_w))
    if height_a == height_b == height_c == 0.0:
        below = above = 0.0
    else:  # corners that stand out on the side that the surface bulges to make up for the bulge
        below = -min(min(height_a, height_b), min(height_c, 0.0))
        above = max(max(height_a, height_b), max(height_c, 0.0))
        rise = max(sag_u + min(u, 0.0), max(sag_v + min(v, 0.0), sag_w + min(w, 0.0)))
        fall = max(sag_u - max(u, 0.0), max(sag_v - max(v, 0.0), sag_w - max(w, 0.0)))
        below, above = below + rise - error, above + fall - error
    if u * v > 0.0 and v * w > 0.0:
        u, v, w = abs(u), abs(v), abs(w)
        top = max(u, max(v, w))
        if 2 * top < u + v + w:  # the highest point is inside
            error += 4 * u * v * w / (2 * (u * v + v * w + w * u) - u * u - v * v - w * w) - top
    return fit, error + max(below, above)


@inner
def curve_sag(mesh: Mesh, a: int, b: int, first: int, second: int) -> float:
    """How far the curve between two primitives strays from a chord. Where they are tangent, it has no place."""
    if first == second or (mesh.degrees[first] == PLANAR and mesh.degrees[second] == PLANAR):
        return 0.0
    step, one, other = (
        minus(point_of(mesh, b), point_of(mesh, a)),
        frame_at(mesh, a, first)[0],
        frame_at(mesh, a, second)[0],
    )
    one_end, other_end = frame_at(mesh, b, first)[0], frame_at(mesh, b, second)[0]
    (u, sag_u), (v, sag_v) = bulge(step, one, one_end), bulge(step, other, other_end)
    one, other = middle(one, one_end), middle(other, other_end)
    cosine = dot(one, other) / (length(one) * length(other))
    if not 1.0 - cosine * cosine > (0.01 if marks_of(mesh, a) & marks_of(mesh, b) & FIXED else 1e-9):
        return max(sag_u, sag_v)
    u, v = math.copysign(sag_u, u), math.copysign(sag_v, v)
    sag = math.sqrt((u * u + v * v - 2 * cosine * u * v) / (1.0 - cosine * cosine))
    # That holds for a gentle arc. One that turns sharply from its chord strays by a good share of it.
    return sag if follows_curve(mesh, a, b, first, second) else max(sag, length(step) / 8)


@inner
def follows_curve(mesh: Mesh, a: int, b: int, first: int, second: int) -> bool:
    """Whether a chord runs along the curve between two primitives. That can turn far more than their normals do."""
    step = minus(point_of(mesh, b), point_of(mesh, a))
    start = cross(frame_at(mesh, a, first)[0], frame_at(mesh, a, second)[0])
    end = cross(frame_at(mesh, b, first)[0], frame_at(mesh, b, second)[0])
    leaving, arriving = dot(step, start) / length(start), dot(step, end) / length(end)
    return leaving * arriving > 0.0 and min(abs(leaving), abs(arriving)) >= GOOD * length(step)


@inlined
def is_round(mesh: Mesh, triangle: int) -> bool:
    """Whether the surface curves both ways under the triangle, unlike a plane, a cylinder or a cone."""
    primitive, edge = primitive_of(mesh.labels[triangle]), 4 * triangle
    corner = frame_at(mesh, start_of(mesh, edge), primitive)[0]
    u = minus(frame_at(mesh, end_of(mesh, edge), primitive)[0], corner)
    v = minus(frame_at(mesh, apex_of(mesh, edge), primitive)[0], corner)
    return length(cross(u, v)) > _LEAST_ROUNDNESS * max(dot(u, u), dot(v, v))


@inlined
def spacing(mesh: Mesh, a: int, b: int) -> float:
    """The scale on which the surface is known to be simple."""
    return float(min(place_of(mesh, a)[SIZE], place_of(mesh, b)[SIZE]))


@inner
def sampled_edge(mesh: Mesh, a: int, b: int, primitive: int, is_settled: bool) -> float:
    """The surface's greatest distance from points along an edge, less its ends' heights until they are settled."""
    start, step = point_of(mesh, a), minus(point_of(mesh, b), point_of(mesh, a))
    first = last = error = 0.0
    if not is_settled:
        first = height_and_normal(mesh.evaluator, primitive, start)[0]
        last = height_and_normal(mesh.evaluator, primitive, point_of(mesh, b))[0]
    pieces = 2 * min(1 + int(length(step) / (2 * max(spacing(mesh, a, b), 2 * mesh.tolerance))), _MAX_SAMPLES)
    for piece in range(1, pieces):
        t = piece / pieces
        height = abs(
            height_and_normal(mesh.evaluator, primitive, along(start, step, t))[0] - first - t * (last - first)
        )
        error = height if not height <= error else error
    return error


@inner
def sampled_center(mesh: Mesh, a: int, b: int, c: int, primitive: int) -> float:
    ends = middle(point_of(mesh, a), point_of(mesh, b))
    return abs(height_and_normal(mesh.evaluator, primitive, along(ends, minus(point_of(mesh, c), ends), 1 / 3))[0])


@inlined
def distance_to_segment(point: Vector, start: Vector, end: Vector) -> float:
    step, offset = minus(end, start), minus(point, start)
    return length(along(offset, step, -min(max(dot(offset, step) / dot(step, step), 0.0), 1.0)))


@inner
def distance_to_triangle(point: Vector, a: Vector, b: Vector, c: Vector) -> float:
    normal, nearest, is_over = cross(minus(b, a), minus(c, a)), math.inf, True
    for start, end in ((a, b), (b, c), (c, a)):
        if not dot(cross(minus(end, start), minus(point, start)), normal) > 0.0:
            is_over, nearest = False, min(nearest, distance_to_segment(point, start, end))
    return abs(dot(minus(point, a), normal)) / length(normal) if is_over else nearest
