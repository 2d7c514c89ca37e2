"""A polynomial system multiplied out exactly, with its linear equations substituted where that leaves it smaller."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np

from ..polynomials.formulas.expression import Field, fold
from ..polynomials.formulas.power import NotPolynomial, ring, to_fraction
from ..polynomials.ranges.taylor import Monomial, Sparse, total_degree, with_divisors
from ..runtime.arrays import Floats
from ..runtime.errors import Error
from .system import Lifting, System, normalized, sizes
from .tape import enclosures

MAX_MONOMIALS = 2500
MAX_DEGREE = 200
_MAX_PRODUCTS = 1_000_000  # of terms, in one multiplication
_MAX_SUBSTITUTED = 100  # linear equations; exact elimination of more can take seconds


class TooLarge(Error):
    """A system whose expansion is past a limit."""


class Expansion(NamedTuple):
    """A system with the same variables and the same roots as the one given."""

    rows: list[Sparse]  # the equations, then the inequalities
    doubts: list[Sparse]  # how far each coefficient may be from the true one, where constants such as pi were rounded
    equations: int
    monomials: list[Monomial]  # the rows', and all that divide them, by rising degree


def multiplied_out(system: System, box: Floats) -> Expansion:
    """Raises `NotPolynomial` or `TooLarge`. The box only guides the choice of variables to substitute for."""
    try:
        return _smaller_expansion(system, box, system.variables, [])
    except NotPolynomial:
        if not all(size.is_polynomial for size in sizes(system)):
            raise
    lifting = Lifting(system.variables)
    lifted = system.mapped(lifting.polynomial)
    return _smaller_expansion(lifted, box, tuple(lifting.axes), constant_ranges(lifting.atoms))


def constant_ranges(atoms: Sequence[Field]) -> list[tuple[Fraction, Fraction]]:
    """The lower bound of each constant, and how much more it may be."""
    values = enclosures(System((), tuple(atoms), ()), np.empty((2, 0))) if atoms else np.empty((0, 2))
    if not np.isfinite(values).all():
        raise Error("A constant in the system is undefined, or too large for floats.")
    return [(Fraction(lo), Fraction(hi) - Fraction(lo)) for lo, hi in values]


def with_rounded_constants(
    terms: Sparse, unknowns: int, constants: Sequence[tuple[Fraction, Fraction]]
) -> tuple[Sparse, Sparse]:
    """The coefficients in the unknowns alone, where further axes are constants; and a bound on the error of each."""
    if not constants:
        return terms, {}
    rounded: Sparse = {}
    doubts: Sparse = {}
    for monomial, factor in terms.items():
        own = tuple(each for each in monomial if each[0] < unknowns)
        powers = [(*constants[axis - unknowns], k) for axis, k in monomial[len(own) :]]
        value: Fraction = math.prod((lo**k for lo, _, k in powers), start=Fraction(1))
        doubt = math.prod((abs(lo) + width) ** k for lo, width, k in powers) - abs(value)
        rounded[own] = rounded.get(own, 0) + factor * value
        doubts[own] = doubts.get(own, 0) + abs(factor) * doubt
    return rounded, doubts


def _smaller_expansion(
    system: System, box: Floats, names: Sequence[str], constants: Sequence[tuple[Fraction, Fraction]]
) -> Expansion:
    context, n = ring(names), len(system.variables)
    generators = dict(zip(names, context.gens(), strict=True))

    def finished(polynomials: list[Any], equations: int, limit: int) -> Expansion:
        parts = [with_rounded_constants(normalized(_terms(each)), n, constants) for each in polynomials]
        rows = [row for row, _ in parts]
        return Expansion(rows, [doubts for _, doubts in parts], equations, _closure(rows, n, limit))

    written, best = [], None
    for field in system.fields:
        try:
            written.append(_polynomial(field, generators, context, MAX_MONOMIALS))
        except TooLarge:
            written.append(None)
    with suppress(TooLarge):
        if all(each is not None for each in written):
            best = finished(written, len(system.equations), MAX_MONOMIALS)
    linear = {
        row: each
        for row, each in enumerate(written[: len(system.equations)])
        if each is not None and each.total_degree() == 1 and not any(each.degrees()[n:])
    }
    # Substituting takes a variable out of Katsura's products, but fills the sparse ones of the cyclic roots.
    with suppress(TooLarge):
        if 0 < len(linear) <= _MAX_SUBSTITUTED:
            limit = MAX_MONOMIALS if best is None else len(best.monomials) - 1
            solved, images = _solved(list(linear.values()), box, generators)
            others = [
                _polynomial(f, images, context, limit) for row, f in enumerate(system.fields) if row not in linear
            ]
            best = finished(solved + others, len(system.equations) - len(linear) + len(solved), limit)
    if best is None:
        raise TooLarge(
            f"Multiplied out, the system is past the limits of {MAX_MONOMIALS:,} monomials, with their divisors, and "
            f"degree {MAX_DEGREE}."
        )
    return best


def _polynomial(field: Field, images: Mapping[str, Any], context: Any, limit: int) -> Any:
    """The field with its variables' images in their places. No part of it may have more than `limit` terms."""

    def expanded(op: str, operands: list[Any], detail: Any) -> Any:
        if op == "var":
            return images[detail]
        if op == "const":
            return context.constant(flint.fmpq(detail.numerator, detail.denominator))
        if op not in ("add", "sub", "neg", "mul", "pow"):
            raise NotPolynomial(f"The system is not polynomial: it uses {'division' if op == 'reciprocal' else op}.")
        a, b = operands[0], operands[-1]
        if op in ("add", "sub", "neg"):
            return checked(a + b if op == "add" else a - b if op == "sub" else -a)
        for _ in range(1 if op == "mul" else detail - 1):
            if len(a) * len(b) > _MAX_PRODUCTS or a.total_degree() + b.total_degree() > MAX_DEGREE:
                raise TooLarge
            a = checked(a * b)
        return a

    def checked(polynomial: Any) -> Any:
        if len(polynomial) > limit:
            raise TooLarge
        return polynomial

    return fold(field, expanded)


def _terms(polynomial: Any) -> Sparse:
    return {
        tuple([(axis, int(k)) for axis, k in enumerate(powers) if k]): to_fraction(factor)
        for powers, factor in polynomial.terms()
    }


def _closure(rows: list[Sparse], unknowns: int, limit: int) -> list[Monomial]:
    highest = max((monomial for row in rows for monomial in row), key=total_degree, default=())
    if math.prod(k + 1 for _, k in highest) > limit:
        raise TooLarge
    try:
        return with_divisors(rows, unknowns, limit, "")
    except Error:
        raise TooLarge from None


def _solved(linear: list[Any], box: Floats, generators: Mapping[str, Any]) -> tuple[list[Any], dict[str, Any]]:
    """Linear equations in reduced echelon form, and what each variable equals by them.

    The variables that move the equations most are solved for, so that the others' ranges do not swell theirs.
    """
    n, names = box.shape[1], list(generators)
    rows = [normalized(_terms(each)) for each in linear]
    slopes = np.array([[abs(float(row.get(((axis, 1),), 0))) for axis in range(n)] for row in rows])
    order = np.argsort(-slopes.max(axis=0) * (box[1] - box[0]), kind="stable").tolist()
    factors = [*(generators[names[axis]] for axis in order), 1]
    exponents = [tuple(int(k == axis) for k in range(len(names))) for axis in [*order, -1]]
    echelon, rank = flint.fmpq_mat([[each[powers] for powers in exponents] for each in linear]).rref()
    equations, images = [], dict(generators)
    for row in echelon.tolist()[:rank]:
        used = [place for place, entry in enumerate(row) if entry]
        equations.append(sum((row[place] * factors[place] for place in used), 0 * factors[0]))
        if used[0] < n:
            images[names[order[used[0]]]] = factors[used[0]] - equations[-1]
    return equations, images
