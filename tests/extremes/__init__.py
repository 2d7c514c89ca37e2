"""Seeded cases that put each proved answer beside an exact one, at extremes of size, shape and place.

A case is a function of a `random.Random`. It asserts what was proved, and may be refused with a `berncsg.Error`.
"""

import random
import warnings
from collections import Counter
from unittest import mock

import berncsg as bc

from . import algebra, formulas, solids

# Each kind of case, and its share of a run: the quick ones come more often.
CASES = {
    algebra.interval_arithmetic: 22,
    algebra.bernstein_arithmetic: 6,
    algebra.compared_cells: 5,
    algebra.polynomial_roots: 5,
    algebra.system_roots: 6,
    formulas.formula_enclosures: 20,
    formulas.polynomial_enclosures: 16,
    formulas.formula_states: 6,
    formulas.formula_volumes: 4,
    solids.box_states: 3,
    solids.proved_bounds: 2,
    solids.volumes: 2,
    solids.distances: 1,
    solids.interferences: 2,
}
# A search that stops at its limit must give a true answer too, and many of these would take minutes to reach it.
_FEW_BOXES = mock.patch("berncsg.csg.volume.refinement.MAX_VISITS", 2**14)
_FEW_STEPS = mock.patch("berncsg.csg.proximity.clearance.MAX_STEPS", 40_000)
_TURNS = [case for case, share in CASES.items() for _ in range(share)]


def case_for(seed):
    return _TURNS[seed % len(_TURNS)]


def outcome(case, seed):
    """Either "held" or "refused". A false proof raises."""
    with warnings.catch_warnings(), _FEW_BOXES, _FEW_STEPS:
        warnings.simplefilter("ignore", bc.UnresolvedWarning)
        try:
            case(random.Random(seed))
        except bc.Error:
            return "refused"
    return "held"


def outcomes(case, seeds):
    counts = Counter()
    for seed in seeds:
        try:
            counts[outcome(case, seed)] += 1
        except AssertionError as error:
            error.add_note(f"in {case.__name__}, with seed {seed}")
            raise
    return counts
