"""The step that every method shares: constraint propagation, then Krawczyk's test for exactly one root.

The test runs on a slightly larger box than it is given, so that a root on a face is proved too.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, add, magnitude
from ...polynomials.ranges.taylor import centre_and_radius
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.records import Record
from ..tape import Tape, differentiate, evaluate, get
from .box_steps import (
    FIRST_INFLATION,
    LEAST_RADIUS,
    MAX_INFLATIONS,
    PROMISING_CONTRACTION,
    clip,
    copy,
    inflate,
    is_narrower,
    is_strictly_within,
    propagate_repeatedly,
)
from .preconditioning import Inversion, eliminate, new_inversion

TESTS = ("krawczyk", "miranda", "kantorovich")

# These trade the time spent on a box against the count of boxes; none bears on soundness.
_PROPAGATIONS = 12  # rounds at most
_USEFUL_NARROWING = 0.85  # propagation stops after a round that leaves more than this of every axis
_GROWTH = 0.1  # of an image's width; each further attempt at a proof inflates it by this much more
_MAX_POLISHES = 60  # enough to reach the precision of floats at one bit a step
_STALLED = 0.999  # polishing ends with a step that leaves this much of every axis
_CONVERGED = 0.99  # it ended at the level of rounding, not at a crawl, if the operator contracts to less than this
# Rounding is the obstacle if it moves Newton's step by more than both of these, and then the search expands again.
_NOISY_RADIUS = 0.05  # of the box's largest radius
_NOISY_STEP = 1e-3  # of the step itself


class Verdict(IntEnum):
    """What certification has shown of a box."""

    EXCLUDED = 0  # it holds no root
    OPEN = 1
    NOISY = 2  # open, with rounding as the obstacle
    PROVED = 3  # it holds exactly one root
    BORDERLINE = 4  # the equations have exactly one root in it, which may break an inequality


class Findings(NamedTuple):
    """What certification found, with one entry for each box."""

    verdicts: Ints
    tests: Ints  # of a proved root: the place in `TESTS` of the one that proved it
    regions: Floats  # of a proved root: a box that holds no other
    influence: Floats  # how much each unknown moves the constraints, for each unit of its width
    ranges: Floats  # (2, unknowns + watched nodes)

    # These compare with `.value`, since NumPy takes three times as long over a member of an enumeration.

    @property
    def is_open(self) -> Bools:
        return np.asarray((self.verdicts == Verdict.OPEN.value) | (self.verdicts == Verdict.NOISY.value))

    @property
    def has_root(self) -> Bools:
        return np.asarray(self.verdicts >= Verdict.PROVED.value)


class _Residual(Record):
    """One equation's value at a box's centre, and what it may differ by elsewhere in the box."""

    value: float  # at the centre
    rounding: float  # of that value
    spread: float  # how far the equation may be from its linearization with the Jacobian's midpoints


class _Work(NamedTuple):
    values: Floats  # (nodes, 2)
    adjoints: Floats
    slopes: Floats  # (equations, unknowns): the Jacobian's midpoints
    slope_radii: Floats
    residuals: Floats  # a `_Residual` for each equation
    inversion: Inversion
    centre: Floats  # as a box
    radii: Floats
    scratch: Floats  # a number for each unknown
    trial: Floats  # a box
    image: Floats  # a box: what Krawczyk's operator gives


def certify(tape: Tape, boxes: Floats, may_prove: bool = True) -> Findings:
    """Narrow `(count, 2, unknowns)` boxes in place. A proved root's box is polished, and may then reach outside."""
    return _run(tape, boxes, may_prove, boxes[:0])


def polish(tape: Tape, boxes: Floats, roots: Floats) -> Findings:
    """Narrow boxes in place to roots that another test has proved, and check those against the inequalities.

    Each of `roots` is a box that holds one root, and its box in `boxes` can hold no other.
    """
    return _run(tape, boxes, True, roots)


def _run(tape: Tape, boxes: Floats, may_prove: bool, roots: Floats) -> Findings:
    count, _, n = boxes.shape
    m, nodes = tape.equations, len(tape.steps)
    findings = Findings(
        verdicts=np.zeros(count, np.int64),
        tests=np.zeros(count, np.int64),
        regions=np.zeros_like(boxes),
        influence=np.zeros((count, n)),
        ranges=np.zeros((count, 2, n + len(tape.watched))),
    )
    work = _Work(
        values=np.zeros((nodes, 2)),
        adjoints=np.zeros((nodes, 2)),
        slopes=np.zeros((m, n)),
        slope_radii=np.zeros((m, n)),
        residuals=_Residual.packed(m),
        inversion=new_inversion(m, n),
        centre=np.zeros((2, n)),
        radii=np.zeros(n),
        scratch=np.zeros(n),
        trial=np.zeros((2, n)),
        image=np.zeros((2, n)),
    )
    _certify(tape, boxes, may_prove, roots, findings, work)
    return findings


@kernel
def _certify(tape: Tape, boxes: Floats, may_prove: bool, roots: Floats, findings: Findings, work: _Work) -> None:
    """Polish the `roots` if there are any, or else certify. The two share one kernel so that it compiles once."""
    n = boxes.shape[2]
    for index in range(len(boxes)):
        box, ranges = boxes[index], findings.ranges[index]
        if len(roots) > 0:
            copy(roots[index], work.image)
            findings.verdicts[index] = _polish_image(tape, box, work)
        elif not propagate_repeatedly(tape, box, work.values, work.trial, _PROPAGATIONS, _USEFUL_NARROWING):
            findings.verdicts[index] = Verdict.EXCLUDED
        else:
            for k in range(len(tape.watched)):
                ranges[0, n + k], ranges[1, n + k] = get(work.values, tape.watched[k])
            region, influence = findings.regions[index], findings.influence[index]
            findings.verdicts[index] = _test(tape, box, may_prove, region, influence, work)
            copy(box, ranges)


@inner
def _test(tape: Tape, box: Floats, may_prove: bool, region: Floats, influence: Floats, work: _Work) -> Verdict:
    """Krawczyk's test: a region whose image lies strictly inside it holds exactly one root.

    Every root in `box` stays in `region` and in its image, so the box may be clipped to each image.
    """
    n = box.shape[1]
    verdict = Verdict.OPEN
    inflate(box, FIRST_INFLATION, region)
    for attempt in range(MAX_INFLATIONS):
        if not _linearize(tape, region, work):
            break
        if attempt == 0:
            _add_influence(tape, influence, work)
        contraction, is_noisy = _krawczyk(region, work)
        if not clip(box, work.image):
            return Verdict.EXCLUDED
        is_inside = tape.equations == n and is_strictly_within(work.image, region)
        if is_inside and may_prove:
            return _polish_image(tape, box, work)
        if is_noisy:
            verdict = Verdict.NOISY
        if is_inside or not contraction < PROMISING_CONTRACTION or tape.equations < n:
            break
        inflate(work.image, _GROWTH * (attempt + 1), region)
    return verdict


@inner
def _polish_image(tape: Tape, box: Floats, work: _Work) -> Verdict:
    """Iterate from `work.image`, which holds one root, and put the narrow result in `box`.

    A root on which the iteration crawls is left open, as a smaller box will prove it again and converge.
    """
    root = work.trial
    has_converged = False
    copy(work.image, root)
    for _ in range(_MAX_POLISHES):
        if not _linearize(tape, root, work):
            break
        contraction, _is_noisy = _krawczyk(root, work)
        clip(work.image, root)
        has_gained = is_narrower(work.image, root, _STALLED)
        copy(work.image, root)
        if not has_gained:
            has_converged = contraction < _CONVERGED
            break
    if not clip(box, root) or not evaluate(tape, root, work.values):
        return Verdict.EXCLUDED
    if not has_converged:
        return Verdict.OPEN
    copy(root, box)
    return _check_inequalities(tape, box.shape[1], work)


@inner
def _check_inequalities(tape: Tape, unknowns: int, work: _Work) -> Verdict:
    """The verdict on a proved root, on whose box the tape has just been evaluated."""
    verdict = Verdict.PROVED
    for output in range(tape.equations, len(tape.outputs)):
        lo, hi = get(work.values, tape.outputs[output])
        if lo > 0.0:
            return Verdict.EXCLUDED
        # A formula that is smooth on the box is defined at the root.
        if hi > 0.0 or not differentiate(tape, output, work.values, work.adjoints, unknowns):
            verdict = Verdict.BORDERLINE
    return verdict


@inner
def _linearize(tape: Tape, box: Floats, work: _Work) -> bool:
    """Find the residuals at the centre and the Jacobian on the box. False unless the mean value theorem applies."""
    n = box.shape[1]
    for axis in range(n):
        centre, work.radii[axis] = centre_and_radius((box[0, axis], box[1, axis]))
        work.centre[0, axis] = work.centre[1, axis] = centre
    if not evaluate(tape, work.centre, work.values):
        return False
    total = 0.0  # of the radii, to see that all are finite
    for row in range(tape.equations):
        residual = _Residual.row(work.residuals, row)
        residual.value, residual.rounding = centre_and_radius(get(work.values, tape.outputs[row]))
        total += residual.rounding
    evaluate(tape, box, work.values)
    for row in range(tape.equations):
        if not differentiate(tape, row, work.values, work.adjoints, n):
            return False
        for axis in range(n):
            slope = get(work.adjoints, axis)
            is_zero = slope[0] == slope[1] == 0.0  # keeps sparse systems clear of slow subnormals
            work.slopes[row, axis], work.slope_radii[row, axis] = slope if is_zero else centre_and_radius(slope)
            total += work.slope_radii[row, axis]
    return total < math.inf


@inner
def _add_influence(tape: Tape, influence: Floats, work: _Work) -> None:
    """Add up each unknown's part in the change of each constraint that may still fail, on the box just linearized."""
    n, steepness = len(influence), work.scratch
    for output in range(len(tape.outputs)):
        if output < tape.equations:
            for axis in range(n):
                steepness[axis] = abs(work.slopes[output, axis]) + work.slope_radii[output, axis]
        elif get(work.values, tape.outputs[output])[1] <= 0.0:
            continue
        else:
            differentiate(tape, output, work.values, work.adjoints, n)
            for axis in range(n):
                steepness[axis] = magnitude(get(work.adjoints, axis))
        change = TINY
        for axis in range(n):
            change += steepness[axis] * work.radii[axis]
        if change < math.inf:
            for axis in range(n):
                influence[axis] += steepness[axis] / change


@inner
def _invert(work: _Work) -> None:
    """Leave in the right of each pivot row that unknown's row of an approximate inverse of the Jacobian."""
    slopes, scales = work.slopes, work.scratch
    matrix, errors, pivots, sizes = work.inversion
    m, n = slopes.shape
    for axis in range(n):
        largest = LEAST_RADIUS
        for row in range(m):
            largest = max(largest, abs(slopes[row, axis]))
        # With too few equations, this has them solved for the unknowns that move them most on the box.
        scales[axis] = work.radii[axis] if m < n else 1.0 / largest
    for row in range(m):
        largest = LEAST_RADIUS
        for axis in range(n):
            largest = max(largest, abs(slopes[row, axis] * scales[axis]))
        for axis in range(n):
            matrix[row, axis] = slopes[row, axis] * scales[axis] / largest
        for other in range(m):
            matrix[row, n + other] = 1.0 / largest if other == row else 0.0
        errors[row] = 0.0
    eliminate(matrix, errors, 0, n, pivots, sizes)
    for row in range(m):
        axis = pivots[row]
        if axis >= 0:
            factor = scales[axis] / matrix[row, axis]
            for other in range(m):
                matrix[row, n + other] *= factor


@inner
def _krawczyk(box: Floats, work: _Work) -> tuple[float, bool]:
    """Set `work.image` to Krawczyk's operator on the box just linearized; it holds every root in the box.

    Returns about how much of the box the operator keeps, and whether rounding is what holds it back.
    """
    _invert(work)
    m, n = work.slopes.shape
    radii = work.radii
    # Each sum here and in `_newton_step` has at most m + n terms, and each term rounds twice before it is added.
    # `margin` is twice what that can lose. It pays for the step in `rounding`, for the product of the inverse and the
    # Jacobian in `spread`, and for the sums of bounds in `radius`.
    margin = (m + n + 4) * EPSILON
    for row in range(m):
        spread = 0.0
        for axis in range(n):
            spread += (work.slope_radii[row, axis] + margin * abs(work.slopes[row, axis])) * radii[axis]
        _Residual.row(work.residuals, row).spread = spread + TINY
    copy(box, work.image)
    max_radius = max_spread = max_rounding = max_step = 0.0
    for axis in range(n):
        max_radius = max(max_radius, radii[axis])
    solved = 0
    for row in range(m):
        axis = work.inversion.pivots[row]
        if axis < 0:
            continue
        step, rounding, spread = _newton_step(row, margin, work)
        # What underflows in that product is multiplied by a radius.
        radius = (rounding + spread + margin * radii[axis]) * (1.0 + 2 * margin) + TINY * max(max_radius, 1.0)
        if abs(step) + radius < math.inf:
            centre = work.centre[0, axis]
            work.image[0, axis], work.image[1, axis] = add((centre, centre), add((step, step), (-radius, radius)))
            max_spread = max(max_spread, spread)
            max_rounding = max(max_rounding, rounding)
            max_step = max(max_step, abs(step))
            solved += 1
    contraction = max_spread / max_radius if solved == n else 1.0
    return contraction, max_rounding > max(_NOISY_RADIUS * max_radius, _NOISY_STEP * max_step)


@inlined
def _newton_step(row: int, margin: float, work: _Work) -> tuple[float, float, float]:
    """For a pivot row's unknown: Newton's step from the centre, its rounding, and how far from it a root may be."""
    m, n = work.slopes.shape
    defect = work.scratch  # that row of the identity, less the inverse times the Jacobian's midpoints
    for axis in range(n):
        defect[axis] = 1.0 if axis == work.inversion.pivots[row] else 0.0
    step = rounding = spread = 0.0
    for other in range(m):
        weight = work.inversion.matrix[row, n + other]
        if weight != 0.0:
            residual = _Residual.row(work.residuals, other)
            step -= weight * residual.value
            rounding += abs(weight) * (residual.rounding + margin * abs(residual.value))
            spread += abs(weight) * residual.spread
            for axis in range(n):
                defect[axis] -= weight * work.slopes[other, axis]
    for axis in range(n):
        spread += abs(defect[axis]) * work.radii[axis]
    return step, rounding, spread
