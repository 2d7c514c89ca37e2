"""How far apart two sets are, and whether they overlap, with proof."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...intervals.boxes import IDENTITY, ROUNDING, Affine, Extent
from ...intervals.interval import Interval
from ...intervals.states import AIR, SOLID, UNKNOWN
from ...intervals.transforms import frame
from ...primitives.quadric import Quadric
from ...runtime.arrays import Floats
from ...runtime.checks import positive
from ...runtime.errors import Error, warn_unresolved
from ...runtime.memory import within_memory
from ...runtime.progress import reporting, tick
from ..bounds import automatic_bounds
from ..scene import Scene, flatten
from ..sets import Set, as_set
from .descents import (
    FIRST_POINT,
    LOWER,
    PROGRESS,
    SECOND_POINT,
    STEPS,
    TOP,
    UPPER,
    approach,
    new_side,
    new_stack,
    probe,
)

MAX_STEPS = 10_000_000
_STEPS_A_CALL = 5000
_DEFAULT_TOLERANCE = 1e-3  # of the size
_HOPED_TOLERANCE = 1e-6  # what a distance with no tolerance goes on toward, while that is cheap
_CHEAP_STEPS = 200_000
_COSTLY_STEPS = 10_000  # the same, where a step searches patches or triangles
_MAX_QUADRICS, _PARALLEL = 1000, 1e-4
_FURTHEST = 1e100


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Distance(Interval):
    """An interval that holds a least distance. `points` is `(2, 3)`: a point of each set, at most `hi` apart."""

    points: Floats

    def __init__(self, lo: float, hi: float, points: Floats) -> None:
        super().__init__(lo, hi)
        object.__setattr__(self, "points", points)


@dataclass(frozen=True, eq=False)
class Interference:
    """The state of two sets' intersection. It is false only if that is `AIR`: they are proved not to overlap.

    `point` is proved to be in both if it is `SOLID`, and is where they touch if it is `UNKNOWN`.
    """

    state: int
    point: Floats | None

    def __bool__(self) -> bool:
        return self.state != AIR


@within_memory("The distance", "Use a larger tolerance.")
@reporting("measuring the distance")
def distance(a: Set, b: Set, tolerance: float | None = None) -> Distance:
    """The least distance between two sets, to within `tolerance`. One of them may be unbounded.

    The default is a thousandth of the smaller set's size, or down to a millionth where that is cheap.
    """
    shapes = as_set(a), as_set(b)
    scenes = [flatten(shape) for shape in shapes]
    boxes = [holding_box(shape, scene) for shape, scene in zip(shapes, scenes, strict=True)]
    if not (known := [box for box in boxes if box is not None]):
        raise Error("Neither set can be proved bounded. Intersect one of them with a box.")
    size = min(float(np.ptp(box, axis=0).max()) for box in known)
    wanted = _tolerance(tolerance, size)
    finest = _HOPED_TOLERANCE * size if tolerance is None else wanted
    cheap = _CHEAP_STEPS if all(each.is_algebraic for scene in scenes for each in scene.primitives) else _COSTLY_STEPS
    if (turn := _upright(scenes)) is not IDENTITY:
        scenes = [flatten(shape, turn) for shape in shapes]
        boxes = [None if box is None else np.array(Extent.of(box).transformed(turn)) for box in boxes]
        known = [box for box in boxes if box is not None]
    progress, reach = _new_progress(), size if len(known) == 1 else math.inf
    cleared = 0.0
    while True:
        # An unbounded set is searched within a reach of the other, which grows until it holds the nearest point.
        around = known[0] + [[-1.01 * reach], [1.01 * reach]]
        first, second = (
            new_side(scene, around if box is None else box) for scene, box in zip(scenes, boxes, strict=True)
        )
        lower = cleared
        for bound in _passes(partial(approach, first, second), progress, finest, size if len(known) == 2 else reach):
            lower = max(lower, bound)
            enough = finest if progress[STEPS] < cheap else wanted
            if lower > reach or lower >= progress[UPPER] - enough:
                break
        if lower <= reach or reach > _FURTHEST:
            break
        cleared, reach = reach, min(16 * reach, 2 * progress[UPPER])
    if lower == math.inf or lower > reach:
        raise Error("One of the sets is empty, so there is no distance between them.")
    upper = float(progress[UPPER])
    if turn is not IDENTITY:  # it is rigid, and moves each surface, to within the rounding of the coordinates
        slack = 4 * ROUNDING * float(np.abs(known).max())
        lower, upper = max(lower - slack, 0.0), upper and upper + slack
    if upper - lower > wanted:
        warn_unresolved(
            f"The distance is proved only to lie from {lower:.9g} to {upper:.9g}. Raise the tolerance, "
            "or thicken any part that has no interior."
        )
    return Distance(min(lower, upper), upper, progress[FIRST_POINT : SECOND_POINT + 3].reshape(2, 3) @ turn.linear)


@within_memory("The search for interference", "Use a larger tolerance.")
@reporting("looking for an overlap")
def interference(a: Set, b: Set, tolerance: float | None = None) -> Interference:
    """Whether two sets overlap. Flush faces do not; other surfaces within `tolerance` may be left undecided."""
    common = as_set(a) & as_set(b)
    scene = flatten(common)
    if (box := holding_box(common, scene)) is None:
        raise Error("The sets' common part cannot be proved bounded. Intersect one of them with a box.")
    size = float(np.ptp(box, axis=0).max())
    progress, tolerance = _new_progress(), _tolerance(tolerance, size / 10)
    if (turn := _upright([flatten(as_set(shape)) for shape in (a, b)])) is not IDENTITY:
        scene, box = flatten(common, turn), np.array(Extent.of(box).transformed(turn))
    for lower in _passes(partial(probe, new_side(scene, box)), progress, tolerance, size):
        if lower == math.inf:
            return Interference(AIR, None)
        if progress[UPPER] == 0:
            return Interference(SOLID, progress[FIRST_POINT:SECOND_POINT] @ turn.linear)
    point = progress[FIRST_POINT:SECOND_POINT] @ turn.linear
    cause = "the search reached its limit" if progress[STEPS] >= MAX_STEPS else "they touch to within the tolerance"
    warn_unresolved(f"The sets are proved neither to overlap nor to be clear near {point.round(9).tolist()}: {cause}.")
    return Interference(UNKNOWN, point)


def _upright(scenes: list[Scene]) -> Affine:
    """A turn that stands up the axis which most cylinders of both scenes share, so that boxes need no cuts along it."""
    axes = []
    for scene in scenes:
        matrices = [each.matrix for each in scene.primitives if isinstance(each, Quadric)][:_MAX_QUADRICS]
        _, sizes, rows = np.linalg.svd(np.reshape(matrices, (-1, 3, 3)))
        axes.append(rows[(sizes[:, 2] < ROUNDING * sizes[:, 1]), 2])
    shared = (np.abs(axes[0] @ axes[1].T) > 1 - _PARALLEL).sum(axis=1)
    if not shared.any() or np.abs(axis := axes[0][shared.argmax()]).max() == 1:
        return IDENTITY
    return Affine.of(frame(axis, np.zeros(3)).linear.T)


def holding_box(shape: Set, scene: Scene) -> Floats | None:
    """A box with the set well inside it; `None` if none can be proved."""
    extent: Extent = shape._extent
    try:
        box = np.array(extent) if extent.is_bounded and not extent.is_empty else automatic_bounds(shape, scene)
    except Error:
        return None
    # Uneven margins keep the cuts off the faces and axes of a symmetric part.
    return np.asarray(box + np.outer([-0.0123, 0.0217], [1.0, 1.1, 1.2]) * (np.ptp(box, axis=0).max() or 1.0))


def _tolerance(given: Any, size: float) -> float:
    return _DEFAULT_TOLERANCE * size if given is None else positive(given, "tolerance")


def _new_progress() -> Floats:
    progress = np.full(PROGRESS, np.nan)
    progress[STEPS], progress[UPPER] = 0, math.inf
    return progress


def _passes(search: Callable[..., None], progress: Floats, tolerance: float, size: float) -> Iterator[float]:
    """The lower bound of each whole search, at falling tolerances, so that none dwells long in the wrong place."""
    stack = new_stack()
    for level in range(max(math.ceil((math.log(size) - math.log(tolerance)) / math.log(8)) - 1, 0), -1, -1):
        progress[TOP] = -1
        while progress[TOP] != 0:
            if progress[STEPS] >= MAX_STEPS:
                return
            search(stack, progress, 0.99 * math.ldexp(tolerance, 3 * level), _STEPS_A_CALL)
            tick()
        yield float(progress[LOWER])
