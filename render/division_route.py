"""A mesh by box division: of a whole model with its sheets, or of one formula among bodies."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..csg.assembly.evaluation import Divided
from ..csg.assembly.standalone import contoured_rings
from ..csg.colors import Color
from ..csg.contouring.instructions import has_creases
from ..csg.facets import triangles
from ..csg.facets.scene_mesh import SceneMesh
from ..csg.facets.surfaces import FLAT, IMPLICIT, rows
from ..csg.scene import Scene, flatten
from ..csg.sets import Set
from ..csg.shapes.standard import enclosure
from ..csg.sheet_regions import region_of, sheet_literals, solid_part
from ..csg.styles import PLAIN
from ..csg.tokens import primitive_of, style_of
from ..intervals.boxes import Affine
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import Error

if TYPE_CHECKING:  # a part that is made of bodies has no use for the faceter, which is slow to import
    from .faceter.pipeline import CellFaceter

_FINEST = 2.0**-34  # the least tolerance, as a share of the model's size
_RESOLUTION = 2.0**-50  # and as a share of its largest coordinate
_MARGIN = 0.01
_POINT = 2.0**-10  # of the tolerance
_ROUNDING = 2.0**-42  # of the largest coordinate: bounds this small hold nothing but rounding


class StyledMesh(NamedTuple):
    vertices: Floats
    faces: Ints
    style: Ints  # of each face, as an index into `styles`
    styles: list[tuple[Color | None, str | None]]
    unresolved: Floats
    faulty: Floats
    tolerance: float
    route: str


def mesh_by_division(
    shape: Set, bounds: Floats, is_cut: bool, tolerance: float, facet_runs: "CellFaceter | None" = None
) -> StyledMesh:
    """`is_cut` says that the set may reach past the bounds."""
    mesh, size = _mesh_within(shape, bounds, is_cut, tolerance, facet_runs), np.ptp(bounds, axis=0).max()
    is_rounding = size < _ROUNDING * np.abs(bounds).max()
    if not is_cut and size < _POINT * tolerance and (is_rounding or len(mesh.unresolved) or len(mesh.faulty)):
        # The bounds have closed in on a point of contact, where surfaces look alike. It shows from further off.
        wider = _mesh_within(shape, bounds + np.array([[-4], [4]]) * tolerance, is_cut, tolerance, facet_runs)
        return mesh if len(wider.unresolved) else wider
    return mesh


def _mesh_within(
    shape: Set, bounds: Floats, is_cut: bool, tolerance: float, facet_runs: "CellFaceter | None"
) -> StyledMesh:
    size = float(np.ptp(bounds, axis=0).max())
    check_tolerance(tolerance, bounds)
    shift, scale = frame_for(bounds)
    placement = Affine.of(np.eye(3) * scale, -shift * scale) if shift.any() or scale != 1 else None
    # Even where the set stays inside, a cap further out makes sure that the mesh closes.
    margin = np.array([[-1], [1]]) * _MARGIN * size
    scene = flatten(shape & enclosure(_caps(shape, bounds, is_cut, margin)), placement)
    asked, domain, tolerance = tolerance, (bounds + 2 * margin - shift) * scale, min(tolerance, size / 8) * scale
    pieces = [_facet(solid_part(scene), domain, tolerance, facet_runs)]
    pieces += [_sheet(scene, literal, domain, tolerance, facet_runs) for literal in sheet_literals(scene)]
    offsets = np.cumsum([0] + [len(piece.vertices) for piece in pieces])
    pieces = [piece._replace(faces=piece.faces + k) if k else piece for piece, k in zip(pieces, offsets, strict=False)]
    whole = type(pieces[0])._make(map(np.concatenate, zip(*pieces, strict=True))) if pieces[1:] else pieces[0]
    vertices, faces, labels, unresolved, faulty = whole
    styles, style = np.zeros(1, np.int64), np.zeros(len(faces), np.int64)
    if len(scene.colors) + len(scene.names) > 2:
        styles, style = np.unique(style_of(labels), return_inverse=True)
    if placement is not None:
        vertices, unresolved, faulty = (points / scale + shift for points in (vertices, unresolved, faulty))
    known = [scene.style_of(each) for each in styles.tolist()]
    return StyledMesh(vertices, faces, style, known, unresolved, faulty, asked, "box division")


def _facet(scene: Scene, bounds: Floats, tolerance: float, facet_runs: "CellFaceter | None") -> SceneMesh:
    from ..csg.contouring.solid import contoured
    from .faceter.grid.octree import TooRough
    from .faceter.pipeline import facet

    if not any(map(has_creases, scene.primitives)):
        with suppress(TooRough):
            return facet(scene, bounds, tolerance, facet_runs)
    return SceneMesh(*contoured(scene, bounds, tolerance))


def divided(facet_runs: "CellFaceter | None", shape: Set, window: Floats, chord: float, is_flat: bool) -> Divided:
    """The part of a set within a window, as an operand for Booleans with bodies."""
    if is_flat:
        return Divided(contoured_rings(shape, window, chord), [], [PLAIN], np.empty((0, 2, 3)))
    scene, size = flatten(shape & enclosure(window)), float(np.ptp(window, axis=0).max())
    made = _facet(scene, window + np.array([[-1], [1]]) * _MARGIN * size, min(chord, size / 8), facet_runs)
    literals, labels = np.unique(made.labels, return_inverse=True)
    indices = np.array([primitive_of(literal) for literal in literals.tolist()] or [0])
    table = rows(len(indices), IMPLICIT, primitive=indices, error=chord)
    is_plane = [scene.primitives[index].degree_bound == 1 for index in indices]
    table["kind"][is_plane], table["error"][is_plane] = FLAT, 0
    styles = [scene.style_of(literal) for literal in literals.tolist()] or [PLAIN]
    facets = triangles.Facets(made.vertices, made.faces.astype(np.int64), labels, table)
    return Divided(facets, scene.primitives, styles, made.unresolved)


def check_tolerance(tolerance: float, bounds: Floats) -> None:
    size = float(np.ptp(bounds, axis=0).max())
    least = max(_FINEST * size, _RESOLUTION * float(np.abs(bounds).max()))
    if tolerance < least:
        raise Error(
            f"The tolerance {tolerance:g} is below what float64 resolves in this model; the least is {least:.2g}."
        )


def frame_for(bounds: Floats) -> tuple[Floats, float]:
    """A shift and a power of two that bring a distant, huge or tiny model to where float64 serves it best."""
    unit = 2.0 ** round(math.log2(np.ptp(bounds, axis=0).max()))
    shift = np.round(bounds.mean(axis=0) / unit) * unit
    return shift * (np.abs(shift) > 64 * unit), 1 / unit if abs(math.log2(unit)) > 30 else 1.0


def _caps(shape: Set, bounds: Floats, is_cut: bool, margin: Floats) -> Floats:
    """The bounds, moved out on each side that the set is known not to pass, so that it does not merely touch them."""
    passes = (np.array(shape._extent) - bounds) * np.sign(margin) > 2.0**-44 * np.abs(bounds).max()
    return np.where(passes & is_cut, bounds, bounds + margin)


def _sheet(scene: Scene, literal: int, domain: Floats, tolerance: float, facet_runs: "CellFaceter | None") -> SceneMesh:
    """An implicit sheet is meshed as one face of a solid."""
    primitive = scene.primitives[primitive_of(literal)]
    region = region_of(scene, literal, is_cut_by_sheet=primitive.has_inside)
    if not primitive.has_inside:
        from .sheets.trimming import facet_sheet

        vertices, faces = facet_sheet(primitive, region, tolerance)
        return SceneMesh(vertices, faces, np.full(len(faces), literal), *np.empty((2, 0, 2, 3)))
    closed = _facet(region, domain, tolerance, facet_runs)
    is_own = primitive_of(closed.labels) == region.primitives.index(primitive)
    used, faces = np.unique(closed.faces[is_own], return_inverse=True)
    labels = np.full(int(is_own.sum()), literal)
    return closed._replace(vertices=closed.vertices[used], faces=faces.reshape(-1, 3), labels=labels)
