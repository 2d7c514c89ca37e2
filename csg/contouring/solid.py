"""The stages in turn: divide, contour, simplify, label and check."""

from typing import NamedTuple

import numpy as np

from ...primitives.packing import pack
from ...runtime.arrays import Floats, Ints, at, stack_floats
from ...runtime.kernels import kernel
from ..facets.finishing.finish import Finished, finished
from ..facets.finishing.knots import untangled
from ..facets.halfedges import GONE, halfedges_of
from ..facets.shells import in_thick_shells
from ..facets.surfaces import FLAT, IMPLICIT, rows
from ..facets.triangles import Facets, area_normals
from ..program import Workspace, evaluator_of, prune, workspace
from ..scene import Scene
from ..tokens import is_literal, primitive_of, style_of
from .cutting import Contour, contour_of
from .decimation import decimated, side_facing
from .doubts import hiding_places
from .edges import THINNEST
from .instructions import tapes_of
from .octree import Doubts, Octree, octree_of
from .storage import vector_of

_ALLOWED = 0.75  # of the tolerance, for a collapse; the rest is for what its estimates miss
_SLENDER, _STOUT = 0.01, 0.13  # the least shapes of triangles: strips along a cylinder, and about 15°
_PATIENCE = 16
_GRIDS, _ACCIDENTS = 3, 200
_MANY_DOUBTS = 20_000
_SEEDS = 3
_ATTEMPTS = 5  # at simplifying
_TIGHTENING = 8.0  # by which each divides the error allowed where the last one's triangles crossed
_FEW_FAULTS = 0.05  # of the faces: more are not worth untangling one by one
_PROGRESS = 0.7  # of the faults before: with more left than this, they are at true contacts


class Contoured(NamedTuple):
    vertices: Floats
    faces: Ints
    labels: Ints  # for each face, a literal of its primitive, with its style
    unresolved: Floats  # (n, 2, 3) boxes that may hide something
    faulty: Floats  # and those in which the mesh failed its check


def contoured(scene: Scene, bounds: Floats, tolerance: float) -> Contoured:
    """The set must be empty on and outside `bounds`. A few faults are accidents of the grid, so another is tried."""
    results: list[Contoured] = []
    while len(results) < _GRIDS:
        results.append(_on_one_grid(scene, bounds, tolerance, len(results)))
        if len(results[-1].unresolved) or not 0 < len(results[-1].faulty) <= _ACCIDENTS:
            break
    return min(results, key=lambda each: len(each.faulty))


def _on_one_grid(scene: Scene, bounds: Floats, tolerance: float, number: int) -> Contoured:
    tree, doubts, contour, twins = _closed_contour(scene, bounds, tolerance, 1, number * _SEEDS)
    if len(contour.faces) == 0:
        unresolved = hiding_places(tree, doubts, contour.films, contour.vertices, contour.faces)
        return Contoured(np.empty((0, 3)), contour.faces, np.empty(0, np.int64), unresolved, contour.rough)
    table = rows(len(scene.primitives), IMPLICIT, primitive=np.arange(len(scene.primitives)), error=tolerance)
    is_plane = [each.degree_bound == 1 for each in scene.primitives]
    table["kind"][is_plane], table["error"][is_plane] = FLAT, 0
    allowed, results = np.full(len(contour.vertices), _ALLOWED * tolerance), []
    for _ in range(_ATTEMPTS):
        faces = decimated(contour, twins, allowed, _SLENDER)
        facets = Facets(contour.vertices, faces, _labels(contour, faces), table).only(slice(None))
        results.append(_finished(facets, tolerance, float(np.abs(bounds).max())))
        if len(faulty := results[-1].faulty) == 0 or (
            len(results) > 1 and len(faulty) > _PROGRESS * len(results[-2].faulty) + 2 * (len(results) < 3)
        ):
            break
        _tighten(contour.vertices, faulty[np.argsort(faulty[:, 0, 0])] + [[-tolerance], [tolerance]], allowed)
    best = min(results, key=lambda each: len(each.faulty))
    if 0 < len(best.faulty) <= _ACCIDENTS:
        best = finished(best.facets, tolerance, float(np.abs(bounds).max()))
    literals, unresolved = (
        _literals(scene, best.facets, bounds, tolerance),
        hiding_places(tree, doubts, contour.films, *best.facets[:2]),
    )
    return Contoured(*best.facets[:2], literals, unresolved, np.r_[best.faulty, contour.rough])


def even_sheet(scene: Scene, bounds: Floats, tolerance: float) -> tuple[Floats, Ints] | None:
    """The part of a solid's surface that its first primitive gives, in unchecked triangles that are not thin.

    None unless that is proved to be all of it, for which it works longer than `contoured`.
    """
    tree, doubts, contour, twins = _closed_contour(scene, bounds, tolerance, _PATIENCE, 0)
    faces = (
        decimated(contour, twins, np.full(len(contour.vertices), tolerance), _STOUT) if len(twins) else contour.faces
    )
    if len(hiding_places(tree, doubts, contour.films, contour.vertices, faces)):
        return None
    labels = _labels(contour, faces)
    return Facets(contour.vertices, faces, labels, None).only(labels == 0)[:2]


def _closed_contour(
    scene: Scene, bounds: Floats, tolerance: float, patience: float, first_seed: int
) -> tuple[Octree, Doubts, Contour, Ints]:
    """With the twins of its half-edges."""
    tapes = tapes_of(scene, bounds)
    for seed in range(first_seed, first_seed + _SEEDS):
        tree, doubts = octree_of(tapes, bounds, tolerance, _thinnest(scene), patience, seed)
        contour = _without_crumbs(
            contour_of(tree, tolerance, len(doubts.centers) > _MANY_DOUBTS), THINNEST / 2 * tolerance
        )
        twins = halfedges_of(contour.vertices, contour.faces).twins
        if (twins != GONE).all():  # else a node fell exactly on a pole or a jump, where intervals ignore its value
            return tree, doubts, contour, twins
    raise RuntimeError("The contour could not be closed: a primitive's values contradict its ranges.")


def _labels(contour: Contour, faces: Ints) -> Ints:
    labels = np.empty(len(faces), np.int64)
    _label(contour, faces, area_normals(contour.vertices, faces), labels)
    return labels


def _finished(facets: Facets, tolerance: float, reach: float) -> Finished:
    result = finished(facets, tolerance, reach, may_search=False)
    if 0 < len(result.faulty) < _FEW_FAULTS * len(facets.faces) + 100:
        other = finished(untangled(result.facets, tolerance), tolerance, reach, may_search=False)
        return other if len(other.faulty) < len(result.faulty) else result
    return result


def _thinnest(scene: Scene) -> float:
    """A thickened sheet is a union of balls, so it has no specks. That spares bounding its slopes, which is dear."""
    curved = [each for each in scene.primitives if each.degree_bound != 1]
    return min((each.sheet_thickness for each in curved), default=0.0)


def _without_crumbs(contour: Contour, thickness: float) -> Contour:
    """A node that happens to fall in a film or beside a contact leaves a shell of its own, thinner than any wall."""
    faces = contour.faces[in_thick_shells(contour.vertices, contour.faces, thickness)]
    if len(faces) == len(contour.faces):
        return contour
    is_kept = np.bincount(faces.ravel(), minlength=len(contour.vertices)) > 0
    columns = {name: getattr(contour, name)[is_kept] for name in ("vertices", "sides", "normals", "primitives")}
    return contour._replace(faces=(np.cumsum(is_kept) - 1)[faces], **columns)


@kernel
def _tighten(points: Floats, boxes: Floats, allowed: Floats) -> None:
    """Within any of the boxes, which are in order of their lowest x."""
    widest = 0.0
    for box in range(len(boxes)):
        widest = max(widest, boxes[box, 1, 0] - boxes[box, 0, 0])
    for vertex in range(len(points)):
        x, y, z = vector_of(points, vertex)
        for box in range(np.searchsorted(boxes[:, 0, 0], x - widest), len(boxes)):
            if boxes[box, 0, 0] > x:
                break
            if (
                x <= boxes[box, 1, 0]
                and boxes[box, 0, 1] <= y <= boxes[box, 1, 1]
                and boxes[box, 0, 2] <= z <= boxes[box, 1, 2]
            ):
                allowed[vertex] /= _TIGHTENING
                break


@kernel
def _label(contour: Contour, faces: Ints, normals: Floats, labels: Ints) -> None:
    """Give each face the primitive of its plainest vertex."""
    for face in range(len(faces)):
        vertex = faces[face, 0]
        for k in range(1, 3):
            vertex = faces[face, k] if contour.sides[faces[face, k]] < contour.sides[vertex] else vertex
        labels[face] = at(contour.primitives, 0)[
            side_facing(contour.sides, contour.normals, vertex, vector_of(normals, face))
        ]


@kernel
def _style(space: Workspace, program: Ints, centers: Floats, reach: float, literals: Ints) -> None:
    """Replace each literal by the one for its primitive that is left near its face, which has inherited its style."""
    evaluator, box, left = evaluator_of(space), stack_floats(6), np.empty(len(program), np.int64)
    for face in range(len(centers)):
        for axis in range(3):
            box[axis], box[axis + 3] = centers[face, axis] - reach, centers[face, axis] + reach
        for position in range(prune(evaluator, at(program, 0), len(program), box, at(left, 0))[1] - 1, -1, -1):
            if left[position] >= 0 and primitive_of(left[position]) == primitive_of(literals[face]):
                literals[face] = left[position]


def _literals(scene: Scene, facets: Facets, bounds: Floats, tolerance: float) -> Ints:
    own, by_primitive = scene.program[is_literal(scene.program)][::-1], np.zeros(len(scene.primitives), np.int64)
    by_primitive[[primitive_of(each) for each in own.tolist()]] = own
    literals = by_primitive[facets.labels]
    if len(np.unique(style_of(own))) > 1:
        space = workspace(pack(scene.primitives, bounds), len(scene.program))
        _style(space, scene.program, facets.vertices[facets.faces].mean(axis=1), tolerance, literals)
    return literals
