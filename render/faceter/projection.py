"""Newton's method onto the primitives' surfaces, and onto the place where two of them come closest."""

import math

from ...csg.program import Evaluator, record_of
from ...intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ...primitives.queries import gradient_at
from ...runtime.arrays import Pointer, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner

_NEWTON_STEPS = 12  # at most; a simple root needs a few, and after these the projection has failed
_GAP_STEPS = 8  # at most; each costs a projection and three slopes, and the last place is used as it is
_LEAST_SINE = 1e-5  # between a normal and those before it; a smaller one would magnify a step without bound
_PROBE = 1 / 64  # of the side: the step of the differences that give the gap's curvature
_DAMPING = 1e-6  # of Newton's method on the gap, which a line of contact would make singular
_FLAT_GAP = 1e-18  # the squared change of the gap's slope over a probe, below which it is only rounding
_LEAST_ROUNDNESS = 1e-3  # about the squared ratio of the gap's two curvatures; less is taken for a line of contact


@inlined
def safe_length(vector: Vector) -> float:
    """A vector's length, even if its square would overflow or underflow."""
    return math.hypot(math.hypot(vector[0], vector[1]), vector[2])


@inner
def height_and_normal(evaluator: Evaluator, primitive: int, point: Vector) -> tuple[float, Vector]:
    """A point's signed distance from a primitive, to first order, and the unit gradient there."""
    value, gradient = gradient_at(record_of(evaluator, primitive), evaluator.work, point)
    size = length(gradient)
    if not 1e-140 < size < 1e140:
        size = safe_length(gradient)
    inverse = 1.0 / size
    return value * inverse, times(gradient, inverse)


@inlined
def height_at(evaluator: Evaluator, primitive: int, point: Vector) -> float:
    return height_and_normal(evaluator, primitive, point)[0]


@inlined
def normal_at(evaluator: Evaluator, primitive: int, point: Vector) -> Vector:
    return height_and_normal(evaluator, primitive, point)[1]


@inner
def project(
    evaluator: Evaluator, primitives: Pointer, count: int, point: Vector, precision: float, normals: Pointer
) -> tuple[Vector, bool]:
    """The nearby point where these surfaces meet, and whether it was reached. Their normals go to `normals`.

    A surface that adds no new direction to those before it is only checked.
    """
    basis = stack_floats(9)  # orthonormal directions
    for _ in range(_NEWTON_STEPS):
        step, rank, worst = (0.0, 0.0, 0.0), 0, 0.0
        for k in range(count):
            height, normal = height_and_normal(evaluator, primitives[k], point)
            store(normals, 3 * k, normal)
            worst = math.inf if math.isnan(height) else max(worst, abs(height))
            height += dot(normal, step)
            for j in range(rank):
                normal = along(normal, load(basis, 3 * j), -dot(normal, load(basis, 3 * j)))
            size = length(normal) if rank else 1.0
            if rank < 3 and size > _LEAST_SINE:
                store(basis, 3 * rank, times(normal, 1.0 / size))
                step = along(step, normal, -height / (size * size))
                rank += 1
        point = along(point, step, 1.0)
        if worst <= precision or worst == math.inf:
            return point, worst <= precision
    return point, False


@inner
def _gap_slope(evaluator: Evaluator, pair: tuple[int, int], point: Vector) -> Vector:
    """The slope of the gap between two nearly parallel surfaces, along the first."""
    normal, other = normal_at(evaluator, pair[0], point), normal_at(evaluator, pair[1], point)
    return along(other, normal, -dot(other, normal))


@inner
def closest_gap(
    evaluator: Evaluator, pair: tuple[int, int], point: Vector, side: float, noise: float
) -> tuple[float, Vector, int]:
    """The gap where two nearly parallel surfaces are parallel; that place; and its dimension, from 0 to 2.

    The search starts at `point`, and `side` is the scale on which to look.
    """
    first, normal, probe = stack_ints(1), stack_floats(3), side * _PROBE
    first[0] = pair[0]
    gap, dimension = math.inf, 2
    for step_number in range(_GAP_STEPS):
        point = project(evaluator, first, 1, point, noise, normal)[0]
        gap, slope = abs(height_at(evaluator, pair[1], point)), _gap_slope(evaluator, pair, point)
        if not length(slope) * side > noise:
            if step_number:
                break
            point = along(point, (0.1, 0.17, 0.23), side)  # it may have started on a line of contact by chance
            continue
        u = times(slope, 1.0 / length(slope))
        v = cross(load(normal, 0), u)
        by_u = minus(_gap_slope(evaluator, pair, along(point, u, probe)), slope)
        by_v = minus(_gap_slope(evaluator, pair, along(point, v, probe)), slope)
        damping = _DAMPING * (dot(by_u, by_u) + dot(by_v, by_v))
        uu, uv, vv = dot(by_u, by_u) + damping, dot(by_u, by_v), dot(by_v, by_v) + damping
        pull_u, pull_v, determinant = dot(by_u, slope), dot(by_v, slope), uu * vv - uv * uv
        step = along(times(u, vv * pull_u - uv * pull_v), v, uu * pull_v - uv * pull_u)
        point = along(point, step, -min(probe / determinant, 4 * side / length(step)))
        if uu + vv < _FLAT_GAP:
            dimension = 2
        else:
            dimension = 0 if determinant > _LEAST_ROUNDNESS * (uu + vv) ** 2 else 1
    return gap, point, dimension
