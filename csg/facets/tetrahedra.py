"""Conforming tetrahedra in the cubes of an octree, by longest-edge bisection, and a level set's triangles in them.

Points have whole coordinates, and are named by one number each. An edge is halved in every tetrahedron that has it if
its midpoint is in one set, so neighbours always agree.
"""

from itertools import permutations

import numpy as np

from ...runtime.arrays import Bools, Ints
from ...runtime.kernels import kernel

BITS = 20
_PLACES = 1 << BITS * np.arange(3)
CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T @ _PLACES
_EDGE_MIDDLES = np.array([point for point in np.ndindex(3, 3, 3) if point.count(1) == 1]) @ _PLACES
_PATHS = np.array(list(permutations(range(3))))
_IS_ODD = (np.linalg.det(np.eye(3)[_PATHS]) < 0).astype(np.int64)


def coordinates(names: Ints) -> Ints:
    return names[..., None] >> BITS * np.arange(3) & (1 << BITS) - 1


def distinct(names: Ints) -> Ints:
    ordered = np.sort(names, axis=None)
    firsts: Ints = ordered[np.diff(ordered, prepend=-1) != 0]
    return firsts


def _with_parents(middles: Ints, step: int, root: int) -> tuple[Ints, Ints]:
    """Given midpoints of cubes' edges, all that must be halved at this scale first; and the same at twice the scale."""
    found = [middles]
    for _ in range(2):  # an edge needs its four faces, and a face its two cubes
        points = coordinates(found[-1])
        is_even, parents = points & step == 0, []
        for axis in range(3):
            parents.append(found[-1][is_even[:, axis] & (points[:, axis] > 0)] - step * _PLACES[axis])
            parents.append(found[-1][is_even[:, axis] & (points[:, axis] < root)] + step * _PLACES[axis])
        found.append(distinct(np.concatenate(parents)))
    # A cube needs the three edges of its parent that meet at the corner which the two share.
    inward = np.where(coordinates(found[-1]) & 2 * step, -step, step) * _PLACES
    shared = found[-1] - inward.sum(axis=1)
    return np.concatenate(found), distinct(shared[:, None] + 2 * inward)


def tetrahedra(leaves: dict[int, Ints], split: dict[int, Ints], root: int) -> tuple[Ints, Ints]:
    """Their corners in right-handed order, and each one's leaf, counted from the largest.

    `leaves` and `split` give the lowest corners of the cubes of each side. Sides are powers of two, from 2.
    """
    carried: Ints = np.empty(0, np.int64)
    halved, side = {}, min(leaves)
    while (side := 2 * side) <= root:
        own = split.get(side, carried[:0])[:, None] + side // 2 * _EDGE_MIDDLES
        halved[side], carried = _with_parents(distinct(np.r_[own.ravel(), carried]), side // 2, root)
    # A row is four corners, then twice its leaf's number, plus 1 if it is left-handed.
    done, current, count = [], np.empty((0, 5), np.int64), 0
    for side in sorted(halved.keys() | leaves.keys(), reverse=True):
        lowest = leaves.get(side, carried[:0])
        is_reversed = coordinates(lowest) & side != 0
        steps, rows = np.where(is_reversed, -side, side) * _PLACES, np.empty((len(lowest), 6, 5), np.int64)
        rows[..., 0] = (lowest - np.minimum(steps, 0).sum(axis=1))[:, None]
        for k in range(3):
            rows[..., k + 1] = rows[..., k] + steps[:, _PATHS[:, k]]
        rows[..., 4] = (2 * (count + np.arange(len(lowest))) + is_reversed.sum(axis=1) % 2)[:, None] ^ _IS_ODD
        current, count = np.r_[current, rows.reshape(-1, 5)], count + len(lowest)
        middles = np.sort(np.r_[halved.get(side, carried[:0]), -1])
        for far in (3, 2, 1):  # Maubach's order: the edge to halve runs from the first vertex to this one
            middle = (current[:, 0] + current[:, far]) >> 1
            is_halved = middles[np.searchsorted(middles, middle).clip(max=len(middles) - 1)] == middle
            done.append(current[~is_halved])
            lower, middle = current[is_halved], middle[is_halved]
            upper = lower.copy()
            upper[:, :far] = lower[:, 1 : far + 1]
            lower[:, far] = upper[:, far] = middle
            upper[:, 4] ^= far % 2
            current = np.r_[lower, upper]
    whole = np.concatenate(done)
    swaps = (whole[:, 0] ^ whole[:, 1]) * (whole[:, 4] & 1)
    whole[:, 0] ^= swaps
    whole[:, 1] ^= swaps
    return np.ascontiguousarray(whole[:, :4]), whole[:, 4] >> 1


@kernel
def _number(names: Ints, slots: Ints, found: Ints, numbers: Ints) -> int:
    count, mask = 0, len(slots) - 1
    for index in range(len(names)):
        slot = (names[index] * 0x2545F4914F6CDD1D >> 34) & mask
        while slots[slot] >= 0 and found[slots[slot]] != names[index]:
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], found[count], count = count, names[index], count + 1
        numbers[index] = slots[slot]
    return count


def numbered(tetrahedra: Ints) -> tuple[Ints, Ints]:
    """The distinct corners in order of appearance, and the tetrahedra as indices into those."""
    most = 2 * len(tetrahedra) + 8  # a lone cube has eight corners to its six
    found, numbers = np.empty(most, np.int64), np.empty(tetrahedra.shape, np.int32)
    count = _number(tetrahedra.ravel(), np.full(1 << most.bit_length(), -1, np.int32), found, numbers.ravel())
    return found[:count], numbers


def crossings(tetrahedra: Ints, is_inside: Bools, points: Ints) -> tuple[Ints, Ints]:
    """The edges that run from inside to outside, and the triangles between them. Vertices are numbered as `points`."""
    inside = is_inside[tetrahedra]
    counts = inside.sum(axis=1)
    is_crossed = counts % 4 != 0
    order = np.argsort(~inside[is_crossed], axis=1, kind="stable")
    ordered, counts = np.take_along_axis(tetrahedra[is_crossed], order, axis=1), counts[is_crossed]
    a, b, c = (points[ordered[:, k]] - points[ordered[:, 0]] for k in (1, 2, 3))
    is_mirrored = (np.cross(a, b) * c).sum(axis=1) < 0
    cases = [(1, [0, 0, 0], [1, 2, 3]), (3, [0, 1, 2], [3, 3, 3]), (2, [0, 0, 1], [2, 3, 3]), (2, [0, 1, 1], [2, 3, 2])]
    keys = []
    for count, inner, outer in cases:
        own = ordered[counts == count]
        triangles = own[:, inner] * len(points) + own[:, outer]
        keys.append(np.where(is_mirrored[counts == count, None], triangles[:, ::-1], triangles))
    edges, faces = np.unique(np.concatenate(keys), return_inverse=True)
    return np.column_stack(np.divmod(edges, len(points))), faces.reshape(-1, 3)
