"""Interval and affine arithmetic on a polynomial expression, over the cells of a lattice.

The modeller's steps are cut into stages by the axes that they depend on. What depends on one axis is worked out once
for each of its cells, what depends on the first two once for each row, and only the rest for every cell.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.exact_arrays import ExactAffineForms, ExactArray, ExactIntervals
from ...intervals.lattice import Axis, Bounder, Lattice, cells_of
from ...polynomials.formulas.expression import Field, Step, constant, fold, to_steps, variables_of
from ...polynomials.formulas.power import Polynomial
from ...primitives.formula import tape
from ...primitives.formula.tape import NEAREST, RESULT, WIDTH
from ...runtime.arrays import Floats, Ints
from .batches import Code, by_rows, sweep

_STAGE_OF_AXES = {0: 0, 1: 0, 2: 1, 4: 2, 3: 3}  # by bit mask; any other mix is the last stage
_SOURCES = {3: (0, 1), 4: (3, 2)}  # the stages whose results feed the rows, and the cells


class _Stage(NamedTuple):
    """Steps over a list of values that starts with the inputs: those of the run, then those of the cell."""

    of_run: int
    of_cell: int
    steps: list[Step]
    outputs: list[int]


def _plain(op: str, operands: list[Field], detail: Any, is_affine: bool) -> Field:
    """Every constant must end up inside a step, as it belongs to no axis. Affine powers are repeated squares."""
    node = Field(op, tuple(operands), detail)
    if operands and all(operand._op == "const" for operand in operands):
        return constant(Polynomial(node).evaluate())
    if op == "sub" and operands[0]._op == "const":
        return -operands[1] + operands[0]
    if op == "pow" and is_affine:
        node = operands[0]
        for bit in f"{detail:b}"[1:]:
            node = node * node * operands[0] if bit == "1" else node * node
    return node


def _staged(field: Field, names: Sequence[str], is_affine: bool) -> list[_Stage]:
    plain = fold(field, lambda op, operands, detail: _plain(op, operands, detail, is_affine))
    steps = tape.lowered(plain) if variables_of(plain) else to_steps(plain)
    masks: list[int] = []
    for op, operands, detail in steps:
        masks.append(1 << names.index(detail) if op == "var" else 0)
        for operand in operands:
            masks[-1] |= masks[operand]
    homes = [_STAGE_OF_AXES.get(mask, 4) for mask in masks]
    wanted, stages = {4: [len(steps) - 1]}, {}
    for number in (4, 3, 2, 1, 0):
        own = [index for index, home in enumerate(homes) if home == number and steps[index][0] != "var"]
        needed = sorted({*wanted[number], *(operand for index in own for operand in steps[index][1])} - set(own))
        of_run, of_cell = [], needed
        if number in _SOURCES:
            by_run, by_cell = _SOURCES[number]
            wanted[by_run] = of_run = [index for index in needed if homes[index] != by_cell]
            wanted[by_cell] = of_cell = [index for index in needed if homes[index] == by_cell]
        place = {index: position for position, index in enumerate(of_run + of_cell + own)}
        local = [(steps[index][0], tuple(place[each] for each in steps[index][1]), steps[index][2]) for index in own]
        stages[number] = _Stage(len(of_run), len(of_cell), local, [place[index] for index in wanted[number]])
    return [stages[number] for number in range(5)]


class ExactProgram:
    """`names` has the variable of each of the lattice's axes."""

    def __init__(self, field: Field, names: Sequence[str], is_affine: bool = False) -> None:
        self._stages = _staged(field, names, is_affine)
        self._kind: type[ExactArray] = ExactAffineForms if is_affine else ExactIntervals

    def __call__(self, lattice: Lattice) -> Bounder:
        xs, ys, zs = (
            self._run(number, [self._kind.coordinate(*axis.exact(), number)] * self._stages[number].of_cell)
            for number, axis in enumerate(lattice)
        )

        def bound(runs: Ints) -> Floats:
            (rows, row_of_run), (owners, last) = np.unique(runs[:, :2], axis=0, return_inverse=True), cells_of(runs)
            shared = self._run(3, [value[rows[:, 0]] for value in xs] + [value[rows[:, 1]] for value in ys])
            row_of_cell = row_of_run.ravel()[owners]
            (result,) = self._run(4, [value[row_of_cell] for value in shared] + [value[last] for value in zs])
            ranges: Floats = np.sign(result.ends()).astype(float) + np.zeros(len(last))
            return ranges

        return bound

    def _run(self, number: int, values: list[Any]) -> list[Any]:
        for op, operands, detail in self._stages[number].steps:
            arguments = [values[operand] for operand in operands]
            if op.endswith("const"):
                arguments.append(self._kind.constant(Fraction(detail)))
            a, b = arguments[0], arguments[-1]
            if op == "pow" or (op == "square" and self._kind is ExactIntervals):
                values.append(a ** (detail or 2))
            elif op in ("mul", "mul_const", "square"):
                values.append(a * b)
            elif op in ("add", "add_const", "sub"):
                values.append(a + (-b if op == "sub" else b))
            else:
                values.append(-a if op == "neg" else a)
        return [values[output] for output in self._stages[number].outputs]


def _assembled(stage: _Stage) -> Code:
    inputs = stage.of_run + stage.of_cell
    # Inputs are assembled as instructions, which take the first registers, and a last step keeps the outputs alive.
    steps: list[Step] = [("copy", (), None)] * inputs
    code, registers = tape.assemble([*steps, *stage.steps, ("copy", tuple(stage.outputs), None)], id)
    table = np.array(code, float).reshape(-1, WIDTH)
    table[:, RESULT:NEAREST] = np.maximum(table[:, RESULT:NEAREST] - 3, 0)  # those of x, y and z are not used
    return Code(table[inputs:-1].copy(), registers - 3, table[stage.outputs, RESULT].astype(np.int64))


class RoundedProgram:
    """`names` has the variable of each of the lattice's axes."""

    def __init__(self, field: Field, names: Sequence[str], is_affine: bool = False) -> None:
        self._stages = _staged(field, names, is_affine)
        self._codes = [_assembled(stage) for stage in self._stages]
        self._parts = 5 if is_affine else 2

    def __call__(self, lattice: Lattice) -> Bounder:
        xs, ys, zs = (self._along(number, axis) for number, axis in enumerate(lattice))

        def bound(runs: Ints) -> Floats:
            row_runs, cell_runs = by_rows(runs)
            return self._run(4, self._run(3, xs, ys, row_runs), zs, cell_runs)

        return bound

    def _along(self, number: int, axis: Axis) -> Floats:
        coordinate = lower, upper = axis.enclosed()
        if self._parts == 5:
            coordinate = np.zeros((5, len(lower)))
            coordinate[0], coordinate[1 + number] = lower / 2 + upper / 2, upper / 2 - lower / 2
            # The middle and the half side each round once or twice, of eight times allowed.
            coordinate[4] = 4 * EPSILON * np.maximum(-lower, upper) + TINY
        inputs = coordinate[: self._parts * self._stages[number].of_cell]
        return self._run(number, np.empty((0, 1)), inputs, np.array([[0, 0, 0, len(lower)]]))

    def _run(self, number: int, of_run: Floats, of_cell: Floats, runs: Ints) -> Floats:
        """Tables have a row for each part of each value."""
        return sweep(self._codes[number], self._parts, of_run, of_cell, runs, number == 4)
