"""The implicit form of a solid between two profiles."""

import math
from fractions import Fraction
from functools import cache
from itertools import product
from typing import TypeAlias

import numpy as np

from ...polynomials.formulas.expression import Field, X, Y, Z, call, exact
from ...primitives.choice import primitive_for
from ...primitives.formula.kind import Formula
from ...runtime.errors import Error
from ..rewriting import all_of, any_of, negated, rewritten, unwrapped, without_xor
from ..scene import Scene, flatten
from ..sets import EVERYTHING, Set, inside, moved
from ..slabs import slab
from ..tokens import is_literal, is_negated, primitive_of
from .analytic import curve_of
from .lines_and_circles import NEGLIGIBLE, Curve, half_plane, inner_product

MAX_LOFT_FACES = 10_000
_MIN_ALIGNMENT = 0.5  # the cosine between two sides that are joined as a pair; past 60 degrees, their face pinches

_Literal: TypeAlias = tuple[int, bool]  # a primitive's index, and whether the profile is on its outside


def lofted(bottom: Set, top: Set, height: float) -> Set:
    """The solid between two profiles, centred on z = 0."""
    first, second = _scene_of(bottom), _scene_of(top)
    fraction = Z / exact(height) + Fraction(1, 2)
    if partners := _partners(first, second):
        sides = {low: (_side(first, low), _side(second, high)) for low, high in partners.items()}
        body = rewritten(first, cache(lambda *literal: _between(*sides[literal], fraction)))
    else:
        _check_faces(first, second)
        pairs = product(_nests(bottom), _nests(top))
        body = any_of(*(all_of(a, b, _mixture(low, high, fraction)) for (a, low), (b, high) in pairs))
    extent = bottom._extent.hull(top._extent)
    if not math.isfinite(margin := max(np.subtract(extent.upper, extent.lower)[:2]) / 2):
        return body & slab(-height / 2, height / 2)
    # A side between two that are turned against each other bulges past both.
    walls = [slab(extent.lower[axis] - margin, extent.upper[axis] + margin, axis) for axis in (0, 1)]
    return all_of(body, *walls, slab(-height / 2, height / 2))


def _scene_of(profile: Set) -> Scene:
    return flatten(without_xor(profile))


def _mixture(bottom: Set, top: Set, fraction: Field) -> Set:
    """Where a mix of two profiles' distances is negative.

    Each distance is a nest of min and max over its sides. Their sum is the one nest within the other, over the sums.
    """
    first, second = _scene_of(bottom), _scene_of(top)

    @cache
    def face(low: _Literal, high: _Literal) -> Set:
        return _between(_side(first, low), _side(second, high), fraction)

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
    """The pairs of sides that a loft joins. There are none if the profiles are not built alike."""
    first, second = _scene_of(bottom), _scene_of(top)
    if not (partners := _partners(first, second)):
        _check_faces(first, second)
    return [(_side(first, low), _side(second, high)) for low, high in partners.items()]


def _check_faces(first: Scene, second: Scene) -> None:
    if (count := len(_literals(first)) * len(_literals(second))) > MAX_LOFT_FACES:
        raise Error(f"The loft would have {count:,} faces; the limit is {MAX_LOFT_FACES:,}. Use simpler profiles.")


def _side(scene: Scene, literal: _Literal) -> Curve | Field:
    index, is_outside = literal
    primitive = scene.primitives[index]
    if curve := curve_of(primitive):
        return curve.flipped() if is_outside else curve
    return -primitive.as_field() if is_outside else primitive.as_field()


def _literals(scene: Scene) -> list[_Literal]:
    return [(primitive_of(token), is_negated(token)) for token in scene.program.tolist() if is_literal(token)]


def _partners(first: Scene, second: Scene) -> dict[_Literal, _Literal]:
    """Each literal's counterpart, if the profiles have the same Booleans over sides that face alike; otherwise none."""
    one, other = (np.where(is_literal(each.program), 0, each.program) for each in (first, second))
    if not np.array_equal(one, other):
        return {}
    partners: dict[_Literal, _Literal] = {}
    for low, high in zip(_literals(first), _literals(second), strict=True):
        a, b = _side(first, low), _side(second, high)
        if isinstance(a, Curve) and isinstance(b, Curve):
            is_alike = a.radius * b.radius > 0 or inner_product(a.normal, b.normal) > _MIN_ALIGNMENT
        else:
            is_alike = low[1] == high[1]
        if not is_alike or partners.setdefault(low, high) != high:
            return {}
    return partners


def _mixed(low: Field | float, high: Field | float, fraction: Field) -> Field:
    return (1 - fraction) * low + fraction * high


def _distance(side: Curve | Field) -> Field:
    if isinstance(side, Field):
        return side
    x, y = X - side.anchor.real, Y - side.anchor.imag
    if side.normal:
        return side.normal.real * x + side.normal.imag * y
    return math.copysign(1, side.radius) * call("sqrt", x**2 + y**2) - side.radius


def _between(low: Curve | Field, high: Curve | Field, fraction: Field) -> Set:
    """The inner side of the face that joins two sides."""
    if isinstance(low, Curve) and isinstance(high, Curve):
        if low.radius * high.radius > 0:
            x = X - _mixed(low.anchor.real, high.anchor.real, fraction)
            y = Y - _mixed(low.anchor.imag, high.anchor.imag, fraction)
            cone = inside(primitive_for(x**2 + y**2 - _mixed(low.radius, high.radius, fraction) ** 2, "auto"))
            return cone if low.radius > 0 else negated(cone)
        if low.normal and abs(high.normal - low.normal) <= NEGLIGIBLE:
            high = high._replace(normal=low.normal)  # so that the face is exactly a plane
    field = _mixed(_distance(low), _distance(high), fraction)
    is_ruled = all(isinstance(side, Curve) and side.normal for side in (low, high))
    return inside(primitive_for(field, "auto") if is_ruled else Formula(field))
