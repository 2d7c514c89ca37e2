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
from ...runtime.records import Record
from ..vector_rows import aligned_zeros, padded

# More points for each monomial bound a box more tightly, but make every pivot slower.
_POINTS_FOR_A_MONOMIAL = 7  # Cassou-Noguès's system gains with 2.8 control points for each
_CORNERS_FOR_A_MONOMIAL = 12  # Katsura's system gains with 9, and the 24-root Stewart platform loses with 15
_MAX_POINTS = 2048  # in a block; every pivot passes over all of them
_MAX_DEGREE = 24  # on an axis; the Bernstein coefficients of T(k) grow as 2^k


class Pattern(Record):
    """Where one product's values are, among the program's columns and in `patterns`."""

    first_column: int
    length: int
    start: int


class ControlPoints(NamedTuple):
    """The columns of a linear program: each block's points, the constant, the loose products, then the slacks."""

    patterns: Floats  # the values of one product at the points of its block, or a 1 in its own column
    places: Ints  # a `Pattern` for each product
    peaks: Floats  # the greatest magnitude in each product's pattern, padded
    blocks: Ints  # the first column of each block, and then the constant's
    products: Ints  # those of each block, then the constant and the loose ones
    firsts: Ints  # where each block's begin among them, and then the constant
    first_slack: int
    columns: int  # padded


def control_points(monomials: Sequence[Monomial], constraints: int) -> ControlPoints:
    places = Pattern.packed(len(monomials), np.int64)
    place = Pattern.columns(places)
    peaks = np.zeros(padded(len(monomials)))
    parts = [np.eye(LANES).ravel()]  # the patterns of the loose products: a 1 in each lane
    filled = LANES * LANES
    blocks, firsts = [0], [0]
    covered: list[int] = []
    for degrees in _blocks([each for each in monomials if len(each) > 1]):
        members = [index for index, each in enumerate(monomials) if each and _is_covered(each, degrees)]
        values = _values(degrees, [monomials[index] for index in members])
        length = values.shape[1]
        place.first_column[members] = blocks[-1]
        place.length[members] = length
        place.start[members] = range(filled, filled + values.size, length)
        peaks[members] = abs(values).max(axis=1)
        parts.append(values.ravel())
        filled += values.size
        covered += members
        blocks.append(blocks[-1] + length)
        firsts.append(len(covered))
    loose = sorted(set(range(len(monomials))).difference(covered))
    vector, lane = np.divmod(np.arange(len(loose)), LANES)
    place.first_column[loose] = blocks[-1] + LANES * vector
    place.length[loose] = LANES
    place.start[loose] = LANES * lane
    peaks[loose] = 1.0
    first_slack = blocks[-1] + len(loose)
    return ControlPoints(
        patterns=np.concatenate(parts, out=aligned_zeros(filled)),
        places=places,
        peaks=peaks,
        blocks=np.array(blocks),
        products=np.array(covered + loose),
        firsts=np.array(firsts),
        first_slack=first_slack,
        columns=padded(first_slack + constraints),
    )


def _is_covered(monomial: Monomial, degrees: dict[int, int]) -> bool:
    return all(k <= degrees.get(axis, 0) for axis, k in monomial)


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
    """The products that are tied to the first by a chain of shared variables."""
    axes, group = {products[0][0][0]}, list[Monomial]()
    while len(touching := [each for each in products if any(axis in axes for axis, _ in each)]) > len(group):
        group = touching
        axes.update(axis for each in group for axis, _ in each)
    return group


def _corners(products: list[Monomial]) -> dict[int, int]:
    """A block of degree 1 on each axis. The variable in the fewest products is left out until it is small enough."""
    while products:
        counts = Counter(axis for each in products for axis, _ in each)
        if 2 ** len(counts) <= min(_CORNERS_FOR_A_MONOMIAL * len(products), _MAX_POINTS):
            return dict.fromkeys(sorted(counts), 1)
        rarest = min(counts, key=counts.__getitem__)
        products = [each for each in products if (rarest, 1) not in each]
    return {}


def _values(degrees: dict[int, int], monomials: list[Monomial]) -> Floats:
    """Each product's values at a block's points, padded by repeating points. A value rounds twice on each axis."""
    values, exponents = np.ones((len(monomials), 1)), list(map(dict, monomials))
    for axis, degree in degrees.items():
        factors = _bernstein_coefficients(degree)[[each.get(axis, 0) for each in exponents]]
        values = (values[:, :, None] * factors[:, None]).reshape(len(monomials), -1)
    return values[:, np.arange(padded(values.shape[1])) % values.shape[1]]


@lru_cache(maxsize=_MAX_DEGREE)
def _bernstein_coefficients(degree: int) -> Floats:
    """A matrix whose row k has the Bernstein coefficients of the Chebyshev polynomial T(k) on [-1, 1]."""
    powers = [
        [flint.fmpq(c, math.comb(degree, j)) for j, c in enumerate(bernstein_factor(degree, i))]
        for i in range(degree + 1)
    ]
    rows = [flint.fmpz_poly.chebyshev_t(k).coeffs() for k in range(degree + 1)]
    exact = [[sum(map(operator.mul, row, point), flint.fmpq(0)) for point in powers] for row in rows]
    return np.array([[int(each.p) / int(each.q) for each in row] for row in exact])
