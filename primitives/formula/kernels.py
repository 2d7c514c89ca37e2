"""A packed formula's answers to the queries: which of its tapes each one runs, and how."""

import math

from ...intervals import arithmetic
from ...intervals.arithmetic import ENTIRE, EPSILON, Pair
from ...intervals.taylor_models import TaylorModel, combine, flag_overflow, span
from ...intervals.vectors import Vector, along, load, max_norm, middle, minus, times
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record, Rest
from ..base import Kernels
from ..generic import is_inside_at, past_root, segment_of
from ..plane import PackedPlane
from ..queries import (
    LATTICE,
    ModelQuery,
    Query,
    Wanted,
    box_of,
    column,
    is_packed_for,
    linked,
    memo_of,
    model_on,
    payload_of,
    scratch_of,
    set_column,
    set_slope_range,
    set_value_range,
)
from .boxes import IntervalDual, run_box
from .models import call_on, run_model
from .points import CALL_ROWS, run_gradient, run_values
from .rays import march
from .shortening import tape_near
from .step_ranges import pair_at
from .tape import Code, Instruction

BATCH = 256  # points that run together; the rows of a few dozen registers then stay in the processor's cache
LATTICE_POINTS = LATTICE**3
# The mean value theorem is tried on a box only if zero is within this fraction of one end of its plain range. Where
# zero is nearer the middle, the surface is almost surely there.
_LOPSIDED = 0.45


class PackedFormula(Record):
    """A formula's payload. Its tapes follow in `code`: the plain one, the one for a lattice, and the smooth one."""

    steps: int
    lattice_steps: int
    lattice_prefix: int  # how many of those depend on one axis at most
    smooth_start: int  # in `code`, of the tape for rays and Taylor models; 0 if the plain one serves
    smooth_steps: int
    is_sharpened: bool  # whether ranges are worth cutting down by a second method
    tree_center: tuple[float, float, float]  # of the cube in which the tape is shortened
    tree_half: float  # or 0, if it never is
    is_warped: bool  # whether Taylor models come from the three fields below
    original: float  # a link to a warped primitive's original
    coordinates: tuple[float, float, float]  # links to the formulas of the point at which that is taken
    is_plane: bool  # whether the original is
    code: Rest


class Memo(Record):
    """A formula's last model, which the other sides of the same warped body will ask for, and its shortened tapes."""

    has_model: bool
    center: tuple[float, float, float]
    half: tuple[float, float, float]
    model: TaylorModel
    tree: Rest


@inlined
def _formula_of(record: Pointer) -> PackedFormula:
    return PackedFormula.at(payload_of(record))


@inlined
def _plain_code(record: Pointer) -> Code:
    return Code(_formula_of(record).code, _formula_of(record).steps)


@inlined
def _smooth_code(record: Pointer) -> Code:
    formula = _formula_of(record)
    return Code(at(formula.code, formula.smooth_start), formula.smooth_steps)


@inlined
def _shortened(record: Pointer, work: Pointer, code: Code, center: Vector, half: Vector) -> Code:
    """The part of a tape that matters in a box, which is given by its centre and half sides."""
    formula = _formula_of(record)
    if not formula.tree_half:
        return code
    tree = Memo.at(memo_of(record, work)).tree
    return tape_near(code, formula.tree_center, formula.tree_half, tree, center, max_norm(half))


@inlined
def _outside_if_undefined(value: float) -> float:
    return math.inf if math.isnan(value) else value


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    code = _plain_code(record)
    if count == 1:
        code = _shortened(record, work, code, load(points, 0), (0.0, 0.0, 0.0))
    stride = min(count, BATCH)
    rows = at(scratch_of(record, work), CALL_ROWS * stride)
    for start in range(0, count, BATCH):
        size = min(count - start, BATCH)
        for i in range(size):
            set_column(rows, 0, i, stride, column(points, 0, start + i, count))
        result = run_values(record, work, code, rows, stride, size)
        for i in range(size):
            out[start + i] = _outside_if_undefined(result[i])


def _lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    formula = _formula_of(record)
    prefix = Code(at(formula.code, formula.steps * Instruction.width), formula.lattice_prefix)
    rest = Code(at(prefix.instructions, prefix.steps * Instruction.width), formula.lattice_steps - prefix.steps)
    rows = at(scratch_of(record, work), CALL_ROWS * LATTICE_POINTS)
    for i in range(LATTICE):
        set_column(rows, 0, i, LATTICE_POINTS, column(axes, 0, i, LATTICE))
    run_values(record, work, prefix, rows, LATTICE_POINTS, LATTICE)
    result = run_values(record, work, rest, rows, LATTICE_POINTS, LATTICE_POINTS)
    for i in range(LATTICE_POINTS):
        out[i] = _outside_if_undefined(result[i])


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        result = run_gradient(record, work, _plain_code(record), scratch_of(record, work), column(points, 0, i, count))
        out[i] = _outside_if_undefined(result.value)
        set_column(out, 1, i, count, result.gradient)


@inner
def _on_box(record: Pointer, work: Pointer, lower: Vector, upper: Vector, with_slopes: bool) -> IntervalDual:
    code = _shortened(record, work, _plain_code(record), middle(lower, upper), times(minus(upper, lower), 0.5))
    return run_box(record, work, code, lower, upper, with_slopes)


@inlined
def _mean_value_range(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> Pair:
    center, slopes = middle(lower, upper), _on_box(record, work, lower, upper, True).slopes
    change = (0.0, 0.0)
    for axis in range(3):
        offsets = arithmetic.subtract((lower[axis], upper[axis]), (center[axis], center[axis]))
        change = arithmetic.add(change, arithmetic.multiply(pair_at(slopes, axis), offsets))
    if not math.isfinite(change[1] - change[0]):
        return ENTIRE
    return arithmetic.add(_on_box(record, work, center, center, False).value, change)


@inner
def _model_range(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> Pair:
    """The range of a box's Taylor model. It holds except on a set of no volume, which is all that its users need."""
    center = middle(lower, upper)
    above, below = minus(upper, center), minus(center, lower)
    half = max(above[0], below[0]), max(above[1], below[1]), max(above[2], below[2])
    model = TaylorModel.at(stack_floats(TaylorModel.width))
    model_on(record, work, center, times(half, 1 + EPSILON), Wanted.VALUE, model)  # each difference rounded once
    return span(model) if model.error < math.inf else ENTIRE


@inlined
def _range(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> Pair:
    """The range on a box by interval arithmetic, cut down by a second method where that is likely to pay."""
    formula = _formula_of(record)
    if formula.is_warped:
        lo, hi = _model_range(record, work, lower, upper)
        if hi < math.inf:
            return lo, hi
    lo, hi = _on_box(record, work, lower, upper, False).value
    if not (formula.is_sharpened and lo <= 0.0 <= hi):
        return lo, hi
    if is_packed_for(Query.CROSSINGS, record):  # a box that is ruled out spares many rays, so it is worth a model
        return arithmetic.overlap((lo, hi), _model_range(record, work, lower, upper))
    if is_packed_for(Query.QUADRATICS, record):  # its caller will ask for a model next
        return lo, hi
    if hi < math.inf and 0.0 < min(-lo, hi) < _LOPSIDED * (hi - lo):
        return arithmetic.overlap((lo, hi), _mean_value_range(record, work, lower, upper))
    return lo, hi


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        set_value_range(out, i, count, _range(record, work, *box_of(boxes, i, count)))


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        lower, upper = box_of(boxes, i, count)
        slopes = _on_box(record, work, lower, upper, True).slopes
        for axis in range(3):
            set_slope_range(out, axis, i, count, pair_at(slopes, axis))


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        ray, (start, end) = segment_of(segments, i, count)
        half = 0.5 * (end - start)
        code = _shortened(record, work, _smooth_code(record), along(*ray, start + half), times(ray[1], half))
        crossing = march(record, work, code, ray, (start, end))
        if _formula_of(record).smooth_start and crossing < math.inf:  # the plain tape rounds differently
            crossing = past_root(record, work, ray, (crossing, end), is_inside_at(record, work, ray, start))
        out[i] = crossing


@inlined
def _coordinate_model(record: Pointer, work: Pointer, axis: int, query: ModelQuery) -> TaylorModel:
    """The model of one of a warped primitive's coordinates, from that formula's memo if it is there."""
    coordinate = linked(record, _formula_of(record).coordinates[axis])
    memo = Memo.at(memo_of(coordinate, work))
    if not (memo.has_model and memo.center == query.center and memo.half == query.half):
        memo.has_model, memo.center, memo.half = True, query.center, query.half
        model_on(coordinate, work, query.center, query.half, Wanted.VALUE, memo.model)
    return memo.model


@inlined
def _warped_model(record: Pointer, work: Pointer, query: ModelQuery, out: TaylorModel) -> None:
    formula = _formula_of(record)
    original = linked(record, formula.original)
    u = _coordinate_model(record, work, 0, query)
    v = _coordinate_model(record, work, 1, query)
    w = _coordinate_model(record, work, 2, query)
    if formula.is_plane:
        plane, partial = PackedPlane.at(payload_of(original)), TaylorModel.at(stack_floats(TaylorModel.width))
        combine(u, plane.normal[0], v, plane.normal[1], -plane.offset, partial)
        combine(partial, 1.0, w, plane.normal[2], 0.0, out)
    else:
        call_on(original, work, (u, v, w), Wanted.VALUE if query.wanted == Wanted.VALUE else Wanted.SIGN, out)
    flag_overflow(out)


def _quadratics(record: Pointer, work: Pointer, inputs: Pointer, out: Pointer, count: int) -> None:
    query, model = ModelQuery.at(inputs), TaylorModel.at(out)
    if _formula_of(record).is_warped and query.wanted != Wanted.DIAGONAL:
        _warped_model(record, work, query, model)
    else:
        run_model(record, work, _shortened(record, work, _smooth_code(record), query.center, query.half), query, model)


KERNELS = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, _lattice_values, _quadratics)
