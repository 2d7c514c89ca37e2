"""The polytope method (Michelucci and Fünfzig): shrink a box by linear programs over the Bernstein polytope.

The constraints are linear in the polytope's columns. Each unknown is minimized and maximized, starting from the
vertex where the last program ended. A function such as exp or sin is a column, tied to its argument by a polygon.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...intervals.arithmetic import ENTIRE, EPSILON, TINY, Pair, add, hull, magnitude, overlap, scale, subtract
from ...polynomials.formulas.expression import Field
from ...polynomials.formulas.sparse import Sparse, with_divisors
from ...polynomials.ranges import linear_programs
from ...polynomials.ranges.linear_programs import Program, Vertex
from ...polynomials.ranges.polytope import MAX_MONOMIALS, bernstein_polytope
from ...polynomials.ranges.taylor import (
    TaylorForm,
    centre_and_radius,
    expand,
    largest_magnitude,
    narrow,
    taylor_form,
    unit_for,
)
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.kernels import inner, kernel
from ...runtime.records import Record
from ..lifting import Lifting
from ..operations import Operation, operation_of, slopes_of, value_of
from ..search.method import Cells, Method
from ..search.preconditioning import LocalRows, new_local_rows, precondition
from ..system import Size, System, normalized

# A product is not multiplied out past these; its factors become atoms. The faces grow as the square of the divisors.
_MAX_DIVISORS = 24
_MAX_TERMS = 64
_PIECES = 8  # of a function's argument; a polygon's sides are loose by the square of a piece's width
_SLOPES = 4  # the chord's and three tangents'; each gives two sides of the polygon
_MAX_SLOPE = 1e100  # a steeper side could overflow, and is made level
_NEAR_FACE = 0.98  # an unknown that is seen this near a face is not worth a program
_NEARLY_LINEAR = 1e-3  # a row's curved terms, relative to its linear ones
_FAR = 1e6  # a scaled row cannot get this large, so a bound past it is relaxed to it, which keeps pivots finite
_REMEDY = "Solve a smaller system, or one part at a time."


class _Function(Record):
    """An atom that is a function of one argument."""

    operation: Operation
    exponent: int  # of a power
    argument: int  # its place in the ranges


class _Relaxation(NamedTuple):
    form: TaylorForm  # the equations, the inequalities, then each function and its argument
    equations: int
    constraints: int
    functions: Ints  # a `_Function` for each
    first_row: int  # of the program, after the polytope's own
    first_cost: Floats  # in general position and near 1, for finding a first vertex


class _Work(NamedTuple):
    local: LocalRows
    combined: Floats  # a row
    cost: Floats
    limits: Floats  # (2, unknowns): the proved least t and least -t
    is_settled: Bools  # the same shape: whether each face has been tried, or is not worth it


class _LiftedSystem(NamedTuple):
    """A system as polynomials in its unknowns and its atoms."""

    rows: list[Sparse]  # in the order of `_Relaxation.form`
    axes: int
    equations: int  # the system's, and one that defines each atom that is a polynomial
    functions: Ints
    watched: tuple[Field, ...]  # the atoms, and then the functions' arguments


def _is_too_large(size: Size) -> bool:
    return size.divisors > _MAX_DIVISORS or size.terms > _MAX_TERMS


def _lifted(system: System) -> _LiftedSystem:
    lifting = Lifting(system.variables, _is_too_large)
    equations = [lifting.polynomial(field) for field in system.equations]
    inequalities = [lifting.polynomial(field) for field in system.inequalities]
    graphs: list[Field] = []  # each function's value and then its argument, as polynomials
    functions: list[Field] = []
    for atom, definition in zip(lifting.atoms, lifting.definitions, strict=True):
        if atom not in lifting.functions:
            equations.append(lifting.stand_in(atom) - definition)
        elif len(definition._operands) == 1:  # any other, such as pi or min, is bounded only by its range
            functions.append(atom)
            graphs += [lifting.stand_in(atom), definition._operands[0]]
    rows = [normalized(lifting.terms(each)) for each in equations + inequalities]
    rows += map(lifting.terms, graphs)
    axes = len(lifting.axes)
    table = _Function.packed(
        len(functions),
        np.int64,
        operation=[operation_of(atom) for atom in functions],
        exponent=[atom._detail or 0 for atom in functions],
        argument=axes + np.arange(len(functions)),
    )
    arguments = [atom._operands[0] for atom in functions]
    return _LiftedSystem(rows, axes, len(equations), table, (*lifting.atoms, *arguments))


class Polytope(Method):
    """Shrinks boxes by linear programs over the Bernstein polytope. It takes every function.

    Without `tangents`, the polytope has only the faces of the original paper.
    """

    name = "polytope"

    def __init__(self, system: System, box: Floats, contraction: str = "bernstein", tangents: bool = True) -> None:
        lifted = _lifted(system)
        self.watched = lifted.watched
        monomials = with_divisors(lifted.rows, lifted.axes, MAX_MONOMIALS, _REMEDY)
        self._polytope = bernstein_polytope(monomials, tangents, beaumont=contraction == "beaumont")
        self._relaxation = _Relaxation(
            form=taylor_form(lifted.rows, monomials),
            equations=lifted.equations,
            constraints=lifted.equations + len(system.inequalities),
            functions=lifted.functions,
            first_row=len(self._polytope.lower),
            first_cost=linear_programs.perturbations_for(len(monomials) - 1) * 1e7,  # from 0.5 to 1
        )
        # Two programs an unknown, each of a few pivots over the inverse and the faces.
        self.work = 4 * len(system.variables) * (len(monomials) ** 2 + 10 * len(self._polytope.values))

    def reduce(self, cells: Cells, ranges: Floats, alive: Bools, halted: Bools) -> None:
        relaxation = self._relaxation
        n = cells.boxes.shape[2]
        columns = len(relaxation.form.factors)
        added = relaxation.constraints + _SLOPES * len(relaxation.functions)
        program = _with_room(self._polytope, added, columns)
        work = _Work(
            local=new_local_rows(relaxation.form),
            combined=np.zeros(columns),
            cost=np.zeros(columns - 1),
            limits=np.zeros((2, n)),
            is_settled=np.zeros((2, n), bool),
        )
        vertex = linear_programs.new_vertex(columns - 1, len(program.lower))
        _reduce(relaxation, program, vertex, work, cells.boxes, ranges, alive, halted)


def _with_room(program: Program, rows: int, columns: int) -> Program:
    """A copy of a program, with room for so many more dense rows."""

    def longer(array: Any, count: int) -> Any:
        return np.append(array, np.zeros(count, array.dtype))

    return Program(
        starts=longer(program.starts, rows),
        columns=longer(program.columns, rows * columns),
        values=longer(program.values, rows * columns),
        lower=longer(program.lower, rows),
        upper=longer(program.upper, rows),
        perturbations=longer(program.perturbations, rows),
    )


@kernel
def _reduce(
    relaxation: _Relaxation,
    program: Program,
    vertex: Vertex,
    work: _Work,
    boxes: Floats,
    ranges: Floats,
    alive: Bools,
    halted: Bools,
) -> None:
    for index in range(len(boxes)):
        if alive[index] and not halted[0]:
            _relax(relaxation, ranges[index], program, work)
            is_alive = _find_limits(relaxation, program, vertex, work, halted)
            for axis in range(boxes.shape[2]):
                is_alive = is_alive and narrow(boxes[index], axis, work.limits[0, axis], -work.limits[1, axis])
            alive[index] = is_alive


@inner
def _relax(relaxation: _Relaxation, ranges: Floats, program: Program, work: _Work) -> None:
    """Write the constraints on this box as the program's last rows."""
    rows, errors = work.local.rows, work.local.errors
    expand(relaxation.form, ranges, rows, errors, work.local.scratch)
    if _are_nearly_linear(rows[: relaxation.equations], work.limits.shape[1]):
        # Newton's method would have finished but for tangent surfaces, whose rows differ too little for the program.
        precondition(work.local, relaxation.equations, work.limits.shape[1])
    for row in range(relaxation.constraints):
        allowed = (-errors[row] if row < relaxation.equations else -math.inf, errors[row])
        _write_row(program, relaxation.first_row + row, rows[row], allowed)
    for index in range(len(relaxation.functions)):
        _write_polygon(relaxation, index, ranges, program, work)


@inner
def _write_polygon(relaxation: _Relaxation, index: int, ranges: Floats, program: Program, work: _Work) -> None:
    """Write the rows that hold one function's value and argument within a polygon around its graph."""
    rows, errors = work.local.rows, work.local.errors
    function = _Function.row(relaxation.functions, index)
    op, exponent = function.operation, function.exponent
    span = ranges[0, function.argument], ranges[1, function.argument]
    value_row = relaxation.constraints + 2 * index
    argument_row = value_row + 1
    for side in range(_SLOPES):
        slope = _polygon_slope(op, exponent, span, side)
        size = 0.0
        for column in range(len(work.combined)):
            work.combined[column] = rows[value_row, column] - slope * rows[argument_row, column]
            size += abs(rows[value_row, column]) + abs(slope * rows[argument_row, column])
        # Each entry rounds twice, within `size`. Doubling pays for the rounding of the bounds themselves.
        error = 2.0 * (errors[value_row] + abs(slope) * errors[argument_row] + EPSILON * size) + TINY
        allowed = add(_polygon_band(op, exponent, span, slope), (-error, error)) if error < math.inf else ENTIRE
        row = relaxation.first_row + relaxation.constraints + _SLOPES * index + side
        _write_row(program, row, work.combined, allowed)


@inner
def _are_nearly_linear(rows: Floats, unknowns: int) -> bool:
    """Whether each row's other terms add up to at most `_NEARLY_LINEAR` of its terms in the unknowns alone."""
    for row in rows:
        excess = 0.0
        for column in range(1, len(row)):
            excess += abs(row[column]) * (-_NEARLY_LINEAR if column <= unknowns else 1.0)
        if excess > 0.0:
            return False
    return True


@inner
def _write_row(program: Program, row: int, coefficients: Floats, allowed: Pair) -> None:
    """Write a row whose value, with the constant that leads its coefficients, must be within `allowed`."""
    constant, largest = coefficients[0], largest_magnitude(coefficients[1:])
    entry = int(program.starts[row])
    lo, hi = ENTIRE
    if allowed[0] <= allowed[1] and largest + abs(constant) < math.inf:
        factor = 1.0 / unit_for(largest)  # a power of two; `scale` adds more than the entries can lose to underflow
        for column in range(1, len(coefficients)):
            if coefficients[column] != 0.0:
                program.columns[entry] = column - 1
                program.values[entry] = coefficients[column] * factor
                entry += 1
        lo, hi = scale(subtract(allowed, (constant, constant)), factor)
    program.starts[row + 1] = entry
    program.lower[row], program.upper[row] = min(lo, _FAR), max(hi, -_FAR)


@inner
def _polygon_slope(op: int, exponent: int, argument: Pair, side: int) -> float:
    """A slope for a side: first the chord's, then the tangents' at one end, the middle and the other. Any is sound."""
    lo, hi = argument
    if not hi - lo < math.inf:
        return 0.0
    if side == 0:
        rise = value_of(op, (hi, hi), argument, exponent)[0] - value_of(op, (lo, lo), argument, exponent)[0]
        slope = rise / (hi - lo)
    else:
        t = lo + (hi - lo) * (side - 1) / (_SLOPES - 2)
        slope = slopes_of(op, (t, t), argument, exponent, value_of(op, (t, t), argument, exponent))[0][0]
    return slope if abs(slope) < _MAX_SLOPE else 0.0


@inner
def _polygon_band(op: int, exponent: int, argument: Pair, slope: float) -> Pair:
    """Bounds on f(v) - slope * v, from the mean value theorem on each piece of the argument's range."""
    lo, hi = argument
    if not hi - lo < math.inf:
        return ENTIRE
    band = math.inf, -math.inf
    piece = lo, lo
    for k in range(1, _PIECES + 1):
        piece = piece[1], hi if k == _PIECES else min(lo + (hi - lo) * k / _PIECES, hi)
        value = value_of(op, piece, piece, exponent)
        if value[0] <= value[1]:
            own = subtract(value, scale(piece, slope))
            steepness = subtract(slopes_of(op, piece, piece, exponent, value)[0], (slope, slope))
            if magnitude(steepness) < math.inf:
                centre, radius = centre_and_radius(piece)
                middle = subtract(value_of(op, (centre, centre), piece, exponent), scale((centre, centre), slope))
                own = overlap(own, add(middle, scale((-radius, radius), magnitude(steepness))))
            band = hull(band, own)
    return band


@inner
def _find_limits(relaxation: _Relaxation, program: Program, vertex: Vertex, work: _Work, halted: Bools) -> bool:
    """Minimize and maximize each unknown into `work.limits`. False if the program is proved infeasible."""
    cost = work.cost
    work.limits[:] = -1.0
    work.is_settled[:] = False
    allowance = linear_programs.pivot_allowance(len(cost))
    pivots_left = 0
    while not halted[0]:
        if pivots_left <= 0:
            if not linear_programs.minimize_afresh(program, vertex, relaxation.first_cost, allowance):
                return False
            pivots_left = allowance
        side, axis = _nearest_face(vertex, work.is_settled)
        if axis < 0:
            break
        cost[axis] = -1.0 if side else 1.0
        pivots_left -= linear_programs.minimize_from_here(program, vertex, cost, -_NEAR_FACE, allowance)
        work.limits[side, axis] = max(linear_programs.proved_minimum(program, vertex, cost), -1.0)
        work.is_settled[side, axis] = True
        cost[axis] = 0.0
    return True


@inner
def _nearest_face(vertex: Vertex, is_settled: Bools) -> tuple[int, int]:
    """The face still to try that the vertex is nearest, as that takes the fewest pivots."""
    best_side, best_axis = 0, -1
    nearest = -math.inf
    for axis in range(is_settled.shape[1]):
        for side in range(2):
            closeness = vertex.levels[axis] if side else -vertex.levels[axis]
            if closeness > _NEAR_FACE:
                is_settled[side, axis] = True
            if closeness > nearest and not is_settled[side, axis]:
                best_side, best_axis = side, axis
                nearest = closeness
    return best_side, best_axis
