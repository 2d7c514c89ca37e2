"""Gather the steps of a loop such as `part = (part | boss) - hole`, which would otherwise be a Boolean each."""

from collections.abc import Mapping

import numpy as np

from ...runtime.arrays import Floats
from ..sets import Set


def with_cuts_last(shape: Set, uses: Mapping[int, int]) -> Set:
    """Rewrite `((a | b) - c | d) - e` as `(a | b | d) - c - e`, which is the same set if c is apart from d.

    It goes down the chain of first operands for as long as each cut is apart from every later addition.
    `uses` counts the parents of each subset, by its id. One that has others is left whole.
    """
    cuts: list[Set] = []
    additions: list[Set] = []
    added_boxes = np.empty((0, 2, 3))
    node, has_changed = shape, False
    while node._op in ("intersection", "union") and node._operands and (node is shape or uses[id(node)] == 1):
        first, *others = node._operands
        if node._op == "union":
            added_boxes = np.concatenate([added_boxes, np.reshape([each._extent for each in others], (-1, 2, 3))])
            additions += reversed(others)
        elif all(each._op == "complement" and _is_apart(each._operands[0], added_boxes) for each in others):
            has_changed |= bool(additions)
            cuts += reversed(others)
        else:
            break
        node = first
    if not has_changed:
        return shape
    return Set("intersection", (Set("union", (node, *reversed(additions))), *reversed(cuts)), extent=shape._extent)


def _is_apart(shape: Set, boxes: Floats) -> bool:
    lower, upper = shape._extent
    return len(boxes) == 0 or not ((boxes[:, 0] <= upper) & (boxes[:, 1] >= lower)).all(axis=1).any()
