"""Recursive box division: each unknown box is halved across its longest side, and the set is pruned in each half."""

import time
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..intervals.states import STATE_NAMES, UNKNOWN
from ..primitives.packing import Packed, pack
from ..runtime.arrays import Floats, Ints, Pointer
from ..runtime.errors import Error
from ..runtime.kernels import inlined, kernel
from ..runtime.memory import check_memory
from ..runtime.pool import run_tasks
from ..runtime.records import Record
from .program import Descent, Workspace, count_primitives, descent_of, evaluator_of, program_at, prune_at, workspace
from .scene import Scene

MAX_DEPTH = 150
MAX_LEAVES = 20_000_000
_LEVELS_A_ROUND = 6  # between rounds the count of leaves is checked, and Ctrl-C is heard
_BOXES_A_TASK = 256  # enough that starting a task costs little beside them
_LEAST_TASKS = 16  # so that the few boxes of an early round still spread over the threads
_REMEDY = "Use a smaller depth or a larger size."


class Node(Record):
    """A box that waits on the stack of a depth-first search."""

    box: Annotated[Pointer, 6]  # the lower corner, then the upper
    depth: int


class _Leaf(Node):
    state: int
    primitives: int


_BYTES_A_LEAF = 3 * 8 * _Leaf.width  # its row, and two copies while the rounds are joined


@dataclass(frozen=True, repr=False, eq=False)
class Division:
    """The leaves of a box tree. Print it for a report.

    For each leaf, `bounds` has its two corners; `state` is 0 for solid, 1 for air or 2 for unknown; `depth` counts the
    halvings that made it; and `primitives` counts those left in its pruned set. `seconds` is the time that it took.
    """

    bounds: Floats  # (n, 2, 3)
    state: Ints
    depth: Ints
    primitives: Ints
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
        lines.append(row("volume", [f"{fraction:.2%}" for fraction in volumes / volumes.sum()]))
        if len(left := self.primitives[self.state == UNKNOWN]):
            lines.append(f"primitives left in an unknown leaf: mean {left.mean():.2f}, most {left.max()}")
        return "\n".join(lines)


@inlined
def halve(box: Pointer, axis: int, first: Pointer, second: Pointer) -> None:
    """Cut a box across an axis: the lower half goes to `first`, and the upper to `second`. Either may be `box`."""
    cut = 0.5 * (box[axis] + box[3 + axis])
    for k in range(6):
        first[k] = second[k] = box[k]
    first[3 + axis] = second[axis] = cut


@kernel
def _divide(space: Workspace, descent: Descent, boxes: Floats, axes: Ints, out: Floats) -> int:
    """Divide each box across these axes in turn, and write a `_Leaf` for each leaf. Returns their count."""
    evaluator, count = evaluator_of(space), 0
    stack = np.empty((len(axes) + 1, Node.width))
    for index in range(len(boxes)):
        root, top = Node.at(stack), 0
        for k in range(6):
            root.box[k] = boxes[index, k]
        root.depth = 0
        while top >= 0:
            node = Node.row(stack, top)
            depth = node.depth
            state = prune_at(evaluator, descent, depth, node.box)
            if state == UNKNOWN and depth < len(axes):
                top += 1
                lower = Node.row(stack, top)
                halve(node.box, axes[depth], lower.box, node.box)
                node.depth = lower.depth = depth + 1
                continue
            leaf = _Leaf.row(out, count)
            for k in range(6):
                leaf.box[k] = node.box[k]
            leaf.state, leaf.depth = state, depth
            leaf.primitives = count_primitives(evaluator, *program_at(descent, depth))
            count += 1
            top -= 1
    return count


def split_axes(bounds: Floats, depth: int, size: float) -> Ints:
    """The axis that each level halves, until this depth or until no side is longer than `size`."""
    sides, axes = bounds[1] - bounds[0], list[int]()
    while len(axes) < depth and sides.max() > size:
        axes.append(int(sides.argmax()))
        sides[axes[-1]] /= 2
    return np.array(axes, np.int64)


def divide(scene: Scene, bounds: Floats, axes: Ints) -> Division:
    """Divide the bounds across these axes in turn, a few levels at a time."""
    packed = pack(scene.primitives, bounds)
    _round(packed, scene.program, np.empty((0, 6)), axes[:0])  # so that compiling is not timed
    started = time.perf_counter()
    finished, boxes = list[Floats](), bounds.reshape(1, 6).copy()
    for depth in range(0, max(len(axes), 1), _LEVELS_A_ROUND):
        own_axes = axes[depth : depth + _LEVELS_A_ROUND]
        _check_growth(sum(map(len, finished)), len(boxes), len(own_axes))
        rows = _round(packed, scene.program, boxes, own_axes)
        leaves = _Leaf.columns(rows)
        leaves.depth += depth
        goes_on = (leaves.state == UNKNOWN) & (depth + _LEVELS_A_ROUND < len(axes))
        finished.append(rows[~goes_on])
        boxes = np.ascontiguousarray(leaves.box[goes_on])
    leaves = _Leaf.columns(np.concatenate(finished))
    return Division(
        leaves.box.reshape(-1, 2, 3),
        leaves.state.astype(np.uint8),
        leaves.depth.astype(np.int32),
        leaves.primitives.astype(np.int32),
        time.perf_counter() - started,
    )


def _check_growth(finished: int, unknown: int, levels: int) -> None:
    """Refuse a round that would make too many leaves. A surface's boxes grow fourfold in three levels."""
    expected = finished + 2 * 4 ** (levels / 3) * unknown  # each of them has about one decided sibling
    if expected > MAX_LEAVES:
        raise Error(f"The division would pass the limit of {MAX_LEAVES:,} leaves. {_REMEDY}")
    check_memory(_BYTES_A_LEAF * expected, f"A division of about {expected:,.0f} leaves", _REMEDY)


def _round(packed: Packed, program: Ints, boxes: Floats, axes: Ints) -> Floats:
    def run(batch: Floats) -> Floats:
        out = np.empty((len(batch) << len(axes), _Leaf.width))
        count = _divide(workspace(packed, len(program)), descent_of(program, len(axes)), batch, axes, out)
        return out[:count].copy()

    tasks = max(min(len(boxes), _LEAST_TASKS), len(boxes) // _BOXES_A_TASK, 1)
    return np.concatenate(run_tasks(run, np.array_split(boxes, tasks), "dividing"))
