"""Fill a voxel grid by box division, so that only the voxels near the surface are looked at one by one."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from ...intervals.states import SOLID, UNKNOWN
from ...primitives.packing import Packed, pack
from ...primitives.queries import LATTICE, Query, ask, set_column
from ...runtime.arrays import Bools, Floats, Ints, Pointer, at, copy_word, stack_floats, stack_ints
from ...runtime.kernels import inlined, inner, kernel
from ...runtime.pool import run_tasks
from ...runtime.records import Record
from ..membership import holds_point
from ..program import (
    Descent,
    Evaluator,
    Workspace,
    combined_bits,
    descent_of,
    evaluator_of,
    program_at,
    prune_at,
    record_of,
    workspace,
)
from ..scene import Scene
from ..tokens import Operator, is_literal, is_negated, is_sheet, kind_and_count, primitive_of
from .grid import Grid

_POINTS = LATTICE**3  # in the block of voxels that is sampled at once
# Sampling only some points of a block forgoes a primitive's fast path for lattices. That pays only in a program longer
# than a box's, and where the points are few enough.
_SHORT_PROGRAM = 8
_MOST_POINTS = _POINTS * 5 // 8
_POINT_FLOATS = 4 * _MOST_POINTS  # three coordinates and a value each
_AXIS_FLOATS = 3 * LATTICE
_MAX_DEPTH = 80  # three sides of MAX_VOXELS_A_SIDE take 72 halvings
_LEAST_TASKS = 32  # the surface is uneven, so each thread needs several to stay busy
_VOXELS_A_TASK = 2**24  # at most, so that progress shows and Ctrl-C is heard


class _Window(NamedTuple):
    """The part of the grid that an output array holds."""

    origin: Floats
    pitch: Floats
    start: Ints
    out: Ints


class _Block(Record):
    """A box of voxels that waits on the stack of the division."""

    start: Annotated[Pointer, 3]  # the first index on each axis
    end: Annotated[Pointer, 3]  # and the index past the last
    depth: int


class _Scratch(NamedTuple):
    masks: Ints  # a stack, with a byte for each point of a block at each height
    program: Pointer  # room for a copy of one


@inlined
def _row(window: _Window, i: int, j: int, k: int) -> Pointer:
    """The output from a voxel of the grid on, along z."""
    _, ny, nz = window.out.shape
    return at(window.out, ((i - window.start[0]) * ny + j - window.start[1]) * nz + k - window.start[2])


@inner
def _paint(window: _Window, block: _Block, value: int) -> None:
    length = block.end[2] - block.start[2]
    for i in range(block.start[0], block.end[0]):
        for j in range(block.start[1], block.end[1]):
            row = _row(window, i, j, block.start[2])
            for k in range(length):
                row[k] = value


@inner
def _sample_within(record: Pointer, work: Pointer, axes: Pointer, masks: Pointer, count: int, out: Pointer) -> bool:
    """Write a primitive's values where all of some masks are set, and 1 elsewhere. False if that would not pay.

    The last operand of an intersection is often the costly one, as an outline's curve is within its cell's walls.
    """
    needed, points, size = stack_ints(_POINTS), stack_floats(_POINT_FLOATS), 0
    for point in range(_POINTS):
        is_needed = 1
        for mask in range(count):
            is_needed &= masks[mask * _POINTS + point]
        out[point] = 1.0
        needed[size] = point
        size += is_needed  # a branch here would be mispredicted
    if size > _MOST_POINTS:
        return False
    for i in range(size):
        x, y, z = needed[i] // (LATTICE * LATTICE), needed[i] // LATTICE % LATTICE, needed[i] % LATTICE
        set_column(points, 0, i, size, (axes[x], axes[LATTICE + y], axes[2 * LATTICE + z]))
    values = at(points, 3 * size)
    ask(Query.VALUES, record, work, points, values, size)
    for i in range(size):
        out[needed[i]] = values[i]
    return True


@inlined
def _earlier_operands(program: Pointer, length: int, position: int) -> int:
    """How many operands come before a literal that is the last of an intersection in a long program; else 0."""
    if length <= _SHORT_PROGRAM or position + 1 == length or is_literal(program[position + 1]):
        return 0
    kind, operands = kind_and_count(program[position + 1])
    return operands - 1 if kind == Operator.AND else 0


@inlined
def _combine_masks(kind: int, operands: int, mask: Pointer) -> None:
    """Apply an operator to so many consecutive masks, and leave the result in the first."""
    for operand in range(1, operands):
        other = at(mask, operand * _POINTS)
        for point in range(_POINTS):
            mask[point] = combined_bits(kind, mask[point], other[point])
    if kind == Operator.XNOR:
        for point in range(_POINTS):
            mask[point] ^= 1


@inner
def _sample(evaluator: Evaluator, program: Pointer, length: int, axes: Pointer, masks: Ints) -> bool:
    """Leave a byte for each point of a lattice in the first of `masks`. False if some value was exactly zero."""
    values, height, zeros = stack_floats(_POINTS), 0, 0
    for position in range(length):
        token = program[position]
        if is_literal(token):
            record, others = record_of(evaluator, primitive_of(token)), _earlier_operands(program, length, position)
            earlier = at(masks, (height - others) * _POINTS)
            if not (others > 0 and _sample_within(record, evaluator.work, axes, earlier, others, values)):
                ask(Query.LATTICE_VALUES, record, evaluator.work, axes, values, 1)
            mask, is_solid, is_flipped = at(masks, height * _POINTS), not is_sheet(token), is_negated(token)
            for point in range(_POINTS):
                mask[point] = ((values[point] < 0.0) & is_solid) != is_flipped
                zeros += values[point] == 0.0
        else:
            kind, operands = kind_and_count(token)
            height -= operands
            _combine_masks(kind, operands, at(masks, height * _POINTS))
        height += 1
    return zeros == 0


@inner
def _fill_lattice(
    evaluator: Evaluator, program: Pointer, length: int, window: _Window, block: _Block, scratch: _Scratch
) -> None:
    """Write whether each voxel's centre is inside, for a block of at most LATTICE a side."""
    axes = stack_floats(_AXIS_FLOATS)
    for axis in range(3):
        for n in range(LATTICE):
            index = min(block.start[axis] + n, block.end[axis] - 1)
            axes[axis * LATTICE + n] = window.origin[axis] + (index + 0.5) * window.pitch[axis]
    is_off_surfaces = _sample(evaluator, program, length, axes, scratch.masks)
    row_length = block.end[2] - block.start[2]
    for i in range(block.end[0] - block.start[0]):
        for j in range(block.end[1] - block.start[1]):
            row = _row(window, block.start[0] + i, block.start[1] + j, block.start[2])
            mask = at(scratch.masks, (i * LATTICE + j) * LATTICE)
            if is_off_surfaces and row_length == LATTICE:
                copy_word(mask, row)
                continue
            for k in range(row_length):
                point = (axes[i], axes[LATTICE + j], axes[2 * LATTICE + k])
                row[k] = mask[k] if is_off_surfaces else holds_point(evaluator, program, length, point, scratch.program)


@inlined
def _longest_axis(window: _Window, block: _Block, leaf: int) -> int:
    """The axis of a block's longest side among those of more than `leaf` voxels; or -1 if there is none."""
    longest, most = -1, 0.0
    for axis in range(3):
        count = block.end[axis] - block.start[axis]
        if count > leaf and count * window.pitch[axis] > most:
            longest, most = axis, count * window.pitch[axis]
    return longest


@inlined
def _split(block: _Block, lower: _Block, axis: int, leaf: int) -> None:
    """Cut a block at a multiple of `leaf` voxels. It keeps its upper part, and `lower` takes the other."""
    for k in range(3):
        lower.start[k], lower.end[k] = block.start[k], block.end[k]
    leaves = (block.end[axis] - block.start[axis] + leaf - 1) // leaf
    block.start[axis] = lower.end[axis] = block.start[axis] + leaves // 2 * leaf
    block.depth = lower.depth = block.depth + 1


@kernel
def _fill(space: Workspace, descent: Descent, window: _Window, corners: Ints, wants_states: bool) -> None:
    """Write the states of the voxels between two corners; or a 1 for each centre inside, into an output of zeros."""
    evaluator, size = evaluator_of(space), descent.lengths[0]
    stack, box = np.empty((_MAX_DEPTH + 1, _Block.width), np.int64), stack_floats(6)
    scratch = _Scratch(np.empty((size, _POINTS), np.uint8), at(np.empty(size, np.int64), 0))
    # A state is of a whole voxel. For centres, the box runs from the first centre to the last.
    leaf, inset = (1, 0.0) if wants_states else (LATTICE, 0.5)
    root, top = _Block.at(stack), 0
    for axis in range(3):
        root.start[axis], root.end[axis] = corners[0, axis], corners[1, axis]
    root.depth = 0
    while top >= 0:
        block = _Block.row(stack, top)
        for axis in range(3):
            box[axis] = window.origin[axis] + (block.start[axis] + inset) * window.pitch[axis]
            box[3 + axis] = window.origin[axis] + (block.end[axis] - inset) * window.pitch[axis]
        state, longest = prune_at(evaluator, descent, block.depth, box), _longest_axis(window, block, leaf)
        if state == UNKNOWN and longest >= 0:
            top += 1
            _split(block, _Block.row(stack, top), longest, leaf)
            continue
        top -= 1
        if wants_states:
            _paint(window, block, state)
        elif state == SOLID:
            _paint(window, block, 1)
        elif state == UNKNOWN:
            _fill_lattice(evaluator, *program_at(descent, block.depth), window, block, scratch)


def fill_part(
    packed: Packed, program: Ints, grid: Grid, start: Sequence[int], shape: Sequence[int], wants_states: bool
) -> Ints:
    """The bytes of a part of the grid: proved states, or 1 where a voxel's centre is inside."""
    window = _Window(grid.origin, grid.pitch, np.array(start, np.int64), np.zeros(shape, np.uint8))

    def fill(corners: Ints) -> None:
        _fill(workspace(packed, len(program)), descent_of(program, _MAX_DEPTH), window, corners, wants_states)

    run_tasks(fill, [corners + window.start for corners in _blocks(shape)], "voxelizing")
    return window.out


def filled_grid(scene: Scene, grid: Grid) -> Bools:
    """Whether the centre of each voxel is inside."""
    packed = pack(scene.primitives, grid.bounds, lattice=True)
    return fill_part(packed, scene.program, grid, (0, 0, 0), grid.shape, wants_states=False).view(bool)


def _blocks(shape: Sequence[int]) -> list[Ints]:
    """The corners of each task's block. Rows along z are cut last, so that two tasks seldom write to one page."""
    steps, wanted = list(shape), max(_LEAST_TASKS, math.prod(shape) // _VOXELS_A_TASK)
    while math.prod(-(-count // step) for count, step in zip(shape, steps, strict=True)) < wanted:
        axis = int(np.argmax(np.divide(steps, (1, 1, 8))))
        if steps[axis] <= 2 * LATTICE:
            break
        steps[axis] = -(-steps[axis] // (2 * LATTICE)) * LATTICE
    starts = itertools.product(*(range(0, count, step) for count, step in zip(shape, steps, strict=True)))
    # Neighbours in the list run at the same time, so they are given different slabs of memory.
    ordered = sorted(starts, key=lambda start: start[::-1])
    return [np.array([start, np.minimum(np.add(start, steps), shape)], np.int64) for start in ordered]
