"""Which primitive each triangle of a contour lies on, and with which style."""

import numpy as np

from ...primitives.packing import pack
from ...runtime.arrays import Floats, Ints, at, stack_floats
from ...runtime.kernels import kernel
from ..facets.triangles import Facets, area_normals
from ..facets.vector_arrays import vector_of
from ..program import Workspace, evaluator_of, prune, workspace
from ..scene import Scene
from ..tokens import is_literal, primitive_of, style_of
from .decimation import side_facing
from .sampling.cutting import Contour


@kernel
def _label(contour: Contour, faces: Ints, normals: Floats, labels: Ints) -> None:
    for face in range(len(faces)):
        plainest = faces[face, 0]
        for vertex in faces[face]:
            if contour.sides[vertex] < contour.sides[plainest]:
                plainest = vertex
        side = side_facing(contour.sides, contour.normals, plainest, vector_of(normals, face))
        labels[face] = contour.primitives[plainest, side]


def primitives_under(contour: Contour, faces: Ints) -> Ints:
    """For each face, the index of the primitive at its vertex that has the fewest sides."""
    labels = np.empty(len(faces), np.int64)
    _label(contour, faces, area_normals(contour.vertices, faces), labels)
    return labels


@kernel
def _style(space: Workspace, program: Ints, centers: Floats, radius: float, literals: Ints) -> None:
    """Replace each literal by the first one for its primitive that is left near its face, with its style."""
    evaluator, box, left = evaluator_of(space), stack_floats(6), np.empty(len(program), np.int64)
    for face in range(len(centers)):
        for axis in range(3):
            box[axis], box[axis + 3] = centers[face, axis] - radius, centers[face, axis] + radius
        _, count = prune(evaluator, at(program, 0), len(program), box, at(left, 0))
        for token in left[:count]:
            if is_literal(token) and primitive_of(token) == primitive_of(literals[face]):
                literals[face] = token
                break


def literals_of(scene: Scene, facets: Facets, bounds: Floats, tolerance: float) -> Ints:
    """For each face of some facets that are labelled with primitives, a literal of the scene's program."""
    literals = scene.program[is_literal(scene.program)]
    first_literals = np.zeros(len(scene.primitives), np.int64)
    first_literals[primitive_of(literals[::-1])] = literals[::-1]
    found = first_literals[facets.labels]
    if len(np.unique(style_of(literals))) > 1:
        space = workspace(pack(scene.primitives, bounds), len(scene.program))
        _style(space, scene.program, facets.vertices[facets.faces].mean(axis=1), tolerance, found)
    return found
