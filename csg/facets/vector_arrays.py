"""Small NumPy helpers for arrays of vectors, for boxes, for labels, and for runs of unequal length.

A vector is an array's last axis. A box is a `(2, dimensions)` array of its lower corner and its upper one.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...intervals.vectors import Vector, load
from ...runtime.arrays import Floats, Ints, at
from ...runtime.kernels import inlined

Complexes: TypeAlias = NDArray[Any]  # points or vectors of the plane, as x + iy

LEAST_DIVISOR = 1e-300  # replaces a length of zero, so that dividing a zero by it gives zero
# A vector's product with these is one number to sort it by. They are unrelated, so unequal vectors seldom tie.
HASH_WEIGHTS = np.array([0.5772156649, 0.3183098862, 0.7071067812])
_IS_UPPER = np.indices((2, 2, 2)).reshape(3, -1).T  # for each corner of a box, along each axis


@inlined
def vector_of(rows: Floats, index: int) -> Vector:
    """In a kernel, one row of a contiguous `(n, 3)` array."""
    return load(at(rows, 0), 3 * index)


def cross(a: Floats, b: Floats) -> Floats:
    """Cross products. `np.cross` costs many times as much on small arrays."""
    ax, ay, az = a[..., 0], a[..., 1], a[..., 2]
    bx, by, bz = b[..., 0], b[..., 1], b[..., 2]
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def dots(a: Floats, b: Floats) -> Floats:
    products: Floats = np.einsum("...i,...i->...", a, b)
    return products


def norms(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def units(vectors: Floats) -> Floats:
    """The vectors scaled to a length of 1. A zero vector stays zero."""
    return vectors / np.maximum(norms(vectors), LEAST_DIVISOR)[..., None]


def turned_right(vectors: Floats) -> Floats:
    """Vectors of the plane, turned clockwise by a right angle."""
    turned: Floats = vectors[..., ::-1] * (1, -1)
    return turned


def as_complex(points: Floats) -> Complexes:
    numbers: Complexes = points @ (1, 1j)
    return numbers


def at_height(points: Complexes, z: float) -> Floats:
    """Points of the plane as `(n, 3)` points at one level."""
    return np.column_stack([points.real, points.imag, np.full(len(points), z)])


def largest_coordinate(points: Floats) -> float:
    """The magnitude that the points' rounding errors are proportional to."""
    return float(np.abs(points).max(initial=0))


def transformed(points: Floats, matrix: Floats) -> Floats:
    """The points under a 4 x 4 affine map."""
    images: Floats = points @ matrix[:3, :3].T + matrix[:3, 3]
    return images


def stretch_of(matrices: Floats) -> Floats:
    """An upper bound on the factor by which each 4 x 4 map lengthens a vector."""
    linear = matrices[..., :3, :3]
    squares = linear.swapaxes(-1, -2) @ linear
    # Gershgorin's bound is exact for a rotation after a scaling along the axes, and seldom much too large otherwise.
    stretch: Floats = np.sqrt(np.abs(squares).sum(axis=-1).max(axis=-1))
    return stretch


def box_of(points: Floats) -> Floats:
    """The smallest box that holds `(n, dimensions)` points."""
    columns = np.ascontiguousarray(points.T)  # NumPy reduces along rows far faster than down columns
    return np.array([columns.min(axis=1), columns.max(axis=1)])


def corners_of(box: Floats) -> Floats:
    """A box's eight corners, with z changing fastest."""
    corners: Floats = np.where(_IS_UPPER, box[1], box[0])
    return corners


def footprint_of(box: Floats) -> Floats:
    """The `(4, 2)` corners of a box's shadow on the xy plane, anticlockwise."""
    (left, front), (right, back) = box[:, :2]
    return np.array([(left, front), (right, front), (right, back), (left, back)])


def longest_side(box: Floats) -> float:
    return float((box[1] - box[0]).max())


def grown_box(box: Floats, margin: float) -> Floats:
    return np.array([box[0] - margin, box[1] + margin])


def clusters(numbers: Floats, gap: float) -> Ints:
    """A label for each number. In sorted order, the label changes at each step that is larger than `gap`."""
    order = np.argsort(numbers)
    labels = np.empty(len(numbers), np.int64)
    labels[order] = np.cumsum(np.diff(numbers[order], prepend=numbers[order[:1]]) > gap)
    return labels


def pair_keys(first: Ints, second: Ints, count: int) -> Ints:
    """A number for each pair of indices below `count`. It is the same in either order."""
    keys: Ints = np.minimum(first, second) * count + np.maximum(first, second)
    return keys


def least_linked(count: int, pairs: Ints) -> Ints:
    """For each of `count` items, the least item that a chain of these `(n, 2)` pairs links it to.

    `shells.connected` is quicker for a mesh, but loading its kernel takes longer than this does for a few thousand.
    """
    least = np.arange(count)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    while (least[pairs[:, 0]] != least[pairs[:, 1]]).any():
        np.minimum.at(least, least[pairs], least[pairs[:, ::-1]])
        while (least[least] != least).any():
            least = least[least]
    return least


def grouped(labels: Ints) -> list[Ints]:
    """For each distinct label in order, the indices at which it occurs."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def lookup(keys: NDArray[Any], wanted: NDArray[Any]) -> Ints:
    """For each wanted value, the index of the least key that is not below it, or else of the largest key."""
    order = np.argsort(keys)
    found: Ints = order[np.searchsorted(keys[order], wanted).clip(max=len(order) - 1)]
    return found


def sums_by(groups: Ints, vectors: Floats, count: int = 0) -> Floats:
    """The sum of the vectors in each group, for at least `count` groups."""
    return np.column_stack([np.bincount(groups, column, count) for column in vectors.T])


def next_in_loop(count: int) -> Ints:
    """The index after each one round a loop: 1, 2, ..., count - 1, 0."""
    return np.roll(np.arange(count), -1)


def run_starts(counts: Ints) -> Ints:
    """The index of the first item of each run, for runs of these lengths that lie end to end."""
    return np.cumsum(counts) - counts


def run_items(counts: Ints) -> tuple[Ints, Ints]:
    """Each item's run, and its rank within that: lengths of [2, 3] give [0, 0, 1, 1, 1] and [0, 1, 0, 1, 2]."""
    runs = np.arange(len(counts)).repeat(counts)
    return runs, np.arange(len(runs)) - run_starts(counts)[runs]


def even_cuts(counts: Ints) -> tuple[Ints, Floats]:
    """Cut intervals into so many equal pieces. Gives each piece's interval, and the fraction of that before it."""
    intervals, ranks = run_items(counts)
    return intervals, ranks / counts[intervals]
