"""Affine arithmetic in floats, against the exact values of its operands."""

import itertools
from fractions import Fraction

import numpy as np

from berncsg.intervals import affine_forms
from berncsg.intervals.affine_forms import AffineForm


def value_at(form, point):
    centre, *slopes, _ = map(Fraction, form)
    return centre + sum(slope * t for slope, t in zip(slopes, point, strict=True))


def test_sums_and_products_hold_the_true_values_even_when_only_rounding_is_left():
    random = np.random.default_rng(0)
    for scale in 10.0 ** random.integers(-20, 2, 100):
        a, b = (AffineForm(random.normal(), *(scale * random.normal(size=3)).tolist(), 0.0) for _ in range(2))
        for point in itertools.product((-1, 1), repeat=3):
            p, q = value_at(a, point), value_at(b, point)
            for result, truth in ((affine_forms.add(a, b), p + q), (affine_forms.multiply(a, b), p * q)):
                lo, hi = affine_forms.span(result)
                assert abs(value_at(result, point) - truth) <= result.error and lo <= truth <= hi
