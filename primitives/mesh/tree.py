"""A mesh packed for kernels: its triangles under a tree of boxes, with a box round each node's normals."""

import numpy as np

from ...intervals.vectors import Vector
from ...runtime.arrays import Floats, Pointer, at
from ...runtime.kernels import inlined
from ...runtime.records import Record, Rest
from ..box_trees import Box, Node, hierarchy_of, node_ranges, packed_nodes
from .areas import area_vectors

_LEAF_SIZE = 6  # triangles; fewer take more memory and more steps down, and more take more tests in each leaf
# This fraction of the largest coordinate is 9,000 roundings of it. A distance or a clipped corner takes a few dozen.
_ROUNDING = 1e-12
# A query's own coordinates may be far larger than the mesh's, and add this fraction of themselves: 90 roundings.
QUERY_ROUNDING = 1e-14
_DEGENERATE = 1e-14  # of the largest coordinate; a triangle no wider than this gets no normal, and is just its edges


class Triangle(Record):
    a: Vector
    b: Vector
    c: Vector
    normal: Vector  # of unit length, or zero


class Tree(Record):
    """The nodes are followed by a `Box` of normals for each, and then by the triangles, leaf by leaf."""

    rounding: float  # a bound on the error of any point or distance that is computed from the triangles
    normals_start: int  # counted from the first node
    triangles_start: int
    nodes: Rest


def packed_tree(corners: Floats) -> Floats:
    """The `Tree` of triangles with these `(n, 3, 3)` corners."""
    size = float(np.abs(corners).max())
    lower, upper = corners.min(axis=1), corners.max(axis=1)
    normals = area_vectors(corners) / size / size
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    is_degenerate = lengths <= _DEGENERATE * (upper - lower).max(axis=1, keepdims=True) / size
    normals = np.where(is_degenerate, 0.0, normals / np.where(is_degenerate, 1.0, lengths))

    shape = hierarchy_of(corners.sum(axis=1), _LEAF_SIZE)
    nodes = packed_nodes(shape, lower, upper)
    normal_boxes = node_ranges(shape, np.where(is_degenerate, 1.0, normals), np.where(is_degenerate, -1.0, normals))
    a, b, c = corners[shape.order].transpose(1, 0, 2)
    triangles = Triangle.packed(len(corners), a=a, b=b, c=c, normal=normals[shape.order])
    header = Tree.packed(
        rounding=_ROUNDING * size, normals_start=nodes.size, triangles_start=nodes.size + normal_boxes.size
    )
    return np.concatenate([header, nodes, normal_boxes, triangles], axis=None)


@inlined
def node_of(tree: Tree, index: int) -> Node:
    return Node.row(tree.nodes, index)


@inlined
def normals_of(tree: Tree, node: int) -> Box:
    boxes: Pointer = at(tree.nodes, tree.normals_start)
    return Box.row(boxes, node)


@inlined
def triangle_of(tree: Tree, index: int) -> Triangle:
    return Triangle.row(at(tree.nodes, tree.triangles_start), index)
