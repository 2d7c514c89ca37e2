"""The implicit form of a prism whose walls lean: a wedge along each edge and a mitre at each corner that opens."""

import math
from collections import defaultdict
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...intervals.boxes import Affine
from ...primitives.plane import Plane
from ..rewriting import all_of, any_of, negated
from ..scene import flatten
from ..sets import Set, inside, moved
from ..slabs import slab
from .analytic import curve_of
from .lines_and_circles import NEGLIGIBLE, Curve, Edge, boundary, half_plane, point_key
from .warps.revolutions import turned_curve

_MOST_CURVES = 200  # finding the edges takes time as their square
_MOST_LEAVES = 5 * _MOST_CURVES  # a section with more is not worth flattening to count its distinct curves
_PROBE = 1e-7  # of the coordinates: the step from a corner that tells which side of it is solid


def _behind(point: complex, normal: complex, slope: float, magnitude: float) -> Set:
    """The side of a line at z = 0 that moves along its normal by `slope` for each unit of z."""
    direction = np.array([normal.real, normal.imag, -slope]) / math.hypot(1, slope)
    return inside(Plane.through(np.array([point.real, point.imag, 0.0]), direction, magnitude))


def _wedge(edge: Edge, slope: float, magnitude: float) -> Set:
    """What an edge sweeps as it moves to both sides by `slope` for each unit of z."""
    anchor, normal, radius = edge.curve
    if normal:
        return all_of(*(_behind(anchor, sign * normal, slope, magnitude) for sign in (1, -1)), edge.span(magnitude))
    outer, inner = (
        turned_curve(Curve(complex(abs(radius)), complex(1, lean) / math.hypot(1, lean)), magnitude)
        for lean in (-slope, slope)
    )
    return all_of(moved(outer - inner, Affine.of(offset=(anchor.real, anchor.imag, 0))), edge.span(magnitude))


class _Corner(NamedTuple):
    """A point where two edges end, with the directions in which they leave it."""

    point: complex
    first: complex
    second: complex

    @property
    def outward(self) -> complex:
        """The unit vector that halves the wider angle between the edges."""
        return -(self.first + self.second) / abs(self.first + self.second)


def _corners(edges: list[Edge], magnitude: float) -> list[_Corner]:
    """The points where two edges meet at an angle."""
    ends = defaultdict(list)
    for curve, start, end in edges:
        if math.isfinite(start):
            for place, sign in ((start, 1), (end, -1)):
                point = complex(curve.at(place))
                heading = 1j * sign * (curve.normal or (point - curve.anchor) / abs(curve.radius))
                ends[point_key(_PROBE * magnitude, point.real, point.imag)].append((point, heading))
    corners = [_Corner(*pair[0], pair[1][1]) for pair in ends.values() if len(pair) == 2]
    return [corner for corner in corners if abs(corner.first + corner.second) > NEGLIGIBLE]


def _mitre(corner: _Corner, slope: float, mitre_limit: float, magnitude: float) -> Set:
    """What fills the gap between the wedges at a corner. A spike is cut off at `mitre_limit` times the offset."""
    point, headings = corner.point, (corner.first, corner.second)
    normals = [1j * each * math.copysign(1, (corner.outward / each).imag) for each in headings]
    sides = [half_plane(point, each, magnitude) for each in headings]
    sides += [_behind(point, each, slope, magnitude) for each in normals]
    turn = corner.outward / normals[0]
    if abs(turn.imag) > mitre_limit * turn.real:
        sides.append(_behind(point, corner.outward, slope * (turn.real + mitre_limit * abs(turn.imag)), magnitude))
    return all_of(*sides)


def leaning(section: Set, height: float, inset: float, mitre_limit: float) -> Set | None:
    """The prism from z = 0 whose top is inset by so much. None unless the section is a few lines and circles."""
    if section._leaves > _MOST_LEAVES:
        return None
    scene = flatten(section)
    curves = [curve for curve in map(curve_of, scene.primitives) if curve]
    if not 0 < len(curves) == len(scene.primitives) <= _MOST_CURVES:
        return None
    slope, magnitude = abs(inset) / height, float(np.abs(np.array(section._extent)[:, :2]).max()) + abs(inset)
    edges = list(boundary(scene, curves))
    corners = _corners(edges, magnitude)
    probes = np.array([corner.point + _PROBE * magnitude * corner.outward for corner in corners], complex)
    is_concave = section.contains(np.column_stack([probes.real, probes.imag, np.zeros(len(probes))]))
    opening = compress(corners, is_concave == (inset > 0))
    wedges = [_wedge(edge, slope, magnitude) for edge in edges]
    rim = any_of(*wedges, *(_mitre(corner, slope, mitre_limit, magnitude) for corner in opening))
    return all_of(all_of(section, negated(rim)) if inset > 0 else any_of(section, rim), slab(0.0, height))
