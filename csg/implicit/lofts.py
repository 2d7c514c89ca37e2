"""The implicit form of a solid between two profiles."""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from ...polynomials.formulas.expression import Field, X, Y, Z, call, exact
from ...primitives.base import Primitive
from ...primitives.choice import primitive_for
from ...primitives.formula.kind import Formula
from ...runtime.errors import Error
from ..program import primitive_of
from ..rewriting import all_of, negated, rewritten, without_xor
from ..scene import Scene, flatten
from ..sets import Set, inside
from ..slabs import slab
from .curves import NEGLIGIBLE, Curve, inner_product
from .warps import curve_of

MAX_LOFT_FACES = 10_000
_MIN_ALIGNMENT = 0.5  # the cosine between two sides that are joined as a pair


def lofted(bottom: Set, top: Set, height: float) -> Set:
    """Centred on z = 0."""
    prisms = bottom, top
    first, second = (flatten(without_xor(prism)) for prism in prisms)
    share = Z / exact(height) + Fraction(1, 2)

    @cache
    def face(low: int, is_outside_low: bool, high: int, is_outside_high: bool) -> Set:
        return _between(
            _side(first.primitives[low], is_outside_low), _side(second.primitives[high], is_outside_high), share
        )

    if partners := _partners(first, second):
        body = rewritten(first, lambda *literal: face(*literal, *partners[literal]))
    else:  # a sum of two nests of min and max is the one nest within the other, of the sums
        _check_faces(first, second)
        body = rewritten(first, lambda *low: rewritten(second, lambda *high: face(*low, *high)))
    extent = prisms[0]._extent.hull(prisms[1]._extent)
    if not math.isfinite(margin := max(np.subtract(extent.upper, extent.lower)[:2]) / 2):
        return body & slab(-height / 2, height / 2)
    # A side between two that are turned against each other bulges past both.
    sides = [slab(extent.lower[axis] - margin, extent.upper[axis] + margin, axis) for axis in (0, 1)]
    return all_of(body, *sides, slab(-height / 2, height / 2))


def paired_sides(bottom: Set, top: Set) -> list[tuple[Curve | Field, Curve | Field]]:
    """The sides that a loft joins. There are none if the profiles are not built alike."""
    first, second = (flatten(without_xor(prism)) for prism in (bottom, top))
    if not (partners := _partners(first, second)):
        _check_faces(first, second)
    return [(_side(first.primitives[i], a), _side(second.primitives[j], b)) for (i, a), (j, b) in partners.items()]


def _check_faces(first: Scene, second: Scene) -> None:
    if (count := len(_literals(first)) * len(_literals(second))) > MAX_LOFT_FACES:
        raise Error(f"The loft would have {count:,} faces; the limit is {MAX_LOFT_FACES:,}. Use simpler profiles.")


def _side(primitive: Primitive, is_outside: bool) -> Curve | Field:
    if curve := curve_of(primitive):
        return curve.flipped() if is_outside else curve
    return -primitive.as_field() if is_outside else primitive.as_field()


def _literals(scene: Scene) -> list[tuple[int, bool]]:
    return [(primitive_of(token), bool(token & 1)) for token in scene.program.tolist() if token >= 0]


def _partners(first: Scene, second: Scene) -> dict[tuple[int, bool], tuple[int, bool]]:
    """Each literal's counterpart, if the two have one formula, over sides that face alike."""
    if not np.array_equal(first.program.clip(max=0), second.program.clip(max=0)):
        return {}
    partners: dict[tuple[int, bool], tuple[int, bool]] = {}
    for low, high in zip(_literals(first), _literals(second), strict=True):
        a, b = _side(first.primitives[low[0]], low[1]), _side(second.primitives[high[0]], high[1])
        if isinstance(a, Curve) and isinstance(b, Curve):
            is_alike = a.radius * b.radius > 0 or inner_product(a.normal, b.normal) > _MIN_ALIGNMENT
        else:
            is_alike = low[1] == high[1]
        if not is_alike or partners.setdefault(low, high) != high:
            return {}
    return partners


def _mixed(low: Field | float, high: Field | float, share: Field) -> Field:
    return (1 - share) * low + share * high


def _distance(side: Curve | Field) -> Field:
    if isinstance(side, Field):
        return side
    x, y = X - side.anchor.real, Y - side.anchor.imag
    if side.normal:
        return side.normal.real * x + side.normal.imag * y
    return math.copysign(1, side.radius) * call("sqrt", x**2 + y**2) - side.radius


def _between(low: Curve | Field, high: Curve | Field, share: Field) -> Set:
    if isinstance(low, Curve) and isinstance(high, Curve):
        if low.radius * high.radius > 0:
            x, y = (
                X - _mixed(low.anchor.real, high.anchor.real, share),
                Y - _mixed(low.anchor.imag, high.anchor.imag, share),
            )
            cone = inside(primitive_for(x**2 + y**2 - _mixed(low.radius, high.radius, share) ** 2, "auto"))
            return cone if low.radius > 0 else negated(cone)
        if low.normal and abs(high.normal - low.normal) <= NEGLIGIBLE:
            high = high._replace(normal=low.normal)  # so that the face is exactly a plane
    field = _mixed(_distance(low), _distance(high), share)
    is_ruled = all(isinstance(side, Curve) and side.normal for side in (low, high))
    return inside(primitive_for(field, "auto") if is_ruled else Formula(field))
