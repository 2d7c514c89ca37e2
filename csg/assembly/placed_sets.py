"""`PlacedSet`: a set with the transforms, styles and complements above it gathered up."""

from typing import NamedTuple

from ...intervals.boxes import Affine
from ...runtime.arrays import Floats
from ..bodies.base import Body
from ..sets import Set, moved
from ..styles import PLAIN, Style, with_style
from .nodes import IDENTITY_MATRIX


class PlacedSet(NamedTuple):
    """A set, as seen from the node that it will be an operand of."""

    shape: Set
    matrix: Floats = IDENTITY_MATRIX
    stretch: float = 1.0  # the most by which the matrix lengthens anything
    style: Style = PLAIN
    snap_distance: float = 0.0  # in the node's units
    is_negated: bool = False

    @property
    def body(self) -> Body | None:
        """The body that the set is, or is the complement of."""
        return self.shape._detail if self.shape._op == "body" else None

    def as_set(self) -> Set:
        shape = self.shape
        if self.matrix is not IDENTITY_MATRIX:
            shape = moved(shape, Affine.of(self.matrix[:3, :3], self.matrix[:3, 3]))
        return with_style(~shape if self.is_negated else shape, self.style)


def as_matrix(affine: Affine) -> Floats:
    matrix = IDENTITY_MATRIX.copy()
    matrix[:3, :3] = affine.linear
    matrix[:3, 3] = affine.offset
    return matrix
