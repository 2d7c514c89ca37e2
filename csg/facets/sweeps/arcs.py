"""Follow a chain of Bézier curves by lines and circular arcs that join without a corner wherever the curves do."""

import math
from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Bools, Floats
from ....runtime.errors import Error
from ..chords import Pieces, bernstein_basis, points_on
from ..vector_arrays import LEAST_DIVISOR, dots, norms, units
from .tracks import reflected

MAX_ARCS = 100_000
_EXACT = 1e-9  # radians, between the end of a curve and that of an arc that is the whole of it
_SHORTEST = 2.0**-20  # of a curve's parameter; only at a cusp does a piece this short still need halving
_QUARTER_TURN = math.cos(math.pi / 4 + 1e-6)  # between a tangent and the chord; the margin lets an exact one pass
_SAMPLES = np.linspace(0, 1, 9)  # of a piece's parameter
_AT_SAMPLES = 0.9  # of the error, since the worst point may lie between two samples
_SHORT_CHORD = 1e-4  # of a curve's parameter, each way: its direction is the tangent's to about as many radians


class _Biarcs(NamedTuple):
    """For each piece of curve, two arcs whose tangents are equally long; or one, if that is exact."""

    starts: Floats
    leaving: Floats  # the unit tangent there
    joints: Floats
    onward: Floats  # the unit tangent there
    ends: Floats
    is_one: Bools
    is_gentle: Bools  # it turns by no more than a quarter


def arcs_along(nets: Floats, error: float) -> tuple[Floats, Floats, Floats]:
    """The arcs' ends; the heading with which each arc leaves its start; and any points where a curve has a cusp."""
    pieces = Pieces.whole(len(nets))
    while True:
        parameters = pieces.parameters(_SAMPLES)
        samples = points_on(nets[pieces.curves], parameters)
        arcs = _biarcs(samples, _headings(nets[pieces.curves], parameters[:, [0, -1]]))
        is_split = (_deviations(samples, arcs) > _AT_SAMPLES * error) | ~arcs.is_gentle
        is_cusp = is_split & (pieces.spans <= _SHORTEST)
        if is_cusp.any() or not is_split.any():
            break
        counts = np.where(is_split, 2, 1)
        if 2 * counts.sum() > MAX_ARCS:
            raise Error(f"The path needs more than the limit of {MAX_ARCS:,} arcs. Sweep it in parts.")
        pieces = pieces.cut(counts)
    is_kept = np.column_stack([np.ones_like(arcs.is_one), ~arcs.is_one])
    ends = np.r_[np.stack([arcs.starts, arcs.joints], axis=1)[is_kept], arcs.ends[-1:]]
    return ends, np.stack([arcs.leaving, arcs.onward], axis=1)[is_kept], arcs.starts[is_cusp]


def _headings(nets: Floats, parameters: Floats) -> Floats:
    """Unit tangents. Where a curve stands still, as at a repeated control point, a short chord gives the direction."""
    rates = bernstein_basis(nets.shape[1] - 2, parameters) @ np.diff(nets, axis=1)
    tangents = rates[..., :3] - points_on(nets, parameters) * rates[..., 3:]
    ahead = np.minimum(parameters + _SHORT_CHORD, 1)
    behind = np.maximum(parameters - _SHORT_CHORD, 0)
    chords = points_on(nets, ahead) - points_on(nets, behind)
    return units(np.where((norms(tangents) > norms(chords))[..., None], tangents, chords))


def _biarcs(samples: Floats, headings: Floats) -> _Biarcs:
    starts, ends = samples[:, 0], samples[:, -1]
    leaving, arriving = headings.swapaxes(0, 1)
    steps = ends - starts
    total = leaving + arriving
    difference = leaving - arriving
    # The four tangents have one length t, which solves |step - t (leaving + arriving)| = 2 t.
    along, squares = dots(steps, total), dots(steps, steps)
    root = np.sqrt(along**2 + dots(difference, difference) * squares)
    t = (squares / np.maximum(along + root, LEAST_DIVISOR))[:, None]
    chords = units(steps)
    is_one = norms(reflected(leaving, chords) + arriving) < _EXACT
    is_gentle = np.minimum(dots(leaving, chords), dots(arriving, chords)) > _QUARTER_TURN
    joints = (starts + ends + t * difference) / 2
    return _Biarcs(starts, leaving, joints, units(steps - t * total), ends, is_one, is_gentle)


def _deviations(samples: Floats, arcs: _Biarcs) -> Floats:
    """The largest distance from each piece's samples to its arcs."""
    is_on_first = arcs.is_one[:, None] | (dots(samples - arcs.joints[:, None], arcs.onward[:, None]) < 0)
    to_first = _distances(samples, arcs.starts, arcs.leaving, arcs.joints)
    to_second = _distances(samples, arcs.joints, arcs.onward, arcs.ends)
    largest: Floats = np.where(is_on_first, to_first, to_second).max(axis=1)
    return largest


def _distances(points: Floats, starts: Floats, headings: Floats, ends: Floats) -> Floats:
    """The distances from each row of points to the circle or line that leaves a start along a heading for an end."""
    steps = ends - starts
    asides = steps - dots(steps, headings)[:, None] * headings
    curvatures = 2 * asides / np.maximum(dots(steps, steps), LEAST_DIVISOR)[:, None]  # as vectors toward the centres
    curvatures[norms(curvatures) * norms(steps) < _EXACT] = 0
    offsets = points - starts[:, None]
    inward = units(curvatures)[:, None]
    along, aside = dots(offsets, headings[:, None]), dots(offsets, inward)
    off_plane = norms(offsets - along[..., None] * headings[:, None] - aside[..., None] * inward)
    return np.hypot(off_plane, aside - norms(curvatures)[:, None] * (along**2 + aside**2) / 2)
