"""Each rounded method of `compare` on a 256³ grid for the heart, beside the same bound in plain NumPy on a 64³ grid.

The NumPy versions broadcast, so they too work out what depends on one axis only once, and they do not round outward.
Their counts are checked against berncsg's on their own grid. The targets are 10 times faster for each cell, in 1 GB.
All the thesis's tables, in exact arithmetic, should take under a minute.
"""

import math
import subprocess
import sys
import time
from functools import reduce
from pathlib import Path

import numpy as np
from harness import fastest, peak_memory

import berncsg as bc

HEART = "(x^2+y^2+z^2-1)^3 - x^2*z^3/5 - 5*y^2*z^3"
BOUNDS = ((-1.5, -1.5, -1.5), (1.5, 1.5, 1.5))
SIDE, PEER_SIDE = 256, 64
TARGET_RATIO, TARGET_BYTES, TARGET_SECONDS = 10, 2**30, 60
TABLES = Path(__file__).parents[1] / "examples" / "thesis_tables.py"
DEGREE = 6

EDGES = np.linspace(BOUNDS[0][0], BOUNDS[1][0], PEER_SIDE + 1)
LOWER, UPPER = np.ix_(*[EDGES[:-1]] * 3), np.ix_(*[EDGES[1:]] * 3)
POWER = np.zeros((DEGREE + 1,) * 3)
for exponents, factor in bc.Polynomial(HEART).terms().items():
    POWER[exponents] = factor
BERNSTEIN = bc.Polynomial(HEART).to_bernstein(BOUNDS).rounded().coefficients


class Intervals:
    def __init__(self, lo, hi):
        self.lo, self.hi = lo, hi

    def __add__(self, other):
        if isinstance(other, Intervals):
            return Intervals(self.lo + other.lo, self.hi + other.hi)
        return Intervals(self.lo + other, self.hi + other)

    def __mul__(self, other):
        if not isinstance(other, Intervals):
            return Intervals(*(self.lo * other, self.hi * other)[:: 1 if other > 0 else -1])
        products = [a * b for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        return Intervals(reduce(np.minimum, products), reduce(np.maximum, products))

    def __pow__(self, k):
        if k % 2 or k == 0:
            return Intervals(self.lo**k, self.hi**k)
        return Intervals(np.maximum(np.maximum(self.lo, -self.hi), 0) ** k, np.maximum(-self.lo, self.hi) ** k)

    __radd__, __rmul__ = __add__, __mul__


class AffineForms:
    def __init__(self, centre, slopes, error):
        self.centre, self.slopes, self.error = centre, slopes, error

    def radius(self):
        return sum(map(abs, self.slopes)) + self.error

    def __add__(self, other):
        if not isinstance(other, AffineForms):
            return AffineForms(self.centre + other, self.slopes, self.error)
        slopes = [a + b for a, b in zip(self.slopes, other.slopes, strict=True)]
        return AffineForms(self.centre + other.centre, slopes, self.error + other.error)

    def __mul__(self, other):
        if not isinstance(other, AffineForms):
            return AffineForms(self.centre * other, [a * other for a in self.slopes], self.error * abs(other))
        slopes = [self.centre * b + other.centre * a for a, b in zip(self.slopes, other.slopes, strict=True)]
        error = abs(self.centre) * other.error + abs(other.centre) * self.error + self.radius() * other.radius()
        return AffineForms(self.centre * other.centre, slopes, error)

    def __pow__(self, k):
        return reduce(AffineForms.__mul__, [self] * k)


CELLS = X, Y, Z = [Intervals(lo, hi) for lo, hi in zip(LOWER, UPPER, strict=True)]


def as_written(x, y, z):
    return (x**2 + y**2 + z**2 + -1) ** 3 + x**2 * z**3 * -0.2 + y**2 * -5 * z**3


def ends(intervals):
    return intervals.lo, intervals.hi


def power():
    return ends(sum(POWER[i, j, k] * X**i * Y**j * Z**k for i, j, k in np.argwhere(POWER)))


def nested(coefficients, combine):
    if coefficients.ndim == 0:
        return float(coefficients)
    return combine(CELLS[coefficients.ndim - 1], [nested(coefficients[..., k], combine) for k in range(DEGREE + 1)])


def horner():
    return ends(nested(POWER, lambda t, factors: reduce(lambda a, b: b if a == 0 else t * a + b, factors[::-1])))


def planar():
    return ends(as_written(X, Y, Z))


def bernstein_interval():
    bases = {}
    for t in CELLS:
        rising, falling = t * (1 / 3) + 0.5, t * (-1 / 3) + 0.5
        bases[t] = [math.comb(DEGREE, k) * rising**k * falling ** (DEGREE - k) for k in range(DEGREE + 1)]
    return ends(nested(BERNSTEIN, lambda t, factors: sum(b * f for b, f in zip(bases[t], factors, strict=True))))


def affine():
    radius = (EDGES[1] - EDGES[0]) / 2
    form = as_written(*(AffineForms(lo + radius, radius * row, 0.0) for lo, row in zip(LOWER, np.eye(3), strict=True)))
    reach = form.radius()
    return form.centre - reach, form.centre + reach


def shifts(origins):
    """For each origin, the matrix from powers of x to powers of (x - origin) / half a cell."""
    j, k = np.indices((DEGREE + 1, DEGREE + 1))
    binomials = np.vectorize(math.comb)(k, j)
    return binomials * origins[:, None, None] ** np.maximum(k - j, 0) * ((EDGES[1] - EDGES[0]) / 2) ** j


def on_cells(matrices):
    """343 coefficients for each cell."""
    return np.einsum("abc,xia,yjb,zkc->ijkxyz", POWER, *[matrices] * 3, optimize=True).reshape(-1, *[PEER_SIDE] * 3)


def taylor_terms():
    exponents = np.indices(POWER.shape).reshape(3, -1)
    is_used = exponents.sum(axis=0) <= DEGREE
    terms = on_cells(shifts((EDGES[:-1] + EDGES[1:]) / 2))[is_used]
    return terms[0], terms[1:], (exponents[:, is_used][:, 1:] % 2 == 0).all(axis=0)


def taubin():
    value, terms, _ = taylor_terms()
    reach = np.abs(terms).sum(axis=0)
    return value - reach, value + reach


def centered():
    value, terms, is_even = taylor_terms()
    reach, even = np.abs(terms[~is_even]).sum(axis=0), terms[is_even]
    return value - reach + np.minimum(even, 0).sum(axis=0), value + reach + np.maximum(even, 0).sum(axis=0)


def bernstein():
    blend = [[math.comb(i, j) * 2**j / math.comb(DEGREE, j) for j in range(DEGREE + 1)] for i in range(DEGREE + 1)]
    coefficients = on_cells(blend @ shifts(EDGES[:-1]))
    return coefficients.min(axis=0), coefficients.max(axis=0)


PEERS = [power, horner, planar, centered, taubin, affine, bernstein_interval, bernstein]


def classify(peer):
    lo, hi = peer()
    return np.where(hi < 0, bc.SOLID, np.where(lo > 0, bc.AIR, bc.UNKNOWN))


def main():
    methods = {peer.__name__.replace("_", "-"): peer for peer in PEERS}
    ours = {name: fastest(lambda name=name: bc.compare(HEART, BOUNDS, SIDE, name))[0] for name in methods}
    # Taken before NumPy's turn, which needs more.
    peak = peak_memory()
    print(f"{'method':<20}{'berncsg ns/cell':>16}{'NumPy ns/cell':>16}{'ratio':>8}")
    is_met = peak < TARGET_BYTES
    for name, peer in methods.items():
        differing = (classify(peer) != bc.compare(HEART, BOUNDS, PEER_SIDE, name).state(name)).mean()
        assert differing < 1e-3, f"{name}: NumPy computes another bound"
        mine, theirs = ours[name] / SIDE**3, fastest(lambda peer=peer: classify(peer))[0] / PEER_SIDE**3
        print(f"{name:<20}{mine * 1e9:>16.1f}{theirs * 1e9:>16.1f}{theirs / mine:>8.1f}")
        is_met &= theirs / mine >= TARGET_RATIO
    start = time.perf_counter()
    subprocess.run([sys.executable, TABLES], check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    is_met &= seconds < TARGET_SECONDS
    print(f"peak memory {peak / 2**20:.0f} MB; the exact tables take {seconds:.1f} s")
    print(f"the targets are {'met' if is_met else 'not met'}")
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
