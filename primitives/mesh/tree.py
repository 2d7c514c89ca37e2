"""A bounding-volume tree over a closed mesh's triangles, and the searches that kernels make in it.

The tree is complete: node k has children 2k and 2k + 1, and the nodes of a level share the triangles evenly.
"""

import math

import numpy as np

from ...intervals.arithmetic import Pair
from ...intervals.vectors import Vector, along, cross, dot, length, load, minus, times
from ...runtime.arrays import Floats, Pointer, at, stack_ints
from ...runtime.kernels import inlined, inner
from ..box_trees import DEPTH, median_order, node_boxes, squared_gap
from .areas import area_vectors

COUNT, LEAVES, ERROR, _NODES = range(4)
NODE, NORMALS = 12, 6  # a node is a box round its triangles, then a box round their normals
TRIANGLE, NORMAL = 12, 9  # three corners, then a unit normal or zeros
_LEAF_SIZE = 4


def build(corners: Floats) -> Floats:
    """From `(n, 3, 3)` corners, by splitting at the median of each node's longest side."""
    count = len(corners)
    levels = max(count // _LEAF_SIZE, 1).bit_length() - 1
    corners = corners[median_order(corners.sum(axis=1), levels)]
    size = float(np.abs(corners).max())
    normals = area_vectors(corners) / size / size
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    is_flat = lengths <= 1e-14 * np.ptp(corners, axis=1).max(axis=1, keepdims=True) / size
    normals = np.where(is_flat, 0.0, normals / np.where(is_flat, 1.0, lengths))
    lower = np.hstack([corners.min(axis=1), np.where(is_flat, 1.0, normals)])
    upper = np.hstack([corners.max(axis=1), np.where(is_flat, -1.0, normals)])
    lower, upper = node_boxes(lower, upper, levels)
    nodes = np.hstack([lower[:, :3], upper[:, :3], lower[:, 3:], upper[:, 3:]]).ravel()
    triangles = np.hstack([corners.reshape(-1, 9), normals]).ravel()
    return np.concatenate([[count, 2**levels, 1e-12 * size], np.zeros(NODE), nodes, triangles])


@inlined
def node_of(tree: Pointer, node: int) -> Pointer:
    return at(tree, _NODES + NODE * node)


@inlined
def triangle_of(tree: Pointer, index: int) -> Pointer:
    return at(tree, _NODES + 2 * NODE * int(tree[LEAVES]) + TRIANGLE * index)


@inlined
def first_in(tree: Pointer, leaf: int) -> int:
    """The first triangle of a leaf node."""
    leaves = int(tree[LEAVES])
    return (leaf - leaves) * int(tree[COUNT]) // leaves


@inlined
def _from_segment(start: Vector, end: Vector) -> Vector:
    """The step from a segment's nearest point to the origin."""
    side = minus(end, start)
    share = -dot(start, side) / dot(side, side)
    return times(along(start, side, min(share, 1.0) if share > 0.0 else 0.0), -1.0)


@inner
def _from_triangle(triangle: Pointer, point: Vector, limit: float) -> tuple[float, Vector]:
    """The squared distance, and the step from the nearest point; or +inf if it is seen to be no less than `limit`."""
    a, normal = minus(load(triangle, 0), point), load(triangle, NORMAL)
    height = -dot(a, normal)
    if height * height >= limit:
        return math.inf, normal
    b, c = minus(load(triangle, 3), point), minus(load(triangle, 6), point)
    best, step, is_over = math.inf, normal, True
    for _ in range(3):
        if dot(cross(a, minus(b, a)), normal) <= 0.0:
            own, is_over = _from_segment(a, b), False
            if dot(own, own) < best:
                best, step = dot(own, own), own
        a, b, c = b, c, a
    return (height * height, times(normal, height)) if is_over else (best, step)


@inner
def nearest(tree: Pointer, point: Vector, guess: int) -> tuple[int, Vector]:
    """The nearest triangle, and the step from its nearest point. A good guess spares most of the search."""
    best, step = _from_triangle(triangle_of(tree, guess), point, math.inf)
    stack, top, leaves = stack_ints(DEPTH), 0, int(tree[LEAVES])
    stack[0] = 1
    while top >= 0:
        node, top = stack[top], top - 1
        if squared_gap(node_of(tree, node), point) >= best:
            continue
        while node < leaves:
            left, right = squared_gap(node_of(tree, 2 * node), point), squared_gap(node_of(tree, 2 * node + 1), point)
            node = 2 * node + (right < left)
            if max(left, right) < best:
                top += 1
                stack[top] = node ^ 1
            if min(left, right) >= best:
                node = 0
                break
        for index in range(first_in(tree, node), first_in(tree, node + 1) if node else -int(tree[COUNT])):
            squared, own = _from_triangle(triangle_of(tree, index), point, best)
            if squared < best:
                best, step, guess = squared, own, index
    return guess, step


@inner
def turn_within(tree: Pointer, center: Vector, reach: float, away: Vector, distance: float) -> float:
    """How far the unit step from the nearest point can get from `away`, within `reach` of a centre `distance` off.

    The distance to one triangle is convex, so one that starts far enough behind never catches up. The step from it
    changes no faster than the point does.
    """
    stack, top, leaves, most = stack_ints(DEPTH), 0, int(tree[LEAVES]), 0.0
    limit, bulge = (distance + 2 * reach) ** 2, 0.5 * reach * reach / distance + tree[ERROR]
    stack[0] = 1
    while top >= 0 and most < 1.0:
        node, top = stack[top], top - 1
        if squared_gap(node_of(tree, node), center) > limit:
            continue
        if node < leaves:
            stack[top + 1], stack[top + 2], top = 2 * node, 2 * node + 1, top + 2
            continue
        for index in range(first_in(tree, node), first_in(tree, node + 1)):
            squared, step = _from_triangle(triangle_of(tree, index), center, limit)
            turn = length(along(away, step, -1.0 / math.sqrt(squared)))
            if math.sqrt(squared) - distance <= reach * turn + bulge:
                most = max(most, turn)
    return most + math.asin(reach / distance) + 1e-9 if most < 1.0 else 2.0


@inlined
def _turned(source: Pointer, start: int, axes: tuple[int, int, int]) -> Vector:
    return source[start + axes[0]], source[start + axes[1]], source[start + axes[2]]


@inlined
def _is_over(triangle: Pointer, point: Vector, axes: tuple[int, int, int]) -> bool:
    """Whether the ray from a point along +z passes through a triangle, with these axes for x, y and z.

    Each edge is cut by the plane of the point's y in the same way for both of its triangles, so no ray slips between
    two of them or hits both.
    """
    left, right = (math.nan, 0.0), (math.nan, 0.0)
    for corner in range(3):
        a, b = _turned(triangle, 3 * corner, axes), _turned(triangle, 3 * ((corner + 1) % 3), axes)
        if (a[1] > point[1]) != (b[1] > point[1]):
            low, high = (b, a) if a[1] > point[1] else (a, b)
            x, _, z = along(low, minus(high, low), (point[1] - low[1]) / (high[1] - low[1]))
            left, right = (left, (x, z)) if x > point[0] else ((x, z), right)
    return left[1] + (right[1] - left[1]) * ((point[0] - left[0]) / (right[0] - left[0])) > point[2]


@inner
def encloses(tree: Pointer, point: Vector, normal: Vector) -> bool:
    """By the parity of a ray's crossings, which asks nothing of the triangles' windings.

    The ray takes the axis nearest to the normal of the surface close by, since one along a wall meets many nodes.
    """
    stack, top, leaves, is_inside, slack = stack_ints(DEPTH), 0, int(tree[LEAVES]), False, tree[ERROR]
    z = 2 if abs(normal[2]) >= max(abs(normal[0]), abs(normal[1])) else int(abs(normal[1]) > abs(normal[0]))
    axes, stack[0] = ((z + 1) % 3, (z + 2) % 3, z), 1
    point = point[axes[0]], point[axes[1]], point[z]
    while top >= 0:
        node, top = stack[top], top - 1
        lower, upper = _turned(node_of(tree, node), 0, axes), _turned(node_of(tree, node), 3, axes)
        is_beside = lower[0] - slack <= point[0] <= upper[0] + slack and lower[1] <= point[1] <= upper[1]
        if not (is_beside and point[2] <= upper[2]):
            continue
        if node < leaves:
            stack[top + 1], stack[top + 2], top = 2 * node, 2 * node + 1, top + 2
            continue
        for index in range(first_in(tree, node), first_in(tree, node + 1)):
            is_inside ^= _is_over(triangle_of(tree, index), point, axes)
    return is_inside


@inlined
def _may_touch(triangle: Pointer, center: Vector, half: Vector) -> bool:
    a, b, c, normal = load(triangle, 0), load(triangle, 3), load(triangle, 6), load(triangle, NORMAL)
    spread = 0.0
    for axis in range(3):
        lo, hi = min(min(a[axis], b[axis]), c[axis]), max(max(a[axis], b[axis]), c[axis])
        if lo > center[axis] + half[axis] or hi < center[axis] - half[axis]:
            return False
        spread += abs(normal[axis]) * half[axis]
    if abs(dot(normal, minus(a, center))) > spread:
        return False
    for _ in range(3):  # a long thin triangle's own box says little
        out = cross(minus(b, a), normal)
        if dot(out, minus(center, a)) > abs(out[0]) * half[0] + abs(out[1]) * half[1] + abs(out[2]) * half[2]:
            return False
        a, b, c = b, c, a
    return True


@inlined
def start_search(stack: Pointer) -> None:
    """The stack's first entry is its height. The others are nodes, and triangles with their bits inverted."""
    stack[0] = stack[1] = 1


@inner
def next_touching(tree: Pointer, stack: Pointer, center: Vector, half: Vector) -> int:
    """A triangle that may touch a box, or -1. The box must have been grown by `ERROR`."""
    top, leaves, found, lower, upper = stack[0], int(tree[LEAVES]), -1, minus(center, half), along(center, half, 1.0)
    while top > 0 and found < 0:
        node, top = stack[top], top - 1
        if node < 0:
            found = ~node if _may_touch(triangle_of(tree, ~node), center, half) else -1
            continue
        box, is_apart = node_of(tree, node), False
        for axis in range(3):
            is_apart |= (box[axis] > upper[axis]) | (box[3 + axis] < lower[axis])
        if is_apart:
            continue
        if node < leaves:
            stack[top + 1], stack[top + 2], top = 2 * node, 2 * node + 1, top + 2
            continue
        for index in range(first_in(tree, node), first_in(tree, node + 1)):
            stack[top + 1], top = ~index, top + 1
    stack[0] = top
    return found


@inlined
def _entry(box: Pointer, origin: Vector, rates: Vector, span: Pair, slack: float) -> float:
    """Where a ray enters a box within a span, or +inf."""
    near, far = span
    for axis in range(3):
        first, second = box[axis] - slack - origin[axis], box[3 + axis] + slack - origin[axis]
        first, second = first * rates[axis], second * rates[axis]
        near, far = max(near, min(first, second)), min(far, max(first, second))
    return near if near <= far else math.inf


@inlined
def _hit(triangle: Pointer, origin: Vector, direction: Vector, span: Pair, slack: float) -> float:
    """Where a ray passes through a triangle or within `slack` of an edge's line, or +inf."""
    a, b, c = minus(load(triangle, 0), origin), minus(load(triangle, 3), origin), minus(load(triangle, 6), origin)
    normal = load(triangle, NORMAL)
    rate = dot(direction, normal)
    t = dot(a, normal) / rate
    if not span[0] < t <= span[1]:
        return math.inf
    for _ in range(3):
        side = cross(minus(b, a), direction)
        if math.copysign(1.0, rate) * dot(side, a) < -slack * (abs(side[0]) + abs(side[1]) + abs(side[2])):
            return math.inf
        a, b, c = b, c, a
    return t


@inner
def first_hit(tree: Pointer, origin: Vector, direction: Vector, span: Pair) -> tuple[float, int]:
    """The least t in the span where a ray meets a triangle, or +inf; and that triangle. None slips between two."""
    stack, top, leaves, (near, far), found = stack_ints(DEPTH), 0, int(tree[LEAVES]), span, -1
    slack = tree[ERROR] + 1e-14 * length(origin)
    rates = 1 / (direction[0] or 1e-200), 1 / (direction[1] or 1e-200), 1 / (direction[2] or 1e-200)
    stack[0] = 1
    while top >= 0:
        node, top = stack[top], top - 1
        if _entry(node_of(tree, node), origin, rates, (near, far), slack) == math.inf:
            continue
        if node < leaves:
            left, right = node_of(tree, 2 * node), node_of(tree, 2 * node + 1)
            is_right = dot(minus(load(right, 0), load(left, 0)), direction) < 0.0
            stack[top + 1], stack[top + 2], top = 2 * node + 1 - is_right, 2 * node + is_right, top + 2
            continue
        for index in range(first_in(tree, node), first_in(tree, node + 1)):
            t = _hit(triangle_of(tree, index), origin, direction, (near, far), slack)
            if t < math.inf:
                far, found = t, index
    return far if found >= 0 else math.inf, found


@inner
def tangent_gaps(tree: Pointer, center: Vector, half: Vector, index: int, step: Vector) -> Pair:
    """How far the distance may fall below its tangent plane in a box, and rise above it.

    `step` is from the triangle that is nearest to the centre. The distance to one triangle is convex: it lies above
    its own tangent plane, and rises most above any plane at a corner.
    """
    stack, top, leaves, distance, fall, rise = stack_ints(DEPTH), 0, int(tree[LEAVES]), length(step), 0.0, 0.0
    away, limit = times(step, 1 / distance), (distance + 2 * length(half)) ** 2
    for corner in range(8):
        shift = half[0] * (1 - 2 * (corner & 1)), half[1] * (1 - (corner & 2)), half[2] * (1 - (corner >> 1 & 2))
        squared, _ = _from_triangle(triangle_of(tree, index), along(center, shift, 1.0), math.inf)
        rise = max(rise, math.sqrt(squared) - distance - dot(away, shift))
    stack[0] = 1
    while top >= 0:
        node, top = stack[top], top - 1
        if squared_gap(node_of(tree, node), center) > limit:
            continue
        if node < leaves:
            stack[top + 1], stack[top + 2], top = 2 * node, 2 * node + 1, top + 2
            continue
        for other in range(first_in(tree, node), first_in(tree, node + 1)):
            squared, own = _from_triangle(triangle_of(tree, other), center, limit)
            if squared < limit:
                x, y, z = along(away, own, -1 / math.sqrt(squared))
                fall = max(fall, dot((abs(x), abs(y), abs(z)), half) + distance - math.sqrt(squared))
    return fall, rise


@inner
def normals_in(tree: Pointer, center: Vector, half: Vector, bounds: Pointer, is_one_enough: bool) -> bool:
    """Whether a triangle may touch a box. `bounds` gets a box round the normals of those that may."""
    stack, top, leaves, touches = stack_ints(DEPTH), 0, int(tree[LEAVES]), False
    half = (half[0] + tree[ERROR], half[1] + tree[ERROR], half[2] + tree[ERROR])
    stack[0] = 1
    for axis in range(3):
        bounds[axis], bounds[3 + axis] = 1.0, -1.0
    while top >= 0 and not (touches and is_one_enough):
        node, top = stack[top], top - 1
        box, is_apart, is_within, is_known = node_of(tree, node), False, True, touches
        for axis in range(3):
            lo, hi = center[axis] - half[axis], center[axis] + half[axis]
            is_apart |= box[axis] > hi or box[3 + axis] < lo
            is_within &= box[axis] >= lo and box[3 + axis] <= hi
            is_known &= box[NORMALS + axis] >= bounds[axis] and box[NORMALS + 3 + axis] <= bounds[3 + axis]
        if is_apart or is_known:
            continue
        if is_within:
            touches = True
            _widen(bounds, load(box, NORMALS), load(box, NORMALS + 3))
        elif node < leaves:
            stack[top + 1], stack[top + 2], top = 2 * node, 2 * node + 1, top + 2
        else:
            for index in range(first_in(tree, node), first_in(tree, node + 1)):
                triangle = triangle_of(tree, index)
                if _may_touch(triangle, center, half):
                    touches, normal = True, load(triangle, NORMAL)
                    if dot(normal, normal) > 0.0:
                        _widen(bounds, normal, normal)
    return touches


@inlined
def _widen(bounds: Pointer, lower: Vector, upper: Vector) -> None:
    for axis in range(3):
        bounds[axis], bounds[3 + axis] = min(bounds[axis], lower[axis]), max(bounds[3 + axis], upper[axis])
