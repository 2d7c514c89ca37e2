"""From combined facets to a mesh that has been checked, and mended where that takes only small moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...primitives.base import Primitive
from ...runtime.arrays import Bools, Floats, Ints
from .faults import CROSSING, NOISE, faults_of
from .seams import seamed
from .tidying import tidied
from .triangles import WEIGHTS, Facets, units
from .untangling import untangled

_FLOAT32_STEP = 2.0**-21  # of the largest coordinate: four steps of float32
_READERS_STEP = 4e-8  # readers such as trimesh merge vertices that agree to eight decimals
_MENDING_ROUNDS = 8
_RETREATS = 2  # rounds in which the vertices at a fault go back to where they were before their seam moved
_CUSP = -0.94  # the cosine between faces that meet at 20 degrees


class Finished(NamedTuple):
    facets: Facets
    faulty: Floats  # (n, 2, 3) boxes in which triangles cross, have no area or stray
    needs: dict[int, float]  # by a surface's `body`: the share of its chord that may avoid those
    is_clean: bool  # it has no fault, and no contact that had to be mended or left


def finished(
    facets: Facets, tolerance: float, reach: float, slack: float, primitives: Sequence[Primitive], has_seams: bool
) -> Finished:
    """`reach` is the largest coordinate that the mesh will have where it is used.

    A `slack` says that the model's numbers were rounded. No contact is then known to be exact, so all are parted.
    """
    if len(facets.faces) == 0:
        return Finished(facets, np.empty((0, 2, 3)), {}, True)
    shortest = min(max(_FLOAT32_STEP * reach, _READERS_STEP), tolerance / 64)
    is_rounded = slack > 0
    slack = max(slack, 16 * NOISE * float(np.abs(facets.vertices).max()))
    facets, table, places, bodies = tidied(facets, shortest, slack), facets.surfaces, [], []
    if has_seams and table["error"].any():
        tidy, held = facets, np.empty(0, int)
        for _ in range(2):
            facets, origins, strays = seamed(tidy, tolerance, max(shortest, slack), primitives, held)
            facets, faults, is_clean = _mended(facets, origins, tolerance, shortest, is_rounded)
            labels = facets.labels[faults == CROSSING]
            if not len(held := table["sheet"][labels[table["error"][labels] > 0]]):
                break
        # A wedge that is thinner than the tolerance may end short.
        is_plain, is_clean = strays.cosines > _CUSP, is_clean and len(strays.points) == 0
        places.append(strays.points[is_plain, None] + strays.distances[is_plain, None, None] * [[-1], [1]])
        bodies.append(strays.labels[is_plain].ravel())
    else:
        facets, faults, is_clean = _mended(facets, facets.vertices, tolerance, shortest, is_rounded)
    is_faulty = (faults == CROSSING) | (table["error"] > tolerance)[facets.labels]
    corners = facets.vertices[facets.faces[is_faulty]]
    places.append(np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1))
    labels = np.concatenate([*bodies, facets.labels[is_faulty]])
    needs = dict.fromkeys(table["body"][labels[table["error"][labels] > 0]].tolist(), 0.43)
    return Finished(facets, np.concatenate(places), needs, is_clean)


def _mended(
    facets: Facets, origins: Floats, tolerance: float, shortest: float, parts_all: bool
) -> tuple[Facets, Ints, bool]:
    """The best of a few tries, with its faults; and whether it is sound without having had contacts drawn apart.

    Unless it parts all contacts, those between flat faces are left, since there the solid truly touches itself.
    """
    tries: list[tuple[tuple[int, int], Facets, Ints]] = []
    is_drawn, is_search, is_changed, searches = False, False, None, 0
    for _ in range(_MENDING_ROUNDS):
        faults, is_suspect = faults_of(facets.vertices, facets.faces, is_changed), _doubled(facets, shortest)
        if not (faults.any() or is_suspect.any()):
            return facets.only(slice(None)) if searches else facets, faults, not is_drawn
        is_touching = np.zeros(len(origins), bool)
        is_touching[facets.faces[faults > 0]] = True
        is_suspect |= is_touching
        tries.append(((np.count_nonzero(faults == CROSSING), np.count_nonzero(is_suspect)), facets, faults))
        is_changed, is_free = is_suspect, np.full(len(origins), parts_all)
        if (is_moved := is_suspect & (facets.vertices != origins).any(axis=1)).any() and len(tries) <= _RETREATS:
            facets = facets._replace(vertices=np.where(is_moved[:, None], origins, facets.vertices))
            continue
        is_free[facets.faces[(facets.surfaces["error"][facets.labels] > 0) | (faults == CROSSING)]] = True
        if not (is_suspect := is_suspect & (is_free | ~is_touching)).any():
            break
        # Drawing vertices inward is quick, and parts most contacts. The search is for what that leaves.
        is_search = bool(tries[-1][0][0]) or (is_drawn and (not is_search or bool((is_suspect & is_touching).any())))
        if is_search:
            if searches and tries[-1][0] >= tries[-2][0] and tries[-1][0][0]:
                break
            parts_contacts = bool(is_free[is_touching].all())
            facets, is_edited = untangled(facets, is_suspect, tolerance, shortest, parts_contacts)
            is_changed, searches = is_changed | is_edited, searches + 1
        else:
            facets = facets._replace(vertices=_shrunk(facets, is_suspect, 2 * shortest))
        origins, is_drawn = facets.vertices, True
    _, facets, faults = min(tries, key=lambda each: each[0])
    return facets.only(slice(None)), faults, False


def _doubled(facets: Facets, shortest: float) -> Bools:
    """The vertices that a file of float32 would merge with another."""
    vertices, is_used = facets.vertices, np.bincount(facets.faces.ravel(), minlength=len(facets.vertices)) > 0
    rounded = vertices.astype(np.float32).astype(float)
    keys = (rounded.round(8) if shortest >= _READERS_STEP else vertices) @ (WEIGHTS * (1, 1e3, 1e-3))
    ordered = np.sort(keys[is_used])
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.isin(keys, repeated) & is_used if len(repeated) else np.zeros(len(vertices), bool)


def _shrunk(facets: Facets, is_chosen: Bools, distance: float) -> Floats:
    """With some vertices drawn toward their neighbours, which takes the two sides of a contact apart."""
    vertices, pulls = facets.vertices, np.zeros_like(facets.vertices)
    starts, ends = facets.faces.ravel(), facets.faces[:, [1, 2, 0]].ravel()
    starts, ends = starts[is_chosen[starts]], ends[is_chosen[starts]]
    np.add.at(pulls, starts, units(vertices[ends] - vertices[starts]))
    return vertices + distance * units(pulls)
