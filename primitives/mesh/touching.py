"""The triangles that may touch a box, and the range of their normals. A box is its centre and its half sides."""

from ...intervals.vectors import Vector, absolute, cross, dot, minus, plus
from ...runtime.arrays import stack_ints
from ...runtime.kernels import inlined, inner
from ..box_trees import Box, Search, is_apart, lower_corner, new_search, next_in_box, pop, push, upper_corner
from .tree import Tree, Triangle, node_of, normals_of, triangle_of


@inlined
def grown(half: Vector, margin: float) -> Vector:
    return plus(half, (margin, margin, margin))


@inlined
def _may_touch(triangle: Triangle, center: Vector, half: Vector) -> bool:
    """Whether no axis, nor the triangle's normal, nor any of its edges' outward directions parts it from a box."""
    a, b, c, normal = triangle.a, triangle.b, triangle.c, triangle.normal
    for axis in range(3):
        lo, hi = min(a[axis], b[axis], c[axis]), max(a[axis], b[axis], c[axis])
        if lo > center[axis] + half[axis] or hi < center[axis] - half[axis]:
            return False
    if abs(dot(normal, minus(a, center))) > dot(absolute(normal), half):
        return False
    for _ in range(3):  # a long thin triangle's own box says little
        outward = cross(minus(b, a), normal)
        if dot(outward, minus(center, a)) > dot(absolute(outward), half):
            return False
        a, b, c = b, c, a
    return True


@inner
def next_touching(tree: Tree, search: Search, center: Vector, half: Vector) -> int:
    """The next triangle that may touch a box, or -1. The box must have been grown by the tree's rounding."""
    while True:
        index = next_in_box(tree.nodes, search, minus(center, half), plus(center, half))
        if index < 0 or _may_touch(triangle_of(tree, index), center, half):
            return index


@inlined
def may_touch_any(tree: Tree, center: Vector, half: Vector) -> bool:
    return next_touching(tree, new_search(stack_ints(Search.width)), center, grown(half, tree.rounding)) >= 0


@inlined
def _is_within(box: Box, lower: Vector, upper: Vector) -> bool:
    found = True
    for axis in range(3):
        found &= box.lower[axis] >= lower[axis] and box.upper[axis] <= upper[axis]
    return found


@inner
def normals_in(tree: Tree, center: Vector, half: Vector) -> tuple[Vector, Vector]:
    """The corners of a box round the normals of the triangles that may touch a box. With none, it is inside out."""
    search, half = new_search(stack_ints(Search.width)), grown(half, tree.rounding)
    lower, upper = minus(center, half), plus(center, half)
    least, greatest = (1.0, 1.0, 1.0), (-1.0, -1.0, -1.0)
    while search.height:
        number = pop(search)
        node, normals = node_of(tree, number), normals_of(tree, number)
        if is_apart(node, lower, upper) or _is_within(normals, least, greatest):
            continue
        if _is_within(node, lower, upper):
            least, greatest = lower_corner(least, normals.lower), upper_corner(greatest, normals.upper)
        elif node.count:
            for index in range(node.first, node.first + node.count):
                triangle = triangle_of(tree, index)
                if dot(triangle.normal, triangle.normal) > 0.0 and _may_touch(triangle, center, half):
                    least, greatest = lower_corner(least, triangle.normal), upper_corner(greatest, triangle.normal)
        else:
            push(search, node.first)
            push(search, node.first + 1)
    return least, greatest
