"""Conforming tetrahedra in the cubes of an octree, by longest-edge bisection, and a level set's triangles in them.

Points have whole coordinates, and are named by one number each. An edge is halved in every tetrahedron that has it if
its midpoint is in one set, so neighbours always agree.
"""

from itertools import permutations

import numpy as np

from ...runtime.arrays import Bools, Ints
from ...runtime.kernels import kernel
from ...runtime.records import Record

BITS = 20  # of a name, for each coordinate; the sum of two names then still fits an integer
_PLACES = 1 << BITS * np.arange(3)  # the name of a unit step along each axis
CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T @ _PLACES  # of the unit cube
_EDGE_MIDDLES = np.array([point for point in np.ndindex(3, 3, 3) if point.count(1) == 1]) @ _PLACES  # for a side of 2
# A cube's six tetrahedra each follow its edges from one corner to the opposite one, taking the axes in some order.
_PATHS = np.array(list(permutations(range(3))))
_IS_ODD = (np.linalg.det(np.eye(3)[_PATHS]) < 0).astype(np.int64)
_HASH_FACTOR, _HASH_SHIFT = 0x2545F4914F6CDD1D, 34  # any odd factor with well-mixed bits, and the product's top 30
_NO_NAMES = np.empty(0, np.int64)
# For a count of corners inside, which come first: a triangle, by the inner and the outer corner of each of its edges.
_TRIANGLES = [
    (1, [0, 0, 0], [1, 2, 3]),
    (3, [0, 1, 2], [3, 3, 3]),
    (2, [0, 0, 1], [2, 3, 3]),
    (2, [0, 1, 1], [2, 3, 2]),
]


class _Tetrahedron(Record):
    corners: tuple[int, int, int, int]  # in the order that bisection needs
    tag: int  # twice its leaf's number, plus 1 if that order is left-handed


def coordinates(names: Ints) -> Ints:
    """The points that have these names, along a new last axis."""
    return (names[..., None] >> BITS * np.arange(3)) & ((1 << BITS) - 1)


def _distinct(names: Ints) -> Ints:
    ordered = np.sort(names, axis=None)
    firsts: Ints = ordered[np.diff(ordered, prepend=-1) != 0]
    return firsts


def _with_parents(middles: Ints, step: int, root: int) -> tuple[Ints, Ints]:
    """What must be halved before some edges of cubes, which are `step` from their midpoints to their ends.

    Returns the midpoints of those edges and of all that they need at this scale, and of the edges at twice the scale.
    """
    found = [middles]
    for _ in range(2):  # an edge needs its four faces, and a face its two cubes
        points = coordinates(found[-1])
        is_even = (points & step) == 0
        parents = []
        for axis in range(3):
            parents.append(found[-1][is_even[:, axis] & (points[:, axis] > 0)] - step * _PLACES[axis])
            parents.append(found[-1][is_even[:, axis] & (points[:, axis] < root)] + step * _PLACES[axis])
        found.append(_distinct(np.concatenate(parents)))
    # A cube needs the three edges of its parent that meet at the corner which the two share.
    inward = np.where(coordinates(found[-1]) & 2 * step, -step, step) * _PLACES
    shared = found[-1] - inward.sum(axis=1)
    return np.concatenate(found), _distinct(shared[:, None] + 2 * inward)


def _halved_points(split: dict[int, Ints], smallest: int, root: int) -> dict[int, Ints]:
    """For each side of cube, the midpoints of the edges, faces and cubes that are halved."""
    halved = {}
    needed: Ints = _NO_NAMES
    side = 2 * smallest
    while side <= root:
        own = split.get(side, _NO_NAMES)[:, None] + side // 2 * _EDGE_MIDDLES
        halved[side], needed = _with_parents(_distinct(np.r_[own.ravel(), needed]), side // 2, root)
        side *= 2
    return halved


def _of_cubes(lowest: Ints, side: int, first_leaf: int) -> Ints:
    """Six rows of `_Tetrahedron` for each cube. Neighbouring cubes are mirror images, so their faces match."""
    is_reversed = (coordinates(lowest) & side) != 0
    steps = np.where(is_reversed, -side, side) * _PLACES
    rows = np.empty((len(lowest), len(_PATHS), _Tetrahedron.width), np.int64)
    cells = _Tetrahedron.columns(rows)
    cells.corners[..., 0] = (lowest - np.minimum(steps, 0).sum(axis=1))[:, None]
    for k in range(3):
        cells.corners[..., k + 1] = cells.corners[..., k] + steps[:, _PATHS[:, k]]
    leaves = first_leaf + np.arange(len(lowest))
    cells.tag = (2 * leaves + is_reversed.sum(axis=1) % 2)[:, None] ^ _IS_ODD
    return rows.reshape(-1, _Tetrahedron.width)


def _bisected(rows: Ints, far: int, middles: Ints) -> tuple[Ints, Ints]:
    """Halve the edge from corner 0 to corner `far`, where its midpoint is in `middles`, which are sorted (Maubach).

    Returns the tetrahedra that stay whole, and the halves of the others.
    """
    corners = _Tetrahedron.columns(rows).corners
    middle = (corners[:, 0] + corners[:, far]) >> 1
    is_halved = middles[np.searchsorted(middles, middle).clip(max=len(middles) - 1)] == middle
    lower_rows = rows[is_halved]
    upper_rows = lower_rows.copy()
    lower, upper = _Tetrahedron.columns(lower_rows), _Tetrahedron.columns(upper_rows)
    upper.corners[:, :far] = lower.corners[:, 1 : far + 1]
    lower.corners[:, far] = upper.corners[:, far] = middle[is_halved]
    upper.tag ^= far % 2
    return rows[~is_halved], np.r_[lower_rows, upper_rows]


def tetrahedra(leaves: dict[int, Ints], split: dict[int, Ints], root: int) -> tuple[Ints, Ints]:
    """The names of the tetrahedra's corners in right-handed order, and each one's leaf, counted from the largest.

    `leaves` and `split` give the lowest corners of the cubes of each side. Sides are powers of two, from 2.
    """
    halved = _halved_points(split, min(leaves), root)
    done, count = [], 0
    current: Ints = np.empty((0, _Tetrahedron.width), np.int64)
    for side in sorted(halved.keys() | leaves.keys(), reverse=True):
        lowest = leaves.get(side, _NO_NAMES)
        current = np.r_[current, _of_cubes(lowest, side, count)]
        count += len(lowest)
        middles = np.sort(np.r_[halved.get(side, _NO_NAMES), -1])  # -1 is no name, and keeps the list from being empty
        for far in (3, 2, 1):  # a cube's diagonal, then a face's, then an edge
            whole, current = _bisected(current, far, middles)
            done.append(whole)
    cells = _Tetrahedron.columns(np.concatenate(done))
    corners, is_left_handed = np.ascontiguousarray(cells.corners), (cells.tag & 1) == 1
    corners[:, 0] = np.where(is_left_handed, cells.corners[:, 1], cells.corners[:, 0])
    corners[:, 1] = np.where(is_left_handed, cells.corners[:, 0], cells.corners[:, 1])
    return corners, cells.tag >> 1


@kernel
def _number(names: Ints, slots: Ints, found: Ints, numbers: Ints) -> int:
    """Number some names in order of appearance, by a hash table. Lists them in `found`, and returns their count."""
    count, mask = 0, len(slots) - 1
    for index in range(len(names)):
        slot = int(np.uint64(names[index]) * np.uint64(_HASH_FACTOR) >> np.uint64(_HASH_SHIFT)) & mask
        while slots[slot] >= 0 and found[slots[slot]] != names[index]:
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], found[count] = count, names[index]
            count += 1
        numbers[index] = slots[slot]
    return count


def numbered(tetrahedra: Ints) -> tuple[Ints, Ints]:
    """The distinct corners in order of appearance, and the tetrahedra as indices into those."""
    most = 2 * len(tetrahedra) + 8  # a lone cube has eight corners to its six
    found, numbers = np.empty(most, np.int64), np.empty(tetrahedra.shape, np.int32)
    count = _number(tetrahedra.ravel(), np.full(1 << most.bit_length(), -1, np.int32), found, numbers.ravel())
    return found[:count], numbers


def crossings(tetrahedra: Ints, is_inside: Bools, points: Ints) -> tuple[Ints, Ints]:
    """March through tetrahedra whose corners index `points`.

    Returns the `(n, 2)` edges that run from inside to outside, and the triangles of the level set, which index those.
    """
    inside = is_inside[tetrahedra]
    counts = inside.sum(axis=1)
    is_crossed = (counts > 0) & (counts < 4)
    order = np.argsort(~inside[is_crossed], axis=1, kind="stable")
    ordered, counts = np.take_along_axis(tetrahedra[is_crossed], order, axis=1), counts[is_crossed]
    a, b, c = (points[ordered[:, k]] - points[ordered[:, 0]] for k in (1, 2, 3))
    is_mirrored = (np.cross(a, b) * c).sum(axis=1) < 0
    keys = []
    for count, inner, outer in _TRIANGLES:
        own = ordered[counts == count]
        triangles = own[:, inner] * len(points) + own[:, outer]
        keys.append(np.where(is_mirrored[counts == count, None], triangles[:, ::-1], triangles))
    edges, faces = np.unique(np.concatenate(keys), return_inverse=True)
    return np.column_stack(np.divmod(edges, len(points))), faces.reshape(-1, 3)
