"""The standard solids, from their sizes."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ...intervals.transforms import MAX_COORDINATE, frame
from ...polynomials.formulas.expression import X, Y, Z
from ...primitives.choice import primitive_for
from ...primitives.plane import Plane
from ...runtime.arguments import Bounds, Direction, PerAxis, Vector, advised
from ...runtime.arrays import Floats
from ...runtime.checks import box_bounds, direction, finite, lengths, vector
from ...runtime.errors import Error
from ..bodies.solids.ball import Ball
from ..bodies.solids.box import Box, ChamferedBox, RoundedBox
from ..bodies.solids.cone import Cone, RoundedCylinder, chamfered_cylinder
from ..bodies.solids.torus import Torus
from ..implicit.standard import around
from ..sets import Set, inside, moved
from .sizes import checked_size, checked_sizes, rounding_radius

_ORIGIN = (0, 0, 0)


def _placed(shape: Set, center: Any) -> Set:
    offset = vector(center, "center")
    return shape.translate(offset) if offset.any() else shape


def _edge_sizes(fillet: Any, chamfer: Any, most: float, limit: str) -> tuple[float, float]:
    radius, length = rounding_radius(fillet, most, limit), rounding_radius(chamfer, most, limit, "chamfer")
    if radius and length:
        raise Error(f"Give a fillet or a chamfer, not both fillet={radius:g} and chamfer={length:g}.")
    return radius, length


@advised
def halfspace(normal: Direction, point: Vector = _ORIGIN) -> Set:
    """Everything on one side of the plane through `point`, which is the origin by default.

    `normal` points out of the solid. It is a vector, or a name such as "z": `halfspace("z")` is all that lies below
    the plane z = 0.
    """
    return inside(Plane.through(vector(point, "point"), direction(normal, "normal")))


@advised
def sphere(radius: float, center: Vector = _ORIGIN) -> Set:
    """A solid ball of this radius about `center`, which is the origin by default."""
    return _placed(Ball(checked_size(radius, "radius")).as_set(), center)


@advised
def box(
    size: PerAxis | None = None,
    center: Vector | None = None,
    fillet: float = 0,
    *,
    bounds: Bounds | None = None,
    chamfer: float = 0,
) -> Set:
    """A box along the axes. Its `size` is one length for a cube, or three; its `center` is the origin by default.

    Or give `bounds=[lower corner, upper corner]` in place of both. `fillet` rounds every edge to that radius, and
    `chamfer` cuts every edge back by that distance along each face.
    """
    if (size is None) == (bounds is None) or (bounds is not None and center is not None):
        raise Error("box takes either a size, with an optional center, or bounds=.")
    if bounds is None:
        sides = checked_sizes(lengths(size, "size"), "size")
        middle = vector(_ORIGIN if center is None else center, "center")
        corners = box_bounds([middle - sides / 2, middle + sides / 2], "The box of this size and center")
    else:
        corners = box_bounds(bounds)
    half = corners[1] / 2 - corners[0] / 2  # in this order, so that it cannot overflow
    if bounds is not None:
        sides = checked_sizes(np.minimum(half, MAX_COORDINATE) * 2, "Each side of bounds")
    radius, length = _edge_sizes(fillet, chamfer, float(sides.min() / 2), "half the shortest side")
    if length:
        return _placed(ChamferedBox(half, length).as_set(), corners.mean(axis=0))
    if radius:
        return _placed(RoundedBox(half, radius).as_set(), corners.mean(axis=0))
    return Box(corners).as_set()


def enclosure(bounds: Floats) -> Set:
    """A box for the package's own use, whose margins may take it past the limits on a user's."""
    return Box(box_bounds(bounds)).as_set()


@advised
def cylinder(
    radius: float,
    height: float | None = None,
    center: Vector | None = None,
    fillet: float = 0,
    *,
    start: Vector | None = None,
    end: Vector | None = None,
    chamfer: float = 0,
) -> Set:
    """A solid cylinder along z, whose middle is at `center`: by default the origin, so half of it is below z = 0.

    Or give `start` and `end`, the centres of its two ends, in place of `height` and `center`. `fillet` rounds both rims
    to that radius, and `chamfer` cuts them back by that distance along each face.
    """
    radius = checked_size(radius, "radius")
    return _along_axis(lambda length: _upright_cylinder(radius, length, fillet, chamfer), height, center, start, end)


def _upright_cylinder(radius: float, height: float, fillet: Any, chamfer: Any) -> Set:
    rim, length = _edge_sizes(fillet, chamfer, min(radius, height / 2), "the lesser of the radius and half the height")
    if length:
        return chamfered_cylinder(radius, height, length)
    return (RoundedCylinder(radius, height, rim) if rim else Cone(radius, radius, height)).as_set()


@advised
def cone(
    radius: float,
    height: float | None = None,
    top_radius: float = 0,
    center: Vector | None = None,
    *,
    start: Vector | None = None,
    end: Vector | None = None,
) -> Set:
    """A solid cone along z, with `radius` at its base and `top_radius` at its top, which is a point by default.

    The middle of its height is at `center`, by default the origin. Or give `start` and `end`, the centres of its base
    and its top, in place of `height` and `center`.
    """
    base, top = finite(radius, "radius"), finite(top_radius, "top_radius")
    if min(base, top) < 0 or max(base, top) == 0:
        raise Error(f"radius and top_radius must not be negative, nor both 0; they are {base:g} and {top:g}.")
    checked_size(max(base, top), "radius" if base >= top else "top_radius")
    return _along_axis(lambda length: _upright_cone(base, top, length), height, center, start, end)


def _upright_cone(base: float, top: float, height: float) -> Set:
    if base != top:
        checked_size(abs(top - base) / height, "The slope of the cone's side")
    return Cone(base, top, height).as_set()


def _along_axis(upright: Callable[[float], Set], height: Any, center: Any, start: Any, end: Any) -> Set:
    """Place the solid that `upright` makes of a height: either about `center`, or from `start` to `end`."""
    if start is None and end is None and height is not None:
        return _placed(upright(checked_size(height, "height")), _ORIGIN if center is None else center)
    if start is None or end is None or height is not None or center is not None:
        raise Error("Give either a height, with an optional center, or both start= and end=.")
    first, last = vector(start, "start"), vector(end, "end")
    axis = direction(last - first, "end - start")
    length = checked_size((last - first) @ axis, "The distance from start to end")
    return moved(upright(length), frame(axis, (first + last) / 2))


@advised
def torus(major_radius: float, minor_radius: float, center: Vector = _ORIGIN) -> Set:
    """A solid ring: every point within `minor_radius` of a circle of `major_radius`.

    The circle is level, and lies about `center`, which is the origin by default.
    """
    major, minor = checked_size(major_radius, "major_radius"), checked_size(minor_radius, "minor_radius")
    return _placed(Torus(major, minor).as_set(), center)


@advised
def cyclide(major_radius: float, minor_radius: float, variation: float, center: Vector = _ORIGIN) -> Set:
    """A Dupin ring cyclide: a `torus` whose tube is thicker on one side than on the other.

    The tube's radius is `minor_radius + variation` toward -x, and `minor_radius - variation` toward +x.
    """
    major, minor = checked_size(major_radius, "major_radius"), checked_size(minor_radius, "minor_radius")
    swell = finite(variation, "variation")
    if not abs(swell) < minor < major:
        raise Error(f"A ring cyclide needs |variation| < minor_radius < major_radius, not {swell}, {minor}, {major}.")
    # In the usual notation, and exactly.
    a, c, d = Fraction(major), Fraction(swell), Fraction(minor)
    b_squared = a * a - c * c
    quartic = (X**2 + Y**2 + Z**2 + b_squared - d * d) ** 2 - 4 * (a * X - c * d) ** 2 - 4 * b_squared * Y**2
    tube = minor + abs(swell)
    extent = around(np.zeros(3), np.array([major + tube, major + tube, tube]))
    return _placed(inside(primitive_for(quartic, "bernstein"), extent), center)
