"""A wall's facets: those of its middle sheet, moved to both sides, and joined round the rim."""

import numpy as np

from ...runtime.arrays import Floats, Ints
from ..bodies.wall import Wall
from ..contouring.solid import even_sheet
from ..facets.faults import CROSSING, faults_of
from ..facets.halfedges import GONE, halfedges_of
from ..facets.subdivision import Level, all_fine, evened
from ..facets.surfaces import IMPLICIT, UNKNOWN, rows
from ..facets.triangles import Facets, dots
from ..scene import flatten
from ..sets import inside
from ..slabs import block

_LEAST_STRETCH = 0.1  # of an edge, along itself; at 0 the wall is as thick as the sheet's radius of curvature allows
_COARSENESS = (12.0, 3.0)  # chords that the middle may stray, to try in turn; two quarterings or one then do
_THICKNESS_SHARE = 0.6  # of the radius, that it may stray
_MANY_TRIANGLES = 5000  # in the middle: with fewer, nothing is gained by leaving the wall coarse


def wall_facets(wall: Wall, window: Floats, chord: float) -> Facets | None:
    """Right within the window. None unless the middle is a smooth sheet there, and the wall is thin enough for it."""
    for error in dict.fromkeys(min(each * chord, _THICKNESS_SHARE * wall.radius) for each in _COARSENESS):
        reach = window + np.array([[-1.0], [1.0]]) * (1.2 * wall.radius + 2 * error)
        scene = flatten(inside(wall.middle) & block(reach))
        if (middle := even_sheet(scene, reach + np.array([[-error], [error]]), error)) is None or len(middle[1]) == 0:
            return None
        vertices, faces = middle
        normals = Level(wall.middle, np.eye(3, 4), reach).nearer(vertices)[1]
        faces = evened(vertices, normals, faces)
        # If a wall that is thicker by the error does not meet itself, neither does the true one.
        if _folds(vertices, faces, normals, wall.radius) or _meets_itself(
            vertices, faces, (wall.radius + error) * normals, window
        ):
            continue
        closed, labels = _closed(vertices, faces)
        layers = []
        for sign, side in zip((1, -1), wall.sides, strict=True):
            level = Level(side, np.eye(3, 4), reach)
            layers.append(level.nearer(level.nearer(vertices + sign * wall.radius * normals)[0])[0])
        table = rows(
            3, IMPLICIT, primitive=[0, 1, 0], error=[chord, chord, 0], coarseness=[1.5 * error / chord] * 2 + [0]
        )
        table["kind"][2] = UNKNOWN
        facets = Facets(np.concatenate(layers), closed, labels, table)
        return facets if len(faces) > _MANY_TRIANGLES else all_fine(facets, wall.sides)
    return None


def _closed(vertices: Floats, faces: Ints) -> tuple[Ints, Ints]:
    """The faces of two layers of the vertices and of the rim between them, labelled 0, 1 and 2."""
    (_, starts, twins), count = halfedges_of(vertices, faces), len(vertices)
    first, second = starts[twins == GONE], faces[:, [1, 2, 0]].ravel()[twins == GONE]
    rim = np.r_[np.c_[second, first, first + count], np.c_[second, first + count, second + count]]
    return np.r_[faces, faces[:, ::-1] + count, rim], np.repeat([0, 1, 2], [len(faces), len(faces), len(rim)])


def _folds(vertices: Floats, faces: Ints, normals: Floats, radius: float) -> bool:
    starts, ends = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    steps = vertices[ends] - vertices[starts]
    turns = radius * dots(steps, normals[ends] - normals[starts])
    return not (np.abs(turns) < (1 - _LEAST_STRETCH) * dots(steps, steps)).all()


def _meets_itself(vertices: Floats, faces: Ints, moves: Floats, window: Floats) -> bool:
    points, closed = np.r_[vertices + moves, vertices - moves], _closed(vertices, faces)[0]
    corners = points[closed[faults_of(points, closed) == CROSSING]]
    return bool(((window[0] < corners) & (corners < window[1])).all(axis=(1, 2)).any())
