"""Exact offsets of prisms, solids of revolution and polyhedra.

A solid grows by a band along each face, a tube along each edge and a ball at each corner.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.transforms import frame
from ...primitives.bezier.tube import Tube
from ...primitives.formula.kind import Formula
from ...primitives.mesh.kind import MeshSolid
from ...primitives.patches.kinds import ThickPatches
from ...primitives.patches.triangle_walls import ThickTriangles
from ...primitives.plane import Plane
from ..rewriting import all_of, any_of, negated, odd_of, substituted
from ..scene import Scene, flatten
from ..sets import EMPTY, EVERYTHING, Set, inside, moved
from ..slabs import block, slab
from ..tokens import is_literal, is_negated, without_style
from .analytic import (
    UP,
    Surface,
    common_axis,
    cross_section,
    curve_of,
    is_parallel,
    meridians,
    prism_frames,
    surface_of,
)
from .lines_and_circles import NEGLIGIBLE, Curve, Edge, boundary, half_plane, point_key
from .standard import ball, rounded_box, torus
from .warps.revolutions import revolved

MAX_FACES = 100  # of a polyhedron that is not a prism; the work grows as their cube
MAX_CURVES = 1000  # of a prism or a solid of revolution; the work grows as their square
_WITHIN_A_RADIUS = (Tube, ThickPatches, ThickTriangles)
_SAME_POINT = 1e-9  # of the magnitude: a corner is computed once from each of its edges
_FAR = 4  # magnitudes: beyond every face


def exactly_grown(scene: Scene, distance: float) -> Set | None:
    """A scene's set grown by a positive distance; or None, if that has no exact form here."""
    primitives = scene.primitives
    if not primitives:
        return substituted(scene, [])
    if len(scene.program) == 1 and isinstance(primitives[0], MeshSolid):
        field = primitives[0].as_field()
        return ~inside(Formula(field + distance)) if is_negated(scene.program[0]) else inside(Formula(field - distance))
    if len(scene.program) == 1 and isinstance(primitives[0], _WITHIN_A_RADIUS) and not is_negated(scene.program[0]):
        return inside(replace(primitives[0], radius=primitives[0].radius + distance))
    surfaces = [surface for surface in map(surface_of, primitives) if surface]
    if len(surfaces) < len(primitives) or len(surfaces) > MAX_CURVES:
        return None
    for place in prism_frames(surfaces):
        sides = [cross_section(surface, place) for surface in surfaces]
        if all(side or _level(surface, place) for side, surface in zip(sides, surfaces, strict=True)):
            return moved(_grown_prisms(scene, surfaces, sides, place, distance), place)
    if (axis := common_axis(surfaces)) is not None:
        return moved(_grown_ring(scene, surfaces, axis, distance), axis)
    if len(surfaces) <= MAX_FACES and all(surface.kind == "plane" for surface in surfaces):
        return _grown_polyhedron(scene, surfaces, distance)
    return _grown_rounded_box(scene, surfaces, distance)


def _grown_rounded_box(scene: Scene, surfaces: Sequence[Surface], distance: float) -> Set | None:
    """The offset of a rounded box or of its complement; else None. It is recognized by building one like it."""
    balls = [surface for surface in surfaces if surface.kind == "sphere"]
    if not balls or len(surfaces) < 4 or any(surface.kind != "plane" for surface in surfaces[:3]):
        return None
    centers, radius = np.array([ball.origin for ball in balls]), abs(balls[0].meridian.radius)
    place = Affine.of(np.column_stack([surface.axis for surface in surfaces[:3]]), centers.mean(axis=0))
    if np.abs(place.linear.T @ place.linear - np.eye(3)).max() > NEGLIGIBLE:
        return None
    half = np.abs((centers - place.offset) @ place.linear).max(axis=0) + radius
    box = moved(rounded_box(half, radius), place)
    if _is_same_scene(scene, flatten(box)):
        return moved(rounded_box(half + distance, radius + distance), place)
    if not _is_same_scene(scene, flatten(~box)):
        return None
    sides, rim = half - distance, radius - distance
    if sides.min() <= NEGLIGIBLE * distance:
        return EVERYTHING
    return ~moved(rounded_box(sides, rim) if rim > NEGLIGIBLE * distance else block(np.array([-sides, sides])), place)


def _is_same_scene(first: Scene, second: Scene) -> bool:
    """Whether two scenes are equal but for their styles."""
    one, other = (np.where(is_literal(each), without_style(each), each) for each in (first.program, second.program))
    pairs = zip(first.primitives, second.primitives, strict=False)
    return np.array_equal(one, other) and all(type(a) is type(b) and a.compare(b) == 1 for a, b in pairs)


def _level(surface: Surface, place: Affine) -> Curve | None:
    """The meridian of a plane across the frame's z axis; or None, for any other surface."""
    return next(iter(meridians(surface, place)), None) if surface.kind == "plane" else None


def _magnitude_of(surfaces: Iterable[Surface]) -> float:
    return max(surface.size for surface in surfaces) or 1.0


def _edges(section: Set) -> list[Edge]:
    scene = flatten(section)
    return list(boundary(scene, [curve for curve in map(curve_of, scene.primitives) if curve]))


def _corners(edges: Iterable[Edge], magnitude: float) -> list[complex]:
    points = (point for edge in edges for point in edge.ends())
    return list({point_key(_SAME_POINT * magnitude, point.real, point.imag): point for point in points}.values())


def _grown_section(
    section: Set, edges: Sequence[Edge], corners: Iterable[complex], distance: float, magnitude: float
) -> Set:
    """Grow a flat set by a band along each of its edges and a disc at each of its corners."""
    scene = flatten(section)
    if len(scene.program) == 1 and edges:
        return (edges[0].curve.flipped() if is_negated(scene.program[0]) else edges[0].curve).grown(distance, magnitude)
    bands = [
        all_of(
            edge.curve.grown(distance, magnitude), negated(edge.curve.grown(-distance, magnitude)), edge.span(magnitude)
        )
        for edge in edges
    ]
    return any_of(section, *bands, *(Curve(corner, 0j, distance).solid(magnitude) for corner in corners))


class _Rims:
    """Gathers what lies within a distance of flat faces, with each shared edge and corner once."""

    def __init__(self, distance: float, magnitude: float) -> None:
        self._distance, self._magnitude = distance, magnitude
        self._parts: dict[Any, Set] = {}

    def add(self, face: Set, place: Affine) -> None:
        """Add a face that lies in the xy plane of a rigid frame."""
        distance, magnitude, edges = self._distance, self._magnitude, _edges(face)
        if edges or face is EVERYTHING:
            self._parts[len(self._parts)] = moved(all_of(face, slab(-distance, distance)), place)
        for edge in edges:
            ends = [place((end.real, end.imag, 0)) for end in edge.ends()]
            keys = [point_key(_SAME_POINT * magnitude, *end) for end in ends]
            name = frozenset(keys) if edge.curve.normal and len(ends) == 2 else len(self._parts)
            self._parts.setdefault(name, moved(all_of(self._tube(edge.curve), edge.span(magnitude)), place))
            for key, end in zip(keys, ends, strict=True):
                self._parts.setdefault(key, ball(distance, end))

    def _tube(self, curve: Curve) -> Set:
        center = np.array([curve.anchor.real, curve.anchor.imag, 0])
        if not curve.normal:
            return torus(abs(curve.radius), self._distance, center)
        heading = np.array([-curve.normal.imag, curve.normal.real, 0])
        return moved(Curve(0j, 0j, self._distance).solid(self._magnitude), frame(heading, center))

    def solid(self) -> Set:
        return any_of(*self._parts.values())


def grown_polygon_in_space(face: Set, place: Affine, distance: float, magnitude: float) -> Set:
    """All points within a distance of a flat face, which lies in the xy plane of a rigid frame."""
    rims = _Rims(distance, magnitude)
    rims.add(face, place)
    return rims.solid()


def _grown_prisms(
    scene: Scene, surfaces: Sequence[Surface], sides: Sequence[Curve | None], place: Affine, distance: float
) -> Set:
    """Grow a stack of prisms along the frame's z axis. The result is in that frame."""
    magnitude, levels = _magnitude_of(surfaces), [_level(surface, place) for surface in surfaces]
    heights = list(
        {
            point_key(_SAME_POINT * magnitude, z): z for z in sorted(level.anchor.imag for level in levels if level)
        }.values()
    )
    if len(scene.program) == 1 and (only := levels[0]):
        outward = only.normal.imag * (-1 if is_negated(scene.program[0]) else 1)
        return inside(Plane.through(UP * (only.anchor.imag + outward * distance), outward * UP))
    walls = [side.solid(magnitude) if side else EMPTY for side in sides]
    rims, layers, below = _Rims(distance, magnitude), [], EMPTY
    for bottom, top in zip([-math.inf, *heights], [*heights, math.inf], strict=True):
        z = (max(bottom, -_FAR * magnitude) + min(top, _FAR * magnitude)) / 2
        ends = [level and (EVERYTHING if level.distance(1j * z) < 0 else EMPTY) for level in levels]
        section = substituted(scene, [wall if end is None else end for wall, end in zip(walls, ends, strict=True)])
        edges = _edges(section)
        limits = [
            inside(Plane.through(UP * end, sign * UP)) for sign, end in ((-1, bottom), (1, top)) if math.isfinite(end)
        ]
        layers.append(all_of(_grown_section(section, edges, _corners(edges, magnitude), distance, magnitude), *limits))
        if math.isfinite(bottom):
            rims.add(odd_of(below, section), Affine.of(offset=UP * bottom))
        below = section
    return any_of(*layers, rims.solid())


def _grown_ring(scene: Scene, surfaces: Sequence[Surface], place: Affine, distance: float) -> Set:
    """Grow a solid of revolution about the frame's z axis. The result is in that frame."""
    magnitude, solids = _magnitude_of(surfaces), []
    for surface in surfaces:
        curves = meridians(surface, place)
        solids.append((any_of if curves[0].normal.real > 0 else all_of)(*(curve.solid(magnitude) for curve in curves)))
    section = substituted(scene, solids)
    if len(scene.program) > 1 or surfaces[0].kind == "cone":
        section = all_of(section, half_plane(0j, -1, magnitude))
    margin = NEGLIGIBLE * magnitude
    edges = [edge for edge in _edges(section) if not _is_axis(edge.curve, margin)]
    # Where an edge meets the axis squarely, the solid has no corner.
    corners = [
        point
        for point in _corners(edges, magnitude)
        if point.real > margin or any(_is_apex(edge, point, margin) for edge in edges)
    ]
    return revolved(_grown_section(section, edges, corners, distance, magnitude))


def _is_axis(curve: Curve, margin: float) -> bool:
    return bool(curve.normal) and abs(curve.normal.imag) <= NEGLIGIBLE and abs(curve.anchor.real) <= margin


def _is_apex(edge: Edge, point: complex, margin: float) -> bool:
    return any(abs(end - point) <= margin for end in edge.ends()) and abs(edge.curve.normal_at(point).real) > NEGLIGIBLE


def _grown_polyhedron(scene: Scene, planes: Sequence[Surface], distance: float) -> Set:
    """Grow a Boolean of half-spaces. Its face on a plane is where the set differs between that plane's sides."""
    magnitude = _magnitude_of(planes)
    rims = _Rims(distance, magnitude)
    for index, plane in enumerate(planes):
        place = frame(plane.axis, plane.origin)
        traces = [_trace(other, place, magnitude) for other in planes]
        sides = [substituted(scene, [*traces[:index], side, *traces[index + 1 :]]) for side in (EMPTY, EVERYTHING)]
        rims.add(odd_of(*sides), place)
    return any_of(substituted(scene, list(map(inside, scene.primitives))), rims.solid())


def _trace(plane: Surface, place: Affine, magnitude: float) -> Set:
    """Where a half-space meets the frame's xy plane."""
    normal, height = plane.axis @ place.linear, float((place.offset - plane.origin) @ plane.axis)
    if is_parallel(normal, UP):
        return EVERYTHING if height < 0 else EMPTY
    across = complex(*normal[:2])
    return half_plane(-height / across.conjugate(), across, magnitude)
