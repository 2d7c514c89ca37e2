"""`Measurement`: boxes that cover a scene, each with bounds on the volume in it and estimates of its moments."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...intervals.arithmetic import EPSILON, enclose
from ...intervals.interval import Interval
from ...intervals.quadratic_forms import LINEAR, MIXED, SQUARES
from ...intervals.states import AIR
from ...polynomials.formulas.expression import fold
from ...primitives.base import Primitive
from ...primitives.bezier.graph import BezierGraph
from ...primitives.formula.warped import Warped, stretches_of
from ...primitives.packing import pack
from ...primitives.quadratics import FLAT, FORMULA, POLYNOMIAL, QUADRIC, method_for
from ...runtime.arrays import Floats, Ints
from ...runtime.pool import run_tasks
from ..cells import Cells, halved, joined, root_cell
from ..scene import Scene
from ..tokens import ALWAYS, NEVER, is_negated, is_sheet
from .cylinders import cylinders_among
from .estimates import Integrand
from .integration import COLUMNS, HIGH, LOW, NEXT_AXIS, VISITS, integrate
from .periods import without_repeats

_CELLS_A_TASK, _VISITS_A_TASK = 4, 128  # the least; the visits are those of the pass before
_HALVES_A_TASK = 128


@dataclass(frozen=True, eq=False)
class MassProperties:
    """At unit density. These are estimates; `Model.volume` gives a proved interval."""

    volume: float
    area: float
    center_mass: Floats  # NaN if there is no volume
    moment_inertia: Floats  # (3, 3), about the centre of mass


def _variables(op: str, operands: list[frozenset[str]], detail: Any) -> frozenset[str]:
    used = operands[:2] if isinstance(detail, BezierGraph) else operands
    return frozenset([detail]) if op == "var" else frozenset().union(*used)


def _curved_axes(primitive: Primitive, method: int) -> int:
    shape: Any = primitive
    if method == QUADRIC:
        return sum(1 << axis for axis in range(3) if shape.matrix[axis].any())
    if method in (POLYNOMIAL, FORMULA) and not isinstance(primitive, Warped):
        return sum(1 << "xyz".index(name) for name in fold(primitive.as_field(), _variables))
    return 0 if method == FLAT else 7


def _linear_axes(primitive: Any) -> int:
    slopes = primitive.normal if primitive.degree_bound == 1 else primitive.linear if primitive.degree_bound else ()
    return sum(1 << axis for axis, slope in enumerate(slopes) if slope)


def _without_sheets(program: Ints) -> Ints:
    constants = np.where(is_negated(program), ALWAYS, NEVER)
    return np.where(is_sheet(program), constants, program)


class Measurement:
    """Of a scene within bounds. Its volumes are in `unit`, which holds `factor` and its sign."""

    def __init__(
        self, scene: Scene, bounds: Floats, wants_moments: bool = False, factor: Fraction = Fraction(1)
    ) -> None:
        methods = [method_for(primitive) for primitive in scene.primitives]
        axes = list(map(_curved_axes, scene.primitives, methods))
        used = [own | _linear_axes(each) for own, each in zip(axes, scene.primitives, strict=True)]
        units: Any = tuple(math.ldexp(0.5, math.frexp(side)[1]) for side in np.ptp(bounds, axis=0).tolist())
        cylinders, origin = cylinders_among(scene.primitives, bounds), tuple(bounds.mean(axis=0).tolist())
        self._integrand = Integrand(
            np.array(methods, np.int64),
            np.array(axes, np.int64),
            np.array(used, np.int64),
            stretches_of(scene.primitives, bounds),
            cylinders,
            units,
            origin,
            wants_moments,
        )
        self._packed = pack(scene.primitives, bounds, quadratics=True)
        self.unit = factor * math.prod(map(Fraction, units))
        root = root_cell(self._packed, _without_sheets(scene.program), bounds)
        self._cells, self._weights, misfit = (
            (root, np.ones(1), 0.0) if wants_moments else without_repeats(scene.primitives, self._packed, root)
        )
        self._misfit = 8 * misfit  # the root's volume is less than 8 units
        self._rows = self._integrated(self._cells, self._weights, math.inf, 0)
        self._settled = np.zeros((0, COLUMNS))  # the rows of cells that halving cannot improve

    def ends(self) -> tuple[float, float]:
        """Proved bounds. A row's weight, the sum, the misfit and the last product are one rounding each."""
        lo, hi = (math.fsum(self._rows[:, end].tolist() + self._settled[:, end].tolist()) for end in (LOW, HIGH))
        return max(lo - self._misfit, 0.0) * (1 - 4 * EPSILON), (hi + self._misfit) * (1 + 4 * EPSILON)

    def mass_properties(self, volume: Interval, area: float) -> MassProperties:
        totals, (lo, hi) = self._rows.sum(axis=0) + self._settled.sum(axis=0), volume
        totals *= enclose(self.unit)[0]
        if totals[0] <= 0 or lo == 0 == hi:
            return MassProperties(0.0, area, np.full(3, math.nan), np.zeros((3, 3)))
        center = totals[LINEAR:SQUARES] / totals[0]
        places = [[SQUARES + i if i == j else MIXED + i + j - 1 for j in range(3)] for i in range(3)]
        second = totals[np.array(places)] - totals[0] * np.outer(center, center)
        inertia = np.trace(second) * np.eye(3) - second
        return MassProperties(min(max(float(totals[0]), lo), hi), area, center + self._integrand.origin, inertia)

    def _integrated(self, cells: Cells, weights: Floats, allowed: float, budget: int) -> Floats:
        rows = np.zeros((len(cells.boxes), COLUMNS))
        integrate(cells.workspace(self._packed), self._integrand, cells, allowed / weights, budget, rows)
        rows[:, LOW : HIGH + 1] *= weights[:, None]
        return rows

    def doubts(self, which: slice = slice(None)) -> Floats:
        return self._rows[which, HIGH] - self._rows[which, LOW]

    def visits(self, which: slice) -> float:
        return float(self._rows[which, VISITS].sum())

    def shuffle(self) -> None:
        """So that any wave of the cells is a fair sample of them."""
        order = np.random.default_rng(0).permutation(len(self._rows))
        self._cells, self._rows, self._weights = self._cells.take(order), self._rows[order], self._weights[order]

    def settle(self) -> int:
        """Set aside the cells that halving cannot improve, and count the others."""
        is_open = (self._rows[:, NEXT_AXIS] >= 0) & (self._cells.states != AIR)
        self._settled = np.concatenate([self._settled, self._rows[~is_open & (self._rows[:, HIGH] > 0)]])
        self._cells, self._rows, self._weights = self._cells.take(is_open), self._rows[is_open], self._weights[is_open]
        return len(self._rows)

    def halve(self, doubt: float) -> None:
        """Each cell with at least this much in doubt."""
        is_worst = self.doubts() >= doubt

        def run(which: Ints) -> tuple[Cells, Floats]:
            halves = halved(self._packed, self._cells.take(which), self._rows[which, NEXT_AXIS].astype(np.int64))
            return halves, self._integrated(halves, self._weights[which].repeat(2), math.inf, 0)

        tasks = np.array_split(np.flatnonzero(is_worst), 2 * is_worst.sum() // _HALVES_A_TASK + 1)
        cells, rows = zip(*(run_tasks(run, tasks, "measuring") if len(tasks) > 1 else map(run, tasks)), strict=True)
        self._cells, self._rows = (
            joined([self._cells.take(~is_worst), *cells]),
            np.concatenate([self._rows[~is_worst], *rows]),
        )
        self._weights = np.concatenate([self._weights[~is_worst], self._weights[is_worst].repeat(2)])

    def tasks(self, allowed: float, wave: slice) -> list[Ints]:
        """Of one wave's cells, those with more in doubt than is allowed, in groups."""
        chosen = np.arange(len(self._rows))[wave][self.doubts(wave) > allowed]
        size = max(_CELLS_A_TASK, int(len(chosen) * _VISITS_A_TASK / max(self._rows[chosen, VISITS].sum(), 1)))
        size = min(size, max(_CELLS_A_TASK, len(chosen) // 32))
        return [chosen[start : start + size] for start in range(0, len(chosen), size)]

    def divided(self, which: Ints, allowed: float, budget: int) -> Floats:
        return self._integrated(self._cells.take(which), self._weights[which], allowed, budget)

    def keep_better(self, which: Ints, rows: Floats) -> float:
        """Returns the count of boxes that those rows visited."""
        is_better = rows[:, HIGH] - rows[:, LOW] < self._rows[which, HIGH] - self._rows[which, LOW]
        self._rows[which[is_better]] = rows[is_better]
        return float(rows[:, VISITS].sum())
