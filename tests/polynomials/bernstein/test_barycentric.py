"""The barycentric Bernstein form on a simplex."""

import math
from fractions import Fraction

import numpy as np
import pytest

import berncsg as bc
from berncsg.polynomials.bernstein.barycentric import barycentric_coefficients, control_net, move_vertex
from berncsg.polynomials.formulas.sparse import sparse_terms

POLYNOMIAL = bc.Polynomial("(x - 2y/3 + 1)^3 - x*y*z + z^2/7")
TERMS = sparse_terms(POLYNOMIAL, {"x": 0, "y": 1, "z": 2})
VERTICES = np.array([(0, 1, 2), (3, 0, 1), (-1, -2, 0), (1, 1, -3)], object) * Fraction(1, 3)


@pytest.mark.parametrize("degree", [3, 5])
def test_the_form_has_the_polynomials_exact_values(degree):
    net = control_net(3, degree)
    weights = np.array([Fraction(k, 17) for k in (2, 3, 5, 7)])
    value = sum(
        coefficient
        * math.factorial(degree)
        * math.prod(w**k / math.factorial(k) for w, k in zip(weights, index, strict=True))
        for coefficient, index in zip(barycentric_coefficients(TERMS, VERTICES, net), net.indices.tolist(), strict=True)
    )
    assert value == POLYNOMIAL.evaluate(**dict(zip("xyz", weights @ VERTICES, strict=True)))


@pytest.mark.parametrize("moved, toward", [(0, 3), (2, 1)])
def test_moving_a_vertex_gives_the_smaller_simplexs_form(moved, toward):
    net, smaller = control_net(3, 3), VERTICES.copy()
    smaller[moved] += (VERTICES[toward] - VERTICES[moved]) * Fraction(3, 8)
    coefficients = np.array(barycentric_coefficients(TERMS, VERTICES, net), float)[:, None]
    move_vertex(net, coefficients, moved, toward, 3 / 8)
    assert coefficients[:, 0] == pytest.approx(np.array(barycentric_coefficients(TERMS, smaller, net), float))
