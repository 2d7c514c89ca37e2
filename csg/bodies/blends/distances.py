"""A field that gives the signed distance to any set: in closed form, to its mesh, or by an estimate."""

import numpy as np

from ....intervals.boxes import IDENTITY, Affine
from ....polynomials.formulas.expression import Field, X, Y, Z, call, constant
from ....polynomials.formulas.gradients import dot, gradient
from ....primitives.base import Primitive
from ....primitives.mesh.kind import MeshSolid
from ....primitives.packing import answer
from ....primitives.queries import Query
from ....runtime.errors import Error
from ...facets.sweeps.extruding import prism
from ...implicit.known_extents import with_known_extent
from ...rewriting import united_parts, without_xor
from ...sets import Set, moved, to_rows
from ..base import Body, Distance
from ..profiles.properties import is_bounded, size_of
from .distance_formulas import known_distance, least_of

FAR_OUTSIDE = Distance(constant(1e100), is_closed_form=True)  # the distance to nothing; its square is still finite
_FAR_INSIDE = Distance(constant(-1e100), is_closed_form=True)
_MESH_CHORD = 1e-4  # of a set's size: the chord of the mesh that stands for it
_FLATTEST = 0.02  # of its usual slope: what a formula is divided by where its own vanishes
_SLOPE_SAMPLES = 256  # for the usual slope, which need only be roughly right
_DEEPEST = 50  # of the Booleans round an endless set, since those are followed by recursion


def distance_to(shape: Set, is_flat: bool, depth: int = 0) -> Distance | None:
    """The distance to a set from outside it. Inside a union, it is the depth in the deepest part. None if empty."""
    found = [each for part in united_parts(shape) if (each := _to_part(part, is_flat, depth))]
    if not found:
        return None
    return Distance(least_of(each.field for each in found), all(each.is_closed_form for each in found))


def _from_inside(distance: Distance | None) -> Distance:
    """The distance to a set's complement, from the distance to the set."""
    return _FAR_INSIDE if distance is None else distance._replace(field=-distance.field)


def _to_part(part: Set, is_flat: bool, depth: int) -> Distance | None:
    """The distance to a set that is not a union."""
    node, place, is_negated = part, IDENTITY, False
    while node._op in ("transform", "color", "name", "precision", "complement"):
        if node._op == "transform":
            place = place.after(node._detail)
        elif node._op == "complement":
            is_negated = not is_negated
        node = node._operands[0]
    found = known_distance(node._detail, place, is_flat)
    if found is None:
        bounded = None if _holds_endless(node) else _if_bounded(moved(node, place), is_flat)
        found = _to_unbounded(node, place, is_flat, depth) if bounded is None else _to_mesh(bounded, is_flat)
    return _from_inside(found) if is_negated else found


def _holds_endless(shape: Set) -> bool:
    return any(op == "body" and detail.is_endless for op, _, detail, _ in to_rows(shape))


def _if_bounded(shape: Set, is_flat: bool) -> Set | None:
    """The set with a finite or an empty extent, if one can be found."""
    if not (shape._extent.is_empty or is_bounded(shape, is_flat)):
        shape = with_known_extent(shape, is_flat)
    return shape if shape._extent.is_empty or is_bounded(shape, is_flat) else None


def _to_mesh(shape: Set, is_flat: bool) -> Distance | None:
    if shape._extent.is_empty:
        return None
    size = size_of(shape, is_flat)
    if is_flat:
        # The prism is so tall that its ends are never the nearest.
        made = prism(Body.rings_of(shape, _MESH_CHORD * size), -size, size)
        point = (X, Y, constant(0))
    else:
        made = Body.facets_of(shape, _MESH_CHORD * size)
        point = (X, Y, Z)
    if len(made.faces) == 0:
        return None
    return Distance(Field("call", point, MeshSolid(made.vertices, made.faces)), is_closed_form=False)


def _to_unbounded(node: Set, place: Affine, is_flat: bool, depth: int) -> Distance | None:
    """An estimate: a Boolean takes the least or the greatest of its operands' distances."""
    if depth > _DEEPEST:
        raise Error(f"A smooth Boolean takes unbounded sets that are at most {_DEEPEST} Booleans deep.")
    if node._op == "body":
        return distance_to(moved(node._detail.implicit, place), is_flat, depth + 1)
    if node._op == "xor":
        return distance_to(moved(without_xor(node), place), is_flat, depth + 1)
    if node._op == "union":
        return distance_to(moved(node, place), is_flat, depth + 1)
    if node._op == "intersection":
        return _from_inside(distance_to(~moved(node, place), is_flat, depth + 1))
    primitive = node._detail.transformed(place)
    return known_distance(primitive, IDENTITY, is_flat) or Distance(_over_slope(primitive), is_closed_form=True)


def _over_slope(primitive: Primitive) -> Field:
    """A primitive's formula divided by its slope, which is its distance to first order."""
    field = primitive.as_field()
    usual = _usual_slope(primitive)
    slopes = gradient(field)
    if slopes is None:  # a formula with creases is mostly a distance already, or a multiple of one
        return field / usual
    return field / call("sqrt", dot(slopes, slopes) + (_FLATTEST * usual) ** 2)


def _usual_slope(primitive: Primitive) -> float:
    """The median length of a primitive's gradient near the origin."""
    points = np.random.default_rng(0).normal(size=(_SLOPE_SAMPLES, 3))
    slopes = np.linalg.norm(answer(Query.GRADIENTS, primitive, points)[:, 1:], axis=1)
    known = slopes[np.isfinite(slopes) & (slopes > 0)]
    return float(np.median(known)) if len(known) else 1.0
