"""A mesh from the facets of a set's bodies: combined, tidied, put on the true curves, and checked.

Where a wall or a gap may have been lost, or the check fails, the bodies concerned are faceted more finely.
"""

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..csg.assembly.evaluation import Assembly
from ..csg.assembly.survey import Survey
from ..csg.facets.finishing.finish import Finished, finished
from ..csg.facets.subdivision import all_fine, fine_count
from ..csg.facets.triangles import Facets
from ..csg.facets.vector_arrays import box_of, largest_coordinate
from ..csg.sets import Set, moved
from ..csg.shapes.standard import enclosure
from ..runtime.arrays import Floats
from .division_route import divided
from .routes import Frame, StyledMesh, check_tolerance

if TYPE_CHECKING:
    from .faceter.pipeline import CellFaceter

_CHORD = 0.92  # of the tolerance; the rest is for moving seams and welding
_ATTEMPTS = 4  # at most; each combines and checks the whole mesh again
_FINEST = 1 / 1024  # of its chord, that a body is refined to
_MOST_TRIANGLES = 2_000_000  # past this, a mesh is not made again more finely
_SNAPS_A_CHORD = 32  # a plan allows up to 3/128 of its chord for closing cracks
_LOOSE = 0.9  # a solid that is smaller than this fraction of its bounds sets the default tolerance itself


class _Attempt(NamedTuple):
    assembly: Assembly
    result: Finished


def mesh_bodies(
    shape: Set,
    survey: Survey,
    bounds: Floats,
    is_cut: bool,
    tolerance_for: Callable[[Floats], float],
    is_wary: bool,
    facet_runs: "CellFaceter | None",
) -> StyledMesh | None:
    """A mesh of a set that has bodies. `is_cut` says that it may go past the bounds.

    If `is_wary`, any graze or contact gives None instead, so that another route can be taken.
    """
    tolerance, frame = tolerance_for(bounds), Frame.around(bounds)
    check_tolerance(tolerance, bounds)
    if is_cut and shape._extent.overlap((cap := enclosure(bounds))._extent) != shape._extent:
        shape &= cap
    if (placement := frame.placement) is not None:
        shape = moved(shape, placement)
    refinements: dict[Hashable, float] = {}
    attempts: list[_Attempt] = []
    while len(attempts) < _ATTEMPTS:
        assembly = Assembly(survey, partial(divided, facet_runs), refinements, is_wary)
        facets = assembly.facets(shape, frame.entered(bounds), _CHORD * tolerance * frame.scale)
        if is_wary and assembly.has_grazes:
            return None
        if len(facets.faces) and not is_cut and not attempts:
            finer = tolerance_for(box_of(facets.vertices) / frame.scale)
            if finer < _LOOSE * tolerance:
                tolerance = finer
                if not _is_fine_enough(facets, assembly, _CHORD * tolerance * frame.scale):
                    continue
        result = finished(
            facets,
            tolerance * frame.scale,
            largest_coordinate(bounds) * frame.scale,
            assembly.snap_distance,
            assembly.primitives,
            assembly.has_seams,
            may_search=not is_wary,
        )
        if is_wary and not result.is_clean:
            return None
        attempts.append(_Attempt(assembly, result))
        finer_refinements = _refined(refinements, attempts, fine_count(facets))
        if finer_refinements == refinements:
            break
        refinements = finer_refinements
    return _styled(min(reversed(attempts), key=lambda attempt: len(attempt.result.faulty)), frame, tolerance)


def _is_fine_enough(facets: Facets, assembly: Assembly, chord: float) -> bool:
    """Whether facets that were made to a larger chord happen to meet this one, as flat ones do."""
    error = max(facets.error, _SNAPS_A_CHORD * assembly.snap_distance)
    return error <= chord and fine_count(facets) <= len(facets.faces)


def _refined(refinements: dict[Hashable, float], attempts: list[_Attempt], triangles: float) -> dict[Hashable, float]:
    """The fraction of its chord for each body in the next attempt. They stay as they are if none would help."""
    assembly, result = attempts[-1]
    # Finer facets do not help at a true contact, where they only add faults.
    is_helping = len(attempts) == 1 or 2 * len(result.faulty) < len(attempts[-2].result.faulty)
    wanted = (result.wanted_refinements if is_helping else {}) | assembly.wanted_refinements
    if not wanted or triangles > _MOST_TRIANGLES * math.sqrt(min(wanted.values())):
        return refinements
    finer = dict(refinements)
    for body in sorted(wanted, key=wanted.__getitem__, reverse=True):  # where bodies share a key, the finest wins
        key = assembly.refinement_keys[body]
        finer[key] = max(refinements.get(key, 1.0) * wanted[body], _FINEST)
    return finer


def _styled(attempt: _Attempt, frame: Frame, tolerance: float) -> StyledMesh:
    assembly, result = attempt
    vertices, faces, labels, table = all_fine(result.facets, assembly.primitives)
    colors, names = list(assembly.colors), list(assembly.names)
    keys, numbers = np.unique(table["color"].astype(np.int64) * len(names) + table["name"], return_inverse=True)
    used = np.flatnonzero(np.bincount(numbers[labels])) if len(keys) > 1 else np.zeros(1, np.int64)
    return StyledMesh(
        vertices=frame.restored(vertices) + 0.0,  # which turns -0.0 into 0.0
        faces=faces,
        style=np.searchsorted(used, numbers)[labels],
        styles=[(colors[key // len(names)], names[key % len(names)]) for key in keys[used].tolist()],
        unresolved=frame.restored(np.concatenate([np.empty((0, 2, 3)), *assembly.unresolved])),
        faulty=frame.restored(result.faulty),
        tolerance=tolerance,
        route="bodies",
    )
