"""Fields as primitives: the planar basis, bounded by interval arithmetic on the expression as written."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...intervals import arithmetic
from ...intervals.boxes import IDENTITY, Affine
from ...intervals.quadratic_forms import ERROR, MAX_ERROR, SIZE, combine, span
from ...intervals.vectors import Vector, along, load, middle, minus, store, times
from ...polynomials.formulas.expression import Field, Step, X, Y, Z, call, nodes, substitute
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from ..base import Kernels, Payload, Primitive
from ..generic import past_root, segment_of
from ..packing import Packer
from ..placements import placement_number as placement_number
from ..placements import pulled_back as pulled_back
from ..placements import same_placement
from ..queries import (
    LATTICE,
    Query,
    Wanted,
    ask,
    column,
    linked,
    memo_of,
    payload_of,
    scratch_of,
    set_column,
    value_at,
)
from . import branches, tape
from .boxes import REGISTER, pair, run_box
from .points import run_gradient, run_values
from .rays import march
from .shortening import memo_size, tape_near
from .smoothing import smoothed
from .taylor_models import call_on, run_quadratic

OFF_AXIS = call("sqrt", X**2 + Y**2)
CONE = OFF_AXIS + Z

_STEPS, _SHARPENED, _LATTICE_PREFIX, _LATTICE_STEPS, _SMOOTH_START, _SMOOTH_STEPS = range(6)
# For a warped primitive: links to the original and to its three coordinates, or -1; and whether it is a plane.
WARP, _IS_PLANE = 6, 10
_TREE, _CODE = 11, 15  # the centre and half side of the cube in which the tape is shortened, or zeros
_KEPT_MODEL = 8 + SIZE  # floats of the memo, before that tree
_LONG, _MANY_CHOICES = 48, 6  # steps and creases, from which shortening pays
_BATCH = 256
# With these a field may be undefined, or zero, all over a region. Its negative's solid is then not its complement.
_PARTIAL = ("sqrt", "log", "asin", "acos", "div", "call", "abs", "min", "max", "atan2", *tape.STEPPED)
_CELLS = LATTICE**3


@inlined
def code_of(record: Pointer) -> tuple[Pointer, int]:
    """A packed formula's instructions, and their count."""
    return at(payload_of(record), _CODE), int(payload_of(record)[_STEPS])


@inlined
def _smooth_code_of(record: Pointer) -> tuple[Pointer, int]:
    """Those for rays and Taylor models."""
    formula = payload_of(record)
    return at(formula, _CODE + int(formula[_SMOOTH_START])), int(formula[_SMOOTH_STEPS])


@inlined
def _code_near(record: Pointer, work: Pointer, point: Vector, half: Vector, is_smooth: bool) -> tuple[Pointer, int]:
    """Instructions that serve in a box, by its centre and half sides."""
    (code, steps), root = _smooth_code_of(record) if is_smooth else code_of(record), at(payload_of(record), _TREE)
    if not root[3]:
        return code, steps
    reach = max(abs(half[0]), max(abs(half[1]), abs(half[2])))
    return tape_near(code, steps, root, at(memo_of(record, work), _KEPT_MODEL), point, reach)


def _values(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    stride = min(count, _BATCH)
    code, steps = _code_near(record, work, load(points, 0), (0.0, 0.0, 0.0), False) if count == 1 else code_of(record)
    rows = at(scratch_of(record, work), 3 * stride)
    for start in range(0, count, _BATCH):
        n = min(count - start, _BATCH)
        for i in range(n):
            set_column(rows, 0, i, stride, column(points, 0, start + i, count))
        result = run_values(record, work, code, steps, rows, stride, n)
        for i in range(n):
            out[start + i] = result[i] if result[i] == result[i] else math.inf


def _lattice_values(record: Pointer, work: Pointer, axes: Pointer, out: Pointer, count: int) -> None:
    formula, rows = payload_of(record), at(scratch_of(record, work), 3 * _CELLS)
    code, prefix = at(formula, _CODE + int(formula[_STEPS]) * tape.WIDTH), int(formula[_LATTICE_PREFIX])
    for i in range(LATTICE):
        set_column(rows, 0, i, _CELLS, column(axes, 0, i, LATTICE))
    run_values(record, work, code, prefix, rows, _CELLS, LATTICE)
    rest = int(formula[_LATTICE_STEPS]) - prefix
    result = run_values(record, work, at(code, prefix * tape.WIDTH), rest, rows, _CELLS, _CELLS)
    for i in range(_CELLS):
        out[i] = result[i] if result[i] == result[i] else math.inf


def _gradients(record: Pointer, work: Pointer, points: Pointer, out: Pointer, count: int) -> None:
    formula, registers = payload_of(record), scratch_of(record, work)
    for i in range(count):
        for axis in range(3):
            registers[4 * axis] = points[axis * count + i]
            store(registers, 4 * axis + 1, (0.0, 0.0, 0.0))
            registers[5 * axis + 1] = 1.0
        result = run_gradient(record, work, at(formula, _CODE), int(formula[_STEPS]), registers)
        out[i] = result[0] if result[0] == result[0] else math.inf
        set_column(out, 1, i, count, load(result, 1))


@inner
def _on_box(record: Pointer, work: Pointer, lower: Vector, upper: Vector, slopes: bool) -> Pointer:
    registers = scratch_of(record, work)
    code, steps = _code_near(record, work, middle(lower, upper), times(minus(upper, lower), 0.5), False)
    for axis in range(3):
        register = at(registers, REGISTER * axis)
        register[0], register[1] = lower[axis], upper[axis]
        for k in range(2, REGISTER):
            register[k] = 1.0 if k // 2 == axis + 1 else 0.0
    return run_box(record, work, code, steps, registers, slopes)


@inlined
def _mean_value_range(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> arithmetic.Pair:
    center, result, spread = middle(lower, upper), _on_box(record, work, lower, upper, True), (0.0, 0.0)
    for axis in range(3):
        offsets = arithmetic.subtract((lower[axis], upper[axis]), (center[axis], center[axis]))
        spread = arithmetic.add(spread, arithmetic.multiply(pair(result, axis + 1), offsets))
    if not math.isfinite(spread[1] - spread[0]):
        return arithmetic.ENTIRE
    return arithmetic.add(pair(_on_box(record, work, center, center, False), 0), spread)


@inlined
def _model_range(record: Pointer, work: Pointer, lower: Vector, upper: Vector) -> arithmetic.Pair:
    """Like the models, it holds except on a set of no volume, which is all that their users need."""
    query, model, center = stack_floats(7), stack_floats(SIZE), middle(lower, upper)
    for axis in range(3):
        reach = max(upper[axis] - center[axis], center[axis] - lower[axis])
        query[axis], query[3 + axis] = center[axis], reach * (1 + arithmetic.EPSILON)
    query[6] = Wanted.VALUE
    ask(Query.QUADRATICS, record, work, query, model, 1)
    return span(model) if model[ERROR] < math.inf else arithmetic.ENTIRE


def _ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        lower, upper = column(boxes, 0, i, count), column(boxes, 3, i, count)
        if payload_of(record)[WARP] >= 0:
            out[i], out[count + i] = _model_range(record, work, lower, upper)
            if out[count + i] < math.inf:
                continue
        bound = pair(_on_box(record, work, lower, upper, False), 0)
        # Where zero is near the middle of the plain bound, the surface is almost surely there.
        is_lopsided = 0.0 < min(-bound[0], bound[1]) < payload_of(record)[_SHARPENED] * (bound[1] - bound[0])
        if record[Query.CROSSINGS] and payload_of(record)[_SHARPENED] and bound[0] <= 0.0 <= bound[1]:
            bound = arithmetic.overlap(bound, _model_range(record, work, lower, upper))
        elif is_lopsided and bound[1] < math.inf and not record[Query.QUADRATICS]:  # else its caller encloses it next
            bound = arithmetic.overlap(bound, _mean_value_range(record, work, lower, upper))
        out[i], out[count + i] = bound


def _gradient_ranges(record: Pointer, work: Pointer, boxes: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        result = _on_box(record, work, column(boxes, 0, i, count), column(boxes, 3, i, count), True)
        for row in range(6):
            out[row * count + i] = result[2 + row]


def _crossings(record: Pointer, work: Pointer, segments: Pointer, out: Pointer, count: int) -> None:
    for i in range(count):
        ray, ends = segment_of(segments, i, count)
        half = 0.5 * (ends[1] - ends[0])
        code, steps = _code_near(record, work, along(*ray, ends[0] + half), times(ray[1], half), True)
        out[i] = march(record, work, code, steps, ray, ends)
        if payload_of(record)[_SMOOTH_START] and out[i] < math.inf:  # the tape for points rounds differently
            starts_inside = value_at(record, work, along(*ray, ends[0])) <= 0.0
            out[i] = past_root(record, work, ray, (out[i], ends[1]), starts_inside)


@inlined
def _coordinate(record: Pointer, work: Pointer, query: Pointer) -> Pointer:
    """A formula's model on a box, kept for the other sides of the same warped body."""
    memo = memo_of(record, work)
    if not (memo[7] and load(memo, 0) == load(query, 0) and load(memo, 3) == load(query, 3)):
        store(memo, 0, load(query, 0))
        store(memo, 3, load(query, 3))
        memo[6], memo[7] = Wanted.VALUE, 1.0
        ask(Query.QUADRATICS, record, work, memo, at(memo, 8), 1)
    return at(memo, 8)


def _quadratics(record: Pointer, work: Pointer, query: Pointer, out: Pointer, count: int) -> None:
    formula = payload_of(record)
    if formula[WARP] < 0 or query[6] == Wanted.DIAGONAL:
        run_quadratic(record, work, *_code_near(record, work, load(query, 0), load(query, 3), True), query, out)
        return
    u, v = (
        _coordinate(linked(record, formula[WARP + 1]), work, query),
        _coordinate(linked(record, formula[WARP + 2]), work, query),
    )
    w, original = _coordinate(linked(record, formula[WARP + 3]), work, query), linked(record, formula[WARP])
    if formula[_IS_PLANE]:
        plane, partial = payload_of(original), stack_floats(SIZE)
        combine(u, plane[0], v, plane[1], -plane[3], partial)
        combine(partial, 1.0, w, plane[2], 0.0, out)
    else:
        call_on(original, work, (u, v, w), Wanted.VALUE if query[6] == Wanted.VALUE else Wanted.SIGN, out)
    out[ERROR] = out[ERROR] if out[ERROR] < MAX_ERROR else math.inf


def _unscaled(field: Field) -> tuple[Field, int]:
    """The field without constant factors, and their sign. Where it is undefined, both it and its negative are air."""
    core, sign = field, 1
    while core._op in ("neg", "mul", "div"):
        *others, last = (
            sorted(core._operands, key=lambda each: each._op != "const") if core._op == "mul" else core._operands[::-1]
        )
        if others and not (others[0]._op == "const" and others[0]._detail):
            break
        core, sign = last, sign if others and others[0]._detail > 0 else -sign
    if core._op == "sub" and core._operands[0]._digest > core._operands[1]._digest:
        core, sign = Field("sub", core._operands[::-1]), -sign
    return (field, 1) if sign < 0 and any(part._op in _PARTIAL for part in nodes(core)) else (core, sign)


@dataclass(frozen=True, eq=False)
class Formula(Primitive):
    """A field, moved by `placement`. With `is_sharpened`, ranges are also cut down by the mean value theorem."""

    field: Field
    is_sharpened: bool = True
    placement: Affine = IDENTITY
    is_axial: bool = False  # the field is symmetric about the z axis, so turning it there changes nothing

    kind = "formula"
    kernels = Kernels(_values, _ranges, _gradients, _gradient_ranges, _crossings, _lattice_values, _quadratics)

    def transformed(self, affine: Affine) -> "Formula":
        return replace(self, placement=affine.after(self.placement))

    def as_field(self) -> Field:
        return self.field if self.placement is IDENTITY else substitute(self.field, pulled_back(self.placement))

    @cached_property
    def _steps(self) -> list[Step]:
        return tape.lowered(self.as_field())

    @cached_property
    def _smooth_steps(self) -> list[Step]:
        has_wrappers = any(op in ("log", "asin", "acos") for op, _, _ in self._steps)
        return tape.lowered(smoothed(self.as_field())) if has_wrappers else self._steps

    def payload(self, packer: Packer) -> Payload:
        plain = tape.assemble(self._steps, packer.link)
        steps, prefix = tape.by_axis(self._steps) if packer.wants_lattice else ([], 0)
        lattice = tape.assemble(steps, packer.link)
        # Plain interval arithmetic is exact where nothing is used twice.
        used = [operand for _, operands, _ in self._steps for operand in operands]
        # And where a lattice is to be sampled, that is cheaper than the sharper bound.
        mean_value = 0.45 if self.is_sharpened and len(set(used)) < len(used) and not packer.wants_lattice else 0.0
        header = [len(plain.code) // tape.WIDTH, mean_value, prefix, len(lattice.code) // tape.WIDTH]
        code, smooth, start = plain.code + lattice.code, plain, 0
        if packer.wants_quadratics and self._smooth_steps is not self._steps:
            smooth, start = tape.assemble(self._smooth_steps, packer.link), len(code)
            code += smooth.code
        scratch = max((max(plain.registers, smooth.registers) + 3) * _BATCH, (lattice.registers + 3) * _CELLS)
        root, memo, ops = [0.0] * 4, _KEPT_MODEL, [op for op, _, _ in self._steps]
        is_long = len(ops) >= _LONG and sum(op in ("min", "max", "abs") for op in ops) >= _MANY_CHOICES
        half = 0.501 * float(np.ptp(packer.bounds, axis=0).max())
        if (
            packer.wants_quadratics
            and is_long
            and not start
            and "call" not in ops
            and np.abs(packer.bounds).max() < 1e9 * half
        ):
            root, memo = [*packer.bounds.mean(axis=0).tolist(), half], memo + memo_size(len(ops))
            scratch = max(
                scratch, branches.REGISTER * (len(ops) + 4)
            )  # each step may get a register, of up to a Taylor model
        return Payload([*header, start, len(smooth.code) // tape.WIDTH, -1, -1, -1, -1, 0, *root, *code], scratch, memo)

    @property
    def tip_slope(self) -> float:
        return 1 / float(np.linalg.cond(self.placement.linear)) if self.is_axial and self.field == CONE else 0.0

    @property
    def rounding_reach(self) -> float:
        return self.placement.reach

    def likeness(self, reach: float) -> tuple[Any, float]:
        return (_unscaled(self.field)[0], self.is_axial), placement_number(self.placement, reach)

    def compare(self, other: "Formula") -> int:
        sign = _unscaled(self.field)[1] * _unscaled(other.field)[1]
        return sign if same_placement(self.placement, other.placement, self.is_axial) else 0
