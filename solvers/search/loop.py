"""The one search loop: certify, reduce and split batches of cells, depth first, until each is excluded or small.

Where rounding stops progress, cells move to a new frame: the system expanded again, exactly, about their centre.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Error
from ...runtime.pool import run_tasks, thread_count
from ..system import System, expanded, shifted, sizes
from ..tape import record
from .certification import NOISY, OPEN, PROVED, Findings
from .method import FAST_SHRINKING, Cells, Descent, Method, joined
from .proofs import Prover

MAX_KEPT_NUMBERS = 6_000_000  # in the small boxes found: a million boxes in three unknowns
_MAX_FRAMES = 500
_BATCH_WORK = 600_000_000  # a few tenths of a second, after which limits are checked
_TASK_WORK = 1_000_000  # below this, a thread costs more than it saves
_DESCENT_WORK = 40_000_000  # below one cell; the rest of its subtree goes back to be shared among the threads
_BATCH_NUMBERS = 500_000
_MAX_BATCH = 2048
_NEARBY = 1e-3  # a root of high multiplicity scatters blurred boxes about 1e-5 of its coordinates around it
_FINEST = 1e-6  # of the tolerance: how far a small box that still shrinks is followed, in the hope of a proof

MakeMethod: TypeAlias = Callable[[System, Floats], Method]


class Frame(NamedTuple):
    """Coordinates that are zero at `origin`, and the system in them."""

    origin: Floats
    width: float  # of the box that it was made for
    prover: Prover
    method: Method


class Limits(NamedTuple):
    tolerance: float
    iterations: float
    seconds: float | None


class Harvest(NamedTuple):
    """Arrays of boxes, which together hold every root."""

    roots: Floats
    regions: Floats  # each holds its root and no other
    is_borderline: Bools
    tests: Ints
    small: Floats
    undecided: Floats
    iterations: int
    method: str

    def with_roots(self, chosen: Bools) -> "Harvest":
        return self._replace(
            roots=self.roots[chosen],
            regions=self.regions[chosen],
            is_borderline=self.is_borderline[chosen],
            tests=self.tests[chosen],
        )


def moved(boxes: Floats, offset: Floats, outward: bool = True) -> Floats:
    if not offset.any():
        return boxes.copy()
    directions = np.array([[-np.inf], [np.inf]]) * (1 if outward else -1)
    return np.where(offset == 0, boxes, np.nextafter(boxes + offset, directions))


def hull_of(boxes: Floats) -> Floats:
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def far_centre(box: Floats) -> Floats:
    """An origin near the box on each axis where 0 is far from it, as powers about 0 would cancel there."""
    centre = box.mean(axis=0)
    return np.where(np.abs(centre) > 16 * (box[1] - box[0]), centre, 0.0)


class Search:
    def __init__(self, system: System, make_method: MakeMethod, test: str, limits: Limits) -> None:
        self._system, self._make_method, self._test, self._limits = system, make_method, test, limits
        self._pending: list[tuple[Frame, Cells]] = []
        self._frames_left = _MAX_FRAMES
        self._halted = np.zeros(1, bool)
        nothing = np.empty((0, 2, len(system.variables)))
        self._roots, self._regions, self._small = [nothing], [nothing], [nothing]
        self._is_borderline = [np.empty(0, bool)]
        self._tests: list[Ints] = [np.empty(0, np.int64)]
        self._iterations = self._kept = 0
        self._recent_steps = _DESCENT_WORK  # below one cell. Where rounding rules they are few, and batches can grow

    def run(self, box: Floats, origin: Floats, make_first: MakeMethod) -> Harvest:
        seconds = self._limits.seconds
        timer = threading.Timer(min(seconds or math.inf, threading.TIMEOUT_MAX), self._halted.fill, [True])
        try:
            first, cells = self._framed(shifted(self._system, origin), origin, box[None], make_first)
            self._pending.append((first, cells))
            if seconds is not None:
                _compile(first, cells)
                timer.start()
            while self._pending and not self._is_stopped():
                self._advance(*self._next_batch())
        finally:
            timer.cancel()
            self._halted.fill(True)
        undecided = [self._small[0], *(moved(cells.boxes, frame.origin) for frame, cells in self._pending)]
        roots, regions, small, rest = (
            np.concatenate(each) for each in (self._roots, self._regions, self._small, undecided)
        )
        is_borderline, tests = np.concatenate(self._is_borderline), np.concatenate(self._tests)
        return Harvest(roots, regions, is_borderline, tests, small, rest, self._iterations, first.method.name)

    def _is_stopped(self) -> bool:
        return bool(self._halted[0]) or self._iterations >= self._limits.iterations or self._kept >= MAX_KEPT_NUMBERS

    def _framed(self, local: System, origin: Floats, boxes: Floats, make: MakeMethod) -> tuple[Frame, Cells]:
        boxes = moved(boxes, -origin)
        box = hull_of(boxes)
        method = make(local, box)
        prover = Prover(self._test, local, box, record(local, method.watched), method.form)
        return Frame(origin, float((box[1] - box[0]).max()), prover, method), method.start(boxes)

    def _next_batch(self) -> tuple[Frame, Cells]:
        frame, cells = self._pending[-1]
        numbers = cells.boxes[0].size + cells.data[0].size
        steps = min(self._recent_steps, _descent_steps(frame))
        room = min(max(_BATCH_WORK // (steps * _work(frame)), 8), max(_BATCH_NUMBERS // numbers, 2), _MAX_BATCH)
        room = int(min(room, self._limits.iterations - self._iterations))
        parts = []
        while room and self._pending and self._pending[-1][0] is frame:
            cells = self._pending.pop()[1]
            if len(cells.boxes) > room:
                self._pending.append((frame, cells.at(slice(-room))))
            parts.append(cells.at(slice(-room, None)))
            room -= len(parts[-1].boxes)
        return frame, joined(parts)

    def _descend(self, frame: Frame, cells: Cells) -> Cells:
        """Let the method go down from each cell by itself. Returns the cells that it leaves to be examined."""
        count, method = len(cells.boxes), frame.method
        steps = int(min(_descent_steps(frame), (self._limits.iterations - self._iterations) / count))
        tolerances = np.maximum(self._limits.tolerance, 16 * EPSILON * np.abs(frame.origin))
        share = -(-count // (4 * thread_count()))

        def descend(start: int) -> Descent:
            return method.descend(
                frame.prover.tape, cells.boxes[start : start + share], tolerances, steps, self._halted
            )

        is_brief = count == 1 and _work(frame) < _DESCENT_WORK
        descents = [descend(0)] if is_brief else run_tasks(descend, range(0, count, share), "Solving")
        taken = sum(each.steps for each in descents)
        self._iterations += taken
        self._recent_steps = max(taken // count, min(self._recent_steps, steps) // 2, 1)
        if len(unfinished := np.concatenate([each.unfinished for each in descents])):
            self._pending.append((frame, method.start(unfinished)))
        return method.start(np.concatenate([each.ready for each in descents]))

    def _examine(self, frame: Frame, cells: Cells) -> tuple[Findings, Bools]:
        """Narrow the cells in place. Each is treated alone, so how they are shared among threads cannot matter."""
        count, work = len(cells.boxes), _work(frame) - (frame.method.work if frame.method.descends else 0)
        step = max(-(-count // (2 * thread_count())), _TASK_WORK // work, 1)
        alive = np.zeros(count, bool)

        def examine(start: int) -> Findings:
            part, living = cells.at(slice(start, start + step)), alive[start : start + step]
            findings = frame.prover.certify(part.boxes)
            living[:] = (findings.states == OPEN) | (findings.states == NOISY)
            if living.any():
                frame.method.reduce(part, findings.ranges, living, self._halted)
            return findings

        is_brief = step >= count and work < _TASK_WORK
        results = [examine(0)] if is_brief else run_tasks(examine, range(0, count, step), "Solving")
        return Findings(*map(np.concatenate, zip(*results, strict=True))), alive

    def _advance(self, frame: Frame, cells: Cells) -> None:
        if frame.method.descends:
            cells = self._descend(frame, cells)
        else:
            self._iterations += len(cells.boxes)
        if not len(cells.boxes):
            return
        before = cells.boxes[:, 1] - cells.boxes[:, 0]
        findings, alive = self._examine(frame, cells)
        if (is_proved := findings.states >= PROVED).any():
            self._roots.append(moved(cells.boxes[is_proved], frame.origin))
            self._regions.append(moved(findings.regions[is_proved], frame.origin, outward=False))
            self._is_borderline.append(findings.states[is_proved] != PROVED)
            self._tests.append(findings.tests[is_proved])
            self._kept += 2 * self._roots[-1].size
        if not alive.any():
            return
        cells, before, influence = cells.at(alive), before[alive], findings.influence[alive]

        widths = cells.boxes[:, 1] - cells.boxes[:, 0]
        placed = moved(cells.boxes, frame.origin)
        resolution = 16 * EPSILON * np.maximum(np.abs(placed[:, 0]), np.abs(frame.origin))
        is_wide = placed[:, 1] - placed[:, 0] > np.maximum(self._limits.tolerance, resolution)
        is_large = is_wide.any(axis=1)
        is_faster = widths < FAST_SHRINKING * before
        is_shrinking = (is_faster & is_wide).any(axis=1)
        if len(self._system.equations) >= len(self._system.variables):
            is_worth_following = before > np.maximum(_FINEST * self._limits.tolerance, resolution)
            is_shrinking |= ~is_large & (is_faster & is_worth_following).any(axis=1)
        is_noisy = (findings.states[alive] == NOISY) | frame.method.is_blurred(cells)
        is_noisy &= is_large & (widths.max(axis=1) < frame.width / 16) & (self._frames_left > 0)
        if is_noisy.any() and not self._reframe(placed[is_noisy], frame.origin):
            is_noisy[:] = False

        self._small.append(placed[~is_large & ~is_shrinking])
        self._kept += self._small[-1].size
        stuck = is_large & ~is_shrinking & ~is_noisy
        following = [cells.at(is_shrinking & ~is_noisy)]
        if stuck.any():
            # The second term reaches unknowns of no known influence, and keeps any from being passed over for ever.
            scores = widths * (influence + 1e-3 / widths.max(axis=1, keepdims=True, initial=1e-300))
            following.append(frame.method.split(cells.at(stuck), np.where(is_wide, scores, -1.0)[stuck].argmax(axis=1)))
        self._pending += [(frame, part) for part in following if len(part.boxes)]

    def _reframe(self, boxes: Floats, old_origin: Floats) -> bool:
        """Search these boxes in new frames. False if the system cannot be expanded again, now or later."""
        entered = []
        if any(size.is_rational for size in sizes(self._system)):
            with suppress(Error):  # multiplied out about a new origin, it may pass a method's limits
                for group in _neighbourhoods(boxes, old_origin):
                    origin = hull_of(group).mean(axis=0)
                    entered.append(
                        self._framed(expanded(shifted(self._system, origin)), origin, group, self._make_method)
                    )
                self._pending += entered
                self._frames_left -= len(entered)
                return True
        self._frames_left = 0
        return False


def _compile(frame: Frame, cells: Cells) -> None:
    """Run the kernels on nothing, so that compiling them is not counted against a time limit."""
    nothing, flags = cells.at(slice(0)), np.zeros(0, bool)
    frame.method.reduce(nothing, frame.prover.certify(nothing.boxes).ranges, flags, flags)
    if frame.method.descends:
        frame.method.descend(frame.prover.tape, nothing.boxes, frame.origin, 1, flags)
    frame.method.split(nothing, np.zeros(0, int))


def _work(frame: Frame) -> int:
    return frame.method.work + 200 * len(frame.prover.tape.steps) + len(frame.origin) ** 3


def _descent_steps(frame: Frame) -> int:
    return max(_DESCENT_WORK // _work(frame), 1) if frame.method.descends else 1


def _neighbourhoods(boxes: Floats, origin: Floats) -> Iterator[Floats]:
    """Groups that can share a frame, as each is small beside its distance from the origin or beside one box."""
    while len(boxes):
        reach = max(8 * np.ptp(boxes[0], axis=0).max(), _NEARBY * np.abs(boxes[0] - origin).max())
        is_near = np.abs(boxes[:, 0] - boxes[0, 0]).max(axis=1) <= reach
        yield boxes[is_near]
        boxes = boxes[~is_near]
