"""What Bernstein coefficients say about roots, in the tensor and the barycentric form alike.

Coefficients are `(count, constraints + 1)` arrays. The last column is -1, for the exclusion test's margin.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair, enclose
from ...polynomials.bernstein.casteljau import split_error
from ...polynomials.formulas.sparse import Sparse
from ...polynomials.ranges.linear_programs import Program, Vertex, minimize_afresh, new_vertex, uneven_give
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ...runtime.kernels import inner
from ..expansion import constant_ranges, with_rounded_constants
from ..system import Lifting, Size, System, normalized

_CURVE_STEPS = 6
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
    rows, slack = [normalized(lifting.terms(each)) for each in polynomials], np.zeros(len(polynomials))
    if not lifting.atoms:
        return rows, slack
    constants, reach = constant_ranges(lifting.atoms), [Fraction(each) for each in np.abs(box).max(axis=0)]
    for index, terms in enumerate(rows):
        rows[index], doubts = with_rounded_constants(terms, len(system.variables), constants)
        moved = (doubt * math.prod(reach[axis] ** k for axis, k in monomial) for monomial, doubt in doubts.items())
        slack[index] = enclose(sum(moved))[1]
    return rows, slack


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
    """The same for the polynomial that has these Bernstein coefficients, of at most 1, which are overwritten.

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
        for level in range(degree):
            for i in range(degree - level):
                values[i] = (1.0 - t) * values[i] + t * values[i + 1]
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
        for case in range(4 if row < equations else 2):
            side, is_backward = case // 2, case % 2 == 1
            if not (1 - 2 * side) * projections[side, degree if is_backward else 0, row] > errors[row]:
                continue
            for i in range(degree + 1):
                line[i] = (1 - 2 * side) * projections[side, degree - i if is_backward else i, row]
            zero = _curve_zero(line, degree, errors[row]) if by_curves else _hull_zero(line, degree, errors[row])
            # `EPSILON` pays for the subtraction from 1.
            lo, hi = (lo, min(hi, 1.0 - zero + EPSILON)) if is_backward else (max(lo, zero), hi)
    return lo, hi


class Exclusion(NamedTuple):
    """The search for a combination of the constraints whose coefficients are all positive."""

    program: Program
    coefficients: Floats  # a view of the program's values
    vertex: Vertex
    cost: Floats


def new_exclusion(count: int, equations: int, constraints: int) -> Exclusion:
    size = constraints + 1
    starts = np.concatenate([np.arange(size), size + size * np.arange(count + 1)]).astype(np.uint32)
    values = np.concatenate([np.ones(size), np.full(count * size, -1.0)])
    lower, upper = np.zeros(size + count), np.full(size + count, np.inf)
    lower[:equations], lower[constraints], upper[:size] = -1.0, -1.0, 1.0
    columns = np.tile(np.arange(size, dtype=np.uint32), count + 1)
    give = 1e-3 * uneven_give(size + count)
    program = Program(starts, columns, values, lower, upper, give)
    cost = np.append(give[:constraints], -1.0)
    return Exclusion(program, values[size:].reshape(count, size), new_vertex(size, size + count), cost)


@inner
def is_excluded(exclusion: Exclusion, errors: Floats, equations: int) -> bool:
    """Foufou and Michelucci's test, on coefficients no larger than 1. The combination that it finds is checked."""
    constraints, weights = len(errors), exclusion.vertex.levels
    minimize_afresh(exclusion.program, exclusion.vertex, exclusion.cost, 6 * constraints + 10)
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
