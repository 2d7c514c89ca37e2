"""The standard solids."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ...intervals.boxes import EVERYWHERE, ROUNDING, Affine, Extent
from ...intervals.transforms import MAX_COORDINATE, frame
from ...polynomials.formulas.expression import X, Y, Z
from ...primitives.choice import primitive_for
from ...primitives.formula.kind import CONE, Formula
from ...primitives.plane import Plane
from ...primitives.quadric import Quadric
from ...runtime.arrays import Floats
from ...runtime.checks import box_bounds, direction, finite, lengths, point_array, positive, vector
from ...runtime.errors import Error
from ..implicit.analytic import torus_field
from ..implicit.curves import NEGLIGIBLE, Curve
from ..rewriting import split
from ..sets import EMPTY, EVERYTHING, Set, inside, moved

_ORIGIN = (0, 0, 0)
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def checked_size(value: Any, name: str) -> float:
    size = positive(value, name)
    if not 1 / MAX_COORDINATE <= size <= MAX_COORDINATE:
        raise Error(f"{name} must be between 1e-100 and 1e100, not {size:g}.")
    return size


def _around(center: Floats, half: Any) -> Extent:
    return Extent.of([center - half, center + half]).padded()


def _placed(shape: Set, center: Any) -> Set:
    offset = vector(center, "center")
    return shape.translate(offset) if offset.any() else shape


def rounding_radius(fillet: Any, most: float, limit: str) -> float:
    radius = finite(fillet, "fillet")
    if not 0 <= radius <= most * (1 + ROUNDING):
        raise Error(f"fillet must be from 0 to {most:g}, which is {limit}; not {radius:g}.")
    return min(radius, most)


def _below(level: float, axis: int, reach: float) -> Set:
    return inside(Plane(_AXES[axis], level, reach))


def slab(lo: float, hi: float, axis: int = 2) -> Set:
    """The space between two planes across an axis."""
    corners = np.array(EVERYWHERE)
    corners[:, axis], reach = (lo, hi), max(-lo, hi)
    return Set("intersection", (_below(hi, axis, reach), ~_below(lo, axis, reach)), extent=Extent.of(corners))


def _in_thirds(axis: int, half: float, radius: float, part: Callable[[int], Set]) -> Set:
    """`part(-1)` and `part(1)` within `radius` of a slab's two faces, and `part(0)` between them."""
    core = half - radius
    if core <= NEGLIGIBLE * half:
        return split(_below(0.0, axis, half), part(-1), part(1))
    return split(_below(-core, axis, half), part(-1), split(_below(core, axis, half), part(0), part(1)))


def _as_one(cells: Set, half: Any) -> Set:
    """A union is offset part by part, which cells should not be."""
    return Set("intersection", (cells,), extent=_around(np.zeros(3), half))


def rounded_box(half: Floats, radius: float) -> Set:
    return _as_one(rounded_corners(half, radius), half)


def rounded_corners(half: Floats, radius: float, signs: tuple[int, ...] = ()) -> Set:
    """A rounded rectangle or box about the origin. Each of its cells holds one surface, so that none overlap."""
    if len(signs) < len(half):
        axis = len(signs)
        return _in_thirds(axis, float(half[axis]), radius, lambda sign: rounded_corners(half, radius, (*signs, sign)))
    axes, reach = np.flatnonzero(signs).tolist(), float(half.max())
    if len(axes) == 1:
        face = _below(signs[axes[0]] * float(half[axes[0]]), axes[0], reach)
        return face if sum(signs) > 0 else ~face
    padding = (0, 3 - len(half))
    center, matrix = np.pad(signs * (half - radius), padding), np.diag(np.pad(np.abs(signs), padding))
    return inside(Quadric.about(center, matrix, -radius * radius, reach)) if axes else EVERYTHING


def halfspace(normal: Any, point: Any = _ORIGIN) -> Set:
    """One side of the plane through `point`. The normal points out of the solid."""
    return inside(Plane.through(vector(point, "point"), direction(normal, "normal")))


def sphere(radius: float, center: Any = _ORIGIN) -> Set:
    """A ball."""
    radius, middle = checked_size(radius, "radius"), vector(center, "center")
    return inside(Quadric.about(middle, _AXES, -radius * radius, radius), _around(middle, radius))


def box(size: Any = None, center: Any = None, fillet: float = 0, *, bounds: Any = None) -> Set:
    """A box, by its size (a number or three) and centre, or by its two corners; with edges of radius `fillet`."""
    if (size is None) == (bounds is None) or (bounds is not None and center is not None):
        raise Error("box takes either a size, with an optional center, or bounds=.")
    if bounds is None:
        half, middle = lengths(size, "size") / 2, vector(_ORIGIN if center is None else center, "center")
        bounds = [middle - half, middle + half]
    corners = box_bounds(bounds, "bounds" if size is None else "The box of this size and center")
    half = (corners[1] - corners[0]) / 2
    shortest = float(half.min() if size is None else np.min(size) / 2)
    if radius := rounding_radius(fillet, shortest, "half the shortest side"):
        return _placed(rounded_box(half, radius), corners.mean(axis=0))
    sides = []
    for axis, (lo, hi) in enumerate(corners.T.tolist()):
        reach = max(-lo, hi)
        sides += [_below(hi, axis, reach), ~_below(lo, axis, reach)]
    return Set("intersection", tuple(sides), extent=Extent.of(corners))


def cylinder(
    radius: float,
    height: float | None = None,
    center: Any = None,
    fillet: float = 0,
    *,
    start: Any = None,
    end: Any = None,
) -> Set:
    """A cylinder along z about its centre, or from `start` to `end`; with rims of radius `fillet`."""
    radius = checked_size(radius, "radius")
    return _along_axis(lambda length: _upright_cylinder(radius, length, fillet), height, center, start, end)


def _upright_cylinder(radius: float, height: float, fillet: Any) -> Set:
    half = height / 2
    rim = rounding_radius(fillet, min(radius, half), "the lesser of the radius and half the height")
    if not rim:
        return _upright_cone(radius, radius, height)
    flat = Curve(0j, 0j, radius - rim).solid() if radius - rim > ROUNDING * radius else EMPTY

    def part(sign: int) -> Set:
        if sign == 0:
            return Curve(0j, 0j, radius).solid()
        center, cap = (0, 0, sign * (half - rim)), _below(sign * half, 2, half)
        if flat is EMPTY:
            return sphere(rim, center)
        return split(flat, cap if sign > 0 else ~cap, torus(radius - rim, rim, center))

    return _as_one(_in_thirds(2, half, rim, part), np.array([radius, radius, half]))


def cone(
    radius: float,
    height: float | None = None,
    top_radius: float = 0,
    center: Any = None,
    *,
    start: Any = None,
    end: Any = None,
) -> Set:
    """A cone along z about the middle of its height, base below; or with its base at `start` and its top at `end`."""
    base, top = finite(radius, "radius"), finite(top_radius, "top_radius")
    if min(base, top) < 0 or max(base, top) == 0:
        raise Error(f"radius and top_radius must not be negative, nor both 0; they are {base:g} and {top:g}.")
    return _along_axis(lambda length: _upright_cone(base, top, length), height, center, start, end)


def _along_axis(upright: Callable[[float], Set], height: Any, center: Any, start: Any, end: Any) -> Set:
    if start is None and end is None and height is not None:
        return _placed(upright(checked_size(height, "height")), _ORIGIN if center is None else center)
    if start is None or end is None or height is not None or center is not None:
        raise Error("Give either a height, with an optional center, or both start= and end=.")
    first, last = vector(start, "start"), vector(end, "end")
    axis = direction(last - first, "end - start")
    return moved(upright(float((last - first) @ axis)), frame(axis, (first + last) / 2))


def _upright_cone(base: float, top: float, height: float) -> Set:
    widest, slope, half = max(base, top), (top - base) / height, height / 2
    if min(base, top) > widest / 8:
        middle = (base + top) / 2
        linear = np.array([0, 0, -2 * middle * slope])
        side = inside(Quadric(np.diag([1, 1, -slope * slope]), np.zeros(3), linear, -middle * middle, widest))
    else:  # near its apex, a quadric's second nappe would make every box there singular
        apex = Affine.of(np.diag([abs(slope), abs(slope), -np.sign(slope)]), (0, 0, -half - base / slope))
        side = inside(Formula(CONE, placement=apex, is_axial=True))
    ends = [inside(Plane(_AXES[2], half, half))] * (top > 0) + [~inside(Plane(_AXES[2], -half, half))] * (base > 0)
    return Set("intersection", (side, *ends), extent=_around(np.zeros(3), np.array([widest, widest, half])))


def torus(major_radius: float, minor_radius: float, center: Any = _ORIGIN) -> Set:
    """A ring about the z axis: every point within `minor_radius` of a circle."""
    major, minor = checked_size(major_radius, "major_radius"), checked_size(minor_radius, "minor_radius")
    extent = _around(np.zeros(3), np.array([major + minor, major + minor, minor]))
    return _placed(inside(Formula(torus_field(major, minor), is_axial=True), extent), center)


def cyclide(major_radius: float, minor_radius: float, variation: float, center: Any = _ORIGIN) -> Set:
    """A Dupin ring cyclide about the z axis: a torus whose tube is thicker by `variation` at -x, and thinner at +x."""
    major, minor = checked_size(major_radius, "major_radius"), checked_size(minor_radius, "minor_radius")
    swell = finite(variation, "variation")
    if not abs(swell) < minor < major:
        raise Error(f"A ring cyclide needs |variation| < minor_radius < major_radius, not {swell}, {minor}, {major}.")
    a, c, d = Fraction(major), Fraction(swell), Fraction(minor)
    b_squared = a * a - c * c
    quartic = (X**2 + Y**2 + Z**2 + b_squared - d * d) ** 2 - 4 * (a * X - c * d) ** 2 - 4 * b_squared * Y**2
    tube = minor + abs(swell)
    extent = _around(np.zeros(3), np.array([major + tube, major + tube, tube]))
    return _placed(inside(primitive_for(quartic, "bernstein"), extent), center)


def hull(points: Any) -> Set:
    """The convex polyhedron around `(n, 3)` points."""
    from scipy.spatial import ConvexHull, QhullError

    corners = point_array(points, "points")
    try:
        middle = corners.mean(axis=0) if len(corners) else np.zeros(3)
        polyhedron = ConvexHull(corners - middle)
    except (QhullError, ValueError):
        raise Error("The points of a hull must span a volume: at least four, and not all in one plane.") from None
    normals, first = np.unique(polyhedron.equations[:, :3], axis=0, return_index=True)
    reach = float(np.abs(corners).max())
    anchors = corners[polyhedron.simplices[first, 0]]
    sides = tuple(inside(Plane.through(*each, reach)) for each in zip(anchors, normals, strict=True))
    return Set("intersection", sides, extent=Extent.of([corners.min(axis=0), corners.max(axis=0)]).padded())
