"""`Formula`: a field as a primitive, bounded as it is written rather than in any polynomial basis."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...intervals.boxes import IDENTITY, Affine
from ...polynomials.formulas.expression import Field, Step, X, Y, Z, call, nodes, substitute
from ...runtime.arrays import Floats
from ..base import Payload, Primitive
from ..packing import Packer
from ..placements import placement_number, pulled_back, same_placement
from . import shortening, tape
from .branches import Register
from .kernels import BATCH, KERNELS, LATTICE_POINTS, Memo, PackedFormula
from .points import CALL_ROWS
from .smoothing import smoothed

OFF_AXIS = call("sqrt", X**2 + Y**2)  # the distance from the z axis
CONE = OFF_AXIS + Z

# Shortening a tape costs about one run on a box for each cell, so it needs this many steps, and creases to drop.
_MANY_STEPS, _MANY_CREASES = 48, 6
_TREE_HALF = 0.501  # of the bounds' longest side, so that points on their faces are in the tree's cube
_MAX_TREE_DISTANCE = 1e9  # half sides from the origin; further off, its cells' centres would round by too much
# With these a field may be undefined, or zero, all over a region. Its negative's solid is then not its complement.
_PARTIAL = ("sqrt", "log", "asin", "acos", "div", "call", "abs", "min", "max", "atan2", *tape.STEPPED)


@dataclass(frozen=True, eq=False)
class Formula(Primitive):
    """A field, moved by `placement`. With `is_sharpened`, ranges are also cut down by the mean value theorem."""

    field: Field
    is_sharpened: bool = True
    placement: Affine = IDENTITY
    is_axial: bool = False  # the field is symmetric about the z axis, so turning it there changes nothing

    kind = "formula"
    kernels = KERNELS

    def transformed(self, affine: Affine) -> "Formula":
        return replace(self, placement=affine.after(self.placement))

    def as_field(self) -> Field:
        return self.field if self.placement is IDENTITY else substitute(self.field, pulled_back(self.placement))

    @cached_property
    def _steps(self) -> list[Step]:
        return tape.lowered(self.as_field())

    @cached_property
    def _smooth_steps(self) -> list[Step] | None:
        """The steps for rays and Taylor models, if `smoothed` might change them."""
        may_change = any(op in ("log", "asin", "acos") for op, _, _ in self._steps)
        return tape.lowered(smoothed(self.as_field())) if may_change else None

    def payload(self, packer: Packer) -> Payload:
        plain = tape.assemble(self._steps, packer.link)
        lattice_steps, lattice_prefix = tape.by_axis(self._steps) if packer.wants_lattice else ([], 0)
        lattice = tape.assemble(lattice_steps, packer.link)
        code = plain.code + lattice.code
        smooth, smooth_start = plain, 0
        if packer.wants_quadratics and self._smooth_steps:
            smooth, smooth_start = tape.assemble(self._smooth_steps, packer.link), len(code)
            code += smooth.code

        # A row of points is larger than any other kind of register.
        point_rows = CALL_ROWS + max(plain.registers, smooth.registers)
        scratch, memo = max(point_rows * BATCH, (CALL_ROWS + lattice.registers) * LATTICE_POINTS), Memo.width
        has_tree = packer.wants_quadratics and smooth is plain and _is_worth_shortening(self._steps, packer.bounds)
        if has_tree:
            scratch = max(scratch, Register.width * shortening.most_registers(plain.steps))
            memo += shortening.memo_size(len(self._steps))

        header = PackedFormula.packed(
            steps=plain.steps,
            lattice_steps=lattice.steps,
            lattice_prefix=lattice_prefix,
            smooth_start=smooth_start,
            smooth_steps=smooth.steps,
            # Where a lattice is to be sampled, that is cheaper than the sharper bound.
            is_sharpened=self.is_sharpened and _reuses_a_step(self._steps) and not packer.wants_lattice,
            tree_center=packer.bounds.mean(axis=0) if has_tree else 0.0,
            tree_half=_tree_half(packer.bounds) if has_tree else 0.0,
        )
        return Payload(np.concatenate([header, code]), scratch, memo)

    @property
    def tip_slope(self) -> float:
        return 1 / float(np.linalg.cond(self.placement.linear)) if self.is_axial and self.field == CONE else 0.0

    @property
    def coordinate_magnitude(self) -> float:
        return self.placement.reach

    def likeness(self, magnitude: float) -> tuple[Hashable, float]:
        core, _ = _unscaled(self.field)
        return (core, self.is_axial), placement_number(self.placement, magnitude)

    def compare(self, other: "Formula") -> int:
        sign = _unscaled(self.field)[1] * _unscaled(other.field)[1]
        return sign if same_placement(self.placement, other.placement, self.is_axial) else 0


def _reuses_a_step(steps: list[Step]) -> bool:
    """Whether any value is used twice. If none is, plain interval arithmetic is exact."""
    used = [operand for _, operands, _ in steps for operand in operands]
    return len(set(used)) < len(used)


def _tree_half(bounds: Floats) -> float:
    return _TREE_HALF * float(np.ptp(bounds, axis=0).max())


def _is_worth_shortening(steps: list[Step], bounds: Floats) -> bool:
    ops = [op for op, _, _ in steps]
    if len(ops) < _MANY_STEPS or "call" in ops or sum(op in ("min", "max", "abs") for op in ops) < _MANY_CREASES:
        return False
    return bool(np.abs(bounds).max() < _MAX_TREE_DISTANCE * _tree_half(bounds))


def _without_factor(field: Field) -> tuple[Field, int] | None:
    """What is negated, or multiplied or divided by a nonzero constant, and that factor's sign; else None."""
    match field._op, field._operands:
        case "neg", (core,):
            return core, -1
        case "mul", (factor, core) if factor._op == "const":
            pass
        case "mul" | "div", (core, factor) if factor._op == "const":
            pass
        case _:
            return None
    if factor._detail == 0:
        return None
    return core, 1 if factor._detail > 0 else -1


def _unscaled(field: Field) -> tuple[Field, int]:
    """A field without its constant factors, and their sign. A difference's operands are put in one order."""
    core, sign = field, 1
    while stripped := _without_factor(core):
        core, factor_sign = stripped
        sign *= factor_sign
    if core._op == "sub" and core._operands[0]._digest > core._operands[1]._digest:
        core, sign = Field("sub", core._operands[::-1]), -sign
    if sign < 0 and any(part._op in _PARTIAL for part in nodes(core)):
        return field, 1
    return core, sign
