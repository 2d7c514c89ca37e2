"""Implicit equations by every method, on curves and surfaces."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
import sympy

import berncsg as bc
from berncsg.polynomials.implicit import moving
from berncsg.polynomials.implicit.implicitization import in_coordinates, net_forms

CURVE_METHODS = ["auto", "sylvester", "bezout", "macaulay", "moving", "conics", "groebner", "wu"]
SURFACE_METHODS = ["auto", "dixon", "macaulay", "moving", "quadrics", "groebner", "wu"]


def monic(polynomial):
    """A polynomial in SymPy, scaled so that equations of the same shape are equal."""
    return sympy.Poly(sympy.sympify(str(polynomial)), *sympy.symbols("x y z")).monic()


def exact_point(points, weights, place):
    """The point of a rational Bézier curve or patch at these parameters, in fractions."""
    total = np.zeros(points.shape[-1] + 1, object)
    for index in np.ndindex(weights.shape):
        blend = Fraction(str(weights[index]))
        for k, count, t in zip(index, weights.shape, place, strict=True):
            blend *= comb(count - 1, k) * t**k * (1 - t) ** (count - 1 - k)
        total += [blend * Fraction(str(coordinate)) for coordinate in [*points[index], 1]]
    return dict(zip("xyz", total[:-1] / total[-1], strict=False))


@pytest.mark.parametrize("method", CURVE_METHODS)
@pytest.mark.parametrize(
    ("formulas", "expected"),
    [
        (["(1-t^2)/(1+t^2)", "2t/(1+t^2)"], "x^2+y^2-1"),
        (["3t/(1+t^3)", "3t^2/(1+t^3)"], "x^3+y^3-3*x*y"),
        (["t^4", "t^6"], "x^3-y^2"),  # each point is traced twice
        (["1/t", "1/(t-1)"], "x*y+x-y"),
        ([0.1, "t^2"], "10*x-1"),
        (["t^3", 0], "y"),
    ],
)
def test_classical_curves(formulas, expected, method):
    assert monic(bc.implicitize(formulas, ["t"], method)) == monic(expected)


@pytest.mark.parametrize("method", SURFACE_METHODS)
@pytest.mark.parametrize(
    ("formulas", "expected"),
    [
        (["2s/(1+s^2+t^2)", "2t/(1+s^2+t^2)", "(1-s^2-t^2)/(1+s^2+t^2)"], "x^2+y^2+z^2-1"),
        (["s*t", "s", "t^2"], "x^2-y^2*z"),
        (["s^2", "t^2", "s*t"], "x*y-z^2"),
        (["s/(1+s^2+t^2)", "t/(1+s^2+t^2)", "s*t/(1+s^2+t^2)"], "x^2*y^2+y^2*z^2+z^2*x^2-x*y*z"),
        (["s+t", "s*t", 2], "z-2"),
        (["s^2", "s^3", "t"], "x^3-y^2"),
    ],
)
def test_classical_surfaces(formulas, expected, method):
    assert monic(bc.implicitize(formulas, "s, t", method)) == monic(expected)


@pytest.mark.parametrize("is_rational", [False, True])
@pytest.mark.parametrize("shape", [(2,), (4,), (9,), (2, 2), (2, 4), (3, 3), (4, 3)])
def test_random_nets_vanish_exactly_on_equations_of_full_degree(shape, is_rational):
    random = np.random.default_rng(shape)
    points = random.uniform(-5, 5, (*shape, len(shape) + 1)).round(2)
    weights = random.uniform(1, 3, shape).round(1) if is_rational else np.ones(shape)
    equation = (bc.BezierCurve if len(shape) == 1 else bc.BezierPatch)(points, weights).implicitize()
    assert equation.degree() == len(shape) * np.prod(np.subtract(shape, 1))
    for place in random.integers(1, 97, (4, len(shape))).tolist():
        point = exact_point(points, weights, [Fraction(k, 97) for k in place])
        assert equation.evaluate(**point) == 0 != equation.evaluate(**point | {"x": point["x"] + 1})


@pytest.mark.parametrize("seed", range(20))
def test_nets_with_many_coincidences(seed):
    points = np.random.default_rng(seed).integers(0, 2, (3, 3, 3))
    patch = bc.BezierPatch(points)
    equation = patch.implicitize()
    assert equation.evaluate(**exact_point(points, np.ones((3, 3)), [Fraction(2, 7), Fraction(3, 11)])) == 0
    assert monic(equation) == monic(patch.implicitize("moving"))
    assert patch.implicitize("quadrics") in (equation, -equation)


def test_a_general_bicubic_has_degree_18():
    points = np.random.default_rng(0).integers(-9, 10, (4, 4, 3))
    equation = bc.BezierPatch(points).implicitize()
    assert equation.degree() == 18
    assert equation.evaluate(**exact_point(points, np.ones((4, 4)), [Fraction(2, 7), Fraction(3, 11)])) == 0


@pytest.mark.parametrize("shape", [(8,), (7,), (3, 3), (4, 3)])
def test_moving_conics_and_quadrics_leave_no_other_factor(shape):
    random = np.random.default_rng(shape)
    points, weights = random.integers(-9, 10, (*shape, len(shape) + 1)), random.integers(1, 9, shape)
    parametrization = net_forms(points, weights)[0]
    determinant = next(moving.quadrics(parametrization))
    assert determinant.total_degree() == len(shape) * np.prod(np.subtract(shape, 1))
    point = exact_point(points, weights, [Fraction(2, 7), Fraction(3, 11)][: len(shape)])
    assert in_coordinates(determinant).evaluate(**point) == 0


def test_fractions_stay_exact():
    third = Fraction(1, 3)
    assert monic(bc.BezierCurve([(0, third), (third, 0)]).implicitize()) == monic("3*x+3*y-1")


def test_a_graph_of_high_degree():
    assert monic(bc.implicitize(["s+t", "s-t", "(s+t)^15*(s-t)^9"], ["s", "t"])) == monic("z-x^15*y^9")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["t", "t^2"], ["t"], "dixon"), "does not apply to a curve"),
        ((["s", "t", "s*t"], ["s", "t"], "bezout"), "does not apply to a surface"),
        ((["t", "t^2"], ["t"], "quadrics"), "does not apply to a curve"),
        ((["t", "t^2"], ["t"], "newton"), "method must be"),
        ((["t", "t^2", "t^3"], ["t"]), "plane curve"),
        ((["s+t", "(s+t)^2", "(s+t)^3"], ["s", "t"]), "collapses to a curve"),
        ((["1", "2"], ["t"]), "collapses to a point"),
        ((["sin(t)", "t"], ["t"]), "uses sin"),
        ((["1/(t-t)", "t"], ["t"]), "divides by zero"),
        ((["t^500", "t^3"], ["t"]), "limit is 64"),
        ((["s^9+t", "t^9", "s^9*t^9"], ["s", "t"]), "limit is 40"),
        (("t, t^2", ["t"]), "must be a list"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(bc.Error, match=message):
        bc.implicitize(*arguments)
