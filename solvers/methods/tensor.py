"""The tensor Bernstein method (Foufou and Michelucci): precondition, clip by projected hulls, then try to exclude.

Each box's coefficients are made afresh from the power form, so their rounding does not build up with depth.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...polynomials.formulas.sparse import with_divisors
from ...polynomials.ranges.polytope import bernstein_factor
from ...polynomials.ranges.taylor import TaylorForm, expand, narrow, taylor_form
from ...runtime.arrays import Bools, Floats, Ints, Pointer, at
from ...runtime.errors import Error
from ...runtime.kernels import inner, kernel
from ..search.method import FAST_SHRINKING, Cells, Method
from ..search.preconditioning import LocalRows, new_local_rows, precondition, rescale
from ..system import System, sizes, tensor_degrees
from .exclusion import Exclusion, is_excluded, new_exclusion
from .projected_hulls import hull_span
from .rational_rows import check_form, rational_rows

MAX_COEFFICIENTS = 2_000_000  # of all the constraints together
MAX_DEGREE = 200  # on an axis; its change of basis is made exactly, and has the square of this in entries


class _Tensor(NamedTuple):
    form: TaylorForm
    constant_errors: Floats  # how far rounding constants such as pi has moved each row
    equations: int
    degrees: Ints
    places: Ints  # of each monomial in the tensor
    changes: Floats  # for each axis, the matrix from powers on [-1, 1] to Bernstein coefficients
    rounding: float  # what those matrices add to the error of a rescaled row
    by_curves: bool  # whether to clip by Mourrain and Pavone's bounding polynomials, or else by their hulls


class _Work(NamedTuple):
    local: LocalRows
    tensors: Floats  # two, flat
    projections: Floats  # (2, degree + 1, constraints + 1): the least and greatest coefficients
    line: Floats  # scratch for `hull_span`


class Tensor(Method):
    """Clips boxes by their tensor Bernstein coefficients. It takes polynomials only."""

    name = "tensor"

    def __init__(self, system: System, box: Floats, contraction: str = "mourrain") -> None:
        row_sizes = sizes(system)
        degrees = tensor_degrees(system.variables, row_sizes)
        self._count = math.prod(degree + 1 for degree in degrees)
        check_form("tensor", row_sizes, self._count, MAX_COEFFICIENTS)
        if max(degrees) > MAX_DEGREE:
            raise Error(f'The tensor method takes degrees up to {MAX_DEGREE}. Use method="polytope".')
        rows, constant_errors = rational_rows(system, box)
        monomials = with_divisors(rows, len(degrees), MAX_COEFFICIENTS, 'Use method="polytope".')
        strides = [math.prod(degree + 1 for degree in degrees[axis + 1 :]) for axis in range(len(degrees))]
        places = np.array([sum(k * strides[axis] for axis, k in monomial) for monomial in monomials])
        # On each axis a term rounds in the matrix's entry, in a product and in `degree` sums. Rows add to less than 1,
        # and no entry is above 1. Twice that is allowed, which also pays for adding up errors that are below 1.
        rounding = sum(degree + 3 for degree in degrees) * EPSILON
        self._tensor = _Tensor(
            form=taylor_form(rows, monomials),
            constant_errors=constant_errors,
            equations=len(system.equations),
            degrees=np.array(degrees),
            places=places,
            changes=_basis_changes(degrees),
            rounding=rounding,
            by_curves=contraction == "mourrain",
        )
        self.work = self._count * (len(rows) + 1) * (sum(degrees) + 20)

    def reduce(self, cells: Cells, ranges: Floats, alive: Bools, halted: Bools) -> None:
        tensor = self._tensor
        rows = len(tensor.constant_errors)
        work = _Work(
            local=new_local_rows(tensor.form),
            tensors=np.zeros((2, self._count * (rows + 1))),
            projections=np.zeros((2, tensor.changes.shape[1], rows + 1)),
            line=np.zeros(tensor.changes.shape[1]),
        )
        _reduce(tensor, cells.boxes, alive, work, new_exclusion(self._count, tensor.equations, rows))


def _basis_changes(degrees: list[int]) -> Floats:
    changes = np.zeros((len(degrees), max(degrees) + 1, max(degrees) + 1))
    for change, degree in zip(changes, degrees, strict=True):
        for i in range(degree + 1):
            change[i, : degree + 1] = [c / math.comb(degree, k) for k, c in enumerate(bernstein_factor(degree, i))]
    return changes


@kernel
def _reduce(tensor: _Tensor, boxes: Floats, alive: Bools, work: _Work, exclusion: Exclusion) -> None:
    for index in range(len(boxes)):
        if alive[index]:
            _precondition(tensor, boxes[index], work)
            _to_bernstein(tensor, work, exclusion.coefficients)
            kept = _clip(tensor, exclusion.coefficients, boxes[index], work)
            if kept < 0.0:
                alive[index] = False
            elif kept > FAST_SHRINKING:  # the test is dearer than clipping, so it waits until that stalls
                alive[index] = not is_excluded(exclusion, work.local.errors, tensor.equations)


@inner
def _precondition(tensor: _Tensor, box: Floats, work: _Work) -> None:
    """Expand the rows on a box, precondition the equations, and scale every row to below 1."""
    rows, errors = work.local.rows, work.local.errors
    expand(tensor.form, box, rows, errors, work.local.scratch)
    for row in range(len(errors)):
        errors[row] += tensor.constant_errors[row]
    precondition(work.local, tensor.equations, len(tensor.degrees))
    rescale(rows, errors)
    for row in range(len(errors)):
        errors[row] += tensor.rounding


@inner
def _to_bernstein(tensor: _Tensor, work: _Work, coefficients: Floats) -> None:
    """Fill `coefficients` from the rows on the unit box, by a change of basis along each axis in turn."""
    count, width = coefficients.shape
    source, target = at(work.tensors[0], 0), at(work.tensors[1], 0)
    for i in range(count * width):
        source[i] = 0.0
    source[width - 1] = -1.0  # a last polynomial, for the exclusion test's margin
    for row in range(width - 1):
        for column in range(len(tensor.places)):
            source[tensor.places[column] * width + row] = work.local.rows[row, column]
    stride = width
    for axis in range(len(tensor.degrees) - 1, -1, -1):
        order = tensor.degrees[axis] + 1
        if axis == 0:
            target = at(coefficients, 0)
        for block in range(0, count * width, order * stride):
            _change_basis(tensor.changes[axis], order, stride, at(source, block), at(target, block))
        source, target = target, source
        stride *= order


@inner
def _change_basis(change: Floats, order: int, stride: int, source: Pointer, target: Pointer) -> None:
    """Multiply `order` rows of `stride` numbers by a matrix whose first column is all ones."""
    is_zero = True  # most blocks of a sparse polynomial are
    for j in range(order * stride):
        is_zero &= source[j] == 0.0
    for i in range(order):
        row = at(target, i * stride)
        for j in range(stride):
            row[j] = source[j]
        if is_zero:
            continue
        for k in range(1, order):
            factor, other = change[i, k], at(source, k * stride)
            for j in range(stride):
                row[j] += factor * other[j]


@inner
def _clip(tensor: _Tensor, coefficients: Floats, box: Floats, work: _Work) -> float:
    """Clip a box on every axis. Returns the least fraction of any axis that is kept, or -1 if nothing is.

    Each axis is folded away once it is projected, so all of them cost little more than the first.
    """
    width, size = coefficients.shape[1], coefficients.size
    kept = 1.0
    lows, highs = at(coefficients, 0), at(coefficients, 0)
    least, greatest = work.projections[0], work.projections[1]
    folded_lows, folded_highs = at(work.tensors[0], 0), at(work.tensors[1], 0)
    for axis in range(len(tensor.degrees)):
        degree = tensor.degrees[axis]
        size //= degree + 1
        for i in range(degree + 1):
            _fold(at(lows, i * size), at(highs, i * size), size // width, width, at(least[i], 0), at(greatest[i], 0))
        lo, hi = hull_span(work.projections, degree, work.local.errors, tensor.equations, tensor.by_curves, work.line)
        # Going from [0, 1] to [-1, 1] rounds twice, by half of `EPSILON` at most.
        if lo > hi or not narrow(box, axis, 2.0 * lo - 1.0 - EPSILON, 2.0 * hi - 1.0 + EPSILON):
            return -1.0
        kept = min(kept, hi - lo)
        _fold(lows, highs, degree + 1, size, folded_lows, folded_highs)
        lows, highs = folded_lows, folded_highs
    return kept


@inner
def _fold(lows: Pointer, highs: Pointer, count: int, width: int, least: Pointer, greatest: Pointer) -> None:
    """Find the extremes of each column of `count` rows. The results may overwrite the first row."""
    for j in range(width):
        least[j], greatest[j] = lows[j], highs[j]
    for i in range(1, count):
        low, high = at(lows, i * width), at(highs, i * width)
        for j in range(width):
            least[j] = low[j] if low[j] < least[j] else least[j]
            greatest[j] = high[j] if high[j] > greatest[j] else greatest[j]
