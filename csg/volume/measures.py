"""Volume, as a proved interval, and the moments that come with it.

The boxes with most in doubt are halved first. Past a few thousand, each is divided afresh in passes of rising accuracy,
keeping only its totals, so memory does not grow with the accuracy.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...intervals.arithmetic import EPSILON, enclose
from ...intervals.interval import Interval
from ...intervals.quadratic_forms import LINEAR, MIXED, SQUARES
from ...intervals.states import AIR
from ...polynomials.formulas.expression import variables_of
from ...primitives.base import Primitive
from ...primitives.formula.warped import Warped, stretches_of
from ...primitives.packing import pack
from ...primitives.quadratics import FLAT, FORMULA, POLYNOMIAL, QUADRIC, method_for
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import warn_unresolved
from ...runtime.pool import run_tasks
from ...runtime.progress import reporting
from ..cells import Cells, halved, joined, root_cell
from ..program import AND, ON, OR, operator
from ..scene import Scene
from .cylinders import cylinders_among
from .estimates import Integrand
from .integration import COLUMNS, HIGH, LOW, NEXT_AXIS, VISITS, integrate
from .periods import without_repeats

MAX_VISITS = 2**26  # boxes

_VISITS_TO_GIVE_UP = 2**21  # on a goal that is predicted to need more than the limit
_KEPT_CELLS = 4096
_MAX_ROUNDS, _MAX_PASSES = 400, 24
_HOPELESS = 1e12
_WAVES = 16  # in a pass; it ends after the one that reaches the goal
_CELLS_A_TASK = 16
_SLOWEST, _FASTEST = 0.25, 0.6  # powers for `_deepen`; the second is that of a smooth surface
_MAX_STEP = 256  # by which one pass may lower the doubt allowed in a box


@dataclass(frozen=True, eq=False)
class MassProperties:
    """At unit density. These are estimates; `Model.volume` gives a proved interval."""

    volume: float
    area: float
    center_mass: Floats  # NaN if there is no volume
    moment_inertia: Floats  # (3, 3), about the centre of mass


def _curved_axes(primitive: Primitive, method: int) -> int:
    shape: Any = primitive
    if method == QUADRIC:
        return sum(1 << axis for axis in range(3) if shape.matrix[axis].any())
    if method in (POLYNOMIAL, FORMULA) and not isinstance(primitive, Warped):
        return sum(1 << "xyz".index(name) for name in variables_of(primitive.as_field()))
    return 0 if method == FLAT else 7


def _without_sheets(program: Ints) -> Ints:
    constants = np.where(program & 1, operator(AND, 0), operator(OR, 0))
    return np.where((program >= 0) & (program & ON != 0), constants, program)


def warn_if_wide(volume: Interval, rtol: float) -> Interval:
    if volume.width > rtol * volume.lo:
        warn_unresolved(
            f"The volume could not be proved to rtol={rtol:g}; it is between {volume.lo:.17g} and {volume.hi:.17g}. "
            "Ask for a larger rtol."
        )
    return volume


class Measurement:
    """Of a scene within bounds. Volumes are multiplied by `factor`."""

    def __init__(
        self, scene: Scene, bounds: Floats, wants_moments: bool = False, factor: Fraction = Fraction(1)
    ) -> None:
        methods = [method_for(primitive) for primitive in scene.primitives]
        axes = list(map(_curved_axes, scene.primitives, methods))
        units: Any = tuple(math.ldexp(0.5, math.frexp(side)[1]) for side in np.ptp(bounds, axis=0).tolist())
        cylinders, origin = cylinders_among(scene.primitives, bounds), tuple(bounds.mean(axis=0).tolist())
        self._integrand = Integrand(
            np.array(methods, np.int64),
            np.array(axes, np.int64),
            stretches_of(scene.primitives, bounds),
            cylinders,
            units,
            origin,
            wants_moments,
        )
        self._packed, self._allowed = pack(scene.primitives, bounds, quadratics=True), math.inf
        self._unit = factor * math.prod(map(Fraction, units))
        root = root_cell(self._packed, _without_sheets(scene.program), bounds)
        self._cells, self._weights, misfit = (
            (root, np.ones(1), 0.0) if wants_moments else without_repeats(scene.primitives, self._packed, root)
        )
        self._misfit = 8 * misfit  # the root's volume is less than 8 units
        self._rows = self._integrated(self._cells, self._weights, math.inf, 0)
        self._settled = np.zeros((0, COLUMNS))  # the rows of cells that halving cannot improve

    def refine(self, rtol: float, width: float = 0.0) -> Interval:
        """Until the volume's interval is no wider than `rtol` times its lower end, or than `width`; or the limit."""
        self._rtol, self._width = rtol, float(min(Fraction(width) / self._unit, 8)) if self._unit else 8.0
        with reporting("measuring") as self._meter:
            self._halve_worst()
            self._deepen()
        return self.volume

    @property
    def volume(self) -> Interval:
        lo, hi = (math.fsum(np.r_[self._rows[:, end], self._settled[:, end]].tolist()) for end in (LOW, HIGH))
        # A row's weight, the sum, the misfit and this product are one rounding each.
        lo, hi = max(lo - self._misfit, 0.0) * (1 - 4 * EPSILON), (hi + self._misfit) * (1 + 4 * EPSILON)
        return Interval(enclose(Fraction(lo) * self._unit)[0], enclose(Fraction(hi) * self._unit)[1])

    def mass_properties(self, area: float) -> MassProperties:
        totals, (lo, hi) = self._rows.sum(axis=0) + self._settled.sum(axis=0), self.volume
        totals *= enclose(self._unit)[0]
        if totals[0] <= 0 or lo == 0 == hi:
            return MassProperties(0.0, area, np.full(3, math.nan), np.zeros((3, 3)))
        center = totals[LINEAR:SQUARES] / totals[0]
        places = [[SQUARES + i if i == j else MIXED + i + j - 1 for j in range(3)] for i in range(3)]
        second = totals[np.array(places)] - totals[0] * np.outer(center, center)
        inertia = np.trace(second) * np.eye(3) - second
        return MassProperties(min(max(float(totals[0]), lo), hi), area, center + self._integrand.origin, inertia)

    def _excess(self) -> float:
        """The interval's width over the width wanted, which is more than 1 until the goal is met."""
        lo, hi = (float(self._rows[:, end].sum() + self._settled[:, end].sum()) for end in (LOW, HIGH))
        width = hi - lo + 64 * EPSILON * hi + 2 * self._misfit
        wanted = max(lo * self._rtol, self._width)
        return width / wanted if width < wanted * _HOPELESS else _HOPELESS if hi else 0.0

    def _integrated(self, cells: Cells, weights: Floats, allowed: float, budget: int) -> Floats:
        rows = np.zeros((len(cells.boxes), COLUMNS))
        integrate(cells.workspace(self._packed), self._integrand, cells, allowed / weights, budget, rows)
        rows[:, LOW : HIGH + 1] *= weights[:, None]
        return rows

    def _doubts(self) -> Floats:
        return self._rows[:, HIGH] - self._rows[:, LOW]

    def _halve_worst(self) -> None:
        for _ in range(_MAX_ROUNDS if self._allowed == math.inf else 0):
            is_open = (self._rows[:, NEXT_AXIS] >= 0) & (self._cells.states != AIR)
            self._settled = np.concatenate([self._settled, self._rows[~is_open & (self._rows[:, HIGH] > 0)]])
            self._cells, self._rows, self._weights = (
                self._cells.take(is_open),
                self._rows[is_open],
                self._weights[is_open],
            )
            if not 0 < len(self._rows) < _KEPT_CELLS or self._excess() <= 1:
                return
            is_worst = self._doubts() >= self._doubts().max() / 8
            halves = halved(self._packed, self._cells.take(is_worst), self._rows[is_worst, NEXT_AXIS].astype(np.int64))
            self._cells = joined([self._cells.take(~is_worst), halves])
            weights = self._weights[is_worst].repeat(2)
            self._rows = np.concatenate([self._rows[~is_worst], self._integrated(halves, weights, math.inf, 0)])
            self._weights = np.concatenate([self._weights[~is_worst], weights])

    def _deepen(self) -> None:
        """The total doubt goes as a power of that allowed in each box, and the work as the rest of its inverse."""
        allowed, power, spent = min(float(self._doubts().max(initial=0)) / 4, self._allowed), _FASTEST, 0.0
        for _ in range(_MAX_PASSES):
            if (excess := self._excess()) <= 1 or allowed == 0 or spent >= MAX_VISITS:
                return
            needed, doubt, visits = math.log(1.2 * excess) / power, self._doubts().sum(), self._rows[:, VISITS].sum()
            is_in_reach = math.log(visits / MAX_VISITS) + needed * (1 - power) < 0
            if not is_in_reach and spent > _VISITS_TO_GIVE_UP:
                return
            # The last step should be a long one, so that those before it cost little.
            longest = math.log(_MAX_STEP)
            step = needed if needed <= longest else min(needed - 0.7 * longest, longest)
            if not is_in_reach:
                step = min(step, math.log(2 * _VISITS_TO_GIVE_UP / visits) / (1 - power))
            self._allowed = allowed = allowed / math.exp(step)
            spent += self._pass(allowed, MAX_VISITS - spent)
            if step > 1 and self._doubts().sum() > 0:
                power = min(max(math.log(doubt / self._doubts().sum()) / step, _SLOWEST), _FASTEST)

    def _pass(self, allowed: float, budget: float) -> float:
        """Returns the count of boxes visited."""
        spent, share = float(len(self._rows)), 8 * MAX_VISITS // _KEPT_CELLS

        def run(which: Ints) -> Floats:
            return self._integrated(self._cells.take(which), self._weights[which], allowed, share)

        for wave in range(_WAVES):
            chosen = np.flatnonzero(self._doubts() > allowed)
            chosen = chosen[chosen % _WAVES == wave]
            size = max(_CELLS_A_TASK, int(len(chosen) * 256 / max(self._rows[chosen, VISITS].sum(), 1)))
            tasks = [chosen[start : start + size] for start in range(0, len(chosen), size)]
            rows = np.concatenate([np.empty((0, COLUMNS)), *run_tasks(run, tasks, "measuring")])
            spent += rows[:, VISITS].sum()
            is_better = rows[:, HIGH] - rows[:, LOW] < self._doubts()[chosen]
            self._rows[chosen[is_better]] = rows[is_better]
            self._meter.show(max(self._excess(), 1) ** -2)
            if self._excess() <= 1 or spent >= budget:
                break
        return spent
