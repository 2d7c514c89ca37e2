"""Narrow a signed sum of measurements to a goal.

The boxes with most in doubt are halved first. Past a few thousand, each is divided afresh in passes of rising accuracy,
keeping only its totals, so memory does not grow with the accuracy. Every box of every term is allowed the same doubt.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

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
_MAX_ROUNDS, _MAX_PASSES = 400, 24
_HOPELESS = 1e12
_WAVES = [slice(start, None, 16) for start in range(16)]  # the first is a pilot, which finds the doubt to allow
_ALL = slice(None)
_FEWEST_FOR_PILOT = 512  # cells
_SLOWEST, _FASTEST = 0.25, 0.6  # powers for `_descend`; the second is that of a smooth surface
_MAX_STEP = 64  # by which one pass may lower the doubt allowed in a box


class _Sum:
    """Its floats are in the largest of the terms' units."""

    def __init__(self, parts: Sequence[Measurement], slack: Fraction, rtol: float) -> None:
        unit = max(abs(part.unit) for part in parts)
        self._scaled = [(part, float(part.unit / unit)) for part in parts if float(part.unit / unit)]
        self._slack, self._rtol = float(min(slack / unit, Fraction(8))), rtol
        self._spent = 0.0  # visits

    def _ends_and_width(self) -> tuple[float, float, float]:
        ends = [sorted(scale * end for end in part.ends()) for part, scale in self._scaled]
        lo, hi = (sum(each) + sign * self._slack for sign, each in zip((-1, 1), zip(*ends, strict=True), strict=True))
        return lo, hi, hi - lo + 64 * EPSILON * sum(max(-each[0], each[1]) for each in ends)

    def is_done(self) -> bool:
        lo, _, width = self._ends_and_width()
        return width <= self._rtol * lo or width == 0

    def halve_worst(self) -> None:
        most = max(_KEPT_CELLS // len(self._scaled), _FEWEST_CELLS)
        for _ in range(_MAX_ROUNDS):
            growing = [(part, abs(scale)) for part, scale in self._scaled if 0 < part.settle() < most]
            if not growing or self.is_done():
                return
            worst = max(part.doubts().max() * scale for part, scale in growing)
            for part, scale in growing:
                part.halve(worst / scale / 8)

    def _doubt(self, wave: slice) -> float:
        return sum(float(part.doubts(wave).sum()) * abs(scale) for part, scale in self._scaled)

    def _room(self) -> float:
        """The doubt that the open cells may keep between them, with a little to spare."""
        (lo, hi, width), (first_lo, first_hi, first_width) = self._ends_and_width(), self._first
        # The middle of a thin wall's interval falls as it narrows, so it is taken to go on as it has.
        drift = (lo + hi - first_lo - first_hi) * width / max(first_width - width, first_width / 64)
        likely = min(max(0.5 * (lo + hi + drift), lo, 0.125 * (lo + hi)), hi)
        goal = likely * self._rtol / (1 + self._rtol)
        return max(0.95 * goal - (width - self._doubt(_ALL)), width / _HOPELESS)

    def deepen(self, meter: Meter) -> None:
        allowed = max(float(part.doubts().max(initial=0)) * abs(scale) for part, scale in self._scaled) / 4
        if self.is_done() or allowed == 0:
            return
        for part, _ in self._scaled:
            part.shuffle()
        self._first = self._ends_and_width()
        before, power = [self._doubt(wave) for wave in _WAVES], _FASTEST
        if sum(len(part.doubts()) for part, _ in self._scaled) >= _FEWEST_FOR_PILOT and min(before) > 0:
            allowed, power, is_in_reach = self._descend(allowed, power, _WAVES[:1], before[0] / sum(before))
            for done in range(1, len(_WAVES)):
                meter.show(done / len(_WAVES))
                # Steer by what the last waves came to, so that the rest just meet the goal.
                recent, rest = range(max(done - 2, 0), done), sum(before[done:])
                ratio = sum(self._doubt(_WAVES[k]) for k in recent) / sum(before[k] for k in recent)
                room = self._room() - (self._doubt(_ALL) - rest)
                if is_in_reach and ratio > 0:
                    allowed *= min(max(room / rest / ratio, 0.6), 1.3) ** (0.8 / power)
                self._run(allowed, _WAVES[done])
                if self.is_done() or self._spent >= MAX_VISITS:
                    return
            if not is_in_reach:
                return
        self._descend(allowed, power, _WAVES, 1.0)

    def _descend(self, allowed: float, power: float, waves: list[slice], share: float) -> tuple[float, float, bool]:
        """Passes over one wave or all, which had this share of the doubt. Also says if the goal is within reach.

        The total doubt goes as a power of that allowed in each box, and the work as the rest of its inverse.
        """
        which, times = (_ALL, 1) if len(waves) > 1 else (waves[0], len(_WAVES))
        for _ in range(_MAX_PASSES):
            doubt, visits = self._doubt(which), times * sum(part.visits(which) for part, _ in self._scaled)
            excess = doubt / share / self._room()
            if self.is_done() or doubt == 0 or (times > 1 and excess < 1.05):
                return allowed, power, True
            needed, longest = max(math.log(1.15 * excess) / power, 0.4), math.log(_MAX_STEP)
            is_in_reach = math.log(visits / MAX_VISITS) + needed * (1 - power) < 0
            if (
                self._spent >= MAX_VISITS
                or allowed == 0
                or not (is_in_reach or times * self._spent < _VISITS_TO_GIVE_UP)
            ):
                break
            # The last step should be a long one, so that those before it cost little.
            step = needed if needed <= longest else min(needed - 0.7 * longest, longest)
            if not is_in_reach:
                step = min(step, max(math.log(_VISITS_TO_GIVE_UP / visits) / (1 - power), 1.0))
            allowed /= math.exp(step)
            for wave in waves:
                self._run(allowed, wave)
                if self.is_done() or self._spent >= MAX_VISITS:
                    break
            if step > 1 and self._doubt(which) > 0:
                power = min(max(math.log(doubt / self._doubt(which)) / step, _SLOWEST), _FASTEST)
        return allowed, power, False

    def _run(self, allowed: float, wave: slice) -> None:
        def run(task: tuple[Measurement, float, Ints]) -> Floats:
            return task[0].divided(task[2], task[1], 8 * MAX_VISITS // _KEPT_CELLS)

        limits = [(part, allowed / abs(scale)) for part, scale in self._scaled]
        tasks = [(part, limit, which) for part, limit in limits for which in part.tasks(limit, wave)]
        for (part, _, which), rows in zip(tasks, run_tasks(run, tasks, "measuring"), strict=True):
            self._spent += part.keep_better(which, rows)


def refined(parts: Sequence[Measurement], rtol: float, slack: Fraction = Fraction(0)) -> Interval:
    """Their sum, give or take `slack`: no wider than `rtol` times its lower end, unless the work reaches its limit."""
    if parts := [part for part in parts if part.unit]:
        total = _Sum(parts, slack, rtol)
        with reporting("measuring") as meter:
            total.halve_worst()
            total.deepen(meter)
    ends = [sorted(Fraction(end) * part.unit for end in part.ends()) for part in parts]
    lo, hi = sum((lo for lo, _ in ends), -slack), sum((hi for _, hi in ends), slack)
    return Interval(enclose(max(lo, Fraction(0)))[0], enclose(hi)[1])


def warn_if_wide(volume: Interval, rtol: float) -> Interval:
    if volume.width > rtol * volume.lo:
        warn_unresolved(
            f"The volume could not be proved to rtol={rtol:g}; it is between {volume.lo:.17g} and {volume.hi:.17g}. "
            "Ask for a larger rtol."
        )
    return volume
