"""A polynomial system on one box, in products of Chebyshev polynomials of t, which runs over [-1, 1] on each axis.

Every such product lies within [-1, 1], so the magnitudes of a row's coefficients bound it. A row's error bounds the sum
of its coefficients' errors. Column 0 is the constant, and the next are the variables themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...polynomials.formulas.sparse import lowered, total_degree
from ...polynomials.ranges.taylor import centre_and_radius
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inner
from ..expansion import Expansion
from ..rows import add_multiple, aligned_zeros, dot, fill, padded, set_multiple, weighed
from .preconditioning import eliminate

_CEILING = 1e300  # powers are held below this, so that zero times one is zero. A row that needs it is not used


class ChebyshevForm(NamedTuple):
    """The first three have a row for each constraint, and a padded column for each monomial."""

    coefficients: Floats  # in powers of the variables
    doubts: Floats  # what each coefficient's term may lose to rounding, for each unit of its monomial's magnitude
    supports: Floats  # one more than the magnitude of each coefficient that is there
    exponents: Floats  # (unknowns, columns)
    ones: Floats
    factors: Ints  # (column, axis): each monomial is an earlier one times a variable
    steps: Ints  # (target column, source column, place in the table of powers)
    equations: int
    order: int  # of each axis's table of powers
    rounding: float  # twice what a sum along a row or down a column can lose, relative to its terms' magnitudes


class LocalForm(NamedTuple):
    """Room for the form on one box. The magnitudes in a row add up to less than 1."""

    plain: Floats
    plain_errors: Floats
    rows: Floats  # the equations preconditioned, then the inequalities
    errors: Floats
    pivots: Ints  # the unknown that each equation's row is solved for, or -1
    powers: Floats  # (unknowns, order, order): the Chebyshev coefficients of each power of each variable
    reaches: Floats  # (2, columns): each monomial's greatest magnitude; and that, if every variable reached 1 further
    matrix: Floats  # the Jacobian beside the identity
    row_data: Floats


def chebyshev_form(expansion: Expansion, unknowns: int) -> ChebyshevForm:
    monomials = expansion.monomials
    column = {monomial: index for index, monomial in enumerate(monomials)}
    count, width = len(expansion.rows), padded(len(monomials))
    coefficients, doubts, supports = aligned_zeros(3, count, width)
    for index, (terms, uncertain) in enumerate(zip(expansion.rows, expansion.doubts, strict=True)):
        places = [column[monomial] for monomial in terms]
        coefficients[index, places], supports[index, places] = list(terms.values()), 1.0
        for monomial, doubt in uncertain.items():
            doubts[index, column[monomial]] = 2 * doubt
    order = max(k for monomial in monomials for _, k in monomial) + 2
    exponents, steps = np.zeros((unknowns, width)), []
    for source, monomial in enumerate(monomials):
        for place, (axis, k) in enumerate(monomial):
            exponents[axis, source] = k
            for j in range(k + 1):
                target = monomial[:place] + ((axis, j),) * (j > 0) + monomial[place + 1 :]
                steps.append(((axis * order + k) * order + j, source, column[target]))
    # A term rounds when it is stored. A power's coefficient, whose parts have one sign, rounds three times for each
    # degree. On each axis the term rounds in a product, and in a sum for each degree that the axis has. Twice that
    # is allowed, which pays for computing the bound as well.
    roundings = 1 + 3 * total_degree(monomials[-1]) + unknowns + exponents.max(axis=1).sum()
    doubts += roundings * EPSILON * np.abs(coefficients)
    supports += np.abs(coefficients)
    factors = np.array([(column[lowered(each, each[0][0])], each[0][0]) if each else (0, 0) for each in monomials])
    # By axis and rising exponent, so that a column is used before any higher one is added to it.
    ordered = np.array(sorted(steps))[:, ::-1].copy()
    ones, rounding = aligned_zeros(width), (width + count + 8) * EPSILON
    ones[:] = 1.0
    return ChebyshevForm(
        coefficients, doubts, supports, exponents, ones, factors, ordered, expansion.equations, order, rounding
    )


def new_local_form(form: ChebyshevForm) -> LocalForm:
    (count, width), n, equations = form.coefficients.shape, len(form.exponents), form.equations
    (plain, rows), (plain_errors, errors) = aligned_zeros(2, count, width), np.zeros((2, count))
    return LocalForm(
        plain,
        plain_errors,
        rows,
        errors,
        pivots=np.zeros(equations, np.int64),
        powers=np.zeros((n, form.order, form.order)),
        reaches=np.zeros((2, width)),
        matrix=np.zeros((equations, n + equations)),
        row_data=np.zeros((2, equations)),
    )


@inner
def expand_on(form: ChebyshevForm, box: Floats, local: LocalForm) -> bool:
    """Fill `local` for a `(2, n)` box. False if some row shows that the box holds no solution."""
    count, width = form.coefficients.shape
    plain, powers = at(local.plain, 0), at(local.powers, 0)
    _tabulate(form, box, local)
    set_multiple(plain, 1.0, at(form.coefficients, 0), count * width)
    for step in range(len(form.steps)):
        target, source, factor = form.steps[step, 0], form.steps[step, 1], powers[form.steps[step, 2]]
        kept = 0.0 if target == source else 1.0
        start = 0
        while start < count * width:
            plain[start + target] = kept * plain[start + target] + factor * plain[start + source]
            start += width
    for row in range(count):
        # What underflows, in a coefficient, a power or a step, is multiplied by no more than `ceiling`.
        ceiling = dot(at(form.supports, row * width), at(local.reaches, width), width)
        error = dot(at(form.doubts, row * width), at(local.reaches, 0), width) + (ceiling + 1.0) * TINY
        if not (ceiling < 0.5 * _CEILING and error < _CEILING):
            fill(at(plain, row * width), 0.0, width)
            error = 1.0
        local.plain_errors[row] = _normalize(form, at(plain, row * width), error)
        if _has_one_sign(form, at(plain, row * width), local.plain_errors[row], row < form.equations):
            return False
    return _precondition(form, local)


@inner
def _tabulate(form: ChebyshevForm, box: Floats, local: LocalForm) -> None:
    """Each power is the last times `centre + radius * t`, and `2 t T(j)` is `T(j + 1) + T(|j - 1|)`."""
    order, reaches, ceilings = form.order, at(local.reaches, 0), at(local.reaches, local.reaches.shape[1])
    reaches[0] = ceilings[0] = 1.0
    for axis in range(box.shape[1]):
        centre, radius = centre_and_radius((box[0, axis], box[1, axis]))
        reaches[axis + 1] = abs(centre) + radius
        last = at(local.powers, axis * order * order)
        last[0] = 1.0
        for k in range(1, order - 1):
            for j in range(k + 1):
                neighbours = last[j + 1] + (last[j - 1] if j > 1 else 2.0 * last[0] if j == 1 else 0.0)
                last[order + j] = max(min(centre * last[j] + radius * (0.5 * neighbours), _CEILING), -_CEILING)
            last = at(last, order)
    for column in range(1, len(form.factors)):
        earlier, reach = form.factors[column, 0], reaches[form.factors[column, 1] + 1]
        reaches[column] = min(reaches[earlier] * reach, _CEILING)
        ceilings[column] = min(ceilings[earlier] * (reach + 1.0), _CEILING)


@inner
def _normalize(form: ChebyshevForm, row: Pointer, error: float) -> float:
    """Scale a row so that its magnitudes and error add up to just under 1. Returns its new error."""
    width = len(form.ones)
    factor = 0.99 / (weighed(row, at(form.ones, 0), width) + error + TINY)
    set_multiple(row, factor, row, width)
    return float(error * factor + 2 * EPSILON)  # each product has rounded once, and they add up to less than 1


@inner
def _has_one_sign(form: ChebyshevForm, row: Pointer, error: float, is_equation: bool) -> bool:
    others = weighed(row, at(form.ones, 0), len(form.ones)) - abs(row[0])
    return bool((abs(row[0]) if is_equation else row[0]) > others + error + form.rounding)


@inner
def _precondition(form: ChebyshevForm, local: LocalForm) -> bool:
    """Combine the equations so that each is as near a function of one unknown as it can be. Any weights are sound."""
    count, width = form.coefficients.shape
    n, equations, matrix = len(form.exponents), form.equations, local.matrix
    for row in range(equations):
        for axis in range(n):
            matrix[row, axis] = local.plain[row, axis + 1]
        for other in range(equations):
            matrix[row, n + other] = 1.0 if other == row else 0.0
        local.row_data[0, row] = local.plain_errors[row]
    eliminate(matrix, local.row_data[0], 0, n, local.pivots, local.row_data[1])
    for row in range(count):
        target, error = at(local.rows, row * width), 0.0
        if row >= equations:
            set_multiple(target, 1.0, at(local.plain, row * width), width)
            local.errors[row] = local.plain_errors[row]
            continue
        fill(target, 0.0, width)
        for other in range(equations):
            weight = matrix[row, n + other]
            if weight != 0.0:
                add_multiple(target, weight, at(local.plain, other * width), width)
                # A term rounds as a product and in each later sum. Twice that pays for this line's own rounding.
                error += abs(weight) * (local.plain_errors[other] + (equations + 2) * 2 * EPSILON)
        if not error < 1e200:
            fill(target, 0.0, width)
            error, local.pivots[row] = 1.0, -1
        local.errors[row] = _normalize(form, target, error + TINY)
        if _has_one_sign(form, target, local.errors[row], True):
            return False
    return True


@inner
def newton_span(form: ChebyshevForm, local: LocalForm, row: int) -> Pair:
    """Where t must lie, in a root within the unit box, on the axis that an equation's row is solved for."""
    width = len(form.ones)
    constant, slope = local.rows[row, 0], local.rows[row, local.pivots[row] + 1]
    if not abs(slope) > 1e-100:
        return -math.inf, math.inf
    others = weighed(at(local.rows, row * width), at(form.ones, 0), width) - abs(constant) - abs(slope)
    # `rounding` pays for the sum, and for the six operations after it, whose terms are below 1 before the division.
    spread = (others + local.errors[row] + form.rounding) / abs(slope)
    return -constant / slope - spread, -constant / slope + spread
