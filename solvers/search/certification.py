"""The step that every method shares: constraint propagation, then Krawczyk's test for exactly one root.

The test runs on a slightly larger box than it is given, so that a root on a face is proved too.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, add, magnitude
from ...polynomials.ranges.taylor import centre_and_radius
from ...runtime.arrays import Floats, Ints
from ...runtime.kernels import inner, kernel
from ..tape import Tape, differentiate, evaluate, get
from .box_steps import LEAST_RADIUS, clip, copy, inflate, is_narrower, propagate_repeatedly
from .preconditioning import eliminate

# NOISY is OPEN, with rounding as the obstacle. A BORDERLINE root is proved, but may break an inequality.
EXCLUDED, OPEN, NOISY, PROVED, BORDERLINE = range(5)

TESTS = ("krawczyk", "miranda", "kantorovich")

_PROPAGATIONS = 12
_USEFUL_NARROWING = 0.85
_INFLATIONS = 5
_POLISHES = 60


class Findings(NamedTuple):
    """One entry for each box."""

    states: Ints
    tests: Ints  # of a proved root: the place in `TESTS` of the one that proved it
    regions: Floats  # of a proved root: a box that holds no other
    influence: Floats  # how much each unknown moves the constraints, for each unit of its width
    ranges: Floats  # (2, unknowns + watched nodes)


class _Work(NamedTuple):
    values: Floats
    adjoints: Floats
    slopes: Floats  # (2, equations, unknowns): the Jacobian's midpoints and radii
    residuals: Floats  # (3, equations): at the centre; their rounding; what the Jacobian's radii add
    matrix: Floats  # the scaled Jacobian beside the identity
    row_data: Floats
    pivots: Ints
    centre: Floats  # as a box
    radii: Floats
    column_data: Floats
    trial: Floats
    image: Floats


def certify(tape: Tape, boxes: Floats, may_prove: bool = True, roots: Floats | None = None) -> Findings:
    """Narrow `(count, 2, unknowns)` boxes in place. A proved root's box is polished, and may reach outside.

    With `roots`, another test has shown that each of those holds one root, and that its box can hold no other.
    """
    count, _, n = boxes.shape
    m, nodes = tape.equations, len(tape.steps)
    ranges = np.zeros((count, 2, n + len(tape.watched)))
    states, tests = np.zeros((2, count), np.int64)
    findings = Findings(states, tests, np.zeros_like(boxes), np.zeros((count, n)), ranges)
    work = _Work(
        values=np.zeros((nodes, 2)),
        adjoints=np.zeros((nodes, 2)),
        slopes=np.zeros((2, m, n)),
        residuals=np.zeros((3, m)),
        matrix=np.zeros((m, n + m)),
        row_data=np.zeros((2, m)),
        pivots=np.zeros(m, np.int64),
        centre=np.zeros((2, n)),
        radii=np.zeros(n),
        column_data=np.zeros((2, n)),
        trial=np.zeros((2, n)),
        image=np.zeros((2, n)),
    )
    _certify(tape, boxes, may_prove, boxes[:0] if roots is None else roots, findings, work)
    return findings


@kernel
def _certify(tape: Tape, boxes: Floats, may_prove: bool, roots: Floats, findings: Findings, work: _Work) -> None:
    n = boxes.shape[2]
    for index in range(len(boxes)):
        box, ranges = boxes[index], findings.ranges[index]
        if len(roots) > 0:
            copy(roots[index], work.image)
            findings.states[index] = _polish(tape, box, work)
        elif propagate_repeatedly(tape, box, work.values, work.trial, _PROPAGATIONS, _USEFUL_NARROWING):
            for k in range(len(tape.watched)):
                ranges[0, n + k], ranges[1, n + k] = get(work.values, tape.watched[k])
            region, influence = findings.regions[index], findings.influence[index]
            findings.states[index] = _newton(tape, box, may_prove, region, influence, work)
            copy(box, ranges)


@inner
def _newton(tape: Tape, box: Floats, may_prove: bool, region: Floats, influence: Floats, work: _Work) -> int:
    """Every root in `box` stays in `region` and in its image, so the box may be clipped to each image."""
    n, image, state = box.shape[1], work.image, OPEN
    inflate(box, 0.025, region)
    for attempt in range(_INFLATIONS):
        is_smooth = _linearize(tape, region, work)
        if attempt == 0:
            _weigh(tape, influence, work, is_smooth)
        if not is_smooth:
            break
        contraction, is_noisy = _krawczyk(region, work)
        if not clip(box, image):
            return EXCLUDED
        is_inside = tape.equations == n
        for axis in range(n):
            is_inside = is_inside and region[0, axis] < image[0, axis] and image[1, axis] < region[1, axis]
        if is_inside and may_prove:
            return _polish(tape, box, work)
        state = NOISY if is_noisy else state
        if is_inside or not contraction < 0.6 or tape.equations < n:
            break
        inflate(image, 0.1 * (attempt + 1), region)
    return state


@inner
def _polish(tape: Tape, box: Floats, work: _Work) -> int:
    """A root on which the iteration crawls is left open, as a smaller box will prove it again and converge."""
    root, has_converged = work.trial, False
    copy(work.image, root)
    for _ in range(_POLISHES):
        if not _linearize(tape, root, work):
            break
        contraction = _krawczyk(root, work)[0]
        clip(work.image, root)
        has_gained = is_narrower(work.image, root, 0.999)
        copy(work.image, root)
        if not has_gained:
            has_converged = contraction < 0.99
            break
    if not clip(box, root) or not evaluate(tape, root, work.values):
        return EXCLUDED
    if not has_converged:
        return OPEN
    copy(root, box)
    state = PROVED
    for output in range(tape.equations, len(tape.outputs)):
        lo, hi = get(work.values, tape.outputs[output])
        if lo > 0.0:
            return EXCLUDED
        if hi > 0.0 or not differentiate(tape, output, work.values, work.adjoints, box.shape[1]):
            state = BORDERLINE
    return state


@inner
def _linearize(tape: Tape, box: Floats, work: _Work) -> bool:
    """The residuals at the centre and the Jacobian on the box. False unless the mean value theorem applies."""
    n = box.shape[1]
    for axis in range(n):
        centre, work.radii[axis] = centre_and_radius((box[0, axis], box[1, axis]))
        work.centre[0, axis] = work.centre[1, axis] = centre
    if not evaluate(tape, work.centre, work.values):
        return False
    total = 0.0
    for row in range(tape.equations):
        work.residuals[0, row], work.residuals[1, row] = centre_and_radius(get(work.values, tape.outputs[row]))
        total += work.residuals[1, row]
    evaluate(tape, box, work.values)
    for row in range(tape.equations):
        if not differentiate(tape, row, work.values, work.adjoints, n):
            return False
        for axis in range(n):
            slope = get(work.adjoints, axis)
            is_zero = slope[0] == slope[1] == 0.0  # keeps sparse systems clear of slow subnormals
            work.slopes[0, row, axis], work.slopes[1, row, axis] = slope if is_zero else centre_and_radius(slope)
            total += work.slopes[1, row, axis]
    return total < math.inf


@inner
def _weigh(tape: Tape, influence: Floats, work: _Work, is_smooth: bool) -> None:
    """Add up each unknown's share of the change in each constraint that may still fail. Zero if that is unknown."""
    n, slopes = len(influence), work.column_data[0]
    for output in range(len(tape.outputs) if is_smooth else 0):
        if output >= tape.equations:
            if work.values[tape.outputs[output], 1] <= 0.0:
                continue
            differentiate(tape, output, work.values, work.adjoints, n)
        change = TINY
        for axis in range(n):
            if output < tape.equations:
                slopes[axis] = abs(work.slopes[0, output, axis]) + work.slopes[1, output, axis]
            else:
                slopes[axis] = magnitude(get(work.adjoints, axis))
            change += slopes[axis] * work.radii[axis]
        for axis in range(n):
            influence[axis] += slopes[axis] / change if change < math.inf else 0.0


@inner
def _invert(work: _Work) -> None:
    """Leave in the right of each pivot row that unknown's row of an approximate inverse of the Jacobian."""
    middles, matrix, scales = work.slopes[0], work.matrix, work.column_data[0]
    m, n = middles.shape
    for axis in range(n):
        largest = LEAST_RADIUS
        for row in range(m):
            largest = max(largest, abs(middles[row, axis]))
        scales[axis] = work.radii[axis] if m < n else 1.0 / largest
    for row in range(m):
        largest = LEAST_RADIUS
        for axis in range(n):
            largest = max(largest, abs(middles[row, axis] * scales[axis]))
        for axis in range(n):
            matrix[row, axis] = middles[row, axis] * scales[axis] / largest
        for other in range(m):
            matrix[row, n + other] = 1.0 / largest if other == row else 0.0
        work.row_data[0, row] = 0.0
    eliminate(matrix, work.row_data[0], 0, n, work.pivots, work.row_data[1])
    for row in range(m):
        axis = work.pivots[row]
        if axis >= 0:
            factor = scales[axis] / matrix[row, axis]
            for other in range(m):
                matrix[row, n + other] *= factor


@inner
def _krawczyk(box: Floats, work: _Work) -> tuple[float, bool]:
    """Fill `work.image`, which holds every root in the box. Returns how much it contracts, and whether noise rules."""
    _invert(work)
    middles, radii, product = work.slopes[0], work.radii, work.column_data[1]
    residuals, rounding, spread = work.residuals[0], work.residuals[1], work.residuals[2]
    m, n = middles.shape
    # Each sum below has at most m + n terms, and each term rounds twice before it is added. `slack` is twice what that
    # can lose. It pays for `step` in `noise`, for `product` in `spread`, and for the sums of bounds in `radius`.
    slack = (m + n + 4) * EPSILON
    for row in range(m):
        spread[row] = 0.0
        for axis in range(n):
            spread[row] += (work.slopes[1, row, axis] + slack * abs(middles[row, axis])) * radii[axis]
        spread[row] += TINY
    copy(box, work.image)
    widest = bent = noisiest = longest = 0.0
    for axis in range(n):
        widest = max(widest, radii[axis])
    solved = 0
    for row in range(m):
        axis = work.pivots[row]
        if axis < 0:
            continue
        step = noise = reach = 0.0
        for k in range(n):
            product[k] = 1.0 if k == axis else 0.0
        for other in range(m):
            weight = work.matrix[row, n + other]
            if weight != 0.0:
                step -= weight * residuals[other]
                noise += abs(weight) * (rounding[other] + slack * abs(residuals[other]))
                reach += abs(weight) * spread[other]
                for k in range(n):
                    product[k] -= weight * middles[other, k]
        for k in range(n):
            reach += abs(product[k]) * radii[k]
        # What underflows in `product` is multiplied by a radius.
        radius = (noise + reach + slack * radii[axis]) * (1.0 + 2 * slack) + TINY * max(widest, 1.0)
        if abs(step) + radius < math.inf:
            centre = work.centre[0, axis]
            work.image[0, axis], work.image[1, axis] = add((centre, centre), add((step, step), (-radius, radius)))
            bent, noisiest, longest = max(bent, reach), max(noisiest, noise), max(longest, abs(step))
            solved += 1
    return bent / widest if solved == n else 1.0, noisiest > max(0.05 * widest, 1e-3 * longest)
