"""Recursive box division: each unknown box is halved across its longest side, and the set is pruned in each half."""

import time
from dataclasses import dataclass

import numpy as np

from ..intervals.states import STATE_NAMES, UNKNOWN
from ..primitives.packing import Packed, pack
from ..runtime.arrays import Floats, Ints, Pointer, at
from ..runtime.errors import Error
from ..runtime.kernels import inlined, kernel
from ..runtime.memory import check_memory
from ..runtime.pool import run_tasks
from .program import Workspace, count_primitives, evaluator_of, prune, workspace
from .scene import Scene

MAX_DEPTH = 150
MAX_LEAVES = 20_000_000
_BYTES_A_LEAF = 3 * 72  # its row, and two copies while the rounds are joined
_REMEDY = "Use a smaller depth or a larger size."
_LEVELS_A_ROUND = 6  # between rounds the count of leaves is checked, and Ctrl-C is heard
_BOXES_A_TASK = 256
_STATE, _DEPTH, _PRIMITIVES, _COLUMNS = range(6, 10)  # after the box


@dataclass(frozen=True, repr=False, eq=False)
class Division:
    """The leaves of a box tree. Print it for a report."""

    bounds: Floats  # (n, 2, 3)
    state: Ints
    depth: Ints  # how many times the model's box was halved
    primitives: Ints  # how many are left in each leaf's pruned set
    seconds: float

    def counts(self) -> tuple[int, int, int]:
        """How many leaves are solid, air and unknown."""
        solid, air, unknown = np.bincount(self.state, minlength=3).tolist()
        return solid, air, unknown

    def __len__(self) -> int:
        return len(self.state)

    def __repr__(self) -> str:
        def row(title: object, cells: list[str]) -> str:
            return f"{title!s:>6}" + "".join(f"{cell:>12}" for cell in cells)

        lines = [f"{len(self):,} leaves in {self.seconds:.3f} s", row("depth", list(STATE_NAMES))]
        for depth in np.unique(self.depth):
            lines.append(row(depth, [f"{n:,}" for n in np.bincount(self.state[self.depth == depth], minlength=3)]))
        sides = np.ptp(self.bounds, axis=1)
        volumes = np.bincount(self.state, (sides / sides.max(axis=0)).prod(axis=1), minlength=3)
        lines.append(row("all", [f"{count:,}" for count in self.counts()]))
        lines.append(row("volume", [f"{share:.2%}" for share in volumes / volumes.sum()]))
        if len(left := self.primitives[self.state == UNKNOWN]):
            lines.append(f"primitives left in an unknown leaf: mean {left.mean():.2f}, most {left.max()}")
        return "\n".join(lines)


@inlined
def halve(box: Pointer, axis: int, first: Pointer, second: Pointer) -> None:
    """The lower half goes to `first`, and the upper to `second`. Either may be `box`."""
    cut = 0.5 * (box[axis] + box[3 + axis])
    for k in range(6):
        first[k] = second[k] = box[k]
    first[3 + axis] = second[axis] = cut


@kernel
def _divide(space: Workspace, program: Ints, boxes: Floats, axes: Ints, out: Floats) -> int:
    """Divide each box across these axes in turn. Returns the count of leaves."""
    evaluator, levels, count = evaluator_of(space), len(axes), 0
    programs, lengths = np.empty((levels + 1, len(program)), np.int64), np.empty(levels + 1, np.int64)
    stack, depths = np.empty((levels + 1, 6)), np.empty(levels + 1, np.int64)
    for index in range(len(boxes)):
        for k in range(6):
            stack[0, k] = boxes[index, k]
        top = depths[0] = 0
        while top >= 0:
            box, depth = at(stack, 6 * top), depths[top]
            parent = at(programs, (depth - 1) * len(program)) if depth else at(program, 0)
            own = at(programs, depth * len(program))
            state, lengths[depth] = prune(evaluator, parent, lengths[depth - 1] if depth else len(program), box, own)
            if state == UNKNOWN and depth < levels:
                halve(box, axes[depth], at(box, 6), box)
                depths[top] = depths[top + 1] = depth + 1
                top += 1
                continue
            for k in range(6):
                out[count, k] = box[k]
            out[count, _STATE], out[count, _DEPTH] = state, depth
            out[count, _PRIMITIVES] = count_primitives(evaluator, own, lengths[depth])
            count, top = count + 1, top - 1
    return count


def split_axes(bounds: Floats, depth: int, size: float) -> Ints:
    """The axis that each level halves, until this depth or until no side is longer than `size`."""
    sides, axes = bounds[1] - bounds[0], list[int]()
    while len(axes) < depth and sides.max() > size:
        axes.append(int(sides.argmax()))
        sides[axes[-1]] /= 2
    return np.array(axes, np.int64)


def divide(scene: Scene, bounds: Floats, axes: Ints) -> Division:
    packed = pack(scene.primitives, bounds)
    _round(packed, scene.program, np.empty((0, 6)), axes[:0])  # so that compiling is not timed
    started, finished, boxes = time.perf_counter(), list[Floats](), bounds.reshape(1, 6).copy()
    for depth in range(0, max(len(axes), 1), _LEVELS_A_ROUND):
        # A surface's boxes grow fourfold in three levels.
        growth = 2 ** (2 * len(axes[depth : depth + _LEVELS_A_ROUND]) / 3)
        expected = sum(map(len, finished)) + 2 * growth * len(boxes)
        if expected > MAX_LEAVES:
            raise Error(f"The division would pass the limit of {MAX_LEAVES:,} leaves. {_REMEDY}")
        check_memory(_BYTES_A_LEAF * expected, f"A division of about {expected:,.0f} leaves", _REMEDY)
        leaves = _round(packed, scene.program, boxes, axes[depth : depth + _LEVELS_A_ROUND])
        leaves[:, _DEPTH] += depth
        goes_on = (leaves[:, _STATE] == UNKNOWN) & (depth + _LEVELS_A_ROUND < len(axes))
        finished.append(leaves[~goes_on])
        boxes = np.ascontiguousarray(leaves[goes_on, :6])
    leaves = np.concatenate(finished)
    state, depths, primitives = leaves[:, _STATE:].T.astype(np.int32)
    corners = leaves[:, :6].reshape(-1, 2, 3)
    return Division(corners, state.astype(np.uint8), depths, primitives, time.perf_counter() - started)


def _round(packed: Packed, program: Ints, boxes: Floats, axes: Ints) -> Floats:
    def run(batch: Floats) -> Floats:
        out = np.empty((len(batch) << len(axes), _COLUMNS))
        return out[: _divide(workspace(packed, len(program)), program, batch, axes, out)].copy()

    batches = np.array_split(boxes, max(min(len(boxes), 16), len(boxes) // _BOXES_A_TASK, 1))
    return np.concatenate(run_tasks(run, batches, "dividing"))
