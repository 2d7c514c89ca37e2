"""A profile's offset, with corners that are round, mitred or bevelled."""

from ....runtime.checks import finite, one_of
from ...bodies.derived.sharp_offset import SharpOffset
from ...bodies.profiles.disc import Disc
from ...facets.derived.joins import Join
from ...rewriting import unwrapped
from ...sets import Set
from ...shapes.sizes import checked_size
from ..offsets import offset
from .operands import bounded

_JOINS = {"miter": Join(miter_limit=5.0), "mitre": Join(miter_limit=5.0), "bevel": Join()}  # Shapely's limit


def offset_profile(profile: Set, distance: float, tolerance: float | None, join: str) -> Set:
    if one_of(join, "join", ("round", *_JOINS)) == "round":
        return offset(profile, distance, tolerance, is_flat=True)
    return sharp_offset(profile, finite(distance, "distance"), _JOINS[join])


def sharp_offset(profile: Set, distance: float, join: Join) -> Set:
    if distance == 0 or profile._extent.is_empty or isinstance(unwrapped(profile)[0]._detail, Disc):
        return offset(profile, distance, None, is_flat=True)
    if profile._op == "complement":
        return ~sharp_offset(~profile, -distance, join)
    checked_size(abs(distance), "distance")
    profile = bounded(profile, True, "An offset with sharp corners")
    return (
        profile if profile._extent.is_empty else SharpOffset(profile, distance, join.miter_limit, join.sides).as_set()
    )
