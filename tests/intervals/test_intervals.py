"""Interval arithmetic encloses the true result."""

import math
import operator
import pickle
import random
from fractions import Fraction

import mpmath
import pytest

import berncsg as bc

FUNCTIONS = ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"]


def random_interval(rng, exponents=(-300, -20, -1, 0, 0, 0, 1, 20, 300)):
    ends = [
        rng.choice([0.0, 1.0, rng.uniform(-4, 4), rng.uniform(-4, 4)]) * 10.0 ** rng.choice(exponents) for _ in "ab"
    ]
    return bc.Interval(min(ends), max(ends))


def members(rng, interval):
    lo, hi = Fraction(interval.lo), Fraction(interval.hi)
    return [lo, hi, lo + (hi - lo) * Fraction(rng.random())]


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_encloses_exact_results(operation):
    rng = random.Random(1)
    for _ in range(1500):
        a, b = random_interval(rng), random_interval(rng)
        if operation is operator.truediv and b.lo == b.hi == 0:
            continue
        result = operation(a, b)
        for p in members(rng, a):
            for q in members(rng, b):
                assert (q == 0 and operation is operator.truediv) or operation(p, q) in result


def test_powers_enclose_exact_results_and_even_ones_are_not_negative():
    rng = random.Random(2)
    for _ in range(1000):
        a, exponent = random_interval(rng), rng.randrange(0, 12)
        result = a**exponent
        assert all(p**exponent in result for p in members(rng, a))
        assert exponent % 2 or result.lo >= 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_elementary_functions_enclose_mpmath(name):
    rng, checked = random.Random(name), 0
    with mpmath.workprec(300):
        for _ in range(400):
            a = random_interval(rng, (-9, -1, 0, 0, 0, 1, 2) if name == "exp" else (-9, -1, 0, 0, 0, 1, 8, 17))
            values = [getattr(mpmath, name)(mpmath.mpf(p.numerator) / p.denominator) for p in members(rng, a)]
            if real := [value for value in values if not isinstance(value, mpmath.mpc)]:
                result = getattr(bc, name)(a)
                assert all(result.lo <= value <= result.hi for value in real), a
                checked += 1
    assert checked > 100


def test_atan2_encloses_mpmath():
    rng = random.Random(3)
    for _ in range(500):
        y, x = random_interval(rng, (-1, 0, 1)), random_interval(rng, (-1, 0, 1))
        result = bc.atan2(y, x)
        for p in members(rng, y):
            assert all(result.lo <= mpmath.atan2(float(p), float(q)) <= result.hi for q in members(rng, x))


@pytest.mark.parametrize(
    "result, expected",
    [
        (bc.sin(bc.Interval(1, 2)), (math.sin(1), 1)),
        (bc.cos(bc.Interval(3, 4)), (-1, math.cos(4))),
        (bc.sqrt(bc.Interval(-1, 4)), (0, 2)),
        (1 / bc.Interval(0, 2), (0.5, math.inf)),
        (bc.Interval(0, 1) * bc.Interval(1, math.inf), (0, math.inf)),
        (bc.Interval(-2, 3) ** 2, (0, 9)),
        (bc.Interval(4, 9) ** 0.5, (2, 3)),
        (bc.minimum(bc.Interval(0, 5), 2), (0, 2)),
    ],
)
def test_results_are_tight(result, expected):
    assert tuple(result) == pytest.approx(expected, rel=1e-14, abs=1e-300)


def test_a_fraction_is_enclosed_and_intervals_pickle():
    third = bc.Interval(Fraction(1, 3))
    assert third.lo < Fraction(1, 3) < third.hi == math.nextafter(third.lo, 1)
    assert pickle.loads(pickle.dumps(third)) == third


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: bc.Interval(2, 1), "lo <= hi"),
        (lambda: bc.Interval(math.nan, 1), "lo must be a number"),
        (lambda: bc.sqrt(bc.Interval(-2, -1)), "sqrt is undefined"),
    ],
)
def test_bad_intervals(call, words):
    with pytest.raises(bc.Error, match=words):
        call()
