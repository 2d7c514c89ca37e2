"""Narrow a signed sum of measurements to a goal.

The cells with the widest bounds are halved first. Past a few thousand, each is divided afresh in passes of rising
accuracy, keeping only its totals, so memory does not grow with the accuracy. Every box of every term is allowed the
same width. The total width goes as a power of that allowance, and the work as the rest of its inverse, so one pass
predicts the next. A sixteenth of the cells finds the allowance, and the other waves are steered to just meet the goal.

Nothing here is part of the proof: every row holds whatever is chosen, and these numbers affect only the time taken.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, enclose
from ...intervals.interval import Interval
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import warn_unresolved
from ...runtime.pool import run_tasks
from ...runtime.progress import Meter, reporting
from .measures import Measurement

MAX_VISITS = 2**26  # boxes

_VISITS_TO_GIVE_UP = 2**23  # on a goal that is predicted to need more than the limit; 3,300 struts look so until 2^21
_KEPT_CELLS, _FEWEST_CELLS = 4096, 256  # in all, and in one term
_CELL_BUDGET = 8 * MAX_VISITS // _KEPT_CELLS  # so that no task runs long without hearing Ctrl-C
_WORST = 8  # each round halves the cells that are within this factor of the widest
_MAX_ROUNDS, _MAX_PASSES = 400, 24  # enough to reach the thinnest box, and the smallest allowance that matters
_HOPELESS = 1e12  # the most by which the plan hopes to narrow the sum, even if the goal asks for more

_WAVES = [slice(start, None, 16) for start in range(16)]
_ALL = slice(None)
_FEWEST_FOR_PILOT = 512  # cells; with fewer, one wave is too small a sample
_SLOWEST, _FASTEST = 0.25, 0.6  # powers of the allowance; the second is that of a smooth surface

# Steps of the allowance, as logarithms. The last step should be a long one, so that those before it cost little.
_SHORTEST_STEP, _LONGEST_STEP = 0.4, math.log(64)
_LAST_STEP = 0.7 * _LONGEST_STEP
_SPARE, _OVERSHOOT = 0.95, 1.15  # aim at this much of the goal, and a pass this much past it: another would cost more
_NEAR_ENOUGH = 1.05  # of the goal, for the pilot; steering makes up the rest
_LEAST_STEER, _MOST_STEER, _DAMPING = 0.6, 1.3, 0.8  # of the change in width from one wave to the next


class _Bounds(NamedTuple):
    lo: float
    hi: float
    width: float  # with the rounding of the sum


class _Plan(NamedTuple):
    allowed: float  # the width that the bounds of one box may keep
    power: float  # the total width goes as this power of that
    is_attainable: bool  # whether the goal is predicted to take less work than the limit


class _Task(NamedTuple):
    part: Measurement
    cells: Ints
    allowed: float  # in that part's unit


class _Sum:
    """A sum of measurements on its way to a goal. Its floats are in the largest of the terms' units."""

    def __init__(self, parts: Sequence[Measurement], margin: Fraction, rtol: float) -> None:
        unit = max(abs(part.unit) for part in parts)
        self._scaled = [(part, float(part.unit / unit)) for part in parts if float(part.unit / unit)]
        self._margin = float(min(margin / unit, Fraction(8)))  # no term is larger, and more might overflow
        self._rtol = rtol
        self._spent = 0.0  # visits
        self._first = self._bounds()  # `deepen` sets it again, to see how the bounds drift from there

    def _bounds(self) -> _Bounds:
        ends = [sorted(scale * end for end in part.ends()) for part, scale in self._scaled]
        lo, hi = sum(lo for lo, _ in ends) - self._margin, sum(hi for _, hi in ends) + self._margin
        return _Bounds(lo, hi, hi - lo + 64 * EPSILON * sum(max(-lo, hi) for lo, hi in ends))

    def _is_done(self) -> bool:
        lo, _, width = self._bounds()
        return width <= self._rtol * lo or width == 0

    def _must_stop(self) -> bool:
        return self._is_done() or self._spent >= MAX_VISITS

    def halve_worst(self) -> None:
        """Halve the widest cells, until there are too many to keep."""
        most = max(_KEPT_CELLS // len(self._scaled), _FEWEST_CELLS)
        for _ in range(_MAX_ROUNDS):
            growing = [(part, abs(scale)) for part, scale in self._scaled if 0 < part.settle() < most]
            if not growing or self._is_done():
                return
            worst = max(part.widths().max() * scale for part, scale in growing)
            for part, scale in growing:
                part.halve(worst / scale / _WORST)

    def _width(self, wave: slice) -> float:
        return sum(float(part.widths(wave).sum()) * abs(scale) for part, scale in self._scaled)

    def _room(self) -> float:
        """The width that the open cells may keep between them, with a little to spare."""
        (lo, hi, width), first = self._bounds(), self._first
        # The middle of a thin wall's interval falls as it narrows, so it is taken to go on as it has, within reason.
        drift = (lo + hi - first.lo - first.hi) * width / max(first.width - width, first.width / 64)
        likely = min(max((lo + hi + drift) / 2, lo, (lo + hi) / 8), hi)
        goal = likely * self._rtol / (1 + self._rtol)
        return max(_SPARE * goal - (width - self._width(_ALL)), width / _HOPELESS)

    def deepen(self, meter: Meter) -> None:
        """Divide the cells afresh, with ever smaller allowances."""
        widest = max(float(part.widths().max(initial=0)) * abs(scale) for part, scale in self._scaled)
        plan = _Plan(widest / 4, _FASTEST, True)
        if self._is_done() or plan.allowed == 0:
            return
        for part, _ in self._scaled:
            part.shuffle()
        self._first = self._bounds()
        before = [self._width(wave) for wave in _WAVES]
        if sum(len(part.widths()) for part, _ in self._scaled) >= _FEWEST_FOR_PILOT and min(before) > 0:
            plan = self._descend(plan, is_pilot=True, fraction=before[0] / sum(before))
            for done in range(1, len(_WAVES)):
                meter.show(done / len(_WAVES))
                if plan.is_attainable:
                    plan = self._steered(plan, before, done)
                self._run(plan.allowed, _WAVES[done])
                if self._must_stop():
                    return
            if not plan.is_attainable:
                return
        self._descend(plan, is_pilot=False, fraction=1.0)

    def _steered(self, plan: _Plan, before: list[float], done: int) -> _Plan:
        """Adjust the allowance by what the last two waves came to, so that the rest just meet the goal."""
        recent, rest = range(max(done - 2, 0), done), sum(before[done:])
        ratio = sum(self._width(_WAVES[k]) for k in recent) / sum(before[k] for k in recent)
        if not ratio > 0:
            return plan
        room = self._room() - (self._width(_ALL) - rest)
        change = min(max(room / rest / ratio, _LEAST_STEER), _MOST_STEER)
        return plan._replace(allowed=plan.allowed * change ** (_DAMPING / plan.power))

    def _descend(self, plan: _Plan, is_pilot: bool, fraction: float) -> _Plan:
        """Make passes over the first wave or over all, which had this fraction of the width."""
        allowed, power = plan.allowed, plan.power
        waves, cells, times = (_WAVES[:1], _WAVES[0], len(_WAVES)) if is_pilot else (_WAVES, _ALL, 1)
        for _ in range(_MAX_PASSES):
            width, visits = self._width(cells), times * sum(part.visits(cells) for part, _ in self._scaled)
            excess = width / fraction / self._room()
            if self._is_done() or width == 0 or (is_pilot and excess < _NEAR_ENOUGH):
                return _Plan(allowed, power, True)
            needed = max(math.log(_OVERSHOOT * excess) / power, _SHORTEST_STEP)
            is_attainable = math.log(visits / MAX_VISITS) + needed * (1 - power) < 0
            gives_up = not is_attainable and times * self._spent >= _VISITS_TO_GIVE_UP
            if gives_up or self._spent >= MAX_VISITS or allowed == 0:
                break
            step = needed if needed <= _LONGEST_STEP else min(needed - _LAST_STEP, _LONGEST_STEP)
            if not is_attainable:
                step = min(step, max(math.log(_VISITS_TO_GIVE_UP / visits) / (1 - power), 1.0))
            allowed /= math.exp(step)
            for wave in waves:
                self._run(allowed, wave)
                if self._must_stop():
                    break
            if step > 1 and self._width(cells) > 0:  # a shorter step is too noisy to measure the power by
                power = min(max(math.log(width / self._width(cells)) / step, _SLOWEST), _FASTEST)
        return _Plan(allowed, power, False)

    def _run(self, allowed: float, wave: slice) -> None:
        def run(task: _Task) -> Floats:
            return task.part.divided(task.cells, task.allowed, _CELL_BUDGET)

        limits = [(part, allowed / abs(scale)) for part, scale in self._scaled]
        tasks = [_Task(part, cells, limit) for part, limit in limits for cells in part.tasks(limit, wave)]
        results = list(zip(tasks, run_tasks(run, tasks, "measuring"), strict=True))
        for part, group in groupby(results, lambda result: result[0].part):
            cells, rows = zip(*((task.cells, own) for task, own in group), strict=True)
            self._spent += part.keep_better(np.concatenate(cells), np.concatenate(rows))


def refined(parts: Sequence[Measurement], rtol: float, margin: Fraction = Fraction(0)) -> Interval:
    """The parts' sum, give or take `margin`, narrowed to `rtol` times its lower end or to the limit on work."""
    if parts := [part for part in parts if part.unit]:
        total = _Sum(parts, margin, rtol)
        with reporting("measuring") as meter:
            total.halve_worst()
            total.deepen(meter)
    ends = [sorted(Fraction(end) * part.unit for end in part.ends()) for part in parts]
    lo, hi = sum((lo for lo, _ in ends), -margin), sum((hi for _, hi in ends), margin)
    return Interval(enclose(max(lo, Fraction(0)))[0], enclose(hi)[1])


def warn_if_wide(volume: Interval, rtol: float) -> Interval:
    if volume.width > rtol * volume.lo:
        warn_unresolved(
            f"The volume could not be proved to rtol={rtol:g}; it is between {volume.lo:.17g} and {volume.hi:.17g}. "
            "Ask for a larger rtol."
        )
    return volume
