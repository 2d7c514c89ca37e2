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
from .box_arrays import hull_of, moved, widths_of
from .certification import Findings, Verdict
from .method import FAST_SHRINKING, Cells, Descent, Method, joined
from .proofs import Prover

MAX_KEPT_NUMBERS = 6_000_000  # in the small boxes found: a million boxes in three unknowns

# Work is a rough count of arithmetic operations.
_NODE_WORK = 200  # certifying one box, for each step of the tape
_BATCH_WORK = 600_000_000  # a few tenths of a second, after which limits are checked
_TASK_WORK = 1_000_000  # below this, a thread costs more than it saves
_DESCENT_WORK = 40_000_000  # in a descent from one cell; the rest of its subtree is shared among the threads
# Larger batches spend less time in Python, but search more broadly, so that more cells wait in memory.
_MIN_BATCH, _MAX_BATCH = 8, 2048  # cells
_BATCH_NUMBERS = 500_000  # in a batch's boxes and data; this overrules `_MIN_BATCH`

_RESOLUTION = 16 * EPSILON  # of a coordinate; halves of a narrower axis would be no narrower once rounded outward
_FINEST = 1e-6  # of the tolerance: how far a small box that still shrinks is followed, in the hope of a proof
_BASE_INFLUENCE = 1e-3  # of the widest axis, so that even one that moves no constraint is split in the end

# In one frame alone, Wilkinson's polynomial of degree 15 has 3 of its roots proved after 4,000 boxes; with new frames,
# all of them within 90.
_MAX_FRAMES = 500  # each costs an exact expansion of the system
_FRAME_GAIN = 16  # a new origin is of use to a box so many times narrower than its frame, or than its distance from 0
_NEARBY = 1e-3  # a root of high multiplicity scatters noisy boxes about 1e-5 of its coordinates around it
_NEARBY_WIDTHS = 8  # boxes within so many widths of each other share a frame too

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


class ProvedRoots(NamedTuple):
    """Roots of the equations, with one entry for each. The same root may be here twice."""

    boxes: Floats
    regions: Floats  # each holds its root and no other
    is_borderline: Bools  # whether it may break an inequality
    tests: Ints  # places in `TESTS`

    def at(self, chosen: Bools) -> "ProvedRoots":
        return ProvedRoots._make(column[chosen] for column in self)


class SearchResult(NamedTuple):
    """What a search leaves. Its three arrays of boxes together hold every root."""

    roots: ProvedRoots
    small: Floats  # within the tolerance, but neither excluded nor proved
    undecided: Floats  # still waiting when a limit stopped the search
    iterations: int
    method: str


def far_centre(box: Floats) -> Floats:
    """An origin near the box on each axis where 0 is far from it, as powers about 0 would cancel there."""
    centre = box.mean(axis=0)
    return np.where(np.abs(centre) > _FRAME_GAIN * widths_of(box), centre, 0.0)


class Search:
    """The state of one search: a stack of cells to examine, and the boxes found so far."""

    def __init__(self, system: System, make_method: MakeMethod, test: str, limits: Limits) -> None:
        self._system = system
        self._make_method = make_method
        self._test = test
        self._limits = limits
        self._pending: list[tuple[Frame, Cells]] = []
        self._frames_left = _MAX_FRAMES
        self._halted = np.zeros(1, bool)  # an array, so that running kernels see it change
        self._no_boxes = np.empty((0, 2, len(system.variables)))
        self._roots = [ProvedRoots(self._no_boxes, self._no_boxes, np.empty(0, bool), np.empty(0, np.int64))]
        self._small = [self._no_boxes]
        self._iterations = 0
        self._kept_numbers = 0
        # The steps that a descent from one cell has lately taken; at first, more than any may. It sizes the batches.
        self._recent_steps = _DESCENT_WORK

    def run(self, box: Floats, origin: Floats, make_first: MakeMethod) -> SearchResult:
        """Search a box, starting in a frame about `origin` with the method that `make_first` gives."""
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
        waiting = [moved(cells.boxes, frame.origin) for frame, cells in self._pending]
        return SearchResult(
            roots=ProvedRoots(*map(np.concatenate, zip(*self._roots, strict=True))),
            small=np.concatenate(self._small),
            undecided=np.concatenate([self._no_boxes, *waiting]),
            iterations=self._iterations,
            method=first.method.name,
        )

    def _is_stopped(self) -> bool:
        is_full = self._kept_numbers >= MAX_KEPT_NUMBERS
        return bool(self._halted[0]) or self._iterations >= self._limits.iterations or is_full

    def _framed(self, local: System, origin: Floats, boxes: Floats, make: MakeMethod) -> tuple[Frame, Cells]:
        """A frame for a system that has been shifted to `origin`, and the boxes as cells in it."""
        boxes = moved(boxes, -origin)
        box = hull_of(boxes)
        method = make(local, box)
        prover = Prover(self._test, local, box, record(local, method.watched), method.form)
        return Frame(origin, float(widths_of(box).max()), prover, method), method.start(boxes)

    def _next_batch(self) -> tuple[Frame, Cells]:
        """Take cells of one frame from the top of the stack."""
        frame, cells = self._pending[-1]
        cell_work = min(self._recent_steps, _descent_steps(frame)) * _work(frame)
        by_time = max(_BATCH_WORK // cell_work, _MIN_BATCH)
        by_memory = max(_BATCH_NUMBERS // (cells.boxes[0].size + cells.data[0].size), 2)
        room = int(min(by_time, by_memory, _MAX_BATCH, self._limits.iterations - self._iterations))
        parts = []
        while room and self._pending and self._pending[-1][0] is frame:
            _, cells = self._pending.pop()
            if len(cells.boxes) > room:
                self._pending.append((frame, cells.at(slice(-room))))
            parts.append(cells.at(slice(-room, None)))
            room -= len(parts[-1].boxes)
        return frame, joined(parts)

    def _advance(self, frame: Frame, cells: Cells) -> None:
        """Examine a batch of cells, keep the roots that are proved, and deal with the cells that stay open."""
        if frame.method.descends:
            cells = self._descend(frame, cells)
        else:
            self._iterations += len(cells.boxes)
        if not len(cells.boxes):
            return
        old_widths = widths_of(cells.boxes)
        findings, alive = self._examine(frame, cells)
        self._keep_roots(frame, cells, findings)
        if alive.any():
            is_noisy = findings.verdicts[alive] == Verdict.NOISY
            self._branch(frame, cells.at(alive), old_widths[alive], findings.influence[alive], is_noisy)

    def _descend(self, frame: Frame, cells: Cells) -> Cells:
        """Let the method go down from each cell by itself. Returns the cells that it leaves to be examined."""
        count, method = len(cells.boxes), frame.method
        steps = int(min(_descent_steps(frame), (self._limits.iterations - self._iterations) / count))
        tolerances = np.maximum(self._limits.tolerance, _RESOLUTION * np.abs(frame.origin))
        task_size = math.ceil(count / (4 * thread_count()))  # several tasks a thread, as subtrees differ in size

        def descend(start: int) -> Descent:
            boxes = cells.boxes[start : start + task_size]
            return method.descend(frame.prover.tape, boxes, tolerances, steps, self._halted)

        is_brief = count == 1 and _work(frame) < _DESCENT_WORK
        descents = [descend(0)] if is_brief else run_tasks(descend, range(0, count, task_size), "Solving")
        taken = sum(each.steps for each in descents)
        self._iterations += taken
        self._recent_steps = max(taken // count, min(self._recent_steps, steps) // 2, 1)
        if len(unfinished := np.concatenate([each.unfinished for each in descents])):
            self._pending.append((frame, method.start(unfinished)))
        return method.start(np.concatenate([each.ready for each in descents]))

    def _examine(self, frame: Frame, cells: Cells) -> tuple[Findings, Bools]:
        """Certify and reduce the cells in place, and say which are still open.

        Each is treated alone, so how they are shared among threads cannot matter.
        """
        count = len(cells.boxes)
        work = _certifying_work(frame) if frame.method.descends else _work(frame)
        task_size = max(math.ceil(count / (2 * thread_count())), _TASK_WORK // work, 1)
        alive = np.zeros(count, bool)

        def examine(start: int) -> Findings:
            own = slice(start, start + task_size)
            findings = frame.prover.certify(cells.boxes[own])
            alive[own] = findings.is_open
            if alive[own].any():
                frame.method.reduce(cells.at(own), findings.ranges, alive[own], self._halted)
            return findings

        is_brief = task_size >= count and work < _TASK_WORK
        results = [examine(0)] if is_brief else run_tasks(examine, range(0, count, task_size), "Solving")
        return Findings(*map(np.concatenate, zip(*results, strict=True))), alive

    def _keep_roots(self, frame: Frame, cells: Cells, findings: Findings) -> None:
        has_root = findings.has_root
        if has_root.any():
            roots = ProvedRoots(
                boxes=moved(cells.boxes[has_root], frame.origin),
                regions=moved(findings.regions[has_root], frame.origin, outward=False),
                is_borderline=findings.verdicts[has_root] == Verdict.BORDERLINE,
                tests=findings.tests[has_root],
            )
            self._roots.append(roots)
            self._kept_numbers += roots.boxes.size + roots.regions.size

    def _branch(self, frame: Frame, cells: Cells, old_widths: Floats, influence: Floats, is_noisy: Bools) -> None:
        """Keep each open cell as small, move it to a new frame, examine it again if it is shrinking, or split it."""
        widths = widths_of(cells.boxes)
        placed = moved(cells.boxes, frame.origin)
        resolution = _RESOLUTION * np.maximum(np.abs(placed[:, 0]), np.abs(frame.origin))
        is_wide = widths_of(placed) > np.maximum(self._limits.tolerance, resolution)  # on each axis
        is_large = is_wide.any(axis=1)

        has_shrunk = widths < FAST_SHRINKING * old_widths
        is_shrinking = (has_shrunk & is_wide).any(axis=1)
        if len(self._system.equations) >= len(self._system.variables):  # then a small box may yet be decided
            is_worth_following = old_widths > np.maximum(_FINEST * self._limits.tolerance, resolution)
            is_shrinking |= ~is_large & (has_shrunk & is_worth_following).any(axis=1)

        is_moving = (is_noisy | frame.method.is_noisy(cells)) & is_large
        is_moving &= (widths.max(axis=1) < frame.width / _FRAME_GAIN) & (self._frames_left > 0)
        if is_moving.any() and not self._reframe(placed[is_moving], frame.origin):
            is_moving[:] = False

        self._small.append(placed[~is_large & ~is_shrinking])
        self._kept_numbers += self._small[-1].size
        following = [cells.at(is_shrinking & ~is_moving)]
        is_stuck = is_large & ~is_shrinking & ~is_moving
        if is_stuck.any():
            axes = _axes_to_split(widths[is_stuck], influence[is_stuck], is_wide[is_stuck])
            following.append(frame.method.split(cells.at(is_stuck), axes))
        self._pending += [(frame, part) for part in following if len(part.boxes)]

    def _reframe(self, boxes: Floats, old_origin: Floats) -> bool:
        """Search these boxes in new frames. False if the system cannot be expanded again, now or later."""
        if any(size.is_rational for size in sizes(self._system)):
            with suppress(Error):  # multiplied out about a new origin, it may pass a method's limits
                entered = [self._centred_on(group) for group in _neighbourhoods(boxes, old_origin)]
                self._pending += entered
                self._frames_left -= len(entered)
                return True
        self._frames_left = 0
        return False

    def _centred_on(self, boxes: Floats) -> tuple[Frame, Cells]:
        origin = hull_of(boxes).mean(axis=0)
        return self._framed(expanded(shifted(self._system, origin)), origin, boxes, self._make_method)


def _axes_to_split(widths: Floats, influence: Floats, is_wide: Bools) -> Ints:
    """For each cell, the wide axis along which its constraints change most."""
    scores = widths * (influence + _BASE_INFLUENCE / widths.max(axis=1, keepdims=True, initial=1e-300))
    return np.asarray(np.where(is_wide, scores, -1.0).argmax(axis=1))


def _compile(frame: Frame, cells: Cells) -> None:
    """Run the kernels on nothing, so that compiling them is not counted against a time limit."""
    nothing, flags = cells.at(slice(0)), np.zeros(0, bool)
    frame.method.reduce(nothing, frame.prover.certify(nothing.boxes).ranges, flags, flags)
    if frame.method.descends:
        frame.method.descend(frame.prover.tape, nothing.boxes, frame.origin, 1, flags)
    frame.method.split(nothing, np.zeros(0, int))


def _certifying_work(frame: Frame) -> int:
    return _NODE_WORK * len(frame.prover.tape.steps) + len(frame.origin) ** 3


def _work(frame: Frame) -> int:
    """The work of certifying and reducing one cell."""
    return frame.method.work + _certifying_work(frame)


def _descent_steps(frame: Frame) -> int:
    return max(_DESCENT_WORK // _work(frame), 1) if frame.method.descends else 1


def _neighbourhoods(boxes: Floats, origin: Floats) -> Iterator[Floats]:
    """Groups of boxes that can share a frame, each small beside one of its boxes or its distance from the origin."""
    while len(boxes):
        radius = max(_NEARBY_WIDTHS * widths_of(boxes[0]).max(), _NEARBY * np.abs(boxes[0] - origin).max())
        is_near = np.abs(boxes[:, 0] - boxes[0, 0]).max(axis=1) <= radius
        yield boxes[is_near]
        boxes = boxes[~is_near]
