"""Move the cuts that pass right through a prism into its profile, since a Boolean in the plane is far cheaper."""

import numpy as np

from ...intervals.boxes import Affine
from ..bodies.sweeps.extrusion import Extrusion
from ..sets import Set, moved
from ..styles import PLAIN
from .placed_sets import Found

_PARALLEL = 1e-14


def cut_in_plane(operands: list[Found]) -> list[Found]:
    """For the operands of an intersection."""
    prisms = [each.shape._detail.prism if each.shape._op == "body" else None for each in operands]
    kept = [k for k, each in enumerate(operands) if prisms[k] and not each.is_negated]
    cuts = [k for k, each in enumerate(operands) if prisms[k] and each.is_negated and each.style == PLAIN]
    if not (kept and cuts):
        return operands
    whole, (profile, bottom, top) = operands[kept[0]], prisms[kept[0]]  # type: ignore[misc]
    matrices = np.linalg.solve(whole.matrix, np.array([operands[k].matrix for k in cuts]))
    ends = np.array([prisms[k][1:] for k in cuts]) * matrices[:, 2, 2:3] + matrices[:, 2, 3:]  # type: ignore[index]
    slack = _PARALLEL * (top - bottom + abs(top))
    is_through = (ends.min(axis=1) <= bottom + slack) & (ends.max(axis=1) >= top - slack)
    is_through &= np.abs(matrices[:, [0, 1, 2, 2], [2, 2, 0, 1]]).max(axis=1) <= _PARALLEL * np.abs(matrices[:, 2, 2])
    if not is_through.any():
        return operands
    matrices[:, 2], matrices[:, :2, 2] = (0, 0, 1, 0), 0
    through = [k for k, is_kept in zip(cuts, is_through.tolist(), strict=True) if is_kept]
    holes = [
        # The profile's own extent is all that is needed, and working out each hole's would take longer than cutting it.
        Set("transform", (prisms[k][0],), Affine(matrix[:3, :3], matrix[:3, 3]), profile._extent)  # type: ignore[index]
        for k, matrix in zip(through, matrices[is_through], strict=True)
    ]
    section = Set("intersection", (profile, ~Set("union", tuple(holes), extent=profile._extent)))
    solid = moved(
        Extrusion(section, top - bottom, 0.0, (1.0, 1.0)).as_set(), Affine.of(offset=(0, 0, (bottom + top) / 2))
    )
    gone = {kept[0], *through}
    return [whole._replace(shape=solid), *(each for k, each in enumerate(operands) if k not in gone)]
