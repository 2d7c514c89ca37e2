"""Where a finished mesh may lack something. What lies within the tolerance of it does not count."""

from collections.abc import Callable

import numpy as np

from ...primitives.packing import answers_by, pack
from ...primitives.patches.triangle_walls import ThickTriangles
from ...primitives.queries import Query
from ...runtime.arrays import Bools, Floats, Ints
from ..facets import tetrahedra
from ..facets.box_pairs import on_pairs, triangle_boxes
from ..facets.vector_arrays import box_of
from .cube_tests import Verdict
from .octree import Cubes, Octree, judged

_NEAR = 2.0  # tolerances from the mesh to the centre of a cube, which is about one across
# The search for surface in the undecided cubes ends at so many cubes or levels. What it has not cleared is reported.
_MAX_CUBES, _MAX_LEVELS = 4000, 8


def unresolved_boxes(tree: Octree, films: Floats, vertices: Floats, faces: Ints) -> Floats:
    """The `(n, 2, 3)` boxes of the undecided cubes, and round the films' points, that are away from a mesh."""
    cubes, distance = tree.undecided, _NEAR * tree.scale.tolerance
    if cubes.side <= distance:
        are_far = _far_test(vertices, faces, np.r_[cubes.centers, films], distance)
        centers = cubes.centers[_may_hide_surface(tree, are_far)]
    else:  # so large a cube goes far from the mesh wherever its centre is
        are_far = _far_test(vertices, faces, films, distance)
        centers = cubes.centers
    return np.concatenate([_boxes_round(centers, cubes.side / 2), _boxes_round(films[are_far(films)], distance)])


def _boxes_round(points: Floats, half: float) -> Floats:
    return points[:, None] + [[-half], [half]]


def _may_hide_surface(tree: Octree, are_far: Callable[[Floats], Bools]) -> Ints:
    """The indices of the undecided cubes that still have parts away from the mesh, after those are split further."""
    (centers, side, inherited), tapes = tree.undecided, tree.tapes
    owners = np.arange(len(centers))
    for depth in range(_MAX_LEVELS + 1):
        is_far = are_far(centers)
        centers, inherited, owners = centers[is_far], inherited[is_far], owners[is_far]
        if not 0 < len(owners) <= _MAX_CUBES or depth == _MAX_LEVELS:
            break
        side /= 2
        centers = (centers[:, None] + side * (tetrahedra.coordinates(tetrahedra.CORNERS) - 0.5)).reshape(-1, 3)
        tapes, inherited, verdicts, _ = judged(tapes, tree.scale, Cubes(centers, side, inherited.repeat(8)))
        is_left = verdicts != Verdict.EMPTY
        centers, inherited, owners = centers[is_left], inherited[is_left], owners.repeat(8)[is_left]
    return np.unique(owners)


def _far_test(vertices: Floats, faces: Ints, places: Floats, distance: float) -> Callable[[Floats], Bools]:
    """A function that says which points are further than `distance` from a mesh. It serves within that of `places`."""
    near = _faces_near(vertices, faces, places, 2 * distance) if len(places) else faces[:0]
    if len(near) == 0:
        return lambda points: np.ones(len(points), bool)
    coat = pack([ThickTriangles(vertices, near, distance)], box_of(vertices))
    return lambda points: answers_by(Query.VALUES, coat, points)[:, 0] > 0


def _faces_near(vertices: Floats, faces: Ints, points: Floats, distance: float) -> Ints:
    boxes = np.r_[triangle_boxes(vertices, faces, np.full(len(faces), distance)), np.tile(points, 2)]
    is_face = np.arange(len(boxes)) < len(faces)
    found = on_pairs(boxes, is_face.astype(np.int64), lambda pairs: pairs.min(axis=1))
    near: Ints = faces[np.unique(np.concatenate([faces[:0, 0], *found]))]
    return near
