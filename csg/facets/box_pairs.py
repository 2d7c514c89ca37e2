"""Which of many boxes overlap, by a tree of bounding boxes."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ...runtime.arrays import Floats, Ints, Pointer, at, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks

Result = TypeVar("Result")

_LEAF = 8
_DEEPEST = 100  # boxes that shrink geometrically would otherwise give a tree as deep as their count
_STACK = 256
_BOXES_A_TASK = 4096  # under this, handing work to a thread costs more than it saves
_SEVERAL = -1


class _Tree(NamedTuple):
    """The boxes in the order of the leaves, and the nodes. A node's second child follows its first."""

    boxes: Floats  # rows of lower corner and upper corner
    order: Ints  # each one's number as given
    owners: Ints
    hulls: Floats
    starts: Ints
    ends: Ints
    children: Ints  # 0 for a leaf
    sole_owners: Ints  # or _SEVERAL


@inlined
def boxes_overlap(one: Pointer, other: Pointer) -> bool:
    is_apart = (one[0] > other[3]) | (one[1] > other[4]) | (one[2] > other[5])
    return not (is_apart | (other[0] > one[3]) | (other[1] > one[4]) | (other[2] > one[5]))


@inner
def _split(centers: Pointer, order: Pointer, start: int, end: int) -> int:
    """Partition about the middle of the centres' longest side. Returns where the upper part starts."""
    axis, widest, cut = 0, -1.0, 0.0
    for k in range(3):
        low, high = math.inf, -math.inf
        for index in range(start, end):
            low, high = min(low, centers[3 * index + k]), max(high, centers[3 * index + k])
        if high - low > widest:
            axis, widest, cut = k, high - low, 0.5 * (low + high)
    middle = start
    for index in range(start, end):
        is_below = centers[3 * index + axis] < cut
        for k in range(3):
            centers[3 * index + k], centers[3 * middle + k] = centers[3 * middle + k], centers[3 * index + k]
        order[index], order[middle] = order[middle], order[index]
        middle += is_below
    return middle if start < middle < end else (start + end) // 2


@kernel
def _build(boxes: Floats, owners: Ints, centers: Floats, depths: Ints, tree: _Tree) -> int:
    tree.starts[0], tree.ends[0], depths[0], used, node = 0, len(boxes), 0, 1, 0
    while node < used:
        start, end, tree.children[node] = tree.starts[node], tree.ends[node], 0
        if end - start > _LEAF and depths[node] < _DEEPEST:
            middle = _split(at(centers, 0), at(tree.order, 0), start, end)
            tree.starts[used], tree.ends[used], tree.starts[used + 1], tree.ends[used + 1] = start, middle, middle, end
            depths[used] = depths[used + 1] = depths[node] + 1
            tree.children[node], used = used, used + 2
        node += 1
    for index in range(len(boxes)):
        tree.owners[index] = owners[tree.order[index]]
        for k in range(6):
            tree.boxes[index, k] = boxes[tree.order[index], k]
    for node in range(used - 1, -1, -1):
        child, hull = tree.children[node], at(tree.hulls, 6 * node)
        first, count = (child, 2) if child else (tree.starts[node], tree.ends[node] - tree.starts[node])
        members = at(tree.hulls, 6 * first) if child else at(tree.boxes, 6 * first)
        their_owners = at(tree.sole_owners, first) if child else at(tree.owners, first)
        for k in range(6):
            hull[k] = members[k]
        tree.sole_owners[node] = their_owners[0]
        for index in range(1, count):
            for k in range(3):
                hull[k], hull[k + 3] = (
                    min(hull[k], members[6 * index + k]),
                    max(hull[k + 3], members[6 * index + k + 3]),
                )
            if their_owners[index] != their_owners[0]:
                tree.sole_owners[node] = _SEVERAL
    return used


@kernel
def _list_pairs(tree: _Tree, leaves: Ints, pairs: Ints) -> tuple[int, int]:
    """Pair each leaf's boxes with later ones, until there is no room. Returns the counts of pairs and leaves done."""
    pending, count = stack_ints(_STACK), 0
    for done in range(len(leaves)):
        leaf, top, before, pending[0] = leaves[done], 1, count, 0
        start, owner = tree.starts[leaf], tree.sole_owners[leaf]
        while top:
            node, top = pending[top - 1], top - 1
            hull = at(tree.hulls, 6 * node)
            if tree.ends[node] <= start or tree.sole_owners[node] == owner != _SEVERAL:
                continue
            if not boxes_overlap(hull, at(tree.hulls, 6 * leaf)):
                continue
            if tree.children[node]:
                pending[top], pending[top + 1], top = tree.children[node], tree.children[node] + 1, top + 2
                continue
            for i in range(start, tree.ends[leaf]):
                if not boxes_overlap(hull, at(tree.boxes, 6 * i)):
                    continue
                if count + tree.ends[node] - tree.starts[node] > len(pairs):
                    return before, done
                for j in range(max(i + 1, tree.starts[node]), tree.ends[node]):
                    pairs[count, 0], pairs[count, 1] = tree.order[i], tree.order[j]
                    count += (tree.owners[i] != tree.owners[j]) & boxes_overlap(
                        at(tree.boxes, 6 * i), at(tree.boxes, 6 * j)
                    )
    return count, len(leaves)


def on_pairs(boxes: Floats, owners: Ints, work: Callable[[Ints], Result]) -> list[Result]:
    """`work` on each batch of the pairs that overlap and differ in owner. `boxes` is `(n, 6)`: two corners."""
    count = len(boxes)
    if count < 2:
        return []
    nodes = np.empty((5, 2 * count), np.int64)
    tree = _Tree(
        np.empty((count, 6)), np.arange(count), np.empty(count, np.int64), np.empty((2 * count, 6)), *nodes[1:]
    )
    used = _build(boxes, owners, boxes[:, :3] + boxes[:, 3:], nodes[0], tree)

    def search(leaves: Ints) -> list[Result]:
        results, room = [], np.empty((1 << 16, 2), np.int64)
        while len(leaves):
            found, done = _list_pairs(tree, leaves, room)
            results += [work(room[:found])] if found else []
            leaves, room = leaves[done:], room if done else np.empty((4 * len(room), 2), np.int64)
        return results

    leaves = np.flatnonzero(tree.children[:used] == 0)
    if count < 2 * _BOXES_A_TASK:
        return search(leaves)
    tasks = np.array_split(leaves[np.argsort(tree.starts[leaves])], count // _BOXES_A_TASK)
    return [result for results in run_tasks(search, tasks, "comparing facets") for result in results]


def overlapping(boxes: Floats) -> Ints:
    """Every pair of boxes that overlap or touch, once."""
    return np.concatenate([np.empty((0, 2), np.int64), *on_pairs(boxes, np.arange(len(boxes)), np.copy)])


@kernel
def _fill_boxes(vertices: Floats, faces: Ints, margins: Floats, boxes: Floats) -> None:
    for face in range(len(faces)):
        for k in range(3):
            a, b, c = vertices[faces[face, 0], k], vertices[faces[face, 1], k], vertices[faces[face, 2], k]
            boxes[face, k], boxes[face, k + 3] = min(a, min(b, c)) - margins[face], max(a, max(b, c)) + margins[face]


def triangle_boxes(vertices: Floats, faces: Ints, margins: Floats) -> Floats:
    boxes = np.empty((len(faces), 6))
    _fill_boxes(vertices, faces, margins, boxes)
    return boxes
