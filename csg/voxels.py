"""Fill a voxel grid by box division, so that only the voxels near the surface are looked at one by one."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ..intervals.states import AIR, SOLID, UNKNOWN
from ..primitives.packing import Packed, pack
from ..primitives.queries import LATTICE, Query, ask, set_column
from ..runtime.arrays import Bools, Floats, Ints, Pointer, at, copy_word, stack_floats, stack_ints
from ..runtime.checks import lengths, shown, whole_number
from ..runtime.errors import Error
from ..runtime.kernels import inlined, inner, kernel
from ..runtime.pool import run_tasks
from .membership import holds_point
from .program import Evaluator, Workspace, evaluator_of, prune, record_of, workspace
from .scene import Scene
from .tokens import Operator, is_literal, is_negated, is_sheet, kind_and_count, primitive_of

MAX_VOXELS = 2**33
MAX_VOXELS_A_SIDE = 2**24
_SLACK = 1e-9  # of a voxel: bounds that rounding made a little too large do not add a layer
_CELLS = LATTICE**3
_SHORT_PROGRAM = 8  # tokens; the fast path for lattices serves a shorter one best
_MOST_POINTS = _CELLS * 5 // 8
_POINT_FLOATS = 4 * _MOST_POINTS
_MAX_LEVELS = 80
_TASKS = 32
_VOXELS_A_TASK = 2**24


class Grid(NamedTuple):
    """Voxel `i` runs from `origin + i * pitch` to `origin + (i + 1) * pitch`."""

    origin: Floats
    pitch: Floats
    shape: tuple[int, int, int]

    @property
    def bounds(self) -> Floats:
        return np.array([self.origin, self.origin + self.pitch * self.shape])


def grid_over(bounds: Floats, pitch: Any, shape: Any, max_voxels: float = MAX_VOXELS) -> Grid:
    """The grid from `bounds[0]` that covers the bounds."""
    if (pitch is None) == (shape is None):
        raise Error("Give the voxels' pitch= or their shape=, but not both.")
    sides = bounds[1] - bounds[0]
    if shape is None:
        steps = lengths(pitch, "pitch")
        counts = [
            max(1, math.ceil(min(side / step, 1e30) - _SLACK))
            for side, step in zip(sides.tolist(), steps.tolist(), strict=True)
        ]
    else:
        wanted = list(shape) if np.iterable(shape) else [shape] * 3
        if len(wanted) != 3:
            raise Error(f"shape must be a count of voxels, or three; not {shown(shape)}.")
        counts = [whole_number(count, "Each count of voxels in shape", 1, MAX_VOXELS_A_SIDE) for count in wanted]
        steps = sides / counts
    if math.prod(counts) > max_voxels or max(counts) > MAX_VOXELS_A_SIDE:
        raise Error(
            f"The grid would have {math.prod(counts):.3g} voxels; the limit is {max_voxels:.3g}, and "
            f"{MAX_VOXELS_A_SIDE:,} a side. Use a larger pitch or a smaller shape."
        )
    return Grid(bounds[0].copy(), steps, (counts[0], counts[1], counts[2]))


class _Window(NamedTuple):
    """The part of the grid that an output array holds."""

    origin: Floats
    pitch: Floats
    start: Ints
    out: Ints


@inlined
def _row(window: _Window, i: int, j: int, k: int) -> Pointer:
    _, ny, nz = window.out.shape
    return at(window.out, ((i - window.start[0]) * ny + j - window.start[1]) * nz + k - window.start[2])


@inner
def _paint(window: _Window, block: Pointer, value: int) -> None:
    """A block is the first index on each axis, then the index past the last."""
    for i in range(block[0], block[3]):
        for j in range(block[1], block[4]):
            row = _row(window, i, j, block[2])
            for k in range(block[5] - block[2]):
                row[k] = value


@inner
def _sample_within(record: Pointer, work: Pointer, axes: Pointer, masks: Pointer, count: int, out: Pointer) -> bool:
    """The values where all of some masks are set, and 1 elsewhere; or False, if that is too many points to pay.

    The last operand of an intersection is often the costly one, as an outline's curve is within its cell's walls.
    """
    cells, points, size = stack_ints(_CELLS), stack_floats(_POINT_FLOATS), 0
    for cell in range(_CELLS):
        is_needed = 1
        for mask in range(count):
            is_needed &= masks[mask * _CELLS + cell]
        cells[size], out[cell], size = cell, 1.0, size + is_needed
    if size > _MOST_POINTS:
        return False
    for i in range(size):
        x, y, z = cells[i] // (LATTICE * LATTICE), cells[i] // LATTICE % LATTICE, cells[i] % LATTICE
        set_column(points, 0, i, size, (axes[x], axes[LATTICE + y], axes[2 * LATTICE + z]))
    ask(Query.VALUES, record, work, points, at(points, 3 * size), size)
    for i in range(size):
        out[cells[i]] = points[3 * size + i]
    return True


@inner
def _sample(evaluator: Evaluator, program: Pointer, length: int, axes: Pointer, masks: Ints) -> bool:
    """Leave a byte for each point of a lattice in the first of `masks`. False if some value was exactly zero."""
    values, height, zeros = stack_floats(_CELLS), 0, 0
    for position in range(length):
        token = program[position]
        if is_literal(token):
            record, after = record_of(evaluator, primitive_of(token)), program[min(position + 1, length - 1)]
            kind, operands = kind_and_count(after)
            others = operands - 1 if not is_literal(after) and kind == Operator.AND and length > _SHORT_PROGRAM else 0
            earlier = at(masks, (height - others) * _CELLS)
            if not (others > 0 and _sample_within(record, evaluator.work, axes, earlier, others, values)):
                ask(Query.LATTICE_VALUES, record, evaluator.work, axes, values, 1)
            mask, is_solid, is_flipped = at(masks, height * _CELLS), not is_sheet(token), is_negated(token)
            for cell in range(_CELLS):
                mask[cell] = ((values[cell] < 0.0) & is_solid) != is_flipped
                zeros += values[cell] == 0.0
        else:
            kind, operands = kind_and_count(token)
            height -= operands
            mask = at(masks, height * _CELLS)
            for operand in range(1, operands):
                other = at(mask, operand * _CELLS)
                for cell in range(_CELLS):
                    a, b = mask[cell], other[cell]
                    mask[cell] = a & b if kind == Operator.AND else a | b if kind == Operator.OR else a ^ b
            if kind == Operator.XNOR:
                for cell in range(_CELLS):
                    mask[cell] ^= 1
        height += 1
    return zeros == 0


@inner
def _fill_lattice(
    evaluator: Evaluator, program: Pointer, length: int, window: _Window, block: Pointer, masks: Ints, spare: Pointer
) -> None:
    axes = stack_floats(24)
    for axis in range(3):
        for n in range(LATTICE):
            index = min(block[axis] + n, block[3 + axis] - 1)
            axes[axis * LATTICE + n] = window.origin[axis] + (index + 0.5) * window.pitch[axis]
    is_clear, depth = _sample(evaluator, program, length, axes, masks), block[5] - block[2]
    for i in range(block[3] - block[0]):
        for j in range(block[4] - block[1]):
            row, mask = _row(window, block[0] + i, block[1] + j, block[2]), at(masks, (i * LATTICE + j) * LATTICE)
            if is_clear and depth == LATTICE:
                copy_word(mask, row)
                continue
            for k in range(depth):
                point = (axes[i], axes[LATTICE + j], axes[2 * LATTICE + k])
                row[k] = mask[k] if is_clear else holds_point(evaluator, program, length, point, spare)


@kernel
def _fill(space: Workspace, program: Ints, window: _Window, first: Ints, wants_states: bool) -> None:
    """Write one block's states, or its ones into an output of zeros."""
    evaluator, size = evaluator_of(space), len(program)
    programs, sizes = np.empty((_MAX_LEVELS + 1, size), np.int64), np.empty(_MAX_LEVELS, np.int64)
    stack, masks = np.empty((_MAX_LEVELS, 7), np.int64), np.empty((size, _CELLS), np.uint8)
    box, leaf = stack_floats(6), 1 if wants_states else LATTICE
    for k in range(6):
        stack[0, k] = first[k]
    top = stack[0, 6] = 0
    while top >= 0:
        block, depth, top = at(stack, 7 * top), stack[top, 6], top - 1
        inset, longest, most = 0.0 if wants_states else 0.5, 0, 0.0
        for axis in range(3):
            box[axis] = window.origin[axis] + (block[axis] + inset) * window.pitch[axis]
            box[3 + axis] = window.origin[axis] + (block[3 + axis] - inset) * window.pitch[axis]
            count = block[3 + axis] - block[axis]
            if count > leaf and count * window.pitch[axis] > most:
                longest, most = axis, count * window.pitch[axis]
        parent, own = at(programs, (depth - 1) * size) if depth else at(program, 0), at(programs, depth * size)
        state, sizes[depth] = prune(evaluator, parent, sizes[depth - 1] if depth else size, box, own)
        if state == UNKNOWN and most > 0.0:
            for k in range(6):
                block[7 + k] = block[k]
            leaves = (block[3 + longest] - block[longest] + leaf - 1) // leaf
            block[longest] = block[10 + longest] = block[longest] + leaves // 2 * leaf
            block[6] = block[13] = depth + 1
            top += 2
        elif wants_states:
            _paint(window, block, state)
        elif state == SOLID:
            _paint(window, block, 1)
        elif state != AIR:
            _fill_lattice(evaluator, own, sizes[depth], window, block, masks, at(programs, _MAX_LEVELS * size))


def fill_part(packed: Packed, program: Ints, grid: Grid, start: Any, shape: Any, wants_states: bool) -> Ints:
    """The bytes of a part of the grid: proved states, or 1 where a voxel's centre is inside."""
    window = _Window(grid.origin, grid.pitch, np.array(start, np.int64), np.zeros(shape, np.uint8))

    def fill(block: Ints) -> None:
        _fill(workspace(packed, len(program)), program, window, block, wants_states)

    run_tasks(fill, [block + np.tile(window.start, 2) for block in _blocks(shape)], "voxelizing")
    return window.out


def filled_grid(scene: Scene, grid: Grid) -> Bools:
    packed = pack(scene.primitives, grid.bounds, lattice=True)
    return fill_part(packed, scene.program, grid, (0, 0, 0), grid.shape, wants_states=False).view(bool)


def _blocks(shape: tuple[int, int, int]) -> list[Ints]:
    """Columns of whole rows where the shape allows, so that two tasks seldom write to one page."""
    steps, wanted = list(shape), max(_TASKS, math.prod(shape) // _VOXELS_A_TASK)
    while math.prod(-(-count // step) for count, step in zip(shape, steps, strict=True)) < wanted:
        axis = int(np.argmax(np.divide(steps, (1, 1, 8))))
        if steps[axis] <= 2 * LATTICE:
            break
        steps[axis] = -(-steps[axis] // (2 * LATTICE)) * LATTICE
    starts = itertools.product(*(range(0, count, step) for count, step in zip(shape, steps, strict=True)))
    # Neighbours in the list run at the same time, so they are given different slabs of memory.
    ordered = sorted(starts, key=lambda start: start[::-1])
    return [np.array([*start, *np.minimum(np.add(start, steps), shape)], np.int64) for start in ordered]
