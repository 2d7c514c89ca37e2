"""The envelope method: shrink a box by linear programs over the convex hull of the system's control points.

A box takes microseconds, so one kernel narrows and splits a whole subtree, depth first. It hands the search only the
boxes that are about to close on a root, are small, or are blurred by rounding.
"""

from typing import NamedTuple

import numpy as np

from ...polynomials.formulas.power import NotPolynomial
from ...polynomials.ranges.taylor import narrow
from ...runtime.arrays import Bools, Floats, at
from ...runtime.kernels import inner, kernel
from ..expansion import TooLarge, multiplied_out
from ..rows import add_magnitudes, aligned_zeros, dot, fill
from ..search.box_steps import LEAST_RADIUS, clip, copy, propagate_repeatedly
from ..search.chebyshev import ChebyshevForm, LocalForm, chebyshev_form, expand_on, new_local_form, newton_span
from ..search.method import CUT, Cells, Descent, Method
from ..system import System
from ..tape import Tape
from .control_points import ControlPoints, control_points
from .tableau import Tableau, contract, new_tableau

_EXCLUDED, _READY, _SHRUNK, _STUCK = range(4)

_PROPAGATIONS = 4
_USEFUL_NARROWING = 0.8
# Shares of a box that a step keeps. On PHCpack's demonstration systems, the time changes little around each.
_CLOSING = 0.2  # by Newton's step alone, on every axis: the box is ready for a proof
_NEWTON_SUFFICES = 0.3  # likewise: the linear programs are skipped
_WORTH_REPEATING = 0.75  # on average: the box is not split
_FINEST = 1e-11  # of a coordinate; a narrower axis is left to the search
_BELOW_TOLERANCE = 1e-6
_NOISY = 0.05  # of a row


class _Prepared(NamedTuple):
    tape: Tape
    form: ChebyshevForm
    points: ControlPoints
    shares: Floats  # (unknowns, products)
    tolerances: Floats  # for each axis


class _Work(NamedTuple):
    node_values: Floats
    limits: Floats  # (2, unknowns): the least and greatest t
    spare: Floats  # a box
    masses: Floats  # for each product: how much of the rows it makes up


class Envelope(Method):
    name = "envelope"
    descends = True
    form: ChebyshevForm

    def __init__(self, system: System, box: Floats) -> None:
        try:
            expansion, n = multiplied_out(system, box), len(system.variables)
        except (NotPolynomial, TooLarge) as cause:
            raise type(cause)(f'The envelope method does not apply. {cause} Use method="polytope".') from None
        self.form = form = chebyshev_form(expansion, n)
        self._points = control_points(expansion.monomials, len(expansion.rows))
        # What each axis has of each product. Linear terms are exact in the programs, so splitting does little for them.
        degrees = form.exponents.sum(axis=0)
        self._shares = aligned_zeros(*form.exponents.shape)
        self._shares[:] = form.exponents / np.maximum(degrees, 1) * np.where(degrees > 1, 1.0, 1e-6)
        rows = len(expansion.rows) + len(self._points.blocks)
        self.work = 2 * n * rows * rows * (self._points.columns + 200) // 8 + 4 * rows * len(form.steps) + 5000

    def descend(self, tape: Tape, boxes: Floats, tolerances: Floats, steps: int, halted: Bools) -> Descent:
        form, (count, _, n) = self.form, boxes.shape
        found, is_ready = np.empty((count * (steps + 1), 2, n)), np.empty(count * (steps + 1), bool)
        work = _Work(np.zeros((len(tape.steps), 2)), np.zeros((2, n)), np.zeros((2, n)), aligned_zeros(len(form.ones)))
        room = new_local_form(form), new_tableau(self._points, len(form.coefficients), n), work
        system = _Prepared(tape, form, self._points, self._shares, tolerances)
        kept, taken = _descend(system, *room, boxes, steps, halted, np.empty((steps + 1, 2, n)), found, is_ready)
        found, is_ready = found[:kept], is_ready[:kept]
        return Descent(found[is_ready], found[~is_ready], taken)

    def reduce(self, cells: Cells, ranges: Floats, alive: Bools, halted: Bools) -> None:
        """The descent has just done so."""


@kernel
def _descend(
    system: _Prepared,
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
        depth, last = 1, taken + steps
        while depth > 0 and taken < last and not halted[0]:
            box = stack[depth - 1]
            outcome, axis = _step(system, local, tableau, work, box, halted)
            taken += 1
            if outcome == _STUCK:
                copy(box, stack[depth])
                box[1, axis] = stack[depth, 0, axis] = box[0, axis] + CUT * (box[1, axis] - box[0, axis])
                depth += 1
            elif outcome != _SHRUNK:
                depth -= 1
                if outcome == _READY:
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
    system: _Prepared, local: LocalForm, tableau: Tableau, work: _Work, box: Floats, halted: Bools
) -> tuple[int, int]:
    """Narrow a box. Returns what became of it, and the axis to split if it is stuck."""
    form, limits, domain, n = system.form, work.limits, work.spare, box.shape[1]
    if not propagate_repeatedly(system.tape, box, work.node_values, work.spare, _PROPAGATIONS, _USEFUL_NARROWING):
        return _EXCLUDED, 0
    for axis in range(n):
        # On an axis that has closed to a point, the equation that fixes it would be all rounding.
        margin = 0.0 if _is_wide(system, box, axis, 1.0) else _FINEST * abs(box[0, axis]) + LEAST_RADIUS
        domain[0, axis], domain[1, axis] = box[0, axis] - margin, box[1, axis] + margin
        limits[0, axis], limits[1, axis] = -1.0, 1.0
    if not expand_on(form, domain, local):
        return _EXCLUDED, 0
    is_noisy = False
    for row in range(form.equations):
        axis = local.pivots[row]
        if axis >= 0:
            lo, hi = newton_span(form, local, row)
            limits[0, axis], limits[1, axis] = max(lo, -1.0), min(hi, 1.0)
            if limits[0, axis] > limits[1, axis]:
                return _EXCLUDED, 0
        is_noisy |= local.errors[row] > _NOISY
    widest = 0.0
    for axis in range(n):
        if _is_wide(system, box, axis, 1.0):
            widest = max(widest, 0.5 * (limits[1, axis] - limits[0, axis]))
    if widest > _NEWTON_SUFFICES and not contract(form, local, system.points, tableau, limits, halted):
        return _EXCLUDED, 0
    for axis in range(n):
        if not narrow(domain, axis, limits[0, axis], limits[1, axis]):
            return _EXCLUDED, 0
    if not clip(box, domain):
        return _EXCLUDED, 0
    if is_noisy or widest < _CLOSING:
        return _READY, 0
    return _choose_split(system, local, work, box)


@inner
def _is_wide(system: _Prepared, box: Floats, axis: int, fineness: float) -> bool:
    return bool(box[1, axis] - box[0, axis] > max(fineness * system.tolerances[axis], _FINEST * abs(box[0, axis])))


@inner
def _choose_split(system: _Prepared, local: LocalForm, work: _Work, box: Floats) -> tuple[int, int]:
    """The axis that has the most of the rows' curved terms, as those are what the programs cannot follow."""
    count, width = local.rows.shape
    masses = at(work.masses, 0)
    fill(masses, 0.0, width)
    for row in range(count):
        add_magnitudes(masses, 1.0, at(local.rows, row * width), width)
        add_magnitudes(masses, 1.0, at(local.plain, row * width), width)
    chosen, best, before, after, solved, is_large = -1, -1.0, 0.0, 0.0, 0, False
    for row in range(len(local.pivots)):
        solved += local.pivots[row] >= 0
    # Where roots are isolated, an axis within the tolerance is still split for the sake of a wide one that follows it.
    fineness = _BELOW_TOLERANCE if solved == box.shape[1] else 1.0
    for axis in range(box.shape[1]):
        is_large |= _is_wide(system, box, axis, 1.0)
        if _is_wide(system, box, axis, fineness):
            # The second term decides where overflow has left no rows.
            mass = dot(masses, at(system.shares, axis * width), width) + 1e-200 * (box[1, axis] - box[0, axis])
            score = mass * 0.5 * (work.limits[1, axis] - work.limits[0, axis])
            before, after = before + mass, after + score
            if score > best:
                chosen, best = axis, score
    return _READY if not is_large else _SHRUNK if after < _WORTH_REPEATING * before else _STUCK, chosen
