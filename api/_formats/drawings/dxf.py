"""The lines and curves of a DXF drawing's model space, seen from above, with its blocks in place."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...csg.drawings.chains import Stroke
from ...csg.drawings.curves import (
    Chain,
    arc,
    backwards,
    bulged,
    check_curve_count,
    lines_through,
    placed,
    with_unit_ends,
)
from ...csg.drawings.filling import filled
from ...csg.rewriting import any_of
from ...csg.sets import Set
from ...primitives.bezier.graph import MAX_DEGREE
from ...primitives.bezier.splines import bezier_spans
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from .dxf_document import parsed
from .outlines import check_layers, enclosed, note_left_out

MAX_DEPTH = 100
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "LWPOLYLINE", "POLYLINE", "SPLINE")
_FILLS = ("HATCH", "SOLID", "TRACE", "3DFACE")
_NOT_READ = {"TEXT": "text", "MTEXT": "text", "REGION": "regions", "3DSOLID": "3D solids", "MESH": "meshes"}
_GUIDE_LINES = ("CENTER", "PHANTOM", "DASHDOT")  # the starts of the names of the line types that draw axes
_FRAME_VERTEX = 16  # the flag of a smoothed polyline's control point, which is not on it

Sides = Callable[[float], int | None]  # from a circle's radius to the sides of its polygon, or None to keep it round


def read(content: bytes, layers: list[str] | None, name: str) -> Set:
    drawing, unit = parsed(content)
    walk = Walk(drawing, layers, np.diag([unit, unit, unit, 1]))
    note_left_out(walk.left_out, name)
    return enclosed(walk.strokes) if walk.strokes else walk.fills()


@contextmanager
def _entities_checked() -> Iterator[None]:
    """ezdxf loads an entity whose numbers are missing or absurd, and fails only when they are used."""
    try:
        yield
    except Error:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise Error(f"It has an entity that is not valid ({str(error)[:200]}). Export it again.") from None


class Walk:
    """One pass over a drawing. Unless `is_literal`, it passes over centre lines, and layers that are off or frozen."""

    def __init__(
        self,
        drawing: Any,
        layers: list[str] | None,
        matrix: Floats,
        sides: Sides = lambda _: None,
        is_literal: bool = False,
    ) -> None:
        self._drawing, self._sides, self._is_literal, self._curves = drawing, sides, is_literal, 0
        self._wanted = None if layers is None else set(map(str.casefold, layers))
        self._layers = {layer.dxf.name.casefold(): layer for layer in drawing.layers}
        self._present: set[str] = set()
        self._fills: list[tuple[Any, Floats]] = []
        self.strokes: list[Stroke] = []
        self.left_out: set[str] = set()
        with _entities_checked():
            self._count(drawing.modelspace(), {}, 0)
            self._visit(drawing.modelspace(), matrix, "0", False)
        check_layers(layers or [], self._present)

    def fills(self) -> Set:
        """Hatches mostly repeat an outline, so they serve only where there is nothing else."""
        with _entities_checked():
            regions = [_boundaries(entity, matrix) for entity, matrix in self._fills]
        return any_of(*(filled(contours, is_even_odd=True) for contours in regions))

    def _count(self, entities: Any, counts: dict[str, int], depth: int) -> int:
        """A few nested blocks can ask for billions of curves."""
        if depth > MAX_DEPTH:
            raise Error(f"A block holds itself, or blocks are nested past the limit of {MAX_DEPTH} levels.")
        total = 1
        for entity in entities:
            if entity.dxftype() == "INSERT":
                if (name := entity.dxf.name) not in counts:
                    counts[name] = self._count(self._drawing.blocks[name], counts, depth + 1)
                total += counts[name] * max(entity.mcount, 1)
            else:
                total += len(entity) if entity.dxftype() in ("LWPOLYLINE", "POLYLINE") else 1
            check_curve_count(total - 1)
        return total

    def _visit(self, entities: Any, matrix: Floats, outer_layer: str, is_in_wanted: bool) -> None:
        for entity in entities:
            kind = entity.dxftype()
            if kind not in (*_CURVES, *_FILLS, *_NOT_READ, "INSERT") or entity.dxf.invisible:
                continue
            name = outer_layer if entity.dxf.layer == "0" else entity.dxf.layer  # so a block takes its insert's layer
            self._present.add(name)
            is_wanted = is_in_wanted or (name.casefold() in self._wanted if self._wanted else self._is_shown(name))
            if kind == "INSERT" and (is_wanted or self._wanted):
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    place = matrix @ np.array(list(copy.matrix44().rows())).T
                    self._visit(self._drawing.blocks[entity.dxf.name], place, name, is_wanted and bool(self._wanted))
            elif not is_wanted or kind == "INSERT":
                continue
            elif kind in _FILLS:
                self._fills.append((entity, matrix))
            elif kind in _NOT_READ:
                self.left_out.add(_NOT_READ[kind])
            elif kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
                self.left_out.add("meshes")
            elif not self._is_literal and self._is_guide(entity, name):
                self.left_out.add("centre lines")
            else:
                self.strokes.append(Stroke(_chain(entity, matrix, self._sides), f"the {kind} on layer {name[:80]!r}"))
                self._curves += len(self.strokes[-1].chain)
                check_curve_count(self._curves)

    def _is_shown(self, name: str) -> bool:
        layer = self._layers.get(name.casefold())
        is_hidden = name.casefold() == "defpoints" or (layer and (layer.is_off() or layer.is_frozen()))
        return self._is_literal or not is_hidden

    def _is_guide(self, entity: Any, name: str) -> bool:
        style, layer = entity.dxf.linetype.upper(), self._layers.get(name.casefold())
        return bool((layer.dxf.linetype.upper() if layer and style == "BYLAYER" else style).startswith(_GUIDE_LINES))


def _plane(matrix: Floats, origin: Any, first: Any, second: Any) -> Floats:
    """The map from a plane in a block to the drawing, seen from above."""
    columns: Floats = matrix @ np.array([(*first, 0), (*second, 0), (*origin, 1)], float).T
    return columns[[0, 1, 3]]


def _own_plane(entity: Any, matrix: Floats, level: float) -> Floats:
    """Flat entities have their own axes, which a mirrored one turns over."""
    axes = entity.ocs()
    return _plane(matrix, axes.to_wcs((0, 0, level)), axes.to_wcs((1, 0, 0)), axes.to_wcs((0, 1, 0)))


def _from_above(matrix: Floats, points: Any) -> Floats:
    flat: Floats = np.array([tuple(point) for point in points]).reshape(-1, 3) @ matrix[:2, :3].T + matrix[:2, 3]
    return flat


def _sweep(start: float, end: float) -> float:
    """Degrees, anticlockwise. Ends that are a turn apart but for rounding make a whole turn."""
    turn = (end - start) % 360
    return 360.0 if turn > 360 - 1e-4 or (turn < 1e-4 and abs(end - start) > 180) else turn


def _unit_arc(start: float, sweep: float, sides: int | None) -> Chain:
    if sides is None or not sweep:
        return arc((0, 0), (1, 0), (0, 1), start, sweep)
    angles = np.radians(np.linspace(start, start + sweep, math.ceil(sides * sweep / 360) + 1))
    return lines_through(np.column_stack([np.cos(angles), np.sin(angles)]))


def _chain(entity: Any, matrix: Floats, sides: Sides) -> Chain:
    kind, own = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return lines_through(_from_above(matrix, [own.start, own.end]))
    if kind in ("ARC", "CIRCLE"):
        start, sweep = (own.start_angle, _sweep(own.start_angle, own.end_angle)) if kind == "ARC" else (0, 360)
        (x, y, level), radius = own.center, abs(own.radius)
        plane = _own_plane(entity, matrix, level) @ [(radius, 0, x), (0, radius, y), (0, 0, 1)]
        return placed(_unit_arc(start, sweep, sides(radius)), plane)
    if kind == "ELLIPSE":
        start, end = math.degrees(own.start_param), math.degrees(own.end_param)
        chain = _unit_arc(start, _sweep(start, end) or 360, sides(own.major_axis.magnitude))
        return placed(chain, _plane(matrix, own.center, own.major_axis, entity.minor_axis))
    if kind == "SPLINE":
        return _spline(entity.construction_tool(), matrix)
    if kind == "LWPOLYLINE":
        return placed(_bulging(entity.get_points("xyb"), entity.closed), _own_plane(entity, matrix, own.elevation))
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _FRAME_VERTEX]
    if entity.is_3d_polyline:
        return _bulging(
            [(*xy, 0) for xy in _from_above(matrix, (each.location for each in vertices))], entity.is_closed
        )
    rows = [(each.location.x, each.location.y, each.bulge) for each in vertices]
    return placed(_bulging(rows, entity.is_closed), _own_plane(entity, matrix, own.elevation[2]))


def _bulging(rows: Any, is_closed: bool) -> Chain:
    rows = [*rows, *rows[:1]] if is_closed else list(rows)
    return [curve for a, b in zip(rows, rows[1:], strict=False) for curve in bulged(a[:2], b[:2], a[2])]


def _spline(spline: Any, matrix: Floats) -> Chain:
    points, knots = _from_above(matrix, spline.control_points), np.array(spline.knots(), float)
    weights = np.array(spline.weights() or np.ones(len(points)), float)[:, None]
    if not 1 <= spline.degree <= MAX_DEGREE or weights.min() <= 0 or (np.diff(knots) < 0).any():
        raise Error(f"A SPLINE needs a degree from 1 to {MAX_DEGREE}, positive weights, and knots in order.")
    rows = np.hstack([points * weights, weights])
    return [with_unit_ends(mix @ rows[first : first + len(mix)]) for first, mix in bezier_spans(knots, spline.degree)]


def _boundaries(entity: Any, matrix: Floats) -> list[Chain]:
    if entity.dxftype() != "HATCH":
        return [lines_through(_from_above(matrix, entity.wcs_vertices()))]
    plane = _own_plane(entity, matrix, entity.dxf.elevation[2])
    return [placed(list(_boundary(path)), plane) for path in entity.paths]


def _boundary(path: Any) -> Iterator[Floats]:
    if hasattr(path, "vertices"):
        yield from _bulging(path.vertices, True)
    for edge in getattr(path, "edges", ()):
        if hasattr(edge, "knot_values"):
            yield from _spline(edge.construction_tool(), np.eye(4))
        elif hasattr(edge, "center"):
            is_round = hasattr(edge, "radius")
            start, end = (
                (edge.start_angle, edge.end_angle) if is_round else np.degrees([edge.start_param, edge.end_param])
            )
            x, y = (edge.radius, 0) if is_round else edge.major_axis
            second = np.multiply((-y, x), 1 if is_round else edge.ratio)
            chain = arc(tuple(edge.center), (x, y), second, start, _sweep(start, end) or 360)
            yield from chain if edge.ccw else backwards(chain)
        else:
            yield from lines_through([tuple(edge.start), tuple(edge.end)])
