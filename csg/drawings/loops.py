"""The inside of one loop that does not cross itself, as the simplest body that is exactly it."""

import math

import numpy as np
import shapely

from ...intervals.boxes import Affine
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..bodies.profiles.disc import Disc
from ..bodies.profiles.outline import Outline
from ..bodies.profiles.polygon import Polygon
from ..facets.chords import control_points, first_headings, with_common_degree
from ..facets.vector_arrays import LEAST_DIVISOR, dots, norms, units
from ..implicit.outlines import STRAIGHT
from ..implicit.polygons import MAX_CORNERS
from ..sets import Set, moved
from .curves import (
    Chain,
    bezier,
    flattened,
    part_of,
    points_along,
    points_and_derivatives,
    size_of,
    weights_of,
    with_ends,
)

_SAME_ELLIPSE = 1e-7  # of its size. The centre of a half circle given by its ends has only half its digits.
_PARABOLA = 1 - 1e-9  # a conic with a middle weight above this has no centre that can be found
_DISC_DIGITS = 12  # those of a radius and a centre that are kept; the rest are the rounding of finding them
_CUSP = 1e-3  # radians: two sides that leave a corner at a smaller angle are taken to be tangent
_BLUNT = 1e-6  # of the loop's size: the width at which a cusp is cut off
_SHORT = 1e-9  # of the loop's size: a curve this short is only rounding
# The places tried for cutting off a cusp. They stop short of the middle, since the curve's other end may be one too.
_CUT_PARAMETERS, _FURTHEST_CUT = np.geomspace(1e-7, 0.45, 64), 0.49
_CUT_DISTANCES = np.geomspace(1e-4, 1, 64)  # over the furthest that both sides go


def tidied(contour: Chain) -> Chain:
    """The contour closed, with its straight curves as lines and those of no length dropped. Empty if it has no area."""
    if not contour or not (size := size_of(contour)):
        return []
    chain = [*contour, np.array([contour[-1][-1], contour[0][0]])]
    controls = control_points(with_common_degree(chain))
    offsets = controls - controls[:, :1]
    heading = units(offsets[:, -1:])
    is_long = norms(offsets).max(axis=1) > _SHORT * size
    progress = dots(offsets, heading).clip(0, norms(offsets[:, -1:]))
    is_straight = norms(offsets - progress[..., None] * heading).max(axis=1) <= STRAIGHT * size
    kept = [chain[k][[0, -1]] if is_straight[k] else chain[k] for k in np.flatnonzero(is_long).tolist()]
    ends = np.roll(controls[is_long, 0], -1, axis=0)
    for k in np.flatnonzero((controls[is_long, -1] != ends).any(axis=1)).tolist():
        kept[k] = with_ends(kept[k], end=ends[k])  # closing the gap that a dropped curve left
    return kept if len(kept) > 2 or any(len(curve) > 2 for curve in kept) else []


def within_rebuilt_loop(loop: Chain, ring: Floats) -> Set:
    """The inside of a loop that was pieced together along `ring`. If its curves cross after all, the ring is used."""
    loop = tidied(loop)
    if loop and shapely.is_simple(shapely.linearrings(flattened(loop).points)):
        return within_loop(loop, ring)
    return _polygon(ring)


def within_loop(loop: Chain, ring: Floats) -> Set:
    """The inside of a tidied loop. Its `ring` of chords stands in if its curves come too close to be told apart."""
    if all(len(curve) == 2 for curve in loop):
        return _polygon(np.array(loop)[:, 0, :2])
    if (ellipse := _ellipse(loop)) is not None:
        return ellipse
    body = Outline(tuple(_without_cusps(loop)))
    if not body.is_plainly_simple():
        try:
            _ = body.implicit  # building this proves that the curves do not cross
        except Error:
            return _polygon(ring)
    return body.as_set()


def _polygon(corners: Floats) -> Set:
    if len(corners) > MAX_CORNERS:
        raise Error(f"A contour has {len(corners):,} corners; the limit is {MAX_CORNERS:,}. Simplify it.")
    return Polygon.within(corners)


def _ellipse(loop: Chain) -> Set | None:
    """The ellipse or disc that all the loop's curves are arcs of, if there is one."""
    if not all(len(curve) == 3 and weights_of(curve)[1] < _PARABOLA for curve in loop):
        return None
    nets = np.array(loop)
    starts, weighted_controls, ends = nets[..., :2].swapaxes(0, 1)
    cosines = weights_of(nets)[:, 1:2]  # of half of each arc's turn
    middles = (starts + ends) / 2
    centers = (middles - cosines * weighted_controls) / (1 - cosines**2)
    # An arc's two conjugate radii R give the matrix R R', which is the same for all arcs of one ellipse.
    radii = np.stack([(middles - centers) / cosines, (ends - starts) / (2 * np.sqrt(1 - cosines**2))], axis=2)
    forms = radii @ radii.swapaxes(1, 2)
    longest = int(cosines.argmin())
    (small, large), axes = np.linalg.eigh(forms[longest])
    size = math.sqrt(large)
    if max(np.ptp(centers, axis=0).max() / size, np.ptp(forms, axis=0).max() / large) > _SAME_ELLIPSE or small <= 0:
        return None
    linear = np.eye(3)
    if large - small > _SAME_ELLIPSE * large:
        linear[:2, :2] = axes * (math.sqrt(small / large), 1) @ axes.T
    # Rounding recovers the short numbers that were drawn, so that equal discs are equal and are faceted once.
    decimals = _DISC_DIGITS - 1 - math.floor(math.log10(size))
    return moved(Disc(round(size, decimals)).as_set(), Affine.of(linear, (*centers[longest].round(decimals), 0)))


def _without_cusps(loop: Chain) -> Chain:
    """The loop with the tip of each cusp cut off by a tiny line, since an outline's sides must meet at an angle."""
    size = size_of(loop)
    controls = control_points(with_common_degree(loop))
    leaving = first_headings(controls, _SHORT * size)
    returning = first_headings(controls[:, ::-1], _SHORT * size)
    cusps = np.flatnonzero(norms(leaving - np.roll(returning, 1, axis=0)) <= _CUSP)
    loop = list(loop)
    for k in reversed(cusps.tolist()):
        before, loop[k] = _cut_back(loop[k - 1][::-1], loop[k], _BLUNT * size)
        loop[k - 1] = before[::-1]
    blunted = []
    for curve, following in zip(loop, loop[1:] + loop[:1], strict=True):
        blunted.append(curve)
        if (curve[-1] != following[0]).any():
            blunted.append(bezier(curve[-1, :2], following[0, :2]))
    return blunted


def _cut_back(first: Floats, second: Floats, width: float) -> tuple[Floats, Floats]:
    """Two curves that start together, from the distance at which they have parted by `width`, or else the furthest."""
    sides = (first, second)
    tip = second[0, :2]
    sampled = [norms(points_along(side, _CUT_PARAMETERS) - side[0, :2]) for side in sides]
    distances = _CUT_DISTANCES * min(each.max() for each in sampled)
    cuts = [np.interp(distances, np.maximum.accumulate(each), _CUT_PARAMETERS) for each in sampled]
    headings = [units(points_along(side, own) - tip) for side, own in zip(sides, cuts, strict=True)]
    is_wide = norms(headings[0] - headings[1]) * distances >= width
    at = int(is_wide.argmax()) if is_wide.any() else -1
    return _from_distance(first, cuts[0][at], distances[at]), _from_distance(second, cuts[1][at], distances[at])


def _from_distance(curve: Floats, guess: float, distance: float) -> Floats:
    """The part of a curve from the point at this distance from its start, whose parameter is near `guess`."""
    parameter = np.array([guess])
    for _ in range(3):  # Newton's method, from a guess that is already good to a few percent
        point, rate = points_and_derivatives(curve[None], parameter)
        offset = point - curve[0, :2]
        parameter += (distance - norms(offset)) / np.maximum(dots(rate, units(offset)), LEAST_DIVISOR)
        parameter = parameter.clip(guess / 2, min(2 * guess, _FURTHEST_CUT))
    return with_ends(part_of(curve, float(parameter[0]), 1), end=curve[-1, :2])
