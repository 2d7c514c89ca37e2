"""The beads of a whole Boolean."""

from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import numpy as np

from ...assembly.evaluation import Assembly
from ...assembly.survey import Holds, Survey
from ...facets.booleans import Enclosure
from ...facets.finishing.seams import seamed
from ...facets.finishing.tidying import tidied
from ...facets.mending.faults import NOISE
from ...facets.triangles import Facets
from ...sets import Set, combine
from ...styles import first_style, with_style
from .bead_fitting import Fitted, Fitter
from .bead_trimming import trimmed
from .boundary import Boundary
from .ends import End, ends_of, extend
from .guides import Guide
from .joints import Joint, joints_of
from .rolling import Roller

# The plain Boolean is meshed only to find the joints and to start Newton's method near them. Its chord is a fraction of
# the fillet's size, but is kept between two fractions of the part's, which bound its time and keep its topology.
_CHORDS_A_FILLET = 16
_MOST_CHORDS_A_PART, _FEWEST_CHORDS_A_PART = 20_000, 2000
_SLIVERS_A_CHORD = 256  # an edge shorter than that has no direction to start from


class _NeedsDivision(Exception):
    """An operand cannot facet itself."""


def _refuse_division(*_: Any) -> NoReturn:
    raise _NeedsDivision


def beads_of(op: str, operands: Sequence[Set], size: float, is_round: bool) -> list[Set] | None:
    """What to add to a union, or to take from an intersection. None unless that is a bounded Boolean of bodies."""
    # Each operand is named by its number, so that each triangle says which it came from.
    whole, survey = combine(op, [each.named(str(number)) for number, each in enumerate(operands)]), Survey()
    if survey.holds(whole) & (Holds.FORMULAS | Holds.CIRCLES | Holds.SHEETS) or not whole._extent.is_bounded:
        return None
    if whole._extent.is_empty:
        return []
    assembly = Assembly(survey, _refuse_division, {}, is_wary=False)
    try:
        facets = _plain_facets(assembly, whole, size)
    except _NeedsDivision:
        return None
    if len(facets.faces) == 0:
        return []
    is_inverted, names = op != "union", list(assembly.names)
    roller = Roller(Boundary(facets, is_inverted), size, is_round)
    beads = []
    for edge, bead in _beads(roller, Fitter(roller, Enclosure(facets), is_inverted)):
        sides = facets.surfaces["name"][facets.labels[np.array([edge, roller.boundary.twins[edge]]) // 3]]
        first = operands[min(int(names[side]) for side in sides.tolist())]
        beads.append(bead if is_inverted else with_style(bead, first_style(first)))
    return beads


def _plain_facets(assembly: Assembly, whole: Set, size: float) -> Facets:
    window = np.array(whole._extent)
    longest = float(np.ptp(window, axis=0).max())
    chord = min(max(size / _CHORDS_A_FILLET, longest / _MOST_CHORDS_A_PART), longest / _FEWEST_CHORDS_A_PART)
    facets = assembly.facets(whole, window, chord)
    if len(facets.faces) == 0:
        return facets
    shortest = chord / _SLIVERS_A_CHORD
    facets = tidied(facets, shortest, max(assembly.snap_distance, 16 * NOISE * float(np.abs(window).max())))
    return seamed(facets, 2 * chord, shortest, []).facets


def _beads(roller: Roller, fitter: Fitter) -> Iterator[tuple[int, Set]]:
    """Each trimmed bead, with a half-edge of its joint. All are fitted first, since a mitre needs its neighbour."""
    joints = joints_of(roller.boundary)
    guides = [Guide(roller, joint.edges) for joint in joints]
    ends = [[] if joint.is_closed else ends_of(roller, guide) for joint, guide in zip(joints, guides, strict=True)]
    extend(roller, fitter, [end for own in ends for end in own])
    fitted = [_fitted(roller, fitter, *each) for each in zip(joints, guides, ends, strict=True)]
    for joint, beads, own in zip(joints, fitted, ends, strict=True):
        for bead in beads:
            yield int(joint.edges[0]), trimmed(roller, bead, [end for end in own if end.bead is bead])


def _fitted(roller: Roller, fitter: Fitter, joint: Joint, guide: Guide, ends: list[End]) -> list[Fitted]:
    """A joint's beads: exact if every stretch between its breaks has an exact one. Its ends are told theirs."""
    extensions = np.array([end.extension for end in ends] or [0.0, 0.0])
    stretches, beads = np.split(joint.edges, joint.breaks), []
    for number, edges in enumerate(stretches):
        own = np.where([number == 0, number == len(stretches) - 1], extensions, 0.0)
        if (bead := fitter.exact(Guide(roller, edges), own, joint.is_closed and len(stretches) == 1)) is None:
            beads = fitter.curved(guide, extensions, joint.is_closed)
            break
        beads.append(bead)
    if ends and beads:
        ends[0].bead, ends[1].bead = beads[0], beads[-1]
    return beads
