"""Run a tape in interval or affine arithmetic on many cells at once, with the loop over cells innermost.

A register has a row for each part of its values: two for intervals, five for affine forms. Each cell of a batch has one
lane, which is a column of all those rows.
"""

import math
from typing import NamedTuple

import numpy as np

from ...intervals import affine_forms, arithmetic
from ...intervals.affine_forms import AffineForm
from ...intervals.arithmetic import Pair
from ...intervals.lattice import Run, cell_count
from ...primitives.formula.tape import Instruction, Op
from ...runtime.arrays import Floats, Ints, Pointer, at
from ...runtime.kernels import inlined, inner, kernel

INTERVAL_PARTS, AFFINE_PARTS = 2, len(AffineForm._fields)

_BATCH = 128  # lanes: enough to spread the cost of decoding an instruction, with registers that still fit the cache
_PITCH = _BATCH + 8  # so that the rows of different registers do not compete for one set of the cache


class Code(NamedTuple):
    """A tape whose first registers are the inputs."""

    instructions: Floats
    registers: int
    outputs: Ints
    parts: int  # of each value
    gives_range: bool  # whether its one output is wanted as an interval, even if it is an affine form


def by_rows(runs: Ints) -> tuple[Ints, Ints]:
    """Two sets of runs for `run_code`: over the rows that these runs lie in, and then over their cells.

    In the first, `i` is as here, and `start` and `stop` run along the second axis. In the second, `i` counts the rows.
    """
    row_runs, cell_runs = Run.packed((2, len(runs)), np.int64)
    return row_runs[: _find_rows(runs, row_runs, cell_runs)], cell_runs


@kernel
def _find_rows(runs: Ints, row_runs: Ints, cell_runs: Ints) -> int:
    count = rows = 0
    for index in range(len(runs)):
        run, previous = Run.row(runs, index), Run.row(runs, max(index - 1, 0))
        is_new_slab = index == 0 or run.i != previous.i
        if is_new_slab or run.j != previous.j:
            if is_new_slab or run.j != previous.j + 1:
                row_run = Run.row(row_runs, count)
                row_run.i, row_run.start = run.i, run.j
                count += 1
            Run.row(row_runs, count - 1).stop = run.j + 1
            rows += 1
        cell_run = Run.row(cell_runs, index)
        cell_run.i = rows - 1
        cell_run.start, cell_run.stop = run.start, run.stop
    return count


def run_code(code: Code, of_run: Floats, of_cell: Floats, runs: Ints) -> Floats:
    """The outputs' parts, or the one output's range, with a column for each cell.

    A run takes its inputs from column `i` of one table, and from columns `start` to `stop` of the other.
    """
    rows = INTERVAL_PARTS if code.gives_range else code.parts * len(code.outputs)
    out = np.empty((rows, cell_count(runs)))
    _run_batches(code, of_run, of_cell, runs, out)
    return out


@kernel
def _run_batches(code: Code, of_run: Floats, of_cell: Floats, runs: Ints, out: Floats) -> None:
    memory = at(np.empty(code.registers * code.parts * _PITCH), 0)
    total = out.shape[1]
    index = taken = 0  # the present run, and how many of its cells earlier batches took
    for done in range(0, total, _BATCH):
        lanes = min(total - done, _BATCH)
        filled = 0
        while filled < lanes:
            run = Run.row(runs, index)
            start = run.start + taken
            count = min(run.stop - start, lanes - filled)
            _load(of_run, run.i, of_cell, start, count, at(memory, filled))
            filled += count
            taken += count
            if start + count == run.stop:
                index += 1
                taken = 0
        _execute(code, memory, lanes)
        _store(code, memory, lanes, out, done)


@inlined
def _register(code: Code, memory: Pointer, index: int) -> Pointer:
    return at(memory, index * code.parts * _PITCH)


@inlined
def _execute(code: Code, memory: Pointer, lanes: int) -> None:
    for step in range(len(code.instructions)):
        instruction = Instruction.row(code.instructions, step)
        a, b = _register(code, memory, instruction.first), _register(code, memory, instruction.second)
        result = _register(code, memory, instruction.result)
        if code.parts == INTERVAL_PARTS:
            _interval_step(instruction, a, b, result, lanes)
        else:
            _affine_step(instruction, a, b, result, lanes)


@inlined
def _store(code: Code, memory: Pointer, lanes: int, out: Floats, column: int) -> None:
    """Copy a batch's outputs to the columns of `out` from this one on."""
    parts = INTERVAL_PARTS if code.gives_range else code.parts
    for output, register in enumerate(code.outputs):
        result = _register(code, memory, register)
        if parts != code.parts:
            for lane in range(lanes):
                _put_pair(result, lane, affine_forms.span(_form(result, lane)))
        for part in range(parts):
            target = at(out[output * parts + part], column)
            for lane in range(lanes):
                target[lane] = result[part * _PITCH + lane]


@inner
def _load(of_run: Floats, column: int, of_cell: Floats, start: int, count: int, registers: Pointer) -> None:
    """Fill the input registers for `count` cells of one run."""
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
    """Multiply intervals. Finite ones need none of the care of `arithmetic.multiply`, which is most of its cost."""
    has_overflowed = False
    for i in range(lanes):
        (a_lo, a_hi), (b_lo, b_hi) = _pair(a, i), _pair(b, i)
        p, q, r, s = a_lo * b_lo, a_lo * b_hi, a_hi * b_lo, a_hi * b_hi
        if not abs((p + q) + (r + s)) < math.inf:
            has_overflowed = True
        least, greatest = min(min(s, r), min(q, p)), max(max(s, r), max(q, p))
        _put_pair(out, i, (arithmetic.down(least), arithmetic.up(greatest)))
    if has_overflowed:
        for i in range(lanes):
            _put_pair(out, i, arithmetic.multiply(_pair(a, i), _pair(b, i)))


@inlined
def _power(a: Pointer, exponent: int, out: Pointer, lanes: int) -> None:
    """Raise intervals to a power, one factor at a time; the loop of `arithmetic.power` would not run lanes together."""
    for i in range(lanes):
        _put_pair(out, i, _pair(a, i) if exponent & 1 else arithmetic.absolute(_pair(a, i)))
    for _ in range(exponent - 1):
        for i in range(lanes):
            lo, hi = _pair(a, i) if exponent & 1 else arithmetic.absolute(_pair(a, i))
            least, greatest = arithmetic.down(out[i] * abs(lo)), arithmetic.up(out[_PITCH + i] * abs(hi))
            _put_pair(out, i, (least, greatest))


@inner
def _interval_step(instruction: Instruction, a: Pointer, b: Pointer, out: Pointer, lanes: int) -> None:
    opcode, number = instruction.opcode, instruction.enclosure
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
        _power(a, int(instruction.number), out, lanes)
    else:
        for i in range(lanes):
            value = number if opcode == Op.CONST else _pair(a, i)
            _put_pair(out, i, arithmetic.negate(value) if opcode == Op.NEG else value)


@inlined
def _form(register: Pointer, lane: int) -> AffineForm:
    parts = at(register, lane)
    return AffineForm(parts[0], parts[_PITCH], parts[2 * _PITCH], parts[3 * _PITCH], parts[4 * _PITCH])


@inlined
def _put_form(register: Pointer, lane: int, value: AffineForm) -> None:
    parts = at(register, lane)
    parts[0], parts[_PITCH], parts[2 * _PITCH], parts[3 * _PITCH], parts[4 * _PITCH] = value


@inner
def _affine_step(instruction: Instruction, a: Pointer, b: Pointer, out: Pointer, lanes: int) -> None:
    """Run one instruction. A constant or a negated operand is first put in `out`, so that one loop does each sum."""
    opcode = instruction.opcode
    if opcode in (Op.CONST, Op.ADD_CONST, Op.MUL_CONST):
        number = affine_forms.constant(instruction.enclosure)
        for i in range(lanes):
            _put_form(out, i, number)
        b = out
    elif opcode in (Op.SUB, Op.NEG):
        source = b if opcode == Op.SUB else a
        for i in range(lanes):
            _put_form(out, i, affine_forms.negate(_form(source, i)))
        b = out
    if opcode in (Op.ADD, Op.ADD_CONST, Op.SUB):
        for i in range(lanes):
            _put_form(out, i, affine_forms.add(_form(a, i), _form(b, i)))
    elif opcode in (Op.MUL, Op.MUL_CONST, Op.SQUARE):
        b = a if opcode == Op.SQUARE else b
        for i in range(lanes):
            _put_form(out, i, affine_forms.multiply(_form(a, i), _form(b, i)))
    elif opcode == Op.COPY:
        for i in range(lanes):
            _put_form(out, i, _form(a, i))
