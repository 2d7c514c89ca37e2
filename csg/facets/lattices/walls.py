"""A wall's facets: those of its middle sheet, moved to both sides and joined at the rim."""

from enum import IntEnum

import numpy as np

from ....intervals.vectors import Vector, along, cross, dot, minus
from ....runtime.arrays import Floats, Ints
from ....runtime.kernels import inner, kernel
from ..halfedges import GONE, Halfedges, after, around, before, flip, halfedges_of, start_of
from ..mending.faults import Fault, faults_of
from ..surfaces import SurfaceKind, new_surfaces, stacked
from ..triangles import NEXT_CORNER, Facets, border_of
from ..vector_arrays import dots, vector_of

_LEAST_STRETCH = 0.1  # of an edge, along itself; at 0 the wall is as thick as the sheet's radius of curvature allows
_FLIP_ROUNDS = 8  # a flip can make one beside it worth while, and each round follows such a chain a step further
# In the worse triangle's shape, for a flip. Each diagonal is judged from its own side, so at 1 flips could cycle.
_LEAST_GAIN = 1.1


class _Face(IntEnum):
    """The rows of a wall's surfaces. The first two are also the numbers of their primitives."""

    UPPER = 0
    LOWER = 1
    RIM = 2


def wall_between(layers: list[Floats], faces: Ints, chord: float, coarseness: float) -> Facets:
    """The wall between two layers of one sheet's vertices, which lie on the first two primitives."""
    sides = new_surfaces(2, SurfaceKind.IMPLICIT, primitive=[_Face.UPPER, _Face.LOWER], error=chord)
    sides["coarseness"] = coarseness
    table = stacked([sides, new_surfaces(1, SurfaceKind.UNKNOWN)])
    return Facets(np.concatenate(layers), *_closed(layers[0], faces), table)


def _closed(vertices: Floats, faces: Ints) -> tuple[Ints, Ints]:
    """The faces of two layers of a sheet's vertices and of the rim between them, with their labels."""
    count = len(vertices)
    first, second = border_of(vertices, faces)
    rim = np.r_[np.c_[second, first, first + count], np.c_[second, first + count, second + count]]
    return np.r_[faces, faces[:, ::-1] + count, rim], np.repeat(list(_Face), [len(faces), len(faces), len(rim)])


def wall_folds(vertices: Floats, faces: Ints, normals: Floats, radius: float) -> bool:
    """Whether moving a sheet by the radius, to either side, would shrink an edge to almost nothing or reverse it."""
    starts = faces.ravel()
    ends = faces[:, NEXT_CORNER].ravel()
    steps = vertices[ends] - vertices[starts]
    changes = radius * dots(steps, normals[ends] - normals[starts])
    return not (np.abs(changes) < (1 - _LEAST_STRETCH) * dots(steps, steps)).all()


def wall_meets_itself(vertices: Floats, faces: Ints, moves: Floats, window: Floats) -> bool:
    """Whether the wall that spans these moves to each side of a sheet crosses itself within the window."""
    points = np.r_[vertices + moves, vertices - moves]
    closed, _ = _closed(vertices, faces)
    corners = points[closed[faults_of(points, closed) == Fault.CROSSING]]
    return bool(((window[0] < corners) & (corners < window[1])).all(axis=(1, 2)).any())


def with_thin_faces_flipped(vertices: Floats, normals: Floats, faces: Ints) -> Ints:
    """A smooth sheet's faces, with edges flipped to widen the thin ones. Those at its border stay."""
    mesh = halfedges_of(vertices, faces)
    _flip_thin_faces(mesh, normals)
    return mesh.starts.reshape(-1, 3)


@kernel
def _flip_thin_faces(mesh: Halfedges, normals: Floats) -> None:
    for _ in range(_FLIP_ROUNDS):
        for edge in range(len(mesh.starts)):
            twin = mesh.twins[edge]
            if twin < edge or _is_at_border(mesh, edge) or _is_at_border(mesh, twin):
                continue
            a, b = start_of(mesh, edge), start_of(mesh, twin)
            c, d = start_of(mesh, before(edge)), start_of(mesh, before(twin))
            up = along(vector_of(normals, mesh.starts[edge]), vector_of(normals, mesh.starts[twin]), 1.0)
            old = min(_shape(a, b, c, up), _shape(b, a, d, up))
            new = min(_shape(a, d, c, up), _shape(b, c, d, up))
            if new > max(_LEAST_GAIN * old, 0.0) and not _may_be_joined(mesh, before(edge), mesh.starts[before(twin)]):
                flip(mesh, edge)


@inner
def _is_at_border(mesh: Halfedges, edge: int) -> bool:
    """Whether either of the other sides of a half-edge's face is on the border."""
    return bool(mesh.twins[after(edge)] == GONE or mesh.twins[before(edge)] == GONE)


@inner
def _shape(a: Vector, b: Vector, c: Vector, up: Vector) -> float:
    """A triangle's area as seen from above, over its squared sides."""
    u, v, w = minus(b, a), minus(c, b), minus(a, c)
    return dot(cross(u, v), up) / (dot(u, u) + dot(v, v) + dot(w, w))


@inner
def _may_be_joined(mesh: Halfedges, first: int, vertex: int) -> bool:
    """Whether a half-edge's start has this neighbour, or is on the border, where not all of them can be seen."""
    edge = first
    while edge != GONE and mesh.starts[after(edge)] != vertex:
        edge = around(mesh, edge)
        if edge == first:
            return False
    return True
