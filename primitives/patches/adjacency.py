"""How patches join: which edges they share, and which way round.

Nets here hold points followed by weights. A patch's sides are numbered u = 0, u = 1, v = 0, v = 1.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...intervals.boxes import ROUNDING
from ...runtime.arrays import Floats, Ints
from ...runtime.graphs import groups_of
from ..bezier import nets

JOINED = 1e-6  # of the patches' size: edges this close are one edge, as they may be after a file's rounding
_ANTICLOCKWISE = (-1, 1, 1, -1)  # whether each side's parameter runs with the patch's boundary
_SAMPLES = np.linspace(0, 1, 11)[1:-1]  # at which two sides are compared, if their parameters differ
_MAX_GROWTH = 16  # times the count of patches; splitting at T-junctions need not end, as on a spiral
# A search along a curve starts with so many tries for each control point. Each later round narrows it eightfold, so
# these rounds reach a parameter's last digit.
_FIRST_TRIES, _LATER_TRIES, _ROUNDS = 64, 17, 15


class Side(NamedTuple):
    patch: int
    number: int
    is_reversed: bool = False  # against the first side of its edge

    @property
    def axis(self) -> int:
        """The parameter that runs along it: 0 for u, and 1 for v."""
        return 1 if self.number < 2 else 0

    @property
    def step(self) -> int:
        """The step of a slice that makes it run with its edge."""
        return -1 if self.is_reversed else 1


class Edge(NamedTuple):
    """A curve, with every side that lies along it. A free edge has one."""

    sides: list[Side]
    gap: float = 0.0  # the widest between its sides
    shares_parameter: bool = True  # its sides come to the same point at the same parameter


class Quilt(NamedTuple):
    """Patches that meet edge to edge, turned alike where that is possible."""

    patches: list[Floats]
    corners: Ints  # (patches, 2, 2) numbers of vertices
    edges: list[Edge]
    poles: list[Side]  # the sides that collapse to a point
    tolerance: float

    def ends(self, side: Side) -> list[int]:
        return [int(vertex) for vertex in row_of(self.corners[side.patch], side.number)]

    def curve(self, side: Side) -> Floats:
        """A side's homogeneous control points, running with its edge."""
        return nets.homogeneous(row_of(self.patches[side.patch], side.number))[:: side.step]


def row_of(grid: NDArray[Any], side: int) -> NDArray[Any]:
    """A view of the entries along one side of a grid."""
    row: NDArray[Any] = (grid[0], grid[-1], grid[:, 0], grid[:, -1])[side]
    return row


def corners_of(net: Floats) -> Floats:
    return net[:: len(net) - 1, :: net.shape[1] - 1, :3]


def on_curve(curve: Floats, t: ArrayLike) -> Floats:
    return nets.projected(nets.evaluated(curve, t))


def nearest_on_curve(curve: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The parameters at which a curve passes points that are on or very near it, and its distances from them."""
    t, radius = np.full(len(points), 0.5), 0.5
    for count in (_FIRST_TRIES * len(curve), *[_LATER_TRIES] * _ROUNDS):
        tries = np.clip(t[:, None] + radius * np.linspace(-1, 1, count), 0, 1)
        gaps = np.linalg.norm(on_curve(curve, tries) - points[:, None], axis=2)
        t, radius = tries[np.arange(len(t)), gaps.argmin(axis=1)], 2 * radius / (count - 1)
    return t, gaps.min(axis=1)


def quilt_of(patches: Sequence[Floats]) -> Quilt:
    """Join patches, splitting one where a neighbour's edge ends part way along its own."""
    points = np.concatenate([net[..., :3].reshape(-1, 3) for net in patches])
    tolerance = float(JOINED * np.ptp(points, axis=0).max() + ROUNDING * np.abs(points).max())
    quilt = _matched(list(patches), tolerance)
    most = _MAX_GROWTH * (len(patches) + 4)  # so that a few patches have room too
    while len(quilt.patches) < most and (cuts := _junctions(quilt)):
        parts = [_split(net, *cuts[k]) if k in cuts else [net] for k, net in enumerate(quilt.patches)]
        quilt = _matched([part for pair in parts for part in pair], tolerance)
    turned = _turns(quilt)
    if not any(turned):
        return quilt
    return _matched([net[::-1] if turn else net for net, turn in zip(quilt.patches, turned, strict=True)], tolerance)


def pieces(quilt: Quilt) -> list[list[Floats]]:
    """The groups of patches that edges hold together."""
    pairs = [(edge.sides[0].patch, side.patch) for edge in quilt.edges for side in edge.sides[1:]]
    groups = defaultdict(list)
    for net, label in zip(quilt.patches, groups_of(len(quilt.patches), pairs), strict=True):
        groups[label].append(net)
    return list(groups.values())


def are_alike(first: Side, second: Side) -> bool:
    """Whether two patches' normals point to the same side, across the edge between them."""
    return (_ANTICLOCKWISE[first.number] != _ANTICLOCKWISE[second.number]) == (first.is_reversed == second.is_reversed)


def _matched(patches: list[Floats], tolerance: float) -> Quilt:
    """The quilt of patches as they are, whose sides are joined wherever they agree from end to end."""
    from scipy.spatial import KDTree

    points = np.array([corners_of(net) for net in patches]).reshape(-1, 3)
    corners = groups_of(len(points), KDTree(points).query_pairs(tolerance, output_type="ndarray"))
    quilt = Quilt(patches, corners.reshape(-1, 2, 2), [], [], tolerance)
    between: dict[frozenset[int], list[Edge]] = defaultdict(list)
    for side in (Side(patch, number) for patch in range(len(patches)) for number in range(4)):
        ends = frozenset(quilt.ends(side))
        if len(ends) == 1 and np.ptp(row_of(patches[side.patch], side.number)[:, :3], axis=0).max() <= tolerance:
            quilt.poles.append(side)
            continue
        for place, edge in enumerate(between[ends]):
            if joined := _joined(quilt, edge, side):
                between[ends][place] = joined
                break
        else:
            between[ends].append(Edge([side]))
    quilt.edges.extend(edge for group in between.values() for edge in group)
    return quilt


def _joined(quilt: Quilt, edge: Edge, side: Side) -> Edge | None:
    """The edge with one more side, if that lies along it."""
    curve, own = quilt.curve(edge.sides[0]), quilt.curve(side)
    for step in (1, -1):
        if np.array_equal(curve, own[::step]):
            return edge._replace(sides=[*edge.sides, side._replace(is_reversed=step < 0)])
    places = np.linspace(0, 1, 2 * (len(curve) + len(own)))  # over twice the degree of their difference
    for step in (1, -1):
        gap = float(np.linalg.norm(on_curve(curve, places) - on_curve(own[::step], places), axis=1).max())
        if gap <= quilt.tolerance:
            return Edge([*edge.sides, side._replace(is_reversed=step < 0)], max(edge.gap, gap), edge.shares_parameter)
    t, gaps = nearest_on_curve(curve, on_curve(own, _SAMPLES))
    if gaps.max() <= quilt.tolerance:
        return Edge([*edge.sides, side._replace(is_reversed=bool(t[0] > t[-1]))], max(edge.gap, gaps.max()), False)
    return None


def _junctions(quilt: Quilt) -> dict[int, tuple[float, int]]:
    """The parameter and axis at which to split each patch whose free edge passes through the end of another."""
    free = [edge.sides[0] for edge in quilt.edges if len(edge.sides) == 1]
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
                cuts[side.patch] = float(inner[len(inner) // 2]), side.axis
    return cuts


def _split(net: Floats, t: float, axis: int) -> list[Floats]:
    """The two parts of a patch. A polynomial one keeps weights of exactly 1."""
    if not nets.is_rational(net):
        return [np.dstack([half, np.ones(half.shape[:2])]) for half in nets.halves(net[..., :3], t, axis)]
    return [np.dstack([nets.projected(half), half[..., 3]]) for half in nets.halves(nets.homogeneous(net), t, axis)]


def _turns(quilt: Quilt) -> list[bool]:
    """Which patches to turn over. Patch k is node 2k of a graph, and its reverse 2k + 1; edges join those alike."""
    pairs = []
    for first, second in (edge.sides for edge in quilt.edges if len(edge.sides) == 2):
        ways = ((0, 0), (1, 1)) if are_alike(first, second) else ((0, 1), (1, 0))
        pairs += [(2 * first.patch + own, 2 * second.patch + other) for own, other in ways]
    groups = groups_of(2 * len(quilt.patches), pairs)
    return [bool(turn) for turn in groups[::2] > groups[1::2]]
