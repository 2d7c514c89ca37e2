"""Facets of a loft between two polygons, each of whose sides moves evenly from a line of one to a line of the other.

A line is (normal x, normal y, offset): it holds the points whose product with its normal is its offset.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ....runtime.arrays import Floats
from ..plane.rings import Rings
from ..surfaces import SurfaceKind, new_surfaces
from ..sweeps.extruding import capped
from ..triangles import Facets, check_count, grid_of, skin, stacked_levels
from ..vector_arrays import HASH_WEIGHTS, as_complex, cross, dots, even_cuts, largest_coordinate, lookup, norms

_MOST_SLICES = 4096  # a corner that needs more is running off to infinity, as its two sides turn parallel
_SAME_LINE = 1e-9  # between the keys of an edge and of its line, which are of about unit size
_SAME_POLYGON = 1e-7  # of its size or its area; corners found from lines lose digits where those meet at a small angle
_PARALLEL = 1e-11  # radians: a side whose two lines differ by less is a plane


def through_levels(rings: Rings, levels: Floats, height: float) -> Facets:
    """The solid, centred on z = 0, through `(levels, n, 2)` evenly spaced versions of the rings' points."""
    vertices = stacked_levels(levels, np.linspace(-0.5, 0.5, len(levels)) * height)
    grid = grid_of(vertices)
    top = rings._replace(points=levels[-1])
    return capped(rings, vertices.reshape(-1, 3), grid, skin(grid, rings.following), rings.labels, rings.curves, top)


def between_polygons(bottom: Rings, top: Rings, pairs: Floats, height: float, chord: float) -> Facets | None:
    """The loft in which each of `(n, 2, 3)` pairs of lines is a side. None if a side vanishes or appears."""
    if len(bottom.points) == 0:
        return None
    size = largest_coordinate(bottom.points)
    following = bottom.following
    weights = HASH_WEIGHTS / (1, 1, size)
    normals = bottom.normals
    keys = np.c_[normals, dots(normals, bottom.points)] @ weights
    sides = pairs[lookup(pairs[:, 0] @ weights, keys - _SAME_LINE)]  # of each edge
    corners_at = partial(_corners, sides[bottom.preceding], sides)

    slices = _slices_for(corners_at, chord / 2)
    if slices is None:
        return None
    fine = corners_at(2 * slices)
    edges = fine[:, following] - fine
    if not (
        (dots(edges[1:], edges[:-1]) > 0).all()
        and np.allclose(fine[0], bottom.points, 0, _SAME_POLYGON * size)
        and math.isclose(bottom._replace(points=fine[-1]).area, top.area, rel_tol=_SAME_POLYGON)
    ):
        return None

    # A quadrilateral deviates from its triangles by a quarter of its width times its turn, and may use half the chord.
    turns = np.abs(np.angle(as_complex(sides[:, 1, :2]) / as_complex(sides[:, 0, :2])))
    warps = turns * norms(edges).max(axis=0) * norms(sides[..., :2]).max(axis=1) / (2 * chord)
    slices = max(slices, math.ceil(math.sqrt(warps.max())))
    counts = np.ceil(warps / slices).clip(1).astype(np.int64)
    check_count(2 * slices * counts.sum())
    corners = corners_at(slices)
    owners, fractions = even_cuts(counts)
    levels = corners[:, owners] * (1 - fractions[:, None]) + corners[:, following[owners]] * fractions[:, None]
    table = new_surfaces(len(counts), SurfaceKind.UNKNOWN, error=np.where(turns < _PARALLEL, 0, chord))
    table["kind"][turns < _PARALLEL] = SurfaceKind.FLAT
    return through_levels(Rings(levels[0], bottom.sums_by_ring(counts), owners, table), levels, height)


def _corners(arriving: Floats, leaving: Floats, slices: int) -> Floats:
    """Where each two sides meet, at the levels between so many slices: `(slices + 1, n, 2)`."""
    t = np.linspace(0, 1, slices + 1)[:, None, None]
    meetings = cross(*((1 - t) * each[:, 0] + t * each[:, 1] for each in (arriving, leaving)))
    with np.errstate(all="ignore"):
        return -meetings[..., :2] / meetings[..., 2:]


def _slices_for(corners_at: Callable[[int], Floats], error: float) -> int | None:
    """The least power of two for which every corner's track is within an error of its chords."""
    slices = 1
    while slices < _MOST_SLICES:
        fine = corners_at(2 * slices)
        if norms(fine[1::2] - (fine[:-1:2] + fine[2::2]) / 2).max() <= error:
            return slices
        slices *= 2
    return None
