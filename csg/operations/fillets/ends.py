"""The ends of joints: which faces a bead runs out on there, and how far it must be extended to meet them."""

import math
from dataclasses import dataclass, field

import numpy as np

from ....primitives.plane import Plane
from ....runtime.arrays import Floats
from ...facets.vector_arrays import norms, units
from ...rewriting import any_of
from ...sets import Set, inside
from .bead_fitting import Fitted, Fitter
from .guides import Guide, TipGuide
from .rolling import Roller

# Lengths here are in widths of the bead.
_LONGEST_EXTENSION = 12  # enough to run out on a face at five degrees
_BLUNT_EXTENSION = 1.5  # past the plane that blunts a mitre
_BURIED_EXTENSIONS = np.array([0.1, 0.2, 0.4, 0.6, 0.8])  # tried in turn, into a third face
_SPARE_FACTOR, _SPARE_LENGTH = 1.25, 0.4  # lengths are estimated for flat faces, and curved ones need more
_SHARPEST_MITRE = math.cos(math.radians(45))  # round a sharper edge, a mitre would be a spike, so it is blunted
_LEAST_SINE = 1e-3  # of the angle to an end face, so that a tangent one divides by no zero


@dataclass
class End:
    """One end of a joint. Its end faces are those that turn away from the joint there, each given by a half-edge."""

    edge: int  # the joint's own half-edge there
    point: Floats
    tangent: Floats  # pointing out of the joint
    width: float  # from the corner to the further contact
    end_faces: list[int]
    extension: float = 0.0
    neighbours: dict[int, "End"] = field(default_factory=dict)  # by end face: the end of its joint that meets this one
    bead: Fitted | None = None
    blunting: Set | None = None  # what may be kept of its mitre


def ends_of(roller: Roller, guide: Guide) -> list[End]:
    """The start and the finish of an open joint."""
    boundary, twins = roller.boundary, roller.boundary.twins
    first, last = guide.edges[[0, -1]].tolist()
    stations = guide.stations(np.array([0, guide.length]))
    widths = np.where(stations.is_found, norms(stations.contacts - stations.corners).max(axis=0), 0)

    def end(k: int, edge: int, sign: int, borders: tuple[int, int]) -> End:
        faces = [int(twins[border]) for border in borders if boundary.is_convex[border] and widths[k]]
        return End(edge, stations.corners[k], sign * stations.tangents[k], float(widths[k]), faces)

    return [
        end(0, first, -1, (boundary.border_before(first), boundary.border_after(twins[first]))),
        end(1, last, 1, (boundary.border_after(last), boundary.border_before(twins[last]))),
    ]


def extend(roller: Roller, fitter: Fitter, ends: list[End]) -> None:
    """Pair the ends that meet, and extend each as far as its end faces, or the tip of its mitre."""
    boundary = roller.boundary
    meeting = {boundary.twins[face]: end for end in ends for face in end.end_faces}
    for end in ends:
        if not end.end_faces:
            end.extension = _buried_length(fitter, end)
        for face in end.end_faces:
            sine = max(abs(float(boundary.normal_at(face, end.point) @ end.tangent)), _LEAST_SINE)
            if (other := meeting.get(face)) is None:
                length = end.width * math.sqrt(max(1 - sine**2, 0)) / sine
            else:
                end.neighbours[face] = other
                cosine = float(end.tangent @ other.tangent)
                length = abs(other.width + end.width * cosine) / sine
                if cosine > _SHARPEST_MITRE:
                    if other.blunting is None:
                        other.blunting = _blunting(roller, fitter, end, other, face)
                    end.blunting = other.blunting
                    length = min(length, _BLUNT_EXTENSION * max(end.width, other.width))
            wanted = _SPARE_FACTOR * length + _SPARE_LENGTH * end.width
            end.extension = max(end.extension, min(wanted, _LONGEST_EXTENSION * end.width))


def _buried_length(fitter: Fitter, end: End) -> float:
    """How far a joint that runs into a third face may go on and stay inside the solid."""
    lengths = end.width * _BURIED_EXTENSIONS
    is_inside = fitter.is_solid(end.point + np.outer(_SPARE_FACTOR * lengths, end.tangent))
    return float(np.r_[0, lengths][np.r_[is_inside, False].argmin()])


def _blunting(roller: Roller, fitter: Fitter, end: End, other: End, face: int) -> Set:
    """All that lies behind a plane across a sharp edge, or in the bead that such a plane would have."""
    boundary = roller.boundary
    border = boundary.twins[face]
    normal = units(boundary.normal_at(face, end.point) + boundary.normal_at(border, end.point))
    is_on_first_side = boundary.regions[border // 3] == boundary.regions[end.edge // 3]
    edge = end.edge if is_on_first_side else int(boundary.twins[end.edge])
    guide = TipGuide(roller, edge, end.point, normal, end.width)
    extensions = np.full(2, _BLUNT_EXTENSION * max(end.width, other.width))
    exact = fitter.exact(guide, extensions, is_closed=False)
    beads = [exact] if exact else fitter.curved(guide, extensions, is_closed=False)
    return any_of(inside(Plane.through(end.point, normal)), *(bead.shape for bead in beads))
