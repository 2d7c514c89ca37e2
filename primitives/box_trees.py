"""A tree of bounding boxes over any items: how it is built, and how kernels search it.

`hierarchy_of` gives the tree's shape, and `node_ranges` its boxes. A primitive packs the two as `Node` records in its
payload, and goes through the items near a point or in a box with a `Search`.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ..intervals.arithmetic import Pair
from ..intervals.vectors import Vector, load, store
from ..runtime.arrays import Floats, Ints, Pointer, at
from ..runtime.kernels import inlined, inner, kernel
from ..runtime.records import Record

_MAX_DEPTH = 100  # items that shrink geometrically would otherwise give a tree as deep as their count
STACK = _MAX_DEPTH + 2  # a depth-first search keeps at most one node waiting at each depth, and two at the last

# A box whose sides add up to less than this fraction of a tree's is always worth a search, even if it lies outside.
_SMALL_BOX = 1 / 256
_DISTANCE_ROUNDING = 1e-14  # 90 roundings; a bound between two boxes takes at most 6
_NEARLY_ZERO = 1e-200  # stands for a zero in a direction, so that a ray in a box's face gives no NaN


class Hierarchy(NamedTuple):
    """The shape of a binary tree. Its root is node 0, and every node comes before its children."""

    order: Ints  # the items, leaf by leaf
    starts: Ints  # each node holds the items `order[start:end]`
    ends: Ints
    children: Ints  # each node's first child, which the second follows; 0 for a leaf


class Box(Record):
    lower: Vector
    upper: Vector


class Node(Box):
    first: int  # a leaf's first item, or another node's first child
    count: int  # of a leaf's items; 0 for any other node


class Search(Record):
    """The state of a depth-first search, over integers on its caller's stack."""

    item: int  # the next one of the leaf at hand
    end: int
    height: int
    pending: Annotated[Pointer, STACK]


@inner
def _partition(centers: Pointer, order: Pointer, start: int, end: int) -> int:
    """Partition a run of items about the middle of their centres' longest side. Returns where the upper part starts."""
    axis, widest, cut = 0, -1.0, 0.0
    for k in range(3):
        lo, hi = math.inf, -math.inf
        for index in range(start, end):
            lo, hi = min(lo, centers[3 * index + k]), max(hi, centers[3 * index + k])
        if hi - lo > widest:
            axis, widest, cut = k, hi - lo, 0.5 * (lo + hi)
    split = start
    for index in range(start, end):  # every item is swapped, since a branch here could not be predicted
        center, is_below = load(centers, 3 * index), centers[3 * index + axis] < cut
        store(centers, 3 * index, load(centers, 3 * split))
        store(centers, 3 * split, center)
        order[index], order[split] = order[split], order[index]
        split += is_below
    return split if start < split < end else (start + end) // 2


@kernel
def _grow(centers: Floats, leaf_size: int, tree: Hierarchy) -> int:
    """Fill a hierarchy level by level, and return the count of its nodes."""
    tree.starts[0], tree.ends[0] = 0, len(centers)
    used, level_start = 1, 0
    for depth in range(_MAX_DEPTH + 1):
        level_end = used
        for node in range(level_start, level_end):
            start, end = tree.starts[node], tree.ends[node]
            tree.children[node] = 0
            if end - start > leaf_size and depth < _MAX_DEPTH:
                split = _partition(at(centers, 0), at(tree.order, 0), start, end)
                tree.children[node] = used
                tree.starts[used], tree.ends[used] = start, split
                tree.starts[used + 1], tree.ends[used + 1] = split, end
                used += 2
        level_start = level_end
    return used


def hierarchy_of(centers: Floats, leaf_size: int) -> Hierarchy:
    """A tree over items with these `(n, 3)` centres, each node of which is split across its longest side."""
    starts, ends, children = np.empty((3, 2 * len(centers) + 1), np.int64)
    order = np.arange(len(centers), dtype=np.int64)
    used = _grow(np.array(centers, float, order="C"), leaf_size, Hierarchy(order, starts, ends, children))
    return Hierarchy(order, starts[:used], ends[:used], children[:used])


@kernel
def _fit(tree: Hierarchy, lower: Floats, upper: Floats, out: Floats) -> None:
    width = lower.shape[1]
    for node in range(len(out) - 1, -1, -1):
        child = tree.children[node]
        for k in range(width):
            lo, hi = math.inf, -math.inf
            if child:
                lo, hi = min(out[child, k], out[child + 1, k]), max(out[child, width + k], out[child + 1, width + k])
            else:
                for item in tree.order[tree.starts[node] : tree.ends[node]]:
                    lo, hi = min(lo, lower[item, k]), max(hi, upper[item, k])
            out[node, k], out[node, width + k] = lo, hi


def node_ranges(tree: Hierarchy, lower: Floats, upper: Floats) -> Floats:
    """For `(n, k)` bounds on the items: a row for each node, of the `k` least among its items and the `k` greatest."""
    out = np.empty((len(tree.starts), 2 * lower.shape[1]))
    _fit(tree, np.ascontiguousarray(lower, float), np.ascontiguousarray(upper, float), out)
    return out


def packed_nodes(tree: Hierarchy, lower: Floats, upper: Floats) -> Floats:
    """A `Node` for each of a tree's, given the `(n, 3)` corners of one or more items' boxes."""
    boxes, is_leaf = Box.columns(node_ranges(tree, lower, upper)), tree.children == 0
    return Node.packed(
        len(is_leaf),
        lower=boxes.lower,
        upper=boxes.upper,
        first=np.where(is_leaf, tree.starts, tree.children),
        count=np.where(is_leaf, tree.ends - tree.starts, 0),
    )


@inlined
def lower_corner(a: Vector, b: Vector) -> Vector:
    """The lower corner of the box round two points."""
    return min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2])


@inlined
def upper_corner(a: Vector, b: Vector) -> Vector:
    return max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2])


@inlined
def squared_gap(box: Box, point: Vector) -> float:
    """The squared distance from a point to a box."""
    total = 0.0
    for axis in range(3):
        gap = max(box.lower[axis] - point[axis], point[axis] - box.upper[axis], 0.0)
        total += gap * gap
    return total


@inlined
def is_apart(box: Box, lower: Vector, upper: Vector) -> bool:
    """Whether a box shares no point with the one between two corners."""
    found = False
    for axis in range(3):  # without branches, which could not be predicted
        found |= (box.lower[axis] > upper[axis]) | (box.upper[axis] < lower[axis])
    return found


@inlined
def distances_between(root: Box, lower: Vector, upper: Vector) -> Pair:
    """Proved bounds on the distance from any point of a tree's root to any of a box. The first is 0 for a small box."""
    least = most = root_size = size = 0.0
    for axis in range(3):
        least = max(least, root.lower[axis] - upper[axis], lower[axis] - root.upper[axis])
        most += max(root.upper[axis] - lower[axis], upper[axis] - root.lower[axis])
        root_size += root.upper[axis] - root.lower[axis]
        size += upper[axis] - lower[axis]
    if not size > _SMALL_BOX * root_size:
        least = 0.0
    return least * (1 - _DISTANCE_ROUNDING), most * (1 + _DISTANCE_ROUNDING)


@inlined
def rates_of(direction: Vector) -> Vector:
    """The reciprocals of a ray's direction."""
    x, y, z = direction
    return 1 / (x or _NEARLY_ZERO), 1 / (y or _NEARLY_ZERO), 1 / (z or _NEARLY_ZERO)


@inlined
def span_in(box: Box, origin: Vector, rates: Vector, span: Pair, margin: float) -> Pair:
    """The part of a ray's span that is within a margin of a box. Its ends are out of order if there is none."""
    near, far = span
    for axis in range(3):
        first = (box.lower[axis] - margin - origin[axis]) * rates[axis]
        second = (box.upper[axis] + margin - origin[axis]) * rates[axis]
        near, far = max(near, min(first, second)), min(far, max(first, second))
    return near, far


@inlined
def push(search: Search, node: int) -> None:
    search.pending[search.height] = node
    search.height += 1


@inlined
def pop(search: Search) -> int:
    search.height -= 1
    node: int = search.pending[search.height]
    return node


@inlined
def new_search(memory: Pointer) -> Search:
    """A search from the root, in `stack_ints(Search.width)`."""
    search = Search.at(memory)
    search.item = search.end = search.height = 0
    push(search, 0)
    return search


@inlined
def _descend_toward(nodes: Pointer, search: Search, node: Node, point: Vector, squared_limit: float) -> None:
    """Go down by the nearer children to a leaf within the limit, if there is one, and leave the others pending."""
    while not node.count:
        first = node.first
        left, right = squared_gap(Node.row(nodes, first), point), squared_gap(Node.row(nodes, first + 1), point)
        if min(left, right) >= squared_limit:
            return
        nearer, further = (first + 1, first) if right < left else (first, first + 1)
        if max(left, right) < squared_limit:
            push(search, further)
        node = Node.row(nodes, nearer)
    search.item, search.end = node.first, node.first + node.count


@inlined
def next_near(nodes: Pointer, search: Search, point: Vector, squared_limit: float) -> int:
    """The next item that may be within a limit of a point, or -1. Nearer ones come first, and the limit may fall."""
    while search.item == search.end:
        if not search.height:
            return -1
        node = Node.row(nodes, pop(search))
        if not squared_gap(node, point) >= squared_limit:
            _descend_toward(nodes, search, node, point, squared_limit)
    search.item += 1
    return search.item - 1


@inlined
def next_in_box(nodes: Pointer, search: Search, lower: Vector, upper: Vector) -> int:
    """The next item that may meet a box, or -1."""
    while search.item == search.end:
        if not search.height:
            return -1
        node = Node.row(nodes, pop(search))
        if is_apart(node, lower, upper):
            continue
        if node.count:
            search.item, search.end = node.first, node.first + node.count
        else:
            push(search, node.first)
            push(search, node.first + 1)
    search.item += 1
    return search.item - 1
