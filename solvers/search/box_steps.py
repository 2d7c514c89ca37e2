"""Steps on one `(2, unknowns)` box that the search's kernels share."""

from ...intervals.arithmetic import EPSILON
from ...runtime.arrays import Floats
from ...runtime.kernels import inner
from ..propagation import propagate
from ..tape import Tape

LEAST_RADIUS = 1e-100  # keeps a box about 0 from shrinking for ever, and its radius far from underflow

# Epsilon-inflation (Rump): a proof is tried on a region a little larger than the box, and then on regions around each
# Newton image in turn. Any values are sound. Smaller ones fail on a root at a face, and larger ones take in more of
# the system's curvature; either way the box is only split once more.
FIRST_INFLATION = 0.025  # of the box's width, on each side
MAX_INFLATIONS = 5
PROMISING_CONTRACTION = 0.6  # another region is tried only if Newton's operator shrinks one to less than this


@inner
def copy(box: Floats, target: Floats) -> None:
    for axis in range(box.shape[1]):
        target[0, axis], target[1, axis] = box[0, axis], box[1, axis]


@inner
def clip(box: Floats, other: Floats) -> bool:
    """Intersect `box` with another, in place. Returns whether anything is left."""
    is_left = True
    for axis in range(box.shape[1]):
        box[0, axis], box[1, axis] = max(box[0, axis], other[0, axis]), min(box[1, axis], other[1, axis])
        is_left = is_left and box[0, axis] <= box[1, axis]
    return is_left


@inner
def is_within(box: Floats, other: Floats) -> bool:
    for axis in range(box.shape[1]):
        if not (other[0, axis] <= box[0, axis] and box[1, axis] <= other[1, axis]):
            return False
    return True


@inner
def is_strictly_within(box: Floats, other: Floats) -> bool:
    for axis in range(box.shape[1]):
        if not (other[0, axis] < box[0, axis] and box[1, axis] < other[1, axis]):
            return False
    return True


@inner
def is_narrower(box: Floats, before: Floats, ratio: float) -> bool:
    """Whether some axis has shrunk to less than `ratio` of its width before."""
    for axis in range(box.shape[1]):
        if box[1, axis] - box[0, axis] + LEAST_RADIUS < ratio * (before[1, axis] - before[0, axis]):
            return True
    return False


@inner
def inflate(box: Floats, fraction: float, result: Floats) -> None:
    """Set `result` to the box grown by a fraction of its width, and by a few floats so that even a point grows."""
    for axis in range(box.shape[1]):
        margin = fraction * (box[1, axis] - box[0, axis]) + 4 * EPSILON * abs(box[0, axis]) + LEAST_RADIUS
        result[0, axis], result[1, axis] = box[0, axis] - margin, box[1, axis] + margin


@inner
def propagate_repeatedly(tape: Tape, box: Floats, values: Floats, spare: Floats, rounds: int, ratio: float) -> bool:
    """Narrow a box for as long as each round takes it below `ratio` of its width. False if it holds no root."""
    for _ in range(rounds):
        copy(box, spare)
        if not propagate(tape, box, values):
            return False
        if not is_narrower(box, spare, ratio):
            break
    return True
