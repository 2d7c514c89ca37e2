"""How patches join: which edges they share, which way round, and how smoothly.

Nets here hold points followed by weights. A patch's sides are numbered u = 0, u = 1, v = 0, v = 1.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...intervals.boxes import ROUNDING
from ...runtime.arrays import Floats, Ints
from ...runtime.graphs import groups_of
from ..bezier import nets

JOINED = 1e-6  # of the patches' size: edges this close are one edge, as they may be after a file's rounding
_SMOOTH = 0.05  # radians; a seam that turns by more is a crease
_ANTICLOCKWISE = (-1, 1, 1, -1)  # whether each side's parameter runs with the patch's boundary
_SAMPLES = np.linspace(0, 1, 11)[1:-1]
_MAX_GROWTH = 16  # splitting at T-junctions need not end, as on a spiral


class Side(NamedTuple):
    patch: int
    number: int
    is_reversed: bool = False  # against the first side of its seam


class Seam(NamedTuple):
    """An edge, with every side that lies along it. A free edge has one."""

    sides: list[Side]
    gap: float = 0.0
    keeps_pace: bool = True  # its sides reach the same point at the same parameter


class Quilt(NamedTuple):
    """Patches that meet edge to edge, turned alike where that is possible."""

    patches: list[Floats]
    corners: Ints  # (patches, 2, 2) numbers of vertices
    seams: list[Seam]
    poles: list[Side]  # the collapsed edges
    tolerance: float

    def ends(self, side: Side) -> list[int]:
        return [int(vertex) for vertex in row_of(self.corners[side.patch], side.number)]

    def curve(self, side: Side) -> Floats:
        """Homogeneous, and running with its seam."""
        return nets.homogeneous(row_of(self.patches[side.patch], side.number))[:: -1 if side.is_reversed else 1]


def row_of(grid: Any, side: int) -> Any:
    return grid[-side] if side < 2 else grid[:, 2 - side]


def corners_of(net: Floats) -> Floats:
    return net[:: len(net) - 1, :: net.shape[1] - 1, :3]


def on_curve(curve: Floats, t: Any) -> Floats:
    return nets.projected(nets.evaluated(curve, t))


def nearest_on_curve(curve: Floats, points: Floats) -> tuple[Floats, Floats]:
    """For points on or very near a curve: their parameters, and their distances."""
    t, reach = np.full(len(points), 0.5), 0.5
    for count in (64 * len(curve), *[17] * 15):
        tries = np.clip(t[:, None] + reach * np.linspace(-1, 1, count), 0, 1)
        gaps = np.linalg.norm(on_curve(curve, tries) - points[:, None], axis=2)
        t, reach = tries[np.arange(len(t)), gaps.argmin(axis=1)], 2 * reach / (count - 1)
    return t, gaps.min(axis=1)


def quilt_of(patches: Sequence[Floats]) -> Quilt:
    """A patch is split where a neighbour's edge ends part way along its own."""
    points = np.concatenate([net[..., :3].reshape(-1, 3) for net in patches])
    tolerance = float(JOINED * np.ptp(points, axis=0).max() + ROUNDING * np.abs(points).max())
    quilt = _matched(list(patches), tolerance)
    while len(quilt.patches) < _MAX_GROWTH * (len(patches) + 4) and (cuts := _junctions(quilt)):
        parts = [_split(net, *cuts[k]) if k in cuts else [net] for k, net in enumerate(quilt.patches)]
        quilt = _matched([part for pair in parts for part in pair], tolerance)
    turned = _turns(quilt)
    if not any(turned):
        return quilt
    return _matched([net[::-1] if turn else net for net, turn in zip(quilt.patches, turned, strict=True)], tolerance)


def pieces(quilt: Quilt) -> list[list[Floats]]:
    """The groups of patches that seams hold together."""
    pairs = [(seam.sides[0].patch, side.patch) for seam in quilt.seams for side in seam.sides[1:]]
    groups = defaultdict(list)
    for net, label in zip(quilt.patches, groups_of(len(quilt.patches), pairs), strict=True):
        groups[label].append(net)
    return list(groups.values())


def are_alike(first: Side, second: Side) -> bool:
    """Whether two patches' normals point to the same side, across the seam between them."""
    return (_ANTICLOCKWISE[first.number] != _ANTICLOCKWISE[second.number]) == (first.is_reversed == second.is_reversed)


def _matched(patches: list[Floats], tolerance: float) -> Quilt:
    from scipy.spatial import KDTree

    points = np.array([corners_of(net) for net in patches]).reshape(-1, 3)
    corners = groups_of(len(points), KDTree(points).query_pairs(tolerance, output_type="ndarray"))
    quilt = Quilt(patches, corners.reshape(-1, 2, 2), [], [], tolerance)
    between: dict[frozenset[int], list[Seam]] = defaultdict(list)
    for side in (Side(patch, number) for patch in range(len(patches)) for number in range(4)):
        ends = frozenset(quilt.ends(side))
        if len(ends) == 1 and np.ptp(row_of(patches[side.patch], side.number)[:, :3], axis=0).max() <= tolerance:
            quilt.poles.append(side)
            continue
        for place, seam in enumerate(between[ends]):
            if joined := _joined(quilt, seam, side):
                between[ends][place] = joined
                break
        else:
            between[ends].append(Seam([side]))
    quilt.seams.extend(seam for group in between.values() for seam in group)
    return quilt


def _joined(quilt: Quilt, seam: Seam, side: Side) -> Seam | None:
    """The seam with one more side, if that lies along it."""
    curve, own = quilt.curve(seam.sides[0]), quilt.curve(side)
    for step in (1, -1):
        if np.array_equal(curve, own[::step]):
            return seam._replace(sides=[*seam.sides, side._replace(is_reversed=step < 0)])
    places = np.linspace(0, 1, 2 * (len(curve) + len(own)))
    for step in (1, -1):
        gap = float(np.linalg.norm(on_curve(curve, places) - on_curve(own[::step], places), axis=1).max())
        if gap <= quilt.tolerance:
            return Seam([*seam.sides, side._replace(is_reversed=step < 0)], max(seam.gap, gap), seam.keeps_pace)
    t, gaps = nearest_on_curve(curve, on_curve(own, _SAMPLES))
    if gaps.max() <= quilt.tolerance:
        return Seam([*seam.sides, side._replace(is_reversed=bool(t[0] > t[-1]))], max(seam.gap, gaps.max()), False)
    return None


def _junctions(quilt: Quilt) -> dict[int, tuple[float, int]]:
    """For patches with a free edge that passes through the end of another: the parameter there, and its axis."""
    free = [seam.sides[0] for seam in quilt.seams if len(seam.sides) == 1]
    curves = [quilt.curve(side) for side in free]
    ends = np.array([nets.projected(curve[[0, -1]]) for curve in curves]).reshape(-1, 3)
    vertices, cuts = np.array([quilt.ends(side) for side in free]).ravel(), {}
    for side, curve in zip(free, curves, strict=True):
        points = nets.projected(curve)
        is_near = (points.min(axis=0) - quilt.tolerance <= ends) & (ends <= points.max(axis=0) + quilt.tolerance)
        candidates = ends[is_near.all(axis=1) & ~np.isin(vertices, quilt.ends(side))]
        if len(candidates):
            t, gaps = nearest_on_curve(curve, candidates)
            if len(inner := np.sort(t[(gaps <= quilt.tolerance) & (0 < t) & (t < 1)])):
                cuts[side.patch] = float(inner[len(inner) // 2]), int(side.number < 2)
    return cuts


def _split(net: Floats, t: float, axis: int) -> list[Floats]:
    if not nets.is_rational(net):
        return [np.dstack([half, np.ones(half.shape[:2])]) for half in nets.halves(net[..., :3], t, axis)]
    return [np.dstack([nets.projected(half), half[..., 3]]) for half in nets.halves(nets.homogeneous(net), t, axis)]


def _turns(quilt: Quilt) -> list[bool]:
    """Which patches to turn over. Each patch is two things, itself and its reverse, which the seams group."""
    pairs = [
        (2 * first.patch + way, 2 * second.patch + (way == are_alike(first, second)))
        for first, second in (seam.sides for seam in quilt.seams if len(seam.sides) == 2)
        for way in (0, 1)
    ]
    groups = groups_of(2 * len(quilt.patches), pairs)
    return [bool(turn) for turn in groups[::2] > groups[1::2]]


def kinks(quilt: Quilt, normals: Sequence[Floats]) -> Floats:
    """For each patch, a 3 x 3 table by u and v (at 0, between, at 1) of how far the surface's normal may jump there.

    Free edges and creases have infinity.
    """
    at_vertex, table = np.zeros(quilt.corners.max() + 1), np.zeros((len(normals), 3, 3))
    rounding = ROUNDING * max(np.abs(net[..., :3]).max() for net in quilt.patches)
    for seam in quilt.seams:
        is_tight = len(seam.sides) == 2 and seam.gap <= rounding
        angle = _kink(quilt, seam, normals) if is_tight else math.inf
        for side in seam.sides:
            row_of(table[side.patch], side.number)[1] = angle
        at_vertex[quilt.ends(seam.sides[0])] += angle
    for side in quilt.poles:
        is_tight = np.ptp(nets.projected(quilt.curve(side)), axis=0).max() <= rounding
        spread = _spread(_normals_along(normals[side.patch], side.number))
        at_vertex[quilt.ends(side)[0]] += spread if is_tight else math.inf
    for corners, net in zip(quilt.corners, normals, strict=True):
        for i, j in np.argwhere(~corners_of(net).any(axis=2)):
            at_vertex[corners[i, j]] += _spread(net[:: 1 - 2 * i, :: 1 - 2 * j][:2, :2].reshape(-1, 3))
    table[:, ::2, ::2] = at_vertex[quilt.corners]
    for side in quilt.poles:
        row_of(table[side.patch], side.number)[1] = at_vertex[quilt.ends(side)[0]]
    return np.where(table <= _SMOOTH, table, math.inf)


def _normals_along(normals: Floats, side: int) -> Floats:
    """Where they vanish all along the side, the next row is their limit."""
    rows = np.moveaxis(normals, side // 2, 0)[:: 1 - 2 * (side % 2)]
    row: Floats = rows[rows.any(axis=(1, 2)).argmax()]
    return row


def _spread(vectors: Floats) -> float:
    """A bound on the angle between any two that are not zero."""
    vectors = vectors[vectors.any(axis=1)]
    return 2 * _greatest_angle(np.cross(vectors, vectors[0]), vectors @ vectors[0]) if len(vectors) else math.inf


def _greatest_angle(crosses: Floats, dots: Floats) -> float:
    return float(np.arctan2(np.linalg.norm(crosses, axis=-1), dots + 0.0).max())


@cache
def _quartering(degree: int) -> Floats:
    return np.concatenate([part for half in nets.halves(np.eye(degree + 1), 0.5) for part in nets.halves(half, 0.5)])


def _kink(quilt: Quilt, seam: Seam, normals: Sequence[Floats]) -> float:
    first, second = (_normals_along(normals[side.patch], side.number) for side in seam.sides)
    second = second[:: -1 if seam.sides[1].is_reversed else 1] * (1 if are_alike(*seam.sides) else -1)
    if not seam.keeps_pace:
        return _spread(np.concatenate([first, second]))
    # The angle's tangent is a quotient of polynomials, which the quotients of their coefficients bound.
    terms = np.c_[nets.cross_product(first, second), nets.product(first, second).sum(axis=1)]
    terms = _quartering(len(terms) - 1) @ terms
    return _greatest_angle(terms[:, :3], terms[:, 3])
