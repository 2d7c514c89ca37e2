"""Read OpenSCAD's `.csg` trees. Round shapes come out round, unless `$fn` asks for a polygon of 3 to 12 sides."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..csg.bodies.polygon import Polygon
from ..csg.implicit.polygons import MAX_CORNERS
from ..csg.operations import profiles
from ..csg.operations.profiles import Profile
from ..csg.rewriting import all_of, any_of, negated
from ..csg.sets import EMPTY, Set
from ..csg.shapes import standard as shapes
from ..csg.shapes.even_odd import odd_regions
from ..csg.shapes.mesh_solids import from_triangles
from ..csg.shapes.meshes.polygons import triangulated
from ..intervals.transforms import cos_sin
from ..runtime.arrays import Floats
from ..runtime.checks import finite, finite_array, per_axis, point_array, shown
from ..runtime.errors import Error
from .mesh_files.numbers import printed_rounding
from .openscad_syntax import Node, parse

_POLYGON_SIDES = range(3, 13)
_ROUNDED_NUMBER = re.compile(r"[1-9](?:\.?\d){5}")
_HALF_A_DIGIT = 5e-6  # the most that printing six digits changes a number by, over its size
_REPAIR = "to repair"  # passed to each node among its arguments, none of which can have this name
_SIX_DIGITS = 4e-6  # how far from orthogonal a rotation may be after printing


class _Part(NamedTuple):
    shape: Set
    dimensions: int  # 2 for a profile's prism, or 3; 0 for nothing


_NOTHING = _Part(EMPTY, 0)
_Arguments = dict[str, Any]


def read(text: str, repair: bool = False) -> Set:
    root = parse(text)
    if not root.children:
        raise Error("It holds no nodes. Export it from OpenSCAD again.")
    nodes = _in_use(root)
    if chosen := [node for node in nodes if "!" in node.modifiers]:
        nodes = _in_use(chosen[0])
    for node in nodes:
        if node.name not in _NODES:
            raise Error(
                f"line {node.line}: {node.name}() is not supported. Export that part from OpenSCAD as an STL and "
                f"load it, or use only {', '.join(_NODES)}."
            )
    parts: dict[int, _Part] = {}
    for node in reversed(nodes):
        build, names = _NODES[node.name]
        children = [parts.pop(id(child)) for child in node.children if id(child) in parts]
        named = dict(enumerate(names.split()))
        arguments = {str(named.get(key, key)): value for key, value in node.arguments.items() if value is not None}  # type: ignore[arg-type]
        try:
            part = build(arguments | {_REPAIR: repair}, children)
        except Error as error:
            line = node.line if node is not root else _first_flat(root, children).line
            raise Error(f"line {line}: {'' if node is root else node.name + '(): '}{error}") from None
        parts[id(node)] = _NOTHING if part.shape is EMPTY else part
    shape, dimensions = parts[id(nodes[0])]
    if dimensions == 2:
        raise Error("It holds only 2D shapes. Put them in linear_extrude() or rotate_extrude() to make a solid.")
    if shape._extent.is_empty or not _ROUNDED_NUMBER.search(text):
        return shape
    return Set("precision", (shape,), _HALF_A_DIGIT * float(np.abs(shape._extent).max()))


def _is_kept(node: Node) -> bool:
    return "%" not in node.modifiers and "*" not in node.modifiers


def _in_use(root: Node) -> list[Node]:
    """In the file's order, without those that are disabled or only a background."""
    nodes, pending = [], [root]
    while pending:
        nodes.append(pending.pop())
        pending += filter(_is_kept, reversed(nodes[-1].children))
    return nodes


def _first_flat(root: Node, parts: list[_Part]) -> Node:
    return next(node for node, part in zip(filter(_is_kept, root.children), parts, strict=True) if part.dimensions == 2)


def _joined(join: Callable[..., Set], parts: list[_Part]) -> _Part:
    dimensions = {part.dimensions for part in parts} - {0}
    if len(dimensions) > 1:
        raise Error("2D and 3D shapes are mixed. Extrude the 2D ones.")
    return _Part(join(*(part.shape for part in parts)), dimensions.pop()) if dimensions else _NOTHING


def _union(_: _Arguments, parts: list[_Part]) -> _Part:
    return _joined(any_of, parts)


def _intersection(_: _Arguments, parts: list[_Part]) -> _Part:
    return _joined(all_of, parts)


def _difference(_: _Arguments, parts: list[_Part]) -> _Part:
    return _joined(lambda first, *cuts: all_of(first, *map(negated, cuts)), parts)


def _multmatrix(arguments: _Arguments, parts: list[_Part]) -> _Part:
    given, matrix = finite_array(arguments.get("m", np.eye(4)), "The matrix", "rows of numbers"), np.eye(4)
    if given.ndim != 2 or max(given.shape) > 4:
        raise Error(f"The matrix must be 4 x 4, not of shape {given.shape}.")
    matrix[: len(given), : given.shape[1]] = given
    shape, dimensions = _joined(any_of, parts)
    matrix = matrix[:3] / (matrix[3, 3] or 1.0)
    if dimensions == 2:
        matrix[2] = matrix[:, 2] = 0
        matrix[2, 2] = 1
    if not dimensions or np.linalg.matrix_rank(matrix[:, :3]) < 3:
        return _NOTHING
    matrix[:, :3] = _trued(matrix[:, :3])
    return _Part(shape if np.array_equal(matrix, np.eye(3, 4)) else shape.transform(matrix), dimensions)


def _trued(linear: Floats) -> Floats:
    """The rotation that was meant, if this is one to six digits. Newton's iteration keeps its zeros."""
    is_rounded = ((linear != 0).sum(axis=0) > 1).any() and np.abs(linear.T @ linear - np.eye(3)).max() < _SIX_DIGITS
    for _ in range(2 * bool(is_rounded)):
        linear = linear @ (3 * np.eye(3) - linear.T @ linear) / 2
    return linear


def _color(arguments: _Arguments, parts: list[_Part]) -> _Part:
    (shape, dimensions), color = _joined(any_of, parts), arguments.get("c", [-1, -1, -1])
    if not isinstance(color, str):
        channels = finite_array(color, "The colour")
        color = None if channels.size >= 3 and (channels.ravel()[:3] < 0).all() else channels.clip(0, 1)
    return _Part(shape if color is None or not dimensions else shape.color(color), dimensions)


def _number(arguments: _Arguments, name: str, default: float) -> float:
    return finite(arguments.get(name, default), name)


def _radius(arguments: _Arguments, end: str = "", default: float = 1.0) -> float:
    return _number(arguments, f"d{end}", 2 * _number(arguments, f"r{end}", default)) / 2


def _regular(arguments: _Arguments, radius: float) -> Floats | None:
    """The corners of the polygon that `$fn` asks for, if it does."""
    if (sides := int(_number(arguments, "$fn", 0))) not in _POLYGON_SIDES:
        return None
    return np.array([np.multiply(radius, cos_sin(360 * k / sides)) for k in range(sides)])


def _cube(arguments: _Arguments, _: list[_Part]) -> _Part:
    size = per_axis(arguments.get("size", 1), "size")
    return _Part(shapes.box(size, size / 2 * (not arguments.get("center"))), 3) if size.min() > 0 else _NOTHING


def _square(arguments: _Arguments, _: list[_Part]) -> _Part:
    size = per_axis(arguments.get("size", 1), "size", 2)
    if size.min() <= 0:
        return _NOTHING
    return _Part(profiles.rectangle(size, size / 2 * (not arguments.get("center")))._prism, 2)


def _sphere(arguments: _Arguments, _: list[_Part]) -> _Part:
    return _Part(shapes.sphere(radius), 3) if (radius := _radius(arguments)) > 0 else _NOTHING


def _circle(arguments: _Arguments, _: list[_Part]) -> _Part:
    if (radius := _radius(arguments)) <= 0:
        return _NOTHING
    corners = _regular(arguments, radius)
    return _Part(profiles.circle(radius)._prism if corners is None else Polygon.within(corners), 2)


def _cylinder(arguments: _Arguments, _: list[_Part]) -> _Part:
    height, (base, top) = _number(arguments, "h", 1), (_radius(arguments, end, _radius(arguments)) for end in "12")
    if height <= 0 or min(base, top) < 0 or max(base, top) == 0:
        return _NOTHING
    if (corners := _regular(arguments, max(base, top))) is None:
        shape = shapes.cone(base, height, top)
    else:
        shape = Profile(Polygon.within(corners)).extrude(height, taper=min(base, top) / max(base, top))
        shape = shape if base >= top else shape.mirror((0, 0, 1))
    return _Part(_standing(shape, height, arguments), 3)


def _standing(shape: Set, height: float, arguments: _Arguments) -> Set:
    return shape if arguments.get("center") else shape.translate((0, 0, height / 2))


def _rings(value: Any, name: str, count: int) -> list[list[int]]:
    """Lists of indices into `count` points, without those that are too short to enclose anything."""
    if not (isinstance(value, list) and all(isinstance(ring, list) for ring in value)):
        raise Error(f"{name} must be lists of the points' indices, not {shown(value)}.")
    for index in (index for ring in value for index in ring):
        if not (isinstance(index, float) and 0 <= index < count):
            raise Error(f"{name} uses the index {shown(index)}, but there are {count} points.")
    return [list(map(int, ring)) for ring in value if len(ring) >= 3]


def _polyhedron(arguments: _Arguments, _: list[_Part]) -> _Part:
    points = point_array(arguments.get("points", []), "points")
    if not (faces := _rings(arguments.get("faces", arguments.get("triangles", [])), "faces", len(points))):
        return _NOTHING
    return _Part(from_triangles(points, triangulated(points, faces), printed_rounding(points), arguments[_REPAIR]), 3)


def _polygon(arguments: _Arguments, _: list[_Part]) -> _Part:
    """Inside is where a ray crosses the paths an odd number of times."""
    import shapely

    points = point_array(arguments.get("points", []), "points", 2)
    paths = _rings(arguments.get("paths") or [list(map(float, range(len(points))))], "paths", len(points))
    if sum(map(len, paths)) > MAX_CORNERS:
        raise Error(f"It has more than the limit of {MAX_CORNERS:,} corners.")
    if len(paths) == 1 and shapely.is_valid(shapely.polygons(points[paths[0]])):
        return _Part(Polygon.within(points[paths[0]]), 2)
    pieces = odd_regions([points[path] for path in paths])
    rings = [[Polygon.within(np.array(ring.coords)) for ring in (piece.exterior, *piece.interiors)] for piece in pieces]
    return _Part(any_of(*(all_of(outer, *map(negated, holes)) for outer, *holes in rings)), 2)


def _profile(parts: list[_Part]) -> Profile | None:
    shape, dimensions = _joined(any_of, parts)
    if dimensions == 3:
        raise Error("It takes 2D shapes, but holds a 3D one.")
    return Profile(shape) if dimensions else None


def _offset(arguments: _Arguments, parts: list[_Part]) -> _Part:
    if "r" not in arguments and "delta" in arguments:
        raise Error("delta= is not supported. Use r=, which rounds the corners.")
    profile = _profile(parts)
    return _NOTHING if profile is None else _Part(profile.offset(_number(arguments, "r", 1))._prism, 2)


def _linear_extrude(arguments: _Arguments, parts: list[_Part]) -> _Part:
    profile, height = _profile(parts), _number(arguments, "height", 100)
    if "file" in arguments and arguments["file"] or np.any(per_axis(arguments.get("v", 0), "v")[:2]):
        raise Error("file= and a slanted v= are not supported.")
    if profile is None or height <= 0:
        return _NOTHING
    # OpenSCAD's twist is clockwise.
    shape = profile.extrude(
        height, -_number(arguments, "twist", 0), per_axis(arguments.get("scale", 1), "scale", 2).clip(0)
    )
    return _Part(_standing(shape, height, arguments), 3)


def _rotate_extrude(arguments: _Arguments, parts: list[_Part]) -> _Part:
    profile, angle = _profile(parts), min(max(_number(arguments, "angle", 360), -360), 360)
    if arguments.get("file"):
        raise Error("file= is not supported.")
    if profile is None or angle == 0 or profile._prism._extent.is_empty:
        return _NOTHING
    # OpenSCAD allows a profile on either side of the axis, but not on both.
    left, right = (corner[0] for corner in profile._prism._extent)
    sides = [profile.revolve(angle)] if right > 1e-9 * -left else []
    sides += [profile.mirror((1, 0)).revolve(angle).rotate(180)] if -left > 1e-9 * right else []
    shape, start = any_of(*sides), _number(arguments, "start", 0)
    return _Part(shape.rotate(start) if start and abs(angle) < 360 else shape, 3)


# Each node's builder, and the names of its arguments by position.
_NODES: dict[str, tuple[Callable[[_Arguments, list[_Part]], _Part], str]] = {
    "group": (_union, ""),
    "union": (_union, ""),
    "render": (_union, ""),
    "difference": (_difference, ""),
    "intersection": (_intersection, ""),
    "multmatrix": (_multmatrix, "m"),
    "color": (_color, "c"),
    "cube": (_cube, "size center"),
    "sphere": (_sphere, "r"),
    "cylinder": (_cylinder, "h r1 r2 center"),
    "polyhedron": (_polyhedron, "points faces"),
    "square": (_square, "size center"),
    "circle": (_circle, "r"),
    "polygon": (_polygon, "points paths"),
    "offset": (_offset, "r"),
    "linear_extrude": (_linear_extrude, "height"),
    "rotate_extrude": (_rotate_extrude, "angle"),
}
