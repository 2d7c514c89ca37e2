"""Random numbers of every size, and mpmath at a precision that no sum of floats exhausts."""

from fractions import Fraction

import mpmath

mp = mpmath.mp.clone()
mp.prec = 2400


def exact(number):
    return mp.mpf(number.numerator) / number.denominator if isinstance(number, Fraction) else mp.mpf(number)


def exponent(rng, most):
    """As often near 0, anywhere, and near either end."""
    return rng.choice(
        [rng.randint(-2, 2), rng.randint(-most, most), rng.choice([-1, 1]) * rng.randint(most * 7 // 8, most)]
    )


def size(rng, most):
    return rng.uniform(1, 10) * 10.0 ** exponent(rng, most)


def signed(rng, most):
    return rng.choice([-1, 1]) * size(rng, most)


def decimal(rng, most):
    """An exact number that is not 0."""
    return Fraction(rng.choice([-1, 1]) * rng.randint(1, 99), 10) * Fraction(10) ** exponent(rng, most)


def span(rng, most):
    """Two floats in order: wide, narrow, or a few units in the last place apart."""
    middle = rng.choice([0.0, 1.0, 1.0, 1.0]) * signed(rng, most)
    half = abs(middle) * 10.0 ** rng.uniform(-15, 0.5) if middle else size(rng, most)
    return middle - half * rng.choice([0, 1, 1]), middle + half


def within(rng, lo, hi):
    return min(max(rng.choice([lo, hi, lo + (hi - lo) * rng.random(), lo / 2 + hi / 2]), lo), hi)


def holds(ends, value):
    """To within what mpmath itself rounds."""
    lo, hi = map(float, ends)
    slack = abs(value) * mp.mpf(2) ** -2000
    return lo <= value + slack and value - slack <= hi
