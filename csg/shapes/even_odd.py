"""What rings of points enclose by the even-odd rule, though they cross, touch or double back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...runtime.arrays import Floats

_GRID = 2.0**-40  # of the largest coordinate. Snapping to it makes one line of sides that overlap but for rounding.


def odd_regions(rings: Sequence[Floats]) -> list[Any]:
    """Shapely polygons: the faces into which the sides cut the plane, where a ray crosses an odd number of sides."""
    import shapely

    sides = np.concatenate([np.empty((0, 2, 2)), *(np.stack([ring, np.roll(ring, -1, 0)], axis=1) for ring in rings)])
    sides = sides[(sides[:, 0] != sides[:, 1]).any(axis=1)]
    if not len(sides):
        return []
    reach, lines = float(np.abs(sides).max()), shapely.linestrings(sides)
    pitch = 2.0 ** np.frexp(reach)[1] * _GRID
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines, grid_size=pitch))))
    if not len(faces):
        return []
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    rays = shapely.linestrings(np.stack([inner, inner * (0, 1) + (2 * reach, 0)], axis=1))
    face, side = shapely.STRtree(lines).query(rays)
    start, end = (sides[side] - inner[face, None]).transpose(1, 2, 0)
    is_crossed = ((start[1] > 0) != (end[1] > 0)) & ((start[0] * end[1] > end[0] * start[1]) == (end[1] > start[1]))
    is_odd = np.bincount(face[is_crossed], minlength=len(faces)) % 2 == 1
    odd = shapely.transform(shapely.union_all(faces[is_odd]), lambda points: _unsnapped(points, sides[:, 0], pitch))
    return [part for part in shapely.get_parts(odd) if part.area > pitch * part.length]


def _unsnapped(points: Floats, given: Floats, pitch: float) -> Floats:
    """With the coordinates that were given, so that sides stay flush with other shapes."""
    columns = []
    for snapped, exact in zip(points.T, np.sort(given.T), strict=True):
        nearest = exact[np.searchsorted((exact[:-1] + exact[1:]) / 2, snapped)]
        columns.append(np.where(np.abs(nearest - snapped) <= pitch, nearest, snapped))
    return np.column_stack(columns)
