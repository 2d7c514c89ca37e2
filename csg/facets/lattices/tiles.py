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
from ..triangles import check_count, farthest_within, following_halfedges
from ..vector_arrays import cross, dots, sums_by
from ..zero_sets import ZeroSet

_GRID_SHIFT = np.array([0.137, 0.291, 0.413])  # in steps, so that no node of the grid lies on the surface
# Changing one saddle's sign can make another, but the rounds end as soon as none is left. With no rounds, a thin
# diamond lattice on a coarse grid has 30% more triangles.
_MOST_SIGN_ROUNDS = 14

# The relaxation. Without it, a gyroid or a diamond whose wall is a tenth of its cell has 80% more triangles; with four
# times the rounds, at most 9% fewer.
_RELAXATIONS = 14
_USUAL_ERROR = 70  # the percentile of the quadrilaterals' errors above which a weight grows
_WEIGHT_GAIN = 0.2  # the power of its error's ratio to that, by which a weight changes in each round
_LEAST_WEIGHT = 0.3  # and the largest is its inverse
# The factor on each move. At 1, a thick gyroid has a quarter more triangles; at 2, a thin one has six times as many.
_OVER_RELAXATION = 1.5
# Twice a triangle's area over its squared sides, at about 15 degrees. It matters little but to the thickest gyroid,
# which on a coarse grid has 40% more triangles without it.
_SLENDER = 0.08
_SLENDER_PENALTY = 100  # a thinner one's error counts double, and this much more for each unit that its shape lacks

_SQUARE = (0, 0), (1, 0), (1, 1), (0, 1)  # the steps to its corners, in order round it
_HALVES = np.array([[(0, 1, 2), (0, 2, 3)], [(0, 1, 3), (1, 2, 3)]])  # the two ways to halve a quadrilateral


class Tile(NamedTuple):
    """One cell's faces. A corner may be a vertex of a neighbouring cell."""

    vertices: Floats
    faces: Ints
    shifts: Ints  # (faces, corners, 3): that cell, for each corner
    cell: float

    def corners(self, vertices: Floats) -> Floats:
        """The corners of each face, if its vertices were these."""
        corners: Floats = vertices[self.faces] + self.cell * self.shifts
        return corners

    def error(self, vertices: Floats, surface: ZeroSet) -> float:
        """How far its triangles are from a surface, if its vertices were these, which lie on that."""
        corners = self.corners(vertices)
        middles = ((corners + np.roll(corners, 1, axis=1)) / 2).reshape(-1, 3)
        feet, normals = surface.step(middles)
        return float(farthest_within(*dots(feet - middles, normals).reshape(-1, 3).T).max())


def box_round_cell(cell: float) -> Floats:
    """The box of the cell at the origin and its neighbours."""
    return np.array([[-cell] * 3, [2 * cell] * 3])


def tile_of(primitive: Primitive, cell: float, steps: int, radius: float) -> Tile:
    """One cell of a periodic surface, by dual contouring on a grid with so many steps across it.

    The grid must be fine enough that no cube holds two sheets. The triangles face up the gradient, and are shaped to be
    moved by `radius` to either side.
    """
    quads = _quadrilaterals(primitive, cell, steps)
    surface = ZeroSet(primitive, box_round_cell(cell))
    vertices, normals = _relaxed(quads, surface, radius)
    best = _halving_errors(quads.corners(vertices), normals[quads.faces], radius).argmin(axis=1)
    corners = np.arange(len(best))[:, None], _HALVES[best].reshape(-1, 6)
    faces = quads.faces[corners].reshape(-1, 3)
    shifts = quads.shifts[corners].reshape(-1, 3, 3)
    return Tile(surface.projected(vertices), faces, shifts, cell)


def _quadrilaterals(primitive: Primitive, cell: float, steps: int) -> Tile:
    """A vertex amid each cube that the surface passes through, and a quadrilateral for each edge that it cuts."""
    shape = (steps,) * 3
    nodes = np.indices(shape).reshape(3, -1).T
    values = answer(Query.VALUES, primitive, (nodes + _GRID_SHIFT) * (cell / steps))
    is_inside = _signs_without_saddles(values.reshape(shape))
    groups = []
    for axis, (along, across) in enumerate(np.eye(3, dtype=np.int64)[[(1, 2), (2, 0), (0, 1)]]):
        is_cut = is_inside != np.roll(is_inside, -1, axis)
        cubes = np.argwhere(is_cut)[:, None] - np.array([along + across, across, (0, 0, 0), along])
        groups.append(np.where(is_inside[is_cut][:, None, None], cubes, cubes[:, ::-1]))
    shifts, cubes = np.divmod(np.concatenate(groups), steps)
    used, quads = np.unique(np.ravel_multi_index(tuple(np.moveaxis(cubes, 2, 0)), shape), return_inverse=True)
    return Tile((nodes[used] + 0.5 + _GRID_SHIFT) * (cell / steps), quads.reshape(-1, 4), shifts, cell)


def _signs_without_saddles(values: Floats) -> Bools:
    """Which nodes are inside. Where a saddle cuts all four sides of a square, the corner nearest it changes side."""
    values = values.copy()
    for _ in range(_MOST_SIGN_ROUNDS):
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


def _relaxed(quads: Tile, surface: ZeroSet, radius: float) -> tuple[Floats, Floats]:
    """Vertices on the surface at which the quadrilaterals' errors are about even, with their normals.

    Each quadrilateral draws its corners in, the harder the larger its error is.
    """
    vertices, normals = surface.step(surface.projected(quads.vertices))
    owners = quads.faces.ravel()
    weights = np.ones(len(quads.faces))
    for _ in range(_RELAXATIONS):
        corners = quads.corners(vertices)
        errors = _halving_errors(corners, normals[quads.faces], radius).min(axis=1)
        weights *= (errors / np.percentile(errors, _USUAL_ERROR)) ** _WEIGHT_GAIN
        weights = weights.clip(_LEAST_WEIGHT, 1 / _LEAST_WEIGHT)
        pulls = (weights[:, None, None] * (corners.mean(axis=1, keepdims=True) - corners)).reshape(-1, 3)
        moves = _OVER_RELAXATION * sums_by(owners, pulls) / np.bincount(owners, weights.repeat(4))[:, None]
        vertices, normals = surface.step(vertices + moves)
    return vertices, normals


def _halving_errors(corners: Floats, normals: Floats, radius: float) -> Floats:
    """For each quadrilateral and each way to halve it, about how far it deviates when moved to either side."""
    points, normals = corners[:, _HALVES], normals[:, _HALVES]  # by quadrilateral, way, triangle and corner
    steps, turns = (np.roll(each, 1, axis=3) - each for each in (points, normals))
    sags, changes = dots(steps, turns) / 8, radius * dots(turns, turns) / 8
    errors = np.max([farthest_within(*np.moveaxis(sags + sign * changes, 3, 0)) for sign in (1, -1)], axis=(0, 3))
    areas = dots(cross(steps[..., 0, :], steps[..., 1, :]), normals.mean(axis=3))
    lacking = _SLENDER - (areas / dots(steps, steps).sum(axis=3)).min(axis=2)
    penalized: Floats = errors * np.where(lacking > 0, 2 + _SLENDER_PENALTY * lacking, 1)
    return penalized


def repeated(tile: Tile, window: Floats) -> tuple[Ints, Floats, Ints]:
    """A sheet over the window: which of the tile's vertices each one copies, how far it is moved, and the faces."""
    check_count(2 * len(tile.faces) * math.prod((np.ptp(window, axis=0) / tile.cell).tolist()))
    corners = tile.corners(tile.vertices)
    lower = corners.min(axis=1)
    upper = corners.max(axis=1)
    first = np.ceil((window[0] - upper.max(axis=0)) / tile.cell)
    last = np.floor((window[1] - lower.min(axis=0)) / tile.cell)
    meets = []  # along each axis: (cells, faces)
    for axis in range(3):
        offsets = tile.cell * np.arange(first[axis], last[axis] + 1)[:, None]
        meets.append((lower[:, axis] + offsets <= window[1, axis]) & (upper[:, axis] + offsets >= window[0, axis]))
    x, y, z = meets
    *cells, chosen = np.nonzero(x[:, None, None] & y[:, None] & z)
    # A vertex is named by its cell and its number in the tile. It may be in the cell before the first.
    counts = (len(x) + 1, len(y) + 1, len(z) + 1)
    strides = len(tile.vertices) * np.array([counts[1] * counts[2], counts[2], 1])
    names = ((np.column_stack(cells) + 1) @ strides)[:, None] + (tile.faces + tile.shifts @ strides)[chosen]
    names, faces = _with_fans_parted(names)
    vertex_cells, sources = np.divmod(names, len(tile.vertices))
    return sources, (np.column_stack(np.unravel_index(vertex_cells, counts)) + first - 1) * tile.cell, faces


def _with_fans_parted(names: Ints) -> tuple[Ints, Ints]:
    """From the name of each face's corners: the name of each vertex, and the faces.

    Where the sheet's border touches itself at a point, each fan of triangles there gets a vertex of its own.
    """
    used, faces = np.unique(names, return_inverse=True)
    twins = halfedges_of(np.empty((len(used), 3)), faces.reshape(-1, 3)).twins
    edges = np.flatnonzero(twins != GONE)
    same_corners = np.c_[edges, following_halfedges(len(twins))[twins[edges]]]
    fans, numbers = np.unique(connected(len(twins), same_corners), return_inverse=True)
    return names.ravel()[fans], numbers.reshape(-1, 3)
