"""The constructors of profiles: standard shapes, polygons, outlines and the regions of formulas."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.transforms import cos_sin
from ...polynomials.formulas.expression import Field, variables_of
from ...polynomials.formulas.power import Polynomial
from ...runtime.arguments import Bounds, PerAxis, Points, Vector, advised
from ...runtime.arrays import Floats
from ...runtime.checks import box_bounds, lengths, point_array, shown, vector, whole_number
from ...runtime.errors import Error
from ..bodies.base import Body
from ..bodies.profiles.disc import Disc
from ..bodies.profiles.outline import Outline
from ..bodies.profiles.polygon import Polygon
from ..bodies.profiles.rectangle import Rectangle
from ..implicit.outlines import within_curves
from ..implicit.polygons import MAX_CORNERS, check_simple
from ..rewriting import all_of
from ..sets import Set, moved
from ..shapes.from_formulas import solid, spatial_function
from ..shapes.sizes import checked_size, checked_sizes, checked_span, rounding_radius
from ..slabs import slab
from .paths import Curve, weighted_points
from .profiles import Profile

_ORIGIN = (0, 0)


def _placed(body: Body, center: Vector) -> Profile:
    offset = vector(center, "center", 2)
    return Profile(moved(body.as_set(), Affine.of(offset=(*offset, 0))) if offset.any() else body.as_set())


@advised
def circle(radius: float, center: Vector = _ORIGIN) -> Profile:
    """A disc of this radius."""
    return _placed(Disc(checked_size(radius, "radius")), center)


@advised
def rectangle(size: PerAxis, center: Vector = _ORIGIN, fillet: float = 0) -> Profile:
    """A rectangle, by its size (a number or two) and centre, with corners of radius `fillet`."""
    half = checked_sizes(lengths(size, "size", 2), "size") / 2
    return _placed(Rectangle(half, rounding_radius(fillet, float(half.min()), "half the shorter side")), center)


@advised
def regular_polygon(sides: int, radius: float, center: Vector = _ORIGIN) -> Profile:
    """A regular polygon whose corners are `radius` from its centre. The first is toward +x."""
    count, size = whole_number(sides, "sides", 3, MAX_CORNERS), checked_size(radius, "radius")
    return _placed(Polygon(size * np.array([cos_sin(360 * k / count) for k in range(count)])), center)


@advised
def slot(length: float, width: float, center: Vector = _ORIGIN) -> Profile:
    """A strip along x with round ends. `length` is from the tip of one end to the tip of the other."""
    length, width = checked_size(length, "length"), checked_size(width, "width")
    if length < width:
        raise Error(f"A slot's length is overall, so it must be at least its width, {width:g}; not {length:g}.")
    return _placed(Rectangle(np.array([length, width]) / 2, width / 2) if length > width else Disc(width / 2), center)


@advised
def ellipse(radii: PerAxis, center: Vector = _ORIGIN) -> Profile:
    """An ellipse with these radii along x and y."""
    along_x, along_y = checked_sizes(lengths(radii, "radii", 2), "radii").tolist()
    oval = circle(along_x) if along_x == along_y else circle(along_x).scale((1, along_y / along_x))
    return oval.translate(offset) if (offset := vector(center, "center", 2)).any() else oval


def _listed(value: Any, name: str, wanted: str) -> list[Any]:
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise Error(f"{name} must be {wanted}, not {shown(value)}.")
    return list(value)


def _named_holes(holes: Any, wanted: str) -> dict[str, Any]:
    return {f"holes[{k}]": hole for k, hole in enumerate(_listed(holes, "holes", wanted))}


def polygon(points: Points, holes: Iterable[Points] = ()) -> Profile:
    """The inside of a ring of `(n, 2)` points, in either direction, less the inside of each ring in `holes`."""
    rings = {"points": points} | _named_holes(holes, "a list of rings")
    insides = []
    for name, ring in rings.items():
        corners = checked_span(point_array(ring, name, 2), name)
        check_simple(corners, f"The polygon in {name}")
        insides.append(Polygon.within(corners))
    return Profile(all_of(insides[0], *(~hole for hole in insides[1:])))


def outline(curves: Curve | Iterable[Curve], holes: Iterable[Curve | Iterable[Curve]] = ()) -> Profile:
    """The inside of a chain of Bézier curves, less the inside of each chain in `holes`.

    A curve is a `BezierCurve` or its `(n, 2)` control points. Where one does not end at the start of the next, or the
    last at the start of the first, a straight line joins them.
    """
    chains = {"curves": curves} | _named_holes(holes, "a list of outlines")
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


def _closed_chain(chain: Any, name: str) -> list[Floats]:
    """A user's curves as weighted control points, with a line across each gap between them."""
    listed = [chain] if hasattr(chain, "control_points") else _listed(chain, name, "a list of Bézier curves")
    curves = [weighted_points(curve, f"{name}[{k}]", 2) for k, curve in enumerate(listed)]
    if not curves:
        raise Error(f"{name} must hold at least one curve.")
    joins = [np.array([a[-1], b[0]]) for a, b in zip(curves, curves[1:] + curves[:1], strict=True)]
    parts = [part for pair in zip(curves, joins, strict=True) for part in pair]
    return [part for part in parts if len(part) > 2 or (part[0] != part[1]).any()] or curves


def region(f: str | Field | Polynomial, bounds: Bounds | None = None) -> Profile:
    """The profile where `f <= 0`, for formula text, a field or a polynomial in x and y; cut to any 2D `bounds`."""
    function = spatial_function(f)
    if "z" in (variables_of(function) if isinstance(function, Field) else function.variables):
        raise Error("A profile's formula takes x and y only. For a formula with z, use bc.solid.")
    if bounds is None:
        return Profile(solid(function))
    sides = checked_span(box_bounds(bounds, dimensions=2), "bounds").T.tolist()
    return Profile(all_of(solid(function), *(slab(lo, hi, axis) for axis, (lo, hi) in enumerate(sides))))
