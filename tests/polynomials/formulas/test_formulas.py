"""Fields, their text, and polynomials in the power form."""

import pickle
import random
from fractions import Fraction

import pytest
import sympy

import berncsg as bc
from berncsg.polynomials.formulas.parser import parse, parse_spatial


@pytest.mark.parametrize(
    "text, expected",
    [
        ("2x(y+1)", "2*x*(y+1)"),
        ("-x^2", "-(x**2)"),
        ("2^3^2 x", "512*x"),
        ("x² − 3·y × z", "x**2 - 3*y*z"),
        ("xy + XZ", "x*y + x*z"),
        ("1/2x", "x/2"),
        ("0.1x + 1e-3", "x/10 + 1/1000"),
        ("x*2^-2", "x/4"),
        ("[x+1]{y-1}", "(x+1)*(y-1)"),
        ("x^2 ≥ y", "y - x**2"),
        ("x\n + y\t= 1", "x + y - 1"),
    ],
)
def test_spellings(text, expected):
    assert sympy.expand(sympy.sympify(str(bc.Polynomial(parse_spatial(text)))) - sympy.sympify(expected)) == 0


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "missing"),
        ("x +", "missing"),
        ("(x", "never closed"),
        ("x)", "unexpected"),
        ("0 < x < 1", "one relation"),
        ("erf(x)", "erf is not a known function"),
        ("sin x", "needs brackets"),
        ("atan2(x)", "takes 2"),
        ("x; y", "character ';'"),
        ("x/0", "divides by zero"),
        ("x^2000", "degree"),
        ("1e99999", "digits"),
        ("(" * 500 + "x" + ")" * 500, "nesting"),
        ("x+" * 600_000 + "x", "length"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_formulas_name_their_cause(text, words):
    with pytest.raises(bc.Error, match=words):
        bc.solid(text)


def test_a_field_prints_as_text_that_parses_back():
    field = -((bc.x - (bc.y - 0.25)) ** 3) / (bc.z * 2) + bc.atan2(abs(bc.x), -bc.y) - bc.minimum(bc.x, -1)
    points = [(0.3 * k, 1 - 0.2 * k, 0.7 - 0.15 * k) for k in range(-12, 12)]
    assert bc.solid(str(field)).contains(points).tolist() == bc.solid(field).contains(points).tolist()
    assert parse(str(field)).field == field


def test_a_deep_field_pickles():
    field = bc.x
    for k in range(5000):
        field = field + bc.y * k
    assert pickle.loads(pickle.dumps(field)) == field
    assert bc.Polynomial(field) == bc.Polynomial(f"x + {5000 * 4999 // 2} y")


def test_polynomial_arithmetic_agrees_with_sympy():
    rng = random.Random(0)

    def text():
        return "+".join(
            f"{rng.randint(-9, 9)}/{rng.randint(1, 5)}*{rng.choice('abxy')}**{rng.randint(0, 3)}" for _ in "abc"
        )

    for _ in range(20):
        first, second = text(), text()
        p, q = bc.Polynomial(first), bc.Polynomial(second)
        result = (p * q - p**2 / 3 + 1).derivative("x").substitute(a="y+1", y="a")
        a, b = sympy.sympify(first), sympy.sympify(second)
        expected = (a * b - a**2 / 3 + 1).diff("x").subs({"a": sympy.sympify("y+1"), "y": "a"}, simultaneous=True)
        assert sympy.expand(sympy.sympify(str(result)) - expected) == 0
        assert bc.Polynomial(str(result)) == result == pickle.loads(pickle.dumps(result))


def test_terms_follow_the_order_asked_for():
    assert bc.Polynomial("x^2*y/2").terms("yx") == {(1, 2): Fraction(1, 2)}
    assert bc.Polynomial("x10*x2^3").variables == ("x2", "x10")


@pytest.mark.parametrize("text", ["sin(x)", "1/x", "pi*x"])
def test_a_non_polynomial_is_refused(text):
    with pytest.raises(bc.Error, match="not a polynomial"):
        bc.Polynomial(text)
