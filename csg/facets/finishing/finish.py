"""From combined facets to a mesh that has been checked, and mended where that takes only small moves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....primitives.base import Primitive
from ....runtime.arrays import Bools, Floats, Ints
from ..mending.faults import NOISE, Fault, faults_of
from ..mending.untangling import untangled
from ..triangles import WEIGHTS, Facets, units
from .seams import CUSP, seamed
from .tidying import tidied

_FLOAT32_STEP = 2.0**-21  # of the largest coordinate: four steps of float32
_READERS_STEP = 4e-8  # readers such as trimesh merge vertices that agree to eight decimals
_MENDING_ROUNDS, _QUICK_ROUNDS = 8, 5  # with the search, and without
_PROGRESS = 0.9  # of the crossings: a search that leaves more has met a solid that truly passes through itself
_NEXT_CHORD = 0.43  # of its chord, for a body at a fault: no round share, so that the new facets lie otherwise
_RETREATS = 2  # rounds in which the vertices at a fault go back to where they were before their seam moved


class Finished(NamedTuple):
    facets: Facets
    faulty: Floats  # (n, 2, 3) boxes in which triangles cross, have no area or stray
    needs: dict[int, float]  # by a surface's `body`: the share of its chord that may avoid those
    is_clean: bool  # it has no fault, and no contact that had to be mended or left


class _Limits(NamedTuple):
    tolerance: float
    shortest: float  # edge that float32 keeps open
    parts_all: bool  # contacts, and not only those of curved faces
    may_search: bool


def finished(
    facets: Facets,
    tolerance: float,
    reach: float,
    slack: float = 0.0,
    primitives: Sequence[Primitive] = (),
    has_seams: bool = False,
    may_search: bool = True,
) -> Finished:
    """`reach` is the largest coordinate that the mesh will have where it is used.

    A `slack` says that the model's numbers were rounded. No contact is then known to be exact, so all are parted.
    A caller that has a better remedy for crossings may forbid the search that undoes them.
    """
    if len(facets.faces) == 0:
        return Finished(facets, np.empty((0, 2, 3)), {}, True)
    shortest = min(max(_FLOAT32_STEP * reach, _READERS_STEP), tolerance / 64)
    limits = _Limits(tolerance, shortest, slack > 0, may_search)
    slack = max(slack, 16 * NOISE * float(np.abs(facets.vertices).max()))
    facets, table, places, bodies = tidied(facets, shortest, slack), facets.surfaces, [], []
    if has_seams and table["error"].any():
        tidy, held = facets, np.empty(0, int)
        for _ in range(2):
            facets, origins, strays = seamed(tidy, tolerance, max(shortest, slack), primitives, held)
            facets, faults, is_clean = _mended(facets, origins, limits)
            labels = facets.labels[faults == Fault.CROSSING]
            if not len(held := table["sheet"][labels[table["error"][labels] > 0]]):
                break
        # A wedge that is thinner than the tolerance may end short.
        is_plain, is_clean = strays.cosines > CUSP, is_clean and len(strays.points) == 0
        places.append(strays.points[is_plain, None] + strays.distances[is_plain, None, None] * [[-1], [1]])
        bodies.append(strays.labels[is_plain].ravel())
    else:
        facets, faults, is_clean = _mended(facets, facets.vertices, limits)
    is_faulty = (faults == Fault.CROSSING) | (table["error"] > tolerance)[facets.labels]
    corners = facets.vertices[facets.faces[is_faulty]]
    places.append(np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1))
    labels = np.concatenate([*bodies, facets.labels[is_faulty]])
    needs = dict.fromkeys(table["body"][labels[table["error"][labels] > 0]].tolist(), _NEXT_CHORD)
    return Finished(facets, np.concatenate(places), needs, is_clean)


class _Try(NamedTuple):
    crossings: int
    suspects: int  # vertices of faulty triangles, and those that float32 would merge
    facets: Facets
    faults: Ints


def _mended(facets: Facets, origins: Floats, limits: _Limits) -> tuple[Facets, Ints, bool]:
    """The best of a few tries, with its faults; and whether it is sound without having had contacts drawn apart.

    Three remedies are tried in turn: taking back the moves of seams, drawing vertices inward, and a local search.
    A contact of flat faces is left, unless all are to be parted, since there the solid truly touches itself.
    """
    tries: list[_Try] = []
    is_drawn, is_search, is_changed = False, False, None
    while len(tries) < (_MENDING_ROUNDS if limits.may_search else _QUICK_ROUNDS):
        faults, is_suspect = faults_of(facets.vertices, facets.faces, is_changed), _doubled(facets, limits.shortest)
        if not (faults.any() or is_suspect.any()):
            return facets.only(slice(None)) if is_drawn else facets, faults, not is_drawn
        is_touching = np.zeros(len(origins), bool)
        is_touching[facets.faces[faults > 0]] = True
        is_changed = is_suspect = is_suspect | is_touching
        tries.append(last := _Try(int((faults == Fault.CROSSING).sum()), int(is_suspect.sum()), facets, faults))
        if (is_moved := is_suspect & (facets.vertices != origins).any(axis=1)).any() and len(tries) <= _RETREATS:
            facets = facets._replace(vertices=np.where(is_moved[:, None], origins, facets.vertices))
            continue
        is_free = np.full(len(origins), limits.parts_all)
        is_free[facets.faces[(facets.surfaces["error"][facets.labels] > 0) | (faults == Fault.CROSSING)]] = True
        is_suspect = is_suspect & (is_free | ~is_touching)
        if not is_suspect.any() or (is_search and last.crossings > _PROGRESS * tries[-2].crossings):
            break
        is_stubborn = is_drawn and (not is_search or bool((is_suspect & is_touching).any()))
        if is_search := limits.may_search and (last.crossings > 0 or is_stubborn):
            parts_contacts = bool(is_free[is_touching].all())
            facets, is_edited = untangled(facets, is_suspect, limits.tolerance, limits.shortest, parts_contacts)
            is_changed = is_changed | is_edited
        else:
            facets = facets._replace(vertices=_shrunk(facets, is_suspect, 2 * limits.shortest))
        origins, is_drawn = facets.vertices, True
    best = min(tries, key=lambda each: each[:2])
    return best.facets.only(slice(None)), best.faults, False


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
