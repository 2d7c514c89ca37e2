"""Bounds on slopes, against mpmath's numerical derivatives."""

import math

import mpmath
import numpy as np
import pytest

from berncsg.intervals import arithmetic, derivatives, elementary

# Each name's function in mpmath, the bounds on its slope by each operand, and where its operands are drawn from.
CASES = {
    "square": (lambda a: a**2, lambda a: [derivatives.power(a, 2)], (-3, 3)),
    "fifth power": (lambda a: a**5, lambda a: [derivatives.power(a, 5)], (-3, 3)),
    "reciprocal": (lambda a: 1 / a, lambda a: [derivatives.reciprocal(arithmetic.reciprocal(a))], (-3, 3)),
    "sqrt": (mpmath.sqrt, lambda a: [derivatives.sqrt(elementary.sqrt(a))], (0, 9)),
    "exp": (mpmath.exp, lambda a: [derivatives.exp(elementary.exp(a))], (-9, 9)),
    "log": (mpmath.log, lambda a: [derivatives.log(a)], (0, 9)),
    "sin": (mpmath.sin, lambda a: [derivatives.sin(a)], (-9, 9)),
    "cos": (mpmath.cos, lambda a: [derivatives.cos(a)], (-9, 9)),
    "tan": (mpmath.tan, lambda a: [derivatives.tan(elementary.tan(a))], (-9, 9)),
    "asin": (mpmath.asin, lambda a: [derivatives.asin(a)], (-1, 1)),
    "acos": (mpmath.acos, lambda a: [derivatives.acos(a)], (-1, 1)),
    "atan": (mpmath.atan, lambda a: [derivatives.atan(a)], (-9, 9)),
    "absolute": (abs, lambda a: [derivatives.absolute(a)], (-3, 3)),
    "divide": (lambda a, b: a / b, lambda a, b: derivatives.divide(b, arithmetic.divide(a, b)), (-3, 3)),
    "atan2": (mpmath.atan2, derivatives.atan2, (-3, 3)),
    "hypot": (mpmath.hypot, derivatives.hypot, (-3, 3)),
    "minimum": (min, derivatives.minimum, (-3, 3)),
    "maximum": (max, derivatives.maximum, (-3, 3)),
}


def true_slopes(function, point):
    with mpmath.workdps(40):
        slopes = [mpmath.diff(function, point, tuple(order)) for order in np.eye(len(point), dtype=int).tolist()]
    return [float(slope) for slope in slopes]


@pytest.mark.parametrize("name", CASES)
def test_bounds_hold_every_slope_and_close_in_on_it(name):
    function, bounds_on, domain = CASES[name]
    random, operands = np.random.default_rng(0), bounds_on.__code__.co_argcount
    for _ in range(40):
        ends = np.sort(random.uniform(*domain, (operands, 3)), axis=1).tolist()
        point = [middle for _, middle, _ in ends]
        wide, narrow = bounds_on(*((lo, hi) for lo, _, hi in ends)), bounds_on(*((each, each) for each in point))
        for slope, (lo, hi), (near_lo, near_hi) in zip(true_slopes(function, point), wide, narrow, strict=True):
            assert lo <= slope <= hi and near_lo <= slope <= near_hi
            assert near_hi - near_lo <= 1e-11 * max(1, abs(slope))


def test_a_slope_at_a_pole_is_unbounded_rather_than_empty():
    zero = (0.0, 0.0)
    for lo, hi in (
        derivatives.sqrt(zero),
        derivatives.log(zero),
        derivatives.asin((1.0, 1.0)),
        derivatives.divide(zero, zero)[0],
    ):
        assert lo <= hi == math.inf


def test_a_hypotenuse_has_bounded_slopes_at_the_origin():
    assert derivatives.hypot((-1.0, 1.0), (-1.0, 1.0)) == ((-1.0, 1.0), (-1.0, 1.0))
