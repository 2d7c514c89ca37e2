"""Keep a collapse from passing through a thin wall, with a tree of boxes that grow as their triangles change."""

import math
from typing import NamedTuple

import numpy as np

from ....csg.facets.box_pairs import BoxTree, boxes_overlap, list_near, tree_of, triangle_boxes, widen
from ....csg.facets.halfedges import Triangle, apex_of, face_of, head_of, vertices_of
from ....csg.facets.mending.faults import Fault, fault_between
from ....intervals.vectors import Vector
from ....primitives.box_trees import Box, Hierarchy
from ....runtime.arrays import Ints, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..part import Part
from .elementary import Mesh, is_alive, point_of, points_of
from .stars import Star, survivor

_MOST_NEAR = 4096  # triangles; with more near it, a collapse is refused
_NO_PARENT = -1
_BOX_FLOATS = Box.width


class Obstacles(NamedTuple):
    """A tree of a part's triangles. It stays valid through collapses, but not through flips or splits."""

    tree: BoxTree
    parents: Ints  # by node
    leaves: Ints  # by face


_NONE = np.empty(0, np.int64)
NO_OBSTACLES = Obstacles(BoxTree(Hierarchy(_NONE, _NONE, _NONE, _NONE), np.empty((0, Box.width))), _NONE, _NONE)


def obstacles_of(part: Part) -> Obstacles:
    living = np.flatnonzero(part.is_alive)
    hierarchy, hulls = tree_of(triangle_boxes(part.points, part.faces[living], np.zeros(len(living))))
    hierarchy = hierarchy._replace(order=living[hierarchy.order])
    forks, ends = np.flatnonzero(hierarchy.children), np.flatnonzero(hierarchy.children == 0)
    parents, leaves = np.full(len(hulls), _NO_PARENT), np.empty(part.face_count, np.int64)
    parents[hierarchy.children[forks]] = parents[hierarchy.children[forks] + 1] = forks
    ends = ends[np.argsort(hierarchy.starts[ends])]
    leaves[hierarchy.order] = ends.repeat(hierarchy.ends[ends] - hierarchy.starts[ends])
    return Obstacles(BoxTree(hierarchy, hulls), parents, leaves)


@inlined
def are_known(obstacles: Obstacles) -> bool:
    return len(obstacles.parents) > 0


@inner
def _extend(obstacles: Obstacles, face: int, point: Vector) -> None:
    node = obstacles.leaves[face]
    while node != _NO_PARENT:
        widen(Box.row(obstacles.tree.hulls, node), point)
        node = obstacles.parents[node]


@inlined
def note_collapse(mesh: Mesh, obstacles: Obstacles, star: Star, chosen: int) -> None:
    """Grow the boxes to hold the triangles that a collapse is about to leave."""
    if are_known(obstacles):
        for k in range(1, star.size - 1):
            _extend(obstacles, face_of(survivor(star, chosen, k)), point_of(mesh, head_of(mesh, star.edges[chosen])))


@inlined
def _enclose(box: Box, triangle: Triangle) -> Box:
    box.lower = box.upper = triangle[0]
    widen(box, triangle[1])
    widen(box, triangle[2])
    return box


@inner
def collides(mesh: Mesh, obstacles: Obstacles, star: Star, chosen: int) -> bool:
    """Whether a collapse would make a triangle cross another."""
    near, kept = stack_ints(_MOST_NEAR), head_of(mesh, star.edges[chosen])
    whole = Box.at(stack_floats(_BOX_FLOATS))
    own_box, other_box = Box.at(stack_floats(_BOX_FLOATS)), Box.at(stack_floats(_BOX_FLOATS))
    whole.lower, whole.upper = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
    for k in range(star.size):
        widen(whole, point_of(mesh, head_of(mesh, star.edges[k])))
    count = list_near(obstacles.tree, whole, near, _MOST_NEAR)
    for index in range(count):
        others = vertices_of(mesh, near[index])
        if not is_alive(mesh, near[index]) or star.vertex in others:
            continue
        other = points_of(mesh, others)
        if not boxes_overlap(whole, _enclose(other_box, other)):
            continue
        for k in range(1, star.size - 1):
            edge = survivor(star, chosen, k)
            corners = kept, head_of(mesh, edge), apex_of(mesh, edge)
            own = points_of(mesh, corners)
            if boxes_overlap(_enclose(own_box, own), other_box):
                if fault_between(corners, own, others, other, mesh.noise / 4) >= Fault.CROSSING:
                    return True
    return count < 0
