"""Ranges over the Bernstein polytope, against exact values and another solver of linear programs."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

import berncsg as bc
from berncsg.polynomials.formulas.power import from_terms
from berncsg.polynomials.formulas.sparse import sparse_terms, with_divisors
from berncsg.polynomials.ranges.polytope import bernstein_polytope, polytope_ranges


def random_polynomial(random, terms=8):
    exponents = random.integers(0, 3, (terms, 3)).tolist()
    return from_terms({tuple(each): Fraction(int(random.integers(-99, 99)), 7) for each in exponents}, "xyz")


def test_the_papers_example():
    [(lo, hi)] = polytope_ranges(bc.Polynomial("4x^2+x-3"), "x", [[[0], [1]]])
    assert -3 - 1e-12 < lo <= -3 and 2 <= hi < 2 + 1e-12


def test_a_constant():
    assert polytope_ranges(bc.Polynomial(2), "xy", [[[0, 0], [1, 1]]])[0] == pytest.approx([2, 2])


def test_ranges_hold_exact_values():
    random = np.random.default_rng(0)
    for scale in (1e-9, 1e-3, 1, 1e4):
        polynomial = random_polynomial(random)
        boxes = np.sort(random.normal(size=(40, 1, 3)) + scale * random.normal(size=(40, 2, 3)), axis=1)
        for box, (lo, hi) in zip(boxes, polytope_ranges(polynomial, "xyz", boxes).tolist(), strict=True):
            for point in (*box, box.mean(axis=0), *np.where(random.random((6, 3)) < 0.5, *box)):
                assert lo <= polynomial.evaluate(**dict(zip("xyz", map(Fraction, point), strict=True))) <= hi


def test_ranges_are_the_optima_that_highs_finds():
    random = np.random.default_rng(1)
    for _ in range(10):
        polynomial = random_polynomial(random)
        terms = sparse_terms(polynomial, {"x": 0, "y": 1, "z": 2})
        monomials = with_divisors([terms], 3, 100, "")
        program = bernstein_polytope(monomials)
        rows = csr_array((program.values, program.columns.astype(int), program.starts.astype(int))).toarray()
        constant, *cost = (float(terms.get(monomial, 0)) for monomial in monomials)
        limits = np.vstack([rows, -rows]), np.concatenate([program.upper, -program.lower])
        expected = [constant + s * linprog(s * np.array(cost), *limits, bounds=(-1, 1)).fun for s in (1, -1)]
        boxes = [[[0, 1, 2], [3, 4, 5]], [[-1] * 3, [1] * 3]]
        assert polytope_ranges(polynomial, "xyz", boxes)[1] == pytest.approx(expected, abs=1e-4)


def test_many_variables_stay_cheap():
    names = [f"x{i}" for i in range(40)]
    polynomial = bc.Polynomial("+".join(f"{a}*{b}" for a, b in zip(names, names[1:], strict=False)))
    assert polytope_ranges(polynomial, names, [[[0] * 40, [1] * 40]])[0] == pytest.approx([0, 39], abs=1e-6)


def test_too_large_a_polytope_is_refused():
    with pytest.raises(bc.Error, match="tensor"):
        polytope_ranges(bc.Polynomial("(x*y*z)^20"), "xyz", [[[0] * 3, [1] * 3]])
