"""A mesh by box division: of a whole model with its sheets, or of one formula among bodies."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ..csg.assembly.evaluation import Divided
from ..csg.assembly.standalone import contoured_rings
from ..csg.contouring.instructions import has_creases
from ..csg.facets.mending.faults import NOISE
from ..csg.facets.scene_mesh import SceneMesh
from ..csg.facets.surfaces import SurfaceKind, new_surfaces
from ..csg.facets.triangles import Facets
from ..csg.facets.vector_arrays import grown_box, largest_coordinate, longest_side
from ..csg.scene import Scene, flatten
from ..csg.sets import Set
from ..csg.shapes.standard import enclosure
from ..csg.sheet_regions import region_of, sheet_literals, solid_part
from ..csg.styles import PLAIN
from ..csg.tokens import primitive_of, style_of
from ..runtime.arrays import Floats
from .routes import Frame, StyledMesh, check_tolerance

if TYPE_CHECKING:  # a part that is made of bodies has no use for the faceter, which is slow to import
    from .faceter.pipeline import CellFaceter

_MARGIN = 0.01  # of the model's size: from its bounds to the caps that close it, and from those to the grid's edge
_COARSEST = 1 / 8  # of the model's size: a larger tolerance could lose the whole of it
# Bounds have closed in on a point if they are this small beside the tolerance. They hold nothing but rounding if they
# are this small beside their largest coordinate, which is the faceter's noise.
_POINT, _ROUNDING = 2.0**-10, 2.0**-42
_VIEW_OF_POINT = 4  # tolerances


def mesh_by_division(
    shape: Set, bounds: Floats, is_cut: bool, tolerance: float, facet_runs: "CellFaceter | None" = None
) -> StyledMesh:
    """A mesh of a set's solid and its sheets. `is_cut` says that it may go past the bounds."""
    mesh, size = _mesh_within(shape, bounds, is_cut, tolerance, facet_runs), longest_side(bounds)
    is_suspect = size < _ROUNDING * largest_coordinate(bounds) or len(mesh.unresolved) or len(mesh.faulty)
    if not is_cut and size < _POINT * tolerance and is_suspect:
        # Two solids that only touch have such an intersection. Their surfaces differ only from further off.
        wider = _mesh_within(shape, grown_box(bounds, _VIEW_OF_POINT * tolerance), is_cut, tolerance, facet_runs)
        return mesh if len(wider.unresolved) else wider
    return mesh


def divided(facet_runs: "CellFaceter | None", shape: Set, window: Floats, chord: float, is_flat: bool) -> Divided:
    """The part of a set within a window, as an operand for Booleans with bodies."""
    if is_flat:
        return Divided(contoured_rings(shape, window, chord), [], [PLAIN], np.empty((0, 2, 3)))
    scene, size = flatten(shape & enclosure(window)), longest_side(window)
    made = _mesh_solid(scene, grown_box(window, _MARGIN * size), min(chord, _COARSEST * size), facet_runs)
    literals, labels = np.unique(made.labels, return_inverse=True)
    indices = np.array([primitive_of(literal) for literal in literals.tolist()] or [0])
    table = new_surfaces(len(indices), SurfaceKind.IMPLICIT, primitive=indices, error=chord)
    is_plane = [scene.primitives[index].degree_bound == 1 for index in indices]
    table["kind"][is_plane], table["error"][is_plane] = SurfaceKind.FLAT, 0
    styles = [scene.style_of(literal) for literal in literals.tolist()] or [PLAIN]
    facets = Facets(made.vertices, made.faces.astype(np.int64), labels, table)
    return Divided(facets, scene.primitives, styles, made.unresolved)


def _mesh_within(
    shape: Set, bounds: Floats, is_cut: bool, tolerance: float, facet_runs: "CellFaceter | None"
) -> StyledMesh:
    check_tolerance(tolerance, bounds)
    frame, size = Frame.around(bounds), longest_side(bounds)
    scene = flatten(shape & enclosure(_caps(shape, bounds, is_cut)), frame.placement)
    domain, aim = frame.entered(grown_box(bounds, 2 * _MARGIN * size)), min(tolerance, _COARSEST * size) * frame.scale
    solid = _mesh_solid(solid_part(scene), domain, aim, facet_runs)
    whole = _joined([solid, *(_mesh_sheet(scene, each, domain, aim, facet_runs) for each in sheet_literals(scene))])
    styles, style = np.zeros(1, np.int64), np.zeros(len(whole.faces), np.int64)
    if len(scene.colors) > 1 or len(scene.names) > 1:
        styles, style = np.unique(style_of(whole.labels), return_inverse=True)
    return StyledMesh(
        vertices=frame.restored(whole.vertices),
        faces=whole.faces,
        style=style,
        styles=[scene.style_of(each) for each in styles.tolist()],
        unresolved=frame.restored(whole.unresolved),
        faulty=frame.restored(whole.faulty),
        tolerance=tolerance,
        route="box division",
    )


def _caps(shape: Set, bounds: Floats, is_cut: bool) -> Floats:
    """The box that closes the mesh: the bounds where the set may pass them, and a little further out elsewhere.

    The set then does not merely touch a cap.
    """
    overshoots = (np.array(shape._extent) - bounds) * [[-1], [1]]
    is_passed = is_cut & (overshoots > NOISE * largest_coordinate(bounds))
    return np.where(is_passed, bounds, grown_box(bounds, _MARGIN * longest_side(bounds)))


def _mesh_solid(scene: Scene, bounds: Floats, tolerance: float, facet_runs: "CellFaceter | None") -> SceneMesh:
    """Facet a scene; or contour it, if a formula has creases or turns out to be too rough."""
    from ..csg.contouring.solid import contoured
    from .faceter.grid.octree import TooRough
    from .faceter.pipeline import facet

    if not any(map(has_creases, scene.primitives)):
        with suppress(TooRough):
            return facet(scene, bounds, tolerance, facet_runs)
    return contoured(scene, bounds, tolerance)


def _mesh_sheet(
    scene: Scene, literal: int, domain: Floats, tolerance: float, facet_runs: "CellFaceter | None"
) -> SceneMesh:
    """Mesh a parametric sheet by its parameters, and an implicit one as one face of a solid."""
    primitive = scene.primitives[primitive_of(literal)]
    region = region_of(scene, literal, is_cut_by_sheet=primitive.has_inside)
    if not primitive.has_inside:
        from .sheets.trimming import facet_sheet

        vertices, faces = facet_sheet(primitive, region, tolerance)
        return SceneMesh(vertices, faces, np.full(len(faces), literal), np.empty((0, 2, 3)), np.empty((0, 2, 3)))
    closed = _mesh_solid(region, domain, tolerance, facet_runs)
    is_own = primitive_of(closed.labels) == region.primitives.index(primitive)
    used, faces = np.unique(closed.faces[is_own], return_inverse=True)
    labels = np.full(int(is_own.sum()), literal)
    return closed._replace(vertices=closed.vertices[used], faces=faces.reshape(-1, 3), labels=labels)


def _joined(meshes: list[SceneMesh]) -> SceneMesh:
    if len(meshes) == 1:
        return meshes[0]
    offsets = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes[:-1]])
    meshes = [mesh._replace(faces=mesh.faces + offset) for mesh, offset in zip(meshes, offsets, strict=True)]
    return SceneMesh._make(map(np.concatenate, zip(*meshes, strict=True)))
