"""The standard solids."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..intervals.boxes import Affine, Extent
from ..polynomials.expression import X, Y, Z, call
from ..primitives.choice import primitive_for
from ..primitives.formula import Formula
from ..primitives.plane import Plane
from ..primitives.quadric import Quadric
from ..runtime.arrays import Floats
from ..runtime.checks import box_bounds, direction, finite, lengths, point_array, positive, vector
from ..runtime.errors import Error
from .sets import Set, inside, moved
from .transforms import MAX_COORDINATE, frame

_ORIGIN = (0, 0, 0)
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_OFF_AXIS = call("sqrt", X**2 + Y**2)


def _size(value: Any, name: str) -> float:
    size = positive(value, name)
    if not 1 / MAX_COORDINATE <= size <= MAX_COORDINATE:
        raise Error(f"{name} must be between 1e-100 and 1e100, not {size:g}.")
    return size


def _around(center: Floats, half: Any) -> Extent:
    return Extent.of([center - half, center + half]).padded()


def _placed(shape: Set, center: Any) -> Set:
    offset = vector(center, "center")
    return shape.translate(offset) if offset.any() else shape


def halfspace(normal: Any, point: Any = _ORIGIN) -> Set:
    """One side of the plane through `point`. The normal points out of the solid."""
    return inside(Plane.through(vector(point, "point"), direction(normal, "normal")))


def sphere(radius: float, center: Any = _ORIGIN) -> Set:
    """A ball."""
    radius, middle = _size(radius, "radius"), vector(center, "center")
    return inside(Quadric.about(middle, _AXES, -radius * radius, radius), _around(middle, radius))


def box(size: Any = None, center: Any = None, *, bounds: Any = None) -> Set:
    """A box, by its size (a number or three) and centre, or by its two corners."""
    if (size is None) == (bounds is None) or (bounds is not None and center is not None):
        raise Error("box takes either a size, with an optional center, or bounds=.")
    if bounds is None:
        half, middle = lengths(size, "size") / 2, vector(_ORIGIN if center is None else center, "center")
        bounds = [middle - half, middle + half]
    corners = box_bounds(bounds, "bounds" if size is None else "The box of this size and center")
    sides = []
    for axis, (lo, hi) in zip(_AXES, corners.T.tolist(), strict=True):
        reach = max(-lo, hi)
        sides += [inside(Plane(axis, hi, reach)), ~inside(Plane(axis, lo, reach))]
    return Set("intersection", tuple(sides), extent=Extent.of(corners))


def cylinder(
    radius: float, height: float | None = None, center: Any = None, *, start: Any = None, end: Any = None
) -> Set:
    """A cylinder along z about its centre, or from `start` to `end`."""
    return cone(radius, height, _size(radius, "radius"), center, start=start, end=end)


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
    if start is None and end is None and height is not None:
        return _placed(_upright_cone(base, top, _size(height, "height")), _ORIGIN if center is None else center)
    if start is None or end is None or height is not None or center is not None:
        raise Error("Give either a height, with an optional center, or both start= and end=.")
    first, last = vector(start, "start"), vector(end, "end")
    axis = direction(last - first, "end - start")
    return moved(_upright_cone(base, top, float((last - first) @ axis)), frame(axis, (first + last) / 2))


def _upright_cone(base: float, top: float, height: float) -> Set:
    widest, slope, half = max(base, top), (top - base) / height, height / 2
    if min(base, top) > widest / 8:
        middle = (base + top) / 2
        linear = np.array([0, 0, -2 * middle * slope])
        side = inside(Quadric(np.diag([1, 1, -slope * slope]), np.zeros(3), linear, -middle * middle, widest))
    else:  # near its apex, a quadric's second nappe would make every box there singular
        apex = Affine.of(np.diag([abs(slope), abs(slope), -np.sign(slope)]), (0, 0, -half - base / slope))
        side = inside(Formula(_OFF_AXIS + Z, placement=apex, is_axial=True))
    ends = [inside(Plane(_AXES[2], half, half))] * (top > 0) + [~inside(Plane(_AXES[2], -half, half))] * (base > 0)
    return Set("intersection", (side, *ends), extent=_around(np.zeros(3), np.array([widest, widest, half])))


def torus(major_radius: float, minor_radius: float, center: Any = _ORIGIN) -> Set:
    """A ring about the z axis: every point within `minor_radius` of a circle."""
    major, minor = _size(major_radius, "major_radius"), _size(minor_radius, "minor_radius")
    field = call("sqrt", (_OFF_AXIS - major) ** 2 + Z**2) - minor
    extent = _around(np.zeros(3), np.array([major + minor, major + minor, minor]))
    return _placed(inside(Formula(field, is_axial=True), extent), center)


def cyclide(major_radius: float, minor_radius: float, variation: float, center: Any = _ORIGIN) -> Set:
    """A Dupin ring cyclide about the z axis: a torus whose tube is thicker by `variation` at -x, and thinner at +x."""
    major, minor = _size(major_radius, "major_radius"), _size(minor_radius, "minor_radius")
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
