"""The implicit form of an offset by a true distance.

Shrinking a set grows its complement, and a union grows part by part. A part grows by a band along each face, a tube
along each edge and a ball at each corner, where those are made of lines and circles; otherwise it is meshed.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...intervals.boxes import IDENTITY, Affine, Extent
from ...intervals.transforms import frame
from ...polynomials.formulas.expression import COORDINATES, Field, X, Y, constant
from ...primitives.bezier.tube import Tube
from ...primitives.formula.kind import Formula
from ...primitives.mesh.kind import MeshSolid
from ...primitives.patches.kinds import ThickPatches
from ...primitives.patches.triangle_walls import ThickTriangles
from ...primitives.plane import Plane
from ...runtime.errors import Error
from ..rewriting import all_of, any_of, has_sheets, held_by, negated, odd_of, styled, substituted
from ..scene import Scene, check_size, flatten
from ..sets import EMPTY, EVERYTHING, Set, inside, moved
from ..slabs import block, slab
from ..tokens import is_literal, is_negated, without_style
from .analytic import UP, Surface, common_axis, cross_section, is_parallel, meridians, prism_frames, surface_of
from .lines_and_circles import NEGLIGIBLE, Curve, Edge, boundary, half_plane
from .standard import ball, rounded_box, torus
from .warps import curve_of, extent_of, revolved

MAX_FACES = 100  # of a polyhedron that is not a prism; the work grows as their cube
MAX_CURVES = 1000
_WITHIN_A_RADIUS = (Tube, ThickPatches, ThickTriangles)
_TOLERANCE = 5e-4  # over the size of the set, where it has to be meshed


def offset_form(
    shape: Set,
    distance: float,
    tolerance: float | None,
    is_flat: bool,
    by_facets: Callable[[float], Set | None] | None = None,
) -> Set:
    """`by_facets` may give the whole offset to a tolerance, where there is no exact form."""
    reach, parts, sources = abs(distance), [], list(united_parts(shape if distance > 0 else ~shape))
    for part in sources:
        scene = flatten(part)
        if has_sheets(scene):
            parts.append(_thickened(part, distance))
            continue
        grown = _exactly_grown(scene, reach)
        if (
            grown is None
            and by_facets
            and tolerance
            and len(sources) == 1
            and (whole := by_facets(tolerance)) is not None
        ):
            grown = whole if distance > 0 else ~whole
        if grown is None:
            grown = _by_mesh(part if distance > 0 else ~part, shape, distance, tolerance, is_flat)
        literals = scene.program[is_literal(scene.program)]
        grown = styled(grown, scene, int(literals[0])) if len(literals) else grown
        parts.append(held_by(grown, widened(part._extent, reach)))
    return any_of(*parts) if distance > 0 else held_by(negated(any_of(*parts)), shape._extent)


def _thickened(part: Set, distance: float) -> Set:
    if distance < 0:
        raise Error("A sheet has no inside to shrink. Give it a thickness first, with .thicken(t).")
    return part.thicken(2 * distance)


def widened(extent: Extent, distance: float) -> Extent:
    return extent if extent.is_empty else Extent.of(np.array(extent) + [[-distance], [distance]]).padded()


def united_parts(shape: Set) -> Iterator[Set]:
    """Sets whose union is this one, none of which is itself a union."""
    check_size(shape)
    pending: list[tuple[Set, bool, Affine, dict[str, Any]]] = [(shape, False, IDENTITY, {})]
    while pending:
        node, is_outside, affine, style = pending.pop()
        if node._op == "transform":
            affine = affine.after(node._detail)
        elif node._op in ("color", "name", "precision"):
            style = {node._op: node._detail * affine.stretch if node._op == "precision" else node._detail} | style
        elif node._op not in ("complement", "intersection" if is_outside else "union"):
            part = node if affine is IDENTITY else moved(node, affine)
            for op, detail in style.items():
                part = Set(op, (part,), detail)
            yield ~part if is_outside else part
            continue
        pending += [(each, is_outside ^ (node._op == "complement"), affine, style) for each in node._operands[::-1]]


def _exactly_grown(scene: Scene, distance: float) -> Set | None:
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
    """If the scene is a rounded box or its complement, as building one from its measures shows."""
    balls = [surface for surface in surfaces if surface.kind == "sphere"]
    if not balls or len(surfaces) < 4 or any(surface.kind != "plane" for surface in surfaces[:3]):
        return None
    centers, radius = np.array([ball.origin for ball in balls]), abs(balls[0].meridian.radius)
    place = Affine.of(np.column_stack([surface.axis for surface in surfaces[:3]]), centers.mean(axis=0))
    if np.abs(place.linear.T @ place.linear - np.eye(3)).max() > NEGLIGIBLE:
        return None
    half = np.abs((centers - place.offset) @ place.linear).max(axis=0) + radius
    for sign in (1, -1):
        shape = moved(rounded_box(half, radius), place)
        other = flatten(shape if sign > 0 else ~shape)
        programs = [np.where(is_literal(each), without_style(each), each) for each in (scene.program, other.program)]
        pairs = zip(scene.primitives, other.primitives, strict=False)
        if np.array_equal(programs[0], programs[1]) and all(type(a) is type(b) and a.compare(b) == 1 for a, b in pairs):
            sides, rim = half + sign * distance, radius + sign * distance
            if sides.min() <= NEGLIGIBLE * distance:
                return EVERYTHING
            shape = moved(
                rounded_box(sides, rim) if rim > NEGLIGIBLE * distance else block(np.array([-sides, sides])), place
            )
            return shape if sign > 0 else ~shape
    return None


def _level(surface: Surface, place: Affine) -> Curve | None:
    """A plane across the frame's z axis, as its meridian."""
    return next(iter(meridians(surface, place)), None) if surface.kind == "plane" else None


def _reach(surfaces: Iterable[Surface]) -> float:
    return max(surface.size for surface in surfaces) or 1.0


def _edges(section: Set) -> list[Edge]:
    scene = flatten(section)
    return list(boundary(scene, [curve for curve in map(curve_of, scene.primitives) if curve]))


def _corners(edges: Iterable[Edge], reach: float) -> list[complex]:
    points = (point for edge in edges for point in edge.ends())
    return list({_key(reach, point.real, point.imag): point for point in points}.values())


def _key(reach: float, *numbers: float) -> tuple[int, ...]:
    """The same for numbers that differ by rounding. The shift keeps round numbers away from where it changes."""
    return tuple(math.floor(number / reach * 1e9 + 0.318) for number in numbers)


def _grown_section(
    section: Set, edges: Sequence[Edge], corners: Iterable[complex], distance: float, reach: float
) -> Set:
    scene = flatten(section)
    if len(scene.program) == 1 and edges:
        return (edges[0].curve.flipped() if is_negated(scene.program[0]) else edges[0].curve).grown(distance, reach)
    bands = [
        all_of(edge.curve.grown(distance, reach), negated(edge.curve.grown(-distance, reach)), edge.span(reach))
        for edge in edges
    ]
    return any_of(section, *bands, *(Curve(corner, 0j, distance).solid(reach) for corner in corners))


class _Rims:
    """Gathers what lies within a distance of flat faces, with each shared edge and corner once."""

    def __init__(self, distance: float, reach: float) -> None:
        self._distance, self._reach = distance, reach
        self._parts: dict[Any, Set] = {}

    def add(self, face: Set, place: Affine) -> None:
        """The face lies in the xy plane of a rigid frame."""
        distance, reach, edges = self._distance, self._reach, _edges(face)
        if edges or face is EVERYTHING:
            self._parts[len(self._parts)] = moved(all_of(face, slab(-distance, distance)), place)
        for edge in edges:
            (anchor, normal, radius), ends = edge.curve, [place((end.real, end.imag, 0)) for end in edge.ends()]
            center = np.array([anchor.real, anchor.imag, 0])
            if normal:
                tube = moved(
                    Curve(0j, 0j, distance).solid(reach), frame(np.array([-normal.imag, normal.real, 0]), center)
                )
            else:
                tube = torus(abs(radius), distance, center)
            keys = [_key(reach, *end) for end in ends]
            name = frozenset(keys) if normal and len(ends) == 2 else len(self._parts)
            self._parts.setdefault(name, moved(all_of(tube, edge.span(reach)), place))
            for key, end in zip(keys, ends, strict=True):
                self._parts.setdefault(key, ball(distance, end))

    def solid(self) -> Set:
        return any_of(*self._parts.values())


def grown_polygon_in_space(face: Set, place: Affine, distance: float, reach: float) -> Set:
    """The face lies in the xy plane of a rigid frame, and has no thickness."""
    rims = _Rims(distance, reach)
    rims.add(face, place)
    return rims.solid()


def _grown_prisms(
    scene: Scene, surfaces: Sequence[Surface], sides: Sequence[Curve | None], place: Affine, distance: float
) -> Set:
    """For a stack of prisms along the frame's z axis. The result is in that frame."""
    reach, levels = _reach(surfaces), [_level(surface, place) for surface in surfaces]
    heights = list({_key(reach, z): z for z in sorted(level.anchor.imag for level in levels if level)}.values())
    if len(scene.program) == 1 and (only := levels[0]):
        outward = only.normal.imag * (-1 if is_negated(scene.program[0]) else 1)
        return inside(Plane.through(UP * (only.anchor.imag + outward * distance), outward * UP))
    walls = [side.solid(reach) if side else EMPTY for side in sides]
    rims, layers, below = _Rims(distance, reach), [], EMPTY
    for bottom, top in zip([-math.inf, *heights], [*heights, math.inf], strict=True):
        z = (max(bottom, -4 * reach) + min(top, 4 * reach)) / 2
        ends = [level and (EVERYTHING if level.distance(1j * z) < 0 else EMPTY) for level in levels]
        section = substituted(scene, [wall if end is None else end for wall, end in zip(walls, ends, strict=True)])
        edges = _edges(section)
        limits = [
            inside(Plane.through(UP * end, sign * UP)) for sign, end in ((-1, bottom), (1, top)) if math.isfinite(end)
        ]
        layers.append(all_of(_grown_section(section, edges, _corners(edges, reach), distance, reach), *limits))
        if math.isfinite(bottom):
            rims.add(odd_of(below, section), Affine.of(offset=UP * bottom))
        below = section
    return any_of(*layers, rims.solid())


def _grown_ring(scene: Scene, surfaces: Sequence[Surface], place: Affine, distance: float) -> Set:
    """For a solid of revolution about the frame's z axis. The result is in that frame."""
    reach, solids = _reach(surfaces), []
    for surface in surfaces:
        curves = meridians(surface, place)
        solids.append((any_of if curves[0].normal.real > 0 else all_of)(*(curve.solid(reach) for curve in curves)))
    section = substituted(scene, solids)
    if len(scene.program) > 1 or surfaces[0].kind == "cone":
        section = all_of(section, half_plane(0j, -1, reach))
    slack = NEGLIGIBLE * reach
    edges = [
        edge
        for edge in _edges(section)
        if abs(edge.curve.normal.imag) > NEGLIGIBLE or not edge.curve.normal or abs(edge.curve.anchor.real) > slack
    ]
    # Where an edge meets the axis squarely, the solid has no corner.
    corners = [
        point
        for point in _corners(edges, reach)
        if point.real > slack or any(_is_apex(edge, point, slack) for edge in edges)
    ]
    return revolved(_grown_section(section, edges, corners, distance, reach))


def _is_apex(edge: Edge, point: complex, slack: float) -> bool:
    return any(abs(end - point) <= slack for end in edge.ends()) and abs(edge.curve.normal_at(point).real) > NEGLIGIBLE


def _grown_polyhedron(scene: Scene, planes: Sequence[Surface], distance: float) -> Set:
    reach = _reach(planes)
    rims = _Rims(distance, reach)
    for index, plane in enumerate(planes):
        place = frame(plane.axis, plane.origin)
        traces = [_trace(other, place, reach) for other in planes]
        sides = [substituted(scene, [*traces[:index], side, *traces[index + 1 :]]) for side in (EMPTY, EVERYTHING)]
        rims.add(odd_of(*sides), place)
    return any_of(substituted(scene, list(map(inside, scene.primitives))), rims.solid())


def _trace(plane: Surface, place: Affine, reach: float) -> Set:
    """Where a half-space meets the frame's xy plane."""
    normal, height = plane.axis @ place.linear, float((place.offset - plane.origin) @ plane.axis)
    if is_parallel(normal, UP):
        return EVERYTHING if height < 0 else EMPTY
    across = complex(*normal[:2])
    return half_plane(-height / across.conjugate(), across, reach)


def _by_mesh(part: Set, whole: Set, distance: float, tolerance: float | None, is_flat: bool) -> Set:
    """The part, grown; or the complement of the part, shrunk. Only its effect on the whole's offset is right."""
    corners = np.array(extent_of(whole & slab(-1, 1) if is_flat else whole))
    size = float(np.ptp(corners[:, : 2 if is_flat else 3], axis=0).max())
    window = corners + np.array([[-2], [2]]) * abs(distance)
    if is_flat:
        window[:, 2] = np.array([-2, 2]) * abs(distance)
    mesh = (part & block(window)).mesh(min(_TOLERANCE * size, abs(distance) / 10) if tolerance is None else tolerance)
    if len(mesh.faces) == 0:
        return EMPTY if distance > 0 else EVERYTHING
    solid = MeshSolid(np.array(mesh.vertices), np.array(mesh.faces, np.int64))
    field = Field("call", (X, Y, constant(0)) if is_flat else COORDINATES, solid) - distance
    held = widened(Extent.of(mesh.bounds), max(distance, 0))
    if is_flat:
        held = Extent((*held.lower[:2], -math.inf), (*held.upper[:2], math.inf))
    grown = inside(Formula(field), held)
    return grown if distance > 0 else ~grown
