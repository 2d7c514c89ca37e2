"""Whether the primitives in a cell meet one another in a way that their linear interpolants get right.

Two, three or four surfaces are stable if they are proved to cross at an angle, or proved to have no common point.
Each primitive is given as a row of facts about it at the cell's centre.
"""

import math

from ....csg.program import TABLE_PRIMITIVES, Evaluator, record_of, table_column, truth_table
from ....intervals.vectors import Vector, along, cross, dot, length, load, minus, store, times
from ....primitives.queries import gradient_at, value_at
from ....runtime.arrays import Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..settings import CAREFUL, FIXED, PINCH, QUADRIC, THIN_WALL, TOUCHING, UNRESOLVED, WELD, Settings

# After the unit normal: signed distance; proved bounds on the distance from the tangent plane and on the gradient's
# relative change; and the gradient's length.
HEIGHT, ERROR, SWING, SLOPE, FACTS = range(3, 8)
MAX_MEETING = 10  # primitives in a cell with a curved one

FINE = 0.6  # of the tolerance: the proved error of a cell whose vertices stay where they are
_ANGLE_MARGIN = 1.25
_NEAR_MISS = 2.0**-8  # of the tolerance: how closely a curve or corner that nearly lies on a surface is resolved
_PINCH_SIDE = 1 / 12  # of the tolerance; a point of contact takes up about six cells
_PINCH_BEND = 2.0**-10  # of the side: a corner is welded only where it is small beside the faces' curvature too
_PROBE = 6.0  # cells: how far along a curve to look for it to leave a surface that it touches
_LEAST_PROBE = 2.0**27  # times the noise: over a shorter distance, a gap that opens as its square would not show
_GAP_SHARE = 0.4  # of a wall's thickness, that each side's triangles may stray
_WEDGE_SHARE = 0.25  # the same, of a sharp wedge's thickness one cell from its edge


# How three or four surfaces meet, from best to worst: not at all; crossing at a point; at one point, but not stably;
# perhaps anywhere along a curve; or all along it.
_APART, _CROSSING, _AT_POINT, _CLOSE, _SHARING = range(5)


@inlined
def _sum_abs(a: Vector) -> float:
    return abs(a[0]) + abs(a[1]) + abs(a[2])


@inner
def height_and_normal(evaluator: Evaluator, primitive: int, point: Vector) -> tuple[float, Vector]:
    """The first-order signed distance, and the unit gradient."""
    value, gradient = gradient_at(record_of(evaluator, primitive), evaluator.work, point)
    size = length(gradient)
    if not 1e-140 < size < 1e140:
        size = math.hypot(math.hypot(gradient[0], gradient[1]), gradient[2])
    inverse = 1.0 / size
    return value * inverse, times(gradient, inverse)


@inner
def project(
    evaluator: Evaluator, primitives: Pointer, count: int, point: Vector, precision: float, normals: Pointer
) -> tuple[Vector, bool]:
    """Newton's method onto where these surfaces meet, and whether it got there. Their normals go to `normals`.

    A surface that adds no new direction to those before it is only checked.
    """
    basis = stack_floats(12)  # orthonormal directions
    for _ in range(12):
        step, rank, worst = (0.0, 0.0, 0.0), 0, 0.0
        for k in range(count):
            height, normal = height_and_normal(evaluator, primitives[k], point)
            store(normals, 3 * k, normal)
            worst = max(worst, abs(height)) if height == height else math.inf
            height += dot(normal, step)
            for j in range(rank):
                normal = along(normal, load(basis, 3 * j), -dot(normal, load(basis, 3 * j)))
            size = length(normal) if rank else 1.0
            if rank < 3 and size > 1e-5:
                store(basis, 3 * rank, times(normal, 1.0 / size))
                step, rank = along(step, normal, -height / (size * size)), rank + 1
        point = along(point, step, 1.0)
        if worst <= precision or worst == math.inf:
            return point, worst <= precision
    return point, False


@inner
def _tilt(evaluator: Evaluator, pair: Pointer, point: Vector) -> Vector:
    """The slope of the gap between two nearly parallel surfaces, along the first."""
    normal, other = height_and_normal(evaluator, pair[0], point)[1], height_and_normal(evaluator, pair[1], point)[1]
    return along(other, normal, -dot(other, normal))


@inner
def closest_gap(
    evaluator: Evaluator, pair: Pointer, point: Vector, side: float, noise: float
) -> tuple[float, Vector, int]:
    """The gap where two nearly parallel surfaces are parallel; that place; and its dimension, from 0 to 2."""
    dimension = 2
    gap, normals, probe = math.inf, stack_floats(3), side / 64
    for step_number in range(8):
        point = project(evaluator, pair, 1, point, noise, normals)[0]
        gap, tilt = abs(height_and_normal(evaluator, pair[1], point)[0]), _tilt(evaluator, pair, point)
        if not length(tilt) * side > noise:
            if step_number:
                break
            point = along(point, (0.1, 0.17, 0.23), side)  # it may have started on a line of contact by chance
            continue
        u = times(tilt, 1.0 / length(tilt))
        v = cross(load(normals, 0), u)
        by_u = minus(_tilt(evaluator, pair, along(point, u, probe)), tilt)
        by_v = minus(_tilt(evaluator, pair, along(point, v, probe)), tilt)
        damping = 1e-6 * (dot(by_u, by_u) + dot(by_v, by_v))  # of Newton's method, which a line would make singular
        uu, uv, vv = dot(by_u, by_u) + damping, dot(by_u, by_v), dot(by_v, by_v) + damping
        step = along(
            times(u, vv * dot(by_u, tilt) - uv * dot(by_v, tilt)), v, uu * dot(by_v, tilt) - uv * dot(by_u, tilt)
        )
        point = along(point, step, -min(probe / (uu * vv - uv * uv), 4 * side / length(step)))
        dimension = 2 if uu + vv < 1e-18 else 0 if uu * vv - uv * uv > 1e-3 * (uu + vv) ** 2 else 1
    return gap, point, dimension


@inner
def _gap_across(evaluator: Evaluator, pair: Pointer, weights: tuple[float, float], box: Pointer) -> tuple[float, float]:
    """The least and greatest distance between two surfaces at the corners; the least is negative if they cross."""
    lo, hi = math.inf, -math.inf
    for corner in range(8):
        point = (box[3 * (corner & 1)], box[1 + 3 * (corner >> 1 & 1)], box[2 + 3 * (corner >> 2)])
        gap = weights[0] * value_at(record_of(evaluator, pair[0]), evaluator.work, point)
        gap += weights[1] * value_at(record_of(evaluator, pair[1]), evaluator.work, point)
        lo, hi = min(lo, gap), max(hi, gap)
    return (lo, hi) if lo + hi > 0.0 else (-hi, -lo)


@inner
def _relative_bend(
    evaluator: Evaluator, pair: Pointer, first: Pointer, second: Pointer, sign: float, box: Pointer
) -> float:
    """For quadrics, whose gradients are linear: a bound on how far their gap is from linear in the cell."""
    side, bend = box[3] - box[0], 0.0
    center, tilt = along(load(box, 0), (side, side, side), 0.5), along(load(first, 0), load(second, 0), -sign)
    for axis in range(3):
        point = along(center, (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)), side / 2)
        one = gradient_at(record_of(evaluator, pair[0]), evaluator.work, point)[1]
        other = gradient_at(record_of(evaluator, pair[1]), evaluator.work, point)[1]
        bend += _sum_abs(minus(along(times(one, 1.0 / first[SLOPE]), other, -sign / second[SLOPE]), tilt)) * side / 2
    return bend


@inlined
def _quadrant(table: int, i: int, j: int, in_first: bool, in_second: bool) -> int:
    """The set's truth on one side of each of two primitives, for every case of the others."""
    shifted = table >> ((in_first << i) + (in_second << j))
    return shifted & ~table_column(i) & ~table_column(j)


@inner
def _judge_wall(
    evaluator: Evaluator,
    pair: Pointer,
    rows: tuple[Pointer, Pointer],
    box: Pointer,
    settings: Settings,
) -> tuple[int, float]:
    """For two surfaces that may bound a thin wall or crack in a fine cell: its marks, or 0 if it must be split; and
    the wall's thickness if that is even."""
    side, (first, second) = box[3] - box[0], rows
    sign = math.copysign(1.0, dot(load(first, 0), load(second, 0)))
    least, most = _gap_across(evaluator, pair, (1.0 / first[SLOPE], -sign / second[SLOPE]), box)
    if max(0.5 * most, WELD * settings.noise) < least < THIN_WALL * settings.tolerance:
        return FIXED | CAREFUL, least
    center = along(load(box, 0), (side, side, side), 0.5)
    gap, _, dimension = closest_gap(evaluator, pair, center, max(side, _LEAST_PROBE * settings.noise), settings.noise)
    if gap < WELD * settings.noise and dimension == 0 and settings.may_pinch:
        is_point = side <= max(_PINCH_SIDE * settings.tolerance, _LEAST_PROBE * settings.noise)
        return FIXED | TOUCHING | PINCH if is_point else 0, math.inf
    if gap < WELD * settings.noise:  # two primitives that share a surface may leave a skin
        return FIXED | CAREFUL | TOUCHING | (UNRESOLVED if dimension == 2 else 0), math.inf
    return FIXED | CAREFUL | UNRESOLVED if first[ERROR] + second[ERROR] < settings.noise else 0, math.inf


@inner
def _judge_triple(evaluator: Evaluator, chosen: Pointer, rows: Pointer, box: Pointer, noise: float) -> int:
    side, weights = box[3] - box[0], stack_floats(9)
    swing, best = 0.0, 0
    for k in range(3):
        normal = cross(load(rows, FACTS * ((k + 1) % 3)), load(rows, FACTS * ((k + 2) % 3)))
        weights[3 * k], weights[3 * k + 1], weights[3 * k + 2] = normal
        swing += rows[FACTS * k + SWING] * length(normal)
        best = k if length(normal) > length(load(weights, 3 * best)) else best
    height, error, drift = 0.0, 0.0, (0.0, 0.0, 0.0)
    for k in range(3):
        weight, row = dot(load(weights, 3 * k), load(weights, 3 * best)), at(rows, FACTS * k)
        height, error = height + weight * row[HEIGHT], error + abs(weight) * row[ERROR]
        drift = along(drift, load(row, 0), weight)
    if abs(height) > _sum_abs(drift) * side / 2 + error:
        return _APART
    if abs(dot(load(rows, 0), load(weights, 0))) >= _ANGLE_MARGIN * swing or error < noise:
        return _CROSSING
    chosen[best], chosen[2] = chosen[2], chosen[best]
    point, arrived = project(evaluator, chosen, 2, along(load(box, 0), (side, side, side), 0.5), noise, weights)
    if not arrived:
        return _CLOSE
    tangent, least, most = cross(load(weights, 0), load(weights, 3)), math.inf, 0.0
    for way in (-_PROBE, _PROBE):
        probe = project(evaluator, chosen, 2, along(point, tangent, way * side / length(tangent)), noise, weights)[0]
        gap = abs(height_and_normal(evaluator, chosen[2], probe)[0])
        least, most = min(least, gap), max(most, gap)
    return _SHARING if most < WELD * noise else _AT_POINT if least > error / dot(tangent, tangent) else _CLOSE


@inner
def _is_stable_quadruple(facts: Pointer, members: tuple[int, int, int, int], noise: float) -> bool:
    height = error = 0.0
    for k in range(4):
        a, b = load(facts, FACTS * members[(k + 1) % 4]), load(facts, FACTS * members[(k + 2) % 4])
        weight = (1 - 2 * (k & 1)) * dot(cross(a, b), load(facts, FACTS * members[(k + 3) % 4]))
        height += weight * facts[FACTS * members[k] + HEIGHT]
        error += abs(weight) * facts[FACTS * members[k] + ERROR]
    return abs(height) > error or error < noise


@inner
def _judge_corners(
    evaluator: Evaluator, primitives: Pointer, count: int, facts: Pointer, apart: Pointer, box: Pointer, noise: float
) -> int:
    """The worst way in which any three or four meet. `apart` has a bit a pair."""
    chosen, rows, crossing = stack_ints(3), stack_floats(24), stack_ints(100)
    worst = _APART
    for k in range(2, count):
        for j in range(1, k):
            crossing[j * MAX_MEETING + k] = 0  # a bit for each earlier primitive that these two cross at a point
            for i in range(j):
                if apart[k] >> j & 1 or (apart[k] | apart[j]) >> i & 1:
                    continue
                for place, member in enumerate((i, j, k)):
                    chosen[place] = primitives[member]
                    for fact in range(FACTS):
                        rows[FACTS * place + fact] = facts[FACTS * member + fact]
                verdict = _judge_triple(evaluator, chosen, rows, box, noise)
                worst, crossing[j * MAX_MEETING + k] = (
                    max(worst, verdict),
                    crossing[j * MAX_MEETING + k] | (verdict == _CROSSING) << i,
                )
                for h in range(i if verdict == _CROSSING else 0):
                    others = (
                        crossing[i * MAX_MEETING + j] & crossing[i * MAX_MEETING + k] & crossing[j * MAX_MEETING + k]
                    )
                    if others >> h & 1 and not _is_stable_quadruple(facts, (h, i, j, k), noise):
                        worst = max(worst, _AT_POINT)
    return worst


@inner
def judge_meetings(
    evaluator: Evaluator,
    program: tuple[Pointer, int],
    primitives: Pointer,
    count: int,
    facts: Pointer,
    box: Pointer,
    settings: Settings,
) -> tuple[int, float]:
    """Marks for the cell, or -1 if it must be split; and how far triangles may stray here without crossing a wall."""
    side, error, table = box[3] - box[0], 0.0, 0
    for i in range(count):
        error = max(error, facts[FACTS * i + ERROR])
        evaluator.states[primitives[i]] = table_column(min(i, TABLE_PRIMITIVES - 1))
    if count <= TABLE_PRIMITIVES:
        table = truth_table(evaluator, program[0], program[1])
    is_fine, marks, slack = error <= FINE * settings.tolerance, 0, math.inf
    apart, pair, has_film = stack_ints(MAX_MEETING), stack_ints(2), False
    for j in range(count):
        apart[j] = 0
        for i in range(j):
            first, second = at(facts, FACTS * i), at(facts, FACTS * j)
            is_aligned = dot(load(first, 0), load(second, 0)) > 0.0
            sign, both_errors = 1.0 if is_aligned else -1.0, first[ERROR] + second[ERROR]
            gap = abs(first[HEIGHT] - sign * second[HEIGHT])
            gap -= _sum_abs(minus(load(first, 0), times(load(second, 0), sign))) * side / 2
            apart[j] |= (gap > both_errors) << i
            has_film |= gap > both_errors and length(cross(load(first, 0), load(second, 0))) < 1e-3
            if both_errors == 0.0:
                continue
            is_wall, is_pinch = True, False
            if count <= TABLE_PRIMITIVES:
                below, above = _quadrant(table, i, j, True, is_aligned), _quadrant(table, i, j, False, not is_aligned)
                left = _quadrant(table, i, j, True, not is_aligned) ^ below
                right = _quadrant(table, i, j, False, is_aligned) ^ below
                is_wall, is_pinch = ~(below ^ above) & (left | right) != 0, ~(below ^ above) & left & right != 0
            pair[0], pair[1] = primitives[i], primitives[j]
            is_apart = gap > both_errors
            if count == 2 and not is_apart and settings.degrees[pair[0]] == settings.degrees[pair[1]] == QUADRIC:
                # Two that bend alike, as the sides of a shell do, are apart however coarse the cell.
                gap -= _relative_bend(evaluator, pair, first, second, sign, box)
                is_apart = gap > max(THIN_WALL * settings.tolerance, abs(first[HEIGHT] - sign * second[HEIGHT]) / 2)
            if is_apart:
                slack = min(slack, _GAP_SHARE * gap) if is_wall else slack
                continue
            angle = length(cross(load(first, 0), load(second, 0)))
            is_crossing = angle > _ANGLE_MARGIN * (first[SWING] + second[SWING])
            if is_crossing and not is_pinch:
                if is_wall and angle < 0.5:
                    slack = min(slack, max(_WEDGE_SHARE * angle * side, _NEAR_MISS * settings.tolerance))
                continue
            own = FIXED | CAREFUL if is_crossing else FIXED | TOUCHING
            if is_fine and is_wall and not is_crossing:
                own, thickness = _judge_wall(evaluator, pair, (first, second), box, settings)
                slack = min(slack, thickness / 8)
            if not (is_fine and own):
                return -1, slack
            marks |= own
    if marks == 0 and count > 2:
        verdict = _judge_corners(evaluator, primitives, count, facts, apart, box, settings.noise)
        if verdict == _AT_POINT and settings.may_pinch and not has_film:
            is_point = side <= _PINCH_SIDE * settings.tolerance and error <= _PINCH_BEND * side
            return FIXED | TOUCHING | PINCH if is_point else -1, slack
        if verdict > _CROSSING and error > settings.tolerance * (FINE if verdict == _SHARING else _NEAR_MISS):
            return -1, slack
        marks = FIXED | TOUCHING if verdict == _SHARING else FIXED if verdict > _CROSSING else 0
    return marks, slack
