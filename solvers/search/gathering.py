"""From the boxes that a search leaves to one box for each root."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import enclose
from ...runtime.arrays import Bools, Floats, Ints
from ..problem import Problem
from ..system import exact_value, expanded, shifted
from ..tape import enclosures, record
from .certification import EXCLUDED, PROVED, TESTS
from .loop import Harvest, hull_of, moved
from .proofs import Prover

_MAX_SECOND_LOOKS = 1000
_MAX_COMPARISONS = 10_000_000
_POLISHED = 1e-11  # a proved box is narrowed again if it is wider than this share of its coordinates
_LONGEST_SHARE = 0.01  # of the domain
_FEW_FRAGMENTS = 4
_TRAIL = 1000  # tolerances; the fragments of a fourfold contact between curves lie up to 100 apart
_SIMPLE_DENOMINATOR = 10**6


class _Candidate(NamedTuple):
    box: Floats
    is_proved: bool  # it holds exactly one solution of the equations
    is_borderline: bool
    test: int = 0  # the place in `TESTS` of the one that proved it


def gather(problem: Problem, harvest: Harvest, test: str, tolerance: float) -> tuple[Floats, Floats, list[str | None]]:
    """The roots' points, their boxes, and the test that proved each unique, if any did; in the points' order."""
    n, domain = len(problem.ranges), problem.box
    kept: list[tuple[Floats, str | None]]
    if len(problem.system.equations) < n:
        cover, kept = harvest.small, []
    else:
        cover, small = _split_off_curves(harvest.small, domain, tolerance)
        is_plain = _are_plain(harvest, small, domain, tolerance)
        kept = [(box, TESTS[code]) for box, code in zip(harvest.roots[is_plain], harvest.tests[is_plain], strict=True)]
        if len(small) or not is_plain.all():
            kept += _distinct_roots(problem, harvest.with_roots(~is_plain)._replace(small=small), test, tolerance)
    boxes = np.clip(np.concatenate([cover, *(box[None] for box, _ in kept)]), domain[0], domain[1])
    tests = [None] * len(cover) + [name for _, name in kept]
    points = boxes.mean(axis=1)
    points[len(cover) :][np.sign(boxes[len(cover) :]).prod(axis=1) <= 0] = 0.0  # rather than 1e-17
    mantissas, exponents = np.frexp(points)
    order = np.lexsort(np.ldexp(mantissas.round(10), exponents).T[::-1])  # so that rounding does not break ties
    return points[order], boxes[order], [tests[index] for index in order.tolist()]


def clusters(boxes: Floats, gap: float) -> Iterator[Ints]:
    """Groups of boxes that no slab wider than `gap` divides, so that the groups' hulls are apart."""
    pending = [np.arange(len(boxes))] if len(boxes) else []
    while pending:
        members = pending.pop()
        for axis in range(boxes.shape[2] if len(members) > 1 else 0):
            members = members[np.argsort(boxes[members, 0, axis], kind="stable")]
            reached = np.maximum.accumulate(boxes[members, 1, axis])
            cuts = np.flatnonzero(boxes[members[1:], 0, axis] > reached[:-1] + gap)
            if len(cuts):
                pending += np.split(members, cuts + 1)
                break
        else:
            yield members


def _split_off_curves(boxes: Floats, domain: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The boxes that chain too far to be around one root, as dependent equations give; and the others."""
    is_chained = np.zeros(len(boxes), bool)
    longest = np.maximum(_LONGEST_SHARE * (domain[1] - domain[0]), 10 * tolerance)
    for members in clusters(boxes, tolerance):
        is_chained[members] = len(members) > 10 and (np.ptp(hull_of(boxes[members]), axis=0) > longest).any()
    return boxes[is_chained], boxes[~is_chained]


def _are_plain(harvest: Harvest, small: Floats, domain: Floats, tolerance: float) -> Bools:
    """Whether each proved root is polished, clear of the bounds and inequalities, and far from every other box."""
    roots, boxes = harvest.roots, np.concatenate([harvest.roots, small])
    if len(roots) * boxes.size > _MAX_COMPARISONS:
        return np.zeros(len(roots), bool)
    reaches = (roots[:, None, 0] <= boxes[:, 1] + tolerance) & (boxes[:, 0] <= roots[:, None, 1] + tolerance)
    is_inside = ((domain[0] < roots[:, 0]) & (roots[:, 1] < domain[1])).all(axis=1) & ~harvest.is_borderline
    return np.asarray((reaches.all(axis=2).sum(axis=1) == 1) & is_inside & _is_polished(roots, tolerance))


def _distinct_roots(problem: Problem, harvest: Harvest, test: str, tolerance: float) -> list[tuple[Floats, str | None]]:
    candidates, doubtful = list[_Candidate](), list[_Candidate]()
    for candidate in _candidates(harvest, tolerance):
        (candidates if candidate.is_proved and _is_polished(candidate.box, tolerance) else doubtful).append(candidate)
    for looks, group in enumerate(_sharing_an_expansion(doubtful, tolerance)):
        candidates += _looked_at_again(problem, group, test) if looks < _MAX_SECOND_LOOKS else group
    unproved = np.array([each.box for each in candidates if not each.is_proved])
    if len(unproved) <= _MAX_SECOND_LOOKS:
        candidates = [each for each in candidates if each.is_proved]
        candidates += [_Candidate(box, False, True) for box in _rejoined(problem, unproved, tolerance)]
    domain = problem.box
    placings = [(_placed(problem, each, domain), TESTS[each.test]) for each in candidates]
    return [(placed[0], name if placed[1] else None) for placed, name in placings if placed is not None]


def _is_polished(boxes: Floats, tolerance: float) -> Bools:
    widths, sizes = (boxes[..., 1, :] - boxes[..., 0, :]).max(axis=-1), np.abs(boxes).max(axis=(-2, -1))
    return np.asarray(widths <= np.minimum(tolerance, _POLISHED * sizes))


def _sharing_an_expansion(candidates: list[_Candidate], tolerance: float) -> Iterator[list[_Candidate]]:
    """Each by itself, but for the many fragments around a root of high multiplicity."""
    for members in clusters(np.array([each.box for each in candidates]), _TRAIL * tolerance):
        group = [candidates[index] for index in members]
        fragments = [each for each in group if not each.is_proved]
        is_shared = len(fragments) > _FEW_FRAGMENTS
        yield from ([each] for each in group if each.is_proved or not is_shared)
        yield from [fragments] * is_shared


def _rejoined(problem: Problem, boxes: Floats, tolerance: float) -> Iterator[Floats]:
    """A multiple root leaves a trail of fragments. Neighbours are joined unless a constraint fails between them."""
    for members in clusters(boxes, _TRAIL * tolerance):
        trail = boxes[members]
        whole, *others = trail[np.argsort(trail[:, 0, np.ptp(trail[:, 0], axis=0).argmax()], kind="stable")]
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


def _within(boxes: Floats, region: Floats) -> Bools:
    return np.asarray(((region[..., 0, :] <= boxes[..., 0, :]) & (boxes[..., 1, :] <= region[..., 1, :])).all(axis=-1))


def _candidates(harvest: Harvest, tolerance: float) -> Iterator[_Candidate]:
    boxes, count = np.concatenate([harvest.roots, harvest.small]), len(harvest.roots)
    for members in clusters(boxes, tolerance):
        proved, small = members[members < count], boxes[members[members >= count]]
        for region in harvest.regions[proved]:
            small = small[~_within(small, region)]
        parts = np.concatenate([boxes[proved], hull_of(small)[None]]) if len(small) else boxes[proved]
        for touching in clusters(parts, 0.0):
            whole, own = hull_of(parts[touching]), proved[touching[touching < len(proved)]]
            if len(covering := own[_within(whole, harvest.regions[own])]):
                index = covering[0]
                yield _Candidate(boxes[index], True, bool(harvest.is_borderline[index]), harvest.tests[index])
            else:
                yield _Candidate(whole, len(touching) == len(own) == 1, True, harvest.tests[own[0]] if len(own) else 0)


def _looked_at_again(problem: Problem, group: list[_Candidate], test: str) -> Iterator[_Candidate]:
    """What is left after certifying again, with the system expanded exactly about the boxes to lessen rounding."""
    boxes = np.array([each.box for each in group])
    origin = hull_of(boxes).mean(axis=0)
    boxes, local = moved(boxes, -origin), expanded(shifted(problem.system, origin))
    findings = Prover("krawczyk" if group[0].is_proved else test, local, hull_of(boxes), record(local)).certify(boxes)
    rows = moved(boxes, origin), moved(findings.regions, origin, outward=False), findings.states, findings.tests
    for candidate, box, region, state, code in zip(group, *rows, strict=True):
        if state >= PROVED and not candidate.is_proved:
            # Moving the box back widens it, which could let in a second root.
            yield _Candidate(box, bool(_within(box, region)), state != PROVED, code)
        elif state != EXCLUDED:
            is_borderline = candidate.is_borderline and state != PROVED
            yield candidate._replace(box=np.clip(box, *candidate.box), is_borderline=is_borderline)


def _placed(problem: Problem, candidate: _Candidate, domain: Floats) -> tuple[Floats, bool] | None:
    """The box, and whether its root is proved to meet the bounds and inequalities. `None` if it cannot."""
    box = candidate.box
    if (box[1] < domain[0]).any() or (box[0] > domain[1]).any():
        return None
    is_inside = not candidate.is_borderline and (domain[0] < box[0]).all() and (box[1] < domain[1]).all()
    if is_inside or not candidate.is_proved:
        return box, candidate.is_proved
    # Rounding cannot place a root on the boundary, but such a root is often a simple fraction.
    point = {}
    for name, (lo, hi), ends in zip(problem.system.variables, box.T.tolist(), problem.ranges, strict=True):
        guesses = (*ends, Fraction(lo / 2 + hi / 2).limit_denominator(_SIMPLE_DENOMINATOR), Fraction(lo))
        point[name] = next(guess for guess in guesses if lo <= guess <= hi)
    if any(exact_value(field, point) != 0 for field in problem.system.equations):
        return box, False
    values = [exact_value(field, point) for field in problem.system.inequalities]
    is_bounded = all(lo <= value <= hi for value, (lo, hi) in zip(point.values(), problem.ranges, strict=True))
    if not is_bounded or any(value is not None and value > 0 for value in values):
        return None
    return np.array([enclose(value) for value in point.values()]).T, not candidate.is_borderline or None not in values
