"""Shrink a box that holds a set until it is within about a percent of tight, by box division."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ...intervals.boxes import Extent
from ...intervals.states import AIR, SOLID
from ...primitives.packing import Packed, pack
from ...runtime.arrays import Floats, Ints
from ...runtime.kernels import kernel
from ...runtime.pool import run_tasks
from ..division import Node, halve
from ..program import Descent, Workspace, descent_of, evaluator_of, prune_at, workspace
from ..scene import Scene

UNIT_CUBE = np.array([[-1.0] * 3, [1.0] * 3])
_CELLS = 512  # along each side: interval bounds are loose by a few cells, which then come to about a percent
_FLATTEST = 1e-3  # of the longest side: a flat sheet is divided, and padded, as if it were this thick
_SMALLEST_CELL = 1e-14  # of the largest coordinate: some tens of ulps, so that halving a box still shrinks it
_THINNEST_PAD = 1e-12  # likewise, but a hundred cells wide
_MAX_ROUNDS = 40  # each can shrink a side about 512 times, so together they span a factor of 1e108
_SETTLED_CELLS = 64  # the rounds end once each side keeps half its length, or loses fewer cells than this
_MAX_BOXES = 50_000  # that one search may prune; past it, undecided boxes count as they are, which is only looser
_MAX_DEPTH = 198  # more halvings than three sides of 53 bits can take


class Side(NamedTuple):
    """One of the six directions along the axes."""

    sign: float
    axis: int


@kernel
def _furthest(space: Workspace, descent: Descent, bounds: Floats, side: Side, cell: Floats, best: float) -> float:
    """A bound on how far the set in a box goes toward a side, by boxes no smaller than `cell`; or `best`, if more."""
    evaluator, (sign, axis) = evaluator_of(space), side
    stack = np.empty((_MAX_DEPTH + 2, Node.width))
    root, top, budget = Node.at(stack), 0, _MAX_BOXES
    for k in range(6):
        root.box[k] = bounds[k // 3, k % 3]
    root.depth = 0
    while top >= 0:
        node, sibling = Node.row(stack, top), Node.row(stack, top + 1)
        box, depth = node.box, node.depth
        top -= 1
        far = max(sign * box[axis], sign * box[3 + axis])
        if far <= best:
            continue
        # Only what lies past the best so far matters. A large flat face would otherwise use up the budget.
        near = axis if sign > 0.0 else 3 + axis
        box[near] = sign * max(sign * box[near], best)
        budget -= 1
        state = prune_at(evaluator, descent, depth, box)
        if state == AIR:
            continue
        widest, cells = 0, 0.0
        for k in range(3):
            if (box[3 + k] - box[k]) / cell[k] > cells:
                widest, cells = k, (box[3 + k] - box[k]) / cell[k]
        if state == SOLID or cells <= 1.0 or budget < 0 or depth >= _MAX_DEPTH:
            best = far
            continue
        # The half that goes further is put on top, so that it may spare the other.
        lower, upper = (box, sibling.box) if sign > 0.0 else (sibling.box, box)
        halve(box, widest, lower, upper)
        node.depth = sibling.depth = depth + 1
        top += 2
    return best


class Search:
    """Bounds how far a set goes toward one side. It holds one task's working memory."""

    def __init__(self, packed: Packed, program: Ints, side: Side) -> None:
        self._space, self._descent = workspace(packed, len(program)), descent_of(program, _MAX_DEPTH)
        self._side = side

    def furthest(self, bounds: Floats, cell: Floats, least: float = -math.inf) -> float:
        """An upper bound on `sign * coordinate` over the set within the bounds; or `least`, if that is more."""
        return _furthest(self._space, self._descent, bounds, self._side, cell, least)

    def coordinate(self, bounds: Floats, cell: Floats) -> float:
        """The side's coordinate, sought in ever thicker layers so that no search climbs the set a cell at a time."""
        (sign, axis), rest = self._side, bounds.copy()
        outer, inner = (1, 0) if sign > 0 else (0, 1)
        thickness = 2 * cell[axis]
        while (floor := sign * rest[outer, axis] - thickness) > sign * rest[inner, axis]:
            if (found := self.furthest(rest, cell, floor)) > floor:
                return sign * found
            rest[outer, axis] = sign * floor
            thickness *= 3
        return sign * self.furthest(rest, cell)


def known_bounds(extent: Extent) -> Floats:
    """A box with a volume, round a bounded extent. That of an empty one is arbitrary."""
    if extent.is_empty:
        return UNIT_CUBE.copy()
    bounds = np.array(extent)
    sides = bounds[1] - bounds[0]
    pad = np.where(sides > 0, 0, max(sides.max() * _FLATTEST, np.abs(bounds).max() * _THINNEST_PAD) or 1.0)
    return np.array([bounds[0] - pad, bounds[1] + pad])


def tight_bounds(scene: Scene, extent: Extent) -> Floats:
    """A nearly tight box round a set that is known to lie in a bounded extent."""
    bounds = known_bounds(extent)
    if extent.is_empty:
        return bounds
    for _ in range(_MAX_ROUNDS):
        sides = bounds[1] - bounds[0]
        cell = np.maximum(np.maximum(sides, sides.max() * _FLATTEST) / _CELLS, np.abs(bounds).max() * _SMALLEST_CELL)
        tighter = _tightened(scene, bounds, cell)
        if not (np.isfinite(tighter).all() and np.less(*tighter).all()):  # the set is empty, or has no volume
            break
        bounds = tighter
        if (bounds[1] - bounds[0] > np.minimum(sides / 2, sides - _SETTLED_CELLS * cell)).all():
            break
    return bounds


def _tightened(scene: Scene, bounds: Floats, cell: Floats) -> Floats:
    packed = pack(scene.primitives, bounds)

    def coordinate(side: Side) -> float:
        return Search(packed, scene.program, side).coordinate(bounds, cell)

    sides = [Side(sign, axis) for sign, axis in product((-1.0, 1.0), range(3))]
    return np.array(run_tasks(coordinate, sides, "bounding")).reshape(2, 3)
