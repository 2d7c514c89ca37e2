"""Cut a voxel grid into chunks, and settle those that are all solid or all air by a coarse box division.

What can be proved of a voxel depends a little on the boxes that led to it. So the chunks depend only on the grid's
shape, and states are found chunk by chunk wherever they go: to memory, or to a store.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ...intervals.states import UNKNOWN
from ...primitives.packing import Packed, pack
from ...runtime.arrays import Ints
from ...runtime.pool import run_tasks, thread_count
from ..cells import pruned, unpruned_cell
from ..scene import Scene
from .filling import fill_part
from .grid import Grid

Index: TypeAlias = tuple[int, ...]

_CHUNK_VOXELS = 2**21  # 128 cubed: two megabytes, which suits a store's files and a worker's memory
_MANY_CHUNKS = 2**18  # rather than pass this count, chunks grow


class Chunk(NamedTuple):
    """A chunk that the surface may cross, with the set's program pruned to it."""

    place: Index
    program: Ints


class Chunking(NamedTuple):
    """A grid, and how it is cut into chunks."""

    grid: Grid
    sides: Index  # of a chunk, in voxels

    @property
    def counts(self) -> Index:
        return tuple(-(-count // side) for count, side in zip(self.grid.shape, self.sides, strict=True))

    def region(self, place: Index) -> tuple[slice, ...]:
        """The slices of a chunk's voxels. Chunks at the far sides of the grid are cut short."""
        axes = zip(place, self.sides, self.grid.shape, strict=True)
        return tuple(slice(k * side, min((k + 1) * side, count)) for k, side, count in axes)

    def fill(self, packed: Packed, chunk: Chunk, wants_states: bool) -> Ints:
        region = self.region(chunk.place)
        start, shape = [axis.start for axis in region], tuple(axis.stop - axis.start for axis in region)
        return fill_part(packed, chunk.program, self.grid, start, shape, wants_states)


def chunking_of(grid: Grid) -> Chunking:
    """Cut a grid into chunks as near to cubes as it allows. Each side is a power of two, or the whole grid's."""
    sides, most = [1, 1, 1], max(_CHUNK_VOXELS, math.prod(grid.shape) // _MANY_CHUNKS)
    while 2 * math.prod(sides) <= most and (short := [k for k in (2, 1, 0) if sides[k] < grid.shape[k]]):
        axis = min(short, key=sides.__getitem__)
        sides[axis] = min(2 * sides[axis], grid.shape[axis])
    return Chunking(grid, tuple(sides))


def survey(packed: Packed, program: Ints, chunking: Chunking) -> tuple[Ints, list[Chunk]]:
    """The state of every chunk, and a list of those whose state is unknown."""
    grid = chunking.grid
    states, unknown = np.full(chunking.counts, UNKNOWN, np.uint8), []
    blocks: Ints = np.array([[(0, 0, 0), chunking.counts]], np.int64)  # the first chunk, and the one past the last
    cells = unpruned_cell(program, grid.bounds)
    while len(blocks):
        boxes = grid.origin + np.minimum(blocks * chunking.sides, grid.shape) * grid.pitch
        cells = pruned(packed, cells._replace(boxes=boxes.reshape(-1, 6)), 0.0)
        is_open = cells.states == UNKNOWN
        is_single = (blocks[:, 1] - blocks[:, 0]).max(axis=1) == 1
        for corners, settled in zip(blocks[~is_open].tolist(), cells.states[~is_open], strict=True):
            states[tuple(map(slice, *corners))] = settled
        for row in np.flatnonzero(is_open & is_single):
            own = cells.tokens[cells.starts[row] :][: cells.lengths[row]]
            unknown.append(Chunk(tuple(blocks[row, 0].tolist()), own))
        parents = np.flatnonzero(is_open & ~is_single)
        blocks, cells = _halves(blocks[parents]), cells.take(parents.repeat(2))
    return states, unknown


def _halves(blocks: Ints) -> Ints:
    """Both halves of each block of chunks, across its longest side."""
    rows, spans = np.arange(len(blocks)), blocks[:, 1] - blocks[:, 0]
    axes, halves = spans.argmax(axis=1), blocks.repeat(2, axis=0)
    halves[2 * rows, 1, axes] = halves[2 * rows + 1, 0, axes] = blocks[rows, 0, axes] + spans[rows, axes] // 2
    return halves


def grid_states(scene: Scene, grid: Grid) -> Ints:
    """The proved state of every voxel."""
    chunking, packed = chunking_of(grid), pack(scene.primitives, grid.bounds)
    coarse, unknown = survey(packed, scene.program, chunking)
    out = np.empty(grid.shape, np.uint8)
    for place in map(tuple, np.argwhere(coarse != UNKNOWN).tolist()):
        out[chunking.region(place)] = coarse[place]

    def fill(chunk: Chunk) -> None:
        out[chunking.region(chunk.place)] = chunking.fill(packed, chunk, wants_states=True)

    if len(unknown) > 2 * thread_count():
        run_tasks(fill, unknown, "voxelizing")
    else:
        for chunk in unknown:  # too few to go round, so the threads share each
            fill(chunk)
    return out
