"""Whether each three or four surfaces in a cell meet in a way that their linear interpolants get right.

Three do if they are proved to cross at one point, or to have none in common. Four must have none in common.
"""

import math
from enum import IntEnum

from ....intervals.vectors import along, cross, dot, length, load
from ....runtime.arrays import Pointer, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..projection import height_at, project
from ..settings import WELD, Mark, Settings
from .cells import ANGLE_MARGIN, FINE, MAX_MEETING, NEAR_MISS, PINCH_SIDE, Contents, Facts, center_of, side_of, sum_abs

_PINCH_BEND = 2.0**-10  # of the side: a corner is welded only where it is small beside the faces' curvature too
_PROBE = 6.0  # cells: how far along a curve to look for it to leave a surface that it touches
_PAIRS = MAX_MEETING * MAX_MEETING


class _Meeting(IntEnum):
    """How three or four surfaces meet, from best to worst."""

    APART = 0
    CROSSING = 1  # at one point, stably
    AT_POINT = 2  # at one point, but not stably
    CLOSE = 3  # perhaps anywhere along a curve
    ALONG_CURVE = 4


@inner
def _judge_triple(cell: Contents, members: tuple[int, int, int], noise: float) -> int:
    rows = Facts.row(cell.facts, members[0]), Facts.row(cell.facts, members[1]), Facts.row(cell.facts, members[2])
    a, b, c = rows[0].normal, rows[1].normal, rows[2].normal
    tangents = cross(b, c), cross(c, a), cross(a, b)  # each of the curve between the other two
    variation, odd_one = 0.0, 0  # which is opposite the two that cross most steeply
    for k in range(3):
        variation += rows[k].variation * length(tangents[k])
        if length(tangents[k]) > length(tangents[odd_one]):
            odd_one = k

    # A sum of the three fields whose gradients nearly cancel: if it has no zero in the cell, they have none in common.
    height, error, gradient = 0.0, 0.0, (0.0, 0.0, 0.0)
    for k in range(3):
        weight = dot(tangents[k], tangents[odd_one])
        height += weight * rows[k].height
        error += abs(weight) * rows[k].error
        gradient = along(gradient, rows[k].normal, weight)
    if abs(height) > sum_abs(gradient) * side_of(cell.box) / 2 + error:
        return _Meeting.APART
    if abs(dot(a, tangents[0])) >= ANGLE_MARGIN * variation or error < noise:
        return _Meeting.CROSSING

    pair = stack_ints(2)
    for k in range(2):
        pair[k] = cell.primitives[members[2 if k == odd_one else k]]
    return _follow_curve(cell, pair, cell.primitives[members[odd_one]], error, noise)


@inlined
def _follow_curve(cell: Contents, pair: Pointer, third: int, error: float, noise: float) -> int:
    """See whether the curve between two surfaces leaves a third that it is tangent to, in both directions."""
    normals = stack_floats(6)
    point, has_arrived = project(cell.evaluator, pair, 2, center_of(cell.box), noise, normals)
    if not has_arrived:
        return _Meeting.CLOSE
    tangent, least, most = cross(load(normals, 0), load(normals, 3)), math.inf, 0.0
    for cells in (-_PROBE, _PROBE):
        guess = along(point, tangent, cells * side_of(cell.box) / length(tangent))
        gap = abs(height_at(cell.evaluator, third, project(cell.evaluator, pair, 2, guess, noise, normals)[0]))
        least, most = min(least, gap), max(most, gap)
    if most < WELD * noise:
        return _Meeting.ALONG_CURVE
    return _Meeting.AT_POINT if least > error / dot(tangent, tangent) else _Meeting.CLOSE


@inner
def _are_four_apart(facts: Pointer, members: tuple[int, int, int, int], noise: float) -> bool:
    """Whether the sum of four fields whose gradients cancel has no zero; or they are planes, which the noise parts."""
    height = error = 0.0
    for k in range(4):
        a, b = Facts.row(facts, members[(k + 1) % 4]).normal, Facts.row(facts, members[(k + 2) % 4]).normal
        minor = dot(cross(a, b), Facts.row(facts, members[(k + 3) % 4]).normal)
        height += (-minor if k % 2 else minor) * Facts.row(facts, members[k]).height
        error += abs(minor) * Facts.row(facts, members[k]).error
    return abs(height) > error or error < noise


@inner
def _worst_meeting(cell: Contents, apart: Pointer, noise: float) -> int:
    worst = int(_Meeting.APART)
    crossed = stack_ints(_PAIRS)  # for each two primitives, a bit for each earlier one that they cross at a point
    for k in range(2, cell.size):
        for j in range(1, k):
            jk = j * MAX_MEETING + k
            crossed[jk] = 0
            for i in range(j):
                if apart[k] >> j & 1 or (apart[k] | apart[j]) >> i & 1:
                    continue
                meeting = _judge_triple(cell, (i, j, k), noise)
                worst = max(worst, meeting)
                if meeting != _Meeting.CROSSING:
                    continue
                crossed[jk] |= 1 << i
                for h in range(i):
                    is_crossed = (crossed[i * MAX_MEETING + j] & crossed[i * MAX_MEETING + k] & crossed[jk]) >> h & 1
                    if is_crossed and not _are_four_apart(cell.facts, (h, i, j, k), noise):
                        worst = max(worst, _Meeting.AT_POINT)
    return worst


@inlined
def judge_corners(cell: Contents, apart: Pointer, error: float, may_pinch: bool, settings: Settings) -> int:
    """The marks that a cell needs for its corners, given its greatest error and what `judge_pairs` left in `apart`."""
    meeting, side = _worst_meeting(cell, apart, settings.noise), side_of(cell.box)
    if meeting <= _Meeting.CROSSING:
        return 0
    if meeting == _Meeting.AT_POINT and may_pinch:
        is_point = side <= PINCH_SIDE * settings.tolerance and error <= _PINCH_BEND * side
        return Mark.FIXED | Mark.TOUCHING | Mark.PINCH if is_point else Mark.SPLIT
    if meeting == _Meeting.ALONG_CURVE:
        return Mark.SPLIT if error > FINE * settings.tolerance else Mark.FIXED | Mark.TOUCHING
    return Mark.SPLIT if error > NEAR_MISS * settings.tolerance else Mark.FIXED
