"""Plane Bézier curves, rational or not. A curve is rows of (x w, y w, w), whose first and last weights are 1."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...intervals.transforms import cos_sin
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ..facets.chords import raised
from ..facets.triangles import norms

Chain: TypeAlias = list[Floats]  # each curve starts where the one before it ends

MAX_CURVES = 200_000
_MAX_CHORDS = 10_000_000
_MAX_COORDINATE = 1e50  # crossings take fourth powers
FINENESS = 2e-5  # of a contour's size: how far its chords may stray


def check_curve_count(count: int) -> None:
    if count > MAX_CURVES:
        raise Error(f"It has more than the limit of {MAX_CURVES:,} lines and curves. Simplify it first.")


def check_coordinates(chains: Iterable[Chain]) -> None:
    if not all(np.abs(np.concatenate(chain)).max() < _MAX_COORDINATE for chain in chains if chain):
        raise Error("Its coordinates must be finite, and less than 1e50.")


def bezier(*points: Any) -> Floats:
    return np.array([(x, y, 1.0) for x, y in points], float)


def lines_through(points: Any) -> Chain:
    rows = np.column_stack([np.reshape(points, (-1, 2)), np.ones(len(points))])
    return list(np.stack([rows[:-1], rows[1:]], axis=1))


def arc(center: Any, first_radius: Any, second_radius: Any, start: float, sweep: float) -> Chain:
    """Of the ellipse `center + first_radius cos(t) + second_radius sin(t)`, exactly. Angles are in degrees."""
    count = max(math.ceil(abs(sweep) / 90 - 1e-6), 1)
    turns = np.array([cos_sin(start + sweep * k / (2 * count)) for k in range(2 * count + 1)])
    weights = np.ones((2 * count + 1, 1))
    weights[1::2] = cos_sin(sweep / (2 * count))[0]
    rows = np.hstack([weights * center + turns @ np.array([first_radius, second_radius], float), weights])
    return [rows[k : k + 3] for k in range(0, 2 * count, 2)]


def bulged(start: Any, end: Any, bulge: float) -> Chain:
    """The arc between two points that turns anticlockwise by four times `atan(bulge)`."""
    first, last = np.array(start, float), np.array(end, float)
    if abs(bulge) < 1e-9:
        return [bezier(first, last)]
    middle, outward = (first + last) / 2, (last - first)[::-1] * (0.5, -0.5)
    if abs(bulge) > math.tan(math.pi / 8) * (1 + 1e-6):  # more than a quarter of a turn
        summit, half = middle + bulge * outward, bulge / (1 + math.hypot(1, bulge))
        return bulged(first, summit, half) + bulged(summit, last, half)
    weight = (1 - bulge**2) / (1 + bulge**2)
    return [np.array([(*first, 1), (*(weight * middle + 2 * bulge / (1 + bulge**2) * outward), weight), (*last, 1)])]


def with_unit_ends(curve: Floats) -> Floats:
    """The same curve, from any positive weights."""
    shares = np.linspace(0, 1, len(curve))[:, None]
    return pinned(
        curve / (curve[0, 2] ** (1 - shares) * curve[-1, 2] ** shares), *(curve[[0, -1], :2] / curve[[0, -1], 2:])
    )


def pinned(curve: Floats, start: Any, end: Any) -> Floats:
    return np.array([(*start, 1.0), *curve[1:-1], (*end, 1.0)])


def part_of(curve: Floats, first: float, last: float) -> Floats:
    """Between two parameters, in either order."""
    if (first, last) in ((0, 1), (1, 0)):
        return curve if first == 0 else curve[::-1]
    degree, nets = len(curve) - 1, np.tile(curve, (len(curve), 1, 1))
    for level in range(degree):  # each control point is a value of the blossom
        shares = np.where(np.arange(degree + 1) > level, last, first)[:, None, None]
        nets = (1 - shares) * nets[:, :-1] + shares * nets[:, 1:]
    return with_unit_ends(nets[:, 0])


def placed(chain: Chain, matrix: Floats) -> Chain:
    """By a 3 x 3 affine matrix that acts on columns."""
    return [curve @ matrix.T for curve in chain]


def backwards(chain: Chain) -> Chain:
    return [curve[::-1] for curve in reversed(chain)]


def controls_of(curve: Floats) -> Floats:
    controls: Floats = curve[..., :2] / curve[..., 2:]
    return controls


def size_of(chain: Chain) -> float:
    return float(np.ptp(controls_of(np.concatenate(chain)), axis=0).max())


def points_on(nets: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """One point on each of `(n, degree + 1, 3)` curves, and the derivative there."""
    shares, degree = parameters[:, None, None], nets.shape[1] - 1
    while nets.shape[1] > 2:
        nets = nets[:, :-1] + shares * (nets[:, 1:] - nets[:, :-1])
    rate = nets[:, 1] - nets[:, 0]
    weighted = nets[:, 0] + shares[:, 0] * rate
    points = controls_of(weighted)
    return points, degree * (rate[:, :2] - points * rate[:, 2:]) / weighted[:, 2:]


class Flattened(NamedTuple):
    """A closed chain as a ring of points. Each point begins a chord."""

    points: Floats
    curves: Ints  # which one each chord lies on
    spans: Floats  # its first and last parameter there
    error: float  # how far the chords may be from the curves


def flattened(chain: Chain) -> Flattened:
    if max(map(len, chain)) == 2:
        return Flattened(np.array(chain)[:, 0, :2], np.arange(len(chain)), np.tile([0.0, 1.0], (len(chain), 1)), 0.0)
    nets, error = raised(chain), FINENESS * size_of(chain)
    degree, unevenness = nets.shape[1] - 1, nets[..., 2].max(axis=1) / nets[..., 2].min(axis=1)
    bends = norms(np.diff(controls_of(nets), 2, axis=1)).max(axis=1) * degree * (degree - 1) * unevenness.clip(max=100)
    counts = np.ceil(np.sqrt(bends / (8 * error))).clip(1).astype(np.int64)
    curves = np.arange(len(chain)).repeat(counts)
    spans = (np.arange(len(curves)) - (np.cumsum(counts) - counts)[curves])[:, None] + (0.0, 1.0)
    spans /= counts[curves, None]
    points = points_on(nets[curves], spans[:, 0])[0]
    points[spans[:, 0] == 0] = nets[:, 0, :2]
    return Flattened(points, curves, spans, error)


def all_flattened(chains: Sequence[Chain]) -> list[Flattened]:
    rings, count = [], 0
    for chain in chains:
        rings.append(flattened(chain))
        if (count := count + len(rings[-1].points)) > _MAX_CHORDS:
            raise Error(f"Its curves need more than the limit of {_MAX_CHORDS:,} chords. Simplify it first.")
    return rings


def faceted(curve: Floats, count: int) -> Chain:
    """As so many lines, evenly spaced in its parameter."""
    inner = points_on(np.tile(curve, (count - 1, 1, 1)), np.arange(1, count) / count)[0]
    return lines_through([curve[0, :2], *inner, curve[-1, :2]])
