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
from ..csg.facets.derived.hulls import error_of
from ..csg.facets.finishing.finish import Finished, finished
from ..csg.facets.subdivision import all_fine, fine_count
from ..csg.facets.triangles import box_of
from ..csg.sets import Set, moved
from ..csg.shapes.standard import enclosure
from ..intervals.boxes import Affine
from ..runtime.arrays import Floats
from .division_route import StyledMesh, check_tolerance, divided, frame_for

if TYPE_CHECKING:
    from .faceter.pipeline import CellFaceter

_CHORD = 0.92  # of the tolerance; the rest is for moving seams and welding
_ATTEMPTS = 4
_LEAST_SHARE = 1 / 1024  # of its chord, that a body is refined to
_MOST_TRIANGLES = 2_000_000  # past this, a mesh is not made again more finely
_SLACKS_A_CHORD = 32  # a plan allows up to 3/128 of its chord for closing cracks
_LOOSE = 0.9  # a solid that is smaller than this share of its bounds sets the default tolerance itself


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
    """`is_cut` says that the set may reach past the bounds. If wary, any doubt gives None."""
    tolerance = tolerance_for(bounds)
    check_tolerance(tolerance, bounds)
    shift, scale = frame_for(bounds)
    if is_cut and shape._extent.overlap((cap := enclosure(bounds))._extent) != shape._extent:
        shape &= cap
    if shift.any() or scale != 1:
        shape = moved(shape, Affine.of(np.eye(3) * scale, -shift * scale))
    window, reach = (bounds - shift) * scale, float(np.abs(bounds).max()) * scale
    refinements: dict[Hashable, float] = {}
    attempts: list[_Attempt] = []
    while len(attempts) < _ATTEMPTS:
        assembly = Assembly(survey, partial(divided, facet_runs), refinements, is_wary)
        facets = assembly.facets(shape, window, _CHORD * tolerance * scale)
        if is_wary and assembly.has_doubts:
            return None
        if len(facets.faces) and not is_cut and not attempts:
            if (finer := tolerance_for(box_of(facets.vertices) / scale)) < _LOOSE * tolerance:
                tolerance = finer
                # Facets that are flat, or fine enough already, need not be made again.
                error = max(error_of(facets), _SLACKS_A_CHORD * assembly.slack)
                if error > _CHORD * tolerance * scale or fine_count(facets) > len(facets.faces):
                    continue
        result = finished(
            facets, tolerance * scale, reach, assembly.slack, assembly.primitives, assembly.has_seams, not is_wary
        )
        if is_wary and not result.is_clean:
            return None
        attempts.append(_Attempt(assembly, result))
        # Finer facets do not help at a true contact, where they only add faults.
        is_helping = len(attempts) == 1 or 2 * len(result.faulty) < len(attempts[-2].result.faulty)
        needs = (result.needs if is_helping else {}) | assembly.needs
        shares = {assembly.sources[body]: share for body, share in sorted(needs.items(), key=lambda need: -need[1])}
        wanted = {key: max(refinements.get(key, 1.0) * share, _LEAST_SHARE) for key, share in shares.items()}
        if (
            not wanted
            or refinements | wanted == refinements
            or fine_count(facets) > _MOST_TRIANGLES * math.sqrt(min(needs.values()))
        ):
            break
        refinements = refinements | wanted
    assembly, result = min(reversed(attempts), key=lambda attempt: len(attempt.result.faulty))
    vertices, faces, labels, table = all_fine(result.facets, assembly.primitives)
    colors, names = list(assembly.colors), list(assembly.names)
    keys, numbers = np.unique(table["color"].astype(np.int64) * len(names) + table["name"], return_inverse=True)
    used = np.flatnonzero(np.bincount(numbers[labels])) if len(keys) > 1 else np.zeros(1, np.int64)
    styles = [(colors[key // len(names)], names[key % len(names)]) for key in keys[used].tolist()]
    unresolved = np.concatenate([np.empty((0, 2, 3)), *assembly.unresolved])
    vertices, unresolved, faulty = (each / scale + shift for each in (vertices, unresolved, result.faulty))
    style = np.searchsorted(used, numbers)[labels]
    return StyledMesh(vertices, faces, style, styles, unresolved, faulty, tolerance, "bodies")
