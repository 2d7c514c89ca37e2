"""Find triangles that pass through each other, with a tree of bounding boxes."""

import math
from typing import NamedTuple

import numpy as np

from ...csg.tokens import primitive_of, without_style
from ...intervals.vectors import Vector, cross, dot, length, load, minus, store, times
from ...runtime.arrays import Floats, Ints, Pointer, at, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from ..faceter.settings import PLANAR, SMOOTH, TOUCHING, Settings
from .halfedges import MARKS, TRIANGLES, VERTEX_FLOATS, VERTEX_INTS, Part, widened
from .intersections import LYING, Triangle, crossing_length, runs_through_corner

_LEAF = 7
_STACK = 2048
_MAX_DEPTH = 120
_SHARING_DEPTH = 8
_MIXED = -1
# A box is its lower and upper corner, then the same for the unit normals in it.
BOX = 12
# A node's integers. Its children are CHILD and the next; SHEET is the surface that all its triangles are smooth on.
_FIRST, _END, _CHILD, _PARENT, _SHEET, _NODE = range(6)


class Tree(NamedTuple):
    boxes: Floats  # of the nodes
    nodes: Ints
    order: Ints  # the triangles, leaf by leaf
    leaves: Ints  # of each triangle


@inlined
def triangle_at(places: Pointer, corners: Pointer, triangle: int) -> Triangle:
    row = at(corners, 4 * triangle)
    return (
        load(places, VERTEX_FLOATS * row[0]),
        load(places, VERTEX_FLOATS * row[1]),
        load(places, VERTEX_FLOATS * row[2]),
    )


@inlined
def _overlap(one: Pointer, other: Pointer) -> bool:
    is_apart = (one[0] > other[3]) | (one[1] > other[4]) | (one[2] > other[5])
    return not (is_apart | (other[0] > one[3]) | (other[1] > one[4]) | (other[2] > one[5]))


@inlined
def clear_box(box: Pointer) -> None:
    store(box, 0, (math.inf, math.inf, math.inf))
    store(box, 3, (-math.inf, -math.inf, -math.inf))


@inlined
def widen_box(box: Pointer, point: Vector) -> None:
    store(box, 0, (min(box[0], point[0]), min(box[1], point[1]), min(box[2], point[2])))
    store(box, 3, (max(box[3], point[0]), max(box[4], point[1]), max(box[5], point[2])))


@inlined
def _sheet_of(part: Part, triangle: int) -> int:
    row, links = at(part.corners, 4 * triangle), at(part.links, MARKS)
    is_smooth = links[VERTEX_INTS * row[0]] & links[VERTEX_INTS * row[1]] & links[VERTEX_INTS * row[2]] & SMOOTH
    return int(without_style(part.labels[triangle])) if is_smooth else _MIXED


@inner
def _partition(order: Pointer, centers: Pointer, first: int, end: int, box: Pointer) -> int:
    """About the middle of the centres' longest side. Returns where the upper half starts."""
    clear_box(box)
    for index in range(first, end):
        widen_box(box, load(centers, 3 * index))
    axis = (
        0
        if box[3] - box[0] >= max(box[4] - box[1], box[5] - box[2])
        else 1
        if box[4] - box[1] >= box[5] - box[2]
        else 2
    )
    cut, split = 0.5 * (box[axis] + box[3 + axis]), first
    for index in range(first, end):
        center, is_below = load(centers, 3 * index), centers[3 * index + axis] < cut
        store(centers, 3 * index, load(centers, 3 * split))
        store(centers, 3 * split, center)
        order[index], order[split] = order[split], order[index]
        split += is_below
    return split if first < split < end else (first + end) // 2


@kernel
def _build(part: Part, tree: Tree) -> int:
    places, corners, count = at(part.places, 0), at(part.corners, 0), 0
    centers, depths = np.empty((part.counts[TRIANGLES], 3)), np.zeros(len(tree.nodes), np.int32)
    for triangle in range(part.counts[TRIANGLES]):
        if part.labels[triangle] >= 0:
            a, b, c = triangle_at(places, corners, triangle)
            store(at(centers, 0), 3 * count, (a[0] + b[0] + c[0], a[1] + b[1] + c[1], a[2] + b[2] + c[2]))
            tree.order[count], count = triangle, count + 1
    tree.nodes[0, _FIRST], tree.nodes[0, _END], tree.nodes[0, _PARENT], used = 0, count, -1, 1
    pending, top = stack_ints(_STACK), 1
    pending[0] = 0
    while top:
        index, top = pending[top - 1], top - 1
        node = at(tree.nodes, _NODE * index)
        first, end, node[_CHILD] = widened(node[_FIRST]), widened(node[_END]), 0
        if end - first > _LEAF and depths[index] < _MAX_DEPTH:
            split = _partition(at(tree.order, 0), at(centers, 0), first, end, at(tree.boxes, BOX * index))
            node[_CHILD] = used
            for start, stop in ((first, split), (split, end)):
                tree.nodes[used, _FIRST], tree.nodes[used, _END], tree.nodes[used, _PARENT] = start, stop, index
                pending[top], depths[used], top, used = used, depths[index] + 1, top + 1, used + 1
    for index in range(used - 1, -1, -1):
        node, box = at(tree.nodes, _NODE * index), at(tree.boxes, BOX * index)
        clear_box(box)
        clear_box(at(box, 6))
        if node[_CHILD]:
            for k in range(4):
                corner = at(tree.boxes, BOX * node[_CHILD] + 3 * (k & 1) + BOX * (k >> 1))
                widen_box(box, load(corner, 0))
                widen_box(at(box, 6), load(corner, 6))
            sheet = tree.nodes[node[_CHILD], _SHEET]
            node[_SHEET] = sheet if sheet == tree.nodes[node[_CHILD] + 1, _SHEET] else _MIXED
            continue
        for position in range(node[_FIRST], node[_END]):
            triangle = widened(tree.order[position])
            (a, b, c), sheet, tree.leaves[triangle] = (
                triangle_at(places, corners, triangle),
                _sheet_of(part, triangle),
                index,
            )
            normal = cross(minus(b, a), minus(c, a))
            for point in (a, b, c):
                widen_box(box, point)
            widen_box(at(box, 6), times(normal, 1.0 / (length(normal) + 1e-300)))
            node[_SHEET] = sheet if position == node[_FIRST] or sheet == node[_SHEET] else _MIXED
    return used


def tree_of(part: Part) -> Tree:
    size = int(part.counts[TRIANGLES])
    tree = Tree(
        np.empty((2 * size + 1, BOX)), np.empty((2 * size + 1, _NODE), np.int32), *np.empty((2, size), np.int32)
    )
    used = _build(part, tree)
    return tree._replace(boxes=tree.boxes[:used], nodes=tree.nodes[:used])


NO_TREE = Tree(np.empty((0, BOX)), np.empty((0, _NODE), np.int32), *np.empty((2, 0), np.int32))


@inner
def extend(tree: Tree, triangle: int, point: Vector) -> None:
    """Make the tree's boxes hold a triangle's new corner."""
    index = widened(tree.leaves[triangle])
    while index >= 0:
        widen_box(at(tree.boxes, BOX * index), point)
        index = widened(tree.nodes[index, _PARENT])


@inner
def near(tree: Tree, box: Pointer, out: Pointer, room: int) -> int:
    """List the triangles of the leaves that meet a box. Returns how many, or -1 if there is no room."""
    pending, top, count = stack_ints(_STACK), 1, 0
    pending[0] = 0
    while top:
        index, top = pending[top - 1], top - 1
        node = at(tree.nodes, _NODE * index)
        if not _overlap(box, at(tree.boxes, BOX * index)):
            continue
        if node[_CHILD]:
            pending[top], pending[top + 1], top = node[_CHILD], node[_CHILD] + 1, top + 2
        elif count + node[_END] - node[_FIRST] > room:
            return -1
        else:
            for position in range(node[_FIRST], node[_END]):
                out[count], count = tree.order[position], count + 1
    return count


@inlined
def _face_one_way(one: Pointer, other: Pointer) -> bool:
    """Whether the normals of two boxes all lie in one half of the sphere."""
    least = 0.0
    for k in range(6, 9):
        lo, hi = min(one[k], other[k]), max(one[k + 3], other[k + 3])
        least += min(lo * (lo + hi), hi * (lo + hi))
    return least > 0.0


@inlined
def _push(pending: Pointer, top: int, i: int, j: int, depth: int) -> int:
    pending[top], pending[top + 1], pending[top + 2] = i, j, depth
    return top + 3


@kernel
def mark_crossings(
    part: Part,
    tree: Tree,
    other: Part,
    other_tree: Tree,
    is_same: bool,
    settings: Settings,
    marks: Ints,
    other_marks: Ints,
    share: int,
    shares: int,
) -> None:
    """Mark the triangles of two parts, or of one, that cross. Each of `shares` calls takes its turn of the branches.

    Triangles that fit one smooth surface, and face one way, tile it, so they are not compared.
    """
    pending, branches = stack_ints(_STACK), 0
    top = _push(pending, 0, 0, 0, 0)
    while top:
        i, j, depth, top = pending[top - 3], pending[top - 2], pending[top - 1], top - 3
        first, second = at(tree.nodes, _NODE * i), at(other_tree.nodes, _NODE * j)
        box, other_box, is_itself = at(tree.boxes, BOX * i), at(other_tree.boxes, BOX * j), is_same and i == j
        if not _overlap(box, other_box) or (
            first[_SHEET] == second[_SHEET] != _MIXED and _face_one_way(box, other_box)
        ):
            continue
        if depth == _SHARING_DEPTH or (depth < _SHARING_DEPTH and not first[_CHILD] and not second[_CHILD]):
            branches += 1
            if branches % shares != share:
                continue
        if is_itself and first[_CHILD]:
            for k in range(3):
                top = _push(pending, top, first[_CHILD] + (k >> 1), first[_CHILD] + (k > 0), depth + 1)
        elif first[_CHILD] and (not second[_CHILD] or _girth(box) > _girth(other_box)):
            for k in range(2):
                top = _push(pending, top, first[_CHILD] + k, j, depth + 1)
        elif second[_CHILD]:
            for k in range(2):
                top = _push(pending, top, i, second[_CHILD] + k, depth + 1)
        else:
            for p in range(first[_FIRST], first[_END]):
                one = triangle_at(at(part.places, 0), at(part.corners, 0), tree.order[p])
                if not meets_box(one, other_box):
                    continue
                normal = cross(minus(one[1], one[0]), minus(one[2], one[0]))
                clearance = LYING * settings.noise * (length(normal) + (_girth(box) + _girth(other_box)) ** 2)
                for q in range(p + 1 if is_itself else second[_FIRST], second[_END]):
                    another = triangle_at(at(other.places, 0), at(other.corners, 0), other_tree.order[q])
                    u, v = dot(normal, minus(another[0], one[0])), dot(normal, minus(another[1], one[0]))
                    w = dot(normal, minus(another[2], one[0]))
                    if min(u, min(v, w)) > clearance or max(u, max(v, w)) < -clearance:
                        continue
                    if _are_at_fault(part, tree.order[p], one, other, other_tree.order[q], another, settings):
                        marks[tree.order[p]], other_marks[other_tree.order[q]] = 1, 1


@inlined
def _are_at_fault(
    part: Part, first: int, one: Triangle, other: Part, second: int, another: Triangle, settings: Settings
) -> bool:
    """Only flat faces touch exactly in the solid itself. Elsewhere contact is a fold, or a wall pressed flat."""
    is_planar = settings.degrees[primitive_of(part.labels[first])] == PLANAR
    is_other_planar = settings.degrees[primitive_of(other.labels[second])] == PLANAR
    may_touch = (is_planar and is_other_planar) or _sheet_of(part, first) == _sheet_of(other, second) != _MIXED
    if crossing_length(one, another, settings.noise, may_touch) > 0.0:
        return True
    if is_planar == is_other_planar or _is_at_contact(part, first) or _is_at_contact(other, second):
        return False
    # A curved face's chord between two corners of the solid may lie along the straight edge that joins them too.
    return runs_through_corner(another if is_planar else one, one if is_planar else another, settings.noise)


@inlined
def _is_at_contact(part: Part, triangle: int) -> bool:
    row, links = at(part.corners, 4 * triangle), at(part.links, MARKS)
    return bool((links[VERTEX_INTS * row[0]] | links[VERTEX_INTS * row[1]] | links[VERTEX_INTS * row[2]]) & TOUCHING)


@inlined
def _girth(box: Pointer) -> float:
    return float(box[3] - box[0] + box[4] - box[1] + box[5] - box[2])


@inlined
def meets_box(triangle: Triangle, box: Pointer) -> bool:
    """Whether the triangle's bounding box does."""
    a, b, c = triangle
    is_apart = (min(a[0], min(b[0], c[0])) > box[3]) | (max(a[0], max(b[0], c[0])) < box[0])
    is_apart |= (min(a[1], min(b[1], c[1])) > box[4]) | (max(a[1], max(b[1], c[1])) < box[1])
    return not (is_apart | (min(a[2], min(b[2], c[2])) > box[5]) | (max(a[2], max(b[2], c[2])) < box[2]))
