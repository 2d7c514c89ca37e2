"""What closed rings of points enclose, though they cross, touch or double back.

A ring is an `(n, 2)` array, and its sides are an `(n, 2, 2)` array of their two ends.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely

from ...runtime.arrays import Bools, Floats, Ints
from .batches import batched_ranges

FillRule: TypeAlias = Callable[[Ints], Bools]  # from winding numbers to whether they count as inside

_GRID = 2.0**-40  # of the largest coordinate. Snapping to it makes one line of sides that overlap but for rounding.


def sides_of(ring: Floats) -> Floats:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


def cross_2d(a: Floats, b: Floats) -> Floats:
    products: Floats = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return products


def snapping_pitch(sides: Floats) -> float:
    """The pitch of the grid to which crossings are rounded. It is a power of two."""
    return float(2.0 ** np.frexp(np.abs(sides).max())[1] * _GRID)


def winding_numbers(sides: Floats, points: Floats) -> Ints:
    """How many times the sides of closed rings go anticlockwise round each point."""
    order = np.argsort(points[:, 1])
    # Each side is paired only with the points that are level with it, which are a run of the sorted ones.
    firsts, lasts = np.searchsorted(points[order, 1], np.sort(sides[..., 1], axis=1)).T
    total = np.zeros(len(points), np.int64)
    for side, rank in batched_ranges(firsts, lasts):
        point = order[rank]
        start, end = sides[side, 0] - points[point], sides[side, 1] - points[point]
        direction = np.sign(end[:, 1] - start[:, 1])
        is_to_the_right = direction * cross_2d(start, end) > 0
        total += np.bincount(point, np.where(is_to_the_right, direction, 0), len(points)).astype(np.int64)
    return total


def region_within(lines: Any, sides: Floats, is_inside: FillRule) -> Any:
    """The union of the faces that are inside, of those into which the rings cut the plane. It is Shapely's geometry.

    `lines` and `sides` are the same rings, as Shapely's geometry and as an array.
    """
    noded = shapely.union_all(lines, grid_size=snapping_pitch(sides))
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    inner_points = shapely.get_coordinates(shapely.point_on_surface(faces))
    return shapely.union_all(faces[is_inside(winding_numbers(sides, inner_points))])


def even_odd_polygons(rings: Sequence[Floats]) -> list[Any]:
    """Shapely's polygons for what the rings enclose by the even-odd rule, without slivers that are only rounding."""
    sides = np.concatenate([np.empty((0, 2, 2)), *map(sides_of, rings)])
    sides = sides[(sides[:, 0] != sides[:, 1]).any(axis=1)]
    if not len(sides):
        return []
    pitch = snapping_pitch(sides)
    snapped = region_within(shapely.linestrings(sides), sides, lambda turns: turns % 2 == 1)
    region = shapely.transform(snapped, lambda points: _unsnapped(points, sides[:, 0], pitch))
    return [part for part in shapely.get_parts(region) if part.area > pitch * part.length]


def _unsnapped(points: Floats, given: Floats, pitch: float) -> Floats:
    """Put back each given coordinate that snapping moved, so that sides stay flush with other shapes."""
    columns = []
    for snapped, exact in zip(points.T, np.sort(given.T), strict=True):
        nearest = exact[np.searchsorted((exact[:-1] + exact[1:]) / 2, snapped)]
        columns.append(np.where(np.abs(nearest - snapped) <= pitch, nearest, snapped))
    return np.column_stack(columns)
