"""From combined facets to a mesh that has been checked, and mended where that takes only small moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....primitives.base import Primitive
from ....runtime.arrays import Floats
from ..mending.faults import Fault, noise_of
from ..mending.mend import mended, shortest_edge
from ..mending.untangling import LabelledMesh, Limits
from ..triangles import Facets
from .seams import CUSP, NO_OUTLIERS, seamed
from .tidying import tidied

_LEAST_SNAP = 16  # times the noise: points that are meant to coincide may each have come through several Booleans
_NEXT_CHORD = 0.43  # of its chord, for a body at a fault: no round fraction, so that the new facets lie otherwise


class Finished(NamedTuple):
    facets: Facets
    faulty: Floats  # (n, 2, 3) boxes in which triangles cross, have no area or are too far from the surface
    wanted_refinements: dict[int, float]  # by a surface's `body`: the fraction of its chord that may avoid those
    is_clean: bool  # it has no fault, and no contact that had to be mended or left


def finished(
    facets: Facets,
    tolerance: float,
    largest_coordinate: float,
    snap_distance: float = 0.0,
    primitives: Sequence[Primitive] = (),
    has_seams: bool = False,
    may_search: bool = True,
) -> Finished:
    """Tidy the facets, put their seams on the true curves, and check and mend them.

    `largest_coordinate` is the one that the mesh will have where it is used. A `snap_distance` says that the model's
    numbers were rounded; no contact is then known to be exact, so all are parted. A caller that has a better remedy
    for crossings may forbid the search that undoes them.
    """
    if len(facets.faces) == 0:
        return Finished(facets, np.empty((0, 2, 3)), {}, True)
    table, outliers, is_rounded = facets.surfaces, NO_OUTLIERS, snap_distance > 0
    errors, shortest = table["error"], shortest_edge(largest_coordinate, tolerance)
    snap_distance = max(snap_distance, _LEAST_SNAP * noise_of(facets.vertices))
    facets = tidy = tidied(facets, shortest, snap_distance)
    origins, held_sheets = None, np.empty(0, int)
    for _ in range(2):  # the second time, the seams stay where they are on the sheets that crossed
        if has_seams and errors.any():
            facets, origins, outliers = seamed(tidy, tolerance, max(shortest, snap_distance), primitives, held_sheets)
        mesh, faults, is_clean = mended(
            LabelledMesh(facets.vertices, facets.faces, facets.labels),
            Limits(tolerance, shortest, errors, table["sheet"]),
            origins=origins,
            parts_flat_contacts=is_rounded,
            may_search=may_search,
        )
        crossing = mesh.labels[faults == Fault.CROSSING]
        held_sheets = table["sheet"][crossing[errors[crossing] > 0]]
        if origins is None or len(held_sheets) == 0:
            break

    is_faulty = (faults == Fault.CROSSING) | (errors > tolerance)[mesh.labels]
    corners = mesh.vertices[mesh.faces[is_faulty]]
    is_blunt = outliers.cosines > CUSP  # a wedge that is thinner than the tolerance may end short
    points, distances = outliers.points[is_blunt], outliers.distances[is_blunt, None]
    lower, upper = np.r_[points - distances, corners.min(axis=1)], np.r_[points + distances, corners.max(axis=1)]
    labels = np.r_[outliers.labels[is_blunt].ravel(), mesh.labels[is_faulty]]
    facets = Facets(*mesh, table)
    return Finished(
        facets if is_clean else facets.only(slice(None)),
        np.stack([lower, upper], axis=1),
        dict.fromkeys(table["body"][labels[errors[labels] > 0]].tolist(), _NEXT_CHORD),
        is_clean and len(outliers.points) == 0,
    )
