"""The barycentric Bernstein form on a simplex of any dimension: exact conversion, and de Casteljau along an edge."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.kernels import inner
from ..formulas.power import ring, to_fraction, to_rational
from ..formulas.sparse import Sparse, total_degree


class Net(NamedTuple):
    """How the coefficients of one degree on one simplex are laid out."""

    degree: int
    indices: Ints  # (coefficients, vertices): each row adds up to the degree
    falling: Ints  # (vertices, coefficients): the coefficients by falling index at each vertex
    lowered: Ints  # (coefficients, vertices): the place, one degree down, with that vertex's index one less
    raised: Ints  # (places one degree down, vertices): the way back


def _indices(dimensions: int, degree: int) -> list[tuple[int, ...]]:
    """Every way to divide the degree among a simplex's vertices."""
    vertices = range(dimensions + 1)
    return [tuple(map(each.count, vertices)) for each in combinations_with_replacement(vertices, degree)]


def control_net(dimensions: int, degree: int) -> Net:
    """The layout of the coefficients of this degree, on a simplex of this many dimensions."""
    indices, below = _indices(dimensions, degree), _indices(dimensions, degree - 1)
    place = {index: position for position, index in enumerate(indices)}
    vertices = range(dimensions + 1)
    raised = np.array([[place[(*index[:j], index[j] + 1, *index[j + 1 :])] for j in vertices] for index in below])
    lowered = np.zeros((len(indices), dimensions + 1), np.int64)
    lowered[raised, np.arange(dimensions + 1)] = np.arange(len(below))[:, None]
    table = np.array(indices)
    return Net(degree, table, np.ascontiguousarray(np.argsort(-table.T, axis=1, kind="stable")), lowered, raised)


def barycentric_coefficients(terms: Sparse, vertices: Sequence[Sequence[Fraction]], net: Net) -> list[Fraction]:
    """A polynomial's exact coefficients on a simplex, in the net's order. The net's degree must be high enough."""
    context = ring(["weight"] * len(vertices))
    weights = context.gens()
    coordinates = [
        sum(to_rational(value) * weight for value, weight in zip(values, weights, strict=True))
        for values in zip(*vertices, strict=True)
    ]
    homogeneous = {}  # in the coordinates, and in the weights' sum, which is 1
    for monomial, factor in terms.items():
        exponents = [dict(monomial).get(axis, 0) for axis in range(len(coordinates))]
        homogeneous[(*exponents, net.degree - total_degree(monomial))] = to_rational(factor)
    composed = context.from_dict(homogeneous).compose(*coordinates, sum(weights))
    return [
        to_fraction(composed[tuple(index)]) * math.prod(map(math.factorial, index)) / math.factorial(net.degree)
        for index in net.indices.tolist()
    ]


@inner
def move_vertex(net: Net, coefficients: Floats, moved: int, toward: int, t: float) -> None:
    """Restrict `(coefficients, polynomials)` to the simplex with one vertex moved the fraction t along an edge.

    This adds `split_error` to each coefficient's error.
    """
    rest = 1.0 - t
    for level in range(1, net.degree + 1):
        for place in range(len(coefficients)):
            index = net.falling[moved, place]
            if net.indices[index, moved] < level:
                break
            neighbour = net.raised[net.lowered[index, moved], toward]
            for column in range(coefficients.shape[1]):
                coefficients[index, column] = rest * coefficients[index, column] + t * coefficients[neighbour, column]
