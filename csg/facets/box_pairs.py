"""Which of many boxes overlap, by a tree of bounding boxes. A box is a row of its lower and its upper corner."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ...intervals.vectors import Vector, along, dot, load
from ...primitives.box_trees import STACK, Box, Hierarchy, hierarchy_of, node_ranges
from ...runtime.arrays import Bools, Floats, Ints, Pointer, at, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks
from ...runtime.records import Record

Result = TypeVar("Result")

_LEAF = 8  # boxes; larger leaves make a shallower tree, but more boxes are compared in each pair of them
_BOXES_A_TASK = 4096  # under this, handing work to a thread costs more than it saves
_PAIRS_A_BATCH = 1 << 16  # a megabyte; smaller batches return to Python more often


class BoxTree(NamedTuple):
    hierarchy: Hierarchy
    hulls: Floats  # a `Box` for each node


class _Node(Record):
    hull: Box
    normals: Box  # that holds its boxes' normals
    owner: int
    has_one_owner: bool


class _Items(NamedTuple):
    boxes: Floats
    owners: Ints
    normals: Floats  # empty if none were given


@inlined
def boxes_overlap(one: Box, other: Box) -> bool:
    """Whether two boxes overlap or touch. It has no branches, since every search spends its time here."""
    is_above = (one.lower[0] > other.upper[0]) | (one.lower[1] > other.upper[1]) | (one.lower[2] > other.upper[2])
    is_below = (other.lower[0] > one.upper[0]) | (other.lower[1] > one.upper[1]) | (other.lower[2] > one.upper[2])
    return not (is_above | is_below)


@inlined
def widen(box: Box, point: Vector) -> None:
    """Grow a box to hold a point."""
    box.lower = min(box.lower[0], point[0]), min(box.lower[1], point[1]), min(box.lower[2], point[2])
    box.upper = max(box.upper[0], point[0]), max(box.upper[1], point[1]), max(box.upper[2], point[2])


def _hierarchy_over(boxes: Floats) -> Hierarchy:
    return hierarchy_of(Box.columns(boxes).lower + Box.columns(boxes).upper, _LEAF)


def tree_of(boxes: Floats) -> BoxTree:
    """A tree over at least one box."""
    hierarchy = _hierarchy_over(boxes)
    return BoxTree(hierarchy, node_ranges(hierarchy, Box.columns(boxes).lower, Box.columns(boxes).upper))


@inner
def list_near(tree: BoxTree, box: Box, out: Pointer, room: int) -> int:
    """List the items of the leaves that meet a box. Returns how many, or -1 if there is no room."""
    hierarchy, pending, top, count = tree.hierarchy, stack_ints(STACK), 1, 0
    pending[0] = 0
    while top:
        top -= 1
        node = pending[top]
        if not boxes_overlap(box, Box.row(tree.hulls, node)):
            continue
        if hierarchy.children[node]:
            pending[top], pending[top + 1] = hierarchy.children[node], hierarchy.children[node] + 1
            top += 2
            continue
        if count + hierarchy.ends[node] - hierarchy.starts[node] > room:
            return -1
        for position in range(hierarchy.starts[node], hierarchy.ends[node]):
            out[count] = hierarchy.order[position]
            count += 1
    return count


@kernel
def _mark_meeting(boxes: Floats, tree: BoxTree, others: Floats, meets: Bools) -> None:
    near = np.empty(len(others), np.int64)
    for index in range(len(boxes)):
        box = Box.row(boxes, index)
        for position in range(list_near(tree, box, at(near, 0), len(near))):
            if boxes_overlap(box, Box.row(others, near[position])):
                meets[index] = True
                break


def meets_any(boxes: Floats, others: Floats) -> Bools:
    """For each box, whether it overlaps or touches any of the others, which are best few."""
    meets = np.zeros(len(boxes), bool)
    if len(others):
        _mark_meeting(boxes, tree_of(others), others, meets)
    return meets


@inlined
def _face_one_way(one: Box, other: Box) -> bool:
    """Whether all the normals in two boxes make acute angles with the middle of the box that holds both."""
    least = 0.0
    for axis in range(3):
        low, high = min(one.lower[axis], other.lower[axis]), max(one.upper[axis], other.upper[axis])
        least += min(low * (low + high), high * (low + high))
    return least > 0.0


@inlined
def _include(box: Box, other: Box) -> None:
    """Grow a box to hold another, which may be empty."""
    low, high = other.lower, other.upper
    box.lower = min(box.lower[0], low[0]), min(box.lower[1], low[1]), min(box.lower[2], low[2])
    box.upper = max(box.upper[0], high[0]), max(box.upper[1], high[1]), max(box.upper[2], high[2])


@kernel
def _summarize(tree: Hierarchy, items: _Items, nodes: Floats) -> None:
    """Fill in every `_Node`, in one pass. That spares the copies that `node_ranges` would make of each field."""
    for number in range(len(nodes) - 1, -1, -1):
        node, child = _Node.row(nodes, number), tree.children[number]
        node.hull.lower = node.normals.lower = math.inf, math.inf, math.inf
        node.hull.upper = node.normals.upper = -math.inf, -math.inf, -math.inf
        node.owner, node.has_one_owner = items.owners[tree.order[tree.starts[number]]], True
        if child:
            for part in (_Node.row(nodes, child), _Node.row(nodes, child + 1)):
                _include(node.hull, part.hull)
                _include(node.normals, part.normals)
                node.has_one_owner &= part.has_one_owner and part.owner == node.owner
            continue
        for item in tree.order[tree.starts[number] : tree.ends[number]]:
            _include(node.hull, Box.row(items.boxes, item))
            node.has_one_owner &= items.owners[item] == node.owner
            if len(items.normals):
                widen(node.normals, load(at(items.normals, 0), 3 * item))


@inlined
def _are_nodes_exempt(items: _Items, one: _Node, other: _Node) -> bool:
    """Whether no box of one node need be paired with any of another."""
    if not (one.has_one_owner and other.has_one_owner and one.owner == other.owner):
        return False
    return len(items.normals) == 0 or _face_one_way(one.normals, other.normals)


@inlined
def _are_boxes_exempt(items: _Items, first: int, second: int) -> bool:
    owners, normals = at(items.owners, 0), at(items.normals, 0)
    if len(items.normals) == 0:
        return bool(owners[first] == owners[second])
    return bool(owners[first] == owners[second]) & (dot(load(normals, 3 * first), load(normals, 3 * second)) > 0.0)


@inlined
def _pair_leaves(tree: Hierarchy, items: _Items, leaf: int, other: int, hull: Box, pairs: Ints, count: int) -> int:
    """Add the pairs of a leaf's boxes with the later ones of another, which has this hull.

    Returns the new count, or -1 if there is no room.
    """
    order, start, end, rows = at(tree.order, 0), tree.starts[other], tree.ends[other], at(pairs, 0)
    for i in range(tree.starts[leaf], tree.ends[leaf]):
        first = order[i]
        box = Box.row(items.boxes, first)
        if not boxes_overlap(box, hull):
            continue
        if count + end - start > len(pairs):
            return -1
        for j in range(max(i + 1, start), end):  # each is written, and kept by counting, which spares a branch
            second = order[j]
            rows[2 * count], rows[2 * count + 1] = first, second
            count += boxes_overlap(box, Box.row(items.boxes, second)) & (not _are_boxes_exempt(items, first, second))
    return count


@kernel
def _list_pairs(tree: Hierarchy, items: _Items, nodes: Floats, leaves: Ints, pairs: Ints) -> tuple[int, int]:
    """Pair each leaf's boxes with later ones, until there is no room. Returns the counts of pairs and leaves done."""
    children, ends, pending, count = at(tree.children, 0), at(tree.ends, 0), stack_ints(STACK), 0
    for done, leaf in enumerate(leaves):
        own, start, earlier = _Node.row(nodes, leaf), tree.starts[leaf], count
        pending[0], top = 0, 1
        while top:
            top -= 1
            number = pending[top]
            node = _Node.row(nodes, number)
            if ends[number] <= start or not boxes_overlap(own.hull, node.hull) or _are_nodes_exempt(items, own, node):
                continue
            if children[number]:
                pending[top], pending[top + 1] = children[number], children[number] + 1
                top += 2
                continue
            count = _pair_leaves(tree, items, leaf, number, node.hull, pairs, count)
            if count < 0:
                return earlier, done
    return count, len(leaves)


def on_pairs(
    boxes: Floats, owners: Ints, work: Callable[[Ints], Result], normals: Floats | None = None
) -> list[Result]:
    """Call `work` on `(n, 2)` batches of the pairs of boxes that overlap and differ in owner.

    If each box has a unit normal, pairs of one owner are included too, unless they face one way.
    """
    if len(boxes) < 2:
        return []
    tree, items = (
        _hierarchy_over(boxes),
        _Items(
            np.ascontiguousarray(boxes),
            np.ascontiguousarray(owners, np.int64),
            np.empty((0, 3)) if normals is None else normals,
        ),
    )
    nodes = np.empty((len(tree.children), _Node.width))
    _summarize(tree, items, nodes)

    def search(leaves: Ints) -> list[Result]:
        results, pairs = [], np.empty((_PAIRS_A_BATCH, 2), np.int64)
        while len(leaves):
            found, done = _list_pairs(tree, items, nodes, leaves, pairs)
            if found:
                results.append(work(pairs[:found]))
            if done == 0:  # one leaf has more pairs than a batch holds
                pairs = np.empty((4 * len(pairs), 2), np.int64)
            leaves = leaves[done:]
        return results

    leaves = np.flatnonzero(tree.children == 0)
    if len(boxes) < 2 * _BOXES_A_TASK:
        return search(leaves)
    tasks = np.array_split(leaves[np.argsort(tree.starts[leaves])], len(boxes) // _BOXES_A_TASK)
    return [result for results in run_tasks(search, tasks, "comparing facets") for result in results]


def overlapping(boxes: Floats) -> Ints:
    """Every pair of boxes that overlap or touch, once."""
    return np.concatenate([np.empty((0, 2), np.int64), *on_pairs(boxes, np.arange(len(boxes)), np.copy)])


@kernel
def _fill_boxes(vertices: Floats, faces: Ints, margins: Floats, boxes: Floats) -> None:
    for face in range(len(faces)):
        box = Box.row(boxes, face)
        box.lower = box.upper = load(at(vertices, 0), 3 * faces[face, 0])
        widen(box, load(at(vertices, 0), 3 * faces[face, 1]))
        widen(box, load(at(vertices, 0), 3 * faces[face, 2]))
        box.lower = along(box.lower, (1.0, 1.0, 1.0), -margins[face])
        box.upper = along(box.upper, (1.0, 1.0, 1.0), margins[face])


def triangle_boxes(vertices: Floats, faces: Ints, margins: Floats) -> Floats:
    """Each face's bounding box, grown by its margin."""
    boxes = np.empty((len(faces), Box.width))
    _fill_boxes(np.ascontiguousarray(vertices), np.ascontiguousarray(faces, np.int64), margins, boxes)
    return boxes
