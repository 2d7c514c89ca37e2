"""`Voxels`: a model on a regular grid."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ._formats import voxel_files
from .csg.scene import Scene
from .csg.voxels.chunks import grid_states
from .csg.voxels.filling import filled_grid
from .csg.voxels.grid import MAX_VOXELS, Grid
from .runtime.arrays import Bools, Floats, Ints
from .runtime.errors import Error
from .runtime.files import PathLike, as_path
from .runtime.memory import check_memory, within_memory

if TYPE_CHECKING:
    from distributed import Client
    from trimesh.voxel import VoxelGrid

MAX_STORED_VOXELS = 2**45  # in a Zarr store; `MAX_VOXELS` is the limit in memory
_REMEDY = "Save it as .zarr, or use a larger pitch or a smaller shape."
_guarded = within_memory("The grid", _REMEDY)


class Voxels:
    """A model on a regular grid. Make one with `Model.voxelize`.

    Its arrays, `filled` and `state`, are indexed `[x, y, z]`, and each is computed when it is first read.
    """

    def __init__(self, scene: Scene, grid: Grid) -> None:
        self._scene, self._grid = scene, grid
        # Not cached properties, which before Python 3.12 would make threads with different grids take turns.
        self._filled: Bools | None = None
        self._state: Ints | None = None

    @property
    def origin(self) -> Floats:
        """The lower corner of voxel `[0, 0, 0]`, in the model's coordinates."""
        return self._grid.origin.copy()

    @property
    def pitch(self) -> Floats:
        """The lengths of a voxel's sides along x, y and z."""
        return self._grid.pitch.copy()

    @property
    def shape(self) -> tuple[int, int, int]:
        """The count of voxels along x, y and z."""
        return self._grid.shape

    @property
    @_guarded
    def filled(self) -> Bools:
        """An array of booleans: whether each voxel's centre is in the set."""
        if self._filled is None:
            self._filled = filled_grid(self._scene, self._grid_in_memory())
        return self._filled

    @property
    @_guarded
    def state(self) -> Ints:
        """An array with `SOLID` or `AIR` for each voxel that is proved to be wholly so, and `UNKNOWN` for the rest."""
        if self._state is None:
            self._state = grid_states(self._scene, self._grid_in_memory())
        return self._state

    def _grid_in_memory(self) -> Grid:
        if (count := math.prod(self.shape)) > MAX_VOXELS:
            raise Error(f"The grid has {count:.3g} voxels; the limit in memory is {MAX_VOXELS:.3g}. {_REMEDY}")
        check_memory(count, f"A grid of {count:.3g} voxels", _REMEDY)
        return self._grid

    @_guarded
    def to_trimesh(self) -> "VoxelGrid":
        """The array `filled` as a `trimesh.voxel.VoxelGrid`, placed in the model's coordinates."""
        from trimesh.voxel import VoxelGrid

        transform = np.diag([*self.pitch, 1.0])
        transform[:3, 3] = self.origin + self.pitch / 2
        grid_class: Any = VoxelGrid
        grid: VoxelGrid = grid_class(self.filled, transform=transform)
        return grid

    @_guarded
    def to_pyvista(self) -> Any:
        """The grid as a `pyvista.ImageData`, with the cell arrays "filled" and "state"."""
        return voxel_files.image_data(self._grid, self.filled, self.state)

    @_guarded
    def save(self, path: PathLike, *, state: bool = True, client: "Client | str | None" = None) -> None:
        """Write `.npz`, `.vti`, `.zarr`, or `.png`: a picture for each z, numbered as in `slice_000.png`.

        `state=False` leaves out the array `state`, which takes longest.
        A `.zarr` store is made a chunk at a time, on Dask's local threads or on `client`: a
        `distributed.Client` or a scheduler's address. If that is interrupted, the same call resumes it.
        """
        if as_path(path).suffix.lower() == ".zarr":
            from ._cluster.voxels import save_zarr

            save_zarr(path, self._scene, self._grid, state, client)
        elif client is not None:
            raise Error(
                f"Dask makes voxels only for a .zarr store. Save as that, or save {as_path(path).name} without it."
            )
        else:
            voxel_files.save(path, self._grid, lambda: self.filled, lambda: self.state if state else None)

    def __repr__(self) -> str:
        return f"<Voxels: {' x '.join(map(str, self.shape))}, pitch {self.pitch.tolist()}>"
