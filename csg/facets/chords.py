"""Bézier curves, rational or not, cut into chords.

A curve is given by its net, each row of which is a control point times its weight, and then that weight.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from .triangles import check_count
from .vector_arrays import LEAST_DIVISOR, dots, largest_coordinate, norms, run_items, units

# Of the allowed error: how far a piece may be from the arc through its ends and middle, which stands for it afterwards.
MOST_SKEW = 1 / 8
_SAMPLES = np.array([0, 0.25, 0.5, 0.75, 1])  # of a piece's parameter
_MOST_BULGE = 0.065  # of a chord's length: an arc of 30 degrees
_SHORTEST = 2.0**-12  # of a curve's parameter; only at a cusp is a piece still bent when so short
_MOST_CUTS_FOR_BULGE = 4  # in one round, since a piece that nearly closes has any bulge for its length
# At a hairpin the middle lies past the chord's end, where no arc fits. With no limit to how much higher an arc may be
# elsewhere than there, that asks for 20,000 pieces.
_MOST_HEIGHT_RATIO, _LEAST_HEIGHT = 16, 1e-9
_SPARE_CUTS = 1.02  # the pieces of a piece are not quite alike, and one that just failed would be halved
_MOST_CUTS = 1e9  # fits an integer, and is refused as too many triangles
_ROUNDING = 1e-13  # of the largest coordinate: some 450 units in the last place, for weights and changes of degree


class Chords(NamedTuple):
    starts: Floats
    middles: Floats  # on the curve
    ends: Floats
    curves: Ints  # which one each is a piece of

    def only(self, chosen: Bools | slice) -> "Chords":
        return Chords._make(each[chosen] for each in self)


class Pieces(NamedTuple):
    """Intervals of the parameters of some curves, in order."""

    curves: Ints
    firsts: Floats
    spans: Floats

    @staticmethod
    def whole(count: int) -> "Pieces":
        return Pieces(np.arange(count), np.zeros(count), np.ones(count))

    def cut(self, counts: Ints) -> "Pieces":
        """Each piece as so many equal ones."""
        parents, ranks = run_items(counts)
        spans = (self.spans / counts)[parents]
        return Pieces(self.curves[parents], self.firsts[parents] + ranks * spans, spans)

    def parameters(self, fractions: Floats) -> Floats:
        """`(pieces, fractions)` parameters of their curves."""
        return self.firsts[:, None] + self.spans[:, None] * fractions


def with_common_degree(nets: Sequence[Floats]) -> Floats:
    """The same curves in one array, each elevated to the highest degree among them."""
    sizes = np.array([len(net) for net in nets])
    whole = np.empty((len(nets), sizes.max(), nets[0].shape[1]))
    for size in np.unique(sizes).tolist():
        chosen = np.flatnonzero(sizes == size)
        whole[chosen] = _elevation(size - 1, whole.shape[1] - 1) @ np.array([nets[k] for k in chosen.tolist()])
    return whole


def _elevation(low: int, high: int) -> Floats:
    """The matrix that takes Bernstein coefficients from a lower degree to a higher one."""
    matrix = np.zeros((high + 1, low + 1))
    for j, extra in product(range(low + 1), range(high - low + 1)):
        matrix[j + extra, j] = math.comb(low, j) * math.comb(high - low, extra) / math.comb(high, j + extra)
    return matrix


def bernstein_basis(degree: int, parameters: Floats) -> Floats:
    """The value of each basis polynomial at each parameter, along a new last axis."""
    powers = np.arange(degree + 1)
    t = parameters[..., None]
    values: Floats = t**powers * (1 - t) ** powers[::-1] * [float(math.comb(degree, k)) for k in powers]
    return values


def control_points(nets: Floats) -> Floats:
    """The points of nets, without their weights."""
    points: Floats = nets[..., :-1] / nets[..., -1:]
    return points


def first_headings(controls: Floats, shortest: float) -> Floats:
    """The unit vector from each curve's start toward its first control point that is further off than `shortest`."""
    steps = controls - controls[:, :1]
    return units(steps[np.arange(len(steps)), (norms(steps) > shortest).argmax(axis=1)])


def points_on(nets: Floats, parameters: Floats) -> Floats:
    """The points of n curves at `(n, m)` parameters."""
    return control_points(bernstein_basis(nets.shape[1] - 1, parameters) @ nets)


def chords_of(nets: Floats, chord: float) -> Chords:
    """The chords of curves, in order, each within `chord` of its piece. Those of no length are left out."""
    controls = control_points(nets)
    noise = _ROUNDING * largest_coordinate(controls)
    is_line = _are_lines(controls, noise)
    pieces = Pieces.whole(len(nets))
    counts = np.where(is_line, 1, (nets.shape[1] + 2) // 3)  # five samples cannot see all the turns of a high degree
    while True:
        check_count(4 * counts.sum())
        pieces = pieces.cut(counts)
        samples = points_on(nets[pieces.curves], pieces.parameters(_SAMPLES))
        needs = _cuts_needed(samples, pieces.spans, chord, noise)
        is_done = is_line[pieces.curves] | (needs <= 1)
        if is_done.all():
            break
        counts = np.where(is_done, 1, np.ceil(needs * _SPARE_CUTS).clip(2, _MOST_CUTS)).astype(np.int64)
    starts, _, middles, _, ends = samples.swapaxes(0, 1)
    middles = np.where(is_line[pieces.curves, None], (starts + ends) / 2, middles)
    return Chords(starts, middles, ends, pieces.curves).only(norms(ends - starts) > noise)


def _are_lines(controls: Floats, noise: float) -> Bools:
    """Which curves have control points that run in order along one line."""
    offsets = controls - controls[:, :1]
    headings = units(offsets[:, -1:])
    progress = dots(offsets, headings)
    is_on_line = norms(offsets - progress[..., None] * headings).max(axis=1) <= noise
    is_line: Bools = is_on_line & (np.diff(progress) >= -noise).all(axis=1)
    return is_line


def _cuts_needed(samples: Floats, spans: Floats, chord: float, noise: float) -> Floats:
    """About how many pieces each piece should be, from its five samples. It is 1 or less for one that will do."""
    steps, offsets = samples[:, -1:] - samples[:, :1], samples[:, 1:-1] - samples[:, :1]
    along = (dots(offsets, steps) / np.maximum(dots(steps, steps), LEAST_DIVISOR)).clip(0, 1)
    asides = offsets - along[..., None] * steps
    heights = along * (1 - along)  # of a shallow arc, in proportion
    ratios = (heights / np.maximum(heights[:, 1:2], _LEAST_HEIGHT)).clip(max=_MOST_HEIGHT_RATIO)
    skews = norms(asides - asides[:, 1:2] * ratios[..., None]).max(axis=1)
    bulges = norms(asides).max(axis=1) + skews / 2
    # A bulge falls as the square of the count, a skew as its cube, and a bulge for its length as the count itself.
    for_error = np.maximum(np.sqrt(bulges / chord), np.cbrt(skews / (MOST_SKEW * chord)))
    for_turn = np.where(spans > _SHORTEST, bulges / np.maximum(_MOST_BULGE * norms(steps[:, 0]), noise), 0)
    needs: Floats = np.maximum(for_error, for_turn.clip(max=_MOST_CUTS_FOR_BULGE))
    return needs
