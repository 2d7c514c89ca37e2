"""From the boxes that a search leaves to one box for each root."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..intervals.arithmetic import enclose
from ..runtime.arrays import Bools, Floats, Ints
from .certification import EXCLUDED, PROVED, certify
from .problem import Problem
from .search import Harvest, hull_of, moved
from .system import exact_value, expanded, shifted
from .tape import record

_MAX_SECOND_LOOKS = 1000
_SIMPLE_DENOMINATOR = 10**6


class _Candidate(NamedTuple):
    box: Floats
    is_proved: bool  # it holds exactly one solution of the equations
    is_borderline: bool


def gather(problem: Problem, harvest: Harvest, tolerance: float) -> tuple[Floats, Floats, Bools]:
    """The roots' points, their boxes, and whether each is proved unique, in the points' order."""
    n, domain = len(problem.ranges), problem.box
    if len(problem.system.equations) < n:
        boxes, unique = harvest.small, np.zeros(len(harvest.small), bool)
    else:
        kept, looks = [], _MAX_SECOND_LOOKS
        for candidate in _candidates(harvest, tolerance):
            final: _Candidate | None = candidate
            if looks and (not candidate.is_proved or np.ptp(candidate.box, axis=0).max() > tolerance):
                final, looks = _looked_at_again(problem, candidate), looks - 1
            if final is not None and (placed := _placed(problem, final, domain)) is not None:
                kept.append(placed)
        boxes = np.array([box for box, _ in kept]).reshape(-1, 2, n)
        unique = np.array([is_unique for _, is_unique in kept], bool)
    boxes = np.clip(boxes, domain[0], domain[1])
    points = boxes.mean(axis=1)
    if len(problem.system.equations) >= n:
        points[(boxes[:, 0] <= 0) & (boxes[:, 1] >= 0)] = 0.0
    mantissas, exponents = np.frexp(points)
    order = np.lexsort(np.ldexp(mantissas.round(10), exponents).T[::-1])  # so that rounding does not break ties
    return points[order], boxes[order], unique[order]


def _clusters(boxes: Floats, gap: float) -> Iterator[Ints]:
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


def _within(boxes: Floats, region: Floats) -> Bools:
    return np.asarray(((region[..., 0, :] <= boxes[..., 0, :]) & (boxes[..., 1, :] <= region[..., 1, :])).all(axis=-1))


def _candidates(harvest: Harvest, tolerance: float) -> Iterator[_Candidate]:
    boxes, count = np.concatenate([harvest.roots, harvest.small]), len(harvest.roots)
    for members in _clusters(boxes, tolerance):
        proved, small = members[members < count], boxes[members[members >= count]]
        for region in harvest.regions[proved]:
            small = small[~_within(small, region)]
        parts = np.concatenate([boxes[proved], hull_of(small)[None]]) if len(small) else boxes[proved]
        for touching in _clusters(parts, 0.0):
            whole, own = hull_of(parts[touching]), proved[touching[touching < len(proved)]]
            if len(covering := own[_within(whole, harvest.regions[own])]):
                yield _Candidate(boxes[covering[0]], True, bool(harvest.is_borderline[covering[0]]))
            else:
                yield _Candidate(whole, len(touching) == len(own) == 1, True)


def _looked_at_again(problem: Problem, candidate: _Candidate) -> _Candidate | None:
    """Certify once more, with the system expanded exactly about the box, where rounding is least."""
    origin = candidate.box.mean(axis=0)
    boxes = moved(candidate.box[None], -origin)
    findings = certify(record(expanded(shifted(problem.system, origin))), boxes)
    state, box = findings.states[0], moved(boxes[0], origin)
    if state == EXCLUDED:
        return None
    if state >= PROVED and (candidate.is_proved or _within(box, moved(findings.regions[0], origin, outward=False))):
        return _Candidate(np.clip(box, *candidate.box) if candidate.is_proved else box, True, state != PROVED)
    return candidate._replace(box=np.clip(box, *candidate.box))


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
