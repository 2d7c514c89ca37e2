"""Move the cuts that pass right through a prism into its profile, since a Boolean in the plane is far cheaper."""

import numpy as np

from ...intervals.boxes import Affine
from ...runtime.arrays import Bools, Floats
from ..bodies.base import Prism
from ..bodies.sweeps.extrusion import Extrusion
from ..sets import Set, moved
from ..styles import PLAIN
from .placed_sets import PlacedSet

# About 45 units in the last place, which covers the rounding of a few transforms. A cut that leans or falls short by
# more is made in space, which is slower but as right.
_ROUNDING = 1e-14


def cut_in_plane(operands: list[PlacedSet]) -> list[PlacedSet]:
    """The operands of an intersection, with its first prism pierced by every plain prism that is cut through it."""
    prisms = {k: prism for k, each in enumerate(operands) if each.body and (prism := each.body.prism)}
    kept = [k for k in prisms if not operands[k].is_negated]
    cuts = [k for k in prisms if operands[k].is_negated and operands[k].style == PLAIN]
    if not (kept and cuts):
        return operands
    whole, prism = operands[kept[0]], prisms[kept[0]]
    matrices = np.linalg.solve(whole.matrix, np.array([operands[k].matrix for k in cuts]))
    is_through = _pass_through(prism, [prisms[k] for k in cuts], matrices)
    if not is_through.any():
        return operands
    through = np.array(cuts)[is_through].tolist()
    pierced = _pierced(prism, [prisms[k].profile for k in through], matrices[is_through])
    gone = {kept[0], *through}
    return [whole._replace(shape=pierced), *(each for k, each in enumerate(operands) if k not in gone)]


def _pass_through(prism: Prism, cuts: list[Prism], matrices: Floats) -> Bools:
    """Which cuts are parallel to a prism and span its height, under their maps into its coordinates."""
    z_scales, z_offsets = matrices[:, 2, 2:3], matrices[:, 2, 3:]
    ends = np.array([(cut.bottom, cut.top) for cut in cuts]) * z_scales + z_offsets
    margin = _ROUNDING * (prism.top - prism.bottom + abs(prism.top))
    spans = (ends.min(axis=1) <= prism.bottom + margin) & (ends.max(axis=1) >= prism.top - margin)
    leans = np.abs(np.c_[matrices[:, :2, 2], matrices[:, 2, :2]]).max(axis=1)
    is_through: Bools = spans & (leans <= _ROUNDING * np.abs(z_scales[:, 0]))
    return is_through


def _pierced(prism: Prism, holes: list[Set], matrices: Floats) -> Set:
    """A prism with holes in its profile, which are placed by what their maps do to x and y."""
    profile, bottom, top = prism
    matrices[:, 2] = (0, 0, 1, 0)
    matrices[:, :2, 2] = 0
    # The profile's own extent is all that is needed, and working out each hole's would take longer than cutting it.
    placed = tuple(
        Set("transform", (hole,), Affine(matrix[:3, :3], matrix[:3, 3]), profile._extent)
        for hole, matrix in zip(holes, matrices, strict=True)
    )
    section = Set("intersection", (profile, ~Set("union", placed, extent=profile._extent)))
    return moved(Extrusion.straight(section, top - bottom).as_set(), Affine.of(offset=(0, 0, (bottom + top) / 2)))
