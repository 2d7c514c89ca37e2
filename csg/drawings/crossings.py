"""Turn contours that cross or touch into loops that do not cross.

The loops are found on the contours' chords. Each run of chords is then replaced by the part of the curve that it stands
for, and each corner is moved to where the two curves truly cross.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ..facets.chords import with_common_degree
from ..facets.vector_arrays import LEAST_DIVISOR, dots, norms
from .batches import BATCH_SIZE
from .curves import Chain, Flattened, part_of, points_and_derivatives, with_ends
from .polygons import FillRule, cross_2d, region_within, sides_of, snapping_pitch

MAX_CROSSINGS = 50_000
_MAX_NEIGHBOURS = 10_000_000  # pairs of things whose boxes meet
_SHAPES_PER_QUERY = 256  # few enough that a limit is noticed before memory runs out
_TOO_TANGLED = f"Its contours cross or crowd each other past the limit of {MAX_CROSSINGS:,} crossings. Simplify it."
_SNAPPED_PITCHES = 4  # snapping moves a point and a chord's end by up to 0.71 pitches each; this leaves room to spare
_SAME_PARAMETER = 1e-9  # a smaller jump between two steps along one curve is rounding, and makes no corner
# How far a corner may move, over the chords' error. Curves that cross at one degree need 1 / sin(1 degree), or 57.
_FARTHEST_MOVE = 64
_NEWTON_STEPS = 12  # curves that cross need a few; those that are tangent converge slowly, and keep the chords' corner
_NEWTON_DAMPING = 1e-9  # lets curves that run together, whose Jacobian is singular, settle on a common point
_MET = 1e-14  # of the largest coordinate: 45 units in the last place, for the rounding of evaluating two curves


class Loop(NamedTuple):
    """A closed chain that does not cross itself, and the ring of points that follows it."""

    chain: Chain
    ring: Floats


def neighbours(shapes: Any, others: Any) -> Ints:
    """The pairs of a shape and another whose boxes meet, as two rows of indices."""
    tree = shapely.STRtree(others)
    found, count = [], 0
    for first in range(0, len(shapes), _SHAPES_PER_QUERY):
        pairs = tree.query(shapes[first : first + _SHAPES_PER_QUERY])
        pairs[0] += first
        found.append(pairs)
        count += pairs.shape[1]
        if count > _MAX_NEIGHBOURS:
            raise Error(_TOO_TANGLED)
    return np.hstack(found)


def untangled(contours: Sequence[Chain], rings: Sequence[Flattened], is_inside: FillRule) -> list[Loop]:
    """The loops round the region that the contours enclose. `rings` are the same contours, flattened."""
    curves = [curve for contour in contours for curve in contour]
    nets = with_common_degree(curves)
    chords = _chords_of(contours, rings)
    lines = shapely.linestrings(chords.sides)
    _check_crossings(chords.sides, lines)
    outlines = shapely.multilinestrings([shapely.LinearRing(ring.points) for ring in rings])
    region = region_within(outlines, chords.sides, is_inside)

    tree = shapely.STRtree(lines)
    pitch = snapping_pitch(chords.sides)
    loops = []
    for boundary in shapely.get_rings(shapely.get_parts(region)):
        ring = shapely.get_coordinates(boundary)[:-1]
        steps = sides_of(ring)
        nearest = tree.nearest(shapely.points(steps.mean(axis=1)))
        error = max(float(chords.errors[nearest].max()), pitch)
        if shapely.Polygon(boundary).area > error * boundary.length / 2:  # a thinner one may be only the chords' error
            spans = _parameters(steps, chords.sides[nearest], chords.spans[nearest], _SNAPPED_PITCHES * pitch)
            loops.append(Loop(_chain_along(ring, chords.curves[nearest], spans, curves, nets, error), ring))
    return loops


class _Chords(NamedTuple):
    sides: Floats
    curves: Ints  # which one each lies on, counting through all the contours
    spans: Floats  # its first and last parameter there
    errors: Floats  # how far it may be from its curve


def _chords_of(contours: Sequence[Chain], rings: Sequence[Flattened]) -> _Chords:
    """The chords of all the rings, but for those of no length."""
    parts, first_curve = [], 0
    for contour, ring in zip(contours, rings, strict=True):
        errors = np.array([ring.error if len(curve) > 2 else 0.0 for curve in contour])
        parts.append(_Chords(sides_of(ring.points), ring.curves + first_curve, ring.spans, errors[ring.curves]))
        first_curve += len(contour)
    chords = _Chords(*map(np.concatenate, zip(*parts, strict=True)))
    has_length = (chords.sides[:, 0] != chords.sides[:, 1]).any(axis=1)
    return _Chords(*(column[has_length] for column in chords))


def _check_crossings(sides: Floats, lines: Any) -> None:
    first, second = neighbours(lines, lines)
    count = 0
    for batch in np.array_split(np.flatnonzero(first < second), 1 + len(first) // BATCH_SIZE):
        a, b = sides[first[batch]], sides[second[batch]]
        count += int((_straddles(a, b) & _straddles(b, a)).sum())
        if count > MAX_CROSSINGS:
            raise Error(_TOO_TANGLED)


def _straddles(sides: Floats, lines: Floats) -> Any:
    """Whether each side has one end on either hand of its line."""
    origins = lines[:, :1]
    return cross_2d(lines[:, 1:] - origins, sides - origins).prod(axis=1) < 0


def _parameters(steps: Floats, chords: Floats, spans: Floats, snap_distance: float) -> Floats:
    """The `(n, 2)` parameters of the ends of steps that lie along chords, on the curves that those chords span."""
    along = chords[:, 1:] - chords[:, :1]
    fractions = (dots(steps - chords[:, :1], along) / dots(along, along)).clip(0, 1)
    is_at_an_end = np.abs(fractions - fractions.round()) * norms(along) <= snap_distance
    fractions = np.where(is_at_an_end, fractions.round(), fractions)
    parameters: Floats = (1 - fractions) * spans[:, :1] + fractions * spans[:, 1:]
    return parameters


def _chain_along(ring: Floats, owners: Ints, spans: Floats, curves: Chain, nets: Floats, error: float) -> Chain:
    """The parts of curves that a ring follows. Its step k runs along the curve `owners[k]`, over `spans[k]`."""
    starts, ends = spans.T
    is_corner = (owners != np.roll(owners, 1)) | (np.abs(starts - np.roll(ends, 1)) > _SAME_PARAMETER)
    firsts = np.flatnonzero(is_corner) if is_corner.any() else np.zeros(1, np.int64)
    owners, corners = owners[firsts], ring[firsts]
    leaving, arriving = starts[firsts], ends[firsts - 1]  # the two parameters at each corner

    crossings, new_leaving, new_arriving = _crossings(nets[owners], leaving, nets[np.roll(owners, 1)], arriving)
    would_reverse = (np.roll(new_arriving, -1) - new_leaving) * (np.roll(arriving, -1) - leaving) <= 0
    is_moved = (norms(crossings - corners) <= _FARTHEST_MOVE * error) & ~would_reverse & ~np.roll(would_reverse, 1)
    corners = np.where(is_moved[:, None], crossings, corners)
    leaving, arriving = np.where(is_moved, new_leaving, leaving), np.where(is_moved, new_arriving, arriving)

    parts = zip(owners, leaving, np.roll(arriving, -1), sides_of(corners), strict=True)
    return [with_ends(part_of(curves[owner], first, last), *side) for owner, first, last, side in parts]


def _crossings(first: Floats, s: Floats, second: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Where pairs of curves meet near the parameters `s` and `t`, by Newton's method; and the parameters there.

    A pair that does not meet gives a point of NaN, and keeps its parameters.
    """
    tolerance = _MET * float(np.abs(first).max())
    given_s, given_t = s, t
    for _ in range(_NEWTON_STEPS):
        (p, dp), (q, dq) = points_and_derivatives(first, s), points_and_derivatives(second, t)
        is_met = norms(p - q) <= tolerance
        if is_met.all():
            break
        # The normal equations of p + ds dp = q + dt dq, solved by Cramer's rule.
        pp, pq, qq = dots(dp, dp) * (1 + _NEWTON_DAMPING), dots(dp, dq), dots(dq, dq) * (1 + _NEWTON_DAMPING)
        along_p, along_q = dots(q - p, dp), dots(q - p, dq)
        scale = np.where(is_met, 0.0, 1 / np.maximum(pp * qq - pq * pq, LEAST_DIVISOR))
        s = (s + (qq * along_p - pq * along_q) * scale).clip(0, 1)
        t = (t + (pq * along_p - pp * along_q) * scale).clip(0, 1)
    points = q
    points[s == 0] = first[s == 0, 0, :2]  # an end is known exactly
    points[s == 1] = first[s == 1, -1, :2]
    points[~is_met] = np.nan
    return points, np.where(is_met, s, given_s), np.where(is_met, t, given_t)
