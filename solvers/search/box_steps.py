"""Steps on one `(2, unknowns)` box that the search's kernels share."""

from ...intervals.arithmetic import EPSILON
from ...runtime.arrays import Floats
from ...runtime.kernels import inner
from ..tape import Tape, propagate

LEAST_RADIUS = 1e-100


@inner
def copy(box: Floats, target: Floats) -> None:
    for axis in range(box.shape[1]):
        target[0, axis], target[1, axis] = box[0, axis], box[1, axis]


@inner
def clip(box: Floats, other: Floats) -> bool:
    is_left = True
    for axis in range(box.shape[1]):
        box[0, axis], box[1, axis] = max(box[0, axis], other[0, axis]), min(box[1, axis], other[1, axis])
        is_left = is_left and box[0, axis] <= box[1, axis]
    return is_left


@inner
def is_narrower(box: Floats, before: Floats, ratio: float) -> bool:
    for axis in range(box.shape[1]):
        if box[1, axis] - box[0, axis] + LEAST_RADIUS < ratio * (before[1, axis] - before[0, axis]):
            return True
    return False


@inner
def inflate(box: Floats, share: float, result: Floats) -> None:
    """Any margin is sound. Its least is a few units in the last place, so that even a point grows."""
    for axis in range(box.shape[1]):
        margin = share * (box[1, axis] - box[0, axis]) + 4 * EPSILON * abs(box[0, axis]) + LEAST_RADIUS
        result[0, axis], result[1, axis] = box[0, axis] - margin, box[1, axis] + margin


@inner
def propagate_repeatedly(tape: Tape, box: Floats, values: Floats, spare: Floats, rounds: int, ratio: float) -> bool:
    """Narrow the box while each round takes it below `ratio` of its width. False if it holds no root."""
    for _ in range(rounds):
        copy(box, spare)
        if not propagate(tape, box, values):
            return False
        if not is_narrower(box, spare, ratio):
            break
    return True
