"""Interval and affine arithmetic on a polynomial expression, over the cells of a lattice.

The modeller's steps are cut into stages by the axes that they depend on. What depends on one axis is worked out once
for each of its cells, what depends on the first two once for each row, and only the rest for every cell.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..intervals import affine_forms, arithmetic
from ..intervals.affine_forms import AffineForm
from ..intervals.arithmetic import EPSILON, TINY, Pair
from ..intervals.exact_arrays import ExactAffineForms, ExactArray, ExactIntervals
from ..intervals.lattice import Axis, Bounder, Lattice, cell_count, cells_of
from ..polynomials.expression import Field, Step, constant, fold, to_steps, variables_of
from ..polynomials.power import Polynomial
from ..primitives import tape
from ..primitives.tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH
from ..runtime.arrays import Floats, Ints, Pointer, at
from ..runtime.kernels import inlined, inner, kernel

_LANES = 128
_PITCH = _LANES + 8  # so that the rows of different registers do not compete for one set of the cache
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


def _rows_of(runs: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, as runs `(i, 0, j, j + 1)` of the first two axes, and the row of each run."""
    is_new = np.r_[True, (runs[1:, 0] != runs[:-1, 0]) | (runs[1:, 1] != runs[:-1, 1])]
    i, j = runs[is_new, 0], runs[is_new, 1]
    return np.column_stack([i, np.zeros_like(i), j, j + 1]), np.cumsum(is_new) - 1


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
            (rows, row_of_run), (owners, last) = _rows_of(runs), cells_of(runs)
            shared = self._run(3, [value[rows[:, 0]] for value in xs] + [value[rows[:, 2]] for value in ys])
            (result,) = self._run(4, [value[row_of_run[owners]] for value in shared] + [value[last] for value in zs])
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


class _Code(NamedTuple):
    """A tape whose first registers are the inputs."""

    instructions: Floats
    registers: int
    outputs: Ints


def _assembled(stage: _Stage) -> _Code:
    inputs = stage.of_run + stage.of_cell
    # Inputs are assembled as instructions, which take the first registers, and a last step keeps the outputs alive.
    steps: list[Step] = [("copy", (), None)] * inputs
    code, registers = tape.assemble([*steps, *stage.steps, ("copy", tuple(stage.outputs), None)], id)
    table = np.array(code, float).reshape(-1, WIDTH)
    table[:, RESULT:NEAREST] = np.maximum(table[:, RESULT:NEAREST] - 3, 0)  # those of x, y and z are not used
    return _Code(table[inputs:-1].copy(), registers - 3, table[stage.outputs, RESULT].astype(np.int64))


class RoundedProgram:
    """`names` has the variable of each of the lattice's axes."""

    def __init__(self, field: Field, names: Sequence[str], is_affine: bool = False) -> None:
        self._stages = _staged(field, names, is_affine)
        self._codes = [_assembled(stage) for stage in self._stages]
        self._parts = 5 if is_affine else 2

    def __call__(self, lattice: Lattice) -> Bounder:
        xs, ys, zs = (self._along(number, axis) for number, axis in enumerate(lattice))

        def bound(runs: Ints) -> Floats:
            rows, row_of_run = _rows_of(runs)
            shared = self._run(3, xs, ys, rows)
            return self._run(4, shared, zs, np.column_stack([row_of_run, runs[:, 1:]]))[:2]

        return bound

    def _along(self, number: int, axis: Axis) -> Floats:
        coordinate = lower, upper = axis.enclosed()
        if self._parts == 5:
            coordinate = np.zeros((5, len(lower)))
            coordinate[0], coordinate[1 + number] = lower / 2 + upper / 2, upper / 2 - lower / 2
            coordinate[4] = 4 * EPSILON * np.maximum(-lower, upper) + TINY
        inputs = coordinate[: self._parts * self._stages[number].of_cell]
        return self._run(number, np.empty((0, 1)), inputs, np.array([[0, 0, 0, len(lower)]]))

    def _run(self, number: int, of_run: Floats, of_cell: Floats, runs: Ints) -> Floats:
        """Tables have a row for each part of each value."""
        code = self._codes[number]
        results = np.empty((self._parts * len(code.outputs), cell_count(runs)))
        _sweep(code, self._parts, of_run, of_cell, runs, number == 4, results)
        return results


@kernel
def _sweep(code: _Code, parts: int, of_run: Floats, of_cell: Floats, runs: Ints, is_last: bool, out: Floats) -> None:
    """Fill the lanes from as many runs as fit, run the tape across them, and repeat."""
    memory, row_of, cell_of = (
        np.empty(code.registers * parts * _PITCH),
        np.empty(_LANES, np.uint32),
        np.empty(_LANES, np.uint32),
    )
    run, cell = -1, 0
    for done in range(0, out.shape[1], _LANES):
        lanes = min(out.shape[1] - done, _LANES)
        for lane in range(lanes):
            if run < 0 or cell == runs[run, 3]:
                run += 1
                cell = runs[run, 2]
            row_of[lane], cell_of[lane] = runs[run, 0], cell
            cell += 1
        _gather(of_run, at(row_of, 0), at(memory, 0), lanes)
        _gather(of_cell, at(cell_of, 0), at(memory, len(of_run) * _PITCH), lanes)
        for step in range(len(code.instructions)):
            instruction = at(code.instructions, step * WIDTH)
            a = at(memory, int(instruction[FIRST]) * parts * _PITCH)
            b = at(memory, int(instruction[SECOND]) * parts * _PITCH)
            result = at(memory, int(instruction[RESULT]) * parts * _PITCH)
            if parts == 2:
                _interval_step(instruction, a, b, result, lanes)
            else:
                _affine_step(instruction, a, b, result, lanes)
        for output in range(len(code.outputs)):
            result = at(memory, code.outputs[output] * parts * _PITCH)
            if is_last and parts == 5:
                for lane in range(lanes):
                    _put_pair(result, lane, affine_forms.span(_form(result, lane)))
            for part in range(2 if is_last else parts):
                target = at(out, (output * parts + part) * out.shape[1] + done)
                for lane in range(lanes):
                    target[lane] = result[part * _PITCH + lane]


@inner
def _gather(table: Floats, columns: Pointer, registers: Pointer, lanes: int) -> None:
    for row in range(len(table)):
        source, target = at(table, row * table.shape[1]), at(registers, row * _PITCH)
        for lane in range(lanes):
            target[lane] = source[columns[lane]]


@inlined
def _pair(register: Pointer, lane: int) -> Pair:
    return register[lane], register[_PITCH + lane]


@inlined
def _put_pair(register: Pointer, lane: int, value: Pair) -> None:
    register[lane], register[_PITCH + lane] = value


@inner
def _interval_step(instruction: Pointer, a: Pointer, b: Pointer, out: Pointer, lanes: int) -> None:
    opcode, number = int(instruction[OPCODE]), (instruction[LOW], instruction[HIGH])
    if opcode == tape.ADD:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.add(_pair(a, i), _pair(b, i)))
    elif opcode == tape.SUB:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.subtract(_pair(a, i), _pair(b, i)))
    elif opcode == tape.MUL:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.multiply(_pair(a, i), _pair(b, i)))
    elif opcode == tape.ADD_CONST:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.add(_pair(a, i), number))
    elif opcode == tape.MUL_CONST:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.multiply(_pair(a, i), number))
    elif opcode == tape.SQUARE:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.square(_pair(a, i)))
    elif opcode == tape.POW:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.power(_pair(a, i), int(instruction[NEAREST])))
    else:
        for i in range(lanes):
            value = number if opcode == tape.CONST else _pair(a, i)
            _put_pair(out, i, arithmetic.negate(value) if opcode == tape.NEG else value)


@inlined
def _form(register: Pointer, lane: int) -> AffineForm:
    parts = at(register, lane)
    return parts[0], parts[_PITCH], parts[2 * _PITCH], parts[3 * _PITCH], parts[4 * _PITCH]


@inlined
def _put_form(register: Pointer, lane: int, value: AffineForm) -> None:
    parts = at(register, lane)
    parts[0], parts[_PITCH], parts[2 * _PITCH], parts[3 * _PITCH], parts[4 * _PITCH] = value


@inner
def _affine_step(instruction: Pointer, a: Pointer, b: Pointer, out: Pointer, lanes: int) -> None:
    opcode = int(instruction[OPCODE])
    if opcode == tape.CONST or opcode == tape.ADD_CONST or opcode == tape.MUL_CONST:
        number = affine_forms.constant((instruction[LOW], instruction[HIGH]))
        for i in range(lanes):
            _put_form(out, i, number)
        b = out
    elif opcode == tape.SUB or opcode == tape.NEG:
        source = b if opcode == tape.SUB else a
        for i in range(lanes):
            _put_form(out, i, affine_forms.negate(_form(source, i)))
        b = out
    if opcode == tape.ADD or opcode == tape.ADD_CONST or opcode == tape.SUB:
        for i in range(lanes):
            _put_form(out, i, affine_forms.add(_form(a, i), _form(b, i)))
    elif opcode == tape.MUL or opcode == tape.MUL_CONST or opcode == tape.SQUARE:
        b = a if opcode == tape.SQUARE else b
        for i in range(lanes):
            _put_form(out, i, affine_forms.multiply(_form(a, i), _form(b, i)))
    elif opcode == tape.COPY:
        for i in range(lanes):
            _put_form(out, i, _form(a, i))
