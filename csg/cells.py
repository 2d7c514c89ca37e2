"""Boxes that each carry the set's program pruned to them, divided a level at a time by a rule of the caller's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..intervals.states import UNKNOWN
from ..primitives.packing import Packed
from ..runtime.arrays import Bools, Floats, Ints, at, stack_floats
from ..runtime.kernels import kernel
from ..runtime.pool import run_tasks
from .program import Workspace, evaluator_of, prune, workspace

_CELLS_A_TASK = 1024  # enough that starting a task costs little beside them


class Cells(NamedTuple):
    """Boxes, each with its state and what is left of the program on it."""

    boxes: Floats  # (n, 6): the lower corner, then the upper
    states: Ints
    starts: Ints  # where each program begins in `tokens`
    lengths: Ints  # 0 unless the state is UNKNOWN
    tokens: Ints

    @property
    def sides(self) -> Floats:
        return self.boxes[:, 3:] - self.boxes[:, :3]

    def take(self, which: Bools | Ints | slice) -> "Cells":
        return Cells(self.boxes[which], self.states[which], self.starts[which], self.lengths[which], self.tokens)

    def workspace(self, packed: Packed) -> Workspace:
        return workspace(packed, int(self.lengths.max(initial=0)))


def joined(parts: Sequence[Cells]) -> Cells:
    offsets = np.cumsum([0, *(len(part.tokens) for part in parts)])
    shifted = [part._replace(starts=part.starts + offset) for part, offset in zip(parts, offsets, strict=False)]
    return Cells._make(np.concatenate(column) for column in zip(*shifted, strict=True))


@kernel
def _prune_each(space: Workspace, cells: Cells, padding: float, out: Ints) -> int:
    """Rewrite the cells' states, starts and lengths for new programs in `out`. Returns the count of their tokens."""
    evaluator, box, size = evaluator_of(space), stack_floats(6), 0
    for i in range(len(cells.boxes)):
        for k in range(3):
            box[k], box[3 + k] = cells.boxes[i, k] - padding, cells.boxes[i, 3 + k] + padding
        program = at(cells.tokens, cells.starts[i])
        cells.states[i], cells.lengths[i] = prune(evaluator, program, cells.lengths[i], box, at(out, size))
        cells.starts[i] = size
        size += cells.lengths[i]
    return size


def pruned(packed: Packed, cells: Cells, padding: float) -> Cells:
    """The cells with each program pruned on its box, grown by `padding`."""

    def run(start: int) -> Cells:
        part = cells.take(slice(start, start + _CELLS_A_TASK))
        out = np.empty(part.lengths.sum() + 1, np.int64)
        return part._replace(tokens=out[: _prune_each(part.workspace(packed), part, padding, out)].copy())

    count = len(cells.boxes)
    return run(0) if count <= _CELLS_A_TASK else joined(run_tasks(run, range(0, count, _CELLS_A_TASK), "dividing"))


def root_cell(packed: Packed, program: Ints, bounds: Floats, padding: float = 0.0) -> Cells:
    """The one cell that fills the bounds. Its program also holds within `padding` of them."""
    return pruned(packed, unpruned_cell(program, bounds), padding)


def unpruned_cell(program: Ints, bounds: Floats) -> Cells:
    state, start, length = np.array([[UNKNOWN], [0], [len(program)]], np.int64)
    return Cells(bounds.reshape(1, 6).copy(), state, start, length, program)


def halved(packed: Packed, cells: Cells, axes: Ints, padding: float = 0.0) -> Cells:
    """Halve each unknown cell across its axis, and prune the halves. A lower half comes just before its upper."""
    rows = np.arange(len(axes))
    halves = cells.take(rows.repeat(2))
    cuts = 0.5 * (cells.boxes[rows, axes] + cells.boxes[rows, axes + 3])
    halves.boxes[2 * rows, axes + 3] = halves.boxes[2 * rows + 1, axes] = cuts
    return pruned(packed, halves, padding)
