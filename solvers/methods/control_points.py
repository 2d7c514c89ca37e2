"""Points whose convex hull holds the values that a system's Chebyshev products take together on the unit box.

Variables that are multiplied together form a block. A block's points are its Bernstein control points, or just its
corners where those would be too many. A product that no block covers is loose: it may be anywhere in [-1, 1].
"""

import math
import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import flint
import numpy as np

from ...polynomials.formulas.sparse import Monomial
from ...polynomials.ranges.polytope import bernstein_factor
from ...runtime.arrays import LANES, Floats, Ints
from ..rows import aligned_zeros, padded

_POINTS_FOR_A_MONOMIAL = 7  # Cassou-Noguès's system gains with 2.8 control points for each, and Noonburg's loses with 6
_CORNERS_FOR_A_MONOMIAL = 12  # Katsura's system gains with 9, and the 24-root Stewart platform loses with 15
_MAX_POINTS = 2048  # in a block
_MAX_DEGREE = 24  # on an axis; the Bernstein coefficients of T(k) grow as 2^k


class ControlPoints(NamedTuple):
    """The columns of a linear program: each block's points, the constant, the loose products, then the slacks."""

    patterns: Floats  # the values of one product at the points of its block, or a 1 in its own column
    spans: Ints  # for each product: its first column, the count of columns, and where its pattern begins
    peaks: Floats  # the greatest magnitude in each product's pattern, padded
    blocks: Ints  # the first column of each block, and then the constant's
    products: Ints  # those of each block, then the constant and the loose ones
    firsts: Ints  # where each block's begin among them, and then the constant
    first_slack: int
    columns: int  # padded


def control_points(monomials: Sequence[Monomial], constraints: int) -> ControlPoints:
    spans, peaks = np.zeros((len(monomials), 3), np.int64), np.zeros(padded(len(monomials)))
    parts, blocks, filled, covered = [np.eye(LANES).ravel()], [0], LANES * LANES, list[int]()
    firsts = [0]
    for degrees in _blocks([each for each in monomials if len(each) > 1]):
        members = [
            index for index, each in enumerate(monomials) if each and all(k <= degrees.get(axis, 0) for axis, k in each)
        ]
        values = _values(degrees, [monomials[index] for index in members])
        spans[members, :2] = blocks[-1], values.shape[1]
        spans[members, 2], peaks[members] = (
            range(filled, filled + values.size, values.shape[1]),
            abs(values).max(axis=1),
        )
        parts.append(values.ravel())
        blocks.append(blocks[-1] + values.shape[1])
        filled += values.size
        covered += members
        firsts.append(len(covered))
    loose = sorted(set(range(len(monomials))).difference(covered))
    spans[loose] = [(blocks[-1] + k - k % LANES, LANES, LANES * (k % LANES)) for k in range(len(loose))]
    peaks[loose] = 1.0
    patterns, first_slack = aligned_zeros(filled), blocks[-1] + len(loose)
    np.concatenate(parts, out=patterns)
    return ControlPoints(
        patterns,
        spans,
        peaks,
        np.array(blocks),
        np.array(covered + loose),
        np.array(firsts),
        first_slack,
        padded(first_slack + constraints),
    )


def _blocks(products: list[Monomial]) -> Iterator[dict[int, int]]:
    """The degree on each axis of each block. No axis is in two."""
    while products:
        group = _connected(products)
        degrees: dict[int, int] = {}
        for axis, k in sorted({factor for each in group for factor in each}):
            degrees[axis] = k
        points = math.prod(k + 1 for k in degrees.values())
        room = min(_POINTS_FOR_A_MONOMIAL * (len(group) + sum(degrees.values())), _MAX_POINTS)
        if points > room or max(degrees.values()) > _MAX_DEGREE:
            degrees = _corners([each for each in group if all(k == 1 for _, k in each)])
        if degrees:
            yield degrees
        done = degrees or {axis for each in group for axis, _ in each}
        products = [each for each in products if not any(axis in done for axis, _ in each)]


def _connected(products: list[Monomial]) -> list[Monomial]:
    """Those that are tied to the first by shared variables."""
    axes, group = {products[0][0][0]}, list[Monomial]()
    while len(touching := [each for each in products if any(axis in axes for axis, _ in each)]) > len(group):
        group = touching
        axes.update(axis for each in group for axis, _ in each)
    return group


def _corners(products: list[Monomial]) -> dict[int, int]:
    """Leave out the variable in the fewest products until the corners are worth their count."""
    while products:
        counts = Counter(axis for each in products for axis, _ in each)
        if 2 ** len(counts) <= min(_CORNERS_FOR_A_MONOMIAL * len(products), _MAX_POINTS):
            return dict.fromkeys(sorted(counts), 1)
        rarest = min(counts, key=counts.__getitem__)
        products = [each for each in products if (rarest, 1) not in each]
    return {}


def _values(degrees: dict[int, int], monomials: list[Monomial]) -> Floats:
    """A row for each product, padded by repeating points. A value rounds twice on each axis."""
    values, exponents = np.ones((len(monomials), 1)), list(map(dict, monomials))
    for axis, degree in degrees.items():
        factors = _bernstein_coefficients(degree)[[each.get(axis, 0) for each in exponents]]
        values = (values[:, :, None] * factors[:, None]).reshape(len(monomials), -1)
    return values[:, np.arange(padded(values.shape[1])) % values.shape[1]]


@lru_cache(maxsize=_MAX_DEGREE)
def _bernstein_coefficients(degree: int) -> Floats:
    """Row k has those of the Chebyshev polynomial T(k) on [-1, 1]."""
    powers = [
        [flint.fmpq(c, math.comb(degree, j)) for j, c in enumerate(bernstein_factor(degree, i))]
        for i in range(degree + 1)
    ]
    rows = [flint.fmpz_poly.chebyshev_t(k).coeffs() for k in range(degree + 1)]
    exact = [[sum(map(operator.mul, row, point), flint.fmpq(0)) for point in powers] for row in rows]
    return np.array([[int(each.p) / int(each.q) for each in row] for row in exact])
