"""The stages of contouring in turn: divide, sample, simplify, check and label."""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.kernels import kernel
from ..facets.finishing.finish import Finished, finished
from ..facets.halfedges import GONE, halfedges_of
from ..facets.scene_mesh import SceneMesh
from ..facets.shells import in_thick_shells
from ..facets.surfaces import SurfaceKind, new_surfaces
from ..facets.triangles import Facets
from ..facets.vector_arrays import vector_of
from ..scene import Scene
from .decimation import decimated
from .instructions import tapes_of
from .labels import literals_of, primitives_under
from .octree import Octree, octree_of
from .sampling.cutting import Contour, contour_of
from .sampling.edges import THINNEST
from .unresolved import unresolved_boxes

_ALLOWED = 0.75  # of the tolerance, for a collapse; the rest is for what its estimates miss
_SLENDER, _STOUT = 0.01, 0.13  # the least shapes of triangles: strips along a cylinder, and about 15°
_SHEET_EFFORT = 16  # on the octree's budget, for a sheet that is of no use unless it is all proved
# Up to so many faults may be accidents of where the grid lies, so other grids are tried. More are at true contacts.
_ACCIDENTS, _GRIDS = 200, 3
_SEEDS = 3  # places that each of those grids may try, if its contour does not close
_ATTEMPTS = 5  # at simplifying
_TIGHTENING = 8.0  # by which each divides the error allowed where the last one's triangles crossed
_PROGRESS = 0.7  # of the faults before: with more left than this, they are at true contacts
_FEW_FAULTS, _FREE_FAULTS = 0.05, 100  # a fraction of the faces, plus a count: more are not worth untangling one by one


class _Sampled(NamedTuple):
    tree: Octree
    contour: Contour
    twins: Ints  # of the contour's half-edges


def contoured(scene: Scene, bounds: Floats, tolerance: float) -> SceneMesh:
    """The mesh of a scene that is empty on and outside `bounds`."""
    results = []
    for grid in range(_GRIDS):
        results.append(result := _on_one_grid(scene, bounds, tolerance, grid))
        if len(result.unresolved) or not 0 < len(result.faulty) <= _ACCIDENTS:
            break
    return min(results, key=lambda each: len(each.faulty))


def even_sheet(scene: Scene, bounds: Floats, tolerance: float) -> tuple[Floats, Ints] | None:
    """The vertices and faces of the part of a solid's surface that its first primitive gives, unchecked but not thin.

    It is None unless that is proved to be all of it, for which it works longer than `contoured`.
    """
    tree, contour, twins = _sampled(scene, bounds, tolerance, _SHEET_EFFORT, first_seed=0)
    faces = contour.faces
    if len(faces):
        faces = decimated(contour, twins, np.full(len(contour.vertices), tolerance), _STOUT)
    if len(unresolved_boxes(tree, contour.films, contour.vertices, faces)):
        return None
    labels = primitives_under(contour, faces)
    sheet = Facets(contour.vertices, faces, labels, None).only(labels == 0)
    return sheet.vertices, sheet.faces


def _on_one_grid(scene: Scene, bounds: Floats, tolerance: float, grid: int) -> SceneMesh:
    tree, contour, twins = _sampled(scene, bounds, tolerance, 1, first_seed=grid * _SEEDS)
    if len(contour.faces) == 0:
        unresolved = unresolved_boxes(tree, contour.films, contour.vertices, contour.faces)
        return SceneMesh(np.empty((0, 3)), contour.faces, np.empty(0, np.int64), unresolved, contour.rough)
    best = _simplified(scene, contour, twins, tolerance, float(np.abs(bounds).max()))
    facets = best.facets
    return SceneMesh(
        vertices=facets.vertices,
        faces=facets.faces,
        labels=literals_of(scene, facets, bounds, tolerance),
        unresolved=unresolved_boxes(tree, contour.films, facets.vertices, facets.faces),
        faulty=np.r_[best.faulty, contour.rough],
    )


def _sampled(scene: Scene, bounds: Floats, tolerance: float, effort: float, first_seed: int) -> _Sampled:
    """Divide and sample a scene, on the first grid that gives a closed contour."""
    tapes = tapes_of(scene, bounds)
    for seed in range(first_seed, first_seed + _SEEDS):
        tree = octree_of(tapes, bounds, tolerance, _thinnest(scene), effort, seed)
        contour = _without_specks(contour_of(tree), THINNEST / 2 * tolerance)
        twins = halfedges_of(contour.vertices, contour.faces).twins
        if (twins != GONE).all():  # else a node fell exactly on a pole or a jump, where intervals ignore its value
            return _Sampled(tree, contour, twins)
    raise RuntimeError("The contour could not be closed: a primitive's values contradict its ranges.")


def _thinnest(scene: Scene) -> float:
    """A thickness that every part of the scene has, or 0. It spares the costly slopes of thickened sheets."""
    curved = [each for each in scene.primitives if each.degree_bound != 1]
    return min((each.sheet_thickness for each in curved), default=0.0)


def _without_specks(contour: Contour, thickness: float) -> Contour:
    """Drop the shells, thinner than any wall, that nodes leave when they fall in a film or beside a contact."""
    faces = contour.faces[in_thick_shells(contour.vertices, contour.faces, thickness)]
    if len(faces) == len(contour.faces):
        return contour
    is_kept = np.bincount(faces.ravel(), minlength=len(contour.vertices)) > 0
    return contour._replace(
        vertices=contour.vertices[is_kept],
        faces=(np.cumsum(is_kept) - 1)[faces],
        sides=contour.sides[is_kept],
        normals=contour.normals[is_kept],
        primitives=contour.primitives[is_kept],
    )


def _simplified(scene: Scene, contour: Contour, twins: Ints, tolerance: float, magnitude: float) -> Finished:
    """Decimate a contour and check it. Where triangles cross, allow less error and start again, while that helps."""
    count = len(scene.primitives)
    table = new_surfaces(count, SurfaceKind.IMPLICIT, primitive=np.arange(count), error=tolerance)
    is_plane = [each.degree_bound == 1 for each in scene.primitives]
    table["kind"][is_plane], table["error"][is_plane] = SurfaceKind.FLAT, 0
    allowed = np.full(len(contour.vertices), _ALLOWED * tolerance)
    results: list[Finished] = []
    for _ in range(_ATTEMPTS):
        faces = decimated(contour, twins, allowed, _SLENDER)
        facets = Facets(contour.vertices, faces, primitives_under(contour, faces), table).only(slice(None))
        results.append(_finished(facets, tolerance, magnitude))
        if not _is_worth_another([len(each.faulty) for each in results]):
            break
        boxes = results[-1].faulty + [[-tolerance], [tolerance]]
        _tighten(contour.vertices, boxes[np.argsort(boxes[:, 0, 0])], allowed)
    return min(results, key=lambda each: len(each.faulty))


def _is_worth_another(faults: list[int]) -> bool:
    """Whether to simplify again, given each attempt's count of faults."""
    if faults[-1] == 0 or len(faults) == 1:
        return faults[-1] > 0
    leeway = 2 if len(faults) == 2 else 0  # a handful of faults may need two attempts before any goes
    return faults[-1] <= _PROGRESS * faults[-2] + leeway


def _finished(facets: Facets, tolerance: float, magnitude: float) -> Finished:
    """Finish and check some facets, and let the mender search for edits if they have only a few faults."""
    result = finished(facets, tolerance, magnitude, may_search=False)
    if 0 < len(result.faulty) < _FEW_FAULTS * len(facets.faces) + _FREE_FAULTS:
        return finished(result.facets, tolerance, magnitude)
    return result


@kernel
def _tighten(points: Floats, boxes: Floats, allowed: Floats) -> None:
    """Allow less error at the points in any of some `(n, 2, 3)` boxes, which are in order of their lowest x."""
    lower, upper = boxes[:, 0], boxes[:, 1]
    widest = 0.0
    for box in range(len(boxes)):
        widest = max(widest, upper[box, 0] - lower[box, 0])
    for vertex in range(len(points)):
        x, y, z = vector_of(points, vertex)
        for box in range(np.searchsorted(lower[:, 0], x - widest), len(boxes)):
            if lower[box, 0] > x:
                break
            if x <= upper[box, 0] and lower[box, 1] <= y <= upper[box, 1] and lower[box, 2] <= z <= upper[box, 2]:
                allowed[vertex] /= _TIGHTENING
                break
