"""Solids through profiles, round a path, and with a screw thread."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import overload

import numpy as np

from ...polynomials.formulas.expression import Z
from ...primitives.bezier.tube import Tube
from ...primitives.formula.kind import Formula
from ...runtime.arguments import Vector, advised
from ...runtime.arrays import Floats
from ...runtime.checks import finite, finite_array, shown
from ...runtime.errors import Error
from ..bodies.blends.distances import distance_to
from ..bodies.lofts.loft import Loft
from ..bodies.lofts.ruled_loft import RuledLoft
from ..bodies.profiles.properties import is_bounded_profile
from ..bodies.sweeps.pipe import Pipe
from ..bodies.sweeps.thread import DEPTH, Thread
from ..implicit.lofts import lofted
from ..implicit.warps.twists import MAX_TURNS, USE_AN_ARRAY
from ..rewriting import all_of, any_of, held_by
from ..sets import Set, inside
from ..shapes.sizes import checked_size
from ..slabs import slab
from .paths import Curve, Path, curves_of, place_text
from .profiles import Profile, prism_of, with_flat_extent

MAX_LOFT_PROFILES = 1000


@overload
def loft(profiles: Iterable[Profile], height: float, /) -> Set: ...
@overload
def loft(profiles: Iterable[Profile], /, *, height: float | None = None, levels: Vector | None = None) -> Set: ...
@overload
def loft(*, profiles: Iterable[Profile], height: float | None = None, levels: Vector | None = None) -> Set: ...
@overload
def loft(bottom: Profile, top: Profile, height: float) -> Set: ...
def loft(
    bottom: Profile | Iterable[Profile] | None = None,
    top: Profile | float | None = None,
    height: float | None = None,
    *,
    levels: Vector | None = None,
    profiles: Iterable[Profile] | None = None,
) -> Set:
    """A solid through a list of profiles, straight between them: `loft(profiles, height)` or `(profiles, levels=)`.

    The profiles are evenly spaced over a `height` that is centred on z = 0, or stand at the z of each of the `levels`.

    `loft(bottom, top, height)` takes just two. If they are built alike, such as two rectangles, each side is joined to
    its counterpart. Otherwise each level is a weighted mean of the two profiles' distance functions.
    """
    if isinstance(top, Profile) and levels is None and profiles is None and not isinstance(height, Profile):
        return _between([prism_of(bottom), prism_of(top)], checked_size(height, "height"))
    # Otherwise the first argument is the list, and the second may be the height.
    listed = bottom if profiles is None else profiles
    heights = [each for each in (top, height) if each is not None]
    has_one_spacing = len(heights) == (1 if levels is None else 0)
    if not (isinstance(listed, Iterable) and has_one_spacing and (bottom is None or profiles is None)):
        raise Error("loft takes a list of profiles, and either a height or levels=. Write bc.loft([a, b, c], height).")
    prisms = [with_flat_extent(prism_of(each)) for each in listed]
    if not 2 <= len(prisms) <= MAX_LOFT_PROFILES:
        raise Error(f"A loft needs 2 to {MAX_LOFT_PROFILES:,} profiles, not {len(prisms):,}.")
    for index, prism in enumerate(prisms):
        if not is_bounded_profile(prism):
            raise Error(f"profiles[{index}] is {'empty' if prism._extent.is_empty else 'unbounded'}.")
    if heights:
        return _through(prisms, checked_size(heights[0], "height") * np.linspace(-0.5, 0.5, len(prisms)))
    given = finite_array(levels, "levels")
    if given.shape != (len(prisms),) or not (abs(np.sign(np.diff(given)).sum()) == len(prisms) - 1):
        raise Error(f"levels must be a number for each profile, all rising or all falling; not {shown(levels)}.")
    for step in np.abs(np.diff(given)).tolist():
        checked_size(step, "The step between two levels")
    return _through(prisms, given) if given[0] < given[1] else _through(prisms[::-1], given[::-1].copy())


def _between(prisms: Sequence[Set], height: float) -> Set:
    bottom, top = map(with_flat_extent, prisms)
    is_bounded = is_bounded_profile(bottom) and is_bounded_profile(top)
    return Loft(bottom, top, height).as_set() if is_bounded else lofted(bottom, top, height)


def _through(prisms: list[Set], levels: Floats) -> Set:
    """The loft through several profiles: span by span if each is exact or some cannot be ruled; else as one body."""
    spans = [
        Loft(*pair, top - bottom)
        for pair, (bottom, top) in zip(pairwise(prisms), pairwise(levels.tolist()), strict=True)
    ]
    placed = [span.as_set().translate((0, 0, z)) for span, z in zip(spans, (levels[1:] + levels[:-1]) / 2, strict=True)]
    if all(span.is_straight for span in spans):
        return any_of(*placed)
    whole = RuledLoft(tuple(prisms), levels)
    if all(whole.anchors):
        return _untangled(whole)
    for k, span in enumerate(spans):
        if not span.is_straight:
            own = RuledLoft((span.bottom, span.top), levels[k : k + 2])
            placed[k] = _untangled(own) if whole.anchors[k] else _mixed(own)
    return any_of(*placed)


def _mixed(span: RuledLoft) -> Set:
    """The span where a mix of the true distances to two profiles is negative, for those that cannot be ruled."""
    (bottom, top), (lower, upper) = span.levels.tolist(), (distance_to(each, True) for each in span.profiles)
    if lower is None or upper is None:
        raise Error(f"The profile at z = {bottom if lower is None else top:g} is empty.")
    fraction = (Z - bottom) / (top - bottom)
    field = (1 - fraction) * lower.field + fraction * upper.field
    return held_by(all_of(inside(Formula(field)), slab(bottom, top)), span.extent)


def _untangled(body: RuledLoft) -> Set:
    if (place := body.knot()) is not None:
        raise Error(f"The loft passes through itself near {place_text(place)}. Add a profile between the two there.")
    return body.as_set()


@advised
def tube(
    curve: Path | Curve | Iterable[Path | Curve] | None = None,
    radius: float | None = None,
    *,
    path: Path | Curve | Iterable[Path | Curve] | None = None,
) -> Set:
    """All points within `radius` of a path or a curve, so its ends and corners are round.

    It follows a `Path`, a `BezierCurve`, such a curve's `(n, 3)` control points, or a list of any of those.
    """
    if (curve is None) == (path is None):
        raise Error("tube takes one path or curve, and a radius. Write bc.tube(bc.polyline(points), radius).")
    size = checked_size(radius, "radius")
    return Pipe(Tube(curves_of(curve, "curve") if path is None else curves_of(path, "path"), size)).as_set()


@advised
def thread(diameter: float, pitch: float, length: float, clearance: float = 0, left: bool = False) -> Set:
    """A threaded rod along z about the origin, with the basic profile of ISO 68-1.

    `diameter` is across the crests, one of which crosses +x at z = 0. `clearance` is added to every radius, for cutting
    a nut. The thread is right-handed unless `left`.
    """
    diameter, pitch = checked_size(diameter, "diameter"), checked_size(pitch, "pitch")
    length = checked_size(length, "length")
    radius = diameter / 2 + finite(clearance, "clearance")
    if radius <= DEPTH * pitch:
        raise Error(
            f"A pitch of {pitch:g} cuts {DEPTH * pitch:.4g} deep, which leaves no core in a radius of {radius:g}. "
            "Use a finer pitch or a larger diameter."
        )
    if length > MAX_TURNS * pitch:
        raise Error(f"A thread of {length / pitch:g} turns is past the limit of {MAX_TURNS:,}. {USE_AN_ARRAY}")
    rod = Thread(checked_size(radius, "The radius with its clearance"), pitch, length).as_set()
    return rod.mirror((0, 1, 0)) if left else rod
