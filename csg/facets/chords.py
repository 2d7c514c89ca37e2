"""Bézier curves, rational or not, cut into chords. A net's row is a weighted control point, then its weight."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from .triangles import check_count
from .vector_arrays import dots, norms, units

_SHARES = np.array([0, 0.25, 0.5, 0.75, 1])
_MOST_BULGE = 0.065  # of a chord's length: an arc of 30 degrees
_MOST_SKEW = 1 / 8  # of the allowed error: how far a piece may be from the arc through its ends and middle
_SHORTEST = 2.0**-12  # of a curve's parameter; only at a cusp is a piece still bent when so short


class Chords(NamedTuple):
    starts: Floats
    middles: Floats  # on the curve
    ends: Floats
    curves: Ints  # which one each is a piece of


def with_common_degree(nets: Sequence[Floats]) -> Floats:
    """The same curves, all with the highest degree among them."""
    count = max(map(len, nets))
    whole, sizes = np.empty((len(nets), count, nets[0].shape[1])), np.array([len(net) for net in nets])
    for size in np.unique(sizes).tolist():
        chosen, degree = np.flatnonzero(sizes == size), size - 1
        mixing = [
            [
                math.comb(degree, j) * math.comb(count - size, i - j) / math.comb(count - 1, i) if j <= i else 0
                for j in range(size)
            ]
            for i in range(count)
        ]
        whole[chosen] = np.array(mixing) @ np.array([nets[index] for index in chosen.tolist()])
    return whole


def _points(nets: Floats, parameters: Floats) -> Floats:
    """A row of points on each net."""
    degree = nets.shape[1] - 1
    powers, t = np.arange(degree + 1), parameters[..., None]
    weighted = (t**powers * (1 - t) ** powers[::-1] * [float(math.comb(degree, k)) for k in powers]) @ nets
    points: Floats = weighted[..., :-1] / weighted[..., -1:]
    return points


def chords_of(nets: Floats, chord: float) -> Chords:
    """In order, each within `chord` of its piece of curve. Those of no length are left out."""
    controls = nets[..., :-1] / nets[..., -1:]
    noise, heading = 1e-13 * float(np.abs(controls).max()), units(controls[:, -1:] - controls[:, :1])
    progress = dots(controls - controls[:, :1], heading)
    is_straight = norms(controls - controls[:, :1] - progress[..., None] * heading).max(axis=1) <= noise
    is_straight &= (np.diff(progress) >= -noise).all(axis=1)
    # Five samples cannot see all the turns of a curve of high degree.
    counts = np.where(is_straight, 1, (nets.shape[1] + 2) // 3)
    curves, firsts, spans = np.arange(len(nets)), np.zeros(len(nets)), np.ones(len(nets))
    while True:
        check_count(4 * counts.sum())
        places = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
        curves, spans = curves.repeat(counts), (spans / counts).repeat(counts)
        firsts = firsts.repeat(counts) + places * spans
        samples = _points(nets[curves], firsts[:, None] + spans[:, None] * _SHARES)
        steps, offsets = samples[:, -1:] - samples[:, :1], samples[:, 1:-1] - samples[:, :1]
        lengths = norms(steps[:, 0])
        shares = (dots(offsets, steps) / np.maximum(dots(steps, steps), 1e-300)).clip(0, 1)
        asides = offsets - shares[..., None] * steps
        arc = shares * (1 - shares)
        # At a hairpin the middle lies past the chord's end, where no arc fits; unclipped, that asks for 20,000 pieces.
        ratios = (arc / np.maximum(arc[:, 1:2], 1e-9)).clip(max=16)
        skews = norms(asides - asides[:, 1:2] * ratios[..., None]).max(axis=1)
        bulges = norms(asides).max(axis=1) + skews / 2
        turns = np.where(spans > _SHORTEST, bulges / np.maximum(_MOST_BULGE * lengths, noise), 0).clip(max=4)
        needs = np.maximum(np.maximum(np.sqrt(bulges / chord), np.cbrt(skews / (_MOST_SKEW * chord))), turns)
        counts = np.where(is_straight[curves] | (needs <= 1), 1, np.ceil(needs * 1.02).clip(2, 1e9)).astype(np.int64)
        if (counts == 1).all():
            middles = np.where(is_straight[curves, None], samples[:, [0, -1]].mean(axis=1), samples[:, 2])
            is_long = lengths > noise
            return Chords(samples[is_long, 0], middles[is_long], samples[is_long, -1], curves[is_long])


raised = with_common_degree  # OLD
