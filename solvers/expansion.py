"""A polynomial system multiplied out exactly, with its linear equations substituted where that leaves it smaller."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import flint
import numpy as np

from ..intervals.arithmetic import enclose
from ..polynomials.formulas.expression import Field
from ..polynomials.formulas.power import FlintPolynomial, NotPolynomial, ring, to_fraction
from ..polynomials.formulas.sparse import Monomial, Sparse, with_divisors
from ..runtime.arrays import Floats
from ..runtime.errors import Error
from .lifting import Lifting
from .system import RING_OPERATIONS, System, sizes
from .tape import enclosures

MAX_MONOMIALS = 2500  # each is a column of every dense row, on every box
MAX_DEGREE = 200  # the table of powers grows as its square
_MAX_PRODUCTS = 1_000_000  # of terms, in one multiplication
_WORTH_SUBSTITUTING = 0.92  # of the monomials. Katsura's systems gain with 0.85, and the economics ones lose with 0.97
_MAX_SUBSTITUTED = 100  # linear equations; exact elimination of more can take seconds

Terms: TypeAlias = dict[Monomial, float]
Constants: TypeAlias = Sequence[tuple[Fraction, Fraction]]  # the lower bound of each, and how much more it may be


class TooLarge(Error):
    """A system whose expansion is past a limit."""


class Expansion(NamedTuple):
    """A system with the same variables and the same roots as the one given."""

    rows: list[Terms]  # the equations, then the inequalities. Each is scaled, and its coefficients have rounded once
    errors: list[Terms]  # how much more a coefficient may be off, where it has constants such as pi
    equations: int
    monomials: list[Monomial]  # the rows', and all that divide them, by rising degree


def multiplied_out(system: System, box: Floats) -> Expansion:
    """Expand a system, or raise `NotPolynomial` or `TooLarge`. The box only guides which variables are solved for."""
    try:
        return _smaller_expansion(system, box, system.variables, [])
    except NotPolynomial:
        if not all(size.is_polynomial for size in sizes(system)):
            raise
    lifting = Lifting(system.variables)
    lifted = system.mapped(lifting.polynomial)
    return _smaller_expansion(lifted, box, tuple(lifting.axes), constant_ranges(lifting.atoms))


def constant_ranges(atoms: Sequence[Field]) -> Constants:
    """Enclose constants such as pi and sqrt(2)."""
    values = enclosures(System((), tuple(atoms), ()), np.empty((2, 0))) if atoms else np.empty((0, 2))
    if not np.isfinite(values).all():
        raise Error("A constant in the system is undefined, or too large for floats.")
    return [(Fraction(lo), Fraction(hi) - Fraction(lo)) for lo, hi in values]


def with_rounded_constants(terms: Sparse, unknowns: int, constants: Constants) -> tuple[Sparse, Sparse]:
    """Put numbers in for the constants, which are the axes after the unknowns. Also bounds each coefficient's error."""
    if not constants:
        return terms, {}
    rounded: Sparse = {}
    errors: Sparse = {}
    for monomial, factor in terms.items():
        own = tuple(each for each in monomial if each[0] < unknowns)
        powers = [(*constants[axis - unknowns], k) for axis, k in monomial[len(own) :]]
        # A product moves furthest when every factor's magnitude grows by its whole width.
        value: Fraction = math.prod((lo**k for lo, _, k in powers), start=Fraction(1))
        error = math.prod((abs(lo) + width) ** k for lo, width, k in powers) - abs(value)
        rounded[own] = rounded.get(own, 0) + factor * value
        errors[own] = errors.get(own, 0) + abs(factor) * error
    return rounded, errors


def _smaller_expansion(system: System, box: Floats, names: Sequence[str], constants: Constants) -> Expansion:
    """The system as written, or with its linear equations substituted if that saves enough monomials."""
    context = ring(names)
    n, equations = len(system.variables), len(system.equations)
    generators = dict(zip(names, context.gens(), strict=True))
    written = _polynomials(system, generators, context, MAX_MONOMIALS)
    best = None
    if all(each is not None for each in written):
        best = _rounded(written, equations, n, constants, MAX_MONOMIALS)
    linear = {
        row: each
        for row, each in enumerate(written[:equations])
        if each is not None and each.total_degree() == 1 and not any(each.degrees()[n:])
    }
    if 0 < len(linear) <= _MAX_SUBSTITUTED:
        limit = MAX_MONOMIALS if best is None else int(_WORTH_SUBSTITUTING * len(best.monomials))
        solved, images = _solved(list(linear.values()), box, generators)
        others = [each for row, each in enumerate(_polynomials(system, images, context, limit)) if row not in linear]
        if all(each is not None for each in others):
            best = _rounded(solved + others, equations - len(linear) + len(solved), n, constants, limit) or best
    if best is None:
        raise TooLarge(
            f"Multiplied out, the system is past the limits of {MAX_MONOMIALS:,} monomials, with their divisors, and "
            f"degree {MAX_DEGREE}."
        )
    return best


def _polynomials(
    system: System, images: Mapping[str, FlintPolynomial], context: Any, limit: int
) -> list[FlintPolynomial]:
    """Each field with its variables' images in their places; None for one with a part of more than `limit` terms."""
    values: list[FlintPolynomial] = []
    for node, first, second in system.graph.steps:
        op = node._op
        if op == "var":
            value = images[node._detail]
        elif op == "const":
            value = context.constant(flint.fmpq(node._detail.numerator, node._detail.denominator))
        elif op not in RING_OPERATIONS:
            raise NotPolynomial(f"The system is not polynomial: it uses {'division' if op == 'reciprocal' else op}.")
        elif (a := values[first]) is None or (b := values[second]) is None:
            value = None
        elif op == "mul":
            value = _product(a, b, 1, limit)
        elif op == "pow":
            value = _product(a, a, node._detail - 1, limit)
        elif op == "neg":
            value = -a
        else:
            value = a + b if op == "add" else a - b
        values.append(value if value is None or len(value) <= limit else None)
    return [values[place] for place in system.graph.outputs]


def _product(first: FlintPolynomial, factor: FlintPolynomial, times: int, limit: int) -> FlintPolynomial | None:
    """`first * factor**times`, or None if that would pass a limit."""
    if first.total_degree() + times * factor.total_degree() > MAX_DEGREE:
        return None
    for _ in range(times):
        if len(first) > limit or len(first) * len(factor) > _MAX_PRODUCTS:
            return None
        first = first * factor
    return first


def _rounded(
    polynomials: list[FlintPolynomial], equations: int, unknowns: int, constants: Constants, limit: int
) -> Expansion | None:
    """The polynomials in floats, or None if they have more than `limit` monomials with their divisors."""
    exponents = [each.monoms() for each in polynomials]
    monomial_of = {
        dense: tuple([(axis, int(k)) for axis, k in enumerate(dense) if k]) for dense in set().union(*exponents)
    }
    monomials = _monomials_within(limit, monomial_of.values(), unknowns)
    if monomials is None:
        return None
    rows, errors = [], []
    for polynomial, own in zip(polynomials, exponents, strict=True):
        terms = {monomial_of[dense]: factor for dense, factor in zip(own, polynomial.coeffs(), strict=True)}
        term_errors: Sparse = {}
        if constants:
            exact = {monomial: to_fraction(factor) for monomial, factor in terms.items()}
            terms, term_errors = with_rounded_constants(exact, unknowns, constants)
        row, row_errors = _scaled_to_floats(terms, term_errors)
        rows.append(row)
        errors.append(row_errors)
    return Expansion(rows, errors, equations, monomials)


def _monomials_within(limit: int, monomials: Iterable[Monomial], unknowns: int) -> list[Monomial] | None:
    """The monomials' parts in the unknowns, with all their divisors; or None if those are more than `limit`."""
    used = {tuple([(axis, k) for axis, k in monomial if axis < unknowns]) for monomial in monomials}
    longest = max(used, key=len, default=())
    if len(used) > limit or math.prod(k + 1 for _, k in longest) > limit:  # quicker than listing them
        return None
    try:
        return with_divisors([dict.fromkeys(used, Fraction(1))], unknowns, limit, "")
    except Error:
        return None


def _scaled_to_floats(terms: Mapping[Monomial, Any], errors: Sparse) -> tuple[Terms, Terms]:
    """Rational terms and their errors, scaled by a power of two to about 1. Terms round once, and errors round up."""
    ratios = {monomial: (int(each.numerator), int(each.denominator)) for monomial, each in terms.items()}
    bits = max((top.bit_length() - bottom.bit_length() for top, bottom in ratios.values() if top), default=0)
    up, down = max(-bits, 0), max(bits, 0)
    row = {monomial: (top << up) / (bottom << down) for monomial, (top, bottom) in ratios.items()}
    return row, {monomial: enclose(each / Fraction(2) ** bits)[1] for monomial, each in errors.items()}


def _solved(
    linear: list[FlintPolynomial], box: Floats, generators: Mapping[str, FlintPolynomial]
) -> tuple[list[FlintPolynomial], dict[str, FlintPolynomial]]:
    """Linear equations in reduced echelon form, and what each variable equals by them.

    The variables that move the equations most are solved for, so that the others' ranges do not widen theirs.
    """
    n = box.shape[1]
    names = list(generators)
    # The exponents of each unknown, and then of the constant term.
    units = [(0,) * axis + (1,) + (0,) * (len(names) - axis - 1) for axis in range(n)]
    units.append((0,) * len(names))
    rows = [[each[powers] for powers in units] for each in linear]
    relative = [_relative_magnitudes(row[:n]) for row in rows]
    effects = [float(max(column)) * width for *column, width in zip(*relative, (box[1] - box[0]).tolist(), strict=True)]
    order = sorted(range(n), key=lambda axis: -effects[axis])
    factors = [*(generators[names[axis]] for axis in order), 1]
    echelon, rank = flint.fmpq_mat([[row[axis] for axis in (*order, n)] for row in rows]).rref()
    equations = []
    images = dict(generators)
    for row in echelon.tolist()[:rank]:
        used = [place for place, entry in enumerate(row) if entry]
        equations.append(sum((row[place] * factors[place] for place in used), 0 * factors[0]))
        pivot = used[0]
        if pivot < n:  # else the equation is 1 = 0
            images[names[order[pivot]]] = factors[pivot] - equations[-1]
    return equations, images


def _relative_magnitudes(numbers: list[Any]) -> list[Any]:
    largest = max(map(abs, numbers))
    return [abs(number) / largest for number in numbers]
