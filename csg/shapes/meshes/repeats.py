"""Count each triangle once, though a file may repeat it, give it a back, or use it in two bodies that touch."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ....primitives.mesh.kind import open_edges
from ....runtime.arrays import Bools, Floats, Ints
from ...facets.vector_arrays import grouped
from .topology import are_open, components_of, edges_of, is_flat, patches_of, separated

Hashes: TypeAlias = NDArray[np.uint64]

_FLAT = 1e-6  # of a sheet's size: what float32 leaves of a plane


def _mixed(numbers: Any) -> Hashes:
    """The finalizer of SplitMix64, which scrambles numbers so that sums of different ones almost never agree."""
    numbers = (numbers ^ (numbers >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    numbers = (numbers ^ (numbers >> 27)) * np.uint64(0x94D049BB133111EB)
    mixed: Hashes = numbers ^ (numbers >> 31)
    return mixed


def _corner_hashes(points: Floats, faces: Ints) -> Hashes:
    """An `(n, 3)` array with a hash of each corner's coordinates."""
    x, y, z = np.ascontiguousarray(points + 0.0).view(np.uint64).T
    return _mixed(_mixed(_mixed(x + 1) + y) + z)[faces]  # the 1 is there because zero is mixed into zero


def identities(points: Floats, faces: Ints) -> Hashes:
    """For each triangle, a number that only those with corners in the same places share."""
    return _mixed(_corner_hashes(points, faces).sum(axis=1))


def has_repeats(points: Floats, faces: Ints) -> bool:
    return not np.diff(np.sort(identities(points, faces))).all()


def counted_once(points: Floats, faces: Ints) -> tuple[Floats, Ints, Hashes]:
    """The mesh without its repeats; and the identities of the triangles that it had in both windings.

    Bodies that the file lists one after another get vertices of their own, so each keeps a face that they share.
    """
    corners = _corner_hashes(points, faces)
    hashes = _mixed(corners.sum(axis=1))
    is_forward = (corners < np.roll(corners, 1, axis=1)).sum(axis=1) == 1  # its hashes rise, but for one step
    two_sided = np.intersect1d(hashes[is_forward], hashes[~is_forward])
    bodies = _listed_bodies(corners, np.where(is_forward, hashes, -hashes))
    is_last = bodies == bodies[-1]
    if len(open_edges(faces[is_last])):
        # What follows the last whole body may only repeat its triangles. If not, the file's order tells nothing.
        is_kept = ~(is_last & np.isin(hashes, hashes[~is_last]))
        rest = faces[is_last & is_kept]
        if len(rest) and len(open_edges(rest)):
            bodies[:] = 0
        else:
            faces, hashes, bodies = faces[is_kept], hashes[is_kept], bodies[is_kept]
    points, faces = separated(points, faces, bodies)
    _, firsts, counts = np.unique(np.sort(faces, axis=1), axis=0, return_index=True, return_counts=True)
    order = np.argsort(firsts)
    kept = firsts[order]
    is_wall = _are_walls(points, faces[kept], counts[order], np.isin(hashes[kept], two_sided))
    return points, faces[kept[~is_wall]], two_sided


def _listed_bodies(corners: Hashes, signed_hashes: Hashes) -> Ints:
    """The number of each triangle's body. Files list one after another, so one ends when no side lacks its opposite.

    A side's hash is minus that of its opposite, so their running sum is zero there.
    """
    ends = np.roll(corners, -1, axis=1)
    sides = _mixed(corners + _mixed(ends)) - _mixed(ends + _mixed(corners))
    lasts = np.flatnonzero(np.cumsum(sides.sum(axis=1)) == 0)
    # Triangles and their own backs are no body, and stay with their neighbours in the list.
    totals = np.cumsum(signed_hashes)[lasts]
    is_closed = len(lasts) > 0 and lasts[-1] == len(corners) - 1
    lasts = lasts[totals != np.r_[np.uint64(0), totals[:-1]]]
    return np.searchsorted(lasts[:-1] if is_closed else lasts, np.arange(len(corners)))


def _are_walls(points: Floats, faces: Ints, counts: Ints, is_two_sided: Bools) -> Bools:
    """Which triangles keep a component from being closed: two-sided walls between bodies, fins, and flat sheets.

    `counts` says how often each was given. A wall was given at least twice as often as its component's rarest triangle.
    """
    edges = edges_of(faces)
    components = components_of(faces)
    is_open = are_open(components, edges)
    patches = patches_of(faces, edges)
    fewest = np.full(len(faces), counts.max())
    np.minimum.at(fewest, components, counts)
    may_be_wall = is_two_sided & (counts >= 2 * fewest[components])
    is_wall: Bools = is_open & _throughout(patches, may_be_wall)
    sheets = np.flatnonzero(is_open & _throughout(components, is_two_sided))
    for members in grouped(components[sheets]):
        is_wall[sheets[members]] |= is_flat(points[faces[sheets[members]].ravel()], _FLAT)
    return is_wall


def _throughout(labels: Ints, condition: Bools) -> Bools:
    """For each triangle, whether the condition holds for all that have its label."""
    return ~np.isin(labels, labels[~condition])
