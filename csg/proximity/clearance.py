"""How far apart two sets are, and whether they overlap, with proof."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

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
from ..bounds.automatic import automatic_bounds
from ..scene import Scene, flatten
from ..sets import Set, as_set
from .descents import NOT_STARTED, Progress, approach, new_memory, new_progress, new_stack, probe

MAX_STEPS = 10_000_000
_STEPS_A_CALL = 5000  # between which Python shows progress, and hears Ctrl-C
_DEFAULT_TOLERANCE = 1e-3  # of the size
_HOPED_TOLERANCE = 1e-6  # what a distance with no tolerance goes on toward, for up to so many steps:
_CHEAP_STEPS, _COSTLY_STEPS = 200_000, 10_000  # the second where a step searches patches or triangles
_PASS_RATIO_BITS = 3  # each pass has an eighth of the last one's tolerance
_PASS_SAFETY = 0.99  # so that a finished pass is within its tolerance even after rounding

_GROWTH, _FURTHEST = 16, 1e100  # of the distance within which an unbounded set is searched
_WINDOW = 1.01  # the box that is searched, over that distance, so that the nearest point is well inside it
_MAX_QUADRICS = 1000  # of each set, whose axes are compared pair by pair
_PARALLEL = 1e-4  # one less the cosine, for axes that count as one: about a degree
_MARGINS = np.outer([-0.0123, 0.0217], [1.0, 1.1, 1.2])  # uneven, to keep cuts off the faces of a symmetric part


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Distance(Interval):
    """An interval that holds a least distance. `points` is `(2, 3)`: a point of each set, at most `hi` apart."""

    points: Floats

    def __init__(self, lo: float, hi: float, points: Floats) -> None:
        super().__init__(lo, hi)
        object.__setattr__(self, "points", points)


@dataclass(frozen=True, eq=False)
class Interference:
    """Whether two sets overlap. As a `bool` it is true unless they are proved not to.

    `state` is `SOLID` if they are proved to overlap, `AIR` if they are proved not to, and otherwise `UNKNOWN`. `point`
    is then in both sets, or is `None`, or is where they seem to touch.
    """

    state: int
    point: Floats | None

    def __bool__(self) -> bool:
        return self.state != AIR


@within_memory("The distance", "Use a larger tolerance.")
@reporting("measuring the distance")
def distance(a: Set, b: Set, tolerance: float | None = None) -> Distance:
    """An interval that holds the least distance between two sets, one of which may be unbounded.

    It is at most `tolerance` wide. The default is a thousandth of the smaller set's size, or down to a millionth
    where that is cheap.
    """
    shapes = as_set(a), as_set(b)
    scenes = [flatten(shape) for shape in shapes]
    boxes = [holding_box(shape, scene) for shape, scene in zip(shapes, scenes, strict=True)]
    if all(box is None for box in boxes):
        raise Error("Neither set can be proved bounded. Intersect one of them with a box.")
    size = min(float(np.ptp(box, axis=0).max()) for box in boxes if box is not None)
    wanted = _tolerance(tolerance, size)
    finest = _HOPED_TOLERANCE * size if tolerance is None else wanted
    if (turn := _upright(scenes)) is not IDENTITY:
        scenes = [flatten(shape, turn) for shape in shapes]
        boxes = [None if box is None else np.array(Extent.of(box).transformed(turn)) for box in boxes]

    lower, upper, points = _search(scenes, boxes, size, wanted, finest)
    if turn is not IDENTITY:  # it is rigid, and moves each surface, to within the rounding of the coordinates
        margin = 4 * ROUNDING * max(float(np.abs(box).max()) for box in boxes if box is not None)
        lower, upper = max(lower - margin, 0.0), upper + margin if upper else 0.0
    if upper - lower > wanted:
        warn_unresolved(
            f"The distance is proved only to lie from {lower:.9g} to {upper:.9g}. Raise the tolerance, "
            "or thicken any part that has no interior."
        )
    return Distance(min(lower, upper), upper, points @ turn.linear)


def _search(
    scenes: list[Scene], boxes: list[Floats | None], size: float, wanted: float, finest: float
) -> tuple[float, float, Floats]:
    """Bounds on the distance, within `finest` if that is cheap and else `wanted`; and the nearest points found.

    A set with no box is searched within a radius of the other, which grows until it holds the nearest point.
    """
    is_algebraic = all(each.is_algebraic for scene in scenes for each in scene.primitives)
    cheap_steps = _CHEAP_STEPS if is_algebraic else _COSTLY_STEPS
    known = [box for box in boxes if box is not None]
    state = new_progress()
    progress = Progress.columns(state)
    radius, cleared = size if len(known) == 1 else math.inf, 0.0
    while True:
        window = known[0] + [[-_WINDOW * radius], [_WINDOW * radius]]
        first, second = map(new_memory, scenes, [window if box is None else box for box in boxes])
        lower = cleared
        for bound in _passes(partial(approach, first, second), state, finest, size if len(known) == 2 else radius):
            lower = max(lower, bound)
            if lower > radius or lower >= progress.upper - (finest if progress.steps < cheap_steps else wanted):
                break
        if lower <= radius or radius > _FURTHEST:
            break
        cleared, radius = radius, min(_GROWTH * radius, 2 * float(progress.upper))
    if lower == math.inf or lower > radius:
        raise Error("One of the sets is empty, so there is no distance between them.")
    return lower, float(progress.upper), np.array([progress.first_point, progress.second_point])


@within_memory("The search for interference", "Use a larger tolerance.")
@reporting("looking for an overlap")
def interference(a: Set, b: Set, tolerance: float | None = None) -> Interference:
    """Whether two sets overlap. Flush faces do not; other surfaces within `tolerance` may be left undecided.

    The default tolerance is a ten-thousandth of the size of the region that both may occupy.
    """
    common = as_set(a) & as_set(b)
    scene = flatten(common)
    if (box := holding_box(common, scene)) is None:
        raise Error("The sets' common part cannot be proved bounded. Intersect one of them with a box.")
    size = float(np.ptp(box, axis=0).max())
    tolerance = _tolerance(tolerance, size / 10)
    if (turn := _upright([flatten(as_set(shape)) for shape in (a, b)])) is not IDENTITY:
        scene, box = flatten(common, turn), np.array(Extent.of(box).transformed(turn))
    state = new_progress()
    progress = Progress.columns(state)
    for lower in _passes(partial(probe, new_memory(scene, box)), state, tolerance, size):
        if lower == math.inf:
            return Interference(AIR, None)
        if progress.upper == 0:
            return Interference(SOLID, progress.first_point @ turn.linear)
    point = progress.first_point @ turn.linear
    cause = "the search reached its limit" if progress.steps >= MAX_STEPS else "they touch to within the tolerance"
    warn_unresolved(f"The sets are proved neither to overlap nor to be clear near {point.round(9).tolist()}: {cause}.")
    return Interference(UNKNOWN, point)


def _upright(scenes: list[Scene]) -> Affine:
    """A turn that stands up the axis which most cylinders of both scenes share, so that boxes need no cuts along it."""
    axes = []
    for scene in scenes:
        matrices = [each.matrix for each in scene.primitives if isinstance(each, Quadric)][:_MAX_QUADRICS]
        _, sizes, rows = np.linalg.svd(np.reshape(matrices, (-1, 3, 3)))
        axes.append(rows[sizes[:, 2] < ROUNDING * sizes[:, 1], 2])  # a cylinder's matrix has rank 2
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
    return np.asarray(box + _MARGINS * (np.ptp(box, axis=0).max() or 1.0))


def _tolerance(given: float | None, size: float) -> float:
    return _DEFAULT_TOLERANCE * size if given is None else positive(given, "tolerance")


def _passes(search: Callable[..., None], state: Floats, tolerance: float, size: float) -> Iterator[float]:
    """The lower bound of each whole search, at falling tolerances, so that none dwells long in the wrong place."""
    stack, progress = new_stack(), Progress.columns(state)
    count = math.ceil((math.log(size) - math.log(tolerance)) / math.log(2**_PASS_RATIO_BITS))
    for level in reversed(range(max(count, 1))):
        progress.height = NOT_STARTED
        while progress.height != 0:
            if progress.steps >= MAX_STEPS:
                return
            search(stack, state, _PASS_SAFETY * math.ldexp(tolerance, _PASS_RATIO_BITS * level), _STEPS_A_CALL)
            tick()
        yield float(progress.lower)
