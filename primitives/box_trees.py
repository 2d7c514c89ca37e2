"""Complete binary trees of boxes, in which node k has children 2k and 2k + 1."""

import numpy as np

from ..intervals.vectors import Vector
from ..runtime.arrays import Floats, Ints, Pointer
from ..runtime.kernels import inlined

DEPTH = 64  # of the stack that a search needs


def median_order(centers: Floats, levels: int) -> Ints:
    """An order in which the nodes of each level share the items evenly, split across each node's longest side."""
    count = len(centers)
    order = np.arange(count)
    for level in range(levels):
        starts, own = np.arange(2**level + 1) * count >> level, centers[order]
        lows = np.minimum.reduceat(own, starts[:-1])
        sides = np.maximum.reduceat(own, starts[:-1]) - lows
        node = np.repeat(np.arange(2**level), np.diff(starts))
        axis = sides.argmax(axis=1)[node]
        share = (own[np.arange(count), axis] - lows[node, axis]) / np.maximum(sides[node, axis], 1e-300)
        order = order[np.argsort(node + share / 2, kind="stable")]
    return order


def node_boxes(lower: Floats, upper: Floats, levels: int) -> tuple[Floats, Floats]:
    """The corners of nodes 1 and up, whose `2 ** levels` leaves share these items evenly."""
    starts, lowers, uppers = np.arange(2**levels) * len(lower) >> levels, [], []
    for _ in range(levels + 1):
        lower, upper = np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
        lowers.append(lower)
        uppers.append(upper)
        starts = np.arange(0, len(lower), 2)
    return np.concatenate(lowers[::-1]), np.concatenate(uppers[::-1])


@inlined
def distances_between(box: Pointer, lower: Vector, upper: Vector) -> tuple[float, float]:
    """Bounds on the distance from any point of one box to any of another, with room for their few roundings.

    The first is 0 unless the second box is large, so that a small one is always worth a search.
    """
    least = most = size = own_size = 0.0
    for axis in range(3):
        least = max(least, max(box[axis] - upper[axis], lower[axis] - box[3 + axis]))
        most += max(box[3 + axis] - lower[axis], upper[axis] - box[axis])
        size, own_size = size + box[3 + axis] - box[axis], own_size + upper[axis] - lower[axis]
    return least * (1 - 1e-14) if 256 * own_size > size else 0.0, most * (1 + 1e-14)


@inlined
def squared_gap(box: Pointer, point: Vector) -> float:
    """From a point to a box, which is its lower corner and then its upper."""
    total = 0.0
    for axis in range(3):
        gap = max(max(box[axis] - point[axis], point[axis] - box[3 + axis]), 0.0)
        total += gap * gap
    return total
