"""The Bernstein polytope (Michelucci and Fünfzig), and proved ranges by linear programming over it.

Each monomial on the unit box becomes a column. Products of Bernstein polynomials lie between 0 and their peaks,
which gives linear bounds on the columns. Their count is polynomial in the count of variables.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product

import flint
import numpy as np

from ...intervals.arithmetic import add, enclose
from ...runtime.arrays import Floats
from ...runtime.checks import finite_array
from ...runtime.errors import Error
from ...runtime.kernels import kernel
from ...runtime.pool import run_tasks
from ..formulas.power import Polynomial, to_flint
from ..formulas.sparse import Monomial, lowered, sparse_terms, total_degree, with_divisors
from . import linear_programs
from .linear_programs import Program, Vertex
from .taylor import SCRATCH_ROWS, TaylorForm, expand, largest_magnitude, taylor_form, unit_for

MAX_MONOMIALS = 2500  # the simplex method holds a square matrix of this order
MAX_ENTRIES = 2_000_000  # in the faces, which are written in Python and read at every pivot
MAX_DEGREE = 50  # so that the faces' coefficients are exact floats
_TASK_WORK = 2_000_000  # entries of the program and its inverse, times boxes. Each task starts from a cold vertex

Face = tuple[dict[Monomial, int], Fraction]  # a polynomial that lies between 0 and this peak on the unit box


@lru_cache(maxsize=256)
def bernstein_factor(degree: int, k: int) -> tuple[int, ...]:
    """The power coefficients of (1 + t)^k (1 - t)^(degree - k)."""
    return tuple(map(int, (flint.fmpz_poly([1, 1]) ** k * flint.fmpz_poly([1, -1]) ** (degree - k)).coeffs()))


def _faces(monomials: Sequence[Monomial]) -> Iterator[Face]:
    """The Bernstein polynomials of the greatest monomials. Those of a monomial's divisors follow from its own."""
    divisors = _divisors(monomials)
    greatest = [each for each in monomials if each not in divisors and total_degree(each) > 1]
    entries = sum(math.prod(k + 1 for _, k in each) ** 2 for each in greatest)
    if entries > MAX_ENTRIES or total_degree(monomials[-1]) > MAX_DEGREE:
        raise Error(
            f"At degree {total_degree(monomials[-1])} the Bernstein polytope has {entries:,} entries; the limits are "
            f"degree {MAX_DEGREE} and {MAX_ENTRIES:,} entries. Use the tensor Bernstein form."
        )
    for monomial in greatest:
        for indices in product(*(range(degree + 1) for _, degree in monomial)):
            yield _bernstein_face(monomial, indices)


def _bernstein_face(monomial: Monomial, indices: Sequence[int]) -> Face:
    """The product, over a monomial's axes, of the Bernstein polynomials with these indices."""
    pairs = [(degree, k) for (_, degree), k in zip(monomial, indices, strict=True)]
    peak = math.prod(Fraction((2 * k) ** k * (2 * (degree - k)) ** (degree - k), degree**degree) for degree, k in pairs)
    return _tensor_product(monomial, [bernstein_factor(degree, k) for degree, k in pairs]), Fraction(peak)


def _tensor_product(monomial: Monomial, factors: Sequence[Sequence[int]]) -> dict[Monomial, int]:
    """The product of one polynomial on each of a monomial's axes, each given by its power coefficients."""
    terms: dict[Monomial, int] = {(): 1}
    for (axis, _), coefficients in zip(monomial, factors, strict=True):
        terms = {
            (*earlier, (axis, j)) if j else earlier: factor * coefficient
            for earlier, factor in terms.items()
            for j, coefficient in enumerate(coefficients)
            if coefficient
        }
    return terms


def _beaumont_faces(monomials: Sequence[Monomial]) -> Iterator[Face]:
    """Beaumont's faces: products of `u^(k - 1) - u^k`, where u is on [0, 1], and of the Chebyshev polynomials.

    The Bernstein polytope has the first kind only for the greatest monomials, and the second only up to degree 2.
    """
    divisors = _divisors(monomials)
    for monomial in monomials:
        if all(k == 1 for _, k in monomial):
            continue
        if monomial in divisors:
            yield _bernstein_face(monomial, [k - 1 for _, k in monomial])
        terms = _tensor_product(
            monomial, [list(map(int, flint.fmpz_poly.chebyshev_t(k).coeffs())) for _, k in monomial]
        )
        terms[()] = terms.get((), 0) + 1
        if total_degree(monomial) > 2 and max(map(abs, terms.values())) < 2**53:  # so that they are exact floats
            yield terms, Fraction(2)


def _divisors(monomials: Sequence[Monomial]) -> set[Monomial]:
    """The monomials that are one of these divided by a variable."""
    return {lowered(monomial, axis) for monomial in monomials for axis, _ in monomial}


def _tangents(monomials: Sequence[Monomial]) -> Iterator[Face]:
    """The faces (2t - 1)^2 and (2t + 1)^2 for each square, which halve the gap below it."""
    for (axis, degree), *others in monomials[1:]:
        if degree == 2 and not others:
            yield from (({(): 1, ((axis, 1),): slope, ((axis, 2),): 4}, Fraction(9)) for slope in (-4, 4))


def bernstein_polytope(monomials: Sequence[Monomial], tangents: bool = False, beaumont: bool = False) -> Program:
    """The polytope as a program whose columns are the monomials after the constant, with any further faces."""
    column = {monomial: index for index, monomial in enumerate(monomials[1:])}
    starts, columns, values = list(range(len(column) + 1)), list(column.values()), [1.0] * len(column)
    lower = [-1.0 if any(k % 2 for _, k in monomial) else 0.0 for monomial in column]
    upper = [1.0] * len(column)
    faces = list(_faces(monomials))
    if tangents:
        faces += _tangents(monomials)
    if beaumont:
        faces += _beaumont_faces(monomials)
    for terms, peak in faces:
        constant = terms.pop(())
        unit = 1 << (max(map(abs, terms.values())).bit_length() - 1)  # a power of two, so dividing is exact
        columns += [column[monomial] for monomial in terms]
        values += [factor / unit for factor in terms.values()]
        starts.append(len(columns))
        lower.append(-constant / unit)
        upper.append(enclose((peak - constant) / unit)[1])
    return Program(
        np.array(starts, np.uint32),
        np.array(columns, np.uint32),
        np.array(values),
        np.array(lower),
        np.array(upper),
        linear_programs.perturbations_for(len(lower)),
    )


def polytope_ranges(polynomial: Polynomial, variables: Sequence[str], boxes: Floats) -> Floats:
    """Proved `(n, 2)` bounds on a polynomial over `(n, 2, d)` boxes. Neighbours in the list share work."""
    to_flint(polynomial, variables)  # names a variable that has no axis
    boxes = finite_array(boxes, "boxes").reshape(-1, 2, len(variables))
    terms = sparse_terms(polynomial, {name: axis for axis, name in enumerate(variables)})
    monomials = with_divisors([terms], len(variables), MAX_MONOMIALS, "Use the tensor Bernstein form.")
    form, program = taylor_form([terms], monomials), bernstein_polytope(monomials)
    ranges = np.empty((len(boxes), 2))
    step = max(_TASK_WORK // (len(program.values) + len(monomials) ** 2), 4)

    def bound(start: int) -> None:
        vertex = linear_programs.new_vertex(len(monomials) - 1, len(program.lower))
        _ranges(form, program, vertex, boxes[start : start + step], ranges[start : start + step])

    run_tasks(bound, range(0, len(boxes), step), "Bounding")
    return ranges


@kernel
def _ranges(form: TaylorForm, program: Program, vertex: Vertex, boxes: Floats, ranges: Floats) -> None:
    """Find each box's lower bound and then each one's upper, so that a program starts where its neighbour's ended."""
    size = len(vertex.active)
    rows, errors = np.empty((1, size + 1)), np.empty(1)
    scratch, cost = np.empty((SCRATCH_ROWS, size + 1)), np.empty(size)
    row = rows[0]
    allowance = linear_programs.pivot_allowance(size)
    for end, sign in enumerate((1.0, -1.0)):
        pivots_left = 0
        for index in range(len(boxes)):
            expand(form, boxes[index], rows, errors, scratch)
            unit = unit_for(largest_magnitude(row[1:]))
            for i in range(size):
                cost[i] = sign * row[i + 1] / unit
            if pivots_left > 0:
                pivots_left -= linear_programs.minimize_from_here(program, vertex, cost, -math.inf, pivots_left)
            if pivots_left <= 0:
                linear_programs.minimize_afresh(program, vertex, cost, allowance)
                pivots_left = allowance
            least = linear_programs.proved_minimum(program, vertex, cost) * unit
            constant = add((sign * row[0], sign * row[0]), (-errors[0], errors[0]))
            ranges[index, end] = sign * add(constant, (least, least))[0]
