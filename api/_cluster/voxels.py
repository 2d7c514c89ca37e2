"""Voxelize into a Zarr store on Dask. Workers fill and compress the chunks that the surface may cross."""

import hashlib
from functools import partial
from typing import Any

import numpy as np

from .. import __version__
from .._formats.zarr_store import FILLED, STATE, Draft, encoded
from ..csg.scene import Scene
from ..csg.voxels.chunks import Chunk, Chunking, chunking_of, survey
from ..csg.voxels.grid import Grid
from ..intervals.states import AIR, SOLID
from ..runtime.files import PathLike
from ..runtime.identity import source_hash
from .tasks import PortablePrimitives, connected, distribute, require


def save_zarr(path: PathLike, scene: Scene, grid: Grid, with_state: bool, client: Any) -> None:
    require("zarr")
    chunking = chunking_of(grid)
    names = (FILLED, STATE) if with_state else (FILLED,)
    draft = Draft(path, _job_name(scene, chunking, names), chunking, names)
    with connected(client) as connection:
        primitives = {
            FILLED: PortablePrimitives(scene.primitives, grid.bounds, lattice=True),
            STATE: PortablePrimitives(scene.primitives, grid.bounds),
        }
        states, unknown = survey(primitives[STATE].packed(), scene.program, chunking)
        is_written = draft.open()
        to_do = [chunk for chunk in unknown if not is_written[chunk.place]]
        work = partial(_encoded_chunk, {name: primitives[name] for name in names}, chunking)
        distribute(connection, work, to_do, "voxelizing", lambda k, files: draft.write(to_do[k].place, files))
    # Every chunk that is wholly solid has the same files.
    solid = [
        encoded(name, np.full(chunking.sides, SOLID if name == STATE else 1, np.uint8), chunking) for name in names
    ]
    for place in np.argwhere((states == SOLID) & ~is_written).tolist():
        draft.write(place, solid)
    draft.finish(states != AIR)


def _encoded_chunk(primitives: dict[str, PortablePrimitives], chunking: Chunking, chunk: Chunk) -> list[bytes]:
    arrays = {name: chunking.fill(own.packed(), chunk, name == STATE) for name, own in primitives.items()}
    return [encoded(name, array, chunking) for name, array in arrays.items()]


def _job_name(scene: Scene, chunking: Chunking, names: tuple[str, ...]) -> str:
    """A hash of everything that the chunks depend on, so that a run resumes only its own work."""
    grid = chunking.grid
    layout = names, grid.shape, chunking.sides, len(scene.program)
    digest = hashlib.sha256(repr((__version__, source_hash(), *layout)).encode())
    for array in (grid.origin, grid.pitch, scene.program):
        digest.update(array.tobytes())
    digest.update(b"".join(primitive.digest for primitive in scene.primitives))
    return digest.hexdigest()[:16]
