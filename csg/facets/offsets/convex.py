"""Offsets of convex solids, each of which is one hull."""

import math

import numpy as np

from ....runtime.arrays import Floats
from ..derived.hulls import convex_hull, hull_around
from ..derived.labels import exact_faces, exact_normals
from ..derived.sums import outer_sums
from ..triangles import Facets, area_normals, check_count
from ..vector_arrays import dots, norms, units

_SPIRAL_SAG = 3.8  # the hull of n points of a Fibonacci spiral is within this, over n, of the unit sphere
_FEWEST_POINTS = 24  # of a ball that is smaller than the chord, so that it is still about round
_LEAST_DEPTH = 0.02  # of the distance: a middle that is nearer than this to the result's surface makes a poor pole
_SLIVER = 1e-12  # of the whole area: a triangle this small has no plane to trust


def points_for_ball(radius: float, chord: float) -> int:
    """How many even directions give a hull that is within `chord` of a ball."""
    return max(_FEWEST_POINTS, math.ceil(_SPIRAL_SAG * radius / chord))


def even_directions(count: int) -> Floats:
    """Unit vectors that are evenly spread, along a Fibonacci spiral."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    radii = np.sqrt(1 - heights**2)
    turns = np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])


def grown_convex(source: Facets, distance: float, chord: float) -> Facets:
    """The hull of a ball at each vertex, and of each flat face moved by the whole distance."""
    count = points_for_ball(distance, chord)
    check_count(2 * count)
    ball = convex_hull(distance * np.r_[even_directions(count), np.eye(3), -np.eye(3)])
    normals = exact_normals(source)
    flats = source.vertices[exact_faces(source)] + distance * normals[:, None]
    return hull_around(np.r_[flats.reshape(-1, 3), outer_sums(source, ball)], normals, source.error + chord)


def shrunk_convex(source: Facets, depth: float) -> Facets | None:
    """What lies behind every face's plane, moved in. None unless the solid's middle is well inside that.

    About the middle, each plane is a point of the polar solid, and each face of those points' hull is a vertex.
    """
    middle = np.average(
        source.vertices[source.faces].mean(axis=1), 0, norms(area_normals(source.vertices, source.faces))
    )
    normals, corners = _planes_of(source)
    normals = units(normals)
    heights = dots(normals, corners - middle) - depth
    if heights.min() < _LEAST_DEPTH * depth:
        return None
    normals, corners = _planes_of(convex_hull(normals / heights[:, None]))
    vertices = normals / dots(normals, corners)[:, None]
    return hull_around(vertices + middle, exact_normals(source), source.error)


def _planes_of(mesh: Facets) -> tuple[Floats, Floats]:
    """A normal and a corner of each face that is not a sliver."""
    normals = area_normals(mesh.vertices, mesh.faces)
    areas = norms(normals)
    is_sure = areas > _SLIVER * areas.sum()
    return normals[is_sure], mesh.vertices[mesh.faces[is_sure, 0]]
