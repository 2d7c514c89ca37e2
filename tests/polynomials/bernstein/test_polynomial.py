"""Every operation of `BernsteinPolynomial`, exact and rounded, against exact arithmetic on the power form."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import berncsg as bc
from berncsg.polynomials.formulas.power import from_terms

SQUARE = ((0, 0), (1, 1))
seeds = pytest.mark.parametrize("seed", range(12))
arithmetics = pytest.mark.parametrize("is_exact", [True, False], ids=["exact", "rounded"])


def fraction(rng):
    return Fraction(rng.randint(-20, 20), rng.randint(1, 9))


def random_box(rng, dimensions):
    lower = [fraction(rng) / 8 for _ in range(dimensions)]
    return [lower, [lo + Fraction(rng.randint(4, 12), 7) for lo in lower]]


def random_case(rng, names, is_exact, max_degree=3):
    """A polynomial, its Bernstein form, and that form's box."""
    terms = {tuple(rng.randint(0, max_degree) for _ in names): fraction(rng) or 1 for _ in range(5)}
    polynomial, box = from_terms(terms, sorted(names)), random_box(rng, len(names))
    form = polynomial.to_bernstein(box, names)
    return polynomial, form if is_exact else form.rounded(), box


def seeded_case(seed, is_exact):
    """A generator, from one to four variables, and a `random_case` in them."""
    rng = random.Random(seed)
    names = ("x", "y", "z", "z2")[: 1 + seed % 4]
    return rng, names, *random_case(rng, names, is_exact, max_degree=2 if len(names) == 4 else 3)


def by_definition(polynomial, names, box, degrees):
    """The Bernstein coefficients: the sums of C(i, k) / C(n, k) a_k, for the power coefficients a_k on the unit box."""
    moves = {name: lo + (hi - lo) * bc.Polynomial(name) for name, lo, hi in zip(names, *box, strict=True)}
    coefficients = np.zeros([degree + 1 for degree in degrees], dtype=object)
    for exponents, factor in polynomial.substitute(**moves).terms(names).items():
        columns = [
            np.array([Fraction(math.comb(i, k), math.comb(n, k)) for i in range(n + 1)])
            for k, n in zip(exponents, degrees, strict=True)
        ]
        coefficients += factor * math.prod(np.ix_(*columns))
    return coefficients


def assert_holds(form, polynomial, box, is_exact, rtol=1e-9):
    """Check that a form is the polynomial on this box: exactly, or within error bounds that are small."""
    assert form.is_exact == is_exact
    assert form.bounds.tolist() == np.array(box, float).tolist()
    if is_exact:
        assert form.to_power() == polynomial
        return
    truth = polynomial.to_bernstein(box, form.variables).elevate(form.degrees).coefficients
    for value, error, true in zip(form.coefficients.flat, form.error.flat, truth.flat, strict=True):
        assert abs(Fraction(value) - true) <= Fraction(error)
    assert form.error.max() <= rtol * (1 + np.abs(form.coefficients).max())


@seeds
def test_conversion_and_elevation_match_the_definition(seed):
    rng, names, p, f, box = seeded_case(seed, True)
    assert f.coefficients.tolist() == by_definition(p, names, box, f.degrees).tolist()
    higher = [degree + rng.randint(0, 2) for degree in f.degrees]
    assert f.elevate(higher).coefficients.tolist() == by_definition(p, names, box, higher).tolist()
    assert bc.BernsteinPolynomial(f.coefficients, box, names).to_power() == p


@seeds
@arithmetics
def test_arithmetic_across_boxes(seed, is_exact):
    rng, names, p, f, box = seeded_case(seed, is_exact)
    q, g, _ = random_case(rng, names[::-1], is_exact or seed % 2, max_degree=2)
    k = fraction(rng) or 1
    pairs = [(f + g, p + q), (f - g, p - q), (f * g, p * q), (-f, -p), (f**2, p**2), (f**0, p**0)]
    pairs += [(k - f, k - p), (k * f + 0.1, k * p + 0.1), (f / k, p / k), (q - f, q - p)]
    for form, polynomial in pairs:
        assert_holds(form, polynomial, box, is_exact)


@arithmetics
def test_odd_powers(is_exact):
    _, _, p, f, box = seeded_case(1, is_exact)
    assert_holds(f**5, p**5, box, is_exact)


def test_axes_follow_the_variables_given():
    f = bc.Polynomial("x^2*y").to_bernstein([(0, 0), (3, 1)], ("y", "x"))
    assert f.coefficients.tolist() == [[0, 0, 0], [0, 0, 3]]
    assert f.to_power() == bc.Polynomial("x^2*y")


def test_operands_with_other_variables():
    f, g = bc.Polynomial("s^2 - t").to_bernstein(SQUARE), bc.Polynomial("t*u").to_bernstein([(2, 3), (4, 5)])
    assert (f * g).variables == ("s", "t", "u")
    assert_holds(f * g, bc.Polynomial("(s^2 - t)*t*u"), [(0, 0, 3), (1, 1, 5)], True)


@seeds
@arithmetics
def test_reduction_undoes_elevation(seed, is_exact):
    _, _, p, f, box = seeded_case(seed, is_exact)
    back = f.elevate().elevate().reduce()
    assert back.degrees == f.degrees
    assert_holds(back, p, box, is_exact)


def test_reduction_below_the_degree_is_the_least_squares_fit():
    line = bc.Polynomial("x^2").to_bernstein((0, 1)).reduce(1)
    assert line.coefficients == pytest.approx([-1 / 6, 5 / 6])
    assert all(Fraction(k, 10) ** 2 in line.evaluate(x=Fraction(k, 10)) for k in range(11))
    assert line.error.max() < 0.34


@seeds
@arithmetics
def test_calculus(seed, is_exact):
    rng, names, p, f, box = seeded_case(seed, is_exact)
    total = p
    for axis, (name, lo, hi) in enumerate(zip(names, *box, strict=True)):

        def integrated(polynomial, axis=axis, name=name, lo=lo):
            terms = {powers: factor / (powers[axis] + 1) for powers, factor in polynomial.terms(names).items()}
            primitive = from_terms(terms, names) * bc.Polynomial(name)
            return primitive - primitive.substitute(**{name: lo})

        assert_holds(f.derivative(name), p.derivative(name), box, is_exact)
        assert_holds(f.antiderivative(name), integrated(p), box, is_exact)
        total = integrated(total).substitute(**{name: hi})
    assert f.integral() == total.evaluate() if is_exact else total.evaluate() in f.integral()


@seeds
@arithmetics
def test_evaluation_and_range(seed, is_exact):
    rng, names, p, f, box = seeded_case(seed, is_exact)
    points = [*itertools.product(*zip(*box, strict=True)), [fraction(rng) for _ in names]]
    values = [p.evaluate(**dict(zip(names, point, strict=True))) for point in points]
    for point, value in zip(points, values, strict=True):
        found = f.evaluate(**dict(zip(names, point, strict=True)))
        assert found == value if is_exact else value in found
    assert all(value in f.range() for value in values[:-1])
    assert f(points) == pytest.approx(np.array(values, float), rel=1e-6, abs=1e-9)


@seeds
@arithmetics
def test_subdivision_and_cropping(seed, is_exact):
    rng, names, p, f, (lower, upper) = seeded_case(seed, is_exact)
    cut = lower[0] + (upper[0] - lower[0]) / 3
    below, above = f.subdivide("x", cut)
    assert_holds(below, p, [lower, [cut, *upper[1:]]], is_exact)
    assert_holds(above, p, [[cut, *lower[1:]], upper], is_exact)
    assert f.subdivide("x")[0].bounds[1, 0] == float((lower[0] + upper[0]) / 2)
    elsewhere = random_box(rng, len(names))
    assert_holds(f.crop(elsewhere), p, elsewhere, is_exact, rtol=1e-7)


@seeds
@arithmetics
def test_division_by_a_constant_leading_coefficient(seed, is_exact):
    rng, names, p, f, box = seeded_case(seed % 3 + 4 * seed, is_exact)
    divisor = random_case(rng, names, True, max_degree=1)[0] + 3 * bc.Polynomial("x^2")
    g = divisor.to_bernstein(random_box(rng, len(names)), names)
    expected = sympy.div(sympy.sympify(str(p)), sympy.sympify(str(divisor)), sympy.Symbol("x"))
    for form, part in zip(f.divide(g if is_exact else g.rounded(), "x"), expected, strict=True):
        polynomial = bc.Polynomial(str(part))
        assert_holds(form, polynomial, box, is_exact, rtol=1e-4)
        assert form.degrees == tuple(map(polynomial.degree, names))


@seeds
def test_pseudo_division(seed):
    rng, names = random.Random(seed), ("x", "y", "z")[: 2 + seed % 2]
    p = random_case(rng, names, True, max_degree=2)[0] + bc.Polynomial("x^3")
    q, box = random_case(rng, names, True, max_degree=1)[0] + bc.Polynomial("x^2*(y + 2)"), random_box(rng, len(names))
    f, g = p.to_bernstein(box), q.to_bernstein(random_box(rng, len(names)))
    multiplier, *parts = f.pseudo_divide(g, "x")
    assert multiplier == bc.Polynomial("(y + 2)^2")
    expected = sympy.pdiv(sympy.sympify(str(p)), sympy.sympify(str(q)), sympy.Symbol("x"))
    assert parts == [bc.Polynomial(str(part)) for part in expected]
    assert (f * g).pseudo_divide(g, "x") == (1, p, 0)
    for form, part in zip(f.rounded().divide(g.crop(box).rounded(), "x"), parts, strict=True):
        assert_holds(form, part.to_power(), box, False, rtol=1e-2)


def test_given_errors_are_carried():
    f = bc.BernsteinPolynomial([1.0, 2.0], (0, 1), error=0.25)
    assert 0.75**2 in (f * f).evaluate(x=0) and 2.25**2 in (f * f).evaluate(x=1)
    assert pickle.loads(pickle.dumps(f)).error.tolist() == [0.25, 0.25]


@pytest.mark.parametrize("kind", [int, float])
def test_coefficients_make_a_solid(kind):
    square = np.array([1, -1, 1], kind)  # x^2 on [-1, 1]
    ball = bc.BernsteinPolynomial(sum(np.ix_(square, square, square)) - 1, [(-1, -1, -1), (1, 1, 1)])
    assert ball.is_exact == (kind is int)
    points = np.random.default_rng(0).uniform(-1.2, 1.2, (500, 3))
    for form in (ball, ball**3):
        assert (bc.solid(form).contains(points) == ((points**2).sum(axis=1) < 1)).all()


LINE = bc.Polynomial("x + y").to_bernstein(SQUARE)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: bc.Polynomial("x").to_bernstein([(0, 1), (1, 1)]), "empty box"),
        (lambda: bc.Polynomial("x*y*z").to_bernstein(SQUARE), "2 axes"),
        (lambda: bc.Polynomial("x*y").to_bernstein(SQUARE, "x z"), "uses y"),
        (lambda: bc.BernsteinPolynomial([1, 2], SQUARE), "2 axes"),
        (lambda: bc.BernsteinPolynomial([[1, 2], [3]], SQUARE), "array of numbers"),
        (lambda: bc.BernsteinPolynomial([1, math.nan], (0, 1)), "finite"),
        (lambda: bc.BernsteinPolynomial([1, 2], (0, 1), error=-1), "error must"),
        (lambda: bc.BernsteinPolynomial([1e300, 1.0], (0, 1)) ** 2, "too large"),
        (lambda: LINE.divide(LINE - LINE, "x"), "zero"),
        (lambda: LINE.derivative("t"), "variable must be one of x, y"),
        (lambda: LINE.subdivide("x", 1), "strictly between"),
        (lambda: LINE.evaluate(x=1), "value for y"),
        (lambda: LINE.elevate(0), "Use reduce"),
        (lambda: LINE.reduce(2), "Use elevate"),
        (lambda: LINE / LINE, "use divide"),
        (lambda: LINE**-1, "exponent"),
        (lambda: (LINE * LINE) ** 900, "limits"),
    ],
)
def test_bad_input_is_named(action, cause):
    with pytest.raises(bc.Error, match=cause):
        action()
