"""Contours that cross or touch, as loops that do not cross: found on their chords, and carried back to the curves."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Error
from ..facets.chords import raised
from ..facets.triangles import dots, norms
from .curves import Chain, Flattened, part_of, pinned, points_on

MAX_CROSSINGS = 50_000
_MAX_NEIGHBOURS = 10_000_000  # pairs of things whose boxes meet
_BATCH = 256
_GRID = 2.0**-40  # of the largest coordinate. Snapping to it makes one line of sides that overlap but for rounding.
_FARTHEST = 64  # times the chords' error, that a crossing may move: enough for curves that cross at one degree
_TOO_TANGLED = f"Its contours cross or crowd each other past the limit of {MAX_CROSSINGS:,} crossings. Simplify it."


def neighbours(shapes: Any, others: Any) -> Ints:
    """Two rows of indices: the shapes and the others whose boxes meet."""
    tree, found, count = shapely.STRtree(others), [], 0
    for first in range(0, len(shapes), _BATCH):
        found.append(tree.query(shapes[first : first + _BATCH]) + [[first], [0]])
        if (count := count + found[-1].shape[1]) > _MAX_NEIGHBOURS:
            raise Error(_TOO_TANGLED)
    return np.hstack(found)


def sides_of(ring: Floats) -> Floats:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


def _cross(a: Floats, b: Floats) -> Any:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def windings(sides: Floats, points: Floats) -> Ints:
    """How many times closed rings go anticlockwise round each point."""
    order = np.argsort(points[:, 1])
    firsts, lasts = np.searchsorted(points[order, 1], np.sort(sides[..., 1], axis=1)).T
    counts, total = lasts - firsts, np.zeros(len(points), np.int64)
    for batch in np.array_split(np.arange(len(sides)), 1 + int(counts.sum()) // 1_000_000):
        side = batch.repeat(counts[batch])
        point = order[np.arange(len(side)) + (lasts[batch] - np.cumsum(counts[batch])).repeat(counts[batch])]
        start, end = sides[side, 0] - points[point], sides[side, 1] - points[point]
        rises = np.sign(end[:, 1] - start[:, 1])
        total += np.bincount(point, rises * (rises * _cross(start, end) > 0), len(points)).astype(np.int64)
    return total


def _check_crossings(sides: Floats, lines: Any) -> None:
    first, second = neighbours(lines, lines)
    count = 0
    for batch in np.array_split(np.flatnonzero(first < second), 1 + len(first) // 1_000_000):
        a, b = sides[first[batch]], sides[second[batch]]
        straddles = [_cross(p[:, 1:] - p[:, :1], q - p[:, :1]).prod(axis=1) < 0 for p, q in ((a, b), (b, a))]
        if (count := count + int((straddles[0] & straddles[1]).sum())) > MAX_CROSSINGS:
            raise Error(_TOO_TANGLED)


def untangled(
    contours: Sequence[Chain], rings: Sequence[Flattened], is_chosen: Callable[[Ints], Bools]
) -> list[tuple[Chain, Floats]]:
    """The loops round the faces whose winding numbers are chosen, each with its ring of points."""
    curves = [curve for contour in contours for curve in contour]
    firsts = np.cumsum([0, *map(len, contours)])
    sides = np.concatenate([sides_of(ring.points) for ring in rings])
    is_long = (sides[:, 0] != sides[:, 1]).any(axis=1)
    owners = np.concatenate([ring.curves + first for ring, first in zip(rings, firsts, strict=False)])[is_long]
    spans, sides = np.concatenate([ring.spans for ring in rings])[is_long], sides[is_long]
    lines, pitch = shapely.linestrings(sides), float(2.0 ** np.frexp(np.abs(sides).max())[1] * _GRID)
    _check_crossings(sides, lines)
    noded = shapely.union_all(
        shapely.multilinestrings([shapely.LinearRing(ring.points) for ring in rings]), grid_size=pitch
    )
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    region = shapely.get_parts(shapely.union_all(faces[is_chosen(windings(sides, inner))]))
    tree, nets, loops = shapely.STRtree(lines), raised(curves), []
    errors = np.repeat([ring.error for ring in rings], list(map(len, contours))) * [len(each) > 2 for each in curves]
    for edge in shapely.get_rings(region):
        ring = shapely.get_coordinates(edge)[:-1]
        steps = sides_of(ring)
        source = tree.nearest(shapely.points(steps.mean(axis=1)))
        error = max(float(errors[owners[source]].max()), pitch)
        if shapely.Polygon(edge).area > error * edge.length / 2:
            places = _parameters(steps, sides[source], spans[source], 4 * pitch)
            loops.append((_loop(curves, nets, ring, owners[source], places, error), ring))
    return loops


def _parameters(steps: Floats, chords: Floats, spans: Floats, slack: float) -> Floats:
    """On their curves, of the two ends of steps that lie along these chords."""
    along = chords[:, 1:] - chords[:, :1]
    shares = (dots(steps - chords[:, :1], along) / dots(along, along)).clip(0, 1)
    shares = np.where(np.abs(shares - shares.round()) * norms(along) <= slack, shares.round(), shares)
    places: Floats = (1 - shares) * spans[:, :1] + shares * spans[:, 1:]
    return places


def _loop(curves: Chain, nets: Floats, ring: Floats, owners: Ints, places: Floats, error: float) -> Chain:
    """A part of a curve for each run of steps along it."""
    is_first = (owners != np.roll(owners, 1)) | (np.abs(places[:, 0] - np.roll(places[:, 1], 1)) > 1e-9)
    firsts = np.flatnonzero(is_first) if is_first.any() else np.zeros(1, np.int64)
    owners, corners = owners[firsts], ring[firsts]
    leaving, arriving = places[firsts, 0], places[firsts - 1, 1]  # the two parameters at each corner
    met, new_leaving, new_arriving = _meetings(nets[owners], leaving, nets[np.roll(owners, 1)], arriving)
    is_moved = norms(met - corners) <= _FARTHEST * error
    is_turned = (np.roll(new_arriving, -1) - new_leaving) * (np.roll(arriving, -1) - leaving) <= 0
    is_moved &= ~is_turned & ~np.roll(is_turned, 1)
    corners = np.where(is_moved[:, None], met, corners)
    leaving, arriving = np.where(is_moved, new_leaving, leaving), np.where(is_moved, new_arriving, arriving)
    return [
        pinned(part_of(curves[owner], first, last), start, end)
        for owner, first, last, (start, end) in zip(
            owners, leaving, np.roll(arriving, -1), sides_of(corners), strict=True
        )
    ]


def _meetings(first: Floats, s: Floats, second: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Where pairs of curves meet near these parameters, by Newton's method: NaN where they do not, and the parameters.

    The damping lets curves that run together settle on the nearest common point.
    """
    noise, old_s, old_t = 1e-14 * float(np.abs(first).max()), s, t
    for _ in range(12):
        (p, dp), (q, dq) = points_on(first, s), points_on(second, t)
        if (is_met := norms(p - q) <= noise).all():
            break
        a, b, c, along_p, along_q = dots(dp, dp), dots(dp, dq), dots(dq, dq), dots(q - p, dp), dots(q - p, dq)
        a, c = a * (1 + 1e-9), c * (1 + 1e-9)
        scale = ~is_met / np.maximum(a * c - b * b, 1e-300)
        s, t = (
            (s + (c * along_p - b * along_q) * scale).clip(0, 1),
            (t + (b * along_p - a * along_q) * scale).clip(0, 1),
        )
    points = np.where((s % 1 == 0)[:, None], first[np.arange(len(s)), -(s == 1).astype(int), :2], q)
    return np.where(is_met[:, None], points, np.nan), np.where(is_met, s, old_s), np.where(is_met, t, old_t)
