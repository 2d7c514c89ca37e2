"""Root isolation and `real_roots`, on polynomials with planted roots."""

import math
from fractions import Fraction

import numpy as np
import pytest

import berncsg as bc
from berncsg.polynomials.bernstein.conversion import bernstein_tensor, power_tensor
from berncsg.solvers.isolation import RootSpan, SpanKind, work_size
from berncsg.solvers.univariate import _isolate


def with_roots(roots):
    return math.prod(bc.Polynomial("x") - root for root in roots)


def spans_of(roots, limit=20):
    coefficients, error = bernstein_tensor(power_tensor(with_roots(roots), "x"), [0], [1]).rounded()
    spans = RootSpan.packed(limit)
    return spans[: _isolate(coefficients, error, np.empty(work_size(len(roots))), spans)].tolist()


def assert_holds(solutions, roots):
    assert len(solutions) == len(roots) and solutions.unique.all() and solutions.complete
    for (lo, hi), root in zip(solutions.bounds[:, :, 0].tolist(), sorted(roots), strict=True):
        assert lo <= root <= hi and hi - lo <= 4 * math.ulp(root)


def test_spans_hold_every_planted_root():
    random = np.random.default_rng(1)
    for _ in range(300):
        roots = [Fraction(int(k), 16) for k in random.integers(-2, 19, random.integers(1, 9))]
        spans = spans_of(roots)
        assert all(any(lo <= root <= hi for lo, _, hi, _ in spans) for root in roots if 0 <= root <= 1)
        for lo, estimate, hi, kind in spans:
            assert lo <= estimate <= hi
            assert kind == SpanKind.UNDECIDED or sum(lo <= root <= hi for root in roots) == 1


def test_simple_roots_are_proved_in_order_even_on_a_cut():
    roots = [Fraction(1, 4), Fraction(1, 2), Fraction(2, 3)]
    spans = np.array(spans_of(roots))
    columns = RootSpan.columns(spans)
    assert columns.kind.tolist() == [SpanKind.RISING, SpanKind.FALLING, SpanKind.RISING]
    assert columns.estimate == pytest.approx(np.array(roots, float), abs=1e-15)
    assert (columns.hi - columns.lo).max() < 1e-12
    assert spans_of(roots, limit=1) == spans[:1].tolist()


def test_a_graze_is_one_undecided_span():
    [(lo, _, hi, kind)] = spans_of([Fraction(1, 3)] * 2, limit=1)
    assert kind == SpanKind.UNDECIDED and lo < 1 / 3 < hi < lo + 1e-6


@pytest.mark.parametrize(
    "roots",
    [
        list(range(1, 41)),
        [Fraction(-1, 10**30), 0, Fraction(1, 3), 10**40],
        [Fraction(1, 7), Fraction(1, 7) + Fraction(1, 10**15)],
        [-3, -3, -3, Fraction(2, 9), Fraction(2, 9)],
    ],
)
def test_whole_line(roots):
    assert_holds(bc.real_roots(with_roots(roots) * bc.Polynomial("x^2+1e-20")), set(roots))


def test_chebyshev():
    previous, current = bc.Polynomial(1), bc.Polynomial("t")
    for _ in range(149):
        previous, current = current, bc.Polynomial("2t") * current - previous
    expected = np.sort(np.cos((np.arange(150) + 0.5) * np.pi / 150))
    assert bc.real_roots(current).points[:, 0] == pytest.approx(expected, abs=1e-15)


def test_roots_closer_than_floats_share_an_unproved_box():
    assert bc.real_roots("(x-1/3)*(x-1/3-1e-40)").unique.tolist() == [False]


def test_bounds_are_closed_and_exact():
    assert_holds(bc.real_roots("(x-0.1)*(x-0.3)*(x-0.4)", (0.1, 0.3)), [Fraction(1, 10), Fraction(3, 10)])
    assert not bc.real_roots("x^2-2", (5, 9)) and not bc.real_roots("3")


@pytest.mark.parametrize(
    "function, message",
    [("x*y", "one variable"), ("x-x", "zero everywhere"), ("sin(x)", "bounds"), ("x<1", "equation")],
)
def test_bad_input_is_named(function, message):
    with pytest.raises(bc.Error, match=message):
        bc.real_roots(function)
