"""The nodes that have no children."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...csg.bodies.polyhedra.convex import ConvexPolyhedron
from ...csg.bodies.profiles.polygon import Polygon
from ...csg.facets.triangles import check_count
from ...csg.implicit.polygons import MAX_CORNERS
from ...csg.operations import plane_shapes
from ...csg.operations.profiles import Profile
from ...csg.rewriting import all_of, any_of, negated
from ...csg.shapes import standard
from ...csg.shapes.mesh_solids import from_triangles
from ...csg.shapes.meshes.faces import triangulated
from ...csg.shapes.sizes import checked_size
from ...intervals.transforms import cos_sin
from ...runtime.arrays import Floats
from ...runtime.checks import per_axis, point_array, shown
from ...runtime.errors import Error
from ..mesh_files.triangles import printed_rounding
from .calls import NOTHING, Call, Part


@lru_cache(maxsize=64)
def _unit_polygon(sides: int) -> Floats:
    return np.array([cos_sin(360 * k / sides) for k in range(sides)])


def _stack_of_polygons(sides: int, radii: Floats, heights: Floats) -> ConvexPolyhedron:
    """The convex hull of regular polygons about the z axis."""
    check_count(2 * sides * len(radii))
    corners = np.empty((len(radii), sides, 3))
    corners[..., :2], corners[..., 2] = radii[:, None, None] * _unit_polygon(sides), heights[:, None]
    return ConvexPolyhedron(corners.reshape(-1, 3))


def _center_of_box(call: Call, size: Floats) -> Floats:
    return np.zeros(len(size)) if call.arguments.get("center") else size / 2


def cube(call: Call) -> Part:
    size = per_axis(call.arguments.get("size", 1), "size")
    if size.min() <= 0:
        return NOTHING
    return Part(standard.box(size, _center_of_box(call, size)), 3)


def square(call: Call) -> Part:
    size = per_axis(call.arguments.get("size", 1), "size", 2)
    if size.min() <= 0:
        return NOTHING
    return Part(plane_shapes.rectangle(size, _center_of_box(call, size))._prism, 2)


def sphere(call: Call) -> Part:
    """A ball; or with facets, a stack of polygons that has no vertex at either pole."""
    if (radius := call.radius()) <= 0:
        return NOTHING
    if (sides := call.sides(checked_size(radius, "radius"))) is None:
        return Part(standard.sphere(radius), 3)
    levels = (sides + 1) // 2
    heights, radii = radius * np.array([cos_sin(180 * (k + 0.5) / levels) for k in range(levels)]).T
    return Part(_stack_of_polygons(sides, radii, heights).as_set(), 3)


def circle(call: Call) -> Part:
    if (radius := call.radius()) <= 0:
        return NOTHING
    sides = call.sides(radius)
    return Part(
        plane_shapes.circle(radius)._prism if sides is None else Polygon(radius * _unit_polygon(sides)).as_set(), 2
    )


def cylinder(call: Call) -> Part:
    height = call.number("h", 1)
    base, top = call.radius("1", call.radius()), call.radius("2", call.radius())
    if height <= 0 or min(base, top) < 0 or max(base, top) == 0:
        return NOTHING
    if (sides := call.sides(max(base, top))) is None:
        shape = standard.cone(base, height, top)
    elif base == top:
        shape = Profile(Polygon(base * _unit_polygon(sides)).as_set()).extrude(height)
    else:
        shape = _stack_of_polygons(sides, np.array([base, top]), np.array([-0.5, 0.5]) * height).as_set()
    return call.standing(shape, height)


def _rings(value: Any, name: str, count: int) -> list[list[int]]:
    """Lists of indices into `count` points, without those that are too short to enclose anything."""
    if not (isinstance(value, list) and all(isinstance(ring, list) for ring in value)):
        raise Error(f"{name} must be lists of the points' indices, not {shown(value)}.")
    for index in (index for ring in value for index in ring):
        if not (isinstance(index, float) and 0 <= index < count):
            raise Error(f"{name} uses the index {shown(index)}, but there are {count} points.")
    return [list(map(int, ring)) for ring in value if len(ring) >= 3]


def polyhedron(call: Call) -> Part:
    points = point_array(call.arguments.get("points", []), "points")
    listed = call.arguments.get("faces", call.arguments.get("triangles", []))
    if not (faces := _rings(listed, "faces", len(points))):
        return NOTHING
    if call.is_in_hull:  # libraries pass bare points to hull() as one face, which encloses nothing
        used = points[np.unique(np.concatenate(faces))]
        return Part(ConvexPolyhedron(used if len(used) > 3 else used.repeat(4, axis=0)).as_set(), 3)
    triangles = triangulated(points, faces, is_delaunay=True)
    return Part(from_triangles(points, triangles, printed_rounding(points), call.reading.repairs), 3)


def polygon(call: Call) -> Part:
    """What the paths enclose by the even-odd rule."""
    import shapely

    points = point_array(call.arguments.get("points", []), "points", 2)
    paths = _rings(call.arguments.get("paths") or [list(map(float, range(len(points))))], "paths", len(points))
    if sum(map(len, paths)) > MAX_CORNERS:
        raise Error(f"It has more than the limit of {MAX_CORNERS:,} corners.")
    if len(paths) == 1 and shapely.is_valid(shapely.polygons(points[paths[0]])):
        return Part(Polygon.within(points[paths[0]]), 2)
    from ...csg.drawings.polygons import even_odd_polygons

    pieces = even_odd_polygons([points[path] for path in paths])
    rings = [[Polygon.within(np.array(ring.coords)) for ring in (piece.exterior, *piece.interiors)] for piece in pieces]
    return Part(any_of(*(all_of(outer, *map(negated, holes)) for outer, *holes in rings)), 2)


def text(call: Call) -> Part:
    from .text import text_profile

    sides = call.sides(call.number("size", 10))
    return Part(text_profile(call.arguments, sides, call.reading.imports().folders)._prism, 2)


def imported(call: Call) -> Part:
    found = call.reading.imports().imported(call.arguments, call.sides)
    return Part(found._prism, 2) if isinstance(found, Profile) else Part(found, 3)


def surface(call: Call) -> Part:
    return Part(call.reading.imports().surface(call.arguments), 3)
