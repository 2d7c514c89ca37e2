"""An offset as a level set of the distance to a mesh.

Cubes are split for the surface's curvature, but not down to the chord along its creases: decimation sharpens those.
Wherever the result is then too far off or crosses itself, the grid is made fine. If that does not help, the contour is
left as it is there, since a contour on tetrahedra cannot cross itself.
"""

import math
from functools import partial

import numpy as np

from ....primitives.mesh.kind import MeshSolid
from ....primitives.packing import answers_by, pack
from ....primitives.queries import Query
from ....runtime.arrays import Bools, Floats, Ints
from ....runtime.errors import Error
from ....runtime.pool import run_tasks
from .. import tetrahedra
from ..derived.labels import exactness_labels, exactness_table
from ..halfedges import halfedges_of, with_halved
from ..mending.faults import faults_of
from ..shells import without_debris
from ..surfaces import SurfaceKind, new_surfaces, stacked
from ..triangles import NOTHING, Facets, area_normals, polyhedron
from ..vector_arrays import box_of, dots, longest_side, norms
from ..zero_sets import POINTS_PER_TASK
from .decimation import decimated

_ATTEMPTS = 6  # each contours the whole surface again, and holds twice as wide a zone round what is still wrong
_MOST_CUBES = 3_000_000  # of one size; each becomes six or more tetrahedra, so more would take gigabytes

# The grid. Its shifts keep it off the planes of a part with round measures, and its root has room for them.
_SHIFT_IN_UNITS, _SHIFT_IN_SIZES = np.array([0.318, 0.577, 0.707]), np.array([0.0271, 0.0314, 0.0414])
_ROOT_IN_SIZES, _ROOT_IN_UNITS = 1.2, 64
_FEWEST_CUBES, _MOST_WIDE_CUBES = 24, 100  # across the part, before any is split for curvature
_HALF_DIAGONAL = math.sqrt(0.75)  # of a unit cube
_ROUNDED_UP = 1 + 1e-9  # so that a cube which the surface only just meets is kept
_MOST_BULGE = 4.5  # chords: a cube's width times the normal's turn from its centre; its sag is a small part of that
# The width of the cubes along a crease: at most 8 chords, and at least 2. Between those it is 2.5 √(chord radius), at
# which an arc of the offset's own radius sags by 0.8 chords. Held to 2 chords, shrinking a rounded block with a knob
# takes twice as long, and is no leaner.
_CREASE_WIDTHS, _ARC_WIDTH = (2, 8), 2.5
_FINE_ZONE, _SAME_SPOT = 3, 4  # chords round a spot that went wrong: made fine; and taken for the same spot again

# The crossings on its edges.
_NEWTON_STEPS, _CONVERGED = 12, 0.01  # the second is of the chord
_OFF_ENDS = 0.002  # of an edge, so that the crossings round one node stay apart

# The mesh.
# Of the chord: what decimation allows itself. Shrinking a rounded block with a knob gives twice the triangles at 0.2,
# and at 1.4 takes five times as long.
_AIM = 0.7
_FARTHEST = 0.95  # of the chord: what a sample may be off by, since it may miss the worst point
_EXACT = 1e-7  # of the chord: a face whose samples are all so close lies in a plane of the offset
_HALVINGS = 8  # each halves an error at a crease, and quarters one elsewhere
_LEAST_COSINE = 0.1  # between a triangle's normals before and after its new vertex is put on the surface
# A triangle's samples, as weights of its corners: those, then the middles of its sides, then points inside it.
_WEIGHTS = np.r_[np.eye(3), np.eye(3) + np.roll(np.eye(3), 1, axis=1), np.ones((1, 3)), 1 + 3 * np.eye(3)]
_SAMPLES = _WEIGHTS / _WEIGHTS.sum(axis=1, keepdims=True)
_NOT_CORNERS, _MIDDLES = slice(3, None), slice(3, 6)


class _Field:
    """The distance to a mesh, less a constant; and a grid over it. Points are measured from the mesh's centre."""

    def __init__(self, source: Facets, distance: float, chord: float) -> None:
        box = box_of(source.vertices)
        self.center = box.mean(axis=0)
        self.distance = distance
        self.chord = chord
        self.packed = pack([MeshSolid(source.vertices - self.center, source.faces)], box - self.center)
        self.size = longest_side(box) + 2 * max(distance, 0)
        self.unit = chord / 2  # the smallest cube is one chord wide, and has a node at its centre
        self.root = 1 << math.ceil(math.log2(_ROOT_IN_SIZES * self.size / self.unit + _ROOT_IN_UNITS))
        if self.root >= 1 << tetrahedra.BITS:
            raise Error(f"An offset of this part cannot be meshed to {chord:.2g}. Use a larger tolerance.")
        self._origin = -self.unit * (self.root / 2 + _SHIFT_IN_UNITS) - self.size * _SHIFT_IN_SIZES

    def place(self, names: Ints) -> Floats:
        """Where these nodes of the grid are."""
        points: Floats = self._origin + self.unit * tetrahedra.coordinates(names)
        return points

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The values and the gradients at points."""
        chunks = np.array_split(points, len(points) // POINTS_PER_TASK + 1)
        found = np.concatenate(run_tasks(partial(answers_by, Query.GRADIENTS, self.packed), chunks, "offsetting"))
        return found[:, 0] - self.distance, found[:, 1:]


def contoured(source: Facets, distance: float, chord: float) -> Facets:
    """The offset, which adds at most `chord` to the source's error wherever its labels do not say more."""
    field = _Field(source, distance, chord)
    fine_spots, held_spots = np.empty((0, 3)), np.empty((0, 3))
    for attempt in range(_ATTEMPTS):
        contour = _contour(field, fine_spots)
        if len(contour.faces) == 0:
            return NOTHING
        heights, normals = field.at(contour.vertices)
        is_held = _is_near(held_spots, contour.vertices, 2**attempt * chord)
        mesh = _refined(field, decimated(contour, normals, heights, is_held, _AIM * chord, field.packed, distance))
        samples, errors = _sample_errors(field, mesh.vertices, mesh.faces)
        is_faulty = faults_of(mesh.vertices, mesh.faces) > 0
        wrong = np.r_[samples[errors > _FARTHEST * chord], samples[is_faulty].reshape(-1, 3)]
        if len(wrong) == 0:
            break
        held_spots = np.r_[held_spots, wrong[_is_near(fine_spots, wrong, _SAME_SPOT * chord)]]
        fine_spots = np.r_[fine_spots, wrong]
    mesh = mesh._replace(vertices=mesh.vertices + field.center)
    return _labelled(mesh, errors.max(axis=1), float(source.surfaces["error"].max()), chord)


def _labelled(mesh: Facets, farthest: Floats, source_error: float, chord: float) -> Facets:
    """Label faces by how far off their samples are. One past the chord keeps its true error, so that it is reported."""
    too_far = new_surfaces(1, SurfaceKind.UNKNOWN, error=source_error + farthest.max())
    table = stacked([exactness_table(source_error + chord), too_far])
    labels = np.where(farthest > chord, len(table) - 1, exactness_labels(farthest <= _EXACT * chord))
    return mesh._replace(labels=labels, surfaces=table)


def _is_near(spots: Floats, points: Floats, radius: float) -> Bools:
    if len(spots) == 0:
        return np.zeros(len(points), bool)
    from scipy.spatial import KDTree

    is_near: Bools = KDTree(spots).query(points, distance_upper_bound=radius)[0] < math.inf
    return is_near


def _cubes(field: _Field, fine_spots: Floats) -> tuple[dict[int, Ints], dict[int, Ints]]:
    """The lowest nodes of the cubes near the surface, by their sides: first of the leaves, then of the split ones."""
    chord = field.chord
    radius = abs(field.distance)
    # Nothing in the band is thinner than twice the distance, so samples this close see all of it.
    widest = min(max(2 * radius, field.size / _MOST_WIDE_CUBES), field.size / _FEWEST_CUBES)
    at_creases = np.clip(_ARC_WIDTH * math.sqrt(chord * radius), *np.multiply(_CREASE_WIDTHS, chord))
    leaves, split = {}, {}
    lowest = np.zeros(1, np.int64)
    side = field.root
    while len(lowest):
        width = side * field.unit
        centers = field.place(lowest + tetrahedra.CORNERS[-1] * (side // 2))
        values, gradients = field.at(centers)
        is_near = np.abs(values) <= width * _HALF_DIAGONAL * _ROUNDED_UP
        lowest, centers, gradients = lowest[is_near], centers[is_near], gradients[is_near]
        is_split = np.full(len(lowest), width > widest)
        if at_creases < width <= widest:
            is_split = _largest_turns(field, lowest, side, gradients) * width > _MOST_BULGE * chord
        if width > chord:
            is_split |= _is_near(fine_spots, centers, width * _HALF_DIAGONAL + _FINE_ZONE * chord)
        leaves[side], split[side] = lowest[~is_split], lowest[is_split]
        side //= 2
        lowest = (lowest[is_split, None] + side * tetrahedra.CORNERS).ravel()
        if len(lowest) > _MOST_CUBES:
            raise Error(
                f"An offset of this part has too much detail to be meshed to {chord:.2g}. Use a larger tolerance."
            )
    return leaves, split


def _largest_turns(field: _Field, lowest: Ints, side: int, at_centers: Floats) -> Floats:
    """How far the gradient turns from each cube's centre to its corners."""
    names, numbers = np.unique(lowest[:, None] + side * tetrahedra.CORNERS, return_inverse=True)
    values, gradients = (each[numbers.reshape(-1, 8)] for each in field.at(field.place(names)))
    # Only the corners near the surface count: further off, the distance has creases of its own.
    turns: Floats = np.where(np.abs(values) < side * field.unit, norms(gradients - at_centers[:, None]), 0).max(axis=1)
    return turns


def _contour(field: _Field, fine_spots: Floats) -> Facets:
    """The surface by marching tetrahedra, without the specks that sampling leaves."""
    names, cells = tetrahedra.numbered(tetrahedra.tetrahedra(*_cubes(field, fine_spots), field.root)[0])
    points = field.place(names)
    values, _ = field.at(points)
    edges, faces = tetrahedra.crossings(cells.astype(np.int64), values < 0, tetrahedra.coordinates(names))
    if len(faces) == 0:
        return NOTHING
    (inner, outer), (below, above) = points[edges.T], values[edges.T]
    vertices = _crossings(field, inner, outer - inner, below / (below - above))
    return without_debris(polyhedron(vertices, faces), field.chord / 2)


def _crossings(field: _Field, starts: Floats, steps: Floats, fractions: Floats) -> Floats:
    """Where edges that run outward cross the surface, by Newton's method within a bracket from these first guesses."""
    lows = np.zeros(len(starts))
    highs = np.ones(len(starts))
    active = np.arange(len(starts))
    for _ in range(_NEWTON_STEPS):
        heights, gradients = field.at(starts[active] + fractions[active, None] * steps[active])
        is_off = np.abs(heights) > _CONVERGED * field.chord
        active, heights, gradients = active[is_off], heights[is_off], gradients[is_off]
        here = fractions[active]
        lows[active] = low = np.where(heights < 0, here, lows[active])
        highs[active] = high = np.where(heights < 0, highs[active], here)
        with np.errstate(all="ignore"):
            guesses = here - heights / dots(gradients, steps[active])
        fractions[active] = np.where((low < guesses) & (guesses < high), guesses, (low + high) / 2)
    points: Floats = starts + fractions.clip(_OFF_ENDS, 1 - _OFF_ENDS)[:, None] * steps
    return points


def _sample_errors(field: _Field, vertices: Floats, faces: Ints) -> tuple[Floats, Floats]:
    """Samples of each face, and how far each is from the surface."""
    samples = _SAMPLES @ vertices[faces]
    heights, _ = field.at(samples.reshape(-1, 3))
    return samples, np.abs(heights).reshape(len(samples), -1)


def _refined(field: _Field, mesh: Facets) -> Facets:
    """The mesh with the worst side of each face that is too far off halved, and its middle put on the surface."""
    vertices, faces = mesh.vertices, mesh.faces
    suspects = np.arange(len(faces))
    for _ in range(_HALVINGS):
        _, errors = _sample_errors(field, vertices, faces[suspects])
        is_far = errors[:, _NOT_CORNERS].max(axis=1) > _FARTHEST * field.chord
        if not is_far.any():
            break
        suspects = suspects[is_far]
        edges = 3 * suspects + errors[is_far, _MIDDLES].argmax(axis=1)
        faces, halved, parents = with_halved(faces, halfedges_of(vertices, faces).twins, edges, len(vertices))
        changed = np.r_[parents, len(faces) - len(parents) + np.arange(len(parents))]
        vertices = _with_projected(field, vertices, vertices[halved].mean(axis=0), faces[changed])
        suspects = np.union1d(suspects, changed)
    return polyhedron(vertices, faces)


def _with_projected(field: _Field, vertices: Floats, added: Floats, faces: Ints) -> Floats:
    """The vertices and the added ones, each of which is moved onto the surface unless that turns a face of it over."""
    points = added
    for _ in range(3):  # at a crease, each step reaches one side and leaves the other
        heights, normals = field.at(points)
        points = points - heights[:, None] * normals
    unmoved, moved = np.concatenate([vertices, added]), np.concatenate([vertices, points])
    old, new = area_normals(unmoved, faces), area_normals(moved, faces)
    undone = faces[dots(old, new) < _LEAST_COSINE * norms(old) * norms(new)].max(axis=1)
    moved[undone] = unmoved[undone]
    return moved
