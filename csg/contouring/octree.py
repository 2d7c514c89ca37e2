"""The cubes that the surface may pass through, found a level at a time and within a budget."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.memory import check_memory
from ...runtime.pool import run_tasks
from ..facets import tetrahedra
from .cube_tests import Judgements, Normals, Scale, Verdict, judge_cubes
from .instructions import Instruction, Tapes
from .merging import Level, merge_levels

TOO_FINE = (
    "The formula jumps or changes sign all through its bounds, too finely to mesh. If it is a fine pattern, use "
    "smaller bounds."
)

_MAX_CUBES, _BYTES_A_CUBE = 8_000_000, 250  # in one level, which then takes 2 GB
_MAX_LEVELS = tetrahedra.BITS - 2  # a leaf is two of the grid's steps wide, and the root's far corner needs a bit too
# Cubes below the coarsest sampled size only serve the proof. Their instructions, at about 0.1 microseconds each, are
# limited to the first of these numbers, or to the second for each cube of that size.
_FREE_STEPS, _STEPS_A_CUBE = 24_000_000, 400
# Undecided cubes that cover an area grow fourfold in a level. If they grow less than this, the budget is multiplied.
_CONVERGING, _EXTENSION = 3.0, 4
_MAX_UNDECIDED = 200_000  # more are not split
# A tree with so many undecided cubes and so many leaves is refused, since sampling it would take gigabytes.
_NOISY_CUBES, _MAX_NOISY_LEAVES = 50_000, 300_000
_STEPS_A_TASK, _LEAST_STEPS_A_TASK = 200_000, 5000  # about 20 ms of work, and about what a task costs to hand over
_BALL_TO_SIDE = 0.7  # the side of a cube whose edges a ball of diameter 1 cannot slip between
_PLAIN_GROWTH = 1.5  # sampled cubes may be so much larger if they need no proof; more would need cutting up again
_NEARLY = 1.01  # a factor that keeps two sizes which should be equal in a known order, despite rounding and padding
_BETWEEN_LEVELS = 1.5  # a side under this times another is on that one's level, or below it
# Where the grid sits over the solid. Any numbers will do that no model's faces are likely to lie on.
_SHIFTS = np.sqrt([2.0, 3.0, 7.0]) % 1


class Cubes(NamedTuple):
    """Some cubes of one size."""

    centers: Floats
    side: float
    tapes: Ints  # for each, a tape that serves in it


class Octree(NamedTuple):
    origin: Floats
    step: float  # of the grid on which the cubes' corners lie
    levels: list[Level]
    tapes: Tapes
    scale: Scale
    undecided: Cubes  # those that were left so at the end

    def place(self, names: Ints) -> Floats:
        """The points of the grid that have these names."""
        points: Floats = self.origin + self.step * tetrahedra.coordinates(names)
        return points


class Judged(NamedTuple):
    all_tapes: Tapes  # those that were given, and the cubes' own
    tapes: Ints  # the one for each cube
    verdicts: Ints
    normals: Floats


def judged(tapes: Tapes, scale: Scale, cubes: Cubes) -> Judged:
    """Judge some cubes in parallel, and shorten their tapes."""
    count = len(cubes.centers)
    steps_before = np.r_[0, np.cumsum(np.diff(tapes.starts)[cubes.tapes])]
    verdicts, normals, lengths = np.empty(count, np.int8), np.empty((count, Normals.width)), np.empty(count, np.int64)

    def judge(span: slice) -> Ints:
        code = np.empty((steps_before[span.stop] - steps_before[span.start], Instruction.width), np.int32)
        out = Judgements(verdicts[span], normals[span], lengths[span], code)
        written = judge_cubes(tapes.for_task(), cubes.centers[span], cubes.tapes[span], cubes.side, scale, out)
        return code[:written].copy()

    total = steps_before[-1]
    task_starts = np.arange(0, total, min(_STEPS_A_TASK, total // 4 + _LEAST_STEPS_A_TASK))
    cuts = np.unique(np.r_[np.searchsorted(steps_before, task_starts), count])
    code = np.concatenate([tapes.code, *run_tasks(judge, map(slice, cuts[:-1], cuts[1:]), "dividing")])
    is_shortened, last_tape = lengths > 0, len(tapes.starts) - 2
    own = np.where(is_shortened, last_tape + np.cumsum(is_shortened), cubes.tapes)
    starts = np.r_[tapes.starts, tapes.starts[-1] + np.cumsum(lengths[is_shortened])]
    return Judged(tapes._replace(code=code, starts=starts), own, verdicts, normals)


class _Budget:
    """Decides, level by level, whether the undecided cubes are worth splitting."""

    def __init__(self, effort: float) -> None:
        self._effort = effort
        self._allowed = 0.0  # instructions; it is set by the first level that only serves the proof
        self._spent = 0

    def allows(self, cubes: int, undecided: int, steps: int) -> bool:
        """Whether a level of so many cubes may be followed by one that runs `steps` instructions."""
        self._allowed = self._allowed or self._effort * max(_FREE_STEPS, _STEPS_A_CUBE * cubes)
        self._spent += steps
        is_converging = 8 * undecided < _CONVERGING * cubes
        limit = self._allowed * (_EXTENSION if is_converging else 1)
        return self._spent <= limit and undecided <= self._effort * _MAX_UNDECIDED


def _scale_for(longest: float, tolerance: float, thinnest: float) -> Scale:
    # A sphere as large as the bounds needs cubes of about this size anyway.
    coarsest = max(math.sqrt(longest * tolerance) / 2, 2 * tolerance)
    plain = _BALL_TO_SIDE * thinnest
    coarsest = max(coarsest, min(plain / _NEARLY, _PLAIN_GROWTH * coarsest))
    return Scale(tolerance, coarsest, min(_NEARLY * coarsest, plain))


def _check_size(cubes: int) -> None:
    if cubes > _MAX_CUBES:
        raise Error(f"The mesh would need more than the limit of {_MAX_CUBES:,} cells. Use a larger tolerance.")
    check_memory(cubes * _BYTES_A_CUBE, f"A mesh from about {cubes:,} cells", "Use a larger tolerance.")


def _check_mostly_proved(tree: Octree, effort: float) -> None:
    """Refuse a tree that is both largely undecided and too large to sample, as that of noise is."""
    leaves = sum(np.count_nonzero(level.is_leaf) for level in tree.levels)
    if len(tree.undecided.centers) > _NOISY_CUBES and leaves > effort * _MAX_NOISY_LEAVES:
        raise Error(TOO_FINE)


def octree_of(tapes: Tapes, bounds: Floats, tolerance: float, thinnest: float, effort: float, seed: int) -> Octree:
    """Split cubes until each is judged, or is as small as the tolerance, or the budget is spent.

    `thinnest` is a thickness that every part of the set is known to have, or 0. `effort` scales the budget, and `seed`
    moves the grid.
    """
    longest = float(np.ptp(bounds, axis=0).max())
    scale = _scale_for(longest, tolerance, thinnest)
    # The root is a little larger than the bounds, and one of its levels has the coarsest side exactly.
    size = scale.coarsest * 2 ** math.ceil(math.log2(1.02 * longest / scale.coarsest))
    shifts = 0.1 + 0.8 * (_SHIFTS * (seed + 1) % 1)  # of the room to spare, keeping the bounds off the root's faces
    origin = bounds[0] - min(size - longest, longest / 8) * shifts
    side = 2 << min(math.ceil(math.log2(size / tolerance)), _MAX_LEVELS)
    step = size / side

    names, inherited = np.zeros(1, np.int64), np.zeros(1, np.int64)
    levels: list[Level] = []
    budget = _Budget(effort)
    while True:
        centers = origin + step * tetrahedra.coordinates(names) + side * step / 2
        tapes, own, verdicts, normals = judged(tapes, scale, Cubes(centers, side * step, inherited))
        is_undecided = verdicts == Verdict.UNDECIDED
        count, steps = int(is_undecided.sum()), 8 * int(np.diff(tapes.starts)[own[is_undecided]].sum())
        is_only_proof = side * step < _BETWEEN_LEVELS * scale.coarsest
        is_last = count == 0 or side == 2 or (is_only_proof and not budget.allows(len(names), count, steps))
        levels.append(Level(side, names, own, verdicts, normals, is_split=is_undecided & (not is_last)))
        if is_last:
            break
        _check_size(8 * count)
        side //= 2
        names = (names[is_undecided, None] + side * tetrahedra.CORNERS).ravel()
        inherited = own[is_undecided].repeat(8)

    merge_levels(levels, _BETWEEN_LEVELS * scale.coarsest / step)
    tree = Octree(origin, step, levels, tapes, scale, Cubes(centers[is_undecided], side * step, own[is_undecided]))
    _check_mostly_proved(tree, effort)
    return tree
