"""Gather the steps of a loop such as `part = (part | boss) - hole`, which would otherwise be a Boolean each."""

from collections.abc import Mapping

import numpy as np

from ...runtime.arrays import Floats
from ..sets import Set


def with_cuts_gathered(shape: Set, uses: Mapping[int, int]) -> Set:
    """For an intersection. A cut may wait until after every later addition that it is apart from."""
    cuts: list[Set] = []
    additions: list[Set] = []
    boxes, node, has_changed = np.empty((0, 2, 3)), shape, False
    while node._op in ("intersection", "union") and node._operands and (node is shape or uses[id(node)] == 1):
        first, *others = node._operands
        if node._op == "union":
            boxes = np.concatenate([boxes, np.reshape([each._extent for each in others], (-1, 2, 3))])
            additions += reversed(others)
        elif all(each._op == "complement" and _is_apart(each._operands[0], boxes) for each in others):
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
