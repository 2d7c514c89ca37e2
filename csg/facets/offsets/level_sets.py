"""An offset as a level set of the distance to a mesh.

Cubes are split for the surface's curvature, but not down to the chord along its creases: decimation sharpens those.
Wherever the result then strays or crosses itself, the grid is made fine and the contour is left as it is, since a
contour on tetrahedra cannot cross itself.
"""

import math

import numpy as np

from ....primitives.mesh.kind import MeshSolid
from ....primitives.packing import answers_by, pack
from ....primitives.queries import Query
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.errors import Error
from ....runtime.pool import run_tasks
from .. import tetrahedra as grid
from ..derived.hulls import EXACT, ROUNDED, exact_or_rounded
from ..halfedges import halfedges_of, with_halved
from ..mending.faults import faults_of
from ..shells import without_debris
from ..surfaces import SurfaceKind, new_surfaces, stacked
from ..triangles import NOTHING, Facets, area_normals, polyhedron
from ..vector_arrays import box_of, dots, norms
from .decimation import decimated

_ATTEMPTS = 6
_POINTS_A_TASK = 16_384
_MOST_CUBES = 3_000_000
_CREASE_SIDE = 8  # chords: the side of the cubes along a crease
_FINEST_SIDE = 1  # and where that was not enough
_SPLITS = 8
_AIM, _STRAY = 0.7, 0.95  # of the chord: what decimation allows itself, and what a sample may reach
# A triangle's corners, the middles of its sides, and points inside it.
_SAMPLES = np.r_[np.eye(3), np.eye(3) + np.roll(np.eye(3), 1, axis=1), np.ones((1, 3)), 1 + 3 * np.eye(3)]
_SAMPLES = _SAMPLES / _SAMPLES.sum(axis=1, keepdims=True)


class _Level:
    """The distance to a mesh, less a constant; and a lattice over it. Points are measured from the mesh's centre."""

    def __init__(self, source: Facets, distance: float, chord: float) -> None:
        box = box_of(source.vertices)
        self.center, self.distance, self.chord = box.mean(axis=0), distance, chord
        self.packed = pack([MeshSolid(source.vertices - self.center, source.faces)], box - self.center)
        self.size = float((box[1] - box[0]).max()) + 2 * max(distance, 0)
        self.unit = _FINEST_SIDE * chord / 2
        self.root = 1 << math.ceil(math.log2(1.2 * self.size / self.unit + 64))
        if self.root >= 1 << grid.BITS:
            raise Error(f"An offset of this part cannot be meshed to {chord:.2g}. Use a larger tolerance.")
        # The odd shift keeps the lattice off the planes of a part with round measures.
        self._origin = -self.unit * (self.root / 2 + np.array([0.318, 0.577, 0.707])) - self.size * np.array(
            [0.0271, 0.0314, 0.0414]
        )

    def place(self, names: Ints) -> Floats:
        points: Floats = self._origin + self.unit * grid.coordinates(names)
        return points

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """Values and gradients."""
        chunks = np.array_split(points, len(points) // _POINTS_A_TASK + 1)
        found = np.concatenate(
            run_tasks(lambda chunk: answers_by(Query.GRADIENTS, self.packed, chunk), chunks, "offsetting")
        )
        return found[:, 0] - self.distance, found[:, 1:]


def _is_near(spots: Floats, points: Floats, reach: float) -> Bools:
    if len(spots) == 0:
        return np.zeros(len(points), bool)
    from scipy.spatial import KDTree

    is_near: Bools = KDTree(spots).query(points, distance_upper_bound=reach)[0] < math.inf
    return is_near


def _cubes(level: _Level, spots: Floats) -> tuple[dict[int, Ints], dict[int, Ints]]:
    """Those near the surface that are leaves, and those that are split, by their sides."""
    chord, reach = level.chord, abs(level.distance)
    # Nothing in the band is thinner than twice the distance, so samples this close see all of it.
    widest = min(max(2 * reach, level.size / 100), level.size / 24)
    at_creases = max(min(_CREASE_SIDE * chord, 2.5 * math.sqrt(chord * reach)), 2 * chord)
    leaves, split, lowest, side = {}, {}, np.zeros(1, np.int64), level.root
    while len(lowest):
        width, centers = side * level.unit, level.place(lowest + grid.CORNERS[-1] * (side // 2))
        values, slopes = level.at(centers)
        is_near = np.abs(values) <= width * math.sqrt(0.75) * (1 + 1e-9)
        lowest, centers, values, slopes = lowest[is_near], centers[is_near], values[is_near], slopes[is_near]
        is_split = np.full(len(lowest), width > widest)
        if at_creases < width <= widest:
            names, numbers = np.unique(lowest[:, None] + side * grid.CORNERS, return_inverse=True)
            corner_values, corner_slopes = level.at(level.place(names))
            numbers = numbers.reshape(-1, 8)
            # Only what the corners see of the surface counts: further off, the distance has creases of its own.
            turns = norms(corner_slopes[numbers] - slopes[:, None]) * (np.abs(corner_values[numbers]) < width)
            is_split = turns.max(axis=1) * width > 4.5 * chord
        if side > 2:
            is_split |= _is_near(spots, centers, width * math.sqrt(0.75) + 3 * chord)
        leaves[side], split[side] = lowest[~is_split], lowest[is_split]
        lowest, side = (lowest[is_split, None] + side // 2 * grid.CORNERS).ravel(), side // 2
        if len(lowest) > _MOST_CUBES:
            raise Error(
                f"An offset of this part has too much detail to be meshed to {chord:.2g}. Use a larger tolerance."
            )
    return leaves, split


def _contour(level: _Level, spots: Floats) -> tuple[Floats, Ints]:
    names, tetrahedra = grid.numbered(grid.tetrahedra(*_cubes(level, spots), level.root)[0])
    points = level.place(names)
    values = level.at(points)[0]
    edges, faces = grid.crossings(tetrahedra.astype(np.int64), values < 0, grid.coordinates(names))
    starts, steps = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    below, above = values[edges].T
    shares, low, high, open_ = below / (below - above), np.zeros(len(edges)), np.ones(len(edges)), np.arange(len(edges))
    for _ in range(12):  # Newton's method, within a bracket
        heights, slopes = level.at(starts[open_] + shares[open_, None] * steps[open_])
        is_off = np.abs(heights) > level.chord / 100
        open_, heights, slopes = open_[is_off], heights[is_off], slopes[is_off]
        low[open_], high[open_] = np.where(heights < 0, [shares[open_], high[open_]], [low[open_], shares[open_]])
        with np.errstate(all="ignore"):
            guesses = shares[open_] - heights / dots(slopes, steps[open_])
        shares[open_] = np.where((low[open_] < guesses) & (guesses < high[open_]), guesses, (low + high)[open_] / 2)
    return starts + shares.clip(0.002, 0.998)[:, None] * steps, faces


def _errors(level: _Level, mesh: Facets) -> tuple[Floats, Floats]:
    """Samples of each face, and how far each is from the surface."""
    samples = _SAMPLES @ mesh.vertices[mesh.faces]
    return samples, np.abs(level.at(samples.reshape(-1, 3))[0]).reshape(len(samples), -1)


def _refined(level: _Level, mesh: Facets) -> Facets:
    """With the edges that stray halved, and their middles put on the surface unless that turns a triangle over."""
    vertices, faces = mesh[:2]
    suspects = np.arange(len(faces))
    for _ in range(_SPLITS):
        errors = _errors(level, polyhedron(vertices, faces[suspects]))[1]
        is_far = errors[:, 3:].max(axis=1) > _STRAY * level.chord
        if not is_far.any():
            break
        suspects, count = suspects[is_far], len(vertices)
        twins = halfedges_of(vertices, faces).twins
        faces, ends, parents = with_halved(faces, twins, 3 * suspects + errors[is_far, 3:6].argmax(axis=1), count)
        middles = points = vertices[ends].mean(axis=0)
        for _ in range(3):
            heights, normals = level.at(points)
            points = points - heights[:, None] * normals
        changed = np.r_[parents, len(faces) - len(parents) + np.arange(len(parents))]
        before, vertices = area_normals(np.r_[vertices, middles], faces[changed]), np.r_[vertices, points]
        now = area_normals(vertices, faces[changed])
        undone = faces[changed[dots(before, now) < 0.1 * norms(before) * norms(now)]].max(axis=1)
        vertices[undone], suspects = middles[undone - count], np.union1d(suspects, changed)
    return polyhedron(vertices, faces)


def contoured(source: Facets, distance: float, chord: float) -> Facets:
    """`chord` is the error that it may add to the source's own."""
    level, spots, held = _Level(source, distance, chord), np.empty((0, 3)), np.empty((0, 3))
    for attempt in range(_ATTEMPTS):
        vertices, faces = _contour(level, spots)
        fine = without_debris(polyhedron(vertices, faces), chord / 2) if len(faces) else NOTHING
        if len(fine.faces) == 0:
            return NOTHING
        (heights, normals), is_held = level.at(fine.vertices), _is_near(held, fine.vertices, 2**attempt * chord)
        mesh = _refined(level, decimated(fine, normals, heights, is_held, _AIM * chord, level.packed, distance))
        samples, errors = _errors(level, mesh)
        is_faulty = faults_of(mesh.vertices, mesh.faces) > 0
        trouble = np.r_[samples[errors > _STRAY * chord], samples[is_faulty].reshape(-1, 3)]
        if len(trouble) == 0:
            break
        spots, held = np.r_[spots, trouble], np.r_[held, trouble[_is_near(spots, trouble, 4 * chord)]]
    # What is still too far off keeps its true error, so that it is reported.
    farthest, error = errors.max(axis=1), float(source.surfaces["error"].max())
    table = stacked(
        [exact_or_rounded(error + chord), new_surfaces(1, SurfaceKind.UNKNOWN, error=error + farthest.max())]
    )
    labels = np.where(farthest > chord, len(table) - 1, np.where(farthest > 1e-7 * chord, ROUNDED, EXACT))
    return Facets(mesh.vertices + level.center, mesh.faces, labels, table)
