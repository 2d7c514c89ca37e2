"""Follow a chain of Bézier curves by lines and circular arcs that join without a corner wherever the curves do."""

import math

import numpy as np

from ....runtime.arrays import Floats
from ....runtime.errors import Error
from ..chords import _points as points_on
from ..vector_arrays import dots, norms, units
from .tracks import reflected

MAX_ARCS = 100_000
_EXACT = 1e-9  # radians, between the end of a curve and that of an arc that is the whole of it
_SHORTEST = 2.0**-20  # of a curve's parameter; only at a cusp does a piece this short still need halving
_MOST_HALF_TURN = math.cos(math.pi / 4 + 1e-6)
_SHARES = np.linspace(0, 1, 9)


def _headings(nets: Floats, parameters: Floats) -> Floats:
    """Where a curve stands still, as at a repeated control point, that of a short chord."""
    degree, points = nets.shape[1] - 1, points_on(nets, parameters)
    powers, t = np.arange(degree), parameters[..., None]
    rates = (t**powers * (1 - t) ** powers[::-1] * [float(math.comb(degree - 1, k)) for k in powers]) @ np.diff(
        nets, axis=1
    )
    speeds = rates[..., :3] - points * rates[..., 3:]
    chords = points_on(nets, np.minimum(parameters + 1e-4, 1)) - points_on(nets, np.maximum(parameters - 1e-4, 0))
    return units(np.where((norms(speeds) > norms(chords))[..., None], speeds, chords))


def _distances(points: Floats, starts: Floats, headings: Floats, ends: Floats) -> Floats:
    """From each row of points to the circle or line that leaves a start along a heading, and reaches an end."""
    steps = ends - starts
    bends = 2 * (steps - dots(steps, headings)[:, None] * headings) / np.maximum(dots(steps, steps), 1e-300)[:, None]
    bends[norms(bends) * norms(steps) < _EXACT] = 0
    offsets, inward = points - starts[:, None], units(bends)[:, None]
    along, aside = dots(offsets, headings[:, None]), dots(offsets, inward)
    off_plane = norms(offsets - along[..., None] * headings[:, None] - aside[..., None] * inward)
    return np.hypot(off_plane, aside - norms(bends)[:, None] * (along**2 + aside**2) / 2)


def arcs_along(nets: Floats, error: float) -> tuple[Floats, Floats, Floats]:
    """The joints; the heading with which each arc leaves its own; and any points where a curve has a cusp.

    A piece of curve is one arc if that is exact. Otherwise it is two, whose tangents are equally long.
    """
    curves, firsts, spans = np.arange(len(nets)), np.zeros(len(nets)), np.ones(len(nets))
    while True:
        parameters = firsts[:, None] + spans[:, None] * _SHARES
        points, headings = points_on(nets[curves], parameters), _headings(nets[curves], parameters[:, [0, -1]])
        (start, end), (leaving, arriving) = points[:, [0, -1]].swapaxes(0, 1), headings.swapaxes(0, 1)
        step, lean = end - start, dots(end - start, leaving + arriving)
        is_one = norms(reflected(leaving, units(step)) + arriving) < _EXACT
        root = np.sqrt(lean**2 + dots(leaving - arriving, leaving - arriving) * dots(step, step))
        tangent = (dots(step, step) / np.maximum(lean + root, 1e-300))[:, None]
        middle = (start + end + tangent * (leaving - arriving)) / 2
        onward = units(step - tangent * (leaving + arriving))
        strays = np.where(
            is_one[:, None] | (dots(points - middle[:, None], onward[:, None]) < 0),
            _distances(points, start, leaving, middle),
            _distances(points, middle, onward, end),
        )
        is_gentle = np.minimum(dots(leaving, units(step)), dots(arriving, units(step))) > _MOST_HALF_TURN
        is_split = (strays.max(axis=1) > 0.9 * error) | ~is_gentle
        if not is_split.any() or spans[is_split].min() <= _SHORTEST:
            is_kept = np.column_stack([np.ones(len(curves), bool), ~is_one])
            joints = np.r_[np.stack([start, middle], axis=1)[is_kept], end[-1:]]
            return joints, np.stack([leaving, onward], axis=1)[is_kept], start[is_split & (spans <= _SHORTEST)]
        counts = 1 + is_split
        if 2 * counts.sum() > MAX_ARCS:
            raise Error(f"The path needs more than the limit of {MAX_ARCS:,} arcs. Sweep it in parts.")
        is_second = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
        curves, spans = curves.repeat(counts), (spans / counts).repeat(counts)
        firsts = firsts.repeat(counts) + is_second * spans
