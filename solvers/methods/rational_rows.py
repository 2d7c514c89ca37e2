"""A system as the rational polynomials that the tensor and barycentric methods need, or else a refusal."""

import math
from fractions import Fraction

import numpy as np

from ...intervals.arithmetic import enclose
from ...polynomials.formulas.sparse import Sparse
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..expansion import constant_ranges, with_rounded_constants
from ..lifting import Lifting
from ..system import Size, System, normalized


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
