"""A bounding-volume tree over a closed mesh's triangles, and the searches that kernels make in it.

The tree is complete: node k has children 2k and 2k + 1, and the nodes of a level share the triangles evenly.
"""

import math

import numpy as np

from ...intervals.vectors import Vector, along, cross, dot, length, load, minus, times
from ...runtime.arrays import Floats, Pointer, at, stack_ints
from ...runtime.kernels import inlined, inner

COUNT, LEAVES, ERROR, _NODES = range(4)
NODE, NORMALS = 12, 6  # a node is a box round its triangles, then a box round their normals
TRIANGLE, NORMAL = 12, 9  # three corners, then a unit normal or zeros
DEPTH = 64
_LEAF_SIZE = 4


def area_vectors(corners: Floats) -> Floats:
    """For `(..., 3, 3)` corners, each triangle's normal, as long as twice its area."""
    vectors: Floats = np.cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :])
    return vectors


def build(corners: Floats) -> Floats:
    """From `(n, 3, 3)` corners, by splitting at the median of each node's longest side."""
    count, centers = len(corners), corners.sum(axis=1)
    levels, order = max(count // _LEAF_SIZE, 1).bit_length() - 1, np.arange(count)
    for level in range(levels):
        starts, own = np.arange(2**level + 1) * count >> level, centers[order]
        lows = np.minimum.reduceat(own, starts[:-1])
        sides = np.maximum.reduceat(own, starts[:-1]) - lows
        node = np.repeat(np.arange(2**level), np.diff(starts))
        axis = sides.argmax(axis=1)[node]
        share = (own[np.arange(count), axis] - lows[node, axis]) / np.maximum(sides[node, axis], 1e-300)
        order = order[np.argsort(node + share / 2, kind="stable")]
    corners = corners[order]
    size = float(np.abs(corners).max())
    normals = area_vectors(corners) / size / size
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    is_flat = lengths <= 1e-14 * np.ptp(corners, axis=1).max(axis=1, keepdims=True) / size
    normals = np.where(is_flat, 0.0, normals / np.where(is_flat, 1.0, lengths))
    lower = np.hstack([corners.min(axis=1), np.where(is_flat, 1.0, normals)])
    upper = np.hstack([corners.max(axis=1), np.where(is_flat, -1.0, normals)])
    starts, rows = np.arange(2**levels) * count >> levels, []
    for _ in range(levels + 1):
        lower, upper = np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
        rows.append(np.hstack([lower[:, :3], upper[:, :3], lower[:, 3:], upper[:, 3:]]).ravel())
        starts = np.arange(0, len(lower), 2)
    triangles = np.hstack([corners.reshape(-1, 9), normals]).ravel()
    return np.concatenate([[count, 2**levels, 1e-12 * size], np.zeros(NODE), *rows[::-1], triangles])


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
def _squared_gap(box: Pointer, point: Vector) -> float:
    total = 0.0
    for axis in range(3):
        gap = max(max(box[axis] - point[axis], point[axis] - box[3 + axis]), 0.0)
        total += gap * gap
    return total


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
        if _squared_gap(node_of(tree, node), point) >= best:
            continue
        while node < leaves:
            left, right = _squared_gap(node_of(tree, 2 * node), point), _squared_gap(node_of(tree, 2 * node + 1), point)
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
        if _squared_gap(node_of(tree, node), center) > limit:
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
def _is_over(triangle: Pointer, point: Vector) -> bool:
    """Whether the ray from a point along +z passes through a triangle.

    Each edge is cut by the plane of the point's y in the same way for both of its triangles, so no ray slips between
    two of them or hits both.
    """
    left, right = (math.nan, 0.0), (math.nan, 0.0)
    for corner in range(3):
        a, b = load(triangle, 3 * corner), load(triangle, 3 * ((corner + 1) % 3))
        if (a[1] > point[1]) != (b[1] > point[1]):
            low, high = (b, a) if a[1] > point[1] else (a, b)
            x, _, z = along(low, minus(high, low), (point[1] - low[1]) / (high[1] - low[1]))
            left, right = (left, (x, z)) if x > point[0] else ((x, z), right)
    return left[1] + (right[1] - left[1]) * ((point[0] - left[0]) / (right[0] - left[0])) > point[2]


@inner
def encloses(tree: Pointer, point: Vector) -> bool:
    """By the parity of a ray's crossings, which asks nothing of the triangles' windings."""
    stack, top, leaves, is_inside, slack = stack_ints(DEPTH), 0, int(tree[LEAVES]), False, tree[ERROR]
    stack[0] = 1
    while top >= 0:
        node, top = stack[top], top - 1
        box = node_of(tree, node)
        if not (box[0] - slack <= point[0] <= box[3] + slack and box[1] <= point[1] <= box[4] and point[2] <= box[5]):
            continue
        if node < leaves:
            stack[top + 1], stack[top + 2], top = 2 * node, 2 * node + 1, top + 2
            continue
        for index in range(first_in(tree, node), first_in(tree, node + 1)):
            is_inside ^= _is_over(triangle_of(tree, index), point)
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
