"""The implicit form of a prism whose walls lean: a wedge along each edge and a mitre at each corner that opens."""

import math
from collections import defaultdict

import numpy as np

from ...intervals.boxes import Affine
from ...primitives.plane import Plane
from ..rewriting import all_of, any_of, negated
from ..scene import flatten
from ..sets import Set, inside, moved
from ..slabs import slab
from .lines_and_circles import NEGLIGIBLE, Curve, Edge, boundary, half_plane
from .warps import curve_of, turned_curve

_MOST_CURVES = 200  # finding the edges takes time as their square
_PROBE = 1e-7  # of the coordinates: the step from a corner that tells which side of it is solid


def _behind(point: complex, normal: complex, slope: float, reach: float) -> Set:
    """The side of a line at z = 0 that moves along its normal by `slope` for each unit of z."""
    direction = np.array([normal.real, normal.imag, -slope]) / math.hypot(1, slope)
    return inside(Plane.through(np.array([point.real, point.imag, 0.0]), direction, reach))


def _wedge(edge: Edge, slope: float, reach: float) -> Set:
    """On both sides of the edge."""
    anchor, normal, radius = edge.curve
    if normal:
        return all_of(*(_behind(anchor, sign * normal, slope, reach) for sign in (1, -1)), edge.span(reach))
    outer, inner = (
        turned_curve(Curve(complex(abs(radius)), complex(1, lean) / math.hypot(1, lean)), reach)
        for lean in (-slope, slope)
    )
    return all_of(moved(outer - inner, Affine.of(offset=(anchor.real, anchor.imag, 0))), edge.span(reach))


def _corners(edges: list[Edge], reach: float) -> list[tuple[complex, complex, complex]]:
    """Each point where two edges end, with the directions in which they leave it."""
    ends = defaultdict(list)
    for curve, start, end in edges:
        for place, sign in ((start, 1), (end, -1)) if math.isfinite(start) else ():
            point = complex(curve.at(place))
            heading = 1j * sign * (curve.normal or (point - curve.anchor) / abs(curve.radius))
            # The shift keeps round numbers away from where the key changes.
            ends[tuple(math.floor(each / reach * 1e7 + 0.318) for each in (point.real, point.imag))].append(
                (point, heading)
            )
    return [(pair[0][0], pair[0][1], pair[1][1]) for pair in ends.values() if len(pair) == 2]


def leaning(section: Set, height: float, inset: float, mitre_limit: float) -> Set | None:
    """From z = 0. None unless the section is a few lines and circles."""
    if section._leaves > 5 * _MOST_CURVES:
        return None
    scene = flatten(section)
    curves = [curve for curve in map(curve_of, scene.primitives) if curve]
    if not 0 < len(curves) == len(scene.primitives) <= _MOST_CURVES:
        return None
    slope, reach = abs(inset) / height, float(np.abs(np.array(section._extent)[:, :2]).max()) + abs(inset)
    edges = list(boundary(scene, curves))
    parts = [_wedge(edge, slope, reach) for edge in edges]
    corners = [each for each in _corners(edges, reach) if abs(each[1] + each[2]) > NEGLIGIBLE]
    middles = [-(first + second) / abs(first + second) for _, first, second in corners]
    probes = np.array(
        [corner[0] + _PROBE * reach * middle for corner, middle in zip(corners, middles, strict=True)], complex
    )
    is_solid = section.contains(np.column_stack([probes.real, probes.imag, np.zeros(len(probes))]))
    for (point, *headings), middle, is_open in zip(corners, middles, is_solid == (inset > 0), strict=True):
        if is_open:
            normals = [1j * each * math.copysign(1, (middle / each).imag) for each in headings]
            sides = [half_plane(point, each, reach) for each in headings]
            sides += [_behind(point, each, slope, reach) for each in normals]
            turn = middle / normals[0]
            if abs(turn.imag) > mitre_limit * turn.real:
                sides.append(_behind(point, middle, slope * (turn.real + mitre_limit * abs(turn.imag)), reach))
            parts.append(all_of(*sides))
    rim = any_of(*parts)
    return all_of(all_of(section, negated(rim)) if inset > 0 else any_of(section, rim), slab(0.0, height))
