"""Offsets of rings whose corners are not round.

Each ring is traced at the distance, and dips back to every corner that closes. That path winds once more round each
point of the band beside the edges, so the points that it winds round at all are the offset.
"""

import math
from typing import Any

import numpy as np
from manifold3d import CrossSection

from ....runtime.arrays import Bools, Ints
from ..circles import sides_for
from ..planar import heights_over, rings_of, source_edges
from ..rings import NO_RINGS, Rings
from ..surfaces import SurfaceKind, copied, new_surfaces, stacked
from ..triangles import check_count

_STRAIGHT = 1e-9  # radians


class Join:  # OLD
    def __init__(self, miter_limit: float = 0.0, sides: int = 0, reach: float = 0.0) -> None:
        self.miter_limit = self.reach = max(miter_limit, reach)
        self.sides = sides


def with_joins(rings: Rings, distance: float, join: Join, chord: float) -> Rings:
    """Curved edges add an error of `chord`."""
    if len(rings.points) == 0:
        return rings
    hand, edges, following = math.copysign(1, distance), np.arange(len(rings.points)), rings.following
    before, sheets, kinds = np.argsort(following), *(rings.curves[name][rings.labels] for name in ("sheet", "kind"))
    is_corner = (sheets != sheets[before]) | (kinds == SurfaceKind.FLAT)
    steps = rings.steps @ (1, 1j)
    own = -1j * steps / np.abs(steps)
    arriving, leaving = (
        np.where(is_corner, _true_normals(rings, each, own[each]), own[before]) for each in (before, edges)
    )
    # At each point the normal swings from one chord's to its curve's, round the corner, and on to the next chord's.
    starts, ends = (
        np.column_stack(each).ravel() for each in ([own[before], arriving, leaving], [arriving, leaving, own])
    )
    is_join = np.outer(is_corner, [False, True, False]).ravel()
    swings, ways = _swung(starts, ends, hand, is_join, join, math.tau / sides_for(abs(distance), chord))
    points = rings.points[swings // 3] + distance * ways.view(float).reshape(-1, 2)

    beside = copied(rings.curves)
    beside["kind"][beside["kind"] != SurfaceKind.FLAT], beside["sides"] = SurfaceKind.UNKNOWN, 0
    beside["error"] += (beside["error"] > 0) * chord
    labels = rings.labels[np.where(swings % 3 == 0, before[swings // 3], swings // 3)]
    labels[:-1][is_join[swings[1:]]] = len(beside)
    sizes = np.add.reduceat(np.bincount(swings // 3), np.cumsum(rings.sizes) - rings.sizes)
    path = Rings(points, sizes, labels, stacked([beside, new_surfaces(1, SurfaceKind.FLAT)]))
    result = rings_of(CrossSection(path.loops()))
    if len(result.points) == 0 or (kinds == SurfaceKind.FLAT).all():
        return result if len(result.points) else NO_RINGS
    return result._replace(labels=path.labels[source_edges(result, path)], curves=path.curves)


def _true_normals(rings: Rings, edges: Ints, near: Any) -> Any:
    """Of these edges' curves at each point, as complex numbers on the side of `near`."""
    normals = heights_over(rings, edges, rings.points)[1] @ (1, 1j)
    return normals * np.where((normals / near).real < 0, -1, 1)


def _swung(starts: Any, ends: Any, hand: float, is_join: Bools, join: Join, widest: float) -> tuple[Ints, Any]:
    """Each point's swing, and its offset over the distance. The first swing at a corner gives its start too."""
    turns = hand * np.angle(ends / starts)
    is_open, is_first = turns > _STRAIGHT, np.arange(len(turns)) % 3 == 0
    is_mitre, is_stepped = is_open & is_join & (join.reach > 0), is_open & is_join & (join.sides > 0)
    is_cut = is_mitre & (np.cos(turns / 2) * join.reach < 1)
    counts = np.where(is_open & ~is_join, np.ceil(turns / widest), is_open + 2 * (turns < -_STRAIGHT))
    counts = np.where(is_stepped, np.maximum(np.round(turns * join.sides / math.tau), 1), counts + is_mitre + is_cut)
    counts = counts.astype(np.int64)
    check_count(4 * float(counts.sum()))
    swings, sizes = np.arange(len(turns)).repeat(counts + is_first), counts + is_first
    places = np.arange(len(swings)) - (np.cumsum(sizes) - counts)[swings] + 1
    turn, count = turns[swings], counts[swings]
    angles = np.where(is_stepped[swings], math.tau / max(join.sides, 1), turn / np.maximum(count, 1)) * places
    ways = np.exp(1j * hand * angles) * is_open[swings]
    # A mitre's points lie on the two moved edges, this far past their ends.
    half = np.where(is_open, turns, 1.0)[swings] / 2
    runs = 1j * hand * np.where(is_cut[swings], (join.reach - np.cos(half)) / np.sin(half), np.tan(half))
    ways = np.where(is_mitre[swings], np.where(places == 1, 1 + runs, np.exp(1j * hand * turn) * (1 - runs)), ways)
    return swings, np.where(places == 0, starts[swings], np.where(places == count, ends[swings], ways * starts[swings]))
