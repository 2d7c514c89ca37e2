"""The beads of a whole Boolean, each trimmed by the faces that it runs out on, and mitred with its neighbours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from ....intervals.boxes import Affine
from ....primitives.plane import Plane
from ....runtime.arrays import Floats
from ...assembly.evaluation import Assembly
from ...assembly.survey import Holds, Survey
from ...bodies.profiles.disc import Disc
from ...bodies.profiles.polygon import Polygon
from ...bodies.solids.ball import Ball
from ...bodies.solids.box import Box
from ...bodies.solids.extrusion import Extrusion
from ...bodies.solids.revolution import Revolution
from ...facets.booleans import Enclosure
from ...facets.finishing.seams import seamed
from ...facets.finishing.tidying import tidied
from ...facets.mending.faults import NOISE
from ...facets.surfaces import EXTRUDED, REVOLVED
from ...facets.triangles import box_of, norms, units
from ...rewriting import all_of, any_of
from ...sets import Set, combine, inside, moved
from ...styles import first_style, with_style
from .bead_fitting import Fitted, Fitter, Guide, TipGuide
from .joints import Joint, Patches
from .rolling import Roller

_LONGEST_EXTENSION = 12  # widths of a bead: enough to run out on a face at five degrees
_SHARPEST_MITRE = math.cos(math.radians(45))  # round a sharper edge, a mitre would be a spike, so it is blunted


class _NeedsDivision(Exception):
    """An operand cannot facet itself."""


@dataclass
class _End:
    """One end of a joint, with the faces that turn away from it there, each as a half-edge of its own."""

    edge: int  # the joint's own there
    point: Floats
    tangent: Floats  # pointing out of the joint
    width: float
    fences: list[int]
    extension: float = 0.0
    neighbours: dict[int, "_End"] = field(default_factory=dict)  # by fence: the end of its joint that meets this one
    bead: Fitted | None = None
    blunting: Set | None = None  # what may be kept of its mitre


def _refuse_division(*_: Any) -> NoReturn:
    raise _NeedsDivision


def beads_of(op: str, operands: Sequence[Set], size: float, is_round: bool) -> list[Set] | None:
    """What to add to a union, or to take from an intersection. None unless that is a bounded Boolean of bodies."""
    whole, survey = combine(op, [each.named(str(number)) for number, each in enumerate(operands)]), Survey()
    if survey.holds(whole) & (Holds.FORMULAS | Holds.CIRCLES | Holds.SHEETS) or not whole._extent.is_bounded:
        return None
    if whole._extent.is_empty:
        return []
    window = np.array(whole._extent)
    longest = float(np.ptp(window, axis=0).max())
    chord = min(max(size / 16, longest / 20_000), longest / 2000)
    assembly = Assembly(survey, _refuse_division, {}, is_wary=False)
    try:
        facets = assembly.facets(whole, window, chord)
    except _NeedsDivision:
        return None
    if len(facets.faces) == 0:
        return []
    facets = tidied(facets, chord / 256, max(assembly.slack, 16 * NOISE * float(np.abs(window).max())))
    facets = seamed(facets, 2 * chord, chord / 256, []).facets
    roller, names = Roller(Patches(facets, op != "union"), size, is_round), list(assembly.names)
    trimmer = _Trimmer(roller, Fitter(roller, Enclosure(facets), op != "union"))
    beads = []
    for edge, bead in trimmer.beads(roller.patches.joints()):
        sides = facets.surfaces["name"][facets.labels[np.array([edge, roller.patches.twins[edge]]) // 3]]
        first = operands[min(int(names[side]) for side in sides.tolist())]
        beads.append(with_style(bead, first_style(first)) if op == "union" else bead)
    return beads


class _Trimmer:
    def __init__(self, roller: Roller, fitter: Fitter) -> None:
        self._roller, self._patches, self._fitter = roller, roller.patches, fitter

    def beads(self, joints: list[Joint]) -> list[tuple[int, Set]]:
        """Each with a half-edge of its joint."""
        guides = [Guide(self._roller, joint.edges) for joint in joints]
        ends = [[] if joint.is_closed else self._ends(guide) for joint, guide in zip(joints, guides, strict=True)]
        self._extend([end for own in ends for end in own])
        fitted = [self._fitted(*each) for each in zip(joints, guides, ends, strict=True)]
        return [
            (int(joint.edges[0]), self._trimmed(bead, [end for end in own if end.bead is bead]))
            for joint, beads, own in zip(joints, fitted, ends, strict=True)
            for bead in beads
        ]

    def _ends(self, guide: Guide) -> list[_End]:
        patches, (first, last) = self._patches, guide.edges[[0, -1]].tolist()
        stations, twins = guide.stations(np.array([0, guide.length])), patches.twins
        borders = (
            (patches.border_before(first), patches.border_after(twins[first])),
            (patches.border_after(last), patches.border_before(twins[last])),
        )
        widths = np.where(stations.is_found, norms(stations.contacts - stations.corners).max(axis=0), 0)
        return [
            _End(
                (first, last)[k],
                stations.corners[k],
                sign * stations.tangents[k],
                float(widths[k]),
                [int(twins[edge]) for edge in borders[k] if patches.is_convex[edge] and widths[k]],
            )
            for k, sign in enumerate((-1, 1))
        ]

    def _extend(self, ends: list[_End]) -> None:
        """Far enough for each bead to reach its fences, or the tip of its mitre."""
        patches, meeting = self._patches, {self._patches.twins[fence]: end for end in ends for fence in end.fences}
        for end in ends:
            if not end.fences:  # it runs into a third face, and may go on for as long as it stays inside
                steps = end.width * np.array([0.1, 0.2, 0.4, 0.6, 0.8])
                is_inside = self._fitter.is_solid(end.point + np.outer(1.25 * steps, end.tangent))
                end.extension = float(np.r_[0, steps][np.r_[is_inside, False].argmin()])
            for fence in end.fences:
                sine = max(
                    abs(float(patches.heights(np.array([fence // 3]), end.point[None])[1][0] @ end.tangent)), 1e-3
                )
                reach = end.width * math.sqrt(max(1 - sine**2, 0)) / sine
                if other := meeting.get(fence):
                    end.neighbours[fence] = other
                    reach = abs(other.width + end.width * float(end.tangent @ other.tangent)) / sine
                    if end.tangent @ other.tangent > _SHARPEST_MITRE:
                        end.blunting = other.blunting = (
                            self._blunting(end, other, fence) if other.blunting is None else other.blunting
                        )
                        reach = min(reach, 1.5 * max(end.width, other.width))
                end.extension = max(end.extension, min(1.25 * reach + 0.4 * end.width, _LONGEST_EXTENSION * end.width))

    def _blunting(self, end: _End, other: _End, fence: int) -> Set:
        """All that lies behind a plane across a sharp edge, or in the bead that such a plane would have."""
        patches, border = self._patches, self._patches.twins[fence]
        is_first = patches.patches[border // 3] == patches.patches[end.edge // 3]
        normal = units(patches.heights(np.array([fence, border]) // 3, np.array([end.point] * 2))[1].sum(axis=0))
        guide = TipGuide(
            self._roller, end.edge if is_first else int(patches.twins[end.edge]), end.point, normal, end.width
        )
        extensions = np.full(2, 1.5 * max(end.width, other.width))
        beads = (
            [exact]
            if (exact := self._fitter.exact(guide, extensions, False))
            else self._fitter.curved(guide, extensions, False)
        )
        return any_of(inside(Plane.through(end.point, normal)), *(bead.shape for bead in beads))

    def _fitted(self, joint: Joint, guide: Guide, ends: list[_End]) -> list[Fitted]:
        """Exact beads if every stretch of the joint has one."""
        extensions, stretches = (
            np.array([end.extension for end in ends] or [0.0, 0.0]),
            np.split(joint.edges, joint.breaks),
        )
        beads = []
        for number, edges in enumerate(stretches):
            own = extensions * (number == 0, number == len(stretches) - 1)
            if (
                bead := self._fitter.exact(Guide(self._roller, edges), own, joint.is_closed and len(stretches) == 1)
            ) is None:
                beads = self._fitter.curved(guide, extensions, joint.is_closed)
                break
            beads.append(bead)
        for end, bead in zip(ends, beads[:1] + beads[-1:], strict=False):
            end.bead = bead
        return beads

    def _trimmed(self, bead: Fitted, ends: list[_End]) -> Set:
        patches, stations, size = self._patches, bead.stations, self._roller.size
        limits = []
        for end in ends:
            reach = 1.3 * (end.extension + end.width + size / 4)
            near = end.point + np.array([[-reach], [reach]])
            limits += [] if end.blunting is None else [~(Box(near).as_set() - end.blunting)]
            for fence in end.fences:
                mitred = end.neighbours[fence].bead if fence in end.neighbours else None
                limits.append(self._limit(bead, fence // 3, end.point, near, [mitred.shape] if mitred else []))
        # A face that is too narrow for the bead cuts it off along the side.
        sides, indices = np.nonzero((stations.stops >= 0) & patches.is_convex[stations.stops])
        beyond, contacts = patches.twins[stations.stops[sides, indices]] // 3, stations.contacts[sides, indices]
        is_over = patches.heights(beyond, contacts)[0] > 1e3 * self._roller.noise
        for end in ends:  # past its end, a bead is meant to leave its own faces
            is_near = np.abs(contacts - end.point).max(axis=1) < end.extension + end.width
            is_over &= ~(is_near & np.isin(patches.patches[beyond], patches.patches[np.array(end.fences, int) // 3]))
        spacing = float(norms(np.diff(stations.corners, axis=0)).max(initial=0))
        for face in np.unique(patches.face_numbers[beyond[is_over]]).tolist():
            own = np.flatnonzero(is_over & (patches.face_numbers[beyond] == face))
            reach = spacing + 1.3 * float(norms(np.diff(stations.contacts[:, indices[own]], axis=0)).max()) + size / 2
            middle, near = own[len(own) // 2], box_of(contacts[own]) + np.array([[-reach], [reach]])
            limits.append(self._limit(bead, int(beyond[middle]), contacts[middle], near, []))
        return all_of(bead.shape, *limits)

    def _limit(self, bead: Fitted, triangle: int, point: Floats, near: Floats, others: list[Set]) -> Set:
        """Near a point, only what is behind a face, or in other beads. A curved bead may come back round past it."""
        kept = any_of(self._behind(triangle, point, near), *others)
        return kept if bead.is_straight and not self._patches.is_curved[triangle] else ~(Box(near).as_set() - kept)

    def _behind(self, triangle: int, point: Floats, box: Floats) -> Set:
        """The solid side of a face's surface, extended over a box; or of its tangent plane, if it is not standard."""
        patches, faces = self._patches, np.array([triangle])
        (point,), (normal,) = self._roller.projected(faces, point[None])
        row = patches.table[patches.labels[triangle]]
        linear = np.linalg.inv(row["frame"][:, :3])
        place, (uu, uv, vv, by_u, by_v, constant) = (
            Affine.of(linear, -linear @ row["frame"][:, 3]),
            row["conic"].tolist(),
        )
        reach = 2 * float(
            np.abs(box @ row["frame"][:, :3].T + row["frame"][:, 3]).max()
            + norms(box[1] - box[0]) * np.abs(row["frame"]).max()
        )
        solid = None
        if row["kind"] in (EXTRUDED, REVOLVED) and uu == vv != 0 == uv and not row["sweep"].any():
            center = row["origin"] - np.array([by_u, by_v]) / (2 * uu)
            disc = Disc(math.sqrt((by_u**2 + by_v**2) / (4 * uu * uu) - constant / uu))
            if row["kind"] == REVOLVED and abs(center[0]) < 1e-9 * disc.radius:
                solid = Ball(disc.radius).as_set().translate((0, 0, center[1]))
            elif disc.radius < 1000 * reach:
                section = disc.as_set().translate((*center, 0))
                solid = (
                    Extrusion(section, 2 * reach, 0.0, (1.0, 1.0))
                    if row["kind"] == EXTRUDED
                    else Revolution(section, 360.0)
                ).as_set()
        elif row["kind"] == REVOLVED and uu == vv == 0 != by_u and not row["sweep"].any():
            heights = (point @ row["frame"][2, :3] + row["frame"][2, 3]) + np.array([-reach, reach])
            radii = row["origin"][0] - (by_v * (heights - row["origin"][1]) + constant) / by_u
            left = min(radii.min(), 0) - reach
            solid = Revolution(
                Polygon.within(np.column_stack([[*radii, left, left], heights[[0, 1, 1, 0]]])), 360.0
            ).as_set()
        if solid is None:
            return inside(Plane.through(point, normal))
        solid = moved(solid, place)
        return solid if solid.contains(point - 1e-3 * self._roller.size * normal)[0] else ~solid
