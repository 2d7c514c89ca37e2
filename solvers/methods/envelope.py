"""The envelope method: shrink a box by linear programs over the convex hull of the system's control points.

A box takes microseconds, so one kernel narrows and splits a whole subtree, depth first. It hands the search only the
boxes that are about to close on a root, are small, or are swamped by rounding.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...polynomials.formulas.power import NotPolynomial
from ...polynomials.ranges.taylor import largest_magnitude, narrow
from ...runtime.arrays import Bools, Floats, at
from ...runtime.kernels import inlined, inner, kernel
from ..expansion import TooLarge, multiplied_out
from ..search.box_steps import LEAST_RADIUS, clip, copy, propagate_repeatedly
from ..search.chebyshev import ChebyshevForm, LocalForm, chebyshev_form, expand_on, new_local_form, newton_span
from ..search.method import CUT, Cells, Descent, Method
from ..system import System
from ..tape import Tape
from ..vector_rows import add_magnitudes, aligned_zeros, dot, fill
from .control_points import ControlPoints, control_points
from .tableau import Tableau, contract, new_tableau

_PROPAGATIONS = 4  # rounds at most; fewer than certification takes, since the programs do most of the narrowing
_USEFUL_NARROWING = 0.8  # propagation stops after a round that leaves more than this of every axis
# Fractions of a box that a step keeps. On PHCpack's demonstration systems, the time changes little around each.
_CLOSING = 0.2  # by Newton's step alone, on every axis: the box is ready for a proof
_NEWTON_SUFFICES = 0.3  # likewise: the linear programs are skipped
_WORTH_REPEATING = 0.75  # on average: the box is not split
_FINEST = 1e-11  # of a coordinate; a narrower axis is left to the search
# Where roots are isolated, an axis may be split to this fraction of its tolerance, as a wide one may depend on it.
_BELOW_TOLERANCE = 1e-6
_NOISY = 0.05  # a row's error, of a size of 1; past it the box goes to the search, which can expand again
_LINEAR_WEIGHT = 1e-6  # linear terms are exact in the programs, so they only break ties in the choice of an axis
_WIDTH_WEIGHT = 1e-200  # an axis's width decides only where overflow has left no rows


class _Outcome(IntEnum):
    """What one step made of a box."""

    EXCLUDED = 0
    READY = 1  # for the search to examine
    SHRUNK = 2  # enough to step again
    STUCK = 3  # it must be split


class _PreparedSystem(NamedTuple):
    tape: Tape
    form: ChebyshevForm
    points: ControlPoints
    axis_weights: Floats  # (unknowns, products): each axis's part in each product's degree
    tolerances: Floats  # for each axis


class _Work(NamedTuple):
    node_values: Floats
    limits: Floats  # (2, unknowns): the least and greatest t
    spare: Floats  # a box
    sizes: Floats  # for each product: how much of the rows it makes up


class Envelope(Method):
    """Shrinks and splits boxes by linear programs over control points. It takes polynomials only."""

    name = "envelope"
    descends = True
    form: ChebyshevForm

    def __init__(self, system: System, box: Floats) -> None:
        try:
            expansion = multiplied_out(system, box)
        except (NotPolynomial, TooLarge) as cause:
            raise type(cause)(f'The envelope method does not apply. {cause} Use method="polytope".') from None
        n = len(system.variables)
        self.form = form = chebyshev_form(expansion, n)
        self._points = control_points(expansion.monomials, len(expansion.rows))
        degrees = form.exponents.sum(axis=0)
        self._axis_weights = aligned_zeros(*form.exponents.shape)
        self._axis_weights[:] = form.exponents / np.maximum(degrees, 1) * np.where(degrees > 1, 1.0, _LINEAR_WEIGHT)
        rows = len(expansion.rows) + len(self._points.blocks)
        # Two programs an unknown, each of about a pivot a row, over vectors of eight columns; then the expansion.
        self.work = 2 * n * rows * rows * (self._points.columns + 200) // 8 + 4 * rows * len(form.steps) + 5000

    def descend(self, tape: Tape, boxes: Floats, tolerances: Floats, steps: int, halted: Bools) -> Descent:
        form = self.form
        count, _, n = boxes.shape
        system = _PreparedSystem(tape, form, self._points, self._axis_weights, tolerances)
        local = new_local_form(form)
        tableau = new_tableau(self._points, len(form.coefficients), n)
        work = _Work(np.zeros((len(tape.steps), 2)), np.zeros((2, n)), np.zeros((2, n)), aligned_zeros(len(form.ones)))
        # Each step adds at most one box.
        stack = np.empty((steps + 1, 2, n))
        found, is_ready = np.empty((count * (steps + 1), 2, n)), np.empty(count * (steps + 1), bool)
        kept, taken = _descend(system, local, tableau, work, boxes, steps, halted, stack, found, is_ready)
        found, is_ready = found[:kept], is_ready[:kept]
        return Descent(found[is_ready], found[~is_ready], taken)

    def reduce(self, cells: Cells, ranges: Floats, alive: Bools, halted: Bools) -> None:
        """Do nothing, since `descend` has just shrunk these cells."""


@kernel
def _descend(
    system: _PreparedSystem,
    local: LocalForm,
    tableau: Tableau,
    work: _Work,
    boxes: Floats,
    steps: int,
    halted: Bools,
    stack: Floats,
    found: Floats,
    is_ready: Bools,
) -> tuple[int, int]:
    """Take at most `steps` below each box. Returns the counts of the boxes left in `found`, and of the steps taken."""
    kept = taken = 0
    for index in range(len(boxes)):
        copy(boxes[index], stack[0])
        depth = 1
        last = taken + steps
        while depth > 0 and taken < last and not halted[0]:
            box = stack[depth - 1]
            outcome, axis = _step(system, local, tableau, work, box, halted)
            taken += 1
            if outcome == _Outcome.STUCK:
                copy(box, stack[depth])
                box[1, axis] = stack[depth, 0, axis] = box[0, axis] + CUT * (box[1, axis] - box[0, axis])
                depth += 1
            elif outcome != _Outcome.SHRUNK:
                depth -= 1
                if outcome == _Outcome.READY:
                    copy(box, found[kept])
                    is_ready[kept] = True
                    kept += 1
        for place in range(depth):
            copy(stack[place], found[kept])
            is_ready[kept] = False
            kept += 1
    return kept, taken


@inner
def _step(
    system: _PreparedSystem, local: LocalForm, tableau: Tableau, work: _Work, box: Floats, halted: Bools
) -> tuple[_Outcome, int]:
    """Narrow a box. Returns what became of it, and the axis to split if it is stuck."""
    form, limits, domain = system.form, work.limits, work.spare
    n = box.shape[1]
    if not propagate_repeatedly(system.tape, box, work.node_values, work.spare, _PROPAGATIONS, _USEFUL_NARROWING):
        return _Outcome.EXCLUDED, 0
    for axis in range(n):
        # On an axis that has closed to a point, the equation that fixes it would be all rounding.
        margin = 0.0 if _is_wide(system, box, axis, 1.0) else _FINEST * abs(box[0, axis]) + LEAST_RADIUS
        domain[0, axis], domain[1, axis] = box[0, axis] - margin, box[1, axis] + margin
        limits[0, axis], limits[1, axis] = -1.0, 1.0
    if not expand_on(form, domain, local):
        return _Outcome.EXCLUDED, 0
    if not _take_newton_step(form, local, limits):
        return _Outcome.EXCLUDED, 0
    widest = 0.0  # the most of any wide axis that Newton's step keeps
    for axis in range(n):
        if _is_wide(system, box, axis, 1.0):
            widest = max(widest, 0.5 * (limits[1, axis] - limits[0, axis]))
    if widest > _NEWTON_SUFFICES and not contract(form, local, system.points, tableau, limits, halted):
        return _Outcome.EXCLUDED, 0
    for axis in range(n):
        if not narrow(domain, axis, limits[0, axis], limits[1, axis]):
            return _Outcome.EXCLUDED, 0
    if not clip(box, domain):
        return _Outcome.EXCLUDED, 0
    if largest_magnitude(local.errors[: form.equations]) > _NOISY or widest < _CLOSING:
        return _Outcome.READY, 0
    return _choose_split(system, local, work, box)


@inlined
def _take_newton_step(form: ChebyshevForm, local: LocalForm, limits: Floats) -> bool:
    """Narrow the limits of t on each axis that an equation is solved for. False if some axis has nothing left."""
    for row, axis in enumerate(local.inversion.pivots):
        if axis >= 0:
            lo, hi = newton_span(form, local, row)
            limits[0, axis], limits[1, axis] = max(lo, -1.0), min(hi, 1.0)
            if limits[0, axis] > limits[1, axis]:
                return False
    return True


@inner
def _is_wide(system: _PreparedSystem, box: Floats, axis: int, fineness: float) -> bool:
    """Whether an axis is wider than this multiple of its tolerance, and than floats can usefully split."""
    return bool(box[1, axis] - box[0, axis] > max(fineness * system.tolerances[axis], _FINEST * abs(box[0, axis])))


@inner
def _choose_split(system: _PreparedSystem, local: LocalForm, work: _Work, box: Floats) -> tuple[_Outcome, int]:
    """What to do with a box that the programs have narrowed, and the axis to split if it is stuck.

    That is the axis with the most of the rows' curved terms, as those are what the programs cannot follow.
    """
    count, width = local.rows.shape
    sizes = at(work.sizes, 0)
    fill(sizes, 0.0, width)
    for row in range(count):
        add_magnitudes(sizes, 1.0, at(local.rows, row * width), width)
        add_magnitudes(sizes, 1.0, at(local.plain, row * width), width)
    solved = 0
    for axis in local.inversion.pivots:
        if axis >= 0:
            solved += 1
    fineness = _BELOW_TOLERANCE if solved == box.shape[1] else 1.0
    chosen, best = -1, -1.0
    before = after = 0.0
    is_large = False
    for axis in range(box.shape[1]):
        is_large |= _is_wide(system, box, axis, 1.0)
        if _is_wide(system, box, axis, fineness):
            size = dot(sizes, at(system.axis_weights, axis * width), width)
            size += _WIDTH_WEIGHT * (box[1, axis] - box[0, axis])
            score = size * 0.5 * (work.limits[1, axis] - work.limits[0, axis])
            before += size
            after += score
            if score > best:
                chosen, best = axis, score
    if not is_large:
        return _Outcome.READY, chosen
    return _Outcome.SHRUNK if after < _WORTH_REPEATING * before else _Outcome.STUCK, chosen
