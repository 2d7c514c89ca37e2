"""What Bernstein coefficients say about roots, in the tensor and the barycentric form alike.

Coefficients are `(count, constraints + 1)` arrays. The last column is -1, for the exclusion test's margin.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair, enclose
from ...polynomials.bernstein.casteljau import keep_upper, split_error
from ...polynomials.formulas.sparse import Sparse
from ...polynomials.ranges.linear_programs import Program, Vertex, minimize_afresh, new_vertex, perturbations_for
from ...runtime.arrays import Floats, at
from ...runtime.errors import Error
from ...runtime.kernels import inner
from ..expansion import constant_ranges, with_rounded_constants
from ..system import Lifting, Size, System, normalized

_CURVE_STEPS = 6  # they converge quadratically on a simple root, and the search comes back for the rest
_WORTH_A_STEP = 0.01  # of what is left of the axis


def check_form(method: str, row_sizes: list[Size], count: int, limit: int) -> None:
    """Refuse a system that is not polynomial, or whose rows of `count` coefficients pass the limit together."""
    if not all(size.is_polynomial for size in row_sizes):
        raise Error(f'The {method} method takes only polynomials. Use method="polytope".')
    if count * (len(row_sizes) + 1) > limit:
        shown = f"{count:,}" if count < 10**15 else f"about 10^{round(math.log10(count))}"
        raise Error(
            f"The {method} form would have {shown} coefficients for each of {len(row_sizes)} constraints; "
            f'the limit is {limit:,} in all. Use method="polytope".'
        )


def rational_rows(system: System, box: Floats) -> tuple[list[Sparse], Floats]:
    """The constraints with constants such as pi rounded, and how far that moves each of them on the box."""
    lifting = Lifting(system.variables)
    polynomials = [lifting.polynomial(field) for field in system.fields]
    rows = [normalized(lifting.terms(each)) for each in polynomials]
    errors = np.zeros(len(polynomials))
    if not lifting.atoms:
        return rows, errors
    constants = constant_ranges(lifting.atoms)
    magnitudes = [Fraction(each) for each in np.abs(box).max(axis=0)]
    for index, terms in enumerate(rows):
        rows[index], term_errors = with_rounded_constants(terms, len(system.variables), constants)
        changes = (
            error * math.prod(magnitudes[axis] ** k for axis, k in monomial) for monomial, error in term_errors.items()
        )
        errors[index] = enclose(sum(changes))[1]
    return rows, errors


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


class Exclusion(NamedTuple):
    """The search for a combination of the constraints whose coefficients are all positive."""

    program: Program
    coefficients: Floats  # a view of the program's values
    vertex: Vertex
    cost: Floats


def new_exclusion(count: int, equations: int, constraints: int) -> Exclusion:
    """A program over a weight for each constraint and a margin, which it maximizes below `count` combined coefficients.

    An inequality's weight may not be negative.
    """
    size = constraints + 1
    starts = np.concatenate([np.arange(size), size + size * np.arange(count + 1)]).astype(np.uint32)
    values = np.concatenate([np.ones(size), np.full(count * size, -1.0)])
    lower, upper = np.zeros(size + count), np.full(size + count, np.inf)
    lower[:equations] = lower[constraints] = -1.0
    upper[:size] = 1.0
    columns = np.tile(np.arange(size, dtype=np.uint32), count + 1)
    perturbations = 1e-3 * perturbations_for(size + count)  # smaller than usual, or it would hide thin margins
    program = Program(starts, columns, values, lower, upper, perturbations)
    cost = np.append(perturbations[:constraints], -1.0)  # the small costs break ties
    return Exclusion(program, values[size:].reshape(count, size), new_vertex(size, size + count), cost)


@inner
def is_excluded(exclusion: Exclusion, errors: Floats, equations: int) -> bool:
    """Whether a combination of the constraints is positive all over the cell (Foufou and Michelucci's test).

    The coefficients must be no larger than 1. A linear program proposes the weights, and they are checked here.
    """
    constraints, weights = len(errors), exclusion.vertex.levels
    pivots = 6 * constraints + 10  # to give up early only leaves the box to be split
    minimize_afresh(exclusion.program, exclusion.vertex, exclusion.cost, pivots)
    margin = TINY
    for row in range(constraints):
        if errors[row] == math.inf or (row >= equations and weights[row] < 0.0):
            weights[row] = 0.0
        elif weights[row] != 0.0:
            # Below, a term of at most its weight rounds once as a product, and once in each later sum.
            margin += abs(weights[row]) * (errors[row] + (constraints + 2) * EPSILON * (1.0 + errors[row]))
    for index in range(len(exclusion.coefficients)):
        total = 0.0
        for row in range(constraints):
            total += weights[row] * exclusion.coefficients[index, row]
        if not total > margin:
            return False
    return True
