"""What the search asks of a method."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...polynomials.formulas.expression import Field
from ...runtime.arrays import Bools, Floats, Ints
from ..tape import Tape
from .chebyshev import ChebyshevForm

# A cell is split unless some axis has shrunk to this fraction of its width (Reuter et al. suggest 0.7).
FAST_SHRINKING = 0.7
# Cuts are a little off centre, as roots favour round numbers and would be found from both sides.
CUT = 0.4921875


class Cells(NamedTuple):
    """Cells of the search: `(count, 2, unknowns)` boxes, and a row for each of whatever else the method keeps."""

    boxes: Floats
    data: Floats

    def at(self, chosen: Bools | Ints | slice) -> "Cells":
        return Cells(self.boxes[chosen], self.data[chosen])


def joined(parts: list[Cells]) -> Cells:
    return Cells(np.concatenate([part.boxes for part in parts]), np.concatenate([part.data for part in parts]))


class Descent(NamedTuple):
    """Boxes that hold every solution in those that a method went down from."""

    ready: Floats  # for the search to examine
    unfinished: Floats
    steps: int


class Method(ABC):
    """A way to shrink cells. It is made from a system, and a box that holds all the cells that it will see."""

    name: str
    work: int  # roughly the arithmetic in reducing one cell
    watched: tuple[Field, ...] = ()  # parts of the formulas whose ranges follow the unknowns' in `ranges`
    form: ChebyshevForm | None = None  # if the method makes one anyway, Miranda's test may use it
    descends = False  # whether it has `descend`

    def descend(self, tape: Tape, boxes: Floats, tolerances: Floats, steps: int, halted: Bools) -> Descent:
        """Narrow and split each box by itself, for at most this many steps."""
        raise NotImplementedError

    def start(self, boxes: Floats) -> Cells:
        """The cells that these boxes begin as."""
        return Cells(boxes, np.empty((len(boxes), 0)))

    @abstractmethod
    def reduce(self, cells: Cells, ranges: Floats, alive: Bools, halted: Bools) -> None:
        """Shrink the living cells in place, or clear their `alive`. Long work ends early once `halted[0]` is set."""

    def is_noisy(self, cells: Cells) -> Bools:
        """Whether so much rounding has built up in each cell's data that the system should be expanded again."""
        return np.zeros(len(cells.boxes), bool)

    def split(self, cells: Cells, axes: Ints) -> Cells:
        """Cut each cell across its axis in `axes`, and give the two halves side by side."""
        boxes, rows = np.repeat(cells.boxes, 2, axis=0), np.arange(len(axes))
        lo, hi = cells.boxes[rows, :, axes].T
        boxes[2 * rows, 1, axes] = boxes[2 * rows + 1, 0, axes] = lo + CUT * (hi - lo)
        return Cells(boxes, np.repeat(cells.data, 2, axis=0))
