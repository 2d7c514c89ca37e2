"""One step of each contraction, on polynomials in one variable."""

import numpy as np
import pytest
import sympy

import berncsg as bc
from berncsg.solvers.methods.polytope import Polytope
from berncsg.solvers.methods.tensor import Tensor
from berncsg.solvers.problem import pose


def reduced(kind, formula, contraction):
    """What one reduction by a method leaves of [0, 1]."""
    problem = pose(formula, (), {"x": (0, 1)}, None, None)
    method = kind(problem.system, problem.box, contraction)
    cells = method.start(problem.box[None].copy())
    method.reduce(cells, cells.boxes.copy(), np.ones(1, bool), np.zeros(1, bool))
    return cells.boxes.ravel()


def test_bounding_polynomials_reach_the_roots_that_hulls_stop_short_of():
    formula = "(x - 0.3)*(x - 0.8)"  # its Bernstein coefficients are 0.24, -0.31 and 0.14
    assert reduced(Tensor, formula, "hull") == pytest.approx([0.12 / 0.55, 1 - 0.07 / 0.45])
    lo, hi = reduced(Tensor, formula, "mourrain")
    assert 0.299 < lo <= 0.3 and 0.8 <= hi < 0.801


def test_beaumonts_faces_tighten_the_polytope():
    formula = "32x^3 - 48x^2 + 18x - 1 + (x - 0.5)^5 = 9 - 20x"
    roots = [float(each) for each in sympy.real_roots(sympy.sympify(str(bc.Polynomial(formula)))) if 0 <= each <= 1]
    plain, tighter = (reduced(Polytope, formula, contraction) for contraction in ("bernstein", "beaumont"))
    assert tighter[0] <= min(roots) and max(roots) <= tighter[1] and np.ptp(tighter) < np.ptp(plain) - 0.01
