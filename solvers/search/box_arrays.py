"""Operations in NumPy on `(count, 2, unknowns)` arrays of boxes, each a lower and an upper corner."""

from collections.abc import Iterator

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints


def widths_of(boxes: Floats) -> Floats:
    return boxes[..., 1, :] - boxes[..., 0, :]


def hull_of(boxes: Floats) -> Floats:
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def are_within(boxes: Floats, regions: Floats) -> Bools:
    """Whether each box lies in its region. Either may be a single box."""
    is_inside = (regions[..., 0, :] <= boxes[..., 0, :]) & (boxes[..., 1, :] <= regions[..., 1, :])
    return np.asarray(is_inside.all(axis=-1))


def moved(boxes: Floats, offset: Floats, outward: bool = True) -> Floats:
    """The boxes translated, and rounded outward or inward by one float on each axis that moves."""
    if not offset.any():
        return boxes.copy()
    directions = np.array([[-np.inf], [np.inf]] if outward else [[np.inf], [-np.inf]])
    return np.where(offset == 0, boxes, np.nextafter(boxes + offset, directions))


def clusters(boxes: Floats, gap: float) -> Iterator[Ints]:
    """The indices of groups of boxes that no empty slab wider than `gap` divides. The groups' hulls are apart."""
    pending: list[Ints] = [np.arange(len(boxes))] if len(boxes) else []
    while pending:
        groups = _divided(boxes, pending.pop(), gap)
        if len(groups) == 1:
            yield groups[0]
        else:
            pending += groups


def _divided(boxes: Floats, members: Ints, gap: float) -> list[Ints]:
    """The members, cut at each empty slab across the first axis that has one."""
    if len(members) == 1:
        return [members]
    for axis in range(boxes.shape[2]):
        members = members[np.argsort(boxes[members, 0, axis], kind="stable")]
        furthest = np.maximum.accumulate(boxes[members, 1, axis])
        cuts = np.flatnonzero(boxes[members[1:], 0, axis] > furthest[:-1] + gap)
        if len(cuts):
            return np.split(members, cuts + 1)
    return [members]
