"""Lattices repeat, so boxes that differ only by whole periods are measured once.

A formula's periods are found exactly, as fractions times powers of pi. The boxes are shifted in floating point, and the
volume by which they may then differ is added to the interval.
"""

import math
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...intervals.states import UNKNOWN
from ...polynomials.formulas.expression import Field, fold
from ...primitives.base import Primitive
from ...primitives.formula.kind import Formula
from ...primitives.packing import Packed
from ...primitives.periodic.base import Periodic
from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ...runtime.arrays import Bools, Floats, Ints
from ..cells import Cells, halved, joined, pruned
from ..tokens import is_literal, primitive_of

_MAX_PERIODS = 32  # along one axis; past this, several count as one
_FEWEST_PERIODS = 2.5  # with fewer, hardly any boxes repeat
_MAX_FORMULAS = 64  # that are searched for periods; a twisted gear has a thousand, and none worth finding
_CELLS, _MAX_LEVELS = 2048, 30  # at which the search for repeats ends
_MAX_ROUNDING = 1e-10  # of a side; further from the origin than this allows, the misfit could outweigh a fine rtol
_LEAST_LAST = 1e-6  # of a period; a last box that is thinner joins the one before
_PLACE_STEPS = 2**32  # in a period; boxes at the same step are compared


class Weighted(NamedTuple):
    cells: Cells
    weights: Floats  # how many boxes each stands for
    misfit: float  # the fraction of the root's volume by which that may be wrong

    @staticmethod
    def alone(root: Cells) -> "Weighted":
        return Weighted(root, np.ones(1), 0.0)


class _Exact(NamedTuple):
    """`factor * pi ** power`."""

    factor: Fraction
    power: int = 0

    def __float__(self) -> float:
        return float(self.factor) * math.pi**self.power

    def by(self, other: "_Exact", exponent: int) -> "_Exact":
        """This number times another to a power."""
        return _Exact(self.factor * other.factor**exponent, self.power + exponent * other.power)


class _Drift(NamedTuple):
    """A part of a field: `slope` times the coordinate, plus something that repeats. None is for what is not known."""

    slope: _Exact | None
    value: _Exact | None = None  # if it is a constant


_LEVEL, _TURN = _Exact(Fraction(0)), _Exact(Fraction(2), 1)


def _periods_of(field: Field, axis: str) -> set[_Exact] | None:
    """Lengths such that a shift along the axis by a multiple of them all changes nothing; or None."""
    periods: set[_Exact] = set()

    def drift(op: str, operands: list[_Drift], detail: Any) -> _Drift:
        if op == "const":
            return _Drift(_LEVEL, _Exact(detail))
        if op == "pi":
            return _Drift(_LEVEL, _Exact(Fraction(1), 1))
        if op == "var":
            return _Drift(_Exact(Fraction(1)) if detail == axis else _LEVEL)
        a, b = operands[0], operands[-1]
        if op == "neg":
            op, b = "mul", _Drift(_LEVEL, _Exact(Fraction(-1)))
        if op == "mul" and a.value:
            a, b = b, a
        if a.slope is None or b.slope is None:
            return _Drift(None)
        if op in ("mul", "div") and b.value and b.value.factor:
            exponent = 1 if op == "mul" else -1
            return _Drift(a.slope.by(b.value, exponent), a.value and a.value.by(b.value, exponent))
        if all(each.slope and not each.slope.factor for each in operands):
            return _Drift(_LEVEL)
        if op in ("add", "sub") and (a.slope.power == b.slope.power or not a.slope.factor * b.slope.factor):
            total = a.slope.factor + (b.slope.factor if op == "add" else -b.slope.factor)
            return _Drift(_Exact(total, a.slope.power if a.slope.factor else b.slope.power))
        length = {"sin": _TURN, "cos": _TURN, "tan": _TURN, "mod": b.value}.get(op)
        if length and length.factor:
            periods.add(length.by(a.slope, -1))
            return _Drift(_LEVEL)
        return _Drift(None)

    slope = fold(field, drift).slope
    return periods if slope and not slope.factor else None


def _common(periods: set[_Exact], longest: float) -> _Exact | None:
    """The least common multiple of some periods, if it is no longer than this."""
    if len({period.power for period in periods}) != 1:
        return None
    above = reduce(math.lcm, (period.factor.numerator for period in periods))
    factor = Fraction(abs(above), reduce(math.gcd, (period.factor.denominator for period in periods)))
    common = _Exact(factor, next(iter(periods)).power)
    is_representable = 1e-200 < factor < 1e200 and abs(common.power) < 9
    return common if is_representable and float(common) <= longest else None


def _periods_along(primitive: Primitive, axis: int) -> set[_Exact] | None:
    """A primitive's periods. The set is empty if it does not vary along the axis, and None if it does not repeat."""
    if isinstance(primitive, Plane):
        return None if primitive.normal[axis] else set()
    if isinstance(primitive, Quadric):
        return None if primitive.matrix[axis].any() or primitive.linear[axis] else set()
    if isinstance(primitive, Periodic):
        return {_Exact(period)} if (period := primitive.period_along(axis)) else None
    return _periods_of(primitive.as_field(), "xyz"[axis]) if isinstance(primitive, Formula) else None


def _repeats(primitives: list[Primitive], axis: int, side: float) -> tuple[float, list[bool]]:
    """A period along the axis, or the side if there is none; and which primitives it leaves as they are."""
    found = [_periods_along(primitive, axis) for primitive in primitives]
    shared: set[_Exact] = set()
    for periods in found:
        if periods and _common(shared | periods, side / _FEWEST_PERIODS):
            shared |= periods
    if (common := _common(shared, side)) is None:
        return side, [False] * len(found)
    count = math.ceil(side / float(common) / _MAX_PERIODS)
    return float(common) * count, [periods is not None and periods <= shared for periods in found]


def without_repeats(primitives: list[Primitive], packed: Packed, root: Cells) -> Weighted:
    """Cells that stand for the root. It is cut at whole periods, and halved while that finds more boxes alike."""
    lower, upper, sides = root.boxes[0, :3], root.boxes[0, 3:], root.sides[0]
    candidates = sum(isinstance(each, Formula | Periodic) for each in primitives)
    if root.states[0] != UNKNOWN or not 0 < candidates <= _MAX_FORMULAS:
        return Weighted.alone(root)
    steps, is_invariant = map(np.array, zip(*(_repeats(primitives, k, sides[k]) for k in range(3)), strict=True))
    rounding = 32 * EPSILON * (np.abs(lower) + np.abs(upper))  # a shift by whole periods takes under 16 roundings
    if not is_invariant.any() or (rounding > _MAX_ROUNDING * sides).any():
        return Weighted.alone(root)

    boxes = _grid(lower, upper, steps)
    cells = pruned(packed, root.take(np.zeros(len(boxes), np.int64))._replace(boxes=boxes), 0.0)
    weights, error = np.ones(len(boxes)), 0.0
    done, done_weights = [], []
    for level in range(_MAX_LEVELS):
        leaders, misfits = _leaders(cells, lower, steps, is_invariant, rounding)
        grown = (cells.sides + 2 * misfits) / sides
        slabs = (misfits / sides * np.roll(grown, 1, axis=1) * np.roll(grown, 2, axis=1)).sum(axis=1)
        error += 4 * float(weights @ slabs)  # a box and its leader differ by two slabs across each axis, either way
        weights = np.bincount(leaders, weights, len(weights)).astype(float)
        cells, weights = cells.take(weights > 0), weights[weights > 0]
        is_open = (cells.states == UNKNOWN) & (len(weights) < _CELLS and level + 1 < _MAX_LEVELS)
        done.append(cells.take(~is_open))
        done_weights.append(weights[~is_open])
        if not is_open.any():
            break
        cells = halved(packed, cells.take(is_open), cells.sides[is_open].argmax(axis=1))
        weights = weights[is_open].repeat(2)
    return Weighted(joined(done), np.concatenate(done_weights), error)


def _grid(lower: Floats, upper: Floats, steps: Floats) -> Floats:
    """The `(n, 6)` boxes into which steps from its lower corner cut a box."""
    counts = np.ceil((upper - lower) / steps - _LEAST_LAST).astype(np.int64)
    cuts = [np.r_[np.arange(counts[k]) * steps[k] + lower[k], upper[k]] for k in range(3)]
    places = np.indices(counts.tolist()).reshape(3, -1)
    return np.column_stack([cuts[k][places[k] + end] for end in (0, 1) for k in range(3)])


def _leaders(cells: Cells, origin: Floats, steps: Floats, is_invariant: Bools, rounding: Floats) -> tuple[Ints, Floats]:
    """For each cell, the first that it repeats; and how far its sides may be from a shift of that one's."""
    leaders, shifts = np.arange(len(cells.boxes)), np.zeros((len(cells.boxes), 3))
    firsts: dict[bytes, int] = {}
    periods = np.floor(((cells.boxes[:, :3] + cells.boxes[:, 3:]) / 2 - origin) / steps)
    for index in np.flatnonzero(cells.states == UNKNOWN).tolist():
        program = cells.tokens[cells.starts[index] :][: cells.lengths[index]]
        may_shift = is_invariant[:, primitive_of(program[is_literal(program)])].all(axis=1)
        shifts[index] = np.where(may_shift, periods[index] * steps, 0.0)
        place = (cells.boxes[index].reshape(2, 3) - shifts[index] - origin) / steps
        key = np.round(place * _PLACE_STEPS).astype(np.int64).tobytes() + program.tobytes()
        leaders[index] = firsts.setdefault(key, index)
    moved = cells.boxes.reshape(-1, 2, 3) - shifts[:, None]
    misfits = np.abs(moved - moved[leaders]).max(axis=1) + rounding
    misfits[leaders == np.arange(len(leaders))] = 0.0
    return leaders, misfits
