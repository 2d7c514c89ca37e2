"""A polynomial system on one box, in products of Chebyshev polynomials of t, which runs over [-1, 1] on each axis.

Every such product lies within [-1, 1], so the magnitudes of a row's coefficients bound it. A row's error bounds the sum
of its coefficients' errors. Column 0 is the constant, and the next are the variables themselves.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair
from ...polynomials.formulas.sparse import Monomial, total_degree
from ...polynomials.ranges.taylor import Factoring, centre_and_radius, factorings
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..expansion import Expansion
from ..vector_rows import add_multiple, aligned_zeros, dot, dot_of_magnitudes, fill, padded, set_multiple
from .preconditioning import Inversion, eliminate, new_inversion

_CEILING = 1e300  # powers are held below this, so that zero times one is zero. A row that needs it is not used
_MAX_ROW_ERROR = 1e200  # a combination of rows with a larger one is dropped, before its entries can overflow
_ROW_SIZE = 0.99  # what a row's magnitudes are scaled to add up to; rounding cannot take that to 1
LEAST_SLOPE = 1e-100  # dividing a row by a smaller one could overflow


class _Step(Record):
    """Adds a multiple of one column to another, or scales a column if the two are the same."""

    target: int
    source: int
    factor: int  # its place in the flat table of powers


class ChebyshevForm(NamedTuple):
    """A system, ready to expand on any box. Its first three arrays are `(constraints, padded monomials)`."""

    coefficients: Floats  # in powers of the variables
    term_errors: Floats  # what each coefficient's term may lose to rounding, for each unit of its monomial's magnitude
    underflow_weights: Floats  # one more than the magnitude of each coefficient that is there, and else 0
    exponents: Floats  # (unknowns, columns)
    ones: Floats  # a row
    factors: Ints  # a `Factoring` for each monomial
    steps: Ints  # the `_Step`s from powers to Chebyshev products
    equations: int
    order: int  # of each axis's table of powers
    rounding: float  # twice what a sum along a row or down a column can lose, relative to its terms' magnitudes


class LocalForm(NamedTuple):
    """Room for the form on one box. The magnitudes in a row add up to less than 1."""

    plain: Floats  # the constraints as given
    plain_errors: Floats
    rows: Floats  # the equations preconditioned, then the inequalities
    errors: Floats
    powers: Floats  # (unknowns, order, order): the Chebyshev coefficients of each power of each variable
    magnitudes: Floats  # the greatest of each monomial on the box
    ceilings: Floats  # the same, if every variable's were larger by 1
    inversion: Inversion


def chebyshev_form(expansion: Expansion, unknowns: int) -> ChebyshevForm:
    monomials = expansion.monomials
    column = {monomial: index for index, monomial in enumerate(monomials)}
    count, width = len(expansion.rows), padded(len(monomials))
    coefficients, term_errors, underflow_weights = aligned_zeros(3, count, width)
    for index, (terms, errors) in enumerate(zip(expansion.rows, expansion.errors, strict=True)):
        places = [column[monomial] for monomial in terms]
        coefficients[index, places] = list(terms.values())
        underflow_weights[index, places] = 1.0
        for monomial, error in errors.items():
            term_errors[index, column[monomial]] = 2 * error  # doubled, as below
    underflow_weights += np.abs(coefficients)
    exponents = np.zeros((unknowns, width))
    for index, monomial in enumerate(monomials):
        for axis, k in monomial:
            exponents[axis, index] = k
    # A term rounds when it is stored. A power's coefficient, whose parts have one sign, rounds three times for each
    # degree. On each axis the term rounds in a product, and in a sum for each degree that the axis has. Twice that
    # is allowed, which pays for computing the bound as well.
    roundings = 1 + 3 * total_degree(monomials[-1]) + unknowns + exponents.max(axis=1).sum()
    term_errors += roundings * EPSILON * np.abs(coefficients)
    order = int(exponents.max()) + 2  # the recurrence reads one coefficient past the highest degree
    ones = aligned_zeros(width)
    ones[:] = 1.0
    return ChebyshevForm(
        coefficients,
        term_errors,
        underflow_weights,
        exponents,
        ones,
        factors=factorings(column),
        steps=_steps(column, order),
        equations=expansion.equations,
        order=order,
        rounding=(width + count + 8) * EPSILON,  # the 8 is for the few operations that follow a sum
    )


def _steps(column: Mapping[Monomial, int], order: int) -> Ints:
    """The steps that replace each power x^k by its Chebyshev polynomials T(0) to T(k), one axis after another."""
    steps = []
    for monomial, source in column.items():
        for place, (axis, k) in enumerate(monomial):
            before, after = monomial[:place], monomial[place + 1 :]
            for j in range(k + 1):
                target = (*before, (axis, j), *after) if j else (*before, *after)
                steps.append(((axis * order + k) * order + j, source, column[target]))
    # By axis and rising exponent, so that a column is used before any higher one is added to it.
    factor, sources, targets = np.array(sorted(steps)).T
    return _Step.packed(len(steps), np.int64, target=targets, source=sources, factor=factor)


def new_local_form(form: ChebyshevForm) -> LocalForm:
    count, width = form.coefficients.shape
    unknowns = len(form.exponents)
    plain, rows = aligned_zeros(2, count, width)
    return LocalForm(
        plain=plain,
        plain_errors=np.zeros(count),
        rows=rows,
        errors=np.zeros(count),
        powers=np.zeros((unknowns, form.order, form.order)),
        magnitudes=np.zeros(width),
        ceilings=np.zeros(width),
        inversion=new_inversion(form.equations, unknowns),
    )


@inner
def expand_on(form: ChebyshevForm, box: Floats, local: LocalForm) -> bool:
    """Fill `local` for a `(2, n)` box. False if some row shows that the box holds no solution."""
    count, width = form.coefficients.shape
    _tabulate(form, box, local)
    _change_basis(form, local)
    for row in range(count):
        plain = at(local.plain, row * width)
        # What underflows, in a coefficient, a power or a step, is multiplied by no more than `ceiling`.
        ceiling = dot(at(form.underflow_weights, row * width), at(local.ceilings, 0), width)
        error = dot(at(form.term_errors, row * width), at(local.magnitudes, 0), width) + (ceiling + 1.0) * TINY
        if not (ceiling < 0.5 * _CEILING and error < _CEILING):
            fill(plain, 0.0, width)
            error = 1.0
        local.plain_errors[row] = _normalize(form, plain, error)
        if _has_one_sign(form, plain, local.plain_errors[row], row < form.equations):
            return False
    return _precondition(form, local)


@inner
def _tabulate(form: ChebyshevForm, box: Floats, local: LocalForm) -> None:
    """Find the Chebyshev coefficients of each variable's powers on a box, and the magnitude of each monomial."""
    order, magnitudes, ceilings = form.order, at(local.magnitudes, 0), at(local.ceilings, 0)
    magnitudes[0] = ceilings[0] = 1.0
    for axis in range(box.shape[1]):
        centre, radius = centre_and_radius((box[0, axis], box[1, axis]))
        magnitudes[axis + 1] = abs(centre) + radius
        last = at(local.powers, axis * order * order)
        last[0] = 1.0
        # Each power is the last times `centre + radius * t`, and `2 t T(j)` is `T(j + 1) + T(|j - 1|)`.
        for k in range(1, order - 1):
            for j in range(k + 1):
                neighbours = last[j + 1]
                if j > 0:
                    neighbours += last[j - 1] if j > 1 else 2.0 * last[0]
                last[order + j] = max(min(centre * last[j] + radius * (0.5 * neighbours), _CEILING), -_CEILING)
            last = at(last, order)
    for column in range(1, len(form.factors)):
        factoring = Factoring.row(form.factors, column)
        magnitude = magnitudes[factoring.axis + 1]
        magnitudes[column] = min(magnitudes[factoring.earlier] * magnitude, _CEILING)
        ceilings[column] = min(ceilings[factoring.earlier] * (magnitude + 1.0), _CEILING)


@inlined
def _change_basis(form: ChebyshevForm, local: LocalForm) -> None:
    """Set `local.plain` to the Chebyshev coefficients, from the table of powers."""
    count, width = form.coefficients.shape
    plain, powers = at(local.plain, 0), at(local.powers, 0)
    set_multiple(plain, 1.0, at(form.coefficients, 0), count * width)
    for index in range(len(form.steps)):
        step = _Step.row(form.steps, index)
        target, source, factor = step.target, step.source, powers[step.factor]
        kept = 0.0 if target == source else 1.0
        start = 0
        while start < count * width:
            plain[start + target] = kept * plain[start + target] + factor * plain[start + source]
            start += width


@inner
def _normalize(form: ChebyshevForm, row: Pointer, error: float) -> float:
    """Scale a row so that its magnitudes and error add up to just under 1. Returns its new error."""
    width = len(form.ones)
    factor = _ROW_SIZE / (dot_of_magnitudes(row, at(form.ones, 0), width) + error + TINY)
    set_multiple(row, factor, row, width)
    return float(error * factor + 2 * EPSILON)  # each product has rounded once, and they add up to less than 1


@inner
def _has_one_sign(form: ChebyshevForm, row: Pointer, error: float, is_equation: bool) -> bool:
    """Whether the constant outweighs the rest of a row, so that its constraint fails all over the box."""
    others = dot_of_magnitudes(row, at(form.ones, 0), len(form.ones)) - abs(row[0])
    return bool((abs(row[0]) if is_equation else row[0]) > others + error + form.rounding)


@inner
def _precondition(form: ChebyshevForm, local: LocalForm) -> bool:
    """Combine the equations so that each is as near a function of one unknown as it can be; any weights are sound.

    Returns False if a combination shows that the box holds no solution.
    """
    count, width = form.coefficients.shape
    n, equations = len(form.exponents), form.equations
    matrix, matrix_errors, pivots, sizes = local.inversion
    for row in range(equations):
        for axis in range(n):
            matrix[row, axis] = local.plain[row, axis + 1]
        for other in range(equations):
            matrix[row, n + other] = 1.0 if other == row else 0.0
        matrix_errors[row] = local.plain_errors[row]
    eliminate(matrix, matrix_errors, 0, n, pivots, sizes)
    for row in range(equations):
        target = at(local.rows, row * width)
        fill(target, 0.0, width)
        error = 0.0
        for other in range(equations):
            weight = matrix[row, n + other]
            if weight != 0.0:
                add_multiple(target, weight, at(local.plain, other * width), width)
                # A term rounds as a product and in each later sum. Twice that pays for this line's own rounding.
                error += abs(weight) * (local.plain_errors[other] + (equations + 2) * 2 * EPSILON)
        if not error < _MAX_ROW_ERROR:
            fill(target, 0.0, width)
            error = 1.0
            pivots[row] = -1
        local.errors[row] = _normalize(form, target, error + TINY)
        if _has_one_sign(form, target, local.errors[row], True):
            return False
    for row in range(equations, count):
        set_multiple(at(local.rows, row * width), 1.0, at(local.plain, row * width), width)
        local.errors[row] = local.plain_errors[row]
    return True


@inner
def newton_span(form: ChebyshevForm, local: LocalForm, row: int) -> Pair:
    """Where t must lie, in a root within the unit box, on the axis that an equation's row is solved for."""
    width = len(form.ones)
    constant, slope = local.rows[row, 0], local.rows[row, local.inversion.pivots[row] + 1]
    if not abs(slope) > LEAST_SLOPE:
        return -math.inf, math.inf
    others = dot_of_magnitudes(at(local.rows, row * width), at(form.ones, 0), width) - abs(constant) - abs(slope)
    # `rounding` pays for the sum, and for the six operations after it, whose terms are below 1 before the division.
    spread = (others + local.errors[row] + form.rounding) / abs(slope)
    return -constant / slope - spread, -constant / slope + spread
