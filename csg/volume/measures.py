"""`Measurement`: boxes that cover a scene, each with bounds on the volume in it and estimates of its moments."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...intervals.arithmetic import EPSILON, enclose
from ...intervals.interval import Interval
from ...intervals.states import AIR
from ...polynomials.formulas.expression import fold
from ...primitives.base import Primitive
from ...primitives.bezier.graph import BezierGraph
from ...primitives.formula.warped import Warped, stretches_of
from ...primitives.packing import pack
from ...primitives.plane import Plane
from ...primitives.quadratics import Method, method_for
from ...primitives.quadric import Quadric
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.pool import run_tasks
from ..cells import Cells, halved, joined, root_cell
from ..scene import Scene
from ..tokens import ALWAYS, NEVER, is_negated, is_sheet
from .cylinders import cylinders_among
from .estimates import ALL_AXES, Integrand
from .integration import NO_AXIS, Totals, integrate
from .periods import Weighted, without_repeats

# A task should cost much more than starting it. The visits are those of the pass before.
_CELLS_A_TASK, _VISITS_A_TASK, _HALVES_A_TASK = 4, 128, 128
_LEAST_TASKS = 32  # in a wave with enough cells, so that the threads finish together
_ROOT_VOLUME = 8  # in units, at most: each unit is over half of the root's side


@dataclass(frozen=True, eq=False)
class MassProperties:
    """Estimates of a model's volume, surface area and moments, at unit density. `Model.volume` gives a proved interval.

    `center_mass` is `(3,)`, and is NaN if there is no volume. `moment_inertia` is the `(3, 3)` tensor about that point.
    """

    volume: float
    area: float
    center_mass: Floats
    moment_inertia: Floats


def _variables(op: str, operands: list[frozenset[str]], detail: Any) -> frozenset[str]:
    """One step of a fold that finds the coordinates which a field depends on. A graph ignores its third operand."""
    used = operands[:2] if isinstance(detail, BezierGraph) else operands
    return frozenset([detail]) if op == "var" else frozenset().union(*used)


def _axes_where(flags: ArrayLike) -> int:
    return sum(1 << axis for axis in np.flatnonzero(flags).tolist())


def _curved_axes(primitive: Primitive, method: Method) -> int:
    if isinstance(primitive, Plane):
        return 0
    if isinstance(primitive, Quadric):
        return _axes_where(primitive.matrix.any(axis=1))
    if method in (Method.POLYNOMIAL, Method.FORMULA) and not isinstance(primitive, Warped):
        return sum(1 << "xyz".index(name) for name in fold(primitive.as_field(), _variables))
    return ALL_AXES


def _linear_axes(primitive: Primitive) -> int:
    if isinstance(primitive, Plane):
        return _axes_where(primitive.normal)
    return _axes_where(primitive.linear) if isinstance(primitive, Quadric) else 0


def _integrand_of(primitives: list[Primitive], bounds: Floats, wants_moments: bool) -> Integrand:
    methods = [method_for(primitive) for primitive in primitives]
    curved_axes = np.array(list(map(_curved_axes, primitives, methods)), np.int64)
    x, y, z = (math.ldexp(0.5, math.frexp(side)[1]) for side in np.ptp(bounds, axis=0).tolist())
    return Integrand(
        methods=np.array(methods, np.int64),
        curved_axes=curved_axes,
        used_axes=curved_axes | np.array(list(map(_linear_axes, primitives)), np.int64),
        stretches=stretches_of(primitives, bounds),
        cylinders=cylinders_among(primitives, bounds),
        units=(x, y, z),
        origin=tuple(bounds.mean(axis=0).tolist()),
        wants_moments=wants_moments,
    )


def _without_sheets(program: Ints) -> Ints:
    constants = np.where(is_negated(program), ALWAYS, NEVER)
    return np.where(is_sheet(program), constants, program)


def _widths(rows: Floats) -> Floats:
    totals = Totals.columns(rows)
    widths: Floats = totals.high - totals.low
    return widths


class Measurement:
    """The volume of a scene within bounds, as a row of `Totals` for each of some cells, which `refinement.py` narrows.

    Its volumes are in `unit`, which holds `factor` and its sign. A cell's weight is how many like it it stands for.
    """

    def __init__(
        self, scene: Scene, bounds: Floats, wants_moments: bool = False, factor: Fraction = Fraction(1)
    ) -> None:
        self._integrand = _integrand_of(scene.primitives, bounds, wants_moments)
        self._packed = pack(scene.primitives, bounds, quadratics=True)
        self.unit = factor * math.prod(map(Fraction, self._integrand.units))
        root = root_cell(self._packed, _without_sheets(scene.program), bounds)
        start = Weighted.alone(root) if wants_moments else without_repeats(scene.primitives, self._packed, root)
        self._cells, self._weights, self._misfit = start.cells, start.weights, _ROOT_VOLUME * start.misfit
        self._rows = self._integrated(self._cells, self._weights, math.inf, 0)
        self._settled = Totals.packed(0)  # the rows of cells that halving cannot improve

    def ends(self) -> tuple[float, float]:
        """Proved bounds. A row's weight, the sum, the misfit and the last product are one rounding each."""
        rows, settled = Totals.columns(self._rows), Totals.columns(self._settled)
        lo = math.fsum(rows.low.tolist() + settled.low.tolist())
        hi = math.fsum(rows.high.tolist() + settled.high.tolist())
        return max(lo - self._misfit, 0.0) * (1 - 4 * EPSILON), (hi + self._misfit) * (1 + 4 * EPSILON)

    def mass_properties(self, volume: Interval, area: float) -> MassProperties:
        totals = Totals.columns((self._rows.sum(axis=0) + self._settled.sum(axis=0)) * enclose(self.unit)[0])
        if totals.volume <= 0 or volume.lo == 0 == volume.hi:
            return MassProperties(0.0, area, np.full(3, math.nan), np.zeros((3, 3)))
        center = totals.first / totals.volume
        (xx, yy, zz), (xy, xz, yz) = totals.squares, totals.mixed
        second = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) - totals.volume * np.outer(center, center)
        likely = min(max(float(totals.volume), volume.lo), volume.hi)
        return MassProperties(likely, area, center + self._integrand.origin, np.trace(second) * np.eye(3) - second)

    def _integrated(self, cells: Cells, weights: Floats, allowed: float, budget: int) -> Floats:
        rows = Totals.packed(len(cells.boxes))
        integrate(cells.workspace(self._packed), self._integrand, cells, weights, allowed, budget, rows)
        return rows

    def _keep(self, which: Ints | Bools) -> None:
        self._cells, self._rows, self._weights = self._cells.take(which), self._rows[which], self._weights[which]

    def widths(self, wave: slice = slice(None)) -> Floats:
        """The width of each open cell's bounds."""
        return _widths(self._rows[wave])

    def visits(self, wave: slice) -> float:
        return float(Totals.columns(self._rows[wave]).visits.sum())

    def shuffle(self) -> None:
        """Put the cells in a random order, so that any wave of them is a fair sample."""
        self._keep(np.random.default_rng(0).permutation(len(self._rows)))

    def settle(self) -> int:
        """Set aside the cells that halving cannot improve, and count the others."""
        totals = Totals.columns(self._rows)
        is_open = (totals.next_axis != NO_AXIS) & (self._cells.states != AIR)
        self._settled = np.concatenate([self._settled, self._rows[~is_open & (totals.high > 0)]])
        self._keep(is_open)
        return len(self._rows)

    def halve(self, width: float) -> None:
        """Halve each cell whose bounds are at least this wide."""
        is_worst = self.widths() >= width
        axes = Totals.columns(self._rows).next_axis.astype(np.int64)

        def run(which: Ints) -> tuple[Cells, Floats]:
            halves = halved(self._packed, self._cells.take(which), axes[which])
            return halves, self._integrated(halves, self._weights[which].repeat(2), math.inf, 0)

        tasks = np.array_split(np.flatnonzero(is_worst), 2 * is_worst.sum() // _HALVES_A_TASK + 1)
        cells, rows = zip(*(run_tasks(run, tasks, "measuring") if len(tasks) > 1 else map(run, tasks)), strict=True)
        self._cells = joined([self._cells.take(~is_worst), *cells])
        self._rows = np.concatenate([self._rows[~is_worst], *rows])
        self._weights = np.concatenate([self._weights[~is_worst], self._weights[is_worst].repeat(2)])

    def tasks(self, allowed: float, wave: slice) -> list[Ints]:
        """The cells of one wave whose bounds are wider than is allowed, in groups."""
        chosen = np.arange(len(self._rows))[wave][self.widths(wave) > allowed]
        visits = max(Totals.columns(self._rows).visits[chosen].sum(), 1)
        size = max(_CELLS_A_TASK, min(int(len(chosen) * _VISITS_A_TASK / visits), len(chosen) // _LEAST_TASKS))
        return [chosen[start : start + size] for start in range(0, len(chosen), size)]

    def divided(self, which: Ints, allowed: float, budget: int) -> Floats:
        """New rows for some cells, each divided afresh until no box's bounds are wider than is allowed."""
        return self._integrated(self._cells.take(which), self._weights[which], allowed, budget)

    def keep_better(self, which: Ints, rows: Floats) -> float:
        """Take each new row that is narrower than its cell's own. Returns the count of boxes that they visited."""
        is_better = _widths(rows) < _widths(self._rows[which])
        self._rows[which[is_better]] = rows[is_better]
        return float(Totals.columns(rows).visits.sum())
