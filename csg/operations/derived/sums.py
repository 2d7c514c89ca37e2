"""Minkowski sums of sets and of profiles."""

from typing import TypeVar

from ....intervals.boxes import IDENTITY, Affine
from ....intervals.transforms import even_along_z, uniform_scale
from ...bodies.derived.sums import FlatMinkowskiSum, MinkowskiSum
from ...bodies.profiles.disc import Disc
from ...bodies.profiles.properties import is_bounded_profile
from ...bodies.solids.ball import Ball
from ...rewriting import unwrapped
from ...sets import EMPTY, Set, as_set, moved
from ...styles import first_style, with_style
from ..offsets import offset
from ..profiles import Profile, prism_of
from .operands import Piece, Prism, bounded, prism_in

Shape = TypeVar("Shape", Set, Profile)


def minkowski(a: Shape, b: Shape) -> Shape:
    """Every point of `a` plus every point of `b`, for two sets or two profiles, convex or not."""
    if isinstance(a, Profile):
        return Profile(sum_of_sets(a._prism, prism_of(b), True))
    return sum_of_sets(as_set(a), as_set(b), False)


def sum_of_sets(first: Set, second: Set, is_flat: bool) -> Set:
    if first._extent.is_empty or second._extent.is_empty:
        return EMPTY
    for whole, tool in ((first, second), (second, first)):
        node, place = unwrapped(tool)
        scale = uniform_scale(even_along_z(place) if is_flat else place)
        if scale and isinstance(node._detail, Disc if is_flat else Ball):
            grown = offset(whole, scale * node._detail.radius, None, is_flat)
            return moved(grown, Affine.of(offset=place.offset)) if place.offset.any() else grown
    first, second = (bounded(each, is_flat, "A Minkowski sum") for each in (first, second))
    if first._extent.is_empty or second._extent.is_empty:
        return EMPTY
    result = None if is_flat else _of_prisms(Piece(*unwrapped(first)), Piece(*unwrapped(second)))
    if result is None:
        result = (FlatMinkowskiSum if is_flat else MinkowskiSum)(first, second).as_set()
    return with_style(result, first_style(first))


def _of_prisms(first: Piece, second: Piece) -> Set | None:
    """The sum of parallel prisms, which add in the plane; else None. The frame is one that keeps a cylinder round."""
    for frame in (IDENTITY, Affine.of(second.place.linear)):
        one, other = prism_in(first, frame), prism_in(second, frame)
        if one and other:
            profile = sum_of_sets(one.profile, other.profile, True)
            if not is_bounded_profile(profile):
                return EMPTY
            return moved(Prism(profile, one.bottom + other.bottom, one.top + other.top).as_set(), frame)
    return None
