"""Clip an axis to where the convex hull of Bernstein coefficients, projected onto it, allows a root."""

import math

from ...intervals.arithmetic import EPSILON, Pair
from ...polynomials.bernstein.casteljau import keep_upper, split_error
from ...runtime.arrays import Floats, at
from ...runtime.kernels import inner

_CURVE_STEPS = 6  # they converge quadratically on a simple root, and the search comes back for the rest
_WORTH_A_STEP = 0.01  # of what is left of the axis


@inner
def _hull_zero(values: Floats, degree: int, error: float) -> float:
    """How far along [0, 1] the hull of the points (i / degree, value - error) first reaches zero."""
    first = math.inf
    for j in range(degree + 1):
        below = values[j] - error
        if not below > 0.0:
            first = min(first, float(j))
            for i in range(j):
                above = values[i] - error
                if above > 0.0:
                    first = min(first, i + (j - i) * above / (above - below))
            if j == 0:
                break
    # `above` and `below` each round once, their ratio three times, and the rest three more; 32 are allowed.
    return first / degree * (1.0 - 16 * EPSILON)


@inner
def _curve_zero(values: Floats, degree: int, error: float) -> float:
    """How far along [0, 1] a polynomial surely stays positive. Its coefficients are at most 1, and are overwritten.

    The part before the hull's zero is cut off, again and again, which closes on the first root as Newton's method does.
    """
    passed = 0.0
    for _ in range(_CURVE_STEPS):
        t = _hull_zero(values, degree, error)
        if t == math.inf:
            return t
        # The step rounds three times, on numbers of at most 1.
        passed = max(passed + (1.0 - passed) * t - 2 * EPSILON, passed)
        if t < _WORTH_A_STEP:
            break
        keep_upper(at(values, 0), 1, degree, 1, t)
        # Coefficients of at most 1, with a useful error, are within 2. `EPSILON` pays for adding to the error.
        error += split_error(degree, 2.0) + EPSILON * error
    return passed


@inner
def hull_span(projections: Floats, degree: int, errors: Floats, equations: int, by_curves: bool, line: Floats) -> Pair:
    """The part of [0, 1] that the projected convex hulls allow; empty if `lo > hi`. `line` is scratch.

    `projections[:, i, row]` bound a constraint's coefficients whose index on this axis is i. They are the coefficients
    of two polynomials that bound it, whose roots are used `by_curves`, as Mourrain and Pavone do.
    """
    lo, hi = 0.0, 1.0
    for row in range(len(errors)):
        # A constraint fails where its lower bound is positive; an equation, also where its upper bound is negative.
        for side, sign in enumerate((1.0, -1.0)):
            bounds, error = projections[side], errors[row]
            if sign * bounds[0, row] > error:
                for i in range(degree + 1):
                    line[i] = sign * bounds[i, row]
                lo = max(lo, _first_zero(line, degree, error, by_curves))
            if sign * bounds[degree, row] > error:
                for i in range(degree + 1):
                    line[i] = sign * bounds[degree - i, row]
                # `EPSILON` pays for the subtraction from 1.
                hi = min(hi, 1.0 - _first_zero(line, degree, error, by_curves) + EPSILON)
            if row >= equations:
                break
    return lo, hi


@inner
def _first_zero(values: Floats, degree: int, error: float, by_curves: bool) -> float:
    return _curve_zero(values, degree, error) if by_curves else _hull_zero(values, degree, error)
