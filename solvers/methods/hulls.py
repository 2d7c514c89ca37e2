"""What Bernstein coefficients say about roots, in the tensor and the barycentric form alike.

Coefficients are `(count, constraints + 1)` arrays. The last column is -1, for the exclusion test's margin.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair, enclose
from ...polynomials.ranges.linear_programs import Program, Vertex, minimize_afresh, new_vertex, uneven_give
from ...polynomials.ranges.taylor import Sparse
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..system import Lifting, Size, System, normalized
from ..tape import enclosures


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
    values = enclosures(System(system.variables, tuple(lifting.atoms), ()), box)
    if not np.isfinite(values).all():
        raise Error("A constant in the system is undefined, or too large for floats.")
    n = len(system.variables)
    constants = [(Fraction(lo), Fraction(hi) - Fraction(lo)) for lo, hi in values]
    reach = [Fraction(each) for each in np.abs(box).max(axis=0)]
    for index, terms in enumerate(rows):
        rounded: Sparse = {}
        moved = Fraction(0)
        for monomial, factor in terms.items():
            own = tuple(each for each in monomial if each[0] < n)
            powers = [(*constants[axis - n], k) for axis, k in monomial[len(own) :]]
            value: Fraction = math.prod((lo**k for lo, _, k in powers), start=Fraction(1))
            doubt = math.prod((abs(lo) + width) ** k for lo, width, k in powers) - abs(value)
            rounded[own] = rounded.get(own, 0) + factor * value
            moved += abs(factor) * doubt * math.prod(reach[axis] ** k for axis, k in own)
        rows[index], slack[index] = rounded, enclose(moved)[1]
    return rows, slack


@inlined
def _first_zero(values: Floats, row: int, degree: int, sign: float, error: float, backward: bool) -> float:
    """How far along [0, 1] the hull of the points (i / degree, sign * value - error) first reaches zero."""
    first = math.inf
    for j in range(degree + 1):
        below = sign * values[degree - j if backward else j, row] - error
        if not below > 0.0:
            first = min(first, float(j))
            for i in range(j):
                above = sign * values[degree - i if backward else i, row] - error
                if above > 0.0:
                    first = min(first, i + (j - i) * above / (above - below))
            if j == 0:
                break
    # `above` and `below` each round once, their ratio three times, and the rest three more; 32 are allowed.
    return first / degree * (1.0 - 16 * EPSILON)


@inner
def hull_span(least: Floats, greatest: Floats, degree: int, errors: Floats, equations: int) -> Pair:
    """The part of [0, 1] that the projected convex hulls allow; empty if `lo > hi`.

    `least[i, row]` and `greatest[i, row]` bound a constraint's coefficients whose index on this axis is i.
    """
    lo, hi = 0.0, 1.0
    for row in range(len(errors)):
        for side in range(2 if row < equations else 1):
            values, sign = least if side == 0 else greatest, 1.0 - 2.0 * side
            lo = max(lo, _first_zero(values, row, degree, sign, errors[row], False))
            # `EPSILON` pays for the subtraction from 1.
            hi = min(hi, 1.0 - _first_zero(values, row, degree, sign, errors[row], True) + EPSILON)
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
