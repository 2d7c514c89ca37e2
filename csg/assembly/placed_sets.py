"""A set with the transforms, styles and complements above it gathered up."""

from typing import NamedTuple

import numpy as np

from ...intervals.boxes import Affine
from ...runtime.arrays import Floats
from ..sets import Set, moved
from ..styles import Style, with_style

UNMOVED = np.eye(4)


class Found(NamedTuple):
    """A set, as seen from the node that it will be an operand of."""

    shape: Set
    matrix: Floats
    stretch: float
    style: Style
    slack: float  # in the node's units
    is_negated: bool


def as_matrix(affine: Affine) -> Floats:
    matrix = UNMOVED.copy()
    matrix[:3, :3], matrix[:3, 3] = affine.linear, affine.offset
    return matrix


def rewrapped(found: Found) -> Set:
    shape = (
        found.shape
        if found.matrix is UNMOVED
        else moved(found.shape, Affine.of(found.matrix[:3, :3], found.matrix[:3, 3]))
    )
    return with_style(~shape if found.is_negated else shape, found.style)
