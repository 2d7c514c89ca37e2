"""Sparse polynomials moved to the unit box: p(centre + radius * t) for t in [-1, 1]^n, with a bound on rounding.

The cost grows with the count of monomials and their divisors, never with the count of variables alone.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY, Pair, add, scale, up
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.kernels import inlined, inner
from ...runtime.records import Record
from ..formulas.sparse import Monomial, Sparse, lowered, total_degree

SCRATCH_ROWS = 4  # that `expand` needs
_LEAST_UNIT = 2.0**-500  # so that a unit's reciprocal, and even its square, stays finite


class Factoring(Record):
    """A monomial as an earlier one times a variable."""

    earlier: int  # its column
    axis: int


class _Shift(Record):
    """A step of synthetic division, which adds one column, times the centre on an axis, to another."""

    target: int
    source: int
    axis: int


class TaylorForm(NamedTuple):
    """Rows of power coefficients. Column 0 is the constant, and the next are the variables themselves."""

    coefficients: Floats
    factors: Ints  # a `Factoring` for each monomial
    shifts: Ints  # the `_Shift`s that move a row to a new centre
    rounding: float  # the error of a row, relative to the sum of its terms' magnitudes


def factorings(column: Mapping[Monomial, int]) -> Ints:
    """A `Factoring` for each monomial, given the column of each in order. The constant's is not used."""
    axes = [monomial[0][0] if monomial else 0 for monomial in column]
    earlier = [column[lowered(monomial, axis)] for monomial, axis in zip(column, axes, strict=True)]
    return Factoring.packed(len(column), np.int64, earlier=earlier, axis=axes)


def taylor_form(rows: Sequence[Sparse], monomials: Sequence[Monomial]) -> TaylorForm:
    """The form of some polynomials. `monomials` has theirs and all their divisors, as `with_divisors` gives them."""
    column = {monomial: index for index, monomial in enumerate(monomials)}
    coefficients = np.zeros((len(rows), len(monomials)))
    try:
        for row, terms in zip(coefficients, rows, strict=True):
            row[[column[monomial] for monomial in terms]] = [float(factor) or TINY for factor in terms.values()]
    except OverflowError:
        raise Error("A coefficient is too large for floats. Scale the polynomial.") from None
    # Horner's scheme along each axis: each level runs from the highest exponent down.
    steps = sorted(
        (axis, level, -k, column[lowered(monomial, axis)], source)
        for source, monomial in enumerate(monomials)
        for axis, k in monomial
        for level in range(k)
    )
    axes, _, _, targets, sources = np.array(steps, np.int64).reshape(-1, 5).T
    shifts = _Shift.packed(len(steps), np.int64, target=targets, source=sources, axis=axes)
    # A term is rounded when stored, three times for each degree, and once for each other variable that it meets.
    # `EPSILON` is two roundings, and the second pays for computing the bound.
    roundings = 3 * total_degree(monomials[-1]) + sum(total_degree(each) == 1 for each in monomials) + 2
    return TaylorForm(coefficients, factorings(column), shifts, roundings * EPSILON)


@inlined
def unit_for(magnitude: float) -> float:
    """The greatest power of two that is at most a finite magnitude. Dividing by it is exact, but for underflow."""
    return math.ldexp(1.0, math.frexp(max(magnitude, _LEAST_UNIT))[1] - 1)


@inlined
def largest_magnitude(numbers: Floats) -> float:
    largest = 0.0
    for number in numbers:
        largest = max(largest, abs(number))
    return largest


@inlined
def centre_and_radius(span: Pair) -> Pair:
    """A centre and a radius that cover a span. An infinite span has an infinite radius about 0."""
    centre = 0.5 * span[0] + 0.5 * span[1]
    if not abs(centre) < math.inf:
        return 0.0, math.inf
    return centre, up(max(span[1] - centre, centre - span[0]))


@inner
def expand(form: TaylorForm, box: Floats, rows: Floats, errors: Floats, scratch: Floats) -> None:
    """Fill the first `rows` for a `(2, n)` box. Each is within its error of the truth all over the unit box.

    A row that cannot be bounded is zero, with an infinite error. `scratch` is `(SCRATCH_ROWS, columns)`.
    """
    centres, scales, magnitudes, ceilings = scratch[0], scratch[1], scratch[2], scratch[3]
    columns = len(form.factors)
    # For each monomial: its factor from the radii, its greatest magnitude, and that if each variable's were 1 more.
    scales[0] = magnitudes[0] = ceilings[0] = 1.0
    for column in range(1, columns):
        factoring = Factoring.row(form.factors, column)
        earlier, axis = factoring.earlier, factoring.axis
        centres[axis], radius = centre_and_radius((box[0, axis], box[1, axis]))
        scales[column] = scales[earlier] * radius
        magnitudes[column] = magnitudes[earlier] * (abs(centres[axis]) + radius)
        ceilings[column] = ceilings[earlier] * (abs(centres[axis]) + radius + 1.0)
    for index in range(len(form.coefficients)):
        row = rows[index]
        error = TINY
        for column in range(columns):
            row[column] = form.coefficients[index, column]
            if row[column] != 0.0:
                # What underflows in a coefficient, a power or a step is multiplied by no more than this.
                underflow = (abs(row[column]) + 1.0) * ceilings[column] * TINY
                error += abs(row[column]) * magnitudes[column] * form.rounding + underflow
        for step in range(len(form.shifts)):
            shift = _Shift.row(form.shifts, step)
            row[shift.target] += centres[shift.axis] * row[shift.source]
        size = error
        for column in range(columns):
            row[column] = row[column] * scales[column] if row[column] != 0.0 else 0.0
            size += abs(row[column])
        errors[index] = error
        if not size < math.inf:
            errors[index] = math.inf
            row[:columns] = 0.0


@inner
def narrow(box: Floats, axis: int, lo: float, hi: float) -> bool:
    """Keep the part of one axis where t is in [lo, hi]. False if nothing is left."""
    centre, radius = centre_and_radius((box[0, axis], box[1, axis]))
    kept = add((centre, centre), scale((lo, hi), radius))
    box[0, axis], box[1, axis] = max(box[0, axis], kept[0]), min(box[1, axis], kept[1])
    return bool(lo <= hi and box[0, axis] <= box[1, axis])
