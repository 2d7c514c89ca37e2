"""The cubes that the surface may pass through, found a level at a time and within a budget.

Loose intervals may need small cubes to prove a plain sheet. Those are merged again, so the proof costs no triangles.
"""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Error
from ...runtime.memory import check_memory
from ...runtime.pool import run_tasks
from ..facets import tetrahedra
from .cube_tests import EMPTY, INTRICATE, OPEN, SHEETS, Scale, Verdicts, judge_cubes, merge_sheets
from .instructions import WIDTH, Tapes

_MOST_CUBES = 8_000_000  # in one level
_BYTES_A_CUBE = 250
# Cubes below the coarsest sampled size only serve the proof. Their instructions, at about 0.1 microseconds each, are
# limited to the first of these numbers, or to the second for each cube of that size.
_FREE_STEPS, _STEPS_A_CUBE = 24_000_000, 400
# Open cubes that cover an area grow fourfold in a level. If they grow less than this, the budget is multiplied.
_CONVERGING, _REPRIEVE = 3.0, 4
_MOST_OPEN_CUBES = 200_000  # more are not split, and many more are not sampled: that would take gigabytes
TOO_FINE = (
    "The formula jumps or changes sign all through its bounds, too finely to mesh. If it is a fine pattern, use "
    "smaller bounds."
)
_STEPS_A_TASK = 200_000
_MOST_SPREAD = 0.45  # from the unit normal of a merged sheet to that of any part of it
_THINNEST_SHARE = 0.7  # the side of a cube whose edges a ball of diameter 1 cannot slip between
_MOST_LEVELS = tetrahedra.BITS - 2
# Where the grid sits over the solid. Any numbers will do that no model's faces are likely to lie on.
_SHIFTS = np.sqrt([2.0, 3.0, 7.0]) % 1


class Level(NamedTuple):
    side: int  # in the grid's steps
    names: Ints  # of each cube's lowest corner. The children of the level above come in eights
    tapes: Ints
    kinds: Ints
    normals: Floats
    is_split: Bools


class Octree(NamedTuple):
    origin: Floats
    step: float
    levels: list[Level]  # in which a leaf is a cube that is neither empty nor split
    tapes: Tapes
    scale: Scale

    def place(self, names: Ints) -> Floats:
        points: Floats = self.origin + self.step * tetrahedra.coordinates(names)
        return points


class Doubts(NamedTuple):
    """The cubes that were still open at the end."""

    centers: Floats
    side: float
    tapes: Ints


def octree_of(
    tapes: Tapes, bounds: Floats, tolerance: float, thinnest: float, patience: float, seed: int
) -> tuple[Octree, Doubts]:
    """`thinnest` is a size that every part of the set is known to reach, or 0. `patience` scales the budget."""
    longest = float(np.ptp(bounds, axis=0).max())
    # A sphere as large as the bounds needs cubes of about this size anyway.
    coarsest = max(math.sqrt(longest * tolerance) / 2, 2 * tolerance)
    coarsest = max(coarsest, min(_THINNEST_SHARE * thinnest / 1.01, 1.5 * coarsest))
    scale = Scale(tolerance, coarsest, min(1.01 * coarsest, _THINNEST_SHARE * thinnest))
    size = scale.coarsest * 2 ** math.ceil(math.log2(1.02 * longest / scale.coarsest))
    depth = min(math.ceil(math.log2(size / tolerance)), _MOST_LEVELS)
    origin = bounds[0] - min(size - longest, longest / 8) * (0.1 + 0.8 * (_SHIFTS * (seed + 1) % 1))
    side, names, inherited = 2 << depth, np.zeros(1, np.int64), np.zeros(1, np.int64)
    tree, budget, spent = Octree(origin, size / side, [], tapes, scale), 0.0, 0
    while True:
        centers = tree.place(names) + side * tree.step / 2
        tapes, own, kinds, normals = judged(tree.tapes, scale, centers, side * tree.step, inherited)
        tree, level = tree._replace(tapes=tapes), Level(side, names, own, kinds, normals, np.zeros(len(names), bool))
        is_open = level.kinds == OPEN
        count, steps = int(is_open.sum()), 8 * np.diff(tree.tapes.starts)[level.tapes[is_open]].sum()
        if side * tree.step < 1.5 * scale.coarsest:
            budget, spent = budget or patience * max(_FREE_STEPS, _STEPS_A_CUBE * len(names)), spent + steps
        is_converging = 8 * count < _CONVERGING * len(names)
        is_crowded = budget > 0 and count > patience * _MOST_OPEN_CUBES
        if count == 0 or side == 2 or is_crowded or spent > budget * (_REPRIEVE if is_converging else 1):
            levels = _merged([*tree.levels, level], 1.5 * scale.coarsest / tree.step)
            leaves = sum(np.count_nonzero(~each.is_split & (each.kinds != EMPTY)) for each in levels)
            if count > _MOST_OPEN_CUBES / 4 and leaves > 1.5 * patience * _MOST_OPEN_CUBES:
                raise Error(TOO_FINE)
            return tree._replace(levels=levels), Doubts(centers[is_open], side * tree.step, own[is_open])
        if 8 * count > _MOST_CUBES:
            raise Error(f"The mesh would need more than the limit of {_MOST_CUBES:,} cells. Use a larger tolerance.")
        check_memory(8 * count * _BYTES_A_CUBE, f"A mesh from about {8 * count:,} cells", "Use a larger tolerance.")
        tree.levels.append(level._replace(is_split=is_open))
        side //= 2
        names, inherited = (names[is_open, None] + side * tetrahedra.CORNERS).ravel(), level.tapes[is_open].repeat(8)


def judged(
    tapes: Tapes, scale: Scale, centers: Floats, side: float, inherited: Ints
) -> tuple[Tapes, Ints, Ints, Floats]:
    """All the tapes so far; and each cube's tape, kind and normals."""
    count, steps = len(centers), np.r_[0, np.cumsum(np.diff(tapes.starts)[inherited])]
    kinds, normals, lengths = np.empty(count, np.int8), np.empty((count, 2, 3)), np.empty(count, np.int64)

    def judge(span: slice) -> Ints:
        code = np.empty((steps[span.stop] - steps[span.start], WIDTH), np.int32)
        out = Verdicts(kinds[span], normals[span], lengths[span], code)
        return code[: judge_cubes(tapes.for_task(), centers[span], inherited[span], side, scale, out)].copy()

    task_starts = np.arange(0, steps[-1], min(_STEPS_A_TASK, steps[-1] // 4 + 5000))
    cuts = np.unique(np.r_[np.searchsorted(steps, task_starts), count])
    code = np.concatenate([tapes.code, *run_tasks(judge, map(slice, cuts[:-1], cuts[1:]), "dividing")])
    is_shortened = lengths > 0
    own = np.where(is_shortened, len(tapes.starts) - 2 + np.cumsum(is_shortened), inherited)
    starts = np.r_[tapes.starts, tapes.starts[-1] + np.cumsum(lengths[is_shortened])]
    return tapes._replace(code=code, starts=starts), own, kinds, normals


def _merged(levels: list[Level], largest: float) -> list[Level]:
    """With each cube unsplit whose children hold no surface, or two sheets at most that turn little.

    An open cube is taken for a sheet that faces as the function does at its centre.
    """
    spreads = np.zeros(len(levels[-1].names))
    for above, below in zip(levels[-2::-1], levels[:0:-1], strict=True):
        kinds, parents = below.kinds.reshape(-1, 8), np.flatnonzero(above.is_split)
        worst, own_spreads = kinds.max(axis=1), np.zeros(len(above.names))
        is_unlike = (below.kinds == INTRICATE) | ((below.kinds == OPEN) & np.isnan(below.normals[:, 0, 0]))
        is_merged = (worst != EMPTY) & ~is_unlike.reshape(-1, 8).any(axis=1) & (above.side <= largest)
        normals, merged = np.empty((is_merged.sum(), 2, 3)), np.empty(is_merged.sum())
        children = is_merged.repeat(8)
        merge_sheets(below.kinds[children], below.normals[children], spreads[children], normals, merged)
        above.normals[parents[is_merged]], own_spreads[parents[is_merged]] = normals, merged
        is_merged[is_merged] = merged <= _MOST_SPREAD
        above.kinds[parents] = np.where(is_merged, SHEETS, np.where(worst == EMPTY, EMPTY, INTRICATE))
        above.is_split[parents[is_merged | (worst == EMPTY)]] = False
        kinds[is_merged], spreads = EMPTY, own_spreads
    return levels
