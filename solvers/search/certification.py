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
from ..tape import Tape, differentiate, evaluate, get, propagate
from .preconditioning import eliminate

# NOISY is OPEN, with rounding as the obstacle. A BORDERLINE root is proved, but may break an inequality.
EXCLUDED, OPEN, NOISY, PROVED, BORDERLINE = range(5)

_PROPAGATIONS = 12
_USEFUL_NARROWING = 0.85
_INFLATIONS = 5
_POLISHES = 60
_LEAST_RADIUS = 1e-100


class Findings(NamedTuple):
    """One entry for each box."""

    states: Ints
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


def certify(tape: Tape, boxes: Floats) -> Findings:
    """Narrow `(count, 2, unknowns)` boxes in place. A proved root's box is polished, and may reach outside."""
    count, _, n = boxes.shape
    m, nodes = tape.equations, len(tape.steps)
    ranges = np.zeros((count, 2, n + len(tape.watched)))
    findings = Findings(np.zeros(count, np.int64), np.zeros_like(boxes), np.zeros((count, n)), ranges)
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
    _certify(tape, boxes, findings, work)
    return findings


@kernel
def _certify(tape: Tape, boxes: Floats, findings: Findings, work: _Work) -> None:
    n = boxes.shape[2]
    for index in range(len(boxes)):
        box, ranges = boxes[index], findings.ranges[index]
        if _propagate_fully(tape, box, work):
            for k in range(len(tape.watched)):
                ranges[0, n + k], ranges[1, n + k] = get(work.values, tape.watched[k])
            findings.states[index] = _newton(tape, box, findings.regions[index], findings.influence[index], work)
            _copy(box, ranges)


@inner
def _copy(box: Floats, target: Floats) -> None:
    for axis in range(box.shape[1]):
        target[0, axis], target[1, axis] = box[0, axis], box[1, axis]


@inner
def _clip(box: Floats, other: Floats) -> bool:
    is_left = True
    for axis in range(box.shape[1]):
        box[0, axis], box[1, axis] = max(box[0, axis], other[0, axis]), min(box[1, axis], other[1, axis])
        is_left = is_left and box[0, axis] <= box[1, axis]
    return is_left


@inner
def _is_narrower(box: Floats, before: Floats, ratio: float) -> bool:
    for axis in range(box.shape[1]):
        if box[1, axis] - box[0, axis] + _LEAST_RADIUS < ratio * (before[1, axis] - before[0, axis]):
            return True
    return False


@inner
def _propagate_fully(tape: Tape, box: Floats, work: _Work) -> bool:
    for _ in range(_PROPAGATIONS):
        _copy(box, work.trial)
        if not propagate(tape, box, work.values):
            return False
        if not _is_narrower(box, work.trial, _USEFUL_NARROWING):
            break
    return True


@inner
def _inflate(box: Floats, share: float, result: Floats) -> None:
    """Any margin is sound. Its least is a few units in the last place, so that even a point grows."""
    for axis in range(box.shape[1]):
        margin = share * (box[1, axis] - box[0, axis]) + 4 * EPSILON * abs(box[0, axis]) + _LEAST_RADIUS
        result[0, axis], result[1, axis] = box[0, axis] - margin, box[1, axis] + margin


@inner
def _newton(tape: Tape, box: Floats, region: Floats, influence: Floats, work: _Work) -> int:
    """Every root in `box` stays in `region` and in its image, so the box may be clipped to each image."""
    n, image, state = box.shape[1], work.image, OPEN
    _inflate(box, 0.025, region)
    for attempt in range(_INFLATIONS):
        is_smooth = _linearize(tape, region, work)
        if attempt == 0:
            _weigh(tape, influence, work, is_smooth)
        if not is_smooth:
            break
        contraction, is_noisy = _krawczyk(region, work)
        if not _clip(box, image):
            return EXCLUDED
        is_inside = tape.equations == n
        for axis in range(n):
            is_inside = is_inside and region[0, axis] < image[0, axis] and image[1, axis] < region[1, axis]
        if is_inside:
            return _polish(tape, box, work)
        state = NOISY if is_noisy else state
        if not contraction < 0.6 or tape.equations < n:
            break
        _inflate(image, 0.1 * (attempt + 1), region)
    return state


@inner
def _polish(tape: Tape, box: Floats, work: _Work) -> int:
    """A root on which the iteration crawls is left open, as a smaller box will prove it again and converge."""
    root, has_converged = work.trial, False
    _copy(work.image, root)
    for _ in range(_POLISHES):
        if not _linearize(tape, root, work):
            break
        contraction = _krawczyk(root, work)[0]
        _clip(work.image, root)
        has_gained = _is_narrower(work.image, root, 0.999)
        _copy(work.image, root)
        if not has_gained:
            has_converged = contraction < 0.99
            break
    if not _clip(box, root) or not evaluate(tape, root, work.values):
        return EXCLUDED
    if not has_converged:
        return OPEN
    _copy(root, box)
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
        largest = _LEAST_RADIUS
        for row in range(m):
            largest = max(largest, abs(middles[row, axis]))
        scales[axis] = work.radii[axis] if m < n else 1.0 / largest
    for row in range(m):
        largest = _LEAST_RADIUS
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
    _copy(box, work.image)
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
