"""How well a triangle or an edge fits the surface that its label names.

A triangle's *fit* is the cosine of the worst angle between its normal and the surface's at its corners. Distances come
from those normals too, which is exact to leading order. For a primitive that is neither a plane nor a quadric, the
`sampled` functions also look between the corners.
"""

import math

from ....csg.facets.halfedges import plane_normal, vertices_of
from ....csg.tokens import is_negated, primitive_of
from ....intervals.vectors import Vector, along, cross, dot, length, middle, minus, times
from ....runtime.kernels import inlined, inner
from ..projection import height_and_normal, height_at
from ..settings import WELD, Degree, Mark
from .elementary import Mesh, common_marks, is_planar, links_of, marks_of, point_of, points_of, step_between, vertex_at

GOOD_FIT = 0.9  # 26 degrees: an edit that leaves this needs no comparison with what it replaces
BAD_FIT = 0.35  # 70 degrees: a triangle is about to turn over
NO_HEIGHT = 8 * WELD  # times the noise: a lower triangle's normal is only noise
_LEAST_ROUNDNESS = 0.02  # the area that a triangle's normals cover, over their spread squared
_MOST_SAMPLES = 32  # along one edge
_CUBIC_PEAK = 0.0482  # the greatest value of t (1 - t) (1 - 2 t) / 2, which is sqrt(3) / 36, rounded up
# The squared sine under which two surfaces count as tangent. Fixed ends are off the curve, which a shallow angle
# magnifies.
_TANGENT, _TANGENT_IF_FIXED = 1e-9, 0.01


@inlined
def frame_at(mesh: Mesh, vertex: int, primitive: int) -> tuple[Vector, float]:
    """A primitive's normal at a vertex; and the vertex's height over it if it is fixed, or else 0."""
    links, known = links_of(mesh, vertex), vertex_at(mesh, vertex)
    if links.framed != primitive:
        if links.older_framed == primitive:
            return known.older_frame.normal, known.older_frame.height
        _reframe(mesh, vertex, primitive)
    return known.frame.normal, known.frame.height


@inner
def _reframe(mesh: Mesh, vertex: int, primitive: int) -> None:
    links, known = links_of(mesh, vertex), vertex_at(mesh, vertex)
    known.older_frame.normal, known.older_frame.height = known.frame.normal, known.frame.height
    height, known.frame.normal = height_and_normal(mesh.evaluator, primitive, known.point)
    known.frame.height = height if links.marks & Mark.FIXED else 0.0
    links.older_framed, links.framed = links.framed, primitive


@inlined
def surface_normal(mesh: Mesh, vertex: int, primitive: int) -> Vector:
    return frame_at(mesh, vertex, primitive)[0]


@inlined
def outward_sign(label: int) -> float:
    """1 if the primitive's gradient points out of the solid, and -1 if it points in."""
    return -1.0 if is_negated(label) else 1.0


@inlined
def is_measurable(mesh: Mesh, a: int, b: int, c: int, label: int) -> bool:
    """Whether the surface's normals can be trusted at these corners."""
    return common_marks(mesh, a, b, c) & Mark.SMOOTH != 0 or is_planar(mesh, label)


@inlined
def overturned_area(mesh: Mesh, a: int, b: int, c: int, fit: float) -> float:
    """Twice the area of a triangle with this fit if it is turned over, and else 0."""
    return 0.0 if fit >= 0.0 else length(plane_normal(points_of(mesh, (a, b, c))))


@inlined
def bulge(step: Vector, first: Vector, second: Vector) -> tuple[float, float]:
    """The surface's height over a chord's middle, and its greatest size anywhere, from the normals at the ends."""
    leaving, arriving = -dot(step, first), dot(step, second)
    even, odd = (leaving + arriving) / 8, abs(leaving - arriving) * _CUBIC_PEAK
    return even, abs(even) + odd * odd / (odd + abs(even) / 2 + 1e-300)


@inlined
def edge_sag(mesh: Mesh, a: int, b: int, primitive: int) -> float:
    """How far a surface is from the chord between two vertices."""
    return bulge(step_between(mesh, a, b), surface_normal(mesh, a, primitive), surface_normal(mesh, b, primitive))[1]


@inlined
def _inner_excess(u: float, v: float, w: float) -> float:
    """How much higher a quadratic is within a triangle than on its sides, given its heights amid those."""
    if not (u * v > 0.0 and v * w > 0.0):
        return 0.0
    u, v, w = abs(u), abs(v), abs(w)
    top = max(u, v, w)
    if not 2 * top < u + v + w:
        return 0.0
    return 4 * u * v * w / (2 * (u * v + v * w + w * u) - u * u - v * v - w * w) - top


@inner
def measure(mesh: Mesh, a: int, b: int, c: int, label: int) -> tuple[float, float]:
    """A triangle's fit, which is near 0 if it has no area; and its greatest distance from the surface."""
    primitive = primitive_of(label)
    ab, bc, ca = step_between(mesh, a, b), step_between(mesh, b, c), step_between(mesh, c, a)
    normal, longest = cross(ab, bc), max(dot(ab, ab), dot(bc, bc), dot(ca, ca))
    area = math.sqrt(max(dot(normal, normal), longest * (NO_HEIGHT * mesh.noise) ** 2))
    normal = times(normal, outward_sign(label) / area)
    at_a, height_a = frame_at(mesh, a, primitive)
    if is_planar(mesh, label):
        return dot(normal, at_a), 0.0
    (at_b, height_b), (at_c, height_c) = frame_at(mesh, b, primitive), frame_at(mesh, c, primitive)
    fit = min(dot(normal, at_a), min(dot(normal, at_b), dot(normal, at_c)))
    (u, sag_u), (v, sag_v), (w, sag_w) = bulge(ab, at_a, at_b), bulge(bc, at_b, at_c), bulge(ca, at_c, at_a)
    sag = max(sag_u, sag_v, sag_w)
    error = sag + _inner_excess(u, v, w)
    if height_a == height_b == height_c == 0.0:
        return fit, error
    # Corners that stand out on the side that the surface bulges to make up for the bulge.
    below, above = -min(height_a, height_b, height_c, 0.0), max(height_a, height_b, height_c, 0.0)
    rise = max(sag_u + min(u, 0.0), sag_v + min(v, 0.0), sag_w + min(w, 0.0))
    fall = max(sag_u - max(u, 0.0), sag_v - max(v, 0.0), sag_w - max(w, 0.0))
    return fit, error + max(below + rise - sag, above + fall - sag)


@inner
def curve_sag(mesh: Mesh, a: int, b: int, first: int, second: int) -> float:
    """How far the curve between two primitives is from a chord. Where they are tangent, how far they are."""
    if first == second or mesh.degrees[first] == mesh.degrees[second] == Degree.PLANAR:
        return 0.0
    step = step_between(mesh, a, b)
    one, other = surface_normal(mesh, a, first), surface_normal(mesh, a, second)
    one_end, other_end = surface_normal(mesh, b, first), surface_normal(mesh, b, second)
    (u, sag_u), (v, sag_v) = bulge(step, one, one_end), bulge(step, other, other_end)
    one, other = middle(one, one_end), middle(other, other_end)
    cosine = dot(one, other) / (length(one) * length(other))
    is_fixed = marks_of(mesh, a) & marks_of(mesh, b) & Mark.FIXED != 0
    if not 1.0 - cosine * cosine > (_TANGENT_IF_FIXED if is_fixed else _TANGENT):
        return max(sag_u, sag_v)
    u, v = math.copysign(sag_u, u), math.copysign(sag_v, v)
    sag = math.sqrt((u * u + v * v - 2 * cosine * u * v) / (1.0 - cosine * cosine))
    # That holds for a gentle arc. One that leaves its chord at over 26 degrees sags by about an eighth of it or more.
    return sag if follows_curve(mesh, a, b, first, second) else max(sag, length(step) / 8)


@inner
def follows_curve(mesh: Mesh, a: int, b: int, first: int, second: int) -> bool:
    """Whether a chord runs along the curve between two primitives. That can turn far more than their normals do."""
    step = step_between(mesh, a, b)
    start = cross(surface_normal(mesh, a, first), surface_normal(mesh, a, second))
    end = cross(surface_normal(mesh, b, first), surface_normal(mesh, b, second))
    leaving, arriving = dot(step, start) / length(start), dot(step, end) / length(end)
    return leaving * arriving > 0.0 and min(abs(leaving), abs(arriving)) >= GOOD_FIT * length(step)


@inlined
def is_round(mesh: Mesh, face: int) -> bool:
    """Whether the surface curves both ways under the triangle, unlike a plane, a cylinder or a cone."""
    primitive, (a, b, c) = primitive_of(mesh.labels[face]), vertices_of(mesh, face)
    corner = surface_normal(mesh, a, primitive)
    u, v = minus(surface_normal(mesh, b, primitive), corner), minus(surface_normal(mesh, c, primitive), corner)
    return length(cross(u, v)) > _LEAST_ROUNDNESS * max(dot(u, u), dot(v, v))


@inlined
def spacing(mesh: Mesh, a: int, b: int) -> float:
    """The scale on which the surface is known to be simple between two vertices: the side of their smaller cell."""
    return min(vertex_at(mesh, a).cell_side, vertex_at(mesh, b).cell_side)


@inner
def sampled_edge(mesh: Mesh, a: int, b: int, primitive: int, counts_ends: bool) -> float:
    """The surface's greatest distance from points along an edge, a cell apart. It is NaN if any is.

    Unless `counts_ends`, the ends are taken to be on the surface, where they are yet to be moved.
    """
    start, step = point_of(mesh, a), step_between(mesh, a, b)
    first = last = error = 0.0
    if not counts_ends:
        first = height_at(mesh.evaluator, primitive, start)
        last = height_at(mesh.evaluator, primitive, point_of(mesh, b))
    pairs = 1 + int(length(step) / (2 * max(spacing(mesh, a, b), 2 * mesh.tolerance)))
    pieces = 2 * min(pairs, _MOST_SAMPLES // 2)  # an even count, so that the middle is sampled
    for piece in range(1, pieces):
        t = piece / pieces
        height = abs(height_at(mesh.evaluator, primitive, along(start, step, t)) - first - t * (last - first))
        if math.isnan(height):
            return height
        error = max(error, height)
    return error


@inlined
def centroid_of(mesh: Mesh, a: int, b: int, c: int) -> Vector:
    base = middle(point_of(mesh, a), point_of(mesh, b))
    return along(base, minus(point_of(mesh, c), base), 1 / 3)


@inner
def sampled_center(mesh: Mesh, a: int, b: int, c: int, primitive: int) -> float:
    """The surface's distance from a triangle's centroid."""
    return abs(height_at(mesh.evaluator, primitive, centroid_of(mesh, a, b, c)))
