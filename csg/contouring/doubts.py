"""Where a finished mesh may lack something. What lies within the tolerance of it does not count."""

import numpy as np

from ...primitives.packing import answers_by, pack
from ...primitives.patches.triangle_walls import ThickTriangles
from ...primitives.queries import Query
from ...runtime.arrays import Bools, Floats, Ints
from ..facets import tetrahedra
from ..facets.box_pairs import on_pairs, triangle_boxes
from ..facets.triangles import box_of
from .cube_tests import EMPTY
from .octree import Doubts, Octree, judged

_SHOWN = 2.0  # tolerances from the mesh to the centre of a cube, which is about one across
_FEW_CUBES = 4000
_SEARCH_LEVELS = 8


def hiding_places(tree: Octree, doubts: Doubts, films: Floats, vertices: Floats, faces: Ints) -> Floats:
    """Boxes round the films, and the open cubes, that are away from the mesh. A few cubes are searched more finely."""
    (centers, side, inherited), tapes, reach = doubts, tree.tapes, _SHOWN * tree.scale.tolerance
    boxes, owners = centers[:, None] + [[-side / 2], [side / 2]], np.arange(len(centers))
    is_searched = len(boxes) > 0 and side <= reach
    places = np.r_[centers if is_searched else centers[:0], films]
    faces = _faces_near(vertices, faces, places, 2 * reach) if len(places) else faces[:0]
    coat = pack([ThickTriangles(vertices, faces, reach)], box_of(vertices)) if len(faces) else None

    def are_far(points: Floats) -> Bools:
        return np.ones(len(points), bool) if coat is None else answers_by(Query.VALUES, coat, points)[:, 0] > 0

    for depth in range(_SEARCH_LEVELS + 1 if is_searched else 0):
        is_far = are_far(centers)
        centers, inherited, owners, side = centers[is_far], inherited[is_far], owners[is_far], side / 2
        if not 0 < len(owners) <= _FEW_CUBES or depth == _SEARCH_LEVELS:
            break
        centers = (centers[:, None] + side * (tetrahedra.coordinates(tetrahedra.CORNERS) - 0.5)).reshape(-1, 3)
        tapes, inherited, kinds, _ = judged(tapes, tree.scale, centers, side, inherited.repeat(8))
        is_left = kinds != EMPTY
        centers, inherited, owners = centers[is_left], inherited[is_left], owners.repeat(8)[is_left]
    return np.concatenate([boxes[np.unique(owners)], films[are_far(films), None] + [[-reach], [reach]]])


def _faces_near(vertices: Floats, faces: Ints, points: Floats, reach: float) -> Ints:
    boxes = np.r_[triangle_boxes(vertices, faces, np.full(len(faces), reach)), np.tile(points, 2)]
    found = on_pairs(boxes, (np.arange(len(boxes)) < len(faces)).astype(np.int64), lambda pairs: pairs.min(axis=1))
    near: Ints = faces[np.unique(np.concatenate([faces[:0, 0], *found]))]
    return near
