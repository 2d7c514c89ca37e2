"""Whether each two surfaces in a cell meet in a way that their linear interpolants get right.

They do if they are proved to cross at an angle, or proved to be apart. Otherwise the cell must be within tolerance.
"""

import math
from typing import NamedTuple

from ....csg.program import TABLE_PRIMITIVES, record_of, table_column, truth_table
from ....intervals.vectors import along, cross, dot, length, minus, times
from ....primitives.queries import gradient_at, value_at
from ....runtime.arrays import Pointer
from ....runtime.kernels import inlined, inner
from ..projection import closest_gap
from ..settings import THIN_WALL, WELD, Degree, Mark, Settings
from .cells import ANGLE_MARGIN, FINE, NEAR_MISS, PINCH_SIDE, Contents, Facts, center_of, corner_of, side_of, sum_abs

_LEAST_PROBE = 2.0**27  # times the noise: over a shorter distance, a gap that opens as its square would not show
_OF_GAP = 0.4  # of a wall's thickness, the allowance of each side; two of them must not add up to it
_OF_THIN_WALL = 1 / 8  # the same, for a wall whose sides share one grid
_OF_WEDGE = 0.25  # the same, of a sharp wedge's thickness one cell from its edge
_SHARP_WEDGE = 0.5  # the sine of 30 degrees
_FILM = 1e-3  # the sine between two surfaces that are apart and so nearly parallel that welding would merge them
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


class _Pair(NamedTuple):
    primitives: tuple[int, int]
    first: Facts
    second: Facts
    sign: float  # 1 if their gradients point the same way, and else -1


@inner
def _gap_at_corners(cell: Contents, pair: _Pair) -> tuple[float, float]:
    """The least and greatest distance between two surfaces at the corners; the least is negative if they cross."""
    evaluator, low, high = cell.evaluator, math.inf, -math.inf
    one, other = record_of(evaluator, pair.primitives[0]), record_of(evaluator, pair.primitives[1])
    for corner in range(8):
        point = corner_of(cell.box, corner)
        gap = 1.0 / pair.first.slope * value_at(one, evaluator.work, point)
        gap -= pair.sign / pair.second.slope * value_at(other, evaluator.work, point)
        low, high = min(low, gap), max(high, gap)
    return (low, high) if low + high > 0.0 else (-high, -low)


@inner
def _relative_bend(cell: Contents, pair: _Pair) -> float:
    """A bound on how far the gap between two quadrics is from linear in the cell, since their gradients are linear."""
    evaluator, side, bend = cell.evaluator, side_of(cell.box), 0.0
    tilt = along(pair.first.normal, pair.second.normal, -pair.sign)
    for axis in _AXES:
        point = along(center_of(cell.box), axis, side / 2)
        one = gradient_at(record_of(evaluator, pair.primitives[0]), evaluator.work, point)[1]
        other = gradient_at(record_of(evaluator, pair.primitives[1]), evaluator.work, point)[1]
        tilt_there = along(times(one, 1.0 / pair.first.slope), other, -pair.sign / pair.second.slope)
        bend += sum_abs(minus(tilt_there, tilt)) * side / 2
    return bend


@inlined
def _quadrant(table: int, i: int, j: int, in_first: bool, in_second: bool) -> int:
    """The set's truth on one side of each of two primitives, for every case of the others."""
    shifted = table >> ((in_first << i) + (in_second << j))
    return shifted & ~table_column(i) & ~table_column(j)


@inlined
def _what_lies_between(table: int, i: int, j: int, is_aligned: bool) -> tuple[bool, bool]:
    """Whether two nearly parallel surfaces may bound a wall or a crack; and whether on both sides of their crossing."""
    below, above = _quadrant(table, i, j, True, is_aligned), _quadrant(table, i, j, False, not is_aligned)
    left = _quadrant(table, i, j, True, not is_aligned) ^ below
    right = _quadrant(table, i, j, False, is_aligned) ^ below
    return ~(below ^ above) & (left | right) != 0, ~(below ^ above) & left & right != 0


@inner
def _judge_wall(cell: Contents, pair: _Pair, settings: Settings) -> tuple[int, float]:
    """The marks for two surfaces that may bound a thin wall or crack in a fine cell, and its thickness if even."""
    side, weld = side_of(cell.box), WELD * settings.noise
    least, most = _gap_at_corners(cell, pair)
    if max(0.5 * most, weld) < least < THIN_WALL * settings.tolerance:
        return Mark.FIXED | Mark.GUARDED, least
    least_probe = _LEAST_PROBE * settings.noise
    probe = max(side, least_probe)
    gap, _, dimension = closest_gap(cell.evaluator, pair.primitives, center_of(cell.box), probe, settings.noise)
    if gap < weld and dimension == 0 and settings.may_pinch:
        is_point = side <= max(PINCH_SIDE * settings.tolerance, least_probe)
        return Mark.FIXED | Mark.TOUCHING | Mark.PINCH if is_point else Mark.SPLIT, math.inf
    if gap < weld:  # two primitives that share a surface may leave a skin
        return Mark.FIXED | Mark.GUARDED | Mark.TOUCHING | (Mark.UNRESOLVED if dimension == 2 else 0), math.inf
    is_at_limit = pair.first.error + pair.second.error < settings.noise
    return Mark.FIXED | Mark.GUARDED | Mark.UNRESOLVED if is_at_limit else Mark.SPLIT, math.inf


@inlined
def _judge_pair(
    cell: Contents, pair: _Pair, gap: float, between: tuple[bool, bool], is_fine: bool, settings: Settings
) -> tuple[int, float]:
    """The marks and the allowance for two surfaces, of which one is curved. Their tangent planes have this gap."""
    (first, second), (is_wall, is_pinched) = (pair.first, pair.second), between
    is_apart = gap > first.error + second.error
    degrees = settings.degrees[pair.primitives[0]], settings.degrees[pair.primitives[1]]
    if cell.size == 2 and not is_apart and degrees[0] == degrees[1] == Degree.QUADRIC:
        # Two that bend alike, as the sides of a shell do, are apart however coarse the cell.
        gap -= _relative_bend(cell, pair)
        is_apart = gap > max(THIN_WALL * settings.tolerance, abs(first.height - pair.sign * second.height) / 2)
    if is_apart:
        return 0, _OF_GAP * gap if is_wall else math.inf

    sine = length(cross(first.normal, second.normal))
    is_crossing = sine > ANGLE_MARGIN * (first.variation + second.variation)
    if is_crossing and not is_pinched:
        if is_wall and sine < _SHARP_WEDGE:
            return 0, max(_OF_WEDGE * sine * side_of(cell.box), NEAR_MISS * settings.tolerance)
        return 0, math.inf
    if not is_fine:
        return Mark.SPLIT, math.inf
    if is_crossing:
        return Mark.FIXED | Mark.GUARDED, math.inf
    if not is_wall:
        return Mark.FIXED | Mark.TOUCHING, math.inf
    marks, thickness = _judge_wall(cell, pair, settings)
    return marks, _OF_THIN_WALL * thickness


@inner
def judge_pairs(
    cell: Contents, program: tuple[Pointer, int], error: float, settings: Settings, apart: Pointer
) -> tuple[int, float, bool]:
    """The marks and the allowance that a cell needs for its pairs of surfaces, and whether any two make a film.

    `error` is the greatest of the primitives'. Bit i of `apart[j]` is set if those two are proved not to meet.
    """
    has_table, table = cell.size <= TABLE_PRIMITIVES, 0
    if has_table:
        for i in range(cell.size):
            cell.evaluator.states[cell.primitives[i]] = table_column(i)
        table = truth_table(cell.evaluator, program[0], program[1])
    is_fine, marks, allowance, has_film = error <= FINE * settings.tolerance, 0, math.inf, False
    for j in range(cell.size):
        apart[j] = 0
        for i in range(j):
            first, second = Facts.row(cell.facts, i), Facts.row(cell.facts, j)
            sign = 1.0 if dot(first.normal, second.normal) > 0.0 else -1.0
            gap = abs(first.height - sign * second.height)
            gap -= sum_abs(minus(first.normal, times(second.normal, sign))) * side_of(cell.box) / 2
            if gap > first.error + second.error:
                apart[j] |= 1 << i
                has_film |= length(cross(first.normal, second.normal)) < _FILM
            if first.error + second.error == 0.0:  # two planes
                continue
            between = _what_lies_between(table, i, j, sign > 0.0) if has_table else (True, False)
            pair = _Pair((cell.primitives[i], cell.primitives[j]), first, second, sign)
            own_marks, own_allowance = _judge_pair(cell, pair, gap, between, is_fine, settings)
            marks, allowance = marks | own_marks, min(allowance, own_allowance)
            if marks & Mark.SPLIT:
                return marks, allowance, has_film
    return marks, allowance, has_film
