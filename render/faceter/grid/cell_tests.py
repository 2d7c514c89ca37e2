"""When a cell of the grid needs no more splitting.

Most cells stop while still coarse: as soon as each primitive is proved to be a single sheet there, and the sheets
meet stably. The mesh is brought within tolerance later. Other cells are split until they are within it themselves.
"""

import math

from ....csg.program import Evaluator, distinct_primitives, record_of
from ....csg.tokens import is_literal, primitive_of, style_of
from ....intervals.vectors import dot, length, minus, times
from ....primitives.box_trees import Box
from ....primitives.queries import Query, ask, column, gradient_at, set_column, slope_range
from ....runtime.arrays import Pointer, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..projection import safe_length
from ..settings import Degree, Mark, Settings, Spot
from .cells import FINE, MAX_MEETING, Contents, Facts, center_of, corner_of, side_of
from .corner_tests import judge_corners
from .pair_tests import judge_pairs

_MAX_VARIATION = 0.62  # of the gradient, from the centre to a corner: seven cells or more round a cylinder
_MAX_UNSEEN = 4.0  # a proved variation this many times the sampled one may be a ripple between the samples
_OPPOSED = -0.3  # the cosine between two gradients in one cell that suggests the two sides of something thin
_MAX_PLANES = 24  # in a cell; clipping costs their square
_CROWD_SIDE = 8.0  # tolerances: planes that are still crowded in so small a cell meet at a point or along a line
_TIP_SIDE = 1 / 16  # of the tolerance, times its slope: a cone loses no more than about that from its tip
_CROWDED_TIP_SIDE = 2.0**-10  # of the tolerance; in a larger cell, another face may be the base of a tiny cone
_FACT_FLOATS = Facts.width * MAX_MEETING
_SAMPLED_CORNERS = (0, 5, 6, 3)  # a regular tetrahedron
_SAMPLES = len(_SAMPLED_CORNERS)
_POINT_FLOATS, _ANSWER_FLOATS = 3 * _SAMPLES, 4 * _SAMPLES


@inlined
def _are_opposed(answers: Pointer) -> bool:
    for j in range(1, _SAMPLES):
        for i in range(j):
            one, other = column(answers, 1, i, _SAMPLES), column(answers, 1, j, _SAMPLES)
            if dot(one, other) < _OPPOSED * length(one) * length(other):
                return True
    return False


@inlined
def _bound_gradient(record: Pointer, work: Pointer, box: Pointer, facts: Facts) -> bool:
    """Fill in the error and the variation. Says whether the field rises along the normal throughout the cell."""
    slopes, rise, squares = stack_floats(6), 0.0, 0.0
    ask(Query.GRADIENT_RANGES, record, work, box, slopes, 1)
    for axis, component in enumerate(facts.normal):
        low, high = slope_range(slopes, axis)
        low, high = low / facts.slope, high / facts.slope
        change = max(high - component, component - low)
        rise += min(low * component, high * component)
        squares += change * change
        facts.error += change * side_of(Box.at(box)) / 2
    facts.variation = math.sqrt(squares)
    return rise > 0.0 and facts.variation < math.inf


@inner
def _examine(record: Pointer, work: Pointer, box: Pointer, degree: int, tolerance: float, facts: Facts) -> int:
    """Fill in a primitive's facts, and give its marks."""
    value, gradient = gradient_at(record, work, center_of(Box.at(box)))
    facts.slope = safe_length(gradient)
    facts.normal, facts.height = times(gradient, 1.0 / facts.slope), value / facts.slope
    facts.error = facts.variation = 0.0
    if degree == Degree.PLANAR:
        return Mark.SMOOTH
    is_one_sheet = _bound_gradient(record, work, box, facts)
    is_fine, is_gentle = facts.error <= FINE * tolerance, facts.variation <= _MAX_VARIATION
    if is_one_sheet and (degree == Degree.QUADRIC or (is_fine and is_gentle)):
        return Mark.SMOOTH if is_gentle else Mark.ROUGH

    # A general primitive's bounds are loose, so samples decide whether it is gently curved.
    points, answers = stack_floats(_POINT_FLOATS), stack_floats(_ANSWER_FLOATS)
    for k, corner in enumerate(_SAMPLED_CORNERS):
        set_column(points, 0, k, _SAMPLES, corner_of(Box.at(box), corner))
    ask(Query.GRADIENTS, record, work, points, answers, _SAMPLES)
    if not is_one_sheet:
        return Mark.ROUGH | Mark.UNRESOLVED | (Mark.THIN if _are_opposed(answers) else 0)
    seen = 0.0
    for k in range(_SAMPLES):
        seen = max(seen, length(minus(times(column(answers, 1, k, _SAMPLES), 1.0 / facts.slope), facts.normal)))
    return Mark.SMOOTH if seen <= _MAX_VARIATION and (is_fine or facts.variation <= _MAX_UNSEEN * seen) else Mark.ROUGH


@inner
def _meets_a_spot(settings: Settings, box: Box) -> bool:
    for index in range(len(settings.spots)):
        spot = Spot.row(settings.spots, index)
        offset = minus(spot.center, center_of(box))
        if max(abs(offset[0]), abs(offset[1]), abs(offset[2])) <= spot.radius + side_of(box) / 2:
            return True
    return False


@inner
def _may_change_style(program: Pointer, size: int, primitives: int) -> bool:
    """Whether a colour or name may change within one face, along a curve that is no edge of the solid."""
    literals, first, differs, has_plain = 0, 0, False, False
    for position in range(size):
        if is_literal(program[position]):
            style = style_of(program[position])
            first = first if first else style
            literals += 1
            differs |= style != 0 and style != first
            has_plain |= style == 0
    return differs and (has_plain or literals > primitives)


@inlined
def _has_only_planes(program: Pointer, size: int, settings: Settings) -> bool:
    for position in range(size):
        if is_literal(program[position]) and settings.degrees[primitive_of(program[position])] != Degree.PLANAR:
            return False
    return True


@inlined
def _examine_all(cell: Contents, box: Pointer, settings: Settings) -> tuple[int, float]:
    """Fill in the facts of the first `MAX_MEETING` primitives. Gives the marks of all, and their greatest error."""
    marks, error = 0, 0.0
    for k in range(cell.size):
        facts, primitive = Facts.row(cell.facts, min(k, MAX_MEETING - 1)), cell.primitives[k]
        record, degree = record_of(cell.evaluator, primitive), settings.degrees[primitive]
        own = _examine(record, cell.evaluator.work, box, degree, settings.tolerance, facts)
        tip_side = min(_TIP_SIDE * settings.tip_slopes[primitive], _CROWDED_TIP_SIDE if cell.size > 1 else 1.0)
        if own & Mark.UNRESOLVED and side_of(cell.box) <= tip_side * settings.tolerance:  # a cone's tip hides nothing
            own = Mark.ROUGH | (Mark.PINCH if settings.may_pinch else 0)
        marks |= own
        error = max(error, facts.error)
    return marks, error


@inner
def judge(evaluator: Evaluator, program: Pointer, size: int, box: Pointer, settings: Settings) -> tuple[int, float]:
    """An undecided cell's marks, and its allowance. A rough cell gains by being split further."""
    primitives = stack_ints(_MAX_PLANES)
    count = distinct_primitives(program, size, primitives, _MAX_PLANES)
    cell = Contents(evaluator, Box.at(box), primitives, count, stack_floats(_FACT_FLOATS))
    if _has_only_planes(program, size, settings):
        is_crowded = count > _MAX_PLANES and side_of(cell.box) > _CROWD_SIDE * settings.tolerance
        return Mark.SPLIT if is_crowded else Mark.SMOOTH, math.inf
    if count > _MAX_PLANES:
        return Mark.ROUGH | Mark.UNRESOLVED | Mark.FIXED, math.inf

    marks, error = _examine_all(cell, box, settings)
    forced = Mark.FIXED | Mark.GUARDED if _meets_a_spot(settings, cell.box) else 0
    if marks & Mark.ROUGH:
        return marks & ~Mark.SMOOTH | Mark.FIXED | forced, math.inf
    if count > MAX_MEETING or _may_change_style(program, size, count):
        forced |= Mark.FIXED
    if forced and error > FINE * settings.tolerance:
        return Mark.SPLIT, math.inf
    if count == 1 or count > MAX_MEETING:
        return Mark.SMOOTH | forced, math.inf

    apart = stack_ints(MAX_MEETING)
    marks, allowance, has_film = judge_pairs(cell, (program, size), error, settings, apart)
    if marks == 0 and count > 2:
        marks = judge_corners(cell, apart, error, settings.may_pinch and not has_film, settings)
    return Mark.SPLIT if marks & Mark.SPLIT else Mark.SMOOTH | forced | marks, allowance
