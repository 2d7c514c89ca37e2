"""The methods that `compare` knows, each as a way to bound a function on the cells of a lattice."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ...intervals.arithmetic import enclose
from ...intervals.lattice import Bounder, Lattice, boxes_of, cell_indices
from ...polynomials.bernstein.conversion import ExactTensor, power_tensor
from ...polynomials.formulas.expression import COORDINATES, Field, substitute, to_steps
from ...polynomials.formulas.named_boxes import Span
from ...polynomials.formulas.power import Polynomial, written_degree
from ...polynomials.ranges import cell_bounds
from ...polynomials.ranges.cropping import Cropper, bernstein_cropper
from ...polynomials.ranges.nested_forms import bernstein_field, horner_field, monomial_field
from ...polynomials.ranges.polytope import polytope_ranges
from ...primitives.formula.kind import Formula
from ...primitives.packing import answer
from ...primitives.polynomial import layout
from ...primitives.polynomial.kind import BernsteinForm
from ...primitives.queries import Query
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from .expression_bounds import ExactProgram, RoundedProgram

METHODS = ("power", "horner", "planar", "centered", "taubin", "affine", "bernstein-interval", "bernstein", "polytope")
MAX_DEGREE = 100  # in each variable, for the methods that expand; each cell has a matrix of this order
MAX_COEFFICIENTS = 50_000  # in the tensor, all of which those methods visit for every cell
_ROUNDED_WORK, _EXACT_WORK = 2**26, 2**20  # operations in a task, which last a fraction of a second
_POLYTOPE_CELLS = 512  # in a task; each cell takes two linear programs
_FORMULA_STEP_WORK = 16  # operations, for a step that may be a function such as sin
_SWAMPED = 2.0**-20  # the fraction of a range that may be rounding, before the primitive is asked for a better one

Form: TypeAlias = Callable[[Lattice], Bounder]


@dataclass(frozen=True)
class Problem:
    """A function on a box. Its axes are renamed as a lattice's are: x, y and z in space, and y and z in a plane."""

    field: Field
    variables: tuple[str, ...]
    spans: tuple[Span, ...]

    @property
    def names(self) -> str:
        """The new names of the variables."""
        return "xyz"[-len(self.variables) :]

    @cached_property
    def written(self) -> Field:
        """The field as it was written, in the new names."""
        return substitute(self.field, dict(zip(self.variables[::-1], COORDINATES[::-1], strict=False)))

    @cached_property
    def lattice_spans(self) -> list[Span]:
        """The ranges of all three axes of a lattice."""
        return [(Fraction(0), Fraction(1)), *self.spans][-3:]

    @cached_property
    def box(self) -> Floats:
        """The floats around the lattice, as `[lower corner, upper corner]`."""
        return np.array([(enclose(lo)[0], enclose(hi)[1]) for lo, hi in self.lattice_spans]).T.copy()

    @cached_property
    def is_polynomial(self) -> bool:
        return written_degree(self.field) is not None

    @cached_property
    def polynomial(self) -> Polynomial:
        return Polynomial(self.written)

    @cached_property
    def power(self) -> ExactTensor:
        return power_tensor(self.polynomial, "xyz")

    @cached_property
    def primitive(self) -> BernsteinForm | None:
        """The polynomial as a model would hold it, or None if its degree is too high for that."""
        return BernsteinForm(self.polynomial) if self.polynomial.degree() <= layout.MAX_DEGREE else None

    def refusal(self, method: str, is_exact: bool) -> str | None:
        """The message that says why a method cannot take this function, or None if it can."""
        if not self.is_polynomial and method != "planar":
            return f'The formula is not a polynomial with rational coefficients, as "{method}" needs. Use "planar".'
        if not self.is_polynomial and is_exact:
            return "The formula is not a polynomial, which exact arithmetic needs. Use rounded arithmetic."
        if method in ("planar", "affine"):
            return None
        try:
            degrees = [self.polynomial.degree(name) for name in self.names]
        except Error as error:
            return f'{error} The methods "planar" and "affine" do not expand it.'
        if max(degrees) > MAX_DEGREE or math.prod(degree + 1 for degree in degrees) > MAX_COEFFICIENTS:
            return (
                f'The degrees are {tuple(degrees)}; the limits of the method "{method}" are {MAX_DEGREE} in each '
                f'variable and {MAX_COEFFICIENTS:,} tensor coefficients. Use "planar" or "affine".'
            )
        return None


class Method(NamedTuple):
    """A form that bounds cells, and a screen that decides whole blocks of them first, if there is one.

    What the screen decides on a block, the form would decide on all its cells. A form is its own screen if its bound
    on a box holds its bound on every part of that box.
    """

    form: Form
    screen: Form | None
    task_cells: int


def prepared(problem: Problem, name: str, is_exact: bool) -> Method:
    """Make the method of this name ready for a problem."""
    work = _EXACT_WORK if is_exact else _ROUNDED_WORK
    if name == "polytope":
        return Method(partial(_polytope_bounder, problem), None, _POLYTOPE_CELLS)
    if not problem.is_polynomial:
        form: Form = partial(_formula_bounder, problem)
        return Method(form, form, work // (_FORMULA_STEP_WORK * len(to_steps(problem.field))))
    if name in ("centered", "taubin"):
        expansion = cell_bounds.Expansion(problem.power, problem.lattice_spans, is_triangular=True)
        # Taubin's bound holds the centred form's, and its own on any part of the box. The centred form's does not.
        form = partial(cell_bounds.taylor_bounder, expansion, name == "centered", is_exact)
        screen = partial(cell_bounds.taylor_bounder, expansion, False, is_exact)
        return Method(form, screen, work // len(expansion.steps[-1]))
    if name == "bernstein":
        if is_exact:
            expansion = cell_bounds.Expansion(problem.power, problem.lattice_spans, is_triangular=False)
            form = partial(cell_bounds.exact_bernstein_bounder, expansion)
        else:
            form = partial(_bernstein_bounder, problem, bernstein_cropper(problem.power, problem.box))
        return Method(form, form, work // (problem.power.numerators.size * problem.power.numerators.shape[2]))
    field = _expression(problem, name)
    form = (ExactProgram if is_exact else RoundedProgram)(field, "xyz", is_affine=name == "affine")
    return Method(form, form, work // len(to_steps(field)))


def _expression(problem: Problem, name: str) -> Field:
    """The way of writing the polynomial that this method applies interval or affine arithmetic to."""
    if name == "power":
        return monomial_field(problem.polynomial, problem.names, problem.spans)
    if name == "horner":
        return horner_field(problem.polynomial, problem.names)
    if name == "bernstein-interval":
        return bernstein_field(problem.polynomial, problem.names, problem.spans)
    return problem.written


def _bernstein_bounder(problem: Problem, cropper: Cropper, lattice: Lattice) -> Bounder:
    ends = [axis.enclosed() for axis in lattice]

    def bound(runs: Ints) -> Floats:
        ranges = lo, hi, error = cropper.ranges(ends, runs)
        # The primitive expands afresh where the whole box's coefficients are so large that their rounding decides.
        is_swamped = (error > _SWAMPED * (hi - lo)) & (lo <= 0) & (hi >= 0) & (np.minimum(-lo, hi) <= 2 * error)
        if is_swamped.any() and problem.primitive:
            boxes = boxes_of(ends, cell_indices(runs)[is_swamped])
            ranges[:2, is_swamped] = answer(Query.RANGES, problem.primitive, boxes, problem.box).T
        return ranges[:2]

    return bound


def _formula_bounder(problem: Problem, lattice: Lattice) -> Bounder:
    ends = [axis.enclosed() for axis in lattice]
    formula = Formula(problem.written, is_sharpened=False)
    return lambda runs: answer(Query.RANGES, formula, boxes_of(ends, cell_indices(runs))).T


def _polytope_bounder(problem: Problem, lattice: Lattice) -> Bounder:
    ends = [axis.enclosed() for axis in lattice]

    def bound(runs: Ints) -> Floats:
        boxes = boxes_of(ends, cell_indices(runs))[..., -len(problem.names) :]
        return polytope_ranges(problem.polynomial, problem.names, boxes).T

    return bound
