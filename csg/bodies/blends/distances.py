"""A field that gives the signed distance to a set."""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from ....intervals.boxes import IDENTITY, Affine
from ....intervals.transforms import even_along_z, uniform_scale
from ....polynomials.formulas.expression import COORDINATES, Field, X, Y, Z, call, constant, substitute
from ....primitives.base import Primitive
from ....primitives.formula.kind import OFF_AXIS, pulled_back
from ....primitives.mesh.kind import MeshSolid
from ....primitives.packing import answer
from ....primitives.queries import Query
from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ...facets.rings import ring_of
from ...facets.sweeps.extruding import prism
from ...implicit.analytic import distance_field, linear_field, surface_of, torus_field
from ...implicit.lines_and_circles import inner_product
from ...implicit.normalization import dot, gradient
from ...implicit.offsets import united_parts
from ...implicit.warps import with_known_extent
from ...rewriting import unwrapped, without_xor
from ...sets import Set, moved, to_rows
from ..base import Body
from ..endless.wall import Endless
from ..profiles.disc import Disc
from ..profiles.polygon import Polygon
from ..profiles.properties import is_bounded_profile, size_of
from ..profiles.rectangle import Rectangle
from ..solids.ball import Ball
from ..solids.box import Box, RoundedBox
from ..solids.cone import Cone, RoundedCylinder
from ..solids.torus import Torus
from ..sweeps.extrusion import Extrusion
from ..sweeps.pipe import Pipe
from ..sweeps.revolution import Revolution

FINE = 1e-4  # of a set's size: the chord of the mesh that stands for it
_FLATTEST = 0.02  # of its usual slope: what a formula is divided by where its own vanishes
_FEW_CORNERS = 12
_DEEPEST = 50  # of the Booleans round an endless set


class Distance(NamedTuple):
    field: Field
    is_written: bool  # with no mesh in it, so that its zeros are the set's own surface


def _least(fields: Iterable[Field]) -> Field:
    """In a balanced tree, so that a region drops most of them at once."""
    level = list(fields)
    while len(level) > 1:
        level = [call("min", *level[k : k + 2]) if k + 1 < len(level) else level[k] for k in range(0, len(level), 2)]
    return level[0]


def distance_to(shape: Set, is_flat: bool, depth: int = 0) -> Distance | None:
    """True outside the set. Inside a union, it is the depth in the deepest part. None if the set is empty."""
    found = [each for part in united_parts(shape) if (each := _to_part(part, is_flat, depth))]
    return Distance(_least(each.field for each in found), all(each.is_written for each in found)) if found else None


def _to_part(part: Set, is_flat: bool, depth: int) -> Distance | None:
    node, place, sign = part, IDENTITY, 1
    while node._op in ("transform", "color", "name", "precision", "complement"):
        place, sign = (
            place.after(node._detail) if node._op == "transform" else place,
            -sign if node._op == "complement" else sign,
        )
        node = node._operands[0]
    core, scale = moved(node, place), uniform_scale(even_along_z(place) if is_flat else place)
    if scale and (own := _written(node._detail)) is not None:
        field = own.field if place is IDENTITY else substitute(own.field, pulled_back(place))
        field = field if abs(scale - 1) < 1e-14 else scale * field
        found: Distance | None = Distance(field, own.is_written)
    elif not _holds_endless(node) and (known := _if_bounded(core, is_flat)) is not None:
        found = _to_mesh(known, is_flat)
    else:
        found = _to_endless(node, place, is_flat, depth)
    if found is None:
        return None if sign > 0 else Distance(constant(-1e100), True)
    return found if sign > 0 else found._replace(field=-found.field)


def _holds_endless(shape: Set) -> bool:
    return any(isinstance(detail, Endless) for _, _, detail, _ in to_rows(shape))


def _if_bounded(shape: Set, is_flat: bool) -> Set | None:
    known = shape if _is_bounded(shape, is_flat) else with_known_extent(shape, is_flat)
    return known if _is_bounded(known, is_flat) else None


def _is_bounded(shape: Set, is_flat: bool) -> bool:
    return shape._extent.is_empty or (is_bounded_profile(shape) if is_flat else shape._extent.is_bounded)


def _rounded_corner(*gaps: Field, radius: float = 0.0) -> Field:
    """To where every gap is negative, with its edges rounded. The gaps are along directions that are square."""
    gaps = tuple(each + radius for each in gaps) if radius else gaps
    outside = call("sqrt", reduce(Field.__add__, (call("max", each, 0) ** 2 for each in gaps)))
    whole = outside + call("min", reduce(lambda one, other: call("max", one, other), gaps), 0)
    return whole - radius if radius else whole


def _to_convex(corners: Floats, u: Field, v: Field, wanted: slice = slice(None)) -> Field:
    """To a convex polygon that runs anticlockwise: the greatest of the distances to the wedges at its corners."""
    points, wedges = corners @ (1, 1j), []
    headings = np.exp(1j * np.angle(np.roll(points, -1) - points))
    for point, leaving, arriving in list(
        zip(points.tolist(), headings.tolist(), np.roll(headings, 1).tolist(), strict=True)
    )[wanted]:

        def along(direction: complex, origin: complex = point) -> Field:
            level = float(inner_product(origin, direction))
            return linear_field(np.array([direction.real, direction.imag]), [u, v]) - level

        side, past = (
            call("max", along(-1j * leaving), along(-1j * arriving)),
            call("min", along(-leaving), along(arriving)),
        )
        wedges.append(-call("sqrt", call("max", side, 0) ** 2 + call("max", past, 0) ** 2) - call("min", side, 0))
    return -_least(wedges)


def _is_convex(corners: Floats) -> bool:
    steps = np.diff(corners, axis=0, append=corners[:1]) @ (1, 1j)
    return len(corners) <= _FEW_CORNERS and len(set(np.sign((steps / np.roll(steps, 1)).imag))) == 1


def _written(leaf: object) -> Distance | None:
    match leaf:
        case Ball(radius):
            field = call("sqrt", X**2 + Y**2 + Z**2) - radius
        case Disc(radius):
            field = OFF_AXIS - radius
        case Torus(major, minor) if minor <= major:
            field = torus_field(major, minor)
        case Box(corners):
            middles, halves = corners.mean(axis=0).tolist(), (np.ptp(corners, axis=0) / 2).tolist()
            field = _rounded_corner(*(abs(a - b) - c for a, b, c in zip(COORDINATES, middles, halves, strict=True)))
        case RoundedBox(half, radius) | Rectangle(half, radius):
            field = _rounded_corner(
                *(abs(a) - b for a, b in zip(COORDINATES, half.tolist(), strict=False)), radius=radius
            )
        case Cone(radius, top, height) if radius == top:
            field = _rounded_corner(OFF_AXIS - radius, abs(Z) - height / 2)
        case Cone(base, top, height):
            section = np.array([(base, -height / 2), (top, height / 2), (-top, height / 2), (-base, -height / 2)])
            field = _to_convex(section[[0, 1, *[2] * (top > 0), *[3] * (base > 0)]], OFF_AXIS, Z, slice(2))
        case Polygon(corners) if _is_convex(corners):
            field = _to_convex(ring_of(corners).points, X, Y)
        case RoundedCylinder(radius, height, rim):
            field = _rounded_corner(OFF_AXIS - radius, abs(Z) - height / 2, radius=rim)
        case Extrusion(profile, height) if leaf.is_straight and (flat := _of_plain_profile(profile)):
            field = _rounded_corner(flat, abs(Z) - height / 2)
        case Revolution(profile, 360) if profile._extent.lower[0] > 0 and (flat := _of_plain_profile(profile)):
            field = substitute(flat, {"x": OFF_AXIS, "y": Z})
        case Pipe(tube):
            field = tube.as_field()
        case Primitive() if (surface := surface_of(leaf)) and surface.kind != "cone":
            field = distance_field(surface)
        case _:
            own: Distance | Field | None = getattr(leaf, "distance", None)  # of a lattice, or of an earlier blend
            return Distance(own, True) if isinstance(own, Field) else own if isinstance(own, Distance) else None
    return Distance(field, True)


def _of_plain_profile(profile: Set) -> Field | None:
    node, place = unwrapped(profile)
    is_plain = (
        node._op == "body" and uniform_scale(even_along_z(place)) and (own := _written(node._detail)) and own.is_written
    )
    return found.field if is_plain and (found := distance_to(profile, True)) else None


def _to_mesh(shape: Set, is_flat: bool) -> Distance | None:
    if shape._extent.is_empty:
        return None
    size = size_of(shape, is_flat)
    # A profile's prism is so tall that its ends are never the nearest.
    made = prism(Body.rings_of(shape, FINE * size), -size, size) if is_flat else Body.facets_of(shape, FINE * size)
    if len(made.faces) == 0:
        return None
    return Distance(Field("call", (X, Y, constant(0) if is_flat else Z), MeshSolid(made.vertices, made.faces)), False)


def _to_endless(node: Set, place: Affine, is_flat: bool, depth: int) -> Distance | None:
    """A Boolean takes the least or greatest of its operands' distances, and a formula is divided by its slope."""
    if depth > _DEEPEST:
        raise Error(f"A smooth Boolean takes unbounded sets that are at most {_DEEPEST} Booleans deep.")
    if node._op == "body":
        return distance_to(moved(node._detail.implicit, place), is_flat, depth + 1)
    if node._op == "xor":
        return distance_to(moved(without_xor(node), place), is_flat, depth + 1)
    if node._op == "union":
        return distance_to(moved(node, place), is_flat, depth + 1)
    if node._op == "intersection":
        outside = distance_to(~moved(node, place), is_flat, depth + 1)
        return outside._replace(field=-outside.field) if outside else Distance(constant(-1e100), True)
    primitive = node._detail.transformed(place)
    if (plain := _written(primitive)) is not None:
        return plain
    field = primitive.as_field()
    if (slopes := gradient(field)) is None:
        return Distance(field / _usual_slope(primitive), True)
    return Distance(field / call("sqrt", dot(slopes, slopes) + (_FLATTEST * _usual_slope(primitive)) ** 2), True)


def _usual_slope(primitive: Primitive) -> float:
    """Near the origin. A formula with creases is mostly a distance already, or a multiple of one."""
    points = np.random.default_rng(0).normal(size=(256, 3))
    slopes = np.linalg.norm(answer(Query.GRADIENTS, primitive, points)[:, 1:], axis=1)
    return float(np.median(slopes[is_known])) if (is_known := np.isfinite(slopes) & (slopes > 0)).any() else 1.0
