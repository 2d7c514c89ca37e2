"""The geometry of DXF's entities, as chains of curves seen from above. `matrix` places a block, and is 4 x 4."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from ...csg.drawings.curves import Chain, arc, backwards, bulged, lines_through, placed, with_unit_ends
from ...primitives.bezier.graph import MAX_DEGREE
from ...primitives.bezier.splines import bezier_spans
from ...runtime.arrays import Floats
from ...runtime.errors import Error

# From a circle's radius to the count of sides of its polygon, or to None to keep it round.
Sides: TypeAlias = Callable[[float], int | None]

_FRAME_VERTEX = 16  # the flag of a smoothed polyline's control point, which is not on the curve
_ANGLE_ROUNDING = 1e-4  # degrees. An ellipse's 2 pi, printed to six decimals, is short of a turn by 1.8e-5.


def chain_of(entity: Any, matrix: Floats, sides: Sides) -> Chain:
    """The curves of a LINE, ARC, CIRCLE, ELLIPSE, SPLINE, LWPOLYLINE or POLYLINE."""
    own = entity.dxf
    match entity.dxftype():
        case "LINE":
            return lines_through(_from_above(matrix, [own.start, own.end]))
        case "ARC":
            return _circular_arc(entity, matrix, own.start_angle, _sweep(own.start_angle, own.end_angle), sides)
        case "CIRCLE":
            return _circular_arc(entity, matrix, 0, 360, sides)
        case "ELLIPSE":
            start, end = math.degrees(own.start_param), math.degrees(own.end_param)
            chain = _unit_arc(start, _sweep(start, end) or 360, sides(own.major_axis.magnitude))
            return placed(chain, _plane(matrix, own.center, own.major_axis, entity.minor_axis))
        case "SPLINE":
            return _spline(entity.construction_tool(), matrix)
        case "LWPOLYLINE":
            return placed(_bulging(entity.get_points("xyb"), entity.closed), _own_plane(entity, matrix, own.elevation))
        case _:
            return _polyline(entity, matrix)


def boundaries_of(entity: Any, matrix: Floats) -> list[Chain]:
    """The contours of a HATCH, SOLID, TRACE or 3DFACE."""
    if entity.dxftype() != "HATCH":
        return [lines_through(_from_above(matrix, entity.wcs_vertices()))]
    plane = _own_plane(entity, matrix, entity.dxf.elevation[2])
    return [placed(list(_hatch_path(path)), plane) for path in entity.paths]


def _plane(matrix: Floats, origin: Any, first: Any, second: Any) -> Floats:
    """The 3 x 3 map from a plane in a block to the drawing, seen from above."""
    columns: Floats = matrix @ np.array([(*first, 0), (*second, 0), (*origin, 1)], float).T
    return columns[[0, 1, 3]]


def _own_plane(entity: Any, matrix: Floats, level: float) -> Floats:
    """The map from a flat entity's own coordinates (its OCS, which a mirrored one turns over) to the drawing."""
    axes = entity.ocs()
    return _plane(matrix, axes.to_wcs((0, 0, level)), axes.to_wcs((1, 0, 0)), axes.to_wcs((0, 1, 0)))


def _from_above(matrix: Floats, points: Any) -> Floats:
    flat: Floats = np.array([tuple(point) for point in points]).reshape(-1, 3) @ matrix[:2, :3].T + matrix[:2, 3]
    return flat


def _sweep(start: float, end: float) -> float:
    """The degrees from one angle anticlockwise to another. Those a turn apart but for rounding give a whole turn."""
    turn = (end - start) % 360
    return 360.0 if turn > 360 - _ANGLE_ROUNDING or (turn < _ANGLE_ROUNDING and abs(end - start) > 180) else turn


def _unit_arc(start: float, sweep: float, sides: int | None) -> Chain:
    if sides is None or not sweep:
        return arc((0, 0), (1, 0), (0, 1), start, sweep)
    angles = np.radians(np.linspace(start, start + sweep, math.ceil(sides * sweep / 360) + 1))
    return lines_through(np.column_stack([np.cos(angles), np.sin(angles)]))


def _circular_arc(entity: Any, matrix: Floats, start: float, sweep: float, sides: Sides) -> Chain:
    x, y, level = entity.dxf.center
    radius = abs(entity.dxf.radius)
    plane = _own_plane(entity, matrix, level) @ [(radius, 0, x), (0, radius, y), (0, 0, 1)]
    return placed(_unit_arc(start, sweep, sides(radius)), plane)


def _polyline(entity: Any, matrix: Floats) -> Chain:
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _FRAME_VERTEX]
    if entity.is_3d_polyline:
        points = _from_above(matrix, [vertex.location for vertex in vertices])
        return _bulging([(x, y, 0) for x, y in points], entity.is_closed)
    rows = [(vertex.location.x, vertex.location.y, vertex.bulge) for vertex in vertices]
    return placed(_bulging(rows, entity.is_closed), _own_plane(entity, matrix, entity.dxf.elevation[2]))


def _bulging(rows: Any, is_closed: bool) -> Chain:
    """The lines and arcs through rows of x, y, and the bulge of the side that starts there."""
    corners = [*rows, *rows[:1]] if is_closed else rows
    chain = []
    for (*start, bulge), (*end, _) in pairwise(corners):
        chain += bulged(start, end, bulge)
    return chain


def _spline(spline: Any, matrix: Floats) -> Chain:
    points, knots = _from_above(matrix, spline.control_points), np.array(spline.knots(), float)
    weights = np.array(spline.weights() or np.ones(len(points)), float)[:, None]
    if not 1 <= spline.degree <= MAX_DEGREE or weights.min() <= 0 or (np.diff(knots) < 0).any():
        raise Error(f"A SPLINE needs a degree from 1 to {MAX_DEGREE}, positive weights, and knots in order.")
    rows = np.hstack([points * weights, weights])
    return [with_unit_ends(mix @ rows[first : first + len(mix)]) for first, mix in bezier_spans(knots, spline.degree)]


def _hatch_path(path: Any) -> Iterator[Floats]:
    if hasattr(path, "vertices"):
        yield from _bulging(path.vertices, is_closed=True)
    for edge in getattr(path, "edges", ()):
        if hasattr(edge, "knot_values"):
            yield from _spline(edge.construction_tool(), np.eye(4))
        elif hasattr(edge, "center"):
            yield from _hatch_arc(edge)
        else:
            yield from lines_through([tuple(edge.start), tuple(edge.end)])


def _hatch_arc(edge: Any) -> Chain:
    if hasattr(edge, "radius"):
        start, end = edge.start_angle, edge.end_angle
        major, minor = (edge.radius, 0), (0, edge.radius)
    else:
        start, end = np.degrees([edge.start_param, edge.end_param])
        x, y = edge.major_axis
        major, minor = (x, y), (-y * edge.ratio, x * edge.ratio)
    chain = arc(tuple(edge.center), major, minor, start, _sweep(start, end) or 360)
    return chain if edge.ccw else backwards(chain)
