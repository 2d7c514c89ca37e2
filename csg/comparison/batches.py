"""Run a tape in interval or affine arithmetic on many cells at once, with the loop over cells innermost.

A register has a row of lanes for each part of its values: two for intervals, five for affine forms.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals import affine_forms, arithmetic
from ...intervals.affine_forms import AffineForm
from ...intervals.arithmetic import Pair
from ...primitives.formula.tape import FIRST, HIGH, LOW, NEAREST, OPCODE, RESULT, SECOND, WIDTH, Op
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner, kernel

_LANES = 128
_PITCH = _LANES + 8  # so that the rows of different registers do not compete for one set of the cache


class Code(NamedTuple):
    """A tape whose first registers are the inputs."""

    instructions: Floats
    registers: int
    outputs: Ints


def by_rows(runs: Ints) -> tuple[Ints, Ints]:
    """The runs' rows, as runs over the first two axes; and the runs again, led by their row's place among those."""
    row_runs, cell_runs = np.empty((2, len(runs), 4), np.int64)
    return row_runs[: _find_rows(runs, row_runs, cell_runs)], cell_runs


@kernel
def _find_rows(runs: Ints, row_runs: Ints, cell_runs: Ints) -> int:
    count, row = 0, -1
    for run in range(len(runs)):
        i, j = runs[run, 0], runs[run, 1]
        if run == 0 or i != runs[run - 1, 0] or j != runs[run - 1, 1]:
            if run == 0 or i != runs[run - 1, 0] or j != runs[run - 1, 1] + 1:
                row_runs[count, 0], row_runs[count, 2] = i, j
                count += 1
            row_runs[count - 1, 3] = j + 1
            row += 1
        cell_runs[run, 0], cell_runs[run, 2], cell_runs[run, 3] = row, runs[run, 2], runs[run, 3]
    return count


def sweep(code: Code, parts: int, of_run: Floats, of_cell: Floats, runs: Ints, gives_range: bool) -> Floats:
    """The outputs' parts, or the one output's range, with a column for each cell.

    A run takes its inputs from column `run[0]` of one table, and from columns `run[2]` to `run[3]` of the other.
    """
    out = np.empty((2 if gives_range else parts * len(code.outputs), int((runs[:, 3] - runs[:, 2]).sum())))
    _sweep(code, parts, of_run, of_cell, runs, gives_range, out)
    return out


@kernel
def _sweep(code: Code, parts: int, of_run: Floats, of_cell: Floats, runs: Ints, gives_range: bool, out: Floats) -> None:
    memory, total = at(np.empty(code.registers * parts * _PITCH), 0), out.shape[1]
    run, taken = 0, 0
    for done in range(0, total, _LANES):
        lanes, filled = min(total - done, _LANES), 0
        while filled < lanes:
            start = runs[run, 2] + taken
            count = min(runs[run, 3] - start, lanes - filled)
            _load(of_run, runs[run, 0], of_cell, start, count, at(memory, filled))
            filled += count
            run, taken = (run + 1, 0) if start + count == runs[run, 3] else (run, taken + count)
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
            if gives_range and parts == 5:
                for lane in range(lanes):
                    _put_pair(result, lane, affine_forms.span(_form(result, lane)))
            for part in range(2 if gives_range else parts):
                target = at(out, (output * parts + part) * total + done)
                for lane in range(lanes):
                    target[lane] = result[part * _PITCH + lane]


@inner
def _load(of_run: Floats, column: int, of_cell: Floats, start: int, count: int, registers: Pointer) -> None:
    for row in range(len(of_run)):
        value, target = of_run[row, column], at(registers, row * _PITCH)
        for lane in range(count):
            target[lane] = value
    for row in range(len(of_cell)):
        source, target = at(of_cell, row * of_cell.shape[1] + start), at(registers, (len(of_run) + row) * _PITCH)
        for lane in range(count):
            target[lane] = source[lane]


@inlined
def _pair(register: Pointer, lane: int) -> Pair:
    return register[lane], register[_PITCH + lane]


@inlined
def _put_pair(register: Pointer, lane: int, value: Pair) -> None:
    register[lane], register[_PITCH + lane] = value


@inlined
def _multiply(a: Pointer, b: Pointer, out: Pointer, lanes: int) -> None:
    """Finite products need none of the care that `arithmetic.multiply` takes, which is most of its cost."""
    infinite = 0
    for i in range(lanes):
        (a_lo, a_hi), (b_lo, b_hi) = _pair(a, i), _pair(b, i)
        p, q, r, s = a_lo * b_lo, a_lo * b_hi, a_hi * b_lo, a_hi * b_hi
        infinite += not abs((p + q) + (r + s)) < math.inf
        p, q, r, s = p if p < q else q, p if p > q else q, r if r < s else s, r if r > s else s
        _put_pair(out, i, (arithmetic.down(p if p < r else r), arithmetic.up(q if q > s else s)))
    for i in range(lanes if infinite else 0):
        _put_pair(out, i, arithmetic.multiply(_pair(a, i), _pair(b, i)))


@inlined
def _power(a: Pointer, exponent: int, out: Pointer, lanes: int) -> None:
    """As `arithmetic.power`, whose own loop would keep the lanes from running together. Powers of the ends rise."""
    for i in range(lanes):
        _put_pair(out, i, _pair(a, i) if exponent & 1 else arithmetic.absolute(_pair(a, i)))
    for _ in range(exponent - 1):
        for i in range(lanes):
            lo, hi = _pair(a, i) if exponent & 1 else arithmetic.absolute(_pair(a, i))
            least, greatest = arithmetic.down(out[i] * abs(lo)), arithmetic.up(out[_PITCH + i] * abs(hi))
            _put_pair(out, i, (least, greatest))


@inner
def _interval_step(instruction: Pointer, a: Pointer, b: Pointer, out: Pointer, lanes: int) -> None:
    opcode, number = int(instruction[OPCODE]), (instruction[LOW], instruction[HIGH])
    if opcode == Op.ADD:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.add(_pair(a, i), _pair(b, i)))
    elif opcode == Op.SUB:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.subtract(_pair(a, i), _pair(b, i)))
    elif opcode == Op.MUL:
        _multiply(a, b, out, lanes)
    elif opcode == Op.ADD_CONST:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.add(_pair(a, i), number))
    elif opcode == Op.MUL_CONST:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.multiply(_pair(a, i), number))
    elif opcode == Op.SQUARE:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.square(_pair(a, i)))
    elif opcode == Op.POW:
        _power(a, int(instruction[NEAREST]), out, lanes)
    else:
        for i in range(lanes):
            value = number if opcode == Op.CONST else _pair(a, i)
            _put_pair(out, i, arithmetic.negate(value) if opcode == Op.NEG else value)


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
    if opcode == Op.CONST or opcode == Op.ADD_CONST or opcode == Op.MUL_CONST:
        number = affine_forms.constant((instruction[LOW], instruction[HIGH]))
        for i in range(lanes):
            _put_form(out, i, number)
        b = out
    elif opcode == Op.SUB or opcode == Op.NEG:
        source = b if opcode == Op.SUB else a
        for i in range(lanes):
            _put_form(out, i, affine_forms.negate(_form(source, i)))
        b = out
    if opcode == Op.ADD or opcode == Op.ADD_CONST or opcode == Op.SUB:
        for i in range(lanes):
            _put_form(out, i, affine_forms.add(_form(a, i), _form(b, i)))
    elif opcode == Op.MUL or opcode == Op.MUL_CONST or opcode == Op.SQUARE:
        b = a if opcode == Op.SQUARE else b
        for i in range(lanes):
            _put_form(out, i, affine_forms.multiply(_form(a, i), _form(b, i)))
    elif opcode == Op.COPY:
        for i in range(lanes):
            _put_form(out, i, _form(a, i))
