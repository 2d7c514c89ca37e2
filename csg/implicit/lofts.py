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
from ..rewriting import all_of, any_of, negated, rewritten, unwrapped, without_xor
from ..scene import Scene, flatten
from ..sets import EVERYTHING, Set, inside, moved
from ..slabs import slab
from ..tokens import is_literal, is_negated, primitive_of
from .lines_and_circles import NEGLIGIBLE, Curve, half_plane, inner_product
from .warps import curve_of

MAX_LOFT_FACES = 10_000
_MIN_ALIGNMENT = 0.5  # the cosine between two sides that are joined as a pair


def lofted(bottom: Set, top: Set, height: float) -> Set:
    """Centred on z = 0."""
    prisms = bottom, top
    first, second = (flatten(without_xor(prism)) for prism in prisms)
    share = Z / exact(height) + Fraction(1, 2)

    if partners := _partners(first, second):
        sides = {
            low: (_side(first.primitives[low[0]], low[1]), _side(second.primitives[high[0]], high[1]))
            for low, high in partners.items()
        }
        body = rewritten(first, cache(lambda *literal: _between(*sides[literal], share)))
    else:  # a sum of two nests of min and max is the one nest within the other, of the sums
        _check_faces(first, second)
        body = any_of(
            *(all_of(a, b, _mixture(low, high, share)) for a, low in _nests(bottom) for b, high in _nests(top))
        )
    extent = prisms[0]._extent.hull(prisms[1]._extent)
    if not math.isfinite(margin := max(np.subtract(extent.upper, extent.lower)[:2]) / 2):
        return body & slab(-height / 2, height / 2)
    # A side between two that are turned against each other bulges past both.
    walls = [slab(extent.lower[axis] - margin, extent.upper[axis] + margin, axis) for axis in (0, 1)]
    return all_of(body, *walls, slab(-height / 2, height / 2))


def _mixture(bottom: Set, top: Set, share: Field) -> Set:
    first, second = (flatten(without_xor(prism)) for prism in (bottom, top))

    @cache
    def face(low: tuple[int, bool], high: tuple[int, bool]) -> Set:
        return _between(_side(first.primitives[low[0]], low[1]), _side(second.primitives[high[0]], high[1]), share)

    return rewritten(first, lambda *low: rewritten(second, lambda *high: face(low, high)))


def _nests(profile: Set) -> list[tuple[Set, Set]]:
    """Cells that fill the plane, each with a set whose nest of min and max is the profile's distance there.

    A rounded rectangle's own nest will not do, since it is zero on the lines between its cells.
    """
    node, place = unwrapped(profile)
    if node._op != "body" or node._detail.kind != "rectangle" or not node._detail.radius:
        return [(EVERYTHING, profile)]
    half, radius = node._detail.half, node._detail.radius
    cells = []
    for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1)):
        center = complex(*(half - radius) * (x, y))
        corner = all_of(half_plane(center, -x, half.max()), half_plane(center, -1j * y, half.max()))
        cells.append((corner, Curve(center, 0j, radius).solid()))
    sides = all_of(*(slab(-end, end, axis) for axis, end in enumerate(half.tolist())))
    cells.append((negated(any_of(*(cell for cell, _ in cells))), sides))
    return [(moved(cell, place), moved(nest, place)) for cell, nest in cells]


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
    return [(primitive_of(token), is_negated(token)) for token in scene.program.tolist() if is_literal(token)]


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
