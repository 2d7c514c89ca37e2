"""Triangles of a smooth periodic surface: for one cell, and repeated over a window."""

import math
from typing import NamedTuple

import numpy as np

from ....primitives.base import Primitive
from ....primitives.packing import answer
from ....primitives.queries import Query
from ....runtime.arrays import Bools, Floats, Ints
from ..halfedges import GONE, halfedges_of
from ..shells import connected
from ..subdivision import Level
from ..triangles import check_count, farthest_within
from ..vector_arrays import cross, dots

_GRID_SHIFT = np.array([0.137, 0.291, 0.413])  # in steps, so that no node of the grid lies on the surface
_RELAXATIONS, _EAGERNESS, _LEAST_WEIGHT = 14, 0.2, 0.3  # by trial on a gyroid, whose worst error they halve
_SLENDER = 0.08  # twice a triangle's area over its squared sides, at about 15 degrees
_SQUARE = (0, 0), (1, 0), (1, 1), (0, 1)
_HALVES = np.array([[(0, 1, 2), (0, 2, 3)], [(0, 1, 3), (1, 2, 3)]])


class Tile(NamedTuple):
    """One cell's triangles. A corner may be a vertex of a neighbouring cell."""

    vertices: Floats
    faces: Ints
    shifts: Ints  # (faces, 3, 3): that cell, for each corner
    cell: float

    def corners(self, vertices: Floats) -> Floats:
        corners: Floats = vertices[self.faces] + self.cell * self.shifts
        return corners


def level_of(primitive: Primitive, box: Floats) -> Level:
    return Level(primitive, np.eye(3, 4), box)


def onto(level: Level, points: Floats) -> Floats:
    """For points that are near it."""
    for _ in range(3):
        points = level.nearer(points)[0]
    return points


def _plain_signs(values: Floats) -> Bools:
    """Which nodes are inside. Where a saddle cuts all four sides of a square, the corner nearest it changes side."""
    values = values.copy()
    for _ in range(_RELAXATIONS):
        is_changed = np.zeros(values.shape, bool)
        for axes in (0, 1), (1, 2), (2, 0):
            corners = np.array([np.roll(values, np.negative(step), axes) for step in _SQUARE])
            is_saddle = ((corners < 0) != np.roll(corners < 0, 1, axis=0)).all(axis=0)
            for corner, step in enumerate(_SQUARE):
                is_changed |= np.roll(is_saddle & (np.abs(corners).argmin(axis=0) == corner), step, axes)
        if not is_changed.any():
            break
        values[is_changed] = -np.sign(values[is_changed]) * np.abs(values).max()  # so that it is not changed back
    return values < 0


def tile_of(surface: Primitive, cell: float, steps: int, radius: float) -> Tile:
    """A vertex for each cube of a grid that the surface passes through, and two triangles for each edge that it cuts.

    The grid must be fine enough that no cube holds two sheets. The triangles face up the gradient, and are shaped to be
    moved by `radius` to either side.
    """
    places = np.indices((steps,) * 3).reshape(3, -1).T
    is_inside = _plain_signs(
        answer(Query.VALUES, surface, (places + _GRID_SHIFT) * (cell / steps)).reshape((steps,) * 3)
    )
    groups = []
    for axis, (along, across) in enumerate(np.eye(3, dtype=np.int64)[[(1, 2), (2, 0), (0, 1)]]):
        is_cut = is_inside != np.roll(is_inside, -1, axis)
        cubes = np.argwhere(is_cut)[:, None] - np.array([along + across, across, 0 * along, along])
        groups.append(np.where(is_inside[is_cut][:, None, None], cubes, cubes[:, ::-1]))
    shifts, cubes = np.divmod(np.concatenate(groups), steps)
    used, quads = np.unique(np.ravel_multi_index(tuple(np.moveaxis(cubes, 2, 0)), (steps,) * 3), return_inverse=True)
    level = level_of(surface, np.array([[-cell] * 3, [2 * cell] * 3]))
    tile = Tile(onto(level, (places[used] + 0.5 + _GRID_SHIFT) * (cell / steps)), quads.reshape(-1, 4), shifts, cell)
    vertices, normals = level.nearer(tile.vertices)
    weights = np.ones(len(tile.faces))
    # Each quadrilateral draws its corners in, the harder the further it has strayed, which evens out their errors.
    for _ in range(_RELAXATIONS):
        corners = tile.corners(vertices)
        errors = _errors(corners, normals[tile.faces], radius).min(axis=1)
        weights = (weights * (errors / np.percentile(errors, 70)) ** _EAGERNESS).clip(_LEAST_WEIGHT, 1 / _LEAST_WEIGHT)
        pulls = (weights[:, None, None] * (corners.mean(axis=1, keepdims=True) - corners)).reshape(-1, 3)
        moves = np.column_stack([np.bincount(quads.ravel(), each) for each in pulls.T])
        vertices, normals = level.nearer(
            vertices + 1.5 * moves / np.bincount(quads.ravel(), weights.repeat(4))[:, None]
        )
    order = _HALVES[_errors(tile.corners(vertices), normals[tile.faces], radius).argmin(axis=1)].reshape(-1, 6)
    faces, shifts = (each[np.arange(len(order))[:, None], order] for each in (tile.faces, shifts))
    return Tile(onto(level, vertices), faces.reshape(-1, 3), shifts.reshape(-1, 3, 3), cell)


def _errors(corners: Floats, normals: Floats, radius: float) -> Floats:
    """For each quadrilateral and each way to halve it, about how far it strays when moved to either side."""
    points, normals = corners[:, _HALVES], normals[:, _HALVES]
    steps, turns = (np.roll(each, 1, axis=3) - each for each in (points, normals))
    sags, bows = dots(steps, turns) / 8, radius * dots(turns, turns) / 8
    errors = np.max([farthest_within(*np.moveaxis(sags + sign * bows, 3, 0)) for sign in (1, -1)], axis=(0, 3))
    shapes = dots(cross(steps[..., 0, :], steps[..., 1, :]), normals.mean(axis=3)) / dots(steps, steps).sum(axis=3)
    penalized: Floats = errors * np.where(shapes.min(axis=2) < _SLENDER, 2 + 100 * (_SLENDER - shapes.min(axis=2)), 1)
    return penalized


def error_of(tile: Tile, vertices: Floats, level: Level) -> float:
    """Of the tile's triangles, with these vertices that lie on a level."""
    corners = tile.corners(vertices)
    middles = ((corners + np.roll(corners, 1, axis=1)) / 2).reshape(-1, 3)
    feet, normals = level.nearer(middles)
    return float(farthest_within(*dots(feet - middles, normals).reshape(-1, 3).T).max())


def repeated(tile: Tile, window: Floats) -> tuple[Ints, Floats, Ints]:
    """A sheet over the window: which of the tile's vertices each one copies, how far it is moved, and the faces."""
    corners = tile.corners(tile.vertices)
    lower, upper = corners.min(axis=1), corners.max(axis=1)
    first, last = (
        np.ceil((window[0] - upper.max(axis=0)) / tile.cell),
        np.floor((window[1] - lower.min(axis=0)) / tile.cell),
    )
    check_count(2 * len(tile.faces) * math.prod((np.ptp(window, axis=0) / tile.cell).tolist()))
    offsets = [tile.cell * np.arange(first[axis], last[axis] + 1)[:, None] for axis in range(3)]
    x, y, z = (
        (lower[:, k] + each <= window[1, k]) & (upper[:, k] + each >= window[0, k]) for k, each in enumerate(offsets)
    )
    *cells, chosen = np.nonzero(x[:, None, None] & y[:, None] & z)
    counts = (len(x) + 1, len(y) + 1, len(z) + 1)
    strides = len(tile.vertices) * np.array([counts[1] * counts[2], counts[2], 1])
    keys = (np.column_stack(cells) + 1) @ strides + (tile.faces + tile.shifts @ strides)[chosen].T
    used, faces = np.unique(keys.T, return_inverse=True)
    # Where the sheet's border touches itself at a vertex, each fan of triangles gets a vertex of its own.
    twins = halfedges_of(np.empty((len(used), 3)), faces.reshape(-1, 3)).twins
    edges = np.flatnonzero(twins != GONE)
    fans, numbers = np.unique(
        connected(len(twins), np.c_[edges, twins[edges] // 3 * 3 + (twins[edges] + 1) % 3]), return_inverse=True
    )
    own, sources = np.divmod(used[faces.ravel()[fans]], len(tile.vertices))
    return sources, (np.column_stack(np.unravel_index(own, counts)) + first - 1) * tile.cell, numbers.reshape(-1, 3)
