"""The facets of one bounded set, for a shape that is defined by them. They are tidied, but not checked."""

import numpy as np

from ...primitives.base import Primitive
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..bodies.profiles.properties import size_of
from ..facets.booleans import weld_distance
from ..facets.finishing.tidying import tidied
from ..facets.plane.ring_booleans import on_true_curves
from ..facets.plane.rings import Rings, rings_round
from ..facets.subdivision import all_fine
from ..facets.surfaces import SurfaceKind, new_surfaces
from ..facets.triangles import Facets, on_one_surface
from ..facets.vector_arrays import box_of, grown_box, longest_side
from ..scene import flatten
from ..sets import Set
from ..slabs import block
from ..styles import PLAIN
from .evaluation import Assembly, Divided
from .survey import Holds, Survey

_MARGIN = 0.02  # of a window's size, so that the faces which it cuts lie within the cells that are contoured
_BOX_CHORD = 2e-4  # of a set's size: the chord at which its box is measured, and so that box's error
_SHORTEST_EDGE = 1 / 1024  # of the chord: tidying removes shorter ones, at no cost that matters to the tolerance
_COARSEST = 1 / 8  # of a window's size: the largest chord to contour with, so that a small formula keeps its shape


def facets_of(shape: Set, chord: float) -> Facets:
    assembly = Assembly(Survey(), _contoured, {}, is_wary=False)
    facets = all_fine(assembly.facets(shape, np.array(shape._extent), chord), assembly.primitives)
    if len(facets.faces) == 0:
        return facets
    return tidied(facets, chord * _SHORTEST_EDGE, max(assembly.snap_distance, weld_distance(facets)))


def facets_of_bodies(shape: Set, chord: float) -> tuple[Facets, list[Primitive]]:
    """A set's untidied facets, with the primitives that they name. Raises `Error` if any need box division."""

    def refuse(*_: object) -> Divided:
        raise Error("The set has no facets of its own.")

    assembly = Assembly(Survey(), refuse, {}, is_wary=False)
    box = np.array(shape._extent)
    return assembly.facets(shape, grown_box(box, longest_side(box)), chord), assembly.primitives


def rings_of_profile(profile: Set, chord: float) -> Rings:
    survey = Survey()
    size = size_of(profile, is_flat=True)
    window = np.array(profile._extent)
    window[:, 2] = -size / 2, size / 2
    if survey.holds(profile) & Holds.FORMULAS:
        return contoured_rings(profile, grown_box(window, _MARGIN * size), chord)
    rings = Assembly(survey, _contoured, {}, is_wary=False).rings(profile, window, chord)
    return on_true_curves(rings) if len(rings.points) else rings


def box_around(shape: Set, is_flat: bool) -> Floats | None:
    """The box of a set's fine facets, in two dimensions for a profile. None if the set is empty."""
    chord = _BOX_CHORD * size_of(shape, is_flat)
    points = rings_of_profile(shape, chord).points if is_flat else facets_of(shape, chord).vertices
    return box_of(points) if len(points) else None


def contoured_rings(profile: Set, window: Floats, chord: float) -> Rings:
    """The outlines of a profile within a window, traced from its implicit form."""
    from ..plane_contours import contours

    return rings_round(contours(flatten(profile & block(window)), window[:, :2], chord / 4).region, chord)


def _contoured(shape: Set, window: Floats, chord: float, is_flat: bool) -> Divided:
    """Facet a formula by contouring, since the faceter lies in a layer above this one."""
    if is_flat:
        return Divided(contoured_rings(shape, window, chord), [], [PLAIN], np.empty((0, 2, 3)))
    from ..contouring.solid import contoured

    size = longest_side(window)
    made = contoured(flatten(shape & block(window)), grown_box(window, _MARGIN * size), min(chord, _COARSEST * size))
    facets = on_one_surface(made.vertices, made.faces, new_surfaces(1, SurfaceKind.UNKNOWN, error=chord))
    return Divided(facets, [], [PLAIN], made.unresolved)
