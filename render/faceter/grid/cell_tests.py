"""When a cell of the grid needs no more splitting.

Most cells stop while still coarse: as soon as each primitive is proved to be a single sheet there, and the sheets
meet stably. The mesh is brought within tolerance later. Other cells are split until they are within it themselves.
"""

import math

from ....csg.program import Evaluator, distinct_primitives, record_of
from ....csg.tokens import is_literal, primitive_of, style_of
from ....intervals.vectors import Vector, along, dot, length, load, minus, store, times
from ....primitives.queries import Query, ask, column, set_column
from ....runtime.arrays import Pointer, at, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..settings import CAREFUL, FIXED, PINCH, PLANAR, QUADRIC, ROUGH, SMOOTH, SPLIT, THIN, UNRESOLVED, Settings
from .meetings import ERROR, FACTS, FINE, HEIGHT, MAX_MEETING, SLOPE, SWING, judge_meetings

_MAX_SWING = 0.62  # of the gradient, from the centre to a corner: seven cells or more round a cylinder
_MAX_UNSEEN = 4.0  # a proved swing this many times the sampled one may be a ripple between the samples
_MAX_PLANES = 24  # in a cell; clipping costs their square
_CROWD_SIDE = 8.0  # tolerances: planes that are still crowded in so small a cell meet at a point or along a line
_TIP_SIDE = 1 / 16  # of the tolerance, times its slope: a cone loses no more than about that from its tip
_CROWDED_TIP_SIDE = 2.0**-10  # of the tolerance; in a larger cell, another face may be the base of a tiny cone
_FACT_FLOATS = FACTS * MAX_MEETING


@inlined
def _are_opposed(samples: Pointer) -> bool:
    for j in range(1, 4):
        for i in range(j):
            one, other = column(samples, 1, i, 4), column(samples, 1, j, 4)
            if dot(one, other) < -0.3 * length(one) * length(other):
                return True
    return False


@inner
def _examine(record: Pointer, work: Pointer, box: Pointer, degree: int, tolerance: float, facts: Pointer) -> int:
    """Fill in a primitive's facts, and give its marks."""
    points, samples, slopes = stack_floats(24), stack_floats(32), stack_floats(6)
    side = box[3] - box[0]
    store(points, 0, along(load(box, 0), (side, side, side), 0.5))
    ask(Query.GRADIENTS, record, work, points, samples, 1)
    gradient = load(samples, 1)
    slope = math.hypot(math.hypot(gradient[0], gradient[1]), gradient[2])
    normal = times(gradient, 1.0 / slope)
    store(facts, 0, normal)
    facts[HEIGHT], facts[SLOPE], facts[ERROR], facts[SWING] = samples[0] / slope, slope, 0.0, 0.0
    if degree == PLANAR:
        return SMOOTH
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
    rise = swing = 0.0
    for axis in range(3):
        lo, hi = slopes[2 * axis] / slope, slopes[2 * axis + 1] / slope
        change = max(hi - normal[axis], normal[axis] - lo)
        rise += min(lo * normal[axis], hi * normal[axis])
        swing += change * change
        facts[ERROR] += change * side / 2
    facts[SWING] = swing = math.sqrt(swing)
    is_one_sheet = rise > 0.0 and swing < math.inf  # since it rises along the normal throughout
    is_fine = facts[ERROR] <= FINE * tolerance
    if is_one_sheet and (degree == QUADRIC or (is_fine and swing <= _MAX_SWING)):
        return SMOOTH if swing <= _MAX_SWING else ROUGH
    for k in range(4):  # alternate corners
        set_column(points, 0, k, 4, (box[3 * (k & 1)], box[1 + 3 * (k >> 1)], box[2 + 3 * ((k ^ k >> 1) & 1)]))
    ask(Query.GRADIENTS, record, work, points, samples, 4)
    if not is_one_sheet:
        return ROUGH | UNRESOLVED | (THIN if _are_opposed(samples) else 0)
    seen = 0.0
    for k in range(4):
        seen = max(seen, length(minus(times(column(samples, 1, k, 4), 1.0 / slope), normal)))
    return SMOOTH if seen <= _MAX_SWING and (is_fine or swing <= _MAX_UNSEEN * seen) else ROUGH


@inner
def _is_troubled(settings: Settings, center: Vector, side: float) -> bool:
    for spot in range(len(settings.trouble)):
        row = at(settings.trouble, 4 * spot)
        offset = minus(load(row, 0), center)
        if max(abs(offset[0]), max(abs(offset[1]), abs(offset[2]))) <= row[3] + side / 2:
            return True
    return False


@inner
def _may_change_style(program: Pointer, size: int, primitives: int) -> bool:
    """Whether a colour or name may change within one face, along a curve that is no edge of the solid."""
    literals, first, differs, has_plain = 0, 0, False, False
    for position in range(size):
        if is_literal(program[position]):
            style = style_of(program[position])
            first, literals = first if first else style, literals + 1
            differs |= style != 0 and style != first
            has_plain |= style == 0
    return differs and (has_plain or literals > primitives)


@inner
def judge(evaluator: Evaluator, program: Pointer, size: int, box: Pointer, settings: Settings) -> tuple[int, float]:
    """An undecided cell's marks, and how far triangles may stray in it. A ROUGH cell gains by being split further."""
    side, primitives, facts = box[3] - box[0], stack_ints(_MAX_PLANES), stack_floats(_FACT_FLOATS)
    count, is_planar = distinct_primitives(program, size, primitives, _MAX_PLANES), True
    for position in range(size):
        is_planar &= not is_literal(program[position]) or settings.degrees[primitive_of(program[position])] == PLANAR
    if is_planar:
        return SPLIT if count > _MAX_PLANES and side > _CROWD_SIDE * settings.tolerance else SMOOTH, math.inf
    if count > _MAX_PLANES:
        return ROUGH | UNRESOLVED | FIXED, math.inf
    marks, error = 0, 0.0
    for k in range(count):
        row, primitive = at(facts, FACTS * min(k, MAX_MEETING - 1)), primitives[k]
        record, degree = record_of(evaluator, primitive), settings.degrees[primitive]
        own = _examine(record, evaluator.work, box, degree, settings.tolerance, row)
        tip_side = min(_TIP_SIDE * settings.tip_slopes[primitive], _CROWDED_TIP_SIDE if count > 1 else 1.0)
        if own & UNRESOLVED and side <= tip_side * settings.tolerance:
            own = ROUGH | (PINCH if settings.may_pinch else 0)
        marks |= own
        error = max(error, row[ERROR])
    is_troubled = _is_troubled(settings, along(load(box, 0), (side, side, side), 0.5), side)
    forced = FIXED | CAREFUL if is_troubled else 0
    if marks & ROUGH:
        return marks & ~SMOOTH | FIXED | forced, math.inf
    if count > MAX_MEETING or _may_change_style(program, size, count):
        forced |= FIXED
    if forced and error > FINE * settings.tolerance:
        return SPLIT, math.inf
    if count == 1 or count > MAX_MEETING:
        return SMOOTH | forced, math.inf
    marks, slack = judge_meetings(evaluator, (program, size), primitives, count, facts, box, settings)
    return SPLIT if marks < 0 else SMOOTH | forced | marks, slack
