"""Symbolic gradients, against SymPy's."""

import numpy as np
import pytest
import sympy

import berncsg as bc
from berncsg.polynomials.formulas.gradients import gradient
from berncsg.primitives.formula.kind import Formula
from berncsg.primitives.packing import answer
from berncsg.primitives.queries import Query


def formula(library, x, y, z):
    rational = (x**3 - y) / (1 + z**2) * -x
    waves = library.sin(x * y) - library.cos(z) * library.tan(y) + library.atan(x) * library.atan2(y, z)
    return rational + waves + library.exp(x - z) * library.log(y) + library.sqrt(x + y)


def test_every_rule():
    points, symbols = np.random.default_rng(0).uniform(0.1, 1.2, (20, 3)), sympy.symbols("x y z")
    for slope, symbol in zip(gradient(formula(bc, bc.x, bc.y, bc.z)), symbols, strict=True):
        expected = sympy.lambdify(symbols, formula(sympy, *symbols).diff(symbol))(*points.T)
        assert answer(Query.VALUES, Formula(slope), points)[:, 0] == pytest.approx(expected, rel=1e-12)


def test_a_crease_has_no_gradient():
    assert gradient(bc.z + abs(bc.x)) is None
