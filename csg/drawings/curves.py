"""Bézier curves in the plane, rational or not.

A curve is a `(degree + 1, 3)` array of homogeneous control points (x w, y w, w). Its first and last weights w are 1, so
`curve[0, :2]` and `curve[-1, :2]` are its ends. Nets are curves of one degree, stacked in one array.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...intervals.transforms import cos_sin
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ..facets.chords import control_points, with_common_degree
from ..facets.vector_arrays import norms, run_items

Chain: TypeAlias = list[Floats]  # each curve starts where the one before it ends

MAX_CURVES = 200_000
_MAX_CHORDS = 10_000_000  # in one drawing; at five numbers each, they take 400 MB
_MAX_COORDINATE = 1e50  # crossings take fourth powers
# How far a contour's chords may lie from it, over its size. Coarser loses thin gaps; the count grows as 1 / sqrt of it.
_RELATIVE_CHORD = 2e-5
_ANGLE_ROUNDING = 1e-6  # an arc that passes a quarter turn by only this fraction is still one curve
_STRAIGHT_BULGE = 1e-9  # an arc's sagitta over half its chord; one that is flatter is a line
_MOST_WEIGHT_RATIO = 100  # so that extreme weights cannot ask for countless chords


def check_curve_count(count: int) -> None:
    if count > MAX_CURVES:
        raise Error(f"It has more than the limit of {MAX_CURVES:,} lines and curves. Simplify it first.")


def check_coordinates(chains: Iterable[Chain]) -> None:
    if not all(np.abs(np.concatenate(chain)).max() < _MAX_COORDINATE for chain in chains if chain):
        raise Error("Its coordinates must be finite, and less than 1e50. Scale it down.")


def bezier(*points: Any) -> Floats:
    return np.array([(x, y, 1.0) for x, y in points], float)


def lines_through(points: Any) -> Chain:
    rows = np.column_stack([np.reshape(points, (-1, 2)), np.ones(len(points))])
    return list(np.stack([rows[:-1], rows[1:]], axis=1))


def arc(center: Any, first_radius: Any, second_radius: Any, start: float, sweep: float) -> Chain:
    """An exact arc of the ellipse `center + first_radius cos(t) + second_radius sin(t)`, with t in degrees."""
    count = max(math.ceil(abs(sweep) / 90 - _ANGLE_ROUNDING), 1)
    turns = np.array([cos_sin(start + sweep * k / (2 * count)) for k in range(2 * count + 1)])
    weights = np.ones((2 * count + 1, 1))
    weights[1::2] = cos_sin(sweep / (2 * count))[0]
    rows = np.hstack([weights * center + turns @ np.array([first_radius, second_radius], float), weights])
    return [rows[k : k + 3] for k in range(0, 2 * count, 2)]


def bulged(start: Any, end: Any, bulge: float) -> Chain:
    """The arc between two points that turns anticlockwise by four times `atan(bulge)`."""
    first, last = np.array(start, float), np.array(end, float)
    if abs(bulge) < _STRAIGHT_BULGE:
        return [bezier(first, last)]
    middle = (first + last) / 2
    outward = (last - first)[::-1] * (0.5, -0.5)  # half the chord, turned to the right
    if abs(bulge) > math.tan(math.pi / 8) * (1 + _ANGLE_ROUNDING):  # more than a quarter of a turn
        summit = middle + bulge * outward
        half_bulge = bulge / (1 + math.hypot(1, bulge))
        return bulged(first, summit, half_bulge) + bulged(summit, last, half_bulge)
    cosine, sine = (1 - bulge**2) / (1 + bulge**2), 2 * bulge / (1 + bulge**2)  # of half the turn
    return [np.array([(*first, 1), (*(cosine * middle + sine * outward), cosine), (*last, 1)])]


def with_unit_ends(curve: Floats) -> Floats:
    """The same curve with its first and last weights made 1, from any positive weights."""
    fractions = np.linspace(0, 1, len(curve))[:, None]
    first_weight, last_weight = weights_of(curve)[[0, -1]]
    rescaled = curve / (first_weight ** (1 - fractions) * last_weight**fractions)
    return with_ends(rescaled, *control_points(curve[[0, -1]]))


def with_ends(curve: Floats, start: Any = None, end: Any = None) -> Floats:
    """A copy of the curve with one end or both put exactly at these points."""
    moved = np.array(curve, float)
    if start is not None:
        moved[0] = *start, 1.0
    if end is not None:
        moved[-1] = *end, 1.0
    return moved


def part_of(curve: Floats, first: float, last: float) -> Floats:
    """The part of a curve from one parameter to another, which may be the lesser."""
    if (first, last) in ((0, 1), (1, 0)):
        return curve if first == 0 else curve[::-1]
    degree = len(curve) - 1
    nets = np.tile(curve, (len(curve), 1, 1))
    for level in range(degree):  # each control point is a value of the blossom
        t = np.where(np.arange(degree + 1) > level, last, first)[:, None, None]
        nets = (1 - t) * nets[:, :-1] + t * nets[:, 1:]
    return with_unit_ends(nets[:, 0])


def placed(chain: Chain, matrix: Floats) -> Chain:
    """The chain under a 3 x 3 affine matrix that acts on columns."""
    return [curve @ matrix.T for curve in chain]


def backwards(chain: Chain) -> Chain:
    return [curve[::-1] for curve in reversed(chain)]


def weights_of(curve: Floats) -> Floats:
    return curve[..., 2]


def size_of(chain: Chain) -> float:
    """The longest side of the box round a chain's control points."""
    return float(np.ptp(control_points(np.concatenate(chain)), axis=0).max())


def points_and_derivatives(nets: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """One point on each of `(n, degree + 1, 3)` curves, and the derivative there."""
    degree = nets.shape[1] - 1
    t = parameters[:, None, None]
    while nets.shape[1] > 2:
        nets = nets[:, :-1] + t * (nets[:, 1:] - nets[:, :-1])
    rate = nets[:, 1] - nets[:, 0]
    weighted = nets[:, 0] + t[:, 0] * rate
    points = control_points(weighted)
    return points, degree * (rate[:, :2] - points * rate[:, 2:]) / weighted[:, 2:]


class Flattened(NamedTuple):
    """A closed chain as a ring of points. Each point begins a chord."""

    points: Floats
    curves: Ints  # which one each chord lies on
    spans: Floats  # its first and last parameter there
    error: float  # how far the chords may be from the curves


def flattened(chain: Chain) -> Flattened:
    """Replace a closed chain's curves by chords that are evenly spaced in their parameters."""
    if max(map(len, chain)) == 2:
        return Flattened(np.array(chain)[:, 0, :2], np.arange(len(chain)), np.tile([0.0, 1.0], (len(chain), 1)), 0.0)
    nets = with_common_degree(chain)
    error = _RELATIVE_CHORD * size_of(chain)
    # n chords lie within max |c''| / (8 n^2) of a curve, and |c''| is at most d (d - 1) times the largest second
    # difference of its control points. For a rational curve that is only an estimate, scaled by its weights' ratio.
    degree = nets.shape[1] - 1
    weights = weights_of(nets)
    weight_ratios = (weights.max(axis=1) / weights.min(axis=1)).clip(max=_MOST_WEIGHT_RATIO)
    bends = norms(np.diff(control_points(nets), 2, axis=1)).max(axis=1) * degree * (degree - 1) * weight_ratios
    counts = np.ceil(np.sqrt(bends / (8 * error))).clip(1).astype(np.int64)
    curves, ranks = run_items(counts)
    spans: Floats = np.column_stack([ranks, ranks + 1]) / counts[curves, None]
    points = points_and_derivatives(nets[curves], spans[:, 0])[0]
    points[spans[:, 0] == 0] = nets[:, 0, :2]
    return Flattened(points, curves, spans, error)


def all_flattened(chains: Sequence[Chain]) -> list[Flattened]:
    rings, count = [], 0
    for chain in chains:
        rings.append(flattened(chain))
        if (count := count + len(rings[-1].points)) > _MAX_CHORDS:
            raise Error(f"Its curves need more than the limit of {_MAX_CHORDS:,} chords. Simplify it first.")
    return rings


def points_along(curve: Floats, parameters: Floats) -> Floats:
    return points_and_derivatives(np.tile(curve, (len(parameters), 1, 1)), parameters)[0]


def faceted(curve: Floats, count: int) -> Chain:
    """A curve as so many lines, evenly spaced in its parameter."""
    inner = points_along(curve, np.arange(1, count) / count)
    return lines_through([curve[0, :2], *inner, curve[-1, :2]])
