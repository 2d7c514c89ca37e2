"""The signed distances to the standard bodies and primitives, in closed form."""

from collections.abc import Iterable
from functools import partial, reduce

import numpy as np

from ....intervals.boxes import IDENTITY, Affine
from ....intervals.transforms import even_along_z, uniform_scale
from ....polynomials.formulas.expression import COORDINATES, Field, X, Y, Z, call, substitute
from ....primitives.base import Primitive
from ....primitives.formula.kind import OFF_AXIS
from ....primitives.placements import pulled_back
from ....runtime.arrays import Floats
from ...facets.plane.rings import ring_of
from ...facets.vector_arrays import as_complex
from ...implicit.analytic import distance_field, linear_field, surface_of, torus_field
from ...implicit.lines_and_circles import inner_product
from ...rewriting import unwrapped
from ...sets import Set
from ..base import Body, Distance
from ..profiles.disc import Disc
from ..profiles.polygon import Polygon
from ..profiles.rectangle import Rectangle
from ..solids.ball import Ball
from ..solids.box import Box, RoundedBox
from ..solids.cone import Cone, RoundedCylinder
from ..solids.torus import Torus
from ..sweeps.extrusion import Extrusion
from ..sweeps.pipe import Pipe
from ..sweeps.revolution import Revolution

_FEW_CORNERS = 12  # each adds a square root to a polygon's formula, so with more the distance to its mesh is used
_UNSCALED = 1e-14  # a rotation's scale is 1 but for rounding, and needs no factor in the formula


def least_of(fields: Iterable[Field]) -> Field:
    """The minimum of fields, as a balanced tree, so that a region drops most of them at once."""
    level = list(fields)
    while len(level) > 1:
        level = [call("min", *level[k : k + 2]) if k + 1 < len(level) else level[k] for k in range(0, len(level), 2)]
    return level[0]


def known_distance(leaf: object, place: Affine, is_flat: bool) -> Distance | None:
    """The distance to a placed body or primitive. None if it has no formula for that, or is scaled unevenly."""
    scale = uniform_scale(even_along_z(place) if is_flat else place)
    if not scale:
        return None
    if (field := _formula_for(leaf)) is not None:
        own = Distance(field, is_closed_form=True)
    elif isinstance(leaf, Body) and leaf.signed_distance:
        own = leaf.signed_distance
    else:
        return None
    field = own.field if place is IDENTITY else substitute(own.field, pulled_back(place))
    return own._replace(field=field if abs(scale - 1) < _UNSCALED else scale * field)


def _formula_for(leaf: object) -> Field | None:
    match leaf:
        case Ball(radius):
            return call("sqrt", X**2 + Y**2 + Z**2) - radius
        case Disc(radius):
            return OFF_AXIS - radius
        case Torus(major, minor) if minor <= major:
            return torus_field(major, minor)
        case Box(corners):
            middles = corners.mean(axis=0).tolist()
            halves = (np.ptp(corners, axis=0) / 2).tolist()
            return _to_corner(*(abs(a - b) - c for a, b, c in zip(COORDINATES, middles, halves, strict=True)))
        case RoundedBox(half, radius) | Rectangle(half, radius):
            return _to_corner(*(abs(a) - b for a, b in zip(COORDINATES, half.tolist(), strict=False)), radius=radius)
        case Cone(base, top, height):
            return _to_cone(base, top, height)
        case Polygon(corners) if _is_small_and_convex(corners):
            return _to_convex(ring_of(corners).points, X, Y, len(corners))
        case RoundedCylinder(radius, height, rim):
            return _to_corner(OFF_AXIS - radius, abs(Z) - height / 2, radius=rim)
        case Extrusion(profile, height) if leaf.is_straight and (flat := _to_one_body(profile)):
            return _to_corner(flat.field, abs(Z) - height / 2)
        case Revolution(profile, 360) if profile._extent.lower[0] > 0 and (flat := _to_one_body(profile)):
            return substitute(flat.field, {"x": OFF_AXIS, "y": Z})
        case Pipe(tube):
            return tube.as_field()
        case Primitive() if (surface := surface_of(leaf)) and surface.kind != "cone":
            return distance_field(surface)
    return None


def _to_one_body(profile: Set) -> Distance | None:
    """The distance to a profile that is a single body with a closed form."""
    node, place = unwrapped(profile)
    found = known_distance(node._detail, place, is_flat=True) if node._op == "body" else None
    return found if found and found.is_closed_form else None


def _to_corner(*gaps: Field, radius: float = 0.0) -> Field:
    """The distance to where every gap is negative, with its edges rounded. The gaps are along orthogonal directions."""
    if radius:
        return _to_corner(*(each + radius for each in gaps)) - radius
    outside = call("sqrt", reduce(Field.__add__, (call("max", each, 0) ** 2 for each in gaps)))
    return outside + call("min", reduce(partial(call, "max"), gaps), 0)


def _to_cone(base: float, top: float, height: float) -> Field:
    if base == top:
        return _to_corner(OFF_AXIS - base, abs(Z) - height / 2)
    # Its whole section is a convex polygon, but only the two corners at a positive radius can be the nearest.
    right = [(base, -height / 2), (top, height / 2)]
    left = [(-radius, z) for radius, z in reversed(right) if radius > 0]
    return _to_convex(np.array(right + left), OFF_AXIS, Z, len(right))


def _is_small_and_convex(corners: Floats) -> bool:
    steps = as_complex(np.diff(corners, axis=0, append=corners[:1]))
    return len(corners) <= _FEW_CORNERS and len(set(np.sign((steps / np.roll(steps, 1)).imag))) == 1


def _to_convex(corners: Floats, u: Field, v: Field, count: int) -> Field:
    """The distance to an anticlockwise convex polygon: the greatest of those to the wedges at its first corners."""
    points = as_complex(corners)
    leaving = np.exp(1j * np.angle(np.roll(points, -1) - points))
    wedges = list(zip(points.tolist(), np.roll(leaving, 1).tolist(), leaving.tolist(), strict=True))
    return -least_of(_depth_in_wedge(*wedge, u, v) for wedge in wedges[:count])


def _depth_in_wedge(corner: complex, arriving: complex, leaving: complex, u: Field, v: Field) -> Field:
    """The negated distance to the left of two rays: one that arrives at a corner, and one that leaves it."""

    def along(direction: complex) -> Field:
        level = float(inner_product(corner, direction))
        return linear_field(np.array([direction.real, direction.imag]), [u, v]) - level

    beside = call("max", along(-1j * leaving), along(-1j * arriving))
    past = call("min", along(-leaving), along(arriving))
    return -call("sqrt", call("max", beside, 0) ** 2 + call("max", past, 0) ** 2) - call("min", beside, 0)
