"""Offsets of convex solids, each of which is one hull."""

import math

import numpy as np

from ....runtime.arrays import Floats
from ..booleans import hull_of
from ..derived.hulls import error_of, flat_normals, hull_around
from ..derived.sums import outer_sums
from ..triangles import Facets, area_normals, check_count, polyhedron
from ..vector_arrays import dots, norms, units

_LEAST_DEPTH = 0.02  # of the distance: a middle that is nearer than this to the result's surface makes a poor pole
_SLIVER = 1e-12  # of the whole area: a triangle this small has no plane to trust


def even_directions(count: int) -> Floats:
    """Evenly spread unit vectors. Their hull is within 3.8 / count of the sphere."""
    heights, turns = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.column_stack([np.sqrt(1 - heights**2) * np.cos(turns), np.sqrt(1 - heights**2) * np.sin(turns), heights])


def grown_convex(source: Facets, distance: float, chord: float) -> Facets:
    """One hull: of a ball at each vertex, and of each flat face moved by the whole distance."""
    directions = np.r_[even_directions(max(24, math.ceil(3.8 * distance / chord))), np.eye(3), -np.eye(3)]
    check_count(2 * len(directions))
    ball, normals = polyhedron(*hull_of(distance * directions)), flat_normals(source)
    flats = source.vertices[source.faces[source.surfaces["error"][source.labels] == 0]] + distance * normals[:, None]
    return hull_around(np.r_[flats.reshape(-1, 3), outer_sums(source, ball)], normals, error_of(source) + chord)


def shrunk_convex(source: Facets, depth: float) -> Facets | None:
    """What lies behind every face's plane, moved in. None unless the solid's middle is well inside that.

    About the middle, each plane is a point of the polar solid, and each face of those points' hull is a vertex.
    """
    normals, corners = area_normals(*source[:2]), source.vertices[source.faces]
    areas = norms(normals)
    middle, is_sure = np.average(corners.mean(axis=1), 0, areas), areas > _SLIVER * areas.sum()
    normals = units(normals[is_sure])
    heights = dots(normals, corners[is_sure, 0] - middle) - depth
    if heights.min() < _LEAST_DEPTH * depth:
        return None
    poles, faces = hull_of(normals / heights[:, None])
    planes = area_normals(poles, faces)
    is_sure = norms(planes) > _SLIVER * norms(planes).sum()
    vertices = planes[is_sure] / dots(planes, poles[faces[:, 0]])[is_sure, None]
    return hull_around(vertices + middle, flat_normals(source), error_of(source))
