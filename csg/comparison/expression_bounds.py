"""Interval and affine arithmetic on a polynomial expression, over the cells of a lattice.

The steps of its tape are cut into stages by the axes that they depend on. What depends on one axis is worked out once
for each of its cells, what depends on the first two once for each row, and only the rest for every cell.
"""

from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.exact_arrays import ExactAffineForms, ExactArray, ExactIntervals
from ...intervals.lattice import Axis, Bounder, Lattice, Run, cells_of
from ...polynomials.formulas.expression import Field, Step, constant, fold, to_steps, variables_of
from ...polynomials.formulas.power import Polynomial
from ...primitives.formula import tape
from ...primitives.formula.tape import COORDINATE_REGISTERS, Instruction
from ...runtime.arrays import Floats, Ints
from .batches import AFFINE_PARTS, INTERVAL_PARTS, Code, by_rows, run_code


class _Home(IntEnum):
    """The stage that a step belongs to. The first three are the lattice's axes."""

    X = 0
    Y = 1
    Z = 2
    ROWS = 3
    CELLS = 4


# For each stage that has two sources: the one that is the same along a run, and the one that varies.
_SOURCES = {_Home.ROWS: (_Home.X, _Home.Y), _Home.CELLS: (_Home.ROWS, _Home.Z)}


class _Stage(NamedTuple):
    """Steps over a list of values that starts with the inputs: those of the run, then those of the cell."""

    of_run: int
    of_cell: int
    steps: list[Step]
    outputs: list[int]


def _plain(op: str, operands: list[Field], detail: Any, is_affine: bool) -> Field:
    """Rewrite one operation for staging. It is for `fold`.

    Every constant must end up inside a step, as it belongs to no axis. Affine powers become repeated squares.
    """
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


def _homes(steps: list[Step], names: Sequence[str]) -> list[_Home]:
    """The earliest stage that has all the axes on which each step depends."""
    axes: list[set[int]] = []
    for op, operands, detail in steps:
        axes.append({names.index(detail)} if op == "var" else set().union(*(axes[operand] for operand in operands)))
    homes = []
    for used in axes:
        if len(used) <= 1:
            homes.append(_Home(min(used, default=_Home.X)))
        else:
            homes.append(_Home.CELLS if _Home.Z in used else _Home.ROWS)
    return homes


def _staged(field: Field, names: Sequence[str], is_affine: bool) -> dict[_Home, _Stage]:
    plain = fold(field, lambda op, operands, detail: _plain(op, operands, detail, is_affine))
    steps = tape.lowered(plain) if variables_of(plain) else to_steps(plain)
    homes = _homes(steps, names)
    wanted = {_Home.CELLS: [len(steps) - 1]}  # the outputs of each stage, which the later ones decide
    stages = {}
    for home in reversed(_Home):
        own = {index: step for index, step in enumerate(steps) if homes[index] == home and step[0] != "var"}
        used = {operand for _, operands, _ in own.values() for operand in operands}
        inputs = sorted({*wanted[home], *used} - own.keys())
        of_run, of_cell = [], inputs
        if home in _SOURCES:
            by_run, by_cell = _SOURCES[home]
            wanted[by_run] = of_run = [index for index in inputs if homes[index] != by_cell]
            wanted[by_cell] = of_cell = [index for index in inputs if homes[index] == by_cell]
        place = {index: position for position, index in enumerate([*of_run, *of_cell, *own])}
        local = [(op, tuple(place[each] for each in operands), detail) for op, operands, detail in own.values()]
        stages[home] = _Stage(len(of_run), len(of_cell), local, [place[index] for index in wanted[home]])
    return stages


class ExactProgram:
    """An expression's bounds in exact arithmetic. `names` has the variable of each of the lattice's axes."""

    def __init__(self, field: Field, names: Sequence[str], is_affine: bool = False) -> None:
        self._stages = _staged(field, names, is_affine)
        self._kind: type[ExactArray] = ExactAffineForms if is_affine else ExactIntervals

    def __call__(self, lattice: Lattice) -> Bounder:
        xs, ys, zs = (self._along(_Home(number), axis) for number, axis in enumerate(lattice))

        def bound(runs: Ints) -> Floats:
            run = Run.columns(runs)
            rows, row_of_run = np.unique(np.column_stack([run.i, run.j]), axis=0, return_inverse=True)
            i, j = rows.T
            shared = self._run(_Home.ROWS, [value[i] for value in xs] + [value[j] for value in ys])
            owners, k = cells_of(runs)
            row_of_cell = row_of_run.ravel()[owners]
            (result,) = self._run(_Home.CELLS, [value[row_of_cell] for value in shared] + [value[k] for value in zs])
            return np.broadcast_to(np.sign(result.ends()).astype(float), (2, len(k))).copy()

        return bound

    def _along(self, home: _Home, axis: Axis) -> list[Any]:
        uses_axis = self._stages[home].of_cell > 0
        return self._run(home, [self._kind.coordinate(*axis.exact(), home)] if uses_axis else [])

    def _run(self, home: _Home, values: list[Any]) -> list[Any]:
        for op, operands, detail in self._stages[home].steps:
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
        return [values[output] for output in self._stages[home].outputs]


def _assembled(stage: _Stage, parts: int, gives_range: bool) -> Code:
    inputs = stage.of_run + stage.of_cell
    # Inputs are assembled as instructions, which take the first registers, and a last step keeps the outputs alive.
    loads: list[Step] = [("copy", (), None)] * inputs
    code, registers = tape.assemble([*loads, *stage.steps, ("copy", tuple(stage.outputs), None)], id)
    table = np.array(code, float).reshape(-1, Instruction.width)
    instruction = Instruction.columns(table)
    for column in (instruction.result, instruction.first, instruction.second):
        column[:] = np.maximum(column - COORDINATE_REGISTERS, 0)  # those of x, y and z are not used
    outputs = instruction.result[stage.outputs].astype(np.int64)
    return Code(table[inputs:-1].copy(), registers - COORDINATE_REGISTERS, outputs, parts, gives_range)


class RoundedProgram:
    """An expression's bounds in floats, rounded outward. `names` has the variable of each of the lattice's axes.

    Its stages pass on tables with a row for each part of each value, and a column for each cell.
    """

    def __init__(self, field: Field, names: Sequence[str], is_affine: bool = False) -> None:
        self._is_affine = is_affine
        self._stages = _staged(field, names, is_affine)
        parts = AFFINE_PARTS if is_affine else INTERVAL_PARTS
        self._codes = {home: _assembled(stage, parts, home == _Home.CELLS) for home, stage in self._stages.items()}

    def __call__(self, lattice: Lattice) -> Bounder:
        xs, ys, zs = (self._along(_Home(number), axis) for number, axis in enumerate(lattice))

        def bound(runs: Ints) -> Floats:
            row_runs, cell_runs = by_rows(runs)
            rows = run_code(self._codes[_Home.ROWS], xs, ys, row_runs)
            return run_code(self._codes[_Home.CELLS], rows, zs, cell_runs)

        return bound

    def _along(self, home: _Home, axis: Axis) -> Floats:
        ends = axis.enclosed()
        coordinate = _affine_coordinate(ends, home) if self._is_affine else ends
        inputs = coordinate if self._stages[home].of_cell else coordinate[:0]
        whole_axis = Run.packed(1, np.int64, stop=len(axis.starts))
        return run_code(self._codes[home], np.empty((0, 1)), inputs, whole_axis)


def _affine_coordinate(ends: Floats, axis: int) -> Floats:
    """The parts of an affine form for each cell, that holds the variable of one axis."""
    lower, upper = ends
    slopes = np.zeros((3, len(lower)))
    slopes[axis] = upper / 2 - lower / 2
    # The middle and the half side each round once, of eight times allowed. Halving loses only what underflows.
    error = 4 * EPSILON * np.maximum(-lower, upper) + TINY
    return np.stack([lower / 2 + upper / 2, *slopes, error])
