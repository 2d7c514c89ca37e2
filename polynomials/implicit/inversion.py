"""A patch's parameters as functions of the points on its surface, from moving surfaces of degree 1 in one of them."""

from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...runtime.arrays import Floats
from ..bernstein.conversion import bernstein_tensor, power_tensor
from ..formulas.power import Polynomial
from .implicitization import in_coordinates, net_forms
from .moving import following

MAX_DEGREE = 6  # what a general biquadratic patch needs; a general bicubic needs more than twice that
_MAX_CHOICES = 10  # of denominators. A ruled cubic patch needs 8, and a sphere's octant takes seconds to fail with 17


class Quotient(NamedTuple):
    """A quotient of polynomials. Within the box it was made for, its denominator is above 0 and at most about 1."""

    numerator: Polynomial
    denominator: Polynomial


def parameters_within(points: NDArray[Any], weights: NDArray[Any], box: Floats) -> list[Quotient] | None:
    """Quotients that equal u and v at every point of the patch's whole surface that is in the box.

    `None` if none is found. There are none where the surface meets itself, since a point there has two parameters.
    """
    shape, _ = net_forms(points, weights)
    quotients = []
    for unit in ((1, 0), (0, 1)):
        for degree in range(1, MAX_DEGREE + 1):
            # Each is a surface `first + second * parameter = 0` that follows the patch.
            rows = [(first, second) for first, second in following(shape, degree, [(0, 0), unit]) if second != 0]
            if len(rows) > _MAX_CHOICES:
                return None
            pairs = [Quotient(-in_coordinates(first), in_coordinates(second)) for first, second in rows]
            if pairs and (quotient := _without_poles(pairs, degree, box)):
                quotients.append(quotient)
                break
        else:
            return None
    return quotients


def _without_poles(pairs: list[Quotient], degree: int, box: Floats) -> Quotient | None:
    """A combination of quotients whose denominator is positive in the box, or None if none is found.

    A linear program proposes it, and its exact Bernstein coefficients confirm it.
    """
    from scipy.optimize import linprog

    sizes = [max(map(abs, each.denominator.terms().values())) for each in pairs]
    pairs = [Quotient(top / size, bottom / size) for (top, bottom), size in zip(pairs, sizes, strict=True)]
    exact = np.array([_coefficients(each.denominator, degree, box) for each in pairs]).T
    basis, triangle = np.linalg.qr(exact.astype(float))
    count, size = basis.shape
    # The last unknown is a margin, which is maximized below every coefficient of the combination.
    best = linprog([0] * size + [-1], np.c_[-basis, np.ones(count)], np.zeros(count), bounds=(-1, 1))
    if not best.success or best.x[-1] <= 0:
        return None
    solution = np.linalg.lstsq(triangle, best.x[:-1] / (basis @ best.x[:-1]).max())[0]
    factors = list(map(Fraction, solution.tolist()))
    if not (exact @ factors > 0).all():
        return None
    tops, bottoms = zip(*pairs, strict=True)
    return Quotient(*(sum(map(Polynomial.__mul__, each, factors), Polynomial(0)) for each in (tops, bottoms)))


def _coefficients(polynomial: Polynomial, degree: int, box: Floats) -> list[Fraction]:
    """A polynomial's Bernstein coefficients, of this degree on each axis, on each eighth of the box."""
    power = power_tensor(polynomial, "xyz")
    whole = np.zeros((degree + 1,) * 3, object)
    whole[tuple(map(slice, power.numerators.shape))] = power.numerators
    halves = [((lo, (lo + hi) / 2), ((lo + hi) / 2, hi)) for lo, hi in box.T.tolist()]
    parts = [
        bernstein_tensor(power._replace(numerators=whole), *zip(*sides, strict=True)) for sides in product(*halves)
    ]
    return [Fraction(each, part.denominator) for part in parts for each in part.numerators.flat]
