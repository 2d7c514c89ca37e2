"""From the boxes that a search leaves to one box for each root.

A root on a cut is found from both sides, and a multiple root leaves a trail of small boxes. These are merged, and what
is still unproved is certified once more, with the system expanded exactly about it.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import enclose
from ...runtime.arrays import Bools, Floats
from ..problem import Problem
from ..system import exact_value, expanded, shifted
from ..tape import enclosures, record
from .box_arrays import are_within, clusters, hull_of, moved, widths_of
from .certification import TESTS, Verdict
from .loop import ProvedRoots, SearchResult
from .proofs import Prover

_MAX_EXPANSIONS = 1000  # exact ones, of the whole system; past them, boxes are reported as the search left them
_MAX_COMPARISONS = 10_000_000  # of coordinates, in the table of every root against every box
_POLISHED = 1e-11  # a proved box is narrowed again if it is wider than this fraction of its coordinates
_TRAIL = 1000  # tolerances; the fragments of a fourfold contact between curves lie up to 100 apart
_FEW_FRAGMENTS = 4  # up to so many in a trail each get their own expansion, which is sharper but slower than one
_SIMPLE_DENOMINATOR = 10**6  # enough for six decimals; with more, the guess would fit the rounding instead
_SORTED_DIGITS = 10  # of each coordinate, so that rounding does not break ties between roots
# A chain of boxes past both of these is a curve of solutions. Otherwise x = y and 2x = 2y would give one vast box.
_CURVE_BOXES = 10  # in count, and in length as tolerances
_CURVE_LENGTH = 0.01  # of the domain


class _Candidate(NamedTuple):
    box: Floats
    is_proved: bool  # it holds exactly one solution of the equations
    is_borderline: bool  # that may break an inequality
    test: int = 0  # the place in `TESTS` of the one that proved it


class _Root(NamedTuple):
    box: Floats
    proved_by: str | None


def gather(
    problem: Problem, found: SearchResult, test: str, tolerance: float
) -> tuple[Floats, Floats, list[str | None]]:
    """The roots' points, their boxes, and the test that proved each unique, if any did; in the points' order."""
    domain = problem.box
    if len(problem.system.equations) < len(problem.ranges):
        cover, roots = found.small, []
    else:
        cover, small = _split_off_curves(found.small, domain, tolerance)
        roots = _isolated_roots(problem, found.roots, small, test, tolerance)
    boxes = np.clip(np.concatenate([cover, *(root.box[None] for root in roots)]), domain[0], domain[1])
    tests = [None] * len(cover) + [root.proved_by for root in roots]
    points = boxes.mean(axis=1)
    holds_zero = np.sign(boxes[len(cover) :]).prod(axis=1) <= 0
    points[len(cover) :][holds_zero] = 0.0  # rather than 1e-17
    mantissas, exponents = np.frexp(points)
    order = np.lexsort(np.ldexp(mantissas.round(_SORTED_DIGITS), exponents).T[::-1])
    return points[order], boxes[order], [tests[index] for index in order.tolist()]


def _split_off_curves(boxes: Floats, domain: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The boxes that lie along curves of solutions, as dependent equations give; and the others."""
    is_chained = np.zeros(len(boxes), bool)
    longest = np.maximum(_CURVE_LENGTH * widths_of(domain), _CURVE_BOXES * tolerance)
    for members in clusters(boxes, tolerance):
        is_chained[members] = len(members) > _CURVE_BOXES and (widths_of(hull_of(boxes[members])) > longest).any()
    return boxes[is_chained], boxes[~is_chained]


def _isolated_roots(problem: Problem, proved: ProvedRoots, small: Floats, test: str, tolerance: float) -> list[_Root]:
    is_final = _are_final(proved, small, problem.box, tolerance)
    final = proved.at(is_final)
    roots = [_Root(box, TESTS[code]) for box, code in zip(final.boxes, final.tests, strict=True)]
    if len(small) or not is_final.all():
        candidates = _settled(problem, _merged(proved.at(~is_final), small, tolerance), test, tolerance)
        roots += [root for each in candidates if (root := _checked(problem, each))]
    return roots


def _are_final(proved: ProvedRoots, small: Floats, domain: Floats, tolerance: float) -> Bools:
    """Whether each proved root is polished, clear of the bounds and inequalities, and far from every other box."""
    roots, boxes = proved.boxes, np.concatenate([proved.boxes, small])
    if len(roots) * boxes.size > _MAX_COMPARISONS:
        return np.zeros(len(roots), bool)
    is_near = (roots[:, None, 0] <= boxes[:, 1] + tolerance) & (boxes[:, 0] <= roots[:, None, 1] + tolerance)
    is_alone = is_near.all(axis=2).sum(axis=1) == 1
    is_inside = ((domain[0] < roots[:, 0]) & (roots[:, 1] < domain[1])).all(axis=1) & ~proved.is_borderline
    return np.asarray(is_alone & is_inside & _are_polished(roots, tolerance))


def _are_polished(boxes: Floats, tolerance: float) -> Bools:
    magnitudes = np.abs(boxes).max(axis=(-2, -1))
    return np.asarray(widths_of(boxes).max(axis=-1) <= np.minimum(tolerance, _POLISHED * magnitudes))


def _merged(roots: ProvedRoots, small: Floats, tolerance: float) -> Iterator[_Candidate]:
    """One candidate for each group of boxes that touch. Those within a proved root's region are that root again."""
    boxes, count = np.concatenate([roots.boxes, small]), len(roots.boxes)
    for members in clusters(boxes, tolerance):
        proved, unproved = members[members < count], boxes[members[members >= count]]
        for region in roots.regions[proved]:
            unproved = unproved[~are_within(unproved, region)]
        parts = np.concatenate([boxes[proved], hull_of(unproved)[None]]) if len(unproved) else boxes[proved]
        for touching in clusters(parts, 0.0):
            whole, own = hull_of(parts[touching]), proved[touching[touching < len(proved)]]
            if len(covering := own[are_within(whole, roots.regions[own])]):
                index = covering[0]
                yield _Candidate(boxes[index], True, bool(roots.is_borderline[index]), roots.tests[index])
            elif len(touching) == len(own) == 1:
                yield _Candidate(whole, is_proved=True, is_borderline=True, test=roots.tests[own[0]])
            else:
                yield _Candidate(whole, is_proved=False, is_borderline=True)


def _settled(problem: Problem, candidates: Iterator[_Candidate], test: str, tolerance: float) -> list[_Candidate]:
    """Certify again the candidates that are unproved or too wide, and join the fragments of each multiple root."""
    settled: list[_Candidate] = []
    unsettled: list[_Candidate] = []
    for each in candidates:
        is_settled = each.is_proved and _are_polished(each.box, tolerance)
        (settled if is_settled else unsettled).append(each)
    for count, group in enumerate(_sharing_an_expansion(unsettled, tolerance)):
        settled += _certified_again(problem, group, test) if count < _MAX_EXPANSIONS else group
    fragments = np.array([each.box for each in settled if not each.is_proved])
    if len(fragments) > _MAX_EXPANSIONS:
        return settled
    joined = [_Candidate(box, is_proved=False, is_borderline=True) for box in _rejoined(problem, fragments, tolerance)]
    return [each for each in settled if each.is_proved] + joined


def _sharing_an_expansion(candidates: list[_Candidate], tolerance: float) -> Iterator[list[_Candidate]]:
    """Groups to certify together. Each candidate is alone, except the many fragments around one multiple root."""
    for members in clusters(np.array([each.box for each in candidates]), _TRAIL * tolerance):
        group = [candidates[index] for index in members]
        fragments = [each for each in group if not each.is_proved]
        if len(fragments) > _FEW_FRAGMENTS:
            yield from ([each] for each in group if each.is_proved)
            yield fragments
        else:
            yield from ([each] for each in group)


def _certified_again(problem: Problem, group: list[_Candidate], test: str) -> Iterator[_Candidate]:
    """What is left of candidates after certifying them with the system expanded exactly about their boxes."""
    boxes = np.array([each.box for each in group])
    origin = hull_of(boxes).mean(axis=0)
    boxes = moved(boxes, -origin)
    local = expanded(shifted(problem.system, origin))
    findings = Prover("krawczyk" if group[0].is_proved else test, local, hull_of(boxes), record(local)).certify(boxes)
    boxes, regions = moved(boxes, origin), moved(findings.regions, origin, outward=False)
    for candidate, box, region, verdict, code in zip(
        group, boxes, regions, findings.verdicts, findings.tests, strict=True
    ):
        if verdict >= Verdict.PROVED and not candidate.is_proved:
            # Moving the box back widens it, which could let in a second root.
            yield _Candidate(box, bool(are_within(box, region)), verdict == Verdict.BORDERLINE, code)
        elif verdict != Verdict.EXCLUDED:
            is_borderline = candidate.is_borderline and verdict != Verdict.PROVED
            yield candidate._replace(box=np.clip(box, *candidate.box), is_borderline=is_borderline)


def _rejoined(problem: Problem, boxes: Floats, tolerance: float) -> Iterator[Floats]:
    """Join neighbours along each trail of fragments, unless a constraint is shown to fail between them."""
    for members in clusters(boxes, _TRAIL * tolerance):
        trail = boxes[members]
        longest_axis = np.ptp(trail[:, 0], axis=0).argmax()
        whole, *others = trail[np.argsort(trail[:, 0, longest_axis], kind="stable")]
        origin = hull_of(trail).mean(axis=0)
        local = expanded(shifted(problem.system, origin)) if others else problem.system
        for box in others:
            between = (np.maximum(whole[0], box[0]) + np.minimum(whole[1], box[1])) / 2 - origin
            lo, hi = enclosures(local, np.array([between - tolerance, between + tolerance])).T
            if (lo <= 0).all() and (hi[: len(local.equations)] >= 0).all():
                whole = hull_of(np.array([whole, box]))
            else:
                yield whole
                whole = box
        yield whole


def _checked(problem: Problem, candidate: _Candidate) -> _Root | None:
    """A candidate as a root, unique if it is shown to meet the bounds and inequalities. None if it cannot meet them."""
    box, (lower, upper) = candidate.box, problem.box
    if (box[1] < lower).any() or (box[0] > upper).any():
        return None
    if not candidate.is_proved:
        return _Root(box, None)
    if not candidate.is_borderline and (lower < box[0]).all() and (box[1] < upper).all():
        return _Root(box, TESTS[candidate.test])
    # Rounding cannot place a root on the boundary, but such a root is often a simple fraction.
    point = _simple_point(problem, box)
    if any(exact_value(field, point) != 0 for field in problem.system.equations):
        return _Root(box, None)
    values = [exact_value(field, point) for field in problem.system.inequalities]
    is_bounded = all(lo <= value <= hi for value, (lo, hi) in zip(point.values(), problem.ranges, strict=True))
    if not is_bounded or any(value is not None and value > 0 for value in values):
        return None
    is_unique = not candidate.is_borderline or None not in values
    return _Root(np.array([enclose(value) for value in point.values()]).T, TESTS[candidate.test] if is_unique else None)


def _simple_point(problem: Problem, box: Floats) -> dict[str, Fraction]:
    """A point of the box whose coordinates are bounds of the problem, or else simple fractions, where they can be."""
    point = {}
    for name, (lo, hi), ends in zip(problem.system.variables, box.T.tolist(), problem.ranges, strict=True):
        guesses = (*ends, Fraction(lo / 2 + hi / 2).limit_denominator(_SIMPLE_DENOMINATOR), Fraction(lo))
        point[name] = next(guess for guess in guesses if lo <= guess <= hi)
    return point
