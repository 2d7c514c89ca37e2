"""Check the remeshed parts, against each other too, and mend what can be mended without a new grid."""

import itertools
import math

import numpy as np

from ....runtime.arrays import Ints
from ....runtime.pool import run_tasks
from ...mesh.collisions import mark_crossings
from ...mesh.halfedges import TRIANGLES
from ..settings import Settings
from .remeshing import Remesher

_TIGHTENINGS = 5
_MAX_TANGLE = 5000  # triangles; each can cost milliseconds, so past this a finer grid is cheaper
_SHARES = 4  # tasks for each pair of parts, where those are few
_WORTH_SHARING = 2000  # triangles


def mended(remeshers: list[Remesher], settings: Settings) -> list[Remesher]:
    """The faults that remain go into their `trouble`."""
    faults = _faults(remeshers, _tighten(remeshers, settings))
    if sum(map(len, faults)) <= _MAX_TANGLE:
        remeshers, faults = _untangled(remeshers, faults, settings)
    for remesher, each in zip(remeshers, faults, strict=True):
        remesher.report(each)
    return remeshers


def _tighten(remeshers: list[Remesher], settings: Settings) -> list[Ints]:
    """Refine triangles that cross, which keeps their vertices on the surface. Gives those that still do."""
    changed, counts = set(range(len(remeshers))), [math.inf] * len(remeshers)
    for tightening in range(_TIGHTENINGS + 1):
        crossing = _crossings(remeshers, changed, settings)
        changed = {index for index, triangles in enumerate(crossing) if len(triangles)}
        # Where crossings multiply, they are a tangle, which finer triangles do not undo.
        hopeful = [index for index in sorted(changed) if len(crossing[index]) < 1.5 * counts[index]]
        if not hopeful or tightening == _TIGHTENINGS:
            break
        counts = [
            len(each) if index in hopeful else 0 if len(each) else math.inf for index, each in enumerate(crossing)
        ]
        run_tasks(lambda job: job[0].tighten(job[1]), [(remeshers[k], crossing[k]) for k in hopeful], "mending")
    return crossing


def _untangled(remeshers: list[Remesher], faults: list[Ints], settings: Settings) -> tuple[list[Remesher], list[Ints]]:
    """And the faults that remain. The parts that had any become one, since they may cross each other."""
    parts = [(each, np.r_[own, each.crowded()]) for each, own in zip(remeshers, faults, strict=True)]
    tangled = [(each, own) for each, own in parts if len(own)]
    if not tangled:
        return remeshers, faults
    whole, suspects = tangled[0]
    for each, own in tangled[1:]:
        suspects = np.r_[suspects, whole.absorb(each) + own]
    run_tasks(whole.untangle, [suspects], "mending")
    remeshers = [whole, *(each for each, own in parts if len(own) == 0)]
    return remeshers, _faults(remeshers, _crossings(remeshers, {0}, settings))


def _faults(remeshers: list[Remesher], crossing: list[Ints]) -> list[Ints]:
    return run_tasks(lambda k: remeshers[k].faults(crossing[k]), range(len(remeshers)), "checking")


def _crossings(remeshers: list[Remesher], changed: set[int], settings: Settings) -> list[Ints]:
    """Each part's triangles that cross another, looking only at pairs of parts of which one has changed."""
    marks = [np.zeros(remesher.part.counts[TRIANGLES], np.uint8) for remesher in remeshers]

    def check(task: tuple[int, int, int]) -> None:
        i, j, share = task
        one, other = remeshers[i], remeshers[j]
        mark_crossings(one.part, one.tree, other.part, other.tree, i == j, settings, marks[i], marks[j], share, shares)

    shares = _SHARES if len(remeshers) < _SHARES and sum(map(len, marks)) > _WORTH_SHARING else 1
    pairs = filter(changed.intersection, itertools.combinations_with_replacement(range(len(remeshers)), 2))
    run_tasks(check, [(*pair, share) for pair in pairs for share in range(shares)], "checking")
    return [np.flatnonzero(each) for each in marks]
