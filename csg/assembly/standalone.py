"""The facets of one bounded set, for a shape that is defined by them. They are tidied, but not checked."""

import numpy as np

from ...runtime.arrays import Floats
from ..bodies.profiles.properties import size_of
from ..facets.finishing.tidying import tidied
from ..facets.mending.faults import NOISE
from ..facets.planar import on_true_curves
from ..facets.rings import Rings, rings_round
from ..facets.subdivision import all_fine
from ..facets.surfaces import SurfaceKind, new_surfaces
from ..facets.triangles import Facets
from ..facets.vector_arrays import box_of
from ..scene import flatten
from ..sets import Set
from ..slabs import block
from ..styles import PLAIN
from .evaluation import Assembly, Divided
from .survey import Holds, Survey

_MARGIN = 0.02  # of the window
_TIGHT = 2e-4  # of its size: the chord at which a set is measured


def facets_of(shape: Set, chord: float) -> Facets:
    assembly = Assembly(Survey(), _contour, {}, False)
    facets = all_fine(assembly.facets(shape, np.array(shape._extent), chord), assembly.primitives)
    noise = 16 * NOISE * float(np.abs(facets.vertices).max(initial=0))
    return tidied(facets, chord / 1024, max(assembly.slack, noise)) if len(facets.faces) else facets


def rings_of_profile(profile: Set, chord: float) -> Rings:
    window = np.array(profile._extent)
    window[:, 2] = np.array([-0.5, 0.5]) * size_of(profile, True)
    if (survey := Survey()).holds(profile) & Holds.FORMULAS:
        return contoured_rings(profile, window + np.array([[-_MARGIN], [_MARGIN]]) * size_of(profile, True), chord)
    rings = Assembly(survey, _contour, {}, False).rings(profile, window, chord)
    return on_true_curves(rings) if len(rings.points) else rings


def box_around(shape: Set, is_flat: bool) -> Floats | None:
    """The tight box of its fine facets, in its own dimensions. None if it has none."""
    points = (rings_of_profile if is_flat else facets_of)(shape, _TIGHT * size_of(shape, is_flat))[0]
    return box_of(points) if len(points) else None


def contoured_rings(profile: Set, window: Floats, chord: float) -> Rings:
    """The outlines of a profile within a window, traced from its implicit form."""
    from ..plane_contours import contours

    return rings_round(contours(flatten(profile & block(window)), window[:, :2], chord / 4).region, chord)


def _contour(shape: Set, window: Floats, chord: float, is_flat: bool) -> Divided:
    """Formulas are contoured, since the faceter lies above this folder."""
    if is_flat:
        return Divided(contoured_rings(shape, window, chord), [], [PLAIN], np.empty((0, 2, 3)))
    from ..contouring.solid import contoured

    size = float(np.ptp(window, axis=0).max())
    bounds = window + np.array([[-_MARGIN], [_MARGIN]]) * size
    made = contoured(flatten(shape & block(window)), bounds, min(chord, size / 8))
    facets = Facets(
        made.vertices,
        made.faces,
        np.zeros(len(made.faces), np.int64),
        new_surfaces(1, SurfaceKind.UNKNOWN, error=chord),
    )
    return Divided(facets, [], [PLAIN], made.unresolved)
