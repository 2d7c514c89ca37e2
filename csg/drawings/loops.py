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
from ..facets.chords import raised
from ..facets.triangles import dots, norms, units
from ..implicit.outlines import STRAIGHT
from ..implicit.polygons import MAX_CORNERS
from ..sets import Set, moved
from .curves import Chain, bezier, controls_of, flattened, part_of, pinned, points_on, size_of

_SAME_ELLIPSE = 1e-7  # of its size. The centre of a half circle given by its ends has only half its digits.
_CUSP = 1e-3  # radians between the two sides of a spike
_BLUNT = 1e-6  # of the loop's size: the width at which a cusp is cut off
_SHORT = 1e-9  # of the same: a curve this short is rounding


def tidied(contour: Chain) -> Chain:
    """Closed by a line if need be, with lines for its straight curves, and nothing for those of no length."""
    if not contour or not (size := size_of(contour)):
        return []
    chain = [*contour, np.array([contour[-1][-1], contour[0][0]])]
    controls = controls_of(raised(chain))
    offsets = controls - controls[:, :1]
    heading, is_long = units(offsets[:, -1:]), norms(offsets).max(axis=1) > _SHORT * size
    progress = dots(offsets, heading).clip(0, norms(offsets[:, -1:]))
    is_straight = norms(offsets - progress[..., None] * heading).max(axis=1) <= STRAIGHT * size
    kept = [chain[k][[0, -1]] if is_straight[k] else chain[k] for k in np.flatnonzero(is_long).tolist()]
    ends = np.roll(controls[is_long, 0], -1, axis=0)
    for k in np.flatnonzero((controls[is_long, -1] != ends).any(axis=1)).tolist():
        kept[k] = pinned(kept[k], kept[k][0, :2], ends[k])
    return kept if len(kept) > 2 or any(len(curve) > 2 for curve in kept) else []


def within_loop(loop: Chain, ring: Floats, is_checked: bool) -> Set:
    """`ring` is its chords, which do not cross. They stand in for curves that come too close to be told apart."""
    if not is_checked:
        loop = tidied(loop)
        if not (loop and shapely.is_simple(shapely.linearrings(flattened(loop).points))):
            return _polygon(ring)
    if all(len(curve) == 2 for curve in loop):
        return _polygon(np.array(loop)[:, 0, :2])
    if (ellipse := _ellipse(loop)) is not None:
        return ellipse
    body = Outline(tuple(_without_cusps(loop)))
    if not body.is_plainly_simple():
        try:
            _ = body.implicit
        except Error:
            return _polygon(ring)
    return body.as_set()


def _polygon(corners: Floats) -> Set:
    if len(corners) > MAX_CORNERS:
        raise Error(f"A contour has {len(corners):,} corners; the limit is {MAX_CORNERS:,}.")
    return Polygon.within(corners)


def _ellipse(loop: Chain) -> Set | None:
    """If all its curves are arcs of one."""
    if not all(len(curve) == 3 and curve[1, 2] < 1 - 1e-9 for curve in loop):
        return None
    nets = np.array(loop)
    starts, ends, cosines = nets[:, 0, :2], nets[:, 2, :2], nets[:, 1, 2:]  # of half of each one's turn
    middles = (starts + ends) / 2
    centers = (middles - cosines * nets[:, 1, :2]) / (1 - cosines**2)
    radii = np.stack([(middles - centers) / cosines, (ends - starts) / (2 * np.sqrt(1 - cosines**2))], axis=2)
    forms, best = radii @ radii.swapaxes(1, 2), int(cosines.argmin())
    (small, large), axes = np.linalg.eigh(forms[best])
    size = math.sqrt(large)
    if max(np.ptp(centers, axis=0).max() / size, np.ptp(forms, axis=0).max() / large) > _SAME_ELLIPSE or small <= 0:
        return None
    # The numbers that were drawn are mostly short, and equal discs are faceted once.
    digits = 11 - math.floor(math.log10(size))
    is_round = large - small <= _SAME_ELLIPSE * large
    linear = np.eye(3)
    if not is_round:
        linear[:2, :2] = axes * (math.sqrt(small / large), 1) @ axes.T
    return moved(Disc(round(size, digits)).as_set(), Affine.of(linear, (*centers[best].round(digits), 0)))


def _without_cusps(loop: Chain) -> Chain:
    """An outline's sides must meet at an angle, so where two are tangent the hair between them is cut off."""
    size, controls = size_of(loop), controls_of(raised(loop))
    headings = []
    for steps in (controls - controls[:, :1], controls[:, ::-1] - controls[:, -1:]):
        headings.append(units(steps[np.arange(len(steps)), (norms(steps) > _SHORT * size).argmax(axis=1)]))
    loop = list(loop)
    for k in np.flatnonzero(norms(headings[0] - np.roll(headings[1], 1, axis=0)) <= _CUSP)[::-1].tolist():
        sides = loop[k - 1][::-1], loop[k]
        parameters = np.geomspace(1e-7, 0.45, 64)
        reaches = [norms(points_on(np.tile(side, (64, 1, 1)), parameters)[0] - side[0, :2]) for side in sides]
        distances = np.geomspace(1e-4, 1, 64) * min(each.max() for each in reaches)
        cuts = [np.interp(distances, np.maximum.accumulate(each), parameters) for each in reaches]
        ends = [points_on(np.tile(side, (64, 1, 1)), cut)[0] for side, cut in zip(sides, cuts, strict=True)]
        tips = [units(each - loop[k][0, :2]) for each in ends]
        is_wide = np.append(norms(tips[0] - tips[1])[:-1] * distances[:-1] >= _BLUNT * size, True)
        reach = distances[at := int(is_wide.argmax())]
        first, second = (_from_distance(side, cut[at], reach) for side, cut in zip(sides, cuts, strict=True))
        loop[k - 1], loop[k] = first[::-1], second
    blunted = []
    for curve, following in zip(loop, loop[1:] + loop[:1], strict=True):
        blunted += [curve] if (curve[-1] == following[0]).all() else [curve, bezier(curve[-1, :2], following[0, :2])]
    return blunted


def _from_distance(curve: Floats, guess: float, distance: float) -> Floats:
    """The part from the point that is so far from its start."""
    parameter = np.array([guess])
    for _ in range(3):
        point, rate = points_on(curve[None], parameter)
        offset = point - curve[0, :2]
        parameter += (distance - norms(offset)) / np.maximum(dots(rate, units(offset)), 1e-300)
        parameter = parameter.clip(guess / 2, min(2 * guess, 0.49))
    part = part_of(curve, float(parameter[0]), 1)
    return pinned(part, part[0, :2], curve[-1, :2])
