"""Profiles: regions of the xy plane, to extrude, revolve and loft. Each is held as a set that ignores z."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...intervals.boxes import Affine
from ...polynomials.formulas.expression import Field, variables_of
from ...primitives.bezier.graph import MAX_DEGREE
from ...runtime.arrays import Bools, Floats
from ...runtime.checks import box_bounds, finite, lengths, per_axis, point_array, shown, vector
from ...runtime.errors import Error
from ..bodies.base import Body
from ..bodies.disc import Disc
from ..bodies.extrusion import Extrusion
from ..bodies.outline import Outline
from ..bodies.polygon import Polygon
from ..bodies.profiles import is_bounded_profile
from ..bodies.rectangle import Rectangle
from ..bodies.revolution import Revolution
from ..implicit import warps
from ..implicit.curves import NEGLIGIBLE
from ..implicit.outlines import within_curves
from ..implicit.polygons import check_simple
from ..rewriting import all_of
from ..sets import Set, moved
from ..shapes.solids import solid, spatial_function
from ..shapes.standard import checked_size, checked_sizes, checked_span, rounding_radius
from ..slabs import slab
from . import patterns

_ORIGIN = (0, 0)


class Profile:
    """A region of the xy plane. Make one with `circle`, `rectangle`, `polygon`, `outline` or `region`."""

    __slots__ = ("_prism",)
    __array_ufunc__ = None

    def __init__(self, prism: Set) -> None:
        """For `berncsg` code only."""
        self._prism = prism

    def __or__(self, other: "Profile") -> "Profile":
        return Profile(self._prism | prism_of(other))

    def __and__(self, other: "Profile") -> "Profile":
        return Profile(self._prism & prism_of(other))

    def __sub__(self, other: "Profile") -> "Profile":
        return Profile(self._prism - prism_of(other))

    def __xor__(self, other: "Profile") -> "Profile":
        return Profile(self._prism ^ prism_of(other))

    def __invert__(self) -> "Profile":
        return Profile(~self._prism)

    def __add__(self, other: object) -> "Profile":
        raise Error("Profiles are not added. Write a | b for their union; to move one, .translate().")

    __radd__ = __add__

    def __bool__(self) -> bool:
        raise Error("A profile is neither true nor false. Write a | b, a & b and ~a in place of or, and, not.")

    def translate(self, offset: Any) -> "Profile":
        """Move by a vector of two numbers."""
        return Profile(self._prism.translate((*vector(offset, "offset", 2), 0)))

    def rotate(self, degrees: float) -> "Profile":
        """Turn anticlockwise about the origin."""
        return Profile(self._prism.rotate(degrees))

    def scale(self, factor: Any) -> "Profile":
        """Scale about the origin, by one factor or two."""
        return Profile(self._prism.scale((*per_axis(factor, "The scale factor", 2), 1)))

    def mirror(self, normal: Any) -> "Profile":
        """Reflect in the line through the origin with this normal."""
        return Profile(self._prism.mirror((*vector(normal, "normal", 2), 0)))

    def offset(self, distance: float, tolerance: float | None = None, *, join: str = "round") -> "Profile":
        """Grow by a true distance; shrink if it is negative. Corners that open are "round", "miter" or "bevel".

        A round offset is exact for lines and circles, and otherwise within `tolerance`.
        """
        from .derived.joins import offset_profile

        return Profile(offset_profile(self._prism, distance, tolerance, join))

    def shell(self, thickness: float, tolerance: float | None = None) -> "Profile":
        """What lies within `thickness` of the edge, on the inside."""
        return self - self.offset(-checked_size(thickness, "thickness"), tolerance)

    def linear_array(self, count: int, step: Any) -> "Profile":
        """`count` copies, each `step` from the one before."""
        return Profile(patterns.linear(self._prism, count, (*vector(step, "step", 2), 0)))

    def polar_array(self, count: int, degrees: float = 360) -> "Profile":
        """`count` copies about the origin: spread round a full turn, or with the last one at `degrees`."""
        return Profile(patterns.polar(self._prism, count, degrees, (0, 0, 1)))

    def contains(self, points: Any) -> Bools:
        """For each of `(n, 2)` points, whether it is in the profile or on its edge."""
        return self._prism.contains(np.pad(point_array(points, "points", 2), ((0, 0), (0, 1))))

    def extrude(self, height: float, twist: float = 0, taper: Any = 1) -> Set:
        """A prism centred on z = 0, with this profile at its bottom.

        Its top is turned anticlockwise by `twist` degrees, then scaled about the z axis by `taper`: one factor or two.
        """
        height, factors = checked_size(height, "height"), per_axis(taper, "taper", 2)
        if factors.min() < 0:
            raise Error(f"taper is the scale of the top, so it must not be negative; it is {shown(taper)}.")
        checked_sizes(np.append(factors[factors > 0], 1.0), "taper")
        turn = finite(twist, "twist")
        is_straight = turn == 0 and (factors == 1).all()
        prism = self._prism if is_straight else _with_known_extent(self._prism)
        if is_bounded_profile(prism):
            return Extrusion(prism, height, turn, (float(factors[0]), float(factors[1]))).as_set()
        return warps.extruded(prism, height, turn, factors)

    def revolve(self, degrees: float = 360) -> Set:
        """Turn the part with x >= 0 about z, anticlockwise from the x axis. The profile's y becomes z."""
        turn = finite(degrees, "degrees")
        if not 0 < abs(turn) <= 360:
            raise Error(f"degrees must be between -360 and 360, and not 0; it is {turn:g}.")
        section = _with_known_extent(self._prism)
        left, right = (corner[0] for corner in section._extent)
        if -math.inf < left < right < NEGLIGIBLE * -left:
            raise Error("The profile's x is the radius, but it lies wholly at x <= 0. Translate or mirror it.")
        if not (is_bounded_profile(section) and right > 0):
            return warps.turned(section, turn)
        ring = Revolution(section, abs(turn)).as_set()
        return ring.mirror((0, 1, 0)) if -360 < turn < 0 else ring

    def __repr__(self) -> str:
        return f"<Profile of {self._prism._leaves:,} curve{'s' * (self._prism._leaves != 1)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Profile, (self._prism,)


def prism_of(value: Any) -> Set:
    if not isinstance(value, Profile):
        raise Error(f"A profile is needed here, not {shown(value)}. To mix profiles with solids, .extrude() them.")
    return value._prism


def _with_known_extent(prism: Set) -> Set:
    return prism if is_bounded_profile(prism) else warps.with_known_extent(prism, is_flat=True)


def _placed(body: Body, center: Any) -> Profile:
    offset = vector(center, "center", 2)
    return Profile(moved(body.as_set(), Affine.of(offset=(*offset, 0))) if offset.any() else body.as_set())


def circle(radius: float, center: Any = _ORIGIN) -> Profile:
    """A disc."""
    return _placed(Disc(checked_size(radius, "radius")), center)


def rectangle(size: Any, center: Any = _ORIGIN, fillet: float = 0) -> Profile:
    """A rectangle, by its size (a number or two) and centre, with corners of radius `fillet`."""
    half = checked_sizes(lengths(size, "size", 2), "size") / 2
    return _placed(Rectangle(half, rounding_radius(fillet, float(half.min()), "half the shorter side")), center)


def _listed(value: Any, name: str, wanted: str) -> list[Any]:
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise Error(f"{name} must be {wanted}, not {shown(value)}.")
    return list(value)


def polygon(points: Any, holes: Any = ()) -> Profile:
    """The inside of a ring of `(n, 2)` points, in either direction, less the inside of each ring in `holes`."""
    rings = {"points": points} | {
        f"holes[{k}]": hole for k, hole in enumerate(_listed(holes, "holes", "a list of rings"))
    }
    insides = []
    for name, ring in rings.items():
        corners = checked_span(point_array(ring, name, 2), name)
        check_simple(corners, f"The polygon in {name}")
        insides.append(Polygon.within(corners))
    return Profile(all_of(insides[0], *(~hole for hole in insides[1:])))


def outline(curves: Any, holes: Any = ()) -> Profile:
    """The inside of a chain of Bézier curves, less the inside of each chain in `holes`.

    A curve is a `BezierCurve` or its `(n, 2)` control points. Where one does not end at the start of the next, or the
    last at the start of the first, a straight line joins them.
    """
    chains = {"curves": curves} | {
        f"holes[{k}]": hole for k, hole in enumerate(_listed(holes, "holes", "a list of outlines"))
    }
    insides = [_within(_closed_chain(chain, name), f"The outline in {name}") for name, chain in chains.items()]
    return Profile(all_of(insides[0], *(~hole for hole in insides[1:])))


def _within(curves: list[Floats], name: str) -> Set:
    points = np.concatenate([curve[:, :2] / curve[:, 2:] for curve in curves])
    if all(len(curve) == 2 for curve in curves) or not np.ptp(points, axis=0).all():
        check_simple(points, name)
        return Polygon.within(points)
    if not (body := Outline(tuple(curves))).is_plainly_simple():
        within_curves(curves, name)  # raises if it is not simple after all
    return body.as_set()


def weighted_points(curve: Any, name: str, dimensions: int) -> Floats:
    """A curve's control points, each times its weight and followed by it."""
    points = getattr(curve, "control_points", curve)
    if points is not curve and (dimensions == 3 or not points[:, 2:].any()):
        points = np.pad(points, ((0, 0), (0, 1)))[:, :dimensions]
    points = checked_span(point_array(points, name, dimensions), name)
    if not 2 <= len(points) <= MAX_DEGREE + 1:
        raise Error(f"{name} must be a Bézier curve of 2 to {MAX_DEGREE + 1} control points, not {len(points)}.")
    weights = getattr(curve, "weights", None)
    column = np.ones((len(points), 1)) if weights is None else np.reshape(weights, (-1, 1))
    return np.hstack([points * column, column])


def _closed_chain(chain: Any, name: str) -> list[Floats]:
    listed = [chain] if hasattr(chain, "control_points") else _listed(chain, name, "a list of Bézier curves")
    curves = [weighted_points(curve, f"{name}[{k}]", 2) for k, curve in enumerate(listed)]
    if not curves:
        raise Error(f"{name} must hold at least one curve.")
    joins = [np.array([a[-1], b[0]]) for a, b in zip(curves, curves[1:] + curves[:1], strict=True)]
    return [
        part for pair in zip(curves, joins, strict=True) for part in pair if len(part) > 2 or (part[0] != part[1]).any()
    ] or curves


def region(f: Any, bounds: Any = None) -> Profile:
    """Where `f <= 0`, for formula text, a field or a polynomial in x and y; cut to 2D `bounds`, if given."""
    function = spatial_function(f)
    if "z" in (variables_of(function) if isinstance(function, Field) else function.variables):
        raise Error("A profile's formula takes x and y only. For a formula with z, use bc.solid.")
    if bounds is None:
        return Profile(solid(function))
    sides = checked_span(box_bounds(bounds, dimensions=2), "bounds").T.tolist()
    return Profile(all_of(solid(function), *(slab(lo, hi, axis) for axis, (lo, hi) in enumerate(sides))))
