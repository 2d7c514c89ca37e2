"""Sparse polynomials moved to the unit box: p(centre + radius * t) for t in [-1, 1]^n, with a bound on rounding.

The cost grows with the count of monomials and their divisors, never with the count of variables alone.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair, add, scale, up
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ..formulas.sparse import Monomial, Sparse, lowered, total_degree


class TaylorForm(NamedTuple):
    """Rows of power coefficients. Column 0 is the constant, and the next are the variables themselves."""

    coefficients: Floats
    factors: Ints  # (column, axis): each monomial is an earlier one times a variable
    shifts: Ints  # (target, source, axis): the steps of synthetic division
    rounding: float  # the error of a row, relative to the sum of its terms' magnitudes


def taylor_form(rows: Sequence[Sparse], monomials: Sequence[Monomial]) -> TaylorForm:
    column = {monomial: index for index, monomial in enumerate(monomials)}
    coefficients = np.zeros((len(rows), len(monomials)))
    try:
        for row, terms in zip(coefficients, rows, strict=True):
            row[[column[monomial] for monomial in terms]] = [float(factor) or TINY for factor in terms.values()]
    except OverflowError:
        raise Error("A coefficient is too large for floats. Scale the polynomial.") from None
    factors = [(column[lowered(each, each[0][0])], each[0][0]) if each else (0, 0) for each in monomials]
    steps = sorted(
        (axis, level, -k, column[lowered(monomial, axis)], source)
        for source, monomial in enumerate(monomials)
        for axis, k in monomial
        for level in range(k)
    )
    shifts = np.array([(target, source, axis) for axis, _, _, target, source in steps], np.int64).reshape(-1, 3)
    # A term is rounded when stored, three times for each degree, and once for each other variable that it meets.
    roundings = 3 * total_degree(monomials[-1]) + sum(total_degree(each) == 1 for each in monomials) + 2
    return TaylorForm(coefficients, np.array(factors, np.int64), shifts, roundings * EPSILON)


@inlined
def unit_for(magnitude: float) -> float:
    """A power of two near a finite magnitude. Dividing by it is exact, but for underflow."""
    return math.ldexp(1.0, math.frexp(max(magnitude, 2.0**-500))[1] - 1)


@inlined
def centre_and_radius(span: Pair) -> Pair:
    """An infinite span has an infinite radius about 0."""
    centre = 0.5 * span[0] + 0.5 * span[1]
    if not abs(centre) < math.inf:
        return 0.0, math.inf
    return centre, up(max(span[1] - centre, centre - span[0]))


@inner
def expand(form: TaylorForm, box: Floats, rows: Floats, errors: Floats, scratch: Floats) -> None:
    """Fill the first `rows` for a `(2, n)` box. Each is within its error of the truth all over the unit box.

    A row that cannot be bounded is zero, with an infinite error. `scratch` is `(4, columns)`.
    """
    centres, scales, reaches, ceilings = scratch[0], scratch[1], scratch[2], scratch[3]
    columns = len(form.factors)
    scales[0] = reaches[0] = ceilings[0] = 1.0
    for column in range(1, columns):
        earlier, axis = form.factors[column, 0], form.factors[column, 1]
        centres[axis], radius = centre_and_radius((box[0, axis], box[1, axis]))
        scales[column] = scales[earlier] * radius
        reaches[column] = reaches[earlier] * (abs(centres[axis]) + radius)
        ceilings[column] = ceilings[earlier] * (abs(centres[axis]) + radius + 1.0)
    for index in range(len(form.coefficients)):
        row = rows[index]
        error = TINY
        for column in range(columns):
            row[column] = form.coefficients[index, column]
            if row[column] != 0.0:
                # What underflows in a coefficient, a power or a step is multiplied by no more than this.
                underflow = (abs(row[column]) + 1.0) * ceilings[column] * TINY
                error += abs(row[column]) * reaches[column] * form.rounding + underflow
        for step in range(len(form.shifts)):
            row[form.shifts[step, 0]] += centres[form.shifts[step, 2]] * row[form.shifts[step, 1]]
        size = error
        for column in range(columns):
            row[column] = row[column] * scales[column] if row[column] != 0.0 else 0.0
            size += abs(row[column])
        errors[index] = error
        if not size < math.inf:
            errors[index] = math.inf
            for column in range(columns):
                row[column] = 0.0


@inner
def narrow(box: Floats, axis: int, lo: float, hi: float) -> bool:
    """Keep the part of one axis where t is in [lo, hi]. False if nothing is left."""
    centre, radius = centre_and_radius((box[0, axis], box[1, axis]))
    kept = add((centre, centre), scale((lo, hi), radius))
    box[0, axis], box[1, axis] = max(box[0, axis], kept[0]), min(box[1, axis], kept[1])
    return bool(lo <= hi and box[0, axis] <= box[1, axis])
