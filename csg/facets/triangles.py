"""`Facets`: a closed triangle mesh whose triangles name their true surfaces; and ways to build and place them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.memory import check_triangles
from .surfaces import FLAT, Surfaces, rows, stacked, taken

MAX_TRIANGLES = 50_000_000
WEIGHTS = np.array([0.5772156649, 0.3183098862, 0.7071067812])  # unequal vectors seldom agree under these
_FEWEST_SIDES = 12  # keeps 95% of the area of a circle that is smaller than the tolerance


class Facets(NamedTuple):
    vertices: Floats
    faces: Ints  # anticlockwise, seen from outside
    labels: Ints  # each face's row of `surfaces`
    surfaces: Surfaces

    def only(self, chosen: Any) -> "Facets":
        """These faces, and just the vertices that they use."""
        faces, is_used = self.faces[chosen], np.zeros(len(self.vertices), bool)
        is_used[faces] = True
        return Facets(self.vertices[is_used], (np.cumsum(is_used) - 1)[faces], self.labels[chosen], self.surfaces)


def polyhedron(vertices: Floats, faces: Ints) -> Facets:
    return Facets(vertices, faces, np.zeros(len(faces), np.int64), rows(1, FLAT))


NOTHING = polyhedron(np.empty((0, 3)), np.empty((0, 3), np.int64))
_CUBE = np.array(
    [0, 1, 3, 0, 3, 2, 4, 6, 7, 4, 7, 5, 0, 4, 5, 0, 5, 1, 2, 3, 7, 2, 7, 6, 0, 2, 6, 0, 6, 4, 1, 5, 7, 1, 7, 3]
)
_CUBE_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T


def corners_of(box: Floats) -> Floats:
    corners: Floats = np.where(_CUBE_CORNERS, box[1], box[0])
    return corners


def cuboid(box: Floats) -> Facets:
    return polyhedron(corners_of(box), _CUBE.reshape(-1, 3))


def box_of(points: Floats) -> Floats:
    """NumPy reduces along rows far faster than down columns."""
    columns = np.ascontiguousarray(points.T)
    return np.array([columns.min(axis=1), columns.max(axis=1)])


def cross(a: Floats, b: Floats) -> Floats:
    """As `np.cross`, which costs many times as much on small arrays."""
    (ax, ay, az), (bx, by, bz) = (a[..., 0], a[..., 1], a[..., 2]), (b[..., 0], b[..., 1], b[..., 2])
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def dots(a: Floats, b: Floats) -> Floats:
    products: Floats = np.einsum("...i,...i->...", a, b)
    return products


def norms(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def units(vectors: Floats) -> Floats:
    """Zero stays zero."""
    return vectors / np.maximum(norms(vectors), 1e-300)[..., None]


def area_normals(vertices: Floats, faces: Ints) -> Floats:
    """Each is twice as long as its triangle's area."""
    first, second, third = (vertices.take(column, axis=0) for column in faces.T)
    return cross(second - first, third - first)


def moves_for(faces: Ints, normals: Floats, rises: Floats, count: int) -> Floats:
    """For so many vertices, the moves that best raise each triangle along its normal. None is over twice the rise."""
    is_moved, moves = np.zeros(count, bool), np.zeros((count, 3))
    is_moved[faces[rises != 0]] = True
    corners = np.flatnonzero(is_moved[faces.ravel()])
    slots, normals, rises = (
        (np.cumsum(is_moved) - 1)[faces.ravel()[corners]],
        normals[corners // 3],
        rises[corners // 3],
    )
    weighted = normals * np.where(rises == 0, 0.01, 1)[:, None]  # a face that is to stay gives way to one that is not
    terms = np.column_stack([(weighted[:, :, None] * normals[:, None]).reshape(-1, 9), weighted * rises[:, None]])
    sums = np.column_stack([np.bincount(slots, each) for each in terms.T])
    steps = np.linalg.solve(sums[:, :9].reshape(-1, 3, 3) + 1e-6 * np.eye(3), sums[:, 9:, None])[..., 0]
    moves[is_moved] = steps / np.maximum(np.linalg.norm(steps, axis=1) / (2 * np.abs(rises).max()), 1)[:, None]
    return moves


def clusters(numbers: Floats, gap: float) -> Ints:
    """A label for each number, which it shares with those that are no further than `gap` from it."""
    order, labels = np.argsort(numbers), np.empty(len(numbers), np.int64)
    labels[order] = np.cumsum(np.diff(numbers[order], prepend=numbers[order[:1]]) > gap)
    return labels


def check_count(triangles: float) -> None:
    if triangles > MAX_TRIANGLES:
        raise Error(f"The mesh would have more than the limit of {MAX_TRIANGLES:,} triangles. Use a larger tolerance.")
    check_triangles(triangles)


def sides_for(radius: float, chord: float) -> int:
    """Of a polygon within `chord` of a circle. A multiple of 4, so that quarter turns and mirrors keep its corners."""
    half_angle = 2 * math.asin(math.sqrt(min(chord / radius, 1) / 2))
    check_count(4 * math.pi / half_angle)
    return max(_FEWEST_SIDES, 4 * math.ceil(math.pi / half_angle / 4))


def sag(radius: Any, sides: float) -> Any:
    """How far a regular polygon lies inside its circle."""
    return radius * 2 * math.sin(math.pi / sides / 2) ** 2


def unit_circle(sides: int) -> Floats:
    """`(sides, 2)` points that are exactly symmetric under quarter turns and mirrors."""
    sines = np.sin(np.arange(sides // 4 + 1) * (math.tau / sides))
    quarter = sines[:0:-1] + 1j * sines[:-1]
    points: Floats = (np.multiply.outer([1, 1j, -1, -1j], quarter) + 0.0).reshape(-1, 1).view(float)
    return points


def skin(grid: Ints, following: Ints, is_reversed: Any = False) -> Ints:
    """Two triangles for each quadrilateral between consecutive rows of vertex numbers: `(rows - 1, columns, 2, 3)`.

    `following` is each column's neighbour. The faces are outward if the rows run anticlockwise, and upward.
    `is_reversed` picks the other diagonal.
    """
    a, b, c, d = grid[:-1], grid[:-1, following], grid[1:, following], grid[1:]
    faces = np.empty((*a.shape, 2, 3), np.int64)
    faces[..., 0, 0], faces[..., 0, 1], faces[..., 0, 2] = a, b, np.where(is_reversed, d, c)
    faces[..., 1, 0], faces[..., 1, 1], faces[..., 1, 2] = np.where(is_reversed, b, a), c, d
    return faces


def without_collapsed(facets: Facets) -> Facets:
    """Less the triangles that name one vertex twice, as those at a pole do."""
    a, b, c = facets.faces.T
    return facets.only((a != b) & (b != c) & (c != a))


def joined(parts: Sequence[Facets]) -> Facets:
    """The shells of all the parts, in one mesh."""
    if len(parts) == 1:
        return parts[0]
    vertices, faces, labels, tables = zip(*parts, strict=True)
    counts = [len(each) for each in faces]
    first_vertex, first_row = (np.cumsum([0, *map(len, each[:-1])]).repeat(counts) for each in (vertices, tables))
    return Facets(
        np.concatenate(vertices),
        np.concatenate(faces) + first_vertex[:, None],
        np.concatenate(labels) + first_row,
        stacked(tables),
    )


def stretch_of(matrices: Floats) -> Floats:
    """The most by which each 4 x 4 map lengthens a vector."""
    linear = matrices[..., :3, :3]
    squares = linear.swapaxes(-1, -2) @ linear
    # Gershgorin's bound is exact for a rotation after a scaling along the axes, and seldom much too large otherwise.
    stretch: Floats = np.sqrt(np.abs(squares).sum(axis=-1).max(axis=-1))
    return stretch


def placed_rows(table: Surfaces, matrices: Floats) -> Surfaces:
    """The table once for each of `(n, 4, 4)` maps."""
    count, size = len(matrices), len(table)
    copies = taken(table, np.tile(np.arange(size), count))
    copies["frame"] = (table["frame"].reshape(-1, 4) @ np.linalg.inv(matrices)).reshape(-1, 3, 4)
    copies["error"] *= stretch_of(matrices).repeat(size)
    copies["sheet"] += np.arange(0, count * size, size).repeat(size)
    return copies


def copies_of(facets: Facets, matrices: Floats) -> Facets:
    """One copy for each of `(n, 4, 4)` maps, in turn."""
    check_count(len(matrices) * len(facets.faces))
    numbers = np.arange(len(matrices))[:, None]
    vertices = facets.vertices @ matrices[:, :3, :3].swapaxes(1, 2) + matrices[:, None, :3, 3]
    faces = facets.faces + (numbers * len(facets.vertices))[..., None]
    if (is_mirrored := np.linalg.slogdet(matrices)[0] < 0).any():
        faces[is_mirrored] = faces[is_mirrored, :, ::-1]
    labels = facets.labels + numbers * len(facets.surfaces)
    return Facets(vertices.reshape(-1, 3), faces.reshape(-1, 3), labels.ravel(), placed_rows(facets.surfaces, matrices))


def farthest_within(a: Floats, b: Floats, c: Floats) -> Floats:
    """The largest size over a triangle of a quadratic that is 0 at its corners, and a, b and c amid its sides."""
    weights = a * (b + c - a), b * (c + a - b), c * (a + b - c)
    is_inside = (weights[0] > 0) & (weights[1] > 0) & (weights[2] > 0)
    inner = 4 * a * b * c / np.where(is_inside, sum(weights), np.inf)
    farthest: Floats = np.abs([a, b, c, inner]).max(axis=0)
    return farthest
