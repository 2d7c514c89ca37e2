"""`Facets`: a closed triangle mesh whose triangles name their true surfaces; and ways to build and place them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import Error
from ...runtime.memory import check_triangles
from .halfedges import GONE, halfedges_of, with_halved
from .surfaces import Surfaces, flat_surface, placed_rows, stacked
from .vector_arrays import corners_of, cross, dots, norms, pair_keys, run_starts, sums_by

MAX_TRIANGLES = 50_000_000
NEXT_CORNER = [1, 2, 0]  # `faces[:, NEXT_CORNER]` is the end of the side that leaves each corner

_CUBE_QUADS = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
_RESTING_WEIGHT = 0.01  # in `moves_for`: a face that is to stay gives way to one that is to move
_DAMPING = 1e-6  # there too: it holds a vertex still along any direction that its faces leave free


class Facets(NamedTuple):
    vertices: Floats  # (n, 3)
    faces: Ints  # (m, 3): anticlockwise, seen from outside
    labels: Ints  # each face's row of `surfaces`
    surfaces: Surfaces

    @property
    def error(self) -> float:
        """The furthest that any face lies from its true surface."""
        return float(self.surfaces["error"][self.labels].max(initial=0))

    def only(self, chosen: Bools | Ints | slice) -> "Facets":
        """The chosen faces, and just the vertices that they use."""
        faces = self.faces[chosen]
        is_used = np.zeros(len(self.vertices), bool)
        is_used[faces] = True
        return Facets(self.vertices[is_used], (np.cumsum(is_used) - 1)[faces], self.labels[chosen], self.surfaces)

    def compacted(self) -> "Facets":
        """The same faces, without any vertex that none of them uses."""
        return self.only(slice(None))

    def inside_out(self) -> "Facets":
        return self._replace(faces=self.faces[:, ::-1].copy())


def on_one_surface(vertices: Floats, faces: Ints, surface: Surfaces) -> Facets:
    """Facets that all stand for the first row of a table."""
    return Facets(vertices, faces, np.zeros(len(faces), np.int64), surface)


def polyhedron(vertices: Floats, faces: Ints) -> Facets:
    """Facets that are their own true surface."""
    return on_one_surface(vertices, faces, flat_surface())


NOTHING = polyhedron(np.empty((0, 3)), np.empty((0, 3), np.int64))


def halved_quads(quads: Ints) -> Ints:
    """Two triangles for each of `(n, 4)` quadrilaterals."""
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


_CUBE_FACES = halved_quads(_CUBE_QUADS)


def cuboid(box: Floats) -> Facets:
    return polyhedron(corners_of(box), _CUBE_FACES)


def check_count(triangles: float) -> None:
    """Refuse to make more triangles than the limit, or the memory, allows."""
    if triangles > MAX_TRIANGLES:
        raise Error(f"The mesh would have more than the limit of {MAX_TRIANGLES:,} triangles. Use a larger tolerance.")
    check_triangles(triangles)


def area_normals(vertices: Floats, faces: Ints) -> Floats:
    """A normal for each face, whose length is twice the face's area."""
    first, second, third = (vertices.take(column, axis=0) for column in faces.T)
    return cross(second - first, third - first)


def volume_and_area(facets: Facets) -> tuple[float, float]:
    normals = area_normals(facets.vertices, facets.faces)
    offsets = facets.vertices[facets.faces[:, 0]] - facets.vertices[:1]
    return float(dots(normals, offsets).sum()) / 6, float(norms(normals).sum()) / 2


def moves_for(faces: Ints, normals: Floats, rises: Floats, count: int) -> Floats:
    """The moves of `count` vertices that raise each face along its unit normal by its rise, by least squares.

    No move is longer than twice the largest rise.
    """
    is_moved = np.zeros(count, bool)
    is_moved[faces[rises != 0]] = True
    corners = np.flatnonzero(is_moved[faces.ravel()])
    slots = (np.cumsum(is_moved) - 1)[faces.ravel()[corners]]
    normals, rises = normals[corners // 3], rises[corners // 3]
    weighted = normals * np.where(rises == 0, _RESTING_WEIGHT, 1)[:, None]
    matrices = sums_by(slots, (weighted[:, :, None] * normals[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    targets = sums_by(slots, weighted * rises[:, None])
    steps = np.linalg.solve(matrices + _DAMPING * np.eye(3), targets[..., None])[..., 0]
    moves = np.zeros((count, 3))
    moves[is_moved] = steps / np.maximum(np.linalg.norm(steps, axis=1) / (2 * np.abs(rises).max()), 1)[:, None]
    return moves


def grid_of(vertices: Floats) -> Ints:
    """The numbers that `(rows, columns, 3)` vertices have once they are reshaped to `(-1, 3)`."""
    return np.arange(vertices.size // 3).reshape(vertices.shape[:-1])


def stacked_levels(points: Floats, heights: Floats) -> Floats:
    """`(levels, n, 3)` vertices from a height for each level, and `(n, 2)` or `(levels, n, 2)` points."""
    vertices = np.empty((len(heights), points.shape[-2], 3))
    vertices[..., :2] = points
    vertices[..., 2] = heights[:, None]
    return vertices


def skin(grid: Ints, following: Ints, is_reversed: Bools | bool = False) -> Ints:
    """Two triangles for each quadrilateral between consecutive rows of vertex numbers: `(rows - 1, columns, 2, 3)`.

    `following` is each column's neighbour. The faces are outward if each row runs anticlockwise, above the one before.
    `is_reversed` picks the other diagonal.
    """
    a, b, c, d = grid[:-1], grid[:-1, following], grid[1:, following], grid[1:]
    faces = np.empty((*a.shape, 2, 3), np.int64)
    faces[..., 0, 0] = a
    faces[..., 0, 1] = b
    faces[..., 0, 2] = np.where(is_reversed, d, c)
    faces[..., 1, 0] = np.where(is_reversed, b, a)
    faces[..., 1, 1] = c
    faces[..., 1, 2] = d
    return faces


def with_flat_faces(facets: Facets, faces: Ints) -> Facets:
    """The facets with more faces on the same vertices, which are their own true surface."""
    labels = np.r_[facets.labels, np.full(len(faces), len(facets.surfaces))]
    return Facets(facets.vertices, np.r_[facets.faces, faces], labels, stacked([facets.surfaces, flat_surface()]))


def following_halfedges(count: int) -> Ints:
    """For each of `count` half-edges, the next one round its triangle."""
    return np.arange(count).reshape(-1, 3)[:, NEXT_CORNER].ravel()


def edge_keys(faces: Ints) -> Ints:
    """For each side of each triangle, a number that only the sides between the same two vertices share."""
    return pair_keys(faces.ravel(), faces[:, NEXT_CORNER].ravel(), int(faces.max()) + 1)


def border_of(vertices: Floats, faces: Ints) -> tuple[Ints, Ints]:
    """The starts and the ends of the sides that only one of the faces has."""
    is_border = halfedges_of(vertices, faces).twins == GONE
    return faces.ravel()[is_border], faces[:, NEXT_CORNER].ravel()[is_border]


def with_sides_halved(facets: Facets, twins: Ints, edges: Ints) -> Facets:
    """The facets with a vertex amid as many of these half-edges as share no triangle. Later ones go first."""
    vertices, faces, labels, table = facets
    faces, ends, parents = with_halved(faces, twins, edges, len(vertices))
    return Facets(np.r_[vertices, vertices[ends].mean(axis=0)], faces, np.r_[labels, labels[parents]], table)


def without_collapsed(facets: Facets) -> Facets:
    """The facets without the triangles that name one vertex twice, as those at a pole do."""
    a, b, c = facets.faces.T
    return facets.only((a != b) & (b != c) & (c != a))


def joined(parts: Sequence[Facets]) -> Facets:
    """The shells of all the parts, in one mesh."""
    if len(parts) == 1:
        return parts[0]
    vertices, faces, labels, tables = zip(*parts, strict=True)
    counts = [len(each) for each in faces]
    first_vertex = run_starts(np.array([len(each) for each in vertices])).repeat(counts)
    first_row = run_starts(np.array([len(each) for each in tables])).repeat(counts)
    return Facets(
        np.concatenate(vertices),
        np.concatenate(faces) + first_vertex[:, None],
        np.concatenate(labels) + first_row,
        stacked(tables),
    )


def copies_of(facets: Facets, matrices: Floats) -> Facets:
    """One mesh that holds a copy of the facets under each of `(n, 4, 4)` maps, in turn."""
    check_count(len(matrices) * len(facets.faces))
    numbers = np.arange(len(matrices))[:, None]
    vertices = facets.vertices @ matrices[:, :3, :3].swapaxes(1, 2) + matrices[:, None, :3, 3]
    faces = facets.faces + (numbers * len(facets.vertices))[..., None]
    if (is_mirrored := np.linalg.slogdet(matrices)[0] < 0).any():
        faces[is_mirrored] = faces[is_mirrored, :, ::-1]
    labels = facets.labels + numbers * len(facets.surfaces)
    return Facets(vertices.reshape(-1, 3), faces.reshape(-1, 3), labels.ravel(), placed_rows(facets.surfaces, matrices))


def farthest_within(a: Floats, b: Floats, c: Floats) -> Floats:
    """How far a triangle is from a surface through its corners, if the middles of its sides are a, b and c above it.

    The height is taken to be a quadratic, whose magnitude is largest amid a side or at its stationary point.
    """
    weights = a * (b + c - a), b * (c + a - b), c * (a + b - c)  # barycentric, of its stationary point
    is_inside = (weights[0] > 0) & (weights[1] > 0) & (weights[2] > 0)
    inner = 4 * a * b * c / np.where(is_inside, sum(weights), np.inf)
    farthest: Floats = np.abs([a, b, c, inner]).max(axis=0)
    return farthest
